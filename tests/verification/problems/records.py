"""Real records, compared with the values in their archives and in textbooks, and single-mass equipment."""

import contextlib
import io
import json

import numpy as np
from scipy.integrate import cumulative_trapezoid

from femrs import Model, load_record, run
from femrs.cli.main import main
from femrs.ground_motion.integration import compute_intensity_measures
from femrs.ground_motion.scaling import match_record
from femrs.ground_motion.spectral_matching import TargetSpectrum
from tests.ground_motion.support import G, design, filtered_peaks, real
from tests.verification.rows import Row, as_printed, problem, within

EL_CENTRO = "records/elcentro_1940_NS_chopra.csv"
CSMIP = "records/ce36456p_CE36456.V2"


@problem(
    "El Centro's spectral displacements", "Chopra, Dynamics of Structures, section 6.4, as OpenSees's examples quote it"
)
def el_centro_displacements():
    """Displacements are in inches, with g = 386 in/s². The book takes its peaks at the samples of the record. For the
    period of 0.5 s, the true peak occurs between two samples.
    """
    record = load_record(real(EL_CENTRO), gravity=386 * 0.0254)
    for period, damping, inches in [(0.5, 2, 2.67), (1, 2, 5.97), (2, 2, 7.47), (2, 0, 9.91), (2, 5, 5.37)]:
        computed = record.spectrum(period, damping / 100).sd[0, 0] / 0.0254
        yield within(0.7 if period < 1 else 0.15, f"T = {period} s, {damping} %", inches, computed)


@problem("A record as a model's spectrum", "Chopra, Dynamics of Structures, table 13.8.5")
def five_storeys_from_a_record():
    """Five floors of 100 kip, on storeys with a stiffness of 31.54 kip/in, are analysed under the response spectrum of
    the El Centro record, with g = 386 in/s².
    """
    published, floors = {"abs": 98.407, "srss": 66.066, "cqc": 66.507}, range(1, 6)
    tables = {
        "format": 1,
        "units": {"force": "kip", "length": "in"},
        "gravity": 386,
        "nodes": {floor: [0, 0, 144 * floor] for floor in floors},
        "springs": {
            floor: {"nodes": [floor - 1, floor] if floor > 1 else [floor], "k": {"ux": 31.54}} for floor in floors
        },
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
    """The values are pseudo-accelerations in g, for 5 % damping."""
    periods = [0.2, 0.5, 1, 2]
    published = {
        "L": [1.6839, 0.6363, 0.3542, 0.1684],
        "T": [1.3958, 0.9476, 0.5413, 0.4429],
        "V": [1.25, 0.513, 0.371, 0.207],
    }
    for component, values in published.items():
        computed = load_record(real(f"records/RSN1633_MANJIL_ABBAR--{component}.AT2")).spectrum(periods).psa[0] / G
        for period, reference, value in zip(periods, values, computed, strict=True):
            yield within(1.5, f"{component}, T = {period} s", reference, value)


@problem("Peaks in the records' headers", "The headers of files from CSMIP, ESM and K-NET")
def header_peaks():
    """Units are centimetres and seconds. CSMIP's velocity has a small initial value, which femrs takes as zero."""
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
    ground = compute_intensity_measures(record.acceleration, record.step)
    yield as_printed(f"`{record.name}`: time of the peak", "10.940", ground.pga_time)
    yield within(0.5, f"`{record.name}`: velocity", 28.253, 100 * ground.pgv)


@problem(
    "Short- and long-period limits of a spectrum",
    "The peak of the El Centro record, and its double integral computed with SciPy",
)
def spectrum_limits():
    """The peak acceleration of a very stiff oscillator equals the peak ground acceleration, and the peak displacement
    of a very flexible oscillator equals the peak ground displacement.
    """
    times, values = np.loadtxt(real(EL_CENTRO), delimiter=",", skiprows=1).T
    fine = np.linspace(0, times[-1], 20 * (len(times) - 1) + 1)
    velocity = cumulative_trapezoid(G * np.interp(fine, times, values), fine, initial=0)
    spectrum = load_record(real(EL_CENTRO)).spectrum([0.001, 1000])
    yield within(0.2, "PSa at 0.001 s, g", np.abs(values).max(), spectrum.psa[0, 0] / G)
    yield within(
        0.2, "Sd at 1000 s, m", round(np.abs(cumulative_trapezoid(velocity, fine)).max(), 5), spectrum.sd[0, 1]
    )


@problem("A spectrally matched record", "The target spectrum; the record's spectrum is computed with SciPy")
def matched_record():
    """The El Centro record is matched to the spectrum of `models/setback-tower.toml` from 0.1 to 4 s, and its spectrum
    is evaluated at 150 periods.
    """
    record = match_record(
        load_record(real(EL_CENTRO)), TargetSpectrum(lambda periods: G * design(periods), 0.1, 4, 0.05)
    )
    periods = np.geomspace(0.1, 4, 150)
    psa = filtered_peaks(record.acceleration, record.step, periods, 0.05, 10) * (2 * np.pi / periods) ** 2
    ratios = psa / G / design(periods)
    yield Row("Lowest ratio to the target", 1, float(ratios.min()), 0.1)
    yield Row("Highest ratio to the target", 1, float(ratios.max()), 0.1)


@problem("Single-mass equipment", "Sundararajan's course CED S01-002")
def one_mass_equipment():
    """A weight of 4040 lb on a spring of 50,000 lb/in is subjected to 0.6 g, with g = 386.4 in/s². The force in the
    course was calculated from rounded figures.
    """
    arguments = ["--weight=4040 lb", "--stiffness=50000 lb/in", "--spectrum=0.6 g", "--gravity=386.4 in/s2", "--json"]
    with contextlib.redirect_stdout(io.StringIO()) as printed:
        main(["equipment", *arguments])
    computed = json.loads(printed.getvalue())["directions"]["x"]
    yield as_printed("Circular frequency, rad/s", "69.2", computed["omega"])
    yield as_printed("Frequency, Hz", "11", computed["frequency"])
    yield as_printed("Acceleration, in/s²", "231.8", computed["acceleration"])
    yield as_printed("Velocity, in/s", "3.35", computed["velocity"])
    yield as_printed("Displacement, in", "0.048", computed["displacement"])
    yield within(0.1, "Force, lb", 2422, computed["force"])
