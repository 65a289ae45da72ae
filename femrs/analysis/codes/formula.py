"""A formula is written once, as the code prints it, and is both worked out and shown from that text.

Formulas come from the modules of facts. No text of a user's is ever read here.
"""

from __future__ import annotations

import ast
import math
import operator
import re
from collections.abc import Callable, Mapping
from typing import Any

_FUNCTIONS: dict[str, Callable[..., float]] = {"min": min, "max": max, "sqrt": math.sqrt}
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


def short(value: float) -> str:
    """Four digits, or all of a large number's."""
    return f"{value:.0f}" if 1e4 <= abs(value) < 1e12 else f"{value:.4g}"


def with_numbers(formula: str, values: Mapping[str, float]) -> str:
    return _SYMBOL.sub(lambda symbol: short(values[symbol[0]]), formula)


def value_of(formula: str, values: Mapping[str, float]) -> float:
    exact = _SYMBOL.sub(lambda symbol: f"({float(values[symbol[0]])!r})", formula)
    return float(_worked(ast.parse(exact.replace("^", "**"), mode="eval").body))


def _worked(node: ast.expr) -> Any:
    match node:
        case ast.Constant(value):
            return value
        case ast.UnaryOp(ast.USub(), operand):
            return -_worked(operand)
        case ast.BinOp(left, sign, right):
            return _OPERATORS[type(sign)](_worked(left), _worked(right))
        case ast.Compare(left, [sign], [right]):
            # Round-off must not move a value across a break point that it sits on.
            return _OPERATORS[type(sign)](*(float(f"{_worked(side):.12g}") for side in (left, right)))
        case ast.BoolOp(joint, parts):
            return (all if isinstance(joint, ast.And) else any)(map(_worked, parts))
        case ast.Call(ast.Name(name), arguments):
            return _FUNCTIONS[name](*map(_worked, arguments))
    raise SyntaxError(ast.unparse(node))
