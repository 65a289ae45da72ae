"""The results of a sweep as CSV, as JSON and for the terminal."""

from __future__ import annotations

import csv
import io
import math
from collections import defaultdict
from collections.abc import Sequence
from typing import Any

import numpy as np

from femrs.common.formatting import escape_formula, format_percent, wrap_text
from femrs.common.messages import format_count, format_list
from femrs.report.blocks import Column, Table
from femrs.studies.mode_tracking import MIN_TRACKING_MAC
from femrs.studies.table import SweepTable

_MAX_ROWS = 30
_MAX_MESSAGES = 5
# The keys of `SweepTable.statistics`, with their headings.
_STATISTICS = {"mean": "Mean", "deviation": "Deviation", "least": "Minimum", "median": "Median", "largest": "Maximum"}
_BOUND_TOLERANCE = 0.005  # An optimum within this fraction of its range from a bound counts as at the bound.
_REGULARITY_SCALE = 1e-3  # A measure of regularity that is much smaller than this is round-off.


def build_sweep_csv(sweep: SweepTable) -> bytes:
    """Return the CSV file of a sweep, with a row for each variant."""
    headings = ["variant", *(variable.heading for variable in sweep.varied)]
    headings += [output.format_heading(sweep.units) for output in sweep.columns]
    for output in sweep.tracked_periods:
        headings += [f"{output.name} mode", f"{output.name} MAC"]
    text = io.StringIO(newline="")
    writer = csv.writer(text, quoting=csv.QUOTE_NONNUMERIC)
    writer.writerow(map(escape_formula, [*headings, "warnings", "error"]))
    for index, outcome in enumerate(sweep.outcomes):
        cells: list[Any] = [index + 1, *(column[index] for column in sweep.inputs.values())]
        # Digits beyond the tenth depend on how the work was divided among threads.
        cells += [float(f"{column[index]:.10g}") for column in sweep.results.values()]
        for output in sweep.tracked_periods:
            if outcome.modes and outcome.modes[output.mode]:
                cells += [outcome.modes[output.mode], round(outcome.macs[output.mode], 3)]
            else:
                cells += ["", ""]
        cells += [" ".join(outcome.warnings), outcome.error]
        writer.writerow(map(_prepare_csv_cell, cells))
    return text.getvalue().encode("utf-8-sig")


def _prepare_csv_cell(cell: str | float) -> str | float:
    if isinstance(cell, str):
        return escape_formula(cell)
    return "" if math.isnan(cell) else cell


def build_sweep_tree(sweep: SweepTable, warnings: Sequence[str]) -> dict[str, Any]:
    """Return the dictionary that `femrs sweep --json` prints."""
    variants = [_build_variant_tree(sweep, index) for index in range(len(sweep.outcomes))]
    units = {variable.name: variable.unit for variable in sweep.varied}
    units |= {output.name: output.get_unit(sweep.units) for output in sweep.columns}
    tree: dict[str, Any] = {
        "units": {name: unit for name, unit in units.items() if unit},
        "variants": variants,
        "notes": [],
        "warnings": [*warnings, *_list_warnings(sweep)],
    }
    if sweep.kind != "search":
        return tree | {"statistics": sweep.statistics, "limits": _build_limit_trees(sweep)}
    tree["settled"] = sweep.has_converged
    if sweep.best is not None:
        tree["best"] = variants[sweep.best]
    return tree


def _build_variant_tree(sweep: SweepTable, index: int) -> dict[str, Any]:
    outcome = sweep.outcomes[index]
    values = zip(sweep.columns, outcome.values, strict=False)
    tree: dict[str, Any] = {
        "parameters": {name: column[index] for name, column in sweep.inputs.items()},
        "results": {output.name: value for output, value in values if value is not None},
    }
    if outcome.modes:
        tree["followed"] = {
            output.name: {"mode": outcome.modes[output.mode], "mac": outcome.macs[output.mode]}
            for output in sweep.tracked_periods
            if outcome.modes[output.mode]
        }
    tree["warnings"] = outcome.warnings
    if outcome.error:
        tree["error"] = outcome.error
    return tree


def _build_limit_trees(sweep: SweepTable) -> list[dict[str, Any]]:
    trees = []
    for limit, exceedance in sweep.exceedances:
        tree: dict[str, Any] = {"result": limit.name}
        tree |= {key: bound for key, bound in (("low", limit.low), ("high", limit.high)) if math.isfinite(bound)}
        tree |= {"past": exceedance.exceeding, "counted": exceedance.counted}
        if exceedance.counted:
            tree["share"] = exceedance.fraction
        if sweep.kind == "sample":
            tree["interval"] = exceedance.interval
        trees.append(tree)
    return trees


def format_sweep(sweep: SweepTable, warnings: Sequence[str]) -> str:
    """Return the results of a sweep as text. `warnings` are those of the sweep as a whole."""
    count = len(sweep.outcomes)
    paragraphs = [_format_heading(sweep)]
    if sweep.kind == "search":
        paragraphs += _format_search(sweep)
    else:
        if count <= _MAX_ROWS:
            paragraphs.append(_format_variants(sweep, range(count)))
        if count > _MAX_ROWS or sweep.kind == "sample" or any(variable.is_file for variable in sweep.varied):
            paragraphs.append(_format_statistics(sweep))
        paragraphs.append(_format_exceedances(sweep))
    paragraphs.append(_format_messages(sweep, warnings))
    return "\n\n".join("\n".join(lines) for lines in paragraphs if lines)


def _format_messages(sweep: SweepTable, warnings: Sequence[str]) -> list[str]:
    """Return the failures, the warnings of the sweep, every warning of the optimum, and those of the other variants."""
    errors = [[outcome.error] if outcome.error else [] for outcome in sweep.outcomes]
    lines = _format_variant_messages(errors, "FAILED: ")
    for warning in (*warnings, *_list_warnings(sweep)):
        lines += wrap_text(warning, "WARNING: ")
    warnings_by_variant = [list(outcome.warnings) for outcome in sweep.outcomes]
    if sweep.best is not None:
        for warning in warnings_by_variant[sweep.best]:
            lines += wrap_text(f"variant {sweep.best + 1} (the optimum): {warning}", "WARNING: ")
        if any(warnings_by_variant) and not warnings_by_variant[sweep.best]:
            lines.append(f"Variant {sweep.best + 1} (the optimum) gives no warnings.")
        warnings_by_variant[sweep.best] = []
    return lines + _format_variant_messages(warnings_by_variant, "WARNING: ")


def _format_heading(sweep: SweepTable) -> list[str]:
    failed = sum(bool(outcome.error) for outcome in sweep.outcomes)
    variants = format_count(len(sweep.outcomes), "variant")
    lines = [*wrap_text(sweep.title), f"{variants}, of which {failed:,} failed." if failed else f"{variants}."]
    if sweep.reference and sweep.tracked_periods:
        names = "; ".join(
            f"{output.name} is its {sweep.reference.names[output.mode]}" for output in sweep.tracked_periods
        )
        lines += wrap_text(f"Periods are tracked by the mode shapes of the model as written: {names}.")
    return lines


def _list_warnings(sweep: SweepTable) -> list[str]:
    """Return warnings on uncertain mode tracking, and on a search that found no clear optimum."""
    warnings = []
    shown = range(len(sweep.outcomes)) if sweep.best is None else [sweep.best]
    macs_by_variant = {index + 1: sweep.outcomes[index].macs for index in shown}
    for output in sweep.tracked_periods:
        uncertain = [
            number for number, macs in macs_by_variant.items() if macs and macs[output.mode] < MIN_TRACKING_MAC
        ]
        if uncertain:
            warnings.append(
                f"{output.name} tracks a mode that matches the original shape poorly (MAC under {MIN_TRACKING_MAC}) in "
                f"{_name_variants(uncertain)}. For the period by mode number, use --result modes[{output.mode}].period."
            )
    if sweep.kind != "search":
        return warnings
    if sweep.best is None:
        return [*warnings, "No variant stayed within the limits. Relax the limits, or widen the bounds."]
    for variable in sweep.varied:
        optimum = float(sweep.inputs[variable.name][sweep.best])
        distance = min(abs(optimum - bound) for bound in variable.terms)
        if distance <= _BOUND_TOLERANCE * (variable.terms[1] - variable.terms[0]):
            warnings.append(
                f"In variant {sweep.best + 1} (the optimum), {variable.name} is at a bound. "
                "A wider range may give a better result."
            )
    if not sweep.has_converged:
        warnings.append("The search ran out of runs before it converged. A larger --samples may give a better result.")
    return warnings


def _format_variants(sweep: SweepTable, rows: Sequence[int]) -> list[str]:
    """Return the table of the parameters and the results of these variants."""
    columns = [Column("Variant", np.array(rows) + 1, text_format="d")]
    for variable in sweep.varied:
        values = [sweep.inputs[variable.name][row] for row in rows]
        texts = [value if isinstance(value, str) else f"{value:.6g}" for value in values]
        columns.append(Column(variable.name, texts, variable.unit or "", align_right=variable.unit is not None))
    for output in sweep.columns:
        scale = _REGULARITY_SCALE if output.root == "regularity" else 0.0
        columns.append(
            Column(output.name, sweep.results[output.name][list(rows)], output.get_unit(sweep.units), scale=scale)
        )
    return Table("variants", "", columns).format_grid()


def _format_statistics(sweep: SweepTable) -> list[str]:
    statistics = sweep.statistics
    outputs = [output for output in sweep.columns if output.name in statistics]
    if not outputs:
        return []
    values = np.array([[statistics[output.name].get(key, math.nan) for output in outputs] for key in _STATISTICS])
    scale = np.nan_to_num(abs(values)).max(axis=0)
    columns = [Column("Result", [output.format_heading(sweep.units) for output in outputs])]
    columns += [Column(heading, row, scale=scale) for heading, row in zip(_STATISTICS.values(), values, strict=True)]
    return Table("statistics", "", columns).format_grid()


def _format_exceedances(sweep: SweepTable) -> list[str]:
    """Return a sentence for each limit, with the fraction of the variants that exceed it."""
    lines = []
    for limit, exceedance in sweep.exceedances:
        text = (
            f"{limit}: {exceedance.exceeding:,} of {exceedance.counted:,}, or {format_percent(exceedance.fraction)} %"
        )
        if sweep.kind == "sample" and exceedance.counted:
            text += f" ({' to '.join(map(format_percent, exceedance.interval))} % at 95 % confidence)"
        if unknown := exceedance.unknown:
            upper_bound = format_percent((exceedance.exceeding + unknown) / (exceedance.counted + unknown))
            text += f". If the {unknown:,} that failed or have no such result also exceed it, that is {upper_bound} %"
        lines += wrap_text(f"{text}.")
    return lines


def _format_search(sweep: SweepTable) -> list[list[str]]:
    """Return paragraphs with the first and the best variant of a search, and the options that run the best."""
    if sweep.best is None:
        return [_format_variants(sweep, range(min(len(sweep.outcomes), _MAX_ROWS)))]
    options = " ".join(f'--set "{name}={value}"' for name, value in sweep.variants[sweep.best].items())
    table = _format_variants(sweep, sorted({0, sweep.best}))
    return [
        [f"The first variant, and the one with the minimum {sweep.objective}", *table],
        [f"To run the best variant, add: {options}"],
    ]


def _name_variants(numbers: Sequence[int]) -> str:
    noun = "variants" if len(numbers) > 1 else "variant"
    return f"{noun} {format_list(numbers)}"


def _format_variant_messages(messages_by_variant: Sequence[Sequence[str]], prefix: str) -> list[str]:
    """Return the most frequent messages, each once, with the variants that gave it."""
    variants = defaultdict(list)
    for number, messages in enumerate(messages_by_variant, 1):
        for message in messages:
            variants[message].append(number)
    lines = []
    for message in sorted(variants, key=lambda message: -len(variants[message]))[:_MAX_MESSAGES]:
        lines += wrap_text(f"{_name_variants(variants[message])}: {message}", prefix)
    if len(variants) > _MAX_MESSAGES:
        lines.append(
            f"{prefix}the table has {format_count(len(variants) - _MAX_MESSAGES, 'more message')} of this kind."
        )
    return lines
