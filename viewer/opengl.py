"""Checking that pictures can be drawn. VTK crashes without OpenGL, so the check runs in a child process."""

from __future__ import annotations

import os
import subprocess
import sys
from functools import cache
from importlib import import_module

from femrs.common.messages import MachineError

PROBE_SECONDS = 120
_PROBE = "from femrs_viewer.opengl import find_window_class; print(find_window_class())"
_NO_OPENGL = (
    "no OpenGL was found, so no picture can be drawn. On Debian or Ubuntu: sudo apt-get install libegl1 libosmesa6. "
    "Elsewhere, install Mesa or the graphics driver. `femrs view` with --html or --vtk needs no OpenGL."
)
_NO_DISPLAY = "there is no display to open a window on. Write a file instead, with --html, --png, --sheet or --gif."


def require_opengl(window: bool = False) -> None:
    """Raise MachineError if pictures cannot be drawn or, with `window`, if a window cannot be opened."""
    window_class = _probe_render_window(os.environ.get("DISPLAY"))
    if not window_class:
        raise MachineError(_NO_OPENGL)
    if window and window_class in ("vtkEGLRenderWindow", "vtkOSOpenGLRenderWindow"):
        raise MachineError(_NO_DISPLAY)


def find_window_class() -> str:
    """Return the name of VTK's render-window class, or an empty string. Only for a child process, as it may crash."""
    import_module("vtkmodules.vtkRenderingOpenGL2")
    from vtkmodules.vtkRenderingCore import vtkRenderer, vtkRenderWindow

    window = vtkRenderWindow()
    window.SetOffScreenRendering(True)
    window.AddRenderer(vtkRenderer())
    window.Render()
    return window.GetClassName() if window.SupportsOpenGL() else ""


@cache
def _probe_render_window(_display: str | None) -> str:
    """Return the name of VTK's render-window class, or an empty string if none works. The display is the cache key."""
    # -P prevents files in the current folder from being imported.
    command = [sys.executable, "-P", "-c", _PROBE]
    with subprocess.Popen(command, stdout=subprocess.PIPE, stderr=subprocess.DEVNULL) as child:
        import_module("pyvista.plotting")  # This slow import overlaps with the child's work.
        import_module("pyvista").vtk_verbosity("off")
        try:
            output = child.communicate(timeout=PROBE_SECONDS)[0]
        except subprocess.TimeoutExpired:
            child.kill()
            return ""
    return "" if child.returncode else output.decode("ascii", "replace").strip().rpartition("\n")[2]
