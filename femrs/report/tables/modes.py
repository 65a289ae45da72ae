"""Tables of the undamped modes."""

from __future__ import annotations

import math

import numpy as np

from femrs.report.blocks import DEGREES, Column, Table, join_sentences, typeset_unit
from femrs.report.tables.columns import build_counter_column
from femrs.results.results import Results, get_run_data

MASSES_CENTERED = "The masses are centered."
_LOW_COUPLING = 0.2
_MODERATE_COUPLING = 0.5


def list_mass_directions(results: Results) -> dict[str, str]:
    """Return the directions in which the model has unrestrained mass, each with its heading."""
    return {direction: direction.upper() for direction in ("x", "y", "z", "rz") if results.mass[direction]}


def build_period_columns(results: Results) -> list[Column]:
    """Return the two columns that open a table by mode: the mode's number and its period."""
    periods = results.modes.period
    return [
        build_counter_column("Mode", len(periods)),
        Column("Period", periods, "s", scale=periods, text_format="#.4g"),
    ]


def build_mode_table(results: Results) -> Table:
    """Return the periods and the modal mass participation ratios."""
    modes = results.modes
    directions = list_mass_directions(results)
    columns = [*build_period_columns(results), Column("Description", modes.names)]
    for direction, heading in directions.items():
        columns.append(Column(heading, 100 * modes.mass_ratio[direction], "% mass", 1))
    for direction, heading in directions.items():
        columns.append(Column(f"Sum {heading}", 100 * modes.cumulative_mass_ratio[direction], "%", 1))
    note = join_sentences(MASSES_CENTERED, *describe_torsional_coupling(results))
    return Table("modes", "Periods and modal mass participation", columns, note)


def build_mode_detail_table(results: Results) -> Table:
    """Return the frequencies, damping ratios, directions, effective heights and effective masses."""
    modes = results.modes
    run = get_run_data(results)
    units = run.units
    height_scale = np.ptp(run.geometry.xyz[:, 2]) + abs(np.nan_to_num(modes.effective_height))
    columns = [
        *build_period_columns(results),
        Column("Frequency", modes.frequency, "Hz", scale=modes.frequency),
        Column("Damping", 100 * modes.damping, "%", 2, text_format="z.1f"),
        Column("Direction", modes.direction, DEGREES, 1),
        Column("Effective height", modes.effective_height, units.length, scale=height_scale, text_format=".4g"),
    ]
    for direction, heading in list_mass_directions(results).items():
        unit = f"{units.mass}*{units.length}2" if direction == "rz" else units.mass
        columns.append(Column(f"Effective mass {heading}", modes.effective_mass[direction], typeset_unit(unit)))
    return Table("mode details", "Frequencies, damping and effective modal mass", columns, style="folded")


def describe_torsional_coupling(results: Results) -> list[str]:
    """Return sentences on the lateral-torsional coupling and the torsional period ratio, where they are defined."""
    modes = results.modes
    sentences = []
    if not math.isnan(modes.coupling) and results.mass["rz"]:
        sentences.append(
            f"Lateral-torsional coupling of the lowest modes: {modes.coupling:.2f}, {_rate_coupling(modes.coupling)} "
            "(0 is uncoupled; 1 is equal translational and torsional energy)."
        )
    if not math.isnan(modes.twist_period_ratio):
        sentences.append(
            f"Ratio of the first torsional to the first translational period: {modes.twist_period_ratio:.2f}."
        )
    return sentences


def _rate_coupling(coupling: float) -> str:
    if coupling < _LOW_COUPLING:
        return "low"
    return "moderate" if coupling < _MODERATE_COUPLING else "strong"
