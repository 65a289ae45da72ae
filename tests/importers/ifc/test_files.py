"""Files as they are saved, damaged files, and real ones."""

import random
import re
import sys

import numpy as np
import pytest

import femrs
from femrs import InputError
from femrs.common.messages import MachineError
from femrs.model.import_model import import_model
from tests.importers.ifc.samples import Sample, read_text, run
from tests.verification.problems.etabs import found


@pytest.fixture(scope="module")
def canopy():
    ifc = Sample()
    profile = ifc.new("IfcRectangleProfileDef", "AREA", "R", None, 0.4, 0.6)
    column, base, top = ifc.cantilever((0, 0, 3), axis=(1, 0, 0), profile=profile)
    ifc.connect(column, base, (True, True, True, True, 5e4, True))
    slab = ifc.surface("F", [(0, 0, 3), (2.5, 0, 3), (2.5, 2, 3), (0, 2, 3)])
    ifc.connect(slab, ifc.line_support((2.5, 0, 3), (2.5, 2, 3)))
    ifc.push(top, 1.5)
    ifc.act("Curve", column, ifc.load("Linear", 0, 1, 0))
    ifc.act("Planar", slab, ifc.load("Planar", 0, 0, -2))
    return ifc.text()


def with_accents(text):
    return text.replace(r"\X2\00E9\X0" + "\\", "é")


VARIANTS = {
    "plain accents": with_accents,
    "Windows-1252": lambda text: with_accents(text).encode("cp1252"),
    "UTF-16 and CRLF": lambda text: text.replace("\n", "\r\n").encode("utf-16"),
    "a byte-order mark": lambda text: text.encode("utf-8-sig"),
    "small keywords": lambda text: re.sub(r"IFC[A-Z0-9]+\(|\.[A-Z_]+\.", lambda match: match[0].lower(), text),
    "continued lines": lambda text: text.replace(",#", ",\n  #"),
    "one line": lambda text: text.replace("\n", ""),
    "comments": lambda text: text.replace(";\n#", ";\n/* it's (#999= */\n#"),
}


@pytest.mark.slow
@pytest.mark.parametrize("how", VARIANTS)
def test_a_file_reads_the_same_however_it_was_saved(tmp_path, canopy, how):
    assert VARIANTS[how](canopy) != canopy
    assert read_text(tmp_path, VARIANTS[how](canopy))[0] == read_text(tmp_path, canopy)[0]


@pytest.mark.parametrize(
    ("old", "new", "words"),
    [
        ("IFCFACE((#", "IFCFACE((#99", "not in the file"),
        ("IFCFACE((", "IFCFACE(", "brackets"),
        ("IFCFACE(", "IFCFICE(", "not an entity"),
        ("0.4,0.6)", "0,4,0,6)", "decimal commas"),
        ("(2.5,2.,3.)", "(2,5,2.,3.)", "decimal commas"),
        ("IFCREAL(2.5)", "IFCREAL(2,5)", "decimal commas"),
        ("(2.5,2.,3.)", "(" * 50 + ")" * 50, "nested"),
    ],
)
def test_a_syntax_error_is_rejected_with_its_line(tmp_path, canopy, old, new, words):
    with pytest.raises(InputError, match=words) as caught:
        read_text(tmp_path, canopy.replace(old, new, 1))
    assert caught.value.line == canopy[: canopy.index(old)].count("\n") + 1


@pytest.mark.parametrize(
    ("change", "words"),
    [
        (lambda text: "", "not an IFC file"),
        (lambda text: b"PK\3\4" + bytes(range(256)), "binary"),
        (lambda text: text[: len(text) // 2], "cut short"),
        (lambda text: text.replace("'IFC4'", "'IFC9'"), "IFC4 or IFC2x3"),
        (lambda text: text.replace("'IFC4'", "0."), "FILE_SCHEMA"),
        (lambda text: text.replace(".LENGTHUNIT.", ".TIMEUNIT."), "unit of length"),
        (lambda text: text.replace("((2.5,", "((2.5E9,"), "coordinates|has an edge"),
        (lambda text: Sample().text(), "structural analysis view"),
    ],
    ids=range(8),
)
def test_an_unusable_file_is_rejected_with_the_reason(tmp_path, canopy, change, words):
    with pytest.raises(InputError, match=words):
        read_text(tmp_path, change(canopy))


def test_a_missing_library_gives_the_install_command(tmp_path, monkeypatch):
    monkeypatch.setitem(sys.modules, "ifcopenshell", None)
    with pytest.raises(MachineError, match=r'pip install "\.\[ifc\]"'):
        read_text(tmp_path, "")


def mutate(text, generator):
    parts = re.split(r"([(),=;\n])", text)
    values = [at for at in range(0, len(parts), 2) if parts[at] and parts[at] != "$" and parts[at + 1] != "="]
    odd = ["$", "*", "0.", "-1.", "1.E29", "1.E-29", "0.002", "''", ".T.", ".F.", "()", "'é\x1b'"]
    for at in generator.sample(values[10:-3], generator.choice([1, 1, 2])):
        similar = [parts[other] for other in values if parts[other][:1] == parts[at][:1]]
        parts[at] = generator.choice(generator.choice([odd, similar]))
    return "".join(parts)


@pytest.mark.slow
def test_damage_gives_a_model_or_a_message(tmp_path, canopy):
    generator, models = random.Random(5), 0
    for _ in range(100):
        try:
            femrs.Model.from_dict(read_text(tmp_path, mutate(canopy, generator))[0])
            models += 1
        except InputError as error:
            assert str(error).isprintable()
    assert 15 < models < 85


@pytest.mark.parametrize(("name", "curves", "surfaces"), [("building", 32, 13), ("portal", 3, 0), ("structure", 2, 2)])
def test_a_real_file_has_all_of_its_members(canopy, name, curves, surfaces):
    tables = import_model(found(f"{name}_01.ifc")).to_dict()
    assert len(tables["frames"]) >= curves and len(tables.get("groups", ())) == surfaces
    assert all("section" in one for kind in ("frames", "shells") for one in tables.get(kind, {}).values())


def test_a_real_portal_has_the_reactions_that_its_file_holds(canopy):
    """The reactions are Constructivity's, in lbf and in. Its shear area is not stated, and exceeds the web's area."""
    tables = import_model(found("portal_01.ifc")).to_dict()
    reference = np.array([[1422.66, 2278.53, 66694.9], [-1422.73, 7321.47, -43375.4]])
    errors = []
    for shear_area in (tables["sections"]["W10X30"]["As2"], 1e6):
        tables["sections"]["W10X30"]["As2"] = shear_area
        (static,) = run(tables).static.values()
        errors.append(static.reactions[:, ["fx", "fz", "my"]] / reference - 1)
    assert np.abs(errors).max() < 0.08 and np.abs(errors)[:, :, 1].max() < 0.003
    assert (errors[0][:, ::2] < 0).all() and (errors[1][:, ::2] > 0).all()
