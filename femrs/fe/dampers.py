"""The connection of dashpots and tuned dampers to the structure, as rows on its DOFs.

Dampers are not an element family: they add nothing to the stiffness or the mass that is assembled here.
`femrs.analysis.complex_modes` adds them to the equations of motion.
"""

from __future__ import annotations

from dataclasses import dataclass
from typing import NamedTuple, Self

import numpy as np
from msgspec.structs import astuple
from scipy import sparse

from femrs.common.arrays import Array, Sparse, build_selection_matrix, get_dofs, stack_blocks
from femrs.common.messages import InputError, Place, quote, suggest
from femrs.fe.structure import Structure
from femrs.inputs.names import require_names
from femrs.inputs.schema.core import DOFS, PlainModel
from femrs.inputs.schema.dampers import Brace, LiquidColumn, TunedMass

MAX_DAMPERS = 1000
_MAX_OVERHANG = 0.1  # of the larger side of a floor's plan: how far outside it a tuned damper may be


class TunedDamperMount(NamedTuple):
    """One direction in which a tuned damper acts."""

    name: str
    place: Place  # its key in the model
    entry: TunedMass | LiquidColumn
    # (1 or 2, 3): the direction in which it is tuned, then any direction in which its mass moves with the structure
    directions: Array
    xyz: Array


class _Dashpot(NamedTuple):
    """A viscous damper between two nodes, or between a node and the ground."""

    name: str
    place: Place
    ends: list[int]
    weights: Array  # (2, 6): its stroke, from the displacements of its ends
    c: float
    k: float


@dataclass(frozen=True, eq=False)
class Dampers:
    """All the dampers of a model: first the dashpots, then the tuned dampers."""

    names: list[str]
    places: list[Place]
    stroke_rows: Sparse  # (dashpots, DOFs): the stroke of each dashpot
    c: Array  # the damping coefficient of each dashpot
    k: Array  # the stiffness in series with each dashpot; zero if there is none
    mounts: list[TunedDamperMount]
    mount_rows: Sparse  # (directions of all mounts, DOFs): the motion of the structure under the tuned dampers

    @classmethod
    def from_model(cls, model: PlainModel, structure: Structure) -> Self:
        """Build the dampers of a model, including the dashpots of its springs."""
        dashpots = _find_spring_dashpots(model, structure)
        mounts: list[TunedDamperMount] = []
        mount_rows = [sparse.csr_array((0, structure.size))]
        for name, entry in model.dampers.items():
            if isinstance(entry, Brace):
                dashpots.append(_build_brace(name, entry, structure))
                continue
            xyz, motion = _locate_tuned_damper(name, entry, structure)
            for mount in _build_mounts(name, entry, xyz):
                mounts.append(mount)
                mount_rows.append(sparse.csr_array(mount.directions) @ motion)
        dampers: list[_Dashpot | TunedDamperMount] = [*dashpots, *mounts]
        names = [damper.name for damper in dampers]
        if len(names) > MAX_DAMPERS:
            problem = (
                f"there are {len(names):,} dashpots and dampers, and the limit is {MAX_DAMPERS:,}. "
                "Combine those that move together, such as those under one footing."
            )
            raise InputError(problem, dashpots[-1].place[0] if dashpots else "dampers")
        if len(set(names)) < len(names):
            repeated = next(name for name in names if names.count(name) > 1)
            raise InputError(f"two dampers would be reported as {quote(repeated)}. Rename one.", "dampers")
        columns = get_dofs(np.array([dashpot.ends for dashpot in dashpots], dtype=np.intp)).reshape(-1, 12)
        weights = np.array([dashpot.weights for dashpot in dashpots], dtype=float).reshape(-1, 1, 12)
        c, k = np.array([(dashpot.c, dashpot.k) for dashpot in dashpots], dtype=float).reshape(-1, 2).T
        return cls(
            names=names,
            places=[damper.place for damper in dampers],
            stroke_rows=stack_blocks(weights, columns, structure.size),
            c=c,
            k=k,
            mounts=mounts,
            mount_rows=sparse.vstack(mount_rows, format="csr"),
        )

    def build_recovery_rows(self, displacements: Sparse, first: int) -> Sparse:
        """Return the rows that give each damper's force and stroke from a state.

        `displacements` picks the displacements from a state. From entry `first` on, a state holds two values for each
        damper: its force, and the part of its stroke that does not follow from the displacements.
        """
        rows = build_selection_matrix(first + np.arange(2 * len(self.names)), displacements.shape[1])
        if not len(self.c):
            return rows
        stroke_rows = 2 * np.arange(len(self.c)) + 1
        return rows + build_selection_matrix(stroke_rows, rows.shape[0]).T @ self.stroke_rows @ displacements


def _find_spring_dashpots(model: PlainModel, structure: Structure) -> list[_Dashpot]:
    """Return one dashpot for each DOF in which a spring has a damping coefficient."""
    dashpots = []
    for name, spring in model.springs.items():
        if not spring.c:
            continue
        ends = [structure.node_index[spring.nodes[0]], structure.node_index[spring.nodes[-1]]]
        signs = [-1, 1] if len(spring.nodes) == 2 else [0, 1]
        for dof, c in enumerate(astuple(spring.c)):
            if c:
                weights = np.outer(signs, np.eye(6)[dof])
                dashpots.append(_Dashpot(f"{name}.{DOFS[dof]}", ("springs", name, "c"), ends, weights, c, 0.0))
    return dashpots


def _build_brace(name: str, entry: Brace, structure: Structure) -> _Dashpot:
    """Return the dashpot that acts along the line between a brace's two nodes."""
    require_names(entry.nodes, structure.node_index, "node", "dampers", name, "nodes")
    ends = [structure.node_index[node] for node in entry.nodes]
    chord = np.diff(structure.xyz[ends], axis=0)[0]
    length = np.linalg.norm(chord)
    if length <= structure.tolerance:
        problem = "the nodes are at one point, so the damper has no direction. Use the c of a spring instead."
        raise InputError(problem, "dampers", name, "nodes")
    if not entry.c or (entry.k is not None and not entry.k):
        raise InputError("the damper's c, and its k if it has one, must be above zero.", "dampers", name)
    weights = np.outer([-1, 1], [*chord / length, 0, 0, 0])
    return _Dashpot(name, ("dampers", name), ends, weights, entry.c, entry.k or 0.0)


def _build_mounts(name: str, entry: TunedMass | LiquidColumn, xyz: Array) -> list[TunedDamperMount]:
    """Return one mount along the damper's angle or, if it has no angle, one along x and one along y."""
    place = ("dampers", name)
    if entry.angle is None:
        return [
            TunedDamperMount(f"{name}.{axis}", place, entry, np.eye(3)[[index]], xyz) for index, axis in enumerate("xy")
        ]
    cos, sin = np.round([np.cos(np.radians(entry.angle)), np.sin(np.radians(entry.angle))], 15)
    return [TunedDamperMount(name, place, entry, np.array([[cos, sin, 0], [-sin, cos, 0]]), xyz)]


def _locate_tuned_damper(name: str, entry: TunedMass | LiquidColumn, structure: Structure) -> tuple[Array, Sparse]:
    """Return a tuned damper's position, and rows (3, DOFs) whose first two give the structure's ux and uy there."""
    floors = structure.floors
    if entry.at in structure.node_index and entry.point is None:
        node = structure.node_index[entry.at]
        return structure.xyz[node], build_selection_matrix(get_dofs(node)[:3], structure.size)
    if entry.at not in floors.names:
        noun = "floor" if entry.point else "floor or node"
        known = floors.names if entry.point else [*floors.names, *structure.node_index]
        raise InputError(f"there is no {noun} {quote(entry.at)}. {suggest(entry.at, known)}", "dampers", name, "at")
    floor = floors.names.index(entry.at)
    point = np.array(entry.point or floors.center[floor, :2], dtype=float)
    overhang = abs(point - np.clip(point, *floors.plan[floor]))
    if (overhang > _MAX_OVERHANG * np.ptp(floors.plan[floor], axis=0).max()).any():
        raise InputError(f"the point lies outside the plan of {quote(entry.at)}. Move it.", "dampers", name, "point")
    return np.append(point, floors.center[floor, 2]), structure.build_floor_motion_at(np.array([floor]), point[None])
