"""Chains with dashpots, and their whole equations."""

import numpy as np
from scipy import linalg

import femrs
from tests.analysis.time_history import support


def chain(masses, springs, dashpots=(), **keys):
    data = support.chain(masses, springs, **keys).to_dict()
    for level, c in enumerate(dashpots, 1):
        data["springs"][str(level)] |= {"c": {"ux": c}} if c else {}
    return femrs.Model.from_dict(data)


def chain_matrices(masses, springs, dashpots=0):
    racking = np.eye(len(masses)) - np.eye(len(masses), k=-1)
    return np.diag(masses) * 1.0, racking.T * dashpots @ racking, racking.T * springs @ racking


def roots_of(mass, damping, stiffness):
    """The oscillating roots, and the rates of the others, each in rising size."""
    mass, unit = np.array(mass), np.eye(len(mass))
    found = linalg.eigvals(np.block([[0 * unit, unit], [-stiffness, -damping]]), linalg.block_diag(unit, mass))
    found = np.array(sorted(found[np.isfinite(found)], key=abs))
    return found[found.imag > 0], -found[found.imag == 0].real


def state_space(mass, damping, stiffness):
    """Rates of the displacements and velocities, and their input from the ground's acceleration."""
    count, inverse = len(mass), np.linalg.inv(mass)
    rates = np.block([[np.zeros((count, count)), np.eye(count)], [-inverse @ stiffness, -inverse @ damping]])
    return rates, np.repeat([[0], [-1.0]], count, axis=0)
