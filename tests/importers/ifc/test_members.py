"""Members, connections and loads against closed forms."""

import math

import pytest
from pytest import approx

from tests.importers.ifc.samples import DENSITY, FIXED, GRAVITY, I22, I33, A, E, G, J, Sample, find_entries

HINGE = (True, True, True, True, False, True)  # about the member's y


def compute_tip_flexibility(inertia, length=4):
    return length**3 / (3 * E * inertia)


@pytest.mark.parametrize(
    ("tip", "axis", "flexibility"),
    [
        ((4, 0, 0), (0, 0, 1), [4 / (E * A), compute_tip_flexibility(I22), compute_tip_flexibility(I33)]),
        ((4, 0, 0), (5, -1, 0), [4 / (E * A), compute_tip_flexibility(I33), compute_tip_flexibility(I22)]),
        ((0, 0, 4), (0, 1, 0), [compute_tip_flexibility(I22), compute_tip_flexibility(I33), 4 / (E * A)]),
    ],
)
def test_a_profile_is_deep_along_its_members_axis(tmp_path, tip, axis, flexibility):
    ifc = Sample()
    ifc.push(ifc.cantilever(tip, axis=axis)[2], 1, 1, 1)
    assert ifc.compute_displacements(tmp_path)["b"][:3] == approx(flexibility)


def test_a_rotated_profile_rotates_the_member(tmp_path):
    ifc, cos, sin = Sample(), 3**0.5 / 2, 0.5
    position = ifc.new("IfcAxis2Placement2D", ifc.at((0, 0)), ifc.along((cos, sin)))
    profile = ifc.new("IfcRectangleProfileDef", "AREA", "R", position, 0.4, 0.6)
    ifc.push(ifc.cantilever(profile=profile)[2], 0, 0, 0, 0, 1, 0)
    strong, weak = 4 / (E * 0.0072), 4 / (E * 0.0032)
    assert ifc.compute_displacements(tmp_path)["b"][4:] == approx(
        [cos**2 * strong + sin**2 * weak, cos * sin * (strong - weak)]
    )


def test_placements_chain(tmp_path):
    ifc = Sample()
    site = ifc.new("IfcLocalPlacement", None, ifc.axes((0, 1, 0), origin=(10, 0, 0)))
    own = ifc.new("IfcLocalPlacement", site, ifc.axes((1, 0, 0), origin=(1, 0, 3)))
    ifc.member("M", (0, 0, 0), (4, 0, 0), ObjectPlacement=own)
    assert list(ifc.read(tmp_path)[0]["nodes"].values()) == [[10, 1, 3], [10, 5, 3]]


@pytest.mark.slow
@pytest.mark.parametrize(
    ("kind", "sizes", "area"),
    [
        ("Circle", [0.2], math.pi * 0.04),
        ("CircleHollow", [0.2, 0.01], math.pi * (0.04 - 0.19**2)),
        ("RectangleHollow", [0.2, 0.3, 0.01], 0.06 - 0.18 * 0.28),
        ("IShape", [0.2, 0.4, 0.01, 0.02], 0.008 + 0.0036),
        ("UShape", [0.4, 0.1, 0.01, 0.02], 0.004 + 0.0036),
        ("TShape", [0.4, 0.2, 0.01, 0.02], 0.004 + 0.0038),
        ("LShape", [0.2, 0.1, 0.01], 0.0029),
        ("ZShape", [0.2, 0.1, 0.01, 0.01], 0.0038),
    ],
)
def test_each_profile_has_its_area(tmp_path, kind, sizes, area):
    ifc = Sample()
    ifc.push(ifc.cantilever(profile=ifc.new(f"Ifc{kind}ProfileDef", "AREA", "P", None, *sizes))[2], 1)
    assert ifc.compute_displacements(tmp_path)["b", "ux"] == approx(4 / (E * area))


@pytest.mark.parametrize(
    ("units", "metre", "E", "density", "newton"),
    [
        (
            {"LENGTHUNIT": ("MILLI", "METRE"), "FORCEUNIT": (None, "NEWTON"), "MASSUNIT": ("KILO", "GRAM")},
            1e3,
            3e4,
            2.5e-6,
            1,
        ),
        (
            {"LENGTHUNIT": (None, "METRE"), "FORCEUNIT": ("KILO", "NEWTON"), "PRESSUREUNIT": ("GIGA", "PASCAL")},
            1,
            30,
            2500,
            1e-3,
        ),
    ],
)
@pytest.mark.parametrize("schema", ["IFC4", "IFC2X3"])
def test_each_quantity_has_its_own_unit(tmp_path, schema, units, metre, E, density, newton):
    ifc = Sample(units, schema, float(E), float(density))
    profile = ifc.new("IfcRectangleProfileDef", "AREA", "R", None, 0.4 * metre, 0.6 * metre)
    ifc.push(ifc.cantilever((4 * metre, 0, 0), profile=profile)[2], 0, 0, 1000 * newton)
    results, flexibility = ifc.results(tmp_path), compute_tip_flexibility(0.0072) + 4 / (G * 0.2)
    assert results.static["Q"].nodes["b", "uz"] == approx(flexibility * metre)
    assert results.modes.period[1] == approx(2 * math.pi * math.sqrt(DENSITY * 0.24 * 2 * flexibility))


def test_inches_are_recognised_by_their_size(tmp_path):
    ifc = Sample()
    metre, *others = ifc.units.Units
    size = ifc.new("IfcMeasureWithUnit", ifc.new("IfcLengthMeasure", 0.0254), metre)
    ifc.units.Units = [ifc.new("IfcConversionBasedUnit", None, "LENGTHUNIT", "Zoll", size), *others]
    ifc.cantilever()
    assert ifc.read(tmp_path)[0]["units"] == {"force": "kN", "length": "in"}


def test_a_file_with_lengths_alone_is_given_no_force(tmp_path):
    ifc = Sample({"LENGTHUNIT": (None, "METRE")})
    ifc.cantilever()
    tables = ifc.read(tmp_path)[0]
    assert tables["units"] == {"length": "m"} and tables["materials"]["Béton"]["E"] == E


def test_a_release_is_in_the_members_axes(tmp_path):
    ifc = Sample()
    member, _, _ = ifc.cantilever((0, 4, 0))
    ifc.connect(member, ifc.point("held", (0, 4, 0), FIXED), HINGE)
    ifc.push(ifc.point("m", (0, 2, 0)), 1, 0, 1)
    assert ifc.compute_displacements(tmp_path)["m"][[0, 2]] == approx(
        [4**3 / (192 * E * I22), 7 * 4**3 / (768 * E * I33)]
    )


@pytest.mark.parametrize("where", ["support", "member"])
def test_a_rotational_spring_adds_flexibility(tmp_path, where):
    ifc, k = Sample(), (True, True, True, True, 5e4, True)
    member, base, tip = ifc.cantilever(base=k if where == "support" else FIXED)
    ifc.connect(member, base, k if where == "member" else None)
    ifc.push(tip, 0, 0, 1, 1)
    assert ifc.compute_displacements(tmp_path)["b"][2:4] == approx(
        [compute_tip_flexibility(I33) + 16 / 5e4, 4 / (G * J)], rel=1e-5
    )


def test_a_support_has_its_own_axes(tmp_path):
    ifc = Sample()
    tip = ifc.cantilever((0, 0, 4), axis=(1, 0, 0))[2]
    ifc.point("prop", (0, 0, 4), (500.0, *[False] * 5), ConditionCoordinateSystem=ifc.axes((0, 1, 0)))
    ifc.push(tip, 1, 1)
    assert ifc.compute_displacements(tmp_path)["b"][:2] == approx(
        [compute_tip_flexibility(I33), 1 / (500 + 1 / compute_tip_flexibility(I22))]
    )


def test_an_eccentricity_is_rigid(tmp_path):
    ifc = Sample()
    member = ifc.member("M", (0.5, 0, 0), (4, 0, 0))
    ifc.connect(member, ifc.point("a", (0, 0, 0), FIXED), kind="IfcRelConnectsWithEccentricity")
    ifc.push(ifc.point("b", (4, 0, 0)), 0, 0, 1)
    static = ifc.results(tmp_path).static["Q"]
    assert [static.nodes["b", "uz"], static.reactions["a", "my"]] == approx([compute_tip_flexibility(I33, 3.5), 4])


def test_pin_joined_members_are_a_truss(tmp_path):
    ifc = Sample()
    for x in (-3, 3):
        ifc.member(f"M{x}", (x, 0, 0), (0, 0, 4), PredefinedType="PIN_JOINED_MEMBER")
        ifc.point(f"at {x}", (x, 0, 0), FIXED)
    ifc.push(ifc.point("top", (0, 0, 4), (False, True, False, False, False, False)), 0, 0, 1)
    assert ifc.compute_displacements(tmp_path)["top", "uz"] == approx(5 / (2 * 0.8**2 * E * A))


def test_span_loads_self_weight_and_combinations(tmp_path):
    ifc = Sample()
    member = ifc.cantilever((0, 4, 0))[0]
    ifc.act("Curve", member, ifc.load("Linear", 0, 1, 0), "local", "LOCAL_COORDS")
    ends = [ifc.load("Linear", 0, 0, size) for size in (0, 1)]
    ifc.act("Curve", member, ifc.new("IfcStructuralLoadConfiguration", None, ends, [[0.0], [4.0]]), "rising")
    ifc.case("own").SelfWeightCoefficients = 0.0, 0.0, -1.0
    both = ifc.new("IfcStructuralLoadGroup", Name="U", PredefinedType="LOAD_COMBINATION")
    ifc.new("IfcRelAssignsToGroupByFactor", RelatedObjects=[ifc.case("own")], RelatingGroup=both, Factor=1.35)
    results = ifc.results(tmp_path)
    assert results.static["local"].nodes["b", "ux"] == approx(-(4**4) / (8 * E * I22))
    assert results.static["rising"].nodes["b", "uz"] == approx(11 * 4**4 / (120 * E * I33))
    assert results.combinations["U"].max.base["fz"] == approx(1.35 * DENSITY * GRAVITY * A * 4)


def test_a_case_with_an_unsupported_load_is_left_out_entirely(tmp_path):
    ifc = Sample()
    member, _, tip = ifc.cantilever()
    ifc.push(tip, 1)
    ifc.act("Curve", member, ifc.new("IfcStructuralLoadTemperature", None, 20.0))
    tables, log = ifc.read(tmp_path)
    assert "loads" not in tables and find_entries(log.omissions, "IfcStructuralLoadTemperature")[0]


def test_a_slab_on_a_line_support_bends_as_a_cantilever(tmp_path):
    ifc = Sample(nu=0)
    slab = ifc.surface("F", [(0, 0, 0), (4, 0, 0), (4, 1, 0), (0, 1, 0)])
    ifc.connect(slab, ifc.line_support((0, 0, 0), (0, 1, 0)))
    ifc.point("tip", (4, 0, 0))
    ifc.act("Planar", slab, ifc.load("Planar", 0, 0, 1))
    assert ifc.compute_displacements(tmp_path)["tip", "uz"] == approx(4**4 / (8 * E * 0.2**3 / 12), rel=0.005)


def test_a_wall_with_a_window_is_joined_to_a_slab_and_a_column(tmp_path):
    ifc = Sample()
    ifc.surface("W", [(0, 0, 0), (6, 0, 0), (6, 0, 3), (0, 0, 3)], [(1, 0, 1), (2.3, 0, 1), (2.3, 0, 2), (1, 0, 2)])
    ifc.surface("F", [(0.7, -1, 2.5), (5, -1, 2.5), (5, 4, 2.5), (0.7, 4, 2.5)])
    ifc.member("C", (3.1, 3.3, 0), (3.1, 3.3, 3), axis=(1, 0, 0))
    ifc.point("foot", (3.1, 3.3, 0), FIXED)
    ifc.line_support((0, 0, 0), (6, 0, 0))
    ifc.case("Q").SelfWeightCoefficients = 0.0, 0.0, -1.0
    results = ifc.results(tmp_path)
    assert results.total_mass["x"] == approx(DENSITY * (0.2 * (18 - 1.3 + 4.3 * 5) + 3 * A))
    assert results.static["Q"].reactions["foot", "fz"] > 3 * DENSITY * GRAVITY * 3 * A and not results.warnings


def test_what_is_not_carried_over_is_listed_with_its_line(tmp_path):
    ifc = Sample(density=0)
    rolled = ifc.new("IfcIShapeProfileDef", "AREA", "I", None, 0.2, 0.4, 0.01, 0.02, 0.02)
    member, base, _ = ifc.cantilever(profile=rolled, cardinal=8)
    offset = ifc.new("IfcConnectionPointEccentricity", ifc.at((0, 0, 0)), EccentricityInZ=0.3)
    ifc.connect(member, base, kind="IfcRelConnectsWithEccentricity").ConnectionConstraint = offset
    ifc.connect(member, ifc.point("m", (2, 0, 0)), HINGE)
    ifc.new("IfcMaterialProperties", Properties=ifc.values(ShearModulus=E / 16), Material=ifc.material)
    ifc.member("N", (4, 0, 0), (4, 0, 3), profile=ifc.new("IfcProfileDef", "AREA", "Special"))
    tables, log = ifc.read(tmp_path)
    assert all(find_entries(log.approximations, words)[0] for words in ("fillets", "cardinal point", "no usable axis"))
    assert all(
        find_entries(log.warnings, words)[0] for words in ("no density", "eccentricity", "between", "shear modulus")
    )
    assert tables["groups"]["Special"] == {"frames": ["N"]}


@pytest.mark.parametrize("given", ["direction", "angle"])
def test_ifc2x3_rotates_a_profile_by_a_direction_or_an_angle(tmp_path, given):
    ifc = Sample(schema="IFC2X3")
    _, _, tip = ifc.cantilever(profile=ifc.new("IfcRectangleProfileDef", "AREA", "R", None, 0.4, 0.6))
    turn = ifc.along((0, -0.5, 3**0.5 / 2)) if given == "direction" else ifc.new("IfcPlaneAngleMeasure", math.pi / 6)
    ifc.file.by_type("IfcRelAssociatesProfileProperties")[0].ProfileOrientation = turn
    ifc.push(tip, 0, 0, 0, 0, 1, 0)
    ifc.case("Q").Coefficient = 0.0
    assert ifc.compute_displacements(tmp_path)["b", "rz"] == approx(3**0.5 / 4 * 4 / E * (1 / 0.0072 - 1 / 0.0032))
    assert list(ifc.read(tmp_path)[1].approximations) == [
        "A load case's coefficient of zero is treated as unset, which means 1"
    ]


@pytest.mark.parametrize(("left", "right", "area"), [(4, 6, 16 + 4), (1, 2, 16 - 2)])
def test_a_second_outer_bound_is_a_cell_beside_the_first_or_a_hole_in_it(tmp_path, left, right, area):
    ifc, second = Sample(), [(left, 1, 0), (right, 1, 0), (right, 3, 0), (left, 3, 0)]
    ifc.surface("F", [(0, 0, 0), (4, 0, 0), (4, 4, 0), (0, 4, 0)], second, bound="IfcFaceOuterBound")
    ifc.line_support((0, 0, 0), (0, 4, 0))
    assert ifc.results(tmp_path).total_mass["x"] == approx(DENSITY * 0.2 * area)


def test_ifc2x3_material_and_soil_springs_are_found_through_products(tmp_path):
    ifc, slab = Sample(schema="IFC2X3"), [(0, 0, 0), (4, 0, 0), (4, 2, 0), (0, 2, 0)]
    raft, physical = ifc.surface("F", slab, thickness=9.0), ifc.new("IfcSlab")
    raft.HasAssociations[0].RelatedObjects = [physical]
    soil = ifc.new("IfcBoundaryFaceCondition", None, 10.0, 10.0, 50.0)
    for part, product in ((raft, physical), (ifc.new("IfcStructuralSurfaceConnection", AppliedCondition=soil), raft)):
        ifc.new("IfcRelAssignsToProduct", RelatedObjects=[part], RelatingProduct=product)
    middle = ifc.new("IfcLocalPlacement", None, ifc.axes((1, 0, 0), origin=(2, 1, 0)))
    ifc.act("Point", raft, ifc.load("Single", 0, 0, 1), ObjectPlacement=middle)
    assert ifc.compute_displacements(tmp_path)[:, "uz"] == approx(1 / (50 * 8), rel=1e-4)
