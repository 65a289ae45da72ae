"""Reading and writing model files: encodings, malformed text and safe overwriting."""

import codecs
import json
import math
import time
import tomllib

import pytest

import femrs
from femrs.common.files import write_atomically
from femrs.inputs.toml_writer import to_toml
from tests.cli.support import OSCILLATOR, edited, written

ACCENTED = edited(OSCILLATOR, "Oscillator", "Bâtiment Süd")
TABLES = tomllib.loads(ACCENTED)


@pytest.mark.parametrize("mark", ["", "\ufeff"])
@pytest.mark.parametrize("encoding", ["utf-8", "utf-16-le", "utf-16-be", "utf-32-le", "utf-32-be"])
@pytest.mark.parametrize("name", ["model.toml", "model.json"])
def test_every_unicode_encoding_reads_the_same(tmp_path, name, encoding, mark):
    text = ACCENTED if name.endswith("toml") else json.dumps(TABLES, indent=1, ensure_ascii=False)
    (tmp_path / name).write_bytes((mark + text.replace("\n", "\r\n")).encode(encoding))
    assert femrs.load_model(tmp_path / name).to_dict() == TABLES


def test_a_legacy_code_page_is_read_with_a_warning(tmp_path):
    (tmp_path / "model.toml").write_bytes(ACCENTED.encode("cp1252"))
    results = femrs.run(femrs.load_model(tmp_path / "model.toml"))
    assert results.title == "Bâtiment Süd"
    assert "Line 2" in results.warnings[0]


@pytest.mark.parametrize(
    ("name", "content", "words"),
    [
        ("a.toml", b" \n", "empty"),
        ("a.toml", b"\x89PNG\r\n\x1a\n\0\0\0\rIHDR", "binary"),
        ("a.toml", codecs.BOM_UTF16_LE + b"f\0o", "damaged or truncated"),
        ("a.toml", b"a = " + b"[" * 100_000, "nested"),
        ("a.json", b'{"a":' * 100_000, "nested"),
        ("a.toml", b"".join(b"a." * 900 + b"b%d = 1\n" % n for n in range(300)), "nested"),
        ("a.toml", b"format = " + b"1" * 5000, "digits"),
        ("a.toml", b"format = 0x" + b"f" * 5000, "too long"),
        ("a.json", b"// exported\n{}", "Remove the comment"),
        ("a.json", b"[1]", "a model is a table"),
        ("a.json", b'{"format": 1, "format": 1}', "twice"),
        ("a.json", b'{"title": "\\ud800"}', "half a character"),
        ("a.json", b'{\n"format": 1,\n"title" "a"}', "line 3: this is not valid JSON"),
    ],
    ids=lambda value: str(value)[:20],
)
def test_a_file_that_is_not_a_model_is_rejected_quickly(tmp_path, name, content, words):
    (tmp_path / name).write_bytes(content)
    start = time.process_time()
    with pytest.raises(femrs.InputError, match=f"{name}.*{words}"):
        femrs.load_model(tmp_path / name)
    assert time.process_time() - start < 2


def test_an_oversize_file_is_rejected(tmp_path):
    with (tmp_path / "big.toml").open("wb") as stream:
        stream.truncate(201 * 2**20)
    with pytest.raises(femrs.InputError, match="limit of 200 MB"):
        femrs.load_model(tmp_path / "big.toml")


def test_an_interrupted_output_leaves_the_old_file_and_nothing_else(tmp_path):
    path = written(tmp_path / "out", "old")
    with pytest.raises(KeyboardInterrupt), write_atomically(path) as stream:
        stream.write(b"half")
        raise KeyboardInterrupt
    assert path.read_text() == "old"
    assert list(tmp_path.iterdir()) == [path]


def test_an_input_is_not_replaced_under_another_name(tmp_path):
    path = written(tmp_path / "model.toml", OSCILLATOR)
    (tmp_path / "link.toml").hardlink_to(path)
    for target in (path, tmp_path / "link.toml"):
        with pytest.raises(femrs.InputError, match="this is an input"):
            femrs.load_model(path).save(target)
    assert path.read_text() == OSCILLATOR


def test_written_toml_reads_back_whatever_the_names():
    names = ["7", "a.b", "col A/1", "", 'say "x"', "back\\slash", "\x1b\x7f\n", "柱😀"]
    tables = {
        "title": "".join(names),
        "nodes": {name: [1e-7, math.pi, 1e22] for name in names},
        "loads": {"a.b": {"nodes": {name: {"fx": 1.5, "fy": -2} for name in names}}, "none": {}},
        "analysis": {"vertical_mass": False},
        "springs": {},
    }
    assert tomllib.loads(to_toml(tables)) == tables
