"""Running the variants of a sweep: preparing the model, resuming from the checkpoint, and choosing where to run."""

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
from femrs.common.messages import InputError, Log, Place, format_count
from femrs.inputs.model_file import MAX_NESTING, with_source_location
from femrs.inputs.parameters import replace_at, substitute_values
from femrs.inputs.spectra import resolve_path
from femrs.model.definition import find_file_entries
from femrs.model.model import Model, get_definition
from femrs.results.results import Results
from femrs.studies.checkpoint import Checkpoint, CheckpointHeader
from femrs.studies.job import Job, Task, VariantOutcome
from femrs.studies.mode_tracking import ReferenceModes
from femrs.studies.outputs import (
    ResultColumn,
    build_result_tree,
    check_path,
    list_default_responses,
    read_result_columns,
)
from femrs.studies.run_labels import MODEL_AS_WRITTEN, label_progress, label_warnings
from femrs.studies.runners import ClusterRunner, ProcessRunner, Runner, SerialRunner
from femrs.studies.skip_analyses import remove_unneeded_analyses
from femrs.studies.variables import Variable
from femrs.studies.variants import Variant
from femrs.version import __version__

_MIN_PARALLEL_SECONDS = 3.0  # of work, for worker processes to be worth the second that they take to start
_DEFAULT_PERIODS = 3


class Sweep:
    """A model that is ready to be run for any values of its varied parameters.

    The constructor runs the model as written, unless the checkpoint shows that this was done before.

    Parameters
    ----------
    requested
        The results that the user chose. If it is empty, the default results are kept.
    required
        The results that are kept in either case, because a limit or a search needs them.
    workers
        A cluster, a number of processes, or None to choose the number automatically.
    """

    def __init__(
        self,
        model: Model,
        varied: Sequence[Variable],
        requested: Sequence[str],
        required: Sequence[str],
        checkpoint: Checkpoint,
        progress: Callable[[str], None],
        workers: ClusterRunner | int | None,
    ) -> None:
        self.model = model
        self.varied = varied
        self.resumed = 0  # the number of variants that were read from the checkpoint
        self._checkpoint = checkpoint
        self._progress = progress
        self._worker_count = workers if isinstance(workers, int) else None
        self._runner: Runner | None = workers if isinstance(workers, ClusterRunner) else None
        self._digests: dict[str, str] = {}
        self._seen_keys: set[str] = set()

        requested_columns = read_result_columns(requested)
        required_columns = read_result_columns(required)
        reduced = model
        if requested_columns:
            reduced = remove_unneeded_analyses(
                model, {column.root for column in (*requested_columns, *required_columns)}
            )
        self.job = _build_job(reduced, varied)
        digests = self._compute_input_digests()
        if checkpoint.head:
            checkpoint.check_same_sweep(__version__, *digests, _names(requested_columns), _names(required_columns))
        else:
            checkpoint.begin(self._run_model_as_written(reduced, requested_columns, required_columns, digests))
        assert checkpoint.head
        self.head = checkpoint.head
        self.job = replace(self.job, columns=read_result_columns(self.head.picks), reference=self.head.reference)

    @property
    def warnings(self) -> list[str]:
        """The warnings of the model as written, each labelled so that it cannot be taken for a variant's."""
        return label_warnings(MODEL_AS_WRITTEN, self.head.warnings)

    def run_variants(self, variants: Sequence[Variant], progress: Callable[[int, int], None]) -> list[VariantOutcome]:
        """Run the variants that the checkpoint lacks, saving each as it finishes, and return the outcomes of all.

        `progress` is called with the number that have finished and the number that have to be run.
        """
        tasks = [self._build_task(values) for values in variants]
        finished = self._checkpoint.outcomes
        self.resumed += len({task.key for task in tasks if task.key in finished} - self._seen_keys)
        self._seen_keys |= {task.key for task in tasks}
        pending = list({task.key: task for task in tasks if task.key not in finished}.values())
        if pending:
            self._runner = self._runner or self._start_local_runner(len(pending))
            progress(0, len(pending))
            for count, outcome in enumerate(self._runner.run_tasks(self.job, pending), 1):
                self._checkpoint.add(outcome)
                progress(count, len(pending))
        return [finished[task.key] for task in tasks]

    def close(self) -> None:
        """Close the checkpoint file, and stop any worker processes."""
        self._checkpoint.close()
        if isinstance(self._runner, ProcessRunner):
            self._runner.close()

    def _compute_input_digests(self) -> tuple[str, list[tuple[str, str]]]:
        """Return a digest of the model, and each file's name and digest. Comments and folder names do not count."""
        job = self.job
        paths = self._build_task({}).paths
        tables = replace_at(job.tables | {"parameters": {}}, [(place, "") for place in job.file_places])
        model_digest = hashlib.sha256(msgspec.json.encode([tables, job.uses])).hexdigest()
        return model_digest, [(Path(path).name, self._compute_file_digest(path)) for path in paths]

    def _compute_file_digest(self, path: str) -> str:
        if path not in self._digests:
            self._digests[path] = ""  # for a file that cannot be read; the run will report the reason
            if os.path.isfile(path) and os.access(path, os.R_OK):
                with open(path, "rb") as stream:
                    self._digests[path] = hashlib.file_digest(stream, "sha256").hexdigest()
        return self._digests[path]

    def _run_model_as_written(
        self,
        model: Model,
        requested: list[ResultColumn],
        required: list[ResultColumn],
        digests: tuple[str, list[tuple[str, str]]],
    ) -> CheckpointHeader:
        """Run the unvaried model, to find mistakes before any variant runs and to get the mode shapes to track."""
        start = time.perf_counter()
        results = run(model, progress=label_progress(MODEL_AS_WRITTEN, self._progress))
        seconds = time.perf_counter() - start
        memory = psutil.Process().memory_info().rss

        columns = list(dict.fromkeys([*(requested or _choose_default_columns(model, results)), *required]))
        tree = build_result_tree(results)
        for column in columns:
            check_path(column, tree)
        tracked_count = max(column.mode for column in columns) + 1
        mode_count = len(results.modes)
        if tracked_count > mode_count:
            problem = f"the model has {format_count(mode_count, 'mode')}. Raise analysis.modes, or choose a lower mode."
            raise InputError(problem, f"--result T{tracked_count}")
        reference = None
        if tracked_count:
            reference = ReferenceModes.from_results(results, min(max(tracked_count, _DEFAULT_PERIODS), mode_count))
        return CheckpointHeader(
            __version__, *digests, _names(requested), _names(columns), reference, seconds, memory, results.warnings
        )

    def _build_task(self, values: Variant) -> Task:
        job = self.job
        file_uses = [use for use in job.uses if use.name in values and use.place in job.file_places]
        tables = substitute_values(job.tables, file_uses, values)
        folder = get_definition(self.model).folder
        paths = []
        for place in job.file_places:
            entry: Any = tables
            for key in place:
                entry = entry[key]
            paths.append(resolve_path(entry, folder).as_posix())
        # A file is identified by its name and contents, so that a moved folder resumes and an edited file is rerun.
        identity = dict(values)
        for use in file_uses:
            path = str(values[use.name])
            identity[use.name] = f"{Path(path).name} {self._compute_file_digest(path)[:16]}"
        return Task(json.dumps(identity, sort_keys=True), values, paths)

    def _start_local_runner(self, task_count: int) -> Runner:
        workers = self._worker_count
        if workers is None:
            cores = len(os.sched_getaffinity(0)) if hasattr(os, "sched_getaffinity") else os.cpu_count() or 1
            memory_limit = psutil.virtual_memory().available // (2 * self.head.memory)
            workers = min(cores, memory_limit) if task_count * self.head.seconds > _MIN_PARALLEL_SECONDS else 1
        workers = min(workers, task_count)
        return ProcessRunner(workers) if workers > 1 else SerialRunner()


def _names(columns: Sequence[ResultColumn]) -> list[str]:
    return [column.name for column in columns]


def _build_job(model: Model, varied: Sequence[Variable]) -> Job:
    """Return the job of a sweep, without its results and reference modes, which are not yet known."""
    definition = get_definition(model)
    for variable in varied:
        if all(use.name != variable.name for use in definition.uses):
            problem = "none of the chosen results depends on this parameter. Choose other results."
            raise InputError(problem, f"--vary {variable.name}")
    tables = _read_linked_mesh(model, varied)
    uses = [use for use in definition.uses if use.place[0] in tables]
    tables = tables | {"parameters": {use.name: model.parameters[use.name] for use in uses}}
    return Job(tables, uses, list(_find_file_places(tables)), [], None, __version__)


def _choose_default_columns(model: Model, results: Results) -> list[ResultColumn]:
    has_floors = bool(results.floors.names)
    names = [f"T{index + 1}" for index in range(min(len(results.modes), _DEFAULT_PERIODS))]
    if names and has_floors:
        names.append("coupling")
    names += list_default_responses(get_definition(model).tables, has_floors)
    if not names:
        raise InputError("the model has no modes and no response. Give a result's path, as in static.dead.base.fz.")
    return read_result_columns(names)


def _read_linked_mesh(model: Model, varied: Sequence[Variable]) -> dict[str, Any]:
    """Return the model's tables with any linked mesh read in once for all variants, unless `[mesh]` itself varies."""
    definition = get_definition(model)
    names = {variable.name for variable in varied}
    if "mesh" not in definition.tables or any(use.place[0] == "mesh" and use.name in names for use in definition.uses):
        return definition.tables
    from femrs.importers.linked_mesh import merge_linked_mesh

    with with_source_location(definition.source):
        definition.resolve_tables()  # only to raise any input error
        path = resolve_path(definition.tables["mesh"]["file"], definition.folder)
        return merge_linked_mesh(definition.tables, path, definition.units, Log())


def _find_file_places(tables: dict[str, Any]) -> Iterator[Place]:
    """Yield the key path of every file name in the tables."""
    file_entries = {id(entry) for entry in find_file_entries(tables)}

    def search(value: Any, place: Place) -> Iterator[Place]:
        if id(value) in file_entries:
            yield (*place, "file")
        elif isinstance(value, dict | list) and len(place) < MAX_NESTING:
            children = value.items() if isinstance(value, dict) else enumerate(value)
            for key, child in children:
                yield from search(child, (*place, key))

    for key, table in tables.items():
        if file_entries and key not in ("nodes", "frames", "shells", "loads"):  # these are large and name no files
            yield from search(table, (key,))
