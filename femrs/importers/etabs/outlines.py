"""Frame sections that femrs has no shape for, from their outlines. x runs against axis 3, and y along axis 2."""

from __future__ import annotations

import shapely
from shapely import affinity

from femrs.importers.etabs.records import Record

ROUND = ("CIRCLE", "CIRCULAR", "ROD")
SOLID = ("RECTANGULAR", "RECTANGLE", "PLATE")


def family(shape: str) -> str:
    """A shape's name without the material that later versions put before it."""
    words = [word for word in shape.upper().split() if word not in ("STEEL", "CONCRETE", "CONC", "ALUMINUM")]
    name = " ".join(words)
    aliases = {"I/WIDE FLANGE": "I", "I-SECTION": "I", "I SECTION": "I", "WIDE FLANGE": "I", "L": "ANGLE"}
    aliases |= {"BOX/TUBE": "BOX", "TUBE": "BOX", **dict.fromkeys(ROUND, "CIRCLE"), **dict.fromkeys(SOLID, "RECT")}
    return aliases.get(name, name)


def outline(record: Record, kind: str) -> shapely.Geometry | None:
    """About the middle of its bounding box. None for an unknown `kind`."""
    if kind in ("CIRCLE", "PIPE"):
        radius = record.size(record.either("D", "DIAMETER")) / 2
        bore = radius - record.size(record.either("T", "TW")) if kind == "PIPE" else 0.0
        return shapely.Point(0, 0).buffer(radius, 64) - shapely.Point(0, 0).buffer(bore, 64)
    if kind not in ("RECT", "BOX", "I", "TEE", "CHANNEL", "ANGLE", "CROSS", "DOUBLE ANGLE", "DOUBLE CHANNEL"):
        return None
    d, b = record.size("D"), record.size("B")
    if kind == "RECT":
        return _plate(b, d)
    tf, tw, gap = record.size("TF"), record.size("TW"), record.amount("DIS", 0.0)
    top, bottom = _plate(b, tf, y=(d - tf) / 2), _plate(b, tf, y=(tf - d) / 2)
    side, slot = _plate(tw, d, x=(tw - b) / 2), _plate(gap, d)
    lower = record.size("TFB", tf)
    return {
        "BOX": lambda: _plate(b, d) - _plate(b - 2 * tw, d - 2 * tf),
        "I": lambda: top | _plate(tw, d) | _plate(record.size("BB", b), lower, y=(lower - d) / 2),
        "TEE": lambda: top | _plate(tw, d),
        "CHANNEL": lambda: top | side | bottom,
        "ANGLE": lambda: side | bottom,
        "CROSS": lambda: _plate(b, tf) | _plate(tw, d),
        "DOUBLE ANGLE": lambda: (top | _plate(2 * tw + gap, d)) - slot,
        "DOUBLE CHANNEL": lambda: (top | bottom | _plate(2 * tw + gap, d)) - slot,
    }[kind]()


def drawn(rows: list[Record]) -> list[tuple[Record, shapely.Geometry]]:
    """The shapes of one Section Designer section. Bars and reference lines add no stiffness, and are skipped."""
    by_number: dict[str, list[Record]] = {}
    for row in rows:
        if "SHAPE" in row:
            by_number.setdefault(row.text("SHAPE"), []).append(row)
    found = []
    for first, *rest in by_number.values():
        kind = family(first.text("SHAPETYPE"))
        if "REBAR" in kind or kind.startswith("REF"):
            continue
        if kind == "POLYGON":
            corners = [(row.number("X"), row.number("Y")) for row in rest if "POLYCORNER" in row]
            shape = shapely.Polygon(corners) if len(corners) > 2 else None
        elif (shape := outline(first, kind)) is not None:
            shape = affinity.scale(shape, -1 if first.yes("MIRROR2") else 1, -1 if first.yes("MIRROR3") else 1)
            shape = affinity.rotate(shape, first.number(first.either("ROTN", "ROT", "ANG"), 0.0), origin=(0, 0))
            shape = affinity.translate(shape, first.number("XC", 0.0), first.number("YC", 0.0))
        if shape is None or not shape.is_valid:
            raise first.refusal(f"its shape {kind[:40]} cannot be read. In ETABS, make the section a General one.")
        found.append((first, shape))
    return found


def _plate(width: float, depth: float, x: float = 0.0, y: float = 0.0) -> shapely.Polygon:
    if min(width, depth) <= 0:
        return shapely.Polygon()
    return shapely.box(x - width / 2, y - depth / 2, x + width / 2, y + depth / 2)
