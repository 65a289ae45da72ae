"""Release 1.0.0, taken from git so that it can be timed in turns with this checkout, on the same libraries."""

import compileall
import subprocess
import sys

from tests.benchmarks.measure import ROOT

COMMIT = "3c91e28"
_PACKAGES = {"femrs": "femrs", "models": "femrs_models", "viewer": "femrs_viewer"}  # by their folders in git


def extract_release(folder):
    """Put the release's compiled packages in `folder`, which can then be the `root` of `measure`."""
    archive = subprocess.run(["git", "archive", COMMIT, *_PACKAGES], cwd=ROOT, stdout=subprocess.PIPE)
    if archive.returncode:
        sys.exit(f"This part needs a git clone whose history includes commit {COMMIT}.")
    folder.mkdir()
    subprocess.run(["tar", "-x"], input=archive.stdout, cwd=folder, check=True)
    for source, package in _PACKAGES.items():
        (folder / source).rename(folder / package)
    compileall.compile_dir(folder, quiet=1)
