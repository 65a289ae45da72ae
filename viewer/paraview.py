"""A VTK grid with every mode and case, for ParaView. Writing it needs no OpenGL."""

from __future__ import annotations

import re
from itertools import product
from typing import NamedTuple

import numpy as np
import pyvista as pv
from vtkmodules.vtkIOXML import vtkXMLUnstructuredGridWriter

from femrs.common.arrays import Array, Index
from femrs.common.messages import escape_controls
from femrs.report.scene import cases
from femrs.report.scene.colors import FRAME_FORCES, SHELL_FORCES
from femrs.report.scene.scene import Scene
from femrs.report.scene.symbols import find_bare_nodes
from femrs.results.complex_modes import compute_mode_at_phase
from femrs.results.results import Results
from femrs.results.table import Quantities

_CELL_KINDS = ("node", "frame", "shell", "link", "floor")


def build_vtu(scene: Scene) -> bytes:
    """Return the content of a .vtu file."""
    writer = vtkXMLUnstructuredGridWriter()
    writer.SetInputData(_GridBuilder(scene).grid)
    writer.SetDataModeToBinary()
    writer.SetCompressionLevel(1)
    writer.WriteToOutputStringOn()
    writer.Write()
    return writer.GetOutputString().encode()


class _CellBlock(NamedTuple):
    """Cells of one kind and one VTK type."""

    kind: str
    cell_type: pv.CellType
    cells: Index  # (cells, points of each)
    owners: Index


def _list_cell_blocks(scene: Scene) -> list[_CellBlock]:
    structure, skeleton = scene.structure, scene.skeleton
    corners, links = skeleton.geometry.shell_nodes, skeleton.geometry.other_lines
    is_triangle = corners[:, 2] == corners[:, 3]
    bare_nodes = find_bare_nodes(structure)
    shells, nodes = skeleton.find_objects("shells"), skeleton.find_objects("nodes")
    plates = structure.plates
    plate_cells = plates.cells + len(structure.positions)
    return [
        _CellBlock("node", pv.CellType.VERTEX, bare_nodes[:, None], nodes[bare_nodes]),
        _CellBlock("frame", pv.CellType.POLY_LINE, structure.stations, skeleton.find_objects("frames")),
        _CellBlock("shell", pv.CellType.QUAD, corners[~is_triangle], shells[~is_triangle]),
        _CellBlock("shell", pv.CellType.TRIANGLE, corners[is_triangle, :3], shells[is_triangle]),
        _CellBlock("link", pv.CellType.LINE, links, nodes[links[:, 0]]),
        _CellBlock("floor", pv.CellType.TRIANGLE, plate_cells, plates.owner[plates.cells[:, 0]]),
    ]


class _GridBuilder:
    """Builds `grid`. Its points are the anchors, starting with the nodes in the model's order, and then the plates."""

    def __init__(self, scene: Scene) -> None:
        self._scene = scene
        structure, skeleton = scene.structure, scene.skeleton
        blocks = _list_cell_blocks(scene)
        counts = [len(block.cells) for block in blocks]
        # VTK lists each cell as its number of points, followed by those points.
        connectivity = [np.insert(block.cells, 0, block.cells.shape[1], axis=1) for block in blocks]
        grid = pv.UnstructuredGrid(
            np.concatenate(connectivity, axis=None),
            np.repeat([block.cell_type for block in blocks], counts),
            np.vstack([structure.positions, structure.compute_points(structure.plates)]),
        )
        self.grid = grid
        self._cell_owners = np.concatenate([block.owners for block in blocks])
        element_sections = [*skeleton.geometry.frame_sections, *skeleton.geometry.shell_sections]
        sections, section_index = np.unique(element_sections, return_inverse=True)
        grid.cell_data["kind"] = np.repeat([_CELL_KINDS.index(block.kind) for block in blocks], counts)
        grid.cell_data["section"] = np.append(section_index, np.full(len(skeleton.object_centers), -1))[
            self._cell_owners
        ]
        names = np.concatenate(list(skeleton.names.values()))[self._cell_owners]
        grid.cell_data["name"] = [_to_ascii(name) for name in names]
        grid.field_data["kinds"] = list(_CELL_KINDS)
        if len(sections):
            grid.field_data["sections"] = [_to_ascii(name) for name in sections]
        if scene.results:
            grid.field_data["units"] = list(scene.results.units.values())
            self._add_modes(scene.results)
            self._add_complex_modes(scene.results)
            self._add_cases(scene.results)
        grid.set_active_scalars(None)

    def _add_modes(self, results: Results) -> None:
        for position in cases.list_mass_positions(results):
            modes = cases.get_modes(results, position)
            suffix = "" if position == "centered" else f" {position}"
            if len(modes):
                self.grid.field_data[f"periods{suffix}"] = modes.period
                self.grid.field_data[f"mode names{suffix}"] = modes.names
            digits = len(str(len(modes)))
            for mode in range(len(modes)):
                shape = cases.build_mode_subject(results, position, mode).values
                self._add_shape(f"mode {mode + 1:0{digits}}{suffix}", shape)

    def _add_complex_modes(self, results: Results) -> None:
        modes = results.damped_modes
        if not modes:
            return
        self.grid.field_data["damped periods"] = modes.period
        self.grid.field_data["damping"] = modes.damping
        digits = len(str(len(modes)))
        for mode, phase in product(range(len(modes)), (0, 90)):
            self._add_shape(
                f"damped mode {mode + 1:0{digits}} at {phase} deg", compute_mode_at_phase(modes, mode, phase)
            )

    def _add_cases(self, results: Results) -> None:
        used_names = set()
        for number, case in enumerate(cases.list_cases(results), 1):
            subject = cases.build_case_subject(results, case)
            # VTK does not escape the name of an array in its XML.
            name = f"{subject.kind} {re.sub(r'[^A-Za-z0-9 .+-]', '_', case[:60])}"
            if name in used_names:
                name += f" ({number})"
            used_names.add(name)
            if subject.is_shape:
                self._add_shape(name, subject.values)
            else:
                self._add_peak_displacements(name, subject.values)
            self._add_forces(name, subject.values)

    def _add_shape(self, name: str, shape: Quantities) -> None:
        structure = self._scene.structure
        motion = structure.compute_motion(shape)
        self.grid.point_data[name] = np.vstack([motion[:, :3], structure.plates.compute_shift(motion)]).astype(
            np.float32
        )

    def _add_peak_displacements(self, name: str, values: Quantities) -> None:
        """Add three scalars instead of a vector, so that peak values cannot be mistaken for a deformed shape."""
        for dof in ("ux", "uy", "uz"):
            at_nodes = values.nodes[:, dof]
            elsewhere = np.full(self.grid.n_points - len(at_nodes), np.nan)
            self.grid.point_data[f"{name} {dof}"] = np.append(at_nodes, elsewhere)

    def _add_forces(self, name: str, values: Quantities) -> None:
        names = self._scene.skeleton.names
        if names["frames"]:
            for force, end in product(FRAME_FORCES, "ij"):
                self._add_cell_values(f"{name} {force} {end}", "frames", values.frames[:, end, force])
        if names["shells"]:
            for force in SHELL_FORCES:
                self._add_cell_values(f"{name} {force}", "shells", values.shells[:, force])

    def _add_cell_values(self, name: str, table: str, values: Array) -> None:
        self.grid.cell_data[name] = self._scene.skeleton.gather_by_object(**{table: values})[self._cell_owners]


def _to_ascii(text: str) -> str:
    """Escape any other characters, because PyVista accepts only ASCII strings."""
    return escape_controls(str(text)).encode("ascii", "backslashreplace").decode()
