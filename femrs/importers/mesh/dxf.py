"""The lines, faces and points of a drawing's model space, by ezdxf. Layers are groups, and handles are names."""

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
from femrs.common.messages import InputError, quoted
from femrs.importers.mesh.deck import MOST_CELLS, MOST_MEGABYTES, Deck
from femrs.importers.mesh.includes import bytes_of

_UNITS = {1: "in", 2: "ft", 4: "mm", 5: "cm", 6: "m"}
_MOST_NESTING = 20
_ARC_STEP = 15  # degrees
_EXTRUDED = "THICKNESS, which makes a wall of a line; draw it as a 3DFACE"
# These may be drawn for members, and not as annotation.
_BODIES = ("3DSOLID", "BODY", "REGION", "SPLINE", "ELLIPSE", "MLINE", "HELIX", "PROXY_ENTITY", "SURFACE", _EXTRUDED)
# A group code of a real number, and its value with a decimal comma.
_COMMA = re.compile(
    r"^( *(?:[1-5]\d|1[1-4]\d|2[1-3]\d|10[1-5]\d) *\n *-?\d+),(?=\d+(?:[eE][-+]?\d+)? *$)", re.MULTILINE
)


def read(path: Path, deck: Deck) -> None:
    log = logging.getLogger("ezdxf")
    level = log.level
    log.setLevel(logging.CRITICAL)
    try:
        drawing, text = _open(path)
        deck.length = _UNITS.get(drawing.header.get("$INSUNITS", 0), "")
        _Reader(deck, text).read(drawing)
    except InputError:
        raise
    except Exception as error:  # ezdxf fails in many ways on a damaged file
        why = quoted(str(error) or type(error).__name__)
        raise deck.error(f"this is not a whole DXF drawing ({why}). It may be cut short; save it again.") from None
    finally:
        log.setLevel(level)


def _open(path: Path) -> tuple[Any, str]:
    if bytes_of(path).startswith(b"AutoCAD Binary DXF"):
        return readfile(path), ""
    text, doubtful = read_text(path, MOST_MEGABYTES)
    if doubtful and (page := re.search(r"\$DWGCODEPAGE\s+3\s+(\S+)", text, re.IGNORECASE)):
        text = path.read_bytes().decode(toencoding(page[1].upper()), errors="backslashreplace")
        text = text.replace("\r\n", "\n").replace("\r", "\n")
    text = "\n".join(row.rstrip() for row in text.split("\n"))
    return read_stream(io.StringIO(_COMMA.sub(r"\1.", text))), text


def _pieces(entity: Any) -> int:
    """About how many cells it makes."""
    kind = entity.dxftype()
    if kind == "ARC":
        return math.ceil(((entity.dxf.end_angle - entity.dxf.start_angle) % 360 or 360) / _ARC_STEP)
    return len(entity.faces) if kind == "MESH" else len(entity) if kind in ("LWPOLYLINE", "POLYLINE") else 1


class _Reader:
    def __init__(self, deck: Deck, text: str) -> None:
        self.deck, self.text = deck, text
        self.place: dict[tuple[float, ...], int] = {}
        self.skipped: dict[str, list[str]] = {}  # for each kind, the names
        self.layers: dict[str, str] = {}  # their letter case does not count
        self.sizes: dict[str, tuple[int, int]] = {}

    def read(self, drawing: Any) -> None:
        self.layers = {layer.dxf.name.lower(): layer.dxf.name for layer in drawing.layers}
        if self.size(drawing.modelspace(), 0)[0] > MOST_CELLS:
            raise self.deck.error(f"its blocks make over {MOST_CELLS:,} cells, the limit. Keep only the structure.")
        for entity in drawing.modelspace():
            self.add(entity, entity.dxf.handle, "0")
        lines = self.lines() if self.skipped else {}
        for kind, names in self.skipped.items():
            for name in names:
                line = lines.get(name.partition("-")[0], 0)
                self.deck.account.left_out(f"{len(names):,} {kind}", line, changes_results=kind.endswith(_BODIES))
        used = {cell.groups[0] for cell in self.deck.cells}
        for layer in drawing.layers:
            if layer.dxf.name in used and (layer.is_off() or layer.is_frozen()):
                self.deck.account.note(f"Layer {quoted(layer.dxf.name)} is hidden in the drawing, but is imported")

    def lines(self) -> dict[str, int]:
        """Where each handle is written. A group code and its value take turns."""
        rows = [row.lstrip() for row in self.text.split("\n")]
        return {rows[at + 1]: at + 2 for at in range(0, len(rows) - 1, 2) if rows[at] == "5"}

    def skip(self, kind: str, name: str) -> None:
        self.skipped.setdefault(kind, []).append(name)

    def size(self, entities: Iterable[Any], depth: int) -> tuple[int, int]:
        """Their cells, and how deep their blocks nest: found before any is expanded, since blocks multiply."""
        total = deepest = 0
        for entity in entities if depth <= _MOST_NESTING else ():
            total += _pieces(entity)
            if entity.dxftype() == "INSERT":
                if entity.dxf.name not in self.sizes:
                    self.sizes[entity.dxf.name] = self.size(entity.block() or (), depth + 1)
                cells, nesting = self.sizes[entity.dxf.name]
                total, deepest = total + entity.mcount * (1 + cells), max(deepest, nesting + 1)
        if depth + deepest > _MOST_NESTING:
            raise self.deck.error(f"blocks hold themselves, or nest over {_MOST_NESTING} deep. Explode them.")
        return total, deepest

    def nodes(self, points: Iterable[Any]) -> list[int]:
        found = []
        for point in map(tuple, points):
            if point not in self.place:
                self.place[point] = self.deck.add_node(str(len(self.place) + 1), point)
            found.append(self.place[point])
        return found

    def add(self, entity: Any, name: str, outer: str) -> None:
        """What a block draws on layer 0 takes the layer of its reference, `outer`."""
        kind, deck = entity.dxftype(), self.deck
        layer = entity.dxf.layer if entity.dxf.is_supported("layer") else "0"
        layer = outer if layer == "0" else self.layers.setdefault(layer.lower(), layer)
        groups = (decode_dxf_unicode(layer),)
        if kind in ("LINE", "ARC", "LWPOLYLINE", "POLYLINE") and entity.dxf.thickness:
            self.skip(_EXTRUDED, name)
        if kind == "LINE":
            deck.add_cell(name, self.nodes([entity.dxf.start, entity.dxf.end]), 2, groups)
        elif kind == "POINT":
            deck.add_cell(name, self.nodes([entity.dxf.location]), 1, groups)
        elif kind == "3DFACE":
            deck.add_polygon(name, list(dict.fromkeys(self.nodes(entity.wcs_vertices()))), groups)
        elif kind == "ARC":
            deck.add_chain(name, self.nodes(entity.vertices(entity.angles(_pieces(entity) + 1))), groups)
            deck.account.approximated(f"Arcs are chords, of {_ARC_STEP} degrees at most")
        elif kind == "MESH" or (kind == "POLYLINE" and (entity.is_poly_face_mesh or entity.is_polygon_mesh)):
            mesh = MeshBuilder.from_mesh(entity) if kind == "MESH" else MeshBuilder.from_polyface(entity)
            for part, face in enumerate(mesh.faces_as_vertices(), 1):
                deck.add_polygon(f"{name}-{part}", list(dict.fromkeys(self.nodes(face))), groups)
        elif kind in ("LWPOLYLINE", "POLYLINE"):
            deck.account.note("Each segment of a polyline is a line of its own")
            for part, segment in enumerate(entity.virtual_entities(), 1):
                self.add(segment, f"{name}-{part}", layer)
        elif kind == "INSERT":
            self.insert(entity, name, layer)
        else:
            self.skip(kind, name)

    def insert(self, entity: Any, name: str, layer: str) -> None:
        block = entity.block()
        if block is None or block.block.is_xref:
            text = f"the external or missing block {quoted(entity.dxf.name)}; if it is structure, bind it"
            self.deck.account.left_out(text, changes_results=True)
            return
        copies = entity.multi_insert() if entity.mcount > 1 else [entity]
        skip = {"skipped_entity_callback": lambda one, _: self.skip(one.dxftype(), name)}
        for part, inner in enumerate((one for copy in copies for one in copy.virtual_entities(**skip)), 1):
            self.add(inner, f"{name}-{part}", layer)
