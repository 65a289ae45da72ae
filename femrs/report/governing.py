"""The few quantities that govern a case, chosen once for the terminal and for the report."""

from __future__ import annotations

from collections import defaultdict
from collections.abc import Iterable, Iterator
from typing import NamedTuple

import numpy as np

from femrs.common.arrays import Array, first_largest
from femrs.common.result_layout import Layout
from femrs.results.results import Results, get_run_data
from femrs.results.table import Quantities, Table


class Pick(NamedTuple):
    label: str
    table: str
    key: tuple[str, ...]
    where: str = ""

    @property
    def quantity(self) -> str:
        return self.key[-1]

    def of(self, case: Quantities) -> float:
        return case._table(self.table)[self.key]


def row_of(layout: Layout, pick: Pick) -> int:
    return int(Table(layout.index(pick.table), *layout.tables[pick.table])[pick.key])


def largest(case: Quantities, table: str, quantities: list[str]) -> tuple[str, ...] | None:
    """The key of the largest magnitude among these columns of a table, if any is defined."""
    whole = case._table(table)
    values = abs(whole[(slice(None),) * (len(whole.labels) - 1) + (quantities,)])
    if np.isnan(values).all():
        return None
    place = np.unravel_index(first_largest(values.ravel()), values.shape)
    return tuple(axis[int(index)] for axis, index in zip([*whole.labels[:-1], quantities], place, strict=True))


def base_forces(vertical: bool) -> list[Pick]:
    shears = [Pick(f"Base shear {axis.upper()}", "base", (f"f{axis}",)) for axis in "xy"]
    return shears + [Pick("Base force Z", "base", ("fz",))] * vertical


def deformations(case: Quantities) -> list[Pick]:
    picks = [
        Pick(f"Worst drift {axis.upper()}", "storeys", key, f"under {key[0]}")
        for axis in "xy"
        if (key := largest(case, "storeys", [f"edge_drift_ratio_{axis}"]))
    ]
    if key := largest(case, "panels", ["shear_strain"]):
        picks.append(Pick("Wall shear strain", "panels", key, f"in panel {key[0]}"))
    if key := largest(case, "nodes", ["ux", "uy"]):
        picks.append(Pick("Largest sway", "nodes", key, f"{key[1]} of node {key[0]}"))
    return picks


def storey_moments(case: Quantities) -> list[Pick]:
    kinds = {"Overturning X": "overturning_x", "Overturning Y": "overturning_y", "Storey torque": "torque"}
    return [
        Pick(label, "storeys", key, f"under {key[0]}")
        for label, quantity in kinds.items()
        if (key := largest(case, "storeys", [quantity]))
    ]


def member_forces(case: Quantities, label: str, quantities: list[str]) -> list[Pick]:
    return [
        Pick(f"{noun} {label}", table, key, f"{key[2]} of {key[0]}, {end}{key[1]}")
        for table, noun, end in (("frames", "Frame", "end "), ("piers", "Pier", ""))
        if (key := largest(case, table, quantities))
    ]


def families(results: Results, table: str) -> dict[str, list[int]]:
    """Those of a table that differ only in their storey."""
    groups = defaultdict(list)
    for index, name in enumerate(get_run_data(results).layout.tables[table][0]):
        groups[line_of(name)].append(index)
    return groups


def line_of(name: str) -> str:
    return name.rpartition("/")[0] or name


def frame_kinds(results: Results) -> list[str]:
    """A model does not say what a frame is for, so its slope and its hinges do."""
    record = get_run_data(results)
    slope = np.degrees(np.arcsin(np.minimum(abs(record.geometry.frame_axes[:, 0, 2]), 1)))
    hinged = record.geometry.frame_released[:, :, 5].any(axis=1)
    is_spandrel = np.isin(record.layout.tables["frames"][0], record.layout.tables["spandrels"][0])
    tests = [is_spandrel, slope > np.where(hinged, 80, 70), slope < 10, hinged]
    return list(map(str, np.select(tests, ["spandrel", "column", "beam", "brace"], "sloping frame")))


def member_groups(results: Results) -> Iterator[tuple[str, str, dict[str, list[int]]]]:
    """Each kind of member with its table, and its groups: frames by section, piers and spandrels by line."""
    found: dict[str, dict[str, list[int]]] = {kind: {} for kind in ("column", "beam", "brace", "sloping frame")}
    for index, kind in enumerate(frame_kinds(results)):
        if kind in found:
            found[kind].setdefault(get_run_data(results).geometry.frame_sections[index], []).append(index)
    yield from ((kind, "frames", groups) for kind, groups in found.items() if groups)
    for kind in ("pier", "spandrel"):
        if groups := families(results, f"{kind}s"):
            yield kind, f"{kind}s", groups


def largest_forces(tables: Iterable[Table], groups: Iterable[list[int]]) -> tuple[Array, list[int]]:
    """Each group's largest magnitude of each force over these cases, and the member to look at first."""
    forces = np.max([abs(table.array).max(axis=1) for table in tables], axis=0)
    rows, worst = [], []
    for members in groups:
        own = forces[members]
        moments = own[:, 4:].max(axis=1)
        rows.append(own.max(axis=0))
        worst.append(members[first_largest(moments if moments.any() else own[:, 0])])
    return np.array(rows), worst


def stacked_scales(parts: list[Array], results: Results) -> Array:
    """`force_scales` for each row of these parts in turn: a beam's digits must not be lost beside a core's."""
    return np.repeat([force_scales(part, results) for part in parts], list(map(len, parts)), axis=0)


def force_scales(forces: Array, results: Results) -> list[float]:
    """For three forces and three moments, the sizes that set their decimals, so that round-off shows as zero."""
    reach = float(np.ptp(get_run_data(results).geometry.xyz, axis=0).max()) or 1.0
    force, moment = (float(np.nan_to_num(abs(part)).max(initial=0)) for part in np.split(forces, 2, axis=-1))
    if min(force * reach, moment) < 1e-8 * max(force * reach, moment):
        force, moment = max(force, moment / reach), max(moment, force * reach)
    return [force] * 3 + [moment] * 3
