"""From storeys and grids to the plain model."""

from __future__ import annotations

from collections import defaultdict
from typing import Any

from femrs.common.messages import InputError, Log
from femrs.common.units import UnitSystem
from femrs.inputs.building import checks as doubts
from femrs.inputs.building import members
from femrs.inputs.building.diaphragms import add_floor
from femrs.inputs.building.floors import Slab, read_slabs
from femrs.inputs.building.foundations import add_foundations
from femrs.inputs.building.framing import Framing
from femrs.inputs.building.gravity import Gravity
from femrs.inputs.building.layout import Division, Layout
from femrs.inputs.building.members import Line
from femrs.inputs.building.model_writer import Draft
from femrs.inputs.building.schema import WholeModel
from femrs.inputs.building.sensors import place_sensors
from femrs.inputs.building.wall_segments import read_legs
from femrs.inputs.building.walls import WallMesh
from femrs.inputs.model_file import Origins
from femrs.inputs.support_checks import name_foundations


def expand(model: WholeModel, data: dict[str, Any], units: UnitSystem, origins: Origins, log: Log) -> dict[str, Any]:
    draft = Draft(model, data, units, origins, log)
    if shared := model.columns.keys() & model.walls.keys():
        raise InputError("columns have this name too. Give each its own.", "walls", min(shared))
    members.expect_members(draft)
    columns, legs, slabs = members.read_columns(draft), read_legs(draft), read_slabs(draft)
    diagonals, chords = members.read_trusses(draft)
    braces, beams = members.read_braces(draft, columns) + diagonals, members.read_beams(draft) + chords
    beams_on: dict[int, list[Line]] = defaultdict(list)
    for beam in beams:
        beams_on[beam.level].append(beam)
    meshed = {level: some for level in slabs if (some := [slab for slab in slabs[level] if slab.entry.meshed])}

    layout = Layout(draft, legs, [*columns, *braces], beams_on, meshed)
    walls = WallMesh(draft, legs, layout.keys, layout.spacing)
    framing = Framing(draft, walls, columns)
    framing.add_braces(braces)
    doubts.check_reach(draft, slabs, legs, columns)
    doubts.warn_of_gaps(draft, slabs, legs, columns, beams)
    cells: dict[tuple[int, str], list[list[int]]] = {}
    borne: dict[int, set[int]] = {}
    for level in range(len(draft.levels.names)):
        on_walls = walls.edges[level] | walls.covered[level]
        division = layout.divide(level, beams_on[level], on_walls, framing.columns_at[level])
        framing.add_beams(level, beams_on[level], division.chains, division.joints)
        _add_slabs(draft, level, meshed.get(level, []), division)
        cells |= {(level, slab.name): mesh for slab, mesh in zip(meshed.get(level, ()), division.cells, strict=True)}
        framing.beams[level] += walls.add_coupling_beams(level)
        borne[level] = {end for _, ends in framing.beams[level] for end in ends}
        borne[level] |= {spot for mesh in division.cells for cell in mesh for spot in cell}
    framing.add_columns()
    doubts.warn_of_feet(draft, borne, add_foundations(draft, legs, columns), braces)

    gravity = Gravity(draft)
    sharing = {slab.name for beside in slabs.values() if len(beside) > 1 for slab in beside}
    for level in sorted(slabs):
        # Ties along a spandrel's top would stop it stretching, and so stiffen it several times over.
        untied = walls.by_spandrels[level] - {end for beam in beams_on[level] for end in beam.ends}
        for slab in slabs[level]:
            name = f"{slab.name}/" * (slab.name in sharing) + draft.levels.names[level]
            add_floor(draft, gravity, slab, cells.get((level, slab.name), []), framing.beams[level], untied, name)
    gravity.write()
    place_sensors(draft)
    name_foundations(model.support_groups, model.foundations, draft.tables, origins)
    doubts.note_tied_outriggers(draft, slabs)
    # Mass gathered at the floors would be carried across isolators that lie above the base.
    if draft.tables.get("diaphragms") and not any(draft.isolated):
        draft.tables.setdefault("analysis", {}).setdefault("mass_at_floors", True)
    return draft.tables


def _add_slabs(draft: Draft, level: int, slabs: list[Slab], division: Division) -> None:
    for slab, cells in zip(slabs, division.cells, strict=True):
        for number, cell in enumerate(cells, 1):
            shell = {"nodes": [draft.node(spot, level, slab.origin) for spot in cell], "section": slab.section}
            draft.add("shells", f"{slab.name}/{draft.levels.names[level]}:{number}", shell, slab.origin)
    for column, spots in division.joints.items():
        nodes = [draft.on_level[level][spot] for spot in dict.fromkeys([column, *spots])]
        if len(nodes) > 1:
            draft.add("rigid_links", f"joint {nodes[0]}", {"nodes": nodes}, slabs[0].origin)
