"""SAP2000 materials and sections. Each set of property modifiers that is used gives a separate section."""

from __future__ import annotations

import math
from collections import defaultdict
from typing import Any, NamedTuple

import numpy as np

from femrs.common.messages import InputError, quote
from femrs.importers.csi.steel_shapes import SizedSection, explain_unknown_shape, find_steel_shape
from femrs.importers.csi.tables import compute_gross_properties, get_gravity
from femrs.importers.names import find_unused_name
from femrs.importers.sap2000.state import ImportState
from femrs.importers.sap2000.text import Row

_PROPERTY_FIELDS = {"A": "Area", "I33": "I33", "I22": "I22", "J": "TorsConst", "As2": "AS2", "As3": "AS3"}
# The fields of the modifiers on a section and on an object, which are multiplied. The last two are mass and weight.
_FRAME_FACTORS = ("A", "As2", "As3", "J", "I22", "I33")
_FRAME_SECTION_MODIFIERS = "AMod A2Mod A3Mod JMod I2Mod I3Mod MMod WMod"
_FRAME_OBJECT_MODIFIERS = "AMod AS2Mod AS3Mod JMod I22Mod I33Mod MassMod WeightMod"
_AREA_SECTION_MODIFIERS = "F11Mod F22Mod F12Mod M11Mod M22Mod M12Mod MMod WMod"
_AREA_OBJECT_MODIFIERS = "f11 f22 f12 m11 m22 m12 MassMod WeightMod"
_PLATED_SHAPES = {"i/wide flange": "I", "channel": "channel", "tee": "tee", "box/tube": "box"}
_TAPER_POWERS = {"linear": 1, "parabolic": 2, "cubic": 3}
_MIN_MODIFIER = 1e-6  # replaces a modifier of zero where femrs needs some stiffness
_TAPER_STEPS = 8  # prismatic pieces in a tapered segment
_SAMPLES_PER_STEP = 8  # over which the flexibility of each piece is averaged


class PrismaticSegment(NamedTuple):
    """A part of a frame that has a constant section."""

    stop: float  # as a fraction of the frame's length
    name: str
    row: Row  # gives the material and the modifiers
    section: SizedSection | None  # None if the file does not define it


class Sections:
    """Adds materials and sections to the tables, each when it is first used."""

    def __init__(self, state: ImportState) -> None:
        self._state = state
        file = state.file
        self.materials: dict[str, Row] = {}
        self._temperature_dependent = set()
        for row in reversed(file.get_rows("MATERIAL PROPERTIES 02 - BASIC MECHANICAL PROPERTIES")):
            name = row.read_name("Material")
            if name in self.materials:
                self._temperature_dependent.add(name)
            self.materials[name] = row  # the first row of each material is the one that remains
        if not self.materials:  # before version 11
            rows = file.get_rows("MATERIAL PROPERTIES 01 - GENERAL")
            self.materials = {row.read_name("Material"): row for row in rows}
        rows = file.get_rows("FRAME SECTION PROPERTIES 01 - GENERAL")
        self._frame_rows = {row.read_name("SectionName"): row for row in rows}
        self._area_rows = {row.read_name("Section"): row for row in file.get_rows("AREA SECTION PROPERTIES")}
        self._nonprismatic: dict[str, list[Row]] = defaultdict(list)
        for row in file.get_rows("FRAME SECTION PROPERTIES 05 - NONPRISMATIC"):
            self._nonprismatic[row.read_name("SectionName")].append(row)
        self._frame_sections: dict[str, SizedSection | None] = {}
        self._added_names: dict[str, str] = {}

    def list_segments(self, assignment: Row, length: float) -> list[PrismaticSegment]:
        """Return the prismatic segments of a frame, in order. A tapered part is replaced by several steps."""
        name = assignment.read_reference("AnalSect", self._frame_rows)
        if name not in self._nonprismatic:
            return [PrismaticSegment(1.0, name, self._frame_rows[name], self._read_frame_section(name))]
        rows = self._nonprismatic[name]
        # The section may extend over several frames, of which this is one.
        total = assignment.read_nonnegative("NPSectLen", 0) or length
        lengths = _read_segment_lengths(rows, total)
        stops = np.cumsum(lengths) * total / lengths.sum() - assignment.read_number("NPSectRD", 0) * total
        self._state.log.add_approximation(f"Each tapered segment is {_TAPER_STEPS} prismatic frames", rows[0].line)
        segments = []
        for row, stop, extent in zip(rows, stops / length, lengths * total / lengths.sum() / length, strict=True):
            names = [row.read_reference(field, self._frame_rows) for field in ("StartSect", "EndSect")]
            first, last = map(self._read_frame_section, names)
            steps = 1 if names[0] == names[1] else _TAPER_STEPS
            for k in range(steps):
                section = _interpolate_taper(first, last, row, k / steps, (k + 1) / steps)
                step_stop = stop - extent * (1 - (k + 1) / steps)
                segments.append(PrismaticSegment(step_stop, name, self._frame_rows[names[0]], section))
        return [*segments[:-1], segments[-1]._replace(stop=max(segments[-1].stop, 1.0))]

    def add_frame_section(
        self, segment: PrismaticSegment, assignment: Row, modifiers: Row | None, flexible_fraction: float
    ) -> str | None:
        """Add the section of a frame and return its name, or None if the file does not define it.

        Rigid zones deform axially and in torsion in SAP2000 but not in femrs. The part of the length between them,
        `flexible_fraction`, is softened to match.
        """
        if segment.section is None:
            return None
        on_section = _read_modifiers(segment.row, _FRAME_SECTION_MODIFIERS)
        *stiffness, mass, weight = on_section * _read_modifiers(modifiers, _FRAME_OBJECT_MODIFIERS)
        factors = dict(zip(_FRAME_FACTORS, stiffness, strict=True))
        factors["A"] = max(factors["A"], _MIN_MODIFIER) * flexible_fraction
        factors["J"] *= flexible_fraction
        entry = segment.section.entry
        # A shear area of zero means no shear deformation, which only a general section can express.
        if rigid_in_shear := [key for key in ("As2", "As3") if not factors[key]]:
            gross = compute_gross_properties(segment.name, entry)._asdict()
            properties = {key: value for key, value in gross.items() if key not in rigid_in_shear and value < math.inf}
            entry = {"shape": "general", **properties, "depth": segment.section.depth or None}
            factors |= dict.fromkeys(rigid_in_shear, 1.0)
        return self._add(segment.name, entry, factors, self._add_material(segment.row, assignment), mass, weight)

    def add_area_section(self, assignment: Row, modifiers: Row | None, angle: float, is_horizontal: bool) -> str | None:
        """Add the section of an area and return its name, or None if femrs does not have its type."""
        log = self._state.log
        name = assignment.read_reference("Section", self._area_rows)
        row = self._area_rows[name]
        area_type = row.read_word("AreaType", "shell")
        kind = row.read_word("Type", "shell-thin" if area_type == "shell" else area_type)
        if not kind.startswith(("shell-th", "plate", "membrane", "plane-stress")):
            self._state.warn_omitted(f"Area section {quote(name)}, of type {kind}", row)
            return None
        product = _read_modifiers(row, _AREA_SECTION_MODIFIERS) * _read_modifiers(modifiers, _AREA_OBJECT_MODIFIERS)
        *in_plane, m11, m22, m12, mass, weight = product
        f11, f22, f12 = np.maximum(in_plane, _MIN_MODIFIER) * (_MIN_MODIFIER if kind.startswith("plate") else 1)
        if f11 != f22 and (is_horizontal or angle % 90):
            text = "Unequal f11 and f22 of a horizontal or rotated area are replaced by their geometric mean"
            log.add_approximation(text, row.line)
            f11 = f22 = math.sqrt(f11 * f22)
        bending_modifier = (m11 + m22) / 2
        if not m11 == m22 == m12:
            log.add_approximation("Unequal m11, m22 and m12 are replaced by the mean of m11 and m22", row.line)
        shear_modifiers = _read_modifiers(row, "V13Mod V23Mod") * _read_modifiers(modifiers, "v13 v23")
        if "thin" in kind:
            log.add_approximation("Thin shells deform in shear too, which matters only if they are thick", row.line)
        elif "thick" in kind and (shear_modifiers != bending_modifier).any():
            log.add_approximation("Thick shells use their bending modifier in place of v13 and v23", row.line)
        thickness = row.read_positive("Thickness")
        bending = bending_modifier * (row.read_nonnegative("BendThick", thickness) / thickness) ** 3
        factors = {"bending": bending if kind.startswith(("shell", "plate")) else 0.0}
        if f11 == f22:
            factors |= {"membrane": f11, "shear": f12 / f11}
        else:
            horizontal, vertical = (f22, f11) if angle % 180 else (f11, f22)
            factors |= {"horizontal": horizontal, "vertical": vertical, "shear": f12}
        entry = {"shape": "shell", "thickness": thickness}
        return self._add(name, entry, factors, self._add_material(row, assignment), mass, weight)

    def _add(
        self, name: str, entry: dict[str, Any], factors: dict[str, float], material: str, mass: float, weight: float
    ) -> str:
        """Add a section with its stiffness, `mass` and `weight` modifiers unless it exists, and return its name."""
        tables = self._state.tables
        factors = {key: float(f"{value:.9g}") for key, value in factors.items() if value != 1}
        entry = {key: value for key, value in entry.items() if value is not None} | {"material": material}
        if factors:
            entry["factors"] = factors
        key = repr((name, entry, mass, weight))
        if key not in self._added_names:
            name = self._added_names[key] = find_unused_name(name, tables["sections"])
            tables["sections"][name] = entry
            row = self.materials[material]
            density = tables["materials"][material]["density"]
            unit_weight = row.read_number("UnitWeight") if "UnitWeight" in row else density * get_gravity(tables)
            self._state.per_volume[name] = float(mass) * density, float(weight) * unit_weight
        return self._added_names[key]

    def _add_material(self, section: Row, assignment: Row) -> str:
        """Add the material of a section, or the one with which an object overwrites it, and return its name."""
        if assignment.read_word("MatProp", "default") in ("default", "none"):
            name = section.read_reference("Material", self.materials)
        else:
            name = assignment.read_reference("MatProp", self.materials)
        row, tables = self.materials[name], self._state.tables
        if name in tables["materials"]:
            return name
        E = row.read_positive("E1" if "E1" in row else "E")
        nu = row.read_number("U12" if "U12" in row else "U", 0.0)
        if not -1 < nu <= 0.5:
            raise row.make_error(f"Poisson's ratio is {nu:g}. It must be above -1 and at most 0.5.")
        G = E / (2 + 2 * nu)
        if row.read_number("E2", E) != E or not math.isclose(row.read_number("G12", 0) or G, G, rel_tol=0.01):
            text = f"The orthotropy of material {quote(name)}: E1 and U12 are used in every direction"
            self._state.warn_omitted(text, row)
        if name in self._temperature_dependent:
            text = f"The change of material {quote(name)} with temperature: its first row is used"
            self._state.warn_omitted(text, row)
        if "UnitMass" in row:
            density = row.read_nonnegative("UnitMass")
        else:
            density = row.read_nonnegative("UnitWeight", 0) / get_gravity(tables)
        tables["materials"][name] = {"E": E, "nu": nu, "density": density}
        return name

    def _read_frame_section(self, name: str) -> SizedSection | None:
        """Return a prismatic section from the file or from the AISC tables, or None if neither defines it."""
        if name in self._frame_sections:
            return self._frame_sections[name]
        state, row = self._state, self._frame_rows[name]
        length_unit = state.tables.get("units", {}).get("length")
        section = _read_stated_section(name, row)
        if section is None and length_unit:
            section = find_steel_shape(row.read_text("SectInFile", name), length_unit)
        if section is None:
            state.warn_omitted(f"Section {quote(name)}, which must be filled in: {explain_unknown_shape()}", row)
        else:
            i23, i22, i33 = row.read_numbers("I23 I22 I33")
            if abs(i23) > 0.01 * math.sqrt(abs(i22 * i33)):
                state.warn_omitted(f"The product of inertia of section {quote(name)}", row)
        if any(row.read_numbers("EccV2 EccV3")):
            state.log.add_approximation("Shear centers are at the centroid", row.line)
        self._frame_sections[name] = section
        return section


def _read_modifiers(row: Row | None, fields: str) -> Any:
    """Return an array of the modifiers in these fields, which default to 1."""
    return np.array([row.read_nonnegative(field, 1.0) if row else 1.0 for field in fields.split()])


def _read_segment_lengths(rows: list[Row], total: float) -> Any:
    """Return the length of each segment of a nonprismatic section. Variable segments share what the others leave."""
    is_absolute = [row.read_word("LengthType") == "absolute" for row in rows]
    lengths = np.where(is_absolute, [row.read_nonnegative("AbsLength", 0) for row in rows], 0.0)
    shares = np.where(is_absolute, 0.0, [row.read_nonnegative("VarLength", 1) for row in rows])
    if shares.any():
        lengths += max(total - lengths.sum(), 0) * shares / shares.sum()
    if not lengths.any():
        raise rows[0].make_error("the nonprismatic section has no length. Give its segments a length.")
    return lengths


def _read_dimensions(row: Row, kind: str, depth: float, width: float) -> dict[str, Any]:
    """Return the entry for a shape that the model file has, or an empty one for any other shape."""
    if kind == "rectangular":
        return {"depth": depth, "width": width, "shape": "rect"}
    if kind == "circle":
        return {"shape": "circle", "diameter": depth}
    if kind == "pipe":
        return {"shape": "tube", "diameter": depth, "thickness": row.read_nonnegative("tw", 0)}
    if kind not in _PLATED_SHAPES:
        return {}
    has_equal_flanges = all(row.read_number(f"{field}b", 0) in (0, row.read_number(field, 0)) for field in ("t2", "tf"))
    if not has_equal_flanges:
        return {}
    flange, web = row.read_nonnegative("tf", 0), row.read_nonnegative("tw", 0)
    return {"shape": _PLATED_SHAPES[kind], "depth": depth, "width": width, "flange": flange, "web": web}


def _read_stated_section(name: str, row: Row) -> SizedSection | None:
    """Return a section by its dimensions if they reproduce the stated properties or there are none, else as general."""
    kind = row.read_word("Shape")
    depth = width = row.read_nonnegative("t3", 0)
    if kind not in ("circle", "pipe"):
        width = max(row.read_nonnegative("t2", 0), row.read_nonnegative("t2b", 0))
    entry = _read_dimensions(row, kind, depth, width)
    try:
        gross = compute_gross_properties(name, entry) if entry and all(entry.values()) else None
    except InputError:
        gross = None
    centroid = row.read_number("CGOffset2", 0), row.read_number("CGOffset3", 0)
    if gross and kind == "tee" and "CGOffset2" not in row:
        stem_depth = depth - entry["flange"]
        stem_area = entry["web"] * stem_depth
        centroid = ((gross.A - stem_area) * stem_depth - stem_area * entry["flange"]) / (2 * gross.A), 0.0
    if not row.read_nonnegative("Area", 0):
        return SizedSection(entry, depth, width, centroid) if gross else None
    stated = {key: row.read_nonnegative(field, 0) for key, field in _PROPERTY_FIELDS.items()}
    if gross and all(math.isclose(value, getattr(gross, key), rel_tol=1e-5) for key, value in stated.items()):
        return SizedSection(entry, depth, width, centroid)
    stated["depth"] = depth
    stated = {key: value for key, value in stated.items() if value or key in ("I33", "I22", "J")}
    return SizedSection({"shape": "general", **stated}, depth, width, centroid)


def _interpolate_taper(
    first: SizedSection | None, last: SizedSection | None, row: Row, start: float, stop: float
) -> SizedSection | None:
    """Return the section of the step between two fractions of a taper, with the mean area and flexibility there.

    The first, second or third root of each inertia varies linearly, as `row` specifies. All else varies linearly.
    """
    if first is last:
        return first
    if first is None or last is None:
        return None
    at_first, at_last = (compute_gross_properties("", section.entry)._asdict() for section in (first, last))
    s = start + (stop - start) * (np.arange(_SAMPLES_PER_STEP) + 0.5) / _SAMPLES_PER_STEP
    entry: dict[str, Any] = {"shape": "general"}
    for key in _PROPERTY_FIELDS:
        a, b = at_first[key], at_last[key]
        power = _TAPER_POWERS.get(row.read_word(f"E{key}Var"), 1)
        if max(a, b) < math.inf:
            values = (a ** (1 / power) * (1 - s) + b ** (1 / power) * s) ** power
            entry[key] = float(values.mean() if key == "A" or not values.all() else 1 / (1 / values).mean())
    depth = float(np.interp(s.mean(), [0, 1], [first.depth, last.depth]))
    width = float(np.interp(s.mean(), [0, 1], [first.width, last.width]))
    return SizedSection(entry | {"depth": depth or None}, depth, width, first.centroid)
