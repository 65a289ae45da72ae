"""Where the variants run: in this process, in others on this machine, or on a Dask cluster."""

from __future__ import annotations

import asyncio
import logging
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
from femrs.common.messages import InputError, MachineError, quoted
from femrs.studies.job import Job, Outcome, Task, evaluate, evaluate_afar

PATIENCE = 10.0  # seconds, for a scheduler to answer
_QUEUED = 4  # variants for each of a cluster's threads
_DIED = "its process was ended, perhaps for want of memory. Use fewer workers, or a smaller model."

_job: Job  # of a worker process


class Runner(Protocol):
    def outcomes(self, job: Job, tasks: Iterable[Task]) -> Iterator[Outcome]:
        """In the order in which they finish."""


class Serial:
    def outcomes(self, job: Job, tasks: Iterable[Task]) -> Iterator[Outcome]:
        return (evaluate(job, task) for task in tasks)


class Local:
    """A pool of one for each worker, so that a process that dies takes only its own variant with it."""

    def __init__(self, count: int) -> None:
        self._context = multiprocessing.get_context("spawn")
        self._idle: list[ProcessPoolExecutor | None] = [None] * count
        self._pools: list[ProcessPoolExecutor] = []
        # The workers end when this pipe closes, as it does even if this process is killed.
        self._lifeline, self._held = self._context.Pipe(duplex=False)

    def outcomes(self, job: Job, tasks: Iterable[Task]) -> Iterator[Outcome]:
        waiting = iter(tasks)
        running: dict[Future[Outcome], tuple[ProcessPoolExecutor, Task]] = {}
        finished: list[Outcome] = []
        while True:
            for task in islice(waiting, len(self._idle)):
                pool, future = self._submit(self._idle.pop(), job, task)
                running[future] = pool, task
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
                    finished.append(Outcome(task.key, error=_DIED, is_final=False))

    def _submit(
        self, pool: ProcessPoolExecutor | None, job: Job, task: Task
    ) -> tuple[ProcessPoolExecutor, Future[Outcome]]:
        if pool:
            with suppress(BrokenProcessPool):
                return pool, pool.submit(_work, task)
            pool.shutdown()
            self._pools.remove(pool)
        pool = ProcessPoolExecutor(1, self._context, _start_worker, (self._lifeline,))
        self._pools.append(pool)
        # With the first variant, and not at the start, which would wait for one process before starting the next.
        return pool, pool.submit(_work, task, job)

    def close(self) -> None:
        self._held.close()
        for pool in self._pools:
            pool.shutdown(cancel_futures=True)
        self._lifeline.close()


def _start_worker(lifeline: Connection) -> None:
    def end_with_the_sweep() -> None:
        with suppress(EOFError, OSError):
            lifeline.recv_bytes()
        os._exit(0)

    signal.signal(signal.SIGINT, signal.SIG_IGN)  # Ctrl-C is for the sweep to answer
    threading.Thread(target=end_with_the_sweep, daemon=True).start()
    threads.WORKERS = 1  # the other cores have variants of their own


def _work(task: Task, job: Job | None = None) -> Outcome:
    global _job
    if job:
        _job = job
    return evaluate(_job, task)


class Cluster:
    """A Dask scheduler that the user started. It is sent the model and its files, and reruns what a lost worker had."""

    def __init__(self, address: str, report: Callable[[str], None]) -> None:
        try:
            import distributed
        except ImportError:
            raise MachineError('--scheduler needs Dask. In the folder of femrs: pip install ".[dask]"') from None
        for name in ("distributed", "distributed.client"):
            logging.getLogger(name).setLevel(logging.CRITICAL)
        report(f"calling the scheduler at {address}")
        try:
            # A client would wait for ever on a port that accepts and says nothing.
            asyncio.run(asyncio.wait_for(_greet(address), PATIENCE))
            self._client: Any = distributed.Client(address, timeout=PATIENCE, set_as_default=False)
        except (OSError, ValueError, RuntimeError, TypeError, AssertionError):
            problem = (
                f"no scheduler answers at {quoted(address)}. Start one with `dask scheduler`, and give the address "
                "that it prints, such as tcp://HOST:8786."
            )
            raise InputError(problem, "--scheduler") from None
        self._report = report
        self._sent: dict[str, Any] = {}

    def outcomes(self, job: Job, tasks: Iterable[Task]) -> Iterator[Outcome]:
        from distributed import KilledWorker, as_completed

        waiting, arriving, keys = iter(tasks), as_completed(loop=self._client.loop), dict[str, str]()
        try:
            room, counted_at = self._room(), time.monotonic()
            while True:
                if time.monotonic() > counted_at + 2:
                    room, counted_at = self._room(), time.monotonic()
                for task in islice(waiting, max(room - len(keys), 0)):
                    future = self._submit(job, task)
                    keys[future.key] = task.key
                    arriving.add(future)
                if not keys:
                    return
                future = next(arriving)
                key = keys.pop(future.key)
                try:
                    found = future.result()
                except KilledWorker:
                    found = Outcome(key, error=_DIED, is_final=False)
                yield found
        except InputError:
            raise
        except CancelledError:
            raise MachineError("the scheduler has gone. Start it again, and run the same command to go on.") from None
        except Exception as error:
            reason = (str(error).strip().splitlines() or [type(error).__name__])[0][:200].rstrip(".")
            raise MachineError(
                f"the cluster failed ({reason}). See that the scheduler is up, and that it and each worker have "
                "this version of femrs. Then run the same command to go on."
            ) from None

    def _room(self) -> int:
        while not (count := sum(self._client.nthreads().values())):
            self._report("waiting for a worker: start one with `dask worker ADDRESS`")
            time.sleep(0.2)
        return _QUEUED * count

    def _submit(self, job: Job, task: Task) -> Any:
        # As the results of tasks and not as scattered data, which would be lost with the worker that held it.
        with warnings.catch_warnings():
            warnings.filterwarnings("ignore", "Sending large graph")
            if "" not in self._sent:
                self._sent[""] = self._client.submit(_unpacked, zlib.compress(pickle.dumps(job), 1))
            for path in task.paths:
                if path not in self._sent:
                    self._sent[path] = self._client.submit(zlib.decompress, zlib.compress(Path(path).read_bytes(), 1))
        files = [self._sent[path] for path in task.paths]
        return self._client.submit(_work_afar, self._sent[""], pickle.dumps(task), *files, pure=False)

    def close(self) -> None:
        self._sent.clear()
        with suppress(OSError):
            self._client.close()


async def _greet(address: str) -> None:
    from distributed.comm.core import connect

    await (await connect(address, timeout=PATIENCE)).close()


def _unpacked(packed: bytes) -> Job:
    return pickle.loads(zlib.decompress(packed))


def _work_afar(job: Job, task: bytes, *contents: bytes) -> Outcome:
    """The task comes packed, since Dask searches the lists and tuples that it is given for its own keys."""
    return evaluate_afar(job, pickle.loads(task), *contents)
