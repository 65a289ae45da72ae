"""Joint constraints, and links by their linear effective stiffness."""

from __future__ import annotations

import math
from collections import defaultdict

import networkx as nx
import numpy as np
from scipy.spatial import KDTree

from femrs.common.arrays import Array
from femrs.common.messages import quoted
from femrs.importers.csi.connectors import GLOBAL, RIGID, Connectors
from femrs.importers.csi.mass_source import add_mass
from femrs.importers.csi.offsets import frame_axes, offset_node
from femrs.importers.names import unused
from femrs.importers.sap2000.joints import LOCAL_DOFS
from femrs.importers.sap2000.model_writer import Draft, turned
from femrs.importers.sap2000.text import Row
from femrs.inputs.schema.core import DOFS

_TITLE = "CONSTRAINT DEFINITIONS - "
# What each kind ties, if its axis is the third. The other kinds list their directions.
_ABOUT_AN_AXIS = {
    "DIAPHRAGM": [1, 1, 0, 0, 0, 1],
    "PLATE": [0, 0, 1, 1, 1, 0],
    "ROD": [0, 0, 1, 0, 0, 0],
    "BEAM": [1, 1, 0, 1, 1, 0],
}


def add_constraints(draft: Draft, connectors: Connectors) -> None:
    titles = [title for title in draft.file.titled(_TITLE) if not title.endswith("FLAGS")]
    defined = {
        row.name("Name", "constraint"): (title[len(_TITLE) :], row)
        for title in titles
        for row in draft.file.rows(title)
    }
    tied: dict[str, dict[str, None]] = defaultdict(dict)
    for row in draft.file.rows("JOINT CONSTRAINT ASSIGNMENTS"):
        tied[row.among("Constraint", defined)][row.among("Joint", draft.joints)] = None
    heirs = defaultdict(list)  # by the first joint that each takes after
    for node, corners in draft.heirs.items():
        heirs[corners[0]].append(node)
    floors: dict[str, list[str]] = {}
    for name, joints in tied.items():
        kind, row = defined[name]
        nodes = [*joints, *(n for joint in joints for n in heirs[joint] if all(c in joints for c in draft.heirs[n]))]
        if kind in _ABOUT_AN_AXIS:
            dofs, axes = _ABOUT_AN_AXIS[kind], _with_axis(draft, row, kind, nodes)
        elif kind in ("BODY", "EQUAL", "WELD"):
            dofs, axes = [row.yes(dof, True) for dof in DOFS], draft.axes_of(row)
        else:
            draft.lacks(f"Constraint {quoted(name)}, of type {kind.lower()}", row)
            continue
        if kind != "EQUAL" and dofs == _ABOUT_AN_AXIS["DIAPHRAGM"] and abs(axes[2, 2]) > 1 - 1e-9:
            levels = _clusters(draft, nodes, [0, 0, 1], draft.places.tolerance) if row.yes("MultiLevel") else [nodes]
            for level in levels:
                label = f"{name} z={draft.places.nodes[level[0]][2]:g}" if len(levels) > 1 else name
                floors[unused(label, floors)] = level
            continue
        for body in _clusters(draft, nodes, [1, 1, 1], row.size("Tolerance", 0)) if kind == "WELD" else [nodes]:
            _tie(draft, connectors, name, body, [RIGID if dof else 0 for dof in dofs], axes, row, kind != "EQUAL")
    _add_floors(draft, connectors, floors)


def _with_axis(draft: Draft, row: Row, kind: str, nodes: list[str]) -> Array:
    """Axes of which the constraint's own is the third. Left to SAP2000, it is found from the joints."""
    if (axis := "xyz".find(row.word("Axis", "auto"))) >= 0:
        return np.roll(draft.axes_of(row), 2 - axis, axis=0)
    xyz = draft.places.xyz(nodes)
    if kind in ("DIAPHRAGM", "PLATE") and np.ptp(xyz[:, 2]) <= draft.places.tolerance:
        return GLOBAL
    principal = np.linalg.eigh(np.cov(xyz.T, bias=True))[1].T
    return principal if kind in ("ROD", "BEAM") else principal[::-1]


def _clusters(draft: Draft, nodes: list[str], weights: list[int], tolerance: float) -> list[list[str]]:
    places, which = np.unique(draft.places.xyz(nodes) * weights, axis=0, return_inverse=True)
    graph = nx.Graph(list(KDTree(places).query_pairs(tolerance)))
    graph.add_nodes_from(range(len(places)))
    lowest = {place: first for part in nx.connected_components(graph) for first in [min(part)] for place in part}
    parts = defaultdict(list)
    for node, place in zip(nodes, which.ravel().tolist(), strict=True):
        parts[lowest[place]].append(node)
    return [parts[first] for first in sorted(parts)]


def _tie(
    draft: Draft,
    connectors: Connectors,
    name: str,
    nodes: list[str],
    k: list[float],
    axes: Array,
    row: Row,
    levers: bool,
) -> None:
    tables, first = draft.tables, nodes[0]
    if levers and all(k) and len(nodes) > 1:
        tables["rigid_links"][unused(name, tables["rigid_links"])] = {"nodes": nodes}
        return
    # An arm along one axis turns a rotation about the second into a motion along the third. SAP2000 has no such
    # term for a rotation that is not tied.
    moves, turns = np.reshape(k, (2, 3)) > 0
    wanted, unwanted = (
        np.roll(moves, 1) & np.roll(some, 2) | np.roll(moves, 2) & np.roll(some, 1) for some in (turns, ~turns)
    )
    for node in nodes[1:]:
        arm = axes @ np.subtract(tables["nodes"][node], tables["nodes"][first]) * levers
        if (abs(arm[wanted & unwanted]) > draft.places.tolerance).any():
            draft.account.approximated(f"Constraint {quoted(name)} has lever arms on rotations that it omits", row.line)
        arm = arm * wanted @ axes
        start = offset_node(tables, first, arm) if np.linalg.norm(arm) > draft.places.tolerance else first
        connectors.join(f"{name} {node}", [start, node], k, axes, row.line)


def _add_floors(draft: Draft, connectors: Connectors, floors: dict[str, list[str]]) -> None:
    """Diaphragms that share a joint are one."""
    graph = nx.Graph([((name,), node) for name, nodes in floors.items() for node in nodes])
    done: set[str] = set()
    for name in floors:
        if name in done:
            continue
        joined = nx.node_connected_component(graph, (name,))
        names = [other for other in floors if (other,) in joined]
        done.update(names)
        nodes = list(dict.fromkeys(node for other in names for node in floors[other]))
        xyz = draft.places.xyz(nodes)
        z = float(np.sort(xyz[:, 2])[len(nodes) // 2])
        for k in np.flatnonzero(xyz[:, 2] != z):
            if abs(xyz[k, 2] - z) <= draft.places.tolerance:
                draft.places.nodes[nodes[k]][2] = z
                continue
            draft.account.approximated(f"Joints off the level of diaphragm {quoted(name)} follow it on stiff springs")
            joint, nodes[k] = nodes[k], draft.places.apart([*xyz[k, :2], z], f"{nodes[k]} on {name}")
            connectors.join(f"{name} {joint}", [nodes[k], joint], [RIGID, RIGID, 0, 0, 0, RIGID])
        draft.tables["diaphragms"][name] = {"z": z, "nodes": nodes}


def add_links(draft: Draft, connectors: Connectors) -> None:
    file, tables = draft.file, draft.tables
    general = {row.name("Link", "linkprop"): row for row in file.rows("LINK PROPERTY DEFINITIONS 01 - GENERAL")}
    directions: dict[str, dict[str, Row]] = defaultdict(dict)
    for title in file.titled("LINK PROPERTY DEFINITIONS"):
        for row in file.rows(title):
            directions[row.name("Link", "linkprop")].setdefault(row.word("DOF"), row)
    links = {row.name("Link"): row for row in file.rows("CONNECTIVITY - LINK")}
    angles = file.by("Link", links, "LINK LOCAL AXES ASSIGNMENTS 1 - TYPICAL")
    assigned = file.by("Link", links, "LINK PROPERTY ASSIGNMENTS")
    for name, row in links.items():
        if name not in assigned or assigned[name].word("LinkProp") == "none":
            draft.lacks("Links with no property", row)
            continue
        kind = assigned[name].among("LinkProp", general)
        nodes = list(
            dict.fromkeys(row.among(key, draft.joints) for key in ("JointI", "JointJ") if key == "JointI" or key in row)
        )
        start, stop = draft.places.xyz([nodes[0], nodes[-1]])
        length = math.dist(start, stop) * (math.dist(start, stop) > draft.places.tolerance)
        angle = angles[name].number("Angle", 0) if name in angles else 0.0
        axes = frame_axes(start, stop, angle) if length else turned(0, 0, angle) @ np.roll(GLOBAL, 1, axis=0)
        if (form := general[kind].word("LinkType", "linear")) != "linear":
            draft.account.approximated("Nonlinear links have their effective stiffness, and no damping", row.line)
        viscous = any(one.number(key, 0) for one in directions[kind].values() for key in ("TransCE", "RotCE"))
        if viscous or "damper" in form:
            draft.account.left_out("The damping of links", row.line, changes_results=True)
        if set(directions[kind]) - {"", *LOCAL_DOFS.lower().split()} or any(
            general[kind].numbers("RotInert1 RotInert2 RotInert3")
        ):
            draft.lacks(f"The coupling terms and the rotational inertia of link {quoted(kind)}", general[kind])
        scale = assigned[name].size("PropMod", 1)
        for node in nodes:
            draft.weights[node] += scale * general[kind].number("Weight", 0) / len(nodes)
            if mass := scale * general[kind].size("Mass", 0):
                add_mass(tables, node, mass / len(nodes))

        # Each shear spring, and the bending spring of its plane, lies DJ from joint j.
        at: dict[float, list[float]] = defaultdict(lambda: [0.0] * 6)
        own = [directions[kind].get(dof, file.first()) for dof in LOCAL_DOFS.lower().split()]
        for dof, (one, plane) in enumerate(zip(own, (1, 1, 2, 1, 2, 1), strict=True)):
            if k := RIGID if one.yes("Fixed") else scale * one.number("RotKE" if dof > 2 else "TransKE", 0):
                at[own[plane].number("DJ", 0)][dof] = k
        if len(nodes) == 2 and all(one.yes("Fixed") for one in own):
            tables["rigid_links"][unused(name, tables["rigid_links"])] = {"nodes": nodes}
            continue
        for distance, k_by_dof in at.items():
            arms = stop - distance * axes[0] - draft.places.xyz(nodes)
            sheared = any(k_by_dof[1:3])
            ends = [
                offset_node(tables, node, arm) if sheared and np.linalg.norm(arm) > draft.places.tolerance else node
                for node, arm in zip(nodes, arms, strict=True)
            ]
            connectors.join(f"link {name}", ends, k_by_dof, axes, row.line)
