"""The report holds what a checker looks for, and labels similar numbers so that they cannot be confused."""

import re
import shlex
import tomllib

import pytest
from pytest import approx

import femrs
from femrs.report.plots.style import render_svg
from femrs.report.sections.contents import SECTIONS, build_sections, number_tables
from femrs.report.sections.key_plan import build_key_plans
from femrs.report.terminal.table_option import format_table
from tests.cli.support import OSCILLATOR, command, edited, written
from tests.docs.test_docs import blocks, run_python
from tests.report.support import ASCE, BARE_CORE, CORE, run_tables
from tests.support import models


@pytest.fixture(scope="module")
def core():
    return models.run(tomllib.loads(CORE))


@pytest.fixture(scope="module")
def tables(core):
    return get_tables_by_name(core)


def get_tables_by_name(results):
    return {table.name: table for _, table in number_tables(build_sections(results))}


def get_cells(table):
    return {column.heading: column.cells() for column in table.columns}


def join_lines(text):
    return " ".join(text.split())


@pytest.mark.slow
def test_the_two_shears_and_the_overturnings_are_distinguished():
    core = models.run(tomllib.loads(edited(CORE, "4 = 15", "4 = 24")))  # off center both ways
    tables = get_tables_by_name(core)
    shear = f"{core.code.y.design_shear:,.0f}"
    assert f"{core.responses['code'].base['fy']:,.0f}" != shear
    assert re.search(rf"Base shear Y .* W; Vd = {shear}", str(core))
    assert get_cells(tables["governing"])["Remark"][1].endswith(f"Vd = {shear}")
    for text in (join_lines(str(core)), tables["governing"].note):
        assert "Vd is the code's design shear above the base" in text
        assert "not reduced by J" in text
    assert {"Static overturning with J", "Torsional sensitivity B"} <= get_cells(tables["code storeys X"]).keys()
    assert "limit = 0.025 = 2.5 %" in str(core)


@pytest.mark.slow
def test_asce_shows_its_own_measure_of_torsion():
    results = models.run(tomllib.loads(BARE_CORE + ASCE))
    own, canadian = results.code.irregularities["torsion"].figure, results.code.torsional_sensitivity
    assert abs(own - canadian) > 0.02
    text = join_lines(format_table(results, "code", None, None))
    assert f"the ratio of maximum to average edge drift reaches {own:.3f}" in text
    assert not re.search(r"Edge|\bJ\b", text)
    assumptions = " ".join(get_cells(build_sections(results)[0].blocks[1])["Statement"])
    assert f"TIR = {own:.2f}" in assumptions
    assert "B =" not in assumptions
    assert "by the Canadian definition" in join_lines(str(results))


@pytest.mark.slow
def test_columns_beams_and_braces_of_one_section_are_listed_separately(core, tables):
    largest = get_cells(tables["largest forces code"])
    assert largest["Kind"][:4] == ["Column", "Beam", "Brace", "Pier"]
    assert largest["Largest moment in"][1].startswith("A-1:A-4/")
    assert largest["Largest moment in"][2].startswith("end ")
    assert re.search(r"\n  Columns +bar .*\n  Beams +bar .*\n  Braces +bar ", str(core))


def test_the_envelope_of_a_column_follows_from_statics():
    data = tomllib.loads(BARE_CORE)
    data["combinations"] = {"down": {"loads": {"post": 1.4}}, "up": {"loads": {"post": -0.5}}}
    columns = run_tables(data)["columns combinations"]
    assert columns["Column"] == ["A-1", "A-4", "D-1", "D-4"]
    assert (columns["Min P (kN)"][3], columns["Max P (kN)"][3]) == approx((-1.4 * 150, 0.5 * 150))
    assert columns["Min P is in"][3] == "D-4/L1, down"


def test_every_pier_has_its_envelope_from_the_top_down(core, tables):
    piers = get_cells(tables["piers by storey combinations"])
    assert piers["Pier"][:3] == ["core/L3", "core/L2", "core/L1"]
    assert len(piers["Pier"]) == 9
    dead, peak = (case.piers[piers["Pier"]] for case in (core.static["dead"], core.responses["code"]))
    assert piers["Min P"] == approx((1.2 * dead - peak)[:, :, 0].min(axis=1))
    assert piers["Max P"] == approx((0.9 * dead + peak)[:, :, 0].max(axis=1))
    assert piers["M3"] == approx((1.2 * abs(dead) + peak)[:, :, 5].max(axis=1))


def test_the_cracking_and_the_floor_loads_are_stated(tables):
    for text in (" ".join(get_cells(tables["assumptions"])["Statement"]), tables["sections"].note):
        assert all(words in text for words in ("ACI 318", "columns 0.7", "walls 0.35", "coupling beams 0.35"))
    assert get_cells(tables["sections"])["Stiffness modifiers"] == ["none of its own"] * 2
    row = [column[0] for column in get_cells(tables["floor loads"]).values()]
    assert row == ["typical", "all", "none", "dead", "8 kPa", "0", "points: 12 kN"]


def test_the_key_plan_names_each_member_where_it_is(core):
    from matplotlib.figure import Figure

    (plan,) = build_key_plans(core)
    plan.draw(figure := Figure())
    columns, walls = ([(text.get_text(), text.xy, text.get_style()) for text in axes.texts] for axes in figure.axes)
    assert {name: at for name, at, _ in columns} == {"A-1": (0, 0), "A-4": (0, 15), "D-1": (20, 0), "D-4": (20, 15)}
    assert {name: at for name, at, style in walls if style == "italic"} == {"core.1": (9, 5), "core.2": (9, 10)}
    assert {name: at[0] for name, at, style in walls if style != "italic"} == {"core.1": 6, "core.2": 12}
    assert "Pier core includes core.1, core.2" in plan.note
    assert b">D-4<" in render_svg(plan)


@pytest.mark.slow
def test_the_manuals_examples(capsys, folder, monkeypatch):
    results = femrs.run(femrs.load_model(written(folder / "tower.toml", OSCILLATOR)))
    results.save("tower.npz")
    for line in "".join(blocks("docs/report.md", "sh")).splitlines():
        assert command(capsys, *shlex.split(line, comments=True)[1:]).status == 0, line
    for name in ("tower-report.html", "tower.html", "tower.xlsx", "tables/contents.csv"):
        assert (folder / name).stat().st_size
    monkeypatch.setitem(SECTIONS, "Weights", run_python("docs/report.md")["weights"])
    data = models.model()
    models.add_storey(data, "roof", 3, 20, 1e4, 1e4)
    weights = run_tables(data | {"gravity": 10})["weights"]
    assert weights["Weight (kN)"] == approx([200])
