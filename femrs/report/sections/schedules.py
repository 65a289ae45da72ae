"""The schedules that a checker looks up first: each line of columns, and each pier storey by storey."""

from __future__ import annotations

from collections.abc import Iterator, Sequence
from dataclasses import replace

import numpy as np

from femrs.common.arrays import Array, find_first_maximum
from femrs.inputs.schema.core import END_FORCES
from femrs.report.blocks import Column, Table, build_text_columns
from femrs.report.governing import classify_frames, group_across_storeys, strip_storey
from femrs.report.tables.columns import build_force_columns
from femrs.results.results import Results, get_run_data
from femrs.results.table import Quantities

NamedCases = Sequence[tuple[str, Quantities]]
_NOT_CONCURRENT = "The forces in a row need not be concurrent."


def build_column_schedule(results: Results, sides: NamedCases, span_forces: Sequence[Array]) -> Iterator[Table]:
    """Yield the envelope of the combinations for each line of columns and each section, if the model has columns.

    `sides` are the max and the min of each combination. `span_forces` are their span moments, each (frames, 1, 6).
    """
    run = get_run_data(results)
    names = run.layout.tables["frames"][0]
    groups: dict[tuple[str, str], list[int]] = {}
    for index, kind in enumerate(classify_frames(results)):
        if kind == "column":
            groups.setdefault((strip_storey(names[index]), run.geometry.frame_sections[index]), []).append(index)
    if not groups:
        return
    forces = np.array([side.frames.array for _, side in sides])  # (sides, frames, ends, 6)
    magnitudes = np.max([abs(forces).max(axis=(0, 2)), *(abs(span[:, 0]) for span in span_forces)], axis=0)
    min_axial = forces[..., 0].min(axis=2)  # (sides, frames)
    max_axial = forces[..., 0].max(axis=(0, 2))
    labels = []
    rows = []
    for (line, section), members in sorted(groups.items(), key=lambda group: group[0][0]):
        axial = min_axial[:, members]
        side, member = divmod(find_first_maximum((axial.max() - axial).ravel()), len(members))
        combination = sides[side][0].rpartition(" ")[0]
        labels.append((line, section, f"{names[members[member]]}, {combination}"))
        rows.append([axial.min(), max_axial[members].max(), *magnitudes[members, 1:].max(axis=0)])
    envelope = np.array(rows)
    *name_columns, location = build_text_columns(["Column", "Section", "Min P is in"], labels)
    note = (
        "The envelope is over all combinations, and over all storeys in which the column has that section. Compression "
        f"is negative; shears and moments are the largest magnitudes. {_NOT_CONCURRENT} The table of frames has each "
        "storey."
    )
    yield Table(
        "columns combinations",
        "Columns: envelope of the combinations",
        [*name_columns, *_build_envelope_columns(results, envelope), location],
        note,
        rows_shown=120,
        priority=-envelope[:, 0],
        ranked_by="compression",
        searchable=True,
    )


def build_pier_schedule(results: Results, name: str, title: str, cases: NamedCases, signed: bool) -> Iterator[Table]:
    """Yield the largest forces in each pier, from the top down, if the model has piers.

    If `signed` is true, the axial force is given as its minimum and its maximum.
    """
    order = [index for storeys in group_across_storeys(results, "piers").values() for index in reversed(storeys)]
    if not order:
        return
    forces = np.array([case.piers.array[order] for _, case in cases])  # (cases, piers, ends, 6)
    magnitudes = abs(forces).max(axis=(0, 2))
    if signed:
        axial = forces[..., 0]
        envelope = np.column_stack([axial.min(axis=(0, 2)), axial.max(axis=(0, 2)), magnitudes[:, 1:]])
        force_columns = _build_envelope_columns(results, envelope)
        note = "The envelope is over all combinations. Compression is negative; the others are the largest magnitudes."
    else:
        force_columns = build_force_columns(results, END_FORCES, magnitudes)
        note = "Each value is the larger magnitude of those at the bottom and the top of the pier."
    names = get_run_data(results).layout.tables["piers"][0]
    columns = [Column("Pier", [names[index] for index in order]), *force_columns]
    note = f"{note} {_NOT_CONCURRENT}"
    yield Table(f"piers by storey {name}", f"Piers by storey: {title}", columns, note, rows_shown=300, searchable=True)


def _build_envelope_columns(results: Results, envelope: Array) -> list[Column]:
    """Return the columns of an envelope, (rows, 7): the minimum and maximum P, and the five other forces."""
    largest_axial = abs(envelope[:, :2]).max(axis=1)
    axial, *others = build_force_columns(results, END_FORCES, np.column_stack([largest_axial, envelope[:, 2:]]))
    return [
        replace(axial, heading="Min P", values=envelope[:, 0]),
        replace(axial, heading="Max P", values=envelope[:, 1]),
        *others,
    ]
