"""Load patterns: self-weight, and the loads that the file puts on objects."""

from __future__ import annotations

import math
from collections.abc import Callable
from typing import TypeVar

import numpy as np

from femrs.common.arrays import Array
from femrs.common.messages import quoted
from femrs.importers.csi.mass_source import Weight
from femrs.importers.etabs.layout import Area, Layout, Line
from femrs.importers.etabs.loading import Loading, Pattern
from femrs.importers.etabs.records import Record, Records, key
from femrs.inputs.schema.core import FORCE_NAMES

T = TypeVar("T")
DOWN = np.array([0.0, 0.0, -1.0])
WHOLE, EVEN = np.array([0.0, 1.0]), np.ones(2)
_GLOBAL = {"X": np.eye(3)[0], "Y": np.eye(3)[1], "Z": np.eye(3)[2], "GRAV": DOWN, "GRAVITY": DOWN}


def defined_patterns(records: Records) -> dict[str, Record]:
    """Version 9 calls them load cases."""
    older = {name: one for name, one in records.table("LOADCASE").items() if "SELFWEIGHT" in one}
    return older | records.table("LOADPATTERN")


def add_loaded_joints(layout: Layout) -> set[int]:
    """Lines are divided at their point loads. Returns the joints that loads or masses are assigned to."""
    for row in layout.records.rows("LINELOAD"):
        line = layout.lines.get(key(row.name(), row.name(1)))
        if line and row.word("TYPE") in ("POINTF", "POINTM"):
            _joint_on(layout, line, row)
    found = {layout.joint_of(row) for row in layout.records.rows("POINTLOAD")}
    for record in layout.records.table("POINTASSIGN", 2).values():
        joint = layout.joint_of(record)
        found |= {joint for name in record.fields if name.startswith("MASS")}
    return found


def _share(row: Record, name: str, default: float | None = None) -> float:
    if (share := row.amount(name, default)) > 1 + 1e-6:
        raise row.refusal(f"{name} is a share of the length, so at most 1. Mend it.")
    return min(share, 1.0)


def _joint_on(layout: Layout, line: Line, row: Record) -> int:
    start, end = layout.joints.xyz(line.ends)
    return layout.joints.at(*(start + _share(row, "RDIST") * (end - start)).tolist())


class Patterns:
    def __init__(self, loading: Loading) -> None:
        self.loading, self.layout, self.account = loading, loading.elements.layout, loading.account
        self.defined = defined_patterns(self.layout.records)
        self.loads = {name: Pattern() for name in self.defined}
        self.incomplete: dict[str, tuple[int, str]] = {}  # patterns that lack a load: the line, and why
        self.in_steps: set[str] = set()  # patterns that have given way to one for each of their steps
        self._own_weight: dict[str, float] = {}

    def gather(self) -> None:
        records = self.layout.records
        for name, record in self.defined.items():
            if factor := record.number("SELFWEIGHT", 0.0):
                self.add_own(self.loads[name], factor, "weight")
                self._own_weight[name] = sum(self.loads[name].weights.values())
        for row in records.rows("POINTLOAD"):
            if row.word("TYPE", "FORCE") == "FORCE":
                load = np.array([row.number(name.upper(), 0.0) for name in FORCE_NAMES])
                self.loading.at_joint(self._of(row), self.layout.joint_of(row), load, row.line)
            else:
                self._lacks_type(row)
        self._each("LINELOAD", self.layout.lines, self._on_line)
        self._each("AREALOAD", self.layout.areas, self._on_area)
        for name, record in self.defined.items():
            if "NOTIONALLOAD" in record:
                self._notional(self.loads[name], record)

    def weights(self) -> dict[str, Weight]:
        return {
            name: Weight(
                record.name(),
                record.word("TYPE", "OTHER"),
                record.number("SELFWEIGHT", 0.0),
                sum(self.loads[name].weights.values()) - self._own_weight.get(name, 0.0),
                record.line,
            )
            for name, record in self.defined.items()
        }

    def _notional(self, pattern: Pattern, record: Record) -> None:
        """A share of another pattern's downward loads, acting sideways."""
        gravity, axis = self._of(record, "NOTIONALLOAD"), int(record.word("NOTIONALDIR", "X") == "Y")
        if key(record.text("NOTIONALLOAD")) in self.incomplete:
            self.drop(record, record.name(), "it is a share of one that is left out")
        for kind in ("joints", "frames", "shells"):
            for name, load in getattr(gravity, kind).items():
                getattr(pattern, kind)[name][axis] -= record.number("NOTIONALFACTOR") * load[2]

    def add_own(self, pattern: Pattern, factor: float, what: str) -> None:
        """The members' "weight" or "mass", times `factor`, downward."""
        for line in self.layout.lines.values():
            if section := line.section:
                amount = getattr(section, what) * section.modifiers(line.record)[what]
                amount *= factor * self.loading.elements.end_offsets.weighed_share(line)
                self.loading.along(pattern, line, DOWN * amount, WHOLE, EVEN)
        for area in self.layout.areas.values():
            if shell := area.section:
                amount = factor * getattr(shell, what) * shell.modifier(area.record, what[0].upper())
                self.loading.over(pattern, area, DOWN * amount, own=True)

    def drop(self, row: Record, pattern: str, reason: str) -> None:
        self.incomplete.setdefault(key(row.find(pattern, self.defined, "load pattern").name()), (row.line, reason))

    def _lacks_type(self, row: Record) -> None:
        self.drop(row, row.text("LC"), f"it has loads of type {row.word('TYPE')[:40]}")

    def _of(self, row: Record, name: str = "LC") -> Pattern:
        return self.loads[key(row.find(row.text(name), self.defined, "load pattern").name())]

    def _each(self, kind: str, objects: dict[str, T], add: Callable[[Record, T], None]) -> None:
        for row in self.layout.records.rows(kind):
            if (loaded := objects.get(key(row.name(), row.name(1)))) is not None:
                add(row, loaded)
            else:
                self.account.left_out("Loads on objects that are not in the model", row.line, changes_results=True)

    def _on_line(self, row: Record, line: Line) -> None:
        kind = row.word("TYPE")
        if kind not in ("UNIFF", "TRAPF", "POINTF", "POINTM"):
            return self._lacks_type(row)
        axes = self.loading.elements.end_offsets.axes[line.name]
        direction, projected = _direction(row, axes)
        if kind.startswith("POINT"):
            load = np.concatenate([direction * row.number(f"{kind[-1]}VAL"), np.zeros(3)])
            joint, load = _joint_on(self.layout, line, row), np.roll(load, 3 * (kind == "POINTM"))
            return self.loading.at_point(self._of(row), line, joint, _share(row, "RDIST"), load)
        if projected:
            direction = direction * math.sqrt(max(1 - (direction @ axes[0]) ** 2, 0))
        if kind == "UNIFF":
            return self.loading.along(self._of(row), line, direction * row.number("FVAL"), WHOLE, EVEN)
        stations = np.array([_share(row, "RDSTART", 0.0), _share(row, "RDEND", 1.0)])
        values, order = np.array([row.number("FSTART"), row.number("FEND")]), np.argsort(stations)
        return self.loading.along(self._of(row), line, direction, stations[order], values[order])

    def _on_area(self, row: Record, area: Area) -> None:
        kind = row.word("TYPE")
        if area.is_opening:
            return
        if kind == "UNIFLOADSET":
            name = row.fields["TYPE"][-1]
            row.find(name, self.layout.records.table("SHELLUNIFORMLOADSET"), "load set")
            for part in self.layout.records.named("SHELLUNIFORMLOADSET", name):
                if "LOADPAT" in part:
                    self.loading.over(self._of(part, "LOADPAT"), area, DOWN * part.number("VALUE"))
        elif kind in ("UNIFF", "UNIFORM"):
            direction, projected = _direction(row, area.turned_axes)
            size = row.number("FVAL") * (abs(direction @ area.axes[2]) if projected else 1)
            self.loading.over(self._of(row), area, direction * size)
        else:
            self._lacks_type(row)


def _direction(row: Record, axes: Array) -> tuple[Array, bool]:
    """A unit vector, and whether the load is by projected length or area."""
    word = row.word("DIR", "GRAV")
    known = _GLOBAL | dict(zip("123", axes, strict=True))
    if word.removesuffix("PROJ") not in known:
        raise row.refusal(f"{quoted(word)} is no direction. Choose from GRAV, X, Y, Z, 1, 2, 3.", "DIR")
    return known[word.removesuffix("PROJ")], word.endswith("PROJ")
