"""NumPy arrays reached by the user's names."""

from __future__ import annotations

from collections.abc import Callable, Iterator, Sequence
from functools import cached_property
from typing import Any

import numpy as np
from numpy.typing import NDArray

from femrs.common.messages import listed, quoted, suggest
from femrs.common.result_layout import Layout

Label = str | int | slice | list[str] | list[int] | range | NDArray[Any]


class Table:
    """An array whose leading axes have labels: `frames["C1", "i", "M3"]`, or `frames[:, :, "P"]`.

    An integer is a name, as in the model, and never a position. A list picks several labels.
    """

    def __init__(self, array: NDArray[Any], *labels: Sequence[str]) -> None:
        self.array = array.view()
        self.array.flags.writeable = False
        self.labels = labels

    @property
    def names(self) -> list[str]:
        return list(self.labels[0])

    @cached_property
    def _positions(self) -> list[dict[str, int]]:
        return [{label: index for index, label in enumerate(axis)} for axis in self.labels]

    def __getitem__(self, key: Label | tuple[Label, ...]) -> Any:
        keys = key if isinstance(key, tuple) else (key,)
        if len(keys) > len(self.labels):
            raise KeyError(f"This table has {len(self.labels)} named axes. Index what they return for the rest.")
        values: Any = self.array
        for axis, label in reversed(list(enumerate(keys))):
            values = values[(slice(None),) * axis + (self._position(axis, label),)]
        return values

    def _position(self, axis: int, label: Label) -> Any:
        if isinstance(label, slice):
            # With numbered nodes, 1:5 would look like names and give positions.
            if label != slice(None):
                raise KeyError("Names have no ranges. Give a list of names, or slice .array by position.")
            return label
        if isinstance(label, list | range | np.ndarray):
            return [self._position(axis, one) for one in label]
        if str(label) not in self._positions[axis]:
            raise KeyError(f"There is no {quoted(label)} here. {suggest(label, self.labels[axis])}")
        return self._positions[axis][str(label)]

    def __contains__(self, name: object) -> bool:
        return str(name) in self._positions[0]

    def __iter__(self) -> Iterator[str]:
        return iter(self.labels[0])

    def __len__(self) -> int:
        return len(self.labels[0])

    def __array__(self, dtype: Any = None, copy: bool | None = None) -> NDArray[Any]:
        return np.array(self.array, dtype=dtype, copy=copy)

    def __repr__(self) -> str:
        return f"<Table {self.array.shape}: {' by '.join(f'[{listed(axis, 12)}]' for axis in self.labels)}>"


class Quantities:
    """Every reported quantity of one case, table by table. docs/results.md lists their columns."""

    def __init__(self, layout: Layout, values: Callable[[slice], NDArray[Any]]) -> None:
        self._layout = layout
        self._values = values
        self._tables: dict[str, Table] = {}

    def _table(self, name: str) -> Table:
        if name not in self._tables:
            values = self._values(self._layout.rows(name))
            shape = (*self._layout.shape(name), *values.shape[1:])
            self._tables[name] = Table(values.reshape(shape), *self._layout.tables[name])
        return self._tables[name]

    def __repr__(self) -> str:
        return f"<{type(self).__name__}: {', '.join(self._layout.tables)}>"

    @property
    def base(self) -> Table:
        return self._table("base")

    @property
    def nodes(self) -> Table:
        return self._table("nodes")

    @property
    def reactions(self) -> Table:
        return self._table("reactions")

    @property
    def frames(self) -> Table:
        return self._table("frames")

    @property
    def springs(self) -> Table:
        return self._table("springs")

    @property
    def dampers(self) -> Table:
        return self._table("dampers")

    @property
    def diaphragms(self) -> Table:
        return self._table("diaphragms")

    @property
    def floor_forces(self) -> Table:
        return self._table("floor_forces")

    @property
    def storeys(self) -> Table:
        return self._table("storeys")

    @property
    def edges(self) -> Table:
        return self._table("edges")

    @property
    def shells(self) -> Table:
        return self._table("shells")

    @property
    def stresses(self) -> Table:
        return self._table("stresses")

    @property
    def piers(self) -> Table:
        return self._table("piers")

    @property
    def spandrels(self) -> Table:
        return self._table("spandrels")

    @property
    def cuts(self) -> Table:
        return self._table("cuts")

    @property
    def coupled_walls(self) -> Table:
        return self._table("coupled_walls")

    @property
    def panels(self) -> Table:
        return self._table("panels")
