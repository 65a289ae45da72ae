"""Creating, querying and tidying the tables of a plain model while an importer fills them."""

from __future__ import annotations

from collections.abc import Mapping
from typing import Any

from femrs.common.geometry.sections import SectionProperties
from femrs.common.messages import format_list
from femrs.common.units import LENGTHS, STANDARD_GRAVITY
from femrs.importers.csi import Tables
from femrs.importers.import_log import ImportLog
from femrs.inputs.schema import core as schema
from femrs.inputs.sections import compute_section_properties

_CONNECTING_TABLES = ("frames", "shells", "springs", "rigid_links", "diaphragms")
_SECTION_CLASSES: dict[str, Any] = {
    "general": schema.General,
    "rect": schema.Rect,
    "circle": schema.Circle,
    "tube": schema.Tube,
    "box": schema.Box,
    "I": schema.IShape,
    "channel": schema.Channel,
    "tee": schema.Tee,
}


def make_empty_tables() -> Tables:
    """Return an empty table of each kind that the SAP2000 and IFC importers fill."""
    others = ("supports", "masses", "loads", "spectra", "analysis", "responses", "combinations", "groups")
    return {name: {} for name in ("materials", "sections", "nodes", *_CONNECTING_TABLES, *others)}


def get_gravity(tables: Tables) -> float:
    """Return the acceleration of gravity in the model's units."""
    return tables.get("gravity") or STANDARD_GRAVITY / LENGTHS[tables["units"]["length"]]


def compute_gross_properties(name: str, section: Mapping[str, Any]) -> SectionProperties:
    """Return the properties of a frame section's entry, without its stiffness modifiers. It need name no material."""
    fields = {key: value for key, value in section.items() if key not in ("shape", "factors")}
    return compute_section_properties(name, _SECTION_CLASSES[section["shape"]](**{"material": "", **fields}))


def compute_unit_volume(name: str, section: Mapping[str, Any]) -> float:
    """Return a frame section's area, or a shell section's thickness."""
    if section["shape"] == "shell":
        return section.get("thickness", 0)
    return compute_gross_properties(name, section).A


def remove_unconnected_nodes(tables: Tables, log: ImportLog) -> None:
    """Remove the nodes that are connected to nothing, together with their supports, masses and loads."""
    connected = {node for kind in _CONNECTING_TABLES for entry in tables[kind].values() for node in entry["nodes"]}
    unconnected = [node for node in tables["nodes"] if node not in connected]
    if with_mass := [node for node in unconnected if node in tables.get("masses", {})]:
        log.add_omission(
            f"The mass at nodes that are connected to nothing: {format_list(with_mass)}", changes_results=True
        )
    for name, case in tables["loads"].items():
        if loaded := [node for node in unconnected if node in case.get("nodes", {})]:
            text = f'The loads of "{name}" at nodes that are connected to nothing: {format_list(loaded)}'
            log.add_omission(text, changes_results=True)
    nodal_loads = [case.get("nodes", {}) for case in tables["loads"].values()]
    for table in (tables["nodes"], tables["supports"], tables.get("masses", {}), *nodal_loads):
        for node in unconnected:
            table.pop(node, None)
    if unconnected:
        log.add_omission(f"Nodes that are connected to nothing: {format_list(unconnected)}", changes_results=False)


def add_groups(tables: Tables, groups: Mapping[tuple[str, str], list[str]]) -> None:
    """Add groups whose members are listed by the group's name and the table to which the members belong."""
    for (name, kind), members in groups.items():
        if members:
            tables["groups"].setdefault(name, {})[kind] = list(dict.fromkeys(members))
