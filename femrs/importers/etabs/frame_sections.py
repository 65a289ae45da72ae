"""Frame sections: their stiffness, their outer size, and their weight and mass by length."""

from __future__ import annotations

import re
from dataclasses import dataclass, replace
from typing import Any

import shapely

from femrs.common.messages import InputError, quoted
from femrs.importers.csi.drawn_sections import section_of
from femrs.importers.csi.mass_source import section_area
from femrs.importers.csi.steel_shapes import named_shape, why_unknown
from femrs.importers.etabs import outlines
from femrs.importers.etabs.materials import Material, Materials
from femrs.importers.etabs.records import Record, Records
from femrs.importers.import_log import Account

# Each factor's keyword on a section, and on a member. The two multiply.
MODIFIERS = {
    "A": ("AMOD", "PROPMODA"),
    "As2": ("A2MOD", "PROPMODA2"),
    "As3": ("A3MOD", "PROPMODA3"),
    "J": ("JMOD", "PROPMODT"),
    "I22": ("I2MOD", "PROPMODI22"),
    "I33": ("I3MOD", "PROPMODI33"),
    "mass": ("MMOD", "PROPMODM"),
    "weight": ("WMOD", "PROPMODW"),
}
_HARMLESS = re.compile(
    r"NOT.*|FILE|[SZR](22|33).*|MIRROR.|.*RIGIDZONEAREA|IGNOREFLANGEAREA|AUTOSELECT.*|OFFSETPNA.|MATERIAL|FY.*|COLOR"
    r"|D|B|T[FW]?"  # beside a General section's properties
)
_PLATED = {"I": "I", "BOX": "box", "CHANNEL": "channel", "TEE": "tee"}
_CORES = {"FILLED TUBE": "BOX", "FILLED PIPE": "PIPE"}
_CASINGS = {"ENCASEMENT RECTANGLE": "RECT", "ENCASEMENT CIRCLE": "CIRCLE"}


@dataclass(frozen=True)
class FrameSection:
    record: Record
    entry: dict[str, Any]  # of the model's sections, without factors
    depth: float
    width: float
    centroid: tuple[float, float]
    weight: float  # by length
    mass: float

    def modifiers(self, member: Record) -> dict[str, float]:
        return {
            name: self.record.amount(own, 1.0) * member.amount(assigned, 1.0)
            for name, (own, assigned) in MODIFIERS.items()
        }


class FrameSections:
    def __init__(self, records: Records, materials: Materials, length: str, account: Account) -> None:
        self._records, self._materials, self._length, self._account = records, materials, length, account
        self._defined = records.table("FRAMESECTION")
        self._made: dict[tuple[str, str], FrameSection] = {}
        records.rows("AUTOSECTION", "NONPRISMATICSECTION", "SDSECTION")

    def of(self, member: Record) -> FrameSection:
        name, other = member.text("SECTION").casefold(), member.word("MATERIALOVERWRITE", "NONE")
        if (name, other) not in self._made:
            record = self._standing_in(member.find(member.text("SECTION"), self._defined, "frame section"))
            source = (record, "MATERIAL") if other == "NONE" else (member, "MATERIALOVERWRITE")
            section = self._made[name, other] = self._section(record, self._materials.of(*source))
            section.modifiers(member)
            record.list_unread(_HARMLESS, self._account)
        return self._made[name, other]

    def _standing_in(self, record: Record) -> Record:
        """The plain section that is analysed for a list, or for a taper."""
        if rows := self._records.named("NONPRISMATICSECTION", record.name()):
            text = f"The taper of section {quoted(record.name())}: its first section is used all along"
            self._account.left_out(text, rows[0].line, changes_results=True)
            return record.find(rows[0].text("STARTSEC"), self._defined, "frame section")
        if not record.word("SHAPE").startswith("AUTO SELECT"):
            return record
        rows = self._records.named("AUTOSECTION", record.name())
        names = [name for row in rows for name in row.names[1:]]
        start = [name for row in rows for name in names if name.upper() == row.word("STARTSECTION")]
        if not names:
            raise record.refusal("its list of sections is empty. Fill it.")
        choices = [record.find(name, self._defined, "frame section") for name in start or names]
        choices.sort(key=lambda one: section_area("", self._section(one, self._materials.of(one)).entry))
        chosen = choices[(len(choices) - 1) // 2]
        text = f"Any design of the auto-select list {quoted(record.name())}: it is {quoted(chosen.name())} throughout"
        self._account.left_out(text, record.line, changes_results=True)
        return chosen

    def _section(self, record: Record, material: Material) -> FrameSection:
        kind = outlines.family(record.text("SHAPE"))
        if kind == "GENERAL" or "AREA" in record.fields:
            return self._general(record, material)
        if kind in _CORES or kind in _CASINGS or kind in ("SD SECTION", "SECTION DESIGNER"):
            return self._built_up(record, material, self._parts(record, kind, material))
        if (shape := outlines.outline(record, kind)) is None:
            if (named := named_shape(record.text("SHAPE"), self._length)) is None:
                raise record.refusal(
                    f"the shape {quoted(record.text('SHAPE'))} cannot be read: {why_unknown()}. "
                    "Else, in ETABS, convert it to a user-defined or General section."
                )
            return _of_one_material(record, material, named.section, named.depth, named.width, named.centroid)
        section = self._built_up(record, material, [(shape, material)], quietly=True)
        if (entry := _native(record, kind)) is None:
            self._say_estimated(record)
            return section
        if record.amount("R", 0.0) or (kind == "TEE" and record.size("TWB", entry["web"]) != entry["web"]):
            self._account.approximated("Sections have no fillets, and no taper in their stems", record.line)
        return _of_one_material(record, material, entry, section.depth, section.width, section.centroid)

    def _general(self, record: Record, material: Material) -> FrameSection:
        entry: dict[str, Any] = {"shape": "general", "A": record.size("AREA"), "J": record.amount("TORSION")}
        entry |= {"I33": record.amount("I33"), "I22": record.amount("I22")}
        for key, name in (("AS2", "As2"), ("AS3", "As3"), ("D", "depth")):
            if value := record.amount(key, 0.0):  # a shear area of zero means no shear deformation
                entry[name] = value
        for key in ("I23", "OFFSETSC2", "OFFSETSC3"):
            if record.number(key, 0.0):
                self._account.left_out(f"{key} of a General section", record.line, changes_results=True)
        centroid = record.number("OFFSETCG2", 0.0), record.number("OFFSETCG3", 0.0)
        return _of_one_material(record, material, entry, record.amount("D", 0.0), record.amount("B", 0.0), centroid)

    def _parts(self, record: Record, kind: str, material: Material) -> list[tuple[shapely.Geometry, Material | None]]:
        """Later parts displace earlier ones, and those of no material are holes."""
        if kind in _CORES:
            steel = outlines.outline(record, _CORES[kind])
            return [(shapely.convex_hull(steel), self._materials.of(record, "FILLMATERIAL")), (steel, material)]
        if kind in _CASINGS:
            casing = outlines.outline(record, _CASINGS[kind]), self._materials.of(record, "ENCASEMENTMATERIAL")
            if "EMBEDDEDSECTION" in record:
                inner = record.find(record.text("EMBEDDEDSECTION"), self._defined, "frame section")
                if (shape := outlines.outline(inner, outlines.family(inner.text("SHAPE")))) is not None:
                    return [casing, (shape, self._materials.of(inner))]
            text = f"The steel within section {quoted(record.name())}, which has no dimensions"
            self._account.left_out(text, record.line, changes_results=True)
            return [casing]
        shapes = sorted(
            outlines.drawn(self._records.named("SDSECTION", record.name())), key=lambda pair: -pair[1].convex_hull.area
        )
        return [
            (shape, None if row.word("MATERIAL", "OPENING") == "OPENING" else self._materials.of(row))
            for row, shape in shapes
        ]

    def _built_up(
        self, record: Record, base: Material, parts: list[tuple[shapely.Geometry, Any]], quietly: bool = False
    ) -> FrameSection:
        left = [
            (shape - shapely.union_all([later for later, _ in parts[index + 1 :]]), material)
            for index, (shape, material) in enumerate(parts)
            if material
        ]
        if not any(shape.area > 1e-20 for shape, _ in left):
            raise record.refusal("it has no area. Mend its dimensions.")
        entry, centroid = section_of([(shape, material.E / base.E) for shape, material in left])
        low, _, high, _ = shapely.total_bounds([shape for shape, _ in left]).tolist()
        if not quietly:
            self._say_estimated(record)
        return replace(
            _of_one_material(record, base, entry, entry["depth"], high - low, centroid),
            weight=sum(shape.area * material.weight for shape, material in left),
            mass=sum(shape.area * material.mass for shape, material in left),
        )

    def _say_estimated(self, record: Record) -> None:
        text = "Sections read from their outline have estimated J and shear areas, and no product of inertia"
        self._account.approximated(text, record.line)


def _native(record: Record, kind: str) -> dict[str, Any] | None:
    if kind == "RECT":
        return {"shape": "rect", "depth": record.size("D"), "width": record.size("B")}
    if kind == "CIRCLE":
        return {"shape": "circle", "diameter": record.size("D")}
    if kind == "PIPE":
        return {"shape": "tube", "diameter": record.size("D"), "thickness": record.size(record.either("T", "TW"))}
    if kind not in _PLATED:
        return None
    d, b, tf, tw = map(record.size, ("D", "B", "TF", "TW"))
    if (record.size("BB", b), record.size("TFB", tf)) != (b, tf):
        return None
    return {"shape": _PLATED[kind], "depth": d, "width": b, "flange": tf, "web": tw}


def _of_one_material(
    record: Record, material: Material, entry: dict[str, Any], depth: float, width: float, centroid: tuple[float, float]
) -> FrameSection:
    entry = entry | {"material": material.name}
    try:
        area = section_area(record.name(), entry)
    except InputError as error:
        raise record.refusal(error.problem) from None
    return FrameSection(record, entry, depth, width, centroid, area * material.weight, area * material.mass)
