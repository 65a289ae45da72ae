"""Where dampers act, as rows on the DOFs."""

from __future__ import annotations

from dataclasses import dataclass
from typing import NamedTuple, Self

import numpy as np
from msgspec.structs import astuple
from scipy import sparse

from femrs.common.arrays import Array, Sparse, dofs_of, picking, stacked
from femrs.common.messages import InputError, Place, quoted, suggest
from femrs.fe.structure import Structure
from femrs.inputs.names import require
from femrs.inputs.schema.core import DOFS, PlainModel
from femrs.inputs.schema.dampers import Brace, LiquidColumn, TunedMass

COLUMNS = ("force", "stroke")
MOST_DAMPERS = 1000


class Mount(NamedTuple):
    """One direction of a tuned damper."""

    name: str
    place: Place
    entry: TunedMass | LiquidColumn
    directions: Array  # (1 or 2, 3): along it, and then across it if it is carried that way
    xyz: Array


@dataclass(frozen=True, eq=False)
class Dampers:
    """The dashpots come first, and the tuned dampers after them."""

    names: list[str]
    places: list[Place]
    stretch: Sparse  # (dashpots, DOFs)
    c: Array
    k: Array  # in series; zero for none
    mounts: list[Mount]
    carried: Sparse  # (directions of all mounts, DOFs)

    @classmethod
    def of(cls, model: PlainModel, structure: Structure) -> Self:
        names: list[str] = []
        places: list[Place] = []
        ends, weights, constants = [], [], []
        for name, spring in model.springs.items():
            nodes = [structure.number[node] for node in spring.nodes]
            for dof, c in enumerate(astuple(spring.c) if spring.c else ()):
                if c:
                    names.append(f"{name}.{DOFS[dof]}")
                    places.append(("springs", name, "c"))
                    ends.append([nodes[0], nodes[-1]])
                    weights.append(np.outer([1 - len(nodes), 1], np.eye(6)[dof]))
                    constants.append((c, 0.0))
        mounts, rows = [], [sparse.csr_array((0, structure.size))]
        for name, entry in model.dampers.items():
            if not isinstance(entry, Brace):
                xyz, moved = _seat(name, entry, structure)
                mounts += (own := _mounts(name, entry, xyz))
                rows += [sparse.csr_array(one.directions) @ moved for one in own]
                continue
            require(entry.nodes, structure.number, "node", "dampers", name, "nodes")
            ends.append([structure.number[node] for node in entry.nodes])
            chord = np.diff(structure.xyz[ends[-1]], axis=0)[0]
            if np.linalg.norm(chord) <= structure.tolerance:
                raise InputError(
                    "they are at one point, so it has no direction. Use a spring's c.", "dampers", name, "nodes"
                )
            if not entry.c or (entry.k is not None and not entry.k):
                raise InputError("its c, and its k if it has one, must be above zero.", "dampers", name)
            names.append(name)
            places.append(("dampers", name))
            weights.append(np.outer([-1, 1], [*chord / np.linalg.norm(chord), 0, 0, 0]))
            constants.append((entry.c, entry.k or 0.0))
        names += [one.name for one in mounts]
        if len(names) > MOST_DAMPERS:
            problem = f"there are {len(names):,} dashpots and dampers, and the limit is {MOST_DAMPERS:,}."
            raise InputError(f"{problem} Gather those that move together, as under a shared footing.", *places[-1][:1])
        if len(set(names)) < len(names):
            taken = next(name for name in names if names.count(name) > 1)
            raise InputError(f"two of them would be reported as {quoted(taken)}. Rename one.", "dampers")
        columns = dofs_of(np.array(ends, dtype=np.intp)).reshape(-1, 12)
        stretch = stacked(np.reshape(weights, (-1, 1, 12)).astype(float), columns, structure.size)
        c, k = np.array(constants, dtype=float).reshape(-1, 2).T
        return cls(
            names, [*places, *(one.place for one in mounts)], stretch, c, k, mounts, sparse.vstack(rows, format="csr")
        )

    def recovery_rows(self, moved: Sparse, first: int) -> Sparse:
        """From `first` on, a state holds each one's force, and the stroke that the nodes' motion does not show."""
        own = picking(first + np.arange(2 * len(self.names)), moved.shape[1])
        if not len(self.c):
            return own
        return own + picking(2 * np.arange(len(self.c)) + 1, own.shape[0]).T @ self.stretch @ moved


def _mounts(name: str, entry: TunedMass | LiquidColumn, xyz: Array) -> list[Mount]:
    place = ("dampers", name)
    if entry.angle is None:
        return [Mount(f"{name}.{axis}", place, entry, np.eye(3)[[k]], xyz) for k, axis in enumerate("xy")]
    cos, sin = np.round([np.cos(np.radians(entry.angle)), np.sin(np.radians(entry.angle))], 15)
    return [Mount(name, place, entry, np.array([[cos, sin, 0], [-sin, cos, 0]]), xyz)]


def _seat(name: str, entry: TunedMass | LiquidColumn, structure: Structure) -> tuple[Array, Sparse]:
    """Its place, and its translations (3, DOFs), of which only the first two are ever used."""
    floors = structure.floors
    if entry.at in structure.number and entry.point is None:
        node = structure.number[entry.at]
        return structure.xyz[node], picking(dofs_of(node)[:3], structure.size)
    if entry.at not in floors.names:
        known = floors.names if entry.point else [*floors.names, *structure.number]
        problem = f"there is no {'floor' if entry.point else 'floor or node'} {quoted(entry.at)}."
        raise InputError(f"{problem} {suggest(entry.at, known)}", "dampers", name, "at")
    floor = floors.names.index(entry.at)
    point = np.array(entry.point or floors.center[floor, :2], dtype=float)
    if (abs(point - np.clip(point, *floors.plan[floor])) > 0.1 * np.ptp(floors.plan[floor], axis=0).max()).any():
        raise InputError(f"it lies outside the plan of {quoted(entry.at)}. Move it.", "dampers", name, "point")
    return np.append(point, floors.center[floor, 2]), structure.floor_motion_at(np.array([floor]), point[None])
