"""Tables of base reactions and of the largest member forces."""

from __future__ import annotations

from collections.abc import Iterator, Sequence
from dataclasses import replace
from typing import NamedTuple

import numpy as np

from femrs.common.arrays import Array
from femrs.inputs.schema.core import END_FORCES, FORCE_NAMES
from femrs.report.blocks import Column, Table
from femrs.report.governing import find_largest_forces, group_members
from femrs.report.tables.columns import build_force_columns, compute_force_scales
from femrs.results.results import Results, get_run_data
from femrs.results.table import Quantities, get_table


class LargestForces(NamedTuple):
    """The largest forces in each group of one kind of member."""

    kind: str  # such as "column" or "pier"
    table: str  # the result table that holds members of this kind
    groups: list[str]
    forces: Array  # (groups, 6), as magnitudes
    governing_members: list[str]

    def select_groups(self, indices: Sequence[int]) -> LargestForces:
        """Return a copy that has only these groups, in this order."""
        return self._replace(
            groups=[self.groups[index] for index in indices],
            forces=self.forces[list(indices)],
            governing_members=[self.governing_members[index] for index in indices],
        )


def build_static_case_table(results: Results) -> Table:
    """Return the base reactions and the equilibrium error of each static case."""
    reactions = np.array([case.base.array for case in results.static.values()])
    imbalance = 1e6 * np.array(list(results.imbalance.values()))
    columns = [
        Column("Case", list(results.static)),
        *build_force_columns(results, FORCE_NAMES, reactions),
        Column("Equilibrium error", imbalance, "ppm", decimals=3),
    ]
    note = (
        "Moments are about the origin. The equilibrium error is the residual of the loads and reactions, in "
        "millionths of "
        "the loads."
    )
    return Table("static cases", "Static cases: base reactions", columns, note)


def collect_largest_forces(
    results: Results, cases: Sequence[Quantities], span_forces: Sequence[Array] = ()
) -> Iterator[LargestForces]:
    """Yield the largest forces over these cases for each kind of member.

    `span_forces` holds further forces in the frames, from between their ends, each of shape (frames, 1, 6).
    """
    tables = get_run_data(results).layout.tables
    for kind, table, groups in group_members(results):
        end_forces = [get_table(case, table).array for case in cases]
        if table == "frames":
            end_forces += span_forces
        forces, members = find_largest_forces(end_forces, groups.values())
        yield LargestForces(kind, table, list(groups), forces, [tables[table][0][member] for member in members])


def build_largest_force_table(results: Results, kinds: Sequence[LargestForces], name: str, title: str) -> Table:
    """Return the table of the largest forces, with a row for each group of members."""
    # Each kind of member has its own decimals, or the forces in a beam would be lost beside those in a core.
    scales = [compute_force_scales(kind.forces, results) for kind in kinds]
    row_scales = np.repeat(scales, [len(kind.groups) for kind in kinds], axis=0)
    forces = build_force_columns(results, END_FORCES, np.vstack([kind.forces for kind in kinds]))
    columns = [
        Column("Kind", [kind.kind.capitalize() for kind in kinds for _ in kind.groups]),
        Column("Group", [group for kind in kinds for group in kind.groups]),
        *(replace(column, scale=scale) for column, scale in zip(forces, row_scales.T, strict=True)),
        Column("Largest moment in", [member for kind in kinds for member in kind.governing_members]),
    ]
    note = (
        "Each value is the largest magnitude anywhere along the frames of a section, or at the ends of a pier or of a "
        "line of spandrels. The values in a row may come from different members."
    )
    return Table(f"largest forces {name}", f"Largest forces: {title}", columns, note)
