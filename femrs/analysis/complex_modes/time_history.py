"""A damped system's motion, exact between samples, by its complex modes."""

from __future__ import annotations

import numpy as np

from femrs.analysis.complex_modes.reduced_system import Reduced
from femrs.analysis.time_history.excitation import Signals
from femrs.analysis.time_history.modal_superposition import Path, integral, work
from femrs.common.arrays import Array
from femrs.ground_motion import sdof as oscillator


def damped_path(system: Reduced, axes: Array, forces: Array, signals: Signals) -> Path:
    """`forces` are the load cases', on the DOFs."""
    roots, step, inputs = system.roots, signals.step, np.vstack([signals.ground, signals.factors])
    on_structure = np.zeros((len(system.ground), len(inputs)))
    on_structure[: system.width] = np.hstack([-system.basis.participation @ axes.T, system.basis.shapes.T @ forces])
    loads = np.hstack([system.ground @ axes.T, on_structure[:, 3:]])

    # y' = root·y + p is solved by y = D' - conj(root)·D, where D is the root's own oscillator under p.
    pushes, values = roots.gains @ loads @ inputs, roots.values[:, None]
    moved, speed = (
        first + 1j * second
        for first, second in zip(
            *(oscillator.respond(part, step, roots.omega, roots.damping) for part in (pushes.real, pushes.imag)),
            strict=True,
        )
    )
    y = speed - values.conj() * moved
    rate = values * y + pushes
    motion = (roots.shapes @ y).real + roots.at_once @ loads @ inputs
    speed, quickening = (roots.shapes @ rate).real, (roots.shapes @ (values * rate)).real

    mass, damping, stiffness = system.matrices
    drag = damping @ speed
    held = (motion * (stiffness @ motion) + speed * (mass @ speed)).sum(axis=0) / 2
    lost = integral((drag * speed).sum(axis=0), 2 * (drag * quickening).sum(axis=0), step)
    put_in = work(inputs, loads.T @ motion, loads.T @ speed, step) - loads.T @ motion[:, 0] @ inputs[:, 0] + held[0]
    coordinates = system.reported(motion - system.left_over(on_structure) @ inputs, speed)
    return Path(coordinates, quickening[: system.width], np.array([put_in, held, lost]))
