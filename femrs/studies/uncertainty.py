"""The uncertainty of calibrated parameters, estimated linearly from the Jacobian of the residuals at the optimum."""

from __future__ import annotations

from dataclasses import dataclass
from typing import Self

import numpy as np
from scipy.sparse.csgraph import connected_components

from femrs.common.arrays import Array

_UNIFORM_DEVIATION = 12**-0.5  # the standard deviation of a value that is known only to lie between 0 and 1
_MIN_PARTICIPATION = 0.01  # a parameter's squared projection on the undetermined directions, for it to count in them
_MIN_LINK = 0.1  # the correlation within those directions that puts two parameters in one group


@dataclass(frozen=True)
class Uncertainty:
    """How well the measurements determine the parameters, in fractions of each parameter's range."""

    deviation: Array  # (parameters,) standard deviations
    correlation: Array  # (parameters, parameters)
    # Groups of parameters that offset each other. A parameter in a group of its own has too little effect.
    undetermined: list[list[int]]
    misfit_ratio: float  # the root mean square misfit over the stated errors; NaN if no observation is redundant

    @classmethod
    def from_jacobian(cls, jacobian: Array, residuals: Array, observations: int) -> Self:
        """Estimate the covariance from the eigenvectors of JᵀJ, widened if the misfit exceeds the stated errors.

        A direction in parameter space is undetermined if the measurements narrow it less than the bounds do.
        """
        information, directions = np.linalg.eigh(jacobian.T @ jacobian)
        is_undetermined = information < _UNIFORM_DEVIATION**-2
        redundancy = observations - int((~is_undetermined).sum())
        misfit_ratio = float(np.sqrt(residuals @ residuals / redundancy)) if redundancy > 0 else np.nan
        variance = np.fmax(misfit_ratio, 1) ** 2 / np.maximum(information, 1e-12)
        covariance = (directions * np.minimum(variance, _UNIFORM_DEVIATION**2)) @ directions.T
        deviation = np.sqrt(covariance.diagonal())
        correlation = np.clip(covariance / np.outer(deviation, deviation), -1, 1)
        return cls(deviation, correlation, _group_parameters(directions[:, is_undetermined]), misfit_ratio)


def _group_parameters(directions: Array) -> list[list[int]]:
    """Return the groups of parameters that these (parameters, n) orthonormal directions link together."""
    projector = directions @ directions.T
    members = np.flatnonzero(projector.diagonal() > _MIN_PARTICIPATION)
    if not len(members):
        return []
    block = projector[np.ix_(members, members)]
    is_linked = block**2 > _MIN_LINK**2 * np.outer(block.diagonal(), block.diagonal())
    count, labels = connected_components(is_linked)
    return [members[labels == group].tolist() for group in range(count)]
