"""Key plans, which locate the columns, piers and spandrels that the tables name."""

from __future__ import annotations

from collections.abc import Iterator
from dataclasses import dataclass, field
from functools import partial
from itertools import cycle
from typing import TYPE_CHECKING, Any

import numpy as np

from femrs.common.arrays import Array, find_first_maximum
from femrs.common.messages import format_list
from femrs.report.blocks import Chart
from femrs.report.governing import classify_frames, strip_storey
from femrs.report.plots.style import BLUE, GREEN, INK, RED, set_value_ticks, shorten
from femrs.report.scene.unsolved import expand_tables
from femrs.report.sections.centers import draw_floor_plan
from femrs.results.geometry import NamedGeometry
from femrs.results.results import Results, get_run_data

if TYPE_CHECKING:
    from matplotlib.axes import Axes
    from matplotlib.figure import Figure

_MAX_PLANS = 3
_MAX_COLUMN_LABELS = 120  # More labels would overlap.
_MAX_COMPOSITE_PIERS = 6  # in the note under a plan
# The alignment of a label, by the sign of its offset from its point.
_HORIZONTAL_ALIGNMENT = {0: "center", 1: "left", -1: "right"}
_VERTICAL_ALIGNMENT = {0: "center", 1: "bottom", -1: "top"}


@dataclass
class _StoreyMembers:
    """The members under one floor, by their names without the storey.

    Each holds the indices of its elements, which count the frames first and then the shells.
    """

    columns: dict[str, list[int]] = field(default_factory=dict)
    piers: dict[str, list[int]] = field(default_factory=dict)
    spandrels: dict[str, list[int]] = field(default_factory=dict)

    @property
    def labels(self) -> set[tuple[str, str]]:
        """The kind and the name of every member."""
        return {(kind, name) for kind, members in vars(self).items() for name in members}

    @property
    def composite_piers(self) -> dict[str, list[str]]:
        """The piers that contain other piers, each with the names of its parts."""
        elements = {name: set(indices) for name, indices in self.piers.items()}
        parts = {name: [other for other in elements if elements[other] < elements[name]] for name in elements}
        return {name: names for name, names in parts.items() if names}


def build_key_plans(results: Results) -> Iterator[Chart]:
    """Yield a key plan of the lowest storey, and then of the storeys that add the most new names."""
    skeleton = NamedGeometry.from_run(get_run_data(results))
    if not results.floors.names or not np.ptp(skeleton.floor_plan, axis=1).all():
        return
    storeys = _collect_storey_members(results, skeleton)
    if not storeys:
        return
    upward = sorted(storeys, key=lambda floor: skeleton.floor_center[floor, 2])
    labelled: set[tuple[str, str]] = set()
    floor = upward[0]
    for _ in range(_MAX_PLANS):
        storey = storeys[floor]
        if storey.labels <= labelled:
            return
        labelled |= storey.labels
        draw = partial(_draw_plan, results, skeleton, floor, storey)
        yield Chart(f"Key plan: the storey under {results.floors.names[floor]}", draw, 3.6, _write_note(storey))
        floor = max(upward, key=lambda floor: len(storeys[floor].labels - labelled))


def _write_note(storey: _StoreyMembers) -> str:
    note = "In the tables, a name that repeats from storey to storey is followed by its storey."
    if storey.piers or storey.spandrels:
        note += " Piers are blue and green; spandrels are red, in italics."
    for name, parts in list(storey.composite_piers.items())[:_MAX_COMPOSITE_PIERS]:
        note += f" Pier {name} includes {format_list(parts)}."
    if len(storey.columns) > _MAX_COLUMN_LABELS:
        note += " There are too many columns to name."
    return note


def _collect_storey_members(results: Results, skeleton: NamedGeometry) -> dict[int, _StoreyMembers]:
    """Return the columns, piers and spandrels under each floor, by the index of the floor."""
    frames = skeleton.names["frames"]
    members = [
        ("columns", frames[index], [index]) for index, kind in enumerate(classify_frames(results)) if kind == "column"
    ]
    members += _list_piers_and_spandrels(results, skeleton)
    storeys: dict[int, _StoreyMembers] = {}
    for kind, name, elements in members:
        lowest = elements[int(skeleton.object_centers[elements, 2].argmin())]
        floor = int(skeleton.storey_of_object[lowest])
        if floor >= 0:
            by_name = getattr(storeys.setdefault(floor, _StoreyMembers()), kind)
            by_name.setdefault(strip_storey(name), []).extend(elements)
    return storeys


def _list_piers_and_spandrels(results: Results, skeleton: NamedGeometry) -> Iterator[tuple[str, str, list[int]]]:
    """Yield the kind, the name and the element indices of each pier and spandrel."""
    tables = get_run_data(results).layout.tables
    if not (tables["piers"][0] or tables["spandrels"][0]):
        return
    model = expand_tables(results.model_dict())
    all_elements = [(table, name) for table in ("frames", "shells") for name in skeleton.names[table]]
    index_of = {element: index for index, element in enumerate(all_elements)}
    for kind in ("piers", "spandrels"):
        for name, entry in model.get(kind, {}).items():
            elements = [(table, str(element)) for table in ("frames", "shells") for element in entry.get(table, ())]
            if elements and all(element in index_of for element in elements):
                yield kind, name, [index_of[element] for element in elements]


def _get_plan_corners(skeleton: NamedGeometry, elements: list[int]) -> Array:
    """Return the corners of these elements in plan, (elements, 4, 2). A frame has each of its ends twice."""
    geometry = skeleton.geometry
    nodes = np.vstack([geometry.frame_nodes[:, [0, 1, 1, 0]], geometry.shell_nodes])
    return geometry.xyz[nodes[elements], :2]


def _draw_plan(results: Results, skeleton: NamedGeometry, floor: int, storey: _StoreyMembers, figure: Figure) -> None:
    length = results.units["length"]
    composite = storey.composite_piers
    piers = {
        name: _get_plan_corners(skeleton, elements) for name, elements in storey.piers.items() if name not in composite
    }
    spandrels = {name: _get_plan_corners(skeleton, elements) for name, elements in storey.spandrels.items()}
    # The automatic layout clips the titles of panels that are drawn to scale.
    figure.set_layout_engine("none")
    margins = {"left": 0.08, "bottom": 0.11, "right": 0.98, "top": 0.93, "wspace": 0.16}
    panel_count = 2 if storey.columns and (piers or spandrels) else 1
    panels = figure.subplots(1, panel_count, squeeze=False, gridspec_kw=margins)[0]
    for axes in panels:
        draw_floor_plan(axes, results, floor)
        axes.set(xlabel=f"x ({length})")
        low, high = axes.dataLim.get_points()
        margin = 0.1 * (high - low).max()
        axes.set(aspect="equal", xlim=(low[0] - margin, high[0] + margin), ylim=(low[1] - margin, high[1] + margin))
        axes.grid(False)
        set_value_ticks(axes.xaxis)
        set_value_ticks(axes.yaxis)
    panels[0].set(ylabel=f"y ({length})", title="Columns" if storey.columns else "")
    if len(storey.columns) <= _MAX_COLUMN_LABELS:
        for name, elements in storey.columns.items():
            _add_label(panels[0], name, _get_plan_corners(skeleton, elements).mean(axis=(0, 1)), np.ones(2), color=INK)
    if piers or spandrels:
        _draw_walls(panels[-1], piers, spandrels)


def _draw_walls(axes: Axes, piers: dict[str, Array], spandrels: dict[str, Array]) -> None:
    """Draw and name piers and spandrels, each given by the corners of its elements in plan."""
    from matplotlib.collections import LineCollection

    points = np.vstack([*piers.values(), *spandrels.values()]).reshape(-1, 2)
    low, high = points.min(axis=0), points.max(axis=0)
    center = (low + high) / 2
    for (name, corners), color in zip(piers.items(), cycle([BLUE, GREEN])):
        axes.add_collection(LineCollection(list(corners), colors=color, linewidths=4, zorder=3))
        point, outward = _locate_label(corners, center)
        _add_label(axes, name, point, -outward, color=color)
    # Spandrels are named on the other face, since they are short and their names would run into those of the piers.
    for name, corners in spandrels.items():
        axes.add_collection(LineCollection(list(corners), colors=RED, linewidths=2, zorder=3))
        point, outward = _locate_label(corners, center)
        _add_label(axes, name, point, outward, color=RED, style="italic")
    if (high - low).any():
        half_width = 0.68 * (high - low).max()
        xlim, ylim = np.column_stack([center - half_width, center + half_width])
        axes.set(xlim=xlim, ylim=ylim)
    axes.set_title("Piers and spandrels" if spandrels else "Piers")


def _locate_label(corners: Array, center: Array) -> tuple[Array, Array]:
    """Return a point on a wall for its label, and the axis across the wall that points away from `center`."""
    # The centroid of a bent pier lies off the pier, so the element nearest to the centroid is used.
    midpoints = corners.mean(axis=1)
    distances = np.linalg.norm(midpoints - midpoints.mean(axis=0), axis=1)
    nearest = find_first_maximum(distances.max() - distances)
    across = np.eye(2)[np.ptp(corners[nearest], axis=0).argmin()]
    return midpoints[nearest], across if across @ (midpoints[nearest] - center) >= 0 else -across


def _add_label(axes: Axes, name: str, point: Array, side: Array, **style: Any) -> None:
    """Write a name on one side of a point. Text directly to the left or right runs upward, along the wall."""
    x, y = np.sign(side).astype(int).tolist()
    style |= {"ha": _HORIZONTAL_ALIGNMENT[x], "va": _VERTICAL_ALIGNMENT[y], "rotation": 0 if y else 90}
    gap = 1.5 if x and y else 3.5
    axes.annotate(shorten(name, 16), tuple(point), (gap * x, gap * y), textcoords="offset points", size=6.5, **style)
