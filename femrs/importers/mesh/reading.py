"""The steps that every mesh reader shares: check the options, fill in a deck, and turn it into tables."""

from __future__ import annotations

from collections.abc import Callable
from functools import partial
from pathlib import Path

import numpy as np

from femrs.common import units as u
from femrs.common.messages import InputError, quote
from femrs.importers.import_log import ImportLog
from femrs.importers.mesh.deck import MAX_MAGNITUDE, Deck
from femrs.importers.mesh.tables import UP_ROTATIONS, build_tables
from femrs.importers.protocol import ImportedTables, ImportOptions, Reader
from femrs.inputs.schema.core import MAX_MODES


def make_reader(fill_deck: Callable[[Path, Deck], None]) -> Reader:
    """Return the `Reader` of a mesh format, given the function that reads a file of that format into a deck."""

    def read(path: Path, log: ImportLog, options: ImportOptions) -> ImportedTables:
        return read_mesh(partial(fill_deck, path), Deck(str(path), log), options)

    return read


def read_mesh(fill_deck: Callable[[Deck], None], deck: Deck, options: ImportOptions) -> ImportedTables:
    """Fill in an empty deck with `fill_deck`, and return it as the tables of a model."""
    up = str(options.up).strip().lower().removeprefix("+")
    if up not in UP_ROTATIONS:
        raise InputError(f"{quote(options.up)} is not an axis. Choose from: {', '.join(UP_ROTATIONS)}.", "up")
    try:
        with np.errstate(all="ignore"):  # a value that is not finite is rejected later, with its name
            fill_deck(deck)
            length_unit = _choose_length_unit(deck, options)
            deck.mode_count = min(max(deck.mode_count, 0), MAX_MODES)
            tolerance = _parse_merge_tolerance(options.merge, length_unit)
            tables = build_tables(deck, up, tolerance, options.split, options.frame_groups)
    except InputError as error:
        error.file = error.file or deck.file
        raise
    if length_unit:
        tables = {"units": {"length": length_unit}} | tables
    return ImportedTables(tables, deck.included_files)


def _choose_length_unit(deck: Deck, options: ImportOptions) -> str:
    """Return the length unit of the file's numbers, or "" if it is not known."""
    if options.length and deck.length_unit not in ("", options.length):
        deck.log.note(f"The file's length unit is {deck.length_unit}, but its numbers are taken as {options.length}")
    elif deck.length_unit and not options.length:
        deck.log.note(f"The file's length unit is {deck.length_unit}. Check that against the model's extent")
    return options.length or deck.length_unit or options.default_length


def _parse_merge_tolerance(merge: float | str | None, length_unit: str) -> float | None:
    """Return the `merge` option in the file's length unit, or None if it was not given."""
    if merge is None:
        return None
    try:
        tolerance = u.UnitSystem.with_standard_gravity("N", length_unit or "m").read(str(merge), u.LENGTH)
    except ValueError as error:
        raise InputError(str(error), "merge") from None
    # Only a bare number has the same value in two different units.
    if not length_unit and tolerance != u.UnitSystem.with_standard_gravity("N", "mm").read(str(merge), u.LENGTH):
        raise InputError("the file's unit of length is not known. Give the units too, or a bare number.", "merge")
    if not 0 <= tolerance <= MAX_MAGNITUDE:
        raise InputError(f"expected a length of zero or more, not {quote(merge)}.", "merge")
    return tolerance
