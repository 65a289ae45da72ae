"""Whole tables of results as text, for chosen cases and names."""

from __future__ import annotations

from collections.abc import Iterator
from fnmatch import fnmatchcase
from itertools import pairwise, product

import numpy as np

from femrs.common.formatting import WIDTH, columns, figures, percent, wrapped
from femrs.common.messages import InputError, listed, quoted, suggest
from femrs.common.units import UnitSystem
from femrs.report.terminal.code import caution, storeys_text
from femrs.report.terminal.complex_modes import damped_modes_text, turning_note
from femrs.results.modes import Modes
from femrs.results.results import Response, Results, get_run_data
from femrs.results.table import Quantities, Table
from femrs.results.units import unit_of

_AXES = {"x": "X", "y": "Y", "z": "Z", "rz": "Twist"}
# What an engineer may ask for, in the singular, and where it is.
_FOUND_IN = {
    ("drift", "shear", "overturning", "story", "storie"): "Use `storeys`, or `code` for a code's design values.",
    ("column", "beam", "brace", "member"): 'Use `frames`, and choose among them by name, as in --only "A-1/*".',
    ("wall", "core"): "Use `piers` for walls' forces, or `spandrels` for their coupling beams.",
    ("lintel", "coupling_beam"): "Use `spandrels`.",
    ("displacement", "deflection", "joint"): "Use `nodes`, or `diaphragms` for the floors.",
    ("period",): "Use `modes`.",
}


def table_names() -> list[str]:
    from femrs.report.terminal.design_tables import DESIGN_TABLES

    return [
        "modes",
        "damped_modes",
        "floors",
        "code",
        *(name for name, member in vars(Quantities).items() if isinstance(member, property)),
        *DESIGN_TABLES,
    ]


def check_choices(table: str, only: str | None, case: str | None) -> None:
    if table not in (known := table_names()):
        mends = (mend for words, mend in _FOUND_IN.items() if table.lower().removesuffix("s") in words)
        raise InputError(f"there is no table {quoted(table)}. {next(mends, '') or suggest(table, known)}", "--table")
    if case is not None and table in ("modes", "damped_modes", "floors", "code"):
        raise InputError(f"the table of {table} is the same in every case. Remove it.", "--case")
    if only is not None and table in ("modes", "damped_modes", "base", "base.resultants"):
        raise InputError(f"the table of {table} has no names to choose from. Remove it.", "--only")


def table_text(results: Results, table: str, only: str | None, case: str | None) -> str:
    """`only` is a name, or a pattern with * and ?. `case` names a load case, a response or a combination."""
    if table == "modes":
        return "\n".join(["Modes", *mode_table(results.modes, results.mass)])
    if table == "damped_modes":
        if results.damped_modes is None:
            raise InputError("the model has no dashpots, dampers or damping by material. Choose `modes`.", "--table")
        return "\n".join(damped_modes_text(results, None))
    if table == "floors":
        return "\n".join(["Floors", *_floors(results, _chosen(results.floors.names, only, table))])
    if table == "code":
        if results.code is None:
            raise InputError("the model has no [code]. Add one, or choose another table.", "--table")
        return "\n".join(storeys_text(results, results.code, _chosen(results.floors.names, only, "floors")))
    if table not in get_run_data(results).layout.tables:
        from femrs.report.terminal.design_tables import design_text

        return design_text(results, table, case, lambda names, kind: _chosen(names, only, kind))
    names = [*results.static, *results.responses, *results.histories, *results.combinations]
    if not names or (case is not None and case not in names):
        mend = suggest(case, names, "Add a load case or a response to the model.")
        raise InputError(f"there is no case{'' if case is None else ' ' + quoted(case)}. {mend}", "--case")
    blocks = [
        [
            *wrapped(f"{table}: {title}"),
            *wrapped(caution(results, name, table == "storeys") * (table in ("storeys", "edges")), "  "),
            *_quantities(values, table, only, get_run_data(results).units),
        ]
        for name, title, values in _cases(results)
        if case in (None, name)
    ]
    return "\n\n".join("\n".join(block) for block in blocks)


def mode_table(modes: Modes, mass: Table, most: int | None = None) -> list[str]:
    """The first `most` modes in brief, or all of them in full."""
    axes = [axis for axis in _AXES if mass[axis]]
    count = min(len(modes), most or len(modes))
    hidden = len(modes) - count
    headings = ["Mode", "Period\ns", "<", *(f"{_AXES[axis]}\n% mass" for axis in axes)]
    cells = [
        [*map(str, range(1, count + 1)), ""],
        [*(f"{period:#.4g}" for period in modes.period[:count]), ""],
        [*modes.names[:count], f"Sum of all {len(modes)}" + f", {hidden} not shown" * (hidden > 0)],
        *([*map(percent, modes.mass_ratio[axis][:count]), percent(modes.mass_ratio[axis].sum())] for axis in axes),
    ]
    if most is None:
        headings += [
            *(f"Sum {_AXES[axis]}\n%" for axis in axes),
            "Damping\n%",
            "Direction\ndeg",
            "Effective\nheight",
        ]
        cells += [[*map(percent, modes.cumulative_mass_ratio[axis]), ""] for axis in axes]
        cells += [[*map(percent, modes.damping), ""], [*figures(modes.direction, 4, 180), ""]]
        cells.append([*(f"{height:.4g}" if height == height else "-" for height in modes.effective_height), ""])
    return columns(headings, cells)


def _cases(results: Results) -> Iterator[tuple[str, str, Quantities]]:
    for name, case in results.static.items():
        yield name, f'static case "{name}"', case
    for name, response in results.responses.items():
        yield name, f'peaks of response "{name}"', response
        yield from _parts(name, "response", response.inertial, response.pseudo_static)
    for name, history in results.histories.items():
        yield name, f'peaks of history "{name}"', history
        yield from _parts(name, "history", history.inertial, history.pseudo_static)
        if history.mean is not None:
            yield name, f'mean peaks of history "{name}"', history.mean
    for name, envelope in results.combinations.items():
        yield name, f'combination "{name}", max', envelope.max
        yield name, f'combination "{name}", min', envelope.min


def _parts(name: str, kind: str, *parts: Quantities | None) -> Iterator[tuple[str, str, Quantities]]:
    for word, part in zip(("inertial", "pseudo-static"), parts, strict=True):
        if part is not None:
            yield name, f'{word} part of {kind} "{name}"', part


def _chosen(names: list[str], only: str | None, table: str) -> list[str]:
    if not names:
        raise InputError(f"the model has no {table}. Choose another table.", "--table")
    chosen = [only] if only in names else [name for name in names if only is None or fnmatchcase(name, only)]
    if not chosen:
        raise InputError(f"no name in {table} matches {quoted(only)}. {_wider(str(only), names)}", "--only")
    return chosen


def _wider(only: str, names: list[str]) -> str:
    """A wall or a storey is only a part of a name."""
    for pattern in (f"{only}/*", f"*/{only}", f"{only}*", f"*{only}*"):
        if found := [name for name in names if fnmatchcase(name, pattern)]:
            return f"Write --only {quoted(pattern)} for {listed(found, 2)}."
    return suggest(only, names)


def _quantities(case: Quantities, table: str, only: str | None, units: UnitSystem) -> list[str]:
    whole = case._table(table)
    names = _chosen(whole.names, only, table) if len(whole.labels) > 1 else []
    labels = [names, *whole.labels[1:]] if names else list(whole.labels)
    order = (0, 2, 1) if table == "edges" else tuple(range(len(labels)))  # so that a column has one unit
    labels = [labels[axis] for axis in order]

    def rows(source: Quantities) -> np.ndarray:
        chosen = source._table(table)[names] if names else source._table(table).array
        return chosen.transpose(order).reshape(-1, len(labels[-1]))

    values, keys = rows(case), list(product(*labels[:-1]))
    unit = [unit_of(label, units) or "%" for label in labels[-1]]
    values = values * [100 if one == "%" else 1 for one in unit]
    # Columns of one unit share their decimals, so that round-off shows as zero.
    cells = [
        figures(values[:, k], 4, float(np.nan_to_num(abs(values[:, [u == unit[k] for u in unit]])).max()))
        for k in range(len(unit))
    ]
    lines, remarks = wrapped(turning_note(names) * (table == "dampers"), "  "), np.full(values.shape, "")
    if isinstance(case, Response) and case.angles is not None:
        remarks = np.char.mod(" @%-3.0f", np.round(np.nan_to_num(rows(case.angles))) % 180)
        lines.append("  @30 is the critical angle in degrees.")
    if isinstance(case, Response) and len(case.modes) > 1:
        remarks = np.char.add(
            remarks, np.char.add(" ", np.char.replace(rows(case.positions).astype(str), "centered", "  "))
        )
        lines.append("  +x, -x, +y or -y is the mass shift that governs, if any does.")
    remarks[np.isnan(values)] = " " * int(np.char.str_len(remarks).max())
    cells = [np.char.add(column, remarks[:, k]).tolist() for k, column in enumerate(cells)]
    left = [list(part) for part in zip(*keys, strict=True)]

    def block(first: int, stop: int) -> list[str]:
        headings = ["<"] * len(left) + [f"{labels[-1][k]}\n{unit[k]}" for k in range(first, stop)]
        return columns(headings, [*left, *cells[first:stop]])

    # A wide table is printed in blocks of columns that fit a terminal.
    splits = [0, 5, 9, 13] if table == "storeys" else [0, len(unit)]
    if table != "storeys" and max(map(len, block(0, len(unit)))) > WIDTH:
        splits = [0, (len(unit) + 1) // 2, len(unit)]
    return [*lines, *(line for first, stop in pairwise(splits) for line in block(first, stop))]


def _floors(results: Results, names: list[str]) -> list[str]:
    floors, units = results.floors, get_run_data(results).units
    length = units.length
    plan = float(abs(floors.plan.array).max())
    shown = {
        f"z\n{length}": figures(floors.z[names]),
        f"Height\n{length}": figures(floors.height[names]),
        f"Mass\n{units.mass}": figures(floors.mass[names]),
        f"Inertia\n{units.mass}*{length}2": figures(floors.inertia[names]),
        **{f"CM {axis}\n{length}": figures(floors.center_of_mass[names, axis], 4, plan) for axis in "xy"},
        **{f"CR {axis}\n{length}": figures(floors.center_of_rigidity[names, axis], 4, plan) for axis in "xy"},
        "<Stands on": [floors.carried_by[name] or "the ground" for name in names],
    }
    return [
        *columns(["<Floor", *shown], [names, *shown.values()]),
        "  CM: center of mass. CR: center of rigidity.",
    ]
