"""Columns, beams and braces written as frames, divided where things meet, with their rigid ends."""

from __future__ import annotations

import math
from collections import defaultdict
from itertools import count, pairwise
from typing import Any

import numpy as np

from femrs.common.messages import InputError, quoted
from femrs.inputs.building.members import Line
from femrs.inputs.building.model_writer import Draft
from femrs.inputs.building.plan import Segment, either_way
from femrs.inputs.building.walls import WallMesh
from femrs.inputs.schema.core import VERTICAL, Circle, Tube
from femrs.inputs.sections import sides as section_sides

_HINGE = ["M2", "M3"]


class Framing:
    def __init__(self, draft: Draft, walls: WallMesh, columns: list[Line]) -> None:
        self._draft, self._walls, self._columns = draft, walls, columns
        self.beams: dict[int, list[tuple[str, Segment]]] = defaultdict(list)  # the pieces, by level
        self._deepest: dict[tuple[int, int], float] = {}  # of the beams fixed to each spot of each level
        # By level and spot: the column under it, or else the one over it.
        self.columns_at: dict[int, dict[int, Line]] = defaultdict(dict)
        for column in columns:
            self.columns_at[column.level - 1].setdefault(column.ends[0], column)
            if column.level not in draft.isolated:
                self.columns_at[column.level][column.ends[1]] = column
            draft.heads[column.level].add(column.ends[1])
            draft.feet[column.level - 1][column.ends[0]].add(column.name)
            self._ends(column)

    def _ends(self, line: Line) -> list[str]:
        foot = self._draft.node(line.ends[0], line.level - 1, line.origin)
        return [foot, self._draft.node(line.ends[1], line.level, line.origin, from_below=True)]

    def _span(self, ends: Segment, level: int, rise: int = 0) -> str:
        draft = self._draft
        return f"{draft.label(ends[0], level - rise)}:{draft.label(ends[1], level)}/{draft.levels.names[level]}"

    def add_braces(self, braces: list[Line]) -> None:
        for brace in braces:
            frame = {
                "nodes": self._ends(brace),
                "section": brace.section,
                "releases": {"i": _HINGE, "j": [*_HINGE, "T"]},
            }
            self._draft.add(
                "frames", f"{brace.name} {self._span(brace.ends, brace.level, rise=1)}", frame, brace.origin
            )

    def add_beams(self, level: int, beams: list[Line], chains: list[list[int]], joints: dict[int, list[int]]) -> None:
        """`chains` are the spots along each beam, and `joints` those that a meshed slab has within each column."""
        draft, taken = self._draft, dict[Segment, Line]()
        bearing = draft.heads[level] | set(draft.feet[level] if level in draft.isolated or not level else ())
        joint_of = {spot: column for column, spots in joints.items() for spot in spots}
        for beam, chain in zip(beams, chains, strict=True):
            pieces = self._free_pieces(beam, chain, taken)
            within = {(a, b) for a, b in pieces if a in joint_of and joint_of[a] == joint_of.get(b)}
            hinges = bearing | set(beam.ends)
            hinges |= {end for ends in within if joint_of[ends[0]] in hinges for end in ends}
            numbers = count(1)
            for ends in pieces:
                name, nodes = self._span(beam.ends, level), [draft.node(end, level, beam.origin) for end in ends]
                frame: dict[str, Any] = {"nodes": nodes, "section": beam.section}
                if ends in within:  # only its weight counts
                    name += f" in {draft.label(joint_of[ends[0]], level)}"
                else:
                    name += f".{next(numbers)}" * (len(chain) > 2)
                    frame |= self._beam_ends(beam, ends, hinges)
                self.beams[level].append((draft.add("frames", name, frame, beam.origin), ends))
            depth = section_sides(draft.section(beam.section, beam.origin))[0] * (not beam.pinned)
            for end in (end for ends in pieces for end in ends):
                self._deepest[level, end] = max(self._deepest.get((level, end), 0), depth)

    def _free_pieces(self, beam: Line, chain: list[int], taken: dict[Segment, Line]) -> list[Segment]:
        """A stretch that lies on a wall is left to the wall, and a chord's to any beam that is there."""
        pieces = [ends for ends in pairwise(chain) if either_way(ends) not in self._walls.covered[beam.level]]
        if len(pieces) < len(chain) - 1:
            self._draft.log.note(f'Beams "{beam.name}" are left out where they run along a wall.')
        for ends in pieces:
            if (other := taken.setdefault(either_way(ends), beam)) is not beam and not beam.is_chord:
                problem = f"it overlaps {other.origin[0]} {quoted(other.name)} at {self._span(ends, beam.level)}."
                raise InputError(f"{problem} Keep one beam to a line.", *beam.origin)
        return [ends for ends in pieces if taken[either_way(ends)] is beam]

    def _beam_ends(self, beam: Line, ends: Segment, hinges: set[int]) -> dict[str, Any]:
        if beam.pinned:
            hinged = {side: _HINGE for side, end in zip("ij", ends, strict=True) if end in hinges}
            return {"releases": hinged} if hinged else {}
        return self._rigid_ends([self._to_face(beam.level, end, ends) for end in ends], self._draft.plan.length(ends))

    def add_columns(self) -> None:
        """After the beams, whose depths give the rigid ends."""
        draft = self._draft
        for column in self._columns:
            (foot, head), storey, nodes = column.ends, column.level, self._ends(column)
            # A column in a wall's line shares every node of it.
            rows = self._walls.drops.get(storey, [])[-2:0:-1] if foot == head else []
            height, rows = draft.levels.height(storey), [drop for drop in rows if draft.has_node(head, storey, drop)]
            nodes[1:1] = [draft.node(head, storey, column.origin, drop) for drop in rows]
            middles = [height - sum(drops) / 2 for drops in pairwise([height, *rows, 0])]
            rigid = [self._deepest.get((storey - 1, foot), 0) / 2, self._deepest.get((storey, head), 0) / 2]
            rigid[1] *= storey not in draft.isolated
            name, angle = f"{draft.label(head, storey)}/{draft.levels.names[storey]}", self._angle(column)
            for number, pair in enumerate(pairwise(nodes), 1):
                frame = {"nodes": list(pair), "section": column.section} | ({"angle": angle} if angle else {})
                frame |= self._rigid_ends(rigid, height) if len(nodes) == 2 else {}
                piece = draft.add("frames", name + f".{number}" * (len(nodes) > 2), frame, column.origin)
                if foot == head:
                    self._walls.results.add_column(storey, head, piece, middles[number - 1])

    def _rigid_ends(self, lengths: list[float], whole: float) -> dict[str, Any]:
        rigid = [self._draft.building.rigid_ends * length for length in lengths]
        if sum(rigid) > 0.8 * whole:
            self._draft.log.note("Some rigid ends were shortened to 80 % of the short piece of frame that they lie in.")
            rigid = [length * 0.8 * whole / sum(rigid) for length in rigid]
        return {"rigid_ends": [float(f"{length:.10g}") for length in rigid]} if any(rigid) else {}

    def _to_face(self, level: int, spot: int, beam: Segment) -> float:
        """From a column's center to its face, along the beam."""
        if not (column := self.columns_at[level].get(spot)):
            return 0.0
        section = self._draft.section(column.section, column.origin)
        depth, width = section_sides(section)
        if isinstance(section, Circle | Tube):
            return depth / 2
        x, y = self._draft.plan.direction(beam)
        turn = math.atan2(y, x) - math.radians(column.angle)
        return min(depth / max(abs(math.cos(turn)), 1e-9), width / max(abs(math.sin(turn)), 1e-9)) / 2

    def _angle(self, column: Line) -> float:
        """A leaning frame's axis 2 follows its lean, so turn it back to where the column's depth lies in plan."""
        run = np.append(np.diff(self._draft.plan.xy(column.ends), axis=0)[0], self._draft.levels.height(column.level))
        along = run / np.linalg.norm(run)
        if np.hypot(*along[:2]) < VERTICAL:
            return float(column.angle)
        third = np.cross(along, [0, 0, 1])
        wanted = [math.cos(math.radians(column.angle)), math.sin(math.radians(column.angle)), 0]
        return math.degrees(math.atan2(third @ wanted, np.cross(third, along) @ wanted))
