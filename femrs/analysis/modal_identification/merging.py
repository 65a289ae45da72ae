"""Merging the peaks of one or more set-ups into modes, with their shapes joined through the reference channels."""

from __future__ import annotations

from collections import defaultdict
from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np
from scipy.optimize import linear_sum_assignment

from femrs.analysis.modal_identification.cross_spectra import Complex
from femrs.analysis.modal_identification.mode_estimate import Peak, refine_peak
from femrs.analysis.modal_identification.pairing import compute_mac
from femrs.analysis.modal_identification.setup import Setup
from femrs.common.arrays import Array
from femrs.common.messages import InputError, Log, format_list

_MAX_FREQUENCY_DRIFT = 0.04  # the relative change in a mode's frequency between set-ups
_MIN_REFERENCE_MAC = 0.6  # at the reference channels, for two peaks to be one mode
_MIN_MEDIAN_MAC = 0.8  # over the modes of two set-ups, for their references to be the same sensors
_MIN_REFERENCE_SHARE = 0.05  # of a shape's norm at the references; below it they scale the shape poorly
_MIN_LINES_FOR_DAMPING = 0.5  # Fourier lines in a peak's half width
# The costs in the assignment of peaks to modes, where a match costs less than 2.
_NEW_MODE_COST = 2.0
_MISMATCH_COST = 9
# A mode that is known from other set-ups is accepted on weaker evidence than a new one.
_MIN_KNOWN_EVIDENCE = 20
_MIN_KNOWN_PROMINENCE = 2

PeakGroup = dict[int, Peak]  # the peaks of one mode, by the index of their set-up


@dataclass(frozen=True)
class IdentifiedMode:
    """One identified mode. Its errors are standard errors."""

    frequency: float  # in Hz
    frequency_error: float
    damping: float | None  # the damping ratio, or None if the record is too short to give it
    damping_error: float | None
    shape: dict[str, float]  # by channel, scaled to 1 at its largest
    complexity: float  # from 0, if all channels move in phase or in opposition, to 1
    width: float  # the half-power half width, as a fraction of the frequency
    setups: list[int]  # the indices of the set-ups that it appears in


def merge_setups(setups: Sequence[Setup], keep_all: bool, log: Log) -> list[IdentifiedMode]:
    """Return the modes by increasing frequency. Unless `keep_all`, each must appear in over half of the set-ups."""
    references = [name for name in setups[0].channels if all(name in setup.channels for setup in setups)]
    if not references:
        raise InputError("no reference channel is alive in every set-up. Leave out the set-up whose reference is dead.")
    _check_references_agree(setups, references)
    groups = _group_peaks(setups, references)
    for group in groups:
        if 2 * len(group) >= len(setups):
            _add_missed_peaks(group, setups, references)

    min_setups = 1 if keep_all else len(setups) // 2 + 1
    accepted = sorted((group for group in groups if len(group) >= min_setups), key=_compute_mean_frequency)
    if rejected := sorted(_compute_mean_frequency(group) for group in groups if len(group) < min_setups):
        frequencies = format_list((f"{frequency:.4g}" for frequency in rejected), 12)
        log.note(
            f"Peaks at {frequencies} Hz appear in too few set-ups to count as modes. To keep one, list it in --peaks."
        )
    if not accepted and any(setup.peaks for setup in setups):
        log.warn("The set-ups share no mode. Check that their references are the same sensors, in the same order.")
    return [_build_mode(group, accepted, setups, references, log) for group in accepted]


def _compute_mean_frequency(group: PeakGroup) -> float:
    frequencies, errors = np.array([(peak.frequency, peak.errors[0]) for peak in group.values()]).T
    return _compute_weighted_mean(frequencies, errors)[0]


def _compute_weighted_mean(values: Array, errors: Array) -> tuple[float, float]:
    """Return the weighted geometric mean of positive values with these relative errors, and its standard error.

    That error is the larger of the one that `errors` imply and the one that the scatter of the values implies.
    """
    weights = np.clip(errors, 1e-9, 1) ** -2.0
    mean = np.average(np.log(values), weights=weights)
    scatter = np.average((np.log(values) - mean) ** 2, weights=weights) / max(len(values) - 1, 1)
    return float(np.exp(mean)), float(np.exp(mean) * np.sqrt(max(1 / weights.sum(), scatter)))


def _get_readings(setup: Setup, peak: Peak, channels: Sequence[str]) -> Complex:
    """Return a peak's shape at these channels, in the units of the recording."""
    return (peak.shape * setup.density.scale)[[setup.channels.index(name) for name in channels]]


def _compute_reference_mac(
    setups: Sequence[Setup], references: list[str], group: PeakGroup, setup: Setup, peak: Peak
) -> float:
    """Return the mean MAC, at the reference channels, between a peak of `setup` and the peaks of a group."""
    shapes = np.column_stack([_get_readings(setups[index], member, references) for index, member in group.items()])
    return float(compute_mac(shapes, _get_readings(setup, peak, references)[:, None]).mean())


def _check_references_agree(setups: Sequence[Setup], references: list[str]) -> None:
    """Reject a set-up whose references are reversed or out of order, since a few modes would still merge, wrongly."""
    for setup in setups[1:]:
        macs = []
        for peak in setups[0].peaks:
            nearby = [
                other
                for other in setup.peaks
                if abs(np.log(other.frequency / peak.frequency)) < _MAX_FREQUENCY_DRIFT / 2
            ]
            if len(nearby) == 1:
                macs.append(_compute_reference_mac(setups, references, {0: peak}, setup, nearby[0]))
        if len(macs) >= 2 and np.median(macs) < _MIN_MEDIAN_MAC:
            problem = (
                f"its references do not move as those of {setups[0].file} do in the same modes (MAC "
                f"{np.median(macs):.2f}). Check that they are the same sensors, in the same order and directions."
            )
            raise InputError(problem, file=setup.file)


def _group_peaks(setups: Sequence[Setup], references: list[str]) -> list[PeakGroup]:
    """Assign each set-up's peaks to the modes found so far, by frequency and by shape at the references."""
    groups: list[PeakGroup] = []
    for index, setup in enumerate(setups):
        group_count = len(groups)
        cost = np.full((len(setup.peaks), group_count + len(setup.peaks)), _NEW_MODE_COST)
        for row, peak in enumerate(setup.peaks):
            for column, group in enumerate(groups):
                gap = abs(np.log(peak.frequency / _compute_mean_frequency(group))) / _MAX_FREQUENCY_DRIFT
                mac = _compute_reference_mac(setups, references, group, setup, peak) if gap < 1 else 0
                # Each set-up finds its own mixtures of two overlapping modes, so their MAC may be low.
                is_mixture = gap < 0.5 and sum(peak.overlaps(other) for other in setup.peaks) > 1
                cost[row, column] = gap + 1 - mac if mac > _MIN_REFERENCE_MAC or is_mixture else _MISMATCH_COST
        for row, column in zip(*linear_sum_assignment(cost), strict=True):
            if column < group_count:
                groups[column][index] = setup.peaks[row]
            else:
                groups.append({index: setup.peaks[row]})
    return groups


def _add_missed_peaks(group: PeakGroup, setups: Sequence[Setup], references: list[str]) -> None:
    """Search again for a mode in the set-ups that missed it, and add any peak that is found to its group."""
    frequency = _compute_mean_frequency(group)
    width = float(np.median([peak.width for peak in group.values()]))
    for index, setup in enumerate(setups):
        if index in group:
            continue
        nearest_point = np.argmin(abs(setup.decomposition.frequency - frequency))
        for vector in setup.decomposition.vectors[nearest_point].T[:2]:
            peak = refine_peak(setup.density, Peak(frequency, width, vector), setup.peaks, _MAX_FREQUENCY_DRIFT / 2)
            if not peak or peak.evidence < _MIN_KNOWN_EVIDENCE or peak.prominence < _MIN_KNOWN_PROMINENCE:
                continue
            has_similar_width = 1 / 3 < peak.width / width < 3
            if not has_similar_width or any(peak.overlaps(other) and peak.has_shape_of(other) for other in setup.peaks):
                continue
            if _compute_reference_mac(setups, references, group, setup, peak) > _MIN_REFERENCE_MAC:
                group[index] = peak
                break


def _build_mode(
    group: PeakGroup, groups: list[PeakGroup], setups: Sequence[Setup], references: list[str], log: Log
) -> IdentifiedMode:
    shape = _join_shapes(group, groups, setups, references, log)
    # The real shape is the real part, after the rotation in the complex plane that makes it largest.
    values = np.array(list(shape.values()))
    values = values * np.exp(-0.5j * np.angle((values**2).sum()))
    real_shape = values.real / values.real[abs(values.real).argmax()]

    peaks = list(group.values())
    errors = np.array([peak.errors for peak in peaks])
    frequency, frequency_error = _compute_weighted_mean(np.array([peak.frequency for peak in peaks]), errors[:, 0])
    width, width_error = _compute_weighted_mean(np.array([peak.width for peak in peaks]), errors[:, 1])
    if len(group) < len(setups):
        missing = format_list(str(index + 1) for index in range(len(setups)) if index not in group)
        log.warn(
            f"The mode at {frequency:.4g} Hz does not appear in set-up {missing}, so its shape lacks those channels."
        )

    durations = np.array([setups[index].density.duration for index in group])
    leakage = float(np.mean(1 / (2 * np.pi * frequency * durations)))  # how much a finite record widens every peak
    is_resolved = width * frequency * durations.mean() >= _MIN_LINES_FOR_DAMPING and width_error < width
    return IdentifiedMode(
        frequency=frequency,
        frequency_error=frequency_error,
        damping=width - leakage if is_resolved else None,
        damping_error=width_error if is_resolved else None,
        shape=dict(zip(shape, real_shape.tolist(), strict=True)),
        complexity=float(2 * (values.imag**2).sum() / (abs(values) ** 2).sum()),
        width=width,
        setups=sorted(group),
    )


def _join_shapes(
    group: PeakGroup, groups: list[PeakGroup], setups: Sequence[Setup], references: list[str], log: Log
) -> dict[str, complex]:
    """Return a mode's complex shape by channel, with each set-up fitted to the first at the references.

    The fit also uses the shapes of closely overlapping modes, which each set-up may have mixed differently. A channel
    that is in several set-ups gets the mean of their values.
    """
    first = min(group)
    target = _get_readings(setups[first], group[first], references)
    overlapping = [
        other
        for other in groups
        if other is not group and first in other and group[first].compute_separation(other[first]) < 0.5
    ]
    readings = defaultdict(list)
    for index in sorted(group):
        setup = setups[index]
        peaks = [group[index]]
        if index != first:
            peaks += [other[index] for other in overlapping if index in other]
        shapes = np.column_stack([_get_readings(setup, peak, setup.channels) for peak in peaks])
        shapes /= np.linalg.norm(shapes, axis=0)
        at_references = shapes[[setup.channels.index(name) for name in references]]
        is_poorly_scaled = float(np.linalg.norm(at_references[:, 0])) < _MIN_REFERENCE_SHARE
        if np.linalg.matrix_rank(at_references, rtol=0.1) < len(peaks):
            shapes = shapes[:, :1]
            at_references = at_references[:, :1]
            is_poorly_scaled = True
        if is_poorly_scaled and len(group) > 1:
            log.warn(
                f"The references barely move in the mode at {_compute_mean_frequency(group):.4g} Hz, or move in the "
                "same way in a neighbouring mode. The parts of its shape from different set-ups may be out of scale."
            )
        for name, value in zip(setup.channels, shapes @ np.linalg.lstsq(at_references, target)[0], strict=True):
            readings[name].append(value)
    return {name: complex(np.mean(values)) for name, values in readings.items()}
