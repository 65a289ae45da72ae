"""Input errors and warnings for multi-support excitation, one mistake at a time."""

import pytest

import femrs
from femrs.exporters.opensees.writer import build_script
from tests.analysis.multi_support.support import low_towers, run, sdld30

QUAKE, LEFT = "responses.quake", "responses.quake.support_groups.left"
SINKS = {"sinks": {"supports": {"N1": {"uz": -0.01}}}}
RECORD = {"file": "absent.AT2"}
MISTAKES = [
    ({"support_groups.right.nodes": ["N4", "N1"]}, 'support_groups.right: the support at "N1" is in group "left" too'),
    ({"support_groups.right.within": {"x": [0, 1]}}, 'the support at "N1" is in group "left" too'),
    ({"supports.N2": "fixed"}, "along X, and these supports restrain ux but are in no group: N2"),
    ({"springs.soil": {"nodes": ["N3"], "k": {"ux": 5}}}, "are in no group: N3"),
    ({f"{QUAKE}.directional": "srss"}, "along Y, and these supports restrain uy but are in no group: N2, N3"),
    ({"support_groups.left": {}}, "the group is empty"),
    ({"support_groups.left.nodes": ["N9"]}, 'no node named "N9"'),
    ({"support_groups.left.foundations": ["pads"]}, 'no foundation named "pads"'),
    ({"support_groups.left.within": {"y": [1, 2]}}, "no support lies in this region"),
    ({"supports.N1": None}, 'node "N1" has no support'),
    (
        {f"{QUAKE}.correlation": {"coherency": 1.2}},
        "correlation.coherency: 1.2 is out of range: it must be from 0 to 1",
    ),
    ({f"{QUAKE}.correlation": {"coherency": -0.1}}, "it must be from 0 to 1"),
    ({f"{QUAKE}.correlation": None}, "the correlation between the groups' motions is missing"),
    ({f"{QUAKE}.correlation": {"wave_velocity": 500}}, "this key needs wave_angle too"),
    ({f"{QUAKE}.correlation": {"incoherence": 0.2}}, "this key needs shear_velocity too"),
    ({f"{QUAKE}.correlation": {}}, "sets the phase itself"),
    ({f"{QUAKE}.correlation": {"wave_velocity": 0.5, "wave_angle": 0}, f"{LEFT}.displacement": 0}, "would take 60 s"),
    ({f"{QUAKE}.correlation": {}, f"{QUAKE}.modal": "srss"}, '"srss" is not defined for a coherency model'),
    ({f"{QUAKE}.missing_mass_at": "last-mode"}, "this key needs missing_mass = true"),
    ({f"{QUAKE}.modal": "abs"}, '"abs" is not defined for multi-support excitation'),
    ({f"{QUAKE}.support_groups": None}, "the response names none"),
    ({LEFT: None}, "no motion is given for these groups: left"),
    ({f"{QUAKE}.support_groups.lft": {"displacement": 0}}, 'Did you mean "left"'),
    ({f"{LEFT}.displacement": None}, 'the key "displacement" is missing'),
    ({f"{LEFT}.displacement": {"y": 0.1}}, "the ground moves along X. Give that displacement"),
    ({f"{LEFT}.spectrum": "clay"}, 'no spectrum named "clay"'),
    ({f"{LEFT}.vertical": "left"}, "no vertical spectrum for this one to replace"),
    ({"spectra.right.periods": [0, 0.1, 0.2, 0.3, 0.4]}, "spectra.right: the spectrum is too short"),
    (
        {"diaphragms": {"raft": {"nodes": ["N1", "N4"]}}},
        'supports with different motions restrain the rigid floor "raft"',
    ),
    ({"springs.K1.c": {"ux": 5}}, "cannot move separately in a model with dashpots"),
    ({"springs.K1.c": {"ux": 5}, "responses": None, "loads": SINKS}, "loads.sinks: supports cannot move separately"),
    ({"loads": {"a": {"supports": {"N2": {"ux": 1}}}}}, 'no support or ground spring restrains "N2" in ux'),
    ({"loads": SINKS, "analysis.p_delta": {"sinks": 1}}, "moves supports, and only forces can act here"),
    ({"loads": SINKS, "histories": {"a": {"loads": {"sinks": {"times": [0, 1], "factors": [0, 1]}}}}}, "only forces"),
    ({"histories": {"a": {"x": RECORD, "support_groups": {"left": {}, "right": {}}}}}, "has its own records"),
    ({"histories": {"a": {"support_groups": {"left": {"y": RECORD}, "right": {}}}}}, "restrain uy but are in no group"),
]


def changed(data, changes):
    for path, value in changes.items():
        *above, key = path.split(".")
        table = data
        for name in above:
            table = table[name]
        table[key] = value
        if value is None:
            del table[key]
    return femrs.Model.from_dict(data)


@pytest.mark.parametrize(("changes", "expected_text"), MISTAKES)
def test_a_mistake_is_named(changes, expected_text):
    with pytest.raises(femrs.InputError) as error:
        femrs.check(changed(sdld30(), changes))
    assert expected_text in str(error.value)


@pytest.mark.slow
@pytest.mark.parametrize(
    ("changes", "expected_text"),
    [
        ({"support_groups.east.foundations": ["pad"]}, 'Did you mean "pads"'),
        ({f"{QUAKE}.minor": 0.5, f"{QUAKE}.support_groups.east.spectrum": {"x": "rock", "y": "soil"}}, "be rotated"),
        ({"code": {"edition": "NBC 2020", "site": {}, "system": "x"}}, "a [code] designs for one ground motion"),
    ],
)
def test_a_mistake_in_a_building_is_named(changes, expected_text):
    groups = {name: {"displacement": 0.1} for name in ("west", "east")}
    data = low_towers() | {
        "responses": {"quake": {"spectrum": "rock", "support_groups": groups, "correlation": "full"}}
    }
    with pytest.raises(femrs.InputError) as error:
        femrs.check(changed(data, changes))
    assert expected_text in str(error.value)


def test_a_check_finds_a_rigid_floor_that_a_history_would_deform(tmp_path):
    (path := tmp_path / "pulse.txt").write_text("0\n1\n-2\n1\n0\n" * 4)
    groups = {"left": {"x": {"file": str(path), "unit": "m/s2", "step": 0.01}}, "right": {}}
    changes = {"diaphragms": {"raft": {"nodes": ["N1", "N4"]}}, "histories": {"a": {"support_groups": groups}}}
    with pytest.raises(femrs.InputError, match=r'histories\.a\.support_groups: .* the rigid floor "raft"'):
        femrs.check(changed(sdld30(), changes | {"responses": None}))


def test_a_displacement_in_the_wrong_unit_gives_a_warning():
    assert any("no ground motion has both" in text for text in run(sdld30(moves=(40, 0.06), correlation={})).warnings)


def test_millimetres_and_degrees_that_lack_their_unit_give_a_warning():
    loads = {"a": {"supports": {"N1": {"uz": -25, "rx": 0.5}, "N4": {"rx": "0.5 deg"}}}}
    results = run(sdld30(moves=(40, 0.06)) | {"loads": loads})
    assert results.static["a"].nodes["N4", "rx"] == pytest.approx(0.00872665)
    for expected_text in ('"N1" by 25 m', '"N1" by 0.5 radians', '"left" by 40 m'):
        assert expected_text in " ".join(results.warnings)
    assert "N4" not in " ".join(results.warnings)


def test_an_exported_script_does_not_drop_a_settlement():
    with pytest.raises(femrs.InputError, match="cannot apply support displacements"):
        build_script(changed(sdld30(), {"loads": SINKS}))
