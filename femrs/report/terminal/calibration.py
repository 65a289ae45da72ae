"""A calibration's results before and after the fit, for the terminal and as JSON."""

from __future__ import annotations

import math
from dataclasses import replace
from typing import Any

import numpy as np

from femrs.common.formatting import format_number, format_percent, wrap_text
from femrs.common.messages import format_count
from femrs.report.blocks import Column, Table, join_sentences
from femrs.report.tables.measured import build_comparison_table, get_comparison
from femrs.results.results import Results
from femrs.results.to_json import build_measured_tree
from femrs.studies.calibration import Calibration, FittedParameter

_UNCRACKED_NOTE = (
    "Ambient vibration measures the uncracked stiffness, including that of partitions and cladding. "
    "Apply stiffness modifiers for cracking to the new model before you design with it."
)
_MIN_REPORTED_MISFIT = 1.05


def format_calibration(calibration: Calibration) -> str:
    """Return the fitted parameters and the modes before and after the fit, as text."""
    heading = (
        f"{format_count(len(calibration.fitted), 'parameter')} fitted in {format_count(calibration.steps, 'step')}."
    )
    messages = wrap_text(_UNCRACKED_NOTE, "Note: ")
    for warning in calibration.warnings:
        messages += wrap_text(warning, "WARNING: ")
    paragraphs = [
        [*wrap_text(calibration.after.title), heading],
        _build_parameter_table(calibration).format_text(),
        _build_mode_table(calibration).format_text(),
        messages,
    ]
    return "\n\n".join(map("\n".join, paragraphs))


def build_calibration_tree(calibration: Calibration) -> dict[str, Any]:
    """Return the dictionary that `femrs calibrate --json` prints."""
    names = [fitted.variable.name for fitted in calibration.fitted]
    parameters = {}
    for fitted, correlations in zip(calibration.fitted, calibration.correlation.tolist(), strict=True):
        entry: dict[str, Any] = {
            "unit": fitted.variable.unit,
            "bounds": fitted.variable.terms,
            "start": fitted.start,
            "value": fitted.value,
            "determined": fitted.is_determined,
            "at_bound": bool(fitted.at_bound),
        }
        if fitted.is_determined:
            entry["deviation"] = fitted.deviation
        entry["correlation"] = dict(zip(names, correlations, strict=True))
        parameters[fitted.variable.name] = entry
    tree: dict[str, Any] = {
        "parameters": parameters,
        "undetermined": calibration.undetermined,
        "before": build_measured_tree(get_comparison(calibration.before)),
        "after": build_measured_tree(get_comparison(calibration.after)),
    }
    if math.isfinite(calibration.misfit_ratio):
        tree["misfit"] = calibration.misfit_ratio
    return tree | {
        "settled": bool(calibration.has_converged),
        "notes": [_UNCRACKED_NOTE],
        "warnings": calibration.warnings,
    }


def _has_shapes(calibration: Calibration) -> bool:
    return bool(np.isfinite(get_comparison(calibration.after).mac).any())


def _build_parameter_table(calibration: Calibration) -> Table:
    parameters = calibration.fitted
    changes = [100 * (fitted.value / fitted.start - 1) if fitted.start else math.nan for fitted in parameters]
    deviations = [
        format_number(fitted.deviation, 2) if fitted.is_determined else "undetermined" for fitted in parameters
    ]
    columns = [
        Column("Parameter", [fitted.variable.heading for fitted in parameters]),
        Column("Before", np.array([fitted.start for fitted in parameters]), text_format=".5g"),
        Column("After", np.array([fitted.value for fitted in parameters]), text_format=".5g"),
        Column("Change", np.array(changes), "%", text_format="+z.1f"),
        Column("Standard deviation", deviations, align_right=True),
        Column("Bounds", [_format_bounds(fitted) for fitted in parameters]),
    ]
    errors = f"{100 * calibration.errors[0]:g} % in a frequency"
    if _has_shapes(calibration):
        errors += f" and {100 * calibration.errors[1]:g} % in a shape"
    if calibration.misfit_ratio >= _MIN_REPORTED_MISFIT:
        errors += f", times {calibration.misfit_ratio:.1f} for the remaining misfit"
    note = f"The standard deviations follow from errors of {errors}. They assume that the rest of the model is correct."
    return Table("parameters", "Parameters", columns, note)


def _format_bounds(fitted: FittedParameter) -> str:
    bounds = "{:g} to {:g}".format(*fitted.variable.terms)
    return f"{bounds}, reached" if fitted.at_bound else bounds


def _build_mode_table(calibration: Calibration) -> Table:
    """Return the comparisons with the measured modes before and after the fit, side by side."""
    before = build_comparison_table(calibration.before)
    after = build_comparison_table(calibration.after)
    columns = [
        before.get_column("Test mode"),
        replace(before.get_column("Test period"), heading="Test", unit="period s"),
    ]
    for stage, table in (("Before", before), ("After", after)):
        columns.append(replace(table.get_column("Model period"), heading=stage, unit="period s"))
        columns.append(replace(table.get_column("Error"), heading=stage, unit="error %"))
        if _has_shapes(calibration):
            columns.append(replace(table.get_column("MAC"), heading=f"{stage}\nMAC"))
    columns.append(replace(after.get_column("Model mode"), heading="Mode of the new model"))
    old_error, new_error = (format_percent(_compute_rms_error(run)) for run in (calibration.before, calibration.after))
    note = f"The root mean square error was {old_error} %, and is now {new_error} %."
    return Table("modes", "Modes", columns, join_sentences(note, after.note))


def _compute_rms_error(results: Results) -> float:
    """Return the root mean square of the relative errors in period, over the paired modes."""
    comparison = get_comparison(results)
    errors = comparison.error[comparison.mode >= 0]
    return float(np.sqrt(np.mean(errors**2))) if errors.size else math.nan
