"""Cracked stiffness of reinforced concrete by a standard's table, put on each member by the part that it plays."""

from __future__ import annotations

from collections import defaultdict
from dataclasses import replace
from typing import Any

import msgspec
import numpy as np

from femrs.analysis.codes.building import gravity_cases
from femrs.analysis.codes.calculation_sheet import CRACKING, Clause, Sheet, second_hand, unchecked
from femrs.analysis.codes.concrete_members import Members, gravity_stresses
from femrs.analysis.codes.editions.base import Edition
from femrs.analysis.codes.formula import short
from femrs.common.arrays import Array
from femrs.common.messages import InputError, Log, listed, quoted
from femrs.fe.structure import Structure
from femrs.inputs.names import require
from femrs.inputs.reference_checks import CheckedModel
from femrs.inputs.schema import core as schema
from femrs.inputs.schema.code import Cracked
from femrs.inputs.schema.values import Name

_PLACE = ("code", "cracked")
# On the second moment of area. Where an entry is None, it follows from the member's own gravity stress.
_FLEXURE: dict[str, dict[str, float | None]] = {
    "CSA A23.3-04": {"beam": 0.4, "column": None, "wall": None, "slab": 0.2},
    "CSA A23.3-19": {"beam": 0.4, "column": None, "wall": 1.0, "slab": 0.2},
    "ACI 318": {"beam": 0.35, "column": 0.7, "wall": 0.35, "slab": 0.25, "coupling_beam": 0.35},
    "EN 1998-1": dict.fromkeys(("beam", "column", "wall", "slab", "coupling_beam"), 0.5),
    "IS 1893": {"beam": 0.35, "column": 0.7, "wall": 0.7, "slab": 0.35, "coupling_beam": 0.35},
}
_COUPLING = {"diagonal": (0.25, 0.45), "conventional": (0.40, 0.15)}  # CSA's, on I and on the shear area
_IN_FLEXURE = ("I22", "I33", "membrane", "vertical", "horizontal", "bending")
_BY_STRESS = {"column": ("alpha_c", 0.5, 0.6), "wall": ("alpha_w", 0.6, 1.0)}
_SEEN = {
    "CSA A23.3-04": ("Table 21.1", ("wall", "coupling_beam")),
    "CSA A23.3-19": ("Table 21.1", ()),
    "ACI 318": ("Table 6.6.3.1.1(a)", tuple(_FLEXURE["ACI 318"])),
    "EN 1998-1": ("4.3.1(7)", tuple(_FLEXURE["EN 1998-1"])),
    "IS 1893": ("6.4.3.1", ("beam", "column")),
}


def by_stress(role: str, stress: Array | float) -> Any:
    """CSA's factor on a column or a wall, from its gravity stress over f'c."""
    _, start, slope = _BY_STRESS[role]
    return np.minimum(start + slope * np.maximum(stress, 0), 1.0)


def cracked(model: CheckedModel, edition: Edition, log: Log) -> CheckedModel:
    """The model with a copy of each section for each factor that it takes. Cracked ones keep their own."""
    given, plain, sheet = edition.code.cracked, model.plain, edition.sheet
    assert given is not None
    require(given.materials, plain.materials, "material", *_PLACE, "materials")
    standard, sheet.book.part = str(given.standard or edition.concrete), CRACKING
    sheet.say("Standard", standard)
    concrete = {name: one for name, one in plain.sections.items() if one.material in given.materials}
    if own := [name for name in concrete if _is_cracked(name, plain)]:
        sheet.say("Sections that keep their own factors", listed(own, 12))
    structure = Structure.of(model, Log())
    members = Members(plain, structure, concrete.keys() - own, log)
    stresses: dict[str, Array] = {}
    sections = dict(plain.sections)
    elements: dict[str, dict[str, Any]] = {"frames": dict(plain.frames), "shells": dict(plain.shells)}
    for role, found in members.by_role.items():
        flexure, shear = _factors(role, standard, given, edition, [member.section for member in found])
        if flexure is None:
            stresses = stresses or gravity_stresses(structure, plain, members, _gravity(plain))
            strengths = np.array([_strength(given, concrete[member.section].material) for member in found])
            factors = by_stress(role, stresses[role] / strengths)
            _show_stresses(sheet, standard, role, [member.group for member in found], stresses[role] / strengths)
        else:
            factors = np.full(len(found), flexure)
        for member, factor in zip(found, np.round(factors, 7).tolist(), strict=True):
            name = Name(f"{member.section} (cracked {role}, {factor})")
            if name not in sections:
                sections[name] = _with_factors(concrete[member.section], role, factor, shear)
            table = elements[member.table]
            table[member.name] = msgspec.structs.replace(table[member.name], section=name)
    gross = {elements["frames"][name].section: model.sections[one.section] for name, one in plain.frames.items()}
    changed = msgspec.structs.replace(plain, sections=sections, **elements)
    return replace(model, plain=changed, sections=model.sections | gross)


def _is_cracked(name: str, plain: schema.PlainModel) -> bool:
    """A building copies a coupling beam's section as "header (core.1)", with factors for the wall's give."""
    factors = plain.sections.get(name.rpartition(" (")[0], plain.sections[name]).factors
    return any(getattr(factors, key, 1) != 1 for key in _IN_FLEXURE)


def _clause(standard: str, role: str) -> Clause:
    number, seen = _SEEN[standard]
    return (second_hand if role in seen else unchecked)(number)


def _factors(
    role: str, standard: str, given: Cracked, edition: Edition, sections: list[str]
) -> tuple[float | None, float]:
    """On flexure, and on shear."""
    sheet, clause, shear = edition.sheet, _clause(standard, role), 0.5 if standard == "EN 1998-1" else 1.0
    label, how = f"{role.replace('_', ' ').capitalize()}s of {listed(dict.fromkeys(sections), 4)}", "on I"
    if role in _FLEXURE[standard]:
        flexure = _FLEXURE[standard][role]
    elif given.coupling_beams is None:
        problem = f"{standard} cracks coupling beams, such as {quoted(sections[0])}, by their reinforcement."
        raise InputError(f'{problem} Add coupling_beams = "diagonal" or "conventional".', *_PLACE)
    else:
        (flexure, shear), how = _COUPLING[given.coupling_beams], f"on I; {given.coupling_beams} bars"
    if (standard, role) == ("CSA A23.3-19", "wall"):
        if "Rd" not in edition.system_factors:
            raise InputError(
                "it cracks walls by Rd, which only the Canadian codes have. Choose another.", *_PLACE, "standard"
            )
        ductility = max(one["Rd"] for one in edition.sheets)
        flexure, how = (
            float(np.clip(1 - 0.35 * (ductility - 1), 0.5, 1)),
            "1 - 0.35*(Rd - 1), from 0.5 to 1; the larger Rd",
        )
    if flexure is not None or sheet.override(role) is not None:
        flexure = sheet.factor(
            label, role, flexure, clause, how=f"{how}, and on the axial stiffness" if role == "wall" else how
        )
    if shear != 1 and role != "slab":
        shear = sheet.factor(label, f"{role}_shear", shear, clause, how="on the shear area")
    return flexure, shear


def _gravity(plain: schema.PlainModel) -> dict[str, float]:
    if not (cases := gravity_cases(plain)):
        problem = "CSA A23.3 cracks walls and columns by their gravity force."
        raise InputError(
            f"{problem} Name its load cases, as in gravity_loads = {{ dead = 1.0 }} under [code].", *_PLACE
        )
    return cases


def _strength(given: Cracked, material: str) -> float:
    strength = given.strength.value if given.strength else None
    strength = strength.get(material) if isinstance(strength, dict) else strength
    if strength is None:
        problem = f'CSA A23.3 needs f\'c of {quoted(material)}. Add it, as in strength = "35 MPa", or by material.'
        raise InputError(problem, *_PLACE)
    return float(strength)


def _show_stresses(sheet: Sheet, standard: str, role: str, groups: list[str], stresses: Array) -> None:
    symbol, start, slope = _BY_STRESS[role]
    spans = defaultdict(list)
    for group, stress in zip(groups, stresses.tolist(), strict=True):
        spans[group].append(stress)
    for group, values in spans.items():
        low, high = short(min(values)), short(max(values))
        how = f"min({start} + {f'{slope}*' * (slope != 1)}Ps/(f'c*Ag), 1), where Ps/(f'c*Ag) is {low}"
        how += f" to {high}; each has its own, and this is the least" * (low != high)
        sheet.state(group, symbol, by_stress(role, min(values)), _clause(standard, role), how=how)


def _with_factors(section: Any, role: str, flexure: float, shear: float) -> Any:
    if isinstance(section, schema.FrameSection):
        factors = {"I22": flexure, "I33": flexure, "As2": shear, "As3": shear}
    elif role == "slab":
        factors = {"bending": flexure}
    else:
        factors = {"vertical" if role == "wall" else "horizontal": flexure, "bending": flexure, "shear": shear}
    factors = {key: factor * getattr(section.factors, key) for key, factor in factors.items()}
    return msgspec.structs.replace(section, factors=msgspec.structs.replace(section.factors, **factors))
