"""Semi-rigid slabs as floors, mass lumped at floors, and walls combined with other features."""

import numpy as np
import pytest
from pytest import approx

from femrs import InputError
from tests.support.meshes import at, blank, nodes_at, shell, slab, support, wall
from tests.support.models import hold, mentions, modes, quake, run
from tests.support.wall_buildings import wall_building


def test_a_slab_stiff_in_its_plane_is_a_rigid_floor():
    data = wall_building(1, 1.5, meshed=True, beams=False) | quake(accidental_torsion="mass-shift")
    data["sections"]["F"] = shell(0.2, membrane=1e4)
    data |= modes(6, vertical_mass=False, mass_at_floors=True)
    constrained = data | {"diaphragms": {name: {"z": floor["z"]} for name, floor in data["diaphragms"].items()}}
    semi_rigid, rigid = run(data), run(constrained)
    assert semi_rigid.floors.center_of_mass.array == approx(rigid.floors.center_of_mass.array)
    assert semi_rigid.static["H"].storeys.array == approx(rigid.static["H"].storeys.array, rel=0.01, abs=1e-7)
    assert semi_rigid.responses["E"].storeys.array == approx(rigid.responses["E"].storeys.array, rel=0.02)


def test_slabs_with_no_diaphragm_are_still_floors():
    data = wall_building(0, 3, meshed=True) | quake() | modes(6) | {"loads": {}}
    named, bare = run(data), run(data | {"diaphragms": {}})
    assert bare.floors.carried_by["z=6"] == "z=3"
    assert bare.responses["E"].storeys.array == approx(named.responses["E"].storeys.array)


@pytest.mark.slow
@pytest.mark.parametrize("meshed", [False, True])
def test_a_stair_landing_does_not_halve_its_storey(meshed):
    data = wall_building(0, 1.5, meshed)
    slab(data, 0, 1.5, 3, 4.5, 1.5, z=4.5, section="F")
    results = run(data | modes(1))
    assert results.floors.height.array == approx([3] * len(data["diaphragms"]))
    assert mentions(results.notes, "z=4.5", "landings")


@pytest.mark.parametrize("restrained", [[], ["uy"]], ids=["in space", "in a plane"])
def test_mass_is_lumped_at_the_floors_by_the_lever_rule(restrained):
    data = blank(density=2.5)
    wall(data, 0, 4, 0, 7, 0.5)
    data |= {"diaphragms": {"A": {"z": 4}, "B": {"z": 7}}, "masses": {at(0, 0, 5): 3}}
    results = run(hold(support(data, nodes_at(data, z=0)), restrained) | modes(1, mass_at_floors=True))
    assert results.floors.mass.array == approx([2 * 3.5 + 2, 2 * 1.5 + 1])
    assert results.floors.center_of_mass[:, "x"] == approx([14 / 9, 6 / 4])
    assert results.total_mass.array == approx([17] * 3)


@pytest.mark.slow
def test_the_mass_of_a_membrane_wall_must_be_lumped_at_the_floors():
    data = wall_building(0)
    data["sections"]["W"]["factors"]["bending"] = 0
    with pytest.raises(InputError, match=r"mechanism.*mass"):
        run(data | modes(3))
    membranes = run(data | modes(3, mass_at_floors=True)).modes.period
    data["sections"]["W"]["factors"]["bending"] = 1e-6
    assert membranes == approx(run(data | modes(3, mass_at_floors=True)).modes.period, rel=1e-3)


@pytest.mark.slow
@pytest.mark.parametrize("meshed", [False, True])
def test_units_and_a_far_origin_change_nothing(meshed):
    data = wall_building(2, 1.5, meshed, triangles=meshed) | quake(accidental_torsion="mass-shift")
    data |= modes(6, p_delta={"G": 1}) | {"loads": {"G": {"self_weight": 1}}}
    for floor in data["diaphragms"].values():
        floor.pop("center", None)
    metres = run(data)
    data |= {"units": {"force": "N", "length": "mm"}, "gravity": 9810}
    data["materials"]["M"] |= {"E": 25e3, "density": 2.4e-9}
    data["nodes"] = {name: (1000 * np.add(place, [5e5, 4e6, 0])).tolist() for name, place in data["nodes"].items()}
    for entry in (*data["sections"].values(), *data["diaphragms"].values()):
        entry |= {key: 1000 * entry[key] for key in ("depth", "width", "thickness", "z") if key in entry}
    millimetres = run(data)
    assert millimetres.modes.period == approx(metres.modes.period)
    assert len(millimetres.warnings) == len(metres.warnings)
    a, b = (results.responses["E"] for results in (metres, millimetres))
    assert b.piers.array / np.repeat([1e3, 1e6], 3) == approx(a.piers.array, rel=1e-5, abs=1e-5)
    assert b.storeys[:, "edge_drift_ratio_x"] == approx(a.storeys[:, "edge_drift_ratio_x"])


@pytest.mark.parametrize("beams", [False, True])
def test_columns_in_a_flat_slab_give_a_note(beams):
    data = wall_building(0, 3, meshed=True, beams=beams) | modes(1)
    data["frames"] = {name: entry for name, entry in data["frames"].items() if name[0] != "C" or name[-1] != "2"}
    data |= {"piers": {}, "supports": dict.fromkeys(nodes_at(data, z=0), "fixed")}
    assert mentions(run(data).notes, "C10", "flat slab at one node") != beams
