"""The section that compares the computed modes with measured ones: periods, the MAC matrix and the shapes."""

from __future__ import annotations

import math
from collections.abc import Iterator
from dataclasses import replace
from functools import partial
from typing import TYPE_CHECKING

import numpy as np

from femrs.common.arrays import Index
from femrs.report.blocks import Block, Chart, Column, Table, join_sentences
from femrs.report.plots.style import BLUE, GREY, RED, add_legend, format_tick, label_matrix_cells, shorten
from femrs.report.tables.measured import build_comparison_table
from femrs.report.tables.modes import MASSES_CENTERED
from femrs.results.results import Results, get_run_data
from femrs.results.storage.measured import ModeComparison

if TYPE_CHECKING:
    from matplotlib.figure import Figure

_MAX_PANELS = 12
_PANELS_PER_ROW = 6
_MAX_SENSOR_LABELS = 40
_MAX_LABELLED_MODES = 18  # in the chart of the MAC matrix


def build_measured_section(results: Results) -> Iterator[Block]:
    """Yield the measured and computed periods, and the MAC matrix and the shapes if shapes were measured."""
    measured = get_run_data(results).measured
    if not measured:
        return
    table = build_comparison_table(results)
    uncracked = "A building in ambient vibration is uncracked, and stiffer than in an earthquake."
    yield replace(table, note=join_sentences(MASSES_CENTERED, uncracked, table.note))
    with_shapes = np.flatnonzero(np.isfinite(measured.matrix).any(axis=1))
    if len(with_shapes):
        yield from _build_mac_blocks(measured, with_shapes)
    paired = np.flatnonzero(np.isfinite(measured.mac))
    if len(paired):
        yield from _build_shape_blocks(measured, paired)


def _build_mac_blocks(measured: ModeComparison, with_shapes: Index) -> Iterator[Block]:
    """Yield the chart and the table of the MAC matrix, which run a few computed modes past the last paired one."""
    mode_count = min(measured.matrix.shape[1], max(measured.mode.max() + 4, len(with_shapes) + 3))
    note = (
        "The modal assurance criterion (MAC) is 1 for shapes that are proportional at the sensors. A frame marks each "
        "pair. Several high values in a row mean that the sensors cannot distinguish those modes."
    )
    height = min(1.1 + 0.3 * len(with_shapes), 4.5)
    yield Chart("MAC matrix", partial(_draw_mac_matrix, measured, with_shapes, mode_count), height, note)
    columns = [Column("Test mode", measured.numbers[with_shapes], decimals=0)]
    columns += [
        Column(f"Mode {mode + 1}", measured.matrix[with_shapes, mode], decimals=2) for mode in range(mode_count)
    ]
    yield Table("MAC", "MAC of each measured mode with each computed mode", columns, style="folded")


def _build_shape_blocks(measured: ModeComparison, paired: Index) -> Iterator[Block]:
    """Yield the chart and the table of the measured and computed shapes of the paired modes."""
    drawn = paired[:_MAX_PANELS]
    height = 0.4 + math.ceil(len(drawn) / _PANELS_PER_ROW) * (0.7 + 0.12 * min(len(measured.sensors), 26))
    note = (
        "The computed shape is scaled to fit the measured one. Where the pairing is by subspace, it is a linear "
        "combination of modes."
    )
    if len(paired) > len(drawn):
        note += f" Only the first {len(drawn)} pairs are shown."
    yield Chart("Shapes at the sensors", partial(_draw_shapes, measured, drawn), height, note)
    columns = [Column("Sensor", measured.sensors)]
    for index in paired:
        scale = float(np.nanmax(abs(measured.shapes[:, index])))
        for source, shapes in (("Test", measured.shapes), ("Model", measured.model_shapes)):
            columns.append(Column(f"{source} {measured.numbers[index]}", shapes[:, index], scale=scale))
    yield Table("measured shapes", "Measured and computed shapes at the sensors", columns, style="folded")


def _draw_mac_matrix(measured: ModeComparison, with_shapes: Index, mode_count: int, figure: Figure) -> None:
    from matplotlib.patches import Rectangle

    axes = figure.subplots()
    matrix = measured.matrix[with_shapes, :mode_count]
    rows = np.arange(len(matrix)) + 1
    figure.set_layout_engine("compressed")
    cells = axes.pcolormesh(np.arange(mode_count + 1) + 0.5, np.arange(len(matrix) + 1) + 0.5, matrix, cmap="Blues")
    cells.set_clim(0, 1)
    for row, mode in enumerate(measured.mode[with_shapes]):
        if mode >= 0:
            axes.add_patch(Rectangle((mode + 0.5, row + 0.5), 1, 1, fill=False, color=RED, lw=1.4, clip_on=False))
    if max(matrix.shape) <= _MAX_LABELLED_MODES:
        label_matrix_cells(axes, matrix)
    step = 1 + max(matrix.shape) // 25
    axes.set_xticks(np.arange(1, mode_count + 1, step))
    axes.set_yticks(rows[::step], list(map(str, measured.numbers[with_shapes][::step])))
    axes.set(xlabel="Model mode", ylabel="Test mode", aspect="equal", ylim=(len(matrix) + 0.5, 0.5))
    axes.grid(False)
    axes.spines[:].set_visible(True)
    figure.colorbar(cells, label="MAC", aspect=max(2.5 * len(matrix), 8))


def _draw_shapes(measured: ModeComparison, paired: Index, figure: Figure) -> None:
    across = min(len(paired), _PANELS_PER_ROW)
    panels = figure.subplots(math.ceil(len(paired) / across), across, sharey=True, squeeze=False).ravel()
    # Sensors are sorted by direction, then by position in plan, and then from the top down. The sensors on one
    # vertical line then form one curve.
    x, y, z = measured.xyz.T
    order = np.lexsort((-z, y, x, *np.round(-abs(measured.along), 6).T[::-1]))
    sensor_lines = np.column_stack([x, y, measured.along])[order]
    breaks = np.flatnonzero(np.diff(sensor_lines, axis=0).any(axis=1)) + 1
    rows = np.arange(len(order))
    for axes, index in zip(panels, paired, strict=False):
        scale = np.nanmax(abs(measured.shapes[:, index]))
        computed = np.insert(measured.model_shapes[order, index] / scale, breaks, np.nan)
        axes.axvline(0, color=GREY, linewidth=0.6)
        axes.plot(computed, np.insert(rows.astype(float), breaks, np.nan), ".-", color=BLUE, label="Model")
        axes.plot(measured.shapes[order, index] / scale, rows, "o", color=RED, fillstyle="none", label="Measured")
        axes.set_title(f"Test {measured.numbers[index]}, model {measured.mode[index] + 1}", size=7.5)
        limit = 1.15 * max(np.nanmax(abs(computed)), 1)
        axes.set(xlim=(-limit, limit), xticks=[-1, 0, 1])
        axes.xaxis.set_major_formatter(format_tick)
    step = 1 + len(order) // _MAX_SENSOR_LABELS
    panels[0].set_yticks(rows[::step], [shorten(measured.sensors[sensor], 16) for sensor in order[::step]])
    panels[0].set_ylim(len(order) - 0.5, -0.5)
    for axes in panels[len(paired) :]:
        axes.set_visible(False)
    add_legend(figure, panels[:1])
