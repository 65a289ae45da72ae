"""One variant's run, as plain data that any process on any machine can be sent."""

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
from femrs.inputs.incomplete import provisional_units
from femrs.inputs.parameters import Use, filled, put
from femrs.model.definition import ModelDefinition
from femrs.model.model import Model, wrap_definition
from femrs.results.results import Results
from femrs.studies.mode_tracking import Reference
from femrs.studies.outputs import Pick, light_tree, picked
from femrs.studies.variants import Variant
from femrs.version import __version__


class Task(NamedTuple):
    key: str  # the same for the same values and the same files' contents
    values: Variant
    paths: list[str]  # on the user's machine, one for each of Job.file_places


class Outcome(Struct, omit_defaults=True):
    key: str
    values: list[float | None] = []  # one for each pick
    modes: list[int] = []  # for each mode that is followed, its number here, or 0
    macs: list[float] = []
    warnings: list[str] = []
    error: str = ""
    is_final: bool = True  # false if the fault may be the machine's, so that it is tried again on resuming


@dataclass(frozen=True)
class Job:
    tables: dict[str, Any]
    uses: list[Use]
    file_places: list[Place]
    picks: list[Pick]
    reference: Reference | None
    version: str

    def model(self, values: Variant, paths: list[str]) -> Model:
        table = self.tables.get("parameters", {}) | values
        data = filled(self.tables | {"parameters": table}, [use for use in self.uses if use.name in values], table)
        tables = put(data, list(zip(self.file_places, paths, strict=True)))
        return wrap_definition(ModelDefinition(tables, self.uses, provisional_units(data)))

    def outcome(self, key: str, results: Results) -> Outcome:
        found, periods = Outcome(key, warnings=results.warnings), []
        if self.reference:
            modes, macs = self.reference.follow(results)
            found.modes, found.macs = (modes + 1).tolist(), macs.tolist()
            periods = [float(results.modes.period[mode]) if mode >= 0 else math.nan for mode in modes]
        tree = light_tree(results) if any(pick.keys for pick in self.picks) else {}
        values = (picked(pick, tree) if pick.keys else periods[pick.mode] for pick in self.picks)
        found.values = [value if math.isfinite(value) else None for value in values]
        return found


def evaluate(job: Job, task: Task, paths: list[str] | None = None) -> Outcome:
    """A variant that fails is an outcome too. `paths` are where its files lie, if not where the task says."""
    was_collecting = gc.isenabled()
    gc.disable()  # as for `femrs run`; the cycles are collected between variants
    try:
        return job.outcome(task.key, run(job.model(task.values, paths or task.paths)))
    except InputError as error:
        return Outcome(task.key, error=str(error))
    except MemoryError:
        return Outcome(task.key, error="the machine ran out of memory. Use fewer --workers.", is_final=False)
    except MachineError as error:
        return Outcome(task.key, error=str(error), is_final=False)
    except Exception as error:
        return Outcome(task.key, error=f"a fault in femrs: {type(error).__name__}: {error}", is_final=False)
    finally:
        if was_collecting:
            gc.enable()


def evaluate_afar(job: Job, task: Task, *contents: bytes) -> Outcome:
    """On a machine that has none of the user's files."""
    if job.version != __version__:
        raise MachineError(f"a worker has femrs {__version__}, and this machine {job.version}")
    with tempfile.TemporaryDirectory(prefix="femrs-") as folder:
        copies = [Path(folder, str(index), path.rpartition("/")[2]) for index, path in enumerate(task.paths)]
        for path, content in zip(copies, contents, strict=True):
            path.parent.mkdir()
            path.write_bytes(content)
        found = evaluate(job, task, [path.as_posix() for path in copies])
    for path, original in zip(copies, task.paths, strict=True):
        found.error = found.error.replace(str(path), original)
        found.warnings = [text.replace(str(path), original) for text in found.warnings]
    return found
