"""`femrs identify`: the modes in records of ambient vibration."""

from __future__ import annotations

import json
from argparse import Namespace
from pathlib import Path

from femrs.cli.common import AddCommand, check_plot
from femrs.common.files import check_output, whole_file
from femrs.common.messages import InputError, Log


def add_commands(command: AddCommand) -> None:
    parser = command(identify, "find a real building's modes in its ambient vibration")
    parser.add_argument(
        "files",
        metavar="FILE",
        type=Path,
        nargs="+",
        help="text, CSV or NumPy, with a column for each channel; several files are several set-ups",
    )
    parser.add_argument("--rate", metavar="HZ", help="samples a second, of a file with no column of times")
    parser.add_argument("--channels", metavar="LIST", help="use only these: titles, or numbers from 1")
    parser.add_argument(
        "--references",
        metavar="LIST",
        action="append",
        help="the channels that stayed in place, as in 1,2; once for all files, or once for each",
    )
    parser.add_argument("--band", metavar="FROM,TO", help="search only between these frequencies, in Hz")
    parser.add_argument("--peaks", metavar="LIST", help="choose the peaks yourself, in Hz, as in 1.2,1.45,3.9")
    parser.add_argument("--resolution", metavar="HZ", help="of the singular values; default 1.5 %% of each frequency")
    parser.add_argument("-o", "--output", metavar="FILE", type=Path, help="write the JSON, for a model's [measured]")
    parser.add_argument("--plot", metavar="FILE", type=Path, help="draw the singular values, as .png, .svg or .pdf")
    parser.add_argument("--json", action="store_true", help="print the results as JSON")


def identify(options: Namespace) -> None:
    from femrs.analysis.modal_identification import identify as work
    from femrs.analysis.modal_identification.setup import Settings
    from femrs.cli.record_options import finish, number, numbers
    from femrs.inputs.schema import values as v
    from femrs.inputs.schema.measured import MOST_MEASURED
    from femrs.report.terminal.modal_identification import identified_text, plot_identified

    class Limit(v.NotNegative):
        kind = v.Frequency.kind

    rate = None if options.rate is None else number(options.rate, v.Frequency, "--rate")
    resolution = None if options.resolution is None else number(options.resolution, v.Frequency, "--resolution")
    peaks = [] if options.peaks is None else sorted(numbers(options.peaks, v.Frequency, "--peaks"))
    band = None if options.band is None else numbers(options.band, Limit, "--band")
    if band and not (len(band) == 2 and band[0] < band[1]):
        raise InputError("give two frequencies, the lower first, as in 0.5,10.", "--band")
    if band and peaks:
        raise InputError("it limits a search, and with --peaks there is none. Give one of the two.", "--band")
    if len(peaks) > MOST_MEASURED:
        raise InputError(f"there are over {MOST_MEASURED}, the limit.", "--peaks")
    check_plot(options.plot, options.files)
    if options.output:
        check_output(options.output, options.files)
        if options.output.suffix.lower() != ".json":
            raise InputError("this is written as JSON, so its name ends in .json.", file=str(options.output))

    log, settings = Log(), Settings(resolution, (band[0], band[1]) if band else None, peaks)
    references = [_names(one) for one in options.references or ()]
    channels = [] if options.channels is None else _names(options.channels)
    found = work.identify(options.files, rate, settings, log, channels, references)
    tree = found.tree()
    if options.plot:
        plot_identified(options.plot, found)
    if options.output:
        with whole_file(options.output, options.files) as stream:
            whole = tree | {"notes": log.notes, "warnings": log.warnings}
            stream.write(json.dumps(whole, indent=1, allow_nan=False).encode() + b"\n")
    finish(options, tree, identified_text(found), log)


def _names(text: str) -> list[str]:
    return [name.strip() for name in text.split(",")]
