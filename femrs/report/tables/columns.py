"""Columns for result quantities, with their display units and the scales that set their decimals."""

from __future__ import annotations

from collections.abc import Callable, Iterable, Mapping, Sequence

import numpy as np

from femrs.common.arrays import Array
from femrs.report.blocks import DEGREES, Column, format_position, typeset_unit
from femrs.report.governing import GoverningQuantity
from femrs.results.results import Response, Results, get_run_data
from femrs.results.table import Quantities
from femrs.results.time_history import History, get_history_case
from femrs.results.units import get_column_unit

NEGLIGIBLE = 1e-6  # A governing value under this fraction of the largest one of its unit is round-off.
_ROUND_OFF = 1e-8  # Forces are round-off if their moment over the model's size is under this fraction of the moments.


def get_display_unit(component: str, results: Results) -> tuple[str, float]:
    """Return the unit in which a result is shown, and the factor on its value. Ratios are shown as percentages."""
    unit = get_column_unit(component, get_run_data(results).units)
    return (typeset_unit(unit), 1.0) if unit else ("%", 100.0)


def get_display_units(results: Results, quantities: Sequence[GoverningQuantity]) -> tuple[list[str], Array]:
    """Return the display unit of each governing quantity, and an array of the factors on their values."""
    pairs = [get_display_unit(quantity.component, results) for quantity in quantities]
    return [unit for unit, _ in pairs], np.array([factor for _, factor in pairs])


def build_counter_column(heading: str, count: int) -> Column:
    """Return a column that numbers the rows from 1."""
    return Column(heading, np.arange(1, count + 1), decimals=0, text_format="d")


def build_result_columns(results: Results, values: Mapping[tuple[str, str], Array]) -> list[Column]:
    """Return a column for each (heading, component), in its display unit.

    Columns of the same unit share their decimals, so that round-off shows as zero.
    """
    scaled = []
    largest: dict[str, float] = {}
    for (heading, component), array in values.items():
        unit, factor = get_display_unit(component, results)
        scaled.append((heading, factor * array, unit))
        largest[unit] = float(np.nanmax(abs(factor * array), initial=largest.get(unit, 0)))
    return [Column(heading, array, unit, scale=largest[unit]) for heading, array, unit in scaled]


def build_force_columns(results: Results, components: Sequence[str], forces: Array) -> list[Column]:
    """Return the columns of three forces and three moments. `forces` has shape (rows, 6)."""
    return [
        Column(component.capitalize(), values, get_display_unit(component, results)[0], scale=scale)
        for component, values, scale in zip(components, forces.T, compute_force_scales(forces, results), strict=True)
    ]


def compute_force_scales(forces: Array, results: Results) -> list[float]:
    """Return the sizes that set the decimals of three forces and three moments, so that round-off shows as zero."""
    model_size = float(np.ptp(get_run_data(results).geometry.xyz, axis=0).max()) or 1.0
    force, moment = (float(np.nan_to_num(abs(part)).max(initial=0)) for part in np.split(forces, 2, axis=-1))
    if min(force * model_size, moment) < _ROUND_OFF * max(force * model_size, moment):
        force, moment = max(force, moment / model_size), max(moment, force * model_size)
    return [force] * 3 + [moment] * 3


def compute_value_scales(
    results: Results, quantities: Sequence[GoverningQuantity], values: Iterable[float]
) -> list[float]:
    """Return the size that sets the decimals of each governing value, in its display unit.

    That is the value's own size, unless the value is round-off beside the largest one of the same unit.
    """
    units, factors = get_display_units(results, quantities)
    sizes = [abs(value) * factor for value, factor in zip(values, factors.tolist(), strict=True)]
    largest: dict[str, float] = {}
    for unit, size in zip(units, sizes, strict=True):
        largest[unit] = max(largest.get(unit, size), size)
    return [
        size if size > NEGLIGIBLE * largest[unit] else largest[unit] for unit, size in zip(units, sizes, strict=True)
    ]


def has_mass_shifts(case: Quantities) -> bool:
    """Return whether a case is a response or a time history that is enveloped over several mass positions."""
    if isinstance(case, History):
        return len(get_history_case(case).position_names) > 1
    return isinstance(case, Response) and len(case.modes) > 1


def annotate_peaks(
    case: Response | History, columns: Sequence[Column], components: Sequence[str], read: Callable[[Quantities], Array]
) -> list[Column]:
    """Return columns of peaks, each followed by its asides: critical angle, time, ground motion and mass position.

    `read` returns the entries of the columns, (rows, components), from any case that has the same tables.
    """
    asides: list[tuple[str, Array, str, int]] = []  # name, values, unit and decimals
    if isinstance(case, History):
        asides.append(("at", read(case.peak_times), "s", 2))
        if case.mean is not None:
            asides.append(("motion", read(case.motions), "", 0))
    elif case.angles is not None:
        asides.append(("angle", read(case.angles), DEGREES, 0))
    positions = read(case.positions) if has_mass_shifts(case) else None
    annotated = []
    for index, (column, component) in enumerate(zip(columns, components, strict=True)):
        annotated.append(column)
        if component == "axial_share":  # A ratio of two peaks has no angle, time or mass position of its own.
            continue
        for name, values, unit, decimals in asides:
            annotated.append(Column(f"{column.heading} {name}", values[:, index], unit, decimals, aside=True))
        if positions is not None:
            names = list(map(format_position, positions[:, index].tolist()))
            annotated.append(Column(f"{column.heading} mass position", names, aside=True))
    return annotated
