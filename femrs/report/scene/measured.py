"""A measured shape beside the computed one: a bead for each at every sensor, joined up the building."""

from __future__ import annotations

from typing import NamedTuple

import numpy as np

from femrs.common.arrays import Array, distinct_rows
from femrs.common.formatting import figure
from femrs.report.scene.layers import Body, Layer, chain, copies
from femrs.report.scene.symbols import beads
from femrs.results.storage.measured import Comparison


class Overlay(NamedTuple):
    layers: dict[str, Layer]
    motion: Array  # of all carriers
    remark: str


def carrier_places(comparison: Comparison | None) -> Array:
    """Each sensor has two carriers: the computed shape's, and after all those the measured one's."""
    return np.zeros((0, 3)) if comparison is None else np.tile(comparison.xyz, (2, 1))


def overlay(body: Body, comparison: Comparison, mode: int, motion: Array) -> Overlay | None:
    """None unless a measured mode is paired with this computed one."""
    if mode not in comparison.mode:
        return None
    index = int(np.flatnonzero(comparison.mode == mode)[0])
    remark = f"Measured mode {comparison.numbers[index]}: T = {figure(comparison.period[index])} s"
    if np.isnan(comparison.mac[index]):
        return Overlay({}, motion, remark)
    remark += f", MAC {comparison.matrix[index, mode]:.2f}"
    if np.count_nonzero(comparison.weights[index]) > 1:
        remark += f", or {comparison.mac[index]:.2f} with a blend of close modes"

    read = np.flatnonzero(np.isfinite(comparison.shapes[:, index]))
    measured, computed = comparison.shapes[read, index], comparison.readings[read, mode]
    measured = measured * np.copysign(np.linalg.norm(computed) / np.linalg.norm(measured), measured @ computed)
    floor, node, xyz = comparison.floor[read], comparison.node[read], comparison.xyz[read]
    skeleton = body.skeleton
    carrier = np.where(node >= 0, node, body.ground + 1 + floor)
    owner = np.where(node >= 0, skeleton.owners("nodes")[node], np.append(skeleton.owners("diaphragms"), 0)[floor])
    moved = Layer(carrier, xyz - body.places[carrier], owner, chain(1)).shift(motion)

    # Sensors in one place share a bead. In a direction that none of them reads, it follows the model.
    first, place = distinct_rows(xyz)
    motion, layers = motion.copy(), {}
    for name, carriers, values in zip(
        ("computed", "measured"),
        body.spare[: 2 * len(comparison.xyz)].reshape(2, -1),
        (computed, measured),
        strict=True,
    ):
        for spot, sensor in enumerate(first):
            along = comparison.along[read[place == spot]]
            misfit = values[place == spot] - along @ moved[sensor]
            motion[carriers[read[sensor]], :3] = moved[sensor] + np.linalg.lstsq(along, misfit, rcond=0.05)[0]
        own, up = carriers[read[first]], np.lexsort(xyz[first].T[::-1])
        above = np.flatnonzero((np.diff(xyz[first[up], :2], axis=0) == 0).all(axis=1))
        ends = up[above[:, None] + np.arange(2)]
        layers[name] = beads(own, owner[first], skeleton.extent / 100, pointed=name == "computed")
        layers[f"{name} line"] = copies(own[ends], 0.0, owner[first[ends[:, 1]]], chain(2))
    return Overlay(layers, motion, remark)
