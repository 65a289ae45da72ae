"""The manual's examples run, and the features that it describes exist."""

import inspect
import re
import shlex
import subprocess
import sys
import tomllib
from itertools import product
from pathlib import Path
from typing import get_args, get_type_hints

import msgspec
import pytest

import femrs
from femrs.analysis.codes.editions.registry import EDITIONS
from femrs.inputs.schema import code
from femrs.inputs.schema import core as schema
from femrs.inputs.validate import convert, read_unit_system
from tests.cli.support import command
from tests.support.manual import fenced
from tests.support.needs import need

ROOT = Path(__file__).parents[2]
PAGES = [ROOT / "README.md", *sorted((ROOT / "docs").glob("*.md"))]
TABLES = get_type_hints(schema.PlainModel)
METHODS = {"loads": "add_load_case", "spectra": "add_spectrum", "masses": "add_mass", "assign": "assign"}
METHODS |= {"analysis": "set_analysis", "mesh": "set_mesh", "measured": "set_measured", "capacities": "add_capacity"}


def blocks(page, language):
    found = [text for kind, text in fenced((ROOT / page).read_text("utf-8")) if kind == language]
    assert found
    return found


def tutorial_commands():
    lines = "".join(blocks("docs/tutorial.md", "sh")).splitlines()
    return [shlex.split(line)[1:] for line in lines if line.startswith("femrs ")]


def run_python(page):
    names = {}
    for block in blocks(page, "python"):
        exec(compile(block, page, "exec"), names)
    return names


@pytest.fixture(autouse=True)
def folder(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)


@pytest.mark.slow
def test_the_tutorial(capsys):
    for arguments in tutorial_commands():
        if arguments[0] != "view":
            assert command(capsys, *arguments).status == 0, arguments
    results = femrs.load_results("pavilion.npz")
    assert results.modes.names[1] == "1st sway Y, coupled with twist"
    offset = results.floors.center_of_mass["roof", "x"] - results.floors.center_of_rigidity["roof", "x"]
    assert round(offset, 1) == 1.9
    run_python("docs/tutorial.md")
    assert femrs.check(femrs.load_model("post.toml")) == []


@pytest.mark.slow
def test_the_tutorials_pictures(capsys):
    commands = tutorial_commands()
    for arguments in commands:
        if arguments[0] in ("example", "run"):
            assert command(capsys, *arguments).status == 0
    for arguments in (one for one in commands if one[0] == "view"):
        # In a process of its own, since VTK may abort where there is no OpenGL.
        done = subprocess.run([sys.executable, "-m", "femrs", *arguments], capture_output=True, text=True)
        assert "Traceback" not in done.stderr
        need(done.returncode == 0 or "OpenGL" not in done.stderr, "drawing needs OpenGL")
        assert done.returncode == 0, done.stderr
        assert Path(arguments[arguments.index("--png") + 1]).read_bytes().startswith(b"\x89PNG")


@pytest.mark.slow
@pytest.mark.parametrize("path", sorted((ROOT / "models").glob("*.toml")), ids=lambda path: path.stem)
def test_a_bundled_model_runs_with_no_warning(path):
    results = femrs.run(femrs.load_model(path))
    assert results.warnings == []
    assert results.modes.cumulative_mass_ratio["x"][-1] >= 0.9


@pytest.mark.parametrize("page", PAGES, ids=lambda page: page.name)
def test_every_link_has_a_target(page):
    for file, anchor in re.findall(r"\]\((?!\w+:)([^)#]*)#?([^)]*)\)", page.read_text("utf-8")):
        target = page.parent / file if file else page
        assert target.exists(), file
        if anchor:
            headings = re.findall(r"^#+ (.*)", target.read_text("utf-8"), re.MULTILINE)
            assert anchor in [re.sub(r"[^\w -]", "", heading.lower()).replace(" ", "-") for heading in headings], file


def keys(form):
    """Return the keys of a struct, or of a union of structs."""
    structs = [one for one in get_args(form) or [form] if isinstance(one, type) and issubclass(one, msgspec.Struct)]
    return {field.encode_name for one in structs for field in msgspec.structs.fields(one)}


# Only an import writes `imported`.
@pytest.mark.parametrize(
    "table", sorted(TABLES.keys() - {"format", "units", "title", "gravity", "imported", "code", "dampers", "histories"})
)
def test_the_builder_and_the_reference_have_every_key(table):
    method = METHODS.get(table, f"add_{table.removesuffix('s')}")
    parameters = set(inspect.signature(getattr(femrs.Model, method)).parameters)
    wanted = set() if table == "nodes" else keys(TABLES[table] if "set_" in method else get_args(TABLES[table])[1])
    assert wanted <= parameters or "dimensions" in parameters
    words = set(re.findall(r"\w+", (ROOT / "docs/format.md").read_text("utf-8")))
    assert {table, method, *wanted} <= words


@pytest.mark.parametrize("form", [one for one in get_args(schema.Section) if issubclass(one, schema.FrameSection)])
def test_the_builder_writes_every_shape(form):
    shape, sizes = form.__struct_config__.tag, dict.fromkeys(keys(form) - {"material", "factors"}, 0.1)
    entry = {"material": "steel", "factors": dict.fromkeys(keys(schema.FrameFactors), 0.5), **sizes}
    model = femrs.Model(force="kN", length="m")
    model.add_section("one", shape, **entry)
    assert model.to_dict()["sections"] == {"one": {"shape": shape, **entry}}


def test_the_manual_has_every_key_of_a_code():
    page = "docs/codes.md"
    words = set(re.findall(r"\w+", (ROOT / page).read_text("utf-8")))
    assert {key for form in (code.Code, code.Site, code.Cracked, code.Wind) for key in keys(form)} <= words
    table = tomllib.loads("".join(blocks(page, "toml")))["code"]
    femrs.Model(force="kN", length="m").set_code(**table)


def test_the_manual_has_every_system_and_no_other():
    text = (ROOT / "docs/codes.md").read_text("utf-8").split("## Systems")[1].split("\n## ")[0]
    rows = dict(re.findall(r"^\| `?(.*?)`? \| (.*) \|$", text, re.MULTILINE))
    for name, edition in EDITIONS.items():
        family = {"NB": "Both Canadian", "AS": "Both ASCE"}.get(name[:2])
        patterns = re.findall(r"`(.*?)`", rows.get(family, "") + rows.get(name, ""))
        choices = [[part.split(", ") for part in re.split(r"[{}]", pattern)] for pattern in patterns]
        assert {"".join(words) for one in choices for words in product(*one)} == edition.systems.keys()


def test_the_index_has_every_page():
    linked = set(re.findall(r"\]\((.*?)\)", (ROOT / "docs/README.md").read_text("utf-8")))
    assert linked == {page.name for page in PAGES} - {"README.md"}


def test_the_references_examples_are_in_the_schema():
    head, *rest = (tomllib.loads(block) for block in blocks("docs/format.md", "toml"))
    for tables in rest:
        # Each example refers to names that it does not define, so only its keys and values can be checked.
        model = femrs.Model.from_dict(head | tables)
        assert isinstance(convert(model.to_dict(), schema.PlainModel, read_unit_system(head)), schema.PlainModel)
