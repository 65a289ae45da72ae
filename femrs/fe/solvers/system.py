"""The stiffness of a structure: assembled, checked for mechanisms and factorised, with P-delta if it is requested."""

from __future__ import annotations

from collections.abc import Callable
from dataclasses import dataclass

import numpy as np
from scipy import sparse

from femrs.common.arrays import Array, Index, Sparse, build_diagonal, build_selection_matrix, project_matrix
from femrs.common.messages import Log, UnstableError, format_count, format_list
from femrs.fe.checks import warn_if_members_are_slender
from femrs.fe.connectivity import Storeys, find_link_masters
from femrs.fe.constraints import Constraints, build_constraints
from femrs.fe.inactive_dofs import InactiveDofs, remove_inactive_dofs
from femrs.fe.loads import Loading
from femrs.fe.p_delta import apply_initial_forces, build_link_geometric_stiffness, build_storey_geometric_stiffness
from femrs.fe.solvers.cholesky import CholeskyFactor
from femrs.fe.solvers.memory import check_memory
from femrs.fe.solvers.ordering import Ordering
from femrs.fe.solvers.stability import find_buckling_mode, find_lowest_stiffness_mode, find_mechanism_modes
from femrs.fe.structure import Structure
from femrs.inputs.schema.core import DOFS, PDelta

# Limits on the lowest eigenvalue of the stiffness matrix, scaled by its diagonal.
_ILL_CONDITIONED = 1e-12
_MECHANISM = 2e-15  # below this, no digit of a solution would be reliable
_MIN_WEIGHT_RATIO = 0.9  # of the P-delta loads to the weight of the lateral mass
_MIN_MOTION = 0.02  # of the largest motion: a message does not name DOFs that move less
# For the estimate of memory.
_BYTES_PER_STIFFNESS_TERM = 40
_WORKING_VECTORS = 250  # of the length of the DOFs, in addition to the mode shapes


@dataclass(frozen=True, eq=False)
class StiffnessSystem:
    """A structure with its factorised stiffness, which serves all static cases and all modes."""

    structure: Structure  # its elements carry the initial forces for P-delta
    T: Sparse  # (DOFs, equations): the constraint map
    stiffness: Sparse  # (DOFs, DOFs), including the geometric stiffness
    geometric: Sparse  # (DOFs, DOFs)
    reactions: Sparse  # (DOFs, DOFs): the support reactions, from Ku - f
    inactive: InactiveDofs
    factor: CholeskyFactor  # of TᵀKT

    def solve_displacements(self, forces: Array) -> Array:
        """Return the displacements under these forces. Both have the shape (DOFs,) or (DOFs, n)."""
        return self.T @ self.factor.solve(self.T.T @ forces)

    def compute_imbalance(self, forces: Array, displacements: Array) -> float:
        """Return the error in the overall equilibrium of loads and reactions, as a fraction of the loads."""
        structure = self.structure
        external = forces + self.reactions @ (self.stiffness @ displacements - forces) - self.geometric @ displacements
        # Ground springs act as supports, and springs between separate nodes create a couple that no element carries.
        external -= structure.assemble([structure.springs, structure.ground_springs]) @ displacements
        lever = np.repeat([1, structure.extent], 3)
        total_load = (abs(forces).reshape(-1, 6) / lever).sum()
        return float(abs(structure.rigid_modes.T @ external / lever).max() / total_load) if total_load else 0.0


def build_system(
    structure: Structure,
    storeys: Storeys,
    loadings: dict[str, Loading],
    p_delta: PDelta | None,
    shape_count: int,
    log: Log,
    progress: Callable[[str], None],
    check_input: Callable[[Constraints, InactiveDofs], None] | None = None,
) -> StiffnessSystem:
    """Assemble and factorise the stiffness. Raise UnstableError if the structure is a mechanism or has buckled.

    `shape_count` is roughly the number of mode shapes that will be stored, and is used to estimate the memory needed.
    `check_input` may reject the model once its equations are known, before anything is factorised.
    """
    progress("assembling the stiffness")
    master = find_link_masters(structure)
    constraints = build_constraints(structure, master, log)
    elastic = structure.assemble(structure.families)
    inactive, reduced = remove_inactive_dofs(structure, constraints, elastic)
    loads = {name: loading.forces for name, loading in loadings.items()}
    inactive.check_unloaded(structure, build_diagonal(structure.mass), loads)
    if len(inactive.triples):
        log.note(
            f"The analysis leaves out {format_count(len(inactive.triples), 'inactive DOF')} with no stiffness or load."
        )
    if check_input:
        check_input(constraints, inactive)
    progress("ordering the equations")
    T = inactive.T
    # Equal columns above and below a node cancel its coupling to its floor, but P-delta restores that coupling.
    extra_terms = None if p_delta is None else _find_constraint_couplings(T, inactive.point)
    ordering = Ordering.from_matrix(reduced, inactive.point, extra_terms)
    check_memory(
        ordering.factor_bytes + _BYTES_PER_STIFFNESS_TERM * reduced.nnz,
        8 * structure.size * (shape_count + _WORKING_VECTORS),
    )
    progress("factorising the stiffness")
    no_geometric = sparse.csr_array(elastic.shape)
    first_order = StiffnessSystem(
        structure, T, elastic, no_geometric, constraints.reactions, inactive, CholeskyFactor(reduced, ordering)
    )
    _check_not_mechanism(first_order, reduced, log)
    if p_delta is None:
        return first_order

    progress("adding P-delta")
    if isinstance(p_delta.value, dict):
        cases = [(loadings[name], float(factor)) for name, factor in p_delta.value.items()]
        structure, geometric, weight = _compute_p_delta_by_loads(first_order, cases, master)
    else:
        geometric = build_storey_geometric_stiffness(structure, storeys, log)
        weight = structure.units.gravity * structure.floor_mass[:, [0, 1], [0, 1]].max(axis=1).sum()
    _warn_if_weight_is_missing(structure, weight, log)
    _warn_if_unbraced(structure, inactive, geometric, log)
    del first_order  # two factors at once would double the memory
    reduced_geometric = project_matrix(geometric, T)
    tangent = reduced + reduced_geometric
    progress("factorising the stiffness with P-delta")
    tangent_ordering = ordering if ordering.covers(reduced_geometric) else Ordering.from_matrix(tangent, inactive.point)
    factor = CholeskyFactor(tangent, tangent_ordering)
    if not factor.is_positive_definite:
        load_factor, shape = find_buckling_mode(reduced, CholeskyFactor(reduced, ordering), reduced_geometric)
        raise _build_buckling_error(structure, load_factor, T @ shape, weight)
    warn_if_members_are_slender(structure, log)
    return StiffnessSystem(structure, T, elastic + geometric, geometric, constraints.reactions, inactive, factor)


def _find_constraint_couplings(T: Sparse, point: Index) -> Sparse:
    """Return the pattern (equations, equations) that couples each equation to all those that move its point."""
    point_of_dof = build_selection_matrix(np.arange(T.shape[0]) // 6, T.shape[0] // 6)
    return build_selection_matrix(point, point_of_dof.shape[1]) @ (point_of_dof.T.tocsr() @ abs(T))


def _compute_p_delta_by_loads(
    first_order: StiffnessSystem, cases: list[tuple[Loading, float]], master: Index
) -> tuple[Structure, Sparse, float]:
    """Return the structure with its initial forces, its geometric stiffness, and the total downward load."""
    forces = np.sum([factor * loading.forces for loading, factor in cases], axis=0)
    displacements = first_order.solve_displacements(forces)
    structure = apply_initial_forces(first_order.structure, cases, displacements)
    residual = first_order.stiffness @ displacements - forces
    of_links = build_link_geometric_stiffness(structure, master, residual - first_order.reactions @ residual)
    weight = -forces[2::6][~structure.restrained[:, 2]].sum()
    return structure, structure.assemble(structure.families, geometric=True) + of_links, weight


def _build_buckling_error(structure: Structure, load_factor: float, shape: Array, weight: float) -> UnstableError:
    points, description = _describe_largest_motion(structure, shape)
    problem = (
        f"the structure has buckled: its buckling load factor is {load_factor:.4g}, for P-delta loads "
        f"of {weight:.6g} {structure.units.force}. The largest motion is at {description}. "
        "Stiffen the structure, or check the units of the loads and of E."
    )
    return UnstableError(problem, "analysis", "p_delta", nodes=structure.list_node_names(points))


def _check_not_mechanism(system: StiffnessSystem, reduced: Sparse, log: Log) -> None:
    """Raise UnstableError if the stiffness is singular, and warn if it is ill-conditioned."""
    if not system.factor.size:
        return
    structure = system.structure
    scale = system.T.power(2).T @ system.stiffness.diagonal()
    eigenvalue, shape = find_lowest_stiffness_mode(reduced, system.factor, scale)
    if eigenvalue > _ILL_CONDITIONED:
        return
    if eigenvalue > _MECHANISM:
        description = _describe_largest_motion(structure, system.T @ shape)[1]
        log.warn(
            f"The model is nearly a mechanism, or its stiffnesses differ enormously, at {description}. Only about "
            f"{np.log10(eigenvalue / 1e-16):.0f} digits are reliable. Use rigid links in place of very stiff members."
        )
        return
    amplitude = np.linalg.norm(system.T @ find_mechanism_modes(reduced, system.factor.ordering, scale), axis=1)
    points, description = _describe_largest_motion(structure, amplitude, tie_above=0.4)
    problem = (
        f"the structure is a mechanism: nothing resists the motion of {description}. "
        "Add a member or a support, or remove a release. "
        "Truss members need T released or J = 0, and near-rigid members should be rigid links."
    )
    raise UnstableError(problem, *structure.get_model_key(points[0]), nodes=structure.list_node_names(points))


def _describe_largest_motion(structure: Structure, shape: Array, tie_above: float = 1.0) -> tuple[Index, str]:
    """Return the points that move in a shape (DOFs,), largest first, and a list of them and their DOFs for a message.

    Points that move by at least `tie_above` of the largest motion stay in the model's order. Rotations are described
    only if there is almost no translation.
    """
    motion = abs(shape).reshape(-1, 6)
    if motion[:, :3].max() < 1e-4 * structure.extent * motion[:, 3:].max():
        motion[:, :3] = 0
    else:
        motion[:, 3:] = 0
    motion = np.round(motion / motion.max(), 6)
    largest = motion.max(axis=1)
    points = np.argsort(-np.minimum(largest, tie_above), kind="stable")[: (largest > _MIN_MOTION).sum()]

    def describe(point: int) -> str:
        dofs = ", ".join(DOFS[dof] for dof in np.flatnonzero(motion[point] > _MIN_MOTION))
        return f"{structure.point_names[point]} ({dofs})"

    return points, format_list(map(describe, points), 5)


def _warn_if_weight_is_missing(structure: Structure, weight: float, log: Log) -> None:
    lateral_weight = structure.lateral_mass * structure.units.gravity
    if weight < _MIN_WEIGHT_RATIO * lateral_weight:
        log.warn(
            f"P-delta uses a weight of {weight:,.6g} {structure.units.force}, only {weight / lateral_weight:.0%} of "
            "that of the lateral mass, so it is underestimated. The mass of a diaphragm or a node has no weight: "
            'add it to the loads, or put the mass on floors and use p_delta = "mass".'
        )


def _warn_if_unbraced(structure: Structure, inactive: InactiveDofs, geometric: Sparse, log: Log) -> None:
    """Warn of inactive directions that have a negative geometric stiffness, in which the structure would buckle."""
    if not len(inactive.triples):
        return
    is_unstable = (inactive.motions @ geometric * inactive.motions).sum(axis=1) < -1e-9 * abs(geometric).max()
    if is_unstable.any():
        points = np.unique(inactive.triples[is_unstable] // 2)
        log.warn(
            f"Members in compression meet at {structure.format_points(points)}, where one direction has no "
            "stiffness. That direction is taken as braced; otherwise the members would buckle."
        )
