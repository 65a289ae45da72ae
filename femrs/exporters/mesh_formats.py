"""Gmsh, Abaqus and Nastran meshes. meshio's writers lose their groups, or choose elements that are not shells."""

from __future__ import annotations

import json
from collections.abc import Iterator, Sequence
from itertools import groupby
from typing import NamedTuple

from femrs.common.arrays import Array
from femrs.importers.mesh.deck import SECTION_GROUP
from femrs.importers.mesh.labels import Sets, groups_of_each
from femrs.importers.mesh.nastran import GROUP_COMMENT


class Outline(NamedTuple):
    """A model's mesh. Cells come as lines, then triangles, then quadrilaterals, and all is counted from 0."""

    xyz: Array
    cells: list[list[int]]
    cell_groups: Sets
    node_groups: Sets
    node_numbers: list[int]  # as they are written
    cell_numbers: list[int]

    def numbered(self, cell: int) -> list[int]:
        return [self.cell_numbers[cell], *(self.node_numbers[node] for node in self.cells[cell])]


def _rows(items: Sequence[object], width: int) -> Iterator[Sequence[object]]:
    return (items[at : at + width] for at in range(0, len(items), width))


def _joined(items: Sequence[object], mark: str = " ") -> str:
    return mark.join(map(str, items))


def gmsh(mesh: Outline) -> Iterator[str]:
    """Format 4.1. Cells with the same groups make an entity, and each node of a group is a point of its own."""
    kinds: dict[tuple[int, tuple[str, ...]], list[list[int]]] = {}
    for cell, groups in enumerate(groups_of_each(mesh.cell_groups, len(mesh.cells))):
        kinds.setdefault((len(mesh.cells[cell]), groups), []).append(mesh.numbered(cell))
    last = max(mesh.cell_numbers)
    marked = [(node, groups) for node, groups in enumerate(groups_of_each(mesh.node_groups, len(mesh.xyz))) if groups]
    box = _joined([*mesh.xyz.min(axis=0).tolist(), *mesh.xyz.max(axis=0).tolist()])
    # Each entity: its dimension, place, groups, type of element and elements.
    entities = [
        (0, _joined(mesh.xyz[node].tolist()), groups, 15, [[last + count, mesh.node_numbers[node]]])
        for count, (node, groups) in enumerate(marked, 1)
    ]
    entities += [(min(size - 1, 2), box, groups, size - 1, rows) for (size, groups), rows in kinds.items()]
    names = dict.fromkeys((dimension, name) for dimension, _, groups, _, _ in entities for name in groups)
    tags = {key: tag for tag, key in enumerate(names, 1)}

    yield from ("$MeshFormat", "4.1 0 8", "$EndMeshFormat", "$PhysicalNames", str(len(tags)))
    yield from (f'{dimension} {tag} "{name}"' for (dimension, name), tag in tags.items())
    yield from ("$EndPhysicalNames", "$Entities", _joined([sum(one[0] == d for one in entities) for d in range(4)]))
    for tag, (dimension, place, groups, _, _) in enumerate(entities, 1):
        yield _joined([tag, place, len(groups), *(tags[dimension, name] for name in groups), *[0] * bool(dimension)])
    numbers = mesh.node_numbers
    yield from ("$EndEntities", "$Nodes", _joined([1, len(numbers), min(numbers), max(numbers)]))
    yield _joined([entities[-1][0], len(entities), 0, len(numbers)])
    yield from (*map(str, numbers), *map(_joined, mesh.xyz.tolist()), "$EndNodes", "$Elements")
    yield _joined([len(entities), len(mesh.cells) + len(marked), min(mesh.cell_numbers), last + len(marked)])
    for tag, (dimension, _, _, kind, rows) in enumerate(entities, 1):
        yield from (_joined([dimension, tag, kind, len(rows)]), *map(_joined, rows))
    yield "$EndElements"


def abaqus(mesh: Outline) -> Iterator[str]:
    yield "*NODE"
    yield from (
        _joined([n, *(f"{x:.14g}" for x in xyz)], ", ")
        for n, xyz in zip(mesh.node_numbers, mesh.xyz.tolist(), strict=True)
    )
    for size, cells in groupby(range(len(mesh.cells)), lambda cell: len(mesh.cells[cell])):
        yield f"*ELEMENT, TYPE={('B31', 'S3', 'S4')[size - 2]}"
        yield from (_joined(mesh.numbered(cell), ", ") for cell in cells)
    for word, groups, numbers in (
        ("ELSET", mesh.cell_groups, mesh.cell_numbers),
        ("NSET", mesh.node_groups, mesh.node_numbers),
    ):
        for name, members in groups.items():
            yield f"*{word}, {word}=" + (name if name.isidentifier() else f'"{name}"')
            yield from (_joined(row, ", ") for row in _rows([numbers[one] for one in members], 16))


def nastran(mesh: Outline) -> Iterator[str]:
    """Each section is a property number, with no card. Groups are sets, named in comments."""
    yield from ("CEND", "BEGIN BULK")
    for number, xyz in zip(mesh.node_numbers, mesh.xyz.tolist(), strict=True):
        x, y, z = (f"{value:16.9E}" if value == 0 or 1e-99 < abs(value) < 1e99 else f"{0:16.9E}" for value in xyz)
        yield from (f"GRID*   {number:16}{'':16}{x}{y}", f"*       {z}")
    sections = [cells for name, cells in mesh.cell_groups.items() if name.startswith(SECTION_GROUP)]
    property_of = {cell: number for number, cells in enumerate(sections, 1) for cell in cells}
    for cell, nodes in enumerate(mesh.cells):
        number, *grids = mesh.numbered(cell)
        fields: list[object] = [number, property_of.get(cell, len(sections) + 1), *grids]
        if len(nodes) == 2:
            dx, dy, dz = abs(mesh.xyz[nodes[1]] - mesh.xyz[nodes[0]])
            fields += ["1.", "0.", "0."] if dx + dy < 1e-3 * dz else ["0.", "0.", "1."]
        yield f"{('CBAR', 'CTRIA3', 'CQUAD4')[len(nodes) - 2]:8}" + "".join(f"{one:>8}" for one in fields)
    sets = [("cells", name, [mesh.cell_numbers[one] for one in cells]) for name, cells in mesh.cell_groups.items()]
    sets += [("nodes", name, [mesh.node_numbers[one] for one in nodes]) for name, nodes in mesh.node_groups.items()]
    for number, (kind, name, members) in enumerate(sets, 1):
        yield f"{GROUP_COMMENT}{number} {kind} {json.dumps(name)}"
        for index, row in enumerate(_rows([number, *members], 8)):
            yield f"{'+' if index else 'SET1':8}" + "".join(f"{one:>8}" for one in row)
    yield "ENDDATA"
