"""The supporting floor of each floor, where members run between towers, under the ground or beside the building."""

import pytest
from pytest import approx

from tests.support.models import column, corners, frame, general, mentions, run

PLAN = corners(0, 0, 6, 6)


def towers(*specs):
    """Return towers of one 6 m bay. Each spec is (name, x, the levels of its nodes, which of them are floors)."""
    data = column(mass=0) | {table: {} for table in ("nodes", "frames", "supports", "diaphragms", "springs")}
    data["sections"]["thread"] = general(1e-12, 1e-15, J=0)
    for name, x0, levels, floors in specs:
        for level, z in enumerate(levels):
            ring = [f"{name}{level}{corner}" for corner in PLAN]
            for corner, (x, y), node in zip(PLAN, PLAN.values(), ring, strict=True):
                data["nodes"][node] = [x0 + x, y, z]
                if level:
                    data["frames"][node] = frame(f"{name}{level - 1}{corner}", node)
                else:
                    data["supports"][node] = "fixed"
            if level in floors:
                data["diaphragms"][f"{name}{level}"] = {"nodes": ring, "mass": 2}
    return data


def run_with_lateral_load(data, floor):
    return run(data | {"loads": {"H": {"diaphragms": {floor: {"fx": 10}}}}})


@pytest.mark.parametrize(
    ("levels", "floors", "end"),
    [([0, 3, 6, 8, 9], [1, 2, 4], "B3SW"), ([0, 3.75, 7.5], [1, 2], "B2SW")],
    ids=["bridge to a column", "ramp"],
)
def test_a_member_to_another_tower_is_not_what_a_floor_stands_on(levels, floors, end):
    data = towers(("A", 0, [0, 4, 8], [1, 2]), ("B", 16, levels, floors))
    data["frames"]["link"] = frame("A2SE", end, "thread")
    results = run_with_lateral_load(data, "A2")
    assert results.floors.carried_by["A2"] == "A1"
    assert results.floors.height["A2"] == approx(4)
    storeys, EI = results.static["H"].storeys, 4 * 2e4
    assert storeys["A2", "drift_x"] == approx(10 * (8**3 / 3 - 4**2 * (3 * 8 - 4) / 6) / EI, rel=1e-4)
    assert storeys[:, "shear_x"] == approx([10, 10] + [0] * len(floors), abs=1e-3)


@pytest.mark.parametrize("by_springs", [False, True])
def test_a_storey_on_buried_columns_starts_where_they_are_restrained(by_springs):
    data = towers(("A", 0, [-9, 0, 3], [2]))
    for node in (f"A1{corner}" for corner in PLAN):
        if by_springs:
            data["springs"][node] = {"nodes": [node], "k": {"ux": 1e9, "uy": 1e9}}
        else:
            data["supports"][node] = "fixed"
    results = run_with_lateral_load(data, "A2")
    assert results.floors.height["A2"] == approx(3)
    assert results.static["H"].storeys["A2", "overturning_x"] == approx(30)


def test_a_hung_floor_does_not_carry_the_one_it_hangs_from():
    data = towers(("A", 0, [0, 8], [1]))
    for corner, (x, y) in PLAN.items():
        data["nodes"][corner] = [x / 2 + 1, y / 2 + 1, 6]
        data["frames"][corner] = frame(corner, f"A1{corner}")
    data["diaphragms"]["H"] = {"z": 6, "mass": 5}
    results = run_with_lateral_load(data, "A1")
    assert results.floors.carried_by["A1"] is None
    assert results.floors.height["A1"] == approx(8)
    assert mentions(results.warnings, "Nothing stands under H")


def test_a_mast_on_a_grade_beam_is_not_part_of_the_storey():
    data = towers(("A", 0, [0, 3], [1]))
    data["nodes"] |= {"foot": [12, 0, 0], "tip": [12, 0, 8]}
    data["frames"] |= {"mast": frame("foot", "tip"), "grade": frame("A0SE", "foot")}
    data["supports"]["foot"] = "fixed"
    case = run(data | {"loads": {"H": {"nodes": {"tip": {"fx": 10}}}}}).static["H"]
    assert case.storeys["A1", ["shear_x", "overturning_x"]] == approx([0, 0])
