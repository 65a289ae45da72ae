"""A mesh's file, or a mesh in memory, as a plain model's tables."""

from __future__ import annotations

from collections.abc import Collection
from dataclasses import dataclass
from importlib import import_module
from pathlib import Path
from typing import Any

import numpy as np

from femrs.common import units as u
from femrs.common.messages import InputError, quoted
from femrs.importers.formats import MESHES, suffix_of
from femrs.importers.import_log import Account
from femrs.importers.mesh.deck import Deck
from femrs.importers.mesh.tables import UPRIGHT, tables_of
from femrs.inputs.schema.core import MOST_MODES


@dataclass(frozen=True)
class Options:
    length: str = ""  # the unit of the file's numbers, in place of any that it states
    up: str = "z"
    merge: float | str | None = None
    split: bool = False
    members: Collection[str] = ()  # groups whose lines are frames even along a shell's edge
    default_length: str = ""  # if neither `length` nor the file gives one


def read_mesh(source: Any, account: Account, options: Options) -> tuple[dict[str, Any], list[Path]]:
    """The tables, and the files that the source includes."""
    up = str(options.up).strip().lower().removeprefix("+")
    if up not in UPRIGHT:
        raise InputError(f"{quoted(options.up)} is not an axis. Choose from: {', '.join(UPRIGHT)}.", "up")
    deck = Deck(str(source) if isinstance(source, Path) else "", account)
    try:
        with np.errstate(all="ignore"):  # what is not finite is refused by name
            _read(source, deck)
            if options.length and deck.length not in ("", options.length):
                account.note(
                    f"The file says that it is in {deck.length}, but its numbers are taken as {options.length}"
                )
            elif deck.length and not options.length:
                account.note(f"The file says that it is in {deck.length}. Check that against its extent")
            length = options.length or deck.length or options.default_length
            deck.modes = min(max(deck.modes, 0), MOST_MODES)
            tables = tables_of(deck, up, _gap(options.merge, length), options.split, options.members)
    except InputError as error:
        error.file = error.file or deck.file
        raise
    return ({"units": {"length": length}} if length else {}) | tables, deck.inputs


def _read(source: Any, deck: Deck) -> None:
    if isinstance(source, Path):
        import_module(f"{__package__}.{MESHES.get(suffix_of(source), 'meshio_reader')}").read(source, deck)
    elif hasattr(source, "IsA"):
        import_module(f"{__package__}.vtk").read_object(source, deck)
    elif hasattr(source, "cell_sets"):
        import_module(f"{__package__}.meshio_reader").read_object(source, deck)
    else:
        raise InputError(f"expected a path, a meshio.Mesh or a PyVista mesh, not a {type(source).__name__}.")


def _gap(merge: float | str | None, length: str) -> float | None:
    if merge is None:
        return None
    try:
        gap = u.UnitSystem.standard("N", length or "m").read(str(merge), u.LENGTH)
    except ValueError as error:
        raise InputError(str(error), "merge") from None
    if not length and gap != u.UnitSystem.standard("N", "mm").read(str(merge), u.LENGTH):
        raise InputError("the file's unit of length is not known. Give the units too, or a bare number.", "merge")
    if not 0 <= gap <= 1e30:
        raise InputError(f"{quoted(merge)} will not do: it must be a length of zero or more.", "merge")
    return gap
