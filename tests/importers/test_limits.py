"""Small files that would expand beyond the limits are rejected before anything is allocated."""

import gzip
from itertools import product

import ezdxf
import h5py
import pytest

import femrs
from femrs.importers import geometry
from femrs.importers.mesh import meshio_reader
from femrs.importers.names import find_unused_name
from tests.importers.etabs import samples as etabs
from tests.importers.sap2000 import samples as sap
from tests.importers.support import COLUMN_INP, PORTAL_22, PORTAL_41, count_items, get_log_text, import_text

OBJ = "v 0 0 0\nv 1.5 0 0\nv 1.5 0 2\nv 0 0 2\nf 1 2 3\n"
STL = "solid\nfacet normal 0 1 0\nouter loop\nvertex 0 0 0\nvertex 1 0 0\nvertex 1 0 2\nendloop\nendfacet\nendsolid\n"


def make_writer(content):
    return lambda path: path.write_text(content, encoding="utf-8")


def blank_includes(path):
    path.with_name("blank.inp").write_text("\n" * 20_000, encoding="utf-8")
    path.write_text("*INCLUDE, INPUT=blank.inp\n" * 1000, encoding="utf-8")


def instances(path):
    part = "*PART, NAME=P\n*ELEMENT, TYPE=B31\n" + "1, 1, 2\n" * 5000 + "*END PART\n"
    path.write_text(part + "*INSTANCE, NAME=I, PART=P\n*END INSTANCE\n" * 1000, encoding="utf-8")


def polylines_in_blocks(path):
    drawing = ezdxf.new()
    drawing.blocks.new("B").add_lwpolyline([(x, x % 2) for x in range(500)])
    drawing.modelspace().add_blockref("B", (0, 0)).grid((100, 100), (1, 1))
    drawing.saveas(path)


def deep_blocks(path):
    """Write nested blocks, each of which is also drawn by itself, the innermost first."""
    drawing = ezdxf.new()
    drawing.blocks.new("0").add_line((0, 0), (1, 1))
    for depth in range(1, 25):
        drawing.blocks.new(str(depth)).add_blockref(str(depth - 1), (0, 0))
        drawing.modelspace().add_blockref(str(depth), (0, 0))
    drawing.saveas(path)


def empty_med(path):
    with h5py.File(path, "w") as file:
        file.create_dataset("ENS_MAA/m/NOE/COO", (30_000_000,), float, chunks=True).attrs["NBR"] = 10_000_000


def fine_slabs(path):
    """Write two slabs that exceed the limit only together."""
    slabs = [f'AREAASSIGN "F" "{storey}" SECTION "Slab" MAXMESHSIZE 0.006' for storey in ("L1", "L2")]
    path.write_text(etabs.whole(etabs.TABLE, "PREFERENCE MERGETOL 0.0001", *slabs), encoding="utf-8")


def fine_areas(path):
    meshes = (f'Area={name} MeshType="Number of Elements" Number1=800 Number2=800' for name in ("abcd", "bcda"))
    corners = sap.joints(a=(0, 0, 0), b=(6, 0, 0), c=(6, 4, 0), d=(0, 4, 0))
    parts = corners, *sap.area("abcd"), *sap.area("bcda"), ("AREA AUTO MESH ASSIGNMENTS", *meshes)
    path.write_text(sap.whole(*parts), encoding="utf-8")


GRID = "# vtk DataFile Version 3.0\ngrid\nASCII\nDATASET STRUCTURED_POINTS\nDIMENSIONS 900 900 900\nSPACING 1 1 1\n"
PACKED = '<VTKFile><Piece NumberOfPoints="9" NumberOfCells="5000000"/>' + " " * 3000 + "</VTKFile>"
OVER_LIMIT = {
    "includes.inp": (blank_includes, "12,000,000 lines"),
    "instances.inp": (instances, "4,000,000 cells"),
    "nodes.inp": (make_writer("*NODE\n1, 0., 0., 0.\n9000000, 1., 0., 0.\n*NGEN\n1, 9000000\n"), "generated"),
    "elements.inp": (make_writer(COLUMN_INP + "*ELGEN\n7, 1500, 1, 1, 1500, 1, 1500\n"), "generated"),
    "sets.inp": (make_writer(COLUMN_INP + "*NSET, NSET=S, GENERATE\n1, 9000000\n"), "generated"),
    "cells.msh": (make_writer(PORTAL_22.replace("$Elements\n6", "$Elements\n5000000")), "4,000,000 cells"),
    "nodes.msh": (make_writer(PORTAL_41.replace("1 4 11 14", "1 9000000 11 14")), "8,000,000 nodes"),
    "grid.vtk": (make_writer(GRID), "4,000,000 cells"),
    "packed.vtu": (make_writer(PACKED), "4,000,000 cells"),
    "empty.med": (empty_med, "8,000,000 nodes"),
    "polylines.dxf": (polylines_in_blocks, "4,000,000 cells"),
    "deep.dxf": (deep_blocks, "20 deep"),
    "slabs.e2k": (fine_slabs, "1,000,000 joints"),
    "areas.s2k": (fine_areas, "1,000,000 elements"),
}


def get_import_problem(path):
    with pytest.raises(femrs.InputError) as caught:
        femrs.import_model(path)
    assert caught.value.file == str(path)
    return caught.value.problem


@pytest.mark.slow
@pytest.mark.parametrize("name", OVER_LIMIT)
def test_a_file_over_a_limit_is_rejected(tmp_path, name):
    write, words = OVER_LIMIT[name]
    write(tmp_path / name)
    assert words in get_import_problem(tmp_path / name)


def test_the_size_limit_applies_to_the_unzipped_file(tmp_path, monkeypatch):
    monkeypatch.setattr(meshio_reader, "MAX_MEGABYTES", 1)
    (tmp_path / "mesh.vol.gz").write_bytes(gzip.compress(b"\n" * 2**21))
    assert "unzipped, the file is over" in get_import_problem(tmp_path / "mesh.vol.gz")


def test_lines_that_cross_too_often(tmp_path, monkeypatch):
    monkeypatch.setattr(geometry, "MAX_CROSSINGS", 8)
    ends = {"a": (0, 1), "b": (4, 1), "c": (1, 0), "d": (1, 4)}
    points = [
        f'POINT "{end}{k}" {x if x != 1 else k} {y if y != 1 else k}'
        for (end, (x, y)), k in product(ends.items(), "123")
    ]
    beams = [
        f'LINE "x{a}{k}" BEAM "{a}{k}" "{b}{k}" 0\nLINEASSIGN "x{a}{k}" "L1" SECTION "R"'
        for a, b in ("ab", "cd")
        for k in "123"
    ]
    (tmp_path / "grid.e2k").write_text(etabs.whole(*points, *beams), encoding="utf-8")
    assert "cross over 8 times" in get_import_problem(tmp_path / "grid.e2k")


def test_a_name_that_thousands_share_is_numbered_in_few_steps():
    class CountingSet(set):
        lookups = 0

        def __contains__(self, name):
            self.lookups += 1
            return super().__contains__(name)

    taken = CountingSet()
    for _ in range(1000):
        taken.add(find_unused_name("Beam", taken))
    assert taken == {"Beam", *(f"Beam #{count}" for count in range(2, 1001))} and taken.lookups < 1000 * 25


@pytest.mark.slow
def test_a_file_on_which_meshio_never_returns(tmp_path, monkeypatch):
    monkeypatch.setattr(meshio_reader, "_BASE_SECONDS", 0.1)
    (tmp_path / "cut.off").write_text("OFF\n", encoding="utf-8")
    assert "cut short" in get_import_problem(tmp_path / "cut.off")


def test_an_stl_that_is_cut_between_two_facets(tmp_path):
    (tmp_path / "cut.stl").write_text(STL.removesuffix("endsolid\n"), encoding="utf-8")
    assert "cut short" in get_import_problem(tmp_path / "cut.stl")


@pytest.mark.slow
def test_an_stl_with_blank_lines_and_old_line_ends(tmp_path):
    (tmp_path / "wall.stl").write_bytes(STL.replace("\n", "\r \r").encode())
    assert count_items(femrs.import_model(tmp_path / "wall.stl")) == (3, 0, 1)


@pytest.mark.slow
def test_an_obj_keeps_its_first_point_after_a_byte_order_mark_and_warns_of_its_lines(tmp_path):
    model = import_text(tmp_path, "wall.obj", f"\ufeff{OBJ}l 1 4\n")
    assert list(model.to_dict()["nodes"].values()) == [[0, 0, 0], [1.5, 0, 0], [1.5, 0, 2]]
    assert "the line elements" in get_log_text(model, "warnings")
