"""A history in motion: where the structure stands at each instant."""

from __future__ import annotations

from collections.abc import Callable
from functools import cache

import numpy as np

from femrs.common.arrays import Array, first_largest
from femrs.common.formatting import figure
from femrs.report.scene.layers import Body
from femrs.results.table import Quantities
from femrs.results.time_history import History

_SLOWEST_CYCLE = 1.0  # seconds on the screen, at the least


class Playback:
    """Of the motion and the mass position in which the structure moves furthest."""

    def __init__(self, history: History, body: Body, gain_for: Callable[[Array], float], amplitude: float) -> None:
        record, self._body = history._record, body
        self._layout, nodes = record.layout, record.layout.index("nodes")
        peaks = history._history.peaks
        furthest = [rows[first_largest(peaks[rows])] for rows in nodes.T]
        axis = int(peaks[furthest[:3]].argmax())
        position, motion = history._source(furthest[axis])
        run, modes = history._run(position, motion)
        self._basis, self._coordinates = run.basis(modes), run.coordinates
        self._rows = cache(lambda start, stop: record.operator[start:stop])
        self.time = history.times(position=position, motion=motion)
        curves = history._series(np.array(furthest), position, motion)
        self.trace = curves[axis]
        node = history.nodes.names[first_largest(peaks[nodes[:, axis]])]
        self.label, self.unit = f"u{'xyz'[axis]} of node {node}", record.units.length
        self.peak_time = float(self.time[abs(self.trace).argmax()])
        self.along_y = axis == 1

        # The instants of its furthest travel each way set the magnification and the frame.
        instants = np.unique([curves.argmax(axis=1), curves.argmin(axis=1)])
        extremes = [self._true(self._coordinates[:, sample]) for sample in instants]
        self.gain = amplitude * min((gain for one in extremes if (gain := gain_for(one))), default=0.0)
        self.extremes = [self.gain * one for one in extremes]
        speed = np.diff(self.trace) / run.step
        self.period = float(2 * np.pi * self.trace.std() / speed.std()) if speed.std() else self.duration
        self.period = min(self.period or self.duration, self.duration)
        self.pace = min(self.period / _SLOWEST_CYCLE, 1.0)  # of its own seconds, in one on the screen
        played = [f"motion {motion}"] * (len(history.suite) > 1) + [f"masses {position}"] * (position != "centered")
        self.remark = f"Displacements drawn at {figure(self.gain, 3)} times their size" + "".join(
            f", {part}" for part in played
        )

    @property
    def duration(self) -> float:
        return float(self.time[-1])

    def motion(self, seconds: float) -> Array:
        """Of the carriers, as drawn."""
        return self.gain * self._true(self._coordinates[:, self.sample(seconds)])

    def sample(self, seconds: float) -> int:
        return int(np.clip(round(seconds / self.time[1]), 0, len(self.time) - 1))

    def _true(self, coordinates: Array) -> Array:
        state = self._basis @ coordinates
        return self._body.motion(Quantities(self._layout, lambda rows: self._rows(rows.start, rows.stop) @ state))
