"""The model as a code sees it: a base, floors with weights, and how they move under lateral forces."""

from __future__ import annotations

from dataclasses import dataclass
from functools import cached_property

import numpy as np
from scipy.sparse.linalg import splu

from femrs.common.arrays import Array, Index, Mask, Sparse, projected, ratio
from femrs.common.messages import InputError, Log, quoted, suggest
from femrs.fe.connectivity import GROUND, Storeys
from femrs.fe.recovery import STOREY_COLUMNS, Recovery
from femrs.fe.solvers.system import System
from femrs.fe.structure import Structure
from femrs.inputs.schema.code import Code
from femrs.inputs.schema.core import PlainModel
from femrs.results.storage.schema import FloorRecord

_PENTHOUSE = 0.1  # of the weight of the floor under it
_SQUARE = 2  # degrees


class Building:
    def __init__(
        self, code: Code, system: System, storeys: Storeys, recovery: Recovery, floors: FloorRecord, log: Log
    ) -> None:
        self.system, self.storeys, self.recovery, self.floors = system, storeys, recovery, floors
        self.structure = structure = system.structure
        self.names, self.gravity, self.metre = structure.floors.names, structure.units.gravity, structure.metre
        self.base, self.base_is = self._base(code)
        self.point_heights: Array = np.maximum(structure.xyz[:, 2] - self.base, 0)
        self.heights: Array = structure.floors.z - self.base
        self.is_storey: Mask = (self.heights > structure.tolerance) & (storeys.height > 0)
        above = (self.point_heights > structure.tolerance)[:, None]
        self.masses: Array = structure.mass[:, :2] * (above & ~structure.held[:, :2])  # of each point, along x and y
        self.weights = self.gravity * self.by_floor(self.masses.max(axis=1))
        totals = self.masses.sum(axis=0)
        if not totals.all() or not (self.is_storey & (self.weights > 0)).any():
            problem = f"above the base at z = {self.base:g} it needs floors whose mass can move along both X and Y."
            raise InputError(f"{problem} Add mass, or check the supports and `base`.", "code")
        if totals.min() < 0.99 * totals.max():
            log.warn("The mass differs between X and Y. The code's weight W is taken from the larger.")
        self.weight = float(self.gravity * totals.max())
        self.below: Index = np.where(self.is_storey[storeys.carrier], storeys.carrier, GROUND)
        self.is_top: Mask = ~np.isin(np.arange(len(self.names)), self.below[self.is_storey])
        self.is_penthouse: Mask = (
            self.is_top & (self.below != GROUND) & (self.weights < _PENTHOUSE * self.weights[self.below])
        )
        self.is_main: Mask = self.is_storey & ~self.is_penthouse
        self.roof = self._roof(code)
        if (self.is_top & self.is_main).sum() > 1:
            log.warn(
                "The model has several towers or wings. The code's static forces, periods and scales take them as "
                "one building; check each alone as well."
            )
        if abs(turn := _turn_in_plan(structure)) > _SQUARE:
            log.warn(
                f"The beams and walls run at {turn:.0f} degrees to the model's axes. The code's periods, widths, B and "
                "scales are along X and Y, which are meant to be the building's own: turn the model to match."
            )

    def _base(self, code: Code) -> tuple[float, str]:
        floors, held = self.structure.floors, self.structure.held
        ground = float((floors.z - self.storeys.height).min())
        if code.base is not None:
            if code.base < ground - self.structure.tolerance:
                raise InputError(f"it lies below the supports, at z = {ground:g}. Raise it.", "code", "base")
            return float(code.base), "as given"
        braced = floors.of_point[held[:, :2].all(axis=1) & (floors.of_point >= 0)]
        if len(braced) and floors.z[braced].max() > ground:
            return float(floors.z[braced].max()), "the highest floor that supports hold in plan"
        return ground, "the foot of the lowest storey"

    def _roof(self, code: Code) -> int:
        if code.roof is None:
            return int(np.where(self.is_main & (self.weights > 0), self.heights, -1).argmax())
        known = [self.names[floor] for floor in np.flatnonzero(self.is_storey & (self.weights > 0))]
        if code.roof not in known:
            problem = f"{quoted(code.roof)} is not a floor with mass above the base. {suggest(code.roof, known)}"
            raise InputError(problem, "code", "roof")
        return self.names.index(code.roof)

    def by_floor(self, at_points: Array) -> Array:
        """What lies within a storey counts with the floor over it."""
        return np.bincount(self.storeys.owner + 1, at_points, len(self.names) + 1)[1:].astype(float)

    def widths(self, axis: int) -> Array:
        """Of each floor, across forces along `axis`."""
        return self.structure.floors.size[:, 1 - axis]

    def lateral(self, axis: int, exponent: float, at_roof: float) -> Push:
        """A unit shear: the share `at_roof`, and the rest by weight times a power of the height."""
        masses = self.masses[:, axis]
        spread = masses * (self.point_heights / self.heights[self.roof]) ** exponent
        on_roof = masses * (self.structure.floors.of_point == self.roof)
        on_roof = on_roof if on_roof.any() else masses * (self.storeys.owner == self.roof)
        forces = np.zeros((len(masses), 6))
        forces[:, axis] = (1 - at_roof) * spread / spread.sum() + at_roof * ratio(on_roof, on_roof.sum())
        return Push(self, axis, forces.ravel())

    def at_floors(self, axis: int, forces: Array | float, moments: Array) -> Push:
        """`moments` are forces along `axis` times their offsets across it, from each floor's center."""
        loads = np.zeros((len(self.names), 3))
        loads[:, axis], loads[:, 2] = forces, moments * (1 if axis else -1)
        return Push(self, axis, self.structure.floor_motion.T @ loads.ravel())

    def storey_rows(self, column: str) -> Index:
        return self.recovery.layout.index("storeys")[:, STOREY_COLUMNS.index(column)]

    @cached_property
    def central_drifts(self) -> list[Sparse]:
        """Along each axis, rows on the DOFs for the drift ratio at each floor's center of mass."""
        centers = np.where(np.isnan(self.floors.center_of_mass), self.floors.center[:, :2], self.floors.center_of_mass)
        upper, lower = (
            self.structure.floor_motion_at(floor, centers) for floor in (np.arange(len(centers)), self.storeys.carrier)
        )
        return [ratio(1, self.storeys.height)[:, None] * (upper - lower)[axis::3] for axis in (0, 1)]

    @cached_property
    def edge_motions(self) -> list[Sparse]:
        """Along each axis, rows on the DOFs for the displacement of each floor's two edges."""
        count, rows = len(self.names), []
        for axis in (0, 1):
            places = np.repeat(self.floors.center[:, :2], 2, axis=0)
            places[:, 1 - axis] = self.floors.plan[:, :, 1 - axis].ravel()
            rows.append(self.structure.floor_motion_at(np.arange(count).repeat(2), places)[axis::3])
        return rows

    @cached_property
    def own_stiffness(self) -> Array:
        """(2, floors): the shear that racks each storey by one unit, with its floor and its foot held level.

        Unlike shear over drift, it is not lowered by a wall's tilt in the storeys below.
        """
        structure, T, point = self.structure, self.system.T, self.system.idle.point
        held = (structure.floors.of_point >= 0) | structure.grounded.any(axis=1) | (self.point_heights == 0)
        own = [T[6 * point + dof, np.arange(len(point))] for dof in range(6)]  # what each equation moves of its point
        # A pinned foot still turns. One on soil does not, since a footing's rocking is not the storey's own.
        pinned = (structure.floors.of_point < 0)[point] & np.any(own[3:], axis=0)
        on_soil = abs(T).T @ structure.grounded.ravel().astype(float) > 0
        free = np.flatnonzero((~held[point] | pinned) & ~on_soil)
        stiffness, found = projected(self.system.stiffness - self.system.geometric, T), []
        within = splu(stiffness[free][:, free].tocsc())
        # Every storey is racked at once, since held floors part them.
        count = np.append(self.is_storey @ self.storeys.carries.astype(float), 0)[structure.floors.of_point]
        for along in own[:2]:
            moved = along * count[point]
            moved[free] = 0
            moved[free] = within.solve(-(stiffness @ moved)[free])
            forces = np.bincount(point, along * (stiffness @ moved), len(held)).astype(float) * (count > 0)
            found.append(self.storeys.carries @ self.by_floor(forces))
        return np.array(found)


@dataclass(frozen=True)
class Push:
    """One static solution, read along one axis."""

    building: Building
    axis: int
    forces: Array

    @cached_property
    def moved(self) -> Array:
        return self.building.system.displacements(self.forces)

    @cached_property
    def state(self) -> Array:
        return self.building.recovery.states(self.moved, self.forces)

    @cached_property
    def values(self) -> Array:
        return self.building.recovery.operator @ self.state

    @property
    def floor_forces(self) -> Array:
        return self.building.by_floor(self.forces[self.axis :: 6])

    def storeys(self, quantity: str) -> Array:
        return self.values[self.building.storey_rows(f"{quantity}_{'xy'[self.axis]}")]

    @property
    def drift_ratio(self) -> Array:
        return self.building.central_drifts[self.axis] @ self.moved

    @property
    def edges(self) -> Array:
        return (self.building.edge_motions[self.axis] @ self.moved).reshape(-1, 2)

    @property
    def edge_drifts(self) -> Array:
        return self.values[self.building.recovery.layout.index("edges")[:, self.axis]]

    def torques(self, offsets: Array) -> Push:
        """What moving these forces by `offsets` across their direction adds."""
        return self.building.at_floors(self.axis, 0, self.floor_forces * offsets)

    @cached_property
    def off_center(self) -> Push:
        """The torques of these forces, moved by each floor's whole width."""
        return self.torques(self.building.widths(self.axis))

    def edge_ratios(self, eccentricity: float, of_drifts: bool = False) -> Array:
        """For each floor, the worse edge over the mean of the two, with the forces at ± this share of its width."""
        sway, twist = (push.edge_drifts if of_drifts else push.edges for push in (self, self.off_center))
        both = np.array([sway + eccentricity * twist, sway - eccentricity * twist])
        worst = abs(both).max(axis=2)
        ratios = ratio(worst, np.maximum(abs(both.mean(axis=2)), 1e-6 * worst), 1.0).max(axis=0)
        return np.where(self.building.is_main, ratios, np.nan)


def _turn_in_plan(structure: Structure) -> float:
    """Degrees from X to the square grid that nearly all beams and walls follow, or zero if there is none."""
    rings = [structure.frames.nodes, *(shells.nodes[~shells.is_level] for shells in structure.shells)]
    plan = structure.xyz[:, 0] + 1j * structure.xyz[:, 1]
    runs = np.concatenate([np.diff(plan[ring], axis=1).ravel() for ring in rings])
    runs = runs[abs(runs) > structure.tolerance]
    lengths, turns = abs(runs), np.angle(runs, deg=True)
    usual = np.angle(lengths @ np.exp(4j * np.radians(turns)), deg=True) / 4  # a quarter turn changes nothing
    following = abs((turns - usual + 45) % 90 - 45) < _SQUARE / 2
    return float(usual) if lengths[following].sum() > 0.8 * lengths.sum() else 0.0


def gravity_cases(model: PlainModel) -> dict[str, float]:
    assert model.code is not None
    by_p_delta = model.analysis.p_delta.value if model.analysis.p_delta else None
    cases = model.code.gravity_loads or (by_p_delta if isinstance(by_p_delta, dict) else {})
    return {name: float(factor) for name, factor in cases.items()}
