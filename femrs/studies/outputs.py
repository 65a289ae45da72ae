"""The results that a sweep keeps of each run: a few by a short name, and any by its path in the JSON tree."""

from __future__ import annotations

import math
import re
from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass
from fnmatch import fnmatchcase
from typing import Any

import numpy as np

from femrs.common.messages import InputError, quoted, suggest
from femrs.common.units import UnitSystem
from femrs.results.results import Results
from femrs.results.table import Table
from femrs.results.to_json import _tree
from femrs.results.units import unit_of

MOST_PICKS = 200
_MOST_KEYS = 12
_PERIOD = re.compile(r"T([1-9]\d{0,2})")
_GROUPS = {
    "periods": ("T1", "T2", "T3"),
    "shear": ("shear_x", "shear_y"),
    "history_shear": ("history_shear_x", "history_shear_y"),
}
_NAMED = {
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
_OF_CASES = ("static", "responses", "combinations", "histories")
_ROOTS = (
    *_OF_CASES,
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
class Pick:
    name: str
    keys: tuple[str, ...]  # its path; empty for a period that is followed by shape
    mode: int = -1  # for such a period, the mode of the model as written, from 0

    @property
    def root(self) -> str:
        return self.keys[0] if self.keys else "modes"

    def heading(self, units: UnitSystem) -> str:
        return f"{self.name} [{unit}]" if (unit := self.unit(units)) else self.name

    def unit(self, units: UnitSystem) -> str:
        """Empty if it has none, or none that is sure."""
        last = self.keys[-1] if self.keys else "period"
        unit = {"period": "s", "frequency": "Hz"}.get(last, "")
        if self.root in _OF_CASES and not {"angles", "periods", "peak_times"} & set(self.keys):
            quantity = self.keys[-2] if "edges" in self.keys else last
            known = unit_of(quantity, units)
            is_length = re.fullmatch(r"u[xyz?*]|(edge_)?drift_[xy?]", quantity)
            unit = known if known != units.length or is_length else ""
        return unit


def read_picks(texts: Sequence[str]) -> list[Pick]:
    names = [name for text in texts for name in _names(text.strip())]
    if len(set(names)) > MOST_PICKS:
        raise InputError(f"there are over {MOST_PICKS} results, the limit. Choose fewer.", "--result")
    return [_pick(name) for name in dict.fromkeys(names)]


def _names(text: str) -> Iterator[str]:
    folded = {name.casefold(): name for name in (*_NAMED, *_GROUPS)}
    # A name within a path may hold a comma, so only a comma before a result's first word parts two.
    starts = "|".join([*_NAMED, *_GROUPS, r"T\d+"])
    marks = rf",(?=\s*(?:(?:{starts})\s*(?:,|$)|(?:{'|'.join(_ROOTS)})[.\[]))" if "." in text else ","
    for word in map(str.strip, re.split(marks, text, flags=re.IGNORECASE)):
        name = word.upper() if _PERIOD.fullmatch(word.upper()) else folded.get(word.casefold(), word)
        yield from _GROUPS.get(name, [name])


def _pick(name: str) -> Pick:
    if period := _PERIOD.fullmatch(name):
        return Pick(name, (), int(period[1]) - 1)
    keys = tuple(re.sub(r"\[(\d+|\*)\]", r".\1", _NAMED.get(name, name)).split("."))
    if not 1 < len(keys) <= _MOST_KEYS:
        mend = suggest(name, ["T1", *_GROUPS, *_NAMED], "Give a path in the JSON, such as modes[0].period, or a name.")
        raise InputError(f"there is no result {quoted(name)}. {mend}", "--result")
    return Pick(name, keys)


def usual_picks(tables: Mapping[str, Any], has_floors: bool) -> list[str]:
    """What the model can give."""
    names = ["B"] if tables.get("code") else []
    if tables.get("responses") or tables.get("code"):
        names += ["drift"] * has_floors + ["shear"]
    if tables.get("histories"):
        names += ["history_drift"] * has_floors + ["history_shear"]
    return names


def light_tree(results: Results) -> dict[str, Any]:
    """The JSON tree with its large tables left as arrays."""
    tree = _tree(results, lambda table: table)
    # JSON leaves out an infinite ratio, and a pattern would then give the largest of the frames that stand.
    for case in tree.get("design", {}).values():
        for entry in case["ratios"].values():
            entry.setdefault("ratio", math.inf)
            entry.setdefault("summed", math.inf)
    return tree


def picked(pick: Pick, tree: dict[str, Any]) -> float:
    """NaN where it is not defined. A pattern gives the largest magnitude of all that it matches."""
    values = np.concatenate([np.zeros(0), *(np.ravel(one) for one in _walk(tree, pick.keys, []))])
    values = values[~np.isnan(values)]
    if not values.size:
        return math.nan
    return float(abs(values).max() if any(map(_is_pattern, pick.keys)) else values[0])


def require_pick(pick: Pick, tree: dict[str, Any]) -> None:
    """Refuse a path that leads to no number."""
    misses: list[tuple[int, str]] = []
    if not pick.keys or (pick.root == "regularity" and pick.name in _NAMED) or list(_walk(tree, pick.keys, misses)):
        return
    if pick.root in (*_OF_CASES[1:], "code") and not tree.get(pick.root):
        problem = f"the model has no [{pick.root}]. Add that table, or choose another result."
    else:
        problem = min(misses, key=lambda miss: miss[0])[1]
    raise InputError(problem, f"--result {pick.name}")


def _is_pattern(key: str) -> bool:
    return "*" in key or "?" in key


def _matches(names: Sequence[str], keys: Sequence[str]) -> tuple[list[int], int]:
    """The names that the first keys stand for, and how many keys that takes: a name may hold dots."""
    if _is_pattern(keys[0]):
        pattern = keys[0].replace("[", "[[]")
        return [index for index, name in enumerate(names) if pattern == "*" or fnmatchcase(name, pattern)], 1
    for count in range(len(keys), 0, -1):
        if (name := ".".join(keys[:count])) in names:
            return [names.index(name)], count
    return [], 0


def _walk(branch: Any, keys: Sequence[str], misses: list[tuple[int, str]]) -> Iterator[Any]:
    """The numbers at the end of the path. `misses` gets how many keys were left at each dead end, and why."""
    if isinstance(branch, Table):
        yield from _in_table(branch.array, branch.labels, keys, misses)
    elif isinstance(branch, dict | list):
        names = list(branch) if isinstance(branch, dict) else [str(index) for index in range(len(branch))]
        items = list(branch.values()) if isinstance(branch, dict) else branch
        found, taken = _step(names, keys, misses)
        for index in found:
            yield from _walk(items[index], keys[taken:], misses)
    else:
        yield from _in_table(np.asarray(branch), (), keys, misses)


def _in_table(
    array: Any, labels: Sequence[Sequence[str]], keys: Sequence[str], misses: list[tuple[int, str]]
) -> Iterator[Any]:
    for axis, names in enumerate(labels):
        found, taken = _step(names, keys, misses)
        if not found:
            return
        array, keys = array.take(found, axis), keys[taken:]
    if keys:
        misses.append((len(keys), f"the path has reached its value before {quoted(keys[0])}. End it there."))
    elif array.dtype.kind not in "fiub":
        misses.append((0, "this is text, not a number. Choose a number."))
    else:
        yield array.astype(float)


def _step(names: Sequence[str], keys: Sequence[str], misses: list[tuple[int, str]]) -> tuple[list[int], int]:
    found, taken = _matches(names, keys) if keys else ([], 0)
    if not keys:
        misses.append((0, suggest("", names, "this is a table, not one number. Go on with a name, or with *.")))
    elif not found and (not misses or len(keys) < misses[-1][0]):
        mend = suggest(keys[0], names, "" if names else "The model has none of these.")
        misses.append((len(keys), f"there is no {quoted(keys[0])} here. {mend}"))
    return found, taken
