"""The spread of many random buildings about OpenSeesPy. It is slow to measure, so `spread.json` keeps it."""

import json
import sys
from collections import Counter
from pathlib import Path

import numpy as np

from tests.verification.peer import survey, walls

KEPT = Path(__file__).with_name("spread.json")
SEEDS = range(1000)
TRACED = 10  # of the largest differences under P-delta by loads
WALLS = {"Rigid floors": (range(40), False), "Meshed slabs": (range(100, 110), True)}
# The largest difference that each family may have. Without P-delta by loads, the two models are the same.
LIMITS = {"First order": 1e-7, "P-delta by mass": 1e-7, "P-delta by loads": 2e-3}


def _rounded(values):
    return [float(f"{value:.2g}") for value in values]


def _spread(found):
    """Of each kind of quantity, over the buildings that have it: the median, the 99th percentile and the worst."""
    kinds = dict.fromkeys(kind for one in sorted(found, key=len, reverse=True) for kind in one)
    columns = {kind: [one[kind] for one in found if kind in one] for kind in kinds}
    columns["any"] = [max(one.values()) for one in found]
    return {kind: _rounded(np.percentile(values, [50, 99, 100])) for kind, values in columns.items()}


def _largest(record):
    return max(record["differences"].values())


def of_frames(records):
    """From the records of `survey.compared`."""
    solved = {name: [one for one in records if one["family"] == name and "differences" in one] for name in LIMITS}
    outliers = sorted(solved["P-delta by loads"], key=_largest, reverse=True)[:TRACED]
    return {
        "seeds": len(records),
        "refused": {one["seed"]: one["refusals"] for one in records if "refusals" in one},
        "over the limit": [one["seed"] for name in LIMITS for one in solved[name] if _largest(one) > LIMITS[name]],
        "features": dict(Counter(name for one in records for name in one["features"]).most_common()),
        "families": {
            name: {"buildings": len(ones), "spread": _spread([one["differences"] for one in ones])}
            for name, ones in solved.items()
        },
        "traced": [
            one | {"differences": _rounded(one["differences"])} for one in (survey.traced(r["seed"]) for r in outliers)
        ],
    }


def of_walls(seeds, meshed):
    found = {seed: walls.differences(seed, meshed) for seed in seeds}
    seed = max(found, key=lambda seed: max(found[seed].values()))
    finer = walls.differences(seed, meshed, walls.SIZE / 2)
    return {
        "buildings": len(found),
        "spread": _spread(list(found.values())),
        "worst seed": seed,
        "worst halved": [_rounded([found[seed][kind], finer[kind]]) for kind in walls.KINDS],
    }


def measure():
    records = []
    for seed in SEEDS:
        records.append(survey.compared(seed))
        print(f"\r{len(records)} of {len(SEEDS)} buildings", end="", file=sys.stderr)
    print("; now their outliers, and the walls", file=sys.stderr)
    found = {"frames": of_frames(records), "walls": {name: of_walls(*case) for name, case in WALLS.items()}}
    KEPT.write_text(json.dumps(found, indent=1) + "\n", encoding="utf-8")


def kept():
    return json.loads(KEPT.read_text(encoding="utf-8"))
