"""Multi-support response-spectrum analysis: each support group has its own spectrum and peak displacement.

The method is that of Der Kiureghian and Neuenhofer (UCB/EERC-91/08). Only its abstract was read, so the formulas were
derived afresh and not checked against its text. Each group contributes one *term* for each mode, then one for its
ground displacement and one for its ground acceleration. All terms are combined in one double sum.
"""

from __future__ import annotations

from collections.abc import Callable
from dataclasses import replace
from functools import cache, partial

import numpy as np
from scipy import linalg, sparse

from femrs.analysis.accidental_torsion import list_shifts
from femrs.analysis.modal import ModalAnalysis
from femrs.analysis.multi_support import coherency
from femrs.analysis.multi_support.influence import SupportInfluence
from femrs.analysis.multi_support.participation import compute_group_participation, find_lowest_participation
from femrs.analysis.response_spectrum.accelerations import compute_residual_acceleration, compute_spectral_accelerations
from femrs.analysis.response_spectrum.mass_participation import warn_if_low_participation
from femrs.analysis.response_spectrum.run import ResponseSpectrumAnalysis, describe_response, get_missing_mass
from femrs.common.arrays import Array, divide_safely
from femrs.common.messages import InputError, Log, format_list
from femrs.inputs.reference_checks import CheckedModel
from femrs.inputs.schema.core import PlainModel, Response
from femrs.inputs.schema.support_groups import Coherency
from femrs.inputs.support_checks import find_response_axes, find_ungrouped_supports
from femrs.results.combination.envelope import envelope_in_chunks
from femrs.results.combination.factory import ModalResponseFactory
from femrs.results.combination.modal import compute_correlation
from femrs.results.storage.schema import CombinationRules, ModeData, MultiSupportData, ResponseData

MAX_TERMS = 4000  # groups times modes


def check_term_count(name: str, term_count: int) -> None:
    """Raise InputError if a response has too many terms, which are its groups times the modes."""
    if term_count > MAX_TERMS:
        problem = f"the groups times the modes make {term_count:,} terms, over the limit of {MAX_TERMS:,}."
        raise InputError(f"{problem} Join groups, or ask for fewer modes.", "responses", name)


def list_solved_axes(model: PlainModel, response: Response) -> list[int]:
    """Return the excited axes, and both x and y if the response can be rotated, so that its angle can be swept."""
    axes = find_response_axes(response)
    return sorted({*axes, 0, 1} if _can_be_rotated(model, response) else set(axes))


def _can_be_rotated(model: PlainModel, response: Response) -> bool:
    """Return whether every group has the same motion along x and y, and every support along both is in a group."""
    for entry in response.support_groups.values():
        x_spectrum, y_spectrum, _ = entry.list_spectra(response.spectrum, None)
        if x_spectrum != y_spectrum or entry.displacements[0] != entry.displacements[1]:
            return False
    return find_response_axes(response)[:2] == [0, 1] or not (
        find_ungrouped_supports(model, 0) or find_ungrouped_supports(model, 1)
    )


class MultiSupportResponse:
    """One response with support groups. The constructor solves its influence vectors."""

    def __init__(self, name: str, model: CheckedModel, influence: SupportInfluence, log: Log) -> None:
        response = model.plain.responses[name]
        assert response.correlation is not None
        self._name = name
        self._response = response
        self._curves = model.spectra
        self._supports = influence.supports
        self._log = log
        self._correlation = response.correlation.value  # "full", "independent" or a coherency model
        self._entries = [response.support_groups[group] for group in self._supports.groups]
        self._excited_axes = find_response_axes(response)
        self._is_rotatable = _can_be_rotated(model.plain, response)
        self._axes = list_solved_axes(model.plain, response)

        self._spectra: list[list[str | None]] = []  # for each group, along x, y and z
        for entry in self._entries:
            names = entry.list_spectra(response.spectrum, response.vertical)
            self._spectra.append([str(names[axis]) if axis in self._axes else None for axis in range(3)])
        displacements = np.array([[component or 0.0 for component in entry.displacements] for entry in self._entries])
        self._displacements = response.scale * displacements * np.isin(range(3), self._axes)  # (groups, 3)
        if not self._displacements.any():
            log.note(f'Response "{name}" gives its supports no displacement, so it has no pseudo-static part.')

        self._wave_delay = 0.0
        if isinstance(self._correlation, Coherency):
            self._wave_delay = coherency.compute_delays(self._correlation, self._supports.centers).max()
        self._influence_vectors = influence.solve_influence_vectors(self._axes)

    def solve(self, analysis: ResponseSpectrumAnalysis, modal: ModalAnalysis) -> ResponseData:
        """Return the response, with its inertial and pseudo-static parts and the reactions of each group."""
        response = self._response
        layout = analysis.layout
        mode_sets = analysis.get_mode_sets(response)
        analysis.check_modes(self._name, response)
        check_term_count(self._name, len(self._spectra) * len(mode_sets[0].omega))
        supports = self._build_support_data(mode_sets, modal)

        # Each group's reactions are combined as extra rows, after the distinct rows of the operator.
        unique_rows, inverse = analysis.distinct_rows
        group_reactions = self._supports.build_group_resultants() @ analysis.operator[layout.get_rows("reactions")]
        operator = sparse.vstack([analysis.operator[unique_rows], group_reactions], "csr")
        factory = ModalResponseFactory.from_support_groups(operator, mode_sets, supports)
        parts = envelope_in_chunks(factory, np.arange(operator.shape[0]), CombinationRules.from_response(response))
        for part in ("inertial", "pseudo_static"):
            peaks = parts[part].values[inverse]
            supports.peaks[part] = layout.compute_reported(peaks, peaks)
        supports.peaks["groups"] = np.array([envelope.values[len(unique_rows) :] for envelope in parts.values()])

        largest_accelerations = [values.max(axis=1) for values in supports.accelerations]
        description = describe_response(response, supports=self._describe_supports())
        data = analysis.build_data(
            response, description, largest_accelerations, np.zeros(3), parts["total"].select(inverse)
        )
        return replace(data, supports=supports)

    def _build_support_data(self, mode_sets: list[ModeData], modal: ModalAnalysis) -> MultiSupportData:
        """Return the peak of every term and the correlations between the terms, for each mass position."""
        response = self._response
        groups = self._supports.groups
        participations = [
            compute_group_participation(self._influence_vectors, modal, shift) for shift in list_shifts(response)
        ]
        lowest = find_lowest_participation(participations, list(groups), self._excited_axes)
        warn_if_low_participation(f'response "{self._name}"', lowest, get_missing_mass(response), self._log)

        spectral = [self._compute_spectral_accelerations(modes) for modes in mode_sets]
        residual = self._compute_residual_accelerations(mode_sets[0])
        fit_density = cache(partial(self._fit_density, mode_sets[0]))
        roots = [self._compute_correlation_roots(modes, fit_density) for modes in mode_sets]
        factors = []
        for position, modes in enumerate(mode_sets):
            amplitudes = participations[position].factors * spectral[position] / modes.omega[:, None, None] ** 2
            factors.append(_build_factors(roots[position], amplitudes, self._displacements, residual))
        return MultiSupportData(
            groups=list(groups),
            counts=[len(nodes) for nodes in groups.values()],
            centers=self._supports.centers,
            spectra=self._spectra,
            displacements=self._displacements,
            turns=self._is_rotatable,
            influence=self._influence_vectors,
            participation=[participation.factors for participation in participations],
            accelerations=spectral,
            residuals=[participation.residuals for participation in participations],
            residual_accelerations=residual,
            mixing=factors,
            correlation=_correlate_groups(roots[0][self._excited_axes[0]], len(groups)),
        )

    def _list_spectra(self) -> list[tuple[int, int, str]]:
        """Return the group, the axis and the spectrum's name for each component of ground motion."""
        return [
            (group, axis, name)
            for group, names in enumerate(self._spectra)
            for axis, name in enumerate(names)
            if name is not None
        ]

    def _compute_spectral_accelerations(self, modes: ModeData) -> Array:
        """Return the scaled spectral accelerations, shape (modes, groups, 3)."""
        values = np.zeros((len(modes.omega), *self._displacements.shape))
        for group, axis, name in self._list_spectra():
            values[:, group, axis] = compute_spectral_accelerations(
                self._curves[name], modes.omega, modes.damping, self._log
            )
        return self._response.scale * values

    def _compute_residual_accelerations(self, modes: ModeData) -> Array:
        """Return the accelerations of the missing mass, shape (groups, 3). They are zero without that correction."""
        values = np.zeros(self._displacements.shape)
        if self._response.missing_mass:
            for group, axis, name in self._list_spectra():
                values[group, axis] = compute_residual_acceleration(
                    self._name, self._response, self._curves[name], modes.omega, modes.damping, self._log
                )
        return values

    def _fit_density(self, modes: ModeData, spectrum_name: str, displacement: float) -> coherency.SpectralDensity:
        """Return the power spectral density of a ground motion, and warn if its two inputs are inconsistent."""
        assert isinstance(self._correlation, Coherency)
        curves = self._curves[spectrum_name]
        scale = self._response.scale
        duration = self._correlation.duration
        density = coherency.fit_density(curves, scale, displacement, duration, 2 * np.pi / modes.omega[0])
        if displacement:
            first_mode_sd = (
                scale
                * compute_spectral_accelerations(curves, modes.omega[:1], modes.damping[:1], Log())[0]
                / modes.omega[0] ** 2
            )
            is_too_large = displacement > 3 * coherency.compute_peak_displacement(density, duration)
            if is_too_large or displacement < first_mode_sd / 5:
                self._log.warn(
                    f'In response "{self._name}", no ground motion has both spectrum "{spectrum_name}" and a '
                    f"displacement of {displacement:.4g}, so the correlations are approximate. Check the "
                    "displacement's unit, and the spectrum at long periods."
                )
        return density

    def _compute_correlation_roots(
        self, modes: ModeData, fit_density: Callable[[str, float], coherency.SpectralDensity]
    ) -> dict[int, Array]:
        """Return, for each axis, a square root of the correlation matrix between the terms of all groups."""
        model = self._correlation
        group_count = len(self._spectra)
        if not isinstance(model, Coherency):
            modal_correlation = compute_correlation(self._response.modal, modes.omega, modes.damping)
            within_group = linalg.block_diag(coherency.compute_square_root(modal_correlation), np.eye(2))
            if model == "full":
                between_groups = np.full((group_count, group_count), group_count**-0.5)
            else:
                between_groups = np.eye(group_count)
            return dict.fromkeys(self._axes, np.kron(between_groups, within_group))

        @cache  # axes with the same ground motions share one matrix
        def compute_root(*motions: tuple[str, float]) -> Array:
            densities = [fit_density(*motion) for motion in motions]
            rho = coherency.correlate_terms(model, self._supports.centers, densities, modes.omega, modes.damping)
            return coherency.compute_square_root(rho)

        roots = {}
        for axis in self._axes:
            names = [spectra[axis] for spectra in self._spectra]
            roots[axis] = compute_root(*zip(names, self._displacements[:, axis].tolist(), strict=True))
        return roots

    def _describe_supports(self) -> str:
        """Return each group's spectra and the correlation between the groups, in a few words."""
        groups = []
        for group, spectra in zip(self._supports.groups, self._spectra, strict=True):
            names = dict.fromkeys(f'"{spectra[axis]}"' for axis in self._excited_axes)
            groups.append(f"{group} on {' and '.join(names)}")
        return f"supports {format_list(groups)}, {self._describe_correlation()}"

    def _describe_correlation(self) -> str:
        model = self._correlation
        if not isinstance(model, Coherency):
            return "fully correlated" if model == "full" else "independent"
        effects = []
        if model.coherency < 1:
            effects.append(f"coherency {model.coherency:g}")
        if model.incoherence:
            effects.append(f"incoherence {model.incoherence:g}")
        if model.wave_velocity:
            effects.append(f"a wave that crosses them in {self._wave_delay:.3g} s")
        return "with " + (" and ".join(effects) or "coherency 1")


def _build_factors(roots: dict[int, Array], amplitudes: Array, displacements: Array, residual: Array) -> Array:
    """Return the factors (3, parts, columns) of a `FactoredResponse`.

    The columns are the modes, then three for each group's missing mass, then three for each group's influence vectors.
    `amplitudes` (modes, groups, 3) are the peak modal coordinates. `displacements` and `residual` (groups, 3) are the
    peak ground displacements and the accelerations of the missing mass.
    """
    mode_count, group_count = amplitudes.shape[:2]
    first_influence = mode_count + 3 * group_count
    factors = np.zeros((group_count * (mode_count + 2), 3, mode_count + 6 * group_count))
    for axis, root in roots.items():
        terms = root.reshape(-1, group_count, mode_count + 2)
        factors[:, axis, :mode_count] = np.einsum("pgm,mg->pm", terms[:, :, :mode_count], amplitudes[:, :, axis])
        # Like an oscillator, the missing mass deflects in the opposite direction to the ground's acceleration.
        factors[:, axis, mode_count + axis : first_influence : 3] = -terms[:, :, -1] * residual[:, axis]
        factors[:, axis, first_influence + axis :: 3] = terms[:, :, -2] * displacements[:, axis]
    # A QR factorisation leaves the covariance unchanged, with no more parts than there are columns in use.
    flat = factors.reshape(len(factors), -1)
    is_used = flat.any(axis=0)
    reduced = np.zeros((min(len(flat), is_used.sum()), flat.shape[1]))
    reduced[:, is_used] = np.linalg.qr(flat[:, is_used], mode="r")
    return np.ascontiguousarray(reduced.reshape(len(reduced), *factors.shape[1:]).swapaxes(0, 1))


def _correlate_groups(root: Array, group_count: int) -> Array:
    """Return the correlation of each term with the same term of another group, shape (groups, groups, terms)."""
    terms = root.reshape(len(root), group_count, -1)
    covariance = np.einsum("pat,pbt->abt", terms, terms)
    deviations = np.sqrt(np.einsum("aat->at", covariance))
    return divide_safely(covariance, deviations[:, None] * deviations)
