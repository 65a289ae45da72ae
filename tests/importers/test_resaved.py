"""Files as they come from a paste, a European desktop or a failed export."""

import pytest

import femrs
from tests.importers.etabs.samples import OFFICE
from tests.importers.ifc import samples as ifc
from tests.importers.sap2000 import samples as sap
from tests.importers.support import PORTAL_22, count_items, import_text

OBJ = "# Dach über dem Hof\nv 0 0 0\nv 1.5 0 0\nv 1.5 0 2.5\nf 1 2 3\n"
FACET = "facet normal 0 -1 0\nouter loop\nvertex 0 0 0\nvertex 1.5 0 0\nvertex 1.5 0 2.5\nendloop\nendfacet"
STL = f"solid\n{FACET}\nendsolid\n"


def make_ifc_column():
    sample = ifc.Sample()
    sample.member("Post", (0, 0, 0), (0, 0, 3), axis=(1, 0, 0), profile=sample.general())
    return sample.text()


@pytest.mark.parametrize("name", ["a.e2k", "a.s2k", "a.msh", "a.ifc"])
def test_no_break_spaces_are_spaces(tmp_path, name):
    if name == "a.ifc":
        plain = make_ifc_column().replace("=", " = ")
        pasted = plain.replace(" = ", "\xa0=\xa0")
    else:
        plain = {"a.e2k": OFFICE, "a.s2k": sap.whole(*sap.COLUMN), "a.msh": PORTAL_22}[name]
        pasted = plain.replace(" ", "\xa0")
    assert import_text(tmp_path, name, pasted).to_dict() == import_text(tmp_path, name, plain).to_dict()


@pytest.mark.slow
@pytest.mark.parametrize(("name", "text"), [("a.obj", OBJ), ("a.stl", STL)], ids=["obj", "stl"])
def test_decimal_commas_whatever_the_locale(tmp_path, monkeypatch, name, text):
    for key, value in {"LC_ALL": "C", "PYTHONUTF8": "0", "PYTHONCOERCECLOCALE": "0"}.items():
        monkeypatch.setenv(key, value)
    model = import_text(tmp_path, name, text.replace(".", ","))
    assert count_items(model) == (3, 0, 1)
    assert [1.5, 0, 2.5] in model.to_dict()["nodes"].values()


def test_stray_text_in_ifc_is_named(tmp_path):
    with pytest.raises(femrs.InputError, match='"Ü" stands outside quotes and comments'):
        import_text(tmp_path, "a.ifc", make_ifc_column().replace("#2=", "Über #2="))


@pytest.mark.parametrize("suffix", [".e2k", ".s2k", ".ifc", ".msh", ".inp", ".bdf", ".dxf", ".vtk", ".obj", ".stl"])
def test_an_empty_file_is_reported_as_empty(tmp_path, suffix):
    with pytest.raises(femrs.InputError, match="the file is empty"):
        import_text(tmp_path, f"a{suffix}", "")
