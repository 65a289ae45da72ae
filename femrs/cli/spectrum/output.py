"""Printing, saving and plotting the result of `femrs spectrum`."""

from __future__ import annotations

from argparse import Namespace
from dataclasses import dataclass, field
from functools import partial
from typing import TYPE_CHECKING, Any

import numpy as np

from femrs.cli.shared.output import print_json_or_text, write_csv
from femrs.cli.spectrum.options import STANDARD_PERIODS
from femrs.common import units as u
from femrs.common.formatting import format_number, wrap_text
from femrs.common.messages import InputError, Log
from femrs.ground_motion.record import G
from femrs.report.blocks import Column, Table

if TYPE_CHECKING:  # Importing this at run time would load SciPy, which is slow.
    from femrs.common.arrays import Array, Index

# The spectral quantities: their JSON keys and their printed symbols.
SYMBOLS = {"sd": "Sd", "psv": "PSv", "psa": "PSa", "sv": "Sv", "sa": "Sa"}
_MAX_PRINTED_PEAKS = 6


@dataclass(frozen=True)
class ResponseSpectrumOutput:
    """A response spectrum, ready to print."""

    title: str
    periods: Array
    damping: Array
    values: dict[str, Array]  # (damping ratios, periods) in SI units, by key of SYMBOLS. Only "psa" is required.
    peak_acceleration: float  # m/s²
    individual_psa: list[Array] = field(default_factory=list)  # In g. Plotted faintly behind a mean or an envelope.
    is_floor: bool = False


@dataclass(frozen=True)
class FrequencyCurveOutput:
    """A Fourier spectrum or a PSD, ready to print."""

    title: str
    remark: str
    frequencies: Array
    values: Array
    printed_rows: Index
    key: str  # The key of `values` in the JSON.
    name: str
    unit: str
    extra_json: dict[str, Any] = field(default_factory=dict)


def write_response_spectrum(options: Namespace, spectrum: ResponseSpectrumOutput, log: Log) -> None:
    """Print a response spectrum, and plot or save it if requested."""
    periods, damping, length = spectrum.periods, spectrum.damping, options.length
    values = spectrum.values
    if "sd" not in values:
        psa = values["psa"]
        values = {"sd": psa * (periods / (2 * np.pi)) ** 2, "psv": psa * periods / (2 * np.pi)} | values
    unit_by_last_letter = {"d": length, "v": f"{length}/s", "a": "g"}
    units = {key: unit_by_last_letter[key[-1]] for key in values}
    values = {key: array / (G if units[key] == "g" else u.LENGTHS[length]) for key, array in values.items()}

    if options.plot:
        from femrs.report.plots.ground_motion import draw_response_spectra
        from femrs.report.plots.style import save_figure

        if len(np.unique(periods[periods > 0])) < 2:
            raise InputError("a plot needs at least two periods above zero.", "--periods")
        label = "Each motion and mass position" if spectrum.is_floor else "Each record"
        suite = spectrum.individual_psa
        draw = partial(
            draw_response_spectra, periods=periods, damping=damping, spectra=values, length=length, suite=suite
        )
        save_figure(options.plot, spectrum.title, (10, 6), partial(draw, suite_label=label))
    if options.output:
        headings = ["period (s)", *(f"PSa at {100 * ratio:g} % damping (g)" for ratio in damping)]
        write_csv(options.output, spectrum.title, headings, [_format_for_csv(row) for row in (periods, *values["psa"])])

    # With a single damping ratio, the JSON omits that axis.
    ratios = 0 if len(damping) == 1 else slice(None)
    data: dict[str, Any] = {"periods": periods, "damping": damping[ratios], "pga": spectrum.peak_acceleration / G}
    data |= {key: array[ratios] for key, array in values.items()}
    data["units"] = {"periods": "s", "pga": "g", **units}
    print_json_or_text(options, data, _format_response_spectrum(options, spectrum, values, units), log)


def _format_response_spectrum(
    options: Namespace, spectrum: ResponseSpectrumOutput, values: dict[str, Array], units: dict[str, str]
) -> list[str]:
    """Return the lines to print, with a table for each damping ratio. `values` are in `units`."""
    periods = spectrum.periods
    rows = np.union1d(find_printed_rows(options, periods), _find_main_peaks(values["psa"]))
    location = "floor" if spectrum.is_floor else "ground"
    lines = [
        *wrap_text(spectrum.title),
        f"Peak {location} acceleration {format_number(spectrum.peak_acceleration / G)} g",
    ]
    if len(rows) < len(periods):
        lines.append(
            f"Showing {len(rows)} of {len(periods)} periods, with the main peaks. -o and --json give them all."
        )
    for index, ratio in enumerate(spectrum.damping):
        columns = [Column("Period", periods[rows], "s", text_format="g")]
        columns += [_build_column(SYMBOLS[key], array[index, rows], units[key]) for key, array in values.items()]
        lines += ["", *Table("spectrum", f"Damping {100 * ratio:g} %", columns).format_text()]
    if "sv" in values:
        lines += [
            "",
            "PSv and PSa are pseudo-values, from Sd. Sv is the relative velocity and Sa the total acceleration.",
        ]
    return lines


def write_frequency_curve(options: Namespace, curve: FrequencyCurveOutput, log: Log) -> None:
    """Print a Fourier spectrum or a PSD, and plot or save it if requested."""
    frequencies, values, rows = curve.frequencies, curve.values, curve.printed_rows
    if options.plot:
        from femrs.report.plots.ground_motion import draw_curve
        from femrs.report.plots.style import save_figure

        label = f"{curve.name}, {curve.unit}"
        save_figure(options.plot, curve.title, (7, 4), lambda page: draw_curve(page, frequencies, values, label))
    if options.output:
        # The remark of a PSD states its duration, which the file would otherwise lose.
        title = f"{curve.title}. {curve.remark}" if curve.extra_json else curve.title
        headings = ["frequency (Hz)", f"{curve.name} ({curve.unit})"]
        write_csv(options.output, title, headings, [_format_for_csv(frequencies), _format_for_csv(values)])
    columns = [_build_column("Frequency", frequencies[rows], "Hz"), _build_column(curve.name, values[rows], curve.unit)]
    lines = [curve.title, curve.remark, "", *Table(curve.key, "", columns).format_text()]
    units = {"frequencies": "Hz", curve.key: curve.unit}
    data = {"frequencies": frequencies, curve.key: values, **curve.extra_json, "units": units}
    print_json_or_text(options, data, lines, log)


def find_printed_rows(options: Namespace, periods: Array) -> Index:
    """Return the rows to print: all if `--periods` was given, and otherwise the standard periods and both ends."""
    if options.periods is not None:
        return np.arange(len(periods))
    return np.flatnonzero(np.isin(periods, [0, *STANDARD_PERIODS, periods[0], periods[-1]]))


def _find_main_peaks(psa: Array) -> Index:
    """Return the rows of the highest local peaks at each damping ratio, which the standard periods would miss."""
    is_peak = np.zeros(psa.shape, dtype=bool)
    is_peak[:, 1:-1] = (psa[:, 1:-1] > psa[:, :-2]) & (psa[:, 1:-1] >= psa[:, 2:])
    heights = np.where(is_peak, psa, 0)
    highest = np.argsort(-heights, axis=1, kind="stable")[:, :_MAX_PRINTED_PEAKS]
    return highest[np.take_along_axis(heights, highest, axis=1) > 0]


def _build_column(heading: str, values: Array, unit: str) -> Column:
    """Return a column with four significant digits in every row, because a spectrum spans several decades."""
    return Column(heading, values, unit, text_format=lambda value: f"{value:#.4g}".rstrip(".") if value else "0")


def _format_for_csv(values: Array) -> list[str]:
    return [f"{value:.8g}" for value in values]
