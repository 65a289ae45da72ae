"""The processor time and memory of `femrs import`: python -m tests.benchmarks.importing [CELLS ...] [.SUFFIX ...]"""

import subprocess
import sys
from itertools import product
from pathlib import Path
from tempfile import TemporaryDirectory

import ezdxf
import numpy as np

from femrs.exporters.mesh import build_mesh_file
from femrs.exporters.mesh_formats import ExportMesh
from tests.importers.etabs import samples as etabs
from tests.importers.ifc import samples as ifc
from tests.importers.sap2000 import samples as sap

# A process that starts small, so that the peak memory of its children is theirs alone.
METER = """
import resource, subprocess, sys
subprocess.run(sys.argv[1:], check=True, stdout=subprocess.DEVNULL)
used = resource.getrusage(resource.RUSAGE_CHILDREN)
print(used.ru_utime + used.ru_stime, used.ru_maxrss / (2**20 if sys.platform == "darwin" else 2**10))
"""
BAYS, SPAN, HEIGHT = 6, 4, 3
POINTS = list(product(range(BAYS + 1), repeat=2))
BEAMS = [((i, j), (i + a, j + b)) for i, j in POINTS for a, b in ((1, 0), (0, 1)) if max(i + a, j + b) <= BAYS]
SLABS = [((i, j), (i + 1, j), (i + 1, j + 1), (i, j + 1)) for i, j in POINTS if max(i, j) < BAYS]
WALLS = [((2, j), (3, j)) for j in (2, 4)] + [((i, 2), (i, 3)) for i in (1, 5)]


def build_mesh(cells):
    """Return a mesh with floors of 45 by 45 shells on 256 columns: about as many nodes as cells."""
    side = 46
    plan = np.arange(side * side).reshape(side, side)
    quads = plan[:-1, :-1].ravel()[:, None] + [0, 1, side + 1, side]
    columns = plan[::3, ::3].ravel()[:, None] + [0, plan.size]
    floors = np.arange(max(round(cells / (len(quads) + len(columns))), 1))[:, None, None] * plan.size
    lines, shells = (floors + columns).reshape(-1, 2), (floors + plan.size + quads).reshape(-1, 4)
    xyz = np.indices((len(floors) + 1, side, side)).reshape(3, -1).T[:, ::-1] * [0.7, 0.7, 3.3]
    count = len(lines) + len(shells)
    groups = {"columns": list(range(len(lines))), "slabs": list(range(len(lines), count))}
    numbers = list(range(1, len(xyz) + 1)), list(range(1, count + 1))
    return ExportMesh(xyz, lines.tolist() + shells.tolist(), groups, {"feet": columns[:, 0].tolist()}, *numbers)


def write_mesh(cells, path):
    path.write_bytes(build_mesh_file(build_mesh(cells), path)[0])


def write_drawing(cells, path):
    mesh, drawing = build_mesh(cells), ezdxf.new()
    space = drawing.modelspace()
    for corners in (mesh.xyz[cell].tolist() for cell in mesh.cells):
        if len(corners) == 2:
            space.add_line(*corners)
        else:
            space.add_3dface(corners)
    drawing.saveas(path)


def list_storeys(cells):
    """Return the storey numbers. Each has 49 columns, 84 beams, 4 walls and 36 slabs, or about 1000 cells."""
    return range(1, max(round(cells / 1000), 1) + 1)


def label(*points):
    return "p" + "_".join(f"{i}{j}" for i, j in points)


def write_etabs(cells, path):
    rows = [row for row in etabs.HEAD.split("\n") if not row.startswith(("STORY", "POINT", "LINE", "AREA"))]
    rows += [f'STORY "L{k}" HEIGHT {HEIGHT}' for k in reversed(list_storeys(cells))] + ['STORY "Base" ELEV 0']
    rows += ['MASSSOURCE "M" INCLUDELOADS "Yes"', 'MASSSOURCELOAD "M" "Q" 0.25']
    for point in POINTS:
        name = f'"{label(point)}"'
        rows += [f"POINT {name} {SPAN * point[0]} {SPAN * point[1]}", f"LINE {name} COLUMN {name} {name} 1"]
        rows += [f'POINTASSIGN {name} "Base" {etabs.FIXED}']

    def names(points):
        return " ".join(f'"{label(point)}"' for point in points)

    rows += [f'LINE "{label(*beam)}" BEAM {names(beam)} 0' for beam in BEAMS]
    rows += [f'AREA "{label(*slab)}" FLOOR 4 {names(slab)} 0 0 0 0' for slab in SLABS]
    rows += [f'AREA "{label(*wall)}" PANEL 4 {names(wall + wall[::-1])} 1 1 0 0' for wall in WALLS]
    for k in list_storeys(cells):
        rows += [f'LINEASSIGN "{label(point)}" "L{k}" SECTION "R" RIGIDZONE 0.5' for point in POINTS]
        rows += [f'LINEASSIGN "{label(*beam)}" "L{k}" SECTION "R" RIGIDZONE 0.5' for beam in BEAMS]
        rows += [f'AREAASSIGN "{label(*wall)}" "L{k}" SECTION "Wall" PIER "{label(*wall)}"' for wall in WALLS]
        rows += [f'AREAASSIGN "{label(*slab)}" "L{k}" SECTION "Slab" DIAPH "D1"' for slab in SLABS]
        rows += [f'AREALOAD "{label(*slab)}" "L{k}" TYPE "UNIFF" DIR "GRAV" LC "Q" FVAL 2' for slab in SLABS]
    path.write_text("\n".join([*rows, "END\n"]), encoding="utf-8")


def list_members(cells):
    """Return the lines and the areas, each as the grid indices of its corners along X, Y and Z."""
    lines = [((*point, k - 1), (*point, k)) for k in list_storeys(cells) for point in POINTS]
    lines += [[(*point, k) for point in beam] for k in list_storeys(cells) for beam in BEAMS]
    areas = [[(*point, k) for point in slab] for k in list_storeys(cells) for slab in SLABS]
    return lines, areas + [[(*a, k - 1), (*b, k - 1), (*b, k), (*a, k)] for k in list_storeys(cells) for a, b in WALLS]


def place(corner):
    return SPAN * corner[0], SPAN * corner[1], HEIGHT * corner[2]


def write_sap(cells, path):
    lines, areas = list_members(cells)
    joints = {corner: f"{label(corner[:2])}_{corner[2]}" for line in lines for corner in line}
    corners = [" ".join(f"Joint{k}={joints[corner]}" for k, corner in enumerate(area, 1)) for area in areas]
    of_frames = {
        "FRAME SECTION ASSIGNMENTS": "AnalSect=S",
        "FRAME END OFFSET ASSIGNMENTS": "LengthI=0.2 LengthJ=0.2 RigidFactor=0.5",
        "FRAME LOADS - DISTRIBUTED": "LoadPat=Q Type=Force Dir=Gravity FOverLA=2 FOverLB=2",
    }
    of_areas = {
        "AREA SECTION ASSIGNMENTS": "Section=P",
        "AREA AUTO MESH ASSIGNMENTS": 'MeshType="Number of Elements" Number1=4 Number2=4',
        "AREA LOADS - UNIFORM": "LoadPat=Q Dir=Gravity UnifLoad=2",
    }
    text = sap.whole(
        sap.joints(**{name: place(corner) for corner, name in joints.items()}),
        sap.fixed(name for corner, name in joints.items() if not corner[2]),
        (
            "CONNECTIVITY - FRAME",
            *(f"Frame={n} JointI={joints[a]} JointJ={joints[b]}" for n, (a, b) in enumerate(lines)),
        ),
        ("CONNECTIVITY - AREA", *(f"Area={n} {row}" for n, row in enumerate(corners))),
        *((title, *(f"Frame={n} {row}" for n in range(len(lines)))) for title, row in of_frames.items()),
        *((title, *(f"Area={n} {row}" for n in range(len(areas)))) for title, row in of_areas.items()),
        ("CONSTRAINT DEFINITIONS - DIAPHRAGM", "Name=D Axis=Z MultiLevel=Yes"),
        ("JOINT CONSTRAINT ASSIGNMENTS", *(f"Joint={name} Constraint=D" for at, name in joints.items() if at[2])),
        ("MASS SOURCE", "MassSource=M Loads=Yes LoadPat=Q Multiplier=0.25"),
    )
    path.write_text(text, encoding="utf-8")


def write_ifc(cells, path):
    """Its members share their names, as many programs write them."""
    (lines, areas), sample = list_members(cells), ifc.Sample()
    profile = sample.general()
    for line in lines:
        sample.member("Member", *map(place, line), axis=(1, 1, 1), profile=profile)
    for area in areas:
        sample.surface("Surface", list(map(place, area)))
    for point in POINTS:
        sample.point(label(point), place((*point, 0)), ifc.FIXED)
    path.write_text(sample.text(), encoding="utf-8")


WRITERS = {".e2k": write_etabs, ".s2k": write_sap, ".ifc": write_ifc, ".dxf": write_drawing}
WRITERS |= dict.fromkeys((".msh", ".vtu", ".med", ".inp", ".bdf", ".mesh"), write_mesh)


def main(words):
    print(f"{'format':8}{'cells':>10}{'CPU, s':>10}{'memory, MB':>12}")
    suffixes, sizes = [word for word in words if word in WRITERS], [int(word) for word in words if word not in WRITERS]
    with TemporaryDirectory() as folder:
        for suffix, cells in product(suffixes or WRITERS, sizes or (10_000, 100_000)):
            path = Path(folder, f"tower{suffix}")
            WRITERS[suffix](cells, path)
            command = [sys.executable, "-m", "femrs", "import", path, "-o", path.with_suffix(".toml")]
            cpu, memory = map(float, subprocess.check_output([sys.executable, "-c", METER, *command]).split())
            print(f"{suffix:8}{cells:10,}{cpu:10.1f}{memory:12.0f}", flush=True)


if __name__ == "__main__":
    main(sys.argv[1:])
