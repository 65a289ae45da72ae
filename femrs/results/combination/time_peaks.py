"""The peak of every quantity in a time history, found in blocks so that memory does not grow with the steps."""

from __future__ import annotations

import numpy as np
from numpy.typing import NDArray

from femrs.common.arrays import Array, Index, Sparse, divide_safely
from femrs.common.threads import map_in_threads

# A block of this many rows and samples stays in the processor's cache.
_BLOCK_ROWS = 128
_BLOCK_SAMPLES = 1024
_ROWS_PER_TASK = 4096
_NEGLIGIBLE = 1e-12  # smaller relative values are set to zero, because subnormal numbers are very slow


def find_history_peaks(operator: Sparse, basis: Array, coordinates: Array) -> tuple[Array, Index]:
    """Return the largest magnitude in each row of operator @ basis @ coordinates, and the sample where it occurs.

    The shapes are (rows, states), (states, vectors) and (vectors, samples). The sample is found in single precision,
    and the value at that sample is then computed in double precision.
    """
    coordinate_peaks = abs(coordinates).max(axis=1)
    normalised = divide_safely(coordinates, coordinate_peaks[:, None]).astype(np.float32)
    normalised[abs(normalised) < _NEGLIGIBLE] = 0
    time_blocks = [
        np.ascontiguousarray(normalised[:, start : start + _BLOCK_SAMPLES])
        for start in range(0, normalised.shape[1], _BLOCK_SAMPLES)
    ]
    row_count = operator.shape[0]
    peaks = np.zeros(row_count)
    samples = np.zeros(row_count, dtype=np.intp)

    def search(rows: slice) -> None:
        basis_values = operator[rows] @ basis
        weights = basis_values * coordinate_peaks
        weights = divide_safely(weights, abs(weights).max(axis=1, keepdims=True, initial=0)).astype(np.float32)
        weights[abs(weights) < _NEGLIGIBLE] = 0
        row_blocks = [weights[start : start + _BLOCK_ROWS] for start in range(0, len(weights), _BLOCK_ROWS)]
        samples[rows] = np.concatenate([_find_peak_samples(block, time_blocks) for block in row_blocks])
        peaks[rows] = abs(np.einsum("qr,rq->q", basis_values, coordinates[:, samples[rows]]))

    map_in_threads(search, [slice(start, start + _ROWS_PER_TASK) for start in range(0, row_count, _ROWS_PER_TASK)])
    return peaks, samples


def _find_peak_samples(weights: NDArray[np.float32], time_blocks: list[NDArray[np.float32]]) -> Index:
    """Return the first sample at which each weighted sum of the coordinates has its largest magnitude."""
    rows = np.arange(len(weights))
    peaks = np.zeros(len(rows), dtype=np.float32)
    samples = np.zeros(len(rows), dtype=np.intp)
    for number, block in enumerate(time_blocks):
        values = weights @ block
        block_samples = np.abs(values, out=values).argmax(axis=1)
        block_peaks = values[rows, block_samples]
        is_larger = block_peaks > peaks
        peaks[is_larger] = block_peaks[is_larger]
        samples[is_larger] = number * _BLOCK_SAMPLES + block_samples[is_larger]
    return samples
