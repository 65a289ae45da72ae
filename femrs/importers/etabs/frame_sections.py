"""ETABS frame sections: their stiffness, their outer dimensions, and their weight and mass per unit length."""

from __future__ import annotations

import re
from dataclasses import dataclass, replace
from typing import Any

import shapely

from femrs.common.geometry.sections import Region, build_outline
from femrs.common.messages import InputError, quote
from femrs.importers.csi.outline_sections import build_outline_section
from femrs.importers.csi.steel_shapes import SizedSection, explain_unknown_shape, find_steel_shape
from femrs.importers.csi.tables import compute_gross_properties
from femrs.importers.etabs.materials import Material, Materials
from femrs.importers.etabs.records import Record, Records
from femrs.importers.etabs.section_shapes import (
    build_standard_entry,
    normalise_shape_name,
    read_designer_outlines,
    read_outline,
    read_shape,
)
from femrs.importers.import_log import ImportLog

# The keyword of each property modifier on a section, and on a member. The two are multiplied.
_MODIFIER_KEYWORDS = {
    "A": ("AMOD", "PROPMODA"),
    "As2": ("A2MOD", "PROPMODA2"),
    "As3": ("A3MOD", "PROPMODA3"),
    "J": ("JMOD", "PROPMODT"),
    "I22": ("I2MOD", "PROPMODI22"),
    "I33": ("I3MOD", "PROPMODI33"),
    "mass": ("MMOD", "PROPMODM"),
    "weight": ("WMOD", "PROPMODW"),
}
_HARMLESS_KEYWORDS = re.compile(
    r"NOT.*|FILE|[SZR](22|33).*|MIRROR.|.*RIGIDZONEAREA|IGNOREFLANGEAREA|AUTOSELECT.*|OFFSETPNA.|MATERIAL|FY.*|COLOR"
    r"|D|B|T[FW]?"  # dimensions that accompany the properties of a General section
)
_FILLED_SHAPES = {"FILLED TUBE": "BOX", "FILLED PIPE": "PIPE"}
_ENCASEMENT_SHAPES = {"ENCASEMENT RECTANGLE": "RECT", "ENCASEMENT CIRCLE": "CIRCLE"}
_BUILT_UP_SHAPES = {*_FILLED_SHAPES, *_ENCASEMENT_SHAPES, "SD SECTION", "SECTION DESIGNER"}
_ESTIMATED = "Sections read from their outline have estimated J and shear areas, and no product of inertia"

Part = tuple[shapely.Geometry, Material | None]  # of a built-up section; a part with no material is a hole


@dataclass(frozen=True)
class FrameSection:
    """A frame section with its material."""

    record: Record
    entry: dict[str, Any]  # in the `sections` table, without stiffness modifiers
    depth: float
    width: float
    centroid: tuple[float, float]  # from the middle of the bounding box, along axes 2 and 3
    weight: float  # per unit length
    mass: float  # per unit length

    def read_modifiers(self, member: Record) -> dict[str, float]:
        """Return the product of the section's and the member's modifier for each property, "mass" and "weight"."""
        return {
            name: self.record.read_nonnegative(on_section, 1.0) * member.read_nonnegative(on_member, 1.0)
            for name, (on_section, on_member) in _MODIFIER_KEYWORDS.items()
        }


class FrameSections:
    """Reads each frame section when it is first used."""

    def __init__(self, records: Records, materials: Materials, length_unit: str, log: ImportLog) -> None:
        self._records = records
        self._materials = materials
        self._length_unit = length_unit
        self._log = log
        self._defined = records.get_table("FRAMESECTION")
        self._cache: dict[tuple[str, str], FrameSection] = {}
        records.mark_read("AUTOSECTION", "NONPRISMATICSECTION", "SDSECTION")

    def read(self, member: Record) -> FrameSection:
        """Return the section that is assigned to a member, with any overwrite of its material."""
        name = member.read_text("SECTION")
        overwrite = member.read_word("MATERIALOVERWRITE", "NONE")
        key = name.casefold(), overwrite
        if key not in self._cache:
            record = self._choose_prismatic(self._look_up(member, name))
            if overwrite == "NONE":
                material = self._materials.read(record)
            else:
                material = self._materials.read(member, "MATERIALOVERWRITE")
            self._cache[key] = self._build(record, material)
            record.read_keywords.update(on_section for on_section, _ in _MODIFIER_KEYWORDS.values())
            record.log_unread(_HARMLESS_KEYWORDS, self._log)
        return self._cache[key]

    def _look_up(self, owner: Record, name: str) -> Record:
        return owner.look_up(name, self._defined, "frame section")

    def _choose_prismatic(self, record: Record) -> Record:
        """Return the section that is analysed in place of a nonprismatic section or an auto-select list."""
        name = record.get_name()
        if segments := self._records.get_named("NONPRISMATICSECTION", name):
            text = f"The taper of section {quote(name)}: its first section is used over the whole length"
            self._log.add_omission(text, segments[0].line, changes_results=True)
            return self._look_up(record, segments[0].read_text("STARTSEC"))
        if not record.read_word("SHAPE").startswith("AUTO SELECT"):
            return record
        rows = self._records.get_named("AUTOSECTION", name)
        members = [member for row in rows for member in row.names[1:]]
        starting = [member for row in rows for member in members if member.upper() == row.read_word("STARTSECTION")]
        if not members:
            raise record.make_error("this auto-select list is empty. Add sections to it.")
        choices = [self._look_up(record, member) for member in starting or members]
        choices.sort(key=self._compute_area)
        median = choices[(len(choices) - 1) // 2]
        text = f"The design of the auto-select list {quote(name)}: {quote(median.get_name())} is used throughout"
        self._log.add_omission(text, record.line, changes_results=True)
        return median

    def _compute_area(self, record: Record) -> float:
        return compute_gross_properties("", self._build(record, self._materials.read(record)).entry).A

    def _build(self, record: Record, material: Material) -> FrameSection:
        """Return a prismatic section from its properties, its parts, its dimensions or its name."""
        shape_name = normalise_shape_name(record.read_text("SHAPE"))
        if shape_name == "GENERAL" or "AREA" in record.fields:
            return _assign_material(record, material, self._read_general(record))
        if shape_name in _BUILT_UP_SHAPES:
            section = _build_from_parts(record, material, self._read_parts(record, shape_name, material))
            self._log.add_approximation(_ESTIMATED, record.line)
            return section
        shape = read_shape(record, shape_name)
        if shape is None:
            return _assign_material(record, material, self._find_in_catalogue(record))
        section = _build_from_parts(record, material, [(build_outline(shape), material)])
        entry = build_standard_entry(record, shape)
        if entry is None:
            self._log.add_approximation(_ESTIMATED, record.line)
            return section
        if record.read_nonnegative("R", 0.0) or (
            shape.kind == "tee" and record.read_positive("TWB", shape.web) != shape.web
        ):
            self._log.add_approximation("Sections have no fillets, and no taper in their stems", record.line)
        return _assign_material(record, material, SizedSection(entry, section.depth, section.width, section.centroid))

    def _find_in_catalogue(self, record: Record) -> SizedSection:
        name = record.read_text("SHAPE")
        section = find_steel_shape(name, self._length_unit)
        if section is None:
            raise record.make_error(
                f"the shape {quote(name)} cannot be read: {explain_unknown_shape()}. "
                "Alternatively, convert it in ETABS to a user-defined or General section."
            )
        return section

    def _read_general(self, record: Record) -> SizedSection:
        """Return a section that is given by its properties."""
        entry: dict[str, Any] = {"shape": "general", "A": record.read_positive("AREA")}
        for keyword, key in (("TORSION", "J"), ("I33", "I33"), ("I22", "I22")):
            entry[key] = record.read_nonnegative(keyword)
        for keyword, key in (("AS2", "As2"), ("AS3", "As3"), ("D", "depth")):
            if value := record.read_nonnegative(keyword, 0.0):  # a shear area of zero means no shear deformation
                entry[key] = value
        for keyword in ("I23", "OFFSETSC2", "OFFSETSC3"):
            if record.read_number(keyword, 0.0):
                self._log.add_omission(f"{keyword} of a General section", record.line, changes_results=True)
        centroid = record.read_number("OFFSETCG2", 0.0), record.read_number("OFFSETCG3", 0.0)
        return SizedSection(entry, record.read_nonnegative("D", 0.0), record.read_nonnegative("B", 0.0), centroid)

    def _read_parts(self, record: Record, shape_name: str, material: Material) -> list[Part]:
        """Return the parts of a filled, encased or Section Designer section, from the outside in."""
        if shape_name in _FILLED_SHAPES:
            steel = read_outline(record, _FILLED_SHAPES[shape_name])
            return [(shapely.convex_hull(steel), self._materials.read(record, "FILLMATERIAL")), (steel, material)]
        if shape_name in _ENCASEMENT_SHAPES:
            outline = read_outline(record, _ENCASEMENT_SHAPES[shape_name])
            encasement = outline, self._materials.read(record, "ENCASEMENTMATERIAL")
            if "EMBEDDEDSECTION" in record:
                embedded = self._look_up(record, record.read_text("EMBEDDEDSECTION"))
                steel = read_outline(embedded, normalise_shape_name(embedded.read_text("SHAPE")))
                if steel is not None:
                    return [encasement, (steel, self._materials.read(embedded))]
            text = f"The steel embedded in section {quote(record.get_name())}, because it has no dimensions"
            self._log.add_omission(text, record.line, changes_results=True)
            return [encasement]
        outlines = read_designer_outlines(self._records.get_named("SDSECTION", record.get_name()))
        outlines.sort(key=lambda item: -item[1].convex_hull.area)
        return [
            (outline, None if row.read_word("MATERIAL", "OPENING") == "OPENING" else self._materials.read(row))
            for row, outline in outlines
        ]


def _build_from_parts(record: Record, base: Material, parts: list[Part]) -> FrameSection:
    """Return the section transformed to the `base` material. Where parts overlap, the later replaces the earlier."""
    solids = []
    for index, (outline, material) in enumerate(parts):
        if material:
            later_parts = shapely.union_all([later for later, _ in parts[index + 1 :]])
            solids.append((outline - later_parts, material))
    if not any(outline.area > 1e-20 for outline, _ in solids):
        raise record.make_error("this section has no area. Correct its dimensions.")
    section = build_outline_section([Region(outline, material.E / base.E) for outline, material in solids])
    return replace(
        _assign_material(record, base, section),
        weight=sum(outline.area * material.weight for outline, material in solids),
        mass=sum(outline.area * material.mass for outline, material in solids),
    )


def _assign_material(record: Record, material: Material, section: SizedSection) -> FrameSection:
    """Return a section that is made of one material."""
    entry = section.entry | {"material": material.name}
    try:
        area = compute_gross_properties(record.get_name(), entry).A
    except InputError as error:
        raise record.make_error(error.problem) from None
    weight, mass = area * material.weight, area * material.mass
    return FrameSection(record, entry, section.depth, section.width, section.centroid, weight, mass)
