"""The structure and its dampers in one mass position, reduced to a small dense system."""

from __future__ import annotations

from functools import cached_property
from typing import Any

import numpy as np
from numpy.typing import NDArray
from scipy.linalg import block_diag

from femrs.analysis.complex_modes.basis import RitzBasis
from femrs.analysis.complex_modes.eigen import ComplexRoots, SystemMatrices, UndampedModes
from femrs.analysis.complex_modes.tuned_dampers import TunedOscillator
from femrs.common.arrays import Array, Index, Mask
from femrs.fe.dampers import Dampers


class ReducedSystem:
    """The equations of motion of the structure with its dampers.

    The *coordinates* are those of the Ritz basis, then one for each dashpot that has a spring in series, then one for
    each tuned damper. The *outputs* are the coordinates of the basis, then the force and the stroke of each damper.
    A dashpot's stroke follows from the basis, so that output is zero.
    """

    def __init__(
        self, basis: RitzBasis, inherent_damping: Array, dampers: Dampers, tuned: list[TunedOscillator]
    ) -> None:
        self.basis = basis
        self.shape_count = len(basis.mass)
        self._dashpot_count = len(dampers.c)
        self._reported_count = basis.mode_count + len(tuned)
        in_series = np.flatnonzero(dampers.k)
        extra_count = len(in_series) + len(tuned)
        identity = np.eye(self.shape_count + extra_count)
        padding = np.zeros((extra_count, extra_count))
        mass = block_diag(np.diag(basis.mass), padding)
        damping = block_diag(inherent_damping, padding)
        stiffness = block_diag(np.diag(basis.stiffness), padding)
        # (coordinates, 3): the loads under unit ground accelerations along x, y and z.
        self.ground_loads = -np.vstack([basis.participation, np.zeros((extra_count, 3))])

        # Each of these has rows on the coordinates. `strokes` is the motion across the viscous part of each damper.
        elongations = dampers.stroke_rows @ basis.shapes @ identity[: self.shape_count]
        mount_motions = dampers.mount_rows @ basis.shapes @ identity[: self.shape_count]
        strokes = np.vstack([elongations, identity[len(identity) - len(tuned) :]])
        strokes[in_series] = identity[self.shape_count :][: len(in_series)]
        spring_elongations = elongations[in_series] - strokes[in_series]
        stiffness += spring_elongations.T * dampers.k[in_series] @ spring_elongations

        tuned_strokes = strokes[self._dashpot_count :]
        first_row = 0
        for mount, oscillator, stroke in zip(dampers.mounts, tuned, tuned_strokes, strict=True):
            motion = mount_motions[first_row : first_row + len(mount.directions)]
            first_row += len(mount.directions)
            coupling = oscillator.coupled_mass * np.outer(stroke, motion[0])
            mass += oscillator.mass * (motion.T @ motion + np.outer(stroke, stroke)) + coupling + coupling.T
            stiffness += oscillator.k * np.outer(stroke, stroke)
            on_mount = oscillator.mass * motion.T @ mount.directions
            self.ground_loads -= on_mount + oscillator.coupled_mass * np.outer(stroke, mount.directions[0])
        c = np.append(dampers.c, [oscillator.c for oscillator in tuned])
        self.matrices = SystemMatrices(mass, damping + strokes.T * c @ strokes, stiffness)

        self.output_count = self.shape_count + 2 * len(c)
        self._displacement_outputs, self._velocity_outputs = np.zeros((2, self.output_count, len(identity)))
        self._displacement_outputs[: self.shape_count] = identity[: self.shape_count]
        self._displacement_outputs[self.tuned_stroke_outputs] = tuned_strokes
        self._velocity_outputs[self.shape_count :: 2] = c[:, None] * strokes

    @property
    def tuned_stroke_outputs(self) -> Index:
        """The index of each tuned damper's stroke among the outputs."""
        return np.arange(self.shape_count + 2 * self._dashpot_count + 1, self.output_count, 2)

    def compute_outputs(self, displacements: NDArray[Any], velocities: NDArray[Any]) -> NDArray[Any]:
        """Return the outputs for these displacements and velocities of the coordinates, which may be complex."""
        return self._displacement_outputs @ displacements + self._velocity_outputs @ velocities

    @cached_property
    def undamped(self) -> UndampedModes:
        """The undamped modes of this system, which include the tuned dampers."""
        return UndampedModes.from_matrices(self.matrices)

    @cached_property
    def modal_damping(self) -> Array:
        """The damping matrix in the undamped modes."""
        return self.undamped.shapes.T @ self.matrices.damping @ self.undamped.shapes

    @cached_property
    def roots(self) -> ComplexRoots:
        """The complex modes."""
        return ComplexRoots.from_undamped(self.undamped, self.modal_damping)

    @cached_property
    def strain_energy_roots(self) -> ComplexRoots:
        """The modes by the modal strain energy method, which keeps only the diagonal of the modal damping matrix."""
        diagonal = np.where(self.undamped.masses > 0, self.modal_damping.diagonal(), 0)
        return ComplexRoots.from_undamped(self.undamped, np.diag(diagonal))

    @property
    def reported_roots(self) -> Index:
        """The oscillating roots that are reported as modes. Those of higher frequency only correct the response."""
        return np.flatnonzero(self.roots.oscillates)[: self._reported_count]

    def find_missing_mass_roots(self, roots: ComplexRoots) -> Mask:
        """Return which roots, beyond the reported ones, have most of their kinetic energy in the added shapes."""
        added = slice(self.basis.mode_count, self.shape_count)
        shapes = roots.shapes
        modal_masses = (shapes.conj() * (self.matrices.mass @ shapes)).sum(axis=0).real
        oscillating_before = np.cumsum(roots.oscillates) - roots.oscillates
        is_unreported = oscillating_before >= self._reported_count
        return is_unreported & (self.basis.mass[added] @ abs(shapes[added]) ** 2 > modal_masses / 2)

    def compute_strain_energy_modes(self) -> tuple[Array, Array, float]:
        """Return omega and the damping ratios by the modal strain energy method, and the largest coupling it neglects.

        The coupling of two modes is C[i, j]²/(C[i, i]·C[j, j]).
        """
        time_scales = np.sqrt(self.undamped.masses[self.undamped.masses > 0][: self._reported_count])
        damping = self.modal_damping[: len(time_scales), : len(time_scales)]
        diagonal = damping.diagonal()
        divisors = np.where(diagonal > 1e-9 * diagonal.max(), diagonal, np.inf)
        coupling = (damping - np.diag(diagonal)) ** 2 / divisors / divisors[:, None]
        return 1 / time_scales, diagonal / (2 * time_scales), float(coupling.max())

    def compute_added_inertia(self) -> tuple[Array, Array]:
        """Return the inertia forces of the added shapes in each reported mode, and each mode's strain energy.

        The forces have the shape (DOFs, 2·modes): all the real parts, then all the imaginary parts.
        """
        count = self.basis.mode_count
        shapes = self.roots.shapes[:, self.reported_roots]
        accelerations = shapes[count : self.shape_count] * self.roots.eigenvalues[self.reported_roots] ** 2
        on_dofs = self.basis.shapes[:, count:] @ np.hstack([accelerations.real, accelerations.imag])
        return self.basis.mass_matrix @ on_dofs, (shapes.conj() * (self.matrices.stiffness @ shapes)).sum(axis=0).real

    def compute_added_static_response(self, loads: Array) -> Array:
        """Return the static response of the added shapes to these loads on the coordinates.

        The missing-mass correction of the undamped modes includes it too, so it must be subtracted once.
        """
        added = slice(self.basis.mode_count, self.shape_count)
        response = np.zeros(loads.shape)
        response[added] = loads[added]  # these shapes have unit stiffness
        return response
