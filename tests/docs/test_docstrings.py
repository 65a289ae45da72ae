"""Every public name has a complete numpydoc docstring, and every example in one runs."""

import doctest
import inspect
import shutil
from functools import cache, cached_property
from importlib.resources import files

import numpy as np
import pytest
from numpydoc.docscrape import NumpyDocString
from numpydoc.validate import validate

import femrs
from tests.release.interface import reachable_objects

# numpydoc's codes for what this project does not require: a line break before the summary, an extended summary, and
# See Also. Examples are required below, of everything that can be called.
NOT_REQUIRED = {"GL01", "ES01", "SA01", "EX01"}


@cache
def list_classes():
    """Return each class that users are handed, with the names of its public attributes."""
    classes = {}
    for instance, names in reachable_objects():
        classes.setdefault(type(instance), set()).update(name for name in names if not name.startswith("_"))
    return classes


def find_member(kind, name):
    """Return the class that defines a method or a property, and the member, or None for a plain attribute."""
    for base in kind.__mro__:
        member = vars(base).get(name)
        is_member = inspect.isfunction(member) or isinstance(member, classmethod | property | cached_property)
        if is_member and base.__module__.startswith("femrs"):
            return base, member
    return None


@cache
def list_documented():
    """Return every public class, function, method and property, by its dotted name."""
    exported = [getattr(femrs, name) for name in femrs.__all__ if name != "__version__"]
    documented = {f"{item.__module__}.{item.__qualname__}": item for item in (*exported, *list_classes())}
    for kind, names in list_classes().items():
        for name in names:
            if found := find_member(kind, name):
                base, member = found
                documented[f"{base.__module__}.{base.__qualname__}.{name}"] = getattr(member, "__func__", member)
    return documented


@pytest.mark.slow
def test_public_docstrings_follow_numpydoc():
    faults = []
    for name, item in list_documented().items():
        ignored = set(NOT_REQUIRED)
        if inspect.isclass(item) and item not in (femrs.Model, femrs.Record):
            ignored.add("PR01")  # users never call these constructors
        if not callable(item):
            ignored.add("RT01")  # a property's summary describes its value
        faults += [f"{name}: {code} {text}" for code, text in validate(name)["errors"] if code not in ignored]
        if callable(item) and ">>>" not in (item.__doc__ or ""):
            faults.append(f"{name}: there is no example")
    assert not faults, "\n".join(faults)


def test_every_plain_attribute_is_described_by_its_class():
    missing = []
    for kind, names in list_classes().items():
        described = set()
        for base in kind.__mro__:
            if base.__module__.startswith("femrs"):
                for entry in NumpyDocString(inspect.cleandoc(base.__doc__ or ""))["Attributes"]:
                    described.update((entry.name or entry.type).split(", "))
        missing += [f"{kind.__name__}.{name}" for name in sorted(names - described) if not find_member(kind, name)]
    assert not missing


@pytest.mark.slow
def test_the_examples_run(tmp_path, monkeypatch):
    reports = []
    runner = doctest.DocTestRunner(optionflags=doctest.ELLIPSIS | doctest.NORMALIZE_WHITESPACE)
    for name, item in {"femrs": femrs, **list_documented()}.items():
        example = doctest.DocTestParser().get_doctest(item.__doc__ or "", {"femrs": femrs, "np": np}, name, None, 0)
        if example.examples:
            monkeypatch.chdir(shutil.copytree(str(files("femrs_models")), tmp_path / name))
            runner.run(example, out=reports.append)
    assert not reports, "\n".join(reports)
    assert runner.tries > 100
