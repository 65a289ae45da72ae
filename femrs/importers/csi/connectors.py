"""Supports and springs in any axes, out of a model's own, which are global."""

from __future__ import annotations

import math
from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from femrs.common.arrays import Array
from femrs.importers.csi import Tables
from femrs.importers.csi.member_loads import rigidities
from femrs.importers.csi.node_lookup import Places
from femrs.importers.csi.offsets import offset_node
from femrs.importers.import_log import Account
from femrs.importers.names import unused
from femrs.inputs.schema.core import DOFS

GLOBAL = np.eye(3)
RIGID = math.inf
_STIFF = 1e4  # times a usual member's axial stiffness


@dataclass
class Connectors:
    tables: Tables
    places: Places
    account: Account
    stiff: float
    arm: float  # a usual member's length

    @classmethod
    def of(cls, tables: Tables, places: Places, account: Account) -> Connectors:
        """Once the members are there."""
        stiffness, lengths = [], []
        axial = {name: rigidities(tables, name)[0] for name in tables["sections"]}
        for kind in ("frames", "shells"):
            for member in tables[kind].values():
                if length := math.dist(*(tables["nodes"][node] for node in member["nodes"][:2])):
                    lengths.append(length)
                    stiffness.append(axial.get(member.get("section"), 0) / (length if kind == "frames" else 1))
        usual = float(np.median([k for k in stiffness if k] or [1e8]))
        return cls(tables, places, account, _STIFF * usual, float(np.median(lengths or [1.0])))

    def hold(self, node: str, dofs: Sequence[str]) -> None:
        if dofs:
            before = self.tables["supports"].get(node, [])
            self.tables["supports"][node] = [dof for dof in DOFS if dof in dofs or dof in before]

    def join(self, name: str, nodes: list[str], k: Sequence[float], axes: Array = GLOBAL, line: int = 0) -> None:
        """A spring to the ground or between two nodes, with no lever arm. `k` is along and about `axes`, or RIGID."""
        by_dof: dict[str, float] = {}
        for turning in (0, 1):
            three, dofs = np.array(k[3 * turning : 3 * turning + 3], dtype=float), DOFS[3 * turning : 3 * turning + 3]
            if (three < 0).any():
                self.account.left_out("Springs of negative stiffness", line, changes_results=True)
            for value in np.unique(three[three > 0]).tolist():
                spanned = axes[three == value].T @ axes[three == value]
                is_global = np.allclose(spanned, np.diag(np.round(spanned.diagonal())), atol=1e-6)
                along = [dof for dof, part in zip(dofs, spanned.diagonal(), strict=True) if part > 0.5]
                if value == RIGID and is_global and len(nodes) == 1:
                    self.hold(nodes[0], along)
                    continue
                stiffness = value
                if value == RIGID:
                    stiffness = self.stiff * self.arm ** (2 * turning)
                    text = "Ties in some directions only, and skew supports, are 10,000 times as stiff as a member"
                    self.account.approximated(text, line)
                if is_global:
                    by_dof |= dict.fromkeys(along, stiffness)
                    continue
                self.account.note("Springs and supports in skew axes became weightless struts", line)
                for axis in np.flatnonzero(three == value):
                    self._strut(f"{name} {'UR'[turning]}{axis + 1}", nodes, axes[axis], stiffness, bool(turning))
        if by_dof:
            self.tables["springs"][unused(name, self.tables["springs"])] = {"nodes": nodes, "k": by_dof}

    def _strut(self, name: str, nodes: list[str], direction: Array, k: float, turning: bool) -> None:
        """A member that only stretches, or only twists."""
        tables, start = self.tables, np.array(self.tables["nodes"][nodes[0]])
        if len(nodes) == 1:
            far = self.places.apart(start + self.arm * direction, f"{nodes[0]} anchor")
            self.hold(far, DOFS)
        else:
            far = offset_node(tables, nodes[1], start + self.arm * direction - tables["nodes"][nodes[1]])
        name, area = unused(name, tables["frames"], tables["sections"], tables["materials"]), (self.arm / 100) ** 2
        tables["materials"][name] = {"E": k * self.arm / (area**2 / 2 if turning else area), "nu": 0.0}
        sizes = {"A": area, "I33": 0.0, "I22": 0.0, "J": area**2 * turning}
        tables["sections"][name] = {"shape": "general", "material": name, **sizes}
        tables["frames"][name] = {"nodes": [nodes[0], far], "section": name, "joint_depth": 0.0}
        if turning:
            tables["frames"][name]["releases"] = {"i": ["P"]}
