"""How the peaks of oscillators on different groups of supports go together, from cross-spectral densities.

Each group has one *term* for each mode, then one for the ground's displacement and one for its acceleration.
"""

from __future__ import annotations

import numpy as np
from scipy import linalg

from femrs.analysis.response_spectrum.accelerations import accelerations
from femrs.common.arrays import Array, ratio
from femrs.common.messages import Log
from femrs.ground_motion.psd import density_for, expected_spectrum
from femrs.ground_motion.response_spectrum import spaced
from femrs.inputs.schema.support_groups import Coherency
from femrs.inputs.spectra import Curves

Density = tuple[Array, Array]  # rising frequencies in Hz, and the acceleration's power at them

_SHORTEST, _LONGEST = 0.02, 10.0  # periods at which a density is fitted, in seconds
_LEAST_DAMPING = 0.002  # for the grid to resolve
_LINES = 4000  # of the grid, at a time


def density_of(curves: Curves, scale: float, displacement: float, duration: float, first_period: float) -> Density:
    """The spectrum's, less so much of its slowest motion that the ground's mean peak is `displacement`.

    A design spectrum is an envelope at long periods. Left so, those would be all of the ground's displacement.
    """
    damping = max(min(curves.damping, key=lambda one: abs(one - 0.05)), _LEAST_DAMPING)
    longest = min(curves.periods[-1], max(_LONGEST, 2 * first_period))
    periods = spaced(min(_SHORTEST, longest / 10), longest, 30)
    psa = scale * accelerations(curves, 2 * np.pi / periods, np.full(len(periods), damping), Log())
    frequencies, power = density_for(periods, np.maximum(psa, 1e-6 * psa.max() or 1), duration, damping)
    frequencies, power = _finer((frequencies, power))

    def filtered(corner: float) -> Array:
        return power / (1 + (corner / frequencies) ** 4) ** 2

    low, high = frequencies[0] / 4, frequencies[-1]
    for _ in range(14 if displacement else 0):
        corner = np.sqrt(low * high)
        is_more = peak_displacement((frequencies, filtered(corner)), duration) > displacement
        low, high = (corner, high) if is_more else (low, corner)
    return frequencies, filtered(low)


def peak_displacement(density: Density, duration: float) -> float:
    frequencies, power = density
    return float(expected_spectrum(frequencies, power / (2 * np.pi * frequencies) ** 4, duration, np.zeros(1), 0.5)[0])


def _finer(density: Density) -> Density:
    frequencies = spaced(density[0][0], density[0][-1], 90)
    return frequencies, _read(density, frequencies)


def _read(density: Density, frequencies: Array) -> Array:
    logs = np.log(np.maximum(density[1], 1e-100))
    return np.exp(np.interp(np.log(frequencies), np.log(density[0]), logs, -np.inf, -np.inf))


def delays(given: Coherency, centers: Array) -> Array:
    """When the wave reaches each group, from the first."""
    if given.wave_velocity is None:
        return np.zeros(len(centers))
    angle = np.radians(given.wave_angle or 0)
    along = centers[:, :2] @ [np.cos(angle), np.sin(angle)]
    return (along - along.min()) / given.wave_velocity


def lagged(given: Coherency, centers: Array, omega: Array) -> Array:
    """(groups, groups, frequencies): the size of the coherency. It fades as Luco and Wong have it."""
    distance = np.linalg.norm(centers[:, None, :2] - centers[:, :2], axis=2)
    slowness = (given.incoherence or 0) / (given.shear_velocity or 1)
    between = given.coherency * np.exp(-((slowness * distance[:, :, None] * omega) ** 2))
    return np.where(np.eye(len(centers), dtype=bool)[:, :, None], 1, between)


def correlation(given: Coherency, centers: Array, densities: list[Density], omega: Array, damping: Array) -> Array:
    """(groups · terms, groups · terms)"""
    damping, late = np.maximum(damping, _LEAST_DAMPING), delays(given, centers)
    grid = _grid(densities, damping.min(), late.max())
    widths = np.convolve(np.diff(grid), [0.5, 0.5])
    sums = np.zeros((len(centers), len(omega) + 2, len(centers), len(omega) + 2))
    for start in range(0, len(grid), _LINES):
        some = slice(start, start + _LINES)
        w = 2 * np.pi * grid[some]
        modal = -1 / (omega[:, None] ** 2 - w**2 + 2j * (damping * omega)[:, None] * w)
        gains, sizes = np.vstack([modal, -1 / w**2, w**0]), lagged(given, centers, w)
        motions = [
            np.sqrt(_read(density, grid[some]) * widths[some]) * np.exp(-1j * w * delay)
            for density, delay in zip(densities, late, strict=True)
        ]
        for a, b in zip(*np.triu_indices(len(centers)), strict=True):
            crossed = gains * (motions[a] * motions[b].conj() * sizes[a, b])
            # The real part of crossed·gainsᴴ, at half the cost.
            sums[a, :, b] += crossed.view(float) @ gains.view(float).T
            sums[b, :, a] = sums[a, :, b].T
    # The missing mass is uncorrelated with all else, as under one ground motion.
    sums[:, -1, :, :-1] = sums[:, :-1, :, -1] = 0
    square = sums.reshape(len(centers) * (len(omega) + 2), -1)
    spread = np.sqrt(square.diagonal())
    return ratio(square, spread[:, None] * spread)


def _grid(densities: list[Density], damping: float, delay: float) -> Array:
    """Fine enough for the sharpest resonance, and for the phase that the delay turns through."""
    low, high = min(one[0][0] for one in densities), max(one[0][-1] for one in densities)
    share = min(damping / 3, 0.01)
    knee = min(max(0.05 / (delay * share), low), high) if delay else high
    even = np.linspace(knee, high, int(np.ceil((high - knee) / (knee * share))) + 1)
    return np.append(np.geomspace(low, knee, int(np.log(knee / low) / share) + 2)[:-1], even)


def square_root(matrix: Array) -> Array:
    """The symmetric one, so that the roots of two like matrices are alike."""
    values, vectors = linalg.eigh(matrix)
    return vectors * np.sqrt(np.where(values > 1e-13 * len(values), values, 0)) @ vectors.T
