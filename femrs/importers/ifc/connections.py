"""Import of supports, and of the releases, springs and eccentricities between members and their connections."""

from __future__ import annotations

import math
from collections import defaultdict
from itertools import pairwise

import numpy as np

from femrs.common.arrays import Array
from femrs.importers.csi.connectors import RIGID, Connectors
from femrs.importers.geometry import compute_corner_areas
from femrs.importers.ifc.geometry import read_axes
from femrs.importers.ifc.members import CurveItem, StructuralItems, SurfaceItem
from femrs.importers.ifc.source import Entity, find_products, get_entity_name

# For each type of boundary condition, the kinds of quantity of its translational and rotational stiffnesses.
_STIFFNESS_KINDS = {
    "IfcBoundaryNodeCondition": ("LINEARSTIFFNESS", "ROTATIONALSTIFFNESS"),
    "IfcBoundaryNodeConditionWarping": ("LINEARSTIFFNESS", "ROTATIONALSTIFFNESS"),
    "IfcBoundaryEdgeCondition": ("MODULUSOFLINEARSUBGRADEREACTION", "MODULUSOFROTATIONALSUBGRADEREACTION"),
    "IfcBoundaryFaceCondition": ("MODULUSOFSUBGRADEREACTION",),
}
_END_FORCES = np.array([["P", "V3", "V2"], ["T", "M3", "M2"]])  # along and about IFC's local x, y and z


class ConnectionReader:
    """Adds the connections of an analysis model to the tables that hold its members."""

    def __init__(self, items: StructuralItems) -> None:
        self._items = items
        self._source = items.source
        self._tables = items.tables
        self._node_lookup = items.node_lookup
        self._connectors = Connectors.from_members(items.tables, items.node_lookup, items.source.log)

    def add_all(self) -> None:
        """Add every support, and connect every member."""
        source = self._source
        for connection in self._items.entities:
            if not connection.is_a("IfcStructuralConnection"):
                continue
            with source.report_errors_at(connection):
                if connection.AppliedCondition:
                    self._add_support(connection)
                relations = sorted(connection.ConnectsStructuralMembers, key=lambda relation: relation.id())
            for relation in relations:
                with source.report_errors_at(relation):
                    self._connect_member(relation, connection)
        for curve in self._items.curves.values():
            if curve.pieces:
                self._restrain_spin(curve)

    def _connect_member(self, relation: Entity, connection: Entity) -> None:
        items, source = self._items, self._source
        member_id = relation.RelatingStructuralMember.id()
        if relation.SupportedLength:
            source.log_warning("The supported length of members at their connections; use rigid_ends", relation)
        if relation.AdditionalConditions:
            source.log_warning("The slip and the failure of connections", relation)
        if member_id in items.curves and connection.id() in items.points:
            self._connect_curve(relation, items.curves[member_id], items.points[connection.id()])
        elif member_id in items.surfaces:
            self._connect_surface(relation, items.surfaces[member_id], connection)
        elif not (self._read_stiffness(relation.AppliedCondition, RIGID) == RIGID).all():
            source.log_warning("Releases along a curve member", relation)

    def _restrain_spin(self, curve: CurveItem) -> None:
        """Remove the torsion release at end j if end i has one too, or a member of several frames could spin freely."""
        frames = self._tables["frames"]
        at_i, at_j = (frames[curve.get_end_frame(end)].get("releases", {}).get(end, []) for end in "ij")
        if "T" in at_i and "T" in at_j:
            at_j.remove("T")

    def _read_stiffness(self, condition: Entity, default: float) -> Array:
        """Return the six stiffnesses of a boundary condition, along and about x, y and z, with `default` if unset."""
        k = np.full(6, default)
        if not condition:
            return k
        kinds = _STIFFNESS_KINDS[condition.is_a()]
        for dof in range(3 * len(kinds)):
            value = getattr(condition[1 + dof], "wrappedValue", condition[1 + dof])
            if value is True or value == -1:  # IFC4 writes a rigid direction as true, and IFC2x3 as -1
                k[dof] = RIGID
            elif value is not None:
                k[dof] = self._items.units.read(value or 0, kinds[dof // 3])
        return k

    def _compute_tributaries(self, connection: Entity) -> tuple[dict[str, float], Array]:
        """Return each node of a connection with its tributary length or area (1 for a point), and the local axes."""
        items = self._items
        axes = items.geometry.read_placement(connection).axes
        if connection.id() in items.points:
            local_axes = read_axes(getattr(connection, "ConditionCoordinateSystem", None))
            return {items.points[connection.id()]: 1.0}, local_axes @ axes

        tributaries = defaultdict[str, float](float)
        if curve := items.curves.get(connection.id()):
            for pair in pairwise(curve.nodes):
                for node in pair:
                    tributaries[node] += math.dist(*self._node_lookup.get_xyz(pair)) / 2
            return tributaries, curve.axes

        members = [relation.RelatingStructuralMember for relation in connection.ConnectsStructuralMembers]
        members += find_products(connection)
        if not connection.is_a("IfcStructuralSurfaceConnection"):
            return tributaries, axes
        for member_id in dict.fromkeys(member.id() for member in members):
            if surface := items.surfaces.get(member_id):
                self._source.log_approximation(
                    "A surface connection supports the whole area of its members", connection
                )
                axes = surface.axes
                for nodes in self._get_shell_nodes(surface):
                    for node, area in zip(
                        nodes, compute_corner_areas(self._node_lookup.get_xyz(nodes))[0].tolist(), strict=True
                    ):
                        tributaries[node] += area
        return tributaries, axes

    def _get_shell_nodes(self, surface: SurfaceItem) -> list[list[str]]:
        """Return the node lists of a surface's shells. They are the lists in the tables, and not copies."""
        return [self._tables["shells"][name]["nodes"] for name in surface.shells]

    def _add_support(self, connection: Entity) -> None:
        k = self._read_stiffness(connection.AppliedCondition, 0.0)
        tributaries, axes = self._compute_tributaries(connection)
        if not tributaries:
            self._source.log_warning("Supports that are not connected to any member", connection)
        line = self._source.get_line_number(connection)
        for node, tributary in tributaries.items():
            self._connectors.connect(f"support {node}", [node], (k * tributary).tolist(), axes, line)

    def _read_condition_axes(self, relation: Entity, base_axes: Array, connection_axes: Array) -> Array:
        """Return the global rows of the axes of a relation's boundary condition.

        The standard gives them relative to `base_axes`. Some programs instead write those axes themselves, or the
        connection's axes, in global coordinates, which is recognised by comparing them.
        """
        written = read_axes(relation.ConditionCoordinateSystem)
        if (written != np.eye(3)).any():
            for axes in (base_axes, connection_axes):
                if np.allclose(written, axes, atol=1e-6):
                    return axes
        return written @ base_axes

    def _add_rigid_offset(self, connection_node: str, member_node: str) -> None:
        """Add a member's node to the rigid link of all the offsets at a connection."""
        if member_node == connection_node:
            return
        link = self._tables["rigid_links"].setdefault(f"offsets at {connection_node}", {"nodes": [connection_node]})
        if member_node not in link["nodes"]:
            link["nodes"].append(member_node)

    def _measure_distances(self, nodes: list[str], other_node: str) -> Array:
        return np.linalg.norm(self._node_lookup.get_xyz(nodes) - self._node_lookup.coordinates[other_node], axis=1)

    def _connect_curve(self, relation: Entity, curve: CurveItem, connection_node: str) -> None:
        """Connect a curve member to a point connection at its nearest node, with a rigid link across any gap."""
        distances = self._measure_distances(curve.nodes, connection_node)
        nearest = int(distances.argmin())
        self._log_offset(relation, distances[nearest] > self._node_lookup.tolerance)
        node = curve.nodes[nearest]
        self._add_rigid_offset(connection_node, node)

        k = self._read_stiffness(relation.AppliedCondition, RIGID)
        if (k == RIGID).all() or not curve.pieces:
            return
        if 0 < nearest < len(curve.nodes) - 1:
            self._source.log_warning("Releases between a member's ends", relation)
            return
        end = "j" if nearest else "i"
        axes = self._read_condition_axes(relation, curve.axes, curve.axes)
        cosines = abs(axes @ curve.axes.T)
        if np.isin(k, (0, RIGID)).all() and np.allclose(cosines.max(axis=1), 1):
            forces = _END_FORCES[:, cosines.argmax(axis=1)].ravel()
            self._items.add_releases(curve, end, forces[k == 0].tolist())
            return

        # A flexible or skew connection needs a separate end node, which is joined to the old one by springs.
        name = f"{get_entity_name(relation.RelatingStructuralMember)} {end}"
        end_node = self._node_lookup.add_separate(self._node_lookup.coordinates[node], name)
        self._tables["frames"][curve.get_end_frame(end)]["nodes"]["ij".index(end)] = end_node
        self._connectors.connect(name, [node, end_node], k.tolist(), axes, self._source.get_line_number(relation))

    def _log_offset(self, relation: Entity, has_gap: bool) -> None:
        """Log how a gap or an eccentricity between a curve member and its connection is imported."""
        source = self._source
        is_eccentric = relation.is_a("IfcRelConnectsWithEccentricity")
        if has_gap and is_eccentric:
            source.log.note(
                "An eccentricity is imported as a rigid link, which has no mass", source.get_line_number(relation)
            )
        elif has_gap:
            source.log_approximation("Members that stop short of their connections reach them by rigid links", relation)
        elif is_eccentric and any(getattr(relation.ConnectionConstraint, f"EccentricityIn{axis}", 0) for axis in "XYZ"):
            source.log_warning("The eccentricity of members whose own line reaches their connection", relation)

    def _connect_surface(self, relation: Entity, surface: SurfaceItem, connection: Entity) -> None:
        """Connect a surface member. Unless the connection is rigid, the surface gets separate nodes on springs."""
        source = self._source
        k = self._read_stiffness(relation.AppliedCondition, RIGID)
        shell_nodes = self._get_shell_nodes(surface)
        surface_nodes = {node for nodes in shell_nodes for node in nodes}
        if not surface_nodes or connection.is_a("IfcStructuralSurfaceConnection"):
            return
        tributaries, connection_axes = self._compute_tributaries(connection)
        point = self._items.points.get(connection.id())
        if point is not None and point not in surface_nodes:
            candidates = sorted(surface_nodes)
            nearest = candidates[self._measure_distances(candidates, point).argmin()]
            self._add_rigid_offset(point, nearest)
            source.log_approximation(
                "Connections that lie off a surface reach its nearest node by a rigid link", relation
            )
            tributaries = {nearest: 1.0}
        elif surface_nodes.isdisjoint(tributaries):
            source.log_warning("The joint between a surface and a curve connection that lies off it", relation)
        if (k == RIGID).all():
            return

        base_axes = connection_axes if point is None else surface.axes
        axes = self._read_condition_axes(relation, base_axes, connection_axes)
        member_name = get_entity_name(relation.RelatingStructuralMember)
        new_nodes = {
            node: self._node_lookup.add_separate(self._node_lookup.coordinates[node], f"{node} of {member_name}")
            for node in tributaries
            if node in surface_nodes
        }
        for nodes in shell_nodes:
            nodes[:] = [new_nodes.get(node, node) for node in nodes]
        for node, new_node in new_nodes.items():
            stiffness = (k * tributaries[node]).tolist()
            self._connectors.connect(new_node, [node, new_node], stiffness, axes, source.get_line_number(relation))
