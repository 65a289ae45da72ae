"""The supports and static loads of an Abaqus deck. Each static step, or load case within one, becomes a load case."""

from __future__ import annotations

from typing import Any, NamedTuple

import numpy as np

from femrs.common.arrays import Array
from femrs.common.messages import quote
from femrs.importers.mesh.abaqus_mesh import AbaqusElement, AbaqusMesh, Scope
from femrs.importers.mesh.abaqus_text import Keyword, parse_reals, split_fields
from femrs.importers.mesh.deck import GLOBAL_AXES, Cell, Deck, SourceLine, build_axes, make_unique_name
from femrs.importers.mesh.text_input import parse_integer

_UNSUPPORTED_PROCEDURES = {
    *("DYNAMIC", "MODALDYNAMIC", "STEADYSTATEDYNAMICS", "BUCKLE", "RESPONSESPECTRUM", "RANDOMRESPONSE", "VISCO"),
    *("HEATTRANSFER", "COUPLEDTEMPERATURE-DISPLACEMENT", "UNCOUPLEDTEMPERATURE-DISPLACEMENT", "COMPLEXFREQUENCY"),
}
_LOAD_KEYWORDS = ("CLOAD", "DLOAD", "DSLOAD")
STEP_KEYWORDS = {
    *("STEP", "ENDSTEP", "STATIC", "FREQUENCY", "BOUNDARY", "LOADCASE", "ENDLOADCASE"),
    *_LOAD_KEYWORDS,
    *_UNSUPPORTED_PROCEDURES,
}
# The DOFs that each named type of *BOUNDARY restrains.
_BOUNDARY_TYPES = {
    "ENCASTRE": (0, 1, 2, 3, 4, 5),
    "PINNED": (0, 1, 2),
    "XSYMM": (0, 4, 5),
    "YSYMM": (1, 3, 5),
    "ZSYMM": (2, 3, 4),
    "XASYMM": (1, 2, 3),
    "YASYMM": (0, 2, 4),
    "ZASYMM": (0, 1, 5),
}


class _Load(NamedTuple):
    keyword: str
    target: Any  # a node, or an element and its loaded side
    kind: str  # the DOF of a *CLOAD, or a load type such as "GRAV"
    values: list[float]  # the magnitude, then a direction
    line: SourceLine


# By keyword, target and kind. A later step's loads replace an earlier step's, while the loads of one step add up.
_Loads = dict[tuple[str, Any, str], list[_Load]]
_Restraints = dict[tuple[int, int], SourceLine]  # the line that restrains each node and DOF


def read_steps(deck: Deck, mesh: AbaqusMesh, scopes: list[Scope], point_masses: dict[str, Array]) -> None:
    """Add the supports and static load cases to the deck. `point_masses` are by element name, for gravity loads."""
    reader = _StepReader(deck, mesh, point_masses)
    for scope in scopes:
        for keyword in scope.keywords:
            if keyword.name == "TRANSFORM":
                reader.read_transform(keyword, scope)
            elif keyword.name == "SURFACE":
                reader.surfaces[scope.make_key(keyword.get_required("NAME"))] = keyword, scope
    for scope in scopes:
        for keyword in scope.keywords:
            reader.read(keyword, scope)
    reader.add_supports()


class _StepReader:
    """Tracks the restraints and loads that are in force as the steps are read in order."""

    def __init__(self, deck: Deck, mesh: AbaqusMesh, point_masses: dict[str, Array]) -> None:
        self.deck = deck
        self.mesh = mesh
        self.point_masses = point_masses
        self.node_axes: dict[int, Array] = {}
        self.surfaces: dict[str, tuple[Keyword, Scope]] = {}

        self.step_count = 0
        self.step_name = ""
        self.procedure = ""  # "STATIC" or "FREQUENCY", or empty in any other step
        self.is_perturbation = False
        self.case_name = ""  # of the latest *LOAD CASE in this step
        self.used_case_names: set[str] = set()

        self.restraints: _Restraints = {}
        self.model_restraints: _Restraints | None = None  # those of the first step or load case
        self.saved_restraints: list[_Restraints] = []  # as they were before this step, then before this load case
        self.are_restraints_reset = False  # whether OP=NEW has already acted in this step or load case

        self.carried_loads: _Loads = {}  # from earlier general steps
        self.step_loads: _Loads = {}
        self.common_loads: _Loads = {}  # those that the load cases of this step share

    def read_transform(self, keyword: Keyword, scope: Scope) -> None:
        """Read *TRANSFORM, which gives nodes rectangular, cylindrical or spherical axes for restraints and loads."""
        point_a, point_b = np.reshape(keyword.parse_row(0, 6), (2, 3)) @ scope.rotation.T
        kind = keyword.get_option("TYPE", "R")
        polar_axis = point_b - point_a
        for node in self.mesh.find_nodes(keyword.get_required("NSET"), scope, keyword.line):
            radius = self.deck.xyz[node] - point_a - scope.translation
            if not np.cross(radius, polar_axis).any():  # the node is on the axis, where any radius will do
                radius = GLOBAL_AXES[abs(polar_axis).argmin()]
            axes = build_axes(point_a, point_b) if kind == "R" else _build_polar_axes(kind, polar_axis, radius)
            if axes is None:
                problem = f"this *TRANSFORM defines no axes at node {self.deck.node_names[node]}. Correct its points."
                raise keyword.line.make_error(problem)
            self.node_axes[node] = axes

    def read(self, keyword: Keyword, scope: Scope) -> None:
        """Read the next keyword, and ignore it if it does not concern steps."""
        name = keyword.name
        if name == "STEP":
            self._begin_step(keyword)
        elif name in _UNSUPPORTED_PROCEDURES:
            self.deck.log_omission(f"the {keyword.label} step, with its loads", keyword.line)
        elif name in ("STATIC", "FREQUENCY"):
            self._read_procedure(keyword)
        elif name == "BOUNDARY":
            self._read_boundary(keyword, scope)
        elif name in _LOAD_KEYWORDS:
            self._read_loads(keyword, scope)
        elif name == "LOADCASE":
            self._begin_load_case(keyword)
        elif name == "ENDLOADCASE" and self.case_name:
            self._end_load_case(keyword)
        elif name == "ENDSTEP":
            self._end_step(keyword)

    def add_supports(self) -> None:
        """Add the model's restraints to the deck, after all the keywords have been read."""
        restraints = self.restraints if self.model_restraints is None else self.model_restraints
        lines_by_node: dict[int, dict[int, SourceLine]] = {}
        for (node, dof), line in restraints.items():
            lines_by_node.setdefault(node, {})[dof] = line
        for node, line_by_dof in lines_by_node.items():
            self.deck.restrain(node, line_by_dof, line_by_dof[min(line_by_dof)], self.node_axes.get(node, GLOBAL_AXES))

    def _begin_step(self, keyword: Keyword) -> None:
        self.step_count += 1
        self.step_name = keyword.parameters.get("NAME") or f"Step-{self.step_count}"
        self.procedure = ""
        self.is_perturbation = "PERTURBATION" in keyword.parameters
        self.case_name = ""
        self.saved_restraints = [dict(self.restraints)]
        self.are_restraints_reset = False
        if keyword.get_option("NLGEOM", "NO") != "NO":
            text = "NLGEOM: the step is analysed as linear, and does not soften the modes; use p_delta"
            self.deck.log_warning(text, keyword.line)

    def _read_procedure(self, keyword: Keyword) -> None:
        self.procedure = keyword.name
        if "RESIDUALMODES" in keyword.parameters:
            self.deck.log_omission("RESIDUAL MODES; use missing_mass", keyword.line)
        if keyword.name == "FREQUENCY" and keyword.data:
            self.deck.mode_count = self.deck.mode_count or int(keyword.parse_row(0, 1)[0])

    def _begin_load_case(self, keyword: Keyword) -> None:
        self.case_name = keyword.get_required("NAME")
        self.common_loads = {key: list(loads) for key, loads in self.step_loads.items()}
        self.saved_restraints[1:] = [dict(self.restraints)]
        self.are_restraints_reset = False

    def _end_load_case(self, keyword: Keyword) -> None:
        self._compare_restraints(keyword)
        self.restraints = dict(self.saved_restraints[-1])
        self._add_load_case(self.case_name, self.step_loads)
        self.step_loads = self.common_loads

    def _end_step(self, keyword: Keyword) -> None:
        if self.procedure and not self.case_name:
            self._compare_restraints(keyword)
        if self.is_perturbation:
            self.restraints = dict(self.saved_restraints[0])
        if self.procedure == "STATIC" and not self.case_name:
            if self.is_perturbation:
                self._add_load_case(self.step_name, self.step_loads)
            else:
                self.carried_loads = self.carried_loads | self.step_loads
                self._add_load_case(self.step_name, self.carried_loads)
        self.step_loads = {}

    def _read_boundary(self, keyword: Keyword, scope: Scope) -> None:
        if keyword.get_option("OP") == "NEW" and not self.are_restraints_reset:
            self.restraints = {}
            self.are_restraints_reset = True
        for line in keyword.data:
            name, first, last, displacement = split_fields(line, 4)[:4]
            if first.upper() in _BOUNDARY_TYPES:
                dofs = set(_BOUNDARY_TYPES[first.upper()])
            else:
                last = last or first
                dofs = {dof for dof in range(6) if parse_integer(first, line) <= dof + 1 <= parse_integer(last, line)}
            if dofs and parse_reals([displacement], 1, line)[0]:
                self.deck.log_warning("prescribed displacements that are not zero; those DOFs are restrained", line)
            for node in self.mesh.find_nodes(name, scope, line):
                self.restraints |= {(node, dof): line for dof in dofs}

    def _compare_restraints(self, end_keyword: Keyword) -> None:
        """Keep the restraints of the first step or load case for the model, and warn if a later one changes them."""
        if self.model_restraints is None:
            self.model_restraints = dict(self.restraints)
        elif self.model_restraints.keys() != self.restraints.keys():
            name = quote(self.case_name or self.step_name)
            text = f"the change of supports in {name}; every load case has the supports of the first"
            self.deck.log_warning(text, end_keyword.line)

    def _read_loads(self, keyword: Keyword, scope: Scope) -> None:
        if keyword.get_option("OP") == "NEW" and not self.is_perturbation:
            self.carried_loads = {key: loads for key, loads in self.carried_loads.items() if key[0] != keyword.name}
        if self.procedure == "FREQUENCY":
            self.deck.log_omission("loads in a *FREQUENCY step", keyword.line)
        elif self.procedure == "STATIC":
            if keyword.get_option("AMPLITUDE"):
                self.deck.log_approximation("Loads with an amplitude are applied at their full value", keyword.line)
            for line in keyword.data:
                self._read_load_line(keyword.name, line, scope)

    def _read_load_line(self, keyword_name: str, line: SourceLine, scope: Scope) -> None:
        name, kind, *numbers = split_fields(line, 2)
        kind = kind.upper()
        targets = self._find_load_targets(keyword_name, name, line, scope)
        if not targets:
            self.deck.log_warning(f"*{keyword_name} on a set or a surface with no elements", line)
        has_direction = kind in ("GRAV", "TRVEC")
        values = parse_reals(numbers if has_direction else numbers[:1], 4, line)
        kind_and_direction = f"{kind}{values[1:]}"
        for target_key, target in targets:
            loads = self.step_loads.setdefault((keyword_name, target_key, kind_and_direction), [])
            loads.append(_Load(keyword_name, target, kind, values, line))

    def _find_load_targets(self, keyword_name: str, name: str, line: SourceLine, scope: Scope) -> list[tuple[Any, Any]]:
        """Return a hashable key and the `_Load.target` for each node or element that a load acts on."""
        mesh = self.mesh
        if keyword_name == "CLOAD":
            return [(node, node) for node in mesh.find_nodes(name, scope, line)]
        if keyword_name == "DLOAD":
            elements = mesh.find_elements(name, scope, line) if name else list(mesh.elements.values())
            return [(element.name, (element, "SNEG")) for element in elements]
        if scope.make_key(name) not in self.surfaces:
            return []
        surface, surface_scope = self.surfaces[scope.make_key(name)]
        targets = []
        if surface.get_option("TYPE", "ELEMENT") == "ELEMENT":
            for row in surface.data:
                set_name, side = split_fields(row, 2)[:2]
                for element in mesh.find_elements(set_name, surface_scope, row):
                    targets.append(((element.name, side.upper()), (element, side.upper())))
        return targets

    def _add_load_case(self, name: str, loads: _Loads) -> None:
        case = make_unique_name(name, self.used_case_names)
        self.used_case_names.add(case)
        for same_target in loads.values():
            for load in same_target:
                if load.keyword == "CLOAD":
                    self._add_nodal_load(case, load)
                else:
                    self._add_distributed_load(case, load, *load.target)

    def _add_nodal_load(self, case: str, load: _Load) -> None:
        dof = parse_integer(load.kind, load.line)
        if not 1 <= dof <= 6:
            self.deck.log_warning(f"*CLOAD in DOF {dof}", load.line)
            return
        vector = load.values[0] * self.node_axes.get(load.target, GLOBAL_AXES)[(dof - 1) % 3]
        if dof <= 3:
            self.deck.add_force(case, load.target, force=vector)
        else:
            self.deck.add_force(case, load.target, moment=vector)

    def _add_distributed_load(self, case: str, load: _Load, element: AbaqusElement, side: str) -> None:
        deck = self.deck
        cell = element.cell
        magnitude = load.values[0]
        direction = np.array(load.values[1:]) / (np.linalg.norm(load.values[1:]) or 1)
        if load.kind == "GRAV":
            deck.add_weight(case, [cell] if cell else [], magnitude * direction, load.line)
            if element.name in self.point_masses:
                deck.add_force(case, element.nodes[0], self.point_masses[element.name] * magnitude * direction)
            return
        intensity = self._compute_unit_intensity(cell, load.kind, side, direction) if cell else None
        if cell and intensity is not None:
            cell.add_load(case, magnitude * intensity)
        else:
            deck.log_warning(f"*{load.keyword} of type {load.kind[:20]}", load.line)

    def _compute_unit_intensity(self, cell: Cell, kind: str, side: str, direction: Array) -> Array | None:
        """Return the intensity for `Cell.add_load` of a load of magnitude 1, or None if the load is not supported.

        Pressure acts along a shell's normal, or into the loaded side of a surface.
        """
        if kind in ("BX", "BY", "BZ"):
            volume = self.deck.compute_unit_volume(cell)
            return volume * GLOBAL_AXES["XYZ".index(kind[1])] if volume else None
        if len(cell.nodes) == 2:
            return GLOBAL_AXES["XYZ".index(kind[1])] if kind in ("PX", "PY", "PZ") else None
        if side not in ("SPOS", "SNEG"):
            return None
        if kind == "P":
            return np.array([0, 0, 0, 1.0 if side == "SPOS" else -1.0])
        return direction if kind == "TRVEC" else None


def _build_polar_axes(kind: str, polar_axis: Array, radius: Array) -> Array | None:
    """Return the rows of a node's axes in a cylindrical ("C") or spherical system, or None if they are undefined."""
    if kind == "C":
        axes = build_axes(polar_axis, radius)
        return None if axes is None else axes[[1, 2, 0]]
    axes = build_axes(radius, polar_axis)
    return None if axes is None else axes[[0, 2, 1]] * [[1], [-1], [1]]
