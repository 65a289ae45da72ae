"""Plane frames from CSI's SAP2000 verification manual."""

import numpy as np

from tests.support.models import frame, general, hold, model, modes, quake, run
from tests.verification.rows import as_printed, problem, within

PONDUS = "SanjeevKur/pondus, `core/tests/calib_csi_analysis.rs`"


def plane_frame(xs, zs, column, beam, **tables):
    """Build a plane frame whose nodes are named "line,level".

    The column under a node is named "C" plus the name of the node, and the beam to its left "B" plus that name.
    """
    nodes = {f"{i},{k}": [x, 0, z] for i, x in enumerate(xs) for k, z in enumerate(zs)}
    grid = [(i, k) for i in range(len(xs)) for k in range(1, len(zs))]
    frames = {f"C{i},{k}": frame(f"{i},{k - 1}", f"{i},{k}", column(i, k)) for i, k in grid if column(i, k)}
    frames |= {f"B{i},{k}": frame(f"{i - 1},{k}", f"{i},{k}", beam(k)) for i, k in grid if i}
    used = {node for member in frames.values() for node in member["nodes"]}
    nodes = {name: xyz for name, xyz in nodes.items() if name in used}
    supports = {name: "fixed" for name in nodes if name.endswith(",0")}
    return hold(model("kip", nodes=nodes, frames=frames, supports=supports, **tables), ["uy", "rx", "rz"])


def in_g(points):
    periods, values = np.reshape(points.split(), (-1, 2)).astype(float).T.tolist()
    return {"periods": periods, "values": values, "unit": "g"}


@problem("SAP2000 1-020: two-storey frame", f"CSI, after Chopra's example 13.11, as quoted in {PONDUS}")
def sap2000_1_020():
    """The frame deforms in bending only, and its modal responses to a spectrum are combined by SRSS. Units are kip and
    in. The reference values are those of SAP2000, with g = 386.09.
    """
    data = plane_frame(
        [0, 120, 240],
        [0, 120, 240],
        column=lambda line, level: line != 1 and str(level),
        beam=str,
        length="in",
        gravity=386.09,
        materials={"M": {"E": 3000, "nu": 0.2}},
        sections={"1": general(1e7, 2000), "2": general(1e7, 1000)},
        masses={"1,1": {"ux": 1.0364}, "1,2": {"ux": 0.5182}},
    )
    curve = in_g("0 0.5  0.03 0.5  0.125 1.355  0.5868 1.355  0.66 1.355  1.562 0.576  4.12 0.218  10 0.037")
    results = run(data | modes(2) | quake(curve, modal="srss"))
    peaks = results.responses["E"]
    yield as_printed("Period 1", "1.562", results.modes.period[0])
    yield as_printed("Period 2", "0.5868", results.modes.period[1])
    yield within(0.05, "Floor displacement", 7.576, peaks.nodes["0,1", "ux"])
    yield within(0.05, "Roof displacement", 18.84, peaks.nodes["0,2", "ux"])
    for where, member, end, moment in [
        ("lower column, bottom", "C0,1", "i", 12636),
        ("lower column, top", "C0,1", "j", 6793),
        ("upper column, bottom", "C0,2", "i", 6023),
        ("upper column, top", "C0,2", "j", 5222),
        ("floor beam", "B1,1", "i", 9810),
        ("roof beam", "B1,2", "i", 5222),
    ]:
        yield within(0.05, f"Moment, {where}", moment, peaks.frames[member, end, "M3"])


@problem("SAP2000 1-021: Bathe and Wilson's frame", "CSI and Peterson (1981), as quoted in OpenSees' `EigenFrame.tcl`")
def sap2000_1_021():
    """The frame has ten bays and nine storeys. The mass of each member is lumped at its ends."""
    data = plane_frame(
        range(0, 201, 20),
        range(0, 91, 10),
        column=lambda *_: "S",
        beam=lambda _: "S",
        length="ft",
        gravity=32.2,
        materials={"M": {"E": 432000, "nu": 0.3, "density": 1}},
        sections={"S": general(3, 1)},
    )
    squares = (2 * np.pi * run(data | modes(3)).modes.frequency) ** 2
    for n, reference in enumerate(["0.589541", "5.52696", "16.5879"]):
        yield as_printed(f"ω² of mode {n + 1}", reference, squares[n])


W14 = {"176": (51.7, 2150), "211": (62.1, 2670), "246": (72.3, 3230), "287": (84.4, 3910)}
W24 = {"110": (32.5, 3330), "130": (38.3, 4020), "160": (47.1, 5120)}
EL_CENTRO = """
    0.0769 0.505311  0.0795 0.519598  0.0800 0.520045  0.0833 0.518093  0.0870 0.493366  0.0909 0.477599
    0.0951 0.527825  0.0952 0.530631  0.1000 0.581609  0.1053 0.564412  0.1111 0.523663  0.1176 0.572438
    0.1190 0.588211  0.1250 0.627807  0.1333 0.665413  0.1429 0.636531  0.1538 0.905796  0.1602 0.804605
    0.1667 0.787220  0.1818 0.943909  0.2000 1.005620  0.2222 0.746135  0.2420 0.704753  0.2500 0.798052
    0.2857 0.718264  0.3333 0.880624  0.4000 0.882996  0.4313 0.921167  0.5000 1.046620  0.6667 0.641750
    1.0000 0.482251  1.2730 0.258617  2.0000 0.160189
"""


def seven_storeys():
    zs = np.cumsum([0, 162, 162, 156, 156, 156, 156, 156]).tolist()
    outer, middle = [246, 246, 246, 211, 211, 176, 176], [287, 287, 287, 246, 246, 211, 211]
    return plane_frame(
        [0, 360, 720],
        zs,
        column=lambda line, level: str((middle if line == 1 else outer)[level - 1]),
        beam=lambda level: str([160, 160, 130, 130, 110, 110, 110][level - 1]),
        length="in",
        gravity=386.4,
        materials={"M": {"E": 29500, "nu": 0.3}},
        sections={name: general(*sizes) for name, sizes in (W14 | W24).items()},
        diaphragms={f"L{k}": {"z": zs[k]} for k in range(1, 8)},
        masses={f"1,{k}": {"ux": 0.49} for k in range(1, 8)},
        loads={"H": {"nodes": {f"0,{k + 1}": {"fx": f} for k, f in enumerate([2.5, 5, 7.5, 10, 12.5, 15, 20])}}},
    )


@problem("SAP2000 1-022: seven-storey frame", f"CSI, as quoted in OpenSees' `PortalFrame2d.tcl` and in {PONDUS}")
def sap2000_1_022():
    """The floors are rigid diaphragms, and units are kip and in. The forces are at the base of the left column."""
    data = seven_storeys() | modes(7) | quake(in_g(EL_CENTRO))
    data["responses"]["SRSS"] = data["responses"]["E"] | {"modal": "srss"}
    results = run(data)
    for n, reference in enumerate(["1.2732", "0.4313", "0.2420", "0.1602", "0.1190", "0.0951", "0.0795"]):
        yield as_printed(f"Period {n + 1}", reference, results.modes.period[n])
    for n, reference in enumerate(["0.800", "0.113", "0.042", "0.021", "0.014", "0.007", "0.003"]):
        yield as_printed(f"Mass ratio {n + 1}", reference, results.modes.mass_ratio["x"][n])
    static = results.static["H"]
    yield as_printed("Static roof displacement", "1.45076", static.nodes["0,7", "ux"])
    yield as_printed("Static axial force", "69.99", static.frames["C0,1", "i", "P"])
    yield as_printed("Static moment", "2324.68", static.frames["C0,1", "i", "M3"])
    for rule, name, displacement, force, moment in [
        ("SRSS", "SRSS", 5.436, 261.7, 9864),
        ("CQC", "E", 5.431, 261.5, 9916),
    ]:
        peaks = results.responses[name]
        yield within(0.05, f"{rule} roof displacement", displacement, peaks.nodes["0,7", "ux"])
        yield within(0.05, f"{rule} axial force", force, peaks.frames["C0,1", "i", "P"])
        yield within(0.05, f"{rule} moment", moment, peaks.frames["C0,1", "i", "M3"])
