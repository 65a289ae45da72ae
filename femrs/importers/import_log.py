"""The import log, which lists what an import did not carry over exactly. It is printed and saved with the model."""

from __future__ import annotations

from collections.abc import Iterator
from contextlib import contextmanager
from dataclasses import dataclass, field
from pathlib import Path

from femrs.common.messages import InputError, format_list

LogEntries = dict[str, list[int]]  # each text once, with the numbers of the source lines that it concerns


@dataclass
class ImportLog:
    """The notes, approximations and omissions of one import.

    Entries with identical text are merged and their line numbers are collected. A reader should therefore use the
    same words for every item of a kind. A line number of 0 means that the line is not known.
    """

    notes: LogEntries = field(default_factory=dict)
    approximations: LogEntries = field(default_factory=dict)
    omissions: LogEntries = field(default_factory=dict)
    warnings: LogEntries = field(default_factory=dict)  # omissions that change the results; repeated at each run

    def note(self, text: str, line: int = 0) -> None:
        """Record something that the import did, or that the user should check."""
        _add_entry(self.notes, text, line)

    def add_approximation(self, text: str, line: int = 0) -> None:
        """Record something that was carried over only approximately."""
        _add_entry(self.approximations, text, line)

    def add_omission(self, text: str, line: int = 0, *, changes_results: bool) -> None:
        """Record something that was not carried over. `text` is a noun phrase that can follow "Left out:".

        Set `changes_results` if the imported model then gives different results from the original, because it lacks
        stiffness, mass, damping or a part of a load case. The entry is then a warning.
        """
        _add_entry(self.warnings if changes_results else self.omissions, text, line)

    def to_table(self) -> dict[str, list[str]]:
        """Return the entries in the form of a model's `imported` table."""
        return {kind: format_entries(entries) for kind, entries in vars(self).items() if entries}


@contextmanager
def with_file_name(path: Path) -> Iterator[None]:
    """Add `path` to any InputError raised in the block that does not already name a file."""
    try:
        yield
    except InputError as error:
        error.file = error.file or str(path)
        raise


def format_entries(entries: LogEntries) -> list[str]:
    """Return the text of each entry, followed by its line numbers in brackets."""
    texts = []
    for text, lines in entries.items():
        noun = "lines" if len(lines) > 1 else "line"
        texts.append(f"{text} ({noun} {format_list(lines)})" if lines else text)
    return texts


def _add_entry(entries: LogEntries, text: str, line: int) -> None:
    lines = entries.setdefault(text, [])
    if line and line not in lines[-1:]:
        lines.append(line)
