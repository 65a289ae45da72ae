import json
import shlex
import subprocess
import sys
from pathlib import Path

import numpy as np
import pytest

import femrs
from tests.cli.support import OSCILLATOR, command, edited, expect_input_error, written
from tests.docs.test_docs import blocks, run_python
from tests.ground_motion.support import STEP, TOWER, VALUES, G, at2, column, design, filtered_peaks, real, table, v2

MOTION = np.pad(VALUES, (1, 199))
FLAT = 'unit = "g"\nperiods = [0, 4]\nvalues = [0.5, 0.5]'
BLOCKS = "Site 4\nDesign\nT,Sa\n0,0.5\n4,0.5\n\nMaximum\nT,Sa\n0,0.75\n4,0.75\n"


@pytest.fixture(autouse=True)
def folder(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    for name, size in (("a.csv", 1), ("b.csv", 3)):
        written(tmp_path / name, table(values=size * MOTION, times=STEP * np.arange(300)))
    written(tmp_path / "a.AT2", at2())
    written(tmp_path / "tower.toml", TOWER.read_text("utf-8"))
    written(tmp_path / "blocks.txt", BLOCKS)
    written(tmp_path / "zero.csv", "t,a (g)\n0,0\n5,0.0\n")
    return tmp_path


@pytest.fixture
def run_json(capsys):
    def run(line):
        status, out, err = command(capsys, *shlex.split(line), "--json")
        assert status == 0, err
        return json.loads(out)

    return run


def psa(periods, damping=0.05):
    return filtered_peaks(MOTION, STEP, periods, damping, 60) * (2 * np.pi / np.array(periods)) ** 2


def test_a_spectrum_is_in_g_at_five_percent(run_json):
    data = run_json("spectrum a.csv --periods 0.2,0.5,1")
    assert (data["periods"], data["pga"]) == ([0.2, 0.5, 1], pytest.approx(np.abs(VALUES).max()))
    assert data["psa"] == pytest.approx(psa([0.2, 0.5, 1]), rel=1e-4)


def test_a_suites_mean_at_two_dampings(run_json):
    data = run_json("spectrum a.csv b.csv --periods 1 --damping 2%,0.1 --length-unit mm")
    expected = 2 * np.array([psa([1], 0.02), psa([1], 0.1)])
    assert np.array(data["psa"]) == pytest.approx(expected, rel=1e-4)
    assert np.array(data["sd"]) == pytest.approx(expected * 1000 * G / (2 * np.pi) ** 2, rel=1e-4)


def compute_base_shear(folder, spectrum, extra_toml=""):
    model = written(folder / "model.toml", edited(OSCILLATOR, FLAT, spectrum) + extra_toml)
    results = femrs.run(femrs.load_model(model))
    assert results.warnings == []
    return results.responses["quake"].base["fx"]


@pytest.mark.slow
def test_records_as_a_models_spectrum(folder, run_json):
    single, light = (100 * psa([2 * np.pi / 10], damping)[0] for damping in (0.05, 0.02))
    suite = 'records = [{ file = "a.csv", scale = 2 }, { file = "b.csv" }]'
    assert compute_base_shear(folder, suite) == pytest.approx(2.5 * single, rel=1e-3)
    assert compute_base_shear(folder, 'records = [{ file = "a.csv" }]', "[analysis]\ndamping = 0.02") == pytest.approx(
        light, 1e-3
    )
    run_json("spectrum a.csv -o saved.csv")
    assert compute_base_shear(folder, 'file = "saved.csv"\nunit = "g"') == pytest.approx(single, rel=5e-3)


def test_a_saved_model_still_finds_its_records(folder):
    model = femrs.load_model(written(folder / "model.toml", OSCILLATOR))
    model.add_spectrum("suite", records=[{"file": Path("a.csv")}])
    (folder / "below").mkdir()
    model.save(folder / "below" / "copy.toml")
    assert '"../a.csv"' in (folder / "below" / "copy.toml").read_text()
    with pytest.raises(femrs.InputError, match="inputs are never altered"):
        model.save("a.csv")


@pytest.mark.parametrize(
    ("spectrum", "words"),
    [
        ('records = [{ file = "gone.csv" }]', r"line 16: spectra.flat.records\[0\]: .*no such file"),
        ('records = [{ file = "a.csv" }]\nunit = "g"', "belongs to each record"),
        ('records = [{ file = "zero.csv" }]', "every value is zero"),
        ('file = "blocks.txt"\nunit = "g"', "choose a curve.*Maximum"),
        ('file = "blocks.txt"\nunit = "g"\ncurve = "Sa"', "2 curves are called"),
        ('file = "blocks.txt"\nunit = "g"\ncurve = "MCE"', "no curves are called"),
    ],
)
def test_a_bad_spectrum_in_a_model(folder, spectrum, words):
    with pytest.raises(femrs.InputError, match=words):
        compute_base_shear(folder, spectrum)


@pytest.mark.parametrize("last", ["4,NaN", "NaN,0.5", "4,", "#N/A,0.5", "4,about 0.5"])
def test_one_curve_of_several(folder, last):
    assert compute_base_shear(folder, 'file = "blocks.txt"\nunit = "g"\ncurve = "maximum"') == pytest.approx(75)
    written(folder / "blocks.txt", edited(BLOCKS, "4,0.5", f"2,0.5\n{last}"))
    with pytest.raises(femrs.InputError, match="line 6"):
        compute_base_shear(folder, 'file = "blocks.txt"\nunit = "g"\ncurve = "design"')


@pytest.mark.slow
@pytest.mark.parametrize(
    ("name", "curve", "period", "value"),
    [
        ("etabs_function_taiwan.txt", "", 0.1, 2.14),
        ("asce7_two_column.txt", "", 0.002, 0.611325),
        ("usgs_asce722_multiperiod.txt", ":design", 1, 1.08),
        ("usgs_asce722_multiperiod.txt", ":MCEr", 1, 1.62),
        ("peer_ngawest2_SearchResults.csv", ":RSN-1633 Horizontal-2", 1, 0.5413),
    ],
)
def test_real_spectrum_files(run_json, name, curve, period, value):
    source = shlex.quote(f"{real(f'spectra/{name}')}{curve}")
    assert run_json(f"spectrum {source} --from response --unit g --periods {period}")["psa"] == pytest.approx(
        [value], 1e-4
    )


def test_a_spectrum_converts_to_a_psd_and_back(run_json):
    assert run_json("spectrum tower.toml:design --from response --to psd --duration 15 -o psd.csv")["misfit"] < 0.03
    back = run_json("spectrum psd.csv --from psd --duration 15 --periods 0.1,0.4,2")
    assert back["psa"] == pytest.approx(design([0.1, 0.4, 2]), rel=0.02)


def test_the_psd_and_the_fourier_spectrum_conserve_energy(run_json):
    energy = STEP * (MOTION**2).sum()
    data = run_json("spectrum a.csv --to psd --duration 4")
    assert 4 * np.trapezoid(data["psd"], data["frequencies"]) == pytest.approx(energy, rel=0.03)
    data = run_json("spectrum a.csv --to fourier")
    assert 2 * np.trapezoid(np.square(data["amplitude"]), data["frequencies"]) == pytest.approx(energy * G**2)


def test_a_corrected_file_ends_at_rest(run_json):
    (before,) = run_json("record info a.csv")["records"]
    run_json("record correct a.csv -o rest.csv")
    (after,) = run_json("record info rest.csv")["records"]
    assert abs(after["final_displacement"]) < 1e-4 * abs(before["final_displacement"])


def test_a_scaled_suite_reaches_the_minimum_ratio(run_json):
    a, b = run_json("record scale a.csv b.csv --spectrum tower.toml --range 0.2,1 --at-least 0.9 -o suite")["records"]
    assert a["factor"] == pytest.approx(3 * b["factor"])
    periods = np.geomspace(0.2, 1, 100)
    assert (a["factor"] * psa(periods) / design(periods)).min() == pytest.approx(0.9, rel=0.01)
    assert femrs.load_record("suite/b.csv").acceleration == pytest.approx(a["factor"] * G * MOTION, abs=1e-5)


@pytest.mark.slow
def test_a_poor_fit_gives_a_warning(run_json, folder):
    written(folder / "notch.csv", "T,Sa (g)\n0,1\n0.5,1\n0.51,0.1\n0.52,1\n4,1\n")
    data = run_json("record generate --spectrum notch.csv --range 0.45,0.6 --duration 4 --step 0.05 -o made.csv")
    assert data["misfit"]["largest"] > 0.1
    assert "differs from the target" in data["warnings"][0]


def test_equipment_in_three_directions(run_json):
    line = "equipment --weight 1000kg --stiffness 100kN/m 400kN/m 0.9kN/mm --spectrum tower.toml 3m/s2 4m/s2"
    data = run_json(line)
    x = G * design(2 * np.pi / 10)
    assert [response["force"] for response in data["directions"].values()] == pytest.approx([x, 3, 4])
    assert [response["displacement"] for response in data["directions"].values()] == pytest.approx(
        [x / 100, 3 / 400, 4 / 900]
    )
    assert [response["force"] for response in data["combined"].values()] == pytest.approx(np.hypot(x, [5, 1.5, 2]))
    other = run_json(f"{line} --units kip,in")["combined"]["srss"]
    assert other["velocity"] * 0.0254 == pytest.approx(data["combined"]["srss"]["velocity"])
    assert other["force"] * 4.4482216 == pytest.approx(np.hypot(x, 5))


@pytest.mark.slow
@pytest.mark.parametrize(
    ("line", "words"),
    [
        ("spectrum a.csv b.csv --damping 0,0.05", ["Total acceleration", "1 g", "0.01 m"]),
        ("spectrum a.csv --to psd", ["g2/Hz"]),
        ("record info a.csv zero.csv", ["Arias", "zero.csv"]),
        ("record match a.csv --spectrum tower.toml --range 0.3,0.6 -o out.csv", ["Before", "Target"]),
    ],
)
def test_plots(capsys, folder, line, words):
    assert command(capsys, *line.split(), "--plot", "plot.svg").status == 0
    assert [word for word in words if word not in (folder / "plot.svg").read_text("utf-8")] == []


EQUIPMENT = "equipment --weight 2kN --stiffness 50kN/m"


@pytest.mark.slow
@pytest.mark.parametrize(
    ("line", "words"),
    [
        ("spectrum a.csv --damping 5", "Write 5 % as 0.05"),
        ("spectrum a.csv --damping 0,05", "decimal points"),
        ("spectrum a.csv --periods 0,2,0,5", "decimal points"),
        ("spectrum a.csv --periods=-1", "never negative"),
        ("spectrum a.csv --periods nan", "not a number"),
        ("spectrum a.csv --periods 1e-9", "out of range"),
        ("spectrum a.csv -o a.csv", "inputs are never altered"),
        ("spectrum a.csv -o tower.toml", "ends in .csv"),
        ("spectrum a.csv --plot a.bmp", "ends in .png"),
        ("spectrum a.csv --duration 5", "does not apply"),
        ("spectrum tower.toml --from response --to psd", "--duration"),
        ("spectrum tower.toml:desing --from response", 'Did you mean "design"'),
        ("spectrum blocks.txt:design --from response", "--unit g"),
        ("record scale a.csv --spectrum tower.toml --range 1,9", "ends at 4 s"),
        ("record scale a.csv --spectrum tower.toml --range 2,1", "shortest and the longest"),
        ("record scale a.csv --spectrum tower.toml --range 1,2 -o .", "inputs are never altered"),
        ("record scale zero.csv --spectrum tower.toml --range 1,2", "every value is zero"),
        ("record match a.AT2 --spectrum tower.toml -o out.csv", "cannot be fitted at 4 s"),
        ("record generate --spectrum tower.toml --step 0.02 -o out.csv", "needs a step of 0.01 s"),
        ("record generate --spectrum tower.toml --duration 1e9 -o out.csv", "too many"),
        (f"{EQUIPMENT} --spectrum 0.6", "has no unit"),
        (f"{EQUIPMENT} --spectrum 0.6m", "an acceleration is needed"),
        (f"{EQUIPMENT} 60kN/m --spectrum 1g 1g 1g", "once for each"),
        (f"{EQUIPMENT} --spectrum 1g --gravity 386m/s2", "standard gravity"),
        ("equipment --weight 2 --stiffness 50kN/m --spectrum 1g", "--weight: "),
        ("equipment --weight 2kN --stiffness 0kN/m --spectrum 1g", "above zero"),
    ],
)
def test_input_errors(capsys, line, words):
    assert words in expect_input_error(capsys, *line.split())


@pytest.mark.slow
def test_a_record_spectrum_does_not_import_scipy():
    python = [sys.executable, "-X", "importtime", "-m", "femrs"]
    imported = subprocess.run([*python, "spectrum", "a.csv"], capture_output=True, text=True, check=True).stderr
    assert "femrs.ground_motion.sdof" in imported
    assert "scipy" not in imported
    assert "matplotlib" not in imported


def test_an_example_is_copied_with_its_records(capsys, folder, monkeypatch):
    bundle = folder / "bundle"
    bundle.mkdir()
    written(bundle / "one.toml", edited(OSCILLATOR, FLAT, 'records = [{ file = "b.csv" }]'))
    written(bundle / "b.csv", table())
    written(bundle / "unused.csv", table())
    monkeypatch.setattr("importlib.resources.files", lambda package: bundle)
    assert "a different file of this name" in expect_input_error(capsys, "example", "one")
    (folder / "new").mkdir()
    assert command(capsys, "example", "one", "-o", "new").status == 0
    assert sorted(path.name for path in (folder / "new").iterdir()) == ["b.csv", "one.toml"]


@pytest.mark.slow
def test_the_manuals_examples_run(capsys, folder):
    lines = "".join(blocks("docs/records.md", "sh")).splitlines()
    for line in lines:
        # The plots have a test of their own.
        assert command(capsys, *shlex.split(line.partition(" --plot")[0])[1:]).status == 0, line
    spectrum = run_python("docs/records.md")["spectrum"]
    assert spectrum.psa[1] == pytest.approx(1.2 * G * design([0.2, 0.5, 1]), rel=0.1)
    (suite,) = blocks("docs/records.md", "toml")
    written(folder / "north.AT2", at2())
    written(folder / "site.V2", v2() * 2)
    written(folder / "old.txt", column("a"))
    assert femrs.run(femrs.load_model(written(folder / "model.toml", OSCILLATOR + suite))).notes
