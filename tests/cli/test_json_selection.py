"""`--json` with `--case`, `--table` and `--only`, and the streaming of its tables."""

import io
import json

import numpy as np
import pytest

import femrs
from femrs.results import to_json
from femrs.results.results import get_run_data
from tests.cli.support import OSCILLATOR, PAVILION, command, expect_input_error, written
from tests.release.support import solved

BY_CASE = ("static", "imbalance", "responses", "histories", "combinations")


def read_json(capsys, line):
    status, out, err = command(capsys, *line.split(), "--json")
    assert status == 0, err
    return json.loads(out)


def test_chosen_cases_are_whole_and_the_rest_of_the_tree_is_unchanged(capsys):
    whole = read_json(capsys, "run pavilion.toml")
    part = read_json(capsys, "run pavilion.toml --case seismic --case dead")
    assert part == whole | {"responses": {}}


def test_chosen_tables_and_rows_keep_their_paths(capsys):
    whole = read_json(capsys, "run pavilion.toml -o saved.npz")
    part = read_json(capsys, "show saved.npz --case quake --table frames --table base --only A*")

    def choose(case):
        return {"base": case["base"], "frames": {name: case["frames"][name] for name in ("A", "AB", "AD")}}

    quake = whole["responses"]["quake"]
    parts = {"angles": choose(quake["angles"]), "positions": choose(quake["positions"]), "periods": quake["periods"]}
    assert part == whole | {branch: {} for branch in BY_CASE} | {"responses": {"quake": choose(quake) | parts}}


def test_warnings_are_always_there(capsys, folder):
    written(folder / "warns.toml", OSCILLATOR + "\n[parameters]\nidle = 1\n")
    part = read_json(capsys, "run warns.toml --table modes")
    assert "idle" in part["warnings"][0]
    assert part["responses"] == {"quake": {}}


@pytest.mark.slow
def test_without_json_the_last_of_a_repeated_flag_counts(capsys):
    line = ["run", "pavilion.toml", "--table", "base", "--case", "dead"]
    assert command(capsys, *line[:2], "--table", "nonsense", "--case", "quake", *line[2:]) == command(capsys, *line)


@pytest.mark.parametrize(
    ("flags", "words"),
    [
        ("--case dead --case quack", 'Did you mean "quake"'),
        ("--table base --table frame", 'Did you mean "frames"'),
        ("--table fibres", "Remove --json"),
        ("--table modes --only A", "Remove this option"),
        ("--only A", "--table frames"),
    ],
)
def test_a_wrong_name_is_rejected_before_the_analysis(capsys, monkeypatch, flags, words):
    monkeypatch.setattr(femrs, "run", None)
    assert words in expect_input_error(capsys, "run", "pavilion.toml", "--json", *flags.split())


@pytest.mark.slow
@pytest.mark.parametrize(
    ("flags", "words"),
    [("--case quack", '"quake"'), ("--table frames --only Z*", "no name in frames"), ("--table ratios", "capacities")],
)
def test_what_the_results_lack_is_rejected_before_anything_is_printed(capsys, flags, words):
    command(capsys, "run", "pavilion.toml", "-o", "saved.npz")
    assert words in expect_input_error(capsys, "show", "saved.npz", "--json", *flags.split())


@pytest.mark.slow
def test_every_case_that_a_building_and_its_code_add_can_be_chosen(capsys):
    command(capsys, "example", "vancouver-25")
    part = read_json(capsys, "run vancouver-25.toml --table base --case dead --case code --case code-x")
    assert [*part["static"], *part["responses"]] == ["dead", "code-x", "code"]


@pytest.mark.slow
def test_ratios_are_chosen_like_any_table(capsys):
    results = solved("frame")
    results.save("saved.npz")
    case, design = next(iter(results.to_dict()["design"].items()))
    frame, ratios = next(iter(design["ratios"].items()))
    part = read_json(capsys, f"show saved.npz --table ratios --case {case} --only {frame}")
    assert part["design"] == {case: {"ratios": {frame: ratios}}}
    assert case in expect_input_error(capsys, "show", "saved.npz", "--json", "--table", "ratios", "--case", "Dead")


def test_writing_a_few_rows_at_a_time_gives_the_whole_tree(monkeypatch, folder):
    results = femrs.run(femrs.load_model(written(folder / "model.toml", PAVILION)))
    run = get_run_data(results)
    # The first two frames are undefined, so the first piece of that table is empty.
    run.static["dead"][run.layout.get_rows("frames")][:25] = np.nan
    monkeypatch.setattr(to_json, "_ROWS_PER_WRITE", 2)
    monkeypatch.setattr(to_json, "_MIN_STRUCT_VALUES", 1)
    stream = io.BytesIO()
    to_json.write_json(results, stream)
    assert json.loads(stream.getvalue()) == results.to_dict()
