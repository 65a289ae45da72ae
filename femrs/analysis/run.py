"""`run` and `check`. `_solve` lists the stages of a run in order.

The modules for building codes, complex modes, multi-support excitation and time histories are imported only by the
models that use them, which keeps the start-up short.
"""

from __future__ import annotations

from collections.abc import Callable, Iterator
from functools import partial
from typing import TYPE_CHECKING

import numpy as np

from femrs.analysis.accidental_torsion import CENTERED
from femrs.analysis.blas_threads import limit_blas_threads
from femrs.analysis.modal import ModalAnalysis, Progress, check_spectra, list_case_shifts
from femrs.analysis.prepare import PreparedModel, prepare_model
from femrs.analysis.response_spectrum.accelerations import check_period_range
from femrs.analysis.response_spectrum.run import ResponseSpectrumAnalysis
from femrs.analysis.run_data import build_floor_data, build_geometry_data
from femrs.common.arrays import Array
from femrs.common.messages import Log
from femrs.common.result_layout import ResultLayout
from femrs.fe.recovery import Recovery
from femrs.fe.solvers.system import StiffnessSystem
from femrs.inputs.model_file import with_source_location
from femrs.inputs.schema.code import CODE_CASE
from femrs.inputs.schema.core import FORMAT, Combination, PDelta, Response
from femrs.model.model import Model, get_definition
from femrs.results.results import Results
from femrs.results.storage.schema import CombinationRules, FloorData, HistoryData, ResponseData, RunData
from femrs.version import __version__

if TYPE_CHECKING:
    from femrs.analysis.codes.design import DesignOutput
    from femrs.analysis.complex_modes.run import ComplexModeAnalysis
    from femrs.analysis.multi_support.run import MultiSupportAnalysis

# Every kind of response-spectrum analysis has this interface. It takes the name of a response and its entry.
ResponseSolver = Callable[[str, Response], ResponseData]

_MAX_IMBALANCE = 1e-6  # of a static case, as a fraction of its loads
_CASES_PER_BLOCK = 16  # static cases that are solved at once, which bounds the memory
_SAVED_TABLES = ("sections", "combinations", "capacities")  # for stresses and design ratios


def check(model: Model) -> list[str]:
    """Check a model for mistakes, without the full run.

    Mistakes that need no solution are looked for first. Then the stiffness is factorised and the first mode is found,
    which reveals mechanisms, buckling and spectra that are too short. A building code's whole procedure is run, because
    the modes decide which of its clauses apply. Any complex modes are also found.

    Parameters
    ----------
    model : Model
        The model to check. It is not changed.

    Returns
    -------
    list of str
        The warnings. A full run may give more.

    Raises
    ------
    InputError
        For the first mistake in the model, with its file and line where they are known.
    TypeError
        If `model` is not a `Model`.

    Examples
    --------
    >>> femrs.check(femrs.load_model("pavilion.toml"))
    []
    """
    _require_model(model, "check")
    log = Log()
    with with_source_location(get_definition(model).source) as origins, limit_blas_threads():
        _check_analyses(prepare_model(model, origins, log, _ignore_progress, check_analyses=True), log)
    return log.warnings


def run(model: Model, *, progress: Progress | None = None) -> Results:
    """Analyse a model: its static cases, modes, code procedure, responses, histories and combinations.

    Parameters
    ----------
    model : Model
        The model to analyse. It is not changed.
    progress : callable, optional
        A function such as ``print``, which is called with a short description of each stage as it starts. By
        default nothing is reported.

    Returns
    -------
    Results
        All results, in the model's units. Read ``results.warnings`` before you use them.

    Raises
    ------
    InputError
        For the first mistake in the model, with its file and line where they are known.
    TypeError
        If `model` is not a `Model`.

    Examples
    --------
    >>> results = femrs.run(femrs.load_model("pavilion.toml"))
    >>> round(results.modes.period[0].item(), 2)
    0.32
    >>> round(results.responses["quake"].base["fx"].item())
    520
    """
    _require_model(model, "run")
    log = Log()
    progress = progress or _ignore_progress
    definition = get_definition(model)
    with with_source_location(definition.source) as origins, limit_blas_threads():
        prepared = prepare_model(model, origins, log, progress, check_analyses=True)
        run_data = _solve(model, prepared, log, progress)
    results = Results(run_data, definition.list_input_files())
    if prepared.model.plain.capacities:
        from femrs.results.design.checks import warn_about_ratios

        # The check uses the results' own tables, so any ratios that it computes are kept for the user.
        warn_about_ratios(prepared.model.plain, run_data, results.design, log)
        results.warnings = list(log.warnings)
    return results


def _require_model(argument: object, function: str) -> None:
    if not isinstance(argument, Model):
        fix = "Model.from_dict(tables)" if isinstance(argument, dict) else 'load_model("tower.toml")'
        raise TypeError(
            f"femrs.{function} takes a Model, not a {type(argument).__name__}. Write femrs.{function}(femrs.{fix})."
        )


def _ignore_progress(_stage: str) -> None:
    return


def _solve(source: Model, prepared: PreparedModel, log: Log, progress: Progress) -> RunData:
    """Run every analysis that the model has, and return the data to save."""
    plain = prepared.model.plain
    system = prepared.system

    # Static cases.
    recovery, multi_support = _build_recovery(prepared, log, progress)
    layout = recovery.layout
    static, imbalance = _solve_static_cases(prepared, recovery, multi_support, log, progress)

    # Undamped modes.
    modal = ModalAnalysis(plain, system, recovery, log, progress)
    _check_against_modes(prepared, modal)
    modal.solve_positions(list_case_shifts(plain))
    progress("finding the centers of rigidity")
    floors = build_floor_data(system, prepared.storeys)

    # The code procedure, which adds a response and static cases of its own.
    code = _run_code_procedure(prepared, modal, floors, log, progress)
    response_entries = dict(plain.responses)
    if code:
        response_entries = {CODE_CASE: code.response} | response_entries
        solutions = _solve_in_blocks(system, list(code.load_cases.values()))
        for (name, forces), displacements in zip(code.load_cases.items(), solutions, strict=True):
            static[name] = recovery.operator @ recovery.build_states(displacements, forces)
            imbalance[name] = system.compute_imbalance(forces, displacements)

    measured = prepared.measurements.compare(modal.solve_modes(CENTERED), log) if prepared.measurements else None
    complex_modes = _find_complex_modes(prepared, modal, log, progress)

    # Response spectra and time histories.
    solvers = _choose_response_solvers(prepared, modal, code, complex_modes, multi_support, log)
    responses = {}
    for name, entry in response_entries.items():
        progress(f'combining response "{name}"')
        responses[name] = solvers[name](name, entry)
    histories = {}
    for name in plain.histories:
        progress(f'combining history "{name}"')
        histories[name] = _solve_history(name, prepared, modal, complex_modes, multi_support, log)
    dynamic_cases: dict[str, ResponseData | HistoryData] = {**responses, **histories}
    if complex_modes:
        complex_modes.check_cases(dynamic_cases)

    # Load combinations.
    peaks = {name: case.peaks for name, case in dynamic_cases.items()}
    combinations = {name: _combine_loads(entry, static, peaks, layout) for name, entry in plain.combinations.items()}

    return RunData(
        format=FORMAT,
        version=__version__,
        title=plain.title,
        units=prepared.model.units,
        model=get_definition(source).to_json(),
        parameters=source.parameters,
        p_delta=_describe_p_delta(plain.analysis.p_delta),
        equations=system.factor.size,
        warnings=log.warnings,
        notes=log.notes,
        geometry=build_geometry_data(prepared.original, system.structure),
        floors=floors,
        total_mass=system.structure.mass[:, :3].sum(axis=0),
        layout=layout,
        operator=recovery.operator,
        modes=list(modal.solved.values()),
        static={name: layout.compute_reported(values, abs(values)) for name, values in static.items()},
        imbalance=imbalance,
        responses=responses,
        combinations=combinations,
        rules={name: CombinationRules.from_response(entry) for name, entry in response_entries.items()},
        spectra=prepared.model.spectra,
        code=code.result if code else None,
        damped=complex_modes.build_mode_data() if complex_modes else None,
        histories=histories,
        measured=measured,
        tables={key: dict(prepared.original.tables.get(key, {})) for key in _SAVED_TABLES},
    )


def _check_analyses(prepared: PreparedModel, log: Log) -> None:
    """Run those stages of `_solve` that can reject a model, and skip those that this model does not need."""
    plain = prepared.model.plain
    needs_modes = plain.code is not None or plain.has_nonclassical_damping
    if needs_modes or plain.moves_supports:
        recovery, multi_support = _build_recovery(prepared, log, _ignore_progress)
        if multi_support:
            multi_support.check_histories()
    if plain.moves_supports or not needs_modes:
        check_spectra(prepared.model, prepared.system)
    if not needs_modes:
        return
    modal = ModalAnalysis(plain, prepared.system, recovery, log, _ignore_progress)
    _check_against_modes(prepared, modal)
    if plain.code:
        _run_code_procedure(prepared, modal, build_floor_data(prepared.system, prepared.storeys), log, _ignore_progress)
    complex_modes = _find_complex_modes(prepared, modal, log, _ignore_progress)
    if complex_modes:
        complex_modes.check_spectra()


def _check_against_modes(prepared: PreparedModel, modal: ModalAnalysis) -> None:
    """Raise InputError if a spectrum or a measured pair does not suit the centered modes, before more is solved."""
    periods = 2 * np.pi / modal.solve_modes(CENTERED).omega
    for response in prepared.model.plain.responses.values():
        # A support group's spectra are read only along the axes that are solved.
        if not response.support_groups:
            for name in response.spectra:
                check_period_range(prepared.model.spectra[name], periods)
    if prepared.measurements:
        prepared.measurements.check_mode_count(len(periods))


def _build_recovery(
    prepared: PreparedModel, log: Log, progress: Progress
) -> tuple[Recovery, MultiSupportAnalysis | None]:
    """Return the recovery operator and, if any support moves, the analysis of the support motions."""
    progress("forming the recovery operators")
    plain = prepared.model.plain
    system = prepared.system
    build = partial(Recovery, plain, system.structure, prepared.storeys, system.stiffness, system.reactions, log)
    if not plain.moves_supports:
        return build(), None
    from femrs.analysis.multi_support.run import MultiSupportAnalysis
    from femrs.analysis.multi_support.support_motion import SupportMotion

    support_motion = SupportMotion(plain, system, prepared.storeys)
    recovery = build(build_support_columns=support_motion.build_operator_columns)
    return recovery, MultiSupportAnalysis(prepared.model, support_motion, recovery, log)


def _solve_static_cases(
    prepared: PreparedModel,
    recovery: Recovery,
    multi_support: MultiSupportAnalysis | None,
    log: Log,
    progress: Progress,
) -> tuple[dict[str, Array], dict[str, float]]:
    """Return the quantities and the equilibrium error of each load case."""
    progress("solving the static cases")
    system = prepared.system
    settlements = multi_support.settlements if multi_support else {}
    values = {}
    imbalance = {}
    solutions = _solve_in_blocks(system, [loading.forces for loading in prepared.loadings.values()])
    for (name, loading), displacements in zip(prepared.loadings.items(), solutions, strict=True):
        values[name] = recovery.compute_static_results(displacements, loading)
        imbalance[name] = system.compute_imbalance(loading.forces, displacements)
        if name in settlements:
            values[name] = values[name] + settlements[name].values
            imbalance[name] = max(imbalance[name], settlements[name].imbalance)
        if imbalance[name] > _MAX_IMBALANCE:
            log.warn(
                f'The reactions of case "{name}" do not balance its loads: the error is {imbalance[name]:.1e} of them. '
                "Look for stiffnesses that differ by many orders of magnitude."
            )
    return values, imbalance


def _solve_in_blocks(system: StiffnessSystem, forces: list[Array]) -> Iterator[Array]:
    """Yield the displacements under each vector of forces. Solving a block costs little more than solving one."""
    for start in range(0, len(forces), _CASES_PER_BLOCK):
        block = np.column_stack(forces[start : start + _CASES_PER_BLOCK])
        yield from np.ascontiguousarray(system.solve_displacements(block).T)


def _run_code_procedure(
    prepared: PreparedModel, modal: ModalAnalysis, floors: FloorData, log: Log, progress: Progress
) -> DesignOutput | None:
    """Return the results of the code procedure, or None if the model has no building code."""
    editions = prepared.editions
    if editions is None:
        return None
    from femrs.analysis.codes.building import Building
    from femrs.analysis.codes.design import design_to_code

    building = Building(editions[0].code, prepared.system, prepared.storeys, modal.recovery, floors, log)
    progress("designing to the code")
    return design_to_code(prepared.model.plain, editions, building, modal, prepared.loadings, log)


def _find_complex_modes(
    prepared: PreparedModel, modal: ModalAnalysis, log: Log, progress: Progress
) -> ComplexModeAnalysis | None:
    """Return the complex-mode analysis, or None if the model's damping is classical."""
    if not prepared.model.plain.has_nonclassical_damping:
        return None
    from femrs.analysis.complex_modes.run import ComplexModeAnalysis

    progress("finding the complex modes")
    return ComplexModeAnalysis(prepared.model, modal, log)


def _choose_response_solvers(
    prepared: PreparedModel,
    modal: ModalAnalysis,
    code: DesignOutput | None,
    complex_modes: ComplexModeAnalysis | None,
    multi_support: MultiSupportAnalysis | None,
    log: Log,
) -> dict[str, ResponseSolver]:
    """Return the kind of analysis that solves each response."""
    recovery = modal.recovery
    analysis = ResponseSpectrumAnalysis(prepared.model.spectra, modal.solved, recovery.operator, recovery.layout, log)
    solvers: dict[str, ResponseSolver] = dict.fromkeys(prepared.model.plain.responses, analysis.solve_real_modes)
    if complex_modes:
        solvers = dict.fromkeys(solvers, partial(complex_modes.solve_response, analysis))
    if multi_support:
        solvers |= dict.fromkeys(multi_support.responses, partial(multi_support.solve_response, analysis, modal))
    if code:
        solvers[CODE_CASE] = partial(analysis.solve_code_scaled, code.accelerations, code.scaling)
    return solvers


def _solve_history(
    name: str,
    prepared: PreparedModel,
    modal: ModalAnalysis,
    complex_modes: ComplexModeAnalysis | None,
    multi_support: MultiSupportAnalysis | None,
    log: Log,
) -> HistoryData:
    """Solve one time history, under uniform or multi-support excitation."""
    from femrs.analysis.time_history.run import Excitation, TimeHistoryAnalysis
    from femrs.analysis.time_history.uniform_excitation import UniformExcitation

    history = prepared.model.plain.histories[name]
    suite = prepared.signals[name]
    excitation: Excitation
    if multi_support and history.motions[0].support_groups:
        excitation = multi_support.build_excitation(name, suite, modal)
    else:
        # Spectra of the records are kept for `History.estimate`, which holds only for real modes and no loads.
        excitation = UniformExcitation(history, modal, keep_spectra=not history.loads and complex_modes is None)
    return TimeHistoryAnalysis(name, history, excitation, modal, complex_modes, log).solve(suite, prepared.loadings)


def _combine_loads(
    combination: Combination, static: dict[str, Array], peaks: dict[str, Array], layout: ResultLayout
) -> Array:
    """Return the maximum and the minimum of a load combination, shape (2, quantities)."""
    static_sum = np.zeros(layout.size)
    for name, factor in combination.loads.items():
        static_sum += factor * static[name]
    peak_sum = np.zeros(layout.size)
    for name, factor in (combination.responses | combination.histories).items():
        peak_sum += abs(factor) * peaks[name]
    maximum = static_sum + peak_sum
    minimum = static_sum - peak_sum
    envelope = np.array([layout.compute_reported(maximum, maximum), layout.compute_reported(minimum, -minimum)])
    # A ratio of two quantities has no envelope, because they need not peak together.
    envelope[:, layout.shares[:, 0]] = np.nan
    return envelope


def _describe_p_delta(p_delta: PDelta | None) -> str:
    if p_delta is None:
        return "off"
    if isinstance(p_delta.value, dict):
        return "from " + " + ".join(f"{factor:g} x {name}" for name, factor in p_delta.value.items())
    return "from the floors' mass"
