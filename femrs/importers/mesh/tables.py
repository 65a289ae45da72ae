"""Conversion of a deck to the tables of a model.

Coincident nodes are merged, the mesh is rotated so that Z is up, and its cells become frames, shells or node groups.
"""

from __future__ import annotations

import re
from collections import Counter
from collections.abc import Collection, Iterable
from typing import Any

import numpy as np

from femrs.common.arrays import Array
from femrs.common.messages import format_count, format_list, quote
from femrs.fe.elements.frame import compute_member_axes
from femrs.importers.import_log import format_entries
from femrs.importers.mesh import merge_nodes
from femrs.importers.mesh.deck import MAX_MAGNITUDE, SECTION_GROUP_PREFIX, Cell, Deck, make_unique_name
from femrs.inputs.assign import EDGE_BEAMS_HINT
from femrs.inputs.schema.core import DOFS, FORCE_NAMES

# For each choice of the up axis, the rotation that takes it to +Z.
UP_ROTATIONS = {
    "z": [[1, 0, 0], [0, 1, 0], [0, 0, 1]],
    "y": [[1, 0, 0], [0, 0, -1], [0, 1, 0]],
    "x": [[0, 1, 0], [0, 0, 1], [1, 0, 0]],
    "-z": [[1, 0, 0], [0, -1, 0], [0, 0, -1]],
    "-y": [[1, 0, 0], [0, 0, 1], [0, -1, 0]],
    "-x": [[0, 1, 0], [0, 0, -1], [-1, 0, 0]],
}
_AUTOMATIC_GROUP = re.compile(r"(Line|Surface)\d+")  # the sets that Gmsh adds to a deck, beside the user's groups
_SUPPORT_NAMES = {(0, 1, 2, 3, 4, 5): "fixed", (0, 1, 2): "pinned"}


def build_tables(
    deck: Deck, up: str, tolerance: float | None, split: bool, frame_groups: Collection[str] = ()
) -> dict[str, Any]:
    """Return the tables of a model for a deck, which is modified in the process.

    Nodes within `tolerance` are merged: 0 merges none, and None uses a default. Lines in `frame_groups` become frames
    even where they lie along the edge of a shell.
    """
    _check_cells(deck)
    xyz = _get_checked_coordinates(deck)
    distance = tolerance or merge_nodes.compute_default_tolerance(deck, xyz)
    merged_into = np.arange(len(xyz)) if tolerance == 0 else merge_nodes.merge_coincident_nodes(deck, xyz, distance)
    merged = np.flatnonzero(merged_into != np.arange(len(xyz))).tolist()
    if merged:
        pairs = format_list(
            (f"{deck.node_names[node]} into {deck.node_names[merged_into[node]]}" for node in merged), 3
        )
        deck.log.add_approximation(
            f"Merged {format_count(len(merged), 'node')} within {distance:.3g} of others: {pairs}"
        )
    merge_nodes.drop_collapsed_cells(deck)
    if split and distance:
        merge_nodes.split_lines(deck, xyz, distance)
    if up != "z":
        deck.log.note(
            f"The model is rotated so that the file's {up.upper()} is Z, with its supports, loads and sections"
        )
    _note_if_gravity_is_not_downward(deck, up)
    nodes_added_by_splitting = range(len(xyz), len(deck.xyz))
    builder = _TableBuilder(deck, [*merged_into.tolist(), *nodes_added_by_splitting], np.array(UP_ROTATIONS[up], float))
    return builder.build(frame_groups)


def _note_if_gravity_is_not_downward(deck: Deck, up: str) -> None:
    """Suggest another up axis. Many decks have Y up; they run, but their floors, drifts and spectra would be wrong."""
    if deck.gravity is None:
        return
    for axis, rotation in UP_ROTATIONS.items():
        if axis != up and np.dot(rotation[2], deck.gravity) < -0.99 * np.linalg.norm(deck.gravity):
            deck.log.note(f"The gravity load is not downward. If the file's {axis.upper()} is up, give --up={axis}")


def _check_cells(deck: Deck) -> None:
    """Reject a deck with nothing that femrs can analyse, and log any solids."""
    if not any(len(cell.nodes) > 1 for cell in deck.cells):
        if deck.solid_count:
            raise deck.make_error(
                f"the mesh holds only solids ({format_count(deck.solid_count, 'cell')}), but femrs has only frames and "
                "shells. Mesh the center lines of the members and the mid-surfaces of the walls."
            )
        if not deck.springs:
            unread = format_list(format_entries(deck.log.warnings), 3)
            reason = f"These are not read: {unread}." if unread else "It may be cut short, or not yet meshed."
            raise deck.make_error(f"the mesh holds no lines, triangles or quadrilaterals. {reason}")
    if deck.solid_count:
        text = (
            f"{format_count(deck.solid_count, 'solid cell')}; any faces that the file also lists are imported as shells"
        )
        deck.log.add_omission(text, changes_results=True)


def _get_checked_coordinates(deck: Deck) -> Array:
    """Return the coordinates, shape (nodes, 3), after checking that they are finite and that no node is missing."""
    xyz = np.array(deck.xyz, dtype=float).reshape(-1, 3)
    invalid = np.flatnonzero(~(abs(xyz) <= MAX_MAGNITUDE).all(axis=1))
    if invalid.size:
        name = deck.node_names[invalid[0]]
        raise deck.make_error(f"node {name} has a coordinate that is not a finite number. Correct the coordinate.")
    nodes = [node for cell in deck.cells for node in cell.nodes]
    nodes += [node for group in deck.node_groups.values() for node in group]
    if nodes and not 0 <= min(nodes) <= max(nodes) < len(xyz):
        raise deck.make_error("a cell or a group uses a point that does not exist. Save the mesh again.")
    return xyz


def _make_names_unique(names: list[str]) -> list[str]:
    """Return the names, with a number added to each repetition."""
    taken = set(names)
    if len(taken) == len(names):
        return names
    occurrences = Counter[str]()
    unique_names = []
    for name in names:
        occurrences[name] += 1
        unique_name = name if occurrences[name] == 1 else make_unique_name(f"{name}_{occurrences[name]}", taken)
        unique_names.append(unique_name)
        taken.add(unique_name)
    return unique_names


def _build_entry(keys: Iterable[str], values: Array) -> dict[str, float]:
    """Return the nonzero values by key, rounded to 15 digits to remove round-off."""
    return {key: float(f"{value:.15g}") for key, value in zip(keys, values.tolist(), strict=True) if value}


class _TableBuilder:
    """Builds the tables from a deck whose nodes have been merged. `merged_into` gives each node's replacement."""

    def __init__(self, deck: Deck, merged_into: list[int], rotation: Array) -> None:
        self.deck = deck
        self.log = deck.log
        self.merged_into = merged_into
        self.rotation = rotation
        self.dof_rotation = np.kron(np.eye(2), rotation)
        self.xyz = np.array(deck.xyz, dtype=float) @ rotation.T + 0.0  # adding zero turns -0.0 into 0.0
        self.node_names = _make_names_unique(deck.node_names)
        self.used_nodes: set[int] = set()

    def build(self, frame_groups: Collection[str]) -> dict[str, Any]:
        """Return the tables that are not empty."""
        deck = self.deck
        frames, shells = self._classify_cells(frame_groups)
        springs = {name: (self._replace_merged(nodes), k) for name, (nodes, k) in deck.springs.items()}
        self.used_nodes.update(merge_nodes.find_used_nodes(frames + shells, len(self.xyz)).tolist())
        self.used_nodes.update(node for nodes, _ in springs.values() for node in nodes)
        rigid_links = self._select_connected_links()
        if not self.used_nodes:
            raise deck.make_error("no cell has a length or an area. Check the mesh and the merge tolerance.")
        self._log_dropped_nodes()
        self._name_missing_sections(frames, shells)
        nodes = sorted(self.used_nodes)
        tables = {
            "title": deck.title,
            "materials": deck.materials,
            "sections": deck.sections,
            "supports": self._build_supports(),
            "analysis": {"modes": deck.mode_count} if deck.mode_count else {},
            "nodes": dict(zip(self._get_names(nodes), self.xyz[nodes].tolist(), strict=True)),
            "frames": self._build_frames(frames),
            "shells": self._build_elements(shells),
            "springs": {
                name: {"nodes": self._get_names(ends), "k": _build_entry(DOFS, abs(self.dof_rotation) @ k)}
                for name, (ends, k) in springs.items()
            },
            "rigid_links": {name: {"nodes": self._get_names(ends)} for name, ends in rigid_links.items()},
            "masses": self._build_masses(),
            "loads": self._build_loads(frames, shells),
            "groups": self._build_groups(frames, shells),
        }
        return {key: table for key, table in tables.items() if table}

    def _get_names(self, nodes: Iterable[int]) -> list[str]:
        return [self.node_names[node] for node in nodes]

    def _replace_merged(self, nodes: Iterable[int]) -> list[int]:
        return [self.merged_into[node] for node in nodes]

    def _select_connected_links(self) -> dict[str, list[int]]:
        """Return the rigid links that reach an element, directly or through other links, and mark their nodes used."""
        links = {
            name: list(dict.fromkeys(self._replace_merged(nodes))) for name, nodes in self.deck.rigid_links.items()
        }
        links_at_node: dict[int, list[str]] = {}
        for name, nodes in links.items():
            for node in nodes:
                links_at_node.setdefault(node, []).append(name)
        connected = set[str]()
        to_visit = [node for node in links_at_node if node in self.used_nodes]
        while to_visit:
            for name in set(links_at_node.pop(to_visit.pop(), ())) - connected:
                connected.add(name)
                to_visit += links[name]
                self.used_nodes.update(links[name])
        return {name: nodes for name, nodes in links.items() if name in connected and len(nodes) > 1}

    def _log_dropped_nodes(self) -> None:
        midside_nodes = set(self.deck.midside_corners)
        hanging_nodes = sorted(self.used_nodes & midside_nodes)
        if hanging_nodes:
            names = format_list(self._get_names(hanging_nodes))
            text = f"the joints at mid-side nodes {names}, because quadratic cells lose those nodes; use linear cells"
            self.log.add_omission(text, changes_results=True)
        unused_count = len(set(self.merged_into) - self.used_nodes - midside_nodes)
        if unused_count:
            self.log.add_omission(f"{format_count(unused_count, 'node')} that no element uses", changes_results=False)

    def _classify_cells(self, frame_groups: Collection[str]) -> tuple[list[Cell], list[Cell]]:
        """Return the frames and the shells. Point cells, and lines that only mark an edge, become node groups."""
        self._read_section_groups()
        points = [cell for cell in self.deck.cells if len(cell.nodes) == 1]
        lines = [cell for cell in self.deck.cells if len(cell.nodes) == 2]
        shells = [cell for cell in self.deck.cells if len(cell.nodes) > 2]

        markers = self._find_edge_markers(lines, shells, frame_groups)
        if markers:
            groups = self._add_to_node_groups(markers, "edges")
            self.log.note(
                f"Kept {format_count(len(markers), 'line')} with no section along shells' edges as markers, "
                "not as frames, "
                f"in groups of nodes: {groups}. {EDGE_BEAMS_HINT}"
            )
        if points:
            groups = self._add_to_node_groups(points, "points")
            self.log.note(f"Kept {format_count(len(points), 'point cell')} in groups of nodes: {groups}")

        marker_set = set(markers)
        frames = [cell for cell in lines if cell not in marker_set]
        for cells, noun in ((frames, "frame"), (shells, "shell")):
            for cell, name in zip(cells, _make_names_unique([cell.name for cell in cells]), strict=True):
                cell.name = name
            self._note_duplicates(cells, noun)
        return frames, shells

    def _read_section_groups(self) -> None:
        """Turn the groups in which an exported mesh stores its sections back into section names."""
        all_groups = {group for cell in self.deck.cells for group in cell.groups}
        section_groups = {group for group in all_groups if group.startswith(SECTION_GROUP_PREFIX)}
        if not section_groups:
            return
        for cell in self.deck.cells:
            for group in section_groups.intersection(cell.groups):
                cell.section = cell.section or group.removeprefix(SECTION_GROUP_PREFIX)
            cell.groups = tuple(group for group in cell.groups if group not in section_groups)

    def _find_edge_markers(self, lines: list[Cell], shells: list[Cell], frame_groups: Collection[str]) -> list[Cell]:
        """Return the lines that have no section and lie along the edge of a shell. Meshers use them to name edges."""
        candidates = [
            cell for cell in lines if not cell.section and not any(group in frame_groups for group in cell.groups)
        ]
        if not candidates:
            return []
        ends = {node for cell in candidates for node in cell.nodes}
        edges: set[tuple[int, ...]] = set()
        for cell in shells:
            for corner, node in enumerate(cell.nodes):
                if node in ends:
                    edges.add((node, cell.nodes[corner - 1]))

        def is_edge(nodes: list[int]) -> bool:
            return tuple(nodes) in edges or tuple(nodes[::-1]) in edges

        # A linear marker may run along half of a quadratic cell's edge.
        midside_edges = [(node, corners) for node, corners in self.deck.midside_corners.items() if is_edge(corners)]
        edges.update((node, corner) for node, corners in midside_edges for corner in corners)
        return [cell for cell in candidates if is_edge(cell.nodes)]

    def _add_to_node_groups(self, cells: list[Cell], default_group: str) -> str:
        """Add the nodes of each cell to the node groups of the same names, and return those names for a note."""
        names: dict[str, None] = {}
        for cell in cells:
            for group in cell.groups or (default_group,):
                self.deck.node_groups.setdefault(group, []).extend(cell.nodes)
                names[quote(group)] = None
        return format_list(names)

    def _note_duplicates(self, cells: list[Cell], noun: str) -> None:
        seen: dict[frozenset[int], Cell] = {}
        duplicates = [cell.name for cell in cells if seen.setdefault(frozenset(cell.nodes), cell) is not cell]
        if duplicates:
            self.log.note(
                f"Kept {format_count(len(duplicates), noun)} lying on others; each adds its own stiffness and mass: "
                f"{format_list(duplicates)}"
            )

    def _name_missing_sections(self, frames: list[Cell], shells: list[Cell]) -> None:
        """Give each cell with no section the name of one to fill in, after the smallest group that the cell is in."""
        taken = set(self.deck.sections) | {cell.section for cell in frames + shells}
        for cells, table in ((frames, "frames"), (shells, "shells")):
            unassigned = [cell for cell in cells if not cell.section]
            memberships = Counter(cell.groups for cell in unassigned)
            group_sizes = Counter[str]()
            for groups, count in memberships.items():
                group_sizes.update(dict.fromkeys(groups, count))
            rank = {group: (bool(_AUTOMATIC_GROUP.fullmatch(group)), size) for group, size in group_sizes.items()}
            section_names = {}
            for groups in memberships:
                name = min(groups, key=rank.__getitem__, default=table)
                section_names[groups] = make_unique_name(f"{name}_{table}", taken) if name in taken else name
            for cell in unassigned:
                cell.section = section_names[cell.groups]
            taken.update(section_names.values())

    def _build_elements(self, cells: list[Cell]) -> dict[str, dict[str, Any]]:
        names = self.node_names
        return {cell.name: {"nodes": [names[node] for node in cell.nodes], "section": cell.section} for cell in cells}

    def _build_frames(self, cells: list[Cell]) -> dict[str, dict[str, Any]]:
        table = self._build_elements(cells)
        oriented = [cell for cell in cells if cell.orientation]
        if oriented:
            for cell, angle in zip(oriented, self._compute_angles(oriented), strict=True):
                if angle:
                    table[cell.name]["angle"] = angle
        for cell in cells:
            if cell.releases:
                table[cell.name]["releases"] = cell.releases
        return table

    def _compute_angles(self, cells: list[Cell]) -> list[float]:
        """Return the angle in degrees, in (-180, 180], from each frame's default axis 2 to the one in the file."""
        orientations = np.array([cell.orientation for cell in cells])
        span = np.diff(self.xyz[[cell.nodes for cell in cells]], axis=1)[:, 0]
        length = np.linalg.norm(span, axis=1, keepdims=True)
        axes = compute_member_axes(
            np.divide(span, length, out=np.ones_like(span), where=length > 0), np.zeros(len(span))
        )
        along_1, along_2, along_3 = np.einsum("nij,nj->in", axes, orientations[:, :3] @ self.rotation.T)
        is_undefined = np.hypot(along_2, along_3) <= 1e-6 * abs(along_1)
        angles = 180 - (180 - np.degrees(np.arctan2(along_3, along_2)) - orientations[:, 3]) % 360
        if is_undefined.any():
            names = format_list(cells[index].name for index in np.flatnonzero(is_undefined))
            text = f"the orientation of frames {names}, which is missing or points along them; they have angle 0"
            self.log.add_omission(text, changes_results=True)
        return np.where(is_undefined, 0, angles).round(9).tolist()

    def _build_supports(self) -> dict[str, Any]:
        rotated_dof = abs(self.dof_rotation).argmax(axis=0).tolist()
        restraints: dict[int, set[int]] = {}
        for node, dofs in self.deck.supports.items():
            restraints.setdefault(self.merged_into[node], set()).update(rotated_dof[dof] for dof in dofs)

        lost = []
        for node, corners in self.deck.midside_corners.items():
            if node in restraints and node not in self.used_nodes:
                corner_restraints = [restraints.get(corner, set()) for corner in self._replace_merged(corners)]
                if not all(restraints[node] <= dofs for dofs in corner_restraints):
                    lost.append(node)
        if lost:
            names = format_list(self._get_names(lost))
            text = f"the supports of mid-side nodes {names}, whose corner nodes do not have the same restraints"
            self.log.add_omission(text, changes_results=True)

        supports = {}
        for node, dofs in sorted(restraints.items()):
            if dofs and node in self.used_nodes:
                ordered = tuple(sorted(dofs))
                supports[self.node_names[node]] = _SUPPORT_NAMES.get(ordered) or [DOFS[dof] for dof in ordered]
        return supports

    def _gather_nodal_values(self, values: dict[int, Array], noun: str) -> dict[str, Array]:
        """Return masses or loads by node name. A value at a dropped mid-side node is divided among its corners."""
        totals: dict[str, Array] = {}
        lost = []
        for node, value in values.items():
            if self.merged_into[node] in self.used_nodes:
                targets = [self.merged_into[node]]
            else:
                targets = self._replace_merged(self.deck.midside_corners.get(node, [node]))
            if self.used_nodes.issuperset(targets):
                for name in self._get_names(targets):
                    totals[name] = totals.get(name, 0) + value / len(targets)
            elif value.any():
                lost.append(self.node_names[node])
        if lost:
            self.log.add_omission(
                f"the {noun} on nodes {format_list(lost)}, which no imported element uses", changes_results=True
            )
        return {name: value for name, value in totals.items() if value.any()}

    def _build_masses(self) -> dict[str, Any]:
        masses: dict[str, Any] = {}
        for name, mass in self._gather_nodal_values(self.deck.masses, "masses").items():
            entry = _build_entry(DOFS, abs(self.dof_rotation) @ mass)
            is_point_mass = entry == dict.fromkeys(DOFS[:3], entry.get("ux"))
            masses[name] = entry["ux"] if is_point_mass else entry
        return masses

    def _build_loads(self, frames: list[Cell], shells: list[Cell]) -> dict[str, Any]:
        cases: dict[str, Any] = {}
        for case, forces in self.deck.loads.items():
            for name, force in self._gather_nodal_values(forces, "loads").items():
                entry = _build_entry(FORCE_NAMES, self.dof_rotation @ force)
                cases.setdefault(case, {}).setdefault("nodes", {})[name] = entry
        load_rotation = np.eye(4)  # the fourth value is a pressure, which has no direction of its own
        load_rotation[:3, :3] = self.rotation
        for cells, table in ((frames, "frames"), (shells, "shells")):
            for cell in cells:
                for case, load in (cell.loads or {}).items():
                    entry = _build_entry(("wx", "wy", "wz", "pressure"), load_rotation @ load)
                    if entry:
                        cases.setdefault(case, {}).setdefault(table, {})[cell.name] = entry
        return cases

    def _build_groups(self, frames: list[Cell], shells: list[Cell]) -> dict[str, Any]:
        groups: dict[str, dict[str, list[str]]] = {}
        for cells, table in ((frames, "frames"), (shells, "shells")):
            for cell in cells:
                for group in cell.groups:
                    groups.setdefault(group, {}).setdefault(table, []).append(cell.name)
        for group, nodes in self.deck.node_groups.items():
            members = sorted(self.used_nodes.intersection(self._replace_merged(nodes)))
            if members:
                groups.setdefault(group, {})["nodes"] = self._get_names(members)
        return groups
