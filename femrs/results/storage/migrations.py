"""Opening results that another release saved.

`results.json` is read into the records of this package, and into Layout, UnitSystem and Curves. Those may change:

- A new field with a default needs nothing here, if an older femrs is right to pass over it.
- Any other change needs a step: a field renamed, moved or given another meaning, or a new table in the layout.

A step rewrites the plain JSON of one revision as that of the next, so it depends on no class. Arrays are named there,
not held, and keep their meaning: a new meaning takes a new field. Steps are never edited or removed.
"""

from __future__ import annotations

from collections.abc import Callable
from typing import Any

import msgspec

from femrs.common.messages import InputError, quoted
from femrs.inputs.schema.core import FORMAT

Step = Callable[[dict[str, Any]], dict[str, Any]]
STEPS: list[Step] = []  # the first turns revision 1 into revision 2


class _Head(msgspec.Struct):
    """All that every release must be able to read, whatever else the file holds."""

    format: int
    revision: int = 1
    version: str = ""


def revision() -> int:
    return len(STEPS) + 1


def brought_up_to_date(index: bytes, file: str) -> bytes:
    """`results.json` as this release would have written it. A ValueError means that it is damaged."""
    head = msgspec.json.decode(index, type=_Head)
    if head.format > FORMAT or head.revision > revision():
        what = f"format {head.format}" + f", revision {head.revision}" * (head.revision > 1)
        known = f"format {FORMAT}" + f", up to revision {revision()}" * (head.format <= FORMAT)
        source = f", from femrs {quoted(head.version)}" * bool(head.version)
        raise InputError(f"these results are in {what}{source}; this femrs reads {known}. Upgrade it.", file=file)
    if min(head.format, head.revision) < 1:
        raise ValueError
    if head.revision == revision():
        return index
    tree = msgspec.json.decode(index)
    for step in STEPS[head.revision - 1 :]:
        tree = step(tree)
    return msgspec.json.encode(tree | {"revision": revision()})
