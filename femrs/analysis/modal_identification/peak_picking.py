"""Which peaks of the singular values are modes, which are machines, and which are chance."""

from __future__ import annotations

from collections.abc import Sequence
from itertools import combinations

import numpy as np
from scipy.optimize import linear_sum_assignment
from scipy.signal import find_peaks

from femrs.analysis.modal_identification.cross_spectra import Decomposition, Density
from femrs.analysis.modal_identification.harmonics import LEAST_DAMPING
from femrs.analysis.modal_identification.mode_estimate import Peak, refined, unmixed
from femrs.analysis.modal_identification.sdof_fit import resonance

LEAST_CYCLES = 30
MOST_DAMPING = 0.1
_MOST_TRIES = 200
_USUAL_WIDTH = 0.01
_REACH = 0.04  # how far a fit may move from its peak, as a share of the frequency
_EVIDENCE = 45
_PROMINENCE = 4.0
_FAINTEST = 0.01  # of a stronger mode's height, for one whose peak lies within that mode's


def pick(density: Density, curves: Decomposition, band: tuple[float, float]) -> tuple[list[Peak], list[Peak]]:
    """The modes and the tones, by rising frequency."""
    waiting = _candidates(curves, max(band[0], LEAST_CYCLES / density.duration), band[1])
    found: list[Peak] = []
    while waiting:
        start, _ = waiting.pop(0)
        if any(_same(start, one) for one in found):
            continue
        plain = [one for one, is_plain in waiting if is_plain and start.apart(one) > 1.5]
        plain = [one for one in plain if not any(_same(one, other) for other in found)]
        peak = refined(density, start, found + plain, _REACH)
        if peak and _is_new(peak, found):
            found.append(peak)
    # A mode on the flank of a stronger one has no peak of its own in any singular value.
    for known in list(found):
        if start_beside := _hidden(density, known, found):
            peak = refined(density, start_beside, found, _REACH)
            if peak and peak.prominence >= 2 * _PROMINENCE and _is_new(peak, found):
                found.append(peak)
    # Each again, the weakest first, now that its neighbours are known.
    for index in reversed(range(len(found))):
        others = found[:index] + found[index + 1 :]
        peak = refined(density, found[index], others, _REACH)
        found[index : index + 1] = [peak] if peak and _is_new(peak, others) else []
    found = separated(density, found)
    found = sorted((one for one in found if band[0] <= one.frequency <= band[1]), key=lambda one: one.frequency)
    return [one for one in found if not is_tone(one, density)], [one for one in found if is_tone(one, density)]


def separated(density: Density, peaks: Sequence[Peak]) -> list[Peak]:
    """The same modes, with each pair whose peaks overlap unmixed and fitted again."""
    found = list(peaks)
    for pair in list(combinations(range(len(found)), 2)) * 2:
        one, other = (found[index] for index in pair)
        if one.apart(other) < 1 and one.likeness(other) < 0.9 and not any(is_tone(it, density) for it in (one, other)):
            starts, rest = unmixed(density, one, other), [found[k] for k in range(len(found)) if k not in pair]
            first, second = (refined(density, a, [b, *rest], _REACH, 1) for a, b in (starts, starts[::-1]))
            if first and second and stands_out(first) and stands_out(second) and not _same(first, second):
                found[pair[0]], found[pair[1]] = first, second
    return found


def chosen(
    density: Density, curves: Decomposition, frequencies: Sequence[float], known: Sequence[Peak]
) -> list[Peak | None]:
    """A mode for each frequency: the nearest of those `known`, or else the best fit there."""
    gaps = abs(np.log(np.array(frequencies)[:, None] / np.array([one.frequency for one in known])))
    peaks: list[Peak | None] = [None] * len(frequencies)
    for row, column in zip(*linear_sum_assignment(np.minimum(gaps, _REACH) ** 2), strict=True):
        if gaps[row, column] < max(known[column].width, _REACH / 2) and gaps[row, column] < _REACH:
            peaks[row] = known[column]
    others = list(known)
    for index, frequency in enumerate(frequencies):
        if peaks[index] is None:
            vectors = curves.vectors[np.argmin(abs(curves.frequency - frequency))].T
            starts = [Peak(frequency, _USUAL_WIDTH, vector) for vector in vectors]
            start = next((one for one in starts if not any(_same(one, other) for other in others)), starts[0])
            peak = refined(density, start, others, _REACH / 2)
            if peak and not any(_same(peak, other) for other in others):
                peaks[index] = peak
                others.append(peak)
    return peaks


def stands_out(peak: Peak) -> bool:
    return peak.evidence >= _EVIDENCE and peak.prominence >= _PROMINENCE and peak.width <= MOST_DAMPING


def is_tone(peak: Peak, density: Density) -> bool:
    """Too sharp for a mode, or too steady, where the record is long enough to tell."""
    cycles = peak.frequency * density.duration
    is_sharp = peak.width * np.exp(min(peak.errors[1], 1)) < LEAST_DAMPING * 2 / 3 and LEAST_DAMPING * cycles > 3
    return bool(is_sharp or peak.unsteadiness < (1.35 if _USUAL_WIDTH * cycles > 10 else 1.08))


def _candidates(curves: Decomposition, low: float, high: float) -> list[tuple[Peak, bool]]:
    """The highest first, each with whether it is plain to see."""
    found = []
    for order, values in enumerate(np.log(curves.values.T[:3])):
        tops, measures = find_peaks(values, prominence=0.4)
        clear = measures["prominences"] * np.sqrt(curves.averages[tops])
        for top, score in zip(tops, clear, strict=True):
            if score > 2.5 and low * (1 - _REACH) <= curves.frequency[top] <= high * (1 + _REACH):
                peak = Peak(curves.frequency[top], _USUAL_WIDTH, curves.vectors[top, :, order], np.exp(values[top]))
                found.append((score, peak, order == 0 and score > 5))
    found = sorted(found, key=lambda one: -one[0])[:_MOST_TRIES]
    return [(peak, is_plain) for _, peak, is_plain in sorted(found, key=lambda one: -one[1].height)]


def _hidden(density: Density, known: Peak, found: Sequence[Peak]) -> Peak | None:
    """Where the most is left near a mode, once the shapes of the modes there are taken out."""
    shapes = np.array([one.shape for one in found if known.apart(one) < 2]).T
    rest = np.linalg.svd(shapes)[0][:, shapes.shape[1] :]
    band = density.between(known.frequency / (1 + 4 * known.width), known.frequency * (1 + 4 * known.width))
    frequencies, count = density.frequency[band], density.count[band]
    if not rest.size or len(count) < 5:
        return None
    matrix = rest.conj().T @ density.matrix[band] @ rest
    weights = resonance(frequencies, frequencies[:, None], known.width) ** 2 * count
    weights /= weights.sum(axis=1, keepdims=True)
    top = (weights @ np.einsum("bii->b", matrix).real).argmax()
    values, vectors = np.linalg.eigh(np.tensordot(weights[top], matrix, 1))
    return Peak(frequencies[top], known.width, rest @ vectors[:, -1]) if values[-1] > 0.03 * known.height else None


def _same(one: Peak, other: Peak) -> bool:
    """A frequency that drifts during the record splits its peak, but keeps its shape."""
    is_near = one.apart(other) < 1 or abs(np.log(one.frequency / other.frequency)) < 0.02
    return bool(is_near and one.likeness(other) > 0.8)


def _is_new(peak: Peak, found: Sequence[Peak]) -> bool:
    if not stands_out(peak) or any(_same(peak, one) for one in found):
        return False
    over = [one for one in found if peak.apart(one) < 1]
    if not over:
        return True
    # No real mode keeps exactly one shape, so each leaves a faint echo in the next singular value.
    shapes = np.array([one.shape for one in over]).T
    fresh = np.linalg.norm(peak.shape - shapes @ np.linalg.lstsq(shapes, peak.shape)[0]) ** 2
    return bool(peak.height * fresh > _FAINTEST * max(one.height for one in over))
