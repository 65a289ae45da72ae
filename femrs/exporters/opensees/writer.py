"""Writing of the OpenSeesPy script: the model's data are formatted as Python literals and put into a template.

The comments in script.py.template describe each table.
"""

from __future__ import annotations

from importlib import resources
from string import Template
from typing import Any

import numpy as np

from femrs.analysis.blas_threads import limit_blas_threads
from femrs.analysis.prepare import PreparedModel, prepare_model
from femrs.common.arrays import IN_PLAN, Array, Mask, build_diagonal, build_plan_transform, divide_safely
from femrs.common.messages import InputError, Log
from femrs.exporters.opensees.joints import build_wall_joints
from femrs.exporters.unsupported import list_script_omissions
from femrs.fe.connectivity import GROUND
from femrs.fe.solvers.mass import MassRoot
from femrs.fe.structure import Structure
from femrs.inputs.model_file import with_source_location
from femrs.inputs.reference_checks import CheckedModel
from femrs.inputs.schema import core as schema
from femrs.model.model import Model, get_definition
from femrs.version import __version__

_ScriptTable = dict[str, Any]
_NO_DAMPING = "The script leaves out the model's dashpots, dampers and damping by material. Add them in OpenSees."
_PURPOSE = "The script builds the structure and finds its periods."
_DEFAULT_MODE_COUNT = 12
# A frame whose axial force exceeds this fraction of its Euler load is divided, so that it can bow under P-delta.
_MAX_UNDIVIDED_LOAD_RATIO = 0.002
_PIECES_PER_FRAME = 4
_PENALTY_FACTOR = 1e5  # the stiffness of a rigid connection, over that of a typical element
_MIN_ALIGNED_COSINE = 0.995  # between a side of a shell and its axis 1
_LOAD_CASE_PARTS = ("nodes", "frames", "floors")


def build_script(model: Model, log: Log | None = None) -> str:
    """Return a script that builds `model` in OpenSeesPy and prints its periods.

    Warnings about what the script leaves out are added to `log`. A model that cannot run raises InputError.
    """
    with with_source_location(get_definition(model).source) as origins, limit_blas_threads():
        prepared = prepare_model(model, origins, Log(), lambda _: None)
        for name, case in prepared.model.plain.loads.items():
            if case.moves_supports:
                problem = "the script cannot apply support displacements. Export a model without this load case."
                raise InputError(problem, "loads", name)
    plain = prepared.model.plain
    omissions = list_script_omissions(plain)
    if omissions and log:
        log.warn(f"{_PURPOSE} It leaves out the model's {', '.join(omissions)}.")
    if plain.has_nonclassical_damping and log:
        log.warn(_NO_DAMPING)

    header = f"# {_NO_DAMPING}\n" if plain.has_nonclassical_damping else ""
    header += f"# {_PURPOSE} It has no {', '.join(['modal damping', *omissions])}.\n"
    template = resources.files(__package__).joinpath("script.py.template").read_text(encoding="utf-8")
    literals = {key: _format_table(value) for key, value in _collect_data(prepared).items()}
    units = prepared.system.structure.units
    return Template(header + template).substitute(literals, version=__version__, force=units.force, length=units.length)


def _collect_data(prepared: PreparedModel) -> dict[str, Any]:
    """Return the value of each placeholder in the template."""
    plain = prepared.model.plain
    structure = prepared.system.structure
    T = prepared.system.T
    node_names = list(structure.node_index)
    mass_rank = MassRoot.from_matrix(T.T @ build_diagonal(structure.mass) @ T).rank
    mode_count = _DEFAULT_MODE_COUNT if plain.analysis.modes is None else plain.analysis.modes
    p_delta = plain.analysis.p_delta.value if plain.analysis.p_delta else None
    restraints, skew_inactive_dofs = _collect_restraints(prepared)
    supported_nodes = np.flatnonzero(restraints[: len(node_names)].any(axis=1))
    return {
        "title": plain.title,
        "modes": min(mode_count, mass_rank),
        "with_mass": mass_rank,
        "p_delta": p_delta if isinstance(p_delta, dict) else {},
        "stiff": _compute_penalty_stiffness(structure),
        "nodes": dict(zip(node_names, structure.xyz, strict=False)),
        "supports": {node_names[node]: restraints[node] for node in supported_nodes},
        "inactive": skew_inactive_dofs,
        "masses": {name: mass for name, mass in zip(node_names, structure.mass, strict=False) if mass.any()},
        "frame_sections": _build_frame_sections(prepared.model),
        "shell_sections": _build_shell_sections(plain),
        "frames": _build_frames(plain, structure),
        "shells": _build_shells(plain, structure),
        "joints": build_wall_joints(structure),
        "springs": _build_springs(structure, node_names),
        "links": {name: [node_names[node] for node in nodes] for name, nodes in structure.links.items()},
        "floors": _build_rigid_diaphragms(structure, node_names, restraints),
        "storeys": _build_storey_p_delta(prepared) if isinstance(p_delta, str) else {},
        "loads": {name: _build_load_case(prepared, name) for name in plain.loads},
    }


def _format_table(value: Any, indent: str = "") -> str:
    """Return a value as a Python literal, with one entry of a dictionary on each line."""
    if not isinstance(value, dict) or not value:
        return _format_literal(value)
    inner_indent = indent + "    "
    rows = []
    for key, item in value.items():
        has_tables = isinstance(item, dict) and any(isinstance(part, dict) for part in item.values())
        is_multiline = (isinstance(key, str) and has_tables) or (indent and key in _LOAD_CASE_PARTS)
        key_text = f"({', '.join(map(_format_literal, key))})" if isinstance(key, tuple) else _format_literal(key)
        item_text = _format_table(item, inner_indent) if is_multiline else _format_literal(item)
        rows.append(f"{inner_indent}{key_text}: {item_text},\n")
    return "{\n" + "".join(rows) + indent + "}"


def _format_literal(value: Any) -> str:
    """Return a value as a Python literal on one line. Text is always escaped, so no name can become code."""
    if isinstance(value, str):
        return ascii(str(value))
    if isinstance(value, dict):
        return "{" + ", ".join(f"{_format_literal(key)}: {_format_literal(item)}" for key, item in value.items()) + "}"
    if isinstance(value, np.ndarray):
        value = value.tolist()
    if isinstance(value, list | tuple):
        return "[" + ", ".join(map(_format_literal, value)) + "]"
    if value is None:
        return "None"
    if isinstance(value, float):
        return repr(float(f"{value:.12g}") + 0.0)  # adding zero turns -0.0 into 0.0
    return str(int(value))


def _collect_restraints(prepared: PreparedModel) -> tuple[Mask, dict[tuple[str, int], Array]]:
    """Return the restraints, shape (points, 6), and the inactive DOFs that do not lie along a global axis.

    The restraints include the inactive DOFs that do lie along a global axis.
    """
    structure = prepared.system.structure
    inactive = prepared.system.inactive
    restraints = structure.restrained.copy()
    skew_dofs: dict[tuple[str, int], Array] = {}
    for triple, direction in zip(inactive.triples.tolist(), inactive.directions, strict=True):
        point, first_dof = divmod(3 * triple, 6)  # the first DOF is 0 for a translation and 3 for a rotation
        if abs(direction).max() > 1 - 1e-12:
            restraints[point, first_dof + abs(direction).argmax()] = True
        elif point < len(structure.node_index):
            skew_dofs[structure.point_names[point], len(skew_dofs)] = np.roll([*direction, 0, 0, 0], first_dof)
    return restraints, skew_dofs


def _compute_penalty_stiffness(structure: Structure) -> tuple[float, float]:
    """Return a translational and a rotational stiffness that are far above those of the model's typical elements."""
    frames = structure.frames
    springs = np.vstack([structure.springs.k, structure.ground_springs.k])
    # The largest diagonal term in translation and in rotation at each end of each frame.
    frame_terms = np.einsum("nii->ni", frames.local_matrices.elastic[frames.kind]).reshape(-1, 4, 3).max(axis=2)
    translational = [frame_terms[:, 0], springs[:, :3].ravel()]
    rotational = [frame_terms[:, 1], springs[:, 3:].ravel()]
    for family in structure.shells:
        membrane = family.properties.membrane[family.section, 0, 0]
        translational.append(membrane)
        rotational.append(membrane * family.tributary.sum(axis=1))
    k_translation = _find_typical_stiffness(np.concatenate(translational))
    k_rotation = _find_typical_stiffness(np.concatenate(rotational))
    arm = structure.extent / 30  # a typical element length, which relates the two
    return (
        _PENALTY_FACTOR * (k_translation or k_rotation / arm**2 or 1.0),
        _PENALTY_FACTOR * (max(k_rotation, k_translation * arm**2) or 1.0),
    )


def _find_typical_stiffness(k: Array) -> float:
    """Return the 90th percentile of the positive stiffnesses, or 0 if there are none."""
    return float(np.quantile(k[k > 0], 0.9)) if k.any() else 0.0


def _build_frame_sections(model: CheckedModel) -> _ScriptTable:
    table = {}
    for name, gross in model.sections.items():
        section = model.plain.sections[name]
        assert isinstance(section, schema.FrameSection)
        material = model.plain.materials[section.material]
        row: dict[str, float | None] = {"E": material.E, "G": material.E / (2 + 2 * material.nu)}
        for key, value in gross._asdict().items():
            effective = value * getattr(section.factors, key)
            row[key] = effective if np.isfinite(effective) else None  # an infinite shear area is rigid in shear
        table[name] = row
    return table


def _build_shell_sections(plain: schema.PlainModel) -> _ScriptTable:
    table = {}
    for name, section in plain.sections.items():
        if isinstance(section, schema.ShellSection):
            material = plain.materials[section.material]
            factors = section.factors
            table[name] = {
                "E": material.E,
                "nu": material.nu,
                "thickness": section.thickness,
                "factors": [factors.membrane * f for f in (factors.horizontal, factors.vertical, factors.shear)],
                "bending": factors.bending,
            }
    return table


def _build_frames(plain: schema.PlainModel, structure: Structure) -> _ScriptTable:
    frames = structure.frames
    can_bow = abs(frames.compute_euler_load_ratio()).max(axis=1, initial=0) > _MAX_UNDIVIDED_LOAD_RATIO
    table = {}
    for index, name in enumerate(frames.names):
        frame = plain.frames[name]
        row = {"nodes": frame.nodes, "section": frame.section, "axis3": frames.axes[index, 2]}
        if any(frame.rigid_ends):
            row["rigid_ends"] = frame.rigid_ends
        if frames.released[index].any():
            row["releases"] = [np.array(schema.END_FORCES)[end] for end in frames.released[index].reshape(2, 6)]
        if can_bow[index] and frames.flexural[index].all():
            row["pieces"] = _PIECES_PER_FRAME
        table[name] = row
    return table


def _build_shells(plain: schema.PlainModel, structure: Structure) -> _ScriptTable:
    """Return the shells, each starting with the side nearest to its axis 1, which OpenSees uses as the section's axis.

    A shell with directional stiffness modifiers and no side along its axis 1 also gets that axis explicitly.
    """
    table = {}
    point_names = structure.point_names
    for family in structure.shells:
        sides = np.roll(family.corners, -1, axis=1) - family.corners
        side_cosines = abs(sides[:, :, 0]) / np.linalg.norm(sides, axis=2)
        for name, nodes, axes, cosines in zip(family.names, family.nodes, family.axes, side_cosines, strict=True):
            section_name = plain.shells[name].section
            section = plain.sections[section_name]
            assert isinstance(section, schema.ShellSection)
            row = [section_name, [point_names[node] for node in np.roll(nodes, -cosines.round(6).argmax())]]
            is_isotropic = section.factors.horizontal == section.factors.vertical == section.factors.shear
            if not is_isotropic and cosines.max() < _MIN_ALIGNED_COSINE:
                row.append(axes[0])
            table[name] = row
    return table


def _build_springs(structure: Structure, node_names: list[str]) -> _ScriptTable:
    table = {}
    for family in (structure.springs, structure.ground_springs):
        for name, nodes, k in zip(family.names, family.nodes, family.k, strict=True):
            table[name] = [node_names[node] for node in nodes], k
    return table


def _build_rigid_diaphragms(structure: Structure, node_names: list[str], restraints: Mask) -> _ScriptTable:
    floors = structure.floors
    is_out_of_plane = ~np.isin(range(6), IN_PLAN)
    return {
        floors.names[floor]: {
            "center": floors.center[floor],
            "mass": structure.mass[floors.points[floor]],
            "fixed": restraints[floors.points[floor]] | is_out_of_plane,
            "nodes": [node_names[node] for node in np.flatnonzero(floors.of_node == floor)],
        }
        for floor in np.flatnonzero(floors.rigid)
    }


def _build_storey_p_delta(prepared: PreparedModel) -> _ScriptTable:
    """Return, for P-delta by mass, each storey's negative stiffness and the center of the weight that it carries."""
    structure = prepared.system.structure
    storeys = prepared.storeys
    floors = structure.floors
    table = {}
    for floor in np.flatnonzero(storeys.height):
        floors_above = storeys.carries[floor]
        transfer = build_plan_transform(floors.center[floors_above] - floors.center[floor])
        mass = (transfer.mT @ structure.floor_mass[floors_above] @ transfer).sum(axis=0)  # (3, 3): ux, uy and rz
        lateral_mass = mass.diagonal()[:2]
        x, y = divide_safely(np.array([mass[1, 2], -mass[0, 2]]), lateral_mass[::-1])
        central_mass = np.array([*lateral_mass, 0, 0, 0, mass[2, 2] - lateral_mass @ [y**2, x**2]])
        supporting_floor = storeys.supporting_floor[floor]
        table[floors.names[floor]] = {
            "on": None if supporting_floor == GROUND else floors.names[supporting_floor],
            "at": floors.center[floor, :2] + [x, y],
            "k": -structure.units.gravity / storeys.height[floor] * central_mass,
        }
    return table


def _build_load_case(prepared: PreparedModel, name: str) -> _ScriptTable:
    """Return a load case as loads at nodes, loads at the centers of floors, and uniform loads on frames."""
    structure = prepared.system.structure
    case = prepared.model.plain.loads[name]
    loading = prepared.loadings[name]
    frames = structure.frames
    node_count = len(structure.node_index)

    # OpenSees applies the loads on frames itself, so their equivalent nodal loads are subtracted.
    from_frames = loading.on_elements[0]
    point_loads = loading.lumped.reshape(-1, 6).copy()
    np.subtract.at(point_loads, frames.nodes, from_frames.reshape(-1, 2, 6))
    point_loads[abs(point_loads) < 1e-12 * abs(from_frames).max(initial=0)] = 0

    frame_loads = np.outer(frames.mass_per_length, [0, 0, -case.self_weight * structure.units.gravity])
    for row, frame in zip(frame_loads, frames.names, strict=True):
        if load := case.frames.get(frame):
            row += load.wx, load.wy, load.wz
    parts = {
        "nodes": zip(structure.node_index, point_loads[:node_count], strict=True),
        "floors": zip(structure.floors.names, point_loads[node_count:], strict=True),
        "frames": zip(frames.names, frame_loads, strict=True),
    }
    return {part: {key: load for key, load in loads if load.any()} for part, loads in parts.items()}
