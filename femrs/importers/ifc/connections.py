"""Supports, and how members are held at their connections."""

from __future__ import annotations

import math
from collections import defaultdict
from itertools import pairwise

import numpy as np

from femrs.common.arrays import Array
from femrs.importers.csi.connectors import RIGID, Connectors
from femrs.importers.geometry import area_shares
from femrs.importers.ifc.geometry import axes_of
from femrs.importers.ifc.members import Face, Line, Members
from femrs.importers.ifc.source import Entity, label, products_of

_KINDS = {
    "IfcBoundaryNodeCondition": ("LINEARSTIFFNESS", "ROTATIONALSTIFFNESS"),
    "IfcBoundaryNodeConditionWarping": ("LINEARSTIFFNESS", "ROTATIONALSTIFFNESS"),
    "IfcBoundaryEdgeCondition": ("MODULUSOFLINEARSUBGRADEREACTION", "MODULUSOFROTATIONALSUBGRADEREACTION"),
    "IfcBoundaryFaceCondition": ("MODULUSOFSUBGRADEREACTION",),
}


class Connections:
    def __init__(self, members: Members) -> None:
        self._members, self._source, self._places = members, members.source, members.places
        self._connectors = Connectors.of(members.tables, members.places, members.source.account)

    def add_all(self) -> None:
        members, source = self._members, self._source
        for item in members.items:
            if not item.is_a("IfcStructuralConnection"):
                continue
            with source.reading(item):
                if item.AppliedCondition:
                    self._support(item)
                relations = sorted(item.ConnectsStructuralMembers, key=lambda relation: relation.id())
            for relation in relations:
                with source.reading(relation):
                    member = relation.RelatingStructuralMember.id()
                    if relation.SupportedLength:
                        source.lacks("The supported length of members at their connections; use rigid_ends", relation)
                    if relation.AdditionalConditions:
                        source.lacks("The slip and the failure of connections", relation)
                    if member in members.lines and item.id() in members.points:
                        self._hold_curve(relation, members.lines[member], members.points[item.id()])
                    elif member in members.faces:
                        self._hold_surface(relation, members.faces[member], item)
                    elif not (self._stiffness(relation.AppliedCondition, RIGID) == RIGID).all():
                        source.lacks("Releases along a curve member", relation)
        for line in members.lines.values():  # or a member of several pieces would be free to spin
            ends = [
                members.tables["frames"][name].get("releases", {}).get(end, [])
                for (name, *_), end in zip([*line.pieces[:1], *line.pieces[-1:]], "ij", strict=False)
            ]
            if ends and all("T" in forces for forces in ends):
                ends[1].remove("T")

    def _stiffness(self, condition: Entity, unset: float) -> Array:
        """Along and about x, y and z. IFC4 writes rigid as true, and IFC2x3 as -1."""
        k = np.full(6, unset)
        for index in range(3 * len(_KINDS[condition.is_a()])) if condition else ():
            value = getattr(condition[1 + index], "wrappedValue", condition[1 + index])
            if value is True or value == -1:
                k[index] = RIGID
            elif value is not None:
                k[index] = self._members.units.read(value or 0, _KINDS[condition.is_a()][index // 3])
        return k

    def _spread(self, item: Entity) -> tuple[dict[str, float], Array]:
        """A connection's nodes, each with its length or its area, and the connection's axes."""
        members, shares = self._members, defaultdict[str, float](float)
        axes = members.geometry.placement(item)[1]
        if item.id() in members.points:
            return {members.points[item.id()]: 1.0}, axes_of(getattr(item, "ConditionCoordinateSystem", None)) @ axes
        if line := members.lines.get(item.id()):
            for pair in pairwise(line.chain):
                for node in pair:
                    shares[node] += math.dist(*self._places.xyz(pair)) / 2
            return shares, line.axes
        held = [*(relation.RelatingStructuralMember for relation in item.ConnectsStructuralMembers), *products_of(item)]
        for key in dict.fromkeys(one.id() for one in held) if item.is_a("IfcStructuralSurfaceConnection") else ():
            if face := members.faces.get(key):
                self._source.approximated("A surface connection supports the whole of its members", item)
                axes = face.axes
                for cell in (members.tables["shells"][name]["nodes"] for name in face.shells):
                    for node, share in zip(cell, area_shares(self._places.xyz(cell))[0].tolist(), strict=True):
                        shares[node] += share
        return shares, axes

    def _support(self, item: Entity) -> None:
        k, (shares, axes) = self._stiffness(item.AppliedCondition, 0.0), self._spread(item)
        if not shares:
            self._source.lacks("Supports that hold no member", item)
        for node, share in shares.items():
            self._connectors.join(f"support {node}", [node], (k * share).tolist(), axes, self._source.line(item))

    def _axes(self, relation: Entity, own: Array, global_too: Array) -> Array:
        """They count from the member's axes. Some programs write the member's, or the connection's, in global ones."""
        given = axes_of(relation.ConditionCoordinateSystem)
        for axes in (own, global_too):
            if (
                relation.ConditionCoordinateSystem
                and np.allclose(given, axes, atol=1e-6)
                and (given != np.eye(3)).any()
            ):
                return axes
        return given @ own

    def _link(self, name: str, nodes: list[str]) -> None:
        links = self._members.tables["rigid_links"]
        if nodes[0] != nodes[1] and nodes[1] not in (link := links.setdefault(name, {"nodes": nodes[:1]})["nodes"]):
            link.append(nodes[1])

    def _hold_curve(self, relation: Entity, line: Line, node: str) -> None:
        """At the member's nearest node. What lies between that and the connection is rigid."""
        members, source = self._members, self._source
        gaps = np.linalg.norm(self._places.xyz(line.chain) - self._places.nodes[node], axis=1)
        eccentric = relation.is_a("IfcRelConnectsWithEccentricity")
        at = int(gaps.argmin())
        if gaps[at] > self._places.tolerance and not eccentric:
            source.approximated("Members that stop short of their connections reach them by rigid links", relation)
        elif eccentric and gaps[at] > self._places.tolerance:
            source.account.note("An eccentricity is a rigid link, which has no mass", source.line(relation))
        elif eccentric and any(getattr(relation.ConnectionConstraint, f"EccentricityIn{a}", 0) for a in "XYZ"):
            source.lacks("The eccentricity of members whose own line reaches their connection", relation)
        self._link(f"offsets at {node}", [node, line.chain[at]])
        k = self._stiffness(relation.AppliedCondition, RIGID)
        if (k == RIGID).all() or not line.pieces:
            return
        if 0 < at < len(line.chain) - 1:
            source.lacks("Releases between a member's ends", relation)
            return
        side, axes = int(at > 0), self._axes(relation, line.axes, line.axes)
        if np.isin(k, (0, RIGID)).all() and np.allclose(abs(axes @ line.axes.T).max(axis=1), 1):
            order = abs(axes @ line.axes.T).argmax(axis=1)
            names = np.array([["P", "V3", "V2"], ["T", "M3", "M2"]])[:, order].ravel()
            members.release(line, side, names[k == 0].tolist())
            return
        ends = members.tables["frames"][line.pieces[-side][0]]["nodes"]
        name = f"{label(relation.RelatingStructuralMember)} {'ij'[side]}"
        ends[side] = self._places.apart(self._places.nodes[line.chain[at]], name)
        self._connectors.join(name, [line.chain[at], ends[side]], k.tolist(), axes, source.line(relation))

    def _hold_surface(self, relation: Entity, face: Face, item: Entity) -> None:
        """Where it is not held rigidly, the surface gets nodes of its own, on springs."""
        k, tables, is_point = (
            self._stiffness(relation.AppliedCondition, RIGID),
            self._members.tables,
            item.id() in self._members.points,
        )
        cells = [tables["shells"][name]["nodes"] for name in face.shells]
        own = {node for cell in cells for node in cell}
        if not own or item.is_a("IfcStructuralSurfaceConnection"):
            return
        shares, axes = self._spread(item)
        if is_point and (node := self._members.points[item.id()]) not in own:
            names = sorted(own)
            nearest = names[np.linalg.norm(self._places.xyz(names) - self._places.nodes[node], axis=1).argmin()]
            self._link(f"offsets at {node}", [node, nearest])
            self._source.approximated("Connections off a surface reach its nearest node by a rigid link", relation)
            shares = {nearest: 1.0}
        elif own.isdisjoint(shares):
            self._source.lacks("The joining of a surface to a curve connection that lies off it", relation)
        if (k == RIGID).all():
            return
        axes, member = (
            self._axes(relation, face.axes if is_point else axes, axes),
            label(relation.RelatingStructuralMember),
        )
        apart = {n: self._places.apart(self._places.nodes[n], f"{n} of {member}") for n in shares if n in own}
        for cell in cells:
            cell[:] = [apart.get(node, node) for node in cell]
        for node, other in apart.items():
            self._connectors.join(other, [node, other], (k * shares[node]).tolist(), axes, self._source.line(relation))
