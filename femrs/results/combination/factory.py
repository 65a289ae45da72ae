"""Builds the modal response of any quantities, for every kind of response-spectrum case.

The run, the code procedure and saved results all use this factory, so they combine the same signed values.
"""

from __future__ import annotations

from collections.abc import Callable, Iterable, Iterator, Sequence
from dataclasses import dataclass
from typing import NamedTuple, Self

import numpy as np

from femrs.common.arrays import Array, Index, Mask, Sparse
from femrs.common.result_layout import ResultLayout
from femrs.results.combination.modal import FactoredResponse, ModalResponse, RealModeResponse, factorise_modal_rule
from femrs.results.storage.schema import (
    CodeScalingData,
    ComplexResponseFactors,
    ModeData,
    MultiSupportData,
    ResponseData,
    RunData,
)


class CodeScaling(NamedTuple):
    """How a building code changes a response, for each row of the factory's operator."""

    torque_effects: Array | None = None  # (rows, 2): the magnitudes caused by the static torques for x and for y
    deflection_scales: Array | None = None  # (positions, 3): factors on deflections, for each component
    is_deflection: Mask | None = None  # (rows,): the rows to which `deflection_scales` apply

    @classmethod
    def from_design(cls, design: CodeScalingData | None, layout: ResultLayout) -> Self:
        """Return the scaling of a case whose rows are the layout's. Without a `design`, nothing is scaled."""
        return cls() if design is None else cls(design.torques, design.gains, layout.is_deflection)

    def select_scales(self, position: int, rows: Index) -> Array | None:
        """Return the scale factors (rows, 3), or None if none of these rows is scaled."""
        if self.deflection_scales is None or self.is_deflection is None or not self.is_deflection[rows].any():
            return None
        return np.where(self.is_deflection[rows][:, None], self.deflection_scales[position], 1)


def compute_amplitudes(modes: ModeData, accelerations: Array, scales: Array | float = 1.0) -> Array:
    """Return the peak modal coordinates Γ·Sa/ω², shape (modes, 3), from spectral accelerations (modes, 3).

    `scales` (3,) multiplies each component before the modes are combined, whereas `CodeScaling` multiplies chosen rows
    afterwards. The two differ by round-off. The code procedure's own checks use `scales`.
    """
    return modes.participation[:, :3] * accelerations * scales / modes.omega[:, None] ** 2


@dataclass(frozen=True, eq=False)
class ModalResponseFactory:
    """Builds the modal response of chosen rows of an operator, in each mass position of one case."""

    operator: Sparse  # (rows, states)
    position_count: int
    column_count: int  # of the widest array that one row needs, which sets the size of a chunk
    # Takes the number of a mass position, the chosen rows of the operator, and their indices.
    build_position: Callable[[int, Sparse, Index], ModalResponse]
    influence_count: int = 0  # under multi-support excitation, the number of pseudo-static columns, which come last

    @classmethod
    def from_real_modes(
        cls,
        operator: Sparse,
        mode_sets: Sequence[ModeData],
        amplitudes: Sequence[Array],
        modal_rule: str,
        *,
        duration: float | None = None,
        residual_accelerations: Array | None = None,
        scaling: CodeScaling | None = None,
    ) -> Self:
        """Return the factory for classical damping and uniform ground motion.

        `mode_sets` and `amplitudes` have one entry for each mass position. The operator may act on a whole state, or
        on its leading entries, the displacements. `residual_accelerations` (3,) act on the missing mass.
        """
        correlations = [factorise_modal_rule(modal_rule, modes.omega, modes.damping, duration) for modes in mode_sets]
        code = scaling or CodeScaling()

        def build_position(position: int, matrix: Sparse, rows: Index) -> ModalResponse:
            modes = mode_sets[position]
            residuals = np.zeros((len(rows), 3))
            if residual_accelerations is not None and residual_accelerations.any():
                residuals = matrix @ modes.residual_states * residual_accelerations
            return RealModeResponse(
                modal_values=matrix @ modes.states[: matrix.shape[1]],
                amplitudes=amplitudes[position],
                residuals=residuals,
                correlation=correlations[position],
                scales=code.select_scales(position, rows),
                torque_effects=None if code.torque_effects is None else code.torque_effects[rows],
            )

        return cls(operator, len(mode_sets), len(mode_sets[0].omega), build_position)

    @classmethod
    def from_complex_modes(
        cls,
        operator: Sparse,
        mode_sets: Sequence[ModeData],
        mixtures: Sequence[ComplexResponseFactors],
        strain_energy: bool = False,
    ) -> Self:
        """Return the factory for non-classical damping, by complex CQC or by the modal strain energy method."""
        # A sparse product would otherwise copy these for every chunk of rows.
        extra_states = [np.ascontiguousarray(mixture.extra) for mixture in mixtures]

        def build_position(position: int, matrix: Sparse, _rows: Index) -> ModalResponse:
            values = np.hstack([matrix @ mode_sets[position].states, matrix @ extra_states[position]])
            factors = mixtures[position].shortcut if strain_energy else mixtures[position].drives
            # Each damper has two columns on which no other quantity depends.
            return FactoredResponse(values, factors).drop_unused_columns()

        return cls(operator, len(mode_sets), len(mode_sets[0].omega) + extra_states[0].shape[1], build_position)

    @classmethod
    def from_support_groups(cls, operator: Sparse, mode_sets: Sequence[ModeData], supports: MultiSupportData) -> Self:
        """Return the factory for multi-support excitation."""

        def build_position(position: int, matrix: Sparse, _rows: Index) -> ModalResponse:
            basis = (mode_sets[position].states, supports.residuals[position], supports.influence)
            return FactoredResponse(np.hstack([matrix @ states for states in basis]), supports.mixing[position])

        column_count = max(supports.mixing[0].shape[1:])
        return cls(operator, len(mode_sets), column_count, build_position, supports.influence.shape[1])

    @classmethod
    def from_saved(cls, run: RunData, response: ResponseData, modal_rule: str, duration: float | None) -> Self:
        """Return the factory of a solved case, under any modal rule.

        Complex modes and multi-support excitation have their own modal rule built in, and ignore `modal_rule`.
        """
        mode_sets = [run.modes[index] for index in response.positions]
        if response.supports is not None:
            return cls.from_support_groups(run.operator, mode_sets, response.supports)
        if response.mixtures:
            return cls.from_complex_modes(run.operator, mode_sets, response.mixtures)
        return cls.from_real_modes(
            run.operator,
            mode_sets,
            list(map(compute_amplitudes, mode_sets, response.accelerations)),
            modal_rule,
            duration=duration,
            residual_accelerations=response.residual_accelerations,
            scaling=CodeScaling.from_design(response.design, run.layout),
        )

    def build(self, rows: Index | None = None) -> Iterator[ModalResponse]:
        """Yield the modal response of these rows (by default, all) in each mass position."""
        if rows is None:
            rows = np.arange(self.operator.shape[0])
        matrix = self.operator[rows]
        for position in range(self.position_count):
            yield self.build_position(position, matrix, rows)

    def build_parts(self, rows: Index) -> dict[str, Iterable[ModalResponse]]:
        """Return the "total" response and, under multi-support excitation, its "inertial" and "pseudo_static" parts."""
        if not self.influence_count:
            return {"total": self.build(rows)}
        totals = [response for response in self.build(rows) if isinstance(response, FactoredResponse)]
        return {
            "total": totals,
            "inertial": [total.select_columns(slice(-self.influence_count)) for total in totals],
            # The pseudo-static part does not depend on the mass, so one mass position is enough.
            "pseudo_static": [totals[0].select_columns(slice(-self.influence_count, None))],
        }
