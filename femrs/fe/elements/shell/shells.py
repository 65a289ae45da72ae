"""The family of shells. Matrices are formed on demand, and once for all shells that are alike."""

from __future__ import annotations

from dataclasses import dataclass, replace
from functools import cached_property
from typing import Self

import numpy as np

from femrs.common.arrays import Array, Index, Mask, distinct_rows, rigid_motion
from femrs.common.messages import InputError, Log
from femrs.fe.elements.base import Elements, Some
from femrs.fe.elements.shell.membrane import Membrane, membrane
from femrs.fe.elements.shell.plate import Plate, mean_shear, plate
from femrs.fe.elements.shell.shape_functions import Mapped, mapped
from femrs.fe.elements.shell.surfaces import LEVEL, Facets, bows
from femrs.inputs.reference_checks import CheckedModel
from femrs.inputs.schema.core import LoadCase, ShellSection

FORCES = ("F11", "F22", "F12", "M11", "M22", "M12", "V13", "V23")
FACES, STRESSES = ("top", "middle", "bottom"), ("S11", "S22", "S12")
_IN_PLANE, _OUT_OF_PLANE = [0, 1, 5], [2, 3, 4]


@dataclass(frozen=True, eq=False)
class Laminae:
    """For each shell section."""

    membrane: Array  # (s, 3, 3), force per strain
    bending: Array  # (s, 3, 3)
    shear: Array  # transverse
    shear_length: Array
    nu: Array
    thickness: Array
    own_mass: Array  # per area
    added_mass: Array


@dataclass(frozen=True, eq=False)
class Shells(Elements):
    table = "shells"
    labels = (FORCES,)
    names: list[str]
    nodes: Index
    axes: Array
    corners: Array
    bow: Array
    rectangular: Mask
    section: Index
    laminae: Laminae
    kind: Index  # the first shell that is just like this one
    carried: Array  # (n, 3): F11, F22 and F12 behind P-delta

    def stiffness(self, some: Some = slice(None)) -> Array:
        kinds, back = np.unique(self.kind[some], return_inverse=True)
        element, bent = self._plate(kinds)
        laminae, section = self.laminae, self.section[kinds]
        out_of_plane = element.energy(bent.curvature, laminae.bending[section])
        out_of_plane += element.energy(bent.shear, laminae.shear[section, None, None] * np.eye(2))
        inside, across = self._to_local(kinds)
        return (inside.mT @ self._membrane(kinds).stiffness @ inside + across.mT @ out_of_plane @ across)[back]

    def recovery(self, some: Some = slice(None)) -> Array:
        kinds, back = np.unique(self.kind[some], return_inverse=True)
        element, bent = self._plate(kinds)
        laminae, section = self.laminae, self.section[kinds]
        inside, across = self._to_local(kinds)
        forces = laminae.membrane[section] @ self._membrane(kinds).mean_strain @ inside
        # A positive moment stretches the bottom face, as a sagging slab does.
        moments = -laminae.bending[section] @ element.mean(bent.curvature) @ across
        shears = laminae.shear[section, None, None] * mean_shear(element, bent, laminae.shear_length[section]) @ across
        return np.concatenate([forces, moments, shears], axis=1)[back]

    def under(self, results: Array) -> Self:
        return replace(self, carried=results[:, :3])

    def geometric(self, some: Some = slice(None)) -> Array:
        kinds, back = np.unique(self.kind[some], return_inverse=True)
        element, bent = self._plate(kinds)
        inside, across = self._to_local(kinds)
        linear = element.inverse @ element.parent.d_corners
        bends = self.laminae.shear[self.section[kinds], None, None, None] > 0
        slopes = [linear @ inside[:, None, 0::3], linear @ inside[:, None, 1::3]]
        slopes.append(np.where(bends, bent.slope @ across[:, None], linear @ across[:, None, 0::3]))
        units = np.array([[[1.0, 0], [0, 0]], [[0, 0], [0, 1]], [[0, 1], [1, 0]]])
        matrices = np.zeros((len(back), *across.shape[2:] * 2))
        for unit, force in zip(units, self.carried[some].T, strict=True):
            per_force = np.sum([element.energy(slope, unit[None]) for slope in slopes], axis=0)
            matrices += force[:, None, None] * per_force[back]
        return matrices

    @cached_property
    def tributary(self) -> Array:
        """(n, k): each corner's share of the area."""
        kinds, back = np.unique(self.kind, return_inverse=True)
        element = mapped(self.corners[kinds, :, :2])
        return (element.areas @ element.parent.corners)[back]

    @property
    def thickness(self) -> Array:
        return self.laminae.thickness[self.section]

    @property
    def is_level(self) -> Mask:
        return np.hypot(self.axes[:, 2, 0], self.axes[:, 2, 1]) < LEVEL

    def mass(self) -> Array:
        return (self.laminae.own_mass + self.laminae.added_mass)[self.section, None] * self.tributary

    def has_weight(self) -> bool:
        return bool(self.laminae.own_mass[self.section].any())

    def loads(self, case: LoadCase, gravity: float) -> tuple[Array, Array]:
        per_area = np.zeros((len(self.names), 3))
        if case.shells:
            loaded = [index for index, name in enumerate(self.names) if name in case.shells]
            loads = [case.shells[self.names[index]] for index in loaded]
            given = np.array([(one.wx, one.wy, one.wz, one.pressure) for one in loads], dtype=float).reshape(-1, 4)
            per_area[loaded] = given[:, :3] - given[:, 3:] * self.axes[loaded, 2]
        per_area[:, 2] -= case.self_weight * gravity * self.laminae.own_mass[self.section]
        nodal = np.zeros((*self.nodes.shape, 6))
        nodal[:, :, :3] = self.tributary[:, :, None] * per_area[:, None]
        return nodal.reshape(self.dofs.shape), np.zeros((len(self.names), len(FORCES)))

    def stresses(self) -> Array:
        """(n, 9, 6): STRESSES on each of FACES, from the forces and moments."""
        t = self.thickness[:, None, None]
        return np.kron([[1, 0]] * 3, np.eye(3)) / t + np.kron([[0, -6], [0, 0], [0, 6]], np.eye(3)) / t**2

    def _membrane(self, kinds: Index) -> Membrane:
        section = self.section[kinds]
        rigidity, nu = self.laminae.membrane[section], self.laminae.nu[section]
        return membrane(self.corners[kinds, :, :2], rigidity, self.bow[kinds], self.rectangular[kinds], nu)

    def _plate(self, kinds: Index) -> tuple[Mapped, Plate]:
        element = mapped(self.corners[kinds, :, :2])
        return element, plate(element, self.laminae.shear_length[self.section[kinds]])

    def _to_local(self, kinds: Index) -> tuple[Array, Array]:
        """(n, 3k, 6k) twice: the membrane's and the plate's DOFs. Rigid arms reach a warped shell's mean plane."""
        corners = self.nodes.shape[1]
        turn = np.zeros((len(kinds), 1, 6, 6))
        turn[:, 0, :3, :3] = turn[:, 0, 3:, 3:] = self.axes[kinds]
        each = rigid_motion(self.corners[kinds] * [0, 0, -1]) @ turn
        whole = np.einsum("nkij,kl->nkilj", each, np.eye(corners))
        shape = (len(kinds), 3 * corners, 6 * corners)
        return whole[:, :, _IN_PLANE].reshape(shape), whole[:, :, _OUT_OF_PLANE].reshape(shape)


def shell_families(
    model: CheckedModel, number: dict[str, int], xyz: Array, grounded: Mask, tolerance: float, log: Log
) -> tuple[Shells, Shells]:
    """The quadrilaterals and the triangles."""
    shells = model.plain.shells
    sections = {name: one for name, one in model.plain.sections.items() if isinstance(one, ShellSection)}
    order = {name: index for index, name in enumerate(sections)}
    laminae = _laminae(model, list(sections.values()))
    upright_only = np.array([one.factors.vertical != one.factors.horizontal for one in sections.values()], dtype=bool)
    both = []
    for corners in (4, 3):
        names = [name for name, shell in shells.items() if len(shell.nodes) == corners]
        nodes = np.array([number[node] for name in names for node in shells[name].nodes], dtype=np.intp)
        both.append(Facets.of(names, nodes.reshape(-1, corners), xyz, tolerance, log))
    quad_bows, triangle_bows, rectangular = bows(both[0], both[1], xyz, grounded)

    def family(facets: Facets, bow: Array, rectangular: Mask) -> Shells:
        names, count = facets.names, len(facets.names)
        section = np.array([order[shells[name].section] for name in names], dtype=np.intp)
        shape = np.round((xyz[facets.nodes[:, 1:]] - xyz[facets.nodes[:, :1]]) / (1e-7 * tolerance))
        first, back = distinct_rows(np.column_stack([*np.moveaxis(shape, 1, 0), bow, rectangular, section]))
        made = Shells(
            *(names, facets.nodes, facets.axes, facets.corners, bow, rectangular, section, laminae),
            kind=first[back],
            carried=np.zeros((count, 3)),
        )
        if (lying := made.is_level & upright_only[section]).any():
            problem = 'it lies level, but its section has a "vertical" or "horizontal" factor. Use "membrane".'
            raise InputError(problem, "shells", names[lying.argmax()], "section")
        return made

    return family(both[0], quad_bows, rectangular), family(both[1], triangle_bows, np.zeros(len(triangle_bows), bool))


def _laminae(model: CheckedModel, sections: list[ShellSection]) -> Laminae:
    rows = []
    for section in sections:
        material, f = model.plain.materials[section.material], section.factors
        factors = (f.membrane * f.horizontal, f.membrane * f.vertical, f.membrane * f.shear, f.bending)
        rows.append((material.E, material.nu, material.density, section.thickness, section.added_mass, *factors))
    table = np.array(rows, dtype=float).reshape(-1, 9)
    E, nu, density, t, added = table[:, :5].T
    elastic = np.zeros((len(rows), 3, 3))
    elastic[:, 0, 0] = elastic[:, 1, 1] = 1
    elastic[:, 0, 1] = elastic[:, 1, 0] = nu
    elastic[:, 2, 2] = (1 - nu) / 2
    elastic *= (E / (1 - nu**2))[:, None, None]
    # Scaled on both sides, so that each factor scales its own modulus and the matrix stays positive.
    root, bending = np.sqrt(table[:, 5:8]), table[:, 8]
    return Laminae(
        membrane=t[:, None, None] * root[:, :, None] * elastic * root[:, None, :],
        bending=(bending * t**3 / 12)[:, None, None] * elastic,
        shear=bending * t * elastic[:, 2, 2] / 1.2,
        shear_length=t * np.sqrt(2.4 / (1 - nu)),
        nu=nu,
        thickness=t,
        own_mass=density * t,
        added_mass=added,
    )
