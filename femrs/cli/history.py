"""`femrs history`: print, save or plot the time history of response quantities."""

from __future__ import annotations

import io
import sys
from argparse import ArgumentParser, Namespace
from fnmatch import fnmatchcase
from functools import partial
from itertools import islice, product
from pathlib import Path
from typing import NamedTuple, TextIO

import numpy as np

from femrs.cli.shared.arguments import HISTORY_CASE_HELP, add_output_argument, add_plot_argument, add_set_argument
from femrs.cli.shared.histories import convert_key_errors, load_history
from femrs.cli.shared.output import print_messages, print_written
from femrs.common.arrays import Array
from femrs.common.files import write_atomically
from femrs.common.messages import InputError, Log, escape_controls, quote, suggest
from femrs.common.result_tables import get_table_spec
from femrs.common.units import UnitSystem
from femrs.ground_motion.record import G
from femrs.results.time_history import History, get_history_case
from femrs.results.units import get_column_unit

MAX_QUANTITIES = 1000
MAX_PLOTTED_QUANTITIES = 12
MAX_VALUES = 50_000_000
_ACCELERATION = "acceleration"  # Total accelerations are selected like a result table, although they are not stored.


class _Quantity(NamedTuple):
    """One response quantity: a result table, and a label for each of its axes."""

    table: str
    labels: tuple[str, ...]

    @property
    def name(self) -> str:
        """The quantity as it is typed, such as frames.C1.i.M3."""
        return ".".join([self.table, *self.labels])


def add_arguments(parser: ArgumentParser) -> None:
    """Add the arguments of `femrs history`."""
    parser.add_argument("file", metavar="MODEL", type=Path, help="a model with a time history, or saved results")
    text = 'a response quantity, as in base.fx, frames.C1.i.M3, "storeys.*.shear_x" or acceleration.L5.x'
    parser.add_argument("quantities", metavar="QUANTITY", nargs="+", help=text)
    parser.add_argument("--case", metavar="NAME", help=HISTORY_CASE_HELP)
    default = "(default: the one that governs the first quantity)"
    parser.add_argument("--position", metavar="SHIFT", help=f"the mass position: centered, +x, -x, +y or -y {default}")
    parser.add_argument("--motion", metavar="N", type=int, help=f"the ground motion of a suite, from 1 {default}")
    add_output_argument(parser, "write the CSV to this file (default: print it)")
    add_plot_argument(parser, "the quantities")
    add_set_argument(parser)


def run(options: Namespace) -> None:
    """Compute the quantities at every time step, and print, save or plot them."""
    log = Log()
    name, history = load_history(options.file, options, log)
    case = get_history_case(history)
    quantities = [quantity for text in options.quantities for quantity in _find_quantities(history, text)]
    limit = MAX_PLOTTED_QUANTITIES if options.plot else MAX_QUANTITIES
    if len(quantities) > limit:
        scope = " for a plot" if options.plot else ""
        raise InputError(f"this selects over {limit:,} quantities, which is the limit{scope}. Name fewer.")
    with convert_key_errors():
        position, motion = _find_governing(history, quantities[0], options)
        time = history.times(position=position, motion=motion)
        if len(time) * len(quantities) > MAX_VALUES:
            raise InputError(f"this selects over {MAX_VALUES:,} values, which is the limit. Name fewer quantities.")
        series = [_compute_series(history, quantity, position, motion) for quantity in quantities]
    names = [quantity.name for quantity in quantities]
    units = [_get_unit(quantity, case.run.units) for quantity in quantities]

    title = f'History "{name}"'
    if len(history.suite) > 1:
        title += f", motion {motion}"
    if len(case.position_names) > 1:
        title += f", mass position {position}"
    if len(history.suite) * len(case.position_names) > 1 and options.position is None and options.motion is None:
        log.note(f"{title}: this governs {names[0]}. Choose another with --motion or --position.")

    if options.plot:
        _plot(options.plot, title, time, names, units, series)
    if options.output:
        with write_atomically(options.output) as stream:
            text_stream = io.TextIOWrapper(stream, "utf-8", errors="replace", newline="")
            _write_csv(text_stream, time, names, units, series)
            text_stream.detach()
    elif not options.plot:
        _write_csv(sys.stdout, time, names, units, series)
    print_messages(log.notes, log.warnings)
    print_written(options.output, options.plot)


def _plot(path: Path, title: str, time: Array, names: list[str], units: list[str], series: list[Array]) -> None:
    from femrs.report.plots.history import Trace, draw_traces
    from femrs.report.plots.style import save_figure

    traces = [Trace(name, unit, time, values) for name, unit, values in zip(names, units, series, strict=True)]
    save_figure(path, title, (8, 0.8 + 1.5 * len(traces)), partial(draw_traces, traces))


def _write_csv(stream: TextIO, time: Array, names: list[str], units: list[str], series: list[Array]) -> None:
    headings = [f"{name} ({unit})" if unit else name for name, unit in zip(names, units, strict=True)]
    escaped = [escape_controls(heading).replace('"', '""') for heading in ["time (s)", *headings]]
    header = ",".join(f'"{heading}"' for heading in escaped)
    rows = np.column_stack([time, *series]) + 0.0  # Adding zero turns -0 into 0.
    np.savetxt(stream, rows, fmt=["%.10g"] + ["%.8g"] * len(series), delimiter=",", header=header, comments="")


def _find_quantities(history: History, text: str) -> list[_Quantity]:
    """Return the quantities that match a dotted name, in which each label may be a pattern."""
    tables = {name: axes for name, axes in get_history_case(history).run.layout.tables.items() if axes[0]}
    tables[_ACCELERATION] = [list(dict.fromkeys([*history.diaphragms, *history.nodes])), ["x", "y", "z"]]
    table, _, rest = text.partition(".")
    if table not in tables:
        raise InputError(f"there is no table {quote(table)}. {suggest(table, tables)}", escape_controls(text))
    axes = tables[table]
    # An element's name may contain dots, so the labels after it are counted from the right.
    patterns = rest.rsplit(".", len(axes) - 1)
    if len(patterns) < len(axes) or not rest:
        example = ".".join([table, *(axis[0] for axis in axes)])
        raise InputError(
            f"this quantity is incomplete. Write it as in {escape_controls(example)}.", escape_controls(text)
        )
    matches = []
    for pattern, axis in zip(patterns, axes, strict=True):
        labels = [pattern] if pattern in axis else [label for label in axis if fnmatchcase(label, pattern)]
        if not labels:
            raise InputError(
                f"there is no {quote(pattern)} in this table. {suggest(pattern, axis)}", escape_controls(text)
            )
        matches.append(labels)
    # One more than the limit is enough for the caller to reject the selection.
    return [_Quantity(table, labels) for labels in islice(product(*matches), MAX_QUANTITIES + 1)]


def _get_unit(quantity: _Quantity, units: UnitSystem) -> str:
    if quantity.table == _ACCELERATION:
        return "g"
    return get_column_unit(quantity.labels[get_table_spec(quantity.table).column_axis], units)


def _find_governing(history: History, quantity: _Quantity, options: Namespace) -> tuple[str, int]:
    """Return the mass position and the motion to use: as given by the flags, or else where `quantity` is largest."""
    positions = get_history_case(history).position_names if options.position is None else [options.position.lower()]
    motions = range(1, len(history.suite) + 1) if options.motion is None else [options.motion]
    peaks = {}
    for position, motion in product(positions, motions):
        peaks[position, motion] = np.nan_to_num(abs(_compute_series(history, quantity, position, motion)).max())
    # Of peaks that are equal but for rounding, take the first.
    threshold = (1 - 1e-9) * max(peaks.values())
    return next(choice for choice, peak in peaks.items() if peak >= threshold)


def _compute_series(history: History, quantity: _Quantity, position: str, motion: int) -> Array:
    """Return a quantity at every time step, in the model's units, or in g for an acceleration."""
    if quantity.table == _ACCELERATION:
        location, direction = quantity.labels
        return history.acceleration(location, direction, position=position, motion=motion).acceleration / G
    return history.series(quantity.table, *quantity.labels, position=position, motion=motion)
