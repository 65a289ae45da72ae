"""Sensors that stand on a named point of the grid."""

from __future__ import annotations

from femrs.common.messages import InputError
from femrs.inputs.building.model_writer import Draft
from femrs.inputs.building.schema import Points


def place_sensors(draft: Draft) -> None:
    """Put coordinates in place of their names."""
    for name, sensor in draft.model.measured.sensors.items() if draft.model.measured else ():
        if sensor.storey is None or sensor.at is None or not isinstance(sensor.at.value, str):
            continue
        place = ("measured", "sensors", name)
        storey = sensor.storey if sensor.storey in draft.levels.names else sensor.storey.rpartition("/")[2]
        level = draft.levels.number(storey, (*place, "storey"))
        spots = draft.grids.spots(Points(sensor.at.value), level, (*place, "at"))
        if len(spots) != 1:
            raise InputError('a sensor stands at one point, such as "C-3". Give each its own entry.', *place, "at")
        draft.tables["measured"]["sensors"][name]["at"] = list(draft.plan.place(spots[0]))
