"""Seeded small buildings of an open core, columns and beams, in kN and m."""

from itertools import pairwise

import numpy as np

from tests.support.meshes import blank, mesh, node, nodes_at, shell, slab, steps, support
from tests.support.models import frame

HEIGHT = 3


def rect(depth, width):
    return {"shape": "rect", "material": "M", "depth": float(depth), "width": float(width)}


def wall_building(seed, size=1, meshed=False, triangles=False, beams=True):
    """Return a building with a 9 by 6 plan. In each storey, each leg of the core and each column is a pier."""
    rng = np.random.default_rng(seed)
    storeys, y = int(rng.integers(3, 6)), int(rng.choice([0, 3]))
    data = blank(thickness=float(rng.uniform(0.2, 0.4)), density=2.4, membrane=0.7, bending=float(rng.uniform(0.3, 1)))
    data["sections"] |= {"C": rect(*rng.uniform(0.4, 0.7, 2)), "B": rect(rng.uniform(0.5, 0.9), 0.3), "F": shell(0.2)}
    core = [(3, y), (0, y), (0, y + 3), (3, y + 3), (6, y + 3)][: rng.integers(4, 6)]
    columns = [(9, 0), (9, 6), (0, 6 - 2 * y)]
    spans = [((3, y), (9, y)), (core[-1], (9, y + 3)), ((3, y), (3, y + 3)), ((9, 0), (9, 3)), ((9, 3), (9, 6))]
    data |= {"piers": {}, "diaphragms": {}, "loads": {"G": {"self_weight": 1, "frames": {}}, "H": {"diaphragms": {}}}}
    for level in range(1, storeys + 1):
        low, z = HEIGHT * (level - 1), HEIGHT * level
        for n, (a, b) in enumerate(pairwise(np.array(core))):
            cuts = steps(0, 1, size / 3), steps(low, z, size)
            shells = mesh(data, lambda u, v, a=a, b=b: (*(a + u * (b - a)), v), *cuts, triangles)
            data["piers"][f"L{level} leg {n}"] = {"shells": shells, "angle": 0}
        for n, place in enumerate(columns):
            data["frames"][f"C{level}{n}"] = frame(node(data, *place, low), node(data, *place, z), "C")
            data["piers"][f"L{level} column {n}"] = {"frames": [f"C{level}{n}"]}
        for a, b in np.array(spans if beams else []):
            cuts = steps(0, 1, size / np.linalg.norm(b - a) if meshed else 1)
            for i, j in pairwise(node(data, *(a + u * (b - a)), z) for u in cuts):
                data["frames"][f"{i}-{j}"] = frame(i, j, "B")
                data["loads"]["G"]["frames"][f"{i}-{j}"] = {"wz": -20}
        if meshed:
            slab(data, 0, 9, 0, 6, size, z=z, section="F", triangles=triangles)
        own = {"rigid": False} if meshed else {"mass": float(rng.uniform(40, 80)), "center": [4.5, 3]}
        data["diaphragms"][f"L{level}"] = {"z": z} | own
        data["loads"]["H"]["diaphragms"][f"L{level}"] = dict(
            zip(("fx", "fy", "mz"), rng.uniform(20, 99, 3).tolist(), strict=True)
        )
    return support(data, nodes_at(data, z=0))
