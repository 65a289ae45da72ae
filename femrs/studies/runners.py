"""Running the variants of a sweep: in this process, in worker processes on this machine, or on a Dask cluster."""

from __future__ import annotations

import asyncio
import logging
import math
import multiprocessing
import os
import pickle
import signal
import threading
import time
import warnings
import zlib
from collections.abc import Callable, Iterable, Iterator
from concurrent.futures import FIRST_COMPLETED, CancelledError, Future, ProcessPoolExecutor, wait
from concurrent.futures.process import BrokenProcessPool
from contextlib import suppress
from itertools import islice
from multiprocessing.connection import Connection
from pathlib import Path
from typing import Any, Protocol

from femrs.common import threads
from femrs.common.messages import InputError, MachineError, quote
from femrs.studies.job import Job, Task, VariantOutcome, evaluate, evaluate_remotely

SCHEDULER_TIMEOUT = 10.0  # seconds
_TASKS_PER_THREAD = 4  # that are kept queued on a cluster
_RECOUNT_INTERVAL = 2  # seconds between counts of a cluster's threads, since workers may join or leave
_WORKER_DIED = "its worker process was killed, perhaps for lack of memory. Use fewer workers, or a smaller model."

_job: Job  # in a worker process, the job that came with its first task


class Runner(Protocol):
    """A way to run variants."""

    def run_tasks(self, job: Job, tasks: Iterable[Task]) -> Iterator[VariantOutcome]:
        """Yield the outcomes of the tasks, in the order in which they finish."""


class SerialRunner:
    """Runs the variants one after another in this process."""

    def run_tasks(self, job: Job, tasks: Iterable[Task]) -> Iterator[VariantOutcome]:
        """Yield the outcomes of the tasks, in order."""
        return (evaluate(job, task) for task in tasks)


class ProcessRunner:
    """Runs the variants in worker processes on this machine.

    Each worker has a pool of its own, because a process that dies breaks its whole pool. This way it loses one variant.
    """

    def __init__(self, count: int) -> None:
        self._context = multiprocessing.get_context("spawn")
        self._idle: list[ProcessPoolExecutor | None] = [None] * count
        self._pools: list[ProcessPoolExecutor] = []
        # The workers exit when this pipe closes, which happens even if this process is killed.
        self._lifeline, self._lifeline_writer = self._context.Pipe(duplex=False)

    def run_tasks(self, job: Job, tasks: Iterable[Task]) -> Iterator[VariantOutcome]:
        """Yield the outcomes of the tasks, in the order in which they finish."""
        waiting = iter(tasks)
        running: dict[Future[VariantOutcome], tuple[ProcessPoolExecutor, Task]] = {}
        finished: list[VariantOutcome] = []
        while True:
            for task in islice(waiting, len(self._idle)):
                pool, future = self._submit(self._idle.pop(), job, task)
                running[future] = pool, task
            # The workers get their next tasks first, so that they do not wait while the outcomes are saved.
            yield from finished
            if not running:
                return
            finished = []
            for future in wait(running, return_when=FIRST_COMPLETED).done:
                pool, task = running.pop(future)
                self._idle.append(pool)
                try:
                    finished.append(future.result())
                except BrokenProcessPool:
                    finished.append(VariantOutcome(task.key, error=_WORKER_DIED, is_final=False))

    def _submit(
        self, pool: ProcessPoolExecutor | None, job: Job, task: Task
    ) -> tuple[ProcessPoolExecutor, Future[VariantOutcome]]:
        """Submit a task to a worker's pool, starting a new pool if there is none or if it is broken."""
        if pool:
            with suppress(BrokenProcessPool):
                return pool, pool.submit(_run_in_worker, task)
            pool.shutdown()
            self._pools.remove(pool)
        pool = ProcessPoolExecutor(1, self._context, _start_worker, (self._lifeline,))
        self._pools.append(pool)
        # The job goes with the first task. As a start-up argument, it would make each process wait for the last.
        return pool, pool.submit(_run_in_worker, task, job)

    def close(self) -> None:
        """Stop the worker processes."""
        self._lifeline_writer.close()
        for pool in self._pools:
            pool.shutdown(cancel_futures=True)
        self._lifeline.close()


def _start_worker(lifeline: Connection) -> None:
    """Set up a worker process, so that it uses one thread and exits when the sweep does."""

    def exit_with_parent() -> None:
        with suppress(EOFError, OSError):
            lifeline.recv_bytes()
        os._exit(0)

    signal.signal(signal.SIGINT, signal.SIG_IGN)  # the parent process handles Ctrl-C
    threading.Thread(target=exit_with_parent, daemon=True).start()
    threads.WORKERS = 1  # the other cores run other variants


def _run_in_worker(task: Task, job: Job | None = None) -> VariantOutcome:
    global _job
    if job:
        _job = job
    return evaluate(_job, task)


class ClusterRunner:
    """Runs the variants through a Dask scheduler that the user started.

    The model and its files are sent to the workers, and the scheduler reruns the tasks of any worker that is lost.
    """

    def __init__(self, address: str, progress: Callable[[str], None]) -> None:
        try:
            import distributed
        except ImportError:
            raise MachineError('--scheduler needs Dask. In the folder of femrs: pip install ".[dask]"') from None
        for name in ("distributed", "distributed.client"):
            logging.getLogger(name).setLevel(logging.CRITICAL)
        progress(f"connecting to the scheduler at {address}")
        try:
            # A Dask client waits forever on a port that accepts the connection but never replies.
            asyncio.run(asyncio.wait_for(_test_connection(address), SCHEDULER_TIMEOUT))
            self._client: Any = distributed.Client(address, timeout=SCHEDULER_TIMEOUT, set_as_default=False)
        except (OSError, ValueError, RuntimeError, TypeError, AssertionError):
            problem = (
                f"no scheduler answers at {quote(address)}. Start one with `dask scheduler`, and give the address "
                "that it prints, such as tcp://HOST:8786."
            )
            raise InputError(problem, "--scheduler") from None
        self._progress = progress
        self._sent_job: Any = None  # a future
        self._sent_files: dict[str, Any] = {}  # futures, by path

    def run_tasks(self, job: Job, tasks: Iterable[Task]) -> Iterator[VariantOutcome]:
        """Yield the outcomes of the tasks, in the order in which they finish."""
        try:
            yield from self._keep_queue_full(job, iter(tasks))
        except InputError:
            raise
        except CancelledError:
            problem = "the connection to the scheduler was lost. Start it again, and run the same command to resume."
            raise MachineError(problem) from None
        except Exception as error:
            reason = (str(error).strip().splitlines() or [type(error).__name__])[0][:200].rstrip(".")
            raise MachineError(
                f"the cluster failed ({reason}). Check that the scheduler is running, and that it and every worker "
                "have this version of femrs. Then run the same command to resume."
            ) from None

    def _keep_queue_full(self, job: Job, waiting: Iterator[Task]) -> Iterator[VariantOutcome]:
        """Submit tasks as the queue has room for them, and yield their outcomes."""
        from distributed import KilledWorker, as_completed

        completed = as_completed(loop=self._client.loop)
        task_keys: dict[str, str] = {}  # of the unfinished tasks, by Dask's key
        queue_size = 0
        counted_at = -math.inf
        while True:
            if time.monotonic() > counted_at + _RECOUNT_INTERVAL:
                queue_size = self._find_queue_size()
                counted_at = time.monotonic()
            for task in islice(waiting, max(queue_size - len(task_keys), 0)):
                future = self._submit(job, task)
                task_keys[future.key] = task.key
                completed.add(future)
            if not task_keys:
                return
            future = next(completed)
            key = task_keys.pop(future.key)
            try:
                outcome = future.result()
            except KilledWorker:
                outcome = VariantOutcome(key, error=_WORKER_DIED, is_final=False)
            yield outcome

    def _find_queue_size(self) -> int:
        """Return how many tasks to keep queued, after waiting for at least one worker."""
        while not (count := sum(self._client.nthreads().values())):
            self._progress("waiting for a worker: start one with `dask worker ADDRESS`")
            time.sleep(0.2)
        return _TASKS_PER_THREAD * count

    def _submit(self, job: Job, task: Task) -> Any:
        # The job and the files are sent as results of tasks. Scattered data would be lost with the worker that held it.
        with warnings.catch_warnings():
            warnings.filterwarnings("ignore", "Sending large graph")
            if self._sent_job is None:
                self._sent_job = self._client.submit(_unpack_job, zlib.compress(pickle.dumps(job), 1))
            for path in task.paths:
                if path not in self._sent_files:
                    compressed = zlib.compress(Path(path).read_bytes(), 1)
                    self._sent_files[path] = self._client.submit(zlib.decompress, compressed)
        files = [self._sent_files[path] for path in task.paths]
        return self._client.submit(_run_on_cluster, self._sent_job, pickle.dumps(task), *files, pure=False)

    def close(self) -> None:
        """Disconnect from the scheduler."""
        self._sent_job = None
        self._sent_files.clear()
        with suppress(OSError):
            self._client.close()


async def _test_connection(address: str) -> None:
    from distributed.comm.core import connect

    await (await connect(address, timeout=SCHEDULER_TIMEOUT)).close()


def _unpack_job(packed: bytes) -> Job:
    return pickle.loads(zlib.decompress(packed))


def _run_on_cluster(job: Job, task: bytes, *contents: bytes) -> VariantOutcome:
    """Run a task on a Dask worker. It is pickled, because Dask searches lists and tuples for its own keys."""
    return evaluate_remotely(job, pickle.loads(task), *contents)
