"""Tables of the floors, and the order in which floors are listed."""

from __future__ import annotations

import numpy as np

from femrs.common.arrays import Array, divide_safely
from femrs.common.formatting import choose_decimals
from femrs.report.blocks import Column, Table, typeset_unit
from femrs.results.results import Results, get_run_data

NO_FLOORS = "The model has no floors. A diaphragm or a meshed slab defines a floor."


def find_towers(results: Results) -> list[list[int]]:
    """Return, for each roof, the indices of the floors from the ground up to it. The tallest tower comes first."""
    floors = get_run_data(results).floors
    roofs = set(range(len(floors.carrier))) - set(floors.carrier.tolist())
    towers = []
    for roof in sorted(roofs):
        tower = [roof]
        while floors.carrier[tower[-1]] >= 0:
            tower.append(int(floors.carrier[tower[-1]]))
        towers.append(tower[::-1])
    return sorted(towers, key=lambda tower: -floors.center[tower[-1], 2])


def order_top_down(results: Results) -> list[int]:
    """Return the indices of the floors, tower by tower, with each floor after all the floors that it supports."""
    upward = dict.fromkeys(floor for tower in reversed(find_towers(results)) for floor in tower)
    return list(upward)[::-1]


def build_floor_columns(results: Results, floors: list[int], heading: str = "Floor") -> list[Column]:
    """Return the two columns that open a table by floor: the names and the levels of these floors."""
    levels = results.floors.z.array[floors]
    decimals = min(choose_decimals(abs(levels).max(initial=0), 5), 3)
    return [
        Column(heading, [results.floors.names[floor] for floor in floors]),
        Column("Level z", levels, results.units["length"], decimals),
    ]


def build_floor_table(results: Results, floors: list[int]) -> Table:
    """Return the levels, masses and supporting floors of these floors."""
    run = get_run_data(results)
    units = run.units
    supporting = [results.floors.carried_by[results.floors.names[floor]] or "the ground" for floor in floors]
    columns = [
        *build_floor_columns(results, floors),
        Column("Storey height", run.floors.height[floors], units.length),
        Column("Mass", run.floors.mass[floors], typeset_unit(units.mass)),
        Column("Rotational inertia", run.floors.inertia[floors], typeset_unit(f"{units.mass}*{units.length}2")),
        Column("Diaphragm", ["rigid" if is_rigid else "semi-rigid" for is_rigid in run.floors.rigid[floors]]),
        Column("Supported by", supporting),
    ]
    note = (
        "The mass of a floor includes that of its nodes. The rotational inertia is about the vertical axis through the "
        "center of mass."
    )
    return Table("floors", "Floors", columns, note)


def compute_eccentricities(results: Results) -> Array:
    """Return the center of mass minus the center of rigidity, (floors, 2), as a percentage of the plan dimension."""
    floors = get_run_data(results).floors
    return 100 * divide_safely(floors.center_of_mass - floors.center_of_rigidity, np.ptp(floors.plan, axis=1), np.nan)


def build_center_table(results: Results, floors: list[int]) -> Table:
    """Return the centers of mass and of rigidity of these floors, and their eccentricities."""
    data = get_run_data(results).floors
    scale = float(abs(data.plan).max())
    points = {
        "CM": data.center_of_mass,
        "CR": data.center_of_rigidity,
        "Offset": data.center_of_mass - data.center_of_rigidity,
    }
    columns = [Column("Floor", [results.floors.names[floor] for floor in floors])]
    for name, coordinates in points.items():
        for axis, values in zip("xy", coordinates[floors].T, strict=True):
            columns.append(Column(f"{name} {axis}", values, results.units["length"], scale=scale))
    for axis, values in zip("xy", compute_eccentricities(results)[floors].T, strict=True):
        columns.append(Column(f"Eccentricity {axis}", values, "% of size", 1))
    note = (
        "CM is the center of mass, without accidental eccentricity. CR is the center of rigidity: a lateral force "
        "there, on that floor alone, does not rotate the floor. The offset is CM minus CR."
    )
    return Table("centers", "Centers of mass and rigidity", columns, note)
