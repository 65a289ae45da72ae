"""IS 1893 (Part 1):2016, with its second amendment."""

from __future__ import annotations

from collections.abc import Sequence
from typing import ClassVar

import numpy as np

from femrs.analysis.codes import irregularities as irregular
from femrs.analysis.codes.building import Building, Push
from femrs.analysis.codes.calculation_sheet import Sheet, second_hand, unchecked
from femrs.analysis.codes.editions.base import WALLS, Edition, ShearUnder, System, chosen
from femrs.analysis.codes.irregularities import Finding
from femrs.common.arrays import Array

# Z, and the least static shear over the weight.
_ZONES = {"II": (0.10, 0.007), "III": (0.16, 0.011), "IV": (0.24, 0.016), "V": (0.36, 0.024)}
# The plateau's end, T*Sa/g after it, and Sa/g past 4 s.
_SOILS = {"rock": (0.40, 1.00, 0.25), "medium": (0.55, 1.36, 0.34), "soft": (0.67, 1.67, 0.42)}
_TABLE = second_hand("Table 9")
_SYSTEMS = {
    "special concrete frames": System("concrete frame", (5,), _TABLE),
    "ordinary concrete frames": System("concrete frame", (3,), _TABLE),
    "special concrete frames with infill": System("other", (5,), _TABLE),
    "ductile walls": System("walls", (4,), _TABLE),
    "ductile walls with special frames": System("wall-frame", (5,), _TABLE),
    "ordinary walls": System("walls", (3,), unchecked("Table 9")),
    "special steel frames": System("steel frame", (5,), _TABLE),
    "ordinary steel frames": System("steel frame", (3,), _TABLE),
    "special concentric braces": System("braced", (4.5,), _TABLE),
    "ordinary concentric braces": System("braced", (4,), _TABLE),
    "eccentric braces": System("eccentric", (5,), _TABLE),
}
_PERIODS = {"concrete frame": "0.075*hn^0.75", "steel frame": "0.085*hn^0.75"}
_IN_PLAN = ("torsion", "re-entrant", "diaphragm", "out-of-plane", "non-orthogonal")
_UPRIGHT = ("stiffness", "weight", "geometry", "in-plane", "weak-storey")


class IS1893(Edition):
    name = "IS 1893:2016"
    site_keys = ("zone", "class")
    systems: ClassVar = _SYSTEMS
    system_factors: ClassVar = {"R": "Response reduction"}
    importance = "I", {"ordinary": 1.0, "over 200 people": 1.2, "important": 1.5}, "ordinary"
    irregularities: ClassVar = dict.fromkeys(_IN_PLAN, "In plan") | dict.fromkeys(_UPRIGHT, "In elevation")
    clauses: ClassVar = {
        "importance": second_hand("Table 8"),
        "weight": unchecked("7.4"),
        "irregular": second_hand("Tables 5, 6"),
        "torsion": second_hand("7.8.2"),
        "directions": unchecked("6.3.2"),
        "modes": second_hand("7.7.5.2"),
        "drift": second_hand("7.11.1.1"),
    }
    concrete = "IS 1893"

    def read_site(self) -> None:
        word = self.need("zone", "the seismic zone, II to V", "Table 3")
        self._zone, (factor, least) = chosen(word, _ZONES, "a zone of IS 1893", (*self.place, "site", "zone"))
        soil, self._soil = self.site_class(_SOILS, "6.4.2")
        self.sheet.factor("Zone factor", "Z", factor, second_hand("Table 3"), how=f"zone {self._zone}")
        self.sheet.factor("Least shear over weight", "least", least, second_hand("Table 7"), how=f"zone {self._zone}")
        self.sheet.say("Spectrum", f"Z/2*Sa/g for {soil} soil", second_hand("6.4.2"))
        # The published branches do not quite meet.
        self.corners = (0.1, self._soil[0], self._soil[0] * (1 + 1e-9), 4, 4 * (1 + 1e-9))

    def _shape(self, periods: Array) -> Array:
        """Sa/g for the static method."""
        corner, falling, tail = self._soil
        return np.select([periods <= corner, periods <= 4], [2.5, falling / np.maximum(periods, corner)], tail)

    def spectrum(self, periods: Array) -> Array:
        return self.sheet["Z"] / 2 * np.where(periods < 0.1, 1 + 15 * periods, self._shape(periods))

    def period(self, sheet: Sheet) -> None:
        # For walls this is the lower bound of their own formula, which needs their areas.
        formula = _PERIODS.get(self.kind(sheet), "0.09*hn/sqrt(d)")
        sheet["T"] = sheet.factor("Empirical period", "Ta", formula, second_hand("7.6.2"), "s")

    def pattern(self, sheet: Sheet) -> tuple[float, float]:
        return 2.0, 0.0

    def findings(self, building: Building, pushes: Sequence[Push]) -> dict[str, Finding]:
        measures = np.array([irregular.shear_over_drift(building, pushes), building.own_stiffness])
        seen, own = irregular.over_next(building, measures, upward=True)
        # The pattern of the forces alone moves shear over drift a little, between storeys that are built alike.
        self._softness = np.where((seen > 0.95) & (seen < 1) & (own > 0.999), 1, seen)
        torsion = irregular.twisting(building, pushes, 0.05, 1.2, of_drifts=False)
        self.sheet["twist"] = torsion.figure or 1
        return {
            "torsion": torsion,
            "stiffness": irregular.beyond(
                building, self._softness, 1, "Shear over drift, over the next storey's,", least=True
            ),
            "weight": irregular.heavy_storey(building, 1.5, either_way=False),
            "geometry": irregular.setback(building, 1.25, [self.kind(sheet) in WALLS for sheet in self.sheets]),
        }

    def static_shear(self, sheet: Sheet) -> None:
        clause = second_hand("6.4.2")
        sheet.factor("Spectrum at that period, Sa/g", "Sa", float(self._shape(np.array(sheet["Ta"]))), clause)
        sheet.work("Coefficient", "Ah = Z/2*I/R*Sa", clause)
        sheet.work("Static shear", "V = max(Ah, least)*W", second_hand("7.6.1, 7.2.2"), "force")
        self.distribution(sheet, "V*Wi*hi^2/sum(Wj*hj^2)", second_hand("7.6.3"))

    def static_allowed(self) -> bool:
        clause = second_hand("7.7.1")
        if self.irregular or self._zone != "II":
            self.sheet.say("Static procedure", "not allowed", clause, "it is for regular buildings in zone II")
            return False
        return self.sheet.decide("Static procedure", "hn < 15", clause, "allowed", "not allowed")

    def check_layout(self, building: Building, pushes: Sequence[Push]) -> None:
        self.sheet.check("Edge over mean displacement", "twist <= 1.4", second_hand("Table 5(i)"))
        for sheet in self.sheets:
            if (name := self.system_names[sheet.axis]).startswith("ordinary"):
                clause = unchecked("Table 9") if "concrete" in name else self.systems[name].clause
                sheet.say("The system is permitted", f"{name} in zone {self._zone}", clause, passed=self._zone == "II")

    def against_shifts(self) -> str:
        return "the design eccentricity also grows with the floor's own"

    def offsets(self, sheet: Sheet, push: Push) -> list[Array]:
        floors, clause = push.building.floors, self.clauses["torsion"]
        own = np.nan_to_num(floors.center_of_mass - floors.center_of_rigidity)[:, 1 - push.axis]
        width = push.building.widths(push.axis)
        # A floor with no eccentricity goes with the rest, so that round-off does not turn its torque about.
        usual = 1 if own @ push.floor_forces > -1e-6 * width.max() else -1
        side = np.where(abs(own) > 1e-6 * width.max(), np.sign(own), usual)
        unit = push.building.structure.units.length
        sheet.state("Center of mass from that of rigidity", "es", abs(own).max(), clause, unit, "the largest")
        growth = sheet.factor("Dynamic factor on es", "growth", 1.5, clause)
        share = sheet.factor("Accidental offset, over b", "e", 0.05, clause)
        sheet.say("Design eccentricity", "the worse", clause, "growth*es + e*b, or es - e*b; the model holds es")
        return [(growth - 1) * own + share * side * width, -share * side * width]

    def torque_shears(self, sheet: Sheet) -> tuple[str, str]:
        return "Vd", "drift_scale*Ve"

    def required_directions(self) -> tuple[str, str]:
        return ("100/30", "the system is non-parallel") if "non-orthogonal" in self.irregular else ("cqc3", "")

    def scale(self, sheet: Sheet, shear_under: ShearUnder) -> None:
        sheet.work("Design shear", "Vd = max(Ve*I/R, V)", second_hand("7.7.3"), "force")
        sheet.work("Scale on forces", "scale = Vd/Ve", second_hand("7.7.3"))
        sheet.work("Scale on deflections", "drift_scale = I/R", second_hand("7.7.3.2"))

    def drift_rule(self, sheet: Sheet) -> bool:
        sheet.factor("Deflections are multiplied by", "amplification", 1, self.clauses["drift"])
        sheet.factor("Drift limit", "limit", 0.004, self.clauses["drift"])
        if "stiffness" in self.irregular:
            sheet.factor("In and below a soft storey", "soft_limit", 0.002, second_hand("Table 6(i)"))
        return True

    def drift_limits(self, sheet: Sheet, building: Building, axis: int) -> Array:
        limits = super().drift_limits(sheet, building, axis)
        if "stiffness" in self.irregular:
            soft = np.round(self._softness, 9) < 1
            # One that is declared, and that the model does not show, could be any storey.
            limits[building.storeys.carries[:, soft[axis] | ~soft.any()].any(axis=1)] = sheet["soft_limit"]
        return limits

    def stability(self, sheet: Sheet, has_p_delta: bool) -> None:
        sheet["theta"], sheet["second_order"] = sheet["theta_e"], 1

    def left_out(self) -> str:
        return "a limit on stability, the order of periods in Tables 5 and 6, the vertical component, and IS 16700"
