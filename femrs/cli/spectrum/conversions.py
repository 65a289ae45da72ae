"""The conversions that `--from` and `--to` select, between records, response spectra, Fourier spectra and PSDs."""

from __future__ import annotations

import re
from argparse import Namespace
from pathlib import Path
from typing import TYPE_CHECKING

import numpy as np

from femrs.cli.shared.numbers import SI, parse_optional_number
from femrs.cli.shared.output import check_csv_and_plot_paths
from femrs.cli.shared.records import read_records
from femrs.cli.spectrum.options import read_damping_ratios, read_duration, read_periods, read_periods_from_zero
from femrs.cli.spectrum.output import (
    SYMBOLS,
    FrequencyCurveOutput,
    ResponseSpectrumOutput,
    find_printed_rows,
    write_frequency_curve,
    write_response_spectrum,
)
from femrs.common import units as u
from femrs.common.messages import InputError, Log, escape_controls
from femrs.ground_motion import psd
from femrs.ground_motion.record import G, Record
from femrs.inputs.schema import values as v
from femrs.inputs.spectra import read_points

if TYPE_CHECKING:  # Importing this at run time would load SciPy, which is slow.
    from femrs.common.arrays import Array

_MAX_PSD_PERIODS = 5000
_MAX_PSD_ROWS = 20_000
_MAX_PSD_MISFIT = 0.1
# The possible conversions, and the flags that do not apply to each.
_UNUSED_FLAGS = {
    ("record", "response"): ("duration",),
    ("record", "fourier"): ("duration", "periods", "damping"),
    ("record", "psd"): ("damping",),
    ("response", "response"): ("duration", "step", "channel", "baseline"),
    ("response", "psd"): ("step", "channel", "baseline"),
    ("psd", "response"): ("step", "channel", "baseline"),
}


def run_conversion(options: Namespace) -> None:
    """Run the conversion that `--from` and `--to` select."""
    _check_options(options)
    log = Log()
    if options.source == "psd":
        _convert_psd_to_response(options, log)
    elif options.source == "response":
        _convert_design_spectrum(options, log)
    else:
        check_csv_and_plot_paths([options.output], options.plot, options.files)
        convert = {
            "response": _convert_records_to_response,
            "fourier": _convert_record_to_fourier,
            "psd": _convert_records_to_psd,
        }[options.to]
        convert(options, read_records(options, log), log)


def _check_options(options: Namespace) -> None:
    if options.source == "record" and options.files[0].lower().endswith((".toml", ".npz")):
        hint = "Add --floor NAME for a floor spectrum, or --from response for the model's design spectrum."
        raise InputError(f"this is not a record. {hint}", file=options.files[0])
    conversion = f"--from {options.source} --to {options.to}"
    if (options.source, options.to) not in _UNUSED_FLAGS:
        problem = (
            "there is no such conversion. A PSD converts to a response spectrum, and a response spectrum to a PSD."
        )
        raise InputError(problem, conversion)
    for flag in _UNUSED_FLAGS[options.source, options.to]:
        if getattr(options, flag):
            raise InputError(f"this flag does not apply to {conversion}. Leave it out.", f"--{flag}")
    if len(options.files) > 1 and (options.source != "record" or options.to == "fourier"):
        raise InputError("this conversion takes only one file.", conversion)


def _convert_records_to_response(options: Namespace, records: list[Record], log: Log) -> None:
    periods = read_periods_from_zero(options)
    damping = read_damping_ratios(options)
    spectra = [record.spectrum(periods, damping) for record in records]
    for record, spectrum in zip(records, spectra, strict=True):
        for text in spectrum.warnings:
            log.warn(f"{record.name}: {text}")
    means = {key: np.mean([getattr(spectrum, key) for spectrum in spectra], axis=0) for key in SYMBOLS}
    pga = float(np.mean([np.abs(record.acceleration).max() for record in records]))
    individual_psa = [spectrum.psa[0] / G for spectrum in spectra] if len(records) > 1 else []
    output = ResponseSpectrumOutput(_format_title(records), periods, damping, means, pga, individual_psa)
    write_response_spectrum(options, output, log)


def _convert_record_to_fourier(options: Namespace, records: list[Record], log: Log) -> None:
    frequencies, amplitude = psd.compute_fourier_spectrum(records[0].acceleration, records[0].step)
    amplitude /= u.LENGTHS[options.length]
    peak = 1 + amplitude[1:].argmax()
    remark = (
        f"The largest amplitude is at {frequencies[peak]:.4g} Hz. Showing some of {len(frequencies):,} frequencies:"
    )
    rows = np.union1d(np.geomspace(1, len(frequencies) - 1, 20).round().astype(int), [peak])
    unit = f"{options.length}/s"
    output = FrequencyCurveOutput(
        _format_title(records), remark, frequencies, amplitude, rows, "amplitude", "Fourier amplitude", unit
    )
    write_frequency_curve(options, output, log)


def _convert_records_to_psd(options: Namespace, records: list[Record], log: Log) -> None:
    nyquist_period = 2 * max(record.step for record in records)
    periods = _read_psd_periods(options, min(max(0.01, nyquist_period), 5))
    if periods[0] < nyquist_period * (1 - 1e-9):
        problem = f"the samples cannot resolve periods shorter than two time steps, {nyquist_period:g} s."
        raise InputError(problem, "--periods")
    if options.duration is None:
        durations = [psd.compute_equivalent_duration(record.acceleration, record.step) for record in records]
    else:
        durations = [read_duration(options)] * len(records)
    duration = float(np.mean(durations))
    frequencies = 1 / periods[::-1]
    densities = [psd.compute_psd(record.acceleration, record.step, frequencies, duration) for record in records]
    remark = f"Treated as stationary for {duration:.4g} s, and averaged over 10 % of the frequency on either side"
    density = np.mean(densities, axis=0)
    _write_psd(options, _format_title(records), remark, frequencies, density, {"duration": duration}, log)


def _convert_design_spectrum(options: Namespace, log: Log) -> None:
    """Evaluate a design spectrum at the requested periods, or find the PSD that is compatible with it."""
    from femrs.cli.shared.design_spectrum import read_design_spectrum

    damping = parse_optional_number(options.damping, v.Fraction, "--damping")
    design = read_design_spectrum(options.files[0], options.unit, "--unit", damping, log)
    check_csv_and_plot_paths([options.output], options.plot, design.inputs)
    title = escape_controls(design.curves.name)
    longest = min(design.curves.periods[-1], 10)
    if options.to == "response":
        periods = read_periods_from_zero(options, min(0.01, longest / 10), longest)
        pga = float(design.compute_psa(np.zeros(1))[0])
        values = {"psa": design.compute_psa(periods)[None]}
        output = ResponseSpectrumOutput(title, periods, np.array([design.damping]), values, pga)
        write_response_spectrum(options, output, log)
        return

    duration = read_duration(options)
    periods = _read_psd_periods(options, min(0.02, longest / 10), longest)
    target = design.compute_nonzero_psa(periods)
    frequencies, density = psd.fit_psd(periods, target, duration, design.damping)
    misfit = np.abs(psd.compute_expected_spectrum(frequencies, density, duration, periods, design.damping) / target - 1)
    remark = f"Stationary for {duration:g} s, this PSD reproduces the spectrum within {100 * misfit.max():.1f} %"
    if misfit.max() > _MAX_PSD_MISFIT:
        log.warn(
            f"No PSD reproduces this spectrum: the misfit is {100 * misfit.max():.0f} % at "
            f"{periods[misfit.argmax()]:.3g} s. The spectrum is too low there relative to its values at other periods."
        )
    _note_if_few_cycles(periods, duration, log)
    _write_psd(options, title, remark, frequencies, density, {"duration": duration, "misfit": misfit.max()}, log)


def _convert_psd_to_response(options: Namespace, log: Log) -> None:
    from femrs.cli.shared.design_spectrum import split_file_and_name

    path, name = split_file_and_name(options.files[0])
    check_csv_and_plot_paths([options.output], options.plot, [path])
    frequencies, density = _read_psd(path, name, options.unit)
    duration = read_duration(options)
    damping = read_damping_ratios(options)
    periods = read_periods_from_zero(options, 0.01, float(np.clip(1 / frequencies[0], 0.1, 10)))
    if len(periods) > _MAX_PSD_PERIODS:
        raise InputError(f"give at most {_MAX_PSD_PERIODS:,} periods.", "--periods")
    # An extra period of zero gives the peak ground acceleration.
    psa = np.array(
        [
            psd.compute_expected_spectrum(frequencies, density, duration, np.append(0, periods), ratio)
            for ratio in damping
        ]
    )
    _note_if_few_cycles(periods, duration, log)
    title = f"{escape_controls(path.name)}: mean peaks in {duration:g} s of stationary motion"
    output = ResponseSpectrumOutput(title, periods, damping, {"psa": psa[:, 1:]}, float(psa[0, 0]))
    write_response_spectrum(options, output, log)


def _read_psd_periods(options: Namespace, shortest: float, longest: float = 10) -> Array:
    """Return the distinct periods at which to compute a PSD, in increasing order."""
    periods = np.unique(read_periods(options, shortest, longest))
    if not periods.all() or not 2 <= len(periods) <= _MAX_PSD_PERIODS:
        raise InputError(f"a PSD needs from 2 to {_MAX_PSD_PERIODS:,} periods, all above zero.", "--periods")
    return periods


def _read_psd(path: Path, name: str | None, unit: str | None) -> tuple[Array, Array]:
    """Return the frequencies of a PSD file in Hz, and its densities in (m/s²)²/Hz."""
    rows, line_numbers, heading = read_points(path, 2, name)
    if re.search("period|time|rad", heading, re.IGNORECASE):
        raise InputError("a PSD must be given per hertz, against frequency in Hz. Convert the file.", file=str(path))
    frequencies, density = np.array(rows).T
    is_valid = (frequencies >= 1e-4) & (frequencies <= 1e5) & (density >= 0) & (density <= 1e30)
    is_valid &= np.append(True, np.diff(frequencies) > 0)
    if len(rows) < 2 or not is_valid.all() or not density.any():
        problem = "a PSD needs increasing frequencies from 0.0001 to 100,000 Hz, and densities of zero or more."
        raise InputError(f"{problem} Correct this row.", file=str(path), line=line_numbers[int(np.argmin(is_valid))])
    if len(rows) > _MAX_PSD_ROWS:
        raise InputError(f"a PSD may have up to {_MAX_PSD_ROWS:,} rows. Average it over bands.", file=str(path))
    return frequencies, density * _read_psd_unit(unit, heading, str(path)) ** 2


def _read_psd_unit(flag_text: str | None, heading: str, file: str) -> float:
    """Return the acceleration, in m/s², whose square per hertz is the unit given by `--unit` or by the heading."""
    squared_per_hertz = r"\(?([a-z/2²^]+?)\)?\^?[2²]\s*/\s*hz"
    units = []
    if flag_text:
        in_flag = re.fullmatch(squared_per_hertz, flag_text, re.IGNORECASE)
        units.append(in_flag[1] if in_flag else flag_text)
    if in_heading := re.search(squared_per_hertz, heading[:400], re.IGNORECASE):
        units.append(in_heading[1])
    if not units:
        raise InputError("the file does not state its unit. Give the unit: --unit g stands for g2/Hz.", file=file)
    try:
        sizes = [SI.get_factor(unit, u.ACCELERATION) for unit in units]
    except ValueError as error:
        raise InputError(f"{error} The unit of a PSD is written as g2/Hz or (m/s2)2/Hz.", file=file) from None
    if abs(sizes[0] / sizes[-1] - 1) > 1e-9:
        raise InputError(f'the heading gives the unit as the square of "{units[-1]}". Leave out --unit.', file=file)
    return sizes[0]


def _note_if_few_cycles(periods: Array, duration: float, log: Log) -> None:
    if periods.max() > duration / 5:
        log.note(
            f"At periods above {duration / 5:.3g} s the motion lasts fewer than five cycles, "
            "so the peak factor is approximate."
        )


def _write_psd(
    options: Namespace,
    title: str,
    remark: str,
    frequencies: Array,
    density: Array,
    extra_json: dict[str, float],
    log: Log,
) -> None:
    periods = np.round(1 / frequencies[::-1], 12)
    rows = len(frequencies) - 1 - find_printed_rows(options, periods)[::-1]
    output = FrequencyCurveOutput(title, remark, frequencies, density / G**2, rows, "psd", "PSD", "g2/Hz", extra_json)
    write_frequency_curve(options, output, log)


def _format_title(records: list[Record]) -> str:
    if len(records) > 1:
        return f"Mean of {len(records)} records"
    record = records[0]
    return escape_controls(f"{record.name}: {record.title}" if record.title else record.name)
