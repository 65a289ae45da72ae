"""Joints: where they are, their axes, restraints, springs and masses."""

from __future__ import annotations

import math
from collections import defaultdict
from itertools import pairwise

import numpy as np

from femrs.common.arrays import Array
from femrs.common.messages import InputError, quoted
from femrs.importers.csi import Tables
from femrs.importers.csi.connectors import GLOBAL, RIGID, Connectors
from femrs.importers.csi.mass_source import add_mass, gravity_of
from femrs.importers.csi.node_lookup import Places
from femrs.importers.geometry import along_global_axes, area_shares
from femrs.importers.import_log import Account
from femrs.importers.sap2000.model_writer import Draft, turned
from femrs.importers.sap2000.sections import Sections
from femrs.importers.sap2000.text import Database, Row
from femrs.inputs.schema.core import DOFS

LOCAL_DOFS = "U1 U2 U3 R1 R2 R3"


def read_joints(file: Database, tables: Tables, account: Account) -> Draft:
    systems = {"global": (np.zeros(3), GLOBAL)}
    for row in file.rows("COORDINATE SYSTEMS"):
        systems[row.word("Name", None)] = np.array(row.numbers("X Y Z")), turned(*row.numbers("AboutZ AboutY AboutX"))
    nodes = tables["nodes"]
    for row in file.rows("JOINT COORDINATES"):
        if (name := row.name("Joint")) in nodes:
            raise row.error(f"joint {quoted(name)} is defined twice. Remove one.")
        nodes[name] = _place(row, systems)
    if not nodes:
        raise InputError("it has no JOINT COORDINATES. Export the model again, with all of its tables.", file=file.file)
    extent = float(np.ptp(list(nodes.values()), axis=0).max()) or 1.0
    merge = file.first("PREFERENCES - DIMENSIONAL").number("MergeTol", 1e-5 * extent)
    places = Places(nodes, min(max(merge, 1e-7 * extent), 1e-4 * extent))
    draft = Draft(file, account, tables, places, systems, set(nodes))
    for name, row in file.by("Joint", nodes, "JOINT LOCAL AXES ASSIGNMENTS 1 - TYPICAL").items():
        draft.joint_axes[name] = turned(*row.numbers("AngleA AngleB AngleC"))
    return draft


def _place(row: Row, systems: dict[str, tuple[Array, Array]]) -> list[float]:
    if row.word("CoordSys", "global") not in systems:
        raise row.error(f"the coordinate system {quoted(row.text('CoordSys'))} is not defined. Add it.")
    origin, axes = systems[row.word("CoordSys", "global")]
    if "XorR" not in row and "X" not in row:
        return row.numbers("GlobalX GlobalY GlobalZ", None)
    first, height = row.number("XorR" if "XorR" in row else "X"), row.number("Z")
    if row.word("CoordType") == "cylindrical":
        local = first * turned(row.number("T"), 0, 0)[0] + [0, 0, height]
    else:
        local = np.array([first, row.number("Y"), height])
    return (origin + local @ axes + 0.0).tolist()


def add_supports(draft: Draft, connectors: Connectors) -> None:
    file, restrained = draft.file, {}
    for name, row in file.by("Joint", draft.joints, "JOINT RESTRAINT ASSIGNMENTS").items():
        restrained[name] = [RIGID if row.yes(dof) else 0.0 for dof in LOCAL_DOFS.split()]
        connectors.join(f"support {name}", [name], restrained[name], draft.joint_axes.get(name, GLOBAL), row.line)
    for node, corners in draft.heirs.items():
        if all(corner in restrained and corner not in draft.joint_axes for corner in corners):
            connectors.join(f"support {node}", [node], np.min([restrained[c] for c in corners], axis=0).tolist())
    for row in file.rows("JOINT SPRING ASSIGNMENTS 1 - UNCOUPLED", "JOINT SPRING ASSIGNMENTS 2 - COUPLED"):
        name = row.among("Joint", draft.joints)
        connectors.join(name, [name], row.numbers(LOCAL_DOFS), draft.axes_of(row, draft.joint_axes.get(name)), row.line)
        if any(len(key) == 4 and key[1] in "123" and key[3] in "123" and row.number(key, 0) for key in row.fields):
            draft.lacks("The coupling terms of joint springs", row)
    _add_foundations(draft, connectors)


def _add_foundations(draft: Draft, connectors: Connectors) -> None:
    """Springs along frames and under areas, gathered at their nodes."""
    gathered: dict[tuple[str, tuple[float, ...]], float] = defaultdict(float)
    for kind, objects in (("Frame", draft.members), ("Area", draft.areas)):
        for row in draft.file.rows(f"{kind.upper()} SPRING ASSIGNMENTS"):
            name = row.among(kind, objects)
            direction = _spring_direction(draft, row, objects[name].axes)
            if direction is None:
                draft.lacks(f"{kind} springs that are links, or that act on an edge", row)
                continue
            if row.word("SimpleType", "tension and compression") != "tension and compression":
                draft.account.approximated("Springs for tension or compression only act both ways", row.line)
            for node, share in _tributaries(draft, kind, name):
                gathered[node, tuple(direction.round(9).tolist())] += row.size("Stiffness") * share
    for (node, along), k in gathered.items():
        connectors.join(f"{node} ground", [node], [k, 0, 0, 0, 0, 0], np.linalg.svd([along])[2])


def _spring_direction(draft: Draft, row: Row, axes: Array) -> Array | None:
    if row.word("Type", "simple") != "simple" or row.word("Face", "top") not in ("top", "bottom"):
        return None
    if "VecX" in row and any(vector := row.numbers("VecX VecY VecZ")):
        return np.array(vector) @ draft.axes_of(row, axes) / math.hypot(*vector)
    if "normal" in row.word("Dir1Type"):
        return axes[2]
    return {"1": axes[0], "2": axes[1], "3": axes[2]}.get(row.word("Dir").lstrip("+-"))


def _tributaries(draft: Draft, kind: str, name: str) -> list[tuple[str, float]]:
    """Each node's length of a frame, or area of an area."""
    xyz = draft.places.nodes
    if kind == "Frame":
        pairs = pairwise(draft.members[name].chain)
        return [(node, math.dist(xyz[a], xyz[b]) / 2) for a, b in pairs for node in (a, b)]
    shares = [(cell, area_shares(draft.places.xyz(cell))[0].tolist()) for cell in draft.areas[name].cells]
    return [pair for cell, each in shares for pair in zip(cell, each, strict=True)]


def add_masses(draft: Draft, sections: Sections) -> None:
    file, masses = draft.file, defaultdict[str, Array](lambda: np.zeros(6))
    for by, keys in (
        ("", "Mass1 Mass2 Mass3 MMI1 MMI2 MMI3"),
        (" BY WEIGHT", "Weight1 Weight2 Weight3 WMI1 WMI2 WMI3"),
        (" BY VOLUME", "Vol1 Vol2 Vol3 VMI1 VMI2 VMI3"),
    ):
        for row in file.rows(f"JOINT ADDED MASS{by} ASSIGNMENTS"):
            name = row.among("Joint", draft.joints)
            values = np.array([row.size(key, 0) for key in keys.split()]).reshape(2, 3)
            if "WEIGHT" in by:
                values /= gravity_of(draft.tables)
            elif by:
                values *= sections.materials[row.among("Material", sections.materials)].size("UnitMass", 0)
            axes = draft.axes_of(row, draft.joint_axes.get(name))
            mass, coupling = along_global_axes(values, axes)
            if coupling > 1e-6:
                draft.lacks("The coupling between directions of masses in skew axes", row)
            masses[name] += mass
    for name, mass in masses.items():
        if mass.any():
            draft.tables["masses"][name] = {dof: part for dof, part in zip(DOFS, mass.tolist(), strict=True) if part}
    for kind, objects, key in (("Frame", draft.members, "MassPerLen"), ("Area", draft.areas, "MassPerArea")):
        for row in file.rows(f"{kind.upper()} ADDED MASS ASSIGNMENTS"):
            for node, share in _tributaries(draft, kind, row.among(kind, objects)):
                add_mass(draft.tables, node, row.size(key, 0) * share)


def hold_inactive(draft: Draft, connectors: Connectors) -> None:
    """A plane or a truss model has directions that no joint has. A rigid body is held in them once."""
    row, tables = draft.file.first("ACTIVE DEGREES OF FREEDOM"), draft.tables
    inactive = [dof for dof in DOFS if not row.yes(dof, True)]
    if not inactive:
        return
    draft.account.note(f"Supports hold every node in {', '.join(inactive)}, which the file makes inactive", row.line)
    followers = {node for floor in tables["diaphragms"].values() for node in floor["nodes"][1:]}
    own = [dof for dof in inactive if dof not in ("ux", "uy", "rz")] if "rz" in inactive else inactive
    offsets = {node for link in tables["rigid_links"].values() for node in link["nodes"][1:]} - draft.joints
    for node in tables["nodes"]:
        if node not in offsets:
            connectors.hold(node, own if node in followers else inactive)
