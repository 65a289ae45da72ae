"""The reader for VTK files and PyVista objects, which uses VTK itself.

meshio is not used, because it drops polylines and does not read polygonal data.
"""

from __future__ import annotations

import math
import re
import subprocess
import sys
from pathlib import Path
from tempfile import TemporaryDirectory
from typing import Any

import numpy as np

from femrs.importers.mesh.deck import Deck
from femrs.importers.mesh.labels import find_groups_in_arrays, list_memberships
from femrs.importers.mesh.reading import make_reader
from femrs.importers.mesh.text_input import read_mesh_bytes, read_mesh_text

# VTK's numbers for cell types.
_CORNER_COUNTS = {1: 1, 3: 2, 5: 3, 9: 4, 21: 2, 22: 3, 23: 4, 28: 4, 30: 4, 34: 3, 35: 2, 68: 2, 69: 3, 70: 4}
_SOLID_TYPES = {*range(10, 17), 24, 25, 26, 27, 29, 31, 32, 33, 37, 41, 42, 71, 72, 73, 74}
_EMPTY_CELL = 0
_POLY_VERTEX = 2
_POLYLINE = 4
_TRIANGLE_STRIP = 6
_POLYGON = 7
_PIXEL = 8

_BASE_TIMEOUT = 120  # seconds, to which one is added for each megabyte
_MAX_COMPRESSION = 2000  # items that one byte of an XML file can hold
_DAMAGED = "this is not a complete VTK mesh: it is cut short or damaged. Save it again."
_ANY_COUNT = re.compile(rb'(?:NumberOf\w+="|(?:POINTS|CELLS|LINES|POLYGONS|VERTICES|_DATA|_TYPES) +(?:\d+ +)?)(\d+)')
_CELL_COUNT = re.compile(rb'(?:NumberOf(?:Cells|Verts|Lines|Strips|Polys)="|(?:CELL_TYPES|LINES|POLYGONS) +)(\d+)')
_POINT_COUNT = re.compile(rb'(?:NumberOfPoints="|POINTS +)(\d+)')
_GRID_DIMENSIONS = re.compile(rb"(?i)DIMENSIONS\s+(\d{1,20})\s+(\d{1,20})\s+(\d{1,20})")
# meshio writes type names that VTK itself does not know.
_MESHIO_TYPE = re.compile(rb"(?<= )vtktype(u?int(?:8|16|32))(?=\r?\n)")
_VTK_TYPE_NAMES = {
    b"int8": b"signed_char",
    b"int16": b"short",
    b"int32": b"int",
    b"uint8": b"unsigned_char",
    b"uint16": b"unsigned_short",
    b"uint32": b"unsigned_int",
}


def fill_deck(path: Path, deck: Deck) -> None:
    """Read a legacy or XML VTK file into `deck`. VTK's reader runs in a separate process."""
    content = read_mesh_bytes(path)
    is_xml = path.suffix.lower() != ".vtk"
    is_binary = b"<AppendedData" in content if is_xml else re.search(rb"(?im)^BINARY", content[:600])
    if not is_binary:
        text = read_mesh_text(path, deck).lstrip()
        # The XML declaration may name the file's original encoding. A legacy file may have decimal commas.
        text = re.sub(r"^<\?xml.*?\?>", "", text) if is_xml else re.sub(r"(?<=\d),(?=\d)", ".", text)
        content = text.encode()
    _check_declared_counts(content, is_xml, deck)
    if is_xml:
        if b"</VTKFile>" not in content[-200:]:
            raise deck.make_error(_DAMAGED)
        reader_kind = "polygons" if b'"PolyData"' in content[:2000] else "grid"
    else:
        reader_kind = "legacy"
        content = _MESHIO_TYPE.sub(lambda match: _VTK_TYPE_NAMES[match[1]], content)
    _add_arrays(_read_arrays_in_process(content, reader_kind, deck), deck, ())


read = make_reader(fill_deck)


def _check_declared_counts(content: bytes, is_xml: bool, deck: Deck) -> None:
    """Reject a file that declares more than it can hold or than the limits allow, since VTK allocates all of that."""
    capacity = _MAX_COMPRESSION * len(content) if is_xml else len(content)
    if any(len(count) > 9 or int(count) > capacity for count in _ANY_COUNT.findall(content)):
        raise deck.make_error(_DAMAGED)
    grid_size = sum(math.prod(map(int, dimensions)) for dimensions in _GRID_DIMENSIONS.findall(content))
    cell_count = sum(map(int, _CELL_COUNT.findall(content)))
    point_count = sum(map(int, _POINT_COUNT.findall(content)))
    deck.check_size(cell_count + grid_size, point_count + grid_size)


def _read_arrays_in_process(content: bytes, reader_kind: str, deck: Deck) -> dict[str, Any]:
    """Run vtk_arrays.py on the contents of a file, and return the arrays that it extracts."""
    script = Path(__file__).with_name("vtk_arrays.py")
    with TemporaryDirectory() as folder:
        source = Path(folder, "mesh")
        output = Path(folder, "arrays.npz")
        source.write_bytes(content)
        command = [sys.executable, "-P", str(script), reader_kind, str(source), str(output)]
        try:
            subprocess.run(command, check=True, capture_output=True, timeout=_BASE_TIMEOUT + len(content) / 1e6)
        except subprocess.SubprocessError:
            raise deck.make_error(_DAMAGED) from None
        with np.load(output) as saved:
            keys, *arrays = (saved[f"arr_{index}"] for index in range(len(saved)))
    return dict(zip(keys.tolist(), arrays, strict=True))


def add_vtk_object(data: Any, deck: Deck, groups: tuple[str, ...] = ()) -> None:
    """Add a VTK or PyVista object to the deck, with its cells in `groups`. Each block of a MultiBlock is a group."""
    from femrs.importers.mesh.vtk_arrays import extract_arrays

    if data.IsA("vtkMultiBlockDataSet"):
        for index in range(data.GetNumberOfBlocks()):
            name = data.GetMetaData(index).Get(data.NAME()) if data.HasMetaData(index) else None
            block = data.GetBlock(index)
            if block is not None:
                add_vtk_object(block, deck, (*groups, name or f"block_{index}"))
    elif data.IsA("vtkDataSet"):
        deck.check_size(data.GetNumberOfCells(), data.GetNumberOfPoints())
        _add_arrays(extract_arrays(data), deck, groups)
    else:
        raise deck.make_error("this VTK object is not a mesh. Give a PolyData, a grid or a MultiBlock.")


def _add_arrays(arrays: dict[str, Any], deck: Deck, groups: tuple[str, ...]) -> None:
    """Add the result of `vtk_arrays.extract_arrays` to the deck."""
    if not arrays:
        return
    first_node = len(deck.xyz)
    first_cell = len(deck.cells)
    deck.xyz += arrays["xyz"].astype(float).tolist()
    deck.node_names += map(str, range(first_node, len(deck.xyz)))
    for name, members in find_groups_in_arrays(_select_by_prefix(arrays, "point "), deck).items():
        deck.node_groups.setdefault(name, []).extend(first_node + node for node in members)

    cell_types = arrays["cell_types"].tolist()
    memberships = list_memberships(find_groups_in_arrays(_select_by_prefix(arrays, "cell "), deck), len(cell_types))
    offsets = arrays["offsets"].tolist()
    connectivity = (arrays["connectivity"] + first_node).tolist()
    for index, cell_type in enumerate(cell_types):
        nodes = connectivity[offsets[index] : offsets[index + 1]]
        _add_cell(deck, str(first_cell + index), cell_type, nodes, groups + memberships[index])


def _select_by_prefix(arrays: dict[str, Any], prefix: str) -> dict[str, Any]:
    return {key.removeprefix(prefix): values for key, values in arrays.items() if key.startswith(prefix)}


def _add_cell(deck: Deck, name: str, cell_type: int, nodes: list[int], groups: tuple[str, ...]) -> None:
    if cell_type in _CORNER_COUNTS:
        if len(nodes) < _CORNER_COUNTS[cell_type]:
            raise deck.make_error(_DAMAGED)
        deck.add_cell(name, nodes, _CORNER_COUNTS[cell_type], groups)
    elif cell_type == _POLYLINE:
        deck.add_polyline(name, nodes, groups)
    elif cell_type == _POLYGON:
        deck.add_polygon(name, nodes, groups)
    elif cell_type == _PIXEL:  # its corners are listed row by row, and not around it
        deck.add_polygon(name, nodes[:2] + nodes[2:][::-1], groups)
    elif cell_type == _TRIANGLE_STRIP:
        for first in range(len(nodes) - 2):
            triangle = nodes[first : first + 3]
            if first % 2:  # every other triangle is reversed, so that all have the same normal
                triangle.reverse()
            deck.add_cell(f"{name}-{first + 1}", triangle, 3, groups)
    elif cell_type == _POLY_VERTEX:
        for node in nodes:
            deck.add_cell(name, [node], 1, groups)
    elif cell_type in _SOLID_TYPES:
        deck.solid_count += 1
    elif cell_type != _EMPTY_CELL:
        deck.log.add_omission(f"cells of VTK's type {cell_type}", changes_results=True)
