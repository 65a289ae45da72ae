"""The entry in the `sections` table for a section that ETABS or IFC gives by its outline."""

from __future__ import annotations

import shapely

from femrs.common.geometry.sections import Region, compute_general_properties
from femrs.importers.csi.steel_shapes import SizedSection


def build_outline_section(regions: list[Region]) -> SizedSection:
    """Return the general section of these regions about its drawn axes, without its product of inertia."""
    gross, _, (centroid2, centroid3) = compute_general_properties(regions, axes="geometric")
    left, bottom, right, top = shapely.total_bounds([region.outline for region in regions]).tolist()
    properties = {key: float(getattr(gross, key)) for key in ("A", "I33", "I22", "J", "As2", "As3")}
    entry = {"shape": "general", **properties, "depth": top - bottom}
    from_middle = float(centroid2 - (bottom + top) / 2), float((left + right) / 2 + centroid3)
    return SizedSection(entry, top - bottom, right - left, from_middle)
