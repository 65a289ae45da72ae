"""`femrs view`: open the viewer's window, or write pictures, a web page or a file for ParaView."""

from __future__ import annotations

import gc
from argparse import ArgumentParser, Namespace
from dataclasses import replace
from pathlib import Path
from typing import TYPE_CHECKING

import femrs
from femrs.cli.shared.arguments import add_model_arguments
from femrs.cli.shared.models import list_input_files, read_model_or_results
from femrs.cli.shared.output import print_message, print_messages
from femrs.cli.shared.progress import show_progress
from femrs.common.files import check_output, write_atomically
from femrs.common.messages import InputError, escape_controls

if TYPE_CHECKING:
    from femrs.report.scene.scene import Choice, Scene

# The outputs that need no OpenGL come first, so that they are written even on a machine without it.
_OUTPUT_HELP = {
    "vtk": "every mode and case, as a .vtu file for ParaView",
    "html": "a self-contained web page with an interactive, animated view",
    "png": "a picture",
    "sheet": "a PNG picture of the first twelve modes",
    "gif": "an animation",
}
_SUFFIXES = {"vtk": [".vtu"], "html": [".html", ".htm"], "png": [".png"], "sheet": [".png"], "gif": [".gif"]}


def add_arguments(parser: ArgumentParser) -> None:
    """Add the arguments of `femrs view`."""
    group = parser.add_argument_group("what to show")
    subject = group.add_mutually_exclusive_group()
    subject.add_argument("--mode", metavar="N", type=int, help="the mode number, counted from 1 (default: 1)")
    subject.add_argument("--case", metavar="NAME", help="a load case, response, time history or combination")
    group.add_argument("--position", metavar="SHIFT", help="the mass position of the modes: centered, +x, -x, +y or -y")
    group.add_argument("--damped", action="store_true", help="show the complex modes of a model with dampers")
    group.add_argument(
        "--color", metavar="BY", help="color by displacement, drift, energy, section, or a force such as M3"
    )
    group.add_argument("--view", type=str.lower, choices=["3d", "plan", "xz", "yz"], help="show only this view")
    group.add_argument("--storey", metavar="NAME", help="show only this storey")
    group.add_argument("--lines", action="store_true", help="draw members as lines, and show the shell mesh")
    group.add_argument("--angles", action="store_true", help="draw the critical angles of a CQC3 response as arrows")
    group = parser.add_argument_group("files to write instead of opening a window")
    for name, text in _OUTPUT_HELP.items():
        group.add_argument(f"--{name}", metavar="FILE", type=Path, help=text)
    add_model_arguments(parser, "a model, a file to import, or saved results")


def run(options: Namespace) -> None:
    """Write the requested files, or open the window if there are none."""
    outputs: dict[str, Path] = {name: getattr(options, name) for name in _OUTPUT_HELP if getattr(options, name)}
    _check_outputs(outputs, options.file)
    scene = _build_scene(options, outputs)
    try:
        choice = _read_choice(scene, options)
    except InputError as error:
        error.file = str(options.file)
        raise
    if scene.results:
        print_messages(scene.results.notes, scene.results.warnings)
    else:
        print_message(f"WARNING: the model could not be solved, so only its geometry is drawn. {scene.error}")
    # The caption comes first, so that its numbers are printed even if the picture cannot be drawn.
    _print_caption(scene, choice)
    for name, path in outputs.items():
        content = _render(name, scene, choice, options.view)
        with write_atomically(path) as stream:
            stream.write(content)
        print(f"Wrote {escape_controls(str(path))}.")
    if not outputs:
        from femrs_viewer.window import Window

        gc.enable()  # A window may stay open for hours.
        Window(scene, choice, options.view or "3d").run()


def _check_outputs(outputs: dict[str, Path], source: Path) -> None:
    flag_by_path: dict[Path, str] = {}
    for flag, path in outputs.items():
        check_output(path, [source])
        first_flag = flag_by_path.setdefault(path.resolve(), flag)
        if first_flag != flag:
            problem = f"--{first_flag} and --{flag} would both write this file. Give each its own name."
            raise InputError(problem, file=str(path))
    for flag, path in outputs.items():
        if path.suffix.lower() not in _SUFFIXES[flag]:
            problem = f"other programs recognise the output of --{flag} by its suffix."
            raise InputError(f"{problem} End the name in {_SUFFIXES[flag][0]}.", file=str(path))


def _build_scene(options: Namespace, outputs: dict[str, Path]) -> Scene:
    """Return the scene of the results, or of the geometry alone if the model cannot be solved."""
    from femrs.report.scene.scene import Scene

    with show_progress() as progress:
        progress("reading the model")
        source = read_model_or_results(options.file, options)
        for path in outputs.values():
            check_output(path, list_input_files(options.file, source))
        if not outputs:  # Check for a display first, so that the lack of one does not waste an analysis.
            from femrs_viewer.opengl import require_opengl

            require_opengl(window=True)
        if isinstance(source, femrs.Results):
            return Scene.from_results(source)
        try:
            return Scene.from_results(femrs.run(source, progress=progress))
        except InputError as error:
            scene = Scene.from_tables(source.to_dict(), error)
            if scene is None:
                raise
            return scene


def _read_choice(scene: Scene, options: Namespace) -> Choice:
    """Return what the flags ask to show. For a model that could not be solved, the flags about results are ignored."""
    from femrs.report.scene.cases import build_mode_subject

    choice = replace(scene.default_choice, lines=options.lines or scene.default_choice.lines, storey=options.storey)
    if scene.results:
        choice = replace(choice, position=(options.position or choice.position).lower(), angles=options.angles)
        if options.case is not None and (options.position or options.sheet):
            flag = "--sheet" if options.sheet else "--position"
            raise InputError("this flag is for modes, so it cannot be used with --case. Leave one out.", flag)
        if options.damped and (options.case is not None or choice.position != "centered"):
            raise InputError("complex modes have the masses centered. Leave out --case and --position.", "--damped")
        mode = 0 if options.mode is None else options.mode - 1
        if options.damped:
            choice = replace(choice, damped=True, mode=mode)
        elif options.case is not None:
            choice = replace(choice, case=options.case)
        elif options.mode is not None or options.position or options.sheet:
            choice = replace(choice, mode=mode)
            build_mode_subject(scene.results, choice.position, mode)  # This raises an error if there is no such mode.
        if options.color is not None:
            colors = {color.lower(): color for color in scene.list_colors(choice)}
            choice = replace(choice, color=colors.get(options.color.lower(), options.color))
    scene.check(choice)
    return choice


def _print_caption(scene: Scene, choice: Choice) -> None:
    subject = scene.find_subject(choice)
    if subject is None or scene.results is None:
        return
    if history := scene.results.histories.get(choice.case or ""):
        print(escape_controls(f"{subject.heading}, {history.description}"))
    else:
        print(escape_controls(f"{subject.heading}. {subject.detail.replace('  ·  ', '; ')}"))


def _render(output: str, scene: Scene, choice: Choice, view: str | None) -> bytes:
    """Return the content of the file that the flag `output` writes."""
    if output == "vtk":
        from femrs_viewer.paraview import build_vtu

        return build_vtu(scene)
    if output == "html":
        from femrs_viewer.page import build_page

        return build_page(scene, choice, view or "3d").encode()
    from femrs_viewer import picture

    render = {"png": picture.render_png, "sheet": picture.render_mode_sheet, "gif": picture.render_gif}[output]
    return render(scene, choice, view)
