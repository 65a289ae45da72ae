"""What the editions of Canada's National Building Code share (Division B, 4.1.8)."""

from __future__ import annotations

from abc import abstractmethod
from collections.abc import Sequence
from typing import ClassVar

import numpy as np

from femrs.analysis.codes import irregularities as irregular
from femrs.analysis.codes.building import Building, Push
from femrs.analysis.codes.calculation_sheet import Sheet
from femrs.analysis.codes.editions.base import FRAMES, WALLS, Edition, ShearUnder
from femrs.analysis.codes.irregularities import Finding
from femrs.common.arrays import Array

SENSITIVE = 1.7
# Each system's kind, Rd and Ro.
SYSTEMS = {
    "ductile coupled walls": ("coupled walls", 4.0, 1.7),
    "ductile partially coupled walls": ("walls", 3.5, 1.7),
    "ductile shear walls": ("walls", 3.5, 1.6),
    "moderately ductile shear walls": ("walls", 2.0, 1.4),
    "conventional shear walls": ("walls", 1.5, 1.3),
    "ductile concrete frames": ("concrete frame", 4.0, 1.7),
    "moderately ductile concrete frames": ("concrete frame", 2.5, 1.4),
    "conventional concrete frames": ("concrete frame", 1.5, 1.3),
    "ductile steel frames": ("steel frame", 5.0, 1.5),
    "moderately ductile steel frames": ("steel frame", 3.5, 1.5),
    "limited ductility steel frames": ("steel frame", 2.0, 1.3),
    "conventional steel frames": ("steel frame", 1.5, 1.3),
    "moderately ductile concentric braces": ("braced", 3.0, 1.3),
    "limited ductility concentric braces": ("braced", 2.0, 1.3),
    "conventional braces": ("braced", 1.5, 1.3),
    "ductile eccentric braces": ("braced", 4.0, 1.5),
    "ductile steel plate walls": ("walls", 5.0, 1.6),
    "other": ("other", 1.0, 1.0),
}
TYPES = ("stiffness", "weight", "geometry", "in-plane", "out-of-plane", "weak-storey", "torsion", "non-orthogonal")
_PERIODS = {
    "concrete frame": ("0.075*hn^0.75", 1.5),
    "steel frame": ("0.085*hn^0.75", 1.5),
    "braced": ("0.025*hn", 2.0),
}
_LIMITS = {"post-disaster": 0.01, "high": 0.02}


class Canadian(Edition):
    system_factors: ClassVar = {"Rd": "Ductility", "Ro": "Overstrength"}
    importance = "IE", {"low": 0.8, "normal": 1.0, "high": 1.3, "post-disaster": 1.5}, "normal"
    other_cap: ClassVar[float]  # on the period of a system that is not listed
    stiff_and_low: ClassVar[set[str]]  # the irregularities that a low building may have and still be static
    quiet: ClassVar[str]  # the condition of low seismicity
    dynamic_required = False

    def period(self, sheet: Sheet) -> None:
        kind = self.kind(sheet)
        clause = self.clauses["period" if kind in (*WALLS, "concrete frame") else "other periods"]
        formula, cap = _PERIODS.get(kind, ("0.05*hn^0.75", self.other_cap if kind == "other" else 2.0))
        sheet.factor("Empirical period", "Te", formula, clause, "s")
        sheet.factor("Cap on the computed period", "cap", cap, clause)
        sheet["T"] = sheet.work("Period for forces", "Ta = min(T1, cap*Te)", clause, "s")
        formula = self.deflection_period(sheet)
        shown = sheet if sheet.holds(f"{formula} > Ta") else sheet.aside()
        sheet["Td"] = shown.work("Period for deflections", f"Td = {formula}", self.clauses["uncapped"], "s")

    def deflection_period(self, sheet: Sheet) -> str:
        return "T1"

    def pattern(self, sheet: Sheet) -> tuple[float, float]:
        share = "min(0.07*Ta, 0.25)" if sheet.holds("Ta > 0.7") else "0"
        return 1.0, sheet.aside().work("", f"share = {share}")

    def findings(self, building: Building, pushes: Sequence[Push]) -> dict[str, Finding]:
        return {
            "stiffness": self.soft_storey(building, pushes),
            "weight": irregular.heavy_storey(building, 1.5),
            "geometry": irregular.setback(building, 1.3, [self.kind(sheet) in WALLS for sheet in self.sheets]),
            "torsion": irregular.twisting(building, pushes, 0.10, SENSITIVE, of_drifts=False),
        }

    def soft_storey(self, building: Building, pushes: Sequence[Push], axes: Sequence[bool] = (True, True)) -> Finding:
        is_frame = np.array([[self.kind(sheet) in FRAMES] for sheet in self.sheets])
        measures = np.array([building.own_stiffness, irregular.shear_over_drift(building, pushes)])
        ratios = []
        for count in (1, 3):
            (own_up, up), (own_down, down) = (
                irregular.over_next(building, measures, upward, count) for upward in (True, False)
            )
            # A frame's stiffness lies in its beams too. But a fixed foot does not make the storey above it soft.
            by_axis = np.where(is_frame, np.fmin(up, np.fmax(down, own_down)), np.fmin(own_up, own_down))
            ratios.append(np.where(np.array(axes)[:, None], by_axis, np.nan))
        return irregular.too_soft(building, ratios[0], ratios[1], "Stiffness over an adjacent storey's", (0.7, 0.8))

    @abstractmethod
    def higher_modes(self, sheet: Sheet, period: float) -> tuple[float, float]:
        """Mv and J."""

    @abstractmethod
    def shear_bounds(self, sheet: Sheet) -> tuple[float, str]:
        """The period at which V stops falling, and the acceleration of its ceiling, if it has one."""

    def static_shear(self, sheet: Sheet) -> None:
        self._shear(sheet)
        if sheet.holds("Ta > 0.7"):
            sheet.work("Top force", "Ft = min(0.07*Ta, 0.25)*V", self.clauses["forces"], "force")
        else:
            sheet.state("Top force", "Ft", 0, self.clauses["forces"], "force", "Ta is not over 0.7 s")
        self.distribution(sheet, "(V - Ft)*Wx*hx/sum(Wi*hi), and Ft at the roof", self.clauses["forces"])
        reduction = self.higher_modes(sheet, sheet["Ta"])[1]
        sheet.factor("Overturning factor at the base", "J", reduction, self.clauses["J"], how="rising to 1 at 0.6*hn")
        aside = sheet.aside()
        aside["Ta"] = sheet["Td"]
        sheet["Vdef"] = self._shear(aside)
        if sheet.holds("Vdef < V or Vdef > V"):
            label, clause = "Static shear for deflections", self.clauses["uncapped"]
            sheet.state(label, "Vdef", sheet["Vdef"], clause, "force", "as V, but at Td")

    def _shear(self, sheet: Sheet) -> float:
        clause, table = self.clauses["shear"], self.clauses["Mv"]
        longest, ceiling = self.shear_bounds(sheet)
        sheet.state("Spectrum at that period", "S(Ta)", self.at(sheet["Ta"]), self.clauses["spectrum"], "g")
        how = f"{self.kind(sheet)}, at Ta and at the site's ratio"
        sheet.factor("Higher modes", "Mv", self.higher_modes(sheet, sheet["Ta"])[0], table, how=how)
        sheet.work("Shear from the spectrum", "V0 = S(Ta)*Mv*IE*W/(Rd*Ro)", clause, "force")
        far = sheet.override("Mv") or self.higher_modes(sheet, longest)[0]
        sheet[f"S({longest:.1f})"], sheet[f"Mv({longest:.1f})"] = self.at(longest), far
        sheet.work("Its floor", f"Vmin = S({longest:.1f})*Mv({longest:.1f})*IE*W/(Rd*Ro)", clause, "force")
        if not ceiling:
            return sheet.work("Static shear", "V = max(V0, Vmin)", clause, "force")
        sheet.work("Its ceiling", f"Vmax = {ceiling}*IE*W/(Rd*Ro)", clause, "force")
        return sheet.work("Static shear", "V = max(min(V0, Vmax), Vmin)", clause, "force")

    def overturning_factors(self, sheet: Sheet, heights: Array) -> Array:
        return np.interp(heights, [0, 0.6], [sheet["J"], 1])

    def static_allowed(self) -> bool:
        sheet, clause, label = self.sheet, self.clauses["static"], "Static procedure"
        sheet["Ta"] = max(one["Ta"] for one in self.sheets)
        allowed = sheet.decide(f"{label}, if seismicity is low", self.quiet, clause, "allowed", "no")
        if not allowed and not self.irregular:
            allowed = sheet.decide(f"{label}, being regular", "hn < 60 and Ta < 2", clause, "allowed", "not allowed")
        elif not allowed and self.irregular <= self.stiff_and_low:
            allowed = sheet.decide(f"{label}, if low", "hn < 20 and Ta < 0.5", clause, "allowed", "not allowed")
        elif not allowed:
            sheet.say(label, "not allowed", clause, f"irregular in {', '.join(sorted(self.irregular))}")
        self.dynamic_required = not allowed
        return allowed

    @abstractmethod
    def barred(self) -> set[str]:
        """The irregularities that this building may not have."""

    def check_layout(self, building: Building, pushes: Sequence[Push]) -> None:
        found = sorted(self.irregular & self.barred())
        finding = ", ".join(found) or "none"
        self.sheet.say("Irregularities that are barred here", finding, self.clauses["barred"], passed=not found)
        layout = building.recovery.layout
        for sheet, push in zip(self.sheets, pushes, strict=True):
            if "weak-storey" in self.irregular - self.barred():
                label = "A weak storey needs unreduced forces; override Rd and Ro"
                sheet.check(label, "Rd*Ro <= 1", self.clauses["barred"])
            whole, by_axial_force, _ = push.values[layout.index("coupled_walls")[:, push.axis]].T
            if self.kind(sheet) == "coupled walls" and whole.any():
                wall = int(abs(whole).argmax())
                how = f"of {layout.tables['coupled_walls'][0][wall]}, under the static forces"
                sheet.state("Overturning carried by axial forces", "share", by_axial_force[wall] / whole[wall], how=how)
                sheet.check("The walls count as coupled", "share >= 0.66", self.clauses["coupled"])

    def against_shifts(self) -> str:
        sensitivity = self.sheet["B"]
        return "" if self.sheet.holds(f"B < {SENSITIVE}") else f"B = {sensitivity:.3f} is not under {SENSITIVE}"

    def offsets(self, sheet: Sheet, push: Push) -> list[Array]:
        share = sheet.factor("Offset of the static forces, over D", "e", 0.10, self.clauses["torsion"])
        return [share * push.building.widths(push.axis)]

    def required_directions(self) -> tuple[str, str]:
        if "non-orthogonal" in self.irregular and not self.sheet.holds(self.quiet):
            return "100/30", "the system is non-orthogonal"
        return "cqc3", ""

    def reduced_shear(self, sheet: Sheet) -> str:
        """The symbol of the elastic shear that the design shear starts from."""
        return "Ve"

    def scale(self, sheet: Sheet, shear_under: ShearUnder) -> None:
        clause, full = self.clauses["scale"], self.dynamic_required and bool(self.irregular)
        why = "regular" if not self.irregular else f"irregular, and {'must be' if full else 'need not be'} dynamic"
        elastic = self.reduced_shear(sheet)
        sheet.factor("Least share of V", "least", 1.0 if full else 0.8, clause, how=why)
        sheet.work("Design shear", f"Vd = max({elastic}*IE/(Rd*Ro), least*V)", clause, "force")
        sheet.work("Scale on forces", "scale = Vd/Ve", clause)
        formula = f"max({elastic}*IE/(Rd*Ro), least*Vdef)/Ve" if sheet.holds("Vdef < V or Vdef > V") else "scale"
        sheet.work("Scale on deflections", f"drift_scale = {formula}", clause)

    def amplifier(self) -> str:
        return "Rd*Ro/IE"

    def drift_rule(self, sheet: Sheet) -> bool:
        sheet.factor("Deflections are multiplied by", "amplification", self.amplifier(), self.clauses["amplify"])
        sheet.factor(
            "Drift limit", "limit", _LIMITS.get(self.category, 0.025), self.clauses["drift"], how=self.category
        )
        return True

    def stability(self, sheet: Sheet, has_p_delta: bool) -> None:
        if sheet is self.sheets[0]:
            finding, mend = ("included", "") if has_p_delta else ("left out", "set analysis.p_delta")
            self.sheet.say("P-delta in the model", finding, self.clauses["model"], mend, passed=has_p_delta)
        sheet.work("Stability coefficient", "theta = theta_e*Rd/IE", self.clauses["stability"])
        sheet.check("Stability", "theta <= 0.4", self.clauses["stability"])
        sheet["second_order"] = 1
        if sheet.holds("theta > 0.1"):
            why = "past 0.1 the Commentary asks for storey strength times 1 + theta"
            sheet.say("P-delta after yield", "not applied", self.clauses["stability"], why)
