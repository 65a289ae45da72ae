"""Captions, legends, color bars and axes, drawn as images.

Pillow draws the text, because VTK would read a name such as `$x$` as markup. All sizes are in pixels.
"""

from __future__ import annotations

from functools import cache
from pathlib import Path

import matplotlib
import numpy as np
from femrs_viewer.camera import ViewAngles
from femrs_viewer.palette import ALERT, CATEGORY_COLORS, GREY, INK, LAYER_STYLES, build_colormap
from PIL import Image, ImageDraw, ImageFont

from femrs.common.messages import escape_controls
from femrs.report.scene.cases import SEPARATOR
from femrs.report.scene.colors import ColorScale
from femrs.report.scene.scene import Slide

MARGIN = 24
MAX_TEXT_LENGTH = 900  # characters
_SUPERSAMPLING = 2  # Shapes are drawn this much larger and then reduced, which smooths their edges.
_MAX_LEGEND_LABEL_WIDTH = 200


@cache
def _load_font(size: float, bold: bool) -> ImageFont.FreeTypeFont:
    name = "DejaVuSans-Bold.ttf" if bold else "DejaVuSans.ttf"
    return ImageFont.truetype(str(Path(matplotlib.get_data_path(), "fonts", "ttf", name)), size * _SUPERSAMPLING)


def measure_text(text: str, size: float, bold: bool = False) -> float:
    """Return the width of a line of text."""
    return _load_font(size, bold).getlength(escape_controls(text[:MAX_TEXT_LENGTH])) / _SUPERSAMPLING


def _wrap_text(text: str, size: float, width: float, max_lines: int, bold: bool) -> list[str]:
    """Break text into lines of this width. The last allowed line takes all the remaining words."""
    lines: list[str] = []
    for word in text[:MAX_TEXT_LENGTH].split(" "):
        if lines and (len(lines) == max_lines or measure_text(f"{lines[-1]} {word}", size, bold) <= width):
            lines[-1] += f" {word}"
        elif word:
            lines.append(word)
    return lines


class Canvas:
    """An image to draw on with smooth edges. Coordinates are counted from the top left."""

    def __init__(self, width: float, height: float, color: str = "white") -> None:
        self._image = Image.new("RGBA", (_SUPERSAMPLING * round(width), _SUPERSAMPLING * round(height)), color)
        self._pen = ImageDraw.Draw(self._image)

    def draw_text(
        self,
        x: float,
        y: float,
        text: str,
        size: float,
        color: str = INK,
        bold: bool = False,
        anchor: str = "lm",
        max_width: float = np.inf,
    ) -> None:
        """Draw a line of text, shortened with an ellipsis if it is too wide. `anchor` is as in Pillow."""
        text = escape_controls(text[:MAX_TEXT_LENGTH])
        while len(text) > 1:
            excess = measure_text(text, size, bold) / max_width
            if excess <= 1:
                break
            text = text[: min(int(len(text) / excess), len(text) - 2)] + "…"
        self._pen.text((_SUPERSAMPLING * x, _SUPERSAMPLING * y), text, color, _load_font(size, bold), anchor)

    def draw_box(self, box: tuple[float, ...], color: str, radius: float = 0, outline: str | None = None) -> None:
        """Draw a filled rectangle with rounded corners. `box` is its left, top, right and bottom."""
        sides = [_SUPERSAMPLING * side for side in box]
        self._pen.rounded_rectangle(sides, _SUPERSAMPLING * radius, color, outline, _SUPERSAMPLING)

    def draw_line(self, points: list[tuple[float, float]], color: str, width: float = 1) -> None:
        """Draw a line through these points."""
        self._pen.line(self._scale_points(points), color, round(_SUPERSAMPLING * width))

    def draw_polygon(self, points: list[tuple[float, float]], color: str) -> None:
        """Draw a filled polygon."""
        self._pen.polygon(self._scale_points(points), color)

    def draw_gradient(self, x: float, y: float, width: float, height: float, kind: str) -> None:
        """Fill a rectangle with the colormap of this kind of scale."""
        size = round(_SUPERSAMPLING * width), round(_SUPERSAMPLING * height)
        gradient = Image.fromarray(build_colormap(kind)[None]).resize(size)
        self._image.paste(gradient, (round(_SUPERSAMPLING * x), round(_SUPERSAMPLING * y)))

    def to_image(self) -> Image.Image:
        """Return the finished image."""
        return self._image.reduce(_SUPERSAMPLING)

    @staticmethod
    def _scale_points(points: list[tuple[float, float]]) -> list[tuple[float, float]]:
        return [(_SUPERSAMPLING * x, _SUPERSAMPLING * y) for x, y in points]


def draw_header(slide: Slide, width: int, text_scale: float = 1.0) -> Image.Image:
    """Draw the caption of a slide."""
    text_width = width - 2 * MARGIN
    paragraphs = [  # Text, size, color, bold, and the maximum number of lines.
        (slide.title, 14, GREY, False, 1),
        (slide.heading, 23, INK, True, 2),
        (slide.detail, 15, INK, False, 2),
        (SEPARATOR.join(slide.remarks), 14, GREY, False, 2),
        (slide.alert, 14, ALERT, False, 6 if slide.motion is None else 2),
    ]
    lines = []
    for text, size, color, bold, max_lines in paragraphs:
        for line in _wrap_text(text, size * text_scale, text_width, max_lines, bold):
            lines.append((line, size * text_scale, color, bold))
    line_spacing = 1.55
    canvas = Canvas(width, 20 + sum(line_spacing * font_size for _, font_size, _, _ in lines))
    y = 16.0
    for line, font_size, color, bold in lines:
        canvas.draw_text(MARGIN, y + 0.78 * font_size, line, font_size, color, bold, max_width=text_width)
        y += line_spacing * font_size
    return canvas.to_image()


def list_legend_entries(slide: Slide) -> list[tuple[str, str, str]]:
    """Return the layer name, color and label of each color category and each symbol that the slide shows."""
    entries = []
    if slide.scale.kind == "categorical":
        entries += [("swatch", color, label) for color, label in zip(CATEGORY_COLORS, slide.scale.labels, strict=False)]
    for name, style in LAYER_STYLES.items():
        if style.label and name in slide.parts:
            entries.append((name, style.color, style.label))
    return entries


def draw_footer(slide: Slide, width: int) -> Image.Image:
    """Draw the legend, with the color bar beside it or, in a narrow picture, below it."""
    bar_length = 0 if slide.scale.kind == "categorical" else min(340, width - 4 * MARGIN)
    is_wide = width > 900
    legend_right = width - MARGIN
    if is_wide and bar_length:
        legend_right -= bar_length + 3 * MARGIN
    placed_entries = []
    x: float = MARGIN
    y = 36 if is_wide else 14
    for name, color, label in list_legend_entries(slide):
        length = 24 + min(measure_text(label, 13), _MAX_LEGEND_LABEL_WIDTH)
        if x + length > legend_right and x > MARGIN:
            x = MARGIN
            y += 22
        placed_entries.append((x, y, name, color, label))
        x += length + 20
    bar_top = 0 if is_wide else y + 14
    canvas = Canvas(width, max(y + 26, bar_top + 72 if bar_length else 0))
    for x, y, name, color, label in placed_entries:
        _draw_legend_symbol(canvas, x + 8, y, name, color)
        canvas.draw_text(x + 24, y, label, 13, GREY, max_width=_MAX_LEGEND_LABEL_WIDTH + 1)
    if bar_length:
        bar_left = width - 2 * MARGIN - bar_length if is_wide else (width - bar_length) / 2
        _draw_color_bar(canvas, bar_left, bar_top, bar_length, slide.scale)
    return canvas.to_image()


def _draw_color_bar(canvas: Canvas, x: float, y: float, length: float, scale: ColorScale) -> None:
    canvas.draw_text(x + length / 2, y + 14, scale.title, 13, anchor="mm")
    canvas.draw_gradient(x, y + 27, length, 12, scale.kind)
    for tick, label in zip(np.linspace(x, x + length, len(scale.labels)), scale.labels, strict=True):
        canvas.draw_line([(tick, y + 39), (tick, y + 43)], GREY)
        canvas.draw_text(tick, y + 53, label, 12, GREY, anchor="mm")


def _draw_legend_symbol(canvas: Canvas, x: float, y: float, layer: str, color: str) -> None:
    if layer in ("undeformed", "braces"):
        canvas.draw_line([(x - 9, y), (x + 9, y)], color, 3 if layer == "braces" else 1)
    elif layer in ("rigidity", "computed"):
        canvas.draw_polygon([(x - 7, y), (x, y - 7), (x + 7, y), (x, y + 7)], color)
    elif layer == "arrows":
        canvas.draw_line([(x - 5, y), (x + 5, y)], color, 2)
        for side in (-1, 1):
            canvas.draw_polygon([(x + 10 * side, y), (x + 4 * side, y - 4), (x + 4 * side, y + 4)], color)
    else:
        half_height = 3 if layer == "supports" else 6
        radius = 6 if layer in ("mass", "errors", "measured", "weight") else 1
        canvas.draw_box((x - 6, y - half_height, x + 6, y + half_height), color, radius)


def draw_axes(angles: ViewAngles, scale: float = 1.0) -> Image.Image:
    """Draw the global axes as seen from these angles, on a transparent background."""
    canvas = Canvas(92 * scale, 92 * scale, f"{GREY}00")
    origin = np.full(2, 46 * scale)
    for name, projection in zip("XYZ", angles.axes[:2].T * [1, -1], strict=True):
        length = np.hypot(*projection)
        if length <= 0.15:  # This axis points at the camera.
            continue
        tip = origin + 30 * scale * projection
        along = scale * projection / length
        across = 3 * along[::-1] * [1, -1]
        canvas.draw_line([tuple(origin), tuple(tip - 5 * along)], GREY, 1.5 * scale)
        canvas.draw_polygon([tuple(tip), tuple(tip - 8 * along + across), tuple(tip - 8 * along - across)], GREY)
        x, y = tip + 9 * along
        canvas.draw_text(x, y, name, 12 * scale, GREY, bold=True, anchor="mm")
    return canvas.to_image()


def draw_label(lines: list[str], width: int) -> Image.Image:
    """Draw centered lines of text. If there are several, the first is bold."""
    canvas = Canvas(width, 8 + 20 * len(lines))
    for row, line in enumerate(lines):
        bold = row == 0 and len(lines) > 1
        size, color = (14, INK) if bold else (13, GREY)
        canvas.draw_text(width / 2, 14 + 20 * row, line, size, color, bold, "mm", width - 12)
    return canvas.to_image()
