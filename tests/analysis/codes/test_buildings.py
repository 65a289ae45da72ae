"""Podiums, soil, frames and plans that could mislead the procedure, and what a comparison keeps."""

import tomllib
from pathlib import Path

import numpy as np
import pytest
from pytest import approx

import femrs
from tests.analysis.codes.support import code, solved, stiffness_of, tables, value
from tests.analysis.codes.test_cracked import BUILDING


def bundled(name, table):
    data = tomllib.loads((Path(__file__).parents[3] / f"models/{name}.toml").read_text("utf-8"))
    del data["responses"]
    return femrs.Model.from_dict(data | {"code": table})


def test_a_heavy_podium_does_not_set_the_fundamental_period():
    results = solved([3] * 4, [12_000, 3000, 3000, 3000], 0.5, code("NBC 2020"), shares=[400, 1, 1, 1])
    assert results.modes.period[results.modes.effective_mass["x"].argmax()] < 0.1
    assert value(results.code, "T1") == approx(0.5)


@pytest.mark.slow
def test_a_frame_of_identical_storeys_is_regular():
    # Its lowest columns have one rigid end where the rest have two, and a fixed foot where the rest have beams.
    table = code("NBCC 2005", system="ductile concrete frames", compare={"India": code("IS 1893:2016")})
    design = femrs.run(bundled("five-regular", table)).code
    assert not [
        name for one in (design, design.compare["India"]) for name, it in one.irregularities.items() if it.present
    ]
    assert value(design, "least") == 0.8


@pytest.mark.slow
@pytest.mark.parametrize(("shares", "present"), [([1, 0.69, 0.69], True), ([0.69, 1, 1], True), ([1, 0.8, 0.7], False)])
def test_a_soft_storey_in_a_frame(shares, present):
    design = solved([3] * 3, 3000, 0.5, code("NBCC 2005", system="ductile steel frames"), shares=shares).code
    assert design.irregularities["stiffness"].present == present


@pytest.mark.slow
def test_a_wall_on_rocking_soil_has_no_soft_storey():
    data = {key: BUILDING[key] for key in BUILDING if key not in ("columns", "beams")} | {"code": code("NBCC 2005")}
    data["foundations"] = {"mat": {"type": "footing", "size": [9, 5], "G": "30 MPa", "nu": 0.3}}
    found = femrs.run(femrs.Model.from_dict(data)).code.irregularities["stiffness"]
    assert (found.present, found.figure) == (False, approx(1, abs=0.15))


@pytest.mark.slow
def test_isolators_and_a_rotated_plan_give_warnings():
    model = bundled("five-isolated", code("NBCC 2005", system="conventional concrete frames"))
    assert ["isolated buildings" in warning for warning in femrs.check(model)] == [True]
    data = bundled("five-regular", code("NBCC 2005")).expand().to_dict()
    data["nodes"] = {name: [0.8 * x - 0.6 * y, 0.6 * x + 0.8 * y, z] for name, (x, y, z) in data["nodes"].items()}
    data["diaphragms"] = {name: {"z": one["z"], "mass": one["mass"]} for name, one in data["diaphragms"].items()}
    assert any("run at 37 degrees" in warning for warning in femrs.check(femrs.Model.from_dict(data)))


def test_a_weak_storey_needs_unreduced_forces_even_in_low_seismicity():
    table = code("NBC 2020", site={"Sa": [0.1, 0.08, 0.05, 0.03, 0.01, 0.004]}, irregular={"weak-storey": True})
    reduced, full = (
        solved([3], 3000, 0.4, table | {"override": factors}, p_delta="mass").code
        for factors in ({}, {"Rd": 1, "Ro": 1})
    )
    assert ([step.formula for step in reduced.failures], full.failures) == (["Rd*Ro <= 1"] * 2, [])


def test_a_declared_soft_storey_tightens_the_indian_drift_limit():
    design = solved([3] * 2, 3000, 0.3, code("IS 1893:2016", irregular={"stiffness": True})).code
    assert [step.formula for step in design.steps if step.label == "Storey drift check"] == ["drift <= 0.002"] * 2


def test_a_comparison_keeps_the_importance_and_the_overrides_that_apply():
    site = {"class": "D", "Ss": 1, "S1": 0.3, "TL": 8}
    compare = {"rock": {"site": site | {"class": "B"}}, "new": code("ASCE 7-22")}
    table = code("ASCE 7-16", site=site, importance="IV", override={"increase": 1.5, "R": 4}, compare=compare)
    results = solved([3], 3000, 0.3, table)
    rock, new = results.code.compare.values()
    assert [value(one, symbol) for one in (rock, new) for symbol in ("Ie", "R")] == [1.5, 4, 1.5, 6]
    assert "Overridden: R." in " ".join(str(results).split())


@pytest.mark.slow
@pytest.mark.parametrize("name", ["NBCC 2005", "EN 1998-1", "IS 1893:2016"])
def test_neither_the_origin_nor_the_order_of_the_floors_matters(name):
    data = tables([4, 3, 3], [3000, 2000, 2500], 0.6, code(name), 6, center=(1, 2), p_delta="mass")
    first, away = femrs.run(femrs.Model.from_dict(data)).code, np.array([500, -70, 130])
    data["nodes"] = {node: (away + place).tolist() for node, place in data["nodes"].items()}
    floors = {floor: data["diaphragms"][floor] for floor in ("L2", "L3", "L1")}
    data["diaphragms"] = {floor: one | {"z": one["z"] + 130, "center": [501, -68]} for floor, one in floors.items()}
    moved = femrs.run(femrs.Model.from_dict(data)).code
    ours, theirs = ([step.value for step in one.steps if step.symbol not in ("", "z")] for one in (first, moved))
    assert ours == approx(theirs, rel=1e-6)


def _wall_beside_columns(system, **more):
    """One storey. The columns are guided at the roof, so they take 12EI/h³ each times the drift."""
    data = tables([3], 3000, 0.2, code("NBCC 2005", system=system))
    data["materials"]["any"]["nu"] = 0
    data["sections"]["wall"] = {"shape": "shell", "material": "any", "thickness": 0.2}
    corners = {"p": [-5, 0, 0], "q": [5, 0, 0], "r": [5, 0, 3], "s": [-5, 0, 3]}
    data["nodes"] |= corners
    data["supports"] |= {"p": "fixed", "q": "fixed", "r": ["uz", "rx", "ry"], "s": ["uz", "rx", "ry"]}
    data["shells"] = {"wall": {"nodes": list(corners), "section": "wall"}}
    return femrs.check(femrs.Model.from_dict(data | more))


def test_frames_braced_by_a_wall_give_a_warning():
    in_wall, in_columns = 1e7 / 2 * 0.2 * 10 / 3, stiffness_of([3000], 0.2)  # G·t·L/h, in pure shear
    (warning,) = [text for text in _wall_beside_columns("ductile steel frames") if "The system" in text]
    assert (
        f'along X is "ductile steel frames", but walls carry {100 * in_wall / (in_wall + in_columns):.0f} %' in warning
    )
    assert not [text for text in _wall_beside_columns("ductile shear walls") if "The system" in text]


def test_spring_forces_are_not_attributed_to_the_walls():
    in_wall, in_columns = 1e7 / 2 * 0.2 * 10 / 3, stiffness_of([3000], 0.2)
    soil = {name: {"nodes": [name], "k": {"ux": 1e7, "uy": 1e7}} for name in ("a1", "c1")}
    (warning,) = [text for text in _wall_beside_columns("ductile steel frames", springs=soil) if "The system" in text]
    assert f"walls carry {100 * in_wall / (in_wall + in_columns):.0f} %" in warning


@pytest.mark.slow
def test_walls_that_the_model_lacks_give_a_warning():
    found = femrs.check(bundled("five-regular", code("NBCC 2005")))
    assert sum('"ductile shear walls", but columns and braces carry 100 %' in one for one in found) == 2


@pytest.mark.slow
@pytest.mark.parametrize(("weights", "named"), [([3000, 6000, 3000, 3000], "L2"), ([6000, 3000, 3000, 3000], "L1")])
def test_the_heavy_floor_is_the_one_that_is_named(weights, named):
    steps = solved([3] * 4, weights, 0.5, code("NBCC 2005")).code.steps
    assert f"reaches 2.000 at {named};" in next(step.numbers for step in steps if step.label.endswith("[weight]"))


def test_a_site_class_that_changes_nothing_gives_a_note():
    table = code("NBC 2020")
    results = solved([3], 3000, 0.2, table | {"site": table["site"] | {"class": "E"}})
    assert any("the site class changes nothing" in note for note in results.notes)


@pytest.mark.slow
def test_braces_and_moment_frames_that_are_named_for_the_wrong_axes():
    def system_warnings(x, y):
        data = bundled("five-regular", code("ASCE 7-22", system={"x": x, "y": y})).to_dict()
        data["braces"] = {"ends": {"along": ["B-1", "B-3"], "pattern": "x", "section": "column"}}
        return [
            text[: text.index(" carry")] for text in femrs.check(femrs.Model.from_dict(data)) if "The system" in text
        ]

    assert system_warnings("special steel frames", "special concentric braces") == []
    assert system_warnings("special concentric braces", "special steel frames") == [
        'The system along X is "special concentric braces", but columns',
        'The system along Y is "special steel frames", but braces',
    ]


def test_mistakes_that_people_make_with_a_code():
    with pytest.raises(femrs.InputError, match=r"importance: give the category"):
        solved([3], 3000, 0.2, code("ASCE 7-22", importance=1.25))
    data = tables([3], 3000, 0.2, code("ASCE 7-22")) | {"combinations": {"both": {"loads": {"code": 1}}}}
    with pytest.raises(femrs.InputError, match=r'"code" is a response.*under responses'):
        femrs.check(femrs.Model.from_dict(data))


@pytest.mark.slow
@pytest.mark.parametrize(("mass", "count"), [({"dead": 1}, 0), ({"live": 0.25}, 1), ({"dead": 0, "live": 0.25}, 0)])
def test_a_dead_load_that_is_not_mass_gives_a_warning(mass, count):
    data = bundled("five-regular", code("ASCE 7-22")).to_dict()
    data["building"]["mass"] = mass
    assert sum("look permanent" in one for one in femrs.check(femrs.Model.from_dict(data))) == count
