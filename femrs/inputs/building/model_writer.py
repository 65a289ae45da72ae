"""The plain model as it is being written, and what all parts of a building need to write to it."""

from __future__ import annotations

import math
from collections import defaultdict
from collections.abc import Iterator
from typing import Any

from femrs.common.messages import InputError, Log, Place, quoted
from femrs.common.units import LENGTHS, UnitSystem
from femrs.inputs.building.grids import Grids
from femrs.inputs.building.levels import Levels
from femrs.inputs.building.plan import Plan
from femrs.inputs.building.schema import BUILDING_TABLES, Isolators, WholeModel
from femrs.inputs.model_file import Origins, plain
from femrs.inputs.names import require
from femrs.inputs.schema.core import FrameSection, ShellSection

MOST_ELEMENTS = 1_000_000


class Draft:
    def __init__(self, model: WholeModel, data: dict[str, Any], units: UnitSystem, origins: Origins, log: Log) -> None:
        if model.building is None:
            table = next(table for table in BUILDING_TABLES if getattr(model, table))
            mend = 'Add [building] with storeys = [{ name = "L1..L5", height = 3 }].'
            raise InputError(f"this table needs storeys. {mend}", table)
        self.model, self.building, self.units, self.log = model, model.building, units, log
        self.metre = 1 / LENGTHS[units.length]
        self.levels = Levels(model.building)
        self.plan = Plan(tolerance=self.metre / 1000)
        self.grids = Grids(model.grids, self.plan)
        self.tables = plain({key: value for key, value in data.items() if key not in BUILDING_TABLES})
        self.isolated = {
            self.levels.number(one.level, ("foundations", name, "level"))
            for name, one in model.foundations.items()
            if isinstance(one, Isolators)
        }
        self.on_level: dict[int, dict[int, str]] = defaultdict(dict)  # the node at each spot
        # By level: where columns and walls arrive from below, and where they start upward.
        self.heads: dict[int, set[int]] = defaultdict(set)
        self.feet: dict[int, dict[int, set[str]]] = defaultdict(lambda: defaultdict(set))
        self._origins, self._nodes = origins, dict[tuple[int, int, float, bool], str]()
        self._elements = 0.0

    def entries(self, table: str) -> Iterator[tuple[str, Any, Place]]:
        return ((name, entry, (table, name)) for name, entry in getattr(self.model, table).items())

    def expect(self, elements: float, place: Place, mend: str, besides: float = 0) -> None:
        """Count elements before they are made. Those `besides` will be counted later."""
        self._elements += elements
        if (total := self._elements + besides) > MOST_ELEMENTS:
            count = f"{total:,.0f}" if total < 1e12 else f"{total:.0e}"
            problem = f"this makes about {count} elements, and the limit is {MOST_ELEMENTS:,}."
            raise InputError(f"{problem} {mend}", *place)

    def section(self, name: str, place: Place, kind: type | None = None) -> Any:
        require([name], self.model.sections, "section", *place)
        section = self.model.sections[name]
        require([section.material], self.model.materials, "material", "sections", name, "material")
        if kind and not isinstance(section, kind):
            needed = 'shape = "shell"' if kind is ShellSection else "a frame's shape"
            raise InputError(f"section {quoted(name)} does not suit it. Give one with {needed}.", *place)
        return section

    def sections(
        self, entry: Any, place: Place, kind: type | None = FrameSection, base: bool = False
    ) -> dict[int, str]:
        by_level = self.levels.sections(entry.section, entry.storeys, place, base)
        for name in dict.fromkeys(by_level.values()):
            self.section(name, (*place, "section"), kind)
        return by_level

    def label(self, spot: int, level: int) -> str:
        digits = -math.floor(math.log10(self.plan.tolerance))
        return self.grids.name_of(spot, level) or ",".join(
            f"{round(x, digits) + 0.0:.10g}" for x in self.plan.place(spot)
        )

    def node(self, spot: int, level: int, origin: Place, drop: float = 0.0, from_below: bool = False) -> str:
        """The node at `drop` under a level. What comes `from_below` ends short of a plane of isolators."""
        key = (spot, level, drop, from_below and not drop and level in self.isolated)
        if key not in self._nodes:
            name = f"{self.label(spot, level)}/{self.levels.names[level]}"
            name += f" -{drop:.4g}" if drop else " below" * key[3]
            z = float(f"{self.levels.z[level] - drop:.12g}")
            self._nodes[key] = self.add("nodes", name, [*self.plan.place(spot), z], origin)
            if not drop and not key[3]:
                self.on_level[level][spot] = self._nodes[key]
        return self._nodes[key]

    def has_node(self, spot: int, level: int, drop: float, from_below: bool = False) -> bool:
        return (spot, level, drop, from_below) in self._nodes

    def add(self, table: str, name: str, entry: Any, origin: Place) -> str:
        """Returns the name, which gains a number if the building has made it before."""
        entries, first, count = self.tables.setdefault(table, {}), name, 1
        while (table, name) in self._origins:
            count += 1
            name = f"{first} #{count}"
        if name in entries:
            problem = f"{'.'.join(map(str, origin[:2]))} makes an entry of this name too. Rename or remove this one."
            raise InputError(problem, table, name)
        entries[name] = entry
        self._origins[table, name] = origin
        return name
