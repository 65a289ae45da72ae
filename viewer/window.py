"""The window: a stage, the lettering over it, and the mouse, the keys and the clock."""

from __future__ import annotations

import math
import signal
import time
from collections.abc import Callable
from dataclasses import replace

import numpy as np
import pyvista as pv
from femrs_viewer.camera import VIEWS, Bearing, framing, reach
from femrs_viewer.controls import Controls
from femrs_viewer.lettering import footer, header, triad
from femrs_viewer.panels import PANEL_WIDTH, button_at, card, help_card, panel
from femrs_viewer.stage import Stage
from femrs_viewer.timeline import HEIGHT, Timeline
from PIL import Image
from vtkmodules.vtkInteractionStyle import vtkInteractorStyleUser
from vtkmodules.vtkRenderingCore import vtkActor2D, vtkCellPicker, vtkImageMapper, vtkRenderer

from femrs.report.scene.scene import Choice, Part, Scene

_CYCLE = 2.2  # seconds, whatever the period
_SIZE, _LEAST = (1280, 800), (640, 480)


class Window:
    def __init__(self, scene: Scene, choice: Choice, view: str) -> None:
        self.scene, self.controls = scene, Controls(scene, choice, view)
        self.stage = Stage(_SIZE, off_screen=False)
        self._overlay, self._images = vtkRenderer(), dict[str, vtkActor2D]()
        self._overlay.SetLayer(2)
        self.stage.window.AddRenderer(self._overlay)
        self.slide, self.bearing = scene.moving(choice), VIEWS[view]
        self._timeline: Timeline | None = None
        self.picked: int | None = None
        self.helping = False
        self._clock, self._ticked, self._stale = 0.0, time.monotonic(), True
        self._held: tuple[str, int, int] | None = None  # what a drag does, and where the pointer last was
        self._travel = 0
        self._heard = self._due = 0.0  # when the last key or motion came, and when a frame may wait no longer
        self.stage.show(self.slide)
        self._letter()
        self._fit()

    def run(self) -> None:
        """Until the window is closed."""
        plotter = self.stage.plotter
        assert plotter.iren
        events = plotter.iren.interactor
        plotter.show(title=self.title, interactive_update=True, auto_close=False)
        # None of VTK's or PyVista's own keys, which would turn on stereo or wireframes.
        plotter.iren.clear_key_event_callbacks()
        events.SetInteractorStyle(vtkInteractorStyleUser())
        for event in ("CharEvent", "LeftButtonPressEvent"):
            events.RemoveObservers(event)

        def pointer() -> tuple[int, int]:
            x, y = events.GetEventPosition()
            return x, y

        actions: dict[str, Callable[[], None]] = {
            "KeyPress": lambda: self.press(events.GetKeySym() or ""),
            "LeftButtonPress": lambda: self._grab("pan" if events.GetShiftKey() else "orbit", *pointer()),
            "RightButtonPress": lambda: self._grab("pan", *pointer()),
            "MiddleButtonPress": lambda: self._grab("pan", *pointer()),
            "MouseMove": lambda: self._drag(*pointer()),
            "MouseWheelForward": lambda: self._zoom(1 / 1.15, *pointer()),
            "MouseWheelBackward": lambda: self._zoom(1.15, *pointer()),
            "Exit": events.TerminateApp,
        }
        actions |= {f"{button}ButtonRelease": self._release for button in ("Left", "Right", "Middle")}
        actions |= {f"{side}ButtonDoubleClick": actions[f"{side}ButtonPress"] for side in ("Left", "Right")}
        for event, action in actions.items():
            events.AddObserver(f"{event}Event", lambda *_, action=action: self._hear(action))
        events.AddObserver("TimerEvent", lambda *_: self._tick())
        # VTK would swallow a KeyboardInterrupt raised in an observer.
        before = signal.signal(signal.SIGINT, lambda *_: events.TerminateApp())
        try:
            events.CreateRepeatingTimer(16)
            events.Start()
        finally:
            signal.signal(signal.SIGINT, before)
            self.stage.close()

    @property
    def title(self) -> str:
        """In ASCII, which is all that some window systems take."""
        return f"femrs: {ascii(self.slide.heading[:100])[1:-1]}"

    def press(self, key: str) -> None:
        if key in ("q", "Q"):
            self.stage.window.GetInteractor().TerminateApp()
        elif key in ("h", "H", "question", "F1", "Escape"):
            self.helping = key != "Escape" and not self.helping
            self.picked = None if key == "Escape" else self.picked
            self._letter()
        elif key in ("r", "R"):
            self._fit()
        elif key in ("Left", "Right") and (playback := self.slide.playback):
            self._seek(self._clock + playback.period / (16 if key == "Right" else -16))
        else:
            self._change(lambda: self.controls.press(key), aim=key in ("1", "2", "3", "4"))

    def click(self, x: int, y: int) -> None:
        """At this pixel, counted from the bottom left."""
        if self._timeline and x >= PANEL_WIDTH and 0 <= self._viewport[1] - y <= HEIGHT:
            self._seek(self._timeline.seconds_at(x - PANEL_WIDTH))
        elif x >= PANEL_WIDTH:
            self.picked, self.helping = self._owner_at(x, y), False
            self._letter()
        elif button := button_at(self.controls.rows(), x, self._size[1] - y):
            self.press("h") if button[0] == "Help" else self._change(lambda: self.controls.step(*button))

    def _seek(self, seconds: float) -> None:
        """To this instant of the history, and stop there."""
        assert self.slide.playback
        self._clock, self.controls.paused = min(max(seconds, 0), self.slide.playback.duration), True
        self._letter()

    def _hear(self, action: Callable[[], None]) -> None:
        action()
        self._heard = time.monotonic()

    def _change(self, action: Callable[[], None], aim: bool = False) -> None:
        controls = self.controls
        choice, view, paused = controls.choice, controls.view, controls.paused
        action()
        if (controls.choice, controls.view, controls.paused) == (choice, view, paused) and not aim:
            return
        if controls.choice != choice:
            self.slide = self.scene.moving(controls.choice)
            self.stage.show(self.slide)
            if self.picked is not None and not self.scene.shown(controls.choice)[self.picked]:
                self.picked = None
        # A shape is best read at its extreme, so it stops there and a new one starts there.
        # A history keeps its place.
        restarts = controls.paused or replace(controls.choice, amplitude=choice.amplitude) != choice
        if restarts and not (self.slide.playback and controls.choice.case == choice.case):
            self._clock = 0.0
        self._letter()
        if aim or controls.view != view:
            self.bearing = VIEWS[controls.view]
        if aim or controls.view != view or controls.choice.storey != choice.storey or not self._is_zoomed:
            self._fit()

    def _letter(self) -> None:
        """Redraw all that lies over the structure."""
        self._size = width, height = self.stage.window.GetSize()
        width, height = max(width, _LEAST[0]), max(height, _LEAST[1])
        top, foot = header(self.slide, width - PANEL_WIDTH), footer(self.slide, width - PANEL_WIDTH)
        self._timeline = Timeline(self.slide.playback, width - PANEL_WIDTH) if self.slide.playback else None
        if not self._timeline and "timeline" in self._images:
            self._overlay.RemoveActor(self._images.pop("timeline"))
        bottom = foot.height + HEIGHT * bool(self._timeline)
        self._viewport = PANEL_WIDTH, bottom, width, max(height - top.height, bottom + 50)
        self.stage.set_viewport(*self._viewport)
        self._place("header", top, PANEL_WIDTH, self._size[1] - top.height)
        self._place("footer", foot, PANEL_WIDTH, 0)
        self._place("panel", panel(self.controls.rows(), height), 0, self._size[1] - height)
        note = None if self.picked is None else card(self.scene.card(self.controls.choice, self.picked))
        if note := help_card() if self.helping else note:
            self._place("card", note, width - note.width - 16, self._viewport[3] - note.height)
        elif "card" in self._images:
            self._overlay.RemoveActor(self._images.pop("card"))
        self.stage.put("picked", None if self.picked is None else self._outline(self.picked))
        self.stage.window.SetWindowName(self.title)
        self._stale = True

    def _outline(self, owner: int) -> Part:
        layer = self.scene.outline(owner)
        shift, later = (None if one is None else layer.shift(one) for one in (self.slide.motion, self.slide.quarter))
        return Part(layer, self.scene.body.rest(layer), shift, None, later)

    def _place(self, name: str, image: Image.Image, x: int, y: int) -> None:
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

    def _fit(self) -> None:
        left, bottom, right, top = self._viewport
        points = reach(self.slide, (1, -1) if self.slide.swings else (1,))
        self._focus, self._half = framing(points, [self.bearing], (right - left) / (top - bottom))
        self._is_zoomed = False
        self._look()

    def _look(self) -> None:
        self.stage.look(self.bearing, self._focus, self._half)
        self._place("axes", triad(self.bearing), PANEL_WIDTH + 4, self._viewport[1])
        self._stale = True

    @property
    def _pixel(self) -> float:
        return 2 * self._half / (self._viewport[3] - self._viewport[1])

    def _grab(self, action: str, x: int, y: int) -> None:
        self._held, self._travel = (action, x, y), 0
        if x < PANEL_WIDTH:
            self._held = None
            self.click(x, y)

    def _drag(self, x: int, y: int) -> None:
        if self._held is None:
            return
        action, right, up = self._held[0], x - self._held[1], y - self._held[2]
        self._held, self._travel = (action, x, y), self._travel + abs(right) + abs(up)
        if self._travel <= 3:  # a hand that shakes as it clicks
            return
        if action == "pan":
            self._focus, self._is_zoomed = (
                self._focus - self._pixel * (np.array([right, up]) @ self.bearing.axes[:2]),
                True,
            )
        else:
            azimuth, elevation = self.bearing
            self.bearing = Bearing(azimuth - 0.4 * right, min(max(elevation - 0.4 * up, -90), 90))
        self._look()

    def _release(self) -> None:
        held, self._held = self._held, None
        if held and held[0] == "orbit" and self._travel <= 3:
            self.click(*held[1:])

    def _zoom(self, factor: float, x: int, y: int) -> None:
        """About the pointer."""
        left, bottom, right, top = self._viewport
        offset = np.array([x - (left + right) / 2, y - (bottom + top) / 2]) @ self.bearing.axes[:2]
        self._focus = self._focus + (1 - factor) * self._pixel * offset
        self._half, self._is_zoomed = self._half * factor, True
        self._look()

    def _owner_at(self, x: int, y: int) -> int | None:
        picker = vtkCellPicker()
        picker.PickFromListOn()
        members = ("solids", "lines", "shells", "wall tops")
        names = {self.stage.actors[name]: name for name in members if name in self.slide.parts}
        for actor in names:
            picker.AddPickList(actor)
        # What lies just under the pointer comes before what lies near it.
        for tolerance in (1e-6, 4e-3):
            picker.SetTolerance(tolerance)
            if picker.Pick(x, y, 0, self.stage.scene):
                layer = self.slide.parts[names[picker.GetActor()]].layer
                return int(layer.owner[layer.cells[picker.GetCellId(), 0]])
        return None

    def _tick(self) -> None:
        if self.stage.window.GetSize() != self._size:
            self._letter()
            self._look() if self._is_zoomed else self._fit()
        playback = self.slide.playback
        now, moving = time.monotonic(), bool(self.slide.swings or playback) and not self.controls.paused
        # VTK takes one event between ticks. Where frames are slow, one for each would fall ever further behind.
        if now - self._heard < 0.01 and now < self._due:
            return
        self._clock += moving * min(now - self._ticked, _CYCLE / 8) * (playback.pace if playback else 1)
        self._ticked = now
        if moving or self._stale:
            if playback and self._timeline:
                self._clock *= self._clock <= playback.duration
                self.stage.move(playback.motion(self._clock))
                self._place("timeline", self._timeline.at(self._clock), PANEL_WIDTH, self._viewport[1] - HEIGHT)
            else:
                angle = 2 * math.pi * self._clock / _CYCLE
                self.stage.pose(math.cos(angle), math.sin(angle))
            self.stage.window.Render()
            self._stale, self._due = False, 2 * time.monotonic() - now
