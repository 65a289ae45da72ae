"""The editions by name, and each edition's spectrum as a table."""

from __future__ import annotations

import numpy as np

from femrs.analysis.codes.calculation_sheet import Calculation
from femrs.analysis.codes.editions.asce7 import ASCE716, ASCE722
from femrs.analysis.codes.editions.base import Edition, find_entry
from femrs.analysis.codes.editions.eurocode8 import Eurocode8
from femrs.analysis.codes.editions.is1893 import IS1893
from femrs.analysis.codes.editions.nbc2020 import NBC2020
from femrs.analysis.codes.editions.nbcc2005 import NBCC2005
from femrs.common.messages import InputError, Log, Place
from femrs.common.units import UnitSystem
from femrs.inputs.schema.code import CODE_CASE, Code
from femrs.inputs.spectra import DEFAULT_DAMPING, Curves

EDITIONS: dict[str, type[Edition]] = {
    edition.name: edition for edition in (NBCC2005, NBC2020, ASCE716, ASCE722, Eurocode8, IS1893)
}
_ALIASES = {"NBC 2005": "NBCC 2005", "NBCC 2020": "NBC 2020", "EC8": "EN 1998-1", "EUROCODE 8": "EN 1998-1"}
_FIRST_PERIOD = 0.05  # seconds
_PERIOD_RATIO = 1.01  # between tabulated periods; linear interpolation of 1/T² is then in error by under 1e-4


def find_edition_class(name: str, place: Place) -> type[Edition]:
    """Return the edition with this name or alias."""
    name = _ALIASES.get(name.strip().upper(), name)
    return find_entry(name, EDITIONS, "an edition that femrs supports", (*place, "edition"))[1]


def build_edition(code: Code, units: UnitSystem, log: Log, place: Place = ("code",)) -> Edition:
    """Return the edition of a `[code]` table, with its site and its systems read."""
    edition_class = find_edition_class(code.edition, place)
    edition = edition_class(code, Calculation(code.override, place, units.force), log)
    if code.minor is not None and code.directional not in (None, "cqc3"):
        raise InputError('this key applies only to directional = "cqc3". Remove it.', *place, "minor")
    return edition


def tabulate_spectrum(edition: Edition, units: UnitSystem) -> Curves:
    """Return the edition's elastic spectrum as a table in the model's units, like a spectrum that a user defines."""
    exponents = np.arange(np.log(edition.max_period / _FIRST_PERIOD) / np.log(_PERIOD_RATIO))
    periods = np.unique([0, *(_FIRST_PERIOD * _PERIOD_RATIO**exponents), *edition.corner_periods, edition.max_period])
    periods = periods[periods <= edition.max_period]
    values = edition.compute_spectrum(periods) * units.gravity
    # Points within a straight segment add nothing.
    slopes = np.diff(values) / np.diff(periods)
    is_needed = np.concatenate([[True], abs(np.diff(slopes)) > 1e-9 * values.max(), [True]])
    return Curves(
        CODE_CASE, periods[is_needed].tolist(), [values[is_needed].tolist()], [DEFAULT_DAMPING], True, 0, False
    )
