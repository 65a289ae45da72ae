"""Names that are not yet taken."""

from __future__ import annotations

from bisect import bisect_left
from collections.abc import Container


def unused(name: str, *taken: Container[str], mark: str = " #") -> str:
    """`name`, or else it with a number. That is found by halving, since thousands of members may share one name."""

    def numbered(count: int) -> str:
        return f"{name}{mark}{count}" if count > 1 else name

    def is_free(count: int) -> bool:
        return not any(numbered(count) in some for some in taken)

    free = 1
    while not is_free(free):
        free *= 2
    return numbered(bisect_left(range(free), True, lo=free // 2 + 1, key=is_free)) if free > 1 else name
