"""A calibration's before and after, for a terminal and as JSON."""

from __future__ import annotations

import math
from typing import Any

import numpy as np

from femrs.common.formatting import columns, figure, percent, wrapped
from femrs.common.messages import counted
from femrs.report.terminal.measured import explained, partners
from femrs.results.results import get_run_data
from femrs.results.storage.measured import Comparison
from femrs.results.to_json import measured_tree
from femrs.studies.calibration import Calibration, Fitted

UNCRACKED = (
    "Ambient vibration measures uncracked stiffness, with partitions and cladding taking part. "
    "Crack the new model again before you design with it."
)


def comparisons(found: Calibration) -> tuple[Comparison, Comparison]:
    before, after = get_run_data(found.before).measured, get_run_data(found.after).measured
    assert before and after
    return before, after


def calibration_text(found: Calibration) -> str:
    heading = f"{counted(len(found.fitted), 'parameter')} fitted in {counted(found.steps, 'step')}."
    messages = wrapped(UNCRACKED, "Note: ") + [line for text in found.warnings for line in wrapped(text, "WARNING: ")]
    blocks = [[*wrapped(found.after.title), heading], _parameters(found), _modes(found), messages]
    return "\n\n".join(map("\n".join, blocks))


def calibration_tree(found: Calibration) -> dict[str, Any]:
    names = [one.variable.name for one in found.fitted]
    parameters = {
        one.variable.name: {"unit": one.variable.unit, "bounds": one.variable.terms, "start": one.start}
        | {"value": one.value, "determined": one.is_determined, "at_bound": bool(one.at_bound)}
        | ({"deviation": one.deviation} if one.is_determined else {})
        | {"correlation": dict(zip(names, row, strict=True))}
        for one, row in zip(found.fitted, found.correlation.tolist(), strict=True)
    }
    before, after = comparisons(found)
    return {
        "parameters": parameters,
        "undetermined": found.undetermined,
        "before": measured_tree(before),
        "after": measured_tree(after),
        **({"misfit": found.excess} if math.isfinite(found.excess) else {}),
        "settled": bool(found.is_settled),
        "notes": [UNCRACKED],
        "warnings": found.warnings,
    }


def _parameters(found: Calibration) -> list[str]:
    def row(one: Fitted) -> list[str]:
        change = f"{100 * (one.value / one.start - 1):+z.1f}" if one.start else "-"
        deviation = figure(one.deviation, 2) if one.is_determined else "not fixed"
        bounds = "{:g} to {:g}".format(*one.variable.terms) + ", reached" * bool(one.at_bound)
        return [one.variable.heading, f"{one.start:.5g}", f"{one.value:.5g}", change, deviation, bounds]

    headings = ["<Parameter", "Before", "After", "Change\n%", "Standard\ndeviation", "<Bounds"]
    errors = f"{100 * found.errors[0]:g} % in a frequency"
    if np.isfinite(comparisons(found)[1].mac).any():
        errors += f" and {100 * found.errors[1]:g} % in a shape"
    widened = f", times {found.excess:.1f} for the misfit that is left" * bool(found.excess >= 1.05)
    note = f"The deviations follow from errors of {errors}{widened}. They take the rest of the model as right."
    return ["Parameters", *columns(headings, list(zip(*map(row, found.fitted), strict=True))), *wrapped(note, "  ")]


def _modes(found: Calibration) -> list[str]:
    before, after = comparisons(found)
    table = {"Test\nmode": (before.numbers, "d"), "Test\nperiod s": (before.period, "#.4g")}
    for word, one in (("Before", before), ("After", after)):
        table |= {f"{word}\nperiod s": (one.model_period, "#.4g"), f"{word}\nerror %": (100 * one.error, "+z.1f")}
        table |= {f"{word}\nMAC": (one.mac, ".2f")} if np.isfinite(after.mac).any() else {}
    cells = [[format(value, form) if value == value else "-" for value in values] for values, form in table.values()]
    lines = columns([*table, "<New model's mode"], [*cells, partners(found.after)])
    errors = [one.error[one.mode >= 0] for one in (before, after)]
    old, new = (percent(float(np.sqrt(np.mean(one**2))) if one.size else math.nan) for one in errors)
    note = f"The root mean square error was {old} %, and is {new} %. {explained(after.basis)}"
    return ["Modes", *lines, *wrapped(note, "  ")]
