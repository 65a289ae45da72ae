"""SAP2000 load patterns: self-weight, and the loads on joints, frames and areas."""

from __future__ import annotations

import math
from itertools import pairwise

import numpy as np

from femrs.common.arrays import Array
from femrs.common.geometry.tributary import WidthProfile, compute_rectangle_widths, compute_uniform_widths
from femrs.importers.csi.mass_source import PatternWeight, list_nodal_weights
from femrs.importers.csi.member_loads import CaseLoads
from femrs.importers.csi.node_lookup import NodePair
from femrs.importers.csi.surfaces import list_sides
from femrs.importers.csi.tables import compute_unit_volume
from femrs.importers.geometry import compute_corner_areas
from femrs.importers.sap2000.state import AreaObject, FrameObject, ImportState
from femrs.importers.sap2000.text import Row

_UNIFORM_TO_FRAME = "AREA LOADS - UNIFORM TO FRAME"


class _UnsupportedLoad(Exception):
    """Raised with the description of a kind of load that femrs does not have."""


class LoadPatterns:
    """Reads all load patterns when it is created."""

    def __init__(self, state: ImportState) -> None:
        self.loads: dict[str, CaseLoads] = {}
        self.incomplete: dict[str, tuple[str, int]] = {}  # patterns with loads that were not read: which, and the line
        self._state = state
        self._definitions: dict[str, Row] = {}
        self._read_definitions()
        self._frame_between: dict[NodePair, str] = {}
        for frame in state.frames.values():
            for pair, (name, _, _) in zip(pairwise(frame.chain), frame.pieces, strict=False):
                self._frame_between[pair] = name
        self._side_chains = self._find_loaded_sides()
        self._read_loads()

    def compute_weights(self) -> dict[str, PatternWeight]:
        """Return the downward load of each pattern. Call it while the `loads` table holds the patterns."""
        tables = self._state.tables
        link_weight = sum(self._state.link_weights.values())
        weights = {}
        for name, row in self._definitions.items():
            factor = self.loads[name].self_weight
            total = sum(weight for _, weight in list_nodal_weights(tables, tables["loads"][name]))
            applied = 0.0 if math.isclose(total, factor * link_weight) else total - factor * link_weight
            weights[name] = PatternWeight(name, row.read_word("DesignType", "other"), factor, applied, row.line)
        return weights

    def _read_definitions(self) -> None:
        state = self._state
        # Before version 12, the patterns were called load cases.
        for row in state.file.get_rows("LOAD PATTERN DEFINITIONS") or state.file.get_rows("LOAD CASE DEFINITIONS"):
            if _get_pattern_field(row) not in row:
                continue
            name = row.read_name(_get_pattern_field(row))
            self._definitions[name] = row
            loads = self.loads[name] = CaseLoads(state.tables, state.log)
            loads.self_weight = row.read_number("SelfWtMult", 0)
            for node, weight in state.link_weights.items():
                loads.nodes[node][2] -= loads.self_weight * weight
            if row.read_word("AutoLoad", "none") != "none":
                self.incomplete[name] = f"automatic loads ({row.read_text('AutoLoad')[:40]})", row.line
            elif row.read_word("NotBasePat", "none") != "none":
                self.incomplete[name] = "notional loads", row.line

    def _find_loaded_sides(self) -> dict[NodePair, list[str]]:
        """Return the nodes along each side of the areas that pass their load to frames."""
        state = self._state
        names = dict.fromkeys(row.read_reference("Area", state.areas) for row in state.file.get_rows(_UNIFORM_TO_FRAME))
        if not names:
            return {}
        for row in state.file.get_rows("FRAME LOAD TRANSFER OPTIONS"):
            if not row.read_flag("Transfer", True):
                state.log.add_approximation(
                    "Areas load even the frames that are set to take no load from them", row.line
                )
        sides = [side for name in names for side in list_sides(state.areas[name].corners)]
        return dict(zip(sides, state.nodes.find_chains(sides), strict=True))

    def _read_loads(self) -> None:
        """Read the tables of loads, and mark the patterns that have loads in any other table as incomplete."""
        file = self._state.file
        readers = {
            "JOINT LOADS - FORCE": self._read_joint_load,
            "FRAME LOADS - DISTRIBUTED": self._read_distributed_load,
            "FRAME LOADS - POINT": self._read_point_load,
            "FRAME LOADS - GRAVITY": self._read_gravity_load,
            "AREA LOADS - GRAVITY": self._read_gravity_load,
            "AREA LOADS - UNIFORM": self._read_area_load,
            "AREA LOADS - SURFACE PRESSURE": self._read_pressure,
            _UNIFORM_TO_FRAME: self._read_load_to_frames,
        }
        for title, read in readers.items():
            for row in file.get_rows(title):
                name = row.read_reference(_get_pattern_field(row), self.loads)
                try:
                    read(row, self.loads[name])
                except _UnsupportedLoad as description:
                    self.incomplete.setdefault(name, (str(description), row.line))
        for title in file.find_unread():
            if " LOADS - " in title and not title.startswith("AUTO"):
                for row in file.get_rows(title):
                    field = _get_pattern_field(row)
                    if field in row:
                        self.incomplete.setdefault(row.read_name(field), (title.lower()[:60], row.line))

    def _find_frame(self, row: Row) -> FrameObject:
        frame = self._state.frames[row.read_reference("Frame", self._state.frames)]
        if not frame.pieces:
            raise _UnsupportedLoad("loads on frames with no section")
        return frame

    def _find_area(self, row: Row) -> AreaObject:
        return self._state.areas[row.read_reference("Area", self._state.areas)]

    def _read_direction(self, row: Row, axes: Array) -> tuple[Array, bool]:
        """Return a load's unit vector, and whether the load is given per projected length or area."""
        word = row.read_word("Dir", None)
        axis = word.split()[0]
        if axis in ("1", "2", "3"):
            return axes[int(axis) - 1], False
        if axis not in ("x", "y", "z", "gravity"):
            raise row.make_error("Dir must be X, Y, Z, Gravity, 1, 2 or 3. Correct it.")
        vector = np.array([0, 0, -1.0]) if axis == "gravity" else self._state.read_axes(row, axes)["xyz".index(axis)]
        return vector, "proj" in word

    def _read_joint_load(self, row: Row, loads: CaseLoads) -> None:
        joint = row.read_reference("Joint", self._state.joints)
        axes = self._state.read_axes(row, self._state.joint_axes.get(joint))
        loads.nodes[joint] += (np.reshape(row.read_numbers("F1 F2 F3 M1 M2 M3"), (2, 3)) @ axes).ravel()

    def _read_distributed_load(self, row: Row, loads: CaseLoads) -> None:
        frame = self._find_frame(row)
        is_moment = row.read_word("Type") == "moment"
        vector, is_projected = self._read_direction(row, frame.axes)
        if is_projected:
            cosine = abs(vector @ frame.axes[0])
            vector = vector * (cosine if is_moment else math.sqrt(max(1 - cosine**2, 0)))
        unit_load = _pad_to_six(vector, is_moment)
        field = "MOverL" if is_moment else "FOverL"
        (a, at_a), (b, at_b) = sorted((_read_fraction(row, end, frame), row.read_number(field + end)) for end in "AB")
        loads.add_distributed_load(frame.pieces, (a, b), at_a * unit_load, at_b * unit_load, row.line)

    def _read_point_load(self, row: Row, loads: CaseLoads) -> None:
        frame = self._find_frame(row)
        is_moment = row.read_word("Type") == "moment"
        vector = self._read_direction(row, frame.axes)[0] * row.read_number("Moment" if is_moment else "Force")
        loads.add_point_load(frame.pieces, _read_fraction(row, "", frame), _pad_to_six(vector, is_moment), row.line)

    def _read_gravity_load(self, row: Row, loads: CaseLoads) -> None:
        """Add a multiple of the self-weight of one frame or area, in any direction."""
        state = self._state
        vector = np.array(row.read_numbers("MultiplierX MultiplierY MultiplierZ")) @ state.read_axes(row)
        if "Frame" in row:
            kind, names = "frames", [piece[0] for piece in self._find_frame(row).pieces]
        else:
            kind, names = "shells", self._find_area(row).shells
        for name in names:
            if section := state.tables[kind][name].get("section"):
                volume = compute_unit_volume(section, state.tables["sections"][section])
                getattr(loads, kind)[name] += vector * volume * state.per_volume[section][1]

    def _read_force_per_area(self, row: Row, normal: Array, axes: Array) -> Array:
        vector, is_projected = self._read_direction(row, axes)
        return vector * row.read_number("UnifLoad") * (abs(vector @ normal) if is_projected else 1)

    def _read_area_load(self, row: Row, loads: CaseLoads) -> None:
        """Add a uniform load to an area's shells, or to its nodes if it has no section."""
        area = self._find_area(row)
        for index, cell in enumerate(area.cells):
            corner_areas, normal = compute_corner_areas(self._state.nodes.get_xyz(cell))
            load = self._read_force_per_area(row, normal, np.array([*area.axes[:2], normal]))
            if area.shells:
                loads.shells[area.shells[index]] += load
                continue
            for node, corner_area in zip(cell, corner_areas, strict=True):
                loads.nodes[node][:3] += corner_area * load

    def _read_pressure(self, row: Row, loads: CaseLoads) -> None:
        area = self._find_area(row)
        sign = {"top": -1, "bottom": 1}.get(row.read_word("Face"))
        if not sign or not area.shells or row.read_word("JtPattern", "none") != "none":
            raise _UnsupportedLoad("pressures on edges, or by joint patterns")
        for name, cell in zip(area.shells, area.cells, strict=True):
            loads.shells[name] += (
                sign * row.read_number("Pressure") * compute_corner_areas(self._state.nodes.get_xyz(cell))[1]
            )

    def _read_load_to_frames(self, row: Row, loads: CaseLoads) -> None:
        """Give each side of an area its tributary load."""
        area = self._find_area(row)
        load = _pad_to_six(self._read_force_per_area(row, area.axes[2], area.axes), is_moment=False)
        xyz = self._state.nodes.get_xyz(area.corners)
        corners = (xyz - xyz[0]) @ area.axes[:2].T
        one_way = "one" in row.read_word("DistType")
        profiles = compute_rectangle_widths(corners, one_way)
        if profiles is None:
            self._state.log.add_approximation("Areas that are not rectangles load their sides evenly", row.line)
            profiles = compute_uniform_widths(corners, one_way)
        for side, profile in zip(list_sides(area.corners), profiles, strict=True):
            self._load_side(self._side_chains[side], profile, load, loads, row.line)

    def _load_side(self, chain: list[str], profile: WidthProfile, load: Array, loads: CaseLoads, line: int) -> None:
        """Add a load per area, times the tributary width, to the frames along a side, or to its joints between them."""
        xyz = self._state.nodes.get_xyz(chain)
        stations = np.linalg.norm(xyz - xyz[0], axis=1)
        for (start, stop), (low, high) in zip(pairwise(chain), pairwise(stations / stations[-1]), strict=True):
            for (a, width_a), (b, width_b) in pairwise(profile):
                overlap = min(b, high) - max(a, low)
                if (start, stop) in self._frame_between:
                    piece = self._frame_between[start, stop], low, high
                    loads.add_distributed_load([piece], (a, b), width_a * load, width_b * load, line)
                elif (stop, start) in self._frame_between:
                    piece = self._frame_between[stop, start], 1 - high, 1 - low
                    loads.add_distributed_load([piece], (1 - b, 1 - a), width_b * load, width_a * load, line)
                elif overlap > 0:
                    width = np.interp(max(a, low) + overlap / 2, [a, b], [width_a, width_b])
                    for node in (start, stop):
                        loads.nodes[node] += load * width * overlap * stations[-1] / 2


def _get_pattern_field(row: Row) -> str:
    return "LoadCase" if "LoadCase" in row else "LoadPat"


def _pad_to_six(vector: Array, is_moment: bool) -> Array:
    """Return a force or a moment as three forces and three moments."""
    return np.append(np.zeros(3), vector) if is_moment else np.append(vector, np.zeros(3))


def _read_fraction(row: Row, end: str, frame: FrameObject) -> float:
    """Return where end "A" or "B" of a distributed load, or a point load (""), lies as a fraction of the frame."""
    if row.read_word("DistType", "reldist") == "reldist":
        return row.read_number(f"RelDist{end}", {"": None, "A": 0.0, "B": 1.0}[end])
    return row.read_number(f"AbsDist{end}") / frame.length
