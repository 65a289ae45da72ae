"""The seismic weight, the height and the fundamental periods of the building."""

from __future__ import annotations

import numpy as np

from femrs.analysis.codes.building import Building
from femrs.analysis.codes.calculation_sheet import PERIOD
from femrs.analysis.codes.editions.base import Edition
from femrs.results.storage.schema import ModeData


def add_weight_and_height(edition: Edition, building: Building) -> None:
    """Set the base elevation z, the seismic weight W, the height hn and the number of storeys N."""
    sheet = edition.sheet
    sheet.calculation.part = PERIOD
    length_unit = building.structure.units.length
    sheet.add_value("Elevation of the base", "z", building.base, unit=length_unit, note=building.base_source)
    note = "weight of the mass above the base"
    sheet.add_value(edition.labels["weight"], "W", building.weight, edition.clauses["weight"], "force", note)
    if edition.code.cracked is None:
        sheet.add_finding("Member stiffness", "as defined in the sections", note="code.cracked is not set")

    roof = building.roof
    note = f"to {building.names[roof]}"
    if length_unit != "m":
        note += f": {building.heights[roof]:g} {length_unit}; the formulas use metres"
    sheet.add_value("Height above the base", "hn", building.heights[roof] / building.metre, unit="m", note=note)
    sheet["N"] = (building.storeys.carries[:, roof] & building.is_storey).sum()


def add_periods(edition: Edition, building: Building, modes: ModeData) -> None:
    """Set the computed period T1 and the base dimension d along each axis, then the edition's period T."""
    edition.sheet.calculation.part = PERIOD
    lowest_plans = building.floors.plan[building.is_storey & (building.below < 0)]
    for axis, sheet in enumerate(edition.sheets):
        # The fundamental mode is the one with the most overturning moment. The one with the most mass could belong to
        # a stiff, heavy podium, and its short period would then be used for the tower above.
        mass_moments = building.masses[:, axis] * building.point_heights
        shapes = modes.states[axis : 6 * len(mass_moments) : 6]
        overturning_shares = modes.participation[:, axis] * (mass_moments @ shapes) / mass_moments.sum()
        mode = int(np.round(overturning_shares, 9).argmax())
        note = f"mode {mode + 1}, with {overturning_shares[mode]:.0%} of the overturning moment"
        period = 2 * np.pi / modes.omega[mode]
        sheet.add_value("Fundamental period from modal analysis", "T1", period, unit="s", note=note)
        sheet["d"] = max(float(np.ptp(lowest_plans[:, :, axis])) / building.metre, 1e-6)
        edition.add_period(sheet)
