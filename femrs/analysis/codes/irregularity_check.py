"""Deciding which of a code's irregularities are present, from the model and from the user's declarations."""

from __future__ import annotations

from collections.abc import Sequence

from femrs.analysis.codes.building import Building
from femrs.analysis.codes.calculation_sheet import IRREGULAR
from femrs.analysis.codes.editions.base import Edition
from femrs.analysis.codes.irregularity_measures import Finding
from femrs.analysis.codes.static_solution import StaticSolution
from femrs.results.storage.code import Irregularity


def check_irregularities(
    edition: Edition, building: Building, solutions: Sequence[StaticSolution]
) -> dict[str, Irregularity]:
    """Return the status of each irregularity of the edition, and set `edition.present_irregularities`."""
    sheet = edition.sheet
    sheet.calculation.part = IRREGULAR
    clause = edition.clauses["irregular"]
    findings = edition.find_irregularities(building, solutions)
    irregularities = {}
    for key, name in edition.irregularities.items():
        finding = findings.get(key)
        irregularity = _decide_status(finding, edition.declared_irregularities.get(key))
        irregularities[key] = irregularity
        if irregularity.source != "assumed":
            note = finding.description if finding else ""
            # The key is the one that declares it in the model. The report also finds the step by it.
            sheet.add_finding(f"{name} [{key}]", _describe_status(irregularity, finding), clause, note)

    assumed = [key for key, irregularity in irregularities.items() if irregularity.source == "assumed"]
    if assumed:
        sheet.add_finding("Irregularities not checked and not declared", "assumed absent", clause, ", ".join(assumed))
    edition.present_irregularities = {key for key, irregularity in irregularities.items() if irregularity.present}
    return irregularities


def _decide_status(finding: Finding | None, declared: bool | None) -> Irregularity:
    """Return the status of one irregularity. The user's declaration takes precedence over the model's finding."""
    if declared is not None:
        return Irregularity(declared, "declared", finding.figure if finding else None)
    if finding:
        return Irregularity(bool(finding.present), "model", finding.figure)
    return Irregularity(False, "assumed")


def _describe_status(irregularity: Irregularity, finding: Finding | None) -> str:
    status = "present" if irregularity.present else "absent"
    if irregularity.source == "model":
        return f"{status} in the model"
    if finding and finding.present != irregularity.present:
        return f"declared {status}, although the model shows otherwise"
    return f"declared {status}"
