"""The plot of a sweep: a row of panels for each result, and a column for each parameter."""

from __future__ import annotations

import math
import re
from collections import defaultdict
from collections.abc import Sequence
from pathlib import Path, PurePath
from typing import Any

import numpy as np
from matplotlib import colormaps
from matplotlib.axes import Axes
from matplotlib.figure import Figure
from matplotlib.ticker import MaxNLocator

from femrs.common.arrays import Array
from femrs.report.plots.style import (
    BLUE,
    COLORS,
    GREY,
    INK,
    RED,
    add_legend,
    format_tick,
    save_figure,
    set_value_ticks,
    shorten,
)
from femrs.studies.outputs import ResultColumn
from femrs.studies.table import SweepTable
from femrs.studies.variables import Variable

_MAX_ROWS = 10
_MAX_COLUMNS = 5
_MAX_LINES = 40  # in one panel
_MAX_TICK_LABELS = 30
_MAX_LABELLED_LINES = 6  # With more lines, only the first and the last are in the legend.
_LABEL_WIDTH = 24  # in characters, beside a panel
_MARKERS = "os^Dv"


def plot_sweep(sweep: SweepTable, path: Path) -> list[str]:
    """Write the plot of a sweep. Return a warning if there was too much to draw, and otherwise an empty list."""
    # The tracked periods share one row, and the objective of a search comes first.
    rows = [[output] for output in sweep.columns if output.keys]
    if sweep.tracked_periods:
        rows.insert(0, sweep.tracked_periods)
    rows.sort(key=lambda outputs: sweep.objective not in (output.name for output in outputs))
    varied = [variable for variable in sweep.varied if len(set(sweep.inputs[variable.name])) > 1] or list(sweep.varied)
    is_truncated = len(rows) > _MAX_ROWS or len(varied) > _MAX_COLUMNS
    rows = rows[:_MAX_ROWS]
    varied = varied[:_MAX_COLUMNS]
    panels_per_row = len(varied) + 1 if sweep.kind in ("sample", "search") else len(varied)
    # With one parameter, the results are laid out in two columns and not in one tall column.
    is_wrapped = panels_per_row == 1 and len(rows) > 2
    shape = (math.ceil(len(rows) / 2), 2) if is_wrapped else (len(rows), panels_per_row)
    first_bottom_row = len(rows) - 2 if is_wrapped else len(rows) - 1

    def draw(figure: Figure) -> None:
        grid = figure.subplots(*shape, squeeze=False, sharey=False if is_wrapped else "row")
        panels = grid.reshape(-1, 1) if is_wrapped else grid
        for index, (outputs, row) in enumerate(zip(rows, panels, strict=False)):
            _draw_row(row, sweep, outputs, varied, is_bottom=index >= first_bottom_row)
        for axes in panels[len(rows) :].flat:
            axes.remove()
        if any(axes.get_legend_handles_labels()[0] for axes in figure.axes):
            add_legend(figure, figure.axes, columns=3 if sweep.tracked_periods else 5)

    height = max(1.6 * shape[0], 2.6) + 1.1
    if any(variable.unit is None for variable in varied):
        height += 0.6  # for the slanted names under the axis
    save_figure(path, sweep.title, (max(7, 2.3 * shape[1]), height), draw)
    return [f"The plot shows only the first {_MAX_ROWS} results and {_MAX_COLUMNS} parameters."] if is_truncated else []


def _draw_row(
    panels: Sequence[Axes],
    sweep: SweepTable,
    outputs: Sequence[ResultColumn],
    varied: Sequence[Variable],
    is_bottom: bool,
) -> None:
    """Draw results against each parameter, followed by their distribution in a sample or their course in a search."""
    for axes, variable in zip(panels, varied, strict=False):
        _draw_against(axes, sweep, outputs, variable, [other for other in varied if other is not variable])
    if sweep.kind == "sample":
        _draw_exceedance(panels[-1], sweep, outputs)
    elif sweep.kind == "search":
        _draw_search(panels[-1], sweep, outputs)
    for axes in panels:
        _draw_limits(axes, sweep, outputs)
        set_value_ticks(axes.yaxis)
        if not is_bottom:
            axes.set_xlabel("")
            axes.tick_params(labelbottom=False)
    panels[0].set_ylabel("Period [s]" if len(outputs) > 1 else _wrap_label(outputs[0].format_heading(sweep.units)))


def _set_parameter_axis(axes: Axes, sweep: SweepTable, variable: Variable) -> Array:
    """Set up the horizontal axis for a parameter, and return the position of each variant along it."""
    values = sweep.inputs[variable.name]
    axes.set_xlabel(shorten(variable.heading, 40))
    if variable.unit is not None:
        set_value_ticks(axes.xaxis)
        return np.array(values, dtype=float)
    positions = {name: index for index, name in enumerate(dict.fromkeys(values))}
    step = len(positions) // _MAX_TICK_LABELS + 1
    labels = [shorten(PurePath(str(name)).stem if variable.is_file else str(name), 18) for name in positions]
    axes.set_xticks(range(0, len(positions), step), labels[::step], rotation=40, ha="right", rotation_mode="anchor")
    axes.set_xlim(-0.5, len(positions) - 0.5)
    return np.array([positions[value] for value in values], dtype=float)


def _draw_against(
    axes: Axes, sweep: SweepTable, outputs: Sequence[ResultColumn], variable: Variable, others: Sequence[Variable]
) -> None:
    """Draw results against one parameter, as lines, bars or dots. `others` are the other varied parameters."""
    x = _set_parameter_axis(axes, sweep, variable)
    # In a grid, a line joins the variants that differ only in this parameter.
    lines: dict[tuple[float | str, ...], list[int]] = defaultdict(list)
    for variant in np.argsort(x, kind="stable").tolist():
        lines[tuple(sweep.inputs[other.name][variant] for other in others)].append(variant)
    is_joined = sweep.kind == "grid" and variable.unit is not None and len(lines) <= _MAX_LINES
    for index, output in enumerate(outputs):
        y = sweep.results[output.name]
        style = _choose_style(sweep, outputs, index)
        if is_joined:
            for rank, (other_values, variants) in enumerate(sorted(lines.items())):
                if len(outputs) == 1 and len(others) == 1:
                    style |= _choose_shade(others[0], other_values[0], rank, len(lines), sweep.varied[0] is variable)
                axes.plot(x[variants], y[variants], markersize=3 if len(variants) < 30 else 0, **style)
        elif variable.unit is None and not others and len(outputs) == 1 and np.isfinite(y).any():
            axes.bar(x, y, 0.6, color=style["color"])
            if variable.is_file:
                axes.axhline(float(np.nanmean(y)), color=RED, linewidth=1, label="Mean")
        else:
            _draw_dots(axes, x, y, style)
        _mark_optimum(axes, sweep, x, y)


def _draw_exceedance(axes: Axes, sweep: SweepTable, outputs: Sequence[ResultColumn]) -> None:
    """Draw each result against the percentage of the samples that exceed it."""
    for index, output in enumerate(outputs):
        values = sweep.results[output.name]
        descending = np.sort(values[~np.isnan(values)])[::-1]
        percentages = 100 * (np.arange(len(descending)) + 0.5) / max(len(descending), 1)
        axes.plot(percentages, descending, color=_choose_style(sweep, outputs, index)["color"])
    axes.set(xlabel="Samples that exceed it, %", xlim=(0, 100))
    for limit, exceedance in sweep.exceedances:
        if len(outputs) == 1 and limit.name == outputs[0].name and exceedance.counted:
            text = f"{exceedance.exceeding:,} of {exceedance.counted:,} beyond the limit"
            axes.set_title(text, loc="right", color=RED, fontsize=8, fontweight="normal", pad=3)


def _draw_search(axes: Axes, sweep: SweepTable, outputs: Sequence[ResultColumn]) -> None:
    """Draw each result against the number of the variant."""
    numbers = np.arange(1.0, len(sweep.outcomes) + 1)
    for index, output in enumerate(outputs):
        _draw_dots(axes, numbers, sweep.results[output.name], _choose_style(sweep, outputs, index))
        _mark_optimum(axes, sweep, numbers, sweep.results[output.name])
    axes.set_xlabel("Variant, in the order tried")
    axes.xaxis.set_major_locator(MaxNLocator(5, integer=True))


def _draw_limits(axes: Axes, sweep: SweepTable, outputs: Sequence[ResultColumn]) -> None:
    names = [output.name for output in outputs]
    for limit in sweep.limits:
        for bound in (limit.low, limit.high):
            if np.isfinite(bound) and limit.name in names:
                axes.axhline(bound, color=INK, linewidth=0.8, linestyle=(0, (5, 2)), label="Limit")


def _draw_dots(axes: Axes, x: Array, y: Array, style: dict[str, Any]) -> None:
    """Draw a dot for each variant. The more there are, the smaller they are."""
    size = np.select([len(x) <= 60, len(x) <= 400], [4.5, 3], 1.8)
    axes.plot(x, y, linestyle="", markersize=float(size), markeredgewidth=0, alpha=0.8, **style)


def _mark_optimum(axes: Axes, sweep: SweepTable, x: Array, y: Array) -> None:
    """Circle the best variant of a search, if there is one."""
    if sweep.best is not None:
        style: dict[str, Any] = {"markersize": 10, "markerfacecolor": "none", "markeredgecolor": INK, "mew": 1}
        axes.plot(x[sweep.best], y[sweep.best], "o", linestyle="", label=f"Minimum {shorten(sweep.objective)}", **style)


def _choose_style(sweep: SweepTable, outputs: Sequence[ResultColumn], index: int) -> dict[str, Any]:
    """Return the style of one result in a row. Where several periods have colors, the other results are grey."""
    if len(outputs) == 1 or not sweep.reference:
        return {"color": BLUE if len(sweep.tracked_periods) <= 1 else GREY, "marker": "o"}
    label = f"{outputs[index].name}: {sweep.reference.names[outputs[index].mode]}"
    return {"color": COLORS[index % len(COLORS)], "marker": _MARKERS[index % len(_MARKERS)], "label": label}


def _choose_shade(other: Variable, value: float | str, rank: int, count: int, is_first_column: bool) -> dict[str, Any]:
    """Return the color and label of a line in a grid of two parameters, which show the other parameter's value."""
    text = (
        shorten(value, 16) if isinstance(value, str) else f"{format_tick(float(f'{value:.4g}'))} {other.unit}".strip()
    )
    color = colormaps["Purples" if is_first_column else "YlOrBr"](0.4 + 0.6 * rank / max(count - 1, 1))
    is_labelled = count <= _MAX_LABELLED_LINES or rank in (0, count - 1)
    return {"color": color, "label": f"{shorten(other.name)} = {text}" if is_labelled else None}


def _wrap_label(text: str) -> str:
    """Break a result's long dotted name after its dots, into lines that fit beside a panel."""
    lines = [""]
    for part in re.split(r"(?<=\.)", shorten(text, 72)):
        if lines[-1] and len(lines[-1] + part) > _LABEL_WIDTH:
            lines.append(part)
        else:
            lines[-1] += part
    return "\n".join(lines)
