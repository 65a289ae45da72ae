"""The structure: a model converted to numbered arrays, with its element families, floors, restraints and mass.

The *points* are the model's nodes, followed by one point at the center of each floor. Every point has six DOFs.
Elements have six more DOFs for each beam-wall joint, which `Structure.to_elements` gives in terms of the points' DOFs.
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
    assemble_blocks,
    build_diagonal,
    build_plan_transform,
    build_rigid_transform,
    get_dofs,
    project_matrix,
    sum_matrices,
)
from femrs.common.messages import Log, format_list
from femrs.fe.beam_wall_joints import Joints, find_joints
from femrs.fe.diaphragm_mass import compute_rigid_body_mass
from femrs.fe.diaphragm_motion import build_center_motion, build_motion_at
from femrs.fe.diaphragms import Floors, find_undeclared_floors
from femrs.fe.elements.base import ElementFamily
from femrs.fe.elements.frame import Frames
from femrs.fe.elements.shell.shells import Shells, build_shell_families
from femrs.fe.elements.spring import Springs
from femrs.inputs.reference_checks import CheckedModel
from femrs.inputs.schema import core as schema


def build_families(
    model: CheckedModel, node_index: dict[str, int], xyz: Array, restrained: Mask, tolerance: float, log: Log
) -> list[ElementFamily]:
    """Return the element families of a model. Their matrices are summed in this order; add a new family at the end."""
    frames = Frames.from_model(model, node_index, xyz, tolerance)
    springs = Springs.from_entries(model.plain.springs, node_index, node_count=2)
    ground_springs = Springs.from_entries(model.plain.springs, node_index, node_count=1)
    shells = build_shell_families(model, node_index, xyz, _find_grounded(restrained, ground_springs), tolerance, log)
    return [frames, *shells, springs, ground_springs]


@dataclass(frozen=True, eq=False)
class Structure:
    """Everything that is needed to assemble the matrices of a model, in the model's units."""

    units: u.UnitSystem
    node_index: dict[str, int]  # the index of each node, by name
    xyz: Array  # (points, 3)
    extent: float  # the largest side of the nodes' bounding box
    tolerance: float  # the distance within which two levels or two positions coincide
    families: list[ElementFamily]
    joints: Joints
    links: dict[str, Index]  # the nodes of each rigid link
    floors: Floors
    restrained: Mask  # (points, 6): the DOFs that supports restrain
    mass: Array  # (points, 6): the diagonal of the lumped mass matrix

    @classmethod
    def from_model(cls, model: CheckedModel, log: Log) -> Self:
        """Build the structure of a checked model. Raise InputError if an element or a floor is invalid."""
        plain = model.plain
        node_index = {name: index for index, name in enumerate(plain.nodes)}
        xyz = np.array(list(plain.nodes.values()), dtype=float)
        metre = 1 / u.LENGTHS[model.units.length]
        extent = float(np.ptp(xyz, axis=0).max()) or metre
        tolerance = min(1e-4 * metre, 1e-5 * extent)
        floors = Floors.from_diaphragms(plain.diaphragms, node_index, xyz, tolerance, log)
        # A diaphragm constraint is in exact equilibrium only if its nodes lie in one plane.
        on_floor = floors.of_node >= 0
        xyz[on_floor, 2] = floors.z[floors.of_node[on_floor]]

        restrained = _read_restraints(plain, node_index)
        families = build_families(model, node_index, xyz, restrained, tolerance, log)
        links = {name: np.array([node_index[node] for node in link.nodes]) for name, link in plain.rigid_links.items()}
        shells = [family for family in families if isinstance(family, Shells)]
        in_slab = np.zeros(len(xyz), dtype=bool)
        for family in shells:
            in_slab[family.nodes[family.is_level]] = True
        edges = np.vstack([family.edges for family in families])
        if slabs := find_undeclared_floors(floors, list(node_index), xyz, in_slab, edges, restrained, tolerance, log):
            floors = Floors.from_diaphragms(plain.diaphragms | slabs, node_index, xyz, tolerance, log)

        mass = _lump_mass(plain, node_index, families, floors)
        xyz = np.vstack([xyz, floors.center])
        restrained = np.vstack([restrained, np.zeros((len(floors.names), 6), dtype=bool)])
        frames = next(family for family in families if isinstance(family, Frames))
        is_fixed: Mask = restrained[:, :3].all(axis=1)
        for nodes in links.values():
            is_fixed[nodes] = True
        joints = find_joints(frames, shells, xyz, is_fixed, log)
        families[families.index(frames)] = _connect_frames(frames, joints, floors, len(xyz))
        return cls(model.units, node_index, xyz, extent, tolerance, families, joints, links, floors, restrained, mass)

    @cached_property
    def frames(self) -> Frames:
        """The frame members."""
        return next(family for family in self.families if isinstance(family, Frames))

    @cached_property
    def shells(self) -> list[Shells]:
        """The quadrilateral shells and the triangular shells."""
        return [family for family in self.families if isinstance(family, Shells)]

    @cached_property
    def springs(self) -> Springs:
        """The springs between two nodes."""
        return next(family for family in self.families if isinstance(family, Springs) and not family.is_to_ground)

    @cached_property
    def ground_springs(self) -> Springs:
        """The springs from a node to the ground."""
        return next(family for family in self.families if isinstance(family, Springs) and family.is_to_ground)

    @property
    def size(self) -> int:
        """The number of DOFs, including those that are restrained or constrained."""
        return 6 * len(self.xyz)

    @property
    def metre(self) -> float:
        """One metre, in the model's unit of length."""
        return 1 / u.LENGTHS[self.units.length]

    @property
    def lateral_mass(self) -> float:
        """The unrestrained mass along X or along Y, whichever is larger."""
        restrained = self.restrained[:, :2].copy()
        floor = self.floors.of_point
        constrained = self.floors.in_rigid_diaphragm
        for axis in (0, 1):
            # A support at one node of a rigid diaphragm restrains all of its nodes.
            restrained[:, axis] |= constrained & np.isin(floor, floor[constrained & restrained[:, axis]])
        return float((self.mass[:, :2] * ~restrained).sum(axis=0).max())

    @property
    def has_membranes(self) -> bool:
        """Whether any shell has no bending stiffness."""
        return any((family.properties.shear[family.section] == 0).any() for family in self.shells)

    def with_initial_forces(self, results: list[Array]) -> Self:
        """Return the structure with geometric stiffness from the first-order results of each of its families."""
        families = [family.with_initial_forces(forces) for family, forces in zip(self.families, results, strict=True)]
        return replace(self, families=families)

    @cached_property
    def to_elements(self) -> Sparse:
        """The matrix that gives the elements' DOFs from the points' DOFs: the identity, then the joints' rows."""
        return sparse.vstack([build_diagonal(np.ones(self.size)), self.joints.motion], format="csr")

    def assemble(self, families: list[ElementFamily], geometric: bool = False) -> Sparse:
        """Return the elastic or the geometric stiffness matrix of these families, shape (DOFs, DOFs)."""
        size = self.to_elements.shape[0]
        parts = [
            family.assemble(family.compute_geometric_stiffness if geometric else family.compute_stiffness, size)
            for family in families
            if family.names
        ]
        if not parts:
            return sparse.csr_array((self.size, self.size))
        matrix = sum_matrices(parts, (size, size))
        return matrix if size == self.size else project_matrix(matrix, self.to_elements)

    def transform_to_point_dofs(self, rows: Sparse) -> Sparse:
        """Return rows that act on the elements' DOFs as rows that act on the points' DOFs."""
        return rows @ self.to_elements if len(self.joints.ends) else rows

    @cached_property
    def point_names(self) -> list[str]:
        """The name of each point, as used in messages and in the reactions table."""
        return [*self.node_index, *(f"floor {name}" for name in self.floors.names)]

    def format_points(self, points: Index) -> str:
        """Return the names of these points as a short list for a message."""
        return format_list(self.point_names[point] for point in points)

    def get_model_key(self, point: int) -> tuple[str, str]:
        """Return the table and the name under which the model defines this point."""
        floor = point - len(self.node_index)
        return ("nodes", self.point_names[point]) if floor < 0 else ("diaphragms", self.floors.names[floor])

    def list_node_names(self, points: Index) -> list[str]:
        """Return the names of the nodes among these points, and of all nodes of the floors among them."""
        count = len(self.node_index)
        on_floor = np.isin(self.floors.of_node, points[points >= count] - count)
        return [self.point_names[node] for node in np.union1d(points[points < count], np.flatnonzero(on_floor))]

    @cached_property
    def grounded(self) -> Mask:
        """The DOFs that have a support or a spring to the ground, shape (points, 6)."""
        return _find_grounded(self.restrained, self.ground_springs)

    @cached_property
    def member_edges(self) -> Index:
        """The pairs of nodes that a frame or the edge of a shell joins, shape (m, 2)."""
        return np.vstack([family.edges for family in self.families])

    @cached_property
    def link_edges(self) -> Index:
        """The first node of each rigid link, paired with each of its other nodes, shape (m, 2)."""
        pairs = [np.column_stack([np.full(len(nodes) - 1, nodes[0]), nodes[1:]]) for nodes in self.links.values()]
        return np.vstack([np.zeros((0, 2), dtype=np.intp), *pairs])

    @cached_property
    def connectors(self) -> Index:
        """The pairs of nodes that a spring or a rigid link joins, shape (m, 2)."""
        return np.vstack([self.springs.nodes[self.springs.k.any(axis=1)], self.link_edges])

    @cached_property
    def edges(self) -> Index:
        """The pairs of nodes that anything other than a diaphragm joins, shape (m, 2)."""
        return np.vstack([self.member_edges, self.connectors])

    @cached_property
    def rigid_modes(self) -> Array:
        """The six unit rigid-body motions about `middle`, shape (DOFs, 6). The transpose sums forces about there."""
        return build_rigid_transform(self.xyz - self.middle).reshape(-1, 6)

    @cached_property
    def middle(self) -> Array:
        """The center of the points' bounding box, about which resultants are taken to limit round-off."""
        return (self.xyz.min(axis=0) + self.xyz.max(axis=0)) / 2

    @cached_property
    def floor_motion(self) -> Sparse:
        """The rows that give each floor's ux, uy and rz at its center, shape (3 floors, DOFs)."""
        return build_center_motion(self.floors, self.xyz, self.mass)

    def build_floor_motion_at(self, floor: Index, places: Array) -> Sparse:
        """Return the rows (3n, DOFs) that give ux, uy and rz of n floors, each at a position in plan (n, 2)."""
        return build_motion_at(self.floors, self.xyz, self.floor_motion, floor, places)

    @cached_property
    def floor_spread(self) -> Sparse:
        """The displacements of each floor's points under its rigid-body motion in plan, shape (DOFs, 3 floors).

        The transpose sums the forces on each floor about its center.
        """
        floor = self.floors.of_point
        points = np.flatnonzero(floor >= 0)
        blocks = build_plan_transform(self.xyz[points] - self.floors.center[floor[points]])
        shape = (self.size, 3 * len(self.floors.names))
        return assemble_blocks(blocks, get_dofs(points)[:, IN_PLAN], 3 * floor[points, None] + np.arange(3), shape)

    @cached_property
    def level_spread(self) -> Sparse:
        """The same as `floor_spread`, but about `middle`, and with each level of the other nodes as one more floor."""
        floor = self.floors.of_point
        z = self.xyz[:, 2]
        level = np.round((z - z.min()) / (100 * self.tolerance))
        groups, group = np.unique(np.where(floor >= 0, -1 - floor, level), return_inverse=True)
        rows = get_dofs(np.arange(len(z)))[:, IN_PLAN]
        columns = 3 * group[:, None] + np.arange(3)
        return assemble_blocks(
            build_plan_transform(self.xyz - self.middle), rows, columns, (self.size, 3 * len(groups))
        )

    @cached_property
    def floor_mass(self) -> Array:
        """Each floor's rigid-body mass matrix about its center, including its nodes' mass, shape (floors, 3, 3)."""
        return compute_rigid_body_mass(self.floor_spread, self.mass)


def _read_restraints(plain: schema.PlainModel, node_index: dict[str, int]) -> Mask:
    """Return the DOFs that supports restrain, shape (nodes, 6)."""
    restrained = np.zeros((len(node_index), 6), dtype=bool)
    for node, support in plain.supports.items():
        restrained[node_index[node]] = [dof in support.dofs for dof in schema.DOFS]
    return restrained


def _lump_mass(
    plain: schema.PlainModel, node_index: dict[str, int], families: list[ElementFamily], floors: Floors
) -> Array:
    """Return the lumped mass (points, 6): nodal masses, the mass of every family, and each diaphragm's own mass."""
    at_nodes = np.zeros((len(node_index), 6))
    for node, entry in plain.masses.items():
        if isinstance(entry.value, schema.MassByDof):
            at_nodes[node_index[node]] = astuple(entry.value)
        else:
            at_nodes[node_index[node], :3] = entry.value
    for family in families:
        at_nodes[:, :3] += np.bincount(family.nodes.ravel(), family.compute_mass().ravel(), len(at_nodes))[:, None]
    if not plain.analysis.vertical_mass:
        at_nodes[:, 2] = 0
    at_centers = np.zeros((len(floors.names), 6))
    at_centers[:, IN_PLAN] = floors.own_mass
    return np.vstack([at_nodes, at_centers])


def _connect_frames(frames: Frames, joints: Joints, floors: Floors, point_count: int) -> Frames:
    """Return the frames connected to their beam-wall joints, and without EA where they lie in a rigid diaphragm."""
    ends = frames.nodes.flatten()
    ends[joints.ends] = point_count + np.arange(len(joints.ends))
    return replace(frames, ends=ends.reshape(-1, 2)).without_axial_stiffness(
        floors.are_on_one_rigid_floor(frames.nodes)
    )


def _find_grounded(restrained: Mask, ground_springs: Springs) -> Mask:
    """Return the DOFs that are restrained or have a spring to the ground."""
    grounded = restrained.copy()
    np.logical_or.at(grounded, ground_springs.nodes[:, 0], ground_springs.k > 0)
    return grounded
