"""Directional combination: one direction, SRSS, the 100/30 and 100/40 rules, and CQC3 (see cqc3.py)."""

from __future__ import annotations

from typing import NamedTuple

import numpy as np

from femrs.common.arrays import Array
from femrs.common.messages import quote
from femrs.results.combination.cqc3 import compute_cqc3_peaks
from femrs.results.combination.modal import CombinedModes, ModalResponse

# The percentage rules, and the fraction of the other directions that each adds to the governing one.
ORTHOGONAL_FRACTIONS = {"100/30": 0.3, "100/40": 0.4, "separate": 0.0}


class DirectionalPeaks(NamedTuple):
    """The peaks of many quantities after the directional combination."""

    values: Array
    critical_angles: Array | None  # in degrees from 0 to below 180; only if CQC3 searched for them


def combine_response(
    response: ModalResponse, rule: str, minor: float = 1.0, angle: float | None = None
) -> DirectionalPeaks:
    """Return the peaks of a modal response under a directional rule, with any static torques added."""
    values, critical_angles = combine_directions(response, rule, minor, angle)
    return DirectionalPeaks(values + combine_torque_effects(response.torque_effects, rule), critical_angles)


def combine_directions(response: CombinedModes, rule: str, minor: float, angle: float | None) -> DirectionalPeaks:
    """Return the peaks under the three components of ground motion.

    `minor` is the factor on the second horizontal component. `angle` is that of the first, in degrees from +X. With
    None it is 0, except that CQC3 then finds the critical angle of each quantity.
    """
    first_axis, second_axis, vertical_axis = build_axes(angle or 0.0)
    vertical = response.compute_peak(vertical_axis)
    if rule == "cqc3" and angle is None and minor < 1:
        covariance = response.compute_covariance(np.array([first_axis, second_axis]))
        return DirectionalPeaks(*compute_cqc3_peaks(covariance, vertical, minor))
    first = response.compute_peak(first_axis)
    second = np.zeros_like(first) if rule == "single" else minor * response.compute_peak(second_axis)
    if rule in ORTHOGONAL_FRACTIONS:
        fraction = ORTHOGONAL_FRACTIONS[rule]
        largest = np.maximum.reduce([first, second, vertical])
        return DirectionalPeaks(fraction * (first + second + vertical) + (1 - fraction) * largest, None)
    # At a fixed angle, or with equal spectra, CQC3 is the SRSS of the components.
    return DirectionalPeaks(np.sqrt(first**2 + second**2 + vertical**2), None)


def combine_torque_effects(torque_effects: Array | None, rule: str) -> Array | float:
    """Return the amount that static torques add to the peaks, from their effects (quantities, 2) for x and y."""
    if torque_effects is None:
        return 0.0
    if rule in ORTHOGONAL_FRACTIONS:
        return torque_effects.max(axis=1) + ORTHOGONAL_FRACTIONS[rule] * torque_effects.min(axis=1)
    return np.hypot(*torque_effects.T)


def build_axes(degrees: float) -> Array:
    """Return, as rows, the unit vectors of a horizontal axis at this angle, of the one across it, and of z."""
    cos, sin = np.round([np.cos(np.radians(degrees)), np.sin(np.radians(degrees))], 15)
    return np.array([[cos, sin, 0], [-sin, cos, 0], [0, 0, 1]])


def parse_direction(direction: str | float) -> Array:
    """Return the unit vector along "x", "y", "z" or a horizontal angle in degrees."""
    if not isinstance(direction, str):
        return build_axes(direction)[0]
    if direction.lower() not in ("x", "y", "z"):
        raise KeyError(f'There is no direction {quote(direction)}. Use "x", "y", "z" or an angle in degrees.')
    return np.eye(3)["xyz".index(direction.lower())]
