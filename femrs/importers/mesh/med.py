"""The reader for Salome's MED meshes, which are HDF5 files.

meshio is not used, because it loses the numbers of nodes and cells, and rejects a file with two meshes or with the
older layout. MED's names are French: ENS_MAA holds the meshes, NOE the nodes, MAI the cells and FAS the families.
A family is the combination of groups that a node or cell belongs to.
"""

from __future__ import annotations

from pathlib import Path
from typing import Any

import h5py
import numpy as np

from femrs.common.files import require_file
from femrs.common.messages import InputError, format_list, quote
from femrs.common.units import LENGTHS
from femrs.importers.mesh.deck import MAX_BYTES, MAX_CELLS, Deck
from femrs.importers.mesh.reading import make_reader

# By cell type, whose last digit is its number of nodes.
_CORNER_COUNTS = {"PO1": 1, "SE2": 2, "SE3": 2, "SE4": 2, "TR3": 3, "TR6": 3, "TR7": 3, "QU4": 4, "QU8": 4, "QU9": 4}
_SOLID_TYPES = ("TE4", "T10", "PY5", "P13", "PE6", "P15", "P18", "HE8", "H20", "H27", "O12", "POE")
_MAX_NODES_PER_CELL = 9
_GROUP_NAME_BYTES = 80


def fill_deck(path: Path, deck: Deck) -> None:
    """Read the first mesh of a MED file into `deck`."""
    require_file(path)
    try:
        with h5py.File(path, "r", locking=False) as file:
            _read_first_mesh(file, deck)
    except InputError:
        raise
    except (OSError, KeyError, ValueError, TypeError, IndexError, RuntimeError, AttributeError):
        raise deck.make_error("this is not a complete MED mesh. Export it again from Salome.") from None


read = make_reader(fill_deck)


def _read_first_mesh(file: Any, deck: Deck) -> None:
    name, *other_names = file["ENS_MAA"]
    if other_names:
        text = f"the meshes {format_list(other_names)}; only the first, {quote(name)}, is read"
        deck.log.add_omission(text, changes_results=True)
    mesh = file["ENS_MAA"][name]
    families = mesh["FAS"] if "FAS" in mesh else file.get("FAS", {}).get(name, {})
    unit = bytes(mesh.attrs.get("UNI", b""))[:16].decode("latin-1").strip().lower()
    deck.length_unit = unit if unit in LENGTHS else ""
    first_step = mesh if "NOE" in mesh else mesh[min(mesh)]  # the older layout has no time steps
    nodes = first_step["NOE"]
    blocks = first_step.get("MAI", {})
    deck.check_size(sum(int(block["NOD"].attrs["NBR"]) for block in blocks.values()), int(nodes["COO"].attrs["NBR"]))
    _read_nodes(nodes, families.get("NOEUD", {}), deck)
    for cell_type, block in blocks.items():
        _read_cells(cell_type, block, families.get("ELEME", {}), deck)


def _read_nodes(nodes: Any, families: Any, deck: Deck) -> None:
    count = int(nodes["COO"].attrs["NBR"])
    if nodes["COO"].size > 3 * count:
        raise ValueError("more data than was declared")
    xyz = _read_dataset(nodes["COO"], deck).reshape(-1, count).T
    deck.xyz = np.pad(xyz, ((0, 0), (0, 3 - xyz.shape[1]))).tolist()
    deck.node_names = _read_names(nodes, count, 1, deck)
    for node, groups in enumerate(_read_memberships(nodes, count, families, deck)):
        for group in groups:
            deck.node_groups.setdefault(group, []).append(node)


def _read_cells(cell_type: str, block: Any, families: Any, deck: Deck) -> None:
    count = int(block["NOD"].attrs["NBR"])
    if cell_type in _SOLID_TYPES:
        deck.solid_count += count
    elif cell_type not in _CORNER_COUNTS:
        deck.log.add_omission(f"cells of MED's type {cell_type}", changes_results=True)
    elif count:
        rows = (_read_dataset(block["NOD"], deck).astype(int).reshape(int(cell_type[-1]), count).T - 1).tolist()
        names = _read_names(block, count, len(deck.cells) + 1, deck)
        memberships = _read_memberships(block, count, families, deck)
        for name, nodes, groups in zip(names, rows, memberships, strict=True):
            deck.add_cell(name, nodes, _CORNER_COUNTS[cell_type], groups)


def _read_dataset(dataset: Any, deck: Deck) -> Any:
    """Return the values of an HDF5 dataset, after checking that it is within the limits and stored in this file."""
    is_too_large = dataset.size > _MAX_NODES_PER_CELL * MAX_CELLS or dataset.nbytes > MAX_BYTES
    if is_too_large or dataset.external or dataset.is_virtual:
        raise deck.make_error(f"the mesh exceeds the limit of {MAX_CELLS:,} cells, or keeps its data in other files.")
    return dataset[()]


def _read_names(block: Any, count: int, first_number: int, deck: Deck) -> list[str]:
    """Return the numbers of a block's nodes or cells as names, or count from `first_number` if it has none."""
    if "NUM" in block:
        return list(map(str, _read_dataset(block["NUM"], deck).reshape(count).tolist()))
    return list(map(str, range(first_number, first_number + count)))


def _read_memberships(block: Any, count: int, families: Any, deck: Deck) -> list[tuple[str, ...]]:
    """Return the names of the groups of each node or cell in a block."""
    groups_by_family = {}
    for family in families.values():
        if "GRO" in family:
            packed = np.asarray(_read_dataset(family["GRO"]["NOM"], deck)).tobytes()
            starts = range(0, len(packed), _GROUP_NAME_BYTES)
            names = [packed[start : start + _GROUP_NAME_BYTES].split(b"\0")[0].strip() for start in starts]
            groups = tuple(name.decode(errors="backslashreplace") for name in names if name)
            groups_by_family[int(family.attrs["NUM"])] = groups
    tags = _read_dataset(block["FAM"], deck).reshape(count).tolist() if "FAM" in block else [0] * count
    return [groups_by_family.get(tag, ()) for tag in tags]


def write_families(path: Path, families: dict[int, tuple[str, ...]]) -> None:
    """Add the groups of each family to a MED file that meshio wrote. Families of cells have negative numbers.

    meshio itself would garble names that have an accent or a slash.
    """
    with h5py.File(path, "r+") as file:
        (mesh,) = file["FAS"].values()
        for tag, groups in families.items():
            kind = "ELEME" if tag < 0 else "NOEUD"
            family = (mesh.get(kind) or mesh.create_group(kind, track_order=True)).create_group(f"FAM_{tag}")
            family.attrs["NUM"] = tag
            family.create_group("GRO").attrs["NBR"] = len(groups)
            packed = b"".join(name.encode().ljust(_GROUP_NAME_BYTES, b"\0") for name in groups)
            dataset = family["GRO"].create_dataset("NOM", (len(groups),), f"{_GROUP_NAME_BYTES}int8")
            dataset[...] = np.frombuffer(packed, np.int8).reshape(-1, _GROUP_NAME_BYTES)
