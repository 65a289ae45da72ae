"""EN 1998-1:2004, with its recommended values. A national annex's go in as overrides."""

from __future__ import annotations

from collections.abc import Sequence
from typing import ClassVar

import numpy as np

from femrs.analysis.codes import irregularities as irregular
from femrs.analysis.codes.building import Building, Push
from femrs.analysis.codes.calculation_sheet import Sheet, second_hand, unchecked
from femrs.analysis.codes.editions.base import WALLS, Edition, ShearUnder, System, chosen
from femrs.analysis.codes.irregularities import Finding
from femrs.common.arrays import Array, ratio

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
_CONCRETE, _STEEL = second_hand("Table 5.1"), second_hand("Table 6.2")
_SYSTEMS = {
    "DCL concrete frames": System("concrete frame", (1.5, 1.0), second_hand("5.3.3")),
    "DCM concrete frames": System("concrete frame", (3.0, 1.3), _CONCRETE),
    "DCH concrete frames": System("concrete frame", (4.5, 1.3), _CONCRETE),
    "DCL walls": System("walls", (1.5, 1.0), second_hand("5.3.3")),
    "DCM walls": System("walls", (3.0, 1.0), _CONCRETE),
    "DCH walls": System("walls", (4.0, 1.1), _CONCRETE),
    "DCM coupled walls": System("coupled walls", (3.0, 1.2), _CONCRETE),
    "DCH coupled walls": System("coupled walls", (4.5, 1.2), _CONCRETE),
    "DCM walls with frames": System("wall-frame", (3.0, 1.2), _CONCRETE),
    "DCH walls with frames": System("wall-frame", (4.5, 1.2), _CONCRETE),
    "DCM steel frames": System("steel frame", (4.0, 1.0), _STEEL),
    "DCH steel frames": System("steel frame", (5.0, 1.3), unchecked(_STEEL.number)),
    "diagonal braces": System("braced", (4.0, 1.0), _STEEL),
    "V braces": System("braced", (2.0, 1.0), _STEEL),
    "DCM eccentric braces": System("eccentric", (4.0, 1.0), _STEEL),
    "DCH eccentric braces": System("eccentric", (5.0, 1.2), unchecked(_STEEL.number)),
}
_IN_PLAN = ("torsion", "eccentricity", "slenderness", "re-entrant", "diaphragm")
_IN_ELEVATION = ("stiffness", "weight", "geometry", "in-plane", "out-of-plane", "weak-storey")
_ELASTIC_END = 4.0


class Eurocode8(Edition):
    name = "EN 1998-1"
    site_keys = ("class", "agR", "type")
    systems: ClassVar = _SYSTEMS
    system_factors: ClassVar = {"q0": "Basic behaviour factor", "alpha": "Overstrength, alpha_u/alpha_1"}
    importance = "gammaI", {"I": 0.8, "II": 1.0, "III": 1.2, "IV": 1.4}, "II"
    irregularities: ClassVar = dict.fromkeys(_IN_PLAN, "In plan") | dict.fromkeys(_IN_ELEVATION, "In elevation")
    clauses: ClassVar = {
        "importance": second_hand("4.2.5"),
        "weight": unchecked("3.2.4"),
        "irregular": second_hand("4.2.3"),
        "torsion": second_hand("4.3.2"),
        "directions": second_hand("4.3.3.5.1"),
        "modes": second_hand("4.3.3.3.1"),
        "drift": second_hand("4.4.3.2"),
        "stability": second_hand("4.4.2.2"),
    }
    concrete = "EN 1998-1"

    def read_site(self) -> None:
        sheet = self.sheet
        sheet["agR"] = self.need("agR", "the reference peak acceleration on rock, in g", "3.2.1")
        word = self.need("type", "the spectrum's type, 1 or 2", "3.2.2.2")
        kind, column = chosen(word, {"1": 0, "2": 1}, "a type of spectrum", (*self.place, "site", "type"))
        name, rows = self.site_class(_GROUNDS, "Table 3.1")
        if rows is None and not all(sheet.override(symbol) for symbol in ("S", "TB", "TC")):
            mend = "Give its results as override = { S = ..., TB = ..., TC = ... }."
            self.refuse(f"ground {name} needs a study of the site (EN 1998-1 3.1.2). {mend}", "class")
        sheet.work("Design ground acceleration", "ag = gammaI*agR", second_hand("3.2.1"), "g")
        table, how = second_hand(f"Table 3.{2 + column}"), f"ground {name}, type {kind}"
        soil, start, end = rows[column] if rows else (None, None, None)
        corners = start, end, (2.0, 1.2)[column]
        sheet.factor("Soil factor", "S", soil, table, how=how)
        self.corners = [
            sheet.factor("Corner period", symbol, period, table, "s", how)
            for symbol, period in zip(("TB", "TC", "TD"), corners, strict=True)
        ]
        if sorted(self.corners) != self.corners:
            self.refuse("with the overrides, TB, TC and TD no longer rise. Check them.")
        sheet.factor("Lower bound of the design spectrum", "beta", 0.2, second_hand("3.2.2.5"))

    def _shape(self, periods: Array, at_rest: float, plateau: float) -> Array:
        sheet, late = self.sheet, np.maximum(periods, 1e-9)
        falling = np.minimum(1, sheet["TC"] / late) * np.minimum(1, sheet["TD"] / late)
        return sheet["ag"] * sheet["S"] * np.interp(periods, [0, sheet["TB"]], [at_rest, plateau]) * falling

    def spectrum(self, periods: Array) -> Array:
        return self._shape(periods, 1, 2.5)

    def scaled_spectrum(self, sheet: Sheet, periods: Array) -> Array:
        least = sheet["beta"] * sheet["ag"] * (periods >= sheet["TC"])
        return np.maximum(self._shape(periods, 2 / 3, 2.5 / sheet["q"]), least)

    def period(self, sheet: Sheet) -> None:
        clause = second_hand("4.3.3.2.2")
        if sheet.holds("hn <= 40"):
            factor = {"steel frame": 0.085, "concrete frame": 0.075, "eccentric": 0.075}.get(self.kind(sheet), 0.05)
            sheet.work("Empirical period, for comparison", f"Te = {factor}*hn^0.75", clause, "s")
        sheet.factor("Period for forces", "T", "T1", clause, "s")
        if sheet["T1"] > _ELASTIC_END:
            self.log.warn("A period is over 4 s, where EN 1998-1's elastic spectrum ends. It is continued as 1/T2.")

    def pattern(self, sheet: Sheet) -> tuple[float, float]:
        return 1.0, 0.0

    def findings(self, building: Building, pushes: Sequence[Push]) -> dict[str, Finding]:
        radii, offsets = np.array([_torsional_radius(push) for push in pushes]).transpose(1, 0, 2)
        gyration = np.sqrt(ratio(building.floors.inertia, building.floors.mass, np.nan))
        sides = building.structure.floors.size
        slender = np.where(building.is_main, ratio(sides.max(axis=1), sides.min(axis=1), np.nan), np.nan)
        stiffness = irregular.shear_over_drift(building, pushes)
        # The code bars "abrupt changes" and gives no figures. These are ASCE 7's.
        abrupt = {
            "stiffness": irregular.soft_storey(building, stiffness, (0.7, 0.8)),
            "weight": irregular.heavy_storey(building, 1.5),
        }
        what = "The torsional radius over the floor's radius of gyration"
        return {
            "torsion": irregular.beyond(building, ratio(radii, gyration, np.nan), 1, what, least=True),
            "eccentricity": irregular.beyond(
                building, ratio(offsets, radii, np.nan), 0.3, "Eccentricity over torsional radius"
            ),
            "slenderness": irregular.beyond(building, slender, 4, "A floor's length over its width"),
            **{word: one._replace(words=f"{one.words}. The code gives no figure") for word, one in abrupt.items()},
            "geometry": irregular.setback(building, 1.25, [self.kind(sheet) in WALLS for sheet in self.sheets]),
        }

    def static_shear(self, sheet: Sheet) -> None:
        self._behaviour_factor(sheet)
        at_period = float(self.scaled_spectrum(sheet, np.array([sheet["T"]]))[0])
        sheet.state("Design spectrum at that period", "Sd(T)", at_period, second_hand("3.2.2.5"), "g")
        clause = second_hand("4.3.3.2.2")
        sheet.factor("For the higher modes", "lambda", 0.85 if sheet.holds("T <= 2*TC and N > 2") else 1.0, clause)
        sheet.work("Static shear", "V = Sd(T)*W*lambda", clause, "force")
        self.distribution(sheet, "V*zi*mi/sum(zj*mj)", second_hand("4.3.3.2.3"))

    def _behaviour_factor(self, sheet: Sheet) -> None:
        name = self.system_names[sheet.axis]
        is_concrete = self.systems[name].clause == _CONCRETE
        formula, reasons = "q0*alpha", []
        if self.irregular.intersection(_IN_PLAN):
            formula, reasons = "q0*(1 + alpha)/2", ["irregular in plan"]
        if is_concrete and "torsion" in self.irregular:
            formula, reasons = "3.0" if name.startswith("DCH") else "2.0", ["torsionally flexible"]
        if is_concrete and self.kind(sheet) in WALLS:
            sheet.factor(
                "For squat walls", "kw", 1.0, second_hand("5.2.2.2"), how="walls at least twice as high as long"
            )
            formula += "*kw"
        if self.irregular.intersection(_IN_ELEVATION):
            formula, reasons = f"{formula}*0.8", [*reasons, "irregular in elevation"]
        clause = unchecked("6.3.2") if self.systems[name].clause.number == _STEEL.number else second_hand("5.2.2.2")
        sheet.factor(", ".join(["Behaviour factor", *reasons]), "q", f"max({formula}, 1.5)", clause)

    def static_allowed(self) -> bool:
        sheet, clause = self.sheet, second_hand("4.3.3.2.1")
        sheet["T"] = max(one["T"] for one in self.sheets)
        if self.irregular.intersection(_IN_ELEVATION):
            sheet.say("Static procedure", "not allowed", clause, "irregular in elevation")
            return False
        return sheet.decide("Static procedure", "T <= min(4*TC, 2)", clause, "allowed", "not allowed")

    def offsets(self, sheet: Sheet, push: Push) -> list[Array]:
        share = sheet.factor("Offset of the static forces, over D", "e", 0.05, second_hand("4.3.3.3.3"))
        return [share * push.building.widths(push.axis)]

    def torque_shears(self, sheet: Sheet) -> tuple[str, str]:
        return "V", "V"

    def required_directions(self) -> tuple[str, str]:
        return "cqc3", "the two components act together" if self.irregular.intersection(_IN_PLAN) else ""

    def scale(self, sheet: Sheet, shear_under: ShearUnder) -> None:
        shear, how = (
            shear_under(self.scaled_spectrum(sheet, shear_under.periods)),
            "each mode reads Sd; no scaling to V",
        )
        sheet.state("Design shear", "Vd", shear, second_hand("4.3.3.3"), "force", how)
        sheet["drift_scale"] = sheet.work("Their ratio, for information", "scale = Vd/Ve")

    def drift_rule(self, sheet: Sheet) -> bool:
        clause = self.clauses["drift"]
        sheet.factor("Deflections are multiplied by", "amplification", "q", second_hand("4.3.4"))
        sheet.factor("For the frequent earthquake", "nu", 0.5 if self.category in ("I", "II") else 0.4, clause)
        sheet.factor("Drift that the finishes take", "finishes", 0.005, clause, how="brittle")
        sheet.work("Drift limit", "limit = finishes/nu", clause)
        return False

    def stability(self, sheet: Sheet, has_p_delta: bool) -> None:
        clause = self.clauses["stability"]
        sheet.work("Stability coefficient", "theta = theta_e*amplification", clause)
        sheet.check("Stability, within reach of a linear analysis", "theta <= 0.2", clause)
        if sheet.holds("theta <= 0.1"):
            sheet.factor("For P-delta", "second_order", 1, clause, how="theta is small")
        elif has_p_delta:
            sheet.factor(
                "For P-delta, less the model's own",
                "second_order",
                "max((1 - seen*theta_e)/(1 - min(theta, 0.3)), 1)",
                clause,
            )
        else:
            sheet.factor("For P-delta", "second_order", "1/(1 - min(theta, 0.3))", clause)

    def left_out(self) -> str:
        return "the national annex, the vertical component, capacity design, and the magnification of wall shears"


def _torsional_radius(push: Push) -> tuple[Array, Array]:
    """Each floor's radius and eccentricity across the forces, from them and from torques in their proportion."""
    building, across = push.building, 1 - push.axis
    lever = building.structure.extent
    motion = building.structure.floor_motion
    swayed, twisted = ((motion @ one.moved).reshape(-1, 3) for one in (push, push.torques(np.full(1, lever))))
    sense = 1 if push.axis else -1
    turn, turn_per_offset = sense * swayed[:, 2], sense * twisted[:, 2] / lever
    offset = ratio(turn, turn_per_offset, np.nan)
    to_mass = building.floors.center_of_mass[:, across] - building.floors.center[:, across]
    at_rigidity = swayed[:, push.axis] + turn * (to_mass - offset)
    radius = np.sqrt(np.maximum(ratio(at_rigidity, turn_per_offset, np.nan), 0))
    return np.where(building.is_main, radius, np.nan), np.where(building.is_main, abs(offset), np.nan)
