"""The values that the report recombines agree with the response itself, with fresh runs, and with closed forms."""

import math

import numpy as np
import pytest
from matplotlib.figure import Figure
from pytest import approx

from femrs.report.blocks import Chart, Column, format_decimals
from femrs.report.sections import directions
from femrs.report.sections.contents import build_sections
from femrs.report.sections.recombine import Recombination
from femrs.results.results import get_run_data
from femrs.results.table import get_table
from tests.report.support import build_eccentric_towers, run_tables
from tests.support import models
from tests.viewer.support import beam

RULES = [
    {"minor": 0.4},
    {"minor": 0.7, "angle": 25, "modal": "rosenblueth", "duration": 8},
    {"directional": "100/30", "angle": 40, "modal": "abs"},
    {"directional": "single", "angle": 115, "modal": "srss", "scale": 0.3},
    {"directional": "srss", "missing_mass": True, "eccentricity": 0.1},
]


def draw_chart(data, title):
    """Return the panels of the first chart with this in its title."""
    blocks = [block for section in build_sections(models.run(data)) for block in section.blocks]
    figure = Figure(layout="constrained")
    next(block for block in blocks if isinstance(block, Chart) and title in block.title).draw(figure)
    return figure.axes


def get_curve(axes, label):
    return next(line for line in axes.lines if line.get_label() == label).get_xydata().T


@pytest.mark.slow
@pytest.mark.parametrize("rule", RULES, ids=str)
def test_recombining_gives_the_responses_own_peaks_and_positions(rule):
    results = models.run(build_eccentric_towers(**rule) | models.modes(7))
    response, layout = results.responses["E"], get_run_data(results).layout
    for table in ("base", "storeys", "springs", "nodes"):
        recombined = Recombination(results, "E", layout.get_indices(table))
        each, own = recombined.compute_by_position(recombined.rule), get_table(response, table).array
        assert each.max(axis=0) == approx(own, rel=1e-9, abs=1e-12 * own.max())
        governing = np.vectorize(list(response.modes).index)(get_table(response.positions, table).array)
        assert np.take_along_axis(each, governing[None], 0)[0] == approx(own, rel=1e-8, abs=1e-12 * own.max())


def test_a_vertical_spectrum_and_its_missing_mass_are_recombined_too():
    data = models.column(top=(1, 2, 3)) | models.modes(2) | models.quake(vertical="S", missing_mass=True)
    tables = run_tables(data)
    assert tables["rules E"]["Base shear X (kN)"][0] == approx(models.peaks(data).base["fx"])
    assert tables["accelerations E"]["Vertical Sa (g)"] == approx([0.5, 0.5])


def get_polar_curve(axes, label):
    """Return the angles of a curve's points in radians, and their radii."""
    x, y = get_curve(axes, label)
    return np.array([np.arctan2(y, x), np.hypot(x, y)])


@pytest.mark.slow
def test_the_polar_plot_peaks_at_the_responses_critical_angle():
    data = build_eccentric_towers(minor=0.4)
    study = directions.DirectionStudy(models.run(data), "E")
    critical = [quantity.read(study.response.angles) for quantity in study.quantities]
    assert len({round(angle) % 90 for angle in critical}) > 3
    assert np.diag(study.factors * study.recombined.sweep_angles(np.array(critical))) == approx(study.peaks, rel=1e-9)
    for axes, angle, peak in zip(draw_chart(data, "against the angle"), critical, study.peaks, strict=True):
        around, radius = get_polar_curve(axes, "Combination rule")
        assert peak * (1 - 1e-4) < radius.max() <= peak * (1 + 1e-9)
        assert abs((np.degrees(around[radius.argmax()]) - angle + 90) % 180 - 90) <= 0.51
        ends = get_polar_curve(axes, "Critical angle")[0]
        assert np.exp(1j * ends) == approx(np.exp(1j * np.radians([angle, angle + 180])))


def test_one_mode_along_30_degrees_sweeps_as_the_closed_form():
    data = models.column(models.general(0.01, 1e-4, 4e-4), angle=120) | models.quake(directional="cqc3", minor=0.5)
    swept = run_tables(data)["angles E"]  # of M2, which the displacement along axis 3 alone causes
    off = np.radians(np.array(swept["Angle (deg)"]) - 30)
    assert swept["Frame moment (kN·m)"] == approx(10 * 0.5 * models.G * 3 * np.hypot(np.cos(off), 0.5 * np.sin(off)))


def test_a_fixed_angle_that_is_not_critical_is_noted():
    data = models.column(models.general(0.01, 1e-4, 4e-4)) | models.quake(angle=30)
    (chart,) = (block for block in directions.build_angle_section(models.run(data)) if isinstance(block, Chart))
    assert "up to 100 % more" in chart.note  # the shear along Y, which was analysed at sin 30°
    shear_y = draw_chart(data, "against the angle")[1]
    assert np.degrees(get_polar_curve(shear_y, "Critical angle")[0][0]) == approx(90)
    assert get_polar_curve(shear_y, "As analysed").ravel() == approx([math.radians(30), 49.05 / 2])


@pytest.mark.slow
@pytest.mark.parametrize("rule", RULES[:3], ids=str)
def test_each_alternative_rule_matches_a_run_with_that_rule(rule):
    study = directions.DirectionStudy(models.run(build_eccentric_towers(**rule)), "E")
    alternatives, table = (
        directions.list_alternative_rules(study.rule),
        run_tables(build_eccentric_towers(**rule))["rules E"],
    )
    rows = np.array([values for label, values in table.items() if "(" in label]).T
    assert rows[0] == approx(study.peaks, rel=1e-9)
    assert {"CQC", "SRSS", "Absolute sum"} <= set(table["Modal rule"])
    assert {alternative.directional for alternative in alternatives} == {"single", "srss", "100/30", "100/40", "cqc3"}
    for alternative, row in zip(alternatives, rows, strict=True):
        keys = {"modal": alternative.modal, "directional": alternative.directional, "angle": alternative.angle}
        keys["minor"] = alternative.minor if alternative.directional == "cqc3" else None
        keys["duration"] = alternative.duration if alternative.modal == "rosenblueth" else None
        fresh = models.peaks(build_eccentric_towers(**{key: value for key, value in keys.items() if value is not None}))
        assert row == approx(study.factors * [quantity.read(fresh) for quantity in study.quantities], rel=1e-7)


def test_the_centered_storey_curves_are_those_of_a_run_without_shifts():
    shifted = run_tables(build_eccentric_towers(minor=0.4) | models.modes(12))["storey positions E"]
    plain = run_tables(build_eccentric_towers(minor=0.4, accidental_torsion="none") | models.modes(12))
    assert shifted["Under floor"][:4] == ["west2", "west1", "east1", "podium"]
    for table, label in (("storey forces E", "Torque (kN·m)"), ("storey drifts E", "Edge drift ratio Y (%)")):
        assert shifted[label][:4] == approx(plain[table][label])
        assert shifted[label][4:8] != approx(plain[table][label], rel=0.01)


@pytest.mark.slow
def test_two_equal_storeys_against_their_closed_form():
    data = models.shear_building([100, 100], [1e5, 1e5]) | models.modes(2) | models.quake()
    tables, golden = run_tables(data), (1 + math.sqrt(5)) / 2
    weight, mass_ratio = 200 * 0.5 * models.G, (1 + golden) ** 2 / (1 + golden**2) / 2
    assert tables["modes"]["Period (s)"] == approx(2 * math.pi / models.chain_omega(2, 1000))
    assert tables["modes"]["Sum X (%)"] == approx([100 * mass_ratio, 100])
    assert tables["accelerations E"]["Base force X (kN)"] == approx([weight * mass_ratio, weight * (1 - mass_ratio)])
    upper = [weight * mass_ratio / golden, -weight * (1 - mass_ratio) * golden]  # the second mode keeps its sign
    assert tables["storey modes E"]["Shear X (kN)"][::2] == approx(upper)
    r = 1 / golden**2
    rho = 8 * 0.05**2 * (1 + r) * r**1.5 / ((1 - r**2) ** 2 + 4 * 0.05**2 * r * (1 + r) ** 2)
    assert tables["correlation"]["Mode 2"] == approx([rho, 1])
    drift = math.sqrt(upper[0] ** 2 + upper[1] ** 2 + 2 * rho * upper[0] * upper[1]) / 1e5
    assert tables["storey drifts E"]["Center drift X (m)"][0] == approx(drift)
    assert tables["storey drifts E"]["Edge drift ratio X (%)"][0] == approx(100 * drift / 3)
    shear, _, drifts = draw_chart(data, "Modal contributions")[:3]
    assert get_curve(shear, "Mode 2")[:, 2:] == approx(np.array([[upper[1]] * 2, [3, 6]]))
    assert get_curve(drifts, "All modes")[0, -1] == approx(100 * drift / 3)


def test_an_axis_in_thousands_is_labelled_so():
    data = models.shear_building([1e4], [1e7]) | models.quake()
    shear = draw_chart(data, "by height")[0]
    assert shear.get_xlabel() == "Shear X (10³ kN)"
    assert get_curve(shear, "Peak")[0] == approx(10 * 0.5 * models.G)


def test_the_modes_lie_on_a_scaled_spectrum_of_displacements():
    spectrum = {"periods": [0.1, 2], "values": [0.01, 0.2], "unit": "m", "kind": "displacement"}
    (axes,) = draw_chart(models.oscillators([1.0, 0.5]) | models.quake(spectrum, scale=0.4), "The spectrum")
    dots = axes.collections[0].get_offsets().data
    assert dots == approx(np.array([[T, 0.4 * 0.1 * T * (2 * math.pi / T) ** 2 / models.G] for T in (1.0, 0.5)]))
    assert np.interp(dots[:, 0], *axes.lines[0].get_xydata().T) == approx(dots[:, 1], rel=1e-3)


def test_the_centers_of_a_floor_that_is_stiffer_on_one_side():
    data = models.floor()
    for corner in ("SE", "NE"):
        data["springs"][corner]["k"]["uy"] *= 3
    tables = run_tables(data)["centers"]
    assert (tables["CM x (m)"], tables["CR x (m)"]) == (approx([0]), approx([5]))
    assert tables["Eccentricity x (% of size)"] == approx([-25])
    assert get_curve(draw_chart(data, "in plan")[0], "Center of rigidity").ravel() == approx([5, 0])


def test_a_combination_governs_with_its_sign():
    data = models.column() | models.quake()
    data["loads"] = {"dead": {"nodes": {"top": {"fz": -500, "fx": 10}}}}
    data["combinations"] = {"light": {"loads": {"dead": 0.9}, "responses": {"E": 1}}, "heavy": {"loads": {"dead": 1.4}}}
    tables = run_tables(data)["governing"]
    rows = {(case, label): value for case, label, value in zip(*list(tables.values())[:3], strict=True)}
    assert rows["heavy", "Frame axial force"] == approx(-700)
    assert abs(rows["light", "Frame moment"]) == approx(3 * (9 + 49.05))
    assert ("heavy", "Frame moment") not in rows


def test_a_hinged_beams_moment_is_found_in_its_span():
    tables = run_tables(beam(releases={"i": ["M3"], "j": ["M3"]}) | {"combinations": {"ULS": {"loads": {"w": 1.5}}}})
    rows = [row for row in zip(*tables["governing"].values(), strict=True) if row[1] == "Frame moment"]
    assert [(row[0], row[2]) for row in rows] == [("w", approx(45)), ("ULS", approx(67.5))]
    assert rows[0][4] == "M3 of C, 3.000 m from end i"
    assert tables["largest forces static"]["M3 (kN·m)"] == approx([45])


@pytest.mark.parametrize(("turn", "moment", "sign"), [({}, "M3", 1), ({"angle": 90}, "M2", -1)])
def test_a_propped_beam_sags_most_at_five_eighths_of_its_clear_span(turn, moment, sign):
    tables = run_tables(beam(releases={"j": [moment]}, rigid_ends=[2, 0], **turn))["spans static"]
    assert (tables["Moment"], tables["From end i (m)"]) == ([moment], approx([2 + 5 * 4 / 8]))
    assert tables["Value (kN·m)"] == approx([sign * 9 * 10 * 4**2 / 128])


@pytest.mark.slow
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

    tables = run_tables(portal())["spans combinations"]
    (value,), (place,) = tables["Value (kN·m)"], tables["From end i (m)"]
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
def test_a_column_shows_four_digits_and_round_off_as_zero(values, expected):
    assert list(map(format_decimals, values, Column("", np.array(values)).choose_decimals())) == expected
