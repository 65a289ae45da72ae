"""Input beyond each limit of docs/format.md gives a one-line error, in a process with little memory and CPU time."""

import json
import tomllib
import zipfile
from pathlib import Path

import numpy as np
import pytest

import femrs
from femrs.inputs import reference_checks as checked
from tests.cli.support import OSCILLATOR, edited, written
from tests.ground_motion.support import at2

PLAIN, BUILDING = (Path(__file__).with_name(f"{name}.toml").read_text("utf-8") for name in ("plain", "building"))
SWEEP = "sweep swept.toml --workers 1"
SENSOR = {"node": "C1", "direction": "x"}


def run_rejected(capped, command):
    status, stderr = capped(command)
    assert (status, stderr.count("\n")) == (2, 1), stderr
    return stderr


def many(count, entry):
    return {f"N{number}": entry for number in range(count)}


@pytest.fixture(autouse=True)
def models():
    written(Path("swept.toml"), PLAIN)
    spectrum = edited(OSCILLATOR, "periods = [0, 4]\nvalues = [0.5, 0.5]", 'file = "file"')
    written(Path("spectrum.toml"), spectrum)
    written(Path("measured.toml"), OSCILLATOR + '[measured]\nfile = "file"')


@pytest.mark.slow
@pytest.mark.parametrize(
    ("command", "start", "megabytes"),
    [
        ("run file.toml", b"", 200),
        ("run spectrum.toml", b"", 20),
        ("run measured.toml", b"", 20),
        ("record info file", b"", 20),
        (f"{SWEEP} --variants file", b"", 20),
        ("identify file", b"", 500),
        ("identify file", b"\x93NUMPY", 500),
    ],
)
def test_a_file_too_large(capped, command, start, megabytes):
    with open("file.toml" if "file.toml" in command else "file", "wb") as stream:
        stream.write(start)
        stream.truncate(megabytes * 2**20 + 1)  # a sparse file, which takes no disk space
    assert f"limit of {megabytes} MB" in run_rejected(capped, command)


DEEP = 100_000
NESTED = {
    "lists.toml": "a = " + "[" * DEEP + "]" * DEEP,
    "tables.toml": "a = " + "{ a = " * DEEP + "1" + "}" * DEEP,
    "heading.toml": "[" + "a." * DEEP + "a]",
    "key.toml": "a." * DEEP + "a = 1",
    "inline-key.toml": "a = { " + "a." * DEEP + "a = 1 }",
    "lists.json": '{"a": ' + "[" * DEEP + "]" * DEEP + "}",
    "tables.json": '{"a": ' * DEEP + "1" + "}" * DEEP,
}


@pytest.mark.slow
@pytest.mark.parametrize("name", NESTED)
def test_a_model_nested_too_deep(capped, name):
    written(Path(name), NESTED[name])
    assert "nested" in run_rejected(capped, f"run {name}")


@pytest.mark.slow
@pytest.mark.parametrize("depth", [21, 300, 900])
@pytest.mark.parametrize("key", ["title", "parameters", "nodes", "imported"])
def test_nesting_that_the_parser_allows(capped, key, depth):
    text = json.dumps(tomllib.loads(PLAIN) | {key: "HERE"}).replace('"HERE"', '{"a": ' * depth + "1" + "}" * depth)
    written(Path("model.json"), text)
    assert key in run_rejected(capped, "run model.json")


def test_other_files_of_json_nested_too_deep(capped):
    written(Path("file"), NESTED["tables.json"])
    assert "not a file of modes" in run_rejected(capped, "run measured.toml")
    written(Path("out.journal"), f'{{"femrs_sweep":"1","a":{NESTED["tables.json"]}}}\n')
    assert "damaged" in run_rejected(capped, f"{SWEEP} --vary E=20,30GPa -o out.csv")
    with zipfile.ZipFile("out.npz", "w") as archive:
        archive.writestr("results.json", NESTED["tables.json"])
    assert "damaged" in run_rejected(capped, "show out.npz")


def grid(x, y):
    lines = {"x": {f"X{k}": 6 * k for k in range(x)}, "y": {f"Y{k}": 6 * k for k in range(y)}}
    return {"grids.wide": lines}, f"X0..X{x - 1}-Y0..Y{y - 1}"


(WIDE, ALL), (WIDER, MORE) = grid(100, 100), grid(150, 150)
TALL = {"building.storeys": [{"name": "L1..L1000", "height": 3}]}
SPRUNG = {
    "nodes": {f"N{k}": [k, 0, 3] for k in range(2001)},
    "springs": {f"N{k}": {"nodes": [f"N{k}"], "k": {"ux": k + 1}} for k in range(2001)},
    "masses": many(2001, {"ux": 1}),
}
COUNTS = {
    "modes": (OSCILLATOR, SPRUNG | {"analysis": {"modes": 2001}}, "limit is 2000 modes"),
    "parameters": (PLAIN, {"parameters": many(1001, 1)}, "up to 1000"),
    "a number": (PLAIN, {"nodes.E1": [1.1e30, 0, 0]}, "beyond 1e30"),
    "results": (
        OSCILLATOR,
        {"nodes": many(20_000, [0, 0, 0]), "combinations": many(5000, {"responses": {"quake": 1}})},
        "limit of 200,000,000",
    ),
    "sensors": (PLAIN, {"measured.sensors": many(2001, SENSOR)}, "2,000 sensors"),
    "measured modes": (PLAIN, {"measured.modes": [{"period": 1}] * 201}, "200"),
    "a suite": (PLAIN, {"histories.pulse": {"suite": [{"x": {"file": "file"}}] * 201}}, "200"),
    "records of a spectrum": (PLAIN, {"spectra.family": {"records": [{"file": "file"}] * 201}}, "200"),
    "storeys": (BUILDING, {"building.storeys": [{"name": "L1..L9999", "height": 3}]}, "1000 storeys"),
    "columns": (BUILDING, WIDE | TALL | {"columns.frame": {"at": ALL, "section": "column"}}, "limit is 1,000,000"),
    "beams": (BUILDING, WIDE | TALL | {"beams.frame": {"grid": ALL, "section": "column"}}, "limit is 1,000,000"),
    "braces": (BUILDING, WIDE | TALL | {"braces.end.along": ALL}, "limit is 1,000,000"),
    "a mesh": (BUILDING, {"building.mesh": 1e-20}, "limit is 1,000,000"),
    "a range": (BUILDING, WIDER | {"columns.frame.at": MORE}, "20,000 points"),
    "ranges": (BUILDING, WIDE | {"columns.frame.at": [ALL] * 10_000}, "20,000 points"),
    "rings": (BUILDING, {"grids.spiral.rings": many(101, {"size": [2, 2], "count": 1000})}, "100,000 lines and"),
    "a far node": (PLAIN, {"nodes.E1": [7, 5, -1.1e8]}, "nodes.E1: the node is beyond 100,000 km"),
    "a section": (BUILDING, {"sections.column.depth": 1.1e4}, "sections.column: the section is over 10 km"),
    "dampings of records": (
        PLAIN,
        {"spectra.family": {"records": [{"file": "file"}], "damping": [k / 100 for k in range(1, 22)]}},
        "at most 20",
    ),
    "a far line": (BUILDING, {"grids.plan.x.C": 1.1e8}, "100,000 km"),
    "a far origin": (BUILDING, {"grids.plan.origin": [1e20, 0]}, "100,000 km"),
    "a far point": (BUILDING, {"walls.end.along": [[0, 0], [0, -1e20]]}, "100,000 km"),
    "a far overhang": (BUILDING, {"floors.first.overhang": 1e20}, "100,000 km"),
}


def changed(text, changes):
    tables = tomllib.loads(text)
    for place, value in changes.items():
        *above, key = place.split(".")
        holder = tables
        for name in above:
            holder = holder[name]
        holder[key] = value
    return tables


@pytest.mark.slow
@pytest.mark.parametrize("name", COUNTS)
def test_a_model_that_exceeds_a_limit(capped, name):
    text, changes, words = COUNTS[name]
    written(Path("model.json"), json.dumps(changed(text, changes)))
    assert words in run_rejected(capped, "run model.json")


HEAD = ("format", "units", "building", "grids", "materials", "sections", "loads")


@pytest.mark.slow
def test_beams_count_as_the_pieces_that_their_crossings_make(capped):
    """The 80 beams on each of 1000 floors cross 1600 times."""
    posts = {"posts": {"at": "A-1", "section": "column"}}
    kept = {key: value for key, value in changed(BUILDING, TALL).items() if key in HEAD}
    lines = [[[51 + k, 50], [51 + k, 100]] for k in range(40)] + [[[50, 51 + k], [100, 51 + k]] for k in range(40)]
    beams = {f"B{k}": {"along": ends, "section": "column"} for k, ends in enumerate(lines)}
    written(Path("model.json"), json.dumps(kept | {"columns": posts, "beams": beams}))
    assert "divided wherever they cross" in run_rejected(capped, "run model.json")


def test_nodes_are_counted_before_they_are_checked(monkeypatch):
    """The limit is lowered, because two million nodes take seconds to parse."""
    monkeypatch.setattr(checked, "MAX_NODES", 1000)
    with pytest.raises(femrs.InputError, match="over 1,000 nodes"):
        femrs.check(femrs.Model.from_dict(changed(OSCILLATOR, {"nodes": many(1001, "no point")})))


MODE = '{"frequency": 1, "shape": {}}'
ROWS = {
    "a record's rows": ("record info file --unit g --step 0.01", lambda: "1\n" * 2_100_000, "2,000,000"),
    "a record along its rows": (
        "record info file --unit g --step 0.01 --channel all",
        lambda: "1 2 3 4 5 6 7 8 9\n" * 250_000,
        "2,000,000",
    ),
    "a record's header": ("record info file", lambda: at2(line="NPTS= 999999999, DT= .02"), "999,999,999"),
    "a record's values": (
        "record info file",
        lambda: at2(line="NPTS= 2250100, DT= .02") + "1 2 3 4 5 6 7 8 9\n" * 250_000,
        "2,000,000",
    ),
    "a spectrum's rows": ("run spectrum.toml", lambda: "1,1\n" * 5_000_000, "200,000 lines"),
    "rows of variants": (f"{SWEEP} --variants file", lambda: "E\n" + "1\n" * 1_000_000, "100,000 rows"),
    "measured modes": ("run measured.toml", lambda: f'{{"modes": [{",".join([MODE] * 201)}]}}', "200"),
    "columns": ("identify file --rate 50", lambda: ("1," * 256 + "1\n") * 1000, "256 columns"),
    "set-ups": ("identify --references 1" + " file" * 101, lambda: "", "100 set-ups"),
}


@pytest.mark.slow
@pytest.mark.parametrize("name", ROWS)
def test_a_file_whose_contents_exceed_a_limit(capped, name):
    command, content, words = ROWS[name]
    written(Path("file"), content())
    assert words in run_rejected(capped, command)


def test_too_many_channels(capped):
    np.save("file.npy", np.random.default_rng(0).normal(size=(1200, 65)))
    assert "64 channels" in run_rejected(capped, "identify file.npy --rate 50")


def test_an_array_whose_header_declares_terabytes(capped):
    with open("file.npy", "wb") as stream:
        np.lib.format.write_array_header_1_0(stream, {"descr": "<f8", "fortran_order": False, "shape": (10**12, 3)})
    assert "damaged" in run_rejected(capped, "identify file.npy --rate 50")


def test_results_whose_declared_size_is_too_large(capped):
    with zipfile.ZipFile("out.npz", "w") as archive:
        archive.writestr("results.json", "{}")
        archive.infolist()[0].file_size = archive.infolist()[0].compress_size = 65 * 2**30
    assert "over 64 GB" in run_rejected(capped, "show out.npz")
