"""The National Building Code of Canada, 2020."""

from __future__ import annotations

from collections.abc import Sequence
from itertools import pairwise
from typing import ClassVar

import numpy as np

from femrs.analysis.codes import irregularity_measures as measures
from femrs.analysis.codes.building import Building
from femrs.analysis.codes.calculation_sheet import Sheet, cite_text, cite_unchecked
from femrs.analysis.codes.editions.base import FRAMES, WALLS, StructuralSystem
from femrs.analysis.codes.editions.canada import IRREGULARITIES, SPECTRUM_LABEL, SYSTEMS, Canadian
from femrs.analysis.codes.irregularity_measures import Finding
from femrs.analysis.codes.static_solution import StaticSolution
from femrs.common.arrays import Array

_SYSTEMS = SYSTEMS | {
    "moderately ductile coupled walls": ("coupled walls", 2.5, 1.4),
    "moderately ductile partially coupled walls": ("walls", 2.0, 1.4),
    "buckling-restrained braces": ("braced", 4.0, 1.2),
}
_PERIODS = (0.2, 0.5, 1.0, 2.0, 5.0, 10.0)
_SPECTRAL_RATIOS = (0, 5, 20, 40, 70)  # S(0.2)/S(5.0); both factors are 1 at a ratio of 0
# The tables of Mv and of J. Each has a row for each ratio from 5 on, with Ta = 0.5, 1.0, 2.0 and, for walls, 5.0 s.
_HIGHER_MODES: dict[str, tuple[list[list[float]], ...]] = {
    "frames": ([[1, 1, 1]] * 4, [[1, 1, 0.95], [1, 0.97, 0.88], [1, 0.90, 0.79], [0.98, 0.88, 0.70]]),
    "coupled walls": (
        [[1, 1, 1, 1], [1, 1, 1, 1.09], [1, 1, 1, 1.33], [1, 1, 1, 1.90]],
        [[1, 1, 0.95, 0.80], [1, 0.97, 0.88, 0.66], [1, 0.90, 0.79, 0.52], [0.98, 0.88, 0.70, 0.40]],
    ),
    "braced": (
        [[1, 1, 1], [1, 1, 1], [1, 1, 1], [1, 1, 1.19]],
        [[1, 0.98, 0.93], [1, 0.91, 0.80], [0.91, 0.82, 0.72], [0.91, 0.77, 0.61]],
    ),
    "walls": (
        [[1, 1, 1, 1.30], [1, 1, 1.18, 2.50], [1, 1.25, 1.85, 4.10], [1, 1.25, 2.30, 6.40]],
        [[1, 1, 0.85, 0.59], [1, 0.80, 0.60, 0.35], [0.80, 0.59, 0.42, 0.23], [0.80, 0.56, 0.30, 0.18]],
    ),
    "other": (
        [[1, 1, 1], [1, 1, 1.18], [1, 1.25, 1.85], [1, 1.37, 2.30]],
        [[1, 1, 0.85], [1, 0.80, 0.60], [0.80, 0.59, 0.44], [0.80, 0.56, 0.30]],
    ),
}
_NL = float("inf")  # not limited
# The maximum height in metres, in seismic categories SC1 to SC4. Systems with no limit are not listed.
_MAX_HEIGHTS = {
    "moderately ductile coupled walls": (_NL, _NL, _NL, 60),
    "moderately ductile partially coupled walls": (_NL, _NL, _NL, 60),
    "moderately ductile shear walls": (_NL, _NL, _NL, 60),
    "conventional shear walls": (_NL, _NL, 40, 30),
    "moderately ductile concrete frames": (_NL, _NL, 60, 40),
    "conventional concrete frames": (_NL, _NL, 20, 10),
    "limited ductility steel frames": (_NL, _NL, 60, 30),
    "conventional steel frames": (_NL, _NL, 60, 40),
    "conventional braces": (_NL, _NL, 60, 40),
    "moderately ductile concentric braces": (_NL, _NL, 40, 40),
    "limited ductility concentric braces": (_NL, _NL, 60, 60),
    "buckling-restrained braces": (_NL, _NL, 40, 40),
    "other": (15, 15, 0, 0),
}


class NBC2020(Canadian):
    """NBC 2020."""

    name = "NBC 2020"
    site_keys = ("Sa", "periods", "class", "log_log")
    systems: ClassVar = {
        name: StructuralSystem(kind, (Rd, Ro), cite_text("Table 4.1.8.9")) for name, (kind, Rd, Ro) in _SYSTEMS.items()
    }
    irregularities: ClassVar = IRREGULARITIES | {
        "gravity-sway": "Gravity-induced lateral demand irregularity (Type 9)",
        "sloped-columns": "Sloped column irregularity (Type 10)",
    }
    clauses: ClassVar = {
        "importance": cite_text("Table 4.1.8.5.-A"),
        "spectrum": cite_text("4.1.8.4.(6)"),
        "weight": cite_text("4.1.8.2"),
        "period": cite_text("4.1.8.11.(3)"),
        "other periods": cite_text("4.1.8.11.(3)"),
        "deflection period": cite_text("4.1.8.12.(11)"),
        "shear": cite_text("4.1.8.11.(2)"),
        "Mv": cite_text("Table 4.1.8.11"),
        "J": cite_text("4.1.8.11.(8)"),
        "coupled": cite_text("Table 4.1.8.11"),
        "forces": cite_text("4.1.8.11.(7)"),
        "irregular": cite_text("Table 4.1.8.6"),
        "static": cite_text("4.1.8.7.(1)"),
        "restrictions": cite_text("4.1.8.10.(1-3)"),
        "B": cite_text("4.1.8.11.(10)"),
        "torsion": cite_text("4.1.8.12.(4)"),
        "directions": cite_text("4.1.8.8"),
        "scale": cite_text("4.1.8.12.(5-11)"),
        "amplification": cite_text("4.1.8.13.(2)"),
        "drift": cite_text("4.1.8.13.(3)"),
        "modelling": cite_text("4.1.8.3.(8)"),
        "stability": cite_unchecked("Commentary J"),
    }
    concrete_standard = "CSA A23.3-19"
    later_factors = (*Canadian.later_factors, "hmax")
    other_period_limit = 1.0
    low_rise_irregularities: ClassVar = set(IRREGULARITIES) - {"stiffness", "torsion"}
    low_seismicity = "SC <= 2"

    def read_site(self) -> None:
        """Set the design spectral accelerations, the spectral ratio and the seismic category SC."""
        meaning = "the site's spectral accelerations Sa(T,X) at 0.2, 0.5, 1, 2, 5 and 10 s, in g"
        values = list(self.require_site_value("Sa", meaning, "4.1.8.4.(1)"))
        periods = self.site.periods or _PERIODS
        if tuple(periods[:6]) != _PERIODS or any(low >= high for low, high in pairwise(periods)):
            self.reject_site("start with 0.2, 0.5, 1, 2, 5 and 10, and continue in increasing order.", "periods")
        if len(values) != len(periods):
            self.reject_site(f"give {len(periods)} values: {meaning} (NBC 2020 4.1.8.4.(1)).", "Sa")
        self._read_optional_site_class()

        sheet = self.sheet
        clause = self.clauses["spectrum"]
        sheet["Sa(0.2)"], sheet["Sa(0.5)"] = values[:2]
        values[0] = sheet.add_equation(SPECTRUM_LABEL, "S(0.2) = max(Sa(0.2), Sa(0.5))", clause, "g")
        for period, value in zip(periods[1:], values[1:], strict=True):
            sheet.add_value(SPECTRUM_LABEL, f"S({period:.1f})", value, clause, "g", "as given")
        self.corner_periods = periods
        self.max_period = periods[-1]
        self._accelerations = values
        sheet.add_finding("Interpolation of the design spectrum", "log-log" if self.site.log_log else "linear", clause)
        sheet.add_equation("Spectral ratio", "ratio = S(0.2)/S(5.0)", self.clauses["Mv"])
        self._add_seismic_category()

    def _read_optional_site_class(self) -> None:
        """Read the site class. Sa already includes its effect, so it only denies class F the short-period reduction."""
        self._is_class_f = False
        if self.site.ground is None:
            return
        site_class, _ = self.read_site_class(dict.fromkeys("ABCDEF"), "4.1.8.4")
        self._is_class_f = site_class == "F"
        if self._is_class_f:
            self.log.warn(
                "Site class F needs a site-specific study (NBC 2020 4.1.8.4). Sa is assumed to come from one."
            )
        else:
            self.log.note(
                f"{self.name} has no site coefficients, so the site class changes nothing. Sa must already be the "
                "values for that class."
            )

    def _add_seismic_category(self) -> None:
        sheet = self.sheet
        category = 1 + max(
            sum(sheet.is_true(f"IE*S(0.2) {threshold}") for threshold in (">= 0.2", ">= 0.35", "> 0.75")),
            sum(sheet.is_true(f"IE*S(1.0) {threshold}") for threshold in (">= 0.1", ">= 0.2", "> 0.3")),
        )
        note = f"IE*S(0.2) = {sheet['IE'] * sheet['S(0.2)']:.3g}, IE*S(1.0) = {sheet['IE'] * sheet['S(1.0)']:.3g}"
        sheet.add_value("Seismic category", "SC", category, cite_text("Table 4.1.8.5.-B"), note=note)

    def compute_spectrum(self, periods: Array) -> Array:
        """Return S(T) in g. The code does not extrapolate, so a period beyond the last one is an input error."""
        if periods.max(initial=0) > self.max_period * (1 + 1e-9):
            self.reject_site(
                f"the spectrum ends at {self.max_period:g} s (NBC 2020 4.1.8.4.(6)), but the period of mode 1 is "
                f"{periods.max():.3g} s. Extend periods and Sa from a site-specific study, or check the model's units."
            )
        if self.site.log_log:
            log_periods = np.log(np.maximum(periods, 0.2))
            return np.exp(np.interp(log_periods, np.log(self.corner_periods), np.log(self._accelerations)))
        return np.interp(periods, self.corner_periods, self._accelerations)

    def _get_long_period(self, sheet: Sheet) -> float:
        """Return the period beyond which the static base shear does not decrease."""
        return 4.0 if self.get_system_kind(sheet) in WALLS else 2.0

    def get_deflection_period_formula(self, sheet: Sheet) -> str:
        """Return the computed period, limited to 4 s for walls and to 2 s otherwise."""
        return f"min(T1, {self._get_long_period(sheet):g})"

    def find_stiffness_irregularity(self, building: Building, solutions: Sequence[StaticSolution]) -> Finding:
        """Return the finding for Type 1: by storey stiffness for concrete walls, and by drift for other systems."""
        has_concrete_walls = [
            self.get_system_kind(sheet) in WALLS and "steel" not in self.system_names[sheet.axis]
            for sheet in self.sheets
        ]
        findings = []
        if any(has_concrete_walls):
            findings.append(self._compare_storey_stiffnesses(building, solutions, has_concrete_walls))
        if not all(has_concrete_walls):
            drifts = np.array([abs(solution.drift_ratios) for solution in solutions])
            drifts[has_concrete_walls] = np.nan
            ratios = measures.compute_adjacent_ratios(building, drifts)
            measure = "The larger over the smaller drift ratio of adjacent storeys"
            findings.append(measures.compare_with_limit(building, ratios, 1.3, measure))
        return measures.merge_findings(*findings)

    def compute_higher_mode_factors(self, sheet: Sheet, period: float) -> tuple[float, float]:
        """Return Mv and J from Table 4.1.8.11, interpolated first in the spectral ratio and then in the period."""

        def interpolate_ratio(table: list[list[float]]) -> Array:
            columns = zip(*table, strict=True)
            return np.array([np.interp(sheet["ratio"], _SPECTRAL_RATIOS, [1, *column]) for column in columns])

        kind = self.get_system_kind(sheet)
        Mv_values, J_values = map(interpolate_ratio, _HIGHER_MODES["frames" if kind in FRAMES else kind])
        periods = np.array(_PERIODS[1 : 1 + len(Mv_values)])
        period = min(max(period, 0.5), self._get_long_period(sheet))
        # With a linearly interpolated spectrum, the product S*Mv is interpolated, and not Mv itself.
        weights = np.ones(len(periods)) if self.site.log_log else self.compute_spectrum(periods)
        Mv = np.interp(period, periods, weights * Mv_values) / np.interp(period, periods, weights)
        return float(Mv), float(np.interp(period, periods, J_values))

    def _has_short_period_reduction(self, sheet: Sheet) -> bool:
        return sheet["Rd"] >= 1.5 and not self._is_class_f

    def get_shear_limits(self, sheet: Sheet) -> tuple[float, str]:
        """Return the period of the minimum base shear, and the acceleration of the maximum if Rd and the site allow."""
        maximum = "max(2/3*S(0.2), S(0.5))" if self._has_short_period_reduction(sheet) else ""
        return self._get_long_period(sheet), maximum

    def get_prohibited_irregularities(self) -> set[str]:
        """Return the irregularities that 4.1.8.10.(1) to (3) do not permit."""
        category = self.sheet["SC"]
        # The lowest seismic category in which a building of this importance must be almost fully regular.
        restricted_from = {"post-disaster": 3, "high": 4}.get(self.category)
        prohibited = {"weak-storey"} if restricted_from or category > 1 else set()
        if restricted_from and category >= restricted_from:
            prohibited |= set(self.irregularities) - {"weight", "non-orthogonal"}
        return prohibited

    def check_restrictions(self, building: Building, solutions: Sequence[StaticSolution]) -> None:
        """Also check the height limit, the minimum Rd of an important building, and discontinuities in walls."""
        super().check_restrictions(building, solutions)
        category = int(self.sheet["SC"])
        table = cite_text("Table 4.1.8.9")
        for sheet in self.sheets:
            name = self.system_names[sheet.axis]
            max_height = _MAX_HEIGHTS[name][category - 1] if name in _MAX_HEIGHTS else _NL
            if max_height < _NL:
                sheet.add_factor(
                    "Height limit of the system", "hmax", max_height, table, "m", f"{name} in SC{category}"
                )
                sheet.add_check("Height limit check", "hn <= hmax", table)
            if self.category in ("post-disaster", "high"):
                min_Rd = 2.0 if self.category == "post-disaster" or category == 4 else 1.5
                label = "Minimum Rd for the importance category"
                sheet.add_check(label, f"Rd >= {min_Rd}", self.clauses["restrictions"])
            if self.get_system_kind(sheet) in WALLS and sheet.is_true("Ta >= 1 and IE*S(1.0) > 0.25"):
                present = sorted(self.present_irregularities & {"in-plane", "out-of-plane"})
                label = "Prohibited discontinuities in shear walls"
                sheet.add_finding(label, ", ".join(present) or "none", cite_text("4.1.8.10.(4)"), passed=not present)

    def add_design_elastic_shear(self, sheet: Sheet) -> str:
        """Add Ved where the short-period reduction lowers Ve, and return the symbol to use."""
        if not self._has_short_period_reduction(sheet) or sheet.is_true("max(2/3*S(0.2), S(0.5)) >= S(Ta)"):
            return "Ve"
        equation = "Ved = Ve*min(1, max(2*S(0.2)/(3*S(Ta)), S(0.5)/S(Ta)))"
        sheet.add_equation(
            "Elastic base shear adjusted for short periods", equation, cite_text("4.1.8.12.(6)"), "force"
        )
        return "Ved"

    def get_torque_shear_formulas(self, sheet: Sheet) -> tuple[str, str]:
        """Return the elastic static base shears, scaled as the modal response is."""
        return "V*Rd*Ro/IE*scale", "Vdef*Rd*Ro/IE*drift_scale"

    def get_amplification_formula(self) -> str:
        """Return Rd*Ro/IE, increased by 20 % for a Type 9 irregularity where seismicity is high."""
        if "gravity-sway" in self.present_irregularities and self.sheet.is_true("IE*S(0.2) >= 0.5"):
            return "1.2*Rd*Ro/IE"
        return "Rd*Ro/IE"

    def describe_omissions(self) -> str:
        """Return the provisions that are left to the engineer."""
        return (
            "the elastic checks of 4.1.8.23, the other restrictions of 4.1.8.10, the lower height limits of "
            "tension-only braces and of assembly buildings, and foundation movement (4.1.8.16)"
        )
