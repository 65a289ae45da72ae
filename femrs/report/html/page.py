"""A report as one HTML file that needs no network."""

from __future__ import annotations

import base64
import hashlib
from collections.abc import Sequence
from dataclasses import dataclass
from importlib.resources import files
from typing import Any

import numpy as np
from jinja2 import Environment, StrictUndefined
from markupsafe import Markup

from femrs.common.messages import Log, MachineError, counted, printable
from femrs.report.blocks import DEGREES, Chart, Column, Gallery, Section, Table, number
from femrs.report.plots.style import svg
from femrs.report.sections.contents import tables_of
from femrs.report.sections.ratios import over_capacity
from femrs.report.sections.summary import digest
from femrs.results.results import Results, get_run_data

MOST_CELLS = 400_000  # beyond the rows that are printed; about 6 MB
_NONE = "\N{EN DASH}"


@dataclass(frozen=True)
class _Grid:
    """A table as it is read. A cell's small type follows a tab."""

    columns: list[Column]
    rows: list[tuple[str, ...]]
    shown: int
    live: bool  # it can be searched and sorted
    asides: str  # the table's classes, if it has any small type


def page(results: Results, sections: Sequence[Section], source: str, log: Log) -> bytes:
    """`source` names the input. What could not be drawn is said on the page, and in `log`."""
    tables = tables_of(sections)
    allowance = _allowance([len(table) * len(_main(table)) for _, table in tables])

    def pictures(gallery: Gallery) -> list[str] | str:
        try:
            return [_data("png", picture) for picture in gallery.render()]
        except MachineError as error:
            log.warn(problem := f"The report has no pictures of the modes: {error}")
            return problem

    def chart(one: Chart) -> str:
        return _data("svg+xml", svg(one))

    script, mark = _asset("page.js"), digest(results)
    environment = Environment(
        autoescape=True, undefined=StrictUndefined, trim_blocks=True, lstrip_blocks=True, finalize=_printable
    )
    environment.policies["json.dumps_kwargs"] = {"ensure_ascii": False, "separators": (",", ":")}
    title = printable(results.title or source)
    alarms = [f"{counted(over, 'frame')} over capacity"] if (over := over_capacity(results)) else []
    alarms += [counted(len(results.warnings), "warning")] * bool(results.warnings)
    text = environment.from_string(_asset("page.html")).render(
        title=title,
        source=source,
        alarm=", ".join(alarms),
        version=get_run_data(results).version,
        sections=sections,
        numbers={id(table): count for count, table in tables},
        id=id,
        kind=lambda block: type(block).__name__,
        grid=lambda table: _grid(table, allowance),
        chart=chart,
        pictures=pictures,
        style=Markup(_asset("page.css")),
        script=Markup(script),
        script_hash=base64.b64encode(hashlib.sha256(script.encode()).digest()).decode(),
        running_title=_css_string(title if len(title) <= 64 else f"{title[:63]}…"),
        running_mark=_css_string(f"femrs {get_run_data(results).version} · input {mark[:12]}"),
    )
    return text.encode()


def _asset(name: str) -> str:
    return files(__package__).joinpath(name).read_text(encoding="utf-8")


def _printable(value: Any) -> Any:
    return printable(value) if isinstance(value, str) and not isinstance(value, Markup) else value


def _css_string(text: str) -> Markup:
    return Markup('"{}"').format("".join(f"\\{ord(letter):06x}" for letter in text))


def _data(kind: str, picture: bytes) -> str:
    return f"data:image/{kind};base64,{base64.b64encode(picture).decode()}"


def _main(table: Table) -> list[Column]:
    return [column for column in table.columns if not column.aside]


def _allowance(sizes: list[int]) -> int:
    """The most cells of one table, such that all fit: the small ones are whole, and the large share the rest."""
    left = MOST_CELLS
    for done, size in enumerate(sorted(sizes)):
        if size > (share := left // (len(sizes) - done)):
            return share
        left -= size
    return MOST_CELLS


def _grid(table: Table, allowance: int) -> _Grid:
    columns, order = _main(table), np.arange(len(table))
    whole = table.look in ("facts", "warnings", "grouped") or len(table) <= 1.5 * table.rows_shown
    shown = len(table) if whole else table.rows_shown
    if shown < len(table) and table.merit is not None:
        order = np.argsort(-table.merit.astype(np.float32), kind="stable")  # round-off must not part ties
    chosen = order[: max(shown, allowance // len(columns))].tolist()
    cells: list[list[str]] = []
    blank: list[bool] = []
    for column in table.columns:
        texts = _texts(column, chosen)
        if not column.aside:
            cells.append(texts)
            blank = [not text.strip(f"0.e{_NONE}") for text in texts]
            continue
        # The angle and the position of a value that shows as zero are round-off.
        for row, (text, skip) in enumerate(zip(texts, blank, strict=True)):
            if not skip and text != "centered":
                small = (
                    text + {DEGREES: "°", "s": "s"}.get(column.unit, "")
                    if column.numeric
                    else text.removeprefix("shift ")
                )
                cells[-1][row] += ("\t" if "\t" not in cells[-1][row] else " ") + small.replace("-", "\N{MINUS SIGN}")
    live = (table.searchable and len(table) > 1) or shown < len(table)
    asides = "asides" * (len(columns) < len(table.columns))
    asides += " timed" * any(column.aside and column.unit == "s" for column in table.columns)
    return _Grid(columns, list(zip(*cells, strict=True)), shown, live, asides)


def _texts(column: Column, rows: list[int]) -> list[str]:
    cells = column.cells()
    if not column.numeric:
        return [printable(cells[row]) for row in rows]
    places = column.places()
    if column.unit == DEGREES:
        cells = [None if cell is None else round(cell, column.decimals) % 180 for cell in cells]
    return [_NONE if cells[row] is None else number(cells[row], places[row]) for row in rows]
