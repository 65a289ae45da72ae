"""What the report works out again agrees with the response itself, with fresh runs, and with closed forms."""

import math

import numpy as np
import pytest
from matplotlib.figure import Figure
from pytest import approx

from femrs.report.blocks import Chart, Column, number
from femrs.report.sections import directions
from femrs.report.sections.contents import sections_of
from femrs.report.sections.recombine import Recombined
from femrs.results.results import get_run_data
from tests.report.support import lopsided, tables
from tests.support import models
from tests.viewer.support import beam

RULES = [
    {"minor": 0.4},
    {"minor": 0.7, "angle": 25, "modal": "rosenblueth", "duration": 8},
    {"directional": "100/30", "angle": 40, "modal": "abs"},
    {"directional": "single", "angle": 115, "modal": "srss", "scale": 0.3},
    {"directional": "srss", "missing_mass": True, "eccentricity": 0.1},
]


def drawn(data, title):
    """The panels of the first chart with this in its title."""
    blocks = [block for section in sections_of(models.run(data)) for block in section.blocks]
    figure = Figure(layout="constrained")
    next(block for block in blocks if isinstance(block, Chart) and title in block.title).draw(figure)
    return figure.axes


def curve(axes, label):
    return next(line for line in axes.lines if line.get_label() == label).get_xydata().T


@pytest.mark.parametrize("rule", RULES, ids=str)
def test_combining_again_gives_the_responses_own_peaks_and_positions(rule):
    results = models.run(lopsided(**rule) | models.modes(7))
    response, layout = results.responses["E"], get_run_data(results).layout
    for table in ("base", "storeys", "springs", "nodes"):
        again = Recombined(results, "E", layout.index(table))
        each, own = again.by_position(again.rule), response._table(table).array
        assert each.max(axis=0) == approx(own, rel=1e-9, abs=1e-12 * own.max())
        governing = np.vectorize(list(response.modes).index)(response.positions._table(table).array)
        assert np.take_along_axis(each, governing[None], 0)[0] == approx(own, rel=1e-8, abs=1e-12 * own.max())


def test_a_vertical_spectrum_and_its_missing_mass_are_combined_again_too():
    data = models.column(top=(1, 2, 3)) | models.modes(2) | models.quake(vertical="S", missing_mass=True)
    found = tables(data)
    assert found["rules E"]["Base shear X (kN)"][0] == approx(models.peaks(data).base["fx"])
    assert found["accelerations E"]["Vertical Sa (g)"] == approx([0.5, 0.5])


def test_the_polar_plot_peaks_at_the_responses_critical_angle():
    data = lopsided(minor=0.4)
    study = directions.Study(models.run(data), "E")
    critical = [pick.of(study.response.angles) for pick in study.picks]
    assert len({round(angle) % 90 for angle in critical}) > 3
    assert np.diag(study.factors * study.again.sweep(np.array(critical))) == approx(study.peaks, rel=1e-9)
    for axes, angle, peak in zip(drawn(data, "against the angle"), critical, study.peaks, strict=True):
        around, radius = curve(axes, "The response's rule")
        assert peak * (1 - 1e-4) < radius.max() <= peak * (1 + 1e-9)
        assert abs((np.degrees(around[radius.argmax()]) - angle + 90) % 180 - 90) <= 0.51
        assert np.degrees(curve(axes, "Critical angle")[0]) == approx([angle, angle + 180])


def test_one_mode_along_30_degrees_sweeps_as_the_closed_form():
    data = models.column(models.general(0.01, 1e-4, 4e-4), angle=120) | models.quake(directional="cqc3", minor=0.5)
    swept = tables(data)["angles E"]  # of M2, which the sway along axis 3 alone causes
    off = np.radians(np.array(swept["Angle (deg)"]) - 30)
    assert swept["Frame moment (kN·m)"] == approx(10 * 0.5 * models.G * 3 * np.hypot(np.cos(off), 0.5 * np.sin(off)))


def test_a_fixed_angle_that_is_not_the_worst_is_said_to_be_so():
    data = models.column(models.general(0.01, 1e-4, 4e-4)) | models.quake(angle=30)
    (chart,) = (block for block in directions.angles(models.run(data)) if isinstance(block, Chart))
    assert "up to 100 % more" in chart.note  # the shear along Y, which was read at sin 30°
    shear_y = drawn(data, "against the angle")[1]
    assert np.degrees(curve(shear_y, "Critical angle")[0][0]) == approx(90)
    assert curve(shear_y, "As analysed").ravel() == approx([math.radians(30), 49.05 / 2])


@pytest.mark.parametrize("rule", RULES[:3], ids=str)
def test_each_rule_side_by_side_is_what_a_run_with_that_rule_gives(rule):
    study = directions.Study(models.run(lopsided(**rule)), "E")
    rivals, table = directions.rival_rules(study.rule), tables(lopsided(**rule))["rules E"]
    rows = np.array([values for label, values in table.items() if "(" in label]).T
    assert rows[0] == approx(study.peaks, rel=1e-9)
    assert {"CQC", "SRSS", "Absolute sum"} <= set(table["Over modes"])
    assert {rival.directional for rival in rivals} == {"single", "srss", "100/30", "100/40", "cqc3"}
    for rival, row in zip(rivals, rows, strict=True):
        keys = {"modal": rival.modal, "directional": rival.directional, "angle": rival.angle}
        keys["minor"] = rival.minor if rival.directional == "cqc3" else None
        keys["duration"] = rival.duration if rival.modal == "rosenblueth" else None
        fresh = models.peaks(lopsided(**{key: value for key, value in keys.items() if value is not None}))
        assert row == approx(study.factors * [pick.of(fresh) for pick in study.picks], rel=1e-7)


def test_the_centered_storey_curves_are_those_of_a_run_without_shifts():
    shifted = tables(lopsided(minor=0.4) | models.modes(12))["storey positions E"]
    plain = tables(lopsided(minor=0.4, accidental_torsion="none") | models.modes(12))
    assert shifted["Under floor"][:4] == ["west2", "west1", "east1", "podium"]
    for table, label in (("storey forces E", "Torque (kN·m)"), ("storey drifts E", "Edge drift ratio Y (%)")):
        assert shifted[label][:4] == approx(plain[table][label])
        assert shifted[label][4:8] != approx(plain[table][label], rel=0.01)


def test_two_equal_storeys_against_their_closed_form():
    data = models.shear_building([100, 100], [1e5, 1e5]) | models.modes(2) | models.quake()
    found, golden = tables(data), (1 + math.sqrt(5)) / 2
    weight, share = 200 * 0.5 * models.G, (1 + golden) ** 2 / (1 + golden**2) / 2
    assert found["modes"]["Period (s)"] == approx(2 * math.pi / models.chain_omega(2, 1000))
    assert found["modes"]["Sum X (%)"] == approx([100 * share, 100])
    assert found["accelerations E"]["Base force X (kN)"] == approx([weight * share, weight * (1 - share)])
    upper = [weight * share / golden, -weight * (1 - share) * golden]  # the second mode keeps its sign
    assert found["storey modes E"]["Shear X (kN)"][::2] == approx(upper)
    r = 1 / golden**2
    rho = 8 * 0.05**2 * (1 + r) * r**1.5 / ((1 - r**2) ** 2 + 4 * 0.05**2 * r * (1 + r) ** 2)
    assert found["correlation"]["Mode 2"] == approx([rho, 1])
    drift = math.sqrt(upper[0] ** 2 + upper[1] ** 2 + 2 * rho * upper[0] * upper[1]) / 1e5
    assert found["storey drifts E"]["Center drift X (m)"][0] == approx(drift)
    assert found["storey drifts E"]["Edge drift ratio X (%)"][0] == approx(100 * drift / 3)
    shear, _, drifts = drawn(data, "share")[:3]
    assert curve(shear, "Mode 2")[:, 2:] == approx(np.array([[upper[1]] * 2, [3, 6]]))
    assert curve(drifts, "All modes")[0, -1] == approx(100 * drift / 3)


def test_an_axis_in_thousands_says_so():
    data = models.shear_building([1e4], [1e7]) | models.quake()
    shear = drawn(data, "by height")[0]
    assert shear.get_xlabel() == "Shear X (10³ kN)"
    assert curve(shear, "Peak")[0] == approx(10 * 0.5 * models.G)


def test_the_modes_lie_on_a_scaled_spectrum_of_displacements():
    spectrum = {"periods": [0.1, 2], "values": [0.01, 0.2], "unit": "m", "kind": "displacement"}
    (axes,) = drawn(models.oscillators([1.0, 0.5]) | models.quake(spectrum, scale=0.4), "The spectrum")
    dots = axes.collections[0].get_offsets().data
    assert dots == approx(np.array([[T, 0.4 * 0.1 * T * (2 * math.pi / T) ** 2 / models.G] for T in (1.0, 0.5)]))
    assert np.interp(dots[:, 0], *axes.lines[0].get_xydata().T) == approx(dots[:, 1], rel=1e-3)


def test_the_centers_of_a_floor_that_is_stiffer_on_one_side():
    data = models.floor()
    for corner in ("SE", "NE"):
        data["springs"][corner]["k"]["uy"] *= 3
    found = tables(data)["centers"]
    assert (found["CM x (m)"], found["CR x (m)"]) == (approx([0]), approx([5]))
    assert found["Eccentricity x (% of size)"] == approx([-25])
    assert curve(drawn(data, "in plan")[0], "Center of rigidity").ravel() == approx([5, 0])


def test_a_combination_governs_with_its_sign():
    data = models.column() | models.quake()
    data["loads"] = {"dead": {"nodes": {"top": {"fz": -500, "fx": 10}}}}
    data["combinations"] = {"light": {"loads": {"dead": 0.9}, "responses": {"E": 1}}, "heavy": {"loads": {"dead": 1.4}}}
    found = tables(data)["governing"]
    rows = {(case, label): value for case, label, value in zip(*list(found.values())[:3], strict=True)}
    assert rows["heavy", "Frame axial force"] == approx(-700)
    assert abs(rows["light", "Frame moment"]) == approx(3 * (9 + 49.05))
    assert ("heavy", "Frame moment") not in rows


def test_a_hinged_beams_moment_is_found_in_its_span():
    found = tables(beam(releases={"i": ["M3"], "j": ["M3"]}) | {"combinations": {"ULS": {"loads": {"w": 1.5}}}})
    rows = [row for row in zip(*found["governing"].values(), strict=True) if row[1] == "Frame moment"]
    assert [(row[0], row[2]) for row in rows] == [("w", approx(45)), ("ULS", approx(67.5))]
    assert rows[0][4] == "M3 of C, 3.000 m from end i"
    assert found["largest forces static"]["M3 (kN·m)"] == approx([45])


@pytest.mark.parametrize(("turn", "moment", "sign"), [({}, "M3", 1), ({"angle": 90}, "M2", -1)])
def test_a_propped_beam_sags_most_at_five_eighths_of_its_clear_span(turn, moment, sign):
    found = tables(beam(releases={"j": [moment]}, rigid_ends=[2, 0], **turn))["spans static"]
    assert (found["Moment"], found["From end i (m)"]) == ([moment], approx([2 + 5 * 4 / 8]))
    assert found["Value (kN·m)"] == approx([sign * 9 * 10 * 4**2 / 128])


@pytest.mark.parametrize("rule", RULES)
def test_a_combinations_span_moment_is_that_at_a_node_put_there(rule):
    def portal(cut=None):
        nodes = {"A": [0, 0, 0], "B": [0, 0, 3], "C": [8, 1, 3], "D": [8, 1, 0]}
        nodes |= {"M": [8 * cut, cut, 3]} if cut else {}
        frames = {ends: models.frame(*ends) for ends in ["AB", "DC", *(["BM", "MC"] if cut else ["BC"])]}
        data = (
            models.column()
            | models.quake(**{"directional": "cqc3"} | rule)
            | {"nodes": nodes, "frames": frames, "masses": {"B": 1, "C": 2}}
        )
        return data | {
            "supports": {"A": "fixed", "D": "pinned"},
            "loads": {"w": {"frames": {name: {"wz": -10} for name in list(frames)[2:]}}},
            "combinations": {"both": {"loads": {"w": 1.2}, "responses": {"E": -1.5}}},
        }

    found = tables(portal())["spans combinations"]
    (value,), (place,) = found["Value (kN·m)"], found["From end i (m)"]
    here, *beside = (
        models.run(portal(place / math.hypot(8, 1) + off)).combinations["both"].max.frames["BM", "j", "M3"]
        for off in (0, -0.05, 0.05)
    )
    assert value == approx(here)
    assert value > max(beside)


@pytest.mark.parametrize(
    ("values", "expected"),
    [
        ([1234.56, -1e-9], ["1,235", "0"]),
        ([0.012344, -0.001], ["0.01234", "\N{MINUS SIGN}0.00100"]),
        ([3.1234e12, 2e9, 1e-5], ["3.123e12", "2.000e9", "0"]),
        ([2e-9, 1e-25], ["2.000e\N{MINUS SIGN}09", "0"]),
    ],
)
def test_digits(values, expected):
    assert list(map(number, values, Column("", np.array(values)).places())) == expected
