"""How femrs refuses, warns and suggests."""

from __future__ import annotations

import re
from collections.abc import Iterable
from dataclasses import dataclass, field

Place = tuple[str | int, ...]

# Control characters and bidirectional overrides would let a name rewrite the terminal.
_UNPRINTABLE = re.compile("[\x00-\x1f\x7f-\x9f\u2028-\u202e\u2066-\u2069\ud800-\udfff]")


class InputError(ValueError):
    """Input that cannot be used. Its text names the file, the place and the mend."""

    def __init__(self, problem: str, *place: str | int, file: str = "", line: int = 0) -> None:
        super().__init__(problem)
        self.problem = problem
        self.place: Place = place
        self.file = file
        self.line = line

    def __str__(self) -> str:
        source = f"{self.file}, line {self.line}" if self.line else self.file
        return printable(": ".join(part for part in (source, dotted(self.place), self.problem) if part))


class UnstableError(InputError):
    """A structure that cannot stand, with the nodes that move."""

    def __init__(self, problem: str, *place: str | int, nodes: Iterable[str]) -> None:
        super().__init__(problem, *place)
        self.nodes = list(nodes)


class MachineError(RuntimeError):
    """The input is sound, but this machine lacks something, such as a library or room on a disk."""


@dataclass
class Log:
    """Warnings cast doubt on a result; notes say what was done."""

    warnings: list[str] = field(default_factory=list)
    notes: list[str] = field(default_factory=list)

    def warn(self, text: str) -> None:
        if text not in self.warnings:
            self.warnings.append(text)

    def note(self, text: str) -> None:
        if text not in self.notes:
            self.notes.append(text)


def printable(text: str) -> str:
    return _UNPRINTABLE.sub(lambda found: ascii(found[0])[1:-1], text)


def dotted(place: Place) -> str:
    return "".join(f"[{key}]" if isinstance(key, int) else f".{key[:80]}" for key in place).removeprefix(".")


def quoted(value: object) -> str:
    text = f'"{value}"' if isinstance(value, str) else repr(value)
    return text if len(text) <= 60 else text[:56] + "..." + '"' * isinstance(value, str)


def listed(names: Iterable[object], most: int = 6) -> str:
    words = [str(name)[:80] for name in names]
    if len(words) > most + 1:
        return f"{', '.join(words[:most])} and {len(words) - most} more"
    return ", ".join(words)


def counted(count: int, noun: str) -> str:
    return f"{count:,} {noun}{'' if count == 1 else 's'}"


def suggest(word: object, known: Iterable[str], otherwise: str = "") -> str:
    """The mend for an unknown word: the nearest known one, else the choices."""
    from difflib import get_close_matches

    names = list(known)
    folded = {name.casefold(): name for name in names[:20_000]}
    near = get_close_matches(str(word)[:80].casefold(), folded, n=1, cutoff=0.6)
    if near:
        return f'Did you mean "{folded[near[0]]}"?'
    return f"{otherwise} Choose from: {listed(names, 24)}.".strip() if names else otherwise
