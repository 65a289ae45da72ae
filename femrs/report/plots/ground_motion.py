"""Plots of records and their spectra."""

from __future__ import annotations

import math
import warnings
from collections.abc import Callable, Sequence
from pathlib import Path
from typing import Any

import numpy as np
from matplotlib import style
from matplotlib.axes import Axes
from matplotlib.figure import Figure
from matplotlib.ticker import LogLocator, NullFormatter

from femrs.common.arrays import Array
from femrs.common.files import whole_file
from femrs.common.units import LENGTHS
from femrs.ground_motion.integration import arias, integrated
from femrs.ground_motion.record import G, Record
from femrs.ground_motion.spectral_matching import Target
from femrs.report.plots.style import BLUE, COLORS, GREY, INK, PALE, RED, STYLE, legend, short, tick, value_axis

_FAINT = "#b4bcc6"


def save(path: Path, title: str, size: tuple[float, float], draw: Callable[[Figure], None]) -> None:
    with style.context(["default", STYLE]), warnings.catch_warnings():
        warnings.filterwarnings("ignore", "Glyph .* missing from|Matplotlib currently does not|Data has no positive")
        figure = Figure(size, layout="constrained")
        if title:
            figure.suptitle(short(title, 110), fontweight="bold")
        draw(figure)
        with whole_file(path) as stream:
            figure.savefig(stream, format=path.suffix[1:].lower(), dpi=150)


def draw_response(
    figure: Figure,
    periods: Array,
    damping: Array,
    found: dict[str, Array],
    length: str,
    each: list[Array] | None,
    faint: str,
) -> None:
    """`found` is in g and `length`. `each` holds the pseudo-accelerations of a suite's records, labelled `faint`."""
    order = np.argsort(periods)
    order = order[periods[order] > 0]
    panels = figure.subplot_mosaic("at;vt;dt", width_ratios=[2, 3])
    periods = periods[order]
    for index, ratio in enumerate(damping):
        color, label = COLORS[index % len(COLORS)], f"{100 * ratio:g} % damping"
        for key, values in found.items():
            look = {"linestyle": (0, (2, 1.2)), "linewidth": 0.9} if key in ("sv", "sa") else {"label": label}
            panels[key[-1]].plot(periods, values[index, order], color=color, **look)
        panels["t"].plot(periods, found["psv"][index, order], color=color, zorder=3)
    for curve in each or ():
        label = f"{faint}, at {100 * damping[0]:g} %"
        panels["a"].plot(periods, curve[order], color=_FAINT, linewidth=0.6, zorder=1, label=label)
    if "sv" in found:
        panels["d"].plot([], [], color=GREY, linestyle=(0, (2, 1.2)), label="Total acceleration, true velocity")
    labels = {"a": "Pseudo-acceleration, g", "v": f"Pseudo-velocity, {length}/s", "d": f"Displacement, {length}"}
    for key, axes in panels.items():
        axes.set(xscale="log", xlim=periods[[0, -1]], ylabel=labels.get(key, labels["v"]))
        _logarithmic(axes.xaxis, periods[-1] / periods[0])
        if key != "t":
            axes.set_ylim(bottom=0)
            value_axis(axes.yaxis)
        if key in "dt":
            axes.set_xlabel("Period, s")
    _tripartite(panels["t"], periods, found["psv"][:, order], length)
    legend(figure, panels.values())


def _tripartite(axes: Axes, periods: Array, psv: Array, length: str) -> None:
    """Lines of equal displacement fall to the right, and lines of equal pseudo-acceleration rise."""
    top = 10 ** (math.ceil(2 * math.log10(1.5 * psv.max() or 1)) / 2)
    bottom = max(10 ** math.floor(math.log10(psv.min() or top / 1e3)), top / 1e5)
    axes.set(yscale="log", ylim=(bottom, top))
    _logarithmic(axes.yaxis, top / bottom)
    axes.spines[["top", "right"]].set_visible(True)
    axes.grid(which="minor", color=PALE, alpha=0.5)
    ends = periods[[0, -1]]
    for factor, power, unit in ((G / LENGTHS[length] / (2 * np.pi), 1, "g"), (2 * np.pi, -1, length)):
        corners = np.log10(np.outer([bottom, top], ends**-power) / factor)
        for decade in range(math.floor(corners.min()), math.ceil(corners.max())):
            for digit in range(1, 10):
                line = digit * 10.0**decade * factor * ends**power
                axes.plot(ends, line, color=GREY if digit == 1 else PALE, linewidth=0.5, zorder=1)
            # Each label stands near the lower end of its line.
            level = 10.0**decade * factor
            first, last = np.sort((np.array([bottom, top]) / level) ** power)
            first, last = max(first, ends[0]), min(last, ends[1])
            if last > first * (ends[1] / ends[0]) ** 0.12:
                at = (first if power > 0 else last) * (ends[1] / ends[0]) ** (0.02 * power)
                rise = level * at**power
                axes.text(
                    at,
                    rise,
                    f"{tick(10.0**decade)} {unit}",
                    rotation=math.degrees(math.atan(power * rise / at)),
                    transform_rotates_text=True,
                    rotation_mode="anchor",
                    ha="left" if power > 0 else "right",
                    va="bottom",
                    fontsize=7.5,
                    zorder=4,
                )


def _logarithmic(axis: Any, span: float) -> None:
    axis.set_major_locator(LogLocator(subs=(1,) if span > 200 else (1, 2, 5) if span > 4 else "all"))
    axis.set_major_formatter(tick)
    axis.set_minor_formatter(NullFormatter())


def draw_curve(figure: Figure, frequencies: Array, values: Array, label: str) -> None:
    axes, shown = figure.subplots(), (frequencies > 0) & (values > 0)
    axes.loglog(frequencies[shown], values[shown], color=BLUE, linewidth=0.6 if len(values) > 500 else 1.2)
    axes.set(xlabel="Frequency, Hz", ylabel=label, xmargin=0)
    axes.yaxis.set_major_formatter(lambda value, _: f"{value:g}")
    axes.yaxis.set_minor_formatter(NullFormatter())
    if shown.any():
        axes.set_ylim(bottom=max(values[shown].min() / 2, values.max() / 1e6))
        _logarithmic(axes.xaxis, frequencies[shown][-1] / frequencies[shown][0])


def draw_motion(figure: Figure, records: Sequence[Record], labels: Sequence[str], length: str) -> None:
    panels = figure.subplots(4, sharex=True)
    for index, (record, label) in enumerate(zip(records, labels, strict=True)):
        # Matplotlib leaves out a label that begins with an underscore.
        _trace(panels, record, length, color=f"C{index}" if index > 4 else COLORS[index], label=f" {short(label, 40)}")
    if len(records) > 1:
        legend(figure, panels, 3)


def _trace(panels: Sequence[Axes], record: Record, length: str, **look: Any) -> None:
    velocity, displacement = integrated(record.acceleration, record.step)
    curves = {
        "Acceleration, g": record.acceleration / G,
        f"Velocity, {length}/s": velocity / LENGTHS[length],
        f"Displacement, {length}": displacement / LENGTHS[length],
        f"Arias intensity, {length}/s": arias(record.acceleration, record.step) / LENGTHS[length],
    }
    for axes, (label, values) in zip(panels, curves.items(), strict=False):
        axes.plot(record.times, values, linewidth=0.7, **look)
        axes.set(ylabel=label, xmargin=0)
        value_axis(axes.yaxis)
    panels[-1].set_xlabel("Time, s")


def draw_fit(
    figure: Figure, target: Target, records: Sequence[Record], seed: Record | None, length: str | None
) -> None:
    """With a `length`, the one record's motion stands beside its spectrum."""
    panels = figure.subplot_mosaic("sa;sv;sd" if length else "s")
    axes, periods = panels["s"], target.periods
    wanted = target.psa(periods) / G
    curves = [wanted * target.ratios(record.acceleration, record.step) for record in records]
    axes.fill_between(periods, 0.9 * wanted, 1.1 * wanted, color=PALE, label="Within 10 %")
    for curve in curves if len(curves) > 1 else ():
        axes.plot(periods, curve, color=_FAINT, linewidth=0.6, label="Each record")
    if seed:
        axes.plot(periods, wanted * target.ratios(seed.acceleration, seed.step), color=RED, lw=0.7, label="Before")
    axes.plot(periods, wanted, color=INK, label="Target")
    axes.plot(periods, np.mean(curves, axis=0), color=BLUE, label="Mean" if len(curves) > 1 else "Fitted")
    axes.set(xscale="log", xlabel="Period, s", ylabel="Pseudo-acceleration, g", ylim=(0, None), xmargin=0)
    _logarithmic(axes.xaxis, periods[-1] / periods[0])
    value_axis(axes.yaxis, 6)
    if length:
        for record, color in ((seed, RED), (records[0], BLUE)):
            if record:
                _trace([panels[key] for key in "avd"], record, length, color=color)
    legend(figure, [axes])
