"""The procedure that every code follows, from the seismic weight to the drift check.

This module only runs the steps in order and collects their results. Each step has its own module.
"""

from __future__ import annotations

from collections.abc import Iterable
from typing import Protocol

import numpy as np

from femrs.analysis.accidental_torsion import CENTERED, DEFAULT_ECCENTRICITY, MassShift, build_shifts
from femrs.analysis.codes.base_shear_scaling import ScaledModalAnalysis
from femrs.analysis.codes.building import Building
from femrs.analysis.codes.calculation_sheet import DRIFT, IRREGULAR, PARTS, SCALING
from femrs.analysis.codes.drift_check import check_storey_drift, compute_design_drift_ratios
from femrs.analysis.codes.editions.base import Edition
from femrs.analysis.codes.irregularity_check import check_irregularities
from femrs.analysis.codes.modal_requirements import check_mass_participation, choose_directional_rule
from femrs.analysis.codes.stability_check import StoreyLoads, check_stability
from femrs.analysis.codes.static_forces import compute_static_forces
from femrs.analysis.codes.static_solution import StaticSolution, solve_together
from femrs.analysis.codes.torsion import (
    MASS_SHIFT,
    choose_torsion_method,
    compute_static_torques,
    compute_torsional_sensitivity,
)
from femrs.analysis.codes.weight_and_period import add_periods, add_weight_and_height
from femrs.common.arrays import Array, Sparse
from femrs.inputs.schema.code import STATIC_CASES
from femrs.results.storage.code import SCOPE, AxisDesign, CodeDesign
from femrs.results.storage.schema import ModeData


class MassPositions(Protocol):
    """The source of the modes and the mass matrix of each accidental-eccentricity case."""

    def solve_modes(self, shift: MassShift) -> ModeData:
        """Return the modes with the masses in this position."""

    def solve_positions(self, shifts: Iterable[MassShift]) -> None:
        """Solve for the modes of these positions together, which is quicker than one by one."""

    def get_mass(self, shift: MassShift) -> Sparse:
        """Return the mass matrix with the masses in this position."""


class CodeProcedure:
    """One edition's procedure on one building. The constructor runs all the steps.

    The steps run in the order in which they depend on each other. The sheet is sorted afterwards, into the order in
    which a checker reads it.

    Attributes
    ----------
    unit_solutions
        For each axis, the static solution under the code's force pattern with a unit base shear.
    storey_columns
        For each axis, the (floors,) columns of the code's storey table, by name.
    load_cases
        The (DOFs,) forces of the static load cases that the code adds, by name.
    dynamic
        The scaled modal response.
    """

    def __init__(self, edition: Edition, building: Building, positions: MassPositions, loads: StoreyLoads) -> None:
        self.edition = edition
        self.building = building
        self._calculation = edition.sheet.calculation
        self.storey_columns: list[dict[str, Array]] = [{}, {}]
        self.load_cases: dict[str, Array] = {}

        centered_modes = positions.solve_modes(CENTERED)
        add_weight_and_height(edition, building)
        add_periods(edition, building, centered_modes)
        self.unit_solutions = [
            StaticSolution.from_force_pattern(building, axis, *edition.compute_force_pattern(sheet))
            for axis, sheet in enumerate(edition.sheets)
        ]
        solve_together([case for lateral in self.unit_solutions for case in (lateral, lateral.full_width_torques)])
        self.irregularities = check_irregularities(edition, building, self.unit_solutions)
        self._add_static_forces()
        self.is_static_allowed = self._check_restrictions()
        self.torsion_method = self._choose_torsion_method()
        self.dynamic = self._scale_modal_response(positions)
        self.directional, self.minor = choose_directional_rule(edition)
        self._add_static_torques()
        self._check_stability_and_drift(loads)
        self._add_design_storey_forces()
        self._calculation.part = SCOPE
        edition.sheet.add_finding("Provisions not checked or applied", edition.describe_omissions())

    def _add_static_forces(self) -> None:
        for axis, solution in enumerate(self.unit_solutions):
            self.storey_columns[axis] |= compute_static_forces(self.edition, solution)
            self.load_cases[STATIC_CASES[axis]] = self.edition.sheets[axis]["V"] * solution.forces

    def _check_restrictions(self) -> bool:
        """Check the limits on systems, heights and irregularities. Return whether the static procedure is permitted."""
        self._calculation.part = IRREGULAR
        is_static_allowed = self.edition.decide_static_procedure()
        self.edition.check_restrictions(self.building, self.unit_solutions)
        return is_static_allowed

    def _choose_torsion_method(self) -> str:
        edge_ratios = compute_torsional_sensitivity(self.edition, self.unit_solutions)
        for columns, ratios in zip(self.storey_columns, edge_ratios, strict=True):
            columns["edge_ratio"] = ratios
        return choose_torsion_method(self.edition)

    def _scale_modal_response(self, positions: MassPositions) -> ScaledModalAnalysis:
        shifts = build_shifts(DEFAULT_ECCENTRICITY) if self.torsion_method == MASS_SHIFT else [CENTERED]
        positions.solve_positions(shifts)
        mode_sets = [positions.solve_modes(shift) for shift in shifts]
        check_mass_participation(self.edition, mode_sets)
        self._calculation.part = SCALING
        return ScaledModalAnalysis.from_modes(
            self.edition, self.building, mode_sets, [positions.get_mass(shift) for shift in shifts]
        )

    def _add_static_torques(self) -> None:
        for name, solution in zip(STATIC_CASES[2:], self.unit_solutions, strict=True):
            self.load_cases[name] = compute_static_torques(self.edition, solution, self.torsion_method, self.dynamic)

    def _check_stability_and_drift(self, loads: StoreyLoads) -> None:
        edition = self.edition
        self._calculation.part = DRIFT
        drifts_at_edges = [edition.add_drift_factors(sheet) for sheet in edition.sheets]
        # Both axes are amplified before either is checked, because each drift combines both directions of excitation.
        for axis, sheet in enumerate(edition.sheets):
            self.storey_columns[axis]["stability"] = check_stability(edition, self.unit_solutions[axis], loads)
            self.dynamic.amplify(axis, sheet["amplification"], sheet["second_order"])
        for axis, at_edges in enumerate(drifts_at_edges):
            drifts = compute_design_drift_ratios(
                self.building, self.dynamic, axis, at_edges, self.directional, self.minor
            )
            check_storey_drift(edition, self.building, axis, drifts, at_edges)
            self.storey_columns[axis]["drift_ratio"] = drifts

    def _add_design_storey_forces(self) -> None:
        for axis, sheet in enumerate(self.edition.sheets):
            for quantity in ("shear", "overturning"):
                rows = self.building.get_storey_rows(f"{quantity}_{sheet.axis}")
                self.storey_columns[axis][quantity] = self.dynamic.compute_forces(
                    self.building.recovery.operator[rows], axis
                )

    def build_result(self, comparisons: dict[str, CodeDesign]) -> CodeDesign:
        """Return the design as it is saved and handed to users, with the designs that it is compared with."""
        return CodeDesign(
            edition=self.edition.name,
            weight=self.edition.sheet["W"],
            torsional_sensitivity=self.edition.sheet["B"],
            accidental_torsion=self.torsion_method,
            static_allowed=self.is_static_allowed,
            irregularities=self.irregularities,
            x=self._build_axis_result(0),
            y=self._build_axis_result(1),
            steps=sorted(self._calculation.steps, key=lambda step: PARTS.index(step.part)),
            compare=comparisons,
        )

    def _build_axis_result(self, axis: int) -> AxisDesign:
        sheet = self.edition.sheets[axis]
        scalings = self.dynamic.scalings[axis]
        columns = self.storey_columns[axis]
        return AxisDesign(
            **vars(scalings[CENTERED.name]),
            period=sheet["T"],
            amplification=sheet["amplification"],
            second_order=sheet["second_order"],
            drift_limit=sheet["limit"],
            positions=scalings,
            storeys={name: np.where(self.building.is_storey, values, np.nan) for name, values in columns.items()},
        )
