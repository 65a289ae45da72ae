"""The complex-mode part of a run: the reduced system of each mass position, and the cases that it solves."""

from __future__ import annotations

from collections.abc import Callable
from functools import cache, partial

import numpy as np

from femrs.analysis.accidental_torsion import CENTERED, MassShift, list_shifts
from femrs.analysis.complex_modes.basis import RitzBasis
from femrs.analysis.complex_modes.complex_cqc import compute_factors
from femrs.analysis.complex_modes.dashpot_reactions import DashpotReactions
from femrs.analysis.complex_modes.eigen import ComplexArray, ComplexRoots
from femrs.analysis.complex_modes.inherent_damping import InherentDamping
from femrs.analysis.complex_modes.psd import OVERDAMPED_EQUIVALENT_DAMPING, SpectrumPSD
from femrs.analysis.complex_modes.reduced_system import ReducedSystem
from femrs.analysis.complex_modes.time_history import solve_complex_modes
from femrs.analysis.complex_modes.tuned_dampers import build_oscillators, compute_leg_height, linearise_head_loss
from femrs.analysis.modal import ModalAnalysis
from femrs.analysis.response_spectrum.accelerations import (
    compute_spectral_accelerations,
    compute_zpa,
    list_component_spectra,
)
from femrs.analysis.response_spectrum.run import ResponseSpectrumAnalysis
from femrs.analysis.time_history.excitation import InputSignals
from femrs.analysis.time_history.modal_superposition import ModalSolution
from femrs.common.arrays import Array, Sparse
from femrs.common.messages import Log, format_list
from femrs.inputs.reference_checks import CheckedModel
from femrs.inputs.schema.code import CODE_CASE
from femrs.inputs.schema.core import Response
from femrs.inputs.schema.dampers import Brace, LiquidColumn
from femrs.results.combination.directional import combine_response
from femrs.results.combination.envelope import envelope_positions
from femrs.results.combination.factory import ModalResponseFactory
from femrs.results.combination.modal import FactoredResponse
from femrs.results.combination.time_peaks import find_history_peaks
from femrs.results.storage.schema import ComplexModeData, ComplexResponseFactors, HistoryData, ResponseData

_BASIS_TOLERANCE = 1e-4  # as a fraction of a mode's energy, which is about the relative error of its eigenvalue
_MAX_BASIS_ROUNDS = 4
_AMPLITUDE_TOLERANCE = 1e-5  # relative, for the linearisation of liquid columns
_MAX_AMPLITUDE_ITERATIONS = 60
_ZERO_DAMPING = 2e-12  # the eigensolver gives an undamped mode a ratio of 1e-12, which is reported as zero


class ComplexModeAnalysis:
    """The analysis of a model with non-classical damping. The constructor tunes its dampers."""

    def __init__(self, model: CheckedModel, modal: ModalAnalysis, log: Log) -> None:
        self._model = model
        self._modal = modal
        self._system = modal.system
        self._recovery = modal.recovery
        self._dampers = modal.recovery.dampers
        self._log = log
        self._reduced_systems: dict[MassShift, ReducedSystem] = {}
        self._basis_error = 0.0
        self._fit_psd = cache(lambda name: SpectrumPSD(model.spectra[name]))

        modes = modal.solve_modes(CENTERED)
        self._inherent_damping = InherentDamping(model.plain, self._system)
        mounts = self._dampers.mounts
        first_rows = np.cumsum([0, *(len(mount.directions) for mount in mounts)])[:-1]
        mount_motions = (self._dampers.mount_rows @ modes.states[: self._system.structure.size])[first_rows]
        self._tuned = build_oscillators(mounts, mount_motions, modes, model.units, log)
        self._linearise_liquid_columns()
        self._report_tuned_damper_limits()
        self._report_other_limits()

    def check_spectra(self) -> None:
        """Give the errors and warnings that a run would about the modes and spectra, with the masses centered."""
        system = self._reduce(CENTERED)
        for response in self._model.plain.responses.values():
            self._check_response_spectra(response, system)

    def solve_response(self, analysis: ResponseSpectrumAnalysis, name: str, response: Response) -> ResponseData:
        """Return a response by complex CQC."""
        mixtures = [self._build_mixture(response, shift) for shift in list_shifts(response)]
        return analysis.solve_complex_modes(mixtures, name, response)

    def build_extra_states(self, shift: MassShift) -> Array:
        """Return the states of a reduced system's outputs after the modes: the added shapes, then the dampers."""
        basis = self._reduce(shift).basis
        added = self._recovery.build_states(basis.shapes[:, basis.mode_count :], basis.forces[:, basis.mode_count :])
        # The last entries of a state are the force and the stroke of each damper.
        state_size = len(added)
        damper_outputs = 2 * len(self._dampers.names)
        return np.hstack([added, np.eye(state_size, damper_outputs, damper_outputs - state_size)])

    def build_history_solver(
        self, shift: MassShift, axes: Array, forces: Array
    ) -> Callable[[InputSignals], ModalSolution]:
        """Return the solver for ground motion along `axes` and for the load cases `forces` (DOFs, load cases)."""
        return partial(solve_complex_modes, self._reduce(shift), axes, forces)

    def check_cases(self, cases: dict[str, ResponseData | HistoryData]) -> None:
        """Warn of excessive liquid strokes, and of dashpot forces that the reactions leave out."""
        plain = self._model.plain
        reactions = DashpotReactions(plain, self._system, self._recovery)
        for name, case in cases.items():
            if name == CODE_CASE and plain.code:  # the code's response ignores the dampers
                continue
            self._warn_if_strokes_too_large(name, case.peaks)
            reactions.warn_if_significant(name, case.peaks, partial(self._compute_peaks, name, case), self._log)

    def build_mode_data(self) -> ComplexModeData:
        """Return the complex modes of the centered masses, to be saved."""
        system = self._reduce(CENTERED)
        roots = system.roots
        reported = system.reported_roots
        M = system.matrices.mass
        # Normalise to unit modal mass, with the phase at which the real part holds as much of the motion as possible.
        shapes = roots.shapes[:, reported]
        phase = np.angle((shapes * (M @ shapes)).sum(axis=0)) / 2
        shapes = shapes * np.exp(-1j * phase) / np.sqrt((shapes.conj() * (M @ shapes)).sum(axis=0).real)
        outputs = system.compute_outputs(shapes, shapes * roots.eigenvalues[reported])
        strain_energy_omega, strain_energy_damping, coupling = system.compute_strain_energy_modes()
        damper_xyz, damper_motion = self._compute_tuned_damper_motion(system, outputs)
        braces = [entry for entry in self._model.plain.dampers.values() if isinstance(entry, Brace)]
        brace_nodes = [self._system.structure.node_index[node] for brace in braces for node in brace.nodes]
        return ComplexModeData(
            braces=np.array(brace_nodes, dtype=np.intp).reshape(-1, 2),
            places=damper_xyz,
            travel=np.array([damper_motion.real, damper_motion.imag]),
            omega=roots.omega[reported],
            damping=np.where(roots.damping[reported] > _ZERO_DAMPING, roots.damping[reported], 0),
            decay_rates=roots.omega[~roots.oscillates],
            extra=self.build_extra_states(CENTERED),
            shapes=np.array([outputs.real, outputs.imag]),
            error=self._basis_error,
            shortcut=np.array([strain_energy_omega, strain_energy_damping]),
            coupling=coupling,
            tuned={
                mount.name: {
                    "mass": float(tuned.mass),
                    "period": 2 * np.pi / tuned.omega,
                    "damping": float(tuned.damping),
                }
                for mount, tuned in zip(self._dampers.mounts, self._tuned, strict=True)
            },
        )

    def _reduce(self, shift: MassShift) -> ReducedSystem:
        """Return the reduced system of one mass position, and build it if this is its first use."""
        if shift not in self._reduced_systems:
            basis = RitzBasis(self._system, self._modal.get_mass(shift), self._modal.solve_modes(shift))
            basis.enrich(np.hstack([self._dampers.stroke_rows.T.toarray(), self._dampers.mount_rows.T.toarray()]))
            self._reduced_systems[shift] = self._refine_basis(basis)
        return self._reduced_systems[shift]

    def _refine_basis(self, basis: RitzBasis) -> ReducedSystem:
        """Add shapes until the reported modes converge, and return the reduced system.

        The basis represents the dampers' forces exactly, so its only error is in the inertia of the added shapes.
        """
        for round_number in range(1, _MAX_BASIS_ROUNDS + 1):
            system = ReducedSystem(basis, self._inherent_damping.build_matrix(basis), self._dampers, self._tuned)
            if system.shape_count == basis.mode_count:
                return system
            forces, energy = system.compute_added_inertia()
            errors = np.einsum("dm,dm->m", *basis.solve_residuals(forces)).reshape(2, -1).sum(axis=0) / energy
            is_unconverged = errors > _BASIS_TOLERANCE
            if not is_unconverged.any() or round_number == _MAX_BASIS_ROUNDS:
                break
            if basis.enrich(forces[:, np.tile(is_unconverged, 2)]) == 0:
                break
        self._basis_error = max(self._basis_error, float(errors.max(initial=0)))
        if is_unconverged.any():
            numbers = format_list(np.flatnonzero(is_unconverged) + 1)
            self._log.warn(
                f"Complex modes {numbers} have not converged; their error is about {errors.max():.1e}. "
                "Ask for more modes."
            )
        return system

    def _linearise_liquid_columns(self) -> None:
        """Iterate the damping of each liquid column that names a response, until it matches its stroke there."""
        dampers = self._dampers
        responses = self._model.plain.responses
        columns = {
            number: (mount.entry, mount.entry.response)
            for number, mount in enumerate(dampers.mounts)
            if isinstance(mount.entry, LiquidColumn) and mount.entry.response is not None
        }
        if not columns:
            return
        response_names = dict.fromkeys(name for _, name in columns.values())
        basis = self._reduce(CENTERED).basis
        inherent_damping = self._inherent_damping.build_matrix(basis)
        amplitudes = {number: compute_leg_height(entry) / 2 for number, (entry, _) in columns.items()}
        for _ in range(_MAX_AMPLITUDE_ITERATIONS):
            system = ReducedSystem(basis, inherent_damping, dampers, self._tuned)
            factors = {name: self._compute_factors(system, system.roots, responses[name]) for name in response_names}
            largest_change = 0.0
            for number, (entry, name) in columns.items():
                stroke = _compute_peak_output(system.tuned_stroke_outputs[number], factors[name], responses[name])
                change = abs(stroke - amplitudes[number]) / max(stroke, 1e-6 * compute_leg_height(entry))
                largest_change = max(largest_change, change)
                amplitudes[number] = (amplitudes[number] * stroke**2) ** (1 / 3)  # under-relaxed, to converge
                self._tuned[number] = linearise_head_loss(self._tuned[number], entry, amplitudes[number])
            if largest_change < _AMPLITUDE_TOLERANCE:
                break
        else:
            self._log.warn("The amplitudes of the liquid columns have not converged. Give each its amplitude.")
        self._reduced_systems = {CENTERED: self._refine_basis(basis)}
        for number, (_entry, name) in columns.items():
            self._log.note(
                f"The head loss of {dampers.mounts[number].name} is linearised at {amplitudes[number]:.3g} "
                f'{self._model.units.length}, its stroke in "{name}": '
                f"{100 * self._tuned[number].damping:.3g} % damping."
            )

    def _compute_factors(self, system: ReducedSystem, roots: ComplexRoots, response: Response) -> Array:
        """Return the scaled covariance factors of the system's outputs under a response's spectra."""
        names = list_component_spectra(response)
        zpa = np.zeros(3)
        if response.missing_mass:
            zpa[: len(names)] = [
                compute_zpa(self._model.spectra[name], system.basis.modes.damping[-1]) for name in names
            ]
        return response.scale * compute_factors(system, roots, [self._fit_psd(name) for name in names], zpa)

    def _build_mixture(self, response: Response, shift: MassShift) -> ComplexResponseFactors:
        """Return the basis and the covariance factors of a response in one mass position."""
        system = self._reduce(shift)
        residuals = self._modal.solve_modes(shift).residual_states  # three columns, or none if no case needs them
        column_count = system.output_count + residuals.shape[1]
        exact = self._compute_factors(system, system.roots, response)
        by_strain_energy = self._compute_factors(system, system.strain_energy_roots, response)
        self._check_response_spectra(response, system)
        extra_states = np.hstack([self.build_extra_states(shift), residuals])
        return ComplexResponseFactors(extra_states, exact[:, :, :column_count], by_strain_energy[:, :, :column_count])

    def _compute_peaks(self, name: str, case: ResponseData | HistoryData, rows: Sparse) -> Array:
        """Return the peaks of any rows on the state, combined as this response or history combines its own."""
        solved = list(self._modal.solved.values())
        mode_sets = [solved[position] for position in case.positions]
        if isinstance(case, HistoryData):
            peaks = [
                find_history_peaks(rows, motion.build_basis(modes), motion.coordinates)[0]
                for by_position in case.motions
                for motion, modes in zip(by_position, mode_sets, strict=True)
            ]
            return np.max(peaks, axis=0)
        response = self._model.plain.responses[name]
        responses = ModalResponseFactory.from_complex_modes(rows, mode_sets, case.mixtures).build()
        return envelope_positions(responses, response.directional, response.minor_ratio, response.angle).values

    def _compute_tuned_damper_motion(self, system: ReducedSystem, outputs: ComplexArray) -> tuple[Array, ComplexArray]:
        """Return where the tuned dampers are, and the motion (2·dampers, 3, modes) of their mounts, then masses."""
        dampers = self._dampers
        mount_motions = iter(dampers.mount_rows @ system.basis.shapes @ outputs[: system.shape_count])
        # A tuned mass that moves along both x and y has two mounts at one place.
        xyz_by_place = {mount.place: mount.xyz for mount in dampers.mounts}
        motion = np.zeros((2, len(xyz_by_place), 3, outputs.shape[1]), dtype=complex)
        for mount, stroke in zip(dampers.mounts, outputs[system.tuned_stroke_outputs], strict=True):
            row = list(xyz_by_place).index(mount.place)
            motion[:, row] += sum(np.outer(direction, next(mount_motions)) for direction in mount.directions)
            motion[1, row] += np.outer(mount.directions[0], stroke)
        return np.reshape(list(xyz_by_place.values()), (-1, 3)), np.concatenate(motion)

    def _check_response_spectra(self, response: Response, system: ReducedSystem) -> None:
        """Check a response's spectra against the reported modes, and against an overdamped root slower than them."""
        roots = system.roots
        reported = system.reported_roots
        for name in dict.fromkeys(list_component_spectra(response)):
            curves = self._model.spectra[name]
            # Only the errors and warnings of these calls are wanted.
            compute_spectral_accelerations(curves, roots.omega[reported], roots.damping[reported], self._log)
            if not roots.oscillates[0]:
                lowest_omega = np.array([2 * np.pi / curves.periods[-1]])
                compute_spectral_accelerations(
                    curves, lowest_omega, np.array([OVERDAMPED_EQUIVALENT_DAMPING]), self._log
                )

    def _warn_if_strokes_too_large(self, name: str, peaks: Array) -> None:
        strokes = peaks[self._recovery.layout.get_indices("dampers")[len(self._dampers.c) :, 1]]
        for mount, stroke in zip(self._dampers.mounts, strokes, strict=True):
            if isinstance(mount.entry, LiquidColumn) and stroke > compute_leg_height(mount.entry):
                self._log.warn(
                    f'In "{name}" the liquid of {mount.name} moves {stroke:.3g} {self._model.units.length}, but it '
                    f"stands only {compute_leg_height(mount.entry):.3g} high in each leg. "
                    "The damper would not work as modelled."
                )

    def _report_tuned_damper_limits(self) -> None:
        """State what leaves out the tuned dampers, and warn of any that are tuned above the last mode."""
        mounts = self._dampers.mounts
        if not mounts:
            return
        self._log.note(
            "The undamped modes, the masses, P-delta and the static cases leave out the tuned dampers and their "
            "weight. The dampers move in plan only, so vertical ground motion leaves out their mass."
        )
        omega = self._modal.solve_modes(CENTERED).omega
        names = [mount.name for mount, tuned in zip(mounts, self._tuned, strict=True) if tuned.omega > omega[-1]]
        if names and len(omega) < self._modal.get_inertia(CENTERED).root.rank:
            self._log.warn(
                f"The modes end at {2 * np.pi / omega[-1]:.3g} s, and these dampers are tuned to shorter periods: "
                f"{format_list(names, 3)}. Their strokes and forces leave out the modes nearest to them. Ask "
                "for more modes."
            )

    def _report_other_limits(self) -> None:
        """State which results leave out the dampers, and point out dashpots that may be modelled wrongly."""
        plain = self._model.plain
        dampers = self._dampers
        log = self._log
        if len(dampers.c) and (plain.responses or plain.histories):
            log.note(
                "Base and storey forces and reactions are the elastic ones. The dashpots' forces are under `dampers`."
            )
        doubly_damped = [name for name, spring in plain.springs.items() if spring.c and spring.damping is None]
        if doubly_damped and self._modal.solve_modes(CENTERED).damping.any():
            log.note(
                f"Springs {format_list(doubly_damped, 3)} have analysis.damping as well as their dashpots. "
                "For the dashpots alone, give them damping = 0."
            )
        locked = [
            dampers.names[row] for row in np.flatnonzero(abs(dampers.stroke_rows @ self._system.T).sum(axis=1) < 1e-9)
        ]
        if locked:
            log.warn(
                f"Supports or rigid parts restrain both ends of {format_list(locked, 3)}, which then damps nothing."
            )
        if plain.code:
            log.warn(
                f'The code procedure and its response "{CODE_CASE}" leave out all damping but '
                "analysis.damping, and the "
                "mass of any tuned damper. They give the dampers no force: add a response of your own for that."
            )
        if plain.measured and dampers.names:
            log.warn("The measured modes are compared with the undamped ones, which leave out dashpots and dampers.")


def _compute_peak_output(output: int, factors: Array, response: Response) -> float:
    """Return the peak of one output of a reduced system, from its covariance factors under a response."""
    selector = np.eye(factors.shape[2])[[output]]
    modal_response = FactoredResponse(selector, factors).drop_unused_columns()
    return float(combine_response(modal_response, response.directional, response.minor_ratio, response.angle).values[0])
