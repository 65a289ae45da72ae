"""The names and dimension keywords of ETABS frame sections, as shapes and outlines."""

from __future__ import annotations

from typing import Any

import shapely
from shapely import affinity

from femrs.common.geometry.sections import SectionShape, build_outline
from femrs.importers.etabs.records import Record

_MATERIAL_WORDS = ("STEEL", "CONCRETE", "CONC", "ALUMINUM")
_ALIASES = {
    **dict.fromkeys(("I/WIDE FLANGE", "I-SECTION", "I SECTION", "WIDE FLANGE"), "I"),
    **dict.fromkeys(("BOX/TUBE", "TUBE"), "BOX"),
    **dict.fromkeys(("CIRCULAR", "ROD"), "CIRCLE"),
    **dict.fromkeys(("RECTANGULAR", "RECTANGLE", "PLATE"), "RECT"),
    "L": "ANGLE",
}
_PLATED_KINDS = {
    "BOX": "box",
    "I": "I",
    "TEE": "tee",
    "CHANNEL": "channel",
    "ANGLE": "angle",
    "CROSS": "cross",
    "DOUBLE ANGLE": "double angle",
    "DOUBLE CHANNEL": "double channel",
}


def normalise_shape_name(name: str) -> str:
    """Return the single name used here for a shape, without the material that later versions put before it."""
    name = " ".join(word for word in name.upper().split() if word not in _MATERIAL_WORDS)
    return _ALIASES.get(name, name)


def read_shape(record: Record, name: str) -> SectionShape | None:
    """Return the shape with a normalised `name` and the dimensions in `record`, or None if the name is unknown."""
    if name in ("CIRCLE", "PIPE"):
        diameter = record.read_positive(record.pick("D", "DIAMETER"))
        if name == "CIRCLE":
            return SectionShape("circle", diameter, diameter)
        return SectionShape("tube", diameter, diameter, web=record.read_positive(record.pick("T", "TW")))
    if name == "RECT":
        return SectionShape("rect", record.read_positive("D"), record.read_positive("B"))
    if name not in _PLATED_KINDS:
        return None
    depth, width, flange, web = map(record.read_positive, ("D", "B", "TF", "TW"))
    shape = SectionShape(_PLATED_KINDS[name], depth, width, flange, web, gap=record.read_nonnegative("DIS", 0.0))
    bottom_thickness = record.read_positive("TFB", flange)
    if name == "I":
        return shape._replace(bottom_flange=(record.read_positive("BB", width), bottom_thickness))
    return shape


def read_outline(record: Record, name: str) -> shapely.Geometry | None:
    """Return the outline of `read_shape`, centered on its bounding box, or None if the name is unknown."""
    shape = read_shape(record, name)
    return None if shape is None else build_outline(shape)


def build_standard_entry(record: Record, shape: SectionShape) -> dict[str, Any] | None:
    """Return a shape's entry in the `sections` table, or None if the model file has no such shape."""
    kind, depth, width, flange, web, _, _ = shape
    if kind == "rect":
        return {"shape": kind, "depth": depth, "width": width}
    if kind == "circle":
        return {"shape": kind, "diameter": record.read_positive("D")}
    if kind == "tube":
        return {"shape": kind, "diameter": record.read_positive("D"), "thickness": web}
    if kind not in ("I", "box", "channel", "tee"):
        return None
    if (record.read_positive("BB", width), record.read_positive("TFB", flange)) != (width, flange):
        return None
    return {"shape": kind, "depth": depth, "width": width, "flange": flange, "web": web}


def read_designer_outlines(rows: list[Record]) -> list[tuple[Record, shapely.Geometry]]:
    """Return the record and the outline of each shape of a Section Designer section.

    Reinforcing bars and reference lines add no stiffness, and are skipped.
    """
    rows_by_shape: dict[str, list[Record]] = {}
    for row in rows:
        if "SHAPE" in row:
            rows_by_shape.setdefault(row.read_text("SHAPE"), []).append(row)
    outlines = []
    for first, *others in rows_by_shape.values():
        name = normalise_shape_name(first.read_text("SHAPETYPE"))
        if "REBAR" in name or name.startswith("REF"):
            continue
        if name == "POLYGON":
            corners = [(row.read_number("X"), row.read_number("Y")) for row in others if "POLYCORNER" in row]
            outline = shapely.Polygon(corners) if len(corners) > 2 else None
        else:
            outline = read_outline(first, name)
            if outline is not None:
                outline = _position_outline(outline, first)
        if outline is None or not outline.is_valid:
            raise first.make_error(f"the shape {name[:40]} cannot be read. In ETABS, make this a General section.")
        outlines.append((first, outline))
    return outlines


def _position_outline(outline: shapely.Geometry, record: Record) -> shapely.Geometry:
    """Mirror, rotate and move a Section Designer shape as its record specifies."""
    x_sign, y_sign = (-1 if record.read_flag(keyword) else 1 for keyword in ("MIRROR2", "MIRROR3"))
    outline = affinity.scale(outline, x_sign, y_sign)
    outline = affinity.rotate(outline, record.read_number(record.pick("ROTN", "ROT", "ANG"), 0.0), origin=(0, 0))
    return affinity.translate(outline, record.read_number("XC", 0.0), record.read_number("YC", 0.0))
