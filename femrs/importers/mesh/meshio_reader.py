"""A meshio.Mesh, and the files that only meshio reads."""

from __future__ import annotations

import gzip
import io
import pickle
import re
import subprocess
import sys
import zlib
from collections.abc import Callable
from pathlib import Path
from tempfile import TemporaryDirectory
from typing import Any

import numpy as np

from femrs.common.messages import InputError, quoted
from femrs.importers.formats import suffix_of
from femrs.importers.mesh import meshio_process
from femrs.importers.mesh.deck import MOST_MEGABYTES, Cell, Deck
from femrs.importers.mesh.includes import bytes_of, text_of
from femrs.importers.mesh.labels import Sets, groups_of_each, sets_from

_CORNERS = {"vertex": 1, "line": 2, "triangle": 3, "quad": 4}
_NOT_GROUPS = ("gmsh:", "cell_tags", "point_tags")
_PATIENCE = 3.0  # seconds of the processor, and two more for each megabyte
_TEXT = (".avs", ".dat", ".dato", ".mesh", ".obj", ".off", ".post", ".su2", ".tec", ".vol", ".wkt")
_TEXT_OR_BINARY: dict[str, Callable[[bytes], bool]] = {  # whether it is text
    ".ply": lambda raw: b"format ascii" in raw[:200].replace(b"\0", b""),
    ".stl": lambda raw: (
        len(raw) != 84 + 50 * int.from_bytes(raw[80:84], "little") and b"solid" in raw[:40].replace(b"\0", b"")
    ),
}
_LAST_WORDS = {".stl": "endsolid", ".post": "$FIN", ".dato": "$FIN"}


def read(path: Path, deck: Deck) -> None:
    raw, suffix = bytes_of(path), suffix_of(path)
    size = _unzipped_size(raw, deck) if suffix == ".gz" else len(raw)
    with TemporaryDirectory() as folder:
        source, output = path, Path(folder, "mesh.pickle")
        if suffix in _TEXT or (suffix in _TEXT_OR_BINARY and _TEXT_OR_BINARY[suffix](raw)):
            source = Path(folder, path.name)
            source.write_bytes(_tidied(text_of(path, deck), suffix, deck))
        seconds = _PATIENCE + 2 * size / 1e6
        command = [sys.executable, "-P", "-Xutf8", meshio_process.__file__, str(source), str(seconds), str(output)]
        if subprocess.run(command, check=False, capture_output=True).returncode:
            raise deck.error("meshio cannot read it to its end. It may be cut short; save it again.")
        mesh, said = pickle.loads(output.read_bytes())  # which that process wrote, and is not the user's
    said = said.replace(str(source), path.name)
    if said.startswith(meshio_process.MISSING):
        name = said.removeprefix(meshio_process.MISSING)
        raise deck.error(f"meshio needs {name} to read this format. Run: pip install {name}")
    if mesh is None:
        raise deck.error(f"meshio cannot read it ({quoted(said)}). It may be cut short; save it again.")
    if said:
        deck.account.left_out(f"whatever meshio skipped; it said: {said[:300]}", changes_results=True)
    read_object(mesh, deck)


def _unzipped_size(raw: bytes, deck: Deck) -> int:
    size = 0
    try:
        with gzip.open(io.BytesIO(raw)) as stream:
            while size <= MOST_MEGABYTES * 2**20 and (block := stream.read(2**22)):
                size += len(block)
    except (OSError, EOFError, zlib.error):
        raise deck.error("this is not a whole gzip file. It may be cut short; save it again.") from None
    if size > MOST_MEGABYTES * 2**20:
        raise deck.error(f"unzipped, it is over the limit of {MOST_MEGABYTES} MB. Use a coarser mesh.")
    return size


def _tidied(text: str, suffix: str, deck: Deck) -> bytes:
    """meshio takes a byte-order mark for a part of the first line, and says nothing of what these formats lose."""
    if suffix in (".obj", ".stl"):  # spaces part their numbers, so a comma can only be a decimal one
        text = re.sub(r"(?<=\d),(?=\d)", ".", text)
    if suffix == ".stl":
        text = "".join(f"{line}\n" for line in text.split("\n") if line.strip())
    if suffix in _LAST_WORDS and not re.search(rf"(?im)^\s*{re.escape(_LAST_WORDS[suffix])}\b", text[-2000:]):
        raise deck.error(f"it does not end with {_LAST_WORDS[suffix]}, so it is cut short. Save it again.")
    if suffix == ".obj":
        deck.account.note("The format has no closing line; check the counts in case the file is cut short")
        if line := re.search(r"(?m)^[ \t]*l[ \t]", text):
            number = text.count("\n", 0, line.start()) + 1
            deck.account.left_out("its lines, since meshio reads only faces; use DXF", number, changes_results=True)
    return text.encode()


def read_object(mesh: Any, deck: Deck) -> None:
    try:
        _read_object(mesh, deck)
    except InputError:
        raise
    except (ValueError, IndexError, TypeError):
        raise deck.error("its points, cells, sets and data do not fit one another. Make the mesh again.") from None


def _read_object(mesh: Any, deck: Deck) -> None:
    xyz = np.asarray(mesh.points, dtype=float)
    if not xyz.size:
        return
    deck.check_room(sum(len(block.data) for block in mesh.cells), len(xyz))
    deck.xyz = np.pad(xyz, ((0, 0), (0, 3 - xyz.shape[1]))).tolist()
    deck.names = [str(index) for index in range(len(xyz))]
    deck.node_groups = sets_from(_plain(mesh.point_data), deck)
    deck.node_groups |= _families(mesh.point_data.get("point_tags", []), getattr(mesh, "point_tags", {}))
    deck.node_groups |= {str(name): np.ravel(nodes).astype(int).tolist() for name, nodes in mesh.point_sets.items()}

    starts = np.cumsum([0, *(len(block.data) for block in mesh.cells)]).tolist()
    groups = groups_of_each(_cell_sets(mesh, starts, deck), starts[-1])
    seen: dict[tuple[int, ...], Cell] = {}
    for block, start in zip(mesh.cells, starts, strict=False):
        kind = block.type.rstrip("0123456789")
        if block.dim == 3:
            deck.solids += len(block.data)
        elif kind not in (*_CORNERS, "polygon"):
            deck.account.left_out(f"cells of type {block.type}", changes_results=True)
            continue
        for index, nodes in enumerate(np.asarray(block.data, dtype=int).tolist() if block.dim < 3 else (), start):
            if kind == "polygon":
                deck.add_polygon(str(index), nodes, groups[index])
            elif len(nodes) < _CORNERS[kind]:
                raise ValueError(kind)
            elif "gmsh:physical" not in mesh.cell_data:
                deck.add_cell(str(index), nodes, _CORNERS[kind], groups[index])
            elif (twin := seen.get(key := tuple(sorted(nodes)))) and not set(groups[index]) <= set(twin.groups):
                twin.groups = tuple(dict.fromkeys(twin.groups + groups[index]))  # Gmsh 2 repeats it for each group
            else:
                seen[key] = deck.add_cell(str(index), nodes, _CORNERS[kind], groups[index])


def _plain(data: dict[str, Any]) -> dict[str, Any]:
    return {name: values for name, values in data.items() if not name.startswith(_NOT_GROUPS)}


def _families(tags: Any, names: dict[int, list[str]]) -> Sets:
    found: Sets = {}
    for tag, groups in names.items():
        for group in groups:
            found.setdefault(group, []).extend(np.flatnonzero(np.asarray(tags) == tag).tolist())
    return found


def _cell_sets(mesh: Any, starts: list[int], deck: Deck) -> Sets:
    """Cells are counted through all the blocks."""
    data = {name: np.concatenate(blocks) for name, blocks in mesh.cell_data.items() if len(blocks)}
    found = sets_from(_plain(data), deck) | _families(data.get("cell_tags", []), getattr(mesh, "cell_tags", {}))
    for name, blocks in _plain(mesh.cell_sets).items():
        parts = [(start, part) for start, part in zip(starts, blocks, strict=False) if part is not None]
        found[name] = [start + int(index) for start, part in parts for index in np.ravel(part)]
    if "gmsh:physical" in data:
        names = {(int(key[0]), int(key[1])): name for name, key in mesh.field_data.items() if np.shape(key) == (2,)}
        dimensions = np.repeat([block.dim for block in mesh.cells], np.diff(starts)).tolist()
        for index, key in enumerate(zip(data["gmsh:physical"].tolist(), dimensions, strict=True)):
            if key[0]:
                found.setdefault(names.get(key, f"group_{key[0]}"), []).append(index)
    return found
