"""Tracking a mode by its shape, so that its period stays in one column of a sweep when two periods cross."""

from __future__ import annotations

from typing import Self

import numpy as np
from msgspec import Struct

from femrs.common.arrays import Array, Index, divide_safely
from femrs.results.results import Results, get_run_data

MIN_TRACKING_MAC = 0.7  # the MAC below which a mode has changed too much to count as the same mode
_MIN_MATCH_MAC = 0.01  # at or below this, a mode counts as not found
_MAX_NODES = 2000
_MIN_FLOOR_ENERGY = 0.5  # the share of each mode's kinetic energy that the floors need, for their motion to be used


class ReferenceModes(Struct, frozen=True):
    """The lowest modes of the model as written. The field names are part of the checkpoint file's format."""

    on_floors: bool  # whether the shapes are those of the floors, or of the nodes
    places: list[str]  # the names of those floors or nodes
    shapes: list[list[list[float]]]  # (places, 3, modes)
    names: list[str]  # of the modes

    @classmethod
    def from_results(cls, results: Results, count: int) -> Self:
        """Return the first `count` modes. Floors are preferred, since their names survive a change of the mesh."""
        places, shapes = _compute_floor_shapes(results)
        on_floors = bool(((shapes[..., :count] ** 2).sum(axis=(0, 1)) > _MIN_FLOOR_ENERGY).all())
        if not on_floors:
            places, shapes = _get_node_shapes(results)
            step = len(places) // _MAX_NODES + 1
            places = places[::step]
            shapes = shapes[::step]
        return cls(on_floors, places, shapes[..., :count].tolist(), results.modes.names[:count])

    def find_matching_modes(self, results: Results) -> tuple[Index, Array]:
        """Pair these modes one to one with those of `results`, and return each one's index (or -1) and its MAC."""
        from scipy.optimize import linear_sum_assignment

        places, shapes = _compute_floor_shapes(results) if self.on_floors else _get_node_shapes(results)
        new_row_of = {name: row for row, name in enumerate(places)}
        common = [(row, new_row_of[name]) for row, name in enumerate(self.places) if name in new_row_of]
        old_rows, new_rows = np.array(common, dtype=int).reshape(-1, 2).T
        old = np.array(self.shapes)[old_rows]
        new = shapes[new_rows]
        old_norms = (old**2).sum(axis=(0, 1))
        new_norms = (new**2).sum(axis=(0, 1))
        if self.on_floors:
            # A local mode hardly moves the floors, so any resemblance there is chance. This lowers its MAC.
            new_norms = np.maximum(new_norms, _MIN_FLOOR_ENERGY * old_norms.min())
        mac = divide_safely(np.einsum("pdm,pdn->mn", old, new) ** 2, np.outer(old_norms, new_norms))
        rows, columns = linear_sum_assignment(mac, maximize=True)
        modes = np.full(len(self.names), -1)
        modes[rows] = columns
        macs = np.zeros(len(self.names))
        macs[rows] = np.minimum(mac[rows, columns], 1)
        return np.where(macs > _MIN_MATCH_MAC, modes, -1), macs


def _get_node_shapes(results: Results) -> tuple[list[str], Array]:
    """Return the node names and the (nodes, 3, modes) translations."""
    nodes = results.modes.shapes.nodes
    return nodes.names, np.nan_to_num(nodes.array[:, :3])


def _compute_floor_shapes(results: Results) -> tuple[list[str], Array]:
    """Return the floor names and their (floors, 3, modes) motions, whose squares are shares of the kinetic energy."""
    floors = get_run_data(results).floors
    ux, uy, rz = results.modes.shapes.diaphragms.array.transpose(1, 0, 2)
    dx, dy = np.nan_to_num(floors.center_of_mass - floors.center[:, :2]).T[:, :, None]
    weights = np.sqrt(np.column_stack([floors.mass, floors.mass, floors.inertia]))
    return results.floors.names, np.stack([ux - rz * dy, uy + rz * dx, rz], axis=1) * weights[:, :, None]
