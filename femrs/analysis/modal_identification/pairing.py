"""Pairing each measured mode with a computed one, by the modal assurance criterion (MAC) and by frequency."""

from __future__ import annotations

from dataclasses import dataclass
from typing import Any

import numpy as np
from numpy.typing import NDArray

from femrs.analysis.modal_identification.measured_modes import MeasuredModeSet
from femrs.common.arrays import Array, Index, Mask, divide_safely

CLOSE_SPACING = 0.05  # computed modes this close in frequency may mix in any proportion in the real building
MIN_MAC = 0.5
MAX_FREQUENCY_RATIO = 2.0  # beyond it, even similar shapes are not the same mode
_MIN_AMPLITUDE = 1e-3  # of a computed shape at the sensors, relative to the largest; smaller shapes are round-off
_MIN_INDEPENDENCE = 0.1  # the relative singular value at which another close mode adds a dimension at the sensors
_PROHIBITIVE_COST = 1e3


@dataclass(frozen=True)
class Pairing:
    """The computed mode that each measured mode is paired with."""

    mode: Index  # (measured,) the index of the computed mode, or -1
    basis: list[str]  # how each was paired: "shape", "subspace", "motion", "order", "given", or "" if it was not
    mac: Array  # (measured,) with that mode, or with the subspace of its close neighbours; NaN without a pair or shape
    matrix: Array  # (measured, computed) the MAC of every pair of single modes; NaN without a shape
    weights: Array  # (measured, computed) the combination of computed shapes that best fits each measured one


def compute_mac(first: NDArray[Any], second: NDArray[Any]) -> Array:
    """Return the modal assurance criterion between the columns of two arrays, real or complex."""
    norms = np.outer((abs(first) ** 2).sum(axis=0), (abs(second) ** 2).sum(axis=0))
    return np.minimum(divide_safely(abs(first.conj().T @ second) ** 2, norms), 1)


def pair_modes(
    measured: MeasuredModeSet, frequency: Array, shapes: Array, energy_shares: Array | None = None
) -> Pairing:
    """Pair the modes: first as the user specifies, then by an optimal assignment of shapes, and the rest in order.

    `frequency` is in Hz, and `shapes` (sensors, computed) have unit modal mass. `energy_shares` (computed, 4 or more)
    are the shares of kinetic energy in x, y, z and torsion. They are used only for modes with a stated `motion`.
    """
    from scipy.optimize import linear_sum_assignment

    measured_count = len(measured.frequency)
    computed_count = len(frequency)
    # A single reading is not a shape, since it agrees with every mode.
    has_shape = (np.isfinite(measured.shapes).sum(axis=0) > 1) & np.nan_to_num(measured.shapes).any(axis=0)
    distance = abs(np.log(frequency / measured.frequency[:, None]))
    is_in_range = distance <= np.log(MAX_FREQUENCY_RATIO)
    is_close = abs(np.log(frequency / frequency[:, None])) <= np.log1p(CLOSE_SPACING)

    mac_matrix = np.full((measured_count, computed_count), np.nan)
    for index in np.flatnonzero(has_shape):
        readings, computed = _select_readings(measured.shapes[:, index], shapes)
        mac_matrix[index] = compute_mac(readings[:, None], computed)[0]
    subspace_macs = mac_matrix.copy()
    for index, mode in np.argwhere(has_shape[:, None] & is_in_range & (is_close.sum(axis=1) > 1)):
        subspace_macs[index, mode], _ = _fit_subspace(measured.shapes[:, index], shapes, mode, is_close[mode])

    pairs = np.where(measured.user_pairs < computed_count, measured.user_pairs, -1)
    basis = ["given" if mode >= 0 else "" for mode in pairs]
    by_shape = np.flatnonzero(has_shape & (measured.user_pairs < 0))
    # The squared distance keeps modes in their order where the sensors cannot distinguish them.
    cost = (1 - subspace_macs + 0.1 * (1 - mac_matrix) + 0.2 * distance + 0.5 * distance**2)[by_shape]
    cost[~(is_in_range & (subspace_macs >= MIN_MAC))[by_shape]] = _PROHIBITIVE_COST
    cost[:, pairs[pairs >= 0]] = _PROHIBITIVE_COST
    # Staying unpaired costs little more than a poor pair, so that two poor pairs never displace a good one.
    rows, columns = linear_sum_assignment(np.hstack([cost, np.ones((len(by_shape), len(by_shape)))]))
    is_assigned = columns < computed_count
    pairs[by_shape[rows[is_assigned]]] = columns[is_assigned]
    _pair_in_order(measured, ~has_shape & (measured.user_pairs < 0), is_in_range, energy_shares, pairs, basis)

    macs = np.full(measured_count, np.nan)
    weights = np.zeros((measured_count, computed_count))
    for index in np.flatnonzero(has_shape & (pairs >= 0)):
        mode = pairs[index]
        macs[index], weights[index] = _fit_subspace(measured.shapes[:, index], shapes, mode, is_close[mode])
        if not basis[index]:
            basis[index] = "subspace" if np.count_nonzero(weights[index]) > 1 else "shape"
    return Pairing(pairs, basis, macs, mac_matrix, weights)


def _select_readings(measured: Array, shapes: Array) -> tuple[Array, Array]:
    """Return a measured shape and the computed ones at the sensors with a reading. Round-off shapes become zero."""
    has_reading = np.isfinite(measured)
    amplitudes = np.linalg.norm(shapes[has_reading], axis=0)
    return measured[has_reading], shapes[has_reading] * (amplitudes > _MIN_AMPLITUDE * amplitudes.max(initial=0))


def _fit_subspace(measured: Array, shapes: Array, mode: int, is_close: Mask) -> tuple[float, Array]:
    """Fit a measured shape with a computed mode and those close to it. Return the MAC and each mode's weight."""
    readings, computed = _select_readings(measured, shapes)
    weights = np.zeros(shapes.shape[1])
    if not computed[:, mode].any():
        return 0.0, weights
    subspace = np.flatnonzero(is_close)
    coefficients, _, rank, _ = np.linalg.lstsq(computed[:, subspace], readings, rcond=_MIN_INDEPENDENCE)
    # As many independent shapes as sensors would match anything, so the single mode is used then too.
    if rank >= len(readings) or rank == 1:
        subspace = np.array([mode])
        coefficients = np.linalg.lstsq(computed[:, subspace], readings)[0]
    weights[subspace] = coefficients
    return float(compute_mac(readings[:, None], (computed @ weights)[:, None])[0, 0]), weights


def _pair_in_order(
    measured: MeasuredModeSet,
    is_shapeless: Mask,
    is_in_range: Mask,
    energy_shares: Array | None,
    pairs: Index,
    basis: list[str],
) -> None:
    """Give each mode without a shape the lowest unpaired computed mode, and update `pairs` and `basis` in place.

    Modes with a stated motion go first, and take only computed modes in which that motion dominates.
    """
    for index in sorted(np.flatnonzero(is_shapeless), key=lambda index: measured.motion[index] < 0):
        if measured.motion[index] >= 0 and energy_shares is not None:
            candidates = np.flatnonzero(energy_shares.argmax(axis=1) == measured.motion[index])
            method = "motion"
        else:
            candidates = np.arange(is_in_range.shape[1])
            method = "order"
        unpaired = np.setdiff1d(candidates, pairs)
        if len(unpaired):
            # This is the first one within range in frequency, or the very first if there is none.
            pairs[index] = unpaired[is_in_range[index, unpaired].argmax()]
            basis[index] = method
