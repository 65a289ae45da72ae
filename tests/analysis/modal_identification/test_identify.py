"""`femrs identify` on the simulated response of a known tower, and on a real building."""

import json

import numpy as np
import pytest
from scipy import signal

from tests.analysis.modal_identification.support import RATE, SENSORS, Truth, column, identified, macs, response, tower
from tests.cli.support import command, expect_input_error
from tests.ground_motion.support import real

NAMES = list(SENSORS)
NUMBERS = [str(number) for number in range(1, len(NAMES) + 1)]
TOWER, FIRST_THREE = tower(), tower(orders=1)


@pytest.fixture(autouse=True)
def folder(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)


def saved(values, name="record.npy"):
    np.save(name, values)
    return name


@pytest.mark.slow
def test_a_known_tower_among_machines_and_dead_channels(capsys):
    values = response(TOWER, 1200, seed=1)
    time, random = np.arange(len(values)) / RATE, np.random.default_rng(0)
    # One tone lies on the fourth mode, and one wanders by 0.3 %.
    tones = [1.005 * TOWER.frequency[3], 5.0, 7.3]
    phases = (
        2 * np.pi * np.column_stack([tones[0] * time, tones[1] * time, tones[2] * (time + 0.12 * np.sin(time / 40))])
    )
    values += 0.4 * np.sin(phases) @ random.standard_normal((3, len(NAMES)))
    stuck = np.where(time < 900, values[:, 0], 1.0)
    values = np.column_stack([values, 0 * time, np.nan * time, stuck, random.standard_normal(len(time))])
    found = identified(capsys, saved(values), "--rate", RATE, "--plot", "peaks.svg", "-o", "modes.json")

    assert column(found, "frequency") == pytest.approx(TOWER.frequency, rel=0.01)
    assert macs(found, TOWER.shapes, NUMBERS).min() > 0.95
    assert column(found, "damping") == pytest.approx(0.015, rel=0.3)
    assert (abs(column(found, "damping") - 0.015) < 3 * column(found, "damping_error")).all()
    assert (abs(column(found, "frequency") - TOWER.frequency) < 3 * column(found, "frequency_error")).all()
    assert [one["frequency"] for one in found["harmonics"]] == pytest.approx(tones, rel=0.004)
    assert found["channels"] == NUMBERS
    assert found["setups"][0]["dead_channels"] == ["10", "11", "12", "13"]
    assert [text[:10] for text in found["warnings"]] == ["Channel 10", "Channel 11", "Channel 12", "Channel 13"]
    with open("modes.json") as written, open("peaks.svg") as plot:
        assert json.load(written) == found
        assert "Harmonic" in plot.read()


def test_two_modes_of_one_frequency_span_the_right_shapes(capsys):
    square = tower([900, 900, 2000], orders=1)
    found = identified(capsys, saved(response(square, 900, seed=2)), "--rate", RATE, "--band", "0.6,1.2")
    assert column(found, "frequency") == pytest.approx(square.frequency, rel=0.01)
    assert [mode["overlaps"] for mode in found["modes"]] == [[2], [1], []]
    measured = np.array([list(mode["shape"].values()) for mode in found["modes"][:2]]).T
    rebuilt = measured @ np.linalg.lstsq(measured, square.shapes[:, :2])[0]
    assert abs(rebuilt - square.shapes[:, :2]).max() < 0.05


def test_close_modes_whose_shapes_are_not_orthogonal(capsys):
    truth = Truth(np.array([2.0, 2.06]), np.array([[1.0, 1.0], [0.1, 1.0], [0.5, 0.2]]))
    found = identified(capsys, saved(response(truth, 900, seed=3)), "--rate", RATE, "--band", "1.7,2.4")
    assert column(found, "frequency") == pytest.approx(truth.frequency, rel=0.005)
    assert macs(found, truth.shapes, NUMBERS[:3]).min() > 0.98


@pytest.mark.slow
def test_order_gain_offset_and_rate_change_nothing_else(capsys):
    values, gains = response(FIRST_THREE, 400, seed=4)[:, :3], np.array([1e-6, -30.0, 1.0])
    plain = identified(capsys, saved(values), "--rate", RATE, "--band", "0.6,1.2")
    other = identified(capsys, saved((values * gains + 9.8)[:, ::-1].T), "--rate", 2 * RATE, "--band", "1.2,2.4")
    assert column(other, "frequency") == pytest.approx(2 * column(plain, "frequency"), rel=1e-4)
    assert column(other, "damping") == pytest.approx(column(plain, "damping"), rel=1e-2)
    shapes = np.array([list(mode["shape"].values()) for mode in plain["modes"]]).T
    assert macs(other, shapes * gains[:, None], ["3", "2", "1"]) == pytest.approx([1, 1, 1], abs=1e-4)


def test_filtered_noise_has_no_modes(capsys):
    noise = np.random.default_rng(5).standard_normal((6000, 3))
    values = signal.sosfilt(signal.cheby1(8, 0.05, 0.8, output="sos"), noise + 0.05 * noise.cumsum(axis=0), axis=0)
    found = identified(capsys, saved(values), "--rate", RATE)
    assert (found["modes"], found["harmonics"]) == ([], [])
    assert "No mode stands clear" in found["warnings"][0]


def test_the_user_chooses_peaks_on_one_channel(capsys):
    values = response(FIRST_THREE, 400, seed=6)
    status, out, err = command(capsys, "identify", saved(values), "--rate", RATE, "--channels", 3, "--peaks", "1.05,6")
    rows = [line.split() for line in out.splitlines() if line.split()[:1] == ["1"]]
    assert (status, len(rows)) == (0, 1)
    assert float(rows[0][1]) == pytest.approx(FIRST_THREE.frequency[2], rel=0.01)
    assert "The peak chosen at 6 Hz does not stand clear" in err


@pytest.mark.slow
def test_set_ups_are_joined_through_their_references(capsys):
    # The second is shaken ten times as hard, and has its references last.
    saved(response(FIRST_THREE, 500, seed=7)[:, :6], "upper.npy")
    saved(10 * response(FIRST_THREE, 500, seed=8)[:, [6, 7, 8, 0, 2]], "lower.npy")
    both = ("upper.npy", "lower.npy", "--rate", RATE, "--band", "0.6,1.2", "--references", "1,3", "--references")
    found = identified(capsys, *both, "4,5")
    names = [f"1-{k}" for k in range(1, 7)] + ["2-1", "2-2", "2-3"]
    assert found["channels"] == names
    assert column(found, "frequency") == pytest.approx(FIRST_THREE.frequency, rel=0.01)
    assert macs(found, FIRST_THREE.shapes, names).min() > 0.99
    assert "lower.npy: its references do not move as those of upper.npy" in expect_input_error(
        capsys, "identify", *both, "5,4"
    )


def test_an_impact_and_clipping_give_warnings(capsys):
    values = response(FIRST_THREE, 100, seed=9)[:, :2]
    values[:, 0] = values[:, 0].clip(-2, 2)
    values[1000, 1] = 100
    warnings = " ".join(identified(capsys, saved(values), "--rate", RATE, "--band", "0.5,1")["warnings"])
    assert "Channel 1 of record.npy is clipped" in warnings
    assert "one burst, near 50" in warnings


@pytest.mark.slow
def test_heritage_court_tower(capsys):
    record = real("ambient/heritage_court_setup1.asc")
    frequency = column(identified(capsys, record, "--rate", 40), "frequency")
    # Recalled from Brincker and Ventura (2015), and not checked against the book.
    assert frequency[:7] == pytest.approx([1.23, 1.29, 1.45, 3.85, 4.25, 5.35, 6.4], rel=0.02)
    assert (frequency < 7).sum() <= 10
    assert len(frequency) <= 25
