"""The section on each floor's centers of mass and rigidity, in plan and by height."""

from __future__ import annotations

import math
from collections.abc import Iterator
from functools import partial
from typing import TYPE_CHECKING

import numpy as np

from femrs.common.arrays import Array, Index
from femrs.report.blocks import Block, Chart, Text
from femrs.report.plots.style import BLUE, GREY, INK, RED, add_legend, get_line_style, set_value_ticks, shorten
from femrs.report.sections.storey_panels import MAX_TOWERS, label_floors
from femrs.report.tables.floors import (
    NO_FLOORS,
    build_center_table,
    compute_eccentricities,
    find_towers,
    order_top_down,
)
from femrs.results.results import Results, get_run_data

if TYPE_CHECKING:
    from matplotlib.axes import Axes
    from matplotlib.figure import Figure

_MAX_PLANS = 6


def build_center_section(results: Results) -> Iterator[Block]:
    """Yield plans of the centers of mass and rigidity, a chart of their eccentricity, and their table."""
    if not results.floors.names:
        yield Text(NO_FLOORS)
        return
    eccentricities = compute_eccentricities(results)
    if np.ptp(results.floors.plan.array, axis=1).any():
        yield _build_plan_chart(results, _choose_floors(results, eccentricities))
    towers = [tower for tower in find_towers(results) if len(tower) > 1 and not np.isnan(eccentricities[tower]).all()]
    if towers:
        note = (
            "The eccentricity is the center of mass minus the center of rigidity, divided by the size of the floor "
            "along the same axis."
        )
        draw = partial(_draw_eccentricities, results, towers[:MAX_TOWERS], eccentricities)
        yield Chart("Eccentricity by height", draw, 2.6, note)
    yield build_center_table(results, order_top_down(results))


def draw_floor_plan(axes: Axes, results: Results, floor: int) -> None:
    """Draw a floor's outline and beams in plan, with the walls and columns under it."""
    from matplotlib.collections import LineCollection

    run = get_run_data(results)
    geometry = run.geometry
    (x0, y0), (x1, y1) = run.floors.plan[floor]
    outline = geometry.outlines[floor]
    corners = outline if len(outline) else np.array([[x0, y0], [x1, y0], [x1, y1], [x0, y1]])
    axes.fill(*corners.T, facecolor="#f1f3f6", edgecolor=GREY, linewidth=0.6, linestyle="-" if len(outline) else "--")
    is_on_floor = geometry.floor_of_node == floor
    is_below = geometry.xyz[:, 2] < run.floors.center[floor, 2] - 1e-3 * run.floors.height[floor]

    def select_supporting(elements: Index) -> Index:
        """Return the elements that have a node on the floor and a node below it, and no node that is both."""
        on_floor, below = is_on_floor[elements], is_below[elements]
        return elements[on_floor.any(axis=1) & below.any(axis=1) & ~(on_floor & below).any(axis=1)]

    walls = select_supporting(geometry.shell_nodes)
    columns = select_supporting(geometry.frame_nodes)
    beams = geometry.frame_nodes[is_on_floor[geometry.frame_nodes].all(axis=1)]
    axes.add_collection(LineCollection(list(geometry.xyz[beams, :2]), colors="#b9c0c9", linewidths=0.6))
    axes.add_collection(LineCollection(list(geometry.xyz[walls, :2]), colors=INK, linewidths=1.4))
    column_tops = np.unique(columns[is_on_floor[columns]])
    axes.plot(*geometry.xyz[column_tops, :2].T, "s", color=INK, markersize=2.2)


def _choose_floors(results: Results, eccentricities: Array) -> list[int]:
    """Return the floors to draw: the most eccentric, the ends of each tower, and those where the plan changes."""
    floors = get_run_data(results).floors
    towers = find_towers(results)
    most_eccentric = int(np.nan_to_num(abs(eccentricities)).max(axis=1).round(3).argmax())
    has_same_plan = np.isclose(floors.plan, floors.plan[floors.carrier]).all(axis=(1, 2))
    plan_changes = np.flatnonzero((floors.carrier >= 0) & ~has_same_plan).tolist()
    candidates = [most_eccentric, *(tower[-1] for tower in towers), *(tower[0] for tower in towers), *plan_changes]
    chosen = list(dict.fromkeys(candidates))[:_MAX_PLANS]
    return [floor for floor in order_top_down(results) if floor in chosen]


def _build_plan_chart(results: Results, shown: list[int]) -> Chart:
    run = get_run_data(results)
    floors = run.floors
    points = np.vstack(
        [floors.plan[shown].reshape(-1, 2), floors.center_of_rigidity[shown], floors.center_of_mass[shown]]
    )
    low, high = np.nanmin(points, axis=0), np.nanmax(points, axis=0)
    margin = 0.07 * (high - low).max() or 1.0
    limits = np.column_stack([low - margin, high + margin])
    width, depth = np.ptp(limits, axis=1)
    across = min(len(shown), 2 if width > 2 * depth or len(shown) == 4 else 3)
    down = math.ceil(len(shown) / across)
    height = 0.5 + down * (0.5 + np.clip(6.1 / across * depth / width, 0.6, 2.4))
    note = "The plans are to the same scale, with the beams of each floor and the walls and columns under it."
    if len(shown) < len(floors.plan):
        note += " They show the lowest, highest and most eccentric floors, and those where the plan changes."
    if any(not len(run.geometry.outlines[floor]) for floor in shown):
        note += " A dashed box is the extent of a floor that has no outline."
    return Chart("Centers in plan", partial(_draw_plans, results, shown, limits, (down, across)), height, note)


def _draw_plans(results: Results, shown: list[int], limits: Array, shape: tuple[int, int], figure: Figure) -> None:
    floors = get_run_data(results).floors
    length = results.units["length"]
    across = shape[1]
    # Without a margin at the top, the layout can clip the titles of panels that are drawn to scale.
    figure.set_layout_engine("constrained", rect=(0, 0, 1, 1 - 0.15 / figure.get_figheight()))
    panels = figure.subplots(*shape, squeeze=False).ravel()
    marker = {"markersize": 7, "markeredgewidth": 1.3, "markerfacecolor": "none"}
    for index, (axes, floor) in enumerate(zip(panels, shown, strict=False)):
        draw_floor_plan(axes, results, floor)
        axes.plot(*floors.center_of_mass[floor], "o", color=BLUE, label="Center of mass", **marker)
        axes.plot(*floors.center_of_rigidity[floor], "x", color=RED, label="Center of rigidity", **marker)
        axes.set(title=shorten(results.floors.names[floor]), aspect="equal", xlim=limits[0], ylim=limits[1])
        if index + across >= len(shown):
            axes.set_xlabel(f"x ({length})")
        if index % across == 0:
            axes.set_ylabel(f"y ({length})")
        axes.grid(False)
        set_value_ticks(axes.xaxis)
        set_value_ticks(axes.yaxis, 3)
    for axes in panels[len(shown) :]:
        axes.set_axis_off()
    add_legend(figure, panels)


def _draw_eccentricities(results: Results, towers: list[list[int]], eccentricities: Array, figure: Figure) -> None:
    panels = figure.subplots(1, len(towers), sharey=True, squeeze=False)[0]
    limit = max(1.1 * np.nanmax(abs(eccentricities), initial=0), 5)
    for axes, tower in zip(panels, towers, strict=True):
        for index, (axis, marker) in enumerate((("x", "o"), ("y", "s"))):
            style = get_line_style(index) | {"marker": marker, "markersize": 2.5, "label": f"Along {axis}"}
            axes.plot(eccentricities[tower, index], results.floors.z.array[tower], **style)
        axes.axvline(0, color=GREY, linewidth=0.5)
        axes.set(xlabel="Eccentricity (% of size)", xlim=(-limit, limit))
        set_value_ticks(axes.xaxis, 8 // len(towers))
        label_floors(axes, results, tower)
    panels[0].set_ylabel(f"Level z ({results.units['length']})")
    set_value_ticks(panels[0].yaxis, 5)
    add_legend(figure, panels)
