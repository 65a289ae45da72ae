"""Standard shell problems, each meshed with quadrilaterals and with those quadrilaterals split into triangles."""

import math
from itertools import product

import numpy as np

from tests.support.meshes import (
    SHAPES,
    at,
    blank,
    mesh,
    node,
    nodes_at,
    on_all,
    slab,
    spread,
    steps,
    stiffness,
    structure,
    support,
)
from tests.support.models import hold, modes, run
from tests.verification.rows import problem, within

MACNEAL = "MacNeal and Harder (1985), as quoted in"
EXAMPLES = "the examples of FinEtoolsFlexStructures.jl"
CORNERS = [(0, 0), (0.24, 0), (0.24, 0.12), (0, 0.12), (0.04, 0.02), (0.18, 0.03), (0.16, 0.08), (0.08, 0.08)]
PATCH = [(0, 1, 5, 4), (1, 2, 6, 5), (2, 3, 7, 6), (3, 0, 4, 7), (4, 5, 6, 7)]


def patch(halved, thickness=0.001):
    data = blank(1e6, 0.25, thickness)
    names = [node(data, x, y, 0) for x, y in CORNERS]
    for n, (a, b, c, d) in enumerate(PATCH):
        for k, ring in enumerate([(a, b, c), (c, d, a)] if n in halved else [(a, b, c, d)]):
            data["shells"][f"W{n}{k}"] = {"nodes": [names[corner] for corner in ring], "section": "W"}
    return data


def patch_field(x, y, _):
    stretch = (x + y / 2, y + x / 2)
    return 1e-3 * np.array([*stretch, (1 + x + y + x * x + x * y + y * y) / 2, (1 + x) / 2 + y, -(1 + y) / 2 - x, 0])


def patch_forces(data):
    """Return each shell's forces when displacements are imposed at the four corners and the inner nodes are free."""
    assembled = structure(data)
    K, displacements = stiffness(assembled), np.concatenate([patch_field(*place) for place in assembled.xyz])
    displacements[24:48] = np.linalg.solve(K[24:48, 24:48], -K[24:48, :24] @ displacements[:24])
    return np.vstack([family.compute_results(displacements) for family in assembled.shells])


@problem("Shells: patch test", f"{MACNEAL} SkyFrame's verification files")
def shell_patch():
    """Five distorted shells are under uniform strain and curvature, imposed on the stiffness matrix as displacements of
    the four corners. The mixed patch has three quadrilaterals and four triangles. Each value is from the shell with the
    largest error.
    """
    exact = {"F11": 4 / 3, "F22": 4 / 3, "F12": 0.4, "M11": 1e-6 / 9, "M22": 1e-6 / 9, "M12": 1e-7 / 3}
    for shape, halved in {"quads": (), "triangles": range(5), "mixed": (0, 4)}.items():
        for (name, value), computed in zip(exact.items(), patch_forces(patch(halved)).T, strict=False):
            yield within(1e-6, f"{name}, {shape}", value, computed[abs(computed - value).argmax()])


def tip_displacements(data, tip, **loads):
    """Return the mean tip displacement along each unit load, which is given as "fx", "fy" or "fz"."""
    data["loads"] = {name: spread(data, tip, **{force: 1}) for name, force in loads.items()}
    static = run(data).static
    return {name: static[name].nodes[tip, f"u{force[1]}"].mean() for name, force in loads.items()}


def straight(lean, count, across, triangles):
    """Mesh six shells, or a subdivision of them. `lean(n)` is 1 or -1 where the nth cross line is at 45 degrees."""
    data, cuts = blank(1e7, 0.3, 0.1), np.linspace(-0.1, 0.1, across + 1)
    leans, along = [0, *map(lean, range(1, 6)), 0], np.linspace(0, 6, count + 1)
    mesh(data, lambda x, y: (x + y * np.interp(x, range(7), leans), y, 0), along, cuts, triangles)
    return support(data, nodes_at(data, x=0))


def tip_rotation(data):
    data["loads"] = {"T": {"nodes": {at(6, y, 0): {"fz": 50 * y} for y in (-0.1, 0.1)}}}
    return np.diff(run(data).static["T"].nodes[[at(6, -0.1, 0), at(6, 0.1, 0)], "uz"])[0] / 0.2


LEANS = {"rectangles": lambda n: 0, "parallelograms": lambda n: 1, "trapezoids": lambda n: (-1) ** n}
STRAIGHT = {"Extension": 3e-5, "In plane": 0.1081, "Out of plane": 0.4321}
TRANSCRIBED = f"{MACNEAL} three public transcriptions"


def straight_rows(count, across, percent):
    for (shape, triangles), (name, lean) in product(SHAPES.items(), LEANS.items()):
        data = straight(lean, count, across, triangles)
        computed = tip_displacements(data, nodes_at(data, x=6), **dict(zip(STRAIGHT, ("fx", "fy", "fz"), strict=True)))
        for load, value in STRAIGHT.items():
            yield within(percent(load, name, shape), f"{load}, {name} as {shape}", value, computed[load])


@problem("Shells: straight cantilever, 6 x 1", TRANSCRIBED)
def shell_straight_coarse():
    """Six shells in a row, each five times as long as it is wide, carry unit loads at the tip. **Distorted shells of
    this aspect ratio are too stiff in their plane, and triangles are far too stiff.** Their tolerances record that
    error and are not accuracy targets. A strip one shell wide has the torsional stiffness of a thin plate, with J =
    bt³/3, so its rotation is 27 % below the published 0.03208.
    """
    known = {("rectangles", "triangles"): 6} | {(name, "quads"): 13 for name in ("parallelograms", "trapezoids")}
    known |= {("parallelograms", "triangles"): 60, ("trapezoids", "triangles"): 50}
    yield from straight_rows(6, 1, lambda load, *which: known.get(which, 1) if load == "In plane" else 2.5)
    for shape, triangles in SHAPES.items():
        thin = 6 / (1e7 / 2.6 * 0.2 * 0.1**3 / 3)
        yield within(
            3,
            f"Torsional rotation of a thin plate, {shape}",
            thin,
            tip_rotation(straight(LEANS["rectangles"], 6, 1, triangles)),
        )


@problem("Shells: straight cantilever, refined", TRANSCRIBED)
def shell_straight_fine():
    """This is the same cantilever with a mesh of 120 x 4, on which the most obtuse triangles are still 4 % too stiff.
    Torsion needs shells much smaller than the thickness, so it uses a mesh of 240 x 8. The reference for torsion is
    CSI's value, which is also the Saint-Venant solution for this section.
    """
    yield from straight_rows(120, 4, lambda *which: 4 if which == ("In plane", "trapezoids", "triangles") else 2)
    for shape, triangles in SHAPES.items():
        yield within(
            3, f"Torsional rotation, {shape}", 0.0341, tip_rotation(straight(LEANS["rectangles"], 240, 8, triangles))
        )


@problem("Shells: curved cantilever", f"{MACNEAL} a public MATLAB example")
def shell_curved_cantilever():
    """**The arc of 90 degrees and the radial load are from memory.** The out-of-plane load puts the strip in torsion,
    so the mesh of 6 x 1 is too stiff, for the same reason as in the straight cantilever.
    """
    for (shape, triangles), (count, across, inside, out) in product(SHAPES.items(), [(6, 1, 6, 12), (240, 8, 2, 2)]):
        data, arc = blank(1e7, 0.25, 0.1), np.linspace(0, math.pi / 2, count + 1)
        radii = np.linspace(4.12, 4.32, across + 1)
        mesh(data, lambda r, a: (r * math.cos(a), r * math.sin(a), 0), radii, arc, triangles)
        computed = tip_displacements(support(data, nodes_at(data, y=0)), nodes_at(data, x=0), radial="fy", normal="fz")
        yield within(inside, f"In plane, {count} x {across} {shape}", 0.08734, computed["radial"])
        yield within(out, f"Out of plane, {count} x {across} {shape}", 0.5022, computed["normal"])


@problem("Shells: twisted cantilever", f"{MACNEAL} {EXAMPLES}")
def shell_twisted_cantilever():
    """The strip is pretwisted by 90 degrees, so every quadrilateral is warped. The mesh is 12 x 2."""
    for shape, triangles in SHAPES.items():
        data = blank(29e6, 0.22, 0.32)
        twisted = lambda x, s: (x, s * math.cos(x * math.pi / 24), s * math.sin(x * math.pi / 24))  # noqa: E731
        mesh(data, twisted, range(13), [-0.55, 0, 0.55], triangles)
        computed = tip_displacements(support(data, nodes_at(data, x=0)), nodes_at(data, x=12), wide="fz", thin="fy")
        yield within(2, f"Along the tip's width, {shape}", 0.005424, computed["wide"])
        yield within(2, f"Along the tip's thickness, {shape}", 0.001754, computed["thin"])


@problem("Shells: Scordelis-Lo roof", f"As quoted in {EXAMPLES}")
def shell_scordelis_lo():
    """A quarter of a barrel vault carries its self-weight. The value is the vertical deflection at the middle of the
    free edge.
    """
    edge = math.radians(40)
    for shape, triangles in SHAPES.items():
        for count, percent in ((8, 2), (16, 1)):
            data = blank(4.32e8, 0, 0.25)
            arc, length = np.linspace(0, edge, count + 1), np.linspace(0, 25, count + 1)
            mesh(data, lambda a, y: (25 * math.sin(a), y, 25 * math.cos(a)), arc, length, triangles)
            support(data, nodes_at(data, y=25), ["ux", "uz"])
            support(data, nodes_at(data, y=0), ["uy", "rx", "rz"])
            support(data, nodes_at(data, x=0), ["ux", "ry", "rz"])
            computed = run(data | {"loads": {"G": on_all(data, wz=-90)}}).static["G"]
            deflection = -computed.nodes[at(25 * math.sin(edge), 0, 25 * math.cos(edge)), "uz"]
            yield within(percent, f"{count} x {count} {shape}", 0.3024, deflection)


def cook(count, triangles):
    data, cuts = blank(1, 1 / 3, 1), np.linspace(0, 1, count + 1)
    mesh(data, lambda u, v: (48 * u, 44 * u + v * (44 - 28 * u), 0), cuts, cuts, triangles)
    data["loads"]["V"] = spread(data, nodes_at(data, x=48), fy=1)
    return run(support(data, nodes_at(data, x=0))).static["V"].nodes[at(48, 52, 0), "uy"]


@problem("Shells: Cook's membrane", f"As quoted in {EXAMPLES}")
def shell_cook():
    """A tapered, skewed panel is loaded in shear. The value is the displacement at the middle of the loaded edge."""
    for shape, triangles in SHAPES.items():
        for count, percent in ((4, 9 if triangles else 4), (32, 0.5)):
            yield within(percent, f"{count} x {count} {shape}", 23.97, cook(count, triangles))


RIGIDITY = 1e8 * 0.01**3 / (12 * (1 - 0.3**2))


def square_plate(count, triangles, thickness=0.01):
    """Build a plate of side 2, centered on the origin, on hard simple supports and free to extend in its plane."""
    data = blank(1e8, 0.3, thickness)
    slab(data, -1, 1, -1, 1, 2 / count, triangles=triangles)
    for side in (-1, 1):
        support(data, nodes_at(data, x=side), ["uz", "rx"])
        support(data, nodes_at(data, y=side), ["uz", "ry"])
    support(data, nodes_at(data, x=-1), ["ux"])
    return support(data, [at(-1, 0, 0)], ["uy"])


def buckling_load(data):
    """Return the buckling load per unit width.

    It follows from the amplification of a deflection in the buckled shape, under half the classical load.
    """
    trial = 2 * math.pi**2 * RIGIDITY / 4
    bump = {n: {"fz": math.cos(x * math.pi / 2) * math.cos(y * math.pi / 2)} for n, (x, y, _) in data["nodes"].items()}
    data["loads"] = {"N": spread(data, nodes_at(data, x=1), fx=-2), "Q": {"nodes": bump}}
    free, compressed = (
        run(data | more).static["Q"].nodes[at(0, 0, 0), "uz"] for more in ({}, {"analysis": {"p_delta": {"N": trial}}})
    )
    return trial / (1 - free / compressed)


@problem("Shells: square plate", "Timoshenko's values, as quoted in SkyFrame's verification files and by xcfem/xc")
def shell_square_plate():
    """A thin plate on hard simple supports has a mesh of 16 x 16. The moment is the mean over the shells at the center.
    The buckling load is derived from the P-delta amplification of a deflection.
    """
    for shape, triangles in SHAPES.items():
        data = square_plate(16, triangles)
        computed = run(data | {"loads": {"Q": on_all(data, pressure=1)}}).static["Q"]
        middle = [name for name, shell in data["shells"].items() if at(0, 0, 0) in shell["nodes"]]
        yield within(1, f"Deflection, {shape}", 0.00406235 * 16 / RIGIDITY, -computed.nodes[at(0, 0, 0), "uz"])
        yield within(2, f"Moment, {shape}", 0.0478864 * 4, computed.shells[middle, "M11"].mean())
        yield within(1, f"Buckling load, {shape}", 90.381, buckling_load(data))


def plate_frequencies(data, shape, published, percent, rigid=0):
    computed = run(hold(data, ["ux", "uy", "rz"]) | modes(rigid + len(published))).modes.frequency[rigid:]
    for n, (reference, value) in enumerate(zip(published, computed, strict=False)):
        yield within(percent, f"Frequency {rigid + n + 1}, {shape}, Hz", reference, value)


def thin_plate(triangles):
    data = blank(200e6, 0.3, 0.05, density=8)
    slab(data, 0, 10, 0, 10, 10 / 32, triangles=triangles)
    return data


@problem("NAFEMS FV12: free thin plate", f"NAFEMS, as quoted in {EXAMPLES}")
def nafems_fv12():
    """The plate has a mesh of 32 x 32 and rests on soft springs at its corners. The three rigid-body modes on those
    springs are omitted. From mode 7 on, the Abaqus Benchmarks Guide is quoted as giving 4.233 and 7.416 Hz, which are 1
    % higher.
    """
    for shape, triangles in SHAPES.items():
        data = thin_plate(triangles)
        data["springs"] = {
            n: {"nodes": [n], "k": {"uz": 1e-3}} for n in (at(x, y, 0) for x in (0, 10) for y in (0, 10))
        }
        yield from plate_frequencies(data, shape, [1.622, 2.360, 2.922, 4.190, 4.190, 7.356, 7.356, 7.668], 1, rigid=3)


@problem("NAFEMS FV16: cantilevered thin plate", "NAFEMS, as quoted from the Abaqus Benchmarks Guide")
def nafems_fv16():
    """This is the same plate, clamped along one edge."""
    for shape, triangles in SHAPES.items():
        data = thin_plate(triangles)
        yield from plate_frequencies(
            support(data, nodes_at(data, x=0)), shape, [0.421, 1.029, 2.582, 3.306, 3.753, 6.555], 1.5
        )


@problem("NAFEMS FV22: clamped thick rhombic plate", "Not published: a Ritz solution of Mindlin's plate")
def nafems_fv22():
    """The mesh is 24 x 24. Shells in femrs have no rotary inertia, and this reference solution has none either. The
    published frequencies, which include rotary inertia, are 133.95, 201.41, 265.81, 283.68 and 334.45 Hz.
    """
    cuts = steps(0, 10, 10 / 24)
    place = lambda u, v: (u + v * 0.5**0.5, v * 0.5**0.5, 0)  # noqa: E731
    for shape, triangles in SHAPES.items():
        data = blank(200e6, 0.3, 1, density=8)
        mesh(data, place, cuts, cuts, triangles)
        support(data, [at(*place(*pair)) for u in cuts for v in (0, 10) for pair in ((u, v), (v, u))])
        yield from plate_frequencies(data, shape, [134.73, 205.11, 272.27, 286.54, 344.07], 1.5)
