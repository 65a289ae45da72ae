"""The undamped modes of one mass position."""

from __future__ import annotations

import numpy as np

from femrs.common.arrays import Array, Index, divide_safely
from femrs.common.messages import quote
from femrs.results.storage.schema import ModeData, RunData
from femrs.results.table import Quantities, Table

DIRECTIONS = ("x", "y", "z", "rz")
ENERGY_COMPONENTS = ("x", "y", "z", "twist", "local")


class Modes:
    """The undamped modes of one mass position, from the longest period to the shortest.

    Get them from ``results.modes``, or from ``results.responses[name].modes[position]``. The last axis of every array
    and table runs over the modes, and ``len(modes)`` is their number.

    Attributes
    ----------
    names : list of str
        A description of each mode, such as "2nd sway Y, coupled with twist".
    period : numpy.ndarray
        The natural periods in seconds, shape (modes,).
    frequency : numpy.ndarray
        The natural frequencies in Hz, shape (modes,).
    damping : numpy.ndarray
        The damping ratios, as fractions of critical, shape (modes,).
    participation : Table
        The participation factors of shapes with unit modal mass. Shape (4, modes), with the labels "x", "y", "z" and
        "rz". The three tables below have the same shape and labels.
    effective_mass : Table
        The effective modal masses in force·s²/length; for "rz", in force·s²·length.
    mass_ratio : Table
        The modal mass participation ratios, from 0 to 1, relative to ``results.mass``.
    cumulative_mass_ratio : Table
        The running sums of `mass_ratio`.
    energy_share : Table
        The fractions of each mode's kinetic energy. Shape (5, modes), with the labels "x", "y", "z", "twist"
        (torsion) and "local".
    effective_height : numpy.ndarray
        The height of the resultant lateral force above the lowest node, shape (modes,). NaN without base shear.
    direction : numpy.ndarray
        The direction of the base shear in degrees from +X, from 0 to below 180, shape (modes,). NaN without base
        shear.
    coupling : float
        The lateral-torsional coupling of the three lowest lateral modes, from 0 (none) to 1 (equal energies).
    twist_period_ratio : float
        The period of the first torsional mode over that of the first translational mode.
    shapes : Quantities
        Every quantity in each mode shape, normalised to unit modal mass. Edge drifts are NaN in ``storeys``; read
        them from ``edges``.

    Examples
    --------
    >>> modes = femrs.run(femrs.load_model("pavilion.toml")).modes
    >>> modes.period[:3].round(2).tolist()
    [0.32, 0.29, 0.18]
    >>> modes.cumulative_mass_ratio["x"][-1].round(2).item()
    1.0
    """

    def __init__(self, run: RunData, data: ModeData) -> None:
        self._data = data
        effective_mass = data.participation.T**2
        mass_ratios = np.minimum(divide_safely(effective_mass, data.movable[:, None]), 1)
        self.names = list(data.names)
        self.period: Array = 2 * np.pi / data.omega
        self.frequency: Array = data.omega / (2 * np.pi)
        self.damping: Array = data.damping.copy()
        self.participation = Table(data.participation.T, DIRECTIONS)
        self.effective_mass = Table(effective_mass, DIRECTIONS)
        self.mass_ratio = Table(mass_ratios, DIRECTIONS)
        self.cumulative_mass_ratio = Table(np.minimum(mass_ratios.cumsum(axis=1), 1), DIRECTIONS)
        self.energy_share = Table(data.shares.T, ENERGY_COMPONENTS)
        self.effective_height: Array = data.effective_height.copy()
        angles = np.round(np.degrees(np.arctan2(data.participation[:, 1], data.participation[:, 0])), 6) % 180
        self.direction: Array = np.where(np.isnan(self.effective_height), np.nan, angles)
        self.coupling, self.twist_period_ratio = map(float, data.regularity)
        self.shapes = build_signed_quantities(run, data.states, source_rows=None)

    def __len__(self) -> int:
        """Return the number of modes."""
        return len(self.period)

    def __repr__(self) -> str:
        return f"<Modes: {len(self)}, periods {np.array2string(self.period, precision=4, threshold=6)}>"


def get_mode_data(modes: Modes) -> ModeData:
    """Return the saved data behind `modes`, for use inside femrs."""
    return modes._data


def find_position(position: str, position_names: list[str]) -> int:
    """Return the number of a mass position among those of a case, or raise KeyError."""
    if position not in position_names:
        raise KeyError(f"There is no mass position {quote(position)}. Choose from: {', '.join(position_names)}.")
    return position_names.index(position)


def build_signed_quantities(run: RunData, states: Array, source_rows: Index | None) -> Quantities:
    """Return the quantities in these states. Each table is computed when it is first read.

    `source_rows` gives the operator row to use for each quantity, which chooses the edge of each edge drift. With
    None the edge drifts are NaN, because the largest edge in each mode could not be combined over the modes.
    """
    layout = run.layout
    is_undefined = np.zeros(layout.size, dtype=bool)
    is_undefined[layout.undefined] = True
    is_undefined[layout.shares[:, 0]] = True
    if source_rows is None:
        is_undefined[layout.largest] = True

    def compute_values(rows: slice) -> Array:
        values = run.operator[rows if source_rows is None else source_rows[rows]] @ states
        values[is_undefined[rows]] = np.nan
        return values

    return Quantities(layout, compute_values)
