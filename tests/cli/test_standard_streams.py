"""Real processes whose standard streams are closed, full or broken pipes."""

import json
import os
import signal
import subprocess
import sys

import pytest

import femrs
from tests.cli.support import OSCILLATOR, edited, written

pytestmark = pytest.mark.skipif(os.name != "posix", reason="needs POSIX descriptors and signals")

STDIN, STDOUT, STDERR = 0, 1, 2
FEMRS = ("-m", "femrs")
# The command, but with progress lines from the start, and with an analysis that is slow enough to print one.
SLOW_RUN = """
import time, femrs, femrs.cli.process, femrs.cli.shared.progress
femrs.cli.shared.progress._LOG_DELAY = 0
run = femrs.run
femrs.run = lambda *args, **kwargs: time.sleep({seconds}) or run(*args, **kwargs)
femrs.cli.process.main()
"""
# The command, but with a library that writes to all three descriptors while the output file is open.
NOISY_LIBRARY = """
import contextlib, os, femrs.cli.process
fsync = os.fsync
def noisy_fsync(descriptor):
    for standard in (0, 1, 2):
        with contextlib.suppress(OSError):
            os.write(standard, b"stray text")
    fsync(descriptor)
os.fsync = noisy_fsync
femrs.cli.process.main()
"""


def run_with_fault(line, fault, descriptors, program=FEMRS, unbuffered=False):
    """Run a command with these descriptors closed, on a full disk, or on a pipe that has no reader."""
    if fault == "full" and not os.path.exists("/dev/full"):
        pytest.skip("needs /dev/full")

    def break_streams():
        for descriptor in descriptors:
            if fault == "closed":
                os.close(descriptor)
            elif fault == "full":
                os.dup2(os.open("/dev/full", os.O_WRONLY), descriptor)
            else:
                reader, writer = os.pipe()
                os.close(reader)
                os.dup2(writer, descriptor)

    environment = os.environ | {"PYTHONUNBUFFERED": "1" if unbuffered else ""}
    command = [sys.executable, *program, *line.split()]
    return subprocess.run(command, capture_output=True, text=True, preexec_fn=break_streams, env=environment)


def assert_quiet_failure(process, fault):
    expected = {"closed": "error: standard output is closed", "full": "error: the output could not be written"}
    assert process.returncode == 1
    if fault == "broken pipe":
        assert process.stderr == ""
    else:
        assert process.stderr.startswith(expected[fault])
        assert process.stderr.count("\n") == 1


@pytest.mark.parametrize("unbuffered", [False, True])
@pytest.mark.parametrize("fault", ["closed", "full", "broken pipe"])
@pytest.mark.parametrize("line", ["--help", "--version", "example"])
def test_a_command_that_cannot_print_fails_quietly(line, fault, unbuffered):
    assert_quiet_failure(run_with_fault(line, fault, [STDOUT], unbuffered=unbuffered), fault)


@pytest.mark.parametrize("line", ["", "run --help", "schema", "expand spring.toml", "run spring.toml --json"])
def test_every_way_of_printing_reports_closed_output(line):
    assert_quiet_failure(run_with_fault(line, "closed", [STDOUT]), "closed")


def test_results_are_saved_whole_although_they_cannot_be_printed():
    assert_quiet_failure(run_with_fault("run spring.toml -o saved.npz", "closed", [STDOUT]), "closed")
    assert femrs.load_results("saved.npz").responses["quake"].base["fx"] == pytest.approx(50)


@pytest.mark.parametrize("fault", ["closed", "full", "broken pipe"])
def test_lost_messages_change_neither_the_output_nor_the_status(folder, fault):
    written(folder / "warns.toml", OSCILLATOR + "[parameters]\nunused = 1\n")
    process = run_with_fault(
        "run warns.toml --json -o saved.npz", fault, [STDERR], ("-c", SLOW_RUN.format(seconds=0.3))
    )
    assert process.returncode == 0
    assert json.loads(process.stdout)["warnings"]
    for line in ("example absent", "example --no-such-flag"):
        process = run_with_fault(line, fault, [STDERR])
        assert (process.returncode, process.stdout) == (2, "")


@pytest.mark.parametrize(("descriptors", "status"), [([STDIN], 0), ([STDOUT], 1), ([STDERR], 0), ([0, 1, 2], 1)])
def test_no_output_file_takes_the_number_of_a_closed_stream(folder, descriptors, status):
    process = run_with_fault("example pavilion -o copy.toml", "closed", descriptors, ("-c", NOISY_LIBRARY))
    assert process.returncode == status
    assert (folder / "copy.toml").read_bytes() == (folder / "pavilion.toml").read_bytes()


def test_worker_processes_run_with_every_stream_closed(folder):
    written(folder / "swept.toml", edited(OSCILLATOR, "1000", '"$k"') + "[parameters]\nk = 1000\n")
    process = run_with_fault("sweep swept.toml --vary k=900,1100 --workers 2 -o out.csv", "closed", [0, 1, 2])
    assert process.returncode == 1
    assert "1100" in (folder / "out.csv").read_text().splitlines()[-1]


def test_ctrl_c_prints_one_line(folder):
    def restore_sigint():
        """A test runner that was started in the background passes on an ignored SIGINT."""
        signal.signal(signal.SIGINT, signal.SIG_DFL)

    command = [sys.executable, "-c", SLOW_RUN.format(seconds=60), "run", "spring.toml", "-o", "saved.npz"]
    with subprocess.Popen(command, stderr=subprocess.PIPE, text=True, preexec_fn=restore_sigint) as process:
        assert "reading the model" in process.stderr.readline()
        process.send_signal(signal.SIGINT)
        rest = process.stderr.read()
    assert (process.returncode, rest) == (1, "error: stopped by Ctrl-C. No file was left partly written.\n")
    assert not (folder / "saved.npz").exists()
