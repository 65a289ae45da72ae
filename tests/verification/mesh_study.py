"""`python -m tests.verification.mesh_study` prints the figures of docs/shells.md: each mesh against a finer one."""

from tests.support.meshes import at, blank, mesh, node, nodes_at, on_all, shell, slab, steps, support, wall
from tests.support.models import frame, modes, run
from tests.support.wall_buildings import rect, wall_building


def with_floors(data, storeys, tied=lambda x: True):
    """Add floors to the walls, and return the first period in their plane."""
    data["diaphragms"] = {}
    for z in range(3, 3 * storeys + 1, 3):
        nodes = [name for name in nodes_at(data, z=z) if tied(data["nodes"][name][0])]
        data["diaphragms"][str(z)] = {"nodes": nodes}
        data.setdefault("masses", {})[nodes[0]] = {"ux": 100}
    return run(support(data, nodes_at(data, z=0)) | modes(1)).modes.period[0]


def plain_wall(size, storeys, triangles=False):
    data = blank()
    wall(data, 0, 6, 0, 3 * storeys, size, triangles=triangles)
    return with_floors(data, storeys)


def coupled_wall(size, of_shells):
    data = blank()
    data["sections"]["S"] = rect(0.75, 0.2)
    for z in range(3, 31, 3):
        rows = [*steps(z - 3, z - 0.75, size)[:-1], *steps(z - 0.75, z, size)] if of_shells else steps(z - 3, z, size)
        for x0 in (0, 4.5):
            mesh(data, lambda x, z: (x, 0, z), steps(x0, x0 + 3, size), rows)
        if of_shells:
            wall(data, 3, 4.5, z - 0.75, z, size)
        else:
            data["frames"][str(z)] = frame(at(3, 0, z), at(4.5, 0, z))
    return with_floors(data, 10, lambda x: not 3 < x < 4.5)


def core(size):
    return run(wall_building(0, size, beams=False) | modes(1, mass_at_floors=True)).modes.period[0]


def clamped_slab(size):
    data = blank()
    slab(data, 0, 6, 0, 6, size)
    support(data, [name for name, (x, y, _) in data["nodes"].items() if {x, y} & {0, 6}])
    return run(data | {"loads": {"Q": on_all(data, pressure=1)}}).static["Q"].nodes[at(3, 3, 0), "uz"]


def flat_slab(size, linked):
    """Return the period of a slab with two bays each way, on pinned columns 0.75 m square."""
    data = blank() | {"rigid_links": {}}
    data["sections"] |= {"W": shell(0.2), "S": rect(0.75, 0.75)}
    half = [0, 0.375, *steps(0.375, 5.625, size)[1:], 6] if linked else list(steps(0, 6, size))
    lines = [*half, *(6 + value for value in half[1:])]
    mesh(data, lambda x, y: (x, y, 3), lines, lines)
    for x, y in ((x, y) for x in (0, 6, 12) for y in (0, 6, 12)):
        data["frames"][at(x, y)] = frame(node(data, x, y, 0), at(x, y, 3))
        data["supports"][at(x, y, 0)] = "pinned"
        if linked:
            head = [n for n, (a, b, z) in data["nodes"].items() if z and max(abs(a - x), abs(b - y)) < 0.376]
            data["rigid_links"][at(x, y)] = {"nodes": head}
    return run(data | {"masses": {at(6, 6, 3): {"ux": 100}}} | modes(1)).modes.period[0]


STUDIES = {
    "Wall 6 m long, 10 storeys": lambda size: plain_wall(size, 10),
    "The same in triangles": lambda size: plain_wall(size, 10, True),
    "Wall 6 m long, 1 storey": lambda size: plain_wall(size, 1),
    "That one in triangles": lambda size: plain_wall(size, 1, True),
    "Open core": core,
    "Coupled walls, beams as shells": lambda size: coupled_wall(size, True),
    "Coupled walls, beams as frames": lambda size: coupled_wall(size, False),
    "Clamped slab: sag": clamped_slab,
    "Flat slab, rigid links over the columns": lambda size: flat_slab(size, True),
}
SIZES, FINEST = [3, 1.5, 0.75, 0.375, 0.1875], 0.09375


def print_row(title, study, reference):
    print(f"| {title} | {' | '.join(f'{100 * (study(size) / reference - 1):+.1f}' for size in SIZES)} |")


if __name__ == "__main__":
    for title, study in STUDIES.items():
        print_row(title, study, study(FINEST))
    print_row(
        "Flat slab, columns at one node, against that", lambda size: flat_slab(size, False), flat_slab(FINEST, True)
    )
