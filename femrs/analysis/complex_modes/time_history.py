"""The time history of a non-classically damped system, by superposition of its complex modes."""

from __future__ import annotations

import numpy as np

from femrs.analysis.complex_modes.reduced_system import ReducedSystem
from femrs.analysis.time_history.excitation import InputSignals
from femrs.analysis.time_history.modal_superposition import ModalSolution, compute_dissipated_energy, compute_work
from femrs.common.arrays import Array
from femrs.ground_motion import sdof


def solve_complex_modes(system: ReducedSystem, axes: Array, forces: Array, signals: InputSignals) -> ModalSolution:
    """Return the history of the system's outputs, exact for signals that are linear between their samples.

    The ground moves along the rows of `axes`. `forces` (DOFs, load cases) are multiplied by the signals' factors.
    """
    roots = system.roots
    step = signals.step
    inputs = signals.stack()
    # Both have the shape (coordinates, inputs). The first leaves out the inertia of the tuned dampers.
    structure_loads = np.zeros((len(system.ground_loads), len(inputs)))
    structure_loads[: system.shape_count] = np.hstack(
        [-system.basis.participation @ axes.T, system.basis.shapes.T @ forces]
    )
    loads = np.hstack([system.ground_loads @ axes.T, structure_loads[:, 3:]])

    # y' = λ·y + p has the solution y = D' - conj(λ)·D, where D is the response to p of the oscillator with the root λ.
    eigenvalues = roots.eigenvalues[:, None]
    modal_loads = roots.participation @ loads @ inputs
    real_d, real_d_rate = sdof.integrate_oscillators(modal_loads.real, step, roots.omega, roots.damping)
    imaginary_d, imaginary_d_rate = sdof.integrate_oscillators(modal_loads.imag, step, roots.omega, roots.damping)
    y = (real_d_rate + 1j * imaginary_d_rate) - eigenvalues.conj() * (real_d + 1j * imaginary_d)
    y_rate = eigenvalues * y + modal_loads
    displacement = (roots.shapes @ y).real + roots.static_flexibility @ loads @ inputs
    velocity = (roots.shapes @ y_rate).real
    acceleration = (roots.shapes @ (eigenvalues * y_rate)).real

    M, C, K = system.matrices
    stored = (displacement * (K @ displacement) + velocity * (M @ velocity)).sum(axis=0) / 2
    dissipated = compute_dissipated_energy(C @ velocity, velocity, acceleration, step)
    # Coordinates with no mass respond at once to the first sample, so the input energy starts from their stored energy.
    work = compute_work(inputs, loads.T @ displacement, loads.T @ velocity, step)
    input_energy = work - loads.T @ displacement[:, 0] @ inputs[:, 0] + stored[0]
    outputs = system.compute_outputs(
        displacement - system.compute_added_static_response(structure_loads) @ inputs, velocity
    )
    return ModalSolution(outputs, acceleration[: system.shape_count], np.array([input_energy, stored, dissipated]))
