"""Seeded random irregular buildings, solved by femrs and by OpenSeesPy.

Tolerances are fractions of the largest value of each kind: see `tests.verification.peer.compare.differences`.
"""

import copy
import math

import pytest

import femrs
from tests.support.needs import need
from tests.verification.peer import engine, runner, survey
from tests.verification.peer.buildings import FEATURES, features, random_building
from tests.verification.peer.compare import differences
from tests.verification.spread import LIMITS

pytestmark = pytest.mark.peer

need(engine.ops, engine.MISSING)

SEEDS = range(24)

# The two models are mathematically identical, so only round-off remains.
FIRST_ORDER = 1e-7
# femrs uses one cubic element per member and OpenSees uses four. Both approach the exact beam-column, the
# cubic with an error of second order in the axial force. P-delta itself changes results by 0.5 to 5 %.
P_DELTA_NODAL_LOADS = 5e-5
# A load along a member adds two terms of first order that only the divided members capture: the axial force varies
# along the member, and it amplifies the fixed-end moments.
P_DELTA_MEMBER_LOADS = 1e-3


def find_discrepancies(data, tolerance):
    expected = runner.run(data)
    found = femrs.run(femrs.Model.from_dict(data)).to_dict()
    assert len(found["modes"]) == len(expected["modes"])
    return {kind: worst for kind, worst in differences(found, expected).items() if worst.relative > tolerance}


@pytest.mark.parametrize("seed", SEEDS)
def test_random_building(seed):
    tolerance = P_DELTA_MEMBER_LOADS if features(seed)["p_delta"] else FIRST_ORDER
    assert not find_discrepancies(random_building(seed), tolerance)


@pytest.mark.parametrize("seed", [seed for seed in SEEDS if features(seed)["p_delta"]][:8])
def test_p_delta_under_nodal_loads(seed):
    data = random_building(seed)
    loads = data["loads"]
    del loads["live"], loads["dead"]["self_weight"], loads["dead"]["frames"], loads["wind"]["frames"]
    data["analysis"]["p_delta"] = {"dead": 2.4}  # about the weight that it had
    assert not find_discrepancies(data, P_DELTA_NODAL_LOADS)


@pytest.mark.parametrize(("seed", "family"), [(16, "First order"), (8, "P-delta by mass"), (11, "P-delta by loads")])
def test_a_building_of_the_wide_survey(seed, family):
    record = survey.compared(seed)
    assert record["family"] == family
    assert max(record["differences"].values()) < LIMITS[family]


def test_seeds_have_each_feature_on_and_off():
    for feature in FEATURES:
        assert {features(seed)[feature] for seed in SEEDS} == {True, False}, feature


def test_the_comparison_detects_a_wrong_sign_a_nan_and_a_missing_value():
    expected = runner.run(random_building(0, storeys=2, p_delta=False, mass_shift=False))
    found = copy.deepcopy(expected)
    found["static"]["dead"]["base"]["fz"] *= -1
    found["modes"][1]["period"] = math.nan
    del found["responses"]["critical"]["reactions"]
    wrong = {kind: worst.relative for kind, worst in differences(found, expected).items() if worst.relative}
    assert wrong == {"static base forces": 2.0, "periods": math.inf, "spectrum reactions": math.inf}
