"""Each feature as defined in each format. The import equals the model entered directly, or names what it omitted."""

from typing import NamedTuple

import pytest

from tests.importers.sap2000.samples import CASES, STATIC, area
from tests.verification.pairs import imported as typed
from tests.verification.pairs.imported import (
    DENSITY,
    FEATURES,
    GRAVITY,
    NU,
    PERIODS,
    VALUES,
    WRITERS,
    XYZ,
    A,
    E,
    nothing,
)


class Same(NamedTuple):
    file: dict
    by_hand: object = None  # where the program's feature is not quite femrs's


class Warned(NamedTuple):
    """A feature whose omission changes the results, so every run gives a warning."""

    words: str
    file: dict


class Dropped(NamedTuple):
    """A feature for which a whole case is omitted, so no result is wrong."""

    words: str
    file: dict


def more(*parts):
    return {"more": "\n".join(parts) if isinstance(parts[0], str) else parts}


def rigid_zones(tables):
    """CSI's rigid end zones still deform axially and in torsion."""
    typed.rigid_ends(tables)
    tables["sections"]["zoned"] = typed.general(factors={"A": 5.1 / 6, "J": 5.1 / 6})
    typed.beam(tables)["section"] = "zoned"


def rigid_arms(tables):
    """The rigid offsets of a general-purpose solver have no mass."""
    tables["nodes"] |= {"i": [0.3, 0, 4], "j": [5.4, 0, 4]}
    tables["rigid_links"] = {"i": {"nodes": ["5", "i"]}, "j": {"nodes": ["6", "j"]}}
    typed.beam(tables)["nodes"] = ["i", "j"]


IN_MILLIMETRES = [Same({"u": 1000}, nothing)]

E_FLOOR = "\n".join(f'POINTASSIGN "{k}" "L" DIAPH "D"' for k in "1234")
E_POINTS = " ".join(f"{t} {a}" for t, a in zip(PERIODS, VALUES, strict=True))
E_QUAKE = f"""FUNCTION "F" FUNCTYPE "SPECTRUM" TIMEVAL "{E_POINTS}"
LOADCASE "E" TYPE "Response Spectrum" MODALCASE "Modal"
LOADCASE "E" ACCEL "U1" FUNC "F" SF {GRAVITY}"""
E_LINK = 'LINE "K" BRACE "1" "2" 1\nLINKASSIGN "K" "L" LINKPROP "P"\nLINKPROP "P"'
E_SLAB = """SHELLPROP "P" PROPTYPE "Slab" MATERIAL "C" MODELINGTYPE "ShellThick" SLABTHICKNESS 0.2
AREA "F" FLOOR 4 "1" "2" "3" "4"
AREAASSIGN "F" "L" SECTION "P" OBJMESHTYPE "NOAUTOMESH" """
ETABS = {
    "rigid_ends": [Same(more('LINEASSIGN "56" "L" LENGTHOFFI 0.3 LENGTHOFFJ 0.6 RIGIDZONE 1'), rigid_zones)],
    "releases": [Same(more('LINEASSIGN "56" "L" RELEASE "M3J"'))],
    "shear_deformation": [Same(more('FRAMESECTION "S" AS2 0.02 AS3 0.01'))],
    "p_delta": [
        Same(more('PDELTA METHOD "ITERATIVE"', 'PDELTA LOAD "Q" FACTOR 2')),
        Warned("from which the modes start", more('LOADCASE "Modal" INITCOND "PD"')),
        Warned(
            'stiffness at the end of a nonlinear case in load case "Q"',
            more('LOADCASE "Q" TYPE "Linear Static" INITCOND "PD"'),
        ),
        Dropped('Case "R"', more('LOADCASE "R" TYPE "Linear Static" INITCOND "PD" LOADPAT "Q" SF 1')),
        Dropped("second modal case", more(E_QUAKE, E_QUAKE.replace('"E"', '"E2"').replace('"Modal"', '"Soft"'))),
    ],
    "rigid_floors": [Same(more(E_FLOOR))],
    "meshed_floors": [Same(more(E_SLAB))],
    "springs": [
        Same(more('POINTSPRING "K" UX 9000', 'POINTASSIGN "3" "L" SPRINGPROP "K"')),
        Warned("lever arm of links", more(f"{E_LINK} U1STIFF 100 U2STIFF 100 U3STIFF 100")),
    ],
    "mass_shifts": [
        Same(more(E_FLOOR, E_QUAKE, 'LOADCASE "E" ECCENRATIOTYPICAL 0.1')),
        Warned("overrides", more(E_FLOOR, E_QUAKE, 'LOADCASE "E" ECCOVERWRITE "L" "D" 0.3')),
        Warned("shift of the diaphragms' mass", more(E_FLOOR, 'MASSSOURCE "M" INCLUDEMOVE "Yes"')),
        Warned("added eccentricity", more(E_FLOOR, 'SEISMIC "Q" "User Loads" USERLOAD "L" "D" FX 5 ECC 0.05')),
    ],
    "missing_mass": [
        Dropped("rigid response", more(E_QUAKE, 'LOADCASE "E" INCLUDERIGIDRESPONSE "Yes"')),
        Warned("STATICCORRECTION", more('LOADCASE "Modal" STATICCORRECTION "Yes"')),
        Warned("cut-off", more('LOADCASE "Modal" EIGENCUTOFF 33')),
    ],
    "vertical_spectra": [
        Same(more(E_QUAKE, f'LOADCASE "E" ACCEL "U3" FUNC "F" SF {GRAVITY}')),
        Same(more(E_QUAKE, 'LOADCASE "E" ANG 30'), lambda tables: typed.quake(tables, angle=30)),
    ],
    "code_scaling": [Dropped("building code", more('LOADPATTERN "EQ" SELFWEIGHT 0', 'SEISMIC "EQ" "ASCE 7-16"'))],
    "dampers": [
        Warned('link "P"', more(f'{E_LINK} TYPE "Damper" U1DAMP 60')),
        Warned("Damping in materials", more('MATERIAL "C" MODALRATIO 0.02')),
    ],
    "several_supports": [Dropped("type DISP", more('POINTLOAD "1" "Base" TYPE "DISP" LC "Q" UX 0.01'))],
    "histories": [Dropped("Linear Modal History", more('LOADCASE "H" TYPE "Linear Modal History"'))],
    "units": IN_MILLIMETRES,
}

S_FLOOR = [
    ("CONSTRAINT DEFINITIONS - DIAPHRAGM", "Name=D Axis=Z"),
    ("JOINT CONSTRAINT ASSIGNMENTS", *(f"Joint={k} Constraint=D" for k in "5678")),
]
S_SPECTRUM = "CASE - RESPONSE SPECTRUM"
S_QUAKE = [
    (CASES, "Case=E Type=LinRespSpec ModalCase=Modal"),
    (
        "FUNCTION - RESPONSE SPECTRUM - USER",
        *(f"Name=F Period={t} Accel={a}" for t, a in zip(PERIODS, VALUES, strict=True)),
    ),
    (f"{S_SPECTRUM} 2 - LOAD ASSIGNMENTS", f"Case=E LoadName=U1 Function=F TransAccSF={GRAVITY}"),
]
S_P_DELTA = [
    (
        CASES,
        "Case=PD Type=NonStatic",
        "Case=Modal Type=LinModal InitialCond=PD",
        "Case=Q Type=LinStatic InitialCond=PD",
    ),
    (STATIC, "Case=PD LoadName=Q LoadSF=2"),
    ("CASE - STATIC 4 - NONLINEAR PARAMETERS", "Case=PD GeoNonLin=P-Delta"),
]
S_DAMPER = [
    ("LINK PROPERTY DEFINITIONS 01 - GENERAL", "Link=P LinkType=Linear"),
    ("LINK PROPERTY DEFINITIONS 02 - LINEAR", "Link=P DOF=U1 TransKE=0 TransCE=60"),
    ("CONNECTIVITY - LINK", "Link=K JointI=1 JointJ=6"),
    ("LINK PROPERTY ASSIGNMENTS", "Link=K LinkProp=P"),
]
SAP = {
    "rigid_ends": [
        Same(more(("FRAME END OFFSET ASSIGNMENTS", "Frame=56 LengthI=0.3 LengthJ=0.6 RigidFactor=1")), rigid_zones)
    ],
    "releases": [Same(more(("FRAME RELEASE ASSIGNMENTS 1 - GENERAL", "Frame=56 M3J=Yes")))],
    "shear_deformation": [Same({"section": "AS2=0.02 AS3=0.01"})],
    "p_delta": [Same(more(*S_P_DELTA)), Warned("P-DELTA", more(("FRAME P-DELTA FORCE ASSIGNMENTS", "Frame=15")))],
    "rigid_floors": [Same(more(*S_FLOOR))],
    "meshed_floors": [
        Same(more(("AREA SECTION PROPERTIES", "Section=P Material=C Type=Shell-Thick Thickness=0.2"), *area("5678")))
    ],
    "springs": [Same(more(("JOINT SPRING ASSIGNMENTS 1 - UNCOUPLED", "Joint=7 U1=9000")))],
    "mass_shifts": [
        Same(more(*S_FLOOR, *S_QUAKE, (f"{S_SPECTRUM} 1 - GENERAL", "Case=E EccenRatio=0.1"))),
        Warned("overrides", more(*S_FLOOR, *S_QUAKE, (f"{S_SPECTRUM} 6 - ECCENTRICITY OVERRIDES", "Case=E"))),
    ],
    "missing_mass": [
        Warned("missing_mass", more(("CASE - MODAL 2 - LOAD ASSIGNMENTS - EIGEN", "Case=Modal StatCorrect=Yes"))),
        Dropped("rigid response", more(*S_QUAKE, (f"{S_SPECTRUM} 1 - GENERAL", "Case=E GMCf2=33"))),
    ],
    "vertical_spectra": [Same(more(*S_QUAKE, (S_QUAKE[2][0], S_QUAKE[2][1].replace("U1", "U3"))))],
    "code_scaling": [Dropped("automatic loads", more(("LOAD PATTERN DEFINITIONS", "LoadPat=Q AutoLoad=IBC2009")))],
    "dampers": [
        Warned("damping of links", more(*S_DAMPER)),
        Warned("in materials", more(("MATERIAL PROPERTIES 06 - DAMPING PARAMETERS", "Material=C ModalRatio=0.02"))),
    ],
    "several_supports": [
        Dropped("ground displacement", more(("JOINT LOADS - GROUND DISPLACEMENT", "Joint=1 LoadPat=Q U1=0.01")))
    ],
    "histories": [Dropped("LinModHist", more((CASES, "Case=H Type=LinModHist")))],
    "units": IN_MILLIMETRES,
}


def ifc_face(sample, members, joints):
    sample.connect(members["56"], joints[5]).SupportedLength = 0.3


def ifc_release(sample, members, joints):
    sample.connect(members["56"], joints[6], (True, True, True, True, False, True))


def ifc_slip(sample, members, joints):
    sample.connect(members["56"], joints[6]).AdditionalConditions = sample.new("IfcSlippageConnectionCondition")


def ifc_second_order(sample, *_):
    sample.new("IfcStructuralResultGroup", TheoryType="SECOND_ORDER_THEORY")


def ifc_slab(sample, *_):
    sample.surface("slab", [XYZ[k] for k in (5, 6, 7, 8)])


def ifc_spring(sample, *_):
    sample.point("K", XYZ[7], (9000.0, *[False] * 5))


def ifc_settlement(sample, _, joints):
    sample.act("Point", joints[1], sample.new("IfcStructuralLoadSingleDisplacement", DisplacementX=0.01))


IFC = {
    "rigid_ends": [Warned("supported length", {"more": ifc_face})],
    "releases": [Same({"more": ifc_release}), Warned("slip", {"more": ifc_slip})],
    "shear_deformation": [Same({"ShearDeformationAreaZ": 0.02, "ShearDeformationAreaY": 0.01})],
    "p_delta": [Warned("second-order", {"more": ifc_second_order})],
    "meshed_floors": [],  # femrs makes the mesh, so it cannot be entered directly: see the test below
    "springs": [Same({"more": ifc_spring})],
    "several_supports": [Dropped("IfcStructuralLoadSingleDisplacement", {"more": ifc_settlement})],
    "units": IN_MILLIMETRES,
}

A_ARMS = "*NODE\n9, 0.3, 0., 4.\n10, 5.4, 0., 4.\n*MPC\nBEAM, 5, 9\nBEAM, 6, 10"
A_MATERIAL = f"*MATERIAL, NAME=C\n*ELASTIC\n{E}, {NU}\n*DENSITY\n{DENSITY}"
A_SLAB = "*ELEMENT, TYPE=S4, ELSET=P\n1, 5, 6, 7, 8\n*SHELL SECTION, ELSET=P, MATERIAL=C\n0.2"
ABAQUS = {
    "rigid_ends": [Same({"beam": "9, 10", "more": A_ARMS}, rigid_arms)],
    "releases": [Same(more("*RELEASE", "56, S2, M1"))],
    "shear_deformation": [
        Same({"kind": "B31"}, lambda tables: typed.shear_deformation(tables, (A, A))),
        Warned("TRANSVERSE SHEAR", more("*TRANSVERSE SHEAR STIFFNESS", "1.E5, 2.E5")),
    ],
    "p_delta": [Warned("NLGEOM", {"steps": "*STEP, NLGEOM\n*STATIC\n*END STEP"})],
    "rigid_floors": [Warned("*EQUATION", more("*EQUATION", "2", "5, 1, 1., 6, 1, -1."))],
    "meshed_floors": [Same(more(A_MATERIAL, A_SLAB))],
    "springs": [Same(more("*ELEMENT, TYPE=SPRING1, ELSET=K", "1, 7", "*SPRING, ELSET=K", "1", "9000."))],
    "missing_mass": [Dropped("RESIDUAL MODES", {"steps": "*STEP\n*FREQUENCY, RESIDUAL MODES\n2\n*END STEP"})],
    "vertical_spectra": [Dropped("RESPONSE SPECTRUM", {"steps": "*STEP\n*RESPONSE SPECTRUM\nF, 0, 0, 1\n*END STEP"})],
    "dampers": [
        Warned("DASHPOTA", more("*ELEMENT, TYPE=DASHPOTA, ELSET=D", "1, 1, 6")),
        Warned("*DAMPING", more(A_MATERIAL, "*DAMPING, BETA=0.01")),
    ],
    "several_supports": [Warned("prescribed displacements", more("*BOUNDARY", "1, 1, 1, 0.01"))],
    "histories": [Dropped("MODAL DYNAMIC", {"steps": "*STEP\n*MODAL DYNAMIC\n0.01, 1.\n*END STEP"})],
    "units": IN_MILLIMETRES,
}

NASTRAN = {
    "rigid_ends": [Same({"beam": "\n,,,0.3,0.,0.,-0.6,0.,0."}, rigid_arms)],
    "releases": [Same({"beam": "\n,,6"})],
    "shear_deformation": [Same({"section": f"\n,0.\n,{0.02 / A},{0.01 / A}"})],
    "p_delta": [Warned("LGDISP", more("PARAM,LGDISP,1"))],
    "rigid_floors": [Warned("RBE2 that ties only DOFs 126", more("RBE2,1,5,126,6,7,8"))],
    "meshed_floors": [Same(more("CQUAD4,1,2,5,6,7,8", "PSHELL,2,1,0.2,1,,1"))],
    "springs": [Same(more("CELAS2,1,9000.,7,1"))],
    "missing_mass": [Dropped("RESVEC", more("PARAM,RESVEC,YES"))],
    "vertical_spectra": [Dropped("DLOAD", more("DLOAD,2,1.,1.,3"))],
    "dampers": [
        Warned("CDAMP2", more("CDAMP2,1,60.,7,1")),
        Warned("(GE) of springs", more("CELAS2,1,9000.,7,1,,,0.04")),
        Warned("(GE) of materials", more("MAT1,2,1.,,0.3,,,,0.04")),
        Warned("PARAM G", more("PARAM,G,0.04")),
    ],
    "several_supports": [Warned("SPCD", more("SPCD,1,1,1,0.01"))],
    "histories": [Dropped("TLOAD1", more("TLOAD1,2,3,,,4"))],
    "units": IN_MILLIMETRES,
}

# A feature is not listed under a format that cannot express it.
BARE = {"units": IN_MILLIMETRES}
STATED = {".e2k": ETABS, ".s2k": SAP, ".ifc": IFC, ".inp": ABAQUS, ".bdf": NASTRAN, ".msh": BARE, ".dxf": BARE}
UNSAID = {
    ".ifc": "rigid_floors mass_shifts missing_mass vertical_spectra code_scaling dampers histories",
    ".inp": "mass_shifts code_scaling",
    ".bdf": "mass_shifts code_scaling",
    **dict.fromkeys((".msh", ".dxf"), " ".join(FEATURES.keys() - BARE)),
}


def pairs(*kinds):
    return [
        pytest.param(suffix, feature, pair, id=f"{suffix}-{feature}-{number}")
        for suffix, features in STATED.items()
        for feature, some in features.items()
        for number, pair in enumerate(some, 1)
        if isinstance(pair, kinds)
    ]


@pytest.mark.parametrize("suffix", WRITERS)
def test_the_table_is_complete(suffix):
    assert sorted([*STATED[suffix], *UNSAID.get(suffix, "").split()]) == sorted(FEATURES)


@pytest.mark.slow
@pytest.mark.parametrize(("suffix", "feature", "pair"), pairs(Same))
def test_an_imported_feature_equals_the_model_entered_directly(tmp_path, suffix, feature, pair):
    tables = typed.imported(tmp_path, suffix, **pair.file)
    assert not tables["imported"].get("warnings")
    expected = typed.outcome_by_hand(pair.by_hand or FEATURES[feature])
    assert typed.gap(typed.outcome(typed.having(nothing, tables)), expected) < 1e-6


@pytest.mark.slow
@pytest.mark.parametrize(("suffix", "feature", "pair"), pairs(Warned, Dropped))
def test_an_omitted_feature_is_named(tmp_path, suffix, feature, pair):
    import_log = typed.imported(tmp_path, suffix, **pair.file)["imported"]
    assert pair.words in "\n".join(import_log.get("warnings" if isinstance(pair, Warned) else "omissions", ()))


def test_a_slab_from_ifc_adds_its_mass_and_connects_the_joints(tmp_path):
    tables = typed.imported(tmp_path, ".ifc", more=ifc_slab)
    plan = (6 * 5 + 7 * 4) / 2
    assert tables["imported"]["summary"][2].startswith(f"Total mass: {typed.frames_mass() + 0.2 * DENSITY * plan:.3f}")
    moved = typed.outcome(tables)["motion in Q"]
    bare = typed.outcome_by_hand(nothing)["motion in Q"]
    diagonal = XYZ[8] - XYZ[6]
    assert abs((moved[3] - moved[1]) @ diagonal) < 0.05 * abs((bare[3] - bare[1]) @ diagonal)
