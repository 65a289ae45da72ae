"""The buildings of the wide survey: `random_building`, with more features mixed in. Needs no OpenSees."""

import random

from tests.verification.peer.buildings import random_building
from tests.verification.peer.units import METRES, NEWTONS


def mixed_building(seed):
    """Return a building of 2 to 4 storeys in kN and m, and the units in which femrs is to receive it."""
    chance = random.Random(f"mixed {seed}")
    p_delta = chance.choice([None, None, "loads", "mass"])
    data = random_building(
        seed,
        storeys=chance.choice([2, 2, 3, 3, 4]),
        modes=chance.randint(3, 12),
        p_delta=p_delta == "loads",
        **({"diaphragms": True} if p_delta == "mass" else {}),
    )
    if p_delta == "mass":
        data["analysis"]["p_delta"] = "mass"
    if "plant" in data["nodes"]:  # so that its links tip under P-delta
        data["loads"]["dead"]["nodes"]["plant"] = {"fz": -9.81 * data["masses"]["plant"]}
    for response in data["responses"].values():
        response["missing_mass"] = data["responses"]["critical"]["missing_mass"] and response.get("modal") != "abs"
    for change in (_no_shear_areas, _pinned_columns, _storey_springs, _own_sizes, _own_gravity):
        if chance.random() < 0.25:
            change(data, chance)
    return data, {"force": chance.choice(list(NEWTONS)), "length": chance.choice(list(METRES))}


def _no_shear_areas(data, chance):
    for section in data["sections"].values():
        if section["shape"] == "rect":
            depth, width = section.pop("depth"), section.pop("width")
            inertias = {"I33": width * depth**3 / 12, "I22": depth * width**3 / 12}
            section |= {"shape": "general", "A": depth * width, "J": chance.uniform(1, 2) * min(inertias.values())}
            section |= inertias
        for table in (section, section.get("factors", {})):
            table.pop("As2", None)
            table.pop("As3", None)


def _columns(data):
    return [frame for name, frame in data["frames"].items() if name.startswith("C")]


def _pinned_columns(data, chance):
    """Release column ends, but not at a pinned base: OpenSees cannot drop the inactive DOF that would result."""
    candidates = [
        one for one in _columns(data) if all(data.get("supports", {}).get(node) != "pinned" for node in one["nodes"])
    ]
    for column in chance.sample(candidates, 2):
        column["releases"] = chance.choice([{"i": ["M3"]}, {"j": ["M2", "T"]}, {"i": ["M2", "M3"], "j": ["M2", "M3"]}])


def _storey_springs(data, chance):
    """Add springs between nodes that are one storey apart."""
    for n, column in enumerate(chance.sample(_columns(data), 2)):
        stiffness = {key: chance.uniform(5e3, 5e4) for key in ("ux", "uy", "rz")}
        data.setdefault("springs", {})[f"S{n}"] = {"nodes": list(column["nodes"]), "k": stiffness}


def _own_sizes(data, chance):
    """Give each floor its own `size`, within the nodes' bounding box, where the reference computes edge drifts."""
    for floor in data.get("diaphragms", {}).values():
        floor["size"] = [chance.uniform(2, 3.5), chance.uniform(2, 3.5)]


def _own_gravity(data, chance):
    data["gravity"] = chance.choice([9.81, 10.0])


def features_of(data):
    """Read the features from the model itself, because an enabled feature may not apply to any member."""
    frames, analysis, response = data["frames"].values(), data["analysis"], data["responses"]["critical"]
    nodes, springs = data["nodes"], data.get("springs", {})
    plans = {}
    for name in nodes:
        if name.startswith("N") and name.count("_") == 2:
            plans.setdefault(name[-1], set()).add(name[:-2])
    used = [data["sections"][frame["section"]] for frame in frames]
    top, first = plans[max(plans)], plans["1"]
    return {
        "rigid ends": any("rigid_ends" in frame for frame in frames),
        "releases": any("releases" in frame for frame in frames),
        "column releases": any("releases" in frame for frame in _columns(data)),
        "shear deformation": any(one["shape"] == "rect" or "As2" in one for one in used),
        "cracking": any("factors" in one for one in used),
        "turned members": any(frame.get("angle") for frame in frames),
        "braces": any(frame["section"] == "brace" for frame in frames),
        "leaning columns": nodes["N0_1_0"][:2] != nodes["N0_1_1"][:2],
        "skew grid": nodes["N1_0_0"][0] != nodes["N1_1_0"][0],
        "L-shaped plan": len(first) % 3 > 0,
        "setback": len(top) < len(first),
        "twin towers": _parted(data, plans),
        "rigid floors": "diaphragms" in data,
        "footing springs": any(name.startswith("K") for name in springs),
        "storey springs": any(name.startswith("S") for name in springs),
        "rigid links": "rigid_links" in data,
        "P-delta by loads": isinstance(analysis.get("p_delta"), dict),
        "P-delta by mass": analysis.get("p_delta") == "mass",
        "mass shifts": "accidental_torsion" in response,
        "missing mass": response["missing_mass"],
        "vertical spectrum": "vertical" in response,
    }


def _parted(data, plans):
    """Return whether some level has both of the middle grid lines and no beam between them."""
    return any(
        {"N1_1", "N2_1"} <= plan and f"X1_1_{level}" not in data["frames"]
        for level, plan in plans.items()
        if level != "0"
    )
