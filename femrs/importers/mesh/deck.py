"""What every mesh reader fills in: points, cells and groups, and the properties that a solver's deck adds."""

from __future__ import annotations

import math
from collections.abc import Container, Iterable, Sequence
from dataclasses import dataclass, field
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np

from femrs.common.arrays import Array
from femrs.common.messages import InputError, quoted
from femrs.common.units import UnitSystem
from femrs.importers.geometry import along_global_axes, area_shares
from femrs.importers.import_log import Account
from femrs.importers.names import unused
from femrs.inputs.schema import core as schema
from femrs.inputs.sections import properties
from femrs.inputs.validate import convert

MOST_MEGABYTES = 1000
MOST_CELLS = 4_000_000
MOST_NODES = 2 * MOST_CELLS
MOST_LINES = 3 * MOST_CELLS  # of a deck, with its includes and instances
SECTION_GROUP = "femrs_section_"  # how an exported mesh says that a cell has a section
GLOBAL = np.eye(3)
_ALIGNED = 1e-6
_ASKEW = 1e-4


class Line(NamedTuple):
    """A line of the file, or of one that it includes."""

    text: str
    number: int
    file: str

    def error(self, problem: str) -> InputError:
        return InputError(problem, file=self.file, line=self.number)


@dataclass(slots=True, eq=False)
class Cell:
    name: str
    nodes: list[int]  # its corners: one to four
    groups: tuple[str, ...] = ()
    section: str = ""  # as the file has it, even if that could not be carried over
    guide: tuple[float, ...] | None = None  # a vector, and the angle from it to a frame's axis 2
    releases: dict[str, list[str]] | None = None
    loads: dict[str, Array] | None = None  # for each case: wx wy wz, and the pressure against its normal
    carried: float = 0.0  # a mass per length or area that is on its nodes, but whose weight is on the cell

    def load(self, case: str, intensity: Any) -> None:
        self.loads = self.loads or {}
        self.loads[case] = self.loads.get(case, np.zeros(4)) + np.append(intensity, 0)[:4]


@dataclass
class Deck:
    """Nodes are known by their place in `xyz`. Everything is in the file's own axes and units."""

    file: str
    account: Account
    title: str = ""
    length: str = ""  # its unit, where the file states one
    modes: int = 0
    names: list[str] = field(default_factory=list)
    xyz: list[Any] = field(default_factory=list)
    cells: list[Cell] = field(default_factory=list)
    node_groups: dict[str, list[int]] = field(default_factory=dict)
    between: dict[int, list[int]] = field(default_factory=dict)  # for a quadratic cell's other nodes, its corners
    materials: dict[str, dict[str, float]] = field(default_factory=dict)
    sections: dict[str, dict[str, Any]] = field(default_factory=dict)
    supports: dict[int, set[int]] = field(default_factory=dict)
    springs: dict[str, tuple[list[int], Array]] = field(default_factory=dict)
    links: dict[str, list[int]] = field(default_factory=dict)
    apart: set[int] = field(default_factory=set)  # joined by something left out, and so never merged
    masses: dict[int, Array] = field(default_factory=dict)
    loads: dict[str, dict[int, Array]] = field(default_factory=dict)
    solids: int = 0
    gravity: Array | None = None  # the first acceleration among its loads
    inputs: list[Path] = field(default_factory=list)  # the files that it includes
    _shear: dict[str, float] = field(default_factory=dict)
    _bulk: dict[str, float] = field(default_factory=dict)

    def error(self, problem: str) -> InputError:
        return InputError(problem, file=self.file)

    def approximated(self, text: str, at: Line) -> None:
        self.account.approximated(self._within(text, at), at.number)

    def omit(self, text: str, at: Line) -> None:
        self.account.left_out(self._within(text, at), at.number, changes_results=False)

    def warn(self, text: str, at: Line) -> None:
        """Left out, so that results are not the original's."""
        self.account.left_out(self._within(text, at), at.number, changes_results=True)

    def _within(self, text: str, at: Line) -> str:
        return text if at.file == self.file else f"{text}, in {at.file.replace(chr(92), '/').rpartition('/')[2]}"

    def check_room(self, cells: int, nodes: int = 0) -> None:
        """For so many more, before they are made."""
        for count, most, noun in (
            (len(self.cells) + cells, MOST_CELLS, "cells"),
            (len(self.xyz) + nodes, MOST_NODES, "nodes"),
        ):
            if count > most:
                raise self.error(f"there are over {most:,} {noun}, the limit. Use a coarser mesh.")

    def add_node(self, name: str, xyz: Any) -> int:
        self.names.append(name)
        self.xyz.append(xyz)
        return len(self.xyz) - 1

    def add_cell(self, name: str, nodes: list[int], corners: int, groups: tuple[str, ...] = ()) -> Cell:
        """`nodes` are the corners, then the middles of the edges in turn, then any within."""
        if len(nodes) > corners:
            self.account.approximated("Quadratic cells are reduced to their corners, so the mesh is coarser")
            for edge, node in enumerate(nodes[corners:]):
                on_edge = corners > 2 and edge < corners and len(nodes) <= 2 * corners + 1
                self.between[node] = [nodes[edge], nodes[(edge + 1) % corners]] if on_edge else nodes[:corners]
            nodes = nodes[:corners]
        if len(self.cells) >= MOST_CELLS:
            self.check_room(1)
        self.cells.append(Cell(name, nodes, groups))
        return self.cells[-1]

    def add_chain(self, name: str, nodes: Sequence[int], groups: tuple[str, ...]) -> None:
        if len(nodes) > 2:
            self.account.note("Each segment of a polyline is a line of its own")
        for part in range(1, len(nodes)):
            self.add_cell(f"{name}-{part}" if len(nodes) > 2 else name, list(nodes[part - 1 : part + 1]), 2, groups)

    def add_polygon(self, name: str, nodes: list[int], groups: tuple[str, ...]) -> None:
        if len(nodes) > 4:
            self.account.left_out("polygons of five or more corners; mesh them first", changes_results=True)
        elif nodes:
            self.add_cell(name, nodes, len(nodes), groups)

    def span(self, cell: Cell) -> Array:
        return np.subtract(self.xyz[cell.nodes[1]], self.xyz[cell.nodes[0]])

    def axes_of(self, cell: Cell, towards: Any) -> Array | None:
        """Rows: along a line, across it towards a vector, and the third."""
        return axes_from(self.span(cell), towards)

    def add_material(self, name: str, E: float, nu: float | None, density: float, G: float | None = None) -> None:
        """Where G does not follow from E and nu, frames keep it by factors on their torsion and shear."""
        if nu is None:
            nu = E / (2 * G) - 1 if G and 0 <= E / (2 * G) - 1 <= 0.5 else 0.0
        self.materials[name] = {"E": E, "nu": round(nu, 12), "density": density}
        self._shear[name] = round(G * 2 * (1 + nu) / E, 9) if G and E else 1.0

    def add_section(self, name: str, material: str, shape: dict[str, Any]) -> None:
        section = self.sections[name] = {"shape": shape["shape"], "material": material, **shape}
        ratio = self._shear.get(material, 1.0)
        if shape["shape"] != "shell" and abs(ratio - 1) > 1e-4:
            section["factors"] = dict.fromkeys(("J", "As2", "As3"), ratio)
        elif abs(ratio - 1) > 0.01:
            self.account.approximated(f"Shells of material {quoted(material)} take G from E and nu, not the file's G")

    def _typed(self, name: str) -> Any:
        return convert(self.sections[name], schema.Section, UnitSystem.standard("N", "m"), "sections", name)

    def without_shear(self, name: str) -> None:
        """For the beams of Euler and Bernoulli."""
        if name in self.sections:
            section = self.sections[name]
            kept: dict[str, Any] = {key: section[key] for key in ("material", "factors") if key in section}
            gross = properties(name, self._typed(name))._asdict()
            sizes = {key: float(gross[key]) for key in ("A", "I33", "I22", "J")}
            self.sections[name] = {"shape": "general", **kept, **sizes}

    def volume_of(self, cell: Cell) -> float | None:
        """Per length of a frame, or per area of a shell."""
        name = cell.section
        if name in self.sections and name not in self._bulk:
            section = self._typed(name)
            shell = isinstance(section, schema.ShellSection)
            self._bulk[name] = section.thickness if shell else properties(name, section).A
        return self._bulk.get(name)

    def accelerate(self, case: str, cells: Iterable[Cell], acceleration: Array, at: Line) -> None:
        """Weight as plain loads, since it may point anywhere and the units may be unknown."""
        self.gravity = acceleration if self.gravity is None else self.gravity
        for cell in cells:
            volume, section = self.volume_of(cell), self.sections.get(cell.section, {})
            if volume is None or section["material"] not in self.materials:
                self.warn("the weight of elements whose section or material is still to be filled in", at)
                continue
            mass = volume * self.materials[section["material"]]["density"] + section.get("added_mass", 0) + cell.carried
            if mass:
                cell.load(case, mass * acceleration)

    def add_force(self, case: str, node: int, force: Any = (0, 0, 0), moment: Any = (0, 0, 0)) -> None:
        forces = self.loads.setdefault(case, {})
        forces[node] = forces.get(node, np.zeros(6)) + np.concatenate([force, moment])

    def add_mass(self, node: int, mass: Any) -> None:
        self.masses[node] = self.masses.get(node, np.zeros(6)) + mass

    def size_of(self, cell: Cell) -> float:
        """A line's length, or a shell's area."""
        at = np.array([self.xyz[node] for node in cell.nodes])
        return math.dist(*at) if len(at) == 2 else float(area_shares(at)[0].sum())

    def spread_mass(self, cell: Cell, per_size: float) -> None:
        share = np.repeat([per_size * self.size_of(cell) / len(cell.nodes), 0], 3)
        for node in cell.nodes:
            self.add_mass(node, share)

    def add_inertia(self, node: int, tensor: Array, at: Line) -> None:
        if abs(tensor - np.diag(tensor.diagonal())).max() > _ALIGNED * abs(tensor).max():
            self.warn("products of inertia of point masses", at)
        self.add_mass(node, [0, 0, 0, *tensor.diagonal()])

    def hold(self, node: int, dofs: Iterable[int], at: Line, axes: Array = GLOBAL) -> None:
        """`dofs` count from 0 along the rows of `axes`."""
        if axes is not GLOBAL:
            held, coupling = along_global_axes(np.bincount(list(dofs), minlength=6).clip(0, 1).astype(float), axes)
            if coupling > _ASKEW:
                self.warn("supports along skew axes; femrs holds nodes along X, Y and Z only", at)
            dofs = np.flatnonzero(held > 1 - _ALIGNED).tolist()
        self.supports.setdefault(node, set()).update(dofs)

    def add_spring(self, name: str, nodes: list[int], k: Array, at: Line, axes: Array = GLOBAL) -> None:
        stiffness, coupling = along_global_axes(k, axes)
        if coupling > _ASKEW or k.min() < 0 or len(set(nodes)) < len(nodes):
            self.warn("springs that act along skew axes, are negative or join a node to itself", at)
            self.apart.update(nodes)
        else:
            self.springs[name] = (nodes, stiffness)


def axes_from(first: Any, towards: Any) -> Array | None:
    """Right-handed unit rows: `first`, then one towards `towards`. None if they are parallel."""
    third = np.cross(first, towards)
    if not np.linalg.norm(third) > 1e-9 * np.linalg.norm(first) * np.linalg.norm(towards):
        return None
    rows = np.array([first, np.cross(third, first), third], dtype=float)
    return rows / np.linalg.norm(rows, axis=1, keepdims=True)


def unique_name(name: str, taken: Container[str]) -> str:
    return unused(name, taken, mark="_")
