"""The limit of BLAS to one thread during a run.

The matrix products are small, and on a busy machine idle BLAS threads slow a run several times over.
"""

from __future__ import annotations

import os
from concurrent.futures import ThreadPoolExecutor
from contextlib import AbstractContextManager, ExitStack, nullcontext
from threading import Lock


class _SharedLimit:
    """A limit that the first run in progress sets and the last one lifts, since it holds for the whole process."""

    def __init__(self) -> None:
        self._lock = Lock()
        self._run_count = 0
        self._limit = ExitStack()

    def __enter__(self) -> None:
        from threadpoolctl import threadpool_limits

        with self._lock:
            if not self._run_count:
                # threadpoolctl lets only the thread that set a limit lift it, and the run that ends last may be in
                # another. So a thread of our own does both.
                owner = self._limit.enter_context(ThreadPoolExecutor(1))
                context = ExitStack()
                self._limit.callback(lambda: owner.submit(context.close).result())
                owner.submit(lambda: context.enter_context(threadpool_limits(1, user_api="blas"))).result()
            self._run_count += 1

    def __exit__(self, *_error: object) -> None:
        with self._lock:
            self._run_count -= 1
            if not self._run_count:
                self._limit.close()


_SHARED_LIMIT = _SharedLimit()


def limit_blas_threads() -> AbstractContextManager[None]:
    """Return a context that limits BLAS to one thread. Several threads may be inside it at once."""
    return nullcontext() if os.environ.get("OPENBLAS_NUM_THREADS") == "1" else _SHARED_LIMIT
