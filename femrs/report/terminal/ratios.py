"""The largest design ratios, for the summary in the terminal."""

from __future__ import annotations

from dataclasses import replace

from femrs.common.messages import format_count
from femrs.report.blocks import Column, join_sentences
from femrs.report.tables.ratios import build_largest_ratio_table
from femrs.results.design.design import get_checked_designs
from femrs.results.design.governing import GoverningRatios
from femrs.results.results import Results, get_run_data


def format_largest_ratios(results: Results) -> list[str]:
    """Return the largest design ratio for each entry of [capacities], and the number of frames over capacity."""
    run = get_run_data(results)
    governing = GoverningRatios.from_designs(results.design)
    table = build_largest_ratio_table(governing)
    worst_frames = [frame for _, frame in governing.group_by_capacities().values()]
    columns = [column for column in table.columns if column.heading != "Verdict"]
    columns.insert(-1, Column("From i", governing.values[worst_frames, 2], run.units.length, digits=3))
    over_capacity = (governing.values[:, 0] > 1).sum()
    unchecked = len(run.geometry.frame_sections) - len(governing.frames)
    note = join_sentences(
        f"OVER CAPACITY: {format_count(over_capacity, 'frame')}." if over_capacity else "No ratio is over 1.",
        f"Without capacities: {format_count(unchecked, 'frame')}." if unchecked else "",
        "For every frame, use --table ratios.",
    )
    title = f"Design ratios for axial force and bending, in: {', '.join(get_checked_designs(results.design))}"
    return replace(table, title=title, columns=columns, note=note).format_text()
