import numpy as np
import pytest
from scipy import signal

from femrs.ground_motion.integration import compute_intensity_measures, correct_baseline, integrate_acceleration
from femrs.ground_motion.response_spectrum import compute_pseudo_acceleration, compute_response_spectrum
from femrs.ground_motion.sdof import find_oscillator_peaks, integrate_oscillators
from tests.ground_motion.support import STEP, VALUES, G, filtered_peaks

LOAD = np.random.default_rng(0).normal(size=150)
CASES = [(0, 0), (1e-3, 0.05), (6, 0), (6, 0.999999), (6, 1), (50, 3), (3000, 0.02), (1e5, 50)]


def simulated(load, step, omega, damping, start=None):
    system = ([[0.0, 1.0], [-(omega**2), -2.0 * damping * omega]], [[0.0], [1.0]], [[1.0, 0.0]], [[0.0]])
    return signal.lsim(system, load, step * np.arange(len(load)), start)[2].T


def test_histories_are_scipys_at_any_damping():
    loads, starts = np.outer(np.arange(1, 9), LOAD), np.random.default_rng(1).normal(size=(8, 2))
    omega, damping = np.array(CASES).T
    shared, own = (
        np.array(integrate_oscillators(LOAD, STEP, omega, damping)),
        np.array(integrate_oscillators(loads, STEP, omega, damping, starts)),
    )
    for index, case in enumerate(CASES):
        for found, given in ((shared, (LOAD, STEP, *case)), (own, (loads[index], STEP, *case, starts[index]))):
            for ours, theirs in zip(found[:, index], simulated(*given), strict=True):
                assert ours == pytest.approx(theirs, abs=1e-9 * np.abs(theirs).max())


@pytest.mark.parametrize("count", [1, 2, 32, 33])
def test_a_short_load_is_the_start_of_a_long_one(count):
    assert integrate_oscillators(LOAD[:count], STEP, 9, 0.1)[0] == pytest.approx(
        integrate_oscillators(LOAD, STEP, 9, 0.1)[0][:, :count], abs=1e-15
    )


@pytest.mark.slow
@pytest.mark.parametrize(("omega", "damping"), [(0.01, 0.05), (40, 0), (200, 0.05), (200, 2), (1500, 0.01)])
def test_peaks_between_samples(omega, damping):
    u, v = simulated(np.interp(np.arange(5501) / 500, np.arange(12), LOAD[:12]), STEP / 500, omega, damping)
    sampled = np.abs([u, v, omega**2 * u + 2 * damping * omega * v]).max(axis=1)
    found = find_oscillator_peaks(LOAD[:12], STEP, omega, damping).values[:, 0]
    assert (found >= sampled * (1 - 1e-6)).all()
    assert found == pytest.approx(sampled, rel=5e-4)


def test_a_whole_spectrum_is_scipys():
    periods, motion = np.geomspace(0.02, 10, 30), np.append(0, VALUES)
    theirs = filtered_peaks(motion, STEP, periods, 0.02, 100)
    assert compute_response_spectrum(motion, STEP, periods, 0.02).sd[0] == pytest.approx(theirs, rel=2e-4)


def test_a_sudden_load_overshoots_as_in_closed_form():
    damping = np.array([0, 0.05, 0.5])
    found = compute_pseudo_acceleration(np.ones(200), STEP, [1e-4, 0.0123, 1], damping)
    assert pytest.approx(np.tile(1 + np.exp(-np.pi * damping / np.sqrt(1 - damping**2)), (3, 1)), rel=1e-6) == found.T


def test_the_ends_of_a_spectrum_are_the_grounds_peaks():
    motion = np.append(0, VALUES)
    ground, spectrum = compute_intensity_measures(motion, STEP), compute_response_spectrum(motion, STEP, [0, 1e-4, 1e4])
    assert [*spectrum.psa[0, :2], *spectrum.sa[0, :2]] == pytest.approx([np.abs(VALUES).max()] * 4, rel=2e-3)
    assert (spectrum.sd[0, 2], spectrum.sv[0, 2]) == pytest.approx((ground.pgd, ground.pgv), rel=1e-4)


def test_a_larger_peak_after_the_end_gives_a_warning():
    # After a pulse of unit area and 0.2 s, an undamped oscillator of 2 s swings to sinc² / omega.
    pulse, whole = np.array([0, 10.0, 0]), np.sinc(0.05) ** 2 / np.pi
    cut, padded = (compute_response_spectrum(one, 0.1, [2], 0) for one in (pulse, np.pad(pulse, (0, 20))))
    assert f"{100 * (whole / cut.sd[0, 0] - 1):.0f} % larger" in cut.warnings[0]
    assert (padded.sd[0, 0], padded.warnings) == (pytest.approx(whole), [])


def test_the_measures_of_a_sine():
    found = compute_intensity_measures(3 * np.sin(2 * np.pi * np.arange(10_001) / 1000), 0.001)
    expected = (3, 3 / np.pi, 15 / np.pi, np.pi / (2 * G) * 45, 7, 9)
    assert (found.pga, *found[2:7]) == pytest.approx(expected, rel=1e-3)


def test_ground_peaks_between_samples():
    assert compute_intensity_measures(np.array([1.0, -1.0]), 1).pgv == pytest.approx(1 / 4)
    assert compute_intensity_measures(np.array([1.0, -3.0]), 1).pgd == pytest.approx(1 / 6)
    assert compute_intensity_measures(np.array([1.0, -2.0]), 1).pgd == pytest.approx(2 / 27)


def test_a_baseline_is_removed_and_nothing_else():
    at_rest = correct_baseline(VALUES, STEP)
    assert np.array(integrate_acceleration(at_rest, STEP))[:, -1] == pytest.approx([0, 0], abs=1e-14)
    assert correct_baseline(at_rest + np.linspace(0.3, -0.1, 100), STEP) == pytest.approx(at_rest, abs=1e-12)
