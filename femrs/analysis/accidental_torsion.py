"""Accidental torsion: every floor's mass moved in plan."""

from __future__ import annotations

from typing import NamedTuple

import numpy as np

from femrs.common.arrays import Array, Sparse, diagonal, plan_motion, projected, stacked
from femrs.common.messages import InputError, Log, Place, listed
from femrs.fe.structure import Structure
from femrs.inputs.schema.core import Response
from femrs.inputs.schema.histories import History

USUAL_ECCENTRICITY = 0.05


class Shift(NamedTuple):
    name: str
    x: float  # as shares of each floor's size
    y: float


CENTERED = Shift("centered", 0.0, 0.0)


def shifts_of(response: Response | History) -> list[Shift]:
    if response.accidental_torsion == "none":
        return [CENTERED]
    return around(USUAL_ECCENTRICITY if response.eccentricity is None else float(response.eccentricity))


def around(e: float) -> list[Shift]:
    return [CENTERED, Shift("+x", e, 0), Shift("-x", -e, 0), Shift("+y", 0, e), Shift("-y", 0, -e)]


def shifted_mass(structure: Structure, shift: Shift) -> Sparse:
    mass = diagonal(structure.mass)
    if shift == CENTERED:
        return mass
    floors = structure.floors
    distances = floors.size * [shift.x, shift.y]
    if not floors.rigid.all():
        mass = diagonal(_tilted(structure, distances))
    move = plan_motion(distances * floors.rigid[:, None])
    change = move.mT @ structure.floor_mass @ move - structure.floor_mass
    motion = structure.floor_motion
    return mass + projected(stacked(change, np.arange(motion.shape[0]), motion.shape[0]), motion)


def _tilted(structure: Structure, distances: Array) -> Array:
    """Nodal masses that move each meshed floor's center of mass, keeping its total and, if they can, its inertia."""
    floors, mass = structure.floors, structure.mass.copy()
    for floor in np.flatnonzero(~floors.rigid):
        for dof in (0, 1):
            nodes = np.flatnonzero((floors.of_point == floor) & (mass[:, dof] > 0))
            if not len(nodes):
                continue
            total, reach = mass[nodes, dof].sum(), floors.size[floor].max()
            shares, plan = mass[nodes, dof] / total, structure.xyz[nodes, :2] / reach
            before = plan - shares @ plan
            after = before - distances[floor] / reach
            # All three have a mean of zero once the center has moved and the inertia about it is as before.
            errors = np.column_stack([after, (after**2).sum(axis=1) - shares @ (before**2).sum(axis=1)])
            moved = _reweighted(shares, errors)
            moved = _reweighted(shares, after) if moved is None else moved
            if moved is None:
                problem = "its mass lies too close together to be shifted that far. Spread it, or make the floor rigid."
                raise InputError(f'floor "{floors.names[floor]}": {problem}', "diaphragms", floors.names[floor])
            mass[nodes, dof] = total * moved
    return mass


def _reweighted(shares: Array, errors: Array) -> Array | None:
    """The nearest shares under which `errors` average zero: each times an exponential, so none turns negative."""
    tilt = np.zeros(errors.shape[1])
    for _ in range(40):
        exponent = errors @ tilt
        moved = shares * np.exp(exponent - exponent.max())
        moved /= moved.sum()
        mean = moved @ errors
        if abs(mean).max() < 1e-13:
            return moved
        spread = (errors - mean).T * moved @ (errors - mean)
        step = np.linalg.lstsq(spread, mean, rcond=1e-10)[0]
        tilt -= step / max(1, abs(errors @ step).max() / 2)
    return None


def check_shifts(structure: Structure, place: Place, log: Log) -> None:
    floors = structure.floors
    mass = structure.floor_mass[:, [0, 1], [0, 1]].max(axis=1)
    if not mass.any():
        mend = "Give the floors their mass." if place == ("code",) else 'Add [diaphragms], or set it to "none".'
        raise InputError(f"there is no floor with mass to shift. {mend}", *place)
    flat = (floors.size <= structure.tolerance) & (mass > 0)[:, None]
    if flat.all(axis=1).any():
        problem = "the floor has no extent, so its mass cannot be shifted by a share of it. Give size = [Dx, Dy]."
        raise InputError(problem, "diaphragms", floors.names[flat.all(axis=1).argmax()])
    if flat.any():
        names = listed(floors.names[floor] for floor in np.flatnonzero(flat.any(axis=1)))
        log.warn(f"The nodes of {names} lie on one line, so the mass shifts only along it. Give size = [Dx, Dy].")
    if mass.sum() < 0.8 * structure.lateral_mass:
        share = mass.sum() / structure.lateral_mass
        log.warn(f"Only {share:.0%} of the lateral mass lies on floors, and the mass shifts move no other.")
