"""Where supports move apart: the governing quantities in their two parts, and each group's reactions."""

from __future__ import annotations

from femrs.common.formatting import columns, figures
from femrs.inputs.schema.core import FORCE_NAMES
from femrs.report import governing
from femrs.report.governing import Pick
from femrs.results.results import Response, Results, get_run_data
from femrs.results.time_history import History
from femrs.results.units import unit_of

PART_NAMES = {"total": "Together", "inertial": "Inertial", "pseudo_static": "Pseudo-static"}


def part_picks(case: Response | History) -> list[Pick]:
    """What governs the whole, and what the supports' displacements strain most."""
    assert case.pseudo_static is not None
    picks = governing.deformations(case)
    for source in (case, case.pseudo_static):
        for label, forces in (("axial force", ["P"]), ("moment", ["M2", "M3"])):
            picks += governing.member_forces(source, label, forces)
        for table, label in (("springs", "Spring force"), ("reactions", "Reaction")):
            if key := governing.largest(source, table, ["fx", "fy", "fz"]):
                picks.append(Pick(label, table, key, f"{key[1]} of {key[0]}"))
    labels = [pick.label for pick in picks]
    return sorted(dict.fromkeys(picks), key=lambda pick: labels.index(pick.label))


def supports_text(results: Results, case: Response | History) -> list[str]:
    if case.inertial is None or case.pseudo_static is None:
        return []
    units, picks, rows = get_run_data(results).units, part_picks(case), []
    for pick in picks:
        unit = unit_of(pick.quantity, units)
        values = [pick.of(part) * (1 if unit else 100) for part in (case, case.inertial, case.pseudo_static)]
        rows.append([pick.label, *figures(values), unit or "%", pick.where])
    lines = ["", *columns(["<Supports move apart", *PART_NAMES.values(), "<", "<"], list(zip(*rows, strict=True)))]
    if isinstance(case, Response) and (groups := case.support_groups) is not None:
        forces = groups[:, "total"]
        headings = ["<Reactions of group", *(f"{name}\n{unit_of(name, units)}" for name in FORCE_NAMES)]
        cells = [figures(forces[:, k], 4, scale) for k, scale in enumerate(governing.force_scales(forces, results))]
        lines += ["", *columns(headings, [groups.names, *cells])]
    return lines
