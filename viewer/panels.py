"""The window's panel of buttons, its help, and the card of a member that was clicked."""

from __future__ import annotations

from femrs_viewer.controls import HELP, Row
from femrs_viewer.lettering import Canvas, width_of
from femrs_viewer.palette import ACCENT, GREY, INK, PANEL, RULE
from PIL import Image

PANEL_WIDTH = 216
_TOP, _ROW, _SIDE = 14, 55, 14


def panel(rows: dict[str, Row], height: int) -> Image.Image:
    canvas, right = Canvas(PANEL_WIDTH, height, PANEL), PANEL_WIDTH - _SIDE
    canvas.line([(PANEL_WIDTH - 0.5, 0), (PANEL_WIDTH - 0.5, height)], RULE)
    for index, (name, row) in enumerate(rows.items()):
        y = _TOP + index * _ROW
        canvas.text(_SIDE + 1, y + 9, name, 12, GREY)
        canvas.box((_SIDE, y + 20, right, y + 48), "white", 6, RULE)
        canvas.text(PANEL_WIDTH / 2, y + 34, row.value, 14, anchor="mm", room=PANEL_WIDTH - 2 * _SIDE - 56)
        for x, way in ((_SIDE + 15, -1), (right - 15, 1)):
            canvas.line([(x - 2.5 * way, y + 29), (x + 2.5 * way, y + 34), (x - 2.5 * way, y + 39)], ACCENT, 2)
    y = _TOP + len(rows) * _ROW
    canvas.box((_SIDE, y + 20, right, y + 48), "white", 6, RULE)
    canvas.text(PANEL_WIDTH / 2, y + 34, "Help (H)", 14, ACCENT, anchor="mm")
    return canvas.image()


def button_at(rows: dict[str, Row], x: int, y: int) -> tuple[str, int] | None:
    """The row under this pixel, counted from the top left, and which way a click there steps."""
    index, within = divmod(y - _TOP, _ROW)
    if not 0 <= index <= len(rows) or not 18 <= within <= 50:
        return None
    return [*rows, "Help"][index], -1 if x < PANEL_WIDTH / 3 else 1


def help_card() -> Image.Image:
    return card([["Keys and mouse"], *map(list, HELP)], numbers=False)


def card(rows: list[list[str]], numbers: bool = True) -> Image.Image:
    """A heading, and then rows that are one line of text or the cells of a table."""
    cells = [row for row in rows if len(row) > 1]
    widths = [20 + max(width_of(cell, 13) for cell in column) for column in zip(*cells, strict=True)]
    lines = max(min(width_of(row[0], 13, bold=True), 420) for row in rows if len(row) == 1)
    width, height = 32 + max(sum(widths) - 20 * (not numbers), lines), 24 + 22 * len(rows)
    canvas = Canvas(width, height, "#d5dbe100")
    canvas.box((0, 0, round(width) - 1, height - 1), "white", 8, RULE)
    for index, row in enumerate(rows):
        y = 23 + 22 * index
        canvas.text(16, y, row[0], 13, GREY if index else INK, bold=not index, room=width - 30)
        for column, cell in enumerate(row[1:], 1):
            if numbers:
                canvas.text(width - 16 - sum(widths[column + 1 :]), y, cell, 13, anchor="rm")
            else:
                canvas.text(16 + sum(widths[:column]), y, cell, 13)
    return canvas.image()
