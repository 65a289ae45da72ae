"""A preset gives the same structure as its factors written by hand."""

import copy

import pytest
from pytest import approx

import femrs
from femrs.results.results import get_run_data
from tests.analysis.codes.support import code, value

SIZES = {"shape": "rect", "material": "concrete", "depth": 0.6, "width": 0.4}
PLATE = {"shape": "shell", "material": "concrete", "thickness": 0.3}
BUILDING = {
    "format": 1,
    "units": {"force": "kN", "length": "m"},
    "building": {"storeys": [{"name": "L1..L2", "height": 3}], "mass": {"dead": 1}, "mesh": 2},
    "materials": {"concrete": {"E": "30 GPa", "nu": 0.2}},
    "sections": {"column": SIZES, "beam": SIZES, "header": SIZES, "wall": PLATE, "lintel": PLATE},
    "columns": {"posts": {"at": [[0, 0], [12, 0]], "section": "column"}},
    "beams": {"edge": {"along": [[0, 0], [12, 0]], "section": "beam"}},
    "walls": {
        "core": {
            "along": [[2, 4], [10, 4], [10, 8], [2, 8]],
            "closed": True,
            "section": "wall",
            "openings": [
                {"on": [[2, 4], [10, 4]], "width": 1.5, "height": 2.2, "beam": "header"},
                {"on": [[2, 8], [10, 8]], "width": 1.5, "height": 2.2, "beam": "lintel"},
            ],
        }
    },
    "floors": {"all": {"outline": [[0, 0], [12, 0], [12, 9], [0, 9]], "loads": {"dead": {"area": 40}}}},
    "loads": {"dead": {}},
    "analysis": {"modes": 6, "p_delta": {"dead": 1}},
}


def run(name, factors=None, **keys):
    data = copy.deepcopy(BUILDING) | {"code": code(name, **keys)}
    for section, modifiers in (factors or {}).items():
        data["sections"][section] = data["sections"][section] | {"factors": modifiers}
    return femrs.run(femrs.Model.from_dict(data))


def by_hand(column, beam, wall, coupling, shear=1.0, coupling_shear=1.0):
    def frame(flexure, area):
        return {"I22": flexure, "I33": flexure, "As2": area, "As3": area}

    return {
        "column": frame(column, shear),
        "beam": frame(beam, shear),
        "header": frame(coupling, coupling_shear),
        "wall": {"vertical": wall, "bending": wall, "shear": shear},
        "lintel": {"horizontal": coupling, "bending": coupling, "shear": coupling_shear},
    }


@pytest.mark.slow
@pytest.mark.parametrize(
    ("name", "factors"),
    [
        ("ASCE 7-16", (0.7, 0.35, 0.35, 0.35)),
        ("EN 1998-1", (0.5,) * 6),
        ("IS 1893:2016", (0.7, 0.35, 0.7, 0.35)),
    ],
)
def test_constant_modifiers(name, factors):
    preset = run(name, cracked={"materials": ["concrete"]})
    assert preset.modes.period == approx(run(name, by_hand(*factors)).modes.period)


@pytest.mark.slow
@pytest.mark.parametrize(("bars", "coupling", "shear"), [("diagonal", 0.25, 0.45), ("conventional", 0.4, 0.15)])
def test_canadian_factors_follow_the_gravity_force(bars, coupling, shear):
    gross = copy.deepcopy(BUILDING)
    del gross["analysis"]["p_delta"]
    force = -femrs.run(femrs.Model.from_dict(gross)).static["dead"].piers["core/L1", "bottom", "P"]
    wall = 0.6 + force / (20_000 * 0.3 * 21)
    cracked = {"materials": ["concrete"], "strength": "20 MPa", "coupling_beams": bars}
    preset = run("NBCC 2005", cracked=cracked, override={"column": 0.6})
    wall_modifiers = [step.value for step in preset.code.steps if step.symbol == "alpha_w"]
    assert wall_modifiers == approx([wall, wall], rel=1e-3)
    assert preset.modes.period == approx(
        run("NBCC 2005", by_hand(0.6, 0.4, wall_modifiers[0], coupling, 1, shear)).modes.period
    )


@pytest.mark.slow
def test_columns_by_their_own_force_and_walls_by_ductility():
    cracked = {"materials": ["concrete"], "strength": {"concrete": "20 MPa"}, "coupling_beams": "diagonal"}
    results = run("NBC 2020", cracked=cracked, system="moderately ductile shear walls")
    frames, sections = results.static["dead"].frames, get_run_data(results).geometry.frame_sections
    posts = [name for name, section in zip(frames, sections, strict=True) if section == "column"]
    smallest = -frames[posts, "i", "P"].max()
    assert value(results.code, "alpha_c") == approx(0.5 + 0.6 * smallest / (20_000 * 0.24), rel=2e-3)
    assert smallest > 100
    assert value(results.code, "wall") == approx(0.65)


@pytest.mark.slow
def test_a_sections_own_factors_are_not_cracked_twice():
    own = by_hand(0.9, 0.9, 0.9, 0.9)
    preset = run("ASCE 7-16", own, cracked={"materials": ["concrete"]})
    assert preset.modes.period == approx(run("ASCE 7-16", own).modes.period)
    assert "keep their own stiffness modifiers" in str(preset)
