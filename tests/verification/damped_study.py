"""Compare the complex-mode rule and the modal strain energy method with mean peaks of spectrum-compatible histories.

python -m tests.verification.damped_study [FOLDER]

The command prints the table of docs/damping.md. FOLDER stores the records, which take a minute to generate.
"""

import sys
import tempfile
from pathlib import Path

import numpy as np

import femrs
from femrs.ground_motion.response_spectrum import compute_pseudo_acceleration
from femrs.ground_motion.scaling import generate_record
from femrs.ground_motion.spectral_matching import TargetSpectrum
from femrs.model.model import get_definition
from tests.analysis.complex_modes.support import chain

SEEDS, DURATION, STEP = range(1, 31), 30, 0.01
PERIODS = np.geomspace(0.02, 6, 90)
RATIOS = [0.01, 0.02, 0.035, 0.05, 0.07, 0.1, 0.15, 0.2, 0.3, 0.4, 0.5, 0.7, 0.99]


def design(periods):
    """Return the design spectrum in m/s2, with a ground acceleration of 0.3 g and corners at 0.2, 0.6 and 2 s."""
    falling = 2.5 * 0.6 / np.maximum(periods, 0.6) * 2 / np.maximum(periods, 2)
    return 0.3 * 9.80665 * np.where(periods < 0.2, 1 + 7.5 * periods, falling)


def tower():
    """Twenty storeys of 800 t, with a first period of 2.5 s and 2 % damping."""
    return chain([8e5] * 20, np.linspace(1.4, 0.6, 20) * 7.6e8, damping=0.02)


def tuned_mass():
    model = tower()
    model.add_damper("damper", "tuned-mass", at=20, angle=0, mass=3e5)
    return model


def braces(**spring):
    """Return the tower with viscous braces in the lowest eight storeys."""
    model = tower()
    for level in range(1, 9):
        get_definition(model).tables["nodes"][str(level)] = [level, 0, 0]
        model.add_damper("damper" if level == 1 else level, "brace", nodes=[level - 1, level], c=1.5e8, **spring)
    return model


def isolated(ratio):
    """Five storeys of 400 t over a ground floor, with 2 % damping, on isolators of 2.5 s."""
    omega, mass = 2 * np.pi / 2.5, 6 * 4e5
    model = chain([4e5] * 6, [mass * omega**2, *[7.8e8] * 5], [2 * ratio * omega * mass], damping=0.02)
    get_definition(model).tables["springs"]["1"]["damping"] = 0
    return model


def soil():
    """Return the same five storeys, with 5 % damping, on a raft of 1500 t with radiation damping in the soil."""
    model = chain([1.5e6, *[4e5] * 5], [2e9, *[7.8e8] * 5], [6e7])
    get_definition(model).tables["springs"]["1"]["damping"] = 0
    return model


MODELS = {
    "The tower alone": tower,
    "Tuned mass": tuned_mass,
    "Braces": braces,
    "Braces on springs": lambda: braces(k=1.2e9),
    "Isolators, 15 %": lambda: isolated(0.15),
    "Isolators, 30 %": lambda: isolated(0.3),
    "Soft soil": soil,
}
QUANTITIES = ["Roof", "Base shear", "Worst shear", "Force", "Stroke"]


def records(folder):
    for seed in SEEDS:
        path = Path(folder) / f"{seed}.txt"
        if not path.exists():
            np.savetxt(path, generate_record(TargetSpectrum(design, 0.05, 6, 0.05), DURATION, STEP, seed).acceleration)
        yield path


def family(paths):
    """Return the mean spectra of the records, in m/s2."""
    return np.mean([compute_pseudo_acceleration(np.loadtxt(path), STEP, PERIODS, RATIOS) for path in paths], axis=0)


def errors(case, mean):
    """Return the errors as fractions of the mean peaks, in the order of QUANTITIES."""
    shears = case.springs[:, "fx"] / mean.springs[:, "fx"] - 1
    roof = case.nodes[:, "ux"][-1] / mean.nodes[:, "ux"][-1] - 1
    damper = case.dampers.array[0] / mean.dampers.array[0] - 1 if len(mean.dampers) else [np.nan] * 2
    return [roof, shears[0], shears[abs(shears).argmax()], *damper]


def compared(model, paths, curves):
    """Return the errors of the complex-mode rule and the modal strain energy method, for each form of the spectrum."""
    model.add_spectrum("family", unit="m/s2", periods=PERIODS, values=curves.tolist(), damping=RATIOS)
    model.add_spectrum("eurocode", unit="m/s2", periods=PERIODS, values=design(PERIODS), correction="eurocode")
    for name in ("family", "eurocode"):
        model.add_response(name, spectrum=name, directional="single")
    model.add_history("all", suite=[{"x": {"file": str(path), "unit": "m/s2", "step": STEP}} for path in paths])
    results = femrs.run(model)
    mean = results.histories["all"].mean
    return {name: (errors(one, mean), errors(one.shortcut or one, mean)) for name, one in results.responses.items()}


def main(folder):
    paths = list(records(folder))
    curves = family(paths)
    print("| " + " | ".join(["Model", "Spectrum", *QUANTITIES]) + " |\n" + "|---" * (2 + len(QUANTITIES)) + "|")
    for title, build in MODELS.items():
        for row, (name, found) in enumerate(compared(build(), paths, curves).items()):
            cells = [f"{100 * rule:+z.0f} ({100 * short:+z.0f})" for rule, short in zip(*found, strict=True)]
            print("| " + " | ".join([title if row == 0 else "", name, *cells]).replace("+nan (+nan)", "") + " |")


if __name__ == "__main__":
    with tempfile.TemporaryDirectory() as scratch:
        main(sys.argv[1] if sys.argv[1:] else scratch)
