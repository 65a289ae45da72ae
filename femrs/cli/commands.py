"""The commands that check, run, print and copy models."""

from __future__ import annotations

import os
import re
import sys
from argparse import Namespace
from pathlib import Path
from typing import TYPE_CHECKING

import femrs
from femrs.cli.common import (
    AddCommand,
    add_model_options,
    add_set_option,
    holds_results,
    print_messages,
    read_model,
    solved,
)
from femrs.cli.progress import progress
from femrs.common.files import check_output, whole_file
from femrs.common.messages import InputError, counted, printable, quoted, suggest
from femrs.importers.formats import is_foreign

if TYPE_CHECKING:
    from femrs.results.results import Results

_MODELS = (".toml", ".json")


def add_commands(command: AddCommand) -> None:
    for_run = command(run, "analyse a model and print a summary")
    for_run.add_argument("file", metavar="MODEL", type=Path, help="a model in TOML or JSON, or a file to import")
    add_model_options(for_run)
    for_run.add_argument("-o", "--output", metavar="FILE", type=Path, help="save the results, as in tower.npz")
    for_show = command(show, "print saved results, without solving")
    for_show.add_argument("file", metavar="RESULTS", type=Path, help="a file from `femrs run --output`")
    for one in (for_run, for_show):
        form = one.add_mutually_exclusive_group()
        form.add_argument("--json", action="store_true", help="print all results as JSON")
        form.add_argument(
            "--table",
            metavar="NAME",
            help="print one whole table: modes, floors, storeys, frames, piers, nodes, reactions, ...",
        )
        one.add_argument("--only", metavar="NAMES", help='with --table: one name, or a pattern such as "C1*"')
        one.add_argument("--case", metavar="NAME", help="with --table: one load case, response, history or combination")

    for_check = command(check, "find mistakes in a model, without the full run")
    for_check.add_argument("file", metavar="MODEL", type=Path, help="a model in TOML or JSON, or a file to import")
    add_model_options(for_check)

    for_expand = command(expand, "write out the plain model that a building stands for")
    for_expand.add_argument("file", metavar="MODEL", type=Path, help="a model in TOML or JSON")
    for_expand.add_argument("-o", "--output", metavar="FILE", type=Path, help=".toml or .json; default: print it")
    add_set_option(for_expand)

    command(schema, "print the JSON Schema of a model, for an editor")

    for_example = command(example, "list the bundled models, or copy one out")
    for_example.add_argument("name", metavar="NAME", nargs="?", help="the model to copy")
    for_example.add_argument("-o", "--output", metavar="FILE", type=Path, help="where to; default NAME.toml, here")


def run(options: Namespace) -> None:
    _check_choices(options)
    if (output := options.output) and output.suffix.lower() in (".toml", ".json", ".csv", ".txt"):
        problem = "saved results are not text. Name them like tower.npz; for JSON use `--json > FILE`."
        raise InputError(problem, file=str(output))
    if output and os.path.isfile(output) and output.stat().st_size and not holds_results(output):
        raise InputError(
            "this file holds something other than results, and is kept. Choose another name.", file=str(output)
        )
    results = solved(options.file, options.output, options)
    if options.output:
        results.save(options.output)
    _print(results, options)
    if options.output:
        print(f"Saved {printable(str(options.output))}. Read it with `femrs show`.", file=sys.stderr)


def show(options: Namespace) -> None:
    _check_choices(options)
    file = options.file
    if os.path.isfile(file) and not holds_results(file) and (file.suffix.lower() in _MODELS or is_foreign(file)):
        mend = "For a model use `femrs run` with the same flags, or first save it with `femrs run MODEL -o FILE`."
        raise InputError(f"`show` prints only saved results. {mend}", file=str(file))
    _print(femrs.load_results(file), options)


def check(options: Namespace) -> None:
    from femrs.common.formatting import wrapped

    with progress() as report:
        report("checking the model")
        warnings = femrs.check(read_model(options.file, options))
    for warning in warnings:
        print("\n".join(wrapped(warning, "WARNING: ")))
    print(f"{printable(str(options.file))}: no errors, {counted(len(warnings), 'warning')}.")


def expand(options: Namespace) -> None:
    from femrs.model.model import get_definition

    model = read_model(options.file, options)
    if options.output:
        check_output(options.output, get_definition(model).list_input_files())
    with progress() as report:
        report("expanding the building")
        plain = model.expand()
    if options.output:
        plain.save(options.output)
        print(f"Wrote {printable(str(options.output))}.")
    else:
        sys.stdout.buffer.write(get_definition(plain).to_text(Path("model.toml")).encode())


def schema(options: Namespace) -> None:
    import json

    from femrs.inputs.json_schema import json_schema

    print(json.dumps(json_schema(), indent=1))


def example(options: Namespace) -> None:
    from importlib.resources import files

    models = {
        one.name.removesuffix(".toml"): one for one in files("femrs_models").iterdir() if one.name.endswith(".toml")
    }
    if options.name is None:
        width = max(map(len, models))
        for name in sorted(models):
            title = re.findall(r'^title = "(.*)"', models[name].read_text(encoding="utf-8"), re.MULTILINE)
            print(f"{name:{width}}  {title[0]}")
        print("\nCopy one here with `femrs example NAME`.")
        return
    name = options.name.lower().removesuffix(".toml")
    if name not in models:
        raise InputError(f"there is no example {quoted(options.name)}. {suggest(name, sorted(models))}")
    path = options.output or Path(f"{name}.toml")
    if path.is_dir():
        path /= f"{name}.toml"
    if path.exists():
        raise InputError("this file exists already, and is kept. Name another with --output.", file=str(path))
    text, copies = models[name].read_bytes(), {}
    # The records that it names go beside it.
    for one in files("femrs_models").iterdir():
        if one.name.endswith(".csv") and f'"{one.name}"'.encode() in text:
            beside = path.with_name(one.name)
            if not beside.exists():
                copies[beside] = one.read_bytes()
            elif not beside.is_file() or beside.read_bytes() != one.read_bytes():
                problem = "the example needs another file of this name. Choose another folder with --output."
                raise InputError(problem, file=str(beside))
    copies = {path: text} | copies
    for target, content in copies.items():
        with whole_file(target) as stream:
            stream.write(content)
    print(f"Wrote {printable(', '.join(map(str, copies)))}. Next: femrs run {printable(str(path))}")


def _check_choices(options: Namespace) -> None:
    if options.table is not None:
        from femrs.report.terminal.tables import check_choices

        check_choices(options.table, options.only, options.case)
    if options.table is None and (options.only is not None or options.case is not None):
        raise InputError("--only and --case choose from a table. Add one, such as --table frames or --table piers.")


def _print(results: Results, options: Namespace) -> None:
    if options.json:
        from femrs.results.to_json import write_json

        write_json(results, sys.stdout.buffer)
        print_messages(results.notes, results.warnings)
    elif options.table is not None:
        from femrs.report.terminal.tables import table_text

        print(table_text(results, options.table, options.only, options.case))
        print_messages(results.notes, results.warnings)
    else:
        print(results)
