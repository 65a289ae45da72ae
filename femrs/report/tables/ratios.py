"""The table of the largest design ratios, and the notes that go with design ratios."""

from __future__ import annotations

import math

import numpy as np

from femrs.common.arrays import Array
from femrs.report.blocks import Column, Table
from femrs.results.design.governing import GoverningRatios

SUM_OF_PEAKS_NOTE = "The sum of peaks assumes that P, M2 and M3 all reach their peaks at the same time."
STATIC_TORQUE_NOTE = (
    "The code's static torques have no sign here, so their effects on each force are added, which is conservative."
)


def format_ratio(ratio: float) -> str:
    """Format a design ratio with three decimals. A ratio over 1 is never rounded down to 1.000."""
    if ratio == math.inf:
        return "buckles"
    return f"{max(ratio, 1.001) if ratio > 1 else ratio:.3f}"


def build_ratio_column(heading: str, ratios: Array) -> Column:
    """Return a column of design ratios, in which infinity stands for a frame that buckles."""
    return Column(heading, ratios, decimals=3, text_format=format_ratio)


def build_verdict_column(ratios: Array) -> Column:
    """Return a column that marks each design ratio as within capacity, over capacity or buckled."""
    return Column("Verdict", np.select([ratios == np.inf, ratios > 1], ["BUCKLES", "OVER"], "within").tolist())


def build_largest_ratio_table(governing: GoverningRatios) -> Table:
    """Return the largest design ratio for each entry of [capacities], with the frame and the case that give it."""
    groups = governing.group_by_capacities()
    members = [frames for frames, _ in groups.values()]
    worst_frames = [frame for _, frame in groups.values()]
    ratios, sums_of_peaks = governing.values[:, :2].T
    columns = [
        Column("Capacities", list(groups)),
        Column("Frames", np.array([len(frames) for frames in members]), decimals=0),
        Column("Over 1", np.array([(ratios[frames] > 1).sum() for frames in members]), decimals=0),
        build_ratio_column("Largest ratio", ratios[worst_frames]),
        build_ratio_column("By sum of peaks", np.array([sums_of_peaks[frames].max() for frames in members])),
        build_verdict_column(ratios[worst_frames]),
        Column("Frame", [governing.frames[frame] for frame in worst_frames]),
        Column("Case", [governing.cases[frame] for frame in worst_frames]),
    ]
    return Table("largest ratios", "Largest design ratios", columns)
