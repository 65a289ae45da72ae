"""The reader for DXF drawings, which uses ezdxf.

It imports the lines, faces and points in model space. Layers become groups, and entity handles become names.
"""

from __future__ import annotations

import io
import logging
import math
import re
from collections.abc import Iterable
from pathlib import Path
from typing import Any

from ezdxf.filemanagement import read as read_stream
from ezdxf.filemanagement import readfile
from ezdxf.lldxf.encoding import decode_dxf_unicode
from ezdxf.render.mesh import MeshBuilder
from ezdxf.tools.codepage import toencoding

from femrs.common.files import read_text
from femrs.common.messages import InputError, quote
from femrs.importers.mesh.deck import MAX_CELLS, MAX_MEGABYTES, Deck
from femrs.importers.mesh.reading import make_reader
from femrs.importers.mesh.text_input import read_mesh_bytes

_LENGTH_UNITS = {1: "in", 2: "ft", 4: "mm", 5: "cm", 6: "m"}  # by the value of $INSUNITS
_MAX_BLOCK_DEPTH = 20
_MAX_CHORD_ANGLE = 15  # degrees
_HANDLE_CODE = "5"
_POLYLINES = ("LWPOLYLINE", "POLYLINE")
_EXTRUSION = "THICKNESS, which extrudes a line into a wall; draw the wall as a 3DFACE"
# Leaving these out gives a warning, because they may represent members and not annotation.
_POSSIBLE_MEMBERS = (
    *("3DSOLID", "BODY", "REGION", "SPLINE", "ELLIPSE", "MLINE", "HELIX", "PROXY_ENTITY", "SURFACE"),
    _EXTRUSION,
)
# The group code of a real number, followed by a value with a decimal comma.
_DECIMAL_COMMA = re.compile(
    r"^( *(?:[1-5]\d|1[1-4]\d|2[1-3]\d|10[1-5]\d) *\n *-?\d+),(?=\d+(?:[eE][-+]?\d+)? *$)", re.MULTILINE
)


def fill_deck(path: Path, deck: Deck) -> None:
    """Read a DXF drawing into `deck`."""
    logger = logging.getLogger("ezdxf")
    original_level = logger.level
    logger.setLevel(logging.CRITICAL)
    try:
        drawing, text = _open_drawing(path)
        deck.length_unit = _LENGTH_UNITS.get(drawing.header.get("$INSUNITS", 0), "")
        _DrawingReader(deck, text).read(drawing)
    except InputError:
        raise
    except Exception as error:  # ezdxf raises many kinds of error on a damaged file
        reason = quote(str(error) or type(error).__name__)
        problem = f"this is not a complete DXF drawing ({reason}). It may be cut short; save it again."
        raise deck.make_error(problem) from None
    finally:
        logger.setLevel(original_level)


read = make_reader(fill_deck)


def _open_drawing(path: Path) -> tuple[Any, str]:
    """Return the ezdxf document and the file's text, which is empty for a binary file."""
    if read_mesh_bytes(path).startswith(b"AutoCAD Binary DXF"):
        return readfile(path), ""
    text, is_encoding_guessed = read_text(path, MAX_MEGABYTES)
    code_page = re.search(r"\$DWGCODEPAGE\s+3\s+(\S+)", text, re.IGNORECASE) if is_encoding_guessed else None
    if code_page:
        text = path.read_bytes().decode(toencoding(code_page[1].upper()), errors="backslashreplace")
        text = text.replace("\r\n", "\n").replace("\r", "\n")
    text = "\n".join(row.rstrip() for row in text.split("\n"))
    return read_stream(io.StringIO(_DECIMAL_COMMA.sub(r"\1.", text))), text


def _estimate_cell_count(entity: Any) -> int:
    """Return about how many cells an entity becomes, not counting the contents of a block."""
    kind = entity.dxftype()
    if kind == "ARC":
        return math.ceil(((entity.dxf.end_angle - entity.dxf.start_angle) % 360 or 360) / _MAX_CHORD_ANGLE)
    if kind == "MESH":
        return len(entity.faces)
    return len(entity) if kind in _POLYLINES else 1


class _DrawingReader:
    """Adds the entities of a drawing to a deck."""

    def __init__(self, deck: Deck, text: str) -> None:
        self.deck = deck
        self.text = text
        self.node_at: dict[tuple[float, ...], int] = {}
        self.skipped: dict[str, list[str]] = {}  # the names of the entities of each kind that are left out
        self.layer_names: dict[str, str] = {}  # by their lower-case form, because DXF ignores letter case
        self.block_sizes: dict[str, tuple[int, int]] = {}  # the results of `_measure`

    def read(self, drawing: Any) -> None:
        """Add everything in model space, and log what is left out."""
        deck = self.deck
        self.layer_names = {layer.dxf.name.lower(): layer.dxf.name for layer in drawing.layers}
        cell_count, _ = self._measure(drawing.modelspace(), 0)
        if cell_count > MAX_CELLS:
            problem = f"with its blocks expanded, the drawing exceeds the limit of {MAX_CELLS:,} cells."
            raise deck.make_error(f"{problem} Remove everything but the structure.")
        for entity in drawing.modelspace():
            self._add_entity(entity, entity.dxf.handle, "0")

        line_by_handle = self._find_handle_lines() if self.skipped else {}
        for kind, names in self.skipped.items():
            for name in names:
                line = line_by_handle.get(name.partition("-")[0], 0)
                deck.log.add_omission(f"{len(names):,} {kind}", line, changes_results=kind.endswith(_POSSIBLE_MEMBERS))
        used_layers = {cell.groups[0] for cell in deck.cells}
        for layer in drawing.layers:
            if layer.dxf.name in used_layers and (layer.is_off() or layer.is_frozen()):
                deck.log.note(f"Layer {quote(layer.dxf.name)} is hidden in the drawing, but is imported")

    def _find_handle_lines(self) -> dict[str, int]:
        """Return the line number of each handle. The lines of a DXF file alternate between group codes and values."""
        rows = [row.lstrip() for row in self.text.split("\n")]
        return {rows[index + 1]: index + 2 for index in range(0, len(rows) - 1, 2) if rows[index] == _HANDLE_CODE}

    def _skip(self, kind: str, name: str) -> None:
        self.skipped.setdefault(kind, []).append(name)

    def _measure(self, entities: Iterable[Any], depth: int) -> tuple[int, int]:
        """Return the number of cells that entities become, and how many levels of blocks they contain.

        This is done before any block is expanded, because nested blocks multiply.
        """
        self._check_depth(depth)
        cell_count = level_count = 0
        for entity in entities:
            cell_count += _estimate_cell_count(entity)
            if entity.dxftype() == "INSERT":
                if entity.dxf.name not in self.block_sizes:
                    self.block_sizes[entity.dxf.name] = self._measure(entity.block() or (), depth + 1)
                block_cells, block_levels = self.block_sizes[entity.dxf.name]
                cell_count += entity.mcount * (1 + block_cells)
                level_count = max(level_count, block_levels + 1)
        self._check_depth(depth + level_count)
        return cell_count, level_count

    def _check_depth(self, depth: int) -> None:
        if depth > _MAX_BLOCK_DEPTH:
            problem = f"blocks contain themselves, or are nested more than {_MAX_BLOCK_DEPTH} deep. Explode them."
            raise self.deck.make_error(problem)

    def _add_nodes(self, points: Iterable[Any]) -> list[int]:
        """Return the node at each point, and add those that are new."""
        nodes = []
        for point in map(tuple, points):
            if point not in self.node_at:
                self.node_at[point] = self.deck.add_node(str(len(self.node_at) + 1), point)
            nodes.append(self.node_at[point])
        return nodes

    def _add_face(self, name: str, points: Iterable[Any], groups: tuple[str, ...]) -> None:
        self.deck.add_polygon(name, list(dict.fromkeys(self._add_nodes(points))), groups)

    def _add_entity(self, entity: Any, name: str, parent_layer: str) -> None:
        """Add an entity. One on layer 0 takes `parent_layer`, the layer of the block reference that holds it."""
        deck = self.deck
        kind = entity.dxftype()
        layer = entity.dxf.layer if entity.dxf.is_supported("layer") else "0"
        layer = parent_layer if layer == "0" else self.layer_names.setdefault(layer.lower(), layer)
        groups = (decode_dxf_unicode(layer),)
        if kind in ("LINE", "ARC", *_POLYLINES) and entity.dxf.thickness:
            self._skip(_EXTRUSION, name)
        if kind == "LINE":
            deck.add_cell(name, self._add_nodes([entity.dxf.start, entity.dxf.end]), 2, groups)
        elif kind == "POINT":
            deck.add_cell(name, self._add_nodes([entity.dxf.location]), 1, groups)
        elif kind == "3DFACE":
            self._add_face(name, entity.wcs_vertices(), groups)
        elif kind == "ARC":
            points = entity.vertices(entity.angles(_estimate_cell_count(entity) + 1))
            deck.add_polyline(name, self._add_nodes(points), groups)
            deck.log.add_approximation(f"Arcs are replaced by chords of at most {_MAX_CHORD_ANGLE} degrees")
        elif kind == "MESH" or (kind == "POLYLINE" and (entity.is_poly_face_mesh or entity.is_polygon_mesh)):
            mesh = MeshBuilder.from_mesh(entity) if kind == "MESH" else MeshBuilder.from_polyface(entity)
            for number, face in enumerate(mesh.faces_as_vertices(), 1):
                self._add_face(f"{name}-{number}", face, groups)
        elif kind in _POLYLINES:
            deck.log.note("Each segment of a polyline is imported as a separate line")
            for number, segment in enumerate(entity.virtual_entities(), 1):
                self._add_entity(segment, f"{name}-{number}", layer)
        elif kind == "INSERT":
            self._add_block_reference(entity, name, layer)
        else:
            self._skip(kind, name)

    def _add_block_reference(self, reference: Any, name: str, layer: str) -> None:
        block = reference.block()
        if block is None or block.block.is_xref:
            text = f"the external or missing block {quote(reference.dxf.name)}; bind it if it is part of the structure"
            self.deck.log.add_omission(text, changes_results=True)
            return

        def skip_entity(entity: Any, reason: str) -> None:
            self._skip(entity.dxftype(), name)

        copies = reference.multi_insert() if reference.mcount > 1 else [reference]
        number = 0
        for copy in copies:
            for entity in copy.virtual_entities(skipped_entity_callback=skip_entity):
                number += 1
                self._add_entity(entity, f"{name}-{number}", layer)
