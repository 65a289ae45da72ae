"""The section on time histories, with the peaks that ABS, SRSS and CQC estimate from the same ground motions."""

from __future__ import annotations

from collections.abc import Iterator
from functools import partial
from typing import TYPE_CHECKING

import numpy as np

from femrs.common.arrays import Array, divide_safely
from femrs.report.blocks import Block, Chart, Column, Heading, Table, Text, build_unit_column, format_position
from femrs.report.governing import find_peak_quantities
from femrs.report.plots.history import Trace, draw_traces, thin_samples
from femrs.report.plots.style import BLUE, GREEN, GREY, INK, RED, add_legend, get_line_style, set_value_ticks
from femrs.report.sections.storey_panels import (
    DRIFT_HEADINGS,
    FORCE_HEADINGS,
    MAX_TOWERS,
    PEAK_NOTE,
    StoreyPanels,
    describe_tower,
)
from femrs.report.tables.columns import (
    build_counter_column,
    build_result_columns,
    compute_value_scales,
    get_display_unit,
    get_display_units,
)
from femrs.report.tables.floors import build_floor_columns, find_towers, order_top_down
from femrs.results.results import Results
from femrs.results.table import Quantities
from femrs.results.time_history import get_history_case

if TYPE_CHECKING:
    from matplotlib.figure import Figure

# The governing quantities that are plotted against time, by the start of their labels.
_PLOTTED_LABELS = ("Base shear", "Base force", "Max drift", "Max displacement", "Frame moment", "Pier moment")
_TRACES_PER_CHART = 4  # A taller chart would leave most of the page before it blank.
_MIN_SIGNIFICANT = 1e-3  # A smaller fraction of the largest peak of the same unit is from an unexcited direction.


def build_history_section(results: Results) -> Iterator[Block]:
    """Yield the peaks, the plots and the storey tables of each time history."""
    for name in results.histories:
        if len(results.histories) > 1:
            yield Heading(f'History "{name}"')
        yield from _HistoryReport(results, name).build_blocks()


class _HistoryReport:
    """The governing quantities of one time history, from which its blocks are built."""

    def __init__(self, results: Results, name: str) -> None:
        self._results = results
        self._name = name
        self._history = results.histories[name]
        self._case = get_history_case(self._history)
        self._layout = self._case.run.layout
        self._is_suite = len(self._history.suite) > 1
        self._has_mass_shifts = len(self._case.position_names) > 1
        self._quantities = find_peak_quantities(self._history, self._case.has_vertical_force)
        self._units, self._factors = get_display_units(results, self._quantities)
        self._rows = np.array([quantity.find_row(self._layout) for quantity in self._quantities])
        self._peaks = self._read(self._history)
        largest = [self._peaks[np.array(self._units) == unit].max() for unit in self._units]
        self._is_significant = self._peaks > _MIN_SIGNIFICANT * np.array(largest)
        self._estimates = self._compute_estimates()

    def build_blocks(self) -> Iterator[Block]:
        """Yield all the blocks of this time history."""
        name = self._name
        yield Text(f'"{name}": {self._history.description}. These results do not include gravity loads.')
        yield self._build_peak_table()
        if self._is_suite:
            yield self._build_suite_table()
        plotted = [
            index
            for index, quantity in enumerate(self._quantities)
            if quantity.label.startswith(_PLOTTED_LABELS) and self._is_significant[index]
        ]
        position, motion = self._find_governing_run(plotted)
        suffix = f", motion {motion}" if self._is_suite else ""
        if traces := self._build_ground_traces(motion):
            note = "The components are along the model's axes, after scaling and rotation."
            yield Chart(f'Ground motion of "{name}"{suffix}', partial(draw_traces, traces), 0.5 + len(traces), note)
        yield from self._build_trace_charts(plotted)
        if self._results.floors.names:
            yield from self._build_storey_blocks()
        note = (
            "The input energy is the work of the loads and of the effective earthquake forces, relative to the ground, "
            "in the modes that were computed. It differs from the sum of the other two curves by at most "
            f"{self._history.imbalance:.0e} of its peak."
        )
        if self._has_mass_shifts:
            suffix += f", mass position {position}"
        yield Chart(f'Energy in "{name}"{suffix}', partial(self._draw_energy, position, motion), 2.4, note)

    def _read(self, case: Quantities) -> Array:
        return np.array([quantity.read(case) for quantity in self._quantities])

    def _compute_estimates(self) -> dict[str, Array]:
        """Return the peaks that each modal combination rule estimates, by row of the layout, where it applies."""
        # Only what is shown is combined: the governing quantities, the storeys, and the edges that give their drifts.
        storey_rows = np.concatenate([self._layout.get_indices(table) for table in ("storeys", "edges")], axis=None)
        rows = np.union1d(self._rows, storey_rows)
        estimates = {}
        for rule in ("abs", "srss", "cqc"):
            values = np.zeros(self._layout.size)
            values[rows] = self._case.compute_estimate(rows, rule)
            if np.isfinite(values).all():
                estimates[rule.upper()] = self._layout.select_governing(values, values)
        return estimates

    def _find_governing_run(self, plotted: list[int]) -> tuple[str, int]:
        """Return the mass position and the ground motion that give the larger base shear, or the first plotted peak."""

        def get_base_force(index: int) -> float:
            return self._peaks[index] if self._quantities[index].table == "base" else 0.0

        return self._case.find_governing(self._rows[max(plotted[:2], key=get_base_force, default=0)])

    def _build_peak_table(self) -> Table:
        history = self._history
        scale = np.array(compute_value_scales(self._results, self._quantities, self._peaks))
        compared = {rule: values[self._rows] for rule, values in self._estimates.items()}
        if history.mean is not None:
            compared["Mean of suite"] = self._read(history.mean)
        columns = [
            Column("Quantity", [quantity.label for quantity in self._quantities]),
            Column("Location", [quantity.location for quantity in self._quantities]),
            build_unit_column(self._units),
            Column("History", self._peaks * self._factors, scale=scale),
            Column("Time", np.where(self._is_significant, self._read(history.peak_times), np.nan), "s", 2),
            *(Column(heading, values * self._factors, scale=scale) for heading, values in compared.items()),
        ]
        name = f"history peaks {self._name}"
        if not self._estimates:
            note = "ABS, SRSS and CQC are omitted, since the spectra of the records do not describe this history."
            return Table(name, f'Peaks of "{self._name}"', columns, note)
        ratios = np.where(self._is_significant, divide_safely(compared["CQC"], self._peaks, np.nan), np.nan)
        columns.append(Column("CQC / history", ratios, decimals=2))
        note = (
            "The rules take the modal peaks from the spectra of the same records, and combine the components by SRSS."
        )
        if self._is_suite or self._has_mass_shifts:
            note += " The history and each rule are the maximum over the ground motions and mass positions."
        return Table(name, f'Peaks of "{self._name}" compared with ABS, SRSS and CQC', columns, note)

    def _build_suite_table(self) -> Table:
        history = self._history
        motions = range(1, len(history.suite) + 1)
        shears = np.array([self._compute_peak_base_shears(motion) for motion in motions])
        gravity = self._case.run.units.gravity
        peak_ground = [
            abs(by_position[0].ground_accelerations).max() / gravity for by_position in self._case.data.motions
        ]
        base_shears = {("Base shear X", "fx"): shears[:, 0], ("Base shear Y", "fy"): shears[:, 1]}
        columns = [
            build_counter_column("Motion", len(motions)),
            Column("Records", history.suite),
            Column("Duration", np.array([history.times(motion=motion)[-1] for motion in motions]), "s", 2),
            Column("PGA", np.array(peak_ground), "g", 3),
            *build_result_columns(self._results, base_shears),
        ]
        return Table(f"history suite {self._name}", f'The suite of ground motions in "{self._name}"', columns)

    def _compute_peak_base_shears(self, motion: int) -> Array:
        """Return the peak base shears along X and Y under one ground motion, over all the mass positions."""
        rows = self._layout.get_indices("base")[:2]
        series = (self._case.compute_series(rows, position, motion) for position in self._case.position_names)
        return np.max([abs(values).max(axis=1) for values in series], axis=0)

    def _build_ground_traces(self, motion: int) -> list[Trace]:
        """Return each nonzero component of the ground acceleration, for each support group."""
        ground = self._case.data.motions[motion - 1][0].ground_accelerations / self._case.run.units.gravity
        times = self._history.times(motion=motion)
        suffixes = [f", {group}" for group in self._case.data.groups] or [""]
        traces = []
        for suffix, components in zip(suffixes, ground, strict=True):
            for axis, values in zip("XYZ", components, strict=True):
                if abs(values).max() > 1e-9 * abs(ground).max():
                    traces.append(Trace(f"Ground acceleration {axis}{suffix}", "g", times, values))
        return traces

    def _build_trace_charts(self, plotted: list[int]) -> Iterator[Chart]:
        note = ""
        if self._is_suite or self._has_mass_shifts:
            note = "Each quantity is shown for the ground motion and the mass position that give its peak."
        title = f'Governing histories of "{self._name}"'
        for first in range(0, len(plotted), _TRACES_PER_CHART):
            traces = [self._build_trace(index) for index in plotted[first : first + _TRACES_PER_CHART]]
            yield Chart(
                f"{title}, continued" if first else title, partial(draw_traces, traces), 0.5 + len(traces), note
            )

    def _build_trace(self, index: int) -> Trace:
        """Return one governing quantity against time, for the ground motion and the mass position of its peak."""
        quantity = self._quantities[index]
        position, motion = self._case.find_governing(self._rows[index])
        parts = [quantity.label, quantity.location]
        if self._is_suite:
            parts.append(f"motion {motion}")
        if position != "centered":
            parts.append(format_position(position))
        times = self._history.times(position=position, motion=motion)
        values = self._history.series(quantity.table, *quantity.key, position=position, motion=motion)
        return Trace(", ".join(filter(None, parts)), self._units[index], times, self._factors[index] * values)

    def _build_storey_blocks(self) -> Iterator[Block]:
        results = self._results
        for tower in find_towers(results)[:MAX_TOWERS]:
            title = f'Peaks of "{self._name}" by height{describe_tower(results, tower)}'
            yield Chart(title, partial(self._draw_storeys, tower), 3.75, PEAK_NOTE)
        yield from self._build_storey_tables(self._history, "storey", "Peak")
        if self._history.mean is not None:
            yield from self._build_storey_tables(self._history.mean, "mean", "Mean peak")

    def _build_storey_tables(self, case: Quantities, name_prefix: str, title_prefix: str) -> Iterator[Table]:
        floors = order_top_down(self._results)
        for kind, headings in (("forces", FORCE_HEADINGS), ("drifts", DRIFT_HEADINGS)):
            values = {
                (heading, component): case.storeys[:, component][floors] for component, heading in headings.items()
            }
            columns = build_floor_columns(self._results, floors, "Under floor")
            columns += build_result_columns(self._results, values)
            yield Table(
                f"{name_prefix} {kind} {self._name}", f'{title_prefix} storey {kind} in "{self._name}"', columns
            )

    def _draw_storeys(self, tower: list[int], figure: Figure) -> None:
        history = self._history
        rows = self._layout.get_indices("storeys")
        panels = StoreyPanels(figure, self._results, history, tower, "edge_drift_ratio")
        panels.plot_all(history.storeys.array, label="History", color=INK, linewidth=1.8)
        for index, (rule, values) in enumerate(self._estimates.items()):
            panels.plot_all(values[rows], label=rule, linewidth=1, **get_line_style(2 - index))
        if history.mean is not None:
            panels.plot_all(history.mean.storeys.array, label="Mean of suite", color=GREY, linewidth=1.2)
        add_legend(figure, panels.axes.values())
        panels.finish(signed=False)

    def _draw_energy(self, position: str, motion: int, figure: Figure) -> None:
        axes = figure.subplots()
        times = self._history.times(position=position, motion=motion)
        input_energy, stored, dissipated = self._case.get_motion(position, motion)[0].energy
        axes.plot(*thin_samples(times, input_energy), color=BLUE, linewidth=1.6, label="Input")
        axes.plot(*thin_samples(times, dissipated), color=RED, linewidth=1, linestyle=(0, (5, 1.5)), label="Damping")
        axes.plot(*thin_samples(times, stored), color=GREEN, linewidth=0.8, label="Kinetic and strain")
        unit = get_display_unit("mx", self._results)[0]
        axes.set(xlabel="Time (s)", ylabel=f"Energy ({unit})", xmargin=0, ylim=(0, None))
        set_value_ticks(axes.yaxis)
        add_legend(figure, [axes])
