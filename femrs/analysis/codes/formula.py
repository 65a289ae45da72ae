"""Evaluating and printing a code's formulas.

A formula is written once, much as the code prints it. The same text is evaluated and shown on the calculation sheet, so
the two cannot disagree. Formulas come only from the modules of this package: no text from a user is evaluated.
"""

from __future__ import annotations

import ast
import math
import operator
import re
from collections.abc import Callable, Mapping
from typing import Any

_FUNCTIONS: dict[str, Callable[..., float]] = {"min": min, "max": max, "sqrt": math.sqrt}
# A symbol may end in an argument, as S(0.2) does.
_SYMBOL = re.compile(rf"\b(?!(?:{'|'.join(_FUNCTIONS)}|and|or)\b)[A-Za-z]\w*(?:\([\w.]+\))?")
_OPERATORS: dict[type, Callable[[Any, Any], Any]] = {
    ast.Add: operator.add,
    ast.Sub: operator.sub,
    ast.Mult: operator.mul,
    ast.Div: operator.truediv,
    ast.Pow: operator.pow,
    ast.Lt: operator.lt,
    ast.LtE: operator.le,
    ast.Gt: operator.gt,
    ast.GtE: operator.ge,
}


def format_number(value: float) -> str:
    """Return a number to four significant digits, or a large one with all its whole digits."""
    return f"{value:.0f}" if 1e4 <= abs(value) < 1e12 else f"{value:.4g}"


def substitute_numbers(formula: str, values: Mapping[str, float]) -> str:
    """Return the formula with each symbol replaced by its rounded value, for printing."""
    return _SYMBOL.sub(lambda symbol: format_number(values[symbol[0]]), formula)


def evaluate_formula(formula: str, values: Mapping[str, float]) -> float:
    """Return the value of a formula at full precision. A condition gives 1 or 0."""
    expression = _SYMBOL.sub(lambda symbol: f"({float(values[symbol[0]])!r})", formula)
    return float(_evaluate_node(ast.parse(expression.replace("^", "**"), mode="eval").body))


def _evaluate_node(node: ast.expr) -> Any:
    match node:
        case ast.Constant(value):
            return value
        case ast.UnaryOp(ast.USub(), operand):
            return -_evaluate_node(operand)
        case ast.BinOp(left, operation, right):
            return _OPERATORS[type(operation)](_evaluate_node(left), _evaluate_node(right))
        case ast.Compare(left, [comparison], [right]):
            # Both sides are rounded, so that round-off cannot move a value across a limit that it equals.
            sides = [float(f"{_evaluate_node(side):.12g}") for side in (left, right)]
            return _OPERATORS[type(comparison)](*sides)
        case ast.BoolOp(ast.And(), parts):
            return all(map(_evaluate_node, parts))
        case ast.BoolOp(ast.Or(), parts):
            return any(map(_evaluate_node, parts))
        case ast.Call(ast.Name(name), arguments):
            return _FUNCTIONS[name](*map(_evaluate_node, arguments))
    raise SyntaxError(ast.unparse(node))
