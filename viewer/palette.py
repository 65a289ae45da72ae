"""The colors and styles of the layers, for pictures and web pages. Color-blind readers can tell the colors apart."""

from __future__ import annotations

from functools import cache
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

INK = "#1c2733"
GREY = "#5d6b79"
BORDER = "#d5dbe1"
PANEL = "#f3f5f7"
ACCENT = "#0b6aa8"
ALERT = "#b4400a"
UNCOLORED = "#b9c1c9"
# Paul Tol's "muted" scheme, and three of Okabe and Ito's colors.
CATEGORY_COLORS = ("#88ccee", "#cc6677", "#ddcc77", "#44aa99", "#332288", "#aa4499",
                   "#117733", "#999933", "#882255", "#e69f00", "#0072b2", "#555555")  # fmt: skip


class LayerStyle(NamedTuple):
    """How one layer is drawn."""

    color: str  # Used where the color scale gives no color.
    opacity: float = 1.0
    width: float = 1.0  # The width of lines, in pixels.
    on_top: bool = False  # Whether the layer is visible through the structure.
    lit: bool = False  # Whether faces are shaded by the light.
    tint: float = 0.0  # The fraction of white mixed into the scale's colors, or of black if negative.
    label: str = ""  # The text in the legend.


# The layers, in the order in which they are drawn.
LAYER_STYLES = {
    "solids": LayerStyle(UNCOLORED, lit=True),
    "shells": LayerStyle(UNCOLORED, lit=True),
    "wall tops": LayerStyle("#66717d", tint=-0.35),
    "nodes": LayerStyle(GREY, lit=True),
    "supports": LayerStyle("#66717d", label="Support", lit=True),
    "lines": LayerStyle("#3d4a57", width=2.2),
    "links": LayerStyle(GREY, width=2.2),
    "braces": LayerStyle("#b000d0", width=3.5, label="Viscous brace"),
    "plate edges": LayerStyle("#8795a3", width=1.5, tint=-0.12),
    "diagram outline": LayerStyle("#3d4a57"),
    "creases": LayerStyle("#66717d", tint=-0.45),
    "mesh": LayerStyle(INK, 0.22),
    "undeformed": LayerStyle("#7d8b99", 0.3, label="Undeformed"),
    "translucent shells": LayerStyle(UNCOLORED, 0.25, lit=True),
    "plates": LayerStyle("#dde3e9", 0.3, tint=0.6),
    "diagram": LayerStyle(UNCOLORED, 0.9),
    "rigidity": LayerStyle(INK, on_top=True, label="Center of rigidity"),
    "mass": LayerStyle("#f0641e", on_top=True, label="Center of mass"),
    "computed line": LayerStyle(INK, width=1.6, on_top=True),
    "computed": LayerStyle(INK, on_top=True, label="Computed at a sensor"),
    "measured line": LayerStyle("#e6007e", width=2.2, on_top=True),
    "measured": LayerStyle("#e6007e", on_top=True, label="Measured"),
    "tether": LayerStyle("#b000d0", width=2.2, on_top=True),
    "weight": LayerStyle("#b000d0", on_top=True, label="Tuned damper"),
    "arrows": LayerStyle("#c2185b", on_top=True, label="Critical angle"),
    "errors": LayerStyle("#e8420c", on_top=True, label="Location of the error", lit=True),
    "picked": LayerStyle("#f0641e", width=5, on_top=True),
}


@cache
def build_colormap(kind: str) -> NDArray[np.uint8]:
    """Return the RGB colors (255, 3) of the shades from 0 to 1, for a kind of `ColorScale`."""
    shades = (np.arange(255) + 0.5) / 255
    if kind == "categorical":
        return np.array(
            [to_rgb(CATEGORY_COLORS[int(shade * len(CATEGORY_COLORS))]) for shade in shades], dtype=np.uint8
        )
    from matplotlib import colormaps

    # The ends of viridis are left out: one is too dark to show shading, and the other too pale for white paper.
    colors = colormaps["coolwarm"](shades) if kind == "diverging" else colormaps["viridis"](0.12 + 0.84 * shades)
    return np.round(255 * colors[:, :3]).astype(np.uint8)


def to_rgb(color: str) -> tuple[int, ...]:
    """Return the red, green and blue of a color written as #rrggbb."""
    return tuple(bytes.fromhex(color[1:]))
