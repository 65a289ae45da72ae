"""The National Building Code of Canada, 2005."""

from __future__ import annotations

from typing import ClassVar

import numpy as np

from femrs.analysis.codes.calculation_sheet import Clause, Sheet, cite_second_hand, cite_unchecked
from femrs.analysis.codes.editions.base import FRAMES, StructuralSystem
from femrs.analysis.codes.editions.canada import IRREGULARITIES, SPECTRUM_LABEL, SYSTEMS, Canadian
from femrs.common.arrays import Array

# Fa at Sa(0.2) = 0.25 to 1.25, and Fv at Sa(1.0) = 0.1 to 0.5.
_SITE_COEFFICIENTS = {
    "A": ([0.7, 0.7, 0.8, 0.8, 0.8], [0.5, 0.5, 0.5, 0.6, 0.6]),
    "B": ([0.8, 0.8, 0.9, 1.0, 1.0], [0.6, 0.7, 0.7, 0.8, 0.8]),
    "C": ([1.0] * 5, [1.0] * 5),
    "D": ([1.3, 1.2, 1.1, 1.1, 1.0], [1.4, 1.3, 1.2, 1.1, 1.1]),
    "E": ([2.1, 1.4, 1.1, 0.9, 0.9], [2.1, 2.0, 1.9, 1.7, 1.7]),
    "F": None,
}
# Mv and J for Ta of 2 s or more: first where Sa(0.2)/Sa(2.0) is less than 8, then where it is 8 or more.
_HIGHER_MODES = {
    "frames": ((1.0, 1.0), (1.2, 0.7)),
    "braced": ((1.0, 0.8), (1.5, 0.5)),
    "walls": ((1.2, 0.7), (2.5, 0.4)),
}
_SPECTRUM_FORMULAS = {
    0.2: "Fa*Sa(0.2)",
    0.5: "min(Fv*Sa(0.5), Fa*Sa(0.2))",
    1.0: "Fv*Sa(1.0)",
    2.0: "Fv*Sa(2.0)",
    4.0: "Fv*Sa(2.0)/2",
}


def _cite_system_table(system: str) -> Clause:
    """Return the clause of a system's factors. Only two systems were found in a second-hand source."""
    if system in ("ductile coupled walls", "ductile shear walls"):
        return cite_second_hand("Table 4.1.8.9")
    return cite_unchecked("Table 4.1.8.9")


class NBCC2005(Canadian):
    """NBCC 2005."""

    name = "NBCC 2005"
    site_keys = ("class", "Sa")
    systems: ClassVar = {
        name: StructuralSystem(kind, (Rd, Ro), _cite_system_table(name)) for name, (kind, Rd, Ro) in SYSTEMS.items()
    }
    irregularities: ClassVar = IRREGULARITIES
    clauses: ClassVar = {
        "importance": cite_unchecked("Table 4.1.8.5"),
        "spectrum": cite_second_hand("4.1.8.4.(6)"),
        "weight": cite_unchecked("4.1.8.2"),
        "period": cite_second_hand("4.1.8.11.(3)"),
        "other periods": cite_unchecked("4.1.8.11.(3)"),
        "deflection period": cite_second_hand("4.1.8.12.(9)"),
        "shear": cite_second_hand("4.1.8.11.(2)"),
        "Mv": cite_unchecked("Table 4.1.8.11"),
        "J": cite_unchecked("4.1.8.11.(7)"),
        "coupled": cite_unchecked("Table 4.1.8.11"),
        "forces": cite_unchecked("4.1.8.11.(6)"),
        "irregular": cite_unchecked("Table 4.1.8.6"),
        "static": cite_second_hand("4.1.8.7.(1)"),
        "restrictions": cite_unchecked("4.1.8.10"),
        "B": cite_unchecked("4.1.8.11.(9)"),
        "torsion": cite_second_hand("4.1.8.12.(4)"),
        "directions": cite_unchecked("4.1.8.8"),
        "scale": cite_second_hand("4.1.8.12.(5-9)"),
        "amplification": cite_unchecked("4.1.8.13.(2)"),
        "drift": cite_unchecked("4.1.8.13.(3)"),
        "modelling": cite_second_hand("4.1.8.3.(8)"),
        "stability": cite_unchecked("Commentary J"),
    }
    concrete_standard = "CSA A23.3-04"
    other_period_limit = 2.0
    low_rise_irregularities: ClassVar = set(IRREGULARITIES) - {"torsion"}
    low_seismicity = "IE*Fa*Sa(0.2) < 0.35"

    def read_site(self) -> None:
        """Set the site coefficients, the design spectral accelerations and the spectral ratio."""
        sheet = self.sheet
        meaning = "the four spectral accelerations at 0.2, 0.5, 1.0 and 2.0 s, in g"
        values = self.require_site_value("Sa", meaning, "4.1.8.4.(1)")
        symbols = ("Sa(0.2)", "Sa(0.5)", "Sa(1.0)", "Sa(2.0)")
        if len(values) != len(symbols):
            self.reject_site("give four values, at 0.2, 0.5, 1.0 and 2.0 s (NBCC 2005 4.1.8.4.(1)).", "Sa")
        for symbol, value in zip(symbols, values, strict=True):
            sheet[symbol] = value
        self._add_site_coefficients()
        self.corner_periods = tuple(_SPECTRUM_FORMULAS)
        self._accelerations = [
            sheet.add_equation(SPECTRUM_LABEL, f"S({period:.1f}) = {formula}", self.clauses["spectrum"], "g")
            for period, formula in _SPECTRUM_FORMULAS.items()
        ]
        sheet.add_equation("Spectral ratio", "ratio = Sa(0.2)/Sa(2.0)", self.clauses["Mv"])

    def _add_site_coefficients(self) -> None:
        sheet = self.sheet
        site_class, rows = self.read_site_class(_SITE_COEFFICIENTS, "Table 4.1.8.4.A")
        Fa = Fv = None
        if rows is not None:
            Fa = float(np.interp(sheet["Sa(0.2)"], np.linspace(0.25, 1.25, 5), rows[0]))
            Fv = float(np.interp(sheet["Sa(1.0)"], np.linspace(0.1, 0.5, 5), rows[1]))
        elif not (sheet.get_override("Fa") and sheet.get_override("Fv")):
            problem = (
                "class F needs a site-specific study (NBCC 2005 4.1.8.4.(5)). Give its results as "
                "override = { Fa = ..., Fv = ... }."
            )
            self.reject_site(problem, "class")
        note = f"site class {site_class}"
        sheet.add_factor(
            "Acceleration-based site coefficient", "Fa", Fa, cite_second_hand("Table 4.1.8.4.B"), note=note
        )
        sheet.add_factor("Velocity-based site coefficient", "Fv", Fv, cite_second_hand("Table 4.1.8.4.C"), note=note)

    def compute_spectrum(self, periods: Array) -> Array:
        """Return S(T) in g, which is constant below 0.2 s and above 4 s."""
        return np.interp(periods, self.corner_periods, self._accelerations)

    def compute_higher_mode_factors(self, sheet: Sheet, period: float) -> tuple[float, float]:
        """Return Mv and J from Table 4.1.8.11."""
        kind = self.get_system_kind(sheet)
        if kind in (*FRAMES, "coupled walls"):
            row = "frames"
        elif kind == "braced":
            row = "braced"
        else:
            row = "walls"
        for_low_ratio, for_high_ratio = _HIGHER_MODES[row]
        long_Mv, long_J = for_high_ratio if sheet.is_true("ratio >= 8") else for_low_ratio
        # Between 1 and 2 s the product S*Mv is interpolated, and not Mv itself.
        clipped = min(max(period, 1), 2)
        product = np.interp(clipped, [1, 2], [self.compute_acceleration(1), self.compute_acceleration(2) * long_Mv])
        return float(product / self.compute_acceleration(clipped)), float(np.interp(period, [0.5, 2], [1, long_J]))

    def get_shear_limits(self, sheet: Sheet) -> tuple[float, str]:
        """Return the period of the minimum base shear, and the acceleration of the maximum if Rd is 1.5 or more."""
        maximum = "2/3*S(0.2)" if sheet["Rd"] >= 1.5 else ""
        return 2.0, maximum

    def get_prohibited_irregularities(self) -> set[str]:
        """Return the irregularities that 4.1.8.10 does not permit."""
        is_post_disaster = self.category == "post-disaster"
        prohibited = {"weak-storey"} if is_post_disaster or self.sheet.is_true("IE*Fa*Sa(0.2) >= 0.2") else set()
        if is_post_disaster and not self.sheet.is_true(self.low_seismicity):
            prohibited |= {"stiffness", "geometry", "in-plane", "out-of-plane", "torsion"}
        return prohibited

    def get_torque_shear_formulas(self, sheet: Sheet) -> tuple[str, str]:
        """Return the static base shears, which this edition does not scale."""
        return "V", "Vdef"

    def describe_omissions(self) -> str:
        """Return the provisions that are left to the engineer."""
        return "the height limits of Table 4.1.8.9, the other restrictions of 4.1.8.10, and foundation movement"
