"""Worked examples of building codes. Each is modelled as a shear building with the same period and weights."""

import numpy as np

from femrs.analysis.codes.cracked import compute_stress_modifier
from tests.analysis.codes.support import VANCOUVER, code, edition, solved, static_sheet, value
from tests.verification.rows import Row, as_printed, problem, within


@problem("NBCC 2005: a 25-storey core", "Ventura's CSCE lectures of 2006 and 2007")
def canadian_core():
    """The building is 69.5 m high, weighs 124,159 kN and stands on site class C. S(2.0) governs the base shear."""
    for city, sa_at_2_s, shears in (("Vancouver", 0.17, ("4523", "3104")), ("Victoria", 0.18, ("4789", "3287"))):
        site = VANCOUVER | {"Sa": [0.94, 0.64, 0.33, sa_at_2_s]}
        for system, period, shear in zip(("shear walls", "coupled walls"), (2.219, 2.548), shears, strict=True):
            sheet = static_sheet("NBCC 2005", period, 69.5, 124_159, site=site, system=f"ductile {system}")
            yield as_printed(f"V in {city}, {system}, kN", shear, sheet["V"])
    yield as_printed("Empirical period, s", "1.20", sheet["Te"])
    yield as_printed(
        "Stiffness modifier of the cracked walls", "0.693", compute_stress_modifier("wall", 55_711 / (35_000 * 17.115))
    )


@problem("NBCC 2005: walls and a frame", "A course example for Montréal, and STAAD.Pro's verification manual")
def canadian_walls_and_frame():
    """The examples are an eight-storey wall building, 24 m high, and a concrete frame, 15 m high. The base shears in
    the sources were not seen, so the reference shears were calculated by hand from the sources' inputs.
    """
    table = code("NBCC 2005", site={"class": "C", "Sa": [0.69, 0.34, 0.14, 0.048]})
    walls = solved([3] * 8, 16_287.9 / 8, 0.05 * 24**0.75, table).code
    for symbol, reference in {"Te": 0.542, "ratio": 14.38, "Mv": 1.0, "J": 0.9832, "V": 939.9}.items():
        yield within(0.04, f"Walls: {symbol}", reference, value(walls, symbol))
    site, factors = {"class": "C", "Sa": [0.28, 0.17, 0.11, 0.063]}, {"Rd": 5, "Ro": 1.5}
    table = code("NBCC 2005", site=site, system="ductile concrete frames", importance="high", override=factors)
    frame = solved([5] * 3, 200, 0.467, table).code
    for symbol, reference in {"Te": 0.5716, "S(Ta)": 0.1821, "V": 18.94, "Vmax": 19.41, "Vmin": 6.55}.items():
        yield within(0.04, f"Frame: {symbol}", reference, value(frame, symbol))
    yield within(0.01, "Frame: upper limit on the period", 0.8575, value(frame, "Te") * value(frame, "cap"))


@problem(
    "ASCE 7: static forces and site values",
    "STAAD.Pro's verification manual, FEMA P-2192 as quoted by others, and an ENERCALC sheet in a city's records",
)
def american_examples():
    """The examples are a concrete frame with four 4 m storeys and 200 kN floors, a seismic response coefficient under
    the 7-22 edition, and a site of the default class under the 7-16 edition.
    """
    site = {"SDS": 1.21067, "SD1": 0.673, "S1": 0.673, "TL": 8}
    frame = solved([4] * 4, 200, 1.286, code("ASCE 7-16", site=site, system="ordinary concrete frames")).code
    for symbol, reference in {"Ta": 0.565, "T": 0.791, "Cs": 0.2835, "V": 226.8, "k": 1.1457}.items():
        yield within(0.03, f"Frame: {symbol}", reference, value(frame, symbol))
    for level, force in enumerate((19.51, 43.15, 68.67, 95.47)):
        yield within(0.05, f"Frame: force at level {level + 1}, kN", force, frame.y.storeys["static_force"][level])
    sheet = static_sheet("ASCE 7-22", 0.22, weight=86_288, importance="III", override={"R": 6.5})
    yield as_printed("7-22: Cs", "0.192", sheet["Cs"])
    yield as_printed("7-22: V with Cs unrounded, lb", "16594", sheet["V"])
    site = {"class": "default", "Ss": 1.325, "S1": 0.47201, "TL": 8}
    sheet = edition("ASCE 7-16", site=site, override={"increase": 1}).sheet
    for symbol, reference in {"Fa": "1.20", "Fv": "1.83", "SDS": "1.060", "SD1": "0.575"}.items():
        yield as_printed(f"Site: {symbol}", reference, sheet[symbol])


@problem("EN 1998-1: six storeys", "JRC report EUR 25204, as quoted by others")
def european_storeys():
    """The spectrum is Type 1 on ground type B, with ag = 0.25 g and q = 3. The floor masses in the source add up to
    2364 t, so they are scaled to its stated total of 2362 t.
    """
    weights = 9.81 * np.array([408, 396, 396, 396, 396, 372]) * 2362 / 2364
    published = {0.92: (2676, 162, 276, 394, 512, 630, 703), 0.68: (3621, 220, 373, 533, 692, 852, 951)}
    for period, (shear, *forces) in published.items():
        results_x = solved([4, 3, 3, 3, 3, 3], weights, period, code("EN 1998-1")).code.x
        yield Row(f"T = {period} s: base shear, kN", shear, results_x.static_shear, 1)
        for level, force in enumerate(forces):
            yield Row(
                f"T = {period} s: level {level + 1}, kN", force, float(results_x.storeys["static_force"][level]), 1
            )


@problem("IS 1893: three storeys", "STAAD.Pro's verification manual")
def indian_storeys():
    """The building is a concrete frame with 3 m storeys and 100 kN floors, on rock in zone V, with I = 1.2 and R =
    5.
    """
    site = {"zone": "V", "class": "rock"}
    table = code("IS 1893:2016", site=site, system="special concrete frames", importance="over 200 people")
    design = solved([3] * 3, 100, 0.6, table).code
    for symbol, reference in {"Ta": "0.39", "Ah": "0.108", "V": "32.4"}.items():
        yield as_printed(symbol, reference, value(design, symbol))
    for level, force in enumerate(("2.314", "9.257", "20.83")):
        yield as_printed(f"Force at level {level + 1}, kN", force, design.x.storeys["static_force"][level])
