"""Reading of mesh files: their bytes, their text, the files that a deck includes, and the numbers in a line."""

from __future__ import annotations

import math
import re
from collections.abc import Callable
from dataclasses import dataclass, field
from pathlib import Path

from femrs.common.files import read_bytes, read_text
from femrs.common.messages import InputError, quote
from femrs.importers.mesh.deck import MAX_BYTES, MAX_LINES, MAX_MAGNITUDE, MAX_MEGABYTES, Deck, SourceLine

MAX_INCLUDES = 2000
MAX_INCLUDE_DEPTH = 20
_TOO_MANY_INCLUDES = (
    f"the included files exceed the limit of {MAX_INCLUDE_DEPTH} levels, {MAX_INCLUDES} files, {MAX_LINES:,} lines "
    f"or {MAX_MEGABYTES} MB. Combine them into fewer files."
)
_EXPONENT_WITHOUT_E = re.compile(r"(?<=[\d.])([+-])")

# Takes the lines of a file and the index of an include statement. Returns the name of the included file, and the
# number of lines that its contents replace.
IncludeParser = Callable[[list[str], int], tuple[str, int]]


def read_mesh_bytes(path: Path) -> bytes:
    """Return the bytes of a file that is within the size limit."""
    return read_bytes(path, MAX_MEGABYTES)


def read_mesh_text(path: Path, deck: Deck) -> str:
    """Return the text of a file that is within the size limit, and log a note if its encoding had to be guessed."""
    text, is_encoding_guessed = read_text(path, MAX_MEGABYTES)
    if is_encoding_guessed:
        deck.log.note(f"{path.name} is not Unicode, and was read as Windows-1252; accented names may be wrong")
    return text.replace("\xa0", " ")  # pasted text often has no-break spaces


@dataclass
class _IncludeTree:
    """A file and all that it includes. The totals are checked against the limits before any line is repeated."""

    line_count: int
    size: int
    file_count: int = 0
    depth: int = 0
    parts: list[SourceLine | _IncludeTree] = field(default_factory=list)

    def include(self, child: _IncludeTree) -> None:
        """Append an included file, and add to the totals."""
        self.parts.append(child)
        self.line_count += child.line_count
        self.size += child.size
        self.file_count += child.file_count + 1
        self.depth = max(self.depth, child.depth + 1)

    def is_over_limit(self) -> bool:
        """Return whether any total exceeds its limit."""
        return (
            self.line_count > MAX_LINES
            or self.size > MAX_BYTES
            or self.file_count > MAX_INCLUDES
            or self.depth > MAX_INCLUDE_DEPTH
        )

    def flatten(self) -> list[SourceLine]:
        """Return all the lines in order."""
        lines = []
        for part in self.parts:
            if isinstance(part, _IncludeTree):
                lines += part.flatten()
            else:
                lines.append(part)
        return lines


def read_deck_lines(
    path: Path, deck: Deck, include_pattern: re.Pattern[str], parse_include: IncludeParser
) -> list[SourceLine]:
    """Return the lines of a deck, with the lines of each included file in their place.

    `include_pattern` matches the start of a line that includes a file.
    """
    trees: dict[Path, _IncludeTree] = {}  # each file is read once, however often it is included

    def read_file(file: Path, open_files: tuple[Path, ...]) -> _IncludeTree:
        text = read_mesh_text(file, deck)
        file_name = str(file)
        tree = _IncludeTree(text.count("\n"), len(text))
        trees[open_files[-1]] = tree
        if tree.line_count > MAX_LINES:
            problem = f"the file has more than the limit of {MAX_LINES:,} lines. Use a coarser mesh."
            raise InputError(problem, file=file_name)
        rows = text.split("\n")
        resume_index = 0
        for index, row in enumerate(rows):
            if index < resume_index:
                continue
            line = SourceLine(row, index + 1, file_name)
            if not include_pattern.match(row):
                tree.parts.append(line)
                continue
            name, replaced_count = parse_include(rows, index)
            resume_index = index + replaced_count
            included = _find_included_file(name, [path.parent, file.parent], line)
            resolved = included.resolve()
            if resolved in open_files:
                raise line.make_error(f"{quote(name)} includes itself through this line. Remove the loop.")
            if len(open_files) > MAX_INCLUDE_DEPTH or len(trees) > MAX_INCLUDES:
                raise line.make_error(_TOO_MANY_INCLUDES)
            deck.included_files.append(included)
            if not replaced_count:
                tree.parts.append(line)
            tree.include(trees.get(resolved) or read_file(included, (*open_files, resolved)))
            if tree.is_over_limit():
                raise line.make_error(_TOO_MANY_INCLUDES)
        return tree

    return read_file(path, (path.resolve(),)).flatten()


def _find_included_file(name: str, folders: list[Path], line: SourceLine) -> Path:
    """Return the path of an included file. A deck written on Windows may use backslashes and any letter case."""
    relative_path = Path(name.replace("\\", "/"))
    try:
        for folder in folders:
            path = folder / relative_path
            if path.is_file():
                return path
            if path.parent.is_dir():
                matches = [other for other in path.parent.iterdir() if other.name.lower() == path.name.lower()]
                if len(matches) == 1 and matches[0].is_file():
                    return matches[0]
    except OSError:
        pass
    raise line.make_error(f"the included file {quote(name)} is missing. Put it beside this file, or correct the path.")


def parse_real(text: str, line: SourceLine) -> float:
    """Parse a real number as Fortran does, which also accepts forms such as 2.9+7 and 1.D-3."""
    try:
        value = float(text)
    except ValueError:
        normalised = text.strip().upper().replace("D", "E").replace(",", ".").replace("\u2212", "-")
        try:
            value = float(_EXPONENT_WITHOUT_E.sub(r"E\1", normalised))
        except ValueError:
            value = math.nan
    if not abs(value) <= MAX_MAGNITUDE:
        raise line.make_error(f"expected a number, not {quote(text.strip())}. Correct the line.")
    return value


def parse_integer(text: str, line: SourceLine) -> int:
    """Parse an integer, or raise an input error that names the line."""
    try:
        return int(text)
    except ValueError:
        problem = f"expected a whole number, not {quote(text.strip())}" if text.strip() else "a number is missing"
        raise line.make_error(f"{problem}. Correct the line; the file may be cut short.") from None
