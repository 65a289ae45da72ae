"""Against the forces of a history, step by step."""

from importlib.resources import files

import numpy as np
import pytest
from pytest import approx

from femrs.results.table import get_table
from tests.results.design.support import (
    amplification,
    bending,
    building,
    corner_weights,
    normal_weights,
    peak,
    ratio_of,
    round_weights,
)
from tests.support.models import run

SWEEP = np.radians(np.arange(0, 360.0))
A, B, C = ({"file": str(files("femrs_models") / f"artificial-{number}.csv")} for number in "123")
POSITIONS = ("centered", "+x", "-x", "+y", "-y")


@pytest.fixture(scope="module")
def results():
    suite = {"suite": [{"x": A, "y": B, "z": C}, {"x": C, "y": A}], "accidental_torsion": "mass-shift"}
    histories = {"H": suite | {"duration": 2, "angle": 15}, "one": {"x": A, "y": B, "duration": 3}}
    combinations = {
        "DH": {"loads": {"dead": 1.2}, "histories": {"H": 0.8}},
        "both": {"responses": {"E": 1}, "histories": {"one": 0.5}},
    }
    return run(
        building() | {"histories": histories, "responses": {"E": {"spectrum": "S"}}, "combinations": combinations}
    )


def steps(results, table, *key, motions=(1, 2)):
    """Of the combination "DH": every sample of every run, with both signs."""
    history, static = results.histories["H"], get_table(results.static["dead"], table)[key]
    series = [history.series(table, *key, position=p, motion=m) for p in POSITIONS for m in motions]
    return 1.2 * static[..., None] + 0.8 * np.concatenate([*series, *(-one for one in series)], axis=-1)


@pytest.mark.slow
def test_fibres(results):
    fibres = results.design["DH"].fibres
    for name, weights in (("NE1", corner_weights(0.3, 0.6)), ("SE2", round_weights(0.45, SWEEP))):
        stresses = weights @ steps(results, "frames", name, "i", ["P", "M2", "M3"])
        assert fibres[name, "i", ["max", "min"]] == approx([stresses.max(), stresses.min()], rel=5e-5)


def test_the_ratio_is_amplified_by_each_steps_own_compression(results):
    def worst(motions):
        forces = steps(results, "frames", "NE1", slice(None), ["P", "M2", "M3"], motions=motions)
        return ratio_of(*forces.transpose(1, 0, 2), *amplification(-forces[:, 0].min(axis=0))).max()

    design = results.design["DH"]
    assert design.ratios["NE1", "ratio"] == approx(worst((1, 2)))
    assert design.mean.ratios["NE1", "ratio"] == approx((worst([1]) + worst([2])) / 2)
    assert np.isnan(design.mean.ratios["NE1", "time"])
    assert ratio_of(*design.ratios.array[:, 4:].T) == approx(design.ratios[:, "ratio"])
    assert (design.ratios[:, "ratio"] <= design.ratios[:, "summed"] + 1e-9).all()


def test_a_history_alone_keeps_its_sign_and_gives_the_time(results):
    history, design = results.histories["one"], results.design["one"]
    forces = history.series("frames", "SW1")
    ratios = ratio_of(*forces[:, [0, 4, 5]].transpose(1, 0, 2), *amplification(-forces[0, 0])).max(axis=0)
    assert design.ratios["SW1", ["ratio", "time"]] == approx([ratios.max(), history.times()[ratios.argmax()]])
    sets = design.accompanying()["SW1", "i", "M2"]
    assert sets == approx(forces[0][:, [forces[0, 4].argmax(), forces[0, 4].argmin()]].T)
    assert design.mean is None


def test_resultants_and_principal_stresses(results):
    design, (fx, fy) = results.design["DH"], steps(results, "reactions", "SE0", ["fx", "fy"])
    at = np.hypot(fx, fy).argmax()
    expected = [
        np.hypot(fx, fy)[at],
        np.degrees(np.arctan2(fy[at], fx[at])) % 180,
        np.hypot(*abs(np.array([fx, fy])).max(axis=1)),
    ]
    assert design.resultant("reactions", "fx", "fy")["SE0"] == approx(expected, abs=1e-3)
    s11, s22, s12 = stresses = steps(results, "stresses", "W", "bottom")
    low, high = np.linalg.eigvalsh(np.array([[s11, s12], [s12, s22]]).transpose(2, 0, 1)).T
    actual = design.principal["W", "bottom"]
    assert actual[:3] == approx([high.max(), low.min(), (high - low).max() / 2])
    assert (normal_weights(np.radians(actual[3:4])) @ stresses).max() == approx(actual[0])


def test_a_history_and_a_response_add_their_peaks(results):
    weights, history = corner_weights(0.3, 0.6), results.histories["one"]
    stresses = abs(weights @ history.series("frames", "NE1", "i", ["P", "M2", "M3"])).max(axis=1)
    expected = (0.5 * stresses + peak(results.responses["E"], {"angle": 0}, bending("NE1", "i"), weights)).max()
    assert results.design["both"].fibres["NE1", "i", "max"] == approx(expected)
    sets = results.design["both"].accompanying("reactions")["SE0", "my", "min", "my"]
    assert sets == approx(results.combinations["both"].min.reactions["SE0", "my"])
