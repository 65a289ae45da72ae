"""One set-up of sensors: its sound channels, its singular values, and the modes and tones in them."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass, replace
from pathlib import Path

import numpy as np
from scipy.signal import detrend

from femrs.analysis.modal_identification.channels import derived, fault_of, is_clipped, knock_in, only_noise
from femrs.analysis.modal_identification.cross_spectra import LEAST_AVERAGES, Decomposition, Density
from femrs.analysis.modal_identification.harmonics import LEAST_DAMPING, without_tones
from femrs.analysis.modal_identification.mode_estimate import Peak
from femrs.analysis.modal_identification.peak_picking import LEAST_CYCLES, chosen, pick, stands_out
from femrs.analysis.modal_identification.recording import Recording
from femrs.common.messages import InputError, Log, listed

MOST_CHANNELS = 64
LEAST_SAMPLES = 1000


@dataclass(frozen=True)
class Settings:
    resolution: float | None = None
    band: tuple[float, float] | None = None
    peaks: Sequence[float] = ()


@dataclass(frozen=True)
class Setup:
    file: str
    rate: float
    channels: list[str]
    dead: list[str]
    band: tuple[float, float]  # that was searched
    density: Density
    curves: Decomposition
    peaks: list[Peak]
    tones: list[float]


def analyse(recording: Recording, names: list[str], settings: Settings, log: Log) -> Setup:
    """`names` are those of its channels."""
    _refuse_short(recording, settings)
    file, rate, values = recording.file, recording.rate, recording.values
    if len(names) > MOST_CHANNELS:
        raise InputError(f"it has over {MOST_CHANNELS} channels, the limit. Choose some with --channels.", file=file)
    faults = {name: fault for name, column in zip(names, values.T, strict=True) if (fault := fault_of(column))}
    faults |= {name: fault for name, fault in derived(values, names).items() if name not in faults}
    if len(faults) == len(names):
        raise InputError(f"every channel is dead. Of the first, {faults[names[0]]}. Check the recorder.", file=file)
    alive = [name for name in names if name not in faults]
    values = values[:, np.isin(names, alive)]
    if clipped := [name for name, column in zip(alive, values.T, strict=True) if is_clipped(column)]:
        log.warn(f"Channel {listed(clipped)} of {Path(file).name} is clipped, so its share of each shape is too small.")
    if (knock := knock_in(values)) is not None:
        log.warn(
            f"Most of a channel's signal in {Path(file).name} comes in one burst, near {knock / rate:.4g} s. "
            "A knock or a glitch can hide modes: cut it out."
        )
    values, kept, tones = without_tones(detrend(values, axis=0), rate)
    density = Density.of(values, rate, kept)
    if (noisy := only_noise(density)).any():
        faults |= {name: "it holds only noise" for name, is_noise in zip(alive, noisy, strict=True) if is_noise}
        alive = [name for name in alive if name not in faults]
        density = Density.of(values[:, ~noisy], rate, kept)
    for name, fault in faults.items():
        log.warn(f"Channel {name} of {Path(file).name} is dead, and is left out: {fault}.")
    if len(units := {unit for name, unit in zip(names, recording.units, strict=True) if unit and name in alive}) > 1:
        log.warn(
            f"The channels of {Path(file).name} are in different units: {listed(sorted(units))}. The frequencies hold, "
            "but the shapes are wrong until all are in one."
        )

    curves = density.decomposed(settings.resolution)
    asked = [*(settings.band or ()), *(1.1 * peak for peak in settings.peaks)]
    density = density.up_to(max([density.passband(), *asked]))
    low, high = settings.band or (0, np.inf)
    band = max(low, LEAST_CYCLES / density.duration), min(high, float(density.frequency[-1]))
    peaks, steady = pick(density, curves, band)
    # What is left of a tone that wanders may be found a second time.
    tones += [one.frequency for one in steady if all(abs(one.frequency / tone - 1) > 0.005 for tone in tones)]
    peaks = [
        one
        for one in peaks
        if one.width > LEAST_DAMPING or all(abs(one.frequency / tone - 1) > 0.005 for tone in tones)
    ]
    if settings.peaks:
        peaks = _asked_for(density, curves, settings.peaks, peaks, file, log)
    elif not settings.band:
        _warn_of_slow_peak(curves, band[0], file, log)
    tones = sorted(tone for tone in tones if low <= tone <= high)
    return Setup(file, rate, alive, list(faults), band, density, curves, peaks, tones)


def with_channels(recording: Recording, columns: list[int]) -> Recording:
    return replace(recording, values=recording.values[:, columns], units=[recording.units[k] for k in columns])


def _refuse_short(recording: Recording, settings: Settings) -> None:
    count, rate = len(recording.values), recording.rate
    duration, file = count / rate, recording.file
    lasts = f"the record lasts {duration:.4g} s"
    if settings.resolution and duration * settings.resolution < LEAST_AVERAGES:
        problem = (
            f"{lasts}, too short for a resolution of {settings.resolution:g} Hz, which needs "
            f"{LEAST_AVERAGES / settings.resolution:.4g} s. Record for longer, or use --resolution "
            f"{1.05 * LEAST_AVERAGES / duration:.2g} or more."
        )
        raise InputError(problem, file=file)
    if count < LEAST_SAMPLES:
        problem = f"{lasts}, too short to resolve a mode: it has {count} samples, and needs {LEAST_SAMPLES:,}."
        raise InputError(f"{problem} Record for about 1,000 times the longest period.", file=file)
    if settings.resolution and settings.resolution > rate / 40:
        raise InputError(f"it is too coarse to show a peak. Give {rate / 40:g} Hz or less.", "--resolution")
    start, end = settings.band or (0, np.inf)
    for flag, lowest, highest in (
        ("--peaks", min(settings.peaks, default=np.inf), max(settings.peaks, default=0)),
        ("--band", end, start),
    ):
        if lowest * duration < LEAST_CYCLES:
            problem = f"{lasts}, too short for {lowest:g} Hz, which needs {LEAST_CYCLES / lowest:.4g} s at the least."
            raise InputError(f"{problem} Record for longer, or mend {flag}.", file=file)
        if highest >= rate / 2:
            problem = f"at {rate:g} samples a second it holds nothing above {rate / 2:g} Hz."
            raise InputError(f"{problem} Mend {flag}, which is in Hz, or --rate.", file=file)


def _asked_for(
    density: Density, curves: Decomposition, asked: Sequence[float], known: list[Peak], file: str, log: Log
) -> list[Peak]:
    found = chosen(density, curves, asked, known)
    for frequency, peak in zip(asked, found, strict=True):
        if peak is None:
            log.warn(f"{Path(file).name} has no further mode near {frequency:g} Hz, and that peak is left out.")
        elif not stands_out(peak):
            log.warn(
                f"The peak chosen at {frequency:g} Hz does not stand clear of the noise in {Path(file).name}. "
                "It may be no mode, and its damping and shape are unsure."
            )
    return sorted(filter(None, found), key=lambda peak: peak.frequency)


def _warn_of_slow_peak(curves: Decomposition, lowest: float, file: str, log: Log) -> None:
    """A missed first mode would make the second pass for it."""
    first, top = curves.values[:, 0], int(np.searchsorted(curves.frequency, lowest))
    at = int(first[: top + 1].argmax())
    if at and first[at] > 10 * max(first[:at].min(), first[at : 2 * top].min()):
        log.warn(
            f"{Path(file).name} has a peak near {curves.frequency[at]:.2g} Hz, but is too short to resolve a mode "
            f"below {lowest:.2g} Hz. Record for longer."
        )
