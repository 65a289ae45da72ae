"""The table of formats, and the protocol that its readers share."""

import inspect
import subprocess
import sys
from pathlib import Path

import pytest

import femrs
from femrs.importers.formats import FORMATS, MESH_OPTIONS, MESHIO_FORMAT, PROPRIETARY_FORMATS, find_format
from femrs.importers.import_log import ImportLog
from femrs.importers.protocol import ImportedTables, ImportOptions, Reader
from tests.importers.etabs.samples import OFFICE
from tests.importers.ifc import samples as ifc
from tests.importers.sap2000 import samples as sap
from tests.importers.support import COLUMN_BDF, COLUMN_INP, PORTAL_22, make_line_mesh

each_format = pytest.mark.parametrize("file_format", FORMATS, ids=lambda file_format: file_format.name)

DXF_LINE = "0 SECTION 2 ENTITIES 0 LINE 8 0 10 0 20 0 30 0 11 0 21 0 31 3 0 ENDSEC 0 EOF ".replace(" ", "\n")


def write_sample(file_format, folder):
    """Write a small file that has at least one frame, and return its path."""
    path = folder / ("sample.mesh" if file_format is MESHIO_FORMAT else f"sample{file_format.suffixes[0]}")
    texts = {
        "ETABS": OFFICE,
        "SAP2000": sap.whole(*sap.COLUMN),
        "Gmsh": PORTAL_22,
        "Abaqus": COLUMN_INP,
        "Nastran": COLUMN_BDF,
        "DXF": DXF_LINE,
    }
    if file_format.name == "IFC":
        sample = ifc.Sample()
        sample.cantilever()
        texts["IFC"] = sample.text()
    if file_format.name in texts:
        path.write_text(texts[file_format.name], encoding="utf-8")
    else:
        make_line_mesh([(0, 0, 0), (0, 0, 3)]).write(path)
    return path


@pytest.mark.slow
@each_format
def test_every_reader_loads_and_conforms_to_the_protocol(tmp_path, file_format):
    reader = file_format.load_reader()
    assert ["self", *inspect.signature(reader).parameters] == list(inspect.signature(Reader.__call__).parameters)
    path = write_sample(file_format, tmp_path)
    assert find_format(path) is file_format
    result = reader(path, ImportLog(), ImportOptions())
    assert isinstance(result, ImportedTables)
    assert result.tables["frames"] and result.included_files == []


@pytest.mark.slow
@each_format
def test_an_option_is_accepted_only_if_the_table_lists_it(tmp_path, file_format):
    path = write_sample(file_format, tmp_path)
    options = {"up": "y", "merge": 0, "split": True}
    assert tuple(options) == MESH_OPTIONS
    femrs.import_model(path, **{name: options[name] for name in file_format.options})
    for name in options.keys() - set(file_format.options):
        with pytest.raises(femrs.InputError, match=f"do not apply to {file_format.name} files"):
            femrs.import_model(path, **{name: options[name]})


def test_each_suffix_is_in_lower_case_and_belongs_to_one_format():
    suffixes = [suffix for file_format in FORMATS for suffix in file_format.suffixes] + list(PROPRIETARY_FORMATS)
    assert len(set(suffixes)) == len(suffixes)
    assert all(suffix.startswith(".") and suffix == suffix.lower() for suffix in suffixes)


def test_the_message_for_an_unknown_suffix_and_the_manual_list_the_suffixes():
    with pytest.raises(femrs.InputError) as caught:
        femrs.import_model("tower.pdf")
    manual = (Path(__file__).parents[2] / "docs" / "importing.md").read_text("utf-8")
    for file_format in FORMATS:
        if file_format is not MESHIO_FORMAT:
            assert f"{' '.join(file_format.suffixes)} ({file_format.name})" in caught.value.problem
            assert all(f"`{suffix}`" in manual for suffix in file_format.suffixes)


def test_the_table_imports_no_reader_and_no_numpy():
    code = "import sys, femrs.importers.formats; print(*sys.modules)"
    modules = subprocess.run([sys.executable, "-c", code], capture_output=True, text=True, check=True).stdout.split()
    assert "numpy" not in modules
    importers = {name.removeprefix("femrs.importers.") for name in modules if name.startswith("femrs.importers.")}
    assert importers == {"formats", "import_log", "protocol"}
