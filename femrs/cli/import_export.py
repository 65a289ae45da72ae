"""The commands that import and export."""

from __future__ import annotations

from argparse import Namespace
from pathlib import Path

import femrs
from femrs.cli.common import AddCommand, add_import_options, add_set_option, import_options, read_model
from femrs.cli.progress import progress
from femrs.common.files import check_output, whole_file
from femrs.common.messages import InputError, Log, printable


def add_commands(command: AddCommand) -> None:
    for_import = command(import_, "make a model from a mesh, or an ETABS, SAP2000 or IFC file")
    for_import.add_argument("file", metavar="FILE", type=Path, help=".e2k, .s2k, .ifc, .msh, .inp, .bdf, .dxf, ...")
    for_import.add_argument("-o", "--output", metavar="MODEL", type=Path, required=True, help=".toml or .json")
    for_export = command(export, "write a model's mesh, or an OpenSeesPy script")
    for_export.add_argument("file", metavar="MODEL", type=Path, help="a model in TOML or JSON, or a file to import")
    for_export.add_argument(
        "-o", "--output", metavar="FILE", type=Path, required=True, help=".py for OpenSeesPy; .msh, .vtu, .inp, ..."
    )
    add_set_option(for_export)
    for one in (for_import, for_export):
        add_import_options(one)


def import_(options: Namespace) -> None:
    from femrs.importers.summary import account_lines
    from femrs.inputs.incomplete import blanks
    from femrs.model.model import get_definition

    if options.output.suffix.lower() not in (".toml", ".json"):
        raise InputError("a model's name ends in .toml or .json.", file=str(options.output))
    check_output(options.output, [options.file])
    with progress() as report:
        report("importing")
        model = femrs.import_model(options.file, **import_options(options))
        model.save(options.output)
    print("\n".join(account_lines(get_definition(model).tables)))
    name = printable(str(options.output))
    print(
        f"\nWrote {name}. "
        + ("Fill it in, and then" if blanks(get_definition(model).tables) else "Next")
        + f": femrs run {name}"
    )


def export(options: Namespace) -> None:
    from femrs.common.formatting import wrapped
    from femrs.exporters.mesh import check_format, write_mesh
    from femrs.model.model import get_definition

    path, is_script = options.output, options.output.suffix.lower() == ".py"
    log = Log()
    if not is_script:
        check_format(path)
    with progress() as report:
        report("reading the model")
        model = read_model(options.file, options)
        check_output(path, get_definition(model).list_input_files())
        report("exporting")
        if is_script:
            from femrs.exporters.opensees import script

            text = script(model, log)
            with whole_file(path) as stream:
                stream.write(text.encode())
        remarks = [f"WARNING: {text}" for text in log.warnings] if is_script else write_mesh(model, path)
    for text in get_definition(model).tables.get("imported", {}).get("warnings", ()) if is_script else ():
        remarks.append(f"WARNING: left out on import, and so from the script: {text}.")
    for line in (line for remark in remarks for line in wrapped(remark)):
        print(line)
    print(f"Wrote {printable(str(path))}.")
