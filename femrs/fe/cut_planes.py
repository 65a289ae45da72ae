"""Where piers, spandrels and the model's `cuts` are cut: the planes, and the elements that each plane crosses.

The c cuts are numbered in this order: the bottom and top of each pier, the two ends of each spandrel, and the `cuts`.
"""

from __future__ import annotations

from dataclasses import dataclass
from itertools import chain
from typing import NamedTuple, Self

import numpy as np

from femrs.common.arrays import Array, Index, Mask, count_bytes, divide_safely, make_read_only, sum_by_group
from femrs.common.cache import CACHE
from femrs.common.messages import InputError
from femrs.fe.elements.frame import Frames
from femrs.fe.elements.shell.shells import Shells
from femrs.fe.structure import Structure
from femrs.inputs.schema import core as schema

UP = np.array([0, 0, 1.0])
MAX_PLANE_SCATTER = 1e-4  # the variance of points across a vertical plane, over their variance along it

ElementGroup = dict[Frames | Shells, Index]  # the indices of a group's elements in each family


class Planes(NamedTuple):
    """The planes of some cuts."""

    normal: Array  # (c, 3)
    level: Array  # along the normal
    side: Array  # 1 for a cut just past its level, and -1 for one just short of it
    angle: Array  # by which the cut's local axes are rotated, in degrees


class Crossings(NamedTuple):
    """The n pairs of a cut and an element of one family that it crosses."""

    cuts: Index  # (n,)
    elements: Index  # (n,)
    beyond: Mask  # (n, k): the nodes on the far side of the plane
    heights: Array  # (n, k): their signed distances from the plane


@dataclass(frozen=True, eq=False)
class SectionCuts:
    """All the cuts through piers, spandrels and other groups of elements."""

    planes: Planes
    crossings: dict[Frames | Shells, Crossings]  # of the frames, the quadrilaterals and the triangles
    area: Array  # (c,): of the material that is cut
    centroid: Array  # (c, 3)

    @classmethod
    def from_model(cls, model: schema.PlainModel, structure: Structure) -> Self:
        """Place the cuts of a model. Raise InputError if one of them crosses nothing, or has no direction."""
        families = _list_families(structure)
        node_xyz = structure.xyz[: len(structure.node_index)]
        mesh = [(family.names, family.nodes) for family in families], node_xyz, structure.tolerance
        entries = repr((model.piers, model.spandrels, model.cuts))  # their many names are slow to pickle
        planes, by_family = CACHE.reuse(
            "cut planes",
            (entries, mesh),
            lambda: _place_cuts(model, structure),
            lambda placed: count_bytes(chain(placed[0], *placed[1])),
        )
        first_user_cut = len(planes.level) - len(model.cuts)
        for index, (name, cut) in enumerate(model.cuts.items(), first_user_cut):
            if not cut.shells and not cut.frames:
                level = planes.level[index] + planes.side[index] * structure.tolerance
                _check_only_members_are_cut(structure, name, planes.normal[index], level)
        crossings = dict(zip(families, by_family, strict=True))
        area, first_moment = _measure_cuts(structure, crossings, len(planes.level))
        if not area.all():
            places = [("piers", name) for name in model.piers for _ in range(2)]
            places += [("spandrels", name) for name in model.spandrels for _ in range(2)]
            places += [("cuts", name) for name in model.cuts]
            table, name = places[area.argmin()]
            problem = (
                "its plane crosses none of its elements." if table == "cuts" else "it has no length to cut across."
            )
            raise InputError(f"{problem} Check the elements that it lists, and where they lie.", table, name)
        return cls(planes, crossings, area, first_moment / area[:, None])


def _place_cuts(model: schema.PlainModel, structure: Structure) -> tuple[Planes, list[Crossings]]:
    """Return the planes of all cuts, and their crossings of each family. These do not depend on any section."""
    groups = _find_elements(structure, [*model.piers.values(), *model.spandrels.values(), *model.cuts.values()])
    member_count = len(model.piers) + len(model.spandrels)
    all_planes = [_place_end_cuts(model, structure, groups[:member_count])]
    cut_groups = [group for group in groups[:member_count] for _ in range(2)]
    for (name, cut), group in zip(model.cuts.items(), groups[member_count:], strict=True):
        plane, crossed = _place_user_cut(structure, name, cut, group)
        all_planes.append(plane)
        cut_groups.append(crossed)
    planes = Planes(*map(np.concatenate, zip(*all_planes, strict=True)))
    crossings = [_find_crossings(structure, family, cut_groups, planes) for family in _list_families(structure)]
    make_read_only(*chain(planes, *crossings))
    return planes, crossings


def _list_families(structure: Structure) -> list[Frames | Shells]:
    """Return the element families that can be cut."""
    return [structure.frames, *structure.shells]


def _find_elements(structure: Structure, entries: list[schema.Group]) -> list[ElementGroup]:
    """Return the frames and the shells that each pier, spandrel or cut lists."""
    groups: list[ElementGroup] = [{} for _ in entries]
    if not groups:
        return groups
    for family in _list_families(structure):
        index = {name: index for index, name in enumerate(family.names)}
        for group, entry in zip(groups, entries, strict=True):
            names = entry.shells if isinstance(family, Shells) else entry.frames
            group[family] = np.array(sorted({index[name] for name in names if name in index}), dtype=np.intp)
    return groups


def _list_pairs(groups: list[ElementGroup], family: Frames | Shells) -> tuple[Index, Index]:
    """Return every pair of a group and one of its elements in this family, as two arrays of indices."""
    elements = [group[family] for group in groups]
    group_of_pair = np.repeat(np.arange(len(groups)), np.array([len(part) for part in elements], dtype=np.intp))
    return group_of_pair, np.concatenate([np.zeros(0, dtype=np.intp), *elements])


def _list_corners(structure: Structure, groups: list[ElementGroup]) -> tuple[Index, Array]:
    """Return the group (m,) and the coordinates (m, 3) of every node of every element in these groups."""
    owners = []
    nodes = []
    for family in _list_families(structure):
        group, elements = _list_pairs(groups, family)
        owners.append(group.repeat(family.nodes.shape[1]))
        nodes.append(family.nodes[elements].ravel())
    return np.concatenate(owners), structure.xyz[np.concatenate(nodes)]


def _place_end_cuts(model: schema.PlainModel, structure: Structure, groups: list[ElementGroup]) -> Planes:
    """Return the planes just inside both ends of each pier and then each spandrel, given their elements."""
    group, xyz = _list_corners(structure, groups)
    plan_angle, is_planar = _find_plan_angles(group, xyz[:, :2], len(groups), structure.tolerance)
    piers = slice(len(model.piers))
    spandrels = slice(len(model.piers), None)
    if not is_planar[spandrels].all():
        problem = "the spandrel does not run along one line in plan. Make a separate spandrel for each line."
        raise InputError(problem, "spandrels", list(model.spandrels)[is_planar[spandrels].argmin()])
    normal = np.column_stack([np.cos(np.radians(plan_angle)), np.sin(np.radians(plan_angle)), np.zeros(len(groups))])
    normal[piers] = UP
    angle = np.zeros(len(groups))
    for index, pier in enumerate(model.piers.values()):
        angle[index] = plan_angle[index] if pier.angle is None else pier.angle
    station = np.einsum("mx,mx->m", xyz, normal[group])
    ends = np.tile([np.inf, -np.inf], (len(groups), 1))
    np.minimum.at(ends[:, 0], group, station)
    np.maximum.at(ends[:, 1], group, station)
    return Planes(normal.repeat(2, axis=0), ends.ravel(), np.tile([1.0, -1.0], len(groups)), angle.repeat(2))


def _find_plan_angles(group: Index, xy: Array, count: int, tolerance: float) -> tuple[Array, Mask]:
    """Return the angle of the vertical plane that contains each group of points, and whether there is such a plane.

    The angle is in (-90, 90] degrees, and is zero if there is none.
    """
    size = np.bincount(group, minlength=count)
    arms = xy - (sum_by_group(xy, group, count) / size[:, None])[group]
    scatter, directions = np.linalg.eigh(sum_by_group(arms[:, :, None] * arms[:, None], group, count))
    across, along = scatter.T
    is_planar = (along > size * tolerance**2) & (across <= MAX_PLANE_SCATTER * along)
    angle = 90 - np.round(90 - np.degrees(np.arctan2(directions[:, 1, 1], directions[:, 0, 1])), 9) % 180
    return np.where(is_planar, angle, 0), is_planar


def _place_user_cut(
    structure: Structure, name: str, cut: schema.Cut, group: ElementGroup
) -> tuple[Planes, ElementGroup]:
    """Return the plane of an entry of the model's `cuts`, and the elements of its group that it crosses.

    If it lists no elements, it passes through the whole structure.
    """
    normal = np.array(cut.normal, dtype=float)
    if not normal.any():
        raise InputError("the normal has no direction. Give one, such as [0, 0, 1].", "cuts", name, "normal")
    normal /= np.linalg.norm(normal)
    level = float(normal @ cut.point)
    if not cut.shells and not cut.frames:
        group = {family: np.arange(len(family.names)) for family in group}
    # A cut through nodes is taken just behind them, unless there are no elements behind them.
    lowest = (_list_corners(structure, [group])[1] @ normal).min(initial=np.inf)
    side = 1 if abs(lowest - level) <= structure.tolerance else -1
    plane = Planes(normal[None], np.array([level]), np.array([side]), np.array([cut.angle]))
    # The other elements are dropped now, since many cuts through a whole structure would hold them all at once.
    return plane, {family: _find_crossings(structure, family, [group], plane).elements for family in group}


def _check_only_members_are_cut(structure: Structure, name: str, normal: Array, level: float) -> None:
    """Raise InputError if a plane crosses anything but frames and shells, since its force would be left out."""
    floors = structure.floors
    constrained = np.flatnonzero(floors.in_rigid_diaphragm)
    to_centers = np.column_stack([constrained, floors.points[floors.of_point[constrained]]])
    other_elements = [family.edges for family in structure.families if family not in _list_families(structure)]
    beyond = structure.xyz[np.vstack([structure.connectors, to_centers, *other_elements])] @ normal > level
    if (beyond[:, 0] != beyond[:, 1]).any():
        problem = "the cut passes through a spring, a rigid link or a rigid floor."
        raise InputError(f"{problem} Move it, or list its shells and frames.", "cuts", name)


def _find_crossings(
    structure: Structure, family: Frames | Shells, groups: list[ElementGroup], planes: Planes
) -> Crossings:
    """Return the elements of a family that each plane crosses, out of those in the plane's own group."""
    cuts, elements = _list_pairs(groups, family)
    corners = structure.xyz[family.nodes[elements]]
    heights = np.einsum("nkx,nx->nk", corners, planes.normal[cuts]) - planes.level[cuts, None]
    beyond = heights > planes.side[cuts, None] * structure.tolerance
    is_cut = beyond.any(axis=1) & ~beyond.all(axis=1)
    return Crossings(cuts[is_cut], elements[is_cut], beyond[is_cut], heights[is_cut])


def _measure_cuts(structure: Structure, crossings: dict[Frames | Shells, Crossings], count: int) -> tuple[Array, Array]:
    """Return the area (c,) of the material that each plane cuts, and its first moment (c, 3) about the origin."""
    area = np.zeros(count)
    first_moment = np.zeros((count, 3))
    for family, part in crossings.items():
        ends = _intersect_outlines(structure.xyz[family.nodes[part.elements]], part.heights, part.beyond)
        if isinstance(family, Shells):
            areas = family.thickness[part.elements] * np.linalg.norm(ends[:, 0] - ends[:, 1], axis=1)
        else:
            areas = family.area[part.elements]
        areas = areas + 1e-6 * structure.tolerance**2  # so that a cut through a single corner still has a centroid
        area += sum_by_group(areas, part.cuts, count)
        first_moment += sum_by_group(areas[:, None] * ends.mean(axis=1), part.cuts, count)
    return area, first_moment


def _intersect_outlines(corners: Array, heights: Array, beyond: Mask) -> Array:
    """Return the two points (n, 2, 3) at which each element's outline crosses the cut."""
    next_is_beyond = np.roll(beyond, -1, axis=1)
    fraction = np.clip(divide_safely(heights, heights - np.roll(heights, -1, axis=1)), 0, 1)
    points = corners + fraction[:, :, None] * (np.roll(corners, -1, axis=1) - corners)
    edges = np.column_stack([(beyond & ~next_is_beyond).argmax(axis=1), (~beyond & next_is_beyond).argmax(axis=1)])
    return np.take_along_axis(points, edges[:, :, None], axis=1)
