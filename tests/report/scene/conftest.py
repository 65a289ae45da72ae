"""The scene is tested on the same two buildings as the viewer."""

from tests.viewer.conftest import podium, tower

__all__ = ["podium", "tower"]
