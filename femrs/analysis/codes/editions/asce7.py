"""ASCE 7-16 and 7-22, chapter 12. `base.Edition` documents the hooks."""

from __future__ import annotations

from collections.abc import Sequence
from typing import ClassVar

import numpy as np

from femrs.analysis.codes import irregularity_measures as measures
from femrs.analysis.codes.building import Building
from femrs.analysis.codes.calculation_sheet import Sheet, cite_second_hand, cite_unchecked
from femrs.analysis.codes.editions import asce7_site
from femrs.analysis.codes.editions.base import FRAMES, Edition, Importance, ModalBaseShear, StructuralSystem
from femrs.analysis.codes.irregularity_measures import Finding
from femrs.analysis.codes.static_solution import StaticSolution
from femrs.common.arrays import Array

_TABLE = cite_second_hand("Table 12.2-1")
_SYSTEMS = {
    "special concrete bearing walls": StructuralSystem("walls", (5, 2.5, 5), _TABLE),
    "ordinary concrete bearing walls": StructuralSystem("walls", (4, 2.5, 4), _TABLE),
    "special concrete walls": StructuralSystem("walls", (6, 2.5, 5), _TABLE),
    "ordinary concrete walls": StructuralSystem("walls", (5, 2.5, 4.5), _TABLE),
    "special concrete walls with special frames": StructuralSystem("wall-frame", (7, 2.5, 5.5), _TABLE),
    "special concrete frames": StructuralSystem("concrete frame", (8, 3, 5.5), _TABLE),
    "intermediate concrete frames": StructuralSystem("concrete frame", (5, 3, 4.5), _TABLE),
    "ordinary concrete frames": StructuralSystem("concrete frame", (3, 3, 2.5), _TABLE),
    "special steel frames": StructuralSystem("steel frame", (8, 3, 5.5), _TABLE),
    "intermediate steel frames": StructuralSystem("steel frame", (4.5, 3, 4), _TABLE),
    "ordinary steel frames": StructuralSystem("steel frame", (3.5, 3, 3), _TABLE),
    "special concentric braces": StructuralSystem("braced", (6, 2, 5), _TABLE),
    "ordinary concentric braces": StructuralSystem("braced", (3.25, 2, 3.25), _TABLE),
    "eccentric braces": StructuralSystem("eccentric", (8, 2, 4), _TABLE),
    "buckling-restrained braces": StructuralSystem("eccentric", (8, 2.5, 5), _TABLE),
}
_PERIOD_FORMULAS = {"steel frame": "0.0724*hn^0.8", "concrete frame": "0.0466*hn^0.9", "eccentric": "0.0731*hn^0.75"}
_HORIZONTAL_IRREGULARITIES = {
    "torsion": "Torsional irregularity (horizontal Type 1)",
    "re-entrant": "Reentrant corner irregularity (horizontal Type 2)",
    "diaphragm": "Diaphragm discontinuity irregularity (horizontal Type 3)",
    "out-of-plane": "Out-of-plane offset irregularity (horizontal Type 4)",
    "non-orthogonal": "Nonparallel system irregularity (horizontal Type 5)",
}
_VERTICAL_IRREGULARITIES = {
    "stiffness": "Soft storey irregularity",
    "weight": "Weight (mass) irregularity",
    "geometry": "Vertical geometric irregularity",
    "in-plane": "In-plane discontinuity irregularity",
    "weak-storey": "Weak storey irregularity",
}
# The irregularities with which a building of limited height may still use the equivalent lateral force procedure.
_STATIC_IRREGULARITIES = {"re-entrant", "diaphragm", "out-of-plane", "non-orthogonal", "in-plane", "weak-storey"}
# The values at which the seismic design category steps up.
_CATEGORY_THRESHOLDS = {"SDS": (0.167, 0.33, 0.5), "SD1": (0.067, 0.133, 0.2)}
_DRIFT_LIMITS = {"I": 0.020, "II": 0.020, "III": 0.015, "IV": 0.010}  # by risk category
_STATIC_PROCEDURE = "Equivalent lateral force procedure"


def _list_irregularities(without: str = "") -> dict[str, str]:
    """Return the names of the irregularities. An edition that drops a vertical one renumbers the later types."""
    keys = [key for key in _VERTICAL_IRREGULARITIES if key != without]
    vertical = {key: f"{_VERTICAL_IRREGULARITIES[key]} (vertical Type {number})" for number, key in enumerate(keys, 1)}
    return _HORIZONTAL_IRREGULARITIES | vertical


class ASCE716(Edition):
    """ASCE 7-16."""

    name = "ASCE 7-16"
    site_keys: ClassVar[tuple[str, ...]] = ("class", "Ss", "S1", "SDS", "SD1", "TL")
    systems: ClassVar = _SYSTEMS
    system_factor_labels: ClassVar = {
        "R": "Response modification coefficient",
        "Omega0": "Overstrength factor",
        "Cd": "Deflection amplification factor",
    }
    importance = Importance("Ie", {"I": 1.0, "II": 1.0, "III": 1.25, "IV": 1.5}, "II")
    irregularities: ClassVar = _list_irregularities()
    labels: ClassVar = {
        "importance": "Seismic importance factor",
        "system": "Seismic force-resisting system",
        "weight": "Effective seismic weight",
        "drift": "Storey drift",
    }
    clauses: ClassVar = {
        "importance": cite_second_hand("Table 1.5-2"),
        "spectrum": cite_second_hand("11.4.6"),
        "weight": cite_unchecked("12.7.2"),
        "irregular": cite_second_hand("Tables 12.3-1, -2"),
        "torsion": cite_second_hand("12.9.1.5"),
        "directions": cite_unchecked("12.5"),
        "modes": cite_second_hand("12.9.1.1"),
        "scale": cite_second_hand("12.9.1.4"),
        "drift": cite_second_hand("Table 12.12-1"),
        "stability": cite_second_hand("12.8.7"),
    }
    concrete_standard = "ACI 318"
    later_factors = ("Ta", "Cu", "Cs", "e", "amplification", "limit", "beta", "second_order")
    max_theta_formula = "min(0.5/(beta*Cd), 0.25)"

    def read_site(self) -> None:
        """Set SDS, SD1, Ts, the seismic design category and the redundancy factor."""
        sheet = self.sheet
        site = self.site
        sheet["S1"] = self.require_site_value("S1", "the mapped spectral acceleration at 1 s, in g", "11.4")
        sheet["TL"] = self.require_site_value("TL", "the long-period transition period, in seconds", "11.4")
        if site.SDS is None and site.SD1 is None:
            self._derive_design_accelerations()
        elif site.Ss is not None or site.Sa is not None or site.periods is not None:
            self.reject_site("give SDS and SD1, or the values that they are derived from, but not both.")
        else:
            for symbol, label in asce7_site.DESIGN_ACCELERATION_LABELS.items():
                value = self.require_site_value(symbol, "both design spectral accelerations, in g", "11.4")
                sheet.add_value(label, symbol, value, unit="g", note="as given")
        label = "Period at the end of the constant-acceleration range"
        Ts = sheet.add_equation(label, "Ts = SD1/SDS", self.clauses["spectrum"], "s")
        self.corner_periods = (*self.corner_periods, 0.2 * Ts, Ts, sheet["TL"])
        self.design_category = self._find_design_category()
        sheet.add_finding("Seismic design category", self.design_category, cite_second_hand("11.6"))
        redundancy = 1.3 if self.design_category >= "D" else 1.0
        label = "Redundancy factor (to be applied in your load combinations)"
        sheet.add_factor(label, "rho", redundancy, cite_second_hand("12.3.4"))

    def _derive_design_accelerations(self) -> None:
        asce7_site.add_mapped_accelerations(self)

    def _find_design_category(self) -> str:
        is_essential = self.category == "IV"
        if self.sheet["S1"] >= 0.75:
            return "F" if is_essential else "E"
        row = max(
            sum(self.sheet.is_true(f"{symbol} >= {threshold}") for threshold in thresholds)
            for symbol, thresholds in _CATEGORY_THRESHOLDS.items()
        )
        categories = "ACDD" if is_essential else "ABCD"
        return categories[row]

    def compute_spectrum(self, periods: Array) -> Array:
        """Return the two-period design response spectrum, in g."""
        sheet = self.sheet
        short_periods = sheet["SDS"] * np.interp(periods, [0, 0.2 * sheet["Ts"]], [0.4, 1])
        return np.minimum(short_periods, asce7_site.compute_descending_branch(sheet, periods, sheet["SD1"]))

    def add_period(self, sheet: Sheet) -> None:
        """Set T, which is at most Cu*Ta, and the distribution exponent k."""
        clause = cite_second_hand("12.8.2")
        formula = _PERIOD_FORMULAS.get(self.get_system_kind(sheet), "0.0488*hn^0.75")
        sheet.add_factor("Approximate fundamental period", "Ta", formula, clause, "s")
        Cu = float(np.interp(sheet["SD1"], [0.1, 0.15, 0.2, 0.3], [1.7, 1.6, 1.5, 1.4]))
        sheet.add_factor("Coefficient for the upper limit on the period", "Cu", Cu, cite_second_hand("Table 12.8-1"))
        sheet.add_equation("Fundamental period used for forces", "T = min(T1, Cu*Ta)", clause, "s")
        equation = "k = min(max(1 + (T - 0.5)/2, 1), 2)"
        sheet.add_equation("Vertical distribution exponent", equation, cite_second_hand("12.8.3"))

    def compute_force_pattern(self, sheet: Sheet) -> tuple[float, float]:
        """Return the exponent k. There is no separate force at the roof."""
        return sheet["k"], 0.0

    def find_irregularities(self, building: Building, solutions: Sequence[StaticSolution]) -> dict[str, Finding]:
        """Return the findings for Tables 12.3-1 and 12.3-2, and set the torsional irregularity ratio TIR."""
        stiffness = measures.compute_storey_stiffness(building, solutions)
        findings = {
            "torsion": measures.find_torsional_irregularity(building, solutions, 0.05, 1.2, of_drifts=True),
            "stiffness": measures.find_soft_storey(building, stiffness, (0.7, 0.8)),
            "weight": measures.find_mass_irregularity(building, 1.5),
            "geometry": measures.find_geometric_irregularity(building, 1.3, self.is_wall_system),
        }
        self._has_extreme_soft_storey = measures.find_soft_storey(building, stiffness, (0.6, 0.7)).present
        self.sheet["TIR"] = findings["torsion"].figure or 1
        return {key: finding for key, finding in findings.items() if key in self.irregularities}

    def _build_coefficient_formula(self, sheet: Sheet) -> str:
        """Return the formula of the seismic response coefficient before its minimum is applied."""
        descending_branch = "SD1*TL/T^2" if sheet.is_true("T > TL") else "SD1/T"
        return f"min(SDS, {descending_branch})/(R/Ie)"

    def add_static_shear(self, sheet: Sheet) -> None:
        """Set the seismic response coefficient Cs and the seismic base shear V."""
        clause = cite_second_hand("12.8.1.1")
        formula = self._build_coefficient_formula(sheet)
        sheet.add_equation("Seismic response coefficient from the spectrum", f"Cs0 = {formula}", clause)
        near_fault = ", 0.5*S1/(R/Ie)" if sheet["S1"] >= 0.6 else ""
        equation = f"Csmin = max(0.044*SDS*Ie, 0.01{near_fault})"
        sheet.add_equation("Minimum seismic response coefficient", equation, clause)
        sheet.add_factor("Seismic response coefficient", "Cs", "max(Cs0, Csmin)", clause)
        sheet.add_equation("Seismic base shear", "V = Cs*W", cite_second_hand("12.8.1"), "force")
        self.add_force_distribution(sheet, "V*wx*hx^k/sum(wi*hi^k)", cite_second_hand("12.8.3"))

    def decide_static_procedure(self) -> bool:
        """Return whether Table 12.6-1 permits the equivalent lateral force procedure."""
        sheet = self.sheet
        clause = cite_second_hand("Table 12.6-1")
        sheet["T"] = max(axis_sheet["T"] for axis_sheet in self.sheets)
        if self.design_category < "D" or (sheet["N"] <= 2 and self.category in ("I", "II")):
            note = f"seismic design category {self.design_category}; number of storeys {sheet['N']:g}"
            sheet.add_finding(_STATIC_PROCEDURE, "permitted", clause, note)
            return True
        if excluding := sorted(self.present_irregularities - _STATIC_IRREGULARITIES):
            sheet.add_finding(_STATIC_PROCEDURE, "not permitted", clause, f"irregularities: {', '.join(excluding)}")
            return False
        condition = "hn <= 48.8" if self.present_irregularities else "hn <= 48.8 or T < 3.5*Ts"
        return sheet.add_decision(_STATIC_PROCEDURE, condition, clause, "permitted", "not permitted")

    def _find_prohibited_irregularities(self) -> dict[str, bool]:
        """Return whether each irregularity that is prohibited in categories E and F is present."""
        return {
            "extreme soft storey": self._has_extreme_soft_storey and "stiffness" in self.present_irregularities,
            "weak storey": "weak-storey" in self.present_irregularities,
            "extreme torsional irregularity": self.sheet.is_true("TIR > 1.4"),
        }

    def check_restrictions(self, building: Building, solutions: Sequence[StaticSolution]) -> None:
        """Check for prohibited irregularities, and for concrete systems that the design category does not permit."""
        if self.design_category >= "E":
            present = [name for name, is_present in self._find_prohibited_irregularities().items() if is_present]
            clause = cite_second_hand("12.3.3.1")
            self.sheet.add_finding(
                "Prohibited irregularities", ", ".join(present) or "none", clause, passed=not present
            )
        for sheet in self.sheets:
            name = self.system_names[sheet.axis]
            if "concrete" in name and not name.startswith("special"):
                highest_category = "B" if name == "ordinary concrete frames" else "C"
                finding = f"{name} in seismic design category {self.design_category}"
                passed = self.design_category <= highest_category
                sheet.add_finding(
                    "Structural system limitation", finding, cite_unchecked("Table 12.2-1"), passed=passed
                )

    def add_scale_factors(self, sheet: Sheet, modal_shear: ModalBaseShear) -> None:
        """Scale the forces up to V. Deflections are scaled up only to the near-fault minimum base shear."""
        clause = self.clauses["scale"]
        sheet.add_equation("Modal base shear", "Vt = Ve*Ie/R", cite_second_hand("12.9.1.2"), "force")
        sheet.add_equation("Design base shear", "Vd = max(Vt, V)", clause, "force")
        sheet.add_equation("Scale factor for forces", "scale = Vd/Ve", clause)
        drift_shear = "max(Vt, 0.5*S1*W/(R/Ie))" if sheet["S1"] >= 0.6 else "Vt"
        sheet.add_equation("Scale factor for deflections", f"drift_scale = {drift_shear}/Ve", clause)

    def get_directional_rule(self) -> tuple[str, str]:
        """Return the 100/30 rule for a nonparallel system in category C or above, and otherwise CQC3."""
        if "non-orthogonal" in self.present_irregularities and self.design_category >= "C":
            return "100/30", "the system is nonparallel"
        return "cqc3", ""

    def compute_torque_offsets(self, sheet: Sheet, solution: StaticSolution) -> list[Array]:
        """Return 5 % of each floor's width, times Ax for a torsionally irregular building in category C or above."""
        label = "Accidental eccentricity as a fraction of the plan dimension D"
        eccentricity = sheet.add_factor(label, "e", 0.05, cite_second_hand("12.8.4.2"))
        Ax: Array | float = 1.0
        if self.design_category >= "C" and sheet.is_true("TIR > 1.2"):
            Ax = np.clip((np.nan_to_num(solution.compute_edge_ratios(eccentricity), nan=1) / 1.2) ** 2, 1, 3)
            note = "(dmax/(1.2*davg))^2 at each level, limited to between 1 and 3; the largest is shown"
            sheet.add_value("Torsional amplification factor", "Ax", np.max(Ax), cite_second_hand("12.8.4.3"), note=note)
        return [eccentricity * Ax * solution.building.get_widths(solution.axis)]

    def get_torque_shear_formulas(self, sheet: Sheet) -> tuple[str, str]:
        """Return the scaled modal base shears."""
        return "Vd", "drift_scale*Ve"

    def add_drift_factors(self, sheet: Sheet) -> bool:
        """Set Cd/Ie and the allowable drift. Edges are checked with torsional irregularity in category C or above."""
        sheet.add_factor("Amplification of elastic deflections", "amplification", "Cd/Ie", cite_second_hand("12.8.6"))
        limit: float | str = _DRIFT_LIMITS[self.category]
        if self.get_system_kind(sheet) in FRAMES and self.design_category >= "D":
            limit = f"{limit}/rho"
        note = f"risk category {self.category}"
        sheet.add_factor("Allowable storey drift ratio", "limit", limit, self.clauses["drift"], note=note)
        return "torsion" in self.present_irregularities and self.design_category >= "C"

    def check_stability(self, sheet: Sheet, has_p_delta: bool) -> None:
        """Check theta against its maximum, and amplify by 1/(1 - theta) where it exceeds 0.1."""
        clause = self.clauses["stability"]
        sheet.add_equation("Stability coefficient", "theta = theta_e", clause)
        sheet.add_factor("Ratio of storey shear demand to capacity", "beta", 1.0, clause)
        sheet.add_check("Stability check", f"theta <= {self.max_theta_formula}", clause)
        self.add_second_order_factor(sheet, "P-delta amplification factor", has_p_delta, "seen*theta", 0.25)

    def describe_omissions(self) -> str:
        """Return the provisions that are left to the engineer."""
        return (
            "the limits of Table 12.2-1 on heights and on steel systems, the 25 % of the forces that the frames of a "
            "dual system must resist, rho and Omega0 in load combinations, the vertical seismic load effect "
            "0.2*SDS*D, and the exceptions of 12.3.2.2"
        )


class ASCE722(ASCE716):
    """ASCE 7-22, as its differences from ASCE 7-16."""

    name = "ASCE 7-22"
    mass_shifts_depend_on_results = True
    site_keys = ("class", "Sa", "periods", "S1", "SDS", "SD1", "TL")
    systems: ClassVar = _SYSTEMS | {"ductile coupled walls": StructuralSystem("coupled walls", (8, 2.5, 8), _TABLE)}
    irregularities: ClassVar = _list_irregularities(without="weight")
    clauses: ClassVar = ASCE716.clauses | {"spectrum": cite_second_hand("11.4.5.2")}
    max_theta_formula = "max(min(0.5/(max(beta, 1.25/Omega0)*Cd), 0.25), 0.1)"
    _multi_period_spectrum: tuple[Array, Array] | None = None  # periods and accelerations; None if SDS is given

    def _derive_design_accelerations(self) -> None:
        self.require_site_value("Sa", "the site's 22 MCER spectral accelerations in g, or SDS and SD1", "11.4.5.1")
        self._multi_period_spectrum = asce7_site.add_multi_period_spectrum(self)
        self.corner_periods = self._multi_period_spectrum[0].tolist()

    def compute_spectrum(self, periods: Array) -> Array:
        """Return the multi-period design response spectrum in g, or the two-period one if SDS and SD1 are given."""
        if self._multi_period_spectrum is None:
            return super().compute_spectrum(periods)
        points, values = self._multi_period_spectrum
        extension = asce7_site.compute_descending_branch(self.sheet, periods, points[-1] * values[-1], points[-1])
        return np.where(periods > points[-1], extension, np.interp(periods, points, values))

    def _build_coefficient_formula(self, sheet: Sheet) -> str:
        if self._multi_period_spectrum is None:
            return super()._build_coefficient_formula(sheet)
        points, values = self._multi_period_spectrum
        Sa = self.compute_acceleration(max(sheet["T"], points[values.argmax()]))
        note = "at T, or at the peak of the spectrum if T is shorter"
        sheet.add_value("Design spectral acceleration", "Sa", Sa, cite_second_hand("Eq. 12.8-2"), "g", note)
        return "Sa/(R/Ie)"

    def decide_static_procedure(self) -> bool:
        """Return True, since this edition permits the equivalent lateral force procedure for every building."""
        self.sheet.add_finding(_STATIC_PROCEDURE, "permitted", cite_second_hand("12.6"), "this edition sets no limit")
        return True

    def _find_prohibited_irregularities(self) -> dict[str, bool]:
        return super()._find_prohibited_irregularities() | {"extreme torsional irregularity": False}

    def find_mass_shift_objection(self) -> str:
        """Return an objection if TIR exceeds 1.6 in category D or above."""
        if self.design_category < "D" or self.sheet.is_true("TIR <= 1.6"):
            return ""
        return f"TIR = {self.sheet['TIR']:.3f} exceeds 1.6 in seismic design category {self.design_category}"
