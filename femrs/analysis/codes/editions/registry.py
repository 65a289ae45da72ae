"""The editions by name, and each one's spectrum as an ordinary one."""

from __future__ import annotations

import numpy as np

from femrs.analysis.codes.calculation_sheet import Book
from femrs.analysis.codes.editions.asce7 import ASCE716, ASCE722
from femrs.analysis.codes.editions.base import Edition, chosen
from femrs.analysis.codes.editions.eurocode8 import Eurocode8
from femrs.analysis.codes.editions.is1893 import IS1893
from femrs.analysis.codes.editions.nbc2020 import NBC2020
from femrs.analysis.codes.editions.nbcc2005 import NBCC2005
from femrs.common.messages import InputError, Log, Place
from femrs.common.units import UnitSystem
from femrs.inputs.schema.code import DESIGN, Code
from femrs.inputs.spectra import USUAL_DAMPING, Curves

EDITIONS: dict[str, type[Edition]] = {one.name: one for one in (NBCC2005, NBC2020, ASCE716, ASCE722, Eurocode8, IS1893)}
_OTHER_NAMES = {"NBC 2005": "NBCC 2005", "NBCC 2020": "NBC 2020", "EC8": "EN 1998-1", "EUROCODE 8": "EN 1998-1"}
_STEP = 1.01  # between listed periods; straight lines then miss 1/T² by under 1e-4


def kind_of(word: str, place: Place) -> type[Edition]:
    word = _OTHER_NAMES.get(word.strip().upper(), word)
    return chosen(word, EDITIONS, "an edition that femrs knows", (*place, "edition"))[1]


def edition_of(code: Code, units: UnitSystem, log: Log, place: Place = ("code",)) -> Edition:
    edition = kind_of(code.edition, place)(code, Book(code.override, place, units.force), log)
    if code.minor is not None and code.directional not in (None, "cqc3"):
        raise InputError('it applies to directional = "cqc3" only. Remove it.', *place, "minor")
    return edition


def curves_of(edition: Edition, units: UnitSystem) -> Curves:
    close = 0.05 * _STEP ** np.arange(np.log(edition.longest / 0.05) / np.log(_STEP))
    periods = np.unique([0, *close, *edition.corners, edition.longest])
    periods = periods[periods <= edition.longest]
    values = edition.spectrum(periods) * units.gravity
    # Points on a straight stretch say nothing.
    slopes = np.diff(values) / np.diff(periods)
    bends = np.concatenate([[True], abs(np.diff(slopes)) > 1e-9 * values.max(), [True]])
    return Curves(DESIGN, periods[bends].tolist(), [values[bends].tolist()], [USUAL_DAMPING], True, 0, False)
