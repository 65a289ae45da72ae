"""A load case, a response, a history or a combination, as a source of demands."""

from __future__ import annotations

from collections.abc import Callable
from dataclasses import dataclass, field
from functools import cached_property

import numpy as np

from femrs.common.arrays import Array, Index
from femrs.common.messages import InputError, quoted
from femrs.inputs.schema import core as schema
from femrs.inputs.validate import convert
from femrs.results.design.demand import Demand, HistoryPeaks, Run, Spread, Steps
from femrs.results.design.peaks import Peaks, peaks_of
from femrs.results.results import Response, response_of
from femrs.results.storage.schema import Motion, RunRecord

_AT_ONCE = 1_600_000  # modal values


@dataclass(frozen=True)
class Case:
    record: RunRecord
    title: str
    loads: dict[str, float] = field(default_factory=dict)
    responses: dict[str, float] = field(default_factory=dict)
    histories: dict[str, float] = field(default_factory=dict)
    both_ways: bool = False  # a history, as the peaks of a combination are
    member: int | None = None  # of a suite, in place of its envelope

    @classmethod
    def named(cls, record: RunRecord, name: str) -> Case:
        if sum(name in table for table in (record.static, record.responses, record.histories)) > 1:
            raise InputError(f"two cases are named {quoted(name)}. For stresses and ratios, give each its own name.")
        if name in record.static:
            return cls(record, f'static case "{name}"', loads={name: 1.0})
        if name in record.responses:
            return cls(record, f'response "{name}"', responses={name: 1.0})
        if name in record.histories:
            return cls(record, f'history "{name}"', histories={name: 1.0})
        given = convert(record.tables["combinations"][name], schema.Combination, record.units)
        return cls(record, f'combination "{name}"', given.loads, given.responses, given.histories, both_ways=True)

    @property
    def history(self) -> str | None:
        """The one that is followed step by step, if nothing else moves. Otherwise peaks are added."""
        return next(iter(self.histories)) if len(self.histories) == 1 and not self.responses else None

    @property
    def suite(self) -> int:
        return 1 if self.history is None else len(self.record.histories[self.history].suite)

    @property
    def has_torques(self) -> bool:
        designs = [self.record.responses[name].design for name in self.responses]
        return any(design and design.torques is not None for design in designs)

    @cached_property
    def static(self) -> Array:
        parts = (factor * self.record.static[name] for name, factor in self.loads.items())
        return np.nan_to_num(sum(parts, np.zeros(self.record.layout.size)))

    @cached_property
    def sizes(self) -> Array:
        """Of what moves: the peaks that a combination adds."""
        parts = [abs(factor) * self.record.responses[name].peaks for name, factor in self.responses.items()]
        parts += [abs(factor) * self.record.histories[name].peaks for name, factor in self.histories.items()]
        return np.nan_to_num(sum(parts, np.zeros(self.record.layout.size)))

    def in_blocks(self, rows: Index, sums: int, work: Callable[[Demand, slice], Array]) -> Array:
        """`work` on the demand of some groups of `rows` (n, k) at a time. It forms about `sums` sums of each."""
        columns = max(len(self.record.modes[0].omega), 20) * len(self.record.modes)
        count = max(_AT_ONCE // (max(sums, rows.shape[1]) * columns * self.suite), 1)
        blocks = [slice(start, start + count) for start in range(0, len(rows), count)]
        return np.concatenate([work(self.demand(rows[some]), some) for some in blocks])

    def demand(self, rows: Index) -> Demand:
        if self.history is not None:
            return Steps(self.static[rows], self._runs(self.history, rows), (1, -1) if self.both_ways else (1,))
        parts = [(abs(factor), self._peaks(name, rows)) for name, factor in self.responses.items()]
        for name in self.histories:
            parts.append((1.0, HistoryPeaks(Steps(np.zeros(rows.shape), self._runs(name, rows), (1, -1)))))
        return Spread(self.static[rows], parts)

    def _runs(self, name: str, rows: Index) -> list[Run]:
        operator = self.histories[name] * self.record.operator[rows.ravel()]
        return [
            Run((operator @ basis).reshape(*rows.shape, -1), motion.coordinates, motion.step)
            for basis, motion in self._motions[name]
        ]

    @cached_property
    def _motions(self) -> dict[str, list[tuple[Array, Motion]]]:
        return {
            name: [
                (motion.basis(self.record.modes[position]), motion)
                for member, motions in enumerate(self.record.histories[name].motions)
                if self.member in (None, member)
                for position, motion in zip(self.record.histories[name].positions, motions, strict=True)
            ]
            for name in self.histories
        }

    @cached_property
    def _responses(self) -> dict[str, Response]:
        return {name: response_of(self.record, self.record.responses[name]) for name in self.responses}

    def _peaks(self, name: str, rows: Index) -> Peaks:
        peaks = peaks_of(self._responses[name], self.record.rules[name], rows)
        # A response with a part that cannot be mixed would otherwise lose that part unnoticed.
        reported = self.record.responses[name].peaks[rows]
        missed = abs(Spread(np.zeros(rows.shape), [(1.0, peaks)]).sizes() - reported) - 1e-6 * reported
        if (missed > 0).any() and np.nanmax(missed) > 1e-9 * np.nanmax(self.record.responses[name].peaks):
            problem = f"the peaks of response {quoted(name)} cannot be formed again from its signed values"
            raise InputError(f"{problem}, so it has no stresses, ratios or resultants. Choose another case.")
        return peaks
