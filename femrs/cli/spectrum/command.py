"""The arguments of `femrs spectrum`, and the choice between a floor spectrum and a conversion."""

from __future__ import annotations

from argparse import ArgumentParser, Namespace

from femrs.cli.shared.arguments import (
    HISTORY_CASE_HELP,
    SPECTRUM_FILE_HELP,
    add_output_argument,
    add_record_arguments,
    add_record_result_arguments,
    add_set_argument,
)
from femrs.cli.spectrum.conversions import run_conversion
from femrs.common.messages import InputError

_FLOOR_FLAGS = ("point", "direction", "broaden", "envelope", "case", "set")


def add_arguments(parser: ArgumentParser) -> None:
    """Add the arguments of `femrs spectrum`."""
    add_record_arguments(parser, "+")
    parser.add_argument("--periods", metavar="LIST", help="periods in seconds, as in 0.2,0.5,1 (default: 0.01 to 10)")
    parser.add_argument("--damping", metavar="LIST", help="damping ratios, as in 0.02,0.05 (default: 0.05)")
    parser.add_argument("--baseline", action="store_true", help="apply a baseline correction to each record first")
    add_output_argument(parser, "write the spectrum as CSV, which a model can use as its spectrum file")
    add_record_result_arguments(parser, default_length=None)

    group = parser.add_argument_group("other kinds of spectrum")
    group.add_argument(
        "--from",
        dest="source",
        choices=("record", "response", "psd"),
        default="record",
        help=f"what the file holds (default: record). A response spectrum is {SPECTRUM_FILE_HELP}",
    )
    group.add_argument(
        "--to",
        choices=("response", "fourier", "psd"),
        default="response",
        help="the kind of spectrum to compute (default: response)",
    )
    group.add_argument(
        "--duration", metavar="SECONDS", help="the duration of the stationary motion that a PSD describes"
    )

    group = parser.add_argument_group("floor spectra, for which the file is a model with a time history or its results")
    location = group.add_mutually_exclusive_group()
    location.add_argument("--floor", metavar="NAME", help="the floor that supports the equipment")
    location.add_argument("--node", metavar="NAME", help="the node that supports the equipment")
    group.add_argument("--point", metavar="X,Y", help="a point on the floor, as in 18,12 (default: its center)")
    group.add_argument("--direction", metavar="AXIS", help="x, y, z, or an angle in degrees from +X (required)")
    group.add_argument(
        "--broaden", metavar="RATIO", help="broaden peaks by this fraction of their frequency, as in 0.15"
    )
    group.add_argument("--envelope", action="store_true", help="take the envelope of a suite instead of its mean")
    group.add_argument("--case", metavar="NAME", help=HISTORY_CASE_HELP)
    add_set_argument(parser)


def run(options: Namespace) -> None:
    """Compute the requested spectrum, and print, save or plot it."""
    if options.floor is not None or options.node is not None:
        # Imported here because it loads SciPy, which the spectrum of a record does not need.
        from femrs.cli.spectrum.floor import run_floor_spectrum

        run_floor_spectrum(options)
        return
    for flag in _FLOOR_FLAGS:
        if getattr(options, flag):
            raise InputError("this flag is for a floor spectrum. Add --floor NAME or --node NAME.", f"--{flag}")
    options.length = options.length or "m"
    run_conversion(options)
