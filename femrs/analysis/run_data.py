"""From the solver's objects to the plain data that results keep."""

from __future__ import annotations

import numpy as np

from femrs.analysis.accidental_torsion import Shift
from femrs.common.arrays import Array, ratio
from femrs.fe.connectivity import Storeys
from femrs.fe.recovery import Recovery
from femrs.fe.solvers.mode_labels import energy_shares, mode_kinds, mode_names, regularity
from femrs.fe.solvers.modes import ModeSet
from femrs.fe.solvers.system import System
from femrs.fe.structure import Structure
from femrs.inputs.reference_checks import CheckedModel
from femrs.inputs.schema.core import FrameSection
from femrs.inputs.sections import sides
from femrs.results.storage.schema import FloorRecord, Geometry, ModeRecord


def geometry_record(model: CheckedModel, structure: Structure) -> Geometry:
    count, frames, plain = len(structure.number), structure.frames, model.plain
    section_sides = {name: sides(one) for name, one in plain.sections.items() if isinstance(one, FrameSection)}
    outlines = {name: floor.outline for name, floor in plain.diaphragms.items()}
    return Geometry(
        xyz=structure.xyz[:count],
        grounded=structure.grounded[:count],
        floor_of_node=structure.floors.of_node,
        frame_nodes=frames.nodes,
        frame_axes=frames.axes,
        frame_released=frames.released.reshape(-1, 2, 6),
        frame_rigid_ends=frames.rigid_ends,
        frame_flexural=frames.flexural,
        frame_sections=[str(frame.section) for frame in model.plain.frames.values()],
        other_lines=structure.connectors,
        frame_sides=np.array([section_sides[frame.section] for frame in plain.frames.values()]).reshape(-1, 2),
        shell_nodes=np.vstack([structure.shells[0].nodes, structure.shells[1].nodes[:, [0, 1, 2, 2]]]),
        shell_sections=[str(plain.shells[name].section) for family in structure.shells for name in family.names],
        outlines=[np.array(outlines.get(name) or (), dtype=float).reshape(-1, 2) for name in structure.floors.names],
    )


def floor_record(system: System, storeys: Storeys) -> FloorRecord:
    floors, blocks = system.structure.floors, system.structure.floor_mass
    mx, my = blocks[:, 0, 0], blocks[:, 1, 1]
    # Mass that acts along y fixes the center's x, and mass along x its y.
    offset = np.column_stack([ratio(blocks[:, 1, 2], my), -ratio(blocks[:, 0, 2], mx)])
    mass = np.maximum(mx, my)
    return FloorRecord(
        rigid=floors.rigid,
        center=floors.center,
        plan=floors.plan,
        height=storeys.height,
        carrier=storeys.carrier,
        mass=mass,
        inertia=np.maximum(blocks[:, 2, 2] - my * offset[:, 0] ** 2 - mx * offset[:, 1] ** 2, 0),
        center_of_mass=np.where(mass[:, None] > 0, floors.center[:, :2] + offset, np.nan),
        center_of_rigidity=floors.center[:, :2] + _rigidity_offsets(system),
    )


def _rigidity_offsets(system: System) -> Array:
    """A torque on one floor turns it about the point where a force on it alone would not."""
    motion = system.structure.floor_motion @ system.T
    count = motion.shape[0] // 3
    turned, on_floors = np.zeros((count, 3)), np.flatnonzero(np.bincount(motion.indices))
    motion = motion[:, on_floors]
    for some in np.array_split(np.arange(count), 1 + count * system.factor.size // 30_000_000):
        moved = motion @ system.factor.solve(motion[3 * some + 2].T.toarray(order="C"), on_floors, on_floors)
        turned[some] = moved.reshape(count, 3, len(some))[some, :, np.arange(len(some))]
    ux, uy, rz = turned.T
    return np.column_stack([-ratio(uy, rz, np.nan), ratio(ux, rz, np.nan)])


def mode_record(modes: ModeSet, shift: Shift, damping: Array, recovery: Recovery, residuals: bool) -> ModeRecord:
    system = modes.inertia.system
    forces, shares = modes.forces, energy_shares(modes)
    kinds = mode_kinds(shares)
    missing = modes.missing_forces() if residuals else np.zeros((len(forces), 0))
    return ModeRecord(
        position=shift.name,
        shift=(shift.x, shift.y),
        names=mode_names(shares, kinds),
        omega=modes.omega,
        damping=damping,
        movable=modes.inertia.movable,
        participation=modes.participation,
        shares=shares,
        regularity=np.array(regularity(shares, kinds, 2 * np.pi / modes.omega)),
        effective_height=_effective_heights(modes, forces),
        states=recovery.states(modes.shapes, forces),
        residual_states=recovery.states(system.displacements(missing), missing),
    )


def _effective_heights(modes: ModeSet, forces: Array) -> Array:
    """Where each mode's lateral forces act, above the lowest node; NaN for a mode with no base shear."""
    z = modes.inertia.system.structure.xyz[:, 2]
    lateral = forces.reshape(len(z), 6, len(modes.omega))[:, :2]
    shear, moment = lateral.sum(axis=0), np.einsum("p,pdm->dm", z - z.min(), lateral)
    sways = (modes.participation[:, :2] ** 2).sum(axis=1) > 1e-12 * modes.inertia.movable[:2].sum()
    return ratio((shear * moment).sum(axis=0), (shear**2).sum(axis=0) * sways, np.nan)
