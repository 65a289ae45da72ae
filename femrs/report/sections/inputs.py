"""What went in: materials, sections, loads and masses."""

from __future__ import annotations

from collections.abc import Iterator
from typing import Any

import numpy as np

from femrs.common.formatting import decimals_for
from femrs.common.messages import listed
from femrs.inputs.schema.core import FORCE_NAMES
from femrs.report.blocks import Block, Column, Table, Text, shown_unit, text_columns, typeset
from femrs.report.governing import force_scales
from femrs.report.sections.summary import factored_sum
from femrs.report.terminal.code import cracking
from femrs.results.results import Results, get_run_data


def properties(results: Results) -> Iterator[Block]:
    model, units = results.model_dict(), get_run_data(results).units
    as_written = f"As written in the model. A bare number is in {units.force}, {units.length} and s."
    if materials := model.get("materials"):
        rows = [
            (name, *(_written(one.get(key, 0)) for key in ("E", "nu", "density"))) for name, one in materials.items()
        ]
        headings = ["Material", "Young's modulus", "Poisson's ratio", "Density"]
        yield Table("materials", "Materials", text_columns(headings, rows), as_written)
    if sections := model.get("sections"):
        by_code = cracking(results.code) if results.code else ""
        concrete = model["code"]["cracked"]["materials"] if by_code else []
        rows = [
            (
                name,
                str(one["shape"]),
                str(one["material"]),
                _written({key: size for key, size in one.items() if key not in ("shape", "material", "factors")}),
                _written(one.get("factors") or "none" + " of its own" * (one["material"] in concrete)),
            )
            for name, one in sections.items()
        ]
        headings = ["Section", "Shape", "Material", "Sizes", "Factors on stiffness"]
        note = f" Concrete with no factor of its own in flexure is cracked to {by_code}; see section 2."
        yield Table("sections", "Sections", text_columns(headings, rows), as_written + note * bool(by_code))
    if foundations := model.get("foundations"):
        rows = [
            (name, str(one["type"]), _written({key: value for key, value in one.items() if key != "type"}))
            for name, one in foundations.items()
        ]
        yield Table("foundations", "Foundations", text_columns(["Foundation", "Type", "Properties"], rows), as_written)
    if loads := list(_floor_loads(model)):
        headings = ["Floors", "Storeys", "Slab", "Case", "On the area", "Along the edge", "Others"]
        note = f"Downward. {as_written} The slab's own weight is added where a case has self-weight."
        yield Table("floor loads", "Floor loads", text_columns(headings, loads), note)
    if results.static:
        yield _static_cases(results)
    if combinations := model.get("combinations"):
        rows = [
            (name, *(factored_sum(part) or "none" for part in (one.get("loads", {}), _peaks_in(one))))
            for name, one in combinations.items()
        ]
        headings = ["Combination", "Static cases", "Plus and minus the peaks of"]
        yield Table("combinations", "Combinations", text_columns(headings, rows))
    if not (materials or sections or results.static):
        yield Text("The model has no materials, sections or load cases: its stiffness is that of its springs.")


def _floor_loads(model: dict[str, Any]) -> Iterator[tuple[str, ...]]:
    for name, floor in model.get("floors", {}).items():
        slab = floor.get("section", "none")
        storeys = floor.get("storeys") or (list(slab) if isinstance(slab, dict) else "all")
        lead = name, _written(storeys).strip("[]"), _written(slab)
        for case, loads in floor.get("loads", {}).items():
            others = [
                f"{kind}: {listed((_written(one['load']) for one in loads[kind]), 8)}"
                for kind in ("patches", "lines", "points")
                if loads.get(kind)
            ]
            yield *lead, case, *(_written(loads.get(key, 0)) for key in ("area", "edge")), "; ".join(others) or "none"


def _written(value: Any) -> str:
    if isinstance(value, dict):
        return ", ".join(f"{key} {_written(one)}" for key, one in value.items())
    if isinstance(value, list):
        return f"[{', '.join(map(_written, value))}]"
    if isinstance(value, int | float) and abs(value) >= 1e6:
        return np.format_float_scientific(float(value), trim="-", exp_digits=1).replace("+", "")
    return f"{value:.12g}" if isinstance(value, float) else str(value)


def _static_cases(results: Results) -> Table:
    base = np.array([case.base.array for case in results.static.values()])
    forces = [
        Column(name.title(), values, shown_unit(name, results)[0], scale=scale)
        for name, values, scale in zip(FORCE_NAMES, base.T, force_scales(base, results), strict=True)
    ]
    balance = Column("Out of balance", 1e6 * np.array(list(results.imbalance.values())), "ppm", decimals=3)
    note = "About the origin. Out of balance: what the loads and reactions leave over, in millionths of the loads."
    return Table(
        "static cases", "Static cases: base reactions", [Column("Case", list(results.static)), *forces, balance], note
    )


def masses(results: Results) -> Iterator[Block]:
    units, floors = get_run_data(results).units, results.floors
    if not results.total_mass.array.any() and not results.mass.array.any():
        yield Text("The model has no mass.")
        return
    mass, inertia = typeset(units.mass), typeset(f"{units.mass}*{units.length}2")
    free, total = results.mass.array[:3], results.total_mass.array
    columns = [
        Column("Direction", ["X", "Y", "Z"]),
        Column("In all", total, mass),
        Column("On supports", total - free, mass, scale=total.max()),
        Column("Free to move", free, mass, scale=total.max()),
        Column("Weight W", free * units.gravity, units.force),
    ]
    note = "W is the weight of the mass that is free to move."
    yield Table("mass", "Mass", columns, note)
    if not floors.names:
        return
    order = top_down(results)
    names = [floors.names[floor] for floor in order]
    columns = [
        Column("Floor", names),
        levels(results, names),
        Column("Storey height", floors.height[names], units.length),
        Column("Mass", floors.mass[names], mass),
        Column("Rotary inertia", floors.inertia[names], inertia),
        Column("In plan", ["rigid" if rigid else "flexible" for rigid in get_run_data(results).floors.rigid[order]]),
        Column("Stands on", [floors.carried_by[name] or "the ground" for name in names]),
    ]
    note = "A floor's mass includes that of its nodes. Its inertia is about the vertical through its center of mass."
    yield Table("floors", "Floors", columns, note)


def _peaks_in(combination: dict[str, Any]) -> dict[str, Any]:
    return {**combination.get("responses", {}), **combination.get("histories", {})}


def levels(results: Results, names: list[str]) -> Column:
    z = results.floors.z[names]
    return Column("Level z", z, results.units["length"], min(decimals_for(abs(z).max(), 5), 3))


def towers(results: Results) -> list[list[int]]:
    """For each roof, the floors from the ground up to it. The tallest comes first."""
    floors = get_run_data(results).floors
    paths = []
    for roof in sorted(set(range(len(floors.carrier))) - set(floors.carrier.tolist())):
        path = [roof]
        while floors.carrier[path[-1]] >= 0:
            path.append(int(floors.carrier[path[-1]]))
        paths.append(path[::-1])
    return sorted(paths, key=lambda path: -floors.center[path[-1], 2])


def top_down(results: Results) -> list[int]:
    """Tower by tower, with each floor after all that it carries."""
    upward = dict.fromkeys(floor for path in reversed(towers(results)) for floor in path)
    return list(upward)[::-1]
