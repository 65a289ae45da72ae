"""Storey shear, overturning and drift by height: enveloped, in each mass position and in each mode."""

from __future__ import annotations

from collections.abc import Iterator
from functools import partial
from typing import TYPE_CHECKING, Any

import numpy as np

from femrs.common.arrays import Array
from femrs.report.blocks import Block, Chart, Column, Heading, Table, Text, measured, position_name, shown_unit
from femrs.report.plots.style import GREY, INK, legend, line, short, value_axis
from femrs.report.sections.inputs import levels, top_down, towers
from femrs.report.sections.modal import NO_RESPONSE
from femrs.report.sections.recombine import Recombined
from femrs.report.terminal.code import caution
from femrs.results.results import Results, get_run_data
from femrs.results.table import Table as Named

if TYPE_CHECKING:
    from matplotlib.axes import Axes
    from matplotlib.figure import Figure

NO_FLOORS = Text("The model has no floors. A diaphragm or a meshed slab makes one.")
TOWERS_DRAWN = 4
_MODES_DRAWN = 4
_HEIGHT = 3.6  # two fit a page with their headings
_RAISED = str.maketrans("0123456789", "⁰¹²³⁴⁵⁶⁷⁸⁹")
_FORCES = {
    "shear_x": "Shear X",
    "shear_y": "Shear Y",
    "torque": "Torque",
    "overturning_x": "Overturning X",
    "overturning_y": "Overturning Y",
}
_DRIFTS = {
    f"{place}drift{kind}_{axis}": f"{word} {'drift ratio' if kind else 'drift'} {axis.upper()}"
    for axis in "xy"
    for kind in ("", "_ratio")
    for place, word in (("", "Center"), ("edge_", "Edge"))
}
_HEADINGS = _FORCES | _DRIFTS


def storeys(results: Results) -> Iterator[Block]:
    if not results.floors.names or not results.responses:
        yield NO_RESPONSE if results.floors.names else NO_FLOORS
        return
    paths = towers(results)
    if len(paths) > TOWERS_DRAWN:
        yield Text(f"The charts show the {TOWERS_DRAWN} tallest of {len(paths)} towers. The tables hold them all.")
    for name in results.responses:
        if len(results.responses) > 1:
            yield Heading(f'Response "{name}"')
        curves = StoreyCurves(results, name)
        for path in paths[:TOWERS_DRAWN]:
            which = tower_name(results, path)
            note = "Shear is just under each floor, overturning at the storey's foot, and drift at the worse edge."
            note += " The envelope is the largest over the mass positions." * (len(curves.positions) > 1)
            yield Chart(f'Peaks of "{name}" by height{which}', partial(curves.draw_peaks, path), _HEIGHT, note)
            note = (
                "Signed values of the modes that matter most, with the masses centered, under the whole spectrum along "
                "X alone (above) and Y alone (below). Drift is at the center. The modes do not add up to the peak."
            )
            if curves.modal:
                yield Chart(f'Each mode\'s share in "{name}"{which}', partial(curves.draw_modes, path), _HEIGHT, note)
        yield from curves.tables()


def tower_name(results: Results, path: list[int]) -> str:
    return f", from the ground to {results.floors.names[path[-1]]}" * (len(path) < len(results.floors.names))


class StoreyPanels:
    """Shear, overturning and drift by height, along X and Y."""

    def __init__(self, results: Results, peaks: Named) -> None:
        self._results, self._peaks = results, peaks
        self._columns = {quantity: k for k, quantity in enumerate(peaks.labels[1])}

    def _panels(self, figure: Figure, path: list[int], drift: str) -> dict[str, Axes]:
        grid, panels = figure.subplots(2, 3, sharey=True), {}
        for row, axis in zip(grid, "xy", strict=True):
            for axes, kind in zip(row, ("shear", "overturning", drift), strict=True):
                panels[key := f"{kind}_{axis}"] = axes
                axes.set_xlabel(f"{_HEADINGS[key]} ({self._axis_unit(key)[0]})")
            row[0].set_ylabel(f"Level z ({self._results.units['length']})")
            if drift.startswith("edge"):
                name_the_floors(row[-1], self._results, path)
        value_axis(grid[0, 0].yaxis, 5)
        return panels

    def _axis_unit(self, key: str) -> tuple[str, float]:
        """In thousands or millions where the ticks would otherwise run together."""
        unit, factor = shown_unit(key, self._results)
        size = factor * np.nanmax(self._peaks[:, [key[:-1] + axis for axis in "xy"]], initial=0)
        power = 3 * int(np.log10(size) // 3) if size >= 1e4 else 0
        return f"10{str(power).translate(_RAISED)} " * (power > 0) + unit, factor / 10**power

    def _plot(self, axes: Axes, path: list[int], key: str, storeys: Array, **style: Any) -> None:
        floors = get_run_data(self._results).floors
        values = storeys[path, self._columns[key]] * self._axis_unit(key)[1]
        top = floors.center[path, 2]
        foot = top - floors.height[path]
        if key.startswith("overturning"):
            axes.plot(
                values, foot, marker="o" if len(path) <= 6 else "", markersize=2 + 1.5 * style["linewidth"], **style
            )
        else:
            marker = "o" if not floors.height[path].any() else ""
            axes.plot(np.repeat(values, 2), np.column_stack([foot, top]).ravel(), marker=marker, **style)

    def _finish(self, panels: dict[str, Axes], signed: bool) -> None:
        """X and Y share a scale, so that they compare at a glance and round-off looks like zero."""
        for key in [key for key in panels if key.endswith("x")]:
            pair = panels[key], panels[key[:-1] + "y"]
            reach = np.concatenate([np.asarray(one.get_xdata(), dtype=float) for axes in pair for one in axes.lines])
            low, high = np.nanmin(reach, initial=0), np.nanmax(reach, initial=0)
            margin = 0.05 * (high - low) or 1.0
            for axes in pair:
                axes.set_xlim(low - margin * signed, high + margin)
                value_axis(axes.xaxis, 4)


class StoreyCurves(StoreyPanels):
    def __init__(self, results: Results, name: str) -> None:
        self._name, self._response = name, results.responses[name]
        super().__init__(results, self._response.storeys)
        again = Recombined(results, name, get_run_data(results).layout.index("storeys"))
        self.positions = dict(zip(self._response.modes, again.by_position(again.rule), strict=True))
        self.modal = {axis: self._response.modal(axis).storeys.array for axis in "xy" if self._response._has_real_modes}
        self.alone = {axis: again.one_component(angle, ["centered"]) for axis, angle in (("x", 0), ("y", 90))}

    def tables(self) -> Iterator[Table]:
        results, name, order = self._results, self._name, top_down(self._results)
        names, peaks = [results.floors.names[floor] for floor in order], self._response.storeys.array[order]
        lead = [Column("Under floor", names), levels(results, names)]

        def columns(values: Array, headings: dict[str, str]) -> list[Column]:
            return measured(results, {(headings[key], key): values[:, self._columns[key]] for key in headings})

        note = "Torque is about the floor's center. Overturning X is from the forces along X, at the storey's foot, "
        note += "and leaves out P-delta."
        yield Table(f"storey forces {name}", f'Peak storey forces in "{name}"', lead + columns(peaks, _FORCES), note)
        note = "Each drift is combined from the modes' own drifts. Edge: the worse of the plan's two sides."
        note = f"{note} {caution(results, name, False)}".strip()
        yield Table(f"storey drifts {name}", f'Peak storey drifts in "{name}"', lead + columns(peaks, _DRIFTS), note)
        if len(self.positions) > 1:
            stacked = np.vstack([values[order] for values in self.positions.values()])
            lead = [
                Column("Masses", [position_name(position) for position in self.positions for _ in names]),
                Column("Under floor", names * len(self.positions)),
            ]
            title = f'Storey peaks in each mass position of "{name}"'
            yield Table(f"storey positions {name}", title, lead + columns(stacked, _HEADINGS), "", "folded", 40)
        if not self.modal:
            return
        count, shares = len(results.modes), {}
        for kind in ("shear", "overturning", "drift_ratio"):
            for axis in "xy":
                key = f"{kind}_{axis}"
                shares[_HEADINGS[key], key] = self.modal[axis][order, self._columns[key]].T.ravel()
        lead = [
            Column("Mode", np.repeat(np.arange(1, count + 1), len(names)), decimals=0),
            Column("Under floor", names * count),
        ]
        note = "Signed, with the masses centered. Each is under the whole spectrum along its own direction."
        title = f'Storey values of each mode in "{name}"'
        yield Table(f"storey modes {name}", title, lead + measured(results, shares), note, "folded", 40)

    def draw_peaks(self, path: list[int], figure: Figure) -> None:
        panels = self._panels(figure, path, "edge_drift_ratio")
        for key, axes in panels.items():
            envelope = {"label": "Envelope" if len(self.positions) > 1 else "Peak", "color": INK, "linewidth": 1.8}
            self._plot(axes, path, key, self._response.storeys.array, **envelope)
            for index, (position, values) in enumerate(self.positions.items() if len(self.positions) > 1 else ()):
                style = line(index - 1) if index else {"color": "#a9b1ba"}
                self._plot(axes, path, key, values, label=position_name(position).capitalize(), linewidth=0.8, **style)
        self._finish(panels, signed=False)
        if len(self.positions) > 1:
            legend(figure, panels.values())

    def draw_modes(self, path: list[int], figure: Figure) -> None:
        panels = self._panels(figure, path, "drift_ratio")
        for axis in "xy":
            keys = [key for key in panels if key.endswith(axis)]
            sizes = np.nan_to_num(abs(self.modal[axis][path][:, [self._columns[key] for key in keys]])).max(axis=0)
            merit = (sizes / np.maximum(sizes.max(axis=1, keepdims=True), 1e-300)).max(axis=0)
            chosen = sorted(mode for mode in np.argsort(-merit)[:_MODES_DRAWN] if merit[mode] > 0.01)
            for key in keys:
                self._plot(panels[key], path, key, self.alone[axis], label="All modes", color=INK, linewidth=1.8)
                for index, mode in enumerate(chosen):
                    values = self.modal[axis][..., mode]
                    self._plot(panels[key], path, key, values, label=f"Mode {mode + 1}", linewidth=1, **line(index))
                panels[key].axvline(0, color=GREY, linewidth=0.5)
            panels[keys[-1]].legend(loc="center left", bbox_to_anchor=(1.02, 0.5))
        self._finish(panels, signed=True)


def name_the_floors(axes: Axes, results: Results, path: list[int]) -> None:
    """On the right, as many as there is room for, from the roof down."""
    z, named = results.floors.z.array, [path[-1]]
    for floor in reversed(path):
        if z[named[-1]] - z[floor] > np.ptp(z[path]) / (14 if axes.figure.bbox.height > axes.figure.bbox.width else 7):
            named.append(floor)
    side = axes.secondary_yaxis("right")
    side.set_ticks(z[named], [short(results.floors.names[floor], 14) for floor in named], size=7)
    side.tick_params(length=0)
    side.spines["right"].set_visible(False)
