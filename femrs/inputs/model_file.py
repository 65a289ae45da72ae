"""Model files: parsing TOML and JSON into raw tables, and finding the line of a key for an error message."""

from __future__ import annotations

import json
import re
from collections import Counter
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from dataclasses import dataclass
from pathlib import Path
from typing import Any

import msgspec

from femrs.common.files import read_text
from femrs.common.messages import InputError, Place, quote

MAX_MEGABYTES = 200
MAX_NESTING = 20
_MAX_QUOTED_LENGTH = 58  # characters, as are the next two
_MAX_EXCERPT_LENGTH = 200
_CONTEXT_BEFORE_ERROR = 35

# Maps the table and name of each generated entry to the key path of the user's entry that generated it.
Origins = dict[Place, Place]

_KEY = r"""(?:"[^"\n]*"|'[^'\n]*'|[\w-]+)"""
_DOTTED = rf"{_KEY}(?:\s*\.\s*{_KEY})*"
_HEADER = re.compile(rf"\s*(\[\[?)\s*({_DOTTED})\s*\]\]?\s*(?:#.*)?$")
_ASSIGNMENT = re.compile(rf"\s*({_DOTTED})\s*=")
# The parser's time grows with the square of a dotted key's length.
_DEEP_KEY = re.compile(rf"^[ \t\[]*+(?:(?>{_KEY})[ \t]*+\.[ \t]*+){{{MAX_NESTING}}}", re.MULTILINE)
# The parser accepts hexadecimal, octal and binary integers of any length, but Python cannot print them.
_LONG_INTEGER = re.compile(r"0[xob][0-9a-fA-F_]{400}")
_SURROGATE_ESCAPE = re.compile(r"\\u[dD][89a-fA-F]")
# Patterns of common mistakes in a line with a syntax error, with a hint for each. The likeliest come first.
_SYNTAX_HINTS = {
    "[\u201c\u201d\u2018\u2019]": 'Use straight quotes (").',
    "[\xa0\u2009\u200b\u202f\u2212\u2013]": "The line has a typographic space or dash, as in pasted text. Retype it.",
    r"^```": "Remove the ``` lines around the model.",
    r"^(//|/\*)": "Remove the comment: JSON has no comments, and TOML comments start with #.",
    r"[=:]\s*-?\d+,\d": "Write numbers with a decimal point, and no decimal comma or thousands separator.",
    r"[=:]\s*(True|False|TRUE|FALSE)\b": "Write true and false in lower case.",
    r"=\s*(?!true|false|nan|inf)([A-Za-z]|-?[\d.]+ +[A-Za-z%])": 'Words and units go in quotes: "rect", "25 GPa".',
    r"[=:,\[]\s*-?\.\d|\d\.(?![\d\w])": "A decimal point needs a digit on each side: 0.5, 2.0.",
    r"[=:,\[]\s*-?[\d.]+\s*[*/^+]\s*\d": "A model cannot contain arithmetic. Write the result.",
    r"=\s*\(": "A list goes in square brackets.",
    r"^[\w-]+[^\w\s=.\"'-]*[ /+][^=\"]*\w\s?=": 'A name with spaces or symbols goes in quotes: "col A/1".',
}


@dataclass(frozen=True)
class ModelFile:
    """The text of a model file."""

    path: Path
    text: str
    non_unicode_line: int  # the first line that had to be read as Windows-1252, or 0

    @classmethod
    def from_path(cls, path: Path) -> ModelFile:
        """Read a model file in any supported encoding."""
        return cls(path, *read_text(path, MAX_MEGABYTES))

    @property
    def is_json(self) -> bool:
        """Whether the file is JSON, judged by its suffix or its first character."""
        return self.path.suffix.lower() == ".json" or self.text.lstrip().startswith("{")

    def parse(self) -> dict[str, Any]:
        """Return the raw tables, or raise an InputError if the text is not valid TOML or JSON."""
        file = str(self.path)
        if not self.text.strip():
            raise InputError("the file is empty. Run `femrs example` for a model to start from.", file=file)
        if not self.is_json:
            self._check_toml_limits()
        try:
            data = _parse_json(self.text) if self.is_json else _parse_toml(self.text)
        except RecursionError:
            raise InputError("tables or lists are nested far too deeply for a model.", file=file) from None
        except InputError as error:
            error.file = file
            raise
        except ValueError as error:
            raise self._build_syntax_error(error) from None
        if not isinstance(data, dict):
            raise InputError("a model is a table of keys and values, in { }.", file=file)
        if self.is_json and _SURROGATE_ESCAPE.search(self.text):
            try:
                json.dumps(data, ensure_ascii=False).encode()
            except UnicodeError:
                raise InputError("a \\u escape encodes half a character. Save the file again.", file=file) from None
        return data

    def _check_toml_limits(self) -> None:
        """Reject text that the TOML parser would accept, but handle badly."""
        for pattern, problem in (
            (_DEEP_KEY, f"keys are nested over {MAX_NESTING} deep. Correct the key."),
            (_LONG_INTEGER, "a number is too long. Correct it."),
        ):
            if match := pattern.search(self.text):
                raise InputError(problem, file=str(self.path), line=self.text.count("\n", 0, match.start()) + 1)

    def _build_syntax_error(self, error: ValueError) -> InputError:
        """Return an InputError that quotes the line at which the parser failed, and suggests a fix."""
        line = getattr(error, "lineno", 0)
        if not line:
            return InputError("a number is thousands of digits long. Correct it.", file=str(self.path))
        # Of a long line, only the part near the error is quoted and searched for a cause.
        line_text = self.text.split("\n")[line - 1]
        start = 0
        if len(line_text.rstrip()) > _MAX_QUOTED_LENGTH:
            start = max(getattr(error, "colno", 1) - _CONTEXT_BEFORE_ERROR, 0)
        excerpt = line_text[start : start + _MAX_EXCERPT_LENGTH].strip()
        reason = str(getattr(error, "msg", ""))
        language = "JSON" if self.is_json else "TOML"
        quotation = quote(f"...{excerpt}" if start else excerpt)
        problem = f"this is not valid {language} ({reason}) at {quotation}. {self._suggest_fix(reason, excerpt)}"
        return InputError(problem, file=str(self.path), line=line)

    def _suggest_fix(self, reason: str, excerpt: str) -> str:
        """Return a hint for a syntax error, from the parser's message and the text near the error."""
        if "overwrite" in reason or "twice" in reason or "Duplicate" in reason:
            return "The name is given twice: rename or remove one."
        if "\\" in excerpt and re.search("escape|hex", reason):
            hint = "Write a path with / and not with \\."
            return f"{hint} Save the file as UTF-8." if self.non_unicode_line else hint
        for pattern, hint in _SYNTAX_HINTS.items():
            if re.search(pattern, excerpt):
                return hint
        return "Check the brackets, commas and quotes on this line and the one before."

    def find_line(self, place: Place) -> int:
        """Return the number of the line that matches the longest leading part of a key path, or 0."""
        return self._find_json_line(place) if self.is_json else self._find_toml_line(place)

    def _find_json_line(self, place: Place) -> int:
        position = 0
        for key in place:
            if not isinstance(key, str):
                continue
            pattern = re.compile(re.escape(json.dumps(key, ensure_ascii=False)) + r"\s*:")
            match = pattern.search(self.text, position)
            if not match:
                break
            position = match.start()
        return self.text.count("\n", 0, position) + 1 if position and "\n" in self.text.strip() else 0

    def _find_toml_line(self, place: Place) -> int:
        best_depth = 0
        best_line = 0
        table: Place = ()
        array_lengths: Counter[Place] = Counter()  # of the arrays of tables, which are written [[name]]
        for number, line in enumerate(self.text.split("\n"), 1):
            if header := _HEADER.match(line):
                table = _split_dotted_key(header[2])
                if header[1] == "[[":
                    array_lengths[table] += 1
                    table = (*table, array_lengths[table] - 1)
                keys = table
            elif assignment := _ASSIGNMENT.match(line):
                keys = (*table, *_split_dotted_key(assignment[1]))
            else:
                continue
            depth = min(len(keys), len(place))
            if depth > best_depth and keys[:depth] == place[:depth]:
                best_depth = depth
                best_line = number
        return self._find_list_item_line(place[best_depth:], best_line) if best_line else 0

    def _find_list_item_line(self, remaining_keys: Place, line: int) -> int:
        """Return the line of an item, if `line` opens a list with one table to a line. Otherwise return `line`."""
        first_line, *later_lines = self.text.split("\n")[line - 1 :]
        index = remaining_keys[0] if remaining_keys else None
        if not isinstance(index, int) or not re.search(r"=\s*\[\s*(#.*)?$", first_line):
            return line
        item_lines = []
        for number, text in enumerate(later_lines, line + 1):
            if not re.match(r"\s*([{#]|$)", text):
                break
            if text.lstrip().startswith("{"):
                item_lines.append(number)
        return item_lines[index] if index < len(item_lines) else line


@contextmanager
def with_source_location(source: ModelFile | None) -> Iterator[Origins]:
    """Add the file and the line to any InputError that is raised in the block.

    The block may record generated entries in the yielded `Origins`. An error in such an entry is then reported at the
    entry that the user wrote.
    """
    origins: Origins = {}
    try:
        yield origins
    except InputError as error:
        if error.place[:2] in origins:
            table, name = error.place[:2]
            if str(name) not in error.problem:
                noun = str(table)[:-1].replace("_", " ")
                error.problem = f"in the generated {noun} {quote(name)}: {error.problem}"
            error.place = origins[error.place[:2]]
        if source and not error.file:
            error.file = str(source.path)
            error.line = source.find_line(error.place)
        raise


def to_plain_data(value: Any, place: Place = ()) -> Any:
    """Return a deep copy of Python data as a file would hold it: with no tuples, NumPy types, paths or None."""
    if len(place) > MAX_NESTING:
        raise InputError(f"tables or lists are nested over {MAX_NESTING} deep.", *place[:2])
    if type(value) in (str, float, int):
        return value
    if hasattr(value, "tolist"):
        value = value.tolist()
    if hasattr(value, "items"):
        pairs = [(str(key), to_plain_data(item, (*place, str(key)))) for key, item in value.items() if item is not None]
        return _build_table(pairs)
    if isinstance(value, list | tuple | range):
        return [to_plain_data(item, (*place, index)) for index, item in enumerate(value)]
    return str(value) if isinstance(value, Path | str) else value


def _parse_json(text: str) -> Any:
    """Parse JSON, and reject a repeated key."""
    # msgspec is three times as fast as the standard library, but silently drops a repeated key.
    # In that case, encoding its result gives fewer colons than the text has.
    with suppress(msgspec.MsgspecError, ValueError):
        data = msgspec.json.decode(text)
        if "\\u003" not in text and msgspec.json.encode(data).count(b":") == text.count(":"):
            return data
    return json.loads(text, object_pairs_hook=_build_table)


def _parse_toml(text: str) -> dict[str, Any]:
    import tomli

    return tomli.loads(text)


def _build_table(pairs: list[tuple[str, Any]]) -> dict[str, Any]:
    """Return a dictionary of these pairs, or raise an InputError if a key is repeated."""
    table = dict(pairs)
    if len(table) < len(pairs):
        repeated = Counter(key for key, _ in pairs).most_common(1)[0][0]
        raise InputError(f"the key {quote(repeated)} is given twice in one table. Rename or remove one.")
    return table


def _split_dotted_key(dotted_key: str) -> Place:
    return tuple(key.strip("\"'") for key in re.findall(_KEY, dotted_key))
