"""Run each command in a forked process with resource limits, so that the modules are imported only once.

Each line of JSON on standard input is answered by a line on standard output.
"""

import json
import os
import resource
import signal
import sys
import traceback
from importlib import import_module
from io import StringIO
from pathlib import Path

from femrs.cli.main import main

LOADED = (
    "femrs.analysis.run",
    "femrs.model.model",
    "femrs.inputs.building.expand",
    "femrs.analysis.modal_identification.identify",
    "femrs.studies.sweep",
    "femrs.report.sections.contents",
    "femrs.report.spreadsheets",
    "femrs.report.plots.ground_motion",
    "femrs.exporters.mesh",
    "xlsxwriter",
    "femrs.report.terminal.sweep",
)
MEGABYTES = 1000  # beyond what the imports take
CPU_SECONDS = 20


def cap(kind, most):
    resource.setrlimit(kind, (most, most))


def capped(folder, arguments, room=None, killed=False):
    """Run a command with files limited to `room` bytes. A write beyond that fails, or with `killed` ends the
    process.
    """
    os.chdir(folder)
    mapped = int(Path("/proc/self/statm").read_text().split()[0]) * resource.getpagesize()
    cap(resource.RLIMIT_AS, mapped + MEGABYTES * 2**20)
    cap(resource.RLIMIT_CPU, CPU_SECONDS)
    cap(resource.RLIMIT_CORE, 0)
    if room is not None:
        cap(resource.RLIMIT_FSIZE, room)
        signal.signal(signal.SIGXFSZ, signal.SIG_DFL if killed else signal.SIG_IGN)
    return main(arguments)


def answer(request):
    read, write = os.pipe()
    child = os.fork()
    if not child:
        status = 70
        try:
            sys.stdout, sys.stderr = StringIO(), os.fdopen(write, "w", encoding="utf-8")
            os.dup2(write, 2)
            status = capped(**request)
        except BaseException:
            traceback.print_exc()
        finally:
            sys.stderr.flush()
            os._exit(status)
    os.close(write)
    with open(read, encoding="utf-8") as stream:
        stderr = stream.read()
    return os.waitstatus_to_exitcode(os.waitpid(child, 0)[1]), stderr


if __name__ == "__main__":
    for name in LOADED:
        import_module(name)
    sys.dont_write_bytecode = True
    for line in sys.stdin:
        print(json.dumps(answer(json.loads(line))), flush=True)
