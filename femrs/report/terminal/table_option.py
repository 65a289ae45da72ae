"""The tables that `--table` prints, for the chosen cases and names."""

from __future__ import annotations

from collections.abc import Iterator
from dataclasses import replace
from fnmatch import fnmatchcase
from itertools import pairwise, product

import numpy as np

from femrs.common.formatting import WIDTH, wrap_text
from femrs.common.messages import InputError, format_list, quote, suggest
from femrs.common.result_tables import TABLES
from femrs.report.blocks import Column, Table
from femrs.report.tables.calculation_sheet import describe_non_design_drifts
from femrs.report.tables.columns import annotate_peaks, build_result_columns, has_mass_shifts
from femrs.report.tables.complex_modes import describe_rotational_dashpots
from femrs.report.tables.floors import build_center_table, build_floor_table
from femrs.report.terminal.code import format_code_storeys
from femrs.report.terminal.complex_modes import format_damped_modes
from femrs.report.terminal.design_tables import DESIGN_TABLES, check_case, format_design_table
from femrs.report.terminal.modes import format_modes
from femrs.results.results import Response, Results, get_run_data
from femrs.results.table import Quantities, get_table
from femrs.results.time_history import History

TABLES_WITHOUT_CASES = ("modes", "damped_modes", "floors", "code")
_TABLES_WITHOUT_NAMES = ("modes", "damped_modes", "base", "base.resultants")
# Words that a user may try as the name of a table, without a final "s", and the hint for each.
_HINTS = {
    ("drift", "shear", "overturning", "story", "storie"): "Use `storeys`, or `code` for a code's design values.",
    ("column", "beam", "brace", "member"): 'Use `frames`, and choose among them by name, as in --only "A-1/*".',
    ("wall", "core"): "Use `piers` for the forces in walls, or `spandrels` for their coupling beams.",
    ("lintel", "coupling_beam"): "Use `spandrels`.",
    ("displacement", "deflection", "joint"): "Use `nodes`, or `diaphragms` for the floors.",
    ("period",): "Use `modes`.",
}
_STOREY_SPLITS = [0, 5, 9, 13]  # The table of storeys is printed in three parts: its forces, and two sets of drifts.


def list_table_names() -> list[str]:
    """Return every name that `--table` accepts."""
    result_tables = [name for name, member in vars(Quantities).items() if isinstance(member, property)]
    return [*TABLES_WITHOUT_CASES, *result_tables, *DESIGN_TABLES]


def check_table_name(table: str) -> None:
    """Raise an input error if `--table` does not accept this name."""
    known_tables = list_table_names()
    if table not in known_tables:
        singular = table.lower().removesuffix("s")
        hint = next((hint for words, hint in _HINTS.items() if singular in words), "")
        raise InputError(f"there is no table {quote(table)}. {hint or suggest(table, known_tables)}", "--table")


def check_table_options(table: str, only: str | None, case: str | None) -> None:
    """Check `--table`, `--only` and `--case` as far as that is possible before the model is run."""
    check_table_name(table)
    if case is not None and table in TABLES_WITHOUT_CASES:
        raise InputError(f"the table of {table} is the same in every case. Remove this option.", "--case")
    if only is not None and table in _TABLES_WITHOUT_NAMES:
        raise InputError(f"the table of {table} has no names to choose from. Remove this option.", "--only")


def format_table(results: Results, table: str, only: str | None, case: str | None) -> str:
    """Return a table as text.

    `only` is a name, or a pattern with * and ?, that selects rows. `case` names a load case, a response, a time history
    or a combination. None selects all.
    """
    if table in TABLES_WITHOUT_CASES:
        return "\n".join(_format_table_without_cases(results, table, only))
    if table not in get_run_data(results).layout.tables:
        return format_design_table(results, table, case, lambda names, noun: select_names(names, only, noun))
    check_case(case, [*results.static, *results.responses, *results.histories, *results.combinations])
    paragraphs = []
    for name, title, values in _list_cases(results):
        if case not in (None, name):
            continue
        lines = wrap_text(f"{table}: {title}")
        if table in ("storeys", "edges"):
            lines += wrap_text(describe_non_design_drifts(results, name, with_overturning=table == "storeys"), "  ")
        paragraphs.append("\n".join([*lines, *_format_result_table(results, values, table, only)]))
    return "\n\n".join(paragraphs)


def _format_table_without_cases(results: Results, table: str, only: str | None) -> list[str]:
    if table == "modes":
        return format_modes(results)
    if table == "damped_modes":
        if results.damped_modes is None:
            raise InputError("the model has no dashpots, dampers or damping by material. Choose `modes`.", "--table")
        return format_damped_modes(results)
    if table == "floors":
        return _format_floors(results, select_names(results.floors.names, only, "floors"))
    if results.code is None:
        raise InputError("the model has no [code]. Add one, or choose another table.", "--table")
    return format_code_storeys(results, results.code, select_names(results.floors.names, only, "floors"))


def _list_cases(results: Results) -> Iterator[tuple[str, str, Quantities]]:
    """Yield the name, the title and the values of each case, and of each of its parts."""
    for name, case in results.static.items():
        yield name, f'static case "{name}"', case
    for name, response in results.responses.items():
        yield name, f'peaks of response "{name}"', response
        yield from _list_multi_support_parts(name, "response", response)
    for name, history in results.histories.items():
        yield name, f'peaks of history "{name}"', history
        yield from _list_multi_support_parts(name, "history", history)
        if history.mean is not None:
            yield name, f'mean peaks of history "{name}"', history.mean
    for name, envelope in results.combinations.items():
        yield name, f'combination "{name}", max', envelope.max
        yield name, f'combination "{name}", min', envelope.min


def _list_multi_support_parts(name: str, kind: str, case: Response | History) -> Iterator[tuple[str, str, Quantities]]:
    for label, part in (("inertial", case.inertial), ("pseudo-static", case.pseudo_static)):
        if part is not None:
            yield name, f'{label} part of {kind} "{name}"', part


def select_names(names: list[str], only: str | None, noun: str) -> list[str]:
    """Return the names that `--only` selects, or raise an input error if it selects none."""
    if not names:
        raise InputError(f"the model has no {noun}. Choose another table.", "--table")
    if only is None:
        return names
    if only in names:
        return [only]
    matches = [name for name in names if fnmatchcase(name, only)]
    if not matches:
        raise InputError(f"no name in {noun} matches {quote(only)}. {_suggest_pattern(only, names)}", "--only")
    return matches


def _suggest_pattern(only: str, names: list[str]) -> str:
    """Suggest a wider pattern, since the name of a wall or a storey is only a part of a member's name."""
    for pattern in (f"{only}/*", f"*/{only}", f"{only}*", f"*{only}*"):
        if matches := [name for name in names if fnmatchcase(name, pattern)]:
            return f"Write --only {quote(pattern)} for {format_list(matches, 2)}."
    return suggest(only, names)


def _format_result_table(results: Results, case: Quantities, table: str, only: str | None) -> list[str]:
    """Return one result table of one case, headed by the components' own names."""
    result_table = get_table(case, table)
    labels = list(result_table.labels)
    names = []
    if len(labels) > 1:
        names = select_names(result_table.names, only, table)
        labels[0] = names
    # The axis of the components is moved to the end, so that each column has one unit.
    axes = list(range(len(labels)))
    axes.append(axes.pop(TABLES[table].column_axis))
    *row_labels, components = (labels[axis] for axis in axes)

    def read(source: Quantities) -> np.ndarray:
        values = get_table(source, table)[names] if names else get_table(source, table).array
        return values.transpose(axes).reshape(-1, len(components))

    by_component = zip(components, read(case).T, strict=True)
    columns = build_result_columns(results, {(component, component): values for component, values in by_component})
    lines = wrap_text(describe_rotational_dashpots(names), "  ") if table == "dampers" else []
    if isinstance(case, Response):
        columns = annotate_peaks(case, columns, components, read)
        if case.angles is not None:
            lines.append("  @30 is the critical angle in degrees.")
        if has_mass_shifts(case):
            lines.append("  +x, -x, +y or -y is the mass shift that governs, if any does.")
    name_columns = [Column("", names_on_axis) for names_on_axis in zip(*product(*row_labels), strict=True)]
    return lines + _format_in_parts(table, name_columns, columns)


def _format_in_parts(table: str, name_columns: list[Column], columns: list[Column]) -> list[str]:
    """Return a table, split into parts of fewer columns if it is too wide. Each part repeats the names."""
    # Where each main column starts. Its asides must stay with it.
    starts = [index for index, column in enumerate(columns) if not column.aside]
    count = len(starts)
    starts.append(len(columns))

    def format_part(first: int, stop: int) -> list[str]:
        return Table(table, "", [*name_columns, *columns[starts[first] : starts[stop]]]).format_grid()

    splits = _STOREY_SPLITS
    if table != "storeys":
        lines = format_part(0, count)
        if max(map(len, lines)) <= WIDTH:
            return lines
        splits = [0, (count + 1) // 2, count]
    return [line for first, stop in pairwise(splits) for line in format_part(first, stop)]


def _format_floors(results: Results, names: list[str]) -> list[str]:
    """Return the masses of the named floors, with their centers of mass and rigidity."""
    floors = [results.floors.names.index(name) for name in names]
    table = build_floor_table(results, floors)
    columns = [
        table.get_column("Floor"),
        replace(table.get_column("Level z"), heading="z", decimals=None),
        replace(table.get_column("Storey height"), heading="Height"),
        table.get_column("Mass"),
        replace(table.get_column("Rotational inertia"), heading="Inertia"),
        *build_center_table(results, floors).select_columns("CM x", "CM y", "CR x", "CR y").columns,
        table.get_column("Supported by"),
    ]
    note = "CM is the center of mass, and CR is the center of rigidity."
    return replace(table, columns=columns, note=note).format_text()
