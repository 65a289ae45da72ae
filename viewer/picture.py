"""Pictures rendered without a window: a single slide, a sheet of modes, and an animation. Sizes are in pixels."""

from __future__ import annotations

import io
import math
from collections.abc import Iterator, Sequence
from contextlib import closing, contextmanager
from dataclasses import replace
from typing import TYPE_CHECKING, NamedTuple

import numpy as np
from femrs_viewer.annotations import MARGIN, draw_axes, draw_footer, draw_header, draw_label
from femrs_viewer.camera import VIEW_NAMES, VIEWS, ViewAngles, choose_view_angles, compute_motion_range, fit_view
from femrs_viewer.opengl import require_opengl
from femrs_viewer.palette import build_colormap
from femrs_viewer.timeline import TIMELINE_HEIGHT, Timeline
from PIL import Image

from femrs.common.arrays import Array
from femrs.report.scene.cases import SEPARATOR
from femrs.report.scene.playback import Playback
from femrs.report.scene.scene import Choice, Scene, Slide

if TYPE_CHECKING:
    from femrs_viewer.stage import Stage

_MAX_SHEET_MODES = 12
_PNG_SIZE = (1600, 1000)
_GIF_SIZE = (720, 760)
_GIF_TEXT_SCALE = 0.88
_CYCLE_FRAMES = 32  # A multiple of four, so that both extremes are among the frames.
_HISTORY_FRAMES = 100
_VIEW_LABEL_HEIGHT = 36
_AXES_SIZE = 92


class _Box(NamedTuple):
    """A rectangle on a picture."""

    left: int
    top: int
    width: int
    height: int


def render_slide_pngs(slides: Sequence[Slide], size: tuple[int, int]) -> list[bytes]:
    """Render a PNG of this size, without a caption, for each slide. The caller must first check for OpenGL."""
    with closing(_create_stage(size)) as stage:
        return [_encode_png(_render_tile(stage, slide, size)) for slide in slides]


def render_png(scene: Scene, choice: Choice, view: str | None = None) -> bytes:
    """Render a PNG of one view or, by default, of the 3D view with an elevation and the plan."""
    slide = scene.build_slide(choice)
    page, free_area = _create_page(slide, _PNG_SIZE)
    points = compute_motion_range(slide, (1,))
    boxes = {view: free_area} if view else _lay_out_views(slide, np.ptp(points, axis=0), free_area)
    stage_size = max(box.width for box in boxes.values()) - 4 * MARGIN, free_area.height - _VIEW_LABEL_HEIGHT
    with open_stage(stage_size) as stage:
        stage.show(slide)
        for name, box in boxes.items():
            angles = choose_view_angles(name, slide)
            left = box.left + 3 * MARGIN
            width = box.width - 4 * MARGIN
            bottom = box.top + box.height
            page.paste(
                stage.render_fitted(points, angles, (width, box.height - _VIEW_LABEL_HEIGHT)), (left, box.top + 4)
            )
            page.paste(draw_label([] if name == "3d" else [VIEW_NAMES[name]], width), (left, bottom - 30))
            _paste_axes(page, angles, box.left if name == "3d" else box.left - 20, bottom - 80)
    return _encode_png(page)


def _is_tall(sides: Array) -> bool:
    return bool(sides[2] > 1.15 * sides[:2].max())


def _lay_out_views(slide: Slide, sides: Array, area: _Box) -> dict[str, _Box]:
    """Return the boxes of the 3D view, an elevation and the plan, for a structure with these overall dimensions."""
    # A plane structure is viewed in its plane, and any other in the plane of its main displacement.
    is_plane = sides[:2].min() < 0.1 * sides[:2].max()
    is_along_y = sides[1] > sides[0] if is_plane else slide.moves_along_y
    elevation = "yz" if is_along_y else "xz"
    top, height = area.top, area.height
    if _is_tall(sides):
        return {
            "3d": _Box(0, top, 620, height),
            elevation: _Box(620, top, 470, height),
            "plan": _Box(1090, top, 510, height),
        }
    half = height // 2
    return {
        "3d": _Box(0, top, 1020, height),
        elevation: _Box(1020, top, 580, half),
        "plan": _Box(1020, top + half, 580, half),
    }


def render_mode_sheet(scene: Scene, choice: Choice, view: str | None = None) -> bytes:
    """Render a PNG of the first modes, side by side."""
    if not scene.results:
        return render_png(scene, choice, view)
    mode_count = scene.count_modes(choice)
    count = min(mode_count, _MAX_SHEET_MODES)
    is_tall = _is_tall(scene.skeleton.dimensions)
    size = (400, 470) if is_tall else (600, 340)
    columns = min(count, 4 if is_tall and count not in (5, 6, 9) else 3)
    tile_width, tile_height = size[0], size[1] + 92
    tiles = []
    with open_stage(size) as stage:
        for mode in range(count):
            slide = scene.build_slide(replace(choice, mode=mode))
            period, _frequency, mass_ratio_or_damping = slide.detail.split(SEPARATOR)[:3]
            tile = Image.new("RGB", (tile_width, tile_height), "white")
            tile.paste(draw_label([slide.heading, period, mass_ratio_or_damping], tile_width), (0, 12))
            tile.paste(_render_tile(stage, slide, size, view), (0, 86))
            tiles.append(tile)

    kind = "Damped modes" if choice.damped else "Modes"
    heading = f"{kind} 1 to {count} of {mode_count}" if count > 1 else "The only mode"
    detail = "" if choice.position == "centered" else f"Mass shifted {choice.position}"
    summary = replace(slide, heading=heading, detail=detail, remarks=[])
    width = max(columns * tile_width, 600) + 2 * MARGIN
    header, footer = draw_header(summary, width), draw_footer(summary, width)
    page = Image.new("RGB", (width, header.height + math.ceil(count / columns) * tile_height + footer.height), "white")
    page.paste(header)
    page.paste(footer, (0, page.height - footer.height))
    for index, tile in enumerate(tiles):
        row, column = divmod(index, columns)
        page.paste(tile, (MARGIN + column * tile_width, header.height + row * tile_height))
    return _encode_png(page)


def render_gif(scene: Scene, choice: Choice, view: str | None = None) -> bytes:
    """Render a GIF of one cycle of a mode or of a time history. For any other case, the camera orbits once."""
    slide = scene.build_animated_slide(choice)
    first_angles = choose_view_angles(view or "3d", slide)
    if slide.playback:
        return _render_history_gif(slide, slide.playback, first_angles)
    # Each shot is a camera position and the arguments of `Stage.pose`.
    fractions = np.arange(_CYCLE_FRAMES) / _CYCLE_FRAMES
    if slide.oscillates:
        quadrature = np.zeros(_CYCLE_FRAMES) if slide.quadrature is None else np.sin(2 * np.pi * fractions)
        # Rounding makes the two halves of a real mode's cycle identical, so each shape is rendered only once.
        poses = np.column_stack([np.cos(2 * np.pi * fractions), quadrature]).round(6) + 0.0
        shots = [(first_angles, tuple(pose)) for pose in poses.tolist()]
    else:
        azimuths = first_angles.azimuth + 360 * fractions
        shots = [(ViewAngles(azimuth, first_angles.elevation), (1.0, 0.0)) for azimuth in azimuths]
    frames = {}
    with open_stage(_GIF_SIZE) as stage:
        page, (_, top, width, height) = _create_page(slide, _GIF_SIZE, _GIF_TEXT_SCALE)
        stage.show(slide)
        points = compute_motion_range(slide, (1, -1) if slide.oscillates else (1,))
        focus, half_height = fit_view(points, list(dict.fromkeys(angles for angles, _ in shots)), width / height)
        for angles, pose in dict.fromkeys(shots):
            stage.pose(*pose)
            stage.set_camera(angles, focus, half_height)
            frame = page.copy()
            frame.paste(stage.render((width, height)), (0, top))
            _paste_axes(frame, angles, 4, top + height - _AXES_SIZE)
            frames[angles, pose] = frame
    return _encode_gif([frames[shot] for shot in shots], slide.scale.kind, 70 if slide.oscillates else 200)


def choose_frame_times(playback: Playback) -> Array:
    """Return the times of a GIF's frames, one of which is the time of the peak.

    They span the whole history if that gives ten frames for each cycle, and otherwise an interval around the peak.
    """
    step = max(min(playback.duration / _HISTORY_FRAMES, playback.period / 10), playback.time[1])
    steps_before = int(playback.peak_time / step)
    steps_after = int((playback.duration - playback.peak_time) / step)
    first = -min(steps_before, max(_HISTORY_FRAMES // 2, _HISTORY_FRAMES - steps_after))
    last = min(steps_after, first + _HISTORY_FRAMES)
    return playback.peak_time + step * np.arange(first, last + 1, dtype=float)


def _render_history_gif(slide: Slide, playback: Playback, angles: ViewAngles) -> bytes:
    frames = []
    timeline = Timeline(playback, _GIF_SIZE[0])
    with open_stage(_GIF_SIZE) as stage:
        page, (_, top, width, height) = _create_page(slide, _GIF_SIZE, _GIF_TEXT_SCALE)
        height -= TIMELINE_HEIGHT
        stage.show(slide)
        stage.set_camera(angles, *fit_view(compute_motion_range(slide, ()), [angles], width / height))
        for seconds in choose_frame_times(playback):
            stage.apply_motion(playback.compute_motion(seconds))
            frame = page.copy()
            frame.paste(stage.render((width, height)), (0, top))
            frame.paste(timeline.draw(seconds), (0, top + height))
            _paste_axes(frame, angles, 4, top + height - _AXES_SIZE)
            frames.append(frame)
    return _encode_gif(frames, slide.scale.kind, 90)


def _encode_gif(frames: list[Image.Image], scale_kind: str, frame_milliseconds: int) -> bytes:
    # All frames share one palette and are not dithered, so that the parts that do not move do not flicker.
    palette = _build_gif_palette(frames[0], scale_kind)
    first, *rest = (frame.quantize(palette=palette, dither=Image.Dither.NONE) for frame in frames)
    stream = io.BytesIO()
    first.save(stream, "gif", save_all=True, append_images=rest, duration=frame_milliseconds, loop=0)
    return stream.getvalue()


def _build_gif_palette(frame: Image.Image, scale_kind: str) -> Image.Image:
    """Return a palette of white, enough of the color scale to avoid bands, and the frame's other main colors.

    It has 255 colors, because a GIF reserves one for the pixels that do not change.
    """
    pixels = np.asarray(frame).reshape(-1, 3)
    reserved = [255, 255, 255, *build_colormap(scale_kind)[::4].ravel().tolist()]
    # Pillow matches colors coarsely, so any nearly white color in the palette could replace the background.
    foreground = Image.fromarray(pixels[None, pixels.min(axis=1) < 244][:, ::3])
    palette = foreground.quantize(255 - len(reserved) // 3, Image.Quantize.MAXCOVERAGE, kmeans=1)
    palette.putpalette(reserved + (palette.getpalette() or []))
    return palette


@contextmanager
def open_stage(size: tuple[int, int]) -> Iterator[Stage]:
    """Open an off-screen stage, or raise MachineError if there is no OpenGL."""
    require_opengl()
    with closing(_create_stage(size)) as stage:
        yield stage


def _create_stage(size: tuple[int, int]) -> Stage:
    from femrs_viewer.stage import Stage

    return Stage(size, line_scale=min(1, max(size) / 800))


def _create_page(slide: Slide, size: tuple[int, int], text_scale: float = 1.0) -> tuple[Image.Image, _Box]:
    """Return an image with the slide's caption and legend, and the free area between them."""
    width, height = size
    header, footer = draw_header(slide, width, text_scale), draw_footer(slide, width)
    page = Image.new("RGB", size, "white")
    page.paste(header)
    page.paste(footer, (0, height - footer.height))
    return page, _Box(0, header.height, width, height - header.height - footer.height)


def _render_tile(stage: Stage, slide: Slide, size: tuple[int, int], view: str | None = None) -> Image.Image:
    """Render one view or, by default, the 3D view with a small plan, in which torsion is easiest to see."""
    stage.show(slide)
    points = compute_motion_range(slide, (1,))
    angles = choose_view_angles(view or "3d", slide)
    width, height = size
    side_width = _AXES_SIZE if view else max(int(0.36 * width), 1)
    tile = Image.new("RGB", size, "white")
    tile.paste(stage.render_fitted(points, angles, (max(width - side_width, 1), height)))
    if not view:
        plan = stage.render_fitted(
            points, VIEWS["plan"], (max(int(0.88 * side_width), 1), min(side_width, height // 2))
        )
        tile.paste(plan, (width - side_width, (height - plan.height) // 2))
    # The view depends on the direction of each mode, so each tile needs its own axes.
    axes = draw_axes(angles, max(width / 600, 0.85))
    tile.paste(axes, (width - side_width, height - axes.height), axes)
    return tile


def _paste_axes(page: Image.Image, angles: ViewAngles, x: int, y: int) -> None:
    axes = draw_axes(angles)
    page.paste(axes, (x, y), axes)


def _encode_png(image: Image.Image) -> bytes:
    stream = io.BytesIO()
    image.save(stream, "png", compress_level=4)
    return stream.getvalue()
