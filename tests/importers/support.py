"""Sample files and helpers for the tests of importing and exporting."""

import meshio
import numpy as np

import femrs
from tests.support.needs import DATA, need

SAMPLES = DATA / "meshes"

# A cantilever of 3 m along Z with 10 t at its tip. E I is 2e7 N m2 in one plane, and four times that in the other.
COLUMN_INP = """\
*HEADING
Post
*NODE, NSET=ALL
1, 0., 0., 0.
2, 0., 0., 3.
*ELEMENT, TYPE=B33, ELSET=COL
7, 1, 2
*ELEMENT, TYPE=MASS, ELSET=TOP
8, 2
*MASS, ELSET=TOP
1.E4
*BEAM GENERAL SECTION, ELSET=COL, SECTION=GENERAL
0.01, 1.E-4, 0., 4.E-4, 1.E-4
1., 0., 0.
2.E11, 8.E10
*BOUNDARY
1, ENCASTRE
*STEP, NAME=push
*STATIC
*CLOAD
2, 1, 1000.
2, 2, 1000.
*END STEP
"""
COLUMN_BDF = """\
SOL 101
CEND
TITLE = Post
SPC = 1
LOAD = 5
BEGIN BULK
GRID    1               0.      0.      0.
GRID    2               0.      0.      3.
CBAR    7       3       1       2       1.      0.      0.
PBAR    3       4       .01     4.-4    1.-4    1.-4
MAT1    4       2.+11           .25
CONM2   8       2               1.+4
SPC1    1       123456  1
FORCE   5       2               1000.   1.      1.      0.
ENDDATA
"""
DEFLECTION = 1000 * 3**3 / (3 * 2e7)  # under 1 kN, in the weak plane

# Two columns in "columns", one of them also in "cracked", and a beam in no group.
_NAMES = '$PhysicalNames\n3\n1 1 "columns"\n1 2 "cracked"\n0 3 "feet"\n$EndPhysicalNames\n'
PORTAL_22 = f"""\
$MeshFormat
2.2 0 8
$EndMeshFormat
{_NAMES}$Nodes
4
11 0 0 0
12 0 0 3.5
13 6 0 0
14 6 0 3.5
$EndNodes
$Elements
6
1 15 2 3 1 11
2 15 2 3 3 13
21 1 2 1 1 11 12
22 1 2 1 2 13 14
24 1 2 2 2 13 14
23 1 2 0 3 12 14
$EndElements
"""
PORTAL_41 = f"""\
$MeshFormat
4.1 0 8
$EndMeshFormat
{_NAMES}$Entities
1 3 0 0
1 0 0 0 1 3
1 0 0 0 0 0 3.5 1 1 0
2 6 0 0 6 0 3.5 2 1 2 0
3 0 0 3.5 6 0 3.5 0 0
$EndEntities
$Nodes
1 4 11 14
1 1 0 4
11
12
13
14
0 0 0
0 0 3.5
6 0 0
6 0 3.5
$EndNodes
$Elements
4 5 1 23
0 1 15 2
1 11
2 13
1 1 1 1
21 11 12
1 2 1 1
22 13 14
1 3 1 1
23 12 14
$EndElements
"""


def find_sample(name):
    """Return the path of a real mesh from another program."""
    need(SAMPLES.is_dir(), "the sample meshes are not here")
    return SAMPLES / name


def import_text(folder, name, text, **options):
    """Write `text` to a file, and import it."""
    (folder / name).write_text(text, encoding="utf-8")
    return femrs.import_model(folder / name, **options)


def get_log_text(model, *kinds):
    """Return the entries of these kinds in the import log, or of all kinds, one on each line."""
    log = model.to_dict()["imported"]
    return "\n".join(text for kind in kinds or log for text in log.get(kind, ()))


def count_items(model):
    """Return the numbers of nodes, frames and shells."""
    tables = model.to_dict()
    return tuple(len(tables.get(table, ())) for table in ("nodes", "frames", "shells"))


def compute_displacements(model, node):
    """Return a node's six displacements in the model's first load case."""
    return np.asarray(next(iter(femrs.run(model).static.values())).nodes[node])


def make_line_mesh(*segments):
    """Return a mesh in which each line has two separate points, as in a drawing."""
    points = np.reshape(segments, (-1, 3)).astype(float)
    return meshio.Mesh(points, [("line", np.arange(len(points)).reshape(-1, 2))])


def make_quad_grid(across, up):
    """Return the quadrilaterals of a grid whose points are numbered row by row."""
    first = (np.arange(up)[:, None] * (across + 1) + np.arange(across)).ravel()
    return first[:, None] + [0, 1, across + 2, across + 1]


def make_tower_lines(count, x=0.0):
    """Return the columns and beams of a tower with `count` storeys and one bay each way."""
    corners = [(x, 0), (x + 6, 0), (x + 6, 5), (x, 5)]
    return [
        line
        for z in range(3, 3 * count + 1, 3)
        for a, b in zip(corners, corners[1:] + corners[:1], strict=True)
        for line in ([(*a, z - 3), (*a, z)], [(*a, z), (*b, z)])
    ]
