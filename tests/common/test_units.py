import math

import pytest

import femrs
from femrs.common import units as u

KN_M = u.UnitSystem.with_standard_gravity("kN", "m")
KIP_IN = u.UnitSystem.with_standard_gravity("kip", "in")


@pytest.mark.parametrize(
    ("text", "kind", "value"),
    [
        ("25 GPa", u.STRESS, 25e6),
        ("25gpa", u.STRESS, 25e6),
        ("30 N/mm²", u.STRESS, 30e3),
        ("1 ksi", u.STRESS, 6894.757293),
        ("1 psf", u.STRESS, 0.04788025898),
        ("1 kgf/cm2", u.STRESS, 98.0665),
        ("2400 kg/m3", u.DENSITY, 2.4),
        ("2400 kg m-3", u.DENSITY, 2.4),
        ("150 lb/ft3", u.DENSITY, 2.402769506),
        ("4e8 mm^4", u.SECOND_MOMENT, 4e-4),
        ("4e8 mm**4", u.SECOND_MOMENT, 4e-4),
        ("12 kip*ft/rad", u.MOMENT, 16.26981538),
        ("12 kip-ft", u.MOMENT, 16.26981538),
        ("1 kNm/deg", u.MOMENT, 57.29577951),
        ("1 tonf", u.FORCE, 9.80665),
        ("1000 lb", u.FORCE, 4.448221615),
        ("1000 lb", u.MASS, 0.45359237),
        ("1 slug", u.MASS, 0.01459390294),
        ("1 klf", u.FORCE_PER_LENGTH, 14.59390294),
        ("\u22122,5\xa0cm", u.LENGTH, -0.025),
        ("0.5 g", u.ACCELERATION, 4.903325),
        ("981 gal", u.ACCELERATION, 9.81),
        ("20 ms", u.TIME, 0.02),
        ("2 Hz", u.FREQUENCY, 2),
        ("10 rad/s", u.FREQUENCY, 10 / (2 * math.pi)),
        ("1 rad", u.ANGLE, 57.29577951),
        ("5 %", u.RATIO, 0.05),
        ("3.5", u.LENGTH, 3.5),
    ],
)
def test_text_with_a_unit(text, kind, value):
    assert KN_M.read(text, kind) == pytest.approx(value, rel=1e-9)


def test_text_is_converted_to_the_models_units():
    assert KIP_IN.read("12 ft", u.LENGTH) == pytest.approx(144)
    assert KIP_IN.read("1 g", u.ACCELERATION) == pytest.approx(386.08858)
    assert KIP_IN.read("1000 lb", u.MASS) == pytest.approx(1 / 386.08858)
    assert u.UnitSystem("kN", "m", gravity=10).read("0.5 g", u.ACCELERATION) == 5


@pytest.mark.parametrize(
    ("text", "kind", "words"),
    [
        ("25 kN", u.STRESS, "is a force, but a stress is needed"),
        ("24 kN/m3", u.DENSITY, "Divide the weight by g"),
        ("250 kg/cm2", u.STRESS, "kgf"),
        ("25 mPa", u.STRESS, "not known"),
        ("48 ton", u.MASS, "several sizes"),
        ("500 g", u.MASS, "not known"),
        ("28,000 MPa", u.STRESS, "thousands"),
        ("28 000 MPa", u.STRESS, "thousands"),
        ("1.234,5 kN", u.FORCE, "thousands"),
        ("2.8x10^7", u.STRESS, "arithmetic"),
        ("1/2 in", u.LENGTH, "arithmetic"),
        ("nan m", u.LENGTH, "not a number"),
        ("", u.LENGTH, "not a number"),
        ("30 m", u.ANGLE, "deg"),
    ],
)
def test_text_that_is_rejected(text, kind, words):
    with pytest.raises(ValueError, match=words):
        KN_M.read(text, kind)


@pytest.mark.slow
@pytest.mark.parametrize(("force", "length"), [("N", "mm"), ("kip", "in"), ("tonf", "cm"), ("lbf", "ft"), ("MN", "m")])
def test_a_cantilever_is_the_same_in_any_units(force, length):
    model = femrs.Model(force=force, length=length)
    model.add_material("steel", E="200 GPa", nu=0.3)
    model.add_section("post", "general", material="steel", A="100 cm2", I22="9e3 cm4", I33="9e3 cm4", J="1e3 cm4")
    model.add_node("base", 0, 0, 0)
    model.add_node("top", 0, 0, "3 m")
    model.add_frame("post", ["base", "top"], "post")
    model.add_support("base")
    model.add_mass("top", {"ux": "20 t"})
    # 3EI/L^3 is 2000 kN/m.
    assert femrs.run(model).modes.period == pytest.approx([2 * math.pi / 10])
