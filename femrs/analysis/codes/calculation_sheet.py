"""The calculation sheet: every value with its clause, its formula and its numbers."""

from __future__ import annotations

from collections import ChainMap
from dataclasses import dataclass, field, replace
from typing import Any, NamedTuple

from femrs.analysis.codes.formula import value_of, with_numbers
from femrs.common.messages import InputError, Place, suggest
from femrs.inputs.schema.code import FactorByAxis, Override
from femrs.results.storage.code import SCOPE, Step

AXES = ("x", "y")
_WORKED = (SITE, CRACKING, PERIOD, STATIC, IRREGULAR, TORSION, SCALING, DRIFT, WIND) = (
    "Site and system",
    "Cracked stiffness",
    "Weight and period",
    "Static shear",
    "Irregularities",
    "Accidental torsion",
    "Dynamic shear and scale",
    "Drift and stability",
    "Wind",
)
PARTS = (*_WORKED, SCOPE)


class Clause(NamedTuple):
    number: str = ""
    basis: str = ""


def text(number: str) -> Clause:
    """Read in the code's own words."""
    return Clause(number, "text")


def second_hand(number: str) -> Clause:
    """Another source agrees, but nobody checked it against the code's text."""
    return Clause(number, "second-hand")


def unchecked(number: str) -> Clause:
    return Clause(number, "unchecked")


NO_CLAUSE = Clause()


@dataclass
class Book:
    """What the sheets of both axes share."""

    overrides: dict[str, Override]
    place: Place
    force: str  # the unit
    part: str = SITE
    steps: list[Step] = field(default_factory=list)
    factors: dict[str, None] = field(default_factory=dict)  # that may be overridden, in order

    def refuse_unused_overrides(self) -> None:
        for symbol in sorted(self.overrides.keys() - self.factors.keys()):
            mend = suggest(symbol, self.factors)
            raise InputError(f"this calculation has no such factor. {mend}", *self.place, "override", symbol)


@dataclass(frozen=True)
class Sheet:
    book: Book
    values: ChainMap[str, float] = field(default_factory=ChainMap)
    axis: str = ""
    shown: bool = True

    def along(self, axis: str) -> Sheet:
        return replace(self, values=self.values.new_child(), axis=axis)

    def aside(self) -> Sheet:
        """For working that is not shown, and that changes nothing here."""
        return replace(self, values=self.values.new_child(), shown=False)

    def __getitem__(self, symbol: str) -> float:
        return self.values[symbol]

    def __setitem__(self, symbol: str, value: float) -> None:
        self.values[symbol] = float(value)

    def state(
        self, label: str, symbol: str, value: float, clause: Clause = NO_CLAUSE, unit: str = "", how: str = ""
    ) -> float:
        """A value that was given, or that the model shows."""
        return self._keep(label, clause, symbol, value, unit, numbers=how)

    def work(self, label: str, equation: str, clause: Clause = NO_CLAUSE, unit: str = "") -> float:
        symbol, formula = equation.split(" = ")
        value, numbers = value_of(formula, self.values), with_numbers(formula, self.values)
        return self._keep(label, clause, symbol, value, unit, formula=formula, numbers=numbers)

    def factor(
        self, label: str, symbol: str, value: float | str | None, clause: Clause, unit: str = "", how: str = ""
    ) -> float:
        """From a table or a formula, unless it is overridden. None, where a table has no entry, needs an override."""
        own = value_of(value, self.values) if isinstance(value, str) else value
        if (given := self.override(symbol)) is not None:
            replaced = None if own is None else float(own)
            return self._keep(label, clause, symbol, given, unit, overridden=True, code_value=replaced)
        assert value is not None
        if isinstance(value, str):
            return self.work(label, f"{symbol} = {value}", clause, unit)
        return self.state(label, symbol, value, clause, unit, how)

    def override(self, symbol: str) -> float | None:
        self.book.factors[symbol] = None
        given = self.book.overrides[symbol].value if symbol in self.book.overrides else None
        if not isinstance(given, FactorByAxis):
            return None if given is None else float(given)
        if not self.axis:
            raise InputError("it is the same along both axes. Give one number.", *self.book.place, "override", symbol)
        return getattr(given, self.axis)

    def holds(self, condition: str) -> bool:
        return bool(value_of(condition, self.values))

    def decide(self, label: str, condition: str, clause: Clause, yes: str, no: str) -> bool:
        holds = self.holds(condition)
        numbers = with_numbers(condition, self.values)
        self._write(label, clause, formula=condition, numbers=numbers, finding=yes if holds else no)
        return holds

    def check(self, label: str, condition: str, clause: Clause) -> None:
        numbers = with_numbers(condition, self.values)
        self._write(label, clause, formula=condition, numbers=numbers, passed=self.holds(condition))

    def say(
        self, label: str, finding: str, clause: Clause = NO_CLAUSE, why: str = "", passed: bool | None = None
    ) -> None:
        self._write(label, clause, numbers=why, finding=finding, passed=passed)

    def _keep(self, label: str, clause: Clause, symbol: str, value: float, unit: str, **more: Any) -> float:
        self[symbol] = value
        unit = self.book.force if unit == "force" else unit
        self._write(label, clause, symbol=symbol, value=float(value), unit=unit, **more)
        return float(value)

    def _write(self, label: str, clause: Clause, **more: Any) -> None:
        if self.shown:
            self.book.steps.append(Step(self.book.part, self.axis, label, *clause, **more))
