"""Skipping for want of a tool, which must not go unnoticed in CI."""

import os

import pytest


def need(condition: object, reason: str) -> None:
    """Skip the test, or the module being imported, unless `condition` holds. In CI, fail instead."""
    if condition:
        return
    if "CI" in os.environ:
        pytest.fail(reason, pytrace=False)
    pytest.skip(reason, allow_module_level=True)
