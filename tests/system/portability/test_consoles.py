"""Output to a console or a pipe that is not UTF-8, and that ends its lines as Windows does."""

import io
import json
import tomllib
from contextlib import redirect_stderr, redirect_stdout
from importlib.resources import files

import pytest

from femrs.cli.main import main
from tests.cli.support import written
from tests.system.portability.support import NAMED, NODE, TITLE

each_console = pytest.mark.parametrize("encoding", ["cp1252", "cp437", "ascii"])


def printed(encoding, *arguments, status=0):
    """Return the bytes of standard output and of standard error."""
    out, err = streams = [io.TextIOWrapper(io.BytesIO(), encoding, newline="\r\n", write_through=True) for _ in "12"]
    with redirect_stdout(out), redirect_stderr(err):
        assert main([str(argument) for argument in arguments]) == status
    return [stream.buffer.getvalue() for stream in streams]


@pytest.fixture
def model(tmp_path):
    return written(tmp_path / "model.toml", NAMED)


@pytest.mark.parametrize(
    ("encoding", "shown"), [("cp1252", r"Toit é\u5854"), ("cp437", r"Toit é\u5854"), ("ascii", r"Toit \xe9\u5854")]
)
def test_a_letter_is_spelt_out_only_if_the_console_cannot_encode_it(model, encoding, shown):
    assert shown in printed(encoding, "run", model)[0].decode(encoding)
    written(model, NAMED.replace(f'["{NODE}"]', '["Toit"]'))
    assert shown in printed(encoding, "run", model, status=2)[1].decode(encoding)


@pytest.mark.slow
@each_console
def test_json_and_toml_keep_every_name(model, encoding):
    tree = json.loads(printed(encoding, "run", model, "--json")[0].decode("ascii"))
    assert (tree["title"], list(tree["responses"]["quake"]["nodes"])) == (TITLE, [NODE])
    tables = tomllib.loads(printed(encoding, "expand", model)[0].decode("utf-8"))
    assert (tables["title"], list(tables["nodes"])) == (TITLE, [NODE])


@pytest.mark.slow
@pytest.mark.parametrize("line", ["example", "schema", "run five-isolated.toml", "spectrum artificial-1.csv"])
def test_built_in_text_is_ascii(line, monkeypatch):
    monkeypatch.chdir(files("femrs_models"))
    out, err = printed("utf-8", *line.split())
    assert out and (out + err).isascii() and b"\r\r" not in out
