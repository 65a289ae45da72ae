"""Seeded wall buildings on one mesh, with femrs's shells and with OpenSeesPy's."""

import pytest

from tests.support.needs import need
from tests.verification.peer import engine, walls

pytestmark = pytest.mark.peer

need(engine.ops, engine.MISSING)


@pytest.mark.parametrize(("seed", "meshed"), walls.CASES)
def test_a_wall_building_agrees_with_opensees(seed, meshed):
    found = walls.differences(seed, meshed)
    assert found["Periods"] < 0.02
    assert max(found.values()) < 0.04
