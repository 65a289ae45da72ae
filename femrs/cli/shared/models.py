"""Reading the model, or the saved results, named on the command line.

Heavy modules are imported inside the functions, so that `femrs run --help` and the like start quickly.
"""

from __future__ import annotations

from argparse import Namespace
from contextlib import suppress
from pathlib import Path
from typing import TYPE_CHECKING, Any

import femrs
from femrs.cli.shared.arguments import parse_assignments
from femrs.common.messages import InputError
from femrs.importers.formats import is_foreign_file

if TYPE_CHECKING:
    from femrs.cli.shared.progress import Progress
    from femrs.model.model import Model
    from femrs.results.results import Results
    from femrs.studies.variables import Variable

MODEL_SUFFIXES = (".toml", ".json")
_IMPORT_FLAGS = ("units", "up", "merge", "split", "floors")


def get_import_options(options: Namespace) -> dict[str, Any]:
    """Return the import flags that were given, as keyword arguments of `femrs.import_model`."""
    return {flag: getattr(options, flag) for flag in _IMPORT_FLAGS if getattr(options, flag, None)}


def read_model(file: Path, options: Namespace) -> Model:
    """Load a model file or import another program's file, and apply `--set`."""
    if is_results_file(file):
        raise InputError("these are saved results, not a model. Print them with `femrs show`.", file=str(file))
    import_options = get_import_options(options)
    if is_foreign_file(file):
        model = femrs.import_model(file, **import_options)
    elif import_options:
        flag = next(iter(import_options))
        raise InputError(f"--{flag} applies to a file from another program, not a model.", file=str(file))
    else:
        model = femrs.load_model(file)
    parameters = parse_assignments(options.set, "--set", "E=32GPa")
    return model.with_parameters(**parameters) if parameters else model


def read_model_or_results(file: Path, options: Namespace) -> Model | Results:
    """Read the input of a command that accepts saved results in place of a model."""
    if not is_results_file(file):
        return read_model(file, options)
    model_flags = list(get_import_options(options))
    if options.set:
        model_flags.append("set")
    if model_flags:
        problem = "this flag is for a model, not for saved results. Leave it out."
        raise InputError(problem, f"--{model_flags[0]}", file=str(file))
    return femrs.load_results(file)


def list_input_files(file: Path, source: Model | Results) -> list[Path]:
    """Return `file` and every file that its model refers to. No output may overwrite these."""
    from femrs.model.model import get_definition

    if isinstance(source, femrs.Model):
        return [file, *get_definition(source).list_input_files()]
    return [file]


def run_if_model(source: Model | Results, progress: Progress) -> Results:
    """Analyse a model, or return saved results as they are."""
    return femrs.run(source, progress=progress) if isinstance(source, femrs.Model) else source


def is_results_file(file: Path) -> bool:
    """Return whether a file starts like saved results: a ZIP archive whose first entry is results.json."""
    with suppress(OSError):
        if file.is_file():
            with file.open("rb") as stream:
                head = stream.read(64)
            return head.startswith(b"PK") and b"results.json" in head
    return False


def check_model_suffix(path: Path) -> None:
    """Reject an output model whose name is not that of a TOML or JSON file."""
    if path.suffix.lower() not in MODEL_SUFFIXES:
        raise InputError("the name of a model file ends in .toml or .json.", file=str(path))


def read_variables(model: Model, options: Namespace) -> list[Variable]:
    """Return the parameters that `--vary` names, with their values or bounds."""
    from femrs.studies.variables import read_variable

    texts = parse_assignments(options.vary, "--vary", "E=25:35GPa")
    return [read_variable(model, name, text) for name, text in texts.items()]
