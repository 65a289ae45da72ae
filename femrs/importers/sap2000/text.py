"""The syntax of a SAP2000 text file: tables that each have a title and rows of Field=value pairs."""

from __future__ import annotations

import re
from collections import defaultdict
from collections.abc import Container, Iterator
from pathlib import Path

from femrs.common.files import read_text
from femrs.common.messages import InputError, quote
from femrs.importers.csi.numbers import parse_number
from femrs.importers.import_log import ImportLog

_MAX_MEGABYTES = 200
_TITLE = re.compile(r'table:\s*"?([^"]*)', re.IGNORECASE)
_FIELD = re.compile(r'\s*([^\s="]+)\s*=(?:\s*"([^"]*)"|([^\s"]+)|\s+([^\s="]+)(?![^\s])(?!\s*=)|(?=\s|$))')
_EXPORT_HINT = "In SAP2000 choose File > Export > SAP2000 .s2k Text File."

# Fields that name the same kind of object share one namespace. Any other field has a namespace of its own.
_NAMESPACES = {
    **dict.fromkeys(("jointi", "jointj"), "joint"),
    **dict.fromkeys(("analsect", "startsect", "endsect"), "sectionname"),
    "matprop": "material",
    **dict.fromkeys(("comboname", "casename", "initialcond", "modalcase"), "case"),
    "loadcase": "loadpat",
}


class Row:
    """One row of a table. Letter case is ignored in fields, in fixed words and in names.

    Most `read_*` methods take a field and a default. If the default is None, the field is required.
    """

    __slots__ = ("_file", "fields", "line")

    def __init__(self, fields: dict[str, str], line: int, file: SapFile) -> None:
        self.fields = fields
        self.line = line
        self._file = file

    def __contains__(self, field: str) -> bool:
        return bool(self.fields.get(field.lower()))

    def make_error(self, problem: str) -> InputError:
        """Return an input error at this row's line."""
        return InputError(problem, file=self._file.path, line=self.line)

    def read_text(self, field: str, default: str | None = None) -> str:
        """Return a value as it is written."""
        value = self.fields.get(field.lower()) or default
        if value is None:
            raise self.make_error(f"the field {field} is missing. Add it, or export the model again.")
        return value

    def read_word(self, field: str, default: str | None = "") -> str:
        """Return a value in lower case."""
        return self.read_text(field, default).lower()

    def read_name(self, field: str, namespace: str = "") -> str:
        """Return the name of an object, in the spelling with which it was first read."""
        text = self.read_text(field)
        namespace = namespace or _NAMESPACES.get(field.lower(), field.lower())
        return self._file.spellings[namespace].setdefault(text.casefold(), text)

    def read_reference(self, field: str, defined: Container[str], namespace: str = "") -> str:
        """Return the name of an object that must be among those `defined`."""
        name = self.read_name(field, namespace)
        if name not in defined:
            problem = f"{field} = {quote(name)} is not defined. Export the model again, with all of its tables."
            raise self.make_error(problem)
        return name

    def read_number(self, field: str, default: float | None = None) -> float:
        """Return a number of either sign."""
        if default is not None and field not in self:
            return float(default)
        text = self.read_text(field)
        value = parse_number(text)
        if abs(value) <= 1e30:
            return value if abs(value) >= 1e-30 else 0.0
        raise self.make_error(f"{field} = {quote(text)} is not a number under 1e30. Correct it.")

    def read_numbers(self, fields: str, default: float | None = 0.0) -> list[float]:
        """Return the numbers in several fields, whose names are separated by spaces."""
        return [self.read_number(field, default) for field in fields.split()]

    def read_nonnegative(self, field: str, default: float | None = None) -> float:
        """Return a number that must be zero or more."""
        value = self.read_number(field, default)
        if value < 0:
            raise self.make_error(f"{field} = {value:g} must be zero or more. Correct it.")
        return value

    def read_positive(self, field: str) -> float:
        """Return a required number that must be above zero."""
        value = self.read_number(field)
        if value <= 0:
            raise self.make_error(f"{field} = {value:g} must be above zero. Correct it.")
        return value

    def read_flag(self, field: str, default: bool = False) -> bool:
        """Return a value that is Yes, No, True or False."""
        word = self.read_word(field, "yes" if default else "no")
        if word not in ("yes", "no", "true", "false"):
            raise self.make_error(f"{field} = {quote(self.read_text(field))} must be Yes or No. Correct it.")
        return word in ("yes", "true")


class SapFile:
    """The tables of a file. A method that takes several titles joins the tables, whose titles vary between versions."""

    def __init__(self, path: Path, log: ImportLog) -> None:
        self.path = str(path)
        self.spellings: dict[str, dict[str, str]] = defaultdict(dict)  # the first spelling of names, by namespace
        self.empty_row = Row({}, 0, self)  # gives the default of every field
        self._tables: dict[str, list[Row]] = {}
        self._read_titles: set[str] = set()
        text, non_unicode_line = read_text(path, _MAX_MEGABYTES)
        text = text.replace("\xa0", " ")  # no-break spaces, from text that was pasted in
        if non_unicode_line:
            log.note(
                "The file is not Unicode, and was read as Windows-1252: check names with accents", non_unicode_line
            )
        rows = None
        for number, line in _join_lines(text[: self._find_end(text)]):
            if title := _TITLE.match(line):
                rows = self._tables.setdefault(" ".join(title[1].upper().split()), [])
            elif rows is not None:
                rows.append(self._parse_row(line, number))

    def get_rows(self, *titles: str) -> list[Row]:
        """Return the rows of these tables, and mark the tables as read."""
        self._read_titles.update(titles)
        return [row for title in titles for row in self._tables.get(title, ())]

    def get_first_row(self, title: str) -> Row:
        """Return the first row of a table, or an empty row if there is none."""
        return next(iter(self.get_rows(title)), self.empty_row)

    def index_rows(self, field: str, defined: Container[str], *titles: str) -> dict[str, Row]:
        """Return the last row for each object that `field` names, which must be among those `defined`."""
        return {row.read_reference(field, defined): row for row in self.get_rows(*titles)}

    def find_titles(self, prefix: str) -> list[str]:
        """Return the titles that start with `prefix`."""
        return [title for title in self._tables if title.startswith(prefix)]

    def find_unread(self) -> dict[str, list[Row]]:
        """Return the tables that have rows and have not been read."""
        return {title: rows for title, rows in self._tables.items() if rows and title not in self._read_titles}

    def _find_end(self, text: str) -> int:
        """Return the position at which the tables end. Raise InputError if the text is not a whole SAP2000 file."""
        flags = re.IGNORECASE | re.MULTILINE
        if not re.search(r"^[ \t]*table:", text, flags):
            is_old = re.search(r"^[ \t]*system\b", text, flags)
            problem = "this is the format of SAP2000 7 or older" if is_old else "the file contains no SAP2000 tables"
            raise InputError(f"{problem}. {_EXPORT_HINT}", file=self.path)
        end = re.search(r"^[ \t]*end[ \t]+table[ \t]+data", text, flags)
        if not end:
            problem = f"the file is cut short: its last line should be END TABLE DATA. {_EXPORT_HINT}"
            raise InputError(problem, file=self.path, line=text.rstrip().count("\n") + 1)
        return end.start()

    def _parse_row(self, line: str, number: int) -> Row:
        fields: dict[str, str] = {}
        position = 0
        while position < len(line):
            match = _FIELD.match(line, position)
            if not match:
                if "notes" in fields:  # free text, in which SAP2000 does not escape quotes
                    break
                rest = quote(line[position:].strip())
                problem = f"expected Field=value at {rest}. A value with spaces needs quotes."
                raise InputError(problem, file=self.path, line=number)
            fields[match[1].lower()] = (match[2] or match[3] or match[4] or "").strip()
            position = match.end()
        return Row(fields, number, self)


def _join_lines(text: str) -> Iterator[tuple[int, str]]:
    """Yield the number of each row's first line, and its text. A line that ends in " _" is continued."""
    parts: list[str] = []
    for number, raw in enumerate([*text.split("\n"), ""], 1):
        line = raw.strip()
        if line[-2:] in (" _", "\t_"):
            parts.append(line[:-2])
            continue
        joined = " ".join([*parts, line]).strip()
        if joined and joined[0] not in "$;":
            yield number - len(parts), joined
        parts = []
