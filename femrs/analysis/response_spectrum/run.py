"""Response-spectrum analysis: the peaks are combined within each mass position, and then enveloped."""

from __future__ import annotations

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np

from femrs.analysis.accidental_torsion import MassShift, describe_shifts, list_shifts
from femrs.analysis.response_spectrum.accelerations import (
    compute_residual_acceleration,
    compute_spectral_accelerations,
    list_component_spectra,
)
from femrs.analysis.response_spectrum.mass_participation import (
    MissingMass,
    find_participation,
    warn_if_little_vertical_mass,
    warn_if_low_participation,
)
from femrs.common.arrays import Array, Index, Mask, Sparse, find_distinct_sparse_rows
from femrs.common.messages import InputError, Log
from femrs.common.result_layout import ResultLayout
from femrs.inputs.schema.core import Response
from femrs.inputs.spectra import Curves
from femrs.results.combination.directional import build_axes
from femrs.results.combination.envelope import PeakEnvelope, envelope_in_chunks
from femrs.results.combination.factory import CodeScaling, ModalResponseFactory, compute_amplitudes
from femrs.results.storage.schema import (
    CodeScalingData,
    CombinationRules,
    ComplexResponseFactors,
    ModeData,
    ResponseData,
)

_CLOSE_PERIOD_RATIO = 0.9  # modes whose periods are closer than this should not be combined by SRSS
_DIRECTIONAL_RULE_NAMES = {"single": "one direction", "srss": "directions by SRSS", "separate": "each axis alone"}


@dataclass(frozen=True, eq=False)
class ResponseSpectrumAnalysis:
    """Solves the response-spectrum cases of one run, from modes that are already found."""

    spectra: Mapping[str, Curves]
    modes: Mapping[MassShift, ModeData]  # in the order in which they are saved
    operator: Sparse
    layout: ResultLayout
    log: Log

    @cached_property
    def distinct_rows(self) -> tuple[Index, Index]:
        """The rows of the operator that differ by more than their sign, and the one of those that each row equals."""
        return find_distinct_sparse_rows(self.operator)

    def solve_real_modes(self, name: str, response: Response) -> ResponseData:
        """Return a response under classical damping and uniform ground motion."""
        mode_sets = self.get_mode_sets(response)
        self.check_modes(name, response)
        spectral, residual = self._read_spectra(name, response, self.log)
        factory = ModalResponseFactory.from_real_modes(
            self.operator,
            mode_sets,
            list(map(compute_amplitudes, mode_sets, spectral)),
            response.modal,
            duration=response.duration,
            residual_accelerations=residual,
        )
        envelope = self._envelope_all_rows(factory, response)
        return self.build_data(response, describe_response(response), spectral, residual, envelope)

    def solve_code_scaled(
        self, spectral: list[Array], design: CodeScalingData, name: str, response: Response
    ) -> ResponseData:
        """Return a building code's response. Its scaled accelerations, `spectral`, replace the spectrum's."""
        mode_sets = self.get_mode_sets(response)
        self.check_modes(name, response, MissingMass.UNAVAILABLE)
        _, residual = self._read_spectra(name, response, self.log)  # this also checks the spectrum against the modes
        factory = ModalResponseFactory.from_real_modes(
            self.operator,
            mode_sets,
            list(map(compute_amplitudes, mode_sets, spectral)),
            response.modal,
            scaling=CodeScaling.from_design(design, self.layout),
        )
        envelope = self._envelope_all_rows(factory, response, scales_deflections=True)
        description = describe_response(response, edition=design.edition)
        return replace(self.build_data(response, description, spectral, residual, envelope), design=design)

    def solve_complex_modes(
        self, mixtures: list[ComplexResponseFactors], name: str, response: Response
    ) -> ResponseData:
        """Return a response under non-classical damping, from the covariance factors of each mass position."""
        self.check_modes(name, response)
        # The undamped modes' accelerations are saved only for reference, so their warnings are dropped.
        spectral, residual = self._read_spectra(name, response, Log())
        factory = ModalResponseFactory.from_complex_modes(self.operator, self.get_mode_sets(response), mixtures)
        envelope = self._envelope_all_rows(factory, response)
        description = describe_response(response, has_complex_modes=True)
        return replace(self.build_data(response, description, spectral, residual, envelope), mixtures=mixtures)

    def get_mode_sets(self, response: Response) -> list[ModeData]:
        """Return the modes of each mass position of a response."""
        return [self.modes[shift] for shift in list_shifts(response)]

    def check_modes(self, name: str, response: Response, missing_mass: MissingMass | None = None) -> None:
        """Raise InputError if the response excites no mass, and warn if the modes do not suit it."""
        mode_sets = self.get_mode_sets(response)
        check_excites_mass(name, response, mode_sets[0].movable[:3] > 0)
        is_excited = np.append(_find_excited_axes(response), response.accidental_torsion != "none")
        case = f'response "{name}"'
        missing_mass = missing_mass or get_missing_mass(response)
        warn_if_low_participation(case, find_participation(mode_sets, is_excited), missing_mass, self.log)
        if response.vertical is not None:
            warn_if_little_vertical_mass(case, mode_sets[0], self.log)
        if response.modal == "srss":
            _warn_if_close_modes(name, mode_sets, self.log)

    def build_data(
        self, response: Response, description: str, spectral: list[Array], residual: Array, envelope: PeakEnvelope
    ) -> ResponseData:
        """Return the data to save for a response, from its envelope on every row of the layout."""
        layout = self.layout
        peaks, governing, critical_angles = envelope
        return ResponseData(
            description=description,
            positions=[list(self.modes).index(shift) for shift in list_shifts(response)],
            accelerations=spectral,
            residual_accelerations=residual,
            peaks=layout.compute_reported(peaks, peaks),
            angles=None if critical_angles is None else layout.select_governing(critical_angles, peaks),
            governing=governing[layout.find_governing_rows(peaks)],
        )

    def _read_spectra(self, name: str, response: Response, modes_log: Log) -> tuple[list[Array], Array]:
        """Return the spectral accelerations (modes, 3) of each mass position, and those (3,) of the missing mass."""
        mode_sets = self.get_mode_sets(response)
        centered = mode_sets[0]
        spectral = [np.zeros((len(modes.omega), 3)) for modes in mode_sets]
        residual = np.zeros(3)
        for axis, spectrum_name in enumerate(list_component_spectra(response)):
            spectrum = self.spectra[spectrum_name]
            if response.missing_mass:
                residual[axis] = compute_residual_acceleration(
                    name, response, spectrum, centered.omega, centered.damping, self.log
                )
            for modes, values in zip(mode_sets, spectral, strict=True):
                values[:, axis] = response.scale * compute_spectral_accelerations(
                    spectrum, modes.omega, modes.damping, modes_log
                )
        return spectral, residual

    def _envelope_all_rows(
        self, factory: ModalResponseFactory, response: Response, scales_deflections: bool = False
    ) -> PeakEnvelope:
        """Return the envelope on every row. Equal rows, such as a frame's axial force at both ends, are solved once."""
        unique_rows, inverse = self.distinct_rows
        if scales_deflections and self._pairs_force_with_deflection(unique_rows[inverse]):
            unique_rows = inverse = np.arange(self.layout.size)
        return envelope_in_chunks(factory, unique_rows, CombinationRules.from_response(response))["total"].select(
            inverse
        )

    def _pairs_force_with_deflection(self, equal_rows: Index) -> bool:
        """Return whether the row of any force equals that of a deflection, which a code would scale differently."""
        is_deflection = self.layout.is_deflection
        return bool((is_deflection[equal_rows] != is_deflection).any())


def check_excites_mass(name: str, response: Response, has_free_mass: Mask) -> None:
    """Raise InputError if a response moves the ground only along axes that have no unrestrained mass."""
    if not has_free_mass[_find_excited_axes(response)].any():
        problem = "no mass is free to move in the directions of the ground motion. Add mass, or change the angle."
        raise InputError(problem, "responses", name)


def _find_excited_axes(response: Response) -> Mask:
    """Return whether the ground moves along each of the global x, y and z."""
    is_excited = np.array([True, True, response.vertical is not None])
    if response.directional == "single":
        is_excited[:2] = abs(build_axes(response.angle or 0)[0, :2]) > 1e-9
    return is_excited


def get_missing_mass(response: Response) -> MissingMass:
    """Return how a response of the model's own treats the missing mass."""
    return MissingMass.ADDED if response.missing_mass else MissingMass.OMITTED


def _warn_if_close_modes(name: str, mode_sets: Sequence[ModeData], log: Log) -> None:
    for modes in mode_sets:
        close = np.flatnonzero(modes.omega[:-1] >= _CLOSE_PERIOD_RATIO * modes.omega[1:])
        if close.size:
            log.warn(
                f'Response "{name}" combines close modes by SRSS: the periods of modes {close[0] + 1} and '
                f'{close[0] + 2} are within 10 %. SRSS may then be too high or too low; use modal = "cqc".'
            )
            return


def describe_response(
    response: Response, *, edition: str | None = None, supports: str | None = None, has_complex_modes: bool = False
) -> str:
    """Return a response's spectra and rules in one line. A code's `edition` or the `supports` replace its spectra."""
    if edition is not None:
        parts = [f"design forces and amplified deflections to {edition}"]
    else:
        parts = [supports or f'spectrum "{response.spectrum}"']
    if response.vertical is not None and supports is None:
        parts.append(f'vertical "{response.vertical}"')
    if response.scale != 1.0:
        parts.append(f"scaled by {response.scale:g}")
    modal_rule = "Rosenblueth" if response.modal == "rosenblueth" else response.modal.upper()
    parts.append(f"{modal_rule} of complex modes" if has_complex_modes else modal_rule)
    parts.append(_describe_directions(response))
    has_static_torques = edition is not None and response.accidental_torsion == "none"
    parts.append("static torques" if has_static_torques else describe_shifts(response))
    if response.missing_mass:
        parts.append("missing mass at the last mode" if response.missing_mass_at == "last-mode" else "missing mass")
    return ", ".join(parts)


def _describe_directions(response: Response) -> str:
    if response.directional != "cqc3":
        rule = _DIRECTIONAL_RULE_NAMES.get(response.directional, f"{response.directional} rule")
        return f"{rule} at {response.angle or 0:g} deg"
    if response.minor_ratio == 1:
        return "CQC3 with equal spectra, the same at any angle"
    angle = "each critical angle" if response.angle is None else f"{response.angle:g} deg"
    return f"CQC3 with a minor-to-major ratio of {response.minor:g} at {angle}"
