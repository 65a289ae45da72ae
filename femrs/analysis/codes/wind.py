"""Storey forces from a profile of wind pressure, for comparison with the seismic forces."""

from __future__ import annotations

from itertools import pairwise

import numpy as np

from femrs.analysis.codes.building import Building, BuildingLayout
from femrs.analysis.codes.calculation_sheet import WIND
from femrs.analysis.codes.editions.base import Edition
from femrs.analysis.codes.static_solution import StaticSolution
from femrs.common.arrays import Array
from femrs.common.messages import InputError
from femrs.inputs.schema.code import PressuresByAxis, Wind

_PLACE = ("code", "wind")


def read_pressure_profiles(wind: Wind) -> list[Array]:
    """Check the wind table, and return the pressures at its heights along X and along Y."""
    pressures = wind.pressures.value
    profiles = [pressures.x, pressures.y] if isinstance(pressures, PressuresByAxis) else [pressures, pressures]
    if wind.heights[0] or any(low >= high for low, high in pairwise(wind.heights)):
        raise InputError("the heights must increase from 0, which is the code's base.", *_PLACE, "heights")
    if any(len(profile) != len(wind.heights) or min(profile) < 0 for profile in profiles):
        problem = (
            f"give {len(wind.heights)} pressures, one for each height. Each is the windward plus the leeward pressure, "
            "so it cannot be negative."
        )
        raise InputError(problem, *_PLACE, "pressures")
    return [np.array(profile, dtype=float) for profile in profiles]


def check_wind_heights(wind: Wind, layout: BuildingLayout) -> None:
    """Raise InputError if the wind table ends below the top floor."""
    top = layout.heights.max()
    if top > wind.heights[-1] + layout.structure.tolerance:
        problem = f"the heights end at {wind.heights[-1]:g}, but the top floor is {top:g} above the base. Add a height."
        raise InputError(problem, *_PLACE, "heights")


def add_wind_loads(edition: Edition, building: Building, wind: Wind) -> list[tuple[Array, dict[str, Array]]]:
    """Add the total wind force to the sheet. For each axis, return the (DOFs,) forces and the storey columns."""
    heights = np.array(wind.heights, dtype=float)
    edition.sheet.calculation.part = WIND
    loads = []
    for axis, pressures in enumerate(read_pressure_profiles(wind)):
        forces, moments = _compute_floor_loads(building, axis, heights, pressures, wind.factor)
        solution = StaticSolution.from_floor_loads(building, axis, forces, moments)
        columns = {
            "wind_force": forces,
            "wind_shear": solution.get_storey_results("shear"),
            "wind_overturning": solution.get_storey_results("overturning"),
        }
        loads.append((solution.forces, columns))
        note = f"{wind.factor:g} times the pressure times the exposed area of each storey"
        edition.sheets[axis].add_value("Total factored wind force", "Vw", forces.sum(), unit="force", note=note)
    return loads


def _compute_floor_loads(
    building: Building, axis: int, heights: Array, pressures: Array, factor: float
) -> tuple[Array, Array]:
    """Return the factored force on each floor, and its moment about the floor's center.

    A storey is as wide as the floor above it. That floor takes the load on the storey's upper half, and the floor
    below, or the ground, takes the load on its lower half.
    """
    to_bottom, to_middle, to_top = (
        _integrate_pressure(heights, pressures, building.heights - depth * building.storeys.height)
        for depth in (1, 0.5, 0)
    )
    factored_widths = factor * building.get_widths(axis) * building.is_storey
    upper = factored_widths * (to_top - to_middle)
    lower = factored_widths * (to_middle - to_bottom)
    line_of_action = building.floors.plan[:, :, 1 - axis].mean(axis=1)
    centers = building.floors.center[:, 1 - axis]

    forces = upper.copy()
    moments = np.zeros(len(upper))
    supported = np.flatnonzero(building.is_storey & (building.below >= 0))
    below = building.below[supported]
    np.add.at(forces, below, lower[supported])
    np.add.at(moments, below, lower[supported] * (line_of_action[supported] - centers[below]))
    return forces, moments + upper * (line_of_action - centers)


def _integrate_pressure(heights: Array, pressures: Array, tops: Array) -> Array:
    """Return the integral of the piecewise linear pressure from the base up to each of `tops`."""
    tops = np.clip(tops, 0, heights[-1])
    cumulative = np.concatenate([[0], np.cumsum(np.diff(heights) * (pressures[1:] + pressures[:-1]) / 2)])
    last = np.searchsorted(heights, tops, side="right") - 1
    return cumulative[last] + (tops - heights[last]) * (pressures[last] + np.interp(tops, heights, pressures)) / 2
