"""Invariants that must hold for any building, checked on seeded random buildings."""

import copy
import math
import random
from collections import defaultdict

import numpy as np
import pytest
from pytest import approx

from tests.support.models import DOFS, run
from tests.verification.peer.buildings import random_building

SEEDS = range(5)
FORCES = ["fx", "fy", "fz", "mx", "my", "mz"]
UP = np.array([0.0, 0, 1])


def building(seed, **switches):
    data = random_building(seed, storeys=3, **switches)
    return data | {"responses": {"critical": data["responses"]["critical"]}}


def assert_same(found, expected, tolerance=1e-7):
    """Assert equality to within a fraction of the largest value."""
    expected = np.asarray(expected)
    np.testing.assert_allclose(found, expected, rtol=0, atol=tolerance * np.nanmax(abs(expected)))


def cases(results):
    return [*results.static.values(), results.responses["critical"]]


def chord(data, frame):
    i, j = frame["nodes"]
    return np.subtract(data["nodes"][j], data["nodes"][i])


def is_vertical(along):
    return math.hypot(*along[:2]) < 1e-3 * np.linalg.norm(along)


def springs_and_masses(data):
    masses = [mass for mass in data.get("masses", {}).values() if isinstance(mass, dict)]
    return masses + [spring["k"] for spring in data.get("springs", {}).values()]


def without_global_axes(data):
    """Remove what depends on X and Y and so cannot be rotated: unequal springs and masses, and bounding boxes."""
    for table in springs_and_masses(data):
        table |= {y: table[x] for x, y in (("ux", "uy"), ("rx", "ry")) if x in table}
    for floor in data.get("diaphragms", {}).values():
        floor.setdefault("center", next(xyz[:2] for xyz in data["nodes"].values() if xyz[2] == floor["z"]))
        floor.setdefault("inertia", 20 * floor["mass"])
    return data


def moved(data, move):
    data = copy.deepcopy(data)
    data["nodes"] = {name: [*move(x, y), z] for name, (x, y, z) in data["nodes"].items()}
    for floor in data.get("diaphragms", {}).values():
        if "center" in floor:
            floor["center"] = move(*floor["center"])
    return data


def turned(data, degrees):
    cos, sin = math.cos(math.radians(degrees)), math.sin(math.radians(degrees))

    def turn(x, y):
        return [cos * x - sin * y, sin * x + cos * y]

    data = moved(data, turn)
    for frame in data["frames"].values():
        along = chord(data, frame)
        if is_vertical(along):
            frame["angle"] = frame.get("angle", 0) + (degrees if along[2] > 0 else -degrees)
    for case in data["loads"].values():
        for load in (load for table in ("nodes", "frames", "diaphragms") for load in case.get(table, {}).values()):
            for x, y in (("fx", "fy"), ("mx", "my"), ("wx", "wy")):
                if x in load:
                    load[x], load[y] = turn(load[x], load[y])
    for table in springs_and_masses(data) if degrees % 180 == 90 else ():
        for x, y in (("ux", "uy"), ("rx", "ry")):
            if x in table:
                table[x], table[y] = table[y], table[x]
    return data


def assert_results_rotate(data, degrees):
    before, after = run(data), run(turned(data, degrees))
    assert after.modes.period == approx(before.modes.period, rel=1e-8)
    for found, expected in zip(cases(after), cases(before), strict=True):
        assert_same(found.frames, expected.frames)
    before, after = before.responses["critical"], after.responses["critical"]
    real = before.frames.array > 1e-4 * before.frames.array.max()
    assert abs((after.angles.frames.array - before.angles.frames.array - degrees + 90) % 180 - 90)[real].max() < 1e-3
    return before.positions.frames.array[real], after.positions.frames.array[real]


@pytest.mark.slow
@pytest.mark.parametrize("seed", SEEDS)
def test_rotating_the_building_rotates_the_critical_angles_and_changes_no_force(seed):
    assert_results_rotate(without_global_axes(building(seed, mass_shift=False)), 17 + 71 * seed)


@pytest.mark.slow
@pytest.mark.parametrize("seed", SEEDS)
def test_with_mass_shifts_results_are_invariant_under_right_angle_rotations(seed):
    quarters, ring = 1 + seed % 3, ["+x", "+y", "-x", "-y"]
    before, after = assert_results_rotate(building(seed, mass_shift=True), 90 * quarters)
    assert set(before) >= set(ring)
    assert list(after) == [ring[(ring.index(name) + quarters) % 4] if name in ring else name for name in before]


@pytest.mark.slow
@pytest.mark.parametrize("seed", SEEDS)
def test_the_closed_form_angle_agrees_with_a_sweep(seed):
    data = building(seed, mass_shift=False, missing_mass=seed % 2 == 0)
    angles, critical = np.arange(0, 180, 5), data["responses"]["critical"]
    data["responses"] |= {str(angle): critical | {"angle": int(angle)} for angle in angles}
    responses = run(data).responses
    swept = np.array([responses[str(angle)].frames.array for angle in angles])
    peak, angle = responses["critical"].frames.array, responses["critical"].angles.frames.array
    real = peak > 1e-4 * peak.max()
    # The sweep passes within 2.5° of the critical angle, where the peak is at least cos 2.5° of the maximum.
    reached = swept.max(axis=0)[real] / peak[real]
    assert math.cos(math.radians(2.5)) <= reached.min() <= reached.max() <= 1 + 1e-9
    assert abs((angles[swept.argmax(axis=0)] - angle + 90) % 180 - 90)[real].max() <= 2.5 + 1e-5


def renamed(tree, names, chance):
    """Return the model with new node names and with every table in a new order."""
    if isinstance(tree, dict):
        items = chance.sample(list(tree.items()), len(tree))
        return {names.get(key, key): renamed(value, names, chance) for key, value in items}
    if isinstance(tree, list):
        return [renamed(value, names, chance) for value in tree]
    return names.get(tree, tree)


@pytest.mark.slow
@pytest.mark.parametrize("seed", SEEDS)
def test_names_and_order_change_nothing(seed):
    data, chance = building(seed), random.Random(seed)
    names = dict(zip(data["nodes"], map(str, chance.sample(range(10000), len(data["nodes"]))), strict=True))
    other = renamed(data, names, chance)
    for table in ("rigid_links", "diaphragms"):
        for tie in other.get(table, {}).values():
            chance.shuffle(tie.get("nodes", []))
    before, after = run(data), run(other)
    assert after.modes.period == approx(before.modes.period, rel=1e-8)
    for found, expected in zip([*map(after.static.get, before.static), cases(after)[-1]], cases(before), strict=True):
        assert_same(found.frames[expected.frames.names], expected.frames)
        assert_same(found.nodes[[names[name] for name in expected.nodes]], expected.nodes)
        assert_same(found.reactions[[names[name] for name in expected.reactions]], expected.reactions)


@pytest.mark.slow
@pytest.mark.parametrize("seed", SEEDS)
def test_reversing_members_swaps_their_ends_and_the_signs_of_v2_and_m2(seed):
    data = building(seed)
    other = copy.deepcopy(data)
    for frame in other["frames"].values():
        frame["nodes"] = frame["nodes"][::-1]
        frame["rigid_ends"] = frame.get("rigid_ends", [0, 0])[::-1]
        frame["releases"] = {"ij"[end == "i"]: forces for end, forces in frame.get("releases", {}).items()}
        frame["angle"] = -frame.get("angle", 0)
    signs = [[1, -1, 1, 1, -1, 1]] * len(data["loads"]) + [1]
    for found, expected, sign in zip(cases(run(other)), cases(run(data)), signs, strict=True):
        assert_same(found.frames.array[:, ::-1] * sign, expected.frames)
        assert_same(found.nodes, expected.nodes)


POWERS = {  # of force and of length, by key
    key: powers
    for keys, powers in {
        "nodes z center depth width rigid_ends": (0, 1),
        "A As2 As3": (0, 2),
        "I22 I33 J": (0, 4),
        "fx fy fz": (1, 0),
        "mx my mz inertia rx ry rz": (1, 1),
        "wx wy wz mass masses ux uy uz": (1, -1),
        "E": (1, -2),
        "density": (1, -4),
    }.items()
    for key in keys.split()
}


def converted(tree, force, length, powers=(0, 0)):
    if isinstance(tree, dict):
        return {k: v if k == "factors" else converted(v, force, length, POWERS.get(k, powers)) for k, v in tree.items()}
    if isinstance(tree, list):
        return [converted(value, force, length, powers) for value in tree]
    return tree if isinstance(tree, str) or powers == (0, 0) else tree * force ** powers[0] * length ** powers[1]


@pytest.mark.slow
@pytest.mark.parametrize("seed", SEEDS)
def test_units_change_nothing(seed):
    systems = [("N", "mm", 1e3, 1e3), ("kip", "in", 1 / 4.4482216152605, 1 / 0.0254), ("MN", "cm", 1e-3, 100)]
    force_unit, length_unit, force, length = systems[seed % 3]
    data = building(seed)
    before = run(data)
    after = run(converted(data, force, length) | {"units": {"force": force_unit, "length": length_unit}})
    assert after.modes.period == approx(before.modes.period, rel=1e-8)
    assert after.modes.names == before.modes.names
    assert len(after.warnings) == len(before.warnings)
    for found, expected in zip(cases(after), cases(before), strict=True):
        assert_same(found.frames.array / np.repeat([force, force * length], 3), expected.frames)
        assert_same(found.nodes.array / np.repeat([length, 1], 3), expected.nodes)


@pytest.mark.slow
@pytest.mark.parametrize("seed", SEEDS)
def test_survey_coordinates_change_nothing(seed):
    data = building(seed, diaphragms=seed > 0)
    before, after = run(data), run(moved(data, lambda x, y: [x + 491_000, y + 5_459_000]))
    assert after.modes.period == approx(before.modes.period, rel=1e-7)
    assert after.modes.mass_ratio.array == approx(before.modes.mass_ratio.array, abs=1e-6)
    assert after.modes.names == before.modes.names
    assert len(after.warnings) == len(before.warnings)
    for found, expected in zip(cases(after), cases(before), strict=True):
        for table in ("frames", "nodes", "reactions"):
            assert_same(getattr(found, table), getattr(expected, table), 1e-6)
    if seed:
        assert_same(cases(after)[-1].storeys, cases(before)[-1].storeys, 1e-6)


# Equilibrium, from the model's tables and the documented signs. A wrench is a force, then its moment about the origin.


def wrench(at, force, moment=(0, 0, 0)):
    return np.concatenate([force, np.cross(at, force) + moment])


def nodal(data, node, load):
    return wrench(data["nodes"][node], load[:3], load[3:])


def member_axes(data, frame):
    one = chord(data, frame) / np.linalg.norm(chord(data, frame))
    two = np.array([1.0, 0, 0]) if is_vertical(one) else UP
    two = two - one * (one @ two)
    two, angle = two / np.linalg.norm(two), math.radians(frame.get("angle", 0))
    two = math.cos(angle) * two + math.sin(angle) * np.cross(one, two)
    return np.array([one, two, np.cross(one, two)])


def mass_per_length(data, frame):
    section = data["sections"][frame["section"]]
    return data["materials"][section["material"]]["density"] * (section.get("A") or section["depth"] * section["width"])


def line_load(data, case, name):
    load = [case.get("frames", {}).get(name, {}).get(key, 0) for key in ("wx", "wy", "wz")]
    return load - UP * case.get("self_weight", 0) * 9.80665 * mass_per_length(data, data["frames"][name])


def member_ends(data, case, forces):
    """List each member end's node, the node at its other end, and the wrench that the member exerts on the node."""
    for name, reported in zip(data["frames"], forces, strict=True):
        frame = data["frames"][name]
        axes, load = member_axes(data, frame), line_load(data, case, name)
        for end, inward in enumerate((1, -1)):
            at, rigid = data["nodes"][frame["nodes"][end]], frame.get("rigid_ends", [0, 0])[end]
            arm, (force, moment) = inward * rigid * axes[0], inward * reported[end].reshape(2, 3)
            pushes = wrench(at + arm, force @ axes, moment * [1, -1, 1] @ axes) + wrench(at + arm / 2, rigid * load)
            yield frame["nodes"][end], frame["nodes"][1 - end], pushes


def nodal_loads(case):
    return {node: np.array([load.get(key, 0) for key in FORCES]) for node, load in case.get("nodes", {}).items()}


def states(data, results, table):
    """Return a table for each load case and each mode. The modes are treated as cases with no loads."""
    static = [(case, getattr(results.static[name], table).array) for name, case in data["loads"].items()]
    return static + [({}, values) for values in np.moveaxis(getattr(results.modes.shapes, table).array, -1, 0)]


@pytest.mark.slow
@pytest.mark.parametrize("seed", SEEDS)
def test_reactions_balance_the_loads(seed):
    data = without_global_axes(building(seed, p_delta=False))
    results = run(data)
    supported = results.modes.shapes.reactions.names
    for (_, reactions), (_, base) in zip(
        states(data, results, "reactions"), states(data, results, "base"), strict=True
    ):
        assert_same(sum(nodal(data, *pair) for pair in zip(supported, reactions, strict=True)), base)
    for name, case in data["loads"].items():
        applied = sum(nodal(data, *pair) for pair in nodal_loads(case).items())
        for member, frame in data["frames"].items():
            middle = data["nodes"][frame["nodes"][0]] + chord(data, frame) / 2
            applied += wrench(middle, line_load(data, case, member) * np.linalg.norm(chord(data, frame)))
        for floor, load in case.get("diaphragms", {}).items():
            at = [*data["diaphragms"][floor]["center"], data["diaphragms"][floor]["z"]]
            applied += wrench(at, [load["fx"], load["fy"], 0], load["mz"] * UP)
        assert_same(results.static[name].base, -applied)


@pytest.mark.slow
@pytest.mark.parametrize("seed", SEEDS[:3])
def test_every_joint_is_in_equilibrium(seed):
    data = building(seed, modes=4, diaphragms=False, rigid_links=False, springs=False, p_delta=False, vertical=True)
    results, mass = run(data), defaultdict(lambda: np.zeros(6))
    for node, m in data["masses"].items():
        mass[node] += [m.get(dof, 0) for dof in DOFS] if isinstance(m, dict) else [m, m, m, 0, 0, 0]
    for frame in data["frames"].values():
        for node in frame["nodes"]:
            mass[node][:3] += mass_per_length(data, frame) * np.linalg.norm(chord(data, frame)) / 2
    shapes = results.modes.shapes
    squares = [0] * len(data["loads"]) + list((2 * np.pi / results.modes.period) ** 2)
    tables = [states(data, results, table) for table in ("frames", "nodes", "reactions")]
    for square, (case, forces), (_, motions), (_, reactions) in zip(squares, *tables, strict=True):
        acting = {node: square * mass[node] * motion for node, motion in zip(shapes.nodes, motions, strict=True)}
        for node, load in [*nodal_loads(case).items(), *zip(shapes.reactions, reactions, strict=True)]:
            acting[node] += load
        resisting = dict.fromkeys(acting, 0)
        for node, _, pushes in member_ends(data, case, forces):
            resisting[node] -= pushes
        assert_same(list(resisting.values()), [nodal(data, *pair) for pair in acting.items()])


@pytest.mark.slow
@pytest.mark.parametrize("seed", SEEDS[:4])
def test_the_members_cut_under_a_floor_carry_its_storey_shear(seed):
    p_delta, towers = divmod(seed, 2)
    data = building(seed, modes=4, diaphragms=True, p_delta=bool(p_delta), towers=bool(towers))
    results = run(data)
    columns = ["shear_x", "shear_y", "torque"][: 2 if p_delta else 3]  # P-delta adds moments of the deformed shape
    labels = results.modes.shapes.storeys.labels
    for (case, forces), (_, storeys) in zip(
        states(data, results, "frames"), states(data, results, "storeys"), strict=True
    ):
        ends, carried = list(member_ends(data, case, forces)), []
        for name in labels[0]:
            floor = data["diaphragms"][name]
            on = floor.get("nodes") or [node for node, xyz in data["nodes"].items() if xyz[2] == floor["z"]]
            cut = -sum(pushes for node, other, pushes in ends if node in on and data["nodes"][other][2] < floor["z"])
            x, y = results.floors.center[name]
            carried.append([cut[0], cut[1], cut[5] - x * cut[1] + y * cut[0]][: len(columns)])
        reported = storeys[:, [labels[1].index(column) for column in columns]]
        assert reported == approx(np.array(carried), abs=1e-7 * abs(forces).max())
