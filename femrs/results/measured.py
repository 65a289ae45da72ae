"""Measured modes beside the model's, as users read them. Every array runs over the measured modes."""

from __future__ import annotations

from femrs.common.arrays import Array, Index
from femrs.results.storage.measured import Comparison


class MeasuredModes:
    """In rising order of frequency."""

    def __init__(self, found: Comparison) -> None:
        self.number: Index = found.numbers.copy()
        self.period: Array = found.period
        self.frequency: Array = found.frequency.copy()
        self.model_mode: Index = found.mode + 1  # 0 where there is no pair
        self.model_period: Array = found.model_period
        self.model_frequency: Array = found.model_frequency.copy()
        self.error: Array = found.error
        self.mac: Array = found.mac.copy()

    def __len__(self) -> int:
        return len(self.number)

    def __repr__(self) -> str:
        return f"<MeasuredModes: {len(self)}, {(self.model_mode > 0).sum()} paired>"
