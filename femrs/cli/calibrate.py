"""`femrs calibrate`: write a new model whose modes fit the measured modes."""

from __future__ import annotations

import gc
import json
from argparse import ArgumentParser, Namespace
from pathlib import Path

from femrs.cli.shared.arguments import add_json_argument, add_output_argument, add_plot_argument, add_set_argument
from femrs.cli.shared.models import check_model_suffix, list_input_files, read_model, read_variables
from femrs.cli.shared.output import check_plot_path, print_messages, print_written
from femrs.cli.shared.progress import show_progress
from femrs.common.files import check_output
from femrs.common.messages import InputError, quote

_MIN_RELATIVE_ERROR = 1e-5


def add_arguments(parser: ArgumentParser) -> None:
    """Add the arguments of `femrs calibrate`."""
    parser.add_argument("file", metavar="MODEL", type=Path, help="a model with [parameters] and [measured]")
    parser.add_argument(
        "--vary",
        metavar="NAME=LOW:HIGH",
        action="append",
        required=True,
        help="a parameter and its bounds, with any unit last, as in E=25:45GPa; may be repeated",
    )
    add_set_argument(parser)
    parser.add_argument(
        "--frequency-error",
        metavar="RATIO",
        default="1%",
        help="the relative error of a measured frequency (default: 1%%)",
    )
    parser.add_argument(
        "--shape-error",
        metavar="RATIO",
        default="5%",
        help="the error of a measured mode-shape value, relative to the largest in its mode (default: 5%%)",
    )
    add_output_argument(parser, "the model to write (default: MODEL-calibrated.toml in the current folder)")
    add_plot_argument(parser, "the fit before and after calibration")
    add_json_argument(parser)


def run(options: Namespace) -> None:
    """Calibrate the model, save it and print the fit."""
    from femrs.report.terminal.calibration import build_calibration_tree, format_calibration
    from femrs.studies.calibration import calibrate

    frequency_error = _parse_relative_error(options.frequency_error, "--frequency-error")
    shape_error = _parse_relative_error(options.shape_error, "--shape-error")
    output = options.output or Path(f"{options.file.stem}-calibrated.toml")
    check_model_suffix(output)
    model = read_model(options.file, options)
    variables = read_variables(model, options)
    inputs = list_input_files(options.file, model)
    check_output(output, inputs)
    check_plot_path(options.plot, inputs)
    gc.enable()  # A long fit must not accumulate the garbage of every trial.
    with show_progress() as progress:
        calibration = calibrate(model, variables, (frequency_error, shape_error), progress)
        calibration.model.save(output)
        if options.plot:
            from femrs.report.plots.calibration import plot_calibration

            progress("drawing")
            plot_calibration(calibration, options.plot)
    if options.json:
        data = build_calibration_tree(calibration)
        print(json.dumps(data))
        print_messages(data["notes"], data["warnings"])
    else:
        print(format_calibration(calibration))
    print_written(output, options.plot)


def _parse_relative_error(text: str, flag: str) -> float:
    """Return a ratio that is written as 0.02 or as 2%."""
    from femrs.inputs.parameters import parse_amount

    amount = parse_amount(text)
    if amount and amount.unit in ("", "%"):
        ratio = amount.number * 0.01 if amount.unit else amount.number
        if _MIN_RELATIVE_ERROR <= ratio < 1:
            return ratio
    raise InputError(f"{quote(text)} is not valid. Give a ratio from 0.00001 to below 1, such as 0.02 or 2%.", flag)
