"""Errors, warnings and notes, and helpers that word them."""

from __future__ import annotations

import re
from collections.abc import Iterable
from dataclasses import dataclass, field

Place = tuple[str | int, ...]

# Control characters and bidirectional overrides would let a name rewrite the terminal.
_UNPRINTABLE = re.compile("[\x00-\x1f\x7f-\x9f\u2028-\u202e\u2066-\u2069\ud800-\udfff]")


class InputError(ValueError):
    """An input that cannot be used. The message names the file, the place and how to correct it.

    Parameters
    ----------
    problem : str
        What is wrong, and how to correct it.
    *place : str or int
        The keys and list positions that lead to the faulty value.
    file : str, default ""
        The file that holds the value.
    line : int, default 0
        Its line in that file.

    Attributes
    ----------
    problem : str
        The message without its file, line and place.
    place : tuple of str or int
        The keys and list positions that lead to the faulty value, such as ``("frames", "C1", "section")``.
    file : str
        The file that holds the value, or ``""`` for a model built in Python.
    line : int
        The line in that file, counted from 1, or 0 if it is not known.

    Examples
    --------
    >>> model = femrs.Model(force="kN", length="m")
    >>> try:
    ...     model.add_material("steel", E="200 m", nu=0.3)
    ... except femrs.InputError as error:
    ...     print(error.place)
    ('materials', 'steel', 'E')
    """

    def __init__(self, problem: str, *place: str | int, file: str = "", line: int = 0) -> None:
        super().__init__(problem)
        self.problem = problem
        self.place: Place = place
        self.file = file
        self.line = line

    def __str__(self) -> str:
        source = f"{self.file}, line {self.line}" if self.line else self.file
        return escape_controls(": ".join(part for part in (source, format_place(self.place), self.problem) if part))


class UnstableError(InputError):
    """A mechanism or a buckled structure. `nodes` names the nodes that move."""

    def __init__(self, problem: str, *place: str | int, nodes: Iterable[str]) -> None:
        super().__init__(problem, *place)
        self.nodes = list(nodes)


class MachineError(RuntimeError):
    """A failure of the machine and not of the input, such as a missing library or a full disk."""


@dataclass
class Log:
    """The messages of a run. A warning means that a result may be wrong; a note records what was done."""

    warnings: list[str] = field(default_factory=list)
    notes: list[str] = field(default_factory=list)

    def warn(self, text: str) -> None:
        """Add a warning, unless it is already there."""
        if text not in self.warnings:
            self.warnings.append(text)

    def note(self, text: str) -> None:
        """Add a note, unless it is already there."""
        if text not in self.notes:
            self.notes.append(text)


def escape_controls(text: str) -> str:
    """Return the text with its control characters escaped, so that it is safe to print."""
    return _UNPRINTABLE.sub(lambda match: ascii(match[0])[1:-1], text)


def format_place(place: Place) -> str:
    """Return a place as a dotted path, such as `frames.C1.nodes[0]`."""
    return "".join(f"[{key}]" if isinstance(key, int) else f".{key[:80]}" for key in place).removeprefix(".")


def quote(value: object) -> str:
    """Return a value as a message shows it: text in double quotes, and at most 60 characters long."""
    text = f'"{value}"' if isinstance(value, str) else repr(value)
    if len(text) <= 60:
        return text
    closing_quote = '"' if isinstance(value, str) else ""
    return f"{text[:56]}...{closing_quote}"


def format_list(names: Iterable[object], limit: int = 6) -> str:
    """Return the names separated by commas. A long list ends with the number of names that are left out."""
    words = [str(name)[:80] for name in names]
    if len(words) > limit + 1:
        return f"{', '.join(words[:limit])} and {len(words) - limit} more"
    return ", ".join(words)


def format_count(count: int, noun: str) -> str:
    """Return a count with its noun, in the plural where needed."""
    return f"{count:,} {noun}{'' if count == 1 else 's'}"


def suggest(word: object, known: Iterable[str], otherwise: str = "") -> str:
    """Return a hint for an unknown word: the closest known word, or else `otherwise` and the list of choices."""
    from difflib import get_close_matches

    names = list(known)
    folded = {name.casefold(): name for name in names[:20_000]}
    near = get_close_matches(str(word)[:80].casefold(), folded, n=1, cutoff=0.6)
    if near:
        return f'Did you mean "{folded[near[0]]}"?'
    return f"{otherwise} Choose from: {format_list(names, 24)}.".strip() if names else otherwise
