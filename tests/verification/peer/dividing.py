"""Variants of a model that trace a difference under P-delta to its cause: members in pieces, or loads at nodes."""

import copy

import numpy as np

from tests.verification.peer.structure import DOFS, LOADS, Structure, vector


def divided(data, pieces):
    """Divide the members. Their mass and weight become masses and loads, so the mass stays lumped where it was."""
    whole, data = Structure(data), copy.deepcopy(data)
    for material in data["materials"].values():
        material["density"] = 0.0
    for name, floor in whole.floors.items():
        data["diaphragms"][name]["nodes"] = floor.nodes
    masses = {
        name: vector(m, DOFS) if isinstance(m, dict) else np.repeat([m, 0], 3)
        for name, m in data.get("masses", {}).items()
    }
    for name, member in whole.members.items():
        for end in member.ends:
            masses[end] = masses.get(end, 0) + np.repeat([member.section["mass"] * member.length / 2, 0], 3)
        cuts = np.linspace(member.rigid[0], member.length - member.rigid[1], pieces + 1)[1:-1]
        inner = {
            f"{name}/{n}": (whole.nodes[member.ends[0]] + cut * member.axes[0]).tolist() for n, cut in enumerate(cuts)
        }
        data["nodes"] |= inner
        frame, nodes = data["frames"].pop(name), [member.ends[0], *inner, member.ends[1]]
        for n in range(pieces):
            outer = n == 0, n == pieces - 1
            data["frames"][f"{name}/{n}"] = frame | {
                "nodes": nodes[n : n + 2],
                "rigid_ends": [arm * kept for arm, kept in zip(member.rigid, outer, strict=True)],
                "releases": {end: free for end, free, kept in zip("ij", member.releases, outer, strict=True) if kept},
            }
    data["masses"] = {name: dict(zip(DOFS, mass.tolist(), strict=True)) for name, mass in masses.items()}
    for case in data["loads"].values():
        case["frames"] = {
            f"{name}/{n}": dict(zip(("wx", "wy", "wz"), load.tolist(), strict=True))
            for name, load in whole.line_loads(case).items()
            for n in range(pieces)
        }
        case.pop("self_weight", None)
    return data


def rejoined(tree, data, pieces):
    """Return the results tree of `divided(data, pieces)`, with the end forces of whole members."""
    cases = [*tree["static"].values(), *tree["responses"].values()]
    for case in cases + [case["angles"] for case in cases if "angles" in case]:
        parts = case["frames"]
        case["frames"] = {
            name: {"i": parts[f"{name}/0"]["i"], "j": parts[f"{name}/{pieces - 1}"]["j"]} for name in data["frames"]
        }
    return tree


def loaded_at_nodes(data):
    """Move half of each member's load to each of its ends, so that no force varies along a member."""
    whole, data = Structure(data), copy.deepcopy(data)
    for case in data["loads"].values():
        loads = {name: vector(load, LOADS) for name, load in case.get("nodes", {}).items()}
        for name, load in whole.line_loads(case).items():
            for end in whole.members[name].ends:
                loads[end] = loads.get(end, 0) + np.append(load * whole.members[name].length / 2, [0, 0, 0])
        case["nodes"] = {name: dict(zip(LOADS, load.tolist(), strict=True)) for name, load in loads.items()}
        case |= {"frames": {}, "self_weight": 0.0}
    return data
