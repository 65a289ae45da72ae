"""The table of formats that can be imported.

To add a format, write a module with a `Reader` and give it a row in `FORMATS`. The row names a short function that
imports the reader, so that mypy checks the reader's signature and its libraries are loaded only when it is used.
The command line imports this module, so it must not load NumPy.
"""

from __future__ import annotations

from collections.abc import Callable
from pathlib import Path
from typing import Any, NamedTuple

from femrs.importers.import_log import ImportLog
from femrs.importers.protocol import ImportedTables, ImportOptions, Reader

MESH_OPTIONS = ("up", "merge", "split")


class FileFormat(NamedTuple):
    """One format that can be imported."""

    name: str
    suffixes: tuple[str, ...]  # in lower case
    load_reader: Callable[[], Reader]
    options: tuple[str, ...] = ()  # those of MESH_OPTIONS that apply; `units` and `floors` apply to every format

    @property
    def is_mesh(self) -> bool:
        """Whether the format is a mesh, which a model may link to, and not a whole model."""
        return self.options == MESH_OPTIONS

    def read(self, path: Path, log: ImportLog, options: ImportOptions) -> ImportedTables:
        """Read a file of this format."""
        return self.load_reader()(path, log, options)


def _adapt_model_reader(read_tables: Callable[[Path, ImportLog], dict[str, Any]]) -> Reader:
    """Return a `Reader` for a format that holds a whole model, takes no options and includes no files."""
    from femrs.inputs.model_file import to_plain_data

    def read(path: Path, log: ImportLog, options: ImportOptions) -> ImportedTables:
        return ImportedTables(to_plain_data(read_tables(path, log)), [])

    return read


def _load_etabs() -> Reader:
    from femrs.importers.etabs.reader import read

    return _adapt_model_reader(read)


def _load_sap2000() -> Reader:
    from femrs.importers.sap2000.reader import read

    return _adapt_model_reader(read)


def _load_ifc() -> Reader:
    from femrs.importers.ifc.reader import read

    return _adapt_model_reader(read)


def _load_gmsh() -> Reader:
    from femrs.importers.mesh.gmsh import read

    return read


def _load_abaqus() -> Reader:
    from femrs.importers.mesh.abaqus import read

    return read


def _load_nastran() -> Reader:
    from femrs.importers.mesh.nastran import read

    return read


def _load_med() -> Reader:
    from femrs.importers.mesh.med import read

    return read


def _load_vtk() -> Reader:
    from femrs.importers.mesh.vtk import read

    return read


def _load_dxf() -> Reader:
    from femrs.importers.mesh.dxf import read

    return read


def _load_meshio() -> Reader:
    from femrs.importers.mesh.meshio_reader import read

    return read


_MESHIO_SUFFIXES = (
    *(".avs", ".cgns", ".dato", ".e", ".ele", ".ex2", ".exo", ".f3grid", ".gz", ".h5m", ".hmf", ".mdpa", ".mesh"),
    *(".meshb", ".node", ".obj", ".off", ".ply", ".post", ".stl", ".su2", ".tec", ".ugrid", ".vol", ".wkt"),
    *(".xdmf", ".xmf", ".xml"),
)
MESHIO_FORMAT = FileFormat("meshio", _MESHIO_SUFFIXES, _load_meshio, MESH_OPTIONS)

FORMATS = (
    FileFormat("ETABS", (".e2k", ".$et"), _load_etabs),
    FileFormat("SAP2000", (".s2k", ".$2k"), _load_sap2000),
    FileFormat("IFC", (".ifc",), _load_ifc),
    FileFormat("Gmsh", (".msh",), _load_gmsh, MESH_OPTIONS),
    FileFormat("Abaqus", (".inp",), _load_abaqus, MESH_OPTIONS),
    FileFormat("Nastran", (".bdf", ".nas", ".fem", ".dat", ".blk"), _load_nastran, MESH_OPTIONS),
    FileFormat("MED", (".med", ".rmed", ".mmed"), _load_med, MESH_OPTIONS),
    FileFormat("VTK", (".vtk", ".vtu", ".vtp"), _load_vtk, MESH_OPTIONS),
    FileFormat("DXF", (".dxf",), _load_dxf, MESH_OPTIONS),
    MESHIO_FORMAT,
)

# Binary formats that femrs cannot read: what each one is, and what to import instead.
PROPRIETARY_FORMATS = {
    ".edb": "an ETABS database, which only ETABS can read. In ETABS choose File > Export > ETABS .e2k Text File, "
    "or import the .$et file in the same folder",
    ".sdb": "a SAP2000 database, which only SAP2000 can read. In SAP2000 choose File > Export > SAP2000 .s2k Text "
    "File, or import the .$2k file in the same folder",
    ".dwg": "a DWG drawing. Save it as DXF, and import the DXF file",
    ".cae": "an Abaqus/CAE database. Write the job's input file, and import that .inp file",
}


def find_format(path: Path) -> FileFormat | None:
    """Return the format that the suffix of `path` stands for, or None if no reader accepts that suffix."""
    suffix = path.suffix.lower()
    return next((file_format for file_format in FORMATS if suffix in file_format.suffixes), None)


def is_foreign_file(path: Path) -> bool:
    """Return whether the suffix is that of another program's file, whether or not femrs can read it."""
    return find_format(path) is not None or path.suffix.lower() in PROPRIETARY_FORMATS


def describe_suffixes() -> str:
    """Return the suffixes that can be imported, as a phrase for an error message."""
    phrases = [f"{' '.join(row.suffixes)} ({row.name})" for row in FORMATS if row is not MESHIO_FORMAT]
    return f"{', '.join(phrases)}, or one that meshio reads"
