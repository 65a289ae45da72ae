"""The connected groups of a graph so small that importing NetworkX would take far longer than searching it."""

from __future__ import annotations

from collections.abc import Hashable, Iterable
from typing import TypeVar

Vertex = TypeVar("Vertex", bound=Hashable)


def find_connected_groups(pairs: Iterable[tuple[Vertex, Vertex]]) -> list[set[Vertex]]:
    """Return the sets of vertices that the pairs join, in the order in which each set is first mentioned."""
    group_of: dict[Vertex, set[Vertex]] = {}
    for a, b in pairs:
        smaller, larger = sorted((group_of.setdefault(a, {a}), group_of.setdefault(b, {b})), key=len)
        if smaller is not larger:
            larger |= smaller
            group_of.update(dict.fromkeys(smaller, larger))
    return list({id(group): group for group in group_of.values()}.values())
