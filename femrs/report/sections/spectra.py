"""The section on the spectra, with the spectral acceleration of each real or complex mode."""

from __future__ import annotations

from collections.abc import Iterator
from functools import partial
from typing import TYPE_CHECKING

import numpy as np

from femrs.analysis.response_spectrum.accelerations import compute_spectral_accelerations
from femrs.common.arrays import Array
from femrs.common.messages import Log
from femrs.inputs.spectra import Curves
from femrs.report.blocks import Block, Chart, Column, Table, TableStyle, Text
from femrs.report.plots.style import BLUE, RED, add_legend, get_line_style, set_value_ticks
from femrs.report.tables.columns import build_counter_column, build_result_columns
from femrs.report.tables.modes import MASSES_CENTERED, build_period_columns
from femrs.results.complex_modes import ComplexModes
from femrs.results.results import Results, get_response_case, get_run_data

if TYPE_CHECKING:
    from matplotlib.axes import Axes
    from matplotlib.figure import Figure

NO_RESPONSE = Text("The model has no response-spectrum case.")
_MAX_PRINTED_POINTS = 25  # A longer table of a spectrum's points is folded.
_MIN_PERIOD = 1e-30  # stands for a period of zero


def build_spectrum_section(results: Results) -> Iterator[Block]:
    """Yield each response's spectrum and spectral accelerations, and the points of every spectrum that is used."""
    if not results.responses:
        yield NO_RESPONSE
        return
    for name, response in results.responses.items():
        case = get_response_case(response)
        if case.data.supports:
            yield Text(f'The spectra of "{name}" are shown in the section on multi-support excitation.')
        elif case.has_signed_modal_values:
            yield _build_spectrum_chart(results, name)
            yield _build_acceleration_table(results, name)
        else:
            yield from _build_complex_mode_blocks(results, name)
    yield from _build_point_tables(results)


def evaluate_spectrum(curves: Curves, periods: Array, damping: float | Array) -> Array:
    """Return a spectrum's pseudo-accelerations at these periods, for one damping ratio or one for each period."""
    omega = 2 * np.pi / np.maximum(periods, _MIN_PERIOD)
    return compute_spectral_accelerations(curves, omega, np.full(len(periods), damping), Log())


def sample_periods(curves: Curves, max_period: float) -> Array:
    """Return the periods at which to draw a spectrum, up to `max_period` or its end. They include its own points."""
    end = min(curves.periods[-1], max_period)
    return np.union1d(np.linspace(0, end, 200), [period for period in curves.periods if period < end])


def _describe_spectrum(spectrum: str, scale: float, vertical: str | None = None) -> str:
    text = f'The spectrum is "{spectrum}"'
    if vertical is not None:
        text += f', with "{vertical}" along Z'
    if scale != 1:
        text += f", scaled by {scale:g}"
    return f"{text}."


def _build_spectrum_chart(results: Results, name: str) -> Chart:
    run = get_run_data(results)
    rule = run.rules[name]
    note = (
        f"{_describe_spectrum(rule.spectrum, rule.scale, rule.vertical)} The dots are the modes, with the masses "
        "centered. The area of a dot grows with the mode's mass participation."
    )
    if run.responses[name].design is not None:
        note += " The curve is the elastic spectrum; the table has the scaled accelerations that give design forces."
    height = 2.8 if rule.vertical is None else 5.0
    return Chart(f'The spectrum of "{name}", with the modes', partial(_draw_spectra, results, name), height, note)


def _build_acceleration_table(results: Results, name: str) -> Table:
    run = get_run_data(results)
    response = results.responses[name]
    has_vertical = run.rules[name].vertical is not None
    # A code scales each horizontal axis separately.
    headings = {"x": "Sa"} if run.responses[name].design is None else {"x": "Sa along X", "y": "Sa along Y"}
    if has_vertical:
        headings["z"] = "Vertical Sa"
    spectral_accelerations = response.accelerations()
    base_forces = {
        (f"Base force {axis.upper()}", "fx"): abs(response.modal(axis).base[f"f{axis}"])
        for axis in ("xyz" if has_vertical else "xy")
    }
    columns = [
        *build_period_columns(results),
        Column("Damping", 100 * results.modes.damping, "%", 2),
        *(Column(heading, spectral_accelerations[axis] / run.units.gravity, "g") for axis, heading in headings.items()),
        *build_result_columns(results, base_forces),
    ]
    note = f"{MASSES_CENTERED} Each base force is for the full spectrum along its own direction."
    title = f'Spectral acceleration of each mode in "{name}"'
    return Table(f"accelerations {name}", title, columns, note, rows_shown=40)


def _build_complex_mode_blocks(results: Results, name: str) -> Iterator[Block]:
    """Yield a response's spectra and the spectral acceleration of each complex mode, with the masses centered."""
    run = get_run_data(results)
    modes = results.damped_modes
    assert modes is not None
    rule = run.rules[name]
    factor = rule.scale / run.units.gravity
    columns = [
        build_counter_column("Mode", len(modes)),
        Column("Period", modes.period, "s"),
        Column("Damping", 100 * modes.damping, "%", 2),
    ]
    for heading, noun, spectrum in (
        ("Sa", "spectrum", rule.spectrum),
        ("Vertical Sa", "vertical spectrum", rule.vertical),
    ):
        if spectrum is None:
            continue
        curves = run.spectra[spectrum]
        columns.append(Column(heading, factor * evaluate_spectrum(curves, modes.period, modes.damping), "g"))
        note = f"{_describe_spectrum(spectrum, rule.scale)} The dots are the damped modes, each at its own damping."
        draw = partial(_draw_complex_modes, curves, factor, modes, heading)
        yield Chart(f'The {noun} of "{name}", with the modes', draw, 2.8, note)
    if len(modes):
        title = f'Spectral acceleration of each damped mode in "{name}"'
        yield Table(f"accelerations {name}", title, columns, rows_shown=40)


def _build_point_tables(results: Results) -> Iterator[Table]:
    """Yield the points of each spectrum that a response uses."""
    run = get_run_data(results)
    used = {name for rule in run.rules.values() for name in (rule.spectrum, rule.vertical)}
    for response in run.responses.values():
        if response.supports:
            used.update(*response.supports.spectra)
    for name, curves in run.spectra.items():
        if name not in used:
            continue
        periods = np.array(curves.periods)
        columns = [Column("Period", periods, "s", 3)]
        for damping in curves.damping:
            values = evaluate_spectrum(curves, periods, damping) / run.units.gravity
            columns.append(Column(f"Sa at {100 * damping:g} % damping", values, "g"))
        note = "The values are pseudo-accelerations, before any scale factor."
        style: TableStyle = "plain" if len(periods) <= _MAX_PRINTED_POINTS else "folded"
        yield Table(f"spectrum {name}", f'The points of spectrum "{name}"', columns, note, style)


def _draw_curves(axes: Axes, curves: Curves, factor: float, longest_period: float) -> None:
    """Draw a spectrum times `factor` at each of its damping ratios, to well beyond the longest modal period."""
    periods = sample_periods(curves, max(1.5 * longest_period, 1.0))
    for index, damping in enumerate(curves.damping):
        values = factor * evaluate_spectrum(curves, periods, damping)
        dashes = get_line_style(index)["linestyle"]
        axes.plot(periods, values, color=BLUE, linestyle=dashes, label=f"{100 * damping:g} % damping")
    axes.set(xlabel="Period (s)", xlim=(0, periods[-1]))


def _draw_spectra(results: Results, name: str, figure: Figure) -> None:
    run = get_run_data(results)
    modes = results.modes
    rule = run.rules[name]
    gravity = run.units.gravity
    spectra = [(rule.spectrum, "x", modes.mass_ratio[["x", "y"]].max(axis=0), "Horizontal")]
    if rule.vertical is not None:
        spectra.append((rule.vertical, "z", modes.mass_ratio["z"], "Vertical"))
    panels = figure.subplots(len(spectra), squeeze=False)[:, 0]
    for axes, (spectrum, axis, mass_ratios, direction) in zip(panels, spectra, strict=True):
        curves = run.spectra[spectrum]
        _draw_curves(axes, curves, rule.scale / gravity, modes.period[0])
        if run.responses[name].design:
            dots = evaluate_spectrum(curves, modes.period, curves.damping[0]) / gravity
        else:
            dots = results.responses[name].accelerations()[axis] / gravity
        areas = 18 + 70 * mass_ratios
        axes.scatter(modes.period, dots, areas, RED, edgecolors="white", linewidths=0.4, zorder=3, clip_on=False)
        axes.set(ylabel=f"{direction} Sa (g)", ylim=(0, 1.15 * axes.dataLim.ymax or 1))
        set_value_ticks(axes.yaxis, 5)
        _number_dots(axes, modes.period, dots, mass_ratios)
    add_legend(figure, panels)


def _number_dots(axes: Axes, periods: Array, values: Array, mass_ratios: Array) -> None:
    """Number the modes with the most mass and the first three: above the dot, or else below it, if there is room."""
    points = np.column_stack([periods / axes.get_xlim()[1], values / axes.get_ylim()[1] / 3])
    labelled: dict[int, list[int]] = {7: [], -12: []}  # by the vertical offset of the label, in points
    heaviest = [mode for mode in np.argsort(-mass_ratios)[:8].tolist() if mass_ratios[mode] > 0.005]
    for mode in dict.fromkeys([*heaviest, *range(min(3, len(periods)))]):
        for offset, others in labelled.items():
            if (np.linalg.norm(points[others] - points[mode], axis=1) > 0.028).all():
                point = periods[mode], values[mode]
                axes.annotate(str(mode + 1), point, (0, offset), textcoords="offset points", ha="center", color=RED)
                others.append(mode)
                break


def _draw_complex_modes(curves: Curves, factor: float, modes: ComplexModes, heading: str, figure: Figure) -> None:
    axes = figure.subplots()
    _draw_curves(axes, curves, factor, modes.period.max(initial=0))
    dots = factor * evaluate_spectrum(curves, modes.period, modes.damping)
    axes.plot(modes.period, dots, "o", color=RED, markersize=4, clip_on=False)
    axes.set(ylabel=f"{heading} (g)", ylim=(0, 1.15 * axes.dataLim.ymax or 1))
    add_legend(figure, [axes])
