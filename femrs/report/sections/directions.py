"""The sections that show the governing quantities against the angle of excitation, and under each combination rule."""

from __future__ import annotations

import math
from collections.abc import Callable, Iterator
from dataclasses import replace
from functools import partial
from typing import TYPE_CHECKING

import numpy as np

from femrs.common.arrays import Array, find_first_maximum
from femrs.report.blocks import DEGREES, Block, Chart, Column, Table, Text, format_decimals, format_number
from femrs.report.governing import find_response_quantities
from femrs.report.plots.polar import FULL_CIRCLE, draw_polar_grid, plot_polar
from femrs.report.plots.style import BLUE, GREY, INK, RED, add_legend, lay_out_grid, shorten
from femrs.report.sections.recombine import Recombination
from femrs.report.sections.spectra import NO_RESPONSE
from femrs.report.tables.columns import compute_value_scales, get_display_units
from femrs.results.results import Results, get_response_case
from femrs.results.storage.schema import CombinationRules

if TYPE_CHECKING:
    from matplotlib.figure import Figure

_ANGLES = np.arange(180.0)
_MAX_QUANTITIES = 6
# The labels of the governing quantities that are studied, in order of preference.
_STUDIED_LABELS = (
    "Base shear X",
    "Base shear Y",
    "Max drift X",
    "Max drift Y",
    "Frame moment",
    "Pier moment",
    "Storey torque",
    "Max displacement",
)
_MODAL_RULES = {"cqc": "CQC", "srss": "SRSS", "abs": "Absolute sum", "rosenblueth": "Rosenblueth"}
_DIRECTIONAL_RULES = {"single": "One direction", "srss": "SRSS"}


class DirectionStudy:
    """The nonzero governing quantities of one response, ready to be combined at other angles and by other rules.

    `peaks` holds their values in their display `units`. `factors` converts from the model's units to those.
    """

    def __init__(self, results: Results, name: str) -> None:
        self.response = results.responses[name]
        candidates = find_response_quantities(results, name)
        values = [quantity.read(self.response) for quantity in candidates]
        scales = compute_value_scales(results, candidates, values)
        nonzero = {
            quantity.label: quantity
            for quantity, value, scale in zip(candidates, values, scales, strict=True)
            if value > 1e-20 and value >= 1e-3 * scale
        }
        self.quantities = [nonzero[label] for label in _STUDIED_LABELS if label in nonzero][:_MAX_QUANTITIES]
        self.units, self.factors = get_display_units(results, self.quantities)
        self.peaks = self.factors * [quantity.read(self.response) for quantity in self.quantities]
        self.recombined = Recombination.from_picks(results, name, self.quantities)
        self.rule = self.recombined.rule

    def build_columns(self, values: Array) -> list[Column]:
        """Return a column for each quantity. `values` has shape (rows, quantities), in the display units."""
        return [
            Column(quantity.label, column, unit)
            for quantity, column, unit in zip(self.quantities, values.T, self.units, strict=True)
        ]

    def describe_locations(self) -> str:
        """Return a sentence that gives the location of each quantity, or "" if none has a location."""
        locations = [f"{quantity.label}, {quantity.location}" for quantity in self.quantities if quantity.location]
        return f"Each quantity is taken where it governs as analysed: {'; '.join(locations)}." if locations else ""


def build_angle_section(results: Results) -> Iterator[Block]:
    """Yield polar plots and a table of each response's governing quantities against the angle of excitation."""
    return _build_for_each_response(results, _build_angle_blocks)


def build_rule_section(results: Results) -> Iterator[Block]:
    """Yield a table and a chart of each response's governing quantities under the other combination rules."""
    return _build_for_each_response(results, _build_rule_blocks)


def list_alternative_rules(analysed: CombinationRules) -> list[CombinationRules]:
    """Return the rule that was analysed, followed by rules that each differ from it in one respect.

    The exception is that the absolute sum cannot be used with CQC3, so one of the two is replaced as well.
    """
    is_cqc3 = analysed.directional == "cqc3"
    angle = analysed.angle or 0.0
    srss = replace(analysed, directional="srss", minor=1.0, angle=angle)
    reference = analysed if is_cqc3 else replace(srss, directional=analysed.directional)
    rules = [reference]
    for modal in _MODAL_RULES:
        if modal != "rosenblueth" or analysed.duration is not None:
            rules.append(replace(srss if modal == "abs" and is_cqc3 else reference, modal=modal))
    rules += [replace(srss, directional="single", angle=angle + rotation) for rotation in (0, 90)]
    rules += [replace(srss, directional=directional) for directional in ("srss", "100/30", "100/40")]
    cqc3 = replace(analysed, directional="cqc3", angle=None, modal="cqc" if analysed.modal == "abs" else analysed.modal)
    minor_ratios = [analysed.minor] if analysed.minor < 1 else [0.5, 0.85]
    rules += [replace(cqc3, minor=minor) for minor in minor_ratios]
    return list(dict.fromkeys(rules))


def _build_for_each_response(
    results: Results, build_blocks: Callable[[str, DirectionStudy], Iterator[Block]]
) -> Iterator[Block]:
    if not results.responses:
        yield NO_RESPONSE
    for name, response in results.responses.items():
        supports = get_response_case(response).data.supports
        if supports and not supports.turns:
            yield Text(
                f'The support motions of "{name}" differ between X and Y, so the response is not rotated or recombined.'
            )
            continue
        study = DirectionStudy(results, name)
        if study.quantities:
            yield from build_blocks(name, study)
        else:
            yield Text("The governing quantities are all zero, so there is nothing to compare.")


def _build_angle_blocks(name: str, study: DirectionStudy) -> Iterator[Block]:
    peaks = study.factors * study.recombined.sweep_angles(_ANGLES)
    single_component = study.factors * np.array(
        [study.recombined.compute_single_component(angle) for angle in _ANGLES.tolist()]
    )
    note = (
        "The radius is the peak when the first axis of the rule is at that angle from +X, enveloped over the mass "
        "positions. It is zero at the center, and the rings are at quarters of the maximum."
    )
    if (peaks.max(axis=0) > 1.01 * study.peaks).any():
        excess = 100 * (peaks.max(axis=0) / study.peaks - 1).max()
        note += f" The angle that was analysed is not the critical one: another gives up to {excess:,.0f} % more."
    height = 0.25 + 2.62 * math.ceil(len(study.quantities) / 3)
    draw = partial(_draw_polar_plots, study, peaks, single_component)
    yield Chart(f'"{name}" against the angle of excitation', draw, height, note)
    columns = [Column("Angle", _ANGLES, DEGREES, 0), *study.build_columns(peaks)]
    title = f'Peaks of "{name}" at each angle'
    yield Table(f"angles {name}", title, columns, study.describe_locations(), style="folded", rows_shown=45)


def _find_critical_angles(study: DirectionStudy, peaks: Array) -> list[float | None]:
    """Return each quantity's critical angle, or None if all angles give the same peak.

    The angle is the response's own if it has one, and otherwise the worst of the sweep `peaks`, (angles, quantities).
    """
    if study.response.angles is None:
        angles = [_ANGLES[find_first_maximum(curve)] for curve in peaks.T]
    else:
        angles = [quantity.read(study.response.angles) for quantity in study.quantities]
    is_constant = np.ptp(peaks, axis=0) <= 1e-6 * peaks.max(axis=0)
    return [None if constant else float(angle) for constant, angle in zip(is_constant, angles, strict=True)]


def _draw_polar_plots(study: DirectionStudy, peaks: Array, single_component: Array, figure: Figure) -> None:
    count = len(study.quantities)
    # The automatic layout leaves too little room between round panels.
    figure.set_layout_engine("none")
    height = figure.get_figheight()
    margins = {"left": 0.05, "right": 0.96, "bottom": 0.55 / height, "top": 1 - 0.7 / height}
    across = 2 if count == 4 else min(count, 3)
    grid = figure.add_gridspec(math.ceil(count / 3), across, wspace=0.36, hspace=0.62, **margins)
    panels = [figure.add_subplot(grid[index]) for index in range(count)]
    for index, (axes, critical) in enumerate(zip(panels, _find_critical_angles(study, peaks), strict=True)):
        quantity = study.quantities[index]
        maximum = max(peaks[:, index].max(), study.peaks[index])
        combined, single = (np.resize(values[:, index], len(FULL_CIRCLE)) for values in (peaks, single_component))
        draw_polar_grid(axes, 1.08 * max(maximum, single.max()), maximum * np.arange(1, 5) / 4)
        plot_polar(axes, FULL_CIRCLE, combined, color=BLUE, linewidth=1.5, label="Combination rule")
        plot_polar(axes, FULL_CIRCLE, single, color=GREY, linewidth=0.8, linestyle="--", label="One component alone")
        if critical is not None:
            ends = [critical, critical + 180]
            plot_polar(axes, ends, maximum, marker="o", color=RED, linewidth=0.9, label="Critical angle")
            if study.response.angles is None:
                style = {"marker": "D", "markerfacecolor": "none", "markersize": 6, "linestyle": "", "color": INK}
                plot_polar(axes, study.rule.angle or 0, study.peaks[index], label="As analysed", **style)
        angle = "any angle" if critical is None else f"{round(critical) % 180}°"
        axes.set_title(quantity.label, y=1, pad=39)
        text = f"{format_number(maximum)} {study.units[index]} at {angle}\n{shorten(quantity.location, 36) or ' '}"
        axes.annotate(text, (0.5, 1), (0, 17), "axes fraction", "offset points", ha="center", va="bottom", size=7.5)
    add_legend(figure, panels)


def _describe_directional_rule(rule: CombinationRules) -> str:
    angle = f"{(rule.angle or 0) % 180:g}°"
    if rule.directional != "cqc3":
        return f"{_DIRECTIONAL_RULES.get(rule.directional, rule.directional)} at {angle}"
    text = f"CQC3, minor {rule.minor:g}"
    if rule.minor == 1:  # With equal components, the angle has no effect.
        return text
    return f"{text}, critical" if rule.angle is None else f"{text} at {angle}"


def _build_rule_blocks(name: str, study: DirectionStudy) -> Iterator[Block]:
    rules = list_alternative_rules(study.rule)
    if not get_response_case(study.response).has_signed_modal_values:  # Complex modes have only one modal rule.
        rules = [rule for rule in rules if rule.modal == study.rule.modal]
    peaks = study.factors * np.array([study.recombined.compute_envelope(rule) for rule in rules])
    modal_names = [_MODAL_RULES[rule.modal] for rule in rules]
    directional_names = list(map(_describe_directional_rule, rules))
    columns = [Column("Modal rule", modal_names), Column("Directional rule", directional_names)]
    note = "The first row is the rule that was analysed. All rows are enveloped over the mass positions."
    title = f'Peaks of "{name}" under each combination rule'
    yield Table(f"rules {name}", title, columns + study.build_columns(peaks), f"{note} {study.describe_locations()}")
    labels = [f"{modal}; {directional}" for modal, directional in zip(modal_names, directional_names, strict=True)]
    draw = partial(_draw_rule_changes, study, labels[1:], 100 * (peaks[1:] / study.peaks - 1))
    note = "A red bar to the left marks a rule that gives less than the rule that was analysed."
    yield Chart(f'Change in the peaks of "{name}" under each rule', draw, 0.7 + 0.21 * len(rules), note)


def _draw_rule_changes(study: DirectionStudy, labels: list[str], changes: Array, figure: Figure) -> None:
    grid = figure.subplots(1, len(study.quantities), sharey=True, squeeze=False)
    panels = grid[0]
    rows = np.arange(len(labels))
    limit = max(1.2 * abs(changes).max(), 5)
    for axes, quantity, percentages in zip(panels, study.quantities, changes.T, strict=True):
        axes.barh(rows, percentages, 0.6, color=np.where(percentages < 0, RED, BLUE))
        for row, value in enumerate(percentages.tolist()):
            text = f"+{format_decimals(value, 1)}" if value >= 0.05 else format_decimals(value, 1)
            # The label goes across the axis from its bar, where there is always room.
            offset, alignment = (3, "left") if value < -0.05 else (-3, "right")
            axes.annotate(text, (0, row), (offset, 0), textcoords="offset points", ha=alignment, va="center", size=7)
        axes.axvline(0, color=GREY, linewidth=0.6)
        axes.set(xlim=(-limit, limit), xticks=[], xlabel="Change (%)")
        axes.set_title(quantity.label, size=7.5)
        axes.spines[:].set_visible(False)
        axes.grid(False)
        axes.tick_params(length=0)
        axes.yaxis.set_visible(axes is panels[0])  # Matplotlib would make ticks for the others, and show none.
    panels[0].set_yticks(rows, labels)
    panels[0].invert_yaxis()
    lay_out_grid(figure, grid, 6)
