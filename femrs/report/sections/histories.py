"""Each time history beside what ABS, SRSS and CQC make of the same records."""

from __future__ import annotations

from collections.abc import Iterator
from functools import partial
from typing import TYPE_CHECKING, Any

import numpy as np

from femrs.common.arrays import Array, ratio
from femrs.report import governing
from femrs.report.blocks import (
    Block,
    Chart,
    Column,
    Heading,
    Table,
    Text,
    measured,
    position_name,
    shown_unit,
    text_columns,
)
from femrs.report.plots.history import Trace, draw_traces, thinned
from femrs.report.plots.style import BLUE, GREEN, GREY, INK, RED, legend, line, value_axis
from femrs.report.sections.inputs import levels, top_down, towers
from femrs.report.sections.storeys import _DRIFTS, _FORCES, TOWERS_DRAWN, StoreyPanels, tower_name
from femrs.report.sections.summary import history_picks, sizes
from femrs.results.results import Results, get_run_data
from femrs.results.table import Table as Named

if TYPE_CHECKING:
    from matplotlib.figure import Figure

RULES = ("abs", "srss", "cqc")
_TRACED = ("Base shear", "Base force", "Worst drift", "Largest sway", "Frame moment", "Pier moment")
_TRACES = 4  # in one chart; a taller one leaves most of the page before it blank


def histories(results: Results) -> Iterator[Block]:
    for name in results.histories:
        if len(results.histories) > 1:
            yield Heading(f'History "{name}"')
        yield from _History(results, name).blocks()


class _History:
    def __init__(self, results: Results, name: str) -> None:
        self._results, self._name, self._history = results, name, results.histories[name]
        self._layout, self._picks = get_run_data(results).layout, history_picks(results, name)
        self._rows = np.array([governing.row_of(self._layout, pick) for pick in self._picks])
        self._peaks = np.array([pick.of(self._history) for pick in self._picks])
        self._motions = self._history._history.motions
        # Only what is shown is combined: the picks, the storeys, and the edges that their drifts are chosen from.
        rows = np.union1d(self._rows, np.concatenate([self._layout.index(one) for one in ("storeys", "edges")], None))
        self._estimates: dict[str, Array] = {}
        for rule in RULES:
            values = np.zeros(self._layout.size)
            values[rows] = self._history._estimate(rows, rule)
            if np.isfinite(values).all():
                self._estimates[rule.upper()] = self._layout.governed(values, values)

    def blocks(self) -> Iterator[Block]:
        history, name, results = self._history, self._name, self._results
        yield Text(f'"{name}": {history.description}. Gravity is not in these results.')
        yield self._beside_the_rules()
        if len(history.suite) > 1:
            yield self._suite()
        shown = [k for k, pick in enumerate(self._picks) if pick.label.startswith(_TRACED) and self._is_real(k)]
        leading = max(shown[:2], key=lambda k: self._peaks[k] * (self._picks[k].table == "base"), default=0)
        position, motion = history._source(self._rows[leading])
        which = f", motion {motion}" * (len(history.suite) > 1)
        if records := self._records(motion):
            note = "Along the model's axes, as scaled and turned."
            yield Chart(f'Ground motion of "{name}"{which}', partial(draw_traces, records), 0.5 + len(records), note)
        for first in range(0, len(shown), _TRACES):
            note = "Each under the motion and the mass position that give its peak." * self._has_rivals
            traces = [self._trace(k) for k in shown[first : first + _TRACES]]
            title = f'Governing histories of "{name}"' + ", continued" * (first > 0)
            yield Chart(title, partial(draw_traces, traces), 0.5 + len(traces), note)
        if results.floors.names:
            yield from self._storeys()
        note = (
            "The work of the loads and of the ground's inertia forces, in the modes that were found, relative to the "
            f"ground. It misses the sum of the other two by at most {history.imbalance:.0e} of its peak."
        )
        which += f", masses {position}" * (len(history._positions) > 1)
        yield Chart(f'Energy in "{name}"{which}', partial(self._draw_energy, position, motion), 2.4, note)

    @property
    def _has_rivals(self) -> bool:
        return len(self._history.suite) * len(self._history._positions) > 1

    def _is_real(self, k: int) -> bool:
        """Not a mere trace in a direction that is not shaken."""
        units = [shown_unit(pick.quantity, self._results) for pick in self._picks]
        return bool(self._peaks[k] > 1e-3 * self._peaks[[unit == units[k] for unit in units]].max())

    def _beside_the_rules(self) -> Table:
        history, picks = self._history, self._picks
        units, factors = zip(*(shown_unit(pick.quantity, self._results) for pick in picks), strict=True)
        scale = np.array(sizes(self._results, picks, self._peaks))
        real = np.where([self._is_real(k) for k in range(len(picks))], 1, np.nan)
        values = {"History": self._peaks} | {rule: found[self._rows] for rule, found in self._estimates.items()}
        if history.mean is not None:
            values["Suite's mean"] = np.array([pick.of(history.mean) for pick in picks])
        columns = text_columns(
            ["Quantity", "Where", "Unit"],
            [(one.label, one.where, unit) for one, unit in zip(picks, units, strict=True)],
        )
        columns += [Column(heading, found * factors, scale=scale) for heading, found in values.items()]
        columns.insert(4, Column("At", real * [pick.of(history.peak_times) for pick in picks], "s", 2))
        if not self._estimates:
            note = "ABS, SRSS and CQC are left out: the records' spectra do not describe this history."
            return Table(f"history peaks {self._name}", f'Peaks of "{self._name}"', columns, note)
        columns.append(Column("CQC / history", real * ratio(values["CQC"], self._peaks, np.nan), decimals=2))
        note = "The rules read each mode's peak from the spectra of the same records, and join the components by SRSS."
        note += " History and rules are each the largest over the motions and mass positions." * self._has_rivals
        return Table(f"history peaks {self._name}", f'"{self._name}" beside ABS, SRSS and CQC', columns, note)

    def _suite(self) -> Table:
        history, gravity = self._history, get_run_data(self._results).units.gravity
        motions = range(1, len(history.suite) + 1)
        rows = self._layout.index("base")[:2]
        shears = np.array(
            [np.max([abs(history._series(rows, at, k)).max(axis=1) for at in history._positions], 0) for k in motions]
        )
        columns = [
            Column("Motion", np.array(motions), decimals=0),
            Column("Records", history.suite),
            Column("Length", np.array([history.times(motion=k)[-1] for k in motions]), "s", 2),
            Column("Peak ground", np.array([abs(row[0].shaking).max() / gravity for row in self._motions]), "g", 3),
            *measured(self._results, {("Base shear X", "fx"): shears[:, 0], ("Base shear Y", "fy"): shears[:, 1]}),
        ]
        return Table(f"history suite {self._name}", f'The suite of "{self._name}"', columns)

    def _records(self, motion: int) -> list[Trace]:
        ground = self._motions[motion - 1][0].shaking / get_run_data(self._results).units.gravity
        return [
            Trace(f"Ground acceleration {axis}{under}", "g", self._history.times(motion=motion), values)
            for under, own in zip([f", {name}" for name in self._history._history.groups] or [""], ground, strict=True)
            for axis, values in zip("XYZ", own, strict=True)
            if abs(values).max() > 1e-9 * abs(ground).max()
        ]

    def _trace(self, k: int) -> Trace:
        pick, (position, motion) = self._picks[k], self._history._source(self._rows[k])
        unit, factor = shown_unit(pick.quantity, self._results)
        values = self._history.series(pick.table, *pick.key, position=position, motion=motion)
        parts = [pick.label, pick.where, f"motion {motion}" * (len(self._history.suite) > 1)]
        label = ", ".join(part for part in [*parts, position_name(position) * (position != "centered")] if part)
        return Trace(label, unit, self._history.times(position=position, motion=motion), factor * values)

    def _storeys(self) -> Iterator[Block]:
        results, name, peaks = self._results, self._name, self._history.storeys
        for path in towers(results)[:TOWERS_DRAWN]:
            note = "Shear is just under each floor, overturning at the storey's foot, and drift at the worse edge."
            title = f'Peaks of "{name}" by height{tower_name(results, path)}'
            yield Chart(title, partial(self._draw_storeys, path), 3.75, note)
        names = [results.floors.names[floor] for floor in top_down(results)]
        lead = [Column("Under floor", names), levels(results, names)]
        sources: list[tuple[str, Named]] = [("Peak", peaks)]
        sources += [("Mean peak", self._history.mean.storeys)] if self._history.mean else []
        for word, table in sources:
            for kind, headings in (("forces", _FORCES), ("drifts", _DRIFTS)):
                columns = measured(results, {(heading, key): table[names, key] for key, heading in headings.items()})
                short = f"{'storey' if table is peaks else 'mean'} {kind} {name}"
                yield Table(short, f'{word} storey {kind} in "{name}"', lead + columns)

    def _draw_storeys(self, path: list[int], figure: Figure) -> None:
        history, rows = self._history, self._layout.index("storeys")
        curves: list[tuple[Array, dict[str, Any]]] = [
            (found[rows], {"label": rule, "linewidth": 1, **line(2 - index)})
            for index, (rule, found) in enumerate(self._estimates.items())
        ]
        if history.mean is not None:
            curves.append((history.mean.storeys.array, {"label": "Suite's mean", "color": GREY, "linewidth": 1.2}))
        curves.insert(0, (history.storeys.array, {"label": "History", "color": INK, "linewidth": 1.8}))
        drawing = StoreyPanels(self._results, history.storeys)
        panels = drawing._panels(figure, path, "edge_drift_ratio")
        for key, axes in panels.items():
            for values, style in curves:
                drawing._plot(axes, path, key, values, **style)
        drawing._finish(panels, signed=False)
        legend(figure, panels.values())

    def _draw_energy(self, position: str, motion: int, figure: Figure) -> None:
        axes, time = figure.subplots(), self._history.times(position=position, motion=motion)
        put_in, held, lost = self._history._run(position, motion)[0].energy
        axes.plot(*thinned(time, put_in), color=BLUE, linewidth=1.6, label="Put in")
        axes.plot(*thinned(time, lost), color=RED, linewidth=1, linestyle=(0, (5, 1.5)), label="Lost to damping")
        axes.plot(*thinned(time, held), color=GREEN, linewidth=0.8, label="Held as motion and strain")
        axes.set(xlabel="Time (s)", ylabel=f"Energy ({shown_unit('mx', self._results)[0]})", xmargin=0, ylim=(0, None))
        value_axis(axes.yaxis)
        legend(figure, [axes])
