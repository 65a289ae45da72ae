"""Curves in time, for the report and for `femrs history`."""

from __future__ import annotations

from collections.abc import Sequence
from typing import TYPE_CHECKING, NamedTuple

import numpy as np

from femrs.common.arrays import Array
from femrs.report.blocks import number, typeset
from femrs.report.plots.style import BLUE, GREY, RED, short, value_axis

if TYPE_CHECKING:
    from matplotlib.figure import Figure

_SPELLS = 700  # about one for each dot across a page


class Trace(NamedTuple):
    label: str
    unit: str
    time: Array
    values: Array


def thinned(time: Array, values: Array, spells: int = _SPELLS) -> tuple[Array, Array]:
    """The highest and the lowest of each short spell, which look the same as all the samples."""
    size = -(-len(time) // spells)
    blocks = np.pad(values, (0, -len(time) % size), "edge").reshape(-1, size)
    kept = size * np.arange(len(blocks)) + np.array([blocks.argmin(axis=1), blocks.argmax(axis=1)])
    kept = np.union1d(kept, [0, len(time) - 1])
    return time[kept], values[kept]


def draw_traces(traces: Sequence[Trace], figure: Figure) -> None:
    """One under another, each with its peak marked."""
    panels = figure.subplots(len(traces), sharex=True, squeeze=False)[:, 0]
    for axes, (label, unit, time, values) in zip(panels, traces, strict=True):
        at = int(np.nan_to_num(abs(values)).argmax())
        axes.axhline(0, color=GREY, linewidth=0.5)
        axes.plot(*thinned(time, values), color=BLUE, linewidth=0.7)
        axes.set_title(short(label, 64), loc="left", pad=3)
        if np.isfinite(peak := values[at]):
            axes.plot(time[at], peak, "o", color=RED, clip_on=False)
            said = f"{number(peak)} {typeset(unit)} at {time[at]:.{2 if time[-1] >= 1 else 4}f} s"
            axes.set_title(said, loc="right", pad=3, fontweight="normal")
            axes.set_ylim(-1.1 * abs(peak) or -1, 1.1 * abs(peak) or 1)
        axes.set(ylabel=typeset(unit), xmargin=0)
        value_axis(axes.yaxis)
    panels[-1].set_xlabel("Time (s)")
    figure.align_ylabels()
