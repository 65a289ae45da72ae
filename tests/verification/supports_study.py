"""`python -m tests.verification.supports_study` prints the figures of docs/supports.md.

The motions come from filtered noise, so they do not depend on how femrs converts a spectrum to a spectral density.
The rules are then given those motions' mean spectra and mean peak displacements.
"""

import tempfile
from pathlib import Path

import numpy as np

import femrs
from tests.analysis.multi_support.support import chain, printed, run, sdld30, towers

STEP, SAMPLES, SEEDS = 0.01, 2000, 100
PERIODS = np.append(0, np.geomspace(0.03, 6, 70))
# The ground's own frequency in rad/s and damping, the high-pass corner, and the white noise's density.
ROCK, SOIL = (15, 0.6, 1.5, 0.004), (6, 0.35, 1.2, 0.012)
WAVE = {"incoherence": 0.2, "shear_velocity": 200, "wave_velocity": 500, "wave_angle": 0}
RULES = {"Coherency": WAVE, "Full": "full", "Independent": "independent"}


def amplitude(omega, own, damping, corner, level):
    """Return the displacement amplitude: the Kanai-Tajimi filter followed by a high-pass filter."""
    soil = (own**2 + 2j * damping * own * omega) / (own**2 - omega**2 + 2j * damping * own * omega)
    fading = 1 + (omega / 120) ** 4
    return np.sqrt(level) * abs(soil / (corner**2 - omega**2 + 1.2j * corner * omega)) / fading


def motions(seed, distance):
    """Return accelerations on rock and on soil, `distance` apart along the wave's path. Both motions end at rest."""
    omega = 2 * np.pi * np.fft.rfftfreq(SAMPLES, STEP)
    first, other = np.fft.rfft(np.random.default_rng(seed).standard_normal((2, SAMPLES))) * np.sqrt(2 * np.pi / STEP)
    size = np.exp(-((WAVE["incoherence"] * omega * distance / WAVE["shear_velocity"]) ** 2))
    second = (size * first + np.sqrt(1 - size**2) * other) * np.exp(-1j * omega * distance / WAVE["wave_velocity"])
    moved = np.fft.irfft([first * amplitude(omega, *ROCK), second * amplitude(omega, *SOIL)])
    time = STEP * np.arange(SAMPLES)
    moved *= np.sin(np.pi / 2 * np.clip(np.minimum((time - 0.1) / 3, (time[-1] - 0.1 - time) / 4), 0, 1)) ** 2
    return np.pad(np.diff(moved, 2), ((0, 0), (1, 1))) / STEP**2


def entry(folder, name, values):
    path = Path(folder) / f"{name}.txt"
    np.savetxt(path, values)
    return {"file": str(path), "unit": "m/s2", "step": STEP}


def mean_spectrum(records, periods, damping=0.05):
    values = np.mean([record.spectrum(periods, damping).psa.ravel() for record in records], axis=0)
    return {"periods": periods.tolist(), "values": values.tolist(), "unit": "m/s2", "damping": damping}


def beside_histories(data, distance, axis, seeds, folder, periods=PERIODS):
    """Run a suite of histories, and a response by each rule, with one support group on rock and one on soil."""
    names, suite = list(data["support_groups"]), np.array([motions(seed, distance) for seed in range(seeds)])
    spectra = {
        name: mean_spectrum([femrs.Record(one, STEP) for one in suite[:, k]], periods) for k, name in enumerate(names)
    }
    moves = abs(suite.cumsum(axis=2).cumsum(axis=2)).max(axis=2).mean(axis=0) * STEP**2
    angle = 90 if axis == "y" else 0
    usual = {"spectrum": names[1], "directional": "single", "angle": angle, "missing_mass": True}
    groups = {name: {"spectrum": name, "displacement": float(move)} for name, move in zip(names, moves, strict=True)}
    responses = {key: usual | {"support_groups": groups, "correlation": rule} for key, rule in RULES.items()}
    members = [
        {"support_groups": {name: {axis: entry(folder, f"{name}{seed}", pair[k])} for k, name in enumerate(names)}}
        for seed, pair in enumerate(suite)
    ]
    tables = {"spectra": spectra, "responses": responses | {"Soil everywhere": usual}}
    return run(data | tables | {"histories": {"suite": {"suite": members}}})


def ratios(results, picks):
    mean = results.histories["suite"].mean
    return {
        label: (
            mean._table(table)[key],
            [one._table(table)[key] / mean._table(table)[key] for one in results.responses.values()],
        )
        for label, (table, key) in picks.items()
    }


CHAIN = {f"Two masses: spring {k}": ("springs", (f"K{k}", "fx")) for k in (1, 2, 3)}


def two_masses(seeds, folder, periods=PERIODS):
    return ratios(beside_histories(chain(), 30, "x", seeds, folder, periods), CHAIN)


def linked_towers(seeds, folder):
    found = {}
    for axis in "xy":
        picks = {
            f"Towers along {axis.upper()}: {side} shear": ("storeys", (f"{side}/L1", f"shear_{axis}"))
            for side in ("west", "east")
        }
        picks[f"Towers along {axis.upper()}: west drift"] = ("storeys", ("west/L3", f"edge_drift_{axis}"))
        picks[f"Towers along {axis.upper()}: bridge force"] = ("frames", ("C-2:D-2/L5", "i", "P"))
        results = beside_histories(towers(), 38, axis, seeds, folder)
        found |= ratios(results, picks)
        mean = results.histories["suite"].mean.frames.array
        large = mean > 0.1 * mean.max(axis=(0, 1))
        fractions = results.responses["Coherency"].frames.array[large] / mean[large]
        print(f"Along {axis}, {large.sum()} end forces: {np.percentile(fractions, [0, 5, 50, 95, 100]).round(2)}")
    return found


def pipe(seeds, folder):
    """The two masses, hung between the second and the fifth floor of a frame, and sized from its floor spectra."""
    from tests.analysis.time_history.support import chain as frame

    building = frame([1e5] * 5, [2e8] * 5, height=3.0)
    building.add_history("suite", suite=[{"x": entry(folder, seed, motions(seed, 0)[0])} for seed in range(seeds)])
    history, floors = femrs.run(building).histories["suite"], {"left": 2, "right": 5}
    members = range(1, seeds + 1)
    spectra = {
        name: mean_spectrum(
            [history.acceleration(at, motion=k) for k in members], np.append(0, np.geomspace(0.03, 6, 200))
        )
        for name, at in floors.items()
    }
    groups = {
        name: {"spectrum": name, "displacement": float(history.mean.nodes[at, "ux"])} for name, at in floors.items()
    }
    usual = {"spectrum": "right", "directional": "single"}
    rules = {"Coherency": {"coherency": 1}, "Full": "full", "Independent": "independent"}
    responses = {key: usual | {"support_groups": groups, "correlation": rule} for key, rule in rules.items()}
    sized = run(chain(spectra=spectra, responses=responses | {"Upper floor everywhere": usual}))
    # The reference is one model of both, in which the pipe is too light to matter to the frame.
    hung = chain()
    for node in ("N2", "N3"):
        building.add_node(node, 1, 0, 9)
        building.add_support(node, hung["supports"][node])
        building.add_mass(node, hung["masses"][node])
    building.set_analysis(modes=7)
    for name, spring in hung["springs"].items():
        building.add_spring(name, [{"N1": 2, "N4": 5}.get(node, node) for node in spring["nodes"]], spring["k"])
    mean = femrs.run(building).histories["suite"].mean.springs
    return {
        f"Pipe: spring {name[1]}": (
            mean[name, "fx"],
            [one.springs[name, "fx"] / mean[name, "fx"] for one in sized.responses.values()],
        )
        for name in hung["springs"]
    }


def main():
    with tempfile.TemporaryDirectory() as folder:
        print("| Quantity | Mean peak | Coherency | Full | Independent | One spectrum |")
        for study in (two_masses, linked_towers, pipe):
            for label, (mean, fractions) in study(SEEDS, folder).items():
                print(f"| {label} | {mean:.4g} | {' | '.join(f'{share:.2f}' for share in fractions)} |")
    for label, spectra in (("level", {}), ("peaked", {"spectra": {"left": peaked(7, 5), "right": peaked(12, 6)}})):
        print(f"SDLD30 under {label} spectra")
        limits(spectra)


def peaked(first, second):
    """Through SDLD30's values at its two modes, with a ground acceleration of 0.4 times the first."""
    values = [first / 2.5, first / 2.5, second, *(first * share for share in (1, 0.76, 0.457, 0.17, 0.04))]
    return {"periods": [0, 0.03, 1 / 5.30485, 1 / 2.18815, 0.6, 1, 2, 4], "values": values, "unit": "m/s2"}


def limits(spectra):
    for size, limit in ((1, "full"), (0, "independent")):
        found, wanted = (
            run(sdld30(moves=(0.04, 0.06), correlation=one) | spectra).responses["quake"]
            for one in ({"coherency": size}, limit)
        )
        for part in ("inertial", "pseudo_static", None):
            a, b = (printed(getattr(one, part) if part else one) for one in (found, wanted))
            print(f"Coherency {size} against {limit}, {part or 'together'}: {np.round(100 * (a / b - 1), 1)} %")


if __name__ == "__main__":
    main()
