"""Seismic and wind patterns that the file gives in full: by a coefficient, or floor by floor."""

from __future__ import annotations

import re
from collections import defaultdict
from copy import deepcopy

import numpy as np

from femrs.common.arrays import Array
from femrs.common.messages import quoted
from femrs.importers.csi.mass_source import gravity_of
from femrs.importers.etabs.diaphragms import Floor
from femrs.importers.etabs.loading import Pattern
from femrs.importers.etabs.patterns import Patterns
from femrs.importers.etabs.records import Record, key

_STEP = re.compile(r"([XY])(?:([+-])ECC)?")


class Lateral:
    def __init__(self, patterns: Patterns, floors: list[Floor], mass: dict[int, Array]) -> None:
        self.patterns, self.layout, self.joints = patterns, patterns.layout, patterns.layout.joints
        self.floors = {key(floor.storey.name, floor.label): floor for floor in floors}
        self.mass = {joint: float(amounts[0]) for joint, amounts in mass.items() if amounts[0]}

    def gather(self) -> None:
        by_pattern: dict[str, list[Record]] = defaultdict(list)
        for row in self.layout.records.rows("SEISMIC", "WIND"):
            by_pattern[key(row.name())].append(row)
        for first, *rest in by_pattern.values():
            pattern = first.find(first.name(), self.patterns.loads, "load pattern")
            if given := [row for row in (first, *rest) if "USERLOAD" in row]:
                reason = self._floor_by_floor(pattern, given)
            elif "SHEARCOEFF" in first:
                self._in_steps(pattern, first, rest)
                continue
            else:
                reason = "ETABS generates its forces from a building code, and the file does not hold them"
            if reason:
                self.patterns.drop(first, first.name(), reason)

    def _in_steps(self, pattern: Pattern, row: Record, rest: list[Record]) -> None:
        """Each direction and eccentricity of a pattern is a load case."""
        steps = [_STEP.fullmatch(word) for word in row.word("DIR").split()]
        if not steps or not all(steps):
            raise row.refusal('its DIR must be such as "X", "Y+ECC" or "X X-ECC".', "DIR")
        if key(row.name()) in self.patterns.incomplete:
            return
        named = {f"{row.name()} ({step[0]})": step for step in filter(None, steps)}
        for name, step in named.items():
            own = pattern
            if len(named) > 1:
                own = self.patterns.loads[key(name)] = deepcopy(pattern)  # its other loads act in every step
                self.patterns.defined[key(name)] = Record("LOADPATTERN", row.line, [name])
            self._by_coefficient(own, step, row, rest)
        if len(named) > 1:
            self.patterns.in_steps.add(key(row.name()))
            text = f"Load pattern {quoted(row.name())} became the load cases {', '.join(map(quoted, named))}"
            self.layout.account.note(f"{text}. Combinations that use it are left out: write one for each", row.line)

    def _by_coefficient(self, pattern: Pattern, found: re.Match[str], row: Record, rest: list[Record]) -> None:
        """The base shear is the coefficient times the weight, shared as weight times a power of height."""
        axis, side = "XY".index(found[1]), {"+": 1, "-": -1, None: 0}[found[2]]
        low, top = (row.find(row.text(k), self.layout.storeys, "storey").z for k in ("BOTTOMSTORY", "TOPSTORY"))
        loaded = [joint for joint in self.mass if low < self.joints.places[joint][2] <= top]
        if not loaded:
            return
        mass = np.array([self.mass[joint] for joint in loaded])
        heights = (self.joints.xyz(loaded)[:, 2] - low) / (top - low)
        shares = mass * heights ** min(row.amount("HEIGHTEXPONENT", 1.0), 10)
        shear = row.number("SHEARCOEFF") * mass.sum() * gravity_of(self.patterns.loading.elements.tables)
        forces = dict(zip(loaded, (shear * shares / shares.sum()).tolist(), strict=True))
        for joint, force in forces.items():
            pattern.joints[joint][axis] += force
        overwrites = {
            key(*values[:2]): other.as_number(values[2])
            for other in rest
            if len(values := other.fields.get("ECCOVERWRITE", [])) == 3
        }
        for name, floor in self.floors.items() if side else ():
            arm = overwrites.get(name, row.number("ECC", 0.0) * self._size(floor)[1 - axis])
            force = sum(forces.get(joint, 0.0) for joint in floor.joints)
            self._spread(pattern, floor, np.zeros(2), side * arm * force * (1 if axis else -1))

    def _floor_by_floor(self, pattern: Pattern, rows: list[Record]) -> str:
        for row in rows:
            words = row.fields["USERLOAD"]
            if words[:1] and words[0].upper() == "SET" and words[1:2] != ["1"]:
                return "it has several sets of loads"
            force, torque = np.array([row.number("FX", 0.0), row.number("FY", 0.0)]), row.number("MZ", 0.0)
            if not force.any() and not torque:
                continue
            if (floor := self.floors.get(key(*words[-2:]))) is None:
                return "it loads a diaphragm that is not in the model"
            if "XLOC" in row or "YLOC" in row:
                arm = np.array([row.number("XLOC", 0.0), row.number("YLOC", 0.0)]) - self._middle(floor)[0]
                torque += arm[0] * force[1] - arm[1] * force[0]
            elif row.number("ECC", 0.0):
                text = "The added eccentricity of floor-by-floor seismic loads"
                self.layout.account.left_out(text, row.line, changes_results=True)
            self._spread(pattern, floor, force, torque)
        return ""

    def _size(self, floor: Floor) -> Array:
        return np.ptp(self.joints.xyz(floor.joints)[:, :2], axis=0)

    def _middle(self, floor: Floor) -> tuple[Array, Array]:
        """Its center of mass, and each joint's share of the mass."""
        shares = np.array([self.mass.get(joint, 0.0) for joint in floor.joints])
        shares = shares / shares.sum() if shares.any() else np.full(len(shares), 1 / len(shares))
        return shares @ self.joints.xyz(floor.joints)[:, :2], shares

    def _spread(self, pattern: Pattern, floor: Floor, force: Array, torque: float) -> None:
        """As its inertia would, so that it suits a floor that is not rigid."""
        middle, shares = self._middle(floor)
        arms = (self.joints.xyz(floor.joints)[:, :2] - middle) @ [[0, 1], [-1, 0]]
        inertia = shares @ (arms**2).sum(axis=1)
        if floor.rigid or inertia < self.joints.tolerance**2:
            pattern.floors[floor.name] += float(torque)
            torque, inertia = 0.0, 1.0
        for joint, load in zip(floor.joints, shares[:, None] * (force + arms * torque / inertia), strict=True):
            pattern.joints[joint][:2] += load
