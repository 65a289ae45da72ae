"""An imported model that still lacks its units, sections or materials. It can be saved and drawn, but not run."""

from __future__ import annotations

from collections import Counter
from typing import Any, NamedTuple

from femrs.common.messages import InputError, counted, listed, quoted
from femrs.common.units import UnitSystem
from femrs.inputs.validate import unit_system

_MOST_NAMED = 40
_GIVE_UNITS = 'Write the units in the model, as units = { force = "kN", length = "m" }, or import with --units kN,m.'
_EXAMPLES = {
    "frames": '{ shape = "rect", material = "?", depth = ?, width = ? }',
    "shells": '{ shape = "shell", material = "?", thickness = ? }',
    "materials": "{ E = ?, nu = ?, density = ? }",
}


class Gap(NamedTuple):
    table: str  # "" for the head of the file
    name: str
    what: str
    example: str


def entries(data: dict[str, Any], table: str) -> dict[str, dict[str, Any]]:
    """A table not yet checked, without whatever is not an entry. The check proper reports that."""
    found = data.get(table)
    return {name: one for name, one in found.items() if type(one) is dict} if isinstance(found, dict) else {}


def lacking_units(data: dict[str, Any]) -> list[str]:
    units = data.get("units", {})
    return [key for key in ("force", "length") if isinstance(units, dict) and key not in units]


def provisional_units(data: dict[str, Any]) -> UnitSystem:
    """The model's units. Where an import has none yet, stand-ins that serve only to check entries."""
    if "imported" in data and lacking_units(data):
        data = {**data, "units": {"force": "N", "length": "m"} | data.get("units", {})}
    return unit_system(data)


def gaps(data: dict[str, Any]) -> list[Gap]:
    found = []
    if lacking := lacking_units(data):
        known = {"force": "?", "length": "?"} | data.get("units", {})
        example = f'{{ force = "{known["force"]}", length = "{known["length"]}" }}'
        found.append(Gap("", "units", f"the units of {' and '.join(lacking)}", example))
    sections, materials = data.get("sections", {}), data.get("materials", {})
    if not isinstance(sections, dict) or not isinstance(materials, dict):
        return found
    for table in ("frames", "shells"):
        for name, count in Counter(str(one.get("section", "")) for one in entries(data, table).values()).items():
            if name not in sections:
                what = f"section {quoted(name)}" if name else "a section"
                found.append(Gap("sections", name, f"{what} for {counted(count, table[:-1])}", _EXAMPLES[table]))
    for name in dict.fromkeys(str(one["material"]) for one in entries(data, "sections").values() if "material" in one):
        if name not in materials:
            found.append(Gap("materials", name, f"material {quoted(name)}", _EXAMPLES["materials"]))
    return found


def is_unsupported(data: dict[str, Any]) -> bool:
    assigned = any("support" in one or "spring" in one for one in entries(data, "assign").values())
    return not (assigned or data.get("supports") or data.get("springs"))


def blanks(data: dict[str, Any]) -> dict[str, list[tuple[str, str]]]:
    """For each table, the entries that a user has yet to write: a name, and its value with ? for the blanks."""
    found: dict[str, list[tuple[str, str]]] = {}
    sections = {str(one["section"]) for one in entries(data, "assign").values() if "section" in one}
    for gap in gaps(data):
        if gap.table != "sections" or not sections:
            found.setdefault(gap.table, []).append((gap.name, gap.example))
    if "sections" in found and not data.get("materials"):
        found.setdefault("materials", [("NAME", _EXAMPLES["materials"])])
    if is_unsupported(data):
        groups = [name for name, group in entries(data, "groups").items() if "nodes" in group]
        found["assign"] = [("base" if "base" in groups else "GROUP", '{ support = "fixed" }')]
    return found


def refuse_unfinished(data: dict[str, Any]) -> None:
    """One message for all that is missing, so that it can be filled in at one sitting."""
    if not (found := gaps(data)):
        return
    wanted = [gap.what for gap in found[:_MOST_NAMED]]
    if len(found) > _MOST_NAMED:
        wanted.append(f"{len(found) - _MOST_NAMED} more")
    if is_unsupported(data):
        wanted.append("supports, without which it floats")
    tables = listed(dict.fromkeys(f"[{gap.table}]" for gap in found if gap.table))
    mends = [_GIVE_UNITS] * (not found[0].table)
    mends += [f"In the model, which `femrs import` writes, define each name under {tables}."] * bool(tables)
    raise InputError(f"the model still lacks {'; '.join(wanted)}. {' '.join(mends)}")
