"""The least of one result within bounds: a scatter over the whole box, then a local search from its best point.

The same seed asks for the same variants in the same order, so a search resumes by replaying its journal.
"""

from __future__ import annotations

import math
from collections.abc import Callable, Sequence
from contextlib import suppress
from dataclasses import dataclass

import numpy as np

from femrs.common.arrays import Array
from femrs.common.messages import InputError
from femrs.studies.job import Outcome
from femrs.studies.limits import Limit
from femrs.studies.sweep import Sweep
from femrs.studies.variants import Variant

_FINEST = 2e-3  # of each range
_MARGIN = 1e-3  # of a limit: the search nears it from both sides, and must end within it


@dataclass(frozen=True)
class Found:
    variants: list[Variant]  # in the order tried
    outcomes: list[Outcome]
    best: int | None  # None if no variant ran and kept within the limits
    is_settled: bool


class _Spent(Exception):
    pass


def usual_budget(parameters: int) -> int:
    return 15 * (parameters + 1)


def search(
    sweep: Sweep, least: str, limits: Sequence[Limit], budget: int, seed: int, report: Callable[[str], None]
) -> Found:
    from scipy.optimize import Bounds, NonlinearConstraint, minimize

    varied, names = sweep.varied, [pick.name for pick in sweep.job.picks]
    low, high = np.array([one.terms for one in varied]).T
    decimals = 3 - np.floor(np.log10(high - low)).astype(int)
    tried: dict[tuple[float, ...], tuple[Variant, Outcome]] = {}

    def rounded(point: Array) -> tuple[float, ...]:
        numbers = [round(float(x), int(d)) for x, d in zip(low + point * (high - low), decimals, strict=True)]
        return tuple(np.clip(numbers, low, high).tolist())

    def try_out(points: Sequence[tuple[float, ...]]) -> None:
        new = [point for point in dict.fromkeys(points) if point not in tried]
        if new and len(tried) >= budget:
            raise _Spent
        variants = [{one.name: one.value(x) for one, x in zip(varied, point, strict=True)} for point in new]
        outcomes = sweep.outcomes(variants, lambda done, _: tell(len(tried) + done))
        tried.update(zip(new, zip(variants, outcomes, strict=True), strict=True))

    def tell(count: int) -> None:
        lowest = min((merit(point) for point in tried), default=(math.inf, math.inf))
        report(f"run {count} of at most {budget}" + f"; least {least} so far {lowest[1]:.3g}" * (lowest[0] == 0))

    def scores(point: tuple[float, ...]) -> Array:
        """The result, then the excess over each limit; NaN for a variant that failed."""
        outcome = tried[point][1]
        values = dict(zip(names, np.array(outcome.values or [None] * len(names), dtype=float), strict=True))
        return np.array([values[least], *(limit.excess(values[limit.name]) for limit in limits)])

    def merit(point: tuple[float, ...]) -> tuple[float, float]:
        found = scores(point)
        return (math.inf, math.inf) if np.isnan(found).any() else (float(found[1:].max(initial=0)), float(found[0]))

    count, random = max(budget // 3, 1), np.random.default_rng(seed)
    strata = np.column_stack([random.permutation(count) for _ in varied])
    own = np.array([one.start(sweep.model) for one in varied])
    first = [tuple(own.tolist())] if ((low <= own) & (own <= high)).all() else []
    try_out([*first, *map(rounded, (strata + random.random(strata.shape)) / count)][:budget])
    start = min(tried, key=merit)
    if math.isinf(merit(start)[0]):
        reason = next((outcome.error for _, outcome in tried.values() if outcome.error), "it has no such result.")
        raise InputError(f"no variant within these bounds gives {least}. The first: {reason}", "--least")
    known = np.array([scores(point) for point in tried if math.isfinite(merit(point)[0])])
    size = np.ptp(known[:, 0]) or 1.0
    # A failure counts as worse than all others, but not by so much that it swamps the search's model.
    failed = known.max(axis=0).clip(min=[-math.inf, *[0] * len(limits)]) + np.array([size, *[1] * len(limits)])

    def at(point: Array) -> Array:
        try_out([rounded(point)])
        found = scores(rounded(point))
        return failed if np.isnan(found).any() else found

    is_settled = False
    with suppress(_Spent):
        is_settled = minimize(
            lambda point: at(point)[0] / size,
            (np.array(start) - low) / (high - low),
            method="COBYQA",
            bounds=Bounds(np.zeros(len(low)), np.ones(len(low))),
            constraints=[NonlinearConstraint(lambda point: at(point)[1:], -np.inf, -_MARGIN)] if limits else (),
            options={"initial_tr_radius": 0.15, "final_tr_radius": _FINEST, "maxfev": 5 * budget},
        ).status in (0, 1)
    best = min(tried, key=merit)
    variants, outcomes = zip(*tried.values(), strict=True)
    return Found(list(variants), list(outcomes), list(tried).index(best) if merit(best)[0] == 0 else None, is_settled)
