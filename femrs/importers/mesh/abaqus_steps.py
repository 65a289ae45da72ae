"""The supports and static loads of an Abaqus deck. Each static step, or load case within one, is a load case."""

from __future__ import annotations

from typing import Any, NamedTuple

import numpy as np

from femrs.common.arrays import Array
from femrs.common.messages import quoted
from femrs.importers.mesh.abaqus_mesh import Element, Mesh, Scope
from femrs.importers.mesh.abaqus_text import Keyword, fields, reals
from femrs.importers.mesh.deck import GLOBAL, Cell, Deck, Line, axes_from, unique_name
from femrs.importers.mesh.includes import whole

_OTHER_STEPS = {
    *("DYNAMIC", "MODALDYNAMIC", "STEADYSTATEDYNAMICS", "BUCKLE", "RESPONSESPECTRUM", "RANDOMRESPONSE", "VISCO"),
    *("HEATTRANSFER", "COUPLEDTEMPERATURE-DISPLACEMENT", "UNCOUPLEDTEMPERATURE-DISPLACEMENT", "COMPLEXFREQUENCY"),
}
_LOADS = ("CLOAD", "DLOAD", "DSLOAD")
STEP_KEYWORDS = _OTHER_STEPS | {
    "STEP",
    "ENDSTEP",
    "STATIC",
    "FREQUENCY",
    "BOUNDARY",
    "LOADCASE",
    "ENDLOADCASE",
    *_LOADS,
}
_FIXITIES = {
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
    target: Any  # a node, or an element and the side that is loaded
    kind: str
    values: list[float]
    at: Line


# By keyword, target and kind. A later step's loads replace an earlier one's, while those of one step add up.
Loads = dict[tuple[str, Any, str], list[_Load]]
Held = dict[tuple[int, int], Line]  # by node and DOF


def read_steps(deck: Deck, mesh: Mesh, scopes: list[Scope], point_masses: dict[str, Any]) -> None:
    steps = _Steps(deck, mesh, point_masses)
    for scope in scopes:
        for keyword in scope.keywords:
            if keyword.name == "TRANSFORM":
                steps.transform(keyword, scope)
            elif keyword.name == "SURFACE":
                steps.surfaces[scope.key(keyword.needs("NAME"))] = keyword, scope
    for scope in scopes:
        for keyword in scope.keywords:
            steps.read(keyword, scope)
    steps.finish()


class _Steps:
    def __init__(self, deck: Deck, mesh: Mesh, point_masses: dict[str, Any]) -> None:
        self.deck, self.mesh, self.point_masses = deck, mesh, point_masses
        self.axes: dict[int, Array] = {}
        self.surfaces: dict[str, tuple[Keyword, Scope]] = {}
        self.held: Held = {}
        self.kept: Held | None = None  # those of the first case, which the model has
        self.outer: list[Held] = []  # as they were before a perturbation step or a load case
        self.renewed = False
        self.count, self.name, self.procedure, self.perturbation = 0, "", "", False
        self.standing: Loads = {}
        self.new: Loads = {}
        self.case = ""
        self.before: Loads = {}  # what a step's load cases have in common
        self.cases: set[str] = set()

    def transform(self, keyword: Keyword, scope: Scope) -> None:
        first, second = np.reshape(keyword.numbers(0, 6), (2, 3)) @ scope.turn.T
        kind = keyword.word("TYPE", "R")
        for node in self.mesh.nodes_of(keyword.needs("NSET"), scope, keyword.at):
            arm = self.deck.xyz[node] - first - scope.shift
            if not np.cross(arm, second - first).any():  # on the axis, where any radius will do
                arm = GLOBAL[abs(second - first).argmin()]
            if kind == "R":
                axes = axes_from(first, second)
            elif (axes := axes_from(*((second - first, arm) if kind == "C" else (arm, second - first)))) is not None:
                axes = axes[[1, 2, 0]] if kind == "C" else axes[[0, 2, 1]] * [[1], [-1], [1]]
            if axes is None:
                raise keyword.at.error(f"this gives no axes at node {self.deck.names[node]}. Mend its points.")
            self.axes[node] = axes

    def read(self, keyword: Keyword, scope: Scope) -> None:
        name = keyword.name
        if name == "STEP":
            self.count += 1
            self.name, self.procedure = keyword.parameters.get("NAME") or f"Step-{self.count}", ""
            self.perturbation = "PERTURBATION" in keyword.parameters
            self.case, self.outer, self.renewed = "", [dict(self.held)], False
            if keyword.word("NLGEOM", "NO") != "NO":
                self.deck.warn("NLGEOM: the step is linear, and does not soften the modes; use p_delta", keyword.at)
        elif name in _OTHER_STEPS:
            self.deck.omit(f"the {keyword.written} step, with its loads", keyword.at)
        elif name in ("STATIC", "FREQUENCY"):
            self.procedure = name
            if "RESIDUALMODES" in keyword.parameters:
                self.deck.omit("RESIDUAL MODES; use missing_mass", keyword.at)
            if name == "FREQUENCY" and keyword.data:
                self.deck.modes = self.deck.modes or int(keyword.numbers(0, 1)[0])
        elif name == "BOUNDARY":
            self.boundary(keyword, scope)
        elif name in _LOADS:
            if keyword.word("OP") == "NEW" and not self.perturbation:
                self.standing = {key: loads for key, loads in self.standing.items() if key[0] != name}
            if self.procedure == "FREQUENCY":
                self.deck.omit("loads in a *FREQUENCY step", keyword.at)
            elif self.procedure == "STATIC":
                if keyword.word("AMPLITUDE"):
                    self.deck.approximated("Loads with an amplitude are taken at their full value", keyword.at)
                for line in keyword.data:
                    self.note_load(name, line, scope)
        elif name == "LOADCASE":
            self.case, self.before = keyword.needs("NAME"), {key: list(loads) for key, loads in self.new.items()}
            self.outer[1:], self.renewed = [dict(self.held)], False
        elif name == "ENDLOADCASE" and self.case:
            self.settle(keyword)
            self.held = dict(self.outer[-1])
            self.apply(self.case, self.new)
            self.new = self.before
        elif name == "ENDSTEP":
            if self.procedure and not self.case:
                self.settle(keyword)
            if self.perturbation:
                self.held = dict(self.outer[0])
            if self.procedure == "STATIC" and not self.case:
                self.standing = self.standing if self.perturbation else self.standing | self.new
                self.apply(self.name, self.new if self.perturbation else self.standing)
            self.new = {}

    def boundary(self, keyword: Keyword, scope: Scope) -> None:
        if keyword.word("OP") == "NEW" and not self.renewed:
            self.held, self.renewed = {}, True
        for line in keyword.data:
            name, first, last, value = [*fields(line), "", "", ""][:4]
            if first.upper() in _FIXITIES:
                dofs = set(_FIXITIES[first.upper()])
            else:
                dofs = {dof for dof in range(6) if whole(first, line) <= dof + 1 <= whole(last or first, line)}
            if dofs and reals([value], 1, line)[0]:
                self.deck.warn("prescribed displacements that are not zero; those DOFs are simply held", line)
            for node in self.mesh.nodes_of(name, scope, line):
                self.held |= {(node, dof): line for dof in dofs}

    def settle(self, end: Keyword) -> None:
        """A model has one set of supports: that of the first step or load case."""
        if self.kept is None:
            self.kept = dict(self.held)
        elif self.kept.keys() != self.held.keys():
            name = quoted(self.case or self.name)
            self.deck.warn(f"the change of supports in {name}; every case has those of the first", end.at)

    def finish(self) -> None:
        by_node: dict[int, dict[int, Line]] = {}
        for (node, dof), line in (self.held if self.kept is None else self.kept).items():
            by_node.setdefault(node, {})[dof] = line
        for node, dofs in by_node.items():
            self.deck.hold(node, dofs, dofs[min(dofs)], self.axes.get(node, GLOBAL))

    def note_load(self, keyword: str, line: Line, scope: Scope) -> None:
        name, kind, *rest = [*fields(line), ""]
        kind, mesh = kind.upper(), self.mesh
        targets: list[tuple[Any, Any]] = []
        if keyword == "CLOAD":
            targets = [(node, node) for node in mesh.nodes_of(name, scope, line)]
        elif keyword == "DLOAD":
            elements = mesh.elements_of(name, scope, line) if name else list(mesh.elements.values())
            targets = [(one.name, (one, "SNEG")) for one in elements]
        elif surface := self.surfaces.get(scope.key(name)):
            for row in surface[0].data:
                elements_name, side = [*fields(row), ""][:2]
                if surface[0].word("TYPE", "ELEMENT") == "ELEMENT":
                    elements = mesh.elements_of(elements_name, surface[1], row)
                    targets += [((one.name, side.upper()), (one, side.upper())) for one in elements]
        if not targets:
            self.deck.warn(f"*{keyword} on a set or a surface with no elements", line)
        values = reals(rest, 4, line) if kind in ("GRAV", "TRVEC") else reals(rest[:1], 4, line)
        for key, target in targets:
            label = f"{kind}{values[1:]}"
            self.new.setdefault((keyword, key, label), []).append(_Load(keyword, target, kind, values, line))

    def apply(self, name: str, loads: Loads) -> None:
        self.cases.add(case := unique_name(name, self.cases))
        for load in (load for same in loads.values() for load in same):
            if load.keyword != "CLOAD":
                if not self.spread(case, load, *load.target):
                    self.deck.warn(f"*{load.keyword} of type {load.kind[:20]}", load.at)
            elif 1 <= (dof := whole(load.kind, load.at)) <= 6:
                vector = load.values[0] * self.axes.get(load.target, GLOBAL)[(dof - 1) % 3]
                self.deck.add_force(case, load.target, vector * (dof <= 3), vector * (dof > 3))
            else:
                self.deck.warn(f"*CLOAD in DOF {dof}", load.at)

    def spread(self, case: str, load: _Load, element: Element, side: str) -> bool:
        """Whether the load could be carried over."""
        deck, cell, kind, size = self.deck, element.cell, load.kind, load.values[0]
        direction = np.array(load.values[1:]) / (np.linalg.norm(load.values[1:]) or 1)
        if kind == "GRAV":
            deck.accelerate(case, [cell] if cell else [], size * direction, load.at)
            if element.name in self.point_masses:
                deck.add_force(case, element.nodes[0], self.point_masses[element.name] * size * direction)
            return True
        intensity = self.intensity(cell, kind, side, direction) if cell else None
        if cell and intensity is not None:
            cell.load(case, size * intensity)
        return intensity is not None

    def intensity(self, cell: Cell, kind: str, side: str, direction: Array) -> Array | None:
        """Of a unit load. Pressure on a shell acts along its normal, or into the side of a surface."""
        if kind in ("BX", "BY", "BZ") and (volume := self.deck.volume_of(cell)):
            return volume * GLOBAL["XYZ".index(kind[1])]
        if len(cell.nodes) == 2:
            return GLOBAL["XYZ".index(kind[1])] if kind in ("PX", "PY", "PZ") else None
        if kind == "P" and side in ("SPOS", "SNEG"):
            return np.array([0, 0, 0, 1.0 if side == "SPOS" else -1.0])
        return direction if kind == "TRVEC" and side in ("SPOS", "SNEG") else None
