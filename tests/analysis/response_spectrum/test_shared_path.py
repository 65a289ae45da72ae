"""The parts that all kinds of response share: modal responses, the envelope, and the mass-participation check."""

import math

import numpy as np
import pytest
from pytest import approx

from femrs.analysis.response_spectrum.mass_participation import MissingMass, warn_if_low_participation
from femrs.common.messages import Log
from femrs.results.combination.cqc3 import compute_cqc3_peaks
from femrs.results.combination.directional import combine_response
from femrs.results.combination.envelope import envelope_positions
from femrs.results.combination.modal import FactoredResponse, RealModeResponse, factorise_correlation


def build_single_mode(values, along=(1.0, 0.0, 0.0), **scaling):
    """Return the response of one mode with these values, whose amplitudes under x, y and z are `along`."""
    modal_values = np.array(values, dtype=float)[:, None]
    residuals = np.zeros((len(values), 3))
    return RealModeResponse(modal_values, np.array([along]), residuals, factorise_correlation(np.eye(1)), **scaling)


def test_cqc3_takes_the_principal_values_and_axis_of_the_covariance():
    """The matrix [[5, -2], [-2, 2]] has the eigenvalues 6 and 1, and the first lies along (2, -1)."""
    covariance = np.array([[5.0, -2.0], [-2.0, 2.0]])[:, :, None]
    peaks, angles = compute_cqc3_peaks(covariance, np.array([3.0]), minor=0.5)
    assert peaks == approx([math.sqrt(6 + 0.25 * 1 + 9)])
    assert angles == approx([180 - math.degrees(math.atan(0.5))])


def test_real_and_factored_responses_give_the_same_double_sum():
    """Two modes with the values 3 and -4 and a correlation of 0.6. The factor is that of Cholesky."""
    values = np.array([[3.0, -4.0]])
    correlation = factorise_correlation(np.array([[1, 0.6], [0.6, 1]]))
    real = RealModeResponse(values, np.array([[1.0, 0, 0], [1, 0, 0]]), np.zeros((1, 3)), correlation)
    factors = np.zeros((3, 2, 2))
    factors[0] = [[1, 0.6], [0, 0.8]]
    for response in (real, FactoredResponse(values, factors)):
        assert combine_response(response, "srss").values == approx([math.sqrt(25 - 2 * 0.6 * 12)])
        doubled = response.transform(lambda array: 2 * array)
        assert doubled.compute_peak(np.array([0.6, 0.8, 0])) == approx([1.2 * math.sqrt(10.6)])


@pytest.mark.parametrize(("rule", "expected"), [("srss", math.hypot(6, 8) + 13), ("100/30", 8 + 1.8 + 12 + 1.5)])
def test_a_code_scales_each_component_and_adds_its_torques_afterwards(rule, expected):
    scaling = {"scales": np.array([[3.0, 4.0, 1.0]]), "torque_effects": np.array([[5.0, 12.0]])}
    assert combine_response(build_single_mode([2], (1.0, 1.0, 0.0), **scaling), rule).values == approx([expected])


def test_the_envelope_takes_the_governing_positions_angle_and_the_first_of_a_tie():
    along_x = build_single_mode([1, 5, 2])
    along_y = build_single_mode([3, -4, 2 + 1e-12], (0.0, 1.0, 0.0))
    envelope = envelope_positions([along_x, along_y], "cqc3", minor=0.5)
    assert envelope.values == approx([3, 5, 2])
    assert envelope.governing.tolist() == [1, 0, 0]
    assert envelope.critical_angles == approx([90, 0, 0])


def test_only_participation_below_the_target_is_listed_and_it_is_rounded_down():
    log = Log()
    warn_if_low_participation('response "E"', {"in x": 0.9, "in y": 0.95}, MissingMass.OMITTED, log)
    assert log.warnings == []
    warn_if_low_participation('history "H"', {"in x": 0.8999, "in y": 0.95, "in z": 0.5}, MissingMass.ADDED, log)
    (warning,) = log.warnings
    assert warning.startswith('In history "H" the modes capture less than 90 % of the mass: 89.9 % in x, 50.0 % in z.')
