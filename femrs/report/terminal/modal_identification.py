"""The modes that `femrs identify` finds, for the terminal."""

from __future__ import annotations

from collections.abc import Iterator
from pathlib import Path

import numpy as np

from femrs.analysis.modal_identification.identify import Identification
from femrs.common.formatting import choose_decimals, format_number, wrap_text
from femrs.common.messages import format_count, format_list
from femrs.report.blocks import Column, Table
from femrs.report.tables.columns import build_counter_column

_MAX_SHAPES_PER_TABLE = 12


def format_identified_modes(identified: Identification) -> list[str]:
    """Return lines that describe each setup, the identified modes and their shapes, and any harmonics."""
    lines = []
    for setup in identified.setups:
        lines += wrap_text(
            f"{Path(setup.file).name}: {format_count(len(setup.channels), 'channel')}, "
            f"{format_number(setup.density.duration)} s "
            f"at {setup.rate:g} Hz, searched from {setup.band[0]:.2g} to {setup.band[1]:.3g} Hz."
        )
    if identified.modes:
        lines += ["", *_build_mode_table(identified).format_text()]
    if len(identified.channels) > 1:
        for table in _build_shape_tables(identified):
            lines += ["", *table.format_text()]
    if identified.harmonics:
        frequencies = ", ".join(format_number(frequency) for frequency in identified.harmonics)
        lines += ["", *wrap_text(f"Harmonics of machines, not counted as modes: {frequencies} Hz.")]
    return lines


def _build_mode_table(identified: Identification) -> Table:
    modes = identified.modes
    frequencies = np.array([mode.frequency for mode in modes])
    # A standard error has the decimals of its frequency, and is never rounded down to zero.
    errors = np.array([max(mode.frequency_error, 10.0 ** -choose_decimals(mode.frequency)) for mode in modes])
    overlapping = [identified.find_overlapping_modes(mode) for mode in modes]
    columns = [
        build_counter_column("Mode", len(modes)),
        Column("Frequency", frequencies, "Hz", scale=frequencies),
        Column("+-", errors, "Hz", scale=frequencies),
        Column("Period", 1 / frequencies, "s", scale=1 / frequencies),
        Column("Damping", 100 * np.array([mode.damping or np.nan for mode in modes]), "%", 1),
        Column("+-", 100 * np.array([mode.damping_error or np.nan for mode in modes]), "%", 1),
        Column("Complexity", np.array([mode.complexity for mode in modes]), decimals=2),
        Column("", [f"overlaps {format_list(others)}" if others else "" for others in overlapping]),
    ]
    note = ""
    if any(overlapping):
        note = "Modes that overlap are reliable as a group, but each shape may be a mixture of the true shapes."
    return Table("modes", "Modes, with standard errors", columns, note)


def _build_shape_tables(identified: Identification) -> Iterator[Table]:
    """Yield the mode shapes, with a row for each channel and as many modes in each table as fit the terminal."""
    shapes = []
    for number, mode in enumerate(identified.modes, 1):
        values = np.array([mode.shape.get(channel, np.nan) for channel in identified.channels])
        shapes.append(Column(f"{number:>5}", values, decimals=2))
    for first in range(0, len(shapes), _MAX_SHAPES_PER_TABLE):
        columns = [Column("Channel", identified.channels), *shapes[first : first + _MAX_SHAPES_PER_TABLE]]
        yield Table("shapes", "Shapes, by mode", columns)
