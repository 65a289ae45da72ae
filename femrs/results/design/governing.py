"""Design ratios over all the cases: which governs each frame, and their JSON."""

from __future__ import annotations

import math
from typing import Any, NamedTuple

import numpy as np

from femrs.common.arrays import Array, Index, first_largest
from femrs.results.design.design import Designs
from femrs.results.design.ratios import COLUMNS, by_entry


class Governing(NamedTuple):
    """Each frame that has capacities, in the case that gives it its largest ratio."""

    frames: list[str]
    entries: list[str]
    cases: list[str]
    values: Array  # (frames, COLUMNS); the sum of peaks is the largest of any case

    @classmethod
    def of(cls, found: Designs) -> Governing:
        designs = found._checked
        tables = [design.ratios for design in designs.values()]
        values, names = np.stack([table.array for table in tables], axis=1), list(designs)
        worst = first_largest(values[:, :, 0])
        governing = values[np.arange(len(worst)), worst]
        governing[:, 1] = values[:, :, 1].max(axis=1)
        return cls(tables[0].names, found._capacities.entries, [names[case] for case in worst], governing)

    def groups(self) -> dict[str, tuple[Index, int]]:
        """For each entry of [capacities]: its frames, and the worst of them."""
        groups = by_entry(self.entries)
        return {entry: (own, int(own[first_largest(self.values[own, 0])])) for entry, own in groups.items()}


def ratios_tree(found: Designs) -> dict[str, Any]:
    """JSON has no infinity, so a frame that buckles says so and has no ratio."""

    def entry(values: list[float]) -> dict[str, Any]:
        finite = {key: value + 0.0 for key, value in zip(COLUMNS, values, strict=True) if math.isfinite(value)}
        return finite | ({"buckles": True} if values[0] == math.inf else {})

    return {
        name: {"ratios": dict(zip(design.ratios.names, map(entry, design.ratios.array.tolist()), strict=True))}
        for name, design in found._checked.items()
    }
