"""A VTK data set as plain arrays. Run as a script, it reads a file: python vtk_arrays.py READER FILE ARRAYS.npz

VTK's readers crash on some damaged files, so they get a process of their own. Nothing of femrs is imported here.
"""

from __future__ import annotations

import sys
from typing import Any

import numpy as np
from vtkmodules import vtkCommonCore, vtkFiltersCore, vtkIOLegacy, vtkIOXML
from vtkmodules.util.numpy_support import vtk_to_numpy


def arrays_of(data: Any) -> dict[str, Any]:
    """Its data have keys that begin with "point " or "cell ". With no cells it has no arrays."""
    if not data.GetNumberOfPoints() or not data.GetNumberOfCells():
        return {}
    if not data.IsA("vtkUnstructuredGrid"):
        cast = vtkFiltersCore.vtkAppendFilter()
        cast.AddInputData(data)
        cast.Update()
        data = cast.GetOutput()
    found = {
        "xyz": vtk_to_numpy(data.GetPoints().GetData()),
        "ends": vtk_to_numpy(data.GetCells().GetOffsetsArray()),
        "nodes": vtk_to_numpy(data.GetCells().GetConnectivityArray()),
        "kinds": np.array([data.GetCellType(index) for index in range(data.GetNumberOfCells())]),
    }
    for on, attributes, sized in (("point", data.GetPointData(), "xyz"), ("cell", data.GetCellData(), "kinds")):
        count = len(found[sized])
        for array in map(attributes.GetAbstractArray, range(attributes.GetNumberOfArrays())):
            name = array.GetName()
            if not isinstance(name, str) or name.startswith("vtk") or array.GetNumberOfTuples() != count:
                continue
            if array.IsA("vtkStringArray") or array.IsA("vtkBitArray"):
                found[f"{on} {name}"] = np.array([array.GetValue(index) for index in range(count)])
            elif array.IsNumeric():
                found[f"{on} {name}"] = vtk_to_numpy(array)
    return {key: np.array(values) for key, values in found.items()}  # copies, which outlive VTK's


def main(kind: str, path: str, output: str) -> int:
    reader: Any
    if kind == "legacy":
        reader = vtkIOLegacy.vtkDataSetReader()
        reader.ReadAllScalarsOn()
        reader.ReadAllFieldsOn()
    else:
        reader = vtkIOXML.vtkXMLPolyDataReader() if kind == "polygons" else vtkIOXML.vtkXMLUnstructuredGridReader()
    # VTK only says what is wrong, and returns as much as it read.
    complaints = vtkCommonCore.vtkStringOutputWindow()
    vtkCommonCore.vtkOutputWindow.SetInstance(complaints)
    reader.SetFileName(path)
    reader.Update()
    if complaints.GetOutput() or reader.GetOutput() is None:
        return 1
    arrays = arrays_of(reader.GetOutput())
    np.savez(output, list(arrays), *arrays.values())
    return 0


if __name__ == "__main__":
    sys.exit(main(*sys.argv[1:]))
