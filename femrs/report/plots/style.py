"""One look for every chart, and its SVG."""

from __future__ import annotations

import io
import re
import warnings
from collections.abc import Iterable
from typing import TYPE_CHECKING, Any

from femrs.common.messages import printable
from femrs.report.blocks import Chart, number

if TYPE_CHECKING:
    from matplotlib.axes import Axes
    from matplotlib.figure import Figure

WIDTH = 7.0  # inches: within the margins of both A4 and Letter
INK, GREY, PALE = "#1c2733", "#66717e", "#dfe3e8"
# Okabe and Ito's colors, which color-blind eyes tell apart; the dashes and marks serve in black and white.
COLORS = ("#0072b2", "#d55e00", "#009e73", "#e69f00", "#cc79a7")
BLUE, RED, GREEN, AMBER = COLORS[:4]
DASHES = ("-", (0, (5, 1.5)), (0, (1.2, 1.2)), (0, (5, 1.5, 1.2, 1.5)), (0, (2.5, 2.5)))

STYLE = {
    "svg.fonttype": "none",  # the browser sets the text, in any script
    "svg.hashsalt": "femrs",
    "text.parse_math": False,
    "font.sans-serif": ["Arial", "Liberation Sans", "Helvetica", "DejaVu Sans"],
    "font.size": 8,
    **dict.fromkeys(["text.color", "axes.labelcolor", "xtick.labelcolor", "ytick.labelcolor"], INK),
    **dict.fromkeys(["axes.edgecolor", "xtick.color", "ytick.color"], GREY),
    **dict.fromkeys(["axes.linewidth", "xtick.major.width", "ytick.major.width", "grid.linewidth"], 0.5),
    **dict.fromkeys(["xtick.labelsize", "ytick.labelsize"], 7.5),
    **dict.fromkeys(["xtick.major.size", "ytick.major.size"], 2.5),
    "axes.titlesize": 8.5,
    "axes.titleweight": "bold",
    "axes.spines.top": False,
    "axes.spines.right": False,
    "axes.grid": True,
    "axes.axisbelow": True,
    "grid.color": PALE,
    "lines.linewidth": 1.2,
    "lines.markersize": 4,
    "legend.frameon": False,
    "legend.handlelength": 2.4,
}


def svg(chart: Chart) -> bytes:
    from matplotlib import style
    from matplotlib.figure import Figure

    picture = io.StringIO()
    with style.context(["default", STYLE]), warnings.catch_warnings():
        warnings.filterwarnings("ignore", "Glyph .* missing from|Matplotlib currently does not support")
        figure = Figure((WIDTH, chart.height), layout="constrained")
        chart.draw(figure)
        figure.savefig(picture, format="svg", metadata=dict.fromkeys(["Creator", "Date", "Format", "Type"]))
    text = picture.getvalue()
    return re.sub("[\ufffe\uffff]", "?", text[text.index("<svg") :]).encode()  # XML has no such characters


def short(name: str, most: int = 24) -> str:
    """A user's name, fit for a chart."""
    text = printable(name)
    return text if len(text) <= most else f"{text[: most // 2]}…{text[-(most // 2 - 1) :]}"


def line(index: int) -> dict[str, Any]:
    return {"color": COLORS[index % len(COLORS)], "linestyle": DASHES[index % len(DASHES)]}


def tick(value: float, _: object = None) -> str:
    plain = value == 0 or 1e-5 <= abs(value) < 1e7
    text = f"{round(value, 12):z,.10f}".rstrip("0").rstrip(".") if plain else number(value, None)
    return re.sub(r"\.?0+e", "e", text).replace("-", "\N{MINUS SIGN}")


def value_axis(axis: Any, bins: int = 4) -> None:
    """Few ticks, each a whole number to read: no offset or multiplier in a corner."""
    from matplotlib.ticker import MaxNLocator

    axis.set_major_locator(MaxNLocator(bins, steps=[1, 2, 2.5, 5, 10]))
    axis.set_major_formatter(tick)


def legend(figure: Figure, panels: Iterable[Axes], columns: int = 6) -> None:
    """Under the chart, with each label once."""
    entries = {
        label: handle for axes in panels for handle, label in zip(*axes.get_legend_handles_labels(), strict=True)
    }
    figure.legend(entries.values(), entries.keys(), loc="outside lower center", ncols=columns, columnspacing=1.5)
