"""Conversion of a VTK data set to plain arrays. As a script, it reads a file: python vtk_arrays.py KIND FILE OUTPUT.npz

VTK's readers crash on some damaged files, so they run in a separate process. This module imports nothing from femrs.
"""

from __future__ import annotations

import sys
from typing import Any

import numpy as np
from vtkmodules import vtkCommonCore, vtkFiltersCore, vtkIOLegacy, vtkIOXML
from vtkmodules.util.numpy_support import vtk_to_numpy


def extract_arrays(data: Any) -> dict[str, Any]:
    """Return the arrays of a VTK data set, or an empty dictionary if it has no cells.

    The keys are "xyz", "offsets", "connectivity" and "cell_types", and "point NAME" or "cell NAME" for its data.
    """
    if not data.GetNumberOfPoints() or not data.GetNumberOfCells():
        return {}
    if not data.IsA("vtkUnstructuredGrid"):
        converter = vtkFiltersCore.vtkAppendFilter()
        converter.AddInputData(data)
        converter.Update()
        data = converter.GetOutput()
    arrays = {
        "xyz": vtk_to_numpy(data.GetPoints().GetData()),
        "offsets": vtk_to_numpy(data.GetCells().GetOffsetsArray()),
        "connectivity": vtk_to_numpy(data.GetCells().GetConnectivityArray()),
        "cell_types": np.array([data.GetCellType(index) for index in range(data.GetNumberOfCells())]),
    }
    arrays |= _extract_attributes(data.GetPointData(), len(arrays["xyz"]), "point ")
    arrays |= _extract_attributes(data.GetCellData(), len(arrays["cell_types"]), "cell ")
    return {key: np.array(values) for key, values in arrays.items()}  # copies, which outlive VTK's own memory


def _extract_attributes(attributes: Any, count: int, key_prefix: str) -> dict[str, Any]:
    """Return the user's arrays that have one value for each of `count` points or cells."""
    arrays = {}
    for array in map(attributes.GetAbstractArray, range(attributes.GetNumberOfArrays())):
        name = array.GetName()
        if not isinstance(name, str) or name.startswith("vtk") or array.GetNumberOfTuples() != count:
            continue
        if array.IsA("vtkStringArray") or array.IsA("vtkBitArray"):
            arrays[key_prefix + name] = np.array([array.GetValue(index) for index in range(count)])
        elif array.IsNumeric():
            arrays[key_prefix + name] = vtk_to_numpy(array)
    return arrays


def main(kind: str, path: str, output: str) -> int:
    """Read a file of the kind "legacy", "polygons" or "grid", save its arrays, and return the exit status."""
    reader: Any
    if kind == "legacy":
        reader = vtkIOLegacy.vtkDataSetReader()
        reader.ReadAllScalarsOn()
        reader.ReadAllFieldsOn()
    else:
        reader = vtkIOXML.vtkXMLPolyDataReader() if kind == "polygons" else vtkIOXML.vtkXMLUnstructuredGridReader()
    # VTK does not raise errors. It prints a message, and returns as much as it could read.
    messages = vtkCommonCore.vtkStringOutputWindow()
    vtkCommonCore.vtkOutputWindow.SetInstance(messages)
    reader.SetFileName(path)
    reader.Update()
    if messages.GetOutput() or reader.GetOutput() is None:
        return 1
    arrays = extract_arrays(reader.GetOutput())
    np.savez(output, list(arrays), *arrays.values())
    return 0


if __name__ == "__main__":
    sys.exit(main(*sys.argv[1:]))
