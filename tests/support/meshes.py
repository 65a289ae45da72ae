"""Build shell meshes as plain tables, with nodes that are named after their coordinates."""

import itertools

import numpy as np

from femrs import Model
from femrs.common.messages import Log
from femrs.fe.structure import Structure
from femrs.inputs.model_file import with_source_location
from femrs.model.model import get_definition
from tests.support.models import model

SHAPES = {"quads": False, "triangles": True}


def shell(thickness, **factors):
    return {"shape": "shell", "material": "M", "thickness": thickness, "factors": factors}


def blank(E=25e6, nu=0.2, thickness=0.2, density=0, units=("kN", "m"), **factors):
    """Return an empty model with the material "M" and the shell section "W"."""
    tables = {table: {} for table in ("nodes", "shells", "frames", "supports", "loads")}
    material = {"E": E, "nu": nu, "density": density}
    return model(*units, materials={"M": material}, sections={"W": shell(thickness, **factors)}, **tables)


def at(*place):
    """Return the name of the node at these coordinates."""
    return " ".join(f"{round(float(value), 7) + 0.0:.10g}" for value in place)


def node(data, *place):
    """Add a node at these coordinates unless one exists, and return its name."""
    data["nodes"].setdefault(at(*place), [float(value) for value in place])
    return at(*place)


def mesh(data, place, us, vs, triangles=False, section="W"):
    """Add shells between the points `place(u, v)`, and return their names."""
    first = len(data["shells"])
    for (u0, u1), (v0, v1) in itertools.product(itertools.pairwise(us), itertools.pairwise(vs)):
        ring = [node(data, *place(u, v)) for u, v in ((u0, v0), (u1, v0), (u1, v1), (u0, v1))]
        ring = ring[1:] + ring[:1] if triangles else ring
        for nodes in (ring[:3], [*ring[2:], ring[0]]) if triangles else (ring,):
            data["shells"][f"W{len(data['shells'])}"] = {"nodes": nodes, "section": section}
    return list(data["shells"])[first:]


def steps(low, high, size):
    """Return equally spaced values from `low` to `high`, about `size` apart."""
    return np.linspace(low, high, max(round(abs(high - low) / size), 1) + 1)


def wall(data, x0, x1, z0, z1, size, y=0, **more):
    """Mesh a wall in a plane of constant y, with axis 1 along +X and axis 3 along -Y."""
    return mesh(data, lambda x, z: (x, y, z), steps(x0, x1, size), steps(z0, z1, size), **more)


def slab(data, x0, x1, y0, y1, size, z=0, **more):
    return mesh(data, lambda x, y: (x, y, z), steps(x0, x1, size), steps(y0, y1, size), **more)


def nodes_at(data, **levels):
    """Return the nodes with the given `x`, `y` or `z`, sorted by their coordinates."""
    names = [n for n, p in data["nodes"].items() if all(abs(p["xyz".index(k)] - v) < 1e-7 for k, v in levels.items())]
    return sorted(names, key=data["nodes"].get)


def support(data, nodes, dofs="fixed"):
    supports = data["supports"]
    for name in nodes:
        supports[name] = "fixed" if "fixed" in (dofs, supports.get(name)) else sorted({*dofs, *supports.get(name, [])})
    return data


def spread(data, nodes, **total):
    """Return a load case that is distributed uniformly along the line of these nodes."""
    lengths = np.linalg.norm(np.diff([data["nodes"][name] for name in nodes], axis=0), axis=1)
    fractions = np.convolve(lengths, [0.5, 0.5]) / lengths.sum()
    return {
        "nodes": {n: {key: float(s * f) for key, f in total.items()} for n, s in zip(nodes, fractions, strict=True)}
    }


def on_all(data, **load):
    return {"shells": dict.fromkeys(data["shells"], load)}


def structure(data):
    """Return the model as arrays, for tests of its matrices."""
    log = Log()
    with with_source_location(None) as origins:
        return Structure.from_model(get_definition(Model.from_dict(data)).expand_and_check(origins, log), log)


def stiffness(arrays):
    return arrays.assemble(arrays.families).toarray()
