"""One bounded store of results that a later run in the same process may reuse.

An entry is found by a digest of everything that it was computed from, so it can never be stale, and a run that finds it
gives the same digits as a run that does not. Entries are shared between runs and threads, and must never be changed.
"""

from __future__ import annotations

import hashlib
import pickle
from collections import OrderedDict
from collections.abc import Callable
from threading import Lock
from typing import Any, TypeVar

Value = TypeVar("Value")

MAX_BYTES = 256 * 2**20
# A larger entry is not kept, since it would push out all the others and add to the peak memory of a large model.
MAX_ENTRY_BYTES = MAX_BYTES // 8
_ENTRY_OVERHEAD = 500  # bytes, so that many tiny entries are bounded too


def compute_digest(*inputs: object) -> bytes:
    """Return a digest of arrays, sparse matrices and plain Python values.

    Different inputs always give different digests. Equal ones may too, as when one string object is used twice in place
    of two equal strings, which costs only a missed reuse.
    """
    digest = hashlib.sha256()

    def add_array(buffer: pickle.PickleBuffer) -> None:
        digest.update(buffer.raw())

    # The pickle, which is never loaded, holds the types and shapes. Arrays are hashed in place.
    digest.update(pickle.dumps(inputs, protocol=5, buffer_callback=add_array))
    return digest.digest()


class Cache:
    """A store that drops its least recently used entries. It is safe to use from several threads."""

    def __init__(self) -> None:
        self.is_enabled = True
        self._entries: OrderedDict[tuple[str, bytes], tuple[Any, int]] = OrderedDict()
        self._bytes = 0
        self._lock = Lock()

    def reuse(self, kind: str, inputs: object, compute: Callable[[], Value], measure: Callable[[Value], int]) -> Value:
        """Return the value of this `kind` that was computed from equal `inputs`, or else `compute()`.

        `inputs` must hold everything that `compute` reads. `measure` returns about how many bytes a value holds.
        """
        if not self.is_enabled:
            return compute()
        key = kind, compute_digest(inputs)
        with self._lock:
            if key in self._entries:
                self._entries.move_to_end(key)
                return self._entries[key][0]
        # Outside the lock, so that threads do not wait for one another. Two may then compute the same value.
        value = compute()
        size = measure(value) + _ENTRY_OVERHEAD
        with self._lock:
            if size <= MAX_ENTRY_BYTES and key not in self._entries:
                self._entries[key] = value, size
                self._bytes += size
                while self._bytes > MAX_BYTES:
                    self._bytes -= self._entries.popitem(last=False)[1][1]
        return value

    def clear(self) -> None:
        """Drop every entry."""
        with self._lock:
            self._entries.clear()
            self._bytes = 0


CACHE = Cache()
