"""What walls are designed from: forces in piers, spandrels and cuts, coupling, and panels' shear strain."""

from __future__ import annotations

from dataclasses import dataclass
from typing import Any

import numpy as np
from scipy import sparse

from femrs.common.arrays import Array, Index, Mask, Sparse, dofs_of, ratio, rigid_motion, stacked
from femrs.common.messages import InputError, Place, quoted
from femrs.fe.elements.frame import member_axes
from femrs.fe.elements.shell.shells import Shells
from femrs.fe.loads import Loading
from femrs.fe.section_cuts import ForceSums, load_past, share_past
from femrs.fe.structure import Structure
from femrs.inputs.schema import core as schema

_UP = np.array([0, 0, 1.0])
_SIGNS = np.array([1, 1, 1, 1, -1, 1])  # as for frames, positive M2 compresses the +3 side
PANEL_COLUMNS = ("drift_ratio", "rotation", "shear_strain")
COUPLING_COLUMNS = ("overturning", "by_axial_force", "axial_share")

Members = list[Index]  # of each family: frames, quadrilaterals and triangles


@dataclass(frozen=True, eq=False)
class _Section:
    """One plane through a group of elements."""

    elements: Members
    beyond: list[Mask]  # of their nodes
    heights: list[Array]
    weights: Array  # (6, 6): P V2 V3 T M2 M3, from a resultant about the structure's middle
    centroid: Array
    area: float


class Walls:
    def __init__(self, model: schema.PlainModel, structure: Structure) -> None:
        self._structure = structure
        self._families = structure.families[:3]
        self._sections: list[_Section] = []
        count = 2 * len(model.piers) + 2 * len(model.spandrels) + len(model.cuts)
        self._sums = ForceSums(structure, 6 * count)
        self._numbers = [{name: i for i, name in enumerate(one.names)} if count else {} for one in self._families]
        self._joints_in = structure.joints.shells.T.tocsr()
        for name, pier in model.piers.items():
            members = self._members(pier)
            angle = self._plan_angle(members, 0.0) if pier.angle is None else pier.angle
            self._both_ends(members, _UP, angle, ("piers", name))
        for name, spandrel in model.spandrels.items():
            members = self._members(spandrel)
            if (angle := self._plan_angle(members, None)) is None:
                raise InputError(
                    "it does not run along one line in plan. Make one spandrel of each run.", "spandrels", name
                )
            along = np.array([np.cos(np.radians(angle)), np.sin(np.radians(angle)), 0])
            self._both_ends(members, along, 0.0, ("spandrels", name))
        for name, cut in model.cuts.items():
            self._free_cut(name, cut)

        forces = self._sums.operator()
        piers, spandrels = 12 * len(model.piers), 12 * len(model.piers) + 12 * len(model.spandrels)
        self._coupling = self._coupling_rows(model)
        self.tables: dict[str, tuple[Any, ...]] = {
            "piers": (forces[:piers], model.piers, ("bottom", "top"), schema.END_FORCES),
            "spandrels": (forces[piers:spandrels], model.spandrels, ("left", "right"), schema.END_FORCES),
            "cuts": (forces[spandrels:], model.cuts, schema.END_FORCES),
            "coupled_walls": (self._coupling @ forces, model.coupled_walls, ("x", "y"), COUPLING_COLUMNS),
            "panels": (_panel_rows(model.panels, structure), model.panels, PANEL_COLUMNS),
        }

    def offsets(self, loading: Loading) -> Array:
        """For all `tables`: what the loads on the cut elements themselves add."""
        forces = -self._sums.on_loads(loading.on_elements).reshape(-1, 6)
        for values, section in zip(forces, self._sections, strict=True):
            for index, elements in enumerate(section.elements):
                if (loads := loading.on_elements[index][elements]).any():
                    nodes = self._families[index].nodes[elements]
                    beyond, heights = section.beyond[index], section.heights[index]
                    past = load_past(self._structure, nodes, loads, beyond, heights).sum(axis=0)
                    taken = loads.reshape(*nodes.shape, 6) * share_past(beyond, heights)[:, None, None]
                    modes = self._structure.rigid_modes.reshape(-1, 6, 6)[nodes]
                    values += section.weights @ (past - np.einsum("nkdr,nkd->r", modes, taken))
        none = np.zeros(self.tables["panels"][0].shape[0])
        return np.concatenate([forces.ravel(), self._coupling @ forces.ravel(), none])

    def _members(self, group: schema.Group) -> Members:
        named = (group.frames, group.shells, group.shells)
        return [
            np.unique(np.array([number[name] for name in names if name in number], dtype=np.intp))
            for number, names in zip(self._numbers, named, strict=True)
        ]

    def _nodes(self, members: Members) -> Index:
        return np.concatenate([one.nodes[some].ravel() for one, some in zip(self._families, members, strict=True)])

    def _plan_angle(self, members: Members, otherwise: float | None) -> float | None:
        """Of the one vertical plane that holds them all, from above -90 to 90 degrees."""
        plan = self._structure.xyz[self._nodes(members), :2]
        plan = plan - plan.mean(axis=0)
        (thin, long), directions = np.linalg.eigh(plan.T @ plan)
        if long <= len(plan) * self._structure.tolerance**2 or thin > 1e-4 * long:
            return otherwise
        return 90 - round(90 - float(np.degrees(np.arctan2(directions[1, 1], directions[0, 1]))), 9) % 180

    def _both_ends(self, members: Members, along: Array, angle: float | None, place: Place) -> None:
        station = self._structure.xyz[self._nodes(members)] @ along
        self._section(members, along, angle or 0.0, station.min(), 1, place)
        self._section(members, along, angle or 0.0, station.max(), -1, place)

    def _free_cut(self, name: str, cut: schema.Cut) -> None:
        structure, normal = self._structure, np.array(cut.normal, dtype=float)
        if not normal.any():
            raise InputError("it has no direction. Give one, such as [0, 0, 1].", "cuts", name, "normal")
        normal /= np.linalg.norm(normal)
        members, level = self._members(cut), float(normal @ cut.point)
        if through_all := not cut.shells and not cut.frames:
            members = [np.arange(len(family.names)) for family in self._families]
        # A cut through nodes lies just behind them, unless nothing is there.
        lowest = (structure.xyz[self._nodes(members)] @ normal).min(initial=np.inf)
        side = 1 if abs(lowest - level) <= structure.tolerance else -1
        if through_all:
            floors, tied = structure.floors, np.flatnonzero(structure.floors.tied)
            pairs = np.vstack([structure.connectors, np.column_stack([tied, floors.points[floors.of_point[tied]]])])
            beyond = structure.xyz[pairs] @ normal > level + side * structure.tolerance
            if (beyond[:, 0] != beyond[:, 1]).any():
                problem = "it passes through a spring, a rigid link or a rigid floor."
                raise InputError(f"{problem} Move it, or list its shells and frames.", "cuts", name)
        self._section(members, normal, cut.angle, level, side, ("cuts", name), np.array(cut.point, dtype=float))

    def _section(
        self,
        members: Members,
        normal: Array,
        angle: float,
        level: float,
        side: int,
        place: Place,
        about: Array | None = None,
    ) -> None:
        """Cut just past `level` (side 1) or just short of it (side -1)."""
        structure, row = self._structure, 6 * len(self._sections)
        elements, beyond, heights = [], [], []
        area, moment = 0.0, np.zeros(3)
        for family, some in zip(self._families, members, strict=True):
            corners = structure.xyz[family.nodes[some]]
            height = corners @ normal - level
            past = height > side * structure.tolerance
            crossed = past.any(axis=1) & ~past.all(axis=1)
            elements.append(some[crossed])
            beyond.append(past[crossed])
            heights.append(height[crossed])
            if crossed.any():
                ends = _crossings(corners[crossed], heights[-1], beyond[-1])
                widths = np.linalg.norm(ends[:, 0] - ends[:, 1], axis=1)
                areas = (
                    family.thickness[some[crossed]] * widths
                    if isinstance(family, Shells)
                    else structure.frames.area[some[crossed]]
                )
                areas = areas + 1e-6 * structure.tolerance**2  # a cut through a corner has a place too
                area, moment = area + areas.sum(), moment + areas @ ends.mean(axis=1)
        if not area:
            problem = (
                "its plane crosses none of its elements." if about is not None else "it has no length to cut across."
            )
            raise InputError(f"{problem} Check what it lists, and where it lies.", *place)
        axes = member_axes(normal[None], np.radians([angle]))[0]
        pivot = moment / area if about is None else about
        weights = _SIGNS[:, None] * np.kron(np.eye(2), axes) @ rigid_motion(structure.middle - pivot).T
        for index, some in enumerate(elements):
            # An element's two sides differ by its own P-delta, so the nearer side counts the more.
            counted = beyond[index] - share_past(beyond[index], heights[index])[:, None]
            self._sums.add(row, weights, index, some, counted)
        if len(structure.joints.ends):
            shells = np.concatenate([elements[1], len(self._families[1].names) + elements[2]])
            joints = np.unique(self._joints_in[shells].indices).astype(np.intp)
            self._sums.add_joints(row, weights, joints, structure.xyz @ normal - level > side * structure.tolerance)
        self._sections.append(_Section(elements, beyond, heights, weights, moment / area, area))

    def _coupling_rows(self, model: schema.PlainModel) -> Sparse:
        """From the sections' forces: the piers' moment about their common centroid, and their axial forces' part."""
        rows = sparse.lil_array((6 * len(model.coupled_walls), 6 * len(self._sections)))
        bottoms = {name: 2 * index for index, name in enumerate(model.piers)}
        to_overturning = np.array([[0, 0, 0, 0, 1.0, 0], [0, 0, 0, -1, 0, 0]])
        for wall, (name, coupled) in enumerate(model.coupled_walls.items()):
            sections = {bottoms[pier]: self._sections[bottoms[pier]] for pier in coupled.piers}
            centroids = np.array([section.centroid for section in sections.values()])
            if np.ptp(centroids[:, 2]) > self._structure.tolerance:
                problem = f"{quoted(coupled.piers[centroids[:, 2].argmax()])} starts higher than another."
                raise InputError(f"{problem} List piers that stand on one level.", "coupled_walls", name, "piers")
            common = np.average(centroids, axis=0, weights=[section.area for section in sections.values()])
            for number, section in sections.items():
                whole = (
                    to_overturning @ rigid_motion(self._structure.middle - common).T @ np.linalg.inv(section.weights)
                )
                axial = whole * [1, 0, 0, 0, 0, 0]
                rows[6 * wall : 6 * wall + 6, 6 * number : 6 * number + 6] = np.stack([whole, axial, axial], 1).reshape(
                    6, 6
                )
        return rows.tocsr()


def _crossings(corners: Array, heights: Array, beyond: Mask) -> Array:
    """(n, 2, 3): where each element's outline enters and leaves the far side of the cut."""
    following: list[Any] = [np.roll(part, -1, axis=1) for part in (corners, heights, beyond)]
    share = np.clip(ratio(heights, heights - following[1]), 0, 1)
    points = corners + share[:, :, None] * (following[0] - corners)
    edges = np.column_stack([(beyond & ~following[2]).argmax(axis=1), (~beyond & following[2]).argmax(axis=1)])
    return np.take_along_axis(points, edges[:, :, None], axis=1)


def _panel_rows(panels: dict[str, schema.Panel], structure: Structure) -> Sparse:
    """The best uniform gradient through each panel's corners. Its shear strain is its drift less its rotation."""
    nodes = np.array([[structure.number[node] for node in panel.nodes] for panel in panels.values()], dtype=np.intp)
    nodes = nodes.reshape(-1, 4)
    arms = structure.xyz[nodes] - structure.xyz[nodes].mean(axis=1, keepdims=True)
    spans, directions = np.linalg.eigh(arms[:, :, :2].mT @ arms[:, :, :2])
    along = np.column_stack([directions[:, :, 1], np.zeros(len(nodes))])
    along *= np.where(along @ [1, 1e-9, 0] < 0, -1, 1)[:, None]
    places = np.stack([np.einsum("nkx,nx->nk", arms, along), arms[:, :, 2]], axis=2)
    thinnest = np.linalg.svd(places, compute_uv=False)[:, 1]
    if (bad := (spans[:, 0] > 1e-4 * spans[:, 1]) | (thinnest <= structure.tolerance)).any():
        raise InputError(
            "its nodes must be the corners of an upright panel.", "panels", list(panels)[bad.argmax()], "nodes"
        )
    slopes = np.linalg.pinv(places)
    drift, rotation = slopes[:, 1, :, None] * along[:, None], -slopes[:, 0, :, None] * _UP
    blocks = np.stack([drift, rotation, drift - rotation], axis=1).reshape(-1, 3, 12)
    return stacked(blocks, dofs_of(nodes)[:, :, :3].reshape(-1, 12), structure.size)
