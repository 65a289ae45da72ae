"""`femrs export`: write a model as a mesh or as an OpenSeesPy script."""

from __future__ import annotations

from argparse import ArgumentParser, Namespace
from pathlib import Path
from typing import TYPE_CHECKING

from femrs.cli.shared.arguments import add_model_arguments, add_output_argument
from femrs.cli.shared.models import list_input_files, read_model
from femrs.cli.shared.progress import show_progress
from femrs.common.files import check_output, write_atomically
from femrs.common.formatting import wrap_text
from femrs.common.messages import Log, escape_controls

if TYPE_CHECKING:
    from femrs.model.model import Model


def add_arguments(parser: ArgumentParser) -> None:
    """Add the arguments of `femrs export`."""
    add_model_arguments(parser)
    text = "the file to write: .py for OpenSeesPy, or .msh, .vtu, .inp, ... for a mesh"
    add_output_argument(parser, text, required=True)


def run(options: Namespace) -> None:
    """Write the mesh or the script, and print what it leaves out."""
    from femrs.exporters.mesh import find_export_format, write_mesh

    path = options.output
    is_script = path.suffix.lower() == ".py"
    if not is_script:
        find_export_format(path)
    with show_progress() as progress:
        progress("reading the model")
        model = read_model(options.file, options)
        check_output(path, list_input_files(options.file, model))
        progress("exporting")
        remarks = _write_script(model, path) if is_script else write_mesh(model, path)
    for remark in remarks:
        print("\n".join(wrap_text(remark)))
    print(f"Wrote {escape_controls(str(path))}.")


def _write_script(model: Model, path: Path) -> list[str]:
    """Write an OpenSeesPy script, and return the warnings to print."""
    from femrs.exporters.opensees import build_script
    from femrs.model.model import get_definition

    log = Log()
    text = build_script(model, log)
    with write_atomically(path) as stream:
        stream.write(text.encode())
    remarks = [f"WARNING: {warning}" for warning in log.warnings]
    for warning in get_definition(model).tables.get("imported", {}).get("warnings", ()):
        remarks.append(f"WARNING: this was left out on import, and so it is missing from the script: {warning}.")
    return remarks
