"""Running one variant of a sweep, from plain data that can be sent to any process or machine."""

from __future__ import annotations

import gc
import math
import tempfile
from dataclasses import dataclass
from pathlib import Path
from typing import Any, NamedTuple

from msgspec import Struct

from femrs.analysis.run import run
from femrs.common.messages import InputError, MachineError, Place
from femrs.inputs.incomplete import read_provisional_units
from femrs.inputs.parameters import ParameterUse, replace_at, substitute_values
from femrs.model.definition import ModelDefinition
from femrs.model.model import Model, wrap_definition
from femrs.results.results import Results
from femrs.studies.mode_tracking import ReferenceModes
from femrs.studies.outputs import ResultColumn, build_result_tree, extract_value
from femrs.studies.variants import Variant
from femrs.version import __version__


class Task(NamedTuple):
    """The data that differs from one variant to the next."""

    key: str  # identifies the parameter values, and the contents of any files among them
    values: Variant
    paths: list[str]  # on the user's machine, one for each of `Job.file_places`


class VariantOutcome(Struct, omit_defaults=True):
    """The results of one variant, or its error. The field names are part of the checkpoint file's format."""

    key: str  # of its task
    values: list[float | None] = []  # one for each of `Job.picks`
    modes: list[int] = []  # for each tracked mode, its number in this variant, or 0 if it was not found
    macs: list[float] = []  # for each tracked mode, the MAC with its reference shape
    warnings: list[str] = []  # of this variant's run alone
    error: str = ""
    is_final: bool = True  # False if the machine may be at fault, so that the variant is run again on resuming


@dataclass(frozen=True)
class Job:
    """The data that all variants of a sweep share: the model, and the results to keep."""

    tables: dict[str, Any]
    uses: list[ParameterUse]  # where the tables use parameters
    file_places: list[Place]  # where the tables name files
    columns: list[ResultColumn]
    reference: ReferenceModes | None
    version: str  # of femrs on the user's machine

    def build_model(self, values: Variant, paths: list[str]) -> Model:
        """Return the model with these parameter values and file paths."""
        parameters = self.tables.get("parameters", {}) | values
        changed_uses = [use for use in self.uses if use.name in values]
        tables = substitute_values(self.tables | {"parameters": parameters}, changed_uses, parameters)
        with_paths = replace_at(tables, list(zip(self.file_places, paths, strict=True)))
        return wrap_definition(ModelDefinition(with_paths, self.uses, read_provisional_units(tables)))

    def build_outcome(self, key: str, results: Results) -> VariantOutcome:
        """Return the values that the sweep keeps from a variant's results."""
        outcome = VariantOutcome(key, warnings=results.warnings)
        periods = []
        if self.reference:
            modes, macs = self.reference.find_matching_modes(results)
            outcome.modes = (modes + 1).tolist()
            outcome.macs = macs.tolist()
            periods = [float(results.modes.period[mode]) if mode >= 0 else math.nan for mode in modes]
        tree = build_result_tree(results) if any(column.keys for column in self.columns) else {}
        values = [extract_value(column, tree) if column.keys else periods[column.mode] for column in self.columns]
        outcome.values = [value if math.isfinite(value) else None for value in values]
        return outcome


def evaluate(job: Job, task: Task, paths: list[str] | None = None) -> VariantOutcome:
    """Run one variant, and return its results or its error. `paths` replaces the file paths of the task."""
    was_collecting = gc.isenabled()
    gc.disable()  # for speed, as in `femrs run`; reference cycles are collected between variants
    try:
        return job.build_outcome(task.key, run(job.build_model(task.values, paths or task.paths)))
    except InputError as error:
        return VariantOutcome(task.key, error=str(error))
    except MemoryError:
        return VariantOutcome(task.key, error="the machine ran out of memory. Use fewer --workers.", is_final=False)
    except MachineError as error:
        return VariantOutcome(task.key, error=str(error), is_final=False)
    except Exception as error:
        return VariantOutcome(
            task.key, error=f"an internal error in femrs: {type(error).__name__}: {error}", is_final=False
        )
    finally:
        if was_collecting:
            gc.enable()


def evaluate_remotely(job: Job, task: Task, *contents: bytes) -> VariantOutcome:
    """Run one variant on a machine that lacks the user's files, given the contents of each of `task.paths`."""
    if job.version != __version__:
        raise MachineError(f"a worker has femrs {__version__}, but this machine has {job.version}")
    with tempfile.TemporaryDirectory(prefix="femrs-") as folder:
        copies = [Path(folder, str(index), path.rpartition("/")[2]) for index, path in enumerate(task.paths)]
        for copy, content in zip(copies, contents, strict=True):
            copy.parent.mkdir()
            copy.write_bytes(content)
        outcome = evaluate(job, task, [copy.as_posix() for copy in copies])
    # Messages must name the user's files, not the temporary copies.
    for copy, original in zip(copies, task.paths, strict=True):
        outcome.error = outcome.error.replace(str(copy), original)
        outcome.warnings = [text.replace(str(copy), original) for text in outcome.warnings]
    return outcome
