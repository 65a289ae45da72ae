"""Reading a SAP2000 text file (.s2k or .$2k) into the tables of a plain model. See docs/sap2000-ifc.md."""

from __future__ import annotations

import re
from collections import defaultdict
from pathlib import Path

from femrs.common.messages import InputError, quote
from femrs.importers.csi import Tables
from femrs.importers.csi.connectors import Connectors
from femrs.importers.csi.tables import add_groups, make_empty_tables, remove_unconnected_nodes
from femrs.importers.import_log import ImportLog, with_file_name
from femrs.importers.sap2000.areas import add_areas
from femrs.importers.sap2000.cases import LoadCases
from femrs.importers.sap2000.constraints import add_constraints
from femrs.importers.sap2000.frames import FrameReader
from femrs.importers.sap2000.joints import add_masses, add_supports, read_joints, restrain_inactive_dofs
from femrs.importers.sap2000.links import add_links
from femrs.importers.sap2000.load_patterns import LoadPatterns
from femrs.importers.sap2000.sections import Sections
from femrs.importers.sap2000.state import ImportState
from femrs.importers.sap2000.text import SapFile
from femrs.inputs.schema.core import FORMAT

_FORCES = {"lb": "lbf", "kip": "kip", "n": "N", "kn": "kN", "kgf": "kgf", "tonf": "tonf", "ton": "tonf"}
_LENGTHS = ("in", "ft", "mm", "cm", "m")

# Tables that are not logged: they do not affect a linear model, or they describe objects that are logged themselves.
_HARMLESS_TABLES = re.compile(
    r"PREFERENCES|^OVERWRITES -|OPTIONS|DESIGN|DATABASE|NAMED |GRID LINES|GENERAL GRIDS|PROJECT INFO|REBAR|OUTPUT"
    r"|TIME DEPENDENT|TABLES AUTO|^GROUPS|^MATERIAL |^FRAME SECTION PROP|^AREA SECTION PROP|^FUNCTION|^CASE -|^AUTO "
    r"|^(CABLE|TENDON|SOLID) |^JOINT PATTERN|^JOINT MERGE|^HINGES DEF|^LINK FREQ|^MASSES [2-9]|^ASSEMBLED|^OBJECTS AND"
    r"|^BRIDGE|^VEHICLE|^LANE|^GENERAL REFERENCE|^JOINT (DISP|REACT)|^ELEMENT |^MODAL |^BASE REACT|^ANALYSIS MESS"
    r"|OBJECT FLAGS$|(MODIFIER|RELEASE) DEFINITIONS$|^FRAME END SKEW|^SD STRESS|^HINGES GEN|FOR CREEP|^JOINT PUNCHING"
)
# Tables that are logged as left out, but that change neither the linear stiffness nor the mass.
_NONSTRUCTURAL_TABLES = re.compile(r"^SECTION CUTS|^GENERALIZED DISP|HINGE|^MULTI-STEP|LIMITS$|LOAD|VEHICLE")


def read(path: Path, log: ImportLog) -> Tables:
    """Return the tables of the model in a SAP2000 text file, and log whatever is approximated or left out."""
    with with_file_name(path):
        return _build_tables(SapFile(path, log), log)


def _build_tables(file: SapFile, log: ImportLog) -> Tables:
    tables = {"format": FORMAT, **_read_header(file), **make_empty_tables()}
    state = read_joints(file, tables, log)
    sections = Sections(state)
    frames = FrameReader(state, sections)
    add_areas(state, sections)
    frames.add_frames()
    connectors = Connectors.from_members(tables, state.nodes, log)
    frames.add_partial_fixity(connectors)
    add_supports(state, connectors)
    add_masses(state, sections)
    add_constraints(state, connectors)
    add_links(state, connectors)
    if not (tables["frames"] or tables["shells"] or tables["springs"]):
        raise InputError(
            "the file has no frames, areas, or links with a linear stiffness. femrs has no solids, cables or tendons.",
            file=file.path,
        )
    LoadCases(state, LoadPatterns(state)).add_all()
    remove_unconnected_nodes(tables, log)
    restrain_inactive_dofs(state, connectors)
    _add_groups(state)
    for title, rows in file.find_unread().items():
        if not _HARMLESS_TABLES.search(title):
            text = f"The table {quote(title)}, of {len(rows)} {'rows' if len(rows) > 1 else 'row'}"
            log.add_omission(text, rows[0].line, changes_results=not _NONSTRUCTURAL_TABLES.search(title))
    return {name: table for name, table in tables.items() if table}


def _read_header(file: SapFile) -> Tables:
    """Return the model's title, and its units or else its gravity."""
    header: Tables = {}
    for row in file.get_rows("PROJECT INFORMATION"):
        if row.read_word("Item") in ("project name", "model name") and "Data" in row:
            header["title"] = row.read_text("Data")
    row = file.get_first_row("PROGRAM CONTROL")
    if "CurrUnits" in row:
        force, length, *_ = [*re.findall("[a-z]+", row.read_word("CurrUnits")), "", ""]
        if force not in _FORCES or length not in _LENGTHS:
            units = quote(row.read_text("CurrUnits"))
            raise row.make_error(f'CurrUnits = {units} is not known. Write it as "KN, m, C".')
        return header | {"units": {"force": _FORCES[force], "length": length}}
    # The user must then fill in the units, but gravity can still be found from a material's weight and mass.
    for row in file.get_rows("MATERIAL PROPERTIES 02 - BASIC MECHANICAL PROPERTIES"):
        if row.read_nonnegative("UnitWeight", 0) and row.read_nonnegative("UnitMass", 0):
            return header | {"gravity": row.read_number("UnitWeight") / row.read_number("UnitMass")}
    hint = 'Add TABLE: "PROGRAM CONTROL" and under it a line such as CurrUnits="KN, m, C".'
    raise InputError(f"the file does not give its units. {hint}", file=file.path)


def _add_groups(state: ImportState) -> None:
    """Add the file's groups, and a group for each section that the user must still fill in."""
    tables = state.tables
    # For each kind of object: its table, and the names there of each object's parts.
    kinds = {
        "frame": ("frames", {name: [piece[0] for piece in frame.pieces] for name, frame in state.frames.items()}),
        "area": ("shells", {name: area.shells for name, area in state.areas.items()}),
        "joint": ("nodes", {name: [name] for name in state.joints if name in tables["nodes"]}),
    }
    groups: dict[tuple[str, str], list[str]] = defaultdict(list)
    for row in state.file.get_rows("GROUPS 2 - ASSIGNMENTS"):
        kind = row.read_word("ObjectType")
        if kind in kinds:
            table, parts = kinds[kind]
            groups[row.read_name("GroupName"), table] += parts.get(row.read_name("ObjectLabel", kind), [])
    for kind, section_field in (("frame", "AnalSect"), ("area", "Section")):
        table, parts = kinds[kind]
        for row in state.file.get_rows(f"{kind.upper()} SECTION ASSIGNMENTS"):
            without_section = [name for name in parts[row.read_name(kind)] if "section" not in tables[table][name]]
            groups[row.read_name(section_field), table] += without_section
    add_groups(tables, groups)
