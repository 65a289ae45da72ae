"""The counts, extent and mass of an imported model, and the printed form of its import log."""

from __future__ import annotations

from collections import defaultdict
from typing import Any

import numpy as np

from femrs.common.arrays import Array
from femrs.common.formatting import format_number, wrap_text
from femrs.common.messages import InputError, format_count, format_list, quote
from femrs.common.units import UnitSystem
from femrs.importers.import_log import ImportLog
from femrs.inputs.incomplete import find_missing_items, find_missing_units, has_no_supports, read_provisional_units
from femrs.inputs.schema import core as schema
from femrs.inputs.schema.values import Length
from femrs.inputs.sections import compute_section_properties
from femrs.inputs.validate import convert, normalise_tag

_BASE_TOLERANCE = 1e-5  # as a fraction of the model's extent

# The tables whose entries the summary counts, each with the noun for one entry.
_NOUNS = {
    "nodes": "node",
    "frames": "frame",
    "shells": "shell",
    "supports": "support",
    "springs": "spring",
    "rigid_links": "rigid link",
    "masses": "point mass",
    "diaphragms": "floor",
    "groups": "group",
    "loads": "load case",
    "responses": "response",
}
_HEADINGS = {
    "notes": "Notes",
    "approximations": "Approximated",
    "omissions": "Left out",
    "warnings": "WARNING: left out, and it changes the results",
}


def add_base_group(tables: dict[str, Any], log: ImportLog) -> None:
    """Add the group "base" of the lowest nodes to a model with no supports, so that supports can be assigned to it."""
    if not has_no_supports(tables) or not tables.get("nodes") or "base" in tables.get("groups", {}):
        return
    xyz = read_coordinates(tables)
    is_lowest = xyz[:, 2] <= xyz[:, 2].min() + _BASE_TOLERANCE * np.ptp(xyz, axis=0).max()
    if is_lowest.all():
        log.note("The model lies flat in plan. If it is an elevation, import it again with its up axis, as in --up y")
        return
    names = [name for name, is_base in zip(tables["nodes"], is_lowest.tolist(), strict=True) if is_base]
    tables.setdefault("groups", {})["base"] = {"nodes": names}
    log.note(f'Added the group "base", which holds the {format_count(len(names), "lowest node")}')


def read_coordinates(tables: dict[str, Any]) -> Array:
    """Return the coordinates of the nodes in the model's length unit, shape (nodes, 3)."""
    rows = list(tables.get("nodes", {}).values())
    # Converting is slow on a large mesh, and is needed only if a coordinate is not a plain number.
    if not all(map(_is_three_floats, rows)):
        units = read_provisional_units(tables | {"format": 1, "imported": {}})
        rows = list(convert(tables["nodes"], dict[str, tuple[Length, Length, Length]], units, "nodes").values())
    return np.array(rows, dtype=float).reshape(-1, 3)


def _is_three_floats(row: Any) -> bool:
    return type(row) is list and len(row) == 3 and type(row[0]) is type(row[1]) is type(row[2]) is float


def summarise_import(tables: dict[str, Any], source_name: str) -> list[str]:
    """Return three lines that give the counts, the extent and the total mass of an imported model."""
    units = read_provisional_units(tables)
    xyz = read_coordinates(tables)
    missing_units = find_missing_units(tables)
    counts = [format_count(len(tables[key]), noun) for key, noun in _NOUNS.items() if tables.get(key)]
    extent = " x ".join(f"{size:z.6g}" for size in np.ptp(xyz, axis=0).round(9)) if len(xyz) else "0"
    unknown_unit = "in the file's units"
    try:
        mass = (
            f"{format_number(_compute_total_mass(tables, xyz, units), 5)} "
            f"{unknown_unit if missing_units else units.mass}"
        )
    except KeyError:
        mass = "not known until the sections and materials are filled in"
    except InputError as error:
        mass = f"not known, because the model has an error at {error}".removesuffix(".")
    return [
        f"From {source_name}: {', '.join(counts).replace('masss', 'masses')}",
        f"Extent in X, Y and Z: {extent} {unknown_unit if 'length' in missing_units else units.length}",
        f"Total mass: {mass}",
    ]


def _compute_total_mass(tables: dict[str, Any], xyz: Array, units: UnitSystem) -> float:
    """Return the lateral mass, including that at the supports. A missing section or material raises KeyError."""

    def convert_entry(table: str, name: str, entry_type: Any) -> Any:
        return convert(normalise_tag(tables[table][name], entry_type), entry_type, units, table, name)

    total = sum(convert_entry("diaphragms", name, schema.Diaphragm).mass for name in tables.get("diaphragms", ()))
    for name in tables.get("masses", ()):
        mass = convert_entry("masses", name, schema.NodeMass).value
        total += max(mass.ux, mass.uy) if isinstance(mass, schema.MassByDof) else mass

    cells = defaultdict(list)  # by section and number of nodes
    for table in ("frames", "shells"):
        for element in tables.get(table, {}).values():
            cells[str(element["section"]), len(element["nodes"])].append(element["nodes"])
    node_index = {name: index for index, name in enumerate(tables["nodes"])}
    for (name, node_count), rows in cells.items():
        section = convert_entry("sections", name, schema.Section)
        density = convert_entry("materials", section.material, schema.Material).density
        corners = xyz[[node_index[str(node)] for row in rows for node in row]].reshape(-1, node_count, 3)
        if isinstance(section, schema.ShellSection):
            # The cross product of the diagonals is twice the area, for a triangle too.
            twice_area = np.cross(corners[:, 2 % node_count] - corners[:, 0], corners[:, -1] - corners[:, 1])
            total += (density * section.thickness + section.added_mass) * np.linalg.norm(twice_area, axis=1).sum() / 2
        else:
            total += (
                density
                * compute_section_properties(name, section).A
                * np.linalg.norm(corners[:, 1] - corners[:, 0], axis=1).sum()
            )
    return float(total)


def format_import_log(tables: dict[str, Any]) -> list[str]:
    """Return the lines that `femrs import` prints: the summary, the import log and what remains to be filled in."""
    log = tables["imported"]
    to_fill_in = [gap.description for gap in find_missing_items(tables)]
    if has_no_supports(tables):
        groups = [quote(name) for name, group in tables.get("groups", {}).items() if "nodes" in group]
        to_fill_in.append(f"supports, such as on one of the groups {format_list(groups)}" if groups else "supports")
    sections = {heading: log.get(kind) for kind, heading in _HEADINGS.items()} | {"To fill in": to_fill_in}

    lines = [line for text in log["summary"] for line in wrap_text(text)]
    for heading, texts in sections.items():
        if texts:
            lines += ["", heading]
            lines += [line for text in texts for line in wrap_text(text, "  - ")]
    return lines
