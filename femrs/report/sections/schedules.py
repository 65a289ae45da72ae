"""The forces that a checker looks up first: each line of columns, and each pier storey by storey."""

from __future__ import annotations

from collections.abc import Iterator, Sequence

import numpy as np

from femrs.common.arrays import Array, first_largest
from femrs.inputs.schema.core import END_FORCES
from femrs.report.blocks import Column, Table, shown_unit, text_columns
from femrs.report.governing import families, force_scales, frame_kinds, line_of
from femrs.results.results import Results, get_run_data
from femrs.results.table import Quantities
from femrs.results.table import Table as Named

_Cases = Sequence[tuple[str, Quantities]]
_APART = "They need not act together."


def column_schedule(results: Results, sides: _Cases, between: list[Named]) -> Iterator[Table]:
    """`sides` are each combination's max and min, and `between` their moments in the spans."""
    record = get_run_data(results)
    names, groups = record.layout.tables["frames"][0], dict[tuple[str, str], list[int]]()
    for index, kind in enumerate(frame_kinds(results)):
        if kind == "column":
            groups.setdefault((line_of(names[index]), record.geometry.frame_sections[index]), []).append(index)
    if not groups:
        return
    forces = np.array([side.frames.array for _, side in sides])
    sizes = np.max([abs(forces).max(axis=(0, 2)), *(abs(one.array[:, 0]) for one in between)], axis=0)
    low, high = forces[..., 0].min(axis=2), forces[..., 0].max(axis=(0, 2))
    rows, values = [], []
    for key, members in sorted(groups.items(), key=lambda group: group[0][0]):
        own = low[:, members]
        side, member = divmod(first_largest((own.max() - own).ravel()), len(members))
        rows.append((*key, f"{names[members[member]]}, {sides[side][0].rpartition(' ')[0]}"))
        values.append([own.min(), high[members].max(), *sizes[members, 1:].max(axis=0)])
    *lead, where = text_columns(["Column", "Section", "Least P is in"], rows)
    note = (
        "Over all combinations, and all storeys in which the column has that section. Compression is negative; shears "
        f"and moments are the largest in size. {_APART} The table of frames has each storey."
    )
    found = np.array(values)
    columns = [*lead, *_columns(results, found), where]
    title = "Columns: envelope of the combinations"
    yield Table("columns combinations", title, columns, note, "plain", 120, -found[:, 0], "compression", True)


def pier_schedule(results: Results, name: str, title: str, cases: _Cases, signed: bool) -> Iterator[Table]:
    order = [index for members in families(results, "piers").values() for index in reversed(members)]
    if not order:
        return
    forces = np.array([case.piers.array[order] for _, case in cases])
    values = abs(forces).max(axis=(0, 2))
    note = f"The larger in size of the pier's bottom and top. {_APART}"
    if signed:
        values = np.column_stack([forces[..., 0].min(axis=(0, 2)), forces[..., 0].max(axis=(0, 2)), values[:, 1:]])
        note = f"Over all combinations. Compression is negative; the others are the largest in size. {_APART}"
    names = get_run_data(results).layout.tables["piers"][0]
    columns = [Column("Pier", [names[index] for index in order]), *_columns(results, values)]
    yield Table(f"piers by storey {name}", f"Piers by storey: {title}", columns, note, rows_shown=300, searchable=True)


def _columns(results: Results, values: Array) -> list[Column]:
    """The six forces, of which P may stand as its least and its greatest."""
    axial = ["P"] if values.shape[1] == len(END_FORCES) else ["Least P", "Greatest P"]
    scales = force_scales(np.column_stack([abs(values[:, : len(axial)]).max(axis=1), values[:, -5:]]), results)
    kinds = [0] * len(axial) + [1, 2, 3, 4, 5]
    return [
        Column(heading, column, shown_unit(END_FORCES[kind], results)[0], scale=scales[kind])
        for heading, column, kind in zip([*axial, *END_FORCES[1:]], values.T, kinds, strict=True)
    ]
