"""Complex modes beside the strain-energy shortcut, the tuned dampers, and every damper's peaks."""

from __future__ import annotations

from collections.abc import Callable, Iterator
from functools import partial
from typing import TYPE_CHECKING

import numpy as np

from femrs.analysis.response_spectrum.accelerations import accelerations
from femrs.common.arrays import Array, ratio
from femrs.common.messages import Log
from femrs.inputs.spectra import Curves
from femrs.report.blocks import Block, Chart, Column, Table, measured, shown_unit, typeset
from femrs.report.plots.style import BLUE, GREY, RED, legend, line, tick
from femrs.report.sections.summary import response_picks, sizes
from femrs.report.terminal.complex_modes import turning_note
from femrs.results.complex_modes import ComplexModes
from femrs.results.results import Response, Results, get_run_data
from femrs.results.table import Quantities

if TYPE_CHECKING:
    from matplotlib.figure import Figure

Reading = Callable[[Array, Array], Array]  # in g, from periods and damping ratios


def damping(results: Results) -> Iterator[Block]:
    if (modes := results.damped_modes) is None:
        return
    yield from _modes(results, modes)
    if modes.tuned:
        mass, period, ratios = np.array([list(one.values()) for one in modes.tuned.values()]).T
        columns = [Column("Damper", list(modes.tuned)), Column("Mass", mass, typeset(get_run_data(results).units.mass))]
        columns += [Column("Period", period, "s"), Column("Damping", 100 * ratios, "%", 2)]
        yield Table("tuned dampers", "Tuned dampers, as used", columns, "Each alone, on a mount that is held still.")
    for name, response in results.responses.items():
        if response.shortcut is not None:
            yield _shortcut(results, name, response, response.shortcut)
            yield from _peaks(results, name, response, ("Shortcut's", response.shortcut))
    for name, history in results.histories.items():
        yield from _peaks(results, name, history, None if history.mean is None else ("Mean", history.mean))


def _modes(results: Results, modes: ComplexModes) -> Iterator[Block]:
    count = max(len(modes), len(modes.shortcut_damping))

    def padded(values: Array) -> Array:
        return np.append(values, np.full(count - len(values), np.nan))

    note = "Damping by strain energy is the usual shortcut: it keeps the undamped shapes, and drops what couples them."
    yield Chart("Period and damping of the modes", partial(_draw_modes, results, modes), 2.6, note)
    columns = [
        Column("Mode", np.arange(1, count + 1), decimals=0),
        Column("Period", padded(modes.period), "s"),
        Column("Frequency", padded(modes.frequency), "Hz"),
        Column("Damping", padded(100 * modes.damping), "%", 2),
        Column("Shortcut's period", padded(1 / modes.shortcut_frequency), "s"),
        Column("Shortcut's damping", padded(100 * modes.shortcut_damping), "%", 2),
    ]
    note = "With the masses centered. Each list is in its own order of period, so a row need not be one mode. "
    note += f"The coupling that the shortcut drops reaches {modes.shortcut_coupling:.2f} (0 none, 1 full)."
    yield Table("damped modes", "Damped modes", columns, note, rows_shown=20)
    if len(rates := modes.overdamped):
        columns = [Column("Number", np.arange(1, len(rates) + 1), decimals=0)]
        columns += [Column("Rate", rates, "1/s", scale=rates), Column("Time", 1 / rates, "s", scale=1 / rates)]
        note = "They do not swing. In its time, each decays by a factor of e. The results include them."
        yield Table("overdamped modes", "Overdamped modes", columns, note, "plain" if len(rates) <= 12 else "folded")


def _draw_modes(results: Results, modes: ComplexModes, figure: Figure) -> None:
    from matplotlib.ticker import LogLocator, NullFormatter

    axes, bare = figure.subplots(), results.modes
    axes.plot(bare.period, 100 * bare.damping, "_", color=GREY, markersize=9, label="With analysis.damping alone")
    shortcut = 1 / modes.shortcut_frequency, 100 * modes.shortcut_damping
    axes.plot(*shortcut, "o", color=RED, fillstyle="none", markersize=7, label="By strain energy", clip_on=False)
    axes.plot(modes.period, 100 * modes.damping, "o", color=BLUE, markersize=3.5, label="Complex", clip_on=False)
    axes.set(xscale="log", xlabel="Period (s)", ylabel="Damping (%)", ylim=(0, 1.15 * axes.dataLim.ymax or 1))
    axes.xaxis.set(major_locator=LogLocator(subs=(1, 2, 5)), major_formatter=tick, minor_formatter=NullFormatter())
    legend(figure, [axes])


def readings(results: Results, name: str) -> Iterator[Block]:
    """What the damped modes read from a response's spectra, with the masses centered."""
    record, modes = get_run_data(results), results.damped_modes
    assert modes is not None
    rule, columns = record.rules[name], list[Column]()
    for word, spectrum in (("Sa", rule.spectrum), ("Vertical Sa", rule.vertical)):
        if spectrum is not None:
            read = partial(_read, record.spectra[spectrum], rule.scale / record.units.gravity)
            columns.append(Column(word, read(modes.period, modes.damping), "g"))
            note = f'Spectrum "{spectrum}"' + f", scaled by {rule.scale:g}" * (rule.scale != 1)
            note += ". The dots are the damped modes, each at its own damping."
            draw = partial(_draw_readings, record.spectra[spectrum], read, modes, word)
            yield Chart(f'The {"vertical " * (word != "Sa")}spectrum of "{name}", with the modes', draw, 2.8, note)
    first = [Column("Mode", np.arange(1, len(modes) + 1), decimals=0), Column("Period", modes.period, "s")]
    columns = [*first, Column("Damping", 100 * modes.damping, "%", 2), *columns]
    if len(modes):
        yield Table(f"accelerations {name}", f'What each damped mode reads in "{name}"', columns, rows_shown=40)


def _read(curves: Curves, scale: float, periods: Array, ratios: Array) -> Array:
    return scale * accelerations(curves, 2 * np.pi / np.maximum(periods, 1e-30), ratios, Log())


def _draw_readings(curves: Curves, read: Reading, modes: ComplexModes, word: str, figure: Figure) -> None:
    axes, end = figure.subplots(), min(curves.periods[-1], max(1.5 * modes.period.max(initial=0), 1.0))
    periods = np.union1d(np.linspace(0, end, 200), [period for period in curves.periods if period < end])
    for index, one in enumerate(curves.damping):
        values = read(periods, np.full(len(periods), one))
        axes.plot(periods, values, color=BLUE, linestyle=line(index)["linestyle"], label=f"{100 * one:g} % damping")
    axes.plot(modes.period, read(modes.period, modes.damping), "o", color=RED, markersize=4, clip_on=False)
    axes.set(xlabel="Period (s)", ylabel=f"{word} (g)", xlim=(0, end), ylim=(0, 1.15 * axes.dataLim.ymax or 1))
    legend(figure, [axes])


def _shortcut(results: Results, name: str, response: Response, shortcut: Quantities) -> Table:
    picks = response_picks(results, name)
    units, factors = zip(*(shown_unit(pick.quantity, results) for pick in picks), strict=True)
    ours, theirs = (np.array([pick.of(case) for pick in picks]) for case in (response, shortcut))
    scale = np.array(sizes(results, picks, ours.tolist()))
    off = 100 * ratio(theirs - ours, ours * (ours * factors > 1e-6 * scale), np.nan)
    columns = [
        Column("Quantity", [pick.label for pick in picks]),
        Column("Complex modes", ours * factors, scale=scale),
        Column("Shortcut", theirs * factors, scale=scale),
        Column("Unit", list(units)),
        Column("Off by", off, "%", 0),
        Column("Where", [pick.where for pick in picks]),
    ]
    return Table(f"shortcut {name}", f'What the shortcut would give in "{name}"', columns)


def _peaks(results: Results, name: str, case: Quantities, beside: tuple[str, Quantities] | None) -> Iterator[Block]:
    if not len(table := case.dampers):
        return
    values = {(key.title(), key): table[:, key] for key in ("force", "stroke")}
    if beside:
        values |= {(f"{beside[0]} {key}", key): beside[1].dampers[:, key] for key in ("force", "stroke")}
    note = "The force is the viscous one. Base and storey forces and reactions are the elastic ones alone. "
    yield Table(
        f"dampers {name}",
        f'Peaks of the dampers in "{name}"',
        [Column("Damper", table.names), *measured(results, values)],
        (note + turning_note(table.names)).strip(),
        rows_shown=20,
        merit=table[:, "force"],
        ranked_by="force",
    )
