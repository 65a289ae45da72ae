"""A history of the `frame` tower beside OpenSeesPy: python -m tests.benchmarks.histories [STOREYS]

Three components and 5000 steps of 0.01 s, with the peaks of every quantity. femrs is timed as a whole process, with
its JSON. OpenSeesPy runs a tenth of the steps, and only their time is multiplied by ten. It factorises once, keeps
its peaks in envelope recorders, and reads no more than displacements and end forces.
"""

import gc
import json
import sys
import tempfile
import time
from importlib.resources import files
from pathlib import Path

from tests.benchmarks.measure import FEMRS, call_in_child, measure

STEPS = 5000
STEP = 0.01
MIN_RATIO = 20  # of the peer's CPU time to that of femrs
SYSTEM = ("Mumps", "-matrixType", 1, "-ICNTL7", 4)


def build_ground_motion(steps):
    """Return the accelerations of the artificial records, repeated to fill the steps."""
    import numpy as np

    rows = [np.loadtxt(files("femrs_models") / f"artificial-{k}.csv", delimiter=",", skiprows=2) for k in (1, 2, 3)]
    return np.array([9.80665 * np.resize(one[:-1, 1], steps + 1) for one in rows]) * [[1], [1], [0.67]]


def write_model(folder, storeys, steps):
    import numpy as np

    from tests.benchmarks.make_tower import frame_tower

    data = {key: table for key, table in frame_tower(storeys).items() if key not in ("responses", "spectra", "loads")}
    data["analysis"] = {"modes": min(60, 3 * storeys), "damping": {"ratio": 0.05, "periods": [0.1 * storeys, 0.2]}}
    record = Path(folder, f"{steps}.txt")
    np.savetxt(record, np.column_stack([STEP * np.arange(steps + 1), *build_ground_motion(steps)]))
    keys = {axis: {"file": record.name, "unit": "m/s2", "channel": k} for k, axis in enumerate("xyz", 1)}
    record.with_suffix(".json").write_text(json.dumps(data | {"histories": {"quake": keys}}))
    return str(record.with_suffix(".json"))


def run_peer(path, steps, system=SYSTEM):
    """Return the wall and CPU seconds for the start and for the steps, and the peak displacements."""
    from tests.verification.peer import direct, engine

    def now():
        return time.perf_counter(), time.process_time()

    if engine.ops is None:
        sys.exit(engine.MISSING)
    clocks = [now()]
    structure = direct.start(json.loads(Path(path).read_text()), build_ground_motion(steps), STEP, system)
    engine.ops.analyze(1, STEP)  # with the factorisation, which is done once
    clocks.append(now())
    displacements = direct.peaks(structure, steps - 1, STEP)[0]
    clocks.append(now())
    durations = [[clocks[k + 1][clock] - clocks[k][clock] for k in (0, 1)] for clock in (0, 1)]
    return durations, displacements[:, :2].max(axis=0).tolist()


def run_femrs(path):
    """Return the numbers of quantities and of samples, the energy error, and the peak displacements."""
    gc.disable()  # as the command does
    import femrs
    from femrs.results.results import get_run_data

    results = femrs.run(femrs.load_model(path))
    history = results.histories["quake"]
    displacements = history.nodes.array[:, :2].max(axis=0).tolist()
    return get_run_data(results).layout.size, len(history.times()), history.imbalance, displacements


def main(storeys=40):
    with tempfile.TemporaryDirectory() as folder:
        tenth, whole, longer = (call_in_child(write_model, folder, storeys, n) for n in (STEPS // 10, STEPS, 4 * STEPS))
        run = min(measure([*FEMRS, "run", whole, "--json"]) for _ in range(2))
        long_run = measure([*FEMRS, "run", longer, "--json"])
        quantities, samples, imbalance, _ = call_in_child(run_femrs, whole)
        durations, peer_displacements = call_in_child(run_peer, tenth, STEPS // 10)
        displacements = call_in_child(run_femrs, tenth)[3]
    clock, cpu = (start + 10 * steps for start, steps in durations)
    difference = max(abs(one / other - 1) for one, other in zip(displacements, peer_displacements, strict=True))
    growth, stored = (long_run.memory - run.memory) / 2**20, 3 * 8 * quantities * samples / 2**20
    print(f"{storeys} storeys: {quantities:,} quantities, read at {samples:,} instants; energy within {imbalance:.0e}")
    print(f"femrs       {run.seconds:7.2f} s, {run.cpu_seconds:7.2f} s of CPU, {run.memory / 2**20:.0f} MB")
    print(f"OpenSeesPy  {clock:7.1f} s, {cpu:7.1f} s of CPU, from a tenth of the steps")
    print(f"femrs is {clock / run.seconds:.0f} times as fast, and {cpu / run.cpu_seconds:.0f} times by CPU")
    print(f"Over that tenth the peak displacements differ by {100 * difference:.2f} %")
    print(f"Four times the steps add {growth:.0f} MB; quantities times steps would add {stored:,.0f} MB")
    return int(cpu / run.cpu_seconds < MIN_RATIO or difference > 0.01 or growth > stored / 20)


if __name__ == "__main__":
    from tests.benchmarks import histories  # by its own name, which the child processes import

    sys.exit(histories.main(*map(int, sys.argv[1:2])))
