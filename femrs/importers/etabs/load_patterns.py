"""ETABS load patterns: self-weight, notional loads, and the loads that are assigned to points, lines and areas."""

from __future__ import annotations

import math
from collections.abc import Iterator
from typing import Literal, TypeVar

import numpy as np

from femrs.common.arrays import Array
from femrs.common.messages import quote
from femrs.importers.csi.mass_source import PatternWeight
from femrs.importers.etabs.layout import AreaObject, Layout, LineObject
from femrs.importers.etabs.load_transfer import LoadTransfer, PatternLoads
from femrs.importers.etabs.records import Record, Records, make_key
from femrs.inputs.schema.core import FORCE_NAMES

T = TypeVar("T")
DOWN = np.array([0.0, 0.0, -1.0])
_GLOBAL_DIRECTIONS = {"X": np.eye(3)[0], "Y": np.eye(3)[1], "Z": np.eye(3)[2], "GRAV": DOWN, "GRAVITY": DOWN}


def find_pattern_records(records: Records) -> dict[str, Record]:
    """Return the definition of each load pattern. Version 9 calls the patterns load cases."""
    from_version_9 = {key: record for key, record in records.get_table("LOADCASE").items() if "SELFWEIGHT" in record}
    return from_version_9 | records.get_table("LOADPATTERN")


def add_loaded_joints(layout: Layout) -> set[int]:
    """Add a joint under each point load on a line. Return the joints to which loads or masses are assigned."""
    for row in layout.records.get_rows("LINELOAD"):
        line = layout.lines.get(make_key(row.get_name(), row.get_name(1)))
        if line and row.read_word("TYPE") in ("POINTF", "POINTM"):
            _find_joint_under_load(layout, line, row)
    joints = {layout.find_joint(row) for row in layout.records.get_rows("POINTLOAD")}
    for record in layout.records.get_table("POINTASSIGN", 2).values():
        joint = layout.find_joint(record)
        if any(keyword.startswith("MASS") for keyword in record.fields):
            joints.add(joint)
    return joints


class LoadPatterns:
    """The load patterns and their loads. Each dictionary is keyed by `make_key` of the pattern's name."""

    def __init__(self, transfer: LoadTransfer) -> None:
        self.transfer = transfer
        self.model = transfer.model
        self._layout = self.model.layout
        self._log = self.model.log
        self.defined = find_pattern_records(self._layout.records)
        self.loads = {key: PatternLoads() for key in self.defined}
        self.incomplete: dict[str, tuple[int, str]] = {}  # patterns with a load that was not read: its line, and why
        self.split: set[str] = set()  # patterns that were replaced by one pattern for each of their steps
        self._self_weights: dict[str, float] = {}

    def read(self) -> None:
        """Read the loads of all patterns, except seismic and wind loads."""
        for key, record in self.defined.items():
            if factor := record.read_number("SELFWEIGHT", 0.0):
                self.add_self_weight(self.loads[key], factor, "weight")
                self._self_weights[key] = sum(self.loads[key].weights.values())
        for row in self._layout.records.get_rows("POINTLOAD"):
            if row.read_word("TYPE", "FORCE") == "FORCE":
                load = np.array([row.read_number(name.upper(), 0.0) for name in FORCE_NAMES])
                self.transfer.add_joint_load(self._find_loads(row), self._layout.find_joint(row), load, row.line)
            else:
                self._mark_unsupported_type(row)
        for row, line in self._match_objects("LINELOAD", self._layout.lines):
            self._read_line_load(row, line)
        for row, area in self._match_objects("AREALOAD", self._layout.areas):
            self._read_area_load(row, area)
        for key, record in self.defined.items():
            if "NOTIONALLOAD" in record:
                self._add_notional_loads(self.loads[key], record)

    def write(self) -> None:
        """Fill the `loads` table. An incomplete pattern would give plausible but wrong results, and is left out."""
        for key, loads in self.loads.items():
            name = self.defined[key].get_name()
            if key in self.incomplete:
                line, reason = self.incomplete[key]
                self._log.add_omission(f"Load pattern {quote(name)}, because {reason}", line, changes_results=False)
            elif key not in self.split:
                self.model.tables["loads"][name] = self.transfer.build_table(loads)
        self._log.note("Self-weight is written as loads, and mass as nodal masses: neither changes if a section does")

    def compute_weights(self) -> dict[str, PatternWeight]:
        """Return the downward load of each pattern."""
        return {
            key: PatternWeight(
                record.get_name(),
                record.read_word("TYPE", "OTHER"),
                record.read_number("SELFWEIGHT", 0.0),
                sum(self.loads[key].weights.values()) - self._self_weights.get(key, 0.0),
                record.line,
            )
            for key, record in self.defined.items()
        }

    def add_self_weight(self, pattern: PatternLoads, factor: float, quantity: Literal["weight", "mass"]) -> None:
        """Add the weight or the mass of the members, times `factor`, as a downward load."""
        for line in self._layout.lines.values():
            if section := line.section:
                per_length = section.weight if quantity == "weight" else section.mass
                per_length *= section.read_modifiers(line.record)[quantity]
                per_length *= factor * self.model.end_offsets.compute_weight_fraction(line)
                self.transfer.add_uniform_line_load(pattern, line, DOWN * per_length)
        for area in self._layout.areas.values():
            if shell := area.section:
                per_area, modifier = (shell.weight, "W") if quantity == "weight" else (shell.mass, "M")
                per_area = factor * per_area * shell.read_modifier(area.record, modifier)
                self.transfer.add_area_load(pattern, area, DOWN * per_area, is_self_weight=True)

    def find_key(self, row: Record, name: str) -> str:
        """Return the key of the pattern to which `row` refers by `name`."""
        return make_key(row.look_up(name, self.defined, "load pattern").get_name())

    def mark_incomplete(self, row: Record, name: str, reason: str) -> None:
        """Record that the load in `row`, of the pattern `name`, cannot be imported."""
        self.incomplete.setdefault(self.find_key(row, name), (row.line, reason))

    def _mark_unsupported_type(self, row: Record) -> None:
        self.mark_incomplete(row, row.read_text("LC"), f"it has loads of type {row.read_word('TYPE')[:40]}")

    def _find_loads(self, row: Record, keyword: str = "LC") -> PatternLoads:
        """Return the loads of the pattern that a keyword of `row` names."""
        return self.loads[self.find_key(row, row.read_text(keyword))]

    def _match_objects(self, kind: str, objects: dict[str, T]) -> Iterator[tuple[Record, T]]:
        """Yield each load record of a kind with the object that it loads."""
        for row in self._layout.records.get_rows(kind):
            key = make_key(row.get_name(), row.get_name(1))
            if key in objects:
                yield row, objects[key]
            else:
                self._log.add_omission("Loads on objects that are not in the model", row.line, changes_results=True)

    def _add_notional_loads(self, pattern: PatternLoads, record: Record) -> None:
        """Add horizontal loads that are a fraction of the downward loads of another pattern."""
        base = self._find_loads(record, "NOTIONALLOAD")
        axis = 1 if record.read_word("NOTIONALDIR", "X") == "Y" else 0
        if make_key(record.read_text("NOTIONALLOAD")) in self.incomplete:
            self.mark_incomplete(record, record.get_name(), "it is a fraction of a pattern that is left out")
        for kind in ("joints", "frames", "shells"):
            for name, load in getattr(base, kind).items():
                getattr(pattern, kind)[name][axis] -= record.read_number("NOTIONALFACTOR") * load[2]

    def _read_line_load(self, row: Record, line: LineObject) -> None:
        kind = row.read_word("TYPE")
        if kind not in ("UNIFF", "TRAPF", "POINTF", "POINTM"):
            self._mark_unsupported_type(row)
            return
        axes = self.model.end_offsets.axes[line.name]
        direction, is_projected = _read_direction(row, axes)
        if kind in ("POINTF", "POINTM"):
            load = np.zeros(6)
            if kind == "POINTF":
                load[:3] = direction * row.read_number("FVAL")
            else:
                load[3:] = direction * row.read_number("MVAL")
            joint = _find_joint_under_load(self._layout, line, row)
            self.transfer.add_point_load(self._find_loads(row), line, joint, _read_fraction(row, "RDIST"), load)
            return
        if is_projected:
            direction = direction * math.sqrt(max(1 - (direction @ axes[0]) ** 2, 0))
        if kind == "UNIFF":
            self.transfer.add_uniform_line_load(self._find_loads(row), line, direction * row.read_number("FVAL"))
            return
        span = np.array([_read_fraction(row, "RDSTART", 0.0), _read_fraction(row, "RDEND", 1.0)])
        values = np.array([row.read_number("FSTART"), row.read_number("FEND")])
        order = np.argsort(span)
        self.transfer.add_line_load(self._find_loads(row), line, direction, span[order], values[order])

    def _read_area_load(self, row: Record, area: AreaObject) -> None:
        kind = row.read_word("TYPE")
        if area.is_opening:
            return
        if kind == "UNIFLOADSET":
            name = row.fields["TYPE"][-1]
            row.look_up(name, self._layout.records.get_table("SHELLUNIFORMLOADSET"), "load set")  # it must exist
            for item in self._layout.records.get_named("SHELLUNIFORMLOADSET", name):
                if "LOADPAT" in item:
                    pattern = self._find_loads(item, "LOADPAT")
                    self.transfer.add_area_load(pattern, area, DOWN * item.read_number("VALUE"))
        elif kind in ("UNIFF", "UNIFORM"):
            direction, is_projected = _read_direction(row, area.rotated_axes)
            value = row.read_number("FVAL")
            if is_projected:
                value *= abs(direction @ area.axes[2])
            self.transfer.add_area_load(self._find_loads(row), area, direction * value)
        else:
            self._mark_unsupported_type(row)


def _read_fraction(row: Record, keyword: str, default: float | None = None) -> float:
    """Return a relative distance along a line."""
    fraction = row.read_nonnegative(keyword, default)
    if fraction > 1 + 1e-6:
        raise row.make_error(f"{keyword} is a fraction of the length, so it must be at most 1. Correct it.")
    return min(fraction, 1.0)


def _find_joint_under_load(layout: Layout, line: LineObject, row: Record) -> int:
    """Return the joint at a point load on a line, and add it if there is none."""
    start, end = layout.joints.get_xyz(line.ends)
    return layout.joints.find_or_add(*(start + _read_fraction(row, "RDIST") * (end - start)).tolist())


def _read_direction(row: Record, axes: Array) -> tuple[Array, bool]:
    """Return a load's unit vector, and whether the load is given per projected length or area."""
    word = row.read_word("DIR", "GRAV")
    directions = _GLOBAL_DIRECTIONS | dict(zip("123", axes, strict=True))
    if word.removesuffix("PROJ") not in directions:
        raise row.make_error(f"{quote(word)} is not a direction. Choose from GRAV, X, Y, Z, 1, 2, 3.", "DIR")
    return directions[word.removesuffix("PROJ")], word.endswith("PROJ")
