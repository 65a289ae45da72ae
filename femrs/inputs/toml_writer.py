"""TOML laid out as people write a model: one line to a node or a member.

TOML libraries give every member a table of its own, which makes a tower five times as long.
"""

from __future__ import annotations

import json
import re
from collections.abc import Sequence
from typing import Any

_WIDTH = 160
_BARE = re.compile(r"[A-Za-z0-9_-]+")

Blanks = dict[str, list[tuple[str, str]]]


def to_toml(data: dict[str, Any], blanks: Blanks | None = None) -> str:
    """`blanks` become comments, each under its table. Those of "" are for the head of the file."""
    blanks = blanks or {}
    tables = {key: value for key, value in data.items() if isinstance(value, dict) and key != "units"}
    head = {key: value for key, value in data.items() if key not in tables and not (key == "units" and "" in blanks)}
    lines = [f"{_key(key)} = {_value(value)}" for key, value in head.items()] + _comments(blanks.get("", []))
    for key in dict.fromkeys([*(key for key in ("materials", "sections", "assign") if key in blanks), *tables]):
        lines += _table(tables.get(key, {}), (key,), _comments(blanks.get(key, [])))
    return "\n".join(lines).strip() + "\n"


def _comments(blanks: list[tuple[str, str]]) -> list[str]:
    lines = [f"# {_key(name)} = {value}" for name, value in blanks]
    return ["# To fill in, and take the # away:", *lines] if lines else []


def _table(table: dict[str, Any], path: tuple[str, ...], comments: Sequence[str] = ()) -> list[str]:
    lines = ["", f"[{'.'.join(map(_key, path))}]", *comments]
    below = []
    for key, value in table.items():
        # A long table is not written out merely to be measured.
        is_long = isinstance(value, dict) and any(
            isinstance(one, dict | list) and len(one) > _WIDTH for one in value.values()
        )
        line = "" if is_long else f"{_key(key)} = {_value(value)}"
        if is_long or (isinstance(value, dict) and len(line) > _WIDTH):
            below += _table(value, (*path, key))
        elif path == ("imported",) and isinstance(value, list):
            lines += [f"{_key(key)} = [", *(f"    {_value(sentence)}," for sentence in value), "]"]
        else:
            lines.append(line)
    only_a_header = len(lines) == 2 and below
    return below if only_a_header else lines + below


def _key(key: str) -> str:
    return key if _BARE.fullmatch(key) else _value(key)


def _value(value: Any) -> str:
    if type(value) is str and _BARE.fullmatch(value):
        return f'"{value}"'
    if isinstance(value, dict):
        pairs = ", ".join(f"{_key(key)} = {_value(item)}" for key, item in value.items())
        return f"{{ {pairs} }}" if pairs else "{}"
    if isinstance(value, list):
        return f"[{', '.join(map(_value, value))}]"
    if isinstance(value, float):
        return repr(value)
    return json.dumps(value, ensure_ascii=False, default=str).replace("\x7f", "\\u007f")
