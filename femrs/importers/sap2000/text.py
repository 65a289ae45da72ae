"""The tables of a SAP2000 text file: a title, then rows of Field=value."""

from __future__ import annotations

import re
from collections import defaultdict
from collections.abc import Container, Iterator
from pathlib import Path

from femrs.common.files import read_text
from femrs.common.messages import InputError, quoted
from femrs.importers.csi.numbers import number_in
from femrs.importers.import_log import Account

_MEGABYTES = 200
_TITLE = re.compile(r'table:\s*"?([^"]*)', re.IGNORECASE)
_FIELD = re.compile(r'\s*([^\s="]+)\s*=(?:\s*"([^"]*)"|([^\s"]+)|\s+([^\s="]+)(?![^\s])(?!\s*=)|(?=\s|$))')
_EXPORT = "In SAP2000 choose File > Export > SAP2000 .s2k Text File."

# Fields that name the same kind of thing. Any other field is a kind of its own.
_KINDS = {
    **dict.fromkeys(("jointi", "jointj"), "joint"),
    **dict.fromkeys(("analsect", "startsect", "endsect"), "sectionname"),
    "matprop": "material",
    **dict.fromkeys(("comboname", "casename", "initialcond", "modalcase"), "case"),
    "loadcase": "loadpat",
}


class Row:
    """Fields and fixed words are in any letter case. So are names, which keep the spelling first met."""

    __slots__ = ("_database", "fields", "line")

    def __init__(self, fields: dict[str, str], line: int, database: Database) -> None:
        self.fields, self.line, self._database = fields, line, database

    def __contains__(self, key: str) -> bool:
        return bool(self.fields.get(key.lower()))

    def error(self, problem: str) -> InputError:
        return InputError(problem, file=self._database.file, line=self.line)

    def text(self, key: str, default: str | None = None) -> str:
        value = self.fields.get(key.lower()) or default
        if value is None:
            raise self.error(f"the field {key} is missing. Add it, or export the model again.")
        return value

    def word(self, key: str, default: str | None = "") -> str:
        return self.text(key, default).lower()

    def name(self, key: str, kind: str = "") -> str:
        text, kind = self.text(key), kind or _KINDS.get(key.lower(), key.lower())
        return self._database.spellings[kind].setdefault(text.casefold(), text)

    def among(self, key: str, known: Container[str], kind: str = "") -> str:
        name = self.name(key, kind)
        if name not in known:
            raise self.error(f"{key} = {quoted(name)} is not defined. Export the model again, with all of its tables.")
        return name

    def number(self, key: str, default: float | None = None) -> float:
        if default is not None and key not in self:
            return float(default)
        text = self.text(key)
        if abs(value := number_in(text)) <= 1e30:
            return value if abs(value) >= 1e-30 else 0.0
        raise self.error(f"{key} = {quoted(text)} is not a number under 1e30. Correct it.")

    def numbers(self, keys: str, default: float | None = 0.0) -> list[float]:
        return [self.number(key, default) for key in keys.split()]

    def size(self, key: str, default: float | None = None, *, positive: bool = False) -> float:
        value = self.number(key, default)
        if value < 0 or (positive and not value):
            raise self.error(f"{key} = {value:g} must be {'above zero' if positive else 'zero or more'}. Correct it.")
        return value

    def yes(self, key: str, default: bool = False) -> bool:
        word = self.word(key, "yes" if default else "no")
        if word not in ("yes", "no", "true", "false"):
            raise self.error(f"{key} = {quoted(self.text(key))} must be Yes or No. Correct it.")
        return word in ("yes", "true")


class Database:
    def __init__(self, path: Path, account: Account) -> None:
        self.file, self.spellings = str(path), defaultdict[str, dict[str, str]](dict)
        self._tables: dict[str, list[Row]] = {}
        self._read: set[str] = set()
        text, doubtful = read_text(path, _MEGABYTES)
        text = text.replace("\xa0", " ")  # no-break spaces, from text that was pasted in
        if doubtful:
            account.note("The file is not Unicode, and was read as Windows-1252: check names with accents", doubtful)
        if not re.search(r"^[ \t]*table:", text, re.IGNORECASE | re.MULTILINE):
            old = re.search(r"^[ \t]*system\b", text, re.IGNORECASE | re.MULTILINE)
            problem = "this is the format of SAP2000 7 or older" if old else "it holds no SAP2000 tables"
            raise InputError(f"{problem}. {_EXPORT}", file=self.file)
        end = re.search(r"^[ \t]*end[ \t]+table[ \t]+data", text, re.IGNORECASE | re.MULTILINE)
        if not end:
            problem = f"the file is cut short: its last line should be END TABLE DATA. {_EXPORT}"
            raise InputError(problem, file=self.file, line=text.rstrip().count("\n") + 1)
        rows = None
        for number, line in _whole_lines(text[: end.start()]):
            if title := _TITLE.match(line):
                rows = self._tables.setdefault(" ".join(title[1].upper().split()), [])
            elif rows is not None:
                rows.append(self._row(line, number))

    def rows(self, *titles: str) -> list[Row]:
        """Several titles are those of different versions."""
        self._read.update(titles)
        return [row for title in titles for row in self._tables.get(title, ())]

    def first(self, *titles: str) -> Row:
        """Of a table with one row; an empty one if there is none."""
        return next(iter(self.rows(*titles)), Row({}, 0, self))

    def by(self, key: str, known: Container[str], *titles: str) -> dict[str, Row]:
        """One row for each of the things that `key` names."""
        return {row.among(key, known): row for row in self.rows(*titles)}

    def titled(self, start: str) -> list[str]:
        return [title for title in self._tables if title.startswith(start)]

    def unread(self) -> dict[str, list[Row]]:
        return {title: rows for title, rows in self._tables.items() if rows and title not in self._read}

    def _row(self, line: str, number: int) -> Row:
        fields, at = {}, 0
        while at < len(line):
            found = _FIELD.match(line, at)
            if not found:
                if "notes" in fields:  # free text, in which SAP2000 does not escape quotes
                    break
                problem = f"expected Field=value at {quoted(line[at:].strip())}. A value with spaces needs quotes."
                raise InputError(problem, file=self.file, line=number)
            fields[found[1].lower()] = (found[2] or found[3] or found[4] or "").strip()
            at = found.end()
        return Row(fields, number, self)


def _whole_lines(text: str) -> Iterator[tuple[int, str]]:
    """A line that ends in " _" goes on."""
    parts: list[str] = []
    for number, raw in enumerate([*text.split("\n"), ""], 1):
        line = raw.strip()
        if line[-2:] in (" _", "\t_"):
            parts.append(line[:-2])
            continue
        whole = " ".join([*parts, line]).strip()
        if whole and whole[0] not in "$;":
            yield number - len(parts), whole
        parts = []
