"""Two support groups with each other feature: as a load case, under two spectra, and under two records."""

from functools import partial

import numpy as np
import pytest
from pytest import approx
from scipy import signal

from tests.verification.pairs import shaken
from tests.verification.pairs.dense import SHIFTS, Dense, assert_close, flat, in_kn_and_m, series, statics
from tests.verification.pairs.shaken import (
    FEATURES,
    FEET,
    MASSES,
    SPECTRUM,
    STEP,
    STRUCTURAL,
    XYZ,
    G,
    build_model,
    burst,
    differ,
    run,
)

GROUPS = {"west": ["a0", "d0"], "east": ["b0", "c0"]}
SPECTRA = {"west": SPECTRUM, "east": SPECTRUM | {"values": [0.5, 0.5, 0.8, 1.0, 0.7, 0.3, 0.1]}}
MOVES = {"west": (0.02, 0.02, 0.004), "east": (0.05, 0.05, 0.008)}
SEEDS = {"west": (1, 2), "east": (3, 4)}


def grouped(data):
    data["support_groups"] = {name: {"nodes": nodes} for name, nodes in GROUPS.items()}


def apart(data):
    grouped(data)
    data["spectra"] |= SPECTRA
    own = {
        name: {"spectrum": name, "displacement": {"x": f"{x} m", "y": f"{y} m"}} for name, (x, y, _) in MOVES.items()
    }
    identical = {name: {"displacement": {"x": "0.1 m", "y": "0.1 m"}} for name in GROUPS}
    data["responses"] = {
        "apart": {"spectrum": "design", "support_groups": own, "correlation": "independent"},
        "identical": {"spectrum": "design", "support_groups": identical, "correlation": "full"},
        "usual": {"spectrum": "design"},
    }
    data["combinations"] = {"all": {"loads": {"dead": 1}, "responses": {"apart": 1}}}


def recorded(folder, data):
    grouped(data)
    groups = {name: {"x": shaken.record(folder, x), "y": shaken.record(folder, y)} for name, (x, y) in SEEDS.items()}
    data["histories"] = {"shake": {"support_groups": groups}, "uniform": dict(groups["west"])}


def influence(data):
    """Return the static cases in which one group has a unit displacement, by group and axis."""
    moved = statics(data)
    grouped(moved)
    moved["loads"] |= {name + axis: {"support_groups": {name: {f"u{axis}": 1}}} for name in GROUPS for axis in "xyz"}
    return {(name, axis): run(moved).static[name + "xyz"[axis]] for name in GROUPS for axis in range(3)}


def assert_equals_equivalent_loads(data):
    """Displacing the ground under a spring is equivalent to loading its node. A support is a very stiff spring."""
    pulled = statics(data)
    if "springs" not in pulled:
        pulled["supports"] = {node: ["rx", "ry", "rz"] for node in FEET}
        pulled["springs"] = {
            node: {"nodes": [node], "k": dict.fromkeys(("ux", "uy", "uz"), "1e12 kN/m")} for node in FEET
        }
    cases = influence(data)
    for name, axis in cases:
        k = float(pulled["springs"]["a0"]["k"][f"u{'xyz'[axis]}"].split()[0])
        nodes = {node: {f"f{'xyz'[axis]}": k} for node in GROUPS[name]}
        if data["analysis"].get("p_delta") == "mass":  # the drift of the first storey is measured from its supports
            for line, (x, y) in zip("abcd", ground_under(name, axis), strict=True):
                lean = -G * (MASSES[f"{line}1"] + MASSES[f"{line}2"]) / 4
                nodes[f"{line}1"] = {"fx": lean * x, "fy": lean * y}
        pulled["loads"][f"{name}{axis}"] = {"nodes": nodes}
    tables = ("nodes", "frames", "shells", "diaphragms")
    for (name, axis), case in cases.items():
        assert_close(flat(case, tables), flat(run(pulled).static[f"{name}{axis}"], tables), case, 1e-4, tables)
        drift = case.diaphragms["L1", ["ux", "uy"]] - ground_under(name, axis).mean(axis=0)
        assert case.storeys["L1", ["drift_x", "drift_y"]] == approx(drift, abs=1e-9)
        assert case.reactions.array[:, :3].sum(axis=0) == approx(leaning(data, case), abs=1e-6)


def leaning(data, case):
    """Under P-delta by mass, the supports carry P·Δ/h at the position of each mass."""
    if data["analysis"].get("p_delta") != "mass":
        return np.zeros(3)
    drifts = case.edges["L1", ["drift_x", "drift_y"]]
    at_lines = np.column_stack([drifts[0, [0, 0, 1, 1]], drifts[1, [0, 1, 1, 0]], np.zeros(4)])
    return -G / 4 * np.array([MASSES[f"{line}1"] + MASSES[f"{line}2"] for line in "abcd"]) @ at_lines


def ground_under(name, axis):
    """Return the rigid-body motion in plan that best fits the displacements of the supports, as (supports, 2)."""
    rigid = np.vstack([[[1, 0, -XYZ[node][1]], [0, 1, XYZ[node][0]]] for node in FEET])
    moved = np.outer(np.isin(FEET, GROUPS[name]), np.eye(3)[axis, :2]).ravel()
    return (rigid @ np.linalg.lstsq(rigid, moved)[0]).reshape(4, 2)


def peaks(dense, weights=None):
    given, squares = dense.data["responses"]["apart"], 0
    weights = np.eye(len(dense.unit)) if weights is None else weights
    for (name, axis), case in influence(dense.data).items():
        if axis == 2 and "vertical" not in given:
            continue
        spectrum, moved = SPECTRUM if axis == 2 else SPECTRA[name], case.nodes.array[:, :3].ravel()
        zpa = spectrum["values"][0] if "missing_mass" in given else 0
        missing = dense.residual(moved) * G * zpa
        squares += dense.cqc(weights @ dense.modal(spectrum, moved)) ** 2
        squares += (weights @ missing) ** 2 + (weights @ flat(case) * MOVES[name][axis]) ** 2
    return np.sqrt(squares)


def assert_history_agrees(dense):
    cases, up = influence(dense.data), "z" in dense.data["histories"]["uniform"]
    ground = G * np.vstack([[burst(x), burst(y), -0.6 * burst(y) * up] for x, y in SEEDS.values()])
    moved = [signal.lsim(([1], [1, 0, 0]), one, STEP * np.arange(len(one)))[1] for one in ground]
    loads = dense.loads(np.column_stack([case.nodes.array[:, :3].ravel() for case in cases.values()]))
    return dense.history(loads, ground) + np.column_stack([flat(case) for case in cases.values()]) @ moved


def by_dense_equations(name, folder):
    data, alone = (build_model(apart, edit) for edit in FEATURES[name])
    if name in STRUCTURAL:
        assert_equals_equivalent_loads(data)
    responses, positions = run(data).responses, SHIFTS if name == "mass shifts" else ["centered"]
    found = responses["apart"]
    assert_close(flat(found), np.max([peaks(Dense(data, one)) for one in positions], axis=0), found, 1e-6)
    if "vertical" not in data["responses"]["identical"]:  # under which the two groups move differently
        strains = ("frames", "base", "reactions", "springs", "shells", "floor_forces", "storeys", "edges")
        assert_close(flat(responses["identical"], strains), flat(responses["usual"], strains), found, 1e-6, strains)
    assert differ(found, responses["usual"])
    assert differ(found.inertial, run(alone).responses["apart"].inertial)


def in_histories(name, folder):
    edits = shaken.springs, shaken.p_delta_by_mass, shaken.mass_shifts, shaken.missing_mass
    data = build_model(partial(recorded, folder), *edits)
    histories = run(data).histories
    for position in ("centered", "-y"):
        found = series(histories["shake"], position=position)
        assert_close(found, assert_history_agrees(Dense(data, position)), histories["shake"], 1e-6)
    assert differ(histories["shake"], histories["uniform"])
    assert differ(histories["shake"], histories["shake"].pseudo_static)


def in_other_units(name, folder):
    def coherent(data):
        speeds = {"shear_velocity": "100 m/s", "wave_velocity": "150 m/s", "wave_angle": 20}
        data["responses"]["apart"]["correlation"] = {"incoherence": 0.5, **speeds}
        data["support_groups"]["east"] = {"within": {"x": ["5 m", "7 m"]}}
        data["loads"]["sunk"] = {"support_groups": {"east": {"uz": "-10 mm", "rx": "0.1 deg"}}}

    edits = apart, partial(recorded, folder), coherent, shaken.missing_mass
    ours, theirs = (run(build_model(*edits, edit)) for edit in FEATURES[name])
    for table, case in (("static", "sunk"), ("responses", "apart"), ("histories", "shake")):
        one, other = getattr(ours, table)[case], getattr(theirs, table)[case]
        assert differ(one, other)
        assert_close(in_kn_and_m(one), flat(other), other, 1e-6)
    assert differ(theirs.responses["apart"], theirs.responses["usual"])


PAIRS = dict.fromkeys([*STRUCTURAL, "mass shifts", "missing mass", "vertical spectra"], by_dense_equations) | {
    "units": in_other_units,
    "histories": in_histories,
}


@pytest.mark.slow
@pytest.mark.parametrize("name", shaken.partners_of("supports"))
def test_multi_support_excitation_with(name, tmp_path):
    PAIRS[name](name, tmp_path)


def test_stresses_are_combined_as_the_forces_are():
    data = build_model(apart, shaken.missing_mass)
    dense = Dense(data)
    dense.assert_fibres(run(data), "all", partial(peaks, dense), 1e-6)


def test_a_high_frequency_load_on_an_omitted_mode_warns_as_under_uniform_excitation(tmp_path):
    data = build_model(partial(recorded, tmp_path))
    data["analysis"]["modes"] = shaken.FEW
    data["loads"]["drop"] = {"nodes": {"c2": {"fz": "-50 kN"}}}
    for history in data["histories"].values():
        history["loads"] = {"drop": {"times": [0, 1], "factors": [1, 1]}}
    for name in data["histories"]:
        assert shaken.find_messages(run(data).warnings, f'"{name}"', 'deflection under "drop"')
