"""Salome's MED meshes. meshio loses their numbers, and refuses a file with two meshes or the older layout."""

from __future__ import annotations

from pathlib import Path
from typing import Any

import h5py
import numpy as np

from femrs.common.files import require_file
from femrs.common.messages import InputError, listed, quoted
from femrs.common.units import LENGTHS
from femrs.importers.mesh.deck import MOST_CELLS, MOST_MEGABYTES, Deck

_CORNERS = {"PO1": 1, "SE2": 2, "SE3": 2, "SE4": 2, "TR3": 3, "TR6": 3, "TR7": 3, "QU4": 4, "QU8": 4, "QU9": 4}
_SOLIDS = ("TE4", "T10", "PY5", "P13", "PE6", "P15", "P18", "HE8", "H20", "H27", "O12", "POE")


def read(path: Path, deck: Deck) -> None:
    require_file(path)
    try:
        with h5py.File(path, "r", locking=False) as file:
            _read(file, deck)
    except InputError:
        raise
    except (OSError, KeyError, ValueError, TypeError, IndexError, RuntimeError, AttributeError):
        raise deck.error("this is not a whole MED mesh. Export it again from Salome.") from None


def _read(file: Any, deck: Deck) -> None:
    name, *others = file["ENS_MAA"]
    if others:
        text = f"the meshes {listed(others)}; only the first, {quoted(name)}, is read"
        deck.account.left_out(text, changes_results=True)
    mesh = file["ENS_MAA"][name]
    families = mesh["FAS"] if "FAS" in mesh else file.get("FAS", {}).get(name, {})
    unit = bytes(mesh.attrs.get("UNI", b""))[:16].decode("latin-1").strip().lower()
    deck.length = unit if unit in LENGTHS else ""
    step = mesh if "NOE" in mesh else mesh[min(mesh)]

    points = step["NOE"]
    count = int(points["COO"].attrs["NBR"])
    deck.check_room(sum(int(block["NOD"].attrs["NBR"]) for block in step.get("MAI", {}).values()), count)
    if points["COO"].size > 3 * count:
        raise ValueError("more than was announced")
    xyz = _values(points["COO"], deck).reshape(-1, count).T
    deck.xyz = np.pad(xyz, ((0, 0), (0, 3 - xyz.shape[1]))).tolist()
    deck.names = _numbers(points, count, 0, deck)
    for node, groups in enumerate(_groups(points, count, families.get("NOEUD", {}), deck)):
        for group in groups:
            deck.node_groups.setdefault(group, []).append(node)

    for kind, block in step.get("MAI", {}).items():
        count = int(block["NOD"].attrs["NBR"])
        if kind in _SOLIDS:
            deck.solids += count
        elif kind not in _CORNERS:
            deck.account.left_out(f"cells of MED's type {kind}", changes_results=True)
        elif count:
            rows = (_values(block["NOD"], deck).astype(int).reshape(int(kind[-1]), count).T - 1).tolist()
            names = _numbers(block, count, len(deck.cells), deck)
            for cell in zip(names, rows, _groups(block, count, families.get("ELEME", {}), deck), strict=True):
                deck.add_cell(cell[0], cell[1], _CORNERS[kind], cell[2])


def _values(data: Any, deck: Deck) -> Any:
    if data.size > 9 * MOST_CELLS or data.nbytes > MOST_MEGABYTES * 2**20 or data.external or data.is_virtual:
        raise deck.error(f"it holds over {MOST_CELLS:,} cells, the limit, or keeps them in other files.")
    return data[()]


def _numbers(block: Any, count: int, before: int, deck: Deck) -> list[str]:
    numbers = (
        _values(block["NUM"], deck).reshape(count).tolist() if "NUM" in block else range(before + 1, before + count + 1)
    )
    return [str(number) for number in numbers]


def _groups(block: Any, count: int, families: Any, deck: Deck) -> list[tuple[str, ...]]:
    """A family is the set of groups that an item is in."""
    named = {}
    for family in families.values():
        if "GRO" in family:
            raw = np.asarray(_values(family["GRO"]["NOM"], deck)).tobytes()
            names = (raw[at : at + 80].split(b"\0")[0].strip() for at in range(0, len(raw), 80))
            named[int(family.attrs["NUM"])] = tuple(name.decode(errors="backslashreplace") for name in names if name)
    tags = _values(block["FAM"], deck).reshape(count).tolist() if "FAM" in block else [0] * count
    return [named.get(tag, ()) for tag in tags]


def write_families(path: Path, families: dict[int, tuple[str, ...]]) -> None:
    """Into a file of meshio's, which would garble names with an accent or a slash. Those of cells are negative."""
    with h5py.File(path, "r+") as file:
        (mesh,) = file["FAS"].values()
        for tag, groups in families.items():
            kind = "ELEME" if tag < 0 else "NOEUD"
            family = (mesh.get(kind) or mesh.create_group(kind, track_order=True)).create_group(f"FAM_{tag}")
            family.attrs["NUM"] = tag
            family.create_group("GRO").attrs["NBR"] = len(groups)
            names = b"".join(name.encode().ljust(80, b"\0") for name in groups)
            family["GRO"].create_dataset("NOM", (len(groups),), "80int8")[...] = np.frombuffer(names, np.int8).reshape(
                -1, 80
            )
