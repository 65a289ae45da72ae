"""The limit on BLAS threads lasts exactly as long as any run is in progress."""

from concurrent.futures import ThreadPoolExecutor
from contextlib import ExitStack

import pytest
import scipy.linalg  # noqa: F401  # There is nothing to limit until BLAS is loaded.
from threadpoolctl import ThreadpoolController, threadpool_info, threadpool_limits

from femrs.analysis.blas_threads import limit_blas_threads
from tests.support.needs import need


def count_threads():
    return {library["num_threads"] for library in threadpool_info() if library["user_api"] == "blas"}


@pytest.fixture
def before(monkeypatch):
    """Allow BLAS two threads, whatever the environment, and return the counts that it then has."""
    monkeypatch.delenv("OPENBLAS_NUM_THREADS", raising=False)

    def set_threads(count):
        # Leaving a context lets other threads change the limit again. This one has no library to restore.
        with ThreadpoolController().select(internal_api="none").limit(limits=1):
            threadpool_limits(count, user_api="blas")

    original = max(count_threads(), default=1)
    set_threads(2)
    need(count_threads() == {2}, "the threads of this BLAS cannot be set")
    yield {2}
    set_threads(original)


def test_overlapping_runs_restore_the_threads_when_the_last_one_ends(before):
    with pytest.raises(KeyError), ExitStack() as second_run:
        with limit_blas_threads():
            second_run.enter_context(limit_blas_threads())
        assert count_threads() == {1}
        raise KeyError
    assert count_threads() == before


def test_the_threads_are_restored_when_another_thread_ends_the_last_run(before):
    with ThreadPoolExecutor(1) as first, ThreadPoolExecutor(1) as second:
        for starter, finisher in ((first, second), (second, first)):
            limit = limit_blas_threads()
            starter.submit(limit.__enter__).result()
            finisher.submit(limit.__enter__).result()
            starter.submit(limit.__exit__, None, None, None).result()
            assert count_threads() == {1}
            finisher.submit(limit.__exit__, None, None, None).result()
            assert count_threads() == before
