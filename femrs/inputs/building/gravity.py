"""A floor's loads, as weight on what holds it up and as mass."""

from __future__ import annotations

import math
import re
from collections import defaultdict
from typing import Any

from msgspec.structs import asdict

from femrs.common.messages import InputError, listed
from femrs.inputs.building.floor_loads import Spreader
from femrs.inputs.building.floors import Slab
from femrs.inputs.building.model_writer import Draft
from femrs.inputs.building.tributary import Bearers, Tributary
from femrs.inputs.names import require_keys
from femrs.inputs.schema.core import MassByDof

_DEAD = re.compile(r"dead|permanent|^(s|si)?dl?$", re.IGNORECASE)


class Gravity:
    def __init__(self, draft: Draft) -> None:
        self._draft = draft
        self._lateral: dict[str, float] = defaultdict(float)
        self._vertical: dict[str, float] = defaultdict(float)
        self._loads: dict[tuple[str, str, str], float] = defaultdict(float)  # downward, by case, table and name
        self._spreader, self._has_slabs = Spreader(draft), False
        cases = {case: None for floor in draft.model.floors.values() for case in floor.loads}
        if draft.building.mass is None and cases:
            example = ", ".join(f"{case} = 1.0" for case in list(cases)[:1])
            raise InputError(f"say which of the floors' loads are mass, such as mass = {{ {example} }}.", "building")
        self._source = draft.building.mass or {}
        require_keys(self._source, cases | draft.model.loads, "load case", "building", "mass")
        left_out = [case for case in cases if case not in self._source]
        weighing = {name for name, case in draft.model.loads.items() if case.self_weight}
        if dead := [case for case in left_out if case in weighing or _DEAD.search(case)]:
            draft.log.warn(
                f"The floors' loads in {listed(dead)} look permanent, but are not counted as mass, so the periods and "
                "the weight are too low. Add them to [building] mass, with 0 if that is meant."
            )
        if others := [case for case in left_out if case not in dead]:
            draft.log.note(f"The floors' loads in {listed(others)} are not counted as mass.")
        if cases and not any(case.self_weight for case in draft.model.loads.values()):
            draft.log.warn("No load case has the building's own weight. Add self_weight = 1 to its dead load.")

    def add(self, slab: Slab, bearers: Bearers, at_nodes: bool) -> dict[str, Any]:
        """Returns the diaphragm's own mass, center and inertia, unless its mass is to be `at_nodes`."""
        draft, g = self._draft, self._draft.units.gravity
        whole = self._spreader.whole(slab, bearers.cells)
        weights = defaultdict(
            list, {case: self._spreader.loads(slab, whole, case, one) for case, one in slab.entry.loads.items()}
        )
        masses = [spread * (factor / g) for case, factor in self._source.items() for spread in weights[case]]
        if slab.section and not bearers.cells:
            section = draft.section(slab.section, slab.origin)
            own = draft.model.materials[section.material].density * section.thickness
            self._has_slabs |= own > 0
            masses.append(whole * (own + section.added_mass))
            for name, case in draft.model.loads.items():
                weights[name] += [whole * (case.self_weight * own * g)] * bool(case.self_weight)

        share_out = Tributary(draft, bearers)
        for name, spreads in weights.items():
            for (table, bearer), amount in share_out(spreads).items():
                self._loads[name, table, bearer] += amount
        for (table, bearer), amount in share_out(masses).items():
            if amount < 0:
                raise InputError(
                    "its loads give a negative mass. Floor loads are positive downward.", *slab.origin, "loads"
                )
            nodes = draft.tables["frames"][bearer]["nodes"] if table == "frames" else [bearer]
            for node in nodes:
                self._vertical[node] += amount / len(nodes)
                self._lateral[node] += amount / len(nodes) * at_nodes
        mass = sum(spread.amounts.sum() for spread in masses)
        if at_nodes or not mass:
            return {}
        center = sum(spread.amounts @ spread.xy for spread in masses) / mass
        inertia = (
            sum(spread.polar for spread in masses) - mass * ((center - slab.polygon.centroid.coords[0]) ** 2).sum()
        )
        return {"mass": _tidy(mass), "inertia": _tidy(max(inertia, 0)), "center": [round(float(x), 9) for x in center]}

    def write(self) -> None:
        draft = self._draft
        self._add_typed_loads()
        if self._has_slabs and not self._members_weigh():  # then the slabs' weight, now loads, is all of it
            for case in draft.tables.get("loads", {}).values():
                case.pop("self_weight", None)
        for (case, table, name), amount in self._loads.items():
            loads = draft.tables.setdefault("loads", {}).setdefault(case, {}).setdefault(table, {})
            typed = getattr(draft.model.loads.get(case), table, {}).get(name)
            key, spread = ("fz", 1.0) if table == "nodes" else ("wz", self._length(name))
            loads[name] = loads.get(name, {}) | {key: _tidy(getattr(typed, key, 0) - amount / spread)}
        for node in self._vertical:
            typed = draft.model.masses[node].value if node in draft.model.masses else 0.0
            mass = asdict(typed) if isinstance(typed, MassByDof) else dict.fromkeys(("ux", "uy", "uz"), typed)
            added = {"ux": self._lateral[node], "uy": self._lateral[node]}
            added["uz"] = self._vertical[node] * draft.model.analysis.vertical_mass
            if entry := {dof: _tidy(sum_) for dof, own in mass.items() if (sum_ := own + added.get(dof, 0))}:
                draft.tables.setdefault("masses", {})[node] = entry

    def _members_weigh(self) -> bool:
        draft = self._draft
        used = {str(one["section"]) for table in ("frames", "shells") for one in draft.tables.get(table, {}).values()}
        materials = {str(one["material"]) for name, one in draft.tables["sections"].items() if name in used}
        return any(one.density for name, one in draft.model.materials.items() if name in materials)

    def _add_typed_loads(self) -> None:
        """Loads typed on nodes and frames are part of the mass source too."""
        draft = self._draft
        for name, factor in self._source.items():
            if (case := draft.model.loads.get(name)) is None:
                continue
            if case.shells:
                draft.log.warn(f'The loads on shells in case "{name}" are not counted as mass. Use added_mass.')
            require_keys(case.nodes, draft.tables.get("nodes", {}), "node", "loads", name, "nodes")
            require_keys(case.frames, draft.tables.get("frames", {}), "frame", "loads", name, "frames")
            weights = [(node, -load.fz) for node, load in case.nodes.items()]
            for frame, load in case.frames.items():
                weights += [
                    (str(node), -load.wz * self._length(frame) / 2) for node in draft.tables["frames"][frame]["nodes"]
                ]
            for node, weight in weights:
                for masses in (self._lateral, self._vertical):
                    masses[node] += factor * max(weight, 0) / draft.units.gravity

    def _length(self, frame: str) -> float:
        draft = self._draft
        nodes = [str(node) for node in draft.tables["frames"][frame]["nodes"]]
        require_keys(nodes, draft.tables["nodes"], "node", "frames", frame)
        return math.dist(*(draft.model.nodes.get(node) or draft.tables["nodes"][node] for node in nodes))


def _tidy(number: float) -> float:
    return float(f"{number:.12g}")
