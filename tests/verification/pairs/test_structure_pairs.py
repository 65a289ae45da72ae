"""Every pair of structural features agrees with OpenSees or is rejected, and both features affect the result."""

from itertools import combinations

import pytest

from femrs import InputError
from tests.support.models import run
from tests.support.needs import need
from tests.verification.pairs.structures import FEATURES, NEED_FLOORS, build_model, expected, found, with_floors
from tests.verification.peer import engine
from tests.verification.peer.compare import differences

# Each feature against those above it: "=" agrees to round-off, "~" to the error of one element under P-delta, and
# "x" is rejected.
MATRIX = """
wall_joints
rigid_ends        =
releases          = =
shear             = = =
span_loads        = = = =
springs           = = = = =
rigid_links       = = = = = =
meshed_floors     = = = = = = =
rigid_floors      = = = = = = = =
mass_at_floors    = = = = = = = = =
p_delta_by_loads  ~ ~ ~ ~ ~ ~ ~ ~ ~ ~
p_delta_by_mass   = = = = = = = x = = x
mass_shifts       = = = = = = = = = = ~ =
missing_mass      = = = = = = = = = = ~ = =
vertical          = = = = = = = = = = ~ = = =
units             = = = = = = = = = = ~ = = = =
"""
ROWS = [line.split() for line in MATRIX.strip().splitlines()]
MARKS = {(above[0], name): mark for name, *marks in ROWS for above, mark in zip(ROWS, marks, strict=False)}
TOLERANCES = {"=": 1e-6, "~": 1e-3}  # the stiff shells are only 1e5 times as stiff as concrete
ERROR_MESSAGES = {
    ("meshed_floors", "p_delta_by_mass"): '"mass" needs rigid floors',
    ("p_delta_by_loads", "p_delta_by_mass"): 'no load case named "mass"',
}
FLOORLESS = {
    "mass_at_floors": "no floors to lump the mass at",
    "mass_shifts": "no floor with mass to shift",
    "p_delta_by_mass": "needs diaphragms",
}
MEMBERS = "wall_joints rigid_ends releases shear span_loads springs rigid_links"
MASSES = "mass_at_floors mass_shifts missing_mass vertical"
CROWDS = [
    "rigid_ends releases span_loads p_delta_by_loads",
    "wall_joints rigid_ends releases span_loads",
    "mass_at_floors mass_shifts missing_mass",
    f"{MEMBERS} {MASSES} rigid_floors p_delta_by_mass units",
    f"{MEMBERS} {MASSES} meshed_floors units",
    f"{MEMBERS} {MASSES} meshed_floors rigid_floors p_delta_by_loads units",
]


def worst(ours, theirs):
    return max(differences(ours, theirs).values())


def assert_agrees(names, tolerance):
    need(engine.ops, engine.MISSING)
    ours, theirs = found(names), expected(names)
    assert len(ours["modes"]) == len(theirs["modes"])
    assert worst(ours, theirs).relative < tolerance, worst(ours, theirs)
    # Few modes are retained, so that some mass is missing.
    assert not [warning for warning in ours["warnings"] if "less than 90 % of the mass" not in warning]


def test_the_matrix_has_every_pair():
    assert [row[0] for row in ROWS] == list(FEATURES)
    assert [len(row) - 1 for row in ROWS] == list(range(len(FEATURES)))
    assert set(MARKS) == set(combinations(FEATURES, 2))
    assert {pair for pair, mark in MARKS.items() if mark not in TOLERANCES} == set(ERROR_MESSAGES)
    assert set(FLOORLESS) == NEED_FLOORS


@pytest.mark.slow
@pytest.mark.parametrize("pair", [pair for pair in MARKS if pair not in ERROR_MESSAGES], ids="+".join)
@pytest.mark.peer
def test_a_pair_agrees_with_opensees_and_neither_is_ignored(pair):
    names, tolerance = with_floors(pair), TOLERANCES[MARKS[pair]]
    assert_agrees(names, tolerance)
    for name in pair:
        if name == "units":  # which must change nothing, once the results are converted back
            assert found(names)["units"]["length"] == "in"
        elif name != "rigid_floors" or not names & NEED_FLOORS:  # these are rejected without floors, as tested below
            assert 10 * tolerance < worst(found(names), expected(names - {name})).relative < float("inf"), name


@pytest.mark.parametrize("pair", ERROR_MESSAGES, ids="+".join)
def test_a_pair_that_cannot_be_solved_is_rejected_by_name(pair):
    with pytest.raises(InputError, match=rf"analysis\.p_delta.*{ERROR_MESSAGES[pair]}"):
        run(build_model(with_floors(pair)))


@pytest.mark.parametrize("name", FLOORLESS)
def test_a_feature_that_needs_floors_is_rejected_without_them(name):
    with pytest.raises(InputError, match=FLOORLESS[name]):
        run(build_model({name}))


@pytest.mark.slow
@pytest.mark.parametrize("crowd", CROWDS)
@pytest.mark.peer
def test_many_features_at_once(crowd):
    names = with_floors(crowd.split())
    assert names <= set(FEATURES)
    assert_agrees(names, TOLERANCES["~" if "p_delta_by_loads" in names else "="])
