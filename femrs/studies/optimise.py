"""Minimising one result within bounds: a Latin hypercube sample, then SciPy's COBYQA from its best point.

The same seed gives the same variants in the same order, so a search resumes by replaying its checkpoint file.
"""

from __future__ import annotations

import math
from collections.abc import Callable, Sequence
from dataclasses import dataclass

import numpy as np

from femrs.common.arrays import Array
from femrs.common.messages import InputError
from femrs.studies.job import VariantOutcome
from femrs.studies.limits import Limit
from femrs.studies.sweep import Sweep
from femrs.studies.variants import Variant

# COBYQA's trust-region radii, as fractions of each parameter's range.
_INITIAL_RADIUS = 0.15
_FINAL_RADIUS = 2e-3
# The search approaches a limit from both sides but must end within it, so the limit is tightened by this fraction.
_LIMIT_MARGIN = 1e-3

Point = tuple[float, ...]  # the value of each parameter


@dataclass(frozen=True)
class SearchResult:
    """Every variant that a search tried, and the best of them."""

    variants: list[Variant]  # in the order in which they were tried
    outcomes: list[VariantOutcome]
    best: int | None  # None if no variant both ran and stayed within the limits
    has_converged: bool  # whether the search converged


class _BudgetExhausted(Exception):
    """Raised to stop the local search when no runs are left."""


def compute_default_budget(parameters: int) -> int:
    """Return the default maximum number of runs for a search over this many parameters."""
    return 15 * (parameters + 1)


def search(
    sweep: Sweep, objective: str, limits: Sequence[Limit], budget: int, seed: int, progress: Callable[[str], None]
) -> SearchResult:
    """Minimise the result named `objective` within the limits, in at most `budget` runs."""
    optimiser = _Optimiser(sweep, objective, limits, budget, progress)
    optimiser.sample_bounds(seed)
    has_converged = optimiser.refine_best()
    return optimiser.build_result(has_converged)


class _Optimiser:
    """The state of one search."""

    def __init__(
        self, sweep: Sweep, objective: str, limits: Sequence[Limit], budget: int, progress: Callable[[str], None]
    ) -> None:
        self._sweep = sweep
        self._objective = objective
        self._limits = limits
        self._budget = budget
        self._progress = progress
        self._low, self._high = np.array([variable.terms for variable in sweep.varied]).T
        self._decimals = 3 - np.floor(np.log10(self._high - self._low)).astype(int)
        self._outcomes: dict[Point, VariantOutcome] = {}  # in the order in which they were tried

    def sample_bounds(self, seed: int) -> None:
        """Run the model's own values, if they lie within the bounds, and spend a third of the budget on a sample."""
        varied = self._sweep.varied
        count = max(self._budget // 3, 1)
        random = np.random.default_rng(seed)
        strata = np.column_stack([random.permutation(count) for _ in varied])
        points = [self._to_point(fractions) for fractions in (strata + random.random(strata.shape)) / count]
        model_values = np.array([variable.get_model_value(self._sweep.model) for variable in varied])
        if ((self._low <= model_values) & (model_values <= self._high)).all():
            points.insert(0, tuple(model_values.tolist()))
        self._run(points[: self._budget])
        if math.isinf(self._rank(self._find_best())[0]):
            errors = (outcome.error for outcome in self._outcomes.values() if outcome.error)
            reason = next(errors, "it has no such result.")
            problem = f"no variant within these bounds gives {self._objective}. For the first variant, {reason}"
            raise InputError(problem, "--least")

    def refine_best(self) -> bool:
        """Run the local search from the best point so far, and return whether it converged."""
        from scipy.optimize import Bounds, NonlinearConstraint, minimize

        limit_count = len(self._limits)
        successes = np.array([self._score(point) for point in self._outcomes if math.isfinite(self._rank(point)[0])])
        spread = np.ptp(successes[:, 0]) or 1.0
        # A failed variant scores worse than all others, but not by so much that it distorts the quadratic model.
        worst = successes.max(axis=0).clip(min=[-math.inf] + [0] * limit_count)
        failure_score = worst + np.array([spread] + [1] * limit_count)

        def evaluate(fractions: Array) -> Array:
            point = self._to_point(fractions)
            self._run([point])
            score = self._score(point)
            return failure_score if np.isnan(score).any() else score

        within_limits = NonlinearConstraint(lambda fractions: evaluate(fractions)[1:], -np.inf, -_LIMIT_MARGIN)
        options = {"initial_tr_radius": _INITIAL_RADIUS, "final_tr_radius": _FINAL_RADIUS, "maxfev": 5 * self._budget}
        try:
            solution = minimize(
                lambda fractions: evaluate(fractions)[0] / spread,
                (np.array(self._find_best()) - self._low) / (self._high - self._low),
                method="COBYQA",
                bounds=Bounds(np.zeros(len(self._low)), np.ones(len(self._low))),
                constraints=[within_limits] if self._limits else (),
                options=options,
            )
        except _BudgetExhausted:
            return False
        return solution.status in (0, 1)

    def build_result(self, has_converged: bool) -> SearchResult:
        """Return the variants tried so far, and the best one that is within the limits."""
        points = list(self._outcomes)
        best = self._find_best()
        best_index = points.index(best) if self._rank(best)[0] == 0 else None
        variants = [self._to_variant(point) for point in points]
        return SearchResult(variants, list(self._outcomes.values()), best_index, has_converged)

    def _to_point(self, fractions: Array) -> Point:
        """Return the parameter values at these fractions of their ranges, rounded to about 1/1000 of each range."""
        exact = self._low + fractions * (self._high - self._low)
        rounded = [round(float(value), int(decimals)) for value, decimals in zip(exact, self._decimals, strict=True)]
        return tuple(np.clip(rounded, self._low, self._high).tolist())

    def _to_variant(self, point: Point) -> Variant:
        pairs = zip(self._sweep.varied, point, strict=True)
        return {variable.name: variable.attach_unit(number) for variable, number in pairs}

    def _run(self, points: Sequence[Point]) -> None:
        """Run those of the points that have not been tried."""
        new_points = [point for point in dict.fromkeys(points) if point not in self._outcomes]
        if new_points and len(self._outcomes) >= self._budget:
            raise _BudgetExhausted
        outcomes = self._sweep.run_variants([self._to_variant(point) for point in new_points], self._show_progress)
        self._outcomes.update(zip(new_points, outcomes, strict=True))

    def _show_progress(self, done: int, _total: int) -> None:
        message = f"run {len(self._outcomes) + done} of at most {self._budget}"
        excess, value = min(map(self._rank, self._outcomes), default=(math.inf, math.inf))
        if excess == 0:
            message += f"; minimum {self._objective} so far {value:.3g}"
        self._progress(message)

    def _score(self, point: Point) -> Array:
        """Return the objective, followed by the excess over each limit. A missing result is NaN."""
        names = [column.name for column in self._sweep.job.columns]
        numbers = np.array(self._outcomes[point].values or [None] * len(names), dtype=float)
        values = dict(zip(names, numbers, strict=True))
        return np.array(
            [values[self._objective], *(limit.compute_excess(values[limit.name]) for limit in self._limits)]
        )

    def _rank(self, point: Point) -> tuple[float, float]:
        """Return the sort key of a point: its largest excess over a limit (zero if none), then its objective."""
        score = self._score(point)
        if np.isnan(score).any():
            return math.inf, math.inf
        return float(score[1:].max(initial=0)), float(score[0])

    def _find_best(self) -> Point:
        return min(self._outcomes, key=self._rank)
