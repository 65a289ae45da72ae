"""The measures of the irregularities that can be found from a model. Each edition supplies its own limits."""

from __future__ import annotations

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from femrs.analysis.codes.building import Building
from femrs.analysis.codes.static_solution import StaticSolution
from femrs.common.arrays import Array, Index, divide_safely
from femrs.fe.connectivity import GROUND

STIFFNESS_RATIO = "The ratio of storey stiffness (shear over drift) to that of the storey above"


class Finding(NamedTuple):
    """What the model shows about one irregularity."""

    present: bool
    figure: float | None  # the governing ratio, or None if there is nothing to compare
    description: str


def compare_with_limit(
    building: Building, ratios: Array, limit: float, measure: str, is_minimum: bool = False
) -> Finding:
    """Return whether any ratio exceeds the limit, or falls below it if `is_minimum`.

    `ratios` is (floors,) or (2, floors), with NaN where there is nothing to compare. `measure` names them in words.
    """
    if np.isnan(ratios).all():
        return Finding(False, None, "there are no storeys to compare")
    rounded = np.round(ratios, 9)  # so that round-off decides neither the governing storey nor the outcome
    index = np.unravel_index(np.nanargmin(rounded) if is_minimum else np.nanargmax(rounded), ratios.shape)
    worst = float(rounded[index])
    location = building.names[index[-1]]
    if ratios.ndim == 2:
        location += f" along {'XY'[index[0]]}"
    verb = "falls to" if is_minimum else "reaches"
    description = f"{measure} {verb} {worst:.3f} at {location}; the limit is {limit:g}"
    return Finding(worst < limit if is_minimum else worst > limit, worst, description)


def merge_findings(*findings: Finding) -> Finding:
    """Return a finding that is present if any of these is, with the figure of the first such one."""
    governing = max(findings, key=lambda finding: finding.present)
    descriptions = dict.fromkeys(finding.description for finding in findings)
    return Finding(governing.present, governing.figure, ". ".join(descriptions))


def _find_neighbours(building: Building, upward: bool) -> Index:
    """Return the next storey above or below each one, or GROUND. Above a podium it is that of the tallest tower."""
    if not upward:
        return np.where(building.is_main, building.below, GROUND)
    tower_heights = (building.storeys.carries * building.heights).max(axis=1)
    order = np.flatnonzero(building.is_main)[np.argsort(tower_heights[building.is_main], kind="stable")]
    above = np.full(len(tower_heights) + 1, GROUND)
    above[building.below[order]] = order  # the tallest tower is assigned last
    return above[:-1]


def divide_by_next_storeys(building: Building, values: Array, upward: bool, count: int = 1) -> Array:
    """Return each storey's value over the average of the next `count` storeys, or NaN where there are fewer.

    The last axis of `values` runs over the floors.
    """
    neighbours = np.append(_find_neighbours(building, upward), GROUND)
    padded = np.concatenate([values, np.full((*values.shape[:-1], 1), np.nan)], axis=-1)
    storeys = np.arange(len(neighbours))
    total = np.zeros(padded.shape)
    for _ in range(count):
        storeys = neighbours[storeys]
        total += padded[..., storeys]
    return np.where(building.is_main, divide_safely(count * values, total[..., :-1], np.nan), np.nan)


def compute_adjacent_ratios(building: Building, values: Array) -> Array:
    """Return the larger over the smaller of each storey's value and that of the storey below."""
    # Looking down compares a podium with every tower that stands on it.
    ratios = divide_by_next_storeys(building, values, upward=False)
    return np.fmax(ratios, divide_safely(1, ratios, np.nan))


def compute_storey_stiffness(building: Building, solutions: Sequence[StaticSolution]) -> Array:
    """Return the (2, floors) storey shear over storey drift under the static forces."""
    stiffnesses = []
    for solution in solutions:
        drifts = abs(solution.drift_ratios) * building.storeys.height
        stiffnesses.append(divide_safely(abs(solution.get_storey_results("shear")), drifts, np.nan))
    return np.array(stiffnesses)


def find_soft_storey(building: Building, stiffness: Array, limits: tuple[float, float]) -> Finding:
    """Compare each storey's stiffness with that of the storey above, and with the average of the three above."""
    to_one = divide_by_next_storeys(building, stiffness, upward=True)
    to_three = divide_by_next_storeys(building, stiffness, upward=True, count=3)
    return compare_stiffness_ratios(building, to_one, to_three, STIFFNESS_RATIO, limits)


def compare_stiffness_ratios(
    building: Building, to_one: Array, to_three: Array, measure: str, limits: tuple[float, float]
) -> Finding:
    """Compare the stiffness ratios to one storey, and to the average of three, with their two lower limits."""
    findings = [compare_with_limit(building, to_one, limits[0], measure, is_minimum=True)]
    if not np.isnan(to_three).all():
        measure = "The ratio to the average of three storeys"
        findings.append(compare_with_limit(building, to_three, limits[1], measure, is_minimum=True))
    return merge_findings(*findings)


def find_mass_irregularity(building: Building, limit: float, both_ways: bool = True) -> Finding:
    """Compare each floor's weight with that of the floor below, and of the floor above if `both_ways`."""
    to_below = divide_by_next_storeys(building, building.weights, upward=False)
    ratios = to_below.copy()
    if both_ways:
        # A roof that is lighter than the floor below it is exempt. The ratio is reported at the heavier floor.
        upper = np.flatnonzero(~building.is_top & (to_below > 0))
        np.fmax.at(ratios, building.below[upper], 1 / to_below[upper])
    other_floor = "an adjacent floor" if both_ways else "the floor below"
    return compare_with_limit(building, ratios, limit, f"The ratio of a floor's weight to that of {other_floor}")


def find_geometric_irregularity(building: Building, limit: float, is_wall_system: Sequence[bool]) -> Finding:
    """Compare the plan length of the lateral system in adjacent storeys, along each axis.

    A model does not mark which members resist earthquakes. For a wall system the walls are measured, provided that
    every storey has some. Otherwise all members that are not horizontal are measured.
    """
    shells = [family.nodes for family in building.structure.shells]
    lengths = []
    measured = []
    for axis, only_walls in enumerate(is_wall_system):
        length = _compute_plan_lengths(building, shells, axis)
        members = "walls"
        if not only_walls or np.isnan(length[building.is_main]).any():
            length = _compute_plan_lengths(building, [*shells, building.structure.frames.nodes], axis)
            members = "walls, columns and braces"
        lengths.append(length)
        measured.append(members)
    measure = f"The ratio of the plan lengths of the {' or '.join(dict.fromkeys(measured))} in adjacent storeys"
    return compare_with_limit(building, compute_adjacent_ratios(building, np.array(lengths)), limit, measure)


def _compute_plan_lengths(building: Building, connectivities: list[Index], axis: int) -> Array:
    """Return the extent along `axis` of each storey's elements that are not horizontal, or NaN if it has none."""
    structure = building.structure
    low = np.full(len(building.names) + 1, np.inf)
    high = np.full(len(building.names) + 1, -np.inf)
    for nodes in connectivities:
        nodes = nodes[np.ptp(structure.xyz[nodes, 2], axis=1) > structure.tolerance]
        top_nodes = nodes[np.arange(len(nodes)), structure.xyz[nodes, 2].argmax(axis=1)]
        storeys = building.storeys.of_point[top_nodes]
        np.minimum.at(low, storeys, structure.xyz[nodes, axis].min(axis=1))
        np.maximum.at(high, storeys, structure.xyz[nodes, axis].max(axis=1))
    return np.where(high - low > structure.tolerance, high - low, np.nan)[:-1]


def find_torsional_irregularity(
    building: Building, solutions: Sequence[StaticSolution], eccentricity: float, limit: float, of_drifts: bool
) -> Finding:
    """Compare the maximum edge displacement, or edge drift, with the average of both edges."""
    ratios = np.array([solution.compute_edge_ratios(eccentricity, of_drifts) for solution in solutions])
    quantity = "drift" if of_drifts else "displacement"
    measure = f"With the static forces at +-{eccentricity:.2f} D, the ratio of maximum to average edge {quantity}"
    return compare_with_limit(building, ratios, limit, measure)
