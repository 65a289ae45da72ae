"""docs/supports.md: its keys, its pipe, and a few of its figures."""

import re
import shlex

import numpy as np
import pytest

import femrs
from femrs.inputs.schema import histories as history
from femrs.inputs.schema import support_groups
from tests.analysis.multi_support.support import ROOT
from tests.cli.support import command
from tests.docs.test_docs import blocks, keys
from tests.verification import supports_study

PAGE = "docs/supports.md"


def test_it_has_every_key():
    forms = [*vars(support_groups).values(), history.GroupRecords]
    wanted = {key for form in forms if isinstance(form, type) for key in keys(form)}
    assert {"wave_angle", "delay"} <= wanted <= set(re.findall(r"\w+", (ROOT / PAGE).read_text("utf-8")))


@pytest.mark.slow
def test_its_pipe_hangs_from_the_floors_spectra(tmp_path, monkeypatch, capsys):
    monkeypatch.chdir(tmp_path)
    for line in blocks(PAGE, "sh")[1].splitlines():
        quick = ["--periods", "0,0.05,0.1,0.15,0.2,0.3,0.5,0.8,1,2,4"] if "spectrum" in line else []
        assert command(capsys, *shlex.split(line)[1:], *quick).status == 0, line
    (tmp_path / "pipe.toml").write_text(blocks(PAGE, "toml")[-1])
    low, high = femrs.load_results("five.npz").histories["shake"].diaphragms[["L2", "L5"], "ux"]
    results = femrs.run(femrs.load_model("pipe.toml"))
    assert results.warnings == []
    assert results.responses["quake"].nodes[["low", "high"], "ux"] == pytest.approx([low, high], abs=5e-4)


@pytest.mark.slow
def test_the_rule_against_the_mean_peak_of_thirty_histories(tmp_path):
    """The mean of so few is itself uncertain by about 4 %."""
    periods = np.array([0, 0.1, 0.19, 0.3, 0.46, 0.7, 1, 1.5, 2.2, 3, 4.2, 6])
    for _, (coherency, _, independent, one_spectrum) in supports_study.two_masses(30, tmp_path, periods).values():
        assert coherency == pytest.approx(1, abs=0.15)
        assert one_spectrum < 0.5 < 1.4 < independent
