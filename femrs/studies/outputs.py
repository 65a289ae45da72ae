"""The results that a sweep keeps from each run: a few by a short name, and any other by its path in the JSON tree."""

from __future__ import annotations

import math
import re
from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass
from fnmatch import fnmatchcase
from typing import Any, NamedTuple

import numpy as np

from femrs.common.messages import InputError, quote, suggest
from femrs.common.units import UnitSystem
from femrs.results.results import Results
from femrs.results.table import Table
from femrs.results.to_json import build_lazy_tree
from femrs.results.units import get_column_unit, has_unit

MAX_RESULTS = 200
_MAX_PATH_LENGTH = 12
_PERIOD_NAME = re.compile(r"T([1-9]\d{0,2})")
_LENGTH_QUANTITY = re.compile(r"u[xyz?*]|(edge_)?drift_[xy?]")
# Names that stand for several results.
_GROUPS = {
    "periods": ("T1", "T2", "T3"),
    "shear": ("shear_x", "shear_y"),
    "history_shear": ("history_shear_x", "history_shear_y"),
}
# Names that stand for a path.
_NAMED_PATHS = {
    "coupling": "regularity.coupling",
    "twist_period_ratio": "regularity.twist_period_ratio",
    "twist": "modes.0.energy_share.twist",
    "B": "code.torsional_sensitivity",
    "drift": "responses.*.storeys.*.edge_drift_ratio_?",
    "shear_x": "responses.*.base.fx",
    "shear_y": "responses.*.base.fy",
    "history_drift": "histories.*.storeys.*.edge_drift_ratio_?",
    "history_shear_x": "histories.*.base.fx",
    "history_shear_y": "histories.*.base.fy",
}
# The top-level keys of the JSON tree that hold load cases, and all those that a path may start with.
_CASE_ROOTS = ("static", "responses", "combinations", "histories")
_ROOTS = (
    *_CASE_ROOTS,
    "modes",
    "floors",
    "regularity",
    "mass",
    "total_mass",
    "code",
    "measured",
    "imbalance",
    "design",
    "damped_modes",
)


@dataclass(frozen=True)
class ResultColumn:
    """One result that a sweep keeps, which becomes a column of its table."""

    name: str
    keys: tuple[str, ...]  # its path in the JSON tree; empty for the period of a tracked mode
    mode: int = -1  # for such a period, the index of the mode in the model as written

    @property
    def root(self) -> str:
        """The top-level key of the JSON tree that the result lies under."""
        return self.keys[0] if self.keys else "modes"

    def format_heading(self, units: UnitSystem) -> str:
        """Return the column heading: the name, with the unit in brackets if there is one."""
        unit = self.get_unit(units)
        return f"{self.name} [{unit}]" if unit else self.name

    def get_unit(self, units: UnitSystem) -> str:
        """Return the result's unit, or "" if it has none or the path does not determine it."""
        last_key = self.keys[-1] if self.keys else "period"
        if self.root not in _CASE_ROOTS or {"angles", "periods", "peak_times"} & set(self.keys):
            return {"period": "s", "frequency": "Hz"}.get(last_key, "")
        quantity = self.keys[-2] if "edges" in self.keys else last_key
        if _LENGTH_QUANTITY.fullmatch(quantity):
            return units.length
        unit = get_column_unit(quantity, units) if has_unit(quantity) else ""
        return "" if unit == units.length else unit


class _DeadEnd(NamedTuple):
    """A place where a path could not be followed."""

    keys_left: int
    problem: str


def read_result_columns(texts: Sequence[str]) -> list[ResultColumn]:
    """Read the arguments of `--result`, each a list of names and paths separated by commas."""
    names = dict.fromkeys(name for text in texts for name in _split_names(text.strip()))
    if len(names) > MAX_RESULTS:
        raise InputError(f"a sweep can keep at most {MAX_RESULTS} results. Choose fewer.", "--result")
    return [_read_column(name) for name in names]


def _split_names(text: str) -> Iterator[str]:
    """Yield the names and paths in one argument, with groups expanded and short names in their standard spelling."""
    separator = ","
    if "." in text:
        # A name within a path may contain a comma, so a comma separates only if a short name or a root follows it.
        short_names = "|".join([*_NAMED_PATHS, *_GROUPS, r"T\d+"])
        separator = rf",(?=\s*(?:(?:{short_names})\s*(?:,|$)|(?:{'|'.join(_ROOTS)})[.\[]))"
    spellings = {name.casefold(): name for name in (*_NAMED_PATHS, *_GROUPS)}
    for word in map(str.strip, re.split(separator, text, flags=re.IGNORECASE)):
        name = word.upper() if _PERIOD_NAME.fullmatch(word.upper()) else spellings.get(word.casefold(), word)
        yield from _GROUPS.get(name, [name])


def _read_column(name: str) -> ResultColumn:
    if period := _PERIOD_NAME.fullmatch(name):
        return ResultColumn(name, (), int(period[1]) - 1)
    keys = tuple(re.sub(r"\[(\d+|\*)\]", r".\1", _NAMED_PATHS.get(name, name)).split("."))
    if not 1 < len(keys) <= _MAX_PATH_LENGTH:
        fallback = "Give a path in the JSON, such as modes[0].period, or a short name."
        hint = suggest(name, ["T1", *_GROUPS, *_NAMED_PATHS], fallback)
        raise InputError(f"there is no result {quote(name)}. {hint}", "--result")
    return ResultColumn(name, keys)


def list_default_responses(tables: Mapping[str, Any], has_floors: bool) -> list[str]:
    """Return the short names of the code, response and history results that this model has."""
    names = ["B"] if tables.get("code") else []
    if tables.get("responses") or tables.get("code"):
        names += ["drift", "shear"] if has_floors else ["shear"]
    if tables.get("histories"):
        names += ["history_drift", "history_shear"] if has_floors else ["history_shear"]
    return names


def build_result_tree(results: Results) -> dict[str, Any]:
    """Return the JSON tree of the results, with its large tables left as arrays."""
    tree = build_lazy_tree(results)
    # The JSON omits the infinite design ratio of a frame that buckles. A wildcard would then give the largest ratio of
    # the other frames, and hide the failure.
    for case in tree.get("design", {}).values():
        for entry in case["ratios"].values():
            entry.setdefault("ratio", math.inf)
            entry.setdefault("summed", math.inf)
    return tree


def extract_value(column: ResultColumn, tree: dict[str, Any]) -> float:
    """Return the number at a path, or NaN if there is none. Wildcards give the largest magnitude that they match."""
    values = np.concatenate([np.zeros(0), *map(np.ravel, _follow_path(tree, column.keys, []))])
    values = values[~np.isnan(values)]
    if not values.size:
        return math.nan
    return float(abs(values).max() if any(map(_has_wildcard, column.keys)) else values[0])


def check_path(column: ResultColumn, tree: dict[str, Any]) -> None:
    """Raise an InputError if the result's path leads to no number."""
    # The named regularity figures may be undefined for the model as written, and still exist for its variants.
    if not column.keys or (column.root == "regularity" and column.name in _NAMED_PATHS):
        return
    dead_ends: list[_DeadEnd] = []
    if list(_follow_path(tree, column.keys, dead_ends)):
        return
    if column.root in ("responses", "combinations", "histories", "code") and not tree.get(column.root):
        problem = f"the model has no [{column.root}]. Add that table, or choose another result."
    else:
        problem = min(dead_ends, key=lambda dead_end: dead_end.keys_left).problem
    raise InputError(problem, f"--result {column.name}")


def _has_wildcard(key: str) -> bool:
    return "*" in key or "?" in key


def _follow_path(branch: Any, keys: Sequence[str], dead_ends: list[_DeadEnd]) -> Iterator[Any]:
    """Yield the arrays of numbers at the end of the path, and add to `dead_ends` wherever it cannot be followed."""
    if isinstance(branch, Table):
        yield from _follow_path_in_array(branch.array, branch.labels, keys, dead_ends)
    elif isinstance(branch, dict | list):
        names = list(branch) if isinstance(branch, dict) else [str(index) for index in range(len(branch))]
        children = list(branch.values()) if isinstance(branch, dict) else branch
        matches, keys_used = _follow_one_level(names, keys, dead_ends)
        for index in matches:
            yield from _follow_path(children[index], keys[keys_used:], dead_ends)
    else:
        yield from _follow_path_in_array(np.asarray(branch), (), keys, dead_ends)


def _follow_path_in_array(
    array: Any, labels: Sequence[Sequence[str]], keys: Sequence[str], dead_ends: list[_DeadEnd]
) -> Iterator[Any]:
    for axis, names in enumerate(labels):
        matches, keys_used = _follow_one_level(names, keys, dead_ends)
        if not matches:
            return
        array = array.take(matches, axis)
        keys = keys[keys_used:]
    if keys:
        dead_ends.append(_DeadEnd(len(keys), f"the path reaches a value before {quote(keys[0])}. End it there."))
    elif array.dtype.kind not in "fiub":
        dead_ends.append(_DeadEnd(0, "this is text, not a number. Choose a numeric result."))
    else:
        yield array.astype(float)


def _follow_one_level(names: Sequence[str], keys: Sequence[str], dead_ends: list[_DeadEnd]) -> tuple[list[int], int]:
    """Return what `_match_names` does, and record a dead end if nothing matches."""
    if not keys:
        problem = suggest("", names, "this is a table, not one number. Continue the path with a name, or with *.")
        dead_ends.append(_DeadEnd(0, problem))
        return [], 0
    matches, keys_used = _match_names(names, keys)
    # Only the dead end that is furthest along the path is reported, so a hint is built only for that one.
    if not matches and (not dead_ends or len(keys) < dead_ends[-1].keys_left):
        hint = suggest(keys[0], names, "" if names else "The model has none of these.")
        dead_ends.append(_DeadEnd(len(keys), f"there is no {quote(keys[0])} here. {hint}"))
    return matches, keys_used


def _match_names(names: Sequence[str], keys: Sequence[str]) -> tuple[list[int], int]:
    """Return the indices of the names that the first keys match, and how many keys that uses. A name may hold dots."""
    if _has_wildcard(keys[0]):
        pattern = keys[0].replace("[", "[[]")
        return [index for index, name in enumerate(names) if pattern == "*" or fnmatchcase(name, pattern)], 1
    for count in range(len(keys), 0, -1):
        name = ".".join(keys[:count])
        if name in names:
            return [names.index(name)], count
    return [], 0
