"""Real records against what their archives and textbooks say of them, and one-mass equipment."""

import contextlib
import io
import json

import numpy as np
from scipy.integrate import cumulative_trapezoid

from femrs import Model, load_record, run
from femrs.cli.main import main
from femrs.ground_motion.integration import measures
from femrs.ground_motion.scaling import match
from femrs.ground_motion.spectral_matching import Target
from tests.ground_motion.support import G, design, filtered_peaks, real
from tests.verification.rows import Row, as_printed, problem, within

EL_CENTRO = "records/elcentro_1940_NS_chopra.csv"
CSMIP = "records/ce36456p_CE36456.V2"


@problem(
    "El Centro's spectral displacements", "Chopra, Dynamics of Structures, section 6.4, as OpenSees's examples quote it"
)
def el_centro_displacements():
    """Inches, with g = 386 in/s². The book reads its peaks at the samples; at 0.5 s the true peak lies between two."""
    record = load_record(real(EL_CENTRO), gravity=386 * 0.0254)
    for period, damping, inches in [(0.5, 2, 2.67), (1, 2, 5.97), (2, 2, 7.47), (2, 0, 9.91), (2, 5, 5.37)]:
        found = record.spectrum(period, damping / 100).sd[0, 0] / 0.0254
        yield within(0.7 if period < 1 else 0.15, f"T = {period} s, {damping} %", inches, found)


@problem("A record as a model's spectrum", "Chopra, Dynamics of Structures, table 13.8.5")
def five_storeys_from_a_record():
    """Five floors of 100 kip on storeys of 31.54 kip/in, under El Centro's own spectrum, with g = 386 in/s²."""
    published, floors = {"abs": 98.407, "srss": 66.066, "cqc": 66.507}, range(1, 6)
    tables = {
        "format": 1,
        "units": {"force": "kip", "length": "in"},
        "gravity": 386,
        "nodes": {floor: [0, 0, 144 * floor] for floor in floors},
        "springs": {floor: {"nodes": [floor - 1, floor][floor == 1 :], "k": {"ux": 31.54}} for floor in floors},
        "masses": {floor: {"ux": 100 / 386} for floor in floors},
        "spectra": {"record": {"records": [{"file": real(EL_CENTRO)}]}},
        "analysis": {"modes": 5},
        "responses": {rule: {"spectrum": "record", "modal": rule, "directional": "single"} for rule in published},
    }
    responses = run(Model.from_dict(tables)).responses
    for rule, shear in published.items():
        yield within(0.3, f"Base shear by {rule.upper()}, kip", shear, responses[rule].base["fx"])


@problem("PEER's spectra of the Manjil record", "A search report of PEER's NGA-West2 database, for RSN 1633")
def manjil_spectra():
    """Pseudo-accelerations in g at 5 % damping."""
    periods = [0.2, 0.5, 1, 2]
    published = {
        "L": [1.6839, 0.6363, 0.3542, 0.1684],
        "T": [1.3958, 0.9476, 0.5413, 0.4429],
        "V": [1.25, 0.513, 0.371, 0.207],
    }
    for component, values in published.items():
        found = load_record(real(f"records/RSN1633_MANJIL_ABBAR--{component}.AT2")).spectrum(periods).psa[0] / G
        for period, theirs, ours in zip(periods, values, found, strict=True):
            yield within(1.5, f"{component}, T = {period} s", theirs, ours)


@problem("Peaks in the records' headers", "The headers of files from CSMIP, ESM and K-NET")
def header_peaks():
    """In centimetres and seconds. CSMIP's velocity starts from a small value that femrs takes as zero."""
    for name, channel, peak in [
        (CSMIP, 1, "267.957"),
        (CSMIP, 2, "94.805"),
        (CSMIP, 3, "256.231"),
        ("records/HL.DLFA..HNE.D.20190728.160908.C.ACC.ASC", 1, "0.227973"),
        ("records/AOM0051801241951.NS", 1, "28.821"),
    ]:
        record = load_record(real(name), channel=channel)
        yield as_printed(f"`{record.name}`: acceleration", peak, 100 * np.abs(record.acceleration).max())
    record = load_record(real(CSMIP), channel=1)
    ground = measures(record.acceleration, record.step)
    yield as_printed(f"`{record.name}`: its time", "10.940", ground.pga_time)
    yield within(0.5, f"`{record.name}`: velocity", 28.253, 100 * ground.pgv)


@problem("The ends of a spectrum", "El Centro's own peak, and its double integral by SciPy")
def spectrum_limits():
    """A stiff oscillator has the ground's acceleration, and a soft one its displacement."""
    times, values = np.loadtxt(real(EL_CENTRO), delimiter=",", skiprows=1).T
    fine = np.linspace(0, times[-1], 20 * (len(times) - 1) + 1)
    velocity = cumulative_trapezoid(G * np.interp(fine, times, values), fine, initial=0)
    spectrum = load_record(real(EL_CENTRO)).spectrum([0.001, 1000])
    yield within(0.2, "PSa at 0.001 s, g", np.abs(values).max(), spectrum.psa[0, 0] / G)
    yield within(
        0.2, "Sd at 1000 s, m", round(np.abs(cumulative_trapezoid(velocity, fine)).max(), 5), spectrum.sd[0, 1]
    )


@problem("A matched record", "The target itself; the record's spectrum is SciPy's")
def matched_record():
    """El Centro, matched to the spectrum of `models/setback-tower.toml` from 0.1 to 4 s, and read at 150 periods."""
    record = match(load_record(real(EL_CENTRO)), Target(lambda periods: G * design(periods), 0.1, 4, 0.05))
    periods = np.geomspace(0.1, 4, 150)
    psa = filtered_peaks(record.acceleration, record.step, periods, 0.05, 10) * (2 * np.pi / periods) ** 2
    ratios = psa / G / design(periods)
    yield Row("Lowest ratio to the target", 1, float(ratios.min()), 0.1)
    yield Row("Highest ratio to the target", 1, float(ratios.max()), 0.1)


@problem("One-mass equipment", "Sundararajan's course CED S01-002")
def one_mass_equipment():
    """4040 lb on 50,000 lb/in at 0.6 g, with g = 386.4 in/s². The course's force comes from rounded figures."""
    arguments = ["--weight=4040 lb", "--stiffness=50000 lb/in", "--spectrum=0.6 g", "--gravity=386.4 in/s2", "--json"]
    with contextlib.redirect_stdout(io.StringIO()) as printed:
        main(["equipment", *arguments])
    found = json.loads(printed.getvalue())["directions"]["x"]
    yield as_printed("Circular frequency, rad/s", "69.2", found["omega"])
    yield as_printed("Frequency, Hz", "11", found["frequency"])
    yield as_printed("Acceleration, in/s²", "231.8", found["acceleration"])
    yield as_printed("Velocity, in/s", "3.35", found["velocity"])
    yield as_printed("Displacement, in", "0.048", found["displacement"])
    yield within(0.1, "Force, lb", 2422, found["force"])
