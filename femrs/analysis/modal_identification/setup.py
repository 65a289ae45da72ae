"""Analysing one set-up of sensors: screening its channels, and finding its singular values, modes and harmonics."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass
from pathlib import Path

import numpy as np
from scipy.signal import detrend

from femrs.analysis.modal_identification.channels import (
    find_burst,
    find_channel_fault,
    find_derived_channels,
    find_noise_channels,
    is_clipped,
)
from femrs.analysis.modal_identification.cross_spectra import MIN_AVERAGES, Decomposition, SpectralDensity
from femrs.analysis.modal_identification.harmonics import MIN_DAMPING, remove_harmonics
from femrs.analysis.modal_identification.mode_estimate import Peak
from femrs.analysis.modal_identification.peak_picking import MIN_CYCLES, fit_requested_peaks, is_significant, pick_peaks
from femrs.analysis.modal_identification.recording import Recording
from femrs.common.arrays import Array
from femrs.common.messages import InputError, Log, format_list

MAX_CHANNELS = 64
MIN_SAMPLES = 1000
_HARMONIC_TOLERANCE = 0.005  # the relative difference in frequency within which a peak is a known harmonic


@dataclass(frozen=True)
class IdentificationSettings:
    """The user's choices for an identification, all in Hz. Each is chosen automatically by default."""

    resolution: float | None = None  # the width over which the singular values are smoothed
    band: tuple[float, float] | None = None  # the range to search
    peaks: Sequence[float] = ()  # the frequencies at which to fit modes


@dataclass(frozen=True)
class Setup:
    """The analysis of one recording, made with the sensors in one arrangement."""

    file: str
    rate: float  # samples per second
    channels: list[str]  # the live ones
    dead_channels: list[str]
    band: tuple[float, float]  # the range that was searched, in Hz
    density: SpectralDensity
    decomposition: Decomposition
    peaks: list[Peak]  # the modes
    harmonics: list[float]  # the frequencies of the harmonics, in Hz


def analyse_setup(recording: Recording, names: list[str], settings: IdentificationSettings, log: Log) -> Setup:
    """Find the modes and the harmonics in a recording whose channels have these names."""
    _check_record_length(recording, settings)
    file_name = Path(recording.file).name
    rate = recording.rate
    faults = _find_dead_channels(recording, names)
    live = [name for name in names if name not in faults]
    values = recording.values[:, np.isin(names, live)]
    _warn_if_disturbed(values, live, rate, file_name, log)

    values, is_usable, harmonics = remove_harmonics(detrend(values, axis=0), rate)
    density = SpectralDensity.from_samples(values, rate, is_usable)
    is_noise = find_noise_channels(density)
    if is_noise.any():
        faults |= {live[column]: "it holds only noise" for column in np.flatnonzero(is_noise)}
        live = [name for name in live if name not in faults]
        density = SpectralDensity.from_samples(values[:, ~is_noise], rate, is_usable)
    for name, fault in faults.items():
        log.warn(f"Channel {name} of {file_name} is dead, and is left out: {fault}.")
    units = {unit for name, unit in zip(names, recording.units, strict=True) if unit and name in live}
    if len(units) > 1:
        log.warn(
            f"The channels of {file_name} are in different units: {format_list(sorted(units))}. The "
            "frequencies are valid, "
            "but the shapes are wrong until all channels are in one unit."
        )

    curves = density.decompose(settings.resolution)
    requested = [*(settings.band or ()), *(1.1 * frequency for frequency in settings.peaks)]
    density = density.truncate(max([density.find_cutoff(), *requested]))
    low, high = settings.band or (0, np.inf)
    band = (max(low, MIN_CYCLES / density.duration), min(high, float(density.frequency[-1])))
    peaks, harmonic_peaks = pick_peaks(density, curves, band)
    # The remainder of a harmonic whose frequency wanders may be found again, as a harmonic or as a very sharp mode.
    harmonics += [peak.frequency for peak in harmonic_peaks if _is_clear_of(peak, harmonics)]
    peaks = [peak for peak in peaks if peak.width > MIN_DAMPING or _is_clear_of(peak, harmonics)]
    if settings.peaks:
        peaks = _select_requested_peaks(density, curves, settings.peaks, peaks, file_name, log)
    elif not settings.band:
        _warn_if_peak_is_below_band(curves, band[0], file_name, log)
    harmonics = sorted(frequency for frequency in harmonics if low <= frequency <= high)
    return Setup(recording.file, rate, live, list(faults), band, density, curves, peaks, harmonics)


def _is_clear_of(peak: Peak, harmonics: Sequence[float]) -> bool:
    return all(abs(peak.frequency / harmonic - 1) > _HARMONIC_TOLERANCE for harmonic in harmonics)


def _find_dead_channels(recording: Recording, names: list[str]) -> dict[str, str]:
    """Return why each unusable channel is left out, by name."""
    if len(names) > MAX_CHANNELS:
        problem = f"the file has over {MAX_CHANNELS} channels, which is the limit. Choose some with --channels."
        raise InputError(problem, file=recording.file)
    faults = {}
    for name, channel in zip(names, recording.values.T, strict=True):
        if fault := find_channel_fault(channel):
            faults[name] = fault
    for name, reason in find_derived_channels(recording.values, names).items():
        faults.setdefault(name, reason)
    if len(faults) == len(names):
        problem = f"every channel is dead. The first is dead because {faults[names[0]]}. Check the recorder."
        raise InputError(problem, file=recording.file)
    return faults


def _warn_if_disturbed(values: Array, names: list[str], rate: float, file_name: str, log: Log) -> None:
    """Warn about clipped channels, and about a burst that dominates a channel."""
    if clipped := [name for name, channel in zip(names, values.T, strict=True) if is_clipped(channel)]:
        log.warn(
            f"Channel {format_list(clipped)} of {file_name} is clipped, so its amplitude in each shape is too small."
        )
    burst = find_burst(values)
    if burst is not None:
        log.warn(
            f"Most of a channel's signal in {file_name} comes in one burst, near {burst / rate:.4g} s. An impact or a "
            "glitch can hide modes, so cut it out of the record."
        )


def _check_record_length(recording: Recording, settings: IdentificationSettings) -> None:
    """Raise an InputError if the record is too short, or is sampled too slowly, for the settings."""
    sample_count = len(recording.values)
    duration = sample_count / recording.rate
    lasts = f"the record lasts {duration:.4g} s"
    if settings.resolution and duration * settings.resolution < MIN_AVERAGES:
        problem = (
            f"{lasts}, too short for a resolution of {settings.resolution:g} Hz, which needs "
            f"{MIN_AVERAGES / settings.resolution:.4g} s. Record for longer, or use --resolution "
            f"{1.05 * MIN_AVERAGES / duration:.2g} or more."
        )
        raise InputError(problem, file=recording.file)
    if sample_count < MIN_SAMPLES:
        problem = f"{lasts}, too short to resolve a mode: it has {sample_count} samples, and needs {MIN_SAMPLES:,}."
        raise InputError(f"{problem} Record for about 1,000 times the longest period.", file=recording.file)
    if settings.resolution and settings.resolution > recording.rate / 40:
        problem = f"this resolution is too coarse to show a peak. Give {recording.rate / 40:g} Hz or less."
        raise InputError(problem, "--resolution")
    if settings.peaks:
        _check_frequencies(recording, "--peaks", min(settings.peaks), max(settings.peaks))
    if settings.band:
        # Some part of the band must be usable: its end must not be too low, and its start must not be too high.
        start, end = settings.band
        _check_frequencies(recording, "--band", end, start)


def _check_frequencies(recording: Recording, flag: str, lowest: float, highest: float) -> None:
    """Raise an InputError if the record has too few cycles of `lowest`, or cannot hold a frequency of `highest`."""
    rate = recording.rate
    duration = len(recording.values) / rate
    if lowest * duration < MIN_CYCLES:
        problem = (
            f"the record lasts {duration:.4g} s, too short for {lowest:g} Hz, which needs at least "
            f"{MIN_CYCLES / lowest:.4g} s. Record for longer, or change {flag}."
        )
        raise InputError(problem, file=recording.file)
    if highest >= rate / 2:
        problem = (
            f"at {rate:g} samples a second the record holds nothing above {rate / 2:g} Hz. Correct {flag}, which is "
            "in Hz, or --rate."
        )
        raise InputError(problem, file=recording.file)


def _select_requested_peaks(
    density: SpectralDensity,
    curves: Decomposition,
    frequencies: Sequence[float],
    known: list[Peak],
    file_name: str,
    log: Log,
) -> list[Peak]:
    """Return the modes at the frequencies of `--peaks`, with a warning for each that is missing or faint."""
    peaks = fit_requested_peaks(density, curves, frequencies, known)
    for frequency, peak in zip(frequencies, peaks, strict=True):
        if peak is None:
            log.warn(f"{file_name} has no further mode near {frequency:g} Hz, so that peak is left out.")
        elif not is_significant(peak):
            log.warn(
                f"The peak chosen at {frequency:g} Hz does not stand clear of the noise in {file_name}. "
                "It may not be a mode, and its damping and shape are uncertain."
            )
    return sorted((peak for peak in peaks if peak), key=lambda peak: peak.frequency)


def _warn_if_peak_is_below_band(curves: Decomposition, lowest: float, file_name: str, log: Log) -> None:
    """Warn about a clear peak below the searched band. If the first mode is missed, the second is mistaken for it."""
    values = curves.values[:, 0]
    band_start = int(np.searchsorted(curves.frequency, lowest))
    top = int(values[: band_start + 1].argmax())
    if top and values[top] > 10 * max(values[:top].min(), values[top : 2 * band_start].min()):
        log.warn(
            f"{file_name} has a peak near {curves.frequency[top]:.2g} Hz, but is too short to resolve a mode below "
            f"{lowest:.2g} Hz. Record for longer."
        )
