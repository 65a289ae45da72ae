"""SAP2000 links, as springs with their linear effective stiffness."""

from __future__ import annotations

import math
from collections import defaultdict

import numpy as np

from femrs.common.arrays import Array
from femrs.common.messages import quote
from femrs.importers.csi.connectors import GLOBAL_AXES, RIGID, Connectors
from femrs.importers.csi.mass_source import add_mass
from femrs.importers.csi.offsets import add_offset_node, compute_frame_axes
from femrs.importers.names import find_unused_name
from femrs.importers.sap2000.state import ImportState, rotate_axes
from femrs.importers.sap2000.text import Row

_LINK_DOFS = ("u1", "u2", "u3", "r1", "r2", "r3")
# For each DOF, the shear spring whose distance DJ from joint j locates it: a bending spring lies with the shear spring
# of its plane.
_LOCATING_SHEAR = (1, 1, 2, 1, 2, 1)


def add_links(state: ImportState, connectors: Connectors) -> None:
    """Add the stiffness, the mass and the weight of each link."""
    file = state.file
    rows = file.get_rows("LINK PROPERTY DEFINITIONS 01 - GENERAL")
    properties = {row.read_name("Link", "linkprop"): row for row in rows}
    dof_rows: dict[str, dict[str, Row]] = defaultdict(dict)
    for title in file.find_titles("LINK PROPERTY DEFINITIONS"):
        for row in file.get_rows(title):
            dof_rows[row.read_name("Link", "linkprop")].setdefault(row.read_word("DOF"), row)
    links = {row.read_name("Link"): row for row in file.get_rows("CONNECTIVITY - LINK")}
    local_axes = file.index_rows("Link", links, "LINK LOCAL AXES ASSIGNMENTS 1 - TYPICAL")
    assignments = file.index_rows("Link", links, "LINK PROPERTY ASSIGNMENTS")
    for name, row in links.items():
        if name not in assignments or assignments[name].read_word("LinkProp") == "none":
            state.warn_omitted("Links with no property", row)
            continue
        property_name = assignments[name].read_reference("LinkProp", properties)
        definition = properties[property_name]
        fields = ("JointI", "JointJ") if "JointJ" in row else ("JointI",)
        nodes = list(dict.fromkeys(row.read_reference(field, state.joints) for field in fields))
        axes = _compute_link_axes(state, nodes, local_axes.get(name, file.empty_row).read_number("Angle", 0))
        _log_unsupported(state, row, property_name, definition, dof_rows[property_name])
        scale = assignments[name].read_nonnegative("PropMod", 1)
        for node in nodes:
            state.link_weights[node] += scale * definition.read_number("Weight", 0) / len(nodes)
            if mass := scale * definition.read_nonnegative("Mass", 0):
                add_mass(state.tables, node, mass / len(nodes))

        by_dof = [dof_rows[property_name].get(dof, file.empty_row) for dof in _LINK_DOFS]
        if len(nodes) == 2 and all(dof_row.read_flag("Fixed") for dof_row in by_dof):
            state.tables["rigid_links"][find_unused_name(name, state.tables["rigid_links"])] = {"nodes": nodes}
            continue
        xyz = state.nodes.get_xyz(nodes)
        for distance, k in _read_springs(by_dof, scale).items():
            ends = list(nodes)
            for index, arm in enumerate(xyz[-1] - distance * axes[0] - xyz):
                if any(k[1:3]) and np.linalg.norm(arm) > state.nodes.tolerance:  # only shear needs a lever arm
                    ends[index] = add_offset_node(state.tables, nodes[index], arm)
            connectors.connect(f"link {name}", ends, k, axes, row.line)


def _compute_link_axes(state: ImportState, nodes: list[str], angle: float) -> Array:
    """Return a link's local axes. Axis 1 of a link with no length is vertical."""
    start, stop = state.nodes.get_xyz([nodes[0], nodes[-1]])
    if math.dist(start, stop) > state.nodes.tolerance:
        return compute_frame_axes(start, stop, angle)
    return rotate_axes(0, 0, angle) @ np.roll(GLOBAL_AXES, 1, axis=0)


def _log_unsupported(state: ImportState, link: Row, name: str, definition: Row, dof_rows: dict[str, Row]) -> None:
    """Log the nonlinearity, the damping and the coupling of the link property `name`."""
    link_type = definition.read_word("LinkType", "linear")
    if link_type != "linear":
        state.log.add_approximation("Nonlinear links have their effective stiffness, and no damping", link.line)
    if any(any(row.read_numbers("TransCE RotCE")) for row in dof_rows.values()) or "damper" in link_type:
        state.warn_omitted("The damping of links", link)
    if set(dof_rows) - {"", *_LINK_DOFS} or any(definition.read_numbers("RotInert1 RotInert2 RotInert3")):
        state.warn_omitted(f"The coupling terms and the rotational inertia of link {quote(name)}", definition)


def _read_springs(by_dof: list[Row], scale: float) -> dict[float, list[float]]:
    """Return the six stiffnesses of the springs at each distance from joint j."""
    springs: dict[float, list[float]] = defaultdict(lambda: [0.0] * 6)
    for dof, (row, shear) in enumerate(zip(by_dof, _LOCATING_SHEAR, strict=True)):
        field = "TransKE" if dof < 3 else "RotKE"
        k = RIGID if row.read_flag("Fixed") else scale * row.read_number(field, 0)
        if k:
            springs[by_dof[shear].read_number("DJ", 0)][dof] = k
    return springs
