"""CSI's mass source: mass from the members, from added masses and from loads, each chosen apart from weight."""

from __future__ import annotations

import math
from collections import defaultdict
from collections.abc import Mapping
from dataclasses import dataclass, field
from typing import Any, NamedTuple

import numpy as np

from femrs.common.formatting import figure
from femrs.common.messages import listed, quoted
from femrs.common.units import LENGTHS, STANDARD_GRAVITY
from femrs.importers.csi import Tables
from femrs.importers.geometry import area_shares
from femrs.importers.import_log import Account
from femrs.inputs.schema import core as schema
from femrs.inputs.sections import Properties, properties

_ROUNDING = 1e-3
_SHAPES: dict[str, Any] = {
    "general": schema.General,
    "rect": schema.Rect,
    "circle": schema.Circle,
    "tube": schema.Tube,
    "box": schema.Box,
    "I": schema.IShape,
    "channel": schema.Channel,
    "tee": schema.Tee,
}


@dataclass
class MassSource:
    elements: bool = True
    added: bool = True  # the `masses` and the sections' `added_mass` that are in the tables already
    loads: dict[str, float] = field(default_factory=dict)  # factors on entries of `loads`
    vertical: bool = True
    at_floors: bool = False  # lump the lateral mass at the storeys
    line: int = 0


class Weight(NamedTuple):
    """What a load pattern weighs."""

    name: str
    kind: str  # its type in the file, such as "Super Dead"
    self_weight: float  # its factor on the members' weight
    applied: float  # its other loads, downward
    line: int


def tell_mass_source(tables: Tables, source: MassSource, weights: Mapping[str, Weight], account: Account) -> None:
    """State it, and warn of dead load that it omits. `weights` has the keys of the source's `loads`."""
    parts = ["the members' own mass"] * source.elements + ["added masses"] * source.added
    parts += [f"{factor:g} x {quoted(weights[name].name)}" for name, factor in source.loads.items() if factor]
    account.note(f"The mass source is {' + '.join(parts) or 'empty'}", source.line)
    own_weight = sum(factor * weights[name].self_weight for name, factor in source.loads.items())
    if source.elements and own_weight > 0:
        account.note("The mass source counts the members twice, as mass and as self-weight; so does femrs", source.line)
    effect = "the file's mass source omits it too. Unless other mass stands for it, the periods and a code's W are low"
    for name, weight in weights.items():
        if "dead" not in weight.kind.lower():
            continue
        if weight.applied > 0 and (lacking := 1 - source.loads.get(name, 0.0)) > _ROUNDING:
            amount = f"{figure(lacking * weight.applied)} {tables['units']['force']}"
            text = f"The mass of {amount} of the dead load {quoted(weight.name)}: {effect}"
            account.left_out(text, weight.line, changes_results=True)
        if weight.self_weight > 0 and not source.elements and own_weight < min(weight.self_weight, 1) - _ROUNDING:
            share = "part of " * (own_weight > 0)
            text = f"The mass of {share}the self-weight in {quoted(weight.name)}: {effect}"
            account.left_out(text, weight.line, changes_results=True)


def gravity_of(tables: Tables) -> float:
    return tables.get("gravity") or STANDARD_GRAVITY / LENGTHS[tables["units"]["length"]]


def apply_mass_source(
    tables: Tables, source: MassSource, account: Account, per_volume: Mapping[str, tuple[float, float]] | None = None
) -> None:
    """Give the model the source's mass, and leave every load as it was. Call it once `loads` is complete.

    `per_volume` gives a section's mass and weight per volume, with their modifiers, where they are not simply its
    material's density and that times g."""
    loads, gravity = tables.get("loads", {}), gravity_of(tables)
    factors = {name: factor for name, factor in source.loads.items() if factor and name in loads}
    for name in source.loads:
        if source.loads[name] and name not in factors:
            text = f"The mass of load {quoted(name)}, which was not imported"
            account.left_out(text, source.line, changes_results=True)
    if not source.added:
        tables.pop("masses", None)
        for section in tables.get("sections", {}).values():
            section.pop("added_mass", None)
    weights: dict[str, float] = defaultdict(float)
    for name, factor in factors.items():
        for node, weight in downward(tables, loads[name]):
            weights[node] += factor * weight
    for node, weight in weights.items():
        if weight > 0:  # CSI counts a net upward load as no mass
            add_mass(tables, node, weight / gravity)
    own_weight = sum(factor * loads[name].get("self_weight", 0.0) for name, factor in factors.items())
    defined = set(tables.get("materials", ()))
    _set_densities(tables, float(source.elements), own_weight, per_volume or {})
    if copies := [quoted(name) for name in tables.get("materials", ()) if name not in defined]:
        account.note(f"Sections with a mass of their own have copies of their material: {listed(copies)}")
    if not source.vertical:
        tables.setdefault("analysis", {})["vertical_mass"] = False
    if source.at_floors:
        tables.setdefault("analysis", {})["mass_at_floors"] = True


def add_mass(tables: Tables, node: str, mass: float) -> None:
    """In each translation."""
    masses = tables.setdefault("masses", {})
    if isinstance(before := masses.get(node, 0.0), dict):
        masses[node] = before | {dof: before.get(dof, 0.0) + mass for dof in schema.DOFS[:3]}
    else:
        masses[node] = before + mass


def section_area(name: str, section: Mapping[str, Any]) -> float:
    return gross_properties(name, section).A


def gross_properties(name: str, section: Mapping[str, Any]) -> Properties:
    sizes = {key: value for key, value in section.items() if key not in ("shape", "factors")}
    return properties(name, _SHAPES[section["shape"]](**sizes))


def downward(tables: Tables, case: Mapping[str, Any]) -> list[tuple[str, float]]:
    """The weight that a load case puts on each node, but for self-weight."""
    xyz = tables["nodes"]
    found = [(node, -load.get("fz", 0.0)) for node, load in case.get("nodes", {}).items()]
    for name, load in case.get("frames", {}).items():
        i, j = tables["frames"][name]["nodes"]
        half = -load.get("wz", 0.0) * math.dist(xyz[i], xyz[j]) / 2
        found += [(i, half), (j, half)]
    for name, load in case.get("shells", {}).items():
        nodes = tables["shells"][name]["nodes"]
        shares, normal = area_shares(np.array([xyz[node] for node in nodes], dtype=float))
        down = load.get("pressure", 0.0) * normal[2] - load.get("wz", 0.0)
        found += zip(nodes, (down * shares).tolist(), strict=True)
    return found


def _set_densities(
    tables: Tables, own_mass: float, own_weight: float, per_volume: Mapping[str, tuple[float, float]]
) -> None:
    """femrs has one density for mass and weight. It takes the mass, and the loads make up the weight."""
    gravity, materials, sections = gravity_of(tables), tables.get("materials", {}), tables.get("sections", {})
    used = {member.get("section") for kind in ("frames", "shells") for member in tables.get(kind, {}).values()}
    density, weight = {}, {}
    for name, section in sections.items():
        if name in used and section.get("material") in materials:
            plain = materials[section["material"]].get("density", 0.0)
            mass, weight[name] = per_volume.get(name, (plain, plain * gravity))
            density[name] = max(own_mass * mass + own_weight * weight[name] / gravity, 0.0)
    variants: dict[str, dict[float, str]] = defaultdict(dict)
    for name, value in density.items():
        material = sections[name]["material"]
        known = variants[material]
        if value not in known:
            known[value] = f"{material} (mass of {name})" if known else material
            materials[known[value]] = materials[material] | {"density": value}
        sections[name]["material"] = known[value]

    ratios = [
        weight[n] / (gravity * density[n]) if density[n] else math.inf for n in density if density[n] or weight[n]
    ]
    alike = all(math.isfinite(ratio) and math.isclose(ratio, ratios[0], rel_tol=1e-6) for ratio in ratios)
    for case in tables.get("loads", {}).values():
        if not case.get("self_weight") or not ratios:
            continue
        if alike:
            case["self_weight"] *= 1 if math.isclose(ratios[0], 1, rel_tol=1e-6) else ratios[0]
            continue
        factor = case.pop("self_weight")
        each = {
            n: w
            * (sections[n].get("thickness", 0) if sections[n]["shape"] == "shell" else section_area(n, sections[n]))
            for n, w in weight.items()
        }
        for kind in ("frames", "shells"):
            for name, member in tables.get(kind, {}).items():
                if each.get(member.get("section")):
                    load = case.setdefault(kind, {}).get(name, {})
                    case[kind][name] = load | {"wz": load.get("wz", 0.0) - factor * each[member["section"]]}
