"""Gmsh's formats 2 and 4, as text or binary.

meshio refuses a file in which some cells have no group, and keeps neither a cell's second group nor its number.
"""

from __future__ import annotations

import re
from pathlib import Path
from typing import Any

import numpy as np

from femrs.common.messages import InputError
from femrs.importers.mesh.deck import Cell, Deck
from femrs.importers.mesh.includes import bytes_of, text_of

# For each type of element: its corners (0 for a solid), and its nodes.
_KINDS = {15: (1, 1)} | {
    kind: (corners, count)
    for corners, kinds in {
        2: {1: 2, 8: 3, 26: 4, 27: 5, 28: 6},
        3: {2: 3, 9: 6, 20: 9, 21: 10, 22: 12, 23: 15, 24: 15, 25: 21},
        4: {3: 4, 16: 8, 10: 9, 36: 16, 37: 25, 38: 36, 39: 12, 40: 16, 41: 20},
        0: {4: 4, 5: 8, 6: 6, 7: 5, 11: 10, 12: 27, 13: 18, 14: 14, 17: 20, 18: 15, 19: 13, 29: 20, 30: 35, 92: 64},
    }.items()
    for kind, count in kinds.items()
}
_HEAD = re.compile(rb"\$MeshFormat\s+(\d)[.,]?(\d?)\s+([01])\s+(\d)[ \r]*\n", re.IGNORECASE)
_NAME = re.compile(r"^[ \t]*(\d)[ \t]+(-?\d{1,10})[ \t]+(.*)", re.MULTILINE)
_DAMAGED = "is cut short or damaged. Save the mesh again from Gmsh."


class _Numbers:
    """One section's numbers, taken in turn: "i" for an int, "u" for a size and "f" for a double."""

    def __init__(self, body: bytes, types: dict[str, str] | None) -> None:
        self.types, self.at = types, 0
        self.data: Any = body if types else np.array(body.replace(b",", b".").split(), dtype=float)

    def take(self, kind: str, count: int) -> Any:
        if count < 0:
            raise ValueError(count)
        if self.types:
            values = np.frombuffer(self.data, self.types[kind], count, self.at)
            self.at += values.nbytes
        else:
            values = self.data[self.at : self.at + count]
            self.at += count
        if len(values) < count or (kind != "f" and not (abs(values) < 2**53).all()):
            raise ValueError(count)
        return values if kind == "f" else values.astype(np.int64)

    def one(self, kind: str) -> int:
        return int(self.take(kind, 1)[0])

    def first_count(self) -> int:
        """Format 2 gives it as text, even in a binary file."""
        if not self.types:
            return self.one("i")
        self.at = self.data.index(b"\n") + 1
        return int(self.data[: self.at])

    def finish(self) -> None:
        if len(self.data[self.at :].strip() if self.types else self.data[self.at :]):
            raise ValueError("more than was announced")


def read(path: Path, deck: Deck) -> None:
    raw = bytes_of(path)
    if raw.lstrip().startswith(b"("):  # ANSYS Fluent shares the suffix
        from femrs.importers.mesh.meshio_reader import read as read_other

        return read_other(path, deck)
    head = _HEAD.search(raw)
    if not head or head[3] == b"0":
        raw = text_of(path, deck).encode()
        head = _HEAD.search(raw)
    if not head or head[1] not in (b"2", b"4"):
        raise deck.error("this is not a Gmsh mesh of format 2 or 4. Save it again from Gmsh, as version 4.")
    order = "<" if raw[head.end() : head.end() + 1] == b"\x01" else ">"
    size = 4 if head[4] == b"4" else 8
    types = {"i": f"{order}i4", "u": f"{order}u{size}", "f": f"{order}f8"} if head[3] == b"1" else None
    return _Reader(raw, types, deck).read(2.0 if head[1] == b"2" else float(head[1] + b"." + head[2]))


class _Reader:
    def __init__(self, raw: bytes, types: dict[str, str] | None, deck: Deck) -> None:
        self.raw, self.lower, self.types, self.deck = raw, raw.lower(), types, deck
        self.place: dict[int, int] = {}
        self.groups: dict[tuple[int, int], tuple[str, ...] | None] = {}  # None for the seams of a partitioned mesh
        self.names: dict[tuple[int, int], str] = {}
        self.section = ""

    def read(self, version: float) -> None:
        self.version = version
        names = (self.body("PhysicalNames") or b"").decode(errors="backslashreplace")
        self.names = {(int(dim), int(tag)): name.strip().strip('"').strip() for dim, tag, name in _NAME.findall(names)}
        old = version < 4
        self.deck.check_room(self.announced("Elements"), self.announced("Nodes"))
        steps = {"Entities": self.entities, "PartitionedEntities": self.entities}
        steps |= {"Nodes": self.old_nodes if old else self.nodes, "Elements": self.old_cells if old else self.cells}
        for self.section, step in steps.items():
            body = self.body(self.section)
            if body is None and "Entities" in self.section:
                continue
            try:
                numbers = _Numbers(body or b"", self.types)
                step(numbers)
                numbers.finish()
            except InputError:
                raise
            except KeyError as error:
                raise self.deck.error(f"an element uses node {error}, which is not there. Mesh it again.") from None
            except (ValueError, IndexError, OverflowError):
                raise self.deck.error(f"its ${self.section} section {_DAMAGED}") from None

    def announced(self, name: str) -> int:
        """The count at the head of a section. If that is damaged, reading the section says so."""
        head, old = (self.body(name) or b"")[:200], self.version < 4
        try:
            numbers = _Numbers(head if self.types else b" ".join(head.split()[:2]), self.types)
            return numbers.first_count() if old else int(numbers.take("u", 2)[1])
        except ValueError:
            return 0

    def body(self, name: str) -> bytes | None:
        start = re.search(rb"\$" + name.lower().encode() + rb"[ \t\r]*\n", self.lower)
        if not start:
            return None
        end = self.lower.find(b"$end" + name.lower().encode(), start.end())
        if end < 0:
            raise self.deck.error(f"its ${name} section {_DAMAGED}")
        return self.raw[start.end() : end]

    def group(self, dimension: int, tag: int) -> str:
        return (
            self.names.get((dimension, abs(tag))) or f"{('point', 'curve', 'surface', 'volume')[dimension]}_{abs(tag)}"
        )

    def kind(self, kind: int) -> tuple[int, int]:
        if kind not in _KINDS:
            raise self.deck.error(f"Gmsh's element type {kind} is not known here. Mesh it with order 1 or 2.")
        return _KINDS[kind]

    def add_nodes(self, tags: list[int], xyz: Any) -> None:
        self.place.update(zip(tags, range(len(self.deck.xyz), len(self.deck.xyz) + len(tags)), strict=True))
        self.deck.names += map(str, tags)
        self.deck.xyz += xyz.tolist()

    def tagged_nodes(self, numbers: _Numbers, count: int, width: int = 3) -> None:
        if self.types:
            row = np.dtype([("tag", self.types["i"]), ("xyz", self.types["f"], width)])
            rows = np.frombuffer(numbers.data, row, count, numbers.at)
            numbers.at += rows.nbytes
            self.add_nodes(rows["tag"].tolist(), rows["xyz"][:, :3])
        else:
            rows = numbers.take("f", count * (width + 1)).reshape(count, width + 1)
            self.add_nodes([int(tag) for tag in rows[:, 0].tolist()], rows[:, 1:4])

    def old_nodes(self, numbers: _Numbers) -> None:
        self.tagged_nodes(numbers, numbers.first_count())

    def old_cells(self, numbers: _Numbers) -> None:
        """Format 2 writes a cell once for each of its groups."""
        count = numbers.first_count()
        rest = len(numbers.data) - numbers.at
        values = numbers.take("i", rest // 4 if self.types else rest).tolist()
        seen: dict[tuple[int, ...], Cell] = {}
        at = run = kind = tags = 0
        for _ in range(count):
            if not self.types:
                tag, kind, tags = values[at : at + 3]
                at += 3
            else:
                if run <= 0:
                    kind, run, tags = values[at : at + 3]
                    at += 3
                tag, run, at = values[at], run - 1, at + 1
            corners, size = self.kind(kind)
            physical = values[at] if tags else 0
            nodes = [self.place[node] for node in values[at + tags : at + tags + size]]
            at += tags + size
            if len(nodes) < size or tags < 0:
                raise ValueError(tag)
            if not corners:
                self.deck.solids += 1
                continue
            groups = (self.group(min(corners - 1, 2), physical),) if physical else ()
            twin = seen.get(key := tuple(sorted(nodes)))
            if twin and groups and groups[0] not in twin.groups:
                twin.groups += groups
            else:
                seen[key] = self.deck.add_cell(str(tag), nodes, corners, groups)
        if any(values[at + bool(self.types) :]):
            raise ValueError("more than was announced")

    def entities(self, numbers: _Numbers) -> None:
        parted = self.section != "Entities"
        if parted:
            numbers.one("u")
            numbers.take("i", 2 * numbers.one("u"))
        for dimension, count in enumerate(numbers.take("u", 4).tolist()):
            for _ in range(count):
                tag, parent = numbers.one("i"), dimension
                if parted:
                    parent = int(numbers.take("i", 2)[0])
                    numbers.take("i", numbers.one("u"))
                numbers.take("f", 6 if dimension or self.version == 4 else 3)
                groups = (self.group(dimension, one) for one in numbers.take("i", numbers.one("u")).tolist())
                self.groups[dimension, tag] = tuple(dict.fromkeys(groups)) if parent == dimension else None
                if dimension:
                    numbers.take("i", numbers.one("u"))

    def blocks(self, numbers: _Numbers) -> Any:
        for _ in range(numbers.take("u", 2 if self.version == 4 else 4)[0]):
            dimension, entity, kind = numbers.take("i", 3).tolist()
            if self.version == 4:
                dimension, entity = entity, dimension
            yield dimension, entity, kind, numbers.one("u")

    def nodes(self, numbers: _Numbers) -> None:
        for dimension, _, parametric, count in self.blocks(numbers):
            width = 3 + dimension * bool(parametric)
            if self.version == 4:
                self.tagged_nodes(numbers, count, width)
            else:
                tags = numbers.take("u", count).tolist()
                self.add_nodes(tags, numbers.take("f", count * width).reshape(count, width)[:, :3])

    def cells(self, numbers: _Numbers) -> None:
        for dimension, entity, kind, count in self.blocks(numbers):
            corners, size = self.kind(kind)
            rows = numbers.take("i" if self.version == 4 else "u", count * (size + 1)).reshape(count, size + 1)
            groups = self.groups.get((dimension, entity), ())
            self.deck.solids += count * (not corners)
            if corners and groups is not None:
                for tag, *nodes in rows.tolist():
                    self.deck.add_cell(str(tag), [self.place[node] for node in nodes], corners, groups)
