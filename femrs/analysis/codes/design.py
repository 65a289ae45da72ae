"""Designing a model to its code: the procedure, any comparisons, and the inputs of the design response."""

from __future__ import annotations

from collections.abc import Mapping
from typing import NamedTuple

import numpy as np

from femrs.analysis.codes.building import Building, get_gravity_cases
from femrs.analysis.codes.prepare import Editions
from femrs.analysis.codes.procedure import CodeProcedure, MassPositions
from femrs.analysis.codes.stability_check import StoreyLoads
from femrs.analysis.codes.system_check import warn_if_system_differs
from femrs.analysis.codes.torsion import STATIC_TORQUES
from femrs.analysis.codes.wind import add_wind_loads
from femrs.common.arrays import Array
from femrs.common.messages import Log, format_count, format_list
from femrs.fe.loads import Loading
from femrs.inputs.schema import values as v
from femrs.inputs.schema.code import CODE_CASE, WIND_CASES
from femrs.inputs.schema.core import DirectionalRule, PlainModel, Response
from femrs.inputs.schema.histories import AccidentalTorsion
from femrs.results.storage.code import CodeDesign
from femrs.results.storage.schema import CodeScalingData


class DesignOutput(NamedTuple):
    """What a code design adds to a run."""

    result: CodeDesign  # the result that is saved and handed to users
    load_cases: dict[str, Array]  # the (DOFs,) forces of the code's static load cases
    response: Response  # the definition of the response named "code"
    accelerations: list[Array]  # for each mass position, the (modes, 3) spectral accelerations for design forces
    scaling: CodeScalingData  # the deflection scale factors and static torque effects of that response


def design_to_code(
    model: PlainModel,
    editions: Editions,
    building: Building,
    positions: MassPositions,
    loadings: dict[str, Loading],
    log: Log,
) -> DesignOutput:
    """Run the code procedure for the model's edition and for each comparison."""
    edition = editions.main
    loads = _compute_storey_loads(model, building, loadings)
    procedure = CodeProcedure(edition, building, positions, loads)
    compared = {name: CodeProcedure(other, building, positions, loads) for name, other in editions.compared.items()}
    for solution in procedure.unit_solutions:
        warn_if_system_differs(edition, model, solution)
    if edition.code.wind:
        for axis, (forces, columns) in enumerate(add_wind_loads(edition, building, edition.code.wind)):
            procedure.load_cases[WIND_CASES[axis]] = forces
            procedure.storey_columns[axis] |= columns

    for checked in editions.list_with_own_overrides():
        checked.sheet.calculation.check_overrides_are_used()

    result = procedure.build_result({name: other.build_result({}) for name, other in compared.items()})
    _warn_if_checks_fail(result, log)
    if unscaled := [*model.responses, *model.histories]:
        cracking = ", but they use its cracked stiffness" if edition.code.cracked is not None else ""
        log.note(f"Your own responses and histories are not scaled by the code{cracking}: {format_list(unscaled)}.")
    return _build_design_response(procedure, result)


def _compute_storey_loads(model: PlainModel, building: Building, loadings: dict[str, Loading]) -> StoreyLoads:
    """Return the vertical loads on the storeys, for the stability check."""

    def sum_cases(cases: Mapping[str, float]) -> Array:
        downward = np.zeros(len(building.point_heights))
        for name, factor in cases.items():
            downward -= factor * loadings[name].lumped[2::6]
        return building.storeys.carries @ building.sum_by_floor(downward * (building.point_heights > 0))

    weight_of_mass = building.storeys.carries @ building.weights
    # Mass that is assigned directly to a floor is in no load case, so either of the two may be the larger.
    gravity = np.maximum(sum_cases(get_gravity_cases(model)), weight_of_mass)
    p_delta = model.analysis.p_delta
    if not p_delta:
        return StoreyLoads(gravity, None)
    return StoreyLoads(gravity, sum_cases(p_delta.value) if isinstance(p_delta.value, dict) else weight_of_mass)


def _warn_if_checks_fail(result: CodeDesign, log: Log) -> None:
    names = [f"{step.label} along {step.axis.upper()}" if step.axis else step.label for step in result.failures]
    if names:
        log.warn(f"The design fails {format_count(len(names), 'check')} of {result.edition}: {'; '.join(names)}.")


def _build_design_response(procedure: CodeProcedure, result: CodeDesign) -> DesignOutput:
    """Return the result together with what the response spectrum analysis needs for the response named "code"."""
    dynamic = procedure.dynamic
    recovery = procedure.building.recovery
    torque_effects = None
    if procedure.torsion_method == STATIC_TORQUES:
        factors = np.where(recovery.layout.is_deflection[:, None], dynamic.torque_deflection_scales, 1)
        torque_effects = factors * dynamic.compute_torque_effects(recovery.operator)
    response = Response(
        spectrum=v.Name(CODE_CASE),
        directional=DirectionalRule(procedure.directional),
        minor=v.UnitInterval(procedure.minor) if procedure.directional == "cqc3" else None,
        accidental_torsion=AccidentalTorsion("mass-shift" if torque_effects is None else "none"),
    )
    scaling = CodeScalingData(result.edition, dynamic.deflection_scales, torque_effects)
    return DesignOutput(result, procedure.load_cases, response, dynamic.spectral_accelerations, scaling)
