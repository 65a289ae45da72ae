"""Plans that say where the columns, piers and spandrels of the tables are."""

from __future__ import annotations

from collections.abc import Iterator
from dataclasses import dataclass, field
from functools import partial
from itertools import cycle
from typing import TYPE_CHECKING, Any

import numpy as np

from femrs.common.arrays import Array, first_largest
from femrs.common.messages import listed
from femrs.report.blocks import Chart
from femrs.report.governing import frame_kinds, line_of
from femrs.report.plots.style import BLUE, GREEN, INK, RED, short, value_axis
from femrs.report.scene.unsolved import expanded
from femrs.report.sections.centers import draw_structure
from femrs.results.geometry import Skeleton
from femrs.results.results import Results, get_run_data

if TYPE_CHECKING:
    from matplotlib.axes import Axes
    from matplotlib.figure import Figure

_PLANS = 3
_MOST_LABELS = 120  # more would run together


@dataclass
class Storey:
    """What stands under one floor, by name less the storey. Members are numbered as frames and then shells."""

    columns: dict[str, list[int]] = field(default_factory=dict)
    piers: dict[str, list[int]] = field(default_factory=dict)
    spandrels: dict[str, list[int]] = field(default_factory=dict)

    @property
    def labels(self) -> set[tuple[str, str]]:
        return {(kind, name) for kind, named in vars(self).items() for name in named}

    @property
    def wholes(self) -> dict[str, list[str]]:
        """The piers that take in others."""
        sets = {name: set(members) for name, members in self.piers.items()}
        parts = {name: [other for other in sets if sets[other] < own] for name, own in sets.items()}
        return {name: found for name, found in parts.items() if found}


def key_plans(results: Results) -> Iterator[Chart]:
    """The lowest storey, and then those that bring most new names."""
    skeleton = Skeleton.of(get_run_data(results))
    if not results.floors.names or not np.ptp(skeleton.floor_plan, axis=1).all():
        return
    storeys, seen = storeys_of(results, skeleton), set[tuple[str, str]]()
    upward = sorted(storeys, key=lambda floor: skeleton.floor_center[floor, 2])
    for count in range(_PLANS if storeys else 0):
        floor = max(upward, key=lambda floor: len(storeys[floor].labels - seen)) if count else upward[0]
        storey, name = storeys[floor], results.floors.names[floor]
        if storey.labels <= seen:
            return
        seen |= storey.labels
        note = "In the tables, a name that repeats from storey to storey is followed by its storey."
        note += " Piers are blue and green; spandrels are red, in italics." * bool(storey.piers or storey.spandrels)
        wholes = list(storey.wholes.items())[:6]
        note += "".join(f" Pier {whole} takes in {listed(parts)}." for whole, parts in wholes)
        note += " There are too many columns to name." * (len(storey.columns) > _MOST_LABELS)
        draw = partial(_draw, results, skeleton, floor, storey)
        yield Chart(f"Key plan: the storey under {name}", draw, 3.6, note)


def storeys_of(results: Results, skeleton: Skeleton) -> dict[int, Storey]:
    frames, shells, tables = skeleton.names["frames"], skeleton.names["shells"], get_run_data(results).layout.tables
    groups = [("columns", frames[k], [k]) for k, kind in enumerate(frame_kinds(results)) if kind == "column"]
    if tables["piers"][0] or tables["spandrels"][0]:
        plain = expanded(results.model_dict())
        number = {("frames", name): k for k, name in enumerate(frames)}
        number |= {("shells", name): len(frames) + k for k, name in enumerate(shells)}
        for kind in ("piers", "spandrels"):
            for name, entry in plain.get(kind, {}).items():
                keys = [(table, str(one)) for table in ("frames", "shells") for one in entry.get(table, ())]
                if keys and all(key in number for key in keys):
                    groups.append((kind, name, [number[key] for key in keys]))
    storeys: dict[int, Storey] = {}
    for kind, name, members in groups:
        lowest = members[int(skeleton.middles[members, 2].argmin())]
        if (floor := int(skeleton.storey[lowest])) >= 0:
            getattr(storeys.setdefault(floor, Storey()), kind).setdefault(line_of(name), []).extend(members)
    return storeys


def _traces(skeleton: Skeleton, members: list[int]) -> Array:
    """(members, 4, 2): their corners in plan."""
    g = skeleton.geometry
    return g.xyz[np.vstack([g.frame_nodes[:, [0, 1, 1, 0]], g.shell_nodes])[members], :2]


def _draw(results: Results, skeleton: Skeleton, floor: int, storey: Storey, figure: Figure) -> None:
    wholes, length = storey.wholes, results.units["length"]
    piers = {name: _traces(skeleton, members) for name, members in storey.piers.items() if name not in wholes}
    spandrels = {name: _traces(skeleton, members) for name, members in storey.spandrels.items()}
    # The automatic layout clips the titles of panels that are drawn to scale.
    figure.set_layout_engine("none")
    margins = {"left": 0.08, "bottom": 0.11, "right": 0.98, "top": 0.93, "wspace": 0.16}
    count = 1 + bool(storey.columns and (piers or spandrels))
    panels = figure.subplots(1, count, squeeze=False, gridspec_kw=margins)[0]
    for axes in panels:
        draw_structure(axes, results, floor)
        axes.set(xlabel=f"x ({length})")
        low, high = axes.dataLim.get_points()
        margin = 0.1 * (high - low).max()
        axes.set(aspect="equal", xlim=(low[0] - margin, high[0] + margin), ylim=(low[1] - margin, high[1] + margin))
        axes.grid(False)
        value_axis(axes.xaxis)
        value_axis(axes.yaxis)
    panels[0].set(ylabel=f"y ({length})", title="Columns" * bool(storey.columns))
    for name, members in storey.columns.items() if len(storey.columns) <= _MOST_LABELS else ():
        _label(panels[0], name, _traces(skeleton, members).mean(axis=(0, 1)), np.ones(2), color=INK)
    if piers or spandrels:
        _draw_walls(panels[-1], piers, spandrels)


def _draw_walls(axes: Axes, piers: dict[str, Array], spandrels: dict[str, Array]) -> None:
    from matplotlib.collections import LineCollection

    corners = np.vstack([*piers.values(), *spandrels.values()]).reshape(-1, 2)
    low, high = corners.min(axis=0), corners.max(axis=0)
    looks = [*zip(piers.items(), cycle([BLUE, GREEN])), *((one, RED) for one in spandrels.items())]
    for (name, traces), color in looks:
        axes.add_collection(LineCollection(list(traces), colors=color, linewidths=2 if color == RED else 4, zorder=3))
        # On the member itself, since the middle of a bent pier lies off it.
        middles = traces.mean(axis=1)
        gaps = np.linalg.norm(middles - middles.mean(axis=0), axis=1)
        nearest = first_largest(gaps.max() - gaps)
        across = np.eye(2)[np.ptp(traces[nearest], axis=0).argmin()]
        outward = across if across @ (middles[nearest] - (low + high) / 2) >= 0 else -across
        # Spandrels are named on the other face, since they are short and their names would meet the piers'.
        look: dict[str, Any] = {"color": color, "style": "italic" if color == RED else "normal"}
        _label(axes, name, middles[nearest], outward if color == RED else -outward, **look)
    if np.ptp(corners, axis=0).any():
        reach = 0.68 * (high - low).max()
        axes.set(xlim=(low + high)[0] / 2 + [-reach, reach], ylim=(low + high)[1] / 2 + [-reach, reach])
    axes.set_title("Piers and spandrels" if spandrels else "Piers")


def _label(axes: Axes, name: str, at: Array, side: Array, **look: Any) -> None:
    """Beside a point. Text that lies to its left or right runs upward, along the wall."""
    x, y = np.sign(side).astype(int).tolist()
    look |= {"ha": ("center", "left", "right")[x], "va": ("center", "bottom", "top")[y], "rotation": 90 * (not y)}
    gap = 1.5 if x and y else 3.5
    axes.annotate(short(name, 16), tuple(at), (gap * x, gap * y), textcoords="offset points", size=6.5, **look)
