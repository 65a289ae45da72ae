"""One mass on a cantilever, and a loaded beam, by hand."""

import numpy as np
import pytest
from pytest import approx

from tests.support.models import G, column, floor, frame, general, mentions, model, quake, run

FORCE = 10 * 0.5 * G  # of `column` under `quake`
MOMENT = 3 * FORCE
SQUARE = {"shape": "rect", "material": "M", "depth": 0.2, "width": 0.2}
WEIGHT = {"loads": {"dead": {"nodes": {"top": {"fz": -400}}}}}
WITH_WEIGHT = WEIGHT | {"combinations": {"DE": {"loads": {"dead": 1}, "responses": {"E": 1}}}}


def test_a_round_post_gains_nothing_from_a_second_equal_component_but_the_sum_of_peaks_does():
    results = run(
        column({"shape": "tube", "material": "M", "diameter": 0.3, "thickness": 0.01}) | quake(directional="srss")
    )
    stress = MOMENT * 0.15 / (np.pi * (0.3**4 - 0.28**4) / 64)
    design = results.design["E"]
    assert design.fibres["C", "i"] == approx(stress * np.array([1, -1, 2**0.5, -(2**0.5)]))
    assert design.resultant("reactions", "fx", "fy")["base", ["resultant", "summed"]] == approx([FORCE, FORCE * 2**0.5])


@pytest.mark.parametrize(
    ("rule", "factor"),
    [
        ({"directional": "srss"}, 2**0.5),
        ({"directional": "cqc3", "minor": 0.3}, 2**0.5),  # along the diagonal, where the minor one adds nothing
        ({"directional": "100/30"}, 1.3),
        ({"angle": 30}, np.cos(np.pi / 6) + 0.5),
    ],
)
def test_the_corner_of_a_square_post(rule, factor):
    actual = run(column(SQUARE) | quake(**rule) | WITH_WEIGHT).design["DE"].fibres["C", "i"]
    bent = factor * MOMENT / (0.2**3 / 6)
    assert actual[:2] == approx([bent - 400 / 0.04, -bent - 400 / 0.04])


def test_forces_that_one_mode_ties_together_keep_their_signs():
    design = run(column(SQUARE) | quake(angle=30) | WITH_WEIGHT).design["DE"]
    along = np.array([np.cos(np.pi / 6), 0.5])
    # Axis 2 is +X and axis 3 +Y, and a push towards a side compresses that side at the foot.
    expected = [-400, *(FORCE * along), 0, *(MOMENT * along[::-1])]
    assert design.accompanying()["C", "i", "M3", "max"] == approx(expected, abs=1e-6)
    assert design.resultant("frames", "V2", "V3")["C", "j"] == approx([FORCE, 30, FORCE])


@pytest.mark.parametrize(("rule", "share"), [("srss", 0), ("100/30", 0.3)])
def test_concurrent_forces_from_the_other_direction(rule, share):
    actual = run(column(SQUARE) | quake(directional=rule)).design["E"].accompanying()["C", "i", "M3"]
    assert actual[:, 4:] == approx(MOMENT * np.array([[share, 1], [-share, -1]]), abs=1e-4)


def test_the_ratio_and_its_amplification():
    given = {"frames": ["C"], "compression": 2000, "M2": 500, "M3": "400 kN*m", "Pe2": 1600, "Pe3": 2000, "Cm3": 0.6}
    results = run(column(SQUARE) | quake(directional="srss") | WITH_WEIGHT | {"capacities": {"post": given}})
    about2, about3 = MOMENT / 500 / 0.75, MOMENT / 400  # 0.6 / 0.8 is under 1
    ratio, summed, at, _, P, M2, M3, on2, on3 = results.design["DE"].ratios["C"]
    assert [ratio, summed] == approx([0.2 + np.hypot(about2, about3), 0.2 + about2 + about3])
    assert [at, P, on2, on3] == approx([0, -400, 4 / 3, 1])
    assert 0.2 + on2 * abs(M2) / 500 + abs(M3) / 400 == approx(ratio)
    assert not mentions(results.warnings, "apacities")


def beam(section, **tables):
    """Simply supported over 6 m, under 10 kN/m and a moment of 36 kN m at i, so the top is off every station."""
    return model(
        materials={"M": {"E": 200e6, "nu": 0.3}},
        sections={"S": section | {"material": "M"}},
        nodes={"A": [0, 0, 0], "B": [6, 0, 0]},
        frames={"F": frame("A", "B")},
        supports={"A": ["ux", "uy", "uz", "rx"], "B": ["uy", "uz"]},
        loads={"w": {"frames": {"F": {"wz": -10}}, "nodes": {"A": {"my": -40}}}},
        **tables,
    )


SAG_AT = 3 + 40 / 60
SAG = 10 * (6 - SAG_AT) ** 2 / 2


def test_a_beam_governs_in_its_span_or_at_its_end_by_the_sign_of_its_capacities():
    for capacity, expected in (([50, 80], [SAG / 50, SAG_AT, SAG]), ([80, 50], [0.8, 0, -40])):
        results = run(beam(SQUARE, capacities={"b": {"sections": ["S"], "M3": capacity}}))
        assert results.design["w"].ratios["F", ["ratio", "at", "M3"]] == approx(expected)


def test_a_tee_has_its_flange_on_top():
    tee = {"shape": "tee", "depth": 0.4, "width": 0.3, "flange": 0.1, "web": 0.1}
    # Two plates of 0.03 m2, whose centers are 0.2 m apart: the centroid is 0.15 m under the top.
    inertia = 0.3 * 0.1**3 / 12 + 0.1 * 0.3**3 / 12 + 0.06 * 0.1**2
    actual = run(beam(tee)).design["w"].fibres["F"]
    assert actual[0, :2] * inertia == approx([40 * 0.15, -40 * 0.25])
    assert actual[2, :2] * inertia == approx([SAG * 0.25, -40 * 0.25])


def test_a_channel_has_its_web_on_the_side_of_axis_3():
    channel = {"shape": "channel", "material": "M", "depth": 0.4, "width": 0.2, "flange": 0.05, "web": 0.05}
    centroid = (0.02 * 0.1 + 0.015 * 0.025) / 0.035  # from the web's back
    inertia = 0.1 * 0.2**3 / 3 + 0.3 * 0.05**3 / 3 - 0.035 * centroid**2
    actual = run(column(channel) | {"loads": {"w": {"nodes": {"top": {"fy": 10}}}}}).design["w"].fibres["C", "i"]
    assert actual[:2] * inertia == approx([30 * (0.2 - centroid), -30 * centroid])


def test_a_general_section_has_stresses_only_with_its_moduli():
    assert np.isnan(run(column() | quake()).design["E"].fibres.array).all()
    section = general(0.01, 1e-4, S22="500 cm3", S33=8e-4)
    actual = run(column(section) | quake(angle=45)).design["E"].fibres["C", "i", "max"]
    assert actual == approx(MOMENT / 2**0.5 * (1 / 5e-4 + 1 / 8e-4))


def test_the_corners_of_a_floor_that_translates_and_rotates():
    data = floor(z=0) | {"loads": {"w": {"diaphragms": {"F": {"fx": 800, "fy": 400, "mz": 1e4}}}}}
    turn, actual = 1e4 / (8e4 * 125), run(data).design["w"].corners["F"]
    moved = np.array([[0.01 - turn * y, 0.005 + turn * x] for x, y in ((-10, -5), (10, -5), (10, 5), (-10, 5))])
    assert actual[:, 0] == approx(np.hypot(*moved.T))
    assert actual[:, 2] == approx(np.degrees(np.arctan2(moved[:, 1], moved[:, 0])) % 180, abs=1e-3)
