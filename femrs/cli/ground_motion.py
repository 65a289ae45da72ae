"""The arguments of the commands for records, spectra and equipment. Their work is imported when it is asked for."""

from __future__ import annotations

from argparse import ArgumentParser, Namespace, _ActionsContainer
from pathlib import Path

from femrs.cli.common import AddCommand, add_set_option

_SPECTRUM = "a file of periods and values, a model or saved results; FILE:NAME picks one of several"


def add_commands(command: AddCommand) -> None:
    _add_spectrum(command(spectrum, "find the response spectrum of records, or of a model's floor"))
    _add_history(command(history, "print, save or plot quantities through a time history"))
    _add_record(command(record, "describe, correct, scale, match or generate ground motions"))
    _add_equipment(command(equipment, "find the response of a one-mass item to a spectrum"))


def spectrum(options: Namespace) -> None:
    from femrs.cli.spectrum import run

    run(options)


def history(options: Namespace) -> None:
    from femrs.cli.history import run

    run(options)


def record(options: Namespace) -> None:
    from femrs.cli.record import ACTIONS

    ACTIONS[options.action](options)


def equipment(options: Namespace) -> None:
    from femrs.cli.equipment import run

    run(options)


def _add_spectrum(parser: ArgumentParser) -> None:
    _add_records(parser, "+")
    parser.add_argument("--periods", metavar="LIST", help="in seconds, as in 0.2,0.5,1; default 0.01 to 10")
    parser.add_argument("--damping", metavar="LIST", help="ratios, as in 0.02,0.05; default 0.05")
    parser.add_argument("--baseline", action="store_true", help="correct each record's baseline first")
    group = parser.add_argument_group("other kinds of spectrum")
    group.add_argument(
        "--from",
        dest="source",
        choices=("record", "response", "psd"),
        default="record",
        help=f"what the file holds; default a record. A response spectrum is {_SPECTRUM}",
    )
    group.add_argument(
        "--to", choices=("response", "fourier", "psd"), default="response", help="what to find; default response"
    )
    group.add_argument("--duration", metavar="SECONDS", help="of the steady shaking that a PSD stands for")
    group = parser.add_argument_group("a floor's spectrum, where the file is a model with a history, or saved results")
    place = group.add_mutually_exclusive_group()
    place.add_argument("--floor", metavar="NAME", help="the floor that carries the equipment")
    place.add_argument("--node", metavar="NAME", help="or the node")
    group.add_argument("--point", metavar="X,Y", help="on the floor, as in 18,12; default its center")
    group.add_argument("--direction", metavar="AXIS", help="x, y, z, or degrees from +X; required")
    group.add_argument("--broaden", metavar="SHARE", help="widen peaks by this share of their frequency, as in 0.15")
    group.add_argument("--envelope", action="store_true", help="the largest over a suite, in place of its mean")
    _add_history_choice(group)
    add_set_option(parser)
    _add_outputs(parser, "FILE", "write it as CSV, which a model can name as its spectrum", length=None)


def _add_history(parser: ArgumentParser) -> None:
    parser.add_argument("file", metavar="MODEL", type=Path, help="a model with a history, or saved results")
    text = 'as in base.fx, frames.C1.i.M3, "storeys.*.shear_x" or acceleration.L5.x'
    parser.add_argument("quantities", metavar="QUANTITY", nargs="+", help=text)
    _add_history_choice(parser)
    text = "default: that under which the first quantity peaks"
    parser.add_argument("--position", metavar="SHIFT", help=f"of the mass: centered, +x, -x, +y or -y; {text}")
    parser.add_argument("--motion", metavar="N", type=int, help=f"of a suite, counted from 1; {text}")
    parser.add_argument("-o", "--output", metavar="FILE", type=Path, help="write the CSV there; default: print it")
    parser.add_argument("--plot", metavar="FILE", type=Path, help="draw them, as .png, .svg or .pdf")
    add_set_option(parser)


def _add_history_choice(parser: _ActionsContainer) -> None:
    parser.add_argument("--case", metavar="NAME", help="which history, if the model has several")


def _add_record(parser: ArgumentParser) -> None:
    actions = parser.add_subparsers(title="actions", metavar="ACTION", dest="action", required=True)

    def action(name: str, text: str) -> ArgumentParser:
        return actions.add_parser(name, help=text, description=f"{text[0].upper()}{text[1:]}.", allow_abbrev=False)

    info = action("info", "print peak ground values, Arias intensity and duration")
    correct = action("correct", "correct the baseline, so that the ground ends at rest where it began")
    scale = action("scale", "scale a suite to a design spectrum")
    match = action("match", "change a record until it fits a design spectrum")
    generate = action("generate", "make an artificial record that fits a design spectrum")
    for one, count in ((info, "+"), (correct, 1), (scale, "+"), (match, 1)):
        _add_records(one, count)
    for one in (scale, match, generate):
        one.add_argument("--spectrum", metavar="FILE", required=True, help=_SPECTRUM)
        one.add_argument("--spectrum-unit", metavar="UNIT", help="of a file whose heading does not give it")
        one.add_argument(
            "--range",
            metavar="FROM,TO",
            required=one is scale,
            help="the periods to fit, in seconds" + "; default 0.05,4" * (one is not scale),
        )
        one.add_argument("--damping", metavar="RATIO", help="default: the spectrum's, or 0.05")
    scale.add_argument(
        "--at-least", metavar="SHARE", default="1", help="the suite's mean is at least this share of it; default 1"
    )
    generate.add_argument("--duration", metavar="SECONDS", default="20", help="default 20")
    generate.add_argument("--step", metavar="SECONDS", default="0.01", help="default 0.01")
    generate.add_argument("--seed", metavar="N", type=int, default=0, help="each gives another record; default 0")
    _add_outputs(info)
    _add_outputs(scale, "FOLDER", "write the scaled records there, as CSV")
    for one in (correct, match, generate):
        _add_outputs(one, "FILE", "write the record as CSV", required=True)


def _add_equipment(parser: ArgumentParser) -> None:
    parser.add_argument("--weight", required=True, help='a weight or a mass, as in "4040 lb" or "500 kg"')
    parser.add_argument(
        "--stiffness", nargs="+", required=True, help='as in "50000 lb/in"; one for all directions, or X Y and Z'
    )
    parser.add_argument(
        "--spectrum",
        nargs="+",
        required=True,
        help=f'an acceleration such as "0.6 g", or {_SPECTRUM}. One for all directions, or X Y and Z',
    )
    parser.add_argument("--spectrum-unit", metavar="UNIT", help="of a file whose heading does not give it")
    parser.add_argument("--damping", metavar="RATIO", help="default 0.05")
    parser.add_argument(
        "--units", metavar="FORCE,LENGTH", help="of the results and of bare numbers; default: those of the stiffness"
    )
    parser.add_argument("--gravity", help='as in "386.4 in/s2"; default 9.80665 m/s2')
    parser.add_argument("--json", action="store_true", help="print the results as JSON")


def _add_records(parser: ArgumentParser, count: int | str) -> None:
    parser.add_argument("files", metavar="RECORD", nargs=count, help="PEER AT2, CSMIP V2, ESM, K-NET, text or CSV")
    parser.add_argument("--unit", help="of a file that does not give it: g, m/s2, cm/s2, in/s2, ...")
    parser.add_argument("--step", metavar="SECONDS", help="of a file that gives no times")
    parser.add_argument("--channel", help="of a file with several: a number from 1, or a label such as UP")


def _add_outputs(
    parser: ArgumentParser, kind: str = "", text: str = "", required: bool = False, length: str | None = "m"
) -> None:
    if kind:
        parser.add_argument("-o", "--output", metavar=kind, type=Path, required=required, help=text)
    parser.add_argument("--plot", metavar="FILE", type=Path, help="draw it, as .png, .svg or .pdf")
    parser.add_argument(
        "--length-unit",
        dest="length",
        choices=("mm", "cm", "m", "in", "ft"),
        default=length,
        help="of the results; default m" + ("" if length else ", or for a floor the model's"),
    )
    parser.add_argument("--json", action="store_true", help="print the results as JSON")
