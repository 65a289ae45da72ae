"""The buildings of `tests.support.wall_buildings` in OpenSeesPy, with ASDShellQ4 and lumped mass."""

import numpy as np

from tests.support.models import modes, run
from tests.support.wall_buildings import wall_building
from tests.verification.peer.engine import ops

SIZE = 0.5
CASES = [(1, False), (2, False), (3, False), (11, True)]  # and whether the slabs are meshed
KINDS = ("Periods", "Displacements", "Pier forces")


def build(data):
    """Returns the tags of the nodes and of the shells."""
    ops.wipe()
    ops.model("basic", "-ndm", 3, "-ndf", 6)
    tags = {name: n + 1 for n, name in enumerate(data["nodes"])}
    xyz, mass = data["nodes"], dict.fromkeys(tags, 0.0)
    E, nu, density = data["materials"]["M"].values()
    for name, tag in tags.items():
        ops.node(tag, *xyz[name])
    for name in data["supports"]:
        ops.fix(tags[name], *[1] * 6)
    for tag, name in enumerate("WF", 1):
        section = data["sections"][name]
        membrane, bending = (section["factors"].get(key, 1) for key in ("membrane", "bending"))
        ops.section("ElasticMembranePlateSection", tag, E * membrane, nu, section["thickness"], 0.0, bending / membrane)
    shells = {name: n + 1 for n, name in enumerate(data["shells"])}
    for name, shell in data["shells"].items():
        ops.element("ASDShellQ4", shells[name], *(tags[n] for n in shell["nodes"]), 1 + "WF".index(shell["section"]))
        a, b, c, _ = (np.array(xyz[n]) for n in shell["nodes"])
        for n in shell["nodes"]:
            mass[n] += (
                density * data["sections"][shell["section"]]["thickness"] * np.linalg.norm(np.cross(b - a, c - b)) / 4
            )
    depth, width = data["sections"]["C"]["depth"], data["sections"]["C"]["width"]
    A, (b, a) = depth * width, sorted((depth, width))
    J = a * b**3 * (1 / 3 - 0.21 * b / a * (1 - (b / a) ** 4 / 12))
    ops.geomTransf("Linear", 1, 0, 1, 0)
    for tag, column in enumerate(data["frames"].values(), len(shells) + 1):
        properties = (E, E / (2 + 2 * nu), A, J, A * width**2 / 12, A * depth**2 / 12, A / 1.2, A / 1.2)
        ops.element("ElasticTimoshenkoBeam", tag, *(tags[n] for n in column["nodes"]), *properties, 1)
        for n in column["nodes"]:
            mass[n] += density * A * 1.5
    for name, tag in tags.items():
        ops.mass(tag, *[mass[name]] * 3, 0, 0, 0)
    for tag, floor in enumerate(data["diaphragms"].values(), len(tags) + 1):
        if "mass" in floor:
            ops.node(tag, *floor["center"], floor["z"])
            ops.fix(tag, 0, 0, 1, 1, 1, 0)
            ops.mass(tag, floor["mass"], floor["mass"], 0, 0, 0, floor["mass"] * (9**2 + 6**2) / 12)
            ops.rigidDiaphragm(3, tag, *(tags[n] for n in tags if xyz[n][2] == floor["z"]))
    return tags, shells


def differences(seed, meshed, size=SIZE):
    data = wall_building(seed, size, meshed, beams=False) | modes(3)
    pushes = {name: {"fx": 50, "fy": 30} for name, (x, y, z) in data["nodes"].items() if (x, y) == (9, 0) and z}
    data["loads"] = {"H": {"nodes": pushes}}
    results = run(data)

    tags, shells = build(data)
    ops.constraints("Transformation")
    ops.numberer("RCM")
    ops.system("UmfPack")
    ops.timeSeries("Constant", 1)
    ops.pattern("Plain", 1, 1)
    for name in pushes:
        ops.load(tags[name], 50, 30, 0, 0, 0, 0)
    ops.algorithm("Linear")
    ops.integrator("LoadControl", 1)
    ops.analysis("Static")
    assert ops.analyze(1) == 0
    moved = np.array([ops.nodeDisp(tag)[:3] for tag in tags.values()])
    piers = {}
    for name, pier in data["piers"].items():
        if "shells" in pier:
            z = np.array([[data["nodes"][n][2] for n in data["shells"][one]["nodes"]] for one in pier["shells"]])
            forces = np.reshape([ops.eleForce(shells[one]) for one in pier["shells"]], (-1, 4, 6))
            piers[name] = forces[z == z.max()].sum(axis=0)[[2, 0, 1]]
    periods = 2 * np.pi / np.sqrt(ops.eigen(3))
    ops.wipe()

    static, expected = results.static["H"], np.array(list(piers.values()))
    found = (
        abs(results.modes.period / periods - 1).max(),
        abs(static.nodes.array[:, :3] - moved).max() / abs(moved).max(),
        abs(static.piers[list(piers), "top", ["P", "V2", "V3"]] - expected).max() / abs(expected).max(),
    )
    return dict(zip(KINDS, found, strict=True))
