"""A history of the `frame` tower beside OpenSeesPy: python -m tests.benchmarks.histories [STOREYS]

Three components and 5000 steps of 0.01 s, with the peaks of every quantity. femrs is timed as a whole process, with
its JSON. OpenSeesPy runs a tenth of the steps, and only their time is multiplied by ten. It factorises once, keeps
its peaks in envelope recorders, and reads no more than displacements and end forces.
"""

import gc
import json
import os
import sys
import tempfile
import time
from importlib.resources import files
from pathlib import Path

from femrs.results.results import get_run_data
from tests.benchmarks.measure import FEMRS, in_child, measure

STEPS, STEP, TIMES_FASTER = 5000, 0.01, 20
SYSTEM = ("Mumps", "-matrixType", 1, "-ICNTL7", 4)


def ground(steps):
    """The artificial records, over and over."""
    import numpy as np

    rows = [np.loadtxt(files("femrs_models") / f"artificial-{k}.csv", delimiter=",", skiprows=2) for k in (1, 2, 3)]
    return np.array([9.80665 * np.resize(one[:-1, 1], steps + 1) for one in rows]) * [[1], [1], [0.67]]


def write(folder, storeys, steps):
    import numpy as np

    from tests.benchmarks.make_tower import frame_tower

    data = {key: table for key, table in frame_tower(storeys).items() if key not in ("responses", "spectra", "loads")}
    data["analysis"] = {"modes": min(60, 3 * storeys), "damping": {"ratio": 0.05, "periods": [0.1 * storeys, 0.2]}}
    record = Path(folder, f"{steps}.txt")
    np.savetxt(record, np.column_stack([STEP * np.arange(steps + 1), *ground(steps)]))
    keys = {axis: {"file": record.name, "unit": "m/s2", "channel": k} for k, axis in enumerate("xyz", 1)}
    record.with_suffix(".json").write_text(json.dumps(data | {"histories": {"quake": keys}}))
    return str(record.with_suffix(".json"))


def peer(path, steps, system=SYSTEM):
    """Seconds to start and for the steps, on the clock and of CPU; and the largest sways."""
    from tests.verification.peer import direct, engine

    def now():
        return time.perf_counter(), time.process_time()

    if engine.ops is None:
        sys.exit(engine.MISSING)
    marks = [now()]
    structure = direct.start(json.loads(Path(path).read_text()), ground(steps), STEP, system)
    engine.ops.analyze(1, STEP)  # with the factorisation, which is done once
    marks.append(now())
    moved = direct.peaks(structure, steps - 1, STEP)[0]
    marks.append(now())
    spells = [[marks[k + 1][clock] - marks[k][clock] for k in (0, 1)] for clock in (0, 1)]
    return spells, moved[:, :2].max(axis=0).tolist()


def ours(path):
    """The number of quantities and of samples, the balance, and the largest sways."""
    gc.disable()  # as the command does
    import femrs

    results = femrs.run(femrs.load_model(path))
    history = results.histories["quake"]
    sways = history.nodes.array[:, :2].max(axis=0).tolist()
    return get_run_data(results).layout.size, len(history.times()), history.imbalance, sways


def main(storeys=40):
    with tempfile.TemporaryDirectory() as folder:
        tenth, whole, longer = (in_child(write, folder, storeys, n) for n in (STEPS // 10, STEPS, 4 * STEPS))
        runs, spent = [], []
        for _ in range(2):
            before = sum(os.times()[2:4])
            runs.append(measure([FEMRS, "run", whole, "--json"]))
            spent.append(sum(os.times()[2:4]) - before)
        run, long_run = min(runs), measure([FEMRS, "run", longer, "--json"])
        quantities, samples, imbalance, _ = in_child(ours, whole)
        spells, theirs = in_child(peer, tenth, STEPS // 10)
        sways = in_child(ours, tenth)[3]
    clock, cpu = (start + 10 * steps for start, steps in spells)
    apart = max(abs(one / other - 1) for one, other in zip(sways, theirs, strict=True))
    grown, stored = (long_run.memory - run.memory) / 2**20, 3 * 8 * quantities * samples / 2**20
    print(f"{storeys} storeys: {quantities:,} quantities, read at {samples:,} instants; energy within {imbalance:.0e}")
    print(f"femrs       {run.seconds:7.2f} s, {min(spent):7.2f} s of CPU, {run.memory / 2**20:.0f} MB")
    print(f"OpenSeesPy  {clock:7.1f} s, {cpu:7.1f} s of CPU, from a tenth of the steps")
    print(f"femrs is {clock / run.seconds:.0f} times as fast, and {cpu / min(spent):.0f} times by CPU")
    print(f"Over that tenth the largest sways differ by {100 * apart:.2f} %")
    print(f"Four times the steps add {grown:.0f} MB; quantities times steps would add {stored:,.0f} MB")
    return int(cpu / min(spent) < TIMES_FASTER or apart > 0.01 or grown > stored / 20)


if __name__ == "__main__":
    from tests.benchmarks import histories  # by its own name, which the child processes import

    sys.exit(histories.main(*map(int, sys.argv[1:2])))
