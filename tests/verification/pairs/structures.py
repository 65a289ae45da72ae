"""One small irregular frame, the structural features that can be added to it, and its results.

Each feature edits the model's tables. `plain` selects an equivalent model that the OpenSees reference supports: a slab
that is stiff in its plane becomes a rigid diaphragm, a stiff wall becomes rigid links, and mass that is lumped at the
floors is moved explicitly.
"""

from functools import cache
from itertools import pairwise

import numpy as np

from tests.support.meshes import shell
from tests.support.models import frame, general, model, run
from tests.verification.peer import runner
from tests.verification.peer.units import in_kn_and_m, restated

PLAN = {
    "A": (0, 0),
    "B": (7, 0.5),
    "C": (5.5, 4.5),
    "D": (-0.5, 6),
}  # not on a common circle, so that mass can be reweighted
LEVELS = (0, 4, 7.5)
TRIANGLES = ("ABC", "ACD")
MIDWAY = {"A-": ("A1", "A0", 2.5, 4.0), "C+": ("C2", "C1", 5.0, 3.0)}  # nodes above and below, z and mass
SLAB_MASS = 0.3
FEATURES = {}
NEED_FLOORS = {"p_delta_by_mass", "mass_shifts", "mass_at_floors"}


def bare():
    """Return two storeys with no floors, no shear areas and only nodal loads. One column in each storey is divided in
    two.
    """
    nodes = {f"{line}{n}": [*spot, z] for line, spot in PLAN.items() for n, z in enumerate(LEVELS)}
    nodes |= {name: [*PLAN[name[0]], z] for name, (_, _, z, _) in MIDWAY.items()}
    stacks = ("A0 A- A1 A2", "B0 B1 B2", "C0 C1 C+ C2", "D0 D1 D2")
    frames = {}
    for angle, stack in zip((0, 25, 90, -40), map(str.split, stacks), strict=True):
        frames |= {f"col {j}": frame(i, j, "column", angle=angle) for i, j in pairwise(stack)}
    for n in (1, 2):
        frames |= {f"beam {i}{n}": frame(f"{i}{n}", f"{j}{n}", "beam") for i, j in ("AB", "BC", "CD", "DA")}
    masses = {f"{line}{n}": 14.0 + 3 * k + n for k, line in enumerate(PLAN) for n in (1, 2)}
    masses |= {name: mass for name, (*_, mass) in MIDWAY.items()}
    return model(
        materials={"M": {"E": 30e6, "nu": 0.2}},
        sections={"column": general(0.0012, 1.6e-3, 1e-3, 1.5e-3), "beam": general(0.002, 2e-3, 3e-4, 1e-3)},
        nodes=nodes,
        frames=frames,
        supports={f"{line}0": "fixed" for line in PLAN},
        masses=masses,
        loads={
            "dead": {"nodes": {name: {"fz": -11 * mass} for name, mass in masses.items()}},
            "wind": {"nodes": {"B2": {"fx": 40, "fy": 25}, "D1": {"fx": 30, "mz": 12}}},
        },
        spectra={
            "level": {"periods": [0, 0.2, 0.6, 5], "values": [0.5, 0.9, 0.8, 0.1], "unit": "g"},
            "up": {"periods": [0, 0.1, 5], "values": [0.4, 0.7, 0.1], "unit": "g"},
        },
        analysis={"modes": 5},
        responses={"quake": {"spectrum": "level", "minor": 0.6}},
    )


def feature(add):
    FEATURES[add.__name__] = add
    return add


@feature
def wall_joints(data, plain):
    """Add a beam from the middle of a column to the corner of a stiff panel, which stands on a post."""
    ring = {"W1": [-3, -1, 1.5], "W2": [-1.8, -0.6, 1.5], "W3": [-1.8, -0.6, 2.5], "W4": [-3, -1, 2.5]}
    data["nodes"] |= ring | {"W0": [-3, -1, 0]}
    data["supports"]["W0"] = "fixed"
    data["frames"] |= {"col W1": frame("W0", "W1", "column"), "beam W": frame("A-", "W3", "beam")}
    data["sections"] = {name: section | {"depth": 0.4} for name, section in data["sections"].items()}
    if plain:
        data.setdefault("rigid_links", {}).update({name: {"nodes": ["W1", name]} for name in list(ring)[1:]})
    else:
        data["sections"]["wall"] = shell("0.3 m", membrane=1e5, bending=1e6)
        data.setdefault("shells", {})["wall"] = {"nodes": list(ring), "section": "wall"}


@feature
def rigid_ends(data, plain):
    for name, member in data["frames"].items():
        member["rigid_ends"] = [0.35, 0.2] if name.startswith("beam") else [0.1, 0.25]


@feature
def releases(data, plain):
    chosen = {
        "beam A1": {"i": ["M2", "M3"], "j": ["T", "M2", "M3"]},
        "beam B2": {"j": ["V2"]},
        "beam C1": {"i": ["M3"], "j": ["V3"]},
        "beam D2": {"j": ["P"]},
        "beam W": {"j": ["M3"]},
        "col B1": {"i": ["M2", "M3"]},
        "col D2": {"i": ["M2"], "j": ["M2", "T"]},
    }
    for name in chosen.keys() & data["frames"].keys():
        data["frames"][name]["releases"] = chosen[name]


@feature
def shear(data, plain):
    data["sections"]["column"] |= {"As2": 0.02, "As3": 0.012}
    data["sections"]["beam"] |= {"As2": 0.01, "As3": 0.006}


@feature
def span_loads(data, plain):
    beams = [name for name in data["frames"] if name.startswith("beam")]
    data["loads"]["dead"]["frames"] = {name: {"wz": -6 - k} for k, name in enumerate(beams)} | {"col B2": {"wz": -5}}
    data["loads"]["wind"]["frames"] = {"col B1": {"wx": 3, "wy": -2}, "beam D2": {"wx": 2, "wy": 1}}


@feature
def springs(data, plain):
    """Put one column on soil springs, and another on a bearing of zero height."""
    data["nodes"]["D-"] = data["nodes"]["D0"]
    data["frames"]["col D1"]["nodes"] = ["D-", "D1"]
    data["supports"]["C0"] = ["rz"]
    k = {"ux": 4e5, "uy": 3e5, "uz": 6e4, "rx": 5e4, "ry": 3e4}
    data["springs"] = {"soil": {"nodes": ["C0"], "k": k}, "bearing": {"nodes": ["D0", "D-"], "k": k | {"rz": 2e4}}}


@feature
def rigid_links(data, plain):
    """Add a mass on a bracket above the roof, and a column that is offset from its joint."""
    data["nodes"] |= {"plant": [6.4, 1.2, 8.6], "offset": [-0.2, 5.7, 4.6]}
    data["masses"]["plant"] = 5.0
    data["loads"]["dead"]["nodes"]["plant"] = {"fz": -55}
    data["frames"]["col D2"]["nodes"] = ["offset", "D2"]
    links = {"bracket": {"nodes": ["plant", "B2"]}, "offset": {"nodes": ["D1", "offset"]}}
    data.setdefault("rigid_links", {}).update(links)


def _floors(**keys):
    return {f"L{n}": {"nodes": [f"{line}{n}" for line in PLAN]} | keys for n in (1, 2)}


@feature
def meshed_floors(data, plain):
    """Mesh each floor as two triangles, which are stiff in their plane and lump a third of their mass at each
    corner.
    """
    data["diaphragms"] = _floors() if plain else _floors(rigid=False)
    if not plain:
        data["sections"]["slab"] = shell("0.2 m", membrane=1e5, bending=0) | {"added_mass": f"{SLAB_MASS} t/m2"}
    for lines in TRIANGLES:
        area = abs(np.linalg.det([[*PLAN[line], 1] for line in lines])) / 2
        for n in (1, 2):
            corners = [f"{line}{n}" for line in lines]
            if plain:
                data["masses"] |= {name: data["masses"][name] + SLAB_MASS * area / 3 for name in corners}
            else:
                data.setdefault("shells", {})[f"{lines}{n}"] = {"nodes": corners, "section": "slab"}


@feature
def rigid_floors(data, plain):
    data["diaphragms"] = _floors(mass=4.0, center=[2.5, 3.0])
    data["loads"]["wind"]["diaphragms"] = {"L2": {"fy": 10, "mz": 30}}


@feature
def mass_at_floors(data, plain):
    if not plain:
        data["analysis"]["mass_at_floors"] = True
        return
    masses, z = data["masses"], {name: place[2] for name, place in data["nodes"].items()}
    for name, (above, below, _, mass) in MIDWAY.items():
        upper = (z[name] - z[below]) / (z[above] - z[below])
        masses[name] = {"uz": mass}
        for end, share in ((above, upper), (below, 1 - upper)):
            own = masses.get(end, 0.0)
            masses[end] = {"ux": own + share * mass, "uy": own + share * mass, "uz": own}


@feature
def p_delta_by_loads(data, plain):
    data["analysis"]["p_delta"] = {"dead": 1.25}


@feature
def p_delta_by_mass(data, plain):
    by_loads = data["analysis"].get("p_delta")
    data["analysis"]["p_delta"] = by_loads | {"mass": 1.0} if by_loads else "mass"  # the only way to request both


@feature
def mass_shifts(data, plain):
    data["responses"]["quake"] |= {"accidental_torsion": "mass-shift"}


@feature
def missing_mass(data, plain):
    data["responses"]["quake"] |= {"missing_mass": True}


@feature
def vertical(data, plain):
    data["responses"]["quake"] |= {"vertical": "up"}


@feature
def units(data, plain):
    if not plain:
        data |= restated(data, {"force": "kip", "length": "in"})


def with_floors(names):
    """Return these features, plus rigid diaphragms if one of the features needs a floor and there is none."""
    names = frozenset(names)
    return names | {"rigid_floors"} if names & NEED_FLOORS and "meshed_floors" not in names else names


def build_model(names, plain=False):
    data = bare()
    for name, add in FEATURES.items():
        if name in names:
            add(data, plain)
    return data


@cache
def found(names):
    """Return the results tree of femrs, in kN and m."""
    return in_kn_and_m(run(build_model(names)).to_dict())


def expected(names):
    """Return the results tree of OpenSees."""
    return _expected(names - {"units"})


@cache
def _expected(names):
    return runner.run(build_model(names, plain=True), pieces=2)
