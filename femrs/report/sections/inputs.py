"""The sections on the input: materials, sections, loads and masses."""

from __future__ import annotations

from collections.abc import Iterator
from typing import Any

import numpy as np

from femrs.common.messages import format_list
from femrs.report.blocks import Block, Column, Table, Text, build_text_columns, typeset_unit
from femrs.report.tables.calculation_sheet import describe_cracking
from femrs.report.tables.floors import build_floor_table, order_top_down
from femrs.report.tables.forces import build_static_case_table
from femrs.results.results import Results, get_run_data

_MAX_PLAIN_SIZE = 1e6  # An input of this size or more is written with an exponent.


def build_property_section(results: Results) -> Iterator[Block]:
    """Yield the tables of materials, sections, foundations, floor loads, static cases and combinations."""
    model = results.model_dict()
    units = get_run_data(results).units
    note = f"Values are as written in the model. A number without a unit is in {units.force}, {units.length} and s."
    if model.get("materials"):
        rows = [
            (name, *(format_input(material.get(key, 0)) for key in ("E", "nu", "density")))
            for name, material in model["materials"].items()
        ]
        headings = ["Material", "Young's modulus", "Poisson's ratio", "Density"]
        yield Table("materials", "Materials", build_text_columns(headings, rows), note)
    if model.get("sections"):
        yield _build_section_table(results, model, note)
    if model.get("foundations"):
        rows = [
            (name, str(foundation["type"]), format_input(_omit_keys(foundation, "type")))
            for name, foundation in model["foundations"].items()
        ]
        yield Table("foundations", "Foundations", build_text_columns(["Foundation", "Type", "Properties"], rows), note)
    if floor_loads := list(_list_floor_loads(model)):
        headings = ["Floors", "Storeys", "Slab", "Case", "Area load", "Edge load", "Other loads"]
        load_note = f"Loads act downward. {note} The slab's own weight is added where a case has self-weight."
        yield Table("floor loads", "Floor loads", build_text_columns(headings, floor_loads), load_note)
    if results.static:
        yield build_static_case_table(results)
    if model.get("combinations"):
        yield _build_combination_table(model["combinations"])
    if not (model.get("materials") or model.get("sections") or results.static):
        yield Text("The model has no materials, sections or load cases. Its stiffness comes from its springs.")


def build_mass_section(results: Results) -> Iterator[Block]:
    """Yield the tables of the total mass and of each floor's mass."""
    if not results.total_mass.array.any() and not results.mass.array.any():
        yield Text("The model has no mass.")
        return
    units = get_run_data(results).units
    mass_unit = typeset_unit(units.mass)
    unrestrained = results.mass.array[:3]
    total = results.total_mass.array
    columns = [
        Column("Direction", ["X", "Y", "Z"]),
        Column("Total", total, mass_unit),
        Column("On supports", total - unrestrained, mass_unit, scale=total.max()),
        Column("Unrestrained", unrestrained, mass_unit, scale=total.max()),
        Column("Weight W", unrestrained * units.gravity, units.force),
    ]
    yield Table("mass", "Mass", columns, "W is the weight of the unrestrained mass.")
    if results.floors.names:
        yield build_floor_table(results, order_top_down(results))


def format_input(value: Any) -> str:
    """Format a value of the model file, which may be a number, a text, a list or a table."""
    if isinstance(value, dict):
        return ", ".join(f"{key} {format_input(item)}" for key, item in value.items())
    if isinstance(value, list):
        return f"[{', '.join(map(format_input, value))}]"
    if isinstance(value, int | float) and abs(value) >= _MAX_PLAIN_SIZE:
        return np.format_float_scientific(float(value), trim="-", exp_digits=1).replace("+", "")
    return f"{value:.12g}" if isinstance(value, float) else str(value)


def format_factored_sum(factors: dict[str, Any]) -> str:
    """Format factors by case name as a sum, such as "1.2 x dead + 0.5 x live"."""
    return " + ".join(
        f"{factor if isinstance(factor, str) else format(factor, 'g')} x {name}" for name, factor in factors.items()
    )


def _omit_keys(entry: dict[str, Any], *keys: str) -> dict[str, Any]:
    return {key: value for key, value in entry.items() if key not in keys}


def _build_section_table(results: Results, model: dict[str, Any], note: str) -> Table:
    cracking = describe_cracking(results.code) if results.code else ""
    cracked_materials = model["code"]["cracked"]["materials"] if cracking else []
    rows = []
    for name, section in model["sections"].items():
        dimensions = format_input(_omit_keys(section, "shape", "material", "factors"))
        no_modifiers = "none of its own" if section["material"] in cracked_materials else "none"
        modifiers = format_input(section.get("factors") or no_modifiers)
        rows.append((name, str(section["shape"]), str(section["material"]), dimensions, modifiers))
    if cracking:
        note += f" Concrete without a flexural modifier of its own has those of {cracking}; see section 2."
    headings = ["Section", "Shape", "Material", "Dimensions", "Stiffness modifiers"]
    return Table("sections", "Sections", build_text_columns(headings, rows), note)


def _list_floor_loads(model: dict[str, Any]) -> Iterator[tuple[str, ...]]:
    """Yield a row for each entry of [floors] and each load case."""
    for name, floor in model.get("floors", {}).items():
        slab = floor.get("section", "none")
        storeys = floor.get("storeys") or (list(slab) if isinstance(slab, dict) else "all")
        for case, loads in floor.get("loads", {}).items():
            other_loads = [
                f"{kind}: {format_list((format_input(entry['load']) for entry in loads[kind]), 8)}"
                for kind in ("patches", "lines", "points")
                if loads.get(kind)
            ]
            yield (
                name,
                format_input(storeys).strip("[]"),
                format_input(slab),
                case,
                format_input(loads.get("area", 0)),
                format_input(loads.get("edge", 0)),
                "; ".join(other_loads) or "none",
            )


def _build_combination_table(combinations: dict[str, Any]) -> Table:
    rows = []
    for name, combination in combinations.items():
        static = format_factored_sum(combination.get("loads", {}))
        peaks = format_factored_sum({**combination.get("responses", {}), **combination.get("histories", {})})
        rows.append((name, static or "none", peaks or "none"))
    headings = ["Combination", "Static cases", "Plus and minus the peaks of"]
    return Table("combinations", "Combinations", build_text_columns(headings, rows))
