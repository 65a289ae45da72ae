"""A calibration's before and after, in one picture."""

from __future__ import annotations

from pathlib import Path

import numpy as np
from matplotlib.axes import Axes
from matplotlib.figure import Figure

from femrs.report.plots.ground_motion import save
from femrs.report.plots.style import BLUE, GREY, INK, PALE, RED, legend, short, tick, value_axis
from femrs.report.terminal.calibration import comparisons
from femrs.studies.calibration import Calibration

_BEFORE = "#b4bcc6"


def plot_calibration(found: Calibration, path: Path) -> None:
    before, after = comparisons(found)
    bars = [("Error in period, %", 100 * before.error, 100 * after.error)]
    bars += [("MAC", before.mac, after.mac)] if np.isfinite(after.mac).any() else []
    heights = [1.9] * len(bars) + [0.3 + 0.42 * len(found.fitted)]

    def draw(figure: Figure) -> None:
        panels = figure.subplots(len(heights), height_ratios=heights)
        places = np.arange(len(before.numbers))
        labels = [f"{number}\n{period:.3g} s" for number, period in zip(before.numbers, before.period, strict=True)]
        for axes, (title, old, new) in zip(panels, bars, strict=False):
            axes.bar(places - 0.19, old, 0.36, color=_BEFORE, label="Before")
            axes.bar(places + 0.19, new, 0.36, color=BLUE, label="After")
            axes.axhline(0, color=GREY, linewidth=0.6)
            axes.set(ylabel=title, xlim=(-0.6, len(places) - 0.4))
            step = len(places) // 14 + 1
            axes.set_xticks(places[::step], labels[::step])
            axes.grid(axis="x", visible=False)
            value_axis(axes.yaxis, 5)
        panels[-2].set_xlabel("Measured mode")
        _parameters(panels[-1], found)
        legend(figure, panels)

    save(path, found.after.title, (7, sum(heights) + 1.3), draw)


def _parameters(axes: Axes, found: Calibration) -> None:
    """Each on a track from its lower bound to its upper."""
    for row, one in enumerate(found.fitted):
        low, high = one.variable.terms
        reach = (one.value - 2 * one.deviation, one.value + 2 * one.deviation)
        start, value, *ends = np.clip((np.array([one.start, one.value, *reach]) - low) / (high - low), 0, 1)
        axes.plot([0, 1], [row, row], color=PALE, linewidth=5, solid_capstyle="butt")
        axes.plot(start, row, "o", color=_BEFORE, markeredgecolor=GREY, markeredgewidth=0.6, markersize=6)
        if one.is_determined:
            label = "Two deviations each way"
            axes.plot(ends, [row, row], color=BLUE, marker="|", markersize=7, label=label, clip_on=False)
            axes.plot(value, row, "o", color=BLUE, markersize=6)
        else:
            axes.plot(value, row, "X", linestyle="", color=RED, markersize=7, label="Not fixed by the measurements")
        axes.annotate(tick(float(f"{one.value:.4g}")), (value, row), (0, 6), textcoords="offset points", ha="center")
        for end, place, side in ((low, -0.02, "right"), (high, 1.02, "left")):
            axes.text(place, row, tick(end), ha=side, va="center", color=GREY)
    axes.set_yticks(range(len(found.fitted)), [short(one.variable.heading) for one in found.fitted], color=INK)
    axes.set(xlim=(-0.12, 1.12), ylim=(len(found.fitted) - 0.5, -0.8), xticks=[])
    axes.set_xlabel("Each parameter between its bounds")
    axes.tick_params(length=0)
    axes.grid(visible=False)
    axes.spines[:].set_visible(False)
