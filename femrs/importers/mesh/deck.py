"""The structure that every mesh reader fills in: nodes, cells and groups, and the properties in a solver's deck."""

from __future__ import annotations

import math
from collections.abc import Container, Iterable, Sequence
from dataclasses import dataclass, field
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np

from femrs.common.arrays import Array
from femrs.common.messages import InputError, quote
from femrs.common.units import UnitSystem
from femrs.importers.geometry import compute_corner_areas, rotate_to_global_dofs
from femrs.importers.import_log import ImportLog
from femrs.importers.names import find_unused_name
from femrs.inputs.schema import core as schema
from femrs.inputs.sections import compute_section_properties
from femrs.inputs.validate import convert

MAX_MEGABYTES = 1000
MAX_BYTES = MAX_MEGABYTES * 2**20
MAX_CELLS = 4_000_000
MAX_NODES = 2 * MAX_CELLS
MAX_LINES = 3 * MAX_CELLS  # in a deck, counting its included files and instances
MAX_MAGNITUDE = 1e30  # of any number in a file
SECTION_GROUP_PREFIX = "femrs_section_"  # an exported mesh stores each section as a group with this prefix
GLOBAL_AXES = np.eye(3)
_ALIGNMENT_TOLERANCE = 1e-6
_MAX_COUPLING = 1e-4  # between global DOFs, above which a support or spring counts as skew


class SourceLine(NamedTuple):
    """A line of the imported file, or of a file that it includes."""

    text: str
    number: int
    file: str

    def make_error(self, problem: str) -> InputError:
        """Return an input error that names this line."""
        return InputError(problem, file=self.file, line=self.number)


@dataclass(slots=True, eq=False)
class Cell:
    """A point, line, triangle or quadrilateral of the mesh."""

    name: str
    nodes: list[int]  # the one to four corners
    groups: tuple[str, ...] = ()
    section: str = ""  # the name that the file gives, even if the section could not be imported
    orientation: tuple[float, ...] | None = None  # a vector, then the angle in degrees from it to the frame's axis 2
    releases: dict[str, list[str]] | None = None
    loads: dict[str, Array] | None = None  # for each case: wx, wy, wz and the pressure against the normal
    nonstructural_mass: float = 0.0  # per length or area; it is lumped at the nodes, but its weight acts on the cell

    def add_load(self, case: str, intensity: Any) -> None:
        """Add a uniform load, given as wx, wy, wz and optionally a pressure."""
        self.loads = self.loads or {}
        self.loads[case] = self.loads.get(case, np.zeros(4)) + np.append(intensity, 0)[:4]


@dataclass
class Deck:
    """The contents of a mesh file, in the file's own axes and units.

    A node is identified by its index in `xyz`. DOFs are numbered from 0 in the order ux, uy, uz, rx, ry, rz, and the
    arrays of springs, masses and loads have one value for each DOF.
    """

    file: str
    log: ImportLog
    title: str = ""
    length_unit: str = ""  # empty unless the file states one
    mode_count: int = 0
    node_names: list[str] = field(default_factory=list)
    xyz: list[Any] = field(default_factory=list)
    cells: list[Cell] = field(default_factory=list)
    node_groups: dict[str, list[int]] = field(default_factory=dict)
    # For each mid-side or interior node of a quadratic cell, the corners that it lies between.
    midside_corners: dict[int, list[int]] = field(default_factory=dict)
    materials: dict[str, dict[str, float]] = field(default_factory=dict)
    sections: dict[str, dict[str, Any]] = field(default_factory=dict)
    supports: dict[int, set[int]] = field(default_factory=dict)
    springs: dict[str, tuple[list[int], Array]] = field(default_factory=dict)
    rigid_links: dict[str, list[int]] = field(default_factory=dict)
    # Nodes that are connected by something that was left out. Merging them would make that connection rigid.
    unmergeable_nodes: set[int] = field(default_factory=set)
    masses: dict[int, Array] = field(default_factory=dict)
    loads: dict[str, dict[int, Array]] = field(default_factory=dict)  # by case and node
    solid_count: int = 0
    gravity: Array | None = None  # the first acceleration among the loads
    included_files: list[Path] = field(default_factory=list)
    _shear_modulus_ratios: dict[str, float] = field(default_factory=dict)  # the file's G over E / (2 (1 + nu))
    _unit_volumes: dict[str, float] = field(default_factory=dict)  # by section

    def make_error(self, problem: str) -> InputError:
        """Return an input error that names the file."""
        return InputError(problem, file=self.file)

    def log_approximation(self, text: str, line: SourceLine) -> None:
        """Log something that was imported only approximately."""
        self.log.add_approximation(self._add_file_name(text, line), line.number)

    def log_omission(self, text: str, line: SourceLine) -> None:
        """Log something that was left out without changing the results."""
        self.log.add_omission(self._add_file_name(text, line), line.number, changes_results=False)

    def log_warning(self, text: str, line: SourceLine) -> None:
        """Log something that was left out, so that the results differ from those of the original model."""
        self.log.add_omission(self._add_file_name(text, line), line.number, changes_results=True)

    def _add_file_name(self, text: str, line: SourceLine) -> str:
        """Return `text`, followed by the name of the line's file if that is an included file."""
        if line.file == self.file:
            return text
        file_name = line.file.replace("\\", "/").rpartition("/")[2]
        return f"{text}, in {file_name}"

    def check_size(self, new_cells: int, new_nodes: int = 0) -> None:
        """Reject the file if this many more cells or nodes would exceed the limits. Call it before creating them."""
        if len(self.cells) + new_cells > MAX_CELLS:
            raise self.make_error(f"the mesh has more than the limit of {MAX_CELLS:,} cells. Use a coarser mesh.")
        if len(self.xyz) + new_nodes > MAX_NODES:
            raise self.make_error(f"the mesh has more than the limit of {MAX_NODES:,} nodes. Use a coarser mesh.")

    def add_node(self, name: str, xyz: Any) -> int:
        """Add a node, and return its index."""
        self.node_names.append(name)
        self.xyz.append(xyz)
        return len(self.xyz) - 1

    def add_cell(self, name: str, nodes: list[int], corner_count: int, groups: tuple[str, ...] = ()) -> Cell:
        """Add a cell with only its corner nodes, and return it.

        `nodes` lists the corners, then any mid-side nodes in the order of the edges, then any interior nodes.
        """
        if len(nodes) > corner_count:
            self.log.add_approximation("Quadratic cells are reduced to their corners, so the mesh is coarser")
            corners = nodes[:corner_count]
            has_one_node_per_edge = corner_count > 2 and len(nodes) <= 2 * corner_count + 1
            for edge, node in enumerate(nodes[corner_count:]):
                if has_one_node_per_edge and edge < corner_count:
                    self.midside_corners[node] = [corners[edge], corners[(edge + 1) % corner_count]]
                else:
                    self.midside_corners[node] = list(corners)
            nodes = corners
        if len(self.cells) >= MAX_CELLS:
            self.check_size(1)
        self.cells.append(Cell(name, nodes, groups))
        return self.cells[-1]

    def add_polyline(self, name: str, nodes: Sequence[int], groups: tuple[str, ...]) -> None:
        """Add a line for each segment of a polyline."""
        if len(nodes) > 2:
            self.log.note("Each segment of a polyline is imported as a separate line")
        for segment in range(1, len(nodes)):
            segment_name = f"{name}-{segment}" if len(nodes) > 2 else name
            self.add_cell(segment_name, list(nodes[segment - 1 : segment + 1]), 2, groups)

    def add_polygon(self, name: str, nodes: list[int], groups: tuple[str, ...]) -> None:
        """Add a polygon of up to four corners as a cell, and log a larger one as left out."""
        if len(nodes) > 4:
            self.log.add_omission("polygons of five or more corners; mesh them first", changes_results=True)
        elif nodes:
            self.add_cell(name, nodes, len(nodes), groups)

    def compute_span(self, start: int, end: int) -> Array:
        """Return the vector from one node to another."""
        return np.subtract(self.xyz[end], self.xyz[start])

    def add_material(self, name: str, E: float, nu: float | None, density: float, G: float | None = None) -> None:
        """Add an isotropic material. If `nu` is None, it is derived from E and G where that gives a valid value.

        If G is not E / (2 (1 + nu)), frame sections reproduce it with modifiers on their torsion and shear stiffness.
        """
        if nu is None:
            nu = E / (2 * G) - 1 if G and 0 <= E / (2 * G) - 1 <= 0.5 else 0.0
        self.materials[name] = {"E": E, "nu": round(nu, 12), "density": density}
        self._shear_modulus_ratios[name] = round(G * 2 * (1 + nu) / E, 9) if G and E else 1.0

    def add_section(self, name: str, material: str, shape: dict[str, Any]) -> None:
        """Add a section. `shape` is its entry in a model's `sections` table, without the material."""
        section = {"shape": shape["shape"], "material": material, **shape}
        self.sections[name] = section
        ratio = self._shear_modulus_ratios.get(material, 1.0)
        if shape["shape"] != "shell" and abs(ratio - 1) > 1e-4:
            section["factors"] = dict.fromkeys(("J", "As2", "As3"), ratio)
        elif abs(ratio - 1) > 0.01:
            self.log.add_approximation(f"Shells of material {quote(material)} take G from E and nu, not the file's G")

    def _convert_section(self, name: str) -> Any:
        """Return a section as its schema type. Its values are bare numbers, so the unit system has no effect."""
        return convert(
            self.sections[name], schema.Section, UnitSystem.with_standard_gravity("N", "m"), "sections", name
        )

    def remove_shear_deformation(self, name: str) -> None:
        """Replace a frame section by a general section with no shear areas, for Euler-Bernoulli beams."""
        if name not in self.sections:
            return
        section = self.sections[name]
        unchanged: dict[str, Any] = {key: section[key] for key in ("material", "factors") if key in section}
        gross = compute_section_properties(name, self._convert_section(name))
        constants = {key: float(getattr(gross, key)) for key in ("A", "I33", "I22", "J")}
        self.sections[name] = {"shape": "general", **unchanged, **constants}

    def compute_unit_volume(self, cell: Cell) -> float | None:
        """Return the area of a frame's section or the thickness of a shell, or None if the section is not known."""
        name = cell.section
        if name in self.sections and name not in self._unit_volumes:
            section = self._convert_section(name)
            is_shell = isinstance(section, schema.ShellSection)
            self._unit_volumes[name] = section.thickness if is_shell else compute_section_properties(name, section).A
        return self._unit_volumes.get(name)

    def add_weight(self, case: str, cells: Iterable[Cell], acceleration: Array, line: SourceLine) -> None:
        """Add the weight of cells under an acceleration as uniform loads.

        A model's `self_weight` cannot be used, because the acceleration may have any direction and unknown units.
        """
        if self.gravity is None:
            self.gravity = acceleration
        for cell in cells:
            volume = self.compute_unit_volume(cell)
            section = self.sections.get(cell.section, {})
            if volume is None or section["material"] not in self.materials:
                self.log_warning("the weight of elements whose section or material is still to be filled in", line)
                continue
            density = self.materials[section["material"]]["density"]
            mass = volume * density + section.get("added_mass", 0) + cell.nonstructural_mass
            if mass:
                cell.add_load(case, mass * acceleration)

    def add_force(self, case: str, node: int, force: Any = (0, 0, 0), moment: Any = (0, 0, 0)) -> None:
        """Add a force and a moment at a node."""
        forces = self.loads.setdefault(case, {})
        forces[node] = forces.get(node, np.zeros(6)) + np.concatenate([force, moment])

    def add_mass(self, node: int, mass: Any) -> None:
        """Add a mass, with one value for each DOF, at a node."""
        self.masses[node] = self.masses.get(node, np.zeros(6)) + mass

    def compute_size(self, cell: Cell) -> float:
        """Return the length of a line or the area of a shell."""
        corners = np.array([self.xyz[node] for node in cell.nodes])
        return math.dist(*corners) if len(corners) == 2 else float(compute_corner_areas(corners)[0].sum())

    def lump_mass(self, cell: Cell, unit_mass: float) -> None:
        """Divide a mass per length or area equally among the nodes of a cell."""
        nodal_mass = np.repeat([unit_mass * self.compute_size(cell) / len(cell.nodes), 0], 3)
        for node in cell.nodes:
            self.add_mass(node, nodal_mass)

    def add_inertia(self, node: int, tensor: Array, line: SourceLine) -> None:
        """Add the diagonal of a 3 x 3 rotary inertia tensor at a node."""
        if abs(tensor - np.diag(tensor.diagonal())).max() > _ALIGNMENT_TOLERANCE * abs(tensor).max():
            self.log_warning("products of inertia of point masses", line)
        self.add_mass(node, [0, 0, 0, *tensor.diagonal()])

    def restrain(self, node: int, dofs: Iterable[int], line: SourceLine, axes: Array = GLOBAL_AXES) -> None:
        """Restrain DOFs of a node, which are along and about the rows of `axes`."""
        if axes is not GLOBAL_AXES:
            local_restraints = np.bincount(list(dofs), minlength=6).clip(0, 1).astype(float)
            restraints, coupling = rotate_to_global_dofs(local_restraints, axes)
            if coupling > _MAX_COUPLING:
                self.log_warning("supports along skew axes; femrs restrains nodes along X, Y and Z only", line)
            dofs = np.flatnonzero(restraints > 1 - _ALIGNMENT_TOLERANCE).tolist()
        self.supports.setdefault(node, set()).update(dofs)

    def add_spring(self, name: str, nodes: list[int], k: Array, line: SourceLine, axes: Array = GLOBAL_AXES) -> None:
        """Add a spring between two nodes, or from one node to the ground. `k` is along and about the rows of `axes`."""
        stiffness, coupling = rotate_to_global_dofs(k, axes)
        if coupling > _MAX_COUPLING or k.min() < 0 or len(set(nodes)) < len(nodes):
            self.log_warning("springs that act along skew axes, are negative or join a node to itself", line)
            self.unmergeable_nodes.update(nodes)
        else:
            self.springs[name] = (nodes, stiffness)


def build_axes(first: Any, towards: Any) -> Array | None:
    """Return right-handed unit axes as rows, or None if the two vectors are parallel.

    The first axis is along `first`. The second lies in the plane of the two vectors, on the side of `towards`.
    """
    third = np.cross(first, towards)
    if not np.linalg.norm(third) > 1e-9 * np.linalg.norm(first) * np.linalg.norm(towards):
        return None
    rows = np.array([first, np.cross(third, first), third], dtype=float)
    return rows / np.linalg.norm(rows, axis=1, keepdims=True)


def build_any_axes(first: Array) -> Array | None:
    """Return right-handed unit axes as rows, with the first along `first`, or None if that vector is zero."""
    return build_axes(first, GLOBAL_AXES[abs(first).argmin()])


def make_unique_name(name: str, taken: Container[str]) -> str:
    """Return `name`, with a suffix such as "_2" if it is already taken."""
    return find_unused_name(name, taken, separator="_")
