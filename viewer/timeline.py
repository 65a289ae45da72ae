"""The timeline below an animated time history: a plot of the largest displacement, with a cursor."""

from __future__ import annotations

import math

import numpy as np
from femrs_viewer.annotations import MARGIN, Canvas
from femrs_viewer.palette import ACCENT, ALERT, BORDER, GREY, INK
from PIL import Image

from femrs.common.formatting import format_numbers
from femrs.report.plots.history import thin_samples
from femrs.report.scene.playback import Playback

# In pixels.
TIMELINE_HEIGHT = 78
_AXIS_Y = 50
_AMPLITUDE = 22


class Timeline:
    """The timeline of one time history. The curve is drawn once, and only the cursor is redrawn for each frame."""

    def __init__(self, playback: Playback, width: int) -> None:
        self._playback = playback
        self._width = width
        self._peak = float(abs(playback.trace).max()) or 1.0
        canvas = Canvas(width, TIMELINE_HEIGHT)
        canvas.draw_line([(MARGIN, _AXIS_Y), (width - MARGIN, _AXIS_Y)], BORDER)
        points = np.column_stack(thin_samples(playback.time, playback.trace, width))
        canvas.draw_line([self._to_pixel(*point) for point in points.tolist()], ACCENT)
        self._curve = canvas.to_image()

    def draw(self, seconds: float) -> Image.Image:
        """Draw the timeline with its cursor at this time."""
        playback = self._playback
        sample = playback.find_sample(seconds)
        time, value = float(playback.time[sample]), float(playback.trace[sample])
        x, y = self._to_pixel(time, value)
        canvas = Canvas(self._width, TIMELINE_HEIGHT, "#ffffff00")
        canvas.draw_line([(x, _AXIS_Y - _AMPLITUDE - 3), (x, _AXIS_Y + _AMPLITUDE + 3)], ALERT)
        canvas.draw_box((x - 3, y - 3, x + 3, y + 3), ALERT, 3)
        decimals = max(2, 3 - math.ceil(math.log10(playback.duration)))
        canvas.draw_text(MARGIN, 13, f"{time:.{decimals}f} s of {playback.duration:.4g}", 14, INK)
        reading = f"{playback.label}: {format_numbers([value], 3, self._peak)[0]} {playback.unit}"
        canvas.draw_text(self._width - MARGIN, 13, reading, 13, GREY, anchor="rm", max_width=self._width - 220)
        return Image.alpha_composite(self._curve, canvas.to_image())

    def find_time(self, x: float) -> float:
        """Return the time, in seconds, at this horizontal pixel."""
        return self._playback.duration * min(max((x - MARGIN) / (self._width - 2 * MARGIN), 0), 1)

    def _to_pixel(self, seconds: float, value: float) -> tuple[float, float]:
        fraction = seconds / self._playback.duration
        return MARGIN + fraction * (self._width - 2 * MARGIN), _AXIS_Y - _AMPLITUDE * value / self._peak
