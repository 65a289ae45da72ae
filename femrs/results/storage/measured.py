"""Measured modes beside a model's. These fields are saved: revisions.py says how to change them."""

from __future__ import annotations

from dataclasses import dataclass

from femrs.common.arrays import Array, Index


@dataclass(frozen=True, repr=False)
class Comparison:
    numbers: Index  # of the measured modes as the user lists them, from 1; they run by rising frequency
    frequency: Array
    mode: Index  # the computed mode of each, from 0, or -1
    basis: list[str]  # what paired them
    model_frequency: Array  # NaN where unpaired
    mac: Array
    matrix: Array  # (measured, computed): the plain MAC
    weights: Array  # (measured, computed): the blend of computed shapes nearest each measured one
    sensors: list[str]
    xyz: Array  # (sensors, 3)
    along: Array  # (sensors, 3)
    floor: Index  # of each sensor, or -1
    node: Index  # that it is read from, or -1 if from its floor
    readings: Array  # (sensors, computed): of each computed shape
    shapes: Array  # (sensors, measured); NaN where there is no reading
    model_shapes: Array  # (sensors, measured): that blend

    @property
    def period(self) -> Array:
        return 1 / self.frequency

    @property
    def model_period(self) -> Array:
        return 1 / self.model_frequency

    @property
    def error(self) -> Array:
        """Of the model's period, as a fraction of the measured one."""
        return self.model_period / self.period - 1
