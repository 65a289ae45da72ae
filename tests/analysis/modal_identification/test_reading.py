"""Files of ambient vibration in common formats, and those that `femrs identify` rejects."""

from pathlib import Path

import numpy as np
import pytest

from femrs.analysis.modal_identification.identify import identify, name_channels
from femrs.analysis.modal_identification.recording import read_recording
from femrs.analysis.modal_identification.setup import IdentificationSettings
from femrs.common.messages import Log
from tests.cli.support import expect_input_error

VALUES = np.random.default_rng(0).standard_normal((1200, 3)).round(4)
TITLES = ["roof x", "roof y", "L5"]


@pytest.fixture(autouse=True)
def folder(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)


def rows(mark=",", clock=None):
    cells = [[*([clock(k)] if clock else []), *map(str, row)] for k, row in enumerate(VALUES.tolist())]
    return [mark.join(row) for row in cells]


def saved(lines, name="a.csv", encoding="utf-8"):
    Path(name).write_text("\r\n".join(lines) + "\r\n", encoding, newline="")
    return Path(name)


def seconds(k):
    return f"{k / 40:.3f}"


def past_midnight(k):
    now = (86390 + k / 40) % 86400
    return f"2024-03-01 {now // 3600:02.0f}:{now // 60 % 60:02.0f}:{now % 60:06.3f}"


FORMS = {
    "spaces": (rows("  "), 40, None),
    "titles": (["Tower, second test", "", "roof x (g),roof y (g),L5 (g)", *rows()], 40, TITLES),
    "a row of units": (["Time\troof x\troof y\tL5", "s\tg\tg\tg", *rows("\t", seconds)], None, TITLES),
    "decimal commas": (["t;roof x;roof y;L5", *(row.replace(".", ",") for row in rows(";", seconds))], None, TITLES),
    "untitled times": (rows(",", seconds), None, None),
    "rounded times": (rows(",", lambda k: f"{k / 40:.2f}"), 40, None),
    "milliseconds": (["time (ms),roof x,roof y,L5", *rows(",", lambda k: str(25 * k))], None, TITLES),
    "millis": (["timeMs,roof x,roof y,L5", *rows(",", lambda k: str(25 * k))], None, TITLES),
    "times in no stated unit": (rows(",", lambda k: str(25 * k)), 40, None),
    "two clocks": (
        ["time,seconds_elapsed,roof x,roof y,L5", *rows(",", lambda k: f"{25e6 * k},{k / 40}")],
        None,
        TITLES,
    ),
    "past noon": (rows(",", lambda k: f"{('12:59', '01:00')[k >= 400]}:{(50 + k / 40) % 60:06.3f} PM"), None, None),
    "past the hour": (rows(",", lambda k: past_midnight(k)[-9:]), None, None),
    "an untitled index": ([",roof x,roof y,L5", *rows(",", str)], 40, TITLES),
    "numbers for titles": (["101,102,205", *rows()], 40, ["101", "102", "205"]),
    "unlike units": (["Time,roof x,roof y,L5", "s,g,mg,m/s^2", *rows(",", seconds)], None, TITLES),
    "sample numbers": (rows(",", str), 40, None),
    "times of day": (["stamp,roof x,roof y,L5", *rows(",", past_midnight)], None, TITLES),
    "times of day after an index": (
        [",date,time,roof x,roof y,L5", *rows(",", lambda k: f"{k},{past_midnight(k).replace(' ', ',')}")],
        None,
        TITLES,
    ),
    "a month by name": (rows(",", lambda k: f"1 Mar 2024{past_midnight(k)[10:]}"), None, None),
    "a month first": (rows(";", lambda k: f"March 1, 2024{past_midnight(k)[10:]}"), None, None),
    "a clock with a point among decimal commas": (
        [f"{past_midnight(k)};{row.replace('.', ',')}" for k, row in enumerate(rows(";"))],
        None,
        None,
    ),
    "remarks": (["roof x,roof y,L5,state", *(f"{row},ok" for row in rows())], 40, TITLES),
    "a footer": ([*rows(), "", "End of record"], 40, None),
}


@pytest.mark.slow
@pytest.mark.parametrize("form", FORMS)
def test_forms_of_text(form):
    lines, rate, titles = FORMS[form]
    found = read_recording(saved(lines, encoding="utf-16" if form == "titles" else "utf-8-sig"), rate, Log())
    assert (found.rate, found.titles) == (40, titles)
    assert np.array_equal(found.values, VALUES)


def test_an_empty_column_keeps_its_place():
    found = read_recording(saved(["lost;roof x;roof y;L5", *(f";{row}" for row in rows(";"))]), 40, Log())
    assert found.titles == ["lost", *TITLES]
    assert np.array_equal(found.values, np.column_stack([np.zeros(len(VALUES)), VALUES]))


def test_numpy_archives_and_counts():
    np.savez("a.npz", (VALUES * 1e4).round().astype(np.int32))
    assert read_recording(Path("a.npz"), 40, Log()).values == pytest.approx(VALUES * 1e4)


def test_a_rate_that_contradicts_the_header():
    log = Log()
    read_recording(saved(["Sampling rate: 100 Hz", *rows()]), 40, log)
    assert "its header says" in log.warnings[0]


def test_columns_that_would_spoil_the_shapes_are_named():
    table = np.column_stack([VALUES, np.linalg.norm(VALUES, axis=1), VALUES[:, 1]])
    np.savetxt("a.csv", table, "%.4f", ",", header="x (g),y (g),z (m/s^2),all (g),again (g)", comments="")
    identify([Path("a.csv")], 40, IdentificationSettings(), log := Log())
    for message in ("different units: g", "resultant of the three channels before it", "it repeats channel y"):
        assert message in " ".join(log.warnings)


def test_titles_name_the_references():
    files = [saved([f"roof x,roof y,{name}", *rows()], f"{name}.csv") for name in ("L5", "L9")]
    assert name_channels([read_recording(file, 40, Log()) for file in files], []) == [TITLES, [*TITLES[:2], "L9"]]


def with_row(lines, text):
    return [*lines[:700], text, *lines[701:]]


@pytest.mark.slow
@pytest.mark.parametrize(
    ("lines", "options", "message"),
    [
        (rows(), "", "a.csv: the file has no column of times. Give its samples per second, as in --rate 40"),
        (with_row(rows(), "0.1,0.2"), "--rate 40", "a.csv, line 701: this row has 2 values, and the others have 3"),
        (with_row(rows(), "0.1,NaN,0.2"), "--rate 40", "line 701: column 2 has no finite number"),
        (with_row(rows(",", past_midnight), "0:00:07.5,1,n/a,2"), "", 'line 701: expected 4 numbers, not "0:00:07.5,1'),
        (rows()[:300], "--rate 40", "lasts 7.5 s, too short to resolve a mode"),
        (rows(), "--rate 40 --resolution 0.01", "too short for a resolution of 0.01 Hz, which needs 600 s"),
        (rows(), "--rate 40 --peaks 0.5", "too short for 0.5 Hz"),
        (rows(), "--rate 40 --peaks 25", "nothing above 20 Hz"),
        (rows(), "--rate 40 --band 5,2", "--band: give two frequencies, the lower first"),
        (rows(), "--rate 0", "--rate: "),
        (rows(), "--rate 40 --channels 4", 'there is no channel "4". They run from 1 to 3'),
        (rows(), "a.csv --rate 40", "need the channels that stayed in place"),
        (rows(), "--rate 40 --references 1", "It merges several files"),
        (rows(), "--rate 40 -o a.csv", "inputs are never altered"),
        (rows(",", lambda k: str(25 * k)), "", "give 0.04 samples a second, which is unlikely"),
        (rows(",", seconds), "--rate 50", "give 40 samples a second, not 50"),
        (rows(",", lambda k: seconds(k + 40 * (k > 600))), "", "line 602: the times are uneven"),
        (["1,2"] * 1200, "--rate 40", "every channel is dead"),
        (["no numbers"], "--rate 40", "no columns of numbers"),
    ],
    ids=lambda value: value if isinstance(value, str) else "",
)
def test_input_errors(capsys, lines, options, message):
    assert message in expect_input_error(capsys, "identify", saved(lines), *options.split())


def test_a_pickle_is_never_loaded(capsys):
    np.save("a.npy", np.array([{}, {}]), allow_pickle=True)
    assert "not an array of numbers" in expect_input_error(capsys, "identify", "a.npy", "--rate", 40)
