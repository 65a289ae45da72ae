"""A self-contained web page with an interactive, animated view. Writing it needs no OpenGL.

This module packs the slides as JSON, and page.js draws them with WebGL.
"""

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
from femrs_viewer.annotations import MAX_TEXT_LENGTH, list_legend_entries
from femrs_viewer.camera import VIEW_NAMES, VIEWS
from femrs_viewer.palette import LAYER_STYLES, build_colormap
from numpy.typing import NDArray

from femrs.common.arrays import Array
from femrs.common.messages import escape_controls
from femrs.report.scene.cases import SEPARATOR, list_cases
from femrs.report.scene.scene import Choice, Scene, Slide

_MAX_MODES = 24
_MAX_CASES = 12
_MAX_BYTES = 6e6  # Once the arrays reach this size, no more slides are added, apart from the first modes.
_MIN_MODES = 3
_NO_SHADE = 255


class _ArrayStore:
    """The compressed arrays of a page. Identical arrays are stored once."""

    def __init__(self) -> None:
        self.packed: list[tuple[str, str]] = []
        self.size = 0
        self._indices: dict[tuple[str, bytes], int] = {}

    def add(self, array: NDArray[Any], dtype: str) -> int:
        """Store an array as this NumPy type, and return its index in `packed`."""
        raw = np.ascontiguousarray(array, dtype=f"<{dtype}").tobytes()
        key = dtype, hashlib.sha256(raw).digest()
        if key not in self._indices:
            text = base64.b64encode(zlib.compress(raw, 3)).decode()
            self._indices[key] = len(self.packed)
            self.packed.append((dtype, text))
            self.size += len(text)
        return self._indices[key]


def build_page(scene: Scene, choice: Choice, view: str = "3d", max_modes: int = _MAX_MODES) -> str:
    """Return the HTML of a page that opens on `choice`, and also holds the first modes and cases."""
    arrays = _ArrayStore()
    extent = scene.skeleton.extent
    candidates = _list_choices(scene, choice, max_modes)
    # In order of priority: the requested slide, then the cases, which are few, then the modes from the lowest.
    slides = {}
    for candidate in dict.fromkeys([choice, *sorted(candidates, key=lambda other: other.case is None)]):
        if arrays.size < _MAX_BYTES or (candidate.case is None and candidate.mode < _MIN_MODES):
            slides[candidate] = _pack_slide(scene.build_slide(candidate), arrays, extent)
    included = [candidate for candidate in candidates if candidate in slides]
    anchors = scene.structure.positions
    center = (anchors.min(axis=0) + anchors.max(axis=0)) / 2
    data = {
        "slides": [slides[candidate] for candidate in included],
        "first": included.index(choice),
        "view": view,
        "views": {name: [VIEW_NAMES[name], *angles] for name, angles in VIEWS.items()},
        "styles": {name: style._asdict() for name, style in LAYER_STYLES.items()},
        "colormaps": {
            kind: arrays.add(build_colormap(kind), "u1") for kind in ("sequential", "diverging", "categorical")
        },
        "anchors": arrays.add((anchors - center) / extent, "f4"),
        "arrays": arrays.packed,
    }
    script = _read_asset("page.js")
    fields = {
        "title": html.escape(escape_controls(scene.title[:200]) or "femrs"),
        "style": _read_asset("page.css"),
        "data": json.dumps(data, separators=(",", ":")).replace("<", "\\u003c"),
        "script": script,
        "digest": base64.b64encode(hashlib.sha256(script.encode()).digest()).decode(),
    }
    return re.sub(r"\{\{(\w+)\}\}", lambda match: fields[match[1]], _read_asset("page.html"))


def _list_choices(scene: Scene, choice: Choice, max_modes: int) -> list[Choice]:
    """Return the slides that the page offers, in the order of its menu: the modes, and then the cases."""
    if not scene.results or not scene.find_subject(choice):
        return [choice]
    mode_count = min(scene.count_modes(choice), max_modes)
    candidates = [replace(choice, mode=mode, case=None, angles=False) for mode in range(mode_count)]
    candidates += [replace(choice, case=case, angles=False) for case in list_cases(scene.results)[:_MAX_CASES]]
    choices = []
    for candidate in candidates:
        if (candidate.mode, candidate.case) == (choice.mode, choice.case):
            choices.append(choice)
        elif candidate.color in scene.list_colors(candidate):
            choices.append(candidate)
        else:
            choices.append(replace(candidate, color=None))
    return list(dict.fromkeys([*choices, choice]))


def _pack_slide(slide: Slide, arrays: _ArrayStore, extent: float) -> dict[str, Any]:
    """Return a slide as JSON data, with lengths divided by `extent`. Points are given by anchor and offset."""
    parts = {}
    for name, part in slide.parts.items():
        shades = None
        if part.shades is not None:
            shades = np.nan_to_num(np.clip(255 * part.shades, 0, _NO_SHADE - 1), nan=_NO_SHADE)
        parts[name] = {
            # The differences between successive indices repeat, so they compress far better than the indices.
            "anchor": arrays.add(np.diff(part.layer.anchor, prepend=0), "i4"),
            "cells": arrays.add(np.diff(part.layer.cells.ravel(), prepend=0), "i4"),
            "corners": part.layer.cells.shape[1],
            "offset": arrays.add(part.layer.offset / extent, "f4"),
            "moves": part.shift is not None,
            "shades": None if shades is None else arrays.add(shades, "u1"),
        }
    texts = {
        "title": slide.title,
        "heading": slide.heading,
        "detail": slide.detail,
        "alert": slide.alert,
        "remarks": SEPARATOR.join(slide.remarks),
    }
    return {
        "texts": {name: escape_controls(text[:MAX_TEXT_LENGTH]) for name, text in texts.items()},
        "parts": parts,
        "motion": _pack_motion(slide.motion, arrays, extent),
        "quadrature": _pack_motion(slide.quadrature, arrays, extent),
        "oscillates": slide.oscillates,
        "scale": asdict(slide.scale),
        "legend": [(name, color, escape_controls(label)) for name, color, label in list_legend_entries(slide)],
    }


def _pack_motion(motion: Array | None, arrays: _ArrayStore, extent: float) -> dict[str, Any] | None:
    """Quantise each DOF to a step size of its own, so that the differences between anchors fit in 16 bits."""
    if motion is None:
        return None
    scaled = (motion / [extent, extent, extent, 1, 1, 1]).T
    steps = np.maximum(abs(scaled).max(axis=1) / 16000, [1e-5] * 3 + [2e-4] * 3)
    return {"steps": steps.tolist(), "array": arrays.add(np.diff(np.round(scaled / steps[:, None]), prepend=0), "i2")}


def _read_asset(name: str) -> str:
    return files(__package__).joinpath(name).read_text(encoding="utf-8")
