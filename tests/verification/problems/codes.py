"""Worked examples of design to a building code. A shear building stands in for each, with its period and weights."""

import numpy as np

from femrs.analysis.codes.cracked import by_stress
from tests.analysis.codes.support import VANCOUVER, code, edition, solved, static_sheet, value
from tests.verification.rows import Row, as_printed, problem, within


@problem("NBCC 2005: a 25-storey core", "Ventura's CSCE lectures of 2006 and 2007")
def canadian_core():
    """69.5 m high and 124,159 kN in weight, on class C. S(2.0) sets the shear."""
    for city, at_two, shears in (("Vancouver", 0.17, ("4523", "3104")), ("Victoria", 0.18, ("4789", "3287"))):
        site = VANCOUVER | {"Sa": [0.94, 0.64, 0.33, at_two]}
        for system, period, shear in zip(("shear walls", "coupled walls"), (2.219, 2.548), shears, strict=True):
            sheet = static_sheet("NBCC 2005", period, 69.5, 124_159, site=site, system=f"ductile {system}")
            yield as_printed(f"V in {city}, {system}, kN", shear, sheet["V"])
    yield as_printed("Empirical period, s", "1.20", sheet["Te"])
    yield as_printed("The walls' cracked stiffness", "0.693", by_stress("wall", 55_711 / (35_000 * 17.115)))


@problem("NBCC 2005: walls and a frame", "A course example for Montréal, and STAAD.Pro's verification manual")
def canadian_walls_and_frame():
    """Eight storeys of walls, 24 m high, and a concrete frame of 15 m. The sources' shears were not seen: those here
    are worked by hand from their inputs."""
    table = code("NBCC 2005", site={"class": "C", "Sa": [0.69, 0.34, 0.14, 0.048]})
    walls = solved([3] * 8, 16_287.9 / 8, 0.05 * 24**0.75, table).code
    for symbol, figure in {"Te": 0.542, "ratio": 14.38, "Mv": 1.0, "J": 0.9832, "V": 939.9}.items():
        yield within(0.04, f"Walls: {symbol}", figure, value(walls, symbol))
    site, factors = {"class": "C", "Sa": [0.28, 0.17, 0.11, 0.063]}, {"Rd": 5, "Ro": 1.5}
    table = code("NBCC 2005", site=site, system="ductile concrete frames", importance="high", override=factors)
    frame = solved([5] * 3, 200, 0.467, table).code
    for symbol, figure in {"Te": 0.5716, "S(Ta)": 0.1821, "V": 18.94, "Vmax": 19.41, "Vmin": 6.55}.items():
        yield within(0.04, f"Frame: {symbol}", figure, value(frame, symbol))
    yield within(0.01, "Frame: the capped period", 0.8575, value(frame, "Te") * value(frame, "cap"))


@problem(
    "ASCE 7: static forces and site values",
    "STAAD.Pro's verification manual, FEMA P-2192 as quoted by others, and an ENERCALC sheet in a city's records",
)
def american_examples():
    """A concrete frame of four 4 m storeys and 200 kN floors; a coefficient of 7-22; and a default site of 7-16."""
    site = {"SDS": 1.21067, "SD1": 0.673, "S1": 0.673, "TL": 8}
    frame = solved([4] * 4, 200, 1.286, code("ASCE 7-16", site=site, system="ordinary concrete frames")).code
    for symbol, figure in {"Ta": 0.565, "T": 0.791, "Cs": 0.2835, "V": 226.8, "k": 1.1457}.items():
        yield within(0.03, f"Frame: {symbol}", figure, value(frame, symbol))
    for level, force in enumerate((19.51, 43.15, 68.67, 95.47)):
        yield within(0.05, f"Frame: force at level {level + 1}, kN", force, frame.y.storeys["static_force"][level])
    sheet = static_sheet("ASCE 7-22", 0.22, weight=86_288, importance="III", override={"R": 6.5})
    yield as_printed("7-22: Cs", "0.192", sheet["Cs"])
    yield as_printed("7-22: V with Cs unrounded, lb", "16594", sheet["V"])
    site = {"class": "default", "Ss": 1.325, "S1": 0.47201, "TL": 8}
    sheet = edition("ASCE 7-16", site=site, override={"increase": 1}).sheet
    for symbol, figure in {"Fa": "1.20", "Fv": "1.83", "SDS": "1.060", "SD1": "0.575"}.items():
        yield as_printed(f"Site: {symbol}", figure, sheet[symbol])


@problem("EN 1998-1: six storeys", "JRC report EUR 25204, as quoted by others")
def european_storeys():
    """Type 1 on ground B, with ag = 0.25 g and q = 3. The source's masses add to 2364 t, and are scaled to its total of
    2362 t."""
    weights = 9.81 * np.array([408, 396, 396, 396, 396, 372]) * 2362 / 2364
    published = {0.92: (2676, 162, 276, 394, 512, 630, 703), 0.68: (3621, 220, 373, 533, 692, 852, 951)}
    for period, (shear, *forces) in published.items():
        along = solved([4, 3, 3, 3, 3, 3], weights, period, code("EN 1998-1")).code.x
        yield Row(f"T = {period} s: base shear, kN", shear, along.static_shear, 1)
        for level, force in enumerate(forces):
            yield Row(f"T = {period} s: level {level + 1}, kN", force, float(along.storeys["static_force"][level]), 1)


@problem("IS 1893: three storeys", "STAAD.Pro's verification manual")
def indian_storeys():
    """A concrete frame of 3 m storeys and 100 kN floors, on rock in zone V, with I = 1.2 and R = 5."""
    site = {"zone": "V", "class": "rock"}
    table = code("IS 1893:2016", site=site, system="special concrete frames", importance="over 200 people")
    design = solved([3] * 3, 100, 0.6, table).code
    for symbol, figure in {"Ta": "0.39", "Ah": "0.108", "V": "32.4"}.items():
        yield as_printed(symbol, figure, value(design, symbol))
    for level, force in enumerate(("2.314", "9.257", "20.83")):
        yield as_printed(f"Force at level {level + 1}, kN", force, design.x.storeys["static_force"][level])
