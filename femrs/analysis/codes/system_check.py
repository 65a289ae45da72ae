"""Whether the model's walls, braces or columns carry the shear, as the system that was named says that they do."""

from __future__ import annotations

import numpy as np

from femrs.analysis.codes.building import Push
from femrs.analysis.codes.editions.base import FRAMES, WALLS, Edition
from femrs.common.arrays import Array
from femrs.inputs.schema.core import General, PlainModel

_WALL = 1.5  # metres: a frame with so long a side may stand for a wall
_BRACE = np.cos(np.radians(15))  # a frame that leans more is taken for a brace
_MOST_IN_STIFFER = 0.5  # of the shear, in parts that are stiffer than the system's own
_MOST_IN_SOFTER = 0.75


def doubt_the_system(edition: Edition, model: PlainModel, push: Push) -> None:
    """A wrong name brings a wrong reduction and a wrong period, and nothing else would show it."""
    sheet, structure = edition.sheets[push.axis], push.building.structure
    if (kind := edition.kind(sheet)) == "other":
        return
    shares, leans = _shares_of_frames(push), abs(structure.frames.axes[:, 0, 2]) < _BRACE
    strangers = {}
    if kind not in WALLS and any(not shells.is_level.all() for shells in structure.shells):
        strangers["walls"] = 1 - shares.sum(), _MOST_IN_STIFFER
    if kind in FRAMES:
        strangers["braces"] = shares[leans].sum(), _MOST_IN_STIFFER
    elif shares.sum() > _MOST_IN_SOFTER:
        # A general section may stand for anything.
        general = {name for name, section in model.sections.items() if isinstance(section, General)}
        slender = structure.frames.section_sides.max(axis=1) < _WALL * structure.metre
        slender &= [model.frames[name].section not in general for name in structure.frames.names]
        if kind in WALLS and "steel" not in edition.system_names[sheet.axis]:
            strangers["columns and braces"] = shares[slender].sum(), _MOST_IN_SOFTER
        else:  # a steel plate is often modelled as leaning strips
            strangers["columns"] = shares[slender & ~leans].sum(), _MOST_IN_SOFTER
    for carriers, (share, most) in strangers.items():
        if share > most:
            mend = "`system`" + ", or set `base` above any basement's walls" * (carriers == "walls")
            edition.log.warn(
                f'The system along {sheet.axis.upper()} is "{edition.system_names[sheet.axis]}", but {carriers} carry '
                f"{100 * share:.0f} % of the storeys' shear that way. Its factors and period may not apply; check "
                f"{mend}."
            )


def _shares_of_frames(push: Push) -> Array:
    """Each frame's shear times its rise, over the same for frames and shells: a mean over the building's height."""
    building, axis = push.building, push.axis
    system, structure, heights = building.system, building.structure, building.point_heights
    frames = structure.frames
    rising = np.flatnonzero(np.ptp(heights[frames.nodes], axis=1) > 0)
    moved = (structure.to_elements @ push.moved)[frames.dofs[rising]]
    shears = np.einsum("nj,nj->n", frames.stiffness(rising)[:, 6 + axis], moved)
    shares = np.zeros(len(frames.nodes))
    shares[rising] = shears * np.diff(heights[frames.nodes[rising]], axis=1)[:, 0]
    # What springs take, as the soil's against a basement, is not the walls'.
    others = (system.geometric, structure.assemble([structure.springs, structure.ground_springs]))
    whole = (system.stiffness @ push.moved - sum(one @ push.moved for one in others))[axis::6] @ heights
    return shares / whole if whole > 0 else 0 * shares
