import pytest

from tests.cli.support import written
from tests.studies.support import tower


@pytest.fixture(autouse=True)
def folder(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    written(tmp_path / "tower.toml", tower(storeys=1, quake=True))
    return tmp_path
