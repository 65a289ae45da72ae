"""Finding the time history that `femrs history` or a floor spectrum is taken from."""

from __future__ import annotations

from argparse import Namespace
from collections.abc import Iterator, Mapping
from contextlib import contextmanager
from pathlib import Path

from femrs.cli.shared.models import list_input_files, read_model_or_results, run_if_model
from femrs.cli.shared.output import check_csv_and_plot_paths
from femrs.cli.shared.progress import show_progress
from femrs.common.messages import InputError, Log, format_list, quote, suggest
from femrs.model.model import get_definition
from femrs.results.results import Results
from femrs.results.time_history import History

_RECORD_SUFFIXES = (".csv", ".txt", ".dat", ".at2", ".v2")


def load_history(file: Path, options: Namespace, log: Log) -> tuple[str, History]:
    """Return the name and the results of the time history that `--case` selects.

    `file` holds saved results, or a model, which is then analysed. The output paths and the name of the case are
    checked first, so that a mistake in them does not waste an analysis.
    """
    check_csv_and_plot_paths([options.output], options.plot, [file])
    if file.suffix.lower() in _RECORD_SUFFIXES:
        problem = "this is a record. Give a model that uses it in [histories], or that model's saved results."
        raise InputError(problem, file=str(file))
    with show_progress() as progress:
        progress("reading the model")
        source = read_model_or_results(file, options)
        check_csv_and_plot_paths([options.output], options.plot, list_input_files(file, source))
        if not isinstance(source, Results):
            histories = get_definition(source).tables.get("histories", {})
            if isinstance(histories, Mapping):  # Otherwise the analysis rejects it, and gives the line number.
                _select_history(list(histories), options.case, file)
        results = run_if_model(source, progress)
    name = _select_history(list(results.histories), options.case, file)
    log.notes += results.notes
    log.warnings += results.warnings
    return name, results.histories[name]


def _select_history(names: list[str], case: str | None, file: Path) -> str:
    if not names:
        problem = 'the model has no history. Add one, such as [histories.quake] with x = { file = "quake.AT2" }.'
        raise InputError(problem, file=str(file))
    if case is None:
        if len(names) > 1:
            raise InputError(f"the model has several time histories. Choose from: {format_list(names)}.", "--case")
        return names[0]
    if case not in names:
        raise InputError(f"there is no history {quote(case)}. {suggest(case, names)}", "--case")
    return case


@contextmanager
def convert_key_errors(*place: str) -> Iterator[None]:
    """Turn the KeyError that results raise for an unknown name into an InputError, because the user typed that name."""
    try:
        yield
    except KeyError as error:
        text = str(error.args[0])
        raise InputError(text[0].lower() + text[1:], *place) from None
