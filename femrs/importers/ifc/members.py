"""Curve and surface members as frames and shells that meet wherever they touch."""

from __future__ import annotations

import math
from collections import defaultdict
from dataclasses import dataclass, field
from itertools import pairwise
from typing import Any

import numpy as np

from femrs.common.arrays import Array
from femrs.common.messages import InputError, quoted
from femrs.importers.csi import Tables
from femrs.importers.csi.member_loads import Pieces
from femrs.importers.csi.node_lookup import Pair, Places
from femrs.importers.csi.offsets import frame_axes
from femrs.importers.csi.surfaces import Surface, mesh_surfaces
from femrs.importers.ifc.geometry import Geometry, direction
from femrs.importers.ifc.profiles import Profiles, profile_orientation
from femrs.importers.ifc.source import Entity, Source, label
from femrs.importers.ifc.units import Units
from femrs.importers.names import unused

_MOST_SHELLS = 200_000
_AXIAL = ("PIN_JOINED_MEMBER", "CABLE", "TENSION_MEMBER", "COMPRESSION_MEMBER")


@dataclass
class Line:
    """A curve member or a curve connection."""

    ends: Pair
    axes: Array  # IFC's x, y and z
    length: float
    chain: list[str] = field(default_factory=list)
    pieces: Pieces = ()


@dataclass
class Face:
    surfaces: list[Surface]
    axes: Array
    shells: list[str] = field(default_factory=list)


class Members:
    """Each kind of item is by its entity's number."""

    def __init__(self, source: Source, units: Units, tables: Tables, items: list[Entity]) -> None:
        self.source, self.units, self.tables, self.items = source, units, tables, items
        self.geometry, self._profiles = Geometry(source, units), Profiles(source, units, tables)
        self.places = Places(tables["nodes"], 1e-3 * units.metre)
        self.points: dict[int, str] = {}
        self.lines: dict[int, Line] = {}
        self.faces: dict[int, Face] = {}
        self.groups: dict[tuple[str, str], list[str]] = defaultdict(list)
        for item in sorted(items, key=lambda item: not item.is_a("IfcStructuralPointConnection")):
            with source.reading(item):
                if (
                    not self._place(item)
                    and not item.IsDecomposedBy
                    and not item.is_a("IfcStructuralSurfaceConnection")
                ):
                    source.lacks(f"{item.is_a()} with no point, line or plane polygon for its shape", item)
        self._mesh()
        for item in items:
            if item.id() in self.lines and item.is_a("IfcStructuralCurveMember"):
                with source.reading(item):
                    self._add_frames(item)

    def _place(self, item: Entity) -> bool:
        if item.is_a("IfcStructuralPointConnection"):
            if (xyz := self.geometry.vertex(item)) is not None:
                self.points[item.id()] = self.places.at(xyz, label(item))
        elif item.is_a("IfcStructuralCurveMember") or item.is_a("IfcStructuralCurveConnection"):
            if (xyz := self.geometry.edge(item)) is not None and math.dist(*xyz) > 3 * self.places.tolerance:
                ends = self.places.at(xyz[0]), self.places.at(xyz[1])
                xyz = self.places.xyz(ends)
                self.lines[item.id()] = Line(ends, self._line_axes(item, xyz), math.dist(*xyz))
        elif item.is_a("IfcStructuralSurfaceMember") and (faces := self.geometry.faces(item)):
            surfaces = [
                Surface.of([list(map(self.places.at, ring)) for ring in rings], self.places) for rings, _ in faces
            ]
            if len(plane := [surface for surface in surfaces if surface]) == len(faces):
                self.faces[item.id()] = Face(plane, plane[0].axes if faces[0][1] is None else faces[0][1])
        return any(item.id() in kind for kind in (self.points, self.lines, self.faces))

    def _line_axes(self, item: Entity, ends: Array) -> Array:
        x, z, _ = frame_axes(ends[0], ends[1])
        axis, placed = (
            getattr(item, "Axis", None) or getattr(item, "AxisDirection", None),
            self.geometry.placement(item)[1],
        )
        # IFC2x3 has no Axis: a member that lies along its placement's x takes that placement's z.
        wanted = direction(axis) @ placed if axis else placed[2] if abs(placed[0] @ x) > 0.999 else None
        if (orientation := profile_orientation(item)) is not None and orientation.is_a("IfcDirection"):
            wanted = direction(orientation)
        elif orientation is not None and wanted is None:  # an angle, which counts from up, or from X in a column
            wanted = z
        if wanted is not None and np.linalg.norm(np.cross(wanted, x)) > 1e-3:
            z = wanted - (wanted @ x) * x
            z /= np.linalg.norm(z)
        elif item.is_a("IfcStructuralMember"):
            self.source.approximated(
                "Members with no usable axis have their depth upward, or along X in a column", item
            )
        return np.array([x, np.cross(z, x), z])

    def _mesh(self) -> None:
        surfaces = [surface for face in self.faces.values() for surface in face.surfaces]
        ends, account = [line.ends for line in self.lines.values()], self.source.account
        size = self._mesh_size(surfaces)
        cells = iter(mesh_surfaces(surfaces, ends, self.places, size))
        if surfaces:
            account.note(f"Surfaces are meshed at about {float(f'{size:.2g}'):g} {self.units.names['length']}")
        account.note("Members and surfaces are joined wherever a node of one lies on another, within 1 mm")
        for line, chain in zip(self.lines.values(), self.places.chains(ends), strict=True):
            line.chain = chain
        names: set[str] = set()  # of the groups of shells
        for item in self.items:
            if not (face := self.faces.get(item.id())):
                continue
            meshes = [next(cells) for _ in face.surfaces]
            if not all(meshes):
                self.source.lacks("Surfaces that could not be meshed, for lines that nearly coincide", item)
            with self.source.reading(item):
                section, wanted = self._profiles.of_surface(item)
            name = unused(label(item), names)
            names |= {name} if section else {name, wanted}
            for k, cell in enumerate((cell for mesh in meshes for cell in mesh), 1):
                face.shells.append(self._add("shells", f"{name}-{k}", {"nodes": cell}, section, wanted))
            self.groups[name, "shells"] += face.shells

    def _mesh_size(self, surfaces: list[Surface]) -> float:
        """A metre at most, and a quarter of the shorter side of the surfaces that make up most of the area."""
        if not surfaces:
            return self.units.metre
        sizes = []
        for face in self.faces.values():
            corners = self.places.xyz([node for surface in face.surfaces for node in surface.rings[0]])
            width = np.ptp(face.surfaces[0].local(corners)[:, :2], axis=0).min()
            sizes.append((width, sum(surface.polygon.area for surface in face.surfaces)))
        widths, areas = np.array(sorted(sizes)).T
        size = min(self.units.metre, widths[np.searchsorted(np.cumsum(areas), areas.sum() / 2)] / 4)
        size = max(size, 20 * self.places.tolerance)
        if sum(surface.cells_at(size) for surface in surfaces) > 2 * _MOST_SHELLS:
            problem = (
                f"its surfaces would take over {_MOST_SHELLS:,} shells. Check the unit of length and the coordinates."
            )
            raise InputError(problem, file=self.source.name)
        return float(size)

    def _add(self, kind: str, name: str, entry: dict[str, Any], section: str | None, wanted: str) -> str:
        name = unused(name, self.tables[kind])
        self.tables[kind][name] = entry | ({"section": section} if section else {})
        if not section:
            self.groups[wanted, kind].append(name)
            self.source.account.note(f"The file does not give all of section {quoted(wanted)}, or of its material")
        return name

    def _add_frames(self, item: Entity) -> None:
        line, (section, wanted, turn) = self.lines[item.id()], self._profiles.of_curve(item)
        two, three = frame_axes(*self.places.xyz(line.ends))[1:] @ line.axes[2]
        angle = round(math.degrees(math.atan2(three, two) + turn), 9) + 0.0
        shares = np.linalg.norm(self.places.xyz(line.chain) - self.places.nodes[line.ends[0]], axis=1) / line.length
        pieces = []
        for k, (nodes, (start, stop)) in enumerate(
            zip(pairwise(line.chain), pairwise(shares.tolist()), strict=True), 1
        ):
            name = f"{label(item)}-{k}" if len(line.chain) > 2 else label(item)
            frame = {"nodes": list(nodes)} | ({"angle": angle} if angle else {})
            pieces.append((self._add("frames", name, frame, section, wanted), start, stop))
        line.pieces = pieces
        if item.PredefinedType in _AXIAL:
            self.release(line, 0, ["T", "M2", "M3"])
            self.release(line, 1, ["M2", "M3"])
        if item.PredefinedType in _AXIAL[1:]:
            self.source.approximated("Cables, ties and struts take both tension and compression", item)

    def release(self, line: Line, side: int, forces: list[str]) -> None:
        if forces:
            releases = self.tables["frames"][line.pieces[-side][0]].setdefault("releases", {})
            releases["ij"[side]] = list(dict.fromkeys([*releases.get("ij"[side], ()), *forces]))
