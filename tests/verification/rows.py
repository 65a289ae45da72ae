"""The parts of a published problem, shared by the tests and docs/verification.md."""

import inspect
import pkgutil
from collections.abc import Callable
from dataclasses import dataclass
from decimal import Decimal
from importlib import import_module
from typing import NamedTuple

from tests.verification import problems


class Row(NamedTuple):
    quantity: str
    reference: float
    value: float  # from femrs
    tolerance: float  # absolute

    @property
    def passes(self):
        return abs(self.value - self.reference) <= self.tolerance


def within(percent, quantity, reference, value):
    """Return a row whose tolerance is a percentage of the reference."""
    return Row(quantity, reference, float(value), abs(reference) * percent / 100)


def as_printed(quantity, reference, value):
    """Return a row whose value must round to `reference`, which is the published number as text."""
    return Row(quantity, float(reference), float(value), 0.5 * 10.0 ** Decimal(reference).as_tuple().exponent)


@dataclass(frozen=True)
class Problem:
    title: str
    source: str
    rows: Callable

    @property
    def name(self):
        return self.rows.__name__

    @property
    def description(self):
        return inspect.getdoc(self.rows)


def problem(title, source):
    """Decorate a function that yields `Row`s. Its docstring describes the problem in the manual."""
    return lambda rows: Problem(title, source, rows)


def all_problems():
    """Return the problems of every module in `problems`, ordered by module name and then as written."""
    modules = [import_module(f"{problems.__name__}.{info.name}") for info in pkgutil.iter_modules(problems.__path__)]
    return [value for module in modules for value in vars(module).values() if isinstance(value, Problem)]
