"""Floor spectra, whole histories, combinations, the report and the viewer."""

import csv
import io
import json
import re
import shlex
from pathlib import Path

import numpy as np
import pytest
from femrs_viewer import picture
from femrs_viewer.controls import Controls
from matplotlib.figure import Figure
from PIL import Image
from pytest import approx
from scipy import signal

import femrs
from femrs.ground_motion.floor_spectra import broaden_peaks
from femrs.report.blocks import Chart
from femrs.report.scene.scene import Choice, Scene
from femrs.report.sections.contents import build_sections, number_tables
from femrs.report.sections.summary import compute_digest
from femrs.results.span_moments import compute_span_moments
from tests.analysis.time_history.support import chain, noise
from tests.analysis.time_history.test_histories import tower
from tests.cli.support import command, expect_input_error
from tests.support import models
from tests.viewer.support import differ, need_opengl

G = 9.80665


@pytest.fixture(scope="module")
def saved(tmp_path_factory):
    """A suite of two, with mass shifts."""
    folder = tmp_path_factory.mktemp("suite")
    suite = [{"x": noise(folder, seed, 300)[1], "y": noise(folder, seed + 2, 300)[1]} for seed in (1, 2)]
    tower({"suite": suite, "accidental_torsion": "mass-shift"}).save(folder / "suite.npz")
    return folder / "suite.npz"


def spectrum(capsys, *arguments):
    status, out, err = command(capsys, "spectrum", *arguments, "--json")
    assert status == 0, err
    return json.loads(out)


@pytest.mark.slow
def test_a_floor_spectrum_is_the_response_of_light_equipment(tmp_path, capsys):
    values, entry = noise(tmp_path, 1)
    building = chain([1], [400])
    building.add_history("quake", x=entry)
    building.save(tmp_path / "building.toml")
    place = [tmp_path / "building.toml", "--node", 1, "--direction", "x", "--damping", 0.02]
    assert command(capsys, "spectrum", *place, "-o", tmp_path / "floor.csv").status == 0
    time = np.arange(5991) / 1000
    ground = np.interp(time, 0.01 * np.arange(600), values)
    for omega in (20, 47):
        # The floor's transmissibility, and then the item's.
        both = np.polymul([2, 400], [omega**2]), np.polymul([1, 2, 400], [1, 0.04 * omega, omega**2])
        peak = abs(signal.lsim(both, ground, time)[1]).max()
        assert spectrum(capsys, *place, "--periods", 2 * np.pi / omega)["psa"] == approx([peak / G], rel=5e-3)
        item = chain([1], [omega**2], damping=0.02)
        item.add_spectrum("floor", file=str(tmp_path / "floor.csv"), unit="g", damping=0.02)
        item.add_response("quake", spectrum="floor", directional="single")
        assert femrs.run(item).responses["quake"].base["fx"] == approx(peak, rel=0.01)


def test_broadening_moves_a_peak_by_a_fraction_of_its_frequency():
    periods, psa = np.array([0.1, 0.499, 0.5, 0.501, 2]), np.array([[1, 1, 5, 1, 1.0]])
    assert broaden_peaks(periods, psa, 1 / np.array([2.32, 2.299, 2, 1.701, 1.68]), 0.15)[0] == approx([1, 5, 5, 5, 1])


@pytest.mark.slow
def test_a_floor_spectrum_over_positions_and_a_suite(saved, capsys):
    history, periods = femrs.load_results(saved).histories["quake"], np.array([0.6, 0, 0.2])
    positions = ["centered", "+x", "-x", "+y", "-y"]

    def each(at):
        motions = [[history.acceleration("L3", 90, (9, -7), position=p, motion=k) for p in positions] for k in (1, 2)]
        return np.array([[one.spectrum(at).psa[0] / G for one in row] for row in motions]).max(axis=1)

    place = [saved, "--floor", "L3", "--point", "9,-700 cm", "--direction", "y", "--periods"]
    assert spectrum(capsys, *place, "0.6,0,0.2")["psa"] == approx(each(periods).mean(axis=0))
    assert spectrum(capsys, *place, "0.6,0,0.2", "--envelope")["psa"] == approx(each(periods).max(axis=0))
    widest = each(np.linspace(0.7 * 0.85, 0.7 * 1.15, 40)).mean(axis=0).max()
    assert spectrum(capsys, *place, "0.7", "--broaden", "0.15")["psa"] == approx([widest], rel=5e-3)


def test_a_semi_rigid_floor_deforms_and_has_holes(tmp_path):
    model = femrs.Model(force="kN", length="m")
    model.add_material("soft", E=1e6, nu=0.2, density=2.4)
    model.add_section("slab", "shell", material="soft", thickness=0.3)
    for x, y in np.ndindex(7, 3):
        model.add_node(f"{x}{y}", 4 * x, y, 3)
        if x in (0, 6):
            model.add_support(f"{x}{y}")
        if x and y and (x, y) != (2, 2):
            model.add_shell(f"{x}{y}", [f"{x - 1}{y - 1}", f"{x}{y - 1}", f"{x}{y}", f"{x - 1}{y}"], "slab")
    model.add_diaphragm("roof", z=3, rigid=False)
    model.add_history("quake", y=noise(tmp_path, 1, 200)[1], z=noise(tmp_path, 2, 200)[1])
    history = femrs.run(model).histories["quake"]
    for direction in "yz":
        corners = [history.acceleration(node, direction).acceleration for node in ("20", "30", "21", "31")]
        assert history.acceleration("roof", direction, (10, 0.5)).acceleration == approx(np.mean(corners, axis=0))
        assert history.acceleration("roof", direction, (11, 0)).acceleration == approx(
            corners[0] / 4 + 0.75 * corners[1]
        )
    for point, expected_text in (((6, 1.5), "no shell or node"), ((25, 1), "outside")):
        with pytest.raises(KeyError, match=expected_text):
            history.acceleration("roof", "y", point)


def test_an_edge_drift_ratio_is_headed_with_no_unit(saved, capsys):
    out = command(capsys, "history", saved, "edges.L1.drift_ratio_x.low", "edges.L1.drift_x.low").out
    assert next(csv.reader(io.StringIO(out)))[1:] == ["edges.L1.drift_ratio_x.low", "edges.L1.drift_x.low (m)"]


def test_a_whole_history_as_csv(saved, tmp_path, capsys):
    history = femrs.load_results(saved).histories["quake"]
    status, out, err = command(capsys, "history", saved, "frames.a1.i.M3", "storeys.*.shear_x")
    head, *rows = csv.reader(io.StringIO(out))
    assert (status, head[:3], len(head)) == (0, ["time (s)", "frames.a1.i.M3 (kN*m)", "storeys.L1.shear_x (kN)"], 5)
    time, moment = np.array(rows, dtype=float).T[:2]
    key = ("a1", "i", "M3")
    assert (abs(moment).max(), time[abs(moment).argmax()]) == approx(
        (history.frames[key], history.peak_times.frames[key])
    )
    assert f"motion {history.motions.frames[key]}, mass position {history.positions.frames[key]}" in err
    arguments = ["acceleration.L3.x", "--motion", 2, "--position=-y", "-o", tmp_path / "roof.csv"]
    assert command(capsys, "history", saved, *arguments).status == 0
    acceleration = history.acceleration("L3", motion=2, position="-y").acceleration
    assert femrs.load_record(tmp_path / "roof.csv").acceleration == approx(acceleration, abs=1e-6)


@pytest.mark.slow
@pytest.mark.parametrize(
    ("line", "expected_text"),
    [
        ("spectrum", "--floor"),
        ("spectrum --floor L3", "give the direction"),
        ("spectrum --floor L9 --direction x", "no floor"),
        ("spectrum --floor L3 --direction up", "is not a direction"),
        ("spectrum --floor L3 --direction z", "Name a node"),
        ("spectrum --node a3 --direction z", "does not move"),
        ("spectrum --floor L3 --direction x --point 12,0", "outside floor"),
        ("spectrum --floor L3 --direction x --point 1,5,2,5", "x and y"),
        ("spectrum --floor L3 --direction x --broaden 15", "--broaden"),
        ("spectrum --floor L3 --direction x --case other", "no history"),
        ("spectrum --broaden 0.15", "--floor"),
        ("history frames.a1.M3", "as in frames.a1.i.P"),
        ("history frame.a1.i.M3", "frames"),
        ("history base.fx --motion 3", "from 1 to 2"),
        ("history base.fx --position up", "mass position"),
        ("history base.fx -o model.toml", "CSV"),
    ],
)
def test_bad_options_are_rejected(saved, capsys, line, expected_text):
    name, *rest = line.split()
    assert expected_text in expect_input_error(capsys, name, saved, *rest)


def test_a_combination_adds_the_peaks_at_the_ends_and_in_the_span(tmp_path):
    data = models.column(top=(6, 0, 0), mass=0) | {"masses": {"top": {"uz": 0.05}}}
    data["supports"] = {"base": "fixed", "top": ["ux", "uy", "rx", "ry", "rz"]}
    data["springs"] = {"prop": {"nodes": ["top"], "k": {"uz": 1e5}}}
    data["loads"] = {"w": {"frames": {"C": {"wz": -10}}}}
    data["histories"] = {"quake": {"z": noise(tmp_path, 1, 200)[1], "scale": 200}}
    data["combinations"] = {"both": {"loads": {"w": 1}, "histories": {"quake": -2}}}
    results = models.run(data | models.modes(1))
    history, both = results.histories["quake"], results.combinations["both"]
    high, low = both.max, both.min
    static = results.static["w"].frames["C", :, "M3"]
    assert (high.frames["C", :, "M3"] - static, static - low.frames["C", :, "M3"]) == (
        approx(2 * history.frames["C", :, "M3"]),
    ) * 2
    s = np.linspace(0, 1, 21)
    along = abs(np.column_stack([1 - s, s]) @ history.series("frames", "C", slice(None), "M3")).max(axis=1)
    bending = (1 - s) * static[0] + s * static[1] + 180 * s * (1 - s)
    assert compute_span_moments(results, "both").moments[0, 1] == approx((bending + 2 * along).max(), rel=2e-3)


@pytest.mark.slow
def test_the_printed_floor_spectrum_has_its_highest_peak(saved, capsys):
    asked = ["spectrum", saved, "--floor", "L3", "--direction", "x"]
    highest = max(json.loads(command(capsys, *asked, "--json").out)["psa"])
    printed = command(capsys, *asked).out
    assert max(map(float, re.findall(r"^ +[\d.]+ .* ([\d.]+)$", printed, re.MULTILINE))) == approx(highest, rel=1e-3)
    assert "with the main peaks" in printed


def drawn(chart):
    chart.draw(figure := Figure())
    return figure


@pytest.mark.slow
def test_the_report(saved):
    results = femrs.load_results(saved)
    history, sections = results.histories["quake"], build_sections(results)
    tables = {table.name: {one.heading: one.values for one in table.columns} for _, table in number_tables(sections)}
    comparison = tables["history peaks quake"]
    row = comparison["Quantity"].index("Max drift X")
    key = (comparison["Location"][row].removeprefix("under "), "edge_drift_ratio_x")
    sources = {"History": history, "Mean of suite": history.mean}
    for heading, source in (
        sources | {rule.upper(): history.estimate(rule) for rule in ("abs", "srss", "cqc")}
    ).items():
        assert comparison[heading][row] == approx(100 * source.storeys[key])
    assert tables["governing"]["Value"][0] == approx(max(tables["history suite quake"]["Base shear X"]))
    assert tables["frames quake"]["M3 at"] == approx(history.peak_times.frames[:, :, "M3"].ravel())
    assert tables["frames quake mean"]["M3"] == approx(history.mean.frames[:, :, "M3"].ravel())
    charts = [one for section in sections if section.title == "Time histories" for one in section.blocks]
    figures = [drawn(one) for one in charts if isinstance(one, Chart)]
    assert [len(figure.axes) for figure in figures] == [2, 4, 2, 6, 1]
    assert abs(figures[1].axes[0].lines[1].get_ydata()).max() == approx(history.base["fx"])


def test_a_report_of_loads_alone_and_the_digest_of_a_record(tmp_path):
    model, entry = chain([1], [400]), noise(tmp_path, 1)[1]
    model.add_load_case("push", nodes={1: {"fx": 1}})
    model.add_history("gust", loads={"push": {"times": [0, 1], "factors": [1, 1]}})
    model.add_history("quake", x=entry)
    results = femrs.run(model)
    tables = {table.name: [one.heading for one in table.columns] for _, table in number_tables(build_sections(results))}
    assert ["CQC" in tables[f"history peaks {name}"] for name in ("gust", "quake")] == [False, True]
    np.savetxt(entry["file"], 1.01 * np.loadtxt(entry["file"]))
    assert compute_digest(femrs.run(model)) != compute_digest(results)


def test_the_viewer_plays_the_historys_values(saved):
    results = femrs.load_results(saved)
    scene, history, choice = Scene.from_results(results), results.histories["quake"], Choice(case="quake")
    playback = scene.build_animated_slide(choice).playback
    moved = playback.compute_motion(playback.peak_time)[: len(history.nodes), :2] / playback.scale_factor
    assert abs(moved).max() == approx(history.nodes[:, ["ux", "uy"]].max())
    assert scene.build_slide(choice).playback is None
    assert {"Motion", "Amplitude"} <= Controls(scene, choice, "3d").list_rows().keys()
    times = picture.choose_frame_times(playback)
    assert (times[0] >= 0, times[-1] <= playback.duration, playback.peak_time in times) == (True,) * 3


@pytest.mark.slow
def test_a_film_of_a_history(saved, monkeypatch):
    need_opengl()
    monkeypatch.setattr(picture, "_HISTORY_FRAMES", 4)
    film = Image.open(
        io.BytesIO(picture.render_gif(Scene.from_results(femrs.load_results(saved)), Choice(case="quake")))
    )
    frames = [film.seek(number) or np.asarray(film.convert("RGB")).astype(int)[120:500] for number in (0, 2)]
    assert (film.n_frames, differ(*frames) > 0.005) == (5, True)


@pytest.mark.slow
def test_the_manual(tmp_path, monkeypatch, capsys):
    monkeypatch.chdir(tmp_path)
    text = (Path(__file__).parents[3] / "docs/histories.md").read_text("utf-8")
    for words in map(shlex.split, re.findall("^femrs (.*)", text, re.MULTILINE)):
        if words[0] not in ("view", "report"):
            quicker = ["--periods", "0.1,0.5"] if words[0] == "spectrum" else []
            last = words.index("--plot") if "--plot" in words else len(words)
            assert command(capsys, *words[:last], *quicker).status == 0, words
    for block in re.findall("^```python\n(.*?)^```", text, re.MULTILINE | re.DOTALL):
        exec(block, {})
