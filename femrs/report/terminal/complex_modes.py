"""The complex modes and the peaks of the dampers, for the terminal."""

from __future__ import annotations

from dataclasses import replace

import numpy as np

from femrs.common.formatting import wrap_text
from femrs.common.messages import format_list
from femrs.report.tables.complex_modes import (
    build_damped_mode_table,
    build_damper_table,
    build_tuned_damper_table,
    describe_neglected_coupling,
    describe_rotational_dashpots,
)
from femrs.results.results import Results
from femrs.results.table import Quantities

_MAX_OVERDAMPED_MODES = 4  # in the summary
_MAX_DAMPERS = 3  # by force, and as many again by stroke


def format_damped_modes(results: Results, max_modes: int | None = None) -> list[str]:
    """Return the first `max_modes` complex modes, or all of them followed by the tuned dampers."""
    modes = results.damped_modes
    if modes is None:
        return []
    table = build_damped_mode_table(modes)
    table = table.select_columns("Mode", "Period", "Damping", "Period by strain energy", "Damping by strain energy")
    count = min(len(table), max_modes or len(table))
    title = table.title
    if count < len(modes):
        title += f", the first {count} of {len(modes)} (--table damped_modes)"
    lines = replace(table.select_rows(range(count)), title=title, note=describe_neglected_coupling(modes)).format_text()
    if len(modes.overdamped):
        times = [f"{1 / rate:.3g}" for rate in modes.overdamped]
        shown = format_list(times, _MAX_OVERDAMPED_MODES if max_modes else len(times))
        lines += wrap_text(f"Decay time constants of the overdamped modes, in seconds: {shown}.", "  ")
    if modes.tuned and not max_modes:
        lines += ["", *build_tuned_damper_table(results, modes).format_grid()]
    return lines


def format_damper_peaks(results: Results, name: str, case: Quantities) -> list[str]:
    """Return the dampers with the largest forces and the largest strokes in a case."""
    dampers = case.dampers
    if not len(dampers):
        return []
    # In single precision, round-off does not reorder dampers that have equal peaks.
    ranking = np.argsort(-dampers.array.astype(np.float32), axis=0, kind="stable")
    rows = np.unique(ranking[:_MAX_DAMPERS]).tolist()
    table = build_damper_table(results, name, case).select_rows(rows)
    names, *peaks = table.columns
    heading = "Dampers" if len(rows) == len(dampers) else f"Dampers, the largest of {len(dampers)}"
    note = describe_rotational_dashpots(names.cells())
    return ["", *replace(table, title="", columns=[replace(names, heading=heading), *peaks], note=note).format_text()]
