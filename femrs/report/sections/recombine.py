"""Combines the signed modal values of a response again: at other angles, by other rules, or by mass position."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import replace

import numpy as np

from femrs.common.arrays import Array, Index
from femrs.report.governing import GoverningQuantity
from femrs.results.combination.directional import build_axes, combine_response
from femrs.results.combination.modal import ModalResponse
from femrs.results.response import get_response_case
from femrs.results.results import Results, get_run_data
from femrs.results.storage.schema import CombinationRules


class Recombination:
    """Chosen rows of one response, ready to be combined again. The formulas are in `femrs.results.combination`.

    All peaks have the shape of `rows`, after any leading axis that a method describes.
    """

    def __init__(self, results: Results, name: str, rows: Index) -> None:
        self._case = get_response_case(results.responses[name])
        self.rule = self._case.rule
        self._shape = rows.shape
        layout = self._case.run.layout
        # An edge drift is the largest of several candidate rows, each combined separately. Other rows are repeated.
        candidates = dict(zip(layout.largest.tolist(), layout.rivals.tolist(), strict=True))
        candidate_count = layout.rivals.shape[1]
        expanded_rows = [candidates.get(row, [row] * candidate_count) for row in rows.ravel().tolist()]
        self._rows = np.array(expanded_rows, dtype=np.intp).ravel()
        self._is_undefined = np.isin(rows, layout.undefined)
        self._responses: dict[str, list[ModalResponse]] = {}

    @classmethod
    def from_picks(cls, results: Results, name: str, picks: Sequence[GoverningQuantity]) -> Recombination:
        """Return the recombination of the quantities that `picks` name."""
        layout = get_run_data(results).layout
        rows = []
        for pick in picks:
            indices = tuple(map(list.index, layout.tables[pick.table], pick.key))
            rows.append(layout.get_indices(pick.table)[indices])
        return cls(results, name, np.array(rows, dtype=np.intp))

    def compute_by_position(self, rule: CombinationRules) -> Array:
        """Return the peaks under `rule`, with a first axis for the mass positions."""
        peaks = [
            combine_response(response, rule.directional, rule.minor, rule.angle).values
            for response in self._build_responses(rule)
        ]
        return np.array([self._take_largest_candidate(values) for values in peaks])

    def compute_envelope(self, rule: CombinationRules) -> Array:
        """Return the peaks under `rule`, enveloped over the mass positions."""
        return self.compute_by_position(rule).max(axis=0)

    def sweep_angles(self, angles: Array) -> Array:
        """Return the envelope under the response's own rule, with a first axis for these angles in degrees."""
        return np.array([self.compute_envelope(replace(self.rule, angle=angle)) for angle in angles.tolist()])

    def compute_single_component(self, angle: float, positions: Sequence[str] = ()) -> Array:
        """Return the peaks under the full spectrum along `angle` alone, enveloped over these positions or all."""
        direction = build_axes(angle)[0]
        responses = self._build_responses(self.rule)
        if positions:
            responses = [responses[self._case.find_position(position)] for position in positions]
        return self._take_largest_candidate(
            np.max([response.compute_peak(direction) for response in responses], axis=0)
        )

    def _build_responses(self, rule: CombinationRules) -> list[ModalResponse]:
        """Return the modal response in each mass position. It is built once for each modal rule."""
        if rule.modal not in self._responses:
            self._responses[rule.modal] = self._case.build_modal_responses(self._rows, rule)
        return self._responses[rule.modal]

    def _take_largest_candidate(self, peaks: Array) -> Array:
        return np.where(self._is_undefined, np.nan, peaks.reshape(*self._shape, -1).max(axis=-1))
