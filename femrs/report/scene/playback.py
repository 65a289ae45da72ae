"""The animation of a time history: the deformed shape at each instant."""

from __future__ import annotations

from functools import cache

import numpy as np

from femrs.common.arrays import Array, find_first_maximum
from femrs.common.formatting import format_number
from femrs.report.scene.deformation_scale import compute_scale_factor
from femrs.report.scene.layers import StructureLayers
from femrs.results.table import Quantities
from femrs.results.time_history import History, get_history_case

_MIN_SCREEN_PERIOD = 1.0  # s. A response with a shorter period is played in slow motion.


class Playback:
    """A time history, under the ground motion and the mass position that give the largest displacement.

    `trace` is that displacement at each `time`, and `period` is its mean period. `speed` is the seconds of the history
    that pass in one second on the screen. `extremes` are the anchors' motions, as drawn, at the instants of peak
    displacement in each direction.
    """

    def __init__(self, history: History, structure: StructureLayers, amplitude: float) -> None:
        case = get_history_case(history)
        run = case.run
        self._structure = structure
        self._layout = run.layout
        node_rows = run.layout.get_indices("nodes")
        peaks = case.data.peaks
        peak_rows = [rows[find_first_maximum(peaks[rows])] for rows in node_rows.T]  # One for each of the six DOFs.
        axis = int(peaks[peak_rows[:3]].argmax())
        position, motion = case.find_governing(peak_rows[axis])
        response, modes = case.get_motion(position, motion)
        self._basis = response.build_basis(modes)
        self._coordinates = response.coordinates
        self._get_operator_rows = cache(lambda start, stop: run.operator[start:stop])

        self.time = history.times(position=position, motion=motion)
        series = case.compute_series(np.array(peak_rows), position, motion)
        self.trace = series[axis]
        node = history.nodes.names[find_first_maximum(peaks[node_rows[:, axis]])]
        self.label = f"u{'xyz'[axis]} of node {node}"
        self.unit = run.units.length
        self.peak_time = float(self.time[abs(self.trace).argmax()])
        self.moves_along_y = axis == 1

        # The instants of peak displacement in each direction set the scale factor and the extent of the view.
        samples = np.unique([series.argmax(axis=1), series.argmin(axis=1)])
        extremes = [self._compute_true_motion(sample) for sample in samples]
        factors = [compute_scale_factor(structure, extreme)[1] for extreme in extremes]
        self.scale_factor = amplitude * min(filter(None, factors), default=0.0)
        self.extremes = [self.scale_factor * extreme for extreme in extremes]

        velocity = np.diff(self.trace) / response.step
        period = float(2 * np.pi * self.trace.std() / velocity.std()) if velocity.std() else self.duration
        self.period = min(period or self.duration, self.duration)
        self.speed = min(self.period / _MIN_SCREEN_PERIOD, 1.0)

        self.remark = format_scale_factor(self.scale_factor)
        if len(history.suite) > 1:
            self.remark += f", motion {motion}"
        if position != "centered":
            self.remark += f", mass position {position}"

    @property
    def duration(self) -> float:
        """The length of the history, in seconds."""
        return float(self.time[-1])

    def compute_motion(self, seconds: float) -> Array:
        """Return the motion of the anchors (anchors, 6) at this time, multiplied by the scale factor."""
        return self.scale_factor * self._compute_true_motion(self.find_sample(seconds))

    def find_sample(self, seconds: float) -> int:
        """Return the index of the time step nearest to this time."""
        return int(np.clip(round(seconds / self.time[1]), 0, len(self.time) - 1))

    def _compute_true_motion(self, sample: int) -> Array:
        state = self._basis @ self._coordinates[:, sample]
        shape = Quantities(self._layout, lambda rows: self._get_operator_rows(rows.start, rows.stop) @ state)
        return self._structure.compute_motion(shape)


def format_scale_factor(factor: float) -> str:
    """Return the remark that states the scale factor of a deformed shape."""
    return f"Displacements are scaled by {format_number(factor, 3)}"
