"""Sensors that are located by a named point of the grid."""

from __future__ import annotations

from femrs.common.messages import InputError
from femrs.inputs.building.model_writer import ModelWriter
from femrs.inputs.building.schema import Points


def resolve_sensor_points(writer: ModelWriter) -> None:
    """Replace the grid name in each sensor's `at` by its coordinates."""
    if not writer.model.measured:
        return
    for name, sensor in writer.model.measured.sensors.items():
        if sensor.storey is None or sensor.at is None or not isinstance(sensor.at.value, str):
            continue
        place = ("measured", "sensors", name)
        # A floor that shares its level with another is named "entry/level".
        level_name = sensor.storey if sensor.storey in writer.levels.names else sensor.storey.rpartition("/")[2]
        level = writer.levels.find_level(level_name, (*place, "storey"))
        points = writer.grids.resolve_points(Points(sensor.at.value), level, (*place, "at"))
        if len(points) != 1:
            raise InputError('a sensor stands at one point, such as "C-3". Give each its own entry.', *place, "at")
        writer.tables["measured"]["sensors"][name]["at"] = list(writer.plan.get_position(points[0]))
