import dataclasses
import io
import json
import pickle
import random
import tomllib
import zipfile

import numpy as np
import pytest
from scipy import sparse

import femrs
from femrs.results.results import get_run_data
from tests.cli.support import PAVILION


@pytest.fixture
def saved(pavilion, tmp_path):
    pavilion.save(tmp_path / "saved.npz")
    return tmp_path / "saved.npz"


def leaves(value):
    if dataclasses.is_dataclass(value):
        value = vars(value)
    if isinstance(value, dict | list | tuple):
        for item in value.items() if isinstance(value, dict) else value:
            yield from leaves(item)
    else:
        yield value.toarray() if sparse.issparse(value) else value


def rewrite(path, name, change):
    with zipfile.ZipFile(path) as archive:
        entries = {entry: archive.read(entry) for entry in archive.namelist()}
    entries[name] = change(entries[name])
    with zipfile.ZipFile(path, "w", zipfile.ZIP_DEFLATED) as archive:
        for entry, content in entries.items():
            archive.writestr(entry, content)


def test_every_field_comes_back(pavilion, saved):
    loaded = femrs.load_results(saved)
    for before, after in zip(leaves(get_run_data(pavilion)), leaves(get_run_data(loaded)), strict=True):
        assert isinstance(after, np.ndarray) == isinstance(before, np.ndarray)
        np.testing.assert_array_equal(after, before)
    assert loaded.to_dict() == pavilion.to_dict()
    assert loaded.model_dict() == tomllib.loads(PAVILION)


def test_results_with_no_mass_and_no_members_come_back(tmp_path):
    model = femrs.Model(force="kN", length="m")
    model.add_node("A", 0, 0, 0)
    model.add_support("A")
    model.add_load_case("push", nodes={"A": {"fx": 3}})
    femrs.run(model).save(tmp_path / "saved.npz")
    loaded = femrs.load_results(tmp_path / "saved.npz")
    assert len(loaded.modes) == 0
    assert loaded.static["push"].reactions["A", "fx"] == -3


def test_results_pass_between_processes(pavilion):
    assert pickle.loads(pickle.dumps(pavilion)).to_dict() == pavilion.to_dict()


@pytest.mark.parametrize(
    ("keys", "words"), [({"format": 2}, "Upgrade"), ({"modes": []}, "damaged"), ({"total_mass": "0.npy"}, "damaged")]
)
def test_another_index_is_rejected(saved, keys, words):
    rewrite(saved, "results.json", lambda index: json.dumps(json.loads(index) | keys))
    with pytest.raises(femrs.InputError, match=words):
        femrs.load_results(saved)


def test_a_pickled_array_is_rejected(saved):
    stream = io.BytesIO()
    np.save(stream, np.array([{}]), allow_pickle=True)
    rewrite(saved, "1.npy", lambda _: stream.getvalue())
    with pytest.raises(femrs.InputError, match="not femrs results"):
        femrs.load_results(saved)


def test_a_file_that_unpacks_too_large_is_rejected(saved):
    rewrite(saved, "1.npy", lambda _: bytes(20 * 2**20))
    with pytest.raises(femrs.InputError, match="unpacks"):
        femrs.load_results(saved)


def test_a_damaged_file_never_gives_other_numbers(pavilion, saved):
    whole, chance, tree = saved.read_bytes(), random.Random(1), pavilion.to_dict()
    for _ in range(30):
        at = chance.randrange(len(whole))
        saved.write_bytes(chance.choice([whole[:at], whole[:at] + bytes([whole[at] ^ 1]) + whole[at + 1 :]]))
        try:
            assert femrs.load_results(saved).to_dict() == tree
        except femrs.InputError as error:
            assert "saved.npz" in str(error)
