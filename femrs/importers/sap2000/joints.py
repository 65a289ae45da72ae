"""SAP2000 joints: their coordinates and local axes, restraints, springs and added masses."""

from __future__ import annotations

import math
from collections import defaultdict
from itertools import pairwise

import numpy as np

from femrs.common.arrays import Array
from femrs.common.messages import InputError, quote
from femrs.importers.csi import Tables
from femrs.importers.csi.connectors import GLOBAL_AXES, RIGID, Connectors
from femrs.importers.csi.mass_source import add_mass
from femrs.importers.csi.node_lookup import NodeIndex
from femrs.importers.csi.tables import get_gravity
from femrs.importers.geometry import compute_corner_areas, rotate_to_global_dofs
from femrs.importers.import_log import ImportLog
from femrs.importers.sap2000.sections import Sections
from femrs.importers.sap2000.state import ImportState, rotate_axes
from femrs.importers.sap2000.text import Row, SapFile
from femrs.inputs.schema.core import DOFS

_LOCAL_DOFS = "U1 U2 U3 R1 R2 R3"
_ADDED_MASS_FIELDS = {
    "JOINT ADDED MASS ASSIGNMENTS": "Mass1 Mass2 Mass3 MMI1 MMI2 MMI3",
    "JOINT ADDED MASS BY WEIGHT ASSIGNMENTS": "Weight1 Weight2 Weight3 WMI1 WMI2 WMI3",
    "JOINT ADDED MASS BY VOLUME ASSIGNMENTS": "Vol1 Vol2 Vol3 VMI1 VMI2 VMI3",
}


def read_joints(file: SapFile, tables: Tables, log: ImportLog) -> ImportState:
    """Add the joints to the `nodes` table, and return the initial state of the import."""
    systems = {"global": (np.zeros(3), GLOBAL_AXES)}
    for row in file.get_rows("COORDINATE SYSTEMS"):
        origin = np.array(row.read_numbers("X Y Z"))
        systems[row.read_word("Name", None)] = origin, rotate_axes(*row.read_numbers("AboutZ AboutY AboutX"))
    nodes = tables["nodes"]
    for row in file.get_rows("JOINT COORDINATES"):
        name = row.read_name("Joint")
        if name in nodes:
            raise row.make_error(f"joint {quote(name)} is defined twice. Remove one definition.")
        nodes[name] = _read_coordinates(row, systems)
    if not nodes:
        problem = "the file has no JOINT COORDINATES. Export the model again, with all of its tables."
        raise InputError(problem, file=file.path)
    extent = float(np.ptp(list(nodes.values()), axis=0).max()) or 1.0
    tolerance = file.get_first_row("PREFERENCES - DIMENSIONAL").read_number("MergeTol", 1e-5 * extent)
    tolerance = min(max(tolerance, 1e-7 * extent), 1e-4 * extent)
    state = ImportState(file, log, tables, NodeIndex(nodes, tolerance), systems, set(nodes))
    for name, row in file.index_rows("Joint", nodes, "JOINT LOCAL AXES ASSIGNMENTS 1 - TYPICAL").items():
        state.joint_axes[name] = rotate_axes(*row.read_numbers("AngleA AngleB AngleC"))
    return state


def add_supports(state: ImportState, connectors: Connectors) -> None:
    """Add the restraints, the joint springs, and the springs along frames and under areas."""
    file = state.file
    restraints = {}
    for name, row in file.index_rows("Joint", state.joints, "JOINT RESTRAINT ASSIGNMENTS").items():
        restraints[name] = [RIGID if row.read_flag(dof) else 0.0 for dof in _LOCAL_DOFS.split()]
        connectors.connect(
            f"support {name}", [name], restraints[name], state.joint_axes.get(name, GLOBAL_AXES), row.line
        )
    for node, parents in state.parent_joints.items():
        if all(parent in restraints and parent not in state.joint_axes for parent in parents):
            common = np.min([restraints[parent] for parent in parents], axis=0).tolist()
            connectors.connect(f"support {node}", [node], common)
    for row in file.get_rows("JOINT SPRING ASSIGNMENTS 1 - UNCOUPLED", "JOINT SPRING ASSIGNMENTS 2 - COUPLED"):
        name = row.read_reference("Joint", state.joints)
        k = row.read_numbers(_LOCAL_DOFS)
        connectors.connect(name, [name], k, state.read_axes(row, state.joint_axes.get(name)), row.line)
        coupling_fields = [field for field in row.fields if len(field) == 4 and field[1] in "123" and field[3] in "123"]
        if any(row.read_number(field, 0) for field in coupling_fields):  # such as U1R2
            state.warn_omitted("The coupling terms of joint springs", row)
    _add_distributed_springs(state, connectors)


def add_masses(state: ImportState, sections: Sections) -> None:
    """Add the masses that are assigned to joints, frames and areas."""
    masses: dict[str, Array] = defaultdict(lambda: np.zeros(6))
    for title, fields in _ADDED_MASS_FIELDS.items():
        for row in state.file.get_rows(title):
            name = row.read_reference("Joint", state.joints)
            values = np.array([row.read_nonnegative(field, 0) for field in fields.split()])
            if "WEIGHT" in title:
                values /= get_gravity(state.tables)
            elif "VOLUME" in title:
                material = sections.materials[row.read_reference("Material", sections.materials)]
                values *= material.read_nonnegative("UnitMass", 0)
            mass, coupling = rotate_to_global_dofs(values, state.read_axes(row, state.joint_axes.get(name)))
            if coupling > 1e-6:
                state.warn_omitted("The coupling between directions of masses in skew axes", row)
            masses[name] += mass
    for name, mass in masses.items():
        if mass.any():
            state.tables["masses"][name] = {dof: value for dof, value in zip(DOFS, mass.tolist(), strict=True) if value}
    for kind, objects, field in (("Frame", state.frames, "MassPerLen"), ("Area", state.areas, "MassPerArea")):
        for row in state.file.get_rows(f"{kind.upper()} ADDED MASS ASSIGNMENTS"):
            for node, tributary in _list_tributaries(state, kind, row.read_reference(kind, objects)):
                add_mass(state.tables, node, row.read_nonnegative(field, 0) * tributary)


def restrain_inactive_dofs(state: ImportState, connectors: Connectors) -> None:
    """Restrain every node in the DOFs that a plane or truss model makes inactive, but each rigid body only once."""
    tables = state.tables
    row = state.file.get_first_row("ACTIVE DEGREES OF FREEDOM")
    inactive = [dof for dof in DOFS if not row.read_flag(dof, True)]
    if not inactive:
        return
    state.log.note(f"Every node is restrained in {', '.join(inactive)}, which the file makes inactive", row.line)
    # If a diaphragm cannot rotate, the restraints at its first node are enough to restrain it in plan.
    constrained = {node for diaphragm in tables["diaphragms"].values() for node in diaphragm["nodes"][1:]}
    constrained_dofs = [dof for dof in inactive if dof not in ("ux", "uy", "rz")] if "rz" in inactive else inactive
    offset_nodes = {node for link in tables["rigid_links"].values() for node in link["nodes"][1:]} - state.joints
    for node in tables["nodes"]:
        if node not in offset_nodes:
            connectors.restrain(node, constrained_dofs if node in constrained else inactive)


def _read_coordinates(row: Row, systems: dict[str, tuple[Array, Array]]) -> list[float]:
    """Return the global coordinates of a joint."""
    system = row.read_word("CoordSys", "global")
    if system not in systems:
        raise row.make_error(f"the coordinate system {quote(row.read_text('CoordSys'))} is not defined. Add it.")
    if "XorR" not in row and "X" not in row:
        return row.read_numbers("GlobalX GlobalY GlobalZ", None)
    x_or_radius = row.read_number("XorR" if "XorR" in row else "X")
    z = row.read_number("Z")
    if row.read_word("CoordType") == "cylindrical":
        local = x_or_radius * rotate_axes(row.read_number("T"), 0, 0)[0] + [0, 0, z]
    else:
        local = np.array([x_or_radius, row.read_number("Y"), z])
    origin, axes = systems[system]
    return (origin + local @ axes + 0.0).tolist()  # adding zero turns -0.0 into 0.0


def _add_distributed_springs(state: ImportState, connectors: Connectors) -> None:
    """Lump the springs along frames and under areas at their nodes."""
    stiffnesses: dict[tuple[str, tuple[float, ...]], float] = defaultdict(float)  # by node and direction
    for kind, objects in (("Frame", state.frames), ("Area", state.areas)):
        for row in state.file.get_rows(f"{kind.upper()} SPRING ASSIGNMENTS"):
            name = row.read_reference(kind, objects)
            direction = _read_spring_direction(state, row, objects[name].axes)
            if direction is None:
                state.warn_omitted(f"{kind} springs that are links, or that act on an edge", row)
                continue
            if row.read_word("SimpleType", "tension and compression") != "tension and compression":
                state.log.add_approximation("Tension-only and compression-only springs act both ways", row.line)
            for node, tributary in _list_tributaries(state, kind, name):
                stiffnesses[node, tuple(direction.round(9).tolist())] += row.read_nonnegative("Stiffness") * tributary
    for (node, along), k in stiffnesses.items():
        axes = np.linalg.svd([along])[2]  # orthonormal axes whose first is along the spring
        connectors.connect(f"{node} ground", [node], [k, 0, 0, 0, 0, 0], axes)


def _read_spring_direction(state: ImportState, row: Row, axes: Array) -> Array | None:
    """Return the unit vector of a frame's or an area's spring, or None if its kind is not supported."""
    if row.read_word("Type", "simple") != "simple" or row.read_word("Face", "top") not in ("top", "bottom"):
        return None
    vector = row.read_numbers("VecX VecY VecZ") if "VecX" in row else []
    if any(vector):
        return np.array(vector) @ state.read_axes(row, axes) / math.hypot(*vector)
    if "normal" in row.read_word("Dir1Type"):
        return axes[2]
    return {"1": axes[0], "2": axes[1], "3": axes[2]}.get(row.read_word("Dir").lstrip("+-"))


def _list_tributaries(state: ImportState, kind: str, name: str) -> list[tuple[str, float]]:
    """Return the nodes of a "Frame" with their tributary lengths, or those of an "Area" with their tributary areas."""
    if kind == "Frame":
        xyz = state.nodes.coordinates
        return [(node, math.dist(xyz[a], xyz[b]) / 2) for a, b in pairwise(state.frames[name].chain) for node in (a, b)]
    tributaries: list[tuple[str, float]] = []
    for cell in state.areas[name].cells:
        tributaries += zip(cell, compute_corner_areas(state.nodes.get_xyz(cell))[0].tolist(), strict=True)
    return tributaries
