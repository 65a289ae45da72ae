"""Leaving out of each run the analyses that a study does not read."""

from __future__ import annotations

from dataclasses import replace
from typing import Any

from femrs.inputs.incomplete import entries
from femrs.model.model import Model, get_definition, wrap_definition

_SEISMIC = ("responses", "combinations", "histories")
_MODAL_ROOTS = {"modes", "regularity", "floors", "mass", "total_mass", "measured"}
_DEEPEST = 7  # down to the records of a support group in a member of a suite


def without_unneeded(model: Model, roots: set[str]) -> Model:
    """The model less the analyses that nothing under these branches of the results depends on."""
    if "design" in roots:
        roots = roots | {"capacities", "combinations"}
    dropped = {"measured", "histories", "capacities"} - roots
    if "combinations" in roots:
        dropped -= {"histories"}
    dampers = entries(get_definition(model).tables, "dampers").values()
    if roots <= _MODAL_ROOTS and not any("response" in one for one in dampers):  # a liquid's stroke comes from one
        code = get_definition(model).tables.get("code")
        # A code's cracking changes the modes.
        dropped |= {*_SEISMIC} if isinstance(code, dict) and code.get("cracked") else {*_SEISMIC, "code", "spectra"}
    elif "combinations" not in roots:
        dropped |= {"combinations"}
    analysis = get_definition(model).tables.get("analysis")
    is_counted = isinstance(analysis, dict) and analysis.get("modes") is not None
    if not is_counted and _shakes_vertically(
        [get_definition(model).tables.get(key) for key in ("responses", "histories")]
    ):
        # That raises the number of modes, and so changes every other result too.
        dropped -= {"responses", "histories", "spectra", "code"}
    definition = get_definition(model)
    uses = [use for use in definition.uses if use.place[0] not in dropped]
    tables = {key: table for key, table in definition.tables.items() if key not in dropped}
    unused = {use.name for use in definition.uses} - {use.name for use in uses}
    tables["parameters"] = {name: value for name, value in model.parameters.items() if name not in unused}
    return wrap_definition(replace(definition, tables=tables, uses=uses))


def _shakes_vertically(value: Any, depth: int = _DEEPEST) -> bool:
    if not depth or not isinstance(value, dict | list):
        return False
    if isinstance(value, dict) and {"vertical", "z"} & value.keys():
        return True
    return any(_shakes_vertically(one, depth - 1) for one in (value.values() if isinstance(value, dict) else value))
