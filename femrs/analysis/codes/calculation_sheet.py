"""The calculation sheet, which records every value with its clause, its formula and the numbers put into it."""

from __future__ import annotations

from collections import ChainMap
from dataclasses import dataclass, field, replace
from typing import Any, NamedTuple

from femrs.analysis.codes.formula import evaluate_formula, substitute_numbers
from femrs.common.messages import InputError, Place, suggest
from femrs.inputs.schema.code import FactorByAxis, Override
from femrs.results.storage.code import SCOPE, Step

AXES = ("x", "y")

# The parts of the sheet. Programs may match on these strings, which are saved as `Step.part`.
SITE = "Site and system"
CRACKING = "Cracked stiffness"
PERIOD = "Weight and period"
STATIC = "Static shear"
IRREGULAR = "Irregularities"
TORSION = "Accidental torsion"
SCALING = "Dynamic shear and scale"
DRIFT = "Drift and stability"
WIND = "Wind"
PARTS = (SITE, CRACKING, PERIOD, STATIC, IRREGULAR, TORSION, SCALING, DRIFT, WIND, SCOPE)  # in printed order


class Clause(NamedTuple):
    """A clause of a code, and what its implementation was checked against."""

    number: str = ""
    basis: str = ""


def cite_text(number: str) -> Clause:
    """Return a clause that was checked against the code's own text."""
    return Clause(number, "text")


def cite_second_hand(number: str) -> Clause:
    """Return a clause that agrees with another source, but was not checked against the code's text."""
    return Clause(number, "second-hand")


def cite_unchecked(number: str) -> Clause:
    """Return a clause that was written from memory, and was not checked against any source."""
    return Clause(number, "unchecked")


NO_CLAUSE = Clause()


@dataclass
class Calculation:
    """The steps and the user's overrides of one design, which the sheets of both axes share."""

    overrides: dict[str, Override]
    place: Place  # of the table in the model file, for errors
    force_unit: str
    part: str = SITE  # the part that new steps are added to
    steps: list[Step] = field(default_factory=list)
    overridable: dict[str, None] = field(default_factory=dict)  # the factors met so far, as an ordered set

    def check_overrides_are_used(self, factors_to_come: tuple[str, ...] = ()) -> None:
        """Raise an InputError if an override names no factor that has been met, and none of those still to come."""
        factors = self.overridable | dict.fromkeys(factors_to_come)
        for symbol in sorted(self.overrides.keys() - factors.keys()):
            hint = suggest(symbol, factors)
            raise InputError(f"this calculation has no such factor. {hint}", *self.place, "override", symbol)


@dataclass(frozen=True)
class Sheet:
    """The values of the symbols for both axes or for one, with methods that add steps to the calculation.

    `sheet["V"]` reads or sets a symbol without adding a step. The sheet of one axis also reads the common sheet's
    symbols. Wherever a method takes a `unit`, "force" stands for the model's unit of force.
    """

    calculation: Calculation
    values: ChainMap[str, float] = field(default_factory=ChainMap)
    axis: str = ""  # "x", "y", or "" for the common sheet
    is_shown: bool = True

    def make_axis_sheet(self, axis: str) -> Sheet:
        """Return a new sheet for one axis."""
        return replace(self, values=self.values.new_child(), axis=axis)

    def make_scratch_sheet(self) -> Sheet:
        """Return a copy that adds no steps, and whose new values do not change this sheet."""
        return replace(self, values=self.values.new_child(), is_shown=False)

    def __getitem__(self, symbol: str) -> float:
        return self.values[symbol]

    def __setitem__(self, symbol: str, value: float) -> None:
        self.values[symbol] = float(value)

    def get_override(self, symbol: str) -> float | None:
        """Return the user's override of a factor, or None, and register the symbol as one that may be overridden."""
        calculation = self.calculation
        calculation.overridable[symbol] = None
        if symbol not in calculation.overrides:
            return None
        override = calculation.overrides[symbol].value
        if not isinstance(override, FactorByAxis):
            return float(override)
        if not self.axis:
            problem = "this factor is the same along both axes. Give one number."
            raise InputError(problem, *calculation.place, "override", symbol)
        return getattr(override, self.axis)

    def is_true(self, condition: str) -> bool:
        """Return whether a condition such as "T <= 2*TC" holds, without adding a step."""
        return bool(evaluate_formula(condition, self.values))

    def add_value(
        self, label: str, symbol: str, value: float, clause: Clause = NO_CLAUSE, unit: str = "", note: str = ""
    ) -> float:
        """Add a value from the input or from the analysis, and return it. `note` explains where it came from."""
        return self._set_symbol(label, clause, symbol, value, unit, numbers=note)

    def add_equation(self, label: str, equation: str, clause: Clause = NO_CLAUSE, unit: str = "") -> float:
        """Evaluate an equation such as "V = Cs*W", add it with its numbers, and return the value."""
        symbol, formula = equation.split(" = ")
        value = evaluate_formula(formula, self.values)
        numbers = substitute_numbers(formula, self.values)
        return self._set_symbol(label, clause, symbol, value, unit, formula=formula, numbers=numbers)

    def add_factor(
        self, label: str, symbol: str, value: float | str | None, clause: Clause, unit: str = "", note: str = ""
    ) -> float:
        """Add a factor that the user may override, and return the value in use.

        `value` is a number or a formula. It is None where the code's table has no entry, and the caller must then have
        checked that there is an override.
        """
        code_value = evaluate_formula(value, self.values) if isinstance(value, str) else value
        override = self.get_override(symbol)
        if override is not None:
            replaced = None if code_value is None else float(code_value)
            return self._set_symbol(label, clause, symbol, override, unit, overridden=True, code_value=replaced)
        assert value is not None
        if isinstance(value, str):
            return self.add_equation(label, f"{symbol} = {value}", clause, unit)
        return self.add_value(label, symbol, value, clause, unit, note)

    def add_decision(self, label: str, condition: str, clause: Clause, if_true: str, if_false: str) -> bool:
        """Add a condition that selects a finding, and return whether it holds. Neither outcome is a failure."""
        holds = self.is_true(condition)
        numbers = substitute_numbers(condition, self.values)
        self._add_step(label, clause, formula=condition, numbers=numbers, finding=if_true if holds else if_false)
        return holds

    def add_check(self, label: str, condition: str, clause: Clause) -> None:
        """Add a check, which passes if the condition holds."""
        numbers = substitute_numbers(condition, self.values)
        self._add_step(label, clause, formula=condition, numbers=numbers, passed=self.is_true(condition))

    def add_finding(
        self, label: str, finding: str, clause: Clause = NO_CLAUSE, note: str = "", passed: bool | None = None
    ) -> None:
        """Add a result in words. It counts as a check if `passed` is given."""
        self._add_step(label, clause, numbers=note, finding=finding, passed=passed)

    def _set_symbol(self, label: str, clause: Clause, symbol: str, value: float, unit: str, **fields: Any) -> float:
        """Set a symbol, add its step, and return its value."""
        self[symbol] = value
        if unit == "force":
            unit = self.calculation.force_unit
        self._add_step(label, clause, symbol=symbol, value=float(value), unit=unit, **fields)
        return float(value)

    def _add_step(self, label: str, clause: Clause, **fields: Any) -> None:
        if self.is_shown:
            self.calculation.steps.append(Step(self.calculation.part, self.axis, label, *clause, **fields))
