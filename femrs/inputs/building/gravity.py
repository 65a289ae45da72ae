"""The gravity loads of floors, as loads on the supporting members and as seismic mass."""

from __future__ import annotations

import math
import re
from collections import defaultdict
from typing import Any

from msgspec.structs import asdict

from femrs.common.messages import InputError, format_list
from femrs.inputs.building.floor_loads import DiscreteLoad, LoadDiscretiser
from femrs.inputs.building.floors import Slab
from femrs.inputs.building.model_writer import ModelWriter
from femrs.inputs.building.tributary import FloorSupports, TributaryDistributor
from femrs.inputs.names import require_keys
from femrs.inputs.schema.core import MassByDof

_DEAD_LOAD_NAME = re.compile(r"dead|permanent|^(s|si)?dl?$", re.IGNORECASE)


class GravityLoads:
    """Accumulates the loads and masses of every slab, and then writes them to the plain model."""

    def __init__(self, writer: ModelWriter) -> None:
        self._writer = writer
        self._discretiser = LoadDiscretiser(writer)
        self._distributor = TributaryDistributor(writer)
        self._mass_source = _read_mass_source(writer)
        self._lateral_mass: dict[str, float] = defaultdict(float)  # by node
        self._vertical_mass: dict[str, float] = defaultdict(float)
        self._loads: dict[tuple[str, str], dict[str, float]] = {}  # downward, by case and table, and then by name
        self._has_slab_weight = False  # whether the self-weight of any slab has been converted to loads

    def add_slab(self, slab: Slab, supports: FloorSupports, mass_at_nodes: bool) -> dict[str, Any]:
        """Distribute a slab's loads and mass to its supports, and return its diaphragm's mass, inertia and center.

        With `mass_at_nodes`, the lateral mass goes to the supporting nodes instead, and the result is empty.
        """
        writer = self._writer
        weights, masses = self._discretise(slab, supports.cells)
        for case, pieces in weights.items():
            for (table, name), weight in self._distributor.distribute(pieces, supports).items():
                loads = self._loads.setdefault((case, table), {})
                loads[name] = loads.get(name, 0.0) + weight
        for (table, name), mass in self._distributor.distribute(masses, supports).items():
            if mass < 0:
                problem = "the floor's loads give a negative mass. Floor loads are positive downward."
                raise InputError(problem, *slab.origin, "loads")
            nodes = writer.tables["frames"][name]["nodes"] if table == "frames" else [name]
            for node in nodes:
                self._vertical_mass[node] += mass / len(nodes)
                if mass_at_nodes:
                    self._lateral_mass[node] += mass / len(nodes)
        return {} if mass_at_nodes else _compute_diaphragm_mass(slab, masses)

    def _discretise(
        self, slab: Slab, cells: list[list[int]]
    ) -> tuple[dict[str, list[DiscreteLoad]], list[DiscreteLoad]]:
        """Return a slab's weights by load case, and its masses."""
        writer = self._writer
        g = writer.units.gravity
        unit_load = self._discretiser.discretise_slab(slab, cells)
        weights: dict[str, list[DiscreteLoad]] = defaultdict(list)
        for name, loads in slab.entry.loads.items():
            weights[name] = self._discretiser.discretise_loads(slab, unit_load, name, loads)
        masses = [piece * (factor / g) for name, factor in self._mass_source.items() for piece in weights[name]]
        # The shells of a meshed slab carry its own weight and mass. Any other slab needs them added here.
        if slab.section and not cells:
            section = writer.get_section(slab.section, slab.origin)
            mass_per_area = writer.model.materials[section.material].density * section.thickness
            if mass_per_area > 0:
                self._has_slab_weight = True
            masses.append(unit_load * (mass_per_area + section.added_mass))
            for name, case in writer.model.loads.items():
                case_weights = weights[name]  # every case gets a place, which fixes the order of the loads
                if case.self_weight:
                    case_weights.append(unit_load * (case.self_weight * mass_per_area * g))
        return weights, masses

    def write(self) -> None:
        """Add the accumulated loads and masses to any that the user gave in the plain tables."""
        writer = self._writer
        self._add_mass_of_plain_loads()
        if self._has_slab_weight and not self._has_element_weight():
            # All the self-weight has been converted to loads, so the key would have nothing left to act on.
            for case in writer.tables.get("loads", {}).values():
                case.pop("self_weight", None)
        for (case, table), weights in self._loads.items():
            self._write_loads(case, table, weights)
        for node in self._vertical_mass:
            self._write_node_mass(node)

    def _write_loads(self, case: str, table: str, weights: dict[str, float]) -> None:
        loads = self._writer.tables.setdefault("loads", {}).setdefault(case, {}).setdefault(table, {})
        user_loads = getattr(self._writer.model.loads.get(case), table, {})
        key = "fz" if table == "nodes" else "wz"
        for name, weight in weights.items():
            intensity = weight if table == "nodes" else weight / self._compute_frame_length(name)
            if name in user_loads:
                loads[name] = loads[name] | {key: _round(getattr(user_loads[name], key) - intensity)}
            else:
                loads[name] = {key: _round(-intensity)}

    def _write_node_mass(self, node: str) -> None:
        model = self._writer.model
        user_mass = model.masses[node].value if node in model.masses else 0.0
        mass = asdict(user_mass) if isinstance(user_mass, MassByDof) else dict.fromkeys(("ux", "uy", "uz"), user_mass)
        mass["ux"] += self._lateral_mass[node]
        mass["uy"] += self._lateral_mass[node]
        if model.analysis.vertical_mass:
            mass["uz"] += self._vertical_mass[node]
        if entry := {dof: _round(value) for dof, value in mass.items() if value}:
            self._writer.tables.setdefault("masses", {})[node] = entry

    def _has_element_weight(self) -> bool:
        """Return whether any frame or shell has a material with density."""
        tables = self._writer.tables
        elements = [*tables.get("frames", {}).values(), *tables.get("shells", {}).values()]
        sections = {str(element["section"]) for element in elements}
        materials = {str(section["material"]) for name, section in tables["sections"].items() if name in sections}
        return any(material.density for name, material in self._writer.model.materials.items() if name in materials)

    def _add_mass_of_plain_loads(self) -> None:
        """Add the mass of the downward loads that the mass source's cases put directly on nodes and frames."""
        writer = self._writer
        for name, factor in self._mass_source.items():
            case = writer.model.loads.get(name)
            if case is None:
                continue
            if case.shells:
                writer.log.warn(f'The loads on shells in case "{name}" are not counted as mass. Use added_mass.')
            require_keys(case.nodes, writer.tables.get("nodes", {}), "node", "loads", name, "nodes")
            require_keys(case.frames, writer.tables.get("frames", {}), "frame", "loads", name, "frames")
            weights = [(node, -load.fz) for node, load in case.nodes.items()]
            for frame, load in case.frames.items():
                end_weight = -load.wz * self._compute_frame_length(frame) / 2
                weights += [(str(node), end_weight) for node in writer.tables["frames"][frame]["nodes"]]
            for node, weight in weights:
                mass = factor * max(weight, 0) / writer.units.gravity
                self._lateral_mass[node] += mass
                self._vertical_mass[node] += mass

    def _compute_frame_length(self, frame: str) -> float:
        writer = self._writer
        nodes = [str(node) for node in writer.tables["frames"][frame]["nodes"]]
        require_keys(nodes, writer.tables["nodes"], "node", "frames", frame)
        # The user's own nodes are taken from the converted model, since their raw coordinates may be text.
        return math.dist(*(writer.model.nodes.get(node) or writer.tables["nodes"][node] for node in nodes))


def _read_mass_source(writer: ModelWriter) -> dict[str, float]:
    """Return the factor on each load case that counts as mass, and report the floor loads that are left out."""
    floor_cases = {case: None for floor in writer.model.floors.values() for case in floor.loads}
    if writer.building.mass is None and floor_cases:
        example = f"mass = {{ {next(iter(floor_cases))} = 1.0 }}"
        raise InputError(f"specify which of the floors' loads count as mass, such as {example}.", "building")
    mass_source: dict[str, float] = dict(writer.building.mass or {})
    require_keys(mass_source, floor_cases | writer.model.loads, "load case", "building", "mass")
    omitted = [case for case in floor_cases if case not in mass_source]
    self_weight_cases = {name for name, case in writer.model.loads.items() if case.self_weight}
    permanent = [case for case in omitted if case in self_weight_cases or _DEAD_LOAD_NAME.search(case)]
    if permanent:
        writer.log.warn(
            f"The floors' loads in {format_list(permanent)} look permanent, but are not counted as mass, so "
            "the periods "
            "and the weight are too low. Add them to [building] mass, with a factor of 0 if that is intended."
        )
    if others := [case for case in omitted if case not in permanent]:
        writer.log.note(f"The floors' loads in {format_list(others)} are not counted as mass.")
    if floor_cases and not self_weight_cases:
        writer.log.warn("No load case has the building's own weight. Add self_weight = 1 to the dead load case.")
    return mass_source


def _compute_diaphragm_mass(slab: Slab, masses: list[DiscreteLoad]) -> dict[str, Any]:
    """Return the `mass`, `inertia` and `center` of a rigid diaphragm, or no keys if it has no mass."""
    mass = sum(piece.amounts.sum() for piece in masses)
    if not mass:
        return {}
    center = sum(piece.amounts @ piece.xy for piece in masses) / mass
    # The parallel-axis theorem moves the polar moment from the slab's centroid to its center of mass.
    offset = center - slab.polygon.centroid.coords[0]
    inertia = sum(piece.polar_moment for piece in masses) - mass * (offset**2).sum()
    return {"mass": _round(mass), "inertia": _round(max(inertia, 0)), "center": [round(float(x), 9) for x in center]}


def _round(number: float) -> float:
    """Return a number to 12 significant digits, so that an expanded model does not show round-off."""
    return float(f"{number:.12g}")
