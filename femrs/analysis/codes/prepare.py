"""What a code does to a model before it is solved: it adds its spectrum, and cracks the concrete."""

from __future__ import annotations

from dataclasses import replace as replaced
from typing import Any

from msgspec.structs import asdict, replace

from femrs.analysis.codes.editions.base import Edition
from femrs.analysis.codes.editions.registry import curves_of, edition_of, kind_of
from femrs.analysis.codes.wind import profiles
from femrs.common.messages import Log
from femrs.common.units import UnitSystem
from femrs.inputs.reference_checks import CheckedModel
from femrs.inputs.schema.code import DESIGN, Code, Override

Editions = tuple[Edition, dict[str, Edition]]


def prepared(model: CheckedModel, log: Log) -> tuple[CheckedModel, Editions]:
    code = model.plain.code
    assert code is not None
    editions = _editions(code, model.units, log)
    model = replaced(model, spectra=model.spectra | {DESIGN: curves_of(editions[0], model.units)})
    if code.cracked:
        from femrs.analysis.codes.cracked import cracked

        model = cracked(model, editions[0], log)
    return model, editions


def warn_of_isolators(foundations: dict[str, Any], log: Log) -> None:
    """`foundations` are as written, since a checked model has only their springs."""
    if any(str(one.get("type")).lower() == "isolators" for one in foundations.values()):
        log.warn("The code's rules for isolated buildings are not applied. Its factors here are a fixed-base design's.")


def _editions(code: Code, units: UnitSystem, log: Log) -> Editions:
    """The model's own, and those that it is compared with."""
    main, others = edition_of(code, units, log), {}
    if code.wind:
        profiles(code.wind)
    for name, variant in code.compare.items():
        given = {key: value for key, value in asdict(variant).items() if value is not None}
        place, fresh = ("code", "compare", name), {}
        if variant.edition and kind_of(variant.edition, place) is not type(main):
            # It has its own symbols, and its own rules for torsion and for the directions.
            fresh = {"accidental_torsion": None, "directional": None, "minor": None, "override": dict[str, Override]()}
            fresh |= {"importance": None} if main.category == main.importance[2] else {}
        others[name] = edition = edition_of(replace(code, **fresh | given, irregular={}), units, log, place)
        edition.declared = {word: said for word, said in main.declared.items() if word in edition.irregularities}
    return main, others
