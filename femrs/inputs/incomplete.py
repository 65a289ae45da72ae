"""Imported models that still lack their units, sections or materials. They can be saved and drawn, but not run."""

from __future__ import annotations

from collections import Counter
from typing import Any, NamedTuple

from femrs.common.messages import InputError, format_count, format_list, quote
from femrs.common.units import UnitSystem
from femrs.inputs.toml_writer import Blanks
from femrs.inputs.validate import read_unit_system

_MAX_LISTED = 40
_UNITS_HINT = 'Write the units in the model, as units = { force = "kN", length = "m" }, or import with --units kN,m.'
_TEMPLATES = {
    "frames": '{ shape = "rect", material = "?", depth = ?, width = ? }',
    "shells": '{ shape = "shell", material = "?", thickness = ? }',
    "materials": "{ E = ?, nu = ?, density = ? }",
}


class MissingItem(NamedTuple):
    """An entry that the model needs but does not define."""

    table: str  # "" for a key at the top of the file
    name: str
    description: str  # a description for messages
    template: str  # the entry's value in TOML, with ? for each blank


def get_entries(data: dict[str, Any], table: str) -> dict[str, dict[str, Any]]:
    """Return the well-formed entries of an unchecked table. Validation reports the others later."""
    raw_table = data.get(table)
    if not isinstance(raw_table, dict):
        return {}
    return {name: entry for name, entry in raw_table.items() if type(entry) is dict}


def find_missing_units(data: dict[str, Any]) -> list[str]:
    """Return those of "force" and "length" for which the model has no unit."""
    units = data.get("units", {})
    return [key for key in ("force", "length") if isinstance(units, dict) and key not in units]


def read_provisional_units(data: dict[str, Any]) -> UnitSystem:
    """Return the model's units. If an imported model has none yet, N and m serve for checking its entries."""
    if "imported" in data and find_missing_units(data):
        data = {**data, "units": {"force": "N", "length": "m"} | data.get("units", {})}
    return read_unit_system(data)


def find_missing_items(data: dict[str, Any]) -> list[MissingItem]:
    """Return the units, sections and materials that the model needs but does not define."""
    missing = []
    if missing_units := find_missing_units(data):
        units = {"force": "?", "length": "?"} | data.get("units", {})
        template = f'{{ force = "{units["force"]}", length = "{units["length"]}" }}'
        missing.append(MissingItem("", "units", f"the units of {' and '.join(missing_units)}", template))
    sections = data.get("sections", {})
    materials = data.get("materials", {})
    if not isinstance(sections, dict) or not isinstance(materials, dict):
        return missing
    for table in ("frames", "shells"):
        section_counts = Counter(str(element.get("section", "")) for element in get_entries(data, table).values())
        for name, count in section_counts.items():
            if name not in sections:
                section = f"section {quote(name)}" if name else "a section"
                description = f"{section} for {format_count(count, table.removesuffix('s'))}"
                missing.append(MissingItem("sections", name, description, _TEMPLATES[table]))
    used_materials = [str(entry["material"]) for entry in get_entries(data, "sections").values() if "material" in entry]
    for name in dict.fromkeys(used_materials):
        if name not in materials:
            missing.append(MissingItem("materials", name, f"material {quote(name)}", _TEMPLATES["materials"]))
    return missing


def has_no_supports(data: dict[str, Any]) -> bool:
    """Return whether the model has no supports and no springs, either directly or through `[assign]`."""
    assigns_supports = any("support" in entry or "spring" in entry for entry in get_entries(data, "assign").values())
    return not (assigns_supports or data.get("supports") or data.get("springs"))


def list_blanks(data: dict[str, Any]) -> Blanks:
    """Return, by table, the name and the template of each entry that the user has yet to write."""
    templates: Blanks = {}
    assigns_sections = any("section" in entry for entry in get_entries(data, "assign").values())
    for item in find_missing_items(data):
        if item.table != "sections" or not assigns_sections:
            templates.setdefault(item.table, []).append((item.name, item.template))
    if "sections" in templates and not data.get("materials"):
        templates.setdefault("materials", [("NAME", _TEMPLATES["materials"])])
    if has_no_supports(data):
        groups = [name for name, group in get_entries(data, "groups").items() if "nodes" in group]
        templates["assign"] = [("base" if "base" in groups else "GROUP", '{ support = "fixed" }')]
    return templates


def check_complete(data: dict[str, Any]) -> None:
    """Raise one InputError that lists everything missing, so that the user can fill it all in at once."""
    missing = find_missing_items(data)
    if not missing:
        return
    descriptions = [item.description for item in missing[:_MAX_LISTED]]
    if len(missing) > _MAX_LISTED:
        descriptions.append(f"{len(missing) - _MAX_LISTED} more")
    if has_no_supports(data):
        descriptions.append("supports to connect it to the ground")
    hints = [_UNITS_HINT] if find_missing_units(data) else []
    if tables := format_list(dict.fromkeys(f"[{item.table}]" for item in missing if item.table)):
        hints.append(f"In the model that `femrs import` writes, define each name under {tables}.")
    raise InputError(f"the model still lacks {'; '.join(descriptions)}. {' '.join(hints)}")
