"""Tables for multi-support excitation: the inertial and pseudo-static parts, and the reactions of each group."""

from __future__ import annotations

import numpy as np

from femrs.inputs.schema.core import FORCE_NAMES
from femrs.report import governing
from femrs.report.blocks import Column, Table, build_unit_column
from femrs.report.governing import GoverningQuantity
from femrs.report.tables.columns import build_force_columns, get_display_units
from femrs.results.results import Response, Results
from femrs.results.time_history import History

PART_HEADINGS = ("Total", "Inertial", "Pseudo-static")


def build_part_table(results: Results, name: str, case: Response | History) -> Table:
    """Return the governing quantities of a multi-support case, in total and in their two parts."""
    assert case.inertial is not None and case.pseudo_static is not None
    quantities = _find_governing_quantities(case)
    units, factors = get_display_units(results, quantities)
    parts = (case, case.inertial, case.pseudo_static)
    values = np.array([[quantity.read(part) for quantity in quantities] for part in parts]) * factors
    scale = values.max(axis=0)
    columns = [
        Column("Quantity", [quantity.label for quantity in quantities]),
        *(Column(heading, part, scale=scale) for heading, part in zip(PART_HEADINGS, values, strict=True)),
        build_unit_column(units),
        Column("Location", [quantity.location for quantity in quantities]),
    ]
    note = (
        "Each force is shown where its total is largest, and where its pseudo-static part is largest. The two parts do "
        "not peak at the same time. Total displacements include the displacement of the ground."
    )
    return Table(f"parts {name}", f'Inertial and pseudo-static parts of "{name}"', columns, note)


def build_group_reaction_table(results: Results, name: str, response: Response) -> Table:
    """Return the peak reactions of each support group, with a row for the total and for each part."""
    assert response.support_groups is not None
    groups = response.support_groups.names
    columns = [
        Column("Group", [group for group in groups for _ in PART_HEADINGS]),
        Column("Part", [*PART_HEADINGS] * len(groups)),
        *build_force_columns(results, FORCE_NAMES, response.support_groups.array.reshape(-1, 6)),
    ]
    note = (
        "Reactions are summed about the center of the group, and then combined. The base shear is the sum over all "
        "groups, in which the pseudo-static forces cancel."
    )
    return Table(f"group reactions {name}", f'Peak reactions of each support group in "{name}"', columns, note)


def _find_governing_quantities(case: Response | History) -> list[GoverningQuantity]:
    """Return the quantities that govern the total response or its pseudo-static part, with equal labels together."""
    assert case.pseudo_static is not None
    quantities = governing.find_deformations(case)
    for part in (case, case.pseudo_static):
        quantities += governing.find_member_forces(part, "axial force", ["P"])
        quantities += governing.find_member_forces(part, "moment", ["M2", "M3"])
        for table, label in (("springs", "Spring force"), ("reactions", "Reaction")):
            if key := governing.find_largest(part, table, ["fx", "fy", "fz"]):
                quantities.append(GoverningQuantity(label, table, key, f"{key[1]} of {key[0]}"))
    labels = [quantity.label for quantity in quantities]
    return sorted(dict.fromkeys(quantities), key=lambda quantity: labels.index(quantity.label))
