"""The divided lines and the meshed areas of an ETABS model, as frames and shells with their sections."""

from __future__ import annotations

import math
from itertools import pairwise
from typing import Any

import numpy as np

from femrs.common.arrays import Array
from femrs.importers.csi import Tables
from femrs.importers.csi.offsets import (
    CENTROID,
    MAX_RIGID_FRACTION,
    compute_cardinal_offset,
    compute_rigid_lengths,
    offset_frame,
)
from femrs.importers.etabs.auto_mesh import AutoMesh
from femrs.importers.etabs.end_offsets import EndOffsets
from femrs.importers.etabs.layout import AreaObject, Layout, LineObject
from femrs.importers.etabs.records import Record
from femrs.importers.names import find_unused_name
from femrs.inputs.building.plan import Segment, list_segments, sort_ends
from femrs.inputs.schema.core import END_FORCES

# What replaces a modifier of zero. femrs needs some axial stiffness, and in ETABS a shear area of zero means no shear
# deformation.
_ZERO_MODIFIERS = {"A": 1e-6, "As2": 1e9, "As3": 1e9}


class MeshedModel:
    """Writes the frames and shells to the tables, and records how they relate to the file's objects."""

    def __init__(self, layout: Layout, tables: Tables) -> None:
        self.layout = layout
        self.tables = tables
        self.log = layout.log
        self.joints = layout.joints
        self.end_offsets = EndOffsets(layout)
        self.frame_between: dict[Segment, str] = {}  # by two joints in ascending order
        self.supporting_edges: set[Segment] = set()  # of frames, walls and slabs with bending stiffness
        self.chains: dict[Segment, list[int]] = {}  # the joints along each line, and each side of an area
        self.used_joints: set[int] = set()  # those that become nodes
        self.line_of_frame: dict[str, LineObject] = {}
        self.area_of_shell: dict[str, AreaObject] = {}
        self._section_names: dict[tuple[str, str], str] = {}
        self._shell_at: dict[frozenset[int], str] = {}

    def add_elements(self, mesh: AutoMesh) -> None:
        """Add the frames of every line and the shells of every area."""
        patches = mesh.make_patch_finder()
        self.chains = patches.chains
        for line in self.layout.lines.values():
            line.joints = self.chains[line.ends] if _is_meshed_at_joints(line.record) else list(line.ends)
            if line.section:
                self._add_frames(line)
        areas = [area for area in self.layout.areas.values() if not area.is_opening]
        # Drop panels come first, so that they replace the cells of the slabs around them.
        for area in sorted(areas, key=lambda area: not _is_drop_panel(area)):
            patch = patches.find(area)
            area.polygon = patch.polygon
            area.edges = patch.edges
            area.joints = patch.joints
            if area.section:
                area.cells = mesh.mesh_area(patch)
                area.joints = sorted({*area.joints, *(joint for cell in area.cells for joint in cell)})
                self._add_shells(area)

    def apply_insertion_points(self) -> None:
        """Move the frames to their insertion points, where the file transforms their stiffness for the offset."""
        for line in self.layout.lines.values():
            record, section = line.record, line.section
            point = int(record.read_number("CARDINALPT", CENTROID))
            is_local = record.read_word("OFFSETSYS") == "LOCAL"
            at_i, at_j = _read_joint_offset(record, "I"), _read_joint_offset(record, "J")
            mirrors = {"mirror2": record.read_flag("MIRROR2"), "mirror3": record.read_flag("MIRROR3")}
            if not section:
                continue
            cardinal = compute_cardinal_offset(point, section.depth, section.width, section.centroid, **mirrors)
            if not record.read_flag(record.pick("TRANSFORMSTIFF", "TRANSFORMSTIFFNESSFOROFFSETS")):
                if any(cardinal) or at_i.any() or at_j.any():
                    self.log.note("Insertion points that do not transform the stiffness have no effect, as in ETABS")
                continue
            xyz = self.joints.get_xyz(line.joints)
            stations = np.linalg.norm(xyz - xyz[:1], axis=1)
            shifts = at_i + np.outer(stations / stations[-1], at_j - at_i)
            for name, (first, last) in zip(line.frames, pairwise(shifts), strict=True):
                offset_frame(self.tables, name, cardinal, first, last, local=is_local)

    def _add_section(self, name: str, entry: dict[str, Any]) -> str:
        """Add a section and return its name. Each further set of modifiers gives a numbered variant of the section."""
        key = name, repr(entry)
        if key not in self._section_names:
            self._section_names[key] = find_unused_name(name, self.tables["sections"])
            self.tables["sections"][self._section_names[key]] = entry
        return self._section_names[key]

    def _add_frames(self, line: LineObject) -> None:
        """Add a frame between each two joints of a line."""
        assert line.section
        record = line.record
        pairs = list(pairwise(line.joints))
        releases = _read_releases(record)
        rigid_factor = min(record.read_nonnegative("RIGIDZONE", 0.0), 1.0)
        offsets = self.end_offsets.compute(line)
        rigid_i, rigid_j = compute_rigid_lengths(offsets, rigid_factor, list(releases.values()), self.log, record.line)
        modifiers = line.section.read_modifiers(record)
        del modifiers["mass"], modifiers["weight"]
        modifiers |= {name: value for name, value in _ZERO_MODIFIERS.items() if not modifiers[name]}
        for index, pair in enumerate(pairs):
            is_at_end = {"i": index == 0, "j": index == len(pairs) - 1}
            length = math.dist(*(self.joints.coordinates[joint] for joint in pair))
            rigid_ends = [rigid_i if is_at_end["i"] else 0.0, rigid_j if is_at_end["j"] else 0.0]
            if sum(rigid_ends) > MAX_RIGID_FRACTION * length:
                rigid_ends = [rigid * MAX_RIGID_FRACTION * length / sum(rigid_ends) for rigid in rigid_ends]
                self.log.add_approximation("A rigid end stops short of the next joint on its member", record.line)
            factors = _compute_frame_factors(modifiers, flexible_fraction=1 - sum(rigid_ends) / length)
            entry = line.section.entry | ({"factors": factors} if factors else {})
            frame = {
                "nodes": [self.joints.names[joint] for joint in pair],
                "section": self._add_section(line.section.record.get_name(), entry),
                "angle": record.read_number("ANG", 0.0),
                "rigid_ends": rigid_ends if any(rigid_ends) else None,
                "releases": {end: releases[end] for end in "ij" if is_at_end[end] and releases[end]},
            }
            name = line.name if len(pairs) == 1 else f"{line.name}:{index + 1}"
            self.tables["frames"][name] = {key: value for key, value in frame.items() if value}
            self.frame_between[sort_ends(pair)] = name
            self.line_of_frame[name] = line
            line.frames.append(name)
        self.supporting_edges |= set(map(sort_ends, pairs))
        self.used_joints |= set(line.joints)

    def _add_shells(self, area: AreaObject) -> None:
        """Add a shell for each cell of an area, unless a drop panel has one there already."""
        assert area.section
        entry = area.section.build_entry(area.record, area.is_wall, self.log)
        section = self._add_section(area.section.record.get_name(), entry)
        if len(area.cells) > 1 and area.is_self_supporting:
            text = "Slabs have femrs's own mesh"
            if area.is_wall:
                text = "Walls are divided to meet what touches them: a wall that ETABS leaves whole is stiffer there"
            self.log.add_approximation(text, area.record.line)
        for index, cell in enumerate(area.cells):
            name = area.name if len(area.cells) == 1 else f"{area.name}:{index + 1}"
            existing = self._shell_at.setdefault(frozenset(cell), name)
            if existing != name:
                if _is_drop_panel(self.area_of_shell[existing]) and not _is_drop_panel(area):
                    area.shells.append(existing)
                    continue
                text = "Where areas overlap, the stiffness and the weight of each are counted"
                self.log.add_approximation(text, area.record.line)
            self.tables["shells"][name] = {"nodes": [self.joints.names[joint] for joint in cell], "section": section}
            self.area_of_shell[name] = area
            area.shells.append(name)
            self.used_joints |= set(cell)
            if area.is_self_supporting:
                self.supporting_edges |= set(map(sort_ends, list_segments(cell, closed=True)))


def _is_drop_panel(area: AreaObject) -> bool:
    return area.section is not None and area.section.is_drop_panel


def _is_meshed_at_joints(record: Record) -> bool:
    return (
        record.read_flag("AUTOMESH", True)
        and record.read_flag("MESHATJOINTS", True)
        and record.read_word("MESH") != "NO"
    )


def _compute_frame_factors(modifiers: dict[str, float], flexible_fraction: float) -> dict[str, float]:
    """Return a frame's stiffness modifiers that differ from 1, rounded so that similar frames share a section.

    Rigid zones deform axially and in torsion in ETABS but not in femrs, so the flexible length is softened to match.
    """
    factors = modifiers | {"A": modifiers["A"] * flexible_fraction, "J": modifiers["J"] * flexible_fraction}
    return {name: float(f"{value:.6g}") for name, value in factors.items() if value != 1}


def _read_joint_offset(record: Record, end: str) -> Array:
    """Return the three components of the joint offset at end "I" or "J"."""
    keywords = [record.pick(f"OFFSET{letter}{end}", f"OFFSET{digit}{end}") for letter, digit in ("X1", "Y2", "Z3")]
    return np.array([record.read_number(keyword, 0.0) for keyword in keywords])


def _read_releases(record: Record) -> dict[str, list[str]]:
    """Return the released forces at ends "i" and "j"."""
    words = record.read_word("RELEASE").replace("PINNED", "M2I M3I M2J M3J").split()
    for word in words:
        if word[:-1] not in END_FORCES or word[-1] not in "IJ":
            raise record.make_error(f'"{word[:40]}" is not a release. Write releases as "TI M2I M3J".', "RELEASE")
    return {end: [force for force in END_FORCES if force + end.upper() in words] for end in "ij"}
