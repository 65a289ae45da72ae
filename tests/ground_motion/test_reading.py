import random
import re
from contextlib import suppress

import numpy as np
import pytest

from femrs import InputError, Record, load_record
from femrs.ground_motion.record import align_records
from tests.cli.support import edited, written
from tests.ground_motion.support import STEP, TIMES, VALUES, G, at2, column, esm, knet, rows, table, v2


def commas(text):
    return re.sub(r"\.(?=\d)", ",", text)


def with_row(text, index, row):
    lines = text.splitlines()
    lines[index : index + 1 or None] = [] if row is None else [row]
    return "\n".join(lines)


@pytest.fixture
def read(tmp_path):
    return lambda text, name="quake.txt", **keys: load_record(written(tmp_path / name, text), **keys)


SAME = {
    "at2": (at2(), {}),
    "at2, old": (at2(line=" 100    0.0200    NPTS, DT"), {}),
    "at2, filters": (at2(line="NPTS= 100, DT= .0200 SEC,  0 POLE @  13.9 HZ"), {}),
    "at2, no unit": (at2("Recorded at GAL, PGA 410 cm/s2"), {}),
    "at2, no titles": (at2().split("\n", 3)[3], {}),
    "at2, more titles": ("Copy 2\n\n" + at2().lower(), {}),
    "at2, cm": (at2("ACCELERATION TIME HISTORY IN UNITS OF CM/SEC/SEC", size=100 * G), {}),
    "at2, m": (at2("Values, m/s^2", size=G), {}),
    "at2, touching": (re.sub(r"(?<=\d)E", "D", at2(form="12.5E")), {}),
    "at2, commas": (commas(at2()), {}),
    "v2": (v2(), {"channel": 1}),
    "v2, touching": (v2("9.4f"), {"channel": "90"}),
    "esm": (esm(), {"unit": "gal"}),
    "csv": (table(), {}),
    "titles": ("1940 El Centro\nPGA 0.3 g\n\n" + table() + "End\n", {}),
    "semicolons": (commas(table("Zeit;Beschleunigung [m/s²]", ";", VALUES * G)), {}),
    "tabs": (commas(table("t\ta", "\t")), {"unit": "G"}),
    "spaces": (commas(table("", " ")), {"unit": "g", "step": STEP}),
    "quoted": (re.sub(r"[^;\n]+", r'"\g<0>"', commas(table("t;a (g)", ";"))).replace(";", ","), {}),
    "remarks": (table().replace("\n", ",seen\n"), {}),
    "names": (table("time_ms,acc_cm_s2", ",", VALUES * 100 * G, TIMES * 1000), {}),
    "unit above": ("Units: in/s2\n" + table("t a", " ", VALUES * G / 0.0254), {}),
    "time second": (table("a (g),time", ",", TIMES, VALUES), {}),
    "with velocity": (table("t,vel (m/s),acc (g)", ",1,"), {}),
    "by heading": (table("t,EW (g),NS (g)", ",1,"), {"channel": "ns"}),
    "transverse": (table("L (g),T (g)", times=VALUES[::-1]), {"channel": "T", "step": STEP}),
    "by number": (table("", " 1 "), {"channel": 2, "unit": "g"}),
    "column": (column(), {}),
    "column, commas": (commas(column("Taft 1952")), {"unit": "g", "step": STEP}),
    "column, counted": (column("1940 El Centro\n100"), {"unit": "g", "step": STEP}),
    "along the rows": ("Taft\n" + rows(VALUES, "10.5f", 7), {"unit": "g", "step": STEP, "channel": "all"}),
}


@pytest.mark.parametrize("form", SAME)
def test_every_form_reads_the_same(read, form):
    record = read(SAME[form][0], **SAME[form][1])
    assert record.acceleration == pytest.approx(VALUES * G, abs=1e-6)
    assert (record.step, record.warnings) == (STEP, [])


def test_knet_loses_its_offset(read):
    assert read(knet()).acceleration == pytest.approx((VALUES - VALUES.mean()) * G)


def test_a_channel_by_its_label(read):
    assert read(v2(), channel="up").acceleration == pytest.approx(-0.5 * G * VALUES, abs=1e-6)


def test_utf16_and_another_g(tmp_path):
    (tmp_path / "a.at2").write_text(at2(), encoding="utf-16", newline="\r\n")
    assert load_record(tmp_path / "a.at2", gravity=10).acceleration == pytest.approx(10 * VALUES)


REJECTED = [
    (table("time,acc"), {}, "does not state its unit"),
    (table("PGA 0.3 g"), {}, "does not state its unit"),
    (table("t,acc (g/10)"), {}, "does not state its unit"),
    (table("t,a"), {"unit": "m/s"}, "is a velocity"),
    (table("t,a"), {"unit": "furlong"}, "is not known"),
    (at2("ACCELERATION IN UNITS OF 0.001 G"), {}, "is not known"),
    (at2(), {"unit": "m/s2"}, 'header states the unit "g"'),
    (at2(), {"step": 0.01}, "gives a step of 0.02"),
    (table(), {"step": 0.01}, "give a step of 0.02"),
    (column("a (g)"), {}, "Give the step"),
    (at2(line="NPTS= 101, DT= .02"), {}, "states 101 values, but there are 100"),
    (at2(line="NPTS= 99, DT= .02"), {}, "states 99 values"),
    (at2(line="NPTS= 100, DT= 0"), {}, "a step of 0 s"),
    (at2(line="NPTS= 100"), {"name": "a.AT2"}, "count and the step is damaged"),
    (at2()[:-5], {}, "truncated"),
    (with_row(esm(), 20, None), {}, "states 100 values"),
    (with_row(knet(), 9, None), {}, "states 100 values"),
    (with_row(v2(), 9, None), {}, "states 100 values"),
    ("# NPTS = 101\n" + table(), {}, "states 101 values"),
    (with_row(table(), 9, "0.1,0.2"), {}, "line 10: time runs backwards"),
    (with_row(table(), 9, "0.14,0.2"), {}, "line 10: time stands still"),
    (with_row(table(), 9, None), {}, "line 10: there is a gap from 0.14 to 0.18 s"),
    (with_row(table(), 9, "0.16,"), {}, "line 10: expected 2 numbers"),
    (with_row(table(), 1, "about 0,0"), {"unit": "g"}, "line 2: expected 2 numbers"),
    (with_row(table(), 9, "0.16,NaN"), {}, "line 10: .*NaN"),
    (with_row(table(), -1, "NaN,NaN"), {}, "line 101: .*NaN"),
    (with_row(column(), 9, ""), {}, "line 10: .*gap"),
    *((with_row(column(), at, "NaN"), {}, f"line {at + 1}: .*NaN") for at in (2, 9, 101)),
    *((with_row(at2(), at, "NaN 0 0 0 0"), {}, f"line {at + 1}: .*NaN") for at in (4, 9)),
    (with_row(at2(), 9, "1e999 0 0 0 0"), {}, "infinite"),
    (at2("VELOCITY TIME SERIES IN UNITS OF CM/S"), {}, "velocity, not acceleration"),
    (at2("DISPLACEMENT TIME HISTORY IN UNITS OF CM"), {"unit": "g"}, "displacement, not acceleration"),
    (at2(""), {"name": "a.VT2"}, "velocity, not acceleration"),
    (edited(esm(), "ACCELERATION", "VELOCITY"), {}, "velocity, not acceleration"),
    (table("time,vel"), {"unit": "g"}, "velocity, not acceleration"),
    (table("time,x (cm)"), {"unit": "g"}, "displacement, not acceleration"),
    (table("Period (s),Sa (g)"), {}, "a spectrum, not a record"),
    (table("t,EW (g),NS (g)", ",1,"), {}, r"Choose a channel: 1 \(EW"),
    (v2(), {"channel": 3}, r"Choose from: 1 \(90 Deg\), 2 \(Up\)"),
    (at2(), {"channel": 2}, "no single channel"),
    ("Uncorrected Accelerogram Data\n1 2\n", {}, "Volume 1"),
    ("", {}, "no record was found"),
    ("t,a (g)\n0,0.1\n", {}, "at least two rows"),
]


@pytest.mark.parametrize(("text", "keys", "words"), REJECTED, ids=[case[2] for case in REJECTED])
def test_bad_records_are_rejected(read, text, keys, words):
    with pytest.raises(InputError, match=words):
        read(text, **keys)


WARNING_CASES = [
    (table(values=VALUES * 100), {}, "exceeds any earthquake's. Check the unit"),
    (table(), {"unit": "m/s2"}, 'the file states "g"'),
    (column(), {"step": 0.01}, "header states 0.02 s"),
    (v2(), {}, "2 channels, and the first is read"),
    (edited(esm(), "PGA_CM/S^2: ", "PGA_CM/S^2: 1"), {}, "but the header states"),
]


@pytest.mark.parametrize(("text", "keys", "words"), WARNING_CASES, ids=[case[2] for case in WARNING_CASES])
def test_warnings(read, text, keys, words):
    (warning,) = read(text, **keys).warnings
    assert words in warning


def test_uneven_times_keep_every_point(read):
    times = np.append(0, np.cumsum(np.random.default_rng(2).integers(3, 60, 99))) / 1000
    record = read(table(times=times))
    assert record.step == 0.001
    assert record.acceleration == pytest.approx(G * np.interp(record.times, times, VALUES))


def test_times_with_no_divisor_keep_their_peaks(read):
    record = read(table(times=np.append(0, np.cumsum(np.random.default_rng(2).uniform(0.01, 0.05, 99)))))
    assert (record.acceleration.min(), record.acceleration.max()) == pytest.approx((G * VALUES.min(), G * VALUES.max()))
    assert "nearest sample" in record.notes[0]


def test_rounded_times_are_even(read):
    record = read(table(times=np.round(np.arange(100) / 256, 3)))
    assert (record.step, len(record.acceleration)) == (pytest.approx(1 / 256, rel=1e-3), 100)


def test_where_time_begins(read):
    assert read(table(times=TIMES + STEP)).acceleration == pytest.approx(np.append(0, G * VALUES))
    late = read(table(times=TIMES + 30))
    assert (late.acceleration, late.step) == (pytest.approx(G * VALUES), STEP)
    assert "begins at 30 s" in late.notes[0]


@pytest.mark.parametrize(("other", "common"), [(0.02, 0.02), (0.005, 0.005), (0.025, 0.005), (1 / 64, 1 / 1600)])
def test_aligned_records_are_the_same_motion(other, common):
    given = [Record(VALUES, STEP, name="long"), Record(VALUES[:50], other, name="short")]
    long, short = align_records(given)
    assert long.step == short.step == pytest.approx(common)
    assert len(long.acceleration) == len(short.acceleration)
    for before, after in zip(given, (long, short), strict=True):
        times = np.append(before.times, before.duration + before.step)
        assert after.acceleration == pytest.approx(np.interp(after.times, times, np.append(before.acceleration, 0)))
    assert "zeros lengthen it" in short.notes[0]
    assert bool(long.notes) == (other != STEP)


def test_steps_with_no_divisor_keep_their_peaks():
    for record in align_records([Record(VALUES, STEP), Record(VALUES, STEP / np.e)]):
        assert (record.acceleration.min(), record.acceleration.max()) == (VALUES.min(), VALUES.max())


@pytest.mark.slow
@pytest.mark.parametrize("text", [at2(), v2(), esm(), knet(), table(), column()], ids=range(6))
def test_damage_is_rejected_or_read_but_never_a_crash(read, text):
    chance = random.Random(len(text))
    for _ in range(40):
        at = chance.randrange(chance.choice([200, len(text)]))
        new = chance.choice(["", "\n", ",", "-", "e999", "0", " ", "nan", ":", "9" * 30, "\u0663"])
        with suppress(InputError):
            assert np.isfinite(read(text[:at] + new + text[at + chance.choice([0, 1, 5, 9999]) :]).acceleration).all()


@pytest.mark.parametrize(("values", "step"), [([0, np.nan], 0.01), ([1], 0.01), ([[0, 1], [1, 2]], 0.01), ([0, 1], 0)])
def test_a_record_made_in_python_is_checked(values, step):
    with pytest.raises(InputError, match="finite values"):
        Record(values, step)
