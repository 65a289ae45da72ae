"""The modal participation factors and the missing mass for the motion of each support group."""

from __future__ import annotations

from typing import NamedTuple

import numpy as np

from femrs.analysis.accidental_torsion import MassShift
from femrs.analysis.modal import ModalAnalysis
from femrs.common.arrays import Array, divide_safely

_NEGLIGIBLE_MASS = 1e-3  # as a fraction of the most that any group moves


class GroupParticipation(NamedTuple):
    """How the motion of each support group excites the modes of one mass position."""

    factors: Array  # (modes, groups, 3)
    residuals: Array  # (states, 3·groups): the static response of the missing mass, under unit accelerations
    mass_ratios: Array  # (groups, 3): the fraction of the mass that the group moves which the modes capture


def compute_group_participation(influence: Array, modal: ModalAnalysis, shift: MassShift) -> GroupParticipation:
    """Return the participation for the influence vectors (states, 3·groups), in one mass position."""
    system = modal.system
    inertia = modal.get_inertia(shift)
    modes = modal.solve_modes(shift)
    dof_count = system.structure.size
    shapes = modes.states[:dof_count]
    inertia_forces = inertia.matrix @ influence[:dof_count]
    factors = shapes.T @ inertia_forces
    # Only the mass on unrestrained DOFs counts. In these coordinates its matrix is the identity.
    mass_coordinates = inertia.root.inverse @ (system.T.T @ inertia_forces)
    missing_forces = inertia.compute_forces(mass_coordinates) - inertia.matrix @ (shapes @ factors)
    total_mass = (mass_coordinates**2).sum(axis=0)
    # A group that moves almost no mass cannot miss any that matters, so its ratio is taken as 1.
    significant_mass = np.where(total_mass > _NEGLIGIBLE_MASS * total_mass.max(), total_mass, 0)
    return GroupParticipation(
        factors=factors.reshape(len(modes.omega), -1, 3),
        residuals=modal.recovery.build_states(system.solve_displacements(missing_forces), missing_forces),
        mass_ratios=divide_safely((factors**2).sum(axis=0), significant_mass, otherwise=1.0).reshape(-1, 3),
    )


def find_lowest_participation(
    participations: list[GroupParticipation], groups: list[str], axes: list[int]
) -> dict[str, float]:
    """Return the lowest mass ratio of any group along these axes, in the form that `warn_if_low_participation` takes.

    It needs its own check, because multi-support excitation excites modes that uniform ground motion does not.
    """
    ratios = np.min([participation.mass_ratios for participation in participations], axis=0)[:, axes]
    group, axis = np.unravel_index(ratios.argmin(), ratios.shape)
    return {f'of the mass that group "{groups[group]}" moves along {"XYZ"[axes[axis]]}': float(ratios.min())}
