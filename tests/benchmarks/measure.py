"""The time and memory of whole processes, measured from outside."""

import json
import os
import subprocess
import sys
import tempfile
import time
from pathlib import Path
from typing import NamedTuple

ROOT = Path(__file__).resolve().parents[2]
FEMRS = (sys.executable, "-m", "femrs")


class Run(NamedTuple):
    seconds: float
    memory: int  # at the peak, in bytes
    cpu_seconds: float


def measure(command, output=os.devnull, root=ROOT):
    """Run a command that imports femrs from the folder `root`, and return its cost. Exit if it fails."""
    environment = os.environ | {"PYTHONPATH": str(root)}
    # An installed package is compiled only once, so a checkout may keep its bytecode too.
    environment.pop("PYTHONDONTWRITEBYTECODE", None)
    with open(output, "wb") as stdout, tempfile.TemporaryFile() as stderr:
        start = time.perf_counter()
        process = subprocess.Popen(command, stdout=stdout, stderr=stderr, cwd=root, env=environment)
        _, status, usage = os.wait4(process.pid, 0)  # unlike getrusage, this gives the peak of this child alone
        seconds = time.perf_counter() - start
        process.returncode = os.waitstatus_to_exitcode(status)
        if process.returncode:
            stderr.seek(0)
            sys.exit(f"{' '.join(map(str, command))} failed:\n{stderr.read().decode(errors='replace')}")
    return Run(seconds, usage.ru_maxrss * (1 if sys.platform == "darwin" else 1024), usage.ru_utime + usage.ru_stime)


def measure_in_turns(jobs, repeats):
    """Call the jobs in turn, so that a busy period slows them all, and return the results of each job."""
    rounds = [[job() for job in jobs] for _ in range(repeats)]
    return list(zip(*rounds, strict=True))


def call_in_child(function, *arguments):
    """Return the result of a function that runs in another process.

    This keeps large data out of the present process, whose size would count towards the peak memory of its children.
    """
    call = f"import json, {function.__module__} as m; print(json.dumps(m.{function.__name__}(*{arguments!r})))"
    return json.loads(subprocess.check_output([sys.executable, "-c", call], cwd=ROOT))
