"""The code procedure with each other feature. Its response is the dense modal response times the code's scale
factor.
"""

import numpy as np
import pytest
from pytest import approx

import femrs
from tests.analysis.codes.support import code, stiffness_of, tables, value
from tests.verification.pairs import shaken
from tests.verification.pairs.dense import DOFS, SHIFTS, Dense, assert_close, flat, in_kn_and_m, powers
from tests.verification.pairs.shaken import (
    FEATURES,
    MASSES,
    STRUCTURAL,
    XYZ,
    G,
    build_model,
    differ,
    find_messages,
    record,
    run,
)

# NBCC 2005 on ground C, for ductile concrete frames.
ELASTIC, RD_RO = {"periods": [0.2, 0.5, 1, 2, 4], "values": [0.94, 0.64, 0.33, 0.17, 0.085]}, 4.0 * 1.7
SYSTEM = "ductile concrete frames"


def designed(data):
    data["code"] = code("NBCC 2005", system=SYSTEM, accidental_torsion="static-torques")
    data["responses"] = {"own": {"spectrum": "code"}}
    data["combinations"] = {"all": {"loads": {"dead": 1}, "responses": {"code": 1}}}


def static_forces(design, axis):
    """Return the nodal forces, which are proportional to weight times height because the period is under 0.7 s."""
    assert getattr(design, "xy"[axis]).period < 0.7
    levers = np.array([MASSES[node] * XYZ[node][2] if along == "xy"[axis] else 0 for node, along in DOFS])
    return getattr(design, "xy"[axis]).static_shear * levers / levers.sum()


def peaks(results, dense, position="centered", weights=None):
    """Return the design peaks. Deflections are scaled to their own static shear Vdef, and then multiplied by RdRo."""
    design, modal, torques = results.code, [], []
    weights = np.eye(len(dense.unit)) if weights is None else weights
    is_force = abs(weights) @ powers(dense.sample)[:, 0] > 0
    for axis, name in enumerate("xy"):
        along, elastic = getattr(design, name).positions[position], dense.modal(ELASTIC, dense.rigid[:, axis])
        shear = dense.cqc(elastic[6 * len(XYZ) + dense.sample.frames.array.size + axis])
        static = np.where(is_force, along.static_shear, value(design, "Vdef", name))
        least, gain = value(design, "least", name), np.where(is_force, 1, RD_RO)
        assert along.elastic_shear == approx(shear)
        assert along.design_shear == approx(max(shear / RD_RO, least * along.static_shear))
        modal.append(dense.cqc(weights @ elastic) * gain * np.maximum(1 / RD_RO, least * static / shear))
        torque = abs(weights) @ abs(flat(results.static[f"code-torque-{name}"]))
        torques.append(torque * gain * static / along.static_shear)
    if design.accidental_torsion == "static-torques":
        return np.hypot(*modal) + np.hypot(*torques)
    return np.hypot(*modal)


def assert_designed(data):
    results, dense = run(data), Dense(data)
    for axis, name in enumerate("xy"):
        pushed, case = static_forces(results.code, axis), results.static[f"code-{name}"]
        assert_close(flat(case), dense.unit @ pushed, case, 1e-7)
        torques = results.static[f"code-torque-{name}"].floor_forces
        assert abs(torques[:, "mz"]) == approx(0.1 * (5, 6)[axis] * pushed.reshape(3, -1).sum(axis=1)[1:])
    found = results.responses["code"]
    wanted = np.max([peaks(results, Dense(data, one), one) for one in found.modes], axis=0)
    assert_close(flat(found), wanted, found, 1e-6)
    assert results.code.weight == approx(G * sum(MASSES.values()))
    return results


def by_dense_equations(name, folder):
    both, alone = (build_model(designed, edit) for edit in FEATURES[name])
    responses = assert_designed(both).responses
    assert list(responses["code"].modes) == (list(SHIFTS) if name == "mass shifts" else ["centered"])
    assert differ(responses["code"], run(alone).responses["code"])
    assert differ(responses["code"], responses["own"])


def only_in_your_own_response(name, folder):
    """The code procedure accepts neither key. A user's response does, without affecting the code's results."""
    key = {"missing mass": "missing_mass", "vertical spectra": "vertical"}[name]
    both, alone = (build_model(designed, edit) for edit in FEATURES[name])
    for data in (both, alone):
        if "vertical" in data["responses"]["own"]:
            data["responses"]["own"]["vertical"] = "design"
    results = assert_designed(both)
    assert differ(results.responses["own"], run(alone).responses["own"])
    assert not differ(results.responses["code"], run(alone).responses["code"])
    both["code"][key] = both["responses"]["own"][key]
    with pytest.raises(femrs.InputError, match=rf"code\.{key}"):
        run(both)


def cracked(data):
    data["code"]["cracked"] = {"materials": ["C"], "standard": "ACI 318"}


def in_other_units(name, folder):
    def more(data):
        data["code"]["cracked"] = {"materials": ["C"], "strength": "30 MPa"}
        data["code"]["wind"] = {"heights": ["0 m", "9 m"], "pressures": ["1 kPa", "1.5 kPa"], "factor": 1.4}

    ours, theirs = (run(build_model(designed, more, shaken.p_delta_by_loads, edit)) for edit in FEATURES[name])
    for table, case in (("responses", "code"), ("static", "code-torque-y"), ("static", "wind-x")):
        one, other = getattr(ours, table)[case], getattr(theirs, table)[case]
        assert differ(one, other)
        assert_close(in_kn_and_m(one), flat(other), other, 1e-6)
    assert differ(theirs.responses["code"], theirs.responses["own"])


def without_the_dampers(name, folder):
    """The code procedure ignores dampers and warns. A user's response to the code's spectrum includes them."""
    data = build_model(designed) | {"dampers": {"low": {"type": "brace", "nodes": ["a0", "b1"], "c": 900}}}
    results, plain = assert_designed(data), run(build_model(designed))
    assert find_messages(results.warnings, "code procedure", "leave out all damping")
    assert differ(results.responses["own"], plain.responses["own"])
    assert find_messages(results.warnings, 'Spectrum "code"', "not adjusted")


def with_a_settlement_alone(name, folder):
    """Support groups with their own excitation are rejected. A settlement combines with the code's response."""
    data = build_model(designed) | {"support_groups": {"all": {"nodes": shaken.FEET}}}
    data["loads"]["sunk"] = {"supports": {"a0": {"uz": -0.01}}}
    data["combinations"]["all"]["loads"] = {"sunk": 1}
    results = assert_designed(data)
    sunk = run({key: data[key] for key in build_model()}).static["sunk"]
    quake, highest = results.responses["code"], results.combinations["all"].max
    assert_close(flat(highest), flat(sunk) + flat(quake), sunk, 1e-8)
    assert differ(highest, sunk)
    assert differ(highest, quake)
    for table, entry in {
        "responses": {"spectrum": "code", "support_groups": {"all": {"displacement": 0.1}}, "correlation": "full"},
        "histories": {"support_groups": {"all": {"x": record(folder, 1)}}},
    }.items():
        with pytest.raises(femrs.InputError, match=r"support_groups: a \[code\] designs for one ground motion"):
            run(data | {table: {"apart": entry}})
    with pytest.raises(femrs.InputError, match=r"gravity_loads\.sunk.*moves supports"):
        run(data | {"code": data["code"] | {"gravity_loads": {"sunk": 1}}})


def cracked_but_not_scaled(name, folder):
    """A history uses the code's cracked stiffness but none of its scale factors, and a note states this."""
    histories = {"histories": {"shake": {"x": record(folder, 1)}}}
    results, by_hand = run(build_model(designed, cracked) | histories), build_model() | histories
    found = results.histories["shake"]
    assert differ(found, run(by_hand).histories["shake"])
    for section, one in by_hand["sections"].items():
        one["factors"] = dict.fromkeys(("I22", "I33"), 0.35 if section == "beam" else 0.7)
    assert_close(flat(found), flat(run(by_hand).histories["shake"]), found, 1e-8)
    assert find_messages(results.notes, "shake", "not scaled", "cracked")


PAIRS = dict.fromkeys([*STRUCTURAL, "mass shifts"], by_dense_equations) | {
    "missing mass": only_in_your_own_response,
    "vertical spectra": only_in_your_own_response,
    "units": in_other_units,
    "dampers": without_the_dampers,
    "supports": with_a_settlement_alone,
    "histories": cracked_but_not_scaled,
}


@pytest.mark.slow
@pytest.mark.parametrize("name", shaken.partners_of("code"))
def test_a_code_with(name, tmp_path):
    PAIRS[name](name, tmp_path)


def test_stresses_are_on_the_gross_section_under_the_design_forces():
    data = build_model(designed, cracked)
    by_hand = build_model()
    for section, one in by_hand["sections"].items():
        one["factors"] = dict.fromkeys(("I22", "I33"), 0.35 if section == "beam" else 0.7)
    results, dense = run(data), Dense(by_hand)
    dense.assert_fibres(results, "all", lambda rows: peaks(results, dense, weights=rows), 1e-6)


@pytest.mark.slow
@pytest.mark.parametrize("edition", ["ASCE 7-22", "EN 1998-1"])
@pytest.mark.parametrize("share", [0.3, 1.0, 1.4])
def test_p_delta_is_counted_once_whatever_fraction_of_the_weight_the_model_has(edition, share):
    """One storey with a leaning column, where P-delta magnifies a drift by exactly 1/(1 - θ)."""
    theta = 3000 / (stiffness_of([3000], 1.5) * 4)
    data = tables([4], 3000, 1.5, code(edition, gravity_loads={"dead": 1}), p_delta={"dead": share})
    data["nodes"] |= {"foot": [0, 0, 0], "head": [0, 0, 4]}
    data["supports"]["foot"] = "pinned"
    data["sections"]["prop"] = {"shape": "general", "material": "any", "A": 1, "I22": 0, "I33": 0, "J": 0}
    data["frames"]["prop"] = {"nodes": ["foot", "head"], "section": "prop"}
    data["loads"] = {"dead": {"nodes": {"head": {"fz": -3000}}}}
    design = run(data).code
    assert value(design, "theta_e") == approx(theta)
    asked = 1 / (1 - min(value(design, "theta"), 0.3))
    assert design.x.second_order / (1 - share * theta) == approx(max(asked, 1 / (1 - share * theta)))


def test_close_modes_without_damping_give_a_warning():
    """All damping is in the material, so the code procedure has none. Each mode couples translation and torsion."""
    data = tables([4], 3000, 0.5, code("NBCC 2005"), reach=20 / np.sqrt(12), center=(0, 0.3))
    usual = run(data)
    data["materials"]["any"]["damping"], data["analysis"]["damping"] = 0.05, 0
    results = run(data)
    short = 100 * (1 - results.code.x.elastic_shear / usual.code.x.elastic_shear)
    assert short > 20
    assert find_messages(results.warnings, f"Ve along X {short:.0f} % low")
    assert not find_messages(usual.warnings, "analysis.damping")
