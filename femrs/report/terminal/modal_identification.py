"""What `femrs identify` found, for a terminal and as a plot."""

from __future__ import annotations

from pathlib import Path
from typing import TYPE_CHECKING

import numpy as np

from femrs.analysis.modal_identification.identify import Identified
from femrs.analysis.modal_identification.setup import Setup
from femrs.common.formatting import columns, decimals_for, figure, percent, wrapped
from femrs.common.messages import counted, listed

if TYPE_CHECKING:
    from matplotlib.axes import Axes
    from matplotlib.figure import Figure

_SHAPES_ACROSS = 12
_ORDINALS = ("First singular value", "Second", "Third", "Fourth")


def identified_text(found: Identified) -> list[str]:
    lines, modes = [], found.modes
    for setup in found.setups:
        lines += wrapped(
            f"{Path(setup.file).name}: {counted(len(setup.channels), 'channel')}, {figure(setup.density.duration)} s "
            f"at {setup.rate:g} Hz, searched from {setup.band[0]:.2g} to {setup.band[1]:.3g} Hz."
        )
    if modes:
        headings = ["Mode", "Frequency\nHz", "+-\nHz", "Period\ns", "Damping\n%", "+-\n%", "Complexity", "<"]
        rows = [
            [
                str(number),
                figure(mode.frequency),
                f"{max(mode.frequency_error, 10.0**-places):.{places}f}",
                figure(1 / mode.frequency),
                percent(mode.damping or np.nan),
                percent(mode.damping_error or np.nan),
                f"{mode.complexity:.2f}",
                f"overlaps {listed(others)}" if (others := found.overlapping(mode)) else "",
            ]
            for number, mode in enumerate(modes, 1)
            for places in [decimals_for(mode.frequency)]
        ]
        lines += ["", "Modes, with standard errors", *columns(headings, list(zip(*rows, strict=True)))]
        if any(row[-1] for row in rows):
            lines.append("  Modes that overlap are sure as a group, but each shape may be a blend of theirs.")
    for start in range(0, len(modes) if len(found.channels) > 1 else 0, _SHAPES_ACROSS):
        some = modes[start : start + _SHAPES_ACROSS]
        cells = [[f"{one.shape[name]:z.2f}" if name in one.shape else "-" for name in found.channels] for one in some]
        headings = ["<Channel", *(f"{start + k + 1:>5}" for k in range(len(some)))]
        lines += ["", "Shapes, by mode", *columns(headings, [found.channels, *cells])]
    if found.harmonics:
        tones = ", ".join(figure(one) for one in found.harmonics)
        lines += ["", *wrapped(f"Harmonics of machines, not counted as modes: {tones} Hz.")]
    return lines


def plot_identified(path: Path, found: Identified) -> None:
    from femrs.report.plots.ground_motion import save
    from femrs.report.plots.style import legend, short

    def draw(picture: Figure) -> None:
        panels = picture.subplots(len(found.setups), sharex=True, squeeze=False)[:, 0]
        for index, (axes, setup) in enumerate(zip(panels, found.setups, strict=True)):
            _draw_setup(axes, setup, index, found)
            axes.set_title(short(Path(setup.file).name, 80), loc="left")
        panels[-1].set_xlabel("Frequency, Hz")
        legend(picture, panels)

    save(path, "", (9.0, 1.2 + len(found.setups) * (3.2 if len(found.setups) == 1 else 2.0)), draw)


def _draw_setup(axes: Axes, setup: Setup, index: int, found: Identified) -> None:
    from matplotlib.ticker import LogLocator, NullFormatter

    from femrs.report.plots.style import AMBER, BLUE, GREEN, GREY, INK, RED, tick

    # Logarithmic, since a building's first modes crowd into the lowest tenth of what a recorder takes.
    low = max(min(one.band[0] for one in found.setups), found.modes[0].frequency / 5 if found.modes else 0)
    high = max(one.band[1] for one in found.setups)
    shown = (setup.curves.frequency >= low / 1.05) & (setup.curves.frequency <= high * 1.05)
    frequency, values = setup.curves.frequency[shown], setup.curves.values[shown]
    if len(frequency) < 2:
        frequency, values = setup.curves.frequency, setup.curves.values
    levels = 10 * np.log10(values / values.max())
    for order, (level, color) in enumerate(zip(levels.T, (BLUE, GREEN, AMBER, GREY), strict=False)):
        axes.plot(frequency, level, color=color, linewidth=0.7 if order else 1.1, label=_ORDINALS[order])
    span, last, label = -max(levels.min(), levels[:, 0].min() - 30), -np.inf, 0.0
    for number, mode in enumerate(found.modes, 1):
        if index in mode.setups:
            top = levels[abs(frequency - mode.frequency).argsort()[:3], 0].max() + 0.03 * span
            place = np.log(mode.frequency) / np.log(high / low)
            is_crowded = place - last < 0.015 and abs(top - label) < 0.04 * span
            label, last = label + 0.04 * span if is_crowded else top, place
            axes.plot(mode.frequency, top, "v", color=INK, label="Mode")
            look = {"textcoords": "offset points", "ha": "center", "size": 7.5}
            axes.annotate(str(number), (mode.frequency, label), (0, 4), **look)  # type: ignore[arg-type]
    for tone in setup.tones:
        axes.axvline(tone, color=RED, linewidth=0.8, linestyle=(0, (2, 2)), zorder=1, label="Harmonic")
    axes.set(xscale="log", xlim=(low, high), ylim=(-span, 0.2 * span), ylabel="Spectral density, dB")
    axes.xaxis.set_major_locator(LogLocator(subs=(1, 2, 3, 5, 7) if high > 3 * low else tuple(np.arange(1, 10, 0.5))))
    axes.xaxis.set_major_formatter(tick)
    axes.xaxis.set_minor_formatter(NullFormatter())
    axes.yaxis.set_major_formatter(tick)
