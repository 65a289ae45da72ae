"""The public interface as lines of text, one for each thing that a user's program may depend on.

`python -m tests.release.interface` adds what is new to interface.txt. It never removes a line.
"""

import argparse
import contextlib
import inspect
import io
import json
import shlex
import shutil
import tempfile
from collections.abc import Mapping
from functools import cache
from pathlib import Path

import msgspec
import numpy as np

import femrs
from femrs.cli.main import _parser, main
from femrs.inputs.json_schema import build_json_schema
from femrs.report.terminal.table_option import list_table_names
from femrs.results.results import get_run_data
from femrs.results.storage.schema import RunData
from tests.release.support import FOLDER, MODELS, model, solved

LIST = Path(__file__).with_name("interface.txt")
PROTOCOLS = ("__getitem__", "__len__", "__iter__", "__contains__", "__array__")
RECORD = "record.csv --unit g --step 0.05 --channel 1"
TARGET = "--spectrum frame.toml:Site --range 0.3,0.4"
# Between them, these print every key. The users' names in them start with a capital, and femrs's own keys do not.
COMMANDS = [
    f"spectrum {RECORD} --periods 0.5,1",
    f"spectrum {RECORD} --to fourier",
    "spectrum frame.toml:Site --from response --to psd --duration 20 --periods 0.2,0.5,1",
    f"record info {RECORD}",
    f"record correct {RECORD} -o out.csv",
    f"record scale {RECORD} {TARGET}",
    f"record match {RECORD} {TARGET} -o out.csv",
    f"record generate {TARGET} --duration 3 --step 0.05 -o out.csv",
    "equipment --weight 10 --stiffness 900 800 --spectrum 0.5g --units kN,m",
    "identify ambient.npy --rate 10",
    "calibrate post.toml --vary K=500:2000kN/m",
    "sweep post.toml --workers 1 --result T1 --vary K=-1,900kN/m -o grid.csv",
    "sweep post.toml --workers 1 --result T1 --vary K=500:900kN/m --samples 3 --limit T1=0.1:0.8 -o sample.csv",
    "sweep post.toml --workers 1 --result T1 --vary K=-100:900kN/m --samples 3 --least T1 -o search.csv",
]
POST = """
format = 1
units = { force = "kN", length = "m" }
parameters = { K = "1000 kN/m" }
nodes = { A = [0, 0, 3], B = [0, 0, 6] }
springs = { A = { nodes = ["A"], k = { ux = "$K" } }, B = { nodes = ["A", "B"], k = { ux = 2000 } } }
masses = { A = { ux = 5 }, B = { ux = 5 } }
measured.modes = [{ period = 0.7, shape = [0.8, 1] }, { period = 0.22, shape = [1, -0.8] }]
measured.sensors = { A = { node = "A", direction = "x" }, B = { node = "B", direction = "x" } }
"""


def parsers(parser=None):
    """Each command, with its arguments."""
    parser = parser or _parser()
    below = [one for one in parser._actions if isinstance(one, argparse._SubParsersAction)]
    yield parser.prog, [one for one in parser._actions if one not in below and one.dest != "help"]
    for group in below:
        for one in group.choices.values():
            yield from parsers(one)


def commands():
    for name, arguments in parsers():
        places = [f"<{one.nargs or 1}>" for one in arguments if not one.option_strings]
        needed = [one.option_strings[-1] for one in arguments if one.option_strings and one.required]
        yield " ".join(["command", name, *places, *needed])
        for one in arguments:
            for flag in one.option_strings:
                yield f"command {name} {flag} takes {1 if one.nargs is None else one.nargs}"
                yield from (f"command {name} {flag} may be {choice}" for choice in one.choices or ())
                if isinstance(one, argparse._AppendAction):
                    yield f"command {name} {flag} repeats"
                usual = one.const or one.default
                if one.nargs != 0 and usual is not None:
                    yield f"command {name} {flag} defaults to {usual}"


def calls(name, function):
    """What must be given is one line, so that nothing can be added to it."""
    every = [one for one in inspect.signature(function).parameters.values() if one.name != "self"]
    marks = {inspect.Parameter.VAR_KEYWORD: "**", inspect.Parameter.VAR_POSITIONAL: "*"}
    needed = [one for one in every if one.default is one.empty]
    words = [marks.get(one.kind) or one.name + ("=" if one.kind is one.KEYWORD_ONLY else "") for one in needed]
    yield f"python {name}({', '.join(words)})"
    for place, one in enumerate(every, 1):
        if one not in needed:
            yield f"python {name} takes {one.name}={one.default!r}" + (
                "" if one.kind is one.KEYWORD_ONLY else f" at {place}"
            )


@cache
def reachable_objects():
    """Return one of every kind of object that users are handed, each with its public attributes."""
    record = femrs.Record([0, 1, 0], 0.1)
    waiting = [model("frame"), record, record.spectrum(1), femrs.InputError(""), *map(solved, MODELS[:3])]
    found, seen = [], set()
    while waiting:
        one = waiting.pop()
        if isinstance(one, Mapping | list | tuple):
            waiting += list(one.values() if isinstance(one, Mapping) else one)[:3]
        if not type(one).__module__.startswith("femrs"):
            continue
        inherited = dir(ValueError) if isinstance(one, Exception) else ()
        names = [name for name in dir(one) if name not in inherited and (name[0] != "_" or name in PROTOCOLS)]
        values = {name: getattr(one, name) for name in names}
        # One of a kind may hold what another lacks.
        shape = type(one), *(name for name in names if values[name] is None)
        if shape not in seen:
            seen.add(shape)
            found.append((one, values))
            waiting += values.values()
    return found


@cache
def reachable():
    """Return the public attributes of those objects, by the name of their class."""
    found = {}
    for instance, values in reachable_objects():
        found.setdefault(type(instance).__name__, {}).update(values)
    return found


def python():
    for name in femrs.__all__:
        yield f"python femrs.{name}"
        # Results are made by `run`, and errors by femrs.
        one = getattr(femrs, name)
        if callable(one) and one not in (femrs.Results, femrs.InputError):
            yield from calls(f"femrs.{name}", one)
    for kind, values in reachable().items():
        for name, value in values.items():
            if inspect.ismethod(value) and name not in PROTOCOLS:
                yield from calls(f"{kind}.{name}", value)
            else:
                yield f"python {kind}.{name}"


def keys_in(tree, place, tables=()):
    if isinstance(tree, list):
        for one in tree:
            yield from keys_in(one, f"{place}[]", tables)
    elif isinstance(tree, dict):
        if tables and tree.keys() >= set(tables):
            yield f"{place}.TABLES"
            tree = {key: branch for key, branch in tree.items() if key not in tables}
        for key, branch in tree.items():
            word = "NAME" if key.isdigit() or (key[0].isupper() and key not in ("P", "M2", "M3")) else key
            yield f"{place}.{word}"
            if not (place.endswith("shortcut") and key in tables):
                yield from keys_in(branch, f"{place}.{word}", tables)


def printed(line):
    with contextlib.redirect_stdout(io.StringIO()) as out, contextlib.redirect_stderr(io.StringIO()) as err:
        status = main([*shlex.split(line), "--json"])
    assert status == 0, err.getvalue()
    return json.loads(out.getvalue())


def trees():
    for name in MODELS:
        yield from keys_in(solved(name).to_dict(), "json run ", list(get_run_data(solved(name)).layout.tables))
    with tempfile.TemporaryDirectory() as folder, contextlib.chdir(shutil.copytree(FOLDER, Path(folder, "files"))):
        Path("post.toml").write_text(POST, "utf-8")
        np.save("ambient.npy", ambient())
        for line in COMMANDS:
            words = line.split()
            yield from keys_in(printed(line), f"json {' '.join(words[: 1 + (words[0] == 'record')])} ")


def ambient():
    """One mode at 1 Hz, and a machine at 3 Hz."""
    noise, frequency = np.random.default_rng(0).normal(size=(3, 6000)), np.fft.rfftfreq(6000, 0.1)
    mode = np.fft.irfft(np.fft.rfft(noise[0]) / (1 - frequency**2 + 0.04j * frequency))
    return (np.outer([1, 0.5], mode) + np.outer([1, -1], np.sin(0.6 * np.pi * np.arange(6000))) + 0.2 * noise[1:]).T


def tables():
    """With their columns in order, since `.array` shows it."""

    def line(name, table, named=True):
        return f"table {name}: " + "; ".join(["NAME"] * named + [" ".join(axis) for axis in table.labels[named:]])

    yield from (f"table --table {name}" for name in list_table_names())
    case, design = solved("frame").static["Dead"], solved("frame").design["Dead"]
    yield from (line(name, getattr(case, name), name != "base") for name in case._layout.tables)
    yield line("design.resultant", design.resultant("base", "fx", "fy"), False)
    yield line("design.accompanying", design.accompanying())
    yield line("accelerations", solved("frame").responses["Quake"].accelerations(), False)
    for kind in ("Results", "Floors", "Modes", "Design", "SupportResponse"):
        for name, table in reachable()[kind].items():
            if hasattr(table, "labels") and name not in case._layout.tables:
                yield line(f"{kind}.{name}", table, kind not in ("Results", "Modes"))
    yield from (f"table case {name}" for name in solved("frame").design if name.islower())


def model_keys():
    root = build_json_schema()

    def visit(form, place):
        form = root["definitions"][form["$ref"].rpartition("/")[2]] if "$ref" in form else form
        yield from (f"{place} may be {choice}" for choice in form.get("enum", ()))
        for choice in form.get("anyOf", ()):
            yield from visit(choice, place)
        if "items" in form:
            yield from visit(form["items"], f"{place}[]")
        if form.get("additionalProperties"):
            yield from visit(form["additionalProperties"], f"{place}.NAME")
        if keys := form.get("properties"):
            place += "".join(f"({one['const']})" for one in keys.values() if isinstance(one.get("const"), str))
            if form["required"]:
                yield f"{place} needs {' '.join(sorted(form['required']))}"
            for key, one in keys.items():
                yield f"{place}.{key}"
                yield from visit(one, f"{place}.{key}")

    return visit(root, "model ")


def saved_fields():
    """Of results.json, by their places, so that the classes behind them may be renamed or moved."""
    kinds = msgspec.inspect

    def visit(form, place, above=()):
        if isinstance(form, kinds.UnionType):
            for one in form.types:
                yield from visit(one, place, above)
        elif isinstance(form, kinds.DictType):
            yield from visit(form.value_type, f"{place}.NAME", above)
        elif isinstance(form, kinds.CollectionType):
            yield from visit(form.item_type, f"{place}[]", above)
        elif isinstance(form, kinds.DataclassType) and form.cls not in above:
            yield f"{place} needs {' '.join(sorted(one.name for one in form.fields if one.required))}"
            for one in form.fields:
                yield from visit(one.type, f"{place}.{one.name}", (*above, form.cls))
        else:
            yield f"{place} is {type(form).__name__.removesuffix('Type').lower().replace('custom', 'array')}"

    return visit(kinds.type_info(RunData), "saved ")


PARTS = {"command": commands, "python": python, "json": trees, "table": tables, "model": model_keys}
PARTS["saved"] = saved_fields


def current(part):
    return {" ".join(line.replace(" .", " ").split()) for line in PARTS[part]()}


def pinned(part):
    return {line for line in LIST.read_text("utf-8").splitlines() if line.startswith(f"{part} ")}


if __name__ == "__main__":
    LIST.touch()
    lines = [line for part in PARTS for line in sorted(pinned(part) | current(part))]
    LIST.write_text("\n".join([*lines, ""]), "utf-8", newline="")
