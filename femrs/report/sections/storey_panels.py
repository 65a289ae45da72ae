"""Charts of storey shear, overturning and drift by height, for responses and time histories."""

from __future__ import annotations

from typing import TYPE_CHECKING, Any

import numpy as np

from femrs.common.arrays import Array
from femrs.report.plots.style import lay_out_grid, set_value_ticks, shorten
from femrs.report.tables.columns import get_display_unit
from femrs.results.results import Results, get_run_data
from femrs.results.table import Quantities

if TYPE_CHECKING:
    from matplotlib.axes import Axes
    from matplotlib.figure import Figure

MAX_TOWERS = 4  # in charts
FORCE_HEADINGS = {
    "shear_x": "Shear X",
    "shear_y": "Shear Y",
    "torque": "Torque",
    "overturning_x": "Overturning X",
    "overturning_y": "Overturning Y",
}
DRIFT_HEADINGS = {
    "drift_x": "Center drift X",
    "edge_drift_x": "Edge drift X",
    "drift_ratio_x": "Center drift ratio X",
    "edge_drift_ratio_x": "Edge drift ratio X",
    "drift_y": "Center drift Y",
    "edge_drift_y": "Edge drift Y",
    "drift_ratio_y": "Center drift ratio Y",
    "edge_drift_ratio_y": "Edge drift ratio Y",
}
HEADINGS = FORCE_HEADINGS | DRIFT_HEADINGS
PEAK_NOTE = (
    "Shear is just below each floor, overturning is at the bottom of the storey, and drift is at the governing edge."
)
_SUPERSCRIPTS = str.maketrans("0123456789", "⁰¹²³⁴⁵⁶⁷⁸⁹")
_MAX_MARKED_STOREYS = 6
_COLUMN_GAP = 16  # in points, which leaves room for the ticks at the ends of two panels


class StoreyPanels:
    """Six panels on a figure: shear, overturning and drift by height, along X (above) and Y (below).

    `tower` lists the floors from the ground up. The storey values of `peaks` set the units of the axes. `drift` is
    "drift_ratio" or "edge_drift_ratio". The attribute `axes` holds the panels by component, such as "shear_x".
    """

    def __init__(self, figure: Figure, results: Results, peaks: Quantities, tower: list[int], drift: str) -> None:
        self._figure = figure
        self._results = results
        self._peaks = peaks.storeys
        self._tower = tower
        self.axes: dict[str, Axes] = {}
        self._grid = figure.subplots(2, 3, sharey=True)
        for row, axis in zip(self._grid, "xy", strict=True):
            for axes, kind in zip(row, ("shear", "overturning", drift), strict=True):
                component = f"{kind}_{axis}"
                self.axes[component] = axes
                axes.set_xlabel(f"{HEADINGS[component]} ({self._choose_unit(component)[0]})")
            row[0].set_ylabel(f"Level z ({results.units['length']})")
            if drift.startswith("edge"):
                label_floors(row[-1], results, tower)
        set_value_ticks(self._grid[0, 0].yaxis, 5)

    def plot(self, component: str, storeys: Array, **style: Any) -> None:
        """Draw one curve on the panel of a component. `storeys` has the shape of the result table of storeys."""
        floors = get_run_data(self._results).floors
        values = storeys[self._tower, self._peaks.labels[1].index(component)] * self._choose_unit(component)[1]
        heights = floors.height[self._tower]
        tops = floors.center[self._tower, 2]
        bottoms = tops - heights
        axes = self.axes[component]
        if component.startswith("overturning"):
            marker = "o" if len(self._tower) <= _MAX_MARKED_STOREYS else ""
            axes.plot(values, bottoms, marker=marker, markersize=2 + 1.5 * style["linewidth"], **style)
        else:
            marker = "" if heights.any() else "o"
            axes.plot(np.repeat(values, 2), np.column_stack([bottoms, tops]).ravel(), marker=marker, **style)

    def plot_all(self, storeys: Array, **style: Any) -> None:
        """Draw one curve on each of the six panels."""
        for component in self.axes:
            self.plot(component, storeys, **style)

    def finish(self, signed: bool) -> None:
        """Set the limits and lay out the panels, once they have their curves and legends."""
        # X and Y have the same limits, so that they are easy to compare and round-off looks like zero.
        for pair in self._grid.T:
            values = np.concatenate([np.asarray(line.get_xdata(), dtype=float) for axes in pair for line in axes.lines])
            low = np.nanmin(values, initial=0)
            high = np.nanmax(values, initial=0)
            margin = 0.05 * (high - low) or 1.0
            for axes in pair:
                axes.set_xlim(low - margin if signed else low, high + margin)
                set_value_ticks(axes.xaxis, 4)
        lay_out_grid(self._figure, self._grid, _COLUMN_GAP)

    def _choose_unit(self, component: str) -> tuple[str, float]:
        """Return an axis's unit and the factor on its values, in thousands or millions if the ticks would collide."""
        unit, factor = get_display_unit(component, self._results)
        size = factor * np.nanmax(self._peaks[:, [component[:-1] + axis for axis in "xy"]], initial=0)
        if size < 1e4:
            return unit, factor
        power = 3 * int(np.log10(size) // 3)
        return f"10{str(power).translate(_SUPERSCRIPTS)} {unit}", factor / 10**power


def describe_tower(results: Results, tower: list[int]) -> str:
    """Return the end of a chart's title that names a tower, or "" if the tower is the whole building."""
    names = results.floors.names
    return f", from the ground to {names[tower[-1]]}" if len(tower) < len(names) else ""


def label_floors(axes: Axes, results: Results, tower: list[int]) -> None:
    """Name the floors on the right of a panel, from the roof down, as far as there is room."""
    z = results.floors.z.array
    is_tall = axes.figure.bbox.height > axes.figure.bbox.width
    min_gap = np.ptp(z[tower]) / (14 if is_tall else 7)
    named = [tower[-1]]
    for floor in reversed(tower):
        if z[named[-1]] - z[floor] > min_gap:
            named.append(floor)
    # A floor beyond the panel's limits is clipped.
    style: dict[str, Any] = {"va": "center_baseline", "size": 7, "annotation_clip": True}
    for floor in named:
        name = shorten(results.floors.names[floor], 14)
        axes.annotate(name, (1, z[floor]), (3.5, 0), ("axes fraction", "data"), "offset points", **style)
