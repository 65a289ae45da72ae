"""Supports that move apart: what each group feels, how the groups go together, and the two parts of each peak."""

from __future__ import annotations

from collections.abc import Iterator
from functools import partial
from itertools import combinations
from typing import TYPE_CHECKING

import numpy as np

from femrs.inputs.schema.core import FORCE_NAMES
from femrs.report.blocks import Block, Chart, Column, Heading, Table, measured, shown_unit, text_columns
from femrs.report.plots.style import legend, line, short, value_axis
from femrs.report.sections.inputs import _written
from femrs.report.sections.modal import _numbered, _read
from femrs.report.terminal.multi_support import PART_NAMES, part_picks
from femrs.results.results import Response, Results, get_run_data
from femrs.results.storage.schema import SupportRecord
from femrs.results.time_history import History

if TYPE_CHECKING:
    from matplotlib.figure import Figure

_PAIRS = 6  # of groups, in the table of correlations


def supports(results: Results) -> Iterator[Block]:
    imposed = [
        (name, f"{noun} {key}", _written(movement))
        for name, case in results.model_dict().get("loads", {}).items()
        for table, noun in (("supports", "Node"), ("support_groups", "Group"))
        for key, movement in case.get(table, {}).items()
    ]
    if imposed:
        note = f"As written in the model. A bare number is in {results.units['length']} or radians. "
        note += "Their reactions balance one another, so they add nothing to the base's."
        yield Table("imposed", "Imposed displacements", text_columns(["Case", "Moves", "By"], imposed), note)
    for name, response in results.responses.items():
        if (record := get_run_data(results).responses[name].supports) is not None:
            yield Heading(f'Response "{name}"')
            yield _groups(results, name, record)
            note = "As scaled. The dots are the modes, with the masses centered."
            yield Chart(f'The spectra of "{name}", with the modes', partial(_draw, results, name, record), 2.8, note)
            yield _parts(results, name, response)
            yield _reactions(results, name, response)
            yield _readings(results, name, record)
            if len(record.groups) > 1:
                yield _correlations(results, name, record)
    for name, history in results.histories.items():
        if history.inertial is not None:
            yield Heading(f'History "{name}"')
            yield _parts(results, name, history)


def _axes(record: SupportRecord) -> list[int]:
    return [axis for axis, spectrum in enumerate(record.spectra[0]) if spectrum is not None]


def _groups(results: Results, name: str, record: SupportRecord) -> Table:
    length, reach = results.units["length"], float(abs(get_run_data(results).geometry.xyz).max())
    columns = [Column("Group", record.groups), Column("Supports", np.array(record.counts), decimals=0)]
    columns += [Column(f"Center {'xy'[axis]}", record.centers[:, axis], length, scale=reach) for axis in (0, 1)]
    for axis in _axes(record):
        columns.append(Column(f"Spectrum {'XYZ'[axis]}", [str(spectra[axis]) for spectra in record.spectra]))
        columns.append(Column(f"Displacement {'XYZ'[axis]}", record.displacements[:, axis], length))
    return Table(f"groups {name}", f'The groups of supports in "{name}"', columns, "Displacements are as scaled.")


def _parts(results: Results, name: str, case: Response | History) -> Table:
    picks = part_picks(case)
    units = [shown_unit(pick.quantity, results) for pick in picks]
    parts = [part for part in (case, case.inertial, case.pseudo_static) if part is not None]
    values = np.array([[pick.of(part) for pick in picks] for part in parts]) * [factor for _, factor in units]
    columns = [
        Column("Quantity", [pick.label for pick in picks]),
        *(Column(word, one, scale=values.max(axis=0)) for word, one in zip(PART_NAMES.values(), values, strict=True)),
        Column("Unit", [unit for unit, _ in units]),
        Column("Where", [pick.where for pick in picks]),
    ]
    note = "Each where it is largest in all, and where its pseudo-static part is. The parts do not peak together. "
    note += "Displacements together include the ground's own."
    return Table(f"parts {name}", f'The inertial and pseudo-static parts of "{name}"', columns, note)


def _reactions(results: Results, name: str, response: Response) -> Table:
    assert response.support_groups is not None
    groups, forces = response.support_groups.names, response.support_groups.array.reshape(-1, 6)
    columns = [
        Column("Group", [group for group in groups for _ in PART_NAMES]),
        Column("Part", [*PART_NAMES.values()] * len(groups)),
        *measured(results, {(key.title(), key): one for key, one in zip(FORCE_NAMES, forces.T, strict=True)}),
    ]
    note = "Summed about the group's center, and then combined. The base shear is the sum over all groups, in which "
    note += "the pseudo-static forces cancel."
    return Table(f"group reactions {name}", f'Peak reactions of each group in "{name}"', columns, note)


def _readings(results: Results, name: str, record: SupportRecord) -> Table:
    felt, axes = record.accelerations[0] / get_run_data(results).units.gravity, _axes(record)
    columns = _numbered(results)
    for number, group in enumerate(record.groups):
        for spectrum, axis in {record.spectra[number][axis]: axis for axis in axes}.items():
            columns.append(Column(f"Sa of {group}, {spectrum}", felt[:, number, axis], "g"))
    note = "With the masses centered."
    return Table(f"accelerations {name}", f'What each mode reads in "{name}"', columns, note, "folded", 40)


def _correlations(results: Results, name: str, record: SupportRecord) -> Table:
    periods, order = results.modes.period, [-2, -1, *range(len(results.modes))]
    terms = ["Ground displacement", "Ground acceleration"]
    terms += [f"Mode {mode}, {period:#.3g} s" for mode, period in enumerate(periods, 1)]
    pairs = list(combinations(range(len(record.groups)), 2))
    columns = [Column("Of", terms)] + [
        Column(f"{record.groups[a]} with {record.groups[b]}", record.correlation[a, b, order], decimals=3)
        for a, b in pairs[:_PAIRS]
    ]
    note = "Between like motions on two groups, along the first direction shaken: 1 in step, 0 unrelated, "
    note += "\N{MINUS SIGN}1 opposed." + f" The first {_PAIRS} of {len(pairs)} pairs." * (len(pairs) > _PAIRS)
    return Table(f"group correlation {name}", f'How the groups go together in "{name}"', columns, note, rows_shown=14)


def _draw(results: Results, name: str, record: SupportRecord, figure: Figure) -> None:
    axes, modes = figure.subplots(), results.modes
    scale = get_run_data(results).rules[name].scale / get_run_data(results).units.gravity
    for index, spectrum in enumerate(dict.fromkeys(one for spectra in record.spectra for one in spectra if one)):
        curves = get_run_data(results).spectra[spectrum]
        end = min(curves.periods[-1], 1.5 * modes.period[0])
        periods = np.union1d(np.linspace(0, end, 200), [period for period in curves.periods if period < end])
        readers = [group for group, spectra in zip(record.groups, record.spectra, strict=True) if spectrum in spectra]
        label, style = short(f"{spectrum}: {', '.join(readers)}", 40), line(index)
        axes.plot(periods, scale * _read(curves, periods, modes.damping[0]), label=label, **style)
        group = record.groups.index(readers[0])
        felt = record.accelerations[0][:, group, record.spectra[group].index(spectrum)]
        axes.scatter(
            modes.period, felt / get_run_data(results).units.gravity, 14, style["color"], zorder=3, clip_on=False
        )
    axes.set(xlabel="Period (s)", ylabel="Sa (g)", xlim=(0, None), ylim=(0, 1.15 * axes.dataLim.ymax or 1))
    value_axis(axes.yaxis, 5)
    legend(figure, [axes])
