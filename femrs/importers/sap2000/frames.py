"""Frame objects, divided as SAP2000 divides them, with their releases, end offsets and insertion points."""

from __future__ import annotations

import math
import re
from bisect import bisect
from itertools import pairwise
from typing import Any

import numpy as np

from femrs.common.arrays import Array
from femrs.common.messages import quoted
from femrs.importers.csi.connectors import RIGID, Connectors
from femrs.importers.csi.offsets import CENTROID, cardinal_offset, frame_axes, offset_frame, rigid_lengths
from femrs.importers.names import unused
from femrs.importers.sap2000.model_writer import Draft, Member
from femrs.importers.sap2000.sections import Sections, Segment
from femrs.importers.sap2000.text import Row
from femrs.inputs.schema.core import END_FORCES

_ASSIGNED = {
    "section": ("FRAME SECTION ASSIGNMENTS",),
    "angle": ("FRAME LOCAL AXES ASSIGNMENTS 1 - TYPICAL",),
    "advanced": ("FRAME LOCAL AXES ASSIGNMENTS 2 - ADVANCED",),
    "mesh": ("FRAME AUTO MESH ASSIGNMENTS", "FRAME AUTO SUBDIVISION ASSIGNMENTS"),
    "modifiers": ("FRAME PROPERTY MODIFIERS",),
    "releases": ("FRAME RELEASE ASSIGNMENTS 1 - GENERAL",),
    "fixity": ("FRAME RELEASE ASSIGNMENTS 2 - PARTIAL FIXITY",),
    "offsets": ("FRAME OFFSET ALONG LENGTH ASSIGNMENTS", "FRAME END OFFSET ASSIGNMENTS"),
    "insertion": ("FRAME INSERTION POINT ASSIGNMENTS",),
}


class Frames:
    def __init__(self, draft: Draft, sections: Sections) -> None:
        self._draft, self._sections, self._rows = draft, sections, dict[str, Row]()
        for row in draft.file.rows("CONNECTIVITY - FRAME"):
            if (name := row.name("Frame")) in self._rows:
                raise row.error(f"frame {quoted(name)} is defined twice. Remove one.")
            self._rows[name] = row
        self._assigned = {key: draft.file.by("Frame", self._rows, *titles) for key, titles in _ASSIGNED.items()}
        self._angles: dict[str, float] = {}
        for name, row in self._rows.items():
            ends = row.among("JointI", draft.joints), row.among("JointJ", draft.joints)
            start, stop = draft.places.xyz(ends)
            if math.dist(start, stop) <= 1e-3 * draft.places.tolerance:
                raise row.error(f"frame {quoted(name)} has both ends at one point. Move a joint, or delete it.")
            if row.yes("IsCurved"):
                draft.lacks("The curve of curved frames, which are straight", row)
            self._angles[name] = self._angle(name, frame_axes(start, stop))
            draft.members[name] = Member(ends, frame_axes(start, stop, self._angles[name]), math.dist(start, stop))

    def _row(self, what: str, name: str) -> Row:
        """An empty row, so all defaults, where nothing is assigned."""
        return self._assigned[what].get(name) or self._draft.file.first()

    def divide(self) -> None:
        """After the areas are meshed, whose nodes are joints too."""
        draft, places, members = self._draft, self._draft.places, self._draft.members
        automatic = {name: row for name in members if _is_meshed(row := self._row("mesh", name))}
        least = {name: self._least_count(members[name], row) for name, row in automatic.items()}
        crossing = [members[name].ends for name, row in automatic.items() if row.yes("AtFrames")]
        places.add_crossings(crossing, [member.ends for member in members.values()])
        at_joints = [name for name, row in automatic.items() if row.yes("AtJoints", True) or row.yes("AtFrames")]
        chains = dict(zip(at_joints, places.chains([members[name].ends for name in at_joints]), strict=True))
        for name, member in members.items():
            assigned = self._row("section", name)
            is_null = assigned.word("AnalSect") == "none"
            segments = self._sections.segments(assigned, member.length) if assigned.line and not is_null else []
            stations = {
                math.dist(*places.xyz([member.ends[0], node])) / member.length: node
                for node in chains.get(name, member.ends)
            }
            shares = sorted(stations)
            for share in [segment.stop for segment in segments] + _even(shares, least.get(name, 0)):
                at = bisect(shares, share)
                gap = min(abs(share - other) for other in shares[max(at - 1, 0) : at + 1])
                if 0 < share < 1 and gap * member.length > 10 * places.tolerance:
                    stations[share] = places.apart(np.array([1 - share, share]) @ places.xyz(member.ends))
                    shares.insert(at, share)
            member.chain = [stations[share] for share in shares]
            if not is_null:
                self._add_pieces(name, shares, segments)
            if not segments and not is_null:
                draft.lacks("The sections of frames that have none assigned, to be filled in", self._rows[name])

    def _least_count(self, member: Member, row: Row) -> float:
        """Of its pieces, by their least number and their greatest length."""
        count = max(row.size("NumSegments", 0), member.length / (row.size("MaxLength", 0) or math.inf))
        if count > 2000:
            raise row.error("this divides one frame into over 2,000. Make it coarser.")
        self._draft.count(count, row)
        return count

    def _add_pieces(self, name: str, stations: list[float], segments: list[Segment]) -> None:
        draft, member, frames = self._draft, self._draft.members[name], self._draft.tables["frames"]
        released = [[f for f in END_FORCES if self._row("releases", name).yes(f + end)] for end in "IJ"]
        last, pieces = len(stations) - 2, []
        zones = self._rigid_zones(name, released)
        for k, (start, stop) in enumerate(pairwise(stations)):
            length, label = (
                (stop - start) * member.length,
                unused(f"{name}-{k + 1}", frames, self._rows) if last else name,
            )
            frame: dict[str, Any] = {"nodes": member.chain[k : k + 2]}
            rigid = np.array(zones) * [k == 0, k == last]
            if rigid.sum() > 0.9 * length:
                draft.lacks("Rigid zones beyond nine tenths of a frame's end piece", self._row("offsets", name))
                rigid *= 0.9 * length / rigid.sum()
            segment = next((one for one in segments if (start + stop) / 2 < one.stop), None)
            modifiers, flexible = self._assigned["modifiers"].get(name), 1 - rigid.sum() / length
            if segment and (
                section := self._sections.of_frame(segment, self._row("section", name), modifiers, flexible)
            ):
                frame["section"] = section
            releases = {"i": released[0] * (k == 0), "j": released[1] * (k == last)}
            extras = {
                "angle": self._angles[name],
                "rigid_ends": rigid.tolist() * bool(rigid.any()),
                "releases": {end: forces for end, forces in releases.items() if forces},
            }
            frames[label] = frame | {key: value for key, value in extras.items() if value}
            pieces.append((label, start, stop))
            self._insert(name, label, (start, stop), segment)
        member.pieces = pieces

    def _rigid_zones(self, name: str, released: list[list[str]]) -> list[float]:
        row = self._row("offsets", name)
        offsets, factor = [row.size("LengthI", 0), row.size("LengthJ", 0)], min(row.size("RigidFactor", 0), 1)
        if any(offsets) and factor < 1:
            text = "Frame forces are reported where rigid zones end; SAP2000 reports them where end offsets end"
            self._draft.account.note(text, row.line)
        return rigid_lengths(offsets, factor, released, self._draft.account, row.line)

    def _insert(self, name: str, label: str, shares: tuple[float, float], segment: Segment | None) -> None:
        row, draft = self._row("insertion", name), self._draft
        if not row.line or not row.yes("Transform", True):
            return
        number = re.match(r"\d{1,2}\b", row.text("CardinalPt", str(CENTROID)))
        if not number:
            raise row.error("CardinalPt must start with a number from 1 to 11. Correct it.")
        cardinal = 0.0, 0.0
        if segment and segment.shape:
            mirrors = {"mirror2": row.yes("Mirror2"), "mirror3": row.yes("Mirror3")}
            _, depth, width, centroid = segment.shape
            cardinal = cardinal_offset(int(number[0]), depth, width, centroid, **mirrors)
        ends = np.array([row.numbers(" ".join(f"JtOffset{axis}{end}" for axis in "XYZ")) for end in "IJ"])
        if any(cardinal) or ends.any():
            ends = ends @ draft.axes_of(row, draft.members[name].axes)
            offset_frame(draft.tables, label, cardinal, *(ends[0] + share * (ends[1] - ends[0]) for share in shares))
            draft.account.approximated("Offset frames hang on rigid links, and take their mass along", row.line)

    def _angle(self, name: str, axes: Array) -> float:
        """Advanced axes give a vector in the plane of axis 1 and another, from which the angle then counts."""
        angle, row, draft = self._row("angle", name).number("Angle", 0), self._row("advanced", name), self._draft
        if not row.line:
            return angle
        option = row.word("PlOption1", "coord dir")
        if "joint" in option:
            vectors = np.diff(draft.places.xyz([row.among(f"PlVecJt{k}", draft.joints, "joint") for k in "12"]), axis=0)
        elif "vector" in option:
            vectors = np.array([row.numbers("PlVecX PlVecY PlVecZ")])
        else:
            words = [row.word(f"CoordDir{k}") for k in "12"]
            vectors = np.array([[(w.lstrip("+-") == axis) * (-1 if "-" in w else 1) for axis in "xyz"] for w in words])
        if "joint" not in option:
            vectors = vectors @ draft.systems.get(row.word("PlCoordSys"), draft.systems["global"])[1]
        for vector in vectors:
            two, three = axes[1:] @ vector
            if math.hypot(two, three) > 1e-3 * np.linalg.norm(vector):
                return angle + math.degrees(math.atan2(three, two)) - 90 * ("3" in row.word("LocalPlane"))
        draft.lacks("Advanced frame axes that are not set by a vector, two joints or X, Y or Z", row)
        return angle

    def add_partial_fixity(self, connectors: Connectors) -> None:
        """Such an end gets a node of its own, on springs."""
        draft = self._draft
        for name, row in self._assigned["fixity"].items():
            member = draft.members[name]
            for side, end in enumerate("ij" if member.pieces else ""):
                frame = draft.tables["frames"][member.pieces[-side][0]]
                released = frame.get("releases", {}).get(end, [])
                springs = {f: row.size(f + end, 0) for f in released if row.size(f + end, 0)}
                if springs:
                    frame["releases"][end] = [force for force in released if force not in springs]
                    joint = frame["nodes"][side]
                    frame["nodes"][side] = draft.places.apart(draft.places.nodes[joint], f"{name} {end}")
                    k = [springs.get(force, RIGID) for force in END_FORCES]
                    connectors.join(f"{name} {end}", [joint, frame["nodes"][side]], k, member.axes, row.line)


def _even(shares: list[float], least_count: float) -> list[float]:
    """Where a frame with joints at `shares` is divided further."""
    parts = [(a, b, math.ceil((b - a) * least_count - 1e-6)) for a, b in pairwise(shares)]
    return [a + (b - a) * k / count for a, b, count in parts for k in range(1, count)]


def _is_meshed(row: Row) -> bool:
    return row.yes("AutoDivide" if "AutoDivide" in row else "AutoMesh", True)
