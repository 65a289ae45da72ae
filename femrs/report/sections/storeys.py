"""The section on storey shear, overturning and drift: the envelope, each mass position and each mode."""

from __future__ import annotations

from collections.abc import Iterator
from functools import partial
from typing import TYPE_CHECKING

import numpy as np

from femrs.common.arrays import Array
from femrs.report.blocks import Block, Chart, Column, Heading, Table, Text, format_position, join_sentences
from femrs.report.plots.style import GREY, INK, add_legend, get_line_style
from femrs.report.sections.recombine import Recombination
from femrs.report.sections.spectra import NO_RESPONSE
from femrs.report.sections.storey_panels import (
    DRIFT_HEADINGS,
    FORCE_HEADINGS,
    HEADINGS,
    MAX_TOWERS,
    PEAK_NOTE,
    StoreyPanels,
    describe_tower,
)
from femrs.report.tables.calculation_sheet import describe_non_design_drifts
from femrs.report.tables.columns import build_result_columns
from femrs.report.tables.floors import NO_FLOORS, build_floor_columns, find_towers, order_top_down
from femrs.results.results import Results, get_response_case, get_run_data

if TYPE_CHECKING:
    from matplotlib.figure import Figure

_MAX_MODES = 4  # in a chart
_MIN_CONTRIBUTION = 0.01  # A mode is drawn only if it reaches this fraction of the largest mode in some panel.
_CHART_HEIGHT = 3.6  # in inches; two charts fit a page with their headings
_CENTERED_COLOR = "#a9b1ba"


def build_storey_section(results: Results) -> Iterator[Block]:
    """Yield the charts and tables of storey forces and drifts for each response."""
    if not results.floors.names:
        yield Text(NO_FLOORS)
        return
    if not results.responses:
        yield NO_RESPONSE
        return
    towers = find_towers(results)
    if len(towers) > MAX_TOWERS:
        yield Text(f"The charts show the {MAX_TOWERS} tallest of {len(towers)} towers. The tables include them all.")
    for name in results.responses:
        if len(results.responses) > 1:
            yield Heading(f'Response "{name}"')
        storeys = _StoreyResponse(results, name)
        for tower in towers[:MAX_TOWERS]:
            yield from storeys.build_charts(tower)
        yield from storeys.build_tables()


class _StoreyResponse:
    """The storey values of one response: its peaks, those in each mass position, and those of each mode."""

    def __init__(self, results: Results, name: str) -> None:
        self._results = results
        self._name = name
        self._response = results.responses[name]
        self._components = list(self._response.storeys.labels[1])
        recombined = Recombination(results, name, get_run_data(results).layout.get_indices("storeys"))
        self._by_position = dict(
            zip(self._response.modes, recombined.compute_by_position(recombined.rule), strict=True)
        )
        self._has_mass_shifts = len(self._by_position) > 1
        # For excitation along x alone and y alone, with the masses centered: the peaks, and the signed modal values.
        self._single_axis = {
            "x": recombined.compute_single_component(0, ["centered"]),
            "y": recombined.compute_single_component(90, ["centered"]),
        }
        self._modal: dict[str, Array] = {}
        if get_response_case(self._response).has_signed_modal_values:
            self._modal = {axis: self._response.modal(axis).storeys.array for axis in "xy"}

    def build_charts(self, tower: list[int]) -> Iterator[Chart]:
        """Yield the chart of peaks of one tower, and that of its modal contributions if the modes are real."""
        suffix = describe_tower(self._results, tower)
        note = PEAK_NOTE
        if self._has_mass_shifts:
            note += " The envelope is the maximum over the mass positions."
        yield Chart(f'Peaks of "{self._name}" by height{suffix}', partial(self._draw_peaks, tower), _CHART_HEIGHT, note)
        if self._modal:
            note = (
                "The curves are the signed values of the modes that contribute most, with the masses centered, for the "
                "full spectrum along X alone (above) and Y alone (below). Drift is at the center. The modal values do "
                "not add up to the peak."
            )
            title = f'Modal contributions to "{self._name}"{suffix}'
            yield Chart(title, partial(self._draw_modes, tower), _CHART_HEIGHT, note)

    def build_tables(self) -> Iterator[Table]:
        """Yield the tables of peak forces and drifts, and the folded tables by mass position and by mode."""
        name = self._name
        floors = order_top_down(self._results)
        floor_columns = build_floor_columns(self._results, floors, "Under floor")
        peaks = self._response.storeys.array[floors]
        note = (
            "Torque is about the center of the floor. Overturning X is from the forces along X, at the bottom of the "
            "storey, and excludes P-delta."
        )
        columns = floor_columns + self._build_columns(peaks, FORCE_HEADINGS)
        yield Table(f"storey forces {name}", f'Peak storey forces in "{name}"', columns, note)
        note = join_sentences(
            "Each drift is combined from the modal drifts. The edge drift is the larger of the two sides of the plan.",
            describe_non_design_drifts(self._results, name),
        )
        columns = floor_columns + self._build_columns(peaks, DRIFT_HEADINGS)
        yield Table(f"storey drifts {name}", f'Peak storey drifts in "{name}"', columns, note)
        if self._has_mass_shifts:
            yield self._build_position_table(floors, floor_columns[0].cells())
        if self._modal:
            yield self._build_mode_table(floors, floor_columns[0].cells())

    def _build_columns(self, storeys: Array, headings: dict[str, str]) -> list[Column]:
        by_component = dict(zip(self._components, storeys.T, strict=True))
        values = {(heading, component): by_component[component] for component, heading in headings.items()}
        return build_result_columns(self._results, values)

    def _build_position_table(self, floors: list[int], names: list[str]) -> Table:
        columns = [
            Column("Mass position", [format_position(position) for position in self._by_position for _ in names]),
            Column("Under floor", names * len(self._by_position)),
            *self._build_columns(np.vstack([values[floors] for values in self._by_position.values()]), HEADINGS),
        ]
        title = f'Storey peaks in each mass position of "{self._name}"'
        return Table(f"storey positions {self._name}", title, columns, style="folded", rows_shown=40)

    def _build_mode_table(self, floors: list[int], names: list[str]) -> Table:
        count = len(self._results.modes)
        values = {}
        for kind in ("shear", "overturning", "drift_ratio"):
            for axis in "xy":
                component = f"{kind}_{axis}"
                by_floor_and_mode = self._modal[axis][floors, self._components.index(component)]
                values[HEADINGS[component], component] = by_floor_and_mode.T.ravel()
        columns = [
            Column("Mode", np.repeat(np.arange(1, count + 1), len(names)), decimals=0),
            Column("Under floor", names * count),
            *build_result_columns(self._results, values),
        ]
        note = "Values are signed, with the masses centered. Each is for the full spectrum along its own direction."
        title = f'Storey values of each mode in "{self._name}"'
        return Table(f"storey modes {self._name}", title, columns, note, style="folded", rows_shown=40)

    def _draw_peaks(self, tower: list[int], figure: Figure) -> None:
        panels = StoreyPanels(figure, self._results, self._response, tower, "edge_drift_ratio")
        label = "Envelope" if self._has_mass_shifts else "Peak"
        panels.plot_all(self._response.storeys.array, label=label, color=INK, linewidth=1.8)
        if self._has_mass_shifts:
            for index, (position, values) in enumerate(self._by_position.items()):
                style = get_line_style(index - 1) if index else {"color": _CENTERED_COLOR}
                panels.plot_all(values, label=format_position(position).capitalize(), linewidth=0.8, **style)
            add_legend(figure, panels.axes.values())
        panels.finish(signed=False)

    def _draw_modes(self, tower: list[int], figure: Figure) -> None:
        panels = StoreyPanels(figure, self._results, self._response, tower, "drift_ratio")
        for axis in "xy":
            components = [component for component in panels.axes if component.endswith(axis)]
            modes = self._choose_modes(tower, axis, components)
            for component in components:
                panels.plot(component, self._single_axis[axis], label="All modes", color=INK, linewidth=1.8)
                for index, mode in enumerate(modes):
                    style = get_line_style(index) | {"label": f"Mode {mode + 1}", "linewidth": 1}
                    panels.plot(component, self._modal[axis][..., mode], **style)
                panels.axes[component].axvline(0, color=GREY, linewidth=0.5)
            panels.axes[components[-1]].legend(loc="center left", bbox_to_anchor=(1.02, 0.5))
        panels.finish(signed=True)

    def _choose_modes(self, tower: list[int], axis: str, components: list[str]) -> list[int]:
        """Return the modes that contribute most to any of these components in a tower."""
        columns = [self._components.index(component) for component in components]
        largest = np.nan_to_num(abs(self._modal[axis][tower][:, columns])).max(axis=0)  # (components, modes)
        contributions = (largest / np.maximum(largest.max(axis=1, keepdims=True), 1e-300)).max(axis=0)
        ranked = np.argsort(-contributions)[:_MAX_MODES].tolist()
        return sorted(mode for mode in ranked if contributions[mode] > _MIN_CONTRIBUTION)
