"""The window's panel of buttons, its help, and the card that describes a clicked element. Sizes are in pixels."""

from __future__ import annotations

from femrs_viewer.annotations import Canvas, measure_text
from femrs_viewer.controls import HELP, PanelRow
from femrs_viewer.palette import ACCENT, BORDER, GREY, INK, PANEL
from PIL import Image

PANEL_WIDTH = 216
_PADDING = 14
_ROW_HEIGHT = 55
_CARD_COLUMN_GAP = 20
_CARD_ROW_HEIGHT = 22


def draw_panel(rows: dict[str, PanelRow], height: int) -> Image.Image:
    """Draw a button with two arrows for each row, and then the help button."""
    canvas = Canvas(PANEL_WIDTH, height, PANEL)
    right = PANEL_WIDTH - _PADDING
    canvas.draw_line([(PANEL_WIDTH - 0.5, 0), (PANEL_WIDTH - 0.5, height)], BORDER)
    for index, (name, row) in enumerate(rows.items()):
        y = _PADDING + index * _ROW_HEIGHT
        canvas.draw_text(_PADDING + 1, y + 9, name, 12, GREY)
        canvas.draw_box((_PADDING, y + 20, right, y + 48), "white", 6, BORDER)
        canvas.draw_text(PANEL_WIDTH / 2, y + 34, row.value, 14, anchor="mm", max_width=PANEL_WIDTH - 2 * _PADDING - 56)
        for x, dx in ((_PADDING + 15, -2.5), (right - 15, 2.5)):
            canvas.draw_line([(x - dx, y + 29), (x + dx, y + 34), (x - dx, y + 39)], ACCENT, 2)
    y = _PADDING + len(rows) * _ROW_HEIGHT
    canvas.draw_box((_PADDING, y + 20, right, y + 48), "white", 6, BORDER)
    canvas.draw_text(PANEL_WIDTH / 2, y + 34, "Help (H)", 14, ACCENT, anchor="mm")
    return canvas.to_image()


def find_button(rows: dict[str, PanelRow], x: int, y: int) -> tuple[str, int] | None:
    """Return the name of the button at a pixel, counted from the top left, and the direction in which it steps."""
    index, y_in_row = divmod(y - _PADDING, _ROW_HEIGHT)
    if not 0 <= index <= len(rows) or not 18 <= y_in_row <= 50:
        return None
    return [*rows, "Help"][index], -1 if x < PANEL_WIDTH / 3 else 1


def draw_help() -> Image.Image:
    """Draw the card that lists the keys."""
    return draw_card([["Keys and mouse"], *map(list, HELP)], align_right=False)


def draw_card(rows: list[list[str]], align_right: bool = True) -> Image.Image:
    """Draw a card whose first row is a heading. Each other row is a single line of text, or the cells of a table."""
    table_rows = [row for row in rows if len(row) > 1]
    columns = zip(*table_rows, strict=True)
    widths = [_CARD_COLUMN_GAP + max(measure_text(cell, 13) for cell in column) for column in columns]
    table_width = sum(widths) if align_right else sum(widths) - _CARD_COLUMN_GAP
    text_width = max(min(measure_text(row[0], 13, bold=True), 420) for row in rows if len(row) == 1)
    width = 32 + max(table_width, text_width)
    height = 24 + _CARD_ROW_HEIGHT * len(rows)
    canvas = Canvas(width, height, f"{BORDER}00")
    canvas.draw_box((0, 0, round(width) - 1, height - 1), "white", 8, BORDER)
    for index, row in enumerate(rows):
        y = 23 + _CARD_ROW_HEIGHT * index
        is_heading = index == 0
        canvas.draw_text(16, y, row[0], 13, INK if is_heading else GREY, bold=is_heading, max_width=width - 30)
        for column, cell in enumerate(row[1:], 1):
            if align_right:
                canvas.draw_text(width - 16 - sum(widths[column + 1 :]), y, cell, 13, anchor="rm")
            else:
                canvas.draw_text(16 + sum(widths[:column]), y, cell, 13)
    return canvas.to_image()
