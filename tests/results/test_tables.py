"""Result tables: their declaration, their units, and access to their values by name."""

import json

import numpy as np
import pytest

from femrs.common import result_tables
from femrs.common.result_layout import ResultLayout
from femrs.inputs.schema.core import DOFS, END_FORCES, FORCE_NAMES
from femrs.results.results import get_run_data
from femrs.results.table import Quantities, Table, get_layout, get_table
from femrs.results.units import get_column_unit, has_unit

TABLE = Table(np.arange(12.0).reshape(3, 2, 2), ["2", "0", "C1"], ["i", "j"], ["P", "M3"])


def test_values_are_reached_by_name():
    assert TABLE["C1", "j", "P"] == 10
    assert TABLE[0, "i", "P"] == 4
    assert TABLE[:, "i", "M3"].tolist() == [1, 5, 9]
    assert TABLE[["C1", 2], ["j", "i"], "P"].tolist() == [[10, 8], [2, 0]]
    assert TABLE[np.array([0, 2]), "i", "P"].tolist() == [4, 0]
    assert (list(TABLE), len(TABLE), 2 in TABLE, 1 in TABLE) == (["2", "0", "C1"], 3, True, False)
    assert np.asarray(TABLE).sum() == 66


@pytest.mark.parametrize(
    ("key", "words"),
    [("c1", 'Did you mean "C1"'), (1, "no 1 here"), (slice(0, 2), "no ranges"), ((2, "i", "P", 0), "3 named axes")],
)
def test_a_wrong_key_gives_a_helpful_error(key, words):
    with pytest.raises(KeyError, match=words):
        TABLE[key]


def test_results_cannot_be_altered_by_accident():
    with pytest.raises(ValueError, match="read-only"):
        TABLE["C1"] *= 2


def test_to_dict_holds_the_values_of_the_tables(pavilion):
    tree = json.loads(json.dumps(pavilion.to_dict(), allow_nan=False))
    quake, branch = pavilion.responses["quake"], tree["responses"]["quake"]
    assert branch["frames"]["A"]["i"]["M3"] == quake.frames["A", "i", "M3"] == pytest.approx(367.2, abs=0.05)
    assert branch["angles"]["base"]["fy"] == quake.angles.base["fy"] == pytest.approx(90, abs=0.5)
    assert branch["positions"]["base"]["fy"] == quake.positions.base["fy"] == "-x"
    assert tree["modes"][1]["mass_ratio"]["y"] == pavilion.modes.mass_ratio["y"][1] == pytest.approx(0.805, abs=5e-4)


def test_a_combination_is_its_static_case_plus_and_minus_the_peaks(pavilion):
    dead, peaks = pavilion.static["dead"].frames.array, pavilion.responses["quake"].frames.array
    assert pavilion.combinations["seismic"].max.frames.array == pytest.approx(dead + peaks)
    assert pavilion.combinations["seismic"].min.frames.array == pytest.approx(dead - peaks)


def test_modal_floor_forces_are_mass_times_acceleration(pavilion):
    # Every period lies on the spectrum's plateau.
    forces = pavilion.responses["quake"].modal("y", position="+x").floor_forces["roof", "fy"]
    assert forces.sum() == pytest.approx(0.75 * 9.80665 * pavilion.mass["y"])


def build_layout(tables):
    no_rows = np.zeros(0, dtype=np.intp)
    return ResultLayout(tables, no_rows, no_rows, no_rows, no_rows)


def test_the_declared_tables_are_those_of_the_layout_and_of_quantities(pavilion):
    properties = {name for name, member in vars(Quantities).items() if isinstance(member, property)}
    assert properties == set(result_tables.TABLES)
    assert list(get_layout(pavilion.static["dead"]).tables) == list(result_tables.TABLES)


def test_the_declared_columns_match_the_keys_of_the_model():
    assert result_tables.NODES.column_names == DOFS
    assert result_tables.REACTIONS.column_names == FORCE_NAMES
    assert result_tables.FRAMES.column_names == END_FORCES


def test_a_column_name_has_one_unit_in_all_tables():
    declared = {(column.name, column.unit) for table in result_tables.TABLES.values() for column in table.columns}
    assert len(declared) == len(dict(declared))


def test_each_column_has_its_declared_unit(pavilion):
    expected = {
        "kN": "fx fy fz P V2 V3 shear_x shear_y force",
        "kN*m": "mx my mz T M2 M3 torque overturning_x overturning_y overturning by_axial_force",
        "kN/m": "F11 F22 F12 V13 V23",
        "kN*m/m": "M11 M22 M12",
        "kN/m2": "S11 S22 S12",
        "m": "ux uy uz drift_x drift_y edge_drift_x edge_drift_y stroke",
        "rad": "rx ry rz rotation",
        "": "drift_ratio_x drift_ratio_y edge_drift_ratio_x edge_drift_ratio_y drift_ratio shear_strain axial_share",
    }
    units = get_run_data(pavilion).units
    actual = {
        name: get_column_unit(name, units) for table in result_tables.TABLES.values() for name in table.column_names
    }
    assert actual == {name: unit for unit, names in expected.items() for name in names.split()}


def test_an_undeclared_column_has_no_unit(pavilion):
    assert not has_unit("curvature")
    with pytest.raises(KeyError, match='column "curvature"'):
        get_column_unit("curvature", get_run_data(pavilion).units)


def test_deflections_are_found_along_the_column_axis():
    layout = build_layout(
        {
            "dampers": [["D1", "D2"], ["force", "stroke"]],
            "edges": [["roof"], ["drift_x"], ["low", "high"]],
            "frames": [["C"], ["i", "j"], ["P"]],
        }
    )
    assert layout.is_deflection.tolist() == [False, True, False, True, True, True, False, False]


@pytest.mark.parametrize(
    ("tables", "words"),
    [({"hinges": [["H"], ["rz"]]}, '"hinges" is not declared'), ({"nodes": [["1"], ["warp"]]}, 'no column "warp"')],
)
def test_an_undeclared_table_or_column_is_not_scaled_as_a_force(tables, words):
    with pytest.raises(KeyError, match=words):
        build_layout(tables).is_deflection.any()


def test_an_undeclared_table_cannot_be_read():
    case = Quantities(build_layout({"hinges": [["H"], ["rz"]]}), np.zeros(1).__getitem__)
    with pytest.raises(KeyError, match='"hinges" is not declared'):
        get_table(case, "hinges")


@pytest.mark.parametrize("round_off", [-1e-15, 0, 1e-15])
def test_round_off_does_not_choose_between_two_equal_edges(round_off):
    none = np.zeros(0, dtype=int)
    layout = ResultLayout({}, np.array([0]), np.array([[1, 2]]), none, none.reshape(0, 2))
    drifts = np.array([0.0, 1, -1 + round_off])
    assert layout.select_governing(drifts, abs(drifts))[0] == 1
