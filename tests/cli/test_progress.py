import io
import sys
import time

import pytest

from femrs.cli.shared.progress import show_progress


def test_short_work_prints_nothing(capsys):
    with show_progress() as progress:
        progress("solving")
    assert capsys.readouterr() == ("", "")


@pytest.mark.slow
@pytest.mark.parametrize("is_terminal", [False, True])
def test_long_work_shows_its_phase(monkeypatch, is_terminal):
    stream = io.StringIO()
    stream.isatty = lambda: is_terminal
    monkeypatch.setattr(sys, "stderr", stream)
    with show_progress(delay=0) as progress:
        progress("solving \x1b[2J")
        deadline = time.monotonic() + 10
        while "solving" not in stream.getvalue() and time.monotonic() < deadline:
            time.sleep(0.02)
    assert " s] solving \\x1b[2J" in stream.getvalue()
    assert stream.getvalue().endswith(" \r" if is_terminal else "\n")
