"""A TOML writer that lays a model out as people write it, with one line for each node or member.

TOML libraries give every member a table of its own, which makes the file of a tower five times as long.
"""

from __future__ import annotations

import json
import re
from collections.abc import Sequence
from typing import Any

_MAX_LINE_LENGTH = 160
_BARE_KEY = re.compile(r"[A-Za-z0-9_-]+")

# By table, the name and a template of each entry that the user has yet to write. "" is the top of the file.
Blanks = dict[str, list[tuple[str, str]]]


def to_toml(data: dict[str, Any], blanks: Blanks | None = None) -> str:
    """Return the tables as TOML, with any `blanks` as comments under their tables."""
    blanks = blanks or {}
    tables = {key: value for key, value in data.items() if isinstance(value, dict) and key != "units"}
    top_keys = {key: value for key, value in data.items() if key not in tables}
    if "" in blanks:
        top_keys.pop("units", None)  # the units are incomplete, and their template replaces them
    lines = [f"{_format_key(key)} = {format_value(value)}" for key, value in top_keys.items()]
    lines += _format_blanks(blanks.get("", []))
    incomplete_tables = [key for key in ("materials", "sections", "assign") if key in blanks]
    for key in dict.fromkeys([*incomplete_tables, *tables]):
        lines += _format_table(tables.get(key, {}), (key,), _format_blanks(blanks.get(key, [])))
    return "\n".join(lines).strip() + "\n"


def _format_blanks(blanks: list[tuple[str, str]]) -> list[str]:
    lines = [f"# {_format_key(name)} = {template}" for name, template in blanks]
    return ["# To fill in (then remove the leading #):", *lines] if lines else []


def _format_table(table: dict[str, Any], path: tuple[str, ...], comments: Sequence[str] = ()) -> list[str]:
    """Return the lines of a table. An entry that is too long for one line becomes a subtable."""
    header = ["", f"[{'.'.join(map(_format_key, path))}]"]
    lines = list(comments)
    subtables = []
    for key, value in table.items():
        if _has_long_item(value):
            subtables += _format_table(value, (*path, key))
            continue
        line = f"{_format_key(key)} = {format_value(value)}"
        if isinstance(value, dict) and len(line) > _MAX_LINE_LENGTH:
            subtables += _format_table(value, (*path, key))
        elif path == ("imported",) and isinstance(value, list):
            lines += [f"{_format_key(key)} = [", *(f"    {format_value(sentence)}," for sentence in value), "]"]
        else:
            lines.append(line)
    if subtables and not lines:
        return subtables
    return header + lines + subtables


def _has_long_item(value: Any) -> bool:
    """Return whether a value is a table that clearly cannot fit on a line, without the cost of formatting it."""
    if not isinstance(value, dict):
        return False
    return any(isinstance(item, dict | list) and len(item) > _MAX_LINE_LENGTH for item in value.values())


def _format_key(key: str) -> str:
    return key if _BARE_KEY.fullmatch(key) else format_value(key)


def format_value(value: Any) -> str:
    """Return a value as TOML on one line."""
    if type(value) is str and _BARE_KEY.fullmatch(value):
        return f'"{value}"'
    if isinstance(value, dict):
        pairs = ", ".join(f"{_format_key(key)} = {format_value(item)}" for key, item in value.items())
        return f"{{ {pairs} }}" if pairs else "{}"
    if isinstance(value, list):
        return f"[{', '.join(map(format_value, value))}]"
    if isinstance(value, float):
        return repr(value)
    return json.dumps(value, ensure_ascii=False, default=str).replace("\x7f", "\\u007f")
