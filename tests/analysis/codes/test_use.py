"""Every code on a bundled tower, in two systems of units; what is shown; and bad input."""

import re
import tomllib
from pathlib import Path

import pytest
from pytest import approx

import femrs
from femrs.report.sections.contents import build_sections, number_tables
from tests.analysis.codes.support import CODES, VANCOUVER, code, solved, tables
from tests.cli.support import command

ROOT = Path(__file__).parents[3]
KIP, FOOT = 4.4482216152605, 0.3048


def in_kips_and_feet(data):
    """The same tower, by giving each bare number its unit."""
    units = {"E": "kPa", "density": "t/m3", "mass": "t", "inertia": "t*m2", "wz": "kN/m"}
    lengths = ("nodes", "depth", "width", "diameter", "z", "center", "size", "rigid_ends", "outline")
    units |= dict.fromkeys(lengths, "m") | {"fz": "kN", "factors": None}

    def add_units(item, unit):
        if isinstance(item, dict):
            return {key: add_units(one, units.get(key, unit if unit == "m" else None)) for key, one in item.items()}
        if isinstance(item, list):
            return [add_units(one, unit) for one in item]
        return f"{item} {unit}" if unit and isinstance(item, int | float) else item

    return add_units(data, None) | {"units": {"force": "kip", "length": "ft"}}


@pytest.mark.slow
@pytest.mark.parametrize("name", CODES)
def test_every_code_gives_one_answer_in_any_units(name):
    data = tomllib.loads((ROOT / "models/setback-tower.toml").read_text("utf-8"))
    data = {key: one for key, one in data.items() if key not in ("responses", "combinations", "histories", "equipment")}
    table = code(name, wind={"heights": [0, "99 m"], "pressures": ["1 kPa", "2 kPa"], "factor": 1.5})
    metric, customary = (
        femrs.run(femrs.Model.from_dict(one | {"code": table})) for one in (data, in_kips_and_feet(data))
    )
    sizes = {"kip": KIP, "ft": FOOT}
    for one, other in zip(metric.code.steps, customary.code.steps, strict=True):
        assert (one.label, one.finding, one.passed) == (other.label, other.finding, other.passed)
        assert one.value == (other.value and approx(other.value * sizes.get(other.unit, 1), rel=1e-7))
    ours, theirs = metric.responses["code"], customary.responses["code"]
    assert ours.nodes[:, "ux"] == approx(FOOT * theirs.nodes[:, "ux"], rel=1e-7)
    assert ours.frames[:, "i", "M3"] == approx(KIP * FOOT * theirs.frames[:, "i", "M3"], rel=1e-6, abs=1e-6)
    assert metric.code.irregularities["geometry"].present


@pytest.mark.slow
def test_the_calculation_sheet_is_shown_with_its_marks_and_overrides(capsys, tmp_path):
    femrs.Model.from_dict(tables([3] * 3, 3000, 5, code("NBCC 2005", override={"Rd": {"x": 2}}))).save(
        tmp_path / "m.toml"
    )
    outcome = command(capsys, "run", str(tmp_path / "m.toml"))
    text = re.sub(r"\s+", " ", outcome.out)
    assert outcome.status == 0
    assert (
        "Table 4.1.8.9* Ductility-related force modification factor, X: Rd = 2 [OVERRIDDEN; the code gives 3.5]" in text
    )
    assert "4.1.8.11.(3)* Empirical fundamental period: Te = 0.05*hn^0.75 = 0.05*9^0.75 = 0.2598 s" in text
    assert re.search(
        r"4.1.8.13.\(3\)\*\* Interstorey drift check: drift <= limit, that is [\d.]+ <= 0.025 \[FAIL\]", text
    )
    assert "WARNING: The design fails" in text
    assert "L3" in command(capsys, "run", str(tmp_path / "m.toml"), "--table", "code").out


@pytest.mark.slow
def test_the_report_holds_the_calculation_sheet():
    results = solved([3] * 3, 3000, 0.4, code("NBC 2020", compare={"<b>old": code("NBCC 2005")}))
    found = {table.name: table for _, table in number_tables(build_sections(results))}
    assert f"V = {results.code.x.static_shear:,.0f} kN" in found["static shear"].columns[3].values
    assert [column.heading for column in found["which governs"].columns[2:4]] == ["NBC 2020", "<b>old"]


@pytest.mark.slow
@pytest.mark.parametrize(
    ("table", "message"),
    [
        (code("NBCC 2005") | {"edition": "NBC 2015"}, "code.edition.*NBCC 2005, NBC 2020"),
        (code("NBCC 2005", system="ductile wall"), "code.system.*Choose from: .*ductile shear walls"),
        (code("NBCC 2005", importance="II"), "code.importance.*post-disaster"),
        (code("NBCC 2005", site={"class": "C"}), r"code.site: Sa is missing.*4.1.8.4"),
        (code("NBCC 2005", site={"Sa": VANCOUVER["Sa"]}), "class is missing"),
        (
            code("NBCC 2005", site=VANCOUVER | {"class": "f"}),
            r"class F needs a site-specific study.*4.1.8.4.\(5\).*override",
        ),
        (code("NBCC 2005", site=VANCOUVER | {"Ss": 1}), "code.site.Ss: NBCC 2005 does not use this key"),
        (code("NBCC 2005", site=VANCOUVER | {"Sa": [94, 64, 33, 17]}), "in g"),
        (code("NBCC 2005", override={"RD": 2}), 'code.override.RD.*Did you mean "Rd"'),
        (code("NBCC 2005", override={"e": 0.2}), "code.override.e.*static-torques"),
        (code("NBCC 2005", importance="high", compare={"us": code("ASCE 7-22")}), "code.compare.us.importance"),
        (code("NBCC 2005", compare={"own": {"override": {"q": 2}}}), "code.compare.own.override.q"),
        (code("NBCC 2005", override={"IE": {"x": 2}}), "same along both axes"),
        (code("NBCC 2005", irregular={"twisty": True}), "not an irregularity of NBCC 2005"),
        (code("NBCC 2005", irregular={"non-orthogonal": True}, directional="separate"), "4.1.8.8"),
        (code("NBCC 2005", roof="top"), "code.roof"),
        (code("NBCC 2005", base=50), "above the base"),
        (code("NBCC 2005", wind={"heights": [0, 5], "pressures": [1, 1], "factor": 1}), "top floor is 9"),
        (code("NBCC 2005", cracked={"materials": ["any"]}), "gravity_loads"),
        (code("NBCC 2005", compare={"new": {"edition": "NBC 2020"}}), "code.compare.new.site.Sa: give 6"),
        (code("NBC 2020", site={"Sa": [1] * 4}), "give 6 values"),
        (code("ASCE 7-16", site={"class": "D", "Ss": 1, "S1": 0.3, "TL": 8}), "11.4.8.*increase"),
        (
            code("ASCE 7-16", site={"class": "E", "Ss": 1, "S1": 0.1, "TL": 8}),
            "class E with Ss = 1 needs a site-specific study",
        ),
        (code("ASCE 7-22", site={"S1": 0.3, "TL": 8}), "Sa is missing"),
        (code("EN 1998-1", site={"class": "S1", "agR": 0.1, "type": 1}), "ground type S1 needs a site-specific study"),
        (code("IS 1893:2016", site={"class": "soft", "zone": "I"}), "II, III, IV, V"),
    ],
)
def test_bad_input_is_found_by_the_check(table, message):
    with pytest.raises(femrs.InputError, match=message):
        femrs.check(femrs.Model.from_dict(tables([3] * 3, 3000, 0.4, table)))


def test_a_model_with_no_floors():
    data = tables([3], 3000, 0.4, code("NBCC 2005"))
    del data["diaphragms"]
    with pytest.raises(femrs.InputError, match=r"code: .*Add \[diaphragms\]"):
        femrs.check(femrs.Model.from_dict(data))


def test_a_period_past_the_end_of_the_spectrum():
    with pytest.raises(femrs.InputError, match=r"ends at 10 s.*Extend periods and Sa"):
        solved([3], 3000, 11, code("NBC 2020"))
