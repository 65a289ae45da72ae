"""A model with one wrong value gives a result or one input error, and never a traceback or a NaN."""

import json
import random
import tomllib
from pathlib import Path

import pytest

import femrs

ODD = [True, 0, -1, 0.5, 1e-29, 1e-4, 1e9, 1e29, 10**400, float("nan"), "", "x", "5 kg", "$E", [], {}, [[]], [0, 0]]
REMOVED = object()
TRIALS = 25  # of several thousand. `python -m tests.system.limits.test_mutations` tries them all


def tables_of(name):
    return tomllib.loads(Path(__file__).with_name(f"{name}.toml").read_text(encoding="utf-8"))


def places(value, above=()):
    for key in value if isinstance(value, dict) else range(len(value)) if isinstance(value, list) else ():
        yield (*above, key)
        yield from places(value[key], (*above, key))


def mutations(name):
    return [(place, value) for place in places(tables_of(name)) for value in [*ODD, REMOVED]]


def is_rejected(name, place, value):
    holder = tables = tables_of(name)
    for key in place[:-1]:
        holder = holder[key]
    if value is REMOVED:
        del holder[place[-1]]
    else:
        holder[place[-1]] = value
    try:
        results = femrs.run(femrs.Model.from_dict(tables))
        json.dumps([str(results), results.to_dict()], allow_nan=False)
    except femrs.InputError as error:
        assert "\n" not in str(error) and len(str(error)) < 1000
        return True
    except Exception as error:
        error.add_note(f"{name}.toml with {place} = {value!r}")
        raise
    return False


@pytest.mark.slow
@pytest.mark.parametrize("name", ["plain", "building"])
def test_a_wrong_value_gives_a_result_or_an_input_error(name):
    assert not is_rejected(name, ("format",), 1)
    rejected = sum(is_rejected(name, *mutation) for mutation in random.Random(1).sample(mutations(name), TRIALS))
    assert TRIALS / 2 < rejected < TRIALS


if __name__ == "__main__":
    for name in ("plain", "building"):
        print(
            name, sum(is_rejected(name, *mutation) for mutation in mutations(name)), "rejected of", len(mutations(name))
        )
