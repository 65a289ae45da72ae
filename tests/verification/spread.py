"""Statistics of the differences between femrs and OpenSeesPy over many random buildings.

They are slow to compute, so they are stored in `spread.json`.
"""

import json
import sys
from collections import Counter
from pathlib import Path

import numpy as np

from tests.verification.peer import survey, walls

STORED = Path(__file__).with_name("spread.json")
SEEDS = range(1000)
TRACED = 10  # how many of the largest differences under P-delta by loads are traced to their cause
WALLS = {"Rigid floors": (range(40), False), "Meshed slabs": (range(100, 110), True)}
# The largest difference that each family may have. Without P-delta by loads, the two models are the same.
LIMITS = {"First order": 1e-7, "P-delta by mass": 1e-7, "P-delta by loads": 2e-3}


def _rounded(values):
    return [float(f"{value:.2g}") for value in values]


def _spread(measured):
    """Return the median, 99th percentile and maximum of each kind of quantity, over the buildings that have it."""
    kinds = dict.fromkeys(kind for item in sorted(measured, key=len, reverse=True) for kind in item)
    columns = {kind: [item[kind] for item in measured if kind in item] for kind in kinds}
    columns["any"] = [max(item.values()) for item in measured]
    return {kind: _rounded(np.percentile(values, [50, 99, 100])) for kind, values in columns.items()}


def _largest(record):
    return max(record["differences"].values())


def summarise_frames(records):
    """Return the statistics of the frames, from the records of `survey.compared`."""
    solved = {name: [item for item in records if item["family"] == name and "differences" in item] for name in LIMITS}
    outliers = sorted(solved["P-delta by loads"], key=_largest, reverse=True)[:TRACED]
    return {
        "seeds": len(records),
        "rejected": {item["seed"]: item["errors"] for item in records if "errors" in item},
        "over the limit": [item["seed"] for name in LIMITS for item in solved[name] if _largest(item) > LIMITS[name]],
        "features": dict(Counter(name for item in records for name in item["features"]).most_common()),
        "families": {
            name: {"buildings": len(members), "spread": _spread([item["differences"] for item in members])}
            for name, members in solved.items()
        },
        "traced": [
            item | {"differences": _rounded(item["differences"])}
            for item in (survey.traced(r["seed"]) for r in outliers)
        ],
    }


def summarise_walls(seeds, meshed):
    measured = {seed: walls.differences(seed, meshed) for seed in seeds}
    seed = max(measured, key=lambda seed: max(measured[seed].values()))
    finer = walls.differences(seed, meshed, walls.SIZE / 2)
    return {
        "buildings": len(measured),
        "spread": _spread(list(measured.values())),
        "worst seed": seed,
        "worst halved": [_rounded([measured[seed][kind], finer[kind]]) for kind in walls.KINDS],
    }


def measure():
    records = []
    for seed in SEEDS:
        records.append(survey.compared(seed))
        print(f"\r{len(records)} of {len(SEEDS)} buildings", end="", file=sys.stderr)
    print("; now their outliers, and the walls", file=sys.stderr)
    measured = {
        "frames": summarise_frames(records),
        "walls": {name: summarise_walls(*case) for name, case in WALLS.items()},
    }
    STORED.write_text(json.dumps(measured, indent=1) + "\n", encoding="utf-8")


def load():
    return json.loads(STORED.read_text(encoding="utf-8"))
