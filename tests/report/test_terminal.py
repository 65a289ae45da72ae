"""Tables as text: their layout, and their agreement with the same tables in the report."""

import subprocess
import sys

import numpy as np
import pytest

from femrs.report.blocks import DEGREES, Column, Table, build_unit_column
from femrs.report.terminal.table_option import format_table
from tests.report.support import build_eccentric_towers, run_tables
from tests.support import models


def test_text_is_aligned_left_and_numbers_right_with_ascii_units_under_the_headings():
    columns = [
        Column("Floor", ["roof", "L\x1b1"]),
        Column("Moment", np.array([1234.56, -1e-9]), "kN·m"),
        Column("Inertia", np.array([np.nan, 0.5]), "t·m²"),
        Column("Largest ratio", np.array([1.0, 0.25]), decimals=2),
    ]
    assert Table("floors", "Floors", columns, "A note.").format_text() == [
        "Floors",
        "  Floor   Moment  Inertia  Largest",
        "            kN*m     t*m2    ratio",
        "  roof     1,235        -     1.00",
        "  L\\x1b1       0   0.5000     0.25",
        "  A note.",
    ]


def test_a_column_of_units_is_typeset_in_the_report_and_ascii_in_the_terminal():
    column = build_unit_column(["kN·m", "kN/m²"])
    assert (column.cells(), column.format_cells()) == (["kN·m", "kN/m²"], ["kN*m", "kN/m2"])


def test_the_decimals_follow_the_scale_of_the_column_or_of_each_row():
    values = np.array([12.3456, 0.0123456])
    assert Column("", values).format_cells() == ["12.35", "0.01"]
    assert Column("", values, scale=500.0).format_cells() == ["12.3", "0.0"]
    assert Column("", values, scale=values).format_cells() == ["12.35", "0.01235"]
    assert Column("", values, digits=5).format_cells() == ["12.346", "0.012"]
    assert Column("", values * 1e-12).format_cells() == ["1.235e-11", "1.235e-14"]
    assert Column("", values, text_format="+.1f").format_cells() == ["+12.3", "+0.0"]


def test_asides_follow_their_values_and_are_left_out_beside_an_undefined_one():
    columns = [
        Column("P", np.array([10.0, 2.0, np.nan])),
        Column("P angle", np.array([179.8, 30.0, 45.0]), DEGREES, aside=True),
        Column("P mass position", ["shift -x", "centered", "shift +y"], aside=True),
    ]
    assert Table("", "", columns).format_grid()[1:] == ["  10.00 @0   -x", "   2.00 @30", "      -"]


def test_a_table_that_is_too_wide_breaks_its_headings():
    columns = [Column("Design overturning", np.array([1.0]), "kN") for _ in range(6)]
    lines = Table("", "", columns).format_grid()
    assert [line.split() for line in lines] == [[word] * 6 for word in ("Design", "overturning", "kN", "1.000")]


def test_selected_rows_keep_their_own_scales_and_a_footer_comes_last():
    values = np.array([100.0, 1.0, 0.01])
    table = Table("", "", [Column("Name", ["a", "b", "c"]), Column("Value", values, scale=values)])
    lines = table.select_rows([2, 0]).select_columns("Value", "Name").format_grid(footer=["100.01", "sum"])
    assert [line.split() for line in lines[1:]] == [["0.01000", "c"], ["100.0", "a"], ["100.01", "sum"]]


def test_the_terminal_and_the_report_show_the_masses_of_the_model():
    data = build_eccentric_towers()
    masses = {"podium": 500, "west1": 120, "west2": 100, "east1": 90}
    floors = run_tables(data)["floors"]
    assert dict(zip(floors["Floor"], floors["Mass (t)"], strict=True)) == masses
    rows = [line.split() for line in format_table(models.run(data), "floors", None, None).splitlines()[3:-1]]
    assert {row[0]: float(row[3]) for row in rows} == masses


@pytest.mark.slow
def test_printing_results_loads_no_graphics_or_template_library(folder):
    code = (
        "import sys, femrs, femrs.report.terminal.table_option; str(femrs.run(femrs.load_model('spring.toml')));"
        "print(sorted({'matplotlib', 'jinja2', 'pyvista'} & sys.modules.keys()))"
    )
    done = subprocess.run([sys.executable, "-c", code], capture_output=True, text=True, cwd=folder)
    assert done.stdout == "[]\n", done.stderr
