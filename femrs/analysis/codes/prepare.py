"""What a code needs before the analysis: its spectrum, cracked stiffness, and the checks of its input."""

from __future__ import annotations

from dataclasses import replace
from typing import Any, NamedTuple

from msgspec import structs

from femrs.analysis.codes.building import BuildingLayout
from femrs.analysis.codes.editions.base import Edition
from femrs.analysis.codes.editions.registry import build_edition, find_edition_class, tabulate_spectrum
from femrs.analysis.codes.modal_requirements import read_directional_rule
from femrs.analysis.codes.torsion import check_torsion_method
from femrs.analysis.codes.wind import check_wind_heights, read_pressure_profiles
from femrs.common.messages import Log
from femrs.common.units import UnitSystem
from femrs.fe.connectivity import Storeys
from femrs.fe.structure import Structure
from femrs.inputs.reference_checks import CheckedModel
from femrs.inputs.schema.code import CODE_CASE, Code


class Editions(NamedTuple):
    """The edition that the model is designed to, and those of `[code.compare]` by name."""

    main: Edition
    compared: dict[str, Edition]

    def list_with_own_overrides(self) -> list[Edition]:
        """Return the editions whose overrides must all be used. Those that a comparison inherits need not apply."""
        comparisons = self.main.code.compare
        return [self.main, *(other for name, other in self.compared.items() if comparisons[name].override)]


def prepare_for_code(model: CheckedModel, log: Log) -> tuple[CheckedModel, Editions]:
    """Return the model with the code's spectrum and cracked sections, and the editions to design it to."""
    code = model.plain.code
    assert code is not None
    main = build_edition(code, model.units, log)
    if code.wind:
        read_pressure_profiles(code.wind)  # to report a mistake before the analysis runs
    compared = {name: _build_comparison(main, name, model.units, log) for name in code.compare}
    model = replace(model, spectra=model.spectra | {CODE_CASE: tabulate_spectrum(main, model.units)})
    if code.cracked:
        from femrs.analysis.codes.cracked import apply_cracked_stiffness

        model = apply_cracked_stiffness(model, main, log)
    return model, Editions(main, compared)


def check_code_input(editions: Editions, structure: Structure, storeys: Storeys) -> None:
    """Raise InputError for any mistake in `[code]` that shows without an analysis."""
    code = editions.main.code
    layout = BuildingLayout(code, structure, storeys)
    if code.wind:
        check_wind_heights(code.wind, layout)
    for edition in (editions.main, *editions.compared.values()):
        check_torsion_method(edition)
        read_directional_rule(edition)
    for edition in editions.list_with_own_overrides():
        edition.sheet.calculation.check_overrides_are_used(edition.later_factors)


def warn_if_isolated(foundations: dict[str, Any], log: Log) -> None:
    """Warn if the building is base-isolated. `foundations` is the input table, as a checked model has only springs."""
    if any(str(foundation.get("type")).lower() == "isolators" for foundation in foundations.values()):
        log.warn(
            "The code's provisions for isolated buildings are not applied. The factors used are those of a fixed-base "
            "design."
        )


def _build_comparison(main: Edition, name: str, units: UnitSystem, log: Log) -> Edition:
    """Return the edition for one entry of `[code.compare]`, which inherits the keys that it does not set."""
    comparison = main.code.compare[name]
    place = ("code", "compare", name)
    changes: dict[str, Any] = {}
    if comparison.edition and find_edition_class(comparison.edition, place) is not type(main):
        # Another edition has its own symbols, and its own rules for torsion and directional combination.
        changes = {"accidental_torsion": None, "directional": None, "minor": None, "override": {}}
        if main.category == main.importance.default_category:
            changes["importance"] = None
    changes |= {key: value for key, value in structs.asdict(comparison).items() if value is not None}
    code: Code = structs.replace(main.code, **changes, irregular={})
    edition = build_edition(code, units, log, place)
    edition.declare_irregularities(
        {key: is_present for key, is_present in main.declared_irregularities.items() if key in edition.irregularities}
    )
    return edition
