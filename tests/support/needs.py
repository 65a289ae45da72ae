"""Skip a test whose tool or data is missing. In CI the test fails instead, so that the gap is noticed."""

import os
from pathlib import Path

import pytest

# Records, meshes and models of other authors, which may not be committed.
DATA = Path(os.environ.get("FEMRS_TEST_DATA") or Path(__file__).parents[3] / "shared" / "data")


def need(condition: object, reason: str) -> None:
    """Skip the test, or the module being imported, unless `condition` holds. In CI, fail instead."""
    if condition:
        return
    if "CI" in os.environ:
        pytest.fail(reason, pytrace=False)
    pytest.skip(reason, allow_module_level=True)
