"""Abaqus and CalculiX decks: materials, sections, springs, masses and links on their mesh."""

from __future__ import annotations

import math
from collections.abc import Iterator
from pathlib import Path
from typing import Any

import numpy as np

from femrs.common.messages import InputError, quoted
from femrs.importers.mesh import shapes
from femrs.importers.mesh.abaqus_mesh import MESH_KEYWORDS, Element, Mesh, Scope, scopes_of
from femrs.importers.mesh.abaqus_sections import shape_of, smear_mass
from femrs.importers.mesh.abaqus_steps import STEP_KEYWORDS, read_steps
from femrs.importers.mesh.abaqus_text import Keyword, fields, keywords, reals
from femrs.importers.mesh.deck import GLOBAL, Cell, Deck, Line, axes_from, unique_name
from femrs.importers.mesh.includes import whole

# These ask for output or steer the solver, or are read along with another keyword.
_PASSED = {
    *("PREPRINT", "ASSEMBLY", "ENDASSEMBLY", "RESTART", "OUTPUT", "MONITOR", "PRINT", "CONTROLS", "SOLVERCONTROLS"),
    *("AMPLITUDE", "TIMEPOINTS", "FILEFORMAT", "SECTIONCONTROLS", "BULKVISCOSITY", "PHYSICALCONSTANTS", "SURFACE"),
    *("MATERIAL", "ELASTIC", "DENSITY", "EXPANSION", "CONDUCTIVITY", "SPECIFICHEAT", "ORIENTATION", "KINEMATIC"),
    *("SECTIONPOINTS", "SELECTEIGENMODES", "TRANSFORM", "DEPVAR", "NONSTRUCTURALMASS"),
}
_OUTPUT = ("PRINT", "FILE", "OUTPUT")
# These change neither the elastic stiffness nor the mass.
_BESIDE = {
    *("PLASTIC", "CREEP", "MODALDAMPING", "GLOBALDAMPING", "INITIALCONDITIONS"),
    *("BASEMOTION", "SPECTRUM", "CFLUX", "DFLUX", "FILM", "RADIATE", "FIELD", "CYCLICHARDENING", "IMPERFECTION"),
}
_PLANE = ("B2", "T2D", "PIPE2", "CPS", "FRAME2D")
_ENDS = {"S1": "i", "S2": "j"}
_RELEASES = {"M1": ["M3"], "M2": ["M2"], "T": ["T"], "ALLM": ["T", "M2", "M3"]}


def read(path: Path, deck: Deck) -> None:
    found = keywords(path, deck)
    scopes = scopes_of(found, deck)
    mesh = Mesh(deck, scopes)
    reader = _Properties(deck, mesh, found)
    for scope in scopes:
        reader.read(scope)
    reader.finish()
    read_steps(deck, mesh, scopes, reader.point_masses)


class _Properties:
    def __init__(self, deck: Deck, mesh: Mesh, found: list[Keyword]) -> None:
        self.deck, self.mesh = deck, mesh
        self.scope, self.following = Scope(), list[Keyword]()
        self.done: set[str] = set()  # the springs and masses that have their values
        self.point_masses: dict[str, Any] = {}
        self.rigid: set[Cell] = set()
        self.round: set[str] = set()  # sections whose axes matter only to a release
        self.section_names: dict[int, str] = {}  # instances of a part share its sections
        self.sections: set[str] = set()
        self.material_names: dict[str, str] = {}
        self.materials: set[str] = set()
        self.node_surfaces: dict[str, list[Line]] = {}
        self.orientations = {one.word("NAME"): one for one in found if one.name == "ORIENTATION"}
        options: dict[str, Keyword] = {}
        materials: list[tuple[Keyword, dict[str, Keyword]]] = []
        for keyword in found:
            if keyword.name == "MATERIAL":
                materials.append((keyword, options := {}))
            options.setdefault(keyword.name, keyword)
        for keyword, options in materials:
            self.material(keyword, options.get("ELASTIC"), options.get("DENSITY"))

    def read(self, scope: Scope) -> None:
        readers = {
            **dict.fromkeys(("BEAMSECTION", "BEAMGENERALSECTION"), self.beam),
            **dict.fromkeys(("SHELLSECTION", "SHELLGENERALSECTION", "MEMBRANESECTION", "SOLIDSECTION"), self.sheet),
            **dict.fromkeys(("RIGIDBODY", "COUPLING", "KINEMATICCOUPLING"), self.rigid_body),
            **dict.fromkeys(("MASS", "ROTARYINERTIA"), self.mass),
            "SPRING": self.spring,
            "MPC": self.mpc,
            "RELEASE": self.release,
            "HEADING": self.heading,
        }
        self.scope, self.node_surfaces = scope, {}
        for one in scope.keywords:
            if one.name == "SURFACE" and one.word("TYPE") == "NODE":
                self.node_surfaces.setdefault(one.needs("NAME").upper(), []).extend(one.data)
        for index, keyword in enumerate(scope.keywords):
            name, self.following = keyword.name, scope.keywords[index + 1 : index + 2]
            if name in readers:
                readers[name](keyword)
            elif name in _BESIDE or name.startswith(("CONCRETE", "DAMAGE")):
                self.deck.omit(keyword.written, keyword.at)
            elif name not in _PASSED | MESH_KEYWORDS | STEP_KEYWORDS and not name.endswith(_OUTPUT):
                self.deck.warn(keyword.written, keyword.at)
        for keyword in (one for one in scope.keywords if one.name == "NONSTRUCTURALMASS"):
            cells = [element.cell for element in self.elements(keyword) if element.cell]
            if not smear_mass(keyword, cells, self.deck):
                self.deck.warn(keyword.written, keyword.at)

    def finish(self) -> None:
        deck = self.deck
        deck.cells = [cell for cell in deck.cells if cell.section or cell not in self.rigid]
        for cell in (cell for cell in deck.cells if cell.section in self.round and not cell.releases):
            cell.guide = None
        for element in self.mesh.elements.values():
            if element.cell and element.cell.section and element.kind.startswith(_PLANE):
                deck.account.note("Plane elements are held out of their plane, as they are in the original")
                for node in element.nodes:
                    deck.hold(node, (2, 3, 4), element.at)
            elif not element.cell and element.name not in self.done and len(element.nodes) < 4:
                deck.warn(f"elements of type {element.kind[:20]}", element.at)
                deck.apart.update(element.nodes)
            elif not element.cell and not deck.solids and element.name not in self.done:
                deck.warn(f"elements of type {element.kind[:20]}", element.at)

    def heading(self, keyword: Keyword) -> None:
        self.deck.title = self.deck.title or (keyword.data[0].text.strip() if keyword.data else "")

    def elements(self, keyword: Keyword) -> list[Element]:
        return self.mesh.elements_of(keyword.needs("ELSET"), self.scope, keyword.at)

    def material(self, keyword: Keyword, elastic: Keyword | None, density: Keyword | None) -> None:
        name = self.material_names[keyword.needs("NAME").upper()] = keyword.needs("NAME")
        self.materials.add(name)
        if not elastic or not elastic.word("TYPE", "ISO").startswith("ISO"):
            self.deck.omit(f"material {quoted(name)}, which is not isotropic and elastic; fill it in", keyword.at)
            return
        if len(elastic.data) > 1 or (density and len(density.data) > 1):
            self.deck.approximated(f"Material {quoted(name)} has the values of its first temperature", keyword.at)
        E, nu = elastic.numbers(0, 2)
        self.deck.add_material(name, E, nu, density.numbers(0, 1)[0] if density else 0.0)

    def assign(self, keyword: Keyword, cells: list[Cell], shape: dict[str, Any] | None, material: str = "") -> None:
        deck = self.deck
        if not cells:
            return
        if id(keyword) not in self.section_names:
            name = self.section_names[id(keyword)] = unique_name(keyword.needs("ELSET"), self.sections)
            self.sections.add(name)
            given = keyword.parameters.get("MATERIAL", "")
            if shape and (material := material or self.material_names.get(given.upper(), given)):
                deck.add_section(name, material, shape)
            else:
                deck.omit(f"section {quoted(name)}, which is of a kind that femrs lacks; fill it in", keyword.at)
        for cell in cells:
            cell.section = self.section_names[id(keyword)]
        for key in ("OFFSET", "OFFSET1", "OFFSET2"):
            if keyword.word(key).strip("+-0.E"):
                deck.warn(f"the offset of section {quoted(keyword.needs('ELSET'))}", keyword.at)

    def sheet(self, keyword: Keyword) -> None:
        """Shells, membranes and trusses, whose one number is a thickness or an area."""
        elements = [element for element in self.elements(keyword) if element.cell]
        cells = [element.cell for element in elements if element.cell]
        shape: dict[str, Any] | None = None
        layered = keyword.parameters.keys() & {"COMPOSITE", "NODALTHICKNESS", "SHELLTHICKNESS", "MEMBRANETHICKNESS"}
        if cells and not layered and not elements[0].kind.startswith(("CPE", "CAX", "CGAX")):
            solid = keyword.name == "SOLIDSECTION"
            size = (keyword.numbers(0, 1)[0] if keyword.data or not solid else 0) or float(solid)
            shape = shapes.bar(size).table if len(cells[0].nodes) == 2 else {"shape": "shell", "thickness": size}
            if len(cells[0].nodes) > 2 and (
                not keyword.name.startswith("SHELL") or "MEMBRANEONLY" in keyword.parameters
            ):
                shape["factors"] = {"bending": 0}
            if len(cells[0].nodes) > 2 and (added := reals([keyword.word("DENSITY")], 1, keyword.at)[0]):
                shape["added_mass"] = added
        self.assign(keyword, cells, shape)

    def beam(self, keyword: Keyword) -> None:
        deck, kind = self.deck, keyword.word("SECTION", "GENERAL")
        elements = [element for element in self.elements(keyword) if element.cell and len(element.cell.nodes) == 2]
        shape, material = shape_of(keyword, kind, deck), ""
        if shape and "MATERIAL" not in keyword.parameters:
            material = unique_name(keyword.needs("ELSET"), self.materials)
            if id(keyword) not in self.section_names:
                self.materials.add(material)
                E, G = keyword.numbers(2, 2)
                deck.add_material(material, E, None, reals([keyword.word("DENSITY")], 1, keyword.at)[0], G)
        cells = [element.cell for element in elements if element.cell]
        self.assign(keyword, cells, shape.table if shape else None, material)
        if cells and all(element.kind[:3] in ("B23", "B33") for element in elements):
            deck.without_shear(cells[0].section)
        if cells and shape and shape.is_round:
            self.round.add(cells[0].section)
        row = int(keyword.numbers(0, 1)[0]) if kind == "ARBITRARY" else 1
        first = keyword.numbers(row, 3) if 0 < row < len(keyword.data) else [0.0]
        first = (self.scope.turn @ (first if any(first) else [0, 0, -1])).tolist()
        for element, cell in zip(elements, cells, strict=True):
            # A further node shows the way to the section's axis 1. Its axis 2, a quarter turn on, is ours.
            has_node = len(element.nodes) > (3 if element.kind[:3] in ("B22", "B32") else 2)
            towards = np.subtract(deck.xyz[element.nodes[-1]], deck.xyz[element.nodes[0]]) if has_node else first
            cell.guide = (*towards, 90 + (shape.turn if shape else 0))

    def release(self, keyword: Keyword) -> None:
        for line in keyword.data:
            name, end, code = [*fields(line), "", ""][:3]
            parts = code.upper().split("-")
            if end.upper() not in _ENDS or not _RELEASES.keys() >= set(parts):
                raise line.error("expected an element, S1 or S2, and M1, M2, T, ALLM or a pair such as M1-M2.")
            for element in self.mesh.elements_of(name, self.scope, line):
                if cell := element.cell:
                    cell.releases = cell.releases or {}
                    freed = cell.releases.get(side := _ENDS[end.upper()], []) + [f for p in parts for f in _RELEASES[p]]
                    cell.releases[side] = sorted(set(freed))
                    if cell.guide and cell.guide[3] != 90 and len({"M2", "M3"} & set(freed)) == 1:
                        self.deck.warn("the axes of releases on sections whose principal axes are turned", line)

    def axes(self, keyword: Keyword) -> Any:
        """Those of its ORIENTATION, or None where they are not simply rectangular."""
        if not keyword.word("ORIENTATION"):
            return self.scope.turn.T
        system = self.orientations.get(keyword.word("ORIENTATION"))
        if not system or system.word("SYSTEM", "R")[:1] != "R" or system.word("DEFINITION", "C")[:1] != "C":
            return None
        first, second, origin = np.reshape(system.numbers(0, 9), (3, 3))
        axes = axes_from(first - origin, second - origin)
        return None if axes is None or (system.data[1:] and system.numbers(1, 2)[1]) else axes @ self.scope.turn.T

    def valued(self, keyword: Keyword, kinds: tuple[str, ...]) -> Iterator[Element]:
        """Any others, and all where the keyword is of a kind that cannot be read, are listed at the end."""
        plain = keyword.parameters.keys() <= {"ELSET", "ORIENTATION", "ALPHA", "TYPE", ""}
        for element in self.elements(keyword) if plain and self.axes(keyword) is not None else ():
            if element.kind in kinds:
                self.done.add(element.name)
                yield element

    def mass(self, keyword: Keyword) -> None:
        axes, values = self.axes(keyword), keyword.numbers(0, 6)
        if reals([keyword.word("ALPHA")], 1, keyword.at)[0]:
            self.deck.warn("the damping (ALPHA) of masses", keyword.at)
        for element in self.valued(keyword, ("MASS" if keyword.name == "MASS" else "ROTARYI",)):
            if keyword.name == "MASS":
                along = np.array(values[:3] if keyword.word("TYPE") == "ANISOTROPIC" else values[:1] * 3)
                tensor = axes.T * along @ axes
                if not np.allclose(tensor, np.diag(tensor.diagonal()), rtol=0, atol=1e-6 * abs(along).max()):
                    self.deck.warn("the coupling of masses along skew axes", keyword.at)
                self.point_masses[element.name] = tensor.diagonal()
                self.deck.add_mass(element.nodes[0], [*tensor.diagonal(), 0, 0, 0])
            else:
                tensor = np.array(values)[[[0, 3, 4], [3, 1, 5], [4, 5, 2]]]
                self.deck.add_inertia(element.nodes[0], axes.T @ tensor @ axes, keyword.at)

    def spring(self, keyword: Keyword) -> None:
        deck = self.deck
        for element in self.valued(keyword, ("SPRING1", "SPRING2", "SPRINGA")):
            nodes, k = element.nodes[:2], np.zeros(6)
            if element.kind == "SPRINGA":
                k[0] = keyword.numbers(int(bool(keyword.data) and not fields(keyword.data[0])[0]), 1)[0]
                span = np.subtract(deck.xyz[nodes[1]], deck.xyz[nodes[0]])
                axes = axes_from(span, GLOBAL[abs(span).argmin()])
            else:
                dofs = set(keyword.numbers(0, len(nodes)))
                axes = self.axes(keyword) if len(dofs) == 1 and dofs <= {1, 2, 3, 4, 5, 6} else None
                k[int(min(dofs) - 1) % 6] = keyword.numbers(1, 1)[0]
            if axes is None:
                self.done.remove(element.name)
            else:
                deck.add_spring(element.name, nodes, k, keyword.at, axes)

    def link(self, stem: str, nodes: list[int]) -> None:
        self.deck.links[f"{stem}{len(self.deck.links) + 1}"] = nodes

    def mpc(self, keyword: Keyword) -> None:
        for line in keyword.data:
            kind, *names = fields(line)
            try:
                ends = [self.mesh.nodes_of(name, self.scope, line) for name in names if name]
            except InputError:
                if kind.upper() in ("BEAM", "TIE"):
                    raise
                ends = []
            pairs = [[a, b] for a, b in zip(ends[0], ends[1] * len(ends[0]), strict=False)] if len(ends) == 2 else []
            coincide = all(math.dist(self.deck.xyz[a], self.deck.xyz[b]) < 1e-9 for a, b in pairs)
            if pairs and (kind.upper() == "BEAM" or (kind.upper() == "TIE" and coincide)):
                for pair in pairs:
                    self.link("MPC", pair)
            else:
                self.deck.warn("*MPC" + f" of type {kind.upper()[:20]}" * kind.isalpha(), line)
                self.deck.apart.update(node for nodes in ends for node in nodes)

    def rigid_body(self, keyword: Keyword) -> None:
        mesh, scope, given = self.mesh, self.scope, keyword.parameters
        names, whole_body = [given[key] for key in ("REFNODE", "NSET", "TIENSET", "PINNSET") if given.get(key)], True
        if keyword.name == "KINEMATICCOUPLING":
            names += [fields(line)[0] for line in keyword.data]
            whole_body = all(fields(line)[1:] in ([], ["1", "6"]) for line in keyword.data)
        elif keyword.name == "COUPLING":
            rows = self.node_surfaces.get(keyword.needs("SURFACE").upper(), [])
            names += [fields(line)[0] for line in rows]
            whole_body = bool(rows) and any(map(_ties_all, self.following))
        nodes = [node for name in names for node in mesh.nodes_of(name, scope, keyword.at)]
        if not whole_body:
            self.deck.warn(f"{keyword.written}, which does not make a rigid body", keyword.at)
            self.deck.apart.update(nodes)
            return
        for element in self.elements(keyword) if "ELSET" in given else ():
            nodes += element.nodes
            self.rigid.update([element.cell] if element.cell else [])
        if given.keys() & {"PINNSET", "NSET"}:
            self.deck.approximated("A rigid body also ties the rotations of the nodes pinned to it", keyword.at)
        if "ROTNODE" in given:
            self.deck.warn("whatever holds or loads the ROT NODE of a rigid body", keyword.at)
        self.link("rigid", nodes)


def _ties_all(keyword: Keyword) -> bool:
    if keyword.name != "KINEMATIC":
        return False
    spans = [(whole(fields(line)[0], line), whole(fields(line)[-1], line)) for line in keyword.data] or [(1, 6)]
    return all(any(first <= dof <= last for first, last in spans) for dof in range(1, 7))
