"""Time the 48-storey tower with its liquid dampers against the same without: python -m tests.benchmarks.damping

Both are `femrs run --json`, as whole processes, on a mesh of 2 m and with mass shifts. Exits with 1 if the dampers
triple the time, or take it over 2 GB.
"""

import json
import sys
import tempfile
import tomllib
from functools import partial
from pathlib import Path

from tests.benchmarks.measure import FEMRS, ROOT, measure, measure_in_turns

MAX_RATIO = 3
MAX_BYTES = 2e9
REPEATS = 3


def main():
    damped = tomllib.loads((ROOT / "models/oval-48-dampers.toml").read_text("utf-8"))
    damped["building"]["mesh"] = 2.0
    damped["responses"]["mild"]["accidental_torsion"] = "mass-shift"
    with tempfile.TemporaryDirectory() as folder:
        paths = [Path(folder, name) for name in ("bare.json", "damped.json")]
        for path, model in zip(paths, (damped | {"dampers": {}}, damped), strict=True):
            path.write_text(json.dumps(model))
        both = measure_in_turns([partial(measure, [*FEMRS, "run", path, "--json"]) for path in paths], REPEATS)
    # Processor time is compared, because a busy machine does not lengthen it.
    bare, with_dampers = (min(runs, key=lambda run: run.cpu_seconds) for runs in both)
    ratio = with_dampers.cpu_seconds / bare.cpu_seconds
    print("| Bare, s | Damped, s | Ratio | Bare, MB | Damped, MB |\n|---|---|---|---|---|")
    print(
        f"| {bare.cpu_seconds:.1f} | {with_dampers.cpu_seconds:.1f} | {ratio:.2f} "
        f"| {bare.memory / 1e6:.0f} | {with_dampers.memory / 1e6:.0f} |"
    )
    return int(ratio >= MAX_RATIO or with_dampers.memory >= MAX_BYTES)


if __name__ == "__main__":
    sys.exit(main())
