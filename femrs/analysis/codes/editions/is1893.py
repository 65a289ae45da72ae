"""IS 1893 (Part 1):2016, with its second amendment."""

from __future__ import annotations

from collections.abc import Sequence
from typing import ClassVar

import numpy as np

from femrs.analysis.codes import irregularity_measures as measures
from femrs.analysis.codes.building import Building
from femrs.analysis.codes.calculation_sheet import Sheet, cite_second_hand, cite_unchecked
from femrs.analysis.codes.editions.base import Edition, Importance, ModalBaseShear, StructuralSystem, find_entry
from femrs.analysis.codes.irregularity_measures import Finding
from femrs.analysis.codes.static_solution import StaticSolution
from femrs.common.arrays import Array

# The zone factor Z, and the minimum base shear as a fraction of the seismic weight.
_ZONES = {"II": (0.10, 0.007), "III": (0.16, 0.011), "IV": (0.24, 0.016), "V": (0.36, 0.024)}
# The period at the end of the plateau, T*Sa/g after it, and Sa/g beyond 4 s.
_SOILS = {"rock": (0.40, 1.00, 0.25), "medium": (0.55, 1.36, 0.34), "soft": (0.67, 1.67, 0.42)}
_TABLE = cite_second_hand("Table 9")
_SYSTEMS = {
    "special concrete frames": StructuralSystem("concrete frame", (5,), _TABLE),
    "ordinary concrete frames": StructuralSystem("concrete frame", (3,), _TABLE),
    "special concrete frames with infill": StructuralSystem("other", (5,), _TABLE),
    "ductile walls": StructuralSystem("walls", (4,), _TABLE),
    "ductile walls with special frames": StructuralSystem("wall-frame", (5,), _TABLE),
    "ordinary walls": StructuralSystem("walls", (3,), cite_unchecked("Table 9")),
    "special steel frames": StructuralSystem("steel frame", (5,), _TABLE),
    "ordinary steel frames": StructuralSystem("steel frame", (3,), _TABLE),
    "special concentric braces": StructuralSystem("braced", (4.5,), _TABLE),
    "ordinary concentric braces": StructuralSystem("braced", (4,), _TABLE),
    "eccentric braces": StructuralSystem("eccentric", (5,), _TABLE),
}
_PERIOD_FORMULAS = {"concrete frame": "0.075*hn^0.75", "steel frame": "0.085*hn^0.75"}


class IS1893(Edition):
    """IS 1893:2016. `base.Edition` documents the hooks."""

    name = "IS 1893:2016"
    site_keys = ("zone", "class")
    systems: ClassVar = _SYSTEMS
    system_factor_labels: ClassVar = {"R": "Response reduction factor"}
    importance = Importance("I", {"ordinary": 1.0, "over 200 people": 1.2, "important": 1.5}, "ordinary")
    irregularities: ClassVar = {
        "torsion": "Torsional irregularity (plan irregularity)",
        "re-entrant": "Re-entrant corners (plan irregularity)",
        "diaphragm": "Floor slabs with excessive openings (plan irregularity)",
        "out-of-plane": "Out-of-plane offsets in vertical elements (plan irregularity)",
        "non-orthogonal": "Non-parallel lateral force system (plan irregularity)",
        "stiffness": "Soft storey (vertical irregularity)",
        "weight": "Mass irregularity (vertical irregularity)",
        "geometry": "Vertical geometric irregularity",
        "in-plane": "In-plane discontinuity in vertical elements (vertical irregularity)",
        "weak-storey": "Strength irregularity (vertical irregularity)",
    }
    labels: ClassVar = {
        "importance": "Importance factor",
        "system": "Lateral load resisting system",
        "weight": "Seismic weight",
        "drift": "Storey drift",
    }
    clauses: ClassVar = {
        "importance": cite_second_hand("Table 8"),
        "weight": cite_unchecked("7.4"),
        "irregular": cite_second_hand("Tables 5, 6"),
        "torsion": cite_second_hand("7.8.2"),
        "directions": cite_unchecked("6.3.2"),
        "modes": cite_second_hand("7.7.5.2"),
        "drift": cite_second_hand("7.11.1.1"),
    }
    concrete_standard = "IS 1893"
    later_factors = ("Ta", "Sa", "growth", "e", "amplification", "limit", "soft_limit")

    def read_site(self) -> None:
        """Set the zone factor Z and the minimum base shear coefficient, and read the soil type."""
        word = self.require_site_value("zone", "the seismic zone, II to V", "Table 3")
        self._zone, (Z, minimum) = find_entry(word, _ZONES, "a zone of IS 1893", (*self.place, "site", "zone"))
        soil_type, self._soil = self.read_site_class(_SOILS, "6.4.2")
        sheet = self.sheet
        note = f"zone {self._zone}"
        sheet.add_factor("Seismic zone factor", "Z", Z, cite_second_hand("Table 3"), note=note)
        label = "Minimum design base shear as a fraction of W"
        sheet.add_factor(label, "least", minimum, cite_second_hand("Table 7"), note=note)
        sheet.add_finding("Design acceleration spectrum", f"Z/2*Sa/g for {soil_type} soil", cite_second_hand("6.4.2"))
        # The published branches do not quite meet, so each break needs a point on both sides.
        plateau_end = self._soil[0]
        self.corner_periods = (0.1, plateau_end, plateau_end * (1 + 1e-9), 4, 4 * (1 + 1e-9))

    def _compute_static_coefficient(self, periods: Array) -> Array:
        """Return Sa/g for the equivalent static method, which has no rising branch."""
        plateau_end, product, at_long_periods = self._soil
        descending = product / np.maximum(periods, plateau_end)
        return np.select([periods <= plateau_end, periods <= 4], [2.5, descending], at_long_periods)

    def compute_spectrum(self, periods: Array) -> Array:
        """Return Z/2*Sa/g for the response spectrum method."""
        coefficients = np.where(periods < 0.1, 1 + 15 * periods, self._compute_static_coefficient(periods))
        return self.sheet["Z"] / 2 * coefficients

    def add_period(self, sheet: Sheet) -> None:
        """Set T to the approximate period. The computed period is not used."""
        # For walls the default is the lower bound of their own formula, which would need the wall areas.
        formula = _PERIOD_FORMULAS.get(self.get_system_kind(sheet), "0.09*hn/sqrt(d)")
        label = "Approximate fundamental natural period"
        sheet["T"] = sheet.add_factor(label, "Ta", formula, cite_second_hand("7.6.2"), "s")

    def compute_force_pattern(self, sheet: Sheet) -> tuple[float, float]:
        """Return a parabolic distribution, with no separate force at the roof."""
        return 2.0, 0.0

    def find_irregularities(self, building: Building, solutions: Sequence[StaticSolution]) -> dict[str, Finding]:
        """Return the findings for Tables 5 and 6, and set `twist`, the ratio of maximum to average displacement."""
        stiffnesses = np.array([measures.compute_storey_stiffness(building, solutions), building.racking_stiffness])
        ratios, racking_ratios = measures.divide_by_next_storeys(building, stiffnesses, upward=True)
        # Even between identical storeys, the force pattern changes shear over drift a little. So a shortfall under 5 %
        # is ignored if the racking stiffness has none.
        self._stiffness_ratios = np.where((ratios > 0.95) & (ratios < 1) & (racking_ratios > 0.999), 1, ratios)
        torsion = measures.find_torsional_irregularity(building, solutions, 0.05, 1.2, of_drifts=False)
        self.sheet["twist"] = torsion.figure or 1
        return {
            "torsion": torsion,
            "stiffness": measures.compare_with_limit(
                building, self._stiffness_ratios, 1, measures.STIFFNESS_RATIO, is_minimum=True
            ),
            "weight": measures.find_mass_irregularity(building, 1.5, both_ways=False),
            "geometry": measures.find_geometric_irregularity(building, 1.25, self.is_wall_system),
        }

    def add_static_shear(self, sheet: Sheet) -> None:
        """Set Ah and the base shear of the equivalent static method."""
        clause = cite_second_hand("6.4.2")
        Sa = float(self._compute_static_coefficient(np.array(sheet["Ta"])))
        sheet.add_factor("Design acceleration coefficient Sa/g at Ta", "Sa", Sa, clause)
        sheet.add_equation("Design horizontal seismic coefficient", "Ah = Z/2*I/R*Sa", clause)
        label = "Base shear by the equivalent static method"
        sheet.add_equation(label, "V = max(Ah, least)*W", cite_second_hand("7.6.1, 7.2.2"), "force")
        self.add_force_distribution(sheet, "V*Wi*hi^2/sum(Wj*hj^2)", cite_second_hand("7.6.3"))

    def decide_static_procedure(self) -> bool:
        """Return whether 7.7.1 permits the equivalent static method."""
        label = "Equivalent static method"
        clause = cite_second_hand("7.7.1")
        if self.present_irregularities or self._zone != "II":
            self.sheet.add_finding(label, "not permitted", clause, "it applies only to regular buildings in zone II")
            return False
        return self.sheet.add_decision(label, "hn < 15", clause, "permitted", "not permitted")

    def check_restrictions(self, building: Building, solutions: Sequence[StaticSolution]) -> None:
        """Check the limit on torsional irregularity, and that ordinary systems are used only in zone II."""
        label = "Limit on the ratio of maximum to average edge displacement"
        self.sheet.add_check(label, "twist <= 1.4", cite_second_hand("Table 5(i)"))
        for sheet in self.sheets:
            name = self.system_names[sheet.axis]
            if name.startswith("ordinary"):
                clause = cite_unchecked("Table 9") if "concrete" in name else self.systems[name].clause
                finding = f"{name} in zone {self._zone}"
                sheet.add_finding("Structural system limitation", finding, clause, passed=self._zone == "II")

    def find_mass_shift_objection(self) -> str:
        """Return the objection, which applies to every building."""
        return "the design eccentricity also amplifies each floor's static eccentricity"

    def add_scale_factors(self, sheet: Sheet, modal_shear: ModalBaseShear) -> None:
        """Scale the forces up to V. Deflections are not scaled up."""
        clause = cite_second_hand("7.7.3")
        sheet.add_equation("Design base shear", "Vd = max(Ve*I/R, V)", clause, "force")
        sheet.add_equation("Scale factor for forces", "scale = Vd/Ve", clause)
        sheet.add_equation("Scale factor for deflections", "drift_scale = I/R", cite_second_hand("7.7.3.2"))

    def get_directional_rule(self) -> tuple[str, str]:
        """Return the 100/30 rule for a non-parallel system, and otherwise CQC3."""
        if "non-orthogonal" in self.present_irregularities:
            return "100/30", "the system is non-parallel"
        return "cqc3", ""

    def compute_torque_offsets(self, sheet: Sheet, solution: StaticSolution) -> list[Array]:
        """Return the two design eccentricities, less the static eccentricity es that the model already has."""
        building = solution.building
        clause = self.clauses["torsion"]
        es = np.nan_to_num(building.floors.center_of_mass - building.floors.center_of_rigidity)[:, 1 - solution.axis]
        widths = building.get_widths(solution.axis)
        # A floor with no eccentricity takes the sign of the others, so that round-off cannot reverse its torque.
        tolerance = 1e-6 * widths.max()
        prevailing_sign = 1 if es @ solution.floor_forces > -tolerance else -1
        signs = np.where(abs(es) > tolerance, np.sign(es), prevailing_sign)
        note = "distance from the center of mass to the center of rigidity; the largest is shown"
        sheet.add_value("Static eccentricity", "es", abs(es).max(), clause, building.structure.units.length, note)
        amplification = sheet.add_factor("Dynamic amplification factor on es", "growth", 1.5, clause)
        label = "Accidental eccentricity as a fraction of the plan dimension b"
        accidental = sheet.add_factor(label, "e", 0.05, clause)
        finding = "the more severe of growth*es + e*b and es - e*b"
        sheet.add_finding("Design eccentricity", finding, clause, "the model already includes es")
        return [(amplification - 1) * es + accidental * signs * widths, -accidental * signs * widths]

    def get_torque_shear_formulas(self, sheet: Sheet) -> tuple[str, str]:
        """Return the scaled modal base shears."""
        return "Vd", "drift_scale*Ve"

    def add_drift_factors(self, sheet: Sheet) -> bool:
        """Set the drift limits, which apply to unamplified deflections at the edges."""
        sheet.add_factor("Amplification of elastic deflections", "amplification", 1, self.clauses["drift"])
        sheet.add_factor("Limit on the storey drift ratio", "limit", 0.004, self.clauses["drift"])
        if "stiffness" in self.present_irregularities:
            label = "Limit on the drift ratio in and below a soft storey"
            sheet.add_factor(label, "soft_limit", 0.002, cite_second_hand("Table 6(i)"))
        return True

    def check_stability(self, sheet: Sheet, has_p_delta: bool) -> None:
        """Report the elastic stability coefficient, with no check and no amplification."""
        sheet["theta"] = sheet["theta_e"]
        sheet["second_order"] = 1

    def compute_drift_limits(self, sheet: Sheet, building: Building, axis: int) -> Array:
        """Return the drift limits, with the stricter one in and below each soft storey."""
        limits = super().compute_drift_limits(sheet, building, axis)
        if "stiffness" in self.present_irregularities:
            is_soft = np.round(self._stiffness_ratios, 9) < 1
            # A soft storey that is declared, but that the model does not show, could be any storey.
            may_be_soft = is_soft[axis] | ~is_soft.any()
            limits[building.storeys.carries[:, may_be_soft].any(axis=1)] = sheet["soft_limit"]
        return limits

    def describe_omissions(self) -> str:
        """Return the provisions that are left to the engineer."""
        return (
            "a limit on the stability coefficient, the requirements of Tables 5 and 6 on the order of the periods, the "
            "vertical component, and IS 16700"
        )
