"""Checks that the names in a model refer to entries that exist."""

from __future__ import annotations

from collections.abc import Collection, Iterable

from femrs.common.messages import InputError, quote, suggest


def require_names(names: Iterable[str], known: Collection[str], noun: str, *place: str | int) -> None:
    """Raise an InputError at `place` for the first name that is not known. `noun` is, for example, "section"."""
    for name in names:
        if name not in known:
            hint = suggest(name, known, f"Define the {noun}, or correct the name.")
            raise InputError(f"there is no {noun} named {quote(name)}. {hint}", *place)


def require_keys(names: Iterable[str], known: Collection[str], noun: str, *place: str) -> None:
    """Check names that are the keys of the table at `place`, so that an error points at the key itself."""
    for name in names:
        if name not in known:
            require_names([name], known, noun, *place, name)
