"""Materials and sections. Each set of modifiers that objects use makes a section of its own."""

from __future__ import annotations

import math
from collections import defaultdict
from typing import Any, NamedTuple

import numpy as np

from femrs.common.messages import InputError, quoted
from femrs.importers.csi.mass_source import gravity_of, gross_properties
from femrs.importers.csi.steel_shapes import Shape, named_shape, why_unknown
from femrs.importers.names import unused
from femrs.importers.sap2000.model_writer import Draft
from femrs.importers.sap2000.text import Row

_PROPERTIES = {"A": "Area", "I33": "I33", "I22": "I22", "J": "TorsConst", "As2": "AS2", "As3": "AS3"}
_FACTORS = ("A", "As2", "As3", "J", "I22", "I33")
_OF_SECTION = "AMod A2Mod A3Mod JMod I2Mod I3Mod MMod WMod"
_OF_FRAME = "AMod AS2Mod AS3Mod JMod I22Mod I33Mod MassMod WeightMod"
_OF_SHELL = "F11Mod F22Mod F12Mod M11Mod M22Mod M12Mod MMod WMod"
_OF_AREA = "f11 f22 f12 m11 m22 m12 MassMod WeightMod"
_PLATED = {"i/wide flange": "I", "channel": "channel", "tee": "tee", "box/tube": "box"}
_POWERS = {"linear": 1, "parabolic": 2, "cubic": 3}
_LEAST = 1e-6  # stands for a modifier of zero, where femrs needs some stiffness
_STEPS = 8  # prismatic pieces to a tapered segment


class Segment(NamedTuple):
    """A prismatic part of a frame."""

    stop: float  # as a share of the length
    name: str
    row: Row  # with its material and its modifiers
    shape: Shape | None


class Sections:
    def __init__(self, draft: Draft) -> None:
        self._draft, file = draft, draft.file
        rows = file.rows("MATERIAL PROPERTIES 02 - BASIC MECHANICAL PROPERTIES")
        self.materials = {row.name("Material"): row for row in reversed(rows)}
        self._varying = {name for row in rows if self.materials[name := row.name("Material")] is not row}
        if not rows:  # before version 11
            self.materials = {row.name("Material"): row for row in file.rows("MATERIAL PROPERTIES 01 - GENERAL")}
        self.frames = {row.name("SectionName"): row for row in file.rows("FRAME SECTION PROPERTIES 01 - GENERAL")}
        self.areas = {row.name("Section"): row for row in file.rows("AREA SECTION PROPERTIES")}
        self._tapers: dict[str, list[Row]] = defaultdict(list)
        for row in file.rows("FRAME SECTION PROPERTIES 05 - NONPRISMATIC"):
            self._tapers[row.name("SectionName")].append(row)
        self._shapes: dict[str, Shape | None] = {}
        self._made: dict[str, str] = {}

    def segments(self, assigned: Row, length: float) -> list[Segment]:
        name = assigned.among("AnalSect", self.frames)
        if name not in self._tapers:
            return [Segment(1.0, name, self.frames[name], self._shape(name))]
        rows, whole = self._tapers[name], assigned.size("NPSectLen", 0) or length
        given = np.array([row.size("AbsLength", 0) * (row.word("LengthType") == "absolute") for row in rows])
        shares = np.array([row.size("VarLength", 1) * (row.word("LengthType") != "absolute") for row in rows])
        if shares.any():
            given += max(whole - given.sum(), 0) * shares / shares.sum()
        if not given.any():
            raise rows[0].error("the nonprismatic section has no length. Give its segments one.")
        stops = np.cumsum(given) * whole / given.sum() - assigned.number("NPSectRD", 0) * whole
        self._draft.account.approximated(f"Each tapered segment is {_STEPS} prismatic frames", rows[0].line)
        found = []
        for row, stop, part in zip(rows, stops / length, given * whole / given.sum() / length, strict=True):
            first, last = (row.among(key, self.frames) for key in ("StartSect", "EndSect"))
            steps = 1 if first == last else _STEPS
            for k in range(steps):
                shape = _between(self._shape(first), self._shape(last), row, k / steps, (k + 1) / steps)
                found.append(Segment(stop - part * (1 - (k + 1) / steps), name, self.frames[first], shape))
        return [*found[:-1], found[-1]._replace(stop=max(found[-1].stop, 1.0))]

    def of_frame(self, segment: Segment, assigned: Row, modifiers: Row | None, flexible: float) -> str | None:
        """`flexible` is the share of its length between rigid ends, which in SAP2000 still stretch and twist."""
        if segment.shape is None:
            return None
        *values, mass, weight = _modifiers(segment.row, _OF_SECTION) * _modifiers(modifiers, _OF_FRAME)
        factors, section = dict(zip(_FACTORS, values, strict=True)), dict(segment.shape.section)
        factors["A"] = max(factors["A"], _LEAST) * flexible
        factors["J"] *= flexible
        if not (factors["As2"] and factors["As3"]):  # no shear deformation
            gross = gross_properties(segment.name, section | {"material": ""})._asdict()
            kept = {
                key: value for key, value in gross.items() if key[:2] != "As" or (factors[key] and value < math.inf)
            }
            section = {"shape": "general", **kept, "depth": segment.shape.depth or None}
            factors |= {key: 1.0 for key in ("As2", "As3") if not factors[key]}
        return self._add(segment.name, section, factors, self._material(segment.row, assigned), mass, weight)

    def of_area(self, assigned: Row, modifiers: Row | None, angle: float, is_level: bool) -> str | None:
        name, account = assigned.among("Section", self.areas), self._draft.account
        row = self.areas[name]
        kind = row.word("Type", "shell-thin" if row.word("AreaType", "shell") == "shell" else row.word("AreaType"))
        if not kind.startswith(("shell-th", "plate", "membrane", "plane-stress")):
            account.left_out(f"Area section {quoted(name)}, of type {kind}", row.line, changes_results=True)
            return None
        f11, f22, f12, *m, mass, weight = np.maximum(_modifiers(row, _OF_SHELL) * _modifiers(modifiers, _OF_AREA), 0)
        f11, f22, f12 = np.maximum([f11, f22, f12], _LEAST) * (_LEAST if kind.startswith("plate") else 1)
        if f11 != f22 and (is_level or angle % 90):
            account.approximated("Unequal f11 and f22 of a level or a turned area are their geometric mean", row.line)
            f11 = f22 = math.sqrt(f11 * f22)
        if len(set(m)) > 1:
            account.approximated("Unequal m11, m22 and m12 are the mean of m11 and m22", row.line)
        shear = _modifiers(row, "V13Mod V23Mod") * _modifiers(modifiers, "v13 v23")
        if "thin" in kind:
            account.approximated("Thin shells deform in shear too, which matters only if they are thick", row.line)
        elif "thick" in kind and (shear != (m[0] + m[1]) / 2).any():
            account.approximated("Thick shells have their bending modifier in place of v13 and v23", row.line)
        thickness = row.size("Thickness", positive=True)
        bending = (m[0] + m[1]) / 2 * (row.size("BendThick", thickness) / thickness) ** 3
        factors = {"bending": bending * kind.startswith(("shell", "plate"))}
        if f11 == f22:
            factors |= {"membrane": f11, "shear": f12 / f11}
        else:
            along, up = (f22, f11) if angle % 180 else (f11, f22)
            factors |= {"horizontal": along, "vertical": up, "shear": f12}
        section = {"shape": "shell", "thickness": thickness}
        return self._add(name, section, factors, self._material(row, assigned), mass, weight)

    def _add(
        self, name: str, section: dict[str, Any], factors: dict[str, float], material: str, mass: float, weight: float
    ) -> str:
        factors = {key: float(f"{value:.9g}") for key, value in factors.items() if value != 1}
        section = {key: value for key, value in section.items() if value is not None} | {"material": material}
        section |= {"factors": factors} if factors else {}
        key, tables = repr((name, section, mass, weight)), self._draft.tables
        if key not in self._made:
            self._made[key] = name = unused(name, tables["sections"])
            tables["sections"][name], row = section, self.materials[material]
            density = tables["materials"][material]["density"]
            unit_weight = row.number("UnitWeight") if "UnitWeight" in row else density * gravity_of(tables)
            self._draft.per_volume[name] = float(mass) * density, float(weight) * unit_weight
        return self._made[key]

    def _material(self, section: Row, assigned: Row) -> str:
        own = assigned.word("MatProp", "default") not in ("default", "none")
        name = assigned.among("MatProp", self.materials) if own else section.among("Material", self.materials)
        row, tables = self.materials[name], self._draft.tables
        if name not in tables["materials"]:
            E = row.size("E1" if "E1" in row else "E", positive=True)
            nu = row.number("U12" if "U12" in row else "U", 0.0)
            if not -1 < nu <= 0.5:
                raise row.error(f"Poisson's ratio is {nu:g}. It must be above -1 and at most 0.5.")
            if row.number("E2", E) != E or not math.isclose(
                row.number("G12", 0) or E / (2 + 2 * nu), E / (2 + 2 * nu), rel_tol=0.01
            ):
                self._draft.lacks(
                    f"The orthotropy of material {quoted(name)}: it has E1 and U12 in every direction", row
                )
            if name in self._varying:
                self._draft.lacks(f"The change of material {quoted(name)} with temperature: it has its first row", row)
            density = row.size("UnitMass") if "UnitMass" in row else row.size("UnitWeight", 0) / gravity_of(tables)
            tables["materials"][name] = {"E": E, "nu": nu, "density": density}
        return name

    def _shape(self, name: str) -> Shape | None:
        if name not in self._shapes:
            row, length = self.frames[name], self._draft.tables.get("units", {}).get("length")
            shape = _as_given(name, row)
            if shape is None and length:
                shape = named_shape(row.text("SectInFile", name), length)
            if shape is None:
                self._draft.lacks(f"Section {quoted(name)}, to be filled in: {why_unknown()}", row)
            elif abs(row.number("I23", 0)) > 0.01 * math.sqrt(abs(row.number("I22", 0) * row.number("I33", 0))):
                self._draft.lacks(f"The product of inertia of section {quoted(name)}", row)
            if any(row.numbers("EccV2 EccV3")):
                self._draft.account.approximated("Shear centers are at the centroid", row.line)
            self._shapes[name] = shape
        return self._shapes[name]


def _modifiers(row: Row | None, keys: str) -> Any:
    return np.array([row.size(key, 1.0) if row else 1.0 for key in keys.split()])


def _as_given(name: str, row: Row) -> Shape | None:
    """By its dimensions where they give SAP2000's own properties, or where the file has no others."""
    kind, depth = row.word("Shape"), row.size("t3", 0)
    width = depth if kind in ("circle", "pipe") else max(row.size("t2", 0), row.size("t2b", 0))
    drawn: dict[str, Any] = {"depth": depth, "width": width, "shape": "rect"} if kind == "rectangular" else {}
    if kind in ("circle", "pipe"):
        drawn = {"shape": "circle", "diameter": depth}
        drawn |= {"shape": "tube", "thickness": row.size("tw", 0)} if kind == "pipe" else {}
    elif kind in _PLATED and all(row.number(f"{key}b", 0) in (0, row.number(key, 0)) for key in ("t2", "tf")):
        drawn = {
            "shape": _PLATED[kind],
            "depth": depth,
            "width": width,
            "flange": row.size("tf", 0),
            "web": row.size("tw", 0),
        }
    try:
        gross = gross_properties(name, drawn | {"material": ""}) if drawn and all(drawn.values()) else None
    except InputError:
        gross = None
    centroid = row.number("CGOffset2", 0), row.number("CGOffset3", 0)
    if gross and kind == "tee" and "CGOffset2" not in row:
        web = drawn["web"] * (depth - drawn["flange"])
        centroid = ((gross.A - web) * (depth - drawn["flange"]) - web * drawn["flange"]) / (2 * gross.A), 0.0
    if not row.size("Area", 0):
        return Shape(drawn, depth, width, centroid) if gross else None
    given = {key: row.size(field, 0) for key, field in _PROPERTIES.items()}
    if gross and all(math.isclose(given[key], getattr(gross, key), rel_tol=1e-5) for key in given):
        return Shape(drawn, depth, width, centroid)
    given = {key: value for key, value in (given | {"depth": depth}).items() if value or key in ("I33", "I22", "J")}
    return Shape({"shape": "general", **given}, depth, width, centroid)


def _between(first: Shape | None, last: Shape | None, row: Row, start: float, stop: float) -> Shape | None:
    """A step of a taper. A root of each inertia is linear, as is all else; the step has their mean flexibility."""
    if first is None or last is None or first is last:
        return first if first is last else None
    ends = [gross_properties("", shape.section | {"material": ""})._asdict() for shape in (first, last)]
    along, section = start + (stop - start) * (np.arange(8) + 0.5) / 8, dict[str, Any](shape="general")
    for key in _PROPERTIES:
        a, b, power = ends[0][key], ends[1][key], _POWERS.get(row.word(f"E{key}Var"), 1)
        if max(a, b) < math.inf:
            values = (a ** (1 / power) * (1 - along) + b ** (1 / power) * along) ** power
            section[key] = float(values.mean() if key == "A" or not values.all() else 1 / (1 / values).mean())
    depth, width = (float(np.interp(along.mean(), [0, 1], pair)) for pair in zip(first[1:3], last[1:3], strict=True))
    return Shape(section | {"depth": depth or None}, depth, width, first.centroid)
