"""The manual's commands, the summary, the JSON, the report, and rejected input."""

import json
import shlex

import pytest
from pytest import approx

import femrs
from femrs.report.blocks import Table
from femrs.report.sections import summary as front
from femrs.report.sections.ratios import build_ratio_section
from tests.cli.support import PAVILION, command, expect_input_error, written
from tests.docs.test_docs import blocks, run_python
from tests.results.design.test_closed_forms import MOMENT, SQUARE, WITH_WEIGHT
from tests.support.models import column, general, mentions, quake, run

PAGE = "docs/stresses.md"


def post(section=SQUARE, **capacity):
    return column(section) | quake() | WITH_WEIGHT | {"capacities": {"post": {"frames": ["C"]} | capacity}}


@pytest.mark.slow
def test_the_manual(capsys, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    for line in "".join(blocks(PAGE, "sh")).splitlines():
        assert command(capsys, *shlex.split(line)[1:]).status == 0
    assert "design" not in femrs.load_results("pavilion.npz").to_dict()
    run_python(PAGE)
    for table, words in (("ratios", "no [capacities]"), ("principal", "no shells"), ("fibers", '"fibres"')):
        assert words in expect_input_error(capsys, "show", "pavilion.npz", "--table", table)
    model = written(tmp_path / "checked.toml", PAVILION + "".join(blocks(PAGE, "toml")))
    summary = command(capsys, "run", model, "-o", "checked.npz").out
    results = femrs.load_results("checked.npz")
    ratio = results.design["seismic"].ratios["A", "ratio"]
    over = f"the design ratio is over 1 in 2 frames: A ({ratio:.3f}), D ({ratio:.3f})."
    assert results.warnings == [f'In combination "seismic" {over}']
    assert f"{ratio:.3f}" in summary
    assert f"{ratio:.3f}" in command(capsys, "show", "checked.npz", "--table", "ratios", "--only", "A").out
    tree = json.loads(command(capsys, "show", "checked.npz", "--json").out)
    assert tree["design"]["seismic"]["ratios"]["A"]["ratio"] == ratio
    tables = {block.name: block for block in build_ratio_section(results) if isinstance(block, Table)}
    assert tables["ratios"].columns[2].values[0] == ratio
    assert tables["fibre stresses"].columns[2].values[0] == results.design["seismic"].fibres["A", "anywhere", "min"]


def test_a_frame_that_buckles_is_reported_everywhere():
    results = run(post(compression=2000, M3=400, Pe3=400))
    assert results.design["DE"].ratios["C", "ratio"] == float("inf")
    assert mentions(results.warnings, "reaches Pe", "C")
    entry = json.loads(json.dumps(results.to_dict(), allow_nan=False))["design"]["DE"]["ratios"]["C"]
    assert entry["buckles"] and "ratio" not in entry
    assert "buckles" in str(results) and "OVER CAPACITY: 1 frame" in str(results)
    assert any(
        "BUCKLES" in one.cells() for block in build_ratio_section(results) for one in getattr(block, "columns", ())
    )


@pytest.mark.parametrize(
    ("capacity", "is_alarm", "words"),
    [
        ({"M3": 2 * MOMENT}, False, "No frame is over capacity (1 of 1 checked). The largest design ratio is 0.500"),
        ({"M3": MOMENT / 2}, True, "OVER CAPACITY: 1 frame (1 of 1 checked). The largest design ratio is 2.000, of C"),
        ({"M3": 400, "Pe3": 400}, True, 'OVER CAPACITY: 1 frame (1 of 1 checked). BUCKLED: C in "DE".'),
    ],
)
def test_the_reports_summary_gives_the_verdict(capacity, is_alarm, words):
    *_, before, warnings = front.build_summary_section(run(post(**capacity)))
    assert (warnings.columns[1].values[0] if is_alarm else before.text).startswith(words)


@pytest.mark.parametrize(("ratio", "shown"), [(0.999, None), (1.0001, "1.001"), (2, "2.000")])
def test_a_ratio_over_one_is_a_warning(ratio, shown):
    said = [text for text in run(post(M3=MOMENT / ratio)).warnings if "over 1" in text]
    assert said == ([f'In combination "DE" the design ratio is over 1 in 1 frame: C ({shown}).'] if shown else [])


def test_the_warning_is_of_the_ratio_in_the_span_and_not_of_the_sum_of_peaks():
    beam = column(SQUARE) | {"supports": {"base": ["ux", "uy", "uz", "rz"], "top": ["ux", "uy"]}}
    beam["loads"] = {"wind": {"frames": {"C": {"wx": 8}}}}
    moment = 8 * 3**2 / 8
    assert mentions(run(beam | {"capacities": {"all": {"frames": ["C"], "M3": moment / 1.5}}}).warnings, "C (1.500)")
    results = run(post(M2=1.8 * MOMENT, M3=1.8 * MOMENT) | quake(directional="cqc3"))
    assert results.design["DE"].ratios["C", "summed"] > 1
    assert not mentions(results.warnings, "over 1")


def test_a_force_without_a_capacity_gives_a_warning_only_if_it_is_there():
    results = run(post(M3=400))
    assert results.design["DE"].ratios["C", "ratio"] == approx(MOMENT / 400)
    assert [text for text in results.warnings if "apacities" in text] == [
        'Capacities "post" give no compression, so the ratios leave that out of C.'
    ]


def test_a_response_in_no_combination_is_checked_with_a_warning():
    results = run(post(M3=400) | {"combinations": {}})
    assert list(results.to_dict()["design"]) == ["E"]
    assert mentions(results.warnings, 'response "E"', "no gravity")


def test_a_load_case_in_no_combination_gives_a_warning():
    data = post(M3=400, compression=2000)
    data["loads"] = data["loads"] | {"wind": next(iter(data["loads"].values()))}
    assert "These load cases are in no combination, so the ratios leave them out: wind." in run(data).warnings


def test_the_later_entry_takes_a_frame():
    data = post(M3=400)
    data["capacities"]["later"] = {"sections": ["S"], "M3": 100}
    results = run(data)
    assert results.design["E"].ratios["C", "ratio"] == approx(MOMENT / 100)
    assert mentions(results.warnings, '"post" are not used')


@pytest.mark.parametrize(
    ("data", "words"),
    [
        (post(), "capacities.post: the entry gives no capacity"),
        (post(frames=None, M3=1), "the entry selects no frames"),
        (post(frames=["D*"], M3=1), 'capacities.post.frames: no frame matches "D*"'),
        (post(sections=["T"], M3=1), 'no section named "T"'),
        (post(compression=-900), "above zero"),
        (post(M3="400 kN"), "a moment is needed"),
        (post(M3=[1, 2, 3]), "a list of 2"),
        (post(M3=1, Cm3=0.85), "Add Pe3"),
        (post(general(0.01, 1e-4, S33=1e-4), M3=1), "Give S22 and S33"),
    ],
)
def test_bad_input(data, words):
    with pytest.raises(femrs.InputError) as error:
        femrs.check(femrs.Model.from_dict(data))
    assert words in str(error.value)


def test_a_modulus_that_no_shape_has_gives_a_warning():
    model = femrs.Model.from_dict(column(general(0.01, 1e-4, S22=500, S33=8e-4)))
    assert mentions(femrs.check(model), "S22 = 500")


def test_a_general_section_is_named_when_it_has_no_stresses(capsys, tmp_path):
    run(column() | quake()).save(tmp_path / "post.npz")
    assert "Add S22 and S33 to: S" in expect_input_error(capsys, "show", tmp_path / "post.npz", "--table", "fibres")


def test_what_has_no_resultant_is_rejected():
    design = run(column() | quake()).design["E"]
    for arguments, words in (
        (("frames", "P", "M3"), "not two components"),
        (("storeys", "edge_drift_x", "edge_drift_y"), "corners"),
        (("edges", "low", "high"), "no resultants"),
    ):
        with pytest.raises(KeyError, match=words):
            design.resultant(*arguments)
    assert design.principal.array.shape == (0, 3, 5)
    assert design.ratios.names == []
