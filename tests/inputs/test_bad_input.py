"""Each mistake gets exit status 2 and one message with the file, the key and the fix."""

import json
import random
import tomllib

import pytest

import femrs
from tests.cli.support import PAVILION, edited, expect_input_error, written

SUPPORTS = 'A0 = "fixed"\nB0 = "fixed"\nC0 = "fixed"\nD0 = "fixed"\n'
SPRING = '[springs]\nK = { nodes = ["A1"], k = { ux = -5 } }\n[supports]'
LOOSE = 'X = [1, 1, 1]\nY = [1, 1, 2]\n[frames]\nXY = { nodes = ["X", "Y"], section = "beam" }'
RAYLEIGH = "damping = { ratio = 0.05 }"

MISTAKES = {
    "misspelt key": ("depth = 0.7", "dept = 0.7", ["sections.beam.dept", 'Did you mean "depth"']),
    "misspelt table": ("[responses.quake]", "[response.quake]", ['Did you mean "responses"']),
    "misspelt word": ('"mass-shift"', '"mass shift"', ["quake.accidental_torsion", 'Did you mean "mass-shift"']),
    "missing key": ("nu = 0.2, ", "", ["materials.concrete", '"nu" is missing']),
    "unknown node": ('["A0", "A1"]', '["A0", "A11"]', ["frames.A.nodes", 'Did you mean "A1"']),
    "unknown section": ('section = "stout"', 'section = "Stout"', ["frames.A.section", 'Did you mean "stout"']),
    "unknown case": ("p_delta = { dead", "p_delta = { deed", ["analysis.p_delta.deed", 'Did you mean "dead"']),
    "wrong unit": ('"28 GPa"', '"28 kN"', ["materials.concrete.E", "a stress is needed", "MPa"]),
    "NaN": ('"28 GPa"', "nan", ["materials.concrete.E", "NaN", "finite"]),
    "infinity": ("B1 = [9, 0, 4]", "B1 = [inf, 0, 4]", ["nodes.B1[0]", "finite"]),
    "negative modulus": ('"28 GPa"', "-1", ["materials.concrete.E", "above zero"]),
    "negative spring": ("[supports]", SPRING, ["springs.K.k.ux", "never negative"]),
    "negative mass": ('"48 t"', "-48", ["diaphragms.roof.mass", "never negative"]),
    "percent": ("vertical_mass = false", "damping = 5", ["analysis.damping", "0.05"]),
    "half a Rayleigh": ("vertical_mass = false", RAYLEIGH, ["analysis.damping", "two modes or two periods"]),
    "no length": ("B1 = [9, 0, 4]", "B1 = [9, 0, 0]", ["frames.B.nodes", "no length", "Move a node"]),
    "no level": ("z = 4,", "z = 4.2,", ["diaphragms.roof.z", "nearest level is 4"]),
    "no supports": (SUPPORTS, "", ["not connected to any support", "A0", "[supports]"]),
    "loose part": ("[frames]", LOOSE, ["nodes.X", "not connected to any support", "X, Y"]),
    "mechanism": ('"fixed"', '["uz"]', ["mechanism", "A0 (ux, uy)", "support"]),
    "buckled": ("p_delta = { dead = 1.0", "p_delta = { dead = 500", ["analysis.p_delta", "load factor is 0.277"]),
    "no unit": ('unit = "g"', "", ["spectra.design", 'unit = "g"']),
    "too short": ("0.15, 0.5, 1, 2, 4]", "0.05, 0.1, 0.15, 0.2, 0.25]", ["spectra.design", "0.3209 s", "Extend"]),
    "uneven": ("1, 2, 4]", "1, 2]", ["spectra.design.values", "6 values for 5 periods"]),
    "abs with cqc3": ("minor = 0.65", 'modal = "abs"', ["responses.quake.modal", '"cqc"']),
    "newer format": ("format = 1", "format = 2", ["format", "Upgrade"]),
    "shell": (
        "[supports]",
        '[shells]\nW = { nodes = ["A0", "B0", "B1"], section = "beam" }\n[supports]',
        ["shells.W.section", "suit"],
    ),
    "bare unit": ('"28 GPa"', "28 GPa", ["in quotes"]),
    "decimal comma": ("nu = 0.2", "nu = 0,2", ["decimal comma"]),
    "late in a long line": ("I33 = 0.4", "I33 = .4", ["I33 = .4", "digit on each side"]),
    "Python's False": ("= false", "= False", ["lower case"]),
    "curly quotes": ('"g"', "\u201cg\u201d", ["straight quotes"]),
    "pasted space": ("format = 1", "format =\xa01", ["typographic"]),
    "Windows path": ('unit = "g"', 'file = "C:\\Users\\site.csv"', ["path with /"]),
    "space in a name": ("A0 = [", "A 0 = [", ["name with spaces"]),
    "arithmetic": ("B1 = [9,", "B1 = [2*4.5,", ["arithmetic"]),
    "name twice": ("B0 = [", "A0 = [", ["twice"]),
}


@pytest.mark.slow
@pytest.mark.parametrize("command", ["check", "run"])
@pytest.mark.parametrize("mistake", MISTAKES)
def test_a_mistake_is_named(tmp_path, capsys, command, mistake):
    old, new, words = MISTAKES[mistake]
    message = expect_input_error(capsys, command, written(tmp_path / "model.toml", edited(PAVILION, old, new)))
    for word in ["model.toml, line ", *words]:
        assert word in message


@pytest.mark.parametrize("name", ["model.toml", "model.json"])
def test_the_line_is_the_one_at_fault(tmp_path, name):
    text = edited(PAVILION, "width = 0.6", "width = -0.6")
    text = text if name.endswith("toml") else json.dumps(tomllib.loads(text), indent=1)
    with pytest.raises(femrs.InputError) as caught:
        femrs.check(femrs.load_model(written(tmp_path / name, text)))
    assert "-0.6" in text.split("\n")[caught.value.line - 1]
    assert caught.value.place == ("sections", "stout", "width")


def iterate_slots(value):
    """Yield the container and the key of every value in nested tables."""
    if not isinstance(value, dict | list):
        return
    for key in value if isinstance(value, dict) else range(len(value)):
        yield value, key
        yield from iterate_slots(value[key])


@pytest.mark.slow
def test_a_damaged_model_is_solved_or_rejected():
    generator = random.Random(1)
    bad_values = [True, 0, -1, 1e30, 1e-29, 10**400, float("nan"), "", "5 kg", "\x1b[2J", [], {}, [[]], None]
    rejected_count = 0
    for _ in range(200):
        tables = tomllib.loads(PAVILION)
        container, key = generator.choice(list(iterate_slots(tables)))
        container[key] = generator.choice(bad_values)
        try:
            text = str(femrs.run(femrs.Model.from_dict(tables)))
        except femrs.InputError as error:
            text = str(error)
            rejected_count += 1
        assert "\x1b" not in text
    assert 100 < rejected_count < 200
