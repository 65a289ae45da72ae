"""Each table at and between its break points, against values calculated by hand."""

import numpy as np
import pytest
from pytest import approx

from femrs.analysis.codes.editions.asce7_site import PERIODS
from femrs.analysis.codes.editions.registry import tabulate_spectrum
from femrs.common.units import UnitSystem
from tests.analysis.codes.support import CODES, G, edition, static_sheet


def spectrum(name, periods, **keys):
    return edition(name, **keys).compute_spectrum(np.array(periods, dtype=float))


@pytest.mark.parametrize(
    ("ground", "short", "long", "factors"),
    [
        *(("E", *case) for case in [(0.1, 0.05, (2.1, 2.1)), (0.25, 0.1, (2.1, 2.1)), (0.375, 0.15, (1.75, 2.05))]),
        *(("E", *case) for case in [(0.75, 0.3, (1.1, 1.9)), (1.0, 0.4, (0.9, 1.7)), (2.0, 0.9, (0.9, 1.7))]),
        ("A", 0.625, 0.35, (0.75, 0.55)),
        ("B", 0.875, 0.15, (0.95, 0.65)),
        ("D", 0.5, 0.2, (1.2, 1.3)),
        ("D", 1.125, 0.45, (1.05, 1.1)),
    ],
)
def test_site_factors_of_2005(ground, short, long, factors):
    sheet = edition("NBCC 2005", site={"class": ground, "Sa": [short, short / 2, long, long / 2]}).sheet
    assert (sheet["Fa"], sheet["Fv"]) == approx(factors)


def test_the_spectrum_of_2005():
    periods, expected = [0, 0.2, 0.35, 0.5, 1, 1.5, 2, 3, 4, 9], [94, 94, 79, 64, 33, 25, 17, 12.75, 8.5, 8.5]
    assert 100 * spectrum("NBCC 2005", periods) == approx(expected)
    assert spectrum("NBCC 2005", [0.5], site={"class": "E", "Sa": [1, 0.8, 0.4, 0.2]}) == approx([0.9])


@pytest.mark.parametrize(
    ("system", "at_two", "period", "factor", "reduction"),
    [
        ("ductile shear walls", 0.2, 0.5, 1, 1),
        ("ductile shear walls", 0.2, 1, 1, 0.9),
        ("ductile shear walls", 0.2, 1.5, (0.4 + 0.24) / 0.6, 0.8),
        ("ductile shear walls", 0.1001, 2, 1.2, 0.7),
        ("ductile shear walls", 0.1, 2, 2.5, 0.4),
        ("ductile shear walls", 0.1, 3, 2.5, 0.4),
        ("ductile coupled walls", 0.2, 2, 1, 1),
        ("ductile steel frames", 0.1, 2, 1.2, 0.7),
        ("conventional braces", 0.2, 2, 1, 0.8),
        ("conventional braces", 0.1, 2, 1.5, 0.5),
    ],
)
def test_higher_modes_of_2005(system, at_two, period, factor, reduction):
    sheet = static_sheet("NBCC 2005", period, site={"class": "C", "Sa": [0.8, 0.6, 0.4, at_two]}, system=system)
    assert (sheet["Mv"], sheet["J"]) == approx((factor, reduction))


@pytest.mark.parametrize(("period", "share"), [(0.7, 0), (0.71, 0.0497), (2, 0.14), (0.25 / 0.07, 0.25), (5, 0.25)])
def test_the_top_force(period, share):
    sheet = static_sheet("NBCC 2005", period)
    assert sheet["Ft"] / sheet["V"] == approx(share)


@pytest.mark.parametrize(
    ("name", "system", "period"),
    [
        ("NBCC 2005", "ductile concrete frames", 1.5 * 0.075 * 8),
        ("NBCC 2005", "ductile steel frames", 1.5 * 0.085 * 8),
        ("NBC 2020", "buckling-restrained braces", 2 * 0.025 * 16),
        ("NBC 2020", "ductile coupled walls", 2 * 0.05 * 8),
        ("NBC 2020", "other", 0.05 * 8),
        ("ASCE 7-16", "special steel frames", 1.4 * 0.0724 * 16**0.8),
        ("ASCE 7-16", "eccentric braces", 1.4 * 0.0731 * 8),
        ("ASCE 7-22", "ductile coupled walls", 1.4 * 0.0488 * 8),
        ("EN 1998-1", "DCM walls", 3),
        ("IS 1893:2016", "special steel frames", 0.085 * 8),
        ("IS 1893:2016", "ductile walls", 0.09 * 16 / 5),
    ],
)
def test_the_upper_limit_on_the_period(name, system, period):
    assert static_sheet(name, 3, height=16, system=system)["T"] == approx(period)


def test_the_maximum_base_shear_needs_some_ductility():
    assert static_sheet("NBCC 2005", 0.2)["V"] == approx(1000 * 2 / 3 * 0.94 / 5.6)
    assert static_sheet("NBCC 2005", 0.2, system="other")["V"] == approx(940)
    assert static_sheet("NBC 2020", 0.2)["V"] == approx(870 / 5.6)
    assert static_sheet("NBC 2020", 0.2, site=CODES["NBC 2020"]["site"] | {"class": "F"})["V"] == approx(1080 / 5.6)


@pytest.mark.parametrize(
    ("system", "ratio", "period", "factor", "reduction"),
    [
        ("ductile shear walls", 2.5, 2, 1, 0.925),
        ("ductile shear walls", 5, 2, 1, 0.85),
        ("ductile shear walls", 20, 2, 1.18, 0.60),
        ("ductile shear walls", 40, 0.3, 1, 0.80),
        ("ductile shear walls", 40, 1, 1.25, 0.59),
        ("ductile shear walls", 55, 2, 2.075, 0.36),
        ("ductile shear walls", 70, 3.5, 4.35, 0.24),
        ("ductile shear walls", 99, 5, 2.3 + 4.1 * 2 / 3, 0.22),
        ("ductile coupled walls", 40, 3.5, 1.165, 0.655),
        ("ductile steel frames", 70, 3, 1, 0.70),
        ("conventional braces", 70, 1.5, 1.095, 0.69),
        ("other", 70, 1, 1.37, 0.56),
        ("other", 40, 2, 1.85, 0.44),
    ],
)
def test_higher_modes_of_2020(system, ratio, period, factor, reduction):
    site = {"Sa": [1, 0.8, 0.6, 0.5, 1 / ratio, 0.005], "log_log": True}
    sheet = static_sheet("NBC 2020", period, height=3000, site=site, system=system)
    assert (sheet["Mv"], sheet["J"]) == approx((factor, reduction))


@pytest.mark.parametrize(
    ("short", "long", "category"),
    [(0.19, 0.09, 1), (0.2, 0.09, 2), (0.35, 0.09, 3), (0.75, 0.3, 3), (0.76, 0.09, 4), (0.19, 0.1, 2), (0.3, 0.2, 3)],
)
def test_seismic_categories_of_2020(short, long, category):
    assert edition("NBC 2020", site={"Sa": [short, long, long, 0.05, 0.01, 0.005]}).sheet["SC"] == category


def test_the_spectrum_of_2020():
    values = [0.5, 0.6, 0.4, 0.1, 0.04, 0.02]
    assert spectrum("NBC 2020", [0, 0.3, 0.75, 10], site={"Sa": values}) == approx([0.6, 0.6, 0.5, 0.02])
    assert spectrum("NBC 2020", [2**0.5], site={"Sa": values, "log_log": True}) == approx([0.2])


@pytest.mark.parametrize(
    ("ground", "short", "long", "factors"),
    [
        ("A", 1, 0.4, (0.8, 0.8)),
        ("B", 1, 0.4, (0.9, 0.8)),
        ("C", 0.625, 0.55, (1.25, 1.45)),
        ("D", 0.1, 0.05, (1.6, 2.4)),
        ("D", 0.875, 0.15, (1.15, 2.3)),
        ("D", 2, 0.9, (1.0, 1.7)),
        ("default", 0.5, 0.35, (1.4, 1.95)),
        ("E", 0.75, 0.1, (1.3, 4.2)),
        ("E", 0.375, 0.05, (2.05, 4.2)),
    ],
)
def test_american_site_factors(ground, short, long, factors):
    override = {"increase": 1.5} if ground in ("D", "default") and long >= 0.2 else {}
    sheet = edition("ASCE 7-16", site={"class": ground, "Ss": short, "S1": long, "TL": 8}, override=override).sheet
    assert (sheet["Fa"], sheet["Fv"]) == approx(factors)
    assert sheet["SD1"] == approx(2 / 3 * factors[1] * long * (1.5 if override else 1))


def test_the_two_period_spectrum():
    periods = [0, 0.06, 0.12, 0.6, 1.2, 8, 16]
    assert spectrum("ASCE 7-22", periods) == approx([0.4, 0.7, 1, 1, 0.5, 0.075, 0.01875])


def test_the_multi_period_spectrum():
    mcer = [1.5 if 0.1 <= period <= 0.75 else 0.6 if period < 0.1 else 1.2 / period for period in PERIODS]
    mcer[PERIODS.index(4)] = 0.45
    for ground, at_one in (("C", 0.8), ("D", 0.9 * 4 * 0.3)):
        provisions = edition("ASCE 7-22", site={"class": ground, "Sa": mcer, "S1": 0.5, "TL": 12})
        assert (provisions.sheet["SDS"], provisions.sheet["SD1"]) == approx((0.9, at_one))
    assert provisions.compute_spectrum(np.array([0, 1.25, 10, 12, 24])) == approx(
        [0.4, 2 / 3, 0.08, 0.8 / 12, 0.8 / 48]
    )
    site = {"class": "C", "Sa": mcer, "S1": 0.5, "TL": 12}
    assert [static_sheet("ASCE 7-22", period, site=site)["Cs"] for period in (0.02, 2)] == approx([1 / 6, 0.4 / 6])


@pytest.mark.parametrize(("at_one", "cap"), [(0.05, 1.7), (0.1, 1.7), (0.125, 1.65), (0.2, 1.5), (0.3, 1.4), (1, 1.4)])
def test_the_asce_period_limit_coefficient(at_one, cap):
    assert static_sheet("ASCE 7-16", 1, site={"SDS": 1, "SD1": at_one, "S1": 0.3, "TL": 8})["Cu"] == approx(cap)


@pytest.mark.parametrize(
    ("period", "mapped", "coefficient", "power"),
    [
        (0.5, 0.5, 1 / 6, 1),
        (1.5, 0.5, 0.4 / 6, 1.5),
        (2.1, 0.5, 1.2 / 2.1**2 / 6, 1.8),
        (2.5, 0.5, 0.044, 2),
        (3, 0.6, 0.05, 2),
    ],
)
def test_the_american_coefficient(period, mapped, coefficient, power):
    sheet = static_sheet("ASCE 7-16", period, site={"SDS": 1, "SD1": 0.6, "S1": mapped, "TL": 2})
    assert (sheet["Cs"], sheet["k"]) == approx((coefficient, power))


@pytest.mark.parametrize(
    ("short", "long", "mapped", "categories"),
    [
        (0.16, 0.06, 0.1, "AA"),
        (0.167, 0.06, 0.1, "BC"),
        (0.2, 0.133, 0.1, "CD"),
        (0.5, 0.1, 0.1, "DD"),
        (1, 1, 0.75, "EF"),
    ],
)
def test_design_categories(short, long, mapped, categories):
    site = {"SDS": short, "SD1": long, "S1": mapped, "TL": 8}
    assert (
        "".join(edition("ASCE 7-16", site=site, importance=risk).design_category for risk in ("II", "IV")) == categories
    )


def test_the_european_spectra():
    periods, provisions = np.array([0, 0.075, 0.15, 0.5, 1, 2, 4]), edition("EN 1998-1")
    assert provisions.compute_spectrum(periods) / 0.3 == approx([1, 1.75, 2.5, 2.5, 1.25, 0.625, 0.15625])
    provisions.sheets[0]["q"] = 3
    assert provisions.compute_scaled_spectrum(provisions.sheets[0], periods) == approx(
        [0.2, 0.225, 0.25, 0.25, 0.125, 0.0625, 0.05]
    )


@pytest.mark.parametrize(
    ("kind", "soils", "corners"),
    [
        (1, [1, 1.2, 1.15, 1.35, 1.4], [0.4, 0.5, 0.6, 0.8, 0.5]),
        (2, [1, 1.35, 1.5, 1.8, 1.6], [0.25, 0.25, 0.25, 0.3, 0.25]),
    ],
)
def test_european_ground_types(kind, soils, corners):
    for ground, soil, corner in zip("ABCDE", soils, corners, strict=True):
        accelerations = spectrum(
            "EN 1998-1", [0, 1, 3], site={"class": ground, "agR": 0.1, "type": kind}, importance="IV"
        )
        assert accelerations == approx(
            0.14 * soil * np.array([1, 2.5 * corner, 2.5 * corner * (2 if kind == 1 else 1.2) / 9])
        )


@pytest.mark.parametrize(("period", "storeys", "factor"), [(1, 3, 0.85), (1.01, 3, 1), (1, 2, 1)])
def test_the_european_correction(period, storeys, factor):
    assert static_sheet("EN 1998-1", period, storeys=storeys)["lambda"] == factor


@pytest.mark.parametrize(
    ("soil", "corner", "falling", "tail"),
    [("rock", 0.4, 1, 0.25), ("medium", 0.55, 1.36, 0.34), ("soft", 0.67, 1.67, 0.42)],
)
def test_the_indian_spectrum(soil, corner, falling, tail):
    accelerations = spectrum("IS 1893:2016", [0, 0.05, 0.1, corner, 1, 4, 5], site={"zone": "IV", "class": soil})
    assert accelerations / 0.12 == approx([1, 1.75, 2.5, 2.5, falling, falling / 4, tail])


@pytest.mark.parametrize(
    ("zone", "factor", "minimum"), [("II", 0.1, 7), ("III", 0.16, 11), ("IV", 0.24, 16), ("V", 0.36, 24)]
)
def test_indian_zones(zone, factor, minimum):
    low, tall = (static_sheet("IS 1893:2016", 1, height, site={"zone": zone, "class": "rock"}) for height in (3, 300))
    assert (low["V"], tall["V"]) == approx((1000 * factor / 2 * 2.5 / 4, minimum))


@pytest.mark.parametrize("name", CODES)
def test_the_tabulated_spectrum_follows_the_formula(name):
    provisions, periods = edition(name), np.random.default_rng(1).uniform(0, 10, 500)
    curves = tabulate_spectrum(provisions, UnitSystem.with_standard_gravity("kN", "m"))
    assert np.interp(periods, curves.periods, curves.values[0]) == approx(
        G * provisions.compute_spectrum(periods), rel=1e-4
    )
