import json
import re
import subprocess
import sys
import tomllib

import pytest

import femrs
from femrs.results.storage.eigensolution import Eigensolution
from tests.cli.support import OSCILLATOR, PAVILION, command, edited, expect_input_error, written

TABLES = ["modes", "floors", "base", "nodes", "reactions", "frames", "diaphragms", "floor_forces", "storeys", "edges"]


def test_the_summary(capsys):
    status, out, err = command(capsys, "run", "pavilion.toml")
    assert (status, err) == (0, "")
    for pattern in (r"0\.3209 +1st sway X", r"Base shear X +519\.7 kN +0\.750 W", r"drift X +0\.512 %", "No warnings"):
        assert re.search(pattern, out)
    assert out.isascii()
    assert max(map(len, out.splitlines())) <= 100


def test_json_is_all_that_is_printed_and_no_file_is_written(capsys, folder):
    before = set(folder.iterdir())
    data = json.loads(command(capsys, "run", "spring.toml", "--json").out)
    assert data["units"] == {"force": "kN", "length": "m"}
    assert data["modes"][0]["period"] == pytest.approx(0.6283185)
    assert data["responses"]["quake"]["nodes"]["top"]["ux"] == pytest.approx(0.05)
    assert set(folder.iterdir()) == before


@pytest.mark.slow
def test_show_prints_the_same_as_run(capsys):
    for form in ([], ["--json"], *(["--table", table] for table in TABLES)):
        ran = command(capsys, "run", "pavilion.toml", "-o", "saved.npz", *form)
        assert command(capsys, "show", "saved.npz", *form) == (0, ran.out, "")


def test_a_table_is_filtered_by_name_and_case(capsys):
    out = command(capsys, "run", "pavilion.toml", "--table", "frames", "--only", "A*", "--case", "dead").out
    assert re.findall(r"^ +(\w+) +i ", out, re.MULTILINE) == ["A", "AB", "AD"]


def test_an_undefined_value_has_no_angle(capsys, folder):
    tables = tomllib.loads(PAVILION)
    tables["supports"] = {name: ["uz", "rx", "ry"] for name in tables["supports"]}
    tables["springs"] = {name: {"nodes": [name], "k": {"ux": 1e5, "uy": 1e5}} for name in tables["supports"]}
    tables["diaphragms"]["raft"] = {"z": 0, "mass": 50}  # a storey with no height has no drift ratio
    femrs.Model.from_dict(tables).save(folder / "raft.toml")
    status, out, _ = command(capsys, "run", "raft.toml", "--table", "storeys", "--case", "quake")
    assert status == 0
    assert "nan" not in out


def test_a_warning_is_shown_and_saved(capsys, folder):
    written(folder / "heavy.toml", edited(PAVILION, '"2400 kg/m3"', "24"))
    words = 'Material "concrete" has a density of 24,000 kg/m3'
    assert words in command(capsys, "check", "heavy.toml").out
    assert words in command(capsys, "run", "heavy.toml", "-o", "saved.npz").out
    assert words in command(capsys, "show", "saved.npz").out
    assert words in command(capsys, "show", "saved.npz", "--table", "base").err
    status, out, err = command(capsys, "show", "saved.npz", "--json")
    assert status == 0
    assert words in err
    assert words in json.loads(out)["warnings"][0]


@pytest.mark.slow
def test_control_characters_in_names_are_escaped(capsys, folder):
    text = json.dumps(tomllib.loads(edited(PAVILION, '"2400 kg/m3"', "24")))
    for name in ("roof", "dead", "quake", "seismic", "design", "concrete", "stout", "A", "A1"):
        text = edited(text, f'"{name}"', json.dumps(f"{name}\x1b[2J\x9b\u202e"))
    written(folder / "odd.json", edited(text, "One storey", "\\u001b[2J"))
    for arguments in (["check"], ["run"], ["run", "--json"], *(["run", "--table", table] for table in TABLES)):
        status, out, err = command(capsys, *arguments, "odd.json")
        assert status == 0
        assert not re.search("[\x1b\x9b\u202e]", out + err)
    assert "roof\x1b[2J\x9b\u202e" in json.loads(command(capsys, "run", "odd.json", "--json").out)["floors"]
    assert "\x1b" not in expect_input_error(capsys, "run", "\x1b[2J.toml")


@pytest.mark.parametrize(
    ("line", "words"),
    [
        ("run", "MODEL"),
        ("solve spring.toml", "invalid choice"),
        ("run absent.toml", "absent.toml: there is no such file"),
        ("run .", "not a file"),
        ("run spring.toml --table frame", 'Did you mean "frames"'),
        ("run spring.toml --table base --case quack", 'Did you mean "quake"'),
        ("run spring.toml --only top", "--table"),
        ("run spring.toml -o absent/saved.npz", "folder does not exist"),
        ("run spring.toml -o .", "not a file"),
        ("show spring.toml", "femrs run MODEL -o FILE"),
        ("show " + "a" * 300, "no such file"),
        ("example pavillion", 'Did you mean "pavilion"'),
        ("view spring.toml --mode 2 --png mode.png", "no mode 2"),
    ],
    ids=lambda value: value[:45],
)
def test_a_wrong_command_is_rejected(capsys, line, words):
    assert words in expect_input_error(capsys, *line.split())


@pytest.mark.parametrize("target", ["model.txt", "site.csv"])
@pytest.mark.parametrize(("verb", "option"), [("run", "-o"), ("view", "--png")])
def test_no_output_replaces_an_input(capsys, folder, verb, option, target):
    written(folder / "model.txt", edited(OSCILLATOR, "periods = [0, 4]\nvalues = [0.5, 0.5]", 'file = "site.csv"'))
    written(folder / "site.csv", "0,0.5\n4,0.5\n")
    before = (folder / target).read_bytes()
    expect_input_error(capsys, verb, "model.txt", option, target)
    assert (folder / target).read_bytes() == before


def test_a_failed_run_keeps_the_old_results(capsys, folder):
    command(capsys, "run", "spring.toml", "-o", "saved.npz")
    expect_input_error(
        capsys, "run", written(folder / "bad.toml", edited(OSCILLATOR, "[0, 4]", "[0, 0.1]")), "-o", "saved.npz"
    )
    assert femrs.load_results("saved.npz").responses["quake"].base["fx"] == pytest.approx(50)


def test_example_lists_copies_and_never_overwrites(capsys, folder):
    assert "setback-tower" in command(capsys, "example").out
    assert command(capsys, "example", "pavilion", "-o", "copy.toml").status == 0
    assert (folder / "copy.toml").read_text(encoding="utf-8") == PAVILION
    assert "exists already" in expect_input_error(capsys, "example", "pavilion", "-o", "spring.toml")
    assert (folder / "spring.toml").read_text() == OSCILLATOR


@pytest.mark.slow
@pytest.mark.parametrize(
    ("arguments", "unwanted"),
    [(["--help"], {"numpy", "scipy"}), (["run", "pavilion.toml", "-o", "saved.npz"], {"pyvista", "vtkmodules"})],
)
def test_a_command_imports_only_what_it_needs(arguments, unwanted):
    python = [sys.executable, "-X", "importtime", "-m", "femrs"]
    done = subprocess.run([*python, *arguments], capture_output=True, text=True, check=True)
    imported = set(re.findall(r"\| +(\w+)", done.stderr))
    assert "femrs" in imported
    assert not imported & unwanted


@pytest.mark.slow
@pytest.mark.parametrize(("name", "is_enabled"), [("run", False), ("sweep", True), ("calibrate", True)])
def test_only_a_command_with_many_runs_keeps_the_cache(name, is_enabled):
    script = "import atexit, femrs.cli.process as p; atexit.register(lambda: print(p.CACHE.is_enabled)); p.main()"
    done = subprocess.run([sys.executable, "-c", script, name, "--help"], capture_output=True, text=True, check=True)
    assert done.stdout.split()[-1] == str(is_enabled)


@pytest.mark.parametrize(
    ("shifted_count", "words"), [(15, "none is missing (Sturm count 14)"), (16, "NOT"), (None, "NOT")]
)
def test_the_summary_calls_the_modes_complete_only_if_every_mass_position_is(shifted_count, words):
    results = femrs.run(femrs.load_model("spring.toml"))
    assert "Found by a dense solution; none is missing;" in str(results)
    results.eigensolution = {
        "centered": Eigensolution("eigsh", 14, 14, 0.1, 2e-9),
        "+x": Eigensolution("updated", 15, shifted_count, 0.1, 3e-7),
    }
    assert re.search(rf"Found by eigsh; .*{re.escape(words)}.*; largest residual 3e-07", str(results))
    shifted = results.to_dict()["eigensolution"]["+x"]
    assert (shifted["method"], shifted["found"], shifted.get("sturm_count")) == ("updated", 15, shifted_count)
