"""Worked examples besides the published ones of tests/verification/problems/codes.py."""

from pathlib import Path

import pytest
from pytest import approx

import femrs
from tests.analysis.codes.support import G, code, edition, solved, static_sheet

ROOT = Path(__file__).parents[3]


@pytest.mark.slow
def test_the_vancouver_tower():
    design = femrs.run(femrs.load_model(ROOT / "models/vancouver-25.toml")).to_dict()["code"]
    assert design["weight"] == approx(124_159, rel=0.02)
    assert design["y"]["static_shear"] / design["weight"] == approx(4523 / 124_159, rel=2e-4)
    assert design["x"]["static_shear"] / design["weight"] == approx(3104 / 124_159, rel=2e-4)
    assert design["x"]["period"] == approx(2.41, abs=0.005)
    assert not design["static_allowed"]
    assert not any(status["present"] for status in design["irregularities"].values())


def test_interpolation_in_nbc_2020():
    site = {"Sa": [2.4, 0.8, 0.425, 0.257, 0.080, 0.03]}
    early, late = (static_sheet("NBC 2020", period, site=site) for period in (1.5, 4.5))
    assert (early["S(Ta)"] * early["Mv"], early["J"]) == approx((0.43374, 0.6025), rel=2e-5)
    assert late["V"] * 3.5 * 1.6 / 1000 == approx(0.305785, rel=2e-5)
    curved = static_sheet("NBC 2020", 1.5, site=site | {"log_log": True})
    assert (curved["Mv"], curved["S(Ta)"] * curved["Mv"]) == approx((1.32, 0.4180), rel=2e-4)


def test_the_five_storey_shear_building():
    modes = solved([3] * 5, 100 * G, 2.0, code("NBCC 2005")).modes
    along_x = modes.effective_mass["x"] > 1e-3
    assert modes.period[along_x] == approx([2.000, 0.685, 0.435, 0.338, 0.297], abs=6e-4)
    assert modes.effective_mass["x"][along_x] / 100 == approx([4.398, 0.436, 0.121, 0.037, 0.008], abs=7e-4)
    assert abs(modes.effective_height[along_x]) / 3 == approx([3.51, 1.20, 0.76, 0.59, 0.52], abs=6e-3)


@pytest.mark.parametrize(
    ("static", "irregular", "scale"), [(2500, False, 0.20), (2500, True, 0.25), (1000, False, 0.17857)]
)
def test_the_scale_factor_is_explained(static, irregular, scale):
    canadian = edition("NBCC 2005")
    canadian.present_irregularities = {"weight"} if irregular else set()
    canadian.is_dynamic_required = True
    sheet = canadian.sheets[0]
    sheet.values.update(Ve=10_000, V=static, Vdef=static)
    canadian.add_scale_factors(sheet, None)
    assert sheet["scale"] == approx(scale, rel=1e-4)
    working = {step.symbol: step.numbers for step in sheet.calculation.steps}
    assert working["Vd"] == f"max(10000*1/(3.5*1.6), {1 if irregular else 0.8}*{static})"
