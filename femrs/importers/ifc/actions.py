"""Import of load cases and load combinations. IFC calls an applied load an action."""

from __future__ import annotations

import math
from collections import defaultdict
from itertools import pairwise

import numpy as np

from femrs.common.arrays import Array
from femrs.common.messages import quote
from femrs.importers.csi.member_loads import CaseLoads
from femrs.importers.geometry import compute_area_vector
from femrs.importers.ifc.members import CurveItem, StructuralItems, SurfaceItem
from femrs.importers.ifc.source import Entity, get_entity_name, read_number
from femrs.importers.names import find_unused_name

# For each type of load, the kinds of quantity of its forces and of its moments.
_QUANTITY_KINDS = {
    "IfcStructuralLoadSingleForce": ("FORCE", "TORQUE"),
    "IfcStructuralLoadLinearForce": ("LINEARFORCE", "LINEARMOMENT"),
    "IfcStructuralLoadPlanarForce": ("PLANARFORCE",),
}
_MAX_GROUP_DEPTH = 10  # of load groups within load groups


class _UnsupportedLoadError(Exception):
    """A load that femrs cannot represent. The message is a plural noun phrase for its kind."""


def add_loads(items: StructuralItems) -> None:
    """Add the load cases and combinations to the tables. A case with any unsupported load is left out entirely."""
    source, tables = items.source, items.tables
    groups = source.find_all("IfcStructuralLoadGroup")
    cases = []
    for group in groups:
        with source.report_errors_at(group):
            if _is_load_case(group):
                cases.append(group)

    case_names: dict[int, str] = {}  # by entity ID
    empty_case_ids: set[int] = set()
    for case in cases:
        loads = CaseLoads(tables, source.log)
        try:
            with source.report_errors_at(case):
                _read_case(items, case, loads)
        except _UnsupportedLoadError as error:
            text = f"Case {quote(get_entity_name(case))}, because it has {error}"
            source.log.add_omission(text, source.get_line_number(case), changes_results=False)
            continue
        if table := loads.build_table():
            case_names[case.id()] = find_unused_name(get_entity_name(case), tables["loads"])
            tables["loads"][case_names[case.id()]] = table
        else:
            empty_case_ids.add(case.id())
            source.log.add_omission("Cases with no load", source.get_line_number(case), changes_results=False)
    for group in groups:
        _add_combination(items, group, case_names, empty_case_ids)


def _add_combination(items: StructuralItems, group: Entity, case_names: dict[int, str], empty_ids: set[int]) -> None:
    """Add a load group if it is a combination and all of its cases were imported."""
    source = items.source
    with source.report_errors_at(group):
        if not _is_combination(group):
            return
        contents = _flatten_group(group, {*case_names, *empty_ids})
    factors = {case_id: factor for case_id, (_, factor) in contents.items() if case_id not in empty_ids}
    if factors and factors.keys() <= case_names.keys():
        combinations = items.tables["combinations"]
        loads = {case_names[case_id]: factor for case_id, factor in factors.items()}
        combinations[find_unused_name(get_entity_name(group), combinations)] = {"loads": loads}
    else:
        source.log.add_omission(
            "Combinations of cases that were left out", source.get_line_number(group), changes_results=False
        )


def _is_load_case(group: Entity) -> bool:
    """Return whether a load group is a load case, or is treated as one because it is not a part of any."""
    parents = [relation.RelatingGroup for relation in group.HasAssignments if relation.is_a("IfcRelAssignsToGroup")]
    is_in_case = any(getattr(parent, "PredefinedType", "") in ("LOAD_CASE", "LOAD_GROUP") for parent in parents)
    return group.PredefinedType == "LOAD_CASE" or not (is_in_case or _is_combination(group))


def _is_combination(group: Entity) -> bool:
    return group.PredefinedType in ("LOAD_COMBINATION", "LOAD_COMBINATION_GROUP")


def _read_coefficient(group: Entity) -> float:
    """Return the factor on a load group. A load case's coefficient of zero, as AxisVM writes it, counts as unset."""
    if group.Coefficient is None:
        return 1.0
    coefficient = read_number(group.Coefficient)
    if coefficient:
        return coefficient
    return 1.0 if group.PredefinedType == "LOAD_CASE" else 0.0


def _flatten_group(group: Entity, case_ids: set[int]) -> dict[int, tuple[Entity, float]]:
    """Return the actions and load cases in a group, each with its total factor, by entity ID.

    Nested groups are expanded, except load cases and the groups in `case_ids`.
    """
    contents: dict[int, tuple[Entity, float]] = {}
    level = {group: 1.0}
    for _ in range(_MAX_GROUP_DEPTH):
        next_level: dict[Entity, float] = defaultdict(float)
        for parent, parent_factor in level.items():
            for relation in parent.IsGroupedBy:
                factor = parent_factor * _read_coefficient(parent) * read_number(getattr(relation, "Factor", 1.0))
                for part in relation.RelatedObjects:
                    is_group = part.is_a("IfcStructuralLoadGroup")
                    if is_group and part.id() not in case_ids and part.PredefinedType != "LOAD_CASE":
                        next_level[part] += factor
                    else:
                        _, earlier_factor = contents.get(part.id(), (part, 0.0))
                        contents[part.id()] = part, factor + earlier_factor
        if not next_level:
            return contents
        level = next_level
    raise ValueError("the group contains itself")


def _read_case(items: StructuralItems, case: Entity, loads: CaseLoads) -> None:
    """Add the self-weight and the actions of a load case to `loads`."""
    *lateral, upward = map(read_number, getattr(case, "SelfWeightCoefficients", None) or (0, 0, 0))
    if any(lateral):
        raise _UnsupportedLoadError("lateral components of self-weight")
    if case.PredefinedType == "LOAD_CASE" and case.Coefficient == 0:
        items.source.log_approximation("A load case's coefficient of zero is treated as unset, which means 1", case)
    loads.self_weight = -upward * _read_coefficient(case)
    for action, factor in _flatten_group(case, set()).values():
        with items.source.report_errors_at(action):
            if not action.is_a("IfcStructuralAction"):
                raise _UnsupportedLoadError("other cases within it")
            _ActionReader(items, action, factor, loads).apply()


class _ActionReader:
    """Adds one action, multiplied by a factor, to the loads of a case."""

    def __init__(self, items: StructuralItems, action: Entity, factor: float, loads: CaseLoads) -> None:
        self._items = items
        self._action = action
        self._factor = factor
        self._loads = loads
        self._line = items.source.get_line_number(action)

    def apply(self) -> None:
        """Add the action to the item that it acts on."""
        items, action = self._items, self._action
        item_id = self._find_item_id()
        if action.is_a("IfcStructuralPointAction"):
            self._add_point_load(item_id)
        elif item_id in items.curves and not action.is_a("IfcStructuralPlanarAction"):
            self._add_curve_load(items.curves[item_id])
        elif item_id in items.surfaces and action.AppliedLoad.is_a("IfcStructuralLoadPlanarForce"):
            self._add_surface_load(items.surfaces[item_id])
        else:
            raise _UnsupportedLoadError("varying or line loads on surfaces, or loads that act on no member")

    def _find_item_id(self) -> int:
        """Return the entity ID of the member or connection that the action acts on, or 0 if it has none."""
        relations = self._action.AssignedToStructuralItem  # one relation in IFC2x3, and a tuple of them in IFC4
        if not relations:
            return 0
        relation = relations[0] if isinstance(relations, tuple) else relations
        return relation.RelatingElement.id()

    def _read_load(self, load: Entity, local_axes: Array) -> Array:
        """Return three forces and three moments in global axes."""
        if load.is_a() not in _QUANTITY_KINDS:
            raise _UnsupportedLoadError(f"loads of the type {load.is_a()}")
        vectors = np.zeros((2, 3))
        for row, kind in enumerate(_QUANTITY_KINDS[load.is_a()]):
            vectors[row] = [self._items.units.read(load[1 + 3 * row + axis], kind) for axis in range(3)]
        if self._action.GlobalOrLocal == "LOCAL_COORDS":
            vectors = vectors @ local_axes
        return self._factor * vectors.ravel()

    def _is_projected(self) -> bool:
        is_per_projected_length = getattr(self._action, "ProjectedOrTrue", None) == "PROJECTED_LENGTH"
        return is_per_projected_length and self._action.GlobalOrLocal != "LOCAL_COORDS"

    def _compute_fractions(self, curve: CurveItem, xyz: Array) -> Array:
        """Return the positions of points along a curve, as fractions of its length."""
        return (xyz - self._items.node_lookup.coordinates[curve.ends[0]]) @ curve.axes[0] / curve.length

    def _add_point_load(self, item_id: int) -> None:
        items, action = self._items, self._action
        xyz = items.geometry.read_vertex(action)
        if not action.Representation:  # in IFC2x3, the action may have only a placement
            origin = items.geometry.read_placement(action).origin
            if origin.any():
                xyz = origin
        curve = items.curves.get(item_id)
        surface = items.surfaces.get(item_id)
        if item_id in items.points:
            self._loads.nodes[items.points[item_id]] += self._read_load(action.AppliedLoad, np.eye(3))
        elif xyz is not None and curve and curve.pieces:
            fraction = float(self._compute_fractions(curve, xyz))
            self._loads.add_point_load(
                curve.pieces, fraction, self._read_load(action.AppliedLoad, curve.axes), self._line
            )
        elif xyz is not None and surface and surface.shells:
            nodes = [node for name in surface.shells for node in items.tables["shells"][name]["nodes"]]
            arms = xyz - items.node_lookup.get_xyz(nodes)
            nearest = np.linalg.norm(arms, axis=1).argmin()
            load = self._read_load(action.AppliedLoad, surface.axes)
            self._loads.nodes[nodes[nearest]] += load + np.append([0, 0, 0], np.cross(arms[nearest], load[:3]))
            items.source.log_approximation("Point loads on surfaces act at the nearest node, with their moment", action)
        else:
            raise _UnsupportedLoadError("point loads with no position")

    def _read_curve_samples(self, curve: CurveItem) -> list[tuple[float, Array]]:
        """Return the positions along a curve at which the load is given, as fractions, each with the load there."""
        action, load = self._action, self._action.AppliedLoad
        edge = self._items.geometry.read_edge(action)
        start, stop = (0.0, 1.0) if edge is None else self._compute_fractions(curve, edge).tolist()
        is_nonlinear = getattr(action, "PredefinedType", None) in ("SINUS", "PARABOLA", "EQUIDISTANT")
        if is_nonlinear or action.is_a("IfcStructuralLinearActionVarying"):
            raise _UnsupportedLoadError("loads that vary along a curve")
        fractions = [start, stop]
        values = [load, load]
        if load.is_a("IfcStructuralLoadConfiguration"):
            values = load.Values
            if load.Locations:
                offsets = [self._items.units.read(location[0], "LENGTH") / curve.length for location in load.Locations]
                fractions = [start + math.copysign(offset, stop - start) for offset in offsets]
        samples = [(x, self._read_load(value, curve.axes)) for x, value in zip(fractions, values, strict=True)]
        return sorted(samples, key=lambda sample: sample[0])

    def _add_curve_load(self, curve: CurveItem) -> None:
        samples = self._read_curve_samples(curve)
        if getattr(self._action, "PredefinedType", None) == "DISCRETE" and curve.pieces:
            for fraction, load in samples:
                self._loads.add_point_load(curve.pieces, fraction, load, self._line)
            return
        projection = np.ones(6)
        if self._is_projected():
            projection[:3] = np.sqrt(np.maximum(1 - curve.axes[0] ** 2, 0))
        for (start, start_load), (stop, stop_load) in pairwise(samples):
            if curve.pieces:
                self._loads.add_distributed_load(
                    curve.pieces, (start, stop), start_load * projection, stop_load * projection, self._line
                )
                continue
            # A curve connection has no frames, so the load on each segment is divided between its two nodes.
            stations = self._compute_fractions(curve, self._items.node_lookup.get_xyz(curve.nodes)).clip(start, stop)
            for nodes, (low, high) in zip(pairwise(curve.nodes), pairwise(stations), strict=True):
                if high > low:
                    mean_load = start_load + (stop_load - start_load) * ((low + high) / 2 - start) / (stop - start)
                    for node in nodes:
                        self._loads.nodes[node] += mean_load * projection * (high - low) * curve.length / 2

    def _add_surface_load(self, member: SurfaceItem) -> None:
        if loaded_faces := self._items.geometry.read_faces(self._action):
            loaded_area = sum(np.linalg.norm(compute_area_vector(face.rings[0])) for face in loaded_faces)
            if loaded_area < 0.999 * sum(surface.polygon.area for surface in member.surfaces):
                raise _UnsupportedLoadError("loads on a part of a surface")
        intensity = self._read_load(self._action.AppliedLoad, member.axes)[:3]
        if self._is_projected():
            intensity = intensity * abs(member.axes[2])
        for name in member.shells:
            self._loads.shells[name] += intensity
