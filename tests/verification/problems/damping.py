"""Non-classical damping, compared with published results and with direct integration in OpenSees."""

import math
import tempfile
from importlib.resources import files
from pathlib import Path

import numpy as np

import femrs
from tests.analysis.complex_modes.support import chain
from tests.support.models import run
from tests.support.needs import need
from tests.verification.problems.histories import energy_balance_row, stepped_tower
from tests.verification.rows import as_printed, problem, within

ASTER = "Code_Aster's test cases {}, second-hand"


def run_force_pulse(model, node, force, duration):
    """Apply a force from 0 to 1 s, and return the damped frequencies, the damping ratios and the history."""
    model.add_load_case("push", nodes={node: {"fx": force}})
    model.add_history("H", loads={"push": {"times": [0, 0.9995, 1.0005], "factors": [1, 1, 0]}}, duration=duration)
    results = femrs.run(model)
    modes, history = results.damped_modes, results.histories["H"]
    return modes.frequency * np.sqrt(1 - modes.damping**2), modes.damping, history


@problem("SDLD325: two masses with dashpots", ASTER.format("SDLD325"))
def sdld325():
    """Two masses of 10 kg, on springs of 2800 and 280,000 N/m with dashpots of 50 N·s/m, are loaded by 5 N for 1 s. The
    frequencies are damped frequencies in Hz. The reference frequencies and damping ratios were calculated from those
    inputs. Displacements are in mm.
    """
    frequencies, ratios, history = run_force_pulse(chain([10, 10], [2800, 280000], [50, 50], damping=0), 2, 5, 3)
    for mode, (frequency, damping) in enumerate([("1.870446", "0.105256"), ("37.694889", "0.026405")]):
        yield as_printed(f"Frequency {mode + 1}", frequency, frequencies[mode])
        yield as_printed(f"Damping ratio {mode + 1}", damping, ratios[mode])
    times = [0.27, 0.53, 0.80, 1.25, 1.51, 1.78, 2.05, 2.31, 2.58, 2.85]
    displacements = [3.0927, 0.87953, 2.4669, -1.0980, 0.78754, -0.56508, 0.40502, -0.29012, 0.20831, -0.14943]
    computed = 1000 * np.interp(times, history.times(), history.series("nodes", 2, "ux"))
    for time, reference, value in zip(times, displacements, computed, strict=True):
        yield within(0.03, f"Displacement of the end mass at {time:.2f} s", reference, value)


@problem("SDLD27 and SDLD29: eight masses with dashpots", ASTER.format("SDLD27 and SDLD29"))
def sdld27():
    """Eight masses of 10 kg lie between two walls, on springs of 100 kN/m with dashpots of 250, 50 and 25 N·s/m. The
    frequencies are damped frequencies in Hz. The displacements are those of mass 4 under 1 N, in units of 1e-5 m. The
    source's displacements are accurate only to about 1 %, and at 0.91 s to 2 %: an exact solution of the whole system
    differs from them by that much.
    """
    model = chain([10] * 8, [1e5] * 8, [250, *[50] * 7], damping=0)
    model.add_spring("end", [8], {"ux": 1e5}, c={"ux": 25})
    frequencies, ratios, history = run_force_pulse(model, 4, 1, 1.5)
    published = ["5.53", "10.90", "15.93", "20.45", "24.34", "27.49", "29.84", "31.29"]
    for mode, damping in enumerate([0.01521, 0.02877, 0.03960, 0.04709, 0.05098, 0.05183, 0.05115, 0.05036]):
        yield as_printed(f"Frequency {mode + 1}", published[mode], frequencies[mode])
        yield within(0.15, f"Damping ratio {mode + 1}", damping, ratios[mode])
    times = [*0.09 * np.arange(1, 10), 0.91, 0.99]
    displacements = [3.97, 0.510, 3.77, 0.730, 3.59, 0.881, 3.47, 1.01, 3.36, 1.11, 3.27]
    computed = 1e5 * np.interp(times, history.times(), history.series("nodes", 4, "ux"))
    for time, reference, value in zip(times, displacements, computed, strict=True):
        yield within(2 if time == 0.91 else 1, f"Displacement of mass 4 at {time:.2f} s", reference, value)


BRACES = {
    "along X": [(0, 0, 0), (6, 0, 3.5)],
    "along X, one storey up": [(0, 0, 3.5), (6, 0, 7)],
    "along Y": [(18, 0, 7), (18, 5, 10.5)],
}
VISCOSITY, TUNED_MASS, SPRING, DASHPOT = 6000, 25, 700, 30


def add_opensees_dampers(data, at):
    """Add the same dampers to the OpenSees model, which must already be built."""
    from tests.verification.peer.engine import ops

    tags = {name: tag for tag, name in enumerate(data["nodes"], 1)}
    ops.uniaxialMaterial("Elastic", 1, 0.0, float(VISCOSITY))
    for tag, ends in enumerate(BRACES.values(), 9001):
        ops.element("Truss", tag, *(tags[at[end]] for end in ends), math.dist(*ends), 1)  # so that A/L = 1
    mount = tags[at[12, 10, 28]]
    ops.node(9000, 12.0, 10.0, 28.0)
    ops.fix(9000, 0, 0, 1, 1, 1, 1)
    ops.uniaxialMaterial("Elastic", 2, float(SPRING), float(DASHPOT))
    ops.element("zeroLength", 9000, mount, 9000, "-mat", 2, 2, "-dir", 1, 2)
    ops.mass(9000, float(TUNED_MASS), float(TUNED_MASS), 0.0, 0.0, 0.0, 0.0)


@problem(
    "Time history of a tower with dampers",
    "OpenSeesPy, by direct integration (Newmark's method) with a time step of 0.002 s",
)
def damped_tower():
    """The coupled tower has 3 % Rayleigh damping, three viscous braces and a tuned mass damper at a corner of its roof.
    It is excited by 4 s of two artificial records, and units are kN and m. For each component, the row shows the peak
    that differs most among those above a tenth of the largest. femrs uses the 24 modes of the floors and the additional
    basis shapes that it generates.
    """
    from tests.verification.peer import direct, engine

    ops = engine.ops
    need(ops, engine.MISSING)
    analysis = {"modes": 24, "damping": {"ratio": 0.03, "periods": [1.2, 0.1]}, "vertical_mass": False}
    data = stepped_tower() | {"masses": {}, "analysis": analysis}
    at = {tuple(xyz): name for name, xyz in data["nodes"].items()}
    records = [femrs.load_record(files("femrs_models") / f"artificial-{k}.csv") for k in (1, 2)]
    ground = np.array([record.acceleration[300:701] for record in records]) * np.minimum(np.arange(401) / 20, 1)
    dampers = {
        name: {"type": "brace", "nodes": [at[end] for end in ends], "c": VISCOSITY} for name, ends in BRACES.items()
    }
    dampers["weight"] = {"type": "tuned-mass", "at": at[12, 10, 28], "mass": TUNED_MASS, "k": SPRING, "c": DASHPOT}
    with tempfile.TemporaryDirectory() as folder:
        path = Path(folder, "two.txt")
        np.savetxt(path, np.column_stack([records[0].times[:401], *ground]))
        keys = {axis: {"file": str(path), "unit": "m/s2", "channel": k} for k, axis in enumerate("xy", 1)}
        history = run(data | {"dampers": dampers, "histories": {"E": keys}}).histories["E"]

        structure = direct.start(data, ground, 0.01)
        add_opensees_dampers(data, at)
        braces, stroke = (str(Path(folder, name)) for name in ("braces", "stroke"))
        ops.recorder("EnvelopeElement", "-file", braces, "-eleRange", 9001, 9003, "axialForce")
        ops.recorder("EnvelopeElement", "-file", stroke, "-ele", 9000, "deformation")
        displacements, forces, _ = direct.peaks(structure, 2000, 0.002)
        braces, stroke = np.loadtxt(braces)[2], np.loadtxt(stroke)[2]
    for table, peer_peaks in ((history.nodes, displacements), (history.frames, forces)):
        for k, label in enumerate(table.labels[-1]):
            values, references = table.array[..., k].ravel(), peer_peaks[..., k].ravel()
            worst = np.argmax(
                abs(values - references) / np.maximum(references, 1e-300) * (references > 0.1 * references.max())
            )
            yield within(1, f"Peak {label}", references[worst], values[worst])
    for name, force in zip(BRACES, braces, strict=True):
        yield within(1, f"Force in the brace {name}", force, history.dampers[name, "force"])
    for axis, peak in zip("xy", stroke, strict=True):
        yield within(
            1, f"Stroke of the tuned mass along {axis.upper()}", peak, history.dampers[f"weight.{axis}", "stroke"]
        )
    yield energy_balance_row(history)
