"""The section on design ratios and fibre stresses of the frames that have capacities."""

from __future__ import annotations

from collections.abc import Iterator
from functools import partial
from typing import TYPE_CHECKING

import numpy as np

from femrs.common.arrays import Array, find_first_maximum
from femrs.common.messages import format_count
from femrs.report.blocks import Block, Chart, Column, Table, Text, join_sentences
from femrs.report.plots.style import COLORS, GREY, RED, add_legend, set_value_ticks, shorten
from femrs.report.tables.columns import build_result_columns
from femrs.report.tables.ratios import (
    STATIC_TORQUE_NOTE,
    SUM_OF_PEAKS_NOTE,
    build_largest_ratio_table,
    build_ratio_column,
    build_verdict_column,
    format_ratio,
)
from femrs.results.design.design import get_calculator, get_capacities, get_checked_designs
from femrs.results.design.governing import GoverningRatios
from femrs.results.results import Results, get_run_data

if TYPE_CHECKING:
    from matplotlib.figure import Figure

_MARKERS = "osD^v"
_METHOD = (
    "The design ratio is the sum of the axial force and the two moments, each divided by its capacity. The moments are "
    "amplified by Cm / (1 \N{MINUS SIGN} P/Pe) where Pe is given. For a spectrum, the ratio is formed in each mode and "
    "then combined, with the amplification fixed at its value for the peak compression. For a time history, it is "
    "formed at every step. The largest ratio along the frame is reported. Shear and torsion are not checked."
)
_CAPACITY_COLUMNS = [
    ("Tension", "P"),
    ("Compression", "P"),
    ("M2 pos.", "M2"),
    ("M2 neg.", "M2"),
    ("M3 pos.", "M3"),
    ("M3 neg.", "M3"),
]


def build_ratio_section(results: Results) -> Iterator[Block]:
    """Yield the capacities, the design ratios beside those from the sum of peaks, and the fibre stresses."""
    if not get_run_data(results).tables.get("capacities"):
        return
    governing = GoverningRatios.from_designs(results.design)
    designs = get_checked_designs(results.design)
    has_torques = any(get_calculator(design).case.has_torques for design in designs.values())
    cases = f"The cases are: {', '.join(designs)}."
    yield Text(join_sentences(_METHOD, SUM_OF_PEAKS_NOTE, STATIC_TORQUE_NOTE if has_torques else "", cases))
    yield _build_capacity_table(results, governing)
    yield build_largest_ratio_table(governing)
    if np.isfinite(governing.values[:, 1]).any():
        note = "Each marker is a frame. Its distance below the diagonal is how much the sum of peaks overestimates it."
        yield Chart("Design ratios against the sum of peaks", partial(_draw_ratios, governing), 3.6, note)
    yield _build_frame_table(results, governing)
    yield from _build_fibre_table(results, governing)


def count_over_capacity(results: Results) -> int:
    """Return the number of frames that have a design ratio over 1, or that buckle."""
    if not get_run_data(results).tables.get("capacities"):
        return 0
    return int((GoverningRatios.from_designs(results.design).values[:, 0] > 1).sum())


def describe_capacity_check(results: Results) -> str:
    """Return the outcome of the capacity check, for the first page of the report."""
    governing = GoverningRatios.from_designs(results.design)
    design_ratios = governing.values[:, 0]
    checked = f"{len(design_ratios):,} of {len(get_run_data(results).geometry.frame_sections):,} checked"
    over = (design_ratios > 1).sum()
    outcome = f"OVER CAPACITY: {format_count(over, 'frame')}" if over else "No frame is over capacity"
    worst = find_first_maximum(design_ratios)
    location = f'{governing.frames[worst]} in "{governing.cases[worst]}"'
    if buckled := np.isinf(design_ratios).sum():
        others = f", and {buckled - 1:,} more" if buckled > 1 else ""
        return f"{outcome} ({checked}). BUCKLED: {location}{others}."
    return f"{outcome} ({checked}). The largest design ratio is {format_ratio(design_ratios[worst])}, of {location}."


def _replace_infinities(values: Array) -> Array:
    return np.where(np.isinf(values), np.nan, values)


def _build_capacity_table(results: Results, governing: GoverningRatios) -> Table:
    groups = governing.group_by_capacities()
    capacities = get_capacities(results.design)[np.array([worst for _, worst in groups.values()])]
    strengths = 1 / np.where(capacities.reciprocals > 0, capacities.reciprocals, np.nan).reshape(-1, 6)
    values = dict(zip(_CAPACITY_COLUMNS, strengths.T, strict=True))
    gradient_columns = []
    buckling_loads = _replace_infinities(capacities.buckling_loads.T)
    for axis, buckling, gradient in zip("23", buckling_loads, capacities.gradient_factors.T, strict=True):
        if not np.isnan(buckling).all():
            values[f"Pe{axis}", "P"] = buckling
            gradient_columns.append(Column(f"Cm{axis}", np.where(np.isnan(buckling), np.nan, gradient), decimals=2))
    columns = [Column("Capacities", list(groups)), *build_result_columns(results, values), *gradient_columns]
    return Table("capacities", "Capacities, as given", columns, "A force without a capacity is left out of the ratio.")


def _build_frame_table(results: Results, governing: GoverningRatios) -> Table:
    _, _, distances, times, *forces, amplification2, amplification3 = _replace_infinities(governing.values).T
    design_ratios = governing.values[:, 0]
    columns = [
        Column("Frame", governing.frames),
        Column("Case", governing.cases),
        build_ratio_column("Ratio", design_ratios),
        build_ratio_column("By sum of peaks", governing.values[:, 1]),
        build_verdict_column(design_ratios),
        Column("From end i", distances, results.units["length"]),
    ]
    if np.isfinite(times).any():
        columns.append(Column("Time", times, "s", 2))
    by_component = zip(("P", "M2", "M3"), forces, strict=True)
    columns += build_result_columns(results, {(component, component): values for component, values in by_component})
    note = "The forces are concurrent, at the point where the ratio is largest."
    if (governing.values[:, -2:] != 1).any():
        columns += [Column("On M2", amplification2, decimals=3), Column("On M3", amplification3, decimals=3)]
        note += " The last two columns are the moment amplification factors."
    title = "Design ratios: each frame in its governing case"
    return Table(
        "ratios", title, columns, note, rows_shown=30, priority=design_ratios, ranked_by="ratio", searchable=True
    )


def _build_fibre_table(results: Results, governing: GoverningRatios) -> Iterator[Table]:
    """Yield the extreme fibre stresses over all the checked cases, if any frame has stresses."""
    designs = get_checked_designs(results.design).values()
    stresses = np.array([get_calculator(design).compute_fibres(governing.frames)[:, "anywhere"] for design in designs])
    headings = ("Max", "Min", "Max by sum of peaks", "Min by sum of peaks")
    signs = np.array([1, -1, 1, -1])
    extremes = signs * (signs * stresses).max(axis=0)
    frames = np.flatnonzero(~np.isnan(extremes[:, 0]))
    if not frames.size:
        return
    values = {(heading, "S11"): column for heading, column in zip(headings, extremes[frames].T, strict=True)}
    columns = [Column("Frame", [governing.frames[frame] for frame in frames]), *build_result_columns(results, values)]
    note = "Stresses are elastic, on the gross section, without amplification, over all cases. Tension is positive."
    if len(frames) < len(extremes):
        note += " A general section without S22 and S33 has no stresses."
    yield Table(
        "fibre stresses",
        "Fibre stresses",
        columns,
        note,
        rows_shown=20,
        priority=abs(extremes[frames, :2]).max(axis=1),
        ranked_by="stress",
        searchable=True,
    )


def _draw_ratios(governing: GoverningRatios, figure: Figure) -> None:
    axes = figure.add_subplot()
    values = _replace_infinities(governing.values[:, :2])
    limit = 1.05 * max(np.nanmax(values), 1.0)
    axes.plot([0, limit], [0, limit], color=GREY, linewidth=0.6)
    axes.axhline(1, color=RED, linewidth=0.8, linestyle="--")
    for index, (entry, (frames, _)) in enumerate(governing.group_by_capacities().items()):
        color = COLORS[index % len(COLORS)]
        marker = _MARKERS[(index + index // len(COLORS)) % len(_MARKERS)]
        # Markers that would coincide are drawn once.
        points = np.unique(np.round(values[frames] / limit, 3), axis=0) * limit
        axes.plot(points[:, 1], points[:, 0], marker, color=color, label=f" {shorten(entry)}", mew=0.7, mfc="none")
    axes.set(xlim=(0, limit), ylim=(0, limit), xlabel="Ratio by the sum of peaks", ylabel="Design ratio")
    set_value_ticks(axes.xaxis, 6)
    set_value_ticks(axes.yaxis, 6)
    add_legend(figure, [axes], 5)
