"""The model as a building code describes it: a base, and floors with heights, weights and storey stiffnesses."""

from __future__ import annotations

from functools import cached_property

import numpy as np
from scipy.sparse.linalg import splu

from femrs.common.arrays import Array, Index, Mask, Sparse, divide_safely, project_matrix
from femrs.common.messages import InputError, Log, quote, suggest
from femrs.common.result_tables import STOREYS
from femrs.fe.connectivity import GROUND, Storeys
from femrs.fe.recovery import Recovery
from femrs.fe.solvers.system import StiffnessSystem
from femrs.fe.structure import Structure
from femrs.inputs.schema.code import Code
from femrs.inputs.schema.core import PlainModel
from femrs.results.storage.schema import FloorData

_MAX_PENTHOUSE_WEIGHT = 0.1  # as a fraction of the weight of the floor below
_MAX_GRID_ANGLE = 2  # degrees between the members and the model's axes, without a warning
_MIN_LENGTH_ON_GRID = 0.8  # the fraction of all beams and walls that must follow a grid for it to count


class BuildingLayout:
    """The heights and weights that the code procedure uses. Arrays run over the floors unless noted.

    They need no stiffness, so the constructor can reject a code's input before anything is solved.

    Attributes
    ----------
    base, base_source
        The elevation of the base, and how it was chosen, in words.
    point_heights
        (points,) The height of each point above the base; zero below it.
    masses
        (points, 2) The unrestrained mass above the base, along X and Y.
    heights, weights, weight
        Each floor's height above the base and seismic weight, and the total seismic weight W.
    is_storey
        Whether a floor is the top of a storey above the base.
    below
        The floor that supports each floor, or GROUND for a storey that stands on the base.
    is_top, is_penthouse, is_main
        Whether a floor supports no other; whether it is also very light; whether it is a storey and no penthouse.
    roof
        The index of the floor that sets the height hn.
    """

    def __init__(self, code: Code, structure: Structure, storeys: Storeys) -> None:
        self.structure = structure
        self.storeys = storeys
        self.names = structure.floors.names
        self.gravity = structure.units.gravity
        self.metre = structure.metre

        self.base, self.base_source = self._find_base(code)
        self.point_heights: Array = np.maximum(structure.xyz[:, 2] - self.base, 0)
        self.heights: Array = structure.floors.z - self.base
        self.is_storey: Mask = (self.heights > structure.tolerance) & (storeys.height > 0)

        is_above_base = (self.point_heights > structure.tolerance)[:, None]
        self.masses: Array = structure.mass[:, :2] * (is_above_base & ~structure.restrained[:, :2])
        self.weights = self.gravity * self.sum_by_floor(self.masses.max(axis=1))
        self.weight = self._compute_seismic_weight()

        self.below: Index = np.where(self.is_storey[storeys.supporting_floor], storeys.supporting_floor, GROUND)
        self.is_top: Mask = ~np.isin(np.arange(len(self.names)), self.below[self.is_storey])
        is_light = self.weights < _MAX_PENTHOUSE_WEIGHT * self.weights[self.below]
        self.is_penthouse: Mask = self.is_top & (self.below != GROUND) & is_light
        self.is_main: Mask = self.is_storey & ~self.is_penthouse
        self.roof = self._find_roof(code)

    def _find_base(self, code: Code) -> tuple[float, str]:
        """Return the elevation of the base, and how it was chosen."""
        floors = self.structure.floors
        ground = float((floors.z - self.storeys.height).min())
        if code.base is not None:
            if code.base < ground - self.structure.tolerance:
                problem = f"the base lies below the supports, which are at z = {ground:g}. Raise it."
                raise InputError(problem, "code", "base")
            return float(code.base), "as given"
        is_restrained = self.structure.restrained[:, :2].all(axis=1)
        restrained_floors = floors.of_point[is_restrained & (floors.of_point >= 0)]
        if len(restrained_floors) and floors.z[restrained_floors].max() > ground:
            return float(floors.z[restrained_floors].max()), "the highest floor that is restrained laterally"
        return ground, "the bottom of the lowest storey"

    def _compute_seismic_weight(self) -> float:
        totals = self.masses.sum(axis=0)
        if not totals.all() or not (self.is_storey & (self.weights > 0)).any():
            problem = (
                f"the code needs floors above the base (z = {self.base:g}) whose mass can move along both X and Y. "
                "Add mass, or check the supports and `base`."
            )
            raise InputError(problem, "code")
        return float(self.gravity * totals.max())

    def _find_roof(self, code: Code) -> int:
        if code.roof is None:
            return int(np.where(self.is_main & (self.weights > 0), self.heights, -1).argmax())
        choices = [self.names[floor] for floor in np.flatnonzero(self.is_storey & (self.weights > 0))]
        if code.roof not in choices:
            problem = f"{quote(code.roof)} is not a floor with mass above the base. {suggest(code.roof, choices)}"
            raise InputError(problem, "code", "roof")
        return self.names.index(code.roof)

    def sum_by_floor(self, point_values: Array) -> Array:
        """Return the sum of a quantity for each floor. A point within a storey counts with the floor above it."""
        return np.bincount(self.storeys.of_point + 1, point_values, len(self.names) + 1)[1:].astype(float)

    def get_widths(self, axis: int) -> Array:
        """Return each floor's plan dimension perpendicular to forces along `axis`."""
        return self.structure.floors.size[:, 1 - axis]


class Building(BuildingLayout):
    """A building's layout together with its stiffness, and the operators that give its storey results."""

    def __init__(
        self, code: Code, system: StiffnessSystem, storeys: Storeys, recovery: Recovery, floors: FloorData, log: Log
    ) -> None:
        super().__init__(code, system.structure, storeys)
        self.system = system
        self.recovery = recovery
        self.floors = floors
        self._warn_if_layout_is_unsuitable(log)

    def _warn_if_layout_is_unsuitable(self, log: Log) -> None:
        """Warn if the model is not one building that lies along X and Y with one mass, as the procedure assumes."""
        totals = self.masses.sum(axis=0)
        if totals.min() < 0.99 * totals.max():
            log.warn("The mass differs between X and Y. The seismic weight W is taken from the larger.")
        if (self.is_top & self.is_main).sum() > 1:
            log.warn(
                "The model has several towers or wings. The code's static forces, periods and scale factors treat "
                "them as one building, so check each one on its own as well."
            )
        angle = _find_grid_angle(self.structure)
        if abs(angle) > _MAX_GRID_ANGLE:
            log.warn(
                f"The beams and walls run at {angle:.0f} degrees to the model's axes. The code's periods, plan "
                "dimensions, torsional sensitivity B and scale factors are computed along X and Y, which should be "
                "the building's principal axes. Rotate the model to match."
            )

    def get_storey_rows(self, column: str) -> Index:
        """Return the rows of the recovery operator for one column of the storeys table."""
        return self.recovery.layout.get_indices("storeys")[:, STOREYS.column_names.index(column)]

    @cached_property
    def center_drift_operators(self) -> list[Sparse]:
        """For each axis, the (floors, DOFs) matrix that gives the storey drift ratios at the centers of mass."""
        centers = np.where(np.isnan(self.floors.center_of_mass), self.floors.center[:, :2], self.floors.center_of_mass)
        upper = self.structure.build_floor_motion_at(np.arange(len(centers)), centers)
        lower = self.structure.build_floor_motion_at(self.storeys.supporting_floor, centers)
        return [divide_safely(1, self.storeys.height)[:, None] * (upper - lower)[axis::3] for axis in (0, 1)]

    @cached_property
    def edge_displacement_operators(self) -> list[Sparse]:
        """For each axis, the (2 * floors, DOFs) matrix that gives the displacements of each floor's two edges."""
        floor_of_edge = np.arange(len(self.names)).repeat(2)
        operators = []
        for axis in (0, 1):
            edges = np.repeat(self.floors.center[:, :2], 2, axis=0)
            edges[:, 1 - axis] = self.floors.plan[:, :, 1 - axis].ravel()
            operators.append(self.structure.build_floor_motion_at(floor_of_edge, edges)[axis::3])
        return operators

    @cached_property
    def racking_stiffness(self) -> Array:
        """(2, floors) The shear that gives each storey a unit drift while its top and bottom cannot rotate.

        Unlike storey shear over storey drift, it is not lowered by the rotation of a wall in the storeys below.
        """
        structure = self.structure
        T = self.system.T
        point = self.system.inactive.point  # of each equation
        # For each of the six DOFs, how far each equation moves its own point.
        components = [T[6 * point + dof, np.arange(len(point))] for dof in range(6)]
        is_fixed = (structure.floors.of_point >= 0) | structure.grounded.any(axis=1) | (self.point_heights == 0)
        # A pinned base still rotates. A base on soil springs does not, since rocking is no deformation of the storey.
        is_pinned = (structure.floors.of_point < 0)[point] & np.any(components[3:], axis=0)
        is_on_soil = abs(T).T @ structure.grounded.ravel().astype(float) > 0
        free = np.flatnonzero((~is_fixed[point] | is_pinned) & ~is_on_soil)

        K = project_matrix(self.system.stiffness - self.system.geometric, T)
        # The matrix is positive definite, so it needs no pivoting, and a symmetric ordering gives less fill.
        free_factor = splu(
            K[free][:, free].tocsc(), permc_spec="MMD_AT_PLUS_A", diag_pivot_thresh=0, options={"SymmetricMode": True}
        )
        # The fixed floors uncouple the storeys, so all get their unit drift at once. Each floor then moves by the
        # number of storeys below it.
        storeys_below = np.append(self.is_storey @ self.storeys.carries.astype(float), 0)[structure.floors.of_point]
        stiffnesses = []
        for along_axis in components[:2]:
            displacements = along_axis * storeys_below[point]
            displacements[free] = 0
            displacements[free] = free_factor.solve(-(K @ displacements)[free])
            forces = np.bincount(point, along_axis * (K @ displacements), len(is_fixed)).astype(float)
            stiffnesses.append(self.storeys.carries @ self.sum_by_floor(forces * (storeys_below > 0)))
        return np.array(stiffnesses)


def _find_grid_angle(structure: Structure) -> float:
    """Return the angle in degrees from X to the orthogonal grid of the beams and walls, or zero if there is none."""
    connectivities = [structure.frames.nodes, *(shells.nodes[~shells.is_level] for shells in structure.shells)]
    plan = structure.xyz[:, 0] + 1j * structure.xyz[:, 1]
    edges = np.concatenate([np.diff(plan[nodes], axis=1).ravel() for nodes in connectivities])
    edges = edges[abs(edges) > structure.tolerance]
    lengths = abs(edges)
    angles = np.angle(edges, deg=True)
    # Four times the angle is averaged, because a quarter turn leaves an orthogonal grid unchanged.
    mean_angle = np.angle(lengths @ np.exp(4j * np.radians(angles)), deg=True) / 4
    is_on_grid = abs((angles - mean_angle + 45) % 90 - 45) < _MAX_GRID_ANGLE / 2
    return float(mean_angle) if lengths[is_on_grid].sum() > _MIN_LENGTH_ON_GRID * lengths.sum() else 0.0


def get_gravity_cases(model: PlainModel) -> dict[str, float]:
    """Return the gravity load cases with their factors: those of `code.gravity_loads`, or else those of P-delta."""
    assert model.code is not None
    p_delta = model.analysis.p_delta.value if model.analysis.p_delta else None
    p_delta_cases = p_delta if isinstance(p_delta, dict) else {}
    cases = model.code.gravity_loads or p_delta_cases
    return {name: float(factor) for name, factor in cases.items()}
