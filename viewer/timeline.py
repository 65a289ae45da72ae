"""The strip under a history that plays: its largest displacement in time, and where it has got to."""

from __future__ import annotations

import math

import numpy as np
from femrs_viewer.lettering import MARGIN, Canvas
from femrs_viewer.palette import ACCENT, ALERT, GREY, INK, RULE
from PIL import Image

from femrs.common.formatting import figures
from femrs.report.plots.history import thinned
from femrs.report.scene.playback import Playback

HEIGHT = 78
_MIDDLE, _SWING = 50, 22


class Timeline:
    def __init__(self, playback: Playback, width: int) -> None:
        self._playback, self._width, self._peak = playback, width, float(abs(playback.trace).max()) or 1.0
        canvas = Canvas(width, HEIGHT)
        canvas.line([(MARGIN, _MIDDLE), (width - MARGIN, _MIDDLE)], RULE)
        points = np.column_stack(thinned(playback.time, playback.trace, width))
        canvas.line([self._place(*point) for point in points.tolist()], ACCENT)
        self._curve = canvas.image()

    def at(self, seconds: float) -> Image.Image:
        playback, canvas = self._playback, Canvas(self._width, HEIGHT, "#ffffff00")
        sample = playback.sample(seconds)
        now, value = float(playback.time[sample]), float(playback.trace[sample])
        x, y = self._place(now, value)
        canvas.line([(x, _MIDDLE - _SWING - 3), (x, _MIDDLE + _SWING + 3)], ALERT)
        canvas.box((x - 3, y - 3, x + 3, y + 3), ALERT, 3)
        places = max(2, 3 - math.ceil(math.log10(playback.duration)))
        canvas.text(MARGIN, 13, f"{now:.{places}f} s of {playback.duration:.4g}", 14, INK)
        said = f"{playback.label}: {figures([value], 3, self._peak)[0]} {playback.unit}"
        canvas.text(self._width - MARGIN, 13, said, 13, GREY, anchor="rm", room=self._width - 220)
        return Image.alpha_composite(self._curve, canvas.image())

    def seconds_at(self, x: float) -> float:
        return self._playback.duration * min(max((x - MARGIN) / (self._width - 2 * MARGIN), 0), 1)

    def _place(self, seconds: float, value: float) -> tuple[float, float]:
        across = seconds / self._playback.duration
        return MARGIN + across * (self._width - 2 * MARGIN), _MIDDLE - _SWING * value / self._peak
