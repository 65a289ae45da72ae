"""Build the source archive and a wheel from it, and use that wheel as someone with no extras and no checkout would.

Nothing is downloaded: the required libraries are linked from the environment that runs this, which needs `lint`.
"""

import json
import os
import shutil
import subprocess
import sys
import sysconfig
import tempfile
import tomllib
import venv
import zipfile
from importlib.metadata import Distribution, distribution
from pathlib import Path

from packaging.requirements import Requirement
from packaging.utils import canonicalize_name
from PIL import Image

ROOT = Path(__file__).resolve().parents[1]
IMPORT_ALL = "import importlib, sys; [importlib.import_module(name) for name in sys.argv[1:]]"
# Its section has a name and no dimensions.
NAMED_SHAPE = """\
TABLE:  "PROGRAM CONTROL"
   CurrUnits="KN, m, C"
TABLE:  "MATERIAL PROPERTIES 02 - BASIC MECHANICAL PROPERTIES"
   Material=Steel   E1=2e8   U12=0.3
TABLE:  "FRAME SECTION PROPERTIES 01 - GENERAL"
   SectionName=W14X90   Material=Steel   Shape="I/Wide Flange"
TABLE:  "JOINT COORDINATES"
   Joint=a   XorR=0   Y=0   Z=0
   Joint=b   XorR=0   Y=0   Z=3
TABLE:  "CONNECTIVITY - FRAME"
   Frame=post   JointI=a   JointJ=b
TABLE:  "FRAME SECTION ASSIGNMENTS"
   Frame=post   AnalSect=W14X90
END TABLE DATA
"""


def run(folder, *command, status=0):
    environment = {name: value for name, value in os.environ.items() if name != "PYTHONPATH"}
    done = subprocess.run(command, cwd=folder, env=environment, capture_output=True, encoding="utf-8")
    said = f"{' '.join(map(str, command[:6]))} gave {done.returncode}:\n{done.stdout[-2000:]}{done.stderr[-2000:]}"
    assert done.returncode == status and "Traceback" not in done.stderr, said
    return done


def built(work):
    # From a copy, so that nothing left by an earlier build can stand in for a missing file.
    litter = shutil.ignore_patterns(".git", ".venv", ".*_cache", "__pycache__", "*.egg-info", "build", "dist")
    shutil.copytree(ROOT, work / "source", ignore=litter)
    run(work, sys.executable, "-m", "build", "--no-isolation", "--outdir", "dist", "source")
    (wheel,) = work.glob("dist/*.whl")
    return wheel


def checked_contents(wheel):
    """Its modules, if it holds just the files of the packages' folders."""
    folders = tomllib.loads((ROOT / "pyproject.toml").read_text("utf-8"))["tool"]["setuptools"]["package-dir"]
    wanted = {
        f"{package}/{path.relative_to(ROOT / folder).as_posix()}"
        for package, folder in folders.items()
        for path in (ROOT / folder).rglob("*")
        if path.is_file() and "__pycache__" not in path.parts and not path.name.startswith(".")
    }
    with zipfile.ZipFile(wheel) as archive:
        held = {name for name in archive.namelist() if ".dist-info/" not in name}
    assert held == wanted, f"the wheel lacks {sorted(wanted - held)}, and should not hold {sorted(held - wanted)}"
    modules = [name.removesuffix(".py").removesuffix("/__init__") for name in held if name.endswith(".py")]
    return [name.replace("/", ".") for name in sorted(modules) if name != "femrs/__main__"]


def required(parent, found, extras=()):
    """All that `pip install` would bring with it."""
    for one in map(Requirement, parent.requires or ()):
        applies = not one.marker or any(one.marker.evaluate({"extra": extra}) for extra in ("", *extras))
        key = canonicalize_name(one.name), *sorted(one.extras)
        if applies and key not in found:
            found[key] = distribution(one.name)
            required(found[key], found, one.extras)
    return found


def installed(wheel, home):
    """The commands' folder in a new environment."""
    venv.create(home, symlinks=True)
    packages = Path(sysconfig.get_path("purelib", "venv", {"base": str(home)}))
    pip = [sys.executable, "-m", "pip", "--python", home / "bin" / "python"]
    run(home, *pip, "install", "--no-deps", "--no-index", "--no-compile", wheel)
    (record,) = packages.glob("femrs-*.dist-info")
    for library in required(Distribution.at(record), {}).values():
        for name in {file.parts[0] for file in library.files} - {"..", "__pycache__"}:
            if not (packages / name).exists():
                (packages / name).symlink_to(library.locate_file(name))
    return home / "bin"


def use(femrs, folder):
    assert "five-history" in run(folder, femrs, "example").stdout
    run(folder, femrs, "example", "five-history")  # a model, and the records that it names
    assert json.loads(run(folder, femrs, "run", "five-history.toml", "--json").stdout)["histories"]
    run(folder, femrs, "example", "pavilion")
    run(folder, femrs, "view", "pavilion.toml", "--png", "mode.png", "--html", "mode.html")
    with Image.open(folder / "mode.png") as picture:
        middle = picture.crop((0, picture.height // 4, picture.width, 3 * picture.height // 4))
        assert len(middle.getcolors(2**24)) > 1000, "the picture shows no structure"
    run(folder, femrs, "report", "pavilion.toml", "-o", "report.html", "--xlsx", "report.xlsx")
    assert "data:image/png" in (folder / "report.html").read_text("utf-8"), "the report has no pictures"


def ask_for_extras(femrs, folder):
    (folder / "frame.ifc").write_text("ISO-10303-21;\n", "utf-8")
    (folder / "post.s2k").write_text(NAMED_SHAPE, "utf-8")
    run(folder, femrs, "example", "l-core-20")
    for name, status, *arguments in (
        ("ifc", 1, "import", "frame.ifc", "-o", "frame.toml"),
        ("dask", 1, "sweep", "l-core-20.toml", "--vary", "core_x=16,17", "--scheduler", "unused"),
        ("steel", 0, "import", "post.s2k", "-o", "post.toml"),
    ):
        done = run(folder, femrs, *arguments, status=status)
        said = " ".join((done.stdout + done.stderr).split())
        assert name in said.partition("pip install")[2][:30], f"no word of how to install {name}: {said}"
        assert not status or done.stderr.count("\n") == 1, done.stderr


def main():
    with tempfile.TemporaryDirectory() as scratch:
        work = Path(scratch)
        wheel = built(work)
        modules = checked_contents(wheel)
        commands = installed(wheel, work / "venv")
        folder = work / "Étude 1"
        folder.mkdir()
        run(folder, commands / "python", "-c", IMPORT_ALL, *modules)
        use(commands / "femrs", folder)
        ask_for_extras(commands / "femrs", folder)
        print(f"{wheel.name} is whole, and works with no extras.")


if __name__ == "__main__":
    main()
