"""The process that `femrs` runs in. On an ordinary tower, starting and ending it cost as much as the analysis."""

from __future__ import annotations

import gc
import os
import sys
from contextlib import suppress
from functools import partial
from importlib import import_module
from types import ModuleType
from typing import NoReturn

# SciPy touches every name in NumPy as it loads, and so imports these, which a run does not use.
_UNUSED = ("f2py", "testing", "ctypeslib", "ma", "polynomial", "char", "rec")
_UNUSED_STANDARD = ("subprocess", "pydoc", "platform")  # which the two import for their tests and help
_TRIM_THRESHOLD, _MMAP_THRESHOLD, _ARENA_MAX = -1, -3, -8  # glibc's settings
_LARGEST_KEPT = 32 << 20  # bytes
# Commands that start nothing which Python must tidy up on its way out.
_SELF_CONTAINED = ("run", "check", "show")


def prepare(quick: bool) -> None:
    gc.disable()
    os.environ.setdefault("OPENBLAS_NUM_THREADS", "1")  # a run keeps BLAS to one; this saves starting the others
    if quick:
        _defer_unused_standard()
        _skip_docstrings()
        _defer_unused_numpy()
        _reuse_memory()


def main() -> NoReturn:
    quick = len(sys.argv) > 2 and sys.argv[1] in _SELF_CONTAINED and not {"-h", "--help"} & set(sys.argv)
    prepare(quick)
    from femrs.cli.main import main as command

    status = command()
    if quick:
        with suppress(OSError):
            sys.stdout.flush()
            sys.stderr.flush()
        os._exit(status)  # without freeing a million objects one by one
    sys.exit(status)


def _defer_unused_standard() -> None:
    def load(name: str, key: str) -> object:
        if sys.modules.get(name) is stand_ins[name]:
            del sys.modules[name]
        return getattr(import_module(name), key)

    stand_ins = {name: ModuleType(name) for name in _UNUSED_STANDARD}
    for name, stand_in in stand_ins.items():
        vars(stand_in).update(__getattr__=partial(load, name))
        sys.modules.setdefault(name, stand_in)


def _defer_unused_numpy() -> None:
    import numpy

    # Importing one of these puts it in its stand-in's place.
    for name in _UNUSED:
        if f"numpy.{name}" not in sys.modules:
            stand_in = ModuleType(f"numpy.{name}")
            vars(stand_in)["__getattr__"] = lambda key, name=name: getattr(import_module(f"numpy.{name}"), key)
            if name == "ma":  # `unique` asks, and no array is masked before this is imported
                vars(stand_in)["is_masked"] = lambda array: "numpy.ma" in sys.modules and numpy.ma.is_masked(array)
            setattr(numpy, name, stand_in)


def _skip_docstrings() -> None:
    """NumPy attaches docstrings as it loads, and SciPy parses and rewrites them. Do without, as `python -OO` would."""
    for name in ("numpy._core._add_newdocs", "numpy._core._add_newdocs_scalars"):
        sys.modules.setdefault(name, ModuleType(name))
    with suppress(ImportError, AttributeError):
        parser = import_module("scipy._lib._docscrape").NumpyDocString
        parse = parser.__init__
        parser.__init__ = lambda self, _, *others, **named: parse(self, "", *others, **named)


def _reuse_memory() -> None:
    """Left alone, glibc hands each freed array back to the system, and the next pays for every page again."""
    import ctypes

    import numpy

    if sys.platform == "linux" and (mallopt := getattr(ctypes.CDLL(None), "mallopt", None)):
        mallopt(_MMAP_THRESHOLD, _LARGEST_KEPT)
        mallopt(_TRIM_THRESHOLD, 8 * _LARGEST_KEPT)
        mallopt(_ARENA_MAX, 1)
        # NumPy asks for huge pages under these, and the heap keeps them for the small arrays that follow.
        with suppress(MemoryError):
            spare = [numpy.empty(_LARGEST_KEPT - 4096, dtype=numpy.uint8) for _ in range(6)]
            spare.clear()
