"""Where things meet in plan, and so where walls, beams and the sides of slabs are divided."""

from __future__ import annotations

import math
from collections import Counter
from dataclasses import dataclass, field
from itertools import pairwise

import numpy as np
import shapely

from femrs.common.messages import InputError
from femrs.inputs.building.floors import Slab
from femrs.inputs.building.members import Line
from femrs.inputs.building.mesh_seeds import GRADING, Spacing, divided
from femrs.inputs.building.model_writer import Draft
from femrs.inputs.building.plan import Segment, either_way, sides
from femrs.inputs.building.slab_column_zones import Patch, column_patch, end_patch
from femrs.inputs.building.slab_mesh import mesh_slab
from femrs.inputs.building.wall_segments import Leg

USUAL_MESH = 1.0  # metres


@dataclass(frozen=True)
class Division:
    """One level, divided."""

    chains: list[list[int]]  # the spots along each beam
    cells: list[list[list[int]]] = field(default_factory=list)  # of each meshed slab
    joints: dict[int, list[int]] = field(default_factory=dict)  # by a column's spot: the slab's spots within it


class Layout:
    def __init__(
        self,
        draft: Draft,
        legs: list[Leg],
        rising: list[Line],
        beams: dict[int, list[Line]],
        meshed: dict[int, list[Slab]],
    ) -> None:
        """`rising` are the columns and braces. `beams` and `meshed` are by level."""
        self._draft, plan = draft, draft.plan
        self._size = draft.building.mesh or USUAL_MESH * draft.metre
        self._lines = {
            level: [beam.ends for beam in beams.get(level, ())]
            + [s for slab in meshed.get(level, ()) for s in slab.rim]
            for level in {*beams, *meshed}
        }
        self._meshed, self._done = meshed, dict[tuple[object, ...], Division]()
        self._uncounted = Counter(map(tuple, self._lines.values()))  # how many levels have each set of lines
        walls = list(dict.fromkeys(leg.ends for leg in legs))
        spans = list(dict.fromkeys(ends for lines in self._lines.values() for ends in lines))
        holes = [hole for leg in legs for hole in leg.holes]
        # Each of these divides a wall that it lies on, in every storey.
        pairs = [*walls, *spans, *(line.ends for line in rising), *(hole.ends for hole in holes)]
        self.keys = {end for ends in pairs for end in ends}
        self._refuse_oversize(legs)
        self.keys |= plan.crossings(walls, walls + spans)
        self._add_first_ties(legs)

        self._legs: dict[int, list[Leg]] = {level: [] for level in meshed}
        self._marks: dict[int, set[int]] = {level: set() for level in meshed}
        for leg in legs:
            for level in {leg.storey - 1, leg.storey} & meshed.keys():
                self._legs[level].append(leg)
        for line in rising:
            for level, end in zip((line.level - 1, line.level), line.ends, strict=True):
                self._marks.get(level, set()).add(end)
        self._fine = {end for hole in holes if not hole.is_framed for end in hole.ends}
        self._fine |= {patch.spot for level in meshed for patch in self._wall_ends(level)}
        # Walls take the lattice of the commonest floor, so that most slabs meet them squarely.
        kinds = {level: tuple(self._lines[level]) for level in sorted(meshed)}
        counts = Counter(kinds.values())
        self.spacing = self._spacing(max(kinds, key=lambda level: counts[kinds[level]], default=None))

    def _add_first_ties(self, legs: list[Leg]) -> None:
        """A rigid floor takes hold of a wall one spandrel's depth from an opening, whatever the mesh."""
        draft, plan = self._draft, self._draft.plan
        openings = (
            (leg.ends, hole.span, round(draft.levels.height(leg.storey) - hole.head, 9))
            for leg in legs
            for hole in leg.holes
            if not leg.is_outrigger
        )
        for ends, (start, stop), depth in dict.fromkeys(openings):
            for station in (start - depth, stop + depth):
                if depth > plan.tolerance and 0 < station < plan.length(ends):
                    spot = plan.along(ends, station)
                    if np.linalg.norm(plan.xy(self.keys) - plan.place(spot), axis=1).min() > 0.21 * depth:
                        self.keys.add(spot)

    def _refuse_oversize(self, legs: list[Leg]) -> None:
        """By a rough count, since even dividing the lines could take too long."""
        draft, size = self._draft, self._size
        walls = sum(draft.plan.length(leg.ends) * max(draft.levels.height(leg.storey), size) for leg in legs) / size**2
        slabs = sum(shapely.oriented_envelope(slab.polygon).area for one in self._meshed.values() for slab in one)
        lattice = np.ptp(draft.plan.xy(self.keys), axis=0).sum() / size if self._meshed else 0
        draft.expect(slabs / size**2 + lattice, ("building", "mesh"), "Give a larger mesh size.", besides=walls)
        if GRADING[0] * size < 0.999 * draft.plan.tolerance:
            raise InputError("it is under 10 mm, and points 1 mm apart are one. Check its unit.", "building", "mesh")

    def _spacing(self, level: int | None) -> Spacing:
        if level is None:
            return Spacing(self._draft.plan, self._size, [], set(), self._fine)
        guides = list(dict.fromkeys([*(leg.ends for leg in self._legs[level]), *self._lines[level]]))
        return Spacing(self._draft.plan, self._size, guides, self._marks[level], self._fine)

    def _wall_ends(self, level: int) -> list[Patch]:
        """The ends and corners of walls, and the sides of openings that nothing spans."""
        ends: dict[int, Segment] = {}
        for leg in self._legs[level]:
            height = self._draft.levels.height(leg.storey)
            gaps = [hole.ends for hole in leg.holes if hole.head == height and not hole.is_framed]
            ends |= {end: leg.ends for pair in (leg.ends, *gaps) for end in pair}
        return [end_patch(self._draft.plan, spot, wall) for spot, wall in ends.items()]

    def divide(self, level: int, beams: list[Line], on_walls: set[Segment], columns: dict[int, Line]) -> Division:
        """`on_walls` are the walls' edges in this level, and `columns` those that meet it, by spot."""
        draft, slabs, lines = self._draft, self._meshed.get(level, []), self._lines.get(level, [])
        spots = {*draft.on_level[level], *(end for ends in (*lines, *on_walls) for end in ends)}
        patches = self._patches(level, on_walls, columns) if slabs else []
        key = (len(beams), tuple(lines), frozenset(spots), frozenset(on_walls), tuple(patches))
        if key not in self._done:
            if slabs:
                self._done[key] = self._mesh(level, len(beams), spots, on_walls, patches)
            else:
                self._done[key] = Division(draft.plan.chains(lines, spots | draft.plan.crossings(lines, lines)))
            extra = sum(len(chain) - 2 for chain in self._done[key].chains) * self._uncounted.pop(tuple(lines), 0)
            draft.expect(extra, ("beams",), "They are divided wherever they cross. Use fewer.")
        return self._done[key]

    def _patches(self, level: int, on_walls: set[Segment], columns: dict[int, Line]) -> list[Patch]:
        draft, plan = self._draft, self._draft.plan
        walls = shapely.multilinestrings(plan.lines(on_walls))
        patches = [column_patch(draft, spot, column) for spot, column in sorted(columns.items())]
        # A wall spreads the load of a column that it touches.
        patches = [patch for patch in patches if not shapely.dwithin(patch.box(plan), walls, 2 * plan.tolerance)]
        patches += self._wall_ends(level)
        held = np.any([slab.holds(draft, [patch.spot for patch in patches]) for slab in self._meshed[level]], axis=0)
        patches = [patch for patch, inside in zip(patches, held, strict=True) if inside]
        if not draft.building.rigid_ends and any(patch.spot in columns for patch in patches):
            draft.log.warn("With rigid_ends = 0 columns meet meshed floors at points, so results depend on the mesh.")
        return patches

    def _mesh(self, level: int, beams: int, spots: set[int], on_walls: set[Segment], patches: list[Patch]) -> Division:
        plan, slabs, lines = self._draft.plan, self._meshed[level], self._lines[level]
        floor, spacing = shapely.union_all([slab.polygon for slab in slabs]), self._spacing(level)
        rigid = {patch.spot: patch.box(plan) for patch in patches if min(patch.half) > 2 * plan.tolerance}
        faces = [
            side
            for part in shapely.get_parts(shapely.intersection(list(rigid.values()), floor))
            if part.area
            for side in sides([plan.spot(*xy) for xy in part.exterior.coords])
        ]
        spots = spots | {end for ends in faces for end in ends} | plan.crossings(lines + faces, lines + faces)
        spots |= self._graded_stations(patches, lines, spots, on_walls)
        on_faces = {either_way(ends) for chain in plan.chains(faces, spots) for ends in pairwise(chain)}

        def piece(ends: Segment) -> list[int]:
            if either_way(ends) in on_walls:
                return list(ends)
            if either_way(ends) not in on_faces:
                return spacing.divide(ends)
            stations = divided([0, plan.length(ends)], 0.4 * self._size)[1:-1]
            return [ends[0], *(plan.along(ends, station) for station in stations), ends[1]]

        chains = [
            list(dict.fromkeys(spot for ends in pairwise(chain) for spot in piece(ends)))
            for chain in plan.chains(lines + faces, spots)
        ]
        edges = on_walls | {either_way(ends) for chain in chains for ends in pairwise(chain)}
        nodes = set(self._draft.on_level[level])
        cells = [mesh_slab(self._draft, slab, edges, nodes, spacing, patches) for slab in slabs]
        used = sorted({spot for mesh in cells for cell in mesh for spot in cell})
        tree = shapely.STRtree(shapely.points(plan.xy(used)))
        within = {spot: tree.query(box, "dwithin", 1.5 * plan.tolerance) for spot, box in rigid.items()}
        joints = {spot: [used[index] for index in sorted(found)] for spot, found in within.items()}
        return Division(chains[:beams], cells, joints)

    def _graded_stations(
        self, patches: list[Patch], lines: list[Segment], spots: set[int], on_walls: set[Segment]
    ) -> set[int]:
        """Where beams and the slabs' sides cross the patches' grids, unless a spot or a wall is near already."""
        plan, found = self._draft.plan, list[tuple[float, float]]()
        network = shapely.multilinestrings(plan.lines(lines))
        taken = shapely.STRtree([*shapely.points(plan.xy(spots)), *plan.lines(on_walls)])
        gap = 0.4 * GRADING[0] * self._size
        for patch in patches:
            for share in GRADING:
                for point in shapely.get_parts(patch.box(plan, share * self._size).exterior & network):
                    if point.geom_type != "Point" or point.is_empty or len(taken.query(point, "dwithin", gap)):
                        continue
                    if all(math.dist(other, (point.x, point.y)) > gap for other in found):
                        found.append((point.x, point.y))
        return {plan.spot(*xy) for xy in found}
