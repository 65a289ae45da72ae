"""Supports, springs and ties in any axes, built from the model's own supports and springs, which are global."""

from __future__ import annotations

import math
from collections.abc import Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np

from femrs.common.arrays import Array
from femrs.importers.csi import Tables
from femrs.importers.csi.member_loads import compute_rigidities
from femrs.importers.csi.node_lookup import NodeIndex
from femrs.importers.csi.offsets import add_offset_node
from femrs.importers.import_log import ImportLog
from femrs.importers.names import find_unused_name
from femrs.inputs.schema.core import DOFS

GLOBAL_AXES = np.eye(3)
RIGID = math.inf
_PENALTY_FACTOR = 1e4  # on the median axial stiffness of the members
_FALLBACK_STIFFNESS = 1e8  # in place of that median, if no member has a section


@dataclass
class Connectors:
    """Adds supports, springs and ties to a model's tables."""

    tables: Tables
    nodes: NodeIndex
    log: ImportLog
    penalty_stiffness: float  # of a translational spring that stands for a rigid tie
    typical_length: float  # the median length of the members

    @classmethod
    def from_members(cls, tables: Tables, nodes: NodeIndex, log: ImportLog) -> Connectors:
        """Return connectors whose stiffness suits the members, which must be in the tables already."""
        stiffnesses, lengths = [], []
        axial_rigidity = {name: compute_rigidities(tables, name)[0] for name in tables["sections"]}
        for kind in ("frames", "shells"):
            for member in tables[kind].values():
                if length := math.dist(*(tables["nodes"][node] for node in member["nodes"][:2])):
                    rigidity = axial_rigidity.get(member.get("section"), 0)
                    lengths.append(length)
                    stiffnesses.append(rigidity / length if kind == "frames" else rigidity)
        typical_stiffness = float(np.median([k for k in stiffnesses if k] or [_FALLBACK_STIFFNESS]))
        return cls(tables, nodes, log, _PENALTY_FACTOR * typical_stiffness, float(np.median(lengths or [1.0])))

    def restrain(self, node: str, dofs: Sequence[str]) -> None:
        """Add these global DOFs to the node's restraints."""
        if dofs:
            existing = self.tables["supports"].get(node, [])
            self.tables["supports"][node] = [dof for dof in DOFS if dof in dofs or dof in existing]

    def connect(
        self, name: str, nodes: list[str], k: Sequence[float], axes: Array = GLOBAL_AXES, line: int = 0
    ) -> None:
        """Connect one node to the ground, or two nodes to each other, with no lever arm.

        `k` has six stiffnesses, along and about the rows of `axes`. Any of them may be RIGID.
        """
        spring = self._connect(name, nodes, k[:3], axes, line, rotational=False)
        spring |= self._connect(name, nodes, k[3:], axes, line, rotational=True)
        if spring:
            self.tables["springs"][find_unused_name(name, self.tables["springs"])] = {"nodes": nodes, "k": spring}

    def _connect(
        self, name: str, nodes: list[str], k: Sequence[float], axes: Array, line: int, *, rotational: bool
    ) -> dict[str, float]:
        """Add the restraints and struts for three stiffnesses, and return those that a global spring can take."""
        stiffnesses = np.array(k, dtype=float)
        dofs = DOFS[3:] if rotational else DOFS[:3]
        if (stiffnesses < 0).any():
            self.log.add_omission("Springs of negative stiffness", line, changes_results=True)
        spring: dict[str, float] = {}
        for value in np.unique(stiffnesses[stiffnesses > 0]).tolist():
            # Skew axes of equal stiffness need no struts if together they span a global axis, plane or all of space.
            projection = axes[stiffnesses == value].T @ axes[stiffnesses == value]
            is_global = np.allclose(projection, np.diag(np.round(projection.diagonal())), atol=1e-6)
            spanned_dofs = [dof for dof, term in zip(dofs, projection.diagonal(), strict=True) if term > 0.5]
            if value == RIGID and is_global and len(nodes) == 1:
                self.restrain(nodes[0], spanned_dofs)
                continue
            stiffness = value
            if value == RIGID:
                stiffness = self.penalty_stiffness * self.typical_length**2 if rotational else self.penalty_stiffness
                text = "Ties in only some directions, and skew supports, are springs 10,000 times as stiff as a member"
                self.log.add_approximation(text, line)
            if is_global:
                spring |= dict.fromkeys(spanned_dofs, stiffness)
                continue
            self.log.note("Springs and supports in skew axes are modelled as weightless struts", line)
            for axis in np.flatnonzero(stiffnesses == value):
                label = f"{name} {'R' if rotational else 'U'}{axis + 1}"
                self._add_strut(label, nodes, axes[axis], stiffness, rotational)
        return spring

    def _add_strut(self, name: str, nodes: list[str], direction: Array, k: float, rotational: bool) -> None:
        """Add a frame along `direction` that has only the axial stiffness `k`, or only the torsional stiffness `k`."""
        tables, length = self.tables, self.typical_length
        end = np.array(tables["nodes"][nodes[0]]) + length * direction
        if len(nodes) == 1:
            end_node = self.nodes.add_separate(end, f"{nodes[0]} anchor")
            self.restrain(end_node, DOFS)
        else:
            end_node = add_offset_node(tables, nodes[1], end - tables["nodes"][nodes[1]])
        name = find_unused_name(name, tables["frames"], tables["sections"], tables["materials"])
        area = (length / 100) ** 2
        frame: dict[str, Any] = {"nodes": [nodes[0], end_node], "section": name, "joint_depth": 0.0}
        if rotational:
            torsion = area**2
            modulus = k * length / (torsion / 2)  # G is E / 2, since Poisson's ratio is zero
            frame["releases"] = {"i": ["P"]}
        else:
            torsion = 0.0
            modulus = k * length / area
        tables["materials"][name] = {"E": modulus, "nu": 0.0}
        properties = {"A": area, "I33": 0.0, "I22": 0.0, "J": torsion}
        tables["sections"][name] = {"shape": "general", "material": name, **properties}
        tables["frames"][name] = frame
