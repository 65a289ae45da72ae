"""The governing quantities against the earthquake's angle, and under each combination rule."""

from __future__ import annotations

from collections.abc import Callable, Iterator
from dataclasses import replace
from functools import partial
from typing import TYPE_CHECKING

import numpy as np

from femrs.common.arrays import Array, first_largest
from femrs.report.blocks import DEGREES, Block, Chart, Column, Table, Text, number, shown_unit
from femrs.report.governing import Pick
from femrs.report.plots.style import BLUE, GREY, INK, RED, legend, short
from femrs.report.sections.modal import NO_RESPONSE
from femrs.report.sections.recombine import Recombined
from femrs.report.sections.summary import response_picks, sizes
from femrs.results.results import Results, get_run_data
from femrs.results.storage.schema import Rule

if TYPE_CHECKING:
    from matplotlib.figure import Figure

_ANGLES = np.arange(180.0)
# The first six of these that a model has are studied.
_STUDIED = (
    *(f"{label} {axis}" for label in ("Base shear", "Worst drift") for axis in "XY"),
    *("Frame moment", "Pier moment", "Storey torque", "Largest sway"),
)
_MODAL = {"cqc": "CQC", "srss": "SRSS", "abs": "Absolute sum", "rosenblueth": "Rosenblueth"}
_NOTHING = Text("The governing quantities are all zero, so there is nothing to compare.")


class Study:
    """A response's governing quantities, in the report's units."""

    def __init__(self, results: Results, name: str) -> None:
        self.response = results.responses[name]
        picks = response_picks(results, name)
        values = [pick.of(self.response) for pick in picks]
        live = {
            pick.label: pick
            for pick, value, size in zip(picks, values, sizes(results, picks, values), strict=True)
            if value > 1e-20 and value >= 1e-3 * size
        }
        self.picks: list[Pick] = [live[label] for label in _STUDIED if label in live][:6]
        self.units = [shown_unit(pick.quantity, results)[0] for pick in self.picks]
        self.factors = np.array([shown_unit(pick.quantity, results)[1] for pick in self.picks])
        self.peaks = self.factors * [pick.of(self.response) for pick in self.picks]
        self.again = Recombined.of(results, name, self.picks)
        self.rule = self.again.rule

    def columns(self, values: Array) -> list[Column]:
        return [Column(pick.label, one, unit) for pick, one, unit in zip(self.picks, values.T, self.units, strict=True)]

    def places(self) -> str:
        places = "; ".join(f"{pick.label}, {pick.where}" for pick in self.picks if pick.where)
        return places and f"Each is read where it governs as analysed: {places}."


def _for_each(results: Results, blocks: Callable[[str, Study], Iterator[Block]]) -> Iterator[Block]:
    for name in results.responses:
        if (supports := get_run_data(results).responses[name].supports) and not supports.turns:
            yield Text(f'The supports of "{name}" do not move alike along X and Y, so it is not turned or recombined.')
            continue
        study = Study(results, name)
        yield from blocks(name, study) if study.picks else [_NOTHING]
    if not results.responses:
        yield NO_RESPONSE


def angles(results: Results) -> Iterator[Block]:
    return _for_each(results, _swept)


def _swept(name: str, study: Study) -> Iterator[Block]:
    swept = study.factors * study.again.sweep(_ANGLES)
    alone = study.factors * np.array([study.again.one_component(angle) for angle in _ANGLES.tolist()])
    note = "The radius is the peak with the rule's first axis at that angle from +X, enveloped over the mass "
    note += "positions. It is zero at the center, and the rings are at quarters of the largest."
    if (swept.max(axis=0) > 1.01 * study.peaks).any():
        excess = 100 * (swept.max(axis=0) / study.peaks - 1).max()
        note += f" The angle analysed is not the worst: another gives up to {excess:,.0f} % more."
    height = 0.25 + 2.62 * -(-len(study.picks) // 3)
    yield Chart(
        f'"{name}" against the angle of the earthquake', partial(_draw_polar, study, swept, alone), height, note
    )
    columns = [Column("Angle", _ANGLES, DEGREES, 0), *study.columns(swept)]
    yield Table(f"angles {name}", f'Peaks of "{name}" at each angle', columns, study.places(), "folded", 45)


def critical_angles(study: Study, swept: Array) -> list[float | None]:
    """The response's own where it has them, else the worst of the sweep; None where all angles are alike."""
    own = study.response.angles
    worst = [_ANGLES[first_largest(curve)] for curve in swept.T] if own is None else [p.of(own) for p in study.picks]
    alike = np.ptp(swept, axis=0) <= 1e-6 * swept.max(axis=0)
    return [None if same else float(angle) for same, angle in zip(alike, worst, strict=True)]


def _draw_polar(study: Study, swept: Array, alone: Array, figure: Figure) -> None:
    count, around = len(study.picks), np.radians(np.arange(361))
    # The automatic layout leaves too little room between round panels.
    figure.set_layout_engine("none")
    height = figure.get_figheight()
    margins = {"left": 0.05, "right": 0.96, "bottom": 0.55 / height, "top": 1 - 0.7 / height}
    grid = figure.add_gridspec(-(-count // 3), 2 if count == 4 else min(count, 3), wspace=0.36, hspace=0.62, **margins)
    panels = [figure.add_subplot(grid[k], projection="polar") for k in range(count)]
    fixed = study.response.angles is None
    for k, (axes, critical) in enumerate(zip(panels, critical_angles(study, swept), strict=True)):
        pick, top = study.picks[k], max(swept[:, k].max(), study.peaks[k])
        axes.plot(around, np.resize(swept[:, k], 361), color=BLUE, linewidth=1.5, label="The response's rule")
        axes.plot(
            around, np.resize(alone[:, k], 361), color=GREY, linewidth=0.8, linestyle="--", label="One component alone"
        )
        if critical is not None:
            axes.plot(
                np.radians([critical, critical + 180]),
                [top, top],
                "o-",
                color=RED,
                linewidth=0.9,
                label="Critical angle",
            )
        if fixed and critical is not None:
            analysed = np.radians(study.rule.angle or 0)
            axes.plot(
                analysed, study.peaks[k], "D", color=INK, markerfacecolor="none", markersize=6, label="As analysed"
            )
        at = "at any angle" if critical is None else f"at {round(critical) % 180}°"
        axes.set_title(pick.label, y=1, pad=39)
        lines = f"{number(top)} {study.units[k]} {at}\n{short(pick.where, 36) or ' '}"
        axes.annotate(lines, (0.5, 1), (0, 17), "axes fraction", "offset points", ha="center", va="bottom", size=7.5)
        axes.set(ylim=(0, 1.08 * max(top, alone[:, k].max())), yticks=top * np.arange(1, 5) / 4, yticklabels=[])
        axes.tick_params(pad=-1, labelsize=7)
    legend(figure, panels)


def rival_rules(own: Rule) -> list[Rule]:
    """Each differs from the response's own in one respect, as far as the absolute sum allows: it has no CQC3."""
    plain = replace(own, directional="srss", minor=1.0, angle=own.angle or 0.0)
    same = replace(plain, directional=own.directional) if own.directional != "cqc3" else own
    modal = [name for name in _MODAL if name != "rosenblueth" or own.duration is not None]
    rivals = [replace(plain if name == "abs" and own.directional == "cqc3" else same, modal=name) for name in modal]
    rivals += [replace(plain, directional="single", angle=(own.angle or 0.0) + turn) for turn in (0, 90)]
    rivals += [replace(plain, directional=name) for name in ("srss", "100/30", "100/40")]
    crossed = replace(own, directional="cqc3", angle=None, modal="cqc" if own.modal == "abs" else own.modal)
    rivals += [replace(crossed, minor=minor) for minor in ([own.minor] if own.minor < 1 else [0.5, 0.85])]
    return list(dict.fromkeys([same, *rivals]))


def _directional(rule: Rule) -> str:
    angle = f"{(rule.angle or 0) % 180:g}°"
    if rule.directional == "cqc3":
        at = "" if rule.minor == 1 else ", critical" if rule.angle is None else f" at {angle}"
        return f"CQC3, minor {rule.minor:g}{at}"
    return f"{ {'single': 'One direction', 'srss': 'SRSS'}.get(rule.directional, rule.directional) } at {angle}"


def rules_side_by_side(results: Results) -> Iterator[Block]:
    return _for_each(results, _compared)


def _compared(name: str, study: Study) -> Iterator[Block]:
    rivals = [one for one in rival_rules(study.rule) if study.response._has_real_modes or one.modal == study.rule.modal]
    values = study.factors * np.array([study.again.envelope(rule) for rule in rivals])
    modal, directional = [_MODAL[rule.modal] for rule in rivals], list(map(_directional, rivals))
    columns = [Column("Over modes", modal), Column("Over directions", directional), *study.columns(values)]
    note = f"The first row is the rule analysed. All are enveloped over its mass positions. {study.places()}"
    yield Table(f"rules {name}", f'The modal values of "{name}" under each rule', columns, note)
    labels = [f"{one}; {other}" for one, other in zip(modal, directional, strict=True)]
    draw = partial(_draw_rules, study, labels[1:], 100 * (values[1:] / study.peaks - 1))
    note = "In per cent. A red bar to the left is a rule that gives less than the one analysed."
    yield Chart(f'Each rule against the one analysed in "{name}"', draw, 0.7 + 0.21 * len(rivals), note)


def _draw_rules(study: Study, labels: list[str], changes: Array, figure: Figure) -> None:
    panels, rows = figure.subplots(1, len(study.picks), sharey=True, squeeze=False)[0], np.arange(len(labels))
    reach = max(1.2 * abs(changes).max(), 5)
    for axes, pick, change in zip(panels, study.picks, changes.T, strict=True):
        axes.barh(rows, change, 0.6, color=np.where(change < 0, RED, BLUE))
        for row, value in enumerate(change.tolist()):
            # Across the axis from its bar, where there is always room.
            side, text = 1 if value < -0.05 else -1, f"{'+' * (value >= 0.05)}{number(value, 1)}"
            axes.annotate(
                text,
                (0, row),
                (3 * side, 0),
                textcoords="offset points",
                ha="left" if side > 0 else "right",
                va="center",
                size=7,
            )
        axes.axvline(0, color=GREY, linewidth=0.6)
        axes.set(xlim=(-reach, reach), xticks=[], xlabel="Change (%)")
        axes.set_title(pick.label, size=7.5)
        axes.spines[:].set_visible(False)
        axes.grid(False)
        axes.tick_params(length=0)
    panels[0].set_yticks(rows, labels)
    panels[0].invert_yaxis()
