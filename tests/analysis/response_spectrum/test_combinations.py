"""Static cases plus and minus a spectrum's peaks."""

import numpy as np
import pytest
from pytest import approx

from tests.support.models import column, floor, quake, run


def test_loads_keep_their_signs_and_peaks_add_their_magnitudes():
    data = column() | quake()
    data["responses"]["half"] = data["responses"]["E"] | {"scale": 0.5}
    data["loads"] = {"A": {"nodes": {"top": {"fx": 10, "fz": -100}}}, "B": {"nodes": {"top": {"fx": 30}}}}
    data["combinations"] = {
        "both": {"loads": {"A": 1.2, "B": -0.5}, "responses": {"E": 1, "half": -0.4}},
        "static": {"loads": {"A": 2}},
        "seismic": {"responses": {"E": 2}},
    }
    actual = run(data).combinations
    for name, axial, shear, peak in [("both", -120, -3, 1.2 * 49.05), ("static", -200, 20, 0), ("seismic", 0, 0, 98.1)]:
        for side, sign in [(actual[name].max, 1), (actual[name].min, -1)]:
            V = shear + sign * peak
            assert side.frames["C", "i", ["P", "V2", "M3"]] == approx([axial, V, 3 * V])
            assert side.nodes["top", "ux"] == approx(V * 4.5e-4)
            assert side.reactions["base", "fx"] == approx(-shear + sign * peak)


@pytest.mark.parametrize("torque", [2000, -2000])
def test_edge_drifts_are_combined_edge_by_edge(torque):
    """Each case alone has its largest drift at a different edge."""
    data = floor() | quake(angle=90)
    data["loads"] = {
        "A": {"diaphragms": {"F": {"fy": 80, "mz": torque}}},
        "B": {"diaphragms": {"F": {"fy": 80, "mz": -torque / 4}}},
    }
    data["combinations"] = {"U": {"loads": {"A": 1, "B": 1}, "responses": {"E": 1}}}
    actual = run(data).combinations["U"]
    static, peak = 160 / 8e4 + np.array([-10, 10]) * 0.75 * torque / 1e7, 981 / 8e4
    assert actual.max.edges["F", "drift_y"] == approx(static + peak)
    assert actual.max.storeys["F", "edge_drift_y"] == approx(static.max() + peak)
    assert actual.min.storeys["F", "edge_drift_y"] == approx(static.min() - peak)
