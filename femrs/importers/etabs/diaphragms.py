"""Which joints each diaphragm has, storey by storey."""

from __future__ import annotations

from collections import Counter, defaultdict
from dataclasses import dataclass, field

import numpy as np
import shapely

from femrs.importers.etabs.elements import Elements
from femrs.importers.etabs.layout import Storey
from femrs.importers.etabs.records import Record

_FREE = ("DISCONNECTED", "NONE")


@dataclass
class Floor:
    storey: Storey
    label: str
    rigid: bool
    line: int = 0
    name: str = ""
    joints: list[int] = field(default_factory=list)
    polygons: list[shapely.Polygon] = field(default_factory=list)


def find_floors(elements: Elements, held: dict[int, set[str]], with_mass: set[int]) -> list[Floor]:
    """A joint takes the diaphragm of the area that it lies in, unless it has its own."""
    layout, joints = elements.layout, elements.joints
    floors: dict[tuple[str, str], Floor] = {}

    def floor_of(record: Record, storey: Storey) -> Floor:
        defined = record.find(record.text("DIAPH"), layout.records.table("DIAPHRAGM"), "diaphragm")
        if (kind := defined.word("TYPE", "RIGID")) not in ("RIGID", "SEMIRIGID"):
            raise defined.refusal("its TYPE must be RIGID or SEMIRIGID.")
        return floors.setdefault(
            (storey.name, defined.name()), Floor(storey, defined.name(), kind == "RIGID", record.line)
        )

    of_joint: dict[int, Floor | None] = {}
    for area in layout.areas.values():
        if area.record.word("DIAPH", "NONE") not in _FREE and not area.is_opening:
            floor = floor_of(area.record, area.storey)
            tied = [joint for joint in area.joints if not area.is_wall or joints.places[joint][2] == area.storey.z]
            of_joint |= dict.fromkeys(tied, floor)
            floor.polygons += [shapely.Polygon(area.xyz[:, :2])] * area.is_level
    for record in layout.records.table("POINTASSIGN", 2).values():
        if (label := record.word("DIAPH", "FROMSHELLOBJECT")) != "FROMSHELLOBJECT":
            of_joint[layout.joint_of(record)] = None if label in _FREE else floor_of(record, layout.storey_of(record))
    for joint, owner in sorted(of_joint.items()):
        if owner and (joint in elements.used or (owner.rigid and joint in with_mass)):
            owner.joints.append(joint)

    kept = []
    for floor in floors.values():
        pinned = sum(held.get(joint, set()) >= {"ux", "uy"} for joint in floor.joints)
        if floor.rigid and pinned > 1:
            text = "A rigid diaphragm that restraints hold in plan is no floor: supports hold each of its joints"
            layout.account.note(text, floor.line)
            held |= {joint: held.get(joint, set()) | {"ux", "uy", "rz"} for joint in floor.joints}
            continue
        if pinned == len(floor.joints):
            continue
        z = Counter(joints.places[joint][2] for joint in floor.joints).most_common(1)[0][0]
        level = [joint for joint in floor.joints if joints.places[joint][2] == z]
        if floor.rigid and len(level) < len(floor.joints):
            text = "A rigid diaphragm's ties to joints off its level"
            layout.account.left_out(text, floor.line, changes_results=True)
        floor.joints = level
        elements.used |= set(level)
        kept.append(floor)
    kept += _plain_storeys(elements, held, kept)
    count = Counter(floor.storey.name for floor in kept)
    for floor in kept:
        floor.name = floor.storey.name if count[floor.storey.name] == 1 else f"{floor.label}@{floor.storey.name}"
    return sorted(kept, key=lambda floor: floor.storey.z)


def _plain_storeys(elements: Elements, held: dict[int, set[str]], floors: list[Floor]) -> list[Floor]:
    """A storey with no diaphragm still has a drift."""
    on_level = defaultdict(list)
    for joint in sorted(elements.used):
        on_level[elements.joints.places[joint][2]].append(joint)
    for floor in floors:
        on_level.pop(floor.storey.z, None)
        on_level.pop(elements.joints.places[floor.joints[0]][2], None)
    found = []
    for storey in elements.layout.storeys.values():
        here = on_level.pop(storey.z, [])
        if storey.below and here and not any(held.get(joint, set()) & {"ux", "uy"} for joint in here):
            found.append(Floor(storey, "", False, joints=here))
    return found


def write_floors(elements: Elements, floors: list[Floor], mass: dict[int, float]) -> None:
    """Results are at the center of mass, as in ETABS."""
    for floor in floors:
        entry = {"nodes": [elements.joints.names[joint] for joint in floor.joints], "rigid": floor.rigid}
        weights = [mass.get(joint, 0.0) for joint in floor.joints]
        if sum(weights) > 0:
            entry["center"] = np.average(elements.joints.xyz(floor.joints)[:, :2], axis=0, weights=weights).tolist()
        whole = shapely.union_all([polygon for polygon in floor.polygons if polygon.is_valid]).simplify(0)
        if isinstance(whole, shapely.Polygon) and not whole.is_empty:
            entry["outline"] = shapely.get_coordinates(whole.exterior)[:-1].tolist()
        elements.tables["diaphragms"][floor.name] = entry
