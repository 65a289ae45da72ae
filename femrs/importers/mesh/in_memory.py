"""Import of a meshio or PyVista mesh that is already in memory."""

from __future__ import annotations

from functools import partial
from typing import Any

from femrs.common.messages import InputError
from femrs.importers.import_log import ImportLog
from femrs.importers.mesh.deck import Deck
from femrs.importers.mesh.reading import read_mesh
from femrs.importers.protocol import ImportedTables, ImportOptions


def read_mesh_object(mesh: Any, log: ImportLog, options: ImportOptions) -> ImportedTables:
    """Return the tables of a model for a meshio.Mesh or a PyVista mesh."""
    return read_mesh(partial(_fill_deck, mesh), Deck("", log), options)


def _fill_deck(mesh: Any, deck: Deck) -> None:
    # The type is recognised by its attributes, so that only the library in use is imported.
    if hasattr(mesh, "IsA"):
        from femrs.importers.mesh.vtk import add_vtk_object

        add_vtk_object(mesh, deck)
    elif hasattr(mesh, "cell_sets"):
        from femrs.importers.mesh.meshio_reader import add_meshio_mesh

        add_meshio_mesh(mesh, deck)
    else:
        raise InputError(f"expected a path, a meshio.Mesh or a PyVista mesh, not a {type(mesh).__name__}.")
