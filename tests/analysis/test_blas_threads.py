"""The limit on BLAS threads lasts exactly as long as any run is in progress."""

from contextlib import ExitStack

import pytest
from threadpoolctl import threadpool_info, threadpool_limits

from femrs.analysis.blas_threads import limit_blas_threads


def count_threads():
    return {library["num_threads"] for library in threadpool_info() if library["user_api"] == "blas"}


def test_overlapping_runs_restore_the_threads_when_the_last_one_ends(monkeypatch):
    monkeypatch.delenv("OPENBLAS_NUM_THREADS", raising=False)
    with threadpool_limits(2, user_api="blas"):
        before = count_threads()
        with pytest.raises(KeyError), ExitStack() as second_run:
            with limit_blas_threads():
                second_run.enter_context(limit_blas_threads())
            assert count_threads() <= {1}
            raise KeyError
        assert count_threads() == before
