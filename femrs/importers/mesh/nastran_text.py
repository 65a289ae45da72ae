"""Parsing of a Nastran deck into its case control and its bulk data cards, in small, large or free field format."""

from __future__ import annotations

import re
from collections.abc import Collection
from dataclasses import dataclass
from pathlib import Path
from typing import NamedTuple

import numpy as np

from femrs.common.arrays import Array
from femrs.common.messages import quote
from femrs.importers.mesh.deck import MAX_CELLS, Deck, SourceLine
from femrs.importers.mesh.text_input import parse_integer, parse_real, read_deck_lines

_INCLUDE = re.compile(r"\s*include[\s']", re.IGNORECASE)
_BEGIN_BULK = re.compile(r"\s*begin\s+bulk", re.IGNORECASE)
_EXECUTIVE_CONTROL = re.compile(r"\s*(cend\b|sol\s)", re.IGNORECASE)
_FREE_FIELD = re.compile(r"\s*(?:[A-Z+*=][^\s,]{0,7})?\s*,")
_CARD_NAME = re.compile(r"[A-Z][A-Z0-9_]*")
_REPEAT_COUNT = re.compile(r"=\(?([0-9]{1,9})\)?")
_MAX_REPEATS = 200_000
_MAX_INCLUDE_NAME_LINES = 20
_FIELDS_PER_LINE = 8
_TEXT_CARDS = ("DEQATN", "OUTPUT", "OUTRCV")  # their continuation lines are free text, and are not read


@dataclass(slots=True)
class Card:
    """A bulk data card. Its methods take the index of a field, where 0 is the field after the card's name."""

    name: str
    fields: list[str]  # eight to a line, without the name and the continuation marks
    line: SourceLine

    def get_text(self, index: int) -> str:
        """Return a field, or "" if the card is shorter."""
        return self.fields[index] if index < len(self.fields) else ""

    def parse_integer(self, index: int, default: int | None = None) -> int:
        """Return a field as an integer. A blank field is an error unless there is a default."""
        text = self.get_text(index)
        return default if default is not None and not text else parse_integer(text, self.line)

    def parse_real(self, index: int, default: float = 0.0) -> float:
        """Return a field as a real number, or the default if it is blank."""
        text = self.get_text(index)
        return parse_real(text, self.line) if text else default

    def parse_reals(self, index: int, count: int, default: float = 0.0) -> list[float]:
        """Return `count` consecutive fields as real numbers."""
        return [self.parse_real(index + offset, default) for offset in range(count)]

    def parse_vector(self, index: int) -> Array:
        """Return three consecutive fields as a vector."""
        return np.array(self.parse_reals(index, 3))

    def parse_dofs(self, index: int) -> list[int]:
        """Return a field of component numbers, such as 123, as sorted DOFs that count from 0."""
        text = self.get_text(index)
        if not re.fullmatch("[0-6 ]*", text):
            raise self.line.make_error(f"expected DOFs as digits from 1 to 6, not {quote(text)}.")
        return sorted({int(digit) - 1 for digit in text if digit not in "0 "})

    def parse_id_list(self, first_index: int, known_ids: Collection[int], noun: str) -> list[int]:
        """Return the IDs listed from a field onward. Each must be known, except those in a THRU range."""
        words = [word for word in self.fields[first_index:] if word]
        ids: list[int] = []
        for index, word in enumerate(words):
            if word == "THRU":
                low = parse_integer(words[index - 1] if index else "", self.line)
                high = parse_integer(words[index + 1] if index + 1 < len(words) else "", self.line)
                # A range may be far longer than the list of known IDs, so the shorter of the two is searched.
                candidates = range(low, high + 1) if high - low < min(len(known_ids), MAX_CELLS) else known_ids
                ids += [number for number in candidates if number in known_ids and low <= number <= high]
            elif "THRU" not in words[max(index - 1, 0) : index + 2]:
                ids.append(parse_integer(word, self.line))
                if ids[-1] not in known_ids:
                    raise self.line.make_error(f"there is no {noun} {word}. Define it, or correct the number.")
        return ids


class NastranText(NamedTuple):
    """The parts of a deck."""

    case_control: list[SourceLine]  # every line before BEGIN BULK
    cards: list[Card]
    comments: list[SourceLine]  # those in the bulk data that have a line to themselves


def read_cards(path: Path, deck: Deck) -> NastranText:
    """Return the case control, cards and comments of a deck and of the files that it includes."""
    lines = read_deck_lines(path, deck, _INCLUDE, _parse_include)
    begin = next((index for index, line in enumerate(lines) if _BEGIN_BULK.match(line.text)), None)
    if begin is None and any(_EXECUTIVE_CONTROL.match(line.text) for line in lines):
        raise deck.make_error("the deck has no BEGIN BULK, so it is cut short. Write the deck again.")
    case_control, bulk_data = ([], lines) if begin is None else (lines[:begin], lines[begin + 1 :])
    parser = _BulkDataParser()
    for line in _reorder_continuations(bulk_data):
        parser.read_line(line)
        if parser.has_ended:
            return NastranText(case_control, parser.cards, parser.comments)
    if begin is not None:
        raise deck.make_error(
            "the deck has no ENDDATA, so it is cut short. Write the deck again, or add that line if it is complete."
        )
    deck.log.note("The file has no ENDDATA; check the counts in case it is cut short")
    return NastranText([], parser.cards, parser.comments)


def _parse_include(rows: list[str], index: int) -> tuple[str, int]:
    """Return the name of an included file, and how many lines the statement takes. A quoted name may span lines."""
    text = "\n".join(row.strip() for row in rows[index : index + _MAX_INCLUDE_NAME_LINES])
    if match := re.match(r"""\w+\s*['"]([^'"]*)['"]""", text):
        return match[1].replace("\n", ""), match[1].count("\n") + 1
    return rows[index].strip()[len("include") :].partition("$")[0].strip(), 1


class _BulkDataParser:
    """Assembles cards from the lines of the bulk data."""

    def __init__(self) -> None:
        self.cards: list[Card] = []
        self.comments: list[SourceLine] = []
        self.has_ended = False
        self._open_index = 0  # the next field to fill if the last line ended with a comma, and otherwise 0
        self._replication: list[str] = []  # the fields of the last card that was written as a change to the one before
        self._repeat_count = 0

    def read_line(self, line: SourceLine) -> None:
        """Read the next line, which may start a card, continue one or replicate one."""
        cards = self.cards
        text, comment_mark, _ = line.text.partition("$")
        text = text.rstrip().upper()
        if not text or text.startswith(("#", "//")):
            if comment_mark:
                self.comments.append(line)
            return
        if cards and self._open_index and "," in text and text.lstrip()[0] in "0123456789.-":
            # After a line that ends with a comma, the numbers may continue without a continuation mark.
            cards[-1].fields[self._open_index :] = [field.strip() for field in text.removesuffix(",").split(",")]
            self._open_index = len(cards[-1].fields) if text.endswith(",") else 0
            return
        if cards and cards[-1].name in _TEXT_CARDS and not text[:8].strip():
            return
        head, fields = _split_line(text)
        if head.startswith("ENDDATA"):
            self.has_ended = True
            return
        if head.startswith("BEGIN"):
            problem = "a deck of several parts or superelements is not supported. Write it as one bulk data section."
            raise line.make_error(problem)
        self._add_fields(head, fields, text, line)
        self._open_index = len(cards[-1].fields) - len(fields) + text.count(",") - 1 if text.endswith(",") else 0

    def _add_fields(self, head: str, fields: list[str], text: str, line: SourceLine) -> None:
        cards = self.cards
        if cards and head[:1] in ("", "+", "*"):
            if len(fields) >= _FIELDS_PER_LINE:  # complete any half line of large fields first
                cards[-1].fields += [""] * (-len(cards[-1].fields) % _FIELDS_PER_LINE)
            cards[-1].fields += fields
            return
        repeat = _REPEAT_COUNT.fullmatch(head) if self._replication else None
        name = head.rstrip("* ")
        if repeat:
            self._repeat_count += int(repeat[1])
            if self._repeat_count > _MAX_REPEATS:
                raise line.make_error(f"the cards repeated by = exceed the limit of {_MAX_REPEATS:,}. Write them out.")
            for _ in range(int(repeat[1])):
                cards.append(_replicate(cards[-1], self._replication, line))
        elif cards and head not in _TEXT_CARDS and _is_replication(text, head, fields, cards[-1]):
            self._replication = fields
            cards.append(_replicate(cards[-1], fields, line))
        elif _CARD_NAME.fullmatch(name):
            cards.append(Card(name, fields, line))
        else:
            problem = f"{quote(text)} is not a card of 8-column, 16-column or comma-separated fields."
            raise line.make_error(f"{problem} Correct the line.")


def _is_replication(text: str, head: str, fields: list[str], previous: Card) -> bool:
    """Return whether a line is written as a change to the previous card."""
    if head == "=":
        return True
    return head == previous.name and ("=" in text or "*" in text) and any(field[:1] in ("=", "*") for field in fields)


def _replicate(previous: Card, pattern: list[str], line: SourceLine) -> Card:
    """Return a changed copy of a card. In `pattern`, = repeats a field, == repeats the rest, and *x or *(x) adds x."""
    if len(previous.fields) > _FIELDS_PER_LINE:
        raise line.make_error("cards of several lines cannot be repeated by = and *. Write them out.")
    fields: list[str] = []
    for index, word in enumerate(pattern):
        if word == "==":
            return Card(previous.name, fields + previous.fields[index:], line)
        old_value = previous.get_text(index)
        if word == "=":
            fields.append(old_value)
        elif word.startswith("*"):
            increment = word[1:].strip("()")
            parse = parse_real if "." in old_value + increment else parse_integer
            fields.append(str(parse(old_value, line) + parse(increment, line)))
        else:
            fields.append(word)
    return Card(previous.name, fields, line)


def _reorder_continuations(lines: list[SourceLine]) -> list[SourceLine]:
    """Move each labelled continuation, which may be anywhere in the deck, after the line that ends with its label."""
    # A block is a card, or a displaced continuation, with the lines that directly continue it.
    blocks: list[list[SourceLine]] = [[]]
    block_by_label: dict[str, int] = {}
    previous_text = ""
    for line in lines:
        text = line.text.partition("$")[0].rstrip()
        if text[:1] in ("+", "*"):
            label = re.split("[,\t]", text[:8])[0][1:].strip().upper()
            if label and label != _find_end_label(previous_text):
                block_by_label[label] = len(blocks)
                blocks.append([])
        elif text[:1].strip(", \t"):
            blocks.append([])
        blocks[-1].append(line)
        previous_text = text or previous_text
    if not block_by_label:
        return lines

    end_labels = [_find_block_end_label(block) for block in blocks]
    pending = {label: block_by_label[label] for label in end_labels if label in block_by_label}
    displaced_blocks = set(pending.values())
    ordered: list[SourceLine] = []
    for first in range(len(blocks)):
        index = None if first in displaced_blocks else first
        while index is not None:
            ordered += blocks[index]
            index = pending.pop(end_labels[index], None)
    if pending:
        raise blocks[min(pending.values())][0].make_error("this continuation continues itself. Correct its labels.")
    return ordered


def _find_block_end_label(block: list[SourceLine]) -> str:
    """Return the continuation label of the last line in a block that is not blank or a comment."""
    for line in reversed(block):
        if line.text.partition("$")[0].strip():
            return _find_end_label(line.text)
    return ""


def _find_end_label(text: str) -> str:
    """Return the continuation label in the last field of a line, or "" if it has none."""
    text = text.partition("$")[0]
    if "," in text and _FREE_FIELD.match(text.upper()):
        last_field = text.rpartition(",")[2].strip()
        return last_field[1:].upper() if last_field[:1] in ("+", "*") else ""
    return text.expandtabs(8)[73:80].strip().upper()


def _split_line(text: str) -> tuple[str, list[str]]:
    """Return the first field of a line and its data fields, of which there are eight, or four in large format."""
    if "," in text and _FREE_FIELD.match(text):
        head, *fields = (field.strip() for field in text.split(","))
        count = _FIELDS_PER_LINE // 2 if "*" in head else _FIELDS_PER_LINE
        if len(fields) == count + 1 and (fields[-1][:1] in "+*" or fields[-1][0].isalpha()):
            fields.pop()  # the continuation mark
        return head, fields + [""] * (-len(fields) % count if fields else count)
    text = text.expandtabs(8)
    width = 16 if "*" in text[:8] else 8
    return text[:8].strip(), [text[column : column + width].strip() for column in range(8, 72, width)]
