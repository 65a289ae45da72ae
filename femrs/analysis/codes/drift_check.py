"""The storey drift check: the design drift ratio of each storey, against the code's limit.

Each edition supplies the deflection amplification and the limit, in `add_drift_factors` and `compute_drift_limits`.
"""

from __future__ import annotations

import numpy as np

from femrs.analysis.codes.base_shear_scaling import ScaledModalAnalysis
from femrs.analysis.codes.building import Building
from femrs.analysis.codes.calculation_sheet import DRIFT
from femrs.analysis.codes.editions.base import Edition
from femrs.common.arrays import Array


def compute_design_drift_ratios(
    building: Building, dynamic: ScaledModalAnalysis, axis: int, at_edges: bool, directional: str, minor: float
) -> Array:
    """Return the (floors,) design storey drift ratios along one axis, from the scaled and amplified modal response.

    They are taken at the worse edge of each floor if `at_edges`, and otherwise at its center of mass.
    """
    if at_edges:
        recovery = building.recovery
        drift_ratio_rows = recovery.layout.get_indices("edges")[:, 2 + axis]
        operator = recovery.operator[drift_ratio_rows.ravel()]
    else:
        operator = building.center_drift_operators[axis]
    return dynamic.compute_deflections(operator, directional, minor).reshape(len(building.names), -1).max(axis=1)


def check_storey_drift(edition: Edition, building: Building, axis: int, drift_ratios: Array, at_edges: bool) -> None:
    """Add the check of the governing storey, which is the one with the highest ratio of drift to limit."""
    sheet = edition.sheets[axis]
    sheet.calculation.part = DRIFT
    limits = edition.compute_drift_limits(sheet, building, axis)
    floor = int(np.where(building.is_storey, np.round(drift_ratios / limits, 9), -1).argmax())
    location = "an edge" if at_edges else "the center of mass"
    note = f"storey below {building.names[floor]}, at {location}"
    drift = edition.labels["drift"]
    sheet.add_value(f"Design {drift.lower()} ratio", "drift", drift_ratios[floor], note=note)
    limit = "limit" if limits[floor] == sheet["limit"] else f"{limits[floor]:g}"
    sheet.add_check(f"{drift} check", f"drift <= {limit}", edition.clauses["drift"])
