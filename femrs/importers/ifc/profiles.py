"""The materials and profiles of an IFC file, as the materials and sections of a model."""

from __future__ import annotations

import math
import re
from collections import defaultdict
from typing import Any

import shapely

from femrs.common.geometry.sections import Region, join_rectangles
from femrs.common.messages import InputError, quote
from femrs.importers.csi import Tables
from femrs.importers.csi.outline_sections import build_outline_section
from femrs.importers.csi.steel_shapes import find_steel_shape
from femrs.importers.csi.tables import compute_gross_properties
from femrs.importers.ifc.geometry import read_axes
from femrs.importers.ifc.source import Entity, IfcFile, find_products, get_entity_name, read_number
from femrs.importers.ifc.units import IfcUnits
from femrs.importers.names import find_unused_name

# For each kind of profile that femrs has a shape for: that shape, and the IFC attribute of each dimension.
_STANDARD_SHAPES = {
    "IfcRectangleProfileDef": ("rect", {"depth": "YDim", "width": "XDim"}),
    "IfcRoundedRectangleProfileDef": ("rect", {"depth": "YDim", "width": "XDim"}),
    "IfcCircleProfileDef": ("circle", {"diameter": "Radius"}),
    "IfcCircleHollowProfileDef": ("tube", {"diameter": "Radius", "thickness": "WallThickness"}),
    "IfcRectangleHollowProfileDef": (
        "box",
        {"depth": "YDim", "width": "XDim", "flange": "WallThickness", "web": "WallThickness"},
    ),
    "IfcIShapeProfileDef": (
        "I",
        {"depth": "OverallDepth", "width": "OverallWidth", "flange": "FlangeThickness", "web": "WebThickness"},
    ),
    "IfcUShapeProfileDef": (
        "channel",
        {"depth": "Depth", "width": "FlangeWidth", "flange": "FlangeThickness", "web": "WebThickness"},
    ),
    "IfcTShapeProfileDef": (
        "tee",
        {"depth": "Depth", "width": "FlangeWidth", "flange": "FlangeThickness", "web": "WebThickness"},
    ),
}
# The IFC name and unit type of each section property. A member's y is its profile's x, and its z, which is axis 2 in
# femrs, is its profile's y.
_PROPERTY_NAMES = {
    "A": ("CrossSectionArea", "AREA"),
    "I33": ("MomentOfInertiaY", "MOMENTOFINERTIA"),
    "I22": ("MomentOfInertiaZ", "MOMENTOFINERTIA"),
    "J": ("TorsionalConstantX", "MOMENTOFINERTIA"),
    "As2": ("ShearDeformationAreaZ", "AREA"),
    "As3": ("ShearDeformationAreaY", "AREA"),
}
_REQUIRED_PROPERTIES = {"A", "I33", "I22", "J"}
_FILLET_ATTRIBUTES = r"(Fillet|Edge|Rounding)Radius|Slope"
_CENTERED_CARDINAL_POINTS = (None, 5, 10)
_DEFAULT_POISSON_RATIO = 0.3
_MIN_WAVE_SPEED, _MAX_WAVE_SPEED = 3e2, 2e4  # m/s; sqrt(E / density) outside this range suggests a wrong unit


class ProfileReader:
    """Adds the sections and materials of the members to the tables, each when it is first used."""

    def __init__(self, source: IfcFile, units: IfcUnits, tables: Tables) -> None:
        self._source = source
        self._units = units
        self._tables = tables
        self._properties: dict[int, dict[str, tuple[Any, Entity]]] = defaultdict(dict)  # by material or profile
        self._names: dict[object, str | None] = {}  # of the sections and materials read so far; None if unusable
        for kind, key in (("IfcMaterialProperties", "Material"), ("IfcProfileProperties", "ProfileDefinition")):
            for entity in source.find_all(kind):
                with source.report_errors_at(entity):
                    if owner := getattr(entity, key):
                        self._properties[owner.id()] |= _read_properties(entity)

    def read_curve_section(self, member: Entity) -> tuple[str | None, str, float]:
        """Return the section of a curve member, the name of its profile, and the profile's rotation in radians.

        The section is None if the file does not define it fully. The user must then supply one under that name.
        """
        material, profile = self._find_material_and_profile(member)
        rotation = 0.0
        orientation = find_profile_orientation(member)
        if orientation is not None and orientation.is_a("IfcPlaneAngleMeasure"):
            rotation = self._units.read_angle(orientation)
        if profile is None:
            return None, "no profile", rotation
        position = getattr(profile, "Position", None)
        x, y, _ = read_axes(position)[0]
        if position and any(position.Location.Coordinates):
            self._source.log_approximation("Profiles are centered on their members, whatever their position", profile)
        name = get_entity_name(profile, "ProfileName")
        key = profile.id(), material and material.id()
        if key not in self._names:
            self._names[key] = self._add_section(name, self._build_frame_section(profile, name), material)
        return self._names[key], name, rotation + math.atan2(y, x)

    def read_surface_section(self, member: Entity) -> tuple[str | None, str]:
        """Return the section of a surface member, or None if it is incomplete, and a name for that section."""
        material = _find_material(member)
        thickness = self._units.read(member.Thickness, "LENGTH")
        if getattr(member, "SubsequentThickness", None):  # IFC2x3
            self._source.log_warning(
                "The varying thickness of surfaces: the first thickness is used throughout", member
            )
        if material and material.is_a("IfcMaterialLayerSetUsage"):
            depth = sum(layer.LayerThickness for layer in material.ForLayerSet.MaterialLayers)
            if not math.isclose(2 * abs(material.OffsetFromReferenceLine), depth, rel_tol=1e-3):
                self._source.log_approximation("Surfaces lie on their reference planes, whatever their offset", member)
            material = material.ForLayerSet
        if material and material.is_a("IfcMaterialLayerSet"):
            layers = sorted(material.MaterialLayers, key=lambda layer: -layer.LayerThickness)
            if len(layers) > 1:
                self._source.log_warning("All but the thickest layer of layered surfaces", member)
            material = layers[0].Material
            layer_thickness = self._units.read(layers[0].LayerThickness, "LENGTH")
            if len(layers) > 1 or not thickness:
                thickness = layer_thickness
        name = f"{get_entity_name(material) if material else 'shell'} {thickness:g}"
        section: dict[str, Any] = {"shape": "shell", "thickness": thickness}
        is_membrane = member.PredefinedType == "MEMBRANE_ELEMENT"
        if is_membrane:
            name += " membrane"
            section["factors"] = {"bending": 0}
        if member.PredefinedType == "BENDING_ELEMENT":
            self._source.log_approximation("Bending elements have in-plane stiffness too", member)
        key = thickness, is_membrane, material and material.id()
        if key not in self._names:
            self._names[key] = self._add_section(name, section if thickness > 0 else None, material)
        return self._names[key], name

    def _find_material_and_profile(self, member: Entity) -> tuple[Entity, Entity]:
        """Return the material and the profile of a curve member. Either may be None."""
        material = _find_material(member)
        profile = None
        if material and material.is_a("IfcMaterialProfileSetUsage"):
            if material.CardinalPoint not in _CENTERED_CARDINAL_POINTS:
                self._source.log_approximation(
                    "Members lie on their reference lines, whatever their cardinal point", member
                )
            if material.is_a("IfcMaterialProfileSetUsageTapering"):
                self._source.log_warning("The taper of members: the profile at the start is used throughout", member)
            material = material.ForProfileSet
        if material and material.is_a("IfcMaterialProfileSet"):
            if len(material.MaterialProfiles) > 1:
                self._source.log_warning("All but the first profile of composite members", member)
            material = material.MaterialProfiles[0]
        if material and material.is_a("IfcMaterialProfile"):
            profile = material.Profile
            material = material.Material
        for relation in member.HasAssociations:  # IFC2x3
            if relation.is_a("IfcRelAssociatesProfileProperties"):
                profile = relation.RelatingProfileProperties.ProfileDefinition
        return material, profile

    def _add_section(self, name: str, section: dict[str, Any] | None, material: Entity) -> str | None:
        """Add a section and its material, and return the section's name, or None if either is incomplete."""
        if section is None or material is None:
            return None
        material_name = self._add_material(material)
        if not material_name:
            return None
        name = find_unused_name(name, self._tables["sections"])
        self._tables["sections"][name] = section | {"material": material_name}
        return name

    def _read_property(self, owner: Entity, name: str, unit_type: str) -> float:
        """Return a property of a material or a profile in the model's units, or 0 if it is not given."""
        value, unit = self._properties[owner.id()].get(name, (None, None))
        return self._units.read(value, unit_type, unit)

    def _add_material(self, material: Entity) -> str | None:
        """Add a material and return its name, or None if it has no elastic modulus."""
        if material.id() in self._names:
            return self._names[material.id()]
        name = find_unused_name(get_entity_name(material), self._tables["materials"])
        E = self._read_property(material, "YoungModulus", "MODULUSOFELASTICITY")
        G = self._read_property(material, "ShearModulus", "SHEARMODULUS")
        density = self._read_property(material, "MassDensity", "MASSDENSITY")
        self._names[material.id()] = name if E > 0 else None
        if E <= 0:
            self._source.log.note(f"Material {quote(name)} has no modulus", self._source.get_line_number(material))
            return None
        nu = self._choose_poisson_ratio(material, name, E, G)
        if density <= 0:
            self._source.log_warning(f"The mass of material {quote(name)}, which has no density", material)
        elif "force" in self._units.names:
            speed = math.sqrt(E / density) / self._units.metre
            if not _MIN_WAVE_SPEED < speed < _MAX_WAVE_SPEED:
                text = f"Sound would travel at {speed:.3g} m/s in material {quote(name)}"
                self._source.log_warning(f"{text}: check the units of E and density", material)
        self._tables["materials"][name] = {"E": E, "nu": nu, "density": max(density, 0.0)}
        return name

    def _choose_poisson_ratio(self, material: Entity, name: str, E: float, G: float) -> float:
        """Return Poisson's ratio as the file gives it, or else from E and G, or else the default."""
        nu = math.nan
        if stated := self._properties[material.id()].get("PoissonRatio"):
            nu = read_number(stated[0])
        elif G > 0:
            nu = E / (2 * G) - 1
        if not -1 < nu <= 0.5:
            text = f"Material {quote(name)} has no usable Poisson's ratio, so {_DEFAULT_POISSON_RATIO} is used"
            self._source.log_approximation(text, material)
            return _DEFAULT_POISSON_RATIO
        if G > 0 and not math.isclose(G, E / (2 + 2 * nu), rel_tol=0.02):
            text = f"The shear modulus of material {quote(name)}: it is computed from Poisson's ratio instead"
            self._source.log_warning(text, material)
        return nu

    def _build_frame_section(self, profile: Entity, name: str) -> dict[str, Any] | None:
        """Return a profile's section, or None if it is incomplete. Stated properties override the dimensions."""
        values = {key: self._read_property(profile, *ifc_name) for key, ifc_name in _PROPERTY_NAMES.items()}
        stated = {key: value for key, value in values.items() if value > 0}
        is_fully_stated = stated.keys() >= _REQUIRED_PROPERTIES
        section = self._build_from_dimensions(profile)
        if section is None:
            steel_shape = find_steel_shape(name, self._units.names["length"])
            if steel_shape is None:
                return {"shape": "general", **stated} if is_fully_stated else None
            section = steel_shape.entry
        try:
            gross = compute_gross_properties(name, section)._asdict()
        except InputError:
            return None
        has_fillets = any(value for key, value in profile.get_info().items() if re.search(_FILLET_ATTRIBUTES, key))
        if has_fillets and section["shape"] != "general" and not is_fully_stated:
            self._source.log_approximation("Profiles have no fillets, rounded corners or sloping flanges", profile)
        if not stated:
            return section
        computed = {key: value for key, value in gross.items() if value < math.inf}
        return {"shape": "general", **computed, **stated, "depth": section.get("depth") or section["diameter"]}

    def _build_from_dimensions(self, profile: Entity) -> dict[str, Any] | None:
        """Return the section that a profile's dimensions or outline define, or None if they define none."""
        scale = self._units.compute_factor("LENGTH")
        if profile.is_a() in _STANDARD_SHAPES:
            shape, attributes = _STANDARD_SHAPES[profile.is_a()]
            sizes = {key: read_number(getattr(profile, attribute)) * scale for key, attribute in attributes.items()}
            if "diameter" in sizes:
                sizes["diameter"] *= 2  # IFC gives the radius
            return {"shape": shape, **sizes} if min(sizes.values()) > 0 else None
        outline = _build_profile_outline(profile)
        if outline is None or not outline.is_valid or not outline.area:
            return None
        self._source.log_approximation(
            "Other profiles have the area and inertias of their outline, about its own x and y. Their torsion constant "
            "is an estimate, and they do not deform in shear",
            profile,
        )
        section = build_outline_section([Region(shapely.transform(outline, lambda xy: xy * scale))])
        return {key: value for key, value in section.entry.items() if key not in ("As2", "As3")}


def find_profile_orientation(member: Entity) -> Entity:
    """Return the orientation of an IFC2x3 member's profile: an angle, the direction of its depth, or None."""
    for relation in member.HasAssociations:
        if relation.is_a("IfcRelAssociatesProfileProperties"):
            return relation.ProfileOrientation
    return None


def _find_material(member: Entity) -> Entity:
    """Return a member's own material, or else that of the varying member it is part of, or of its physical element."""
    for item in (member, *(relation.RelatingObject for relation in member.Decomposes), *find_products(member)):
        for relation in item.HasAssociations:
            if relation.is_a("IfcRelAssociatesMaterial"):
                return relation.RelatingMaterial
    return None


def _read_properties(entity: Entity) -> dict[str, tuple[Any, Entity]]:
    """Return each property's value and its own unit, if any. IFC4 lists properties; IFC2x3 has them as attributes."""
    items = getattr(entity, "Properties", None) or getattr(entity, "ExtendedProperties", None)
    if items is None:
        return {key: (value, None) for key, value in entity.get_info().items() if type(value) is float}
    single_values = [item for item in items if item.is_a("IfcPropertySingleValue") and item.NominalValue is not None]
    return {item.Name: (item.NominalValue, item.Unit) for item in single_values}


def _build_profile_outline(profile: Entity) -> shapely.Polygon | None:
    """Return the outline, in the file's units, of a profile for which femrs has no shape, or None if it is unknown."""
    if profile.is_a("IfcArbitraryClosedProfileDef"):
        rings = [_read_corners(curve) for curve in (profile.OuterCurve, *getattr(profile, "InnerCurves", ()))]
        return shapely.Polygon(rings[0], rings[1:]) if all(rings) else None
    plates = _list_plates(profile)
    return join_rectangles(map(read_number, bounds) for bounds in plates) if plates else None


def _list_plates(profile: Entity) -> list[tuple[float, float, float, float]]:
    """Return the plates of an L, a Z, a C or an unequal I as (min x, min y, max x, max y). Other profiles have none."""
    if profile.is_a("IfcLShapeProfileDef"):
        d, b, t = profile.Depth, profile.Width or profile.Depth, profile.Thickness
        return [(0, 0, t, d), (0, 0, b, t)]
    if profile.is_a("IfcZShapeProfileDef"):
        d, b, tw, tf = profile.Depth, profile.FlangeWidth, profile.WebThickness, profile.FlangeThickness
        return [(0, 0, tw, d), (0, 0, b, tf), (tw - b, d - tf, tw, d)]
    if profile.is_a("IfcCShapeProfileDef"):
        d, b, t, lip = profile.Depth, profile.Width, profile.WallThickness, profile.Girth
        return [(0, 0, t, d), (0, 0, b, t), (0, d - t, b, d), (b - t, 0, b, lip), (b - t, d - lip, b, d)]
    if profile.is_a("IfcAsymmetricIShapeProfileDef"):
        d, tw = profile.OverallDepth, profile.WebThickness
        b1, t1 = profile[3], profile[6]  # by position, because IFC4 renamed the bottom flange's width and thickness
        b2, t2 = profile.TopFlangeWidth, profile.TopFlangeThickness or t1
        return [(-b1 / 2, 0, b1 / 2, t1), (-tw / 2, 0, tw / 2, d), (-b2 / 2, d - t2, b2 / 2, d)]
    return []


def _read_corners(curve: Entity) -> list[tuple[float, ...]]:
    """Return the corners of a curve made of straight lines, or no corners for any other curve."""
    if curve.is_a("IfcPolyline"):
        return [point.Coordinates[:2] for point in curve.Points]
    if curve.is_a("IfcIndexedPolyCurve") and all(segment.is_a("IfcLineIndex") for segment in curve.Segments or ()):
        points = curve.Points.CoordList
        return [points[k - 1][:2] for segment in curve.Segments or () for k in segment.wrappedValue] or list(points)
    return []
