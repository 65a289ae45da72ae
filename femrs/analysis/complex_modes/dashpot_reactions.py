"""Checks the forces that dashpots pass directly to the ground, which the base forces and the reactions leave out."""

from __future__ import annotations

from collections.abc import Callable

import numpy as np
from scipy import sparse

from femrs.common.arrays import Array, Sparse, build_diagonal, build_selection_matrix, get_dofs
from femrs.common.messages import Log, format_list
from femrs.fe.recovery import Recovery
from femrs.fe.solvers.system import StiffnessSystem
from femrs.inputs.schema.core import FORCE_NAMES, PlainModel

# A viscous reaction gives a warning if it exceeds both of these fractions of the largest elastic reaction.
_MIN_FRACTION_OF_SAME_DIRECTION = 0.1
_MIN_FRACTION_OF_ANY_DIRECTION = 0.01


class DashpotReactions:
    """The viscous and elastic reactions: six at each node where a dashpot meets the ground, then three base forces."""

    def __init__(self, model: PlainModel, system: StiffnessSystem, recovery: Recovery) -> None:
        structure = system.structure
        dampers = recovery.dampers
        operator = recovery.operator
        layout = recovery.layout
        self._structure = structure
        self._layout = layout
        dashpot_count = len(dampers.c)
        node_counts = [
            len(getattr(model, str(table))[name].nodes) for table, name, *_ in dampers.places[:dashpot_count]
        ]
        # A dashpot with one node acts on the ground itself. Any other reaches the ground only through a support.
        is_grounded = build_diagonal(np.equal(node_counts, 1).astype(float))
        to_ground = (
            system.reactions @ dampers.stroke_rows.T - dampers.stroke_rows.T @ is_grounded
        ).tocsr()  # (DOFs, dashpots)
        self._nodes = np.flatnonzero(abs(to_ground).sum(axis=1).reshape(-1, 6).max(axis=1) > 1e-9)
        dofs = get_dofs(self._nodes).ravel()

        support_dofs = get_dofs(np.flatnonzero(structure.grounded.any(axis=1))).ravel()
        reactions = (
            build_selection_matrix(support_dofs, structure.size).T.tocsr()[dofs]
            @ operator[layout.get_rows("reactions")]
        )
        self._elastic = sparse.vstack([reactions, operator[layout.get_indices("base")[:3]]], format="csr")
        per_unit_force = sparse.vstack([to_ground[dofs], sparse.csr_array(structure.rigid_modes[:, :3].T) @ to_ground])
        self._viscous = (per_unit_force @ operator[layout.get_indices("dampers")[:dashpot_count, 0]]).tocsr()

    def warn_if_significant(
        self, name: str, reported: Array, compute_peaks: Callable[[Sparse], Array], log: Log
    ) -> None:
        """Warn if the viscous reactions matter in a case. `compute_peaks` combines any rows as that case does."""
        if not len(self._nodes):
            return
        structure = self._structure
        units = structure.units
        rows = sparse.vstack([self._viscous, self._elastic, self._viscous + self._elastic], format="csr")
        peaks = compute_peaks(rows).reshape(3, -1)
        viscous, elastic, total = peaks[:, :-3].reshape(3, -1, 6)
        base_viscous, base_elastic, base_total = peaks[:, -3:]

        lever_arms = np.repeat([1, structure.extent], 3)  # these make forces and moments comparable
        largest = reported[self._layout.get_indices("reactions")].max(axis=0, initial=0)
        matters_at_node = viscous > np.maximum(
            _MIN_FRACTION_OF_SAME_DIRECTION * largest,
            _MIN_FRACTION_OF_ANY_DIRECTION * (largest / lever_arms).max() * lever_arms,
        )
        matters_at_base = base_viscous > np.maximum(
            _MIN_FRACTION_OF_SAME_DIRECTION * base_elastic, _MIN_FRACTION_OF_ANY_DIRECTION * base_elastic.max()
        )

        findings = []
        nodes = self._nodes
        if matters_at_base.any():
            axis = int(np.where(matters_at_base, base_total - base_elastic, -np.inf).argmax())
            findings.append(
                f"base {FORCE_NAMES[axis]} is {base_total[axis]:.4g} {units.force}, not {base_elastic[axis]:.4g}"
            )
        if matters_at_node.any():
            nodes = self._nodes[matters_at_node.any(axis=1)]
            node, dof = divmod(int(np.where(matters_at_node, (total - elastic) / lever_arms, -np.inf).argmax()), 6)
            unit = units.force if dof < 3 else f"{units.force}*{units.length}"
            findings.append(
                f"{FORCE_NAMES[dof]} at {structure.point_names[self._nodes[node]]} is {total[node, dof]:.4g} {unit}, "
                f"not {elastic[node, dof]:.4g}"
            )
        if findings:
            node_names = format_list(structure.point_names[index] for index in nodes)
            log.warn(
                f'In "{name}" the base forces and reactions leave out the forces that dashpots put on the ground at '
                f"{node_names}. With them, {', and '.join(findings)}. "
                "Add the forces under `dampers` to those foundations."
            )
