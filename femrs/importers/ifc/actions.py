"""Load cases and their combinations."""

from __future__ import annotations

import math
from collections import defaultdict
from itertools import pairwise

import numpy as np

from femrs.common.arrays import Array
from femrs.common.messages import quoted
from femrs.importers.csi.member_loads import Loads
from femrs.importers.geometry import area_vector
from femrs.importers.ifc.members import Line, Members
from femrs.importers.ifc.source import Entity, label, number
from femrs.importers.names import unused

# For each kind of load, the units of its forces and of its moments.
_KINDS = {
    "IfcStructuralLoadSingleForce": ("FORCE", "TORQUE"),
    "IfcStructuralLoadLinearForce": ("LINEARFORCE", "LINEARMOMENT"),
    "IfcStructuralLoadPlanarForce": ("PLANARFORCE",),
}
_DEEPEST = 10  # groups within groups


class _Unreadable(Exception):
    """A kind of load that femrs lacks."""


def add_loads(members: Members) -> None:
    """A case goes whole or not at all."""
    source, tables = members.source, members.tables
    groups, names, empty = source.all("IfcStructuralLoadGroup"), dict[int, str](), set[int]()
    cases = []
    for group in groups:
        with source.reading(group):
            parents = [one.RelatingGroup for one in group.HasAssignments if one.is_a("IfcRelAssignsToGroup")]
            in_case = any(getattr(one, "PredefinedType", "") in ("LOAD_CASE", "LOAD_GROUP") for one in parents)
            if group.PredefinedType == "LOAD_CASE" or not (in_case or _is_combination(group)):
                cases.append(group)
    for case in cases:
        loads = Loads(tables, source.account)
        try:
            with source.reading(case):
                _read_case(members, case, loads)
        except _Unreadable as what:
            text = f"Case {quoted(label(case))}, for its {what}"
            source.account.left_out(text, source.line(case), changes_results=False)
            continue
        if table := loads.table():
            names[case.id()] = unused(label(case), tables["loads"])
            tables["loads"][names[case.id()]] = table
        else:
            empty.add(case.id())
            source.account.left_out("Cases with no load", source.line(case), changes_results=False)
    for group in groups:
        with source.reading(group):
            if not _is_combination(group):
                continue
            parts = {key: part for key, part in _contents(group, {*names, *empty}).items() if key not in empty}
        if parts and parts.keys() <= names.keys():
            factors = {names[key]: factor for key, (_, factor) in parts.items()}
            tables["combinations"][unused(label(group), tables["combinations"])] = {"loads": factors}
        else:
            source.account.left_out(
                "Combinations of cases that were left out", source.line(group), changes_results=False
            )


def _is_combination(group: Entity) -> bool:
    return group.PredefinedType in ("LOAD_COMBINATION", "LOAD_COMBINATION_GROUP")


def _coefficient(group: Entity) -> float:
    given = 1.0 if group.Coefficient is None else number(group.Coefficient)
    return given or float(group.PredefinedType == "LOAD_CASE")


def _contents(group: Entity, whole: set[int]) -> dict[int, tuple[Entity, float]]:
    """Its actions, and those of its groups that are in `whole`, each with its factor."""
    found: dict[int, tuple[Entity, float]] = {}
    level = [(group, 1.0)]
    for _ in range(_DEEPEST):
        below: dict[Entity, float] = defaultdict(float)
        for one, factor in level:
            for relation in one.IsGroupedBy:
                each = factor * _coefficient(one) * number(getattr(relation, "Factor", 1.0))
                for part in relation.RelatedObjects:
                    if (
                        part.is_a("IfcStructuralLoadGroup")
                        and part.id() not in whole
                        and part.PredefinedType != "LOAD_CASE"
                    ):
                        below[part] += each
                    else:
                        found[part.id()] = part, each + found.get(part.id(), (None, 0.0))[1]
        if not (level := list(below.items())):
            return found
    raise ValueError("the group holds itself")


def _read_case(members: Members, case: Entity, loads: Loads) -> None:
    *sideways, upward = map(number, getattr(case, "SelfWeightCoefficients", None) or (0, 0, 0))
    if any(sideways):
        raise _Unreadable("sideways self-weight")
    if case.PredefinedType == "LOAD_CASE" and case.Coefficient == 0:  # as AxisVM writes them all
        members.source.approximated("A load case's coefficient of zero is taken as unset, so as 1", case)
    loads.self_weight = -upward * _coefficient(case)
    for action, factor in _contents(case, set()).values():
        with members.source.reading(action):
            if not action.is_a("IfcStructuralAction"):
                raise _Unreadable("cases within it")
            _Action(members, action, factor, loads).apply()


class _Action:
    def __init__(self, members: Members, action: Entity, factor: float, loads: Loads) -> None:
        self._members, self._action, self._factor, self._loads = members, action, factor, loads
        self._line = members.source.line(action)

    def apply(self) -> None:
        members, action = self._members, self._action
        relations = action.AssignedToStructuralItem
        on = (relations[0] if isinstance(relations, tuple) else relations).RelatingElement.id() if relations else 0
        if action.is_a("IfcStructuralPointAction"):
            self._at_point(on)
        elif on in members.lines and not action.is_a("IfcStructuralPlanarAction"):
            self._along(members.lines[on])
        elif on in members.faces and action.AppliedLoad.is_a("IfcStructuralLoadPlanarForce"):
            self._over(on)
        else:
            raise _Unreadable("varying or line loads on surfaces, or loads on nothing")

    def _vector(self, load: Entity, axes: Array) -> Array:
        """Three forces and three moments, in global axes."""
        if load.is_a() not in _KINDS:
            raise _Unreadable(f"loads of the kind {load.is_a()}")
        parts = np.zeros((2, 3))
        for row, kind in enumerate(_KINDS[load.is_a()]):
            parts[row] = [self._members.units.read(load[1 + 3 * row + k], kind) for k in range(3)]
        return self._factor * (parts @ axes if self._action.GlobalOrLocal == "LOCAL_COORDS" else parts).ravel()

    def _is_projected(self) -> bool:
        return (
            getattr(self._action, "ProjectedOrTrue", None) == "PROJECTED_LENGTH"
            and self._action.GlobalOrLocal != "LOCAL_COORDS"
        )

    def _shares(self, line: Line, xyz: Array) -> Array:
        return (xyz - self._members.places.nodes[line.ends[0]]) @ line.axes[0] / line.length

    def _at_point(self, on: int) -> None:
        members, load = self._members, self._action.AppliedLoad
        xyz = members.geometry.vertex(self._action)
        if not self._action.Representation and (origin := members.geometry.placement(self._action)[0]).any():
            xyz = origin  # IFC2x3 may only place it
        if on in members.points:
            self._loads.nodes[members.points[on]] += self._vector(load, np.eye(3))
        elif xyz is not None and (line := members.lines.get(on)) and line.pieces:
            self._loads.point(line.pieces, float(self._shares(line, xyz)), self._vector(load, line.axes), self._line)
        elif xyz is not None and (face := members.faces.get(on)) and face.shells:
            nodes = [node for name in face.shells for node in members.tables["shells"][name]["nodes"]]
            arms = xyz - members.places.xyz(nodes)
            nearest, vector = np.linalg.norm(arms, axis=1).argmin(), self._vector(load, face.axes)
            self._loads.nodes[nodes[nearest]] += vector + np.append([0, 0, 0], np.cross(arms[nearest], vector[:3]))
            members.source.approximated(
                "Point loads on surfaces act at the nearest node, with their moment", self._action
            )
        else:
            raise _Unreadable("point loads with no place")

    def _along(self, line: Line) -> None:
        members, action, load = self._members, self._action, self._action.AppliedLoad
        own = members.geometry.edge(action)
        start, stop = (0.0, 1.0) if own is None else self._shares(line, own).tolist()
        form = getattr(action, "PredefinedType", None)
        if form in ("SINUS", "PARABOLA", "EQUIDISTANT") or action.is_a("IfcStructuralLinearActionVarying"):
            raise _Unreadable("loads that vary along a curve")
        if load.is_a("IfcStructuralLoadConfiguration"):
            given = [members.units.read(at[0], "LENGTH") / line.length for at in load.Locations or ()]
            shares = [start + math.copysign(at, stop - start) for at in given] or [start, stop]
            points = [(at, self._vector(one, line.axes)) for at, one in zip(shares, load.Values, strict=True)]
        else:
            points = [(at, self._vector(load, line.axes)) for at in (start, stop)]
        points.sort(key=lambda point: point[0])
        if form == "DISCRETE" and line.pieces:
            for at, vector in points:
                self._loads.point(line.pieces, at, vector, self._line)
            return
        scale = (
            np.append(np.sqrt(np.maximum(1 - line.axes[0] ** 2, 0)), [1, 1, 1]) if self._is_projected() else np.ones(6)
        )
        for (a, at_a), (b, at_b) in pairwise(points):
            if line.pieces:
                self._loads.spread(line.pieces, (a, b), at_a * scale, at_b * scale, self._line)
                continue
            stations = self._shares(line, members.places.xyz(line.chain)).clip(a, b)
            for pair, (low, high) in zip(pairwise(line.chain), pairwise(stations), strict=True):
                for node in pair if high > low else ():
                    middle = at_a + (at_b - at_a) * ((low + high) / 2 - a) / (b - a)
                    self._loads.nodes[node] += middle * scale * (high - low) * line.length / 2

    def _over(self, on: int) -> None:
        face = self._members.faces[on]
        if own := self._members.geometry.faces(self._action):
            area = sum(np.linalg.norm(area_vector(rings[0])) for rings, _ in own)
            if area < 0.999 * sum(surface.polygon.area for surface in face.surfaces):
                raise _Unreadable("loads on a part of a surface")
        vector = self._vector(self._action.AppliedLoad, face.axes)[:3] * (
            abs(face.axes[2]) if self._is_projected() else 1
        )
        for name in face.shells:
            self._loads.shells[name] += vector
