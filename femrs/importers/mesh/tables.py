"""From a deck to a plain model's tables: joined, turned upright, and sorted into frames, shells and markers."""

from __future__ import annotations

import re
from collections import Counter
from collections.abc import Collection, Iterable
from typing import Any

import numpy as np

from femrs.common.arrays import Array
from femrs.common.messages import counted, listed, quoted
from femrs.fe.elements.frame import member_axes
from femrs.importers.import_log import sentences
from femrs.importers.mesh import merge_nodes as joining
from femrs.importers.mesh.deck import SECTION_GROUP, Cell, Deck, unique_name
from femrs.inputs.assign import EDGE_BEAMS
from femrs.inputs.schema.core import DOFS, FORCE_NAMES

# Rotations that take each axis to +Z.
UPRIGHT = {
    "z": [[1, 0, 0], [0, 1, 0], [0, 0, 1]],
    "y": [[1, 0, 0], [0, 0, -1], [0, 1, 0]],
    "x": [[0, 1, 0], [0, 0, 1], [1, 0, 0]],
    "-z": [[1, 0, 0], [0, -1, 0], [0, 0, -1]],
    "-y": [[1, 0, 0], [0, 0, 1], [0, -1, 0]],
    "-x": [[0, 1, 0], [0, 0, -1], [-1, 0, 0]],
}
_NUMBERED = re.compile(r"(Line|Surface)\d+")  # the sets that Gmsh adds to a deck, beside the user's groups


def tables_of(deck: Deck, up: str, gap: float | None, split: bool, members: Collection[str] = ()) -> dict[str, Any]:
    """The lines of the groups in `members` are frames even along a shell's edge."""
    xyz = _checked(deck)
    least = joining.default_gap(deck, xyz)
    root = np.arange(len(xyz)) if gap == 0 else joining.merge(deck, xyz, gap or least)
    if (merged := np.flatnonzero(root != np.arange(len(xyz)))).size:
        pairs = listed((f"{deck.names[node]} into {deck.names[root[node]]}" for node in merged.tolist()), 3)
        deck.account.approximated(f"Merged {counted(len(merged), 'node')} within {gap or least:.3g} of others: {pairs}")
    joining.drop_collapsed(deck)
    if split and (gap or least):
        joining.split(deck, xyz, gap or least)
    if up != "z":
        deck.account.note(f"Turned so that the file's {up.upper()} is Z, with its supports, loads and sections")
    _note_gravity(deck, up)
    return _Tables(deck, [*root.tolist(), *range(len(root), len(deck.xyz))], np.array(UPRIGHT[up], float)).of(members)


def _note_gravity(deck: Deck, up: str) -> None:
    """Many decks have Y up. They run as they are, but floors, drifts and spectra would lie on their side."""
    gravity = np.zeros(3) if deck.gravity is None else deck.gravity
    for axis, turn in UPRIGHT.items():
        if axis != up and np.dot(turn[2], gravity) < -0.99 * np.linalg.norm(gravity):
            deck.account.note(f"Its gravity is not downward. If the file's {axis.upper()} is up, give --up={axis}")


def _checked(deck: Deck) -> Array:
    if not any(len(cell.nodes) > 1 for cell in deck.cells):
        if deck.solids:
            raise deck.error(
                f"it holds only solids ({counted(deck.solids, 'cell')}), and femrs has frames and shells. "
                "Mesh the members' center lines and the walls' middle surfaces."
            )
        if not deck.springs:
            unread = listed(sentences(deck.account.warnings), 3)
            why = f"These are not read: {unread}." if unread else "It may be cut short, or not yet meshed."
            raise deck.error(f"it holds no lines, triangles or quadrilaterals. {why}")
    if deck.solids:
        text = f"{counted(deck.solids, 'solid cell')}; any faces that the file lists beside them are taken as shells"
        deck.account.left_out(text, changes_results=True)
    xyz = np.array(deck.xyz, dtype=float).reshape(-1, 3)
    if (bad := np.flatnonzero(~(abs(xyz) <= 1e30).all(axis=1))).size:
        raise deck.error(f"node {deck.names[bad[0]]} has a coordinate that is not a finite number. Mend it.")
    for lists in ([cell.nodes for cell in deck.cells], deck.node_groups.values()):
        nodes = [node for one in lists for node in one]
        if nodes and not 0 <= min(nodes) <= max(nodes) < len(xyz):
            raise deck.error("a cell or a group uses a point that is not there. Save the mesh again.")
    return xyz


def _distinct(names: list[str]) -> list[str]:
    if len(set(names)) == len(names):
        return names
    taken, seen = set(names), Counter[str]()
    found = []
    for name in names:
        seen[name] += 1
        found.append(name if seen[name] == 1 else unique_name(f"{name}_{seen[name]}", taken))
        taken.add(found[-1])
    return found


def _entry(keys: Iterable[str], values: Array) -> dict[str, float]:
    return {key: float(f"{value:.15g}") for key, value in zip(keys, values.tolist(), strict=True) if value}


class _Tables:
    def __init__(self, deck: Deck, root: list[int], turn: Array) -> None:
        self.deck, self.account, self.root, self.turn = deck, deck.account, root, turn
        self.turn6 = np.kron(np.eye(2), turn)
        self.xyz = np.array(deck.xyz, dtype=float) @ turn.T + 0.0
        self.names = _distinct(deck.names)

    def of(self, members: Collection[str]) -> dict[str, Any]:
        deck = self.deck
        frames, shells = self.sort_cells(members)
        springs = {name: ([self.root[node] for node in nodes], k) for name, (nodes, k) in deck.springs.items()}
        links = {name: list(dict.fromkeys(self.root[node] for node in nodes)) for name, nodes in deck.links.items()}
        self.used = set(joining.used_nodes(frames + shells, len(self.xyz)).tolist())
        self.used.update(node for nodes, _ in springs.values() for node in nodes)
        links = self.live(links)
        if not self.used:
            raise deck.error("none of its cells has a length or an area. Check the mesh, and the gap for merging.")
        kept = sorted(self.used)
        if hanging := sorted(self.used.intersection(deck.between)):
            text = f"the joints at mid-side nodes {listed(self.named(hanging))}, since quadratic cells lose those nodes"
            self.account.left_out(f"{text}; mesh it with linear cells", changes_results=True)
        if unused := len(set(self.root) - self.used - set(deck.between)):
            self.account.left_out(f"{counted(unused, 'node')} that no element uses", changes_results=False)
        self.name_sections(frames, shells)
        tables = {
            "title": deck.title,
            "materials": deck.materials,
            "sections": deck.sections,
            "supports": self.supports(),
            "analysis": {"modes": deck.modes} if deck.modes else {},
            "nodes": dict(zip(self.named(kept), self.xyz[kept].tolist(), strict=True)),
            "frames": self.frames(frames),
            "shells": self.elements(shells),
            "springs": {
                name: {"nodes": self.named(nodes), "k": _entry(DOFS, abs(self.turn6) @ k)}
                for name, (nodes, k) in springs.items()
            },
            "rigid_links": {name: {"nodes": self.named(nodes)} for name, nodes in links.items()},
            "masses": self.masses(),
            "loads": self.loads(frames, shells),
            "groups": self.groups(frames, shells),
        }
        return {key: table for key, table in tables.items() if table}

    def named(self, nodes: Iterable[int]) -> list[str]:
        return [self.names[node] for node in nodes]

    def live(self, links: dict[str, list[int]]) -> dict[str, list[int]]:
        """The links that reach an element, through one another if need be."""
        touching: dict[int, list[str]] = {}
        for name, nodes in links.items():
            for node in nodes:
                touching.setdefault(node, []).append(name)
        reached, waiting = set[str](), [node for node in touching if node in self.used]
        while waiting:
            for name in set(touching.pop(waiting.pop(), ())) - reached:
                reached.add(name)
                waiting += links[name]
                self.used.update(links[name])
        return {name: nodes for name, nodes in links.items() if name in reached and len(nodes) > 1}

    def sort_cells(self, members: Collection[str]) -> tuple[list[Cell], list[Cell]]:
        deck = self.deck
        tagged = {group for group in {g for cell in deck.cells for g in cell.groups} if group.startswith(SECTION_GROUP)}
        for cell in deck.cells if tagged else ():
            for group in tagged.intersection(cell.groups):
                cell.section = cell.section or group.removeprefix(SECTION_GROUP)
            cell.groups = tuple(group for group in cell.groups if group not in tagged)
        shells = [cell for cell in deck.cells if len(cell.nodes) > 2]
        lines = [cell for cell in deck.cells if len(cell.nodes) == 2]
        bare = [cell for cell in lines if not cell.section and not any(group in members for group in cell.groups)]
        ends = {node for cell in bare for node in cell.nodes}
        edges = {
            (node, cell.nodes[at - 1])
            for cell in (shells if bare else ())
            for at, node in enumerate(cell.nodes)
            if node in ends
        }
        edges |= {
            (node, end)
            for node, pair in deck.between.items()
            if (*pair,) in edges or (*pair[::-1],) in edges
            for end in pair
        }
        markers = [cell for cell in bare if (*cell.nodes,) in edges or (*cell.nodes[::-1],) in edges]
        points = [cell for cell in deck.cells if len(cell.nodes) == 1]
        for cells, noun, default in ((markers, "line", "edges"), (points, "point cell", "points")):
            for cell in cells:
                for group in cell.groups or (default,):
                    deck.node_groups.setdefault(group, []).extend(cell.nodes)
            if cells:
                groups = listed(dict.fromkeys(quoted(group) for cell in cells for group in cell.groups or (default,)))
                where = " with no section along shells' edges, as markers and not frames," * (cells is markers)
                mend = f". {EDGE_BEAMS}" * (cells is markers)
                self.account.note(f"Kept {counted(len(cells), noun)}{where} in groups of nodes: {groups}{mend}")
        marked = set(markers)
        frames = [cell for cell in lines if cell not in marked]
        for cells, noun in ((frames, "frame"), (shells, "shell")):
            for cell, name in zip(cells, _distinct([cell.name for cell in cells]), strict=True):
                cell.name = name
            seen: dict[frozenset[int], Cell] = {}
            if twice := [cell.name for cell in cells if seen.setdefault(frozenset(cell.nodes), cell) is not cell]:
                self.account.note(f"Kept {counted(len(twice), noun)} lying on others, and each counts: {listed(twice)}")
        return frames, shells

    def name_sections(self, frames: list[Cell], shells: list[Cell]) -> None:
        """A cell with no section gets one to fill in, named for the smallest group that it is in."""
        taken = set(self.deck.sections) | {cell.section for cell in frames + shells}
        for cells, kind in ((frames, "frames"), (shells, "shells")):
            bare = [cell for cell in cells if not cell.section]
            kinds = Counter(cell.groups for cell in bare)
            sizes = Counter[str]()
            for groups, count in kinds.items():
                sizes.update(dict.fromkeys(groups, count))
            rank = {group: (bool(_NUMBERED.fullmatch(group)), size) for group, size in sizes.items()}
            chosen = {groups: min(groups, key=rank.__getitem__, default=kind) for groups in kinds}
            free = {name: unique_name(f"{name}_{kind}", taken) if name in taken else name for name in chosen.values()}
            for cell in bare:
                cell.section = free[chosen[cell.groups]]
            taken.update(free.values())

    def elements(self, cells: list[Cell]) -> dict[str, dict[str, Any]]:
        names = self.names
        return {cell.name: {"nodes": [names[node] for node in cell.nodes], "section": cell.section} for cell in cells}

    def frames(self, cells: list[Cell]) -> dict[str, dict[str, Any]]:
        table = self.elements(cells)
        if guided := [cell for cell in cells if cell.guide]:
            guides, span = (
                np.array([cell.guide for cell in guided]),
                np.diff(self.xyz[[c.nodes for c in guided]], axis=1)[:, 0],
            )
            length = np.linalg.norm(span, axis=1, keepdims=True)
            axes = member_axes(np.divide(span, length, out=np.ones_like(span), where=length > 0), np.zeros(len(span)))
            along, second, third = np.einsum("nij,nj->in", axes, guides[:, :3] @ self.turn.T)
            lost = np.hypot(second, third) <= 1e-6 * abs(along)
            angles = np.where(lost, 0, 180 - (180 - np.degrees(np.arctan2(third, second)) - guides[:, 3]) % 360)
            for cell, angle in zip(guided, angles.round(9).tolist(), strict=True):
                if angle:
                    table[cell.name]["angle"] = angle
            if lost.any():
                names = listed(guided[index].name for index in np.flatnonzero(lost))
                text = f"the orientation of frames {names}, which is missing or points along them; they have angle 0"
                self.account.left_out(text, changes_results=True)
        for cell in cells:
            if cell.releases:
                table[cell.name]["releases"] = cell.releases
        return table

    def supports(self) -> dict[str, Any]:
        held: dict[int, set[int]] = {}
        new = abs(self.turn6).argmax(axis=0).tolist()
        for node, dofs in self.deck.supports.items():
            held.setdefault(self.root[node], set()).update(new[dof] for dof in dofs)
        lost = [
            node
            for node, corners in self.deck.between.items()
            if node not in self.used
            and not all(held.get(node, set()) <= held.get(self.root[c], set()) for c in corners)
        ]
        if lost:
            text = f"the supports of mid-side nodes {listed(self.named(lost))}, whose corners are not held alike"
            self.account.left_out(text, changes_results=True)
        words = {tuple(range(6)): "fixed", tuple(range(3)): "pinned"}
        return {
            self.names[node]: words.get(tuple(sorted(dofs))) or [DOFS[dof] for dof in sorted(dofs)]
            for node, dofs in sorted(held.items())
            if dofs and node in self.used
        }

    def gathered(self, values: dict[int, Array], what: str) -> dict[str, Array]:
        """What was on a dropped mid-side node goes to its corners."""
        found: dict[str, Array] = {}
        lost = []
        for node, value in values.items():
            heirs = [node] if self.root[node] in self.used else self.deck.between.get(node, [node])
            if not self.used.issuperset(heirs := [self.root[heir] for heir in heirs]):
                lost += [self.names[node]] * bool(value.any())
                continue
            for name in self.named(heirs):
                found[name] = found.get(name, 0) + value / len(heirs)
        if lost:
            text = f"the {what} on nodes {listed(lost)}, which no imported element uses"
            self.account.left_out(text, changes_results=True)
        return {name: value for name, value in found.items() if value.any()}

    def masses(self) -> dict[str, Any]:
        found = {
            name: _entry(DOFS, abs(self.turn6) @ m) for name, m in self.gathered(self.deck.masses, "masses").items()
        }
        return {name: m["ux"] if m == dict.fromkeys(DOFS[:3], m.get("ux")) else m for name, m in found.items()}

    def loads(self, frames: list[Cell], shells: list[Cell]) -> dict[str, Any]:
        cases: dict[str, Any] = {}
        for case, forces in self.deck.loads.items():
            for name, force in self.gathered(forces, "loads").items():
                cases.setdefault(case, {}).setdefault("nodes", {})[name] = _entry(FORCE_NAMES, self.turn6 @ force)
        turn = np.eye(4)
        turn[:3, :3] = self.turn
        for cells, table in ((frames, "frames"), (shells, "shells")):
            for cell in cells:
                for case, load in (cell.loads or {}).items():
                    if entry := _entry(("wx", "wy", "wz", "pressure"), turn @ load):
                        cases.setdefault(case, {}).setdefault(table, {})[cell.name] = entry
        return cases

    def groups(self, frames: list[Cell], shells: list[Cell]) -> dict[str, Any]:
        groups: dict[str, dict[str, list[str]]] = {}
        for cells, table in ((frames, "frames"), (shells, "shells")):
            for cell in cells:
                for group in cell.groups:
                    groups.setdefault(group, {}).setdefault(table, []).append(cell.name)
        for group, nodes in self.deck.node_groups.items():
            if kept := sorted(self.used.intersection(self.root[node] for node in nodes)):
                groups.setdefault(group, {})["nodes"] = self.named(kept)
        return groups
