"""Accidental torsion by mass shifts. A *mass position* is one accidental-eccentricity case, or the unshifted mass."""

from __future__ import annotations

from typing import NamedTuple

import numpy as np

from femrs.common.arrays import Array, Sparse, build_diagonal, build_plan_transform, project_matrix, stack_blocks
from femrs.common.messages import InputError, Log, Place, format_list
from femrs.fe.structure import Structure
from femrs.inputs.schema.core import Response
from femrs.inputs.schema.histories import History

DEFAULT_ECCENTRICITY = 0.05
_MIN_FLOOR_MASS_FRACTION = 0.8  # of the lateral mass; with less on the floors, the shifts give a warning
_MAX_NEWTON_ITERATIONS = 40


class MassShift(NamedTuple):
    """A mass position: its name, and how far every floor's mass moves, as fractions of that floor's size."""

    name: str
    x: float
    y: float


CENTERED = MassShift("centered", 0.0, 0.0)


def list_shifts(case: Response | History) -> list[MassShift]:
    """Return the mass positions of a response or a history, with the centered one first."""
    if case.accidental_torsion == "none":
        return [CENTERED]
    return build_shifts(DEFAULT_ECCENTRICITY if case.eccentricity is None else float(case.eccentricity))


def build_shifts(eccentricity: float) -> list[MassShift]:
    """Return the centered mass position and the four with this accidental eccentricity."""
    return [
        CENTERED,
        MassShift("+x", eccentricity, 0),
        MassShift("-x", -eccentricity, 0),
        MassShift("+y", 0, eccentricity),
        MassShift("-y", 0, -eccentricity),
    ]


def describe_shifts(case: Response | History) -> str:
    """Return the accidental torsion of a case in a few words."""
    shifts = list_shifts(case)
    return f"mass shifts of {100 * shifts[1].x:g} %" if len(shifts) > 1 else "no accidental torsion"


def assemble_shifted_mass(structure: Structure, shift: MassShift) -> Sparse:
    """Return the mass matrix on all DOFs, in one mass position.

    The mass of a rigid diaphragm moves as one body. That of a semi-rigid diaphragm is redistributed among its nodes.
    """
    if shift == CENTERED:
        return build_diagonal(structure.mass)
    floors = structure.floors
    distances = floors.size * [shift.x, shift.y]
    nodal_mass = structure.mass if floors.rigid.all() else _redistribute_nodal_mass(structure, distances)
    offset = build_plan_transform(distances * floors.rigid[:, None])
    change = offset.mT @ structure.floor_mass @ offset - structure.floor_mass
    floor_motion = structure.floor_motion
    floor_dof_count = floor_motion.shape[0]
    return build_diagonal(nodal_mass) + project_matrix(
        stack_blocks(change, np.arange(floor_dof_count), floor_dof_count), floor_motion
    )


def _redistribute_nodal_mass(structure: Structure, distances: Array) -> Array:
    """Return nodal masses that move the center of mass of each semi-rigid floor by `distances` (floors, 2).

    Each floor keeps its total mass and, if possible, its moment of inertia.
    """
    floors = structure.floors
    mass = structure.mass.copy()
    for floor in np.flatnonzero(~floors.rigid):
        for dof in (0, 1):
            nodes = np.flatnonzero((floors.of_point == floor) & (mass[:, dof] > 0))
            if not len(nodes):
                continue
            total = mass[nodes, dof].sum()
            fractions = mass[nodes, dof] / total
            floor_size = floors.size[floor].max()
            xy = structure.xyz[nodes, :2] / floor_size
            old_arms = xy - fractions @ xy
            new_arms = old_arms - distances[floor] / floor_size
            # These three have a weighted mean of zero once the center has moved and the inertia is unchanged.
            inertia_change = (new_arms**2).sum(axis=1) - fractions @ (old_arms**2).sum(axis=1)
            new_fractions = _reweight(fractions, np.column_stack([new_arms, inertia_change]))
            if new_fractions is None:
                new_fractions = _reweight(fractions, new_arms)
            if new_fractions is None:
                name = floors.names[floor]
                problem = f'the mass of floor "{name}" lies too close together to be shifted that far.'
                raise InputError(f"{problem} Spread the mass, or make the floor rigid.", "diaphragms", name)
            mass[nodes, dof] = total * new_fractions
    return mass


def _reweight(weights: Array, constraints: Array) -> Array | None:
    """Return the nearest weights under which each column of `constraints` has a mean of zero, or None if none exist.

    Each weight is multiplied by an exponential, so none becomes negative. A damped Newton's method finds the exponents.
    """
    multipliers = np.zeros(constraints.shape[1])
    for _ in range(_MAX_NEWTON_ITERATIONS):
        exponents = constraints @ multipliers
        new_weights = weights * np.exp(exponents - exponents.max())
        new_weights /= new_weights.sum()
        mean = new_weights @ constraints
        if abs(mean).max() < 1e-13:
            return new_weights
        covariance = (constraints - mean).T * new_weights @ (constraints - mean)
        step = np.linalg.lstsq(covariance, mean, rcond=1e-10)[0]
        multipliers -= step / max(1, abs(constraints @ step).max() / 2)
    return None


def check_shifts(structure: Structure, place: Place, log: Log) -> None:
    """Raise InputError if the floors' mass cannot be shifted, and warn if only some of the mass can."""
    floors = structure.floors
    mass = structure.floor_mass[:, [0, 1], [0, 1]].max(axis=1)
    if not mass.any():
        hint = "Give the floors their mass." if place == ("code",) else 'Add [diaphragms], or set it to "none".'
        raise InputError(f"there is no floor with mass to shift. {hint}", *place)
    has_no_width = (floors.size <= structure.tolerance) & (mass > 0)[:, None]
    is_point = has_no_width.all(axis=1)
    if is_point.any():
        problem = "the floor has no extent, so its mass cannot be shifted by a fraction of it. Give size = [Dx, Dy]."
        raise InputError(problem, "diaphragms", floors.names[is_point.argmax()])
    if has_no_width.any():
        names = format_list(floors.names[floor] for floor in np.flatnonzero(has_no_width.any(axis=1)))
        log.warn(f"The nodes of {names} lie on one line, so the mass shifts only along it. Give size = [Dx, Dy].")
    if mass.sum() < _MIN_FLOOR_MASS_FRACTION * structure.lateral_mass:
        fraction = mass.sum() / structure.lateral_mass
        log.warn(f"Only {fraction:.0%} of the lateral mass lies on floors, and the rest is not shifted.")
