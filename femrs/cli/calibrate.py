"""`femrs calibrate`: a new model whose modes fit the measured ones."""

from __future__ import annotations

import gc
import json
from argparse import Namespace
from pathlib import Path

from femrs.cli.common import AddCommand, add_set_option, check_plot, print_messages, print_written, read_model
from femrs.cli.progress import progress
from femrs.cli.sweep import varied_by
from femrs.common.files import check_output
from femrs.common.messages import InputError, quoted


def add_commands(command: AddCommand) -> None:
    one = command(calibrate, "adjust a model's parameters to fit measured modes")
    one.add_argument("file", metavar="MODEL", type=Path, help="a model with [parameters] and [measured]")
    one.add_argument(
        "--vary",
        metavar="NAME=LOW:HIGH",
        action="append",
        required=True,
        help="a parameter and its bounds, with any unit last, as in E=25:45GPa; may be repeated",
    )
    add_set_option(one)
    one.add_argument("--frequency-error", metavar="SHARE", default="1%", help="of a measured frequency; default 1%%")
    one.add_argument(
        "--shape-error", metavar="SHARE", default="5%", help="of a reading, over its mode's largest; default 5%%"
    )
    one.add_argument("-o", "--output", metavar="FILE", type=Path, help="default MODEL-calibrated.toml, here")
    one.add_argument("--plot", metavar="FILE", type=Path, help="draw before and after, as .png, .svg or .pdf")
    one.add_argument("--json", action="store_true", help="print the outcome as JSON")


def calibrate(options: Namespace) -> None:
    from femrs.model.model import get_definition
    from femrs.report.terminal.calibration import calibration_text, calibration_tree
    from femrs.studies import calibration

    errors = _share(options.frequency_error, "--frequency-error"), _share(options.shape_error, "--shape-error")
    output = options.output or Path(f"{options.file.stem}-calibrated.toml")
    if output.suffix.lower() not in (".toml", ".json"):
        raise InputError("a model's name ends in .toml or .json.", file=str(output))
    model = read_model(options.file, options)
    varied = varied_by(model, options)
    check_output(output, get_definition(model).list_input_files())
    check_plot(options.plot, get_definition(model).list_input_files())
    gc.enable()  # a long fit must not keep each trial's garbage
    with progress() as report:
        found = calibration.calibrate(model, varied, errors, report)
        found.model.save(output)
        if options.plot:
            from femrs.report.plots.calibration import plot_calibration

            report("drawing")
            plot_calibration(found, options.plot)
    if options.json:
        print(json.dumps(tree := calibration_tree(found)))
        print_messages(tree["notes"], tree["warnings"])
    else:
        print(calibration_text(found))
    print_written(output, options.plot)


def _share(text: str, flag: str) -> float:
    from femrs.inputs.parameters import amount_of

    found = amount_of(text)
    share = found.number * {"": 1, "%": 0.01}.get(found.unit, 0) if found else 0
    if not 1e-5 <= share < 1:
        raise InputError(f"{quoted(text)} will not do. Give a share from 0.00001 to below 1, as 0.02 or 2%.", flag)
    return share
