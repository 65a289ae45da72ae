"""Resuming a sweep, tested with real processes that are stopped while they work."""

import json
import os
import socket
import subprocess
import sys
import time
from contextlib import ExitStack, suppress
from importlib.util import find_spec
from pathlib import Path

import psutil
import pytest

from femrs.studies import job, runners
from femrs.studies.checkpoint import Checkpoint
from tests.cli.support import command, edited, expect_input_error, written
from tests.studies.support import HISTORY, rows, tower, write_record
from tests.support.needs import need

CHECKPOINT = Path("tower-sweep.journal")
ENVIRONMENT = os.environ | {"OPENBLAS_NUM_THREADS": "1", "DASK_DISTRIBUTED__WORKER__PROFILE__ENABLED": "False"}


def read_saved_keys():
    lines = CHECKPOINT.read_bytes().split(b"\n")[1:-1] if CHECKPOINT.exists() else []
    return [json.loads(line)["key"] for line in lines]


def wait_until(condition):
    deadline = time.monotonic() + 60
    while not (value := condition()):
        assert time.monotonic() < deadline
        time.sleep(0.01)
    return value


def start_process(stack, *arguments, **keys):
    process = subprocess.Popen([sys.executable, "-m", *arguments], env=ENVIRONMENT, stdout=subprocess.DEVNULL, **keys)
    stack.callback(process.wait)
    stack.callback(process.kill)
    return process


def has_ended(process):
    with suppress(psutil.NoSuchProcess):
        return process.status() == psutil.STATUS_ZOMBIE
    return True


@pytest.mark.slow
def test_a_killed_sweep_loses_and_repeats_nothing(capsys, monkeypatch):
    arguments = ["sweep", "tower.toml", "--vary=kx=4000:6000:14", "--result=T2"]
    with ExitStack() as stack:
        process = start_process(stack, "femrs", *arguments, "--workers=2", stderr=subprocess.DEVNULL)
        wait_until(lambda: len(read_saved_keys()) >= 3 or process.poll() is not None)
        workers = psutil.Process(process.pid).children()
        process.kill()
    wait_until(lambda: all(map(has_ended, workers)))
    saved_keys = read_saved_keys()
    assert len(workers) >= 2
    assert len(saved_keys) < 14
    with CHECKPOINT.open("ab") as stream:
        stream.write(b'{"key":"cut sh')

    run = []
    monkeypatch.setattr(runners, "evaluate", lambda *args: run.append(args[1].key) or job.evaluate(*args))
    assert f"{len(saved_keys)} variants came from an earlier run" in command(capsys, *arguments, "--workers=1").err
    assert read_saved_keys() == saved_keys + run
    assert len(set(read_saved_keys())) == len(read_saved_keys()) == 14
    assert [row["T2 [s]"] ** 2 * row["kx"] for row in rows()] == pytest.approx([1973.92088] * 14)


@pytest.mark.slow
def test_a_worker_that_dies_loses_only_its_own_variant(capsys, monkeypatch):
    submit = runners.ProcessRunner._submit

    def submit_and_kill(self, pool, job, task):
        pool, future = submit(self, pool, job, task)
        if task.values["kx"] == 4000:
            next(iter(pool._processes.values())).kill()
        return pool, future

    monkeypatch.setattr(runners.ProcessRunner, "_submit", submit_and_kill)
    assert command(capsys, "sweep", "tower.toml", "--vary=kx=4000,5000", "--workers=2").status == 0
    assert [row["error"][:29] for row in rows()] == ["its worker process was killed", ""]
    assert len(read_saved_keys()) == 1


@pytest.mark.slow
def test_a_sweep_resumes_only_the_same_study(folder, capsys):
    arguments, text = ["sweep", "tower.toml", "--vary=kx=4000,5000"], Path("tower.toml").read_text()
    assert command(capsys, *arguments).status == 0
    written(folder / "tower.toml", f"# A comment changes nothing.\n{text}")
    assert "2 variants came from" in command(capsys, "sweep", "tower.toml", "--vary=kx=4000:6000:3").err
    assert "started with other results" in expect_input_error(capsys, *arguments, "--result=T1")
    assert "started with other results" in expect_input_error(capsys, *arguments, "--limit=twist=0.1")
    assert "has changed since this sweep began" in expect_input_error(capsys, *arguments, "--set=mass=90")
    written(folder / "tower.toml", edited(text, "gravity = 10", "gravity = 9.81"))
    assert "the model, or a value from --set, has changed" in expect_input_error(capsys, *arguments)
    assert "earlier" not in command(capsys, *arguments, "--restart").err
    assert rows()[0]["shear_x [kN]"] == pytest.approx(490.5)
    CHECKPOINT.write_bytes(CHECKPOINT.read_bytes().replace(b'"values":[', b'"values":[1,', 1))
    assert "line 2: the checkpoint file is damaged" in expect_input_error(capsys, *arguments)
    CHECKPOINT.write_text("Dear diary")
    assert "not a sweep's checkpoint file, so it is not overwritten" in expect_input_error(
        capsys, *arguments, "--restart"
    )


@pytest.mark.slow
def test_dask_gives_the_serial_table_though_a_worker_stops(folder, capsys):
    need(find_spec("distributed"), "needs the dask extra")
    write_record(folder / "a.csv", 0.1)
    write_record(folder / "b.csv", 0.2)
    written(folder / "tower.toml", tower(1, record="a.csv") + HISTORY)
    arguments = ["sweep", "tower.toml", "--vary=kx=-1000:9000:5", "--vary=record=a.csv,b.csv"]
    assert command(capsys, *arguments, "--workers=1", "-o", "serial.csv").status == 0
    (folder / "away").mkdir()
    with ExitStack() as stack:
        from distributed import Client, LocalCluster

        on_loopback = {"dashboard": False, "dashboard_address": "127.0.0.1:0"}
        scheduler = stack.enter_context(LocalCluster(n_workers=0, host="127.0.0.1", scheduler_kwargs=on_loopback))
        flags = ["--host=127.0.0.1", "--no-dashboard", "--dashboard-address=127.0.0.1:0", "--nthreads=1", "--no-nanny"]
        worker = ["dask", "worker", scheduler.scheduler_address, *flags, "--local-directory=."]
        workers = [start_process(stack, *worker, cwd=folder / "away", stderr=subprocess.DEVNULL) for _ in range(2)]
        with Client(scheduler, set_as_default=False) as client:
            client.wait_for_workers(2, timeout=120)
        add = Checkpoint.add

        def add_and_stop_a_worker(self, outcome):
            add(self, outcome)
            if len(self.outcomes) == 1:  # the files are sent by now, and the workers must not need them
                for name in ("a.csv", "b.csv", "tower.toml"):
                    (folder / name).unlink()
            if len(self.outcomes) == 3:
                workers[0].kill()

        stack.enter_context(pytest.MonkeyPatch.context()).setattr(Checkpoint, "add", add_and_stop_a_worker)
        done = command(capsys, *arguments, "--scheduler", scheduler.scheduler_address)
        assert done.status == 0, done.err
        assert workers[0].wait(10)
    assert rows() == rows("serial.csv")
    assert sum(bool(row["error"]) for row in rows()) == 2
    assert len(set(read_saved_keys())) == len(read_saved_keys()) == 10


@pytest.mark.slow
@pytest.mark.parametrize("listens", [False, True])
def test_a_scheduler_that_does_not_answer(capsys, monkeypatch, listens):
    need(find_spec("distributed"), "needs the dask extra")
    monkeypatch.setattr(runners, "SCHEDULER_TIMEOUT", 0.2)
    with socket.socket() as silent:
        silent.bind(("127.0.0.1", 0))
        if listens:
            silent.listen()
        address = f"tcp://127.0.0.1:{silent.getsockname()[1]}"
        text = expect_input_error(capsys, "sweep", "tower.toml", "--vary=kx=1,2", "--scheduler", address)
    assert f'no scheduler answers at "{address}". Start one with `dask scheduler`' in text


def test_a_missing_extra(capsys, monkeypatch):
    monkeypatch.setitem(sys.modules, "distributed", None)
    done = command(capsys, "sweep", "tower.toml", "--vary=kx=1,2", "--scheduler=nowhere")
    assert done.status == 1
    assert done.err == 'error: --scheduler needs Dask. In the folder of femrs: pip install ".[dask]"\n'
