"""The table of modes, for the terminal."""

from __future__ import annotations

from dataclasses import replace

from femrs.common.formatting import format_percent
from femrs.report.tables.modes import build_mode_detail_table, build_mode_table, list_mass_directions
from femrs.results.results import Results


def format_modes(results: Results, max_modes: int | None = None) -> list[str]:
    """Return the first `max_modes` modes with the main columns, or all the modes with all the columns."""
    modes = results.modes
    directions = list_mass_directions(results)
    table = build_mode_table(results)
    count = min(len(modes), max_modes or len(modes))
    if max_modes is None:
        details = build_mode_detail_table(results).select_columns("Damping", "Direction", "Effective height")
        table = replace(table, columns=[*table.columns, *details.columns])
    else:
        table = table.select_columns("Mode", "Period", "Description", *directions.values()).select_rows(range(count))
    label = f"Sum of all {len(modes)}"
    if count < len(modes):
        label += f", {len(modes) - count} not shown"
    footer = ["", "", label, *(format_percent(modes.mass_ratio[direction].sum()) for direction in directions)]
    footer += [""] * (len(table.columns) - len(footer))
    return ["Modes", *table.format_grid(footer)]


def describe_eigensolution(results: Results) -> str:
    """Return one line on how the modes were found and whether any is missing, or "" if the results do not say."""
    solutions = list(results.eigensolution.values())
    if not solutions:
        return ""
    centered = solutions[0]
    method = "a dense solution" if centered.method == "dense" else centered.method
    if not all(solution.method == "dense" or solution.sturm_count == solution.found for solution in solutions):
        proof = "the Sturm count is NOT confirmed"
    elif centered.method == "dense":
        proof = "none is missing"
    else:
        proof = f"none is missing (Sturm count {centered.sturm_count})"
    return f"Found by {method}; {proof}; largest residual {max(solution.residual for solution in solutions):.0e}."
