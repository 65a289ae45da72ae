"""What dashpots put straight on the ground, which the base forces and the reactions leave out."""

from __future__ import annotations

from collections.abc import Callable

import numpy as np
from scipy import sparse

from femrs.common.arrays import Array, Sparse, diagonal, dofs_of, picking
from femrs.common.messages import Log, listed
from femrs.fe.recovery import Recovery
from femrs.fe.solvers.system import System
from femrs.inputs.schema.core import FORCE_NAMES, PlainModel

_REAL = 0.1  # of the largest elastic reaction in the same direction
_SLIGHT = 0.01  # of the largest in any


class Grounded:
    """Rows on the state: six for each node where a dashpot meets the ground, and then the base's three forces."""

    def __init__(self, model: PlainModel, system: System, recovery: Recovery) -> None:
        structure, dampers, operator, layout = system.structure, recovery.dampers, recovery.operator, recovery.layout
        self._structure, self._layout, count = structure, layout, len(dampers.c)
        ends = [len(getattr(model, str(table))[name].nodes) for table, name, *_ in dampers.places[:count]]
        # A dashpot on one node stands on the ground itself. Any other reaches it only through a support.
        passed = (system.reactions @ dampers.stretch.T - dampers.stretch.T @ diagonal(np.equal(ends, 1) * 1.0)).tocsr()
        self._nodes = np.flatnonzero(abs(passed).sum(axis=1).reshape(-1, 6).max(axis=1) > 1e-9)
        own = dofs_of(self._nodes).ravel()
        supports = picking(dofs_of(np.flatnonzero(structure.grounded.any(axis=1))).ravel(), structure.size).T.tocsr()
        reactions, base = operator[layout.rows("reactions")], operator[layout.index("base")[:3]]
        self._elastic = sparse.vstack([supports[own] @ reactions, base], format="csr")
        shares = sparse.vstack([passed[own], sparse.csr_array(structure.rigid_modes[:, :3].T) @ passed])
        self._viscous = (shares @ operator[layout.index("dampers")[:count, 0]]).tocsr()

    def warn(self, name: str, reported: Array, peaks_of: Callable[[Sparse], Array], log: Log) -> None:
        """`peaks_of` combines any rows as the case that `reported` these peaks does."""
        if not len(self._nodes):
            return
        structure, units = self._structure, self._structure.units
        rows = sparse.vstack([self._viscous, self._elastic, self._viscous + self._elastic], format="csr")
        found = peaks_of(rows).reshape(3, -1)
        (viscous, elastic, whole), base = found[:, :-3].reshape(3, -1, 6), found[:, -3:]
        lever = np.repeat([1, structure.extent], 3)
        largest = reported[self._layout.index("reactions")].max(axis=0, initial=0)
        real = viscous > np.maximum(_REAL * largest, _SLIGHT * (largest / lever).max() * lever)
        in_base = base[0] > np.maximum(_REAL * base[1], _SLIGHT * base[1].max())
        if not real.any() and not in_base.any():
            return
        figures = []
        if in_base.any():
            axis = int(np.where(in_base, base[2] - base[1], -np.inf).argmax())
            figures.append(f"base {FORCE_NAMES[axis]} is {base[2, axis]:.4g} {units.force}, not {base[1, axis]:.4g}")
        if real.any():
            node, dof = divmod(int(np.where(real, (whole - elastic) / lever, -np.inf).argmax()), 6)
            figures.append(
                f"{FORCE_NAMES[dof]} at {structure.point_names[self._nodes[node]]} is {whole[node, dof]:.4g} "
                f"{units.force}{f'*{units.length}' * (dof > 2)}, not {elastic[node, dof]:.4g}"
            )
        places = listed(structure.point_names[node] for node in self._nodes[real.any(axis=1) | ~real.any()])
        log.warn(
            f'In "{name}" the base forces and reactions leave out what dashpots put on the ground at {places}. '
            f"With it, {', and '.join(figures)}. Add the forces under `dampers` to those foundations."
        )
