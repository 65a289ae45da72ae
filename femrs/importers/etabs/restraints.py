"""ETABS restraints, point, line and area springs, and links."""

from __future__ import annotations

import math
from collections import defaultdict
from itertools import pairwise

import numpy as np

from femrs.common.arrays import Array
from femrs.common.messages import quote
from femrs.importers.csi.offsets import compute_frame_axes
from femrs.importers.etabs.diaphragms import Diaphragm
from femrs.importers.etabs.elements import MeshedModel
from femrs.importers.etabs.records import Record
from femrs.importers.geometry import compute_corner_areas, rotate_to_global_dofs
from femrs.inputs.building.plan import list_segments
from femrs.inputs.schema.core import DOFS

_LOCAL_DOFS = ("U1", "U2", "U3", "R1", "R2", "R3")
_UNSUPPORTED_LINK_SUFFIXES = ("FIXED", "MASS", "WEIGHT", "DAMP", "CE")


class Restraints:
    """The restrained DOFs of each joint, and the six global stiffnesses of its springs to the ground."""

    def __init__(self, model: MeshedModel) -> None:
        self.restrained: dict[int, set[str]] = defaultdict(set)
        self.springs: dict[int, Array] = defaultdict(lambda: np.zeros(6))
        self._model = model
        self._layout = model.layout
        self._records = model.layout.records
        self._joints = model.joints
        self._log = model.log

    def read(self) -> None:
        """Read the restraints and the springs, and add the links to the tables."""
        for record in self._records.get_table("POINTASSIGN", 2).values():
            joint = self._layout.find_joint(record)
            if dofs := _parse_dofs(record, record.read_text("RESTRAINT", ""), "RESTRAINT"):
                self.restrained[joint] |= dofs
            if spring := self._find_spring_property(record, "POINTSPRING"):
                self._add_point_spring(joint, spring)
        self._restrain_edges()
        self._add_line_springs()
        self._add_area_springs()
        for record in self._records.get_table("LINKASSIGN", 2).values():
            self._add_link(record)

    def write(self, diaphragms: list[Diaphragm]) -> None:
        """Fill the `supports` table and add the ground springs. Call it once it is known which joints are used."""
        row = next(iter(self._records.get_rows("ACTIVEDOF")), Record("ACTIVEDOF", 0))
        inactive = set(DOFS) - _parse_dofs(row, " ".join(row.names), "") if row.names else set()
        if inactive:
            text = f"Every joint is restrained in {', '.join(sorted(inactive))}, which the file makes inactive"
            self._log.note(text, row.line)
        # If a rigid diaphragm cannot rotate, the restraints at its first joint are enough to restrain it in plan.
        constrained = set()
        if "rz" in inactive:
            constrained = {joint for diaphragm in diaphragms if diaphragm.rigid for joint in diaphragm.joints[1:]}
        tables = self._model.tables
        for joint in sorted(self._model.used_joints):
            name = self._joints.names[joint]
            added = inactive - {"ux", "uy", "rz"} if joint in constrained else inactive
            if dofs := self.restrained.get(joint, set()) | added:
                tables["supports"][name] = [dof for dof in DOFS if dof in dofs]
            if joint in self.springs and self.springs[joint].any():
                tables["springs"][name] = {"nodes": [name], "k": _tabulate_by_dof(self.springs[joint])}

    def find_vertical_supports(self) -> set[int]:
        """Return the joints that have a vertical restraint or a vertical spring."""
        restrained = {joint for joint, dofs in self.restrained.items() if "uz" in dofs}
        return restrained | {joint for joint, k in self.springs.items() if k[2]}

    def _restrain_edges(self) -> None:
        """Give new joints on the edge of an area the restraints that the joints on both sides of them share.

        A floor needs the option for this in the file. A wall always gets it, because ETABS may leave the wall whole.
        """
        for area in self._layout.areas.values():
            if not area.section or not (area.record.read_flag("ADDRESTRAINT") or area.is_wall):
                continue
            for side in list_segments(area.corners, closed=True):
                chain = self._model.chains[side]
                known = [i for i, joint in enumerate(chain) if joint in self.restrained or self._joints.is_drawn(joint)]
                for first, last in pairwise(known):
                    if common := self.restrained.get(chain[first], set()) & self.restrained.get(chain[last], set()):
                        self.restrained |= {joint: set(common) for joint in chain[first + 1 : last]}

    def _find_spring_property(self, owner: Record, kind: str) -> Record | None:
        """Return the spring property that is assigned to a point, a line or an area, if any."""
        if owner.read_word("SPRINGPROP", "NONE") == "NONE":
            return None
        spring = owner.look_up(owner.read_text("SPRINGPROP"), self._records.get_table(kind), "spring property")
        options = (spring.read_word(keyword) for keyword in spring.fields if keyword.startswith("NONLINEAROPT"))
        if any(option not in ("NONE", "LINEAR") for option in options):
            self._log.add_approximation("Springs are linear, and act in both tension and compression", spring.line)
        return spring

    def _add_point_spring(self, joint: int, spring: Record) -> None:
        self.springs[joint] += [spring.read_nonnegative(dof.upper(), 0.0) for dof in DOFS]
        if "SOILPROFILE" in spring:
            text = f"Spring {quote(spring.get_name())}, which ETABS computes from a soil profile"
            self._log.add_omission(text, spring.line, changes_results=True)
        for row in self._records.get_named("POINTSPRING", spring.get_name()):
            if "LINKPROP" in row:
                word = row.read_word("AXIALDIR", "+Z")
                sign = -1 if "-" in word else 1
                direction = [sign * (1.0 if axis in word else 0.0) for axis in "XYZ"]
                axes = compute_frame_axes(
                    [0, 0, 0], direction if any(direction) else [0, 0, 1], row.read_number("ANGLE", 0.0)
                )
                self.springs[joint] += self._read_link_stiffness(row, "LINKPROP", axes)

    def _add_line_springs(self) -> None:
        for line in self._layout.lines.values():
            k = self._read_distributed_spring(line.record, "LINESPRING", self._model.end_offsets.axes[line.name])
            if not k.any():
                continue
            for pair in pairwise(line.joints):
                for joint in pair:
                    self.springs[joint] += k * math.dist(*self._joints.get_xyz(pair)) / 2

    def _add_area_springs(self) -> None:
        for area in self._layout.areas.values():
            k = self._read_distributed_spring(area.record, "AREASPRING", area.rotated_axes)
            if not k.any():
                continue
            if not area.cells and not area.is_opening:
                self._log.add_omission("Springs on areas with no section", area.record.line, changes_results=True)
            for cell in area.cells:
                for joint, tributary_area in zip(
                    cell, compute_corner_areas(self._joints.get_xyz(cell))[0], strict=True
                ):
                    self.springs[joint] += k * tributary_area

    def _read_distributed_spring(self, owner: Record, kind: str, axes: Array) -> Array:
        """Return six global stiffnesses per unit length or area. Version 9 gives them on the object itself."""
        k = np.array([owner.read_nonnegative(f"SPRINGK{axis}", 0.0) for axis in "123"] + [0.0] * 3)
        if spring := self._find_spring_property(owner, kind):
            k += [spring.read_nonnegative(dof, 0.0) for dof in _LOCAL_DOFS]
        return self._rotate_to_global(k, axes, owner) if k.any() else k

    def _rotate_to_global(self, k: Array, axes: Array, owner: Record) -> Array:
        diagonal, coupling = rotate_to_global_dofs(k, axes)
        if coupling > 1e-3:
            self._log.add_omission("The coupling of skew springs between global axes", owner.line, changes_results=True)
        return diagonal

    def _read_link_stiffness(self, owner: Record, keyword: str, axes: Array) -> Array:
        """Return the six global stiffnesses of the link property that a keyword of `owner` names."""
        link = owner.look_up(owner.read_text(keyword), self._records.get_table("LINKPROP"), "link property")
        k = np.array([link.read_nonnegative(link.pick(f"{dof}STIFF", f"{dof}KE"), 0.0) for dof in _LOCAL_DOFS])
        text = "Links are modelled as springs with their linear stiffness, with no damping and no lever arm"
        self._log.add_approximation(text, link.line)
        omitted = [
            name for name in link.fields if name.endswith(_UNSUPPORTED_LINK_SUFFIXES) and link.read_word(name) != "0"
        ]
        if "DAMPER" in link.read_word("TYPE", "LINEAR") and k.any():
            omitted.append("its damping")
        if omitted or not k.any():
            what = ", ".join(omitted[:6]) or "all of them, because it has no linear stiffness"
            self._log.add_omission(
                f"Properties of link {quote(link.get_name())}: {what}", link.line, changes_results=True
            )
        return self._rotate_to_global(k, axes, owner)

    def _add_link(self, record: Record) -> None:
        """Add a two-joint link as a spring."""
        name, ends = self._layout.find_line_ends(record)
        keyword = record.pick("LINKPROP", "PROPERTY", "SECTION")
        if keyword not in record or ends[0] == ends[1]:
            self._log.add_omission("Links with no property or no length", record.line, changes_results=True)
            return
        start, end = self._joints.get_xyz(ends)
        axes = compute_frame_axes(start, end, record.read_number("ANG", 0.0))
        k = self._read_link_stiffness(record, keyword, axes)
        if not k.any():
            return
        shear_stiffness = k[:3] @ (1 - axes[0] ** 2)
        if shear_stiffness > 1e-6 * k[:3].max():
            text = "The lever arm of links, which carry shear between their joints with no moment"
            self._log.add_omission(text, record.line, changes_results=True)
        nodes = [self._joints.names[joint] for joint in ends]
        self._model.tables["springs"][f"link {name}"] = {"nodes": nodes, "k": _tabulate_by_dof(k)}
        self._model.used_joints |= set(ends)


def _parse_dofs(record: Record, text: str, keyword: str) -> set[str]:
    """Return the DOFs in a text such as "UX UY RZ"."""
    dofs = set(text.lower().split())
    if unknown := sorted(dofs - set(DOFS)):
        problem = f"{quote(unknown[0].upper())} is not a direction. Choose from UX UY UZ RX RY RZ."
        raise record.make_error(problem, keyword)
    return dofs


def _tabulate_by_dof(k: Array) -> dict[str, float]:
    return {dof: value for dof, value in zip(DOFS, k.tolist(), strict=True) if value}
