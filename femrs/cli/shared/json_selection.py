"""The part of the JSON that `--table`, `--only` and `--case` choose."""

from __future__ import annotations

from collections.abc import Sequence
from typing import TYPE_CHECKING

from femrs.common.messages import InputError, Log, format_list, quote
from femrs.common.result_tables import BASE, TABLES
from femrs.report.terminal.design_tables import check_case
from femrs.report.terminal.table_option import TABLES_WITHOUT_CASES, check_table_name, select_names
from femrs.results.design.design import get_capacities, get_checked_designs
from femrs.results.results import Results, get_run_data
from femrs.results.to_json import RATIOS, Selection

if TYPE_CHECKING:
    from femrs.model.model import Model

_MODEL_TABLES_OF_CASES = ("loads", "responses", "histories", "combinations")


def check_json_tables(tables: Sequence[str], only: str | None) -> None:
    """Check `--table` and `--only` as far as that is possible before the model is read."""
    for table in tables:
        check_table_name(table)
        if table not in (*TABLES_WITHOUT_CASES, *TABLES, RATIOS):
            raise InputError(f"the JSON has no table {quote(table)}. Remove --json to print it as text.", "--table")
    if only is not None and not _list_tables_with_rows(tables):
        problem = "in the JSON, it filters only the named rows of a case, such as its frames. Remove this option."
        raise InputError(problem, "--only")


def check_model_cases(model: Model, cases: Sequence[str]) -> None:
    """Reject a case that the model will not have, before the analysis."""
    from femrs.inputs.model_file import with_source_location
    from femrs.inputs.schema.code import CODE_CASE, STATIC_CASES, WIND_CASES
    from femrs.model.model import get_definition

    definition = get_definition(model)
    code_cases = [CODE_CASE, *STATIC_CASES, *WIND_CASES] if "code" in definition.tables else []
    written = (definition.tables.get(table) for table in _MODEL_TABLES_OF_CASES)
    if set(cases) <= set(code_cases).union(*(entries for entries in written if isinstance(entries, dict))):
        return
    # Floors and assignments add load cases of their own, which only the slower expansion shows.
    with with_source_location(definition.source) as origins:
        plain = definition.expand_and_check(origins, Log()).plain
    known = [name for table in _MODEL_TABLES_OF_CASES for name in getattr(plain, table)]
    for case in cases:
        check_case(case, known + code_cases)


def build_selection(
    results: Results, tables: Sequence[str] | None, only: str | None, cases: Sequence[str] | None
) -> Selection:
    """Return what the flags choose, or raise an input error if they name something that the results lack."""
    for case in cases or ():
        check_case(case, [*results.static, *results.responses, *results.histories, *results.combinations])
    if tables and RATIOS in tables:
        _check_ratios(results, cases)
    if tables is None or only is None:
        return Selection(cases, tables)
    filtered = _list_tables_with_rows(tables)
    names = [name for table in filtered for name in _list_rows(results, table)]
    return Selection(cases, tables, frozenset(select_names(names, only, " or ".join(filtered))))


def _check_ratios(results: Results, cases: Sequence[str] | None) -> None:
    """Raise an input error if the JSON would hold no ratios, which could be taken to mean that no frame fails."""
    if not get_run_data(results).tables.get("capacities"):
        raise InputError("the model has no [capacities]. Add them, or choose another table.", "--table")
    checked = list(get_checked_designs(results.design))
    if cases and set(cases).isdisjoint(checked):
        problem = f"the JSON has ratios only for {format_list(checked)}. Remove --json to print those of another case."
        raise InputError(problem, "--case")


def _list_tables_with_rows(tables: Sequence[str]) -> list[str]:
    """Return the tables that `--only` filters."""
    return [table for table in dict.fromkeys(tables) if table not in (*TABLES_WITHOUT_CASES, BASE.name)]


def _list_rows(results: Results, table: str) -> Sequence[str]:
    labels = get_run_data(results).layout.tables
    if table == RATIOS:
        return [labels["frames"][0][frame] for frame in get_capacities(results.design).frames]
    return labels[table][0]
