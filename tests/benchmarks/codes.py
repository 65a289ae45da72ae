"""Time a code's whole procedure against a plain response with mass shifts: python -m tests.benchmarks.codes

Both are `femrs run --json`, as whole processes. Exits with 1 if the procedure takes 1.5 times as long, or more.
"""

import json
import sys
import tempfile
from functools import partial
from pathlib import Path
from statistics import median

from tests.benchmarks import make_tower
from tests.benchmarks.measure import FEMRS, call_in_child, measure, measure_in_turns

MAX_RATIO = 1.5
REPEATS = 5
SYSTEMS = {"frame": "ductile concrete frames", "core": "ductile shear walls"}
SITE = {"class": "C", "Sa": [0.94, 0.64, 0.33, 0.17]}


def write_pair(folder, tower):
    """Write the tower with its own response, and again with a code in its place."""
    model = make_tower.TOWERS[tower]()
    Path(folder, "plain.json").write_text(json.dumps(model))
    del model["responses"], model["spectra"]
    # Mass shifts are named, so that the code cannot save four mass positions by taking static torques.
    code = {"edition": "NBCC 2005", "site": SITE, "system": SYSTEMS[tower], "accidental_torsion": "mass-shift"}
    Path(folder, "code.json").write_text(json.dumps(model | {"code": code | {"minor": 0.65}}))


def main():
    worst = 0
    print("| Model | Plain, s | Code, s | Ratio | Plain, MB | Code, MB |\n|---|---|---|---|---|---|")
    for tower in SYSTEMS:
        with tempfile.TemporaryDirectory() as folder:
            call_in_child(write_pair, folder, tower)
            commands = [[*FEMRS, "run", Path(folder, f"{name}.json"), "--json"] for name in ("plain", "code")]
            measure(commands[1])  # this compiles the package
            both = measure_in_turns([partial(measure, command) for command in commands], REPEATS)
        plain, code = (median(run.seconds for run in runs) for runs in both)
        sizes = " | ".join(f"{max(run.memory for run in runs) / 1e6:.0f}" for runs in both)
        print(f"| `{tower}` | {plain:.2f} | {code:.2f} | {code / plain:.2f} | {sizes} |")
        worst = max(worst, code / plain)
    return int(worst >= MAX_RATIO)


if __name__ == "__main__":
    from tests.benchmarks.codes import main as imported  # so that a child process can find write_pair by its module

    sys.exit(imported())
