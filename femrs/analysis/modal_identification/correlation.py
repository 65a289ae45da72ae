"""A run's modes beside the measured ones, and the doubts about that comparison."""

from __future__ import annotations

from dataclasses import dataclass
from pathlib import Path
from typing import Self

import numpy as np

from femrs.analysis.modal_identification.measured_modes import Survey, read_survey
from femrs.analysis.modal_identification.pairing import CLOSE, FURTHEST, LEAST_MAC, Pairing, pair
from femrs.analysis.modal_identification.sensors import Sensors, place_sensors
from femrs.common.arrays import Array, ratio
from femrs.common.messages import InputError, Log, listed, quoted
from femrs.fe.structure import Structure
from femrs.inputs.schema.core import PlainModel
from femrs.results.storage.measured import Comparison
from femrs.results.storage.schema import ModeRecord

_POOR = 0.8  # a MAC
_FAR = 1.5  # a ratio of periods that a pairing with no shape should not need


@dataclass(frozen=True)
class Test:
    """A model's `[measured]` table, read and placed on its structure."""

    survey: Survey
    sensors: Sensors

    @classmethod
    def of(cls, model: PlainModel, structure: Structure, folder: Path, log: Log) -> Self:
        assert model.measured
        if model.code and model.code.cracked:
            log.warn(
                "The measured modes are compared with the cracked model of code.cracked, but a building in ambient "
                "vibration is uncracked. Compare without that key."
            )
        return cls(read_survey(model.measured, folder, log), place_sensors(model, structure))

    def compare(self, modes: ModeRecord, log: Log) -> Comparison:
        return _compare(self.survey, self.sensors, modes, log)


def _compare(survey: Survey, sensors: Sensors, modes: ModeRecord, log: Log) -> Comparison:
    frequency = modes.omega / (2 * np.pi)
    if not len(frequency):
        raise InputError("the model has no modes to compare. Give it mass, and ask for some modes.", "measured")
    if (beyond := np.flatnonzero(survey.pinned >= len(frequency))).size:
        problem = f"the model has only {len(frequency)} modes. Raise analysis.modes, or mend the pair."
        raise InputError(problem, "measured", "pairs", str(survey.numbers[beyond[0]]))
    shapes = sensors.rows @ modes.states[: sensors.rows.shape[1]]
    found = pair(survey, frequency, shapes, modes.shares)
    comparison = Comparison(
        numbers=survey.numbers,
        frequency=survey.frequency,
        mode=found.mode,
        basis=found.basis,
        model_frequency=np.where(found.mode >= 0, frequency[found.mode], np.nan),
        mac=found.mac,
        matrix=found.matrix,
        weights=found.weights,
        sensors=survey.sensors,
        xyz=sensors.xyz,
        along=sensors.along,
        floor=sensors.floor,
        node=sensors.node,
        readings=shapes,
        shapes=survey.shapes,
        model_shapes=np.where(np.isfinite(found.mac), shapes @ found.weights.T, np.nan),
    )
    _doubts(comparison, found, float(frequency[-1]), log)
    _warn_of_reversal(comparison, frequency, log)
    return comparison


def _doubts(comparison: Comparison, found: Pairing, highest: float, log: Log) -> None:
    numbers, alone = comparison.numbers, found.mode < 0
    above = comparison.frequency * (1 + CLOSE) > highest
    if (alone & above).any():
        log.warn(
            f"No computed mode pairs with measured mode {listed(numbers[alone & above])}, and the highest is at "
            f"{highest:.3g} Hz. Raise analysis.modes."
        )
    if (alone & ~above).any():
        log.warn(
            f"No computed mode pairs with measured mode {listed(numbers[alone & ~above])}: none that is left has its "
            f"motion, or a MAC of {LEAST_MAC} within a factor of {FURTHEST:g} in frequency. Check the sensors' "
            "places and directions. If it is no mode of the building, list it under measured.without."
        )
    if (poor := found.mac < _POOR).any():
        log.warn(
            f"Measured mode {listed(numbers[poor], 12)} has a MAC under {_POOR}, so its pair may be the wrong one. "
            "See the MAC matrix in the report, and check the sensors' places and directions."
        )
    far = np.isin(found.basis, ["order", "motion"]) & (abs(np.log1p(comparison.error)) > np.log(_FAR))
    if far.any():
        log.warn(
            f"Measured mode {listed(numbers[far])} is paired by order alone, with a period over {_FAR} times longer "
            "or shorter. If the test missed a mode, set measured.pairs."
        )


def _warn_of_reversal(comparison: Comparison, frequency: Array, log: Log) -> None:
    """A sensor set the other way round is the commonest slip on site."""
    shaped = np.isfinite(comparison.matrix).any(axis=1)
    if shaped.sum() < 2:
        return
    measured, computed = np.nan_to_num(comparison.shapes[:, shaped]), comparison.readings
    sizes = (measured**2).sum(axis=0)[:, None] * (np.isfinite(comparison.shapes[:, shaped]).T @ computed**2)
    likely = abs(np.log(frequency / comparison.frequency[shaped, None])) <= np.log(FURTHEST)
    products = measured.T @ computed

    def agreement(products: Array) -> float:
        return float((ratio(products**2, sizes) * likely).max(axis=1).mean())

    turned = [agreement(products - 2 * np.outer(one, other)) for one, other in zip(measured, computed, strict=True)]
    if (best := max(turned)) > 0.9 and best > (now := agreement(products)) + 0.08:
        log.warn(
            f"Sensor {quoted(comparison.sensors[turned.index(best)])} may point the other way: turned round, it would "
            f"raise the mean of the best MACs from {now:.2f} to {best:.2f}."
        )
