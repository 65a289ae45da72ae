"""Groups from the arrays that meshes without named sets carry on their cells and points."""

from __future__ import annotations

from collections.abc import Iterable, Mapping
from typing import Any

import numpy as np

from femrs.common.messages import listed
from femrs.importers.mesh.deck import Deck

_MOST_LABELS = 500

Sets = dict[str, list[int]]


def sets_from(arrays: Mapping[str, Any], deck: Deck) -> Sets:
    """An array of 0 and 1 is one group, by its name. Other whole numbers, or words, make a group of each value."""
    found: Sets = {}
    unused = []
    for name, array in arrays.items():
        values = np.asarray(array)
        values = values[:, 0] if values.ndim == 2 and values.shape[1] == 1 else values
        words = values.dtype.kind in "US"
        whole = values.dtype.kind in "iub" or (
            values.dtype.kind == "f" and bool(((abs(values) < 2**31) & (values == values.round())).all())
        )
        if values.ndim != 1 or not (words or whole):
            unused.append(name)
            continue
        labels, which = np.unique(values.astype(str if words else np.int64), return_inverse=True)
        if len(labels) > _MOST_LABELS or len(labels) == len(values) > 20:
            unused.append(name)
            continue
        is_mask = not words and set(labels.tolist()) <= {0, 1}
        for index, label in enumerate(labels.tolist()):
            if label or not (words or is_mask):
                group = label if words else name if is_mask else f"{name}_{label}"
                found.setdefault(group, []).extend(np.flatnonzero(which == index).tolist())
    if unused:
        deck.account.left_out(f"data that name no groups: {listed(unused)}", changes_results=False)
    return found


def groups_of_each(sets: Mapping[str, Iterable[int]], count: int) -> list[tuple[str, ...]]:
    groups: list[tuple[str, ...]] = [()] * count
    for name, members in sets.items():
        for member in members:
            if name not in groups[member]:
                groups[member] += (name,)
    return groups
