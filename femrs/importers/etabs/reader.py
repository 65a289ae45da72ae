"""An ETABS text file (.e2k or .$et) as the tables of a plain model. docs/etabs.md says what is carried over."""

from __future__ import annotations

import re
from pathlib import Path

from femrs.common.messages import InputError, quoted
from femrs.common.units import LENGTHS
from femrs.importers.csi import Tables
from femrs.importers.etabs.auto_mesh import Divider
from femrs.importers.etabs.cases import Cases
from femrs.importers.etabs.diaphragms import find_floors, write_floors
from femrs.importers.etabs.elements import Elements
from femrs.importers.etabs.frame_sections import FrameSections
from femrs.importers.etabs.lateral import Lateral
from femrs.importers.etabs.layout import Area, Layout, Line
from femrs.importers.etabs.loading import Loading
from femrs.importers.etabs.masses import joint_masses
from femrs.importers.etabs.materials import Materials
from femrs.importers.etabs.patterns import Patterns, add_loaded_joints
from femrs.importers.etabs.piers_spandrels import add_labels, note_unlabelled_couplers
from femrs.importers.etabs.records import Records, read_records
from femrs.importers.etabs.restraints import Restraints
from femrs.importers.etabs.shell_sections import ShellSections
from femrs.importers.import_log import Account, naming

_FORCES = {"N": "N", "KN": "kN", "KGF": "kgf", "KG": "kgf", "TON": "tonf", "TONF": "tonf", "LB": "lbf", "KIP": "kip"}
_TABLES = "materials sections nodes frames shells supports springs masses diaphragms piers spandrels loads analysis"

# Records for drawing, design and output, and definitions that act only where something is assigned them.
_NO_EFFECT = re.compile(
    r".*PREFERENCE|(?!AREA|LINECURVE).*(DATA|OVERWRITE)|.*PLOT.*|.*TABLESET.*|.*GRID.*|COORDSYSTEM"
    r"|REF.*|DIM.*|TITLE\d|RLLF|GROUP"
    r"|PROJECTINFO|ELEVATION|REBAR.*|CONCRETESECTION|(PIER|SPANDREL)(NAME|SECTION)|.*STRIP.*|NAMED.*|PANELZONE"
    r"|(LINK|TENDON|JOIST|BRB)(PROP|SECTION)|(POINT|LINE|AREA)SPRING|SOILPROFILE|ISOLATED.*|SHELLUNIFORMLOADSET"
    r"|POINT|LINE|AREA|DIAPHRAGM|MASSSOURCE.*|MODELHINGES.*|AUTO(MESHOPTIONS|RECTMESH)|AREAUSERMESH|PERFORMANCE.*"
)
_NOT_STRUCTURE = re.compile(r".*HINGE.*|SECTIONCUT|GEN.*DISP.*|.*CASE|.*LOAD|TENDON.*|.*VIBRATION.*|.*GAUGE.*")
_HARMLESS = re.compile(
    r"DESIGN|M..NUMSTA|MAXSTASPC|USERJOINT|INCLUDEINANALYSISMESH|FLOORMESH|.*MESH.*|ADDRESTRAINT|LINECONSTRAINT|GUID"
    r"|CARDINALPOINT|DIAPHRAGMTOFLOOR|COLSPLICE.*|REBAR.*|CONSIDERFLOORCRACKING|LIMIT(TENSION|COMPRESSION)|PROPMODV.3"
    r"|PROPMOD[MW]|SELFWEIGHTOPTION|NP.*|ANG|HINGE|RDISTANCE"
)
_IDLE_WITHOUT_SECTION = re.compile(
    rf"{_HARMLESS.pattern}|PROPMOD.*|RIGIDZONE|LENGTHOFF.|RELEASE|TRANSFORM.*|MATERIAL.*"
)


def read(path: Path, account: Account) -> Tables:
    with naming(path):
        return _tables(read_records(path, account), path.absolute().parent, account)


def _tables(records: Records, folder: Path, account: Account) -> Tables:
    tables: Tables = _heading(records, account) | {name: {} for name in (*_TABLES.split(), "combinations")}
    metre = 1 / LENGTHS[tables["units"]["length"]]
    tolerance = records.only("PREFERENCE").amount("MERGETOL", 0.001 * metre)
    layout = Layout(records, min(max(tolerance, 1e-4 * metre), 0.05 * metre), account)
    materials = Materials(records, tables, account)
    layout.add_lines(FrameSections(records, materials, tables["units"]["length"], account))
    layout.add_areas(ShellSections(records, materials, account))
    if not any(member.section for objects in (layout.lines, layout.areas) for member in objects.values()):
        raise InputError("no line or area in it is assigned a section. Export the whole model.")
    loaded = add_loaded_joints(layout)
    divider, elements = Divider(layout, metre), Elements(layout, tables)
    divider.divide()
    elements.add_all(divider)
    add_labels(layout, tables)
    restraints = Restraints(elements)
    restraints.gather()
    floors = find_floors(elements, restraints.held, loaded | set(restraints.held) | set(restraints.sprung))
    restraints.write(floors)
    tables["nodes"] = {layout.joints.names[j]: list(layout.joints.places[j]) for j in sorted(elements.used)}

    upheld = {j for j, dofs in restraints.held.items() if "uz" in dofs} | {
        j for j, k in restraints.sprung.items() if k[2]
    }
    patterns = Patterns(Loading(elements, upheld))
    patterns.gather()
    mass = joint_masses(patterns, {joint for floor in floors for joint in floor.joints})
    write_floors(elements, floors, {joint: amounts[0] for joint, amounts in mass.items()})
    Lateral(patterns, floors, mass).gather()
    _write_loads(patterns, tables)
    elements.move_to_insertion_points()
    note_unlabelled_couplers(layout, tables)
    Cases(records, tables, folder, account).add_all()
    _list_the_rest(layout)
    return {name: table for name, table in tables.items() if table}


def _heading(records: Records, account: Account) -> Tables:
    program = records.only("PROGRAM")
    version = re.match(r"\d{1,4}", program.text("VERSION", ""))
    if not version or not 9 <= int(version[0]) <= 22:
        account.note("The file is not from ETABS 9 to 22, whose formats are known: check the result", program.line)
    if not (rows := records.rows("UNITS")):
        raise InputError('the file has no UNITS line. Add one, as UNITS "KN" "M".')
    force, length = rows[0].name(0), rows[0].name(1)
    if force.upper() not in _FORCES or length.lower() not in LENGTHS:
        raise rows[0].refusal(f"these units are unknown. Choose from {', '.join(_FORCES)}, and {', '.join(LENGTHS)}.")
    titles = [name for row in records.rows("TITLE1", "TITLE2") for name in row.names[:1] if name.strip()]
    heading: Tables = {"format": 1, "title": ": ".join(titles)}
    if "GRAVITY" in (options := records.only("MASSOPTIONS")):
        heading["gravity"] = options.size("GRAVITY")
    return heading | {"units": {"force": _FORCES[force.upper()], "length": length.lower()}}


def _write_loads(patterns: Patterns, tables: Tables) -> None:
    """A pattern that lacks a load would give a plausible wrong number, so it goes whole."""
    for name, pattern in patterns.loads.items():
        record = patterns.defined[name]
        if name in patterns.incomplete:
            text = f"Load pattern {quoted(record.name())}, as {patterns.incomplete[name][1]}"
            patterns.account.left_out(text, patterns.incomplete[name][0], changes_results=False)
        elif name not in patterns.in_steps:
            tables["loads"][record.name()] = patterns.loading.table(pattern)
    patterns.account.note("Self-weight is written as loads, and mass as masses: neither follows a changed section")


def _list_the_rest(layout: Layout) -> None:
    records, account = layout.records, layout.account
    for area in layout.areas.values():
        record = area.record
        if record.yes("TRANSFORMSTIFFNESSFOROFFSETS") and record.word("CARDINALPOINT", "MIDDLE") != "MIDDLE":
            account.left_out("The insertion points of areas", record.line, changes_results=True)
    members: list[Line | Area] = [*layout.lines.values(), *layout.areas.values()]
    has_slabs = any(area.carries_itself and not area.is_wall for area in layout.areas.values())
    for member in members:
        if "HINGE" in member.record:
            account.left_out("Hinges", member.record.line_of("HINGE"), changes_results=False)
        if has_slabs and member.section and member.section.record.yes("INCLUDEAUTORIGIDZONEAREA"):
            text = "The rigid zones of slabs over columns and walls"
            account.left_out(text, member.section.record.line_of("INCLUDEAUTORIGIDZONEAREA"), changes_results=True)
        if not (isinstance(member, Area) and member.is_opening):
            member.record.list_unread(_HARMLESS if member.section else _IDLE_WITHOUT_SECTION, account)
    for record in records.table("POINTASSIGN", 2).values():
        record.list_unread(_HARMLESS, account)
    for row in records.rows("ANALYSISMODELINFO"):
        simplified = any(name.startswith(("REPLACE", "MODELCONCRETE")) and row.yes(name) for name in row.fields)
        if simplified or "SELECTED" in row.word("STRUCTUREOPTION"):
            account.left_out("The simplifications of an analysis model", row.line, changes_results=True)
    for kind, rows in records.by_kind.items():
        if kind not in records.asked and not _NO_EFFECT.fullmatch(kind):
            for row in rows:
                text = f"Records of kind {quoted(kind)}"
                account.left_out(text, row.line, changes_results=not _NOT_STRUCTURE.fullmatch(kind))
