"""How a point in the plan of a floor moves, as rows on a state."""

from __future__ import annotations

import numpy as np

from femrs.common.arrays import Array, Index, plan_motion
from femrs.common.messages import quoted
from femrs.results.storage.schema import RunRecord

_NEAR = 1e-6  # of a floor's size, or of a triangle's


def floor_point(record: RunRecord, floor: int, point: tuple[float, float] | None, along: Array) -> Array:
    """(states,): its motion `along` a unit vector. A KeyError says why it has none."""
    layout, center = record.layout, record.floors.center[floor, :2]
    name, place = quoted(layout.tables["diaphragms"][0][floor]), center if point is None else np.array(point, float)
    if place.shape != (2,) or not np.isfinite(place).all():
        raise KeyError("A point is its x and y in plan, as in (18, 12).")
    where, (nodes, shares) = f"({place[0]:g}, {place[1]:g})", _in_mesh(record, floor, place)
    if point is not None and not len(nodes) and not _covers(record, floor, place):
        (x0, y0), (x1, y1) = record.floors.plan[floor]
        raise KeyError(
            f"{where} is outside floor {name}, whose plan lies within x {x0:g} to {x1:g} and y {y0:g} to {y1:g}. "
            "Give a point on it, in the model's unit of length."
        )
    rows = np.einsum(
        "n,nas->as",
        shares,
        record.operator[layout.index("nodes")[nodes, :3].ravel()]
        .toarray()
        .reshape(len(nodes), 3, record.operator.shape[1]),
    )
    if record.floors.rigid[floor] or (point is None and not len(nodes)):
        rows[:2] = plan_motion(place - center)[:2] @ record.operator[layout.index("diaphragms")[floor]].toarray()
    elif not len(nodes):
        raise KeyError(
            f"Floor {name} is not rigid, and has no shell or node at {where}. Move the point, or name a node."
        )
    if along[2] and not len(nodes):
        raise KeyError(f"Floor {name} has no shell or node at {where} to rise and fall. Name a node.")
    return along @ rows


def _in_mesh(record: RunRecord, floor: int, place: Array) -> tuple[Index, Array]:
    """The node at this place, or the corners of the slab's triangle that holds it, and each one's share."""
    geometry, reach = record.geometry, _NEAR * np.ptp(record.floors.plan[floor], axis=0).max()
    own, offsets = geometry.floor_of_node == floor, geometry.xyz[:, :2] - place
    if len(there := np.flatnonzero(own & (abs(offsets).max(axis=1) <= reach))):
        return there[:1], np.ones(1)
    slab = geometry.shell_nodes[own[geometry.shell_nodes].any(axis=1)]
    slab = slab[np.ptp(geometry.xyz[slab, 2], axis=1) <= 1e-3 * np.ptp(offsets[slab], axis=1).max(axis=1, initial=0)]
    # A quadrilateral is cut both ways, so that neither diagonal is favoured.
    triangles = slab[:, [[0, 1, 2], [0, 2, 3], [1, 2, 3], [1, 3, 0]]].reshape(-1, 3)
    after, last = (offsets[np.roll(triangles, -turn, axis=1)] for turn in (1, 2))
    areas = after[..., 0] * last[..., 1] - after[..., 1] * last[..., 0]
    whole = areas.sum(axis=1, keepdims=True)
    holds = (areas * whole >= -_NEAR * whole**2).all(axis=1) & (abs(whole[:, 0]) > reach**2)
    return triangles[holds].ravel(), (areas[holds] / whole[holds]).ravel() / max(holds.sum(), 1)


def _covers(record: RunRecord, floor: int, place: Array) -> bool:
    low, high = record.floors.plan[floor]
    reach = _NEAR * (high - low).max()
    if len(outline := record.geometry.outlines[floor]):
        import shapely

        return bool(shapely.dwithin(shapely.Polygon(outline), shapely.Point(place), reach))
    return bool(((place >= low - reach) & (place <= high + reach)).all())
