"""The piers, spandrels and panels that each wall is given."""

from __future__ import annotations

import math
from collections.abc import Callable
from dataclasses import dataclass, field
from string import ascii_lowercase
from typing import NamedTuple

import networkx as nx

from femrs.common.messages import Place
from femrs.inputs.building.model_writer import Draft
from femrs.inputs.building.plan import Segment
from femrs.inputs.building.wall_segments import Hole, Leg


@dataclass
class Strip:
    """One shell's width of a leg, over its storey."""

    leg: Leg
    ends: Segment
    hole: Hole | None
    shells: list[tuple[str, float]] = field(default_factory=list)  # and the height of each one's middle


class _Pier(NamedTuple):
    wall: str
    entry: dict[str, list[str]]
    low: float  # heights in its storey
    high: float


class WallResults:
    def __init__(self, draft: Draft, corners: Callable[[Leg, int, int], list[str]]) -> None:
        """`corners` gives the four nodes of a leg's storey between two spots."""
        self._draft, self._corners = draft, corners
        # By wall and storey: each spandrel's strips, and its list of shells.
        self._headers: dict[tuple[Place, int], list[tuple[set[Segment], list[str]]]] = {}
        self._piers_at: dict[tuple[int, int], list[_Pier]] = {}  # by storey and spot; of the first wall to reach it
        self._in_openings: dict[tuple[int, int], list[_Pier]] = {}  # the same, where the wall is not solid

    def add(self, strips: list[Strip]) -> None:
        """One storey of one wall. Storeys come from the bottom up."""
        self._spandrels(strips)
        if not strips[0].leg.is_outrigger:
            self._piers(strips)

    def add_column(self, storey: int, spot: int, frame: str, middle: float) -> None:
        """A column in a wall shares its nodes, and so a large part of its shear and moment."""
        for pier in self._piers_at.get((storey, spot)) or self._in_openings.get((storey, spot), []):
            if pier.low < middle < pier.high:
                pier.entry.setdefault("frames", []).append(frame)
                self._draft.log.note(f'Columns that stand in wall "{pier.wall}" are part of its piers.')

    def _spandrels(self, strips: list[Strip]) -> None:
        """What lies over an opening, up to the sill of any opening over that."""
        draft, wall, storey = self._draft, strips[0].leg.origin, strips[0].leg.storey
        for span, shells in self._headers.get((wall, storey - 1), ()):
            over = [strip for strip in strips if strip.ends in span]
            sill = min((strip.hole.sill for strip in over if strip.hole), default=0)
            shells += [shell for strip in over for shell, middle in strip.shells if middle < sill]
        for hole in dict.fromkeys(strip.hole for strip in strips if strip.hole):
            own = [strip for strip in strips if strip.hole is hole]
            if shells := [shell for strip in own for shell, middle in strip.shells if middle > hole.head]:
                self._headers.setdefault((wall, storey), []).append(({strip.ends for strip in own}, shells))
                draft.add("spandrels", f"{hole.name}/{draft.levels.names[storey]}", {"shells": shells}, hole.origin)

    def _piers(self, strips: list[Strip]) -> None:
        draft, first = self._draft, strips[0].leg
        level, origin = draft.levels.names[first.storey], first.origin
        solid = [strip for strip in strips if not strip.hole]
        by_leg = draft.model.walls[first.name].leg_piers
        free = {end for strip in solid for end in strip.ends if (first.storey, end) not in self._piers_at}

        def pier(name: str, own: list[Strip], low: float, high: float, spots: set[int] = free) -> str:
            entry = {"shells": [shell for strip in own for shell, middle in strip.shells if low < middle < high]}
            found = _Pier(first.name, entry, low, high)
            for spot in spots.intersection(end for strip in own for end in strip.ends):
                self._piers_at.setdefault((first.storey, spot), []).append(found)
            # Only the whole wall has openings. A column in one props its lintel, so the cuts balance only with it.
            for strip in own:
                for spot in strip.ends if strip.hole and (strip.shells or strip.hole.is_framed) else ():
                    self._in_openings.setdefault((first.storey, spot), [found])
            return draft.add("piers", f"{name}/{level}", entry, origin)

        if any(strip.shells for strip in strips):
            pier(first.name, strips, 0, math.inf)
        parts = list(nx.connected_components(nx.Graph(strip.ends for strip in solid)))
        # One level for all feet, at which the parts carry the whole wall's forces between them.
        names, sill = [], max((strip.hole.sill for strip in strips if strip.hole), default=0)
        for number, spots in enumerate(parts, 1):
            own = [strip for strip in solid if strip.ends[0] in spots]
            name = f"{first.name}.{number}" if len(parts) > 1 else first.name
            # Up to the openings' heads, clear of the zone where the spandrels' forces come in.
            beside = [strip.hole for strip in strips if strip.hole and not spots.isdisjoint(strip.ends)]
            head = min((hole.head for hole in beside), default=math.inf)
            foot = sill if any(sill < middle < head for strip in own for _, middle in strip.shells) else 0
            if len(parts) > 1:
                names.append(pier(name, own, foot, head))
            runs, unclaimed = _runs(name, own), set(free)
            for label, run in runs.items():
                nodes = self._corners(run[0].leg, run[0].ends[0], run[-1].ends[1])
                draft.add("panels", f"{label}/{level}", {"nodes": nodes}, origin)
                if by_leg and len(runs) > 1:
                    pier(label, run, foot, head, unclaimed)
                    unclaimed -= {end for strip in run for end in strip.ends}
        if names:
            draft.add("coupled_walls", f"{first.name}/{level}", {"piers": names}, origin)


def _runs(name: str, strips: list[Strip]) -> dict[str, list[Strip]]:
    """The straight runs of a part of a wall, by their names."""
    runs: list[list[Strip]] = []
    for strip in strips:
        if runs and runs[-1][-1].leg is strip.leg and runs[-1][-1].ends[1] == strip.ends[0]:
            runs[-1].append(strip)
        else:
            runs.append([strip])
    if len(runs) == 1:
        return {name: runs[0]}
    stem = name if name[-1].isdigit() else f"{name}."
    return {stem + ascii_lowercase[number % 26] * (1 + number // 26): run for number, run in enumerate(runs)}
