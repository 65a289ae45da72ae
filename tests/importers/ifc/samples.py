"""Small IFC files. They are in kN, m and t unless a test gives other units."""

import importlib.util

import femrs
from femrs.importers.ifc.reader import read
from femrs.importers.import_log import ImportLog
from tests.support.needs import need

E, G, DENSITY, GRAVITY = 3e7, 1.2e7, 2.5, 9.80665
A, I33, I22, J = 0.2, 0.006, 0.002, 0.004
FIXED = (True,) * 6
KN_M = {"LENGTHUNIT": (None, "METRE"), "FORCEUNIT": ("KILO", "NEWTON"), "MASSUNIT": ("MEGA", "GRAM")}


def floats(values):
    return [float(value) for value in values]


class Sample:
    def __init__(self, units=KN_M, schema="IFC4", E=E, density=DENSITY, nu=0.25):
        need(importlib.util.find_spec("ifcopenshell"), "IfcOpenShell is not installed")
        import ifcopenshell

        self.file, self.is_ifc2x3 = ifcopenshell.file(schema=schema), schema == "IFC2X3"
        self.new, self._cases = self.file.create_entity, {}
        listed = [self.new("IfcSIUnit", None, kind, *unit) for kind, unit in units.items()]
        self.units = self.new("IfcUnitAssignment", listed)
        self.new("IfcProject", Name="Sample", UnitsInContext=self.units)
        self.material = self.new("IfcMaterial", "Béton")
        if self.is_ifc2x3:
            self.new("IfcMechanicalMaterialProperties", self.material, YoungModulus=E, PoissonRatio=nu)
            self.new("IfcGeneralMaterialProperties", self.material, MassDensity=density)
        else:
            values = self.values(YoungModulus=E, PoissonRatio=nu, MassDensity=density)
            self.new("IfcMaterialProperties", Properties=values, Material=self.material)

    def values(self, **named):
        return [
            self.new("IfcPropertySingleValue", key, None, self.new("IfcReal", float(v))) for key, v in named.items()
        ]

    def general(self):
        """Return a general profile with no shear deformation."""
        profile = self.new("IfcProfileDef", "AREA", "S")
        values = self.values(CrossSectionArea=A, MomentOfInertiaY=I33, MomentOfInertiaZ=I22, TorsionalConstantX=J)
        self.new("IfcProfileProperties", Properties=values, ProfileDefinition=profile)
        return profile

    def at(self, xyz):
        return self.new("IfcCartesianPoint", floats(xyz))

    def along(self, vector):
        return self.new("IfcDirection", floats(vector))

    def axes(self, x, z=(0, 0, 1), origin=(0, 0, 0)):
        return self.new("IfcAxis2Placement3D", self.at(origin), self.along(z), self.along(x))

    def _shape(self, item):
        return self.new(
            "IfcProductDefinitionShape", Representations=[self.new("IfcTopologyRepresentation", Items=[item])]
        )

    def _edge(self, start, stop):
        return self._shape(self.new("IfcEdge", *(self.new("IfcVertexPoint", self.at(xyz)) for xyz in (start, stop))))

    def _condition(self, k, kind="IfcBoundaryNodeCondition"):
        if self.is_ifc2x3:
            return k and self.new(kind, None, *(-1.0 if value is True else float(value) for value in k))
        return k and self.new(
            kind, None, *(self.new("IfcBoolean" if type(value) is bool else "IfcReal", value) for value in k)
        )

    def point(self, name, xyz, k=None, **more):
        shape = self._shape(self.new("IfcVertexPoint", self.at(xyz)))
        condition = self._condition(k)
        return self.new(
            "IfcStructuralPointConnection", Name=name, Representation=shape, AppliedCondition=condition, **more
        )

    def line_support(self, start, stop, k=FIXED):
        condition, shape = self._condition(k, "IfcBoundaryEdgeCondition"), self._edge(start, stop)
        up = self.along((0, 0, 1))
        return self.new("IfcStructuralCurveConnection", None, None, None, None, None, None, shape, condition, up)

    def member(self, name, start, stop, axis=(0, 0, 1), profile=None, cardinal=None, **more):
        member = self.new("IfcStructuralCurveMember", Name=name, Representation=self._edge(start, stop), **more)
        material, profile = self.material, profile or self.general()
        if self.is_ifc2x3:
            properties = self.new("IfcGeneralProfileProperties", ProfileDefinition=profile)
            self.new("IfcRelAssociatesProfileProperties", RelatedObjects=[member], RelatingProfileProperties=properties)
        else:
            member.Axis = self.along(axis)
            part = self.new("IfcMaterialProfile", Material=material, Profile=profile)
            parts = self.new("IfcMaterialProfileSet", MaterialProfiles=[part])
            material = self.new("IfcMaterialProfileSetUsage", parts, cardinal)
        self.new("IfcRelAssociatesMaterial", RelatedObjects=[member], RelatingMaterial=material)
        return member

    def surface(self, name, *rings, thickness=0.2, bound="IfcFaceBound"):
        bounds = [self.new(bound, self.new("IfcPolyLoop", list(map(self.at, ring))), True) for ring in rings]
        shape = self._shape(self.new("IfcFace", bounds))
        member = self.new("IfcStructuralSurfaceMember", Name=name, Representation=shape, Thickness=thickness)
        self.new("IfcRelAssociatesMaterial", RelatedObjects=[member], RelatingMaterial=self.material)
        return member

    def connect(self, member, connection, k=None, kind="IfcRelConnectsStructuralMember"):
        ends = {"RelatingStructuralMember": member, "RelatedStructuralConnection": connection}
        return self.new(kind, **ends, AppliedCondition=self._condition(k))

    def case(self, name):
        if name not in self._cases:
            kind = "IfcStructuralLoadGroup" if self.is_ifc2x3 else "IfcStructuralLoadCase"
            self._cases[name] = self.new(kind, Name=name, PredefinedType="LOAD_CASE")
        return self._cases[name]

    def act(self, kind, on, load, case="Q", axes="GLOBAL_COORDS", **more):
        action = self.new(f"IfcStructural{kind}Action", AppliedLoad=load, GlobalOrLocal=axes, **more)
        self.new("IfcRelConnectsStructuralActivity", RelatingElement=on, RelatedStructuralActivity=action)
        self.new("IfcRelAssignsToGroup", RelatedObjects=[action], RelatingGroup=self.case(case))

    def load(self, kind, *values):
        return self.new(f"IfcStructuralLoad{kind}Force", None, *floats(values))

    def push(self, on, *values, case="Q"):
        self.act("Point", on, self.load("Single", *values), case)

    def cantilever(self, tip=(4, 0, 0), base=FIXED, **more):
        """Return a member, and the connections at its base and its tip."""
        return self.member("M", (0, 0, 0), tip, **more), self.point("a", (0, 0, 0), base), self.point("b", tip)

    def text(self):
        return self.file.to_string()

    def read(self, folder):
        return read_text(folder, self.text())

    def results(self, folder):
        return run(self.read(folder)[0])

    def compute_displacements(self, folder):
        return self.results(folder).static["Q"].nodes


def read_text(folder, text):
    path, log = folder / "model.ifc", ImportLog()
    path.write_bytes(text if isinstance(text, bytes) else text.encode())
    return read(path, log), log


def run(tables):
    return femrs.run(femrs.Model.from_dict(tables))


def find_entries(entries, words):
    """Return the line numbers of each import log entry that contains `words`."""
    return [lines for text, lines in entries.items() if words in text]
