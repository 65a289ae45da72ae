"""The governing quantities of a case, and the groups of members, as both the terminal and the report show them."""

from __future__ import annotations

from collections import defaultdict
from collections.abc import Iterable, Iterator
from typing import NamedTuple

import numpy as np

from femrs.common.arrays import Array, find_first_maximum
from femrs.common.result_layout import ResultLayout
from femrs.results.results import Results, get_run_data
from femrs.results.table import Quantities, Table, get_table

MOMENTS = slice(4, 6)  # M2 and M3 among the six end forces
# The slopes that classify a frame, in degrees from the horizontal.
_MIN_COLUMN_SLOPE = 70
_MIN_HINGED_COLUMN_SLOPE = 80
_MAX_BEAM_SLOPE = 10


class GoverningQuantity(NamedTuple):
    """One entry of a result table that governs a case, such as the largest drift along X."""

    label: str  # such as "Max drift X"
    table: str
    key: tuple[str, ...]  # a label on each axis of the table
    location: str = ""  # such as "under L3"

    @property
    def component(self) -> str:
        """The column of the result table, such as "M3"."""
        return self.key[-1]

    def read(self, case: Quantities) -> float:
        """Return the value of this entry in a case."""
        return get_table(case, self.table)[self.key]

    def find_row(self, layout: ResultLayout) -> int:
        """Return the row of this entry in the result layout."""
        return int(Table(layout.get_indices(self.table), *layout.tables[self.table])[self.key])


def find_largest(case: Quantities, table: str, components: list[str]) -> tuple[str, ...] | None:
    """Return the key of the largest magnitude among these columns of a table, or None if no value is defined."""
    result_table = get_table(case, table)
    leading_axes = result_table.labels[:-1]
    magnitudes = abs(result_table[(*(slice(None) for _ in leading_axes), components)])
    if np.isnan(magnitudes).all():
        return None
    indices = np.unravel_index(find_first_maximum(magnitudes.ravel()), magnitudes.shape)
    return tuple(axis[int(index)] for axis, index in zip([*leading_axes, components], indices, strict=True))


def list_base_forces(vertical: bool) -> list[GoverningQuantity]:
    """Return the two base shears, and the vertical base force if `vertical` is true."""
    forces = [GoverningQuantity(f"Base shear {axis.upper()}", "base", (f"f{axis}",)) for axis in "xy"]
    if vertical:
        forces.append(GoverningQuantity("Base force Z", "base", ("fz",)))
    return forces


def find_deformations(case: Quantities) -> list[GoverningQuantity]:
    """Return the largest edge drifts, wall shear strain and lateral displacement, as far as the model has them."""
    quantities = []
    for axis in "xy":
        if key := find_largest(case, "storeys", [f"edge_drift_ratio_{axis}"]):
            quantities.append(GoverningQuantity(f"Max drift {axis.upper()}", "storeys", key, f"under {key[0]}"))
    if key := find_largest(case, "panels", ["shear_strain"]):
        quantities.append(GoverningQuantity("Wall shear strain", "panels", key, f"in panel {key[0]}"))
    return quantities + find_displacement(case, ["ux", "uy"])


def find_displacement(case: Quantities, components: list[str]) -> list[GoverningQuantity]:
    """Return the largest node displacement among these components, as a list that is empty if there is none."""
    key = find_largest(case, "nodes", components)
    return [GoverningQuantity("Max displacement", "nodes", key, f"{key[1]} of node {key[0]}")] if key else []


def find_storey_moments(case: Quantities) -> list[GoverningQuantity]:
    """Return the largest overturning moments and storey torque, if the model has floors."""
    components = {"Overturning X": "overturning_x", "Overturning Y": "overturning_y", "Storey torque": "torque"}
    quantities = []
    for label, component in components.items():
        if key := find_largest(case, "storeys", [component]):
            quantities.append(GoverningQuantity(label, "storeys", key, f"under {key[0]}"))
    return quantities


def find_member_forces(case: Quantities, label: str, components: list[str]) -> list[GoverningQuantity]:
    """Return the largest of these end forces in any frame, and in any pier."""
    quantities = []
    if key := find_largest(case, "frames", components):
        quantities.append(GoverningQuantity(f"Frame {label}", "frames", key, f"{key[2]} of {key[0]}, end {key[1]}"))
    if key := find_largest(case, "piers", components):
        quantities.append(GoverningQuantity(f"Pier {label}", "piers", key, f"{key[2]} of {key[0]}, {key[1]}"))
    return quantities


def find_peak_quantities(case: Quantities, vertical: bool) -> list[GoverningQuantity]:
    """Return all the governing quantities that the report shows for a response or a time history."""
    return [
        *list_base_forces(vertical),
        *find_storey_moments(case),
        *find_deformations(case),
        *find_member_forces(case, "moment", ["M2", "M3"]),
    ]


def find_response_quantities(results: Results, name: str) -> list[GoverningQuantity]:
    """Return the governing quantities that the report shows for the response of this name."""
    has_vertical_spectrum = get_run_data(results).rules[name].vertical is not None
    return find_peak_quantities(results.responses[name], has_vertical_spectrum)


def describe_peak(results: Results, case: Quantities, quantity: GoverningQuantity) -> str:
    """Return the remark beside a governing value: a base force as a fraction of the weight W, or else its location."""
    if quantity.table == "base":
        weight = results.mass[quantity.component[-1]] * get_run_data(results).units.gravity
        return f"{quantity.read(case) / weight:.3f} W" if weight else ""
    if quantity.component.startswith("edge_"):
        at_center = case.storeys[quantity.key[0], quantity.component.removeprefix("edge_")]
        return f"{quantity.location}, at an edge; {100 * at_center:z.3f} % at the center"
    return quantity.location


def strip_storey(name: str) -> str:
    """Return a member's name without its storey, such as "A-1" for "A-1/L3"."""
    return name.rpartition("/")[0] or name


def group_across_storeys(results: Results, table: str) -> dict[str, list[int]]:
    """Return the indices of a table's members, grouped by their names without the storey."""
    groups = defaultdict(list)
    for index, name in enumerate(get_run_data(results).layout.tables[table][0]):
        groups[strip_storey(name)].append(index)
    return groups


def classify_frames(results: Results) -> list[str]:
    """Classify each frame as a spandrel, column, beam, brace or sloping frame, by its slope and its hinges."""
    run = get_run_data(results)
    slope = np.degrees(np.arcsin(np.minimum(abs(run.geometry.frame_axes[:, 0, 2]), 1)))
    is_hinged = run.geometry.frame_released[:, :, 5].any(axis=1)
    conditions = {
        "spandrel": np.isin(run.layout.tables["frames"][0], run.layout.tables["spandrels"][0]),
        "column": slope > np.where(is_hinged, _MIN_HINGED_COLUMN_SLOPE, _MIN_COLUMN_SLOPE),
        "beam": slope < _MAX_BEAM_SLOPE,
        "brace": is_hinged,
    }
    return list(map(str, np.select(list(conditions.values()), list(conditions), "sloping frame")))


def group_members(results: Results) -> Iterator[tuple[str, str, dict[str, list[int]]]]:
    """Yield each kind of member with its result table and its groups.

    Frames are grouped by section. Piers and spandrels are grouped by name, across the storeys.
    """
    sections = get_run_data(results).geometry.frame_sections
    by_kind: dict[str, dict[str, list[int]]] = {kind: {} for kind in ("column", "beam", "brace", "sloping frame")}
    for index, kind in enumerate(classify_frames(results)):
        if kind in by_kind:
            by_kind[kind].setdefault(sections[index], []).append(index)
    yield from ((kind, "frames", groups) for kind, groups in by_kind.items() if groups)
    for kind in ("pier", "spandrel"):
        if groups := group_across_storeys(results, f"{kind}s"):
            yield kind, f"{kind}s", groups


def find_largest_forces(end_forces: Iterable[Array], groups: Iterable[list[int]]) -> tuple[Array, list[int]]:
    """Return the largest magnitude of each force in each group, (groups, 6), and each group's governing member.

    `end_forces` has an array (members, ends, 6) for each case. The governing member has the largest moment, or the
    largest axial force if the group has no moments.
    """
    magnitudes = np.max([abs(forces).max(axis=1) for forces in end_forces], axis=0)
    largest = []
    governing_members = []
    for members in groups:
        forces = magnitudes[members]
        moments = forces[:, MOMENTS].max(axis=1)
        largest.append(forces.max(axis=0))
        governing_members.append(members[find_first_maximum(moments if moments.any() else forces[:, 0])])
    return np.array(largest), governing_members
