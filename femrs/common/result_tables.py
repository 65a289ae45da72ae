"""The declaration of every result table: its name, its axes, and the unit and kind of each column.

To add a table, declare it in `TABLES`, give it rows in `femrs.fe.recovery` and a property in
`femrs.results.table.Quantities`, and add a step to `femrs.results.storage.migrations` for older results files.
"""

from __future__ import annotations

from collections.abc import Iterable
from dataclasses import dataclass
from enum import Enum, auto


class Unit(Enum):
    """The unit of a column. Each value is a template that takes the model's units of force and length."""

    FORCE = "{force}"
    MOMENT = "{force}*{length}"
    FORCE_PER_LENGTH = "{force}/{length}"
    MOMENT_PER_LENGTH = "{force}*{length}/{length}"
    STRESS = "{force}/{length}2"
    LENGTH = "{length}"
    RADIANS = "rad"
    RATIO = ""


class Kind(Enum):
    """How a code procedure scales a column: forces and deflections have different scale factors."""

    FORCE = auto()  # also moments, stresses and ratios of forces
    DEFLECTION = auto()  # displacements, rotations, drifts and strains


@dataclass(frozen=True)
class ColumnSpec:
    """One column of a result table."""

    name: str
    unit: Unit
    kind: Kind


@dataclass(frozen=True)
class TableSpec:
    """One result table.

    Its axes are, in order: the names of its items, `axes_before`, the columns, and `axes_after`.
    """

    name: str
    item: str | None  # what the first axis lists, such as "node"; None if the table has no such axis
    columns: tuple[ColumnSpec, ...]
    axes_before: tuple[tuple[str, ...], ...] = ()
    axes_after: tuple[tuple[str, ...], ...] = ()

    @property
    def column_names(self) -> tuple[str, ...]:
        """The labels of the column axis."""
        return tuple(column.name for column in self.columns)

    @property
    def column_axis(self) -> int:
        """The position of the column axis, counted from the end: -1 if it is the last axis."""
        return -1 - len(self.axes_after)

    @property
    def fixed_axes(self) -> tuple[tuple[str, ...], ...]:
        """The labels of the axes that are the same in every model: all axes except that of the items."""
        return (*self.axes_before, self.column_names, *self.axes_after)

    def build_labels(self, item_names: Iterable[str]) -> list[list[str]]:
        """Return the labels along every axis, for a model that has these items."""
        fixed = [list(axis) for axis in self.fixed_axes]
        return fixed if self.item is None else [list(item_names), *fixed]

    def get_column(self, name: str) -> ColumnSpec:
        """Return the column of this name. Raise KeyError if the table declares no such column."""
        for column in self.columns:
            if column.name == name:
                return column
        raise KeyError(f'The result table "{self.name}" declares no column "{name}". Declare it in {__name__}.')


def _declare_forces(unit: Unit, *names: str) -> tuple[ColumnSpec, ...]:
    return tuple(ColumnSpec(name, unit, Kind.FORCE) for name in names)


def _declare_deflections(unit: Unit, *names: str) -> tuple[ColumnSpec, ...]:
    return tuple(ColumnSpec(name, unit, Kind.DEFLECTION) for name in names)


_GLOBAL_FORCES = _declare_forces(Unit.FORCE, "fx", "fy", "fz") + _declare_forces(Unit.MOMENT, "mx", "my", "mz")
_SECTION_FORCES = _declare_forces(Unit.FORCE, "P", "V2", "V3") + _declare_forces(Unit.MOMENT, "T", "M2", "M3")
_DRIFTS = _declare_deflections(Unit.LENGTH, "drift_x", "drift_y") + _declare_deflections(
    Unit.RATIO, "drift_ratio_x", "drift_ratio_y"
)

BASE = TableSpec("base", None, _GLOBAL_FORCES)
NODES = TableSpec(
    "nodes",
    "node",
    _declare_deflections(Unit.LENGTH, "ux", "uy", "uz") + _declare_deflections(Unit.RADIANS, "rx", "ry", "rz"),
)
REACTIONS = TableSpec("reactions", "node", _GLOBAL_FORCES)
DIAPHRAGMS = TableSpec(
    "diaphragms", "floor", _declare_deflections(Unit.LENGTH, "ux", "uy") + _declare_deflections(Unit.RADIANS, "rz")
)
FLOOR_FORCES = TableSpec(
    "floor_forces", "floor", _declare_forces(Unit.FORCE, "fx", "fy") + _declare_forces(Unit.MOMENT, "mz")
)
STOREYS = TableSpec(
    "storeys",
    "floor",
    _declare_forces(Unit.FORCE, "shear_x", "shear_y")
    + _declare_forces(Unit.MOMENT, "torque", "overturning_x", "overturning_y")
    + _DRIFTS
    + _declare_deflections(Unit.LENGTH, "edge_drift_x", "edge_drift_y")
    + _declare_deflections(Unit.RATIO, "edge_drift_ratio_x", "edge_drift_ratio_y"),
)
EDGES = TableSpec("edges", "floor", _DRIFTS, axes_after=(("low", "high"),))
DAMPERS = TableSpec(
    "dampers", "damper", _declare_forces(Unit.FORCE, "force") + _declare_deflections(Unit.LENGTH, "stroke")
)
PIERS = TableSpec("piers", "pier", _SECTION_FORCES, axes_before=(("bottom", "top"),))
SPANDRELS = TableSpec("spandrels", "spandrel", _SECTION_FORCES, axes_before=(("left", "right"),))
CUTS = TableSpec("cuts", "cut", _SECTION_FORCES)
COUPLED_WALLS = TableSpec(
    "coupled_walls",
    "wall",
    _declare_forces(Unit.MOMENT, "overturning", "by_axial_force") + _declare_forces(Unit.RATIO, "axial_share"),
    axes_before=(("x", "y"),),
)
PANELS = TableSpec(
    "panels",
    "panel",
    _declare_deflections(Unit.RATIO, "drift_ratio")
    + _declare_deflections(Unit.RADIANS, "rotation")
    + _declare_deflections(Unit.RATIO, "shear_strain"),
)
FRAMES = TableSpec("frames", "frame", _SECTION_FORCES, axes_before=(("i", "j"),))
SHELLS = TableSpec(
    "shells",
    "shell",
    _declare_forces(Unit.FORCE_PER_LENGTH, "F11", "F22", "F12")
    + _declare_forces(Unit.MOMENT_PER_LENGTH, "M11", "M22", "M12")
    + _declare_forces(Unit.FORCE_PER_LENGTH, "V13", "V23"),
)
SPRINGS = TableSpec("springs", "spring", _GLOBAL_FORCES)
STRESSES = TableSpec(
    "stresses", "shell", _declare_forces(Unit.STRESS, "S11", "S22", "S12"), axes_before=(("top", "middle", "bottom"),)
)

# In the order of the rows of the recovery operator.
TABLES = {
    table.name: table
    for table in (
        BASE,
        NODES,
        REACTIONS,
        DIAPHRAGMS,
        FLOOR_FORCES,
        STOREYS,
        EDGES,
        DAMPERS,
        PIERS,
        SPANDRELS,
        CUTS,
        COUPLED_WALLS,
        PANELS,
        FRAMES,
        SHELLS,
        SPRINGS,
        STRESSES,
    )
}


def get_table_spec(name: str) -> TableSpec:
    """Return the declaration of a result table. Raise KeyError if it is not declared."""
    if name not in TABLES:
        raise KeyError(f'The result table "{name}" is not declared. Declare it in {__name__}.')
    return TABLES[name]
