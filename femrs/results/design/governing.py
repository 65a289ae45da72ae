"""Design ratios over all checked cases: the case that governs each frame."""

from __future__ import annotations

from typing import NamedTuple

import numpy as np

from femrs.common.arrays import Array, Index, find_first_maximum
from femrs.results.design.design import Designs, get_capacities, get_checked_designs
from femrs.results.design.ratios import group_by_entry


class GoverningRatios(NamedTuple):
    """The largest design ratio of each frame that has capacities, and the case that gives it."""

    frames: list[str]
    entries: list[str]  # the entry of [capacities] for each frame
    cases: list[str]
    values: Array  # (frames, COLUMNS); "summed" is the largest in any case, not that of the governing one

    @classmethod
    def from_designs(cls, designs: Designs) -> GoverningRatios:
        """Return the governing ratios over the cases that are checked by default."""
        checked = get_checked_designs(designs)
        case_names = list(checked)
        tables = [design.ratios for design in checked.values()]
        values = np.stack([table.array for table in tables], axis=1)
        governing_cases = find_first_maximum(values[:, :, 0])
        governing = values[np.arange(len(governing_cases)), governing_cases]
        governing[:, 1] = values[:, :, 1].max(axis=1)
        entries = get_capacities(designs).entries
        return cls(tables[0].names, entries, [case_names[case] for case in governing_cases], governing)

    def group_by_capacities(self) -> dict[str, tuple[Index, int]]:
        """Return, for each entry of [capacities], the indices of its frames and that of the one with the top ratio."""
        return {
            entry: (frames, int(frames[find_first_maximum(self.values[frames, 0])]))
            for entry, frames in group_by_entry(self.entries).items()
        }
