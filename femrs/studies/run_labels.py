"""Labels for the runs of a study, so that each warning and progress message names the run that gave it.

A study runs many models, and a warning with no label would be read as a warning about the study's answer. The warnings
of a sweep's variants need no label here, because each is stored in its variant's row of the table.
"""

from __future__ import annotations

from collections.abc import Callable, Iterable

MODEL_AS_WRITTEN = "the model as written"
CALIBRATED_MODEL = "the calibrated model"


def label_warnings(run_name: str, warnings: Iterable[str]) -> list[str]:
    """Return the warnings of one run, each starting with the name of that run."""
    return [f"In {run_name}: {text}" for text in warnings]


def label_progress(run_name: str, progress: Callable[[str], None]) -> Callable[[str], None]:
    """Return a progress callback that starts each message with the name of the run."""
    return lambda phase: progress(f"{run_name}: {phase}")
