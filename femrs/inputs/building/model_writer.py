"""The plain model while it is being written, with the state that all parts of a building share."""

from __future__ import annotations

import math
from collections import defaultdict
from collections.abc import Iterator
from typing import Any

from femrs.common.messages import InputError, Log, Place, quote
from femrs.common.units import LENGTHS, UnitSystem
from femrs.inputs.building.grids import Grids
from femrs.inputs.building.levels import Levels
from femrs.inputs.building.plan import Plan
from femrs.inputs.building.schema import BUILDING_TABLES, Isolators, WholeModel
from femrs.inputs.model_file import Origins, to_plain_data
from femrs.inputs.names import require_names
from femrs.inputs.schema.core import FrameSection, ShellSection

MAX_ELEMENTS = 1_000_000


class ModelWriter:
    """Collects the nodes, elements and other entries that a building expands to.

    Attributes
    ----------
    tables : dict
        The raw tables of the plain model so far.
    metre : float
        One metre in the model's unit of length.
    isolated_levels : set of int
        The levels that are planes of isolators.
    level_nodes : dict
        By level and point, the name of the node there.
    tops : dict
        By level, the points at which a column or a wall arrives from below.
    bottoms : dict
        By level and point, the names of the column and wall entries that rise from there.
    """

    def __init__(self, model: WholeModel, data: dict[str, Any], units: UnitSystem, origins: Origins, log: Log) -> None:
        if model.building is None:
            table = next(table for table in BUILDING_TABLES if getattr(model, table))
            hint = 'Add [building] with storeys = [{ name = "L1..L5", height = 3 }].'
            raise InputError(f"this table needs storeys. {hint}", table)
        self.model = model
        self.building = model.building
        self.units = units
        self.log = log
        self.metre = 1 / LENGTHS[units.length]
        self.levels = Levels(model.building)
        self.plan = Plan(tolerance=self.metre / 1000)
        self.grids = Grids(model.grids, self.plan)
        self.tables = to_plain_data({key: value for key, value in data.items() if key not in BUILDING_TABLES})
        self.isolated_levels = {
            self.levels.find_level(foundation.level, ("foundations", name, "level"))
            for name, foundation in model.foundations.items()
            if isinstance(foundation, Isolators)
        }
        self.level_nodes: dict[int, dict[int, str]] = defaultdict(dict)
        self.tops: dict[int, set[int]] = defaultdict(set)
        self.bottoms: dict[int, dict[int, set[str]]] = defaultdict(lambda: defaultdict(set))
        self._origins = origins
        self._nodes: dict[tuple[int, int, float, bool], str] = {}
        self._coordinate_names: dict[int, str] = {}  # by point
        self._element_count = 0.0

    def iterate_entries(self, table: str) -> Iterator[tuple[str, Any, Place]]:
        """Yield the name, the entry and the key path of each entry in one of the building's tables."""
        return ((name, entry, (table, name)) for name, entry in getattr(self.model, table).items())

    def reserve_elements(self, count: float, place: Place, hint: str, pending: float = 0) -> None:
        """Count elements before they are generated, and raise an InputError if there would be too many.

        `pending` elements count towards this check only, because they are reserved later.
        """
        self._element_count += count
        total = self._element_count + pending
        if total > MAX_ELEMENTS:
            total_text = f"{total:,.0f}" if total < 1e12 else f"{total:.0e}"
            problem = f"this makes about {total_text} elements, and the limit is {MAX_ELEMENTS:,}."
            raise InputError(f"{problem} {hint}", *place)

    def get_section(self, name: str, place: Place, section_type: type | None = None) -> Any:
        """Return a section, after checking that it and its material exist and that it has the required type."""
        require_names([name], self.model.sections, "section", *place)
        section = self.model.sections[name]
        require_names([section.material], self.model.materials, "material", "sections", name, "material")
        if section_type and not isinstance(section, section_type):
            required = 'shape = "shell"' if section_type is ShellSection else "a frame shape"
            raise InputError(f"section {quote(name)} does not suit this entry. Give one with {required}.", *place)
        return section

    def map_sections(
        self, entry: Any, place: Place, section_type: type | None = FrameSection, allow_base: bool = False
    ) -> dict[int, str]:
        """Return the name of an entry's section in each of its storeys, after checking each section."""
        sections = self.levels.map_sections(entry.section, entry.storeys, place, allow_base)
        for name in dict.fromkeys(sections.values()):
            self.get_section(name, (*place, "section"), section_type)
        return sections

    def format_point(self, point: int, level: int) -> str:
        """Return a point's grid name, or its coordinates if it has none."""
        if name := self.grids.get_name(point, level):
            return name
        if point not in self._coordinate_names:
            digits = -math.floor(math.log10(self.plan.tolerance))
            texts = [f"{round(x, digits) + 0.0:.10g}" for x in self.plan.get_position(point)]
            self._coordinate_names[point] = ",".join(texts)
        return self._coordinate_names[point]

    def format_location(self, point: int, level: int) -> str:
        """Return the name of a point on a level, such as "C-3/L12"."""
        return f"{self.format_point(point, level)}/{self.levels.names[level]}"

    def add_node(self, point: int, level: int, origin: Place, drop: float = 0.0, from_below: bool = False) -> str:
        """Return the name of the node at a distance `drop` under a level, adding the node if it is new.

        A plane of isolators has two nodes at a point. A member that arrives `from_below` ends at the lower one.
        """
        is_under_isolator = from_below and not drop and level in self.isolated_levels
        key = (point, level, drop, is_under_isolator)
        if node := self._nodes.get(key):
            return node
        name = self.format_location(point, level)
        if drop:
            name += f" -{drop:.4g}"
        elif is_under_isolator:
            name += " below"
        x, y = self.plan.get_position(point)
        z = float(f"{self.levels.z[level] - drop:.12g}")
        node = self._nodes[key] = self.add_entry("nodes", name, [x, y, z], origin)
        if not drop and not is_under_isolator:
            self.level_nodes[level][point] = node
        return node

    def has_node(self, point: int, level: int, drop: float, under_isolator: bool = False) -> bool:
        """Return whether a node has been added at a distance `drop` under a level."""
        return (point, level, drop, under_isolator) in self._nodes

    def add_entry(self, table: str, name: str, entry: Any, origin: Place) -> str:
        """Add an entry, and return its name. A name that was generated before gets a suffix, such as " #2"."""
        entries = self.tables.setdefault(table, {})
        unique_name = name
        count = 1
        while (table, unique_name) in self._origins:
            count += 1
            unique_name = f"{name} #{count}"
        if unique_name in entries:
            source = ".".join(map(str, origin[:2]))
            problem = f"{source} generates an entry of this name too. Rename or remove this one."
            raise InputError(problem, table, unique_name)
        entries[unique_name] = entry
        self._origins[table, unique_name] = origin
        return unique_name
