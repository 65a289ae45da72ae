"""Model updating: adjusting parameters within their bounds until the model's modes fit the measured ones."""

from __future__ import annotations

from collections.abc import Callable, Sequence
from dataclasses import dataclass

import numpy as np

from femrs.analysis.blas_threads import limit_blas_threads
from femrs.analysis.run import run
from femrs.common.arrays import Array
from femrs.common.messages import InputError, format_list
from femrs.inputs.model_file import with_source_location
from femrs.inputs.parameters import Amount, ParameterValue
from femrs.model.model import Model, get_definition
from femrs.results.results import Results, get_run_data
from femrs.studies.residuals import Misfit, ParameterScale
from femrs.studies.run_labels import CALIBRATED_MODEL, MODEL_AS_WRITTEN, label_progress, label_warnings
from femrs.studies.skip_analyses import remove_unneeded_analyses
from femrs.studies.uncertainty import Uncertainty
from femrs.studies.variables import Variable, convert_amount, read_amount

MAX_PARAMETERS = 50
_MAX_EVALUATIONS = 40  # of the residuals, in each round
_MAX_ROUNDS = 3
_EXTRA_MODES = 4  # found beyond the model's own number, in case their order changes
# The weight of a regularisation towards the starting values. It is too weak to move a parameter that the measurements
# determine, and it keeps the others from drifting.
_REGULARISATION = 0.1
_BOUND_TOLERANCE = 2e-3  # as a fraction of a parameter's range
_MAX_MISFIT = 3.0  # times the stated errors, without a warning
_MAX_CORRELATION = 0.95  # between two parameters, without a warning


@dataclass(frozen=True)
class FittedParameter:
    """One calibrated parameter. Its numbers are in the unit of `variable`."""

    variable: Variable
    start: float
    value: float
    deviation: float  # the standard deviation of `value`
    at_bound: str  # "lower", "upper" or ""
    is_determined: bool


@dataclass(frozen=True)
class Calibration:
    """The outcome of a calibration."""

    model: Model  # with the fitted values
    before: Results
    after: Results
    fitted: list[FittedParameter]
    correlation: Array  # (parameters, parameters)
    undetermined: list[list[str]]  # groups of parameters that the measurements cannot separate
    misfit_ratio: float  # the root mean square misfit over the stated errors, or NaN
    errors: tuple[float, float]  # the stated errors of a frequency and of a shape
    steps: int
    has_converged: bool  # whether the fit converged
    warnings: list[str]  # those of the calibrated model's run, labelled as such, then those about the fit


def calibrate(
    model: Model, varied: Sequence[Variable], errors: tuple[float, float], progress: Callable[[str], None]
) -> Calibration:
    """Fit the parameters to the model's measured modes by bounded least squares.

    `errors` holds two standard errors: of a measured frequency, as a fraction of it, and of a shape's reading, as a
    fraction of the largest in its mode.
    """
    modal_model = remove_unneeded_analyses(model, {"measured"})
    with with_source_location(get_definition(model).source):
        _check_parameters(modal_model, varied)
    before = run(modal_model, progress=label_progress(MODEL_AS_WRITTEN, progress))
    measured = get_run_data(before).measured
    assert measured
    if (measured.mode < 0).all():
        (reason,) = label_warnings(MODEL_AS_WRITTEN, before.warnings[-1:])
        raise InputError(f"there is nothing to fit. {reason}", "measured")

    scale = ParameterScale(varied)
    start_values = [variable.get_model_value(model) for variable in varied]
    start = np.clip([scale.to_fraction(index, value) for index, value in enumerate(start_values)], 0, 1)
    misfit = Misfit(modal_model, scale, len(before.modes) + _EXTRA_MODES, errors, progress)
    with limit_blas_threads():
        point, has_converged = _fit(misfit, start)
        uncertainty = Uncertainty.from_jacobian(
            misfit.compute_jacobian(point), misfit.compute_residuals(point), misfit.count_observations(point)
        )
    unfitted_modes = measured.numbers[~misfit.is_fitted].tolist()
    steps = misfit.steps
    del misfit  # to free its factorisation before the next run

    fitted = [
        _build_fitted(scale, index, fraction, start_values[index], uncertainty)
        for index, fraction in enumerate(point.tolist())
    ]
    values = {parameter.variable.name: _convert_to_model_unit(parameter, model) for parameter in fitted}
    calibrated = model.with_parameters(**values)
    after = run(remove_unneeded_analyses(calibrated, {"measured"}), progress=label_progress(CALIBRATED_MODEL, progress))
    undetermined = [[varied[index].name for index in group] for group in uncertainty.undetermined]
    warnings = label_warnings(CALIBRATED_MODEL, after.warnings) + _list_fit_warnings(fitted, undetermined, uncertainty)
    if unfitted_modes:
        warnings.append(
            f"Measured mode {format_list(unfitted_modes)} was not paired with a computed mode during the "
            "calibration, so it "
            "was left out of the fit."
        )
    if not has_converged:
        warnings.append(
            f"The fit had not converged after {_MAX_EVALUATIONS} trials. To continue it, calibrate the calibrated "
            "model again."
        )
    return Calibration(
        model=calibrated,
        before=before,
        after=after,
        fitted=fitted,
        correlation=uncertainty.correlation,
        undetermined=undetermined,
        misfit_ratio=uncertainty.misfit_ratio,
        errors=errors,
        steps=steps,
        has_converged=has_converged,
        warnings=warnings,
    )


def _check_parameters(model: Model, varied: Sequence[Variable]) -> None:
    """Raise an InputError unless the model has measured modes and every parameter can be fitted to them."""
    definition = get_definition(model)
    if "measured" not in definition.tables:
        raise InputError(
            "the model has no measured modes to fit. Add [measured] with modes = [{ period = 1.2 }, { period = 0.9 }], "
            "or with the file that `femrs identify` writes."
        )
    if len(varied) > MAX_PARAMETERS:
        raise InputError(f"at most {MAX_PARAMETERS} parameters can be fitted. Vary fewer.")
    for variable in varied:
        place = f"--vary {variable.name}"
        tables = {use.place[0] for use in definition.uses if use.name == variable.name}
        if variable.distribution != "bounds":
            raise InputError("calibration needs a numeric parameter's two bounds, as in 20:40.", place)
        if not tables:
            raise InputError("the modes do not depend on this parameter. Leave it out.", place)
        if "measured" in tables:
            raise InputError("this parameter belongs to the measurements. Leave it out.", place)
        if abs(variable.get_model_value(model) - np.mean(variable.terms)) > (0.5 + 1e-9) * np.ptp(variable.terms):
            problem = (
                f"the model's value of {model.parameters[variable.name]} lies outside the bounds. Widen them, or start "
                "from another value with --set."
            )
            raise InputError(problem, place)


def _fit(misfit: Misfit, start: Array) -> tuple[Array, bool]:
    """Return the fitted parameters as fractions of their ranges, and whether the fit converged.

    A measured mode that pairs with a computed one only after the model has improved is added in a further round.
    """
    from scipy.optimize import least_squares

    # SciPy sizes its first step and its tolerance by the distance from zero, so it works on the fractions plus 1.
    def compute_residuals(shifted: Array) -> Array:
        try:
            return np.append(misfit.compute_residuals(shifted - 1), _REGULARISATION * (shifted - 1 - start))
        except InputError:  # the trial model buckles, for example; infinite residuals make the search step back
            return np.full(residual_count, np.inf)

    def compute_jacobian(shifted: Array) -> Array:
        return np.vstack([misfit.compute_jacobian(shifted - 1), _REGULARISATION * np.eye(len(start))])

    point = start
    is_fitted = np.zeros((), dtype=bool)
    has_converged = False
    for _ in range(_MAX_ROUNDS):
        is_paired = misfit.solve_trial(point).pairing.mode >= 0
        if not (is_paired & ~is_fitted).any():
            break
        is_fitted = is_fitted | is_paired
        misfit.select_modes(is_fitted)
        residual_count = len(misfit.compute_residuals(point)) + len(start)
        solution = least_squares(
            compute_residuals,
            point + 1,
            compute_jacobian,
            bounds=(1, 2),
            method="dogbox",
            ftol=1e-3,
            xtol=1e-4,
            max_nfev=_MAX_EVALUATIONS,
        )
        point = solution.x - 1
        has_converged = solution.success
    return point, has_converged


def _build_fitted(
    scale: ParameterScale, index: int, fraction: float, start: float, uncertainty: Uncertainty
) -> FittedParameter:
    """Return one parameter's outcome. Its value has five significant digits, and snaps to a bound that it is near."""
    variable = scale.varied[index]
    bound = ""
    if fraction < _BOUND_TOLERANCE:
        bound = "lower"
    elif fraction > 1 - _BOUND_TOLERANCE:
        bound = "upper"
    exact = scale.to_value(index, round(fraction) if bound else fraction)
    value = float(np.clip(float(f"{exact:.5g}"), *variable.terms))
    deviation = float(uncertainty.deviation[index]) * scale.compute_slope(index, fraction)
    is_determined = all(index not in group for group in uncertainty.undetermined)
    return FittedParameter(variable, start, value, deviation, bound, is_determined)


def _convert_to_model_unit(parameter: FittedParameter, model: Model) -> ParameterValue:
    """Return a fitted value in the unit that the model file uses for it."""
    unit = read_amount(model.parameters[parameter.variable.name]).unit
    fitted = Amount(parameter.value, parameter.variable.unit or "")
    return Amount(convert_amount(fitted, unit, get_definition(model).units), unit).value


def _list_fit_warnings(
    fitted: Sequence[FittedParameter], undetermined: Sequence[Sequence[str]], uncertainty: Uncertainty
) -> list[str]:
    """Return warnings about undetermined or correlated parameters, bounds that are reached, and a poor fit."""
    warnings = []
    for group in undetermined:
        if len(group) == 1:
            warnings.append(
                f"The measurements do not determine {group[0]}, because within its bounds it changes the modes too "
                "little. Take its value from another source, and leave it out of the fit."
            )
        else:
            warnings.append(
                f"The measurements cannot separate {', '.join(group[:-1])} and {group[-1]}, because other combinations "
                "of their values fit equally well. Take one from another source, or measure more modes or shapes."
            )
    for first, second in np.argwhere(np.triu(abs(uncertainty.correlation) > _MAX_CORRELATION, 1)):
        if fitted[first].is_determined and fitted[second].is_determined:
            warnings.append(
                f"The fitted values of {fitted[first].variable.name} and {fitted[second].variable.name} largely offset "
                f"each other: their correlation is {uncertainty.correlation[first, second]:+.2f}."
            )
    for parameter in fitted:
        if parameter.at_bound:
            warnings.append(
                f"The fitted value of {parameter.variable.name} is at its {parameter.at_bound} bound. It may be "
                "compensating for something that the model lacks, and the standard deviations are only approximate."
            )
    if uncertainty.misfit_ratio > _MAX_MISFIT:
        warnings.append(
            f"The misfit of the calibrated model is {uncertainty.misfit_ratio:.1f} times what the measurement errors "
            "explain, so these parameters cannot make the model match. Check the mode pairs, and look for what the "
            "model lacks."
        )
    return warnings
