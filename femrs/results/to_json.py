"""Results as a tree of plain values, for JSON. A value that is not defined is left out.

The tables of the cases are nearly all of the tree. It is first outlined with a `_PendingTable` in place of each, so
that they can be left out, or written a few rows at a time.
"""

from __future__ import annotations

import json
import math
import re
from collections.abc import Callable, Collection, Iterator
from dataclasses import dataclass
from functools import lru_cache, partial
from itertools import repeat
from typing import TYPE_CHECKING, Any, BinaryIO, Protocol

import msgspec
import numpy as np

from femrs.common.arrays import Array
from femrs.results.complex_modes import ComplexModes
from femrs.results.floors import Floors
from femrs.results.load_combination import Envelope, get_sides
from femrs.results.modes import Modes
from femrs.results.response import Response
from femrs.results.storage.code import CodeDesign
from femrs.results.storage.eigensolution import Eigensolution
from femrs.results.storage.measured import ModeComparison
from femrs.results.storage.schema import RunData
from femrs.results.table import Quantities, Table, get_layout, get_values
from femrs.results.time_history import History, get_history_case

if TYPE_CHECKING:
    from femrs.results.design.design import Designs

RATIOS = "ratios"  # the one design table in the tree
_BRANCHES_BY_CASE = ("static", "imbalance", "responses", "histories", "design", "combinations")
_ROWS_PER_WRITE = 1000
_MIN_STRUCT_VALUES = 1000  # a smaller table is not worth defining structs for


class ResultsLike(Protocol):
    """The parts of `Results` that go into the tree. `Results` imports this module, so it is not imported here."""

    _record: RunData
    units: dict[str, str]
    parameters: dict[str, int | float | str]
    warnings: list[str]
    notes: list[str]
    mass: Table
    total_mass: Table
    floors: Floors
    modes: Modes
    eigensolution: dict[str, Eigensolution]
    damped_modes: ComplexModes | None
    static: dict[str, Quantities]
    imbalance: dict[str, float]
    responses: dict[str, Response]
    histories: dict[str, History]
    combinations: dict[str, Envelope]

    @property
    def design(self) -> Designs:
        """The stresses and ratios of each case."""


@dataclass(frozen=True)
class Selection:
    """The cases, the tables of each case, and the rows of each table to write. None stands for all."""

    cases: Collection[str] | None = None
    tables: Collection[str] | None = None
    rows: frozenset[str] | None = None  # A table with only one axis, such as `base`, is always whole.


@dataclass(frozen=True)
class _PendingTable:
    """A table of one case that has not been read yet."""

    name: str
    read: Callable[[], Table]


def build_tree(results: ResultsLike) -> dict[str, Any]:
    """Return the whole tree, as nested dictionaries and lists."""
    return _read_tables(_outline_tree(results), convert_to_dict)


def build_lazy_tree(results: ResultsLike) -> dict[str, Any]:
    """Return the tree with the result tables of each case left as `Table` objects, which is much cheaper."""
    return _read_tables(_outline_tree(results), lambda table: table)


def write_json(results: ResultsLike, stream: BinaryIO, selection: Selection | None = None) -> None:
    """Write the tree a few rows at a time, so that the memory in use does not depend on the size of the output."""
    selection = selection or Selection()
    tree = _outline_tree(results)
    if selection.cases is not None:
        for branch in tree.keys() & _BRANCHES_BY_CASE:
            tree[branch] = {name: case for name, case in tree[branch].items() if name in selection.cases}
    stream.writelines(_encode_branch(tree, selection))
    stream.write(b"\n")


def _read_tables(node: Any, convert: Callable[[Table], Any]) -> Any:
    """Return a branch of the outline, with `convert` of each result table in its place."""
    if isinstance(node, _PendingTable):
        return _convert_ratios(node.read()) if node.name == RATIOS else convert(node.read())
    if isinstance(node, dict):
        return {key: _read_tables(child, convert) for key, child in node.items()}
    return node


def _encode_branch(node: Any, selection: Selection) -> Iterator[bytes]:
    """Yield the JSON of a branch of the outline, in pieces."""
    if isinstance(node, _PendingTable):
        yield from _encode_table(node, selection.rows)
    elif isinstance(node, dict):
        yield b"{"
        separator = b""
        for key, child in node.items():
            if isinstance(child, _PendingTable) and selection.tables is not None and child.name not in selection.tables:
                continue
            yield separator + _encode(key) + b":"
            yield from _encode_branch(child, selection)
            separator = b","
        yield b"}"
    else:
        yield _encode(node)


def _encode_table(pending: _PendingTable, chosen_rows: frozenset[str] | None) -> Iterator[bytes]:
    """Yield the JSON of the chosen rows of a table, in pieces."""
    table = pending.read()
    array = table.array
    names, *other_labels = table.labels
    if chosen_rows is not None and other_labels:
        array = array[np.array([name in chosen_rows for name in names], dtype=bool)]
        names = [name for name in names if name in chosen_rows]
    convert = _convert_ratios if pending.name == RATIOS else _convert_to_structs
    yield b"{"
    separator = b""
    for start in range(0, len(names), _ROWS_PER_WRITE):
        rows = slice(start, start + _ROWS_PER_WRITE)
        entries = convert(Table(array[rows], names[rows], *other_labels))
        if entries:
            yield separator + _encode(entries)[1:-1]  # without the braces
            separator = b","
    yield b"}"


def _encode(value: Any) -> bytes:
    """Return a value as JSON, in ASCII so that the encoding of the console does not matter."""
    text = msgspec.json.encode(value)
    if text.isascii() and b"\x7f" not in text:
        return text
    return re.sub("[^ -~]", lambda match: json.dumps(match[0])[1:-1], text.decode()).encode()


def convert_to_dict(table: Table, mode: int | None = None) -> dict[str, Any]:
    """Return a table as nested dictionaries, or only its values for one index `mode` of an unlabelled last axis.

    It is built one whole level at a time, from the innermost, because a tower has several hundred thousand values.
    """
    array = table.array if mode is None else table.array[..., mode]
    items = _flatten(array)
    has_nan = _has_nan(array)
    for labels in reversed(table.labels):
        groups = zip(*[iter(items)] * len(labels), strict=True)  # consecutive items, len(labels) at a time
        items = list(map(dict, map(zip, repeat(labels), groups)))
        if has_nan:
            items = list(map(_drop_undefined, items))
    return items[0] if items else {}


def _convert_to_structs(table: Table) -> Any:
    """Return a table for encoding, with structs below its first axis. They are three times as fast as dictionaries."""
    if table.array.size < _MIN_STRUCT_VALUES or _has_nan(table.array):
        return convert_to_dict(table)
    items = _flatten(table.array)
    for labels in reversed(table.labels[1:]):
        items = list(map(_define_struct(tuple(labels)), *[iter(items)] * len(labels)))
    return dict(zip(table.labels[0], items, strict=True))


@lru_cache
def _define_struct(fields: tuple[str, ...]) -> type[msgspec.Struct]:
    return msgspec.defstruct("Row", fields, gc=False)


def _convert_ratios(table: Table) -> dict[str, Any]:
    """Return a table of design ratios. JSON has no infinity, so a frame that buckles has "buckles" instead."""
    frames, columns = table.labels
    entries = {}
    for frame, values in zip(frames, (table.array + 0.0).tolist(), strict=True):  # Adding zero turns -0.0 into 0.0.
        entry = {column: value for column, value in zip(columns, values, strict=True) if math.isfinite(value)}
        if values[0] == math.inf:
            entry["buckles"] = True
        entries[frame] = entry
    return entries


def _flatten(array: Array) -> list[Any]:
    """Return the values as a flat list. Adding zero turns -0.0 into 0.0."""
    return (array + 0.0 if array.dtype.kind == "f" else array).ravel().tolist()


def _has_nan(array: Array) -> bool:
    return array.dtype.kind == "f" and bool(np.isnan(array).any())


def _drop_undefined(values: dict[str, Any]) -> dict[str, Any]:
    """Return the entries that are neither NaN (which differs from itself) nor empty."""
    return {key: value for key, value in values.items() if value == value and value != {}}


def _outline_tree(results: ResultsLike) -> dict[str, Any]:
    """Return the tree, with a `_PendingTable` for each table of each case."""
    run = results._record
    modes = results.modes
    tree: dict[str, Any] = {
        "format": run.format,
        "version": run.version,
        "title": run.title,
        "units": dict(results.units),
        "gravity": run.units.gravity,
    }
    if results.parameters:
        tree["parameters"] = dict(results.parameters)
    tree["warnings"] = list(results.warnings)
    tree["notes"] = list(results.notes)
    tree["mass"] = convert_to_dict(results.mass)
    tree["total_mass"] = convert_to_dict(results.total_mass)
    tree["floors"] = _convert_floors(results.floors)
    tree["regularity"] = _drop_undefined({"coupling": modes.coupling, "twist_period_ratio": modes.twist_period_ratio})
    tree["modes"] = _convert_modes(modes)
    if results.eigensolution:
        tree["eigensolution"] = {position: _get_set_fields(entry) for position, entry in results.eigensolution.items()}
    if results.damped_modes is not None:
        tree |= _convert_complex_modes(results.damped_modes)
    if run.measured:
        tree["measured"] = build_measured_tree(run.measured)
    tree["static"] = {name: _outline_quantities(case) for name, case in results.static.items()}
    tree["imbalance"] = dict(results.imbalance)
    tree["responses"] = {name: _outline_response(case) for name, case in results.responses.items()}
    tree["histories"] = {name: _outline_history(case) for name, case in results.histories.items()}
    if run.tables.get("capacities"):
        tree["design"] = _outline_ratios(results.design)
    tree["combinations"] = {name: _outline_envelope(case) for name, case in results.combinations.items()}
    if run.code:
        tree["code"] = _convert_code(run.code, results.floors.names)
    return tree


def _get_set_fields(data: Any) -> dict[str, Any]:
    return {key: value for key, value in vars(data).items() if value is not None and value != ""}


def _convert_code(code: CodeDesign, floor_names: list[str]) -> dict[str, Any]:
    tree = dict(vars(code))
    for key, axis in (("x", code.x), ("y", code.y)):
        storeys = Table(np.column_stack(list(axis.storeys.values())), floor_names, list(axis.storeys))
        positions = {name: _get_set_fields(scaling) for name, scaling in axis.positions.items()}
        tree[key] = vars(axis) | {"positions": positions, "storeys": convert_to_dict(storeys)}
    tree["passed"] = code.passed
    tree["irregularities"] = {name: _get_set_fields(entry) for name, entry in code.irregularities.items()}
    tree["steps"] = [_get_set_fields(step) for step in code.steps]
    tree["compare"] = {name: _convert_code(other, floor_names) for name, other in code.compare.items()}
    return tree


def _outline_quantities(case: Quantities, names: Collection[str] | None = None) -> dict[str, Any]:
    """Return the named tables of a case, or all of them."""
    return {name: _PendingTable(name, partial(_read_table, case, name)) for name in names or get_layout(case).tables}


def _read_table(case: Quantities, name: str) -> Table:
    """Return a table of a case. Unlike `get_table`, this does not leave the case holding it."""
    layout = get_layout(case)
    return Table(get_values(case, layout.get_rows(name)).reshape(layout.get_shape(name)), *layout.tables[name])


def _outline_ratios(designs: Designs) -> dict[str, Any]:
    from femrs.results.design.design import get_checked_designs

    checked = get_checked_designs(designs)
    return {name: {RATIOS: _PendingTable(RATIOS, partial(getattr, case, RATIOS))} for name, case in checked.items()}


def _outline_envelope(envelope: Envelope) -> dict[str, Any]:
    return {name: _outline_quantities(side) for name, side in get_sides(envelope).items()}


def _convert_floors(floors: Floors) -> dict[str, Any]:
    keys = ("z", "height", "mass", "inertia", "center", "center_of_mass", "center_of_rigidity", "plan")
    columns = {key: convert_to_dict(getattr(floors, key)) for key in keys}
    columns["carried_by"] = {name: below for name, below in floors.carried_by.items() if below is not None}
    return {name: {key: column[name] for key, column in columns.items() if name in column} for name in floors.names}


def _convert_modes(modes: Modes) -> list[dict[str, Any]]:
    array_keys = ("period", "frequency", "damping", "effective_height", "direction")
    table_keys = ("participation", "effective_mass", "mass_ratio", "cumulative_mass_ratio", "energy_share")
    entries = []
    for mode, name in enumerate(modes.names):
        entry: dict[str, Any] = {"name": name}
        entry |= _drop_undefined({key: float(getattr(modes, key)[mode]) for key in array_keys})
        entry |= {key: convert_to_dict(getattr(modes, key), mode) for key in table_keys}
        entry["base"] = convert_to_dict(modes.shapes.base, mode)
        entries.append(entry)
    return entries


def build_measured_tree(comparison: ModeComparison) -> dict[str, Any]:
    """Return the comparison of the measured modes with those of the model."""

    def label_by_sensor(values: Array) -> dict[str, float]:
        return _drop_undefined(dict(zip(comparison.sensors, values.tolist(), strict=True)))

    array_keys = ("period", "frequency", "model_period", "model_frequency", "error", "mac")
    entries = []
    for index, number in enumerate(comparison.numbers.tolist()):
        entry: dict[str, Any] = {"number": number}
        entry |= {key: float(getattr(comparison, key)[index]) for key in array_keys}
        if comparison.mode[index] >= 0:
            entry["model_mode"] = int(comparison.mode[index]) + 1
            entry["paired_by"] = comparison.basis[index]
        if np.isfinite(comparison.matrix[index]).any():
            entry["mac_with_each"] = comparison.matrix[index].tolist()
            entry["shape"] = label_by_sensor(comparison.shapes[:, index])
            entry["model_shape"] = label_by_sensor(comparison.model_shapes[:, index])
        entries.append(_drop_undefined(entry))
    return {"modes": entries}


def _outline_support_parts(case: Response | History) -> dict[str, Any]:
    parts = {"inertial": case.inertial, "pseudo_static": case.pseudo_static}
    return {name: _outline_quantities(part) for name, part in parts.items() if part is not None}


def _outline_response(response: Response) -> dict[str, Any]:
    tree = _outline_quantities(response) | _outline_support_parts(response)
    if response.support_groups is not None:
        tree["support_groups"] = convert_to_dict(response.support_groups)
    if response.shortcut is not None:
        tree["shortcut"] = _outline_quantities(response.shortcut, ("base", "storeys", "dampers"))
    if response.angles is not None:
        tree["angles"] = _outline_quantities(response.angles)
    if len(response.modes) > 1:
        tree["positions"] = _outline_quantities(response.positions)
        tree["periods"] = {position: modes.period.tolist() for position, modes in response.modes.items()}
    return tree


def _outline_history(history: History) -> dict[str, Any]:
    tree = _outline_quantities(history)
    tree["imbalance"] = history.imbalance
    tree["peak_times"] = _outline_quantities(history.peak_times)
    tree |= _outline_support_parts(history)
    if len(get_history_case(history).position_names) > 1:
        tree["positions"] = _outline_quantities(history.positions)
    if history.mean is not None:
        tree["suite"] = history.suite
        tree["motions"] = _outline_quantities(history.motions)
        tree["mean"] = _outline_quantities(history.mean)
    return tree


def _convert_complex_modes(modes: ComplexModes) -> dict[str, Any]:
    def list_modes(frequencies: Array, damping_ratios: Array) -> list[dict[str, float]]:
        pairs = zip(frequencies.tolist(), damping_ratios.tolist(), strict=True)
        return [{"frequency": frequency, "period": 1 / frequency, "damping": damping} for frequency, damping in pairs]

    strain_energy = {
        "modes": list_modes(modes.shortcut_frequency, modes.shortcut_damping),
        "coupling": modes.shortcut_coupling,
    }
    return {
        "damped_modes": list_modes(modes.frequency, modes.damping),
        "overdamped_modes": [{"rate": rate} for rate in modes.overdamped.tolist()],
        "damping": {"error": modes.error, "shortcut": strain_energy, "tuned": modes.tuned},
    }
