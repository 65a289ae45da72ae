"""The lines of a solver's deck, with those of the files that it includes."""

from __future__ import annotations

import math
import re
from collections.abc import Callable
from dataclasses import dataclass, field
from pathlib import Path

from femrs.common.files import _read_bytes, read_text
from femrs.common.messages import InputError, quoted
from femrs.importers.mesh.deck import MOST_LINES, MOST_MEGABYTES, Deck, Line

MOST_INCLUDES = 2000
MOST_DEPTH = 20
_TOO_MANY = (
    f"the includes are over the limit of {MOST_DEPTH} deep, {MOST_INCLUDES} files, {MOST_LINES:,} lines "
    f"or {MOST_MEGABYTES} MB. Join them into fewer files."
)

# From a file's lines and a place in them: the name of the file included there, and how many lines it replaces.
Included = Callable[[list[str], int], tuple[str, int]]
_BARE_EXPONENT = re.compile(r"(?<=[\d.])([+-])")


def bytes_of(path: Path) -> bytes:
    return _read_bytes(path, MOST_MEGABYTES)


def text_of(path: Path, deck: Deck) -> str:
    text, doubtful = read_text(path, MOST_MEGABYTES)
    if doubtful:
        deck.account.note(f"{path.name} is not Unicode, and was read as Windows-1252; accented names may be wrong")
    return text.replace("\xa0", " ")  # no-break spaces, from text that was pasted in


@dataclass
class _File:
    """With all that it includes, which is counted before any is repeated."""

    lines: int
    size: int
    files: int = 0
    depth: int = 0
    parts: list[Line | _File] = field(default_factory=list)

    def whole(self) -> list[Line]:
        return [line for part in self.parts for line in (part.whole() if isinstance(part, _File) else (part,))]


def deck_lines(path: Path, deck: Deck, mark: re.Pattern[str], included: Included) -> list[Line]:
    """`mark` matches the start of a line that includes a file."""
    known: dict[Path, _File] = {}

    def read(file: Path, within: tuple[Path, ...]) -> _File:
        text, name = text_of(file, deck), str(file)
        own = known[within[-1]] = _File(text.count("\n"), len(text))
        if own.lines > MOST_LINES:
            raise InputError(f"it has over {MOST_LINES:,} lines, the limit. Use a coarser mesh.", file=name)
        rows, resume = text.split("\n"), 0
        for index, row in enumerate(rows):
            if index < resume:
                continue
            line = Line(row, index + 1, name)
            if not mark.match(row):
                own.parts.append(line)
                continue
            wanted, count = included(rows, index)
            other, resume = _find(wanted, [path.parent, file.parent], line), index + count
            if (key := other.resolve()) in within:
                raise line.error(f"{quoted(wanted)} includes itself, by this line. Remove the loop.")
            if len(within) > MOST_DEPTH or len(known) > MOST_INCLUDES:
                raise line.error(_TOO_MANY)
            deck.inputs.append(other)
            inner = known.get(key) or read(other, (*within, key))
            own.parts += [inner] if count else [line, inner]
            own.lines, own.size, own.files = own.lines + inner.lines, own.size + inner.size, own.files + inner.files + 1
            own.depth = max(own.depth, inner.depth + 1)
            too_large = own.lines > MOST_LINES or own.size > MOST_MEGABYTES * 2**20
            if too_large or own.files > MOST_INCLUDES or own.depth > MOST_DEPTH:
                raise line.error(_TOO_MANY)
        return own

    return read(path, (path.resolve(),)).whole()


def _find(name: str, folders: list[Path], at: Line) -> Path:
    """Decks written on Windows have backslashes, and are careless of letter case."""
    wanted = Path(name.replace("\\", "/"))
    try:
        for path in (folder / wanted for folder in folders):
            if path.is_file():
                return path
            if path.parent.is_dir():
                alike = [one for one in path.parent.iterdir() if one.name.lower() == path.name.lower()]
                if len(alike) == 1 and alike[0].is_file():
                    return alike[0]
    except OSError:
        pass
    raise at.error(f"the included file {quoted(name)} is missing. Put it beside this one, or mend the path.")


def real(text: str, at: Line) -> float:
    """A number as Fortran reads it: 2.9+7 and 1.D-3 too."""
    try:
        value = float(text)
    except ValueError:
        spelt = text.strip().upper().replace("D", "E").replace(",", ".").replace("\u2212", "-")
        try:
            value = float(_BARE_EXPONENT.sub(r"E\1", spelt))
        except ValueError:
            value = math.nan
    if not abs(value) <= 1e30:
        raise at.error(f"expected a number, not {quoted(text.strip())}. Mend the line.")
    return value


def whole(text: str, at: Line) -> int:
    try:
        return int(text)
    except ValueError:
        problem = f"expected a whole number, not {quoted(text.strip())}" if text.strip() else "a number is missing"
        raise at.error(f"{problem}. Mend the line; the file may be cut short.") from None
