"""The National Building Code of Canada, 2005."""

from __future__ import annotations

from typing import ClassVar

import numpy as np

from femrs.analysis.codes.calculation_sheet import Sheet, second_hand, unchecked
from femrs.analysis.codes.editions.base import FRAMES, System
from femrs.analysis.codes.editions.canada import SYSTEMS, TYPES, Canadian
from femrs.common.arrays import Array

# Fa at Sa(0.2) = 0.25 to 1.25, and Fv at Sa(1.0) = 0.1 to 0.5.
_SITES = {
    "A": ([0.7, 0.7, 0.8, 0.8, 0.8], [0.5, 0.5, 0.5, 0.6, 0.6]),
    "B": ([0.8, 0.8, 0.9, 1.0, 1.0], [0.6, 0.7, 0.7, 0.8, 0.8]),
    "C": ([1.0] * 5, [1.0] * 5),
    "D": ([1.3, 1.2, 1.1, 1.1, 1.0], [1.4, 1.3, 1.2, 1.1, 1.1]),
    "E": ([2.1, 1.4, 1.1, 0.9, 0.9], [2.1, 2.0, 1.9, 1.7, 1.7]),
    "F": None,
}
# Mv and J from 2 s on, where Sa(0.2)/Sa(2.0) is under 8, and where it is not.
_HIGHER_MODES = {
    "frames": ((1.0, 1.0), (1.2, 0.7)),
    "braced": ((1.0, 0.8), (1.5, 0.5)),
    "walls": ((1.2, 0.7), (2.5, 0.4)),
}
_SEEN = ("ductile coupled walls", "ductile shear walls")


class NBCC2005(Canadian):
    name = "NBCC 2005"
    site_keys = ("class", "Sa")
    systems: ClassVar = {
        name: System(kind, (Rd, Ro), (second_hand if name in _SEEN else unchecked)("Table 4.1.8.9"))
        for name, (kind, Rd, Ro) in SYSTEMS.items()
    }
    irregularities: ClassVar = {word: f"Type {number}" for number, word in enumerate(TYPES, 1)}
    clauses: ClassVar = {
        "importance": unchecked("Table 4.1.8.5"),
        "spectrum": second_hand("4.1.8.4.(6)"),
        "weight": unchecked("4.1.8.2"),
        "period": second_hand("4.1.8.11.(3)"),
        "other periods": unchecked("4.1.8.11.(3)"),
        "uncapped": second_hand("4.1.8.12.(9)"),
        "shear": second_hand("4.1.8.11.(2)"),
        "Mv": unchecked("Table 4.1.8.11"),
        "J": unchecked("4.1.8.11.(7)"),
        "coupled": unchecked("Table 4.1.8.11"),
        "forces": unchecked("4.1.8.11.(6)"),
        "irregular": unchecked("Table 4.1.8.6"),
        "static": second_hand("4.1.8.7.(1)"),
        "barred": unchecked("4.1.8.10"),
        "B": unchecked("4.1.8.11.(9)"),
        "torsion": second_hand("4.1.8.12.(4)"),
        "directions": unchecked("4.1.8.8"),
        "scale": second_hand("4.1.8.12.(5-9)"),
        "amplify": unchecked("4.1.8.13.(2)"),
        "drift": unchecked("4.1.8.13.(3)"),
        "model": second_hand("4.1.8.3.(8)"),
        "stability": unchecked("Commentary J"),
    }
    concrete = "CSA A23.3-04"
    other_cap = 2.0
    stiff_and_low: ClassVar = set(TYPES) - {"torsion"}
    quiet = "IE*Fa*Sa(0.2) < 0.35"

    def read_site(self) -> None:
        sheet, periods = self.sheet, ("0.2", "0.5", "1.0", "2.0")
        values = self.need("Sa", "the four accelerations at 0.2, 0.5, 1.0 and 2.0 s, in g", "4.1.8.4.(1)")
        if len(values) != len(periods):
            self.refuse("give four values, at 0.2, 0.5, 1.0 and 2.0 s (NBCC 2005 4.1.8.4.(1)).", "Sa")
        for period, value in zip(periods, values, strict=True):
            sheet[f"Sa({period})"] = value
        name, rows = self.site_class(_SITES, "Table 4.1.8.4.A")
        if rows is None and not (sheet.override("Fa") and sheet.override("Fv")):
            mend = "Give its results as override = { Fa = ..., Fv = ... }."
            self.refuse(f"class F needs a study of the site (NBCC 2005 4.1.8.4.(5)). {mend}", "class")
        short = rows and float(np.interp(values[0], np.linspace(0.25, 1.25, 5), rows[0]))
        long = rows and float(np.interp(values[2], np.linspace(0.1, 0.5, 5), rows[1]))
        sheet.factor("Site, short periods", "Fa", short, second_hand("Table 4.1.8.4.B"), how=f"class {name}")
        sheet.factor("Site, long periods", "Fv", long, second_hand("Table 4.1.8.4.C"), how=f"class {name}")
        formulas = ["Fa*Sa(0.2)", "min(Fv*Sa(0.5), Fa*Sa(0.2))", "Fv*Sa(1.0)", "Fv*Sa(2.0)", "Fv*Sa(2.0)/2"]
        self.corners = (0.2, 0.5, 1.0, 2.0, 4.0)
        self._ordinates = [
            sheet.work("Spectrum", f"S({period:.1f}) = {formula}", self.clauses["spectrum"], "g")
            for period, formula in zip(self.corners, formulas, strict=True)
        ]
        sheet.work("The site's ratio", "ratio = Sa(0.2)/Sa(2.0)", self.clauses["Mv"])

    def spectrum(self, periods: Array) -> Array:
        return np.interp(periods, self.corners, self._ordinates)

    def higher_modes(self, sheet: Sheet, period: float) -> tuple[float, float]:
        kind = self.kind(sheet)
        row = "frames" if kind in (*FRAMES, "coupled walls") else kind if kind == "braced" else "walls"
        factor, reduction = _HIGHER_MODES[row][sheet.holds("ratio >= 8")]
        # The product S*Mv is interpolated, not Mv.
        between = min(max(period, 1), 2)
        product = np.interp(between, [1, 2], [self.at(1), self.at(2) * factor])
        return float(product / self.at(between)), float(np.interp(period, [0.5, 2], [1, reduction]))

    def shear_bounds(self, sheet: Sheet) -> tuple[float, str]:
        return 2.0, "2/3*S(0.2)" if sheet["Rd"] >= 1.5 else ""

    def barred(self) -> set[str]:
        vital = self.category == "post-disaster"
        barred = {"weak-storey"} if vital or self.sheet.holds("IE*Fa*Sa(0.2) >= 0.2") else set()
        if vital and not self.sheet.holds(self.quiet):
            barred |= {"stiffness", "geometry", "in-plane", "out-of-plane", "torsion"}
        return barred

    def torque_shears(self, sheet: Sheet) -> tuple[str, str]:
        return "V", "Vdef"

    def left_out(self) -> str:
        return "the height limits of Table 4.1.8.9, the other restrictions of 4.1.8.10, and foundation movement"
