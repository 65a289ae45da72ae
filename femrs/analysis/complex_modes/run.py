"""A model's dampers over a whole run: each mass position's complex modes, and its responses."""

from __future__ import annotations

from functools import cache, partial

import numpy as np

from femrs.analysis.accidental_torsion import CENTERED, Shift, shifts_of
from femrs.analysis.complex_modes.basis import Basis
from femrs.analysis.complex_modes.complex_cqc import drives_of
from femrs.analysis.complex_modes.dashpot_reactions import Grounded
from femrs.analysis.complex_modes.eigen import Complex, Roots
from femrs.analysis.complex_modes.inherent_damping import OwnDamping
from femrs.analysis.complex_modes.psd import DECAYING, Power
from femrs.analysis.complex_modes.reduced_system import Reduced
from femrs.analysis.complex_modes.time_history import damped_path
from femrs.analysis.complex_modes.tuned_dampers import at_amplitude, oscillators_of, upright
from femrs.analysis.modal import Positions
from femrs.analysis.response_spectrum.accelerations import accelerations, first_acceleration
from femrs.analysis.time_history.modal_superposition import Path
from femrs.common.arrays import Array, Sparse
from femrs.common.messages import InputError, Log, listed
from femrs.fe.recovery import Recovery
from femrs.fe.solvers.system import System
from femrs.inputs.reference_checks import CheckedModel
from femrs.inputs.schema.code import DESIGN
from femrs.inputs.schema.core import Response
from femrs.inputs.schema.dampers import Brace, LiquidColumn
from femrs.results.combination import rules
from femrs.results.combination.complex_modes import mixed
from femrs.results.combination.time_peaks import peaks_of
from femrs.results.storage.schema import DampedModes, HistoryRecord, Mixture, ResponseRecord

_CONVERGED = 1e-4  # of a mode's energy, which is about its root's error
_MOST_ROUNDS, _MOST_TRIES = 4, 60


class Damped:
    def __init__(self, model: CheckedModel, system: System, recovery: Recovery, positions: Positions, log: Log) -> None:
        self._model, self._system, self._recovery, self._positions, self._log = model, system, recovery, positions, log
        self._dampers = dampers = recovery.dampers
        modes = positions.modes(CENTERED)
        if not len(modes.omega):
            raise InputError("damping needs modes. Give the structure mass, and ask for some.", "analysis", "modes")
        self._refuse_idle()
        self._own = OwnDamping(model.plain, system)
        along = np.cumsum([0, *(len(mount.directions) for mount in dampers.mounts)])[:-1]
        at_mounts = (dampers.carried @ modes.states[: system.structure.size])[along]
        self._tuned = oscillators_of(dampers.mounts, at_mounts, modes, model.units, log)
        self._systems: dict[Shift, Reduced] = {}
        self._error = 0.0
        self._power = cache(lambda name: Power(model.spectra[name]))
        self._settle_liquids()
        self._say_what_is_left_out()

    def _refuse_idle(self) -> None:
        dampers, idle = self._dampers, self._system.idle.motions
        counts = [1] * len(dampers.c) + [len(mount.directions) for mount in dampers.mounts]
        touched = np.append(*(abs(rows @ idle.T).sum(axis=1) for rows in (dampers.stretch, dampers.carried))) > 1e-6
        if touched.any():
            place = dampers.places[np.repeat(np.arange(len(counts)), counts)[touched.argmax()]]
            raise InputError(
                "it acts where nothing is stiff in that direction. Add a spring or a member there.", *place
            )

    def system(self, shift: Shift) -> Reduced:
        if shift not in self._systems:
            basis = Basis(self._system, self._positions.mass(shift), self._positions.modes(shift))
            basis.enrich(np.hstack([rows.T.toarray() for rows in (self._dampers.stretch, self._dampers.carried)]))
            self._systems[shift] = self._converged(basis)
        return self._systems[shift]

    def _converged(self, basis: Basis) -> Reduced:
        """The basis holds the dampers' forces exactly. What it can miss is the inertia of the shapes that they add."""
        for round_ in range(_MOST_ROUNDS):
            system = Reduced(basis, self._own.matrix(basis), self._dampers, self._tuned)
            if system.width == len(basis.modes.omega):
                return system
            forces, energy = system.inertia_forces()
            errors = np.einsum("dm,dm->m", *basis.beyond(forces)).reshape(2, -1).sum(axis=0) / energy
            unsure = np.tile(errors > _CONVERGED, 2)
            if not unsure.any() or round_ == _MOST_ROUNDS - 1 or not basis.enrich(forces[:, unsure]):
                break
        self._error = max(self._error, float(errors.max(initial=0)))
        if unsure.any():
            modes = listed(np.flatnonzero(errors > _CONVERGED) + 1)
            self._log.warn(
                f"Damped modes {modes} have not converged; their error is about {errors.max():.1e}. Ask for more modes."
            )
        return system

    def _settle_liquids(self) -> None:
        """Each liquid's dashpot, at the stroke that its response then gives it with the masses centered."""
        dampers, responses = self._dampers, self._model.plain.responses
        liquids = {
            number: (mount.entry, responses[mount.entry.response])
            for number, mount in enumerate(dampers.mounts)
            if isinstance(mount.entry, LiquidColumn) and mount.entry.response is not None
        }
        if not liquids:
            return
        basis = self.system(CENTERED).basis
        own, amplitudes = (
            self._own.matrix(basis),
            {number: upright(entry) / 2 for number, (entry, _) in liquids.items()},
        )
        for _ in range(_MOST_TRIES):
            system, worst = Reduced(basis, own, dampers, self._tuned), 0.0
            named = {entry.response: response for entry, response in liquids.values()}
            driven = {name: self._drives(system, system.roots, response) for name, response in named.items()}
            for number, (entry, response) in liquids.items():
                drives = driven[entry.response]
                row = np.eye(drives.shape[2])[[system.width + 2 * (len(dampers.c) + number) + 1]]
                stroke = float(_combined(mixed(row, drives), response)[0])
                worst = max(worst, abs(stroke - amplitudes[number]) / max(stroke, 1e-6 * upright(entry)))
                amplitudes[number] = (amplitudes[number] * stroke**2) ** (1 / 3)
                self._tuned[number] = at_amplitude(self._tuned[number], entry, amplitudes[number])
            if worst < 1e-5:
                break
        else:
            self._log.warn("The liquid columns' amplitudes have not settled. Give each its amplitude.")
        self._systems = {CENTERED: self._converged(basis)}
        for number, (entry, _) in liquids.items():
            self._log.note(
                f"The head loss of {dampers.mounts[number].name} is linearised at {amplitudes[number]:.3g} "
                f'{self._model.units.length}, its stroke in "{entry.response}": '
                f"{100 * self._tuned[number].damping:.3g} % damping."
            )

    def _say_what_is_left_out(self) -> None:
        plain, log = self._model.plain, self._log
        if self._dampers.mounts:
            log.note(
                "The undamped modes, the masses, P-delta and the static cases leave out the tuned dampers and their "
                "weight. They move in plan only, so vertical shaking leaves out their mass."
            )
        omega = self._positions.modes(CENTERED).omega
        quick = [
            mount.name for mount, one in zip(self._dampers.mounts, self._tuned, strict=True) if one.omega > omega[-1]
        ]
        if quick and len(omega) < self._positions.inertia(CENTERED).root.rank:
            log.warn(
                f"The modes end at {2 * np.pi / omega[-1]:.3g} s, and these dampers are tuned quicker: "
                f"{listed(quick, 3)}. Their strokes and forces leave out the modes nearest to them. Ask for more."
            )
        if len(self._dampers.c) and (plain.responses or plain.histories):
            log.note(
                "Base and storey forces and reactions are the elastic ones. The dashpots' forces are under `dampers`."
            )
        bare = [name for name, spring in plain.springs.items() if spring.c and spring.damping is None]
        if bare and self._positions.modes(CENTERED).damping.any():
            log.note(
                f"Springs {listed(bare, 3)} have analysis.damping as well as their dashpots. "
                "To end that, give them damping = 0."
            )
        still = np.flatnonzero(abs(self._dampers.stretch @ self._system.T).sum(axis=1) < 1e-9)
        if names := [self._dampers.names[row] for row in still]:
            log.warn(f"Supports or rigid parts hold both ends of {listed(names, 3)}, which then damps nothing.")
        if plain.code:
            log.warn(
                f'The code\'s chain, and its response "{DESIGN}", leave out all damping but analysis.damping, and the '
                "mass of any tuned damper. They give the dampers no force: add a response of your own for that."
            )
        if plain.measured and self._dampers.names:
            log.warn("The measured modes are compared with the undamped ones, which leave out dashpots and dampers.")

    def check(self) -> None:
        """What a run would say of the modes and the spectra, with the masses centered."""
        system = self.system(CENTERED)
        for response in self._model.plain.responses.values():
            self._say_how_it_is_read(response, system)

    def _drives(self, system: Reduced, roots: Roots, response: Response) -> Array:
        names = [response.spectrum] * 2 + ([] if response.vertical is None else [response.vertical])
        curves, at_rest = [self._model.spectra[name] for name in names], np.zeros(3)
        if response.missing_mass:
            at_rest[: len(curves)] = [first_acceleration(one, system.basis.modes.damping[-1]) for one in curves]
        return response.scale * drives_of(system, roots, [self._power(name) for name in names], at_rest)

    def _say_how_it_is_read(self, response: Response, system: Reduced) -> None:
        """Only the listed modes draw a message, and a decay that is slower than they are."""
        roots, chosen = system.roots, system.listed
        for name in filter(None, (response.spectrum, response.vertical)):
            curves = self._model.spectra[name]
            accelerations(curves, roots.omega[chosen], roots.damping[chosen], self._log)
            if not roots.oscillates[0]:
                accelerations(curves, np.array([2 * np.pi / curves.periods[-1]]), np.array([DECAYING]), self._log)

    def extra_states(self, shift: Shift) -> Array:
        """Those that follow the modes' in what a system reports."""
        basis, count = self.system(shift).basis, 2 * len(self._dampers.names)
        added = self._recovery.states(*(part[:, len(basis.modes.omega) :] for part in (basis.shapes, basis.forces)))
        return np.hstack([added, np.eye(len(added), count, count - len(added))])

    def path_finder(self, shift: Shift, axes: Array, forces: Array) -> partial[Path]:
        return partial(damped_path, self.system(shift), axes, forces)

    def mixtures(self, response: Response) -> list[Mixture]:
        found = []
        for shift in shifts_of(response):
            system, residuals = self.system(shift), self._positions.modes(shift).residual_states
            drives = [self._drives(system, roots, response) for roots in (system.roots, system.shortcut)]
            self._say_how_it_is_read(response, system)
            used = drives[0].shape[2] - 3 + residuals.shape[1]
            found.append(
                Mixture(np.hstack([self.extra_states(shift), residuals]), *(one[:, :, :used] for one in drives))
            )
        return found

    def _check_strokes(self, name: str, peaks: Array) -> None:
        strokes = peaks[self._recovery.layout.index("dampers")[len(self._dampers.c) :, 1]]
        for mount, stroke in zip(self._dampers.mounts, strokes, strict=True):
            if isinstance(mount.entry, LiquidColumn) and stroke > upright(mount.entry):
                self._log.warn(
                    f'In "{name}" the liquid of {mount.name} moves {stroke:.3g} {self._model.units.length}, but it '
                    f"stands only {upright(mount.entry):.3g} high in each leg. It would not work as modelled."
                )

    def _travel(self, basis: Basis, reported: Complex) -> tuple[Array, Complex]:
        """Where the tuned dampers are; and in each mode how their mounts move in plan, and then how they do."""
        dampers, width = self._dampers, len(basis.mass)
        carried = iter(dampers.carried @ basis.shapes @ reported[:width])
        places = {mount.place: mount.xyz for mount in dampers.mounts}
        travel = np.zeros((2, len(places), 3, reported.shape[1]), dtype=complex)
        for mount, stroke in zip(dampers.mounts, reported[width + 2 * len(dampers.c) + 1 :: 2], strict=True):
            row = list(places).index(mount.place)
            travel[:, row] += sum(np.outer(direction, next(carried)) for direction in mount.directions)
            travel[1, row] += np.outer(mount.directions[0], stroke)
        return np.reshape(list(places.values()), (-1, 3)), np.concatenate(travel)

    def _peaks(self, name: str, case: ResponseRecord | HistoryRecord, rows: Sparse) -> Array:
        """Of any rows on the state, as this response or history combines its own."""
        problems = [list(self._positions.solved.values())[position] for position in case.positions]
        if isinstance(case, HistoryRecord):
            runs = [pair for motions in case.motions for pair in zip(motions, problems, strict=True)]
            return np.max([peaks_of(rows, one.basis(modes), one.coordinates)[0] for one, modes in runs], axis=0)
        shakings = [
            mixed(np.hstack([rows @ modes.states, rows @ one.extra]), one.drives)
            for one, modes in zip(case.mixtures, problems, strict=True)
        ]
        return np.max([_combined(one, self._model.plain.responses[name]) for one in shakings], axis=0)

    def record(self, cases: dict[str, ResponseRecord | HistoryRecord]) -> DampedModes:
        grounded = Grounded(self._model.plain, self._system, self._recovery)
        for name, case in cases.items():
            if name != DESIGN or not self._model.plain.code:
                self._check_strokes(name, case.peaks)
                grounded.warn(name, case.peaks, partial(self._peaks, name, case), self._log)
        system = self.system(CENTERED)
        roots, listed_ = system.roots, system.listed
        shapes = roots.shapes[:, listed_]
        # Turned in phase so that the real part holds as much of the motion as it can.
        turn = np.angle((shapes * (system.matrices.mass @ shapes)).sum(axis=0)) / 2
        shapes = (
            shapes * np.exp(-1j * turn) / np.sqrt((shapes.conj() * (system.matrices.mass @ shapes)).sum(axis=0).real)
        )
        reported = system.reported(shapes, shapes * roots.values[listed_])
        omega, damping, coupling = system.by_strain_energy()
        places, travel = self._travel(system.basis, reported)
        number, entries = self._system.structure.number, self._model.plain.dampers.values()
        braces = [number[node] for entry in entries if isinstance(entry, Brace) for node in entry.nodes]
        return DampedModes(
            braces=np.array(braces, dtype=np.intp).reshape(-1, 2),
            places=places,
            travel=np.array([travel.real, travel.imag]),
            omega=roots.omega[listed_],
            damping=np.where(roots.damping[listed_] > 2e-12, roots.damping[listed_], 0),
            decay_rates=roots.omega[~roots.oscillates],
            extra=self.extra_states(CENTERED),
            shapes=np.array([reported.real, reported.imag]),
            error=self._error,
            shortcut=np.array([omega, damping]),
            coupling=coupling,
            tuned={
                mount.name: {"mass": float(one.mass), "period": 2 * np.pi / one.omega, "damping": float(one.damping)}
                for mount, one in zip(self._dampers.mounts, self._tuned, strict=True)
            },
        )


def _combined(shaking: rules.Shaking, response: Response) -> Array:
    return rules.combine(shaking, response.directional, response.minor_share, response.angle).values
