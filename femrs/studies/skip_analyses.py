"""Removing from a model the analyses whose results a study does not use, so that each run is faster."""

from __future__ import annotations

from dataclasses import replace
from typing import Any

from femrs.inputs.incomplete import get_entries
from femrs.model.model import Model, get_definition, wrap_definition

# The top-level keys of the results that need only the modal analysis.
_MODAL_ROOTS = {"modes", "regularity", "floors", "mass", "total_mass", "measured"}
_MAX_DEPTH = 7  # of nested tables: enough to reach the records of a support group in a member of a suite


def remove_unneeded_analyses(model: Model, roots: set[str]) -> Model:
    """Return the model without the analyses that no result under these top-level keys depends on."""
    definition = get_definition(model)
    dropped = _find_unneeded_tables(definition.tables, roots)
    uses = [use for use in definition.uses if use.place[0] not in dropped]
    tables = {key: table for key, table in definition.tables.items() if key not in dropped}
    unused = {use.name for use in definition.uses} - {use.name for use in uses}
    tables["parameters"] = {name: value for name, value in model.parameters.items() if name not in unused}
    return wrap_definition(replace(definition, tables=tables, uses=uses))


def _find_unneeded_tables(tables: dict[str, Any], roots: set[str]) -> set[str]:
    if "design" in roots:
        roots = roots | {"capacities", "combinations"}
    dropped = {"measured", "histories", "capacities"} - roots
    if "combinations" in roots:
        dropped -= {"histories"}
    else:
        dropped |= {"combinations"}

    # A liquid damper may take its stroke from a response, which then affects the modes.
    has_response_damper = any("response" in damper for damper in get_entries(tables, "dampers").values())
    if roots <= _MODAL_ROOTS and not has_response_damper:
        dropped |= {"responses", "histories"}
        code = tables.get("code")
        if not (isinstance(code, dict) and code.get("cracked")):  # cracked stiffness changes the modes
            dropped |= {"code", "spectra"}

    # Vertical excitation raises the default number of modes, which changes every other result too.
    analysis = tables.get("analysis")
    has_mode_count = isinstance(analysis, dict) and analysis.get("modes") is not None
    if not has_mode_count and _has_vertical_excitation([tables.get("responses"), tables.get("histories")]):
        dropped -= {"responses", "histories", "spectra", "code"}
    return dropped


def _has_vertical_excitation(value: Any, depth: int = _MAX_DEPTH) -> bool:
    if not depth or not isinstance(value, dict | list):
        return False
    if isinstance(value, dict) and {"vertical", "z"} & value.keys():
        return True
    children = value.values() if isinstance(value, dict) else value
    return any(_has_vertical_excitation(child, depth - 1) for child in children)
