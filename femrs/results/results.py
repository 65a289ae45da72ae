"""`Results`, which holds everything that a run computed, and `load_results`."""

from __future__ import annotations

import json
import os
from collections.abc import Sequence
from functools import cached_property
from pathlib import Path
from typing import TYPE_CHECKING, Any

from femrs.results.complex_modes import ComplexModes
from femrs.results.floors import Floors
from femrs.results.load_combination import Envelope, get_sides
from femrs.results.measured import MeasuredModes
from femrs.results.modes import DIRECTIONS, Modes
from femrs.results.multi_support import SupportResponse
from femrs.results.response import Response, ResponseCase, get_response_case
from femrs.results.storage.schema import RunData
from femrs.results.table import Quantities, Table
from femrs.results.time_history import History, HistoryCase

if TYPE_CHECKING:
    from femrs.results.design.design import Designs

__all__ = [
    "Envelope",
    "Floors",
    "Response",
    "ResponseCase",
    "Results",
    "get_response_case",
    "get_run_data",
    "get_sides",
    "load_results",
]


class Results:
    """Everything that a run computed, in the model's units.

    `femrs.run` and `femrs.load_results` return one. ``print(results)`` gives the summary of ``femrs run``. Rotations
    are in radians, and a value that is not defined is NaN.

    Attributes
    ----------
    title : str
        The model's title.
    units : dict of str to str
        The names of the "force" and "length" units.
    parameters : dict
        The values that the model's parameters had in this run.
    warnings : list of str
        Reasons why a result may be wrong. Read them before you use the numbers.
    notes : list of str
        Statements of what the analysis assumed or did.
    mass : Table
        The unrestrained mass along "x", "y" and "z" in force·s²/length, and its moment of inertia "rz" about the
        vertical through its center. Mass participation ratios are relative to it.
    total_mass : Table
        The mass along "x", "y" and "z", including that on supports.
    floors : Floors
        The elevation, mass, center of mass and center of rigidity of each floor.
    modes : Modes
        The undamped modes with the masses centered: periods, participation and shapes.
    eigensolution : dict of str to Eigensolution
        For each mass position, the eigensolver's method, Sturm count and largest residual. It is empty for results
        that release 1.0.0 saved.
    damped_modes : ComplexModes or None
        The complex modes, if the model has dashpots, dampers or damping by material.
    static : dict of str to Quantities
        The signed results of each static load case.
    imbalance : dict of str to float
        The equilibrium error of each static load case, as a fraction of its loads.
    responses : dict of str to Response
        The peaks of each response-spectrum case. A building code adds one named "code".
    histories : dict of str to History
        The peaks and time series of each time history.
    combinations : dict of str to Envelope
        The maximum and minimum of each load combination.
    design : Designs
        Stresses, design ratios, resultants and concurrent forces, by the name of any case.
    code : CodeDesign or None
        The results of the code procedure, if the model has a ``[code]``.
    measured : MeasuredModes or None
        The comparison with measured modes, if the model has them.

    Examples
    --------
    >>> results = femrs.run(femrs.load_model("pavilion.toml"))
    >>> list(results.static), list(results.responses), list(results.combinations)
    (['dead'], ['quake'], ['seismic'])
    >>> round(results.modes.period[0].item(), 2)
    0.32
    >>> round(results.responses["quake"].frames["A", "i", "M3"].item())
    367
    """

    def __init__(self, record: RunData, inputs: Sequence[Path] = ()) -> None:
        self._record = record
        self._inputs = inputs
        layout = record.layout
        self.title = record.title
        self.units = {"force": record.units.force, "length": record.units.length}
        self.parameters = dict(record.parameters)
        self.warnings = list(record.warnings)
        self.notes = list(record.notes)
        self.mass = Table(record.modes[0].movable, DIRECTIONS)
        self.total_mass = Table(record.total_mass, DIRECTIONS[:3])
        self.floors = Floors(record)
        self.modes = Modes(record, record.modes[0])
        self.eigensolution = {modes.position: modes.eigensolution for modes in record.modes if modes.eigensolution}
        self.damped_modes = None if record.damped is None else ComplexModes(record, record.damped)
        self.static = {name: Quantities(layout, values.__getitem__) for name, values in record.static.items()}
        self.code = record.code
        self.measured = None if record.measured is None else MeasuredModes(record.measured)
        self.imbalance = dict(record.imbalance)
        self.responses = {name: _build_response(ResponseCase(record, name)) for name in record.responses}
        self.histories = {name: History(HistoryCase(record, data)) for name, data in record.histories.items()}
        self.combinations = {
            name: Envelope(Quantities(layout, high.__getitem__), Quantities(layout, low.__getitem__))
            for name, (high, low) in record.combinations.items()
        }

    @cached_property
    def design(self) -> Designs:
        """Stresses, design ratios, resultants and concurrent forces, by the name of any case.

        Each table is computed when it is first read. See `Design`.
        """
        from femrs.results.design.design import Designs

        return Designs(self._record)

    def save(self, path: str | os.PathLike[str]) -> None:
        """Write the results to one file, which `femrs.load_results` reads without solving again.

        Parameters
        ----------
        path : str or os.PathLike
            The file to write. The usual suffix is ".npz". An existing file is replaced.

        Raises
        ------
        InputError
            If the file cannot be written, or is one of the model's input files.

        Examples
        --------
        >>> femrs.run(femrs.load_model("pavilion.toml")).save("pavilion.npz")
        >>> femrs.load_results("pavilion.npz").units
        {'force': 'kN', 'length': 'm'}
        """
        from femrs.results.storage.file import write_run

        write_run(self._record, Path(path), self._inputs)

    def to_dict(self) -> dict[str, Any]:
        """Return the results as nested dictionaries and lists, as ``femrs run --json`` prints them.

        Returns
        -------
        dict
            Plain Python values in the model's units. A value that is not defined is left out.

        Examples
        --------
        >>> tree = femrs.run(femrs.load_model("pavilion.toml")).to_dict()
        >>> list(tree["responses"]["quake"]["base"])
        ['fx', 'fy', 'fz', 'mx', 'my', 'mz']
        """
        from femrs.results.to_json import build_tree

        return build_tree(self)

    def model_dict(self) -> dict[str, Any]:
        """Return the tables of the model that was run.

        Returns
        -------
        dict
            The model's input, in the form that `femrs.Model.from_dict` takes.

        Examples
        --------
        >>> results = femrs.run(femrs.load_model("pavilion.toml"))
        >>> results.model_dict()["responses"]["quake"]["minor"]
        0.65
        """
        return json.loads(self._record.model)

    def __str__(self) -> str:
        from femrs.report.terminal.summary import format_summary

        return format_summary(self)

    def __repr__(self) -> str:
        cases = f"static {list(self.static)}, responses {list(self.responses)}"
        return f"<Results {self.title!r}: {len(self.modes)} modes, {cases}, {len(self.warnings)} warnings>"

    def _repr_html_(self) -> str:
        """Return the viewer, which a notebook displays."""
        from femrs_viewer.notebook import build_notebook_html

        return build_notebook_html(self)

    def __reduce__(self) -> tuple[Any, ...]:
        return Results, (self._record, self._inputs)


def _build_response(case: ResponseCase) -> Response:
    return Response(case) if case.data.supports is None else SupportResponse(case)


def load_results(path: str | os.PathLike[str]) -> Results:
    """Read results that `Results.save` or ``femrs run --output`` wrote, without solving again.

    Parameters
    ----------
    path : str or os.PathLike
        The results file, from this release or an earlier one.

    Returns
    -------
    Results
        The same results as the run gave.

    Raises
    ------
    InputError
        If the file is missing, damaged, too large, or from a later release with a newer format.

    Examples
    --------
    >>> femrs.run(femrs.load_model("pavilion.toml")).save("pavilion.npz")
    >>> list(femrs.load_results("pavilion.npz").responses)
    ['quake']
    """
    from femrs.results.storage.file import read_run

    return Results(read_run(Path(path)))


def get_run_data(results: Results) -> RunData:
    """Return the plain data behind results, for use inside femrs. Its fields are the saved format."""
    return results._record
