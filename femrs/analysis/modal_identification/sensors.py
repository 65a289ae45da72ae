"""Placing sensors on a structure, and building the matrix that gives their readings from the DOFs."""

from __future__ import annotations

from dataclasses import dataclass

import numpy as np
from scipy import sparse

from femrs.common.arrays import Array, Index, Sparse, get_dofs, stack_blocks
from femrs.common.messages import InputError, Place, quote, suggest
from femrs.fe.structure import Structure
from femrs.inputs.names import require_names
from femrs.inputs.schema.core import PlainModel
from femrs.inputs.schema.measured import Sensor

# How far outside a floor a sensor may be, as a fraction of its longer side. It may be on a ledge that the model lacks.
_MAX_OVERHANG = 0.05


@dataclass(frozen=True)
class Sensors:
    """The sensors of a vibration test, placed on a structure."""

    xyz: Array  # (sensors, 3)
    directions: Array  # (sensors, 3) unit vectors
    floor: Index  # (sensors,) the floor of each, or -1 if it is on a node that belongs to no floor
    node: Index  # (sensors,) the node whose motion it measures, or -1 if it measures its floor's
    operator: Sparse  # (sensors, DOFs) from displacements to readings


def place_sensors(model: PlainModel, structure: Structure) -> Sensors:
    """Return the sensors of `[measured.sensors]`, or raise an InputError if one is not on the structure."""
    sensors = model.measured.sensors if model.measured else {}
    count = len(sensors)
    xyz = np.zeros((count, 3))
    directions = np.zeros((count, 3))
    floor = np.full(count, -1)
    node = np.full(count, -1)
    for index, (name, sensor) in enumerate(sensors.items()):
        xyz[index], floor[index], node[index] = _locate_sensor(sensor, model, structure, ("measured", "sensors", name))
        directions[index] = _compute_direction(sensor)

    is_on_node = node >= 0
    translations = get_dofs(np.maximum(node, 0))[:, :3]
    operator = stack_blocks((directions * is_on_node[:, None])[:, None], translations, structure.size)
    if not is_on_node.all():
        plan_motion = structure.build_floor_motion_at(np.where(is_on_node, -1, floor), xyz[:, :2])  # ux, uy, rz of each
        ux_uy_rows = 3 * np.arange(count)[:, None] + np.arange(2)
        operator = sparse.csr_array(
            operator + stack_blocks(directions[:, None, :2], ux_uy_rows, 3 * count) @ plan_motion
        )
    return Sensors(xyz, directions, floor, node, operator)


def _compute_direction(sensor: Sensor) -> Array:
    cos = np.cos(np.radians(sensor.angle))
    sin = np.sin(np.radians(sensor.angle))
    axes = {"x": (cos, sin, 0), "y": (-sin, cos, 0), "z": (0, 0, 1)}
    sign = -1.0 if sensor.direction.startswith("-") else 1.0
    return np.array(axes[sensor.direction[-1]]) * sign


def _locate_sensor(sensor: Sensor, model: PlainModel, structure: Structure, place: Place) -> tuple[Array, int, int]:
    """Return a sensor's coordinates, its floor and its node. A vertical sensor on a floor takes the nearest node."""
    floors = structure.floors
    if sensor.node is not None and sensor.storey is None and sensor.at is None:
        require_names([sensor.node], structure.node_index, "node", *place, "node")
        node = structure.node_index[sensor.node]
        return structure.xyz[node], floors.of_node[node], node
    if sensor.node is not None or sensor.storey is None or sensor.at is None:
        raise InputError("give either its storey and its position in plan, as in at = [3, 4], or a node.", *place)
    if isinstance(sensor.at.value, str):
        raise InputError("only a building has grids. Give the sensor's coordinates, as in [3, 4].", *place, "at")
    xy = np.array(sensor.at.value, dtype=float)
    floor = _find_floor(sensor.storey, xy, model, structure, place)
    if not sensor.direction.endswith("z"):
        return np.append(xy, floors.z[floor]), floor, -1
    nodes = np.flatnonzero(floors.of_node == floor)
    node = nodes[np.linalg.norm(structure.xyz[nodes, :2] - xy, axis=1).argmin()]
    return structure.xyz[node], floor, node


def _find_floor(storey: str, xy: Array, model: PlainModel, structure: Structure, place: Place) -> int:
    """Return the floor of this name that is nearest to the point, which must lie on it."""
    floors = structure.floors
    # Towers that share a level each have a floor there, named "tower/level".
    candidates = [index for index, name in enumerate(floors.names) if storey in (name, name.rpartition("/")[2])]
    if not candidates:
        hint = suggest(storey, floors.names, "Name one, or give a node.") or "Give a node instead."
        raise InputError(f"there is no floor named {quote(storey)}. {hint}", *place, "storey")
    distance, floor = min((_compute_distance_to_floor(xy, model, structure, index), index) for index in candidates)
    low, high = floors.plan[floor]
    # A floor with no extent, as in a stick model, does not show where the building ends.
    if distance > _MAX_OVERHANG * (high - low).max() > 0:
        problem = (
            f"[{xy[0]:g}, {xy[1]:g}] lies {distance:.3g} {structure.units.length} outside floor "
            f"{quote(floors.names[floor])}, which spans x = {low[0]:g} to {high[0]:g} and y = {low[1]:g} to "
            f"{high[1]:g}. Check the point, its units and the storey."
        )
        raise InputError(problem, *place, "at")
    return floor


def _compute_distance_to_floor(xy: Array, model: PlainModel, structure: Structure, floor: int) -> float:
    """Return how far a point lies outside a floor's outline, or outside its bounding box if it has none."""
    diaphragm = model.diaphragms.get(structure.floors.names[floor])
    if diaphragm and diaphragm.outline:
        import shapely

        return float(shapely.Polygon(diaphragm.outline).distance(shapely.Point(xy)))
    return float(np.linalg.norm(xy - np.clip(xy, *structure.floors.plan[floor])))
