"""A SAP2000 text file (.s2k or .$2k) as the tables of a plain model. docs/sap2000-ifc.md says what is read."""

from __future__ import annotations

import re
from collections import defaultdict
from pathlib import Path

from femrs.common.messages import InputError, quoted
from femrs.importers.csi import Tables
from femrs.importers.csi.connectors import Connectors
from femrs.importers.csi.tables import add_groups, empty_tables, without_loose_nodes
from femrs.importers.import_log import Account, naming
from femrs.importers.sap2000.areas import add_areas
from femrs.importers.sap2000.constraints import add_constraints, add_links
from femrs.importers.sap2000.frames import Frames
from femrs.importers.sap2000.joints import add_masses, add_supports, hold_inactive, read_joints
from femrs.importers.sap2000.load_cases import Cases
from femrs.importers.sap2000.loads import Patterns
from femrs.importers.sap2000.model_writer import Draft
from femrs.importers.sap2000.sections import Sections
from femrs.importers.sap2000.text import Database
from femrs.inputs.schema.core import FORMAT

_FORCES = {"lb": "lbf", "kip": "kip", "n": "N", "kn": "kN", "kgf": "kgf", "tonf": "tonf", "ton": "tonf"}
_LENGTHS = ("in", "ft", "mm", "cm", "m")

# Tables that say nothing of a linear model, or only of things that are listed in their own right.
_HARMLESS = re.compile(
    r"PREFERENCES|^OVERWRITES -|OPTIONS|DESIGN|DATABASE|NAMED |GRID LINES|GENERAL GRIDS|PROJECT INFO|REBAR|OUTPUT"
    r"|TIME DEPENDENT|TABLES AUTO|^GROUPS|^MATERIAL |^FRAME SECTION PROP|^AREA SECTION PROP|^FUNCTION|^CASE -|^AUTO "
    r"|^(CABLE|TENDON|SOLID) |^JOINT PATTERN|^JOINT MERGE|^HINGES DEF|^LINK FREQ|^MASSES [2-9]|^ASSEMBLED|^OBJECTS AND"
    r"|^BRIDGE|^VEHICLE|^LANE|^GENERAL REFERENCE|^JOINT (DISP|REACT)|^ELEMENT |^MODAL |^BASE REACT|^ANALYSIS MESS"
    r"|OBJECT FLAGS$|(MODIFIER|RELEASE) DEFINITIONS$|^FRAME END SKEW|^SD STRESS|^HINGES GEN|FOR CREEP|^JOINT PUNCHING"
)
# Tables that are left out, but leave the linear stiffness and the mass as they are.
_BESIDE = re.compile(r"^SECTION CUTS|^GENERALIZED DISP|HINGE|^MULTI-STEP|LIMITS$|LOAD|VEHICLE")


def read(path: Path, account: Account) -> Tables:
    with naming(path):
        return _tables(Database(path, account), account)


def _tables(file: Database, account: Account) -> Tables:
    tables = {"format": FORMAT, **_head(file), **empty_tables()}
    draft = read_joints(file, tables, account)
    sections = Sections(draft)
    frames = Frames(draft, sections)
    add_areas(draft, sections)
    frames.divide()
    connectors = Connectors.of(tables, draft.places, account)
    frames.add_partial_fixity(connectors)
    add_supports(draft, connectors)
    add_masses(draft, sections)
    add_constraints(draft, connectors)
    add_links(draft, connectors)
    if not (tables["frames"] or tables["shells"] or tables["springs"]):
        problem = "it has no frames, areas, or links with a linear stiffness. femrs has no solids, cables or tendons."
        raise InputError(problem, file=file.file)
    Cases(draft, Patterns(draft)).add_all()
    without_loose_nodes(tables, account)
    hold_inactive(draft, connectors)
    _add_groups(draft)
    for title, rows in file.unread().items():
        if not _HARMLESS.search(title):
            text = f"The table {quoted(title)}, of {len(rows)} row{'s' * (len(rows) > 1)}"
            account.left_out(text, rows[0].line, changes_results=not _BESIDE.search(title))
    return {key: value for key, value in tables.items() if value}


def _head(file: Database) -> Tables:
    head: Tables = {}
    for row in file.rows("PROJECT INFORMATION"):
        if row.word("Item") in ("project name", "model name") and "Data" in row:
            head["title"] = row.text("Data")
    row = file.first("PROGRAM CONTROL")
    if "CurrUnits" in row:
        force, length, *_ = [*re.findall("[a-z]+", row.word("CurrUnits")), "", ""]
        if force not in _FORCES or length not in _LENGTHS:
            raise row.error(f'CurrUnits = {quoted(row.text("CurrUnits"))} is not known. Write it as "KN, m, C".')
        return head | {"units": {"force": _FORCES[force], "length": length}}
    # The units are then for the user to fill in, but weight and mass can still be told apart.
    for row in file.rows("MATERIAL PROPERTIES 02 - BASIC MECHANICAL PROPERTIES"):
        if row.size("UnitWeight", 0) and row.size("UnitMass", 0):
            return head | {"gravity": row.size("UnitWeight") / row.size("UnitMass")}
    mend = 'Add TABLE: "PROGRAM CONTROL" and under it a line such as CurrUnits="KN, m, C".'
    raise InputError(f"it does not give its units. {mend}", file=file.file)


def _add_groups(draft: Draft) -> None:
    """The file's groups, and one for each section that is still to be filled in."""
    members = {
        "frame": ("frames", {name: [piece[0] for piece in member.pieces] for name, member in draft.members.items()}),
        "area": ("shells", {name: area.shells for name, area in draft.areas.items()}),
        "joint": ("nodes", {name: [name] for name in draft.joints if name in draft.tables["nodes"]}),
    }
    groups: dict[tuple[str, str], list[str]] = defaultdict(list)
    for row in draft.file.rows("GROUPS 2 - ASSIGNMENTS"):
        if (kind := row.word("ObjectType")) in members:
            groups[row.name("GroupName"), members[kind][0]] += members[kind][1].get(row.name("ObjectLabel", kind), [])
    for kind, key in (("frame", "AnalSect"), ("area", "Section")):
        table, parts = members[kind]
        for row in draft.file.rows(f"{kind.upper()} SECTION ASSIGNMENTS"):
            groups[row.name(key), table] += [
                n for n in parts[row.name(kind)] if "section" not in draft.tables[table][n]
            ]
    add_groups(draft.tables, groups)
