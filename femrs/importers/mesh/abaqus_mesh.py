"""The nodes, elements and sets of an Abaqus deck, with each instance of a part in its own place."""

from __future__ import annotations

import math
import re
from collections import Counter
from dataclasses import dataclass, field
from functools import cache
from itertools import product
from typing import NamedTuple

import numpy as np
from scipy.spatial.transform import Rotation

from femrs.common.arrays import Array
from femrs.common.messages import quoted
from femrs.importers.mesh.abaqus_text import Keyword, fields, reals
from femrs.importers.mesh.deck import GLOBAL, MOST_LINES, Cell, Deck, Line, axes_from
from femrs.importers.mesh.includes import whole

MESH_KEYWORDS = {"NODE", "ELEMENT", "NSET", "ELSET", "NGEN", "NFILL", "ELGEN", "SYSTEM"}
_MOST_GENERATED = 1_000_000  # and ten for each line of data
_NOT_READ = {"NCOPY", "ELCOPY", "NMAP", "PARAMETER"}
_FLATTEN = "Import the deck into Abaqus/CAE and write it out again, which lists every node and element."
_LINE = re.compile(r"(?:B|PIPE|ELBOW)[23]([123])|(?:T|R|RB)[23]D([23])|FRAME[23]D")
_FACE = re.compile(r"(?:S|STRI|M3D|CPS|CPE|CPEG|CAX|CGAX|DC2D|DS|SFM3D|R3D)([34689])")
_SOLID = re.compile(r"(?:C3D|DC3D|AC3D|F3D|COH3D|SC|CSS)(\d{1,2})")


class Element(NamedTuple):
    name: str
    kind: str
    nodes: list[int]
    cell: Cell | None  # None for a spring, a mass, a solid and the like
    at: Line


@dataclass
class Scope:
    """An instance of a part, or the model around the instances."""

    prefix: str = ""  # of its labels and sets, as others refer to them
    shown: str = ""  # of its names in the model
    part: str = ""
    turn: Array = field(default_factory=lambda: GLOBAL)
    shift: Array = field(default_factory=lambda: np.zeros(3))
    keywords: list[Keyword] = field(default_factory=list)

    def key(self, label: str) -> str:
        return self.prefix + (label.lstrip("0") if label.isdigit() else label.upper())


@cache
def _size(kind: str) -> tuple[int, int]:
    """A type's corners (0 if it is no line or face, -1 for a solid) and nodes (0 if unknown)."""
    if line := _LINE.match(kind):
        return 2, 3 if line[1] == "2" or line[2] == "3" else 2
    if face := _FACE.match(kind):
        return 3 if face[1] in "36" else 4, int(face[1])
    if solid := _SOLID.match(kind):
        return -1, int(solid[1])
    return 0, {"MASS": 1, "ROTARYI": 1, "SPRING1": 1, "SPRING2": 2, "SPRINGA": 2}.get(kind, 0)


def scopes_of(keywords: list[Keyword], deck: Deck) -> list[Scope]:
    """The instances, then the model itself."""
    model, parts, scopes = Scope(), dict[str, list[Keyword]](), list[Scope]()
    current, lines, cells = model.keywords, 0, 0
    for keyword in keywords:
        if keyword.name in _NOT_READ:
            raise keyword.at.error(f"{keyword.written} is not read. {_FLATTEN}")
        if keyword.name == "PART":
            current = parts.setdefault(keyword.needs("NAME").upper(), [])
        elif keyword.name == "INSTANCE":
            name, part = keyword.needs("NAME"), keyword.needs("PART").upper()
            if part not in parts:
                raise keyword.at.error(f"there is no part {quoted(part)}. Define it before the assembly.")
            current = list(parts[part])
            lines += sum(len(one.data) + 1 for one in current)
            cells += sum(len(one.data) for one in current if one.name == "ELEMENT")
            deck.check_room(cells)
            if lines > MOST_LINES:
                raise keyword.at.error(f"the instances make over {MOST_LINES:,} lines, the limit. Use fewer.")
            scopes.append(Scope(f"{name.upper()}.", f"{name}.", part, *_placing(keyword), current))
        elif keyword.name in ("ENDPART", "ENDINSTANCE"):
            current = model.keywords
        else:
            current.append(keyword)
    if len(parts) == 1 and not scopes:  # as in CalculiX, the rest of the deck uses its names
        model.keywords[:0] = parts.popitem()[1]
    if parts and not scopes:
        deck.account.note("There is no assembly, so each part is taken once, where it was drawn")
        scopes = [Scope(f"{name}.", f"{name}.", name, keywords=own) for name, own in parts.items()]
    deck.check_room(cells + sum(len(one.data) for one in model.keywords if one.name == "ELEMENT"))
    if len(scopes) == 1:
        scopes[0].shown, model.shown = "", "assembly."
    return [*scopes, model]


def _placing(instance: Keyword) -> tuple[Array, Array]:
    """It is moved first, and then turned about an axis through two points."""
    shift = np.array(instance.numbers(0, 3) if instance.data else [0.0] * 3)
    if len(instance.data) < 2:
        return GLOBAL, shift
    *ends, angle = instance.numbers(1, 7)
    start, axis = np.array(ends[:3]), np.subtract(ends[3:], ends[:3])
    if not np.linalg.norm(axis):
        raise instance.data[1].error("the axis of this rotation has no length. Give two different points.")
    turn = Rotation.from_rotvec(axis / np.linalg.norm(axis) * angle, degrees=True).as_matrix().round(15)
    return turn, start + turn @ (shift - start)


class Mesh:
    """Nodes, elements and sets by their keys. A set is its members' keys, in order."""

    def __init__(self, deck: Deck, scopes: list[Scope]) -> None:
        self.deck = deck
        self.nodes: dict[str, int] = {}
        self.elements: dict[str, Element] = {}
        self.sets: dict[str, dict[str, dict[str, None]]] = {"NSET": {}, "ELSET": {}}
        self._named: dict[tuple[str, str], tuple[Scope, str]] = {}
        self._rows: dict[str, tuple[Scope, str, list[str], Line]] = {}
        self._generated = 0
        self._most = _MOST_GENERATED + 10 * sum(len(keyword.data) for scope in scopes for keyword in scope.keywords)
        for scope in scopes:
            self._turn, self._shift = scope.turn, scope.shift
            for keyword in scope.keywords:
                if keyword.name in MESH_KEYWORDS:
                    getattr(self, f"_{keyword.name.lower()}")(keyword, scope)
        for key, row in self._rows.items():
            self.elements[key] = self._element_of(key, *row)
        self._name_groups()

    def nodes_of(self, name: str, scope: Scope, at: Line) -> list[int]:
        """A node's label, or a set's name."""
        return [self.nodes[key] for key in self._keys("NSET", name, scope, at) if key in self.nodes]

    def elements_of(self, name: str, scope: Scope, at: Line) -> list[Element]:
        return [self.elements[key] for key in self._keys("ELSET", name, scope, at) if key in self.elements]

    def _keys(self, kind: str, name: str, scope: Scope, at: Line) -> list[str]:
        key = scope.key(name).replace('"', "")
        for one in (key, key.removeprefix("ASSEMBLY.")):
            if one in self.sets[kind]:
                self._spend(len(self.sets[kind][one]) // 20, at)
                return list(self.sets[kind][one])
            if one in (self.nodes if kind == "NSET" else self._rows):
                return [one]
        noun = "node" if kind == "NSET" else "element"
        raise at.error(f"there is no {noun} or {noun} set {quoted(name)}. Define it, or mend the name.")

    def _spend(self, count: int, at: Line) -> None:
        self._generated += count
        if self._generated > self._most:
            problem = (
                f"this takes the deck over its limit of {self._most:,} generated nodes, elements and members of sets."
            )
            raise at.error(f"{problem} Check its numbers.")

    def _collect(self, kind: str, keyword: Keyword, scope: Scope, keys: list[str]) -> None:
        if name := keyword.parameters.get(kind):
            self.sets[kind].setdefault(scope.key(name), {}).update(dict.fromkeys(keys))
            if "INTERNAL" not in keyword.parameters:
                self._named.setdefault((kind, scope.key(name)), (scope, name))

    def _put(self, label: int, xyz: list[float], scope: Scope) -> str:
        key = f"{scope.prefix}{label}"
        if key in self.nodes:
            self.deck.xyz[self.nodes[key]] = xyz
        else:
            self.nodes[key] = self.deck.add_node(f"{scope.shown}{label}", xyz)
        return key

    def _system(self, keyword: Keyword, scope: Scope) -> None:
        origin, axes = np.zeros(3), GLOBAL
        if keyword.data:
            origin, along = np.reshape(keyword.numbers(0, 6), (2, 3))
            if len(fields(keyword.data[0])) > 3:
                second = keyword.numbers(1, 3) - origin if keyword.data[1:] else np.cross([0, 0, 1], along - origin)
                if (found := axes_from(along - origin, second)) is None:
                    raise keyword.at.error("the points of this system lie in a line. Mend them.")
                axes = found
        self._turn, self._shift = scope.turn @ axes.T, scope.turn @ origin + scope.shift

    def _node(self, keyword: Keyword, scope: Scope) -> None:
        labels, rows = [], []
        for line in keyword.data:
            label, *values = line.text.rstrip(", \t").split(",")
            labels.append(whole(label, line))
            rows.append(reals([value.strip() for value in values], 3, line))
            if len(values) > 3:
                self.deck.warn("normals given at nodes", keyword.at)
        xyz = np.reshape(rows, (-1, 3))
        if keyword.word("SYSTEM") in ("C", "S"):
            around, up = np.radians(xyz[:, 1]), np.radians(xyz[:, 2])
            radius, z = (
                (xyz[:, 0], xyz[:, 2]) if keyword.word("SYSTEM") == "C" else xyz[:, 0] * [np.cos(up), np.sin(up)]
            )
            xyz = np.column_stack([radius * np.cos(around), radius * np.sin(around), z])
        placed = zip(labels, (xyz @ self._turn.T + self._shift).tolist(), strict=True)
        self._collect("NSET", keyword, scope, [self._put(label, point, scope) for label, point in placed])

    def _between(self, first: str, last: str, count: int, step: int, scope: Scope, at: Line) -> list[str]:
        if first not in self.nodes or last not in self.nodes or count < 1:
            raise at.error("the nodes at the two ends must be defined first, and the steps must fit between them.")
        self._spend(count, at)
        points = np.linspace(self.deck.xyz[self.nodes[first]], self.deck.xyz[self.nodes[last]], count + 1).tolist()
        start = int(first.rpartition(".")[2])
        return [first, *(self._put(start + at * step, points[at], scope) for at in range(1, count)), last]

    def _ngen(self, keyword: Keyword, scope: Scope) -> None:
        if keyword.word("LINE", "L") != "L":
            raise keyword.at.error(f"*NGEN is read along straight lines only. {_FLATTEN}")
        for line in keyword.data:
            first, last, step = (int(value) for value in reals(fields(line), 3, line))
            step = step or 1
            ends = (f"{scope.prefix}{first}", f"{scope.prefix}{last}")
            self._collect("NSET", keyword, scope, self._between(*ends, (last - first) // step, step, scope, line))

    def _nfill(self, keyword: Keyword, scope: Scope) -> None:
        if keyword.parameters.keys() - {"NSET", ""}:
            raise keyword.at.error(f"*NFILL is read with even spacing only. {_FLATTEN}")
        for line in keyword.data:
            one, other, *rest = [*fields(line), ""]
            count, step = (int(value) for value in reals(rest, 2, line))
            bounds = (sorted(self._keys("NSET", name, scope, line), key=lambda k: (len(k), k)) for name in (one, other))
            for first, last in zip(*bounds, strict=False):
                self._collect("NSET", keyword, scope, self._between(first, last, count, step or 1, scope, line))

    def _element(self, keyword: Keyword, scope: Scope) -> None:
        kind, keys, row = keyword.needs("TYPE").upper(), [], list[str]()
        size = _size(kind)[1]
        for line in keyword.data:
            row += [one for one in fields(line) if one]
            if len(row) > size and (size or not line.text.rstrip().endswith(",") or line is keyword.data[-1]):
                keys.append(f"{scope.prefix}{whole(row[0], line)}")
                if keys[-1] in self._rows:
                    raise line.error(f"element {row[0]} is defined twice. Give each its own number.")
                self._rows[keys[-1]], row = (scope, kind, row[1:], line), []
            elif 0 < size < 10 and not line.text.rstrip().endswith(","):
                break
        if row:
            raise line.error(f"a {kind} element needs {size} nodes. Mend the line; the file may be cut short.")
        self._collect("ELSET", keyword, scope, keys)

    def _elgen(self, keyword: Keyword, scope: Scope) -> None:
        for line in keyword.data:
            master, *values = (int(value) for value in reals(fields(line), 10, line))
            if f"{scope.prefix}{master}" not in self._rows:
                raise line.error(f"there is no element {master} to copy. Define it first.")
            _, kind, labels, _ = self._rows[f"{scope.prefix}{master}"]
            counts, by_node, by_element = ([value or 1 for value in values[at::3]] for at in range(3))
            self._spend(math.prod(map(abs, counts)), line)
            keys = []
            for place in product(*map(range, counts)):
                move, number = (sum(map(math.prod, zip(place, by, strict=True))) for by in (by_node, by_element))
                keys.append(f"{scope.prefix}{master + number}")
                self._rows[keys[-1]] = scope, kind, [str(whole(label, line) + move) for label in labels], line
            self._collect("ELSET", keyword, scope, keys)

    def _nset(self, keyword: Keyword, scope: Scope) -> None:
        kind, keys = keyword.name, list[str]()
        keyword.needs(kind)
        owner = Scope(f"{keyword.parameters['INSTANCE'].upper()}.") if "INSTANCE" in keyword.parameters else scope
        if kind == "NSET" and "ELSET" in keyword.parameters:
            rows = [self._rows.get(key) for key in self._keys("ELSET", keyword.parameters["ELSET"], owner, keyword.at)]
            keys = [row[0].key(label) for row in rows if row for label in row[2]]
        for line in keyword.data:
            labels = [one for one in fields(line) if one]
            if "GENERATE" in keyword.parameters and labels:
                first, last, step = (whole(one, line) for one in [*labels[:3], "" if len(labels) < 2 else "1", ""][:3])
                self._spend(max((last - first) // (step or 1), 0), line)
                keys += [f"{owner.prefix}{label}" for label in range(first, last + 1, step or 1)]
            else:
                for label in labels:
                    keys += [owner.key(label)] if label.isdigit() else self._keys(kind, label, owner, line)
        self._collect(kind, keyword, scope, keys)

    _elset = _nset

    def _element_of(self, key: str, scope: Scope, kind: str, labels: list[str], at: Line) -> Element:
        name, (corners, size), deck = scope.shown + key.removeprefix(scope.prefix), _size(kind), self.deck
        try:
            nodes = [self.nodes[scope.key(label)] for label in labels if size or label != "0"]
        except KeyError as error:
            raise at.error(f"element {name} uses node {quoted(error.args[0])}, which is not defined.") from None
        deck.solids += corners < 0
        own = nodes[:size]
        if (corners, size) == (2, 3):  # the middle node comes second, but meshio writes it last
            first, *others = own
            own = [first, *sorted(others, key=lambda node: -math.dist(deck.xyz[first], deck.xyz[node]))]
        return Element(name, kind, nodes, deck.add_cell(name, own, corners) if corners > 0 else None, at)

    def _name_groups(self) -> None:
        """A part's set goes by its own name, unless that name is used elsewhere too."""
        owners = Counter(name for name, _ in {(name.upper(), scope.part) for scope, name in self._named.values()})
        for (kind, key), (scope, name) in self._named.items():
            group = name if owners[name.upper()] == 1 or not scope.part else (scope.shown or scope.prefix) + name
            if kind == "NSET":
                nodes = [self.nodes[one] for one in self.sets[kind][key] if one in self.nodes]
                self.deck.node_groups.setdefault(group, []).extend(nodes)
                continue
            for one in self.sets[kind][key]:
                if (element := self.elements.get(one)) and element.cell:
                    element.cell.groups += (group,)
