import json
import math
import tomllib
from pathlib import Path

import jsonschema
import pytest

import femrs
from femrs.inputs.json_schema import build_json_schema
from tests.cli.support import command, edited, expect_input_error, written
from tests.studies.support import HISTORY, tower, write_record

POST = """\
# A post.
format = 1
title = "$5 a post"
units = { force = "kN", length = "m" }

[parameters]
E = "30 GPa"  # from the cores
tall = 3
count = 1
load = "2 kN"
shape = "square"

[materials]
concrete = { E = "$E", nu = 0.2 }

[sections]
square = { shape = "general", material = "concrete", A = 1, I22 = 1e-3, I33 = 1e-3, J = 1 }
stout = { shape = "general", material = "concrete", A = 1, I22 = 4e-3, I33 = 4e-3, J = 1 }

[nodes]
foot = [0, 0, 0]
top = [0, 0, "$tall"]

[frames]
post = { nodes = ["foot", "top"], section = "$shape" }

[supports]
foot = "fixed"

[masses]
top = { ux = 10 }

[loads.push]
nodes = { top = { fx = "-$load" } }

[analysis]
modes = "$count"
"""


def period(E=30e6, tall=3, inertia=1e-3):
    return 2 * math.pi * math.sqrt(10 * tall**3 / (3 * E * inertia))


@pytest.fixture
def post(folder):
    return written(folder / "post.toml", POST)


def test_parameters_stand_for_numbers_counts_and_names(post):
    model = femrs.load_model(post)
    other = model.with_parameters(E="20000 MPa", tall="4000 mm", shape="stout")
    assert femrs.run(other).modes.period[0] == pytest.approx(period(20e6, 4, 4e-3))
    results = femrs.run(model)
    assert results.modes.period[0] == pytest.approx(period())
    assert results.static["push"].base["fx"] == pytest.approx(2)
    assert (results.title, results.warnings) == ("$5 a post", [])
    jsonschema.validate(tomllib.loads(POST), build_json_schema())


def test_saved_results_record_the_values(post, capsys):
    assert command(capsys, "run", post, "--set", "E = 20 GPa", "--set", "tall=2,5", "-o", "post.npz").status == 0
    tree = json.loads(command(capsys, "show", "post.npz", "--json").out)
    assert tree["parameters"] == {"E": "20 GPa", "tall": 2.5, "count": 1, "load": "2 kN", "shape": "square"}
    assert tree["modes"][0]["period"] == pytest.approx(period(20e6, 2.5))
    assert "Parameters: E = 20 GPa, tall = 2.5," in command(capsys, "show", "post.npz").out
    assert femrs.load_results("post.npz").model_dict()["nodes"]["top"] == [0, 0, 2.5]
    assert "not for saved results" in expect_input_error(capsys, "report", "post.npz", "--set", "tall=2")


@pytest.mark.parametrize("name", ["run", "check", "expand", "export -o a.py", "report", "view --html a.html"])
def test_every_command_that_reads_a_model_takes_set(post, capsys, name):
    assert 'no parameter "tal". Did you mean "tall"?' in expect_input_error(
        capsys, *name.split(), post, "--set", "tal=2"
    )


def test_an_expanded_model_has_the_values_and_no_parameters(post, capsys):
    tables = tomllib.loads(command(capsys, "expand", post, "--set", "tall=5").out)
    assert (tables["nodes"]["top"], "parameters" in tables) == ([0, 0, 5], False)


def test_a_saved_model_keeps_what_the_user_wrote(post):
    model = femrs.load_model(post).with_parameters(E="25 GPa")
    model.save("new.toml")
    assert Path("new.toml").read_text() == edited(POST, '"30 GPa"', '"25 GPa"')
    model.add_node("spare", 0, 0, "-$tall")
    model.save("more.json")
    again = femrs.load_model("more.json").to_dict()
    assert (again["nodes"]["spare"], again["materials"]["concrete"]["E"]) == ([0, 0, "-$tall"], "$E")
    assert again["parameters"]["E"] == "25 GPa"


def test_a_new_model_shares_nothing_with_the_old(post):
    old = femrs.load_model(post)
    before, new = old.to_dict(), old.with_parameters(tall=9)
    new.add_node("spare", 1, 1, "$tall")
    new.add_parameter("more", 1)
    new.set_analysis(modes=1)
    assert old.to_dict() == before == tomllib.loads(POST)
    assert new.to_dict()["analysis"] == {"modes": 1}


def test_the_builder_takes_parameters():
    model = femrs.Model(force="kN", length="m")
    model.add_parameter("k", "1 MN/m")
    model.add_node("top", 0, 0, 3)
    model.add_spring("post", ["top"], {"ux": "$k"})
    model.add_mass("top", {"ux": 10})
    assert femrs.run(model.with_parameters(k="4 MN/m")).modes.period[0] == pytest.approx(2 * math.pi / 20)
    with pytest.raises(femrs.InputError, match='no parameter "m"'):
        model.add_mass("other", "$m")


def test_a_files_parameter_follows_the_model_to_another_folder(folder):
    write_record(folder / "in" / "a.csv", 0.1)
    write_record(folder / "b.csv", 0.2)
    model = femrs.load_model(written(folder / "in" / "tower.toml", tower(1, record="a.csv") + HISTORY))
    model.save("same.toml")
    model.with_parameters(record="b.csv").save("in/other.toml")
    for name, path, shear in (("same.toml", "in/a.csv", 200), ("in/other.toml", "../b.csv", 400)):
        assert tomllib.loads(Path(name).read_text())["parameters"]["record"] == path
        assert femrs.run(femrs.load_model(name)).histories["step"].base["fx"] == pytest.approx(shear, rel=1e-3)


@pytest.mark.parametrize(
    ("old", "new", "words"),
    [
        ('"$tall"', '"$tal"', 'line 22: nodes.top[2]: there is no parameter "tal". Did you mean "tall"?'),
        ("tall = 3", "tall = [3]", "line 8: parameters.tall: expected one number"),
        ("tall = 3", "tall = nan", "finite"),
        ("tall = 3", 'tall = "$count"', "cannot refer to another parameter"),
        ("tall = 3", '"1 x" = 3', "must start with a letter"),
        ("tall = 3", 'tall = "3 kN"', 'This is the value of parameter "tall".'),
        ("tall = 3", "tall = \"__import__('os').mkdir('ran')\"", "is not a number"),
        ('"$tall"', '"2 * $tall"', "nodes.top[2]"),
        ('"$shape"', '"-$shape"', "only a number can be negated"),
        (POST[POST.index("[parameters]") : POST.index("[materials]")], "", "names a parameter, but the model has none"),
    ],
)
def test_bad_parameters(folder, capsys, old, new, words):
    assert words in expect_input_error(capsys, "run", written(folder / "post.toml", edited(POST, old, new)))
    assert not Path("ran").exists()


@pytest.mark.parametrize(
    ("flags", "words"),
    [
        (["E=32"], 'a bare 32 is unclear. Give a unit, as in "32 GPa"'),
        (["E"], "needs a name, = and a value"),
        (["tall=1", "tall=2"], "given twice"),
        (["E=-3 GPa"], 'above zero. This is the value of parameter "E"'),
        (["tall=1,200"], "thousands separator"),
    ],
)
def test_bad_settings(post, capsys, flags, words):
    assert words in expect_input_error(capsys, "run", post, *(f"--set={flag}" for flag in flags))


def test_a_parameter_that_is_used_nowhere(folder, capsys):
    path = written(folder / "post.toml", edited(POST, '"$tall"', "3"))
    assert '"tall" is used nowhere' in femrs.check(femrs.load_model(path))[0]
    assert "used nowhere" in expect_input_error(capsys, "run", path, "--set", "tall=4")
