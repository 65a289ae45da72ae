"""The first stage of a run: expand and check the model, assemble it, and factorise its stiffness."""

from __future__ import annotations

from dataclasses import dataclass, replace
from functools import partial
from typing import TYPE_CHECKING

from femrs.analysis.accidental_torsion import check_shifts, list_shifts
from femrs.analysis.input_checks import check_analysis_input
from femrs.analysis.modal import Progress, collect_dynamic_cases, list_possible_shifts
from femrs.common.messages import InputError, Log
from femrs.fe.checks import warn_if_geometry_is_suspect
from femrs.fe.connectivity import Storeys, check_connected_to_supports, find_storeys
from femrs.fe.loads import Loading, build_loading
from femrs.fe.mass_lumping import lump_mass_at_floors
from femrs.fe.piers_spandrels import check_cuts
from femrs.fe.solvers.eigen import USUAL_MODES
from femrs.fe.solvers.system import StiffnessSystem, build_system
from femrs.fe.structure import Structure
from femrs.inputs.model_file import Origins
from femrs.inputs.reference_checks import CheckedModel
from femrs.inputs.schema.core import MAX_MODES, PlainModel
from femrs.model.model import Model, get_definition

if TYPE_CHECKING:
    from femrs.analysis.codes.prepare import Editions
    from femrs.analysis.modal_identification.correlation import VibrationTest
    from femrs.analysis.time_history.excitation import InputSignals


@dataclass(frozen=True, eq=False)
class PreparedModel:
    """A model that is checked, assembled and factorised, and so is ready for any analysis."""

    original: CheckedModel  # before a building code changes it
    model: CheckedModel  # with the code's spectrum and cracked stiffness
    editions: Editions | None  # of the building code, and of those that it is compared with
    storeys: Storeys
    loadings: dict[str, Loading]  # of each static load case
    signals: dict[str, list[InputSignals]]  # of each history, for each ground motion
    system: StiffnessSystem
    measurements: VibrationTest | None  # the measured modes and their sensors


def prepare_model(
    source: Model, origins: Origins, log: Log, progress: Progress, *, check_analyses: bool = False
) -> PreparedModel:
    """Check a model, and factorise its stiffness.

    With `check_analyses`, the input of the later analyses is checked first too. An export does not run them.
    """
    progress("checking the model")
    definition = get_definition(source)
    original = definition.expand_and_check(origins, log)
    model = original
    editions = None
    if original.plain.code:
        from femrs.analysis.codes.prepare import prepare_for_code, warn_if_isolated

        model, editions = prepare_for_code(original, log)
        warn_if_isolated(definition.tables.get("foundations", {}), log)
    plain = model.plain

    structure = Structure.from_model(model, log)
    check_connected_to_supports(structure, log)
    warn_if_geometry_is_suspect(structure, log)
    storeys = find_storeys(structure, log)
    measurements = None
    if plain.measured:
        from femrs.analysis.modal_identification.correlation import VibrationTest

        measurements = VibrationTest.from_model(plain, structure, definition.folder, log)
    if plain.analysis.mass_at_floors:
        structure = replace(structure, mass=lump_mass_at_floors(structure, storeys))
    _check_floors(plain, structure, log)

    loadings = {name: build_loading(structure, name, case, log) for name, case in plain.loads.items()}
    signals = _read_signals(model, log)
    check_input = None
    if check_analyses:
        check_cuts(plain, structure)
        check_input = partial(check_analysis_input, plain, structure, signals, measurements)
        if editions:
            from femrs.analysis.codes.prepare import check_code_input

            check_code_input(editions, structure, storeys)
    mode_count = min(plain.analysis.modes or USUAL_MODES, MAX_MODES)
    expected_solves = mode_count * (len(list_possible_shifts(plain)) + 3)
    system = build_system(
        structure, storeys, loadings, plain.analysis.p_delta, expected_solves, log, progress, check_input
    )
    return PreparedModel(original, model, editions, storeys, loadings, signals, system, measurements)


def _check_floors(model: PlainModel, structure: Structure, log: Log) -> None:
    """Check that the floors allow every mass shift that the cases or the building code may need."""
    for place, case in collect_dynamic_cases(model).items():
        if len(list_shifts(case)) > 1:
            check_shifts(structure, (*place, "accidental_torsion"), log)
    if model.code:
        if not structure.floors.names:
            problem = "a building code gives its forces and drifts by floor, and the model has no floors."
            raise InputError(f"{problem} Add [diaphragms], or describe a [building].", "code")
        check_shifts(structure, ("code",), log)


def _read_signals(model: CheckedModel, log: Log) -> dict[str, list[InputSignals]]:
    """Return the records and load factors of each history."""
    histories = model.plain.histories
    if not histories:
        return {}
    from femrs.analysis.time_history.excitation import read_signals

    return {name: read_signals(name, history, model.units, model.folder, log) for name, history in histories.items()}
