"""The model frozen into numbered arrays.

Points are the nodes followed by one point at each floor's center. Every point has six DOFs.
Elements see six more for each joint in a wall, which `to_elements` works out from the points'.
"""

from __future__ import annotations

from dataclasses import dataclass, replace
from functools import cached_property
from typing import Self

import numpy as np
from msgspec.structs import astuple
from scipy import sparse

from femrs.common import units as u
from femrs.common.arrays import (
    IN_PLAN,
    Array,
    Index,
    Mask,
    Sparse,
    diagonal,
    dofs_of,
    from_blocks,
    plan_motion,
    projected,
    rigid_motion,
    total,
)
from femrs.common.messages import Log, listed
from femrs.fe.beam_wall_joints import Joints, find_joints
from femrs.fe.diaphragm_motion import at_places, best_fit
from femrs.fe.diaphragms import Floors, bare_slabs
from femrs.fe.elements.base import Elements
from femrs.fe.elements.frame import Frames
from femrs.fe.elements.shell.shells import Shells, shell_families
from femrs.fe.elements.spring import Springs
from femrs.inputs.reference_checks import CheckedModel
from femrs.inputs.schema import core as schema


@dataclass(frozen=True, eq=False)
class Structure:
    units: u.UnitSystem
    number: dict[str, int]  # of each node
    xyz: Array  # (points, 3)
    extent: float  # the largest side of the box around the nodes
    tolerance: float  # within which two levels, or two places, are one
    frames: Frames
    shells: list[Shells]  # quadrilaterals and triangles
    joints: Joints
    springs: Springs
    ground_springs: Springs
    links: dict[str, Index]
    floors: Floors
    held: Mask  # (points, 6)
    mass: Array  # (points, 6)

    @classmethod
    def of(cls, model: CheckedModel, log: Log) -> Self:
        plain = model.plain
        number = {name: index for index, name in enumerate(plain.nodes)}
        xyz = np.array(list(plain.nodes.values()), dtype=float)
        metre = 1 / u.LENGTHS[model.units.length]
        extent = float(np.ptp(xyz, axis=0).max()) or metre
        tolerance = min(1e-4 * metre, 1e-5 * extent)
        floors = Floors.of(plain.diaphragms, number, xyz, tolerance, log)
        # Ties balance exactly only in one plane.
        on_floor = floors.of_node >= 0
        xyz[on_floor, 2] = floors.z[floors.of_node[on_floor]]

        held, mass = _at_nodes(plain, number)
        frames = Frames.of(model, number, xyz, tolerance)
        springs, ground_springs = (Springs.of(plain.springs, number, ends) for ends in (2, 1))
        links = {name: np.array([number[node] for node in link.nodes]) for name, link in plain.rigid_links.items()}
        shells = list(shell_families(model, number, xyz, _grounded(held, ground_springs), tolerance, log))
        in_slab = np.isin(np.arange(len(xyz)), np.concatenate([one.nodes[one.is_level].ravel() for one in shells]))
        if slabs := bare_slabs(floors, list(number), xyz, in_slab, _edges([frames, *shells]), held, tolerance, log):
            floors = Floors.of(plain.diaphragms | slabs, number, xyz, tolerance, log)
        for family in (frames, *shells):
            mass[:, :3] += np.bincount(family.nodes.ravel(), family.mass().ravel(), len(xyz))[:, None]
        mass[:, 2] *= plain.analysis.vertical_mass

        at_centers = np.zeros((len(floors.names), 6))
        at_centers[:, IN_PLAN] = floors.own_mass
        xyz, mass = np.vstack([xyz, floors.center]), np.vstack([mass, at_centers])
        held = np.vstack([held, np.zeros(at_centers.shape, dtype=bool)])
        fixed: Mask = held[:, :3].all(axis=1)
        for nodes in links.values():
            fixed[nodes] = True
        joints = find_joints(frames, shells, xyz, fixed, log)
        ends = frames.nodes.flatten()
        ends[joints.ends] = len(xyz) + np.arange(len(joints.ends))
        frames = replace(frames, ends=ends.reshape(-1, 2)).without_stretch(floors.ties(frames.nodes))
        parts = (frames, shells, joints, springs, ground_springs, links, floors)
        return cls(model.units, number, xyz, extent, tolerance, *parts, held, mass)

    @property
    def size(self) -> int:
        return 6 * len(self.xyz)

    @property
    def metre(self) -> float:
        return 1 / u.LENGTHS[self.units.length]

    @property
    def lateral_mass(self) -> float:
        """That supports do not hold, along X or Y, whichever has more."""
        held, floor, tied = self.held[:, :2].copy(), self.floors.of_point, self.floors.tied
        for axis in (0, 1):
            held[:, axis] |= tied & np.isin(floor, floor[tied & held[:, axis]])
        return float((self.mass[:, :2] * ~held).sum(axis=0).max())

    @property
    def has_membranes(self) -> bool:
        return any((family.laminae.shear[family.section] == 0).any() for family in self.shells)

    @property
    def families(self) -> list[Elements]:
        return [self.frames, *self.shells, self.springs, self.ground_springs]

    def under(self, results: list[Array]) -> Self:
        """The structure with geometric stiffness from each family's first-order results."""
        shells = [family.under(carried) for family, carried in zip(self.shells, results[1:], strict=False)]
        return replace(self, frames=self.frames.under(results[0]), shells=shells)

    @cached_property
    def to_elements(self) -> Sparse:
        return sparse.vstack([diagonal(np.ones(self.size)), self.joints.motion], format="csr")

    def assemble(self, families: list[Elements], geometric: bool = False) -> Sparse:
        """The elastic or the geometric stiffness of these families, on all DOFs."""
        size = self.to_elements.shape[0]
        parts = [family.assemble(family.geometric if geometric else family.stiffness, size) for family in families]
        whole = total(parts, (size, size))
        return whole if size == self.size else projected(whole, self.to_elements)

    def on_dofs(self, rows: Sparse) -> Sparse:
        """Rows on the elements' DOFs, as rows on the points'."""
        return rows @ self.to_elements if len(self.joints.ends) else rows

    @cached_property
    def point_names(self) -> list[str]:
        return [*self.number, *(f"floor {name}" for name in self.floors.names)]

    def named(self, points: Index) -> str:
        return listed(self.point_names[point] for point in points)

    def place_of(self, point: int) -> tuple[str, str]:
        floor = point - len(self.number)
        return ("nodes", self.point_names[point]) if floor < 0 else ("diaphragms", self.floors.names[floor])

    def nodes_at(self, points: Index) -> list[str]:
        """The names of these nodes, and of the nodes of these floors."""
        count = len(self.number)
        on_floor = np.isin(self.floors.of_node, points[points >= count] - count)
        return [self.point_names[node] for node in np.union1d(points[points < count], np.flatnonzero(on_floor))]

    @cached_property
    def grounded(self) -> Mask:
        """(points, 6): held by a support or by a spring to the ground."""
        return _grounded(self.held, self.ground_springs)

    @cached_property
    def connectors(self) -> Index:
        """(m, 2): pairs of nodes that a spring or a rigid link joins."""
        spokes = [np.column_stack([np.full(len(nodes) - 1, nodes[0]), nodes[1:]]) for nodes in self.links.values()]
        return np.vstack([self.springs.nodes[self.springs.k.any(axis=1)], *spokes])

    @cached_property
    def edges(self) -> Index:
        """(m, 2): pairs of nodes that anything but a floor joins."""
        return np.vstack([_edges([self.frames, *self.shells]), self.connectors])

    @cached_property
    def rigid_modes(self) -> Array:
        """(DOFs, 6): unit motions of the whole about its middle. The transpose sums forces about there."""
        return rigid_motion(self.xyz - self.middle).reshape(-1, 6)

    @cached_property
    def middle(self) -> Array:
        return (self.xyz.min(axis=0) + self.xyz.max(axis=0)) / 2

    @cached_property
    def floor_motion(self) -> Sparse:
        """(3f, DOFs): each floor's ux uy rz at its center."""
        return best_fit(self.floors, self.xyz, self.mass)

    def floor_motion_at(self, floor: Index, places: Array) -> Sparse:
        return at_places(self.floors, self.xyz, self.floor_motion, floor, places)

    @cached_property
    def floor_spread(self) -> Sparse:
        """(DOFs, 3f): each floor's points under its rigid motion. The transpose sums their forces."""
        floor = self.floors.of_point
        points = np.flatnonzero(floor >= 0)
        blocks = plan_motion(self.xyz[points] - self.floors.center[floor[points]])
        shape = (self.size, 3 * len(self.floors.names))
        return from_blocks(blocks, dofs_of(points)[:, IN_PLAN], 3 * floor[points, None] + np.arange(3), shape)

    @cached_property
    def level_spread(self) -> Sparse:
        """As `floor_spread`, but about the middle, and with each level of the other nodes as one more floor."""
        floor, z = self.floors.of_point, self.xyz[:, 2]
        level = np.round((z - z.min()) / (100 * self.tolerance))
        groups, group = np.unique(np.where(floor >= 0, -1 - floor, level), return_inverse=True)
        rows, columns = dofs_of(np.arange(len(z)))[:, IN_PLAN], 3 * group[:, None] + np.arange(3)
        return from_blocks(plan_motion(self.xyz - self.middle), rows, columns, (self.size, 3 * len(groups)))

    @cached_property
    def floor_mass(self) -> Array:
        """(f, 3, 3): each floor's rigid-body mass about its center, its nodes' included."""
        spread = self.floor_spread
        whole = (spread.T @ (self.mass.reshape(-1, 1) * spread)).tocoo()
        blocks = np.zeros((len(self.floors.names), 3, 3))
        blocks[whole.row // 3, whole.row % 3, whole.col % 3] = whole.data
        return blocks


def _at_nodes(plain: schema.PlainModel, number: dict[str, int]) -> tuple[Mask, Array]:
    held, mass = np.zeros((len(number), 6), dtype=bool), np.zeros((len(number), 6))
    for node, support in plain.supports.items():
        held[number[node]] = [dof in support.dofs for dof in schema.DOFS]
    for node, entry in plain.masses.items():
        by_dof = entry.value
        mass[number[node]] = astuple(by_dof) if isinstance(by_dof, schema.MassByDof) else [by_dof] * 3 + [0] * 3
    return held, mass


def _grounded(held: Mask, springs: Springs) -> Mask:
    grounded = held.copy()
    np.logical_or.at(grounded, springs.nodes[:, 0], springs.k > 0)
    return grounded


def _edges(families: list[Elements]) -> Index:
    """A frame's one edge, and a shell's three or four."""
    rings = [np.stack([one.nodes, np.roll(one.nodes, -1, axis=1)], axis=2) for one in families]
    return np.vstack([ring[:, 0] if ring.shape[1] == 2 else ring.reshape(-1, 2) for ring in rings])
