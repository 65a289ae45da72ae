"""How far a model's modes are from the measured ones, as residuals in units of the measurements' errors."""

from __future__ import annotations

from collections.abc import Callable, Sequence
from dataclasses import dataclass

import numpy as np

from femrs.analysis.modal_identification.pairing import Pairing, pair
from femrs.common.arrays import Array, Index, Mask
from femrs.common.messages import InputError
from femrs.fe.solvers.mode_labels import energy_shares
from femrs.fe.solvers.modes import ModeSet
from femrs.model.model import Model
from femrs.studies.sensitivity import Assembled, changes
from femrs.studies.variables import Variable

_STEP = 1e-4  # of a range, for the change in the matrices
_COARSE_STEP = 2e-3  # where nodes move, and the model is solved again


@dataclass(frozen=True)
class Scale:
    """Each parameter runs from 0 to 1 between its bounds: by its logarithm, unless it can be zero or less."""

    varied: Sequence[Variable]

    def number(self, index: int, at: float) -> float:
        low, high = self.varied[index].terms
        return float(low * (high / low) ** at if low > 0 else low + (high - low) * at)

    def at(self, index: int, number: float) -> float:
        low, high = self.varied[index].terms
        return float(np.log(number / low) / np.log(high / low) if low > 0 else (number - low) / (high - low))

    def slope(self, index: int, at: float) -> float:
        low, high = self.varied[index].terms
        return self.number(index, at) * float(np.log(high / low)) if low > 0 else high - low


@dataclass(frozen=True)
class State:
    point: Array
    assembled: Assembled
    modes: ModeSet
    frequency: Array
    at_sensors: Array
    pairing: Pairing


class Misfit:
    def __init__(
        self, model: Model, scale: Scale, count: int, errors: tuple[float, float], report: Callable[[str], None]
    ) -> None:
        """`count` is of the modes to find. `errors` are of a frequency, and of a reading beside its mode's largest."""
        self._model, self._scale, self._count, self._errors, self._report = model, scale, count, errors, report
        self._last: State | None = None
        self._slopes: tuple[Array, Array] | None = None
        self.used: Mask = np.zeros(0, dtype=bool)  # the measured modes that are fitted
        self.steps = 0

    def use(self, used: Mask) -> None:
        self.used, self._slopes = used, None

    def state(self, point: Array) -> State:
        if self._last is None or not np.allclose(point, self._last.point, rtol=0, atol=1e-13):
            self._last = None  # its factorisation may be large
            self._last = self._solved(point, self._assembled(point))
        return self._last

    def residuals(self, point: Array) -> Array:
        self._report(f"step {self.steps + 1}: finding the modes")
        state = self.state(point)
        return self._residuals(state, state.frequency, state.at_sensors)

    def jacobian(self, point: Array) -> Array:
        if self._slopes and np.array_equal(self._slopes[0], point):
            return self._slopes[1]
        state, columns = self.state(point), []
        self.steps += 1
        base = self._residuals(state, state.frequency, state.at_sensors)
        wanted = np.unique(np.concatenate([[mode, *group] for _, mode, group in self._partners(state)])).astype(int)
        with_shapes = bool(np.isfinite(state.pairing.matrix[self.used]).any())
        for index, one in enumerate(self._scale.varied):
            self._report(f"step {self.steps}: the sensitivity to {one.name}")
            way = np.eye(len(point))[index] * (1 if point[index] < 0.5 else -1)
            step, near = _STEP, self._assembled(point + _STEP * way)
            if near.has_geometry_of(state.assembled):
                values, shapes = changes(state.assembled, near, state.modes, wanted, with_shapes)
                frequency, at_sensors = state.frequency.copy(), state.at_sensors.copy()
                frequency[wanted] *= np.exp(values / (2 * state.modes.omega[wanted] ** 2))
                at_sensors[:, wanted] += shapes
                moved = self._residuals(state, frequency, at_sensors)
            else:
                step = _COARSE_STEP
                other = self._solved(point + step * way, self._assembled(point + step * way))
                moved = self._residuals(other, other.frequency, other.at_sensors)
            columns.append((moved - base) / (step * way[index]))
        self._slopes = point.copy(), np.column_stack(columns)
        return self._slopes[1]

    def observations(self, state: State) -> int:
        """How many of the residuals are independent: a shape's own scale is free."""
        readings = np.isfinite(state.assembled.test.survey.shapes).sum(axis=0)
        return sum(
            1 + int(readings[index] - len(group)) * bool(len(group)) for index, _, group in self._partners(state)
        )

    def _assembled(self, point: Array) -> Assembled:
        scale = self._scale
        values = {one.name: one.value(scale.number(index, point[index])) for index, one in enumerate(scale.varied)}
        return Assembled.of(self._model.with_parameters(**values))

    def _solved(self, point: Array, assembled: Assembled) -> State:
        modes = assembled.modes(self._count)
        if not len(modes.omega):
            raise InputError("no mass is free to move. Raise the lower bound of the mass.")
        frequency, at_sensors = modes.omega / (2 * np.pi), assembled.test.sensors.rows @ modes.shapes
        pairing = pair(assembled.test.survey, frequency, at_sensors, energy_shares(modes))
        return State(point.copy(), assembled, modes, frequency, at_sensors, pairing)

    def _partners(self, state: State) -> list[tuple[int, int, Index]]:
        """Each fitted mode, its computed one, and the computed modes whose shapes may blend to match its own."""
        pairing, measured, found = state.pairing, state.assembled.test.survey.frequency, []
        for index in np.flatnonzero(self.used).tolist():
            mode, has_shape = int(pairing.mode[index]), np.isfinite(pairing.matrix[index]).any()
            if mode < 0:  # lost on the way: the least unlike will do, and its misfit turns the search back
                apart = abs(np.log(state.frequency / measured[index]))
                mode = int((apart - np.nan_to_num(pairing.matrix[index])).argmin())
            group = np.union1d(np.flatnonzero(pairing.weights[index]), [mode]) if has_shape else np.zeros(0, int)
            found.append((index, mode, group))
        return found

    def _residuals(self, state: State, frequency: Array, at_sensors: Array) -> Array:
        survey, parts = state.assembled.test.survey, []
        for index, mode, group in self._partners(state):
            parts.append(np.log(frequency[[mode]] / survey.frequency[index]) / self._errors[0])
            if len(group):
                read = np.isfinite(survey.shapes[:, index])
                shape, span = survey.shapes[read, index], at_sensors[read][:, group]
                nearest = span @ np.linalg.lstsq(span, shape, rcond=1e-3)[0]
                parts.append((nearest - shape) / (self._errors[1] * abs(shape).max()))
        return np.concatenate(parts)
