"""A model designed to its code: the chain, the ones that it is compared with, and the design response."""

from __future__ import annotations

from collections.abc import Mapping
from typing import NamedTuple

import numpy as np

from femrs.analysis.codes.building import Building, gravity_cases
from femrs.analysis.codes.prepare import Editions
from femrs.analysis.codes.procedure import Chain, MassPositions
from femrs.analysis.codes.system_check import doubt_the_system
from femrs.analysis.codes.wind import add_wind
from femrs.common.arrays import Array
from femrs.common.messages import Log, counted, listed
from femrs.fe.loads import Loading
from femrs.inputs.schema import values as v
from femrs.inputs.schema.code import DESIGN
from femrs.inputs.schema.core import DirectionalRule, PlainModel, Response
from femrs.inputs.schema.histories import Torsion
from femrs.results.storage.code import CodeDesign
from femrs.results.storage.schema import Design


class Designed(NamedTuple):
    record: CodeDesign
    cases: dict[str, Array]  # static, as forces
    response: Response
    felt: list[Array]
    design: Design


def design(
    model: PlainModel,
    editions: Editions,
    building: Building,
    positions: MassPositions,
    loadings: dict[str, Loading],
    log: Log,
) -> Designed:
    main, others = editions
    by_mass = building.storeys.carries @ building.weights
    # A floor's own mass has no weight among the loads, so neither figure always holds the other.
    loads = np.maximum(_storey_loads(building, loadings, gravity_cases(model)), by_mass)
    softening = None
    if p_delta := model.analysis.p_delta:
        softening = _storey_loads(building, loadings, p_delta.value) if isinstance(p_delta.value, dict) else by_mass
    chain, *rest = (Chain(edition, building, positions, loads, softening) for edition in (main, *others.values()))
    for push in chain.pushes:
        doubt_the_system(main, model, push)
    if main.code.wind:
        add_wind(chain, main.code.wind)
    main.sheet.book.refuse_unused_overrides()
    for name, other in others.items():
        if main.code.compare[name].override:  # those that it inherits need not all apply to it
            other.sheet.book.refuse_unused_overrides()
    record = chain.record({name: one.record({}) for name, one in zip(others, rest, strict=True)})
    if failures := record.failures:
        names = "; ".join(f"{step.label}{f' along {step.axis.upper()}' * bool(step.axis)}" for step in failures)
        log.warn(f"The design fails {counted(len(failures), 'check')} of {main.name}: {names}.")
    if own := [*model.responses, *model.histories]:
        stiffness = ", but have its cracked stiffness" * (main.code.cracked is not None)
        log.note(f"Your own responses and histories are not scaled by the code{stiffness}: {listed(own)}.")

    dynamic, recovery = chain.dynamic, building.recovery
    torques = None
    if chain.route == "static-torques":
        gains = np.where(recovery.layout.is_deflection[:, None], dynamic.torque_gains, 1)
        torques = gains * dynamic.torque_effects(recovery.operator)
    response = Response(
        spectrum=v.Name(DESIGN),
        directional=DirectionalRule(chain.directional),
        minor=v.Share(chain.minor) if chain.directional == "cqc3" else None,
        accidental_torsion=Torsion("mass-shift" if torques is None else "none"),
    )
    return Designed(record, chain.cases, response, dynamic.felt, Design(main.name, dynamic.gains, torques))


def _storey_loads(building: Building, loadings: dict[str, Loading], cases: Mapping[str, float]) -> Array:
    down = np.zeros(len(building.point_heights))
    for name, factor in cases.items():
        down -= factor * loadings[name].lumped[2::6]
    return building.storeys.carries @ building.by_floor(down * (building.point_heights > 0))
