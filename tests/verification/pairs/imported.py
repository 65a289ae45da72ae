"""One storey on four columns, entered directly and written in each format, and the features that can be added to it.

Joints 1 to 4 are the column bases, and 5 to 8 are above them. `u` is 1 for kN and m, and 1000 for N and mm.
"""

import copy
import math
from functools import cache

import ezdxf
import numpy as np

import femrs
from tests.importers.etabs import samples as e2k
from tests.importers.ifc import samples as ifc
from tests.importers.sap2000 import samples as s2k

E, NU, DENSITY, GRAVITY = 3e7, 0.25, 2.5, 9.80665
A, I33, I22, J = 0.2, 0.006, 0.002, 0.004
PLAN = [(0, 0), (6, 0), (7, 5), (0, 4)]
XYZ = {first + k: np.array([x, y, z], float) for first, z in ((1, 0), (5, 4)) for k, (x, y) in enumerate(PLAN)}
COLUMNS, BEAMS = ["15", "26", "37", "48"], ["56", "67", "78", "85"]
PUSH = 30.0, 20.0, -900.0  # on joint 6
PERIODS, VALUES = [0, 0.1, 0.5, 1000], [0.4, 1.0, 0.5, 0.5]


def general(**more):
    return {"shape": "general", "material": "C", "A": A, "I33": I33, "I22": I22, "J": J, **more}


def by_hand():
    return {
        "format": 1,
        "units": {"force": "kN", "length": "m"},
        "materials": {"C": {"E": E, "nu": NU, "density": DENSITY}},
        "sections": {"S": general()},
        "nodes": {str(k): xyz.tolist() for k, xyz in XYZ.items()},
        "frames": {name: {"nodes": list(name), "section": "S"} for name in COLUMNS + BEAMS},
        "supports": dict.fromkeys("1234", "fixed"),
        "loads": {"Q": {"nodes": {"6": dict(zip(("fx", "fy", "fz"), PUSH, strict=True))}}},
    }


# The file writers. Each takes the text that a feature adds to its file.


def etabs(path, more="", u=1):
    def place(k):
        return f'"{(int(k) - 1) % 4 + 1}"'

    rows = [
        'PROGRAM "ETABS" VERSION "20.0.0"',
        'UNITS "KN" "M"' if u == 1 else 'UNITS "N" "MM"',
        f'STORY "L" HEIGHT {4 * u}\nSTORY "Base" ELEV 0\nDIAPHRAGM "D" TYPE RIGID',
        f'MATERIAL "C" WEIGHTPERVOLUME {DENSITY * GRAVITY / u**2} E {E / u} U {NU}',
        f'FRAMESECTION "S" MATERIAL "C" SHAPE "General" AREA {A * u**2} TORSION {J * u**4}',
        f'FRAMESECTION "S" I33 {I33 * u**4} I22 {I22 * u**4}',
        'MASSSOURCE "M" INCLUDEVERTICALMASS "Yes"\nLOADPATTERN "Q" SELFWEIGHT 0',
        'POINTLOAD "2" "L" LC "Q" FX {} FY {} FZ {}'.format(*np.multiply(PUSH, u)),
        'LOADCASE "Modal" TYPE "Modal - Eigen" MAXMODES 12',
        *(f'POINT "{k}" {x * u} {y * u}\nPOINTASSIGN "{k}" "Base" {e2k.FIXED}' for k, (x, y) in enumerate(PLAN, 1)),
        *(f'LINE "{name}" COLUMN {place(name[0])} {place(name[1])} 1' for name in COLUMNS),
        *(f'LINE "{name}" BEAM {place(name[0])} {place(name[1])} 0' for name in BEAMS),
        *(f'LINEASSIGN "{name}" "L" SECTION "S" SELFWEIGHTOPTION "Full Length"' for name in COLUMNS + BEAMS),
    ]
    path.write_text("\n".join([*rows, more, "END\n"]), encoding="utf-8")


def sap(path, more=(), u=1, section=""):
    sizes = f"Area={A * u**2} TorsConst={J * u**4} I33={I33 * u**4} I22={I22 * u**4}"
    head = [
        ("PROGRAM CONTROL", 'CurrUnits="KN, m, C"' if u == 1 else 'CurrUnits="N, mm, C"'),
        (s2k.MATERIALS, f"Material=C UnitMass={DENSITY / u**3} E1={E / u} U12={NU}"),
        (s2k.SECTIONS, f"SectionName=S Material=C Shape=General {sizes} {section}"),
        ("LOAD PATTERN DEFINITIONS", "LoadPat=Q"),
        (s2k.CASES, "Case=Q Type=LinStatic", "Case=Modal Type=LinModal"),
        (s2k.STATIC, "Case=Q LoadName=Q"),
        s2k.joints(**{str(k): xyz * u for k, xyz in XYZ.items()}),
        *s2k.frames(*COLUMNS, *BEAMS),
        s2k.fixed("1234"),
        s2k.force(6, "F1={} F2={} F3={}".format(*np.multiply(PUSH, u))),
    ]
    path.write_text(s2k.whole(*more, head=head), encoding="utf-8")


def step(path, more=lambda *_: None, u=1, **section):
    """Write the IFC file. `more` is called with the sample, its members and its joints."""
    units = ifc.KN_M if u == 1 else ifc.KN_M | {"LENGTHUNIT": ("MILLI", "METRE"), "FORCEUNIT": (None, "NEWTON")}
    sample = ifc.Sample(units, E=E / u, density=DENSITY / u**3)
    sizes = {"MomentOfInertiaY": I33 * u**4, "MomentOfInertiaZ": I22 * u**4, "TorsionalConstantX": J * u**4}
    profile = sample.new("IfcRectangleProfileDef" if section else "IfcProfileDef", "AREA", "")
    if section:
        profile.XDim, profile.YDim = 0.4, 0.5
    values = sample.values(CrossSectionArea=A * u**2, **sizes, **section)
    sample.new("IfcProfileProperties", Properties=values, ProfileDefinition=profile)
    members = {
        name: sample.member(name, *(XYZ[int(k)] * u for k in name), depth_along(name), profile)
        for name in COLUMNS + BEAMS
    }
    joints = {k: sample.point(str(k), xyz * u, ifc.FIXED if k < 5 else None) for k, xyz in XYZ.items()}
    sample.push(joints[6], *np.multiply(PUSH, u))
    more(sample, members, joints)
    path.write_text(sample.text(), encoding="utf-8")


def depth_along(name):
    return (1, 0, 0) if name in COLUMNS else (0, 0, 1)


def abaqus(path, more="", u=1, kind="B33", steps="", beam="5, 6"):
    rows = ["*NODE", *(f"{k}, {x * u}, {y * u}, {z * u}" for k, (x, y, z) in XYZ.items())]
    for name in COLUMNS + BEAMS:
        first = np.cross(depth_along(name), XYZ[int(name[1])] - XYZ[int(name[0])])
        rows += [
            f"*ELEMENT, TYPE={kind}, ELSET=E{name}\n{name}, {beam if name == '56' else ', '.join(name)}",
            f"*BEAM GENERAL SECTION, ELSET=E{name}, SECTION=GENERAL, DENSITY={DENSITY / u**3}",
            f"{A * u**2}, {I33 * u**4}, 0., {I22 * u**4}, {J * u**4}",
            "{}, {}, {}".format(*first),
            f"{E / u}, {E / u / (2 + 2 * NU)}",
        ]
    rows += [more, "*BOUNDARY", *(f"{k}, ENCASTRE" for k in "1234"), "*STEP, NAME=Q\n*STATIC\n*CLOAD"]
    rows += [f"6, {dof}, {force * u}" for dof, force in enumerate(PUSH, 1)]
    path.write_text("\n".join([*rows, "*END STEP", steps]), encoding="utf-8")


def nastran(path, more="", u=1, beam="", section=""):
    rows = ["SOL 101\nCEND\nSPC = 1\nLOAD = 1\nBEGIN BULK"]
    rows += [f"GRID,{k},,{x * u},{y * u},{z * u}" for k, (x, y, z) in XYZ.items()]
    for name in COLUMNS + BEAMS:
        rows.append(
            "CBAR,{},1,{},{},{}.,{}.,{}.".format(name, *name, *depth_along(name)) + (beam if name == "56" else "")
        )
    rows += [
        f"PBAR,1,1,{A * u**2},{I33 * u**4},{I22 * u**4},{J * u**4}{section}",
        f"MAT1,1,{E / u},,{NU},{DENSITY / u**3}",
        "SPC1,1,123456,1,THRU,4",
        "FORCE,1,6,,{}.,{},{},{}".format(u, *PUSH),
    ]
    path.write_text("\n".join([*rows, more, "ENDDATA\n"]), encoding="utf-8")


def gmsh(path, u=1):
    nodes = [f"{k} {x * u} {y * u} {z * u}" for k, (x, y, z) in XYZ.items()]
    lines = [f"{name} 1 0 {' '.join(name)}" for name in COLUMNS + BEAMS]
    rows = ["$MeshFormat\n2.2 0 8\n$EndMeshFormat\n$Nodes\n8", *nodes, "$EndNodes\n$Elements\n8", *lines]
    path.write_text("\n".join([*rows, "$EndElements\n"]), encoding="utf-8")


def drawing(path, u=1):
    sheet = ezdxf.new(units=6 if u == 1 else 4)
    for name in COLUMNS + BEAMS:
        sheet.modelspace().add_line(*(XYZ[int(k)] * u for k in name))
    sheet.saveas(path)


WRITERS = {".e2k": etabs, ".s2k": sap, ".ifc": step, ".inp": abaqus, ".bdf": nastran, ".msh": gmsh, ".dxf": drawing}


def imported(folder, suffix, **more):
    """Return the imported tables, with the load case named Q and with the data that a bare mesh lacks filled in."""
    u = more.get("u", 1)
    path = folder / f"storey{suffix}"
    WRITERS[suffix](path, **more)
    tables = femrs.import_model(path, units="kN,m" if u == 1 else "N,mm").to_dict()
    if suffix in (".msh", ".dxf"):
        powers = {"A": "m2", "I33": "m4", "I22": "m4", "J": "m4"}
        section = general() | {key: f"{general()[key]} {unit}" for key, unit in powers.items()}
        tables["materials"] = {"C": {"E": f"{E} kPa", "nu": NU, "density": f"{1000 * DENSITY} kg/m3"}}
        tables["sections"] = {frame["section"]: section for frame in tables["frames"].values()}
        tables["assign"] = {"base": {"support": "fixed"}}
        push = dict(zip(("fx", "fy", "fz"), np.multiply(PUSH, u).tolist(), strict=True))
        tables["loads"] = {"Q": {"nodes": {node(tables, 6): push}}}
    if "1" in tables.get("loads", ()):  # Nastran's have numbers
        tables["loads"]["Q"] = tables["loads"].pop("1")
    return tables


# The features. They are added to models of any origin, so joints and frames are found by their coordinates.


def scale(tables):
    return 1000 if tables["units"]["length"] == "mm" else 1


def node(tables, k):
    return next(name for name, xyz in tables["nodes"].items() if np.allclose(xyz, XYZ[k] * scale(tables)))


def nodes(tables, *numbers):
    return [node(tables, k) for k in numbers]


def beam(tables):
    return next(frame for frame in tables["frames"].values() if frame["nodes"] == nodes(tables, 5, 6))


def put(tables, table, **entries):
    tables.setdefault(table, {}).update(entries)


def rigid_ends(tables):
    beam(tables)["rigid_ends"] = [0.3, 0.6]


def releases(tables):
    beam(tables)["releases"] = {"j": ["M3"]}


def shear_deformation(tables, areas=(0.02, 0.01)):
    for section in tables["sections"].values():
        section.update(As2=areas[0], As3=areas[1])


def p_delta(tables):
    put(tables, "analysis", p_delta={"Q": 2.0})


def rigid_floors(tables):
    tables["diaphragms"] = {"L": {"z": 4.0}}


def meshed_floors(tables):
    put(tables, "materials", slab={"E": E, "nu": NU, "density": DENSITY})
    put(tables, "sections", slab={"shape": "shell", "material": "slab", "thickness": 0.2})
    put(tables, "shells", slab={"nodes": nodes(tables, 5, 6, 7, 8), "section": "slab"})


def springs(tables):
    put(tables, "springs", K={"nodes": nodes(tables, 7), "k": {"ux": 9000.0}})


def quake(tables, **more):
    put(tables, "spectra", F={"periods": PERIODS, "values": VALUES, "unit": "g"})
    put(tables, "responses", E={"spectrum": "F", "directional": "single", **more})


def mass_shifts(tables):
    rigid_floors(tables)
    quake(tables, accidental_torsion="mass-shift", eccentricity=0.1)


def missing_mass(tables):
    quake(tables, missing_mass=True)
    put(tables, "analysis", modes=2)


def vertical_spectra(tables):
    quake(tables, vertical="F")


def code_scaling(tables):
    rigid_floors(tables)
    site = {"class": "C", "Sa": [0.94, 0.64, 0.33, 0.17]}
    tables["code"] = {"edition": "NBCC 2005", "site": site, "importance": "normal", "system": "ductile shear walls"}


def dampers(tables):
    quake(tables)
    put(tables, "dampers", D={"type": "brace", "nodes": nodes(tables, 1, 6), "c": 60.0})


def several_supports(tables):
    put(tables, "support_groups", near={"nodes": nodes(tables, 1, 4)}, far={"nodes": nodes(tables, 2, 3)})
    shaking = {"near": {"displacement": 0.01}, "far": {"displacement": 0.02}}
    quake(tables, support_groups=shaking, correlation="independent")


def histories(tables):
    put(tables, "histories", H={"loads": {"Q": {"times": [0, 0.05, 0.1, 0.3], "factors": [0, 1, 0, 0]}}})


def units(tables):
    """Give one value a unit that differs from the model's."""
    put(tables, "springs", K={"nodes": nodes(tables, 7), "k": {"uy": "40 kip/in"}})


FEATURES = {
    feature.__name__: feature
    for feature in (
        *(rigid_ends, releases, shear_deformation, p_delta, rigid_floors, meshed_floors, springs, mass_shifts),
        *(missing_mass, vertical_spectra, code_scaling, dampers, several_supports, histories, units),
    )
}


def having(feature, tables):
    tables = copy.deepcopy(tables)
    tables["analysis"] = tables.get("analysis", {}) | {"modes": 12}
    feature(tables)
    return tables


def outcome(tables):
    """Return the periods, and the top displacements and base reactions of each case, in kN and m."""
    results, u = femrs.run(femrs.Model.from_dict(tables)), scale(tables)
    found = {"periods": results.modes.period[:6]}
    for name, case in ({"Q": results.static["Q"]} | dict(results.responses) | dict(results.histories)).items():
        found[f"motion in {name}"] = np.array([np.asarray(case.nodes[k])[:3] for k in nodes(tables, 5, 6, 7, 8)]) / u
        found[f"base in {name}"] = np.asarray(case.base)[:3] / u
    return found


def gap(ours, theirs):
    """Return the largest difference, as a fraction of the largest value of its kind."""
    if {name: np.shape(one) for name, one in ours.items()} != {name: np.shape(one) for name, one in theirs.items()}:
        return math.inf
    return max(abs(ours[name] - theirs[name]).max() / abs(theirs[name]).max() for name in theirs)


def nothing(_):
    """Add no feature."""


@cache
def outcome_by_hand(feature):
    return outcome(having(feature, by_hand()))


def frames_mass():
    return DENSITY * A * sum(math.dist(*(XYZ[int(k)] for k in name)) for name in COLUMNS + BEAMS)
