"""A file reads the same in any encoding, and a damaged file gives one message, with no traceback, exit or hang."""

import io
import os
import random
import re
from contextlib import suppress

import ezdxf
import meshio
import numpy as np
import pytest

import femrs
from femrs.exporters.mesh import write_mesh
from tests.cli.support import edited, expect_input_error
from tests.importers.support import COLUMN_BDF, COLUMN_INP, PORTAL_22, PORTAL_41, import_text

ROUNDS = int(os.environ.get("FUZZ_ROUNDS", "60"))
RICH_INP = edited(
    COLUMN_INP,
    "*BOUNDARY",
    "*NODE\n3, 2., 0., 3.\n6, 2., 0., 0.\n*NGEN, NSET=side\n3, 6\n*ELEMENT, TYPE=S3, ELSET=wall\n9, 2, 3, 4\n"
    "*ELGEN\n9, 2\n"
    "*ELSET, ELSET=wall, GENERATE\n9, 10\n*SHELL SECTION, ELSET=wall, MATERIAL=C\n0.2\n*MATERIAL, NAME=C\n*ELASTIC\n"
    "3.E10, 0.2\n*DENSITY\n2400.\n*ELEMENT, TYPE=SPRINGA, ELSET=K\n20, 1, 6\n*SPRING, ELSET=K\n\n5.\n*MPC\nBEAM, 5, 6\n"
    "*BEAM SECTION, ELSET=COL, MATERIAL=C, SECTION=I\n.2, .4, .2, .3, .02, .02, .01\n1., 0., 0.\n*RELEASE\n7, S2, M1\n"
    "*TRANSFORM, NSET=side, TYPE=C\n0., 0., 0., 0., 0., 1.\n*BOUNDARY",
).replace("*END STEP", "*DLOAD\nwall, P, 1.\n, GRAV, 9.8, 0., 0., -1.\n*END STEP")
RICH_BDF = edited(
    COLUMN_BDF,
    "ENDDATA",
    "CORD2C,8,,1.,0.,0.,1.,0.,1.\n,2.,0.,0.\nGRID,3,8,2.,90.,3.,8,1\nCTRIA3,9,6,1,2,3\n,,,.1,.2,.1\nPSHELL,6,4,.1,4\n"
    "CBEAM,10,11,2,3,1\n,4,,0.,0.,.1\nPBEAML,11,4,,L\n,.1,.2,.01,.02,,YES,1.,.2\nCBUSH,12,13,1,2,,,,0\nPBUSH,13,K,1.,2.\n"
    "PBEAM,14,4,1.,1.,1.\n,YESA,1.,2.\nCELAS2,15,1.,2,2\nCONROD,16,1,3,4,.1\nRBE2,17,2,123456,3\nGRAV,5,,9.8,0.,0.,-1.\n"
    "PLOAD4,5,9,1.\nPLOAD1,5,7,FYE,FR,0.,4.,1.,4.\nSPC1,1,3,1,THRU,3\nENDDATA",
)
CRASHES_VTK = (
    "# vtk DataFile Version 4.2\n\nBINARY\nDATASET UNSTRUCTURED_GRID\nPOINTS 1 float\n" + "\0" * 12 + "\nCELLS 3 9\n\n"
    "CELL_TYPES 3\n" + "\0\0\0\3" * 3 + "\nPOINT_DATA 1\n"
)
JUNK = ["", "-1", "1e308", "1e-300", "nan", "99999999999", "THRU", "0.", "=9", "+A", *'0123x*\u00b2"=\n']


def make_drawing():
    document, stream = ezdxf.new("R12"), io.StringIO()
    document.modelspace().add_line((0, 0.5, 0), (0, 0.5, 3.5), {"layer": "Stütze"})
    document.write(stream)
    return stream.getvalue()


TEXTS = {
    "a.inp": RICH_INP.replace("Post", "Stütze"),
    "a.bdf": RICH_BDF.replace("Post", "Stütze"),
    "a.msh": PORTAL_22.replace("columns", "Stütze"),
    "b.msh": PORTAL_41,
    "a.dxf": make_drawing(),
}


def import_tables(path, content):
    path.write_bytes(content)
    return {key: table for key, table in femrs.import_model(path).to_dict().items() if key != "imported"}


@pytest.mark.parametrize("name", TEXTS)
def test_any_encoding_reads_the_same(tmp_path, name):
    clean = import_tables(tmp_path / name, TEXTS[name].encode())
    for encoding in ("utf-8-sig", "utf-16", "utf-16-be", "cp1252"):
        assert import_tables(tmp_path / name, TEXTS[name].replace("\n", "\r\n").encode(encoding)) == clean
    assert import_tables(tmp_path / name, TEXTS[name].replace("\n", "  \n").encode()) == clean


@pytest.mark.parametrize("name", ["a.msh", "b.msh", "a.dxf"])
def test_decimal_commas_read_the_same(tmp_path, name):
    commas = re.sub(r"(?<=\d)\.(?=\d)", ",", TEXTS[name])
    assert import_tables(tmp_path / name, commas.encode()) == import_tables(tmp_path / name, TEXTS[name].encode())


@pytest.mark.slow
@pytest.mark.parametrize(
    ("name", "text", "words"),
    [
        ("a.inp", COLUMN_INP.replace("0., 0., 3.", "0,0, 0,0, 3,0").replace("0., 0., 0.", "0, 0, 0"), "decimal commas"),
        ("a.inp", COLUMN_INP[: COLUMN_INP.index("*END")], "line 18: this *STEP has no *END STEP"),
        ("a.inp", COLUMN_INP[: COLUMN_INP.index(", 2\n")], "line 7: a B33 element needs 2 nodes"),
        ("a.inp", COLUMN_INP.replace("7, 1, 2", "7, 1, 5"), 'line 7: element 7 uses node "5"'),
        ("a.inp", "*INCLUDE, INPUT=gone.inp\n", 'line 1: the included file "gone.inp" is missing'),
        ("a.inp", "*INCLUDE, INPUT=a.inp\n", "includes itself"),
        ("a.inp", "*ELSET, ELSET=a, GENERATE\n1, 99999999999\n", "limit"),
        ("a.bdf", "INCLUDE 'a.bdf'\n", "includes itself"),
        ("a.bdf", COLUMN_BDF.replace("ENDDATA", ""), "no ENDDATA, so it is cut short"),
        ("a.bdf", COLUMN_BDF.replace("3.\n", "3.x\n"), 'line 8: expected a number, not "3.X"'),
        ("a.bdf", "BEGIN BULK\nCHEXA,1,1,1,2,3,4,5,6\n,7,8\nENDDATA\n", "only solids (1 cell)"),
        ("a.bdf", "GRID,1\n=,*1\n=999999\n", "limit"),
        ("a.inp", "*NODE\n1, 0.\n2, 1.\n*ELEMENT, TYPE=U1\n1, 1, 2\n", "not read: elements of type U1 (line 5)"),
        ("a.bdf", "GRID,1,5\nCORD2R,5,5\n", "in terms of itself"),
        ("a.msh", PORTAL_41[:-30], "$Elements section is cut short"),
        ("a.msh", PORTAL_22.replace("12 14\n", "12 15\n"), "uses node 15"),
        ("a.msh", PORTAL_22.replace("6 0 0", "6 nan 0"), "node 13 has a coordinate"),
        ("a.dxf", TEXTS["a.dxf"][:-60], "not a complete DXF"),
        ("a.med", "text", "not a complete MED"),
        ("a.vtu", "<VTKFile>", "not a complete VTK"),
        ("a.vtk", CRASHES_VTK, "not a complete VTK"),
        ("a.off", "text", "meshio cannot read the file"),
    ],
    ids=lambda value: value[:12],
)
def test_a_damaged_file_gives_one_clear_message(capsys, tmp_path, name, text, words):
    (tmp_path / name).write_text(text, encoding="utf-8")
    message = expect_input_error(capsys, "import", tmp_path / name, "-o", tmp_path / "a.toml")
    assert name in message
    assert words in message
    assert not (tmp_path / "a.toml").exists()


def test_solids_and_invalid_meshes_are_rejected():
    with pytest.raises(femrs.InputError, match="only solids"):
        femrs.import_model(meshio.Mesh(np.eye(4, 3), [("tetra", [[0, 1, 2, 3]])]))
    with pytest.raises(femrs.InputError, match="does not exist"):
        femrs.import_model(meshio.Mesh(np.eye(3), [("line", [[0, 5]])]))
    with pytest.raises(femrs.InputError, match="expected a path"):
        femrs.import_model([1, 2])


def test_includes_that_multiply_are_rejected(tmp_path):
    for level in range(12):
        (tmp_path / f"{level}.bdf").write_text(f"INCLUDE '{level + 1}.bdf'\n" * 9 * (level < 11))
    with pytest.raises(femrs.InputError, match="limit"):
        femrs.import_model(tmp_path / "0.bdf")


def mutate(content, generator):
    """Return the content cut short, or with a line or a few words or bytes changed."""
    kind = generator.randrange(6)
    if kind == 0:
        return content[: generator.randrange(len(content))]
    parts = re.split(rb"(\n)" if kind == 1 else rb"([\s,\"]+)", content)
    for _ in range(generator.randint(1, 3)):
        at = 2 * generator.randrange(len(parts) // 2)
        if kind == 2 and parts[at]:
            changed = bytearray(parts[at])
            changed[generator.randrange(len(changed))] = generator.randrange(256)
            parts[at] = bytes(changed)
        else:
            parts[at] = (
                generator.choice([b"", generator.choice(parts[::2])]) if kind == 1 else generator.choice(JUNK).encode()
            )
    return b"".join(parts)


@pytest.mark.slow
@pytest.mark.parametrize("name", [*TEXTS, "a.vtk", "a.med", "text.vtu", "binary.msh"])
def test_fuzzing(tmp_path, capfd, name):
    path, generator = tmp_path / name, random.Random(name)
    if name in TEXTS:
        path.write_text(TEXTS[name], encoding="utf-8")
    elif name.startswith("a."):
        write_mesh(import_text(tmp_path, "portal.msh", PORTAL_22), path)
    else:
        mesh = meshio.Mesh(np.eye(3), [("triangle", [[0, 1, 2]])], cell_data={"zone": [[4]]})
        mesh.write(path, "gmsh" if name == "binary.msh" else None, binary=name == "binary.msh")
    content, rejected = path.read_bytes(), 0
    femrs.import_model(path)
    capfd.readouterr()
    for _ in range(ROUNDS // 20 if ".vt" in name else ROUNDS):  # VTK's own readers, each in a new process
        path.write_bytes(mutate(content, generator))
        rejected += 1
        with suppress(femrs.InputError):
            model = femrs.import_model(path, units="N,m", split=True, floors=True)
            rejected -= 1
            model.expand()
    assert rejected > 0
    assert capfd.readouterr() == ("", "")
