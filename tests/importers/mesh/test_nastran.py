"""Nastran decks, against closed forms."""

import numpy as np
import pytest

import femrs
from tests.cli.support import edited
from tests.importers.support import (
    COLUMN_BDF,
    DEFLECTION,
    compute_displacements,
    count_items,
    get_log_text,
    import_text,
)

PBAR = "PBAR    3       4       .01     4.-4    1.-4    1.-4"
CBAR = "CBAR    7       3       1       2       1.      0.      0."
FORCE = "FORCE   5       2               1000.   1.      1.      0."
GROUND = "GRID,3,,0.,0.,3.,,123456\n"


@pytest.fixture
def read(tmp_path):
    return lambda text, **options: import_text(tmp_path, "deck.bdf", text, units="N,m", **options)


def insert_lines(cards, text=COLUMN_BDF):
    return edited(text, "ENDDATA", f"{cards}\nENDDATA")


def test_cantilever_column(read):
    model = read(COLUMN_BDF)
    assert compute_displacements(model, "2")[:2] == pytest.approx([DEFLECTION / 4, DEFLECTION])
    model.set_analysis(modes=3)
    assert np.asarray(femrs.run(model).modes.period) == pytest.approx([0.42149, 0.21074, 0.024335], rel=1e-4)


@pytest.mark.parametrize(
    "card",
    [
        "pbar,3,4,.01,4.e-4,1.d-4,1.-4 $ free fields",
        "PBAR\t3\t4\t.01\t4.-4\t1.-4\t1.-4",
        "PBAR    3       4       0,01    4,0-4   1,0-4   1,0-4",
        f"PBAR*   {3:16}{4:16}{0.01:16}{4e-4:16}*A\n*A      {1e-4:16}{1e-4:16}",
        "PBAR,3,4,.01,\n4.-4,1.-4,1.-4",
        "PBEAM,3,4,.01,4.-4,1.-4,,1.-4,,+A\n+A\n,0.,0.",
    ],
)
def test_every_way_to_write_a_card(read, card):
    assert compute_displacements(read(edited(COLUMN_BDF, PBAR, card)), "2")[:2] == pytest.approx(
        [DEFLECTION / 4, DEFLECTION]
    )


@pytest.mark.parametrize(
    ("shape", "sizes", "i1", "i2"),
    [
        ("BAR", ".02,.04", 0.02 * 0.04**3 / 12, 0.04 * 0.02**3 / 12),
        ("TUBE", ".02,.01", np.pi * 15e-8 / 4, np.pi * 15e-8 / 4),
        ("BOX", ".02,.04,.002,.001", (2 * 4**3 - 1.8 * 3.6**3) / 12e8, (4 * 2**3 - 3.6 * 1.8**3) / 12e8),
        ("I", ".04,.02,.02,.001,.002,.002", (2 * 4**3 - 1.9 * 3.6**3) / 12e8, (0.4 * 8 + 3.6e-3) / 12e8),
        ("H", ".036,.004,.02,.001", (0.4 * 8 + 3.6e-3) / 12e8, (2 * 4**3 - 1.9 * 3.6**3) / 12e8),
    ],
)
def test_sections(read, shape, sizes, i1, i2):
    model = read(edited(COLUMN_BDF, PBAR, f"PBARL,3,4,,{shape}\n,{sizes}"))
    assert compute_displacements(model, "2")[:2] == pytest.approx(
        DEFLECTION * 1e-4 / np.array([i1, i2]), rel=1e-3
    )  # and a little shear


def test_a_product_of_inertia_couples_the_planes(read):
    model = read(edited(COLUMN_BDF, PBAR, f"{PBAR}\n+\n,,,.5-4"))
    assert compute_displacements(model, "2")[:2] == pytest.approx(
        DEFLECTION * np.linalg.solve([[4, 0.5], [0.5, 1]], [1, 1])
    )


def test_torsion_uses_the_decks_shear_modulus(read):
    text = edited(edited(COLUMN_BDF, FORCE, "MOMENT,5,2,,1000.,0.,0.,1."), "2.+11           .25", "2.+11   5.+10   .25")
    assert compute_displacements(read(text), "2")[5] == pytest.approx(1000 * 3 / (5e10 * 1e-4))


@pytest.mark.parametrize(
    "spring",
    [
        "CELAS2,9,{k},2,2",
        GROUND + "CELAS1,9,6,2,2,3,2\nPELAS,6,{k}",
        GROUND + "CBUSH,9,6,2,3,,,,0\nPBUSH,6,K,0.,{k}",
        GROUND + "CBUSH,9,6,2,3,,,,8\nPBUSH,6,K,{k}\nCORD2R,8,,0.,0.,0.,0.,0.,1.\n,0.,1.,0.",
    ],
)
def test_a_spring_shares_the_load_and_is_never_a_beam(read, spring):
    model = read(insert_lines(spring.format(k=1000 / DEFLECTION)))
    assert compute_displacements(model, "2")[1] == pytest.approx(DEFLECTION / 2)
    assert count_items(model)[1] == 1


def test_a_rod_shares_the_load(read):
    model = read(insert_lines(f"GRID,3,,0.,2.,3.,,123\nCONROD,9,2,3,4,{1000 / DEFLECTION * 2 / 2e11}"))
    assert compute_displacements(model, "2")[:2] == pytest.approx([DEFLECTION / 4, DEFLECTION / 2])


def test_coordinate_systems(read):
    system = "CORD2C,8,,1.,0.,0.,1.,0.,1.\n,2.,0.,0.\n"
    model = read(insert_lines(f"{system}GRID,3,8,2.,90.,3.,8,1\nRBE2,20,2,123456,3\nFORCE,5,3,8,7.,0.,1.,0."))
    tables = model.to_dict()
    assert tables["nodes"]["3"] == pytest.approx([1, 2, 3])
    assert tables["supports"]["3"] == ["uy"]
    assert tables["loads"]["5"]["nodes"]["3"]["fx"] == pytest.approx(-7)


def test_offsets_are_rigid_links(read):
    model = read(edited(COLUMN_BDF, CBAR, f"{CBAR}\n,,,0.,0.,1.,0.,0.,0."))
    assert compute_displacements(model, "2")[1] == pytest.approx(DEFLECTION * (2 / 3) ** 3)


def test_masses_and_their_weight(read):
    text = edited(edited(COLUMN_BDF, FORCE, "GRAV,6,,10.,0.,0.,-1.\nLOAD,5,2.,1.5,6"), PBAR, f"{PBAR:56}100.")
    model = read(insert_lines("PARAM,WTMASS,.5\nCONM2,9,2,,700.,1.,0.,0.", text))
    mass = 0.5 * (1e4 + 300 + 700)
    assert f"Total mass: {mass:,.1f} kg" in get_log_text(model)
    assert np.asarray(femrs.run(model).static["5"].base)[[2, 4]] == pytest.approx([30 * mass, -30 * 350])


def test_loads_on_bars_and_shells(read):
    shell = "GRID,3,,2.,0.,0.\nGRID,4,,2.,0.,3.\nCQUAD4,9,6,1,3,4,2\nPSHELL,6,4,.1,4,,4\n"
    model = read(edited(COLUMN_BDF, FORCE, f"{shell}PLOAD4,5,9,10.\nPLOAD2,5,1.,9\nPLOAD1,5,7,FYE,FR,0.,4.,1.,4."))
    assert -np.asarray(femrs.run(model).static["5"].base)[:3] == pytest.approx([12, -66, 0], abs=1e-6)


def test_a_pressure_between_grids(read):
    """A trapezoid of 9 m2, whose centroid lies 4/3 m above its longer side."""
    grids = "GRID,3,,4.,0.,0.\nGRID,4,,2.,0.,3.\nRBE2,9,2,123456,3,4\nPLOAD,5,10.,1,3,4,2"
    base = femrs.run(read(edited(COLUMN_BDF, FORCE, grids))).static["5"].base
    assert [base["fy"], base["mx"]] == pytest.approx([90, -120])


def test_a_labelled_continuation_may_lie_anywhere(read):
    text = edited(COLUMN_BDF, PBAR, f"{'PBARL   3       4               BAR':72}+A")
    model = read(insert_lines("PBARL,6,4,,ROD,,,,,+B\n+A      .02     .04\n+B,.5", text))
    sections = model.to_dict()["sections"]
    assert (sections["3"]["width"], sections["3"]["depth"], sections["6"]["diameter"]) == (0.02, 0.04, 1)


def test_cards_that_repeat(read):
    model = read(
        insert_lines("GRID,11,,1.,0.,3.\n=,*1,,*(1.5),==\n=(2)\nCROD,21,6,11,12\n=,*1,=,*1,*1\n=1\nPROD,6,4,1.")
    )
    tables = model.to_dict()
    assert (tables["nodes"]["14"], tables["frames"]["23"]["nodes"]) == ([5.5, 0, 3], ["13", "14"])


def test_pin_flags(read):
    tables = read(edited(COLUMN_BDF, CBAR, f"{CBAR}\n,,46")).to_dict()
    assert tables["frames"]["7"]["releases"] == {"j": ["T", "M3"]}


@pytest.mark.parametrize(
    ("cards", "kind", "words"),
    [
        ("RBE3,9,,2,123,1.,123,1", "warnings", "RBE3 (line 15)"),
        ("RBE2,9,1,123,2", "warnings", "RBE2 that ties only DOFs 123"),
        ("CELAS2,9,1.,1,1,2,2", "warnings", "different DOFs"),
        ("GRID,3,,1.,1.,3.\nCBUSH,9,6,2,3\nPBUSH,6,K,5.", "warnings", "skew"),
        ("GRID,3,,1.,1.,3.\nCONM2,9,3,,5.", "warnings", "masses on nodes 3"),
        ("GRID,3,,1.,1.,3.\nCTRIA3,9,6,1,2,3,,.05", "warnings", "ZOFFS"),
        ("SPC,1,2,3,.01", "warnings", "prescribed displacements"),
        ("PLOAD1,5,7,FX,FR,.5,4.", "warnings", "PLOAD1"),
        ("FORCE,77,2,,1.,1.", "omissions", "no subcase selects"),
    ],
)
def test_omissions_are_logged(read, cards, kind, words):
    assert words in get_log_text(read(insert_lines(cards)), kind)


def test_an_include_over_two_lines(read, tmp_path):
    (tmp_path / "bars.blk").write_text(f"{PBAR}\nCGAP,9,1,1,2\n")
    model = read(edited(COLUMN_BDF, PBAR, "INCLUDE 'bars\n   .blk'"))
    assert get_log_text(model, "warnings") == "CGAP, in bars.blk (line 2)"
    with pytest.raises(femrs.InputError, match="never altered"):
        model.save(tmp_path / "bars.blk")
