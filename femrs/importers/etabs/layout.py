"""The storeys, lines and areas of an ETABS model. The file draws each object once in plan and assigns it to storeys."""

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
from femrs.importers.etabs.records import Record, Records, make_key
from femrs.importers.etabs.shell_sections import ShellSection, ShellSections
from femrs.importers.geometry import compute_area_axes, compute_area_vector
from femrs.importers.import_log import ImportLog
from femrs.inputs.building.plan import Segment, list_segments
from femrs.inputs.schema.core import VERTICAL_TOLERANCE

_MAX_COORDINATE = 1e10  # in tolerances; further from the origin, round-off approaches the tolerance


class Storey(NamedTuple):
    """A storey, with the elevation of its floor."""

    name: str
    z: float
    below: str | None  # the key of the storey below; None for the base


@dataclass
class LineObject:
    """A column, beam or brace on one storey. It has no section if it only carries load."""

    name: str
    record: Record  # its assignments
    storey: Storey
    ends: Segment
    section: FrameSection | None
    # These are set when it is divided:
    joints: list[int] = field(default_factory=list)  # from end to end
    frames: list[str] = field(default_factory=list)


@dataclass
class AreaObject:
    """A wall, floor, ramp or opening on one storey. It has no section if it is an opening or only carries load."""

    name: str
    record: Record  # its assignments
    storey: Storey
    corners: list[int]
    xyz: Array  # of the corners
    section: ShellSection | None
    is_opening: bool
    # These are set when it is meshed:
    polygon: shapely.Geometry = field(default_factory=shapely.Polygon)  # in its own plane, less the openings
    joints: list[int] = field(default_factory=list)
    edges: list[Segment] = field(default_factory=list)  # the pieces of lines and of areas' sides that lie in it
    cells: list[list[int]] = field(default_factory=list)
    shells: list[str] = field(default_factory=list)

    @cached_property
    def normal(self) -> Array:
        """The normal by the order of the corners, with a length equal to the area."""
        return compute_area_vector(self.xyz)

    @cached_property
    def axes(self) -> Array:
        """The default local axes, as rows. Axis 3 of a floor points up."""
        points_down = self.normal[2] < -VERTICAL_TOLERANCE * np.linalg.norm(self.normal)
        return compute_area_axes(-self.normal if points_down else self.normal)

    @property
    def rotated_axes(self) -> Array:
        """The local axes rotated by the area's assigned angle. Its loads and springs refer to these."""
        angle = np.radians(self.record.read_number("ANG", 0.0))
        return np.array([[np.cos(angle), np.sin(angle), 0], [-np.sin(angle), np.cos(angle), 0], [0, 0, 1]]) @ self.axes

    @cached_property
    def warp(self) -> float:
        """The maximum distance of a corner from the area's plane."""
        return float(abs(self.to_local(self.xyz)[:, 2]).max())

    @cached_property
    def is_wall(self) -> bool:
        """Whether the area is vertical."""
        return bool(abs(self.axes[2, 2]) < VERTICAL_TOLERANCE)

    @cached_property
    def is_horizontal(self) -> bool:
        """Whether all corners have the same elevation."""
        return not np.ptp(self.xyz[:, 2])

    @property
    def is_self_supporting(self) -> bool:
        """Whether it is a wall or has bending stiffness. If not, its loads go directly to its beams and walls."""
        return self.section is not None and (self.is_wall or self.section.bending > 0)

    @cached_property
    def _plane_offset(self) -> float:
        return float((self.xyz @ self.axes[2]).mean())

    def to_local(self, xyz: Array) -> Array:
        """Return global points in the area's axes. The third coordinate is the distance from its plane."""
        return xyz @ self.axes.T - [0, 0, self._plane_offset]

    def to_global(self, u: float, v: float) -> tuple[float, float, float]:
        """Return the global coordinates of a point in the area's plane."""
        x, y, z = (np.array([u, v, self._plane_offset]) @ self.axes).tolist()
        return x, y, z


class Layout:
    """The storeys, joints, lines and areas of the model. Each dictionary is keyed by `make_key`."""

    def __init__(self, records: Records, tolerance: float, log: ImportLog) -> None:
        self.records = records
        self.log = log
        self.joints = Joints(tolerance)
        self.storeys = self._read_storeys()
        self.lines: dict[str, LineObject] = {}
        self.areas: dict[str, AreaObject] = {}
        self._points = {make_key(row.get_name()): row for row in records.get_rows("POINT")}
        self._joint_at: dict[tuple[str, str], int] = {}  # by the label of the point and the name of the storey

    def _read_storeys(self) -> dict[str, Storey]:
        """Return the storeys of each tower from the base up."""
        has_towers = len(self.records.get_rows("TOWER")) > 1
        rows = self.records.get_rows("STORY") if has_towers else list(self.records.get_table("STORY").values())
        storeys: dict[str, Storey] = {}
        top_of_tower: dict[str, str] = {}
        for row in reversed(rows):
            tower = row.read_text("TOWER", "")
            name = row.get_name()
            if has_towers and tower and not make_key(name).startswith(make_key(f"{tower}-")):
                name = f"{tower}-{name}"
            below = None if "ELEV" in row and "HEIGHT" not in row else top_of_tower.get(tower)
            if below is None and "ELEV" not in row:
                raise row.make_error("the lowest storey needs its ELEV. List the storeys from the top down.")
            z = row.read_number("ELEV") if below is None else storeys[below].z + row.read_positive("HEIGHT")
            self._check_coordinate(row, z)
            storeys[make_key(name)] = Storey(name, self.joints.snap_elevation(z), below)
            top_of_tower[tower] = make_key(name)
        if not storeys:
            raise InputError("the file has no STORY lines. Export the whole model.")
        return storeys

    def _check_coordinate(self, row: Record, coordinate: float) -> None:
        if abs(coordinate) > _MAX_COORDINATE * self.joints.tolerance:
            raise row.make_error(f"{coordinate:g} is too far from the origin. Check this number and the units.")

    def find_storey(self, record: Record) -> Storey:
        """Return the storey of an assignment or a load."""
        return record.look_up(record.get_name(1), self.storeys, "storey")

    def find_joint(self, record: Record) -> int:
        """Return the joint of a point assignment or a point load."""
        return self._place_point(record, record.get_name(), self.find_storey(record))

    def _place_point(self, record: Record, label: str, storey: Storey, storeys_down: float = 0) -> int:
        """Return the joint of the point `label`, a number of storeys below `storey`. Errors name `record`."""
        if storeys_down < 0 or storeys_down % 1:
            raise record.make_error("a count of storeys must be a whole number, and not negative. Correct it.")
        for _ in range(int(storeys_down)):
            if storey.below is None:
                raise record.make_error("this object reaches below the base. Assign it to a higher storey.")
            storey = self.storeys[storey.below]
        if (label, storey.name) not in self._joint_at:
            point = record.look_up(label, self._points, "point")
            numbers = []
            for text in (point.get_name(1), point.get_name(2), *point.names[3:], *point.fields):
                numbers.append(point.parse_number(text))
                self._check_coordinate(point, numbers[-1])
            if len(numbers) > 3:
                raise point.make_error("this point has more than three numbers. Write each without spaces.")
            x, y, *drop = numbers  # a third number lowers the point from the storey's level
            name = f"{point.get_name()}@{storey.name}"
            self._joint_at[label, storey.name] = self.joints.find_or_add(x, y, storey.z - sum(drop), name)
        return self._joint_at[label, storey.name]

    def find_line_ends(self, record: Record) -> tuple[str, Segment]:
        """Return the name and the two joints of the line to which `record` is assigned."""
        definition = record.look_up(record.get_name(), self.records.get_table("LINE"), "line")
        storey = self.find_storey(record)
        values = next(iter(definition.fields.values()), [])
        if len(values) != 3:
            raise definition.make_error("a line needs its kind, two points and a count of storeys. Correct it.")
        start = self._place_point(record, values[0], storey, definition.parse_number(values[2]))
        stop = self._place_point(record, values[1], storey)
        return f"{definition.get_name()}@{storey.name}", (start, stop)

    def read_lines(self, sections: FrameSections) -> None:
        """Fill `lines` with the columns, beams and braces."""
        for key, record in self.records.get_table("LINEASSIGN", 2).items():
            name, ends = self.find_line_ends(record)
            if ends[0] == ends[1]:
                self.log.add_omission("Lines of zero length", record.line, changes_results=False)
                continue
            section = sections.read(record) if record.read_word("SECTION", "NONE") != "NONE" else None
            self.lines[key] = LineObject(name, record, self.find_storey(record), ends, section)

    def read_areas(self, sections: ShellSections) -> None:
        """Fill `areas` with the walls, floors, ramps and openings."""
        for key, record in self.records.get_table("AREAASSIGN", 2).items():
            definition = record.look_up(record.get_name(), self.records.get_table("AREA"), "area")
            storey = self.find_storey(record)
            corners = self._place_corners(record, definition, storey)
            is_opening = record.read_flag("OPENING")
            has_section = record.read_word("SECTION", "NONE") != "NONE" and not is_opening
            section = sections.read(record) if has_section else None
            name = f"{definition.get_name()}@{storey.name}"
            area = AreaObject(name, record, storey, corners, self.joints.get_xyz(corners), section, is_opening)
            min_area = self.joints.tolerance * np.ptp(area.xyz, 0).max() if corners else 0.0
            if len(set(corners)) < 3 or np.linalg.norm(area.normal) <= min_area:
                self.log.add_omission("Areas whose corners enclose nothing", record.line, changes_results=True)
            else:
                self.areas[key] = area

    def _place_corners(self, record: Record, definition: Record, storey: Storey) -> list[int]:
        """Return the joints at an area's corners, without immediate repeats.

        The definition has a count, that many points, and optionally how many storeys down each point lies.
        """
        count_text, *values = next(iter(definition.fields.values()), None) or ["0"]
        count = int(definition.parse_number(count_text))
        if count < 3 or len(values) not in (count, 2 * count):
            problem = "an area needs its kind, a count of three or more, and that many points. Correct it."
            raise definition.make_error(problem)
        storeys_down = [definition.parse_number(text) for text in values[count:]] or [0.0] * count
        corners = [
            self._place_point(record, label, storey, down) for label, down in zip(values, storeys_down, strict=False)
        ]
        return [start for start, _ in list_segments(corners, closed=True)]
