"""Every row of docs/verification.md is within its tolerance."""

import math

import pytest

from tests.verification.rows import all_problems, as_printed, within


@pytest.mark.slow
@pytest.mark.parametrize("problem", all_problems(), ids=lambda problem: problem.name)
def test_problem(problem):
    rows = list(problem.rows())
    assert rows
    assert not [row for row in rows if not row.passes]


def test_a_row_fails_just_outside_its_tolerance():
    assert [as_printed("", "0.800", value).passes for value in (0.8004, 0.8006, math.nan)] == [True, False, False]
    assert [within(1, "", -200, value).passes for value in (-201.9, -202.1, 200)] == [True, False, False]
