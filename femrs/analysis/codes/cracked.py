"""Cracked stiffness of reinforced concrete: a standard's stiffness modifiers, applied by each member's role."""

from __future__ import annotations

from collections import defaultdict
from dataclasses import replace
from typing import Any

import msgspec
import numpy as np

from femrs.analysis.codes.building import get_gravity_cases
from femrs.analysis.codes.calculation_sheet import CRACKING, Clause, Sheet, cite_second_hand, cite_unchecked
from femrs.analysis.codes.concrete_members import ConcreteMembers, compute_gravity_stresses
from femrs.analysis.codes.editions.base import Edition
from femrs.analysis.codes.formula import format_number
from femrs.common.arrays import Array
from femrs.common.messages import InputError, Log, format_list, quote
from femrs.fe.structure import Structure
from femrs.inputs.names import require_names
from femrs.inputs.reference_checks import CheckedModel
from femrs.inputs.schema import core as schema
from femrs.inputs.schema.code import Cracked
from femrs.inputs.schema.values import Name

_PLACE = ("code", "cracked")
# The modifiers on the second moment of area. None marks one that depends on the member's gravity stress.
_FLEXURAL_MODIFIERS: dict[str, dict[str, float | None]] = {
    "CSA A23.3-04": {"beam": 0.4, "column": None, "wall": None, "slab": 0.2},
    "CSA A23.3-19": {"beam": 0.4, "column": None, "wall": 1.0, "slab": 0.2},
    "ACI 318": {"beam": 0.35, "column": 0.7, "wall": 0.35, "slab": 0.25, "coupling_beam": 0.35},
    "EN 1998-1": dict.fromkeys(("beam", "column", "wall", "slab", "coupling_beam"), 0.5),
    "IS 1893": {"beam": 0.35, "column": 0.7, "wall": 0.7, "slab": 0.35, "coupling_beam": 0.35},
}
# CSA A23.3's modifiers for coupling beams, on I and on the shear area, by their reinforcement.
_COUPLING_BEAM_MODIFIERS = {"diagonal": (0.25, 0.45), "conventional": (0.40, 0.15)}
# The symbol, intercept and slope of CSA A23.3's modifiers that are linear in the gravity stress.
_STRESS_FORMULAS = {"column": ("alpha_c", 0.5, 0.6), "wall": ("alpha_w", 0.6, 1.0)}
# Each standard's clause, and the roles whose modifiers agree with a second-hand source. The others are unchecked.
_CLAUSES = {
    "CSA A23.3-04": ("Table 21.1", ("wall", "coupling_beam")),
    "CSA A23.3-19": ("Table 21.1", ()),
    "ACI 318": ("Table 6.6.3.1.1(a)", tuple(_FLEXURAL_MODIFIERS["ACI 318"])),
    "EN 1998-1": ("4.3.1(7)", tuple(_FLEXURAL_MODIFIERS["EN 1998-1"])),
    "IS 1893": ("6.4.3.1", ("beam", "column")),
}
# A section that sets one of these factors is taken to be cracked already.
_FLEXURAL_KEYS = ("I22", "I33", "membrane", "vertical", "horizontal", "bending")


def compute_stress_modifier(role: str, stress_ratio: Array | float) -> Any:
    """Return CSA A23.3's stiffness modifier for a column or a wall, from its gravity stress over f'c."""
    _, intercept, slope = _STRESS_FORMULAS[role]
    return np.minimum(intercept + slope * np.maximum(stress_ratio, 0), 1.0)


def apply_cracked_stiffness(model: CheckedModel, edition: Edition, log: Log) -> CheckedModel:
    """Return the model with its concrete members cracked, each section being copied once for each of its modifiers.

    A section that already has a flexural modifier is left as it is.
    """
    settings = edition.code.cracked
    assert settings is not None
    plain = model.plain
    sheet = edition.sheet
    require_names(settings.materials, plain.materials, "material", *_PLACE, "materials")
    standard = str(settings.standard or edition.concrete_standard)
    sheet.calculation.part = CRACKING
    sheet.add_finding("Standard for effective stiffness", standard)
    concrete = {name: section for name, section in plain.sections.items() if section.material in settings.materials}
    already_cracked = [name for name in concrete if _has_flexural_modifier(name, plain)]
    if already_cracked:
        sheet.add_finding("Sections that keep their own stiffness modifiers", format_list(already_cracked, 12))

    structure = Structure.from_model(model, Log())
    members = ConcreteMembers(plain, structure, concrete.keys() - already_cracked, log)
    stresses: dict[str, Array] = {}  # computed only if a modifier needs them
    sections = dict(plain.sections)
    elements: dict[str, dict[str, Any]] = {"frames": dict(plain.frames), "shells": dict(plain.shells)}
    for role, role_members in members.by_role.items():
        flexural, shear = _add_modifiers(role, standard, settings, edition, [member.section for member in role_members])
        if flexural is None:
            if not stresses:
                stresses = compute_gravity_stresses(structure, plain, members, _require_gravity_cases(plain))
            strengths = np.array([_require_strength(settings, concrete[m.section].material) for m in role_members])
            stress_ratios = stresses[role] / strengths
            modifiers = compute_stress_modifier(role, stress_ratios)
            _add_stress_modifiers(sheet, standard, role, [member.group for member in role_members], stress_ratios)
        else:
            modifiers = np.full(len(role_members), flexural)
        for member, modifier in zip(role_members, np.round(modifiers, 7).tolist(), strict=True):
            name = Name(f"{member.section} (cracked {role}, {modifier})")
            if name not in sections:
                sections[name] = _build_cracked_section(concrete[member.section], role, modifier, shear)
            table = elements[member.table]
            table[member.name] = msgspec.structs.replace(table[member.name], section=name)

    gross_properties = {
        elements["frames"][name].section: model.sections[frame.section] for name, frame in plain.frames.items()
    }
    cracked = msgspec.structs.replace(plain, sections=sections, **elements)
    return replace(model, plain=cracked, sections=model.sections | gross_properties)


def _has_flexural_modifier(name: str, plain: schema.PlainModel) -> bool:
    """Return whether the user gave this section a flexural modifier.

    A building copies a coupling beam's section under a name such as "header (core.1)", with modifiers for the
    flexibility of the wall. Those are not cracking, so the original section is examined.
    """
    original_name = name.rpartition(" (")[0]
    factors = plain.sections.get(original_name, plain.sections[name]).factors
    return any(getattr(factors, key, 1) != 1 for key in _FLEXURAL_KEYS)


def _get_clause(standard: str, role: str) -> Clause:
    number, confirmed_roles = _CLAUSES[standard]
    return cite_second_hand(number) if role in confirmed_roles else cite_unchecked(number)


def _add_modifiers(
    role: str, standard: str, settings: Cracked, edition: Edition, sections: list[str]
) -> tuple[float | None, float]:
    """Add the flexural and shear modifiers of one role to the sheet, and return them.

    The flexural one is None if it depends on each member's gravity stress.
    """
    shear = 0.5 if standard == "EN 1998-1" else 1.0
    note = "on I"
    if (standard, role) == ("CSA A23.3-19", "wall"):
        flexural: float | None = _compute_wall_modifier_from_ductility(edition)
        note = "1 - 0.35*(Rd - 1) with the larger Rd, limited to between 0.5 and 1; on I"
    elif role in _FLEXURAL_MODIFIERS[standard]:
        flexural = _FLEXURAL_MODIFIERS[standard][role]
    elif settings.coupling_beams is not None:
        flexural, shear = _COUPLING_BEAM_MODIFIERS[settings.coupling_beams]
        note = f"on I; {settings.coupling_beams} reinforcement"
    else:
        problem = (
            f"in {standard} the stiffness of coupling beams, such as {quote(sections[0])}, depends on their "
            'reinforcement. Add coupling_beams = "diagonal" or "conventional".'
        )
        raise InputError(problem, *_PLACE)
    if role == "wall":
        note += " and on the axial stiffness"

    sheet = edition.sheet
    clause = _get_clause(standard, role)
    members = f"{role.replace('_', ' ')}s with section {format_list(dict.fromkeys(sections), 4)}"
    if flexural is not None or sheet.get_override(role) is not None:
        flexural = sheet.add_factor(f"Flexural stiffness modifier for {members}", role, flexural, clause, note=note)
    if shear != 1 and role != "slab":
        label = f"Shear stiffness modifier for {members}"
        shear = sheet.add_factor(label, f"{role}_shear", shear, clause, note="on the shear area")
    return flexural, shear


def _compute_wall_modifier_from_ductility(edition: Edition) -> float:
    """Return the wall modifier of CSA A23.3-19."""
    if "Rd" not in edition.system_factor_labels:
        problem = "this standard's wall stiffness depends on Rd, which only the Canadian codes have. Choose another."
        raise InputError(problem, *_PLACE, "standard")
    Rd = max(sheet["Rd"] for sheet in edition.sheets)
    return float(np.clip(1 - 0.35 * (Rd - 1), 0.5, 1))


def _require_gravity_cases(plain: schema.PlainModel) -> dict[str, float]:
    cases = get_gravity_cases(plain)
    if not cases:
        problem = (
            "in CSA A23.3 the stiffness of walls and columns depends on their axial force under gravity. Name the "
            "gravity load cases under [code], as in gravity_loads = { dead = 1.0 }."
        )
        raise InputError(problem, *_PLACE)
    return cases


def _require_strength(settings: Cracked, material: str) -> float:
    """Return the compressive strength f'c of a material."""
    strength = settings.strength.value if settings.strength else None
    if isinstance(strength, dict):
        strength = strength.get(material)
    if strength is None:
        problem = (
            f"CSA A23.3 needs the compressive strength f'c of {quote(material)}. Add it, as in strength = "
            '"35 MPa", or give a table of strengths by material.'
        )
        raise InputError(problem, *_PLACE)
    return float(strength)


def _add_stress_modifiers(sheet: Sheet, standard: str, role: str, groups: list[str], stress_ratios: Array) -> None:
    """Add one step for each group of members, with the smallest modifier in the group."""
    symbol, intercept, slope = _STRESS_FORMULAS[role]
    coefficient = "" if slope == 1 else f"{slope}*"
    ratios_by_group = defaultdict(list)
    for group, stress_ratio in zip(groups, stress_ratios.tolist(), strict=True):
        ratios_by_group[group].append(stress_ratio)
    for group, ratios in ratios_by_group.items():
        low = format_number(min(ratios))
        high = format_number(max(ratios))
        note = f"min({intercept} + {coefficient}Ps/(f'c*Ag), 1), where Ps/(f'c*Ag) is {low}"
        if low != high:
            note += f" to {high}; each member has its own modifier, and this is the smallest"
        label = f"Flexural stiffness modifier for {group}"
        sheet.add_value(
            label, symbol, compute_stress_modifier(role, min(ratios)), _get_clause(standard, role), note=note
        )


def _build_cracked_section(section: Any, role: str, flexural: float, shear: float) -> Any:
    """Return a copy of the section whose stiffness modifiers are multiplied by these."""
    if isinstance(section, schema.FrameSection):
        modifiers = {"I22": flexural, "I33": flexural, "As2": shear, "As3": shear}
    elif role == "slab":
        modifiers = {"bending": flexural}
    else:
        in_plane = "vertical" if role == "wall" else "horizontal"
        modifiers = {in_plane: flexural, "bending": flexural, "shear": shear}
    factors = {key: modifier * getattr(section.factors, key) for key, modifier in modifiers.items()}
    return msgspec.structs.replace(section, factors=msgspec.structs.replace(section.factors, **factors))
