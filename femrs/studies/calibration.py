"""Adjusting parameters within bounds until a model's modes fit the measured ones."""

from __future__ import annotations

from collections.abc import Callable, Sequence
from dataclasses import dataclass

import numpy as np

from femrs.analysis.prepare import one_blas_thread
from femrs.analysis.run import run
from femrs.common.arrays import Array
from femrs.common.messages import InputError, listed
from femrs.inputs.model_file import pointing_at
from femrs.inputs.parameters import Amount, Value
from femrs.model.model import Model, get_definition
from femrs.results.results import Results, get_run_data
from femrs.studies.residuals import Misfit, Scale
from femrs.studies.run_labels import CALIBRATED_MODEL, MODEL_AS_WRITTEN, label_progress, label_warnings
from femrs.studies.skip_analyses import without_unneeded
from femrs.studies.uncertainty import Uncertainty
from femrs.studies.variables import Variable, amount, converted

MOST_FITTED = 50
_MOST_RUNS = 40
_MOST_ROUNDS = 3
_SPARE_MODES = 4
# A pull towards the start, too weak to move a parameter that the measurements fix, keeps the others from drifting.
_PULL = 0.1
_AT_BOUND = 2e-3  # of a range
_POOR = 3.0  # times the stated errors
_TIED = 0.95  # a correlation


@dataclass(frozen=True)
class Fitted:
    variable: Variable
    start: float
    value: float
    deviation: float
    at_bound: str  # "lower", "upper" or ""
    is_determined: bool


@dataclass(frozen=True)
class Calibration:
    model: Model
    before: Results
    after: Results
    fitted: list[Fitted]
    correlation: Array
    undetermined: list[list[str]]
    excess: float
    errors: tuple[float, float]
    steps: int
    is_settled: bool
    warnings: list[str]


def calibrate(
    model: Model, varied: Sequence[Variable], errors: tuple[float, float], report: Callable[[str], None]
) -> Calibration:
    """`errors` are those of a measured frequency, and of a reading beside the largest in its mode."""
    light, scale = without_unneeded(model, {"measured"}), Scale(varied)
    with pointing_at(get_definition(model).source):
        _check(light, varied)
    before = run(light, progress=label_progress(MODEL_AS_WRITTEN, report))
    measured = get_run_data(before).measured
    assert measured
    if (measured.mode < 0).all():
        raise InputError(f"there is nothing to fit. {before.warnings[-1]}", "measured")
    starts = [one.start(model) for one in varied]
    start = np.clip([scale.at(index, number) for index, number in enumerate(starts)], 0, 1)
    misfit = Misfit(light, scale, len(before.modes) + _SPARE_MODES, errors, report)
    with one_blas_thread():
        point, is_settled = _fit(misfit, start)
        state = misfit.state(point)
        known = Uncertainty.of(misfit.jacobian(point), misfit.residuals(point), misfit.observations(state))
    unfitted = measured.numbers[~misfit.used].tolist()
    steps = misfit.steps
    del misfit, state

    fitted = []
    for index, (one, at) in enumerate(zip(varied, point.tolist(), strict=True)):
        bound = "lower" if at < _AT_BOUND else "upper" if at > 1 - _AT_BOUND else ""
        value = float(np.clip(float(f"{scale.number(index, round(at) if bound else at):.5g}"), *one.terms))
        deviation = float(known.deviation[index]) * scale.slope(index, at)
        is_determined = all(index not in group for group in known.undetermined)
        fitted.append(Fitted(one, starts[index], value, deviation, bound, is_determined))
    new = model.with_parameters(**{one.variable.name: _in_own_unit(one, model) for one in fitted})
    after = run(without_unneeded(new, {"measured"}), progress=label_progress(CALIBRATED_MODEL, report))
    groups = [[varied[index].name for index in group] for group in known.undetermined]
    warnings = [*label_warnings(CALIBRATED_MODEL, after.warnings), *_doubts(fitted, groups, known)]
    if unfitted:
        warnings.append(f"Measured mode {listed(unfitted)} had no partner, and took no part in the fit.")
    if not is_settled:
        warnings.append(f"The fit had not settled after {_MOST_RUNS} trials. Calibrate the new model to go on.")
    return Calibration(
        new, before, after, fitted, known.correlation, groups, known.excess, errors, steps, is_settled, warnings
    )


def _check(model: Model, varied: Sequence[Variable]) -> None:
    if "measured" not in get_definition(model).tables:
        example = "[measured] with modes = [{ period = 1.2 }, { period = 0.9 }]"
        raise InputError(f"the model has no measured modes to fit. Add {example}, or the file of `femrs identify`.")
    if len(varied) > MOST_FITTED:
        raise InputError(f"over {MOST_FITTED} parameters vary, the limit. Vary fewer.")
    for one in varied:
        tables = {use.place[0] for use in get_definition(model).uses if use.name == one.name}
        if one.law != "bounds":
            problem = "calibrating takes a number's two bounds, as in 20:40."
        elif not tables or "measured" in tables:
            problem = "it belongs to the measurements." if tables else "the modes do not depend on it."
            problem += " Leave it out."
        elif abs(one.start(model) - np.mean(one.terms)) > (0.5 + 1e-9) * np.ptp(one.terms):
            problem = f"the model's {model.parameters[one.name]} lies outside the bounds. Widen them, or start"
            problem += " from another value with --set."
        else:
            continue
        raise InputError(problem, f"--vary {one.name}")


def _fit(misfit: Misfit, start: Array) -> tuple[Array, bool]:
    """A mode that finds its partner only once the model is nearer joins the next round."""
    from scipy.optimize import least_squares

    def residuals(shifted: Array) -> Array:
        try:
            return np.append(misfit.residuals(shifted - 1), _PULL * (shifted - 1 - start))
        except InputError:  # buckled, say: the search steps back
            return np.full(size, np.inf)

    def jacobian(shifted: Array) -> Array:
        return np.vstack([misfit.jacobian(shifted - 1), _PULL * np.eye(len(start))])

    point, used, is_settled = start, np.zeros((), dtype=bool), False
    for _ in range(_MOST_ROUNDS):
        paired = misfit.state(point).pairing.mode >= 0
        if not (paired & ~used).any():
            break
        misfit.use(used := used | paired)
        size = len(misfit.residuals(point)) + len(start)
        # From 1 to 2, since SciPy sizes its first step and its tolerance by the distance from zero.
        found = least_squares(
            residuals, point + 1, jacobian, (1, 2), "dogbox", ftol=1e-3, xtol=1e-4, max_nfev=_MOST_RUNS
        )
        point, is_settled = found.x - 1, found.success
    return point, is_settled


def _in_own_unit(one: Fitted, model: Model) -> Value:
    unit = amount(model.parameters[one.variable.name]).unit
    return Amount(converted(Amount(one.value, one.variable.unit or ""), unit, get_definition(model).units), unit).value


def _doubts(fitted: Sequence[Fitted], groups: Sequence[Sequence[str]], known: Uncertainty) -> list[str]:
    found = []
    for group in groups:
        if len(group) == 1:
            found.append(
                f"The measurements do not fix {group[0]}: within its bounds it changes the modes too little. "
                "Take it from other knowledge, and do not vary it."
            )
        else:
            found.append(
                f"The measurements cannot tell {', '.join(group[:-1])} and {group[-1]} apart: other values of these "
                "fit as well. Take one from other knowledge, or measure more modes or shapes."
            )
    for a, b in np.argwhere(np.triu(abs(known.correlation) > _TIED, 1)):
        if fitted[a].is_determined and fitted[b].is_determined:
            found.append(
                f"{fitted[a].variable.name} and {fitted[b].variable.name} largely trade against each other: their "
                f"correlation is {known.correlation[a, b]:+.2f}."
            )
    for one in fitted:
        if one.at_bound:
            found.append(
                f"{one.variable.name} ends at its {one.at_bound} bound. It may be standing in for something that the "
                "model lacks, and the deviations hold only roughly."
            )
    if known.excess > _POOR:
        found.append(
            f"The misfit is {known.excess:.1f} times what the measurements' errors explain, so these parameters "
            "cannot make the model match. Check the pairs, and look for what the model lacks."
        )
    return found
