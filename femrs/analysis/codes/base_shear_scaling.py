"""The modes under a code's spectrum: the elastic shear, the scales, and the peaks of any quantity."""

from __future__ import annotations

from dataclasses import dataclass

import numpy as np

from femrs.analysis.codes.building import Building
from femrs.analysis.codes.calculation_sheet import AXES, Sheet
from femrs.analysis.codes.editions.base import Edition, ShearUnder
from femrs.common.arrays import Array, Sparse
from femrs.common.messages import InputError
from femrs.results.combination import rules
from femrs.results.combination.code_scaled import DesignShaking
from femrs.results.storage.code import Scaling
from femrs.results.storage.schema import ModeRecord

_DAMPING = 0.05  # of every code's spectrum


class _BaseShear(ShearUnder):
    """Of the mass above the base, along one axis and from shaking along it alone."""

    def __init__(
        self, building: Building, modes: ModeRecord, mass: Sparse, axis: int, damping: Array | None = None
    ) -> None:
        self.periods = 2 * np.pi / modes.omega
        moving = np.zeros((len(building.point_heights), 6))
        moving[:, axis] = building.point_heights > building.structure.tolerance
        carried = (mass @ moving.ravel()) @ modes.states[: moving.size]
        self._shears = building.gravity * modes.participation[:, axis] * carried
        self._correlation = rules.correlation("cqc", modes.omega, modes.damping if damping is None else damping)

    def __call__(self, accelerations: Array) -> float:
        shears = self._shears * accelerations
        return float(np.sqrt(max(shears @ self._correlation @ shears, 0)))


@dataclass
class Dynamic:
    """Forces and deflections have their own scales, and so do the two axes and the mass positions."""

    problems: list[ModeRecord]
    scalings: list[dict[str, Scaling]]  # for each axis, by position
    felt: list[Array]  # for each position, (modes, 3): the accelerations behind design forces
    gains: Array  # (positions, 3): design deflections over those that go with the forces
    torques: list[Array]  # for each axis, (states, cases): static torques that go with the forces
    torque_gains: Array  # (2,)

    @classmethod
    def of(cls, edition: Edition, building: Building, problems: list[ModeRecord], masses: list[Sparse]) -> Dynamic:
        felt, gains = [np.zeros((len(modes.omega), 3)) for modes in problems], np.ones((len(problems), 3))
        scalings: list[dict[str, Scaling]] = [{} for _ in AXES]
        for axis, main in enumerate(edition.sheets):
            for number, (modes, mass) in enumerate(zip(problems, masses, strict=True)):
                sheet, shear_under = main.aside() if number else main, _BaseShear(building, modes, mass, axis)
                _elastic_shear(edition, sheet, shear_under)
                if not number and (modes.damping != _DAMPING).any():
                    usual = _BaseShear(building, modes, mass, axis, np.full(len(modes.omega), _DAMPING))
                    _doubt_the_damping(edition, sheet, usual)
                edition.scale(sheet, shear_under)
                scalings[axis][modes.position] = Scaling(
                    *map(sheet.__getitem__, ("V", "Ve", "Vd", "scale", "drift_scale"))
                )
                felt[number][:, axis] = building.gravity * edition.scaled_spectrum(sheet, shear_under.periods)
                gains[number, axis] = sheet["drift_scale"] / sheet["scale"]
        none = np.zeros((len(problems[0].states), 0))
        return cls(problems, scalings, felt, gains, [none, none], np.ones(2))

    def amplify(self, axis: int, deflections: float, everything: float) -> None:
        self.gains[:, axis] *= deflections
        self.torque_gains[axis] *= deflections
        self.torques[axis] = everything * self.torques[axis]
        for felt in self.felt:
            felt[:, axis] *= everything

    def torque_effects(self, rows: Sparse) -> Array:
        """(rows, 2)"""
        return np.column_stack([abs(rows @ states[: rows.shape[1]]).max(axis=1, initial=0) for states in self.torques])

    def _shakings(self, rows: Sparse, are_deflections: bool) -> list[rules.Shaking]:
        """`rows` act on a state, or on its displacements alone."""
        torques = self.torque_effects(rows) * self.torque_gains**are_deflections
        return [
            DesignShaking(
                rows @ modes.states[: rows.shape[1]],
                modes.participation[:, :3] * felt * gains**are_deflections / modes.omega[:, None] ** 2,
                np.zeros((1, 3)),
                rules.correlation("cqc", modes.omega, modes.damping),
                torques=torques,
            )
            for modes, felt, gains in zip(self.problems, self.felt, self.gains, strict=True)
        ]

    def deflections(self, rows: Sparse, directional: str, minor: float) -> Array:
        return np.max([rules.combine(one, directional, minor).values for one in self._shakings(rows, True)], axis=0)

    def forces_along(self, rows: Sparse, axis: int) -> Array:
        """From shaking along that axis alone."""
        return np.max([one.peak(np.eye(3)[axis]) for one in self._shakings(rows, False)], axis=0)


def _elastic_shear(edition: Edition, sheet: Sheet, shear_under: ShearUnder) -> None:
    how = "CQC under the elastic spectrum along this axis alone, masses centered"
    elastic = shear_under(edition.spectrum(shear_under.periods))
    if sheet.state("Elastic modal shear", "Ve", elastic, unit="force", how=how) < 1e-6 * sheet["V"]:
        problem = f"none of the modes moves along {sheet.axis.upper()}, so there is no shear to scale. Ask for more."
        raise InputError(problem, "analysis", "modes")


def _doubt_the_damping(edition: Edition, sheet: Sheet, usual: ShearUnder) -> None:
    """A model whose damping is all in its parts may leave analysis.damping at 0, and CQC is then SRSS."""
    if abs(error := sheet["Ve"] / usual(edition.spectrum(usual.periods)) - 1) > 0.02:
        edition.log.warn(
            f"The code's spectrum is for 5 % damping, but close modes are correlated by analysis.damping. That makes "
            f"Ve along {sheet.axis.upper()} {100 * abs(error):.0f} % {'high' if error > 0 else 'low'}, and other "
            "forces differ too. For the code's design, set analysis.damping = 0.05."
        )
