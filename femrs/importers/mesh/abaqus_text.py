"""Parsing of an Abaqus or CalculiX deck into keywords, each with its parameters and data lines."""

from __future__ import annotations

import re
from dataclasses import dataclass, field
from pathlib import Path

from femrs.importers.mesh.deck import Deck, SourceLine
from femrs.importers.mesh.text_input import parse_real, read_deck_lines

_INCLUDE = re.compile(r"\s*\*\s*include\s*,|\s*\*\s*(node|element|nset|elset)\s*,.*\binput\s*=", re.IGNORECASE)
_INPUT = re.compile(r',\s*input\s*=\s*(?:"([^"]*)"|([^,]*))', re.IGNORECASE)
_PARAMETER = re.compile(r',([^,="]*)(?:=\s*(?:"([^"]*)"|([^,]*)))?')
_BLOCKS = ("PART", "ASSEMBLY", "INSTANCE", "STEP")  # each is closed by an *END line
_FLAGS = ("GENERATE", "INTERNAL", "UNSORTED", "PERTURBATION")  # parameters that have no value


@dataclass
class Keyword:
    """A keyword line and the data lines after it."""

    name: str  # in capitals and without spaces, as are the keys of `parameters`
    parameters: dict[str, str]
    line: SourceLine
    data: list[SourceLine] = field(default_factory=list)

    @property
    def label(self) -> str:
        """The keyword as messages show it, such as "*BEAM SECTION"."""
        return " ".join(self.line.text.partition(",")[0].upper().split())[:40]

    def get_option(self, key: str, default: str = "") -> str:
        """Return the value of a parameter, in capitals and without spaces."""
        return self.parameters.get(key, default).upper().replace(" ", "")

    def get_required(self, key: str) -> str:
        """Return the value of a parameter as it is written, or raise an input error if it is missing."""
        if not self.parameters.get(key):
            raise self.line.make_error(f"{self.label} lacks its {key} parameter. Add the parameter.")
        return self.parameters[key]

    def parse_option(self, key: str) -> float:
        """Return the number that a parameter holds, or 0 if it is missing."""
        return parse_reals([self.get_option(key)], 1, self.line)[0]

    def parse_row(self, row: int, count: int) -> list[float]:
        """Return the first `count` numbers of a data line, with 0 for any that are omitted."""
        if row >= len(self.data):
            raise self.line.make_error(f"{self.label} lacks a data line. Add the line; the file may be cut short.")
        return parse_reals(split_fields(self.data[row]), count, self.data[row])


def split_fields(line: SourceLine, min_count: int = 0) -> list[str]:
    """Return the comma-separated fields of a data line, padded with empty fields to at least `min_count`."""
    fields = [text.strip().strip('"') for text in line.text.rstrip(", \t").split(",")]
    return fields + [""] * (min_count - len(fields))


def parse_reals(texts: list[str], count: int, line: SourceLine) -> list[float]:
    """Return the first `count` fields as numbers, with 0 for any that are blank or missing."""
    return [parse_real(text, line) if text else 0.0 for text in texts[:count]] + [0.0] * (count - len(texts))


def read_keywords(path: Path, deck: Deck) -> list[Keyword]:
    """Return the keywords of a deck and of the files that it includes."""
    keywords: list[Keyword] = []
    may_continue = False  # whether the last line was a keyword line that ends with a comma
    for line in read_deck_lines(path, deck, _INCLUDE, _parse_include):
        text = line.text.strip()
        if not text and keywords and _expects_beam_axis(keywords[-1]):
            keywords[-1].data.append(line)
        if not text or text.startswith("**"):
            continue
        if text[0] == "*":
            name, comma, rest = text[1:].partition(",")
            keywords.append(Keyword("".join(name.upper().split()), {}, line))
            parameters = comma + rest
        elif may_continue and ("=" in text or text.upper() in _FLAGS):
            parameters = f",{text}"
        else:
            may_continue = False
            if keywords:
                keywords[-1].data.append(line)
            continue
        may_continue = parameters.endswith(",")
        for key, quoted_value, bare_value in _PARAMETER.findall(parameters):
            keywords[-1].parameters["".join(key.upper().split())] = quoted_value or bare_value.strip()

    _check_blocks_are_closed(keywords)
    _check_for_decimal_commas(keywords)
    if keywords and keywords[-1].name in ("NODE", "ELEMENT"):
        deck.log.note("The file ends with its mesh and has no closing line; check the counts in case it is cut short")
    return keywords


def _parse_include(rows: list[str], index: int) -> tuple[str, int]:
    """Return the name of an included file, and how many lines it replaces.

    The file replaces an *INCLUDE line. A line such as *NODE, INPUT= stays, and the file holds its data.
    """
    match = _INPUT.search(rows[index])
    name = (match[1] or match[2] or "").strip() if match else ""
    is_include_line = "include" in rows[index].partition(",")[0].lower()
    return name, 1 if is_include_line else 0


def _expects_beam_axis(keyword: Keyword) -> bool:
    """Return whether the next line gives a beam section's axis, so that a blank line there selects the default.

    This is not so in a file in which every other line is blank.
    """
    return keyword.name.startswith("BEAM") and [line.number for line in keyword.data] == [keyword.line.number + 1]


def _check_blocks_are_closed(keywords: list[Keyword]) -> None:
    open_blocks: dict[str, Keyword] = {}
    for keyword in keywords:
        if keyword.name in _BLOCKS:
            open_blocks[keyword.name] = keyword
        elif keyword.name.startswith("END"):
            open_blocks.pop(keyword.name.removeprefix("END"), None)
    if open_blocks:
        name, keyword = open_blocks.popitem()
        raise keyword.line.make_error(f"this *{name} has no *END {name}, so the file is cut short. Write it again.")


def _check_for_decimal_commas(keywords: list[Keyword]) -> None:
    """Reject coordinates such as "1, 0,5, 2,0", which would otherwise be read as five numbers."""
    node_lines = [line for keyword in keywords if keyword.name == "NODE" for line in keyword.data]
    if any("." in line.text for line in node_lines):
        return
    for line in node_lines:
        if line.text.rstrip(", ").count(",") > 3 and re.search(r"\d,\d", line.text):
            problem = "these numbers seem to have decimal commas, but commas also separate them. Use decimal points."
            raise line.make_error(problem)
