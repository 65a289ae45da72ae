"""Numbers typed in other units than the model's."""

import pytest

import femrs
from tests.analysis.codes.support import tables


def run_column(E="4000 ksi", depth="24 in", thickness="8 in"):
    model = femrs.Model(force="kip", length="ft")
    model.add_material("concrete", E=E, nu=0.2, density="150 pcf")
    model.add_section("column", "rect", material="concrete", depth=depth, width=depth)
    model.add_section("slab", "shell", material="concrete", thickness=thickness)
    model.add_node("foot", 0, 0, 0)
    model.add_node("head", 0, 0, 12)
    model.add_frame("column", ["foot", "head"], "column")
    model.add_support("foot", "fixed")
    results = femrs.run(model)
    return results.warnings, results.total_mass["x"] * 32.174


def test_pounds_per_cubic_foot():
    assert run_column() == ([], pytest.approx(0.150 * 2 * 2 * 12, rel=1e-5))


@pytest.mark.parametrize(
    ("mistake", "words"),
    [({"E": 4000}, "E = 192 MPa"), ({"depth": 12}, '"column" is 12 ft across'), ({"thickness": 8}, "8 ft thick")],
)
def test_a_missing_unit_gives_a_warning(mistake, words):
    (warning,), _ = run_column(**mistake)
    assert words in warning


@pytest.mark.parametrize(("density", "count"), [(1.8, 0), (11.3, 0), (18, 1), (20, 1)])
def test_masonrys_weight_typed_as_its_density(density, count):
    model = femrs.Model(force="kN", length="m")
    model.add_material("brick", E="5 GPa", nu=0.2, density=density)
    model.add_section("pier", "rect", material="brick", depth=1, width=0.4)
    model.add_node("foot", 0, 0, 0)
    model.add_node("head", 0, 0, 3)
    model.add_frame("pier", ["foot", "head"], "pier")
    model.add_support("foot", "fixed")
    assert sum("Density is mass" in warning for warning in femrs.check(model)) == count


def test_one_side_of_a_steel_shape_typed_without_its_unit():
    model = femrs.Model(force="kip", length="ft")
    model.add_material("steel", E="29000 ksi", nu=0.3, density="490 pcf")
    model.add_section("column", "I", material="steel", depth=17.5, width="16 in", flange="2.5 in", web="1.5 in")
    model.add_node("foot", 0, 0, 0)
    model.add_node("head", 0, 0, 30)
    model.add_frame("column", ["foot", "head"], "column")
    model.add_support("foot", "fixed")
    assert any('"column" is 17.5 ft across' in warning for warning in femrs.check(model))


@pytest.mark.parametrize(("height", "period", "count"), [(4, 6, 0), (4, 15, 1), (100, 11, 0)])
def test_a_period_far_too_long_for_the_height(height, period, count):
    data = tables([height] * 3, 3000, period, None)
    del data["code"]
    messages = femrs.run(femrs.Model.from_dict(data)).warnings
    assert sum(f"period of {period} s" in warning for warning in messages) == count
