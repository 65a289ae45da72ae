"""What the measurements say of the parameters, from the misfit's slopes at the answer."""

from __future__ import annotations

from dataclasses import dataclass
from typing import Self

import numpy as np
from scipy.sparse.csgraph import connected_components

from femrs.common.arrays import Array

_OF_BOUNDS = 12**-0.5  # the deviation of a value that is known only to lie between 0 and 1
_TAKES_PART = 0.01  # a parameter's squared share in the undetermined directions
_UNRELATED = 0.1


@dataclass(frozen=True)
class Uncertainty:
    """In units of each parameter's range."""

    deviation: Array
    correlation: Array
    undetermined: list[list[int]]  # groups that trade against one another; one alone has too little effect
    excess: float  # the misfit over what the stated errors explain; NaN with no observation to spare

    @classmethod
    def of(cls, jacobian: Array, residuals: Array, observations: int) -> Self:
        """A direction is undetermined where the measurements narrow it less than the bounds do."""
        information, directions = np.linalg.eigh(jacobian.T @ jacobian)
        is_weak = information < _OF_BOUNDS**-2
        spare = observations - int((~is_weak).sum())
        excess = float(np.sqrt(residuals @ residuals / spare)) if spare > 0 else np.nan
        variance = np.fmax(excess, 1) ** 2 / np.maximum(information, 1e-12)
        covariance = (directions * np.minimum(variance, _OF_BOUNDS**2)) @ directions.T
        deviation = np.sqrt(covariance.diagonal())
        weak = directions[:, is_weak] @ directions[:, is_weak].T
        members = np.flatnonzero(weak.diagonal() > _TAKES_PART)
        among = weak[np.ix_(members, members)]
        linked = among**2 > _UNRELATED**2 * np.outer(among.diagonal(), among.diagonal())
        count, label = connected_components(linked) if len(members) else (0, members)
        groups = [members[label == group].tolist() for group in range(count)]
        return cls(deviation, np.clip(covariance / np.outer(deviation, deviation), -1, 1), groups, excess)
