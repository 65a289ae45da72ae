"""What the window's keys and buttons do. This module needs no OpenGL."""

from __future__ import annotations

from collections.abc import Callable, Sequence
from dataclasses import replace
from typing import Any, NamedTuple, TypeVar

from femrs_viewer.camera import VIEW_NAMES, VIEWS

from femrs.report.scene.cases import list_cases, list_mass_positions
from femrs.report.scene.colors import FRAME_FORCES, SHELL_FORCES
from femrs.report.scene.scene import Choice, Scene

T = TypeVar("T")
_AMPLITUDES = (0.125, 0.25, 0.5, 0.75, 1.0, 1.5, 2.0, 3.0, 4.0, 8.0)

VIEW_KEYS = dict(zip("1234", VIEWS, strict=True))
# The row of the panel that each key changes, and the direction in which it steps.
KEYS = {
    "Right": ("Mode", 1), "Left": ("Mode", -1), "Up": ("Storey", 1), "Down": ("Storey", -1),
    "plus": ("Amplitude", 1), "equal": ("Amplitude", 1), "KP_Add": ("Amplitude", 1),
    "minus": ("Amplitude", -1), "KP_Subtract": ("Amplitude", -1), "space": ("Motion", 1),
    "m": ("Mass position", 1), "l": ("Show", 1), "c": ("Color", 1), "v": ("View", 1),
    "s": ("Members", 1), "g": ("Undeformed shape", 1), "a": ("Critical angles", 1), "d": ("Dampers", 1),
}  # fmt: skip
HELP = [
    ("Left, Right", "Previous or next mode; step through a time history"),
    ("M", "Change the mass position"),
    ("D", "Switch between undamped and complex modes"),
    ("L", "Show modes, load cases, responses, histories or combinations"),
    ("C", "Change the colored quantity or the force diagram"),
    ("Space", "Pause or play"),
    ("+, -", "Change the amplitude"),
    ("1, 2, 3, 4 or V", "3D view, plan and the two elevations"),
    ("Up, Down, 0", "Show a single storey; 0 shows all storeys"),
    ("S", "Extruded sections, or lines with the shell mesh"),
    ("G", "Show or hide the undeformed shape"),
    ("A", "Show or hide the critical angles of a response"),
    ("Shift and a letter", "Step backwards"),
    ("Drag, wheel", "Orbit and zoom; pan with the right button or Shift"),
    ("Click", "Show an element's forces, or go to a time in a history"),
    ("R", "Fit the view"),
    ("H, Q", "Show this help; quit"),
]


class PanelRow(NamedTuple):
    """One row of the panel: the text of its current value, and a function that steps it by 1 or -1."""

    value: str
    step: Callable[[int], None]


def _cycle(options: Sequence[T], current: T, step: int) -> T:
    return options[(options.index(current) + step) % len(options)]


class Controls:
    """The state that the user controls: the choice of what to show, the view, and whether the motion is paused."""

    def __init__(self, scene: Scene, choice: Choice, view: str) -> None:
        self.scene = scene
        self.choice = choice
        self.view = view
        self.paused = False

    def press(self, key: str) -> None:
        """Handle a key, named as in X11. A capital letter steps backwards."""
        if key in VIEW_KEYS:
            self.view = VIEW_KEYS[key]
        elif key == "0":
            self._update_choice(storey=None)
        elif key in KEYS:
            self.step(*KEYS[key])
        elif len(key) == 1 and key.lower() in KEYS:
            self.step(KEYS[key.lower()][0], -1)

    def step(self, name: str, direction: int) -> None:
        """Step the row of this name, if it applies to what is shown."""
        if row := self.list_rows().get(name):
            row.step(direction)

    def list_rows(self) -> dict[str, PanelRow]:
        """Return the rows of the panel that apply to what is shown, by name."""
        scene, choice, results = self.scene, self.choice, self.scene.results
        subject = scene.find_subject(choice)
        rows = {}

        def add_row(name: str, text: str, field: str, options: Sequence[Any]) -> None:
            """Add a row that cycles a field of the choice through its options, unless there is only one."""
            current = getattr(choice, field)
            if current is None:  # The default is always the first option.
                current = options[0]
            if len(options) > 1:
                rows[name] = PanelRow(text, lambda step: self._update_choice(**{field: _cycle(options, current, step)}))

        if results and subject:
            cases = [None, *list_cases(results)] if len(results.modes) else list_cases(results)
            add_row("Show", "modes" if choice.case is None else choice.case, "case", cases)
        if results and subject and subject.kind == "mode":
            count = scene.count_modes(choice)
            add_row("Mode", f"{choice.mode + 1} of {count}", "mode", range(count))
            if not choice.damped:
                add_row("Mass position", choice.position, "position", list_mass_positions(results))
            if results.damped_modes:
                add_row("Dampers", "included" if choice.damped else "excluded", "damped", [False, True])
        is_history = results is not None and choice.case in results.histories
        if is_history or (subject and subject.kind == "mode"):
            rows["Motion"] = PanelRow("paused" if self.paused else "playing", self._toggle_pause)
        shows_forces = choice.color in (*FRAME_FORCES, *SHELL_FORCES)
        is_deformed = is_history or (subject and subject.is_shape and not shows_forces)
        if is_deformed:
            rows["Amplitude"] = PanelRow(f"{choice.amplitude:.0%}", self._step_amplitude)
        colors = scene.list_colors(choice)
        add_row("Color", choice.color or colors[0], "color", colors)
        rows["View"] = PanelRow(VIEW_NAMES[self.view], self._step_view)
        floors = scene.skeleton.names["diaphragms"]
        storeys = [floors[index] for index in scene.skeleton.floor_center[:, 2].argsort(kind="stable")]
        add_row("Storey", "all" if choice.storey is None else choice.storey, "storey", [None, *storeys])
        add_row("Members", "lines" if choice.lines else "extruded", "lines", [False, True])
        if is_deformed:
            add_row("Undeformed shape", "shown" if choice.undeformed else "hidden", "undeformed", [False, True])
        if subject and subject.angles:
            add_row("Critical angles", "shown" if choice.angles else "hidden", "angles", [False, True])
        return rows

    def _update_choice(self, **changes: Any) -> None:
        """Change fields of the choice, and reset any other field that no longer applies."""
        choice = replace(self.choice, **changes)
        if changes.get("damped"):
            choice = replace(choice, position="centered")
        if self.scene.results and changes.keys() & {"position", "damped"}:
            choice = replace(choice, mode=min(choice.mode, self.scene.count_modes(choice) - 1))
        subject = self.scene.find_subject(choice)
        color = choice.color if choice.color in self.scene.list_colors(choice) else None
        self.choice = replace(choice, color=color, angles=choice.angles and bool(subject and subject.angles))

    def _toggle_pause(self, _direction: int) -> None:
        self.paused = not self.paused

    def _step_view(self, direction: int) -> None:
        self.view = _cycle(list(VIEWS), self.view, direction)

    def _step_amplitude(self, direction: int) -> None:
        index = _AMPLITUDES.index(self.choice.amplitude) + direction
        self._update_choice(amplitude=_AMPLITUDES[min(max(index, 0), len(_AMPLITUDES) - 1)])
