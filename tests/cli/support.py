"""Models and helpers that the tests of the commands share."""

from importlib.resources import files
from typing import NamedTuple

from femrs.cli.main import main

PAVILION = files("femrs_models").joinpath("pavilion.toml").read_text(encoding="utf-8")

# 10 t on a spring of 1000 kN/m under 0.5 g: omega is 10, the shear 50 kN and the displacement 0.05 m.
OSCILLATOR = """\
format = 1
title = "Oscillator"
units = { force = "kN", length = "m" }
gravity = 10

[nodes]
top = [0, 0, 3]

[springs]
post = { nodes = ["top"], k = { ux = 1000 } }

[masses]
top = { ux = 10 }

[spectra.flat]
unit = "g"
periods = [0, 4]
values = [0.5, 0.5]

[responses.quake]
spectrum = "flat"
"""


class Outcome(NamedTuple):
    status: int
    out: str
    err: str


def command(capsys, *arguments):
    """Run a command in this process, and return its exit status and what it printed."""
    try:
        status = main([str(argument) for argument in arguments])
    except SystemExit as stop:
        status = stop.code
    return Outcome(status, *capsys.readouterr())


def expect_input_error(capsys, *arguments):
    """Run a command that must end with an input error, and return its one line of error text."""
    status, out, err = command(capsys, *arguments)
    assert (status, out) == (2, "")
    assert err.startswith("error: ")
    assert err.count("\n") == 1
    return err


def edited(text, old, new):
    """Return the text with `old`, which must occur in it, replaced by `new`."""
    assert old in text
    return text.replace(old, new)


def written(path, text):
    """Write a UTF-8 file and return its path."""
    path.write_text(text, encoding="utf-8", newline="")
    return path
