"""Comparing a run's modes with the measured ones, with warnings about pairs that are missing or unreliable."""

from __future__ import annotations

from dataclasses import dataclass
from pathlib import Path
from typing import Self

import numpy as np

from femrs.analysis.modal_identification.measured_modes import MeasuredModeSet, read_measured_modes
from femrs.analysis.modal_identification.pairing import CLOSE_SPACING, MAX_FREQUENCY_RATIO, MIN_MAC, pair_modes
from femrs.analysis.modal_identification.sensors import Sensors, place_sensors
from femrs.common.arrays import Array, divide_safely
from femrs.common.messages import InputError, Log, format_list, quote
from femrs.fe.structure import Structure
from femrs.inputs.schema.core import PlainModel
from femrs.results.storage.measured import ModeComparison
from femrs.results.storage.schema import ModeData

_MIN_GOOD_MAC = 0.8
_MAX_PERIOD_RATIO = 1.5  # between modes that are paired without a shape, without a warning
# A sensor is reported as reversed if reversing it raises the mean MAC above the first value, and by the second.
_MIN_REVERSED_MAC = 0.9
_MIN_REVERSAL_GAIN = 0.08


@dataclass(frozen=True)
class VibrationTest:
    """A vibration test: the model's `[measured]` table, with its sensors placed on the structure."""

    measured: MeasuredModeSet
    sensors: Sensors

    @classmethod
    def from_model(cls, model: PlainModel, structure: Structure, folder: Path, log: Log) -> Self:
        """Read the `[measured]` table. A file of modes is relative to `folder`."""
        assert model.measured
        if model.code and model.code.cracked:
            log.warn(
                "The measured modes are compared with the cracked model of code.cracked, but a building in ambient "
                "vibration is uncracked. Compare without that key."
            )
        return cls(read_measured_modes(model.measured, folder, log), place_sensors(model, structure))

    def check_mode_count(self, count: int) -> None:
        """Raise InputError if this many computed modes are too few for the comparison."""
        measured = self.measured
        if not count:
            raise InputError("the model has no modes to compare. Give it mass, and request some modes.", "measured")
        out_of_range = measured.numbers[measured.user_pairs >= count]
        if out_of_range.size:
            problem = f"the model has only {count} modes. Raise analysis.modes, or correct the pair."
            raise InputError(problem, "measured", "pairs", str(out_of_range[0]))

    def compare(self, modes: ModeData, log: Log) -> ModeComparison:
        """Pair the measured modes with these computed ones, and return the comparison."""
        measured = self.measured
        sensors = self.sensors
        frequency = modes.omega / (2 * np.pi)
        self.check_mode_count(len(frequency))
        shapes = sensors.operator @ modes.states[: sensors.operator.shape[1]]
        pairing = pair_modes(measured, frequency, shapes, modes.shares)
        comparison = ModeComparison(
            numbers=measured.numbers,
            frequency=measured.frequency,
            mode=pairing.mode,
            basis=pairing.basis,
            model_frequency=np.where(pairing.mode >= 0, frequency[pairing.mode], np.nan),
            mac=pairing.mac,
            matrix=pairing.matrix,
            weights=pairing.weights,
            sensors=measured.sensors,
            xyz=sensors.xyz,
            along=sensors.directions,
            floor=sensors.floor,
            node=sensors.node,
            readings=shapes,
            shapes=measured.shapes,
            model_shapes=np.where(np.isfinite(pairing.mac), shapes @ pairing.weights.T, np.nan),
        )
        _warn_if_pairs_are_poor(comparison, float(frequency[-1]), log)
        _warn_if_sensor_is_reversed(comparison, frequency, log)
        return comparison


def _warn_if_pairs_are_poor(comparison: ModeComparison, highest_frequency: float, log: Log) -> None:
    numbers = comparison.numbers
    is_unpaired = comparison.mode < 0
    is_too_high = comparison.frequency * (1 + CLOSE_SPACING) > highest_frequency
    if (is_unpaired & is_too_high).any():
        log.warn(
            f"No computed mode pairs with measured mode {format_list(numbers[is_unpaired & is_too_high])}, "
            "and the highest "
            f"computed mode is at {highest_frequency:.3g} Hz. Raise analysis.modes."
        )
    if (is_unpaired & ~is_too_high).any():
        log.warn(
            f"No computed mode pairs with measured mode {format_list(numbers[is_unpaired & ~is_too_high])}. "
            "No unpaired one "
            f"has its direction of motion, or a MAC of at least {MIN_MAC} within a factor of {MAX_FREQUENCY_RATIO:g} "
            "in frequency. Check the positions and directions of the sensors. If it is not a mode of the building, "
            "list it under measured.without."
        )
    has_low_mac = comparison.mac < _MIN_GOOD_MAC
    if has_low_mac.any():
        log.warn(
            f"Measured mode {format_list(numbers[has_low_mac], 12)} has a MAC under {_MIN_GOOD_MAC}, so it "
            "may be paired "
            "with the wrong mode. See the MAC matrix in the report, and check the positions and directions of the "
            "sensors."
        )
    is_paired_by_order = np.isin(comparison.basis, ["order", "motion"])
    is_far = is_paired_by_order & (abs(np.log1p(comparison.error)) > np.log(_MAX_PERIOD_RATIO))
    if is_far.any():
        log.warn(
            f"Measured mode {format_list(numbers[is_far])} is paired by order alone, and the two periods "
            "differ by a factor "
            f"of more than {_MAX_PERIOD_RATIO}. If the test missed a mode, set measured.pairs."
        )


def _warn_if_sensor_is_reversed(comparison: ModeComparison, frequency: Array, log: Log) -> None:
    """Warn if changing one sensor's sign would clearly improve the MACs. It is the most common mistake on site."""
    has_shape = np.isfinite(comparison.matrix).any(axis=1)
    if has_shape.sum() < 2:
        return
    measured = np.nan_to_num(comparison.shapes[:, has_shape])
    computed = comparison.readings
    has_reading = np.isfinite(comparison.shapes[:, has_shape])
    norms = (measured**2).sum(axis=0)[:, None] * (has_reading.T @ computed**2)
    is_in_range = abs(np.log(frequency / comparison.frequency[has_shape, None])) <= np.log(MAX_FREQUENCY_RATIO)

    def compute_mean_best_mac(products: Array) -> float:
        return float((divide_safely(products**2, norms) * is_in_range).max(axis=1).mean())

    products = measured.T @ computed
    current = compute_mean_best_mac(products)
    if_reversed = [
        compute_mean_best_mac(products - 2 * np.outer(measured_row, computed_row))
        for measured_row, computed_row in zip(measured, computed, strict=True)
    ]
    best = max(if_reversed)
    if best > _MIN_REVERSED_MAC and best > current + _MIN_REVERSAL_GAIN:
        log.warn(
            f"Sensor {quote(comparison.sensors[if_reversed.index(best)])} may point the other way. Reversing it would "
            f"raise the mean of the best MACs from {current:.2f} to {best:.2f}."
        )
