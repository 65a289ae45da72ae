"""Abaqus and CalculiX decks, against closed forms."""

import numpy as np
import pytest

import femrs
from tests.cli.support import edited
from tests.importers.support import (
    COLUMN_INP,
    DEFLECTION,
    compute_displacements,
    count_items,
    get_log_text,
    import_text,
)

SECTION = COLUMN_INP[COLUMN_INP.index("*BEAM GENERAL") : COLUMN_INP.index("*BOUNDARY")]
STEEL = "*MATERIAL, NAME=Steel\n*ELASTIC\n2.E11, 0.25\n*DENSITY\n8000.\n"
PART = "*Part, name={}\n*Node\n1, 0., 0., 0.\n2, 0., 0., 3.\n*Element, type=B31, elset={}\n1, 1, 2\n*End Part\n"
PLATE = f"""\
*NODE
1, 0., 0., 0.
2, 2., 0., 0.
3, 2., 3., 0.
4, 0., 3., 0.
*ELEMENT, TYPE=S4R, ELSET=slab
1, 1, 2, 3, 4
*SHELL SECTION, ELSET=slab, MATERIAL=steel
0.1
*SURFACE, NAME=top
slab, SPOS
{STEEL}*BOUNDARY
1, 1, 6
2, 1, 6
*STEP
*STATIC
LOAD
*END STEP
"""


@pytest.fixture
def read(tmp_path):
    return lambda text, **options: import_text(tmp_path, "deck.inp", text, units="N,m", **options)


def insert_lines(text, before="*BOUNDARY"):
    return edited(COLUMN_INP, before, text + before)


def test_cantilever_column(read):
    model = read(COLUMN_INP)
    assert compute_displacements(model, "2")[:2] == pytest.approx([DEFLECTION / 4, DEFLECTION])
    model.set_analysis(modes=3)
    assert np.asarray(femrs.run(model).modes.period) == pytest.approx([0.42149, 0.21074, 0.024335], rel=1e-4)
    assert "Total mass: 10,000 kg" in get_log_text(model)


@pytest.mark.parametrize(("up", "expected"), [("y", [0.25, 0, 1]), ("x", [1, 0, 0.25]), ("-z", [0.25, -1, 0])])
def test_the_up_option_rotates_sections_and_loads(read, up, expected):
    assert compute_displacements(read(COLUMN_INP, up=up), "2")[:3] == pytest.approx(
        DEFLECTION * np.array(expected), abs=1e-12
    )


@pytest.mark.parametrize(
    ("kind", "sizes", "about_1", "about_2"),
    [
        ("RECT", "0.2, 0.4", 0.2 * 0.4**3 / 12, 0.4 * 0.2**3 / 12),
        ("CIRC", "0.2", np.pi * 0.2**4 / 4, np.pi * 0.2**4 / 4),
        ("CIRC", "0.2, 0.4", np.pi * 0.2 * 0.4**3 / 64, np.pi * 0.4 * 0.2**3 / 64),
        ("PIPE", "0.2, 0.05", np.pi * (0.2**4 - 0.15**4) / 4, np.pi * (0.2**4 - 0.15**4) / 4),
        (
            "BOX",
            ".2, .4, .01, .02, .01, .02",
            (0.2 * 0.4**3 - 0.18 * 0.36**3) / 12,
            (0.4 * 0.008 - 0.36 * 0.18**3) / 12,
        ),
        ("I", ".2, .4, .2, .2, .02, .02, .01", (0.2 * 0.4**3 - 0.19 * 0.36**3) / 12, (0.04 * 0.008 + 0.36e-6) / 12),
    ],
)
def test_sections(read, kind, sizes, about_1, about_2):
    section = f"*BEAM SECTION, ELSET=col, MATERIAL=STEEL, SECTION={kind}\n{sizes}\n1., 0., 0.\n{STEEL}"
    model = read(edited(COLUMN_INP, SECTION, section))
    assert compute_displacements(model, "2")[:2] == pytest.approx(DEFLECTION * 1e-4 / np.array([about_2, about_1]))
    assert get_log_text(model, "warnings") == ""


def test_a_product_of_inertia_couples_the_planes(read):
    model = read(edited(COLUMN_INP, "1.E-4, 0., 4.E-4", "1.E-4, 0.5E-4, 4.E-4"))
    assert compute_displacements(model, "2")[:2] == pytest.approx(
        DEFLECTION * np.linalg.solve([[4, 0.5], [0.5, 1]], [1, 1])
    )


def test_parts_keep_their_own_nodes_and_sets(read):
    placed = "*Instance, name=a, part=A\n*End Instance\n*Instance, name=b, part=B\n6., 0., 0.\n*End Instance\n"
    tables = read(
        PART.format("A", "left") + PART.format("B", "right") + f"*Assembly\n{placed}*End Assembly\n"
    ).to_dict()
    assert tables["nodes"] == {"a.1": [0, 0, 0], "a.2": [0, 0, 3], "b.1": [6, 0, 0], "b.2": [6, 0, 3]}
    assert tables["groups"]["right"] == {"frames": ["b.1"]}


def test_an_instance_is_translated_and_then_rotated(read):
    placed = "*Instance, name=a, part=A\n2., 0., 0.\n1., 0., 0., 1., 1., 0., 90.\n*End Instance\n"
    nodes = read(PART.format("A", "col") + f"*Assembly\n{placed}*End Assembly\n").to_dict()["nodes"]
    assert np.array(list(nodes.values())) == pytest.approx(np.array([[1, 0, -1], [4, 0, -1]]))


def test_a_set_excludes_the_unnamed_block_before_it(read):
    mesh = PLATE[: PLATE.index("*SHELL")].replace(", ELSET=slab", "")
    tables = read(f"{mesh}*ELEMENT, TYPE=B31, ELSET=COL\n2, 1, 3\n").to_dict()
    assert tables["groups"]["COL"] == {"frames": ["2"]}


def test_generated_nodes_and_elements(read):
    ends = "*NODE\n1, 0.\n5, 4.\n21, 0., 2.\n25, 4., 2.\n*NGEN, NSET=a\n1, 5\n*NGEN, NSET=b\n21, 25\n"
    model = read(f"{ends}*NFILL\na, b, 2, 10\n*ELEMENT, TYPE=S4\n1, 1, 2, 12, 11\n*ELGEN\n1, 4, 1, 1, 2, 10, 10\n")
    assert count_items(model) == (15, 0, 8)
    assert model.to_dict()["nodes"]["14"] == [3, 1, 0]
    assert model.to_dict()["shells"]["14"]["nodes"] == ["14", "15", "25", "24"]


@pytest.mark.parametrize(
    ("load", "total"),
    [
        ("*DLOAD\nslab, P, 10.", [0, 0, 60]),
        ("*DSLOAD\ntop, P, 10.", [0, 0, -60]),
        ("*DLOAD\nslab, BY, 10.", [0, 6, 0]),
        ("*DLOAD\n, GRAV, 10., -1., 0., 0.", [-48000, 0, 0]),
        ("*CLOAD\n3, 3, 1.\n3, 3, 2.", [0, 0, 3]),
    ],
)
def test_loads(read, load, total):
    results = femrs.run(read(edited(PLATE, "LOAD", load)))
    assert -np.asarray(results.static["Step-1"].base)[:3] == pytest.approx(total, abs=1e-6)


def test_loads_carry_over_to_later_steps(read):
    steps = ("*CLOAD\n2, 1, 5.", "*CLOAD, OP=NEW\n2, 3, 7.")
    loads = read(COLUMN_INP + "".join(f"*STEP\n*STATIC\n{step}\n*END STEP\n" for step in steps)).to_dict()["loads"]
    assert [case["nodes"]["2"] for case in loads.values()] == [
        {"fx": 1000, "fy": 1000},
        {"fx": 5, "fy": 1000},
        {"fz": 7},
    ]


@pytest.mark.parametrize(
    ("steps", "supported", "changes"),
    [
        ("*STEP\n*STATIC\n*BOUNDARY, OP=NEW\n2, 1, 6\n*END STEP\n", ["2"], False),
        ("*STEP\n*STATIC\n*END STEP\n*STEP\n*STATIC\n*BOUNDARY, OP=NEW\n1, 1, 6\n*END STEP\n", ["1"], False),
        ("*STEP\n*STATIC\n*END STEP\n*STEP\n*STATIC\n*BOUNDARY, OP=NEW\n1, 1, 3\n*END STEP\n", ["1"], True),
        ("*STEP, PERTURBATION\n*STATIC\n*BOUNDARY\n2, 1\n*END STEP\n*STEP\n*STATIC\n*END STEP\n", ["1", "2"], True),
        (
            "*STEP, PERTURBATION\n*STATIC\n*LOAD CASE, NAME=a\n*END LOAD CASE\n"
            "*LOAD CASE, NAME=b\n*BOUNDARY\n2, 1\n*END LOAD CASE\n*END STEP\n",
            ["1"],
            True,
        ),
    ],
)
def test_the_supports_are_those_of_the_first_case(read, steps, supported, changes):
    model = read(COLUMN_INP[: COLUMN_INP.index("*STEP")] + steps)
    assert list(model.to_dict()["supports"]) == supported
    assert ("change of supports" in get_log_text(model, "warnings")) == changes


def test_a_release_on_a_round_section_follows_its_axes(read):
    """M1 releases the moment about axis 1, here Y. The tip's rotation is restrained, so X is four times as flexible."""
    section = f"*BEAM SECTION, ELSET=col, MATERIAL=STEEL, SECTION=CIRC\n0.1\n0., 1., 0.\n{STEEL}"
    for axis, ratio in (("0., 1., 0.", 4), ("1., 0., 0.", 1 / 4)):
        text = section.replace("0., 1., 0.", axis) + "*RELEASE\n7, S2, M1\n*BOUNDARY\n2, 4, 6\n"
        along_x, along_y = compute_displacements(read(edited(COLUMN_INP, SECTION, text)), "2")[:2]
        assert along_x / along_y == pytest.approx(ratio)


def test_a_blank_line_is_the_default_axis(read):
    """Axis 1 is then -Z, so this beam along X bends about it under a load along Y."""
    text = edited(edited(COLUMN_INP, "1., 0., 0.\n", "\n"), "2, 0., 0., 3.", "2, 3., 0., 0.")
    assert compute_displacements(read(text), "2")[1] == pytest.approx(DEFLECTION)


@pytest.mark.parametrize(("units", "value"), [("MASS PER AREA", 50), ("MASS PER VOLUME", 500), ("TOTAL MASS", 300)])
def test_nonstructural_mass_and_its_weight(read, units, value):
    text = edited(PLATE, "*SURFACE", f"*NONSTRUCTURAL MASS, ELSET=slab, UNITS={units}\n{value}\n*SURFACE")
    model = read(edited(text, "LOAD", "*DLOAD\n, GRAV, 10., 0., -1., 0."))
    assert "Total mass: 5,100" in get_log_text(model)
    assert "--up=y" in get_log_text(model, "notes")
    assert femrs.run(model).static["Step-1"].base["fy"] == pytest.approx(51000)


def test_a_spring_shares_the_load(read):
    spring = f"*ELEMENT, TYPE=SPRING1, ELSET=K\n9, 2\n*SPRING, ELSET=K\n2\n{1000 / DEFLECTION}\n"
    assert compute_displacements(read(insert_lines(spring)), "2")[1] == pytest.approx(DEFLECTION / 2)


def test_links_releases_and_local_axes(read):
    more = "*NODE\n3, 1., 0., 3.\n*MPC\nBEAM, 3, 2\n*RELEASE\n7, S2, M1\n*NSET, NSET=arm\n3\n"
    tables = read(insert_lines(f"{more}*TRANSFORM, NSET=arm\n0., 1., 0., -1., 0., 0.\n*BOUNDARY\narm, 1\n")).to_dict()
    assert [link["nodes"] for link in tables["rigid_links"].values()] == [["3", "2"]]
    assert tables["frames"]["7"]["releases"] == {"j": ["M3"]}
    assert tables["supports"]["3"] == ["uy"]


@pytest.mark.parametrize(
    ("text", "kind", "words"),
    [
        ("*EQUATION\n2\n2, 1, 1., 2, 2, -1.\n", "warnings", "*EQUATION (line 16)"),
        ("*MPC\nPIN, 1, 2\n", "warnings", "*MPC of type PIN (line 17)"),
        ("*ELEMENT, TYPE=CONN3D2\n9, 1, 2\n", "warnings", "CONN3D2 (line 17)"),
        ("*BOUNDARY\n2, 3, 3, 0.01\n", "warnings", "prescribed displacements"),
        ("*NSET, NSET=a\n2\n*TRANSFORM, NSET=a\n1., 1., 0., -1., 1., 0.\n*BOUNDARY\n2, 1\n", "warnings", "skew"),
        (SECTION.replace("GENERAL\n", "GENERAL, OFFSET1=0.5\n"), "warnings", "offset"),
        ("*STEP\n*STATIC\n*DLOAD\ncol, CENTRIF, 1.\n*END STEP\n", "warnings", "CENTRIF"),
    ],
)
def test_omissions_are_logged(read, text, kind, words):
    assert words in get_log_text(read(insert_lines(text)), kind)


def test_includes_continued_lines_and_letter_case(read, tmp_path):
    (tmp_path / "parts").mkdir()
    (tmp_path / "parts" / "nodes.txt").write_text("1, 0., 0., 0.\n2, 0., 0., 3.0D0\n")
    (tmp_path / "parts" / "section.inp").write_text(SECTION.replace("COL, ", "COL,\n  "))
    text = edited(COLUMN_INP, "ALL\n1, 0., 0., 0.\n2, 0., 0., 3.\n", "ALL, INPUT=parts/nodes.txt\n")
    model = read(
        edited(text, SECTION, "*INCLUDE, INPUT=parts\\Section.INP\n").lower().replace("section.inp", "Section.INP")
    )
    assert compute_displacements(model, "2")[:2] == pytest.approx([DEFLECTION / 4, DEFLECTION])
