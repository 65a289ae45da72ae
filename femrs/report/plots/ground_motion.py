"""Plots of ground-motion records and their spectra."""

from __future__ import annotations

import math
from collections.abc import Sequence
from typing import Any

import numpy as np
from matplotlib.axes import Axes
from matplotlib.axis import Axis
from matplotlib.figure import Figure
from matplotlib.ticker import NullFormatter

from femrs.common.arrays import Array
from femrs.common.units import LENGTHS
from femrs.ground_motion.integration import compute_arias_intensity, integrate_acceleration
from femrs.ground_motion.record import G, Record
from femrs.ground_motion.spectral_matching import TargetSpectrum
from femrs.report.plots.style import (
    BLUE,
    COLORS,
    FAINT,
    GREY,
    INK,
    PALE,
    RED,
    add_legend,
    format_tick,
    set_log_ticks,
    set_value_ticks,
    shorten,
)

_DOTTED = (0, (2, 1.2))


def draw_response_spectra(
    figure: Figure,
    periods: Array,
    damping: Array,
    spectra: dict[str, Array],
    length: str,
    suite: list[Array] | None,
    suite_label: str,
) -> None:
    """Draw response spectra of acceleration, velocity and displacement, beside a tripartite plot.

    `spectra` holds "sd", "psv" and "psa", and possibly "sv" and "sa", each (damping, periods), in g and the unit
    `length`. `suite` holds the pseudo-accelerations of each record of a suite, which are labelled `suite_label`.
    """
    order = np.argsort(periods)
    order = order[periods[order] > 0]
    periods = periods[order]
    # The panels are acceleration, velocity, displacement and tripartite. A spectrum's last letter names its panel.
    panels = figure.subplot_mosaic("at;vt;dt", width_ratios=[2, 3])
    for index, ratio in enumerate(damping):
        color = COLORS[index % len(COLORS)]
        for key, values in spectra.items():
            style: dict[str, Any] = {"label": f"{100 * ratio:g} % damping"}
            if key in ("sv", "sa"):
                style = {"linestyle": _DOTTED, "linewidth": 0.9}
            panels[key[-1]].plot(periods, values[index, order], color=color, **style)
        panels["t"].plot(periods, spectra["psv"][index, order], color=color, zorder=3)
    for curve in suite or ():
        label = f"{suite_label}, at {100 * damping[0]:g} %"
        panels["a"].plot(periods, curve[order], color=FAINT, linewidth=0.6, zorder=1, label=label)
    if "sv" in spectra:
        panels["d"].plot([], [], color=GREY, linestyle=_DOTTED, label="Total acceleration, true velocity")
    labels = {"a": "Pseudo-acceleration, g", "v": f"Pseudo-velocity, {length}/s", "d": f"Displacement, {length}"}
    for key, axes in panels.items():
        axes.set(xscale="log", xlim=periods[[0, -1]], ylabel=labels.get(key, labels["v"]))
        _choose_log_ticks(axes.xaxis, periods[-1] / periods[0])
        if key != "t":
            axes.set_ylim(bottom=0)
            set_value_ticks(axes.yaxis)
        if key in "dt":
            axes.set_xlabel("Period, s")
    _draw_tripartite_grid(panels["t"], periods, spectra["psv"][:, order], length)
    add_legend(figure, panels.values())


def _draw_tripartite_grid(axes: Axes, periods: Array, psv: Array, length: str) -> None:
    """Draw lines of equal pseudo-acceleration, which rise to the right, and of equal displacement, which fall."""
    top = 10 ** (math.ceil(2 * math.log10(1.5 * psv.max() or 1)) / 2)
    bottom = max(10 ** math.floor(math.log10(psv.min() or top / 1e3)), top / 1e5)
    axes.set(yscale="log", ylim=(bottom, top))
    _choose_log_ticks(axes.yaxis, top / bottom)
    axes.spines[["top", "right"]].set_visible(True)
    axes.grid(which="minor", color=PALE, alpha=0.5)
    ends = periods[[0, -1]]
    # Along each line, the pseudo-velocity is value * factor * period**power.
    for factor, power, unit in ((G / LENGTHS[length] / (2 * np.pi), 1, "g"), (2 * np.pi, -1, length)):
        corners = np.log10(np.outer([bottom, top], ends**-power) / factor)
        for decade in range(math.floor(corners.min()), math.ceil(corners.max())):
            for digit in range(1, 10):
                line = digit * 10.0**decade * factor * ends**power
                axes.plot(ends, line, color=GREY if digit == 1 else PALE, linewidth=0.5, zorder=1)
            _label_diagonal(axes, f"{format_tick(10.0**decade)} {unit}", 10.0**decade * factor, power, ends)


def _label_diagonal(axes: Axes, text: str, coefficient: float, power: int, ends: Array) -> None:
    """Label the line `coefficient * period**power` near its lower end, if enough of the line is visible."""
    first, last = np.sort((np.array(axes.get_ylim()) / coefficient) ** power)
    first, last = max(first, ends[0]), min(last, ends[1])
    span = ends[1] / ends[0]
    if last <= first * span**0.12:
        return
    x = (first if power > 0 else last) * span ** (0.02 * power)
    y = coefficient * x**power
    axes.text(
        x,
        y,
        text,
        rotation=math.degrees(math.atan(power * y / x)),
        transform_rotates_text=True,
        rotation_mode="anchor",
        ha="left" if power > 0 else "right",
        va="bottom",
        fontsize=7.5,
        zorder=4,
    )


def _choose_log_ticks(axis: Axis, span: float) -> None:
    """Label a logarithmic axis more densely the smaller `span`, the ratio of its ends, is."""
    if span > 200:
        set_log_ticks(axis, (1,))
    else:
        set_log_ticks(axis, (1, 2, 5) if span > 4 else range(1, 10))


def draw_curve(figure: Figure, frequencies: Array, values: Array, label: str) -> None:
    """Draw one curve against frequency on logarithmic axes, such as a Fourier spectrum or a power spectral density."""
    axes = figure.subplots()
    is_positive = (frequencies > 0) & (values > 0)
    axes.loglog(frequencies[is_positive], values[is_positive], color=BLUE, linewidth=0.6 if len(values) > 500 else 1.2)
    axes.set(xlabel="Frequency, Hz", ylabel=label, xmargin=0)
    axes.yaxis.set_major_formatter(lambda value, _: f"{value:g}")
    axes.yaxis.set_minor_formatter(NullFormatter())
    if is_positive.any():
        axes.set_ylim(bottom=max(values[is_positive].min() / 2, values.max() / 1e6))
        _choose_log_ticks(axes.xaxis, frequencies[is_positive][-1] / frequencies[is_positive][0])


def draw_motion(figure: Figure, records: Sequence[Record], labels: Sequence[str], length: str) -> None:
    """Draw the acceleration, velocity, displacement and Arias intensity of records against time."""
    panels = figure.subplots(4, sharex=True)
    for index, (record, label) in enumerate(zip(records, labels, strict=True)):
        color = COLORS[index] if index < len(COLORS) else f"C{index}"
        # The label starts with a space, since Matplotlib leaves out a label that starts with an underscore.
        _draw_record(panels, record, length, color=color, label=f" {shorten(label, 40)}")
    if len(records) > 1:
        add_legend(figure, panels, 3)


def _draw_record(panels: Sequence[Axes], record: Record, length: str, **style: Any) -> None:
    """Draw a record's acceleration, velocity, displacement and Arias intensity, as far as there are panels."""
    velocity, displacement = integrate_acceleration(record.acceleration, record.step)
    curves = {
        "Acceleration, g": record.acceleration / G,
        f"Velocity, {length}/s": velocity / LENGTHS[length],
        f"Displacement, {length}": displacement / LENGTHS[length],
        f"Arias intensity, {length}/s": compute_arias_intensity(record.acceleration, record.step) / LENGTHS[length],
    }
    for axes, (label, values) in zip(panels, curves.items(), strict=False):
        axes.plot(record.times, values, linewidth=0.7, **style)
        axes.set(ylabel=label, xmargin=0)
        set_value_ticks(axes.yaxis)
    panels[-1].set_xlabel("Time, s")


def draw_spectral_match(
    figure: Figure, target: TargetSpectrum, records: Sequence[Record], seed: Record | None, length: str | None
) -> None:
    """Draw the spectra of scaled or matched records against their target, and that of the `seed` record if any.

    If a unit of `length` is given, the motion of the first record is drawn beside the spectra.
    """
    panels = figure.subplot_mosaic("sa;sv;sd" if length else "s")
    axes = panels["s"]
    periods = target.periods
    target_psa = target.psa(periods) / G
    curves = [target_psa * target.compute_ratios(record.acceleration, record.step) for record in records]
    axes.fill_between(periods, 0.9 * target_psa, 1.1 * target_psa, color=PALE, label="Within 10 %")
    if len(curves) > 1:
        for curve in curves:
            axes.plot(periods, curve, color=FAINT, linewidth=0.6, label="Each record")
    if seed:
        axes.plot(
            periods, target_psa * target.compute_ratios(seed.acceleration, seed.step), color=RED, lw=0.7, label="Before"
        )
    axes.plot(periods, target_psa, color=INK, label="Target")
    axes.plot(periods, np.mean(curves, axis=0), color=BLUE, label="Mean" if len(curves) > 1 else "Fitted")
    axes.set(xscale="log", xlabel="Period, s", ylabel="Pseudo-acceleration, g", ylim=(0, None), xmargin=0)
    _choose_log_ticks(axes.xaxis, periods[-1] / periods[0])
    set_value_ticks(axes.yaxis, 6)
    if length:
        for record, color in ((seed, RED), (records[0], BLUE)):
            if record:
                _draw_record([panels[key] for key in "avd"], record, length, color=color)
    add_legend(figure, [axes])
