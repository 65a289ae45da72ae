"""`femrs history`, and finding the history that a command is about."""

from __future__ import annotations

import io
import sys
from argparse import Namespace
from collections.abc import Iterator, Mapping
from contextlib import contextmanager
from fnmatch import fnmatchcase
from functools import partial
from itertools import islice, product
from math import prod
from pathlib import Path
from typing import NamedTuple

import numpy as np

from femrs.cli.common import inputs_of, print_messages, print_written, read_source, results_of
from femrs.cli.progress import progress
from femrs.cli.record_options import check_outputs, number
from femrs.common.arrays import Array
from femrs.common.files import whole_file
from femrs.common.messages import InputError, Log, listed, printable, quoted, suggest
from femrs.ground_motion.record import G
from femrs.inputs.schema import values as v
from femrs.model.model import get_definition
from femrs.results.results import Results
from femrs.results.time_history import History
from femrs.results.units import unit_of

MOST_COLUMNS, MOST_CELLS, MOST_DRAWN = 1000, 50_000_000, 12
_ACCELERATION = "acceleration"


class _Column(NamedTuple):
    table: str
    key: tuple[str, ...]

    @property
    def name(self) -> str:
        return ".".join([self.table, *self.key])


def run(options: Namespace) -> None:
    log = Log()
    name, history = history_of(options.file, options, log)
    columns = [column for text in options.quantities for column in _columns(history, text)]
    if len(columns) > (most := MOST_DRAWN if options.plot else MOST_COLUMNS):
        raise InputError(f"that is over {most:,} quantities, the limit{' of a plot' * bool(options.plot)}. Name fewer.")
    with as_input():
        position, motion = _source(history, columns[0], options)
        time = history.times(position=position, motion=motion)
        if len(time) * len(columns) > MOST_CELLS:
            raise InputError(f"that is over {MOST_CELLS:,} values, the limit. Name fewer quantities.")
        curves = [_curve(history, column, position, motion) for column in columns]
    units = ["g" if one.table == _ACCELERATION else unit_of(one.key[-1], history._record.units) for one in columns]
    title = f'History "{name}"' + f", motion {motion}" * (len(history.suite) > 1)
    title += f", masses {position}" * (len(history._positions) > 1)
    if len(history.suite) * len(history._positions) > 1 and options.position is None and options.motion is None:
        log.note(f"{title}: {columns[0].name} peaks under these. Choose others with --motion or --position.")
    if options.plot:
        from femrs.report.plots.ground_motion import save
        from femrs.report.plots.history import Trace, draw_traces

        traces = [Trace(one.name, unit, time, curve) for one, unit, curve in zip(columns, units, curves, strict=True)]
        save(options.plot, title, (8, 0.8 + 1.5 * len(traces)), partial(draw_traces, traces))
    if options.output or not options.plot:
        headings = [one.name + f" ({unit})" * bool(unit) for one, unit in zip(columns, units, strict=True)]
        header = ",".join('"{}"'.format(printable(text).replace('"', '""')) for text in ["time (s)", *headings])
        rows = np.column_stack([time, *curves]) + 0.0
        write = partial(np.savetxt, X=rows, fmt=["%.10g"] + ["%.8g"] * len(curves), delimiter=",", comments="")
        if options.output:
            with whole_file(options.output) as stream:
                text = io.TextIOWrapper(stream, "utf-8", errors="replace", newline="")
                write(text, header=header)
                text.detach()
        else:
            write(sys.stdout, header=header)
    print_messages(log.notes, log.warnings)
    print_written(options.output, options.plot)


def history_of(file: Path, options: Namespace, log: Log) -> tuple[str, History]:
    """From saved results, or from a model, which is run. The outputs are checked first."""
    check_outputs([options.output], options.plot, [file])
    if file.suffix.lower() in (".csv", ".txt", ".dat", ".at2", ".v2"):
        raise InputError("this is a record. Give a model that names it in [histories], or its results.", file=str(file))
    with progress() as report:
        report("reading the model")
        source = read_source(file, options)
        check_outputs([options.output], options.plot, inputs_of(file, source))
        written = (
            source.histories if isinstance(source, Results) else get_definition(source).tables.get("histories", {})
        )
        if isinstance(written, Mapping):  # else the run refuses it, with its line
            _chosen(list(written), options.case, file)
        results = results_of(source, report)
    name = _chosen(list(results.histories), options.case, file)
    log.notes += results.notes
    log.warnings += results.warnings
    return name, results.histories[name]


def _chosen(names: list[str], case: str | None, file: Path) -> str:
    if not names:
        problem = 'the model has no history. Add one, as in [histories.quake] with x = { file = "quake.AT2" }.'
        raise InputError(problem, file=str(file))
    if case is None and len(names) > 1:
        raise InputError(f"the model has several. Choose from: {listed(names)}.", "--case")
    if (name := names[0] if case is None else case) not in names:
        raise InputError(f"there is no history {quoted(name)}. {suggest(name, names)}", "--case")
    return name


@contextmanager
def as_input(*place: str) -> Iterator[None]:
    """What results refuse by a KeyError is the user's mistake here."""
    try:
        yield
    except KeyError as error:
        text = str(error.args[0])
        raise InputError(text[0].lower() + text[1:], *place) from None


def direction_of(text: str, place: str) -> str | float:
    if text.lower() in ("x", "y", "z"):
        return text.lower()
    try:
        return number(text, v.Angle, place)
    except InputError:
        raise InputError(f"{quoted(text)} is no direction. Give x, y, z, or degrees from +X.", place) from None


def _columns(history: History, text: str) -> list[_Column]:
    """A name may hold dots, so the labels after it are counted from the right."""
    tables = {name: axes for name, axes in history._layout.tables.items() if axes[0]}
    tables[_ACCELERATION] = [list(dict.fromkeys([*history.diaphragms, *history.nodes])), ["x", "y", "z"]]
    table, _, rest = text.partition(".")
    if table not in tables:
        raise InputError(f"there is no table {quoted(table)}. {suggest(table, tables)}", printable(text))
    axes = tables[table]
    if len(labels := rest.rsplit(".", len(axes) - 1)) < len(axes) or not rest:
        example = ".".join([table, *(axis[0] for axis in axes)])
        raise InputError(f"it is not whole. Write it as in {printable(example)}.", printable(text))
    chosen = []
    for label, axis in zip(labels, axes, strict=True):
        chosen.append([label] if label in axis else [one for one in axis if fnmatchcase(one, label)])
        if not chosen[-1]:
            raise InputError(f"there is no {quoted(label)} here. {suggest(label, axis)}", printable(text))
    return [_Column(table, key) for key in islice(product(*chosen), min(prod(map(len, chosen)), MOST_COLUMNS + 1))]


def _source(history: History, first: _Column, options: Namespace) -> tuple[str, int]:
    """The mass position and the motion that were asked for; where one was not, that which gives most."""
    positions = history._positions if options.position is None else [options.position.lower()]
    motions = range(1, len(history.suite) + 1) if options.motion is None else [options.motion]
    sizes = {one: np.nan_to_num(abs(_curve(history, first, *one)).max()) for one in product(positions, motions)}
    return next(one for one, size in sizes.items() if size >= (1 - 1e-9) * max(sizes.values()))


def _curve(history: History, column: _Column, position: str, motion: int) -> Array:
    if column.table == _ACCELERATION:
        at, direction = column.key
        return history.acceleration(at, direction, position=position, motion=motion).acceleration / G
    return history.series(column.table, *column.key, position=position, motion=motion)
