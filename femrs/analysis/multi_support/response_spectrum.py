"""One spectrum response of a structure whose groups of supports each have their own spectrum and displacement."""

from __future__ import annotations

from collections.abc import Callable
from functools import cache

import numpy as np
from scipy import linalg, sparse

from femrs.analysis.accidental_torsion import shifts_of
from femrs.analysis.modal import Positions
from femrs.analysis.multi_support import coherency
from femrs.analysis.multi_support.influence import Ground
from femrs.analysis.multi_support.participation import driven, warn_of_missing
from femrs.analysis.response_spectrum.accelerations import accelerations, residual_acceleration
from femrs.analysis.response_spectrum.run import check_modes, describe
from femrs.common.arrays import Array, Index, Sparse, ratio, without_repeats
from femrs.common.messages import InputError, Log, listed
from femrs.common.threads import map_in_threads
from femrs.fe.recovery import Recovery
from femrs.inputs.reference_checks import CheckedModel
from femrs.inputs.schema.core import Response
from femrs.inputs.schema.support_groups import Coherency
from femrs.inputs.support_checks import shaken_axes, strays
from femrs.results.combination import rules
from femrs.results.combination.multi_support import SupportShaking
from femrs.results.storage.schema import ModeRecord, ResponseRecord, SupportRecord

MOST_TERMS = 4000  # groups times modes
_LONGEST_DELAY = 20.0  # seconds
_CHUNK = 200_000  # values at a time


class SupportRun:
    def __init__(self, name: str, model: CheckedModel, ground: Ground, recovery: Recovery, log: Log) -> None:
        self._name, self._ground, self._recovery, self._log = name, ground, recovery, log
        self._curves, self._place = model.spectra, ("responses", name)
        response = self._response = model.plain.responses[name]
        assert response.correlation is not None
        self._between = response.correlation.value
        entries = [response.support_groups[group] for group in ground.groups]
        self._shaken = shaken_axes(response)
        # Where it can be, the response is made ready for any angle, which the report sweeps.
        self._turns = all(
            len({*one.spectra(response.spectrum, None)[:2]}) == len({*one.displacements[:2]}) == 1 for one in entries
        ) and (self._shaken[:2] == [0, 1] or not (strays(model.plain, 0) or strays(model.plain, 1)))
        self._axes = sorted({*self._shaken, *((0, 1) if self._turns else ())})
        self._spectra = [
            [str(spectrum) if axis in self._axes else None for axis, spectrum in enumerate(spectra)]
            for spectra in (one.spectra(response.spectrum, response.vertical) for one in entries)
        ]
        given = np.array([[move or 0.0 for move in one.displacements] for one in entries])
        self._moves = response.scale * given * np.isin(range(3), self._axes)
        if not self._moves.any():
            log.note(f'Response "{name}" gives its supports no displacement, so it has no pseudo-static part.')
        self._delay = (
            coherency.delays(self._between, ground.centers).max() if isinstance(self._between, Coherency) else 0
        )
        if self._delay > _LONGEST_DELAY:
            problem = f"the wave would take {self._delay:.3g} s to cross the supports. Check its unit."
            raise InputError(problem, *self._place, "correlation", "wave_velocity")
        self._influence = ground.influence(self._axes, (*self._place, "support_groups"))

    def record(self, positions: Positions) -> ResponseRecord:
        response, layout, shifts = self._response, self._recovery.layout, shifts_of(self._response)
        problems = [positions.modes(shift) for shift in shifts]
        check_modes(self._name, response, problems, self._log)
        if (terms := len(self._spectra) * len(problems[0].omega)) > MOST_TERMS:
            problem = f"its groups times its modes make {terms:,} terms, over the limit of {MOST_TERMS:,}."
            raise InputError(f"{problem} Join groups, or ask for fewer modes.", *self._place)
        drives = [driven(self._influence, positions, shift, self._recovery) for shift in shifts]
        warn_of_missing(self._place, list(self._ground.groups), self._shaken, drives, response.missing_mass, self._log)
        felt = [self._felt(modes) for modes in problems]
        at_rest = self._at_rest(problems[0]) if response.missing_mass else np.zeros(self._moves.shape)
        density = cache(lambda spectrum, move: self._density(spectrum, move, problems[0]))
        roots = [self._roots(modes, density) for modes in problems]
        supports = SupportRecord(
            groups=list(self._ground.groups),
            counts=[len(some) for some in self._ground.groups.values()],
            centers=self._ground.centers,
            spectra=self._spectra,
            displacements=self._moves,
            turns=self._turns,
            influence=self._influence,
            participation=[one.participation for one in drives],
            accelerations=felt,
            residuals=[one.residuals for one in drives],
            residual_accelerations=at_rest,
            mixing=[
                _mixing(root, one.participation * values / modes.omega[:, None, None] ** 2, self._moves, at_rest)
                for root, one, values, modes in zip(roots, drives, felt, problems, strict=True)
            ],
            correlation=_between_groups(roots[0][self._shaken[0]], len(self._spectra)),
        )
        operator = self._recovery.operator
        kept, alike = without_repeats(operator)
        sums = self._ground.resultants() @ operator[layout.rows("reactions")]
        peaks, turns, governing = _enveloped(response, sparse.vstack([operator[kept], sums], "csr"), problems, supports)
        total, inertial, pseudo_static = (layout.reported(one, one) for one in peaks[:, alike])
        supports.peaks.update(inertial=inertial, pseudo_static=pseudo_static, groups=peaks[:, len(kept) :])
        return ResponseRecord(
            description=self._description(),
            positions=[list(positions.solved).index(shift) for shift in shifts],
            accelerations=[values.max(axis=1) for values in felt],
            residual_accelerations=np.zeros(3),
            peaks=total,
            angles=None if turns is None else layout.governed(turns[alike], peaks[0, alike]),
            governing=governing[alike][layout.governing(peaks[0, alike])],
            supports=supports,
        )

    def _felt(self, modes: ModeRecord) -> Array:
        """(modes, groups, 3)"""
        felt = np.zeros((len(modes.omega), *self._moves.shape))
        for group, spectra in enumerate(self._spectra):
            for axis, name in enumerate(spectra):
                if name is not None:
                    felt[:, group, axis] = accelerations(self._curves[name], modes.omega, modes.damping, self._log)
        return self._response.scale * felt

    def _at_rest(self, modes: ModeRecord) -> Array:
        first, scale, at = {}, self._response.scale, self._response.missing_mass_at
        for name in dict.fromkeys(name for spectra in self._spectra for name in spectra if name is not None):
            first[name] = scale * residual_acceleration(self._curves[name], at, modes.omega, modes.damping)
            if not first[name] and at != "last-mode":
                self._log.warn(f'Spectrum "{name}" starts at zero, so the missing mass of "{self._name}" adds nothing.')
        return np.array([[0.0 if name is None else first[name] for name in spectra] for spectra in self._spectra])

    def _density(self, name: str, move: float, modes: ModeRecord) -> coherency.Density:
        assert isinstance(self._between, Coherency)
        curves, scale, duration = self._curves[name], self._response.scale, self._between.duration
        density = coherency.density_of(curves, scale, move, duration, 2 * np.pi / modes.omega[0])
        slowest = scale * accelerations(curves, modes.omega[:1], modes.damping[:1], Log())[0] / modes.omega[0] ** 2
        if move and (move > 3 * coherency.peak_displacement(density, duration) or move < slowest / 5):
            self._log.warn(
                f'In response "{self._name}", no ground motion has both spectrum "{name}" and a displacement of '
                f"{move:.4g}, so the correlations are rough. Check its unit, and the spectrum's long periods."
            )
        return density

    def _roots(self, modes: ModeRecord, density: Callable[[str, float], coherency.Density]) -> dict[int, Array]:
        """For each axis, the root of the correlation between all groups' terms."""
        between, count = self._between, len(self._spectra)
        if not isinstance(between, Coherency):
            within = coherency.square_root(rules.correlation(self._response.modal, modes.omega, modes.damping))
            groups = np.full((count, count), count**-0.5) if between == "full" else np.eye(count)
            return dict.fromkeys(self._axes, np.kron(groups, linalg.block_diag(within, np.eye(2))))

        @cache
        def root(*motions: tuple[str, float]) -> Array:
            densities = [density(*motion) for motion in motions]
            rho = coherency.correlation(between, self._ground.centers, densities, modes.omega, modes.damping)
            return coherency.square_root(rho)

        return {
            axis: root(*zip([one[axis] for one in self._spectra], self._moves[:, axis].tolist(), strict=True))
            for axis in self._axes
        }

    def _description(self) -> str:
        between, groups = self._between, []
        for group, spectra in zip(self._ground.groups, self._spectra, strict=True):
            names = dict.fromkeys(f'"{spectra[axis]}"' for axis in self._shaken)
            groups.append(f"{group} on {' and '.join(names)}")
        if isinstance(between, Coherency):
            parts = [
                between.coherency < 1 and f"coherency {between.coherency:g}",
                between.incoherence and f"incoherence {between.incoherence:g}",
                between.wave_velocity and f"a wave that crosses them in {self._delay:.3g} s",
            ]
            how = "with " + (" and ".join(str(part) for part in parts if part) or "coherency 1")
        else:
            how = "fully correlated" if between == "full" else "independent"
        return describe(self._response, None, False, f"supports {listed(groups)}, {how}")


def _mixing(roots: dict[int, Array], modal: Array, moves: Array, at_rest: Array) -> Array:
    """(3, parts, columns), from the modes' amplitudes (modes, groups, 3) and the groups' own (groups, 3)."""
    count, groups = modal.shape[:2]
    mixing = np.zeros((groups * (count + 2), 3, count + 6 * groups))
    for axis, root in roots.items():
        root = root.reshape(-1, groups, count + 2)
        # An oscillator's displacement is against the ground's acceleration, and so is the missing mass's.
        mixing[:, axis, :count] = np.einsum("pgm,mg->pm", root[:, :, :count], modal[:, :, axis])
        mixing[:, axis, count + axis : count + 3 * groups : 3] = -root[:, :, -1] * at_rest[:, axis]
        mixing[:, axis, count + 3 * groups + axis :: 3] = root[:, :, -2] * moves[:, axis]
    # Turning the parts changes no product, and leaves no more of them than there are columns in use.
    flat = mixing.reshape(len(mixing), -1)
    used = flat.any(axis=0)
    fewer = np.zeros((min(len(flat), used.sum()), flat.shape[1]))
    fewer[:, used] = np.linalg.qr(flat[:, used], mode="r")
    return np.ascontiguousarray(fewer.reshape(len(fewer), *mixing.shape[1:]).swapaxes(0, 1))


def _between_groups(root: Array, groups: int) -> Array:
    """(groups, groups, terms): the correlation of each term with the same on another group."""
    root = root.reshape(len(root), groups, -1)
    products = np.einsum("pat,pbt->abt", root, root)
    spread = np.sqrt(np.einsum("aat->at", products))
    return ratio(products, spread[:, None] * spread)


def _enveloped(
    response: Response, rows: Sparse, problems: list[ModeRecord], supports: SupportRecord
) -> tuple[Array, Array | None, Index]:
    """(3, rows): whole, inertial and pseudo-static peaks. Then the whole's critical angles and mass positions."""
    count, rule = rows.shape[0], (response.directional, response.minor_share)
    peaks, turns, governing = np.zeros((3, count)), np.zeros(count), np.zeros(count, dtype=np.intp)

    def envelope(some: slice) -> bool:
        part = rows[some]
        shakings = [SupportShaking.of(part, modes, supports, number) for number, modes in enumerate(problems)]
        each = [rules.combine(one, *rule, response.angle) for one in shakings]
        values = np.array([one.values for one in each])
        peaks[0, some] = values.max(axis=0)
        peaks[1, some] = np.max([rules.combine(one.part(True), *rule, response.angle).values for one in shakings], 0)
        peaks[2, some] = rules.combine(shakings[0].part(False), *rule, response.angle).values
        governing[some] = (values >= peaks[0, some] * (1 - 1e-9)).argmax(axis=0)
        if found := [one.angles for one in each if one.angles is not None]:
            turns[some] = np.choose(governing[some], found)
        return bool(found)

    step = max(_CHUNK // max(supports.mixing[0].shape[1:]), 1)
    has_angles = any(map_in_threads(envelope, [slice(start, start + step) for start in range(0, count, step)]))
    return peaks, turns if has_angles else None, governing
