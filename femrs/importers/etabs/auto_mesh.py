"""Joints added along lines, walls and slabs' edges, so that whatever touches shares its nodes."""

from __future__ import annotations

import math
from collections import defaultdict
from collections.abc import Iterable
from itertools import pairwise

import networkx as nx
import numpy as np
import shapely

from femrs.importers.etabs.layout import Area, Layout
from femrs.importers.etabs.patches import Patch, Patches
from femrs.inputs.building.mesh_seeds import Spacing, divided
from femrs.inputs.building.plan import Plan, Segment, either_way, sides

USUAL_SIZE = 1.25  # metres: ETABS's default
_WALL_COUNTS = ("MESHHORIZ", "MESHVERT")


class Divider:
    def __init__(self, layout: Layout, metre: float) -> None:
        self.layout, self.joints = layout, layout.joints
        options = layout.records.only("AUTORECTMESH" if layout.records.rows("AUTORECTMESH") else "AUTOMESHOPTIONS")
        self._sizes = [options.size(f"{kind}MESHMAXSIZE", USUAL_SIZE * metre) for kind in ("FLOOR", "WALL")]
        self._areas = [area for area in layout.areas.values() if not area.is_opening]
        self._openings = [area for area in layout.areas.values() if area.is_opening]
        self._rims = [side for area in layout.areas.values() for side in sides(area.corners, closed=True)]
        self.segments = _distinct([*self._rims, *(line.ends for line in layout.lines.values())])
        self.spacings: dict[str, Spacing] = {}  # by area: the lattice for its inside
        self._settled: set[Segment] = set()

    def divide(self) -> None:
        crossing = [
            line.ends
            for line in self.layout.lines.values()
            if line.record.yes("MESHATINTERSECTIONS", True)
            and line.record.yes("AUTOMESH", True)
            and line.record.word("MESH", "POINTSANDLINES") == "POINTSANDLINES"
        ]
        self.joints.add_crossings(_distinct(self._rims + crossing))
        self._pierce_floors()
        flat = [area for area in self._areas if area.carries_itself and area.warp <= self.joints.tolerance]
        slabs = [area for area in flat if not area.is_wall and self._floor_size(area) < math.inf]
        walls = [area for area in flat if area.is_wall]
        sizes = [*map(self._floor_size, slabs), *(self._asked_size(wall, _WALL_COUNTS) or math.inf for wall in walls)]
        self.joints.check_room(
            sum(math.hypot(*a.normal) / size**2 for a, size in zip(slabs + walls, sizes, strict=True))
        )
        on_walls = self._grid_walls(walls, slabs)
        groups: dict[object, list[Area]] = defaultdict(list)
        for area in slabs:
            groups[area.xyz[0, 2] if area.is_level else area.name].append(area)
        patches = self.patches()
        for group in groups.values():
            self._divide_slabs([patches.of(area) for area in group], on_walls)

    def patches(self) -> Patches:
        return Patches(self.joints, self.segments, self._openings)

    def _floor_size(self, area: Area) -> float:
        kind = area.record.word("OBJMESHTYPE")
        before_2013 = area.section is not None and "TM" in area.section.record.fields  # whose default is no mesh
        if kind in ("NOAUTOMESH", "DIAPHRAGMONLY") or (before_2013 and kind in ("DEFAULT", "")):
            return math.inf
        return self._asked_size(area, ("MESHFLOORN1", "MESHFLOORN2")) or self._sizes[0]

    def _asked_size(self, area: Area, counts: tuple[str, str]) -> float:
        record, extent = area.record, np.ptp(area.local(area.xyz)[:, :2], axis=0)
        size = record.amount("MAXMESHSIZE", 0.0)
        if any(count in record for count in counts):
            size = min(side / max(record.number(count, 1.0), 1) for side, count in zip(extent, counts, strict=True))
        return size and max(size, 10 * self.joints.tolerance)

    def _pierce_floors(self) -> None:
        """A joint wherever a column, a brace or a wall's edge passes through a level floor."""
        levels: dict[float, list[shapely.Polygon]] = defaultdict(list)
        for area in self._areas:
            if area.is_level and area.section:
                levels[area.xyz[0, 2]].append(shapely.Polygon(area.xyz[:, :2]))
        start, end = (self.joints.xyz([segment[side] for segment in self.segments]) for side in (0, 1))
        for z, polygons in levels.items():
            through = (start[:, 2] - z) * (end[:, 2] - z) < 0
            a, run = start[through], (end - start)[through]
            xy = a[:, :2] + run[:, :2] * (z - a[:, 2:]) / run[:, 2:]
            hit = shapely.STRtree(polygons).query(shapely.points(xy), "dwithin", self.joints.tolerance)[0]
            for x, y in xy[np.unique(hit)].tolist():
                self.joints.at(x, y, z)

    def _grid_walls(self, walls: list[Area], slabs: list[Area]) -> set[int]:
        """Walls that touch in plan share their lines of joints, up and across, so that every cell is a rectangle.

        Returns the joints on walls."""
        joints, plan, patches = self.joints, self.joints.plan, self.patches()
        found = [patches.of(wall) for wall in walls]
        in_slabs = {joint for slab in slabs for joint in patches.of(slab).joints}
        ends = [np.argsort(wall.local(wall.xyz)[:, 0])[[0, -1]] for wall in walls]
        traces = [
            (joints.spots[w.corners[a]], joints.spots[w.corners[b]]) for w, (a, b) in zip(walls, ends, strict=True)
        ]
        spots = {joints.spots[joint] for patch in found for joint in patch.joints}
        chains = plan.chains(traces, spots)
        graph = nx.Graph(pair for chain in chains for pair in pairwise(chain))
        group = {spot: index for index, part in enumerate(nx.connected_components(graph)) for spot in part}

        across: dict[Segment, float] = {}
        heights: dict[int, set[float]] = defaultdict(set)
        upward = []
        for patch, chain in zip(found, chains, strict=True):
            # ETABS leaves a plain wall whole. Beside openings, so coarse a mesh would be far too stiff.
            size = self._asked_size(patch.area, _WALL_COUNTS)
            if not size and (patch.has_holes or patch.area.record.word("OBJMESHTYPE").startswith("AUTO")):
                size = self._sizes[1]
            upward.append(size)
            size = size or (self._sizes[1] if len(in_slabs.intersection(patch.joints)) > 1 else math.inf)
            for pair in map(either_way, pairwise(chain)):
                across[pair] = min(across.get(pair, math.inf), size)
            heights[group[chain[0]]] |= {joints.places[joint][2] for joint in patch.joints}
        rises: dict[tuple[int, float], float] = {}
        for wall, chain, size in zip(walls, chains, upward, strict=True):
            for z in _within(heights[group[chain[0]]], wall)[:-1] if size else ():
                rises[group[chain[0]], z] = min(rises.get((group[chain[0]], z), math.inf), size)

        on_walls = set()
        for patch, chain in zip(found, chains, strict=True):
            wall, stations, levels = patch.area, set(chain), []
            for pair in map(either_way, pairwise(chain)):
                stations |= {plan.along(pair, s) for s in self._steps(0, plan.length(pair), across[pair])[1:-1]}
            for low, high in pairwise(_within(heights[group[chain[0]]], wall)):
                levels += self._steps(low, high, rises.get((group[chain[0]], low), math.inf))
            joints.check_room(len(stations) * len(levels))
            grid = np.array([(*plan.place(spot), z) for spot in sorted(stations) for z in sorted(set(levels))])
            inside = shapely.dwithin(patch.polygon, shapely.points(wall.local(grid)[:, :2]), joints.tolerance)
            on_walls |= {joints.at(*place) for place in grid[inside].tolist()}
        patches = self.patches()
        self._settled |= {edge for wall in walls for edge in patches.of(wall).edges}
        return on_walls

    def _steps(self, start: float, stop: float, size: float) -> list[float]:
        self.joints.check_room((stop - start) / size)
        return divided([start, stop], size)

    def _divide_slabs(self, patches: list[Patch], on_walls: set[int]) -> None:
        """Slabs in one plane share one lattice."""
        area, plan = patches[0].area, Plan(self.joints.tolerance)
        size = min(self._floor_size(patch.area) for patch in patches)
        every = sorted({joint for patch in patches for joint in patch.joints})
        edges = sorted({edge for patch in patches for edge in patch.edges})
        if not edges:
            return
        flat = area.local(self.joints.xyz(every))[:, :2]
        self.joints.check_room(float(np.prod(np.ptp(flat, axis=0) / size + 1)) / 4)
        spot = {joint: plan.spot(*xy) for joint, xy in zip(every, flat.tolist(), strict=True)}
        edges = [(a, b) for a, b in edges if spot[a] != spot[b]]
        marks = {spot[joint] for joint in every if joint in on_walls}
        spacing = Spacing(plan, size, [(spot[a], spot[b]) for a, b in edges], marks, set())
        for a, b in edges:
            if (a, b) not in self._settled:
                self._settled.add((a, b))
                start, end = self.joints.xyz([a, b])
                for inner in spacing.divide((spot[a], spot[b]))[1:-1]:
                    share = plan.length((spot[a], inner)) / plan.length((spot[a], spot[b]))
                    self.joints.at(*(start + share * (end - start)).tolist())
        self.spacings |= {patch.area.name: spacing for patch in patches}


def _distinct(segments: Iterable[Segment]) -> list[Segment]:
    return sorted(set(map(either_way, segments)))


def _within(heights: set[float], wall: Area) -> list[float]:
    low, high = wall.xyz[:, 2].min(), wall.xyz[:, 2].max()
    return sorted(z for z in heights if low <= z <= high)
