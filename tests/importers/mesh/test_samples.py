"""Real meshes from other programs."""

import numpy as np
import pytest

import femrs
from tests.importers.support import count_items, find_sample, get_log_text

# Frames and shells, counted in each file.
COUNTS = {
    "shell_plate_v22.msh": (0, 100),
    "schwedler_dome_v41.msh": (264, 0),
    "portal_frame_v41.msh": (4, 0),
    "ibeam_shell_v41.msh": (0, 1000),
    "tower_b31.inp": (132, 0),
    "barrel_vault_s3r.inp": (0, 256),
    "shell_and_beam_s8_b32.inp": (1, 2),
    "plate_modes_cquad4.bdf": (0, 200),
    "frame_cbar_pbarl.bdf": (6, 0),
    "wing_cquad4_cbar.bdf": (50, 2112),
    "structure_01.med": (62, 3200),  # of its 468 lines, 400 lie on edges and 6 have no length
    "frame_3d.med": (360, 0),
    "truss_bridge.vtk": (21, 0),
    "beams_polyline.vtu": (45, 0),  # the segments of 21 polylines
    "frame_2storey.dxf": (12, 0),
    "stair_tower.dxf": (274, 0),
}


@pytest.mark.slow
@pytest.mark.parametrize("name", COUNTS)
def test_counts(name):
    assert count_items(femrs.import_model(find_sample(name)))[1:] == COUNTS[name]


@pytest.mark.parametrize(
    ("name", "groups"),
    [
        ("portal_frame_v41.msh", {"fix", "load_y", "l_section", "c_section"}),
        ("ibeam_shell_v41.msh", {"start_section", "end_section", "surfaces"}),
        ("frame_3d.med", {"FRAME", "FIXED"}),
        ("frame_2storey.dxf", {"V30x50", "C80x80", "C40x40"}),
    ],
)
def test_groups(name, groups):
    assert femrs.import_model(find_sample(name)).to_dict()["groups"].keys() >= groups


def test_the_scordelis_lo_roof():
    results = femrs.run(femrs.import_model(find_sample("barrel_vault_s3r.inp"), units="lbf,in"))
    assert np.asarray(results.static["Step-1"].nodes)[:, 0].min() == pytest.approx(-0.3024 * 12, rel=0.01)


def test_the_towers_frequencies_match_calculix():
    model = femrs.import_model(find_sample("tower_b31.inp"), units="lbf,in")
    periods = np.asarray(femrs.run(model).modes.period)
    assert 1 / periods[[0, 2]] == pytest.approx([0.3221505, 2.426867], rel=1e-3)  # CalculiX, on the same deck
    assert get_log_text(model, "warnings") == ""


@pytest.mark.parametrize(
    ("name", "case", "load"),
    [("frame_cbar_pbarl.bdf", "20", [200, -500, -200]), ("shell_and_beam_s8_b32.inp", "Step-1", [0.01, 0, 0])],
)
def test_the_supports_carry_the_decks_loads(name, case, load):
    results = femrs.run(femrs.import_model(find_sample(name), units="N,m"))
    assert -np.asarray(results.static[case].base)[:3] == pytest.approx(load, abs=1e-8)


@pytest.mark.slow
@pytest.mark.parametrize("name", ["plate_modes_cquad4.bdf", "wing_cquad4_cbar.bdf"])
def test_a_deck_with_no_supports_is_rejected(name):
    with pytest.raises(
        femrs.InputError, match=f"{name}.*(is not connected to any support|supports to connect it to the ground)"
    ):
        femrs.check(femrs.import_model(find_sample(name), units="lbf,in"))
