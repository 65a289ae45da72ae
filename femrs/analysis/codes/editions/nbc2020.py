"""The National Building Code of Canada, 2020."""

from __future__ import annotations

from collections.abc import Sequence
from itertools import pairwise
from typing import ClassVar

import numpy as np

from femrs.analysis.codes import irregularities as irregular
from femrs.analysis.codes.building import Building, Push
from femrs.analysis.codes.calculation_sheet import Sheet, text, unchecked
from femrs.analysis.codes.editions.base import FRAMES, WALLS, System
from femrs.analysis.codes.editions.canada import SYSTEMS, TYPES, Canadian
from femrs.analysis.codes.irregularities import Finding
from femrs.common.arrays import Array

_SYSTEMS = SYSTEMS | {
    "moderately ductile coupled walls": ("coupled walls", 2.5, 1.4),
    "moderately ductile partially coupled walls": ("walls", 2.0, 1.4),
    "buckling-restrained braces": ("braced", 4.0, 1.2),
}
_PERIODS = (0.2, 0.5, 1.0, 2.0, 5.0, 10.0)
_RATIOS = (0, 5, 20, 40, 70)
# Mv, then J: a row for each ratio S(0.2)/S(5.0) from 5 on, with Ta = 0.5, 1.0, 2.0 and, for walls, 5.0 s.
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
_ANY = float("inf")
# The greatest height in metres, in each seismic category. Systems with no limit are not listed.
_HEIGHTS = {
    "moderately ductile coupled walls": (_ANY, _ANY, _ANY, 60),
    "moderately ductile partially coupled walls": (_ANY, _ANY, _ANY, 60),
    "moderately ductile shear walls": (_ANY, _ANY, _ANY, 60),
    "conventional shear walls": (_ANY, _ANY, 40, 30),
    "moderately ductile concrete frames": (_ANY, _ANY, 60, 40),
    "conventional concrete frames": (_ANY, _ANY, 20, 10),
    "limited ductility steel frames": (_ANY, _ANY, 60, 30),
    "conventional steel frames": (_ANY, _ANY, 60, 40),
    "conventional braces": (_ANY, _ANY, 60, 40),
    "moderately ductile concentric braces": (_ANY, _ANY, 40, 40),
    "limited ductility concentric braces": (_ANY, _ANY, 60, 60),
    "buckling-restrained braces": (_ANY, _ANY, 40, 40),
    "other": (15, 15, 0, 0),
}


class NBC2020(Canadian):
    name = "NBC 2020"
    site_keys = ("Sa", "periods", "class", "log_log")
    systems: ClassVar = {
        name: System(kind, (Rd, Ro), text("Table 4.1.8.9")) for name, (kind, Rd, Ro) in _SYSTEMS.items()
    }
    irregularities: ClassVar = {
        word: f"Type {number}" for number, word in enumerate((*TYPES, "gravity-sway", "sloped-columns"), 1)
    }
    clauses: ClassVar = {
        "importance": text("Table 4.1.8.5.-A"),
        "spectrum": text("4.1.8.4.(6)"),
        "weight": text("4.1.8.2"),
        "period": text("4.1.8.11.(3)"),
        "other periods": text("4.1.8.11.(3)"),
        "uncapped": text("4.1.8.12.(11)"),
        "shear": text("4.1.8.11.(2)"),
        "Mv": text("Table 4.1.8.11"),
        "J": text("4.1.8.11.(8)"),
        "coupled": text("Table 4.1.8.11"),
        "forces": text("4.1.8.11.(7)"),
        "irregular": text("Table 4.1.8.6"),
        "static": text("4.1.8.7.(1)"),
        "barred": text("4.1.8.10.(1-3)"),
        "B": text("4.1.8.11.(10)"),
        "torsion": text("4.1.8.12.(4)"),
        "directions": text("4.1.8.8"),
        "scale": text("4.1.8.12.(5-11)"),
        "amplify": text("4.1.8.13.(2)"),
        "drift": text("4.1.8.13.(3)"),
        "model": text("4.1.8.3.(8)"),
        "stability": unchecked("Commentary J"),
    }
    concrete = "CSA A23.3-19"
    other_cap = 1.0
    stiff_and_low: ClassVar = set(TYPES) - {"stiffness", "torsion"}
    quiet = "SC <= 2"

    def read_site(self) -> None:
        sheet, clause = self.sheet, self.clauses["spectrum"]
        meaning = "the site's own Sa(T,X) at 0.2, 0.5, 1, 2, 5 and 10 s, in g"
        values, periods = list(self.need("Sa", meaning, "4.1.8.4.(1)")), self.site.periods or _PERIODS
        if tuple(periods[:6]) != _PERIODS or any(low >= high for low, high in pairwise(periods)):
            self.refuse("start with 0.2, 0.5, 1, 2, 5 and 10, and go on in rising order.", "periods")
        if len(values) != len(periods):
            self.refuse(f"give {len(periods)} values: {meaning} (NBC 2020 4.1.8.4.(1)).", "Sa")
        # The class is in the values already. It matters only for the relief that class F does not get.
        classes = dict.fromkeys("ABCDEF")
        self._is_class_f = self.site.ground is not None and self.site_class(classes, "4.1.8.4")[0] == "F"
        if self._is_class_f:
            self.log.warn("Site class F needs its own study (NBC 2020 4.1.8.4). Sa is taken to come from one.")
        elif self.site.ground is not None:
            self.log.note(f"{self.name} has no site factors: the class changes nothing, and Sa must be its own.")
        sheet["Sa(0.2)"], sheet["Sa(0.5)"] = values[:2]
        values[0] = sheet.work("Spectrum", "S(0.2) = max(Sa(0.2), Sa(0.5))", clause, "g")
        for period, value in zip(periods[1:], values[1:], strict=True):
            sheet.state("Spectrum", f"S({period:.1f})", value, clause, "g", "as given")
        self.corners, self._ordinates, self.longest = periods, values, periods[-1]
        sheet.say("Between those periods", "log-log" if self.site.log_log else "linear", clause)
        sheet.work("The site's ratio", "ratio = S(0.2)/S(5.0)", self.clauses["Mv"])
        category = 1 + max(
            sum(sheet.holds(f"IE*S(0.2) {bound}") for bound in (">= 0.2", ">= 0.35", "> 0.75")),
            sum(sheet.holds(f"IE*S(1.0) {bound}") for bound in (">= 0.1", ">= 0.2", "> 0.3")),
        )
        how = f"IE*S(0.2) = {sheet['IE'] * sheet['S(0.2)']:.3g}, IE*S(1.0) = {sheet['IE'] * sheet['S(1.0)']:.3g}"
        sheet.state("Seismic category", "SC", category, text("Table 4.1.8.5.-B"), how=how)

    def spectrum(self, periods: Array) -> Array:
        if periods.max(initial=0) > self.longest * (1 + 1e-9):
            problem = (
                f"the spectrum ends at {self.longest:g} s (NBC 2020 4.1.8.4.(6)), and mode 1 has {periods.max():.3g} s."
            )
            self.refuse(f"{problem} Extend periods and Sa from a study of the site, or check the model's units.")
        if self.site.log_log:
            return np.exp(np.interp(np.log(np.maximum(periods, 0.2)), np.log(self.corners), np.log(self._ordinates)))
        return np.interp(periods, self.corners, self._ordinates)

    def _longest(self, sheet: Sheet) -> float:
        return 4.0 if self.kind(sheet) in WALLS else 2.0

    def deflection_period(self, sheet: Sheet) -> str:
        return f"min(T1, {self._longest(sheet):g})"

    def soft_storey(self, building: Building, pushes: Sequence[Push], axes: Sequence[bool] = ()) -> Finding:
        by_walls = [self._has_concrete_walls(sheet) for sheet in self.sheets]
        drifts = np.where(np.array(by_walls)[:, None], np.nan, [abs(push.drift_ratio) for push in pushes])
        what = "The drift ratio, larger over smaller of adjacent storeys,"
        found = [super().soft_storey(building, pushes, by_walls)] if any(by_walls) else []
        if not all(by_walls):
            found.append(irregular.beyond(building, irregular.over_adjacent(building, drifts), 1.3, what))
        return irregular.any_of(*found)

    def _has_concrete_walls(self, sheet: Sheet) -> bool:
        return self.kind(sheet) in WALLS and "steel" not in self.system_names[sheet.axis]

    def higher_modes(self, sheet: Sheet, period: float) -> tuple[float, float]:
        rows = _HIGHER_MODES["frames" if self.kind(sheet) in FRAMES else self.kind(sheet)]
        factors, reductions = (
            np.array([np.interp(sheet["ratio"], _RATIOS, [1, *column]) for column in zip(*table, strict=True)])
            for table in rows
        )
        columns = np.array(_PERIODS[1 : 1 + len(factors)])
        period = min(max(period, 0.5), self._longest(sheet))
        weights = np.ones(len(columns)) if self.site.log_log else self.spectrum(columns)
        factor = np.interp(period, columns, weights * factors) / np.interp(period, columns, weights)
        return float(factor), float(np.interp(period, columns, reductions))

    def _has_relief(self, sheet: Sheet) -> bool:
        return sheet["Rd"] >= 1.5 and not self._is_class_f

    def shear_bounds(self, sheet: Sheet) -> tuple[float, str]:
        return self._longest(sheet), "max(2/3*S(0.2), S(0.5))" if self._has_relief(sheet) else ""

    def barred(self) -> set[str]:
        category, first = self.sheet["SC"], {"post-disaster": 3, "high": 4}.get(self.category)
        barred = {"weak-storey"} if first or category > 1 else set()
        if first and category >= first:
            barred |= set(self.irregularities) - {"weight", "non-orthogonal"}
        return barred

    def check_layout(self, building: Building, pushes: Sequence[Push]) -> None:
        super().check_layout(building, pushes)
        category, table = int(self.sheet["SC"]), text("Table 4.1.8.9")
        for sheet in self.sheets:
            name = self.system_names[sheet.axis]
            if (most := _HEIGHTS.get(name, [_ANY] * 4)[category - 1]) < _ANY:
                sheet.factor("Greatest height", "hmax", most, table, "m", f"{name} in SC{category}")
                sheet.check("Height", "hn <= hmax", table)
            if self.category in ("post-disaster", "high"):
                least = 2.0 if self.category == "post-disaster" or category == 4 else 1.5
                sheet.check("Ductility for this importance", f"Rd >= {least}", self.clauses["barred"])
            if self.kind(sheet) in WALLS and sheet.holds("Ta >= 1 and IE*S(1.0) > 0.25"):
                found = sorted(self.irregular & {"in-plane", "out-of-plane"})
                sheet.say("Offsets in walls", ", ".join(found) or "none", text("4.1.8.10.(4)"), passed=not found)

    def reduced_shear(self, sheet: Sheet) -> str:
        if not self._has_relief(sheet):
            return "Ve"
        formula = "Ved = Ve*min(1, max(2*S(0.2)/(3*S(Ta)), S(0.5)/S(Ta)))"
        if sheet.holds("max(2/3*S(0.2), S(0.5)) >= S(Ta)"):
            return "Ve"
        sheet.work("With relief at short periods", formula, text("4.1.8.12.(6)"), "force")
        return "Ved"

    def torque_shears(self, sheet: Sheet) -> tuple[str, str]:
        return "V*Rd*Ro/IE*scale", "Vdef*Rd*Ro/IE*drift_scale"

    def amplifier(self) -> str:
        swaying = "gravity-sway" in self.irregular and self.sheet.holds("IE*S(0.2) >= 0.5")
        return "1.2*Rd*Ro/IE" if swaying else "Rd*Ro/IE"

    def left_out(self) -> str:
        return (
            "the elastic checks of 4.1.8.23, the other restrictions of 4.1.8.10, the lower height limits of "
            "tension-only braces and of assembly buildings, and foundation movement (4.1.8.16)"
        )
