"""Frame members: Timoshenko beams with end releases and rigid ends, in the local axes and signs of SAP2000."""

from __future__ import annotations

from dataclasses import dataclass, replace
from typing import NamedTuple, Self

import numpy as np
from msgspec.structs import astuple

from femrs.common.arrays import Array, Index, Mask, build_rigid_transform, divide_safely, find_distinct_rows, get_dofs
from femrs.common.messages import InputError
from femrs.common.result_tables import FRAMES
from femrs.fe.elements import timoshenko
from femrs.fe.elements.base import ALL, ElementFamily, Selection
from femrs.inputs.reference_checks import CheckedModel
from femrs.inputs.schema.core import END_FORCES, VERTICAL_TOLERANCE, FrameSection, General, LoadCase
from femrs.inputs.sections import compute_section_size

# For bending about axes 3 and 2: the four end DOFs, and the sign that turns a rotation into a slope.
_PLANES = (([1, 5, 7, 11], 1.0), ([2, 4, 8, 10], -1.0))
# These signs turn the forces on a member's ends into internal forces. Positive M2 compresses the +3 side.
_SIGNS = np.array([-1, -1, -1, -1, 1, -1, 1, 1, 1, 1, -1, 1])
_BAR_STIFFNESS = np.array([[1.0, -1.0], [-1.0, 1.0]])

_NO_LENGTH = "the member's ends are at one point, so it has no length. Move a node."
_NO_FLEXIBLE_LENGTH = "the rigid ends leave no flexible length. Shorten them."
_UNSTABLE_RELEASES = (
    "the releases leave the member free to move. Keep each of P, V2 and V3 at one end or both, "
    "and keep a moment in any plane whose shear is released."
)


class LocalMatrices(NamedTuple):
    """For each kind of member, the matrices of the flexible part between its rigid ends, in local axes."""

    to_faces: Array  # (kinds, 12, 12): the displacements of the faces, from those of the nodes
    elastic: Array  # (kinds, 12, 12)
    per_tension: Array  # (kinds, 12, 12): the geometric stiffness under unit tension
    per_load: Array  # (kinds, 12, 3): the end loads under a unit uniform load along each axis


class _SectionProperties(NamedTuple):
    """The section properties of n members, with the stiffness modifiers applied."""

    axial: Array  # EA
    torsional: Array  # GJ
    flexural: Array  # (n, 2): EI about axes 3 and 2
    shear: Array  # (n, 2): G·As in the same two planes
    mass_per_length: Array
    area: Array
    sides: Array  # (n, 2): the dimensions along axes 2 and 3
    has_no_depth: Mask  # a general section whose depth is estimated from its properties

    def select(self, rows: Index) -> _SectionProperties:
        """Return the properties in these rows."""
        return _SectionProperties(*(values[rows] for values in self))


@dataclass(frozen=True, eq=False)
class Frames(ElementFamily):
    """All frame members. Identical members are of one `kind`, and their matrices are formed only once."""

    table = FRAMES.name
    names: list[str]
    nodes: Index
    axes: Array  # (n, 3, 3): the rows are local axes 1, 2 and 3
    length: Array
    rigid_ends: Array  # (n, 2)
    released: Mask  # (n, 12)
    mass_per_length: Array
    flexural: Array  # (n, 2): EI about axes 3 and 2
    shear: Array  # (n, 2): G·As in the same two planes
    kind: Index  # each member's row in `local_matrices`
    local_matrices: LocalMatrices
    tension: Array  # the mean axial force that causes geometric stiffness
    area: Array
    has_angle: Mask  # whether the section is rotated about axis 1
    section_sides: Array  # (n, 2): along axes 2 and 3; a beam-wall joint spreads over one of these
    depth_is_estimated: Mask
    ends: Index  # (n, 2): the points that the member connects: its nodes, or beam-wall joints in their place

    @classmethod
    def from_model(cls, model: CheckedModel, node_index: dict[str, int], xyz: Array, tolerance: float) -> Self:
        """Build the frames of a model. Raise InputError for a member that has no length or unstable releases."""
        names = list(model.plain.frames)
        frames = model.plain.frames.values()
        nodes = np.array([node_index[node] for frame in frames for node in frame.nodes], dtype=np.intp).reshape(-1, 2)
        chord = xyz[nodes[:, 1]] - xyz[nodes[:, 0]]
        length = np.linalg.norm(chord, axis=1)
        rigid_ends = np.array([frame.rigid_ends for frame in frames], dtype=float).reshape(-1, 2)
        flexible_length = length - rigid_ends.sum(axis=1)
        _reject(names, length <= tolerance, "nodes", _NO_LENGTH)
        _reject(names, flexible_length <= tolerance, "rigid_ends", _NO_FLEXIBLE_LENGTH)

        section_index = {name: index for index, name in enumerate(model.sections)}
        section = np.array([section_index[frame.section] for frame in frames], dtype=np.intp)
        properties = _compute_section_properties(model).select(section)
        released = _read_releases(model, properties.flexural)

        joint_depth = np.array([frame.joint_depth for frame in frames], dtype=float)[:, None]
        angle = np.radians([frame.angle for frame in frames])
        axes = compute_member_axes(chord / length[:, None], angle)
        signature = [np.round(chord / (1e-7 * tolerance)), angle, rigid_ends, released @ 2 ** np.arange(12), section]
        first, kind = find_distinct_rows(np.column_stack(signature))
        parts = LocalMatrices(
            _compute_face_transformation(axes[first], rigid_ends[first]),
            *_compute_flexible_part(flexible_length[first], properties.select(first), released[first]),
        )
        return cls(
            names=names,
            nodes=nodes,
            axes=axes,
            length=length,
            rigid_ends=rigid_ends,
            released=released,
            mass_per_length=properties.mass_per_length,
            flexural=properties.flexural,
            shear=properties.shear,
            kind=kind,
            local_matrices=parts,
            tension=np.zeros(len(names)),
            has_angle=angle != 0,
            area=properties.area,
            section_sides=np.where(np.isnan(joint_depth), properties.sides, joint_depth),
            depth_is_estimated=properties.has_no_depth & np.isnan(joint_depth[:, 0]),
            ends=nodes,
        )

    @property
    def dofs(self) -> Index:
        """The DOFs of each member's `ends`, shape (n, 12)."""
        return get_dofs(self.ends).reshape(-1, 12)

    def _select_kinds(self, selection: Selection) -> tuple[LocalMatrices, Index]:
        """Return the matrices of the kinds among these members, and each member's row in them."""
        kinds, inverse = np.unique(self.kind[selection], return_inverse=True)
        return LocalMatrices(*(part[kinds] for part in self.local_matrices)), inverse

    def compute_stiffness(self, selection: Selection = ALL) -> Array:
        """Return the elastic stiffness matrices, shape (n, 12, 12)."""
        parts, inverse = self._select_kinds(selection)
        return (parts.to_faces.mT @ parts.elastic @ parts.to_faces)[inverse]

    def without_axial_stiffness(self, members: Mask) -> Self:
        """Return the frames with EA removed from these members.

        A member within a rigid diaphragm cannot change its length, so a large EA there would only add round-off.
        """
        # Each kind is split in two: the odd numbers are its members without EA.
        kinds, kind = np.unique(2 * self.kind + members, return_inverse=True)
        parts = LocalMatrices(*(part[kinds // 2] for part in self.local_matrices))
        parts.elastic[kinds % 2 == 1, 0::6, 0::6] = 0
        return replace(self, kind=kind, local_matrices=parts)

    def find_fully_stiff_ends(self) -> Mask:
        """Return whether each end resists all three translations, and all three rotations, shape (n, 2, 2)."""
        resists: Mask = (np.einsum("nii->ni", self.local_matrices.elastic) > 0).reshape(-1, 2, 2, 3).all(axis=3)
        return resists[self.kind]

    def with_initial_forces(self, results: Array) -> Self:
        """Return the frames carrying the mean of the axial forces at their two ends."""
        return replace(self, tension=(results[:, 0] + results[:, 6]) / 2)

    def compute_geometric_stiffness(self, selection: Selection = ALL) -> Array:
        """Return the consistent geometric stiffness matrices, including the rigid ends, shape (n, 12, 12)."""
        parts, inverse = self._select_kinds(selection)
        matrices = (parts.to_faces.mT @ parts.per_tension @ parts.to_faces)[inverse]
        transverse = np.eye(3) - self.axes[selection, 0, :, None] * self.axes[selection, 0, None, :]
        matrices[:, 3:6, 3:6] += self.rigid_ends[selection, 0, None, None] * transverse
        matrices[:, 9:12, 9:12] += self.rigid_ends[selection, 1, None, None] * transverse
        matrices *= self.tension[selection, None, None]
        return matrices

    def compute_recovery(self, selection: Selection = ALL) -> Array:
        """Return the matrices (n, 12, 12) that give the internal forces at the two faces from the displacements."""
        parts, inverse = self._select_kinds(selection)
        rows = (_SIGNS[:, None] * parts.elastic @ parts.to_faces)[inverse]
        if self.tension.any():
            per_tension = (_SIGNS[:, None] * parts.per_tension @ parts.to_faces)[inverse]
            rows += self.tension[selection, None, None] * per_tension
        return rows

    def compute_mass(self) -> Array:
        """Return half of each member's mass at each of its nodes, shape (n, 2)."""
        return np.outer(self.mass_per_length * self.length, [0.5, 0.5])

    def compute_loads(self, case: LoadCase, gravity: float) -> tuple[Array, Array]:
        """Return the equivalent nodal loads and the fixed-end forces of uniform loads and self weight, each (n, 12)."""
        w = np.zeros((len(self.names), 3))
        if case.frames:
            frame_index = {name: index for index, name in enumerate(self.names)}
            w[[frame_index[name] for name in case.frames]] = [astuple(load) for load in case.frames.values()]
        w[:, 2] -= case.self_weight * gravity * self.mass_per_length
        parts = self.local_matrices
        local = np.einsum("nax,nx->na", self.axes, w)
        at_faces = np.einsum("nda,na->nd", parts.per_load[self.kind], local)
        nodal = np.einsum("nda,na->nd", (parts.to_faces.mT @ parts.per_load)[self.kind], local).reshape(-1, 2, 6)
        # The load on a rigid end goes directly to its node.
        on_ends = self.rigid_ends[:, :, None] * w[:, None]
        arms = (self.rigid_ends * [0.5, -0.5])[:, :, None] * self.axes[:, None, 0]
        nodal += np.concatenate([on_ends, np.cross(arms, on_ends)], axis=2)
        return nodal.reshape(-1, 12), -_SIGNS * at_faces

    def compute_euler_load_ratio(self) -> Array:
        """Return each member's compression over its buckling load about axes 3 and 2, shape (n, 2).

        The buckling load is π²EI/L² in series with G·As. The ratio is zero for a member whose I is zero.
        """
        euler = np.pi**2 * self.flexural / (self.length - self.rigid_ends.sum(axis=1))[:, None] ** 2
        return -self.tension[:, None] * divide_safely(1 + euler / self.shear, euler)


def compute_member_axes(along: Array, angle: Array) -> Array:
    """Return the local axes (n, 3, 3), as rows, of members with these unit directions (n, 3) and angles in radians.

    At an angle of zero, axis 2 lies in the vertical plane and points upward; for a vertical member it is +X.
    """
    is_vertical = np.hypot(along[:, 0], along[:, 1]) < VERTICAL_TOLERANCE
    third = np.cross(along, np.where(is_vertical[:, None], [1.0, 0, 0], [0, 0, 1.0]))
    third /= np.linalg.norm(third, axis=1, keepdims=True)
    second = np.cross(third, along)
    # Right angles are made exact, so that the matrices of an orthogonal building keep their zeros.
    cos, sin = (np.where(abs(part) < 1e-15, 0, part)[:, None] for part in (np.cos(angle), np.sin(angle)))
    return np.stack([along, cos * second + sin * third, cos * third - sin * second], axis=1)


def _reject(names: list[str], is_invalid: Mask, key: str, problem: str) -> None:
    """Raise InputError at this key of the first invalid frame, if there is one."""
    if is_invalid.any():
        raise InputError(problem, "frames", names[is_invalid.argmax()], key)


def _read_releases(model: CheckedModel, flexural: Array) -> Mask:
    """Return the released end forces of each member, shape (n, 12). Raise InputError if they make it unstable."""
    frames = model.plain.frames
    released = np.zeros((len(frames), 12), dtype=bool)
    for index, frame in enumerate(frames.values()):
        if frame.releases:
            released[index] = [force in end for end in astuple(frame.releases) for force in END_FORCES]
    # A member whose I is zero transmits no moment, not even from its own loads or from P-delta.
    released[:, [5, 11]] |= flexural[:, [0]] == 0
    released[:, [4, 10]] |= flexural[:, [1]] == 0
    is_unstable = released[:, 0] & released[:, 6]
    for dofs, _ in _PLANES:
        is_unstable |= timoshenko.is_unstable(released[:, dofs])
    _reject(list(frames), is_unstable, "releases", _UNSTABLE_RELEASES)
    return released


def _compute_section_properties(model: CheckedModel) -> _SectionProperties:
    """Return the properties of each frame section, in the order of `model.sections`."""
    rows = []
    for name, gross in model.sections.items():
        section = model.plain.sections[name]
        assert isinstance(section, FrameSection)
        material = model.plain.materials[section.material]
        modifiers = section.factors
        E = material.E
        G = material.E / (2 * (1 + material.nu))
        rigidities = (
            E * gross.A * modifiers.A,
            G * gross.J * modifiers.J,
            E * gross.I33 * modifiers.I33,
            E * gross.I22 * modifiers.I22,
            G * gross.As2 * modifiers.As2,
            G * gross.As3 * modifiers.As3,
        )
        has_no_depth = isinstance(section, General) and section.depth is None
        rows.append((*rigidities, material.density * gross.A, gross.A, *compute_section_size(section), has_no_depth))
    table = np.array(rows, dtype=float).reshape(-1, 11)
    return _SectionProperties(
        axial=table[:, 0],
        torsional=table[:, 1],
        flexural=table[:, 2:4],
        shear=table[:, 4:6],
        mass_per_length=table[:, 6],
        area=table[:, 7],
        sides=table[:, 8:10],
        has_no_depth=table[:, 10] > 0,
    )


def _compute_face_transformation(axes: Array, rigid_ends: Array) -> Array:
    """Return the matrices (n, 12, 12) that give the faces' local displacements from the nodes' global ones."""
    rotation = np.zeros((len(axes), 6, 6))
    rotation[:, :3, :3] = rotation[:, 3:, 3:] = axes
    to_faces = np.zeros((len(axes), 12, 12))
    to_faces[:, :6, :6] = build_rigid_transform(rigid_ends[:, [0]] * [1, 0, 0]) @ rotation
    to_faces[:, 6:, 6:] = build_rigid_transform(rigid_ends[:, [1]] * [-1, 0, 0]) @ rotation
    return to_faces


def _compute_flexible_part(length: Array, section: _SectionProperties, released: Mask) -> tuple[Array, Array, Array]:
    """Return `elastic`, `per_tension` and `per_load` of `LocalMatrices`, for these flexible lengths."""
    count = len(length)
    elastic = np.zeros((count, 12, 12))
    per_tension = np.zeros((count, 12, 12))
    per_load = np.zeros((count, 12, 3))
    for dof, rigidity in ((0, section.axial), (3, section.torsional)):
        is_released = released[:, dof::6].any(axis=1)
        elastic[:, dof::6, dof::6] = np.where(is_released, 0, rigidity / length)[:, None, None] * _BAR_STIFFNESS
    takes_axial_load = ~released[:, 0::6]
    per_load[:, 0::6, 0] = np.where(takes_axial_load, (length / takes_axial_load.sum(axis=1))[:, None], 0)
    for plane, (dofs, slope_sign) in enumerate(_PLANES):
        flexural = section.flexural[:, plane]
        phi = 12 * flexural / (section.shear[:, plane] * length**2)
        unit = timoshenko.compute_bending_matrices(phi, released[:, dofs])
        # The dimensionless matrices act on rotations multiplied by the length.
        scale = np.where([False, True, False, True], slope_sign * length[:, None], 1.0)
        scale_matrix = scale[:, :, None] * scale[:, None, :]
        rows, columns = np.ix_(dofs, dofs)
        elastic[:, rows, columns] = (flexural / length**3)[:, None, None] * scale_matrix * unit.stiffness
        per_tension[:, rows, columns] = scale_matrix * unit.geometric / length[:, None, None]
        per_load[:, dofs, 1 + plane] = length[:, None] * scale * unit.load
    return elastic, per_tension, per_load
