"""A slide in a PyVista plotter: one actor for each layer, and animation by moving their points."""

from __future__ import annotations

from typing import Any

import numpy as np
import pyvista as pv
from femrs_viewer.camera import Bearing, framing
from femrs_viewer.palette import LOOKS, Look, ramp, rgb
from numpy.typing import NDArray
from PIL import Image
from vtkmodules.vtkCommonCore import vtkUnsignedCharArray
from vtkmodules.vtkRenderingCore import vtkActor, vtkMapper, vtkPolyDataMapper, vtkRenderer

from femrs.common.arrays import Array
from femrs.report.scene.scene import Part, Slide


class Stage:
    def __init__(self, size: tuple[int, int], off_screen: bool = True, line_scale: float = 1.0) -> None:
        # Software OpenGL does not multisample, so a picture is drawn at twice its size and reduced.
        self._fine = 2 if off_screen else 1
        # The user's own theme for PyVista is not ours.
        theme = pv.themes.Theme()
        theme.background = "white"
        self.plotter = pv.Plotter(
            off_screen=off_screen,
            notebook=False,
            window_size=[self._fine * side for side in size],
            lighting="none",
            theme=theme,
        )
        window = self.plotter.render_window
        assert window
        self.window, self.scene, self.on_top = window, self.plotter.renderer, vtkRenderer()
        self.camera = self.scene.GetActiveCamera()
        self.camera.SetParallelProjection(True)
        self.plotter.camera_set = True  # or PyVista would aim it at the first render
        window.SetMultiSamples(0 if off_screen else 8)
        window.SetNumberOfLayers(3)
        self.on_top.SetLayer(1)
        self.on_top.SetActiveCamera(self.camera)
        window.AddRenderer(self.on_top)
        for renderer in (self.scene, self.on_top):
            renderer.AddLight(pv.Light(position=(-0.45, 0.6, 1), light_type="camera light"))
            renderer.SetUseOIT(False)  # plates are listed from the ground up, and plain blending keeps edges smooth
        vtkMapper.SetResolveCoincidentTopologyToPolygonOffset()
        self._line_scale = self._fine * line_scale
        self.actors = {name: self._actor(name) for name in LOOKS}
        self.meshes: dict[str, pv.PolyData] = {}
        self._moving: dict[str, tuple[NDArray[np.float32], ...]] = {}
        self._parts: dict[str, Part] = {}
        # Single precision would lose a building that is given in map coordinates.
        self.origin, self._size = np.zeros(3), 1.0

    def show(self, slide: Slide) -> None:
        points = np.vstack([part.rest for part in slide.parts.values()])
        self.origin, self._size = points[0], float(np.ptp(points, axis=0).max()) or 1.0
        for name in LOOKS:
            self.put(name, slide.parts.get(name), slide.scale.kind)
        self.pose(1.0)

    def put(self, name: str, part: Part | None, scale: str = "rising") -> None:
        actor = self.actors[name]
        actor.SetVisibility(part is not None)
        self._moving.pop(name, None)
        self.meshes.pop(name, None)
        if part is None:
            return
        self._parts[name] = part
        corners: Any = part.layer.cells
        rest, cells = (part.rest - self.origin).astype(np.float32), pv.CellArray.from_regular_cells(corners, deep=True)
        mesh = pv.PolyData(rest.copy(), lines=cells) if corners.shape[1] == 2 else pv.PolyData(rest.copy(), faces=cells)
        mapper = actor.GetMapper()
        mapper.SetScalarVisibility(part.shades is not None)
        if part.shades is not None:
            # Points with no value go to the end of the table, which holds the layer's own color.
            mesh.point_data["shade"] = np.nan_to_num(np.clip(255 * part.shades, 0.5, 254.5), nan=255.5)
            mapper.SetLookupTable(_table(scale, LOOKS[name]))
        mapper.SetInputDataObject(mesh)
        actor.SetPosition(*self.origin)
        self.meshes[name] = mesh
        if part.shift is not None:
            self._moving[name] = rest, part.shift.astype(np.float32), np.asarray(mesh.points)

    def pose(self, phase: float, later: float = 0.0) -> None:
        """Move the points to this share of the full swing, and of a complex mode's a quarter of a cycle on."""
        for name, (rest, shift, points) in self._moving.items():
            np.multiply(shift, phase, out=points)
            points += rest
            if later and (quarter := self._parts[name].quarter) is not None:
                points += later * quarter
            self.meshes[name].GetPoints().Modified()

    def move(self, motion: Array) -> None:
        """Move the points with their carriers."""
        for name, mesh in self.meshes.items():
            if name != "ghost":
                part = self._parts[name]
                np.asarray(mesh.points)[:] = part.rest - self.origin + part.layer.shift(motion)
                mesh.GetPoints().Modified()

    def look(self, bearing: Bearing, focus: Array, half_height: float) -> None:
        _, up, back = bearing.axes
        distance = 4 * self._size + float(np.linalg.norm(focus - self.origin))
        self.camera.SetFocalPoint(*focus)
        self.camera.SetPosition(*(focus + distance * back))
        self.camera.SetViewUp(*up)
        self.camera.SetParallelScale(half_height)
        self.camera.SetClippingRange(0.01 * distance, 2 * distance)

    def set_viewport(self, left: int, bottom: int, right: int, top: int) -> None:
        width, height = self.window.GetSize()
        for renderer in (self.scene, self.on_top):
            renderer.SetViewport(left / width, bottom / height, right / width, top / height)

    def frame(self, points: Array, bearing: Bearing, size: tuple[int, int]) -> Image.Image:
        """A picture that just holds these points."""
        self.look(bearing, *framing(points, [bearing], size[0] / size[1]))
        return self.picture(size)

    def picture(self, size: tuple[int, int]) -> Image.Image:
        """Of this size, which is within the stage's."""
        width, height = self._fine * size[0], self._fine * size[1]
        self.set_viewport(0, 0, width, height)
        self.window.Render()
        pixels = vtkUnsignedCharArray()
        self.window.GetPixelData(0, 0, width - 1, height - 1, 1, pixels, 0)
        return Image.fromarray(np.asarray(pixels).reshape(height, width, 3)[::-1]).reduce(self._fine)

    def close(self) -> None:
        self.plotter.close()

    def _actor(self, name: str) -> vtkActor:
        look, actor, mapper = LOOKS[name], vtkActor(), vtkPolyDataMapper()
        mapper.SetScalarRange(0, 256)
        mapper.InterpolateScalarsBeforeMappingOn()
        mapper.SetRelativeCoincidentTopologyLineOffsetParameters(0, -4)
        mapper.SetRelativeCoincidentTopologyPolygonOffsetParameters(1, -2e4 if name == "mass" else 1)
        actor.SetMapper(mapper)
        actor.SetVisibility(False)
        surface = actor.GetProperty()
        surface.SetColor(*np.divide(rgb(look.color), 255))
        surface.SetOpacity(look.opacity)
        surface.SetLineWidth(max(look.width * self._line_scale, 1))
        surface.SetLighting(look.lit)
        surface.SetAmbient(0.55 * look.lit)
        surface.SetDiffuse(0.52 if look.lit else 1)
        (self.on_top if look.on_top else self.scene).AddActor(actor)
        return actor


def _table(kind: str, look: Look) -> pv.LookupTable:
    tinted = (1 - abs(look.tint)) * ramp(kind) + 255 * max(look.tint, 0)
    opaque = np.column_stack([np.vstack([tinted, rgb(look.color)]), np.full(256, 255)])
    return pv.LookupTable(values=(opaque + 0.5).astype(np.uint8))
