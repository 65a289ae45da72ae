"""The modes that `femrs identify` finds, for the terminal."""

from __future__ import annotations

from collections.abc import Iterator
from pathlib import Path

import numpy as np

from femrs.analysis.modal_identification.identify import Identified
from femrs.common.formatting import decimals_for, figure, wrapped
from femrs.common.messages import counted, listed
from femrs.report.blocks import Column, Table
from femrs.report.tables.columns import build_counter_column

_MAX_SHAPES_PER_TABLE = 12


def identified_text(identified: Identified) -> list[str]:
    """Return lines that describe each setup, the identified modes and their shapes, and any harmonics."""
    lines = []
    for setup in identified.setups:
        lines += wrapped(
            f"{Path(setup.file).name}: {counted(len(setup.channels), 'channel')}, {figure(setup.density.duration)} s "
            f"at {setup.rate:g} Hz, searched from {setup.band[0]:.2g} to {setup.band[1]:.3g} Hz."
        )
    if identified.modes:
        lines += ["", *_build_mode_table(identified).format_text()]
    if len(identified.channels) > 1:
        for table in _build_shape_tables(identified):
            lines += ["", *table.format_text()]
    if identified.harmonics:
        frequencies = ", ".join(figure(frequency) for frequency in identified.harmonics)
        lines += ["", *wrapped(f"Harmonics of machines, not counted as modes: {frequencies} Hz.")]
    return lines


def _build_mode_table(identified: Identified) -> Table:
    modes = identified.modes
    frequencies = np.array([mode.frequency for mode in modes])
    # A standard error has the decimals of its frequency, and is never rounded down to zero.
    errors = np.array([max(mode.frequency_error, 10.0 ** -decimals_for(mode.frequency)) for mode in modes])
    overlapping = [identified.overlapping(mode) for mode in modes]
    columns = [
        build_counter_column("Mode", len(modes)),
        Column("Frequency", frequencies, "Hz", scale=frequencies),
        Column("+-", errors, "Hz", scale=frequencies),
        Column("Period", 1 / frequencies, "s", scale=1 / frequencies),
        Column("Damping", 100 * np.array([mode.damping or np.nan for mode in modes]), "%", 1),
        Column("+-", 100 * np.array([mode.damping_error or np.nan for mode in modes]), "%", 1),
        Column("Complexity", np.array([mode.complexity for mode in modes]), decimals=2),
        Column("", [f"overlaps {listed(others)}" if others else "" for others in overlapping]),
    ]
    note = ""
    if any(overlapping):
        note = "Modes that overlap are reliable as a group, but each shape may be a mixture of the true shapes."
    return Table("modes", "Modes, with standard errors", columns, note)


def _build_shape_tables(identified: Identified) -> Iterator[Table]:
    """Yield the mode shapes, with a row for each channel and as many modes in each table as fit the terminal."""
    shapes = []
    for number, mode in enumerate(identified.modes, 1):
        values = np.array([mode.shape.get(channel, np.nan) for channel in identified.channels])
        shapes.append(Column(f"{number:>5}", values, decimals=2))
    for first in range(0, len(shapes), _MAX_SHAPES_PER_TABLE):
        columns = [Column("Channel", identified.channels), *shapes[first : first + _MAX_SHAPES_PER_TABLE]]
        yield Table("shapes", "Shapes, by mode", columns)
