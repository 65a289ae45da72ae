"""A mistake that needs no solution is reported, by `check` and by `run`, before the stiffness is factorised."""

import ast
import inspect
from copy import deepcopy
from importlib.resources import files

import pytest

import femrs
from femrs.analysis.codes.editions.base import Edition
from femrs.analysis.codes.editions.registry import EDITIONS
from femrs.fe.solvers.cholesky import CholeskyFactor
from tests.analysis.codes import support as codes
from tests.analysis.multi_support.support import sdld30
from tests.support import models

RECORD = {"file": str(files("femrs_models") / "artificial-1.csv")}
RAMP = {"loads": {"push": {"times": [0, 1], "factors": [0, 1]}}}
PUSH = {"push": {"nodes": {"top": {"fx": 1}}}}
RAFT = {"diaphragms": {"raft": {"nodes": ["N1", "N4"]}}}


def design(edition="NBCC 2005", **keys):
    return codes.tables([3, 3, 3], 1000, 0.4, codes.code(edition, **keys))


def chain(**tables):
    return models.chain([10, 10, 10], [1e3, 1e3, 1e3]) | tables


def damped(damper):
    return models.hold(chain(dampers={"D": damper}), ["uy"])


def tuned(**keys):
    return damped({"type": "tuned-mass", "at": "3", "mass": 1, "angle": 0} | keys)


def tank(**keys):
    usual = {"at": "3", "angle": 0, "area": 1, "length": 4, "width": 2, "head_loss": 1, "amplitude": 0.1}
    return damped({"type": "liquid-column"} | usual | keys)


def measured(**keys):
    return {"measured": {"modes": [{"period": 1, "motion": "x"}]} | keys}


def clustered_floor():
    data = models.floor(mass=0, rigid=False, size=[400, 400]) | models.quake(accidental_torsion="mass-shift")
    return data | {"masses": {node: {"ux": 1, "uy": 1} for node in data["nodes"]}}


MISTAKES = {
    "the heights end at 5": design(wind={"heights": [0, 5], "pressures": [1, 1], "factor": 1.4}),
    "the base lies below the supports": design(base=-1),
    "the code needs floors above the base": design(base=20),
    '"L9" is not a floor with mass': design(roof="L9"),
    'no such factor. Did you mean "limit"': design(override={"limits": 0.02}),
    "code.compare.other.override.Mv": design(
        compare={"other": codes.code("EN 1998-1", override={"Mv": 1})},
    ),
    "does not allow mass shifts here": design("IS 1893:2016", accidental_torsion="mass-shift"),
    "code.override.e: e offsets": design(accidental_torsion="mass-shift", override={"e": 0.2}),
    "offsets the static forces": design("EN 1998-1", override={"e": 0.2}),
    "code.directional": design(directional="separate", irregular={"non-orthogonal": True}),
    "code.compare.other.minor": design(compare={"other": {"minor": 0.5}}, irregular={"non-orthogonal": True}),
    "the normal has no direction": chain(cuts={"C": {"point": [0, 0, 1], "normal": [0, 0, 0]}}),
    "the limit is 2000 modes": models.oscillators([1] * 2001),
    "2 ratios for 3 modes": chain(**models.modes(9, damping=[0.05, 0.05])),
    "mode 4 is not among the 3 modes": chain(analysis={"damping": {"ratio": 0.05, "modes": [1, 4]}}),
    "too close together to be shifted": clustered_floor(),
    "responses.E: no mass is free to move": chain(**models.quake(angle=90)),
    "so there is no time history": models.column(mass=0) | {"loads": PUSH, "histories": {"H": RAMP}},
    "histories.H: no mass is free to move in the directions": chain(histories={"H": {"y": RECORD}}),
    "damping needs modes": tuned() | models.modes(0),
    "a direction that has no stiffness": tuned() | {"supports": {"0": "fixed"}},
    "there are only 3 modes": tuned(mode=4),
    "give one of period, pendulum and k": tuned(period=1, k=1),
    "give damping or c": tuned(damping=0.1, c=1),
    'there is no floor or node "9"': tuned(at="9"),
    "must exceed `width`": tank(width=5),
    "Reduce the amplitude": tank(amplitude=3),
    "the model has only 3 modes": chain(**measured(pairs={"1": 4})),
    "no modes to compare": chain(**measured(), **models.modes(0)),
    "the wave would take 60 s": sdld30(moves=(0, 0), correlation={"wave_velocity": 0.5, "wave_angle": 0}),
    "responses.quake.support_groups: supports with different": sdld30() | RAFT,
    "loads.slip: supports with different": sdld30() | RAFT | {"loads": {"slip": {"supports": {"N1": {"ux": 0.01}}}}},
    "histories.H.support_groups: supports with different": sdld30()
    | RAFT
    | {"responses": {}, "histories": {"H": {"support_groups": {"left": {"x": RECORD}, "right": {}}}}},
    'two cases are named "E"': models.column()
    | models.quake()
    | {"loads": {"E": PUSH["push"]}, "capacities": {"all": {"frames": ["C"], "M3": 100}}},
}


@pytest.fixture
def forbid_factorising(monkeypatch):
    def fail(*_arguments, **_keywords):
        pytest.fail("The stiffness was factorised first.")

    monkeypatch.setattr(CholeskyFactor, "__init__", fail)


@pytest.mark.slow
@pytest.mark.usefixtures("forbid_factorising")
@pytest.mark.parametrize("function", [femrs.check, femrs.run])
@pytest.mark.parametrize("expected_text", MISTAKES)
def test_a_mistake_is_reported_before_factorising(function, expected_text):
    model = femrs.Model.from_dict(deepcopy(MISTAKES[expected_text]))
    with pytest.raises(femrs.InputError) as error:
        function(model)
    assert expected_text in str(error.value)


def test_a_short_spectrum_is_reported_before_the_masses_are_shifted():
    short = {"periods": [0, 0.01], "values": [1, 1], "unit": "g"}
    model = femrs.Model.from_dict(models.floor() | models.quake(short, accidental_torsion="mass-shift"))
    stages = []
    with pytest.raises(femrs.InputError, match="too short"):
        femrs.run(model, progress=stages.append)
    assert sum(stage.startswith("finding the modes") for stage in stages) == 1


@pytest.mark.usefixtures("forbid_factorising")
@pytest.mark.parametrize(
    ("limit", "tables"),
    [
        ("time_history.run.MAX_VALUES", chain(histories={"H": {"x": RECORD}})),
        ("multi_support.response_spectrum.MAX_TERMS", sdld30()),
    ],
)
def test_a_case_that_is_too_large_is_reported_before_factorising(monkeypatch, limit, tables):
    monkeypatch.setattr(f"femrs.analysis.{limit}", 3)
    with pytest.raises(femrs.InputError, match="over the limit of 3"):
        models.run(tables)


@pytest.mark.parametrize("edition_class", EDITIONS.values())
def test_every_factor_in_the_source_of_an_edition_is_known_before_the_analysis(edition_class):
    """A factor that `later_factors` omits could not be overridden, even in a branch that no other test reaches."""
    symbols = set()
    for parent in edition_class.__mro__[: edition_class.__mro__.index(Edition)]:
        for method in ast.parse(inspect.getsource(parent)).body[0].body:
            if not isinstance(method, ast.FunctionDef) or "site" in method.name:
                continue
            for call in ast.walk(method):
                name = getattr(call.func, "attr", "") if isinstance(call, ast.Call) else ""
                if name == "add_factor":
                    symbols.add(call.args[1].value)
                elif name == "add_second_order_factor":
                    symbols.add("second_order")
    assert symbols == set(edition_class.later_factors)
