import numpy as np
import pytest

from femrs import Record, load_record
from femrs.ground_motion import psd as power
from femrs.ground_motion.integration import compute_intensity_measures
from femrs.ground_motion.response_spectrum import compute_pseudo_acceleration, space_periods
from femrs.ground_motion.scaling import compute_scale_factors, generate_record, match_record
from femrs.ground_motion.spectral_matching import TargetSpectrum
from tests.ground_motion.support import MODELS, G, design, filtered_peaks


def misfit(record, shortest, longest):
    """By SciPy, at periods that the fit never saw."""
    periods = np.exp(np.random.default_rng(5).uniform(np.log(shortest), np.log(longest), 60))
    psa = filtered_peaks(record.acceleration, record.step, periods, 0.05, 8) * (2 * np.pi / periods) ** 2
    return np.abs(psa / G / design(periods) - 1).max()


def target(shortest, longest):
    return TargetSpectrum(lambda periods: G * design(periods), shortest, longest, 0.05)


def test_the_bundled_records_fit_and_are_independent():
    records = [load_record(MODELS / f"artificial-{seed}.csv") for seed in (1, 2, 3)]
    for record in records:
        assert misfit(record, 0.05, 4) < 0.06
        assert abs(compute_intensity_measures(record.acceleration, record.step).final_displacement) < 1e-4
    assert np.abs(np.corrcoef([record.acceleration for record in records]) - np.eye(3)).max() < 0.16


@pytest.mark.slow
def test_a_seed_names_one_record():
    first, again, other = (generate_record(target(0.3, 1), 8, 0.02, seed) for seed in (7, 7, 8))
    assert (first.acceleration == again.acceleration).all()
    assert abs(np.corrcoef(first.acceleration, other.acceleration)[0, 1]) < 0.5
    assert max(misfit(first, 0.3, 1), misfit(other, 0.3, 1)) < 0.1


@pytest.mark.slow
def test_a_matched_record_fits_rests_and_resembles_its_seed():
    # A second difference, so that the seed has no drift of its own.
    sway = np.convolve(np.random.default_rng(1).normal(size=502), np.hanning(12), "same") * np.hanning(502)
    seed = Record(np.diff(sway, 2), 0.025)
    matched = match_record(seed, target(0.1, 2))
    ground = compute_intensity_measures(matched.acceleration, matched.step)
    assert misfit(seed, 0.1, 2) > 0.5
    assert misfit(matched, 0.1, 2) < 0.1
    assert (ground.final_velocity, ground.final_displacement) == pytest.approx((0, 0), abs=1e-10)
    assert ground.pgd < 0.4
    assert matched.step == 0.0125
    assert np.corrcoef(matched.acceleration[::2], seed.acceleration)[0, 1] > 0.4


def test_scale_factors():
    ratios = [np.array([1, 4.0]), np.array([0.25, 0.25])]
    assert compute_scale_factors(ratios, 0) == pytest.approx([0.5, 4])
    assert compute_scale_factors(ratios, 0.9) == pytest.approx([0.6, 4.8])


def test_the_fourier_amplitude_of_a_decay():
    frequencies, amplitude = power.compute_fourier_spectrum(np.exp(-np.arange(20_000) / 1000), 0.001)
    assert amplitude[:100] == pytest.approx(1 / np.hypot(1, 2 * np.pi * frequencies[:100]), rel=1e-3)


def test_the_density_of_white_noise():
    noise = np.random.default_rng(0).normal(0, 3, 100_000)
    duration = power.compute_equivalent_duration(noise, 0.01)
    assert duration == pytest.approx(1000, rel=0.01)
    assert power.compute_psd(noise, 0.01, np.array([10, 20, 49]), duration) == pytest.approx([9 / 50] * 3, rel=0.06)


@pytest.mark.slow
def test_the_peak_factor_gives_the_mean_peaks_of_simulated_noise():
    chance, lines, periods = np.random.default_rng(0), np.fft.rfftfreq(4096, 0.005), np.array([0, 0.1, 0.3, 1])
    size = np.sqrt(0.02 * ((lines > 0.2) & (lines < 20)) * 4096 / 0.005 / 4)
    noises = np.fft.irfft(size * (chance.normal(size=(300, 2049)) + 1j * chance.normal(size=(300, 2049))))[:, :3001]
    simulated = np.mean([compute_pseudo_acceleration(noise, 0.005, periods)[0] for noise in noises], axis=0)
    found = power.compute_expected_spectrum(np.array([0.2, 20]), np.array([0.02, 0.02]), 15, periods, 0.05)
    assert found == pytest.approx(simulated, rel=0.06)


def test_a_spectrum_comes_back_from_its_density():
    periods, between = space_periods(0.03, 3, 40), np.array([0.07, 0.33, 1.1, 2.7])
    frequencies, density = power.fit_psd(periods, design(periods), 15, 0.05)
    assert power.compute_expected_spectrum(frequencies, density, 15, between, 0.05) == pytest.approx(
        design(between), rel=0.02
    )
    assert density.max() < 2 * np.interp(1 / 0.6, frequencies, density)  # no spike at either end
