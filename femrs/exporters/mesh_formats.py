"""Writers for Gmsh, Abaqus and Nastran meshes.

meshio's writers for these formats lose the groups, or choose element types that are not shells.
"""

from __future__ import annotations

import json
from collections.abc import Iterator, Sequence
from itertools import groupby
from typing import NamedTuple

from femrs.common.arrays import Array
from femrs.importers.mesh.deck import SECTION_GROUP_PREFIX
from femrs.importers.mesh.labels import Groups, list_memberships
from femrs.importers.mesh.nastran import GROUP_COMMENT

# The element type of each format, by the number of nodes.
_GMSH_TYPES = {1: 15, 2: 1, 3: 2, 4: 3}
_ABAQUS_TYPES = {2: "B31", 3: "S3", 4: "S4"}
_NASTRAN_TYPES = {2: "CBAR", 3: "CTRIA3", 4: "CQUAD4"}


class ExportMesh(NamedTuple):
    """The mesh of a model. The cells are sorted into lines, triangles and quadrilaterals, and indices count from 0."""

    xyz: Array  # (nodes, 3)
    cells: list[list[int]]
    cell_groups: Groups
    node_groups: Groups
    node_numbers: list[int]  # as they are written to the file
    cell_numbers: list[int]

    def get_numbers(self, cell: int) -> list[int]:
        """Return the number of a cell in the file, followed by the numbers of its nodes."""
        return [self.cell_numbers[cell], *(self.node_numbers[node] for node in self.cells[cell])]


class _GmshEntity(NamedTuple):
    dimension: int
    location: str  # the coordinates of a point, or a bounding box
    groups: tuple[str, ...]
    element_type: int
    elements: list[list[int]]  # as `get_numbers` returns them


def _split_into_rows(items: Sequence[object], width: int) -> Iterator[Sequence[object]]:
    return (items[start : start + width] for start in range(0, len(items), width))


def _join(items: Sequence[object], separator: str = " ") -> str:
    return separator.join(map(str, items))


def _build_gmsh_entities(mesh: ExportMesh) -> list[_GmshEntity]:
    """Return a point for each node that is in a group, then an entity for all cells of one type and the same groups."""
    entities = []
    element_number = max(mesh.cell_numbers)
    for node, groups in enumerate(list_memberships(mesh.node_groups, len(mesh.xyz))):
        if groups:
            element_number += 1
            element = [element_number, mesh.node_numbers[node]]
            entities.append(_GmshEntity(0, _join(mesh.xyz[node].tolist()), groups, _GMSH_TYPES[1], [element]))

    elements: dict[tuple[int, tuple[str, ...]], list[list[int]]] = {}
    for cell, groups in enumerate(list_memberships(mesh.cell_groups, len(mesh.cells))):
        elements.setdefault((len(mesh.cells[cell]), groups), []).append(mesh.get_numbers(cell))
    bounding_box = _join([*mesh.xyz.min(axis=0).tolist(), *mesh.xyz.max(axis=0).tolist()])
    for (node_count, groups), rows in elements.items():
        entities.append(_GmshEntity(min(node_count - 1, 2), bounding_box, groups, _GMSH_TYPES[node_count], rows))
    return entities


def format_gmsh(mesh: ExportMesh) -> Iterator[str]:
    """Yield the lines of a Gmsh file in format 4.1."""
    entities = _build_gmsh_entities(mesh)
    physical_groups = dict.fromkeys((entity.dimension, name) for entity in entities for name in entity.groups)
    physical_tags = {key: tag for tag, key in enumerate(physical_groups, 1)}
    entity_counts = [sum(entity.dimension == dimension for entity in entities) for dimension in range(4)]
    yield from ("$MeshFormat", "4.1 0 8", "$EndMeshFormat")

    yield from ("$PhysicalNames", str(len(physical_tags)))
    yield from (f'{dimension} {tag} "{name}"' for (dimension, name), tag in physical_tags.items())
    yield "$EndPhysicalNames"

    yield from ("$Entities", _join(entity_counts))
    for tag, entity in enumerate(entities, 1):
        group_tags = [physical_tags[entity.dimension, name] for name in entity.groups]
        bounding_entity_count = [0] if entity.dimension else []
        yield _join([tag, entity.location, len(group_tags), *group_tags, *bounding_entity_count])
    yield "$EndEntities"

    numbers = mesh.node_numbers
    yield from ("$Nodes", _join([1, len(numbers), min(numbers), max(numbers)]))
    yield _join([entities[-1].dimension, len(entities), 0, len(numbers)])  # one block, on the last entity
    yield from map(str, numbers)
    yield from map(_join, mesh.xyz.tolist())
    yield "$EndNodes"

    point_count = entity_counts[0]
    yield "$Elements"
    yield _join(
        [len(entities), len(mesh.cells) + point_count, min(mesh.cell_numbers), max(mesh.cell_numbers) + point_count]
    )
    for tag, entity in enumerate(entities, 1):
        yield _join([entity.dimension, tag, entity.element_type, len(entity.elements)])
        yield from map(_join, entity.elements)
    yield "$EndElements"


def format_abaqus(mesh: ExportMesh) -> Iterator[str]:
    """Yield the lines of an Abaqus input file."""
    yield "*NODE"
    for number, xyz in zip(mesh.node_numbers, mesh.xyz.tolist(), strict=True):
        yield _join([number, *(f"{x:.14g}" for x in xyz)], ", ")
    for node_count, cells in groupby(range(len(mesh.cells)), lambda cell: len(mesh.cells[cell])):
        yield f"*ELEMENT, TYPE={_ABAQUS_TYPES[node_count]}"
        yield from (_join(mesh.get_numbers(cell), ", ") for cell in cells)
    yield from _format_abaqus_sets("ELSET", mesh.cell_groups, mesh.cell_numbers)
    yield from _format_abaqus_sets("NSET", mesh.node_groups, mesh.node_numbers)


def _format_abaqus_sets(keyword: str, groups: Groups, numbers: list[int]) -> Iterator[str]:
    for name, members in groups.items():
        yield f"*{keyword}, {keyword}=" + (name if name.isidentifier() else f'"{name}"')
        yield from (_join(row, ", ") for row in _split_into_rows([numbers[member] for member in members], 16))


def format_nastran(mesh: ExportMesh) -> Iterator[str]:
    """Yield the lines of a Nastran deck.

    Each section becomes a property ID with no card. Each group becomes a SET1, with its name in a comment.
    """
    yield from ("CEND", "BEGIN BULK")
    for number, xyz in zip(mesh.node_numbers, mesh.xyz.tolist(), strict=True):
        x, y, z = map(_format_large_field, xyz)
        yield from (f"GRID*   {number:16}{'':16}{x}{y}", f"*       {z}")

    sections = [cells for name, cells in mesh.cell_groups.items() if name.startswith(SECTION_GROUP_PREFIX)]
    property_ids = {cell: number for number, cells in enumerate(sections, 1) for cell in cells}
    for cell, nodes in enumerate(mesh.cells):
        number, *grids = mesh.get_numbers(cell)
        fields: list[object] = [number, property_ids.get(cell, len(sections) + 1), *grids]
        if len(nodes) == 2:  # a bar needs an orientation vector
            dx, dy, dz = abs(mesh.xyz[nodes[1]] - mesh.xyz[nodes[0]])
            is_vertical = dx + dy < 1e-3 * dz
            fields += ["1.", "0.", "0."] if is_vertical else ["0.", "0.", "1."]
        yield _format_small_fields(_NASTRAN_TYPES[len(nodes)], fields)

    sets = [("cells", name, members, mesh.cell_numbers) for name, members in mesh.cell_groups.items()]
    sets += [("nodes", name, members, mesh.node_numbers) for name, members in mesh.node_groups.items()]
    for set_id, (kind, name, members, numbers) in enumerate(sets, 1):
        yield f"{GROUP_COMMENT}{set_id} {kind} {json.dumps(name)}"
        for index, row in enumerate(_split_into_rows([set_id, *(numbers[member] for member in members)], 8)):
            yield _format_small_fields("+" if index else "SET1", row)
    yield "ENDDATA"


def _format_large_field(value: float) -> str:
    """Return a number in 16 columns. One whose exponent needs three digits is written as zero."""
    fits = value == 0 or 1e-99 < abs(value) < 1e99
    return f"{value if fits else 0:16.9E}"


def _format_small_fields(name: str, fields: Sequence[object]) -> str:
    return f"{name:8}" + "".join(f"{field:>8}" for field in fields)
