"""Following a mode by its shape, so that its period stays in one column when it crosses another's."""

from __future__ import annotations

from typing import Self

import numpy as np
from msgspec import Struct

from femrs.common.arrays import Array, Index, ratio
from femrs.results.results import Results, get_run_data

SURE = 0.7  # the MAC under which a mode has changed too much to be called the same
_MOST_NODES = 2000
_IN_FLOORS = 0.5  # of the kinetic energy


class Reference(Struct, frozen=True):
    """The lowest modes of the model as written."""

    on_floors: bool  # or else on nodes
    places: list[str]
    shapes: list[list[list[float]]]  # (places, 3, modes)
    names: list[str]

    @classmethod
    def of(cls, results: Results, count: int) -> Self:
        """Floors keep their names when a change of geometry remakes the mesh, so they serve where they can."""
        places, shapes = _shapes(results, True)
        on_floors = bool(((shapes[..., :count] ** 2).sum(axis=(0, 1)) > _IN_FLOORS).all())
        if not on_floors:
            places, shapes = _shapes(results, False)
            step = len(places) // _MOST_NODES + 1
            places, shapes = places[::step], shapes[::step]
        return cls(on_floors, places, shapes[..., :count].tolist(), results.modes.names[:count])

    def follow(self, results: Results) -> tuple[Index, Array]:
        """For each of these modes, the one of `results` most like it (-1 if none is left), and their MAC."""
        from scipy.optimize import linear_sum_assignment

        places, shapes = _shapes(results, self.on_floors)
        number = {name: index for index, name in enumerate(places)}
        shared = [(index, number[name]) for index, name in enumerate(self.places) if name in number]
        old_rows, new_rows = np.array(shared, dtype=int).reshape(-1, 2).T
        old, new = np.array(self.shapes)[old_rows], shapes[new_rows]
        old_size, new_size = (old**2).sum(axis=(0, 1)), (new**2).sum(axis=(0, 1))
        if self.on_floors:  # a local mode hardly moves the floors, and its likeness there is chance
            new_size = np.maximum(new_size, _IN_FLOORS * old_size.min())
        mac = ratio(np.einsum("pdm,pdn->mn", old, new) ** 2, np.outer(old_size, new_size))
        rows, columns = linear_sum_assignment(mac, maximize=True)
        modes, macs = np.full(len(self.names), -1), np.zeros(len(self.names))
        modes[rows], macs[rows] = columns, np.minimum(mac[rows, columns], 1)
        return np.where(macs > 0.01, modes, -1), macs


def _shapes(results: Results, on_floors: bool) -> tuple[list[str], Array]:
    """(places, 3, modes). A floor's motion is weighted, so that its square is its share of the kinetic energy."""
    if not on_floors:
        nodes = results.modes.shapes.nodes
        return nodes.names, np.nan_to_num(nodes.array[:, :3])
    floors = get_run_data(results).floors
    ux, uy, rz = results.modes.shapes.diaphragms.array.transpose(1, 0, 2)
    dx, dy = np.nan_to_num(floors.center_of_mass - floors.center[:, :2]).T[:, :, None]
    weights = np.sqrt(np.column_stack([floors.mass, floors.mass, floors.inertia]))
    return results.floors.names, np.stack([ux - rz * dy, uy + rz * dx, rz], axis=1) * weights[:, :, None]
