"""Unique names for imported items."""

from __future__ import annotations

from bisect import bisect_left
from collections.abc import Container


def find_unused_name(name: str, *taken: Container[str], separator: str = " #") -> str:
    """Return `name` if it is in none of the `taken` collections, or else `name` followed by `mark` and a number.

    The number is found by bisection, because thousands of members may share one name.
    """

    def add_number(number: int) -> str:
        return f"{name}{separator}{number}" if number > 1 else name

    def is_free(number: int) -> bool:
        return not any(add_number(number) in names for names in taken)

    if is_free(1):
        return name
    upper_bound = 2
    while not is_free(upper_bound):
        upper_bound *= 2
    return add_number(bisect_left(range(upper_bound), True, lo=upper_bound // 2 + 1, key=is_free))
