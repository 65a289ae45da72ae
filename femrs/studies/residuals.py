"""The differences between a model's modes and the measured ones, as residuals in units of the measurement errors."""

from __future__ import annotations

from collections.abc import Callable, Sequence
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from femrs.analysis.modal_identification.pairing import Pairing, pair_modes
from femrs.common.arrays import Array, Index, Mask
from femrs.common.messages import InputError
from femrs.fe.solvers.mode_labels import compute_energy_shares
from femrs.fe.solvers.modes import ModeSet
from femrs.model.model import Model
from femrs.studies.sensitivity import AssembledModel, compute_mode_changes
from femrs.studies.variables import Variable

# Finite-difference steps, as fractions of a parameter's range.
_MATRIX_STEP = 1e-4  # for the change in K and M
_RESOLVE_STEP = 2e-3  # for a parameter that moves nodes, so that the modes must be found again


@dataclass(frozen=True)
class ParameterScale:
    """Maps each parameter's bounds to fractions from 0 to 1: logarithmically if both are positive, else linearly."""

    varied: Sequence[Variable]

    def to_value(self, index: int, fraction: float) -> float:
        """Return a parameter's value at a fraction of its range."""
        low, high = self.varied[index].terms
        return float(low * (high / low) ** fraction if low > 0 else low + (high - low) * fraction)

    def to_fraction(self, index: int, value: float) -> float:
        """Return the fraction of a parameter's range at which a value lies."""
        low, high = self.varied[index].terms
        return float(np.log(value / low) / np.log(high / low) if low > 0 else (value - low) / (high - low))

    def compute_slope(self, index: int, fraction: float) -> float:
        """Return the derivative of a parameter's value with respect to its fraction."""
        low, high = self.varied[index].terms
        return self.to_value(index, fraction) * float(np.log(high / low)) if low > 0 else high - low


@dataclass(frozen=True)
class Trial:
    """The solved model at one set of parameter values."""

    point: Array  # (parameters,) as fractions of their ranges
    model: AssembledModel
    modes: ModeSet
    frequency: Array  # (modes,) in Hz
    sensor_shapes: Array  # (sensors, modes)
    pairing: Pairing


class _ModePair(NamedTuple):
    measured: int
    computed: int
    subspace: Index  # the computed modes whose shapes are combined to match the measured one; empty if it has none


class Misfit:
    """The residuals of a calibration and their Jacobian, as functions of the parameters' fractions.

    `mode_count` modes are found in each trial. `errors` holds the standard errors of a frequency and of a shape.
    """

    def __init__(
        self,
        model: Model,
        scale: ParameterScale,
        mode_count: int,
        errors: tuple[float, float],
        progress: Callable[[str], None],
    ) -> None:
        self._model = model
        self._scale = scale
        self._mode_count = mode_count
        self._frequency_error, self._shape_error = errors
        self._progress = progress
        self._last_trial: Trial | None = None
        self._last_jacobian: tuple[Array, Array] | None = None  # the point, and the Jacobian there
        self.is_fitted: Mask = np.zeros(0, dtype=bool)  # for each measured mode
        self.steps = 0  # the number of Jacobians computed

    def select_modes(self, is_fitted: Mask) -> None:
        """Choose the measured modes that have residuals."""
        self.is_fitted = is_fitted
        self._last_jacobian = None

    def solve_trial(self, point: Array) -> Trial:
        """Return the solved model at a point. The latest one is cached."""
        if self._last_trial is None or not np.allclose(point, self._last_trial.point, rtol=0, atol=1e-13):
            self._last_trial = None  # to free its factorisation before the next is made
            self._last_trial = self._solve(point)
        return self._last_trial

    def compute_residuals(self, point: Array) -> Array:
        """Return, for each fitted mode, one residual for its frequency and one for each reading of its shape."""
        self._progress(f"step {self.steps + 1}: finding the modes")
        trial = self.solve_trial(point)
        return self._build_residuals(trial, trial.frequency, trial.sensor_shapes)

    def compute_jacobian(self, point: Array) -> Array:
        """Return the (residuals, parameters) derivatives, from eigenvalue and eigenvector sensitivities."""
        if self._last_jacobian and np.array_equal(self._last_jacobian[0], point):
            return self._last_jacobian[1]
        trial = self.solve_trial(point)
        self.steps += 1
        residuals = self._build_residuals(trial, trial.frequency, trial.sensor_shapes)
        columns = []
        for index, variable in enumerate(self._scale.varied):
            self._progress(f"step {self.steps}: the sensitivity to {variable.name}")
            direction = np.eye(len(point))[index] * (1 if point[index] < 0.5 else -1)  # away from the nearer bound
            perturbed = self._assemble(point + _MATRIX_STEP * direction)
            if perturbed.has_same_geometry(trial.model):
                step = _MATRIX_STEP
                changed = self._extrapolate_residuals(trial, perturbed)
            else:
                step = _RESOLVE_STEP
                other = self._solve(point + step * direction)
                changed = self._build_residuals(other, other.frequency, other.sensor_shapes)
            columns.append((changed - residuals) / (step * direction[index]))
        jacobian = np.column_stack(columns)
        self._last_jacobian = (point.copy(), jacobian)
        return jacobian

    def count_observations(self, point: Array) -> int:
        """Return the number of independent residuals. A shape loses one for each computed shape fitted to it."""
        trial = self.solve_trial(point)
        reading_counts = np.isfinite(trial.model.test.measured.shapes).sum(axis=0)
        count = 0
        for pair in self._list_pairs(trial):
            count += 1
            if len(pair.subspace):
                count += int(reading_counts[pair.measured] - len(pair.subspace))
        return count

    def _assemble(self, point: Array) -> AssembledModel:
        values = {
            variable.name: variable.attach_unit(self._scale.to_value(index, point[index]))
            for index, variable in enumerate(self._scale.varied)
        }
        return AssembledModel.from_model(self._model.with_parameters(**values))

    def _solve(self, point: Array) -> Trial:
        model = self._assemble(point)
        modes = model.find_modes(self._mode_count)
        if not len(modes.omega):
            raise InputError("no mass is free to move. Raise the lower bound of the mass.")
        frequency = modes.omega / (2 * np.pi)
        sensor_shapes = model.test.sensors.operator @ modes.shapes
        pairing = pair_modes(model.test.measured, frequency, sensor_shapes, compute_energy_shares(modes))
        return Trial(point.copy(), model, modes, frequency, sensor_shapes, pairing)

    def _extrapolate_residuals(self, trial: Trial, perturbed: AssembledModel) -> Array:
        """Return the residuals of a slightly different model, from first-order changes in the trial's modes."""
        modes = np.unique(np.concatenate([[pair.computed, *pair.subspace] for pair in self._list_pairs(trial)]))
        modes = modes.astype(int)
        with_shapes = bool(np.isfinite(trial.pairing.matrix[self.is_fitted]).any())
        eigenvalue_changes, shape_changes = compute_mode_changes(
            trial.model, perturbed, trial.modes, modes, with_shapes
        )
        frequency = trial.frequency.copy()
        frequency[modes] *= np.exp(eigenvalue_changes / (2 * trial.modes.omega[modes] ** 2))
        sensor_shapes = trial.sensor_shapes.copy()
        sensor_shapes[:, modes] += shape_changes
        return self._build_residuals(trial, frequency, sensor_shapes)

    def _list_pairs(self, trial: Trial) -> list[_ModePair]:
        """Return the computed mode and the subspace of each fitted measured mode."""
        pairing = trial.pairing
        pairs = []
        for measured in np.flatnonzero(self.is_fitted).tolist():
            computed = int(pairing.mode[measured])
            if computed < 0:
                # The pair was lost in this trial. The most similar mode is used, and its misfit turns the search back.
                distance = abs(np.log(trial.frequency / trial.model.test.measured.frequency[measured]))
                computed = int((distance - np.nan_to_num(pairing.matrix[measured])).argmin())
            subspace = np.zeros(0, int)
            if np.isfinite(pairing.matrix[measured]).any():
                subspace = np.union1d(np.flatnonzero(pairing.weights[measured]), [computed])
            pairs.append(_ModePair(measured, computed, subspace))
        return pairs

    def _build_residuals(self, trial: Trial, frequency: Array, sensor_shapes: Array) -> Array:
        """Return the residuals of these frequencies and shapes, paired as in `trial`."""
        measured = trial.model.test.measured
        residuals = []
        for pair in self._list_pairs(trial):
            log_ratio = np.log(frequency[[pair.computed]] / measured.frequency[pair.measured])
            residuals.append(log_ratio / self._frequency_error)
            if len(pair.subspace):
                has_reading = np.isfinite(measured.shapes[:, pair.measured])
                shape = measured.shapes[has_reading, pair.measured]
                basis = sensor_shapes[has_reading][:, pair.subspace]
                projection = basis @ np.linalg.lstsq(basis, shape, rcond=1e-3)[0]
                residuals.append((projection - shape) / (self._shape_error * abs(shape).max()))
        return np.concatenate(residuals)
