import json
import os
import subprocess
import sys
from pathlib import Path

import pytest

from tests.support.needs import need


@pytest.fixture(autouse=True)
def folder(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    return tmp_path


@pytest.fixture(scope="session")
def capped(tmp_path_factory):
    """Provide a function that runs a command with little memory and CPU time, and returns its status and stderr."""
    need(sys.platform == "linux", "only Linux enforces these caps")
    environment = os.environ | {"OPENBLAS_NUM_THREADS": "1", "TMPDIR": str(tmp_path_factory.mktemp("drafts"))}
    with subprocess.Popen(
        [sys.executable, "-m", "tests.system.limits.capped"],
        cwd=Path(__file__).parents[3],
        env=environment,
        stdin=subprocess.PIPE,
        stdout=subprocess.PIPE,
        text=True,
    ) as server:

        def run(command, **caps):
            request = {"folder": os.getcwd(), "arguments": command.split(), **caps}
            print(json.dumps(request), file=server.stdin, flush=True)
            return json.loads(server.stdout.readline())

        yield run
