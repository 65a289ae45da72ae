"""The model's modes beside the measured ones: periods, the MAC matrix and the shapes."""

from __future__ import annotations

from collections.abc import Iterator
from functools import partial
from typing import TYPE_CHECKING

import numpy as np

from femrs.report.blocks import Block, Chart, Column, Table
from femrs.report.plots.style import BLUE, GREY, INK, RED, legend, short, tick
from femrs.report.terminal.measured import explained, partners
from femrs.results.results import Results, get_run_data
from femrs.results.storage.measured import Comparison

if TYPE_CHECKING:
    from matplotlib.figure import Figure

_MOST_PANELS = 12
_ACROSS = 6
_MOST_LABELS = 40


def comparison(results: Results) -> Iterator[Block]:
    if not (found := get_run_data(results).measured):
        return
    numbers = Column("Test mode", found.numbers, decimals=0)
    columns = [
        numbers,
        Column("Test period", found.period, "s"),
        Column("Model period", found.model_period, "s"),
        Column("Error", 100 * found.error, "%", decimals=1),
        Column("MAC", found.mac, decimals=2),
        Column("Paired by", found.basis),
        Column("Model's mode", partners(results)),
    ]
    note = "With the masses centered. A building in ambient vibration is uncracked, and stiffer than in an earthquake."
    yield Table("measured", "Measured and computed periods", columns, f"{note} {explained(found.basis)}".strip())
    shaped = np.flatnonzero(np.isfinite(found.matrix).any(axis=1))
    if not len(shaped):
        return
    count = min(found.matrix.shape[1], max(found.mode.max() + 4, len(shaped) + 3))
    note = "The modal assurance criterion is 1 for shapes in proportion at the sensors. A frame marks each pair. "
    note += "Several high values in a row mean that the sensors cannot tell those modes apart."
    height = min(1.1 + 0.3 * len(shaped), 4.5)
    yield Chart("MAC matrix", partial(_draw_matrix, found, shaped, count), height, note)
    columns = [Column(f"Mode {mode + 1}", found.matrix[shaped, mode], decimals=2) for mode in range(count)]
    columns = [Column("Test mode", found.numbers[shaped], decimals=0), *columns]
    yield Table("MAC", "MAC of each measured mode with each computed one", columns, look="folded")
    paired = np.flatnonzero(np.isfinite(found.mac))
    if len(paired):
        rows = -(-len(paired[:_MOST_PANELS]) // _ACROSS)
        height = 0.4 + rows * (0.7 + 0.12 * min(len(found.sensors), 26))
        note = "The model's shape is scaled to fit the measured one, and blended where it is paired by subspace."
        note += f" The first {_MOST_PANELS} pairs." * (len(paired) > _MOST_PANELS)
        yield Chart("Shapes at the sensors", partial(_draw_shapes, found, paired[:_MOST_PANELS]), height, note)
        columns = [Column("Sensor", found.sensors)]
        for index in paired:
            scale = float(np.nanmax(abs(found.shapes[:, index])))
            for word, shapes in (("Test", found.shapes), ("Model", found.model_shapes)):
                columns.append(Column(f"{word} {found.numbers[index]}", shapes[:, index], scale=scale))
        yield Table("measured shapes", "Measured and computed shapes at the sensors", columns, look="folded")


def _draw_matrix(found: Comparison, shaped: np.ndarray, count: int, figure: Figure) -> None:
    from matplotlib.patches import Rectangle

    axes, matrix = figure.subplots(), found.matrix[shaped, :count]
    figure.set_layout_engine("compressed")
    cells = axes.pcolormesh(np.arange(count + 1) + 0.5, np.arange(len(shaped) + 1) - 0.5, matrix, cmap="Blues")
    cells.set_clim(0, 1)
    for row, mode in enumerate(found.mode[shaped]):
        if mode >= 0:
            axes.add_patch(Rectangle((mode + 0.5, row - 0.5), 1, 1, fill=False, color=RED, lw=1.4, clip_on=False))
    if max(matrix.shape) <= 18:
        for (row, column), value in np.ndenumerate(matrix):
            color = "white" if value > 0.55 else INK if value >= 0.005 else GREY
            axes.text(column + 1, row, f"{value:.2f}", ha="center", va="center", color=color, size=6.5)
    step = 1 + max(matrix.shape) // 25
    axes.set_xticks(np.arange(1, count + 1, step))
    axes.set_yticks(np.arange(len(shaped))[::step], list(map(str, found.numbers[shaped][::step])))
    axes.set(xlabel="Model's mode", ylabel="Test mode", aspect="equal", ylim=(len(shaped) - 0.5, -0.5))
    axes.grid(False)
    axes.spines[:].set_visible(True)
    figure.colorbar(cells, label="MAC", aspect=max(2.5 * len(shaped), 8))


def _draw_shapes(found: Comparison, paired: np.ndarray, figure: Figure) -> None:
    across = min(len(paired), _ACROSS)
    panels = figure.subplots(-(-len(paired) // across), across, sharey=True, squeeze=False).ravel()
    # Each direction in turn, from the top down, so that a sway reads as a curve.
    order = np.lexsort((-found.xyz[:, 2], *found.xyz[:, 1::-1].T, *np.round(-abs(found.along), 6).T[::-1]))
    line = np.column_stack([found.xyz[:, :2], found.along])[order]
    breaks = np.flatnonzero(np.diff(line, axis=0).any(axis=1)) + 1
    places = np.arange(len(order))
    for axes, index in zip(panels, paired, strict=False):
        scale = np.nanmax(abs(found.shapes[:, index]))
        computed = np.insert(found.model_shapes[order, index] / scale, breaks, np.nan)
        axes.axvline(0, color=GREY, linewidth=0.6)
        axes.plot(computed, np.insert(places.astype(float), breaks, np.nan), ".-", color=BLUE, label="Model")
        axes.plot(found.shapes[order, index] / scale, places, "o", color=RED, fillstyle="none", label="Measured")
        axes.set_title(f"Test {found.numbers[index]}, model {found.mode[index] + 1}", size=7.5)
        reach = 1.15 * max(np.nanmax(abs(computed)), 1)
        axes.set(xlim=(-reach, reach), xticks=[-1, 0, 1])
        axes.xaxis.set_major_formatter(tick)
    step = 1 + len(order) // _MOST_LABELS
    panels[0].set_yticks(places[::step], [short(found.sensors[sensor], 16) for sensor in order[::step]])
    panels[0].set_ylim(len(order) - 0.5, -0.5)
    for axes in panels[len(paired) :]:
        axes.set_visible(False)
    legend(figure, panels[:1])
