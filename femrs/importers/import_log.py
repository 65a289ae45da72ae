"""What an import did not carry over exactly. It is printed, and kept with the model."""

from __future__ import annotations

from collections.abc import Iterator
from contextlib import contextmanager
from dataclasses import dataclass, field
from pathlib import Path

from femrs.common.messages import InputError, listed

Remarks = dict[str, list[int]]  # each text once, with the source's lines that it concerns


@dataclass
class Account:
    """Say the same thing in the same words for each item, and the lines are gathered under it."""

    notes: Remarks = field(default_factory=dict)
    approximations: Remarks = field(default_factory=dict)
    omissions: Remarks = field(default_factory=dict)
    warnings: Remarks = field(default_factory=dict)  # repeated at each run

    def note(self, text: str, line: int = 0) -> None:
        _add(self.notes, text, line)

    def approximated(self, text: str, line: int = 0) -> None:
        _add(self.approximations, text, line)

    def left_out(self, text: str, line: int = 0, *, changes_results: bool) -> None:
        """`changes_results` if what is kept then gives other numbers than the original: for its stiffness, mass,
        damping, or a part of a case."""
        _add(self.warnings if changes_results else self.omissions, text, line)

    def table(self) -> dict[str, list[str]]:
        """As a model's `imported` table holds it."""
        return {kind: sentences(remarks) for kind, remarks in vars(self).items() if remarks}


@contextmanager
def naming(path: Path) -> Iterator[None]:
    """A refusal that names no file is about this one."""
    try:
        yield
    except InputError as error:
        error.file = error.file or str(path)
        raise


def sentences(remarks: Remarks) -> list[str]:
    return [
        f"{text} (line{'s' * (len(lines) > 1)} {listed(lines)})" if lines else text for text, lines in remarks.items()
    ]


def _add(remarks: Remarks, text: str, line: int) -> None:
    lines = remarks.setdefault(text, [])
    if line and line not in lines[-1:]:
        lines.append(line)
