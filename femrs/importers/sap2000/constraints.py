"""SAP2000 joint constraints, as diaphragms, rigid links and stiff springs."""

from __future__ import annotations

from collections import defaultdict

import networkx as nx
import numpy as np
from scipy.spatial import KDTree

from femrs.common.arrays import Array
from femrs.common.messages import quote
from femrs.importers.csi.connectors import GLOBAL_AXES, RIGID, Connectors
from femrs.importers.csi.offsets import add_offset_node
from femrs.importers.names import find_unused_name
from femrs.importers.sap2000.state import ImportState
from femrs.importers.sap2000.text import Row
from femrs.inputs.schema.core import DOFS

_TITLE_PREFIX = "CONSTRAINT DEFINITIONS - "
# The DOFs that each kind of constraint ties, if its axis is axis 3. The other kinds list their DOFs in the file.
_TIED_DOFS = {
    "DIAPHRAGM": ["ux", "uy", "rz"],
    "PLATE": ["uz", "rx", "ry"],
    "ROD": ["uz"],
    "BEAM": ["ux", "uy", "rx", "ry"],
}


def add_constraints(state: ImportState, connectors: Connectors) -> None:
    """Add each constraint. One that acts as a horizontal diaphragm becomes a rigid diaphragm."""
    definitions = {}
    for title in state.file.find_titles(_TITLE_PREFIX):
        if not title.endswith("FLAGS"):
            for row in state.file.get_rows(title):
                definitions[row.read_name("Name", "constraint")] = title.removeprefix(_TITLE_PREFIX), row
    diaphragms: dict[str, list[str]] = {}
    for name, nodes in _read_constrained_nodes(state, set(definitions)).items():
        kind, row = definitions[name]
        if kind in _TIED_DOFS:
            dofs = _TIED_DOFS[kind]
            axes = _find_constraint_axes(state, row, kind, nodes)
        elif kind in ("BODY", "EQUAL", "WELD"):
            dofs = [dof for dof in DOFS if row.read_flag(dof, True)]
            axes = state.read_axes(row)
        else:
            state.warn_omitted(f"Constraint {quote(name)}, of type {kind.lower()}", row)
            continue
        if kind != "EQUAL" and dofs == _TIED_DOFS["DIAPHRAGM"] and abs(axes[2, 2]) > 1 - 1e-9:
            levels = [nodes]
            if row.read_flag("MultiLevel"):
                levels = _find_clusters(state, nodes, [0, 0, 1], state.nodes.tolerance)
            for level in levels:
                label = f"{name} z={state.nodes.coordinates[level[0]][2]:g}" if len(levels) > 1 else name
                diaphragms[find_unused_name(label, diaphragms)] = level
            continue
        bodies = [nodes]
        if kind == "WELD":
            bodies = _find_clusters(state, nodes, [1, 1, 1], row.read_nonnegative("Tolerance", 0))
        k = [RIGID if dof in dofs else 0 for dof in DOFS]
        for body in bodies:
            _tie_nodes(state, connectors, name, body, k, axes, row, has_lever_arms=kind != "EQUAL")
    _add_diaphragms(state, connectors, diaphragms)


def _read_constrained_nodes(state: ImportState, defined: set[str]) -> dict[str, list[str]]:
    """Return the joints of each constraint, followed by the mesh nodes that inherit the constraint."""
    joints_by_constraint: dict[str, dict[str, None]] = defaultdict(dict)  # as ordered sets
    for row in state.file.get_rows("JOINT CONSTRAINT ASSIGNMENTS"):
        joints_by_constraint[row.read_reference("Constraint", defined)][row.read_reference("Joint", state.joints)] = (
            None
        )
    by_first_parent = defaultdict(list)
    for node, parents in state.parent_joints.items():
        by_first_parent[parents[0]].append(node)
    nodes = {}
    for name, joints in joints_by_constraint.items():
        candidates = [node for joint in joints for node in by_first_parent[joint]]
        inheriting = [node for node in candidates if all(parent in joints for parent in state.parent_joints[node])]
        nodes[name] = [*joints, *inheriting]
    return nodes


def _find_constraint_axes(state: ImportState, row: Row, kind: str, nodes: list[str]) -> Array:
    """Return axes whose third is the axis of a constraint. An automatic axis is found from the joints."""
    axis = "xyz".find(row.read_word("Axis", "auto"))
    if axis >= 0:
        return np.roll(state.read_axes(row), 2 - axis, axis=0)
    xyz = state.nodes.get_xyz(nodes)
    if kind in ("DIAPHRAGM", "PLATE") and np.ptp(xyz[:, 2]) <= state.nodes.tolerance:
        return GLOBAL_AXES
    principal = np.linalg.eigh(np.cov(xyz.T, bias=True))[1].T  # from the smallest extent to the largest
    return principal if kind in ("ROD", "BEAM") else principal[::-1]


def _find_clusters(state: ImportState, nodes: list[str], weights: list[int], tolerance: float) -> list[list[str]]:
    """Return the groups of nodes that are within `tolerance` of each other, with x, y and z scaled by `weights`."""
    points, point_of_node = np.unique(state.nodes.get_xyz(nodes) * weights, axis=0, return_inverse=True)
    graph = nx.Graph(list(KDTree(points).query_pairs(tolerance)))
    graph.add_nodes_from(range(len(points)))
    first_in_cluster: dict[int, int] = {}
    for component in nx.connected_components(graph):
        first_in_cluster |= dict.fromkeys(component, min(component))
    clusters = defaultdict(list)
    for node, point in zip(nodes, point_of_node.ravel().tolist(), strict=True):
        clusters[first_in_cluster[point]].append(node)
    return [clusters[first] for first in sorted(clusters)]


def _tie_nodes(
    state: ImportState,
    connectors: Connectors,
    name: str,
    nodes: list[str],
    k: list[float],
    axes: Array,
    row: Row,
    has_lever_arms: bool,
) -> None:
    """Tie nodes to the first of them, in the directions of `axes` in which `k` is RIGID."""
    tables, tolerance = state.tables, state.nodes.tolerance
    if has_lever_arms and all(k) and len(nodes) > 1:
        tables["rigid_links"][find_unused_name(name, tables["rigid_links"])] = {"nodes": nodes}
        return
    # An arm along one axis couples a rotation about a second axis to a translation along the third. SAP2000 has no
    # such term for a rotation that is not tied.
    translations, rotations = np.reshape(k, (2, 3)) > 0
    couples_tied, couples_untied = (
        np.roll(translations, 1) & np.roll(selected, 2) | np.roll(translations, 2) & np.roll(selected, 1)
        for selected in (rotations, ~rotations)
    )
    first = nodes[0]
    for node in nodes[1:]:
        arm = axes @ np.subtract(tables["nodes"][node], tables["nodes"][first]) if has_lever_arms else np.zeros(3)
        if (abs(arm[couples_tied & couples_untied]) > tolerance).any():
            text = f"Constraint {quote(name)} has lever arms on rotations that it does not constrain"
            state.log.add_approximation(text, row.line)
        arm = np.where(couples_tied, arm, 0.0) @ axes
        start = add_offset_node(tables, first, arm) if np.linalg.norm(arm) > tolerance else first
        connectors.connect(f"{name} {node}", [start, node], k, axes, row.line)


def _add_diaphragms(state: ImportState, connectors: Connectors, diaphragms: dict[str, list[str]]) -> None:
    """Add the diaphragms, each at the median level of its joints. Those that share a joint are merged."""
    # A diaphragm's vertex is a tuple, so that it cannot be confused with a node of the same name.
    graph = nx.Graph([((name,), node) for name, nodes in diaphragms.items() for node in nodes])
    done: set[str] = set()
    for name in diaphragms:
        if name in done:
            continue
        component = nx.node_connected_component(graph, (name,))
        merged = [other for other in diaphragms if (other,) in component]
        done.update(merged)
        nodes = list(dict.fromkeys(node for other in merged for node in diaphragms[other]))
        xyz = state.nodes.get_xyz(nodes)
        z = float(np.sort(xyz[:, 2])[len(nodes) // 2])
        for index in np.flatnonzero(xyz[:, 2] != z):
            joint = nodes[index]
            if abs(xyz[index, 2] - z) <= state.nodes.tolerance:
                state.nodes.coordinates[joint][2] = z
                continue
            state.log.add_approximation(f"Joints off the level of diaphragm {quote(name)} follow it on stiff springs")
            nodes[index] = state.nodes.add_separate([*xyz[index, :2], z], f"{joint} on {name}")
            connectors.connect(f"{name} {joint}", [nodes[index], joint], [RIGID, RIGID, 0, 0, 0, RIGID])
        state.tables["diaphragms"][name] = {"z": z, "nodes": nodes}
