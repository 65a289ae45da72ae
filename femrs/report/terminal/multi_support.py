"""The parts of a multi-support response and the reactions of each support group, for the terminal."""

from __future__ import annotations

from dataclasses import replace

from femrs.report.tables.multi_support import PART_HEADINGS, build_group_reaction_table, build_part_table
from femrs.results.results import Response, Results
from femrs.results.time_history import History


def format_support_parts(results: Results, name: str, case: Response | History) -> list[str]:
    """Return the two parts of a multi-support case's governing quantities, and each group's total reactions."""
    if case.inertial is None or case.pseudo_static is None:
        return []
    parts = build_part_table(results, name, case)
    labels, *others = parts.columns
    lines = ["", *replace(parts, columns=[replace(labels, heading="Multi-support"), *others]).format_grid()]
    if isinstance(case, Response) and case.support_groups is not None:
        reactions = build_group_reaction_table(results, name, case)
        totals = reactions.select_rows(range(0, len(reactions), len(PART_HEADINGS)))
        groups, _, *forces = totals.columns
        lines += ["", *replace(totals, columns=[replace(groups, heading="Reactions of group"), *forces]).format_grid()]
    return lines
