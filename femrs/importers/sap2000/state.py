"""The state of a SAP2000 import: the model's tables so far, and how they relate to the objects in the file."""

from __future__ import annotations

from collections import defaultdict
from dataclasses import dataclass, field

import numpy as np

from femrs.common.arrays import Array
from femrs.importers.csi import Tables
from femrs.importers.csi.member_loads import FramePieces
from femrs.importers.csi.node_lookup import NodeIndex, NodePair
from femrs.importers.import_log import ImportLog
from femrs.importers.sap2000.text import Row, SapFile

_MAX_ELEMENTS = 1_000_000


@dataclass
class FrameObject:
    """A frame of the file, which may be divided into several frames of the model."""

    ends: NodePair
    axes: Array
    length: float
    pieces: FramePieces = ()
    chain: list[str] = field(default_factory=list)  # its nodes from end to end, before any offset


@dataclass
class AreaObject:
    """An area of the file. One that only carries load has cells but no shells."""

    corners: list[str]
    axes: Array
    shells: list[str] = field(default_factory=list)
    cells: list[list[str]] = field(default_factory=list)


@dataclass
class ImportState:
    """Everything that the steps of the import share."""

    file: SapFile
    log: ImportLog
    tables: Tables
    nodes: NodeIndex
    systems: dict[str, tuple[Array, Array]]  # the origin and the axes of each coordinate system
    joints: set[str]  # the nodes that the file defines
    joint_axes: dict[str, Array] = field(default_factory=dict)  # of joints with local axes
    frames: dict[str, FrameObject] = field(default_factory=dict)
    areas: dict[str, AreaObject] = field(default_factory=dict)
    # A node of an area's mesh inherits the restraints and constraints that all of its parent joints have.
    parent_joints: dict[str, list[str]] = field(default_factory=dict)
    per_volume: dict[str, tuple[float, float]] = field(default_factory=dict)  # each section's mass and weight
    link_weights: dict[str, float] = field(default_factory=lambda: defaultdict(float))  # by joint
    element_count: float = 0  # an estimate for the meshes so far

    def warn_omitted(self, text: str, row: Row) -> None:
        """Log something that is left out, and whose absence changes the results."""
        self.log.add_omission(text, row.line, changes_results=True)

    def read_axes(self, row: Row, local: Array | None = None) -> Array:
        """Return the axes in which a row's values are given. `local` are the local axes of the row's object."""
        system = row.read_word("CoordSys", "global")
        if system in ("local", "joint local"):
            return np.eye(3) if local is None else local
        if system not in self.systems:
            raise row.make_error(f"this CoordSys is not defined. Choose from: {', '.join(self.systems).upper()}.")
        return self.systems[system][1]

    def reserve_elements(self, count: float, row: Row) -> None:
        """Count the elements of a mesh before it is built, and raise InputError if the model would be too large."""
        self.element_count += count
        if self.element_count > _MAX_ELEMENTS:
            raise row.make_error(f"this mesh takes the model over {_MAX_ELEMENTS:,} elements. Make it coarser.")


def rotate_axes(about_z: float, about_y: float, about_x: float) -> Array:
    """Return, as rows, the global axes rotated about Z, then the new Y, then the new X. Angles are in degrees."""
    axes = np.eye(3)
    for (a, b), angle in zip(((0, 1), (2, 0), (1, 2)), np.radians([about_z, about_y, about_x]), strict=True):
        cos, sin = np.round([np.cos(angle), np.sin(angle)], 15)
        axes[a], axes[b] = cos * axes[a] + sin * axes[b], cos * axes[b] - sin * axes[a]
    return axes
