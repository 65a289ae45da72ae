"""Names that must refer to something."""

from __future__ import annotations

from collections.abc import Collection, Iterable

from femrs.common.messages import InputError, quoted, suggest


def require(names: Iterable[str], known: Collection[str], what: str, *place: str | int) -> None:
    for name in names:
        if name not in known:
            mend = suggest(name, known, f"Define the {what}, or mend the name.")
            raise InputError(f"there is no {what} named {quoted(name)}. {mend}", *place)


def require_keys(names: Iterable[str], known: Collection[str], what: str, *place: str) -> None:
    for name in names:
        if name not in known:
            require([name], known, what, *place, name)
