"""The reader for Abaqus and CalculiX decks, and their materials, sections, springs, masses and rigid links."""

from __future__ import annotations

import math
from collections.abc import Iterator
from itertools import cycle
from pathlib import Path
from typing import Any

import numpy as np

from femrs.common.arrays import Array
from femrs.common.messages import InputError, quote
from femrs.importers.mesh import shapes
from femrs.importers.mesh.abaqus_mesh import MESH_KEYWORDS, AbaqusElement, AbaqusMesh, Scope, split_into_scopes
from femrs.importers.mesh.abaqus_sections import add_nonstructural_mass, read_beam_shape
from femrs.importers.mesh.abaqus_steps import STEP_KEYWORDS, read_steps
from femrs.importers.mesh.abaqus_text import Keyword, read_keywords, split_fields
from femrs.importers.mesh.deck import Cell, Deck, SourceLine, build_any_axes, build_axes, make_unique_name
from femrs.importers.mesh.reading import make_reader
from femrs.importers.mesh.text_input import parse_integer

# These need no log entry: they request output, control the solver, or are read elsewhere.
_SILENT_KEYWORDS = {
    *("PREPRINT", "ASSEMBLY", "ENDASSEMBLY", "RESTART", "OUTPUT", "MONITOR", "PRINT", "CONTROLS", "SOLVERCONTROLS"),
    *("AMPLITUDE", "TIMEPOINTS", "FILEFORMAT", "SECTIONCONTROLS", "BULKVISCOSITY", "PHYSICALCONSTANTS", "SURFACE"),
    *("MATERIAL", "ELASTIC", "DENSITY", "EXPANSION", "CONDUCTIVITY", "SPECIFICHEAT", "ORIENTATION", "KINEMATIC"),
    *("SECTIONPOINTS", "SELECTEIGENMODES", "TRANSFORM", "DEPVAR", "NONSTRUCTURALMASS"),
    *MESH_KEYWORDS,
    *STEP_KEYWORDS,
}
_OUTPUT_SUFFIXES = ("PRINT", "FILE", "OUTPUT")
# These are logged as omissions and not as warnings, because they change neither the elastic stiffness nor the mass.
_HARMLESS_KEYWORDS = {
    *("PLASTIC", "CREEP", "MODALDAMPING", "GLOBALDAMPING", "INITIALCONDITIONS"),
    *("BASEMOTION", "SPECTRUM", "CFLUX", "DFLUX", "FILM", "RADIATE", "FIELD", "CYCLICHARDENING", "IMPERFECTION"),
}
_PLANE_ELEMENTS = ("B2", "T2D", "PIPE2", "CPS", "FRAME2D")
_OUT_OF_PLANE_DOFS = (2, 3, 4)
_VARYING_THICKNESS = {"COMPOSITE", "NODALTHICKNESS", "SHELLTHICKNESS", "MEMBRANETHICKNESS"}
_RELEASE_ENDS = {"S1": "i", "S2": "j"}
_RELEASED_FORCES = {"M1": ["M3"], "M2": ["M2"], "T": ["T"], "ALLM": ["T", "M2", "M3"]}
_AXIS_1_TO_AXIS_2 = 90  # degrees from the section axis that Abaqus specifies to axis 2 in femrs


def fill_deck(path: Path, deck: Deck) -> None:
    """Read an Abaqus or CalculiX input file into `deck`."""
    keywords = read_keywords(path, deck)
    scopes = split_into_scopes(keywords, deck)
    mesh = AbaqusMesh(deck, scopes)
    reader = _PropertyReader(deck, mesh, keywords)
    for scope in scopes:
        reader.read_scope(scope)
    reader.finish()
    read_steps(deck, mesh, scopes, reader.point_masses)


read = make_reader(fill_deck)


class _PropertyReader:
    """Reads the keywords that give the mesh its stiffness and mass."""

    def __init__(self, deck: Deck, mesh: AbaqusMesh, keywords: list[Keyword]) -> None:
        self.deck = deck
        self.mesh = mesh
        self.scope = Scope()
        self.next_keyword: Keyword | None = None
        self.node_surfaces: dict[str, list[SourceLine]] = {}  # of the current scope
        self.imported_elements: set[str] = set()  # the springs and masses that have been given their values
        self.point_masses: dict[str, Array] = {}
        self.rigid_cells: set[Cell] = set()
        self.round_sections: set[str] = set()  # whose orientation matters only if the frame has a release
        self.section_names: dict[int, str] = {}  # by the id of the keyword, which the instances of a part share
        self.used_section_names: set[str] = set()
        self.material_names: dict[str, str] = {}  # as they are defined, by their capitalised form
        self.used_material_names: set[str] = set()
        self.orientations = {
            keyword.get_option("NAME"): keyword for keyword in keywords if keyword.name == "ORIENTATION"
        }
        self._read_materials(keywords)

    def read_scope(self, scope: Scope) -> None:
        """Read the properties of one scope, and log the keywords that are not supported."""
        readers = {
            "BEAMSECTION": self._read_beam_section,
            "BEAMGENERALSECTION": self._read_beam_section,
            "SHELLSECTION": self._read_shell_or_truss_section,
            "SHELLGENERALSECTION": self._read_shell_or_truss_section,
            "MEMBRANESECTION": self._read_shell_or_truss_section,
            "SOLIDSECTION": self._read_shell_or_truss_section,
            "RIGIDBODY": self._read_rigid_body,
            "COUPLING": self._read_rigid_body,
            "KINEMATICCOUPLING": self._read_rigid_body,
            "MASS": self._read_mass,
            "ROTARYINERTIA": self._read_mass,
            "SPRING": self._read_spring,
            "MPC": self._read_mpc,
            "RELEASE": self._read_release,
            "HEADING": self._read_heading,
        }
        self.scope = scope
        self.node_surfaces = {}
        for keyword in scope.keywords:
            if keyword.name == "SURFACE" and keyword.get_option("TYPE") == "NODE":
                self.node_surfaces.setdefault(keyword.get_required("NAME").upper(), []).extend(keyword.data)

        for keyword, next_keyword in zip(scope.keywords, [*scope.keywords[1:], None], strict=False):
            self.next_keyword = next_keyword
            name = keyword.name
            if name in readers:
                readers[name](keyword)
            elif name in _HARMLESS_KEYWORDS or name.startswith(("CONCRETE", "DAMAGE")):
                self.deck.log_omission(keyword.label, keyword.line)
            elif name not in _SILENT_KEYWORDS and not name.endswith(_OUTPUT_SUFFIXES):
                self.deck.log_warning(keyword.label, keyword.line)

        # Nonstructural mass comes last, because its distribution depends on the sections.
        for keyword in scope.keywords:
            if keyword.name == "NONSTRUCTURALMASS":
                cells = [element.cell for element in self._find_elements(keyword) if element.cell]
                if not add_nonstructural_mass(keyword, cells, self.deck):
                    self.deck.log_warning(keyword.label, keyword.line)

    def finish(self) -> None:
        """Remove the cells of rigid bodies, restrain plane elements, and log the elements that were not imported."""
        deck = self.deck
        deck.cells = [cell for cell in deck.cells if cell.section or cell not in self.rigid_cells]
        for cell in deck.cells:
            if cell.section in self.round_sections and not cell.releases:
                cell.orientation = None
        for element in self.mesh.elements.values():
            if element.cell:
                if element.cell.section and element.kind.startswith(_PLANE_ELEMENTS):
                    deck.log.note("Plane elements are restrained out of their plane, as they are in the original")
                    for node in element.nodes:
                        deck.restrain(node, _OUT_OF_PLANE_DOFS, element.line)
            elif element.name not in self.imported_elements:
                is_connector = len(element.nodes) < 4
                if is_connector or not deck.solid_count:  # solids get one warning of their own
                    deck.log_warning(f"elements of type {element.kind[:20]}", element.line)
                if is_connector:
                    deck.unmergeable_nodes.update(element.nodes)

    def _read_heading(self, keyword: Keyword) -> None:
        if keyword.data and not self.deck.title:
            self.deck.title = keyword.data[0].text.strip()

    def _find_elements(self, keyword: Keyword) -> list[AbaqusElement]:
        return self.mesh.find_elements(keyword.get_required("ELSET"), self.scope, keyword.line)

    def _read_materials(self, keywords: list[Keyword]) -> None:
        """Read each *MATERIAL, with the first *ELASTIC and *DENSITY that follow it."""
        materials: list[dict[str, Keyword]] = []
        for keyword in keywords:
            if keyword.name == "MATERIAL":
                materials.append({})
            if materials:
                materials[-1].setdefault(keyword.name, keyword)
        for material in materials:
            self._read_material(material["MATERIAL"], material.get("ELASTIC"), material.get("DENSITY"))

    def _read_material(self, keyword: Keyword, elastic: Keyword | None, density: Keyword | None) -> None:
        deck = self.deck
        name = keyword.get_required("NAME")
        self.material_names[name.upper()] = name
        self.used_material_names.add(name)
        if not elastic or not elastic.get_option("TYPE", "ISO").startswith("ISO"):
            deck.log_omission(f"material {quote(name)}, which is not isotropic and elastic; fill it in", keyword.line)
            return
        if len(elastic.data) > 1 or (density and len(density.data) > 1):
            deck.log_approximation(f"Material {quote(name)} has the values at its first temperature", keyword.line)
        E, nu = elastic.parse_row(0, 2)
        deck.add_material(name, E, nu, density.parse_row(0, 1)[0] if density else 0.0)

    def _assign_section(
        self, keyword: Keyword, cells: list[Cell], shape: dict[str, Any] | None, material: str = ""
    ) -> None:
        """Add the section of a keyword, named after its element set, and assign it to the cells."""
        deck = self.deck
        if not cells:
            return
        set_name = keyword.get_required("ELSET")
        if id(keyword) not in self.section_names:
            name = make_unique_name(set_name, self.used_section_names)
            self.section_names[id(keyword)] = name
            self.used_section_names.add(name)
            if not material:
                written_name = keyword.parameters.get("MATERIAL", "")
                material = self.material_names.get(written_name.upper(), written_name)
            if shape and material:
                deck.add_section(name, material, shape)
            else:
                deck.log_omission(f"section {quote(name)}, whose kind is not supported; fill it in", keyword.line)
        for cell in cells:
            cell.section = self.section_names[id(keyword)]
        for key in ("OFFSET", "OFFSET1", "OFFSET2"):
            if keyword.get_option(key).strip("+-0.E"):  # any value but zero, which may be a word such as SPOS
                deck.log_warning(f"the offset of section {quote(set_name)}", keyword.line)

    def _read_shell_or_truss_section(self, keyword: Keyword) -> None:
        """Read the section of shells, membranes or trusses, whose only number is a thickness or an area."""
        elements = [element for element in self._find_elements(keyword) if element.cell]
        cells = [element.cell for element in elements if element.cell]
        if not cells:
            return
        is_plane_strain_or_axisymmetric = elements[0].kind.startswith(("CPE", "CAX", "CGAX"))
        if keyword.parameters.keys() & _VARYING_THICKNESS or is_plane_strain_or_axisymmetric:
            self._assign_section(keyword, cells, None)
            return
        if keyword.name == "SOLIDSECTION":
            size = (keyword.parse_row(0, 1)[0] or 1.0) if keyword.data else 1.0
        else:
            size = keyword.parse_row(0, 1)[0] or 0.0
        if len(cells[0].nodes) == 2:
            self._assign_section(keyword, cells, shapes.build_bar(size).table)
            return
        shape: dict[str, Any] = {"shape": "shell", "thickness": size}
        if not keyword.name.startswith("SHELL") or "MEMBRANEONLY" in keyword.parameters:
            shape["factors"] = {"bending": 0}
        if added_mass := keyword.parse_option("DENSITY"):
            shape["added_mass"] = added_mass
        self._assign_section(keyword, cells, shape)

    def _read_beam_section(self, keyword: Keyword) -> None:
        deck = self.deck
        kind = keyword.get_option("SECTION", "GENERAL")
        elements = [
            element for element in self._find_elements(keyword) if element.cell and len(element.cell.nodes) == 2
        ]
        cells = [element.cell for element in elements if element.cell]
        shape = read_beam_shape(keyword, kind, deck)
        material = ""
        if shape and "MATERIAL" not in keyword.parameters:  # a general section gives its own moduli
            material = make_unique_name(keyword.get_required("ELSET"), self.used_material_names)
            if id(keyword) not in self.section_names:
                self.used_material_names.add(material)
                E, G = keyword.parse_row(2, 2)
                deck.add_material(material, E, None, keyword.parse_option("DENSITY"), G)
        self._assign_section(keyword, cells, shape.table if shape else None, material)
        if cells and all(element.kind[:3] in ("B23", "B33") for element in elements):
            deck.remove_shear_deformation(cells[0].section)
        if cells and shape and shape.is_round:
            self.round_sections.add(cells[0].section)

        section_axis = self._read_section_axis(keyword, kind)
        angle = _AXIS_1_TO_AXIS_2 + (shape.rotation if shape else 0)
        for element, cell in zip(elements, cells, strict=True):
            # An extra node of the element overrides the direction of the section's axis 1.
            node_count = 3 if element.kind[:3] in ("B22", "B32") else 2
            if len(element.nodes) > node_count:
                cell.orientation = (*deck.compute_span(element.nodes[0], element.nodes[-1]), angle)
            else:
                cell.orientation = (*section_axis, angle)

    def _read_section_axis(self, keyword: Keyword, kind: str) -> list[float]:
        """Return the direction of a beam section's axis 1, which is -Z of the part by default."""
        row = int(keyword.parse_row(0, 1)[0]) if kind == "ARBITRARY" else 1
        axis = keyword.parse_row(row, 3) if 0 < row < len(keyword.data) else [0.0]
        return (self.scope.rotation @ (axis if any(axis) else [0, 0, -1])).tolist()

    def _read_release(self, keyword: Keyword) -> None:
        for line in keyword.data:
            name, end_code, release_code = split_fields(line, 3)[:3]
            codes = release_code.upper().split("-")
            if end_code.upper() not in _RELEASE_ENDS or not _RELEASED_FORCES.keys() >= set(codes):
                raise line.make_error("expected an element, S1 or S2, and M1, M2, T, ALLM or a pair such as M1-M2.")
            end = _RELEASE_ENDS[end_code.upper()]
            forces = {force for code in codes for force in _RELEASED_FORCES[code]}
            for element in self.mesh.find_elements(name, self.scope, line):
                cell = element.cell
                if not cell:
                    continue
                cell.releases = cell.releases or {}
                released = forces.union(cell.releases.get(end, ()))
                cell.releases[end] = sorted(released)
                is_rotated = cell.orientation and cell.orientation[3] != _AXIS_1_TO_AXIS_2
                if is_rotated and len(released & {"M2", "M3"}) == 1:
                    self.deck.log_warning("the axes of releases on sections whose principal axes are rotated", line)

    def _read_orientation(self, keyword: Keyword) -> Any:
        """Return the rows of the axes of a keyword's ORIENTATION, or None unless it is a plain rectangular system."""
        if not keyword.get_option("ORIENTATION"):
            return self.scope.rotation.T
        system = self.orientations.get(keyword.get_option("ORIENTATION"))
        if not system or system.get_option("SYSTEM", "R")[:1] != "R" or system.get_option("DEFINITION", "C")[:1] != "C":
            return None
        x_point, xy_point, origin = np.reshape(system.parse_row(0, 9), (3, 3))
        axes = build_axes(x_point - origin, xy_point - origin)
        if axes is None or (len(system.data) > 1 and system.parse_row(1, 2)[1]):  # an additional rotation
            return None
        return axes @ self.scope.rotation.T

    def _claim_elements(self, keyword: Keyword, kinds: tuple[str, ...]) -> Iterator[AbaqusElement]:
        """Yield the keyword's elements of these types, and mark them as imported.

        None are yielded if the keyword has options that are not supported. `finish` logs the remaining elements.
        """
        has_plain_options = keyword.parameters.keys() <= {"ELSET", "ORIENTATION", "ALPHA", "TYPE", ""}
        if not has_plain_options or self._read_orientation(keyword) is None:
            return
        for element in self._find_elements(keyword):
            if element.kind in kinds:
                self.imported_elements.add(element.name)
                yield element

    def _read_mass(self, keyword: Keyword) -> None:
        """Read *MASS or *ROTARY INERTIA."""
        deck = self.deck
        axes = self._read_orientation(keyword)
        values = keyword.parse_row(0, 6)
        if keyword.parse_option("ALPHA"):
            deck.log_warning("the damping (ALPHA) of masses", keyword.line)
        if keyword.name == "ROTARYINERTIA":
            tensor = np.array(values)[[[0, 3, 4], [3, 1, 5], [4, 5, 2]]]  # from I11, I22, I33, I12, I13, I23
            for element in self._claim_elements(keyword, ("ROTARYI",)):
                deck.add_inertia(element.nodes[0], axes.T @ tensor @ axes, keyword.line)
            return
        local_masses = np.array(values[:3] if keyword.get_option("TYPE") == "ANISOTROPIC" else values[:1] * 3)
        for element in self._claim_elements(keyword, ("MASS",)):
            tensor = axes.T * local_masses @ axes
            if not np.allclose(tensor, np.diag(tensor.diagonal()), rtol=0, atol=1e-6 * abs(local_masses).max()):
                deck.log_warning("the coupling of masses along skew axes", keyword.line)
            self.point_masses[element.name] = tensor.diagonal()
            deck.add_mass(element.nodes[0], [*tensor.diagonal(), 0, 0, 0])

    def _read_spring(self, keyword: Keyword) -> None:
        for element in self._claim_elements(keyword, ("SPRING1", "SPRING2", "SPRINGA")):
            nodes = element.nodes[:2]
            k = np.zeros(6)
            if element.kind == "SPRINGA":  # it acts along the line between its nodes
                starts_with_blank_line = keyword.data and not split_fields(keyword.data[0])[0]
                k[0] = keyword.parse_row(1 if starts_with_blank_line else 0, 1)[0]
                axes = build_any_axes(self.deck.compute_span(*nodes))
            else:
                dofs = set(keyword.parse_row(0, len(nodes)))
                axes = self._read_orientation(keyword) if len(dofs) == 1 and dofs <= {1, 2, 3, 4, 5, 6} else None
                k[int(min(dofs) - 1) % 6] = keyword.parse_row(1, 1)[0]
            if axes is None:
                self.imported_elements.remove(element.name)
            else:
                self.deck.add_spring(element.name, nodes, k, keyword.line, axes)

    def _add_rigid_link(self, name_prefix: str, nodes: list[int]) -> None:
        self.deck.rigid_links[f"{name_prefix}{len(self.deck.rigid_links) + 1}"] = nodes

    def _read_mpc(self, keyword: Keyword) -> None:
        """Read *MPC. The type BEAM, and the type TIE between coincident nodes, become rigid links."""
        deck = self.deck
        for line in keyword.data:
            kind, *names = split_fields(line)
            try:
                node_sets = [self.mesh.find_nodes(name, self.scope, line) for name in names if name]
            except InputError:
                if kind.upper() in ("BEAM", "TIE"):
                    raise
                node_sets = []
            pairs = []
            if len(node_sets) == 2:  # the second set is repeated if it is shorter, as when it is a single node
                first, second = node_sets
                pairs = [[a, b] for a, b in zip(first, cycle(second), strict=False)]
            are_coincident = all(math.dist(deck.xyz[a], deck.xyz[b]) < 1e-9 for a, b in pairs)
            if pairs and (kind.upper() == "BEAM" or (kind.upper() == "TIE" and are_coincident)):
                for pair in pairs:
                    self._add_rigid_link("MPC", pair)
            else:
                deck.log_warning(f"*MPC of type {kind.upper()[:20]}" if kind.isalpha() else "*MPC", line)
                deck.unmergeable_nodes.update(node for nodes in node_sets for node in nodes)

    def _read_rigid_body(self, keyword: Keyword) -> None:
        """Read *RIGID BODY, *COUPLING or *KINEMATIC COUPLING as a rigid link, if it constrains all six DOFs."""
        deck = self.deck
        parameters = keyword.parameters
        names = [parameters[key] for key in ("REFNODE", "NSET", "TIENSET", "PINNSET") if parameters.get(key)]
        is_rigid = True
        if keyword.name == "KINEMATICCOUPLING":
            names += [split_fields(line)[0] for line in keyword.data]
            is_rigid = all(split_fields(line)[1:] in ([], ["1", "6"]) for line in keyword.data)
        elif keyword.name == "COUPLING":
            rows = self.node_surfaces.get(keyword.get_required("SURFACE").upper(), [])
            names += [split_fields(line)[0] for line in rows]
            is_rigid = bool(rows) and _constrains_all_dofs(self.next_keyword)
        nodes = [node for name in names for node in self.mesh.find_nodes(name, self.scope, keyword.line)]
        if not is_rigid:
            deck.log_warning(f"{keyword.label}, which does not make a rigid body", keyword.line)
            deck.unmergeable_nodes.update(nodes)
            return
        if "ELSET" in parameters:
            for element in self._find_elements(keyword):
                nodes += element.nodes
                if element.cell:
                    self.rigid_cells.add(element.cell)
        if parameters.keys() & {"PINNSET", "NSET"}:
            deck.log_approximation("A rigid body also constrains the rotations of the nodes pinned to it", keyword.line)
        if "ROTNODE" in parameters:
            deck.log_warning("the restraints and loads on the ROT NODE of a rigid body", keyword.line)
        self._add_rigid_link("rigid", nodes)


def _constrains_all_dofs(keyword: Keyword | None) -> bool:
    """Return whether the keyword after a *COUPLING is a *KINEMATIC that covers all six DOFs."""
    if keyword is None or keyword.name != "KINEMATIC":
        return False
    if not keyword.data:
        return True
    ranges = []
    for line in keyword.data:
        fields = split_fields(line)
        ranges.append((parse_integer(fields[0], line), parse_integer(fields[-1], line)))
    return all(any(first <= dof <= last for first, last in ranges) for dof in range(1, 7))
