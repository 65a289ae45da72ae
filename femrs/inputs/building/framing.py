"""Columns, beams and braces written as frames: divided where parts meet, with their rigid ends and releases."""

from __future__ import annotations

import math
from collections import defaultdict
from itertools import count, pairwise
from typing import Any

import numpy as np

from femrs.common.messages import InputError, quote
from femrs.inputs.building.members import MemberLine
from femrs.inputs.building.model_writer import ModelWriter
from femrs.inputs.building.plan import Segment, sort_ends
from femrs.inputs.building.walls import WallMesh
from femrs.inputs.schema.core import VERTICAL_TOLERANCE, Circle, Tube
from femrs.inputs.sections import compute_section_size

_MOMENT_RELEASES = ["M2", "M3"]
_MAX_RIGID_FRACTION = 0.8  # of a frame's length


class Framing:
    """Writes a building's frames.

    Attributes
    ----------
    beams : dict
        By level, the name and the segment of each beam frame written so far.
    columns_at : dict
        By level and point, the column under the point, or else the column above it.
    """

    def __init__(self, writer: ModelWriter, walls: WallMesh, columns: list[MemberLine]) -> None:
        self._writer = writer
        self._walls = walls
        self._columns = columns
        self._beam_depths: dict[tuple[int, int], float] = {}  # by level and point: the deepest beam that is not pinned
        self.beams: dict[int, list[tuple[str, Segment]]] = defaultdict(list)
        self.columns_at: dict[int, dict[int, MemberLine]] = defaultdict(dict)
        for column in columns:
            bottom, top = column.ends
            self.columns_at[column.level - 1].setdefault(bottom, column)
            if column.level not in writer.isolated_levels:
                self.columns_at[column.level][top] = column
            writer.tops[column.level].add(top)
            writer.bottoms[column.level - 1][bottom].add(column.name)
            self._add_end_nodes(column)

    def _add_end_nodes(self, member: MemberLine) -> list[str]:
        """Return the lower and the upper node of a column or a brace, adding them if they are new."""
        lower = self._writer.add_node(member.ends[0], member.level - 1, member.origin)
        upper = self._writer.add_node(member.ends[1], member.level, member.origin, from_below=True)
        return [lower, upper]

    def _format_span(self, ends: Segment, start_level: int, level: int) -> str:
        """Return a name such as "B-3:C-3/L12"."""
        return f"{self._writer.format_point(ends[0], start_level)}:{self._writer.format_location(ends[1], level)}"

    def add_braces(self, braces: list[MemberLine]) -> None:
        """Write each brace as one pin-ended frame."""
        for brace in braces:
            frame = {
                "nodes": self._add_end_nodes(brace),
                "section": brace.section,
                "releases": {"i": _MOMENT_RELEASES, "j": [*_MOMENT_RELEASES, "T"]},
            }
            name = f"{brace.name} {self._format_span(brace.ends, brace.level - 1, brace.level)}"
            self._writer.add_entry("frames", name, frame, brace.origin)

    def add_beams(
        self, level: int, beams: list[MemberLine], chains: list[list[int]], joints: dict[int, list[int]]
    ) -> None:
        """Write one level's beams.

        `chains` holds the points along each beam, and `joints` the points of a meshed slab within each column.
        """
        writer = self._writer
        support_points = set(writer.tops[level])
        if level == 0 or level in writer.isolated_levels:
            support_points.update(writer.bottoms[level])
        joint_of = {point: column for column, points in joints.items() for point in points}
        owners: dict[Segment, MemberLine] = {}
        for beam, chain in zip(beams, chains, strict=True):
            pieces = self._claim_pieces(beam, chain, owners)
            in_joints = {(a, b) for a, b in pieces if a in joint_of and joint_of[a] == joint_of.get(b)}
            hinges = support_points | set(beam.ends)
            hinges |= {end for ends in in_joints if joint_of[ends[0]] in hinges for end in ends}
            numbers = count(1)
            for ends in pieces:
                name = self._format_span(beam.ends, level, level)
                nodes = [writer.add_node(end, level, beam.origin) for end in ends]
                frame: dict[str, Any] = {"nodes": nodes, "section": beam.section}
                if ends in in_joints:  # the joint is rigid, so only this piece's weight matters
                    name += f" in {writer.format_point(joint_of[ends[0]], level)}"
                else:
                    if len(chain) > 2:
                        name += f".{next(numbers)}"
                    frame |= self._build_beam_ends(beam, ends, hinges)
                self.beams[level].append((writer.add_entry("frames", name, frame, beam.origin), ends))
            self._record_depth(beam, pieces)

    def _record_depth(self, beam: MemberLine, pieces: list[Segment]) -> None:
        """Record a beam's depth at each of its nodes, for the rigid ends of the columns there."""
        if beam.pinned:
            return
        depth, _ = compute_section_size(self._writer.get_section(beam.section, beam.origin))
        for ends in pieces:
            for point in ends:
                self._beam_depths[beam.level, point] = max(self._beam_depths.get((beam.level, point), 0), depth)

    def _claim_pieces(self, beam: MemberLine, chain: list[int], owners: dict[Segment, MemberLine]) -> list[Segment]:
        """Return the pieces of a beam that get a frame, and record them in `owners`.

        A piece is left out where it lies on a wall, and a piece of a truss chord where there is already a beam.
        """
        pieces = [ends for ends in pairwise(chain) if sort_ends(ends) not in self._walls.covered[beam.level]]
        if len(pieces) < len(chain) - 1:
            self._writer.log.note(f'Beams "{beam.name}" are left out where they run along a wall.')
        for ends in pieces:
            owner = owners.setdefault(sort_ends(ends), beam)
            if owner is not beam and not beam.is_chord:
                span = self._format_span(ends, beam.level, beam.level)
                problem = f"this entry overlaps {owner.origin[0]} {quote(owner.name)} at {span}."
                raise InputError(f"{problem} Keep only one beam on each line.", *beam.origin)
        return [ends for ends in pieces if owners[sort_ends(ends)] is beam]

    def _build_beam_ends(self, beam: MemberLine, ends: Segment, hinges: set[int]) -> dict[str, Any]:
        """Return the `releases` of a piece of a pinned beam, or the `rigid_ends` of any other."""
        if beam.pinned:
            releases = {side: _MOMENT_RELEASES for side, end in zip("ij", ends, strict=True) if end in hinges}
            return {"releases": releases} if releases else {}
        offsets = [self._compute_face_offset(beam.level, end, ends) for end in ends]
        return self._build_rigid_ends(offsets, self._writer.plan.compute_length(ends))

    def add_columns(self) -> None:
        """Write the columns. Call this after adding the beams, whose depths set the columns' rigid ends."""
        for column in self._columns:
            self._add_column(column)

    def _add_column(self, column: MemberLine) -> None:
        writer = self._writer
        bottom, top = column.ends
        storey = column.level
        height = writer.levels.get_height(storey)
        lower, upper = self._add_end_nodes(column)
        # A column that stands in a wall shares each of the wall's nodes on its line, here from the bottom up.
        inner_drops = self._walls.drops.get(storey, [])[-2:0:-1] if bottom == top else []
        drops = [drop for drop in inner_drops if writer.has_node(top, storey, drop)]
        nodes = [lower, *(writer.add_node(top, storey, column.origin, drop) for drop in drops), upper]
        mid_heights = [height - sum(pair) / 2 for pair in pairwise([height, *drops, 0])]
        lower_offset = self._beam_depths.get((storey - 1, bottom), 0) / 2
        upper_offset = 0.0 if storey in writer.isolated_levels else self._beam_depths.get((storey, top), 0) / 2
        angle = self._compute_frame_angle(column)
        location = writer.format_location(top, storey)
        for number, pair in enumerate(pairwise(nodes), 1):
            name = location
            frame: dict[str, Any] = {"nodes": list(pair), "section": column.section}
            if angle:
                frame["angle"] = angle
            if drops:
                name += f".{number}"
            else:
                frame |= self._build_rigid_ends([lower_offset, upper_offset], height)
            name = writer.add_entry("frames", name, frame, column.origin)
            if bottom == top:
                self._walls.groups.add_column(storey, top, name, mid_heights[number - 1])

    def _build_rigid_ends(self, offsets: list[float], frame_length: float) -> dict[str, Any]:
        """Return a frame's `rigid_ends` key, from the distance between each node and the face of its joint."""
        lengths = [self._writer.building.rigid_ends * offset for offset in offsets]
        if sum(lengths) > _MAX_RIGID_FRACTION * frame_length:
            self._writer.log.note(
                "Some rigid ends were shortened to 80 % of the short piece of frame that they lie in."
            )
            lengths = [length * _MAX_RIGID_FRACTION * frame_length / sum(lengths) for length in lengths]
        return {"rigid_ends": [float(f"{length:.10g}") for length in lengths]} if any(lengths) else {}

    def _compute_face_offset(self, level: int, point: int, beam: Segment) -> float:
        """Return the distance along a beam from a column's center to its face, or 0 if there is no column."""
        column = self.columns_at[level].get(point)
        if not column:
            return 0.0
        section = self._writer.get_section(column.section, column.origin)
        depth, width = compute_section_size(section)
        if isinstance(section, Circle | Tube):
            return depth / 2
        x, y = self._writer.plan.compute_direction(beam)
        angle = math.atan2(y, x) - math.radians(column.angle)
        return min(depth / max(abs(math.cos(angle)), 1e-9), width / max(abs(math.sin(angle)), 1e-9)) / 2

    def _compute_frame_angle(self, column: MemberLine) -> float:
        """Return the frame `angle`, in degrees, that puts a column's depth along its direction in plan.

        By default, axis 2 of a sloping frame follows its slope, so the angle must rotate it back.
        """
        (x0, y0), (x1, y1) = map(self._writer.plan.get_position, column.ends)
        vector = (x1 - x0, y1 - y0, self._writer.levels.get_height(column.level))
        if math.hypot(*vector[:2]) < VERTICAL_TOLERANCE * math.hypot(*vector):
            return float(column.angle)
        axis1 = np.array(vector) / np.linalg.norm(vector)
        axis3 = np.cross(axis1, [0, 0, 1])
        depth_direction = [math.cos(math.radians(column.angle)), math.sin(math.radians(column.angle)), 0]
        return math.degrees(math.atan2(axis3 @ depth_direction, np.cross(axis3, axis1) @ depth_direction))
