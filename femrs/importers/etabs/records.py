"""An ETABS text file as records: a kind, some names, and keywords with their values."""

from __future__ import annotations

import re
from collections import defaultdict
from collections.abc import Iterator, Mapping
from dataclasses import dataclass, field
from pathlib import Path
from typing import TypeVar

from femrs.common.files import read_text
from femrs.common.messages import InputError, quoted, suggest
from femrs.importers.csi.numbers import number_in
from femrs.importers.import_log import Account

T = TypeVar("T")
MEGABYTES = 200
LARGEST = 1e25
_TOKEN = re.compile(r'"((?:[^"]|"")*+)"?|([^\s"]+)')
_NOT_ETABS = "this is not an ETABS text file. In ETABS choose File > Export > ETABS .e2k Text File."
_CONTINUED = re.compile(r"\s[\\_]$")


@dataclass
class Record:
    kind: str
    line: int
    names: list[str] = field(default_factory=list)
    fields: dict[str, list[str]] = field(default_factory=dict)
    lines: dict[str, int] = field(default_factory=dict)  # of the keywords that came from later lines
    asked: set[str] = field(default_factory=set)  # so that no keyword is passed over in silence

    def refusal(self, problem: str, key: str = "") -> InputError:
        subject = " ".join([self.kind[:40], *map(quoted, self.names[:2])])
        return InputError(f"{subject}: {problem}", line=self.line_of(key))

    def line_of(self, key: str) -> int:
        return self.lines.get(key, self.line)

    def name(self, index: int = 0) -> str:
        if index >= len(self.names):
            raise self.refusal("a name or a number is missing before the first keyword. Export the model again.")
        return self.names[index]

    def __contains__(self, key: str) -> bool:
        self.asked.add(key)
        return key in self.fields

    def text(self, key: str, default: str | None = None) -> str:
        if key not in self and default is not None:
            return default
        if not self.fields.get(key):
            raise self.refusal(f"{key} is missing, or has no value. Add it.", key)
        return self.fields[key][0]

    def word(self, key: str, default: str = "") -> str:
        return self.text(key, default).strip().upper()

    def yes(self, key: str, default: bool = False) -> bool:
        word = self.word(key, "YES" if default else "NO")
        if word not in ("YES", "NO"):
            raise self.refusal(f'{key} is {quoted(word)}. Write "Yes" or "No".', key)
        return word == "YES"

    def number(self, key: str, default: float | None = None) -> float:
        if key not in self and default is not None:
            return default
        text = self.text(key)
        if len(self.fields[key]) > 1:
            raise self.refusal(f"{key} is followed by more than one value. Write one number, without spaces.", key)
        return self.as_number(text, key)

    def amount(self, key: str, default: float | None = None) -> float:
        if (value := self.number(key, default)) < 0:
            raise self.refusal(f"{key} is negative. Mend it.", key)
        return value

    def size(self, key: str, default: float | None = None) -> float:
        if (value := self.number(key, default)) < 1 / LARGEST:
            raise self.refusal(f"{key} must be above zero. Mend it.", key)
        return value

    def as_number(self, text: str, key: str = "") -> float:
        if abs(value := number_in(text := text.strip())) < LARGEST:
            return value
        raise self.refusal(f"{quoted(text)} is not a usable number. Mend it.", key)

    def either(self, *keys: str) -> str:
        """Of keywords that differ between versions, the one that is here; else the first."""
        return next((key for key in keys if key in self), keys[0])

    def find(self, name: str, among: Mapping[str, T], what: str) -> T:
        """ETABS's names are alike in any letter case."""
        if name.casefold() not in among:
            known = [one.name() if isinstance(one, Record) else folded for folded, one in among.items()]
            raise self.refusal(f"there is no {what} {quoted(name)}. {suggest(name, known, 'Define it.')}")
        return among[name.casefold()]

    def list_unread(self, harmless: re.Pattern[str], account: Account) -> None:
        for key in self.fields:
            if key not in self.asked and not harmless.fullmatch(key):
                account.left_out(f"{key[:40]} in {self.kind}", self.line_of(key), changes_results=True)


class Records:
    def __init__(self, records: list[Record]) -> None:
        self.by_kind: dict[str, list[Record]] = defaultdict(list)
        for record in records:
            self.by_kind[record.kind].append(record)
        self.asked: set[str] = set()
        self._tables: dict[str, dict[str, Record]] = {}
        self._named: dict[str, dict[str, list[Record]]] = {}

    def rows(self, *kinds: str) -> list[Record]:
        self.asked.update(kinds)
        return [record for kind in kinds for record in self.by_kind.get(kind, [])]

    def named(self, kind: str, name: str) -> list[Record]:
        """The rows with this first name."""
        if kind not in self._named:
            self._named[kind] = defaultdict(list)
            for row in self.rows(kind):
                self._named[kind][key(row.name())].append(row)
        return self._named[kind].get(key(name), [])

    def table(self, kind: str, names: int = 1) -> dict[str, Record]:
        """The rows that share their first names as one record, by `key`."""
        if kind not in self._tables:
            table = self._tables[kind] = {}
            for row in self.rows(kind):
                whole = table.setdefault(key(*map(row.name, range(names))), Record(kind, row.line, row.names[:names]))
                # Version 9 quotes some keywords, as in "SPRINGK3" 400.
                rest = row.names[names:]
                fields = {word.upper(): [value] for word, value in zip(rest[::2], rest[1::2], strict=False)}
                whole.fields |= (fields := fields | row.fields)
                whole.lines |= dict.fromkeys(fields, row.line)
        return self._tables[kind]

    def only(self, kind: str) -> Record:
        return self.table(kind, 0).get("") or Record(kind, 0)


def key(*names: str) -> str:
    return "\n".join(names).casefold()


def read_records(path: Path, account: Account) -> Records:
    text, doubtful = _text(path)
    if doubtful:
        account.note("The file is not Unicode, and was read as Windows-1252. That affects only names", doubtful)
    found, in_comments, ended = [], False, False
    for number, line in _lines(text):
        first = line.split(maxsplit=1)[0].upper()
        if first in ("STARTCOMMENTS", "ENDCOMMENTS"):
            in_comments = first == "STARTCOMMENTS"
        elif line.upper().split() == ["$", "END", "OF", "MODEL", "FILE"] or (first == "END" and not in_comments):
            ended = True
        elif not in_comments and not line.startswith("$"):
            found.append(_record(line, number))
    records = Records(found)
    if not records.by_kind.keys() & {"PROGRAM", "UNITS", "STORY"}:
        raise InputError(_NOT_ETABS)
    if not ended:
        problem = "the file stops before its END line, so it was cut short. Export or copy it again."
        raise InputError(problem, line=text.rstrip().count("\n") + 1)
    return records


def _text(path: Path) -> tuple[str, int]:
    try:
        return read_text(path, MEGABYTES)
    except InputError as error:
        if "binary" not in error.problem:
            raise
    # ETABS pads the save history of a model from version 9 with zero bytes.
    model, mark, history = path.read_bytes().partition(b"STARTCOMMENTS")
    if b"\0" in model or not mark:
        raise InputError(f"it holds zero bytes, so {_NOT_ETABS}")
    raw = model + mark + history.replace(b"\0", b"")
    try:
        return raw.decode("utf-8-sig"), 0
    except UnicodeDecodeError as error:
        return raw.decode("cp1252", errors="backslashreplace"), raw.count(b"\n", 0, error.start) + 1


def _lines(text: str) -> Iterator[tuple[int, str]]:
    """Whole records, each with the number of its first line."""
    text = text.replace("\xa0", " ")  # no-break spaces, from text that was pasted in
    parts: list[str] = []
    start, goes_on = 0, False
    for number, line in enumerate(text.split("\n"), 1):
        if not (line := line.strip()):
            continue
        if parts and not goes_on and (parts[0][0] == "$" or line[0] not in '"+-.0123456789'):
            yield start, " ".join(parts)
            parts = []
        start = start if parts else number
        goes_on = line[0] != "$" and bool(_CONTINUED.search(line[-2:]))
        parts.append(line[:-1] if goes_on else line)
    if parts:
        yield start, " ".join(parts)


def _record(line: str, number: int) -> Record:
    (_, kind), *tokens = _TOKEN.findall(line)
    record = Record(kind.upper(), number)
    values, is_open = record.names, False
    for text, bare in tokens:
        if bare[:1].isalpha() and not is_open:
            values = record.fields[bare.upper()] = []
            is_open = True
        else:
            values.append(bare or text.replace('""', '"'))
            is_open = False
    return record
