"""A small irregular frame, and the features to pair with a code, dampers, multi-support excitation and histories.

Every number has an explicit unit, so that the model's units can be changed without changing anything else.
"""

import json
from functools import cache

import numpy as np

import femrs

G = 9.80665
PLAN, LEVELS = {"a": (0, 0), "b": (6, 0), "c": (6, 5), "d": (0, 5)}, (0, 4, 7.5)
XYZ = {f"{line}{level}": (*PLAN[line], z) for level, z in enumerate(LEVELS) for line in PLAN}
MASSES = dict(zip(XYZ, [0, 0, 0, 0, 30, 36, 42, 33, 24, 31, 27, 22], strict=True))  # t
FEET = [f"{line}0" for line in PLAN]
AREA, S22, S33 = 0.1, 0.006, 0.008
SPECTRUM = {"periods": [0, 0.12, 0.2, 0.5, 1, 2, 4], "values": [0.4, 0.4, 0.9, 0.7, 0.35, 0.17, 0.08], "unit": "g"}
STEP, FEW = 0.02, 6  # the six lowest modes are in plan, and leave out nearly all of the vertical mass


def frame():
    def section(inertia):
        sizes = {"A": f"{AREA} m2", "S22": f"{S22} m3", "S33": f"{S33} m3", "J": "5e-4 m4"}
        return {"shape": "general", "material": "C", "I33": f"{inertia} m4", "I22": f"{0.8 * inertia} m4", **sizes}

    frames = {}
    for level in (1, 2):
        for line, following in zip(PLAN, "bcda", strict=True):
            frames[f"{line}{level}"] = {"nodes": [f"{line}{level - 1}", f"{line}{level}"], "section": line}
            frames[f"{line}{following}{level}"] = {
                "nodes": [f"{line}{level}", f"{following}{level}"],
                "section": "beam",
            }
    inertias = {"a": 1.5e-3, "b": 1.2e-3, "c": 1.3e-3, "d": 1.7e-3, "beam": 2e-3}
    return {
        "format": 1,
        "units": {"force": "kN", "length": "m"},
        "materials": {"C": {"E": "25 GPa", "nu": 0.2}},
        "sections": {name: section(inertia) for name, inertia in inertias.items()},
        "nodes": {name: [f"{at} m" for at in xyz] for name, xyz in XYZ.items()},
        "frames": frames,
        "supports": dict.fromkeys(FEET, "fixed"),
        "masses": {name: f"{mass} t" for name, mass in MASSES.items() if mass},
        "diaphragms": {f"L{level}": {"z": f"{LEVELS[level]} m"} for level in (1, 2)},
        "loads": {"dead": {"nodes": {name: {"fz": f"{-G * mass} kN"} for name, mass in MASSES.items() if mass}}},
        "spectra": {"design": dict(SPECTRUM)},
        "analysis": {"modes": 24},
    }


def shaken(data):
    return [*data.get("responses", {}).values(), *data.get("histories", {}).values()]


def rigid_ends(data):
    for one in data["frames"].values():
        one["rigid_ends"] = ["0.2 m", "0.35 m"]


def releases(data):
    data["frames"]["ab1"]["releases"] = {"i": ["M2", "M3"], "j": ["M2", "M3", "T"]}
    data["frames"]["c1"]["releases"] = {"i": ["M2", "M3"]}


def shear_deformation(data):
    for one in data["sections"].values():
        one |= {"As2": "0.02 m2", "As3": "0.03 m2"}


def p_delta_by_loads(data):
    data["analysis"]["p_delta"] = {"dead": 1.0}


def p_delta_by_mass(data):
    data["analysis"]["p_delta"] = "mass"


def untied_floors(data):
    for one in data["diaphragms"].values():
        one["rigid"] = False


def meshed_floors(data):
    untied_floors(data)
    data["sections"]["slab"] = {"shape": "shell", "material": "C", "thickness": "0.15 m"}
    data["shells"] = {f"S{k}": {"nodes": [f"{line}{k}" for line in PLAN], "section": "slab"} for k in (1, 2)}


def springs(data):
    soil = {"ux": "4e4 kN/m", "uy": "5e4 kN/m", "uz": "4e5 kN/m", "rx": "9e4 kN*m/rad", "ry": "8e4 kN*m/rad"}
    data["supports"] = {name: ["rz"] for name in FEET}
    data["springs"] = {name: {"nodes": [name], "k": dict(soil)} for name in FEET}
    data["springs"]["tie"] = {"nodes": ["a1", "a2"], "k": {"uy": "2000 kN/m"}}


def mass_shifts(data):
    for one in [*shaken(data), data.get("code", {})]:
        one["accidental_torsion"] = "mass-shift"


def vertical(data):
    for one in data.get("responses", {}).values():
        one["vertical"] = one["spectrum"]
        for number, group in enumerate(one.get("support_groups", {}).values(), 1):
            group["displacement"]["z"] = f"{4 * number} mm"
    for one in data.get("histories", {}).values():
        for records in one.get("support_groups", {"": one}).values():
            records["z"] = records["y"] | {"scale": -0.6}


def few_modes(data):
    vertical(data)
    data["analysis"]["modes"] = FEW


def missing_mass(data):
    few_modes(data)
    for one in data.get("responses", {}).values():
        one["missing_mass"] = True


def other_units(data):
    data["units"] = {"force": "kip", "length": "in"}


def bare(data):
    """Leave the frame with rigid diaphragms and no other feature."""


# For each feature: the edit that adds it, and the edit that gives the same frame without it.
STRUCTURAL = {
    "rigid ends": (rigid_ends, bare),
    "releases": (releases, bare),
    "shear deformation": (shear_deformation, bare),
    "P-delta by loads": (p_delta_by_loads, bare),
    "P-delta by mass": (p_delta_by_mass, bare),
    "rigid floors": (bare, untied_floors),
    "meshed floors": (meshed_floors, untied_floors),
    "springs": (springs, bare),
}
FEATURES = STRUCTURAL | {
    "mass shifts": (mass_shifts, bare),
    "missing mass": (missing_mass, few_modes),
    "vertical spectra": (vertical, bare),
    "units": (other_units, bare),
}
LEADS = ("code", "dampers", "supports", "histories")


def partners_of(lead):
    """Return the features to pair with `lead`. A pair of two leads is tested with the earlier lead."""
    return [*FEATURES, *LEADS[LEADS.index(lead) + 1 :]]


def build_model(*edits):
    data = frame()
    for edit in edits:
        edit(data)
    return data


def run(data):
    """Return the results of a model, which is solved only once."""
    return _run(json.dumps(data))


@cache
def _run(text):
    return femrs.run(femrs.Model.from_dict(json.loads(text)))


def find_messages(messages, *words):
    return [text for text in messages if all(word in text for word in words)]


def differ(one, other):
    """Return whether some component of the frame forces differs by more than 1 % of its largest value."""
    one, other = (np.reshape(getattr(case, "frames", case), (-1, 6)) for case in (one, other))
    return bool((abs(one - other).max(axis=0) > 0.01 * abs(other).max(axis=0)).any())


def burst(seed):
    """Return 3 s of acceleration in g: the second difference of a displacement that starts and ends at rest."""
    displacement = np.random.default_rng(seed).standard_normal(150) * np.hanning(150)
    values = np.diff(np.pad(np.convolve(displacement, np.hanning(17)), 2), 2)
    return 0.3 * values / abs(values).max()


def record(folder, seed):
    path = folder / f"burst-{seed}.txt"
    if not path.exists():
        np.savetxt(path, burst(seed))
    return {"file": str(path), "unit": "g", "step": STEP}
