"""Meshes with no properties: their cells and groups, and the options that prepare them."""

import struct

import ezdxf
import meshio
import numpy as np
import pytest
import pyvista

import femrs
from tests.importers.support import (
    PORTAL_22,
    PORTAL_41,
    compute_displacements,
    count_items,
    get_log_text,
    import_text,
    make_line_mesh,
    make_quad_grid,
    make_tower_lines,
)

SQUARE = [[0, 0, 0], [1, 0, 0], [1, 1, 0], [0, 1, 0], [0, 0, 1]]


@pytest.mark.parametrize("text", [PORTAL_22, PORTAL_41])
def test_gmsh_groups_are_kept_and_members_not_doubled(tmp_path, text):
    tables = import_text(tmp_path, "portal.MSH", text).to_dict()
    sections = {name: frame["section"] for name, frame in tables["frames"].items()}
    assert sections == {"21": "columns", "22": "cracked", "23": "frames"}
    assert tables["groups"]["columns"] == {"frames": ["21", "22"]}
    assert tables["groups"]["cracked"] == {"frames": ["22"]}
    assert tables["groups"]["feet"] == {"nodes": ["11", "13"]}


def test_a_gmsh_mesh_that_meshio_read(tmp_path):
    (tmp_path / "portal.msh").write_text(PORTAL_22)
    groups = femrs.import_model(meshio.read(tmp_path / "portal.msh", "gmsh")).to_dict()["groups"]
    assert [len(groups[name]["frames"]) for name in ("columns", "cracked")] == [2, 1]


@pytest.mark.parametrize("form", ["gmsh22", "gmsh"])
def test_binary_gmsh(tmp_path, form):
    meshio.write(tmp_path / "wall.msh", meshio.Mesh(np.array(SQUARE, float), [("quad", [[0, 1, 2, 3]])]), form)
    assert struct.pack("d", 1) in (tmp_path / "wall.msh").read_bytes()
    assert list(femrs.import_model(tmp_path / "wall.msh").to_dict()["nodes"].values()) == SQUARE[:4]


def test_only_a_line_along_an_edge_is_a_marker():
    cells = [("quad", [[0, 1, 2, 3]]), ("line", [[1, 0], [0, 2], [0, 4]]), ("vertex", [[4]])]
    sets = {"beams": [[], [0], []], "support": [[], [1], []], "tip": [[], [], [0]]}
    model = femrs.import_model(meshio.Mesh(SQUARE, cells, cell_sets=sets))
    groups = model.to_dict()["groups"]
    assert count_items(model) == (5, 2, 1)
    assert (groups["beams"], groups["support"], groups["tip"]) == (
        {"nodes": ["0", "1"]},
        {"frames": ["2"]},
        {"nodes": ["4"]},
    )
    assert "1 line with no section along shells' edges" in get_log_text(model, "notes")


def test_quadratic_cells_are_reduced():
    points = [[0, 0], [2, 0], [0, 2], [1, 0], [1, 1], [0, 1]]
    model = femrs.import_model(meshio.Mesh(points, [("triangle6", [range(6)]), ("line3", [[0, 1, 3]])]))
    assert count_items(model) == (3, 0, 1)
    assert "Quadratic" in get_log_text(model, "approximations")


@pytest.mark.slow
def test_pyvista_objects(tmp_path):
    slab, path = pyvista.Plane(i_resolution=3, j_resolution=2), pyvista.lines_from_points([[0, 0, 1], [0, 0, 2]])
    slab.cell_data["zone"] = ["wet"] * 2 + ["dry"] * 4
    model = femrs.import_model(pyvista.MultiBlock({"slab": slab, "mast": path}))
    sizes = {name: sum(map(len, group.values())) for name, group in model.to_dict()["groups"].items()}
    assert sizes == {"slab": 6, "wet": 2, "dry": 4, "mast": 1, "base": 12}
    assert count_items(femrs.import_model(pyvista.ImageData(dimensions=(3, 3, 1)))) == (9, 0, 4)
    bent = pyvista.PolyData(np.array(SQUARE, float), lines=[4, 4, 0, 1, 2])
    for name in ("bent.vtp", "bent.vtk"):
        bent.save(tmp_path / name)
        assert count_items(femrs.import_model(tmp_path / name)) == (4, 3, 0)


@pytest.mark.parametrize("form", ["asc", "bin"])
def test_a_drawing(tmp_path, form):
    drawing = ezdxf.new("R2000", units=4)
    space, block = drawing.modelspace(), drawing.blocks.new("post")
    block.add_line((0, 0, 0), (0, 0, 3000))
    space.add_blockref("post", (0, 0), {"layer": "Stützen"}).grid((2, 2), (5000, 6000))
    ring = [(0, 0), (6000, 0), (6000, 5000), (0, 5000)]
    space.add_lwpolyline(ring, close=True, dxfattribs={"layer": "beams", "elevation": 3000})
    space.add_3dface([(0, 0, 0), (6000, 0, 0), (3000, 0, 1000)], {"layer": "wall"})
    space.add_point((0, 0, 0), {"layer": "feet"})
    space.add_text("A")
    drawing.saveas(tmp_path / "frame.dxf", fmt=form)
    model = femrs.import_model(tmp_path / "frame.dxf")
    tables = model.to_dict()
    assert (count_items(model), tables["units"]) == ((9, 8, 1), {"length": "mm"})
    assert [len(tables["groups"][name]["frames"]) for name in ("Stützen", "beams")] == [4, 4]
    assert get_log_text(model, "omissions").startswith("1 TEXT (line " if form == "asc" else "1 TEXT")
    assert "taken as m" in get_log_text(femrs.import_model(tmp_path / "frame.dxf", units="kN,m"))


def test_a_wall_drawn_as_a_thick_polyline_is_a_warning(tmp_path):
    drawing = ezdxf.new()
    wall = drawing.modelspace().add_lwpolyline([(0, 0), (4, 0), (4, 4)], dxfattribs={"thickness": 3})
    drawing.saveas(tmp_path / "wall.dxf")
    rows = (tmp_path / "wall.dxf").read_text().split("\n")
    warning = get_log_text(femrs.import_model(tmp_path / "wall.dxf"), "warnings")
    assert "THICKNESS" in warning
    assert f"(line {rows.index('LWPOLYLINE') + 3})" in warning
    assert rows[rows.index("LWPOLYLINE") + 2] == wall.dxf.handle


def test_a_joint_at_a_dropped_node_is_a_warning():
    points = [[0, 0, 0], [2, 0, 0], [1, 0, 0], [1, 0, 3]]
    model = femrs.import_model(meshio.Mesh(points, [("line3", [[0, 1, 2]]), ("line", [[2, 3]])]))
    assert "joints at mid-side nodes 2" in get_log_text(model, "warnings")


@pytest.mark.slow
def test_the_vtk_that_meshio_writes(tmp_path):
    zones = {"zone": [np.array([4], np.int32)]}
    meshio.Mesh(np.array(SQUARE, float), [("quad", [[0, 1, 2, 3]])], cell_data=zones).write(tmp_path / "a.vtk")
    assert femrs.import_model(tmp_path / "a.vtk").to_dict()["groups"] == {"zone_4": {"shells": ["0"]}}


def make_wall_strips(gap, **options):
    """Return a wall of 4 m by 20 m in two strips, under 100 kN at the top."""
    x, z = np.meshgrid(np.linspace(0, 2, 5), np.linspace(0, 20, 41))
    strip = np.column_stack([x.ravel(), 0 * x.ravel(), z.ravel()])
    points, cells = (
        np.vstack([strip, np.add(strip, [2 + gap, 0, 0])]),
        np.vstack([make_quad_grid(4, 40), make_quad_grid(4, 40) + len(strip)]),
    )
    mesh = meshio.Mesh(points, [("quad", cells)], point_sets={"top": np.flatnonzero(points[:, 2] == 20)})
    model = femrs.import_model(mesh, units="kN,m", **options)
    model.add_material("C", E=25e6, nu=0.2)
    model.add_section("shells", "shell", material="C", thickness=0.2)
    model.assign("base", support="fixed")
    model.assign("top", loads={"wind": {"fx": 100 / len(model.to_dict()["groups"]["top"]["nodes"])}})
    return model


@pytest.mark.slow
@pytest.mark.parametrize(
    ("gap", "merge", "deflection"), [(1e-7, None, 10.3), (0.05, None, 40.3), (1e-7, 0, 40.3), (0.002, "3 mm", 10.3)]
)
def test_strips_that_touch_are_one_wall(gap, merge, deflection):
    assert compute_displacements(make_wall_strips(gap, merge=merge), "200")[0] * 1000 == pytest.approx(
        deflection, rel=0.02
    )


def test_members_are_split_only_with_the_split_option():
    cross = [[(0, 0, 0), (4, 0, 4)], [(4, 0, 0), (0, 0, 4)], [(2, 0, 0), (2, 0, 4)]]
    mesh = make_line_mesh(*cross, [(1, 0, 1), (1, 3, 1)], [(0, 0.01, 3), (4, 0.01, 3)])
    assert count_items(femrs.import_model(mesh)) == (10, 5, 0)
    assert count_items(femrs.import_model(mesh, split=True)) == (11, 9, 0)


@pytest.mark.parametrize("seed", range(5))
def test_splitting_a_grid_keeps_its_length(seed):
    random = np.random.default_rng(seed)
    xs, ys = (np.cumsum(random.uniform(0.1, 3, random.integers(2, 9))) for _ in range(2))
    segments = [[(x, 0, 0), (x, 30, 0)] for x in xs] + [[(0, y, 0), (30, y, 0)] for y in ys]
    tables = femrs.import_model(
        make_line_mesh(*segments @ np.linalg.qr(random.normal(size=(3, 3)))[0]), split=True
    ).to_dict()
    ends = np.array([[tables["nodes"][node] for node in frame["nodes"]] for frame in tables["frames"].values()])
    assert len(ends) == len(segments) + 2 * len(xs) * len(ys)
    assert np.linalg.norm(ends[:, 1] - ends[:, 0], axis=1).sum() == pytest.approx(30 * len(segments))


def test_a_bare_tower_gets_floors_drifts_and_mass_shifts():
    landing = [[(0, 0, 1.5), (1, 0, 1.5)]]
    drawn = np.array(make_tower_lines(3) + landing)[..., [0, 2, 1]] * [1, 1, -1]
    model = femrs.import_model(make_line_mesh(*drawn), units="kN,m", up="y", split=True, floors=True)
    assert model.to_dict()["diaphragms"] == {"L1": {"z": 3}, "L2": {"z": 6}, "L3": {"z": 9}}
    model.add_material("C", E=25e6, nu=0.2, density=2.4)
    model.add_section("frames", "rect", material="C", depth=0.5, width=0.4)
    model.assign("base", support="fixed")
    model.add_spectrum("flat", unit="g", periods=[0, 5], values=[0.5, 0.5])
    model.add_response("quake", spectrum="flat", accidental_torsion="mass-shift")
    results = femrs.run(model)
    assert len(np.asarray(results.responses["quake"].storeys)) == 3
    assert np.asarray(results.total_mass)[0] == pytest.approx(2.4 * 0.2 * (3 * (12 + 22) + 1))


def test_twin_towers_have_separate_floors():
    floors = femrs.import_model(
        make_line_mesh(*make_tower_lines(2), *make_tower_lines(1, x=20)), floors=True
    ).to_dict()["diaphragms"]
    assert {name: len(floor.get("nodes", ())) for name, floor in floors.items()} == {"L1-1": 4, "L1-2": 4, "L2": 0}
