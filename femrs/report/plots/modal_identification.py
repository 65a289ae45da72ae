"""The plot of `femrs identify`: the singular values of the spectral density matrix, with the modes marked."""

from __future__ import annotations

from pathlib import Path

import numpy as np
from matplotlib.axes import Axes
from matplotlib.figure import Figure

from femrs.analysis.modal_identification.identify import Identification
from femrs.report.plots.style import (
    AMBER,
    BLUE,
    GREEN,
    GREY,
    INK,
    RED,
    add_legend,
    format_tick,
    save_figure,
    set_log_ticks,
    shorten,
)

_SINGULAR_VALUES = {"First singular value": BLUE, "Second": GREEN, "Third": AMBER, "Fourth": GREY}


def plot_identified(path: Path, identified: Identification) -> None:
    """Write a plot with one panel for each setup."""
    count = len(identified.setups)

    def draw(figure: Figure) -> None:
        panels = figure.subplots(count, sharex=True, squeeze=False)[:, 0]
        for index, axes in enumerate(panels):
            _draw_setup(axes, identified, index)
        panels[-1].set_xlabel("Frequency, Hz")
        add_legend(figure, panels)

    panel_height = 3.2 if count == 1 else 2.0
    save_figure(path, "", (9.0, 1.2 + count * panel_height), draw)


def _draw_setup(axes: Axes, identified: Identification, index: int) -> None:
    setup = identified.setups[index]
    # The axis is logarithmic, since a building's first modes crowd into the lowest tenth of the recorded band.
    low = min(other.band[0] for other in identified.setups)
    high = max(other.band[1] for other in identified.setups)
    if identified.modes:
        low = max(low, identified.modes[0].frequency / 5)
    frequencies, values = setup.decomposition.frequency, setup.decomposition.values
    in_band = (frequencies >= low / 1.05) & (frequencies <= high * 1.05)
    if in_band.sum() >= 2:
        frequencies, values = frequencies[in_band], values[in_band]
    decibels = 10 * np.log10(values / values.max())
    for order, (curve, (label, color)) in enumerate(zip(decibels.T, _SINGULAR_VALUES.items(), strict=False)):
        axes.plot(frequencies, curve, color=color, linewidth=0.7 if order else 1.1, label=label)
    span = -max(decibels.min(), decibels[:, 0].min() - 30)
    previous_x = -np.inf
    label_y = 0.0
    for number, mode in enumerate(identified.modes, 1):
        if index not in mode.setups:
            continue
        marker_y = decibels[abs(frequencies - mode.frequency).argsort()[:3], 0].max() + 0.03 * span
        x = np.log(mode.frequency) / np.log(high / low)  # in widths of the panel
        # A label that would overlap the previous one is stacked above it.
        is_crowded = x - previous_x < 0.015 and abs(marker_y - label_y) < 0.04 * span
        label_y = label_y + 0.04 * span if is_crowded else marker_y
        previous_x = x
        axes.plot(mode.frequency, marker_y, "v", color=INK, label="Mode")
        axes.annotate(str(number), (mode.frequency, label_y), (0, 4), textcoords="offset points", ha="center", size=7.5)
    for harmonic in setup.harmonics:
        axes.axvline(harmonic, color=RED, linewidth=0.8, linestyle=(0, (2, 2)), zorder=1, label="Harmonic")
    axes.set(xscale="log", xlim=(low, high), ylim=(-span, 0.2 * span), ylabel="Spectral density, dB")
    axes.set_title(shorten(Path(setup.file).name, 80), loc="left")
    set_log_ticks(axes.xaxis, (1, 2, 3, 5, 7) if high > 3 * low else np.arange(1, 10, 0.5).tolist())
    axes.yaxis.set_major_formatter(format_tick)
