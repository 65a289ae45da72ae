"""SAP2000 frame objects, divided as SAP2000 divides them, with their releases, end offsets and insertion points."""

from __future__ import annotations

import math
import re
from bisect import bisect
from itertools import pairwise
from typing import Any

import numpy as np

from femrs.common.arrays import Array
from femrs.common.messages import quote
from femrs.importers.csi.connectors import RIGID, Connectors
from femrs.importers.csi.offsets import (
    CENTROID,
    MAX_RIGID_FRACTION,
    compute_cardinal_offset,
    compute_frame_axes,
    compute_rigid_lengths,
    offset_frame,
)
from femrs.importers.names import find_unused_name
from femrs.importers.sap2000.sections import PrismaticSegment, Sections
from femrs.importers.sap2000.state import FrameObject, ImportState
from femrs.importers.sap2000.text import Row
from femrs.inputs.schema.core import END_FORCES

_ASSIGNMENT_TITLES = {
    "section": ("FRAME SECTION ASSIGNMENTS",),
    "angle": ("FRAME LOCAL AXES ASSIGNMENTS 1 - TYPICAL",),
    "advanced axes": ("FRAME LOCAL AXES ASSIGNMENTS 2 - ADVANCED",),
    "mesh": ("FRAME AUTO MESH ASSIGNMENTS", "FRAME AUTO SUBDIVISION ASSIGNMENTS"),
    "modifiers": ("FRAME PROPERTY MODIFIERS",),
    "releases": ("FRAME RELEASE ASSIGNMENTS 1 - GENERAL",),
    "fixity": ("FRAME RELEASE ASSIGNMENTS 2 - PARTIAL FIXITY",),
    "offsets": ("FRAME OFFSET ALONG LENGTH ASSIGNMENTS", "FRAME END OFFSET ASSIGNMENTS"),
    "insertion": ("FRAME INSERTION POINT ASSIGNMENTS",),
}
_MAX_PIECES = 2000  # of one frame


class FrameReader:
    """Reads the frame objects when it is created. They are divided and added to the tables later."""

    def __init__(self, state: ImportState, sections: Sections) -> None:
        self._state = state
        self._sections = sections
        self._rows: dict[str, Row] = {}
        for row in state.file.get_rows("CONNECTIVITY - FRAME"):
            name = row.read_name("Frame")
            if name in self._rows:
                raise row.make_error(f"frame {quote(name)} is defined twice. Remove one definition.")
            self._rows[name] = row
        self._assignments = {
            kind: state.file.index_rows("Frame", self._rows, *titles) for kind, titles in _ASSIGNMENT_TITLES.items()
        }
        self._angles: dict[str, float] = {}
        for name, row in self._rows.items():
            ends = row.read_reference("JointI", state.joints), row.read_reference("JointJ", state.joints)
            start, stop = state.nodes.get_xyz(ends)
            length = math.dist(start, stop)
            if length <= 1e-3 * state.nodes.tolerance:
                raise row.make_error(f"frame {quote(name)} has both ends at one point. Move a joint, or delete it.")
            if row.read_flag("IsCurved"):
                state.warn_omitted("The curvature of curved frames: they are imported as straight", row)
            self._angles[name] = self._read_angle(name, compute_frame_axes(start, stop))
            state.frames[name] = FrameObject(ends, compute_frame_axes(start, stop, self._angles[name]), length)

    def add_frames(self) -> None:
        """Divide the frames and add them to the tables. Mesh the areas first, since their nodes divide frames."""
        state, frames = self._state, self._state.frames
        mesh_rows = {name: self._get_row("mesh", name) for name in frames}
        meshed = {name: row for name, row in mesh_rows.items() if _is_auto_meshed(row)}
        min_counts = {name: self._read_min_piece_count(frames[name], row) for name, row in meshed.items()}
        at_frames = [frames[name].ends for name, row in meshed.items() if row.read_flag("AtFrames")]
        state.nodes.add_crossings(at_frames, [frame.ends for frame in frames.values()])
        at_joints = [
            name for name, row in meshed.items() if row.read_flag("AtJoints", True) or row.read_flag("AtFrames")
        ]
        chains = dict(zip(at_joints, state.nodes.find_chains([frames[name].ends for name in at_joints]), strict=True))
        for name, frame in frames.items():
            assignment = self._get_row("section", name)
            is_null = assignment.read_word("AnalSect") == "none"
            segments = self._sections.list_segments(assignment, frame.length) if assignment.line and not is_null else []
            fractions = self._divide(frame, chains.get(name, list(frame.ends)), segments, min_counts.get(name, 0))
            if is_null:
                continue
            self._add_pieces(name, fractions, segments)
            if not segments:
                text = "The sections of frames that have none assigned, which must be filled in"
                state.warn_omitted(text, self._rows[name])

    def add_partial_fixity(self, connectors: Connectors) -> None:
        """Give each partially fixed end a node of its own, which springs connect to the joint."""
        state = self._state
        for name, row in self._assignments["fixity"].items():
            member = state.frames[name]
            if not member.pieces:
                continue
            for end, index in (("i", 0), ("j", -1)):
                frame = state.tables["frames"][member.pieces[index][0]]
                released = frame.get("releases", {}).get(end, [])
                stiffnesses = {force: row.read_nonnegative(force + end, 0) for force in released}
                if not any(stiffnesses.values()):
                    continue
                frame["releases"][end] = [force for force in released if not stiffnesses[force]]
                joint = frame["nodes"][index]
                frame["nodes"][index] = state.nodes.add_separate(state.nodes.coordinates[joint], f"{name} {end}")
                k = [stiffnesses.get(force) or RIGID for force in END_FORCES]
                connectors.connect(f"{name} {end}", [joint, frame["nodes"][index]], k, member.axes, row.line)

    def _get_row(self, kind: str, name: str) -> Row:
        """Return a frame's assignment of one kind, or an empty row if it has none."""
        return self._assignments[kind].get(name, self._state.file.empty_row)

    def _read_min_piece_count(self, frame: FrameObject, row: Row) -> float:
        """Return the number of pieces that a minimum number of segments and a maximum length require."""
        max_length = row.read_nonnegative("MaxLength", 0) or math.inf
        count = max(row.read_nonnegative("NumSegments", 0), frame.length / max_length)
        if count > _MAX_PIECES:
            raise row.make_error(f"this mesh divides one frame into over {_MAX_PIECES:,} pieces. Make it coarser.")
        self._state.reserve_elements(count, row)
        return count

    def _divide(
        self, frame: FrameObject, joints: list[str], segments: list[PrismaticSegment], min_count: float
    ) -> list[float]:
        """Set a frame's chain to `joints` and the nodes that its segments and its mesh need. Return their fractions."""
        nodes = self._state.nodes
        node_at = {math.dist(*nodes.get_xyz([frame.ends[0], joint])) / frame.length: joint for joint in joints}
        fractions = sorted(node_at)
        for fraction in [segment.stop for segment in segments] + _subdivide(fractions, min_count):
            index = bisect(fractions, fraction)
            gap = min(abs(fraction - neighbour) for neighbour in fractions[max(index - 1, 0) : index + 1])
            if 0 < fraction < 1 and gap * frame.length > 10 * nodes.tolerance:
                node_at[fraction] = nodes.add_separate(np.array([1 - fraction, fraction]) @ nodes.get_xyz(frame.ends))
                fractions.insert(index, fraction)
        frame.chain = [node_at[fraction] for fraction in fractions]
        return fractions

    def _add_pieces(self, name: str, fractions: list[float], segments: list[PrismaticSegment]) -> None:
        """Add a frame to the tables for each piece of a divided frame object."""
        state = self._state
        member = state.frames[name]
        release_row = self._get_row("releases", name)
        released = [[force for force in END_FORCES if release_row.read_flag(force + end)] for end in "IJ"]
        rigid_zones = self._read_rigid_zones(name, released)
        count = len(fractions) - 1
        pieces = []
        for index, (start, stop) in enumerate(pairwise(fractions)):
            length = (stop - start) * member.length
            is_at_end = [index == 0, index == count - 1]
            rigid_ends = np.where(is_at_end, rigid_zones, 0.0)
            if rigid_ends.sum() > MAX_RIGID_FRACTION * length:
                text = "Rigid zones beyond nine tenths of a frame's end piece"
                state.warn_omitted(text, self._get_row("offsets", name))
                rigid_ends *= MAX_RIGID_FRACTION * length / rigid_ends.sum()
            segment = next((segment for segment in segments if (start + stop) / 2 < segment.stop), None)
            section = None
            if segment:
                modifiers = self._assignments["modifiers"].get(name)
                flexible = 1 - rigid_ends.sum() / length
                section = self._sections.add_frame_section(segment, self._get_row("section", name), modifiers, flexible)
            releases = {end: list(released[k]) for k, end in enumerate("ij") if is_at_end[k] and released[k]}
            frame: dict[str, Any] = {
                "nodes": member.chain[index : index + 2],
                "section": section,
                "angle": self._angles[name],
                "rigid_ends": rigid_ends.tolist() if rigid_ends.any() else None,
                "releases": releases,
            }
            label = find_unused_name(f"{name}-{index + 1}", state.tables["frames"], self._rows) if count > 1 else name
            state.tables["frames"][label] = {key: value for key, value in frame.items() if value}
            pieces.append((label, start, stop))
            self._apply_insertion_point(name, label, (start, stop), segment)
        member.pieces = pieces

    def _read_rigid_zones(self, name: str, released: list[list[str]]) -> list[float]:
        row = self._get_row("offsets", name)
        offsets = [row.read_nonnegative("LengthI", 0), row.read_nonnegative("LengthJ", 0)]
        rigid_factor = min(row.read_nonnegative("RigidFactor", 0), 1)
        if any(offsets) and rigid_factor < 1:
            text = "Frame forces are reported where rigid zones end; SAP2000 reports them where end offsets end"
            self._state.log.note(text, row.line)
        return compute_rigid_lengths(offsets, rigid_factor, released, self._state.log, row.line)

    def _apply_insertion_point(
        self, name: str, piece: str, span: tuple[float, float], segment: PrismaticSegment | None
    ) -> None:
        """Offset one piece of a frame object, which lies between the two fractions in `span`."""
        state = self._state
        row = self._get_row("insertion", name)
        if not row.line or not row.read_flag("Transform", True):
            return
        point = re.match(r"\d{1,2}\b", row.read_text("CardinalPt", str(CENTROID)))
        if not point:
            raise row.make_error("CardinalPt must start with a number from 1 to 11. Correct it.")
        cardinal = 0.0, 0.0
        if segment and segment.section:
            mirrors = {"mirror2": row.read_flag("Mirror2"), "mirror3": row.read_flag("Mirror3")}
            _, depth, width, centroid = segment.section
            cardinal = compute_cardinal_offset(int(point[0]), depth, width, centroid, **mirrors)
        offsets = np.array([[row.read_number(f"JtOffset{axis}{end}", 0) for axis in "XYZ"] for end in "IJ"])
        if any(cardinal) or offsets.any():
            at_i, at_j = offsets @ state.read_axes(row, state.frames[name].axes)
            offset_frame(state.tables, piece, cardinal, *(at_i + fraction * (at_j - at_i) for fraction in span))
            state.log.add_approximation(
                "Offset frames are connected by rigid links, and their mass is offset too", row.line
            )

    def _read_angle(self, name: str, default_axes: Array) -> float:
        """Return the angle of a frame's axis 2 from its default position, in degrees.

        Advanced axes give a vector in the plane of axis 1 and axis 2 or 3. The assigned angle counts from that plane.
        """
        angle = self._get_row("angle", name).read_number("Angle", 0)
        row = self._get_row("advanced axes", name)
        if not row.line:
            return angle
        for vector in self._read_plane_vectors(row):
            along2, along3 = default_axes[1:] @ vector
            if math.hypot(along2, along3) > 1e-3 * np.linalg.norm(vector):
                plane_offset = 90 if "3" in row.read_word("LocalPlane") else 0
                return angle + math.degrees(math.atan2(along3, along2)) - plane_offset
        self._state.warn_omitted("Advanced frame axes that are not set by a vector, two joints or X, Y or Z", row)
        return angle

    def _read_plane_vectors(self, row: Row) -> Array:
        """Return the global reference vectors of advanced axes, as rows in order of preference."""
        state = self._state
        option = row.read_word("PlOption1", "coord dir")
        if "joint" in option:
            joints = [row.read_reference(f"PlVecJt{k}", state.joints, "joint") for k in "12"]
            return np.diff(state.nodes.get_xyz(joints), axis=0)
        if "vector" in option:
            vectors = [row.read_numbers("PlVecX PlVecY PlVecZ")]
        else:
            vectors = [_parse_direction(row.read_word(f"CoordDir{k}")) for k in "12"]
        return np.array(vectors) @ state.systems.get(row.read_word("PlCoordSys"), state.systems["global"])[1]


def _parse_direction(word: str) -> list[float]:
    """Return the unit vector for a word such as "-x", or zeros for a word that names no axis."""
    sign = -1.0 if "-" in word else 1.0
    return [sign if word.lstrip("+-") == axis else 0.0 for axis in "xyz"]


def _subdivide(fractions: list[float], min_count: float) -> list[float]:
    """Return the further fractions at which to divide a frame, so that no piece is longer than 1 / `min_count`."""
    extra = []
    for a, b in pairwise(fractions):
        count = math.ceil((b - a) * min_count - 1e-6)
        extra += [a + (b - a) * k / count for k in range(1, count)]
    return extra


def _is_auto_meshed(row: Row) -> bool:
    return row.read_flag("AutoDivide" if "AutoDivide" in row else "AutoMesh", True)
