"""Groups derived from the data arrays on the cells and points of a mesh that has no named sets."""

from __future__ import annotations

from collections.abc import Iterable, Mapping
from typing import Any

import numpy as np

from femrs.common.messages import format_list
from femrs.importers.mesh.deck import Deck

_MAX_LABELS = 500  # distinct values in one array
_MAX_UNIQUE_LABELS = 20  # a longer array in which every value differs holds identifiers, not groups

Groups = dict[str, list[int]]  # the indices of each group's cells or nodes


def find_groups_in_arrays(arrays: Mapping[str, Any], deck: Deck) -> Groups:
    """Return the groups that data arrays define, and log the arrays that define none.

    An array of zeros and ones is one group, named after the array. Any other array of integers or strings gives one
    group for each distinct value.
    """
    groups: Groups = {}
    ignored = []
    for name, array in arrays.items():
        values = np.asarray(array)
        if values.ndim == 2 and values.shape[1] == 1:
            values = values[:, 0]
        is_text = values.dtype.kind in "US"
        if values.ndim != 1 or not (is_text or _holds_integers(values)):
            ignored.append(name)
            continue
        labels, label_indices = np.unique(values.astype(str if is_text else np.int64), return_inverse=True)
        if len(labels) > _MAX_LABELS or len(labels) == len(values) > _MAX_UNIQUE_LABELS:
            ignored.append(name)
            continue
        is_mask = not is_text and set(labels.tolist()) <= {0, 1}
        for index, label in enumerate(labels.tolist()):
            if (is_text or is_mask) and not label:
                continue
            if is_text:
                group = label
            elif is_mask:
                group = name
            else:
                group = f"{name}_{label}"
            groups.setdefault(group, []).extend(np.flatnonzero(label_indices == index).tolist())
    if ignored:
        deck.log.add_omission(f"data arrays that define no groups: {format_list(ignored)}", changes_results=False)
    return groups


def _holds_integers(values: Any) -> bool:
    if values.dtype.kind == "f":
        return bool(((abs(values) < 2**31) & (values == values.round())).all())
    return values.dtype.kind in "iub"


def list_memberships(groups: Mapping[str, Iterable[int]], count: int) -> list[tuple[str, ...]]:
    """Return, for each of `count` cells or nodes, the names of the groups that it belongs to."""
    memberships: list[tuple[str, ...]] = [()] * count
    for name, members in groups.items():
        for member in members:
            if name not in memberships[member]:
                memberships[member] += (name,)
    return memberships
