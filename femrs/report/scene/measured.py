"""A measured mode shape beside the computed one: a marker for each at every sensor, joined up the building."""

from __future__ import annotations

from typing import NamedTuple

import numpy as np

from femrs.common.arrays import Array, find_distinct_rows
from femrs.common.formatting import format_number
from femrs.report.scene.layers import Layer, StructureLayers, build_polyline, replicate
from femrs.report.scene.symbols import build_markers
from femrs.results.storage.measured import ModeComparison


class MeasuredOverlay(NamedTuple):
    """The layers and the remark that a measured mode adds to a picture."""

    layers: dict[str, Layer]  # Empty if only the period was measured.
    motion: Array  # The motion of all anchors, including those of the sensors.
    remark: str


def get_sensor_anchors(comparison: ModeComparison | None) -> Array:
    """Return the positions of two anchors for each sensor: first for the computed shape, then for the measured one."""
    return np.zeros((0, 3)) if comparison is None else np.tile(comparison.xyz, (2, 1))


def build_measured_overlay(
    structure: StructureLayers, comparison: ModeComparison, mode: int, motion: Array
) -> MeasuredOverlay | None:
    """Return the overlay for a computed mode, or None if no measured mode is paired with it."""
    if mode not in comparison.mode:
        return None
    index = int(np.flatnonzero(comparison.mode == mode)[0])
    remark = f"Measured mode {comparison.numbers[index]}: T = {format_number(comparison.period[index])} s"
    if np.isnan(comparison.mac[index]):
        return MeasuredOverlay({}, motion, remark)
    remark += f", MAC {comparison.matrix[index, mode]:.2f}"
    if np.count_nonzero(comparison.weights[index]) > 1:
        remark += f", or {comparison.mac[index]:.2f} with a combination of closely spaced modes"

    # Scale the measured shape to the size and the sign of the computed one.
    sensors = np.flatnonzero(np.isfinite(comparison.shapes[:, index]))
    measured = comparison.shapes[sensors, index]
    computed = comparison.readings[sensors, mode]
    measured = measured * np.copysign(np.linalg.norm(computed) / np.linalg.norm(measured), measured @ computed)

    # A sensor is on a node, or else on a floor.
    skeleton = structure.skeleton
    floor, node, xyz = comparison.floor[sensors], comparison.node[sensors], comparison.xyz[sensors]
    anchor = np.where(node >= 0, node, structure.ground + 1 + floor)
    owner = np.where(
        node >= 0, skeleton.find_objects("nodes")[node], np.append(skeleton.find_objects("diaphragms"), 0)[floor]
    )
    model_shift = Layer(anchor, xyz - structure.positions[anchor], owner, build_polyline(1)).compute_shift(motion)

    # Sensors at one location share a marker, and a line joins the markers that lie one above another.
    first_sensors, location_of_sensor = find_distinct_rows(xyz)
    order = np.lexsort(xyz[first_sensors].T[::-1])
    stacked = np.flatnonzero((np.diff(xyz[first_sensors[order], :2], axis=0) == 0).all(axis=1))
    line_ends = order[stacked[:, None] + np.arange(2)]
    marker_owners = owner[first_sensors]

    motion = motion.copy()
    layers = {}
    computed_anchors, measured_anchors = structure.extra_anchors[: 2 * len(comparison.xyz)].reshape(2, -1)
    for name, anchors, readings in (("computed", computed_anchors, computed), ("measured", measured_anchors, measured)):
        markers = anchors[sensors[first_sensors]]
        for location, sensor in enumerate(first_sensors):
            # In a direction that no sensor measures, the marker follows the model.
            directions = comparison.along[sensors[location_of_sensor == location]]
            misfit = readings[location_of_sensor == location] - directions @ model_shift[sensor]
            motion[markers[location], :3] = model_shift[sensor] + np.linalg.lstsq(directions, misfit, rcond=0.05)[0]
        layers[name] = build_markers(markers, marker_owners, skeleton.extent / 100, diamond=name == "computed")
        layers[f"{name} line"] = replicate(markers[line_ends], 0.0, marker_owners[line_ends[:, 1]], build_polyline(2))
    return MeasuredOverlay(layers, motion, remark)
