"""The reader for Gmsh's formats 2 and 4, as text or binary.

meshio is not used, because it rejects a file in which some cells have no group, and it keeps neither the number of a
cell nor its second group.
"""

from __future__ import annotations

import re
from collections.abc import Callable, Iterator
from pathlib import Path
from typing import Any

import numpy as np

from femrs.common.messages import InputError
from femrs.importers.mesh.deck import Cell, Deck
from femrs.importers.mesh.reading import make_reader
from femrs.importers.mesh.text_input import read_mesh_bytes, read_mesh_text

# By the number of corners, which is 0 for a solid: the number of nodes of each Gmsh element type.
_NODE_COUNTS = {
    1: {15: 1},
    2: {1: 2, 8: 3, 26: 4, 27: 5, 28: 6},
    3: {2: 3, 9: 6, 20: 9, 21: 10, 22: 12, 23: 15, 24: 15, 25: 21},
    4: {3: 4, 16: 8, 10: 9, 36: 16, 37: 25, 38: 36, 39: 12, 40: 16, 41: 20},
    0: {4: 4, 5: 8, 6: 6, 7: 5, 11: 10, 12: 27, 13: 18, 14: 14, 17: 20, 18: 15, 19: 13, 29: 20, 30: 35, 92: 64},
}
_CORNERS_AND_NODES = {
    element_type: (corner_count, node_count)
    for corner_count, node_counts in _NODE_COUNTS.items()
    for element_type, node_count in node_counts.items()
}
_ENTITY_NOUNS = ("point", "curve", "surface", "volume")  # by dimension
_HEADER = re.compile(
    rb"\$MeshFormat\s+(?P<major>\d)[.,]?(?P<minor>\d?)\s+(?P<binary>[01])\s+(?P<size>\d)[ \r]*\n", re.IGNORECASE
)
_PHYSICAL_NAME = re.compile(r"^[ \t]*(\d)[ \t]+(-?\d{1,10})[ \t]+(.*)", re.MULTILINE)


def fill_deck(path: Path, deck: Deck) -> None:
    """Read a Gmsh mesh into `deck`. An ANSYS Fluent mesh, which shares the suffix, is passed to meshio."""
    content = read_mesh_bytes(path)
    if content.lstrip().startswith(b"("):
        from femrs.importers.mesh import meshio_reader

        meshio_reader.fill_deck(path, deck)
        return
    header = _HEADER.search(content)
    if not header or header["binary"] == b"0":  # text may have any encoding and line ends
        content = read_mesh_text(path, deck).encode()
        header = _HEADER.search(content)
    if not header or header["major"] not in (b"2", b"4"):
        raise deck.make_error("this is not a Gmsh mesh of format 2 or 4. Save it again from Gmsh, as version 4.")
    dtypes = None
    if header["binary"] == b"1":  # the header is followed by the integer 1, which shows the byte order
        order = "<" if content[header.end() : header.end() + 1] == b"\x01" else ">"
        size = 4 if header["size"] == b"4" else 8
        dtypes = {"int": f"{order}i4", "size": f"{order}u{size}", "double": f"{order}f8"}
    version = 2.0 if header["major"] == b"2" else float(header["major"] + b"." + header["minor"])
    _GmshReader(content, version, dtypes, deck).read()


read = make_reader(fill_deck)


class _NumberStream:
    """The numbers of one section, which are read in order as the kinds "int", "size" and "double".

    `dtypes` gives the NumPy type of each kind in a binary file, and is None for text. Damage raises ValueError.
    """

    def __init__(self, body: bytes, dtypes: dict[str, str] | None) -> None:
        self.dtypes = dtypes
        self.position = 0  # in bytes, or in numbers for text
        self.data: Any = body if dtypes else np.array(body.replace(b",", b".").split(), dtype=float)

    def read_array(self, kind: str, count: int) -> Any:
        """Return the next `count` numbers."""
        if count < 0:
            raise ValueError(count)
        if self.dtypes:
            values = np.frombuffer(self.data, self.dtypes[kind], count, self.position)
            self.position += values.nbytes
        else:
            values = self.data[self.position : self.position + count]
            self.position += count
        if len(values) < count or (kind != "double" and not (abs(values) < 2**53).all()):
            raise ValueError(count)
        return values if kind == "double" else values.astype(np.int64)

    def read_integer(self, kind: str) -> int:
        """Return the next number."""
        return int(self.read_array(kind, 1)[0])

    def read_tag_list(self) -> list[int]:
        """Return a list of integers that is preceded by its length."""
        return self.read_array("int", self.read_integer("size")).tolist()

    def read_format_2_count(self) -> int:
        """Return the count that starts a section in format 2. It is text, even in a binary file."""
        if not self.dtypes:
            return self.read_integer("int")
        self.position = self.data.index(b"\n") + 1
        return int(self.data[: self.position])

    def check_at_end(self) -> None:
        """Raise ValueError if the section holds more than its counts declare."""
        rest = self.data[self.position :]
        if len(rest.strip() if self.dtypes else rest):
            raise ValueError("more data than was declared")


class _GmshReader:
    """Adds the sections of a Gmsh file to a deck."""

    def __init__(self, content: bytes, version: float, dtypes: dict[str, str] | None, deck: Deck) -> None:
        self.content = content
        self.lower_content = content.lower()
        self.is_format_2 = version < 4
        self.is_format_4_0 = version == 4
        self.dtypes = dtypes
        self.deck = deck
        self.node_by_tag: dict[int, int] = {}
        # Both are by dimension and tag. The groups are None for the boundaries between the partitions of a mesh.
        self.entity_groups: dict[tuple[int, int], tuple[str, ...] | None] = {}
        self.physical_names: dict[tuple[int, int], str] = {}

    def read(self) -> None:
        """Read the whole file."""
        names = (self._find_section("PhysicalNames") or b"").decode(errors="backslashreplace")
        for dimension, tag, name in _PHYSICAL_NAME.findall(names):
            self.physical_names[int(dimension), int(tag)] = name.strip().strip('"').strip()
        self.deck.check_size(self._read_declared_count("Elements"), self._read_declared_count("Nodes"))
        if self._find_section("Entities") is not None:
            self._read_section("Entities", self._read_entities)
        if self._find_section("PartitionedEntities") is not None:
            self._read_section("PartitionedEntities", self._read_partitioned_entities)
        self._read_section("Nodes", self._read_format_2_nodes if self.is_format_2 else self._read_nodes)
        self._read_section("Elements", self._read_format_2_elements if self.is_format_2 else self._read_elements)

    def _read_section(self, name: str, read_numbers: Callable[[_NumberStream], None]) -> None:
        """Read one section with `read_numbers`, and turn any sign of damage into an input error."""
        body = self._find_section(name) or b""
        try:
            numbers = _NumberStream(body, self.dtypes)
            read_numbers(numbers)
            numbers.check_at_end()
        except InputError:
            raise
        except KeyError as error:
            problem = f"an element uses node {error}, which does not exist. Generate the mesh again."
            raise self.deck.make_error(problem) from None
        except (ValueError, IndexError, OverflowError):
            raise self._make_damage_error(name) from None

    def _make_damage_error(self, section: str) -> InputError:
        return self.deck.make_error(f"the ${section} section is cut short or damaged. Save the mesh again from Gmsh.")

    def _read_declared_count(self, section: str) -> int:
        """Return the count at the start of a section, or 0 if it is damaged, which `_read_section` then reports."""
        start = (self._find_section(section) or b"")[:200]
        try:
            numbers = _NumberStream(start if self.dtypes else b" ".join(start.split()[:2]), self.dtypes)
            return numbers.read_format_2_count() if self.is_format_2 else int(numbers.read_array("size", 2)[1])
        except ValueError:
            return 0

    def _find_section(self, name: str) -> bytes | None:
        """Return what lies between $name and $Endname, or None if the file has no such section."""
        start = re.search(rb"\$" + name.lower().encode() + rb"[ \t\r]*\n", self.lower_content)
        if not start:
            return None
        end = self.lower_content.find(b"$end" + name.lower().encode(), start.end())
        if end < 0:
            raise self._make_damage_error(name)
        return self.content[start.end() : end]

    def _get_group_name(self, dimension: int, tag: int) -> str:
        return self.physical_names.get((dimension, abs(tag))) or f"{_ENTITY_NOUNS[dimension]}_{abs(tag)}"

    def _get_corners_and_nodes(self, element_type: int) -> tuple[int, int]:
        if element_type not in _CORNERS_AND_NODES:
            problem = f"Gmsh's element type {element_type} is not supported. Generate the mesh with order 1 or 2."
            raise self.deck.make_error(problem)
        return _CORNERS_AND_NODES[element_type]

    def _add_nodes(self, tags: list[int], xyz: Any) -> None:
        first = len(self.deck.xyz)
        self.node_by_tag.update(zip(tags, range(first, first + len(tags)), strict=True))
        self.deck.node_names += map(str, tags)
        self.deck.xyz += xyz.tolist()

    def _read_node_rows(self, numbers: _NumberStream, count: int, coordinate_count: int = 3) -> None:
        """Read nodes that are each written as a tag followed by coordinates, as in formats 2 and 4.0."""
        if self.dtypes:
            row_type = np.dtype([("tag", self.dtypes["int"]), ("xyz", self.dtypes["double"], coordinate_count)])
            rows = np.frombuffer(numbers.data, row_type, count, numbers.position)
            numbers.position += rows.nbytes
            self._add_nodes(rows["tag"].tolist(), rows["xyz"][:, :3])
        else:
            rows = numbers.read_array("double", count * (coordinate_count + 1)).reshape(count, coordinate_count + 1)
            self._add_nodes([int(tag) for tag in rows[:, 0].tolist()], rows[:, 1:4])

    def _read_format_2_nodes(self, numbers: _NumberStream) -> None:
        self._read_node_rows(numbers, numbers.read_format_2_count())

    def _read_format_2_elements(self, numbers: _NumberStream) -> None:
        """Read the elements of format 2, which writes an element once for each of its groups."""
        cell_by_nodes: dict[tuple[int, ...], Cell] = {}
        for tag, corner_count, physical_tag, nodes in self._iterate_format_2_elements(numbers):
            if not corner_count:
                self.deck.solid_count += 1
                continue
            groups = (self._get_group_name(min(corner_count - 1, 2), physical_tag),) if physical_tag else ()
            key = tuple(sorted(nodes))
            same_cell = cell_by_nodes.get(key)
            if same_cell and groups and groups[0] not in same_cell.groups:
                same_cell.groups += groups
            else:
                cell_by_nodes[key] = self.deck.add_cell(str(tag), nodes, corner_count, groups)

    def _iterate_format_2_elements(self, numbers: _NumberStream) -> Iterator[tuple[int, int, int, list[int]]]:
        """Yield the tag, the number of corners, the physical tag and the nodes of each element."""
        count = numbers.read_format_2_count()
        remaining = len(numbers.data) - numbers.position
        values = numbers.read_array("int", remaining // 4 if self.dtypes else remaining).tolist()
        position = left_in_block = element_type = tag_count = 0
        for _ in range(count):
            if self.dtypes:  # in a binary file, a block of elements shares one header
                if left_in_block <= 0:
                    element_type, left_in_block, tag_count = values[position : position + 3]
                    position += 3
                tag = values[position]
                left_in_block -= 1
                position += 1
            else:
                tag, element_type, tag_count = values[position : position + 3]
                position += 3
            corner_count, node_count = self._get_corners_and_nodes(element_type)
            physical_tag = values[position] if tag_count else 0
            position += tag_count
            nodes = [self.node_by_tag[node] for node in values[position : position + node_count]]
            position += node_count
            if len(nodes) < node_count or tag_count < 0:
                raise ValueError(tag)
            yield tag, corner_count, physical_tag, nodes
        if any(values[position + 1 :] if self.dtypes else values[position:]):
            raise ValueError("more data than was declared")

    def _read_partitioned_entities(self, numbers: _NumberStream) -> None:
        numbers.read_integer("size")  # the number of partitions
        numbers.read_array("int", 2 * numbers.read_integer("size"))  # the ghost entities
        self._read_entities(numbers, is_partitioned=True)

    def _read_entities(self, numbers: _NumberStream, is_partitioned: bool = False) -> None:
        """Read the physical groups of each point, curve, surface and volume."""
        for dimension, count in enumerate(numbers.read_array("size", 4).tolist()):
            for _ in range(count):
                tag = numbers.read_integer("int")
                parent_dimension = dimension
                if is_partitioned:
                    parent_dimension = int(numbers.read_array("int", 2)[0])
                    numbers.read_tag_list()  # the partitions
                numbers.read_array("double", 6 if dimension or self.is_format_4_0 else 3)  # a bounding box, or a point
                groups = dict.fromkeys(self._get_group_name(dimension, group) for group in numbers.read_tag_list())
                self.entity_groups[dimension, tag] = tuple(groups) if parent_dimension == dimension else None
                if dimension:
                    numbers.read_tag_list()  # the bounding entities

    def _iterate_blocks(self, numbers: _NumberStream) -> Iterator[tuple[int, int, int, int]]:
        """Yield the header of each block in format 4: its entity's dimension and tag, a type and a count.

        The type is the element type, or for nodes whether they have parametric coordinates.
        """
        block_count = numbers.read_array("size", 2 if self.is_format_4_0 else 4)[0]
        for _ in range(block_count):
            dimension, entity, block_type = numbers.read_array("int", 3).tolist()
            if self.is_format_4_0:
                dimension, entity = entity, dimension
            yield dimension, entity, block_type, numbers.read_integer("size")

    def _read_nodes(self, numbers: _NumberStream) -> None:
        for dimension, _, is_parametric, count in self._iterate_blocks(numbers):
            coordinate_count = 3 + dimension if is_parametric else 3
            if self.is_format_4_0:
                self._read_node_rows(numbers, count, coordinate_count)
            else:
                tags = numbers.read_array("size", count).tolist()
                coordinates = numbers.read_array("double", count * coordinate_count).reshape(count, coordinate_count)
                self._add_nodes(tags, coordinates[:, :3])

    def _read_elements(self, numbers: _NumberStream) -> None:
        for dimension, entity, element_type, count in self._iterate_blocks(numbers):
            corner_count, node_count = self._get_corners_and_nodes(element_type)
            values = numbers.read_array("int" if self.is_format_4_0 else "size", count * (node_count + 1))
            groups = self.entity_groups.get((dimension, entity), ())
            if not corner_count:
                self.deck.solid_count += count
            elif groups is not None:
                for tag, *nodes in values.reshape(count, node_count + 1).tolist():
                    self.deck.add_cell(str(tag), [self.node_by_tag[node] for node in nodes], corner_count, groups)
