"""Design ratios and fibre stresses of the frames that have capacities, beside the sum of peaks."""

from __future__ import annotations

from collections.abc import Iterator
from functools import partial
from typing import TYPE_CHECKING

import numpy as np

from femrs.common.arrays import Array, first_largest
from femrs.common.messages import counted
from femrs.report.blocks import Block, Chart, Column, Table, Text, measured, shown_unit
from femrs.report.plots.style import COLORS, GREY, RED, legend, short, value_axis
from femrs.report.terminal.design_tables import TORQUES
from femrs.report.terminal.ratios import SUMMED, ratio_text
from femrs.results.design.governing import Governing
from femrs.results.results import Results, get_run_data

if TYPE_CHECKING:
    from matplotlib.figure import Figure

_MARKS = "osD^v"
_METHOD = (
    "The ratio adds the axial force and the two moments, each over its capacity, with the moments amplified by "
    "Cm / (1 \N{MINUS SIGN} P/Pe) where Pe is given. Under a spectrum it is formed in each mode and then combined, "
    "with the amplification held at the peak compression. In a history it is formed at every step. It is the largest "
    "along the frame. Shear and torsion are not checked."
)


def ratios(results: Results) -> Iterator[Block]:
    if not get_run_data(results).tables.get("capacities"):
        return
    found, designs = Governing.of(results.design), results.design._checked
    torques = f" {TORQUES}" * any(design._case.has_torques for design in designs.values())
    yield Text(f"{_METHOD} {SUMMED}{torques} The cases are: {', '.join(designs)}.")
    yield _capacities(results, found)
    yield _by_entry(found)
    if np.isfinite(found.values[:, 1]).any():
        note = "Each mark is a frame. Its distance under the diagonal is what adding the peaks would waste."
        yield Chart("Design ratios against the sum of peaks", partial(_draw, found), 3.6, note)
    yield _by_frame(results, found)
    yield from _fibres(results, found)


def over_capacity(results: Results) -> int:
    """How many frames have a ratio over 1, or buckle."""
    return (
        int((Governing.of(results.design).values[:, 0] > 1).sum())
        if get_run_data(results).tables.get("capacities")
        else 0
    )


def verdict(results: Results) -> str:
    """For the page to sign."""
    found = Governing.of(results.design)
    ratios, total = found.values[:, 0], len(get_run_data(results).geometry.frame_sections)
    over, buckled, worst = (ratios > 1).sum(), np.isinf(ratios).sum(), first_largest(ratios)
    checked, where = f"{len(ratios):,} of {total:,} checked", f'{found.frames[worst]} in "{found.cases[worst]}"'
    text = (
        f"OVER CAPACITY: {counted(over, 'frame')} ({checked})." if over else f"No frame is over capacity ({checked})."
    )
    if buckled:
        return f"{text} BUCKLED: {where}{f', and {buckled - 1:,} more' * bool(buckled > 1)}."
    return f"{text} The largest design ratio is {ratio_text(ratios[worst])}, of {where}."


def _finite(values: Array) -> Array:
    return np.where(np.isinf(values), np.nan, values)


def _verdicts(ratios: Array) -> list[str]:
    return ["BUCKLES" if ratio == np.inf else "OVER" if ratio > 1 else "within" for ratio in ratios]


def _capacities(results: Results, found: Governing) -> Table:
    groups = found.groups()
    given = results.design._capacities[np.array([worst for _, worst in groups.values()])]
    sizes = 1 / np.where(given.inverse > 0, given.inverse, np.nan).reshape(-1, 6)
    headings = [("Tension", "P"), ("Compression", "P")]
    headings += [(f"{moment} {sign}", moment) for moment in ("M2", "M3") for sign in ("pos.", "neg.")]
    values = dict(zip(headings, sizes.T, strict=True))
    gradients = []
    for axis, buckling, gradient in zip("23", _finite(given.buckling.T), given.gradient.T, strict=True):
        if not np.isnan(buckling).all():
            values[f"Pe{axis}", "P"] = buckling
            gradients.append(Column(f"Cm{axis}", gradient + 0 * buckling, decimals=2))
    columns = [Column("Capacities", list(groups)), *measured(results, values), *gradients]
    return Table("capacities", "Capacities, as given", columns, "A force that has none is left out of the ratio.")


def _by_entry(found: Governing) -> Table:
    groups = found.groups()
    worst, members = [frame for _, frame in groups.values()], [own for own, _ in groups.values()]
    columns = [
        Column("Capacities", list(groups)),
        Column("Frames", np.array(list(map(len, members))), decimals=0),
        Column("Over 1", np.array([(found.values[own, 0] > 1).sum() for own in members]), decimals=0),
        Column("Largest ratio", _finite(found.values[worst, 0]), decimals=3),
        Column("By sum of peaks", _finite(np.array([found.values[own, 1].max() for own in members])), decimals=3),
        Column("Verdict", _verdicts(found.values[worst, 0])),
        Column("Frame", [found.frames[frame] for frame in worst]),
        Column("Case", [found.cases[frame] for frame in worst]),
    ]
    return Table("largest ratios", "Largest design ratios", columns)


def _by_frame(results: Results, found: Governing) -> Table:
    ratio, summed, at, time, *forces, about2, about3 = _finite(found.values).T
    columns = [
        Column("Frame", found.frames),
        Column("Case", found.cases),
        Column("Ratio", ratio, decimals=3),
        Column("By sum of peaks", summed, decimals=3),
        Column("Verdict", _verdicts(found.values[:, 0])),
        Column("From end i", at, results.units["length"]),
        *[Column("Time", time, "s", 2)] * bool(np.isfinite(time).any()),
        *measured(results, {(name, name): force for name, force in zip(("P", "M2", "M3"), forces, strict=True)}),
    ]
    if (found.values[:, -2:] != 1).any():
        columns += [Column("On M2", about2, decimals=3), Column("On M3", about3, decimals=3)]
    note = "The forces act together where the ratio is largest."
    note += " The last two columns are the amplifications." * (columns[-1].heading == "On M3")
    title = "Design ratios: each frame in its governing case"
    return Table("ratios", title, columns, note, "plain", 30, found.values[:, 0], "ratio", searchable=True)


def _fibres(results: Results, found: Governing) -> Iterator[Table]:
    stresses = np.array([design._fibres(found.frames)[:, "anywhere"] for design in results.design._checked.values()])
    signs = np.array([1, -1, 1, -1])
    values = signs * (signs * stresses).max(axis=0)
    if (known := np.flatnonzero(~np.isnan(values[:, 0]))).size:
        headings = ("Largest", "Least", "Largest by sum of peaks", "Least by sum of peaks")
        size, unit = abs(values[known]).max(), shown_unit("S11", results)[0]
        columns = [Column("Frame", [found.frames[frame] for frame in known])]
        columns += [
            Column(heading, one, unit, scale=size) for heading, one in zip(headings, values[known].T, strict=True)
        ]
        note = "Elastic, on the gross section and with no amplification, over all the cases. Tension is positive."
        note += " A general section without S22 and S33 has none." * (len(known) < len(values))
        merit = abs(values[known, :2]).max(axis=1)
        yield Table("fibre stresses", "Fibre stresses", columns, note, "plain", 20, merit, "stress", searchable=True)


def _draw(found: Governing, figure: Figure) -> None:
    axes, values = figure.add_subplot(), _finite(found.values[:, :2])
    top = 1.05 * max(np.nanmax(values), 1.0)
    axes.plot([0, top], [0, top], color=GREY, linewidth=0.6)
    axes.axhline(1, color=RED, linewidth=0.8, linestyle="--")
    for count, (entry, (own, _)) in enumerate(found.groups().items()):
        color, mark = COLORS[count % 5], _MARKS[(count + count // 5) % 5]
        # Of marks that would coincide, one is drawn.
        marks = np.unique(np.round(values[own] / top, 3), axis=0) * top
        axes.plot(marks[:, 1], marks[:, 0], mark, color=color, label=f" {short(entry)}", mew=0.7, mfc="none")
    axes.set(xlim=(0, top), ylim=(0, top), xlabel="Ratio by the sum of peaks", ylabel="Ratio")
    value_axis(axes.xaxis, 6)
    value_axis(axes.yaxis, 6)
    legend(figure, [axes], 5)
