"""The shell families. Their matrices are formed on demand, and only once for each set of identical shells."""

from __future__ import annotations

from collections.abc import Callable
from dataclasses import dataclass, replace
from functools import cached_property
from typing import Self

import numpy as np

from femrs.common.arrays import (
    Array,
    Index,
    Mask,
    Sparse,
    build_rigid_transform,
    find_distinct_rows,
    make_read_only,
    stack_blocks,
)
from femrs.common.cache import CACHE
from femrs.common.messages import InputError, Log
from femrs.common.result_tables import SHELLS, STRESSES
from femrs.fe.elements.base import ALL, ElementFamily, Selection
from femrs.fe.elements.shell.membrane import Membrane, compute_membrane
from femrs.fe.elements.shell.plate import PlateStrains, compute_mean_shear, compute_plate_strains
from femrs.fe.elements.shell.shape_functions import MappedElements, map_elements
from femrs.fe.elements.shell.surfaces import MAX_LEVEL_TILT, Facets, choose_edge_bows
from femrs.inputs.reference_checks import CheckedModel
from femrs.inputs.schema.core import LoadCase, ShellSection

_MEMBRANE_DOFS = [0, 1, 5]
_PLATE_DOFS = [2, 3, 4]
# The membrane force tensor for a unit F11, F22 and F12.
_UNIT_FORCES = np.array([[[1.0, 0], [0, 0]], [[0, 0], [0, 1]], [[0, 1], [1, 0]]])


@dataclass(frozen=True, eq=False)
class ShellProperties:
    """The properties of s shell sections, with the stiffness modifiers applied."""

    membrane: Array  # (s, 3, 3): force per width, per unit strain
    bending: Array  # (s, 3, 3): moment per width, per unit curvature
    shear: Array  # the transverse shear rigidity; zero for a section that has no bending stiffness
    shear_length: Array  # the square root of 12·D over the transverse shear rigidity
    nu: Array
    thickness: Array
    own_mass: Array  # per area, from the density
    added_mass: Array  # per area; it has no weight


@dataclass(frozen=True, eq=False)
class Shells(ElementFamily):
    """The quadrilateral shells, or the triangular shells."""

    table = SHELLS.name
    names: list[str]
    nodes: Index
    axes: Array  # (n, 3, 3): the rows are axis 1, axis 2 and the normal
    corners: Array  # (n, k, 3), in those axes
    bow: Array  # (n, k): see the module `membrane`
    rectangular: Mask  # whether the shell lies in a surface made only of rectangles
    section: Index  # each shell's row in `properties`
    properties: ShellProperties
    kind: Index  # for each shell, the first shell that is identical to it
    initial_forces: Array  # (n, 3): the F11, F22 and F12 that cause geometric stiffness

    def compute_stiffness(self, selection: Selection = ALL) -> Array:
        """Return the elastic stiffness matrices, shape (n, 6k, 6k)."""
        matrices, inverse = self._reuse(self._compute_stiffness_of_kinds, selection)
        return matrices[inverse]

    def _compute_stiffness_of_kinds(self, kinds: Index) -> Array:
        element, strains = self._compute_plate(kinds)
        section = self.section[kinds]
        plate = element.integrate_stiffness(strains.curvature, self.properties.bending[section])
        plate += element.integrate_stiffness(strains.shear, self.properties.shear[section, None, None] * np.eye(2))
        membrane = self._compute_membrane(kinds).stiffness
        to_membrane, to_plate = self._compute_transformations(kinds)
        return to_membrane.mT @ membrane @ to_membrane + to_plate.mT @ plate @ to_plate

    def compute_recovery(self, selection: Selection = ALL) -> Array:
        """Return the matrices (n, 8, 6k) that give the mean forces and moments per width from the displacements."""
        matrices, inverse = self._reuse(self._compute_recovery_of_kinds, selection)
        return matrices[inverse]

    def _compute_recovery_of_kinds(self, kinds: Index) -> Array:
        element, strains = self._compute_plate(kinds)
        section = self.section[kinds]
        to_membrane, to_plate = self._compute_transformations(kinds)
        forces = self.properties.membrane[section] @ self._compute_membrane(kinds).mean_strain @ to_membrane
        # A positive moment puts the bottom face in tension, as in a sagging slab.
        moments = -self.properties.bending[section] @ element.average(strains.curvature) @ to_plate
        mean_shear = compute_mean_shear(element, strains, self.properties.shear_length[section])
        shears = self.properties.shear[section, None, None] * mean_shear @ to_plate
        return np.concatenate([forces, moments, shears], axis=1)

    def build_derived_rows(self, rows: Sparse) -> dict[str, Sparse]:
        """Return the rows of the stresses on the top, middle and bottom faces: F/t - 6M/t², F/t and F/t + 6M/t²."""
        t = self.thickness[:, None, None]
        to_stresses = np.kron([[1, 0]] * 3, np.eye(3)) / t + np.kron([[0, -6], [0, 0], [0, 6]], np.eye(3)) / t**2
        forces_and_moments = self.result_count * np.arange(len(self.names))[:, None] + np.arange(6)
        return {STRESSES.name: stack_blocks(to_stresses, forces_and_moments, rows.shape[0]) @ rows}

    def with_initial_forces(self, results: Array) -> Self:
        """Return the shells carrying the membrane forces of these results."""
        return replace(self, initial_forces=results[:, :3])

    def compute_geometric_stiffness(self, selection: Selection = ALL) -> Array:
        """Return the matrices (n, 6k, 6k) of the energy ½·∫∇uᵀF∇u, summed over the three translations u."""
        per_force, inverse = self._reuse(self._compute_geometric_stiffness_of_kinds, selection)
        size = per_force.shape[-1]
        columns = 3 * inverse[:, None] + np.arange(3)
        forces = stack_blocks(self.initial_forces[selection][:, None], columns, 3 * len(per_force))
        return (forces @ per_force.reshape(-1, size * size)).reshape(-1, size, size)

    def _compute_geometric_stiffness_of_kinds(self, kinds: Index) -> Array:
        """Return the matrices (kinds, 3, 6k, 6k) for a unit F11, F22 and F12."""
        element, strains = self._compute_plate(kinds)
        to_membrane, to_plate = self._compute_transformations(kinds)
        linear = element.inverse_jacobian @ element.parent.d_corners
        can_bend = self.properties.shear[self.section[kinds], None, None, None] > 0
        gradients = [
            linear @ to_membrane[:, None, 0::3],
            linear @ to_membrane[:, None, 1::3],
            np.where(can_bend, strains.slope @ to_plate[:, None], linear @ to_plate[:, None, 0::3]),
        ]
        size = to_plate.shape[2]
        per_force = np.zeros((len(kinds), 3, size, size))
        for component, unit in enumerate(_UNIT_FORCES):
            for gradient in gradients:
                per_force[:, component] += element.integrate_stiffness(gradient, unit[None])
        return per_force

    @cached_property
    def tributary(self) -> Array:
        """The tributary area of each corner, shape (n, k)."""
        kinds, inverse = np.unique(self.kind, return_inverse=True)
        element = map_elements(self.corners[kinds, :, :2])
        return (element.areas @ element.parent.corners)[inverse]

    @property
    def thickness(self) -> Array:
        """The thickness of each shell."""
        return self.properties.thickness[self.section]

    @property
    def is_level(self) -> Mask:
        """Whether each shell is horizontal."""
        return np.hypot(self.axes[:, 2, 0], self.axes[:, 2, 1]) < MAX_LEVEL_TILT

    def compute_mass(self) -> Array:
        """Return each shell's own and added mass, lumped by tributary area, shape (n, k)."""
        return (self.properties.own_mass + self.properties.added_mass)[self.section, None] * self.tributary

    def has_weight(self) -> bool:
        """Return whether any shell has a density. Added mass has no weight."""
        return bool(self.properties.own_mass[self.section].any())

    def compute_loads(self, case: LoadCase, gravity: float) -> tuple[Array, Array]:
        """Return the nodal loads (n, 6k) of area loads and self weight by tributary area, and zero fixed-end forces."""
        per_area = np.zeros((len(self.names), 3))
        if case.shells:
            loaded = [index for index, name in enumerate(self.names) if name in case.shells]
            loads = [case.shells[self.names[index]] for index in loaded]
            values = np.array([(load.wx, load.wy, load.wz, load.pressure) for load in loads], dtype=float)
            values = values.reshape(-1, 4)
            per_area[loaded] = values[:, :3] - values[:, 3:] * self.axes[loaded, 2]
        per_area[:, 2] -= case.self_weight * gravity * self.properties.own_mass[self.section]
        nodal = np.zeros((*self.nodes.shape, 6))
        nodal[:, :, :3] = self.tributary[:, :, None] * per_area[:, None]
        return nodal.reshape(self.dofs.shape), np.zeros((len(self.names), self.result_count))

    def _reuse(self, compute_of_kinds: Callable[[Index], Array], selection: Selection) -> tuple[Array, Index]:
        """Return the matrices of the kinds among these shells, and each shell's row in them.

        They come from an earlier call if it had the same shapes and sections.
        """
        kinds, inverse = np.unique(self.kind[selection], return_inverse=True)
        shapes = [array[kinds] for array in (self.axes, self.corners, self.bow, self.rectangular)]
        properties = [array[self.section[kinds]] for array in vars(self.properties).values()]
        name = f"shells {compute_of_kinds.__name__}"
        matrices = CACHE.reuse(name, (shapes, properties), lambda: compute_of_kinds(kinds), lambda value: value.nbytes)
        make_read_only(matrices)
        return matrices, inverse

    def _compute_membrane(self, kinds: Index) -> Membrane:
        section = self.section[kinds]
        return compute_membrane(
            self.corners[kinds, :, :2],
            self.properties.membrane[section],
            self.bow[kinds],
            self.rectangular[kinds],
            self.properties.nu[section],
        )

    def _compute_plate(self, kinds: Index) -> tuple[MappedElements, PlateStrains]:
        element = map_elements(self.corners[kinds, :, :2])
        return element, compute_plate_strains(element, self.properties.shear_length[self.section[kinds]])

    def _compute_transformations(self, kinds: Index) -> tuple[Array, Array]:
        """Return the matrices (n, 3k, 6k) from global displacements to the membrane's DOFs and to the plate's DOFs.

        Rigid offsets connect the nodes of a warped shell to its mean plane.
        """
        corner_count = self.nodes.shape[1]
        rotation = np.zeros((len(kinds), 1, 6, 6))
        rotation[:, 0, :3, :3] = rotation[:, 0, 3:, 3:] = self.axes[kinds]
        by_corner = build_rigid_transform(self.corners[kinds] * [0, 0, -1]) @ rotation
        block_diagonal = np.einsum("nkij,kl->nkilj", by_corner, np.eye(corner_count))
        shape = (len(kinds), 3 * corner_count, 6 * corner_count)
        return block_diagonal[:, :, _MEMBRANE_DOFS].reshape(shape), block_diagonal[:, :, _PLATE_DOFS].reshape(shape)


def build_shell_families(
    model: CheckedModel, node_index: dict[str, int], xyz: Array, grounded: Mask, tolerance: float, log: Log
) -> tuple[Shells, Shells]:
    """Return the model's quadrilaterals and its triangles."""
    shells = model.plain.shells
    sections = {name: section for name, section in model.plain.sections.items() if isinstance(section, ShellSection)}
    section_index = {name: index for index, name in enumerate(sections)}
    properties = _compute_properties(model, list(sections.values()))
    is_for_walls = np.array(
        [section.factors.vertical != section.factors.horizontal for section in sections.values()], dtype=bool
    )

    def build_facets(corner_count: int) -> Facets:
        names = [name for name, shell in shells.items() if len(shell.nodes) == corner_count]
        nodes = np.array([node_index[node] for name in names for node in shells[name].nodes], dtype=np.intp)
        return Facets.from_nodes(names, nodes.reshape(-1, corner_count), xyz, tolerance, log)

    def build_family(facets: Facets, bow: Array, rectangular: Mask) -> Shells:
        names = facets.names
        section = np.array([section_index[shells[name].section] for name in names], dtype=np.intp)
        shape = np.round((xyz[facets.nodes[:, 1:]] - xyz[facets.nodes[:, :1]]) / (1e-7 * tolerance))
        first, inverse = find_distinct_rows(np.column_stack([*np.moveaxis(shape, 1, 0), bow, rectangular, section]))
        family = Shells(
            names=names,
            nodes=facets.nodes,
            axes=facets.axes,
            corners=facets.corners,
            bow=bow,
            rectangular=rectangular,
            section=section,
            properties=properties,
            kind=first[inverse],
            initial_forces=np.zeros((len(names), 3)),
        )
        is_invalid = family.is_level & is_for_walls[section]
        if is_invalid.any():
            problem = 'the shell lies level, but its section has a "vertical" or "horizontal" factor. Use "membrane".'
            raise InputError(problem, "shells", names[is_invalid.argmax()], "section")
        return family

    quads = build_facets(4)
    triangles = build_facets(3)
    quad_bows, triangle_bows, rectangular = choose_edge_bows(quads, triangles, xyz, grounded)
    return (
        build_family(quads, quad_bows, rectangular),
        build_family(triangles, triangle_bows, np.zeros(len(triangle_bows), dtype=bool)),
    )


def _compute_properties(model: CheckedModel, sections: list[ShellSection]) -> ShellProperties:
    """Return the rigidities of isotropic sections in plane stress, with a shear correction factor of 5/6."""
    rows = []
    for section in sections:
        material = model.plain.materials[section.material]
        factors = section.factors
        in_plane = [factors.membrane * factor for factor in (factors.horizontal, factors.vertical, factors.shear)]
        rows.append(
            (
                material.E,
                material.nu,
                material.density,
                section.thickness,
                section.added_mass,
                *in_plane,
                factors.bending,
            )
        )
    table = np.array(rows, dtype=float).reshape(-1, 9)
    E, nu, density, t, added_mass = table[:, :5].T
    elastic = np.zeros((len(rows), 3, 3))
    elastic[:, 0, 0] = elastic[:, 1, 1] = 1
    elastic[:, 0, 1] = elastic[:, 1, 0] = nu
    elastic[:, 2, 2] = (1 - nu) / 2
    elastic *= (E / (1 - nu**2))[:, None, None]
    # Scaling both sides by the square roots lets each modifier scale its own modulus, and keeps the matrix positive.
    root = np.sqrt(table[:, 5:8])
    bending_modifier = table[:, 8]
    return ShellProperties(
        membrane=t[:, None, None] * root[:, :, None] * elastic * root[:, None, :],
        bending=(bending_modifier * t**3 / 12)[:, None, None] * elastic,
        shear=bending_modifier * t * elastic[:, 2, 2] / 1.2,
        shear_length=t * np.sqrt(2.4 / (1 - nu)),
        nu=nu,
        thickness=t,
        own_mass=density * t,
        added_mass=added_mass,
    )
