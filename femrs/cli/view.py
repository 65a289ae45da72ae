"""The command that draws."""

from __future__ import annotations

import gc
import sys
from argparse import Namespace
from dataclasses import replace
from pathlib import Path
from typing import TYPE_CHECKING

import femrs
from femrs.cli.common import AddCommand, add_model_options, inputs_of, print_messages, read_source
from femrs.cli.progress import progress
from femrs.common.files import check_output, whole_file
from femrs.common.messages import InputError, printable

if TYPE_CHECKING:
    from femrs.report.scene.scene import Choice, Scene

# Those that need no OpenGL come first, so that they are written even where there is none.
_OUTPUTS = {
    "vtk": "every mode and case for ParaView, as .vtu",
    "html": "one page that orbits and animates offline",
    "png": "a picture",
    "sheet": "a PNG of the first twelve modes",
    "gif": "an animation",
}
_SUFFIXES = {"vtk": [".vtu"], "html": [".html", ".htm"], "png": [".png"], "sheet": [".png"], "gif": [".gif"]}


def add_commands(command: AddCommand) -> None:
    parser = command(view, "watch the modes in a window, or write pictures of them")
    parser.add_argument("file", metavar="MODEL", type=Path, help="a model, or saved results")
    shown = parser.add_argument_group("what to show")
    subject = shown.add_mutually_exclusive_group()
    subject.add_argument("--mode", metavar="N", type=int, help="counted from 1; default 1")
    subject.add_argument("--case", metavar="NAME", help="a load case, a response, a history or a combination")
    shown.add_argument("--position", metavar="SHIFT", help="of the mass, for modes: centered, +x, -x, +y or -y")
    shown.add_argument("--damped", action="store_true", help="the complex modes of a model with dampers")
    shown.add_argument("--color", metavar="BY", help="displacement, drift, energy, section, or a force such as M3")
    shown.add_argument("--view", type=str.lower, choices=["3d", "plan", "xz", "yz"], help="one view alone")
    shown.add_argument("--storey", metavar="NAME", help="one storey alone")
    shown.add_argument("--lines", action="store_true", help="members as lines, and the shells' mesh")
    shown.add_argument("--angles", action="store_true", help="a response's critical angles, as arrows")
    outputs = parser.add_argument_group("files to write, in place of the window")
    for name, text in _OUTPUTS.items():
        outputs.add_argument(f"--{name}", metavar="FILE", type=Path, help=text)
    add_model_options(parser)


def view(options: Namespace) -> None:
    outputs: dict[str, Path] = {name: path for name in _OUTPUTS if (path := getattr(options, name))}
    _check_outputs(outputs, options.file)
    scene = _scene(options, outputs)
    choice = _choice(scene, options)
    if scene.results:
        print_messages(scene.results.notes, scene.results.warnings)
    else:
        print(f"WARNING: not solved, so only the model is drawn. {scene.refusal}", file=sys.stderr)
    if subject := scene.subject(choice):  # said first, so that the numbers outlast a picture that fails
        history = scene.results.histories.get(choice.case or "") if scene.results else None
        detail = history.description if history else subject.detail.replace("  ·  ", "; ")
        print(printable(f"{subject.heading}{',' if history else '.'} {detail}"))
    for name, path in outputs.items():
        content = _content(name, scene, choice, options.view)
        with whole_file(path) as stream:
            stream.write(content)
        print(f"Wrote {printable(str(path))}.")
    if not outputs:
        from femrs_viewer.window import Window

        gc.enable()  # a window may stay open for hours
        Window(scene, choice, options.view or "3d").run()


def _check_outputs(outputs: dict[str, Path], source: Path) -> None:
    seen: dict[Path, str] = {}
    for name, path in outputs.items():
        check_output(path, [source])
        if (other := seen.setdefault(path.resolve(), name)) != name:
            raise InputError(f"--{other} and --{name} would both write it. Give each its own name.", file=str(path))
    for name, path in outputs.items():
        if path.suffix.lower() not in _SUFFIXES[name]:
            problem = f"other programs know what --{name} writes by its suffix. End the name in {_SUFFIXES[name][0]}."
            raise InputError(problem, file=str(path))


def _scene(options: Namespace, outputs: dict[str, Path]) -> Scene:
    from femrs.report.scene.scene import Scene

    with progress() as report:
        report("reading the model")
        source = read_source(options.file, options)
        for path in outputs.values():
            check_output(path, inputs_of(options.file, source))
        _require_window(outputs)
        if isinstance(source, femrs.Results):
            return Scene.of(source)
        try:
            return Scene.of(femrs.run(source, progress=report))
        except InputError as refusal:
            scene = Scene.unsolved(source.to_dict(), refusal)
            if scene is None:
                raise
            return scene


def _require_window(outputs: dict[str, Path]) -> None:
    """Before the solve, which a missing display would waste."""
    if not outputs:
        from femrs_viewer.opengl import require_opengl

        require_opengl(window=True)


def _choice(scene: Scene, options: Namespace) -> Choice:
    from femrs.report.scene.cases import mode_subject

    choice = replace(scene.opening, lines=options.lines or scene.opening.lines, storey=options.storey)
    try:
        if scene.results:  # with none, the refusal has said why
            choice = replace(choice, position=(options.position or choice.position).lower(), angles=options.angles)
            if options.case is not None and (options.position or options.sheet):
                flag = "--sheet" if options.sheet else "--position"
                raise InputError("it is for modes, and cannot go with --case. Leave one out.", flag)
            if options.damped and (options.case is not None or choice.position != "centered"):
                raise InputError("it is for modes with centered masses. Leave out --case and --position.", "--damped")
            if options.damped:
                choice = replace(choice, damped=True, mode=0 if options.mode is None else options.mode - 1)
            elif options.case is not None:
                choice = replace(choice, case=options.case)
            elif options.mode is not None or options.position or options.sheet:
                choice = replace(choice, mode=0 if options.mode is None else options.mode - 1)
                mode_subject(scene.results, choice.position, choice.mode)
            if options.color is not None:
                known = {color.lower(): color for color in scene.colors(choice)}
                choice = replace(choice, color=known.get(options.color.lower(), options.color))
        scene.check(choice)
    except InputError as error:
        error.file = str(options.file)
        raise
    return choice


def _content(output: str, scene: Scene, choice: Choice, view: str | None) -> bytes:
    if output == "vtk":
        from femrs_viewer.paraview import grid_file

        return grid_file(scene)
    if output == "html":
        from femrs_viewer.page import page

        return page(scene, choice, view or "3d").encode()
    from femrs_viewer import picture

    return {"png": picture.still, "sheet": picture.sheet, "gif": picture.film}[output](scene, choice, view)
