"""The structure's own damping: each mode's ratio, but for the parts that have a ratio of their own."""

from __future__ import annotations

from functools import partial

import numpy as np

from femrs.analysis.complex_modes.basis import Basis
from femrs.common.arrays import Array, Mask, Sparse, projected, total
from femrs.fe.elements.base import Elements, Some
from femrs.fe.solvers.system import System
from femrs.inputs.schema.core import PlainModel, Rayleigh

_SOONEST = 1e-12  # of the first mode's time


class OwnDamping:
    def __init__(self, model: PlainModel, system: System) -> None:
        self._is_rayleigh = isinstance(model.analysis.damping.value, Rayleigh)
        by_section = {name: model.materials[one.material].damping for name, one in model.sections.items()}
        self._parts: dict[float, Sparse] = {}
        self._elastic = system.stiffness
        stated = {*by_section.values(), *(spring.damping for spring in model.springs.values())} - {None}
        if not stated:
            return
        structure, ratios = system.structure, []
        for family in structure.families:
            entries = [getattr(model, family.table)[name] for name in family.names]
            own = [one.damping if family.table == "springs" else by_section[one.section] for one in entries]
            ratios.append(np.array(own, dtype=float))
        size = structure.to_elements.shape[0]
        for value in sorted(map(float, stated)):  # type: ignore[arg-type]
            parts = [
                family.assemble(partial(_of_some, family, own == value), size)
                for family, own in zip(structure.families, ratios, strict=True)
                if (own == value).any()
            ]
            self._parts[value] = projected(total(parts, (size, size)), structure.to_elements)
        self._elastic = system.stiffness - system.geometric

    def matrix(self, basis: Basis) -> Array:
        """Each part adds 2·ζ·K/ω, with ω the geometric mean of two shapes'. On the diagonal, that is damping by
        strain energy; and where all the ratios are equal, nothing lies off it."""
        modes, times = basis.modes, np.sqrt(basis.mass / basis.stiffness)
        times = np.maximum(times, _SOONEST * times[0])  # a shape with no mass still has Rayleigh's part on stiffness
        usual = np.append(modes.damping, np.full(len(times) - len(modes.omega), modes.damping[-1]))
        if self._is_rayleigh and len(modes.omega) > 1:
            both = np.column_stack([1 / modes.omega, modes.omega])
            on_mass, on_stiffness = np.linalg.lstsq(both, modes.damping, rcond=None)[0]
            added = times[len(modes.omega) :]
            usual[len(modes.omega) :] = np.maximum(on_mass * added + on_stiffness / added, 0)
        size = np.sqrt(2 * times * basis.stiffness)
        if not self._parts:
            return np.diag(usual * size**2)
        # As shares of the elastic stiffness, so that P-delta does not count as a part.
        shapes = basis.shapes / np.sqrt(basis.stiffness)
        values, vectors = np.linalg.eigh(shapes.T @ (self._elastic @ shapes))
        shapes = shapes @ (vectors / np.sqrt(values) @ vectors.T)
        damping, rest = np.zeros((len(size), len(size))), np.eye(len(size))
        for value, stiffness in self._parts.items():
            share = shapes.T @ (stiffness @ shapes)
            damping, rest = damping + value * share, rest - share
        return size[:, None] * (damping + np.sqrt(usual)[:, None] * rest * np.sqrt(usual)) * size


def _of_some(family: Elements, chosen: Mask, some: Some) -> Array:
    return family.stiffness(some) * chosen[some, None, None]
