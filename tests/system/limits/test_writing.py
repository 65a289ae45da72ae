"""The disk fills, or the process is killed, while each kind of output is being written."""

import json
import os
import signal
import stat
from pathlib import Path

import pytest

import femrs
from tests.cli.support import OSCILLATOR, command, edited, expect_input_error, written
from tests.ground_motion.support import table

EARLIER = b"variant: the work of an earlier day"  # a sweep replaces only what looks like its own table
# The HTML report needs OpenGL, so tests/report fills its disk by a mock. The same loop writes it and the tables.
OUTPUTS = {
    "out.npz": "run model.toml -o",
    "out.toml": "expand model.toml -o",
    "out.xlsx": "report model.toml --xlsx",
    "out.py": "export model.toml -o",
    "out.msh": "export plain.toml -o",
    "out.vtu": "export plain.toml -o",
    "out.png": "record info record.csv --plot",
    "out.csv": "record correct record.csv -o",
}
SWEEP = "sweep swept.toml --vary k=1000:2000:12 --result T1 --workers 1 -o out.csv"
EITHER_WAY = pytest.mark.parametrize("killed", [False, True], ids=["full", "killed"])


@pytest.fixture(autouse=True)
def inputs(folder):
    written(folder / "model.toml", OSCILLATOR)
    written(folder / "swept.toml", edited(OSCILLATOR, "ux = 1000", 'ux = "$k"') + "[parameters]\nk = 1000")
    written(folder / "plain.toml", Path(__file__).with_name("plain.toml").read_text(encoding="utf-8"))
    written(folder / "record.csv", table())


def contents(killed=False):
    """Return the contents of the files. A killed process cannot remove its hidden temporary file."""
    paths = (path for path in Path().rglob("*") if path.is_file() and not (killed and path.match(".femrs-*.part")))
    return {path: path.read_bytes() for path in paths}


def check_ending(status, stderr, name, killed):
    if killed:
        assert status == -signal.SIGXFSZ
    else:
        assert (status, stderr.count("\n")) == (1, 1), stderr
        assert stderr.startswith(f"error: {name}") and "cannot be written (File too large)" in stderr


@pytest.mark.slow
@EITHER_WAY
@pytest.mark.parametrize("name", OUTPUTS)
def test_the_earlier_file_stays_whole(capped, name, killed):
    if name.endswith(".npz"):
        femrs.run(femrs.load_model("plain.toml")).save(name)
    else:
        Path(name).write_bytes(EARLIER)
    before = contents()
    check_ending(*capped(f"{OUTPUTS[name]} {name}", room=100, killed=killed), name, killed)
    assert contents(killed) == before


@pytest.mark.slow
@EITHER_WAY
def test_a_folder_of_tables_is_never_partly_replaced(capped, killed):
    """There is room for every table but the longest."""
    assert capped("report model.toml --csv tables")[0] == 0
    written(Path("model.toml"), edited(OSCILLATOR, "ux = 1000", "ux = 4000"))
    assert capped("report model.toml --csv new")[0] == 0
    before, longest = contents(), max(path.stat().st_size for path in Path("new").iterdir())
    check_ending(*capped("report model.toml --csv tables", room=longest - 1, killed=killed), "tables", killed)
    assert contents(killed) == before


def test_a_late_disk_full_error_leaves_no_mix_of_two_reports(capsys, monkeypatch):
    def sync(descriptor):
        drafts = [draft for draft in Path().glob("*.part") if os.path.samestat(os.fstat(descriptor), draft.stat())]
        if drafts:  # the workbook's: those of the tables are in their folder
            raise OSError(28, "No space left on device")

    Path("out.xlsx").write_bytes(EARLIER)
    before = contents()
    monkeypatch.setattr(os, "fsync", sync)
    assert command(capsys, "report", "model.toml", "--xlsx", "out.xlsx", "--csv", "tables").status == 1
    assert contents() == before


@pytest.mark.slow
@EITHER_WAY
def test_a_sweep_resumes_from_a_truncated_checkpoint(capped, killed):
    assert capped(SWEEP)[0] == 0
    checkpoint, whole = Path("out.journal"), Path("out.csv").read_bytes()
    room = len(checkpoint.read_bytes()) - 300
    Path("out.csv").write_bytes(EARLIER)
    check_ending(*capped(f"{SWEEP} --restart", room=room, killed=killed), "out.journal", killed)
    saved = [json.loads(line) for line in checkpoint.read_bytes().split(b"\n")[1:-1]]
    assert Path("out.csv").read_bytes() == EARLIER and 0 < len(saved) < 12

    status, stderr = capped(SWEEP)
    assert status == 0 and f"{len(saved)} variants came from an earlier run" in stderr
    assert Path("out.csv").read_bytes() == whole

    before = contents()
    check_ending(*capped(SWEEP, room=100, killed=killed), "out.csv", killed)
    assert contents(killed) == before


@pytest.mark.skipif(os.name != "posix", reason="Windows has no such permissions")
def test_a_private_file_stays_private():
    path = written(Path("out.toml"), "old")
    path.chmod(0o600)
    femrs.load_model("model.toml").save(path)
    assert stat.S_IMODE(path.stat().st_mode) == 0o600 and "Oscillator" in path.read_text(encoding="utf-8")


def test_a_read_only_file_is_kept(capsys, monkeypatch):
    Path("out.html").write_bytes(EARLIER)
    monkeypatch.setattr(os, "access", lambda path, _: os.path.isdir(path))  # root may write to any file
    assert "out.html: this file is read-only" in expect_input_error(capsys, "report", "model.toml", "-o", "out.html")
    assert Path("out.html").read_bytes() == EARLIER
