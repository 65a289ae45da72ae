"""Model files: TOML and JSON to raw tables, and back from a key to its line."""

from __future__ import annotations

import json
import re
from collections import Counter
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from dataclasses import dataclass
from itertools import takewhile
from pathlib import Path
from typing import Any

import msgspec

from femrs.common.files import read_text
from femrs.common.messages import InputError, Place, quoted

MOST_MEGABYTES = 200
MOST_NESTING = 20

Origins = dict[Place, Place]  # from a generated table and name

_KEY = r"""(?:"[^"\n]*"|'[^'\n]*'|[\w-]+)"""
_DOTTED = rf"{_KEY}(?:\s*\.\s*{_KEY})*"
_HEADER = re.compile(rf"\s*(\[\[?)\s*({_DOTTED})\s*\]\]?\s*(?:#.*)?$")
_ASSIGNMENT = re.compile(rf"\s*({_DOTTED})\s*=")
# The parser's time grows with the square of a dotted key's length.
_DEEP_KEY = re.compile(rf"^[ \t\[]*+(?:(?>{_KEY})[ \t]*+\.[ \t]*+){{{MOST_NESTING}}}", re.MULTILINE)
# The parser takes these at any length, and Python then refuses to print them.
_LONG_INTEGER = re.compile(r"0[xob][0-9a-fA-F_]{400}")
# The slips that a line with a syntax error may show, likeliest first.
_SLIPS = {
    "[\u201c\u201d\u2018\u2019]": 'Use straight quotes (").',
    "[\xa0\u2009\u200b\u202f\u2212\u2013]": "It holds a typographic space or dash, as in pasted text. Type it again.",
    r"^```": "Remove the ``` lines around the model.",
    r"^(//|/\*)": "Remove the comment: JSON has none, and those of TOML start with #.",
    r"[=:]\s*-?\d+,\d": "Write numbers with a decimal point, and no decimal comma or thousands mark.",
    r"[=:]\s*(True|False|TRUE|FALSE)\b": "Write true and false in small letters.",
    r"=\s*(?!true|false|nan|inf)([A-Za-z]|-?[\d.]+ +[A-Za-z%])": 'Words and units go in quotes: "rect", "25 GPa".',
    r"[=:,\[]\s*-?\.\d|\d\.(?![\d\w])": "A decimal point needs a digit on each side: 0.5, 2.0.",
    r"[=:,\[]\s*-?[\d.]+\s*[*/^+]\s*\d": "A model holds no arithmetic. Write the result.",
    r"=\s*\(": "A list goes in square brackets.",
    r"^[\w-]+[^\w\s=.\"'-]*[ /+][^=\"]*\w\s?=": 'A name with spaces or signs goes in quotes: "col A/1".',
}


@dataclass(frozen=True)
class Source:
    path: Path
    text: str
    doubtful_line: int  # the first that was not Unicode

    @classmethod
    def read(cls, path: Path) -> Source:
        return cls(path, *read_text(path, MOST_MEGABYTES))

    @property
    def is_json(self) -> bool:
        return self.path.suffix.lower() == ".json" or self.text.lstrip().startswith("{")

    def tables(self) -> dict[str, Any]:
        file = str(self.path)
        if not self.text.strip():
            raise InputError("the file is empty. Run `femrs example` for a model to start from.", file=file)
        if not self.is_json and (found := _DEEP_KEY.search(self.text) or _LONG_INTEGER.search(self.text)):
            deep = f"keys are nested over {MOST_NESTING} deep. Mend the key."
            problem = deep if found.re is _DEEP_KEY else "a number is too long. Mend it."
            raise InputError(problem, file=file, line=self.text.count("\n", 0, found.start()) + 1)
        try:
            data = _json(self.text) if self.is_json else _toml(self.text)
        except RecursionError:
            raise InputError("tables or lists are nested far deeper than any model's.", file=file) from None
        except InputError as error:
            error.file = file
            raise
        except ValueError as error:
            raise self._syntax_error(error) from None
        if not isinstance(data, dict):
            raise InputError("a model is a table of keys and values, in { }.", file=file)
        if self.is_json and re.search(r"\\u[dD][89a-fA-F]", self.text):
            try:
                json.dumps(data, ensure_ascii=False).encode()
            except UnicodeError:
                raise InputError("a \\u escape is half a character. Save it again.", file=file) from None
        return data

    def _syntax_error(self, error: ValueError) -> InputError:
        line = getattr(error, "lineno", 0)
        if not line:
            return InputError("a number is thousands of digits long. Mend it.", file=str(self.path))
        # A long line is shown, and judged, near the fault.
        whole, column = self.text.split("\n")[line - 1], getattr(error, "colno", 1)
        start = max(column - 35, 0) if len(whole.rstrip()) > 58 else 0
        written = whole[start : start + 200].strip()
        problem = str(getattr(error, "msg", ""))
        if "overwrite" in problem or "twice" in problem or "Duplicate" in problem:
            mend = "The name is given twice: rename or remove one."
        elif "\\" in written and re.search("escape|hex", problem):
            mend = "Write a path with / and not with \\." + " Save the file as UTF-8." * bool(self.doubtful_line)
        else:
            slips = (mend for sign, mend in _SLIPS.items() if re.search(sign, written))
            mend = next(slips, "Check the brackets, commas and quotes on this line and the one before.")
        language = "JSON" if self.is_json else "TOML"
        text = f"this is not valid {language} ({problem}) at {quoted('...' * bool(start) + written)}. {mend}"
        return InputError(text, file=str(self.path), line=line)

    def line_of(self, place: Place) -> int:
        """The line that writes the most of `place`, or 0."""
        return self._json_line(place) if self.is_json else self._toml_line(place)

    def _json_line(self, place: Place) -> int:
        at = 0
        for key in (key for key in place if isinstance(key, str)):
            found = re.compile(re.escape(json.dumps(key, ensure_ascii=False)) + r"\s*:").search(self.text, at)
            if not found:
                break
            at = found.start()
        return self.text.count("\n", 0, at) + 1 if at and "\n" in self.text.strip() else 0

    def _toml_line(self, place: Place) -> int:
        best = (0, 0)
        table: Place = ()
        seen: Counter[Place] = Counter()
        for number, line in enumerate(self.text.split("\n"), 1):
            if header := _HEADER.match(line):
                keys = table = _keys(header[2])
                if header[1] == "[[":
                    seen[keys] += 1
                    keys = table = (*keys, seen[keys] - 1)
            elif assignment := _ASSIGNMENT.match(line):
                keys = (*table, *_keys(assignment[1]))
            else:
                continue
            depth = min(len(keys), len(place))
            if depth > best[0] and keys[:depth] == place[:depth]:
                best = (depth, number)
        return best[1] if not best[1] else self._within_list(place[best[0] :], best[1])

    def _within_list(self, rest: Place, line: int) -> int:
        """A list written one table to a line: the line of the one meant."""
        following = self.text.split("\n")[line - 1 :]
        if not rest or not isinstance(rest[0], int) or not re.search(r"=\s*\[\s*(#.*)?$", following[0]):
            return line
        items = takewhile(lambda one: re.match(r"\s*([{#]|$)", one[1]), enumerate(following[1:], line + 1))
        starts = [number for number, text in items if text.lstrip().startswith("{")]
        return starts[rest[0]] if rest[0] < len(starts) else line


@contextmanager
def pointing_at(source: Source | None) -> Iterator[Origins]:
    """Add the file and the line to any refusal raised within.

    Where the yielded origins know its place as a generated entry, it moves to what the user wrote.
    """
    origins: Origins = {}
    try:
        yield origins
    except InputError as error:
        if error.place[:2] in origins:
            made, name = error.place[:2]
            if str(name) not in error.problem:
                error.problem = f"it makes {str(made)[:-1].replace('_', ' ')} {quoted(name)}: {error.problem}"
            error.place = origins[error.place[:2]]
        if source and not error.file:
            error.file, error.line = str(source.path), source.line_of(error.place)
        raise


def plain(value: Any, place: Place = ()) -> Any:
    """A copy of Python data as a file would hold it: no tuples, NumPy types, paths or None."""
    if len(place) > MOST_NESTING:
        raise InputError(f"tables or lists are nested over {MOST_NESTING} deep.", *place[:2])
    if hasattr(value, "tolist"):
        value = value.tolist()
    if hasattr(value, "items"):
        pairs = [(str(k), plain(item, (*place, str(k)))) for k, item in value.items() if item is not None]
        return _once(pairs)
    if isinstance(value, list | tuple | range):
        return [plain(item, (*place, index)) for index, item in enumerate(value)]
    return str(value) if isinstance(value, Path | str) else value


def _json(text: str) -> Any:
    """msgspec is three times as quick, but passes over a repeated key. It then gives back fewer colons than it got."""
    with suppress(msgspec.MsgspecError, ValueError):
        data = msgspec.json.decode(text)
        if "\\u003" not in text and msgspec.json.encode(data).count(b":") == text.count(":"):
            return data
    return json.loads(text, object_pairs_hook=_once)


def _toml(text: str) -> dict[str, Any]:
    import tomli

    return tomli.loads(text)


def _once(pairs: list[tuple[str, Any]]) -> dict[str, Any]:
    table = dict(pairs)
    if len(table) < len(pairs):
        twice = Counter(key for key, _ in pairs).most_common(1)[0][0]
        raise InputError(f"the key {quoted(twice)} is given twice in one table. Rename or remove one.")
    return table


def _keys(dotted: str) -> Place:
    return tuple(key.strip("\"'") for key in re.findall(_KEY, dotted))
