"""The levels of a building, and the ranges of storeys that its entries name."""

from __future__ import annotations

import re

from femrs.common.messages import InputError, Place, quote, suggest
from femrs.inputs.building.schema import Building, Names, SectionByStorey

BASE = "base"
MAX_STOREYS = 1000


class Levels:
    """The name and the elevation of each level. Level 0 is the base, and storey k lies under level k."""

    def __init__(self, building: Building) -> None:
        self.names = [BASE]
        self.z = [float(building.base)]
        for index, storey in enumerate(building.storeys):
            place = ("building", "storeys", index, "name")
            for name in _expand_storey_names(storey.name, place):
                if name in self.names:
                    raise InputError(f"the level {quote(name)} is named twice. Give each level its own name.", *place)
                if len(self.names) > MAX_STOREYS:
                    raise InputError(f"there are over {MAX_STOREYS} storeys, the limit.", *place)
                self.names.append(name)
                self.z.append(float(f"{self.z[-1] + storey.height:.12g}"))
        self._level_by_name = {name: level for level, name in enumerate(self.names)}

    def get_height(self, storey: int) -> float:
        """Return the height of a storey."""
        return self.z[storey] - self.z[storey - 1]

    def find_level(self, name: str, place: Place) -> int:
        """Return the number of the level with this name, or raise an InputError."""
        if name.strip() not in self._level_by_name:
            hint = f"The levels run from {BASE} and {self.names[1]} to {self.names[-1]}."
            if name.strip().casefold() in map(str.casefold, self.names):
                hint = suggest(name, self.names)
            raise InputError(f"there is no storey named {quote(name)}. {hint}", *place)
        return self._level_by_name[name.strip()]

    def select(self, ranges: Names | None, place: Place, allow_base: bool = False) -> list[int]:
        """Return the levels that a `storeys` key names, from the bottom up. The default is every storey."""
        if ranges is None:
            return list(range(1, len(self.names)))
        texts = ranges.value if isinstance(ranges.value, list) else [ranges.value]
        levels = sorted({level for text in texts for level in self._read_range(text, place)})
        if levels[0] == 0 and not allow_base:
            raise InputError(f'no storey lies under "{BASE}". Start from {quote(self.names[1])}.', *place)
        return levels

    def map_sections(
        self, section: SectionByStorey, storeys: Names | None, place: Place, allow_base: bool = False
    ) -> dict[int, str]:
        """Return the section of each of an entry's storeys. Without `storeys`, a table of sections selects them."""
        if not isinstance(section.value, dict):
            return dict.fromkeys(self.select(storeys, (*place, "storeys"), allow_base), str(section.value))
        sections: dict[int, str] = {}
        for text, name in section.value.items():
            for level in self.select(Names(text), (*place, "section", text), allow_base):
                if level in sections:
                    problem = f"storey {quote(self.names[level])} is given two sections. Correct the ranges."
                    raise InputError(problem, *place, "section", text)
                sections[level] = str(name)
        if not sections:
            raise InputError('the table names no section. Write it as { "L1..L9" = "name" }.', *place, "section")
        if storeys is None:
            levels = list(range(min(sections), max(sections) + 1))
        else:
            levels = self.select(storeys, (*place, "storeys"), allow_base)
        for level in levels:
            if level not in sections:
                problem = f"storey {quote(self.names[level])} has no section. Add one, or list the storeys."
                raise InputError(problem, *place, "section")
        return {level: sections[level] for level in levels}

    def _read_range(self, text: str, place: Place) -> range:
        ends = [self.find_level(name, place) for name in text.split("..", 1)]
        return range(min(ends), max(ends) + 1)


def _expand_storey_names(text: str, place: Place) -> list[str]:
    """Return the names in a range: "L2..L4" is L2, L3 and L4, and "B2..B1" counts down."""
    if ".." not in text:
        return [text.strip()]
    match = re.fullmatch(r"\s*(\D*)(\d{1,6})\s*\.\.\s*\1(\d{1,6})\s*", text)
    if not match:
        raise InputError(f'{quote(text)} is not a range of storeys. Write one like "L2..L9".', *place)
    prefix, first, last = match.groups()
    step = 1 if int(last) >= int(first) else -1
    digits = min(len(first), len(last))  # "L01..L12" keeps its leading zeros
    numbers = range(int(first), int(last) + step, step)[: MAX_STOREYS + 1]
    return [f"{prefix}{number:0{digits}d}" for number in numbers]
