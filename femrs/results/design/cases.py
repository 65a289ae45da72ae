"""A load case, a response, a history or a combination, as a source of demands."""

from __future__ import annotations

from collections.abc import Callable
from dataclasses import dataclass, field
from functools import cached_property

import numpy as np

from femrs.common.arrays import Array, Index
from femrs.common.messages import InputError, quote
from femrs.inputs.schema import core as schema
from femrs.inputs.validate import convert
from femrs.results.design.demand import Demand, GroupHistory, HistoryDemand, HistoryPeaks, PeakDemand
from femrs.results.design.peaks import GroupPeaks, build_spectrum_peaks
from femrs.results.response import ResponseCase
from femrs.results.storage.schema import MotionSolution, RunData

_CHUNK_VALUES = 1_600_000  # modal values at a time
_MIN_COLUMNS = 20  # assumed for each mass position when a chunk is sized, however few the modes


@dataclass(frozen=True)
class DesignCase:
    """Any case of a run, written as a combination: the factors on its load cases, responses and histories."""

    run: RunData
    title: str
    loads: dict[str, float] = field(default_factory=dict)
    responses: dict[str, float] = field(default_factory=dict)
    histories: dict[str, float] = field(default_factory=dict)
    is_reversible: bool = False  # whether a history is applied with both signs, as it is in a combination
    suite_member: int | None = None  # the index of one motion of a suite, to use instead of the envelope

    @classmethod
    def from_name(cls, run: RunData, name: str) -> DesignCase:
        """Return the load case, response, history or combination with this name."""
        if sum(name in table for table in (run.static, run.responses, run.histories)) > 1:
            raise InputError(f"two cases are named {quote(name)}. For stresses and ratios, give each its own name.")
        if name in run.static:
            return cls(run, f'static case "{name}"', loads={name: 1.0})
        if name in run.responses:
            return cls(run, f'response "{name}"', responses={name: 1.0})
        if name in run.histories:
            return cls(run, f'history "{name}"', histories={name: 1.0})
        entry = convert(run.tables["combinations"][name], schema.Combination, run.units)
        return cls(run, f'combination "{name}"', entry.loads, entry.responses, entry.histories, is_reversible=True)

    @property
    def sole_history(self) -> str | None:
        """The history that is evaluated step by step, if it is the only dynamic case. Otherwise peaks are added."""
        return next(iter(self.histories)) if len(self.histories) == 1 and not self.responses else None

    @property
    def motion_count(self) -> int:
        """The number of motions in the suite of `sole_history`, or 1 without one."""
        return 1 if self.sole_history is None else len(self.run.histories[self.sole_history].suite)

    @property
    def has_torques(self) -> bool:
        """Whether the case includes a code's static torques, whose effects have no sign."""
        designs = [self.run.responses[name].design for name in self.responses]
        return any(design and design.torques is not None for design in designs)

    @cached_property
    def static(self) -> Array:
        """The factored sum of the load cases, for every row of the layout."""
        terms = (factor * self.run.static[name] for name, factor in self.loads.items())
        return np.nan_to_num(sum(terms, np.zeros(self.run.layout.size)))

    @cached_property
    def dynamic_peaks(self) -> Array:
        """The factored sum of the peaks of the responses and histories, for every row of the layout."""
        terms = [abs(factor) * self.run.responses[name].peaks for name, factor in self.responses.items()]
        terms += [abs(factor) * self.run.histories[name].peaks for name, factor in self.histories.items()]
        return np.nan_to_num(sum(terms, np.zeros(self.run.layout.size)))

    def map_in_chunks(self, rows: Index, sum_count: int, compute: Callable[[Demand, slice], Array]) -> Array:
        """Call `compute` on the demand of each chunk of the groups `rows` (n, k), and join the results.

        `sum_count` is roughly how many weighted sums it forms for each group, which sets the size of a chunk.
        """
        columns = max(len(self.run.modes[0].omega), _MIN_COLUMNS) * len(self.run.modes)
        size = max(_CHUNK_VALUES // (max(sum_count, rows.shape[1]) * columns * self.motion_count), 1)
        chunks = [slice(start, start + size) for start in range(0, len(rows), size)]
        return np.concatenate([compute(self.build_demand(rows[chunk]), chunk) for chunk in chunks])

    def build_demand(self, rows: Index) -> Demand:
        """Return the demand of the groups `rows` (n, k)."""
        if self.sole_history is not None:
            signs = (1, -1) if self.is_reversible else (1,)
            return HistoryDemand(self.static[rows], self._build_histories(self.sole_history, rows), signs)
        dynamic = [(abs(factor), self._build_spectrum_peaks(name, rows)) for name, factor in self.responses.items()]
        for name in self.histories:
            demand = HistoryDemand(np.zeros(rows.shape), self._build_histories(name, rows), (1, -1))
            dynamic.append((1.0, HistoryPeaks(demand)))
        return PeakDemand(self.static[rows], dynamic)

    def _build_histories(self, name: str, rows: Index) -> list[GroupHistory]:
        """Return the factored history of these groups, for each motion and mass position."""
        operator = self.histories[name] * self.run.operator[rows.ravel()]
        return [
            GroupHistory((operator @ basis).reshape(*rows.shape, -1), solution.coordinates, solution.step)
            for basis, solution in self._solutions[name]
        ]

    @cached_property
    def _solutions(self) -> dict[str, list[tuple[Array, MotionSolution]]]:
        """For each history, the basis and the solution of each motion and mass position in use."""
        solutions: dict[str, list[tuple[Array, MotionSolution]]] = {name: [] for name in self.histories}
        for name in self.histories:
            history = self.run.histories[name]
            motions = history.motions if self.suite_member is None else [history.motions[self.suite_member]]
            for by_position in motions:
                for index, solution in zip(history.positions, by_position, strict=True):
                    solutions[name].append((solution.build_basis(self.run.modes[index]), solution))
        return solutions

    @cached_property
    def _response_cases(self) -> dict[str, ResponseCase]:
        return {name: ResponseCase(self.run, name) for name in self.responses}

    def _build_spectrum_peaks(self, name: str, rows: Index) -> GroupPeaks:
        """Return the peaks of these groups in one response, after checking them against its reported peaks."""
        peaks = build_spectrum_peaks(self._response_cases[name], rows)
        # Without this check, any part of a response that is not in its modal values would be lost silently.
        all_reported = self.run.responses[name].peaks
        reported = all_reported[rows]
        recomputed = PeakDemand(np.zeros(rows.shape), [(1.0, peaks)]).compute_dynamic_peaks()
        errors = abs(recomputed - reported) - 1e-6 * reported
        if (errors > 0).any() and np.nanmax(errors) > 1e-9 * np.nanmax(all_reported):
            raise InputError(
                f"the peaks of response {quote(name)} cannot be formed again from its signed values, "
                "so it has no stresses, ratios or resultants. Choose another case."
            )
        return peaks
