"""Scaling a response-spectrum analysis to a code's base shear, and the scaled peaks that the code's checks need."""

from __future__ import annotations

from collections.abc import Iterator
from dataclasses import dataclass

import numpy as np

from femrs.analysis.codes.building import Building
from femrs.analysis.codes.calculation_sheet import AXES, Sheet
from femrs.analysis.codes.editions.base import Edition, ModalBaseShear
from femrs.common.arrays import Array, Sparse
from femrs.common.messages import InputError
from femrs.results.combination.envelope import envelope_positions
from femrs.results.combination.factory import CodeScaling, ModalResponseFactory, compute_amplitudes
from femrs.results.combination.modal import ModalResponse, compute_correlation
from femrs.results.storage.code import Scaling
from femrs.results.storage.schema import ModeData

_CODE_DAMPING = 0.05  # every code's spectrum is for this damping ratio
_MAX_DAMPING_EFFECT = 0.02  # on the elastic base shear, above which another damping ratio gives a warning


class _CqcBaseShear(ModalBaseShear):
    """The CQC base shear of the mass above the base, along one axis, under ground motion along that axis alone."""

    def __init__(
        self, building: Building, modes: ModeData, mass: Sparse, axis: int, damping: Array | None = None
    ) -> None:
        self.periods = 2 * np.pi / modes.omega
        influence = np.zeros((len(building.point_heights), 6))
        influence[:, axis] = building.point_heights > building.structure.tolerance
        participation_above_base = (mass @ influence.ravel()) @ modes.states[: influence.size]
        self._shears_per_g = building.gravity * modes.participation[:, axis] * participation_above_base
        self._correlation = compute_correlation("cqc", modes.omega, modes.damping if damping is None else damping)

    def __call__(self, accelerations: Array) -> float:
        """Return the base shear under these spectral accelerations, in g."""
        shears = self._shears_per_g * accelerations
        return float(np.sqrt(max(shears @ self._correlation @ shears, 0)))


@dataclass
class ScaledModalAnalysis:
    """A code's response-spectrum analysis. Forces and deflections are scaled separately, by axis and mass position."""

    mode_sets: list[ModeData]  # for each mass position
    scalings: list[dict[str, Scaling]]  # for each axis, by the name of the mass position
    spectral_accelerations: list[
        Array
    ]  # (modes, 3) for each mass position: the spectral accelerations that give the design forces
    deflection_scales: Array  # (positions, 3): the design deflections, over the deflections under the design forces
    torques: list[Array]  # (states, cases) for each axis: the static torques that go with the design forces
    torque_deflection_scales: Array  # (2,): the same scale factors for the deflections under those torques

    @classmethod
    def from_modes(
        cls, edition: Edition, building: Building, mode_sets: list[ModeData], masses: list[Sparse]
    ) -> ScaledModalAnalysis:
        """Scale the modes of each mass position by the edition's rules. The centered ones go on the sheets."""
        accelerations = [np.zeros((len(modes.omega), 3)) for modes in mode_sets]
        deflection_scales = np.ones((len(mode_sets), 3))
        scalings: list[dict[str, Scaling]] = [{} for _ in AXES]
        for axis, main_sheet in enumerate(edition.sheets):
            for position, (modes, mass) in enumerate(zip(mode_sets, masses, strict=True)):
                is_centered = position == 0
                sheet = main_sheet if is_centered else main_sheet.make_scratch_sheet()
                base_shear = _CqcBaseShear(building, modes, mass, axis)
                _enter_elastic_shear(edition, sheet, base_shear)
                if is_centered and (modes.damping != _CODE_DAMPING).any():
                    code_damping = np.full(len(modes.omega), _CODE_DAMPING)
                    _warn_if_damping_matters(edition, sheet, _CqcBaseShear(building, modes, mass, axis, code_damping))
                edition.add_scale_factors(sheet, base_shear)
                symbols = ("V", "Ve", "Vd", "scale", "drift_scale")
                scalings[axis][modes.position] = Scaling(*(sheet[symbol] for symbol in symbols))
                accelerations[position][:, axis] = building.gravity * edition.compute_scaled_spectrum(
                    sheet, base_shear.periods
                )
                deflection_scales[position, axis] = sheet["drift_scale"] / sheet["scale"]
        no_torques = np.zeros((len(mode_sets[0].states), 0))
        return cls(mode_sets, scalings, accelerations, deflection_scales, [no_torques, no_torques], np.ones(2))

    def amplify(self, axis: int, deflection_factor: float, overall_factor: float) -> None:
        """Multiply the deflections along one axis by the first factor, and its whole response by the second."""
        self.deflection_scales[:, axis] *= deflection_factor
        self.torque_deflection_scales[axis] *= deflection_factor
        self.torques[axis] = overall_factor * self.torques[axis]
        for accelerations in self.spectral_accelerations:
            accelerations[:, axis] *= overall_factor

    def compute_torque_effects(self, rows: Sparse) -> Array:
        """Return the largest magnitudes (rows, 2) that the static torques for x and for y cause."""
        return np.column_stack([abs(rows @ states[: rows.shape[1]]).max(axis=1, initial=0) for states in self.torques])

    def compute_deflections(self, rows: Sparse, directional: str, minor: float) -> Array:
        """Return the design deflections of these rows, enveloped over the mass positions."""
        amplitudes = list(map(compute_amplitudes, self.mode_sets, self.spectral_accelerations, self.deflection_scales))
        responses = self._build_responses(
            rows, amplitudes, self.compute_torque_effects(rows) * self.torque_deflection_scales
        )
        return envelope_positions(responses, directional, minor).values

    def compute_forces(self, rows: Sparse, axis: int) -> Array:
        """Return the design forces of these rows under ground motion along one axis, without the static torques."""
        responses = self._build_responses(
            rows, list(map(compute_amplitudes, self.mode_sets, self.spectral_accelerations)), None
        )
        return np.max([response.compute_peak(np.eye(3)[axis]) for response in responses], axis=0)

    def _build_responses(
        self, rows: Sparse, amplitudes: list[Array], torque_effects: Array | None
    ) -> Iterator[ModalResponse]:
        """Return the modal response of each mass position. `rows` act on a state, or on its displacements alone."""
        scaling = CodeScaling(torque_effects)
        return ModalResponseFactory.from_real_modes(rows, self.mode_sets, amplitudes, "cqc", scaling=scaling).build()


def _enter_elastic_shear(edition: Edition, sheet: Sheet, base_shear: ModalBaseShear) -> None:
    """Enter the base shear under the elastic spectrum on the sheet. Raise InputError if the modes give none."""
    note = "CQC under the elastic spectrum along this axis alone, masses centered"
    elastic_shear = base_shear(edition.compute_spectrum(base_shear.periods))
    elastic_shear = sheet.add_value(
        "Elastic base shear from modal analysis", "Ve", elastic_shear, unit="force", note=note
    )
    if elastic_shear < 1e-6 * sheet["V"]:
        problem = f"none of the modes moves along {sheet.axis.upper()}, so there is no base shear to scale."
        raise InputError(f"{problem} Ask for more modes.", "analysis", "modes")


def _warn_if_damping_matters(edition: Edition, sheet: Sheet, at_code_damping: ModalBaseShear) -> None:
    """Warn if the modal correlations at the model's damping change the base shear.

    A model whose damping is all in its dampers or materials may leave analysis.damping at 0, which turns CQC into SRSS.
    """
    error = sheet["Ve"] / at_code_damping(edition.compute_spectrum(at_code_damping.periods)) - 1
    if abs(error) > _MAX_DAMPING_EFFECT:
        edition.log.warn(
            f"The code's spectrum is for 5 % damping, but close modes are correlated by analysis.damping. That makes "
            f"Ve along {sheet.axis.upper()} {100 * abs(error):.0f} % {'high' if error > 0 else 'low'}, and other "
            "forces differ too. For the code's design, set analysis.damping = 0.05."
        )
