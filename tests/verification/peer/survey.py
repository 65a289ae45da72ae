"""One seed of the wide survey, in both programs. `python -m tests.verification --random` runs them all."""

import femrs
from tests.verification.peer import runner
from tests.verification.peer.compare import differences
from tests.verification.peer.dividing import divided, loaded_at_nodes, rejoined
from tests.verification.peer.mixed import features_of, mixed_building
from tests.verification.peer.units import in_kn_and_m, restated

FINE = 8  # elements per member


def ours(data, units, pieces=1):
    model = divided(data, pieces) if pieces > 1 else data
    tree = in_kn_and_m(femrs.run(femrs.Model.from_dict(restated(model, units))).to_dict())
    return rejoined(tree, data, pieces) if pieces > 1 else tree


def family(features):
    return next((name for name in ("P-delta by loads", "P-delta by mass") if features[name]), "First order")


def worst(found, expected):
    return max(differences(found, expected).values())


def compared(seed):
    """Return the seed's features, and either each program's error or the differences, as plain data."""
    data, units = mixed_building(seed)
    features = features_of(data) | {"units other than kN and m": units != data["units"]}
    record = {"seed": seed, "family": family(features), "features": [name for name, on in features.items() if on]}
    errors = {}
    try:
        found = ours(data, units)
    except femrs.InputError as error:
        errors["femrs"] = str(error)
    try:
        expected = runner.run(data)
    except Exception as error:  # OpenSees has an error class of its own, which it does not export
        errors["OpenSeesPy"] = f"{type(error).__name__}: {error}"
    if errors:
        return record | {"errors": errors}
    if len(found["modes"]) != len(expected["modes"]):
        return record | {"errors": {"the comparison": "the numbers of modes differ"}}
    each = differences(found, expected)
    return record | {"differences": {kind: one.relative for kind, one in each.items()}}


def traced(seed):
    """Return the largest difference as modelled, with OpenSees refined, with both refined, and with nodal loads
    only.
    """
    data, units = mixed_building(seed)
    found, fine, nodal = ours(data, units), runner.run(data, FINE), loaded_at_nodes(data)
    pairs = [
        (found, runner.run(data)),
        (found, fine),
        (ours(data, units, FINE), fine),
        (ours(nodal, units), runner.run(nodal)),
    ]
    largest = [worst(*pair) for pair in pairs]
    return {"seed": seed, "where": largest[0].path, "differences": [one.relative for one in largest]}
