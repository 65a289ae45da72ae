"""Values at the limits of what the readers accept."""

import math
from pathlib import Path

import pytest

import femrs
from femrs.inputs.schema import core as schema
from femrs.inputs.sections import compute_section_properties
from femrs.studies.checkpoint import Checkpoint, CheckpointHeader
from femrs.studies.job import VariantOutcome
from tests.cli.support import OSCILLATOR, expect_input_error, written
from tests.results.test_storage import rewrite
from tests.system.limits.test_sizes import BUILDING, PLAIN, changed

WALL = {"on": ["A-1", "A-2"], "width": 1, "height": 1e-4, "sill": 1}


@pytest.mark.parametrize(
    ("text", "changes", "words"),
    [
        (PLAIN, {"analysis.damping": []}, "analysis.damping: "),
        (PLAIN, {"spectra.family.damping": []}, "spectra.family.damping: "),
        (PLAIN, {"diaphragms.roof.centre": [3, 2]}, 'Did you mean "center"'),
        (PLAIN, {"loads.dead.nodes": 1}, "loads.dead.nodes: "),
        (BUILDING, {"columns.frame.at": []}, "columns.frame.at: "),
        (BUILDING, {"beams.frame.grid": []}, "beams.frame.grid: "),
        (BUILDING, {"walls.end.openings": [WALL]}, "under a millimetre high"),
        (BUILDING, {"building.mesh": 1e-20}, r"about \de\+\d\d elements"),
    ],
    ids=lambda value: next(iter(value)) if isinstance(value, dict) else "",
)
def test_an_extreme_value_is_rejected_at_its_key(text, changes, words):
    with pytest.raises(femrs.InputError, match=words):
        femrs.check(femrs.Model.from_dict(changed(text, changes)))


def test_a_mesh_finer_than_the_merge_tolerance():
    tables = {key: changed(BUILDING, {})[key] for key in ("format", "units", "materials", "sections")}
    tables["building"] = {"storeys": [{"name": "L1", "height": 0.1}], "mesh": 0.005}
    tables["walls"] = {"tiny": {"along": [[0, 0], [0.1, 0]], "section": "wall"}}
    with pytest.raises(femrs.InputError, match=r"building\.mesh: the mesh size is under 10 mm"):
        femrs.check(femrs.Model.from_dict(tables))


def test_a_very_thin_tube_is_a_ring():
    area, inertia, *_ = compute_section_properties("thin", schema.Tube(material="steel", diameter=2.0, thickness=1e-20))
    assert (area / 1e-20, inertia / 1e-20) == pytest.approx((2 * math.pi, math.pi))


def test_groups_add_their_loads_and_leave_the_model_as_it_was():
    groups = {name: {"nodes": ["top"]} for name in "ab"}
    assign = {name: {"loads": {"push": {"fx": force}}} for name, force in (("a", 2), ("b", 3))}
    loads = {"push": {"nodes": {"top": {"fx": 5}}}}
    model = femrs.Model.from_dict(changed(OSCILLATOR, {"groups": groups, "assign": assign, "loads": loads}))
    for _ in range(2):
        assert femrs.run(model).static["push"].nodes["top", "ux"] == pytest.approx(10 / 1000)


def test_an_array_longer_than_its_header_states_is_reported_as_damaged():
    femrs.run(femrs.Model.from_dict(changed(OSCILLATOR, {}))).save("out.npz")
    rewrite(Path("out.npz"), "1.npy", lambda content: content + bytes(8))
    with pytest.raises(femrs.InputError, match="damaged"):
        femrs.load_results("out.npz")


def test_a_checkpoint_that_an_editor_has_saved():
    checkpoint = Checkpoint(Path("out.journal"), [], restart=True)
    checkpoint.begin(CheckpointHeader("", "", [], [], ["T1"], None, 0, 0, []))
    checkpoint.add(VariantOutcome("a", [1.5]))
    checkpoint.close()
    checkpoint.path.write_bytes(checkpoint.path.read_bytes().replace(b"\n", b"\r\n\r\n"))
    assert Checkpoint(checkpoint.path, [], restart=False).outcomes == {"a": VariantOutcome("a", [1.5])}


def test_an_error_in_a_file_of_modes_is_reported_with_its_line(capsys):
    written(Path("model.toml"), OSCILLATOR + '[measured]\nfile = "modes.json"')
    written(Path("modes.json"), '{"modes": [\n{"shape": {"Süd": 1},\n"frequency": NaN}]}')
    assert 'in line 3, at "NaN' in expect_input_error(capsys, "run", "model.toml")
