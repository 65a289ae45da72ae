"""EN 1998-1:2004 with its recommended values. A national annex's values are given as overrides."""

from __future__ import annotations

from collections.abc import Sequence
from typing import ClassVar

import numpy as np

from femrs.analysis.codes import irregularity_measures as measures
from femrs.analysis.codes.building import Building
from femrs.analysis.codes.calculation_sheet import Sheet, cite_second_hand, cite_unchecked
from femrs.analysis.codes.editions.base import WALLS, Edition, Importance, ModalBaseShear, StructuralSystem, find_entry
from femrs.analysis.codes.irregularity_measures import Finding
from femrs.analysis.codes.static_solution import StaticSolution
from femrs.common.arrays import Array, divide_safely

# S, TB and TC for spectra of type 1, and of type 2.
_GROUNDS = {
    "A": ((1.0, 0.15, 0.4), (1.0, 0.05, 0.25)),
    "B": ((1.2, 0.15, 0.5), (1.35, 0.05, 0.25)),
    "C": ((1.15, 0.20, 0.6), (1.5, 0.10, 0.25)),
    "D": ((1.35, 0.20, 0.8), (1.8, 0.10, 0.30)),
    "E": ((1.4, 0.15, 0.5), (1.6, 0.05, 0.25)),
    "S1": None,
    "S2": None,
}
_TD = (2.0, 1.2)  # for spectra of type 1, and of type 2
_CONCRETE = cite_second_hand("Table 5.1")
_STEEL = cite_second_hand("Table 6.2")
_SYSTEMS = {
    "DCL concrete frames": StructuralSystem("concrete frame", (1.5, 1.0), cite_second_hand("5.3.3")),
    "DCM concrete frames": StructuralSystem("concrete frame", (3.0, 1.3), _CONCRETE),
    "DCH concrete frames": StructuralSystem("concrete frame", (4.5, 1.3), _CONCRETE),
    "DCL walls": StructuralSystem("walls", (1.5, 1.0), cite_second_hand("5.3.3")),
    "DCM walls": StructuralSystem("walls", (3.0, 1.0), _CONCRETE),
    "DCH walls": StructuralSystem("walls", (4.0, 1.1), _CONCRETE),
    "DCM coupled walls": StructuralSystem("coupled walls", (3.0, 1.2), _CONCRETE),
    "DCH coupled walls": StructuralSystem("coupled walls", (4.5, 1.2), _CONCRETE),
    "DCM walls with frames": StructuralSystem("wall-frame", (3.0, 1.2), _CONCRETE),
    "DCH walls with frames": StructuralSystem("wall-frame", (4.5, 1.2), _CONCRETE),
    "DCM steel frames": StructuralSystem("steel frame", (4.0, 1.0), _STEEL),
    "DCH steel frames": StructuralSystem("steel frame", (5.0, 1.3), cite_unchecked(_STEEL.number)),
    "diagonal braces": StructuralSystem("braced", (4.0, 1.0), _STEEL),
    "V braces": StructuralSystem("braced", (2.0, 1.0), _STEEL),
    "DCM eccentric braces": StructuralSystem("eccentric", (4.0, 1.0), _STEEL),
    "DCH eccentric braces": StructuralSystem("eccentric", (5.0, 1.2), cite_unchecked(_STEEL.number)),
}
_IN_PLAN = {
    "torsion": "Torsional flexibility (irregularity in plan)",
    "eccentricity": "Structural eccentricity (irregularity in plan)",
    "slenderness": "Slenderness (irregularity in plan)",
    "re-entrant": "Re-entrant corners (irregularity in plan)",
    "diaphragm": "Flexible floor diaphragm (irregularity in plan)",
}
_IN_ELEVATION = {
    "stiffness": "Abrupt change of lateral stiffness (irregularity in elevation)",
    "weight": "Abrupt change of mass (irregularity in elevation)",
    "geometry": "Setback (irregularity in elevation)",
    "in-plane": "In-plane interruption of the system (irregularity in elevation)",
    "out-of-plane": "Out-of-plane interruption of the system (irregularity in elevation)",
    "weak-storey": "Disproportionate storey resistance (irregularity in elevation)",
}
_PERIOD_COEFFICIENTS = {"steel frame": 0.085, "concrete frame": 0.075, "eccentric": 0.075}  # Ct; otherwise 0.05
_MAX_ELASTIC_PERIOD = 4.0  # seconds


class Eurocode8(Edition):
    """EN 1998-1. `base.Edition` documents the hooks."""

    name = "EN 1998-1"
    site_keys = ("class", "agR", "type")
    systems: ClassVar = _SYSTEMS
    system_factor_labels: ClassVar = {
        "q0": "Basic value of the behaviour factor",
        "alpha": "Overstrength ratio alpha_u/alpha_1",
    }
    importance = Importance("gammaI", {"I": 0.8, "II": 1.0, "III": 1.2, "IV": 1.4}, "II")
    irregularities: ClassVar = _IN_PLAN | _IN_ELEVATION
    labels: ClassVar = {
        "importance": "Importance factor",
        "system": "Structural type",
        "weight": "Seismic weight",
        "drift": "Interstorey drift",
    }
    clauses: ClassVar = {
        "importance": cite_second_hand("4.2.5"),
        "weight": cite_unchecked("3.2.4"),
        "irregular": cite_second_hand("4.2.3"),
        "torsion": cite_second_hand("4.3.2"),
        "directions": cite_second_hand("4.3.3.5.1"),
        "modes": cite_second_hand("4.3.3.3.1"),
        "drift": cite_second_hand("4.4.3.2"),
        "stability": cite_second_hand("4.4.2.2"),
    }
    concrete_standard = "EN 1998-1"
    later_factors = ("T", "kw", "q", "lambda", "e", "amplification", "nu", "finishes", "second_order")

    @property
    def _is_irregular_in_plan(self) -> bool:
        return not self.present_irregularities.isdisjoint(_IN_PLAN)

    @property
    def _is_irregular_in_elevation(self) -> bool:
        return not self.present_irregularities.isdisjoint(_IN_ELEVATION)

    def read_site(self) -> None:
        """Set ag, the soil factor S, the corner periods and the lower bound factor beta."""
        sheet = self.sheet
        sheet["agR"] = self.require_site_value("agR", "the reference peak ground acceleration on rock, in g", "3.2.1")
        word = self.require_site_value("type", "the type of spectrum, 1 or 2", "3.2.2.2")
        spectrum_type, column = find_entry(word, {"1": 0, "2": 1}, "a type of spectrum", (*self.place, "site", "type"))
        ground_type, rows = self.read_site_class(_GROUNDS, "Table 3.1")
        if rows is None and not all(sheet.get_override(symbol) for symbol in ("S", "TB", "TC")):
            problem = (
                f"ground type {ground_type} needs a site-specific study (EN 1998-1 3.1.2). Give its results as "
                "override = { S = ..., TB = ..., TC = ... }."
            )
            self.reject_site(problem, "class")
        sheet.add_equation("Design ground acceleration", "ag = gammaI*agR", cite_second_hand("3.2.1"), "g")
        table = cite_second_hand(f"Table 3.{2 + column}")
        note = f"ground type {ground_type}, Type {spectrum_type} spectrum"
        S, TB, TC = rows[column] if rows else (None, None, None)
        sheet.add_factor("Soil factor", "S", S, table, note=note)
        self.corner_periods = [
            sheet.add_factor("Start of the constant-acceleration branch", "TB", TB, table, "s", note),
            sheet.add_factor("End of the constant-acceleration branch", "TC", TC, table, "s", note),
            sheet.add_factor("Start of the constant-displacement branch", "TD", _TD[column], table, "s", note),
        ]
        if sorted(self.corner_periods) != self.corner_periods:
            self.reject_site("with the overrides, TB, TC and TD are not in increasing order. Check them.")
        sheet.add_factor("Lower bound factor for the design spectrum", "beta", 0.2, cite_second_hand("3.2.2.5"))

    def _compute_spectral_shape(self, periods: Array, at_zero_period: float, plateau: float) -> Array:
        """Return a spectrum whose values at zero period and on its plateau are these multiples of ag*S."""
        sheet = self.sheet
        positive = np.maximum(periods, 1e-9)
        descent = np.minimum(1, sheet["TC"] / positive) * np.minimum(1, sheet["TD"] / positive)
        return sheet["ag"] * sheet["S"] * np.interp(periods, [0, sheet["TB"]], [at_zero_period, plateau]) * descent

    def compute_spectrum(self, periods: Array) -> Array:
        """Return the elastic response spectrum Se(T), in g."""
        return self._compute_spectral_shape(periods, 1, 2.5)

    def compute_scaled_spectrum(self, sheet: Sheet, periods: Array) -> Array:
        """Return the design spectrum Sd(T) in g, which is not a multiple of the elastic one."""
        lower_bound = np.where(periods >= sheet["TC"], sheet["beta"] * sheet["ag"], 0.0)
        return np.maximum(self._compute_spectral_shape(periods, 2 / 3, 2.5 / sheet["q"]), lower_bound)

    def add_period(self, sheet: Sheet) -> None:
        """Set T to the computed period. The approximate period is shown only for comparison."""
        clause = cite_second_hand("4.3.3.2.2")
        if sheet.is_true("hn <= 40"):
            Ct = _PERIOD_COEFFICIENTS.get(self.get_system_kind(sheet), 0.05)
            sheet.add_equation("Approximate fundamental period (for comparison)", f"Te = {Ct}*hn^0.75", clause, "s")
        sheet.add_factor("Fundamental period used for forces", "T", "T1", clause, "s")
        if sheet["T1"] > _MAX_ELASTIC_PERIOD:
            self.log.warn(
                "A fundamental period exceeds 4 s, where the elastic spectrum of EN 1998-1 ends. The spectrum is "
                "extended in proportion to 1/T^2."
            )

    def compute_force_pattern(self, sheet: Sheet) -> tuple[float, float]:
        """Return a linear distribution, with no separate force at the roof."""
        return 1.0, 0.0

    def find_irregularities(self, building: Building, solutions: Sequence[StaticSolution]) -> dict[str, Finding]:
        """Return the findings for the criteria of 4.2.3."""
        by_axis = np.array([_compute_torsional_radii(solution) for solution in solutions])
        radii, eccentricities = by_axis.transpose(1, 0, 2)
        gyration_radii = np.sqrt(divide_safely(building.floors.inertia, building.floors.mass, np.nan))
        sides = building.structure.floors.size
        slenderness = np.where(building.is_main, divide_safely(sides.max(axis=1), sides.min(axis=1), np.nan), np.nan)
        stiffness = measures.compute_storey_stiffness(building, solutions)
        return {
            "torsion": measures.compare_with_limit(
                building,
                divide_safely(radii, gyration_radii, np.nan),
                1,
                "The ratio of the torsional radius to the floor's radius of gyration",
                is_minimum=True,
            ),
            "eccentricity": measures.compare_with_limit(
                building,
                divide_safely(eccentricities, radii, np.nan),
                0.3,
                "The ratio of eccentricity to torsional radius",
            ),
            "slenderness": measures.compare_with_limit(building, slenderness, 4, "The ratio of plan length to width"),
            "stiffness": _mark_borrowed_limit(measures.find_soft_storey(building, stiffness, (0.7, 0.8))),
            "weight": _mark_borrowed_limit(measures.find_mass_irregularity(building, 1.5)),
            "geometry": measures.find_geometric_irregularity(building, 1.25, self.is_wall_system),
        }

    def add_static_shear(self, sheet: Sheet) -> None:
        """Set the behaviour factor q, and the base shear of the lateral force method."""
        self._add_behaviour_factor(sheet)
        Sd = float(self.compute_scaled_spectrum(sheet, np.array([sheet["T"]]))[0])
        sheet.add_value("Ordinate of the design spectrum at T", "Sd(T)", Sd, cite_second_hand("3.2.2.5"), "g")
        clause = cite_second_hand("4.3.3.2.2")
        correction = 0.85 if sheet.is_true("T <= 2*TC and N > 2") else 1.0
        sheet.add_factor("Correction factor for the effective modal mass", "lambda", correction, clause)
        sheet.add_equation("Seismic base shear force", "V = Sd(T)*W*lambda", clause, "force")
        self.add_force_distribution(sheet, "V*zi*mi/sum(zj*mj)", cite_second_hand("4.3.3.2.3"))

    def _add_behaviour_factor(self, sheet: Sheet) -> None:
        name = self.system_names[sheet.axis]
        table = self.systems[name].clause
        is_concrete = table == _CONCRETE
        if is_concrete and "torsion" in self.present_irregularities:
            formula = "3.0" if name.startswith("DCH") else "2.0"
            reasons = ["torsionally flexible"]
        elif self._is_irregular_in_plan:
            formula = "q0*(1 + alpha)/2"
            reasons = ["irregular in plan"]
        else:
            formula = "q0*alpha"
            reasons = []
        if is_concrete and self.get_system_kind(sheet) in WALLS:
            label = "Factor for the prevailing failure mode of walls"
            note = "assumes walls at least twice as high as they are long"
            sheet.add_factor(label, "kw", 1.0, cite_second_hand("5.2.2.2"), note=note)
            formula += "*kw"
        if self._is_irregular_in_elevation:
            formula += "*0.8"
            reasons.append("irregular in elevation")
        clause = cite_unchecked("6.3.2") if table.number == _STEEL.number else cite_second_hand("5.2.2.2")
        label = f"Behaviour factor ({', '.join(reasons)})" if reasons else "Behaviour factor"
        sheet.add_factor(label, "q", f"max({formula}, 1.5)", clause)

    def decide_static_procedure(self) -> bool:
        """Return whether 4.3.3.2.1 permits the lateral force method."""
        sheet = self.sheet
        clause = cite_second_hand("4.3.3.2.1")
        label = "Lateral force method of analysis"
        sheet["T"] = max(axis_sheet["T"] for axis_sheet in self.sheets)
        if self._is_irregular_in_elevation:
            sheet.add_finding(label, "not permitted", clause, "the building is irregular in elevation")
            return False
        return sheet.add_decision(label, "T <= min(4*TC, 2)", clause, "permitted", "not permitted")

    def add_scale_factors(self, sheet: Sheet, modal_shear: ModalBaseShear) -> None:
        """Set Vd from the design spectrum. Nothing is scaled to V, so the scale factors only report Vd/Ve."""
        Vd = modal_shear(self.compute_scaled_spectrum(sheet, modal_shear.periods))
        note = "modal analysis with the design spectrum Sd; not scaled to V"
        sheet.add_value("Design base shear", "Vd", Vd, cite_second_hand("4.3.3.3"), "force", note)
        label = "Ratio of design to elastic base shear (for information)"
        sheet["drift_scale"] = sheet.add_equation(label, "scale = Vd/Ve")

    def get_directional_rule(self) -> tuple[str, str]:
        """Return CQC3. The directions must be combined if the building is irregular in plan."""
        if self._is_irregular_in_plan:
            return "cqc3", "the building is irregular in plan, so both horizontal components act simultaneously"
        return "cqc3", ""

    def compute_torque_offsets(self, sheet: Sheet, solution: StaticSolution) -> list[Array]:
        """Return 5 % of each floor's width."""
        label = "Accidental eccentricity as a fraction of the plan dimension D"
        eccentricity = sheet.add_factor(label, "e", 0.05, cite_second_hand("4.3.3.3.3"))
        return [eccentricity * solution.building.get_widths(solution.axis)]

    def get_torque_shear_formulas(self, sheet: Sheet) -> tuple[str, str]:
        """Return the base shear of the lateral force method, for both."""
        return "V", "V"

    def add_drift_factors(self, sheet: Sheet) -> bool:
        """Set the damage limitation requirement. Drifts are checked at the centers of mass."""
        clause = self.clauses["drift"]
        sheet.add_factor("Displacement behaviour factor", "amplification", "q", cite_second_hand("4.3.4"))
        nu = 0.5 if self.category in ("I", "II") else 0.4
        sheet.add_factor("Reduction factor for the damage limitation earthquake", "nu", nu, clause)
        label = "Damage limitation drift ratio"
        sheet.add_factor(label, "finishes", 0.005, clause, note="brittle non-structural elements")
        sheet.add_equation("Limit on the design interstorey drift ratio", "limit = finishes/nu", clause)
        return False

    def check_stability(self, sheet: Sheet, has_p_delta: bool) -> None:
        """Check that theta permits the approximate method, and amplify by 1/(1 - theta) where it exceeds 0.1."""
        clause = self.clauses["stability"]
        sheet.add_equation("Interstorey drift sensitivity coefficient", "theta = theta_e*amplification", clause)
        sheet.add_check("Stability check for approximate second-order effects", "theta <= 0.2", clause)
        self.add_second_order_factor(sheet, "Amplification for second-order effects", has_p_delta, "seen*theta_e", 0.3)

    def describe_omissions(self) -> str:
        """Return the provisions that are left to the engineer."""
        return "the national annex, the vertical component, capacity design, and the magnification of wall shears"


def _mark_borrowed_limit(finding: Finding) -> Finding:
    """Return the finding with a remark on its limit. The code rules out "abrupt changes" but gives no figures."""
    return finding._replace(description=f"{finding.description}. EN 1998-1 gives no limit, so that of ASCE 7 is used")


def _compute_torsional_radii(solution: StaticSolution) -> tuple[Array, Array]:
    """Return each floor's torsional radius and structural eccentricity, perpendicular to the forces.

    Both follow from the floor's motion under the static forces, and under torques in proportion to those forces.
    """
    building = solution.building
    across = 1 - solution.axis
    lever_arm = building.structure.extent
    torques = solution.build_torque_case(np.full(1, lever_arm))
    under_forces = (building.structure.floor_motion @ solution.displacements).reshape(-1, 3)
    under_torques = (building.structure.floor_motion @ torques.displacements).reshape(-1, 3)
    sign = 1 if solution.axis == 1 else -1
    rotation = sign * under_forces[:, 2]
    rotation_per_offset = sign * under_torques[:, 2] / lever_arm
    eccentricity = divide_safely(rotation, rotation_per_offset, np.nan)
    mass_offset = building.floors.center_of_mass[:, across] - building.floors.center[:, across]
    at_center_of_rigidity = under_forces[:, solution.axis] + rotation * (mass_offset - eccentricity)
    radius = np.sqrt(np.maximum(divide_safely(at_center_of_rigidity, rotation_per_offset, np.nan), 0))
    return np.where(building.is_main, radius, np.nan), np.where(building.is_main, abs(eccentricity), np.nan)
