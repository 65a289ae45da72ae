"""Checking that the walls, braces or columns of the named structural system do carry the storey shear."""

from __future__ import annotations

import numpy as np

from femrs.analysis.codes.editions.base import FRAMES, WALLS, Edition
from femrs.analysis.codes.static_solution import StaticSolution
from femrs.common.arrays import Array
from femrs.inputs.schema.core import General, PlainModel

_MIN_WALL_LENGTH = 1.5  # metres; a frame member with a side this long may represent a wall
_MAX_BRACE_COSINE = np.cos(np.radians(15))  # a member that is further from the vertical counts as a brace
# The largest shares of the shear in members that are stiffer, and more flexible, than those of the named system.
_MAX_STIFFER_SHARE = 0.5
_MAX_SOFTER_SHARE = 0.75


def warn_if_system_differs(edition: Edition, model: PlainModel, solution: StaticSolution) -> None:
    """Warn if members outside the named system carry most of the shear along the axis of `solution`.

    A wrong system gives a wrong force reduction and a wrong period, and no other result would reveal the mistake.
    """
    axis = edition.sheets[solution.axis].axis
    for members, share, max_share in _find_shares_outside_system(edition, model, solution):
        if share > max_share:
            basement_hint = ", or set `base` above any basement walls" if members == "walls" else ""
            edition.log.warn(
                f'The system along {axis.upper()} is "{edition.system_names[axis]}", but {members} carry '
                f"{100 * share:.0f} % of the storey shear in that direction. The system's factors and period formula "
                f"may not apply. Check `system`{basement_hint}."
            )


def _find_shares_outside_system(
    edition: Edition, model: PlainModel, solution: StaticSolution
) -> list[tuple[str, float, float]]:
    """Return the name, the share of the shear and the limit on it for each kind of member outside the system."""
    sheet = edition.sheets[solution.axis]
    kind = edition.get_system_kind(sheet)
    if kind == "other":
        return []
    structure = solution.building.structure
    shares = _compute_frame_shear_shares(solution)
    is_inclined = abs(structure.frames.axes[:, 0, 2]) < _MAX_BRACE_COSINE
    outside = []
    if kind not in WALLS and any(not shells.is_level.all() for shells in structure.shells):
        outside.append(("walls", 1 - shares.sum(), _MAX_STIFFER_SHARE))
    if kind in FRAMES:
        outside.append(("braces", shares[is_inclined].sum(), _MAX_STIFFER_SHARE))
    elif shares.sum() > _MAX_SOFTER_SHARE:
        # A general section has no dimensions, so it may represent a wall.
        general = {name for name, section in model.sections.items() if isinstance(section, General)}
        is_slender = structure.frames.section_sides.max(axis=1) < _MIN_WALL_LENGTH * structure.metre
        is_slender &= [model.frames[name].section not in general for name in structure.frames.names]
        if kind in WALLS and "steel" not in edition.system_names[sheet.axis]:
            outside.append(("columns and braces", shares[is_slender].sum(), _MAX_SOFTER_SHARE))
        else:  # inclined members belong to the system: a steel plate wall is often modelled as inclined strips
            outside.append(("columns", shares[is_slender & ~is_inclined].sum(), _MAX_SOFTER_SHARE))
    return outside


def _compute_frame_shear_shares(solution: StaticSolution) -> Array:
    """Return each frame member's share of the storey shear, averaged over the building's height.

    The share is the member's shear times its rise, over the same sum for all frames and shells.
    """
    axis = solution.axis
    system = solution.building.system
    structure = solution.building.structure
    heights = solution.building.point_heights
    frames = structure.frames
    displacements = solution.displacements

    rising = np.flatnonzero(np.ptp(heights[frames.nodes], axis=1) > 0)
    end_displacements = (structure.to_elements @ displacements)[frames.dofs[rising]]
    shears = np.einsum("nj,nj->n", frames.compute_stiffness(rising)[:, 6 + axis], end_displacements)
    moments = np.zeros(len(frames.nodes))
    moments[rising] = shears * np.diff(heights[frames.nodes[rising]], axis=1)[:, 0]

    # Spring forces, such as those of the soil against a basement, must not be attributed to the walls.
    springs = structure.assemble([structure.springs, structure.ground_springs])
    member_forces = system.stiffness @ displacements - (system.geometric @ displacements + springs @ displacements)
    total = member_forces[axis::6] @ heights
    return moments / total if total > 0 else np.zeros_like(moments)
