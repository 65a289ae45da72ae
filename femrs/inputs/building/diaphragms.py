"""Floors written as diaphragms, with their loads passed to the supporting members."""

from __future__ import annotations

from typing import Any

from femrs.common.messages import InputError, quote
from femrs.inputs.building.floors import Slab
from femrs.inputs.building.gravity import GravityLoads
from femrs.inputs.building.model_writer import ModelWriter
from femrs.inputs.building.plan import Segment
from femrs.inputs.building.tributary import FloorSupports


def add_floor(
    writer: ModelWriter,
    gravity: GravityLoads,
    slab: Slab,
    cells: list[list[int]],
    beams: list[tuple[str, Segment]],
    free_points: set[int],
    name: str,
) -> None:
    """Write a slab's diaphragm, and add its loads to `gravity`.

    `cells` is the slab's mesh, if it has one. A rigid diaphragm does not constrain the nodes at `free_points`.
    """
    supports = _find_supports(writer, slab, beams, cells)
    # A floor directly on the supports is not a storey, and constraining them would make the reactions indeterminate.
    if _lies_on_restraints(writer, slab):
        gravity.add_slab(slab, supports, mass_at_nodes=True)
        return
    entry: dict[str, Any] = {"z": writer.levels.z[slab.level]}
    entry |= gravity.add_slab(slab, supports, mass_at_nodes=bool(cells))
    entry["outline"] = [list(xy) for xy in slab.polygon.exterior.coords[:-1]]
    if not slab.is_rigid:
        entry["rigid"] = False
        free_points = set()
    nodes = writer.level_nodes[slab.level]
    points = slab.select_covered(writer.plan, list(nodes))
    entry["nodes"] = [nodes[point] for point in points if point not in free_points]
    writer.add_entry("diaphragms", name, entry, slab.origin)


def _lies_on_restraints(writer: ModelWriter, slab: Slab) -> bool:
    """Return whether a slab is at the base, and every column and wall that rises from it has a support."""
    if slab.level > 0:
        return False
    points = slab.select_covered(writer.plan, sorted(writer.bottoms[0]))
    supports = writer.tables.get("supports", ())
    return bool(points) and all(writer.level_nodes[0][point] in supports for point in points)


def _find_supports(
    writer: ModelWriter, slab: Slab, beams: list[tuple[str, Segment]], cells: list[list[int]]
) -> FloorSupports:
    """Return the nodes and beams that take a slab's loads. A meshed slab takes them at its own nodes."""
    level = slab.level
    nodes = writer.level_nodes[level]
    is_on_foundation = level == 0 or level in writer.isolated_levels
    candidates = sorted(writer.bottoms[level] if is_on_foundation else writer.tops[level])
    support_points = slab.select_covered(writer.plan, candidates)
    beam_points = set(slab.select_covered(writer.plan, [end for _, ends in beams for end in ends]))
    beams = [(name, ends) for name, ends in beams if beam_points.issuperset(ends)]
    if not support_points and not beams:
        problem = (
            f"nothing supports the floor on level {quote(writer.levels.names[level])}: no column, wall or beam is "
            "under it. Add some, or correct the floor's outline or storeys."
        )
        raise InputError(problem, *slab.origin)
    if cells:
        return FloorSupports({point: nodes[point] for cell in cells for point in cell}, [], cells)
    return FloorSupports({point: nodes[point] for point in support_points}, beams, [])
