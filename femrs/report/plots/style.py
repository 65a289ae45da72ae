"""The style that all charts share, helpers for their axes and legends, and the writing of SVG and picture files."""

from __future__ import annotations

import io
import re
import warnings
from collections.abc import Callable, Iterable, Iterator, Sequence
from contextlib import contextmanager
from pathlib import Path
from typing import TYPE_CHECKING, Any

import numpy as np
from numpy.typing import NDArray

from femrs.common.arrays import Array
from femrs.common.files import write_atomically
from femrs.common.messages import escape_controls
from femrs.report.blocks import Chart, format_decimals

if TYPE_CHECKING:
    from matplotlib.axes import Axes
    from matplotlib.axis import Axis
    from matplotlib.figure import Figure

_CHART_WIDTH = 7.0  # in inches, which fits within the margins of both A4 and Letter
_PAD = 3  # in points, around the labels of a panel
INK = "#1c2733"
GREY = "#66717e"
FAINT = "#b4bcc6"
PALE = "#dfe3e8"
# These are Okabe and Ito's colors, which color-blind readers can distinguish. The dashes serve in black and white.
COLORS = ("#0072b2", "#d55e00", "#009e73", "#e69f00", "#cc79a7")
BLUE, RED, GREEN, AMBER = COLORS[:4]
_DASHES = ("-", (0, (5, 1.5)), (0, (1.2, 1.2)), (0, (5, 1.5, 1.2, 1.5)), (0, (2.5, 2.5)))

_STYLE = {
    "svg.fonttype": "none",  # The browser renders the text, in any writing system.
    "svg.hashsalt": "femrs",
    "text.parse_math": False,
    "font.sans-serif": ["Arial", "Liberation Sans", "Helvetica", "DejaVu Sans"],
    "font.size": 8,
    **dict.fromkeys(["text.color", "axes.labelcolor", "xtick.labelcolor", "ytick.labelcolor"], INK),
    **dict.fromkeys(["axes.edgecolor", "xtick.color", "ytick.color"], GREY),
    **dict.fromkeys(["axes.linewidth", "xtick.major.width", "ytick.major.width", "grid.linewidth"], 0.5),
    **dict.fromkeys(["xtick.labelsize", "ytick.labelsize"], 7.5),
    **dict.fromkeys(["xtick.major.size", "ytick.major.size"], 2.5),
    "axes.titley": 1.0,  # Otherwise Matplotlib measures the ticks again, to see whether a title must clear them.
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


@contextmanager
def _create_figure(size: tuple[float, float]) -> Iterator[Figure]:
    """Provide a new figure in the common style. Warnings about missing glyphs and empty log axes are hidden."""
    from matplotlib import style
    from matplotlib.figure import Figure

    with style.context(["default", _STYLE]), warnings.catch_warnings():
        warnings.filterwarnings("ignore", "Glyph .* missing from|Matplotlib currently does not|Data has no positive")
        yield Figure(size, layout="constrained")


def render_svg(chart: Chart) -> bytes:
    """Draw a chart of the report, and return it as SVG."""
    from matplotlib.backends.backend_svg import FigureCanvasSVG

    stream = io.StringIO()
    with _create_figure((_CHART_WIDTH, chart.height)) as figure:
        chart.draw(figure)
        # `savefig` would draw the figure twice: once to lay it out, and once to write it.
        FigureCanvasSVG(figure).print_svg(stream, metadata=dict.fromkeys(["Creator", "Date", "Format", "Type"]))
    text = stream.getvalue()
    return re.sub("[\ufffe\uffff]", "?", text[text.index("<svg") :]).encode()  # XML forbids these two characters.


def save_figure(path: Path, title: str, size: tuple[float, float], draw: Callable[[Figure], None]) -> None:
    """Draw a figure of `size` inches, and write it in the format that the suffix of `path` names."""
    with _create_figure(size) as figure:
        if title:
            figure.suptitle(shorten(title, 110), fontweight="bold")
        draw(figure)
        with write_atomically(path) as stream:
            figure.savefig(stream, format=path.suffix[1:].lower(), dpi=150)


def shorten(name: str, max_length: int = 24) -> str:
    """Return a user's name for use in a chart: printable, and with its middle cut out if it is too long."""
    text = escape_controls(name)
    half = max_length // 2
    return text if len(text) <= max_length else f"{text[:half]}…{text[-(half - 1) :]}"


def get_line_style(index: int) -> dict[str, Any]:
    """Return the color and the dash pattern of the curve with this index."""
    return {"color": COLORS[index % len(COLORS)], "linestyle": _DASHES[index % len(_DASHES)]}


def format_tick(value: float, _position: object = None) -> str:
    """Format the label of a tick without trailing zeros. This can be passed to Matplotlib as a formatter."""
    if value == 0 or 1e-5 <= abs(value) < 1e7:
        text = f"{round(value, 12):z,.10f}".rstrip("0").rstrip(".")
    else:
        text = format_decimals(value, None)
    return re.sub(r"\.?0+e", "e", text).replace("-", "\N{MINUS SIGN}")


def set_value_ticks(axis: Axis, max_intervals: int = 4) -> None:
    """Give a linear axis a few ticks, each labelled with its full value and not with an offset or a multiplier."""
    from matplotlib.ticker import MaxNLocator

    axis.set_major_locator(MaxNLocator(max_intervals, steps=[1, 2, 2.5, 5, 10]))
    axis.set_major_formatter(format_tick)


def set_log_ticks(axis: Axis, multiples: Sequence[float]) -> None:
    """Label a logarithmic axis at these multiples of each power of ten."""
    from matplotlib.ticker import LogLocator, NullFormatter

    axis.set_major_locator(LogLocator(subs=multiples))
    axis.set_major_formatter(format_tick)
    axis.set_minor_formatter(NullFormatter())


def add_legend(figure: Figure, panels: Iterable[Axes], columns: int = 6) -> None:
    """Add one legend under the figure, with each label of these panels once."""
    handles: dict[str, Any] = {}
    for axes in panels:
        panel_handles, labels = axes.get_legend_handles_labels()
        handles.update(zip(labels, panel_handles, strict=True))
    figure.legend(list(handles.values()), list(handles), loc="outside lower center", ncols=columns, columnspacing=1.5)


def lay_out_grid(figure: Figure, grid: NDArray[Any], gap: float) -> None:
    """Fit a finished grid of alike panels, (rows, columns), and any legend under them, into the figure.

    `gap` is the space between the columns, in points. Only two opposite corners are measured, once, whereas
    Matplotlib's own layout measures every panel twice, which takes longer than drawing them.
    """
    from matplotlib import rc_context

    figure.set_layout_engine("none")
    point = figure.dpi / 72
    pad = _PAD * point
    with rc_context({"text.hinting": "none"}):  # Hinted text is narrower than that of an SVG file.
        corners = grid[-1, 0], grid[0, -1]
        overhangs = [abs(axes.get_tightbbox(for_layout_only=True).extents - axes.bbox.extents) for axes in corners]
        legend_height = sum(legend.get_window_extent().height + 2 * pad for legend in figure.legends)
    left, below, right, above = np.max(overhangs, axis=0) + pad
    right = max(right, gap * point / 2)  # Another row may have a tick at its very end.
    bottom = below + legend_height
    rows, columns = grid.shape
    column_gap, row_gap = gap * point, below + above
    width = (figure.bbox.width - left - right - (columns - 1) * column_gap) / columns
    height = (figure.bbox.height - bottom - above - (rows - 1) * row_gap) / rows
    for (row, column), axes in np.ndenumerate(grid[::-1]):
        box = left + column * (width + column_gap), bottom + row * (height + row_gap), width, height
        axes.set_position(box / np.tile(figure.bbox.size, 2))


def label_matrix_cells(axes: Axes, matrix: Array) -> None:
    """Write each value of a matrix of coefficients from 0 to 1 in its cell. Rows and columns are counted from 1."""
    colors = np.select([matrix > 0.55, matrix >= 0.005], ["white", INK], GREY)
    for (row, column), value in np.ndenumerate(matrix):
        color = str(colors[row, column])
        axes.text(column + 1, row + 1, f"{value:.2f}", ha="center", va="center", color=color, size=6.5)
