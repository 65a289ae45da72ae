"""The reader for a meshio.Mesh, and for the file formats that femrs reads only through meshio."""

from __future__ import annotations

import gzip
import io
import pickle
import re
import subprocess
import sys
import zlib
from pathlib import Path
from tempfile import TemporaryDirectory
from typing import Any

import numpy as np

from femrs.common.messages import InputError, quote
from femrs.importers.mesh import meshio_process
from femrs.importers.mesh.deck import MAX_MEGABYTES, Cell, Deck
from femrs.importers.mesh.labels import Groups, find_groups_in_arrays, list_memberships
from femrs.importers.mesh.reading import make_reader
from femrs.importers.mesh.text_input import read_mesh_bytes, read_mesh_text

_CORNER_COUNTS = {"vertex": 1, "line": 2, "triangle": 3, "quad": 4}
_INTERNAL_ARRAYS = ("gmsh:", "cell_tags", "point_tags")  # the prefixes of arrays that meshio adds itself
# The limit on meshio's processor time.
_BASE_SECONDS = 3.0
_SECONDS_PER_MEGABYTE = 2
_TEXT_SUFFIXES = (".avs", ".dat", ".dato", ".mesh", ".obj", ".off", ".post", ".su2", ".tec", ".vol", ".wkt")
_CLOSING_WORDS = {".stl": "endsolid", ".post": "$FIN", ".dato": "$FIN"}


def fill_deck(path: Path, deck: Deck) -> None:
    """Read a file into `deck` with meshio, which runs in a separate process."""
    content = read_mesh_bytes(path)
    suffix = path.suffix.lower()
    size = _measure_unzipped_size(content, deck) if suffix == ".gz" else len(content)
    with TemporaryDirectory() as folder:
        source = path
        if _is_text(content, suffix):
            source = Path(folder, path.name)
            source.write_bytes(_clean_text(read_mesh_text(path, deck), suffix, deck))
        output = Path(folder, "mesh.pickle")
        seconds = _BASE_SECONDS + _SECONDS_PER_MEGABYTE * size / 1e6
        command = [sys.executable, "-P", "-Xutf8", meshio_process.__file__, str(source), str(seconds), str(output)]
        if subprocess.run(command, check=False, capture_output=True).returncode:
            raise deck.make_error("meshio cannot read the file to its end. It may be cut short; save it again.")
        mesh, message = pickle.loads(output.read_bytes())  # safe, because our own process wrote it
    message = message.replace(str(source), path.name)
    if message.startswith(meshio_process.MISSING_MODULE_PREFIX):
        module = message.removeprefix(meshio_process.MISSING_MODULE_PREFIX)
        raise deck.make_error(f"meshio needs {module} to read this format. Run: pip install {module}")
    if mesh is None:
        raise deck.make_error(f"meshio cannot read the file ({quote(message)}). It may be cut short; save it again.")
    if message:
        deck.log.add_omission(f"whatever meshio skipped; it reported: {message[:300]}", changes_results=True)
    add_meshio_mesh(mesh, deck)


read = make_reader(fill_deck)


def _is_text(content: bytes, suffix: str) -> bool:
    """Return whether a file is text. Zero bytes are ignored in its header, so that UTF-16 is recognised."""
    if suffix == ".ply":
        return b"format ascii" in content[:200].replace(b"\0", b"")
    if suffix == ".stl":  # a binary STL has 80 bytes of header, a count, and 50 bytes for each triangle
        has_binary_size = len(content) == 84 + 50 * int.from_bytes(content[80:84], "little")
        return not has_binary_size and b"solid" in content[:40].replace(b"\0", b"")
    return suffix in _TEXT_SUFFIXES


def _measure_unzipped_size(content: bytes, deck: Deck) -> int:
    """Return the size of a gzip file's contents in bytes, and reject it as soon as that exceeds the limit."""
    size = 0
    try:
        with gzip.open(io.BytesIO(content)) as stream:
            while block := stream.read(2**22):
                size += len(block)
                if size > MAX_MEGABYTES * 2**20:
                    problem = f"when it is unzipped, the file is over the limit of {MAX_MEGABYTES} MB."
                    raise deck.make_error(f"{problem} Use a coarser mesh.")
    except (OSError, EOFError, zlib.error):
        raise deck.make_error("this is not a complete gzip file. It may be cut short; save it again.") from None
    return size


def _clean_text(text: str, suffix: str, deck: Deck) -> bytes:
    """Return a text file as plain UTF-8 for meshio, and check for losses that meshio would not report.

    meshio would read a byte-order mark as part of the first line.
    """
    if suffix in (".obj", ".stl"):  # spaces separate their numbers, so a comma can only be a decimal comma
        text = re.sub(r"(?<=\d),(?=\d)", ".", text)
    if suffix == ".stl":
        text = "".join(f"{line}\n" for line in text.split("\n") if line.strip())
    closing_word = _CLOSING_WORDS.get(suffix)
    if closing_word and not re.search(rf"(?im)^\s*{re.escape(closing_word)}\b", text[-2000:]):
        raise deck.make_error(f"the file does not end with {closing_word}, so it is cut short. Save it again.")
    if suffix == ".obj":
        deck.log.note("The format has no closing line; check the counts in case the file is cut short")
        if match := re.search(r"(?m)^[ \t]*l[ \t]", text):
            line = text.count("\n", 0, match.start()) + 1
            deck.log.add_omission(
                "the line elements, because meshio reads only faces; use DXF", line, changes_results=True
            )
    return text.encode()


def add_meshio_mesh(mesh: Any, deck: Deck) -> None:
    """Add a meshio.Mesh to an empty deck. Its nodes and cells are named by their indices."""
    try:
        xyz = np.asarray(mesh.points, dtype=float)
        if xyz.size:
            deck.check_size(sum(len(block.data) for block in mesh.cells), len(xyz))
            _add_points(mesh, xyz, deck)
            _add_cells(mesh, deck)
    except InputError:
        raise
    except (ValueError, IndexError, TypeError):
        problem = "the points, cells, sets and data of the mesh are not consistent. Generate the mesh again."
        raise deck.make_error(problem) from None


def _add_points(mesh: Any, xyz: Any, deck: Deck) -> None:
    deck.xyz = np.pad(xyz, ((0, 0), (0, 3 - xyz.shape[1]))).tolist()
    deck.node_names = [str(index) for index in range(len(xyz))]
    deck.node_groups = find_groups_in_arrays(_drop_internal_arrays(mesh.point_data), deck)
    deck.node_groups |= _find_family_groups(mesh.point_data.get("point_tags", []), getattr(mesh, "point_tags", {}))
    deck.node_groups |= {str(name): np.ravel(nodes).astype(int).tolist() for name, nodes in mesh.point_sets.items()}


def _add_cells(mesh: Any, deck: Deck) -> None:
    block_starts = np.cumsum([0, *(len(block.data) for block in mesh.cells)]).tolist()
    memberships = list_memberships(_find_cell_groups(mesh, block_starts, deck), block_starts[-1])
    repeats_cells = "gmsh:physical" in mesh.cell_data  # Gmsh's format 2 writes a cell once for each of its groups
    cell_by_nodes: dict[tuple[int, ...], Cell] = {}
    for block, start in zip(mesh.cells, block_starts, strict=False):
        kind = block.type.rstrip("0123456789")
        if block.dim == 3:
            deck.solid_count += len(block.data)
            continue
        if kind not in _CORNER_COUNTS and kind != "polygon":
            deck.log.add_omission(f"cells of type {block.type}", changes_results=True)
            continue
        for index, nodes in enumerate(np.asarray(block.data, dtype=int).tolist(), start):
            groups = memberships[index]
            if kind == "polygon":
                deck.add_polygon(str(index), nodes, groups)
            elif len(nodes) < _CORNER_COUNTS[kind]:
                raise ValueError(kind)
            elif not repeats_cells:
                deck.add_cell(str(index), nodes, _CORNER_COUNTS[kind], groups)
            else:
                key = tuple(sorted(nodes))
                same_cell = cell_by_nodes.get(key)
                if same_cell and not set(groups) <= set(same_cell.groups):
                    same_cell.groups = tuple(dict.fromkeys(same_cell.groups + groups))
                else:
                    cell_by_nodes[key] = deck.add_cell(str(index), nodes, _CORNER_COUNTS[kind], groups)


def _drop_internal_arrays(arrays: dict[str, Any]) -> dict[str, Any]:
    return {name: values for name, values in arrays.items() if not name.startswith(_INTERNAL_ARRAYS)}


def _find_family_groups(family_tags: Any, groups_by_family: dict[int, list[str]]) -> Groups:
    """Return the groups of a mesh that meshio read from a MED file, where each item has the tag of a family."""
    groups: Groups = {}
    for tag, names in groups_by_family.items():
        for name in names:
            groups.setdefault(name, []).extend(np.flatnonzero(np.asarray(family_tags) == tag).tolist())
    return groups


def _find_cell_groups(mesh: Any, block_starts: list[int], deck: Deck) -> Groups:
    """Return the groups of cells, with the cells numbered consecutively through all the blocks."""
    arrays = {name: np.concatenate(blocks) for name, blocks in mesh.cell_data.items() if len(blocks)}
    groups = find_groups_in_arrays(_drop_internal_arrays(arrays), deck)
    groups |= _find_family_groups(arrays.get("cell_tags", []), getattr(mesh, "cell_tags", {}))
    for name, indices_by_block in _drop_internal_arrays(mesh.cell_sets).items():
        groups[name] = []
        for start, indices in zip(block_starts, indices_by_block, strict=False):
            if indices is not None:
                groups[name] += [start + int(index) for index in np.ravel(indices)]
    if "gmsh:physical" in arrays:
        # The field data give the tag and dimension of each physical name.
        names = {(int(key[0]), int(key[1])): name for name, key in mesh.field_data.items() if np.shape(key) == (2,)}
        dimensions = np.repeat([block.dim for block in mesh.cells], np.diff(block_starts)).tolist()
        for index, (tag, dimension) in enumerate(zip(arrays["gmsh:physical"].tolist(), dimensions, strict=True)):
            if tag:
                groups.setdefault(names.get((tag, dimension), f"group_{tag}"), []).append(index)
    return groups
