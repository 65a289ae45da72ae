"""Levels and ranges of them. Level 0 is the base, and storey k lies under level k and shares its name."""

from __future__ import annotations

import re

from femrs.common.messages import InputError, Place, quoted, suggest
from femrs.inputs.building.schema import Building, Names, Stepped

BASE = "base"
MOST_STOREYS = 1000


class Levels:
    def __init__(self, building: Building) -> None:
        self.names, self.z = [BASE], [float(building.base)]
        for index, storey in enumerate(building.storeys):
            place = ("building", "storeys", index, "name")
            for name in _numbered(storey.name, place):
                if name in self.names:
                    raise InputError(f"the level {quoted(name)} is named twice. Give each its own name.", *place)
                if len(self.names) > MOST_STOREYS:
                    raise InputError(f"there are over {MOST_STOREYS} storeys, the limit.", *place)
                self.names.append(name)
                self.z.append(float(f"{self.z[-1] + storey.height:.12g}"))
        self._number = {name: level for level, name in enumerate(self.names)}

    def height(self, storey: int) -> float:
        return self.z[storey] - self.z[storey - 1]

    def number(self, name: str, place: Place) -> int:
        if name.strip() not in self._number:
            known = f"The levels run from {BASE} and {self.names[1]} to {self.names[-1]}."
            mend = suggest(name, self.names) if name.strip().casefold() in map(str.casefold, self.names) else known
            raise InputError(f"there is no storey named {quoted(name)}. {mend}", *place)
        return self._number[name.strip()]

    def chosen(self, ranges: Names | None, place: Place, base: bool = False) -> list[int]:
        """All storeys if none are named. Only floors and beams may lie at the `base`."""
        if ranges is None:
            return list(range(1, len(self.names)))
        texts = ranges.value if isinstance(ranges.value, list) else [ranges.value]
        levels = sorted({level for text in texts for level in self._range(text, place)})
        if levels[0] == 0 and not base:
            raise InputError(f'no storey lies under "{BASE}". Start from {quoted(self.names[1])}.', *place)
        return levels

    def sections(self, section: Stepped, storeys: Names | None, place: Place, base: bool = False) -> dict[int, str]:
        """Each storey's section. Without `storeys`, a stepped section says which storeys there are."""
        if not isinstance(section.value, dict):
            return dict.fromkeys(self.chosen(storeys, (*place, "storeys"), base), str(section.value))
        steps: dict[int, str] = {}
        for text, name in section.value.items():
            for level in self.chosen(Names(text), (*place, "section", text), base):
                if level in steps:
                    problem = f"storey {quoted(self.names[level])} is given two sections. Mend the ranges."
                    raise InputError(problem, *place, "section", text)
                steps[level] = str(name)
        if not steps:
            raise InputError('it names no section. Write it as { "L1..L9" = "name" }.', *place, "section")
        wanted = (
            range(min(steps), max(steps) + 1) if storeys is None else self.chosen(storeys, (*place, "storeys"), base)
        )
        if missing := [level for level in wanted if level not in steps]:
            problem = f"storey {quoted(self.names[missing[0]])} has no section. Add it, or list the storeys."
            raise InputError(problem, *place, "section")
        return {level: steps[level] for level in wanted}

    def _range(self, text: str, place: Place) -> range:
        ends = [self.number(name, place) for name in text.split("..", 1)]
        return range(min(ends), max(ends) + 1)


def _numbered(text: str, place: Place) -> list[str]:
    """ "L2..L4" is L2, L3 and L4, and "B2..B1" counts down."""
    if ".." not in text:
        return [text.strip()]
    match = re.fullmatch(r"\s*(\D*)(\d{1,6})\s*\.\.\s*\1(\d{1,6})\s*", text)
    if not match:
        raise InputError(f'{quoted(text)} is not a run of storeys. Write one like "L2..L9".', *place)
    first, last = int(match[2]), int(match[3])
    step, digits = 1 if last >= first else -1, min(len(match[2]), len(match[3]))
    return [f"{match[1]}{number:0{digits}d}" for number in range(first, last + step, step)[: MOST_STOREYS + 1]]
