"""Strain energy by element. The structure is rebuilt from the model that the results carry, and not solved."""

from __future__ import annotations

import numpy as np

from femrs.analysis.codes.prepare import prepared
from femrs.common.arrays import Array, ratio
from femrs.common.messages import Log
from femrs.fe.structure import Structure
from femrs.model.model import get_definition
from femrs.report.scene.unsolved import Tables, without_spectra
from femrs.results.frame_stations import forces_along


class Energy:
    def __init__(self, tables: Tables) -> None:
        self._model = get_definition(without_spectra(tables)).expand_and_check({}, Log())
        if self._model.plain.code:
            self._model = prepared(self._model, Log())[0]
        self._structure = structure = Structure.of(self._model, Log())
        frames = structure.frames
        self._span = frames.length - frames.rigid_ends.sum(axis=1)
        self.volumes = {
            "frames": frames.area * self._span,
            "shells": np.concatenate([one.tributary.sum(axis=1) * one.thickness for one in structure.shells]),
        }

    def of(self, nodes: Array, case: str | None = None) -> dict[str, Array]:
        """By table, when the nodes move so. `case` names the load case that moves them, if one does."""
        structure = self._structure
        moved = structure.to_elements @ np.append(nodes, np.zeros(structure.size - nodes.size))
        stored: dict[str, list[Array]] = {}
        for family in structure.families:
            own, parts = moved[family.dofs], stored.setdefault(family.table, [np.zeros(0)])
            for some in family._chunks():
                parts.append(np.einsum("nij,ni,nj->n", family.stiffness(some), own[some], own[some]) / 2)
        energy = {table: np.maximum(np.concatenate(parts), 0) for table, parts in stored.items()}
        if case is not None and case in self._model.plain.loads:  # a code's cases load no member
            energy["frames"] += self._between_held_ends(case)
            if self._model.plain.loads[case].moves_supports:  # the nodes' motion does not tell the springs' stretch
                del energy["springs"]
        return energy

    def _between_held_ends(self, case: str) -> Array:
        """Of bending under the members' own loads, which the nodes' motion does not tell."""
        frames = self._structure.frames
        locked = frames.loads(self._model.plain.loads[case], self._structure.units.gravity)[1].reshape(-1, 2, 6)
        places, weights = np.polynomial.legendre.leggauss(3)
        moments = forces_along(locked, self._span, (places + 1) / 2)[:, :, [5, 4]]
        return ratio(weights @ moments**2, frames.flexural).sum(axis=1) * self._span / 4
