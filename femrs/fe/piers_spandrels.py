"""Wall results: the forces in piers, spandrels and section cuts, the coupling of walls, and the strain of panels."""

from __future__ import annotations

from collections.abc import Iterable
from dataclasses import dataclass

import numpy as np
from scipy import sparse

from femrs.common import result_tables as tables
from femrs.common.arrays import Array, Index, Mask, Sparse, build_rigid_transform, divide_safely, get_dofs, stack_blocks
from femrs.common.messages import InputError, Place, quote
from femrs.fe.elements.frame import Frames, compute_member_axes
from femrs.fe.elements.shell.shells import Shells
from femrs.fe.loads import Loading
from femrs.fe.section_cuts import ForceSums, compute_fraction_beyond, compute_load_beyond
from femrs.fe.structure import Structure
from femrs.inputs.schema import core as schema

_UP = np.array([0, 0, 1.0])
_SIGNS = np.array([1, 1, 1, 1, -1, 1])  # as for frames, positive M2 compresses the +3 side
_TO_OVERTURNING = np.array([[0, 0, 0, 0, 1.0, 0], [0, 0, 0, -1, 0, 0]])  # along x and y, from a resultant
_MAX_PLANE_SCATTER = 1e-4  # the variance of points across a vertical plane, over their variance along it

ElementGroup = dict[Frames | Shells, Index]  # the indices of a group's elements in each family


@dataclass(frozen=True, eq=False)
class _CutElements:
    """The elements of one family that a plane crosses."""

    family: Frames | Shells
    elements: Index  # (n,)
    beyond: Mask  # (n, k): the nodes on the far side of the plane
    heights: Array  # (n, k): their signed distances from the plane


@dataclass(frozen=True, eq=False)
class _SectionCut:
    """One plane through a group of elements."""

    parts: list[_CutElements]
    weights: Array  # (6, 6): P V2 V3 T M2 M3, from a resultant about the structure's middle
    centroid: Array
    area: float


class WallResults:
    """The recovery rows of piers, spandrels, section cuts, coupled walls and panels.

    Attributes
    ----------
    rows : dict
        For each of these result tables, the names of its items and its rows, which act on the displacements.
    """

    def __init__(self, model: schema.PlainModel, structure: Structure) -> None:
        self._structure = structure
        self._families: list[Frames | Shells] = [structure.frames, *structure.shells]
        self._cuts: list[_SectionCut] = []
        cut_count = 2 * len(model.piers) + 2 * len(model.spandrels) + len(model.cuts)
        self._sums = ForceSums(structure, 6 * cut_count)
        self._element_index = {
            family: {name: index for index, name in enumerate(family.names)} for family in self._families if cut_count
        }
        self._joints_by_shell = structure.joints.shells.T.tocsr()
        for name, pier in model.piers.items():
            group = self._find_elements(pier)
            angle = self._find_plan_angle(group) if pier.angle is None else pier.angle
            self._cut_both_ends(group, _UP, angle or 0.0, ("piers", name))
        for name, spandrel in model.spandrels.items():
            self._add_spandrel(name, self._find_elements(spandrel))
        for name, cut in model.cuts.items():
            self._add_user_cut(name, cut)

        forces = self._sums.build_operator()
        self._piers = slice(12 * len(model.piers))
        self._spandrels = slice(self._piers.stop, self._piers.stop + 12 * len(model.spandrels))
        self._user_cuts = slice(self._spandrels.stop, None)
        self._coupling = self._build_coupling_rows(model)
        self.rows: dict[str, tuple[Iterable[str], Sparse]] = {
            tables.PIERS.name: (model.piers, forces[self._piers]),
            tables.SPANDRELS.name: (model.spandrels, forces[self._spandrels]),
            tables.CUTS.name: (model.cuts, forces[self._user_cuts]),
            tables.COUPLED_WALLS.name: (model.coupled_walls, self._coupling @ forces),
            tables.PANELS.name: (model.panels, _build_panel_rows(model.panels, structure)),
        }

    def compute_load_terms(self, loading: Loading) -> dict[str, Array]:
        """Return, by result table, the forces to add for the loads that act on the cut elements themselves."""
        structure = self._structure
        forces = -self._sums.sum_loads(loading.on_elements)
        for values, cut in zip(forces.reshape(-1, 6), self._cuts, strict=True):
            for part in cut.parts:
                loads = loading.on_elements[structure.families.index(part.family)][part.elements]
                if not loads.any():
                    continue
                nodes = part.family.nodes[part.elements]
                load_beyond = compute_load_beyond(structure, nodes, loads, part.beyond, part.heights).sum(axis=0)
                fraction = compute_fraction_beyond(part.beyond, part.heights)
                already_counted = loads.reshape(*nodes.shape, 6) * fraction[:, None, None]
                rigid_modes = structure.rigid_modes.reshape(-1, 6, 6)[nodes]
                values += cut.weights @ (load_beyond - np.einsum("nkdr,nkd->r", rigid_modes, already_counted))
        return {
            tables.PIERS.name: forces[self._piers],
            tables.SPANDRELS.name: forces[self._spandrels],
            tables.CUTS.name: forces[self._user_cuts],
            tables.COUPLED_WALLS.name: self._coupling @ forces,
        }

    def _find_elements(self, entry: schema.Group) -> ElementGroup:
        """Return the frames and the shells that a pier, a spandrel or a cut lists."""
        group = {}
        for family, index in self._element_index.items():
            names = entry.shells if isinstance(family, Shells) else entry.frames
            group[family] = np.unique(np.array([index[name] for name in names if name in index], dtype=np.intp))
        return group

    def _get_coordinates(self, group: ElementGroup) -> Array:
        """Return the coordinates (m, 3) of every node of every element in a group."""
        nodes = np.concatenate([family.nodes[elements].ravel() for family, elements in group.items()])
        return self._structure.xyz[nodes]

    def _find_plan_angle(self, group: ElementGroup) -> float | None:
        """Return the angle of the vertical plane that contains a group, in (-90, 90] degrees, or None if none does."""
        plan = self._get_coordinates(group)[:, :2]
        plan = plan - plan.mean(axis=0)
        (across, along), directions = np.linalg.eigh(plan.T @ plan)
        if along <= len(plan) * self._structure.tolerance**2 or across > _MAX_PLANE_SCATTER * along:
            return None
        return 90 - round(90 - float(np.degrees(np.arctan2(directions[1, 1], directions[0, 1]))), 9) % 180

    def _add_spandrel(self, name: str, group: ElementGroup) -> None:
        angle = self._find_plan_angle(group)
        if angle is None:
            problem = "the spandrel does not run along one line in plan. Make a separate spandrel for each line."
            raise InputError(problem, "spandrels", name)
        along = np.array([np.cos(np.radians(angle)), np.sin(np.radians(angle)), 0])
        self._cut_both_ends(group, along, 0.0, ("spandrels", name))

    def _cut_both_ends(self, group: ElementGroup, along: Array, angle: float, place: Place) -> None:
        """Add a cut just inside each end of a group, normal to the direction `along`."""
        station = self._get_coordinates(group) @ along
        self._add_cut(group, along, angle, station.min(), 1, place)
        self._add_cut(group, along, angle, station.max(), -1, place)

    def _add_user_cut(self, name: str, cut: schema.Cut) -> None:
        """Add an entry of the model's `cuts`. If it lists no elements, it passes through the whole structure."""
        normal = np.array(cut.normal, dtype=float)
        if not normal.any():
            raise InputError("the normal has no direction. Give one, such as [0, 0, 1].", "cuts", name, "normal")
        normal /= np.linalg.norm(normal)
        level = float(normal @ cut.point)
        cuts_everything = not cut.shells and not cut.frames
        if cuts_everything:
            group = {family: np.arange(len(family.names)) for family in self._families}
        else:
            group = self._find_elements(cut)
        # A cut through nodes is taken just behind them, unless there are no elements behind them.
        lowest = (self._get_coordinates(group) @ normal).min(initial=np.inf)
        side = 1 if abs(lowest - level) <= self._structure.tolerance else -1
        if cuts_everything:
            self._check_only_members_are_cut(name, normal, level + side * self._structure.tolerance)
        self._add_cut(group, normal, cut.angle, level, side, ("cuts", name), np.array(cut.point, dtype=float))

    def _check_only_members_are_cut(self, name: str, normal: Array, level: float) -> None:
        """Raise InputError if a plane crosses anything but frames and shells, since its force would be left out."""
        structure = self._structure
        floors = structure.floors
        constrained = np.flatnonzero(floors.in_rigid_diaphragm)
        to_centers = np.column_stack([constrained, floors.points[floors.of_point[constrained]]])
        other_elements = [family.edges for family in structure.families if family not in self._families]
        beyond = structure.xyz[np.vstack([structure.connectors, to_centers, *other_elements])] @ normal > level
        if (beyond[:, 0] != beyond[:, 1]).any():
            problem = "the cut passes through a spring, a rigid link or a rigid floor."
            raise InputError(f"{problem} Move it, or list its shells and frames.", "cuts", name)

    def _add_cut(
        self,
        group: ElementGroup,
        normal: Array,
        angle: float,
        level: float,
        side: int,
        place: Place,
        about: Array | None = None,
    ) -> None:
        """Add a cut just past `level` along the normal (`side` 1), or just short of it (`side` -1).

        `angle` rotates the cut's local axes, in degrees. Moments are about the point `about`, or else the centroid.
        """
        structure = self._structure
        margin = side * structure.tolerance
        parts = []
        for family, elements in group.items():
            heights = structure.xyz[family.nodes[elements]] @ normal - level
            beyond = heights > margin
            is_cut = beyond.any(axis=1) & ~beyond.all(axis=1)
            parts.append(_CutElements(family, elements[is_cut], beyond[is_cut], heights[is_cut]))
        area, first_moment = _measure_cut(structure, parts)
        if not area:
            problem = "it has no length to cut across." if about is None else "its plane crosses none of its elements."
            raise InputError(f"{problem} Check the elements that it lists, and where they lie.", *place)
        centroid = first_moment / area
        axes = compute_member_axes(normal[None], np.radians([angle]))[0]
        origin = centroid if about is None else about
        weights = _SIGNS[:, None] * np.kron(np.eye(2), axes) @ build_rigid_transform(structure.middle - origin).T
        row = 6 * len(self._cuts)
        for part in parts:
            # The forces on an element's two sides differ by its own P-delta, so they are interpolated to the cut.
            node_factors = part.beyond - compute_fraction_beyond(part.beyond, part.heights)[:, None]
            self._sums.add(row, weights, part.family, part.elements, node_factors)
        if len(structure.joints.ends):
            quads, triangles = (part for part in parts if isinstance(part.family, Shells))
            shells = np.concatenate([quads.elements, len(quads.family.names) + triangles.elements])
            joints = np.unique(self._joints_by_shell[shells].indices).astype(np.intp)
            self._sums.add_joints(row, weights, joints, structure.xyz @ normal - level > margin)
        self._cuts.append(_SectionCut(parts, weights, centroid, area))

    def _build_coupling_rows(self, model: schema.PlainModel) -> Sparse:
        """Return the matrix that gives the table of coupled walls from the forces on all the cuts.

        The overturning moment is that of the piers about their common centroid. The row of `axial_share` repeats that
        of `by_axial_force`; the layout divides it by the overturning moment after the modes are combined.
        """
        rows = sparse.lil_array((6 * len(model.coupled_walls), 6 * len(self._cuts)))
        bottom_cut = {name: 2 * index for index, name in enumerate(model.piers)}
        for wall, (name, entry) in enumerate(model.coupled_walls.items()):
            cuts = {bottom_cut[pier]: self._cuts[bottom_cut[pier]] for pier in entry.piers}
            centroids = np.array([cut.centroid for cut in cuts.values()])
            if np.ptp(centroids[:, 2]) > self._structure.tolerance:
                problem = f"{quote(entry.piers[centroids[:, 2].argmax()])} starts higher than another pier."
                raise InputError(f"{problem} List piers that stand on one level.", "coupled_walls", name, "piers")
            common_centroid = np.average(centroids, axis=0, weights=[cut.area for cut in cuts.values()])
            about_centroid = _TO_OVERTURNING @ build_rigid_transform(self._structure.middle - common_centroid).T
            for index, cut in cuts.items():
                overturning = about_centroid @ np.linalg.inv(cut.weights)
                by_axial_force = overturning * [1, 0, 0, 0, 0, 0]
                block = np.stack([overturning, by_axial_force, by_axial_force], axis=1).reshape(6, 6)
                rows[6 * wall : 6 * wall + 6, 6 * index : 6 * index + 6] = block
        return rows.tocsr()


def _measure_cut(structure: Structure, parts: list[_CutElements]) -> tuple[float, Array]:
    """Return the area of the material that a plane cuts, and the first moment (3,) of that area about the origin."""
    area = 0.0
    first_moment = np.zeros(3)
    for part in parts:
        if not len(part.elements):
            continue
        ends = _find_crossings(structure.xyz[part.family.nodes[part.elements]], part.heights, part.beyond)
        if isinstance(part.family, Shells):
            areas = part.family.thickness[part.elements] * np.linalg.norm(ends[:, 0] - ends[:, 1], axis=1)
        else:
            areas = part.family.area[part.elements]
        areas = areas + 1e-6 * structure.tolerance**2  # so that a cut through a single corner still has a centroid
        area += areas.sum()
        first_moment += areas @ ends.mean(axis=1)
    return area, first_moment


def _find_crossings(corners: Array, heights: Array, beyond: Mask) -> Array:
    """Return the two points (n, 2, 3) at which each element's outline crosses the cut."""
    next_is_beyond = np.roll(beyond, -1, axis=1)
    fraction = np.clip(divide_safely(heights, heights - np.roll(heights, -1, axis=1)), 0, 1)
    points = corners + fraction[:, :, None] * (np.roll(corners, -1, axis=1) - corners)
    edges = np.column_stack([(beyond & ~next_is_beyond).argmax(axis=1), (~beyond & next_is_beyond).argmax(axis=1)])
    return np.take_along_axis(points, edges[:, :, None], axis=1)


def _build_panel_rows(panels: dict[str, schema.Panel], structure: Structure) -> Sparse:
    """Return the rows (3 panels, DOFs) of each panel's drift ratio, rotation and shear strain (their difference).

    They come from the least-squares fit of a uniform displacement gradient to the panel's four corners.
    """
    nodes = np.array([[structure.node_index[node] for node in panel.nodes] for panel in panels.values()], dtype=np.intp)
    nodes = nodes.reshape(-1, 4)
    arms = structure.xyz[nodes] - structure.xyz[nodes].mean(axis=1, keepdims=True)
    scatter, directions = np.linalg.eigh(arms[:, :, :2].mT @ arms[:, :, :2])
    along = np.column_stack([directions[:, :, 1], np.zeros(len(nodes))])
    along *= np.where(along @ [1, 1e-9, 0] < 0, -1, 1)[:, None]  # toward +X, or else toward +Y
    in_plane = np.stack([np.einsum("nkx,nx->nk", arms, along), arms[:, :, 2]], axis=2)
    narrowest = np.linalg.svd(in_plane, compute_uv=False)[:, 1]
    is_invalid = (scatter[:, 0] > _MAX_PLANE_SCATTER * scatter[:, 1]) | (narrowest <= structure.tolerance)
    if is_invalid.any():
        name = list(panels)[is_invalid.argmax()]
        raise InputError("the nodes must be the corners of a vertical panel.", "panels", name, "nodes")
    gradient = np.linalg.pinv(in_plane)
    drift = gradient[:, 1, :, None] * along[:, None]
    rotation = -gradient[:, 0, :, None] * _UP
    blocks = np.stack([drift, rotation, drift - rotation], axis=1).reshape(-1, 3, 12)
    return stack_blocks(blocks, get_dofs(nodes)[:, :, :3].reshape(-1, 12), structure.size)
