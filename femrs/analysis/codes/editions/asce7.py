"""ASCE 7-16 and 7-22, chapter 12."""

from __future__ import annotations

from collections.abc import Sequence
from typing import ClassVar

import numpy as np

from femrs.analysis.codes import irregularities as irregular
from femrs.analysis.codes.building import Building, Push
from femrs.analysis.codes.calculation_sheet import Sheet, second_hand, unchecked
from femrs.analysis.codes.editions import asce7_site
from femrs.analysis.codes.editions.base import FRAMES, WALLS, Edition, ShearUnder, System
from femrs.analysis.codes.irregularities import Finding
from femrs.common.arrays import Array

_TABLE = second_hand("Table 12.2-1")
_SYSTEMS = {
    "special concrete bearing walls": System("walls", (5, 2.5, 5), _TABLE),
    "ordinary concrete bearing walls": System("walls", (4, 2.5, 4), _TABLE),
    "special concrete walls": System("walls", (6, 2.5, 5), _TABLE),
    "ordinary concrete walls": System("walls", (5, 2.5, 4.5), _TABLE),
    "special concrete walls with special frames": System("wall-frame", (7, 2.5, 5.5), _TABLE),
    "special concrete frames": System("concrete frame", (8, 3, 5.5), _TABLE),
    "intermediate concrete frames": System("concrete frame", (5, 3, 4.5), _TABLE),
    "ordinary concrete frames": System("concrete frame", (3, 3, 2.5), _TABLE),
    "special steel frames": System("steel frame", (8, 3, 5.5), _TABLE),
    "intermediate steel frames": System("steel frame", (4.5, 3, 4), _TABLE),
    "ordinary steel frames": System("steel frame", (3.5, 3, 3), _TABLE),
    "special concentric braces": System("braced", (6, 2, 5), _TABLE),
    "ordinary concentric braces": System("braced", (3.25, 2, 3.25), _TABLE),
    "eccentric braces": System("eccentric", (8, 2, 4), _TABLE),
    "buckling-restrained braces": System("eccentric", (8, 2.5, 5), _TABLE),
}
_PERIODS = {"steel frame": "0.0724*hn^0.8", "concrete frame": "0.0466*hn^0.9", "eccentric": "0.0731*hn^0.75"}
_IN_PLAN = {
    word: f"Horizontal type {number}"
    for number, word in enumerate(("torsion", "re-entrant", "diaphragm", "out-of-plane", "non-orthogonal"), 1)
}
_UPRIGHT = ("stiffness", "weight", "geometry", "in-plane", "weak-storey")
_SLOW = {"re-entrant", "diaphragm", "out-of-plane", "non-orthogonal", "in-plane", "weak-storey"}  # do not bar statics


class ASCE716(Edition):
    name = "ASCE 7-16"
    site_keys: ClassVar[tuple[str, ...]] = ("class", "Ss", "S1", "SDS", "SD1", "TL")
    systems: ClassVar = _SYSTEMS
    system_factors: ClassVar = {"R": "Response modification", "Omega0": "Overstrength", "Cd": "Deflection factor"}
    importance = "Ie", {"I": 1.0, "II": 1.0, "III": 1.25, "IV": 1.5}, "II"
    irregularities: ClassVar = _IN_PLAN | {word: f"Vertical type {number}" for number, word in enumerate(_UPRIGHT, 1)}
    clauses: ClassVar = {
        "importance": second_hand("Table 1.5-2"),
        "spectrum": second_hand("11.4.6"),
        "weight": unchecked("12.7.2"),
        "irregular": second_hand("Tables 12.3-1, -2"),
        "torsion": second_hand("12.9.1.5"),
        "directions": unchecked("12.5"),
        "modes": second_hand("12.9.1.1"),
        "scale": second_hand("12.9.1.4"),
        "drift": second_hand("Table 12.12-1"),
        "stability": second_hand("12.8.7"),
    }
    concrete = "ACI 318"
    most_theta = "min(0.5/(beta*Cd), 0.25)"

    def read_site(self) -> None:
        sheet, site = self.sheet, self.site
        sheet["S1"] = self.need("S1", "the mapped acceleration at 1 s, in g", "11.4")
        sheet["TL"] = self.need("TL", "the long-period transition, in seconds", "11.4")
        if site.SDS is None and site.SD1 is None:
            self._derive_site()
        else:
            if site.Ss is not None or site.Sa is not None or site.periods is not None:
                self.refuse("give SDS and SD1, or the values that they follow from, but not both.")
            for symbol in ("SDS", "SD1"):
                given = self.need(symbol, "it goes with the other design acceleration, in g", "11.4")
                sheet.state("Design acceleration", symbol, given, unit="g", how="as given")
        plateau = sheet.work("End of the plateau", "Ts = SD1/SDS", self.clauses["spectrum"], "s")
        self.corners = (*self.corners, 0.2 * plateau, plateau, sheet["TL"])
        vital = self.category == "IV"
        bounds = {"SDS": (0.167, 0.33, 0.5), "SD1": (0.067, 0.133, 0.2)}
        step = max(sum(sheet.holds(f"{symbol} >= {bound}") for bound in row) for symbol, row in bounds.items())
        self.design_category = "EF"[vital] if sheet["S1"] >= 0.75 else ("ACDD" if vital else "ABCD")[step]
        sheet.say("Seismic design category", self.design_category, second_hand("11.6"))
        redundancy = 1.3 if self.design_category >= "D" else 1.0
        sheet.factor("Redundancy, for your combinations", "rho", redundancy, second_hand("12.3.4"))

    def _derive_site(self) -> None:
        asce7_site.from_maps(self)

    def spectrum(self, periods: Array) -> Array:
        sheet = self.sheet
        rising = sheet["SDS"] * np.interp(periods, [0, 0.2 * sheet["Ts"]], [0.4, 1])
        return np.minimum(rising, asce7_site.falling(sheet, periods, sheet["SD1"]))

    def period(self, sheet: Sheet) -> None:
        clause = second_hand("12.8.2")
        sheet.factor("Empirical period", "Ta", _PERIODS.get(self.kind(sheet), "0.0488*hn^0.75"), clause, "s")
        cap = float(np.interp(sheet["SD1"], [0.1, 0.15, 0.2, 0.3], [1.7, 1.6, 1.5, 1.4]))
        sheet.factor("Cap on the computed period", "Cu", cap, second_hand("Table 12.8-1"))
        sheet.work("Period for forces", "T = min(T1, Cu*Ta)", clause, "s")
        sheet.work("Power of the height", "k = min(max(1 + (T - 0.5)/2, 1), 2)", second_hand("12.8.3"))

    def pattern(self, sheet: Sheet) -> tuple[float, float]:
        return sheet["k"], 0.0

    def findings(self, building: Building, pushes: Sequence[Push]) -> dict[str, Finding]:
        stiffness = irregular.shear_over_drift(building, pushes)
        found = {
            "torsion": irregular.twisting(building, pushes, 0.05, 1.2, of_drifts=True),
            "stiffness": irregular.soft_storey(building, stiffness, (0.7, 0.8)),
            "weight": irregular.heavy_storey(building, 1.5),
            "geometry": irregular.setback(building, 1.3, [self.kind(sheet) in WALLS for sheet in self.sheets]),
        }
        self._very_soft = irregular.soft_storey(building, stiffness, (0.6, 0.7)).present
        self.sheet["TIR"] = found["torsion"].figure or 1
        return {word: finding for word, finding in found.items() if word in self.irregularities}

    def _coefficient(self, sheet: Sheet) -> str:
        return f"min(SDS, {'SD1*TL/T^2' if sheet.holds('T > TL') else 'SD1/T'})/(R/Ie)"

    def static_shear(self, sheet: Sheet) -> None:
        clause = second_hand("12.8.1.1")
        sheet.work("Coefficient from the spectrum", f"Cs0 = {self._coefficient(sheet)}", clause)
        near_fault = ", 0.5*S1/(R/Ie)" if sheet["S1"] >= 0.6 else ""
        sheet.work("Its floor", f"Csmin = max(0.044*SDS*Ie, 0.01{near_fault})", clause)
        sheet.factor("Coefficient", "Cs", "max(Cs0, Csmin)", clause)
        sheet.work("Static shear", "V = Cs*W", second_hand("12.8.1"), "force")
        self.distribution(sheet, "V*wx*hx^k/sum(wi*hi^k)", second_hand("12.8.3"))

    def static_allowed(self) -> bool:
        sheet, clause, label = self.sheet, second_hand("Table 12.6-1"), "Static procedure"
        sheet["T"] = max(one["T"] for one in self.sheets)
        if self.design_category < "D" or (sheet["N"] <= 2 and self.category in ("I", "II")):
            sheet.say(label, "allowed", clause, f"category {self.design_category}, {sheet['N']:g} storeys")
            return True
        if not self.irregular <= _SLOW:
            sheet.say(label, "not allowed", clause, f"irregular in {', '.join(sorted(self.irregular - _SLOW))}")
            return False
        condition = "hn <= 48.8" if self.irregular else "hn <= 48.8 or T < 3.5*Ts"
        return sheet.decide(label, condition, clause, "allowed", "not allowed")

    def _barred(self) -> dict[str, bool]:
        return {
            "an extremely soft storey": self._very_soft and "stiffness" in self.irregular,
            "a weak storey": "weak-storey" in self.irregular,
            "extreme torsion": self.sheet.holds("TIR > 1.4"),
        }

    def check_layout(self, building: Building, pushes: Sequence[Push]) -> None:
        if self.design_category >= "E":
            found = ", ".join(words for words, present in self._barred().items() if present)
            self.sheet.say(
                "Irregularities that are barred here", found or "none", second_hand("12.3.3.1"), passed=not found
            )
        for sheet in self.sheets:
            name = self.system_names[sheet.axis]
            if "concrete" in name and not name.startswith("special"):
                allowed = self.design_category <= ("B" if name == "ordinary concrete frames" else "C")
                finding = f"{name} in category {self.design_category}"
                sheet.say("The system is permitted", finding, unchecked("Table 12.2-1"), passed=allowed)

    def offsets(self, sheet: Sheet, push: Push) -> list[Array]:
        share = sheet.factor("Offset of the static forces, over D", "e", 0.05, second_hand("12.8.4.2"))
        growth: Array | float = 1.0
        if self.design_category >= "C" and sheet.holds("TIR > 1.2"):
            growth = np.clip((np.nan_to_num(push.edge_ratios(share), nan=1) / 1.2) ** 2, 1, 3)
            how = "at each level (dmax/(1.2*davg))^2, from 1 to 3; the largest"
            sheet.state("Amplification of the offset", "Ax", np.max(growth), second_hand("12.8.4.3"), how=how)
        return [share * growth * push.building.widths(push.axis)]

    def torque_shears(self, sheet: Sheet) -> tuple[str, str]:
        return "Vd", "drift_scale*Ve"

    def required_directions(self) -> tuple[str, str]:
        skew = "non-orthogonal" in self.irregular and self.design_category >= "C"
        return ("100/30", "the system is non-parallel") if skew else ("cqc3", "")

    def scale(self, sheet: Sheet, shear_under: ShearUnder) -> None:
        clause = self.clauses["scale"]
        sheet.work("Modal shear", "Vt = Ve*Ie/R", second_hand("12.9.1.2"), "force")
        sheet.work("Design shear", "Vd = max(Vt, V)", clause, "force")
        sheet.work("Scale on forces", "scale = Vd/Ve", clause)
        least = "max(Vt, 0.5*S1*W/(R/Ie))" if sheet["S1"] >= 0.6 else "Vt"
        sheet.work("Scale on deflections", f"drift_scale = {least}/Ve", clause)

    def drift_rule(self, sheet: Sheet) -> bool:
        sheet.factor("Deflections are multiplied by", "amplification", "Cd/Ie", second_hand("12.8.6"))
        limit = f"{ {'III': 0.015, 'IV': 0.010}.get(self.category, 0.020) }"
        in_frames = self.kind(sheet) in FRAMES and self.design_category >= "D"
        how = f"risk category {self.category}"
        sheet.factor(
            "Drift limit", "limit", f"{limit}/rho" if in_frames else float(limit), self.clauses["drift"], how=how
        )
        return "torsion" in self.irregular and self.design_category >= "C"

    def stability(self, sheet: Sheet, has_p_delta: bool) -> None:
        clause = self.clauses["stability"]
        sheet.work("Stability coefficient", "theta = theta_e", clause)
        sheet.factor("Shear demand over capacity", "beta", 1.0, clause)
        sheet.check("Stability", f"theta <= {self.most_theta}", clause)
        if sheet.holds("theta <= 0.1"):
            sheet.factor("For P-delta", "second_order", 1, clause, how="theta is small")
        elif has_p_delta:
            rest = "max((1 - seen*theta)/(1 - min(theta, 0.25)), 1)"
            sheet.factor("For P-delta, less the model's own", "second_order", rest, clause)
        else:
            sheet.factor("For P-delta", "second_order", "1/(1 - min(theta, 0.25))", clause)

    def left_out(self) -> str:
        return (
            "Table 12.2-1's limits on heights and on steel systems, the frames' 25 % share in a dual system, "
            "rho and Omega0 in combinations, the vertical effect 0.2*SDS*D, and the exceptions of 12.3.2.2"
        )


class ASCE722(ASCE716):
    name = "ASCE 7-22"
    site_keys = ("class", "Sa", "periods", "S1", "SDS", "SD1", "TL")
    systems: ClassVar = _SYSTEMS | {"ductile coupled walls": System("coupled walls", (8, 2.5, 8), _TABLE)}
    irregularities: ClassVar = _IN_PLAN | {
        word: f"Vertical type {number}" for number, word in enumerate((_UPRIGHT[0], *_UPRIGHT[2:]), 1)
    }
    clauses: ClassVar = ASCE716.clauses | {"spectrum": second_hand("11.4.5.2")}
    most_theta = "max(min(0.5/(max(beta, 1.25/Omega0)*Cd), 0.25), 0.1)"
    _listed: tuple[Array, Array] | None = None

    def _derive_site(self) -> None:
        self.need("Sa", "the site's 22 MCER accelerations, in g; or give SDS and SD1", "11.4.5.1")
        self._listed = asce7_site.from_list(self)
        self.corners = self._listed[0].tolist()

    def spectrum(self, periods: Array) -> Array:
        if self._listed is None:
            return super().spectrum(periods)
        points, values = self._listed
        beyond = asce7_site.falling(self.sheet, periods, points[-1] * values[-1], points[-1])
        return np.where(periods > points[-1], beyond, np.interp(periods, points, values))

    def _coefficient(self, sheet: Sheet) -> str:
        if self._listed is None:
            return super()._coefficient(sheet)
        points, values = self._listed
        at = max(sheet["T"], points[values.argmax()])
        sheet.state("Spectrum at T, or its peak before that", "Sa", self.at(at), second_hand("Eq. 12.8-2"), "g")
        return "Sa/(R/Ie)"

    def static_allowed(self) -> bool:
        self.sheet.say("Static procedure", "allowed", second_hand("12.6"), "this edition sets no limit")
        return True

    def _barred(self) -> dict[str, bool]:
        return super()._barred() | {"extreme torsion": False}

    def against_shifts(self) -> str:
        if self.design_category < "D" or self.sheet.holds("TIR <= 1.6"):
            return ""
        return f"TIR = {self.sheet['TIR']:.3f} is over 1.6, in category {self.design_category}"
