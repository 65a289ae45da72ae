"""The displacement of any point on a floor, as a row that acts on a state."""

from __future__ import annotations

import numpy as np

from femrs.common.arrays import Array, Index, build_plan_transform
from femrs.common.messages import quote
from femrs.results.storage.schema import RunData

_TOLERANCE = 1e-6  # as a fraction of the size of a floor, or of a triangle
_MAX_SLOPE = 1e-3  # of a shell that counts as part of the slab
# A quadrilateral is split along both diagonals, so that neither is favoured.
_TRIANGLES = [[0, 1, 2], [0, 2, 3], [1, 2, 3], [1, 3, 0]]


def build_floor_point_row(run: RunData, floor: int, point: tuple[float, float] | None, direction: Array) -> Array:
    """Return the row (states,) that gives a point's displacement along a unit vector.

    Without a `point`, the floor's center is used. A KeyError explains why a point has no such displacement.
    """
    layout = run.layout
    center = run.floors.center[floor, :2]
    floor_name = quote(layout.tables["diaphragms"][0][floor])
    xy = center if point is None else np.array(point, float)
    if xy.shape != (2,) or not np.isfinite(xy).all():
        raise KeyError("Give a point as its x and y in plan, as in (18, 12).")
    location = f"({xy[0]:g}, {xy[1]:g})"
    nodes, weights = _interpolate_in_mesh(run, floor, xy)
    is_in_mesh = len(nodes) > 0
    if point is not None and not is_in_mesh and not _is_within_outline(run, floor, xy):
        (x0, y0), (x1, y1) = run.floors.plan[floor]
        raise KeyError(
            f"{location} is outside floor {floor_name}, whose plan lies within x {x0:g} to {x1:g} and y {y0:g} to "
            f"{y1:g}. Give a point on the floor, in the model's unit of length."
        )
    node_rows = run.operator[layout.get_indices("nodes")[nodes, :3].ravel()].toarray()
    rows = np.einsum("n,nas->as", weights, node_rows.reshape(len(nodes), 3, run.operator.shape[1]))
    if run.floors.rigid[floor] or (point is None and not is_in_mesh):
        rows[:2] = (
            build_plan_transform(xy - center)[:2] @ run.operator[layout.get_indices("diaphragms")[floor]].toarray()
        )
    elif not is_in_mesh:
        raise KeyError(
            f"Floor {floor_name} is not rigid, and has no shell or node at {location}. Move the point, or name a node."
        )
    if direction[2] and not is_in_mesh:
        raise KeyError(f"Floor {floor_name} has no shell or node at {location} to give a vertical motion. Name a node.")
    return direction @ rows


def _interpolate_in_mesh(run: RunData, floor: int, xy: Array) -> tuple[Index, Array]:
    """Return the node at this point, or the corners of the slab triangles that contain it, with their weights."""
    geometry = run.geometry
    tolerance = _TOLERANCE * np.ptp(run.floors.plan[floor], axis=0).max()
    is_on_floor = geometry.floor_of_node == floor
    offsets = geometry.xyz[:, :2] - xy
    coincident = np.flatnonzero(is_on_floor & (abs(offsets).max(axis=1) <= tolerance))
    if len(coincident):
        return coincident[:1], np.ones(1)

    shells = geometry.shell_nodes[is_on_floor[geometry.shell_nodes].any(axis=1)]
    rise = np.ptp(geometry.xyz[shells, 2], axis=1)
    width = np.ptp(offsets[shells], axis=1).max(axis=1, initial=0)
    triangles = shells[rise <= _MAX_SLOPE * width][:, _TRIANGLES].reshape(-1, 3)

    # Area coordinates: each corner's weight is the area between the point and the other two corners.
    second = offsets[np.roll(triangles, -1, axis=1)]
    third = offsets[np.roll(triangles, -2, axis=1)]
    areas = second[..., 0] * third[..., 1] - second[..., 1] * third[..., 0]
    total_area = areas.sum(axis=1, keepdims=True)
    contains = (areas * total_area >= -_TOLERANCE * total_area**2).all(axis=1) & (abs(total_area[:, 0]) > tolerance**2)
    return triangles[contains].ravel(), (areas[contains] / total_area[contains]).ravel() / max(contains.sum(), 1)


def _is_within_outline(run: RunData, floor: int, xy: Array) -> bool:
    """Return whether a point lies within the floor's outline or, if it has none, its bounding rectangle."""
    low, high = run.floors.plan[floor]
    tolerance = _TOLERANCE * (high - low).max()
    outline = run.geometry.outlines[floor]
    if len(outline):
        import shapely

        return bool(shapely.dwithin(shapely.Polygon(outline), shapely.Point(xy), tolerance))
    return bool(((xy >= low - tolerance) & (xy <= high + tolerance)).all())
