"""Restraints, springs and links."""

from __future__ import annotations

import math
from collections import defaultdict
from itertools import pairwise

import numpy as np

from femrs.common.arrays import Array
from femrs.common.messages import quoted
from femrs.importers.csi.offsets import frame_axes
from femrs.importers.etabs.diaphragms import Floor
from femrs.importers.etabs.elements import Elements
from femrs.importers.etabs.records import Record
from femrs.importers.geometry import along_global_axes, area_shares
from femrs.inputs.building.plan import sides
from femrs.inputs.schema.core import DOFS

_LOCAL = ("U1", "U2", "U3", "R1", "R2", "R3")


class Restraints:
    def __init__(self, elements: Elements) -> None:
        self.elements, self.layout, self.tables = elements, elements.layout, elements.tables
        self.records, self.account, self.joints = self.layout.records, self.layout.account, self.layout.joints
        self.held: dict[int, set[str]] = defaultdict(set)
        self.sprung: dict[int, Array] = defaultdict(lambda: np.zeros(6))

    def gather(self) -> None:
        for record in self.records.table("POINTASSIGN", 2).values():
            joint = self.layout.joint_of(record)
            if dofs := _named_dofs(record, record.text("RESTRAINT", ""), "RESTRAINT"):
                self.held[joint] |= dofs
            if spring := self._spring(record, "POINTSPRING"):
                self._point_spring(joint, spring)
        self._hold_edges()
        for line in self.layout.lines.values():
            if (k := self._spread(line.record, "LINESPRING", self.elements.end_offsets.axes[line.name])).any():
                for pair in pairwise(line.joints):
                    for joint in pair:
                        self.sprung[joint] += k * math.dist(*self.joints.xyz(pair)) / 2
        for area in self.layout.areas.values():
            if (k := self._spread(area.record, "AREASPRING", area.turned_axes)).any():
                if not area.cells and not area.is_opening:
                    self.account.left_out("Springs on areas with no section", area.record.line, changes_results=True)
                for cell in area.cells:
                    for joint, share in zip(cell, area_shares(self.joints.xyz(cell))[0], strict=True):
                        self.sprung[joint] += k * share
        for record in self.records.table("LINKASSIGN", 2).values():
            self._link(record)

    def _hold_edges(self) -> None:
        """New joints on an edge are held as both its ends are: always on walls, which ETABS may leave whole."""
        for area in self.layout.areas.values():
            if area.section and (area.record.yes("ADDRESTRAINT") or area.is_wall):
                for chain in (self.elements.chains[side] for side in sides(area.corners, closed=True)):
                    drawn = [i for i, joint in enumerate(chain) if joint in self.held or self.joints.is_drawn(joint)]
                    for first, last in pairwise(drawn):
                        if both := self.held.get(chain[first], set()) & self.held.get(chain[last], set()):
                            self.held |= {joint: set(both) for joint in chain[first + 1 : last]}

    def write(self, floors: list[Floor]) -> None:
        """Once it is known which joints are used."""
        row = next(iter(self.records.rows("ACTIVEDOF")), Record("ACTIVEDOF", 0))
        inactive = set(DOFS) - _named_dofs(row, " ".join(row.names), "") if row.names else set()
        if inactive:
            self.account.note(f"Every joint is held in {', '.join(sorted(inactive))}, which are not active", row.line)
        # One joint is enough to hold a rigid floor that cannot turn.
        led = {joint for floor in floors if floor.rigid and "rz" in inactive for joint in floor.joints[1:]}
        for joint in sorted(self.elements.used):
            name = self.joints.names[joint]
            if held := self.held.get(joint, set()) | (inactive - {"ux", "uy", "rz"} if joint in led else inactive):
                self.tables["supports"][name] = [dof for dof in DOFS if dof in held]
            if joint in self.sprung and self.sprung[joint].any():
                self.tables["springs"][name] = {"nodes": [name], "k": _by_dof(self.sprung[joint])}

    def _spring(self, user: Record, kind: str) -> Record | None:
        if user.word("SPRINGPROP", "NONE") == "NONE":
            return None
        spring = user.find(user.text("SPRINGPROP"), self.records.table(kind), "spring property")
        if any(key.startswith("NONLINEAROPT") and spring.word(key) not in ("NONE", "LINEAR") for key in spring.fields):
            self.account.approximated("Springs are linear, and act in tension and compression alike", spring.line)
        return spring

    def _point_spring(self, joint: int, spring: Record) -> None:
        self.sprung[joint] += [spring.amount(dof.upper(), 0.0) for dof in DOFS]
        if "SOILPROFILE" in spring:
            text = f"Spring {quoted(spring.name())}, which ETABS works out from a soil profile"
            self.account.left_out(text, spring.line, changes_results=True)
        for row in self.records.named("POINTSPRING", spring.name()):
            if "LINKPROP" in row:
                direction = row.word("AXIALDIR", "+Z")
                along = [float(axis in direction) * (-1 if "-" in direction else 1) for axis in "XYZ"]
                axes = frame_axes([0, 0, 0], along if any(along) else [0, 0, 1], row.number("ANGLE", 0.0))
                self.sprung[joint] += self._of_link(row, "LINKPROP", axes)

    def _spread(self, user: Record, kind: str, axes: Array) -> Array:
        """By length or by area. Version 9 has it on the object itself."""
        k = np.array([user.amount(f"SPRINGK{axis}", 0.0) for axis in "123"] + [0.0] * 3)
        if spring := self._spring(user, kind):
            k += [spring.amount(dof, 0.0) for dof in _LOCAL]
        return self._turned(k, axes, user) if k.any() else k

    def _turned(self, k: Array, axes: Array, user: Record) -> Array:
        direct, coupling = along_global_axes(k, axes)
        if coupling > 1e-3:
            text = "The coupling of skew springs between global axes"
            self.account.left_out(text, user.line, changes_results=True)
        return direct

    def _of_link(self, user: Record, key: str, axes: Array) -> Array:
        link = user.find(user.text(key), self.records.table("LINKPROP"), "link property")
        k = np.array([link.amount(link.either(f"{dof}STIFF", f"{dof}KE"), 0.0) for dof in _LOCAL])
        self.account.approximated("Links are springs of their linear stiffness, with no damping and no arm", link.line)
        lost = ("FIXED", "MASS", "WEIGHT", "DAMP", "CE")
        others = [key for key in link.fields if key.endswith(lost) and link.word(key) != "0"]
        others += ["its damping"] * ("DAMPER" in link.word("TYPE", "LINEAR") and k.any().item())
        if others or not k.any():
            text = f"Of link {quoted(link.name())}: {', '.join(others[:6]) or 'all, as it has no linear stiffness'}"
            self.account.left_out(text, link.line, changes_results=True)
        return self._turned(k, axes, user)

    def _link(self, record: Record) -> None:
        name, ends = self.layout.ends_of(record)
        key = record.either("LINKPROP", "PROPERTY", "SECTION")
        if key not in record or ends[0] == ends[1]:
            self.account.left_out("Links with no property or no length", record.line, changes_results=True)
            return
        start, end = self.joints.xyz(ends)
        axes = frame_axes(start, end, record.number("ANG", 0.0))
        if (k := self._of_link(record, key, axes)).any():
            if k[:3] @ (1 - axes[0] ** 2) > 1e-6 * k[:3].max():
                text = "The lever arm of links, which carry shear between their joints with no moment"
                self.account.left_out(text, record.line, changes_results=True)
            self.tables["springs"][f"link {name}"] = {"nodes": [self.joints.names[j] for j in ends], "k": _by_dof(k)}
            self.elements.used |= set(ends)


def _named_dofs(record: Record, text: str, key: str) -> set[str]:
    if unknown := sorted((dofs := set(text.lower().split())) - set(DOFS)):
        raise record.refusal(f"{quoted(unknown[0].upper())} is no direction. Choose from UX UY UZ RX RY RZ.", key)
    return dofs


def _by_dof(k: Array) -> dict[str, float]:
    return {dof: value for dof, value in zip(DOFS, k.tolist(), strict=True) if value}
