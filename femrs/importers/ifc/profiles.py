"""Materials and profiles as a model's materials and sections."""

from __future__ import annotations

import math
import re
from collections import defaultdict
from typing import Any

import shapely

from femrs.common.messages import InputError, quoted
from femrs.importers.csi import Tables
from femrs.importers.csi.drawn_sections import section_of
from femrs.importers.csi.mass_source import gross_properties
from femrs.importers.csi.steel_shapes import named_shape
from femrs.importers.ifc.geometry import axes_of
from femrs.importers.ifc.source import Entity, Source, label, number, products_of
from femrs.importers.ifc.units import Units
from femrs.importers.names import unused

# Each kind of profile: its shape, and the attribute for each size.
_SHAPES = {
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
# A member's y is its profile's x, and its z, which is axis 2, is the profile's y.
_GIVEN = {
    "A": ("CrossSectionArea", "AREA"),
    "I33": ("MomentOfInertiaY", "MOMENTOFINERTIA"),
    "I22": ("MomentOfInertiaZ", "MOMENTOFINERTIA"),
    "J": ("TorsionalConstantX", "MOMENTOFINERTIA"),
    "As2": ("ShearDeformationAreaZ", "AREA"),
    "As3": ("ShearDeformationAreaY", "AREA"),
}
_ROUNDING = r"(Fillet|Edge|Rounding)Radius|Slope"
_CENTERED = (None, 5, 10)  # cardinal points


class Profiles:
    def __init__(self, source: Source, units: Units, tables: Tables) -> None:
        self._source, self._units, self._tables = source, units, tables
        self._values: dict[int, dict[str, tuple[Any, Entity]]] = defaultdict(dict)  # by material or profile
        self._made: dict[object, str | None] = {}
        for kind, key in (("IfcMaterialProperties", "Material"), ("IfcProfileProperties", "ProfileDefinition")):
            for entity in source.all(kind):
                with source.reading(entity):
                    if owner := getattr(entity, key):
                        self._values[owner.id()] |= _named_values(entity)

    def of_curve(self, member: Entity) -> tuple[str | None, str, float]:
        """Its section if the file gives enough, the name under which to ask for one, and its turn in radians."""
        material, profile, turn = _associated(member), None, 0.0
        if material and material.is_a("IfcMaterialProfileSetUsage"):
            if material.CardinalPoint not in _CENTERED:
                self._source.approximated("Members lie on their reference lines, whatever their cardinal point", member)
            if material.is_a("IfcMaterialProfileSetUsageTapering"):
                self._source.lacks("The taper of members, which keep the profile of their start", member)
            material = material.ForProfileSet
        if material and material.is_a("IfcMaterialProfileSet"):
            if len(material.MaterialProfiles) > 1:
                self._source.lacks("All but the first profile of composite members", member)
            material = material.MaterialProfiles[0]
        if material and material.is_a("IfcMaterialProfile"):
            material, profile = material.Material, material.Profile
        for relation in member.HasAssociations:  # IFC2x3
            if relation.is_a("IfcRelAssociatesProfileProperties"):
                profile = relation.RelatingProfileProperties.ProfileDefinition
        if (orientation := profile_orientation(member)) is not None and orientation.is_a("IfcPlaneAngleMeasure"):
            turn = self._units.radians(orientation)
        if profile is None:
            return None, "no profile", turn
        position = getattr(profile, "Position", None)
        x, y, _ = axes_of(position)[0]
        if position and any(position.Location.Coordinates):
            self._source.approximated("Profiles are centered on their members, whatever their position", profile)
        name, key = label(profile, "ProfileName"), (profile.id(), material and material.id())
        if key not in self._made:
            self._made[key] = self._add(name, self._frame_section(profile, name), material)
        return self._made[key], name, turn + math.atan2(y, x)

    def of_surface(self, member: Entity) -> tuple[str | None, str]:
        material, thickness = _associated(member), self._units.read(member.Thickness, "LENGTH")
        if getattr(member, "SubsequentThickness", None):  # IFC2x3
            self._source.lacks("The change in thickness of surfaces, which keep their first", member)
        if material and material.is_a("IfcMaterialLayerSetUsage"):
            depth = sum(layer.LayerThickness for layer in material.ForLayerSet.MaterialLayers)
            if not math.isclose(2 * abs(material.OffsetFromReferenceLine), depth, rel_tol=1e-3):
                self._source.approximated("Surfaces lie on their reference planes, whatever their offset", member)
            material = material.ForLayerSet
        if material and material.is_a("IfcMaterialLayerSet"):
            layers = sorted(material.MaterialLayers, key=lambda layer: -layer.LayerThickness)
            if len(layers) > 1:
                self._source.lacks("All but the thickest layer of layered surfaces", member)
            material, layer = layers[0].Material, self._units.read(layers[0].LayerThickness, "LENGTH")
            thickness = layer if len(layers) > 1 else thickness or layer
        is_membrane = member.PredefinedType == "MEMBRANE_ELEMENT"
        name = f"{label(material) if material else 'shell'} {thickness:g}" + " membrane" * is_membrane
        if member.PredefinedType == "BENDING_ELEMENT":
            self._source.approximated("Bending elements are stiff in their plane too", member)
        if (key := (thickness, is_membrane, material and material.id())) not in self._made:
            section = {"shape": "shell", "thickness": thickness} | ({"factors": {"bending": 0}} if is_membrane else {})
            self._made[key] = self._add(name, section if thickness > 0 else None, material)
        return self._made[key], name

    def _add(self, name: str, section: dict[str, Any] | None, material: Entity) -> str | None:
        if section is None or material is None or not (material_name := self._material(material)):
            return None
        name = unused(name, self._tables["sections"])
        self._tables["sections"][name] = section | {"material": material_name}
        return name

    def _value(self, owner: Entity, name: str, kind: str) -> float:
        value, unit = self._values[owner.id()].get(name, (None, None))
        return self._units.read(value, kind, unit)

    def _material(self, material: Entity) -> str | None:
        if material.id() in self._made:
            return self._made[material.id()]
        name, units = unused(label(material), self._tables["materials"]), self._units
        E, G = (
            self._value(material, "YoungModulus", "MODULUSOFELASTICITY"),
            self._value(material, "ShearModulus", "SHEARMODULUS"),
        )
        density, given = (
            self._value(material, "MassDensity", "MASSDENSITY"),
            self._values[material.id()].get("PoissonRatio"),
        )
        self._made[material.id()] = name if E > 0 else None
        if E <= 0:
            self._source.account.note(f"Material {quoted(name)} has no modulus", self._source.line(material))
            return None
        nu = number(given[0]) if given else E / (2 * G) - 1 if G > 0 else math.nan
        if not -1 < nu <= 0.5:
            nu = 0.3
            self._source.approximated(f"Material {quoted(name)} gives no usable Poisson's ratio, and has 0.3", material)
        elif G > 0 and not math.isclose(G, E / (2 + 2 * nu), rel_tol=0.02):
            self._source.lacks(
                f"The shear modulus of material {quoted(name)}: it follows from Poisson's ratio", material
            )
        if density <= 0:
            self._source.lacks(f"The mass of material {quoted(name)}, which has no density", material)
        elif "force" in units.names and not 3e2 < (speed := math.sqrt(E / density) / units.metre) < 2e4:
            text = f"Sound would travel at {speed:.3g} m/s in material {quoted(name)}: check the units of E and density"
            self._source.lacks(text, material)
        self._tables["materials"][name] = {"E": E, "nu": nu, "density": max(density, 0.0)}
        return name

    def _frame_section(self, profile: Entity, name: str) -> dict[str, Any] | None:
        """The properties that the file states rule over those of the dimensions."""
        given = {
            key: value for key, (field, kind) in _GIVEN.items() if (value := self._value(profile, field, kind)) > 0
        }
        section = self._drawn(profile)
        if section is None and (rolled := named_shape(name, self._units.names["length"])):
            section = rolled.section
        if section is None:
            return {"shape": "general", **given} if {"A", "I33", "I22", "J"} <= given.keys() else None
        try:
            gross = gross_properties(name, section | {"material": ""})._asdict()
        except InputError:
            return None
        rounded = any(value for key, value in profile.get_info().items() if re.search(_ROUNDING, key))
        if rounded and section["shape"] != "general" and not given.keys() >= {"A", "I33", "I22", "J"}:
            self._source.approximated("Profiles have no fillets, rounded corners or sloping flanges", profile)
        if not given:
            return section
        depth = {"depth": section.get("depth") or section["diameter"]}
        return {
            "shape": "general",
            **{key: value for key, value in gross.items() if value < math.inf},
            **given,
            **depth,
        }

    def _drawn(self, profile: Entity) -> dict[str, Any] | None:
        scale = self._units.factor("LENGTH")
        if profile.is_a() in _SHAPES:
            shape, keys = _SHAPES[profile.is_a()]
            sizes = {
                key: number(getattr(profile, field)) * scale * (1 + (field == "Radius")) for key, field in keys.items()
            }
            return {"shape": shape, **sizes} if min(sizes.values()) > 0 else None
        outline = _outline(profile)
        if outline is None or not outline.is_valid or not outline.area:
            return None
        self._source.approximated(
            "Other profiles have the area and inertias of their outline, about its own x and y. Their torsion constant "
            "is an estimate, and they do not deform in shear",
            profile,
        )
        section, _ = section_of([(shapely.transform(outline, lambda xy: xy * scale), 1.0)])
        return {key: value for key, value in section.items() if key not in ("As2", "As3")}


def profile_orientation(member: Entity) -> Entity:
    """In IFC2x3: an angle, or the direction of its depth."""
    found = (one.ProfileOrientation for one in member.HasAssociations if one.is_a("IfcRelAssociatesProfileProperties"))
    return next(found, None)


def _associated(member: Entity) -> Entity:
    """Its material: its own, else that of the varying member that it is a part of, or of its physical element."""
    for item in (member, *(relation.RelatingObject for relation in member.Decomposes), *products_of(member)):
        for relation in item.HasAssociations:
            if relation.is_a("IfcRelAssociatesMaterial"):
                return relation.RelatingMaterial
    return None


def _named_values(entity: Entity) -> dict[str, tuple[Any, Entity]]:
    """IFC4 lists properties, and IFC2x3 has them as attributes. Each comes with its own unit, or None."""
    listed = getattr(entity, "Properties", None) or getattr(entity, "ExtendedProperties", None)
    if listed is None:
        return {key: (value, None) for key, value in entity.get_info().items() if type(value) is float}
    single = [one for one in listed if one.is_a("IfcPropertySingleValue") and one.NominalValue is not None]
    return {one.Name: (one.NominalValue, one.Unit) for one in single}


def _outline(profile: Entity) -> shapely.Polygon | None:
    def plates(*boxes: tuple[float, float, float, float]) -> Any:
        return shapely.union_all([shapely.box(*map(number, box)) for box in boxes])

    p = profile
    if p.is_a("IfcLShapeProfileDef"):
        return plates((0, 0, p.Thickness, p.Depth), (0, 0, p.Width or p.Depth, p.Thickness))
    if p.is_a("IfcZShapeProfileDef"):
        d, b, w, f = p.Depth, p.FlangeWidth, p.WebThickness, p.FlangeThickness
        return plates((0, 0, w, d), (0, 0, b, f), (w - b, d - f, w, d))
    if p.is_a("IfcCShapeProfileDef"):
        d, b, t, lip = p.Depth, p.Width, p.WallThickness, p.Girth
        return plates((0, 0, t, d), (0, 0, b, t), (0, d - t, b, d), (b - t, 0, b, lip), (b - t, d - lip, b, d))
    if p.is_a("IfcAsymmetricIShapeProfileDef"):
        low, d, w, f = p[3], p.OverallDepth, p.WebThickness, p[6]  # the bottom flange's were renamed in IFC4
        top, thick = p.TopFlangeWidth, p.TopFlangeThickness or f
        return plates((-low / 2, 0, low / 2, f), (-w / 2, 0, w / 2, d), (-top / 2, d - thick, top / 2, d))
    if p.is_a("IfcArbitraryClosedProfileDef"):
        rings = [_corners(curve) for curve in (p.OuterCurve, *getattr(p, "InnerCurves", ()))]
        return shapely.Polygon(rings[0], rings[1:]) if all(rings) else None
    return None


def _corners(curve: Entity) -> list[tuple[float, ...]]:
    if curve.is_a("IfcPolyline"):
        return [point.Coordinates[:2] for point in curve.Points]
    if curve.is_a("IfcIndexedPolyCurve") and all(part.is_a("IfcLineIndex") for part in curve.Segments or ()):
        points = curve.Points.CoordList
        return [points[k - 1][:2] for part in curve.Segments or () for k in part.wrappedValue] or list(points)
    return []
