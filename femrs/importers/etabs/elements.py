"""The divided lines and meshed areas as frames and shells, with their sections, piers and spandrels."""

from __future__ import annotations

import math
from itertools import pairwise
from typing import Any

import numpy as np

from femrs.importers.csi import Tables
from femrs.importers.csi.offsets import CENTROID, cardinal_offset, offset_frame, rigid_lengths
from femrs.importers.etabs.auto_mesh import Divider
from femrs.importers.etabs.end_offsets import EndOffsets
from femrs.importers.etabs.layout import Area, Layout, Line
from femrs.importers.etabs.patches import cells_of
from femrs.importers.names import unused
from femrs.inputs.building.plan import Segment, either_way, sides
from femrs.inputs.schema.core import END_FORCES

_MOST_RIGID = 0.9  # of a piece
_AXES = (("X", "1"), ("Y", "2"), ("Z", "3"))


class Elements:
    def __init__(self, layout: Layout, tables: Tables) -> None:
        self.layout, self.tables, self.account, self.joints = layout, tables, layout.account, layout.joints
        self.end_offsets = EndOffsets(layout)
        self.piece_at: dict[Segment, str] = {}  # the frame between two joints
        self.bearing: set[Segment] = set()  # edges that can carry a floor: frames, walls and slabs that bend
        self.chains: dict[Segment, list[int]] = {}  # the joints along each line and side
        self.used: set[int] = set()
        self.line_of: dict[str, Line] = {}  # of each frame
        self.owner: dict[str, Area] = {}  # of each shell
        self._variants: dict[tuple[str, str], str] = {}
        self._shell_at: dict[frozenset[int], str] = {}

    def add_all(self, divider: Divider) -> None:
        patches = divider.patches()
        self.chains = patches.chains
        for line in self.layout.lines.values():
            record = line.record
            divides = record.yes("AUTOMESH", True) and record.yes("MESHATJOINTS", True) and record.word("MESH") != "NO"
            line.joints = patches.chains[line.ends] if divides else list(line.ends)
            if line.section:
                self._add_frames(line)
        areas = [area for area in self.layout.areas.values() if not area.is_opening]
        for area in sorted(areas, key=lambda area: not (area.section and area.section.is_drop)):
            patch = patches.of(area)
            area.polygon, area.edges, area.joints = patch.polygon, patch.edges, patch.joints
            if area.section:
                area.cells = cells_of(patch, self.joints, divider.spacings.get(area.name))
                area.joints = sorted({*area.joints, *(joint for cell in area.cells for joint in cell)})
                self._add_shells(area)

    def _section(self, name: str, entry: dict[str, Any]) -> str:
        """A section for each set of factors. All but the first are numbered."""
        index = name, repr(entry)
        if index not in self._variants:
            variant = unused(name, self.tables["sections"])
            self._variants[index], self.tables["sections"][variant] = variant, entry
        return self._variants[index]

    def _add_frames(self, line: Line) -> None:
        assert line.section
        record, pairs, releases = line.record, list(pairwise(line.joints)), _releases(line)
        share = min(record.amount("RIGIDZONE", 0.0), 1.0)
        rigid = rigid_lengths(self.end_offsets.of(line), share, list(releases.values()), self.account, record.line)
        factors = {name: value for name, value in line.section.modifiers(record).items() if name[0].isupper()}
        # A shear area of zero means no shear deformation.
        factors |= {name: factors[name] or zero for name, zero in (("A", 1e-6), ("As2", 1e9), ("As3", 1e9))}
        for index, pair in enumerate(pairs):
            at_end = {"i": index == 0, "j": index == len(pairs) - 1}
            length = math.dist(*(self.joints.places[joint] for joint in pair))
            ends = [rigid[0] * at_end["i"], rigid[1] * at_end["j"]]
            if sum(ends) > _MOST_RIGID * length:
                ends = [end * _MOST_RIGID * length / sum(ends) for end in ends]
                self.account.approximated("A rigid end stops short of the next joint on its member", record.line)
            # ETABS's rigid ends stretch and twist, and ours do not: the rest is softened to match.
            flexible = 1 - sum(ends) / length
            own = factors | {"A": factors["A"] * flexible, "J": factors["J"] * flexible}
            own = {name: float(f"{value:.6g}") for name, value in own.items() if value != 1}
            entry = line.section.entry | ({"factors": own} if own else {})
            frame = {
                "nodes": [self.joints.names[joint] for joint in pair],
                "section": self._section(line.section.record.name(), entry),
                "angle": record.number("ANG", 0.0),
                "rigid_ends": ends if any(ends) else None,
                "releases": {end: releases[end] for end in "ij" if at_end[end] and releases[end]},
            }
            name = line.name if len(pairs) == 1 else f"{line.name}:{index + 1}"
            self.tables["frames"][name] = {key: value for key, value in frame.items() if value}
            self.piece_at[either_way(pair)] = name
            self.line_of[name] = line
            line.pieces.append(name)
        self.bearing |= set(map(either_way, pairs))
        self.used |= set(line.joints)

    def _add_shells(self, area: Area) -> None:
        assert area.section
        section = self._section(area.section.record.name(), area.section.entry(area.record, area.is_wall, self.account))
        if len(area.cells) > 1 and area.carries_itself:
            text = "Walls are divided to meet what touches them: a wall that ETABS leaves whole is stiffer there"
            self.account.approximated(text if area.is_wall else "Slabs have femrs's own mesh", area.record.line)
        for index, cell in enumerate(area.cells):
            name = area.name if len(area.cells) == 1 else f"{area.name}:{index + 1}"
            other = self._shell_at.setdefault(frozenset(cell), name)
            if other != name:
                if (first := self.owner[other].section) and first.is_drop and not area.section.is_drop:
                    area.shells.append(other)
                    continue
                text = "Where areas overlap, the stiffness and weight of each is counted"
                self.account.approximated(text, area.record.line)
            self.tables["shells"][name] = {"nodes": [self.joints.names[joint] for joint in cell], "section": section}
            self.owner[name] = area
            area.shells.append(name)
            self.used |= set(cell)
            if area.carries_itself:
                self.bearing |= set(map(either_way, sides(cell, closed=True)))

    def move_to_insertion_points(self) -> None:
        """Unless the stiffness is transformed, ETABS only draws an offset."""
        for line in self.layout.lines.values():
            record, point = line.record, int(line.record.number("CARDINALPT", CENTROID))
            local = record.word("OFFSETSYS") == "LOCAL"
            at_i, at_j = (
                np.array([record.number(record.either(f"OFFSET{a}{end}", f"OFFSET{b}{end}"), 0.0) for a, b in _AXES])
                for end in "IJ"
            )
            mirrors = {"mirror2": record.yes("MIRROR2"), "mirror3": record.yes("MIRROR3")}
            if not (section := line.section):
                continue
            cardinal = cardinal_offset(point, section.depth, section.width, section.centroid, **mirrors)
            if not record.yes(record.either("TRANSFORMSTIFF", "TRANSFORMSTIFFNESSFOROFFSETS")):
                if any(cardinal) or at_i.any() or at_j.any():
                    self.account.note(
                        "Insertion points that do not transform the stiffness have no effect, as in ETABS"
                    )
                continue
            stations = np.linalg.norm(self.joints.xyz(line.joints) - self.joints.xyz(line.joints[:1]), axis=1)
            shifts = at_i + np.outer(stations / stations[-1], at_j - at_i)
            for name, (first, last) in zip(line.pieces, pairwise(shifts), strict=True):
                offset_frame(self.tables, name, cardinal, first, last, local=local)


def _releases(line: Line) -> dict[str, list[str]]:
    words = line.record.word("RELEASE").replace("PINNED", "M2I M3I M2J M3J").split()
    for word in words:
        if word[:-1] not in END_FORCES or word[-1] not in "IJ":
            raise line.record.refusal(f'"{word[:40]}" is no release. Write them as "TI M2I M3J".', "RELEASE")
    return {end: [force for force in END_FORCES if force + end.upper() in words] for end in "ij"}
