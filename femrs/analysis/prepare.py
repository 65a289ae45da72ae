"""From a model to its factorised stiffness, with all that can be checked on the way."""

from __future__ import annotations

import os
from collections.abc import Callable
from contextlib import AbstractContextManager, nullcontext
from dataclasses import dataclass, replace
from typing import TYPE_CHECKING

from femrs.analysis.accidental_torsion import check_shifts, shifts_of
from femrs.analysis.modal import possible_shifts, shaken
from femrs.common.messages import InputError, Log
from femrs.fe.checks import warn_of_geometry
from femrs.fe.connectivity import Storeys, find_storeys, refuse_loose_parts
from femrs.fe.loads import Loading, loading
from femrs.fe.mass_lumping import mass_at_floors
from femrs.fe.solvers.system import System, build_system
from femrs.fe.structure import Structure
from femrs.inputs.model_file import Origins
from femrs.inputs.reference_checks import CheckedModel
from femrs.inputs.schema.core import MOST_MODES
from femrs.model.model import Model, get_definition

if TYPE_CHECKING:
    from femrs.analysis.codes.prepare import Editions
    from femrs.analysis.modal_identification.correlation import Test
    from femrs.analysis.time_history.excitation import Signals

Progress = Callable[[str], None]
_USUAL_MODES = 30


@dataclass(frozen=True, eq=False)
class Prepared:
    written: CheckedModel
    model: CheckedModel  # with its code's spectrum and cracking
    editions: Editions | None
    storeys: Storeys
    loadings: dict[str, Loading]
    signals: dict[str, list[Signals]]  # of the histories
    system: System
    test: Test | None  # the measured modes, and their sensors


def one_blas_thread() -> AbstractContextManager[object]:
    """The products are small, and BLAS threads that spin for them slow a busy machine several times over."""
    if os.environ.get("OPENBLAS_NUM_THREADS") == "1":
        return nullcontext()
    from threadpoolctl import threadpool_limits

    return threadpool_limits(1, user_api="blas")


def prepare(source: Model, origins: Origins, log: Log, report: Progress) -> Prepared:
    report("checking the model")
    model = written = get_definition(source).expand_and_check(origins, log)
    editions = None
    if written.plain.code:
        from femrs.analysis.codes.prepare import prepared, warn_of_isolators

        model, editions = prepared(written, log)
        warn_of_isolators(get_definition(source).tables.get("foundations", {}), log)
    structure = Structure.of(model, log)
    refuse_loose_parts(structure, log)
    warn_of_geometry(structure, log)
    storeys = find_storeys(structure, log)
    test = None
    if model.plain.measured:
        from femrs.analysis.modal_identification.correlation import Test

        test = Test.of(model.plain, structure, get_definition(source).folder, log)
    if model.plain.analysis.mass_at_floors:
        structure = replace(structure, mass=mass_at_floors(structure, storeys))
    for place, case in shaken(model.plain).items():
        if len(shifts_of(case)) > 1:
            check_shifts(structure, (*place, "accidental_torsion"), log)
    if editions:
        if not structure.floors.names:
            problem = "its forces and drifts are by floor, and the model has none."
            raise InputError(f"{problem} Add [diaphragms], or describe a [building].", "code")
        check_shifts(structure, ("code",), log)
    loadings = {name: loading(structure, name, case, log) for name, case in model.plain.loads.items()}
    signals = {}
    for name, history in model.plain.histories.items():
        from femrs.analysis.time_history.excitation import signals_of

        signals[name] = signals_of(name, history, model.units, model.folder, log)
    analysis = model.plain.analysis
    shapes = min(analysis.modes or _USUAL_MODES, MOST_MODES) * (len(possible_shifts(model.plain)) + 3)
    system = build_system(structure, storeys, loadings, analysis.p_delta, shapes, log, report)
    return Prepared(written, model, editions, storeys, loadings, signals, system, test)
