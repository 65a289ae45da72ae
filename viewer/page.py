"""One HTML page that orbits and animates with no network. Writing it needs no OpenGL."""

from __future__ import annotations

import base64
import hashlib
import html
import json
import re
import zlib
from dataclasses import asdict, replace
from importlib.resources import files
from typing import Any

import numpy as np
from femrs_viewer.camera import VIEW_NAMES, VIEWS
from femrs_viewer.lettering import key_of
from femrs_viewer.palette import LOOKS, ramp
from numpy.typing import NDArray

from femrs.common.arrays import Array
from femrs.common.messages import printable
from femrs.report.scene.cases import cases_of
from femrs.report.scene.scene import Choice, Scene, Slide

MOST_MODES = 24
_MOST_CASES = 12
_BUDGET = 6e6  # bytes of arrays, past which no more slides are added


class _Arrays:
    """Packed for the page, each distinct one once."""

    def __init__(self) -> None:
        self.packed: list[tuple[str, str]] = []
        self.size = 0
        self._numbers: dict[tuple[str, bytes], int] = {}

    def add(self, array: NDArray[Any], kind: str) -> int:
        raw = np.ascontiguousarray(array, dtype=f"<{kind}").tobytes()
        key = kind, hashlib.sha256(raw).digest()
        if key not in self._numbers:
            self._numbers[key] = len(self.packed)
            self.packed.append((kind, base64.b64encode(zlib.compress(raw, 3)).decode()))
            self.size += len(self.packed[-1][1])
        return self._numbers[key]


def page(scene: Scene, choice: Choice, view: str = "3d", most_modes: int = MOST_MODES) -> str:
    arrays, slides, wanted = _Arrays(), {}, _choices(scene, choice, most_modes)
    origin = (scene.body.places.min(axis=0) + scene.body.places.max(axis=0)) / 2
    # What was asked for comes first, then the cases, which are few, and the modes from the lowest.
    for one in dict.fromkeys([choice, *sorted(wanted, key=lambda one: one.case is None)]):
        if arrays.size < _BUDGET or (one.case is None and one.mode < 3):
            slides[one] = _packed(scene.slide(one), arrays, scene.skeleton.extent)
    kept = [one for one in wanted if one in slides]
    data = {
        "slides": [slides[one] for one in kept],
        "first": kept.index(choice),
        "view": view,
        "views": {name: [VIEW_NAMES[name], *bearing] for name, bearing in VIEWS.items()},
        "looks": {name: look._asdict() for name, look in LOOKS.items()},
        "ramps": {kind: arrays.add(ramp(kind), "u1") for kind in ("rising", "signed", "named")},
        "places": arrays.add((scene.body.places - origin) / scene.skeleton.extent, "f4"),
        "arrays": arrays.packed,
    }
    script = _asset("page.js")
    fields = {
        "title": html.escape(printable(scene.title[:200]) or "femrs"),
        "style": _asset("page.css"),
        "data": json.dumps(data, separators=(",", ":")).replace("<", "\\u003c"),
        "script": script,
        "digest": base64.b64encode(hashlib.sha256(script.encode()).digest()).decode(),
    }
    return re.sub(r"\{\{(\w+)\}\}", lambda found: fields[found[1]], _asset("page.html"))


def _choices(scene: Scene, choice: Choice, most_modes: int) -> list[Choice]:
    if not scene.results or not scene.subject(choice):
        return [choice]
    count = min(scene.mode_count(choice), most_modes)
    others = [replace(choice, mode=mode, case=None, angles=False) for mode in range(count)]
    others += [replace(choice, case=case, angles=False) for case in cases_of(scene.results)[:_MOST_CASES]]
    others = [choice if (one.mode, one.case) == (choice.mode, choice.case) else one for one in others]
    others = [one if one.color in scene.colors(one) else replace(one, color=None) for one in others]
    return list(dict.fromkeys([*others, choice]))


def _packed(slide: Slide, arrays: _Arrays, extent: float) -> dict[str, Any]:
    """Lengths are in extents of the structure. The page hangs each point from its carrier, as `Layer` does."""
    parts = {}
    for name, part in slide.parts.items():
        shades = None if part.shades is None else np.nan_to_num(np.clip(255 * part.shades, 0, 254), nan=255)
        parts[name] = {
            # Differences repeat, and so pack far smaller.
            "carrier": arrays.add(np.diff(part.layer.carrier, prepend=0), "i4"),
            "cells": arrays.add(np.diff(part.layer.cells.ravel(), prepend=0), "i4"),
            "corners": part.layer.cells.shape[1],
            "arm": arrays.add(part.layer.arm / extent, "f4"),
            "moves": part.shift is not None,
            "shades": None if shades is None else arrays.add(shades, "u1"),
        }
    motion, quarter = (None if one is None else _motion(one, arrays, extent) for one in (slide.motion, slide.quarter))
    texts = {"title": slide.title, "heading": slide.heading, "detail": slide.detail, "alert": slide.alert}
    texts["remarks"] = "  ·  ".join(slide.remarks)
    key = [(name, color, printable(label)) for name, color, label in key_of(slide)]
    drawn = {"parts": parts, "motion": motion, "swings": slide.swings, "scale": asdict(slide.scale), "key": key}
    drawn["quarter"] = quarter
    return {"texts": {name: printable(text[:900]) for name, text in texts.items()}} | drawn


def _motion(motion: Array, arrays: _Arrays, extent: float) -> dict[str, Any]:
    scaled = (motion / [extent, extent, extent, 1, 1, 1]).T
    steps = np.maximum(abs(scaled).max(axis=1) / 16000, [1e-5] * 3 + [2e-4] * 3)
    return {"steps": steps.tolist(), "array": arrays.add(np.diff(np.round(scaled / steps[:, None]), prepend=0), "i2")}


def _asset(name: str) -> str:
    return files(__package__).joinpath(name).read_text(encoding="utf-8")
