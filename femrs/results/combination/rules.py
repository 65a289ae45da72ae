"""Old names, kept only until their last two users have switched to modal.py and directional.py."""

from femrs.common.arrays import Array
from femrs.results.combination.directional import combine_response as combine
from femrs.results.combination.modal import RealModeResponse, factorise_correlation
from femrs.results.combination.modal import compute_correlation as correlation

__all__ = ["Shaking", "combine", "correlation"]


def Shaking(values: Array, amplitudes: Array, residuals: Array, rho: Array | None) -> RealModeResponse:
    """Return a `RealModeResponse`."""
    return RealModeResponse(values, amplitudes, residuals, None if rho is None else factorise_correlation(rho))
