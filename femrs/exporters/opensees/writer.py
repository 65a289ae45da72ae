"""The model's data as Python literals, set into the script that builds it."""

from __future__ import annotations

from importlib import resources
from string import Template
from typing import Any

import numpy as np

from femrs.analysis.prepare import Prepared, one_blas_thread, prepare
from femrs.common.arrays import IN_PLAN, Array, Mask, diagonal, plan_motion, ratio
from femrs.common.messages import InputError, Log
from femrs.exporters.opensees.joints import wall_joints
from femrs.exporters.unsupported import beyond_a_script
from femrs.fe.connectivity import GROUND
from femrs.fe.solvers.mass import MassRoot
from femrs.fe.structure import Structure
from femrs.inputs.model_file import pointing_at
from femrs.inputs.reference_checks import CheckedModel
from femrs.inputs.schema import core as schema
from femrs.model.model import Model, get_definition
from femrs.version import __version__

Table = dict[str, Any]
_UNDAMPED = "The script leaves out the model's dashpots, dampers and damping by material. Add them in OpenSees."
_PURPOSE = "The script builds the structure and finds its periods."
_MODES = 12  # where the model leaves their number open
_BOWING = 0.002  # share of its Euler load from which a member is divided, so that it can bow under P-delta


def script(model: Model, log: Log | None = None) -> str:
    """A script that builds `model` in OpenSeesPy and prints its periods. A model that cannot run raises InputError."""
    with pointing_at(get_definition(model).source) as origins, one_blas_thread():
        job = prepare(model, origins, Log(), lambda _: None)
        for name in (name for name, case in job.model.plain.loads.items() if case.moves_supports):
            raise InputError("the script cannot move supports. Export a model without this case.", "loads", name)
    plain, structure, T = job.model.plain, job.system.structure, job.system.T
    dropped = ", ".join(beyond_a_script(plain))
    if dropped and log:
        log.warn(f"{_PURPOSE} It leaves out the model's {dropped}.")
    if plain.is_damped and log:
        log.warn(_UNDAMPED)
    names, floors = list(structure.number), structure.floors
    with_mass = MassRoot.of(T.T @ diagonal(structure.mass) @ T).rank
    p_delta = plain.analysis.p_delta.value if plain.analysis.p_delta else None
    held, idle = _held(job)
    data = {
        "title": plain.title,
        "modes": min(_MODES if plain.analysis.modes is None else plain.analysis.modes, with_mass),
        "with_mass": with_mass,
        "p_delta": p_delta if isinstance(p_delta, dict) else {},
        "stiff": _stiff(structure),
        "nodes": dict(zip(names, structure.xyz, strict=False)),
        "supports": {names[node]: held[node] for node in np.flatnonzero(held[: len(names)].any(axis=1))},
        "idle": idle,
        "masses": {name: mass for name, mass in zip(names, structure.mass, strict=False) if mass.any()},
        "frame_sections": _frame_sections(job.model),
        "shell_sections": _shell_sections(plain),
        "frames": _frames(plain, structure),
        "shells": _shells(plain, structure),
        "joints": wall_joints(structure),
        "springs": {
            name: ([names[node] for node in nodes], k)
            for family in (structure.springs, structure.ground_springs)
            for name, nodes, k in zip(family.names, family.nodes, family.k, strict=True)
        },
        "links": {name: [names[node] for node in nodes] for name, nodes in structure.links.items()},
        "floors": {
            floors.names[floor]: {
                "center": floors.center[floor],
                "mass": structure.mass[floors.points[floor]],
                "fixed": held[floors.points[floor]] | ~np.isin(range(6), IN_PLAN),
                "nodes": [names[node] for node in np.flatnonzero(floors.of_node == floor)],
            }
            for floor in np.flatnonzero(floors.rigid)
        },
        "storeys": _storeys(job) if isinstance(p_delta, str) else {},
        "loads": {name: _loads(job, name) for name in plain.loads},
    }
    text = resources.files(__package__).joinpath("script.py.template").read_text(encoding="utf-8")
    units = structure.units
    filled = {key: _lines(value) for key, value in data.items()}
    text = (
        f"# {_UNDAMPED}\n" * plain.is_damped
        + f"# {_PURPOSE} It has no {', '.join(['modal damping', *beyond_a_script(plain)])}.\n"
        + text
    )
    return Template(text).substitute(filled, version=__version__, force=units.force, length=units.length)


def _lines(value: Any, indent: str = "") -> str:
    """A table with one entry to a line."""
    if not isinstance(value, dict) or not value:
        return _literal(value)
    inner = indent + "    "
    rows = []
    for key, item in value.items():
        nested = (
            isinstance(item, dict) and isinstance(key, str) and any(isinstance(part, dict) for part in item.values())
        )
        label = f"({_literal(key)[1:-1]})" if isinstance(key, tuple) else _literal(key)
        rows.append(
            f"{inner}{label}: {_lines(item, inner) if nested or (indent and key in _LONG) else _literal(item)},\n"
        )
    return f"{{\n{''.join(rows)}{indent}}}"


_LONG = ("nodes", "frames", "floors")  # the parts of a load case


def _literal(value: Any) -> str:
    """Text is only ever written as an ASCII string literal, so no name can become code."""
    if isinstance(value, str):
        return ascii(str(value))
    if isinstance(value, dict):
        return "{" + ", ".join(f"{_literal(key)}: {_literal(item)}" for key, item in value.items()) + "}"
    if isinstance(value, np.ndarray):
        value = value.tolist()
    if isinstance(value, list | tuple):
        return "[" + ", ".join(map(_literal, value)) + "]"
    if value is None:
        return "None"
    return repr(float(f"{value:.12g}") + 0.0) if isinstance(value, float) else str(int(value))


def _held(job: Prepared) -> tuple[Mask, dict[tuple[str, int], Array]]:
    """The supports with the idle directions that lie along global axes, and the other idle directions."""
    structure, idle = job.system.structure, job.system.idle
    held, skew = structure.held.copy(), dict[tuple[str, int], Array]()
    for triple, direction in zip(idle.triples.tolist(), idle.directions, strict=True):
        point, turning = divmod(triple, 2)
        if abs(direction).max() > 1 - 1e-12:
            held[point, 3 * turning + abs(direction).argmax()] = True
        elif point < len(structure.number):
            skew[structure.point_names[point], len(skew)] = np.roll([*direction, 0, 0, 0], 3 * turning)
    return held, skew


def _stiff(structure: Structure) -> tuple[float, float]:
    """Far above the stiffness of a usual element of this model, in translation and in rotation."""
    frames, springs = structure.frames, np.vstack([structure.springs.k, structure.ground_springs.k])
    own = np.einsum("nii->ni", frames.parts.elastic[frames.kind]).reshape(-1, 4, 3).max(axis=2)
    moving, turning = [own[:, 0], springs[:, :3].ravel()], [own[:, 1], springs[:, 3:].ravel()]
    for family in structure.shells:
        moving.append(family.laminae.membrane[family.section, 0, 0])
        turning.append(moving[-1] * family.tributary.sum(axis=1))
    usual = [float(np.quantile(k[k > 0], 0.9)) if k.any() else 0.0 for k in map(np.concatenate, (moving, turning))]
    arm = structure.extent / 30
    return 1e5 * (usual[0] or usual[1] / arm**2 or 1.0), 1e5 * (max(usual[1], usual[0] * arm**2) or 1.0)


def _frame_sections(model: CheckedModel) -> Table:
    rows = {}
    for name, gross in model.sections.items():
        section = model.plain.sections[name]
        assert isinstance(section, schema.FrameSection)
        material = model.plain.materials[section.material]
        cracked = {key: value * getattr(section.factors, key) for key, value in gross._asdict().items()}
        rows[name] = {"E": material.E, "G": material.E / (2 + 2 * material.nu)} | {
            key: value if np.isfinite(value) else None for key, value in cracked.items()
        }
    return rows


def _shell_sections(plain: schema.PlainModel) -> Table:
    return {
        name: {
            "E": plain.materials[section.material].E,
            "nu": plain.materials[section.material].nu,
            "thickness": section.thickness,
            "factors": [f.membrane * f.horizontal, f.membrane * f.vertical, f.membrane * f.shear],
            "bending": f.bending,
        }
        for name, section in plain.sections.items()
        if isinstance(section, schema.ShellSection)
        for f in [section.factors]
    }


def _frames(plain: schema.PlainModel, structure: Structure) -> Table:
    frames, rows = structure.frames, {}
    bows = abs(frames.share_of_euler_load()).max(axis=1, initial=0) > _BOWING
    for index, name in enumerate(frames.names):
        frame = plain.frames[name]
        rows[name] = row = {"nodes": frame.nodes, "section": frame.section, "axis3": frames.axes[index, 2]}
        if any(frame.rigid_ends):
            row["rigid_ends"] = frame.rigid_ends
        if frames.released[index].any():
            row["releases"] = [np.array(schema.END_FORCES)[end] for end in frames.released[index].reshape(2, 6)]
        if bows[index] and frames.flexural[index].all():
            row["pieces"] = 4
    return rows


def _shells(plain: schema.PlainModel, structure: Structure) -> Table:
    """A wall's shells start with a level side, which OpenSees takes for the section's first axis."""
    rows, names = {}, structure.point_names
    for family in structure.shells:
        sides = np.roll(family.corners, -1, axis=1) - family.corners
        level = abs(sides[:, :, 0]) / np.linalg.norm(sides, axis=2)
        for name, nodes, axes, cosines in zip(family.names, family.nodes, family.axes, level, strict=True):
            section = plain.sections[plain.shells[name].section]
            assert isinstance(section, schema.ShellSection)
            f = section.factors
            is_skew = not f.horizontal == f.vertical == f.shear and cosines.max() < 0.995
            ordered = [names[node] for node in np.roll(nodes, -cosines.round(6).argmax())]
            rows[name] = [plain.shells[name].section, ordered, *[axes[0]] * int(is_skew)]
    return rows


def _storeys(job: Prepared) -> Table:
    """For P-delta by mass: where the weight that each storey carries lies, and its negative stiffness."""
    structure, storeys, rows = job.system.structure, job.storeys, {}
    floors = structure.floors
    for floor in np.flatnonzero(storeys.height):
        above = storeys.carries[floor]
        arms = plan_motion(floors.center[above] - floors.center[floor])
        mass = (arms.mT @ structure.floor_mass[above] @ arms).sum(axis=0)
        along = mass.diagonal()[:2]
        x, y = ratio(np.array([mass[1, 2], -mass[0, 2]]), along[::-1])
        carried = np.array([*along, 0, 0, 0, mass[2, 2] - along @ [y**2, x**2]])
        rows[floors.names[floor]] = {
            "on": None if storeys.carrier[floor] == GROUND else floors.names[storeys.carrier[floor]],
            "at": floors.center[floor, :2] + [x, y],
            "k": -structure.units.gravity / storeys.height[floor] * carried,
        }
    return rows


def _loads(job: Prepared, name: str) -> Table:
    structure, case, loading = job.system.structure, job.model.plain.loads[name], job.loadings[name]
    frames, count = structure.frames, len(structure.number)
    at_points = loading.lumped.reshape(-1, 6).copy()
    np.subtract.at(at_points, frames.nodes, loading.on_elements[0].reshape(-1, 2, 6))
    at_points[abs(at_points) < 1e-12 * abs(loading.on_elements[0]).max(initial=0)] = 0
    along = np.outer(frames.mass_per_length, [0, 0, -case.self_weight * structure.units.gravity])
    for row, frame in zip(along, frames.names, strict=True):
        if load := case.frames.get(frame):
            row += load.wx, load.wy, load.wz
    parts = {
        "nodes": zip(structure.number, at_points[:count], strict=True),
        "floors": zip(structure.floors.names, at_points[count:], strict=True),
        "frames": zip(frames.names, along, strict=True),
    }
    return {kind: {key: load for key, load in loads if load.any()} for kind, loads in parts.items()}
