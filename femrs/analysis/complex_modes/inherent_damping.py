"""The structure's inherent damping: the modal damping ratios, except in parts that have a ratio of their own."""

from __future__ import annotations

from functools import partial

import numpy as np

from femrs.analysis.complex_modes.basis import RitzBasis
from femrs.common.arrays import Array, Mask, Sparse, project_matrix, sum_matrices
from femrs.fe.elements.base import ElementFamily, Selection
from femrs.fe.solvers.system import StiffnessSystem
from femrs.fe.structure import Structure
from femrs.inputs.schema.core import PlainModel, Rayleigh

_MIN_TIME_SCALE = 1e-12  # as a fraction of the first mode's 1/ω


class InherentDamping:
    """Builds the damping matrix of the structure without its dampers, in any Ritz basis."""

    def __init__(self, model: PlainModel, system: StiffnessSystem) -> None:
        self._is_rayleigh = isinstance(model.analysis.damping.value, Rayleigh)
        self._stiffness_by_ratio = _assemble_by_damping_ratio(model, system.structure)
        # Leave out the geometric stiffness, so that P-delta does not count as a part of the structure.
        self._elastic_stiffness = system.stiffness - system.geometric if self._stiffness_by_ratio else system.stiffness

    def build_matrix(self, basis: RitzBasis) -> Array:
        """Return the damping matrix (shapes, shapes).

        Each part adds 2·ζ·K/ω, where ω is the geometric mean of the frequencies of the two shapes. The diagonal is
        then that of the modal strain energy method, and the matrix is diagonal if all the ratios are equal.
        """
        time_scales = np.sqrt(basis.mass / basis.stiffness)
        # A shape with no mass must still get the stiffness-proportional part of Rayleigh damping.
        time_scales = np.maximum(time_scales, _MIN_TIME_SCALE * time_scales[0])
        default_ratios = self._extend_modal_ratios(basis, time_scales)
        scale = np.sqrt(2 * time_scales * basis.stiffness)
        if not self._stiffness_by_ratio:
            return np.diag(default_ratios * scale**2)

        # Make the shapes orthonormal in the elastic stiffness, so that the shares of all the parts add up to I.
        shapes = basis.shapes / np.sqrt(basis.stiffness)
        values, vectors = np.linalg.eigh(shapes.T @ (self._elastic_stiffness @ shapes))
        shapes = shapes @ (vectors / np.sqrt(values) @ vectors.T)
        damping = np.zeros((len(scale), len(scale)))
        remainder = np.eye(len(scale))
        for damping_ratio, stiffness in self._stiffness_by_ratio.items():
            share = shapes.T @ (stiffness @ shapes)
            damping = damping + damping_ratio * share
            remainder = remainder - share
        return (
            scale[:, None] * (damping + np.sqrt(default_ratios)[:, None] * remainder * np.sqrt(default_ratios)) * scale
        )

    def _extend_modal_ratios(self, basis: RitzBasis, time_scales: Array) -> Array:
        """Return a damping ratio for every shape. The added shapes take the last mode's, or follow Rayleigh's curve."""
        modes = basis.modes
        count = basis.mode_count
        ratios = np.append(modes.damping, np.full(len(time_scales) - count, modes.damping[-1]))
        if self._is_rayleigh and count > 1:
            terms = np.column_stack([1 / modes.omega, modes.omega])
            mass_coefficient, stiffness_coefficient = np.linalg.lstsq(terms, modes.damping, rcond=None)[0]
            added = time_scales[count:]
            ratios[count:] = np.maximum(mass_coefficient * added + stiffness_coefficient / added, 0)
        return ratios


def _assemble_by_damping_ratio(model: PlainModel, structure: Structure) -> dict[float, Sparse]:
    """Return the stiffness of the parts with each damping ratio that a material or a spring states."""
    by_section = {name: model.materials[section.material].damping for name, section in model.sections.items()}
    stated = [*by_section.values(), *(spring.damping for spring in model.springs.values())]
    damping_ratios = sorted({float(value) for value in stated if value is not None})
    if not damping_ratios:
        return {}
    ratios_by_family = []  # NaN for an element that states none
    for family in structure.families:
        entries = [getattr(model, family.table)[name] for name in family.names]
        ratios = [entry.damping if family.table == "springs" else by_section[entry.section] for entry in entries]
        ratios_by_family.append(np.array(ratios, dtype=float))
    size = structure.to_elements.shape[0]
    stiffness_by_ratio = {}
    for value in damping_ratios:
        matrices = [
            family.assemble(partial(_mask_stiffness, family, ratios_of_family == value), size)
            for family, ratios_of_family in zip(structure.families, ratios_by_family, strict=True)
            if (ratios_of_family == value).any()
        ]
        stiffness_by_ratio[value] = project_matrix(sum_matrices(matrices, (size, size)), structure.to_elements)
    return stiffness_by_ratio


def _mask_stiffness(family: ElementFamily, is_included: Mask, selection: Selection) -> Array:
    """Return the stiffness matrices of the selected elements, with zeros for those that are not included."""
    return np.where(is_included[selection, None, None], family.compute_stiffness(selection), 0)
