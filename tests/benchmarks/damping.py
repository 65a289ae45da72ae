"""Time the 48-storey tower with its liquid dampers against the same without: python -m tests.benchmarks.damping

Both are `femrs run --json`, as whole processes, on a mesh of 2 m and with mass shifts. Exits with 1 if the dampers
triple the time, or take it over 2 GB.
"""

import json
import resource
import sys
import tempfile
import tomllib
from pathlib import Path

from tests.benchmarks.measure import FEMRS, ROOT, measure

MAX_RATIO, MAX_BYTES, REPEATS = 3, 2e9, 3


def spent(path):
    """Seconds of processor time, which a busy machine does not stretch, and the peak memory."""
    before = resource.getrusage(resource.RUSAGE_CHILDREN)
    memory = measure([FEMRS, "run", path, "--json"]).memory
    after = resource.getrusage(resource.RUSAGE_CHILDREN)
    return after.ru_utime + after.ru_stime - before.ru_utime - before.ru_stime, memory


def main():
    damped = tomllib.loads((ROOT / "models/oval-48-dampers.toml").read_text("utf-8"))
    damped["building"]["mesh"], damped["responses"]["mild"]["accidental_torsion"] = 2.0, "mass-shift"
    with tempfile.TemporaryDirectory() as folder:
        paths = [Path(folder, name) for name in ("bare.json", "damped.json")]
        for path, model in zip(paths, (damped | {"dampers": {}}, damped), strict=True):
            path.write_text(json.dumps(model))
        pairs = [[spent(path) for path in paths] for _ in range(REPEATS)]
    (bare, small), (slow, large) = (min(runs) for runs in zip(*pairs, strict=True))
    print("| Bare, s | Damped, s | Ratio | Bare, MB | Damped, MB |\n|---|---|---|---|---|")
    print(f"| {bare:.1f} | {slow:.1f} | {slow / bare:.2f} | {small / 1e6:.0f} | {large / 1e6:.0f} |")
    return int(slow >= MAX_RATIO * bare or large >= MAX_BYTES)


if __name__ == "__main__":
    sys.exit(main())
