"""Time histories against published answers, and against direct integration in OpenSees."""

import tempfile
from importlib.resources import files
from pathlib import Path

import numpy as np
from scipy import sparse

from femrs import Record, load_record
from femrs.analysis.time_history import modal_superposition as modal
from femrs.analysis.time_history.excitation import Signals
from femrs.fe.solvers.cholesky import Factor
from femrs.fe.solvers.eigen import Eigensolver
from femrs.fe.solvers.mass import MassRoot
from femrs.results.combination.time_peaks import peaks_of
from tests.benchmarks.make_tower import Tower
from tests.ground_motion.support import real
from tests.support.models import modes, run, shear_building
from tests.support.needs import need
from tests.verification.problems.csi_frames import PONDUS, seven_storeys
from tests.verification.problems.records import EL_CENTRO
from tests.verification.problems.textbooks import CHOPRA, FIVE_STOREYS, LECTURES, SIX_STOREYS
from tests.verification.rows import Row, problem, within

LINEAR = "Chopra, *Dynamics of Structures* (2019), as quoted in GeorgePapazafeiropoulos/LinDRHAMatlab"


def shaken(data, file=EL_CENTRO, **keys):
    return run(data | {"histories": {"E": {"x": {"file": str(real(file))}, **keys}}}).histories["E"]


def balanced(history):
    return Row("Energy out of balance, in %", 0, 100 * history.imbalance, 0.1)


def five_peaks(case, per_moment=1, per_sway=1):
    shears = case.storeys[:, "shear_x"]
    return [case.base["fx"], shears[-1], case.storeys[1, "overturning_x"] / per_moment, case.nodes[5, "ux"] / per_sway]


@problem("SAP2000 1-022: history of the seven-storey frame", f"CSI, as quoted in {PONDUS}")
def sap2000_1_022_history():
    """The first 8 s of CSI's unevenly spaced El Centro record, in kip and in. SAP2000 reads its peaks every 0.02 s, and
    so do the first two rows. The last two are the true peaks, which lie between those readings."""
    history = shaken(seven_storeys() | modes(7), "records/elcentro_csi.csv", duration=8)
    every = round(0.02 / history.times()[1])
    published = {"roof sway": (5.486, "nodes", "0,7", "ux"), "axial force": (263.0, "frames", "C0,1", "i", "P")}
    for name, (value, *key) in published.items():
        yield within(0.05, f"Every 0.02 s: {name}", value, abs(history.series(*key)[::every]).max())
    for name, (value, table, *key) in published.items():
        yield within(0.3, f"Peak {name}", value, getattr(history, table)[tuple(key)])
    yield balanced(history)


@problem("Chopra's five-storey shear frame: history and rules", CHOPRA)
def chopra_history():
    """One run from El Centro's record alone, in kip, kip·ft and in, with g = 386 in/s²."""
    data = shear_building([100 / 386] * 5, [31.54] * 5, height=144) | {"units": {"force": "kip", "length": "in"}}
    history = shaken(data | {"gravity": 386} | modes(5))
    for column, rule in enumerate(["abs", "srss", "cqc"], start=5):
        for (name, published), value in zip(FIVE_STOREYS.items(), five_peaks(history.estimate(rule), 12), strict=True):
            yield within(0.3, f"{rule.upper()} {name}", published[column], value)
    published = [73.278, 35.217, 2593.2, 6.847]
    for name, reference, value in zip(FIVE_STOREYS, published, five_peaks(history, 12), strict=True):
        yield within(0.3, f"History {name}", reference, value)
    yield balanced(history)


@problem("Chopra's five-storey shear frame: history in SI", LINEAR)
def chopra_history_si():
    """Floors of 45 t on storeys of 54.82 kN/cm and 4 m. In kN, kN·m and cm, with g = 9.81 m/s²."""
    data = shear_building([45] * 5, [5482] * 5, height=4) | {"units": {"force": "kN", "length": "m"}}
    found = five_peaks(shaken(data | {"gravity": 9.81} | modes(5)), per_sway=0.01)
    for name, reference, value in zip(FIVE_STOREYS, [323.062, 155.308, 3811.79, 17.383], found, strict=True):
        yield within(0.3, name.capitalize(), reference, value)


@problem("Chopra's four storeys with a light appendage", LINEAR)
def appendage():
    """Two modes lie close together, and their large shears in the appendage mostly cancel. In kN."""
    data = shear_building([45] * 4 + [0.45], [3943.1] * 4 + [0.0012 * 3943.1])
    history = shaken(data | {"units": {"force": "kN", "length": "m"}, "gravity": 9.81} | modes(5))
    yield within(0.3, "Base shear", 248.791, history.base["fx"])
    yield within(0.3, "Appendage's shear", 4.390, history.springs[5, "fx"])
    rule = history.estimate("abs")
    yield within(0.3, "Sum of the modes' base shears", 111.382 + 119.8 + 87.851 + 28.249 + 4.811, rule.base["fx"])
    yield within(0.3, "Sum of the modes' appendage shears", 6.027 + 6.161 + 0.12 + 0.023 + 0.003, rule.springs[5, "fx"])
    yield balanced(history)


@problem("Garcia and Sozen's six-storey frame: history", f"Garcia and Sozen, {LECTURES}")
def garcia_sozen_history():
    """Given as matrices, so it runs on the internal solver, integrator and search for peaks. In kN and m, under the
    2688-point El Centro record. **The stiffness matrix is from memory.** The answers have three digits."""
    stiffness = 1000 * (np.array(SIX_STOREYS) + np.triu(SIX_STOREYS, 1).T)
    root = MassRoot.of(sparse.csr_array(256 * np.eye(6)))
    solver = Eigensolver(Factor(sparse.csr_array(stiffness)), [root])
    pairs = solver.lowest(root, 6)
    shapes, record = solver.shapes(root, pairs), load_record(real("records/elcentro_1940_NS_2688.dat"), unit="g")
    omega, driven = np.sqrt(pairs.values), -256 * shapes.sum(axis=0)[:, None]
    signals = Signals("", record.step, np.outer([1, 0, 0], record.acceleration), np.zeros((0, len(record.times))))
    _, path = modal.closely_read(
        lambda fine: modal.of_modes(omega, np.full(6, 0.05), driven * fine.ground[0], fine.step), signals, omega
    )
    rows = sparse.csr_array([np.eye(6)[0], stiffness.sum(axis=0), 3 * np.arange(6, 0, -1) @ stiffness])
    published = {"Roof sway": 0.149, "Base shear": 4360, "Base moment": 54400}
    for (name, reference), value in zip(published.items(), peaks_of(rows, shapes, path.coordinates)[0], strict=True):
        yield within(0.3, name, reference, value)


def stepped_tower():
    """Eight storeys on three bays by two. The top four lose a bay, and every floor's mass lies off its middle."""
    tower = Tower("Stepped tower", 120)
    for level in range(1, 9):
        bays, z = 3 if level <= 4 else 2, 3.5 * level
        for x, y in np.ndindex(bays + 1, 3):
            tower.add("frames", "column", (6 * x, 5 * y, z - 3.5), (6 * x, 5 * y, z))
            for other in [(x - 1, y)] * (x > 0) + [(x, y - 1)] * (y > 0):
                tower.add("frames", "beam", (6 * other[0], 5 * other[1], z), (6 * x, 5 * y, z))
        tower.model["diaphragms"][f"L{level}"] = {"z": z, "mass": 60 * bays, "center": [3.6 * bays, 6.5]}
    data = {key: table for key, table in tower.model.items() if key not in ("responses", "spectra", "loads")}
    data["masses"] = {name: {"uz": 15} for name, xyz in data["nodes"].items() if xyz[2]}
    return data | {"analysis": {"modes": 108, "damping": {"ratio": 0.05, "periods": [1.2, 0.1]}}}


@problem("A coupled tower's history", "OpenSeesPy, by Newmark's method with no modes, at a step of 0.002 s")
def coupled_tower():
    """Eight storeys with a setback and eccentric masses, with Rayleigh damping, under 4 s of three artificial records
    turned by 30°. Of each kind, the row is the peak that differs most, among those over a tenth of the largest. The
    floor spectrum is at a corner of the roof, at 5 % damping, in m/s²."""
    from tests.verification.peer import direct, engine

    need(engine.ops, engine.MISSING)
    records = [load_record(files("femrs_models") / f"artificial-{k}.csv") for k in (1, 2, 3)]
    own = np.array([one.acceleration[300:701] for one in records]) * np.minimum(np.arange(401) / 20, 1)
    cos, sin, data = np.cos(np.pi / 6), np.sin(np.pi / 6), stepped_tower()
    with tempfile.TemporaryDirectory() as folder:
        np.savetxt(path := Path(folder, "three.txt"), np.column_stack([records[0].times[:401], *own]))
        keys = {axis: {"file": str(path), "unit": "m/s2", "channel": k} for k, axis in enumerate("xyz", 1)}
        history = run(data | {"histories": {"E": keys | {"angle": 30}}}).histories["E"]
    ground = np.array([[cos, -sin, 0], [sin, cos, 0], [0, 0, 1]]) @ own
    structure = direct.start(data, ground, 0.01)
    moved, forces, roof = direct.peaks(structure, 2000, 0.002)
    for table, theirs in ((history.nodes, moved), (history.frames, forces)):
        for k, label in enumerate(table.labels[-1]):
            ours, peers = table.array[..., k].ravel(), theirs[..., k].ravel()
            at = np.argmax(abs(ours - peers) / np.maximum(peers, 1e-300) * (peers > 0.1 * peers.max()))
            yield within(1, f"Peak {label}", peers[at], ours[at])
    ours = history.acceleration("L8", "y", (12, 0))
    total = roof[:, 1] + roof[:, 2] * (12 - structure.floors["L8"].centroid[0])
    total = np.append(0, total) + np.interp(0.002 * np.arange(2001), records[0].times[:401], ground[1])
    periods = [0, 0.1, 0.3, 1]
    spectra = [one.spectrum(periods).psa[0] for one in (Record(total, 0.002), ours)]
    for period, reference, value in zip(periods, *spectra, strict=True):
        yield within(1, f"Floor spectrum at {period:g} s", reference, value)
    yield balanced(history)
