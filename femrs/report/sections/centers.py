"""Each floor's centers of mass and rigidity, in plan and by height."""

from __future__ import annotations

from collections.abc import Iterator
from functools import partial
from typing import TYPE_CHECKING

import numpy as np

from femrs.common.arrays import Array, ratio
from femrs.report.blocks import Block, Chart, Column, Table
from femrs.report.plots.style import BLUE, GREY, INK, RED, legend, line, short, value_axis
from femrs.report.sections.inputs import top_down, towers
from femrs.report.sections.storeys import NO_FLOORS, TOWERS_DRAWN, name_the_floors
from femrs.results.results import Results, get_run_data

if TYPE_CHECKING:
    from matplotlib.axes import Axes
    from matplotlib.figure import Figure

_PLANS = 6


def centers(results: Results) -> Iterator[Block]:
    floors, length = get_run_data(results).floors, results.units["length"]
    if not results.floors.names:
        yield NO_FLOORS
        return
    offsets = floors.center_of_mass - floors.center_of_rigidity
    shares = 100 * ratio(offsets, np.ptp(floors.plan, axis=1), np.nan)
    if np.ptp(floors.plan, axis=1).any():
        yield _plans(results, _telling_floors(results, np.nan_to_num(abs(shares)).max(axis=1)))
    paths = [path for path in towers(results) if len(path) > 1 and not np.isnan(shares[path]).all()][:TOWERS_DRAWN]
    if paths:
        note = "The center of mass less the center of rigidity, over the floor's size along the same axis."
        yield Chart("Eccentricity by height", partial(_draw_eccentricity, results, paths, shares), 2.6, note)
    order, scale = top_down(results), float(abs(floors.plan).max())
    kinds = (("CM", floors.center_of_mass), ("CR", floors.center_of_rigidity), ("Offset", offsets))
    columns = [
        Column("Floor", [results.floors.names[floor] for floor in order]),
        *(Column(f"{word} {'xy'[k]}", at[order, k], length, scale=scale) for word, at in kinds for k in (0, 1)),
        *(Column(f"Eccentricity {'xy'[k]}", shares[order, k], "% of size", 1) for k in (0, 1)),
    ]
    note = (
        "CM: the center of mass, unshifted. CR: the center of rigidity, where a force on that floor alone does not "
        "turn it. Offset: CM less CR."
    )
    yield Table("centers", "Centers of mass and rigidity", columns, note)


def _plans(results: Results, shown: list[int]) -> Chart:
    floors = get_run_data(results).floors
    box = np.vstack([floors.plan[shown].reshape(-1, 2), floors.center_of_rigidity[shown], floors.center_of_mass[shown]])
    low, high = np.nanmin(box, axis=0), np.nanmax(box, axis=0)
    margin = 0.07 * (high - low).max() or 1.0
    limits = np.column_stack([low - margin, high + margin])
    width, depth = np.ptp(limits, axis=1)
    across = min(len(shown), 2 if width > 2 * depth or len(shown) == 4 else 3)
    down = -(-len(shown) // across)
    height = 0.5 + down * (0.5 + np.clip(6.1 / across * depth / width, 0.6, 2.4))
    note = "To one scale, with each floor's beams and the walls and columns under it."
    if len(shown) < len(floors.plan):
        note += " Shown: the lowest, highest and most eccentric floors, and where the plan changes."
    if any(not len(get_run_data(results).geometry.outlines[floor]) for floor in shown):
        note += " A dashed box is the extent of a floor that has no outline."
    return Chart("Centers in plan", partial(_draw_plans, results, shown, limits, (down, across)), height, note)


def _telling_floors(results: Results, eccentricity: Array) -> list[int]:
    floors, paths = get_run_data(results).floors, towers(results)
    changes = np.flatnonzero(
        (floors.carrier >= 0) & ~np.isclose(floors.plan, floors.plan[floors.carrier]).all(axis=(1, 2))
    )
    ends = [path[end] for end in (-1, 0) for path in paths]
    chosen = list(dict.fromkeys([int(eccentricity.round(3).argmax()), *ends, *changes.tolist()]))[:_PLANS]
    return [floor for floor in top_down(results) if floor in chosen]


def _draw_plans(results: Results, shown: list[int], limits: Array, shape: tuple[int, int], figure: Figure) -> None:
    floors, length = get_run_data(results).floors, results.units["length"]
    panels = figure.subplots(*shape, squeeze=False).ravel()
    for index, (axes, floor) in enumerate(zip(panels, shown, strict=False)):
        draw_structure(axes, results, floor)
        axes.plot(
            *floors.center_of_mass[floor],
            "o",
            color=BLUE,
            markersize=7,
            markerfacecolor="none",
            markeredgewidth=1.3,
            label="Center of mass",
        )
        axes.plot(
            *floors.center_of_rigidity[floor],
            "x",
            color=RED,
            markersize=7,
            markeredgewidth=1.3,
            label="Center of rigidity",
        )
        axes.set(title=short(results.floors.names[floor]), aspect="equal", xlim=limits[0], ylim=limits[1])
        axes.set(
            xlabel=f"x ({length})" * (index + shape[1] >= len(shown)), ylabel=f"y ({length})" * (index % shape[1] == 0)
        )
        axes.grid(False)
        value_axis(axes.xaxis)
        value_axis(axes.yaxis, 3)
    for axes in panels[len(shown) :]:
        axes.set_axis_off()
    legend(figure, panels)


def draw_structure(axes: Axes, results: Results, floor: int) -> None:
    from matplotlib.collections import LineCollection

    geometry, floors = get_run_data(results).geometry, get_run_data(results).floors
    (x0, y0), (x1, y1) = floors.plan[floor]
    outline = geometry.outlines[floor]
    corners = outline if len(outline) else np.array([[x0, y0], [x1, y0], [x1, y1], [x0, y1]])
    axes.fill(*corners.T, facecolor="#f1f3f6", edgecolor=GREY, linewidth=0.6, linestyle="-" if len(outline) else "--")
    on_it = geometry.floor_of_node == floor
    under = geometry.xyz[:, 2] < floors.center[floor, 2] - 1e-3 * floors.height[floor]
    walls, columns = (
        nodes[on_it[nodes].any(axis=1) & under[nodes].any(axis=1) & ~(on_it[nodes] & under[nodes]).any(axis=1)]
        for nodes in (geometry.shell_nodes, geometry.frame_nodes)
    )
    beams = geometry.frame_nodes[on_it[geometry.frame_nodes].all(axis=1)]
    axes.add_collection(LineCollection(list(geometry.xyz[beams, :2]), colors="#b9c0c9", linewidths=0.6))
    axes.add_collection(LineCollection(list(geometry.xyz[walls, :2]), colors=INK, linewidths=1.4))
    axes.plot(*geometry.xyz[np.unique(columns[on_it[columns]]), :2].T, "s", color=INK, markersize=2.2)


def _draw_eccentricity(results: Results, paths: list[list[int]], shares: Array, figure: Figure) -> None:
    panels = figure.subplots(1, len(paths), sharey=True, squeeze=False)[0]
    reach = max(1.1 * np.nanmax(abs(shares), initial=0), 5)
    for axes, path in zip(panels, paths, strict=True):
        for k, axis in enumerate("xy"):
            axes.plot(
                shares[path, k],
                results.floors.z.array[path],
                marker="os"[k],
                markersize=2.5,
                label=f"Along {axis}",
                **line(k),
            )
        axes.axvline(0, color=GREY, linewidth=0.5)
        axes.set(xlabel="Eccentricity (% of size)", xlim=(-reach, reach))
        value_axis(axes.xaxis, 8 // len(paths))
        name_the_floors(axes, results, path)
    panels[0].set_ylabel(f"Level z ({results.units['length']})")
    value_axis(panels[0].yaxis, 5)
    legend(figure, panels)
