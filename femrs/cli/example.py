"""`femrs example`: list the bundled models, or copy one."""

from __future__ import annotations

import re
from argparse import ArgumentParser, Namespace
from importlib import resources
from importlib.resources.abc import Traversable
from pathlib import Path

from femrs.cli.shared.arguments import add_output_argument
from femrs.common.files import write_atomically
from femrs.common.messages import InputError, escape_controls, quote, suggest


def add_arguments(parser: ArgumentParser) -> None:
    """Add the arguments of `femrs example`."""
    parser.add_argument("name", metavar="NAME", nargs="?", help="the model to copy (default: list them all)")
    add_output_argument(parser, "the file or folder to copy it to (default: NAME.toml in the current folder)")


def run(options: Namespace) -> None:
    """List the examples, or copy one together with the records that it uses. No file is overwritten."""
    models = {file.name.removesuffix(".toml"): file for file in _list_bundled_files(".toml")}
    if options.name is None:
        _print_titles(models)
        return
    name = options.name.lower().removesuffix(".toml")
    if name not in models:
        raise InputError(f"there is no example {quote(options.name)}. {suggest(name, sorted(models))}")
    path = options.output or Path(f"{name}.toml")
    if path.is_dir():
        path /= f"{name}.toml"
    if path.exists():
        problem = "this file exists already, so it is not overwritten. Choose another name with --output."
        raise InputError(problem, file=str(path))
    text = models[name].read_bytes()
    copies = {path: text} | _find_missing_records(text, path)
    for target, content in copies.items():
        with write_atomically(target) as stream:
            stream.write(content)
    print(f"Wrote {escape_controls(', '.join(map(str, copies)))}. Next: femrs run {escape_controls(str(path))}")


def _list_bundled_files(suffix: str) -> list[Traversable]:
    return [file for file in resources.files("femrs_models").iterdir() if file.name.endswith(suffix)]


def _print_titles(models: dict[str, Traversable]) -> None:
    width = max(map(len, models))
    for name in sorted(models):
        titles = re.findall(r'^title = "(.*)"', models[name].read_text(encoding="utf-8"), re.MULTILINE)
        print(f"{name:{width}}  {titles[0]}")
    print("\nCopy an example to the current folder with `femrs example NAME`.")


def _find_missing_records(model_text: bytes, model_path: Path) -> dict[Path, bytes]:
    """Return the path and content of each record that the model uses and that is not yet beside `model_path`."""
    missing = {}
    for record in _list_bundled_files(".csv"):
        if f'"{record.name}"'.encode() not in model_text:
            continue
        target = model_path.with_name(record.name)
        if not target.exists():
            missing[target] = record.read_bytes()
        elif not target.is_file() or target.read_bytes() != record.read_bytes():
            problem = "the example needs a different file of this name. Choose another folder with --output."
            raise InputError(problem, file=str(target))
    return missing
