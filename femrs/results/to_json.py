"""Results as nested tables of plain numbers, for JSON. A value that is not defined is left out."""

from __future__ import annotations

import json
import re
from collections.abc import Callable
from itertools import chain, repeat
from typing import Any, BinaryIO

import msgspec
import numpy as np

from femrs.common.arrays import Array
from femrs.results.complex_modes import ComplexModes
from femrs.results.modes import Modes
from femrs.results.results import Floors, Response, Results
from femrs.results.storage.code import CodeDesign
from femrs.results.storage.measured import Comparison
from femrs.results.table import Quantities, Table
from femrs.results.time_history import History

Branch = Callable[[Table], Any]


def tree(results: Results) -> dict[str, Any]:
    return _tree(results, nested)


def write_json(results: Results, stream: BinaryIO) -> None:
    """The same tree, a table at a time, and in ASCII so that it reads alike in any console's encoding."""

    def write(branch: Any) -> None:
        if isinstance(branch, dict) and any(isinstance(one, dict | Table) for one in branch.values()):
            for lead, (key, value) in zip(chain("{", repeat(",")), branch.items(), strict=False):
                stream.write(f"{lead}{json.dumps(key)}:".encode())
                write(value)
            stream.write(b"}")
            return
        text = msgspec.json.encode(_records(branch) if isinstance(branch, Table) else branch)
        if not text.isascii() or b"\x7f" in text:
            text = re.sub("[^ -~]", lambda found: json.dumps(found[0])[1:-1], text.decode()).encode()
        stream.write(text)

    write(_tree(results, lambda table: table))
    stream.write(b"\n")


def _records(table: Table) -> Any:
    """As `nested`, with structs under the names: they are made and written three times as fast as dicts."""
    array = table.array
    if array.size < 1000 or (array.dtype.kind == "f" and np.isnan(array).any()):
        return nested(table)
    items = (array + 0.0 if array.dtype.kind == "f" else array).ravel().tolist()
    for labels in reversed(table.labels[1:]):
        record = msgspec.defstruct("Record", labels, gc=False)
        items = list(map(record, *[iter(items)] * len(labels)))
    return dict(zip(table.labels[0], items, strict=True))


def _tree(results: Results, branch: Branch) -> dict[str, Any]:
    record, modes = results._record, results.modes
    return {
        "format": record.format,
        "version": record.version,
        "title": record.title,
        "units": dict(results.units),
        "gravity": record.units.gravity,
        **({"parameters": dict(results.parameters)} if results.parameters else {}),
        "warnings": list(results.warnings),
        "notes": list(results.notes),
        "mass": nested(results.mass),
        "total_mass": nested(results.total_mass),
        "floors": _floors(results.floors),
        "regularity": _defined({"coupling": modes.coupling, "twist_period_ratio": modes.twist_period_ratio}),
        "modes": _modes(modes),
        **_damped(results.damped_modes),
        **({"measured": measured_tree(record.measured)} if record.measured else {}),
        "static": {name: _quantities(case, branch) for name, case in results.static.items()},
        "imbalance": dict(results.imbalance),
        "responses": {name: _response(response, branch) for name, response in results.responses.items()},
        "histories": {name: _history(history, branch) for name, history in results.histories.items()},
        **({"design": _design(results)} if record.tables.get("capacities") else {}),
        "combinations": {
            name: {"max": _quantities(envelope.max, branch), "min": _quantities(envelope.min, branch)}
            for name, envelope in results.combinations.items()
        },
    } | ({"code": _code(results.code, results.floors.names)} if results.code else {})


def _design(results: Results) -> dict[str, Any]:
    from femrs.results.design.governing import ratios_tree

    return ratios_tree(results.design)


def _code(code: CodeDesign, floors: list[str]) -> dict[str, Any]:
    def given(part: Any) -> dict[str, Any]:
        return {key: value for key, value in vars(part).items() if value is not None and value != ""}

    axes = {
        key: vars(axis)
        | {"positions": {name: given(one) for name, one in axis.positions.items()}}
        | {"storeys": nested(Table(np.column_stack([*axis.storeys.values()]), floors, [*axis.storeys]))}
        for key, axis in (("x", code.x), ("y", code.y))
    }
    return (
        vars(code)
        | axes
        | {
            "passed": code.passed,
            "irregularities": {name: given(one) for name, one in code.irregularities.items()},
            "steps": [given(step) for step in code.steps],
            "compare": {name: _code(other, floors) for name, other in code.compare.items()},
        }
    )


def nested(table: Table, column: int | None = None) -> dict[str, Any]:
    """Built from the inside out, a whole level at a time: a tower has several hundred thousand values."""
    array = table.array if column is None else table.array[..., column]
    numeric = array.dtype.kind == "f"
    items = (array + 0.0 if numeric else array).ravel().tolist()  # adding zero clears the sign of -0.0
    gaps = numeric and np.isnan(array).any()
    for labels in reversed(table.labels):
        groups = zip(*[iter(items)] * len(labels), strict=True)
        items = list(map(dict, map(zip, repeat(labels), groups)))
        if gaps:
            items = list(map(_defined, items))
    return items[0] if items else {}


def _defined(values: dict[str, Any]) -> dict[str, Any]:
    return {key: value for key, value in values.items() if value == value and value != {}}


def _quantities(case: Quantities, branch: Branch) -> dict[str, Any]:
    return {name: branch(case._table(name)) for name in case._layout.tables}


def _floors(floors: Floors) -> dict[str, Any]:
    keys = ("z", "height", "mass", "inertia", "center", "center_of_mass", "center_of_rigidity", "plan")
    columns = {key: nested(getattr(floors, key)) for key in keys}
    columns["carried_by"] = {name: below for name, below in floors.carried_by.items() if below is not None}
    return {name: {key: by[name] for key, by in columns.items() if name in by} for name in floors.names}


def _modes(modes: Modes) -> list[dict[str, Any]]:
    numbers = ("period", "frequency", "damping", "effective_height", "direction")
    tables = ("participation", "effective_mass", "mass_ratio", "cumulative_mass_ratio", "energy_share")
    return [
        {"name": name}
        | _defined({key: float(getattr(modes, key)[mode]) for key in numbers})
        | {key: nested(getattr(modes, key), mode) for key in tables}
        | {"base": nested(modes.shapes.base, mode)}
        for mode, name in enumerate(modes.names)
    ]


def measured_tree(found: Comparison) -> dict[str, Any]:
    def at_sensors(values: Array) -> dict[str, float]:
        return {name: value for name, value in zip(found.sensors, values.tolist(), strict=True) if value == value}

    modes = []
    for index, number in enumerate(found.numbers.tolist()):
        numbers = ("period", "frequency", "model_period", "model_frequency", "error", "mac")
        one: dict[str, Any] = {"number": number} | {key: float(getattr(found, key)[index]) for key in numbers}
        if found.mode[index] >= 0:
            one |= {"model_mode": int(found.mode[index]) + 1, "paired_by": found.basis[index]}
        if np.isfinite(found.matrix[index]).any():
            one |= {"mac_with_each": found.matrix[index].tolist(), "shape": at_sensors(found.shapes[:, index])}
            one["model_shape"] = at_sensors(found.model_shapes[:, index])
        modes.append({key: value for key, value in one.items() if value == value and value != {}})
    return {"modes": modes}


def _parts(case: Response | History, branch: Branch) -> dict[str, Any]:
    parts = {"inertial": case.inertial, "pseudo_static": case.pseudo_static}
    return {name: _quantities(part, branch) for name, part in parts.items() if part is not None}


def _response(response: Response, branch: Branch) -> dict[str, Any]:
    found = _quantities(response, branch) | _parts(response, branch)
    if response.support_groups is not None:
        found["support_groups"] = nested(response.support_groups)
    if response.shortcut is not None:
        found["shortcut"] = {name: branch(response.shortcut._table(name)) for name in ("base", "storeys", "dampers")}
    if response.angles is not None:
        found["angles"] = _quantities(response.angles, branch)
    if len(response.modes) > 1:
        found["positions"] = _quantities(response.positions, branch)
        found["periods"] = {position: modes.period.tolist() for position, modes in response.modes.items()}
    return found


def _history(history: History, branch: Branch) -> dict[str, Any]:
    found = _quantities(history, branch) | {
        "imbalance": history.imbalance,
        "peak_times": _quantities(history.peak_times, branch),
    }
    found |= _parts(history, branch)
    if len(history._positions) > 1:
        found["positions"] = _quantities(history.positions, branch)
    if history.mean is not None:
        found |= {"suite": history.suite, "motions": _quantities(history.motions, branch)}
        found["mean"] = _quantities(history.mean, branch)
    return found


def _damped(modes: ComplexModes | None) -> dict[str, Any]:
    def listed(frequencies: Array, ratios: Array) -> list[dict[str, float]]:
        pairs = zip(frequencies.tolist(), ratios.tolist(), strict=True)
        return [{"frequency": frequency, "period": 1 / frequency, "damping": damping} for frequency, damping in pairs]

    if modes is None:
        return {}
    shortcut = {"modes": listed(modes.shortcut_frequency, modes.shortcut_damping), "coupling": modes.shortcut_coupling}
    return {
        "damped_modes": listed(modes.frequency, modes.damping),
        "overdamped_modes": [{"rate": rate} for rate in modes.overdamped.tolist()],
        "damping": {"error": modes.error, "shortcut": shortcut, "tuned": modes.tuned},
    }
