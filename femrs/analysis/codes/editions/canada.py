"""The provisions that the editions of Canada's National Building Code share (Division B, 4.1.8)."""

from __future__ import annotations

from abc import abstractmethod
from collections.abc import Sequence
from typing import ClassVar

import numpy as np

from femrs.analysis.codes import irregularity_measures as measures
from femrs.analysis.codes.building import Building
from femrs.analysis.codes.calculation_sheet import Sheet
from femrs.analysis.codes.editions.base import FRAMES, WALLS, Edition, Importance, ModalBaseShear
from femrs.analysis.codes.irregularity_measures import Finding
from femrs.analysis.codes.static_solution import StaticSolution
from femrs.common.arrays import Array

# Each system's kind, Rd and Ro.
SYSTEMS = {
    "ductile coupled walls": ("coupled walls", 4.0, 1.7),
    "ductile partially coupled walls": ("walls", 3.5, 1.7),
    "ductile shear walls": ("walls", 3.5, 1.6),
    "moderately ductile shear walls": ("walls", 2.0, 1.4),
    "conventional shear walls": ("walls", 1.5, 1.3),
    "ductile concrete frames": ("concrete frame", 4.0, 1.7),
    "moderately ductile concrete frames": ("concrete frame", 2.5, 1.4),
    "conventional concrete frames": ("concrete frame", 1.5, 1.3),
    "ductile steel frames": ("steel frame", 5.0, 1.5),
    "moderately ductile steel frames": ("steel frame", 3.5, 1.5),
    "limited ductility steel frames": ("steel frame", 2.0, 1.3),
    "conventional steel frames": ("steel frame", 1.5, 1.3),
    "moderately ductile concentric braces": ("braced", 3.0, 1.3),
    "limited ductility concentric braces": ("braced", 2.0, 1.3),
    "conventional braces": ("braced", 1.5, 1.3),
    "ductile eccentric braces": ("braced", 4.0, 1.5),
    "ductile steel plate walls": ("walls", 5.0, 1.6),
    "other": ("other", 1.0, 1.0),
}
IRREGULARITIES = {
    "stiffness": "Vertical stiffness irregularity (Type 1)",
    "weight": "Weight (mass) irregularity (Type 2)",
    "geometry": "Vertical geometric irregularity (Type 3)",
    "in-plane": "In-plane discontinuity (Type 4)",
    "out-of-plane": "Out-of-plane offsets (Type 5)",
    "weak-storey": "Discontinuity in capacity (Type 6)",
    "torsion": "Torsional sensitivity (Type 7)",
    "non-orthogonal": "Non-orthogonal systems (Type 8)",
}
SPECTRUM_LABEL = "Design spectral acceleration"
_MAX_TORSIONAL_SENSITIVITY = 1.7
# The empirical period formula, and the multiple of it that the computed period may reach.
_PERIOD_FORMULAS = {
    "concrete frame": ("0.075*hn^0.75", 1.5),
    "steel frame": ("0.085*hn^0.75", 1.5),
    "braced": ("0.025*hn", 2.0),
}
_DRIFT_LIMITS = {"post-disaster": 0.01, "high": 0.02, "normal": 0.025, "low": 0.025}  # by importance category
_DEFLECTION_SHEAR_DIFFERS = "Vdef < V or Vdef > V"  # formulas have no "not equal"


class Canadian(Edition):
    """The base of the Canadian editions. `base.Edition` documents the hooks.

    These editions also set Ta, their own symbol for T, and Td and Vdef, the period and base shear for deflections.
    """

    system_factor_labels: ClassVar = {
        "Rd": "Ductility-related force modification factor",
        "Ro": "Overstrength-related force modification factor",
    }
    importance = Importance("IE", {"low": 0.8, "normal": 1.0, "high": 1.3, "post-disaster": 1.5}, "normal")
    labels: ClassVar = {
        "importance": "Earthquake importance factor",
        "system": "Seismic force resisting system (SFRS)",
        "weight": "Seismic weight",
        "drift": "Interstorey drift",
    }
    other_period_limit: ClassVar[float]  # the multiple of the empirical period for the system "other"
    low_rise_irregularities: ClassVar[set[str]]  # those with which a low building may use the static procedure
    low_seismicity: ClassVar[str]  # the condition, as a formula
    later_factors: ClassVar[tuple[str, ...]] = ("Te", "cap", "Mv", "J", "least", "e", "amplification", "limit")
    mass_shifts_depend_on_results = True
    is_dynamic_required = False

    def add_period(self, sheet: Sheet) -> None:
        """Set the period for forces, which is limited by the empirical period, and the period Td for deflections."""
        kind = self.get_system_kind(sheet)
        clause = self.clauses["period" if kind in (*WALLS, "concrete frame") else "other periods"]
        default_limit = self.other_period_limit if kind == "other" else 2.0
        formula, limit = _PERIOD_FORMULAS.get(kind, ("0.05*hn^0.75", default_limit))
        sheet.add_factor("Empirical fundamental period", "Te", formula, clause, "s")
        sheet.add_factor("Upper limit on the period as a multiple of Te", "cap", limit, clause)
        sheet["T"] = sheet.add_equation("Fundamental lateral period for forces", "Ta = min(T1, cap*Te)", clause, "s")
        formula = self.get_deflection_period_formula(sheet)
        # The step is shown only where it differs from the period for forces.
        target = sheet if sheet.is_true(f"{formula} > Ta") else sheet.make_scratch_sheet()
        label = "Fundamental lateral period for deflections"
        sheet["Td"] = target.add_equation(label, f"Td = {formula}", self.clauses["deflection period"], "s")

    def get_deflection_period_formula(self, sheet: Sheet) -> str:
        """Return the formula of the period that deflections may use."""
        return "T1"

    def compute_force_pattern(self, sheet: Sheet) -> tuple[float, float]:
        """Return a linear distribution, and Ft/V."""
        formula = "min(0.07*Ta, 0.25)" if sheet.is_true("Ta > 0.7") else "0"
        return 1.0, sheet.make_scratch_sheet().add_equation("", f"share = {formula}")

    def find_irregularities(self, building: Building, solutions: Sequence[StaticSolution]) -> dict[str, Finding]:
        """Return the findings for Types 1, 2, 3 and 7 of Table 4.1.8.6."""
        return {
            "stiffness": self.find_stiffness_irregularity(building, solutions),
            "weight": measures.find_mass_irregularity(building, 1.5),
            "geometry": measures.find_geometric_irregularity(building, 1.3, self.is_wall_system),
            "torsion": measures.find_torsional_irregularity(
                building, solutions, 0.10, _MAX_TORSIONAL_SENSITIVITY, of_drifts=False
            ),
        }

    def find_stiffness_irregularity(self, building: Building, solutions: Sequence[StaticSolution]) -> Finding:
        """Return the finding for Type 1."""
        return self._compare_storey_stiffnesses(building, solutions, (True, True))

    def _compare_storey_stiffnesses(
        self, building: Building, solutions: Sequence[StaticSolution], is_axis_checked: Sequence[bool]
    ) -> Finding:
        """Compare each storey's stiffness with the storeys above and below it.

        Shear over drift falls with height in every cantilever, so walls and braces are judged by their racking
        stiffness. That measure misses a frame's beams, so frames use shear over drift. A fixed base must not make the
        second storey look soft, so a frame is softer than the storeys below only if both measures agree.
        """
        is_frame = np.array([[self.get_system_kind(sheet) in FRAMES] for sheet in self.sheets])
        stiffnesses = np.array([building.racking_stiffness, measures.compute_storey_stiffness(building, solutions)])
        ratios = []
        for count in (1, 3):
            racking_to_above, to_above = measures.divide_by_next_storeys(building, stiffnesses, True, count)
            racking_to_below, to_below = measures.divide_by_next_storeys(building, stiffnesses, False, count)
            for_frames = np.fmin(to_above, np.fmax(to_below, racking_to_below))
            by_axis = np.where(is_frame, for_frames, np.fmin(racking_to_above, racking_to_below))
            ratios.append(np.where(np.array(is_axis_checked)[:, None], by_axis, np.nan))
        measure = "The ratio of storey stiffness to that of an adjacent storey"
        return measures.compare_stiffness_ratios(building, ratios[0], ratios[1], measure, (0.7, 0.8))

    @abstractmethod
    def compute_higher_mode_factors(self, sheet: Sheet, period: float) -> tuple[float, float]:
        """Return the higher mode factor Mv and the base overturning moment reduction factor J."""

    @abstractmethod
    def get_shear_limits(self, sheet: Sheet) -> tuple[float, str]:
        """Return the period that gives the minimum base shear, and the maximum one's acceleration formula or ""."""

    def add_static_shear(self, sheet: Sheet) -> None:
        """Set V, the top force Ft, J, and the base shear Vdef for deflections."""
        self._add_base_shear(sheet)
        label = "Concentrated force at the top"
        clause = self.clauses["forces"]
        if sheet.is_true("Ta > 0.7"):
            sheet.add_equation(label, "Ft = min(0.07*Ta, 0.25)*V", clause, "force")
        else:
            sheet.add_value(label, "Ft", 0, clause, "force", "Ta does not exceed 0.7 s")
        self.add_force_distribution(sheet, "(V - Ft)*Wx*hx/sum(Wi*hi), plus Ft at the roof", clause)
        _, J = self.compute_higher_mode_factors(sheet, sheet["Ta"])
        note = "Jx increases to 1 at 0.6*hn"
        sheet.add_factor("Base overturning moment reduction factor", "J", J, self.clauses["J"], note=note)

        scratch = sheet.make_scratch_sheet()
        scratch["Ta"] = sheet["Td"]
        sheet["Vdef"] = self._add_base_shear(scratch)
        if sheet.is_true(_DEFLECTION_SHEAR_DIFFERS):
            clause = self.clauses["deflection period"]
            note = "V computed with Td in place of Ta"
            sheet.add_value("Static base shear for deflections", "Vdef", sheet["Vdef"], clause, "force", note)

    def _add_base_shear(self, sheet: Sheet) -> float:
        """Set and return V at the sheet's period Ta, within its minimum and maximum."""
        clause = self.clauses["shear"]
        long_period, max_acceleration = self.get_shear_limits(sheet)
        acceleration = self.compute_acceleration(sheet["Ta"])
        sheet.add_value(f"{SPECTRUM_LABEL} at Ta", "S(Ta)", acceleration, self.clauses["spectrum"], "g")
        Mv, _ = self.compute_higher_mode_factors(sheet, sheet["Ta"])
        note = f"{self.get_system_kind(sheet)}, for Ta and the spectral ratio"
        sheet.add_factor("Higher mode factor", "Mv", Mv, self.clauses["Mv"], note=note)
        sheet.add_equation("Base shear from the spectrum", "V0 = S(Ta)*Mv*IE*W/(Rd*Ro)", clause, "force")

        long_S = f"S({long_period:.1f})"
        long_Mv = f"Mv({long_period:.1f})"
        sheet[long_S] = self.compute_acceleration(long_period)
        sheet[long_Mv] = sheet.get_override("Mv") or self.compute_higher_mode_factors(sheet, long_period)[0]
        sheet.add_equation("Minimum base shear", f"Vmin = {long_S}*{long_Mv}*IE*W/(Rd*Ro)", clause, "force")
        equation = "V = max(V0, Vmin)"
        if max_acceleration:
            sheet.add_equation("Maximum base shear", f"Vmax = {max_acceleration}*IE*W/(Rd*Ro)", clause, "force")
            equation = "V = max(min(V0, Vmax), Vmin)"
        return sheet.add_equation("Static base shear (lateral earthquake force)", equation, clause, "force")

    def compute_overturning_factors(self, sheet: Sheet, heights: Array) -> Array:
        """Return Jx, which increases from J at the base to 1 at 0.6*hn."""
        return np.interp(heights, [0, 0.6], [sheet["J"], 1])

    def decide_static_procedure(self) -> bool:
        """Return whether 4.1.8.7 permits the equivalent static force procedure, and set `is_dynamic_required`."""
        self.sheet["Ta"] = max(sheet["Ta"] for sheet in self.sheets)
        is_permitted = self._add_static_procedure_criteria()
        self.is_dynamic_required = not is_permitted
        return is_permitted

    def _add_static_procedure_criteria(self) -> bool:
        sheet = self.sheet
        clause = self.clauses["static"]
        label = "Equivalent static force procedure"
        if sheet.add_decision(
            f"{label} for low seismicity", self.low_seismicity, clause, "permitted", "does not apply"
        ):
            return True
        if not self.present_irregularities:
            label += " for a regular structure"
            return sheet.add_decision(label, "hn < 60 and Ta < 2", clause, "permitted", "not permitted")
        if self.present_irregularities <= self.low_rise_irregularities:
            label += " for a low irregular structure"
            return sheet.add_decision(label, "hn < 20 and Ta < 0.5", clause, "permitted", "not permitted")
        note = f"irregularities: {', '.join(sorted(self.present_irregularities))}"
        sheet.add_finding(label, "not permitted", clause, note)
        return False

    @abstractmethod
    def get_prohibited_irregularities(self) -> set[str]:
        """Return the irregularities that 4.1.8.10 does not permit at this site and importance."""

    def check_restrictions(self, building: Building, solutions: Sequence[StaticSolution]) -> None:
        """Check for prohibited irregularities, for a weak storey's design forces, and for the coupling of walls."""
        clause = self.clauses["restrictions"]
        prohibited = self.get_prohibited_irregularities()
        present = sorted(self.present_irregularities & prohibited)
        self.sheet.add_finding("Prohibited irregularities", ", ".join(present) or "none", clause, passed=not present)
        for sheet, solution in zip(self.sheets, solutions, strict=True):
            if "weak-storey" in self.present_irregularities - prohibited:
                sheet.add_check("Unreduced forces for a weak storey (override Rd and Ro)", "Rd*Ro <= 1", clause)
            if self.get_system_kind(sheet) == "coupled walls":
                self._check_degree_of_coupling(sheet, solution)

    def _check_degree_of_coupling(self, sheet: Sheet, solution: StaticSolution) -> None:
        """Check the coupled wall with the largest overturning moment, if the model has one."""
        layout = solution.building.recovery.layout
        overturning, by_axial_forces, _ = solution.results[layout.get_indices("coupled_walls")[:, solution.axis]].T
        if not overturning.any():
            return
        wall = int(abs(overturning).argmax())
        name = layout.tables["coupled_walls"][0][wall]
        note = f"the share of the overturning moment of {name} that axial forces resist, under the static forces"
        sheet.add_value("Degree of coupling", "share", by_axial_forces[wall] / overturning[wall], note=note)
        sheet.add_check("Minimum degree of coupling for coupled walls", "share >= 0.66", self.clauses["coupled"])

    def find_mass_shift_objection(self) -> str:
        """Return an objection if the building is torsionally sensitive."""
        if self.sheet.is_true(f"B < {_MAX_TORSIONAL_SENSITIVITY}"):
            return ""
        return f"B = {self.sheet['B']:.3f} is not less than {_MAX_TORSIONAL_SENSITIVITY}"

    def add_design_elastic_shear(self, sheet: Sheet) -> str:
        """Add any adjustment of Ve, and return the symbol of the elastic base shear that Vd is computed from."""
        return "Ve"

    def add_scale_factors(self, sheet: Sheet, modal_shear: ModalBaseShear) -> None:
        """Scale up to 0.8*V, or to V for an irregular structure that requires dynamic analysis."""
        clause = self.clauses["scale"]
        if not self.present_irregularities:
            minimum, note = 0.8, "regular structure"
        elif self.is_dynamic_required:
            minimum, note = 1.0, "irregular structure that requires dynamic analysis"
        else:
            minimum, note = 0.8, "irregular structure that does not require dynamic analysis"
        reduced = f"{self.add_design_elastic_shear(sheet)}*IE/(Rd*Ro)"
        sheet.add_factor("Minimum design base shear as a fraction of V", "least", minimum, clause, note=note)
        sheet.add_equation("Design base shear", f"Vd = max({reduced}, least*V)", clause, "force")
        sheet.add_equation("Scale factor for forces", "scale = Vd/Ve", clause)
        formula = f"max({reduced}, least*Vdef)/Ve" if sheet.is_true(_DEFLECTION_SHEAR_DIFFERS) else "scale"
        sheet.add_equation("Scale factor for deflections", f"drift_scale = {formula}", clause)

    def get_directional_rule(self) -> tuple[str, str]:
        """Return the 100/30 rule for a non-orthogonal system, unless seismicity is low, and otherwise CQC3."""
        if "non-orthogonal" in self.present_irregularities and not self.sheet.is_true(self.low_seismicity):
            return "100/30", "the system is non-orthogonal"
        return "cqc3", ""

    def compute_torque_offsets(self, sheet: Sheet, solution: StaticSolution) -> list[Array]:
        """Return 10 % of each floor's width."""
        label = "Accidental eccentricity as a fraction of the plan dimension D"
        eccentricity = sheet.add_factor(label, "e", 0.10, self.clauses["torsion"])
        return [eccentricity * solution.building.get_widths(solution.axis)]

    def get_amplification_formula(self) -> str:
        """Return the formula of the factor from elastic to anticipated deflections."""
        return "Rd*Ro/IE"

    def add_drift_factors(self, sheet: Sheet) -> bool:
        """Set the amplification and the limit for the importance category. Drifts are checked at the edges."""
        formula = self.get_amplification_formula()
        sheet.add_factor(
            "Amplification of elastic deflections", "amplification", formula, self.clauses["amplification"]
        )
        note = f"importance category {self.category}"
        limit = _DRIFT_LIMITS[self.category]
        sheet.add_factor("Limit on the interstorey drift ratio", "limit", limit, self.clauses["drift"], note=note)
        return True

    def check_stability(self, sheet: Sheet, has_p_delta: bool) -> None:
        """Check that the model includes P-delta, and that theta does not exceed 0.4. Nothing is amplified."""
        if sheet is self.sheets[0]:  # once for both axes
            finding = "included" if has_p_delta else "not included"
            hint = "" if has_p_delta else "set analysis.p_delta"
            label = "P-delta effects in the model"
            self.sheet.add_finding(label, finding, self.clauses["modelling"], hint, passed=has_p_delta)
        clause = self.clauses["stability"]
        sheet.add_equation("Stability factor", "theta = theta_e*Rd/IE", clause)
        sheet.add_check("Stability check", "theta <= 0.4", clause)
        sheet["second_order"] = 1
        if sheet.is_true("theta > 0.1"):
            note = "where theta exceeds 0.1, the Commentary multiplies the required storey strength by 1 + theta"
            sheet.add_finding("Strength increase for P-delta effects after yielding", "not applied", clause, note)
