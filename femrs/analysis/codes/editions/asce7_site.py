"""ASCE 7's design spectra, from mapped or from listed accelerations (chapters 11 and 21)."""

from __future__ import annotations

from itertools import pairwise

import numpy as np

from femrs.analysis.codes.calculation_sheet import Sheet, second_hand, unchecked
from femrs.analysis.codes.editions.base import Edition
from femrs.common.arrays import Array

_STUDY = np.nan
# Fa at Ss = 0.25 to 1.5, and Fv at S1 = 0.1 to 0.6.
_STIFF_SOIL = [1.6, 1.4, 1.2, 1.1, 1.0, 1.0], [2.4, 2.2, 2.0, 1.9, 1.8, 1.7]
_SITES = {
    "A": ([0.8] * 6, [0.8] * 6),
    "B": ([0.9] * 6, [0.8] * 6),
    "C": ([1.3, 1.3, 1.2, 1.2, 1.2, 1.2], [1.5, 1.5, 1.5, 1.5, 1.5, 1.4]),
    "D": _STIFF_SOIL,
    "default": _STIFF_SOIL,
    "E": ([2.4, 1.7, 1.3, *[_STUDY] * 3], [4.2, *[_STUDY] * 5]),
    "F": ([_STUDY] * 6, [_STUDY] * 6),
}
# The end of the range of periods that sets SD1: 2 s where Vs30 is over 442 m/s.
_REACH = dict.fromkeys(("A", "B", "BC", "C"), 2.0) | dict.fromkeys(("CD", "D", "DE", "E", "default"), 5.0)
PERIODS = (0, 0.01, 0.02, 0.03, 0.05, 0.075, 0.1, 0.15, 0.2, 0.25, 0.3, 0.4, 0.5, 0.75, 1, 1.5, 2, 3, 4, 5, 7.5, 10)


def from_maps(edition: Edition) -> None:
    """SDS and SD1 by the site factors of 7-16."""
    sheet = edition.sheet
    sheet["Ss"] = edition.need("Ss", "the mapped acceleration at 0.2 s, in g; or give SDS and SD1", "11.4.2")
    name, (short, long) = edition.site_class(_SITES, "11.4.3")
    for symbol, mapped, row, step, table in (("Fa", "Ss", short, 0.25, "11.4-1"), ("Fv", "S1", long, 0.1, "11.4-2")):
        columns = np.round(step * np.arange(1, 7), 2)
        known = np.flatnonzero(np.isfinite(row))
        listed = len(known) == len(row) or (len(known) > 0 and sheet[mapped] <= columns[known[-1]])
        if not listed and sheet.override(symbol) is None:
            problem = f"class {name} with {mapped} = {sheet[mapped]:g} needs a study of the site (ASCE 7-16 11.4.8)."
            edition.refuse(f"{problem} Give its SDS and SD1, or override {symbol}.", "class")
        factor = float(np.interp(sheet[mapped], columns[known], np.array(row)[known])) if listed else None
        if factor is not None and (name, symbol) == ("default", "Fa"):
            factor = max(factor, 1.2)
        sheet.factor("Site factor", symbol, factor, second_hand(f"Table {table}"), how=f"class {name}")
    sheet.work("Design acceleration, short periods", "SDS = 2/3*Fa*Ss", second_hand("11.4.5"), "g")
    formula = "SD1 = 2/3*Fv*S1"
    if long is _STIFF_SOIL[1] and sheet["S1"] >= 0.2:
        if sheet.override("increase") is None:
            problem = (
                "class D with S1 of 0.2 or more needs a study of the site (ASCE 7-16 11.4.8). Give its SDS and SD1"
            )
            mend = "raise SD1 under that clause's exception, as in override = { increase = 1.5 }"
            edition.refuse(f"{problem}, or {mend}.", "class")
        sheet.factor("In place of a study of the site", "increase", None, unchecked("11.4.8"))
        formula += "*increase"
    sheet.work("Design acceleration at 1 s", formula, second_hand("11.4.5"), "g")


def from_list(edition: Edition) -> tuple[Array, Array]:
    """The multi-period design spectrum of 7-22, and the SDS and SD1 that follow from it."""
    sheet, given = edition.sheet, edition.site.Sa or []
    periods, values = np.array(edition.site.periods or PERIODS, dtype=float), 2 / 3 * np.array(given)
    if periods[0] > 0.2 or periods[-1] < 5 or any(low >= high for low, high in pairwise(periods)):
        edition.refuse("they must rise, from 0.2 s or less to 5 s or more.", "periods")
    if len(values) != len(periods):
        edition.refuse(f"give the MCER acceleration at each of the {len(periods)} periods (ASCE 7-22 11.4.5.1).", "Sa")
    name, reach = edition.site_class(_REACH | {"F": 5.0}, "11.4.2")
    if name == "F":
        edition.log.warn("Site class F needs its own study (ASCE 7-22 11.4.7). Sa is taken to come from one.")

    def largest(low: float, high: float, power: int) -> float:
        at = np.union1d([low, high], periods[(low <= periods) & (periods <= high)])
        return float((at**power * np.interp(at, periods, values)).max())

    clause = second_hand("21.4")
    sheet.say("Design spectrum", "2/3 of the MCER values, linear between", second_hand("11.4.5.1"))
    how = "0.9 of the largest Sa from 0.2 to 5 s"
    sheet.state("Design acceleration, short periods", "SDS", 0.9 * largest(0.2, 5, 0), clause, "g", how)
    at_one, how = max(largest(1, 1, 0), 0.9 * largest(1, reach, 1)), f"Sa(1), or 0.9 of the largest T*Sa to {reach:g} s"
    sheet.state("Design acceleration at 1 s", "SD1", at_one, clause, "g", how)
    return periods, values


def falling(sheet: Sheet, periods: Array, at_one_second: float, knee: float = 0) -> Array:
    """As 1/T up to TL, or up to `knee` if that is later, and as 1/T² beyond."""
    periods = np.maximum(periods, 1e-9)
    return at_one_second / periods * np.minimum(1, max(sheet["TL"], knee) / periods)
