"""What the commands for records share: reading their options, and putting out their results."""

from __future__ import annotations

import json
import re
from argparse import Namespace
from collections.abc import Iterable, Sequence
from pathlib import Path
from typing import Any

from femrs.cli.common import check_plot, print_messages, print_written
from femrs.common import units as u
from femrs.common.files import check_output, whole_file
from femrs.common.messages import InputError, Log, printable
from femrs.ground_motion.record import Record, load_record
from femrs.inputs.schema import values as v

SI = u.UnitSystem.standard("N", "m")


def number(text: str, kind: type[v.Number], flag: str, units: u.UnitSystem = SI) -> float:
    try:
        return float(kind.read(text, units))
    except ValueError as error:
        raise InputError(str(error), flag) from None


def numbers(text: str, kind: type[v.Number], flag: str) -> list[float]:
    """Commas part them, unless semicolons do."""
    if ";" not in text and "." not in text and re.search(r"(^|,)0\d|,\s*0,\d", text):
        raise InputError("write decimal points, as in 0.2,0.5, or part the numbers by semicolons.", flag)
    parts = text.split(";") if ";" in text else re.split(r",|(?<=\d)\s+(?=[\d.])", text)
    return [number(part, kind, flag) for part in parts]


def records(options: Namespace, log: Log) -> list[Record]:
    step = None if options.step is None else number(options.step, v.Duration, "--step")
    found = [load_record(file, unit=options.unit, step=step, channel=options.channel) for file in options.files]
    if getattr(options, "baseline", False):
        found = [one.corrected() for one in found]
    for one in found:
        take_messages(one, log)
    return found


def take_messages(record: Record, log: Log) -> None:
    for text in record.notes:
        log.note(text)
    for text in record.warnings:
        log.warn(text)


def check_outputs(outputs: Sequence[Path | None], plot: Path | None, inputs: Iterable[str | Path]) -> None:
    """Before any work. Only a table or a picture may be replaced, never a model or a record from an archive."""
    sources = [Path(one) for one in inputs]
    check_plot(plot, sources)
    for path in filter(None, outputs):
        check_output(path, sources)
        if path.suffix.lower() not in (".csv", ".txt"):
            raise InputError("this is written as CSV, so its name ends in .csv or .txt.", file=str(path))


def write_table(path: Path, title: str, headings: Sequence[str], cells: Sequence[Sequence[str]]) -> None:
    # A spreadsheet would take what follows a comma in the title for a cell, and perhaps a formula.
    title = re.sub(r' *[,;"\t][,;" ]*', " ", printable(title))
    rows = (",".join(row) for row in zip(*cells, strict=True))
    with whole_file(path) as stream:
        stream.write("\n".join([f"# {title}", ",".join(headings), *rows, ""]).encode(errors="replace"))


def finish(options: Namespace, tree: dict[str, Any], lines: Sequence[str], log: Log) -> None:
    if options.json:
        tree = tree | {"notes": log.notes, "warnings": log.warnings}
        print(json.dumps(tree, default=lambda array: array.tolist(), allow_nan=False))
    else:
        print("\n".join(lines))
    print_messages(log.notes, log.warnings)
    print_written(getattr(options, "output", None), getattr(options, "plot", None))
