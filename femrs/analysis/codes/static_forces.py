"""The equivalent static procedure: the base shear V, and the storey forces that follow from it."""

from __future__ import annotations

from femrs.analysis.codes.calculation_sheet import STATIC
from femrs.analysis.codes.editions.base import Edition
from femrs.analysis.codes.static_solution import StaticSolution
from femrs.common.arrays import Array


def compute_static_forces(edition: Edition, solution: StaticSolution) -> dict[str, Array]:
    """Set V along the axis of `solution`, which is for a unit base shear, and return the static storey columns."""
    building = solution.building
    sheet = edition.sheets[solution.axis]
    sheet.calculation.part = STATIC
    edition.add_static_shear(sheet)
    V = sheet["V"]
    storey_bottoms = (building.heights - building.storeys.height) / building.heights[building.roof]
    overturning_factors = edition.compute_overturning_factors(sheet, storey_bottoms)
    return {
        "weight": building.weights,
        "static_force": V * solution.floor_forces,
        "static_shear": V * solution.get_storey_results("shear"),
        "static_overturning": V * solution.get_storey_results("overturning") * overturning_factors,
    }
