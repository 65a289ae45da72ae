"""Finding out whether anything can be drawn. Without OpenGL, VTK ends the process, so a child tries first."""

from __future__ import annotations

import os
import subprocess
import sys
from functools import cache
from importlib import import_module

from femrs.common.messages import MachineError

_PROBE = """
import vtkmodules.vtkRenderingOpenGL2
from vtkmodules.vtkRenderingCore import vtkRenderer, vtkRenderWindow
window = vtkRenderWindow()
window.SetOffScreenRendering(True)
window.AddRenderer(vtkRenderer())
window.Render()
print(window.GetClassName() if window.SupportsOpenGL() else "")
"""
_NO_OPENGL = (
    "no OpenGL was found, so no picture can be drawn. On Debian or Ubuntu: sudo apt-get install libegl1 libosmesa6. "
    "Elsewhere, install Mesa or the graphics driver. `femrs view` with --html or --vtk needs no OpenGL."
)
_NO_DISPLAY = "there is no display to open a window on. Write a file instead, with --html, --png, --sheet or --gif."


def require_opengl(window: bool = False) -> None:
    """Raise MachineError unless pictures can be drawn, or a `window` opened."""
    kind = _render_window(os.environ.get("DISPLAY"))
    if not kind:
        raise MachineError(_NO_OPENGL)
    if window and kind in ("vtkEGLRenderWindow", "vtkOSOpenGLRenderWindow"):
        raise MachineError(_NO_DISPLAY)


@cache
def _render_window(_display: str | None) -> str:
    """The class that VTK draws with, or nothing. The answer is kept for each display."""
    # -P keeps the current folder's files from being imported.
    command = [sys.executable, "-P", "-c", _PROBE]
    with subprocess.Popen(command, stdout=subprocess.PIPE, stderr=subprocess.DEVNULL) as child:
        import_module("pyvista.plotting")  # meanwhile
        import_module("pyvista").vtk_verbosity("off")
        try:
            said = child.communicate(timeout=120)[0]
        except subprocess.TimeoutExpired:
            child.kill()
            return ""
    return "" if child.returncode else said.decode("ascii", "replace").strip().rpartition("\n")[2]
