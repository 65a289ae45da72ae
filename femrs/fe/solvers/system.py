"""The stiffness of a structure, checked and factorised once, with P-delta where asked."""

from __future__ import annotations

from collections.abc import Callable
from dataclasses import dataclass

import numpy as np
from scipy import sparse

from femrs.common.arrays import Array, Index, Sparse, diagonal, picking, projected
from femrs.common.messages import Log, UnstableError, counted, listed
from femrs.fe import p_delta as geometric
from femrs.fe.checks import warn_of_slender_members
from femrs.fe.connectivity import Storeys, link_pivots
from femrs.fe.constraints import constraints
from femrs.fe.inactive_dofs import Idle, drop_idle
from femrs.fe.loads import Loading
from femrs.fe.solvers.cholesky import Factor, buckling, free_shapes, softest_shape
from femrs.fe.solvers.memory import require_memory
from femrs.fe.solvers.ordering import Ordering
from femrs.fe.structure import Structure
from femrs.inputs.schema.core import DOFS, PDelta

_MECHANISM = 2e-15  # of the scaled stiffness: no digit of a solution would be sure
_ILL_CONDITIONED = 1e-12
_SHORT = 0.9  # of the lateral mass


@dataclass(frozen=True, eq=False)
class System:
    structure: Structure  # carrying the forces behind P-delta
    T: Sparse  # (DOFs, equations)
    stiffness: Sparse  # on all DOFs, the geometric part included
    geometric: Sparse
    reactions: Sparse  # the supports' forces, from Ku - f
    idle: Idle
    factor: Factor

    def displacements(self, forces: Array) -> Array:
        return self.T @ self.factor.solve(self.T.T @ forces)

    def imbalance(self, forces: Array, displacements: Array) -> float:
        """What loads and reactions leave unbalanced, as a share of the loads."""
        structure = self.structure
        acting = forces + self.reactions @ (self.stiffness @ displacements - forces) - self.geometric @ displacements
        # Springs stand for the ground, or pass on a couple that no element carries.
        acting -= structure.assemble([structure.springs, structure.ground_springs]) @ displacements
        lever = np.repeat([1, structure.extent], 3)
        size = (abs(forces).reshape(-1, 6) / lever).sum()
        return float(abs(structure.rigid_modes.T @ acting / lever).max() / size) if size else 0.0


def build_system(
    structure: Structure,
    storeys: Storeys,
    loadings: dict[str, Loading],
    p_delta: PDelta | None,
    shapes: int,
    log: Log,
    report: Callable[[str], None],
) -> System:
    """`shapes` is about how many mode shapes will be kept, for the estimate of memory."""
    report("assembling the stiffness")
    pivot = link_pivots(structure)
    ties = constraints(structure, pivot, log)
    elastic = structure.assemble(structure.families)
    idle, reduced = drop_idle(structure, ties, elastic)
    idle.refuse_touched(structure, diagonal(structure.mass), {name: one.forces for name, one in loadings.items()})
    if len(idle.triples):
        log.note(f"Left out {counted(len(idle.triples), 'idle direction')}, which nothing stiffens or loads.")
    report("ordering the equations")
    T = idle.T
    # Equal columns above and below a node cancel its coupling to its floor, and P-delta brings that back.
    ordering = Ordering.of(reduced, idle.point, None if p_delta is None else _own_couplings(T, idle.point))
    require_memory(ordering.factor_bytes + 40 * reduced.nnz, 8 * structure.size * (shapes + 250))
    report("factorising the stiffness")
    system = System(
        structure, T, elastic, sparse.csr_array(elastic.shape), ties.reactions, idle, Factor(reduced, ordering)
    )
    _refuse_mechanism(system, reduced, log)
    if p_delta is None:
        return system

    report("adding P-delta")
    if isinstance(p_delta.value, dict):
        cases = [(loadings[name], float(factor)) for name, factor in p_delta.value.items()]
        structure, softening, weight = _by_loads(system, cases, pivot)
    else:
        softening = geometric.of_storeys(structure, storeys, log)
        weight = structure.units.gravity * structure.floor_mass[:, [0, 1], [0, 1]].max(axis=1).sum()
    _warn_of_missing_weight(structure, weight, log)
    _warn_of_unbraced(structure, idle, softening, log)
    del system  # two factors at once would double the memory
    reduced_softening = projected(softening, T)
    softened = reduced + reduced_softening
    report("factorising the stiffness with P-delta")
    factor = Factor(softened, ordering if ordering.suits(reduced_softening) else Ordering.of(softened, idle.point))
    if not factor.is_positive_definite:
        load_factor, shape = buckling(reduced, Factor(reduced, ordering), reduced_softening)
        points, moving = _what_moves(structure, T @ shape)
        problem = (
            f"the structure has buckled: its buckling load factor is {load_factor:.4g}, times P-delta loads "
            f"of {weight:.6g} {structure.units.force}. Moving most: {moving}. "
            "Stiffen it, or check the units of the loads and of E."
        )
        raise UnstableError(problem, "analysis", "p_delta", nodes=structure.nodes_at(points))
    warn_of_slender_members(structure, log)
    return System(structure, T, elastic + softening, softening, ties.reactions, idle, factor)


def _own_couplings(T: Sparse, point: Index) -> Sparse:
    """Between each equation and those that move its point."""
    points = picking(np.arange(T.shape[0]) // 6, T.shape[0] // 6)
    return picking(point, points.shape[1]) @ (points.T.tocsr() @ abs(T))


def _by_loads(system: System, cases: list[tuple[Loading, float]], pivot: Index) -> tuple[Structure, Sparse, float]:
    structure = system.structure
    forces = np.sum([factor * loading.forces for loading, factor in cases], axis=0)
    moved = system.displacements(forces)
    results = [
        family.results(structure.to_elements @ moved) + sum(factor * loading.locked[index] for loading, factor in cases)
        for index, family in enumerate(structure.families)
    ]
    structure = structure.under(results)
    residual = system.stiffness @ moved - forces
    in_links = geometric.of_links(structure, pivot, residual - system.reactions @ residual)
    return (
        structure,
        structure.assemble(structure.families, geometric=True) + in_links,
        -forces[2::6][~structure.held[:, 2]].sum(),
    )


def _refuse_mechanism(system: System, reduced: Sparse, log: Log) -> None:
    if not system.factor.size:
        return
    structure = system.structure
    scale = system.T.power(2).T @ system.stiffness.diagonal()
    softness, shape = softest_shape(reduced, system.factor, scale)
    if softness > _ILL_CONDITIONED:
        return
    if softness > _MECHANISM:
        moving = _what_moves(structure, system.T @ shape)[1]
        log.warn(
            f"The model is nearly a mechanism, or its stiffnesses differ enormously, at {moving}. Only about "
            f"{np.log10(softness / 1e-16):.0f} digits are sure. Use rigid links in place of very stiff members."
        )
        return
    reach = np.linalg.norm(system.T @ free_shapes(reduced, system.factor.ordering, scale), axis=1)
    points, moving = _what_moves(structure, reach, alike=0.4)
    problem = (
        f"a mechanism: nothing resists the motion of {moving}. Add a member or a support, or remove a release. "
        "Truss members need T released or J = 0, and near-rigid members should be rigid links."
    )
    raise UnstableError(problem, *structure.place_of(points[0]), nodes=structure.nodes_at(points))


def _what_moves(structure: Structure, shape: Array, alike: float = 1.0) -> tuple[Index, str]:
    """The points that move most, and their DOFs in words. Translations tell more than rotations.

    Those that move by `alike` of the most, or more, come in the model's order.
    """
    motion = abs(shape).reshape(-1, 6)
    turning = motion[:, :3].max() < 1e-4 * structure.extent * motion[:, 3:].max()
    motion = motion * np.repeat([not turning, turning], 3)
    motion = np.round(motion / motion.max(), 6)
    points = np.argsort(-np.minimum(motion.max(axis=1), alike), kind="stable")[: (motion.max(axis=1) > 0.02).sum()]
    words = (
        f"{structure.point_names[point]} ({', '.join(DOFS[dof] for dof in np.flatnonzero(motion[point] > 0.02))})"
        for point in points
    )
    return points, listed(words, 5)


def _warn_of_missing_weight(structure: Structure, weight: float, log: Log) -> None:
    lateral = structure.lateral_mass * structure.units.gravity
    if weight < _SHORT * lateral:
        log.warn(
            f"P-delta sees a weight of {weight:,.6g} {structure.units.force}, only {weight / lateral:.0%} of that of "
            "the lateral mass, so it is underestimated. A diaphragm's or a node's mass has no weight: "
            'add it to the loads, or put the mass on floors and use p_delta = "mass".'
        )


def _warn_of_unbraced(structure: Structure, idle: Idle, softening: Sparse, log: Log) -> None:
    if not len(idle.triples):
        return
    pushed = (idle.motions @ softening * idle.motions).sum(axis=1) < -1e-9 * abs(softening).max()
    if pushed.any():
        log.warn(
            f"Members in compression meet at {structure.named(np.unique(idle.triples[pushed] // 2))}, where "
            "nothing stiffens one direction. It is taken as braced; otherwise they would buckle."
        )
