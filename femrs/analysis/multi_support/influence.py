"""The ground under the supports, free to move: the static shapes that it imposes, as states."""

from __future__ import annotations

from functools import cached_property

import numpy as np
from msgspec.structs import astuple
from scipy import sparse

from femrs.common.arrays import (
    IN_PLAN,
    Array,
    Index,
    Sparse,
    dofs_of,
    picking,
    plan_motion,
    ratio,
    rigid_motion,
    stacked,
)
from femrs.common.messages import InputError, Log, Place, listed
from femrs.fe.connectivity import GROUND, Storeys
from femrs.fe.recovery import Recovery
from femrs.fe.solvers.system import System
from femrs.inputs.schema.core import LoadCase, PlainModel
from femrs.inputs.support_checks import members


class Ground:
    """A *movement* is the ground's six displacements under each supported node. It ends the state.

    Making a Ground gives the recovery operator its columns for them, so it comes before any state is formed.
    """

    def __init__(self, model: PlainModel, system: System, storeys: Storeys, recovery: Recovery, log: Log) -> None:
        self._model, self._system, self._storeys, self._recovery, self._log = model, system, storeys, recovery, log
        structure = self._structure = system.structure
        self.nodes = np.flatnonzero(structure.grounded.any(axis=1))
        self.groups = {
            name: np.searchsorted(self.nodes, [structure.number[node] for node in nodes])
            for name, nodes in members(model).items()
        }
        self.centers = np.array([structure.xyz[self.nodes[some]].mean(axis=0) for some in self.groups.values()])
        self._spread = picking(dofs_of(self.nodes).ravel(), structure.size).T.tocsr()
        springs = structure.assemble([structure.ground_springs]) @ self._spread
        self._pull = springs  # the forces that a movement brings, were nothing to follow it
        if model.analysis.p_delta and model.analysis.p_delta.value == "mass":
            self._pull = springs + system.geometric @ (structure.floor_spread @ self._under_towers())
        recovery.widen(self._columns(springs))

    def case(self, name: str, case: LoadCase) -> tuple[Array, float]:
        """What a load case's movements add to its quantities, and their imbalance."""
        structure, movement = self._structure, np.zeros((len(self.nodes), 6))
        for node, given in case.supports.items():
            movement[self.nodes == structure.number[node]] += astuple(given)
        for group, given in case.support_groups.items():
            movement += self._of_group(group) @ astuple(given)
        moved, loads, yielded = self._solve(movement.reshape(-1, 1), ("loads", name))
        imbalance = self._system.imbalance(loads[:, 0], yielded[:, 0])
        return self._recovery.operator @ self._states(moved, movement.reshape(-1, 1))[:, 0], imbalance

    def influence(self, axes: list[int], place: Place) -> Array:
        """(states, 3 groups): each group moved alone by one along x, y and z; zero but along these `axes`."""
        movements = np.concatenate(
            [self._of_group(name)[:, :, :3] * np.isin(range(3), axes) for name in self.groups], 2
        )
        movements = movements.reshape(6 * len(self.nodes), -1)
        return self._states(self._solve(movements, place)[0], movements)

    def resultants(self) -> Sparse:
        """(6 groups, 6 nodes): each group's reactions, summed about its center."""
        return sparse.csr_array(np.vstack([self._of_group(name).reshape(-1, 6).T for name in self.groups]))

    def _of_group(self, name: str) -> Array:
        """(nodes, 6, 6): a rigid motion about its center."""
        some, blocks = self.groups[name], np.zeros((len(self.nodes), 6, 6))
        xyz = self._structure.xyz[self.nodes[some]]
        blocks[some] = rigid_motion(xyz - xyz.mean(axis=0))
        return blocks

    def _states(self, moved: Array, movements: Array) -> Array:
        states = self._recovery.states(moved, np.zeros_like(moved))
        states[-len(movements) :] = movements
        return states

    def _solve(self, movements: Array, place: Place) -> tuple[Array, Array, Array]:
        """The displacements; and the loads that stand for the movements, with what the free DOFs yield to them."""
        system = self._system
        # By virtual work, the map that brings forces to the supports also carries their motion through the ties.
        held = system.reactions.T @ (self._spread @ movements)
        self._refuse_torn(held, place)
        held += self._idle(held, movements)
        loads = self._pull @ movements - system.stiffness @ held
        yielded = system.displacements(loads)
        self._note_shared_floors(movements)
        return held + yielded, loads, yielded

    def _refuse_torn(self, moved: Array, place: Place) -> None:
        structure = self._structure
        lever = np.repeat([1, structure.extent], 3)[:, None]
        points = moved.reshape(len(structure.xyz), 6, -1)
        noise = 1e-7 * abs(points * lever).max(axis=(0, 1))
        fitted = (structure.floor_spread @ (structure.floor_motion @ moved)).reshape(points.shape)
        strained = (abs((points - fitted) * lever)[:, IN_PLAN] > noise).any(axis=(1, 2)) & structure.floors.tied
        torn = [f'floor "{structure.floors.names[floor]}"' for floor in structure.floors.of_point[strained]]
        for name, nodes in structure.links.items():
            rigid = rigid_motion(structure.xyz[nodes] - structure.xyz[nodes[0]]) @ points[nodes[0]]
            torn += [f'link "{name}"'] * bool((abs((points[nodes] - rigid) * lever) > noise).any())
        if torn:
            problem = f"supports that move apart hold the rigid {torn[0]}, which cannot follow them all."
            raise InputError(f"{problem} Move them as one group, stand them on springs, or make it flexible.", *place)

    def _idle(self, moved: Array, movements: Array) -> Array | float:
        """A direction that nothing stiffens is taken as braced, so it goes with the nearest support."""
        idle, structure = self._system.idle, self._structure
        if not (sliding := np.flatnonzero(idle.triples % 2 == 0)).size:
            return 0.0
        from scipy.spatial import KDTree

        points = idle.triples[sliding] // 2
        behind = -moved[dofs_of(points)[:, :3]]
        for axis in range(3):
            holding = np.flatnonzero(structure.grounded[self.nodes, axis])
            if holding.size:
                nearest = KDTree(structure.xyz[self.nodes[holding]]).query(structure.xyz[points])[1]
                behind[:, axis] += movements[6 * holding[nearest] + axis]
        return idle.motions[sliding].T @ np.einsum("ia,iac->ic", idle.directions[sliding], behind)

    def _columns(self, springs: Sparse) -> Sparse:
        """(quantities, movements): what counts from the ground, and so changes when it moves."""
        structure, recovery, layout = self._structure, self._recovery, self._recovery.layout
        on_supports = self._spread.T @ (springs - self._system.reactions @ self._pull)
        columns = -(recovery.operator @ recovery.support_loads.T) @ on_supports

        def at(rows: Index, values: Sparse) -> Sparse:
            return picking(rows.ravel(), layout.size).T @ values

        own, width = structure.ground_springs, self._spread.shape[1]
        stretched = stacked(own.recovery(), dofs_of(np.searchsorted(self.nodes, own.nodes[:, 0])), width)
        columns -= at(layout.index("springs")[len(structure.springs.names) :], stretched)
        floors, in_storeys = structure.floors, layout.index("storeys")
        first = layout.tables["storeys"][1].index("drift_x")
        for floor, under in self._under_floors.items():
            # Drift along x is read at the center, the lowest y and the highest y, and the reverse.
            arms = np.zeros((2, 3, 2))
            arms[0, 1:, 1], arms[1, 1:, 0] = (floors.plan[floor] - floors.center[floor, :2]).T[::-1]
            along = plan_motion(arms)[[0, 1], :, [0, 1]]
            along = np.concatenate([along, along * ratio(1, self._storeys.height[floor])])
            rows = np.column_stack(
                [in_storeys[floor, first:][:4], layout.index("edges")[floor], in_storeys[floor, first + 4 :][:4]]
            )
            columns -= at(rows, sparse.csr_array(along[:, [0, 1, 2, 1]].reshape(-1, 3)) @ under)
        return columns.tocsr()

    @cached_property
    def _under_floors(self) -> dict[int, Sparse]:
        """For each floor on the ground (3, movements): the ux uy rz at its center that best fit its supports'."""
        structure, found = self._structure, {}
        for floor in np.flatnonzero(self._storeys.carrier == GROUND).tolist():
            holds = self._feet(floor)
            arms = structure.xyz[self.nodes, :2] - structure.floors.center[floor, :2]
            # How far each support moves along x and y when the floor's plan turns by one.
            swing = np.column_stack([-arms[:, 1], arms[:, 0]])
            mean = ratio(holds[:, :2], holds[:, :2].sum(axis=0))
            middle = (mean * swing).sum(axis=0)
            spread = holds[:, :2] * (swing - middle)
            fit = np.zeros((3, len(self.nodes), 6))
            if abs(spread).max() > structure.tolerance:
                fit[2, :, :2] = spread / (spread**2).sum()
            else:
                fit[2, :, 5] = ratio(holds[:, 5], holds[:, 5].sum())
            fit[:2] = -middle[:, None, None] * fit[2]
            fit[[0, 1], :, [0, 1]] += mean.T
            found[floor] = sparse.csr_array(fit.reshape(3, -1))
        return found

    def _feet(self, floor: int) -> Array:
        """(nodes, 6): where the supports of its storey hold. In a direction that they leave free, all others count."""
        structure = self._structure
        holds = structure.grounded[self.nodes]
        own = holds & (self._storeys.owner[self.nodes] == floor)[:, None]
        lower = own & (structure.xyz[self.nodes, 2:] < structure.floors.z[floor] - structure.tolerance)
        return np.where(lower.any(axis=0), lower, np.where(own.any(axis=0), own, holds)).astype(float)

    def _under_towers(self) -> Sparse:
        """(3 floors, movements): every floor carried along by the ground under the lowest of its tower."""
        centers, parts = self._structure.floors.center, []
        for floor, under in self._under_floors.items():
            carried = plan_motion(centers - centers[floor]) * self._storeys.carries[floor][:, None, None]
            parts.append(sparse.csr_array(carried.reshape(-1, 3)) @ under)
        return sum(parts[1:], parts[0])

    def _note_shared_floors(self, movements: Array) -> None:
        floors, shared = self._structure.floors, []
        plan = movements.reshape(len(self.nodes), 6, -1)[:, :2]
        for floor, under in self._under_floors.items():
            fitted = plan_motion(self._structure.xyz[self.nodes] - floors.center[floor])[:, :2] @ (under @ movements)
            if (abs(plan - fitted) * self._feet(floor)[:, :2, None] > 1e-6 * abs(plan).max(initial=0)).any():
                shared.append(floors.names[floor])
        if shared:
            self._log.warn(
                f"The supports under {listed(shared)} move apart. That storey's drift is from their mean motion and "
                "its shear is their sum, so neither shows the strain between them: read the members' own forces."
            )
