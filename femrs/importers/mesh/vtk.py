"""VTK's files and PyVista's objects, by VTK itself. meshio drops polylines, and reads no polygonal data."""

from __future__ import annotations

import math
import re
import subprocess
import sys
from pathlib import Path
from tempfile import TemporaryDirectory
from typing import Any

import numpy as np

from femrs.importers.formats import suffix_of
from femrs.importers.mesh.deck import Deck
from femrs.importers.mesh.includes import bytes_of, text_of
from femrs.importers.mesh.labels import groups_of_each, sets_from

# By VTK's number for a type of cell.
_CORNERS = {1: 1, 3: 2, 5: 3, 9: 4, 21: 2, 22: 3, 23: 4, 28: 4, 30: 4, 34: 3, 35: 2, 68: 2, 69: 3, 70: 4}
_EMPTY, _POINTS, _POLYLINE, _STRIP, _POLYGON, _PIXEL = 0, 2, 4, 6, 7, 8
_SOLIDS = {*range(10, 17), 24, 25, 26, 27, 29, 31, 32, 33, 37, 41, 42, 71, 72, 73, 74}
_PATIENCE = 120  # seconds, and one more for each megabyte
_DAMAGED = "this is not a whole VTK mesh: it is cut short or damaged. Save it again."
_COUNTS = re.compile(rb'(?:NumberOf\w+="|(?:POINTS|CELLS|LINES|POLYGONS|VERTICES|_DATA|_TYPES) +(?:\d+ +)?)(\d+)')
_CELLS = re.compile(rb'(?:NumberOf(?:Cells|Verts|Lines|Strips|Polys)="|(?:CELL_TYPES|LINES|POLYGONS) +)(\d+)')
_NODES = re.compile(rb'(?:NumberOfPoints="|POINTS +)(\d+)')
_GRID = re.compile(rb"(?i)DIMENSIONS\s+(\d{1,20})\s+(\d{1,20})\s+(\d{1,20})")  # three numbers make every cell
# meshio writes these names of types, which VTK itself does not know.
_SIZED = re.compile(rb"(?<= )vtktype(u?int(?:8|16|32))(?=\r?\n)")
_TYPE_NAMES = {b"int8": b"signed_char", b"int16": b"short", b"int32": b"int"}
_TYPE_NAMES |= {b"uint8": b"unsigned_char", b"uint16": b"unsigned_short", b"uint32": b"unsigned_int"}


def read(path: Path, deck: Deck) -> None:
    raw = bytes_of(path)
    is_xml = suffix_of(path) != ".vtk"
    if not (b"<AppendedData" in raw if is_xml else re.search(rb"(?im)^BINARY", raw[:600])):
        text = text_of(path, deck).lstrip()
        text = re.sub(r"^<\?xml.*?\?>", "", text) if is_xml else re.sub(r"(?<=\d),(?=\d)", ".", text)
        raw = text.encode()
    # VTK sets memory aside for whatever a file announces.
    if any(len(count) > 9 or int(count) > len(raw) * (2000 if is_xml else 1) for count in _COUNTS.findall(raw)):
        raise deck.error(_DAMAGED)
    grids = [math.prod(map(int, sizes)) for sizes in _GRID.findall(raw)]
    deck.check_room(*(sum([*map(int, pattern.findall(raw)), *grids]) for pattern in (_CELLS, _NODES)))
    if is_xml and b"</VTKFile>" not in raw[-200:]:
        raise deck.error(_DAMAGED)
    kind = "legacy" if not is_xml else "polygons" if b'"PolyData"' in raw[:2000] else "grid"
    with TemporaryDirectory() as folder:
        copy, output = Path(folder, "mesh"), Path(folder, "arrays.npz")
        copy.write_bytes(raw if is_xml else _SIZED.sub(lambda found: _TYPE_NAMES[found[1]], raw))
        command = [sys.executable, "-P", str(Path(__file__).with_name("vtk_arrays.py")), kind, str(copy), str(output)]
        try:
            subprocess.run(command, check=True, capture_output=True, timeout=_PATIENCE + len(raw) / 1e6)
        except subprocess.SubprocessError:
            raise deck.error(_DAMAGED) from None
        with np.load(output) as saved:
            keys, *values = (saved[f"arr_{index}"] for index in range(len(saved)))
    _add_arrays(dict(zip(keys.tolist(), values, strict=True)), deck, ())


def read_object(data: Any, deck: Deck, groups: tuple[str, ...] = ()) -> None:
    """The names of a MultiBlock's blocks are groups."""
    from femrs.importers.mesh.vtk_arrays import arrays_of

    if data.IsA("vtkMultiBlockDataSet"):
        for index in range(data.GetNumberOfBlocks()):
            name = data.GetMetaData(index).Get(data.NAME()) if data.HasMetaData(index) else None
            if (block := data.GetBlock(index)) is not None:
                read_object(block, deck, (*groups, name or f"block_{index}"))
    elif data.IsA("vtkDataSet"):
        deck.check_room(data.GetNumberOfCells(), data.GetNumberOfPoints())
        _add_arrays(arrays_of(data), deck, groups)
    else:
        raise deck.error("this VTK object is no mesh. Give a PolyData, a grid or a MultiBlock.")


def _add_arrays(arrays: dict[str, Any], deck: Deck, groups: tuple[str, ...]) -> None:
    if not arrays:
        return
    on_points, on_cells = (
        {key.removeprefix(on): values for key, values in arrays.items() if key.startswith(on)}
        for on in ("point ", "cell ")
    )
    first, before, kinds = len(deck.xyz), len(deck.cells), arrays["kinds"].tolist()
    deck.xyz += arrays["xyz"].astype(float).tolist()
    deck.names += map(str, range(first, len(deck.xyz)))
    for name, nodes in sets_from(on_points, deck).items():
        deck.node_groups.setdefault(name, []).extend(first + node for node in nodes)
    own = groups_of_each(sets_from(on_cells, deck), len(kinds))
    ends, nodes = arrays["ends"].tolist(), (arrays["nodes"] + first).tolist()
    for index, kind in enumerate(kinds):
        _add(deck, str(before + index), kind, nodes[ends[index] : ends[index + 1]], groups + own[index])


def _add(deck: Deck, name: str, kind: int, nodes: list[int], groups: tuple[str, ...]) -> None:
    if kind in _CORNERS:
        if len(nodes) < _CORNERS[kind]:
            raise deck.error(_DAMAGED)
        deck.add_cell(name, nodes, _CORNERS[kind], groups)
    elif kind == _POLYLINE:
        deck.add_chain(name, nodes, groups)
    elif kind in (_POLYGON, _PIXEL):
        deck.add_polygon(name, nodes if kind == _POLYGON else nodes[:2] + nodes[:1:-1], groups)
    elif kind == _STRIP:
        for at in range(len(nodes) - 2):
            deck.add_cell(f"{name}-{at + 1}", nodes[at : at + 3][:: -1 if at % 2 else 1], 3, groups)
    elif kind == _POINTS:
        for node in nodes:
            deck.add_cell(name, [node], 1, groups)
    elif kind in _SOLIDS:
        deck.solids += 1
    elif kind != _EMPTY:
        deck.account.left_out(f"cells of VTK's type {kind}", changes_results=True)
