"""The irregularities that a model can show. Each code supplies its own limits."""

from __future__ import annotations

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from femrs.analysis.codes.building import Building, Push
from femrs.common.arrays import Array, Index, ratio
from femrs.fe.connectivity import GROUND


class Finding(NamedTuple):
    present: bool
    figure: float | None
    words: str


def beyond(building: Building, ratios: Array, limit: float, what: str, least: bool = False) -> Finding:
    """`ratios` are by floor, or by axis and floor, with NaN where there is nothing to compare."""
    if np.isnan(ratios).all():
        return Finding(False, None, "there are no storeys to compare")
    rounded = np.round(ratios, 9)  # so that round-off picks neither the place nor the verdict
    *axis, floor = np.unravel_index((np.nanargmin if least else np.nanargmax)(rounded), ratios.shape)
    worst = float(rounded[*axis, floor])
    where = f"{building.names[floor]}{''.join(f' along {one}' for one in np.array(['X', 'Y'])[axis])}"
    words = f"{what} {'falls to' if least else 'reaches'} {worst:.3f} at {where}; the limit is {limit:g}"
    return Finding(worst < limit if least else worst > limit, worst, words)


def any_of(*findings: Finding) -> Finding:
    first = max(findings, key=lambda finding: finding.present)
    return Finding(first.present, first.figure, ". ".join(dict.fromkeys(one.words for one in findings)))


def _neighbours(building: Building, upward: bool) -> Index:
    """The next storey up or down, or GROUND. Upward, the way leads into the tallest tower."""
    if not upward:
        return np.where(building.is_main, building.below, GROUND)
    reach = (building.storeys.carries * building.heights).max(axis=1)
    order = np.flatnonzero(building.is_main)[np.argsort(reach[building.is_main], kind="stable")]
    above = np.full(len(reach) + 1, GROUND)
    above[building.below[order]] = order
    return above[:-1]


def over_next(building: Building, values: Array, upward: bool, count: int = 1) -> Array:
    """Each storey's value over the mean of the next `count`; NaN where there are fewer."""
    step = np.append(_neighbours(building, upward), GROUND)
    padded = np.concatenate([values, np.full((*values.shape[:-1], 1), np.nan)], axis=-1)
    at, total = np.arange(len(step)), np.zeros(padded.shape)
    for _ in range(count):
        at = step[at]
        total += padded[..., at]
    return np.where(building.is_main, ratio(count * values, total[..., :-1], np.nan), np.nan)


def over_adjacent(building: Building, values: Array) -> Array:
    # Storeys on a podium each compare with it, and it with each of them.
    down = over_next(building, values, upward=False)
    return np.fmax(down, ratio(1, down, np.nan))


def shear_over_drift(building: Building, pushes: Sequence[Push]) -> Array:
    return np.array(
        [ratio(abs(push.storeys("shear")), abs(push.drift_ratio) * building.storeys.height, np.nan) for push in pushes]
    )


def soft_storey(building: Building, stiffness: Array, limits: tuple[float, float]) -> Finding:
    """Shear over drift, against the storey above and the mean of three above."""
    one, three = (over_next(building, stiffness, True, count) for count in (1, 3))
    return too_soft(building, one, three, "Shear over drift, over the next storey's,", limits)


def too_soft(building: Building, one: Array, three: Array, what: str, limits: tuple[float, float]) -> Finding:
    return any_of(
        beyond(building, one, limits[0], what, least=True),
        *[beyond(building, three, limits[1], "Over the mean of three it", least=True)] * (not np.isnan(three).all()),
    )


def heavy_storey(building: Building, limit: float, either_way: bool = True) -> Finding:
    down = over_next(building, building.weights, upward=False)
    # A roof that is lighter than the floor under it is exempt.
    lighter = np.flatnonzero(~building.is_top & (down > 0) & either_way)
    ratios = down.copy()
    np.fmax.at(ratios, building.below[lighter], 1 / down[lighter])  # the heavy floor is the one to name
    return beyond(
        building, ratios, limit, f"Weight over that of {'an adjacent floor' if either_way else 'the floor below'}"
    )


def setback(building: Building, limit: float, by_walls: Sequence[bool]) -> Finding:
    """A model does not say which members resist earthquakes. Its walls stand for a wall system, else all do."""
    walls = [shells.nodes for shells in building.structure.shells]
    lengths, seen = [], {}
    for axis, only_walls in enumerate(by_walls):
        length, members = _plan_lengths(building, walls, axis), "walls"
        if not only_walls or np.isnan(length[building.is_main]).any():
            length = _plan_lengths(building, [*walls, building.structure.frames.nodes], axis)
            members = "walls, columns and braces"
        lengths.append(length)
        seen[members] = axis
    what = f"The plan length of the {' or '.join(seen)}, longer over shorter of adjacent storeys,"
    return beyond(building, over_adjacent(building, np.array(lengths)), limit, what)


def _plan_lengths(building: Building, families: list[Index], axis: int) -> Array:
    structure, count = building.structure, len(building.names) + 1
    low, high = np.full(count, np.inf), np.full(count, -np.inf)
    for nodes in families:
        nodes = nodes[np.ptp(structure.xyz[nodes, 2], axis=1) > structure.tolerance]
        owner = building.storeys.owner[nodes[np.arange(len(nodes)), structure.xyz[nodes, 2].argmax(axis=1)]]
        np.minimum.at(low, owner, structure.xyz[nodes, axis].min(axis=1))
        np.maximum.at(high, owner, structure.xyz[nodes, axis].max(axis=1))
    return np.where(high - low > structure.tolerance, high - low, np.nan)[:-1]


def twisting(building: Building, pushes: Sequence[Push], eccentricity: float, limit: float, of_drifts: bool) -> Finding:
    ratios = np.array([push.edge_ratios(eccentricity, of_drifts) for push in pushes])
    what = f"With the static forces at +-{eccentricity:.2f} D, an edge's {'drift' if of_drifts else 'displacement'}"
    return beyond(building, ratios, limit, f"{what} over the mean of both edges")
