"""Sentences that describe the size and the mass of a model."""

from __future__ import annotations

from collections.abc import Callable

from femrs.common.messages import format_count
from femrs.results.results import Results, get_run_data

_COUNTED_TABLES = {"nodes": "node", "frames": "frame", "shells": "shell", "springs": "spring", "storeys": "floor"}


def describe_size(results: Results) -> str:
    """Return the numbers of nodes, elements, floors and equations."""
    run = get_run_data(results)
    counts = {noun: len(run.layout.tables[table][0]) for table, noun in _COUNTED_TABLES.items()}
    parts = [format_count(count, noun) for noun, count in counts.items() if count]
    return ", ".join([*parts, format_count(run.equations, "equation")]) + "."


def describe_parameters(results: Results) -> str:
    """Return the values of the model's parameters."""
    return ", ".join(f"{name} = {value}" for name, value in results.parameters.items()) + "."


def describe_lateral_mass(results: Results, unit: str, format_mass: Callable[[float], str]) -> str:
    """Return the total lateral mass and its unrestrained part, with the numbers formatted by `format_mass`."""
    total = format_mass(results.total_mass.array[:2].max())
    along_x, along_y = (format_mass(results.mass[axis]) for axis in "xy")
    unrestrained = along_x if along_x == along_y else f"{along_x} along X and {along_y} along Y"
    return f"{total} {unit} in total; {unrestrained} {unit} unrestrained (used for mass ratios and the weight W)."
