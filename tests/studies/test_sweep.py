import json
import math
import shlex
from pathlib import Path

import numpy as np
import pytest

import femrs
from femrs.results import to_json as json_tree
from femrs.studies import job
from femrs.studies.limits import Exceedance
from tests.cli.support import OSCILLATOR, command, edited, expect_input_error, written
from tests.studies.support import HISTORY, column, exact_modes, rows, tower, write_record


def run_sweep(capsys, flags, model="tower.toml"):
    done = command(capsys, "sweep", model, "--json", "--workers", 1, *shlex.split(flags))
    assert done.status == 0, done.err
    return json.loads(done.out)


def period_along_x(kx, mass=100):
    return 2 * math.pi * np.sqrt(mass / (2 * np.asarray(kx)))


@pytest.mark.slow
def test_a_grid_gives_a_row_for_each_variant(capsys):
    run_sweep(capsys, "--vary kx=4000:6000:3 --vary level=0.2,0.4")
    assert [(row["kx"], row["level"]) for row in rows()] == [(k, a) for k in (4000, 5000, 6000) for a in (0.2, 0.4)]
    assert column("shear_x [kN]") == pytest.approx([200, 400] * 3)
    stiffness, level = np.array([column("kx"), column("level")])
    assert column("drift") == pytest.approx(1000 * level / (2 * stiffness) / 3)


def test_a_period_keeps_its_column_when_it_crosses_another(capsys):
    run_sweep(capsys, "--vary kx=3000,9000,15000 --result periods,modes[0].period")
    assert column("T2 [s]") == pytest.approx(period_along_x(column("kx")))
    assert column("T2 mode") == [1, 2, 2]
    lowest = [1 / exact_modes(1, kx=kx)[0][0] for kx in column("kx")]
    assert column("modes[0].period [s]") == pytest.approx(lowest)
    assert min(column("T1 MAC")) > 0.9


def test_modes_are_tracked_where_there_are_no_floors(folder, capsys):
    text = edited(OSCILLATOR, "ux = 1000", 'ux = "$k", uy = 2000').replace("ux = 10 ", "ux = 10, uy = 10 ")
    written(folder / "tower.toml", text + "[parameters]\nk = 1000\n")
    run_sweep(capsys, "--vary k=1,4MN/m --result T1")
    assert (column("k [MN/m]"), column("T1 mode")) == ([1, 4], [1, 2])
    assert column("T1 [s]") == pytest.approx([2 * math.pi / 10, 2 * math.pi / 20])


def test_paths_and_patterns_never_build_the_large_tables(capsys, monkeypatch):
    whole = femrs.run(femrs.load_model("tower.toml")).to_dict()["responses"]["quake"]
    nested = json_tree.convert_to_dict
    monkeypatch.setattr(
        json_tree, "convert_to_dict", lambda table, *more: nested(table, *more) if "S1" not in table else 1 / 0
    )
    names = ["responses.quake.nodes.S1.ux", "responses.*.springs.?1.f?", "floors.L1.center_of_rigidity.x"]
    output = run_sweep(capsys, f"--vary kx=9000 --result {','.join(names)}")
    assert list(output["variants"][0]["results"].values()) == pytest.approx(
        [whole["nodes"]["S1"]["ux"], 250, 6 * (7000 - 12000) / 19000]
    )
    assert output["units"] == {names[0]: "m"}


def test_a_name_in_a_path_may_hold_dots(folder, capsys):
    written(folder / "tower.toml", tower(1, quake=True).replace("responses.quake", 'responses."2.5, big"'))
    output = run_sweep(capsys, "--vary level=0.1 --result 'responses.2.5, big.base.fx,shear_x'")
    assert list(output["variants"][0]["results"].values()) == pytest.approx([100, 100])


def test_modal_results_leave_the_responses_out(capsys, monkeypatch):
    monkeypatch.setattr("femrs.analysis.response_spectrum.run.envelope_in_chunks", None)
    assert "error" not in run_sweep(capsys, "--vary kx=5000 --result coupling")["variants"][0]
    assert "none of the chosen results depends" in expect_input_error(
        capsys, "sweep", "tower.toml", "--vary=level=1", "--result=T1"
    )


@pytest.mark.slow
def test_a_sample_is_seeded_and_gives_the_fraction_beyond_a_limit(capsys):
    flags = "--vary 'level=lognormal(0.5,0.1)' --result shear_x --limit shear_x=0.55MN --seed 3"
    (limit,) = run_sweep(capsys, f"{flags} --samples 10 --plot sample.svg")["limits"]
    assert f"{limit['past']} of 10 beyond the limit" in Path("sample.svg").read_text()
    drawn = np.array(column("level"))
    assert (limit["past"], limit["counted"]) == ((1000 * drawn > 550).sum(), 10)
    variance = math.log(1 + 0.2**2)
    exact = math.erfc((math.log(0.55 / 0.5) + variance / 2) / math.sqrt(2 * variance)) / 2
    assert limit["interval"][0] < exact < limit["interval"][1]
    run_sweep(capsys, f"{flags} --samples 2 -o few.csv")
    assert column("level", "few.csv") == drawn[:2].tolist()
    run_sweep(capsys, f"{flags} --samples 2 --seed 4 -o few.csv")
    assert not set(column("level", "few.csv")) & set(drawn)


@pytest.mark.parametrize(
    ("text", "mean", "deviation"), [("1:4", 2.5, 0.75**0.5), ("normal(2,1)", 2, 1), ("LogNormal(2, 1)", 2, 1)]
)
def test_the_distributions_have_their_moments(text, mean, deviation):
    from femrs.studies.variables import read_variable

    drawn = read_variable(femrs.load_model("tower.toml"), "kx", text).draw_samples(100_000, 0)
    assert (drawn.mean(), drawn.std()) == pytest.approx((mean, deviation), rel=0.015)


def test_the_interval_is_wilsons():
    # The observed fraction lies 1.96 standard deviations from each end.
    for past, count in ((0, 20), (7, 50), (9, 9)):
        low, high = Exceedance(past, count, 0).interval
        assert high - low > 0.1
        for end in (low, high):
            assert count * (past / count - end) ** 2 == pytest.approx(1.96**2 * end * (1 - end), rel=1e-4, abs=1e-9)


@pytest.mark.slow
@pytest.mark.parametrize(
    "content",
    [
        b"kx [MN/m],mass\n4.5,100\n8,50\n",
        "Trials\r\n\r\nKX (MN/m);mass;\r\n4,5;100;\r\n8;50;\r\n;;\r\n".encode("utf-16"),
        b'\xef\xbb\xbf"mass"\t"kx"\n100\t4.5 MN/m\n# a remark\n50\t8000 kN/m\n',
    ],
)
def test_a_table_of_variants_in_common_formats(capsys, content):
    Path("trials.csv").write_bytes(content)
    run_sweep(capsys, "--variants trials.csv --result T2")
    assert column("T2 [s]") == pytest.approx([period_along_x(4500), period_along_x(8000, 50)])


@pytest.mark.parametrize(
    ("content", "words"),
    [
        ("kx,mas\n1,2\n", 'line 1: "mas" is not a parameter of the model. Did you mean "mass"?'),
        ("kx,mass\n1,2\n4,5,3\n", "line 3: this row does not have one value under each heading"),
        ("kx,mass\n1,2\n1,n/a\n", 'line 3: mass: "n/a" is not a number'),
        ("kx,mass\n1,2\n#N/A,3\n", 'line 3: kx: "#N/A" is not a number'),
        ("kx;mass\n1.200;2,5\n", "Use one decimal separator"),
        ('kx,mass\n"4,500",2\n', 'line 2: kx: "4,500" may contain a thousands separator'),
        ("kx;mass\n4 500;2\n", "may contain a thousands separator"),
        ("kx\n", "rows under its headings"),
        ("1,2\n", "no row of headings names a parameter"),
    ],
)
def test_a_bad_table(capsys, content, words):
    Path("trials.csv").write_text(content)
    assert words in expect_input_error(capsys, "sweep", "tower.toml", "--variants", "trials.csv")


@pytest.mark.slow
def test_a_suite_of_records(folder, capsys):
    for name, level in (("=a", 0.1), ("b", 0.2), ("c", 0.6)):
        write_record(folder / "records" / f"{name}.csv", level)
    written(folder / "tower.toml", tower(1, record="records/b.csv") + HISTORY)
    output = run_sweep(capsys, "--vary record=records/*.csv --result history_shear_x,history_drift --plot suite.svg")
    assert column("record") == ["records/=a.csv", "records/b.csv", "records/c.csv"]
    assert column("history_shear_x [kN]") == pytest.approx([200, 400, 1200], rel=1e-3)
    assert output["statistics"]["history_shear_x"]["mean"] == pytest.approx(600, rel=1e-3)
    assert ">history_drift<" in Path("suite.svg").read_text()
    write_record(folder / "records" / "c.csv", 0.3)
    run_sweep(capsys, "--vary record=records/*.csv --result history_shear_x,history_drift")
    assert column("history_shear_x [kN]")[2] == pytest.approx(600, rel=1e-3)
    write_record(folder / "records" / "b.csv", 0.3)
    flags = ["--vary=kx=1", "--result=history_shear_x,history_drift"]
    assert "has changed since this sweep began: b.csv" in expect_input_error(capsys, "sweep", "tower.toml", *flags)


def test_the_torsional_sensitivity_of_a_code(folder, capsys):
    code = """
[code]
edition = "NBCC 2005"
site = { class = "C", Sa = [0.94, 0.64, 0.33, 0.17] }
system = "ductile shear walls"
"""
    written(folder / "tower.toml", tower(1, east=12000) + code)
    run_sweep(capsys, "--vary kx=9000")
    # A force at 0.1 of the width from the middle: the edge's displacement over the middle's.
    torsional_stiffness = 2 * 12000 * 6**2 + 2 * 9000 * 4**2
    assert column("B") == pytest.approx([1 + 1.2 * 6 * 2 * 12000 / torsional_stiffness])


def test_a_variant_that_fails_is_a_row_with_its_reason(capsys):
    done = command(capsys, "sweep", "tower.toml", "--vary=kx=-1,0,5000", "--limit=shear_x=100")
    assert done.status == 0
    assert "never negative" in column("error")[0]
    assert [bool(text) for text in column("error")] == [True, True, False]
    assert column("T1 [s]")[:2] == ["", ""]
    assert "3 variants, of which 2 failed." in done.out
    assert "1 of 1, or 100.0 %. If the 2 that failed" in done.out
    assert command(capsys, "sweep", "tower.toml", "--vary=kx=-1,0").status == 2


def test_a_fault_of_the_machine_is_tried_again(capsys, monkeypatch):
    def exhausted(_):
        raise MemoryError

    with monkeypatch.context() as patch:
        patch.setattr(job, "run", exhausted)
        assert "out of memory" in command(capsys, "sweep", "tower.toml", "--vary=kx=5000").err
    assert run_sweep(capsys, "--vary kx=5000")["variants"][0]["results"]["T2"] == pytest.approx(period_along_x(5000))


@pytest.mark.slow
def test_the_search_finds_the_minimum_coupling(capsys, monkeypatch):
    output = run_sweep(capsys, "--vary east=5000:20000 --least --result T1 --samples 15")
    assert output["best"]["parameters"]["east"] == pytest.approx(12000, rel=0.01)
    assert output["best"]["results"]["coupling"] < 1e-4
    assert output["settled"]
    monkeypatch.setattr(job, "run", None)
    assert run_sweep(capsys, "--vary east=5000:20000 --least --result T1 --samples 15") == output


@pytest.mark.slow
def test_the_search_keeps_within_a_limit(capsys):
    shortest = 1 / exact_modes(1, east=9000)[0][1]
    output = run_sweep(capsys, f"--vary east=-2000:20000 --least --result T1 --limit T1={shortest}: --samples 15")
    assert 8800 < output["best"]["parameters"]["east"] <= 9000
    assert "best" not in run_sweep(capsys, "--vary east=5000:20000 --least --result T1 --limit T1=9: --samples 1")


@pytest.mark.slow
@pytest.mark.parametrize(
    ("flags", "words"),
    [
        ("", "nothing varies"),
        ("--vary k=1,2", 'there is no parameter "k". Did you mean "kx"?'),
        ("--vary kx=9:1:3", "--vary kx: the bounds 9 and 1 are in the wrong order"),
        ("--vary kx=1:2:0.1", "the number of values"),
        ("--vary kx=1:2", "Add a count"),
        ("--vary kx=0,3,0,4", "write decimals with a point"),
        ("--vary kx=1,two", '"two" is not a number'),
        ("--vary kx=1kN/m,2m", "cannot be converted to"),
        ("--vary 'kx=normal(1,0)' --samples 2", "standard deviation above zero"),
        ("--vary kx=1,2 --samples 2", "nothing is drawn at random"),
        ("--vary kx=1:2:1000 --vary mass=1:2:1000", "1,000,000 variants, and the limit"),
        ("--vary kx=1,2 --set kx=3", "Keep one"),
        ("--vary kx=1,2 --least", "bounds for each parameter"),
        ("--vary kx=1,2 --result drfit", 'Did you mean "drift"?'),
        ("--vary kx=1,2 --result B", "the model has no [code]"),
        ("--vary kx=1,2 --result T4", "the model has 3 modes"),
        ("--vary kx=1,2 --result responses.quak.base.fx", 'Did you mean "quake"?'),
        ("--vary kx=1,2 --result responses.quake.base", "this is a table"),
        ("--vary kx=1,2 --result modes[0].name", "this is text"),
        ("--vary kx=1,2 --limit drift=2:1", "wrong order"),
        ("--vary kx=1,2 --limit drift=2mm", "takes a number without a unit"),
        ("--vary kx=1,2 --limit shear=2%", "cannot be converted to"),
        ("--vary kx=1,2 --workers 0", "from 1 to 256"),
        ("--vary kx=1,2 -o tower.toml", "ends in .csv"),
        ("--vary kx=1,2 -o mine.csv", "not the table of a sweep, so it is not overwritten"),
        ("--vary kx=1,2 --plot plot.gif", "ends in .png"),
    ],
)
def test_bad_flags(capsys, flags, words):
    Path("mine.csv").write_text("my own work")
    assert words in expect_input_error(capsys, "sweep", "tower.toml", *shlex.split(flags))
    assert sorted(path.name for path in Path().iterdir()) == ["mine.csv", "tower.toml"]
