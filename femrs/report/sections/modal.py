"""The modes, the spectra that they read, and how they are correlated."""

from __future__ import annotations

from collections.abc import Iterator
from functools import partial
from typing import TYPE_CHECKING

import numpy as np

from femrs.analysis.response_spectrum.accelerations import accelerations
from femrs.common.arrays import Array
from femrs.common.messages import Log
from femrs.inputs.spectra import Curves
from femrs.report.blocks import (
    DEGREES,
    Block,
    Chart,
    Column,
    Gallery,
    Look,
    Table,
    Text,
    measured,
    position_name,
    typeset,
)
from femrs.report.plots.style import BLUE, GREY, INK, RED, legend, line, value_axis
from femrs.report.sections.complex_modes import readings
from femrs.results.combination.rules import correlation
from femrs.results.results import Results, get_run_data

if TYPE_CHECKING:
    from matplotlib.axes import Axes
    from matplotlib.figure import Figure

NO_RESPONSE = Text("The model has no spectrum response.")
_AXES = {"x": "X", "y": "Y", "z": "Z", "rz": "Twist"}
_PICTURES, _PICTURE_SIZE = 6, (1000, 680)
_MATRIX = 200  # modes in the table of correlations
_NOTABLE = 0.1  # correlation


def modes(results: Results) -> Iterator[Block]:
    found, units = results.modes, get_run_data(results).units
    if not len(found):
        yield Text("There are no modes.")
        return
    axes = {key: word for key, word in _AXES.items() if results.mass[key]}
    columns = [
        *_numbered(results),
        Column("Character", found.names),
        *(Column(word, 100 * found.mass_ratio[key], "% mass", 1) for key, word in axes.items()),
        *(Column(f"Sum {word}", 100 * found.cumulative_mass_ratio[key], "%", 1) for key, word in axes.items()),
    ]
    note = "With the masses centered."
    if found.coupling == found.coupling and results.mass["rz"]:
        note += f" Sway-twist coupling of the lowest modes: {found.coupling:.2f} (0 is none, 1 is half and half)."
    if found.twist_period_ratio == found.twist_period_ratio:
        note += f" First twist period over first sway period: {found.twist_period_ratio:.2f}."
    yield Table("modes", "Periods and effective mass", columns, note)
    columns = [
        *_numbered(results),
        Column("Frequency", found.frequency, "Hz", scale=found.frequency),
        Column("Damping", 100 * found.damping, "%", 2),
        Column("Direction", found.direction, DEGREES, 1),
        Column(
            "Effective height",
            found.effective_height,
            units.length,
            scale=np.ptp(get_run_data(results).geometry.xyz[:, 2]) + abs(np.nan_to_num(found.effective_height)),
        ),
        *(
            Column(
                f"Effective {word}",
                found.effective_mass[key],
                typeset(units.mass + f"*{units.length}2" * (key == "rz")),
            )
            for key, word in axes.items()
        ),
    ]
    yield Table("mode details", "Frequencies, damping and effective mass", columns, look="folded")
    yield _gallery(results, axes)
    note = "With the masses centered. The thin black line is 90 %."
    yield Chart("Cumulative effective mass", partial(_draw_mass, results, axes), 2.6, note)
    for name, response in results.responses.items():
        if len(response.modes) > 1:
            count = max(map(len, response.modes.values()))
            columns = [Column("Mode", np.arange(1, count + 1), decimals=0)]
            for position, shifted in response.modes.items():
                periods = np.pad(shifted.period, (0, count - len(shifted)), constant_values=np.nan)
                columns.append(Column(position_name(position).capitalize(), periods, "s", scale=np.nan_to_num(periods)))
            note = "Each position is its own eigenproblem, so a row need not be one shape."
            yield Table(f"periods {name}", f'Periods in each mass position of "{name}"', columns, note, rows_shown=6)


def _numbered(results: Results) -> list[Column]:
    period = results.modes.period
    return [Column("Mode", np.arange(1, len(period) + 1), decimals=0), Column("Period", period, "s", scale=period)]


def _gallery(results: Results, axes: dict[str, str]) -> Gallery:
    found = results.modes
    shown = range(min(len(found), _PICTURES))

    def render() -> list[bytes]:
        from femrs_viewer.picture import mode_pngs

        return mode_pngs(results, shown, _PICTURE_SIZE)

    captions = [
        (
            f"Mode {mode + 1}: {found.period[mode]:#.4g} s, {found.names[mode]}",
            "Effective mass: "
            + ", ".join(f"{word}\xa0{100 * found.mass_ratio[key][mode]:.0f}\xa0%" for key, word in axes.items()),
        )
        for mode in shown
    ]
    return Gallery(
        "Mode shapes",
        captions,
        render,
        "In 3D and plan, with the masses centered. A shape's size and sign are arbitrary; a lighter color moves more."
        + " Orange balls are centers of mass, and black diamonds of rigidity." * bool(results.floors.names),
    )


def _draw_mass(results: Results, words: dict[str, str], figure: Figure) -> None:
    axes, count = figure.subplots(), len(results.modes)
    for index, (key, word) in enumerate(words.items()):
        reached = 100 * results.modes.cumulative_mass_ratio[key]
        edges = np.arange(count + 1) + 0.5
        axes.plot(
            np.repeat(edges, 2)[:-1], [0, *np.repeat(reached, 2)], label=f"{word}: {reached[-1]:.1f} %", **line(index)
        )
    axes.axhline(90, color=INK, linewidth=0.6)
    axes.set(xlabel="Number of modes", ylabel="Share of the mass (%)", xlim=(0.4, count + 0.5), ylim=(0, 102))
    axes.locator_params("x", integer=True, min_n_ticks=1)
    legend(figure, [axes])


def spectra(results: Results) -> Iterator[Block]:
    record = get_run_data(results)
    for name, response in results.responses.items():
        rule = record.rules[name]
        if record.responses[name].supports:
            yield Text(f'The spectra of "{name}" are shown under "Several supports".')
            continue
        if not response._has_real_modes:
            yield from readings(results, name)
            continue
        note = f'Spectrum "{rule.spectrum}"' + f', with "{rule.vertical}" along Z' * (rule.vertical is not None)
        note += f", scaled by {rule.scale:g}" * (rule.scale != 1)
        note += ". The dots are the modes with the masses centered; a dot's area grows with its effective mass."
        designed = record.responses[name].design is not None
        note += " The curve is elastic; the table has what the modes read for design forces." * designed
        height = 2.8 if rule.vertical is None else 5.0
        yield Chart(f'The spectrum of "{name}", with the modes', partial(_draw_spectra, results, name), height, note)
        felt, shaken = response.accelerations(), "xy" if rule.vertical is None else "xyz"
        shears = {(f"Base force {axis.upper()}", "fx"): abs(response.modal(axis).base[f"f{axis}"]) for axis in shaken}
        columns = [
            *_numbered(results),
            Column("Damping", 100 * results.modes.damping, "%", 2),
            Column("Sa along X" if designed else "Sa", felt["x"] / record.units.gravity, "g"),
            *[Column("Sa along Y", felt["y"] / record.units.gravity, "g")] * designed,
            *[Column("Vertical Sa", felt["z"] / record.units.gravity, "g")] * (rule.vertical is not None),
            *measured(results, shears),
        ]
        note = "With the masses centered. Each base force is under the whole spectrum along its own direction."
        yield Table(f"accelerations {name}", f'What each mode reads in "{name}"', columns, note, rows_shown=40)
    used = {name for rule in record.rules.values() for name in (rule.spectrum, rule.vertical)}
    used |= {name for one in record.responses.values() if one.supports for row in one.supports.spectra for name in row}
    for name, curves in record.spectra.items():
        if name in used:
            periods = np.array(curves.periods)
            columns = [Column("Period", periods, "s", 3)]
            for damping in curves.damping:
                values = _read(curves, periods, damping) / record.units.gravity
                columns.append(Column(f"Sa at {100 * damping:g} % damping", values, "g"))
            note = "As pseudo-accelerations, before any scale."
            look: Look = "plain" if len(periods) <= 25 else "folded"
            yield Table(f"spectrum {name}", f'The points of spectrum "{name}"', columns, note, look)
    if not results.responses:
        yield NO_RESPONSE


def _read(curves: Curves, periods: Array, damping: float) -> Array:
    return accelerations(curves, 2 * np.pi / np.maximum(periods, 1e-30), np.full(len(periods), damping), Log())


def _draw_spectra(results: Results, name: str, figure: Figure) -> None:
    record, found = get_run_data(results), results.modes
    rule, felt, gravity = record.rules[name], results.responses[name].accelerations(), record.units.gravity
    shown = [(rule.spectrum, "x", found.mass_ratio[["x", "y"]].max(axis=0), "Horizontal")]
    if rule.vertical is not None:
        shown.append((rule.vertical, "z", found.mass_ratio["z"], "Vertical"))
    panels = figure.subplots(len(shown), squeeze=False)[:, 0]
    for axes, (spectrum, axis, shares, word) in zip(panels, shown, strict=True):
        curves = record.spectra[spectrum]
        end = min(curves.periods[-1], max(1.5 * found.period[0], 1.0))
        periods = np.union1d(np.linspace(0, end, 200), [period for period in curves.periods if period < end])
        for index, damping in enumerate(curves.damping):
            values = rule.scale * _read(curves, periods, damping) / gravity
            axes.plot(periods, values, label=f"{100 * damping:g} % damping", **line(index) | {"color": BLUE})
        dots = _read(curves, found.period, curves.damping[0]) if record.responses[name].design else felt[axis]
        axes.scatter(
            found.period,
            dots / gravity,
            18 + 70 * shares,
            RED,
            edgecolors="white",
            linewidths=0.4,
            zorder=3,
            clip_on=False,
        )
        axes.set(xlabel="Period (s)", ylabel=f"{word} Sa (g)", xlim=(0, end), ylim=(0, 1.15 * axes.dataLim.ymax or 1))
        value_axis(axes.yaxis, 5)
        _number_the_dots(axes, found.period, dots / gravity, shares)
    legend(figure, panels)


def _number_the_dots(axes: Axes, periods: Array, values: Array, shares: Array) -> None:
    """The heaviest modes and the first three: above the dot, else below it, else not at all."""
    places = np.column_stack([periods / axes.get_xlim()[1], values / axes.get_ylim()[1] / 3])
    taken: dict[int, list[int]] = {7: [], -12: []}  # by the label's rise, in points
    heavy = [mode for mode in np.argsort(-shares)[:8].tolist() if shares[mode] > 0.005]
    for mode in dict.fromkeys([*heavy, *range(min(3, len(periods)))]):
        for rise, others in taken.items():
            if (np.linalg.norm(places[others] - places[mode], axis=1) > 0.028).all():
                place = periods[mode], values[mode]
                axes.annotate(str(mode + 1), place, (0, rise), textcoords="offset points", ha="center", color=RED)
                others.append(mode)
                break


def correlations(results: Results) -> Iterator[Block]:
    found = get_run_data(results).modes[0]
    if results.damped_modes is not None:
        text = "The modes are complex. Their displacements are correlated as in CQC, each at its own damping,"
        yield Text(f"{text} and their velocities as under the power that the spectrum stands for.")
        return
    if len(found.omega) < 2:
        yield Text("There are too few modes to be correlated.")
        return
    # SRSS and the absolute sum have no correlation of their own: CQC's shows what they leave out.
    for duration in dict.fromkeys([rule.duration for rule in get_run_data(results).rules.values()] or [None]):
        rho = correlation("cqc" if duration is None else "rosenblueth", found.omega, found.damping, duration)
        rule = "CQC" if duration is None else f"Rosenblueth's rule for {duration:g} s"
        name = "correlation" if duration is None else f"correlation {duration:g} s"
        first, second = np.nonzero(np.triu(rho, 1) >= _NOTABLE)
        note = "With the masses centered. SRSS takes all but the diagonal as zero. "
        note += f"Pairs of modes at {_NOTABLE} or more: {len(first):,}."
        if len(first):
            best = rho[first, second].argmax()
            note += f" The closest are {first[best] + 1} and {second[best] + 1}, at {rho[first, second][best]:.3f}."
        height = min(1.7 + 0.2 * len(rho), 3.6)
        yield Chart(f"Correlation of the modes under {rule}", partial(_draw_correlation, rho), height, note)
        part = rho[:_MATRIX, :_MATRIX]
        columns = [Column("Mode", np.arange(1, len(part) + 1), decimals=0)]
        columns += [Column(f"Mode {mode}", values, decimals=3) for mode, values in enumerate(part, 1)]
        note = f"The first {_MATRIX} modes." * (len(rho) > _MATRIX)
        yield Table(name, f"Correlation matrix under {rule}", columns, note, "folded", rows_shown=40)


def _draw_correlation(rho: Array, figure: Figure) -> None:
    axes, count = figure.subplots(), len(rho)
    figure.set_layout_engine("compressed")
    edges = np.arange(count + 1) + 0.5
    # Squares stay sharp in every PDF reader; a large matrix would be too many of them.
    cells = axes.pcolormesh(
        edges, edges, np.ma.masked_less(rho, 0.002), cmap="Blues", vmin=0, vmax=1, rasterized=count > 60
    )
    if count <= 12:
        for (row, column), value in np.ndenumerate(rho):
            color = "white" if value > 0.55 else INK if value >= 0.005 else GREY
            axes.text(column + 1, row + 1, f"{value:.2f}", ha="center", va="center", color=color, size=6.5)
        axes.set(xticks=edges[:-1] + 0.5, yticks=edges[:-1] + 0.5)
    axes.set(xlabel="Mode", ylabel="Mode", aspect="equal", ylim=(count + 0.5, 0.5))
    axes.grid(False)
    axes.spines[:].set_visible(True)
    figure.colorbar(cells, label="Correlation coefficient", aspect=25)
