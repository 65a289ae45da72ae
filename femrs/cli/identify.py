"""`femrs identify`: operational modal analysis of ambient vibration records."""

from __future__ import annotations

import json
from argparse import ArgumentParser, Namespace
from pathlib import Path

from femrs.cli.shared.arguments import add_json_argument, add_output_argument, add_plot_argument
from femrs.cli.shared.numbers import parse_numbers, parse_optional_number
from femrs.cli.shared.output import check_plot_path, print_json_or_text
from femrs.common.files import check_output, write_atomically
from femrs.common.messages import InputError, Log
from femrs.inputs.schema import values as v
from femrs.inputs.schema.measured import MAX_MEASURED_MODES


class _BandLimit(v.NotNegative):
    """A frequency that may be zero."""

    kind = v.Frequency.kind


def add_arguments(parser: ArgumentParser) -> None:
    """Add the arguments of `femrs identify`."""
    parser.add_argument(
        "files",
        metavar="FILE",
        type=Path,
        nargs="+",
        help="a text, CSV or NumPy file with a column for each channel; give one file for each sensor set-up",
    )
    parser.add_argument("--rate", metavar="HZ", help="the sampling rate of a file that has no time column")
    parser.add_argument("--channels", metavar="LIST", help="use only these channels, by title or by number from 1")
    parser.add_argument(
        "--references",
        metavar="LIST",
        action="append",
        help="the reference channels, which stayed in place, as in 1,2; give it once for all files or once for each",
    )
    parser.add_argument("--band", metavar="FROM,TO", help="search only between these frequencies, in Hz")
    parser.add_argument("--peaks", metavar="LIST", help="pick the peaks manually, in Hz, as in 1.2,1.45,3.9")
    parser.add_argument(
        "--resolution",
        metavar="HZ",
        help="the frequency resolution of the singular values (default: 1.5 %% of each frequency)",
    )
    add_output_argument(parser, "write the modes as JSON, for use in a model's [measured]")
    add_plot_argument(parser, "the singular values")
    add_json_argument(parser)


def run(options: Namespace) -> None:
    """Identify the modes, and print, save or plot them."""
    from femrs.analysis.modal_identification.identify import identify
    from femrs.analysis.modal_identification.setup import IdentificationSettings
    from femrs.report.terminal.modal_identification import format_identified_modes

    rate = parse_optional_number(options.rate, v.Frequency, "--rate")
    resolution = parse_optional_number(options.resolution, v.Frequency, "--resolution")
    peaks = [] if options.peaks is None else sorted(parse_numbers(options.peaks, v.Frequency, "--peaks"))
    band = None if options.band is None else _parse_band(options.band)
    if band and peaks:
        raise InputError("it limits the search for peaks, which --peaks replaces. Give one of the two.", "--band")
    if len(peaks) > MAX_MEASURED_MODES:
        raise InputError(f"the limit is {MAX_MEASURED_MODES} peaks. Give fewer.", "--peaks")
    check_plot_path(options.plot, options.files)
    if options.output:
        check_output(options.output, options.files)
        if options.output.suffix.lower() != ".json":
            raise InputError("this file is written as JSON, so its name ends in .json.", file=str(options.output))

    log = Log()
    references = [_split_names(text) for text in options.references or ()]
    channels = [] if options.channels is None else _split_names(options.channels)
    modes = identify(options.files, rate, IdentificationSettings(resolution, band, peaks), log, channels, references)
    data = modes.to_dict()
    if options.plot:
        from femrs.report.plots.modal_identification import plot_identified

        plot_identified(options.plot, modes)
    if options.output:
        with write_atomically(options.output, options.files) as stream:
            content = data | {"notes": log.notes, "warnings": log.warnings}
            stream.write(json.dumps(content, indent=1, allow_nan=False).encode() + b"\n")
    print_json_or_text(options, data, format_identified_modes(modes), log)


def _parse_band(text: str) -> tuple[float, float]:
    limits = parse_numbers(text, _BandLimit, "--band")
    if len(limits) != 2 or limits[0] >= limits[1]:
        raise InputError("give two frequencies, the lower first, as in 0.5,10.", "--band")
    return limits[0], limits[1]


def _split_names(text: str) -> list[str]:
    return [name.strip() for name in text.split(",")]
