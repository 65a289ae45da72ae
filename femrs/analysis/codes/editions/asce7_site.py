"""ASCE 7's design spectra, from mapped accelerations or from a multi-period spectrum (chapters 11 and 21)."""

from __future__ import annotations

from itertools import pairwise

import numpy as np

from femrs.analysis.codes.calculation_sheet import Sheet, cite_second_hand, cite_unchecked
from femrs.analysis.codes.editions.base import Edition
from femrs.common.arrays import Array

DESIGN_ACCELERATION_LABELS = {
    "SDS": "Design spectral acceleration at short periods",
    "SD1": "Design spectral acceleration at 1 s",
}
# The periods of the multi-period spectrum, unless the user gives others.
PERIODS = (0, 0.01, 0.02, 0.03, 0.05, 0.075, 0.1, 0.15, 0.2, 0.25, 0.3, 0.4, 0.5, 0.75, 1, 1.5, 2, 3, 4, 5, 7.5, 10)

_NEEDS_STUDY = np.nan  # the table has no value, and a site-specific study is required
# Fa at Ss = 0.25 to 1.5, and Fv at S1 = 0.1 to 0.6.
_STIFF_SOIL = {"Fa": [1.6, 1.4, 1.2, 1.1, 1.0, 1.0], "Fv": [2.4, 2.2, 2.0, 1.9, 1.8, 1.7]}
_SITE_COEFFICIENTS = {
    "A": {"Fa": [0.8] * 6, "Fv": [0.8] * 6},
    "B": {"Fa": [0.9] * 6, "Fv": [0.8] * 6},
    "C": {"Fa": [1.3, 1.3, 1.2, 1.2, 1.2, 1.2], "Fv": [1.5, 1.5, 1.5, 1.5, 1.5, 1.4]},
    "D": _STIFF_SOIL,
    "default": _STIFF_SOIL,
    "E": {"Fa": [2.4, 1.7, 1.3, *[_NEEDS_STUDY] * 3], "Fv": [4.2, *[_NEEDS_STUDY] * 5]},
    "F": {"Fa": [_NEEDS_STUDY] * 6, "Fv": [_NEEDS_STUDY] * 6},
}
# Each coefficient's label, the mapped acceleration that selects it, the spacing of the table's columns, and the table.
_SITE_TABLES = {
    "Fa": ("Short-period site coefficient", "Ss", 0.25, "Table 11.4-1"),
    "Fv": ("Long-period site coefficient", "S1", 0.1, "Table 11.4-2"),
}
# The end of the range of periods that sets SD1, by site class. It is 2 s where Vs30 exceeds 442 m/s.
_SD1_RANGE_ENDS = {
    **dict.fromkeys(("A", "B", "BC", "C"), 2.0),
    **dict.fromkeys(("CD", "D", "DE", "E", "default", "F"), 5.0),
}


def add_mapped_accelerations(edition: Edition) -> None:
    """Set SDS and SD1 from Ss, S1 and the site coefficients of ASCE 7-16."""
    sheet = edition.sheet
    meaning = "the mapped spectral acceleration at 0.2 s in g, or SDS and SD1"
    sheet["Ss"] = edition.require_site_value("Ss", meaning, "11.4.2")
    site_class, rows = edition.read_site_class(_SITE_COEFFICIENTS, "11.4.3")
    for symbol, row in rows.items():
        _add_site_coefficient(edition, site_class, symbol, row)
    clause = cite_second_hand("11.4.5")
    sheet.add_equation(DESIGN_ACCELERATION_LABELS["SDS"], "SDS = 2/3*Fa*Ss", clause, "g")
    equation = "SD1 = 2/3*Fv*S1"
    if rows is _STIFF_SOIL and sheet["S1"] >= 0.2:
        if sheet.get_override("increase") is None:
            problem = (
                "class D with S1 of 0.2 or more needs a site-specific study (ASCE 7-16 11.4.8). Give the study's SDS "
                "and SD1, or increase SD1 under that clause's exception, as in override = { increase = 1.5 }."
            )
            edition.reject_site(problem, "class")
        label = "Increase of SD1 in place of a site-specific study"
        sheet.add_factor(label, "increase", None, cite_unchecked("11.4.8"))
        equation += "*increase"
    sheet.add_equation(DESIGN_ACCELERATION_LABELS["SD1"], equation, clause, "g")


def _add_site_coefficient(edition: Edition, site_class: str, symbol: str, row: list[float]) -> None:
    """Set Fa or Fv by interpolation in its table's row. Where the row has no value, an override is required."""
    sheet = edition.sheet
    label, mapped_symbol, spacing, table = _SITE_TABLES[symbol]
    mapped = sheet[mapped_symbol]
    columns = np.round(spacing * np.arange(1, 7), 2)
    tabulated = np.flatnonzero(np.isfinite(row))
    coefficient = None
    if len(tabulated) == len(row) or (len(tabulated) > 0 and mapped <= columns[tabulated[-1]]):
        coefficient = float(np.interp(mapped, columns[tabulated], np.array(row)[tabulated]))
        if (site_class, symbol) == ("default", "Fa"):
            coefficient = max(coefficient, 1.2)
    elif sheet.get_override(symbol) is None:
        problem = (
            f"class {site_class} with {mapped_symbol} = {mapped:g} needs a site-specific study (ASCE 7-16 11.4.8). "
            f"Give the study's SDS and SD1, or override {symbol}."
        )
        edition.reject_site(problem, "class")
    sheet.add_factor(label, symbol, coefficient, cite_second_hand(table), note=f"site class {site_class}")


def add_multi_period_spectrum(edition: Edition) -> tuple[Array, Array]:
    """Return the periods and accelerations of ASCE 7-22's multi-period design spectrum, and set SDS and SD1 from it."""
    periods = np.array(edition.site.periods or PERIODS, dtype=float)
    values = 2 / 3 * np.array(edition.site.Sa or [])
    if periods[0] > 0.2 or periods[-1] < 5 or any(low >= high for low, high in pairwise(periods)):
        edition.reject_site("the periods must increase, from 0.2 s or less to 5 s or more.", "periods")
    if len(values) != len(periods):
        problem = f"give the MCER spectral acceleration at each of the {len(periods)} periods (ASCE 7-22 11.4.5.1)."
        edition.reject_site(problem, "Sa")
    site_class, range_end = edition.read_site_class(_SD1_RANGE_ENDS, "11.4.2")
    if site_class == "F":
        edition.log.warn("Site class F needs a site-specific study (ASCE 7-22 11.4.7). Sa is assumed to come from one.")

    def find_maximum(low: float, high: float, power: int) -> float:
        """Return the maximum of T^power * Sa between two periods."""
        points = np.union1d([low, high], periods[(low <= periods) & (periods <= high)])
        return float((points**power * np.interp(points, periods, values)).max())

    sheet = edition.sheet
    finding = "2/3 of the MCER values, interpolated linearly"
    sheet.add_finding("Multi-period design response spectrum", finding, cite_second_hand("11.4.5.1"))
    clause = cite_second_hand("21.4")
    note = "0.9 times the maximum Sa from 0.2 to 5 s"
    sheet.add_value(DESIGN_ACCELERATION_LABELS["SDS"], "SDS", 0.9 * find_maximum(0.2, 5, 0), clause, "g", note)
    SD1 = max(find_maximum(1, 1, 0), 0.9 * find_maximum(1, range_end, 1))
    note = f"the larger of Sa at 1 s and 0.9 times the maximum T*Sa from 1 to {range_end:g} s"
    sheet.add_value(DESIGN_ACCELERATION_LABELS["SD1"], "SD1", SD1, clause, "g", note)
    return periods, values


def compute_descending_branch(sheet: Sheet, periods: Array, at_one_second: float, min_transition: float = 0) -> Array:
    """Return accelerations that fall as 1/T up to the later of TL and `min_transition`, and as 1/T² beyond."""
    periods = np.maximum(periods, 1e-9)
    return at_one_second / periods * np.minimum(1, max(sheet["TL"], min_transition) / periods)
