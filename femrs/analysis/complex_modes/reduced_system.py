"""One mass position with its dampers, as a small system.

Its coordinates are the basis's, then one for each dashpot with a spring in series, then one for each tuned damper.
"""

from __future__ import annotations

from functools import cached_property
from typing import Any

import numpy as np
from scipy.linalg import block_diag

from femrs.analysis.complex_modes.basis import Basis
from femrs.analysis.complex_modes.eigen import Matrices, Roots, Undamped
from femrs.analysis.complex_modes.tuned_dampers import Oscillator
from femrs.common.arrays import Array, Index, Mask
from femrs.fe.elements.damper import Dampers


class Reduced:
    def __init__(self, basis: Basis, own: Array, dampers: Dampers, tuned: list[Oscillator]) -> None:
        self.basis, self.width = basis, len(basis.mass)
        in_series = np.flatnonzero(dampers.k)
        more = len(in_series) + len(tuned)
        unit = np.eye(self.width + more)
        mass, damping, stiffness = (
            block_diag(matrix, np.zeros((more, more)))
            for matrix in (np.diag(basis.mass), own, np.diag(basis.stiffness))
        )
        self.ground = -np.vstack([basis.participation, np.zeros((more, 3))])  # loads under unit accelerations

        stretch, carried = (rows @ basis.shapes @ unit[: self.width] for rows in (dampers.stretch, dampers.carried))
        slides = np.vstack([stretch, unit[len(unit) - len(tuned) :]])
        slides[in_series] = unit[self.width :][: len(in_series)]
        sprung = stretch[in_series] - slides[in_series]
        stiffness += sprung.T * dampers.k[in_series] @ sprung
        first = 0
        for mount, one, slide in zip(dampers.mounts, tuned, slides[len(stretch) :], strict=True):
            rows, first = carried[first:][: len(mount.directions)], first + len(mount.directions)
            coupling = one.coupled * np.outer(slide, rows[0])
            mass += one.mass * (rows.T @ rows + np.outer(slide, slide)) + coupling + coupling.T
            stiffness += one.k * np.outer(slide, slide)
            self.ground -= one.mass * rows.T @ mount.directions + one.coupled * np.outer(slide, mount.directions[0])
        c = np.append(dampers.c, [one.c for one in tuned])
        self.matrices = Matrices(mass, damping + slides.T * c @ slides, stiffness)

        # What is reported: the basis's coordinates, then each damper's force and any stroke of its own.
        self.reports = self.width + 2 * len(c)
        self._by_motion, self._by_speed = np.zeros((2, self.reports, len(unit)))
        self._by_motion[: self.width] = unit[: self.width]
        self._by_motion[self.width + 2 * len(stretch) + 1 :: 2] = slides[len(stretch) :]
        self._by_speed[self.width :: 2] = c[:, None] * slides
        self._listed = len(basis.modes.omega) + len(tuned)

    def reported(self, motion: Any, speed: Any) -> Any:
        return self._by_motion @ motion + self._by_speed @ speed

    @cached_property
    def undamped(self) -> Undamped:
        return Undamped.of(self.matrices)

    @cached_property
    def modal_damping(self) -> Array:
        return self.undamped.shapes.T @ self.matrices.damping @ self.undamped.shapes

    @cached_property
    def roots(self) -> Roots:
        return Roots.of(self.undamped, self.modal_damping)

    @cached_property
    def shortcut(self) -> Roots:
        """With each undamped mode keeping only its own share of the damping."""
        return Roots.of(self.undamped, np.diag(self.modal_damping.diagonal() * (self.undamped.inertia > 0)))

    @property
    def listed(self) -> Index:
        """The roots that stand for the modes asked for; the quicker ones only correct them."""
        return np.flatnonzero(self.roots.oscillates)[: self._listed]

    def of_missing_mass(self, roots: Roots) -> Mask:
        """The roots that move mostly the mass which the modes leave out, and which the added shapes took up."""
        added, shapes = slice(len(self.basis.modes.omega), self.width), roots.shapes
        moving = (shapes.conj() * (self.matrices.mass @ shapes)).sum(axis=0).real
        is_later = np.cumsum(roots.oscillates) - roots.oscillates >= self._listed
        return is_later & (self.basis.mass[added] @ abs(shapes[added]) ** 2 > moving / 2)

    def by_strain_energy(self) -> tuple[Array, Array, float]:
        """The shortcut's frequencies and ratios, and the largest C[i,j]²/(C[i,i]·C[j,j]) that it leaves out."""
        times = np.sqrt(self.undamped.inertia[self.undamped.inertia > 0][: self._listed])
        damping = self.modal_damping[: len(times), : len(times)]
        own = damping.diagonal()
        sizes = np.where(own > 1e-9 * own.max(), own, np.inf)
        coupling = (damping - np.diag(own)) ** 2 / sizes / sizes[:, None]
        return 1 / times, own / (2 * times), float(coupling.max())

    def inertia_forces(self) -> tuple[Array, Array]:
        """(DOFs, 2·listed): of the added shapes in each listed mode, as real and imaginary parts; and its energy."""
        count, shapes, roots = (
            len(self.basis.modes.omega),
            self.roots.shapes[:, self.listed],
            self.roots.values[self.listed],
        )
        added = shapes[count : self.width] * roots**2
        forces = self.basis.mass_matrix @ (self.basis.shapes[:, count:] @ np.hstack([added.real, added.imag]))
        return forces, (shapes.conj() * (self.matrices.stiffness @ shapes)).sum(axis=0).real

    def left_over(self, loads: Array) -> Array:
        """What the added shapes take of the static share that the modes leave, to be taken off that share."""
        taken, count = np.zeros(loads.shape), len(self.basis.modes.omega)
        taken[count : self.width] = loads[count : self.width]
        return taken
