"""The model while it is being read, and what ties its parts to the file's objects."""

from __future__ import annotations

from collections import defaultdict
from dataclasses import dataclass, field

import numpy as np

from femrs.common.arrays import Array
from femrs.importers.csi import Tables
from femrs.importers.csi.member_loads import Pieces
from femrs.importers.csi.node_lookup import Pair, Places
from femrs.importers.import_log import Account
from femrs.importers.sap2000.text import Database, Row

MOST_ELEMENTS = 1_000_000


@dataclass
class Member:
    ends: Pair
    axes: Array
    length: float
    pieces: Pieces = ()
    chain: list[str] = field(default_factory=list)  # its joints, before any offset


@dataclass
class Area:
    corners: list[str]
    axes: Array
    shells: list[str] = field(default_factory=list)
    cells: list[list[str]] = field(default_factory=list)  # also of an area that only carries load


@dataclass
class Draft:
    file: Database
    account: Account
    tables: Tables
    places: Places
    systems: dict[str, tuple[Array, Array]]  # each coordinate system's origin and axes
    joints: set[str]
    joint_axes: dict[str, Array] = field(default_factory=dict)  # where they are not global
    members: dict[str, Member] = field(default_factory=dict)
    areas: dict[str, Area] = field(default_factory=dict)
    # Nodes of a mesh that take the restraints and the constraints which these joints all have:
    heirs: dict[str, list[str]] = field(default_factory=dict)
    per_volume: dict[str, tuple[float, float]] = field(default_factory=dict)  # each section's mass and weight
    weights: dict[str, float] = field(default_factory=lambda: defaultdict(float))  # of links, at their joints
    planned: float = 0  # elements

    def lacks(self, text: str, row: Row) -> None:
        """Left out, so that results are not the original's."""
        self.account.left_out(text, row.line, changes_results=True)

    def axes_of(self, row: Row, local: Array | None = None) -> Array:
        """The axes in which a row's values are given."""
        system = row.word("CoordSys", "global")
        if system in ("local", "joint local"):
            return np.eye(3) if local is None else local
        if system not in self.systems:
            raise row.error(f"its CoordSys is not defined. Choose from: {', '.join(self.systems).upper()}.")
        return self.systems[system][1]

    def count(self, elements: float, row: Row) -> None:
        """Refuse, before any of it is made, a mesh far beyond real use."""
        self.planned += elements
        if self.planned > MOST_ELEMENTS:
            raise row.error(f"this mesh takes the model over {MOST_ELEMENTS:,} elements. Make it coarser.")


def turned(about_z: float, about_y: float, about_x: float) -> Array:
    """Rows are the global axes after turning about Z, then the new Y, then the new X, in degrees."""
    axes = np.eye(3)
    for (a, b), angle in zip(((0, 1), (2, 0), (1, 2)), np.radians([about_z, about_y, about_x]), strict=True):
        cos, sin = np.round([np.cos(angle), np.sin(angle)], 15)
        axes[a], axes[b] = cos * axes[a] + sin * axes[b], cos * axes[b] - sin * axes[a]
    return axes
