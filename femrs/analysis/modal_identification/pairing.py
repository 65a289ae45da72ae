"""Which computed mode each measured one is, by shape and frequency."""

from __future__ import annotations

from dataclasses import dataclass
from typing import Any

import numpy as np
from numpy.typing import NDArray

from femrs.analysis.modal_identification.measured_modes import Survey
from femrs.common.arrays import Array, Index, ratio

CLOSE = 0.05  # computed modes this near in frequency may mix in any proportion in the real building
LEAST_MAC = 0.5
FURTHEST = 2.0  # the ratio of frequencies beyond which like shapes are still not one mode
_UNSEEN = 1e-3  # of the mode that the sensors see best
_DISTINCT = 0.1  # what a second shape must add, at the sensors, to count as a direction of its own
_BARRED = 1e3


@dataclass(frozen=True)
class Pairing:
    """Each array runs over the measured modes first."""

    mode: Index  # the computed one, or -1
    basis: list[str]  # "shape", "subspace", "motion", "order", "given", or "" for none
    mac: Array  # with that mode, or with the subspace of its close neighbours; NaN if unpaired or without a shape
    matrix: Array  # (measured, computed): the plain MAC; NaN without a shape
    weights: Array  # (measured, computed): the blend of computed shapes nearest the measured one, at its scale


def mac(one: NDArray[Any], other: NDArray[Any]) -> Array:
    """The modal assurance criterion between the columns of two arrays, real or complex."""
    sizes = np.outer((abs(one) ** 2).sum(axis=0), (abs(other) ** 2).sum(axis=0))
    return np.minimum(ratio(abs(one.conj().T @ other) ** 2, sizes), 1)


def pair(survey: Survey, frequency: Array, shapes: Array, shares: Array | None = None) -> Pairing:
    """`shapes` (sensors, computed) are of unit modal mass. `shares` (computed, 4 or more) are of the kinetic energy
    in x, y, z and twist, and serve only modes that are given by their motion."""
    from scipy.optimize import linear_sum_assignment

    count, computed = len(survey.frequency), len(frequency)
    # One reading is no shape: it agrees with every mode.
    shaped = (np.isfinite(survey.shapes).sum(axis=0) > 1) & np.nan_to_num(survey.shapes).any(axis=0)
    apart = abs(np.log(frequency / survey.frequency[:, None]))
    near = abs(np.log(frequency / frequency[:, None])) <= np.log1p(CLOSE)
    matrix = np.full((count, computed), np.nan)
    for index in np.flatnonzero(shaped):
        reading, seen = _read(survey.shapes[:, index], shapes)
        matrix[index] = mac(reading[:, None], seen)[0]
    agreement, likely = matrix.copy(), apart <= np.log(FURTHEST)
    for index, mode in np.argwhere(shaped[:, None] & likely & (near.sum(axis=1) > 1)):
        agreement[index, mode] = _blend(survey.shapes[:, index], shapes, mode, near[mode])[0]

    chosen = np.where(survey.pinned < computed, survey.pinned, -1)
    basis = ["given" if mode >= 0 else "" for mode in chosen]
    free = np.flatnonzero(shaped & (survey.pinned < 0))
    # The square keeps the order of modes that the sensors cannot tell apart.
    cost = (1 - agreement + 0.1 * (1 - matrix) + 0.2 * apart + 0.5 * apart**2)[free]
    cost[~(likely & (agreement >= LEAST_MAC))[free]] = _BARRED
    cost[:, chosen[chosen >= 0]] = _BARRED
    # To stay unpaired costs little more than a poor pair, so that two poor pairs never displace a good one.
    rows, modes = linear_sum_assignment(np.hstack([cost, np.ones((len(free), len(free)))]))
    chosen[free[rows[modes < computed]]] = modes[modes < computed]
    _in_order(survey, ~shaped & (survey.pinned < 0), likely, shares, chosen, basis)

    macs, weights = np.full(count, np.nan), np.zeros((count, computed))
    for index in np.flatnonzero(shaped & (chosen >= 0)):
        macs[index], weights[index] = _blend(survey.shapes[:, index], shapes, chosen[index], near[chosen[index]])
        basis[index] = basis[index] or ("subspace" if np.count_nonzero(weights[index]) > 1 else "shape")
    return Pairing(chosen, basis, macs, matrix, weights)


def _read(measured: Array, shapes: Array) -> tuple[Array, Array]:
    """Both at the sensors that have a reading. A mode that leaves them still has only round-off for a shape."""
    known = np.isfinite(measured)
    size = np.linalg.norm(shapes[known], axis=0)
    return measured[known], shapes[known] * (size > _UNSEEN * size.max(initial=0))


def _blend(measured: Array, shapes: Array, mode: int, near: Array) -> tuple[float, Array]:
    """The MAC with the span of the modes `near`, and their weights."""
    reading, seen = _read(measured, shapes)
    weights = np.zeros(shapes.shape[1])
    if not seen[:, mode].any():
        return 0.0, weights
    group = np.flatnonzero(near)
    fit, _, rank, _ = np.linalg.lstsq(seen[:, group], reading, rcond=_DISTINCT)
    # As many shapes as sensors would match anything.
    if rank >= len(reading) or rank == 1:
        group = np.array([mode])
        fit = np.linalg.lstsq(seen[:, group], reading)[0]
    weights[group] = fit
    return float(mac(reading[:, None], (seen @ weights)[:, None])[0, 0]), weights


def _in_order(
    survey: Survey, bare: Array, likely: Array, shares: Array | None, chosen: Index, basis: list[str]
) -> None:
    """Modes with no shape take the lowest computed modes that are left: first those of a stated motion."""
    leading = np.full(likely.shape[1], -1) if shares is None else shares.argmax(axis=1)
    for index in sorted(np.flatnonzero(bare), key=lambda index: survey.motion[index] < 0):
        stated = survey.motion[index] >= 0 and shares is not None
        left = np.setdiff1d(np.flatnonzero((leading == survey.motion[index]) | (not stated)), chosen)
        if len(left):
            # The first within reach in frequency, or else the very first.
            chosen[index], basis[index] = left[likely[index, left].argmax()], "motion" if stated else "order"
