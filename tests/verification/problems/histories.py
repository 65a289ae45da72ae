"""Time histories, compared with published results and with direct integration in OpenSees."""

import tempfile
from importlib.resources import files
from pathlib import Path

import numpy as np
from scipy import sparse

from femrs import Record, load_record
from femrs.analysis.time_history import modal_superposition as modal
from femrs.analysis.time_history.excitation import InputSignals
from femrs.fe.solvers.cholesky import CholeskyFactor
from femrs.fe.solvers.eigen import Eigensolver
from femrs.fe.solvers.mass import MassRoot
from femrs.results.combination.time_peaks import find_history_peaks
from tests.benchmarks.make_tower import Tower
from tests.ground_motion.support import real
from tests.support.models import modes, run, shear_building
from tests.support.needs import need
from tests.verification.problems.csi_frames import PONDUS, seven_storeys
from tests.verification.problems.records import EL_CENTRO
from tests.verification.problems.textbooks import CHOPRA, FIVE_STOREYS, LECTURES, SIX_STOREYS
from tests.verification.rows import Row, problem, within

LINEAR = "Chopra, *Dynamics of Structures* (2019), as quoted in GeorgePapazafeiropoulos/LinDRHAMatlab"


def run_history(data, file=EL_CENTRO, **keys):
    return run(data | {"histories": {"E": {"x": {"file": str(real(file))}, **keys}}}).histories["E"]


def energy_balance_row(history):
    return Row("Energy balance error, %", 0, 100 * history.imbalance, 0.1)


def five_peaks(case, per_moment=1, per_displacement=1):
    shears = case.storeys[:, "shear_x"]
    return [
        case.base["fx"],
        shears[-1],
        case.storeys[1, "overturning_x"] / per_moment,
        case.nodes[5, "ux"] / per_displacement,
    ]


@problem("SAP2000 1-022: history of the seven-storey frame", f"CSI, as quoted in {PONDUS}")
def sap2000_1_022_history():
    """The ground motion is the first 8 s of CSI's El Centro record, whose samples are unevenly spaced. Units are kip
    and in. SAP2000 takes its peaks from output every 0.02 s, as the first two rows do. The next two rows are the true
    peaks, which occur between those output times.
    """
    history = run_history(seven_storeys() | modes(7), "records/elcentro_csi.csv", duration=8)
    stride = round(0.02 / history.times()[1])
    published = {"roof displacement": (5.486, "nodes", "0,7", "ux"), "axial force": (263.0, "frames", "C0,1", "i", "P")}
    for name, (value, *key) in published.items():
        yield within(0.05, f"Every 0.02 s: {name}", value, abs(history.series(*key)[::stride]).max())
    for name, (value, table, *key) in published.items():
        yield within(0.3, f"Peak {name}", value, getattr(history, table)[tuple(key)])
    yield energy_balance_row(history)


@problem("Chopra's five-storey shear frame: history and modal combination", CHOPRA)
def chopra_history():
    """All values come from one run whose only seismic input is the El Centro record. Units are kip, kip·ft and in, with
    g = 386 in/s².
    """
    data = shear_building([100 / 386] * 5, [31.54] * 5, height=144) | {"units": {"force": "kip", "length": "in"}}
    history = run_history(data | {"gravity": 386} | modes(5))
    for column, rule in enumerate(["abs", "srss", "cqc"], start=5):
        for (name, published), value in zip(FIVE_STOREYS.items(), five_peaks(history.estimate(rule), 12), strict=True):
            yield within(0.3, f"{rule.upper()} {name}", published[column], value)
    published = [73.278, 35.217, 2593.2, 6.847]
    for name, reference, value in zip(FIVE_STOREYS, published, five_peaks(history, 12), strict=True):
        yield within(0.3, f"History {name}", reference, value)
    yield energy_balance_row(history)


@problem("Chopra's five-storey shear frame: history in SI", LINEAR)
def chopra_history_si():
    """Each floor has a mass of 45 t, and each storey has a stiffness of 54.82 kN/cm and a height of 4 m. Units are kN,
    kN·m and cm, with g = 9.81 m/s².
    """
    data = shear_building([45] * 5, [5482] * 5, height=4) | {"units": {"force": "kN", "length": "m"}}
    computed = five_peaks(run_history(data | {"gravity": 9.81} | modes(5)), per_displacement=0.01)
    for name, reference, value in zip(FIVE_STOREYS, [323.062, 155.308, 3811.79, 17.383], computed, strict=True):
        yield within(0.3, name.capitalize(), reference, value)


@problem("Chopra's four storeys with a light appendage", LINEAR)
def appendage():
    """Two modes are closely spaced, and their large shears in the appendage mostly cancel. Forces are in kN."""
    data = shear_building([45] * 4 + [0.45], [3943.1] * 4 + [0.0012 * 3943.1])
    history = run_history(data | {"units": {"force": "kN", "length": "m"}, "gravity": 9.81} | modes(5))
    yield within(0.3, "Base shear", 248.791, history.base["fx"])
    yield within(0.3, "Appendage shear", 4.390, history.springs[5, "fx"])
    rule = history.estimate("abs")
    yield within(0.3, "Sum of the modal base shears", 111.382 + 119.8 + 87.851 + 28.249 + 4.811, rule.base["fx"])
    yield within(0.3, "Sum of the modal appendage shears", 6.027 + 6.161 + 0.12 + 0.023 + 0.003, rule.springs[5, "fx"])
    yield energy_balance_row(history)


@problem("Garcia and Sozen's six-storey frame: history", f"Garcia and Sozen, {LECTURES}")
def garcia_sozen_history():
    """The problem is given as matrices, so it is run directly on the internal eigensolver, integrator and peak search.
    The ground motion is the 2688-point El Centro record, and units are kN and m. **The stiffness matrix is from
    memory.** The published results have three digits.
    """
    stiffness = 1000 * (np.array(SIX_STOREYS) + np.triu(SIX_STOREYS, 1).T)
    root = MassRoot.from_matrix(sparse.csr_array(256 * np.eye(6)))
    solver = Eigensolver(CholeskyFactor(sparse.csr_array(stiffness)), [root])
    pairs = solver.solve(root, lambda _: 6)
    shapes, record = pairs.shapes, load_record(real("records/elcentro_1940_NS_2688.dat"), unit="g")
    omega, driven = np.sqrt(pairs.values), -256 * shapes.sum(axis=0)[:, None]
    signals = InputSignals("", record.step, np.outer([1, 0, 0], record.acceleration), np.zeros((0, len(record.times))))
    _, path = modal.solve_with_refined_step(
        lambda fine: modal.solve_uncoupled_modes(omega, np.full(6, 0.05), driven * fine.ground[0], fine.step),
        signals,
        omega,
    )
    rows = sparse.csr_array([np.eye(6)[0], stiffness.sum(axis=0), 3 * np.arange(6, 0, -1) @ stiffness])
    published = {"Roof displacement": 0.149, "Base shear": 4360, "Base moment": 54400}
    for (name, reference), value in zip(
        published.items(), find_history_peaks(rows, shapes, path.coordinates)[0], strict=True
    ):
        yield within(0.3, name, reference, value)


def stepped_tower():
    """Build eight storeys of three bays by two. The top four have one bay fewer, and every floor mass is eccentric."""
    tower = Tower("Stepped tower", 120)
    for level in range(1, 9):
        bays, z = 3 if level <= 4 else 2, 3.5 * level
        for x, y in np.ndindex(bays + 1, 3):
            tower.add("frames", "column", (6 * x, 5 * y, z - 3.5), (6 * x, 5 * y, z))
            for other in [(x - 1, y), (x, y - 1)]:
                if min(other) >= 0:
                    tower.add("frames", "beam", (6 * other[0], 5 * other[1], z), (6 * x, 5 * y, z))
        tower.model["diaphragms"][f"L{level}"] = {"z": z, "mass": 60 * bays, "center": [3.6 * bays, 6.5]}
    data = {key: table for key, table in tower.model.items() if key not in ("responses", "spectra", "loads")}
    data["masses"] = {name: {"uz": 15} for name, xyz in data["nodes"].items() if xyz[2]}
    return data | {"analysis": {"modes": 108, "damping": {"ratio": 0.05, "periods": [1.2, 0.1]}}}


@problem(
    "Time history of a coupled tower",
    "OpenSeesPy, by direct integration (Newmark's method) with a time step of 0.002 s",
)
def coupled_tower():
    """The tower has eight storeys, a setback, eccentric masses and Rayleigh damping. It is excited by 4 s of three
    artificial records, rotated by 30°. For each component, the row shows the peak that differs most among those above a
    tenth of the largest. The floor response spectrum is at a corner of the roof, for 5 % damping, in m/s².
    """
    from tests.verification.peer import direct, engine

    need(engine.ops, engine.MISSING)
    records = [load_record(files("femrs_models") / f"artificial-{k}.csv") for k in (1, 2, 3)]
    unrotated = np.array([record.acceleration[300:701] for record in records]) * np.minimum(np.arange(401) / 20, 1)
    cos, sin = np.cos(np.pi / 6), np.sin(np.pi / 6)
    data = stepped_tower()
    with tempfile.TemporaryDirectory() as folder:
        path = Path(folder, "three.txt")
        np.savetxt(path, np.column_stack([records[0].times[:401], *unrotated]))
        keys = {axis: {"file": str(path), "unit": "m/s2", "channel": k} for k, axis in enumerate("xyz", 1)}
        history = run(data | {"histories": {"E": keys | {"angle": 30}}}).histories["E"]
    ground = np.array([[cos, -sin, 0], [sin, cos, 0], [0, 0, 1]]) @ unrotated
    structure = direct.start(data, ground, 0.01)
    displacements, forces, roof = direct.peaks(structure, 2000, 0.002)
    for table, peer_peaks in ((history.nodes, displacements), (history.frames, forces)):
        for k, label in enumerate(table.labels[-1]):
            computed, references = table.array[..., k].ravel(), peer_peaks[..., k].ravel()
            at = np.argmax(
                abs(computed - references) / np.maximum(references, 1e-300) * (references > 0.1 * references.max())
            )
            yield within(1, f"Peak {label}", references[at], computed[at])
    computed = history.acceleration("L8", "y", (12, 0))
    total = roof[:, 1] + roof[:, 2] * (12 - structure.floors["L8"].centroid[0])
    total = np.append(0, total) + np.interp(0.002 * np.arange(2001), records[0].times[:401], ground[1])
    periods = [0, 0.1, 0.3, 1]
    spectra = [record.spectrum(periods).psa[0] for record in (Record(total, 0.002), computed)]
    for period, reference, value in zip(periods, *spectra, strict=True):
        yield within(1, f"Floor spectrum at {period:g} s", reference, value)
    yield energy_balance_row(history)
