"""The modal equations of a time history, solved exactly for piecewise-linear loads, and their energy balance."""

from __future__ import annotations

from collections.abc import Callable
from typing import NamedTuple

import numpy as np

from femrs.analysis.time_history.excitation import InputSignals
from femrs.common.arrays import Array, Index
from femrs.ground_motion import sdof
from femrs.ground_motion.resampling import MAX_SAMPLES

_MAX_PEAK_ERROR = 0.005  # the fraction of a mode's peak that may be missed between two samples
_MAX_IMBALANCE = 2e-4  # of the energy; above this the step is refined
_SIGNIFICANT_FORCE = 0.01  # a mode matters if its force exceeds this fraction of the largest modal force
_MAX_SUBDIVISION = 32
_SMALL_PROBLEM = 1_000_000  # modes times samples, up to which the step under loads alone may be divided further
_CHUNK_VALUES = 2**17  # modes times samples at a time


class ModalSolution(NamedTuple):
    """The history of the generalised coordinates, of which the modal ones come first."""

    coordinates: Array  # (coordinates, samples)
    accelerations: Array  # (coordinates with mass, samples)
    energy: Array  # (3, samples): the input, stored (kinetic and strain) and dissipated energy


def solve_uncoupled_modes(omega: Array, damping: Array, loads: Array, step: float) -> ModalSolution:
    """Solve uncoupled modes of unit mass under `loads` (modes, samples), starting from rest.

    A few modes are solved at a time, so that little memory is needed beyond that of the result.
    """
    coordinates = np.empty(loads.shape)
    accelerations = np.empty(loads.shape)
    energy = np.zeros((3, loads.shape[1]))
    size = max(_CHUNK_VALUES // loads.shape[1], 1)
    for start in range(0, len(omega), size):
        chunk = slice(start, start + size)
        solution = _solve_chunk(omega[chunk], damping[chunk], loads[chunk], step)
        coordinates[chunk] = solution.coordinates
        accelerations[chunk] = solution.accelerations
        energy += solution.energy
    return ModalSolution(coordinates, accelerations, energy)


def _solve_chunk(omega: Array, damping: Array, loads: Array, step: float) -> ModalSolution:
    displacement, velocity = sdof.integrate_oscillators(loads, step, omega, damping)
    transition = sdof.compute_transition(step, omega, damping)[:, :, :2]
    # A cubic describes the motion within a step only for the low modes. The others need the closed form.
    is_low = omega * step * (1 + 2 * damping) < 0.5
    c = 2 * (damping * omega)[:, None]
    omega = omega[:, None]
    acceleration = loads - c * velocity - omega**2 * displacement

    stored = ((omega * displacement) ** 2 + velocity**2).sum(axis=0) / 2
    high_modes = (values[~is_low] for values in (omega, c, transition, loads, displacement, velocity))
    input_energy, dissipated = _integrate_energy_exactly(step, *high_modes)
    dissipated += compute_dissipated_energy(c[is_low] * velocity[is_low], velocity[is_low], acceleration[is_low], step)
    input_energy += compute_work(loads[is_low], displacement[is_low], velocity[is_low], step)
    return ModalSolution(displacement, acceleration, np.array([input_energy, stored, dissipated]))


def _integrate_energy_exactly(
    step: float, omega: Array, c: Array, transition: Array, loads: Array, displacement: Array, velocity: Array
) -> Array:
    """Return the input and dissipated energy (2, samples) in closed form.

    Within a step, each mode is the sum of a steady drift under the linear load and a free vibration (u, v).
    """
    start_load = loads[:, :-1]
    end_load = loads[:, 1:]
    drift = (end_load - start_load) / (step * omega**2)
    free_state = np.array([displacement[:, :-1] - (start_load - c * drift) / omega**2, velocity[:, :-1] - drift])
    u, v = free_state
    du, dv = ((transition - np.eye(2)) @ free_state.transpose(1, 0, 2)).transpose(1, 0, 2)
    work = drift * (step * (start_load + end_load) / 2 + dv + c * du) + (end_load - start_load) * u + end_load * du
    loss = c * drift * (drift * step + 2 * du) - omega**2 * du * (u + du / 2) - dv * (v + dv / 2)
    return np.pad(np.cumsum([work.sum(axis=0), loss.sum(axis=0)], axis=1), [(0, 0), (1, 0)])


def compute_dissipated_energy(damping_forces: Array, velocity: Array, acceleration: Array, step: float) -> Array:
    """Return the work of the damping forces up to each sample, by the trapezoidal rule with its end correction."""
    power = (damping_forces * velocity).sum(axis=0)
    power_rate = 2 * (damping_forces * acceleration).sum(axis=0)
    return np.append(0, np.cumsum(step / 2 * (power[1:] + power[:-1]) - step**2 / 12 * np.diff(power_rate)))


def compute_work(loads: Array, displacement: Array, velocity: Array, step: float) -> Array:
    """Return the work of the loads up to each sample. It integrates by parts, as they are linear in each step."""
    mean_displacement = (displacement[:, 1:] + displacement[:, :-1]) / 2 - step / 12 * np.diff(velocity)
    increments = (np.diff(loads) * mean_displacement).sum(axis=0)
    return (loads * displacement).sum(axis=0) - np.append(0, np.cumsum(increments))


def compute_imbalance(energy: Array) -> float:
    """Return the largest error in the energy balance, as a fraction of the peak input energy."""
    input_energy, stored, dissipated = energy
    peak = input_energy.max()
    return float(abs(input_energy - stored - dissipated).max() / peak) if peak > 0 else 0.0


def solve_with_refined_step(
    solve: Callable[[InputSignals], ModalSolution], signals: InputSignals, omega: Array, max_samples: int = MAX_SAMPLES
) -> tuple[InputSignals, ModalSolution]:
    """Solve with ever smaller steps until the samples catch the peaks, and return the refined signals and solution.

    The solution is exact at any step, but its peaks are read only at the samples.
    """
    max_parts = _MAX_SUBDIVISION
    if not signals.ground.any():
        max_parts = max(max_parts, _SMALL_PROBLEM // (signals.sample_count * len(omega)))
    max_parts = min(max_parts, min(max_samples, MAX_SAMPLES) // signals.sample_count)
    parts = 1
    while True:
        refined = signals.subdivide(parts)
        solution = solve(refined)
        modes, amplitudes = _find_significant_modes(solution, omega, refined.step)
        # Between two samples, a peak is missed by at most its curvature times step²/8.
        curvatures = abs(solution.accelerations[modes]).max(axis=1) / amplitudes
        oscillates = 2 * curvatures > _MAX_PEAK_ERROR * omega[modes] ** 2  # a stiff mode may just follow its load
        needed = int(np.ceil(signals.step * np.sqrt(curvatures[oscillates].max(initial=0) / (8 * _MAX_PEAK_ERROR))))
        if compute_imbalance(solution.energy) > _MAX_IMBALANCE:
            needed = max(needed, 2 * parts)
        if needed <= parts or parts >= max_parts:
            return refined, solution
        parts = min(needed, max_parts)


def estimate_peak_error(solution: ModalSolution, omega: Array, step: float) -> float:
    """Return the largest fraction by which a significant mode could exceed its sampled peak between two samples."""
    modes, amplitudes = _find_significant_modes(solution, omega, step)
    displacement = abs(solution.coordinates[modes])
    rise_per_acceleration = np.minimum(step**2 / 8, 2 / omega[modes, None] ** 2)
    upper_bound = (displacement + rise_per_acceleration * abs(solution.accelerations[modes])).max(axis=1)
    return float(((upper_bound - displacement.max(axis=1)) / amplitudes).max(initial=0))


def _find_significant_modes(solution: ModalSolution, omega: Array, step: float) -> tuple[Index, Array]:
    """Return the modes that matter, and their amplitudes.

    A mode whose period matches the step has small sampled displacements, so its accelerations are used too.
    """
    peak_displacements = abs(solution.coordinates[: len(omega)]).max(axis=1)
    peak_accelerations = abs(solution.accelerations[: len(omega)]).max(axis=1)
    forces = np.maximum(omega**2 * peak_displacements, np.where(omega * step > 1, peak_accelerations, 0))
    modes = np.flatnonzero(forces > _SIGNIFICANT_FORCE * forces.max(initial=0))
    return modes, forces[modes] / omega[modes] ** 2
