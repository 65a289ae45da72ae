"""The modes of one mass position, as users read them. The last axis of every array runs over the modes."""

from __future__ import annotations

import numpy as np

from femrs.common.arrays import Array, Index, ratio
from femrs.results.storage.schema import ModeRecord, RunRecord
from femrs.results.table import Quantities, Table

DIRECTIONS = ("x", "y", "z", "rz")
SHARES = ("x", "y", "z", "twist", "local")


class Modes:
    def __init__(self, record: RunRecord, modes: ModeRecord) -> None:
        self._record, self._modes = record, modes
        effective = modes.participation.T**2
        ratios = np.minimum(ratio(effective, modes.movable[:, None]), 1)
        self.names = list(modes.names)
        self.period: Array = 2 * np.pi / modes.omega
        self.frequency: Array = modes.omega / (2 * np.pi)
        self.damping: Array = modes.damping.copy()
        self.participation = Table(modes.participation.T, DIRECTIONS)
        self.effective_mass = Table(effective, DIRECTIONS)
        self.mass_ratio = Table(ratios, DIRECTIONS)
        self.cumulative_mass_ratio = Table(np.minimum(ratios.cumsum(axis=1), 1), DIRECTIONS)
        self.energy_share = Table(modes.shares.T, SHARES)
        self.effective_height: Array = modes.effective_height.copy()
        along = np.round(np.degrees(np.arctan2(modes.participation[:, 1], modes.participation[:, 0])), 6) % 180
        self.direction: Array = np.where(np.isnan(self.effective_height), np.nan, along)
        self.coupling, self.twist_period_ratio = map(float, modes.regularity)
        self.shapes = signed(record, modes.states, source=None)

    def __len__(self) -> int:
        return len(self.period)

    def __repr__(self) -> str:
        return f"<Modes: {len(self)}, periods {np.array2string(self.period, precision=4, threshold=6)}>"


def signed(record: RunRecord, states: Array, source: Index | None) -> Quantities:
    """The quantities in these states, worked out a table at a time.

    `source` says which edge gives each edge drift. Without it there is none, since the largest in each
    mode could not be combined.
    """
    layout = record.layout
    unknown = np.zeros(layout.size, dtype=bool)
    unknown[layout.undefined] = unknown[layout.shares[:, 0]] = True
    unknown[layout.largest] |= source is None

    def values(rows: slice) -> Array:
        found = record.operator[rows if source is None else source[rows]] @ states
        found[unknown[rows]] = np.nan
        return found

    return Quantities(layout, values)


def get_mode_data(modes: Modes) -> ModeRecord:
    """Return the saved data behind `modes`, for use inside femrs."""
    return modes._modes
