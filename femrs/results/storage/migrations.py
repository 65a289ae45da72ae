"""Migrations, which let this release open results that an earlier one saved.

`results.json` is read into the dataclasses of this package, and into Layout, UnitSystem and Curves. To change them:

- A new field with a default needs no migration, provided that an older femrs may safely ignore it.
- Any other change needs one: a field that is renamed, moved or given another meaning, or a new table in the layout.

A migration rewrites the plain JSON of one revision as that of the next, so it depends on no class. The JSON holds only
the names of arrays, so an array must keep its meaning: a new meaning needs a new field.
Never edit or remove a migration.
"""

from __future__ import annotations

from collections.abc import Callable
from typing import Any

import msgspec

from femrs.common.messages import InputError, quote
from femrs.inputs.schema.core import FORMAT

Migration = Callable[[dict[str, Any]], dict[str, Any]]
MIGRATIONS: list[Migration] = []  # the first turns revision 1 into revision 2


class _Header(msgspec.Struct):
    """The fields that every release must be able to read, whatever else the file holds."""

    format: int
    revision: int = 1
    version: str = ""


def get_current_revision() -> int:
    """Return the revision of the saved format that this release writes."""
    return len(MIGRATIONS) + 1


def migrate(index: bytes, file: str) -> bytes:
    """Return `results.json` as this release would have written it. A ValueError means that it is damaged."""
    header = msgspec.json.decode(index, type=_Header)
    current_revision = get_current_revision()
    if header.format > FORMAT or header.revision > current_revision:
        raise InputError(_describe_newer_file(header), file=file)
    if min(header.format, header.revision) < 1:
        raise ValueError("the format and the revision start at 1")
    if header.revision == current_revision:
        return index
    tree = msgspec.json.decode(index)
    for migration in MIGRATIONS[header.revision - 1 :]:
        tree = migration(tree)
    return msgspec.json.encode(tree | {"revision": current_revision})


def _describe_newer_file(header: _Header) -> str:
    saved = f"format {header.format}"
    if header.revision > 1:
        saved += f", revision {header.revision}"
    if header.version:
        saved += f", from femrs {quote(header.version)}"
    readable = f"format {FORMAT}"
    if header.format <= FORMAT:
        readable += f", up to revision {get_current_revision()}"
    return f"these results are in {saved}; this femrs reads {readable}. Upgrade it."
