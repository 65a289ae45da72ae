"""The interactive window: a stage with annotations over it, driven by the mouse, the keyboard and a timer.

Pixel coordinates are counted from the bottom left, as in VTK.
"""

from __future__ import annotations

import math
import signal
import time
from collections.abc import Callable
from dataclasses import replace
from typing import Any, Literal, NamedTuple

import numpy as np
import pyvista as pv
from femrs_viewer.annotations import draw_axes, draw_footer, draw_header
from femrs_viewer.camera import VIEWS, ViewAngles, compute_motion_range, fit_view
from femrs_viewer.controls import VIEW_KEYS, Controls
from femrs_viewer.panels import PANEL_WIDTH, draw_card, draw_help, draw_panel, find_button
from femrs_viewer.stage import Stage
from femrs_viewer.timeline import TIMELINE_HEIGHT, Timeline
from PIL import Image
from vtkmodules.vtkInteractionStyle import vtkInteractorStyleUser
from vtkmodules.vtkRenderingCore import vtkActor2D, vtkCellPicker, vtkImageMapper, vtkRenderer

from femrs.report.scene.scene import Choice, Part, Scene

_CYCLE_SECONDS = 2.2  # Every mode is animated at this period, whatever its real period.
_TIMER_MILLISECONDS = 16
_INITIAL_SIZE = (1280, 800)
_MIN_SIZE = (640, 480)
_ZOOM_STEP = 1.15
_DEGREES_PER_PIXEL = 0.4
_MAX_CLICK_TRAVEL = 3  # pixels. A drag that is no longer than this counts as a click.
_PICKABLE_LAYERS = ("solids", "lines", "shells", "wall tops")

DragAction = Literal["orbit", "pan"]


class _Drag(NamedTuple):
    """A drag in progress: what it does, where the pointer last was, and how many pixels it has travelled."""

    action: DragAction
    x: int
    y: int
    travel: int = 0


class _Viewport(NamedTuple):
    """The part of the window that shows the structure, in pixels."""

    left: int
    bottom: int
    right: int
    top: int


class Window:
    """The viewer's window. Call `run` to open it."""

    def __init__(self, scene: Scene, choice: Choice, view: str) -> None:
        self.scene = scene
        self.controls = Controls(scene, choice, view)
        self.stage = Stage(_INITIAL_SIZE, off_screen=False)
        self.slide = scene.build_animated_slide(choice)
        self.angles = VIEWS[view]
        self.picked: int | None = None  # The owner number of the element that was clicked.
        self.shows_help = False
        self._overlay = vtkRenderer()
        self._overlay.SetLayer(2)
        self.stage.window.AddRenderer(self._overlay)
        self._images: dict[str, vtkActor2D] = {}
        self._timeline: Timeline | None = None
        self._drag: _Drag | None = None
        self._animation_time = 0.0
        self._needs_render = True
        # These three are readings of the monotonic clock.
        self._last_tick = time.monotonic()
        self._last_input = 0.0
        self._render_deadline = 0.0
        self.stage.show(self.slide)
        self._redraw_overlay()
        self._fit_view()

    def run(self) -> None:
        """Open the window, and return when it is closed."""
        plotter = self.stage.plotter
        assert plotter.iren
        interactor = plotter.iren.interactor
        plotter.show(title=self.title, interactive_update=True, auto_close=False)
        # Remove the default keys of VTK and PyVista, which would turn on stereo or wireframe rendering.
        plotter.iren.clear_key_event_callbacks()
        interactor.SetInteractorStyle(vtkInteractorStyleUser())
        for event in ("CharEvent", "LeftButtonPressEvent"):
            interactor.RemoveObservers(event)
        self._add_observers(interactor)
        # VTK would swallow a KeyboardInterrupt that is raised in an observer.
        previous_handler = signal.signal(signal.SIGINT, lambda *_: interactor.TerminateApp())
        try:
            interactor.CreateRepeatingTimer(_TIMER_MILLISECONDS)
            interactor.Start()
        finally:
            signal.signal(signal.SIGINT, previous_handler)
            self.stage.close()

    def _add_observers(self, interactor: Any) -> None:
        pointer = interactor.GetEventPosition
        handlers: dict[str, Callable[[], None]] = {
            "KeyPress": lambda: self.press(interactor.GetKeySym() or ""),
            "LeftButtonPress": lambda: self._start_drag("pan" if interactor.GetShiftKey() else "orbit", *pointer()),
            "RightButtonPress": lambda: self._start_drag("pan", *pointer()),
            "MiddleButtonPress": lambda: self._start_drag("pan", *pointer()),
            "MouseMove": lambda: self._continue_drag(*pointer()),
            "MouseWheelForward": lambda: self._zoom(1 / _ZOOM_STEP, *pointer()),
            "MouseWheelBackward": lambda: self._zoom(_ZOOM_STEP, *pointer()),
            "Exit": interactor.TerminateApp,
        }
        for button in ("Left", "Right", "Middle"):
            handlers[f"{button}ButtonRelease"] = self._end_drag
        for button in ("Left", "Right"):
            handlers[f"{button}ButtonDoubleClick"] = handlers[f"{button}ButtonPress"]
        for event, handler in handlers.items():
            interactor.AddObserver(f"{event}Event", lambda *_, handler=handler: self._handle_input(handler))
        interactor.AddObserver("TimerEvent", lambda *_: self._tick())

    @property
    def title(self) -> str:
        """The title of the window, in ASCII, because some window systems accept nothing else."""
        return f"femrs: {ascii(self.slide.heading[:100])[1:-1]}"

    def press(self, key: str) -> None:
        """Handle a key, named as in X11."""
        playback = self.slide.playback
        if key in ("q", "Q"):
            self.stage.window.GetInteractor().TerminateApp()
        elif key == "Escape":
            self.shows_help = False
            self.picked = None
            self._redraw_overlay()
        elif key in ("h", "H", "question", "F1"):
            self.shows_help = not self.shows_help
            self._redraw_overlay()
        elif key in ("r", "R"):
            self._fit_view()
        elif key in ("Left", "Right") and playback:
            self._seek(self._animation_time + playback.period / (16 if key == "Right" else -16))
        else:
            self._change_controls(lambda: self.controls.press(key), reset_view=key in VIEW_KEYS)

    def click(self, x: int, y: int) -> None:
        """Handle a click on the panel, the timeline or the structure."""
        if x < PANEL_WIDTH:
            button = find_button(self.controls.list_rows(), x, self._size[1] - y)
            if button and button[0] == "Help":
                self.press("h")
            elif button:
                self._change_controls(lambda: self.controls.step(*button))
        elif self._timeline and 0 <= self._viewport.bottom - y <= TIMELINE_HEIGHT:
            self._seek(self._timeline.find_time(x - PANEL_WIDTH))
        else:
            self.picked = self._pick_element(x, y)
            self.shows_help = False
            self._redraw_overlay()

    def _seek(self, seconds: float) -> None:
        """Go to this time in the history, and pause there."""
        assert self.slide.playback
        self._animation_time = min(max(seconds, 0), self.slide.playback.duration)
        self.controls.paused = True
        self._redraw_overlay()

    def _handle_input(self, handler: Callable[[], None]) -> None:
        handler()
        self._last_input = time.monotonic()

    def _change_controls(self, change: Callable[[], None], reset_view: bool = False) -> None:
        """Call `change`, which alters the controls, and update whatever depends on them."""
        controls = self.controls
        old_choice, old_view, was_paused = controls.choice, controls.view, controls.paused
        change()
        choice = controls.choice
        reset_view = reset_view or controls.view != old_view
        if choice == old_choice and controls.paused == was_paused and not reset_view:
            return
        if choice != old_choice:
            self.slide = self.scene.build_animated_slide(choice)
            self.stage.show(self.slide)
            if self.picked is not None and not self.scene.find_visible_owners(choice)[self.picked]:
                self.picked = None
        # A mode is easiest to read at full amplitude, so it pauses there and a new mode starts there.
        # A time history keeps its current time.
        is_new_shape = replace(choice, amplitude=old_choice.amplitude) != old_choice
        is_same_history = self.slide.playback and choice.case == old_choice.case
        if (controls.paused or is_new_shape) and not is_same_history:
            self._animation_time = 0.0
        self._redraw_overlay()
        if reset_view:
            self.angles = VIEWS[controls.view]
        if reset_view or choice.storey != old_choice.storey or not self._is_zoomed:
            self._fit_view()

    def _redraw_overlay(self) -> None:
        """Redraw the caption, the legend, the panel and any card, and fit the viewport between them."""
        self._size = self.stage.window.GetSize()
        width, height = max(self._size[0], _MIN_SIZE[0]), max(self._size[1], _MIN_SIZE[1])
        header = draw_header(self.slide, width - PANEL_WIDTH)
        footer = draw_footer(self.slide, width - PANEL_WIDTH)
        bottom = footer.height
        if self.slide.playback:
            self._timeline = Timeline(self.slide.playback, width - PANEL_WIDTH)
            bottom += TIMELINE_HEIGHT
        else:
            self._timeline = None
            self._remove_image("timeline")
        self._viewport = _Viewport(PANEL_WIDTH, bottom, width, max(height - header.height, bottom + 50))
        self.stage.set_viewport(*self._viewport)
        self._place_image("header", header, PANEL_WIDTH, self._size[1] - header.height)
        self._place_image("footer", footer, PANEL_WIDTH, 0)
        self._place_image("panel", draw_panel(self.controls.list_rows(), height), 0, self._size[1] - height)
        if card := self._draw_card():
            self._place_image("card", card, width - card.width - 16, self._viewport.top - card.height)
        else:
            self._remove_image("card")
        self.stage.set_part("picked", None if self.picked is None else self._build_highlight(self.picked))
        self.stage.window.SetWindowName(self.title)
        self._needs_render = True

    def _draw_card(self) -> Image.Image | None:
        if self.shows_help:
            return draw_help()
        if self.picked is not None:
            return draw_card(self.scene.describe_element(self.controls.choice, self.picked))
        return None

    def _build_highlight(self, owner: int) -> Part:
        layer = self.scene.build_outline(owner)
        shift = None if self.slide.motion is None else layer.compute_shift(self.slide.motion)
        quadrature = None if self.slide.quadrature is None else layer.compute_shift(self.slide.quadrature)
        return Part(layer, self.scene.structure.compute_points(layer), shift, None, quadrature)

    def _place_image(self, name: str, image: Image.Image, x: int, y: int) -> None:
        """Show an image over the structure, replacing any earlier image of this name."""
        if name not in self._images:
            self._images[name] = vtkActor2D()
            self._overlay.AddActor(self._images[name])
        pixels = pv.ImageData(dimensions=(*image.size, 1))
        pixels.point_data["rgba"] = np.asarray(image)[::-1].reshape(-1, 4)
        mapper = vtkImageMapper()
        mapper.SetInputData(pixels)
        mapper.SetColorWindow(255)
        mapper.SetColorLevel(127.5)
        self._images[name].SetMapper(mapper)
        self._images[name].SetPosition(x, y)

    def _remove_image(self, name: str) -> None:
        if name in self._images:
            self._overlay.RemoveActor(self._images.pop(name))

    def _fit_view(self) -> None:
        left, bottom, right, top = self._viewport
        points = compute_motion_range(self.slide, (1, -1) if self.slide.oscillates else (1,))
        self._focus, self._half_height = fit_view(points, [self.angles], (right - left) / (top - bottom))
        self._is_zoomed = False
        self._update_camera()

    def _update_camera(self) -> None:
        self.stage.set_camera(self.angles, self._focus, self._half_height)
        self._place_image("axes", draw_axes(self.angles), PANEL_WIDTH + 4, self._viewport.bottom)
        self._needs_render = True

    @property
    def _pixel_size(self) -> float:
        """The size of a pixel in model units."""
        return 2 * self._half_height / (self._viewport.top - self._viewport.bottom)

    def _start_drag(self, action: DragAction, x: int, y: int) -> None:
        if x < PANEL_WIDTH:
            self._drag = None
            self.click(x, y)
        else:
            self._drag = _Drag(action, x, y)

    def _continue_drag(self, x: int, y: int) -> None:
        if self._drag is None:
            return
        dx, dy = x - self._drag.x, y - self._drag.y
        self._drag = _Drag(self._drag.action, x, y, self._drag.travel + abs(dx) + abs(dy))
        if self._drag.travel <= _MAX_CLICK_TRAVEL:
            return
        if self._drag.action == "pan":
            self._focus = self._focus - self._pixel_size * (np.array([dx, dy]) @ self.angles.axes[:2])
            self._is_zoomed = True
        else:
            azimuth = self.angles.azimuth - _DEGREES_PER_PIXEL * dx
            elevation = self.angles.elevation - _DEGREES_PER_PIXEL * dy
            self.angles = ViewAngles(azimuth, min(max(elevation, -90), 90))
        self._update_camera()

    def _end_drag(self) -> None:
        drag = self._drag
        self._drag = None
        if drag and drag.action == "orbit" and drag.travel <= _MAX_CLICK_TRAVEL:
            self.click(drag.x, drag.y)

    def _zoom(self, factor: float, x: int, y: int) -> None:
        """Multiply the size of the view by `factor`, keeping the point under the pointer in place."""
        left, bottom, right, top = self._viewport
        offset = np.array([x - (left + right) / 2, y - (bottom + top) / 2]) @ self.angles.axes[:2]
        self._focus = self._focus + (1 - factor) * self._pixel_size * offset
        self._half_height *= factor
        self._is_zoomed = True
        self._update_camera()

    def _pick_element(self, x: int, y: int) -> int | None:
        """Return the owner number of the frame or shell at this pixel, if there is one."""
        picker = vtkCellPicker()
        picker.PickFromListOn()
        layer_names = {self.stage.actors[name]: name for name in _PICKABLE_LAYERS if name in self.slide.parts}
        for actor in layer_names:
            picker.AddPickList(actor)
        # An element directly under the pointer takes precedence over one that is only near it.
        for tolerance in (1e-6, 4e-3):
            picker.SetTolerance(tolerance)
            if picker.Pick(x, y, 0, self.stage.scene):
                layer = self.slide.parts[layer_names[picker.GetActor()]].layer
                return int(layer.owner[layer.cells[picker.GetCellId(), 0]])
        return None

    def _tick(self) -> None:
        """Advance the animation, and render a frame if anything has changed."""
        if self.stage.window.GetSize() != self._size:
            self._redraw_overlay()
            if self._is_zoomed:
                self._update_camera()
            else:
                self._fit_view()
        now = time.monotonic()
        # VTK handles one input event between ticks. If frames are slow, rendering after every event would fall further
        # and further behind, so frames are skipped while events keep arriving.
        if now - self._last_input < 0.01 and now < self._render_deadline:
            return
        playback = self.slide.playback
        is_playing = (self.slide.oscillates or playback) and not self.controls.paused
        if is_playing:
            elapsed = min(now - self._last_tick, _CYCLE_SECONDS / 8)
            self._animation_time += elapsed * playback.speed if playback else elapsed
        self._last_tick = now
        if is_playing or self._needs_render:
            self._render_frame()
            finished = time.monotonic()
            self._render_deadline = finished + (finished - now)

    def _render_frame(self) -> None:
        playback = self.slide.playback
        if playback and self._timeline:
            if self._animation_time > playback.duration:
                self._animation_time = 0.0
            self.stage.apply_motion(playback.compute_motion(self._animation_time))
            timeline = self._timeline.draw(self._animation_time)
            self._place_image("timeline", timeline, PANEL_WIDTH, self._viewport.bottom - TIMELINE_HEIGHT)
        else:
            phase = 2 * math.pi * self._animation_time / _CYCLE_SECONDS
            self.stage.pose(math.cos(phase), math.sin(phase))
        self.stage.window.Render()
        self._needs_render = False
