"""The report as one HTML file that needs no network."""

from __future__ import annotations

import base64
import hashlib
from collections.abc import Sequence
from dataclasses import dataclass
from importlib.resources import files
from typing import TYPE_CHECKING, Any

import numpy as np
from jinja2 import Environment, StrictUndefined
from markupsafe import Markup

from femrs.common.messages import Log, MachineError, escape_controls, format_count
from femrs.report.blocks import DEGREES, Chart, Column, Gallery, Section, Table, abbreviate_position, format_decimals
from femrs.report.plots.style import render_svg
from femrs.report.sections.contents import number_tables
from femrs.report.sections.ratios import count_over_capacity
from femrs.report.sections.summary import compute_digest
from femrs.results.results import Results, get_run_data

if TYPE_CHECKING:
    from femrs_viewer.background import BackgroundRenderer

MAX_CELLS = 400_000  # in all tables, beyond the rows that are printed; about 6 MB
_MAX_FOOTER_TITLE = 64  # characters
_UNDEFINED = "\N{EN DASH}"


@dataclass(frozen=True)
class _Grid:
    """A table with its cells formatted for the page."""

    columns: list[Column]  # without the asides
    rows: list[tuple[str, ...]]  # In each cell, any asides follow a tab.
    shown: int  # the number of rows that are visible at first
    is_interactive: bool  # whether the table can be searched and sorted
    aside_classes: str  # the table's CSS classes if it has asides, and otherwise ""


def render_page(
    results: Results, sections: Sequence[Section], source: str, log: Log, renderer: BackgroundRenderer
) -> bytes:
    """Return the HTML file of a report.

    `source` is the name of the input file. If pictures cannot be drawn, the page states why and `log` gets a warning.
    """
    tables = number_tables(sections)
    max_cells = _compute_cell_limit([len(table) * len(_get_main_columns(table)) for _, table in tables])
    blocks = [block for section in sections for block in section.blocks]
    # The pictures are started first, so that the other process renders them while this one draws the charts.
    picture_collectors = {
        id(block): renderer.submit(results, range(len(block.captions)), block.size)
        for block in blocks
        if isinstance(block, Gallery)
    }
    charts = {id(block): _build_data_url("svg+xml", render_svg(block)) for block in blocks if isinstance(block, Chart)}
    grids = {id(table): _build_grid(table, max_cells) for _, table in tables}

    def render_gallery(gallery: Gallery) -> list[str] | str:
        """Return the pictures as data URLs, or the reason why they cannot be drawn."""
        try:
            return [_build_data_url("png", picture) for picture in picture_collectors[id(gallery)]()]
        except MachineError as error:
            problem = f"The report has no pictures of the modes: {error}"
            log.warn(problem)
            return problem

    environment = Environment(
        autoescape=True, undefined=StrictUndefined, trim_blocks=True, lstrip_blocks=True, finalize=_make_printable
    )
    environment.policies["json.dumps_kwargs"] = {"ensure_ascii": False, "separators": (",", ":")}
    script = _read_asset("page.js")
    version = get_run_data(results).version
    title = escape_controls(results.title or source)
    footer_title = title if len(title) <= _MAX_FOOTER_TITLE else f"{title[: _MAX_FOOTER_TITLE - 1]}…"
    text = environment.from_string(_read_asset("page.html")).render(
        title=title,
        source=source,
        alarm=_describe_alarms(results),
        version=version,
        sections=sections,
        table_numbers={id(table): number for number, table in tables},
        id=id,
        get_kind=lambda block: type(block).__name__,
        grids=grids,
        charts=charts,
        render_gallery=render_gallery,
        style=Markup(_read_asset("page.css")),
        script=Markup(script),
        script_hash=base64.b64encode(hashlib.sha256(script.encode()).digest()).decode(),
        footer_title=_quote_for_css(footer_title),
        footer_identity=_quote_for_css(f"femrs {version} · input {compute_digest(results)[:12]}"),
    )
    return text.encode()


def _describe_alarms(results: Results) -> str:
    """Return the numbers of frames over capacity and of warnings, for the top of the page."""
    alarms = []
    if over_capacity := count_over_capacity(results):
        alarms.append(f"{format_count(over_capacity, 'frame')} over capacity")
    if results.warnings:
        alarms.append(format_count(len(results.warnings), "warning"))
    return ", ".join(alarms)


def _read_asset(name: str) -> str:
    return files(__package__).joinpath(name).read_text(encoding="utf-8")


def _make_printable(value: Any) -> Any:
    return escape_controls(value) if isinstance(value, str) and not isinstance(value, Markup) else value


def _quote_for_css(text: str) -> Markup:
    """Return a CSS string in which every character is escaped, so that no title can end the style sheet."""
    return Markup('"{}"').format("".join(f"\\{ord(character):06x}" for character in text))


def _build_data_url(image_type: str, picture: bytes) -> str:
    return f"data:image/{image_type};base64,{base64.b64encode(picture).decode()}"


def _get_main_columns(table: Table) -> list[Column]:
    return [column for column in table.columns if not column.aside]


def _compute_cell_limit(sizes: list[int]) -> int:
    """Return the maximum number of cells in one table. Small tables stay whole, and the large ones share the rest."""
    remaining = MAX_CELLS
    for index, size in enumerate(sorted(sizes)):
        equal_share = remaining // (len(sizes) - index)
        if size > equal_share:
            return equal_share
        remaining -= size
    return MAX_CELLS


def _build_grid(table: Table, max_cells: int) -> _Grid:
    """Choose the rows of a table that the page holds, and format their cells."""
    columns = _get_main_columns(table)
    is_shown_whole = table.style in ("facts", "warnings", "grouped") or len(table) <= 1.5 * table.rows_shown
    shown = len(table) if is_shown_whole else table.rows_shown
    order = np.arange(len(table))
    if shown < len(table) and table.priority is not None:
        # In single precision, round-off does not reorder rows of equal priority.
        order = np.argsort(-table.priority.astype(np.float32), kind="stable")
    rows = order[: max(shown, max_cells // len(columns))].tolist()
    aside_classes = ""
    if len(columns) < len(table.columns):
        has_times = any(column.aside and column.unit == "s" for column in table.columns)
        aside_classes = "asides timed" if has_times else "asides"
    is_interactive = (table.searchable and len(table) > 1) or shown < len(table)
    return _Grid(columns, _format_rows(table, rows), shown, is_interactive, aside_classes)


def _format_rows(table: Table, rows: list[int]) -> list[tuple[str, ...]]:
    """Return the cells of these rows, with the asides of each value after a tab."""
    cells: list[list[str]] = []
    is_zero: list[bool] = []
    for column in table.columns:
        texts = _format_cells(column, rows)
        if not column.aside:
            cells.append(texts)
            is_zero = [not text.strip(f"0.e{_UNDEFINED}") for text in texts]
            continue
        suffix = {DEGREES: "°", "s": "s"}.get(column.unit, "")
        for row, text in enumerate(texts):
            aside = text + suffix if column.numeric else abbreviate_position(text)
            # The angle and the mass position of a value that shows as zero come from round-off.
            if aside and not is_zero[row]:
                separator = " " if "\t" in cells[-1][row] else "\t"
                cells[-1][row] += separator + aside.replace("-", "\N{MINUS SIGN}")
    return list(zip(*cells, strict=True))


def _format_cells(column: Column, rows: list[int]) -> list[str]:
    values = column.cells()
    if not column.numeric:
        return [escape_controls(values[row]) for row in rows]
    decimals = column.choose_decimals()
    if column.unit == DEGREES:
        values = [None if angle is None else round(angle, column.decimals) % 180 for angle in values]
    return [_UNDEFINED if values[row] is None else format_decimals(values[row], decimals[row]) for row in rows]
