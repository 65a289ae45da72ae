"""The syntax of an ETABS text file. Each record has a kind, some names, and keywords with their values.

In `LINEASSIGN "C1" "Story1" SECTION "C500"` the kind is LINEASSIGN, the names are C1 and Story1, and the keyword
SECTION has the value C500.
"""

from __future__ import annotations

import re
from collections import defaultdict
from collections.abc import Iterator, Mapping
from dataclasses import dataclass, field
from pathlib import Path
from typing import TypeVar

from femrs.common.files import read_text
from femrs.common.messages import InputError, quote, suggest
from femrs.importers.csi.numbers import parse_number
from femrs.importers.import_log import ImportLog

T = TypeVar("T")
_MAX_MEGABYTES = 200
_MAX_NUMBER = 1e25
_TOKEN = re.compile(r'"((?:[^"]|"")*+)"?|([^\s"]+)')
_CONTINUATION_MARK = re.compile(r"\s[\\_]$")
_VALUE_STARTS = '"+-.0123456789'
_NOT_ETABS = "this is not an ETABS text file. In ETABS choose File > Export > ETABS .e2k Text File."


@dataclass
class Record:
    """One record, or several records about the same object merged into one.

    The `read_*` methods take a keyword and a default. If the default is None, the keyword is required.
    """

    kind: str
    line: int
    names: list[str] = field(default_factory=list)
    fields: dict[str, list[str]] = field(default_factory=dict)  # the values of each keyword
    lines: dict[str, int] = field(default_factory=dict)  # the line of each keyword, in a merged record
    read_keywords: set[str] = field(default_factory=set)  # so that the remaining keywords can be logged

    def __contains__(self, keyword: str) -> bool:
        """Return whether the record has a keyword, and mark that keyword as read."""
        self.read_keywords.add(keyword)
        return keyword in self.fields

    def make_error(self, problem: str, keyword: str = "") -> InputError:
        """Return an input error that names this record, at the line of `keyword`."""
        subject = " ".join([self.kind[:40], *map(quote, self.names[:2])])
        return InputError(f"{subject}: {problem}", line=self.get_line(keyword))

    def get_line(self, keyword: str) -> int:
        """Return the line on which a keyword appears, or else the record's first line."""
        return self.lines.get(keyword, self.line)

    def get_name(self, index: int = 0) -> str:
        """Return one of the names that come before the first keyword."""
        if index >= len(self.names):
            raise self.make_error("a name or a number is missing before the first keyword. Export the model again.")
        return self.names[index]

    def read_text(self, keyword: str, default: str | None = None) -> str:
        """Return a keyword's first value as it is written."""
        if keyword not in self and default is not None:
            return default
        if not self.fields.get(keyword):
            raise self.make_error(f"{keyword} is missing, or has no value. Add it.", keyword)
        return self.fields[keyword][0]

    def read_word(self, keyword: str, default: str = "") -> str:
        """Return a keyword's first value in upper case."""
        return self.read_text(keyword, default).strip().upper()

    def read_flag(self, keyword: str, default: bool = False) -> bool:
        """Return a value that is "Yes" or "No"."""
        word = self.read_word(keyword, "YES" if default else "NO")
        if word not in ("YES", "NO"):
            raise self.make_error(f'{keyword} is {quote(word)}. Write "Yes" or "No".', keyword)
        return word == "YES"

    def read_number(self, keyword: str, default: float | None = None) -> float:
        """Return a number of either sign."""
        if keyword not in self and default is not None:
            return default
        text = self.read_text(keyword)
        if len(self.fields[keyword]) > 1:
            problem = f"{keyword} is followed by more than one value. Write one number, without spaces."
            raise self.make_error(problem, keyword)
        return self.parse_number(text, keyword)

    def read_nonnegative(self, keyword: str, default: float | None = None) -> float:
        """Return a number that must be zero or more."""
        value = self.read_number(keyword, default)
        if value < 0:
            raise self.make_error(f"{keyword} is negative. Give zero or a positive number.", keyword)
        return value

    def read_positive(self, keyword: str, default: float | None = None) -> float:
        """Return a number that must be above zero."""
        value = self.read_number(keyword, default)
        if value < 1 / _MAX_NUMBER:
            raise self.make_error(f"{keyword} must be above zero. Correct it.", keyword)
        return value

    def parse_number(self, text: str, keyword: str = "") -> float:
        """Return the number in `text`, which is part of this record."""
        text = text.strip()
        value = parse_number(text)
        if abs(value) < _MAX_NUMBER:
            return value
        raise self.make_error(f"{quote(text)} is not a usable number. Correct it.", keyword)

    def pick(self, *keywords: str) -> str:
        """Return whichever of several versions' keywords the record has, or the first if it has none."""
        return next((keyword for keyword in keywords if keyword in self), keywords[0])

    def look_up(self, name: str, defined: Mapping[str, T], description: str) -> T:
        """Return the item of `defined` to which this record refers by `name`, ignoring letter case as ETABS does."""
        if name.casefold() not in defined:
            known = [item.get_name() if isinstance(item, Record) else key for key, item in defined.items()]
            raise self.make_error(f"there is no {description} {quote(name)}. {suggest(name, known, 'Define it.')}")
        return defined[name.casefold()]

    def log_unread(self, harmless: re.Pattern[str], log: ImportLog) -> None:
        """Warn of each keyword that has not been read, unless it matches `harmless`."""
        for keyword in self.fields:
            if keyword not in self.read_keywords and not harmless.fullmatch(keyword):
                log.add_omission(f"{keyword[:40]} in {self.kind}", self.get_line(keyword), changes_results=True)


class Records:
    """All records of a file, by their kind."""

    def __init__(self, records: list[Record]) -> None:
        self.by_kind: dict[str, list[Record]] = defaultdict(list)
        for record in records:
            self.by_kind[record.kind].append(record)
        self.read_kinds: set[str] = set()  # so that the remaining kinds can be logged
        self._tables: dict[str, dict[str, Record]] = {}
        self._by_name: dict[str, dict[str, list[Record]]] = {}

    def mark_read(self, *kinds: str) -> None:
        """Keep these kinds of record from being logged as unknown."""
        self.read_kinds.update(kinds)

    def get_rows(self, *kinds: str) -> list[Record]:
        """Return the records of these kinds, unmerged."""
        self.mark_read(*kinds)
        return [record for kind in kinds for record in self.by_kind.get(kind, [])]

    def get_named(self, kind: str, name: str) -> list[Record]:
        """Return the unmerged records of a kind whose first name is `name`."""
        if kind not in self._by_name:
            self._by_name[kind] = defaultdict(list)
            for row in self.get_rows(kind):
                self._by_name[kind][make_key(row.get_name())].append(row)
        return self._by_name[kind].get(make_key(name), [])

    def get_table(self, kind: str, name_count: int = 1) -> dict[str, Record]:
        """Return the records of a kind, merged where their first `name_count` names agree, by their `make_key`."""
        if kind not in self._tables:
            table = self._tables[kind] = {}
            for row in self.get_rows(kind):
                key = make_key(*map(row.get_name, range(name_count)))
                merged = table.setdefault(key, Record(kind, row.line, row.names[:name_count]))
                # Version 9 quotes some keywords, as in "SPRINGK3" 400, so they look like further names.
                extra = row.names[name_count:]
                fields = {word.upper(): [value] for word, value in zip(extra[::2], extra[1::2], strict=False)}
                fields |= row.fields
                merged.fields |= fields
                merged.lines |= dict.fromkeys(fields, row.line)
        return self._tables[kind]

    def get_merged(self, kind: str) -> Record:
        """Return all records of a kind merged into one, which is empty if there are none."""
        return self.get_table(kind, 0).get("") or Record(kind, 0)


def make_key(*names: str) -> str:
    """Return the dictionary key for an object with these names, in which letter case is ignored."""
    return "\n".join(names).casefold()


def read_records(path: Path, log: ImportLog) -> Records:
    """Read the records of a file. Raise InputError if it is not a complete ETABS text file."""
    text, non_unicode_line = _read_file(path)
    if non_unicode_line:
        log.note("The file is not Unicode, and was read as Windows-1252. That affects only names", non_unicode_line)
    rows = []
    in_comments = has_end = False
    for number, line in _join_lines(text):
        first_word = line.split(maxsplit=1)[0].upper()
        if first_word in ("STARTCOMMENTS", "ENDCOMMENTS"):
            in_comments = first_word == "STARTCOMMENTS"
        elif line.upper().split() == ["$", "END", "OF", "MODEL", "FILE"] or (first_word == "END" and not in_comments):
            has_end = True
        elif not in_comments and not line.startswith("$"):
            rows.append(_parse_record(line, number))
    records = Records(rows)
    if not records.by_kind.keys() & {"PROGRAM", "UNITS", "STORY"}:
        raise InputError(_NOT_ETABS)
    if not has_end:
        problem = "the file stops before its END line, so it was cut short. Export or copy it again."
        raise InputError(problem, line=text.rstrip().count("\n") + 1)
    return records


def _read_file(path: Path) -> tuple[str, int]:
    """Return the text of a file, and the first line that is not Unicode, or 0 if there is none."""
    try:
        return read_text(path, _MAX_MEGABYTES)
    except InputError as error:
        if "binary" not in error.problem:
            raise
    # ETABS pads the save history of a model from version 9 with zero bytes.
    model, mark, history = path.read_bytes().partition(b"STARTCOMMENTS")
    if b"\0" in model or not mark:
        raise InputError(f"the file contains zero bytes, so {_NOT_ETABS}")
    raw = model + mark + history.replace(b"\0", b"")
    try:
        return raw.decode("utf-8-sig"), 0
    except UnicodeDecodeError as error:
        return raw.decode("cp1252", errors="backslashreplace"), raw.count(b"\n", 0, error.start) + 1


def _join_lines(text: str) -> Iterator[tuple[int, str]]:
    """Yield the number of each record's first line, and its text.

    A record continues after a continuation mark, and on any line that starts with a value.
    """
    text = text.replace("\xa0", " ")  # no-break spaces, from text that was pasted in
    parts: list[str] = []
    first_line = 0
    is_continued = False
    for number, raw in enumerate(text.split("\n"), 1):
        line = raw.strip()
        if not line:
            continue
        if parts and not is_continued and (parts[0][0] == "$" or line[0] not in _VALUE_STARTS):
            yield first_line, " ".join(parts)
            parts = []
        if not parts:
            first_line = number
        is_continued = line[0] != "$" and bool(_CONTINUATION_MARK.search(line[-2:]))
        parts.append(line[:-1] if is_continued else line)
    if parts:
        yield first_line, " ".join(parts)


def _parse_record(line: str, number: int) -> Record:
    """Split a line into a record. An unquoted word is a keyword, unless it directly follows another keyword."""
    (_, kind), *tokens = _TOKEN.findall(line)
    record = Record(kind.upper(), number)
    values = record.names
    expects_value = False
    for quoted_text, bare_text in tokens:
        if bare_text[:1].isalpha() and not expects_value:
            values = record.fields[bare_text.upper()] = []
            expects_value = True
        else:
            values.append(bare_text or quoted_text.replace('""', '"'))
            expects_value = False
    return record
