"""Storey forces from a profile of wind pressure, to set beside the earthquake's."""

from __future__ import annotations

from itertools import pairwise

import numpy as np

from femrs.analysis.codes.calculation_sheet import WIND
from femrs.analysis.codes.procedure import Chain
from femrs.common.arrays import Array
from femrs.common.messages import InputError
from femrs.inputs.schema.code import WIND_CASES, PressuresByAxis, Wind

_PLACE = ("code", "wind")


def profiles(wind: Wind) -> list[Array]:
    given = wind.pressures.value
    both = [given.x, given.y] if isinstance(given, PressuresByAxis) else [given, given]
    if wind.heights[0] or any(low >= high for low, high in pairwise(wind.heights)):
        raise InputError("they must rise from 0, which is the code's base.", *_PLACE, "heights")
    if any(len(pressures) != len(wind.heights) or min(pressures) < 0 for pressures in both):
        problem = f"give {len(wind.heights)}, one for each height: windward and leeward added, and so never negative."
        raise InputError(problem, *_PLACE, "pressures")
    return [np.array(pressures, dtype=float) for pressures in both]


def add_wind(chain: Chain, wind: Wind) -> None:
    building, heights = chain.building, np.array(wind.heights, dtype=float)
    if (top := building.heights.max()) > heights[-1] + building.structure.tolerance:
        raise InputError(
            f"they end at {heights[-1]:g}, but the top floor is {top:g} above the base. Add one.", *_PLACE, "heights"
        )
    chain.edition.sheet.book.part = WIND
    live, depth = building.is_storey, building.storeys.height
    for axis, (sheet, pressures) in enumerate(zip(chain.edition.sheets, profiles(wind), strict=True)):
        foot, middle, head = (_integral(heights, pressures, building.heights - share * depth) for share in (1, 0.5, 0))
        face = wind.factor * building.widths(axis) * live
        upper, lower = face * (head - middle), face * (middle - foot)
        # Each storey's face is its floor's width. Its lower half bears on the floor below, or on the ground.
        forces, moments = upper.copy(), np.zeros(len(upper))
        line, center = building.floors.plan[:, :, 1 - axis].mean(axis=1), building.floors.center[:, 1 - axis]
        borne = np.flatnonzero(live & (building.below >= 0))
        np.add.at(forces, building.below[borne], lower[borne])
        np.add.at(moments, building.below[borne], lower[borne] * (line[borne] - center[building.below[borne]]))
        push = building.at_floors(axis, forces, moments + upper * (line - center))
        chain.cases[WIND_CASES[axis]] = push.forces
        chain.columns[axis] |= {
            "wind_force": forces,
            **{f"wind_{one}": push.storeys(one) for one in ("shear", "overturning")},
        }
        how = f"{wind.factor:g} times pressure times each storey's face"
        sheet.state("Factored wind on the floors", "Vw", forces.sum(), unit="force", how=how)


def _integral(heights: Array, pressures: Array, tops: Array) -> Array:
    """Of the pressure, from the base up to each of `tops`."""
    tops = np.clip(tops, 0, heights[-1])
    whole = np.concatenate([[0], np.cumsum(np.diff(heights) * (pressures[1:] + pressures[:-1]) / 2)])
    last = np.searchsorted(heights, tops, side="right") - 1
    return whole[last] + (tops - heights[last]) * (pressures[last] + np.interp(tops, heights, pressures)) / 2
