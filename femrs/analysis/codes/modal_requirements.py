"""A code's requirements for the response spectrum analysis: mass participation and directional combination."""

from __future__ import annotations

from collections.abc import Sequence

from femrs.analysis.codes.calculation_sheet import NO_CLAUSE, SCALING
from femrs.analysis.codes.editions.base import Edition
from femrs.common.messages import InputError
from femrs.results.storage.schema import ModeData


def check_mass_participation(edition: Edition, mode_sets: Sequence[ModeData]) -> None:
    """Check that the modes of every mass position hold 90 % of the mass along each axis."""
    edition.sheet.calculation.part = SCALING
    clause = edition.clauses.get("modes", NO_CLAUSE)
    for axis, sheet in enumerate(edition.sheets):
        sheet["mass_ratio"] = min(
            (modes.participation[:, axis] ** 2).sum() / modes.movable[axis] for modes in mode_sets
        )
        sheet.add_check("Modal mass participation", "mass_ratio >= 0.9", clause)


def read_directional_rule(edition: Edition) -> tuple[str, float]:
    """Return the directional combination rule, and CQC3's ratio of the minor spectrum to the major one.

    Raise InputError if the irregularities that are known so far forbid the user's choice.
    """
    code = edition.code
    clause = edition.clauses["directions"]
    default, reason_to_combine = edition.get_directional_rule()
    minor = 1.0
    if code.minor is not None:
        default = "cqc3"
        minor = float(code.minor)
    rule = str(code.directional or default)
    if reason_to_combine and (rule == "separate" or minor < 1):
        problem = (
            f"{edition.name} {clause.number} requires both directions to be combined in full here, because "
            f"{reason_to_combine}. Remove this key."
        )
        raise InputError(problem, *edition.place, "directional" if rule == "separate" else "minor")
    return rule, minor


def choose_directional_rule(edition: Edition) -> tuple[str, float]:
    """Return `read_directional_rule`, and add the rule to the sheet."""
    edition.sheet.calculation.part = SCALING
    clause = edition.clauses["directions"]
    rule, minor = read_directional_rule(edition)
    _, reason_to_combine = edition.get_directional_rule()
    descriptions = {"cqc3": f"CQC3, minor-to-major ratio {minor:g}", "srss": "SRSS", "separate": "each axis separately"}
    note = reason_to_combine or "each axis is scaled before the directions are combined"
    edition.sheet.add_finding("Directional combination", descriptions.get(rule, rule), clause, note)
    return rule, minor
