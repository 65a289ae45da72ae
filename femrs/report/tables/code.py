"""Tables of a design to a building code: the scale factors, the storeys and the governing lateral load."""

from __future__ import annotations

from typing import NamedTuple

import numpy as np

from femrs.common.arrays import Array
from femrs.common.messages import format_count
from femrs.report.blocks import Column, Table, build_text_columns, build_unit_column, format_position
from femrs.report.tables.calculation_sheet import get_axes, has_overturning_reduction, has_torsional_sensitivity
from femrs.report.tables.columns import get_display_unit
from femrs.report.tables.floors import build_floor_columns
from femrs.results.results import Results, get_run_data
from femrs.results.storage.code import CodeDesign, Scaling

# For each key of `AxisDesign.storeys`: its heading, and a result component that has the same unit.
_SEISMIC_COLUMNS = {
    "weight": ("Weight", "fz"),
    "static_force": ("Static force", "fx"),
    "static_shear": ("Static shear", "fx"),
    "static_overturning": ("Static overturning", "mx"),
    "shear": ("Design shear", "fx"),
    "overturning": ("Design overturning", "mx"),
    "drift_ratio": ("Design drift", "drift_ratio"),
    "edge_ratio": ("Torsional sensitivity B", ""),
    "stability": ("Stability coefficient", ""),
}
_WIND_COLUMNS = {
    "wind_force": ("Wind force", "fx"),
    "wind_shear": ("Wind shear", "fx"),
    "wind_overturning": ("Wind overturning", "mx"),
}
_TIE_DECIMALS = 9  # Two lateral loads that agree to this many digits are equal.


class LateralLoad(NamedTuple):
    """The storey forces of one earthquake or wind load along one axis, each with a value for every floor."""

    name: str
    shear: Array
    overturning: Array


def has_wind(code: CodeDesign) -> bool:
    """Return whether the design includes wind loads."""
    return "wind_force" in code.x.storeys


def list_lateral_loads(code: CodeDesign, axis: str) -> list[LateralLoad]:
    """Return the design earthquake, the earthquakes that it is compared with, and the wind, along "X" or "Y"."""
    loads = []
    for name, design in [(code.edition, code), *code.compare.items()]:
        storeys = get_axes(design)[axis].storeys
        loads.append(LateralLoad(name, storeys["shear"], storeys["overturning"]))
    if has_wind(code):
        storeys = get_axes(code)[axis].storeys
        loads.append(LateralLoad("wind", storeys["wind_shear"], storeys["wind_overturning"]))
    return loads


def select_floors_above_base(code: CodeDesign, floors: list[int]) -> list[int]:
    """Return those of the floors that lie above the seismic base."""
    return [floor for floor in floors if not np.isnan(code.x.storeys["weight"][floor])]


def build_scale_table(results: Results, code: CodeDesign) -> Table:
    """Return the base shears and the scale factors for each axis and mass position."""
    labels = []
    scalings: list[Scaling] = []
    for axis, design in get_axes(code).items():
        labels += [(axis, format_position(position)) for position in design.positions]
        scalings += design.positions.values()
    force = results.units["force"]
    columns = [
        *build_text_columns(["Axis", "Mass position"], labels),
        Column("V", np.array([scaling.static_shear for scaling in scalings]), force),
        Column("Ve", np.array([scaling.elastic_shear for scaling in scalings]), force),
        Column("Vd", np.array([scaling.design_shear for scaling in scalings]), force),
        Column("Scale on forces", np.array([scaling.scale for scaling in scalings])),
        Column("Scale on deflections", np.array([scaling.drift_scale for scaling in scalings])),
    ]
    note = (
        "Each axis is scaled before the directions are combined, so unequal scale factors depend on the model's axes."
    )
    return Table("scales", "Scale factors in each mass position", columns, note)


def build_seismic_storey_table(results: Results, code: CodeDesign, axis: str, floors: list[int]) -> Table:
    """Return the static and design forces and the design drifts of these floors, along "X" or "Y"."""
    headings = dict(_SEISMIC_COLUMNS)
    if not has_torsional_sensitivity(code):
        del headings["edge_ratio"]
    if has_overturning_reduction(code):
        headings["static_overturning"] = ("Static overturning with J", "mx")
    columns = _build_storey_columns(results, code, axis, floors, headings)
    return Table(f"code storeys {axis}", f"Storeys along {axis}", columns)


def build_wind_storey_table(results: Results, code: CodeDesign, axis: str, floors: list[int]) -> Table:
    """Return the factored wind forces on these floors, along "X" or "Y"."""
    columns = _build_storey_columns(results, code, axis, floors, _WIND_COLUMNS)
    return Table(f"code wind storeys {axis}", f"Factored wind along {axis}", columns)


def _build_storey_columns(
    results: Results, code: CodeDesign, axis: str, floors: list[int], headings: dict[str, tuple[str, str]]
) -> list[Column]:
    storeys = get_axes(code)[axis].storeys
    floors = select_floors_above_base(code, floors)
    columns = build_floor_columns(results, floors)
    for key, (heading, component) in headings.items():
        if component:
            unit, factor = get_display_unit(component, results)
            columns.append(Column(heading, factor * storeys[key][floors], unit))
        else:
            columns.append(Column(heading, storeys[key][floors], decimals=3))
    return columns


def build_governing_load_table(results: Results, code: CodeDesign) -> Table:
    """Return the base shear and the overturning moment of each lateral load, and name the load that governs."""
    labels = []
    units = []
    base_values = []
    governing_loads = []
    for axis in "XY":
        loads = list_lateral_loads(code, axis)
        for quantity, component in (("shear", "fx"), ("overturning", "mx")):
            by_floor = np.array([getattr(load, quantity) for load in loads])
            at_base = np.array([_sum_lowest_storeys(results, values) for values in by_floor])
            labels.append(f"{quantity.capitalize()} {axis}")
            units.append(get_display_unit(component, results)[0])
            base_values.append(at_base)
            governing_loads.append(_name_governing_load(loads, by_floor, at_base))
    scale = np.max(base_values, axis=1)
    columns = [Column("At the base", labels), build_unit_column(units)]
    for load, values in zip(list_lateral_loads(code, "X"), np.transpose(base_values), strict=True):
        columns.append(Column(load.name, values, scale=scale))
    columns.append(Column("Governs", governing_loads))
    note = "Earthquake forces are reduced for ductility, so seismic detailing is needed even where the wind governs."
    return Table("which governs", "Governing lateral load", columns, note)


def _name_governing_load(loads: list[LateralLoad], by_floor: Array, at_base: Array) -> str:
    """Return the name of the load that is largest at the base, and the number of storeys where another is larger."""
    governing = int(np.argmax(np.round(at_base / at_base.max(), _TIE_DECIMALS)))
    above_base = by_floor[:, ~np.isnan(by_floor).any(axis=0)]
    exceptions = int((above_base.max(axis=0) > above_base[governing] * (1 + 10**-_TIE_DECIMALS)).sum())
    name = loads[governing].name
    return f"{name}, but not in {format_count(exceptions, 'storey')}" if exceptions else name


def _sum_lowest_storeys(results: Results, values: Array) -> float:
    """Sum a storey force over the storeys directly above the base. `values` is NaN at and below the base."""
    supporting_floor = get_run_data(results).floors.carrier
    is_above_base = ~np.isnan(values)
    # A floor on the ground has the supporting floor -1, which indexes the appended entry.
    is_support_above_base = np.append(is_above_base, False)[supporting_floor]
    return float(values[is_above_base & ~is_support_above_base].sum())
