"""The parts of the main benchmark that hold large data, and so run in child processes."""

import gc
import json
import os
import time
from pathlib import Path

from tests.benchmarks import make_tower

# The first words of the stages that `femrs.run` reports in each phase. Any other stage continues the present phase.
PHASES = {
    "Imports": (),
    "Read, check": ("reading", "checking"),
    "Assemble": ("assembling", "adding"),
    "Factorise": ("ordering", "factorising"),
    "Modes": ("finding the modes",),
    "Recover": ("forming", "solving", "finding the centers"),
    "Combine": ("designing", "combining"),
    "JSON": ("writing",),
}


def write_tower(path, tower, options=None, has_shifts=True):
    """Write a tower of `make_tower`, and return its number of DOFs."""
    model = getattr(make_tower, tower)(**options) if options else make_tower.TOWERS[tower]()
    if not has_shifts:
        del model["responses"]["quake"]["accidental_torsion"]
    Path(path).write_text(json.dumps(model))
    return 6 * len(model["nodes"])


def compare_with_peer(output, peer_output):
    """Return the largest relative difference in the periods, and that in the peak displacements along X and Y.

    A displacement grows with up to the square of its period, so a difference in period would be counted again. Each
    program's is therefore divided by the spectral displacement at its own period of the dominant mode on that axis.
    """
    import numpy as np

    results = json.loads(Path(output).read_bytes())
    peer = json.loads(Path(peer_output).read_bytes())
    nodes = results["responses"]["quake"]["nodes"].values()
    modes = results["modes"]
    periods = np.array([[mode["period"] for mode in modes], peer["periods"]])
    displacements = np.array([[max(node[key] for node in nodes) for key in ("ux", "uy")], peer["displacements"]])
    dominant = periods[:, [np.argmax([mode["mass_ratio"][axis] for mode in modes]) for axis in "xy"]]
    displacements /= dominant**2 * np.interp(dominant, make_tower.SPECTRUM["periods"], make_tower.SPECTRUM["values"])
    return [float(abs(pair[0] / pair[1] - 1).max()) for pair in (periods, displacements)]


def read_key_results(output):
    """Return the periods, and the base shears of every response, from the output of `femrs run --json`."""
    results = json.loads(Path(output).read_bytes())
    shears = [response["base"][key] for response in results["responses"].values() for key in ("fx", "fy")]
    return [mode["period"] for mode in results["modes"]] + shears


def time_phases(path):
    """Return the seconds that one run spends in each of PHASES."""
    seconds = dict.fromkeys(PHASES, 0.0)
    phase = "Imports"
    start = time.perf_counter()

    def begin(stage):
        nonlocal phase, start
        now = time.perf_counter()
        seconds[phase] += now - start
        phase = next((name for name, words in PHASES.items() if stage.startswith(words)), phase)
        start = now

    os.environ["OPENBLAS_NUM_THREADS"] = "1"  # these two are as in the command
    gc.disable()
    from femrs import load_model, run
    from femrs.results.to_json import write_json

    begin("reading")
    results = run(load_model(path), progress=begin)
    begin("writing")
    with open(os.devnull, "wb") as output:
        write_json(results, output)
    begin("finished")
    return list(seconds.values())
