"""Measured modes paired with a model's. These fields are saved: migrations.py explains how to change them."""

from __future__ import annotations

from dataclasses import dataclass

from femrs.common.arrays import Array, Index


@dataclass(frozen=True, repr=False)
class ModeComparison:
    """The measured modes in order of increasing frequency, their paired computed modes, and the sensors."""

    numbers: Index  # (measured,) the position of each in the user's list, from 1
    frequency: Array  # (measured,) in Hz
    mode: Index  # (measured,) the index of the paired computed mode, or -1
    basis: list[str]  # how each was paired: "shape", "subspace", "motion", "order", "given", or "" if it was not
    model_frequency: Array  # (measured,) in Hz; NaN where unpaired
    mac: Array  # (measured,) the MAC with `model_shapes`
    matrix: Array  # (measured, computed) the MAC of every pair of single modes
    weights: Array  # (measured, computed) the combination of computed shapes that best fits each measured one
    sensors: list[str]
    xyz: Array  # (sensors, 3) their positions
    along: Array  # (sensors, 3) their directions, as unit vectors
    floor: Index  # (sensors,) the floor of each, or -1
    node: Index  # (sensors,) the node whose motion it measures, or -1 if it measures its floor's
    readings: Array  # (sensors, computed) the computed shapes at the sensors
    shapes: Array  # (sensors, measured) the measured shapes; NaN where there is no reading
    model_shapes: Array  # (sensors, measured) the computed shapes, combined with `weights`

    @property
    def period(self) -> Array:
        """(measured,) The measured periods, in seconds."""
        return 1 / self.frequency

    @property
    def model_period(self) -> Array:
        """(measured,) The periods of the paired computed modes, in seconds."""
        return 1 / self.model_frequency

    @property
    def error(self) -> Array:
        """(measured,) The error of the computed period, as a fraction of the measured one."""
        return self.model_period / self.period - 1
