import pytest

import femrs
from tests.viewer.support import load_bundled


@pytest.fixture(scope="package")
def tower():
    """An L-shaped tower with mass shifts, load cases and critical angles."""
    return femrs.run(load_bundled("setback-tower"))


@pytest.fixture(scope="package")
def podium():
    """A building with frames and shell walls."""
    return femrs.run(load_bundled("five-podium"))
