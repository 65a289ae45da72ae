"""The beam-columns of the Commentary to AISC 360."""

from tests.support.models import divide, frame, general, hold, model, run
from tests.verification.rows import problem, within

SOURCE = "Commentary to AISC 360, as quoted in an example of xara and in the tests of xcfem/xc"


def rows(supports, lateral, at, member, end, axial_loads, published):
    for shear, (moments, displacements) in published.items():
        for axial, moment, displacement in zip(axial_loads, moments, displacements, strict=True):
            data = model(
                "kip",
                "in",
                386.4,
                materials={"M": {"E": 29000, "nu": 29000 / (2 * 11200) - 1}},
                sections={"S": general(14.1, 484, **({"As2": 13.8 * 0.340} if shear == "with" else {}))},
                nodes={"base": [0, 0, 0], "top": [0, 0, 336]},
                frames={"C": frame("base", "top")},
                supports=dict(supports),
                loads={"P": {"nodes": {"top": {"fz": -1}}}, "H": lateral},
                analysis={"p_delta": {"P": axial}} if axial else {},
            )
            divide(data, "C", 4)
            static = run(hold(data, ["uy", "rx", "rz"])).static["H"]
            case = f"{axial} kip, {shear} shear deformation"
            yield within(0.5, f"Moment at {case}", moment, static.frames[member, end, "M3"])
            yield within(0.5, f"Displacement at {case}", displacement, static.nodes[at, "ux"])


@problem("AISC case 1: pinned beam-column", SOURCE)
def aisc_pinned():
    """A W14x48, divided into four elements, carries a lateral load of 0.2 kip/ft and an axial load. The values are at
    mid-height, in kip and in.
    """
    published = {  # The moments are negative because the face that the load points towards is in tension.
        "with": ([-235, -270, -316, -380], [0.202, 0.230, 0.269, 0.322]),
        "without": ([-235, -269, -313, -375], [0.197, 0.224, 0.261, 0.311]),
    }
    lateral = {"frames": {f"C{n}": {"wx": 0.2 / 12} for n in range(4)}}
    yield from rows({"base": ["ux", "uz"], "top": ["ux"]}, lateral, "C_2", "C1", "j", [0, 150, 300, 450], published)


@problem("AISC case 2: cantilever beam-column", SOURCE)
def aisc_cantilever():
    """The same member carries a lateral load of 1 kip at its tip and an axial load. The values are the base moment and
    the tip displacement, in kip and in.
    """
    published = {
        "with": ([336, 470, 601, 856], [0.907, 1.34, 1.77, 2.60]),
        "without": ([336, 469, 598, 848], [0.901, 1.33, 1.75, 2.56]),
    }
    yield from rows({"base": "fixed"}, {"nodes": {"top": {"fx": 1}}}, "top", "C0", "i", [0, 100, 150, 200], published)
