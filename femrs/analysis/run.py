"""The whole job, in order: model, arrays, stiffness, modes, signed values, peaks, results."""

from __future__ import annotations

from functools import cached_property
from typing import TYPE_CHECKING

import numpy as np

from femrs.analysis.accidental_torsion import CENTERED, shifted_mass, shifts_of
from femrs.analysis.modal import Positions, shaken
from femrs.analysis.prepare import Prepared, Progress, one_blas_thread, prepare
from femrs.analysis.response_spectrum.accelerations import refuse_short
from femrs.analysis.response_spectrum.run import respond
from femrs.analysis.run_data import floor_record, geometry_record
from femrs.common.arrays import Array
from femrs.common.messages import Log
from femrs.common.result_layout import Layout
from femrs.fe.recovery import Recovery
from femrs.fe.solvers.eigen import Eigensolver
from femrs.fe.solvers.modes import Inertia
from femrs.inputs.model_file import pointing_at
from femrs.inputs.schema.code import DESIGN
from femrs.inputs.schema.core import FORMAT, Combination, PDelta, Response
from femrs.model.model import Model, get_definition
from femrs.results.results import Results
from femrs.results.storage.schema import FloorRecord, HistoryRecord, ResponseRecord, Rule, RunRecord
from femrs.version import __version__

if TYPE_CHECKING:
    from femrs.analysis.codes.design import Designed
    from femrs.analysis.complex_modes.run import Damped
    from femrs.analysis.multi_support.run import Several

_BALANCED = 1e-6


def check(model: Model) -> list[str]:
    """Find mistakes without the full run: raise InputError for the first, else return the warnings.

    It factorises the stiffness and finds one mode, to catch mechanisms, buckling and short spectra.
    A code's whole chain is worked, since the modes decide which of its clauses apply. So are the damped modes.
    """
    _need_model(model, "check")
    log = Log()
    with pointing_at(get_definition(model).source) as origins, one_blas_thread():
        _Run(prepare(model, origins, log, _quietly), log, _quietly).check()
    return log.warnings


def run(model: Model, *, progress: Progress | None = None) -> Results:
    """Solve the static cases, the modes, the responses, the histories and the combinations.

    `progress` is called with the name of each phase as it starts. Bad input raises InputError.
    """
    _need_model(model, "run")
    log, report = Log(), progress or _quietly
    with pointing_at(get_definition(model).source) as origins, one_blas_thread():
        job = prepare(model, origins, log, report)
        record = _Run(job, log, report).record(model)
    results = Results(record, get_definition(model).list_input_files())
    if job.model.plain.capacities:
        from femrs.results.design.checks import warn_of_ratios

        # On the results' own tables, so that ratios which a warning needs are worked out once.
        warn_of_ratios(job.model.plain, results.design, log)
        results.warnings = list(log.warnings)
    return results


def _need_model(given: object, function: str) -> None:
    if not isinstance(given, Model):
        mend = "Model.from_dict(tables)" if isinstance(given, dict) else 'load_model("tower.toml")'
        raise TypeError(
            f"femrs.{function} takes a Model, not a {type(given).__name__}. Write femrs.{function}(femrs.{mend})."
        )


def _quietly(phase: str) -> None:
    return


class _Run:
    """Each stage is made when it is first needed. What few models use is imported only then."""

    def __init__(self, job: Prepared, log: Log, report: Progress) -> None:
        self.job, self.plain, self.system, self.log, self.report = job, job.model.plain, job.system, log, report
        # First of all, since supports that move apart lengthen the recovery operator's state.
        self.several: Several | None = None
        if self.plain.moves_supports:
            from femrs.analysis.multi_support.run import Several

            self.several = Several(job.model, self.system, job.storeys, self.recovery, log)

    @cached_property
    def recovery(self) -> Recovery:
        self.report("forming the recovery operators")
        system = self.system
        return Recovery(self.plain, system.structure, self.job.storeys, system.stiffness, system.reactions, self.log)

    @cached_property
    def positions(self) -> Positions:
        return Positions(self.plain, self.system, self.recovery, self.log, self.report)

    @cached_property
    def floors(self) -> FloorRecord:
        self.report("finding the centers of rigidity")
        return floor_record(self.system, self.job.storeys)

    @cached_property
    def designed(self) -> Designed | None:
        if (editions := self.job.editions) is None:
            return None
        from femrs.analysis.codes.building import Building
        from femrs.analysis.codes.design import design

        building = Building(editions[0].code, self.system, self.job.storeys, self.recovery, self.floors, self.log)
        self.report("designing to the code")
        return design(self.plain, editions, building, self.positions, self.job.loadings, self.log)

    @cached_property
    def damped(self) -> Damped | None:
        if not self.plain.is_damped:
            return None
        from femrs.analysis.complex_modes.run import Damped

        self.report("finding the modes with their dampers")
        return Damped(self.job.model, self.system, self.recovery, self.positions, self.log)

    def check(self) -> None:
        if self.several:
            self.several.check_histories()
        if responses := self.plain.responses.values():
            inertia = Inertia(self.system, shifted_mass(self.system.structure, CENTERED))
            lowest = Eigensolver(self.system.factor, [inertia.root]).lowest(inertia.root, 1)
            for name in [name for one in responses for name in one.spectra]:
                refuse_short(self.job.model.spectra[name], 2 * np.pi / np.sqrt(lowest.values))
        _ = self.designed
        if self.damped:
            self.damped.check()

    def record(self, model: Model) -> RunRecord:
        job, plain, structure, layout = self.job, self.plain, self.system.structure, self.recovery.layout
        static, imbalance = self._static_cases()
        centered = self.positions.modes(CENTERED)
        for shift in [shift for case in shaken(plain).values() for shift in shifts_of(case)]:
            self.positions.modes(shift)
        floors, asked = self.floors, dict(plain.responses)
        if designed := self.designed:
            asked = {DESIGN: designed.response, **asked}
            for name, forces in designed.cases.items():
                moved = self.system.displacements(forces)
                static[name] = self.recovery.operator @ self.recovery.states(moved, forces)
                imbalance[name] = self.system.imbalance(forces, moved)
        measured = job.test.compare(centered, self.log) if job.test else None
        damped = self.damped
        responses = {name: self._response(name, response) for name, response in asked.items()}
        histories = {name: self._history(name) for name in plain.histories}
        peaks = {name: one.peaks for table in (responses, histories) for name, one in table.items()}
        return RunRecord(
            format=FORMAT,
            version=__version__,
            title=plain.title,
            units=job.model.units,
            model=get_definition(model).to_json(),
            parameters=model.parameters,
            p_delta=_describe(plain.analysis.p_delta),
            equations=self.system.factor.size,
            warnings=self.log.warnings,
            notes=self.log.notes,
            geometry=geometry_record(job.written, structure),
            floors=floors,
            total_mass=structure.mass[:, :3].sum(axis=0),
            layout=layout,
            operator=self.recovery.operator,
            modes=list(self.positions.solved.values()),
            static={name: layout.reported(values, abs(values)) for name, values in static.items()},
            imbalance=imbalance,
            responses=responses,
            combinations={name: _envelope(one, static, peaks, layout) for name, one in plain.combinations.items()},
            rules={name: Rule.of(response) for name, response in asked.items()},
            spectra=job.model.spectra,
            code=designed.record if designed else None,
            damped=damped.record({**responses, **histories}) if damped else None,
            histories=histories,
            measured=measured,
            tables={key: dict(job.written.tables.get(key, {})) for key in ("sections", "combinations", "capacities")},
        )

    def _static_cases(self) -> tuple[dict[str, Array], dict[str, float]]:
        self.report("solving the static cases")
        values, imbalance = {}, {}
        for name, case in self.job.loadings.items():
            moved = self.system.displacements(case.forces)
            values[name] = self.recovery.static(moved, case)
            imbalance[name] = self.system.imbalance(case.forces, moved)
            if self.several and name in self.several.cases:
                imposed, left = self.several.cases[name]
                values[name], imbalance[name] = values[name] + imposed, max(imbalance[name], left)
            if imbalance[name] > _BALANCED:
                self.log.warn(
                    f'The reactions of case "{name}" miss its loads by {imbalance[name]:.1e} of them. '
                    "Look for stiffnesses that differ enormously."
                )
        return values, imbalance

    def _response(self, name: str, response: Response) -> ResponseRecord:
        self.report(f'combining response "{name}"')
        if self.several and response.support_groups:
            return self.several.responses[name].record(self.positions)
        modes, recovery = list(self.positions.solved.values()), self.recovery
        given = name, response, self.job.model.spectra, modes, recovery.operator, recovery.layout, self.log
        if self.designed and name == DESIGN:
            return respond(*given, scaled=(self.designed.felt, self.designed.design))
        return respond(*given, mixtures=self.damped.mixtures(response) if self.damped else [])

    def _history(self, name: str) -> HistoryRecord:
        from femrs.analysis.time_history.run import HistoryRun

        self.report(f'combining history "{name}"')
        history, signals = self.plain.histories[name], self.job.signals[name]
        if self.several and history.members[0].support_groups:
            return self.several.history(name, self.positions).record(signals, self.job.loadings)
        running = HistoryRun(name, history, self.system, self.recovery, self.positions, self.damped, self.log)
        return running.record(signals, self.job.loadings)


def _envelope(combination: Combination, static: dict[str, Array], peaks_of: dict[str, Array], layout: Layout) -> Array:
    signed, peaks = np.zeros(layout.size), np.zeros(layout.size)
    for name, factor in combination.loads.items():
        signed += factor * static[name]
    for name, factor in (combination.responses | combination.histories).items():
        peaks += abs(factor) * peaks_of[name]
    high, low = signed + peaks, signed - peaks
    envelope = np.array([layout.reported(high, high), layout.reported(low, -low)])
    envelope[:, layout.shares[:, 0]] = np.nan  # its two parts need not peak together
    return envelope


def _describe(p_delta: PDelta | None) -> str:
    if p_delta is None:
        return "off"
    if isinstance(p_delta.value, dict):
        return "from " + " + ".join(f"{factor:g} x {name}" for name, factor in p_delta.value.items())
    return "from the floors' mass"
