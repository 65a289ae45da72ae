"""Whole processes, timed from outside."""

import gc
import json
import os
import subprocess
import sys
import tempfile
import time
from collections import defaultdict
from pathlib import Path
from typing import NamedTuple

ROOT = Path(__file__).resolve().parents[2]
FEMRS = Path(sys.executable).with_name("femrs")


class Run(NamedTuple):
    seconds: float
    memory: int  # at the peak, in bytes


def measure(command, output=os.devnull):
    # An installed package is compiled once, so let a checkout be.
    environment = {key: value for key, value in os.environ.items() if key != "PYTHONDONTWRITEBYTECODE"}
    with open(output, "wb") as out, tempfile.TemporaryFile() as notes:
        start = time.perf_counter()
        process = subprocess.Popen(command, stdout=out, stderr=notes, cwd=ROOT, env=environment)
        _, status, usage = os.wait4(process.pid, 0)  # unlike getrusage, this child's peak alone
        seconds = time.perf_counter() - start
        process.returncode = os.waitstatus_to_exitcode(status)
        if process.returncode:
            notes.seek(0)
            sys.exit(f"{' '.join(map(str, command))} failed:\n{notes.read().decode(errors='replace')}")
    return Run(seconds, usage.ru_maxrss * (1 if sys.platform == "darwin" else 1024))


def in_child(function, *arguments):
    """Large data stays out of this process, whose size a child's peak memory would inherit."""
    call = f"import json, {function.__module__} as m; print(json.dumps(m.{function.__name__}(*{arguments!r})))"
    return json.loads(subprocess.run([sys.executable, "-c", call], cwd=ROOT, capture_output=True, check=True).stdout)


def write_tower(path, tower, options=None, shifts=True):
    from tests.benchmarks import make_tower

    model = getattr(make_tower, tower)(**options) if options else make_tower.TOWERS[tower]()
    if not shifts:
        model["responses"]["quake"].pop("accidental_torsion")
    Path(path).write_text(json.dumps(model))
    return 6 * len(model["nodes"])


def disagreement(ours, peers):
    """The worst relative difference in the periods, and in the largest sways along X and Y.

    A sway grows with up to the square of its period, and would count that difference again twice over. So each
    program's is divided by the spectral displacement at its own period of the mode with most mass that way.
    """
    import numpy as np

    from tests.benchmarks.make_tower import SPECTRUM

    ours, peers = (json.loads(Path(path).read_bytes()) for path in (ours, peers))
    nodes, modes = ours["responses"]["quake"]["nodes"].values(), ours["modes"]
    periods = np.array([[mode["period"] for mode in modes], peers["periods"]])
    sways = np.array([[max(node[key] for node in nodes) for key in ("ux", "uy")], peers["sway"]])
    leading = periods[:, [np.argmax([mode["mass_ratio"][axis] for mode in modes]) for axis in "xy"]]
    sways /= leading**2 * np.interp(leading, SPECTRUM["periods"], SPECTRUM["values"])
    return {key: float(abs(both[0] / both[1] - 1).max()) for key, both in (("periods", periods), ("sway", sways))}


PHASES = {
    "Imports": ("imports",),
    "Read, check": ("reading", "checking"),
    "Assemble": ("assembling", "adding"),
    "Factorise": ("ordering", "factorising"),
    "Modes": ("finding the modes",),
    "Recover": ("forming", "solving", "finding the centers"),
    "Combine": ("designing", "combining"),
    "JSON": ("writing",),
}


def phases(path):
    """Seconds in each of PHASES, set up as the command sets itself up."""
    seconds, last = defaultdict(float), [time.perf_counter(), "imports"]

    def start(phase):
        now = time.perf_counter()
        seconds[next(name for name, words in PHASES.items() if last[1].startswith(words))] += now - last[0]
        last[:] = now, phase

    gc.disable()
    from femrs import load_model, run
    from femrs.results.to_json import write_json

    start("reading")
    results = run(load_model(path), progress=start)
    start("writing")
    with open(os.devnull, "wb") as nowhere:
        write_json(results, nowhere)
    start("")
    return [seconds[name] for name in PHASES]
