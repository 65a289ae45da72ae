"""Tables of the complex modes and of the dampers."""

from __future__ import annotations

from collections.abc import Sequence

import numpy as np

from femrs.common.arrays import Array
from femrs.report.blocks import Column, Table, join_sentences, typeset_unit
from femrs.report.tables.columns import build_counter_column, build_result_columns
from femrs.report.tables.modes import MASSES_CENTERED
from femrs.results.complex_modes import ComplexModes
from femrs.results.results import Results, get_run_data
from femrs.results.table import Quantities

_DAMPER_COMPONENTS = ("force", "stroke")


def build_damped_mode_table(modes: ComplexModes) -> Table:
    """Return the complex modes beside the estimates of the modal strain energy method."""
    count = max(len(modes), len(modes.shortcut_damping))

    def pad(values: Array) -> Array:
        return np.append(values, np.full(count - len(values), np.nan))

    columns = [
        build_counter_column("Mode", count),
        Column("Period", pad(modes.period), "s", text_format="#.4g"),
        Column("Frequency", pad(modes.frequency), "Hz"),
        Column("Damping", pad(100 * modes.damping), "%", 2),
        Column("Period by strain energy", pad(1 / modes.shortcut_frequency), "s", text_format="#.4g"),
        Column("Damping by strain energy", pad(100 * modes.shortcut_damping), "%", 2),
    ]
    order = "Each method's modes are in their own order of period, so a row may pair two different modes."
    note = join_sentences(MASSES_CENTERED, order, describe_neglected_coupling(modes))
    return Table("damped modes", "Damped modes", columns, note, rows_shown=20)


def describe_neglected_coupling(modes: ComplexModes) -> str:
    """Return a sentence on the coupling between modes that the modal strain energy method neglects."""
    return (
        "The modal strain energy method keeps the undamped shapes, and neglects the damping that couples them. "
        f"That coupling reaches {modes.shortcut_coupling:.2f} (0 is none, 1 is full)."
    )


def build_tuned_damper_table(results: Results, modes: ComplexModes) -> Table:
    """Return the mass, period and damping ratio of each tuned mass damper."""
    masses, periods, damping = np.array([list(damper.values()) for damper in modes.tuned.values()]).T
    columns = [
        Column("Tuned damper", list(modes.tuned)),
        Column("Mass", masses, typeset_unit(get_run_data(results).units.mass)),
        Column("Period", periods, "s"),
        Column("Damping", 100 * damping, "%", 2),
    ]
    note = "The period and damping are those of each damper alone, on a fixed mount."
    return Table("tuned dampers", "Tuned mass dampers, as analysed", columns, note)


def build_damper_table(
    results: Results, name: str, case: Quantities, compared: tuple[str, Quantities] | None = None
) -> Table:
    """Return the peak force and stroke of each damper in a case.

    `compared` is a second case to show beside it, with a template for its headings such as "Mean {}".
    """
    dampers = case.dampers
    values = {(component.title(), component): dampers[:, component] for component in _DAMPER_COMPONENTS}
    if compared:
        template, other = compared
        for component in _DAMPER_COMPONENTS:
            values[template.format(component).capitalize(), component] = other.dampers[:, component]
    note = "The force is the viscous force. Base forces, storey forces and reactions include elastic forces only."
    return Table(
        f"dampers {name}",
        f'Peak damper forces and strokes in "{name}"',
        [Column("Damper", dampers.names), *build_result_columns(results, values)],
        join_sentences(note, describe_rotational_dashpots(dampers.names)),
        rows_shown=20,
        priority=dampers[:, "force"],
        ranked_by="force",
    )


def describe_rotational_dashpots(names: Sequence[str]) -> str:
    """Return a note on the units of rotational dashpots, or "" if none of these dampers is rotational."""
    if any(name.endswith((".rx", ".ry", ".rz")) for name in names):
        return "For a rotational dashpot (.rx, .ry, .rz), the force is a moment and the stroke is in radians."
    return ""
