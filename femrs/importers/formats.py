"""Which reader a file's name calls for. Nothing heavy is imported here."""

from __future__ import annotations

from pathlib import Path

# Programs whose readers return a model's tables, by the folder that holds each.
PROGRAMS = {".e2k": "etabs", ".$et": "etabs", ".s2k": "sap2000", ".$2k": "sap2000", ".ifc": "ifc"}

BINARY = {
    ".edb": "an ETABS database, which only ETABS reads. In ETABS choose File > Export > ETABS .e2k Text File, "
    "or import the .$et file that lies beside it",
    ".sdb": "a SAP2000 database, which only SAP2000 reads. In SAP2000 choose File > Export > SAP2000 .s2k Text File, "
    "or import the .$2k file that lies beside it",
    ".dwg": "a DWG drawing. Save it as DXF, and import that",
    ".cae": "an Abaqus/CAE database. Write the job's input file, and import that .inp",
}

# Meshes with a reader of their own, by its module.
MESHES = {
    **dict.fromkeys((".bdf", ".nas", ".fem", ".dat", ".blk"), "nastran"),
    **dict.fromkeys((".vtk", ".vtu", ".vtp"), "vtk"),
    **dict.fromkeys((".med", ".rmed", ".mmed"), "med"),
    ".inp": "abaqus",
    ".msh": "gmsh",
    ".dxf": "dxf",
}

# The other suffixes that meshio reads.
OTHER_MESHES = {
    *(".avs", ".cgns", ".dato", ".e", ".ele", ".ex2", ".exo", ".f3grid", ".gz", ".h5m", ".hmf", ".mdpa", ".mesh"),
    *(".meshb", ".node", ".obj", ".off", ".ply", ".post", ".stl", ".su2", ".tec", ".ugrid", ".vol", ".wkt"),
    *(".xdmf", ".xmf", ".xml"),
}


def suffix_of(path: Path) -> str:
    return path.suffix.lower()


def is_foreign(path: Path) -> bool:
    return any(suffix_of(path) in known for known in (PROGRAMS, BINARY, MESHES, OTHER_MESHES))
