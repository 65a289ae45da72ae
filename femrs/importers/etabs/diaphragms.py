"""ETABS diaphragms: the joints that belong to each, storey by storey."""

from __future__ import annotations

from collections import Counter, defaultdict
from dataclasses import dataclass, field

import numpy as np
import shapely

from femrs.importers.etabs.elements import MeshedModel
from femrs.importers.etabs.layout import Storey
from femrs.importers.etabs.records import Record

_NO_DIAPHRAGM = ("DISCONNECTED", "NONE")


@dataclass
class Diaphragm:
    """A rigid or semi-rigid diaphragm on one storey."""

    storey: Storey
    label: str  # in the file
    rigid: bool
    line: int = 0
    name: str = ""  # in the model
    joints: list[int] = field(default_factory=list)
    polygons: list[shapely.Polygon] = field(default_factory=list)  # of its horizontal areas, in plan


def find_diaphragms(model: MeshedModel, restrained: dict[int, set[str]], assigned_joints: set[int]) -> list[Diaphragm]:
    """Return the diaphragms from the bottom up, including a semi-rigid one for each storey that has none.

    `restrained` has the restrained DOFs of each joint, and is extended for rigid diaphragms that cannot move.
    `assigned_joints` have a load, a mass or a support, and join a rigid diaphragm even if no element uses them.
    """
    joints = model.joints
    diaphragms = []
    for diaphragm in _assign_joints(model, assigned_joints):
        fixed = [joint for joint in diaphragm.joints if restrained.get(joint, set()) >= {"ux", "uy"}]
        if diaphragm.rigid and len(fixed) > 1:
            text = "A rigid diaphragm that is restrained in plan is replaced by supports at each of its joints"
            model.log.note(text, diaphragm.line)
            restrained |= {joint: restrained.get(joint, set()) | {"ux", "uy", "rz"} for joint in diaphragm.joints}
            continue
        if len(fixed) == len(diaphragm.joints):
            continue
        z = Counter(map(joints.get_z, diaphragm.joints)).most_common(1)[0][0]
        on_level = [joint for joint in diaphragm.joints if joints.get_z(joint) == z]
        if diaphragm.rigid and len(on_level) < len(diaphragm.joints):
            text = "A rigid diaphragm's constraint on joints off its level"
            model.log.add_omission(text, diaphragm.line, changes_results=True)
        diaphragm.joints = on_level
        model.used_joints |= set(on_level)
        diaphragms.append(diaphragm)
    diaphragms += _make_storey_diaphragms(model, restrained, diaphragms)
    count_on_storey = Counter(diaphragm.storey.name for diaphragm in diaphragms)
    for diaphragm in diaphragms:
        storey = diaphragm.storey.name
        diaphragm.name = storey if count_on_storey[storey] == 1 else f"{diaphragm.label}@{storey}"
    return sorted(diaphragms, key=lambda diaphragm: diaphragm.storey.z)


def write_diaphragms(model: MeshedModel, diaphragms: list[Diaphragm], masses: dict[int, float]) -> None:
    """Fill the `diaphragms` table. Each reports its results at its center of mass, as in ETABS."""
    for diaphragm in diaphragms:
        entry = {"nodes": [model.joints.names[joint] for joint in diaphragm.joints], "rigid": diaphragm.rigid}
        weights = [masses.get(joint, 0.0) for joint in diaphragm.joints]
        if sum(weights) > 0:
            xy = model.joints.get_xyz(diaphragm.joints)[:, :2]
            entry["center"] = np.average(xy, axis=0, weights=weights).tolist()
        outline = shapely.union_all([polygon for polygon in diaphragm.polygons if polygon.is_valid]).simplify(0)
        if isinstance(outline, shapely.Polygon) and not outline.is_empty:
            entry["outline"] = shapely.get_coordinates(outline.exterior)[:-1].tolist()
        model.tables["diaphragms"][diaphragm.name] = entry


def _assign_joints(model: MeshedModel, assigned_joints: set[int]) -> list[Diaphragm]:
    """Return the file's diaphragms with their joints. A joint's own assignment overrides that of its area."""
    layout = model.layout
    diaphragms: dict[tuple[str, str], Diaphragm] = {}

    def find_diaphragm(record: Record, storey: Storey) -> Diaphragm:
        definition = record.look_up(record.read_text("DIAPH"), layout.records.get_table("DIAPHRAGM"), "diaphragm")
        kind = definition.read_word("TYPE", "RIGID")
        if kind not in ("RIGID", "SEMIRIGID"):
            raise definition.make_error("TYPE must be RIGID or SEMIRIGID.")
        label = definition.get_name()
        return diaphragms.setdefault((storey.name, label), Diaphragm(storey, label, kind == "RIGID", record.line))

    owners: dict[int, Diaphragm | None] = {}
    for area in layout.areas.values():
        if area.record.read_word("DIAPH", "NONE") not in _NO_DIAPHRAGM and not area.is_opening:
            diaphragm = find_diaphragm(area.record, area.storey)
            joints = area.joints
            if area.is_wall:
                joints = [joint for joint in joints if model.joints.get_z(joint) == area.storey.z]
            owners |= dict.fromkeys(joints, diaphragm)
            if area.is_horizontal:
                diaphragm.polygons.append(shapely.Polygon(area.xyz[:, :2]))
    for record in layout.records.get_table("POINTASSIGN", 2).values():
        label = record.read_word("DIAPH", "FROMSHELLOBJECT")
        if label in _NO_DIAPHRAGM:
            owners[layout.find_joint(record)] = None
        elif label != "FROMSHELLOBJECT":
            owners[layout.find_joint(record)] = find_diaphragm(record, layout.find_storey(record))
    for joint, owner in sorted(owners.items()):
        if owner and (joint in model.used_joints or (owner.rigid and joint in assigned_joints)):
            owner.joints.append(joint)
    return list(diaphragms.values())


def _make_storey_diaphragms(
    model: MeshedModel, restrained: dict[int, set[str]], existing: list[Diaphragm]
) -> list[Diaphragm]:
    """Return a semi-rigid diaphragm for each unrestrained storey that has none, so that its drift is reported."""
    joints_at_level = defaultdict(list)
    for joint in sorted(model.used_joints):
        joints_at_level[model.joints.get_z(joint)].append(joint)
    for diaphragm in existing:
        joints_at_level.pop(diaphragm.storey.z, None)
        joints_at_level.pop(model.joints.get_z(diaphragm.joints[0]), None)
    diaphragms = []
    for storey in model.layout.storeys.values():
        joints = joints_at_level.pop(storey.z, [])
        if storey.below and joints and not any(restrained.get(joint, set()) & {"ux", "uy"} for joint in joints):
            diaphragms.append(Diaphragm(storey, "", rigid=False, joints=joints))
    return diaphragms
