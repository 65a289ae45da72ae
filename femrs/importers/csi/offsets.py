"""Insertion points, joint offsets and end offsets of frames.

An offset frame is moved to the line of its centroid, and rigid links connect it to its original joints.
"""

from __future__ import annotations

import math
from collections.abc import Sequence
from functools import lru_cache

import numpy as np

from femrs.common.arrays import Array
from femrs.fe.elements.frame import compute_member_axes
from femrs.importers.csi import Tables
from femrs.importers.import_log import ImportLog

Vector = Sequence[float] | Array
CENTROID = 10  # the cardinal point at the centroid
MAX_RIGID_FRACTION = 0.9  # of a frame's length, that its two rigid zones may take
_NO_OFFSET = (0.0, 0.0, 0.0)


def compute_cardinal_offset(
    point: int,
    depth: float,
    width: float,
    centroid: tuple[float, float] = (0.0, 0.0),
    *,
    mirror2: bool = False,
    mirror3: bool = False,
) -> tuple[float, float]:
    """Return the offset from a cardinal point to the centroid, along axes 2 and 3.

    Points 1 to 9 run from left to right and from bottom to top over the section's bounding box, where left is +3.
    `centroid` is measured from the middle of that box. The shear center, point 11, is taken to be at the centroid.
    """
    if not 1 <= point <= 9:
        return 0.0, 0.0
    row, column = divmod(point - 1, 3)
    along2 = -centroid[0] if mirror3 else centroid[0]
    along3 = -centroid[1] if mirror2 else centroid[1]
    return along2 - (row - 1) * depth / 2, along3 + (column - 1) * width / 2


def compute_rigid_lengths(
    offsets: Sequence[float], rigid_factor: float, released: Sequence[Sequence[str]], log: ImportLog, line: int
) -> list[float]:
    """Return the rigid lengths of a frame's two end offsets.

    CSI places a release at the face of the support, and makes the whole offset rigid in the plane of that release.
    """
    lengths = []
    for offset, forces in zip(offsets, released, strict=True):
        released_planes = [plane for plane in ({"M3", "V2"}, {"M2", "V3"}) if plane.intersection(forces)]
        if len(released_planes) == 1 and offset and rigid_factor < 1:
            log.add_approximation("An end offset with a release in one plane is rigid in both", line)
        lengths.append(offset * (1.0 if released_planes else rigid_factor))
    return lengths


def compute_frame_axes(start: Vector, end: Vector, angle: float = 0.0) -> Array:
    """Return a frame's local axes 1, 2 and 3 as rows. `angle` is in degrees, and the ends must not coincide."""
    return _compute_axes_along(*np.subtract(end, start, dtype=float).tolist(), angle).copy()


@lru_cache(maxsize=4096)  # the members of a building have few distinct directions
def _compute_axes_along(x: float, y: float, z: float, angle: float) -> Array:
    return compute_member_axes(np.array([[x, y, z]]) / math.hypot(x, y, z), np.radians([angle]))[0]


def offset_frame(
    tables: Tables,
    name: str,
    cardinal: tuple[float, float] = (0.0, 0.0),
    at_i: Vector = _NO_OFFSET,
    at_j: Vector = _NO_OFFSET,
    *,
    local: bool = False,
) -> None:
    """Move a frame by its joint offsets, in global or `local` axes, and then by `cardinal` along its new axes 2 and 3.

    Call it after the frame is divided and the nodes of the diaphragms are listed. Call it only if the file transforms
    the stiffness for offsets: otherwise CSI's programs draw the offset, but analyse the member between its joints.
    """
    frame = tables["frames"][name]
    ends = np.array([tables["nodes"][node] for node in frame["nodes"]], dtype=float)
    angle = frame.get("angle", 0.0)
    length = np.linalg.norm(ends[1] - ends[0])
    if not length:
        return  # the model's own check rejects this frame, and names it
    shifts = np.array([at_i, at_j], dtype=float)
    if local:
        shifts = shifts @ compute_frame_axes(ends[0], ends[1], angle)
    new_ends = ends + shifts
    if (new_ends[0] != new_ends[1]).any():
        shifts += np.array(cardinal) @ compute_frame_axes(new_ends[0], new_ends[1], angle)[1:]
    frame["nodes"] = [
        add_offset_node(tables, node, shift) if np.linalg.norm(shift) > 1e-6 * length else node
        for node, shift in zip(frame["nodes"], shifts, strict=True)
    ]


def add_offset_node(tables: Tables, node: str, shift: Vector) -> str:
    """Return a node that is offset from `node` by `shift` and rigidly linked to it. Equal offsets share one node."""
    nodes = tables["nodes"]
    point = np.add(nodes[node], shift)
    linked = tables.setdefault("rigid_links", {}).setdefault(f"offsets at {node}", {"nodes": [node]})["nodes"]
    for other in linked[1:]:
        if np.linalg.norm(point - nodes[other]) <= 1e-6 * np.linalg.norm(shift):
            return other
    name = f"{node}+{len(linked)}"
    while name in nodes:
        name += "'"
    nodes[name] = point.tolist()
    linked.append(name)
    return name
