"""A response's signed modal values, combined again: at other angles, by other rules, or position by position."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import replace

import numpy as np

from femrs.common.arrays import Array, Index
from femrs.report.governing import Pick
from femrs.results.combination import rules
from femrs.results.results import Results, get_run_data
from femrs.results.storage.schema import Rule


class Recombined:
    """Some rows of one response. The formulas are all in `seismic.rules`."""

    def __init__(self, results: Results, name: str, rows: Index) -> None:
        layout = get_run_data(results).layout
        self.rule = get_run_data(results).rules[name]
        self._response, self._shape = results.responses[name], rows.shape
        # An edge drift is the larger of its two edges, each combined on its own.
        rivals = dict(zip(layout.largest.tolist(), layout.rivals.tolist(), strict=True))
        width = layout.rivals.shape[1]
        self._rows = np.array([rivals.get(row, [row] * width) for row in rows.ravel().tolist()], dtype=np.intp)
        self._undefined = np.isin(rows, layout.undefined)
        self._shakings: dict[tuple[str, str], rules.Shaking] = {}

    @classmethod
    def of(cls, results: Results, name: str, picks: Sequence[Pick]) -> Recombined:
        layout = get_run_data(results).layout
        places = [tuple(map(list.index, layout.tables[pick.table], pick.key)) for pick in picks]
        rows = [layout.index(pick.table)[place] for pick, place in zip(picks, places, strict=True)]
        return cls(results, name, np.array(rows, dtype=np.intp))

    def by_position(self, rule: Rule) -> Array:
        """The peaks under `rule`, with a first axis for the mass positions."""
        shakings = [self._shaking(position, rule) for position in self._response.modes]
        return np.array(
            [self._reported(rules.combine(one, rule.directional, rule.minor, rule.angle).values) for one in shakings]
        )

    def envelope(self, rule: Rule) -> Array:
        return self.by_position(rule).max(axis=0)

    def sweep(self, angles: Array) -> Array:
        """The response's own rule with its first axis at each angle, enveloped over the mass positions."""
        return np.array([self.envelope(replace(self.rule, angle=angle)) for angle in angles.tolist()])

    def one_component(self, angle: float, positions: Sequence[str] = ()) -> Array:
        """Under the whole spectrum along `angle` and no other shaking, over these positions or all."""
        along = rules.axes(angle)[0]
        peaks = [self._shaking(position, self.rule).peak(along) for position in positions or self._response.modes]
        return self._reported(np.max(peaks, axis=0))

    def _shaking(self, position: str, rule: Rule) -> rules.Shaking:
        if (key := (position, rule.modal)) not in self._shakings:
            self._shakings[key] = self._response._shaking(self._rows.ravel(), position, rule.modal, rule.duration)
        return self._shakings[key]

    def _reported(self, peaks: Array) -> Array:
        return np.where(self._undefined, np.nan, peaks.reshape(*self._shape, -1).max(axis=-1))
