"""The section on multi-support excitation and settlement: the support groups, their spectra and their correlation."""

from __future__ import annotations

from collections.abc import Iterator
from functools import partial
from itertools import combinations
from typing import TYPE_CHECKING

import numpy as np

from femrs.report.blocks import Block, Chart, Column, Heading, Table, build_text_columns
from femrs.report.plots.style import add_legend, get_line_style, set_value_ticks, shorten
from femrs.report.sections.inputs import format_input
from femrs.report.sections.spectra import evaluate_spectrum, sample_periods
from femrs.report.tables.modes import MASSES_CENTERED, build_period_columns
from femrs.report.tables.multi_support import build_group_reaction_table, build_part_table
from femrs.results.results import Results, get_response_case, get_run_data
from femrs.results.storage.schema import MultiSupportData

if TYPE_CHECKING:
    from matplotlib.figure import Figure

_MAX_PAIRS = 6  # of support groups, in the table of correlations


def build_multi_support_section(results: Results) -> Iterator[Block]:
    """Yield the imposed support displacements, and the blocks of each multi-support response and time history."""
    yield from _build_settlement_table(results)
    for name, response in results.responses.items():
        supports = get_response_case(response).data.supports
        if supports is None:
            continue
        yield Heading(f'Response "{name}"')
        yield _build_group_table(results, name, supports)
        note = "The spectra include the scale factor. The dots are the modes, with the masses centered."
        draw = partial(_draw_spectra, results, name, supports)
        yield Chart(f'The spectra of "{name}", with the modes', draw, 2.8, note)
        yield build_part_table(results, name, response)
        yield build_group_reaction_table(results, name, response)
        yield _build_acceleration_table(results, name, supports)
        if len(supports.groups) > 1:
            yield _build_correlation_table(results, name, supports)
    for name, history in results.histories.items():
        if history.inertial is not None:
            yield Heading(f'History "{name}"')
            yield build_part_table(results, name, history)


def _build_settlement_table(results: Results) -> Iterator[Table]:
    """Yield the table of the support displacements that load cases impose, if there are any."""
    rows = []
    for name, case in results.model_dict().get("loads", {}).items():
        for key, noun in (("supports", "Node"), ("support_groups", "Group")):
            rows += [(name, f"{noun} {support}", format_input(value)) for support, value in case.get(key, {}).items()]
    if rows:
        note = (
            f"Values are as written in the model. A number without a unit is in {results.units['length']} or radians. "
            "The reactions to these displacements balance one another, so they add nothing to the base reactions."
        )
        columns = build_text_columns(["Case", "Support", "Displacement"], rows)
        yield Table("imposed", "Imposed support displacements", columns, note)


def _list_excited_axes(supports: MultiSupportData) -> list[int]:
    return [axis for axis, spectrum in enumerate(supports.spectra[0]) if spectrum is not None]


def _build_group_table(results: Results, name: str, supports: MultiSupportData) -> Table:
    length = results.units["length"]
    model_size = float(abs(get_run_data(results).geometry.xyz).max())
    columns = [
        Column("Group", supports.groups),
        Column("Supports", np.array(supports.counts), decimals=0),
        Column("Center x", supports.centers[:, 0], length, scale=model_size),
        Column("Center y", supports.centers[:, 1], length, scale=model_size),
    ]
    for axis in _list_excited_axes(supports):
        columns.append(Column(f"Spectrum {'XYZ'[axis]}", [str(spectra[axis]) for spectra in supports.spectra]))
        columns.append(Column(f"Displacement {'XYZ'[axis]}", supports.displacements[:, axis], length))
    note = "The ground displacements include the scale factor."
    return Table(f"groups {name}", f'Support groups in "{name}"', columns, note)


def _build_acceleration_table(results: Results, name: str, supports: MultiSupportData) -> Table:
    accelerations = supports.accelerations[0] / get_run_data(results).units.gravity
    columns = build_period_columns(results)
    for index, group in enumerate(supports.groups):
        axis_of_spectrum = {supports.spectra[index][axis]: axis for axis in _list_excited_axes(supports)}
        for spectrum, axis in axis_of_spectrum.items():
            columns.append(Column(f"Sa of {group}, {spectrum}", accelerations[:, index, axis], "g"))
    title = f'Spectral acceleration of each mode in "{name}"'
    return Table(f"accelerations {name}", title, columns, MASSES_CENTERED, style="folded", rows_shown=40)


def _build_correlation_table(results: Results, name: str, supports: MultiSupportData) -> Table:
    terms = ["Ground displacement", "Ground acceleration"]
    terms += [f"Mode {mode}, {period:#.3g} s" for mode, period in enumerate(results.modes.period, 1)]
    order = [-2, -1, *range(len(results.modes))]  # The two terms of the ground are stored after the modes.
    pairs = list(combinations(range(len(supports.groups)), 2))
    columns = [Column("Term", terms)]
    for first, second in pairs[:_MAX_PAIRS]:
        heading = f"{supports.groups[first]} with {supports.groups[second]}"
        columns.append(Column(heading, supports.correlation[first, second, order], decimals=3))
    note = (
        "Each coefficient is between the same term at two groups, along the first direction of excitation: 1 is in "
        "phase, 0 is uncorrelated, and \N{MINUS SIGN}1 is in opposite phase."
    )
    if len(pairs) > _MAX_PAIRS:
        note += f" Only the first {_MAX_PAIRS} of {len(pairs)} pairs are shown."
    title = f'Correlation between support groups in "{name}"'
    return Table(f"group correlation {name}", title, columns, note, rows_shown=14)


def _draw_spectra(results: Results, name: str, supports: MultiSupportData, figure: Figure) -> None:
    axes = figure.subplots()
    run = get_run_data(results)
    modes = results.modes
    factor = run.rules[name].scale / run.units.gravity
    used = dict.fromkeys(spectrum for spectra in supports.spectra for spectrum in spectra if spectrum)
    for index, spectrum in enumerate(used):
        curves = run.spectra[spectrum]
        periods = sample_periods(curves, 1.5 * modes.period[0])
        groups = [group for group, spectra in enumerate(supports.spectra) if spectrum in spectra]
        label = shorten(f"{spectrum}: {', '.join(supports.groups[group] for group in groups)}", 40)
        style = get_line_style(index)
        axes.plot(periods, factor * evaluate_spectrum(curves, periods, modes.damping[0]), label=label, **style)
        accelerations = supports.accelerations[0][:, groups[0], supports.spectra[groups[0]].index(spectrum)]
        axes.scatter(modes.period, accelerations / run.units.gravity, 14, style["color"], zorder=3, clip_on=False)
    axes.set(xlabel="Period (s)", ylabel="Sa (g)", xlim=(0, None), ylim=(0, 1.15 * axes.dataLim.ymax or 1))
    set_value_ticks(axes.yaxis, 5)
    add_legend(figure, [axes])
