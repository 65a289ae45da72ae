"""ETABS example 15: walls with a rigid diaphragm every 120 in, under 100 kip at the roof."""

from itertools import pairwise

import numpy as np

from tests.support.meshes import SHAPES, at, blank, mesh, nodes_at, shell, steps, support, wall
from tests.support.models import run
from tests.verification.rows import problem, within

SOURCE = "CSI's refined SAP2000 meshes, as quoted in SkyFrame's verification files"
SIZE = 20


def concrete(thickness, **factors):
    return blank(3000, 0.2, thickness, units=("kip", "in"), **factors)


def solve_roof_load(data, storeys, roof, tied=lambda x: True, **forces):
    """Load the node `roof` with 100 kip in each of the `forces`, and return the static results by load case."""
    levels = {f"L{n}": nodes_at(data, z=120 * n) for n in range(1, storeys + 1)}
    data["diaphragms"] = {name: {"nodes": [n for n in at if tied(data["nodes"][n][0])]} for name, at in levels.items()}
    data["loads"] = {force: {"nodes": {roof: {force: 100}}} for force in forces or ["fx"]}
    return run(support(data, nodes_at(data, z=0))).static


def compute_floor_displacements(data, storeys, **more):
    return solve_roof_load(data, storeys, at(0, 0, 120 * storeys), **more)["fx"].diaphragms[:, "ux"]


@problem("ETABS 15a: plane wall", SOURCE)
def etabs_15a():
    """The values are roof displacements in inches, with shells of 20 in (10 in for one storey). The smallest values are
    published to two digits, so rounding alone can account for 4 %.
    """
    published = {6: (2.4287, 0.1031, 0.0186), 3: (0.3205, 0.0187, 0.0052), 1: (0.0185, 0.0029, 0.0013)}
    for shape, triangles in SHAPES.items():
        for storeys, values in published.items():
            for length, value in zip((120, 360, 720), values, strict=True):
                data = concrete(12)
                wall(data, 0, length, 0, 120 * storeys, SIZE if storeys > 1 else 10, triangles=triangles)
                yield within(
                    5,
                    f"{storeys} storeys, {length} long, {shape}",
                    value,
                    compute_floor_displacements(data, storeys)[-1],
                )


@problem("ETABS 15b: wall on columns", SOURCE)
def etabs_15b():
    """The values are lateral displacements in inches, with shells of 20 in. **The position of the load and the use of
    shells for the columns are assumptions.**
    """
    for shape, triangles in SHAPES.items():
        data = concrete(12)
        data["sections"]["leg"] = shell(20)
        wall(data, 0, 280, 120, 360, SIZE, triangles=triangles)
        for x in (0, 240):
            wall(data, x, x + 40, 0, 120, SIZE, triangles=triangles, section="leg")
        for level, (value, computed) in enumerate(
            zip((0.0412, 0.0530, 0.0671), compute_floor_displacements(data, 3), strict=True)
        ):
            yield within(5, f"Level {level + 1}, {shape}", value, computed)


@problem("ETABS 15c: coupled walls", SOURCE)
def etabs_15c():
    """The values are roof displacements in inches, with shells of 20 in. The diaphragms constrain only the piers. **The
    load and the use of shells for the spandrels are assumptions.**
    """
    published = {(6, 60): 0.0869, (6, 240): 0.1505, (3, 60): 0.0200, (3, 240): 0.0332}
    for shape, triangles in SHAPES.items():
        for (storeys, opening), value in published.items():
            data, far = concrete(12), 240 + opening
            for x0, x1 in ((0, 240), (far, far + 120)):
                wall(data, x0, x1, 0, 120 * storeys, SIZE, triangles=triangles)
            for z in 120 * np.arange(1, storeys + 1):
                wall(data, 240, far, z - 40, z, SIZE, triangles=triangles)
            computed = compute_floor_displacements(data, storeys, tied=lambda x, far=far: not 240 < x < far)[-1]
            yield within(5, f"{storeys} storeys, opening of {opening}, {shape}", value, computed)


def c_wall(storeys, triangles, **factors):
    data = concrete(6, **factors)
    plan = np.array([(-140, -120), (-140, -80), (-60, 0), (60, 0), (140, -80), (140, -120)])
    for a, b in pairwise(plan):
        along = steps(0, 1, SIZE / np.linalg.norm(b - a))
        mesh(data, lambda u, z, a=a, b=b: (*(a + u * (b - a)), z), along, steps(0, 120 * storeys, SIZE), triangles)
    return data


@problem("ETABS 15d: C-shaped wall", SOURCE)
def etabs_15d():
    """The values are roof displacements and rotations at the middle of the web, with shells of 20 in. The published
    values are for membrane elements, which have no Saint-Venant torsion, so the stiffness modifier `bending` is 0.0001.
    """
    for shape, triangles in SHAPES.items():
        for storeys, values in {6: (0.8936, 0.0191, 1.1882), 3: (0.1337, 0.0025, 0.1733)}.items():
            roof = at(0, 0, 120 * storeys)
            static = solve_roof_load(c_wall(storeys, triangles, bending=1e-4), storeys, roof, fx=True, fy=True)
            for (force, dof), value in zip((("fx", "ux"), ("fx", "rz"), ("fy", "uy")), values, strict=True):
                computed = abs(static[force].nodes[roof, dof])
                yield within(5, f"{dof} under {force}, {storeys} storeys, {shape}", value, computed)


@problem("ETABS 15e: wall with thickened edges", SOURCE)
def etabs_15e():
    """The values are roof displacements in inches, with shells of about 20 in. **The load is an assumption.**"""
    for shape, triangles in SHAPES.items():
        for storeys, value in {6: 0.2899, 3: 0.0480}.items():
            data = concrete(8)
            data["sections"]["edge"] = shell(18)
            for x0, x1, section in ((0, 30, "edge"), (30, 210, "W"), (210, 240, "edge")):
                wall(data, x0, x1, 0, 120 * storeys, SIZE, triangles=triangles, section=section)
            yield within(5, f"{storeys} storeys, {shape}", value, compute_floor_displacements(data, storeys)[-1])
