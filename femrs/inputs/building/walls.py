"""Walls meshed into shells, with their coupling beams."""

from __future__ import annotations

from collections import defaultdict
from itertools import pairwise

from femrs.common.messages import InputError, Place
from femrs.inputs.building.mesh_seeds import Spacing, divided
from femrs.inputs.building.model_writer import Draft
from femrs.inputs.building.piers_spandrels import Strip, WallResults
from femrs.inputs.building.plan import Segment, either_way
from femrs.inputs.building.wall_segments import Hole, Leg
from femrs.inputs.sections import sides as section_sides


class WallMesh:
    def __init__(self, draft: Draft, legs: list[Leg], keys: set[int], spacing: Spacing) -> None:
        """`keys` are the spots at which anything meets a wall. Each divides it in every storey."""
        self._draft = draft
        self.drops: dict[int, list[float]] = {}  # by storey: the rows of nodes, down from its level
        self.edges: dict[int, set[Segment]] = defaultdict(set)  # by level: the shells' edges that lie in it
        self.covered: dict[int, set[Segment]] = defaultdict(set)  # by storey: where a beam would double a wall
        self.by_spandrels: dict[int, set[int]] = defaultdict(set)  # by level: spots within a depth of one
        self._framed: dict[int, dict[Hole, list[Strip]]] = defaultdict(dict)
        segments = list(dict.fromkeys(leg.ends for leg in legs))
        stations = dict(zip(segments, map(spacing.chain, draft.plan.chains(segments, keys)), strict=True))
        by_storey: dict[int, dict[Place, list[Leg]]] = defaultdict(lambda: defaultdict(list))
        for leg in legs:
            by_storey[leg.storey][leg.origin].append(leg)
        for storey, walls in by_storey.items():
            self.drops[storey] = self._rows(storey, [leg for wall in walls.values() for leg in wall], spacing.size)
        count = sum((len(stations[leg.ends]) - 1) * (len(self.drops[leg.storey]) - 1) for leg in legs)
        draft.expect(count, ("building", "mesh"), "Give a larger mesh size.")

        self.results = WallResults(draft, self._corners)
        for storey in sorted(by_storey):
            for wall in by_storey[storey].values():
                strips = [strip for leg in wall for strip in self._strips(leg, stations[leg.ends])]
                for number, strip in enumerate(strips, 1):
                    self._mesh(strip, number)
                self._find_framed(strips)
                self.results.add(strips)

    def _find_framed(self, strips: list[Strip]) -> None:
        solid = {end for strip in strips if not strip.hole for end in strip.ends}
        for strip in strips:
            if (hole := strip.hole) and hole.is_framed:
                if not solid.issuperset(hole.ends):
                    raise InputError("a coupling beam needs wall on both sides. Move the opening.", *hole.origin)
                self._framed[strip.leg.storey].setdefault(hole, []).append(strip)

    def _corners(self, leg: Leg, a: int, b: int) -> list[str]:
        foot = len(self.drops[leg.storey]) - 1
        return [self._node(spot, leg, row) for spot, row in ((a, foot), (b, foot), (b, 0), (a, 0))]

    def _rows(self, storey: int, legs: list[Leg], size: float) -> list[float]:
        height, slack = self._draft.levels.height(storey), self._draft.plan.tolerance
        ends = [0.0, height]
        for leg in legs:
            for level in (level for hole in leg.holes for level in (hole.sill, hole.head)):
                ends += [height - level] if all(abs(height - level - end) > slack for end in ends) else []
        # A door's threshold is the top of the beam below, so its corners are as sharp as the head's.
        fine = ends if len(ends) > 2 else []
        return [float(f"{drop:.10g}") for drop in divided(ends, size, fine)]

    def _strips(self, leg: Leg, stations: list[int]) -> list[Strip]:
        plan, strips = self._draft.plan, []
        for hole in () if leg.is_outrigger else leg.holes:
            if (depth := self.drops[leg.storey][-1] - hole.head - 2 * plan.tolerance) > 0:
                reach = (hole.span[0] - depth, hole.span[1] + depth)
                near = (spot for spot in stations[1:-1] if reach[0] < plan.length((leg.ends[0], spot)) < reach[1])
                self.by_spandrels[leg.storey].update(near)
        for ends in pairwise(stations):
            middle = sum(plan.length((leg.ends[0], end)) for end in ends) / 2
            strips.append(Strip(leg, ends, next((h for h in leg.holes if h.span[0] < middle < h.span[1]), None)))
        return strips

    def _node(self, spot: int, leg: Leg, row: int) -> str:
        drops = self.drops[leg.storey]
        if row == len(drops) - 1:
            return self._draft.node(spot, leg.storey - 1, leg.origin)
        return self._draft.node(spot, leg.storey, leg.origin, drops[row], from_below=True)

    def _mesh(self, strip: Strip, number: int) -> None:
        draft, leg, hole, (a, b) = self._draft, strip.leg, strip.hole, strip.ends
        drops = self.drops[leg.storey]
        if hole is None or hole.is_framed or hole.head < drops[-1] - draft.plan.tolerance:
            self.covered[leg.storey].add(either_way(strip.ends))
        for row in reversed(range(len(drops) - 1)):
            middle = drops[-1] - (drops[row] + drops[row + 1]) / 2
            if hole and hole.sill < middle < hole.head:
                continue
            nodes = [self._node(spot, leg, row + low) for spot, low in ((a, 1), (b, 1), (b, 0), (a, 0))]
            section = str(hole.beam) if hole and hole.beam else leg.section
            name = f"{leg.name}/{draft.levels.names[leg.storey]}:{number}.{len(drops) - 1 - row}"
            strip.shells.append((draft.add("shells", name, {"nodes": nodes, "section": section}, leg.origin), middle))
            if row == 0:
                self.edges[leg.storey].add(either_way(strip.ends))
                draft.heads[leg.storey] |= {a, b}
            if row == len(drops) - 2:
                self.edges[leg.storey - 1].add(either_way(strip.ends))
                for spot in () if leg.is_outrigger else (a, b):
                    draft.feet[leg.storey - 1][spot].add(leg.name)

    def add_coupling_beams(self, level: int) -> list[tuple[str, Segment]]:
        """Last of all in their level, since whatever has a node on one divides it. Returns the pieces."""
        draft, pieces = self._draft, []
        for hole, strips in self._framed[level].items():
            name, leg = f"{hole.name}/{draft.levels.names[level]}", strips[0].leg
            spots = [strips[0].ends[0], *(strip.ends[1] for strip in strips)]
            nodes = {
                spot: self._node(spot, leg, 0)
                for spot in spots
                if spot in (spots[0], spots[-1]) or draft.has_node(spot, level, 0.0, level in draft.isolated)
            }
            # The wall carries it over a whole storey, and so gives nothing whatever its mesh.
            frame, names = {"section": self._softened(hole), "joint_depth": self.drops[level][-1]}, []
            for number, (a, b) in enumerate(pairwise(nodes), 1):
                piece = name + f".{number}" * (len(nodes) > 2)
                names.append(draft.add("frames", piece, {"nodes": [nodes[a], nodes[b]], **frame}, hole.origin))
                pieces.append((names[-1], (a, b)))
            draft.add("spandrels", name, {"frames": names}, hole.origin)
        return [] if level in draft.isolated else pieces

    def _softened(self, hole: Hole) -> str:
        """The wall's give, as the stiffness of a longer beam: each end turns like half a depth more of it."""
        draft, clear = self._draft, self._draft.plan.length(hole.ends)
        assert hole.beam is not None
        section = draft.model.sections[hole.beam]
        depth = section_sides(draft.section(hole.beam, hole.origin))[0]
        longer = hole.effective_length / clear if hole.effective_length else (1 + 3 * depth / clear) ** (1 / 3)
        factors = {key: float(getattr(section.factors, key)) for key in section.factors.__struct_fields__}
        factors |= {"I33": factors["I33"] / longer**3, "As2": factors["As2"] / longer}
        softened = f"{hole.beam} ({hole.name})"
        if softened not in draft.tables["sections"]:
            draft.add("sections", softened, draft.tables["sections"][hole.beam] | {"factors": factors}, hole.origin)
        return softened
