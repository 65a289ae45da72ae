"""The plot of a calibration: the errors and the parameters, before and after the fit."""

from __future__ import annotations

from pathlib import Path

import numpy as np
from matplotlib.axes import Axes
from matplotlib.figure import Figure

from femrs.report.plots.style import (
    BLUE,
    FAINT,
    GREY,
    INK,
    PALE,
    RED,
    add_legend,
    format_tick,
    save_figure,
    set_value_ticks,
    shorten,
)
from femrs.report.tables.measured import get_comparison
from femrs.studies.calibration import Calibration

_MAX_MODE_LABELS = 14


def plot_calibration(calibration: Calibration, path: Path) -> None:
    """Write a plot of the error in each period, the MAC of each shape, and each parameter between its bounds."""
    before = get_comparison(calibration.before)
    after = get_comparison(calibration.after)
    bar_charts = [("Error in period, %", 100 * before.error, 100 * after.error)]
    if np.isfinite(after.mac).any():
        bar_charts.append(("MAC", before.mac, after.mac))
    heights = [1.9] * len(bar_charts) + [0.3 + 0.42 * len(calibration.fitted)]

    def draw(figure: Figure) -> None:
        panels = figure.subplots(len(heights), height_ratios=heights)
        x = np.arange(len(before.numbers))
        labels = [f"{number}\n{period:.3g} s" for number, period in zip(before.numbers, before.period, strict=True)]
        step = len(x) // _MAX_MODE_LABELS + 1
        for axes, (title, old, new) in zip(panels, bar_charts, strict=False):
            axes.bar(x - 0.19, old, 0.36, color=FAINT, label="Before")
            axes.bar(x + 0.19, new, 0.36, color=BLUE, label="After")
            axes.axhline(0, color=GREY, linewidth=0.6)
            axes.set(ylabel=title, xlim=(-0.6, len(x) - 0.4))
            axes.set_xticks(x[::step], labels[::step])
            axes.grid(axis="x", visible=False)
            set_value_ticks(axes.yaxis, 5)
        panels[-2].set_xlabel("Measured mode")
        _draw_parameters(panels[-1], calibration)
        add_legend(figure, panels)

    save_figure(path, calibration.after.title, (7, sum(heights) + 1.3), draw)


def _draw_parameters(axes: Axes, calibration: Calibration) -> None:
    """Draw each parameter on a track that runs from its lower bound to its upper bound."""
    parameters = calibration.fitted
    for row, fitted in enumerate(parameters):
        low, high = fitted.variable.terms
        interval = (fitted.value - 2 * fitted.deviation, fitted.value + 2 * fitted.deviation)
        start, value, *ends = np.clip((np.array([fitted.start, fitted.value, *interval]) - low) / (high - low), 0, 1)
        axes.plot([0, 1], [row, row], color=PALE, linewidth=5, solid_capstyle="butt")
        axes.plot(start, row, "o", color=FAINT, markeredgecolor=GREY, markeredgewidth=0.6, markersize=6)
        if fitted.is_determined:
            label = "± two standard deviations"
            axes.plot(ends, [row, row], color=BLUE, marker="|", markersize=7, label=label, clip_on=False)
            axes.plot(value, row, "o", color=BLUE, markersize=6)
        else:
            label = "Not determined by the measurements"
            axes.plot(value, row, "X", linestyle="", color=RED, markersize=7, label=label)
        text = format_tick(float(f"{fitted.value:.4g}"))
        axes.annotate(text, (value, row), (0, 6), textcoords="offset points", ha="center")
        axes.text(-0.02, row, format_tick(low), ha="right", va="center", color=GREY)
        axes.text(1.02, row, format_tick(high), ha="left", va="center", color=GREY)
    axes.set_yticks(range(len(parameters)), [shorten(fitted.variable.heading) for fitted in parameters], color=INK)
    axes.set(xlim=(-0.12, 1.12), ylim=(len(parameters) - 0.5, -0.8), xticks=[])
    axes.set_xlabel("Each parameter between its bounds")
    axes.tick_params(length=0)
    axes.grid(visible=False)
    axes.spines[:].set_visible(False)
