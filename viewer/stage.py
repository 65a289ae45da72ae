"""Rendering a slide with PyVista. There is one actor for each layer, and animation only moves the actors' points."""

from __future__ import annotations

from typing import Any

import numpy as np
import pyvista as pv
from femrs_viewer.camera import ViewAngles, fit_view
from femrs_viewer.palette import LAYER_STYLES, LayerStyle, build_colormap, to_rgb
from numpy.typing import NDArray
from PIL import Image
from vtkmodules.vtkCommonCore import vtkUnsignedCharArray
from vtkmodules.vtkRenderingCore import vtkActor, vtkMapper, vtkPolyDataMapper, vtkRenderer

from femrs.common.arrays import Array
from femrs.report.scene.scene import Part, Slide


class Stage:
    """A render window that holds one slide at a time.

    The renderer `scene` draws the structure, and `on_top` draws the symbols that are visible through it.
    """

    def __init__(self, size: tuple[int, int], off_screen: bool = True, line_scale: float = 1.0) -> None:
        # Software OpenGL cannot multisample, so an off-screen picture is rendered at twice its size and reduced.
        self._supersampling = 2 if off_screen else 1
        # A new theme, so that the user's own PyVista settings do not affect the picture.
        theme = pv.themes.Theme()
        theme.background = "white"
        self.plotter = pv.Plotter(
            off_screen=off_screen,
            notebook=False,
            window_size=[self._supersampling * side for side in size],
            lighting="none",
            theme=theme,
        )
        window = self.plotter.render_window
        assert window
        self.window = window
        self.scene = self.plotter.renderer
        self.on_top = vtkRenderer()
        self.camera = self.scene.GetActiveCamera()
        self.camera.SetParallelProjection(True)
        self.plotter.camera_set = True  # Otherwise PyVista would reset the camera at the first render.
        window.SetMultiSamples(0 if off_screen else 8)
        window.SetNumberOfLayers(3)
        self.on_top.SetLayer(1)
        self.on_top.SetActiveCamera(self.camera)
        window.AddRenderer(self.on_top)
        for renderer in (self.scene, self.on_top):
            renderer.AddLight(pv.Light(position=(-0.45, 0.6, 1), light_type="camera light"))
            # The plates are already sorted from the ground up, and ordinary blending keeps their edges smooth.
            renderer.SetUseOIT(False)
        vtkMapper.SetResolveCoincidentTopologyToPolygonOffset()
        self._line_scale = self._supersampling * line_scale
        self.actors = {name: self._create_actor(name) for name in LAYER_STYLES}
        self.meshes: dict[str, pv.PolyData] = {}
        # For each layer that deforms: its undeformed points, their shift, and a view of VTK's array of points.
        self._deforming: dict[str, tuple[NDArray[np.float32], ...]] = {}
        self._parts: dict[str, Part] = {}
        # Points are relative to this origin, because single precision cannot resolve a building in map coordinates.
        self.origin = np.zeros(3)
        self._extent = 1.0

    def show(self, slide: Slide) -> None:
        """Replace the current slide, and deform the new one to its full amplitude."""
        points = np.vstack([part.rest for part in slide.parts.values()])
        self.origin = points[0]
        self._extent = float(np.ptp(points, axis=0).max()) or 1.0
        for name in LAYER_STYLES:
            self.set_part(name, slide.parts.get(name), slide.scale.kind)
        self.pose(1.0)

    def set_part(self, name: str, part: Part | None, scale_kind: str = "sequential") -> None:
        """Replace the content of one layer, or hide the layer if `part` is None."""
        actor = self.actors[name]
        actor.SetVisibility(part is not None)
        self._deforming.pop(name, None)
        self.meshes.pop(name, None)
        if part is None:
            return
        self._parts[name] = part
        corners: Any = part.layer.cells
        rest = (part.rest - self.origin).astype(np.float32)
        cells = pv.CellArray.from_regular_cells(corners, deep=True)
        mesh = pv.PolyData(rest.copy(), lines=cells) if corners.shape[1] == 2 else pv.PolyData(rest.copy(), faces=cells)
        mapper = actor.GetMapper()
        mapper.SetScalarVisibility(part.shades is not None)
        if part.shades is not None:
            # A point with no value takes the last entry of the lookup table, which is the layer's own color.
            mesh.point_data["shade"] = np.nan_to_num(np.clip(255 * part.shades, 0.5, 254.5), nan=255.5)
            mapper.SetLookupTable(_build_lookup_table(scale_kind, LAYER_STYLES[name]))
        mapper.SetInputDataObject(mesh)
        actor.SetPosition(*self.origin)
        self.meshes[name] = mesh
        if part.shift is not None:
            self._deforming[name] = rest, part.shift.astype(np.float32), np.asarray(mesh.points)

    def pose(self, in_phase: float, quadrature: float = 0.0) -> None:
        """Deform the slide by these multiples of its shape and, for a complex mode, of its quadrature shape."""
        for name, (rest, shift, points) in self._deforming.items():
            np.multiply(shift, in_phase, out=points)
            points += rest
            quadrature_shift = self._parts[name].quadrature
            if quadrature and quadrature_shift is not None:
                points += quadrature * quadrature_shift
            self.meshes[name].GetPoints().Modified()

    def apply_motion(self, motion: Array) -> None:
        """Deform the slide by a motion of its anchors (anchors, 6), such as one instant of a time history."""
        for name, mesh in self.meshes.items():
            if name != "undeformed":
                part = self._parts[name]
                np.asarray(mesh.points)[:] = part.rest - self.origin + part.layer.compute_shift(motion)
                mesh.GetPoints().Modified()

    def set_camera(self, angles: ViewAngles, focus: Array, half_height: float) -> None:
        """Look at `focus` from these angles. `half_height` is half the height of the view, in model units."""
        _, up, backward = angles.axes
        distance = 4 * self._extent + float(np.linalg.norm(focus - self.origin))
        self.camera.SetFocalPoint(*focus)
        self.camera.SetPosition(*(focus + distance * backward))
        self.camera.SetViewUp(*up)
        self.camera.SetParallelScale(half_height)
        self.camera.SetClippingRange(0.01 * distance, 2 * distance)

    def set_viewport(self, left: int, bottom: int, right: int, top: int) -> None:
        """Render into this rectangle of the window, in pixels from the bottom left."""
        width, height = self.window.GetSize()
        for renderer in (self.scene, self.on_top):
            renderer.SetViewport(left / width, bottom / height, right / width, top / height)

    def render_fitted(self, points: Array, angles: ViewAngles, size: tuple[int, int]) -> Image.Image:
        """Fit the view to these points, and render it."""
        self.set_camera(angles, *fit_view(points, [angles], size[0] / size[1]))
        return self.render(size)

    def render(self, size: tuple[int, int]) -> Image.Image:
        """Render the current view at this size, which must not exceed the size of the stage."""
        width, height = self._supersampling * size[0], self._supersampling * size[1]
        self.set_viewport(0, 0, width, height)
        self.window.Render()
        pixels = vtkUnsignedCharArray()
        self.window.GetPixelData(0, 0, width - 1, height - 1, 1, pixels, 0)
        return Image.fromarray(np.asarray(pixels).reshape(height, width, 3)[::-1]).reduce(self._supersampling)

    def close(self) -> None:
        """Close the render window."""
        self.plotter.close()

    def _create_actor(self, name: str) -> vtkActor:
        style = LAYER_STYLES[name]
        mapper = vtkPolyDataMapper()
        mapper.SetScalarRange(0, 256)
        mapper.InterpolateScalarsBeforeMappingOn()
        # Lines are drawn in front of surfaces, and the centers of mass in front of the centers of rigidity.
        mapper.SetRelativeCoincidentTopologyLineOffsetParameters(0, -4)
        mapper.SetRelativeCoincidentTopologyPolygonOffsetParameters(1, -2e4 if name == "mass" else 1)
        actor = vtkActor()
        actor.SetMapper(mapper)
        actor.SetVisibility(False)
        surface = actor.GetProperty()
        surface.SetColor(*np.divide(to_rgb(style.color), 255))
        surface.SetOpacity(style.opacity)
        surface.SetLineWidth(max(style.width * self._line_scale, 1))
        surface.SetLighting(style.lit)
        surface.SetAmbient(0.55 if style.lit else 0)
        surface.SetDiffuse(0.52 if style.lit else 1)
        renderer = self.on_top if style.on_top else self.scene
        renderer.AddActor(actor)
        return actor


def _build_lookup_table(scale_kind: str, style: LayerStyle) -> pv.LookupTable:
    """Return the 255 tinted colors of the scale, followed by the layer's own color."""
    tinted = (1 - abs(style.tint)) * build_colormap(scale_kind) + 255 * max(style.tint, 0)
    rgba = np.column_stack([np.vstack([tinted, to_rgb(style.color)]), np.full(256, 255)])
    return pv.LookupTable(values=(rgba + 0.5).astype(np.uint8))
