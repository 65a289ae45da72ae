"""The section on non-classical damping: complex modes, the modal strain energy method, and the dampers."""

from __future__ import annotations

from collections.abc import Iterator
from functools import partial
from typing import TYPE_CHECKING

import numpy as np

from femrs.common.arrays import Array, divide_safely
from femrs.report.blocks import Block, Chart, Column, Table, build_unit_column
from femrs.report.governing import find_response_quantities
from femrs.report.plots.style import BLUE, GREY, RED, add_legend, set_log_ticks
from femrs.report.tables.columns import NEGLIGIBLE, build_counter_column, compute_value_scales, get_display_units
from femrs.report.tables.complex_modes import build_damped_mode_table, build_damper_table, build_tuned_damper_table
from femrs.results.complex_modes import ComplexModes
from femrs.results.results import Results
from femrs.results.table import Quantities

if TYPE_CHECKING:
    from matplotlib.figure import Figure

_MAX_PRINTED_OVERDAMPED = 12  # A longer table of overdamped modes is folded.


def build_damping_section(results: Results) -> Iterator[Block]:
    """Yield the complex modes, the tuned dampers, and the peaks of the dampers in each case."""
    modes = results.damped_modes
    if modes is None:
        return
    note = "The modal strain energy method is the usual approximation. It assumes classical damping."
    yield Chart("Period and damping of the modes", partial(_draw_modes, results, modes), 2.6, note)
    yield build_damped_mode_table(modes)
    if len(modes.overdamped):
        yield _build_overdamped_table(modes.overdamped)
    if modes.tuned:
        yield build_tuned_damper_table(results, modes)
    for name, response in results.responses.items():
        if response.shortcut is None:
            continue
        yield _build_strain_energy_table(results, name, response.shortcut)
        if len(response.dampers):
            yield build_damper_table(results, name, response, ("{} by strain energy", response.shortcut))
    for name, history in results.histories.items():
        if len(history.dampers):
            yield build_damper_table(
                results, name, history, None if history.mean is None else ("Mean {}", history.mean)
            )


def _build_overdamped_table(decay_rates: Array) -> Table:
    columns = [
        build_counter_column("Number", len(decay_rates)),
        Column("Decay rate", decay_rates, "1/s", scale=decay_rates),
        Column("Time constant", 1 / decay_rates, "s", scale=1 / decay_rates),
    ]
    note = "Overdamped modes do not oscillate. Each decays by a factor of e in its time constant."
    note += " The results include these modes."
    is_short = len(decay_rates) <= _MAX_PRINTED_OVERDAMPED
    return Table("overdamped modes", "Overdamped modes", columns, note, "plain" if is_short else "folded")


def _build_strain_energy_table(results: Results, name: str, approximation: Quantities) -> Table:
    """Return a response's governing quantities by complex modes and by the modal strain energy method."""
    quantities = find_response_quantities(results, name)
    units, factors = get_display_units(results, quantities)
    exact = np.array([quantity.read(results.responses[name]) for quantity in quantities])
    approximate = np.array([quantity.read(approximation) for quantity in quantities])
    scale = np.array(compute_value_scales(results, quantities, exact.tolist()))
    is_significant = exact * factors > NEGLIGIBLE * scale
    errors = 100 * divide_safely(approximate - exact, np.where(is_significant, exact, 0.0), np.nan)
    columns = [
        Column("Quantity", [quantity.label for quantity in quantities]),
        Column("Complex modes", exact * factors, scale=scale),
        Column("Strain energy", approximate * factors, scale=scale),
        build_unit_column(units),
        Column("Error", errors, "%", 0),
        Column("Location", [quantity.location for quantity in quantities]),
    ]
    return Table(f"shortcut {name}", f'"{name}" by complex modes and by the modal strain energy method', columns)


def _draw_modes(results: Results, modes: ComplexModes, figure: Figure) -> None:
    axes = figure.subplots()
    undamped = results.modes
    axes.plot(undamped.period, 100 * undamped.damping, "_", color=GREY, markersize=9, label="analysis.damping alone")
    estimates = 1 / modes.shortcut_frequency, 100 * modes.shortcut_damping
    axes.plot(*estimates, "o", color=RED, fillstyle="none", markersize=7, label="Modal strain energy", clip_on=False)
    axes.plot(modes.period, 100 * modes.damping, "o", color=BLUE, markersize=3.5, label="Complex modes", clip_on=False)
    axes.set(xscale="log", xlabel="Period (s)", ylabel="Damping (%)", ylim=(0, 1.15 * axes.dataLim.ymax or 1))
    set_log_ticks(axes.xaxis, (1, 2, 5))
    add_legend(figure, [axes])
