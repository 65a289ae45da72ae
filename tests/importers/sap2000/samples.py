"""Small SAP2000 files, in kN and m. Each part is a table's title and its rows."""

import femrs
from femrs.importers.import_log import ImportLog
from femrs.importers.sap2000.reader import read

E, G, DENSITY, GRAVITY = 3e7, 1.2e7, 2.5, 9.80665
A, I33, I22, J = 0.2, 0.006, 0.002, 0.004
FIXED = "U1=Yes U2=Yes U3=Yes R1=Yes R2=Yes R3=Yes"

MATERIALS = "MATERIAL PROPERTIES 02 - BASIC MECHANICAL PROPERTIES"
SECTIONS = "FRAME SECTION PROPERTIES 01 - GENERAL"
RESTRAINTS = "JOINT RESTRAINT ASSIGNMENTS"
MASSES = "JOINT ADDED MASS ASSIGNMENTS"
CASES = "LOAD CASE DEFINITIONS"
STATIC = "CASE - STATIC 1 - LOAD ASSIGNMENTS"

HEAD = (
    ("PROGRAM CONTROL", 'ProgramName=SAP2000 Version=24.0.0 CurrUnits="KN, m, C"'),
    (MATERIALS, f"Material=C UnitWeight={DENSITY * GRAVITY} UnitMass={DENSITY} E1={E} G12={G} U12=0.25"),
    (SECTIONS, f"SectionName=S Material=C Shape=General t3=0.6 t2=0.4 Area={A} TorsConst={J} I33={I33} I22={I22}"),
    ("AREA SECTION PROPERTIES", "Section=P Material=C AreaType=Shell Type=Shell-Thick Thickness=0.2 BendThick=0.2"),
    ("LOAD PATTERN DEFINITIONS", "LoadPat=Dead SelfWtMult=1", "LoadPat=Q SelfWtMult=0"),
    (CASES, "Case=Dead Type=LinStatic", "Case=Q Type=LinStatic"),
    (STATIC, *(f'Case={name} LoadType="Load pattern" LoadName={name} LoadSF=1' for name in ("Dead", "Q"))),
)


def joints(**places):
    rows = (f"Joint={name} CoordSys=GLOBAL XorR={x} Y={y} Z={z}" for name, (x, y, z) in places.items())
    return "JOINT COORDINATES", *rows


def frames(*names, section="S"):
    """Return the tables for frames that are each named by their two joints."""
    return [
        ("CONNECTIVITY - FRAME", *(f"Frame={name} JointI={name[0]} JointJ={name[1]}" for name in names)),
        ("FRAME SECTION ASSIGNMENTS", *(f"Frame={name} AnalSect={section} MatProp=Default" for name in names)),
    ]


def area(name, section="P"):
    corners = " ".join(f"Joint{k}={joint}" for k, joint in enumerate(name, 1))
    return [
        ("CONNECTIVITY - AREA", f"Area={name} {corners}"),
        ("AREA SECTION ASSIGNMENTS", f"Area={name} Section={section}"),
    ]


def fixed(names):
    return RESTRAINTS, *(f"Joint={name} {FIXED}" for name in names)


def force(joint, values):
    return "JOINT LOADS - FORCE", f"Joint={joint} LoadPat=Q CoordSys=GLOBAL {values}"


def cantilever(tip=(4, 0, 0), section="S"):
    return [joints(a=(0, 0, 0), b=tip), *frames("ab", section=section), fixed("a")]


COLUMN = cantilever((0, 0, 4))


def whole(*parts, head=HEAD):
    tables = (f'TABLE:  "{title}"\n' + "".join(f"   {row}\n" for row in rows) for title, *rows in (*head, *parts))
    return "File model.s2k was saved on m/d/yy at h:mm:ss\n\n" + "\n".join(tables) + "\nEND TABLE DATA\n"


def read_text(folder, text):
    path, log = folder / "model.s2k", ImportLog()
    path.write_bytes(text if isinstance(text, bytes) else text.encode())
    return read(path, log), log


def import_log(folder, *parts):
    return read_text(folder, whole(*parts))[1]


def tables_of(folder, *parts):
    return read_text(folder, whole(*parts))[0]


def run(tables):
    return femrs.run(femrs.Model.from_dict(tables))


def results_of(folder, *parts):
    return run(tables_of(folder, *parts))


def compute_displacements(folder, *parts):
    """Return the displacements of the joints under load case Q."""
    return results_of(folder, *parts).static["Q"].nodes


def is_logged(remarks, words):
    return [lines for text, lines in remarks.items() if words in text]
