"""A Nastran deck as its case control and its cards, in small, large or free fields."""

from __future__ import annotations

import re
from collections.abc import Collection
from dataclasses import dataclass
from pathlib import Path

import numpy as np

from femrs.common.arrays import Array
from femrs.common.messages import quoted
from femrs.importers.mesh.deck import MOST_CELLS, Deck, Line
from femrs.importers.mesh.includes import deck_lines, real, whole

_INCLUDE = re.compile(r"\s*include[\s']", re.IGNORECASE)
_BEGIN = re.compile(r"\s*begin\s+bulk", re.IGNORECASE)
_CONTROL = re.compile(r"\s*(cend\b|sol\s)", re.IGNORECASE)
_FREE = re.compile(r"\s*(?:[A-Z+*=][^\s,]{0,7})?\s*,")
_NAME = re.compile(r"[A-Z][A-Z0-9_]*")
_MOST_REPEATS = 200_000
_WORDY = ("DEQATN", "OUTPUT", "OUTRCV")  # their further lines are words, and none is read


@dataclass(slots=True)
class Card:
    name: str
    fields: list[str]  # eight to a line, without the name and the continuation marks
    at: Line

    def text(self, index: int) -> str:
        return self.fields[index] if index < len(self.fields) else ""

    def whole(self, index: int, default: int | None = None) -> int:
        return default if default is not None and not self.text(index) else whole(self.text(index), self.at)

    def real(self, index: int, default: float = 0.0) -> float:
        return real(self.fields[index], self.at) if self.text(index) else default

    def vector(self, index: int) -> Array:
        return np.array([self.real(index + step) for step in range(3)])

    def dofs(self, index: int) -> list[int]:
        if not re.fullmatch("[0-6 ]*", self.text(index)):
            raise self.at.error(f"expected DOFs as digits from 1 to 6, not {quoted(self.text(index))}.")
        return sorted({int(digit) - 1 for digit in self.text(index).replace(" ", "")} - {-1})

    def among(self, first: int, known: Collection[int], noun: str) -> list[int]:
        """The numbers listed from a field on. Those within a THRU need not exist."""
        words = [word for word in self.fields[first:] if word]
        found: list[int] = []
        for index, word in enumerate(words):
            if word == "THRU":
                low, high = (whole("".join(words[at : at + 1]), self.at) for at in (index - 1, index + 1))
                span = range(low, high + 1)
                found += [
                    one
                    for one in (span if high - low < min(len(known), MOST_CELLS) else known)
                    if one in known and low <= one <= high
                ]
            elif "THRU" not in words[max(index - 1, 0) : index + 2]:
                found.append(whole(word, self.at))
                if found[-1] not in known:
                    raise self.at.error(f"there is no {noun} {word}. Define it, or mend the number.")
        return found


def _included(rows: list[str], index: int) -> tuple[str, int]:
    """A name in quotes may run over several lines."""
    text = "\n".join(row.strip() for row in rows[index : index + 20])
    if found := re.match(r"""\w+\s*['"]([^'"]*)['"]""", text):
        return found[1].replace("\n", ""), found[1].count("\n") + 1
    return rows[index].strip()[7:].partition("$")[0].strip(), 1


def read_cards(path: Path, deck: Deck) -> tuple[list[Line], list[Card], list[Line]]:
    """The case control, the cards and the comments among them."""
    lines = deck_lines(path, deck, _INCLUDE, _included)
    begin = next((index for index, line in enumerate(lines) if _BEGIN.match(line.text)), -1)
    if begin < 0 and any(_CONTROL.match(line.text) for line in lines):
        raise deck.error("it has no BEGIN BULK, so it is cut short. Write the deck again.")
    cards: list[Card] = []
    comments, open_count, repeats = [], 0, 0
    pattern: list[str] = []  # the last card that was written as a change to the one before
    for line in _in_order(lines[begin + 1 :]):
        text, dollar, _ = line.text.partition("$")
        text = text.rstrip().upper()
        if not text or text.startswith(("#", "//")):
            comments += [line] * bool(dollar)
            continue
        if cards and open_count and "," in text and text.lstrip()[0] in "0123456789.-":
            # After a line that ends with a comma, numbers may simply go on.
            more = [one.strip() for one in text.removesuffix(",").split(",")]
            cards[-1].fields[open_count:] = more
            open_count = len(cards[-1].fields) * text.endswith(",")
            continue
        if cards and cards[-1].name in _WORDY and not text[:8].strip():
            continue
        head, fields = _split(text)
        if head.startswith("ENDDATA"):
            return lines[: max(begin, 0)], cards, comments
        if head.startswith("BEGIN"):
            raise line.error("a deck of several parts or superelements is not read. Write it as one bulk data section.")
        if cards and head[:1] in ("", "+", "*"):
            if len(fields) >= 8:  # half a line of large fields ends here
                cards[-1].fields += [""] * (-len(cards[-1].fields) % 8)
            cards[-1].fields += fields
        elif pattern and (times := re.fullmatch(r"=\(?([0-9]{1,9})\)?", head)):
            if (repeats := repeats + int(times[1])) > _MOST_REPEATS:
                raise line.error(f"over {_MOST_REPEATS:,} cards are repeated by =, the limit. Write them out.")
            for _ in range(int(times[1])):
                cards.append(_changed(cards[-1], pattern, line))
        elif cards and head not in _WORDY and (head == "=" or _is_change(text, head, fields, cards[-1])):
            cards.append(_changed(cards[-1], pattern := fields, line))
        elif _NAME.fullmatch(name := head.rstrip("* ")):
            cards.append(Card(name, fields, line))
        else:
            raise line.error(f"{quoted(text)} is not a card of 8-column, 16-column or comma-separated fields. Mend it.")
        open_count = len(cards[-1].fields) - len(fields) + text.count(",") - 1 if text.endswith(",") else 0
    if begin >= 0:
        raise deck.error(
            "it has no ENDDATA, so it is cut short. Write the deck again, or add that line if it is whole."
        )
    deck.account.note("The file has no ENDDATA; check the counts in case it is cut short")
    return [], cards, comments


def _is_change(text: str, head: str, fields: list[str], before: Card) -> bool:
    return head == before.name and ("=" in text or "*" in text) and any(one[:1] in ("=", "*") for one in fields)


def _changed(before: Card, pattern: list[str], at: Line) -> Card:
    """A field of = repeats that of the card before, == repeats all the rest, and *x or *(x) adds to it."""
    if len(before.fields) > 8:
        raise at.error("cards of several lines that are repeated by = and * are not read. Write them out.")
    fields: list[str] = []
    for index, word in enumerate(pattern):
        if word == "==":
            return Card(before.name, fields + before.fields[index:], at)
        old, step = before.text(index), word[1:].strip("()")
        if word[:1] != "*":
            fields.append(old if word == "=" else word)
        else:
            fields.append(
                str(real(old, at) + real(step, at) if "." in old + step else whole(old, at) + whole(step, at))
            )
    return Card(before.name, fields, at)


def _in_order(lines: list[Line]) -> list[Line]:
    """A continuation with a label may lie anywhere. It is put after the line that ends with that label."""
    runs: list[list[Line]] = [[]]
    labelled: dict[str, int] = {}
    last = ""
    for line in lines:
        text = line.text.partition("$")[0].rstrip()
        if text[:1] in ("+", "*"):
            label = re.split("[,\t]", text[:8])[0][1:].strip().upper()
            if label and label != _label_at_end(last):
                labelled[label] = len(runs)
                runs.append([])
        elif text[:1].strip(", \t"):
            runs.append([])
        runs[-1].append(line)
        last = text or last
    if not labelled:
        return lines
    ends = [
        next((_label_at_end(one.text) for one in reversed(run) if one.text.partition("$")[0].strip()), "")
        for run in runs
    ]
    moved = {label: labelled[label] for label in ends if label in labelled}
    away, found = set(moved.values()), list[Line]()
    for index in range(len(runs)):
        at = None if index in away else index
        while at is not None:
            found += runs[at]
            at = moved.pop(ends[at], None)
    if moved:
        raise runs[min(moved.values())][0].error("this continuation continues itself. Mend its labels.")
    return found


def _label_at_end(text: str) -> str:
    text = text.partition("$")[0]
    if "," in text and _FREE.match(text.upper()):
        mark = text.rpartition(",")[2].strip()
        return mark[1:].upper() if mark[:1] in ("+", "*") else ""
    return text.expandtabs(8)[73:80].strip().upper()


def _split(text: str) -> tuple[str, list[str]]:
    if "," in text and _FREE.match(text):
        head, *fields = (one.strip() for one in text.split(","))
        width = 4 if "*" in head else 8
        if len(fields) == width + 1 and (fields[-1][:1] in "+*" or fields[-1][0].isalpha()):
            fields.pop()
        return head, fields + [""] * (-len(fields) % width if fields else width)
    text = text.expandtabs(8)
    width = 16 if "*" in text[:8] else 8
    return text[:8].strip(), [text[at : at + width].strip() for at in range(8, 72, width)]
