"""Pictures with no window: one slide, a sheet of modes, and an animation."""

from __future__ import annotations

import io
from collections.abc import Iterator, Sequence
from contextlib import closing, contextmanager
from dataclasses import replace
from typing import TYPE_CHECKING

import numpy as np
from femrs_viewer.camera import VIEW_NAMES, VIEWS, Bearing, bearing_of, framing, reach
from femrs_viewer.lettering import MARGIN, footer, header, label, triad
from femrs_viewer.opengl import require_opengl
from femrs_viewer.palette import ramp
from femrs_viewer.timeline import HEIGHT, Timeline
from PIL import Image

from femrs.common.arrays import Array
from femrs.report.scene.playback import Playback
from femrs.report.scene.scene import Choice, Scene, Slide
from femrs.results.results import Results

if TYPE_CHECKING:
    from femrs_viewer.stage import Stage

SHEET_MODES = 12
_STILL, _FILM = (1600, 1000), (720, 760)
_FRAMES = 32  # a multiple of four, so that both extremes are among them
_HISTORY_FRAMES = 100
Box = tuple[int, int, int, int]  # left, top, width and height


def mode_pngs(results: Results, modes: Sequence[int], size: tuple[int, int]) -> list[bytes]:
    """A PNG of `size` pixels for each mode, counted from 0, with no caption."""
    scene = Scene.of(results)
    with _stage(size) as stage:
        return [_png(_tile(stage, scene.slide(replace(scene.opening, mode=mode)), size)) for mode in modes]


def still(scene: Scene, choice: Choice, view: str | None = None) -> bytes:
    """A PNG of one view or, by default, of the whole with its elevation and plan."""
    slide = scene.slide(choice)
    page, (_, top, width, room) = _page(slide, _STILL)
    points = reach(slide, (1,))
    sides = np.ptp(points, axis=0)
    # A plane structure is seen in its plane; any other across its sway.
    flat = sides[:2].min() < 0.1 * sides[:2].max()
    side = "yz" if (sides[1] > sides[0] if flat else slide.sways_along_y) else "xz"
    if view:
        boxes = {view: (0, top, width, room)}
    elif sides[2] > 1.15 * sides[:2].max():
        boxes = {"3d": (0, top, 620, room), side: (620, top, 470, room), "plan": (1090, top, 510, room)}
    else:
        half = room // 2
        boxes = {"3d": (0, top, 1020, room), side: (1020, top, 580, half), "plan": (1020, top + half, 580, half)}
    with _stage((max(box[2] for box in boxes.values()) - 4 * MARGIN, room - 36)) as stage:
        stage.show(slide)
        for name, (x, y, wide, high) in boxes.items():
            bearing, left, wide = bearing_of(name, slide), x + 3 * MARGIN, wide - 4 * MARGIN
            page.paste(stage.frame(points, bearing, (wide, high - 36)), (left, y + 4))
            page.paste(label([VIEW_NAMES[name]] * (name != "3d"), wide), (left, y + high - 30))
            _add_triad(page, bearing, x - 20 * (name != "3d"), y + high - 80)
    return _png(page)


def sheet(scene: Scene, choice: Choice, view: str | None = None) -> bytes:
    """A PNG of the first modes, side by side."""
    if not scene.results:
        return still(scene, choice, view)
    found = scene.mode_count(choice)
    count, sides = min(found, SHEET_MODES), scene.skeleton.sides
    tall = sides[2] > 1.15 * sides[:2].max()
    size = (400, 470) if tall else (600, 340)
    columns = min(count, 3 if count in (5, 6, 9) or not tall else 4)
    width, high = max(columns * size[0], 600) + 2 * MARGIN, size[1] + 92
    tiles = []
    with _stage(size) as stage:
        for mode in range(count):
            slide = scene.slide(replace(choice, mode=mode))
            period, _, shares = slide.detail.split("  ·  ")[:3]
            tile = Image.new("RGB", (size[0], high), "white")
            tile.paste(label([slide.heading, period, shares], size[0]), (0, 12))
            tile.paste(_tile(stage, slide, size, view), (0, 86))
            tiles.append(tile)
    heading = (
        f"{'Damped modes' if choice.damped else 'Modes'} 1 to {count} of {found}" if count > 1 else "The only mode"
    )
    shifted = "" if choice.position == "centered" else f"Mass shifted {choice.position}"
    cover = replace(slide, heading=heading, detail=shifted, remarks=[])
    top, foot = header(cover, width), footer(cover, width)
    page = Image.new("RGB", (width, top.height + -(-count // columns) * high + foot.height), "white")
    page.paste(top)
    page.paste(foot, (0, page.height - foot.height))
    for index, tile in enumerate(tiles):
        page.paste(tile, (MARGIN + index % columns * size[0], top.height + index // columns * high))
    return _png(page)


def film(scene: Scene, choice: Choice, view: str | None = None) -> bytes:
    """A GIF of one cycle of a mode, or of a history. What does not move is walked round instead."""
    slide = scene.moving(choice)
    if slide.playback:
        return _history_film(slide, slide.playback, bearing_of(view or "3d", slide))
    start, turns = bearing_of(view or "3d", slide), np.arange(_FRAMES) / _FRAMES
    if slide.swings:
        poses = np.column_stack([np.cos(2 * np.pi * turns), np.sin(2 * np.pi * turns) * (slide.quarter is not None)])
        shots = [(start, tuple(pose)) for pose in (poses.round(6) + 0.0).tolist()]
    else:
        shots = [(start._replace(azimuth=start.azimuth + 360 * turn), (1.0, 0.0)) for turn in turns]
    frames = {}
    with _stage(_FILM) as stage:
        page, (_, top, wide, high) = _page(slide, _FILM, 0.88)
        stage.show(slide)
        points = reach(slide, (1, -1) if slide.swings else (1,))
        held = framing(points, list({bearing: None for bearing, _ in shots}), wide / high)
        for bearing, phase in dict.fromkeys(shots):
            stage.pose(*phase)
            stage.look(bearing, *held)
            frame = frames[bearing, phase] = page.copy()
            frame.paste(stage.picture((wide, high)), (0, top))
            _add_triad(frame, bearing, 4, top + high - 92)
    return _gif([frames[shot] for shot in shots], slide.scale.kind, 70 if slide.swings else 200)


def film_times(playback: Playback) -> Array:
    """The whole history or, where that would jerk, the spell around its peak. The peak is among them."""
    step = max(min(playback.duration / _HISTORY_FRAMES, playback.period / 10), playback.time[1])
    before, after = int(playback.peak_time / step), int((playback.duration - playback.peak_time) / step)
    first = -min(before, max(_HISTORY_FRAMES // 2, _HISTORY_FRAMES - after))
    return playback.peak_time + step * np.arange(first, min(after, first + _HISTORY_FRAMES) + 1, dtype=float)


def _history_film(slide: Slide, playback: Playback, bearing: Bearing) -> bytes:
    frames, strip = [], Timeline(playback, _FILM[0])
    with _stage(_FILM) as stage:
        page, (_, top, wide, high) = _page(slide, _FILM, 0.88)
        high -= HEIGHT
        stage.show(slide)
        stage.look(bearing, *framing(reach(slide, ()), [bearing], wide / high))
        for seconds in film_times(playback):
            stage.move(playback.motion(seconds))
            frames.append(frame := page.copy())
            frame.paste(stage.picture((wide, high)), (0, top))
            frame.paste(strip.at(seconds), (0, top + high))
            _add_triad(frame, bearing, 4, top + high - 92)
    return _gif(frames, slide.scale.kind, 90)


def _gif(frames: list[Image.Image], scale: str, milliseconds: int) -> bytes:
    # One palette for all frames, with no dither, so that what is still does not flicker.
    palette = _palette(frames[0], scale)
    first, *rest = (frame.quantize(palette=palette, dither=Image.Dither.NONE) for frame in frames)
    stream = io.BytesIO()
    first.save(stream, "gif", save_all=True, append_images=rest, duration=milliseconds, loop=0)
    return stream.getvalue()


def _palette(frame: Image.Image, scale: str) -> Image.Image:
    """White, enough of the scale to show no bands, and the best of the rest. A GIF keeps one more for what is still."""
    pixels, kept = np.asarray(frame).reshape(-1, 3), [255, 255, 255, *ramp(scale)[::4].ravel().tolist()]
    # Pillow matches colors coarsely, and would give the paper any color near white.
    inked = Image.fromarray(pixels[None, pixels.min(axis=1) < 244][:, ::3])
    palette = inked.quantize(255 - len(kept) // 3, Image.Quantize.MAXCOVERAGE, kmeans=1)
    palette.putpalette(kept + (palette.getpalette() or []))
    return palette


@contextmanager
def _stage(size: tuple[int, int]) -> Iterator[Stage]:
    require_opengl()
    from femrs_viewer.stage import Stage

    with closing(Stage(size, line_scale=min(1, max(size) / 800))) as stage:
        yield stage


def _page(slide: Slide, size: tuple[int, int], scale: float = 1.0) -> tuple[Image.Image, Box]:
    """With its caption and key, and the room that they leave."""
    page, top, foot = Image.new("RGB", size, "white"), header(slide, size[0], scale), footer(slide, size[0])
    page.paste(top)
    page.paste(foot, (0, size[1] - foot.height))
    return page, (0, top.height, size[0], size[1] - top.height - foot.height)


def _tile(stage: Stage, slide: Slide, size: tuple[int, int], view: str | None = None) -> Image.Image:
    """The whole and, since twist shows best from above, a small plan."""
    stage.show(slide)
    points, (width, height) = reach(slide, (1,)), size
    bearing = bearing_of(view or "3d", slide)
    tile, small = Image.new("RGB", size, "white"), 92 if view else max(int(0.36 * width), 1)
    tile.paste(stage.frame(points, bearing, (max(width - small, 1), height)))
    if not view:
        plan = stage.frame(points, VIEWS["plan"], (max(int(0.88 * small), 1), min(small, height // 2)))
        tile.paste(plan, (width - small, (height - plan.height) // 2))
    # Each mode is seen across its sway, so each needs its own axes.
    axes = triad(bearing, max(width / 600, 0.85))
    tile.paste(axes, (width - small, height - axes.height), axes)
    return tile


def _add_triad(page: Image.Image, bearing: Bearing, x: int, y: int) -> None:
    axes = triad(bearing)
    page.paste(axes, (x, y), axes)


def _png(image: Image.Image) -> bytes:
    stream = io.BytesIO()
    image.save(stream, "png", compress_level=4)
    return stream.getvalue()
