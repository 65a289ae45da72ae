"""The modes of one set-up or of several, with their shapes joined through the reference channels."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np
from scipy.optimize import linear_sum_assignment

from femrs.analysis.modal_identification.cross_spectra import Complex
from femrs.analysis.modal_identification.mode_estimate import Peak, refined
from femrs.analysis.modal_identification.pairing import mac
from femrs.analysis.modal_identification.setup import Setup
from femrs.common.arrays import Array
from femrs.common.messages import InputError, Log, listed

_DRIFT = 0.04  # of a frequency, between set-ups
_LEAST_MAC = 0.6  # at the references
_WEAK = 0.05  # the references' share of a shape, under which they scale it poorly
_RESOLVED = 0.5  # Fourier lines in a peak's half width, for its damping to be known

Group = dict[int, Peak]  # one mode, by set-up


@dataclass(frozen=True)
class Mode:
    frequency: float
    frequency_error: float  # standard, as is the damping's
    damping: float | None  # None if the record is too short for it
    damping_error: float | None
    shape: dict[str, float]  # 1 at its largest
    complexity: float  # 0 if all channels move in phase or against it, and 1 at the most
    width: float
    setups: list[int]


def merged(setups: Sequence[Setup], every_peak: bool, log: Log) -> list[Mode]:
    """Unless `every_peak`, a mode must show in over half of the set-ups, or in both of two."""
    references = [name for name in setups[0].channels if all(name in setup.channels for setup in setups)]
    if not references:
        raise InputError("no reference channel is alive in every set-up. Leave out the set-up whose reference is dead.")
    _refuse_unlike(setups, references)
    groups = _grouped(setups, references)
    for group in groups:
        if 2 * len(group) >= len(setups):
            _complete(group, setups, references)
    kept = [group for group in groups if every_peak or 2 * len(group) > len(setups)]
    if dropped := sorted(_frequency(group) for group in groups if not any(group is one for one in kept)):
        shown = listed((f"{one:.4g}" for one in dropped), 12)
        log.note(f"Peaks at {shown} Hz show in too few set-ups to count as modes. To keep one, list it in --peaks.")
    if not kept and any(setup.peaks for setup in setups):
        log.warn("The set-ups share no mode. Check that their references are the same sensors, in the same order.")
    kept.sort(key=_frequency)
    return [_mode(group, kept, setups, references, log) for group in kept]


def _frequency(group: Group) -> float:
    return _mean(*np.array([(peak.frequency, peak.errors[0]) for peak in group.values()]).T)[0]


def _readings(setup: Setup, peak: Peak, names: Sequence[str]) -> Complex:
    return (peak.shape * setup.density.scale)[[setup.channels.index(name) for name in names]]


def _likeness(setups: Sequence[Setup], references: list[str], group: Group, index: int, peak: Peak) -> float:
    known = np.column_stack([_readings(setups[k], one, references) for k, one in group.items()])
    return float(mac(known, _readings(setups[index], peak, references)[:, None]).mean())


def _refuse_unlike(setups: Sequence[Setup], references: list[str]) -> None:
    """References in the wrong order, or turned round, would still join a mode or two, wrongly."""
    for setup in setups[1:]:
        best = []
        for peak in setups[0].peaks:
            near = [one for one in setup.peaks if abs(np.log(one.frequency / peak.frequency)) < _DRIFT / 2]
            if len(near) == 1:
                best.append(_likeness([setups[0], setup], references, {0: peak}, 1, near[0]))
        if len(best) >= 2 and np.median(best) < 0.8:
            problem = (
                f"its references do not move as those of {setups[0].file} do in the same modes (MAC "
                f"{np.median(best):.2f}). Check that they are the same sensors, in the same order and directions."
            )
            raise InputError(problem, file=setup.file)


def _grouped(setups: Sequence[Setup], references: list[str]) -> list[Group]:
    groups: list[Group] = []
    for index, setup in enumerate(setups):
        cost = np.full((len(setup.peaks), len(groups) + len(setup.peaks)), 2.0)
        for row, peak in enumerate(setup.peaks):
            for column, group in enumerate(groups):
                gap = abs(np.log(peak.frequency / _frequency(group))) / _DRIFT
                likeness = _likeness(setups, references, group, index, peak) if gap < 1 else 0
                # Each set-up finds its own blends of a pair that overlaps.
                is_blend = gap < 0.5 and sum(peak.apart(one) < 1 for one in setup.peaks) > 1
                cost[row, column] = gap + 1 - likeness if likeness > _LEAST_MAC or is_blend else 9
        known = len(groups)
        for row, column in zip(*linear_sum_assignment(cost), strict=True):
            if column < known:
                groups[column][index] = setup.peaks[row]
            else:
                groups.append({index: setup.peaks[row]})
    return groups


def _complete(group: Group, setups: Sequence[Setup], references: list[str]) -> None:
    """Once a mode is known from other set-ups, less evidence of it will do."""
    frequency, width = _frequency(group), float(np.median([peak.width for peak in group.values()]))
    for index, setup in enumerate(setups):
        if index in group:
            continue
        for vector in setup.curves.vectors[np.argmin(abs(setup.curves.frequency - frequency))].T[:2]:
            peak = refined(setup.density, Peak(frequency, width, vector), setup.peaks, _DRIFT / 2)
            if not peak or peak.evidence < 20 or peak.prominence < 2 or not 1 / 3 < peak.width / width < 3:
                continue
            is_taken = any(peak.apart(one) < 1 and peak.likeness(one) > 0.8 for one in setup.peaks)
            if not is_taken and _likeness(setups, references, group, index, peak) > _LEAST_MAC:
                group[index] = peak
                break


def _mode(group: Group, groups: list[Group], setups: Sequence[Setup], references: list[str], log: Log) -> Mode:
    peaks, frequency = list(group.values()), _frequency(group)
    shape = _joined(group, groups, setups, references, log)
    values = np.array(list(shape.values()))
    values = values * np.exp(-0.5j * np.angle((values**2).sum()))
    real = values.real / values.real[abs(values.real).argmax()]
    if len(group) < len(setups):
        lacking = listed(str(index + 1) for index in range(len(setups)) if index not in group)
        log.warn(f"The mode at {frequency:.4g} Hz does not show in set-up {lacking}, whose channels its shape lacks.")

    duration = np.array([setups[index].density.duration for index in group])
    widths, errors = np.array([peak.width for peak in peaks]), np.array([peak.errors for peak in peaks])
    frequency, frequency_error = _mean(np.array([peak.frequency for peak in peaks]), errors[:, 0])
    # A record of finite length widens every peak by this much.
    leakage = float(np.mean(1 / (2 * np.pi * frequency * duration)))
    width, width_error = _mean(widths, errors[:, 1])
    is_known = width * frequency * duration.mean() >= _RESOLVED and width_error < width
    return Mode(
        frequency=frequency,
        frequency_error=frequency_error,
        damping=width - leakage if is_known else None,
        damping_error=width_error if is_known else None,
        shape=dict(zip(shape, real.tolist(), strict=True)),
        complexity=float(2 * (values.imag**2).sum() / (abs(values) ** 2).sum()),
        width=width,
        setups=sorted(group),
    )


def _mean(values: Array, errors: Array) -> tuple[float, float]:
    """Of positive values with relative errors, and its error: the larger of what they and their scatter say."""
    weights = np.clip(errors, 1e-9, 1) ** -2.0
    mean = np.average(np.log(values), weights=weights)
    scatter = np.average((np.log(values) - mean) ** 2, weights=weights) / max(len(values) - 1, 1)
    return float(np.exp(mean)), float(np.exp(mean) * np.sqrt(max(1 / weights.sum(), scatter)))


def _joined(
    group: Group, groups: list[Group], setups: Sequence[Setup], references: list[str], log: Log
) -> dict[str, complex]:
    """Each set-up scaled to the first at the references. A channel that several have takes their mean."""
    first = min(group)
    target = _readings(setups[first], group[first], references)
    twins = [one for one in groups if one is not group and first in one and group[first].apart(one[first]) < 0.5]
    found: dict[str, list[complex]] = {}
    for index in sorted(group):
        setup = setups[index]
        peaks = [group[index], *(one[index] for one in twins if index in one and index != first)]
        shapes = np.column_stack([_readings(setup, peak, setup.channels) for peak in peaks])
        shapes /= np.linalg.norm(shapes, axis=0)
        at_references = shapes[[setup.channels.index(name) for name in references]]
        is_weak = float(np.linalg.norm(at_references[:, 0])) < _WEAK
        if np.linalg.matrix_rank(at_references, rtol=0.1) < len(peaks):
            shapes, at_references, is_weak = shapes[:, :1], at_references[:, :1], True
        if is_weak and len(group) > 1:
            log.warn(
                f"The references barely move in the mode at {_frequency(group):.4g} Hz, or move alike in it and its "
                "neighbour, so the set-ups' parts of its shape may be out of scale."
            )
        for name, value in zip(setup.channels, shapes @ np.linalg.lstsq(at_references, target)[0], strict=True):
            found.setdefault(name, []).append(value)
    return {name: complex(np.mean(values)) for name, values in found.items()}
