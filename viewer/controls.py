"""What the window's keys and buttons do. No OpenGL is needed here."""

from __future__ import annotations

from collections.abc import Callable, Sequence
from dataclasses import replace
from typing import Any, NamedTuple, TypeVar

from femrs_viewer.camera import VIEW_NAMES, VIEWS

from femrs.inputs.schema.core import END_FORCES
from femrs.report.scene.cases import cases_of, positions_of
from femrs.report.scene.colors import SHELL_FORCES
from femrs.report.scene.scene import Choice, Scene

T = TypeVar("T")
_AMPLITUDES = (0.125, 0.25, 0.5, 0.75, 1.0, 1.5, 2.0, 3.0, 4.0, 8.0)

# Each key's row of the panel, and which way it steps.
KEYS = {
    "Right": ("Mode", 1), "Left": ("Mode", -1), "Up": ("Storey", 1), "Down": ("Storey", -1),
    "plus": ("Amplitude", 1), "equal": ("Amplitude", 1), "KP_Add": ("Amplitude", 1),
    "minus": ("Amplitude", -1), "KP_Subtract": ("Amplitude", -1), "space": ("Motion", 1),
    "m": ("Mass position", 1), "l": ("Show", 1), "c": ("Color", 1), "v": ("View", 1),
    "s": ("Members", 1), "g": ("At rest", 1), "a": ("Critical angles", 1), "d": ("Dampers", 1),
}  # fmt: skip
HELP = [
    ("Left, Right", "Previous and next mode; back and on in a history"),
    ("M", "Mass position"),
    ("D", "The modes with their dampers, or without"),
    ("L", "Modes, load cases, responses, histories and combinations"),
    ("C", "What the colors show, and force diagrams"),
    ("Space", "Pause"),
    ("+, -", "Amplitude"),
    ("1, 2, 3, 4 or V", "3D, plan and the two elevations"),
    ("Up, Down, 0", "One storey alone; all storeys"),
    ("S", "True sections, or lines and the shells' mesh"),
    ("G", "The structure at rest"),
    ("A", "A response's critical angles"),
    ("Shift and a letter", "Step back"),
    ("Drag, wheel", "Orbit and zoom. The right button, or Shift, pans"),
    ("Click", "A member's name, section and forces; an instant of a history"),
    ("R", "Fit the view"),
    ("H, Q", "This help; quit"),
]


class Row(NamedTuple):
    value: str
    step: Callable[[int], None]


def _next(options: Sequence[T], now: T, by: int) -> T:
    return options[(options.index(now) + by) % len(options)]


class Controls:
    def __init__(self, scene: Scene, choice: Choice, view: str) -> None:
        self.scene, self.choice, self.view, self.paused = scene, choice, view, False

    def press(self, key: str) -> None:
        if key in ("1", "2", "3", "4"):
            self.view = list(VIEWS)[int(key) - 1]
        elif key == "0":
            self._set(storey=None)
        elif found := KEYS.get(key.lower() if len(key) == 1 else key):
            self.step(found[0], -1 if len(key) == 1 and key.isupper() else found[1])

    def step(self, name: str, by: int) -> None:
        if row := self.rows().get(name):
            row.step(by)

    def rows(self) -> dict[str, Row]:
        """Those that apply to what is shown."""
        scene, now, results = self.scene, self.choice, self.scene.results
        subject, rows = scene.subject(now), {}

        def cycle(name: str, value: str, field: str, options: Sequence[Any], at: Any = None) -> None:
            at = getattr(now, field) if at is None else at
            if len(options) > 1:
                rows[name] = Row(value, lambda by: self._set(**{field: _next(options, at, by)}))

        if results and subject:
            shown = [*[None] * bool(len(results.modes)), *cases_of(results)]
            cycle("Show", "modes" if now.case is None else now.case, "case", shown)
        if results and subject and subject.kind == "mode":
            count = scene.mode_count(now)
            cycle("Mode", f"{now.mode + 1} of {count}", "mode", range(count))
            if not now.damped:
                cycle("Mass position", now.position, "position", positions_of(results))
            if results.damped_modes:
                cycle("Dampers", "acting" if now.damped else "left out", "damped", [False, True])
            rows["Motion"] = Row("paused" if self.paused else "moving", self._pause)
        displaced = subject and subject.is_shape and now.color not in (*END_FORCES, *SHELL_FORCES)
        if results and now.case in results.histories:
            displaced = True
            rows["Motion"] = Row("paused" if self.paused else "playing", self._pause)
        if displaced:
            rows["Amplitude"] = Row(f"{now.amplitude:.0%}", self._amplify)
        colors = scene.colors(now)
        cycle("Color", now.color or colors[0], "color", colors, now.color or colors[0])
        rows["View"] = Row(VIEW_NAMES[self.view], self._turn)
        floors = scene.skeleton.names["diaphragms"]
        rising = [floors[index] for index in scene.skeleton.floor_center[:, 2].argsort(kind="stable")]
        cycle("Storey", "all" if now.storey is None else now.storey, "storey", [None, *rising])
        cycle("Members", "lines" if now.lines else "sections", "lines", [False, True])
        if displaced:
            cycle("At rest", "shown" if now.ghost else "hidden", "ghost", [False, True])
        if subject and subject.angles:
            cycle("Critical angles", "shown" if now.angles else "hidden", "angles", [False, True])
        return rows

    def _set(self, **changes: Any) -> None:
        """Whatever no longer applies goes back to its default."""
        choice, results = replace(self.choice, **changes), self.scene.results
        if changes.get("damped"):
            choice = replace(choice, position=Choice.position)
        if results and changes.keys() & {"position", "damped"}:
            choice = replace(choice, mode=min(choice.mode, self.scene.mode_count(choice) - 1))
        subject = self.scene.subject(choice)
        color = choice.color if choice.color in self.scene.colors(choice) else None
        self.choice = replace(choice, color=color, angles=choice.angles and bool(subject and subject.angles))

    def _pause(self, _: int) -> None:
        self.paused = not self.paused

    def _turn(self, by: int) -> None:
        self.view = _next(list(VIEWS), self.view, by)

    def _amplify(self, by: int) -> None:
        place = _AMPLITUDES.index(self.choice.amplitude) + by
        self._set(amplitude=_AMPLITUDES[min(max(place, 0), len(_AMPLITUDES) - 1)])
