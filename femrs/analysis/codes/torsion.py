"""Accidental torsion under a code: the torsional sensitivity, the choice of method, and the static torques.

The shifted masses of the other method are built by `femrs.analysis.accidental_torsion`.
"""

from __future__ import annotations

from collections.abc import Sequence

import numpy as np

from femrs.analysis.codes.base_shear_scaling import ScaledModalAnalysis
from femrs.analysis.codes.calculation_sheet import NO_CLAUSE, TORSION
from femrs.analysis.codes.editions.base import Edition
from femrs.analysis.codes.static_solution import StaticSolution
from femrs.common.arrays import Array
from femrs.common.messages import InputError

MASS_SHIFT = "mass-shift"
STATIC_TORQUES = "static-torques"
_SENSITIVITY_ECCENTRICITY = 0.10  # of the floor's width, as in the Canadian codes' definition of B


def compute_torsional_sensitivity(edition: Edition, solutions: Sequence[StaticSolution]) -> Array:
    """Set the torsional sensitivity B, and return the (2, floors) edge ratios whose maximum it is."""
    edition.sheet.calculation.part = TORSION
    ratios = np.array([solution.compute_edge_ratios(_SENSITIVITY_ECCENTRICITY) for solution in solutions])
    axis, floor = np.unravel_index(np.nanargmax(np.round(ratios, 9)), ratios.shape)
    location = f"{solutions[0].building.names[floor]} along {'XY'[axis]}"
    note = f"maximum over average edge displacement, with the static forces at +-0.10 D; at {location}"
    clause = edition.clauses.get("B", NO_CLAUSE)
    edition.sheet.add_value("Torsional sensitivity", "B", ratios[axis, floor], clause, note=note)
    return ratios


def choose_torsion_method(edition: Edition) -> str:
    """Return MASS_SHIFT or STATIC_TORQUES: the user's choice, or else mass shifts if the code permits them."""
    sheet = edition.sheet
    sheet.calculation.part = TORSION
    clause = edition.clauses["torsion"]
    objection = edition.find_mass_shift_objection()
    method = _select_method(edition, objection)
    finding = "centers of mass shifted by +-0.05 D" if method == MASS_SHIFT else "static torques"
    note = f"mass shifts are not permitted, because {objection}" if objection else "both methods are permitted"
    sheet.add_finding("Method for accidental torsion", finding, clause, note)
    return method


def check_torsion_method(edition: Edition) -> None:
    """Raise InputError if the keys for accidental torsion will be rejected whatever the results of the analysis."""
    if not edition.mass_shifts_depend_on_results:
        _select_method(edition, edition.find_mass_shift_objection())
    elif edition.code.accidental_torsion:
        _select_method(edition, objection="")


def _select_method(edition: Edition, objection: str) -> str:
    """Return the method for accidental torsion, given the code's objection to mass shifts, if it has one."""
    clause = edition.clauses["torsion"]
    default = STATIC_TORQUES if objection else MASS_SHIFT
    method = str(edition.code.accidental_torsion or default)
    if method == MASS_SHIFT and objection:
        problem = (
            f"{edition.name} {clause.number} does not allow mass shifts here, because {objection}. "
            'Use "static-torques", or remove this key.'
        )
        raise InputError(problem, *edition.place, "accidental_torsion")
    if method == MASS_SHIFT and "e" in edition.sheet.calculation.overrides:
        problem = 'e offsets the static forces, not the masses. To use it, set accidental_torsion = "static-torques".'
        raise InputError(problem, *edition.place, "override", "e")
    return method


def compute_static_torques(
    edition: Edition, solution: StaticSolution, method: str, dynamic: ScaledModalAnalysis
) -> Array:
    """Return the (DOFs,) forces of the static procedure's accidental torques, for the axis of `solution`.

    They become a load case under either method. With STATIC_TORQUES they are also added to the response `dynamic`.
    """
    axis = solution.axis
    sheet = edition.sheets[axis]
    sheet.calculation.part = TORSION
    if method != STATIC_TORQUES:
        sheet = sheet.make_scratch_sheet()
    cases = [solution.build_torque_case(offsets) for offsets in edition.compute_torque_offsets(sheet, solution)]
    if method == STATIC_TORQUES:
        clause = edition.clauses["torsion"]
        for_forces, for_deflections = edition.get_torque_shear_formulas(sheet)
        label = "Base shear used for the accidental torques"
        force_shear = sheet.add_equation(f"{label} (forces)", f"Vtor = {for_forces}", clause, "force")
        deflection_shear = sheet.add_equation(
            f"{label} (deflections)", f"Vtor_def = {for_deflections}", clause, "force"
        )
        dynamic.torques[axis] = force_shear * np.column_stack([case.state for case in cases])
        dynamic.torque_deflection_scales[axis] = deflection_shear / force_shear
    return sheet["V"] * cases[0].forces
