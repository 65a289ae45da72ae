"""Both cores, for array work that lets go of the interpreter's lock."""

from __future__ import annotations

import os
from collections import deque
from collections.abc import Callable, Sequence
from threading import Thread
from typing import TypeVar

import numpy as np

from femrs.common.arrays import Array

Item = TypeVar("Item")
Result = TypeVar("Result")

# Beyond a few, the threads only wait for memory and for the lock.
WORKERS = min(len(os.sched_getaffinity(0)) if hasattr(os, "sched_getaffinity") else os.cpu_count() or 1, 4)


def in_parallel(work: Callable[[Item], Result], items: Sequence[Item]) -> list[Result]:
    if WORKERS == 1 or len(items) < 2:
        return [work(item) for item in items]
    waiting = deque(enumerate(items))
    results: dict[int, Result] = {}
    errors: list[BaseException] = []

    def take_turns() -> None:
        try:
            while not errors and (turn := _next(waiting)):
                results[turn[0]] = work(turn[1])
        except BaseException as error:
            errors.append(error)

    others = [Thread(target=take_turns, daemon=True) for _ in range(min(WORKERS, len(items)) - 1)]
    for thread in others:
        thread.start()
    take_turns()
    for thread in others:
        if not errors:  # so that Ctrl-C need not wait
            thread.join()
    if errors:
        raise errors[0]
    return [results[number] for number in range(len(items))]


def _next(waiting: deque[Item]) -> Item | None:
    try:
        return waiting.popleft()
    except IndexError:  # asking first would race with the other threads
        return None


def product(left: Array, right: Array) -> Array:
    """left @ right, with the rows of `left` shared out if it is worth it."""
    if left.size * right.shape[1] < 2e7:
        return left @ right
    result = np.empty((len(left), right.shape[1]))
    ends = [len(left) * part // WORKERS for part in range(WORKERS + 1)]
    in_parallel(
        lambda k: np.matmul(left[ends[k] : ends[k + 1]], right, out=result[ends[k] : ends[k + 1]]), range(WORKERS)
    )
    return result
