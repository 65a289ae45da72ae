"""An Abaqus or CalculiX deck as keywords, each with its parameters and its lines of data."""

from __future__ import annotations

import re
from dataclasses import dataclass, field
from pathlib import Path

from femrs.importers.mesh.deck import Deck, Line
from femrs.importers.mesh.includes import deck_lines, real

_INCLUDE = re.compile(r"\s*\*\s*include\s*,|\s*\*\s*(node|element|nset|elset)\s*,.*\binput\s*=", re.IGNORECASE)
_INPUT = re.compile(r',\s*input\s*=\s*(?:"([^"]*)"|([^,]*))', re.IGNORECASE)
_PARAMETER = re.compile(r',([^,="]*)(?:=\s*(?:"([^"]*)"|([^,]*)))?')
_BLOCKS = ("PART", "ASSEMBLY", "INSTANCE", "STEP")


@dataclass
class Keyword:
    name: str  # in capitals, with no spaces
    parameters: dict[str, str]
    at: Line
    data: list[Line] = field(default_factory=list)

    @property
    def written(self) -> str:
        return " ".join(self.at.text.partition(",")[0].upper().split())[:40]

    def word(self, key: str, default: str = "") -> str:
        return self.parameters.get(key, default).upper().replace(" ", "")

    def needs(self, key: str) -> str:
        if not self.parameters.get(key):
            raise self.at.error(f"{self.written} lacks its {key}. Add it.")
        return self.parameters[key]

    def numbers(self, row: int, count: int) -> list[float]:
        """Those of one line of data, and zeros for any that are left out."""
        if row >= len(self.data):
            raise self.at.error(f"{self.written} lacks a line of data. Add it; the file may be cut short.")
        return reals(fields(self.data[row]), count, self.data[row])


def fields(line: Line) -> list[str]:
    return [one.strip().strip('"') for one in line.text.rstrip(", \t").split(",")]


def reals(texts: list[str], count: int, at: Line) -> list[float]:
    return [real(text, at) if text else 0.0 for text in texts[:count]] + [0.0] * (count - len(texts))


def _included(rows: list[str], index: int) -> tuple[str, int]:
    """The keyword line of *NODE, INPUT= and the like stays, and the file holds its data."""
    found = _INPUT.search(rows[index])
    return (found[1] or found[2] or "").strip() if found else "", int(
        "include" in rows[index].partition(",")[0].lower()
    )


def keywords(path: Path, deck: Deck) -> list[Keyword]:
    found: list[Keyword] = []
    open_line = False
    for line in deck_lines(path, deck, _INCLUDE, _included):
        text = line.text.strip()
        if not text and found and _skips_its_axis(found[-1]):
            found[-1].data.append(line)
        if not text or text.startswith("**"):
            continue
        if text[0] == "*":
            name, comma, text = text[1:].partition(",")
            found.append(Keyword("".join(name.upper().split()), {}, line))
            text = comma + text
        elif open_line and ("=" in text or text.upper() in ("GENERATE", "INTERNAL", "UNSORTED", "PERTURBATION")):
            text = f",{text}"
        else:
            open_line = False
            if found:
                found[-1].data.append(line)
            continue
        open_line = text.endswith(",")
        for key, quoted, bare in _PARAMETER.findall(text):
            found[-1].parameters["".join(key.upper().split())] = quoted or bare.strip()
    _refuse_damage(found, deck)
    return found


def _skips_its_axis(keyword: Keyword) -> bool:
    """A blank second line gives a beam the default axis, unless every other line is blank."""
    return keyword.name.startswith("BEAM") and [line.number for line in keyword.data] == [keyword.at.number + 1]


def _refuse_damage(found: list[Keyword], deck: Deck) -> None:
    opened: dict[str, Keyword] = {}
    for keyword in found:
        if keyword.name in _BLOCKS:
            opened[keyword.name] = keyword
        elif keyword.name.startswith("END"):
            opened.pop(keyword.name[3:], None)
    for name, keyword in reversed(opened.items()):
        raise keyword.at.error(f"this *{name} has no *END {name}, so the file is cut short. Write it again.")
    # With decimal commas "1, 0,5, 2,0" would pass for five numbers.
    data = [line for keyword in found if keyword.name == "NODE" for line in keyword.data]
    if not any("." in line.text for line in data):
        for line in data:
            if line.text.rstrip(", ").count(",") > 3 and re.search(r"\d,\d", line.text):
                raise line.error("these numbers seem to have decimal commas, and commas part them too. Use points.")
    if found and found[-1].name in ("NODE", "ELEMENT"):
        deck.account.note(
            "The file ends with its mesh, and has no closing line; check the counts in case it is cut short"
        )
