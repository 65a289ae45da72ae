"""The lengths of members that lie within joints: as given, or as ETABS finds them from what meets there."""

from __future__ import annotations

import math
from collections import defaultdict

import numpy as np

from femrs.fe.elements.frame import member_axes
from femrs.importers.etabs.layout import Layout, Line

_TILT = math.sin(math.radians(1))  # from upright or level, under which a member is a column or a beam


class EndOffsets:
    def __init__(self, layout: Layout) -> None:
        lines = list(layout.lines.values())
        start, end = (layout.joints.xyz([line.ends[side] for line in lines]) for side in (0, 1))
        length = np.linalg.norm(end - start, axis=1)
        angles = np.radians([line.record.number("ANG", 0.0) for line in lines])
        names = [line.name for line in lines]
        self.axes = dict(zip(names, member_axes((end - start) / length[:, None], angles), strict=True))
        self.length: dict[str, float] = dict(zip(names, length.tolist(), strict=True))
        self._columns: dict[int, list[Line]] = defaultdict(list)
        self._beams: dict[int, list[Line]] = defaultdict(list)
        for line in lines:
            for joint in line.ends if line.section else ():
                if self.is_column(line) or self.is_beam(line):
                    (self._beams if self.is_beam(line) else self._columns)[joint].append(line)

    def is_column(self, line: Line) -> bool:
        return math.hypot(*self.axes[line.name][0, :2]) < _TILT

    def is_beam(self, line: Line) -> bool:
        return bool(abs(self.axes[line.name][0, 2]) < _TILT)

    def of(self, line: Line) -> tuple[float, float]:
        """A beam's reach to the face of the widest column; a column's is the deepest beam at its top."""
        record, along = line.record, self.axes[line.name][0]
        if "LENGTHOFFI" in record or "LENGTHOFFJ" in record:
            return record.amount("LENGTHOFFI", 0.0), record.amount("LENGTHOFFJ", 0.0)
        found = [0.0, 0.0]
        if self.is_beam(line):
            for side, joint in enumerate(line.ends):
                found[side] = max((self._to_face(column, line) for column in self._columns[joint]), default=0.0)
        elif self.is_column(line):
            top = int(along[2] > 0)
            found[top] = max((self._height(beam) for beam in self._beams[line.ends[top]]), default=0.0)
        return (found[0], found[1]) if sum(found) < self.length[line.name] else (0.0, 0.0)

    def weighed_share(self, line: Line) -> float:
        """By default ETABS weighs a beam over its clear length, and any other member whole."""
        option = line.record.word("SELFWEIGHTOPTION", "AUTO")
        if option.startswith("CLEAR") or (option == "AUTO" and self.is_beam(line)):
            return max(1 - sum(self.of(line)) / self.length[line.name], 0.0)
        return 1.0

    def _to_face(self, column: Line, beam: Line) -> float:
        assert column.section
        if column.section.entry["shape"] in ("circle", "tube"):
            return column.section.depth / 2
        cosines = abs(self.axes[column.name][1:] @ self.axes[beam.name][0]).tolist()
        sizes = column.section.depth, column.section.width
        return min(size / 2 / cosine for size, cosine in zip(sizes, cosines, strict=True) if cosine > 1e-6)

    def _height(self, beam: Line) -> float:
        assert beam.section
        return float(abs(self.axes[beam.name][1:, 2]) @ [beam.section.depth, beam.section.width])
