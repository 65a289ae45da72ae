"""Insertion points and joint offsets: the member moves to its centroid's line, and rigid links hold it there."""

from __future__ import annotations

import math
from collections.abc import Sequence
from functools import lru_cache

import numpy as np

from femrs.common.arrays import Array
from femrs.fe.elements.frame import member_axes
from femrs.importers.csi import Tables
from femrs.importers.import_log import Account

CENTROID = 10
Vector = Sequence[float] | Array
_NONE = (0.0, 0.0, 0.0)


def cardinal_offset(
    point: int,
    depth: float,
    width: float,
    centroid: tuple[float, float] = (0.0, 0.0),
    *,
    mirror2: bool = False,
    mirror3: bool = False,
) -> tuple[float, float]:
    """From cardinal point `point` to the centroid, along axes 2 and 3.

    Points 1 to 9 run left to right and bottom to top over the bounding box, where left is +3. `centroid` is from the
    box's middle. The shear center, 11, is taken at the centroid."""
    if not 1 <= point <= 9:
        return 0.0, 0.0
    row, column = divmod(point - 1, 3)
    along2, along3 = -centroid[0] if mirror3 else centroid[0], -centroid[1] if mirror2 else centroid[1]
    return along2 - (row - 1) * depth / 2, along3 + (column - 1) * width / 2


def rigid_lengths(
    offsets: Sequence[float], share: float, released: Sequence[Sequence[str]], account: Account, line: int
) -> list[float]:
    """Of the two end offsets. CSI puts a release at the face, and makes all that offset rigid in its plane."""
    lengths = []
    for offset, forces in zip(offsets, released, strict=True):
        planes = sum(not plane.isdisjoint(forces) for plane in ({"M3", "V2"}, {"M2", "V3"}))
        if planes == 1 and offset and share < 1:
            account.approximated("An end offset with a release in one plane is rigid in both", line)
        lengths.append(offset * (1.0 if planes else share))
    return lengths


def frame_axes(start: Vector, end: Vector, angle: float = 0.0) -> Array:
    """Rows are axes 1, 2 and 3. The ends must differ."""
    return _axes_along(*np.subtract(end, start, dtype=float).tolist(), angle).copy()


@lru_cache(maxsize=4096)  # a building's members lie in few ways
def _axes_along(x: float, y: float, z: float, angle: float) -> Array:
    return member_axes(np.array([[x, y, z]]) / math.hypot(x, y, z), np.radians([angle]))[0]


def offset_frame(
    tables: Tables,
    name: str,
    cardinal: tuple[float, float] = (0.0, 0.0),
    at_i: Vector = _NONE,
    at_j: Vector = _NONE,
    *,
    local: bool = False,
) -> None:
    """Move frame `name` by its joint offsets, global or `local`, and then by `cardinal` in its new axes.

    Call it once the frame is divided and the diaphragms' nodes are listed, and only where the file transforms the
    stiffness for offsets: elsewhere CSI's programs draw the offset, and analyse the member on its joints."""
    frame, nodes = tables["frames"][name], tables["nodes"]
    ends = np.array([nodes[node] for node in frame["nodes"]], dtype=float)
    angle, length = frame.get("angle", 0.0), np.linalg.norm(ends[1] - ends[0])
    if not length:
        return  # the model's own check names it
    shifts = np.array([at_i, at_j], dtype=float)
    if local:
        shifts = shifts @ frame_axes(ends[0], ends[1], angle)
    moved = ends + shifts
    if (moved[0] != moved[1]).any():
        shifts += np.array(cardinal) @ frame_axes(moved[0], moved[1], angle)[1:]
    frame["nodes"] = [
        offset_node(tables, node, shift) if np.linalg.norm(shift) > 1e-6 * length else node
        for node, shift in zip(frame["nodes"], shifts, strict=True)
    ]


def offset_node(tables: Tables, node: str, shift: Vector) -> str:
    """A node at `shift` from `node` and rigidly linked to it. Equal offsets share one."""
    nodes = tables["nodes"]
    place = np.add(nodes[node], shift)
    link = tables.setdefault("rigid_links", {}).setdefault(f"offsets at {node}", {"nodes": [node]})["nodes"]
    for other in link[1:]:
        if np.linalg.norm(place - nodes[other]) <= 1e-6 * np.linalg.norm(shift):
            return other
    name = f"{node}+{len(link)}"
    while name in nodes:
        name += "'"
    nodes[name] = place.tolist()
    link.append(name)
    return name
