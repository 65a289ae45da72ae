"""The contents of slides, checked against closed forms and against the results."""

import numpy as np
import pytest
import shapely

import femrs
from femrs.fe.elements.frame import compute_member_axes
from femrs.report.scene.scene import Choice, Scene
from femrs.report.scene.strain_energy import StrainEnergy
from femrs.results.results import get_run_data
from tests.support import models
from tests.support.models import EI
from tests.viewer.support import beam, build_scene, compute_part_motion

W, L = -10, 6
HINGES = {"i": ["M3"], "j": ["M3"]}


@pytest.mark.slow
@pytest.mark.parametrize(
    ("data", "curve"),
    [
        (beam(), lambda x: x**2 * (L - x) ** 2 / 24),
        (beam(releases=HINGES), lambda x: x * (L**3 - 2 * L * x**2 + x**3) / 24),
        (beam(releases={"j": ["M3"]}), lambda x: x**2 * (L - x) * (3 * L - 2 * x) / 48),
        (beam(("fixed", None)), lambda x: x**2 * (6 * L**2 - 4 * L * x + x**2) / 24),
        (beam(releases={"j": ["V2"]}), lambda x: x**2 * (2 * L - x) ** 2 / 24),
        (beam(releases={"i": ["V2"]}), lambda x: (L**2 - x**2) ** 2 / 24),
        (beam(angle=90, releases={"j": ["M2"]}), lambda x: x**2 * (L - x) * (3 * L - 2 * x) / 48),
        (beam(angle=90, releases={"j": ["V3"]}), lambda x: x**2 * (2 * L - x) ** 2 / 24),
        (beam(rigid_ends=[1, 2]), lambda x: np.maximum((x - 1) * (4 - x), 0) ** 2 / 24),
    ],
    ids=["fixed", "hinged", "propped", "cantilever", "guided j", "guided i", "turned", "turned guided", "rigid ends"],
)
def test_a_loaded_beam_has_the_exact_deflected_shape(data, curve):
    rest, displacements = compute_part_motion(data, "lines", case="w", lines=True)
    assert displacements == pytest.approx(np.outer(W * curve(rest[:, 0]) / EI, [0, 0, 1]), abs=1e-12)


@pytest.mark.parametrize("seed", range(4))
def test_any_cantilever_bends_and_its_sections_turn(seed):
    """Under a transverse tip load, the shape is cubic up to the rigid end zone and straight within it."""
    random = np.random.default_rng(seed)
    along, angle, rigid = random.normal(size=3), random.uniform(0, 360), 0.5
    along /= np.linalg.norm(along)
    force = random.normal(size=2) @ compute_member_axes(along[None], np.zeros(1))[0, 1:]
    data = models.column(top=(3 * along).tolist(), angle=angle, rigid_ends=[0, rigid])
    data["loads"] = {"P": {"nodes": {"top": dict(zip(("fx", "fy", "fz"), force.tolist(), strict=True))}}}
    rest, displacements = compute_part_motion(data, "solids", case="P")
    x = rest @ along
    bent = np.minimum(x, 3 - rigid)
    slope = (3 * bent - bent**2 / 2) / EI
    deflection = (3 * bent**2 / 2 - bent**3 / 6) / EI + slope * (x - bent)
    assert displacements == pytest.approx(
        np.outer(deflection, force) - np.outer(slope * (rest @ force), along), abs=1e-12
    )


def test_a_diagram_has_the_sagging_moment_on_the_underside():
    slide = build_scene(beam(releases=HINGES)).build_slide(Choice(case="w", color="M3"))
    x, _, z = slide.parts["diagram"].rest[1::2].T
    assert z / z.min() == pytest.approx(4 * x * (L - x) / L**2)
    assert z.min() < 0
    assert slide.scale.labels[-1] == "45.0"
    assert slide.scale.title == "M3 (kN·m)"


def test_an_envelope_and_a_card_have_the_moment_in_the_span():
    data = beam(("fixed", ["uy", "uz", "rx", "ry", "rz"]), releases=HINGES) | models.quake() | {"masses": {"top": 5}}
    scene = build_scene(data | {"combinations": {"both": {"loads": {"w": 1}, "responses": {"E": 1}}}})
    slide = scene.build_slide(Choice(case="both", color="M3"))
    assert (slide.motion, slide.remarks) == (None, ["Largest M3: 45.00 kN·m, at frame C"])
    for case in ("w", "both"):
        assert scene.describe_element(Choice(case=case), 0)[-1] == ["M3 (kN·m)", "0.000", "0.000", "45.000"]


@pytest.mark.parametrize(("releases", "divisor"), [(HINGES, 240), (None, 1440)])
def test_the_strain_energy_of_a_loaded_beam(releases, divisor):
    results = models.run(beam(releases=releases))
    energy = StrainEnergy(results.model_dict()).compute(results.static["w"].nodes.array, "w")
    assert energy["frames"] == pytest.approx([W**2 * L**5 / EI / divisor])


@pytest.mark.slow
@pytest.mark.parametrize("mode", [0, 2])
def test_a_modes_strain_energy_is_its_kinetic_energy(podium, mode):
    data = podium.model_dict()
    data["analysis"] = {"modes": 3}
    data["spectra"] = data["responses"] = {}
    results = models.run(data)
    gone = results.model_dict() | {"spectra": {"S": {"file": "gone.csv", "unit": "g"}}}
    energy = StrainEnergy(gone).compute(results.modes.shapes.nodes.array[..., mode])
    assert energy["shells"].sum() > 0
    omega = 2 * np.pi / results.modes.period[mode]
    assert sum(part.sum() for part in energy.values()) == pytest.approx(omega**2 / 2)


@pytest.mark.slow
def test_the_drawn_shape_is_the_result(podium):
    scene, g = Scene.from_results(podium), get_run_data(podium).geometry
    for position, modes in podium.responses["quake"].modes.items():
        slide = scene.build_slide(Choice(mode=2, position=position, lines=True))
        nodes = modes.shapes.nodes.array[:, :3, 2]
        ends = slide.parts["lines"].shift.reshape(len(g.frame_nodes), -1, 3)[:, [0, -1]]
        assert ends / slide.scale_factor == pytest.approx(nodes[g.frame_nodes], abs=1e-12)
        assert slide.parts["shells"].shift / slide.scale_factor == pytest.approx(
            nodes[g.shell_nodes.ravel()], abs=1e-12
        )


def test_a_floor_in_torsion_rotates_about_its_center():
    """In a mass-normalised mode, the rotation is one over the square root of the rotational inertia."""
    rest, displacements = compute_part_motion(models.floor(), "plates", mode=2)
    turn = np.sign((displacements[:, 1] * rest[:, 0]).sum()) / np.sqrt(200 * (20**2 + 10**2) / 12)
    assert displacements == pytest.approx(np.cross([0, 0, turn], rest), abs=1e-12)


def compute_area(part):
    a, b, c = part.rest[part.layer.cells.T]
    return np.linalg.norm(np.cross(b - a, c - a), axis=1).sum() / 2


def build_floor_on_springs(places, **diaphragm):
    data = models.floor(**diaphragm)
    data["nodes"] = {str(n): [x, y, 0] for n, (x, y) in enumerate(places)}
    data["springs"] = {name: {"nodes": [name], "k": {"ux": 1e4, "uy": 1e4, "rz": 1e4}} for name in data["nodes"]}
    return data


@pytest.mark.slow
@pytest.mark.parametrize(
    ("data", "area"),
    [
        (build_floor_on_springs([(6 * x, 5 * y) for x in range(5) for y in range(5) if min(x, y) < 2]), 7 * 30),
        (build_floor_on_springs([(x, y) for x in range(7) for y in range(4) if y < 2 or x not in (2, 3, 4)]), 10),
        (build_floor_on_springs([(0, 0), (8, 0), (8, 6), (0, 6), (4, 3)]), 48),
        (
            build_floor_on_springs([(0, 0), (8, 0), (0, 8)], outline=[[0, 0], [9, 0], [9, 2], [2, 2], [2, 9], [0, 9]]),
            32,
        ),
        (build_floor_on_springs([(0, 0)], size=[4, 3]), 12),
    ],
    ids=["L", "U", "middle column", "outline", "stick"],
)
def test_a_plate_is_the_real_plan(data, area):
    assert compute_area(build_scene(data).build_slide(Choice()).parts["plates"]) == pytest.approx(area)


def test_beams_bound_a_plate(tower):
    plate = Scene.from_results(tower).build_slide(Choice(storey="L1")).parts["plates"]
    hull = shapely.multipoints(plate.rest[:, :2]).convex_hull
    assert compute_area(plate) == pytest.approx(5 / 7 * hull.area)  # five bays of nine; the hull adds two


PLATED = {"depth": 0.6, "width": 0.3, "flange": 0.04, "web": 0.02}


@pytest.mark.slow
@pytest.mark.parametrize(
    ("shape", "sizes", "area"),
    [
        ("I", PLATED, 0.0344),
        ("channel", PLATED, 0.0344),
        ("tee", PLATED, 0.0232),
        ("box", PLATED, 0.0448),
        ("tube", {"diameter": 0.5, "thickness": 0.05}, np.pi * 0.0225),
    ],
)
def test_a_section_is_drawn_true_about_its_centroid(shape, sizes, area):
    solid = build_scene(models.column({"shape": shape, "material": "M", **sizes})).build_slide(Choice()).parts["solids"]
    corners = solid.rest[solid.layer.cells]
    foot = shapely.union_all(shapely.polygons(corners[(corners[:, :, 2] == 0).all(axis=1), :, :2]))
    assert foot.area == pytest.approx(area, rel=0.012)
    assert shapely.get_coordinates(foot.centroid) == pytest.approx(np.zeros((1, 2)), abs=1e-9)
    assert foot.bounds[2] - foot.bounds[0] == pytest.approx(sizes.get("depth", 0.5))


def test_drift_finds_the_soft_storey():
    scene = build_scene(models.shear_building([100] * 4, [1e5, 1e5, 1e4, 1e5]))
    slide = scene.build_slide(Choice(color="drift"))
    links = slide.parts["links"]
    assert set(links.rest[links.shades == 1, 2]) == {6, 9}
    assert slide.remarks == ["Largest drift: storey 3"]


def test_peaks_are_colors_on_the_undeformed_shape_with_their_angles():
    """A column that is soft along 30 degrees has its largest moment for ground motion in that direction."""
    data = models.column(models.general(0.01, 1e-4, 4e-4), angle=30) | models.quake(directional="cqc3", minor=0.5)
    scene, choice = build_scene(data), Choice(case="E", color="M3", angles=True)
    slide = scene.build_slide(choice)
    assert all(part.shift is None for part in slide.parts.values())
    assert slide.scale.labels[-1] == "147"  # 10 t at 0.5 g, 3 m up
    x, y, _ = slide.parts["arrows"].rest[3] - slide.parts["arrows"].rest[0]
    assert np.degrees(np.arctan2(y, x)) == pytest.approx(30)
    assert scene.describe_element(choice, 0)[:2] == [["Frame C"], ["Section S"]]
    assert scene.describe_element(choice, 0)[-1] == ["M3 (kN·m)", "147.15", "0.00"]


def test_a_single_storey_is_shown(tower):
    slide = Scene.from_results(tower).build_slide(Choice(storey="L3", lines=True))
    z = np.concatenate(
        [part.rest[:, 2] for name, part in slide.parts.items() if name in ("lines", "undeformed", "plates")]
    )
    assert (z.min(), z.max()) == pytest.approx((tower.floors.z["L2"], tower.floors.z["L3"]))


def test_every_color_of_every_case_has_a_scale(podium):
    scene = Scene.from_results(podium)
    for case in (None, "dead", "quake"):
        for color in scene.list_colors(Choice(case=case)):
            slide = scene.build_slide(Choice(case=case, color=color))
            shades = np.concatenate([part.shades for part in slide.parts.values() if part.shades is not None])
            assert 0 <= np.nanmin(shades) <= np.nanmax(shades) <= 1, (case, color)
            assert slide.scale.title
            assert slide.scale.labels


def test_a_mechanism_is_marked():
    data = beam(("fixed", "fixed"), releases={"i": ["M3"], "j": ["M3"]})
    models.divide(data, "C", 2)
    data |= {"loads": {}, "masses": {"C_1": 1}}
    with pytest.raises(femrs.InputError) as error:
        models.run(data)
    slide = Scene.from_tables(data, error.value).build_slide(Choice())
    marks = slide.parts["errors"].rest
    assert (marks.min(axis=0) + marks.max(axis=0)) / 2 == pytest.approx([3, 0, 0])
    assert "mechanism" in slide.alert


@pytest.mark.parametrize("seed", range(25))
def test_whatever_is_left_of_a_damaged_model_is_drawn(seed):
    random, data = np.random.default_rng(seed), models.add_storey(models.column(), "F", 6, 10, 1e3, 1e3)
    data["shells"] = {"W": {"nodes": ["FSW", "FSE", "FNE"], "section": "absent"}}
    for _ in range(6):
        table = data[random.choice(["frames", "shells", "sections", "supports", "springs", "diaphragms", "units"])]
        entry = table[random.choice(list(table))]
        target = entry if isinstance(entry, dict) and entry and random.random() < 0.7 else table
        target[random.choice(list(target))] = [7, "x", [], {}, ["top", "top"], [[1]], -1.5][random.integers(7)]
    scene = Scene.from_tables(data)
    assert scene.skeleton.names["nodes"] == list(data["nodes"])
    assert all(np.isfinite(part.rest).all() for part in scene.build_slide(scene.default_choice).parts.values())
