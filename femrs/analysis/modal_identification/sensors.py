"""Where each sensor stands on a structure, and the row that gives its reading from the DOFs."""

from __future__ import annotations

from dataclasses import dataclass

import numpy as np
from scipy import sparse

from femrs.common.arrays import Array, Index, Sparse, dofs_of, stacked
from femrs.common.messages import InputError, Place, quoted, suggest
from femrs.fe.structure import Structure
from femrs.inputs.names import require
from femrs.inputs.schema.core import PlainModel
from femrs.inputs.schema.measured import Sensor

_OVERHANG = 0.05  # of a floor's longer side: a sensor may stand on a ledge that the model lacks


@dataclass(frozen=True)
class Sensors:
    xyz: Array  # (sensors, 3)
    along: Array  # (sensors, 3): unit vectors
    floor: Index  # -1 for one on a node of no floor
    node: Index  # that it is read from, or -1 if from its floor
    rows: Sparse  # (sensors, DOFs)


def place_sensors(model: PlainModel, structure: Structure) -> Sensors:
    sensors = model.measured.sensors if model.measured else {}
    count = len(sensors)
    xyz, along = np.zeros((count, 3)), np.zeros((count, 3))
    floor, node = np.full(count, -1), np.full(count, -1)
    for index, (name, sensor) in enumerate(sensors.items()):
        xyz[index], floor[index], node[index] = _standing(sensor, model, structure, ("measured", "sensors", name))
        along[index] = _along(sensor)
    rows = stacked((along * (node >= 0)[:, None])[:, None], dofs_of(np.maximum(node, 0))[:, :3], structure.size)
    if (node < 0).any():
        own = 3 * np.arange(count)[:, None] + np.arange(2)
        in_plan = structure.floor_motion_at(np.where(node < 0, floor, -1), xyz[:, :2])
        rows = sparse.csr_array(rows + stacked(along[:, None, :2], own, 3 * count) @ in_plan)
    return Sensors(xyz, along, floor, node, rows)


def _along(sensor: Sensor) -> Array:
    cos, sin = np.cos(np.radians(sensor.angle)), np.sin(np.radians(sensor.angle))
    axes = {"x": (cos, sin, 0), "y": (-sin, cos, 0), "z": (0, 0, 1)}
    return np.array(axes[sensor.direction[-1]]) * (-1.0 if sensor.direction[0] == "-" else 1.0)


def _standing(sensor: Sensor, model: PlainModel, structure: Structure, place: Place) -> tuple[Array, int, int]:
    """Its place, its floor and its node."""
    floors = structure.floors
    if sensor.node is not None and sensor.storey is None and sensor.at is None:
        require([sensor.node], structure.number, "node", *place, "node")
        node = structure.number[sensor.node]
        return structure.xyz[node], floors.of_node[node], node
    if sensor.node is not None or sensor.storey is None or sensor.at is None:
        raise InputError("give either its storey and its place in plan, as in at = [3, 4], or a node.", *place)
    if isinstance(sensor.at.value, str):
        raise InputError("only a building has grids. Give its coordinates, as in [3, 4].", *place, "at")
    at = np.array(sensor.at.value, dtype=float)
    # Towers that share a level have a floor each, named "tower/level".
    named = [index for index, name in enumerate(floors.names) if sensor.storey in (name, name.rpartition("/")[2])]
    if not named:
        mend = suggest(sensor.storey, floors.names, "Name one, or give a node.") or "Give a node instead."
        raise InputError(f"there is no floor named {quoted(sensor.storey)}. {mend}", *place, "storey")
    gap, floor = min((_outside(at, model, structure, index), index) for index in named)
    low, high = floors.plan[floor]
    # A floor of no extent, as in a stick model, does not say where the building ends.
    if gap > _OVERHANG * (high - low).max() > 0:
        problem = (
            f"[{at[0]:g}, {at[1]:g}] lies {gap:.3g} {structure.units.length} outside floor "
            f"{quoted(floors.names[floor])}, which spans x = {low[0]:g} to {high[0]:g} and y = {low[1]:g} to "
            f"{high[1]:g}. Check the point, its units and the storey."
        )
        raise InputError(problem, *place, "at")
    if sensor.direction[-1] != "z":
        return np.append(at, floors.z[floor]), floor, -1
    nodes = np.flatnonzero(floors.of_node == floor)
    node = nodes[np.linalg.norm(structure.xyz[nodes, :2] - at, axis=1).argmin()]
    return structure.xyz[node], floor, node


def _outside(at: Array, model: PlainModel, structure: Structure, floor: int) -> float:
    entry = model.diaphragms.get(structure.floors.names[floor])
    if entry and entry.outline:
        import shapely

        return float(shapely.Polygon(entry.outline).distance(shapely.Point(at)))
    return float(np.linalg.norm(at - np.clip(at, *structure.floors.plan[floor])))
