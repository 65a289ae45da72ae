"""CSI's mass source, which takes mass from the members, from added masses and from loads, independently of weight."""

from __future__ import annotations

import math
from collections import defaultdict
from collections.abc import Mapping
from dataclasses import dataclass, field
from typing import Any, NamedTuple

import numpy as np

from femrs.common.formatting import format_number
from femrs.common.messages import format_list, quote
from femrs.importers.csi import Tables
from femrs.importers.csi.tables import compute_unit_volume, get_gravity
from femrs.importers.geometry import compute_corner_areas
from femrs.importers.import_log import ImportLog
from femrs.inputs.schema.core import DOFS

_FACTOR_TOLERANCE = 1e-3  # a load factor this close to 1 counts as 1
_CONSEQUENCE = (
    "the file's mass source omits it too. Unless other mass represents it, the periods and the seismic weight W are "
    "too low"
)


@dataclass
class MassSource:
    """The choice of what contributes to the mass."""

    elements: bool = True  # the members' own mass
    added: bool = True  # the `masses` and the sections' `added_mass` that are in the tables already
    loads: dict[str, float] = field(default_factory=dict)  # the factor on each load pattern
    vertical: bool = True
    at_floors: bool = False  # lump the lateral mass at the storeys
    line: int = 0


class PatternWeight(NamedTuple):
    """The downward load of a load pattern."""

    name: str
    kind: str  # the pattern's type in the file, such as "Super Dead"
    self_weight: float  # the factor on the members' weight
    applied: float  # the total of the other loads
    line: int


def log_mass_source(tables: Tables, source: MassSource, weights: Mapping[str, PatternWeight], log: ImportLog) -> None:
    """Log the mass source, and warn of any dead load that it omits. `weights` has the same keys as `source.loads`."""
    terms = []
    if source.elements:
        terms.append("the members' own mass")
    if source.added:
        terms.append("added masses")
    terms += [f"{factor:g} x {quote(weights[name].name)}" for name, factor in source.loads.items() if factor]
    log.note(f"The mass source is {' + '.join(terms) or 'empty'}", source.line)
    self_weight = sum(factor * weights[name].self_weight for name, factor in source.loads.items())
    if source.elements and self_weight > 0:
        log.note("The mass source counts the members twice, as mass and as self-weight; so does femrs", source.line)
    for name, weight in weights.items():
        if "dead" not in weight.kind.lower():
            continue
        omitted_fraction = 1 - source.loads.get(name, 0.0)
        if weight.applied > 0 and omitted_fraction > _FACTOR_TOLERANCE:
            unit = tables.get("units", {}).get("force", "force units")  # a SAP2000 file may not state its units
            amount = f"{format_number(omitted_fraction * weight.applied)} {unit}"
            text = f"The mass of {amount} of the dead load {quote(weight.name)}: {_CONSEQUENCE}"
            log.add_omission(text, weight.line, changes_results=True)
        omits_self_weight = not source.elements and self_weight < min(weight.self_weight, 1) - _FACTOR_TOLERANCE
        if weight.self_weight > 0 and omits_self_weight:
            omitted = "part of the self-weight" if self_weight > 0 else "the self-weight"
            text = f"The mass of {omitted} in {quote(weight.name)}: {_CONSEQUENCE}"
            log.add_omission(text, weight.line, changes_results=True)


def apply_mass_source(
    tables: Tables, source: MassSource, log: ImportLog, per_volume: Mapping[str, tuple[float, float]] | None = None
) -> None:
    """Give the model the mass of the source, without changing the effect of any load. `loads` must be complete.

    `per_volume` gives a section's mass and weight per unit volume, including their modifiers. By default they are the
    density of its material, and that density times g.
    """
    loads = tables.get("loads", {})
    gravity = get_gravity(tables)
    factors = {name: factor for name, factor in source.loads.items() if factor and name in loads}
    for name, factor in source.loads.items():
        if factor and name not in factors:
            log.add_omission(
                f"The mass of load {quote(name)}, which was not imported", source.line, changes_results=True
            )
    if not source.added:
        tables.pop("masses", None)
        for section in tables.get("sections", {}).values():
            section.pop("added_mass", None)

    weights: dict[str, float] = defaultdict(float)
    for name, factor in factors.items():
        for node, weight in list_nodal_weights(tables, loads[name]):
            weights[node] += factor * weight
    for node, weight in weights.items():
        if weight > 0:  # CSI counts a net upward load as no mass
            add_mass(tables, node, weight / gravity)

    self_weight = sum(factor * loads[name].get("self_weight", 0.0) for name, factor in factors.items())
    original_materials = set(tables.get("materials", ()))
    _set_densities(tables, 1.0 if source.elements else 0.0, self_weight, per_volume or {})
    if copies := [quote(name) for name in tables.get("materials", ()) if name not in original_materials]:
        log.note(f"Sections with a density of their own use copies of their material: {format_list(copies)}")
    if not source.vertical:
        tables.setdefault("analysis", {})["vertical_mass"] = False
    if source.at_floors:
        tables.setdefault("analysis", {})["mass_at_floors"] = True


def add_mass(tables: Tables, node: str, mass: float) -> None:
    """Add a mass to the three translations of a node."""
    masses = tables.setdefault("masses", {})
    existing = masses.get(node, 0.0)
    if isinstance(existing, dict):
        masses[node] = existing | {dof: existing.get(dof, 0.0) + mass for dof in DOFS[:3]}
    else:
        masses[node] = existing + mass


def list_nodal_weights(tables: Tables, case: Mapping[str, Any]) -> list[tuple[str, float]]:
    """Return the downward loads of a case, except self-weight, lumped at the nodes. A node may occur repeatedly."""
    xyz = tables["nodes"]
    weights = [(node, -load.get("fz", 0.0)) for node, load in case.get("nodes", {}).items()]
    for name, load in case.get("frames", {}).items():
        i, j = tables["frames"][name]["nodes"]
        half = -load.get("wz", 0.0) * math.dist(xyz[i], xyz[j]) / 2
        weights += [(i, half), (j, half)]
    for name, load in case.get("shells", {}).items():
        nodes = tables["shells"][name]["nodes"]
        areas, normal = compute_corner_areas(np.array([xyz[node] for node in nodes], dtype=float))
        per_area = load.get("pressure", 0.0) * normal[2] - load.get("wz", 0.0)
        weights += zip(nodes, (per_area * areas).tolist(), strict=True)
    return weights


def _set_densities(
    tables: Tables, mass_factor: float, weight_factor: float, per_volume: Mapping[str, tuple[float, float]]
) -> None:
    """Set each section's density to its factored mass plus the mass of its factored weight.

    femrs uses one density for both mass and weight, so the self-weight of the load cases is then corrected.
    """
    gravity = get_gravity(tables)
    materials, sections = tables.get("materials", {}), tables.get("sections", {})
    used = {member.get("section") for kind in ("frames", "shells") for member in tables.get(kind, {}).values()}
    densities, unit_weights = {}, {}
    for name, section in sections.items():
        if name in used and section.get("material") in materials:
            density = materials[section["material"]].get("density", 0.0)
            mass, unit_weights[name] = per_volume.get(name, (density, density * gravity))
            densities[name] = max(mass_factor * mass + weight_factor * unit_weights[name] / gravity, 0.0)
    # The first section of a material sets its density. A section that needs another density gets a copy.
    variants: dict[str, dict[float, str]] = defaultdict(dict)
    for name, density in densities.items():
        material = sections[name]["material"]
        by_density = variants[material]
        if density not in by_density:
            by_density[density] = f"{material} (mass of {name})" if by_density else material
            materials[by_density[density]] = materials[material] | {"density": density}
        sections[name]["material"] = by_density[density]
    _correct_self_weight(tables, densities, unit_weights)


def _correct_self_weight(tables: Tables, densities: dict[str, float], unit_weights: dict[str, float]) -> None:
    """Scale each case's self-weight back to the true weight, or replace it by loads if no single factor does that."""
    gravity = get_gravity(tables)
    ratios = [
        unit_weights[name] / (gravity * density) if density else math.inf
        for name, density in densities.items()
        if density or unit_weights[name]
    ]
    is_uniform = all(math.isfinite(ratio) and math.isclose(ratio, ratios[0], rel_tol=1e-6) for ratio in ratios)
    for case in tables.get("loads", {}).values():
        if not case.get("self_weight") or not ratios:
            continue
        if not is_uniform:
            _replace_self_weight(tables, case, unit_weights)
        elif not math.isclose(ratios[0], 1, rel_tol=1e-6):
            case["self_weight"] *= ratios[0]


def _replace_self_weight(tables: Tables, case: dict[str, Any], unit_weights: dict[str, float]) -> None:
    """Replace the self-weight of a case by uniform loads on the frames and shells."""
    factor = case.pop("self_weight")
    weights = {
        name: unit_weight * compute_unit_volume(name, tables["sections"][name])
        for name, unit_weight in unit_weights.items()
    }
    for kind in ("frames", "shells"):
        for name, member in tables.get(kind, {}).items():
            if weight := weights.get(member.get("section")):
                load = case.setdefault(kind, {}).get(name, {})
                case[kind][name] = load | {"wz": load.get("wz", 0.0) - factor * weight}
