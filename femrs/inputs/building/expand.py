"""Expansion of a building's storeys and grids into the plain model."""

from __future__ import annotations

from collections import defaultdict
from typing import Any

from femrs.common.messages import InputError, Log
from femrs.common.units import UnitSystem
from femrs.inputs.building import checks, members
from femrs.inputs.building.diaphragms import add_floor
from femrs.inputs.building.floors import Slab, read_slabs
from femrs.inputs.building.foundations import add_foundations
from femrs.inputs.building.framing import Framing
from femrs.inputs.building.gravity import GravityLoads
from femrs.inputs.building.layout import LevelMesh, PlanLayout
from femrs.inputs.building.members import MemberLine
from femrs.inputs.building.model_writer import ModelWriter
from femrs.inputs.building.schema import WholeModel
from femrs.inputs.building.sensors import resolve_sensor_points
from femrs.inputs.building.wall_segments import read_legs
from femrs.inputs.building.walls import WallMesh
from femrs.inputs.model_file import Origins
from femrs.inputs.support_checks import resolve_foundations


def expand_building(
    model: WholeModel, data: dict[str, Any], units: UnitSystem, origins: Origins, log: Log
) -> dict[str, Any]:
    """Return the raw tables of the plain model that a building stands for. `data` is the raw form of `model`."""
    writer = ModelWriter(model, data, units, origins, log)
    if shared_names := model.columns.keys() & model.walls.keys():
        problem = "an entry of [columns] has this name too. Give each its own name."
        raise InputError(problem, "walls", min(shared_names))

    # Read the parts, storey by storey.
    members.reserve_members(writer)
    columns = members.read_columns(writer)
    legs = read_legs(writer)
    slabs = read_slabs(writer)
    diagonals, chords = members.read_trusses(writer)
    braces = members.read_braces(writer, columns) + diagonals
    beams = members.read_beams(writer) + chords
    beams_by_level: dict[int, list[MemberLine]] = defaultdict(list)
    for beam in beams:
        beams_by_level[beam.level].append(beam)
    meshed_slabs = _select_meshed_slabs(slabs)

    # Divide the parts wherever they meet, and write their nodes and elements.
    layout = PlanLayout(writer, legs, [*columns, *braces], beams_by_level, meshed_slabs)
    walls = WallMesh(writer, legs, layout.key_points, layout.spacing)
    framing = Framing(writer, walls, columns)
    framing.add_braces(braces)
    checks.check_floor_coverage(writer, slabs, legs, columns)
    checks.warn_if_not_joined(writer, slabs, legs, columns, beams)
    slab_cells: dict[tuple[int, str], list[list[int]]] = {}
    floor_points: dict[int, set[int]] = {}  # by level: the points on beams and meshed slabs
    for level in range(len(writer.levels.names)):
        wall_edges = walls.edges[level] | walls.covered[level]
        mesh = layout.divide_level(level, beams_by_level[level], wall_edges, framing.columns_at[level])
        framing.add_beams(level, beams_by_level[level], mesh.beam_chains, mesh.joints)
        _add_slab_shells(writer, level, meshed_slabs.get(level, []), mesh)
        for slab, cells in zip(meshed_slabs.get(level, ()), mesh.slab_cells, strict=True):
            slab_cells[level, slab.name] = cells
        framing.beams[level] += walls.add_coupling_beams(level)
        floor_points[level] = {end for _, ends in framing.beams[level] for end in ends}
        floor_points[level] |= {point for cells in mesh.slab_cells for cell in cells for point in cell}
    framing.add_columns()
    supported_nodes = add_foundations(writer, legs, columns)
    checks.warn_if_unsupported(writer, floor_points, supported_nodes)
    checks.warn_if_braces_are_loose(writer, floor_points, supported_nodes, braces)

    # Write the diaphragms, with their loads and masses.
    gravity = GravityLoads(writer)
    shares_a_level = {slab.name for level_slabs in slabs.values() if len(level_slabs) > 1 for slab in level_slabs}
    for level in sorted(slabs):
        # A rigid diaphragm along a spandrel's top would stop it stretching, and so stiffen it several times over.
        free_points = walls.near_spandrels[level] - {end for beam in beams_by_level[level] for end in beam.ends}
        level_name = writer.levels.names[level]
        for slab in slabs[level]:
            name = f"{slab.name}/{level_name}" if slab.name in shares_a_level else level_name
            cells = slab_cells.get((level, slab.name), [])
            add_floor(writer, gravity, slab, cells, framing.beams[level], free_points, name)
    gravity.write()

    resolve_sensor_points(writer)
    resolve_foundations(model.support_groups, model.foundations, writer.tables, origins)
    checks.note_constrained_outriggers(writer, slabs)
    # Lumping mass at the floors would move some of it across any isolators above the base.
    if writer.tables.get("diaphragms") and not any(level > 0 for level in writer.isolated_levels):
        writer.tables.setdefault("analysis", {}).setdefault("mass_at_floors", True)
    return writer.tables


def _select_meshed_slabs(slabs: dict[int, list[Slab]]) -> dict[int, list[Slab]]:
    """Return the meshed slabs by level, leaving out the levels that have none."""
    meshed = {level: [slab for slab in level_slabs if slab.entry.meshed] for level, level_slabs in slabs.items()}
    return {level: level_slabs for level, level_slabs in meshed.items() if level_slabs}


def _add_slab_shells(writer: ModelWriter, level: int, slabs: list[Slab], mesh: LevelMesh) -> None:
    """Write the shells of one level's meshed slabs, and a rigid link over each column's section."""
    for slab, cells in zip(slabs, mesh.slab_cells, strict=True):
        corners = dict.fromkeys(point for cell in cells for point in cell)
        node_at = {point: writer.add_node(point, level, slab.origin) for point in corners}
        for number, cell in enumerate(cells, 1):
            shell = {"nodes": [node_at[point] for point in cell], "section": slab.section}
            writer.add_entry("shells", f"{slab.name}/{writer.levels.names[level]}:{number}", shell, slab.origin)
    for column_point, points in mesh.joints.items():
        nodes = [writer.level_nodes[level][point] for point in dict.fromkeys([column_point, *points])]
        if len(nodes) > 1:
            writer.add_entry("rigid_links", f"joint {nodes[0]}", {"nodes": nodes}, slabs[0].origin)
