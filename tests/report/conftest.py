import sys
from types import SimpleNamespace

import pytest

from tests.cli.support import OSCILLATOR, written
from tests.report.support import BlankRenderer


@pytest.fixture(scope="module", autouse=True)
def viewer():
    """Replace the viewer's pictures by blank ones, which need no OpenGL."""
    stand_in = SimpleNamespace(BackgroundRenderer=BlankRenderer)
    with pytest.MonkeyPatch.context() as patch:
        patch.setitem(sys.modules, "femrs_viewer.background", stand_in)
        yield stand_in


@pytest.fixture
def folder(tmp_path, monkeypatch):
    """Work in a temporary folder that holds the model spring.toml."""
    monkeypatch.chdir(tmp_path)
    written(tmp_path / "spring.toml", OSCILLATOR)
    return tmp_path
