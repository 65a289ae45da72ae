"""The strain energy of each element. The structure is rebuilt from the model stored in the results, but not solved."""

from __future__ import annotations

import numpy as np

from femrs.analysis.codes.prepare import prepare_for_code
from femrs.common.arrays import Array, divide_safely
from femrs.common.messages import Log
from femrs.fe.structure import Structure
from femrs.model.model import get_definition
from femrs.report.scene.unsolved import Tables, build_structure_only_model
from femrs.results.frame_stations import interpolate_forces

_BATCH_SIZE = 2000  # The number of elements whose stiffness matrices are in memory at once.


class StrainEnergy:
    """Computes the strain energy of each element. `volumes` holds the volumes of the frames and of the shells."""

    def __init__(self, tables: Tables) -> None:
        self._model = get_definition(build_structure_only_model(tables)).expand_and_check({}, Log())
        if self._model.plain.code:
            self._model = prepare_for_code(self._model, Log())[0]
        structure = Structure.from_model(self._model, Log())
        self._structure = structure
        frames = structure.frames
        self._clear_span = frames.length - frames.rigid_ends.sum(axis=1)
        self.volumes = {
            "frames": frames.area * self._clear_span,
            "shells": np.concatenate([shells.tributary.sum(axis=1) * shells.thickness for shells in structure.shells]),
        }

    def compute(self, node_motion: Array, load_case: str | None = None) -> dict[str, Array]:
        """Return the energy u'Ku/2 of each element, by table, for the displacements `node_motion` (nodes, 6).

        If a load case causes the displacements, name it, so that the energy of its member loads is included.
        """
        structure = self._structure
        displacements = structure.to_elements @ np.append(node_motion, np.zeros(structure.size - node_motion.size))
        batches: dict[str, list[Array]] = {}
        for family in structure.families:
            u = displacements[family.dofs]
            table_batches = batches.setdefault(family.table, [np.zeros(0)])
            for start in range(0, len(u), _BATCH_SIZE):
                batch = slice(start, start + _BATCH_SIZE)
                table_batches.append(np.einsum("nij,ni,nj->n", family.compute_stiffness(batch), u[batch], u[batch]) / 2)
        energy = {table: np.maximum(np.concatenate(parts), 0) for table, parts in batches.items()}
        # The cases that a building code generates are not among the model's loads, and they load no member.
        if load_case is not None and load_case in self._model.plain.loads:
            energy["frames"] += self._compute_fixed_end_energy(load_case)
            # When supports settle, the nodal displacements do not give the deformation of the springs.
            if self._model.plain.loads[load_case].moves_supports:
                del energy["springs"]
        return energy

    def _compute_fixed_end_energy(self, load_case: str) -> Array:
        """Return the bending energy of each frame under its member loads with both ends fixed, by Gauss quadrature."""
        frames = self._structure.frames
        _, fixed_end_forces = frames.compute_loads(self._model.plain.loads[load_case], self._structure.units.gravity)
        points, weights = np.polynomial.legendre.leggauss(3)
        moments = interpolate_forces(fixed_end_forces.reshape(-1, 2, 6), self._clear_span, (points + 1) / 2)[
            :, :, [5, 4]
        ]
        return divide_safely(weights @ moments**2, frames.flexural).sum(axis=1) * self._clear_span / 4
