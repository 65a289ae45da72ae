"""The examples of docs/viewer.md run."""

import re
import shlex
from pathlib import Path

import pytest

from tests.cli.support import command, edited, written
from tests.docs.test_docs import ROOT, blocks
from tests.viewer.support import need_opengl

TOWER = "models/l-core-20.toml"


@pytest.mark.slow
def test_the_manuals_commands(capsys, tmp_path, monkeypatch):
    need_opengl()
    monkeypatch.chdir(tmp_path)
    Path("models").mkdir()
    # Keep only the lowest storeys, for speed.
    text = edited((ROOT / TOWER).read_text("utf-8"), '"L2..L20"', '"L2"')
    written(Path(TOWER), edited(edited(text, '"L1..L10"', '"L1"'), '"L11..L20"', '"L2"'))
    assert set(re.findall(r"^```(\w+)", (ROOT / "docs/viewer.md").read_text("utf-8"), re.MULTILINE)) == {"sh"}
    for line in "".join(blocks("docs/viewer.md", "sh")).splitlines():
        arguments = shlex.split(line, comments=True)[1:]
        if not {"--png", "--html"} & set(arguments):
            arguments += ["--png", "window.png"]
        assert command(capsys, *arguments).status == 0, line
        assert Path(arguments[-1]).stat().st_size > 10_000
