"""Captions, keys and scales. Pillow sets them, so a name is never read as markup, as VTK would read `$x$`."""

from __future__ import annotations

from functools import cache
from pathlib import Path

import matplotlib
import numpy as np
from femrs_viewer.camera import Bearing
from femrs_viewer.palette import ALERT, GREY, INK, LOOKS, SWATCHES, ramp
from PIL import Image, ImageDraw, ImageFont

from femrs.common.messages import printable
from femrs.report.scene.colors import Scale
from femrs.report.scene.scene import Slide

MARGIN = 24
_FINE = 2  # shapes are drawn this much larger and then reduced, which smooths their edges
_LONGEST = 900  # characters


@cache
def _font(size: float, bold: bool) -> ImageFont.FreeTypeFont:
    file = Path(matplotlib.get_data_path(), "fonts", "ttf", f"DejaVuSans{'-Bold' * bold}.ttf")
    return ImageFont.truetype(str(file), size * _FINE)


def width_of(text: str, size: float, bold: bool = False) -> float:
    return _font(size, bold).getlength(printable(text[:_LONGEST])) / _FINE


def wrapped(text: str, size: float, width: float, most: int, bold: bool = False) -> list[str]:
    """At most `most` lines; the last takes what is left."""
    lines: list[str] = []
    for word in text[:_LONGEST].split(" "):
        if lines and (len(lines) == most or width_of(f"{lines[-1]} {word}", size, bold) <= width):
            lines[-1] += f" {word}"
        elif word:
            lines.append(word)
    return lines


class Canvas:
    def __init__(self, width: float, height: float, color: str = "white") -> None:
        self._image = Image.new("RGBA", (_FINE * round(width), _FINE * round(height)), color)
        self._pen = ImageDraw.Draw(self._image)

    def text(
        self, x: float, y: float, text: str, size: float, color: str = INK, bold: bool = False, anchor: str = "lm",
        room: float = np.inf,
    ) -> None:  # fmt: skip
        """What does not fit in `room` gives way to an ellipsis."""
        text = printable(text[:_LONGEST])
        while len(text) > 1 and (excess := width_of(text, size, bold) / room) > 1:
            text = text[: min(int(len(text) / excess), len(text) - 2)] + "…"
        self._pen.text((_FINE * x, _FINE * y), text, color, _font(size, bold), anchor)

    def box(self, box: tuple[float, ...], color: str, radius: float = 0, outline: str | None = None) -> None:
        self._pen.rounded_rectangle([_FINE * side for side in box], _FINE * radius, color, outline, _FINE)

    def line(self, points: list[tuple[float, float]], color: str, width: float = 1) -> None:
        self._pen.line([(_FINE * x, _FINE * y) for x, y in points], color, round(_FINE * width))

    def polygon(self, points: list[tuple[float, float]], color: str) -> None:
        self._pen.polygon([(_FINE * x, _FINE * y) for x, y in points], color)

    def ramp(self, x: float, y: float, width: float, height: float, kind: str) -> None:
        strip = Image.fromarray(ramp(kind)[None]).resize((round(_FINE * width), round(_FINE * height)))
        self._image.paste(strip, (round(_FINE * x), round(_FINE * y)))

    def image(self) -> Image.Image:
        return self._image.reduce(_FINE)


def header(slide: Slide, width: int, scale: float = 1.0) -> Image.Image:
    room = width - 2 * MARGIN
    blocks = [
        (slide.title, 14, GREY, 1),
        (slide.heading, 23, INK, 2),
        (slide.detail, 15, INK, 2),
        ("  ·  ".join(slide.remarks), 14, GREY, 2),
        (slide.alert, 14, ALERT, 6 if slide.motion is None else 2),
    ]
    lines = [
        (line, size * scale, color, size > 20)
        for text, size, color, most in blocks
        for line in wrapped(text, size * scale, room, most, size > 20)
    ]
    canvas, y = Canvas(width, 20 + sum(1.55 * size for _, size, _, _ in lines)), 16.0
    for line, size, color, bold in lines:
        canvas.text(MARGIN, y + 0.78 * size, line, size, color, bold, room=room)
        y += 1.55 * size
    return canvas.image()


def key_of(slide: Slide) -> list[tuple[str, str, str]]:
    """The layer, color and label of each symbol that the slide shows, and of each named color."""
    named = zip(SWATCHES, slide.scale.labels * (slide.scale.kind == "named"), strict=False)
    symbols = [(name, look.color, look.label) for name, look in LOOKS.items() if look.label and name in slide.parts]
    return [*(("swatch", color, label) for color, label in named), *symbols]


def footer(slide: Slide, width: int) -> Image.Image:
    """The key, and the scale beside it or, where there is no room, under it."""
    bar = 0 if slide.scale.kind == "named" else min(340, width - 4 * MARGIN)
    beside = width > 900
    right = width - MARGIN - (bar + 3 * MARGIN) * (beside and bar > 0)
    places, x, y = [], float(MARGIN), 36 if beside else 14
    for entry in key_of(slide):
        length = 24 + min(width_of(entry[2], 13), 200)
        x, y = (MARGIN, y + 22) if x + length > right and x > MARGIN else (x, y)
        places.append((x, y, entry))
        x += length + 20
    top = 0 if beside else y + 14
    canvas = Canvas(width, max(y + 26, (top + 72) * (bar > 0)))
    for x, y, (name, color, label) in places:
        _symbol(canvas, x + 8, y, name, color)
        canvas.text(x + 24, y, label, 13, GREY, room=201)
    if bar:
        _scale(canvas, width - 2 * MARGIN - bar if beside else (width - bar) / 2, top, bar, slide.scale)
    return canvas.image()


def _scale(canvas: Canvas, x: float, y: float, length: float, scale: Scale) -> None:
    canvas.text(x + length / 2, y + 14, scale.title, 13, anchor="mm")
    canvas.ramp(x, y + 27, length, 12, scale.kind)
    for at, label in zip(np.linspace(x, x + length, len(scale.labels)), scale.labels, strict=True):
        canvas.line([(at, y + 39), (at, y + 43)], GREY)
        canvas.text(at, y + 53, label, 12, GREY, anchor="mm")


def _symbol(canvas: Canvas, x: float, y: float, name: str, color: str) -> None:
    if name in ("ghost", "braces"):
        canvas.line([(x - 9, y), (x + 9, y)], color, 3 if name == "braces" else 1)
    elif name in ("rigidity", "computed"):
        canvas.polygon([(x - 7, y), (x, y - 7), (x + 7, y), (x, y + 7)], color)
    elif name == "arrows":
        canvas.line([(x - 5, y), (x + 5, y)], color, 2)
        for side in (-1, 1):
            canvas.polygon([(x + 10 * side, y), (x + 4 * side, y - 4), (x + 4 * side, y + 4)], color)
    else:
        height = 3 if name == "supports" else 6
        canvas.box(
            (x - 6, y - height, x + 6, y + height), color, 6 if name in ("mass", "marks", "measured", "weight") else 1
        )


def triad(bearing: Bearing, scale: float = 1.0) -> Image.Image:
    """The global axes, as seen from there."""
    canvas, middle = Canvas(92 * scale, 92 * scale, "#5d6b7900"), np.full(2, 46 * scale)
    for name, along in zip("XYZ", bearing.axes[:2].T * [1, -1], strict=True):
        if (length := np.hypot(*along)) > 0.15:
            tip, unit = middle + 30 * scale * along, scale * along / length
            across = 3 * unit[::-1] * [1, -1]
            canvas.line([tuple(middle), tuple(tip - 5 * unit)], GREY, 1.5 * scale)
            canvas.polygon([tuple(tip), tuple(tip - 8 * unit + across), tuple(tip - 8 * unit - across)], GREY)
            x, y = tip + 9 * unit
            canvas.text(x, y, name, 12 * scale, GREY, bold=True, anchor="mm")
    return canvas.image()


def label(lines: list[str], width: int) -> Image.Image:
    """Centered, and the first of several in bold."""
    canvas = Canvas(width, 8 + 20 * len(lines))
    for row, line in enumerate(lines):
        bold = row == 0 and len(lines) > 1
        canvas.text(width / 2, 14 + 20 * row, line, 14 if bold else 13, INK if bold else GREY, bold, "mm", width - 12)
    return canvas.image()
