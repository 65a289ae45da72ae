"""Plain records that are quick to define."""

from __future__ import annotations

from dataclasses import dataclass, field, fields
from typing import Any, TypeVar, dataclass_transform

Kind = TypeVar("Kind")


@dataclass_transform(frozen_default=True, eq_default=False, field_specifiers=(field,))
def frozen(kind: type[Kind]) -> type[Kind]:
    """A dataclass that mypy holds frozen, and that compares by identity, as one of arrays must.

    Writing out the usual six methods for each record would cost a twentieth of an ordinary run.
    """
    kind.__doc__ = kind.__doc__ or kind.__name__  # or `dataclass` works one out from the signature
    if "__repr__" not in vars(kind):
        kind.__repr__ = _shown  # type: ignore[method-assign]
    return dataclass(eq=False, repr=False)(kind)


def _shown(record: Any) -> str:
    parts = (f"{one.name}={getattr(record, one.name)!r}" for one in fields(record) if one.repr)
    return f"{type(record).__name__}({', '.join(parts)})"
