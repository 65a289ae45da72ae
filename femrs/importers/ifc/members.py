"""Import of curve and surface members as frames and shells, which are connected wherever they touch."""

from __future__ import annotations

import math
from collections import defaultdict
from dataclasses import dataclass, field
from itertools import pairwise
from typing import Any

import numpy as np

from femrs.common.arrays import Array
from femrs.common.messages import InputError, quote
from femrs.importers.csi import Tables
from femrs.importers.csi.member_loads import FramePieces
from femrs.importers.csi.node_lookup import NodeIndex, NodePair
from femrs.importers.csi.offsets import compute_frame_axes
from femrs.importers.csi.surfaces import Surface, mesh_surfaces
from femrs.importers.ifc.geometry import GeometryReader, read_direction
from femrs.importers.ifc.profiles import ProfileReader, find_profile_orientation
from femrs.importers.ifc.source import Entity, IfcFile, get_entity_name
from femrs.importers.ifc.units import IfcUnits
from femrs.importers.names import find_unused_name

_MAX_SHELLS = 200_000
_TOLERANCE = 1e-3  # in metres, within which points are the same node
_ONE_WAY_MEMBERS = ("CABLE", "TENSION_MEMBER", "COMPRESSION_MEMBER")
_TRUSS_MEMBERS = ("PIN_JOINED_MEMBER", *_ONE_WAY_MEMBERS)


@dataclass
class CurveItem:
    """A curve member or a curve connection."""

    ends: NodePair
    axes: Array  # IFC's local x, y and z, as rows
    length: float
    nodes: list[str] = field(default_factory=list)  # all the nodes along it, in order
    pieces: FramePieces = ()  # a member's frames, each with the fractions of the length at which it starts and stops

    def get_end_frame(self, end: str) -> str:
        """Return the name of the frame at a member's end "i" or "j"."""
        return self.pieces[0 if end == "i" else -1][0]


@dataclass
class SurfaceItem:
    """A surface member."""

    surfaces: list[Surface]
    axes: Array  # IFC's local x, y and z, as rows
    shells: list[str] = field(default_factory=list)


class StructuralItems:
    """The members and connections of an analysis model. Creating it adds the nodes, frames and shells to `tables`.

    `points` holds the node of each point connection. It is by entity ID, as are `curves` and `surfaces`.
    """

    def __init__(self, source: IfcFile, units: IfcUnits, tables: Tables, entities: list[Entity]) -> None:
        self.source = source
        self.units = units
        self.tables = tables
        self.entities = entities
        self.geometry = GeometryReader(source, units)
        self._profiles = ProfileReader(source, units, tables)
        self.node_lookup = NodeIndex(tables["nodes"], _TOLERANCE * units.metre)
        self.points: dict[int, str] = {}
        self.curves: dict[int, CurveItem] = {}
        self.surfaces: dict[int, SurfaceItem] = {}
        self.groups: dict[tuple[str, str], list[str]] = defaultdict(list)  # by group name and table

        # Point connections come first, so that their nodes get their names.
        for item in sorted(entities, key=lambda item: not item.is_a("IfcStructuralPointConnection")):
            with source.report_errors_at(item):
                has_shape = self._read_shape(item)
                if not (has_shape or item.IsDecomposedBy or item.is_a("IfcStructuralSurfaceConnection")):
                    source.log_warning(f"{item.is_a()} whose shape is not a point, a line or a plane polygon", item)
        self._mesh()
        for item in entities:
            if item.id() in self.curves and item.is_a("IfcStructuralCurveMember"):
                with source.report_errors_at(item):
                    self._add_frames(item)

    def add_releases(self, curve: CurveItem, end: str, forces: list[str]) -> None:
        """Release forces at a member's end "i" or "j"."""
        if forces:
            releases = self.tables["frames"][curve.get_end_frame(end)].setdefault("releases", {})
            releases[end] = list(dict.fromkeys([*releases.get(end, ()), *forces]))

    def _read_shape(self, item: Entity) -> bool:
        """Add an item to `points`, `curves` or `surfaces`, and return whether its shape could be used."""
        if item.is_a("IfcStructuralPointConnection"):
            return self._read_point(item)
        if item.is_a("IfcStructuralCurveMember") or item.is_a("IfcStructuralCurveConnection"):
            return self._read_curve(item)
        return item.is_a("IfcStructuralSurfaceMember") and self._read_surface(item)

    def _read_point(self, item: Entity) -> bool:
        xyz = self.geometry.read_vertex(item)
        if xyz is None:
            return False
        self.points[item.id()] = self.node_lookup.find_or_add(xyz, get_entity_name(item))
        return True

    def _read_curve(self, item: Entity) -> bool:
        edge = self.geometry.read_edge(item)
        if edge is None or not math.dist(*edge) > 3 * self.node_lookup.tolerance:
            return False
        ends = self.node_lookup.find_or_add(edge[0]), self.node_lookup.find_or_add(edge[1])
        xyz = self.node_lookup.get_xyz(ends)
        self.curves[item.id()] = CurveItem(ends, self._compute_curve_axes(item, xyz), math.dist(*xyz))
        return True

    def _read_surface(self, item: Entity) -> bool:
        faces = self.geometry.read_faces(item)
        surfaces = []
        for face in faces:
            rings = [list(map(self.node_lookup.find_or_add, ring)) for ring in face.rings]
            if surface := Surface.from_rings(rings, self.node_lookup):
                surfaces.append(surface)
        if not faces or len(surfaces) < len(faces):
            return False
        self.surfaces[item.id()] = SurfaceItem(surfaces, surfaces[0].axes if faces[0].axes is None else faces[0].axes)
        return True

    def _compute_curve_axes(self, item: Entity, ends: Array) -> Array:
        """Return the rows of a curve item's local axes. The depth of a member's profile is along z."""
        x, z, _ = compute_frame_axes(ends[0], ends[1])
        reference = self._find_reference_direction(item, x, z)
        if reference is not None and np.linalg.norm(np.cross(reference, x)) > 1e-3:
            z = reference - (reference @ x) * x
            z /= np.linalg.norm(z)
        elif item.is_a("IfcStructuralMember"):
            self.source.log_approximation(
                "Members with no usable axis have their depth upward, or along X in a column", item
            )
        return np.array([x, np.cross(z, x), z])

    def _find_reference_direction(self, item: Entity, x: Array, default_z: Array) -> Array | None:
        """Return a vector in the plane of a curve item's local x and z, or None if the file gives none."""
        axis = getattr(item, "Axis", None) or getattr(item, "AxisDirection", None)
        placement_axes = self.geometry.read_placement(item).axes
        reference = None
        if axis:
            reference = read_direction(axis) @ placement_axes
        elif abs(placement_axes[0] @ x) > 0.999:  # IFC2x3 has no Axis, but the placement may be aligned with the item
            reference = placement_axes[2]
        orientation = find_profile_orientation(item)
        if orientation is not None and orientation.is_a("IfcDirection"):
            return read_direction(orientation)
        if orientation is not None and reference is None:  # an angle, measured from up, or from X in a column
            return default_z
        return reference

    def _mesh(self) -> None:
        """Mesh the surfaces, find the nodes along each curve, and add the shells."""
        log = self.source.log
        surfaces = [surface for member in self.surfaces.values() for surface in member.surfaces]
        curve_ends = [curve.ends for curve in self.curves.values()]
        size = self._choose_mesh_size(surfaces)
        surface_meshes = iter(mesh_surfaces(surfaces, curve_ends, self.node_lookup, size))
        if surfaces:
            log.note(f"Surfaces are meshed at about {float(f'{size:.2g}'):g} {self.units.names['length']}")
        log.note("Members and surfaces are joined wherever a node of one lies on another, within 1 mm")
        for curve, nodes in zip(self.curves.values(), self.node_lookup.find_chains(curve_ends), strict=True):
            curve.nodes = nodes

        group_names: set[str] = set()
        for item in self.entities:
            if item.id() not in self.surfaces:
                continue
            member = self.surfaces[item.id()]
            meshes = [next(surface_meshes) for _ in member.surfaces]
            if not all(meshes):
                self.source.log_warning("Surfaces that could not be meshed, because some lines nearly coincide", item)
            with self.source.report_errors_at(item):
                section, section_label = self._profiles.read_surface_section(item)
            name = find_unused_name(get_entity_name(item), group_names)
            group_names.add(name)
            if not section:
                group_names.add(section_label)
            cells = [cell for mesh in meshes for cell in mesh]
            for number, cell in enumerate(cells, 1):
                shell = self._add_element("shells", f"{name}-{number}", {"nodes": cell}, section, section_label)
                member.shells.append(shell)
            self.groups[name, "shells"] += member.shells

    def _choose_mesh_size(self, surfaces: list[Surface]) -> float:
        """Return a quarter of the median width of the surface members, weighted by area, but at most one metre."""
        if not surfaces:
            return self.units.metre
        widths_and_areas = []
        for member in self.surfaces.values():
            corners = self.node_lookup.get_xyz([node for surface in member.surfaces for node in surface.rings[0]])
            width = np.ptp(member.surfaces[0].to_local(corners)[:, :2], axis=0).min()
            widths_and_areas.append((width, sum(surface.polygon.area for surface in member.surfaces)))
        widths, areas = np.array(sorted(widths_and_areas)).T
        median_width = widths[np.searchsorted(np.cumsum(areas), areas.sum() / 2)]
        size = max(min(self.units.metre, median_width / 4), 20 * self.node_lookup.tolerance)
        if sum(surface.estimate_cell_count(size) for surface in surfaces) > 2 * _MAX_SHELLS:
            problem = f"the surfaces would need more than {_MAX_SHELLS:,} shells."
            raise InputError(f"{problem} Check the unit of length and the coordinates.", file=self.source.name)
        return float(size)

    def _add_element(
        self, table: str, name: str, entry: dict[str, Any], section: str | None, section_label: str
    ) -> str:
        """Add a frame or shell, and return its unique name.

        An element with no `section` is put in the group `section_label`, so that the user can assign it one.
        """
        name = find_unused_name(name, self.tables[table])
        if section:
            self.tables[table][name] = entry | {"section": section}
        else:
            self.tables[table][name] = entry
            self.groups[section_label, table].append(name)
            self.source.log.note(f"The file does not fully define section {quote(section_label)} or its material")
        return name

    def _add_frames(self, item: Entity) -> None:
        """Add a frame between each pair of consecutive nodes along a curve member."""
        curve = self.curves[item.id()]
        section, section_label, profile_angle = self._profiles.read_curve_section(item)
        along_2, along_3 = compute_frame_axes(*self.node_lookup.get_xyz(curve.ends))[1:] @ curve.axes[2]
        angle = round(math.degrees(math.atan2(along_3, along_2) + profile_angle), 9)
        offsets = self.node_lookup.get_xyz(curve.nodes) - self.node_lookup.coordinates[curve.ends[0]]
        fractions = (np.linalg.norm(offsets, axis=1) / curve.length).tolist()
        pieces = []
        for index, nodes in enumerate(pairwise(curve.nodes)):
            name = f"{get_entity_name(item)}-{index + 1}" if len(curve.nodes) > 2 else get_entity_name(item)
            entry: dict[str, Any] = {"nodes": list(nodes)}
            if angle:
                entry["angle"] = angle
            name = self._add_element("frames", name, entry, section, section_label)
            pieces.append((name, fractions[index], fractions[index + 1]))
        curve.pieces = pieces
        if item.PredefinedType in _TRUSS_MEMBERS:
            self.add_releases(curve, "i", ["T", "M2", "M3"])
            self.add_releases(curve, "j", ["M2", "M3"])
        if item.PredefinedType in _ONE_WAY_MEMBERS:
            self.source.log_approximation("Cables, ties and struts take both tension and compression", item)
