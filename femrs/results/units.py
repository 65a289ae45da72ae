"""The unit of each column of the result tables, in the model's unit system."""

from __future__ import annotations

from femrs.common import result_tables
from femrs.common.units import UnitSystem

# A column name has the same unit in every table that uses it.
_UNITS = {column.name: column.unit for table in result_tables.TABLES.values() for column in table.columns}


def has_unit(column: str) -> bool:
    """Return whether `get_column_unit` knows this name. Use it for names that come from the user."""
    return column in _UNITS


def get_column_unit(column: str, units: UnitSystem) -> str:
    """Return the unit of a result column, such as "kN*m", or "" for a ratio.

    Raise KeyError if no table in `femrs.common.result_tables` declares the column.
    """
    if not has_unit(column):
        raise KeyError(f'No result table declares a column "{column}". Declare it in {result_tables.__name__}.')
    return _UNITS[column].value.format(force=units.force, length=units.length)
