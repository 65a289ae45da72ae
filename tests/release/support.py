"""The files of format 1, and what is read from them."""

import gzip
import json
from functools import cache
from pathlib import Path

import numpy as np

import femrs
from femrs.report.scene.scene import Choice, Scene

FOLDER = Path(__file__).parent / "format-1"
MODELS = ("frame", "dampers", "supports", "building", "isolated", "mesh")
SAVED = MODELS[:3]


@cache
def model(name):
    return femrs.load_model(FOLDER / f"{name}.toml")


@cache
def solved(name):
    return femrs.run(model(name))


def stored(name):
    return json.loads(gzip.decompress((FOLDER / f"{name}.json.gz").read_bytes()))


def headlines(results):
    """What a model means, in numbers that do not depend on the signs of its modes."""
    cases = results.static | results.responses | results.histories
    return {
        "mass": results.total_mass.array.tolist(),
        "periods": results.modes.period.tolist(),
        "base": {name: case.base.array.tolist() for name, case in cases.items()},
    }


def readings(results):
    """The tree, and whatever is worked out from a saved file only when it is asked for."""
    found = {f"shapes/{table}": getattr(results.modes.shapes, table) for table in ("nodes", "frames")}
    if results.damped_modes:
        found["damped shapes"] = results.damped_modes.shapes(30).nodes
    for name, response in results.responses.items():
        if response.support_groups is not None:
            group = response.support_groups.names[-1]
            found[f"{name}/modal"] = response.modal("x", group=group).frames
            found[f"{name}/influence"] = response.influence("x", group=group).frames
        elif response.shortcut is None:
            position = list(response.modes)[-1]
            found[f"{name}/modal"] = response.modal(30, position).frames
            found[f"{name}/missing mass"] = response.missing_mass("x", position).frames
            found[f"{name}/accelerations"] = response.accelerations(position)
    for name, history in results.histories.items():
        last = len(history.suite)
        found[f"{name}/series"] = history.series("base", "fx", motion=last)
        found[f"{name}/acceleration"] = history.acceleration(history.nodes.names[2], motion=last).acceleration
        found[f"{name}/estimate"] = history.estimate("cqc").base
    for name, design in results.design.items():
        found |= {f"{name}/{table}": getattr(design, table) for table in ("ratios", "fibres", "principal", "corners")}
        found[f"{name}/resultant"] = design.resultant("base", "fx", "fy")
    found["scene"] = Scene.from_results(results).build_slide(Choice()).motion[: len(results.modes.shapes.nodes), :3]
    found["scene"] = found["scene"] / abs(found["scene"]).max()
    return {"tree": results.to_dict()} | {key: np.asarray(values).ravel().tolist() for key, values in found.items()}


def leaves(tree, place=()):
    if isinstance(tree, dict | list):
        for key, branch in tree.items() if isinstance(tree, dict) else enumerate(tree):
            yield from leaves(branch, (*place, key))
    else:
        yield place, tree
