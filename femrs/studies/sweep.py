"""A sweep from its model to its outcomes: what to run, what is done already, and where to run the rest."""

from __future__ import annotations

import hashlib
import json
import os
import time
from collections.abc import Callable, Iterator, Sequence
from dataclasses import replace
from pathlib import Path
from typing import Any

import msgspec
import psutil

from femrs.analysis.run import run
from femrs.common.messages import InputError, Log, Place, counted
from femrs.inputs.model_file import MOST_NESTING, pointing_at
from femrs.inputs.parameters import filled, put
from femrs.inputs.spectra import spectrum_path
from femrs.model.definition import find_file_entries
from femrs.model.model import Model, get_definition
from femrs.results.results import Results
from femrs.studies.checkpoint import Head, Journal
from femrs.studies.job import Job, Outcome, Task
from femrs.studies.mode_tracking import Reference
from femrs.studies.outputs import Pick, light_tree, read_picks, require_pick, usual_picks
from femrs.studies.run_labels import MODEL_AS_WRITTEN, label_progress, label_warnings
from femrs.studies.runners import Cluster, Local, Runner, Serial
from femrs.studies.skip_analyses import without_unneeded
from femrs.studies.variables import Variable
from femrs.studies.variants import Variant
from femrs.version import __version__

_WORTH_PROCESSES = 3.0  # seconds of work; starting them takes about one


class Sweep:
    """`asked` are the results to keep, or none for the usual ones. `besides` are needed in either case.

    `where` is a cluster, a number of processes, or None for as many as serve.
    """

    def __init__(
        self,
        model: Model,
        varied: Sequence[Variable],
        asked: Sequence[str],
        besides: Sequence[str],
        journal: Journal,
        report: Callable[[str], None],
        where: Cluster | int | None,
    ) -> None:
        self.model, self.varied, self.journal, self._report = model, varied, journal, report
        self.resumed = 0
        self._workers = where if isinstance(where, int) else None
        self._runner: Runner | None = where if isinstance(where, Cluster) else None
        self._digests: dict[str, str] = {}
        self._seen: set[str] = set()
        chosen, needed = read_picks(asked), read_picks(besides)
        light = without_unneeded(model, {pick.root for pick in (*chosen, *needed)}) if chosen else model
        for one in varied:
            if all(use.name != one.name for use in get_definition(light).uses):
                raise InputError("none of the chosen results depends on it. Choose others.", f"--vary {one.name}")
        tables = _with_mesh_read(light, varied)
        uses = [use for use in get_definition(light).uses if use.place[0] in tables]
        tables = tables | {"parameters": {use.name: model.parameters[use.name] for use in uses}}
        self.job = Job(tables, uses, list(_file_places(tables)), [], None, __version__)
        identity, names = self._identity(), [pick.name for pick in chosen]
        if journal.head:
            journal.require_same(__version__, *identity, names, [pick.name for pick in needed])
        else:
            journal.begin(self._first_run(light, chosen, needed, identity, names))
        assert journal.head
        self.head = journal.head
        self.job = replace(self.job, picks=read_picks(self.head.picks), reference=self.head.reference)

    @property
    def warnings(self) -> list[str]:
        """The warnings of the model as written, each labelled so that it cannot be taken for a variant's."""
        return label_warnings(MODEL_AS_WRITTEN, self.head.warnings)

    def _identity(self) -> tuple[str, list[tuple[str, str]]]:
        """Comments, and the folder that it all lies in, do not count."""
        job, paths = self.job, self.task({}).paths
        tables = put(job.tables | {"parameters": {}}, [(place, "") for place in job.file_places])
        digest = hashlib.sha256(msgspec.json.encode([tables, job.uses])).hexdigest()
        return digest, [(Path(path).name, self._digest(path)) for path in paths]

    def _first_run(
        self,
        model: Model,
        chosen: list[Pick],
        needed: list[Pick],
        identity: tuple[str, list[tuple[str, str]]],
        asked: list[str],
    ) -> Head:
        """The model as written. It finds mistakes before any variant runs, and gives the shapes to follow."""
        start = time.perf_counter()
        results = run(model, progress=label_progress(MODEL_AS_WRITTEN, self._report))
        seconds, memory = time.perf_counter() - start, psutil.Process().memory_info().rss
        picks = list(dict.fromkeys([*(chosen or _usual(model, results)), *needed]))
        tree = light_tree(results)
        for pick in picks:
            require_pick(pick, tree)
        count = max(pick.mode for pick in picks) + 1
        if count > len(results.modes):
            problem = f"the model has {counted(len(results.modes), 'mode')}. Raise analysis.modes, or follow fewer."
            raise InputError(problem, f"--result T{count}")
        reference = Reference.of(results, min(max(count, 3), len(results.modes))) if count else None
        names = [pick.name for pick in picks]
        return Head(__version__, *identity, asked, names, reference, seconds, memory, results.warnings)

    def task(self, values: Variant) -> Task:
        job = self.job
        uses = [use for use in job.uses if use.name in values and use.place in job.file_places]
        tables, paths = filled(job.tables, uses, values), []
        for place in job.file_places:
            entry: Any = tables
            for key in place:
                entry = entry[key]
            paths.append(spectrum_path(entry, get_definition(self.model).folder).as_posix())
        files = {use.name: str(values[use.name]) for use in uses}
        named = {name: f"{Path(path).name} {self._digest(path)[:16]}" for name, path in files.items()}
        return Task(json.dumps(values | named, sort_keys=True), values, paths)

    def _digest(self, path: str) -> str:
        if path not in self._digests:
            self._digests[path] = ""  # the run says what is wrong with a file that cannot be read
            if os.path.isfile(path) and os.access(path, os.R_OK):
                with open(path, "rb") as stream:
                    self._digests[path] = hashlib.file_digest(stream, "sha256").hexdigest()
        return self._digests[path]

    def outcomes(self, variants: Sequence[Variant], tell: Callable[[int, int], None]) -> list[Outcome]:
        """Each is saved as it arrives. `tell` hears how many are done, and of how many that had to be run."""
        tasks, done = [self.task(values) for values in variants], self.journal.outcomes
        self.resumed += len({task.key for task in tasks if task.key in done} - self._seen)
        self._seen |= {task.key for task in tasks}
        left = list({task.key: task for task in tasks if task.key not in done}.values())
        if left:
            self._runner = self._runner or self._local(len(left))
            tell(0, len(left))
            for count, outcome in enumerate(self._runner.outcomes(self.job, left), 1):
                self.journal.add(outcome)
                tell(count, len(left))
        return [done[task.key] for task in tasks]

    def _local(self, count: int) -> Runner:
        workers = self._workers
        if workers is None:
            cores = len(os.sched_getaffinity(0)) if hasattr(os, "sched_getaffinity") else os.cpu_count() or 1
            fitting = psutil.virtual_memory().available // (2 * self.head.memory)
            workers = min(cores, fitting) if count * self.head.seconds > _WORTH_PROCESSES else 1
        return Local(min(workers, count)) if min(workers, count) > 1 else Serial()

    def close(self) -> None:
        self.journal.close()
        if isinstance(self._runner, Local):
            self._runner.close()


def _usual(model: Model, results: Results) -> list[Pick]:
    names = [f"T{number + 1}" for number in range(min(len(results.modes), 3))]
    names += ["coupling"] * bool(results.floors.names and names)
    names += usual_picks(get_definition(model).tables, bool(results.floors.names))
    if not names:
        raise InputError(
            "the model has no modes and no response. Name a result by its path, as in static.dead.base.fz."
        )
    return read_picks(names)


def _with_mesh_read(model: Model, varied: Sequence[Variable]) -> dict[str, Any]:
    """Once for all variants, with whatever it includes, unless it is one of the things that vary."""
    names = {one.name for one in varied}
    if "mesh" not in get_definition(model).tables or any(
        use.place[0] == "mesh" and use.name in names for use in get_definition(model).uses
    ):
        return get_definition(model).tables
    from femrs.importers.mesh.linked_mesh import with_mesh

    with pointing_at(get_definition(model).source):
        get_definition(model).resolve_tables()  # for its refusals
        return with_mesh(
            get_definition(model).tables,
            spectrum_path(get_definition(model).tables["mesh"]["file"], get_definition(model).folder),
            get_definition(model).units,
            Log(),
        )


def _file_places(tables: dict[str, Any]) -> Iterator[Place]:
    wanted = {id(entry) for entry in find_file_entries(tables)}

    def within(value: Any, place: Place) -> Iterator[Place]:
        if id(value) in wanted:
            yield (*place, "file")
        elif isinstance(value, dict | list) and len(place) < MOST_NESTING:
            for key, item in value.items() if isinstance(value, dict) else enumerate(value):
                yield from within(item, (*place, key))

    for key, table in tables.items():
        if wanted and key not in ("nodes", "frames", "shells", "loads"):
            yield from within(table, (key,))
