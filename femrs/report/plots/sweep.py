"""A sweep in one picture: a row of panels for each result, and a column for each parameter."""

from __future__ import annotations

from collections import defaultdict
from collections.abc import Sequence
from pathlib import Path, PurePath
from typing import Any

import numpy as np
from matplotlib import colormaps
from matplotlib.axes import Axes
from matplotlib.figure import Figure
from matplotlib.ticker import MaxNLocator

from femrs.report.plots.ground_motion import save
from femrs.report.plots.style import BLUE, COLORS, GREY, INK, RED, legend, short, tick, value_axis
from femrs.studies.outputs import Pick
from femrs.studies.table import SweepTable
from femrs.studies.variables import Variable

_MOST_ROWS, _MOST_COLUMNS, _MOST_LINES, _MOST_LABELS = 10, 5, 40, 30
_MARKS = "os^Dv"


def plot_sweep(table: SweepTable, path: Path) -> list[str]:
    """Returns a warning if there was too much to draw."""
    rows = [table.followed] * bool(table.followed) + [[pick] for pick in table.picks if pick.keys]
    rows.sort(key=lambda picks: table.least not in (pick.name for pick in picks))
    varied = [one for one in table.varied if len(set(table.inputs[one.name])) > 1] or list(table.varied)
    is_cut = len(rows) > _MOST_ROWS or len(varied) > _MOST_COLUMNS
    rows, varied = rows[:_MOST_ROWS], varied[:_MOST_COLUMNS]
    count = len(varied) + (table.kind in ("sample", "search"))
    # With one parameter the results go two abreast, and not in one tall column.
    is_folded = count == 1 and len(rows) > 2
    shape = (-(-len(rows) // 2), 2) if is_folded else (len(rows), count)

    def draw(figure: Figure) -> None:
        grid = figure.subplots(*shape, squeeze=False, sharey=False if is_folded else "row")
        panels = grid.reshape(-1, 1) if is_folded else grid
        for number, (picks, row) in enumerate(zip(rows, panels, strict=False)):
            for axes, one in zip(row, varied, strict=False):
                _against(axes, table, picks, one, [other for other in varied if other is not one])
            if count > len(varied):
                (_spread if table.kind == "sample" else _by_run)(row[-1], table, picks)
            for axes in row:
                _finish(axes, table, picks, is_lowest=number >= len(rows) - 1 - is_folded)
            is_periods = len(picks) > 1
            row[0].set_ylabel("Period [s]" if is_periods else _broken(picks[0].heading(table.units)))
        for axes in panels[len(rows) :].flat:
            axes.remove()
        if any(axes.get_legend_handles_labels()[0] for axes in figure.axes):
            legend(figure, figure.axes, columns=3 if table.followed else 5)

    named = any(one.unit is None for one in varied)
    save(path, table.title, (max(7, 2.3 * shape[1]), max(1.6 * shape[0], 2.6) + 1.1 + 0.6 * named), draw)
    return [f"The plot shows only the first {_MOST_ROWS} results and {_MOST_COLUMNS} parameters."] * is_cut


def _against(axes: Axes, table: SweepTable, picks: Sequence[Pick], one: Variable, others: Sequence[Variable]) -> None:
    cells = table.inputs[one.name]
    if one.unit is None:
        names = {name: index for index, name in enumerate(dict.fromkeys(cells))}
        x, step = np.array([names[cell] for cell in cells], dtype=float), len(names) // _MOST_LABELS + 1
        labels = [short(PurePath(str(name)).stem if one.is_file else str(name), 18) for name in names]
        axes.set_xticks(range(0, len(names), step), labels[::step], rotation=40, ha="right", rotation_mode="anchor")
        axes.set_xlim(-0.5, len(names) - 0.5)
    else:
        x = np.array(cells, dtype=float)
        value_axis(axes.xaxis)
    axes.set_xlabel(short(one.heading, 40))
    # In a grid, a line joins the variants that differ in this parameter alone.
    lines: dict[tuple[float | str, ...], list[int]] = defaultdict(list)
    for index in np.argsort(x, kind="stable").tolist():
        lines[tuple(table.inputs[other.name][index] for other in others)].append(index)
    is_joined = table.kind == "grid" and one.unit is not None and len(lines) <= _MOST_LINES
    for number, pick in enumerate(picks):
        y, look = table.results[pick.name], _look(table, picks, number)
        if one.unit is None and not others and len(picks) == 1 and np.isfinite(y).any():
            axes.bar(x, y, 0.6, color=look["color"])
            if one.is_file:
                axes.axhline(float(np.nanmean(y)), color=RED, linewidth=1, label="Mean")
        elif not is_joined:
            axes.plot(x, y, linestyle="", markersize=_dot(len(x)), markeredgewidth=0, alpha=0.8, **look)
        for shade, (key, some) in enumerate(sorted(lines.items()) if is_joined else ()):
            if len(picks) == 1 and len(others) == 1:
                look |= _shaded(others[0], key[0], shade, len(lines), table.varied[0] is one)
            axes.plot(x[some], y[some], markersize=3 if len(some) < 30 else 0, **look)
        if table.best is not None:
            _star(axes, x[table.best], y[table.best], table)


def _spread(axes: Axes, table: SweepTable, picks: Sequence[Pick]) -> None:
    for number, pick in enumerate(picks):
        values = np.sort(table.results[pick.name][~np.isnan(table.results[pick.name])])[::-1]
        shares = 100 * (np.arange(len(values)) + 0.5) / max(len(values), 1)
        axes.plot(shares, values, color=_look(table, picks, number)["color"])
    axes.set(xlabel="Share of samples above it, %", xlim=(0, 100))
    for limit, share in table.shares:
        if len(picks) == 1 and limit.name == picks[0].name and share.counted:
            text = f"{share.past:,} of {share.counted:,} past the limit"
            axes.set_title(text, loc="right", color=RED, fontsize=8, fontweight="normal", pad=3)


def _by_run(axes: Axes, table: SweepTable, picks: Sequence[Pick]) -> None:
    for number, pick in enumerate(picks):
        values, look = table.results[pick.name], _look(table, picks, number)
        axes.plot(
            np.arange(len(values)) + 1,
            values,
            linestyle="",
            markersize=_dot(len(values)),
            markeredgewidth=0,
            alpha=0.8,
            **look,
        )
        if table.best is not None:
            _star(axes, table.best + 1, values[table.best], table)
    axes.set_xlabel("Variant, in the order tried")
    axes.xaxis.set_major_locator(MaxNLocator(5, integer=True))


def _finish(axes: Axes, table: SweepTable, picks: Sequence[Pick], is_lowest: bool) -> None:
    for limit in table.limits:
        for end in (limit.low, limit.high):
            if np.isfinite(end) and limit.name in (pick.name for pick in picks):
                axes.axhline(end, color=INK, linewidth=0.8, linestyle=(0, (5, 2)), label="Limit")
    value_axis(axes.yaxis)
    if not is_lowest:
        axes.set_xlabel("")
        axes.tick_params(labelbottom=False)


def _look(table: SweepTable, picks: Sequence[Pick], number: int) -> dict[str, Any]:
    if len(picks) == 1 or not table.reference:
        return {"color": BLUE if not table.followed or len(table.followed) == 1 else GREY, "marker": "o"}
    label = f"{picks[number].name}: {table.reference.names[picks[number].mode]}"
    return {"color": COLORS[number % len(COLORS)], "marker": _MARKS[number % len(_MARKS)], "label": label}


def _shaded(other: Variable, cell: float | str, shade: int, count: int, is_first: bool) -> dict[str, Any]:
    """In a grid of two parameters, a line's shade tells the other's value."""
    value = short(cell, 16) if isinstance(cell, str) else f"{tick(float(f'{cell:.4g}'))} {other.unit}".strip()
    color = colormaps["Purples" if is_first else "YlOrBr"](0.4 + 0.6 * shade / max(count - 1, 1))
    return {
        "color": color,
        "label": f"{short(other.name)} = {value}" if count <= 6 or shade in (0, count - 1) else None,
    }


def _star(axes: Axes, x: float, y: float, table: SweepTable) -> None:
    look: dict[str, Any] = {"markersize": 10, "markerfacecolor": "none", "markeredgecolor": INK, "markeredgewidth": 1}
    axes.plot(x, y, "o", linestyle="", label=f"Least {short(table.least)}", **look)


def _dot(count: int) -> float:
    return 4.5 if count <= 60 else 3 if count <= 400 else 1.8


def _broken(text: str) -> str:
    """A long path, on lines that fit beside a panel."""
    lines = [""]
    for word in short(text, 72).replace(".", ".\0").split("\0"):
        lines[-1:] = [lines[-1] + word] if len(lines[-1] + word) <= 24 or not lines[-1] else [lines[-1], word]
    return "\n".join(lines)
