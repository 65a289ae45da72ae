"""The interface that every importer implements. The command line imports this module, so it must not load NumPy."""

from __future__ import annotations

from collections.abc import Collection
from dataclasses import dataclass
from pathlib import Path
from typing import Any, NamedTuple, Protocol

from femrs.importers.import_log import ImportLog


@dataclass(frozen=True)
class ImportOptions:
    """The user's choices for one import. docs/importing.md explains them.

    Attributes
    ----------
    length
        The length unit of the file's numbers, which overrides any unit that the file states.
    up
        The axis of the file that points upward.
    merge
        The distance within which nodes are merged, or None to derive it from the size of the mesh.
    split
        Whether lines are divided where they cross.
    frame_groups
        The groups whose lines become frames even where they lie along the edge of a shell.
    default_length
        The length unit to use if neither `length` nor the file gives one.
    """

    length: str = ""
    up: str = "z"
    merge: float | str | None = None
    split: bool = False
    frame_groups: Collection[str] = ()
    default_length: str = ""

    def find_mesh_options(self) -> set[str]:
        """Return the names of those of `up`, `merge` and `split` that differ from their defaults."""
        is_set = {"up": self.up.lower() != "z", "merge": self.merge is not None, "split": bool(self.split)}
        return {name for name in is_set if is_set[name]}


class ImportedTables(NamedTuple):
    """The tables of a model, and the other files that the source file includes."""

    tables: dict[str, Any]
    included_files: list[Path]


class Reader(Protocol):
    """A function that reads one file format."""

    def __call__(self, path: Path, log: ImportLog, options: ImportOptions) -> ImportedTables:
        """Read a file, and record in `log` whatever is approximated or left out.

        The tables hold only plain Python values. A file that cannot be used raises InputError.
        """
