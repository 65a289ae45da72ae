"""Load patterns."""

from __future__ import annotations

import math
from collections import defaultdict
from itertools import pairwise

import numpy as np

from femrs.common.arrays import Array
from femrs.importers.csi.mass_source import Weight, downward, section_area
from femrs.importers.csi.member_loads import Loads, Pieces
from femrs.importers.csi.node_lookup import Pair
from femrs.importers.geometry import area_shares
from femrs.importers.sap2000.model_writer import Area, Draft, Member
from femrs.importers.sap2000.text import Row

_NONE = np.zeros(3)


class Patterns:
    def __init__(self, draft: Draft) -> None:
        self._draft, file = draft, draft.file
        self.loads: dict[str, Loads] = {}
        self.lacking: dict[str, tuple[str, int]] = {}  # what of a pattern could not be read, and where
        self._rows: dict[str, Row] = {}
        for row in file.rows("LOAD PATTERN DEFINITIONS") or file.rows("LOAD CASE DEFINITIONS"):  # before version 12
            if "LoadPat" not in row and "LoadCase" not in row:
                continue
            name = row.name(_pattern_key(row))
            self._rows[name] = row
            self.loads[name] = loads = Loads(draft.tables, draft.account)
            loads.self_weight = row.number("SelfWtMult", 0)
            for node, weight in draft.weights.items():
                loads.nodes[node][2] -= loads.self_weight * weight
            if row.word("AutoLoad", "none") != "none":
                self.lacking[name] = f"automatic loads ({row.text('AutoLoad')[:40]})", row.line
            elif row.word("NotBasePat", "none") != "none":
                self.lacking[name] = "notional loads", row.line
        self._between: dict[Pair, str] = {}
        for member in draft.members.values():
            self._between |= {
                pair: piece[0] for pair, piece in zip(pairwise(member.chain), member.pieces, strict=False)
            }
        outlines = dict.fromkeys(row.among("Area", draft.areas) for row in file.rows("AREA LOADS - UNIFORM TO FRAME"))
        sides = [side for name in outlines for side in _sides(draft.areas[name])]
        for row in file.rows("FRAME LOAD TRANSFER OPTIONS") if outlines else ():
            if not row.yes("Transfer", True):
                draft.account.approximated("Areas load the frames that are set to take no load from them", row.line)
        self._along = dict(zip(sides, draft.places.chains(sides), strict=True))
        for title, read in {
            "JOINT LOADS - FORCE": self._on_joint,
            "FRAME LOADS - DISTRIBUTED": self._along_frame,
            "FRAME LOADS - POINT": self._at_point,
            "FRAME LOADS - GRAVITY": self._by_weight,
            "AREA LOADS - GRAVITY": self._by_weight,
            "AREA LOADS - UNIFORM": self._on_area,
            "AREA LOADS - SURFACE PRESSURE": self._on_face,
            "AREA LOADS - UNIFORM TO FRAME": self._to_frames,
        }.items():
            for row in file.rows(title):
                name = row.among(_pattern_key(row), self.loads)
                try:
                    read(row, self.loads[name])
                except _Unreadable as what:
                    self.lacking.setdefault(name, (str(what), row.line))
        for title in file.unread():
            if " LOADS - " in title and not title.startswith("AUTO"):
                for row in file.rows(title):
                    if _pattern_key(row) in row:
                        self.lacking.setdefault(row.name(_pattern_key(row)), (title.lower()[:60], row.line))

    def weights(self) -> dict[str, Weight]:
        """Call it while the tables' `loads` are the patterns."""
        tables, of_links, found = self._draft.tables, sum(self._draft.weights.values()), {}
        for name, row in self._rows.items():
            factor = self.loads[name].self_weight
            total = sum(weight for _, weight in downward(tables, tables["loads"][name]))
            applied = 0.0 if math.isclose(total, factor * of_links) else total - factor * of_links
            found[name] = Weight(name, row.word("DesignType", "other"), factor, applied, row.line)
        return found

    def _direction(self, row: Row, axes: Array) -> tuple[Array, bool]:
        """The load's unit vector, and whether it is given on a projection."""
        word = row.word("Dir", None)
        first = word.split()[0]
        if first in ("1", "2", "3"):
            return axes[int(first) - 1], False
        if first not in ("x", "y", "z", "gravity"):
            raise row.error("Dir must be X, Y, Z, Gravity, 1, 2 or 3. Correct it.")
        vector = np.array([0, 0, -1.0]) if first == "gravity" else self._draft.axes_of(row, axes)["xyz".index(first)]
        return vector, "proj" in word

    def _on_joint(self, row: Row, loads: Loads) -> None:
        joint = row.among("Joint", self._draft.joints)
        axes = self._draft.axes_of(row, self._draft.joint_axes.get(joint))
        loads.nodes[joint] += (np.reshape(row.numbers("F1 F2 F3 M1 M2 M3"), (2, 3)) @ axes).ravel()

    def _member(self, row: Row) -> Member:
        member = self._draft.members[row.among("Frame", self._draft.members)]
        if not member.pieces:
            raise _Unreadable("loads on frames with no section")
        return member

    def _along_frame(self, row: Row, loads: Loads) -> None:
        member, is_moment = self._member(row), row.word("Type") == "moment"
        vector, projected = self._direction(row, member.axes)
        if projected:
            cosine = abs(vector @ member.axes[0])
            vector = vector * (cosine if is_moment else math.sqrt(max(1 - cosine**2, 0)))
        unit = np.roll([*vector, *_NONE], 3 * is_moment)
        ends = [(_share(row, end, member), row.number(f"{'M' if is_moment else 'F'}OverL{end}")) for end in "AB"]
        (a, at_a), (b, at_b) = sorted(ends)
        loads.spread(member.pieces, (a, b), at_a * unit, at_b * unit, row.line)

    def _at_point(self, row: Row, loads: Loads) -> None:
        member, is_moment = self._member(row), row.word("Type") == "moment"
        vector = self._direction(row, member.axes)[0] * row.number("Moment" if is_moment else "Force")
        loads.point(member.pieces, _share(row, "", member), np.roll([*vector, *_NONE], 3 * is_moment), row.line)

    def _by_weight(self, row: Row, loads: Loads) -> None:
        draft, tables = self._draft, self._draft.tables
        vector = np.array(row.numbers("MultiplierX MultiplierY MultiplierZ")) @ draft.axes_of(row)
        kind = "frames" if "Frame" in row else "shells"
        for name in [piece[0] for piece in self._member(row).pieces] if kind == "frames" else self._area(row).shells:
            if section := tables[kind][name].get("section"):
                size = tables["sections"][section].get("thickness") or section_area(
                    section, tables["sections"][section]
                )
                getattr(loads, kind)[name] += vector * size * draft.per_volume[section][1]

    def _area(self, row: Row) -> Area:
        return self._draft.areas[row.among("Area", self._draft.areas)]

    def _per_area(self, row: Row, normal: Array, axes: Array) -> Array:
        vector, projected = self._direction(row, axes)
        return vector * row.number("UnifLoad") * (abs(vector @ normal) if projected else 1)

    def _on_area(self, row: Row, loads: Loads) -> None:
        area = self._area(row)
        for k, cell in enumerate(area.cells):
            shares, normal = area_shares(self._draft.places.xyz(cell))
            load = self._per_area(row, normal, np.array([*area.axes[:2], normal]))
            if area.shells:
                loads.shells[area.shells[k]] += load
                continue
            for node, share in zip(cell, shares, strict=True):
                loads.nodes[node][:3] += share * load

    def _on_face(self, row: Row, loads: Loads) -> None:
        area, sense = self._area(row), {"top": -1, "bottom": 1}.get(row.word("Face"))
        if not sense or not area.shells or row.word("JtPattern", "none") != "none":
            raise _Unreadable("pressures on edges, or by joint patterns")
        for name, cell in zip(area.shells, area.cells, strict=True):
            loads.shells[name] += sense * row.number("Pressure") * area_shares(self._draft.places.xyz(cell))[1]

    def _to_frames(self, row: Row, loads: Loads) -> None:
        """Each side takes its tributary load. Where no frame lies along it, its joints do."""
        area, places = self._area(row), self._draft.places
        load = np.append(self._per_area(row, area.axes[2], area.axes), _NONE)
        plan = (places.xyz(area.corners) - places.nodes[area.corners[0]]) @ area.axes[:2].T
        widths = _tributary_widths(plan, one_way="one" in row.word("DistType"))
        if widths is None:
            self._draft.account.approximated("Areas that are not rectangles load their sides evenly", row.line)
            widths = _even_widths(plan, one_way="one" in row.word("DistType"))
        for side, profile in zip(_sides(area), widths, strict=True):
            chain = self._along[side]
            stations = np.linalg.norm(places.xyz(chain) - places.nodes[side[0]], axis=1)
            for pair, (low, high) in zip(pairwise(chain), pairwise(stations / stations[-1]), strict=True):
                for (a, at_a), (b, at_b) in pairwise(profile):
                    if pair in self._between:
                        piece: Pieces = [(self._between[pair], low, high)]
                        loads.spread(piece, (a, b), at_a * load, at_b * load, row.line)
                    elif pair[::-1] in self._between:
                        piece = [(self._between[pair[1], pair[0]], 1 - high, 1 - low)]
                        loads.spread(piece, (1 - b, 1 - a), at_b * load, at_a * load, row.line)
                    elif (overlap := min(b, high) - max(a, low)) > 0:
                        width = np.interp(max(a, low) + overlap / 2, [a, b], [at_a, at_b])
                        for node in pair:
                            loads.nodes[node] += load * width * overlap * stations[-1] / 2


class _Unreadable(Exception):
    """A kind of load that femrs lacks."""


def _pattern_key(row: Row) -> str:
    return "LoadCase" if "LoadCase" in row else "LoadPat"


def _sides(area: Area) -> list[Pair]:
    return list(pairwise([*area.corners, area.corners[0]]))


def _share(row: Row, end: str, member: Member) -> float:
    if row.word("DistType", "reldist") == "reldist":
        return row.number(f"RelDist{end}", {"": None, "A": 0.0, "B": 1.0}[end])
    return row.number(f"AbsDist{end}") / member.length


Profile = list[tuple[float, float]]  # shares of a side's length, and the loaded width at each


def _tributary_widths(plan: Array, one_way: bool) -> list[Profile] | None:
    """Of a rectangle: triangles and trapezoids, or halves for a span along axis 1."""
    sides = np.roll(plan, -1, axis=0) - plan
    lengths = np.linalg.norm(sides, axis=1)
    if len(plan) != 4 or (abs((sides * np.roll(sides, 1, axis=0)).sum(axis=1)) > 1e-4 * lengths.max() ** 2).any():
        return None
    if one_way:
        return _even_widths(plan, one_way)
    half = float(lengths.min()) / 2
    return [[(0, 0), (half / length, half), (1 - half / length, half), (1, 0)] for length in lengths.tolist()]


def _even_widths(plan: Array, one_way: bool) -> list[Profile]:
    sides = np.roll(plan, -1, axis=0) - plan
    lengths = np.maximum(np.linalg.norm(sides, axis=1), 1e-30)
    shares = abs(sides[:, 1]) if one_way else lengths
    area = abs((plan[:, 0] * sides[:, 1] - plan[:, 1] * sides[:, 0]).sum()) / 2
    return [[(0, width), (1, width)] for width in (area * shares / shares.sum() / lengths).tolist()]


def summed(parts: list[tuple[dict[str, object], float]]) -> dict[str, object]:
    """Load tables times their factors."""
    total: dict[str, dict[str, dict[str, float]]] = defaultdict(lambda: defaultdict(lambda: defaultdict(float)))
    weight = 0.0
    for table, factor in parts:
        for kind, entries in table.items():
            if isinstance(entries, dict):
                for name, load in entries.items():
                    for key, value in load.items():
                        total[kind][name][key] += factor * value
            elif isinstance(entries, float):
                weight += factor * entries
    plain = {kind: {name: dict(load) for name, load in entries.items()} for kind, entries in total.items()}
    return {**({"self_weight": weight} if weight else {}), **plain}
