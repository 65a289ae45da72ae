"""ETABS's objects in space: each point, line and area is drawn once in plan, and assigned to storeys."""

from __future__ import annotations

from dataclasses import dataclass, field
from functools import cached_property
from typing import NamedTuple

import numpy as np
import shapely

from femrs.common.arrays import Array
from femrs.common.messages import InputError
from femrs.importers.etabs.frame_sections import FrameSection, FrameSections
from femrs.importers.etabs.joints import Joints
from femrs.importers.etabs.records import Record, Records, key
from femrs.importers.etabs.shell_sections import ShellSection, ShellSections
from femrs.importers.geometry import area_axes, area_vector
from femrs.importers.import_log import Account
from femrs.inputs.building.plan import Segment, sides
from femrs.inputs.schema.core import VERTICAL

_FARTHEST = 1e10  # tolerances from the origin: past that, round-off nears the tolerance


class Storey(NamedTuple):
    name: str
    z: float
    below: str | None  # its key


@dataclass
class Line:
    name: str
    record: Record
    storey: Storey
    ends: Segment
    section: FrameSection | None
    joints: list[int] = field(default_factory=list)  # from end to end, once it is divided
    pieces: list[str] = field(default_factory=list)


@dataclass
class Area:
    name: str
    record: Record
    storey: Storey
    corners: list[int]
    xyz: Array
    section: ShellSection | None
    is_opening: bool
    # Once it is meshed:
    polygon: shapely.Geometry = field(default_factory=shapely.Polygon)  # in its plane, less the openings
    joints: list[int] = field(default_factory=list)
    edges: list[Segment] = field(default_factory=list)  # of lines and areas, that lie in it
    cells: list[list[int]] = field(default_factory=list)
    shells: list[str] = field(default_factory=list)

    @cached_property
    def normal(self) -> Array:
        return area_vector(self.xyz)

    @cached_property
    def axes(self) -> Array:
        """Axis 3 of a floor points up."""
        return area_axes(-self.normal if self.normal[2] < -VERTICAL * np.linalg.norm(self.normal) else self.normal)

    @property
    def turned_axes(self) -> Array:
        """By its own angle: those of its loads and springs."""
        angle = np.radians(self.record.number("ANG", 0.0))
        return np.array([[np.cos(angle), np.sin(angle), 0], [-np.sin(angle), np.cos(angle), 0], [0, 0, 1]]) @ self.axes

    def local(self, xyz: Array) -> Array:
        """In its axes. The third is from its plane."""
        return xyz @ self.axes.T - [0, 0, self._level]

    def place(self, u: float, v: float) -> tuple[float, float, float]:
        x, y, z = (np.array([u, v, self._level]) @ self.axes).tolist()
        return x, y, z

    @cached_property
    def _level(self) -> float:
        return float((self.xyz @ self.axes[2]).mean())

    @cached_property
    def warp(self) -> float:
        return float(abs(self.local(self.xyz)[:, 2]).max())

    @cached_property
    def is_wall(self) -> bool:
        return bool(abs(self.axes[2, 2]) < VERTICAL)

    @cached_property
    def is_level(self) -> bool:
        return not np.ptp(self.xyz[:, 2])

    @property
    def carries_itself(self) -> bool:
        """Else its loads go straight to the beams and walls under it."""
        return self.section is not None and (self.is_wall or self.section.bending > 0)


class Layout:
    def __init__(self, records: Records, tolerance: float, account: Account) -> None:
        self.records, self.account, self.joints = records, account, Joints(tolerance)
        self.storeys = self._storeys()
        self.lines: dict[str, Line] = {}
        self.areas: dict[str, Area] = {}
        self._points = {key(row.name()): row for row in records.rows("POINT")}
        self._placed: dict[tuple[str, str], int] = {}

    def _storeys(self) -> dict[str, Storey]:
        """From the base up, for each tower."""
        storeys: dict[str, Storey] = {}
        below: dict[str, str] = {}
        several = len(self.records.rows("TOWER")) > 1
        for row in reversed(self.records.table("STORY").values() if not several else self.records.rows("STORY")):
            tower, name = row.text("TOWER", ""), row.name()
            if several and tower and not key(name).startswith(key(f"{tower}-")):
                name = f"{tower}-{name}"
            under = None if "ELEV" in row and "HEIGHT" not in row else below.get(tower)
            if under is None and "ELEV" not in row:
                raise row.refusal("the lowest storey needs its ELEV. List the storeys from the top down.")
            z = row.number("ELEV") if under is None else storeys[under].z + row.size("HEIGHT")
            storeys[key(name)], below[tower] = Storey(name, self.joints.height(self._near(row, z)), under), key(name)
        if not storeys:
            raise InputError("the file has no STORY lines. Export the whole model.")
        return storeys

    def _near(self, row: Record, coordinate: float) -> float:
        if abs(coordinate) > _FARTHEST * self.joints.tolerance:
            raise row.refusal(f"{coordinate:g} is too far from the origin. Check it, and the units.")
        return coordinate

    def storey_of(self, record: Record) -> Storey:
        return record.find(record.name(1), self.storeys, "storey")

    def joint(self, user: Record, label: str, storey: Storey, down: float = 0) -> int:
        """Point `label`, so many storeys `down`. A point's third number lowers it from the storey's level."""
        if down < 0 or down % 1:
            raise user.refusal("a count of storeys must be a whole number, and not negative. Mend it.")
        for _ in range(int(down)):
            if storey.below is None:
                raise user.refusal("it reaches below the base. Assign it to a higher storey.")
            storey = self.storeys[storey.below]
        if (label, storey.name) not in self._placed:
            point = user.find(label, self._points, "point")
            numbers = [point.name(1), point.name(2), *point.names[3:], *point.fields]
            x, y, *drop = (self._near(point, point.as_number(text)) for text in numbers)
            if len(drop) > 1:
                raise point.refusal("it has more than three numbers. Write each without spaces.")
            self._placed[label, storey.name] = self.joints.at(
                x, y, storey.z - sum(drop), f"{point.name()}@{storey.name}"
            )
        return self._placed[label, storey.name]

    def joint_of(self, record: Record) -> int:
        return self.joint(record, record.name(), self.storey_of(record))

    def ends_of(self, record: Record) -> tuple[str, Segment]:
        """The name and the joints of the line that `record` is assigned to."""
        drawn, storey = record.find(record.name(), self.records.table("LINE"), "line"), self.storey_of(record)
        values = next(iter(drawn.fields.values()), [])
        if len(values) != 3:
            raise drawn.refusal("it needs its kind, two points and a count of storeys. Mend it.")
        start = self.joint(record, values[0], storey, drawn.as_number(values[2]))
        return f"{drawn.name()}@{storey.name}", (start, self.joint(record, values[1], storey))

    def add_lines(self, sections: FrameSections) -> None:
        for index, record in self.records.table("LINEASSIGN", 2).items():
            name, ends = self.ends_of(record)
            if ends[0] == ends[1]:
                self.account.left_out("Lines of no length", record.line, changes_results=False)
                continue
            section = sections.of(record) if record.word("SECTION", "NONE") != "NONE" else None
            self.lines[index] = Line(name, record, self.storey_of(record), ends, section)

    def add_areas(self, sections: ShellSections) -> None:
        for index, record in self.records.table("AREAASSIGN", 2).items():
            drawn, storey = record.find(record.name(), self.records.table("AREA"), "area"), self.storey_of(record)
            count, *values = next(iter(drawn.fields.values()), None) or ["0"]
            n = int(drawn.as_number(count))
            if n < 3 or len(values) not in (n, 2 * n):
                raise drawn.refusal("it needs its kind, a count of three or more, and that many points. Mend it.")
            downs = [drawn.as_number(text) for text in values[n:]] or [0.0] * n
            corners = [self.joint(record, label, storey, down) for label, down in zip(values, downs, strict=False)]
            corners = [a for a, _ in sides(corners, closed=True)]
            is_opening = record.yes("OPENING")
            section = sections.of(record) if record.word("SECTION", "NONE") != "NONE" and not is_opening else None
            name = f"{drawn.name()}@{storey.name}"
            area = Area(name, record, storey, corners, self.joints.xyz(corners), section, is_opening)
            if (
                len(set(corners)) < 3
                or np.linalg.norm(area.normal) <= self.joints.tolerance * np.ptp(area.xyz, 0).max()
            ):
                self.account.left_out("Areas whose corners enclose nothing", record.line, changes_results=True)
            else:
                self.areas[index] = area
