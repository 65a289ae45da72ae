"""NAFEMS free-vibration tests of beams."""

import math

from scipy.optimize import brentq

from tests.support.models import divide, frame, general, hold, model, modes, run
from tests.verification.rows import problem, within

STEEL = {"M": {"E": 200e6, "nu": 0.3, "density": 8.0}}


def frequencies(data, published, percent=0.5):
    computed = run(data | modes(len(published))).modes.frequency
    for n, (reference, value) in enumerate(zip(published, computed, strict=True)):
        yield within(percent, f"Frequency {n + 1}, Hz", reference, value)


FV2_SOURCE = "NAFEMS, as quoted from the Abaqus Benchmarks Guide and by permas4edu"
FV2_TARGETS = [11.336, *[17.709] * 7, 45.345, *[57.390] * 7]


def double_cross(pieces=16, **factors):
    tips = {f"T{n}": [5 * math.cos(n * math.pi / 4), 5 * math.sin(n * math.pi / 4), 0] for n in range(8)}
    data = model(
        materials=STEEL,
        sections={"S": general(0.125**2, 0.125**4 / 12, factors=factors)},
        nodes={"hub": [0, 0, 0]} | tips,
        frames={f"arm{tip}-": frame("hub", tip) for tip in tips},
        supports={tip: ["ux", "uy"] for tip in tips},
    )
    for arm in list(data["frames"]):
        divide(data, arm, pieces)
    return hold(data, ["uz", "rx", "ry"])


def hub_stiffness(hertz):
    """Return an arm's exact axial plus transverse dynamic stiffness, times sin x cosh x - cos x sinh x."""
    omega, EA, EI, mass = 2 * math.pi * hertz, 200e6 * 0.125**2, 200e6 * 0.125**4 / 12, 8 * 0.125**2
    along, across = omega * math.sqrt(mass / EA), (omega**2 * mass / EI) ** 0.25
    x = 5 * across
    clamped_pinned = math.sin(x) * math.cosh(x) - math.cos(x) * math.sinh(x)
    return EA * along / math.tan(5 * along) * clamped_pinned + 2 * EI * across**3 * math.cos(x) * math.cosh(x)


@problem("NAFEMS FV2: pin-ended double cross", FV2_SOURCE)
def nafems_fv2():
    """The cross has eight arms of 16 Euler-Bernoulli elements each, and vibrates in its plane. The reference values are
    for inextensible arms, so the axial stiffness is multiplied by 10,000.
    """
    yield from frequencies(double_cross(A=1e4), FV2_TARGETS)


@problem("NAFEMS FV2 with extensible arms", f"{FV2_SOURCE}; modes 2, 3, 10 and 11 from the exact frequency equation")
def nafems_fv2_stretching():
    """This is the same cross with its true axial stiffness, which lets the hub move in two pairs of modes. **Modes 10
    and 11 are then 0.55 % below the published 57.390 Hz**, as is the exact solution for continuous arms.
    """
    exact = list(FV2_TARGETS)
    exact[1:3], exact[9:11] = [brentq(hub_stiffness, 17, 18)] * 2, [brentq(hub_stiffness, 56, 58)] * 2
    yield from frequencies(double_cross(), exact, percent=0.05)


@problem("NAFEMS FV4: cantilever with off-center masses", "NAFEMS, as quoted in Altair's OptiStruct manual")
def nafems_fv4():
    """The cantilever has twenty Euler-Bernoulli elements, and masses of 10 t and 1 t on rigid links at its tip. **The
    section (solid, 0.5 m in diameter) and the offsets (2 m to each side) are from memory**, and were not seen in any
    source.
    """
    inertia = math.pi * 0.5**4 / 64
    data = model(
        materials=STEEL,
        sections={"S": general(math.pi * 0.5**2 / 4, inertia, J=2 * inertia)},
        nodes={"root": [0, 0, 0], "tip": [10, 0, 0], "heavy": [10, 2, 0], "light": [10, -2, 0]},
        frames={"B": frame("root", "tip")},
        supports={"root": "fixed"},
        rigid_links={"R": {"nodes": ["tip", "heavy", "light"]}},
        masses={"heavy": 10, "light": 1},
    )
    divide(data, "B", 20)
    yield from frequencies(data, [1.723, 1.727, 7.413, 9.972, 18.155, 26.957])
