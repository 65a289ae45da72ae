"""Frame members: Timoshenko beams with releases and rigid ends, in the axes and signs of SAP2000."""

from __future__ import annotations

from dataclasses import dataclass, replace
from typing import NamedTuple, Self

import numpy as np
from msgspec.structs import astuple

from femrs.common.arrays import Array, Index, Mask, distinct_rows, dofs_of, ratio, rigid_motion
from femrs.common.messages import InputError
from femrs.fe.elements import timoshenko as beam
from femrs.fe.elements.base import Elements, Some
from femrs.inputs.reference_checks import CheckedModel
from femrs.inputs.schema.core import END_FORCES, VERTICAL, FrameSection, General, LoadCase
from femrs.inputs.sections import sides

# For bending about axes 3 and 2: its four end DOFs, and the sense in which the rotation is the slope.
_PLANES = (([1, 5, 7, 11], 1.0), ([2, 4, 8, 10], -1.0))
# From the forces on a member's ends to internal forces. Positive M2 compresses the +3 side.
_SIGNS = np.array([-1, -1, -1, -1, 1, -1, 1, 1, 1, 1, -1, 1])
_STRETCH = np.array([[1.0, -1.0], [-1.0, 1.0]])


class Parts(NamedTuple):
    """For each kind of member: its flexible part, between the faces and in the member's axes."""

    to_faces: Array  # (kinds, 12, 12), from the nodes' displacements
    elastic: Array  # (kinds, 12, 12)
    per_tension: Array  # (kinds, 12, 12), geometric
    per_load: Array  # (kinds, 12, 3), end loads from a uniform load


@dataclass(frozen=True, eq=False)
class Frames(Elements):
    table = "frames"
    labels = (("i", "j"), END_FORCES)
    names: list[str]
    nodes: Index
    axes: Array  # (n, 3, 3): rows are axes 1, 2 and 3
    length: Array
    rigid_ends: Array  # (n, 2)
    released: Mask  # (n, 12)
    mass_per_length: Array
    flexural: Array  # (n, 2): EI about axes 3 and 2
    shear: Array  # (n, 2): G·As in the same two planes
    kind: Index  # into `parts`
    parts: Parts
    tension: Array
    area: Array
    is_turned: Mask  # by an angle
    section_sides: Array  # (n, 2): along axes 2 and 3, over which a wall carries the member
    depth_is_guessed: Mask
    ends: Index  # (n, 2): the nodes, or the joints that stand in for them

    @classmethod
    def of(cls, model: CheckedModel, number: dict[str, int], xyz: Array, tolerance: float) -> Self:
        names, frames = list(model.plain.frames), model.plain.frames.values()
        nodes = np.array([number[node] for frame in frames for node in frame.nodes], dtype=np.intp).reshape(-1, 2)
        chord = xyz[nodes[:, 1]] - xyz[nodes[:, 0]]
        length = np.linalg.norm(chord, axis=1)
        rigid = np.array([frame.rigid_ends for frame in frames], dtype=float).reshape(-1, 2)
        flexible = length - rigid.sum(axis=1)
        _refuse(
            names,
            length <= tolerance,
            "nodes",
            "its ends are at one point, so it has no length. Move a node.",
        )
        _refuse(names, flexible <= tolerance, "rigid_ends", "they leave no flexible length. Shorten them.")

        order = {name: index for index, name in enumerate(model.sections)}
        section = np.array([order[frame.section] for frame in frames], dtype=np.intp)
        rigidities = _rigidities(model)[section]
        released = np.zeros((len(names), 12), dtype=bool)
        for index, frame in enumerate(frames):
            if frame.releases:
                released[index] = [force in end for end in astuple(frame.releases) for force in END_FORCES]
        # A member with no I passes no moment, from its loads or from P-delta either.
        released[:, [5, 11]] |= rigidities[:, [2]] == 0
        released[:, [4, 10]] |= rigidities[:, [3]] == 0
        unstable = released[:, 0] & released[:, 6]
        for dofs, _ in _PLANES:
            unstable |= beam.is_unstable(released[:, dofs])
        _refuse(names, unstable, "releases", _LOOSE)

        joint_depth = np.array([frame.joint_depth for frame in frames], dtype=float)[:, None]
        angle = np.radians([frame.angle for frame in frames])
        axes = member_axes(chord / length[:, None], angle)
        shape = [np.round(chord / (1e-7 * tolerance)), angle, rigid, released @ 2 ** np.arange(12), section]
        first, kind = distinct_rows(np.column_stack(shape))
        parts = Parts(
            _to_faces(axes[first], rigid[first]), *_flexible_part(flexible[first], rigidities[first], released[first])
        )
        return cls(
            *(names, nodes, axes, length, rigid, released, rigidities[:, 6], rigidities[:, 2:4]),
            shear=rigidities[:, 4:6],
            kind=kind,
            parts=parts,
            tension=np.zeros(len(names)),
            is_turned=angle != 0,
            area=rigidities[:, 7],
            section_sides=np.where(np.isnan(joint_depth), rigidities[:, 8:10], joint_depth),
            depth_is_guessed=(rigidities[:, 10] > 0) & np.isnan(joint_depth[:, 0]),
            ends=nodes,
        )

    @property
    def dofs(self) -> Index:
        return dofs_of(self.ends).reshape(-1, 12)

    def _alike(self, some: Some) -> tuple[Parts, Index]:
        """The parts of these members' kinds, and which of them is each member's."""
        kinds, back = np.unique(self.kind[some], return_inverse=True)
        return Parts(*(part[kinds] for part in self.parts)), back

    def stiffness(self, some: Some = slice(None)) -> Array:
        parts, back = self._alike(some)
        return (parts.to_faces.mT @ parts.elastic @ parts.to_faces)[back]

    def without_stretch(self, some: Mask) -> Self:
        """A member within a rigid floor cannot stretch, and a large EA there would only add round-off."""
        kinds, kind = np.unique(2 * self.kind + some, return_inverse=True)
        parts = Parts(*(part[kinds // 2] for part in self.parts))
        parts.elastic[kinds % 2 == 1, 0::6, 0::6] = 0
        return replace(self, kind=kind, parts=parts)

    def stiffens_fully(self) -> Mask:
        """(n, 2, 2): whether each end resists every translation, and every rotation."""
        resists: Mask = (np.einsum("nii->ni", self.parts.elastic) > 0).reshape(-1, 2, 2, 3).all(axis=3)
        return resists[self.kind]

    def under(self, results: Array) -> Self:
        return replace(self, tension=(results[:, 0] + results[:, 6]) / 2)

    def geometric(self, some: Some = slice(None)) -> Array:
        parts, back = self._alike(some)
        matrices = (parts.to_faces.mT @ parts.per_tension @ parts.to_faces)[back]
        across = np.eye(3) - self.axes[some, 0, :, None] * self.axes[some, 0, None, :]
        matrices[:, 3:6, 3:6] += self.rigid_ends[some, 0, None, None] * across
        matrices[:, 9:12, 9:12] += self.rigid_ends[some, 1, None, None] * across
        matrices *= self.tension[some, None, None]
        return matrices

    def recovery(self, some: Some = slice(None)) -> Array:
        parts, back = self._alike(some)
        rows = (_SIGNS[:, None] * parts.elastic @ parts.to_faces)[back]
        if self.tension.any():
            rows += self.tension[some, None, None] * (_SIGNS[:, None] * parts.per_tension @ parts.to_faces)[back]
        return rows

    def mass(self) -> Array:
        return np.outer(self.mass_per_length * self.length, [0.5, 0.5])

    def loads(self, case: LoadCase, gravity: float) -> tuple[Array, Array]:
        w = np.zeros((len(self.names), 3))
        if case.frames:
            order = {name: index for index, name in enumerate(self.names)}
            w[[order[name] for name in case.frames]] = [astuple(load) for load in case.frames.values()]
        w[:, 2] -= case.self_weight * gravity * self.mass_per_length
        parts, local = self.parts, np.einsum("nax,nx->na", self.axes, w)
        at_faces = np.einsum("nda,na->nd", parts.per_load[self.kind], local)
        nodal = np.einsum("nda,na->nd", (parts.to_faces.mT @ parts.per_load)[self.kind], local).reshape(-1, 2, 6)
        # What lies on a rigid end goes straight to its node.
        on_ends = self.rigid_ends[:, :, None] * w[:, None]
        arms = (self.rigid_ends * [0.5, -0.5])[:, :, None] * self.axes[:, None, 0]
        nodal += np.concatenate([on_ends, np.cross(arms, on_ends)], axis=2)
        return nodal.reshape(-1, 12), -_SIGNS * at_faces

    def share_of_euler_load(self) -> Array:
        """(n, 2): compression over π²EI/L² in series with G·As, about axes 3 and 2; zero for a member with no I."""
        euler = np.pi**2 * self.flexural / (self.length - self.rigid_ends.sum(axis=1))[:, None] ** 2
        return -self.tension[:, None] * ratio(1 + euler / self.shear, euler)


_LOOSE = (
    "they leave the member free to move. Keep P, V2 and V3 each at one end at least, "
    "and keep a moment in any plane whose shear is released."
)


def _refuse(names: list[str], bad: Mask, key: str, problem: str) -> None:
    if bad.any():
        raise InputError(problem, "frames", names[bad.argmax()], key)


def _rigidities(model: CheckedModel) -> Array:
    """For each section: EA, GJ, EI33, EI22, GAs2, GAs3, the mass per length, A, its two sides,
    and whether its depth is a guess."""
    rows = []
    for name, gross in model.sections.items():
        section = model.plain.sections[name]
        assert isinstance(section, FrameSection)
        material, f = model.plain.materials[section.material], section.factors
        E, G = material.E, material.E / (2 * (1 + material.nu))
        bending = E * gross.I33 * f.I33, E * gross.I22 * f.I22
        shear = G * gross.As2 * f.As2, G * gross.As3 * f.As3
        stiffness = (E * gross.A * f.A, G * gross.J * f.J, *bending, *shear)
        guessed = isinstance(section, General) and section.depth is None
        rows.append((*stiffness, material.density * gross.A, gross.A, *sides(section), guessed))
    return np.array(rows, dtype=float).reshape(-1, 11)


def member_axes(along: Array, angle: Array) -> Array:
    vertical = np.hypot(along[:, 0], along[:, 1]) < VERTICAL
    third = np.cross(along, np.where(vertical[:, None], [1.0, 0, 0], [0, 0, 1.0]))
    third /= np.linalg.norm(third, axis=1, keepdims=True)
    second = np.cross(third, along)
    # Quarter turns are exact, so that square buildings keep their zeros.
    cos, sin = (np.where(abs(part) < 1e-15, 0, part)[:, None] for part in (np.cos(angle), np.sin(angle)))
    return np.stack([along, cos * second + sin * third, cos * third - sin * second], axis=1)


def _to_faces(axes: Array, rigid_ends: Array) -> Array:
    turn = np.zeros((len(axes), 6, 6))
    turn[:, :3, :3] = turn[:, 3:, 3:] = axes
    to_faces = np.zeros((len(axes), 12, 12))
    to_faces[:, :6, :6] = rigid_motion(rigid_ends[:, [0]] * [1, 0, 0]) @ turn
    to_faces[:, 6:, 6:] = rigid_motion(rigid_ends[:, [1]] * [-1, 0, 0]) @ turn
    return to_faces


def _flexible_part(length: Array, rigidities: Array, released: Mask) -> tuple[Array, Array, Array]:
    count = len(length)
    elastic, per_tension, per_load = (
        np.zeros((count, 12, 12)),
        np.zeros((count, 12, 12)),
        np.zeros((count, 12, 3)),
    )
    for column, dof in enumerate((0, 3)):
        whole = ~released[:, dof::6].any(axis=1)
        elastic[:, dof::6, dof::6] = (whole * rigidities[:, column] / length)[:, None, None] * _STRETCH
    holding = ~released[:, 0::6]
    per_load[:, 0::6, 0] = holding * (length / holding.sum(axis=1))[:, None]
    for plane, (dofs, sense) in enumerate(_PLANES):
        flexural, shear = rigidities[:, 2 + plane], rigidities[:, 4 + plane]
        unit = beam.bending(12 * flexural / (shear * length**2), released[:, dofs])
        scale = np.where([False, True, False, True], sense * length[:, None], 1.0)
        both = scale[:, :, None] * scale[:, None, :]
        rows, columns = np.ix_(dofs, dofs)
        elastic[:, rows, columns] = (flexural / length**3)[:, None, None] * both * unit.stiffness
        per_tension[:, rows, columns] = both * unit.geometric / length[:, None, None]
        per_load[:, dofs, 1 + plane] = length[:, None] * scale * unit.load
    return elastic, per_tension, per_load
