"""The piers, spandrels, panels and coupled walls that are generated for each wall, for reporting its forces."""

from __future__ import annotations

import math
from collections.abc import Callable
from dataclasses import dataclass, field
from string import ascii_lowercase
from typing import NamedTuple

from femrs.common.messages import Place
from femrs.inputs.building.connected_groups import find_connected_groups
from femrs.inputs.building.model_writer import ModelWriter
from femrs.inputs.building.plan import Segment
from femrs.inputs.building.wall_segments import LegOpening, WallLeg


@dataclass
class WallStrip:
    """A vertical strip of a leg, one shell wide and one storey high."""

    leg: WallLeg
    ends: Segment
    opening: LegOpening | None
    shells: list[tuple[str, float]] = field(default_factory=list)  # the name and the mid-height of each


class _PierExtent(NamedTuple):
    """A pier's entry, and the heights within its storey between which it lies."""

    wall: str
    entry: dict[str, list[str]]
    bottom: float
    top: float


class WallGroups:
    """Writes the result groups of walls. `add_corners` returns the four nodes of a storey-high length of a leg."""

    def __init__(self, writer: ModelWriter, add_corners: Callable[[WallLeg, Segment], list[str]]) -> None:
        self._writer = writer
        self._add_corners = add_corners
        # By wall and storey: the segments of each spandrel, and the list of shells in its entry.
        self._spandrels: dict[tuple[Place, int], list[tuple[set[Segment], list[str]]]] = {}
        # By storey and point: the piers of the first wall to reach the point, where it is solid and where it is open.
        self._solid_piers: dict[tuple[int, int], list[_PierExtent]] = {}
        self._open_piers: dict[tuple[int, int], list[_PierExtent]] = {}

    def add_storey(self, strips: list[WallStrip]) -> None:
        """Write the groups of one storey of one wall. Storeys must be added from the bottom up."""
        self._add_spandrels(strips)
        if not strips[0].leg.is_outrigger:
            self._add_piers(strips)

    def add_column(self, storey: int, point: int, frame: str, mid_height: float) -> None:
        """Add a column's frame to the piers that it stands in, since it takes much of their shear and moment."""
        for pier in self._solid_piers.get((storey, point)) or self._open_piers.get((storey, point), []):
            if pier.bottom < mid_height < pier.top:
                pier.entry.setdefault("frames", []).append(frame)
                self._writer.log.note(f'Columns that stand in wall "{pier.wall}" are part of its piers.')

    def _add_spandrels(self, strips: list[WallStrip]) -> None:
        """Write a spandrel over each opening, and extend those of the storey below up to this storey's sills."""
        wall = strips[0].leg.origin
        storey = strips[0].leg.storey
        for segments, shells in self._spandrels.get((wall, storey - 1), ()):
            strips_above = [strip for strip in strips if strip.ends in segments]
            sill = min((strip.opening.sill for strip in strips_above if strip.opening), default=0)
            shells += _select_shells(strips_above, 0, sill)
        for opening in dict.fromkeys(strip.opening for strip in strips if strip.opening):
            opening_strips = [strip for strip in strips if strip.opening is opening]
            if shells := _select_shells(opening_strips, opening.head, math.inf):
                segments = {strip.ends for strip in opening_strips}
                self._spandrels.setdefault((wall, storey), []).append((segments, shells))
                name = f"{opening.name}/{self._writer.levels.names[storey]}"
                self._writer.add_entry("spandrels", name, {"shells": shells}, opening.origin)

    def _add_piers(self, strips: list[WallStrip]) -> None:
        """Write a pier for the whole wall and one for each part between openings, and a panel for each straight run."""
        writer = self._writer
        leg = strips[0].leg
        level_name = writer.levels.names[leg.storey]
        solid = [strip for strip in strips if not strip.opening]
        # The points whose columns belong to this wall, because no earlier wall has claimed them.
        own_points = {end for strip in solid for end in strip.ends if (leg.storey, end) not in self._solid_piers}
        if any(strip.shells for strip in strips):
            self._add_pier(leg.name, strips, 0, math.inf, own_points)
        parts = find_connected_groups(strip.ends for strip in solid)
        # All the parts start at one height, so that their forces there add up to those of the whole wall.
        highest_sill = max((strip.opening.sill for strip in strips if strip.opening), default=0)
        part_piers = []
        for number, points in enumerate(parts, 1):
            part = [strip for strip in solid if strip.ends[0] in points]
            name = f"{leg.name}.{number}" if len(parts) > 1 else leg.name
            # A part ends at the heads of the openings beside it, below the zone where the spandrels' forces enter.
            adjacent = [strip.opening for strip in strips if strip.opening and not points.isdisjoint(strip.ends)]
            top = min((opening.head for opening in adjacent), default=math.inf)
            bottom = highest_sill if _select_shells(part, highest_sill, top) else 0
            if len(parts) > 1:
                part_piers.append(self._add_pier(name, part, bottom, top, own_points))
            runs = _split_into_runs(name, part)
            unclaimed_points = set(own_points)
            for run_name, run in runs.items():
                nodes = self._add_corners(run[0].leg, (run[0].ends[0], run[-1].ends[1]))
                writer.add_entry("panels", f"{run_name}/{level_name}", {"nodes": nodes}, leg.origin)
                if writer.model.walls[leg.name].leg_piers and len(runs) > 1:
                    self._add_pier(run_name, run, bottom, top, unclaimed_points)
                    unclaimed_points -= {end for strip in run for end in strip.ends}
        if part_piers:
            writer.add_entry("coupled_walls", f"{leg.name}/{level_name}", {"piers": part_piers}, leg.origin)

    def _add_pier(self, name: str, strips: list[WallStrip], bottom: float, top: float, column_points: set[int]) -> str:
        """Write one pier, and return its name. Columns at `column_points` join it when they are added later."""
        leg = strips[0].leg
        entry = {"shells": _select_shells(strips, bottom, top)}
        pier = _PierExtent(leg.name, entry, bottom, top)
        for point in column_points.intersection(end for strip in strips for end in strip.ends):
            self._solid_piers.setdefault((leg.storey, point), []).append(pier)
        # Only the whole wall's pier has openings. A column in one props the lintel, so equilibrium must include it.
        for strip in strips:
            if strip.opening and (strip.shells or strip.opening.is_framed):
                for point in strip.ends:
                    self._open_piers.setdefault((leg.storey, point), [pier])
        return self._writer.add_entry("piers", f"{name}/{self._writer.levels.names[leg.storey]}", entry, leg.origin)


def _select_shells(strips: list[WallStrip], bottom: float, top: float) -> list[str]:
    """Return the shells whose middles lie between two heights."""
    return [shell for strip in strips for shell, mid_height in strip.shells if bottom < mid_height < top]


def _split_into_runs(name: str, strips: list[WallStrip]) -> dict[str, list[WallStrip]]:
    """Return the straight runs of a part of a wall, by name. Several runs are lettered a to z, then aa, bb, ..."""
    runs: list[list[WallStrip]] = []
    for strip in strips:
        if runs and runs[-1][-1].leg is strip.leg and runs[-1][-1].ends[1] == strip.ends[0]:
            runs[-1].append(strip)
        else:
            runs.append([strip])
    if len(runs) == 1:
        return {name: runs[0]}
    stem = name if name[-1].isdigit() else f"{name}."
    return {stem + ascii_lowercase[index % 26] * (1 + index // 26): run for index, run in enumerate(runs)}
