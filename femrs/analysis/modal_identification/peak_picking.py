"""Deciding which peaks of the singular values are modes, which are harmonics of machinery, and which are noise."""

from __future__ import annotations

from collections.abc import Sequence
from itertools import combinations
from typing import NamedTuple

import numpy as np
from scipy.optimize import linear_sum_assignment
from scipy.signal import find_peaks

from femrs.analysis.modal_identification.cross_spectra import Decomposition, SpectralDensity
from femrs.analysis.modal_identification.harmonics import MIN_DAMPING
from femrs.analysis.modal_identification.mode_estimate import Peak, refine_peak, unmix_peaks
from femrs.analysis.modal_identification.sdof_fit import compute_resonance

MIN_CYCLES = 30  # of a mode in the record
MAX_DAMPING = 0.1
_MAX_CANDIDATES = 200
_TYPICAL_WIDTH = 0.01  # the damping ratio that a fit starts from
_MAX_SHIFT = 0.04  # how far a fit may move from its starting peak, as a fraction of the frequency
_MIN_EVIDENCE = 45
_MIN_PROMINENCE = 4.0
# A local maximum's prominence in standard errors of the log spectrum: to be tried at all, and to count as obvious.
_MIN_CANDIDATE_SCORE = 2.5
_MIN_OBVIOUS_SCORE = 5
# Heights as fractions of a stronger mode's: to accept a mode that overlaps it, and to try one on its flank.
_MIN_OVERLAPPING_HEIGHT = 0.01
_MIN_HIDDEN_HEIGHT = 0.03


class _Candidate(NamedTuple):
    """A local maximum of one of the singular values."""

    peak: Peak
    score: float
    is_obvious: bool  # a clear peak of the first singular value


def pick_peaks(
    density: SpectralDensity, curves: Decomposition, band: tuple[float, float]
) -> tuple[list[Peak], list[Peak]]:
    """Return the modes and the harmonics within a band, each in order of increasing frequency."""
    low, high = band
    peaks = _fit_candidates(density, _find_candidates(curves, max(low, MIN_CYCLES / density.duration), high))
    _add_hidden_modes(density, peaks)
    _refit_peaks(density, peaks)
    _separate_overlapping_modes(density, peaks)
    peaks = sorted((peak for peak in peaks if low <= peak.frequency <= high), key=lambda peak: peak.frequency)
    modes = [peak for peak in peaks if not _is_harmonic(peak, density)]
    return modes, [peak for peak in peaks if _is_harmonic(peak, density)]


def fit_requested_peaks(
    density: SpectralDensity, curves: Decomposition, frequencies: Sequence[float], known: Sequence[Peak]
) -> list[Peak | None]:
    """Return a mode for each frequency: the nearest `known` one, or else a new fit there, or None if that fails."""
    gaps = abs(np.log(np.array(frequencies)[:, None] / np.array([peak.frequency for peak in known])))
    peaks: list[Peak | None] = [None] * len(frequencies)
    for row, column in zip(*linear_sum_assignment(np.minimum(gaps, _MAX_SHIFT) ** 2), strict=True):
        if gaps[row, column] < min(max(known[column].width, _MAX_SHIFT / 2), _MAX_SHIFT):
            peaks[row] = known[column]
    others = list(known)
    for index, frequency in enumerate(frequencies):
        if peaks[index] is not None:
            continue
        vectors = curves.vectors[np.argmin(abs(curves.frequency - frequency))].T
        starts = [Peak(frequency, _TYPICAL_WIDTH, vector) for vector in vectors]
        start = next((start for start in starts if not _is_duplicate(start, others)), starts[0])
        peak = refine_peak(density, start, others, _MAX_SHIFT / 2)
        if peak and not _is_duplicate(peak, others):
            peaks[index] = peak
            others.append(peak)
    return peaks


def is_significant(peak: Peak) -> bool:
    """Return whether a fitted peak stands clear of the noise, and has a damping that a building could have."""
    return peak.evidence >= _MIN_EVIDENCE and peak.prominence >= _MIN_PROMINENCE and peak.width <= MAX_DAMPING


def _find_candidates(curves: Decomposition, low: float, high: float) -> list[_Candidate]:
    """Return the clearest local maxima of the first three singular values, the highest first."""
    candidates = []
    for order, log_values in enumerate(np.log(curves.values.T[:3])):
        points, properties = find_peaks(log_values, prominence=0.4)
        scores = properties["prominences"] * np.sqrt(curves.averages[points])
        for point, score in zip(points, scores, strict=True):
            frequency = curves.frequency[point]
            if score > _MIN_CANDIDATE_SCORE and low * (1 - _MAX_SHIFT) <= frequency <= high * (1 + _MAX_SHIFT):
                peak = Peak(frequency, _TYPICAL_WIDTH, curves.vectors[point, :, order], np.exp(log_values[point]))
                candidates.append(_Candidate(peak, score, order == 0 and score > _MIN_OBVIOUS_SCORE))
    clearest = sorted(candidates, key=lambda candidate: -candidate.score)[:_MAX_CANDIDATES]
    return sorted(clearest, key=lambda candidate: -candidate.peak.height)


def _fit_candidates(density: SpectralDensity, candidates: list[_Candidate]) -> list[Peak]:
    """Fit the candidates in turn, and return those that prove to be new modes."""
    peaks: list[Peak] = []
    for index, (start, _, _) in enumerate(candidates):
        if _is_duplicate(start, peaks):
            continue
        # The fit also allows for obvious peaks that have not been fitted yet.
        unfitted = [
            other.peak
            for other in candidates[index + 1 :]
            if other.is_obvious and start.compute_separation(other.peak) > 1.5 and not _is_duplicate(other.peak, peaks)
        ]
        peak = refine_peak(density, start, peaks + unfitted, _MAX_SHIFT)
        if peak and _is_new_mode(peak, peaks):
            peaks.append(peak)
    return peaks


def _add_hidden_modes(density: SpectralDensity, peaks: list[Peak]) -> None:
    """Add any mode on the flank of a stronger one, where it has no peak of its own in any singular value."""
    for known in list(peaks):
        if start := _find_hidden_peak(density, known, peaks):
            peak = refine_peak(density, start, peaks, _MAX_SHIFT)
            if peak and peak.prominence >= 2 * _MIN_PROMINENCE and _is_new_mode(peak, peaks):
                peaks.append(peak)


def _find_hidden_peak(density: SpectralDensity, known: Peak, peaks: Sequence[Peak]) -> Peak | None:
    """Return a starting guess where the most power remains near a mode, once the shapes there are projected out."""
    shapes = np.array([peak.shape for peak in peaks if known.compute_separation(peak) < 2]).T
    complement = np.linalg.svd(shapes)[0][:, shapes.shape[1] :]
    bands = density.find_bands(known.frequency / (1 + 4 * known.width), known.frequency * (1 + 4 * known.width))
    frequencies = density.frequency[bands]
    if not complement.size or len(frequencies) < 5:
        return None
    matrix = complement.conj().T @ density.matrix[bands] @ complement
    weights = compute_resonance(frequencies, frequencies[:, None], known.width) ** 2 * density.count[bands]
    weights /= weights.sum(axis=1, keepdims=True)
    top = (weights @ np.einsum("bii->b", matrix).real).argmax()
    values, vectors = np.linalg.eigh(np.tensordot(weights[top], matrix, 1))
    if values[-1] > _MIN_HIDDEN_HEIGHT * known.height:
        return Peak(frequencies[top], known.width, complement @ vectors[:, -1])
    return None


def _refit_peaks(density: SpectralDensity, peaks: list[Peak]) -> None:
    """Fit each peak again, the weakest first, now that its neighbours are known. Remove those that no longer hold."""
    for index in reversed(range(len(peaks))):
        others = peaks[:index] + peaks[index + 1 :]
        peak = refine_peak(density, peaks[index], others, _MAX_SHIFT)
        if peak and _is_new_mode(peak, others):
            peaks[index] = peak
        else:
            del peaks[index]


def _separate_overlapping_modes(density: SpectralDensity, peaks: list[Peak]) -> None:
    """Unmix each pair of overlapping modes and fit them again, in place. Every pair is visited twice."""
    for i, j in list(combinations(range(len(peaks)), 2)) * 2:
        if not peaks[i].is_mixed_with(peaks[j]) or _is_harmonic(peaks[i], density) or _is_harmonic(peaks[j], density):
            continue
        first_start, second_start = unmix_peaks(density, peaks[i], peaks[j])
        others = [peak for index, peak in enumerate(peaks) if index not in (i, j)]
        first = refine_peak(density, first_start, [second_start, *others], _MAX_SHIFT, passes=1)
        second = refine_peak(density, second_start, [first_start, *others], _MAX_SHIFT, passes=1)
        if first and second and is_significant(first) and is_significant(second) and not _is_duplicate(first, [second]):
            peaks[i] = first
            peaks[j] = second


def _is_harmonic(peak: Peak, density: SpectralDensity) -> bool:
    """Return whether a peak is too sharp or too steady to be a mode, as far as the record's length can show."""
    cycles = peak.frequency * density.duration
    upper_width = peak.width * np.exp(min(peak.errors[1], 1))
    is_too_sharp = upper_width < MIN_DAMPING * 2 / 3 and MIN_DAMPING * cycles > 3
    # In a short record a mode's envelope has little time to vary, so the test is stricter.
    min_kurtosis = 1.35 if _TYPICAL_WIDTH * cycles > 10 else 1.08
    return bool(is_too_sharp or peak.kurtosis < min_kurtosis)


def _is_duplicate(peak: Peak, others: Sequence[Peak]) -> bool:
    """Return whether a nearby peak has the same shape. A frequency that drifts during the record splits its peak."""
    for other in others:
        is_nearby = peak.overlaps(other) or abs(np.log(peak.frequency / other.frequency)) < 0.02
        if is_nearby and peak.has_shape_of(other):
            return True
    return False


def _is_new_mode(peak: Peak, others: Sequence[Peak]) -> bool:
    """Return whether a peak is significant, and is not explained by the other modes."""
    if not is_significant(peak) or _is_duplicate(peak, others):
        return False
    overlapping = [other for other in others if peak.overlaps(other)]
    if not overlapping:
        return True
    # No real mode keeps exactly one shape, so each leaves a faint peak in the next singular value.
    shapes = np.array([other.shape for other in overlapping]).T
    new_share = np.linalg.norm(peak.shape - shapes @ np.linalg.lstsq(shapes, peak.shape)[0]) ** 2
    return bool(peak.height * new_share > _MIN_OVERLAPPING_HEIGHT * max(other.height for other in overlapping))
