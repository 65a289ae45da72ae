"""The conversion of the solver's objects to the plain data that results store."""

from __future__ import annotations

import numpy as np

from femrs.analysis.accidental_torsion import MassShift
from femrs.common.arrays import Array, divide_safely
from femrs.fe.connectivity import Storeys
from femrs.fe.diaphragm_mass import compute_mass_properties
from femrs.fe.recovery import Recovery
from femrs.fe.solvers.center_of_rigidity import compute_centers_of_rigidity
from femrs.fe.solvers.mode_labels import classify_modes, compute_energy_shares, compute_regularity, name_modes
from femrs.fe.solvers.modes import ModeSet
from femrs.fe.solvers.system import StiffnessSystem
from femrs.fe.structure import Structure
from femrs.inputs.reference_checks import CheckedModel
from femrs.inputs.schema.core import FrameSection
from femrs.inputs.sections import compute_section_size
from femrs.results.storage.eigensolution import Eigensolution
from femrs.results.storage.schema import FloorData, Geometry, ModeData


def build_geometry_data(model: CheckedModel, structure: Structure) -> Geometry:
    """Return the geometry that the report and the viewer draw."""
    plain = model.plain
    frames = structure.frames
    quads, triangles = structure.shells
    node_count = len(structure.node_index)
    section_sides = {
        name: compute_section_size(entry) for name, entry in plain.sections.items() if isinstance(entry, FrameSection)
    }
    outlines = {name: floor.outline for name, floor in plain.diaphragms.items()}
    return Geometry(
        xyz=structure.xyz[:node_count],
        grounded=structure.grounded[:node_count],
        floor_of_node=structure.floors.of_node,
        frame_nodes=frames.nodes,
        frame_axes=frames.axes,
        frame_released=frames.released.reshape(-1, 2, 6),
        frame_rigid_ends=frames.rigid_ends,
        frame_flexural=frames.flexural,
        frame_sections=[str(frame.section) for frame in plain.frames.values()],
        other_lines=structure.connectors,
        frame_sides=np.array([section_sides[frame.section] for frame in plain.frames.values()]).reshape(-1, 2),
        shell_nodes=np.vstack([quads.nodes, triangles.nodes[:, [0, 1, 2, 2]]]),  # a triangle repeats its last node
        shell_sections=[str(plain.shells[name].section) for name in [*quads.names, *triangles.names]],
        outlines=[np.array(outlines.get(name) or (), dtype=float).reshape(-1, 2) for name in structure.floors.names],
    )


def build_floor_data(system: StiffnessSystem, storeys: Storeys) -> FloorData:
    """Return each floor's plan, storey, mass, rotational inertia, center of mass and center of rigidity."""
    floors = system.structure.floors
    mass, center_of_mass, inertia = compute_mass_properties(system.structure.floor_mass, floors.center[:, :2])
    return FloorData(
        rigid=floors.rigid,
        center=floors.center,
        plan=floors.plan,
        height=storeys.height,
        carrier=storeys.supporting_floor,
        mass=mass,
        inertia=inertia,
        center_of_mass=center_of_mass,
        center_of_rigidity=compute_centers_of_rigidity(system),
    )


def build_mode_data(modes: ModeSet, shift: MassShift, damping: Array, recovery: Recovery, residuals: bool) -> ModeData:
    """Return the modes of one mass position, and the states for the missing-mass correction if `residuals` is true."""
    shares = compute_energy_shares(modes)
    kinds = classify_modes(shares)
    missing = modes.compute_missing_mass_forces() if residuals else np.zeros((len(modes.forces), 0))
    return ModeData(
        position=shift.name,
        shift=(shift.x, shift.y),
        names=name_modes(shares, kinds),
        omega=modes.omega,
        damping=damping,
        movable=modes.inertia.unrestrained_mass,
        participation=modes.participation,
        shares=shares,
        regularity=np.array(compute_regularity(shares, kinds, 2 * np.pi / modes.omega)),
        effective_height=_compute_effective_heights(modes),
        states=recovery.build_states(modes.shapes, modes.forces),
        residual_states=recovery.build_states(modes.inertia.system.solve_displacements(missing), missing),
        eigensolution=_describe_eigensolution(modes),
    )


def _describe_eigensolution(modes: ModeSet) -> Eigensolution:
    evidence = modes.evidence
    period = None if evidence.shift is None else float(2 * np.pi / np.sqrt(evidence.shift))
    return Eigensolution(evidence.method, evidence.found, evidence.sturm_count, period, modes.residual)


def _compute_effective_heights(modes: ModeSet) -> Array:
    """Return the height of each mode's resultant lateral force above the lowest node; NaN if it has no base shear."""
    z = modes.inertia.system.structure.xyz[:, 2]
    lateral = modes.forces.reshape(len(z), 6, len(modes.omega))[:, :2]
    shear = lateral.sum(axis=0)
    moment = np.einsum("p,pdm->dm", z - z.min(), lateral)
    has_base_shear = (modes.participation[:, :2] ** 2).sum(axis=1) > 1e-12 * modes.inertia.unrestrained_mass[:2].sum()
    return divide_safely((shear * moment).sum(axis=0), np.where(has_base_shear, (shear**2).sum(axis=0), 0), np.nan)
