"""Faults that users met in other programs under P-delta. Each test is named for its fault."""

import math
import re

import numpy as np
import pytest
from pytest import approx

from femrs import InputError
from tests.support.models import (
    EI,
    G,
    add_storey,
    chain_omega,
    column,
    divide,
    floor,
    frame,
    general,
    model,
    modes,
    periods,
    run,
)


def close(expected):
    return approx(expected, rel=1e-3)


def omega_squared(data):
    return (2 * np.pi / periods(data)) ** 2


def compressed(load, pieces=1):
    data = column() | {"loads": {"P": {"nodes": {"top": {"fz": -load}}}}} | modes(3, p_delta={"P": 1})
    divide(data, "C", pieces)
    return data


def test_axial_load_changes_the_period():
    assert periods(compressed(1000))[:2] == close([0.4656, 0.4656])
    u = 3 * math.sqrt(1000 / EI)
    assert omega_squared(compressed(-1000))[0] == close(1000 / (3 * (1 - math.tanh(u) / u)) / 10)


@pytest.mark.parametrize(("load", "pieces"), [(6000, 1), (5600, 4), (60000, 4), (6000, 50)])
def test_a_buckled_structure_gives_its_buckling_load_and_no_periods(load, pieces):
    with pytest.raises(InputError, match="buckled") as error:
        run(compressed(load, pieces))
    factor = float(re.search(r"load factor is ([\d.]+)", str(error.value))[1])
    assert factor * load == approx(5483, rel=0.01)


def test_a_storey_that_buckles_under_its_own_weight_is_rejected():
    with pytest.raises(InputError, match=r"buckled.*factor is 0\.5\b"):
        run(add_storey(model(), "F", 3, 200, 100 * G / 3, 1e5) | modes(3, p_delta="mass"))


@pytest.mark.parametrize("height", [3, 5])
def test_storey_p_delta_also_reduces_torsional_stiffness(height):
    data = floor(z=height) | modes(3, p_delta="mass")
    heads = list(data.pop("springs"))
    data["nodes"] |= {f"{head}0": [*data["nodes"][head][:2], 0] for head in heads}
    data |= {
        "materials": {"M": {"E": 200e6, "nu": 0.3}},
        "sections": {"S": general(0.1, 2e4 * height**3 / (3 * 200e6), J=0)},
        "frames": {head: frame(f"{head}0", head) for head in heads},
        "supports": {f"{head}0": "fixed" for head in heads},
    }
    assert omega_squared(data) == approx(np.array([400, 400, 1200]) - G / height)


def test_storey_p_delta_includes_the_weight_of_every_supported_floor():
    data = add_storey(
        add_storey(model(), "1", 4, 200, 8e4 + 400 * G / 4, 1e7), "2", 7, 200, 8e4 + 200 * G / 3, 1e7, "1"
    )
    assert omega_squared(data | modes(2, p_delta="mass")) == approx(chain_omega(2, 400) ** 2)
