"""The procedure on shear buildings, against a modal analysis that is done here by hand."""

import numpy as np
import pytest
from pytest import approx

import femrs
from femrs.report.sections.recombine import Recombination
from femrs.report.terminal.code import format_code_storeys
from femrs.results.results import get_run_data
from tests.analysis.codes.support import CODES, G, chain_modes, code, cqc, solved, stiffness_of, tables, value

WEIGHTS = [3000.0] * 6


def vancouver(periods):
    return np.interp(periods, [0.2, 0.5, 1, 2, 4], [0.94, 0.64, 0.33, 0.17, 0.085])


def elastic(period, spectrum=vancouver, weights=WEIGHTS):
    """Storey shears and drifts of the uniform building."""
    k = stiffness_of(weights, period)
    omega, shapes = chain_modes(np.array(weights) / G, np.full(len(weights), k))
    displacements = shapes * (np.array(weights) @ shapes) * spectrum(2 * np.pi / omega) / omega**2
    drifts = cqc(np.diff(displacements, axis=0, prepend=0), omega)
    return k * drifts, drifts


def reach_for(sensitivity):
    """Four equal columns at ±a under a floor D wide: B = 1 + 0.1·D·(D/2)/(2a²)."""
    return np.sqrt(0.1 * 20 * 10 / 2 / (sensitivity - 1))


@pytest.mark.slow
@pytest.mark.parametrize(
    ("sensitivity", "method"), [(1.69, "mass-shift"), (1.7, "static-torques"), (1.71, "static-torques")]
)
def test_each_side_of_the_limit_on_b(sensitivity, method):
    results = solved([3] * 6, WEIGHTS, 0.8, code("NBCC 2005"), reach_for(sensitivity))
    assert results.code.torsional_sensitivity == approx(sensitivity, rel=1e-9)
    assert results.code.accidental_torsion == method
    assert results.code.irregularities["torsion"].present == (sensitivity > 1.7)
    assert len(results.responses["code"].modes) == (5 if method == "mass-shift" else 1)


def test_b_of_an_eccentric_floor():
    # The forces act 2 + 2 m from the center of rigidity. The edges are 8 m from it on one side, and 12 on the other.
    turn = 4 / (2 * 8**2)
    result = solved([3], 3000, 0.5, code("NBCC 2005"), 8, center=(2, 0)).code.torsional_sensitivity
    assert result == approx((1 + 12 * turn) / (1 + 2 * turn))


@pytest.mark.parametrize(
    ("name", "clause"), [("NBCC 2005", "4.1.8.12"), ("ASCE 7-22", "12.9.1.5"), ("IS 1893:2016", "7.8.2")]
)
def test_a_prohibited_torsion_method_is_rejected_with_its_clause(name, clause):
    with pytest.raises(femrs.InputError, match=f"code.accidental_torsion: {name} {clause}.*static-torques"):
        solved([3] * 6, WEIGHTS, 0.8, code(name, accidental_torsion="mass-shift"), reach_for(2.3))


def test_forces_and_deflections_have_their_own_scales():
    # The period is twice its upper limit, so V is far above the shear that deflections may use.
    table = code("NBCC 2005", accidental_torsion="static-torques", directional="separate")
    results = solved([3] * 6, WEIGHTS, 1.75, table)
    (shears, drifts), capped = elastic(1.75), 0.1 * 18**0.75
    static = 18_000 * vancouver(capped) / 5.6
    for_deflections = 18_000 * (0.25 * 0.33 + 0.75 * 0.17 * 1.2) / 5.6
    along, response = results.code.x, results.responses["code"]
    assert (along.static_shear, along.elastic_shear, along.design_shear) == approx((static, shears[0], 0.8 * static))
    assert along.drift_scale == approx(max(1 / 5.6, 0.8 * for_deflections / shears[0]))
    assert response.storeys[:, "shear_x"] == approx(shears * along.scale)
    assert response.storeys[:, "drift_x"] == approx(drifts * along.drift_scale * 5.6)

    # The torques add after combination: each column takes a quarter of the shear, and T·a/(8a²) of the torque.
    top, levels = 0.07 * capped, np.arange(1, 7)
    carried = top + (1 - top) * levels[::-1].cumsum()[::-1] / levels.sum()
    columns = [f"a{level}" for level in levels]
    assert response.frames[columns, "i", "V2"] == approx(shears * along.scale / 4 + 2 * static * carried / 80)
    rotation = 2 * for_deflections * carried / (200 * stiffness_of(WEIGHTS, 1.75))
    edge = 5.6 * (drifts * along.drift_scale + 10 * rotation)
    assert response.storeys[:, "edge_drift_x"] == approx(edge)
    assert along.storeys["drift_ratio"] == approx(edge / 3)


def test_the_torques_of_2020_are_scaled_with_the_modes():
    results = solved(
        [3] * 6, WEIGHTS, 0.8, code("NBC 2020", accidental_torsion="static-torques", directional="separate")
    )
    along = results.code.x
    assert results.responses["code"].storeys["L1", "torque"] == approx(2 * along.static_shear * 5.6 * along.scale)


def test_each_axis_is_scaled_before_the_directions_are_combined():
    systems = {"x": "ductile coupled walls", "y": "conventional shear walls"}
    data = tables([3] * 6, WEIGHTS, 0.8, code("NBCC 2005", system=systems, minor=0.6), center=(1, 1.5))
    data["responses"] = {"elastic": {"spectrum": "code", "accidental_torsion": "mass-shift"}}
    results, angles, peaks = femrs.run(femrs.Model.from_dict(data)), np.radians(np.arange(0, 180, 0.1)), []
    plain = results.responses["elastic"]
    for position, modes in plain.modes.items():
        omega, scaled = 2 * np.pi / modes.period, []
        for axis in "xy":
            scaling, modal = getattr(results.code, axis).positions[position], plain.modal(axis, position)
            assert scaling.elastic_shear == approx(cqc(modal.base[f"f{axis}"], omega))
            scaled.append(scaling.scale * modal.frames["c1", "i", "M3"])
        major, minor = (
            cqc(np.outer(np.cos(at), scaled[0]) + np.outer(np.sin(at), scaled[1]), omega)
            for at in (angles, angles + np.pi / 2)
        )
        peaks.append(np.hypot(major, 0.6 * minor).max())
    assert results.responses["code"].frames["c1", "i", "M3"] == approx(max(peaks), rel=1e-5)


@pytest.mark.slow
@pytest.mark.parametrize("method", ["mass-shift", "static-torques"])
def test_saved_results_combine_again_to_the_same_peaks(method, tmp_path):
    table = code("ASCE 7-16", accidental_torsion=method, system={"x": "special steel frames", "y": "eccentric braces"})
    first = solved([3] * 6, WEIGHTS, 1.4, table, center=(1, 2))
    first.save(tmp_path / "one.npz")
    results = femrs.load_results(tmp_path / "one.npz")
    assert results.to_dict() == first.to_dict()
    again, response = (
        Recombination(results, "code", get_run_data(results).layout.get_indices("storeys")),
        results.responses["code"],
    )
    assert again.compute_envelope(again.rule) == approx(response.storeys.array)
    modal, omega = response.modal("y").storeys["L1"], 2 * np.pi / results.modes.period
    shear, drift = (cqc(modal[response.storeys.labels[1].index(key)], omega) for key in ("shear_y", "drift_y"))
    assert shear == approx(results.code.y.design_shear)
    assert drift > 0.5 * response.storeys["L1", "drift_y"]


def test_american_scaling_and_amplified_torsion():
    site = {"SDS": 1.0, "SD1": 0.6, "S1": 0.5, "TL": 8}
    table = code("ASCE 7-16", site=site, accidental_torsion="static-torques", directional="separate")
    results = solved([3] * 6, WEIGHTS, 1.2, table, reach_for(2), p_delta=None)
    shears, drifts = elastic(1.2, lambda periods: np.minimum(np.interp(periods, [0, 0.12], [0.4, 1]), 0.6 / periods))
    static, response = 18_000 / 6 * min(1, 0.6 / (1.4 * 0.0488 * 18**0.75)), results.responses["code"]
    assert (results.code.x.design_shear, results.code.x.drift_scale) == approx((static, 1 / 6))
    assert response.storeys[:, "shear_y"] == approx(shears * static / shears[0])
    assert response.storeys[:, "drift_y"] == approx(drifts * 5 / 6)
    assert response.storeys["L1", "torque"] == approx(static * 0.05 * 20 * (1.5 / 1.2) ** 2)


def test_european_modes_use_the_design_spectrum():
    results = solved(
        [3] * 6, WEIGHTS, 2.5, code("EN 1998-1", accidental_torsion="static-torques", override={"second_order": 1})
    )

    def design(periods):
        return np.maximum(0.25 * np.minimum(1, 0.5 / periods) * np.minimum(1, 2 / periods), 0.05)

    shears, drifts = elastic(2.5, design)
    assert results.responses["code"].storeys[:, "shear_x"] == approx(shears)
    assert results.code.x.storeys["drift_ratio"] == approx(drifts)
    assert results.code.x.drift_limit == 0.01


@pytest.mark.parametrize(("reach", "flexible", "factor"), [(8, False, 3.9), (5, True, 2.0)])
def test_the_torsional_radius(reach, flexible, factor):
    design = solved([3] * 6, WEIGHTS, 0.8, code("EN 1998-1", system="DCM concrete frames"), reach, center=(1.5, 0)).code
    radius = reach * 2**0.5
    assert design.irregularities["torsion"].figure == approx(radius / (20 / 6**0.5))
    assert design.irregularities["eccentricity"].figure == approx(1.5 / radius)
    assert (design.irregularities["torsion"].present, value(design, "q")) == (flexible, approx(factor))


def test_the_indian_design_eccentricity():
    results = solved([3], 3000, 0.3, code("IS 1893:2016"), 8, center=(2, 0))
    assert results.static["code-torque-y"].base["mz"] == approx(-results.code.y.static_shear * (0.5 * 2 + 1))
    assert results.code.y.drift_scale == 0.25


@pytest.mark.slow
def test_p_delta_is_counted_once():
    plain, softened = (solved([3], 3000, 1.5, code("ASCE 7-16"), p_delta=p_delta).code for p_delta in (None, "mass"))
    theta = 3000 / (stiffness_of([3000], 1.5) * 3)
    assert theta > 0.1
    assert (value(plain, "theta"), value(softened, "theta")) == approx((theta, theta))
    assert (plain.x.second_order, softened.x.second_order) == (approx(1 / (1 - theta)), 1)
    assert [step.label for step in plain.failures if step.label == "Stability check"] == ["Stability check"] * 2
    european = solved([3], 3000, 0.8, code("EN 1998-1"), p_delta="mass")
    theta = 3000 / (stiffness_of([3000], 0.8) * 3)
    assert european.code.x.second_order == approx((1 - theta) / (1 - 3 * theta))
    assert european.responses["code"].base["fx"] == approx(
        european.code.x.design_shear * european.code.x.second_order, rel=0.01
    )


@pytest.mark.slow
@pytest.mark.parametrize(
    ("name", "shares", "present"),
    [
        ("NBCC 2005", [1, 0.71, 0.71], False),
        ("NBCC 2005", [1, 0.69, 0.69], True),
        ("NBCC 2005", [0.79, 1, 1, 1], True),
        ("NBCC 2005", [0.81, 1, 1, 1], False),
        ("ASCE 7-16", [1, 0.5, 0.5], False),
        ("ASCE 7-16", [0.69, 1, 1], True),
        ("IS 1893:2016", [0.99, 1, 1], True),
        ("IS 1893:2016", [1, 1, 1], False),
    ],
)
def test_a_soft_storey(name, shares, present):
    result = solved([3] * len(shares), 3000, 0.5, code(name), shares=shares).code.irregularities["stiffness"]
    assert (result.present, result.source) == (present, "model")


@pytest.mark.slow
@pytest.mark.parametrize(
    ("weights", "present"), [([1, 1.51, 1.2], True), ([1, 1.5, 1], False), ([1, 1, 0.5], False), ([1.6, 1, 1], True)]
)
def test_a_heavy_floor(weights, present):
    assert (
        solved([3] * 3, 1000 * np.array(weights), 0.5, code("NBC 2020")).code.irregularities["weight"].present
        == present
    )


def test_declared_irregularities_and_a_penthouse():
    table = code("NBCC 2005", irregular={"Weak storey": True, "in-plane": False})
    results = solved([3] * 4, [3000, 3000, 3000, 200], 0.8, table, shares=[1, 1, 1, 0.1])
    design = results.code
    sources = {name: (status.present, status.source) for name, status in design.irregularities.items()}
    assert [sources[name] for name in ("weak-storey", "in-plane", "out-of-plane", "stiffness")] == [
        (True, "declared"),
        (False, "declared"),
        (False, "assumed"),
        (False, "model"),
    ]
    assert value(design, "hn") == 9
    assert "Prohibited irregularities" in results.warnings[-1]


@pytest.mark.slow
def test_a_basement_lies_under_the_base():
    data = tables([3] * 4, 3000, 0.5, code("NBCC 2005", base=3))
    design = femrs.run(femrs.Model.from_dict(data)).code
    assert (design.weight, value(design, "hn")) == approx((9000, 9))
    assert design.x.storeys["static_force"] == approx(
        design.x.static_shear * np.array([np.nan, 1, 2, 3]) / 6, nan_ok=True
    )
    assert design.x.storeys["shear"][1] == approx(design.x.design_shear)
    del data["code"]["base"]
    data["supports"]["a1"] = "fixed"
    assert femrs.run(femrs.Model.from_dict(data)).code.weight == approx(9000)


@pytest.mark.slow
def test_wind_and_another_site():
    wind = {"heights": [0, 4, 20], "pressures": {"x": [1, 1, 5], "y": ["20 kPa"] * 3}, "factor": 1.4}
    quiet = {"site": {"class": "C", "Sa": [0.47, 0.32, 0.165, 0.085]}}
    compare = {"quiet": quiet, "new": {"edition": "NBC 2020", "site": CODES["NBC 2020"]["site"]}}
    results = solved([3] * 3, 3000, 0.4, code("NBCC 2005", wind=wind, compare=compare))
    design = results.code
    assert design.x.storeys["wind_force"] == approx(28 * np.array([3 + 0.5**2 / 8, 3 * 1.5, 1.5 * 2.0625]))
    assert results.static["wind-y"].base["mx"] == approx(28 * 20 * (3 * 3 + 3 * 6 + 1.5 * 9))
    assert results.static["wind-y"].base["fy"] == approx(-28 * 20 * 7.5)
    assert design.compare["quiet"].x.design_shear == approx(design.x.design_shear / 2)
    assert design.compare["new"].x.design_shear == approx(
        solved([3] * 3, 3000, 0.4, code("NBC 2020")).code.x.design_shear
    )
    rows = [line.split() for line in str(results).splitlines() if line.startswith("  Shear ")]
    assert [row[-1] for row in rows] == ["new", "wind"]
    # Guided columns pass on only the moment of their own shear, over half their height.
    assert ["L1", "1,680", "4,200", "6,300"] in [line.split() for line in format_code_storeys(results, design, ["L1"])]


def test_combinations_take_the_codes_cases():
    data = tables([3] * 3, 3000, 0.4, code("NBCC 2005"))
    data["combinations"] = {"both": {"loads": {"code-x": 1}, "responses": {"code": 2}}}
    results = femrs.run(femrs.Model.from_dict(data))
    expected = results.code.x.static_shear + 2 * results.responses["code"].storeys["L1", "shear_x"]
    assert results.combinations["both"].max.storeys["L1", "shear_x"] == approx(expected)
