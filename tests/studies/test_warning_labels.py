"""Every warning of a study names the run that gave it."""

import json
import re
from pathlib import Path

import pytest

from tests.cli.support import command, written
from tests.studies.support import column, measured, tower

# One storey of 1000 kN and 3 m, with the stiffness 2*kx along X. Its stability coefficient is 1000/(2*kx*3), and
# ASCE 7's limit is 0.1 here, so the design fails for kx under 1667 kN/m and passes for the values from 9000 used below.
CODE = """
[code]
edition = "ASCE 7-22"
site = { SDS = 0.1, SD1 = 0.05, S1 = 0.05, TL = 8 }
system = "special steel frames"
"""
FAILS = "The design fails"
AS_WRITTEN = "In the model as written: "
SEARCH = ["--vary=kx=9000:12000", "--least=drift", "--samples=3"]


def sweep(capsys, kx, *flags):
    """Sweep a model that is written with this stiffness, and return what was printed."""
    written(Path("tower.toml"), tower(1, kx=kx) + CODE)
    done = command(capsys, "sweep", "tower.toml", "--workers=1", "--result=drift", *flags)
    assert done.status == 0, done.err
    return done


def find_failure_labels(text):
    """Return what stands between "WARNING: " and each report of a failed design."""
    warnings = " ".join(text.split()).split("WARNING: ")[1:]
    return [warning.partition(FAILS)[0] for warning in warnings if FAILS in warning]


@pytest.mark.slow
@pytest.mark.parametrize("flags", [["--vary=kx=9000,12000"], SEARCH], ids=["grid", "search"])
def test_a_warning_of_the_model_as_written_is_labelled_and_belongs_to_no_variant(capsys, flags):
    assert find_failure_labels(sweep(capsys, 1000, *flags).out) == [AS_WRITTEN]
    assert not any(FAILS in text for text in column("warnings"))
    # This run resumes, so the warning now comes from the checkpoint file.
    resumed = sweep(capsys, 1000, *flags, "--json")
    output = json.loads(resumed.out)
    assert [text.partition(FAILS)[0] for text in output["warnings"] if FAILS in text] == [AS_WRITTEN]
    assert not any(FAILS in text for variant in output["variants"] for text in variant["warnings"])
    assert resumed.err.count(FAILS) == resumed.err.count(AS_WRITTEN + FAILS)


@pytest.mark.slow
def test_a_warning_of_a_variant_names_that_variant(capsys):
    (label,) = find_failure_labels(sweep(capsys, 9000, "--vary=kx=9000,1000").out)
    assert re.search(r"[Vv]ariant 2\b", label)
    assert [FAILS in text for text in column("warnings")] == [False, True]


@pytest.mark.slow
def test_a_warning_that_a_variant_shares_with_the_model_as_written_is_listed_for_both(capsys):
    labels = find_failure_labels(sweep(capsys, 1000, "--vary=kx=9000,1000").out)
    assert len(labels) == 2
    assert AS_WRITTEN in labels
    assert any(re.search(r"[Vv]ariant 2\b", label) for label in labels)


@pytest.mark.slow
def test_a_warning_of_the_calibrated_model_is_labelled(capsys):
    # No computed mode is vertical, so this measured one stays unpaired.
    table = measured().replace("modes = [", 'modes = [{ period = 0.01, motion = "z" },')
    written(Path("tower.toml"), tower(kx=8000) + table)
    done = command(capsys, "calibrate", "tower.toml", "--vary=kx=3000:30000", "--json")
    of_run, of_fit = json.loads(done.out)["warnings"]
    assert of_run.startswith("In the calibrated model: No computed mode pairs with measured mode 1")
    assert of_fit.endswith("during the calibration, so it was left out of the fit.")


@pytest.mark.slow
def test_a_search_prints_the_warnings_of_its_optimum_under_that_name(capsys):
    # Every variant fails the stability check, and the stiffest has the smallest drift.
    done = sweep(capsys, 9000, "--vary=kx=1000:1500", "--least=drift", "--samples=3")
    labels = find_failure_labels(done.out)
    best = column("kx").index(max(column("kx"))) + 1
    assert labels[0] == f"variant {best} (the optimum): "
    assert all(re.match(r"variants? \d", label) for label in labels)
