"""Walls meshed into shells, with their coupling beams."""

from __future__ import annotations

from collections import defaultdict
from itertools import pairwise

from femrs.common.messages import InputError, Place
from femrs.inputs.building.mesh_seeds import MeshSeeds, compute_stations
from femrs.inputs.building.model_writer import ModelWriter
from femrs.inputs.building.piers_spandrels import WallGroups, WallStrip
from femrs.inputs.building.plan import Segment, sort_ends
from femrs.inputs.building.wall_segments import LegOpening, WallLeg
from femrs.inputs.sections import compute_section_size


class WallMesh:
    """Writes the shells of all walls. Each of the `key_points` divides any wall on which it lies, in every storey.

    Attributes
    ----------
    drops : dict
        By storey, the distance of each row of nodes below the storey's level, from 0 to the storey height.
    edges : dict
        By level, the shell edges that lie in it.
    covered : dict
        By level, the segments along which a beam would duplicate the wall or coupling beam under it.
    near_spandrels : dict
        By level, the points on a spandrel or within its depth of it.
    groups : WallGroups
        The piers, spandrels and panels.
    """

    def __init__(self, writer: ModelWriter, legs: list[WallLeg], key_points: set[int], spacing: MeshSeeds) -> None:
        self._writer = writer
        self._framed_openings: dict[int, dict[LegOpening, list[WallStrip]]] = defaultdict(dict)  # by storey
        self.drops: dict[int, list[float]] = {}
        self.edges: dict[int, set[Segment]] = defaultdict(set)
        self.covered: dict[int, set[Segment]] = defaultdict(set)
        self.near_spandrels: dict[int, set[int]] = defaultdict(set)
        self.groups = WallGroups(writer, self._add_panel_corners)

        segments = list(dict.fromkeys(leg.ends for leg in legs))
        chains = writer.plan.split_segments(segments, key_points)
        mesh_points = {segment: spacing.divide_path(chain) for segment, chain in zip(segments, chains, strict=True)}
        walls_by_storey: dict[int, dict[Place, list[WallLeg]]] = defaultdict(lambda: defaultdict(list))
        for leg in legs:
            walls_by_storey[leg.storey][leg.origin].append(leg)
        for storey, walls in walls_by_storey.items():
            self.drops[storey] = self._compute_drops(storey, [leg for wall in walls.values() for leg in wall], spacing)
        count = sum((len(mesh_points[leg.ends]) - 1) * (len(self.drops[leg.storey]) - 1) for leg in legs)
        writer.reserve_elements(count, ("building", "mesh"), "Give a larger mesh size.")

        for storey in sorted(walls_by_storey):
            for wall in walls_by_storey[storey].values():
                strips = []
                for leg in wall:
                    self._record_spandrel_points(leg, mesh_points[leg.ends])
                    strips += self._build_strips(leg, mesh_points[leg.ends])
                for number, strip in enumerate(strips, 1):
                    self._add_shells(strip, number)
                self._record_framed_openings(strips)
                self.groups.add_storey(strips)

    def _compute_drops(self, storey: int, legs: list[WallLeg], spacing: MeshSeeds) -> list[float]:
        """Return the rows of nodes in a storey, which pass through the sill and the head of every opening."""
        height = self._writer.levels.get_height(storey)
        required = [0.0, height]
        for leg in legs:
            for opening in leg.openings:
                for drop in (height - opening.sill, height - opening.head):
                    if all(abs(drop - other) > self._writer.plan.tolerance for other in required):
                        required.append(drop)
        # A door's threshold is the top of the coupling beam below, so the mesh is graded towards the levels too.
        fine = required if len(required) > 2 else []
        return [float(f"{drop:.10g}") for drop in compute_stations(required, spacing.size, fine)]

    def _record_spandrel_points(self, leg: WallLeg, points: list[int]) -> None:
        if leg.is_outrigger:
            return
        plan = self._writer.plan
        for opening in leg.openings:
            depth = self.drops[leg.storey][-1] - opening.head - 2 * plan.tolerance
            if depth <= 0:
                continue
            for point in points[1:-1]:
                if opening.span[0] - depth < plan.compute_length((leg.ends[0], point)) < opening.span[1] + depth:
                    self.near_spandrels[leg.storey].add(point)

    def _build_strips(self, leg: WallLeg, points: list[int]) -> list[WallStrip]:
        strips = []
        stations = [self._writer.plan.compute_length((leg.ends[0], point)) for point in points]
        for ends, (start, stop) in zip(pairwise(points), pairwise(stations), strict=True):
            middle = (start + stop) / 2
            openings = (opening for opening in leg.openings if opening.span[0] < middle < opening.span[1])
            strips.append(WallStrip(leg, ends, next(openings, None)))
        return strips

    def _record_framed_openings(self, strips: list[WallStrip]) -> None:
        solid_points = {end for strip in strips if not strip.opening for end in strip.ends}
        for strip in strips:
            opening = strip.opening
            if opening and opening.is_framed:
                if not solid_points.issuperset(opening.ends):
                    raise InputError("a coupling beam needs wall on both sides. Move the opening.", *opening.origin)
                self._framed_openings[strip.leg.storey].setdefault(opening, []).append(strip)

    def _add_node(self, point: int, leg: WallLeg, row: int) -> str:
        """Return the node in a row of a leg's storey, adding it if it is new. Row 0 is at the top."""
        drops = self.drops[leg.storey]
        if row == len(drops) - 1:
            return self._writer.add_node(point, leg.storey - 1, leg.origin)
        return self._writer.add_node(point, leg.storey, leg.origin, drops[row], from_below=True)

    def _add_panel_corners(self, leg: WallLeg, ends: Segment) -> list[str]:
        """Return the four nodes of a storey-high length of wall, in order around it from the bottom."""
        a, b = ends
        bottom = len(self.drops[leg.storey]) - 1
        return [self._add_node(point, leg, row) for point, row in ((a, bottom), (b, bottom), (b, 0), (a, 0))]

    def _add_shells(self, strip: WallStrip, number: int) -> None:
        """Write the shells of one strip from the bottom up, leaving out those within its opening."""
        writer = self._writer
        leg = strip.leg
        opening = strip.opening
        drops = self.drops[leg.storey]
        height = drops[-1]
        row_count = len(drops) - 1
        edge = sort_ends(strip.ends)
        if opening is None or opening.is_framed or opening.head < height - writer.plan.tolerance:
            self.covered[leg.storey].add(edge)
        section = str(opening.beam) if opening and opening.beam else leg.section
        stem = f"{leg.name}/{writer.levels.names[leg.storey]}:{number}"
        a, b = strip.ends
        lower: list[str] = []  # the top nodes of the shell below, if there is one
        for row in reversed(range(row_count)):
            mid_height = height - (drops[row] + drops[row + 1]) / 2
            if opening and opening.sill < mid_height < opening.head:
                lower = []
                continue
            lower = lower or [self._add_node(a, leg, row + 1), self._add_node(b, leg, row + 1)]
            upper = [self._add_node(b, leg, row), self._add_node(a, leg, row)]
            shell = {"nodes": lower + upper, "section": section}
            strip.shells.append(
                (writer.add_entry("shells", f"{stem}.{row_count - row}", shell, leg.origin), mid_height)
            )
            lower = upper[::-1]
            if row == 0:
                self.edges[leg.storey].add(edge)
                writer.tops[leg.storey] |= set(strip.ends)
            if row == row_count - 1:
                self.edges[leg.storey - 1].add(edge)
                if not leg.is_outrigger:
                    for point in strip.ends:
                        writer.bottoms[leg.storey - 1][point].add(leg.name)

    def add_coupling_beams(self, level: int) -> list[tuple[str, Segment]]:
        """Write a level's frame coupling beams, and return the name and segment of each frame that supports its floor.

        Call this last on each level, because a coupling beam is divided at every node that lies on it.
        """
        writer = self._writer
        is_isolated = level in writer.isolated_levels
        pieces = []
        for opening, strips in self._framed_openings[level].items():
            name = f"{opening.name}/{writer.levels.names[level]}"
            points = [strips[0].ends[0], *(strip.ends[1] for strip in strips)]
            nodes = {
                point: self._add_node(point, strips[0].leg, 0)
                for point in points
                if point in (points[0], points[-1]) or writer.has_node(point, level, 0.0, is_isolated)
            }
            # The joint is a whole storey deep, so the wall adds no flexibility that would depend on its mesh.
            properties = {"section": self._add_softened_section(opening), "joint_depth": self.drops[level][-1]}
            frames = []
            for number, (a, b) in enumerate(pairwise(nodes), 1):
                frame_name = f"{name}.{number}" if len(nodes) > 2 else name
                frame = {"nodes": [nodes[a], nodes[b]], **properties}
                frames.append(writer.add_entry("frames", frame_name, frame, opening.origin))
                pieces.append((frames[-1], (a, b)))
            writer.add_entry("spandrels", name, {"frames": frames}, opening.origin)
        return [] if is_isolated else pieces

    def _add_softened_section(self, opening: LegOpening) -> str:
        """Return the name of a copy of a coupling beam's section that allows for the wall's local flexibility.

        The beam gets the stiffness of a longer one. By default, each end rotates as if it were half a depth longer.
        """
        writer = self._writer
        assert opening.beam is not None
        section = writer.get_section(opening.beam, opening.origin)
        depth, _ = compute_section_size(section)
        clear_span = writer.plan.compute_length(opening.ends)
        if opening.effective_length:
            length_ratio = opening.effective_length / clear_span
        else:
            length_ratio = (1 + 3 * depth / clear_span) ** (1 / 3)
        factors = {key: float(getattr(section.factors, key)) for key in section.factors.__struct_fields__}
        factors["I33"] /= length_ratio**3
        factors["As2"] /= length_ratio
        name = f"{opening.beam} ({opening.name})"
        if name not in writer.tables["sections"]:
            entry = writer.tables["sections"][opening.beam] | {"factors": factors}
            writer.add_entry("sections", name, entry, opening.origin)
        return name
