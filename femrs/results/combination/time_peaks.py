"""The peak of every quantity over a motion, a block at a time, so that memory does not grow with the steps."""

from __future__ import annotations

from typing import Any

import numpy as np
from numpy.typing import NDArray

from femrs.common.arrays import Array, Index, Sparse, ratio
from femrs.common.threads import map_in_threads

_ROWS, _STEPS = 128, 1024  # of a block, which stays in the processor's cache
_SHARE = 4096  # rows to a thread


def peaks_of(operator: Sparse, basis: Array, coordinates: Array) -> tuple[Array, Index]:
    """Each row's largest magnitude, and its sample. It is sought in single precision, and then read in double."""
    sizes = abs(coordinates).max(axis=1)
    scaled = ratio(coordinates, sizes[:, None]).astype(np.float32)
    scaled[abs(scaled) < 1e-12] = 0  # or a decayed motion would crawl through subnormal numbers
    spells = [np.ascontiguousarray(scaled[:, start : start + _STEPS]) for start in range(0, scaled.shape[1], _STEPS)]
    peaks, samples = np.zeros(operator.shape[0]), np.zeros(operator.shape[0], dtype=np.intp)

    def search(some: slice) -> None:
        unit = operator[some] @ basis
        weights = unit * sizes
        weights = ratio(weights, abs(weights).max(axis=1, keepdims=True, initial=0)).astype(np.float32)
        weights[abs(weights) < 1e-12] = 0
        found = [_largest(weights[start : start + _ROWS], spells) for start in range(0, len(unit), _ROWS)]
        samples[some] = np.concatenate(found)
        peaks[some] = abs(np.einsum("qr,rq->q", unit, coordinates[:, samples[some]]))

    map_in_threads(search, [slice(start, start + _SHARE) for start in range(0, operator.shape[0], _SHARE)])
    return peaks, samples


def _largest(weights: NDArray[Any], spells: list[NDArray[Any]]) -> Index:
    rows = np.arange(len(weights))
    best, where = np.zeros(len(rows), dtype=np.float32), np.zeros(len(rows), dtype=np.intp)
    for number, spell in enumerate(spells):
        values = weights @ spell
        at = np.abs(values, out=values).argmax(axis=1)
        better = values[rows, at] > best
        best[better], where[better] = values[rows, at][better], number * _STEPS + at[better]
    return where
