"""Small models with known answers, as plain tables in kN, m and t. Add to one with `|`, and `run` it."""

import math

import numpy as np

import femrs

G = 9.81
DOFS = ["ux", "uy", "uz", "rx", "ry", "rz"]
EI = 200e6 * 1e-4  # of `column`
COLUMN_PERIOD = 0.42149


def run(data):
    return femrs.run(femrs.Model.from_dict(data))


def periods(data):
    return run(data).modes.period


def mentions(texts, *words):
    """Return whether one of these warnings or notes contains all the words."""
    return any(all(word in text for word in words) for text in texts)


def model(force="kN", length="m", gravity=G, **tables):
    return {"format": 1, "units": {"force": force, "length": length}, "gravity": gravity} | tables


def general(A, I33, I22=None, J=None, **more):
    I22, J = (I33 if value is None else value for value in (I22, J))
    return {"shape": "general", "material": "M", "A": A, "I33": I33, "I22": I22, "J": J} | more


def frame(i, j, section="S", **more):
    return {"nodes": [i, j], "section": section} | more


def modes(count, **more):
    return {"analysis": {"modes": count} | more}


def quake(curve=None, **response):
    """Return the tables of the response "E", which by default is along x only with a flat spectrum of 0.5 g."""
    curve = curve or {"periods": [0, 100], "values": [0.5, 0.5], "unit": "g"}
    return {"spectra": {"S": curve}, "responses": {"E": {"spectrum": "S", "directional": "single"} | response}}


def peaks(data):
    return run(data).responses["E"]


def column(section=None, top=(0, 0, 3), mass=10, **member):
    """Return a massless steel cantilever "C" from "base" to "top", with the mass at "top"."""
    return model(
        materials={"M": {"E": 200e6, "nu": 0.3}},
        sections={"S": section or general(0.01, 1e-4)},
        nodes={"base": [0, 0, 0], "top": list(top)},
        frames={"C": frame("base", "top") | member},
        supports={"base": "fixed"},
        masses={"top": mass} if mass else {},
    )


def divide(data, name, pieces):
    """Divide a frame into `name`0, `name`1 and so on, and return the nodes along it."""
    whole = data["frames"].pop(name)
    i, j = whole["nodes"]
    names = [i, *(f"{name}_{n}" for n in range(1, pieces)), j]
    data["nodes"] |= dict(zip(names, np.linspace(data["nodes"][i], data["nodes"][j], pieces + 1).tolist(), strict=True))
    data["frames"] |= {f"{name}{n}": whole | {"nodes": names[n : n + 2]} for n in range(pieces)}
    return names


def hold(data, dofs):
    """Restrain these DOFs at every node, in addition to its supports, to make a plane model."""
    supports = data["supports"]
    for node in data["nodes"]:
        if supports.get(node) != "fixed":
            supports[node] = sorted({*dofs, *supports.get(node, [])})
    return data


def corners(x0, y0, x1, y1):
    return {"SW": (x0, y0), "SE": (x1, y0), "NE": (x1, y1), "NW": (x0, y1)}


def floor(kx=2e4, ky=2e4, z=0, **diaphragm):
    """Return a rigid floor "F" of 200 t, 20 m by 10 m about the origin, with grounded springs at its corners."""
    plan = corners(-10, -5, 10, 5)
    return model(
        nodes={name: [x, y, z] for name, (x, y) in plan.items()},
        springs={name: {"nodes": [name], "k": {"ux": kx, "uy": ky}} for name in plan},
        diaphragms={"F": {"z": z, "mass": 200} | diaphragm},
    )


def add_storey(data, name, z, mass, kx, ky, on=None, plan=(-10, -5, 10, 5)):
    """Add a rigid floor on four springs of total stiffness `kx` and `ky`, above the floor `on` or the ground."""
    nodes, springs, supports, floors = (data.setdefault(k, {}) for k in ("nodes", "springs", "supports", "diaphragms"))
    floors[name] = {"z": z, "mass": mass, "nodes": []}
    for corner, (x, y) in corners(*plan).items():
        head = name + corner
        foot = next((n for n in floors[on]["nodes"] if nodes[n][:2] == [x, y]), None) if on else None
        if foot is None:
            foot = f"{head}_foot"
            nodes[foot] = [x, y, floors[on]["z"] if on else 0]
            if on:
                floors[on]["nodes"].append(foot)
            else:
                supports[foot] = "fixed"
        nodes[head] = [x, y, z]
        floors[name]["nodes"].append(head)
        springs[head] = {"nodes": [foot, head], "k": {"ux": kx / 4, "uy": ky / 4}}
    return data


def chain(masses, stiffnesses, height=3):
    """Return a shear building in x. Spring "n" joins node "n" to the node below, and node "0" is fixed."""
    levels = range(1, len(masses) + 1)
    return model(
        nodes={str(n): [0, 0, height * n] for n in (0, *levels)},
        supports={"0": "fixed"},
        springs={str(n): {"nodes": [str(n - 1), str(n)], "k": {"ux": stiffnesses[n - 1]}} for n in levels},
        masses={str(n): {"ux": masses[n - 1]} for n in levels if masses[n - 1]},
    )


def shear_building(masses, stiffnesses, height=3):
    """Return a `chain` with a diaphragm at each node, so that it has storey results."""
    data = chain(masses, stiffnesses, height)
    return data | {"diaphragms": {name: {"nodes": [name]} for name in data["springs"]}}


def chain_omega(count, k_over_m):
    """Return the circular frequencies of a uniform shear building."""
    return 2 * math.sqrt(k_over_m) * np.sin((2 * np.arange(1, count + 1) - 1) * math.pi / (4 * count + 2))


def oscillators(periods, masses=None, dofs=None):
    """Return independent oscillators "0", "1" and so on, at the level of the origin, with these periods."""
    count = len(periods)
    properties = list(enumerate(zip(periods, masses or [1] * count, dofs or ["ux"] * count, strict=True)))
    return model(
        nodes={str(n): [n, 0, 0] for n in range(count)},
        springs={str(n): {"nodes": [str(n)], "k": {dof: m * (2 * math.pi / T) ** 2}} for n, (T, m, dof) in properties},
        masses={str(n): {dof: m} for n, (_, m, dof) in properties},
    ) | modes(count)
