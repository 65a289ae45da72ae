"""End offsets: the lengths of frames that lie within joints, as assigned or as ETABS finds them from connectivity."""

from __future__ import annotations

import math
from collections import defaultdict

import numpy as np

from femrs.fe.elements.frame import compute_member_axes
from femrs.importers.etabs.layout import Layout, LineObject

_MAX_TILT = math.sin(math.radians(1))  # of a column from the vertical, or of a beam from the horizontal


class EndOffsets:
    """The local axes, the length and the end offsets of each line. `axes` and `lengths` are keyed by its name."""

    def __init__(self, layout: Layout) -> None:
        lines = list(layout.lines.values())
        start, end = (layout.joints.get_xyz([line.ends[side] for line in lines]) for side in (0, 1))
        length = np.linalg.norm(end - start, axis=1)
        angles = np.radians([line.record.read_number("ANG", 0.0) for line in lines])
        names = [line.name for line in lines]
        self.axes = dict(zip(names, compute_member_axes((end - start) / length[:, None], angles), strict=True))
        self.lengths: dict[str, float] = dict(zip(names, length.tolist(), strict=True))
        self._columns_at: dict[int, list[LineObject]] = defaultdict(list)
        self._beams_at: dict[int, list[LineObject]] = defaultdict(list)
        for line in lines:
            if not line.section:
                continue
            for joint in line.ends:
                if self._is_beam(line):
                    self._beams_at[joint].append(line)
                elif self._is_column(line):
                    self._columns_at[joint].append(line)

    def compute(self, line: LineObject) -> tuple[float, float]:
        """Return a line's offsets at ends i and j.

        Unless they are assigned, a beam's offsets reach the face of the widest column. A column has an offset only at
        its top, equal to the depth of the deepest beam there.
        """
        record = line.record
        if "LENGTHOFFI" in record or "LENGTHOFFJ" in record:
            return record.read_nonnegative("LENGTHOFFI", 0.0), record.read_nonnegative("LENGTHOFFJ", 0.0)
        offsets = [0.0, 0.0]
        if self._is_beam(line):
            for end, joint in enumerate(line.ends):
                distances = (self._measure_to_face(column, line) for column in self._columns_at[joint])
                offsets[end] = max(distances, default=0.0)
        elif self._is_column(line):
            top = 1 if self.axes[line.name][0, 2] > 0 else 0
            offsets[top] = max(map(self._measure_height, self._beams_at[line.ends[top]]), default=0.0)
        return (offsets[0], offsets[1]) if sum(offsets) < self.lengths[line.name] else (0.0, 0.0)

    def compute_weight_fraction(self, line: LineObject) -> float:
        """Return the fraction of a line that has self-weight. By default, only a beam loses its end offsets."""
        option = line.record.read_word("SELFWEIGHTOPTION", "AUTO")
        if option.startswith("CLEAR") or (option == "AUTO" and self._is_beam(line)):
            return max(1 - sum(self.compute(line)) / self.lengths[line.name], 0.0)
        return 1.0

    def _is_column(self, line: LineObject) -> bool:
        return math.hypot(*self.axes[line.name][0, :2]) < _MAX_TILT

    def _is_beam(self, line: LineObject) -> bool:
        return bool(abs(self.axes[line.name][0, 2]) < _MAX_TILT)

    def _measure_to_face(self, column: LineObject, beam: LineObject) -> float:
        """Return the distance along a beam from the center of a column to its face."""
        assert column.section
        if column.section.entry["shape"] in ("circle", "tube"):
            return column.section.depth / 2
        cosines = abs(self.axes[column.name][1:] @ self.axes[beam.name][0]).tolist()
        sizes = column.section.depth, column.section.width
        return min(size / 2 / cosine for size, cosine in zip(sizes, cosines, strict=True) if cosine > 1e-6)

    def _measure_height(self, beam: LineObject) -> float:
        """Return the vertical size of a beam's section, which may be rotated."""
        assert beam.section
        return float(abs(self.axes[beam.name][1:, 2]) @ [beam.section.depth, beam.section.width])
