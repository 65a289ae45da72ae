"""An imported model in figures, and its account as it is printed."""

from __future__ import annotations

from collections import defaultdict
from typing import Any

import numpy as np

from femrs.common.arrays import Array
from femrs.common.formatting import figure, wrapped
from femrs.common.messages import InputError, counted, listed, quoted
from femrs.common.units import UnitSystem
from femrs.importers.import_log import Account
from femrs.inputs.incomplete import gaps, is_unsupported, lacking_units, provisional_units
from femrs.inputs.schema import core as schema
from femrs.inputs.schema.values import Length
from femrs.inputs.sections import properties
from femrs.inputs.validate import convert, with_known_tag

_COUNTED = {
    "nodes": "node",
    "frames": "frame",
    "shells": "shell",
    "supports": "support",
    "springs": "spring",
    "rigid_links": "rigid link",
    "masses": "point mass",
    "diaphragms": "floor",
    "groups": "group",
    "loads": "load case",
    "responses": "response",
}
_HEADINGS = {
    "notes": "Notes",
    "approximations": "Approximated",
    "omissions": "Left out",
    "warnings": "WARNING: left out, and it changes the results",
}


def add_base(tables: dict[str, Any], account: Account) -> None:
    """Something to put supports on, where there are none."""
    if is_unsupported(tables) and tables.get("nodes") and "base" not in tables.get("groups", {}):
        xyz = coordinates(tables)
        lowest = xyz[:, 2] <= xyz[:, 2].min() + 1e-5 * np.ptp(xyz, axis=0).max()
        if lowest.all():
            account.note("It lies flat in plan. If it is an elevation, import it again with its up axis, as in --up y")
        else:
            names = [name for name, low in zip(tables["nodes"], lowest.tolist(), strict=True) if low]
            tables.setdefault("groups", {})["base"] = {"nodes": names}
            account.note(f'Added the group "base", of the {counted(len(names), "lowest node")}')


def coordinates(tables: dict[str, Any]) -> Array:
    rows = list(tables.get("nodes", {}).values())
    if not all(
        type(row) is list and len(row) == 3 and type(row[0]) is type(row[1]) is type(row[2]) is float for row in rows
    ):
        form = dict[str, tuple[Length, Length, Length]]
        rows = list(
            convert(tables["nodes"], form, provisional_units(tables | {"format": 1, "imported": {}}), "nodes").values()
        )
    return np.array(rows, dtype=float).reshape(-1, 3)


def summary(tables: dict[str, Any], name: str) -> list[str]:
    units, xyz = provisional_units(tables), coordinates(tables)
    lacking = lacking_units(tables)
    counts = [
        counted(len(tables[key]), noun).replace("masss", "masses") for key, noun in _COUNTED.items() if tables.get(key)
    ]
    sizes = " x ".join(f"{size:z.6g}" for size in np.ptp(xyz, axis=0).round(9)) if len(xyz) else "0"
    unknown = "in the file's units"
    try:
        mass = f"{figure(_total_mass(tables, xyz, units), 5)} {unknown if lacking else units.mass}"
    except KeyError:
        mass = "not known until the sections and materials are filled in"
    except InputError as error:
        mass = f"not known, since the model must be mended at {error}".removesuffix(".")
    return [
        f"From {name}: {', '.join(counts)}",
        f"Extent in X, Y and Z: {sizes} {unknown if 'length' in lacking else units.length}",
        f"Total mass: {mass}",
    ]


def _total_mass(tables: dict[str, Any], xyz: Array, units: UnitSystem) -> float:
    """Sideways, with that on the supports."""

    def typed(table: str, name: str, form: Any) -> Any:
        return convert(with_known_tag(tables[table][name], form), form, units, table, name)

    number = {name: index for index, name in enumerate(tables["nodes"])}
    total = sum(typed("diaphragms", name, schema.Diaphragm).mass for name in tables.get("diaphragms", ()))
    for name in tables.get("masses", ()):
        mass = typed("masses", name, schema.NodeMass).value
        total += max(mass.ux, mass.uy) if isinstance(mass, schema.MassByDof) else mass
    cells = defaultdict(list)
    for table in ("frames", "shells"):
        for one in tables.get(table, {}).values():
            cells[str(one["section"]), len(one["nodes"])].append(one["nodes"])
    for (name, size), rows in cells.items():
        section = typed("sections", name, schema.Section)
        density = typed("materials", section.material, schema.Material).density
        at = xyz[[number[str(node)] for row in rows for node in row]].reshape(-1, size, 3)
        if isinstance(section, schema.ShellSection):
            doubled = np.cross(at[:, 2 % size] - at[:, 0], at[:, -1] - at[:, 1])
            total += (density * section.thickness + section.added_mass) * np.linalg.norm(doubled, axis=1).sum() / 2
        else:
            total += density * properties(name, section).A * np.linalg.norm(at[:, 1] - at[:, 0], axis=1).sum()
    return float(total)


def account_lines(tables: dict[str, Any]) -> list[str]:
    account = tables["imported"]
    lists = {heading: account.get(kind) for kind, heading in _HEADINGS.items()}
    lists["To fill in"] = [gap.what for gap in gaps(tables)]
    if is_unsupported(tables):
        groups = [quoted(name) for name, group in tables.get("groups", {}).items() if "nodes" in group]
        lists["To fill in"].append("supports" + f", such as on one of the groups {listed(groups)}" * bool(groups))
    lines = [line for text in account["summary"] for line in wrapped(text)]
    for heading, texts in lists.items():
        lines += ["", heading, *(line for text in texts for line in wrapped(text, "  - "))] if texts else []
    return lines
