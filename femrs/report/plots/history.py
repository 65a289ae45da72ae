"""Curves against time, for the report and for `femrs history`."""

from __future__ import annotations

import math
from collections.abc import Sequence
from typing import TYPE_CHECKING, NamedTuple

import numpy as np

from femrs.common.arrays import Array
from femrs.report.blocks import format_number, typeset_unit
from femrs.report.plots.style import BLUE, GREY, RED, set_value_ticks, shorten

if TYPE_CHECKING:
    from matplotlib.figure import Figure

_INTERVALS = 700  # about one for each pixel across a page


class Trace(NamedTuple):
    """One quantity against time in seconds."""

    label: str
    unit: str
    time: Array
    values: Array


def thin_samples(time: Array, values: Array, intervals: int = _INTERVALS) -> tuple[Array, Array]:
    """Return only the highest and the lowest sample of each short interval, which draw the same as all the samples."""
    size = math.ceil(len(time) / intervals)
    by_interval = np.pad(values, (0, -len(time) % size), "edge").reshape(-1, size)
    extremes = size * np.arange(len(by_interval)) + np.array([by_interval.argmin(axis=1), by_interval.argmax(axis=1)])
    samples = np.union1d(extremes, [0, len(time) - 1])
    return time[samples], values[samples]


def draw_traces(traces: Sequence[Trace], figure: Figure) -> None:
    """Draw the traces one under another, each with its peak marked."""
    panels = figure.subplots(len(traces), sharex=True, squeeze=False)[:, 0]
    for axes, (label, unit, time, values) in zip(panels, traces, strict=True):
        peak_index = int(np.nan_to_num(abs(values)).argmax())
        peak = values[peak_index]
        axes.axhline(0, color=GREY, linewidth=0.5)
        axes.plot(*thin_samples(time, values), color=BLUE, linewidth=0.7)
        axes.set_title(shorten(label, 64), loc="left", pad=3)
        if np.isfinite(peak):
            axes.plot(time[peak_index], peak, "o", color=RED, clip_on=False)
            decimals = 2 if time[-1] >= 1 else 4
            text = f"{format_number(peak)} {typeset_unit(unit)} at {time[peak_index]:.{decimals}f} s"
            axes.set_title(text, loc="right", pad=3, fontweight="normal")
            limit = 1.1 * abs(peak) or 1
            axes.set_ylim(-limit, limit)
        axes.set(ylabel=typeset_unit(unit), xmargin=0)
        set_value_ticks(axes.yaxis)
    panels[-1].set_xlabel("Time (s)")
    figure.align_ylabels()
