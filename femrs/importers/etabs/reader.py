"""Reading an ETABS text file (.e2k or .$et) into the tables of a plain model. docs/etabs.md lists what is imported."""

from __future__ import annotations

import re
from pathlib import Path

from femrs.common.messages import InputError, quote
from femrs.common.units import LENGTHS
from femrs.importers.csi import Tables
from femrs.importers.etabs.auto_mesh import AutoMesh
from femrs.importers.etabs.cases import LoadCases
from femrs.importers.etabs.diaphragms import find_diaphragms, write_diaphragms
from femrs.importers.etabs.elements import MeshedModel
from femrs.importers.etabs.frame_sections import FrameSections
from femrs.importers.etabs.lateral_loads import LateralLoads
from femrs.importers.etabs.layout import AreaObject, Layout, LineObject
from femrs.importers.etabs.load_patterns import LoadPatterns, add_loaded_joints
from femrs.importers.etabs.load_transfer import LoadTransfer
from femrs.importers.etabs.masses import add_masses
from femrs.importers.etabs.materials import Materials
from femrs.importers.etabs.piers_spandrels import add_piers_and_spandrels, note_unlabelled_coupling_beams
from femrs.importers.etabs.records import Records, read_records
from femrs.importers.etabs.restraints import Restraints
from femrs.importers.etabs.shell_sections import ShellSections
from femrs.importers.import_log import ImportLog, with_file_name

_FORCES = {"N": "N", "KN": "kN", "KGF": "kgf", "KG": "kgf", "TON": "tonf", "TONF": "tonf", "LB": "lbf", "KIP": "kip"}
_TABLES = (
    *("materials", "sections", "nodes", "frames", "shells", "supports", "springs", "masses", "diaphragms"),
    *("piers", "spandrels", "loads", "analysis", "combinations"),
)
_DEFAULT_TOLERANCE, _MIN_TOLERANCE, _MAX_TOLERANCE = 0.001, 1e-4, 0.05  # metres, for merging joints

# Records for drawing, design and output, and definitions that act only where they are assigned. They are not logged.
_HARMLESS_KINDS = re.compile(
    r".*PREFERENCE|(?!AREA|LINECURVE).*(DATA|OVERWRITE)|.*PLOT.*|.*TABLESET.*|.*GRID.*|COORDSYSTEM"
    r"|REF.*|DIM.*|TITLE\d|RLLF|GROUP"
    r"|PROJECTINFO|ELEVATION|REBAR.*|CONCRETESECTION|(PIER|SPANDREL)(NAME|SECTION)|.*STRIP.*|NAMED.*|PANELZONE"
    r"|(LINK|TENDON|JOIST|BRB)(PROP|SECTION)|(POINT|LINE|AREA)SPRING|SOILPROFILE|ISOLATED.*|SHELLUNIFORMLOADSET"
    r"|POINT|LINE|AREA|DIAPHRAGM|MASSSOURCE.*|MODELHINGES.*|AUTO(MESHOPTIONS|RECTMESH)|AREAUSERMESH|PERFORMANCE.*"
)
# Records that are logged as left out, but that change neither the linear stiffness nor the mass.
_NONSTRUCTURAL_KINDS = re.compile(r".*HINGE.*|SECTIONCUT|GEN.*DISP.*|.*CASE|.*LOAD|TENDON.*|.*VIBRATION.*|.*GAUGE.*")
# Keywords of assignments that need no warning if they were not read.
_HARMLESS_KEYWORDS = re.compile(
    r"DESIGN|M..NUMSTA|MAXSTASPC|USERJOINT|INCLUDEINANALYSISMESH|FLOORMESH|.*MESH.*|ADDRESTRAINT|LINECONSTRAINT|GUID"
    r"|CARDINALPOINT|DIAPHRAGMTOFLOOR|COLSPLICE.*|REBAR.*|CONSIDERFLOORCRACKING|LIMIT(TENSION|COMPRESSION)|PROPMODV.3"
    r"|PROPMOD[MW]|SELFWEIGHTOPTION|NP.*|ANG|HINGE|RDISTANCE"
)
_HARMLESS_WITHOUT_SECTION = re.compile(
    rf"{_HARMLESS_KEYWORDS.pattern}|PROPMOD.*|RIGIDZONE|LENGTHOFF.|RELEASE|TRANSFORM.*|MATERIAL.*"
)


def read(path: Path, log: ImportLog) -> Tables:
    """Return the tables of the model in an ETABS text file, and log whatever is approximated or left out."""
    with with_file_name(path):
        return _build_tables(read_records(path, log), path.absolute().parent, log)


def _build_tables(records: Records, folder: Path, log: ImportLog) -> Tables:
    tables: Tables = _read_header(records, log) | {name: {} for name in _TABLES}
    metre = 1 / LENGTHS[tables["units"]["length"]]
    layout = _read_layout(records, tables, metre, log)

    # Frames and shells, including walls
    loaded_joints = add_loaded_joints(layout)
    mesh = AutoMesh(layout, metre)
    model = MeshedModel(layout, tables)
    mesh.add_joints()
    model.add_elements(mesh)
    add_piers_and_spandrels(layout, tables)

    # Supports, diaphragms and nodes
    restraints = Restraints(model)
    restraints.read()
    assigned_joints = loaded_joints | set(restraints.restrained) | set(restraints.springs)
    diaphragms = find_diaphragms(model, restraints.restrained, assigned_joints)
    restraints.write(diaphragms)
    joints = layout.joints
    tables["nodes"] = {joints.names[joint]: list(joints.coordinates[joint]) for joint in sorted(model.used_joints)}

    # Loads and mass. The mass depends on the gravity loads, and the seismic loads depend on the mass.
    patterns = LoadPatterns(LoadTransfer(model, restraints.find_vertical_supports()))
    patterns.read()
    masses = add_masses(patterns, {joint for diaphragm in diaphragms for joint in diaphragm.joints})
    write_diaphragms(model, diaphragms, {joint: mass[0] for joint, mass in masses.items()})
    LateralLoads(patterns, diaphragms, masses).read()
    patterns.write()

    model.apply_insertion_points()
    note_unlabelled_coupling_beams(layout, tables)
    LoadCases(records, tables, folder, log).add_all()
    _log_unread_assignments(layout)
    _log_unread_records(records, log)
    return {name: table for name, table in tables.items() if table}


def _read_header(records: Records, log: ImportLog) -> Tables:
    """Return the model's format, title, gravity and units."""
    program = records.get_merged("PROGRAM")
    version = re.match(r"\d{1,4}", program.read_text("VERSION", ""))
    if not version or not 9 <= int(version[0]) <= 22:
        log.note("The file is not from ETABS 9 to 22, whose formats are known: check the result", program.line)
    rows = records.get_rows("UNITS")
    if not rows:
        raise InputError('the file has no UNITS line. Add one, such as UNITS "KN" "M".')
    force, length = rows[0].get_name(0), rows[0].get_name(1)
    if force.upper() not in _FORCES or length.lower() not in LENGTHS:
        choices = f"{', '.join(_FORCES)}, and {', '.join(LENGTHS)}"
        raise rows[0].make_error(f"these units are unknown. Choose from {choices}.")
    titles = [name for row in records.get_rows("TITLE1", "TITLE2") for name in row.names[:1] if name.strip()]
    header: Tables = {"format": 1, "title": ": ".join(titles)}
    mass_options = records.get_merged("MASSOPTIONS")
    if "GRAVITY" in mass_options:
        header["gravity"] = mass_options.read_positive("GRAVITY")
    return header | {"units": {"force": _FORCES[force.upper()], "length": length.lower()}}


def _read_layout(records: Records, tables: Tables, metre: float, log: ImportLog) -> Layout:
    """Return the storeys, lines and areas with their sections, and add the materials to the tables."""
    tolerance = records.get_merged("PREFERENCE").read_nonnegative("MERGETOL", _DEFAULT_TOLERANCE * metre)
    layout = Layout(records, min(max(tolerance, _MIN_TOLERANCE * metre), _MAX_TOLERANCE * metre), log)
    materials = Materials(records, tables, log)
    layout.read_lines(FrameSections(records, materials, tables["units"]["length"], log))
    layout.read_areas(ShellSections(records, materials, log))
    if not any(member.section for objects in (layout.lines, layout.areas) for member in objects.values()):
        raise InputError("no line or area in the file is assigned a section. Export the whole model.")
    return layout


def _log_unread_assignments(layout: Layout) -> None:
    """Log the assignments to points, lines and areas that were not imported."""
    log = layout.log
    for area in layout.areas.values():
        record = area.record
        if record.read_flag("TRANSFORMSTIFFNESSFOROFFSETS") and record.read_word("CARDINALPOINT", "MIDDLE") != "MIDDLE":
            log.add_omission("The insertion points of areas", record.line, changes_results=True)
    members: list[LineObject | AreaObject] = [*layout.lines.values(), *layout.areas.values()]
    has_slabs = any(area.is_self_supporting and not area.is_wall for area in layout.areas.values())
    for member in members:
        if "HINGE" in member.record:
            log.add_omission("Hinges", member.record.get_line("HINGE"), changes_results=False)
        if has_slabs and member.section and member.section.record.read_flag("INCLUDEAUTORIGIDZONEAREA"):
            line = member.section.record.get_line("INCLUDEAUTORIGIDZONEAREA")
            log.add_omission("The rigid zones of slabs over columns and walls", line, changes_results=True)
        if not (isinstance(member, AreaObject) and member.is_opening):
            member.record.log_unread(_HARMLESS_KEYWORDS if member.section else _HARMLESS_WITHOUT_SECTION, log)
    for record in layout.records.get_table("POINTASSIGN", 2).values():
        record.log_unread(_HARMLESS_KEYWORDS, log)


def _log_unread_records(records: Records, log: ImportLog) -> None:
    """Log the options of an analysis model, and the kinds of record that were not imported."""
    for row in records.get_rows("ANALYSISMODELINFO"):
        options = (row.read_flag(keyword) for keyword in row.fields if keyword.startswith(("REPLACE", "MODELCONCRETE")))
        if any(options) or "SELECTED" in row.read_word("STRUCTUREOPTION"):
            log.add_omission("The simplifications of an analysis model", row.line, changes_results=True)
    for kind, rows in records.by_kind.items():
        if kind not in records.read_kinds and not _HARMLESS_KINDS.fullmatch(kind):
            is_structural = not _NONSTRUCTURAL_KINDS.fullmatch(kind)
            for row in rows:
                log.add_omission(f"Records of kind {quote(kind)}", row.line, changes_results=is_structural)
