"""The nodes, elements and sets of an Abaqus deck, with each instance of a part moved to its position."""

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
from femrs.common.messages import quote
from femrs.importers.mesh.abaqus_text import Keyword, parse_reals, split_fields
from femrs.importers.mesh.deck import GLOBAL_AXES, MAX_LINES, Cell, Deck, SourceLine, build_axes
from femrs.importers.mesh.text_input import parse_integer

MESH_KEYWORDS = {"NODE", "ELEMENT", "NSET", "ELSET", "NGEN", "NFILL", "ELGEN", "SYSTEM"}
_UNSUPPORTED_KEYWORDS = {"NCOPY", "ELCOPY", "NMAP", "PARAMETER"}
_FLATTEN_HINT = "Import the deck into Abaqus/CAE and write it out again, which lists every node and element."

# The limit on generated nodes, elements and set members grows with the size of the deck.
_MAX_GENERATED = 1_000_000
_MAX_GENERATED_PER_LINE = 10
_SET_MEMBERS_PER_GENERATED = 20  # using an existing set counts towards that limit at this reduced rate

_LINE_TYPE = re.compile(r"(?:B|PIPE|ELBOW)[23]([123])|(?:T|R|RB)[23]D([23])|FRAME[23]D")
_FACE_TYPE = re.compile(r"(?:S|STRI|M3D|CPS|CPE|CPEG|CAX|CGAX|DC2D|DS|SFM3D|R3D)([34689])")
_SOLID_TYPE = re.compile(r"(?:C3D|DC3D|AC3D|F3D|COH3D|SC|CSS)(\d{1,2})")
_OTHER_NODE_COUNTS = {"MASS": 1, "ROTARYI": 1, "SPRING1": 1, "SPRING2": 2, "SPRINGA": 2}


class AbaqusElement(NamedTuple):
    """An element of any type."""

    name: str
    kind: str  # its TYPE, such as "B31"
    nodes: list[int]
    cell: Cell | None  # None unless it is a line or a face
    line: SourceLine


@dataclass
class Scope:
    """The keywords of one instance of a part, or those of the model outside all instances."""

    key_prefix: str = ""  # with which keywords outside the instance refer to its labels and sets
    name_prefix: str = ""  # of its nodes and elements in the imported model
    part: str = ""
    rotation: Array = field(default_factory=lambda: GLOBAL_AXES)
    translation: Array = field(default_factory=lambda: np.zeros(3))
    keywords: list[Keyword] = field(default_factory=list)

    def make_key(self, label: str) -> str:
        """Return the key that identifies a label or set name of this scope in the whole deck."""
        return self.key_prefix + (label.lstrip("0") if label.isdigit() else label.upper())


class _Topology(NamedTuple):
    corner_count: int  # 0 unless the element is a line or a face
    node_count: int  # 0 if it is not known
    is_solid: bool = False


class _ElementRow(NamedTuple):
    """An element whose node labels have not yet been looked up."""

    scope: Scope
    kind: str
    node_labels: list[str]
    line: SourceLine


@cache
def _find_topology(kind: str) -> _Topology:
    if line := _LINE_TYPE.match(kind):
        is_quadratic = line[1] == "2" or line[2] == "3"
        return _Topology(2, 3 if is_quadratic else 2)
    if face := _FACE_TYPE.match(kind):
        return _Topology(3 if face[1] in "36" else 4, int(face[1]))
    if solid := _SOLID_TYPE.match(kind):
        return _Topology(0, int(solid[1]), is_solid=True)
    return _Topology(0, _OTHER_NODE_COUNTS.get(kind, 0))


def split_into_scopes(keywords: list[Keyword], deck: Deck) -> list[Scope]:
    """Return a scope for each instance, followed by the scope of the model itself."""
    model = Scope()
    parts: dict[str, list[Keyword]] = {}
    instances: list[Scope] = []
    current = model.keywords
    line_count = cell_count = 0
    for keyword in keywords:
        if keyword.name in _UNSUPPORTED_KEYWORDS:
            raise keyword.line.make_error(f"{keyword.label} is not supported. {_FLATTEN_HINT}")
        if keyword.name == "PART":
            current = parts.setdefault(keyword.get_required("NAME").upper(), [])
        elif keyword.name == "INSTANCE":
            name = keyword.get_required("NAME")
            part = keyword.get_required("PART").upper()
            if part not in parts:
                raise keyword.line.make_error(f"there is no part {quote(part)}. Define it before the assembly.")
            current = list(parts[part])
            line_count += sum(len(part_keyword.data) + 1 for part_keyword in current)
            cell_count += _count_element_lines(current)
            deck.check_size(cell_count)
            if line_count > MAX_LINES:
                problem = f"the instances exceed the limit of {MAX_LINES:,} lines. Use fewer instances."
                raise keyword.line.make_error(problem)
            instances.append(Scope(f"{name.upper()}.", f"{name}.", part, *_read_placement(keyword), current))
        elif keyword.name in ("ENDPART", "ENDINSTANCE"):
            current = model.keywords
        else:
            current.append(keyword)

    if len(parts) == 1 and not instances:  # as in CalculiX, the rest of the deck uses the part's own names
        model.keywords[:0] = parts.popitem()[1]
    if parts and not instances:
        deck.log.note("The deck has no assembly, so each part is imported once, at the position where it was drawn")
        instances = [Scope(f"{name}.", f"{name}.", name, keywords=parts[name]) for name in parts]
    deck.check_size(cell_count + _count_element_lines(model.keywords))
    if len(instances) == 1:
        instances[0].name_prefix = ""
        model.name_prefix = "assembly."
    return [*instances, model]


def _count_element_lines(keywords: list[Keyword]) -> int:
    return sum(len(keyword.data) for keyword in keywords if keyword.name == "ELEMENT")


def _read_placement(instance: Keyword) -> tuple[Array, Array]:
    """Return the rotation matrix and the translation of an instance.

    Abaqus first translates the instance, and then rotates it about an axis through two points.
    """
    translation = np.array(instance.parse_row(0, 3) if instance.data else [0.0] * 3)
    if len(instance.data) < 2:
        return GLOBAL_AXES, translation
    *points, angle = instance.parse_row(1, 7)
    start = np.array(points[:3])
    axis = np.subtract(points[3:], points[:3])
    if not np.linalg.norm(axis):
        raise instance.data[1].make_error("the axis of this rotation has no length. Give two different points.")
    rotation = Rotation.from_rotvec(axis / np.linalg.norm(axis) * angle, degrees=True).as_matrix().round(15)
    return rotation, start + rotation @ (translation - start)


def _convert_to_cartesian(coordinates: Array, system: str) -> Array:
    """Convert cylindrical ("C") or spherical ("S") coordinates, with angles in degrees, shape (nodes, 3)."""
    if system not in ("C", "S"):
        return coordinates
    azimuth = np.radians(coordinates[:, 1])
    if system == "C":
        radius, z = coordinates[:, 0], coordinates[:, 2]
    else:
        elevation = np.radians(coordinates[:, 2])
        radius, z = coordinates[:, 0] * [np.cos(elevation), np.sin(elevation)]
    return np.column_stack([radius * np.cos(azimuth), radius * np.sin(azimuth), z])


class AbaqusMesh:
    """The nodes, elements and sets of a deck, by the keys of `Scope.make_key`. Creating it adds them to the deck."""

    def __init__(self, deck: Deck, scopes: list[Scope]) -> None:
        self.deck = deck
        self.nodes: dict[str, int] = {}
        self.elements: dict[str, AbaqusElement] = {}
        # The keys of each set's members, in a dictionary because it keeps their order.
        self._sets: dict[str, dict[str, dict[str, None]]] = {"NSET": {}, "ELSET": {}}
        self._user_sets: dict[tuple[str, str], tuple[Scope, str]] = {}  # the scope and name, by kind and key
        self._element_rows: dict[str, _ElementRow] = {}
        self._generated_count = 0
        data_line_count = sum(len(keyword.data) for scope in scopes for keyword in scope.keywords)
        self._max_generated = _MAX_GENERATED + _MAX_GENERATED_PER_LINE * data_line_count

        readers = {
            "SYSTEM": self._read_system,
            "NODE": self._read_nodes,
            "NGEN": self._generate_nodes,
            "NFILL": self._fill_nodes,
            "ELEMENT": self._read_elements,
            "ELGEN": self._generate_elements,
            "NSET": self._read_set,
            "ELSET": self._read_set,
        }
        for scope in scopes:
            self._rotation = scope.rotation
            self._translation = scope.translation
            for keyword in scope.keywords:
                if keyword.name in MESH_KEYWORDS:
                    readers[keyword.name](keyword, scope)
        for key, row in self._element_rows.items():
            self.elements[key] = self._add_element(key, row)
        self._add_groups()

    def find_nodes(self, name: str, scope: Scope, line: SourceLine) -> list[int]:
        """Return the nodes that a node label or the name of a node set refers to."""
        return [self.nodes[key] for key in self._find_keys("NSET", name, scope, line) if key in self.nodes]

    def find_elements(self, name: str, scope: Scope, line: SourceLine) -> list[AbaqusElement]:
        """Return the elements that an element label or the name of an element set refers to."""
        return [self.elements[key] for key in self._find_keys("ELSET", name, scope, line) if key in self.elements]

    def _find_keys(self, kind: str, name: str, scope: Scope, line: SourceLine) -> list[str]:
        """Return the keys that a label or set name refers to. `kind` is "NSET" or "ELSET"."""
        full_key = scope.make_key(name).replace('"', "")
        for key in (full_key, full_key.removeprefix("ASSEMBLY.")):
            if key in self._sets[kind]:
                self._count_generated(len(self._sets[kind][key]) // _SET_MEMBERS_PER_GENERATED, line)
                return list(self._sets[kind][key])
            if key in (self.nodes if kind == "NSET" else self._element_rows):
                return [key]
        noun = "node" if kind == "NSET" else "element"
        raise line.make_error(f"there is no {noun} or {noun} set {quote(name)}. Define it, or correct the name.")

    def _count_generated(self, count: int, line: SourceLine) -> None:
        """Count items that are about to be generated, and reject the deck if they exceed the limit."""
        self._generated_count += count
        if self._generated_count > self._max_generated:
            raise line.make_error(
                f"this line takes the deck over its limit of {self._max_generated:,} generated nodes, elements and "
                "set members. Check the numbers in the line."
            )

    def _add_to_set(self, kind: str, keyword: Keyword, scope: Scope, keys: list[str]) -> None:
        """Add keys to the set that the keyword's NSET or ELSET parameter names, if it has that parameter."""
        if name := keyword.parameters.get(kind):
            self._sets[kind].setdefault(scope.make_key(name), {}).update(dict.fromkeys(keys))
            if "INTERNAL" not in keyword.parameters:
                self._user_sets.setdefault((kind, scope.make_key(name)), (scope, name))

    def _define_node(self, label: int, xyz: list[float], scope: Scope) -> str:
        """Add a node, or move it if it is already defined, and return its key."""
        key = f"{scope.key_prefix}{label}"
        if key in self.nodes:
            self.deck.xyz[self.nodes[key]] = xyz
        else:
            self.nodes[key] = self.deck.add_node(f"{scope.name_prefix}{label}", xyz)
        return key

    def _read_system(self, keyword: Keyword, scope: Scope) -> None:
        """Read *SYSTEM, which sets the coordinate system of the nodes that follow."""
        origin = np.zeros(3)
        axes: Array | None = GLOBAL_AXES
        if keyword.data:
            origin, x_point = np.reshape(keyword.parse_row(0, 6), (2, 3))
            if len(split_fields(keyword.data[0])) > 3:
                x_axis = x_point - origin
                in_plane = keyword.parse_row(1, 3) - origin if len(keyword.data) > 1 else np.cross([0, 0, 1], x_axis)
                axes = build_axes(x_axis, in_plane)
        if axes is None:
            raise keyword.line.make_error("the points of this coordinate system lie in a line. Correct the points.")
        self._rotation = scope.rotation @ axes.T
        self._translation = scope.rotation @ origin + scope.translation

    def _read_nodes(self, keyword: Keyword, scope: Scope) -> None:
        labels = []
        rows = []
        for line in keyword.data:
            label, *values = line.text.rstrip(", \t").split(",")
            labels.append(parse_integer(label, line))
            rows.append(parse_reals([value.strip() for value in values], 3, line))
            if len(values) > 3:
                self.deck.log_warning("normals given at nodes", keyword.line)
        xyz = _convert_to_cartesian(np.reshape(rows, (-1, 3)), keyword.get_option("SYSTEM"))
        points = (xyz @ self._rotation.T + self._translation).tolist()
        keys = [self._define_node(label, point, scope) for label, point in zip(labels, points, strict=True)]
        self._add_to_set("NSET", keyword, scope, keys)

    def _interpolate_nodes(
        self, first: str, last: str, interval_count: int, increment: int, scope: Scope, line: SourceLine
    ) -> list[str]:
        """Add evenly spaced nodes between two nodes, and return the keys of all of them, with the ends."""
        if first not in self.nodes or last not in self.nodes or interval_count < 1:
            raise line.make_error("the two end nodes must be defined first, and the increment must fit between them.")
        self._count_generated(interval_count, line)
        xyz = self.deck.xyz
        points = np.linspace(xyz[self.nodes[first]], xyz[self.nodes[last]], interval_count + 1).tolist()
        first_label = int(first.rpartition(".")[2])
        inner = [self._define_node(first_label + i * increment, points[i], scope) for i in range(1, interval_count)]
        return [first, *inner, last]

    def _generate_nodes(self, keyword: Keyword, scope: Scope) -> None:
        """Read *NGEN, which generates nodes between two nodes."""
        if keyword.get_option("LINE", "L") != "L":
            raise keyword.line.make_error(f"*NGEN is supported only along straight lines. {_FLATTEN_HINT}")
        for line in keyword.data:
            first, last, increment = map(int, parse_reals(split_fields(line), 3, line))
            increment = increment or 1
            ends = (f"{scope.key_prefix}{first}", f"{scope.key_prefix}{last}")
            keys = self._interpolate_nodes(*ends, (last - first) // increment, increment, scope, line)
            self._add_to_set("NSET", keyword, scope, keys)

    def _fill_nodes(self, keyword: Keyword, scope: Scope) -> None:
        """Read *NFILL, which generates nodes between the corresponding nodes of two sets."""
        if keyword.parameters.keys() - {"NSET", ""}:
            raise keyword.line.make_error(f"*NFILL is supported only with even spacing. {_FLATTEN_HINT}")

        def find_sorted_keys(name: str, line: SourceLine) -> list[str]:
            return sorted(self._find_keys("NSET", name, scope, line), key=lambda key: (len(key), key))

        for line in keyword.data:
            first_set, last_set, *numbers = split_fields(line, 2)
            interval_count, increment = map(int, parse_reals(numbers, 2, line))
            for first, last in zip(find_sorted_keys(first_set, line), find_sorted_keys(last_set, line), strict=False):
                keys = self._interpolate_nodes(first, last, interval_count, increment or 1, scope, line)
                self._add_to_set("NSET", keyword, scope, keys)

    def _read_elements(self, keyword: Keyword, scope: Scope) -> None:
        kind = keyword.get_required("TYPE").upper()
        node_count = _find_topology(kind).node_count
        keys = []
        labels: list[str] = []  # of the element and its nodes, which may run over several lines
        for line in keyword.data:
            labels += [text for text in split_fields(line) if text]
            is_continued = line.text.rstrip().endswith(",")
            if len(labels) > node_count and (node_count or not is_continued or line is keyword.data[-1]):
                key = f"{scope.key_prefix}{parse_integer(labels[0], line)}"
                if key in self._element_rows:
                    raise line.make_error(f"element {labels[0]} is defined twice. Give each element its own number.")
                self._element_rows[key] = _ElementRow(scope, kind, labels[1:], line)
                keys.append(key)
                labels = []
            elif 0 < node_count < 10 and not is_continued:  # only a large element may continue without a comma
                break
        if labels:
            problem = f"a {kind} element needs {node_count} nodes. Correct the line; the file may be cut short."
            raise line.make_error(problem)
        self._add_to_set("ELSET", keyword, scope, keys)

    def _generate_elements(self, keyword: Keyword, scope: Scope) -> None:
        """Read *ELGEN, which copies a master element in up to three directions."""
        for line in keyword.data:
            master_label, *values = map(int, parse_reals(split_fields(line), 10, line))
            master = self._element_rows.get(f"{scope.key_prefix}{master_label}")
            if master is None:
                raise line.make_error(f"there is no element {master_label} to copy. Define it first.")
            values = [value or 1 for value in values]
            counts, node_increments, element_increments = values[0::3], values[1::3], values[2::3]
            self._count_generated(math.prod(map(abs, counts)), line)
            keys = []
            for position in product(*map(range, counts)):
                node_offset = sum(i * step for i, step in zip(position, node_increments, strict=True))
                element_offset = sum(i * step for i, step in zip(position, element_increments, strict=True))
                node_labels = [str(parse_integer(label, line) + node_offset) for label in master.node_labels]
                key = f"{scope.key_prefix}{master_label + element_offset}"
                self._element_rows[key] = _ElementRow(scope, master.kind, node_labels, line)
                keys.append(key)
            self._add_to_set("ELSET", keyword, scope, keys)

    def _read_set(self, keyword: Keyword, scope: Scope) -> None:
        """Read *NSET or *ELSET."""
        kind = keyword.name
        keyword.get_required(kind)
        owner = Scope(f"{keyword.parameters['INSTANCE'].upper()}.") if "INSTANCE" in keyword.parameters else scope
        keys: list[str] = []
        if kind == "NSET" and "ELSET" in keyword.parameters:
            for key in self._find_keys("ELSET", keyword.parameters["ELSET"], owner, keyword.line):
                if row := self._element_rows.get(key):
                    keys += map(row.scope.make_key, row.node_labels)
        for line in keyword.data:
            labels = [text for text in split_fields(line) if text]
            if "GENERATE" in keyword.parameters and labels:
                keys += [f"{owner.key_prefix}{label}" for label in self._parse_range(labels, line)]
                continue
            for label in labels:
                keys += [owner.make_key(label)] if label.isdigit() else self._find_keys(kind, label, owner, line)
        self._add_to_set(kind, keyword, scope, keys)

    def _parse_range(self, fields: list[str], line: SourceLine) -> range:
        """Return the labels that a GENERATE line gives by its first label, last label and increment."""
        first = parse_integer(fields[0], line)
        last = parse_integer(fields[1] if len(fields) > 1 else "", line)
        increment = (parse_integer(fields[2], line) or 1) if len(fields) > 2 else 1
        self._count_generated(max((last - first) // increment, 0), line)
        return range(first, last + 1, increment)

    def _add_element(self, key: str, row: _ElementRow) -> AbaqusElement:
        """Look up an element's nodes, and add its cell to the deck if it is a line or a face."""
        deck = self.deck
        scope, kind, labels, line = row
        name = scope.name_prefix + key.removeprefix(scope.key_prefix)
        corner_count, node_count, is_solid = _find_topology(kind)
        try:
            nodes = [self.nodes[scope.make_key(label)] for label in labels if node_count or label != "0"]
        except KeyError as error:
            raise line.make_error(f"element {name} uses node {quote(error.args[0])}, which is not defined.") from None
        if is_solid:
            deck.solid_count += 1
        if not corner_count:
            return AbaqusElement(name, kind, nodes, None, line)
        cell_nodes = nodes[:node_count]
        if (corner_count, node_count) == (2, 3):  # Abaqus lists the middle node second, but meshio writes it last
            first, *others = cell_nodes
            cell_nodes = [first, *sorted(others, key=lambda node: -math.dist(deck.xyz[first], deck.xyz[node]))]
        return AbaqusElement(name, kind, nodes, deck.add_cell(name, cell_nodes, corner_count), line)

    def _add_groups(self) -> None:
        """Add a group for each set. A part's set gets the instance's prefix only if its name is also used elsewhere."""
        names_and_parts = {(name.upper(), scope.part) for scope, name in self._user_sets.values()}
        part_counts = Counter(name for name, _ in names_and_parts)
        for (kind, set_key), (scope, name) in self._user_sets.items():
            needs_prefix = scope.part and part_counts[name.upper()] > 1
            group = (scope.name_prefix or scope.key_prefix) + name if needs_prefix else name
            keys = self._sets[kind][set_key]
            if kind == "NSET":
                self.deck.node_groups.setdefault(group, []).extend(self.nodes[key] for key in keys if key in self.nodes)
                continue
            for key in keys:
                element = self.elements.get(key)
                if element and element.cell:
                    element.cell.groups += (group,)
