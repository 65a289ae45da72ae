"""The sections on the modes and on their correlation."""

from __future__ import annotations

from collections.abc import Iterator
from functools import partial
from typing import TYPE_CHECKING

import numpy as np

from femrs.common.arrays import Array
from femrs.report.blocks import Block, Chart, Column, Gallery, Table, Text, format_position
from femrs.report.plots.style import INK, add_legend, get_line_style, label_matrix_cells
from femrs.report.tables.columns import build_counter_column
from femrs.report.tables.modes import MASSES_CENTERED, build_mode_detail_table, build_mode_table, list_mass_directions
from femrs.results.combination.modal import compute_correlation
from femrs.results.results import Response, Results, get_run_data

if TYPE_CHECKING:
    from matplotlib.figure import Figure

_MAX_PICTURES = 6
_PICTURE_SIZE = (1000, 680)  # in pixels
_MAX_MATRIX_MODES = 200  # in the table of correlations
_MAX_LABELLED_MODES = 12  # in the chart of correlations
_MAX_VECTOR_MODES = 60  # A larger chart of correlations is rasterised.
_SIGNIFICANT_CORRELATION = 0.1
_METHOD_NAMES = {"eigsh": "Lanczos (eigsh)", "updated": "Updated from the centered modes", "dense": "Dense"}


def build_mode_section(results: Results) -> Iterator[Block]:
    """Yield the tables and pictures of the modes, the periods in each mass position, and how the modes were found."""
    if not len(results.modes):
        yield Text("There are no modes.")
        return
    yield build_mode_table(results)
    yield build_mode_detail_table(results)
    yield _build_gallery(results)
    note = f"{MASSES_CENTERED} The thin black line marks 90 %."
    yield Chart("Cumulative mass participation", partial(_draw_cumulative_mass, results), 2.6, note)
    for name, response in results.responses.items():
        if len(response.modes) > 1:
            yield _build_position_period_table(name, response)
    if results.eigensolution:
        yield _build_eigensolution_table(results)


def build_correlation_section(results: Results) -> Iterator[Block]:
    """Yield the modal correlation matrix under CQC, and under Rosenblueth's rule where a response uses it."""
    run = get_run_data(results)
    modes = run.modes[0]
    if results.damped_modes is not None:
        yield Text(
            "The modes are complex. Their displacements are correlated as in CQC, each at its own damping ratio. Their "
            "velocities are correlated as under the power spectral density that is equivalent to the spectrum."
        )
        return
    if len(modes.omega) < 2:
        yield Text("There are too few modes for a correlation matrix.")
        return
    # SRSS and the absolute sum have no correlation of their own, so that of CQC shows what they neglect.
    durations = [rule.duration for rule in run.rules.values()] or [None]
    for duration in dict.fromkeys(durations):
        if duration is None:
            rho = compute_correlation("cqc", modes.omega, modes.damping, duration)
            yield from _build_correlation_blocks(rho, "correlation", "CQC")
        else:
            rho = compute_correlation("rosenblueth", modes.omega, modes.damping, duration)
            name = f"correlation {duration:g} s"
            yield from _build_correlation_blocks(rho, name, f"Rosenblueth's rule for {duration:g} s")


def _build_position_period_table(name: str, response: Response) -> Table:
    count = max(map(len, response.modes.values()))
    columns = [build_counter_column("Mode", count)]
    for position, modes in response.modes.items():
        periods = np.pad(modes.period, (0, count - len(modes)), constant_values=np.nan)
        columns.append(Column(format_position(position).capitalize(), periods, "s", scale=np.nan_to_num(periods)))
    note = "Each mass position is a separate eigenproblem, so the modes in a row may have different shapes."
    return Table(f"periods {name}", f'Periods in each mass position of "{name}"', columns, note, rows_shown=6)


def _build_eigensolution_table(results: Results) -> Table:
    solutions = results.eigensolution.values()
    periods = np.array([solution.sturm_period for solution in solutions], dtype=float)  # None becomes NaN.
    columns = [
        Column("Mass position", [format_position(position).capitalize() for position in results.eigensolution]),
        Column("Method", [_METHOD_NAMES[solution.method] for solution in solutions]),
        Column("Modes found", np.array([solution.found for solution in solutions]), decimals=0),
        Column("Sturm count", np.array([solution.sturm_count for solution in solutions], dtype=float), decimals=0),
        Column("Counted above period", periods, "s", scale=np.nan_to_num(periods)),
        Column("Largest residual", [f"{solution.residual:.1e}" for solution in solutions]),
    ]
    note = (
        "The Sturm count is the number of modes that exist above its period, so none is missing if it equals the "
        "number found, or if the solution is dense, which finds them all."
    )
    return Table("eigensolution", "How the modes were found", columns, note)


def _build_gallery(results: Results) -> Gallery:
    modes = results.modes
    captions = []
    for mode in range(min(len(modes), _MAX_PICTURES)):
        participation = ", ".join(
            f"{heading}\xa0{100 * modes.mass_ratio[direction][mode]:.0f}\xa0%"
            for direction, heading in list_mass_directions(results).items()
        )
        title = f"Mode {mode + 1}: {modes.period[mode]:#.4g} s, {modes.names[mode]}"
        captions.append((title, f"Mass participation: {participation}"))
    note = (
        "Each mode is shown in 3D and in plan, with the masses centered. The size and sign of a shape are arbitrary. "
        "A lighter color marks a larger displacement."
    )
    if results.floors.names:
        note += " Orange spheres are centers of mass, and black diamonds are centers of rigidity."
    return Gallery("Mode shapes", captions, _PICTURE_SIZE, note)


def _draw_cumulative_mass(results: Results, figure: Figure) -> None:
    axes = figure.subplots()
    count = len(results.modes)
    edges = np.arange(count + 1) + 0.5
    for index, (direction, heading) in enumerate(list_mass_directions(results).items()):
        cumulative = 100 * results.modes.cumulative_mass_ratio[direction]
        label = f"{heading}: {cumulative[-1]:.1f} %"
        axes.plot(np.repeat(edges, 2)[:-1], [0, *np.repeat(cumulative, 2)], label=label, **get_line_style(index))
    axes.axhline(90, color=INK, linewidth=0.6)
    axes.set(xlabel="Number of modes", ylabel="Mass participation (%)", xlim=(0.4, count + 0.5), ylim=(0, 102))
    axes.locator_params("x", integer=True, min_n_ticks=1)
    add_legend(figure, [axes])


def _build_correlation_blocks(rho: Array, name: str, rule: str) -> Iterator[Block]:
    """Yield the chart and the table of one correlation matrix."""
    first, second = np.nonzero(np.triu(rho, 1) >= _SIGNIFICANT_CORRELATION)
    note = (
        f"{MASSES_CENTERED} SRSS takes every coefficient off the diagonal as zero. "
        f"Pairs of modes with a coefficient of {_SIGNIFICANT_CORRELATION} or more: {len(first):,}."
    )
    if len(first):
        coefficients = rho[first, second]
        pair = coefficients.argmax()
        note += f" The largest is {coefficients[pair]:.3f}, for modes {first[pair] + 1} and {second[pair] + 1}."
    height = min(1.7 + 0.2 * len(rho), 3.6)
    yield Chart(f"Modal correlation under {rule}", partial(_draw_correlation, rho), height, note)
    shown = rho[:_MAX_MATRIX_MODES, :_MAX_MATRIX_MODES]
    columns = [build_counter_column("Mode", len(shown))]
    columns += [Column(f"Mode {mode}", values, decimals=3) for mode, values in enumerate(shown, 1)]
    note = f"Only the first {len(shown)} modes are shown." if len(rho) > len(shown) else ""
    yield Table(name, f"Correlation matrix under {rule}", columns, note, style="folded", rows_shown=40)


def _draw_correlation(rho: Array, figure: Figure) -> None:
    axes = figure.subplots()
    count = len(rho)
    figure.set_layout_engine("compressed")
    edges = np.arange(count + 1) + 0.5
    # Vector squares stay sharp in every PDF reader, but a large matrix would need too many of them.
    visible = np.ma.masked_less(rho, 0.002)
    cells = axes.pcolormesh(edges, edges, visible, cmap="Blues", vmin=0, vmax=1, rasterized=count > _MAX_VECTOR_MODES)
    if count <= _MAX_LABELLED_MODES:
        label_matrix_cells(axes, rho)
        axes.set(xticks=edges[:-1] + 0.5, yticks=edges[:-1] + 0.5)
    axes.set(xlabel="Mode", ylabel="Mode", aspect="equal", ylim=(count + 0.5, 0.5))
    axes.grid(False)
    axes.spines[:].set_visible(True)
    figure.colorbar(cells, label="Correlation coefficient", aspect=25)
