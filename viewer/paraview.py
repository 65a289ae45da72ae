"""One VTK grid with every mode and case, for ParaView. No OpenGL is needed."""

from __future__ import annotations

import re
from dataclasses import replace
from itertools import product

import numpy as np
import pyvista as pv
from vtkmodules.vtkIOXML import vtkXMLUnstructuredGridWriter

from femrs.common.arrays import Array
from femrs.common.messages import printable
from femrs.inputs.schema.core import END_FORCES
from femrs.report.scene.cases import (
    Subject,
    case_subject,
    cases_of,
    damped_subject,
    mode_subject,
    modes_at,
    positions_of,
)
from femrs.report.scene.scene import Scene

KINDS = ("node", "frame", "shell", "link", "floor")


def grid_file(scene: Scene) -> bytes:
    writer = vtkXMLUnstructuredGridWriter()
    writer.SetInputData(_Grid(scene).grid)
    writer.SetDataModeToBinary()
    writer.SetCompressionLevel(1)
    writer.WriteToOutputStringOn()
    writer.Write()
    return writer.GetOutputString().encode()


class _Grid:
    """Its first points are the nodes, in the model's order."""

    def __init__(self, scene: Scene) -> None:
        self._scene, body, g = scene, scene.body, scene.skeleton.geometry
        self._plates = body.plates
        bare = np.setdiff1d(np.arange(len(g.xyz)), np.concatenate([g.frame_nodes, g.shell_nodes], axis=None))
        three = g.shell_nodes[:, 2] == g.shell_nodes[:, 3]
        shells, nodes = scene.skeleton.owners("shells"), scene.skeleton.owners("nodes")
        plates = self._plates.cells
        blocks = [
            ("node", pv.CellType.VERTEX, bare[:, None], nodes[bare]),
            ("frame", pv.CellType.POLY_LINE, body.stations, scene.skeleton.owners("frames")),
            ("shell", pv.CellType.QUAD, g.shell_nodes[~three], shells[~three]),
            ("shell", pv.CellType.TRIANGLE, g.shell_nodes[three, :3], shells[three]),
            ("link", pv.CellType.LINE, g.other_lines, nodes[g.other_lines[:, 0]]),
            ("floor", pv.CellType.TRIANGLE, plates + len(body.places), self._plates.owner[plates[:, 0]]),
        ]
        counts = [len(cells) for _, _, cells, _ in blocks]
        self.grid = grid = pv.UnstructuredGrid(
            np.concatenate([np.insert(cells, 0, cells.shape[1], axis=1) for _, _, cells, _ in blocks], axis=None),
            np.repeat([form for _, form, _, _ in blocks], counts),
            np.vstack([body.places, body.rest(self._plates)]),
        )
        self._owner = np.concatenate([owners for *_, owners in blocks])
        sections, section = np.unique([*g.frame_sections, *g.shell_sections], return_inverse=True)
        grid.cell_data["kind"] = np.repeat([KINDS.index(kind) for kind, *_ in blocks], counts)
        grid.cell_data["section"] = np.append(section, np.full(len(scene.skeleton.middles), -1))[self._owner]
        names = np.concatenate(list(scene.skeleton.names.values()))[self._owner]
        grid.cell_data["name"] = [_ascii(name) for name in names]
        grid.field_data["kinds"] = list(KINDS)
        if len(sections):
            grid.field_data["sections"] = [_ascii(name) for name in sections]
        if scene.results:
            self._add_results()
        grid.set_active_scalars(None)

    def _add_results(self) -> None:
        results = self._scene.results
        assert results
        self.grid.field_data["units"] = list(results.units.values())
        for position in positions_of(results):
            modes, suffix = modes_at(results, position), "" if position == "centered" else f" {position}"
            if len(modes):
                self.grid.field_data[f"periods{suffix}"] = modes.period
                self.grid.field_data[f"mode names{suffix}"] = modes.names
            for mode in range(len(modes)):
                name = f"mode {mode + 1:0{len(str(len(modes)))}}{suffix}"
                self._add_shape(name, mode_subject(results, position, mode))
        if damped := results.damped_modes:
            self.grid.field_data["damped periods"], self.grid.field_data["damping"] = damped.period, damped.damping
            for mode, phase in product(range(len(damped)), (0, 90)):
                subject = replace(damped_subject(results, mode), values=damped._one(mode, phase))
                self._add_shape(f"damped mode {mode + 1:0{len(str(len(damped)))}} at {phase} deg", subject)
        taken = set()
        for number, case in enumerate(cases_of(results), 1):
            subject = case_subject(results, case)
            # VTK does not escape an array's name in its XML.
            name = f"{subject.kind} {re.sub(r'[^A-Za-z0-9 .+-]', '_', case[:60])}"
            name += f" ({number})" * (name in taken)
            taken.add(name)
            self._add_case(name, subject)

    def _add_shape(self, name: str, subject: Subject) -> None:
        motion = self._scene.body.motion(subject.values)
        self.grid.point_data[name] = np.vstack([motion[:, :3], self._plates.shift(motion)]).astype(np.float32)

    def _add_case(self, name: str, subject: Subject) -> None:
        values, skeleton = subject.values, self._scene.skeleton
        if subject.is_shape:
            self._add_shape(name, subject)
        else:  # three scalars, lest they be taken for a shape
            for dof in ("ux", "uy", "uz"):
                at_nodes = values.nodes[:, dof]
                self.grid.point_data[f"{name} {dof}"] = np.append(
                    at_nodes, np.full(self.grid.n_points - len(at_nodes), np.nan)
                )
        columns: list[tuple[str, str, Array]] = []
        if skeleton.names["frames"]:
            columns += [
                ("frames", f"{force} {end}", values.frames[:, end, force]) for force in END_FORCES for end in "ij"
            ]
        if skeleton.names["shells"]:
            columns += [("shells", force, values.shells[:, force]) for force in values.shells.labels[1]]
        for table, label, column in columns:
            self.grid.cell_data[f"{name} {label}"] = skeleton.by_owner(**{table: column})[self._owner]


def _ascii(text: str) -> str:
    """PyVista takes nothing else."""
    return printable(str(text)).encode("ascii", "backslashreplace").decode()
