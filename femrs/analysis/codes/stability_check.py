"""The P-delta stability check: the stability coefficient of each storey, and the amplification that follows."""

from __future__ import annotations

from typing import NamedTuple

import numpy as np

from femrs.analysis.codes.calculation_sheet import DRIFT
from femrs.analysis.codes.editions.base import Edition
from femrs.analysis.codes.static_solution import StaticSolution
from femrs.common.arrays import Array, divide_safely


class StoreyLoads(NamedTuple):
    """The vertical load that each storey carries, as (floors,) arrays."""

    gravity: Array  # the P of the stability coefficient
    p_delta: Array | None  # the load in the model's own geometric stiffness, if it has one


def check_stability(edition: Edition, solution: StaticSolution, loads: StoreyLoads) -> Array:
    """Check the worst storey along the axis of `solution`, and return the (floors,) stability coefficients.

    This sets the first-order elastic coefficient theta_e, from which the edition sets theta and second_order.
    """
    building = solution.building
    sheet = edition.sheets[solution.axis]
    sheet.calculation.part = DRIFT
    shears = solution.get_storey_results("shear")
    drift_ratios = solution.drift_ratios
    flexibility = np.where(building.is_storey, abs(divide_safely(drift_ratios, shears)), 0)
    coefficients = loads.gravity * flexibility
    if loads.p_delta is not None:
        # The model's drifts include P-delta, but the codes define the coefficient with first-order drifts.
        coefficients = coefficients / (1 + loads.p_delta * flexibility)

    floor = int(np.round(coefficients, 12).argmax())
    sheet["P"] = loads.gravity[floor]
    sheet["Vs"] = abs(sheet["V"] * shears[floor]) or 1.0
    sheet["drift_ratio"] = abs(sheet["V"] * drift_ratios[floor])
    meaning = f"gravity load times drift ratio over shear, in the storey below {building.names[floor]}"
    if loads.p_delta is None:
        sheet.add_equation(f"Elastic stability coefficient ({meaning})", "theta_e = P*drift_ratio/Vs")
    else:
        sheet.add_equation(f"Elastic stability coefficient with P-delta ({meaning})", "theta_m = P*drift_ratio/Vs")
        fraction = loads.p_delta[floor] / loads.gravity[floor]
        sheet.add_value("Fraction of the gravity load in the model's P-delta", "seen", fraction)
        sheet.add_equation("First-order elastic stability coefficient", "theta_e = theta_m/(1 + seen*theta_m)")
    edition.check_stability(sheet, has_p_delta=loads.p_delta is not None)
    return coefficients * divide_safely(sheet["theta"], sheet["theta_e"])
