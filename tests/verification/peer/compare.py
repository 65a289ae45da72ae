"""Find the largest difference between a results tree and the OpenSees reference, for each kind of quantity."""

import math
from collections import defaultdict
from typing import NamedTuple

ROTATIONAL = {"rx", "ry", "rz", "mx", "my", "mz", "T", "M2", "M3"}
KINDS = {
    "base": "base forces",
    "nodes": "displacements",
    "diaphragms": "displacements",
    "frames": "member forces",
    "reactions": "reactions",
}


class Difference(NamedTuple):
    relative: float
    path: str
    found: float
    expected: float


def differences(found, expected):
    """Return the largest `Difference` of each kind of quantity, over every number in the reference tree `expected`.

    The difference in a period or a mass is relative to its own value, and that in a mass ratio is relative to 1. The
    others are relative to the largest value of the same kind and unit in the same case, because round-off does not
    shrink with a value that happens to be small. A number that is absent from `found`, or is NaN, has an infinite
    difference.
    """
    worst = {}

    def note(kind, path, value, scale, distance=lambda a, b: abs(a - b)):
        got = _look_up(found, path)
        error = distance(got, value)
        relative = 0.0 if error == 0 else error / scale if scale and math.isfinite(error) else math.inf
        if kind not in worst or relative > worst[kind].relative:
            worst[kind] = Difference(relative, ".".join(map(str, path)), got, value)

    for axis, mass in expected["mass"].items():
        note("mass", ("mass", axis), mass, mass)
    for index, mode in enumerate(expected["modes"]):
        note("periods", ("modes", index, "period"), mode["period"], mode["period"])
        for axis, ratio in mode["mass_ratio"].items():
            note("mass ratios", ("modes", index, "mass_ratio", axis), ratio, 1.0)

    for table, label in (("static", "static"), ("responses", "spectrum")):
        for case, tree in expected[table].items():
            values = dict(_leaves({key: tree[key] for key in (*KINDS, "storeys") if key in tree}))
            scales = _scales(values)
            for path, value in values.items():
                note(f"{label} {_group(path)[0]}", (table, case, *path), value, scales[_group(path)])
            for path, angle in _leaves(tree.get("angles", {})):
                # An angle is weighted by its effect on the peak, so it is ignored if the peak does not depend on it.
                margin = _look_up(tree["angle_margins"], path)

                def turn(a, b, margin=margin):
                    return margin * abs(math.sin(math.radians(a - b)))

                note("critical angles", (table, case, "angles", *path), angle, scales[_group(path)], turn)
    return worst


def _group(path):
    if path[0] == "storeys":
        return "storey shears" if path[-1].startswith("shear") else "drifts", False
    return KINDS[path[0]], path[-1] in ROTATIONAL


def _scales(values):
    scales = defaultdict(float)
    for path, value in values.items():
        scales[_group(path)] = max(scales[_group(path)], abs(value))
    # Gravity alone gives no storey shear at all, which leaves only the base force to measure against.
    scales["storey shears", False] = scales["storey shears", False] or scales["base forces", False]
    return scales


def _leaves(tree, path=()):
    for key, value in tree.items():
        if isinstance(value, dict):
            yield from _leaves(value, (*path, key))
        else:
            yield (*path, key), value


def _look_up(tree, path):
    try:
        for key in path:
            tree = tree[key]
        return float(tree)
    except (KeyError, IndexError, TypeError):
        return math.nan
